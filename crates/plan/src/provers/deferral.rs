//! The prover for storage that only [deferred](crate::deferred) statements touch.
//!
//! Those run one at a time and in their serial order, provided that the code which leads to them is started in that order.
//! So it answers for a call that is under way, and never for code that changes places.

use std::cell::{OnceCell, RefCell};

use forkwise_memory::{Access, Mode};
use forkwise_program::FuncId;

use super::CopyProver;
use crate::deferred::{Deferral, Deferrer, is_same_sink};
use crate::question::{Answer, Obligation, Proof, Prover, Question, Role};
use crate::survey::Context;

/// It serves one group.
pub struct DeferralProver<'a, 'm> {
    context: &'a Context<'m>,
    members: &'a [FuncId],
    copies: &'a CopyProver<'m>,
    deferrer: OnceCell<Deferrer<'a, 'm>>,
    /// Each write that was asked about, and what it would take to make that a sink.
    tried: RefCell<Vec<(Access, Option<Deferral>)>>,
}

impl<'a, 'm> DeferralProver<'a, 'm> {
    pub fn new(context: &'a Context<'m>, members: &'a [FuncId], copies: &'a CopyProver<'m>) -> Self {
        DeferralProver { context, members, copies, deferrer: OnceCell::new(), tried: RefCell::default() }
    }

    fn defer(&self, sinks: Vec<Access>) -> Option<Deferral> {
        self.deferrer
            .get_or_init(|| Deferrer::new(self.context, self.members))
            .defer(sinks, || self.copies.search())
    }

    /// What meets all the obligations of some of its answers at once.
    pub fn deferral(&self, proof: &Proof) -> Option<Deferral> {
        let sinks = Vec::from_iter(proof.deferrals().map(|it| self.tried.borrow()[it].0.clone()));
        if sinks.is_empty() { Some(Deferral::default()) } else { self.defer(sinks) }
    }
}

impl Prover for DeferralProver<'_, '_> {
    fn tells_cells_apart(&self) -> bool {
        false
    }

    fn answer(&self, Question { function, first, second, .. }: Question) -> Answer {
        let (memory, both) = (self.context.memory, [&first.access, &second.access]);
        let write = if first.access.mode == Mode::Read { &second.access } else { &first.access };
        if !matches!(first.role, Role::Running | Role::Operand) || !memory.calls.is_recursive(function) {
            return Answer::Unknown(None);
        }
        let known = self.tried.borrow().iter().position(|it| is_same_sink(&it.0, write));
        let index = known.unwrap_or_else(|| {
            let deferral = self.defer(vec![write.clone()]);
            self.tried.borrow_mut().push((write.clone(), deferral));
            self.tried.borrow().len() - 1
        });
        match &self.tried.borrow()[index].1 {
            Some(deferral) if both.iter().all(|it| deferral.covers(memory, it)) => {
                let data = crate::describe::data(memory, function, write);
                let reason = format!(
                    "the statements that touch {data} are put off until their turn, and run in the serial order"
                );
                Answer::Independent(Proof::new("deferral", reason).with(Obligation::Defer, [index]))
            }
            _ => Answer::Unknown(None),
        }
    }
}
