//! What the machines cost a proof.

use forkwise_automata::{Budget, Letter, Nfa};
use forkwise_budget::Fuel;

use crate::{Failure, MOST_STATES};

/// The work that one state of a machine takes, and one transition.
const PER_STATE: usize = 10;
const PER_TRANSITION: usize = 4;

pub fn spend(work: &Fuel, units: usize) -> Result<(), Failure> {
    if work.spend(units) { Ok(()) } else { Err(Failure::Budget) }
}

/// Runs a construction that may have as many states as the work that is left pays for. `cost` is that of its result.
pub fn bounded<T>(
    work: &Fuel,
    build: impl FnOnce(Budget) -> forkwise_automata::Result<T>,
    cost: impl FnOnce(&T) -> usize,
) -> Result<T, Failure> {
    let states = MOST_STATES.min(work.left() / (4 * PER_STATE));
    let built = build(Budget::new(states));
    spend(work, built.as_ref().map_or(4 * PER_STATE * states + 1, cost))?;
    Ok(built?)
}

/// The same for one that yields an automaton.
pub fn counted<L: Letter>(
    work: &Fuel,
    build: impl FnOnce(Budget) -> forkwise_automata::Result<Nfa<L>>,
) -> Result<Nfa<L>, Failure> {
    bounded(work, build, cost)
}

pub fn cost<L: Letter>(machine: &Nfa<L>) -> usize {
    let transitions: usize = machine.states().map(|state| machine.transitions(state).count()).sum();
    PER_STATE * (4 + machine.state_count()) + PER_TRANSITION * transitions
}
