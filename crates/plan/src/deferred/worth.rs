//! Whether deferring pays. What is deferred is not parallel, and a record costs as much as some dozens of operations.
//!
//! A best value is seldom recorded, so it always pays. Other statements must do little, and leave the threads something to do.

use forkwise_memory::shape::{
    arguments, body_nodes, constant, enclosing, loaded_variable, statement, statements,
};
use forkwise_memory::{Access, Mode, Root, closure};
use forkwise_program::{ExprId, ExprKind, FuncId, Node, Span, StmtId, StmtKind, Storage};

use super::rows::{helpers, recurses};
use super::{Deferral, Deferred, Deferrer, is_cursor, is_in_memory};

impl Deferrer<'_, '_> {
    pub(super) fn is_worthwhile(&self, deferral: &Deferral, sinks: &[Access]) -> bool {
        let appends = Vec::from_iter(deferral.statements.iter().filter(|it| it.best.is_none()));
        sinks.iter().any(|it| is_cursor(it) && !self.is_element(it))
            && !self.members.iter().any(|&it| self.sinks_move(deferral, it))
            && appends.iter().all(|it| self.is_light(it, sinks) && !self.is_all_of_loop(deferral, it))
            && (appends.is_empty() || self.leaves_work(deferral))
    }

    /// Whether what a helper takes for a single variable is some element of an array to the recursion.
    fn is_element(&self, sink: &Access) -> bool {
        let mut all = self.members.iter().flat_map(|&it| &self.memory.summary(it).accesses);
        all.any(|it| it.mode != Mode::Read && !it.place.path.stays_put() && self.memory.may_meet(it, sink))
    }

    /// Whether a member comes to a sink by a parameter that differs from call to call. Then the statements are the work of the
    /// recursion, as in a walk that updates a tree.
    fn sinks_move(&self, deferral: &Deferral, member: FuncId) -> bool {
        let (memory, program) = (self.memory, self.memory.program);
        let is_handed_on = |call: ExprId, position: usize| {
            let given = arguments(program, call).get(position).and_then(|&it| loaded_variable(program, it));
            given.is_some_and(|it| matches!(program[it].storage, Storage::Parameter(_)))
        };
        let moves = |position: usize| {
            let mut calls = memory.calls.calls_of(member).iter().filter(|it| self.members.contains(&it.1));
            calls.any(|&(call, _)| !is_handed_on(call, position))
        };
        memory.summary(member).accesses.iter().any(|it| {
            matches!(it.place.root, Root::Parameter(position) | Root::Beyond(position) if moves(position))
                && it.mode != Mode::Read
                && deferral.covers(memory, it)
        })
    }

    fn loops_of(&self, function: FuncId) -> impl Iterator<Item = StmtId> {
        let program = self.memory.program;
        body_nodes(program, function).filter_map(statement).filter(|&it| program.is_loop(it))
    }

    fn calls_in(&self, function: FuncId, span: Span) -> impl Iterator<Item = Span> {
        let calls = self.memory.calls.calls_in(function).iter().map(|it| self.memory.program[it.0].span);
        calls.filter(move |&it| span.contains(it))
    }

    /// Whether each loop of the statements and of their helpers is a plain copy, and so no computation or search of a sink.
    fn is_light(&self, deferred: &Deferred, sinks: &[Access]) -> bool {
        let (memory, program) = (self.memory, self.memory.program);
        let is_copy = |function: FuncId, stmt: StmtId| {
            let (span, test) = (program[stmt].span, program.as_loop(stmt).and_then(|it| it.condition));
            let is_sink = |read: &Access| sinks.iter().any(|it| memory.may_meet(it, read));
            test.is_some_and(|it| !self.code.accesses_in(function, program[it].span).any(is_sink))
                && self.calls_in(function, span).next().is_none()
                && self.code.accesses_in(function, span).any(|it| it.mode == Mode::Write && is_in_memory(it))
                && statements(program, stmt.into()).all(|it| !matches!(program[it].kind, StmtKind::If { .. }))
        };
        let mut own = self.loops_of(deferred.function).filter(|&it| deferred.span.contains(program[it].span));
        let mut helpers = helpers(memory, deferred.function, deferred.span).into_iter();
        own.all(|it| is_copy(deferred.function, it))
            && helpers.all(|helper| self.loops_of(helper).all(|it| is_copy(helper, it)))
    }

    /// Whether the statements run in each iteration of a loop that has no other loop or call.
    fn is_all_of_loop(&self, deferral: &Deferral, deferred: &Deferred) -> bool {
        let program = self.memory.program;
        let mut all = body_nodes(program, deferred.function).filter_map(statement);
        let Some(first) = all.find(|&it| deferred.span.contains(program[it].span)) else { return false };
        let around =
            enclosing(program, first.into()).find(|&it| !matches!(program[it].kind, StmtKind::Block(_)));
        around.filter(|&it| program.is_loop(it)).is_some_and(|outer| {
            let inner = statements(program, outer.into()).filter(|&it| it != outer && program.is_loop(it));
            let mut work =
                inner.map(|it| program[it].span).chain(self.calls_in(deferred.function, program[outer].span));
            work.all(|it| is_deferred(deferral, it))
        })
    }

    /// Whether the code that is not deferred has a loop that does more than make the recursive calls.
    fn leaves_work(&self, deferral: &Deferral) -> bool {
        let (memory, program) = (self.memory, self.memory.program);
        let callees = |function: FuncId| {
            let calls = memory.calls.calls_in(function).iter();
            calls.filter(|it| !is_deferred(deferral, program[it.0].span)).map(|it| it.1)
        };
        closure(self.members.iter().copied(), callees).into_iter().any(|function| {
            self.loops_of(function).any(|it| {
                !is_deferred(deferral, program[it].span) && !self.only_branches(deferral, function, it)
            })
        })
    }

    /// Whether a loop makes recursive calls, and rules out too few of them to be work: it has no test, or has a deferred
    /// statement beside each.
    fn only_branches(&self, deferral: &Deferral, function: FuncId, stmt: StmtId) -> bool {
        let (program, span) = (self.memory.program, self.memory.program[stmt].span);
        let step = program.as_loop(stmt).and_then(|it| it.step).map(|it| &program[it].kind);
        let counts =
            matches!(step, Some(&ExprKind::Update { value, .. }) if constant(program, value).is_some());
        let is_test = |node: Node| match node {
            Node::Stmt(it) => matches!(program[it].kind, StmtKind::If { .. }),
            Node::Expr(it) => matches!(
                program[it].kind,
                ExprKind::And(..) | ExprKind::Or(..) | ExprKind::Conditional { .. }
            ),
        };
        let defers = deferral.statements.iter().any(|it| it.best.is_none() && span.contains(it.span));
        recurses(self.memory, function, span)
            && (defers || counts && !program.descendants(stmt.into()).any(is_test))
    }
}

fn is_deferred(deferral: &Deferral, span: Span) -> bool {
    deferral.statements.iter().any(|it| it.span.contains(span))
}
