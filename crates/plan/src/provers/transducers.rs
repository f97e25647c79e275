//! The prover for whatever moves by constant steps: paths in trees and lists, and counters.
//!
//! The address of an access is a word: a start, and the links and steps that the calls and loops on the way add to it. All the
//! words that an access can have form a regular set, and two accesses are apart if their sets share no address. Different words
//! are different addresses only if the links form a forest, which is proved from the program's stores or declared.
//! Two pointers that start anywhere are followed by a tracker, and the answer then holds only in some of its states.
//!
//! The weak spot is a link that changes while it is followed. Each path must hold at one moment when the forest is intact.

use std::rc::Rc;

use forkwise_dependence::{Emptiness, Failure, Instances, Query, Separation, Separator};
use forkwise_memory::Memory;
use forkwise_program::FuncId;

use crate::obstacle::Clash;
use crate::question::{Answer, Doubt, Obligation, Proof, Prover, Question, State, Tracker};

const OVERLAP: &str = "their storage mappings have an address in common";

pub struct TransducerProver<'m> {
    memory: &'m Memory<'m>,
    separator: Separator<'m>,
}

impl<'m> TransducerProver<'m> {
    pub fn new(memory: &'m Memory<'m>) -> Self {
        TransducerProver { memory, separator: Separator::new(memory) }
    }

    fn proof(&self, function: FuncId, Separation { links, in_array, guards, unless }: Separation) -> Proof {
        let reason = match (in_array, links.is_empty()) {
            (true, _) => "the subscripts follow different paths of a tree that is laid out in the array",
            (_, true) => "the addresses move by constant steps and never meet",
            (_, false) => "the links form a tree, and the accesses follow different paths in it",
        };
        let facts = links.iter().filter_map(|&field| self.memory.link(field).ok()?.fact);
        let mut proof =
            Proof::new("transducers", reason).with(Obligation::Guard, guards).with(Obligation::Trust, facts);
        for (nth, relations) in unless {
            let pairing = self.separator.pairing(function, nth);
            let tracker = Rc::new(Tracker {
                start: pairing.start.iter().map(|(&call, &to)| (call, to as State)).collect(),
                next: pairing
                    .next
                    .iter()
                    .map(|(&(from, call), &to)| ((from as State, call), to as State))
                    .collect(),
            });
            let reason =
                "some calls overlap only once the two pointers have parted, which the output keeps track of";
            let sync = |relation| Obligation::SyncIn(tracker.clone(), relation as State);
            proof.extend(Proof::new("transducers", reason).with(sync, relations));
        }
        proof
    }

    fn doubt(&self, failure: Failure) -> Option<Doubt> {
        let program = self.memory.program;
        let (why, remedy) = match failure {
            Failure::NotInductive => return None,
            Failure::NoLink(field) => {
                let unproved = self.memory.link(field).err()?;
                (unproved.why, Some(unproved.remedy))
            }
            Failure::Overlap => (OVERLAP.into(), None),
            Failure::Relinked(at) => (
                format!("`{}` may change a link on the way to them", program.quote(at)),
                Some("change the links before both calls, or after both".into()),
            ),
            Failure::Wraps => (
                "the subscript is unsigned, narrow or shifted, and may wrap around".into(),
                Some(
                    "write `2 * i` for `i << 1`, and make it a `long`; or test it against a size that the recursion passes on unchanged"
                        .into(),
                ),
            ),
            Failure::Budget => ("the transducers ran out of their budget".into(), None),
        };
        Some(Doubt { why, remedy })
    }
}

impl Prover for TransducerProver<'_> {
    fn answer(&self, Question { function, first, second, across }: Question) -> Answer {
        match self.separator.separate(Query { function, accesses: [&first.access, &second.access], across }) {
            Ok(separation) => Answer::Independent(self.proof(function, separation)),
            Err(failure) => Answer::Unknown(self.doubt(failure)),
        }
    }
}

/// Where the storage mappings of a clash meet, adds two instances that do. It is worth that only for a clash that is shown.
pub fn add_witness(memory: &Memory, function: FuncId, clash: &mut Clash) {
    let Some(doubt) = clash.doubts.iter_mut().find(|it| it.why == OVERLAP) else { return };
    let query = Query { function, accesses: [&clash.first, &clash.second], across: clash.across };
    if let Some(Emptiness::Witness(witness)) = Instances::of(memory, function).map(|it| it.between(query)) {
        let [first, second] = witness.words.map(|word| word.join(" "));
        doubt.why +=
            &format!(": `{}`, for the instances `{first}` and `{second}` if both run", witness.location);
    }
}
