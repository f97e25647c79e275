//! How much work the proofs of one program may do.
//!
//! Each function has a little fuel of its own, which no other can take. Its proofs borrow the rest from a reserve that
//! grows with the program. So the time for one is linear in its length, however many of its loops are hard. Hard proofs
//! can use up only a part of the reserve quickly. The rest is lent in slices, and so lasts for many easy proofs.

use std::cell::Cell;

use forkwise_presburger::Fuel;
use forkwise_program::{Program, Span};

const OWN_FUEL_FOR_A_LINE: u64 = 6_000;
const LEAST_OWN_FUEL: u64 = 60_000;
/// What it takes to set up the proofs of a function, and to write their results. The reserve pays for that.
const SETUP: u64 = 15_000;
/// A shorter program has the reserve of one this long.
const LEAST_LINES: usize = 1000;

/// The fuel for the proofs of one program.
pub struct Allowance<'a> {
    program: &'a Program,
    fuel: Fuel,
    /// What is left to the current function.
    own: Cell<u64>,
    /// What even the shortest function gets.
    least_own: u64,
    reserve: Cell<u64>,
    /// The part of the reserve that is lent only in slices, and into how many it is cut.
    held_back: u64,
    slices: u64,
    /// The most that one proof may borrow.
    largest_loan: u64,
}

impl<'a> Allowance<'a> {
    /// For the proofs that are tried on every loop or function.
    pub fn for_many_proofs(program: &'a Program) -> Self {
        Allowance::new(program, 12_000, 12, 2_000_000)
    }

    /// For a few proofs that the user has asked for.
    pub fn for_few_proofs(program: &'a Program) -> Self {
        let whole = Allowance::new(program, 13_000, 3, 10_000_000);
        Allowance { held_back: whole.reserve.get() / 3, ..whole }
    }

    fn new(program: &'a Program, for_a_line: u64, slices: u64, largest_loan: u64) -> Self {
        let lines: usize = program.source().files().iter().map(|it| it.text().lines().count()).sum();
        let functions = program.functions().filter(|(_, it)| it.definition.is_some()).count();
        let reserve = lines.max(LEAST_LINES) as u64 * for_a_line;
        let reserve = reserve.saturating_sub(SETUP * functions as u64);
        let fuel = Fuel::default();
        Allowance {
            program,
            fuel,
            own: 0.into(),
            least_own: LEAST_OWN_FUEL
                .min(lines.max(LEAST_LINES) as u64 * OWN_FUEL_FOR_A_LINE / functions.max(1) as u64),
            reserve: reserve.into(),
            held_back: reserve / 2,
            slices,
            largest_loan,
        }
    }

    /// Turns to the function with this text.
    pub fn start(&self, function: Span) -> &Self {
        let line = |token| u64::from(self.program.source().location(Span::of(token)).line);
        let lines = line(function.end - 1).saturating_sub(line(function.start));
        self.own.set(self.least_own.max(lines * OWN_FUEL_FOR_A_LINE));
        self
    }

    /// Runs a proof about some text of that function. The fuel that it is given has no end once it has returned.
    pub fn grant<T>(&self, text: Span, prove: impl FnOnce(&Fuel) -> T) -> T {
        let (own, reserve) = (self.own.get() / 4 * 3, self.reserve.get());
        let loan = reserve.saturating_sub(self.held_back).max(reserve / self.slices).min(self.largest_loan);
        let (result, spent) = self.fuel.within(own + loan, || prove(&self.fuel));
        self.own.set(self.own.get() - spent.min(own));
        self.reserve.set(reserve - spent.saturating_sub(own));
        let (line, granted) = (self.program.source().location(text).line, own + loan);
        tracing::debug!(line, spent, granted, "fuel of a proof about loops");
        result
    }
}
