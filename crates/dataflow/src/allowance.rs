//! How much work the proofs of one file may do.
//!
//! Each proof has fuel of its own, in proportion to its text, which no other proof can take. A hard one may also borrow
//! a part of a reserve, which grows with the file. So the time for a file is linear in its length, however many of its
//! loops are hard, and a proof that runs out does not stop the easy ones after it.

use std::cell::Cell;

use forkwise_presburger::Fuel;
use forkwise_program::{Program, Span};

const FUEL_FOR_A_TOKEN: u64 = 500;
const RESERVE_FOR_A_LINE: u64 = 10_000;
/// A shorter file has the reserve of one this long.
const LEAST_LINES: usize = 1000;

/// The fuel for the proofs of one file.
pub struct Allowance<'a> {
    program: &'a Program,
    fuel: Fuel,
    reserve: Cell<u64>,
    /// The most that one proof may borrow.
    largest_loan: u64,
}

impl<'a> Allowance<'a> {
    /// For the proofs that are tried on every loop or function.
    pub fn for_many_proofs(program: &'a Program) -> Self {
        Allowance::new(program, 2_000_000)
    }

    /// For a few proofs that the user has asked for.
    pub fn for_few_proofs(program: &'a Program) -> Self {
        Allowance::new(program, 6_000_000)
    }

    fn new(program: &'a Program, largest_loan: u64) -> Self {
        let lines = program.source().text().lines().count().max(LEAST_LINES) as u64;
        let reserve = Cell::new(lines * RESERVE_FOR_A_LINE);
        Allowance { program, fuel: Fuel::default(), reserve, largest_loan }
    }

    /// Runs a proof about some text. The fuel that it is given has no end once it has returned.
    pub fn grant<T>(&self, text: Span, prove: impl FnOnce(&Fuel) -> T) -> T {
        let own = text.tokens().len() as u64 * FUEL_FOR_A_TOKEN;
        let granted = own + self.largest_loan.min(self.reserve.get() / 2);
        let (result, spent) = self.fuel.within(granted, || prove(&self.fuel));
        self.reserve.set(self.reserve.get() - spent.saturating_sub(own));
        let line = self.program.source().location(text).line;
        tracing::debug!(line, spent, own, granted, "fuel of a proof about loops");
        result
    }
}
