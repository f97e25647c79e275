//! The prover of last resort for linked structures: the output runs an [inspector](crate::inspection) first.
//!
//! Any pair of accesses of which one is made by a recursive call can be put to it. A wrong guess costs the parallelism and
//! never the result, so it declines the pairs that are apt to meet: those keep their order, and the rest may still overlap.

use std::cell::RefCell;
use std::collections::BTreeSet;

use forkwise_memory::shape::{enclosing, loaded_variable, parameters, subscript_of, without_casts};
use forkwise_memory::{Access, Mode, Root};
use forkwise_program::{ExprId, FuncId};

use crate::inspection::{Claim, Inspection};
use crate::question::{Answer, Obligation, Proof, Prover, Question, Role, Touch};
use crate::survey::Context;

/// No more inspectors than this are tried for one group.
const MOST_TRIALS: usize = 24;

/// It serves one group.
pub struct InspectionProver<'a, 'm> {
    context: &'a Context<'m>,
    members: &'a [FuncId],
    /// Each access that was asked about, and whether an inspector can mark all that may meet it.
    tried: RefCell<Vec<(Access, bool)>>,
}

impl<'a, 'm> InspectionProver<'a, 'm> {
    pub fn new(context: &'a Context<'m>, members: &'a [FuncId]) -> Self {
        InspectionProver { context, members, tried: RefCell::default() }
    }

    /// Whether an invocation may make several recursive calls. A chain of single calls seldom gains enough.
    pub fn may_help(&self) -> bool {
        let (memory, program) = (self.context.memory, self.context.memory.program);
        self.members.iter().any(|&member| {
            let calls = memory.calls.calls_in(member).iter().filter(|it| self.members.contains(&it.1));
            calls
                .enumerate()
                .any(|(nth, it)| nth > 0 || enclosing(program, it.0.into()).any(|it| program.is_loop(it)))
        })
    }

    fn inspect(&self, asked: &[Access]) -> Option<Inspection> {
        Inspection::of(self.context.memory, &self.context.survey, self.members, asked)
    }

    /// The inspector that meets the obligations of some proofs, if they have any. Its trial could pass on no tracker's state.
    pub fn inspection<'p>(&self, proofs: impl Iterator<Item = &'p Proof>) -> Option<Inspection> {
        let (mut asked, mut claims) = (Vec::new(), BTreeSet::new());
        for obligation in proofs.flat_map(|it| &it.obligations) {
            match *obligation {
                Obligation::Mark(index) => asked.push(self.tried.borrow()[index].0.clone()),
                Obligation::Claim(at, claim) => _ = claims.insert((at, claim)),
                Obligation::SyncIn(..) => return None,
                _ => {}
            }
        }
        asked.first()?;
        Some(Inspection { claims, ..self.inspect(&asked)? })
    }

    /// The number of an access, if it can be marked.
    fn markable(&self, access: &Access) -> Option<usize> {
        let mut tried = self.tried.borrow_mut();
        let is_alike =
            |(it, _): &(Access, bool)| (it.objects, &it.place.path) == (access.objects, &access.place.path);
        if !tried.iter().any(is_alike) && tried.len() < MOST_TRIALS {
            tried.push((access.clone(), self.inspect(std::slice::from_ref(access)).is_some()));
        }
        tried.iter().position(is_alike).filter(|&it| tried[it].1)
    }

    /// Whether an access is to the node that the invocation was given: `n->f`, or `a[n]`.
    fn is_at_own_node(&self, function: FuncId, access: &Access) -> bool {
        let program = self.context.memory.program;
        let subscript = program.accessed_place(access.origin.at).and_then(|it| subscript_of(program, it));
        let index = subscript.and_then(|it| loaded_variable(program, without_casts(program, it)));
        matches!(access.place.root, Root::Parameter(_))
            || index.is_some_and(|it| parameters(program, function).contains(&it))
    }

    /// What the invocation's own access must claim, unless that is apt to be false.
    fn claims(&self, question: Question, own: &Touch, call: &Touch) -> Option<Vec<(ExprId, Claim)>> {
        let (program, access) = (self.context.memory.program, &own.access);
        let statement = |it: &Touch| enclosing(program, it.access.origin.at.into()).next();
        let is_ordered =
            own.role == Role::InPlace && (question.across.is_some() || statement(own) != statement(call));
        let claims = match (std::ptr::eq(own, question.first), call.role) {
            (false, Role::Running) if is_ordered => vec![Claim::Earlier],
            (true, Role::Starting) if is_ordered => vec![Claim::Later],
            _ => vec![Claim::Earlier, Claim::Later],
        };
        // Elsewhere, a read is apt to be of what a call has left, and a write of what one will find.
        let is_in_call =
            |&(call, _): &(ExprId, FuncId)| program[call].span.contains(program[access.origin.at].span);
        let leads_on = access.mode == Mode::Read
            && (program.pointee(program[access.origin.at].ty).is_some()
                || self
                    .context
                    .memory
                    .calls
                    .calls_in(question.function)
                    .iter()
                    .filter(|it| self.members.contains(&it.1))
                    .any(is_in_call));
        let is_apt = question.across.is_some()
            || leads_on
            || self.is_at_own_node(question.function, access)
            || claims == [Claim::Later] && access.mode == Mode::Read;
        is_apt.then(|| claims.into_iter().map(|it| (access.origin.at, it)).collect())
    }

    fn prove(&self, question: Question) -> Option<Proof> {
        let (memory, Question { first, second, across, .. }) = (self.context.memory, question);
        let is_call =
            |it: &Touch| it.access.origin.via.is_some_and(|(callee, _)| self.members.contains(&callee));
        let is_shared = |it: &Touch| !memory.is_own(it.access.place.root);
        let is_other_run = across.is_some() || first.access.origin.at != second.access.origin.at;
        (is_shared(first) && is_shared(second) && is_other_run).then_some(())?;
        let claims = match (is_call(first), is_call(second)) {
            (true, true) => Vec::new(),
            (true, false) => self.claims(question, second, first)?,
            (false, true) => self.claims(question, first, second)?,
            (false, false) => return None,
        };
        let marks = [self.markable(&first.access)?, self.markable(&second.access)?];
        let reason = "the structure is walked first, to see that the calls meet nowhere in it; if they do, or each is short, they run serially";
        let proof = Proof::new("inspection", reason).with(Obligation::Mark, marks);
        Some(proof.with(|(at, claim)| Obligation::Claim(at, claim), claims))
    }
}

impl Prover for InspectionProver<'_, '_> {
    fn answer(&self, question: Question) -> Answer {
        self.prove(question).map_or(Answer::Unknown(None), Answer::Independent)
    }
}
