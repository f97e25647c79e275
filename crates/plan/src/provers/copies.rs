//! The prover for storage that the calls of a recursion only reuse.
//!
//! A [`Search`] claims of each such part that no call needs what another leaves there. So a spawned call may work on a copy,
//! and while it runs it then touches nothing of the original. Its start still counts, in two ways. The copy is filled from the
//! original there. And if there is no memory for a copy, the call is made there and then: it then does all that it does in
//! the serial program, unless it restores the part, or the part is small enough for a stack.
//!
//! The claims rest on each other, so the obligation is to copy all the parts. That spoils no other proof: a call touches in
//! its copy the cells that it would touch in the original. The weak spot is that a copy is filled with more cells than the call
//! reads, which [`Search::check_filling`] looks after.

use std::cell::OnceCell;

use forkwise_dependence::state::{Claim, Part};
use forkwise_memory::{Memory, Mode};
use forkwise_program::FuncId;

use super::reductions::ReductionProver;
use crate::private::{accumulators, as_summarized};
use crate::question::{Answer, Obligation, Proof, Prover, Question, Role, Touch};
use crate::search::{Search, is_on_stack};

/// It serves one group.
pub struct CopyProver<'m> {
    memory: &'m Memory<'m>,
    members: Vec<FuncId>,
    search: OnceCell<Search>,
}

impl<'m> CopyProver<'m> {
    pub fn new(memory: &'m Memory<'m>, members: &[FuncId]) -> Self {
        CopyProver { memory, members: members.to_vec(), search: OnceCell::new() }
    }

    pub fn search(&self) -> &Search {
        self.search.get_or_init(|| Search::of(self.memory, &self.members))
    }

    /// The claims that the answers so far may rest on.
    pub fn claims(&self) -> &[(Part, Claim)] {
        self.search.get().map_or(&[], |it| &it.claims)
    }

    /// The one that covers a touch, if that is made by a call of a member.
    pub fn claim_on(&self, touch: &Touch) -> Option<&(Part, Claim)> {
        let (callee, access) = as_summarized(self.memory, &touch.access)?;
        self.search.get()?.claim_on(self.memory, callee, access)
    }

    /// The member that a touch belongs to a call of, unless the call must work on the originals.
    fn callee(&self, touch: &Touch) -> Option<FuncId> {
        let (callee, _) = as_summarized(self.memory, &touch.access)?;
        (touch.role != Role::InPlace && self.members.contains(&callee)).then_some(callee)
    }

    /// What a touch does to the original once its call has a copy.
    fn remainder(&self, touch: &Touch) -> Option<Mode> {
        let Some(claim) = self.claim_on(touch) else { return Some(touch.access.mode) };
        match (touch.role, &claim.1) {
            (Role::InPlace, _) | (_, Claim::Reduced(_)) => Some(touch.access.mode),
            (Role::Running, _) => None,
            _ if is_on_stack(self.memory.program, claim) => None,
            (Role::Operand, _) | (_, Claim::Restored(_)) => Some(Mode::Read),
            _ => Some(touch.access.mode),
        }
    }

    /// A job also has for itself the accumulators that share an object with a part, and the blocks that it folds values into.
    fn on_copy(&self, touch: &Touch) -> Touch {
        let is_copied = |(callee, access): (FuncId, &forkwise_memory::Access)| {
            let all = accumulators(self.memory, callee, &self.members, self.claims());
            matches!(self.claim_on(touch), Some((_, Claim::Reduced(_))))
                || all.iter().any(|it| it.root == access.place.root)
        };
        let called = self.callee(touch).and(as_summarized(self.memory, &touch.access));
        Touch { is_exclusive: touch.is_exclusive || called.is_some_and(is_copied), ..touch.clone() }
    }
}

impl Prover for CopyProver<'_> {
    fn tells_cells_apart(&self) -> bool {
        false
    }

    fn answer(&self, question: Question) -> Answer {
        let both = [question.first, question.second];
        if both.iter().all(|it| self.callee(it).is_none()) || self.search().claims.is_empty() {
            return Answer::Unknown(None);
        }
        let answer = match both.map(|it| self.remainder(it)) {
            [None, _] => Answer::Independent(Proof::default()),
            // A call that starts may do so on the originals, so nothing else may be at work there.
            [_, None] | [Some(Mode::Read), Some(Mode::Read)] if both[0].role != Role::Running => {
                Answer::Independent(Proof::default())
            }
            [Some(Mode::Reduce(_)), Some(Mode::Reduce(_))] => {
                let [first, second] = &both.map(|it| self.on_copy(it));
                ReductionProver(self.memory).answer(Question { first, second, ..question })
            }
            _ => Answer::Unknown(None),
        };
        let Answer::Independent(mut proof) = answer else { return answer };
        proof.obligations.insert(Obligation::Copy);
        Answer::Independent(proof)
    }
}
