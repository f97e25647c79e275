//! The planner's one question, and the provers that answer it.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_memory::{Access, FactId};
use forkwise_program::{ExprId, FuncId, Program, StmtId};

/// Which run of the second piece of code is held against a run of the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Order {
    /// The one in the same iteration of every loop around both.
    Same,
    /// Any in a later iteration of this loop, and the same iteration of the loops around it.
    Across(StmtId),
}

/// Can these two accesses of one invocation touch the same location? At least one of them writes.
#[derive(Clone, Copy)]
pub struct Question<'a> {
    /// The function whose invocation makes both accesses.
    pub function: FuncId,
    /// The one that comes first in the serial program.
    pub first: &'a Access,
    /// The other.
    pub second: &'a Access,
    /// How their iterations are related.
    pub order: Order,
}

/// What a prover says.
#[derive(Debug)]
pub enum Answer {
    /// Never; or, if the proof has guards, never when they hold.
    Independent(Proof),
    /// They do, as this sentence tells.
    Conflict(Doubt),
    /// The prover cannot tell.
    Unknown(Option<Doubt>),
}

/// Why a prover did not separate two accesses.
#[derive(Clone, Debug)]
pub struct Doubt {
    /// A sentence for the user.
    pub why: String,
    /// What would clear it.
    pub remedy: Option<String>,
}

/// What an answer of "independent" rests on.
#[derive(Clone, Debug, Default)]
pub struct Proof {
    /// Each prover that was needed, with a sentence that gives its reason.
    pub reasons: BTreeSet<(&'static str, String)>,
    /// The declared facts used.
    pub facts: BTreeSet<FactId>,
    /// C expressions in the function's parameters, which must all hold on entry.
    pub guards: BTreeSet<String>,
    /// The states of the function's [`Tracker`] in which the proof does not hold.
    pub unsafe_states: BTreeSet<State>,
    /// The sums whose terms are now added in another order.
    pub regrouped: Vec<Access>,
}

impl Proof {
    /// Adds all that another proof rests on.
    pub fn extend(&mut self, other: Proof) {
        self.reasons.extend(other.reasons);
        self.facts.extend(other.facts);
        self.guards.extend(other.guards);
        self.unsafe_states.extend(other.unsafe_states);
        self.regrouped.extend(other.regrouped);
    }

    fn is_unconditional(&self) -> bool {
        self.guards.is_empty() && self.unsafe_states.is_empty()
    }
}

/// A state of a [`Tracker`].
pub type State = u32;

/// A small automaton that reads the calls which lead to an invocation. The output carries its state down the calls.
#[derive(Clone, Debug, Default)]
pub struct Tracker {
    /// The state in which each call from outside the recursion starts it.
    pub start: BTreeMap<ExprId, State>,
    /// The state that a recursive call leads to.
    pub next: BTreeMap<(State, ExprId), State>,
    /// The state that assumes nothing, for every start and step that is not listed.
    pub unknown: State,
}

/// An analysis that can separate accesses.
pub trait Prover {
    /// It may say "independent" only of what holds in every run.
    fn answer(&self, question: Question) -> Answer;

    /// What the log calls it.
    fn name(&self) -> &'static str {
        std::any::type_name::<Self>()
    }

    /// The automaton whose states this prover's proofs name, which all the members of a recursion share.
    fn tracker(&self, _function: FuncId) -> Option<Tracker> {
        None
    }
}

/// Asks the provers in turn. A proof with no guard ends the search; a known conflict outranks a mere doubt.
pub fn ask(program: &Program, provers: &[Box<dyn Prover + '_>], question: Question) -> Answer {
    let mut best = Answer::Unknown(None);
    let quote = |access: &Access| program.source().quote(program[access.origin.at].span);
    tracing::debug!(
        function = program[question.function].name,
        first = quote(question.first),
        second = quote(question.second),
        order = ?question.order,
        "question"
    );
    for prover in provers {
        let answer = prover.answer(question);
        tracing::debug!(prover = prover.name(), ?answer, "answer");
        best = match (best, answer) {
            (_, Answer::Independent(proof)) if proof.is_unconditional() => return Answer::Independent(proof),
            (kept @ Answer::Independent(_), _)
            | (kept @ Answer::Conflict(_), Answer::Unknown(_))
            | (kept, Answer::Unknown(None)) => kept,
            (_, new) => new,
        };
    }
    best
}
