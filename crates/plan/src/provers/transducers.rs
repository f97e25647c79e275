//! The prover for whatever moves by constant steps: paths in trees and lists, and counters.

use forkwise_dependence::{Failure, Query, Relation, Separation, Separator};
use forkwise_memory::Memory;
use forkwise_program::FuncId;

use crate::question::{Answer, Doubt, Order, Proof, Prover, Question, State, Tracker};

/// Separates accesses by their storage mappings.
pub struct TransducerProver<'m> {
    memory: &'m Memory<'m>,
    separator: Separator<'m>,
}

impl<'m> TransducerProver<'m> {
    pub fn new(memory: &'m Memory<'m>) -> Self {
        TransducerProver { memory, separator: Separator::new(memory) }
    }

    fn proof(&self, Separation { links, in_array, guards, unless }: Separation) -> Proof {
        let mut proof =
            Proof { guards, unsafe_states: unless.iter().copied().map(state).collect(), ..Proof::default() };
        proof.facts.extend(links.iter().filter_map(|&field| self.memory.link(field).ok()?.fact));
        let reason = match (in_array, links.is_empty()) {
            (true, _) => "the subscripts follow different paths of a tree that is laid out in the array",
            (_, true) => "the addresses move by constant steps and never meet",
            (_, false) => "the links form a tree, and the accesses follow different paths in it",
        };
        proof.reasons.insert(("transducers", reason.into()));
        if !unless.is_empty() {
            let reason =
                "some calls overlap only once the two pointers have parted, which the output keeps track of";
            proof.reasons.insert(("transducers", reason.into()));
        }
        proof
    }

    fn doubt(&self, failure: Failure) -> Option<Doubt> {
        let program = self.memory.program;
        let (why, remedy) = match failure {
            Failure::NotInductive => return None,
            Failure::NoLink(field) => {
                let spoiler = self.memory.link(field).err()?;
                (spoiler.why.clone(), Some(spoiler.remedy.clone()))
            }
            Failure::Overlap => ("their storage mappings have an address in common".into(), None),
            Failure::Relinked(at) => (
                format!(
                    "`{}` may change a link on the way to them",
                    program.source().quote(program[at].span)
                ),
                Some("change the links before both calls, or after both".into()),
            ),
            Failure::Wraps => (
                "the subscript is unsigned or narrow, and may wrap around".into(),
                Some(
                    "test it against a size that the recursion passes on unchanged, or make it a `long`"
                        .into(),
                ),
            ),
            Failure::Budget => ("the transducers ran out of their budget".into(), None),
        };
        Some(Doubt { why, remedy })
    }
}

fn state(relation: Relation) -> State {
    relation as State
}

impl Prover for TransducerProver<'_> {
    fn answer(&self, Question { function, first, second, order }: Question) -> Answer {
        let across = if let Order::Across(stmt) = order { Some(stmt) } else { None };
        match self.separator.separate(Query { function, accesses: [first, second], across }) {
            Ok(separation) => Answer::Independent(self.proof(separation)),
            Err(failure) => Answer::Unknown(self.doubt(failure)),
        }
    }

    fn tracker(&self, function: FuncId) -> Option<Tracker> {
        let pairing = self.separator.pairing(function);
        Some(Tracker {
            start: pairing.start.iter().map(|(&call, &relation)| (call, state(relation))).collect(),
            next: pairing.next.iter().map(|(&(from, call), &to)| ((state(from), call), state(to))).collect(),
            unknown: state(Relation::Unknown),
        })
    }
}
