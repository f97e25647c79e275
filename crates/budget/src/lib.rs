//! How much work the proofs about recursions may take. Internal to forkwise.
//!
//! Work is counted, never timed, so results repeat. A prover weighs each step by the size of what it handles, so that
//! the count bounds memory too. Thirty million units take about a second in a release build.
//!
//! Each proof has a share that no other can take. Most need far less, and a few need more, so beyond its share a proof
//! may draw on a reserve that the whole file has. Both grow with the file, which bounds the time for each of its lines.

use std::cell::Cell;
use std::rc::Rc;

/// The following amounts are for this many lines, and a shorter file gets as much.
const LINES: usize = 1000;
/// The shares of all functions together, for one prover.
const SHARES: usize = 6_000_000;
const RESERVE: usize = 20_000_000;
/// What it takes to set up the proofs of a function. The reserve pays for that.
const SETUP: usize = 50_000;
/// The most that one proof may take.
const MOST: usize = 6_000_000;

/// What it costs isl to solve a system of inequalities that has so many numbers.
pub fn system(numbers: usize) -> usize {
    400 + 3 * numbers
}

/// The work for one file.
pub struct Allowance {
    share: usize,
    reserve: Rc<Cell<usize>>,
}

impl Allowance {
    /// For functions of so many lines in all, of which this many need proofs.
    pub fn new(lines: usize, functions: usize) -> Allowance {
        let scaled = |amount: usize| (amount / LINES).saturating_mul(lines.max(LINES));
        Allowance {
            share: MOST.min(scaled(SHARES) / functions.max(1)),
            reserve: Rc::new(scaled(RESERVE).saturating_sub(SETUP * functions).into()),
        }
    }

    /// The work for one prover on one function.
    pub fn work(&self, prover: &'static str, function: &str) -> Work {
        Work { share: self.share, reserve: self.reserve.clone(), ..Work::fixed(prover, function, MOST) }
    }
}

/// The work for one proof.
pub struct Work {
    done: Cell<usize>,
    most: Cell<usize>,
    share: usize,
    reserve: Rc<Cell<usize>>,
    prover: &'static str,
    function: String,
}

impl Work {
    /// An amount of its own, for an analysis that the user has asked for by name.
    pub fn fixed(prover: &'static str, function: &str, units: usize) -> Work {
        let (done, reserve) = Default::default();
        Work { done, most: units.into(), share: units, reserve, prover, function: function.to_owned() }
    }

    /// Counts some work before it is done. Returns whether it may be; once it may not, no more may.
    pub fn spend(&self, units: usize) -> bool {
        let done = self.done.get();
        if units >= self.left() {
            if self.most.replace(0) > 0 {
                tracing::debug!(prover = self.prover, function = self.function, units = done, "budget spent");
            }
            return false;
        }
        self.reserve.set(self.reserve.get() - units.saturating_sub(self.share.saturating_sub(done)));
        self.done.set(done + units);
        true
    }

    /// The units that are left.
    pub fn left(&self) -> usize {
        let done = self.done.get();
        self.most.get().saturating_sub(done).min(self.share.saturating_sub(done) + self.reserve.get())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn exhaust(work: &Work) -> usize {
        std::iter::repeat(1000).take_while(|&units| work.spend(units)).sum()
    }

    #[test]
    fn hard_proofs_leave_each_other_one_its_share() {
        let allowance = Allowance::new(LINES, 10);
        let taken: Vec<usize> = (0..10).map(|_| exhaust(&allowance.work("test", "f"))).collect();
        assert!(taken.iter().sum::<usize>() <= SHARES + RESERVE);
        assert!(taken[0] + 1000 >= MOST && taken[9] + 1000 >= SHARES / 10, "{taken:?}");
    }

    #[test]
    fn a_refusal_is_final() {
        let work = Work::fixed("test", "f", 100);
        assert!(work.spend(50) && !work.spend(60) && !work.spend(0) && work.left() == 0);
    }
}
