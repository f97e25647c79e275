//! The budget of the proofs about loops.
//!
//! Each function has a little fuel of its own, which no other can take. Its proofs borrow the rest from a reserve that
//! grows with the program. So the time for one is linear in its length, however many of its loops are hard. Hard proofs
//! can use up only a part of the reserve quickly. The rest is lent in slices, and so lasts for many easy proofs.

use std::cell::Cell;

use crate::{Fuel, LINES};

const OWN_FOR_A_LINE: usize = 18_000;
const LEAST_OWN: usize = 180_000;
/// What it takes to set up the proofs of a function, and to write their results. The reserve pays for that.
const SETUP: usize = 45_000;

/// How a reserve is lent.
struct Policy {
    for_a_line: usize,
    /// One part in this many is lent only in slices.
    held_back: usize,
    slices: usize,
    largest_loan: usize,
}

const MANY_PROOFS: Policy = Policy { for_a_line: 36_000, held_back: 2, slices: 12, largest_loan: 6_000_000 };
const FEW_PROOFS: Policy = Policy { for_a_line: 39_000, held_back: 3, slices: 3, largest_loan: 30_000_000 };

/// The fuel for the loops of one program.
pub struct LoopAllowance {
    policy: Policy,
    fuel: Fuel,
    /// What is left to the current function.
    own: Cell<usize>,
    /// What even the shortest function gets.
    least_own: usize,
    reserve: Cell<usize>,
    held_back: usize,
}

impl LoopAllowance {
    /// For the proofs that are tried on every loop or function, in a program of so many lines and functions.
    pub fn for_many_proofs(size: (usize, usize)) -> Self {
        LoopAllowance::new(size, MANY_PROOFS)
    }

    /// The same for a few proofs that the user has asked for.
    pub fn for_few_proofs(size: (usize, usize)) -> Self {
        LoopAllowance::new(size, FEW_PROOFS)
    }

    fn new((lines, functions): (usize, usize), policy: Policy) -> Self {
        let reserve = (lines.max(LINES) * policy.for_a_line).saturating_sub(SETUP * functions);
        LoopAllowance {
            fuel: Fuel::new("a proof about loops".into(), usize::MAX),
            own: 0.into(),
            least_own: LEAST_OWN.min(lines.max(LINES) * OWN_FOR_A_LINE / functions.max(1)),
            reserve: reserve.into(),
            held_back: reserve / policy.held_back,
            policy,
        }
    }

    /// Turns to a function of so many lines.
    pub fn start(&self, lines: usize) -> &Self {
        self.own.set(self.least_own.max(lines * OWN_FOR_A_LINE));
        self
    }

    /// Runs a proof about that function. The fuel that it is given has no end once it has returned.
    pub fn grant<T>(&self, prove: impl FnOnce(&Fuel) -> T) -> T {
        let (own, reserve) = (self.own.get() / 4 * 3, self.reserve.get());
        let loan = reserve.saturating_sub(self.held_back).max(reserve / self.policy.slices);
        let granted = own + loan.min(self.policy.largest_loan);
        let (result, spent) = self.fuel.within(granted, || prove(&self.fuel));
        self.own.set(self.own.get() - spent.min(own));
        self.reserve.set(reserve - spent.saturating_sub(own));
        tracing::debug!(spent, granted, "fuel of a proof about loops");
        result
    }
}
