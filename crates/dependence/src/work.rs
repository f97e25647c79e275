//! What the machines cost a proof, and the ways in which a proof fails.

use forkwise_automata::{Budget, Letter, Nfa};
use forkwise_budget::Fuel;
use forkwise_program::{ExprId, FieldId};

use crate::MOST_STATES;

/// The work that one state of a machine takes, and one transition.
const PER_STATE: usize = 10;
const PER_TRANSITION: usize = 4;

/// Why there is no proof.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// The addresses do not move by constant steps.
    NotInductive,
    /// They go through this field, which is not known to be an edge of a tree.
    NoLink(FieldId),
    /// They are known, and some are equal.
    Overlap,
    /// A link on the way may be changed by this expression.
    Relinked(ExprId),
    /// A subscript may wrap around.
    Wraps,
    /// The machines grew too large.
    Budget,
}

impl From<forkwise_automata::Error> for Failure {
    fn from(_: forkwise_automata::Error) -> Failure {
        Failure::Budget
    }
}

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
