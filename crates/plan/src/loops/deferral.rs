//! Loops whose iterations meet only in a few light statements, such as an append or the keeping of a best value.
//!
//! Those are [put off](forkwise_dataflow::Deferral) until their turn. They are found from the conflicts: each that is in the way
//! adds its two statements, until none is left or one is too heavy.

use forkwise_dataflow::{Refusal, Strategy};
use forkwise_memory::shape::{enclosing, statements};
use forkwise_program::{Node, Span, StmtId, StmtKind};

use super::{Chosen, Planner, Reason};

/// A loop that needs more rounds than this is not of the kind.
const MOST_ROUNDS: usize = 4;

impl<'m> Planner<'_, 'm> {
    pub(super) fn defer(&self, stmt: StmtId, mut refusal: Refusal) -> Option<Chosen<'m>> {
        let (program, mut deferred) = (self.memory.program, Vec::<StmtId>::new());
        for _ in 0..MOST_ROUNDS {
            let (Refusal::Conflict { accesses, .. }, before) = (refusal, deferred.clone()) else {
                return None;
            };
            for (calls, reference, _) in *accesses {
                let new = self.statement_at(stmt, *calls.first().unwrap_or(&reference))?;
                deferred.retain(|&it| !program[new].span.contains(program[it].span));
                if deferred.iter().all(|&it| !program[it].span.contains(program[new].span)) {
                    deferred.push(new);
                }
            }
            deferred.sort_by_key(|&it| program[it].span);
            (deferred != before
                && deferred.iter().all(|&it| self.is_light(it) && self.leaves_work(it, &deferred)))
            .then_some(())?;
            let spans = Vec::from_iter(deferred.iter().map(|&it| program[it].span));
            match self.attempt(stmt, Strategy::Deferring(&spans)) {
                Ok(chosen) => return Some(chosen),
                Err(Reason::Refusal(next)) => refusal = next,
                Err(_) => return None,
            }
        }
        None
    }

    /// The innermost statement of a loop's body that holds some tokens, if it can run by itself.
    fn statement_at(&self, stmt: StmtId, span: Span) -> Option<StmtId> {
        let (program, body) = (self.memory.program, self.memory.program.as_loop(stmt)?.body);
        let around = statements(program, body.into()).filter(|&it| program[it].span.contains(span));
        let found = around.min_by_key(|&it| program[it].span.tokens().len())?;
        let stands_alone = |it: StmtId| match program.parent(it.into()) {
            Some(Node::Stmt(parent)) => program.as_loop(parent).is_none_or(|outer| outer.body == it),
            _ => false,
        };
        let mut path =
            [found].into_iter().chain(enclosing(program, found.into())).take_while(|&it| it != stmt);
        let is_plain = matches!(program[found].kind, StmtKind::Expr(_) | StmtKind::If { .. });
        (is_plain && path.all(stands_alone) && self.jumps.any(found, program[found].span).is_none())
            .then_some(found)
    }

    /// Whether a statement has no long call, and no loop but for a copy under an `if`.
    fn is_light(&self, stmt: StmtId) -> bool {
        let (memory, program) = (self.memory, self.memory.program);
        let mut calls = memory
            .calls
            .calls_in(self.function)
            .iter()
            .filter(|it| program[stmt].span.contains(program[it.0].span));
        let mut loops = statements(program, stmt.into()).filter(|&it| program.is_loop(it));
        calls.all(|it| {
            !memory.calls.leads_to_recursion(it.1) && !self.context.survey.is_long_call(memory, it.1)
        }) && loops.all(|it| !self.has_inner_work(it))
    }

    /// Whether the innermost loop around a deferred statement has another loop or a long call that is not deferred.
    fn leaves_work(&self, stmt: StmtId, deferred: &[StmtId]) -> bool {
        let (memory, program, survey) = (self.memory, self.memory.program, &self.context.survey);
        let Some(around) = enclosing(program, stmt.into()).find(|&it| program.is_loop(it)) else {
            return false;
        };
        let is_left = |span: Span| {
            program[around].span.contains(span) && deferred.iter().all(|&it| !program[it].span.contains(span))
        };
        let is_long = |&it: &StmtId| {
            it != around
                && program.is_loop(it)
                && is_left(program[it].span)
                && survey.has_many_operations(memory, it.into())
        };
        let mut calls = memory.calls.calls_in(self.function).iter().filter(|it| is_left(program[it.0].span));
        statements(program, around.into()).any(|it| is_long(&it))
            || calls.any(|it| {
                memory.calls.leads_to_recursion(it.1) || survey.has_many_operations(memory, it.0.into())
            })
    }
}
