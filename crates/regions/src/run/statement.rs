//! Statements other than loops.

use forkwise_memory::shape::{direct_callee, expressions, jumps_out, statement};
use forkwise_program::{Class, FuncId, Label, Program, StmtId, StmtKind};

use super::state::Cases;
use super::{Mark, Run};
use crate::value::Value;

impl Run<'_> {
    /// Whether control in the function follows its syntax: no `goto`, no `setjmp`, no `case` in an inner statement.
    pub(super) fn can_follow(&self, function: FuncId) -> bool {
        let program = self.program;
        let Some(definition) = program[function].definition.as_ref() else { return false };
        let statements = || program.descendants(definition.body.into()).filter_map(statement);
        let jumps = statements().any(|stmt| match program[stmt].kind {
            StmtKind::Goto(_) | StmtKind::ComputedGoto(_) => true,
            StmtKind::Labelled { label: Label::Case(_) | Label::Default, .. } => {
                !is_plain_case(program, stmt)
            }
            _ => false,
        });
        let mut callees =
            expressions(program, definition.body.into()).filter_map(|e| direct_callee(program, e));
        self.memory.world.is_analysed(function)
            && definition.opaque.is_none()
            && !jumps
            && !callees.any(|callee| program.model(callee).is_some_and(|model| model.class == Class::Jump))
    }

    pub(super) fn execute(&mut self, stmt: StmtId) {
        let wanted = self.regions.detailed && self.under.is_none() && !self.state.dead;
        let before = wanted.then(|| (self.state.clone(), self.trace.symbols));
        self.perform(stmt);
        if let Some((before, symbols)) = before {
            let (after, loops, end) = (self.state.clone(), self.loops.clone(), self.trace.now());
            self.trace.marks.push(Mark { stmt, before, after, result: Value::Unknown, symbols, loops, end });
        }
    }

    fn perform(&mut self, stmt: StmtId) {
        let program = self.program;
        self.pass(|run| match program[stmt].kind {
            StmtKind::Empty => {}
            StmtKind::Goto(_) | StmtKind::ComputedGoto(_) => run.gave_up = true,
            StmtKind::Expr(expr) => _ = run.value(expr),
            StmtKind::Declare { ref declarators, .. } => {
                for declarator in declarators {
                    declarator.lengths.iter().for_each(|&length| _ = run.value(length));
                    run.initialize(declarator.variable);
                }
            }
            StmtKind::Block(ref all) => all.iter().for_each(|&stmt| run.execute(stmt)),
            StmtKind::Labelled { body, .. } => run.execute(body),
            StmtKind::If { condition, then, otherwise } => {
                let no = run.branch(condition);
                run.execute(then);
                let yes = std::mem::replace(&mut run.state, no);
                otherwise.into_iter().for_each(|otherwise| run.execute(otherwise));
                let leaves = jumps_out(program, stmt.into()).next().is_some();
                run.join(yes, if leaves { Cases::Partial } else { Cases::Complete });
            }
            StmtKind::Loop(ref the_loop) => run.repeat(stmt, the_loop),
            StmtKind::Switch { value, body } => {
                run.value(value);
                run.switch(body);
            }
            StmtKind::Break => {
                let state = run.leave();
                run.frame().breaks.push(state);
            }
            StmtKind::Continue => {
                let state = run.leave();
                run.frame().continues.push(state);
            }
            StmtKind::Return(value) => {
                let value = value.map(|value| run.value(value)).unwrap_or_default();
                let state = run.leave();
                run.frame().returns.push((state, value));
            }
        });
    }

    /// Any label may be taken, or none.
    fn switch(&mut self, body: StmtId) {
        let StmtKind::Block(all) = &self.program[body].kind else { return };
        self.decide(None);
        let (entry, outer) = (self.leave(), std::mem::take(&mut self.frame().breaks));
        for &stmt in all {
            if matches!(self.program[stmt].kind, StmtKind::Labelled { .. }) {
                self.join(entry.clone(), Cases::Complete);
            }
            self.execute(stmt);
        }
        for state in std::mem::replace(&mut self.frame().breaks, outer).into_iter().chain([entry]) {
            self.join(state, Cases::Complete);
        }
    }
}

/// Whether a label stands, perhaps behind others, directly in the block of a `switch`.
fn is_plain_case(program: &Program, label: StmtId) -> bool {
    let around = forkwise_memory::shape::ancestors(program, label.into());
    let mut kinds = around
        .map(|node| statement(node).map(|stmt| &program[stmt].kind))
        .skip_while(|kind| matches!(kind, Some(StmtKind::Labelled { .. })));
    matches!(
        (kinds.next(), kinds.next()),
        (Some(Some(StmtKind::Block(_))), Some(Some(StmtKind::Switch { .. })))
    )
}
