//! How much work the analyses may do. Internal to forkwise.
//!
//! Work is counted, never timed, so results repeat. An analysis weighs each step by the size of what it handles, so that
//! the count bounds memory too. Thirty million units take about a second in a release build. Running out means
//! "unknown" for the question at hand, and for no other.

mod loops;
mod recursions;

use std::cell::Cell;
use std::rc::Rc;

pub use loops::LoopAllowance;
pub use recursions::Allowance;

/// The amounts that grow with a program are given for this many lines, and a shorter one gets as much.
const LINES: usize = 1000;

/// For the regions of one function, when the user has asked for them by name.
pub const SURVEY: usize = 30_000_000;
/// The same for the sources in one function's loop nests.
pub const SOURCES: usize = 120_000_000;
/// The same for the storage mapping of one reference.
pub const MAPPING: usize = 1_000_000;
/// For the shapes of one family of structs.
pub const SHAPES: usize = 16_000_000;
/// For one run of a search, so that a claim which is hard to refute leaves some for the next.
pub const SEARCH_RUN: usize = 3_000_000;
/// For a new order of one nest.
pub const REORDERING: usize = 30_000_000;
/// For those of all the nests of a program.
pub const REORDERINGS: usize = 90_000_000;
/// The steps of isl for one system of inequalities.
pub const STEPS_FOR_A_SYSTEM: u32 = 20_000;
/// The same for the loops of a nest in a new order.
pub const STEPS_FOR_LOOPS: u32 = 2_000_000;

/// What it costs isl to solve a system that has so many numbers.
pub fn system(numbers: usize) -> usize {
    400 + 3 * numbers
}

/// The work that some task may still do. Its clones are the same tank, and the default one has no end.
#[derive(Clone)]
pub struct Fuel(Rc<Tank>);

struct Tank {
    left: Cell<usize>,
    /// The part of that which is surely there. The rest is there only if the reserve, which other tanks share, has it.
    share: Cell<usize>,
    reserve: Rc<Cell<usize>>,
    /// What it is for, in the log.
    task: String,
}

impl Default for Fuel {
    fn default() -> Fuel {
        Fuel::new(String::new(), usize::MAX)
    }
}

impl Fuel {
    /// A tank for a task, with this much in it.
    pub fn new(task: String, amount: usize) -> Fuel {
        Fuel(Rc::new(Tank { left: amount.into(), share: usize::MAX.into(), reserve: Rc::default(), task }))
    }

    /// The units that are left.
    pub fn left(&self) -> usize {
        self.0.left.get().min(self.0.share.get().saturating_add(self.0.reserve.get()))
    }

    /// Whether it has an end.
    pub fn is_limited(&self) -> bool {
        self.0.left.get() != usize::MAX
    }

    /// Counts some work before it is done. Returns whether it may be; once it may not, no more may.
    pub fn spend(&self, units: usize) -> bool {
        let Tank { left, share, reserve, task } = &*self.0;
        if !self.is_limited() {
            return true;
        }
        if units >= self.left() {
            if left.replace(0) > 0 {
                tracing::debug!(task, "budget spent");
            }
            return false;
        }
        reserve.set(reserve.get() - units.saturating_sub(share.get()));
        share.set(share.get().saturating_sub(units));
        left.set(left.get() - units);
        true
    }

    /// Does some work with at most this much, and no more than is left. Gives how much it took, too.
    pub fn within<T>(&self, amount: usize, work: impl FnOnce() -> T) -> (T, usize) {
        let (before, granted) = (self.0.left.get(), amount.min(self.0.left.get()));
        self.0.left.set(granted);
        let result = work();
        let spent = granted - self.0.left.get();
        self.0.left.set(if before == usize::MAX { before } else { before - spent });
        (result, spent)
    }

    /// Does one of several pieces of work, which leaves a quarter to the others even if it runs out.
    pub fn sparingly<T>(&self, work: impl FnOnce() -> T) -> T {
        if self.is_limited() { self.within(self.left() / 4 * 3, work).0 } else { work() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refusal_is_final() {
        let fuel = Fuel::new("test".into(), 100);
        assert!(fuel.spend(50) && !fuel.spend(60) && !fuel.spend(0) && fuel.left() == 0);
    }

    #[test]
    fn a_piece_that_runs_out_leaves_the_rest() {
        let fuel = Fuel::new("test".into(), 100);
        assert!(!fuel.sparingly(|| fuel.spend(90)) && fuel.left() == 25);
    }
}
