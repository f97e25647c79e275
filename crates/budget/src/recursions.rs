//! The budget of the proofs about recursions.
//!
//! Each proof has a share that no other can take. Most need far less, and a few need more, so beyond its share a proof
//! may draw on a reserve that the whole program has. Both grow with the program, which bounds the time for each line.

use std::cell::Cell;
use std::rc::Rc;

use crate::{Fuel, LINES, Tank};

/// The shares of all functions together, for one prover.
const SHARES: usize = 6_000_000;
const RESERVE: usize = 20_000_000;
/// What it takes to set up the proofs of a function. The reserve pays for that.
const SETUP: usize = 50_000;
/// The most that one proof may take.
const MOST: usize = 6_000_000;
/// The same for the regions of a function, which may be found several times under more and more assumptions.
const MOST_FOR_REGIONS: usize = 15_000_000;

/// The fuel for the recursions of one program.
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

    /// The fuel for one prover on one function.
    pub fn fuel(&self, task: String) -> Fuel {
        self.fuel_up_to(MOST, task)
    }

    /// The fuel for the regions of one function.
    pub fn fuel_for_regions(&self, task: String) -> Fuel {
        self.fuel_up_to(MOST_FOR_REGIONS, task)
    }

    fn fuel_up_to(&self, most: usize, task: String) -> Fuel {
        Fuel(Rc::new(Tank {
            left: most.into(),
            share: self.share.into(),
            reserve: self.reserve.clone(),
            task,
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hard_proofs_leave_each_other_one_its_share() {
        let allowance = Allowance::new(LINES, 10);
        let exhaust = |fuel: Fuel| std::iter::repeat(1000).take_while(|&units| fuel.spend(units)).sum();
        let taken: Vec<usize> = (0..10).map(|_| exhaust(allowance.fuel("test".into()))).collect();
        assert!(taken.iter().sum::<usize>() <= SHARES + RESERVE);
        assert!(taken[0] + 1000 >= MOST && taken[9] + 1000 >= SHARES / 10, "{taken:?}");
    }
}
