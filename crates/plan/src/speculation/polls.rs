//! Where a guess looks whether it is still wanted. An innermost loop does so rarely, since a poll would be much of its work.

use forkwise_memory::Memory;
use forkwise_memory::shape::{
    assigned_place, binds_next_statement, body_nodes, constant, declarators, direct_callee, expressions,
    is_local, loaded_variable, statement, statements,
};
use forkwise_program::{BinaryOp, ExprId, ExprKind, Loop, Node, StmtId, StmtKind, VarId};

use super::checks::Checker;

/// How often a statement polls.
#[derive(Clone, Copy)]
pub enum Poll {
    /// Each time.
    Always,
    /// At some values of this counter.
    At(VarId),
    /// If it is a long way from the first of these values up to the second. Each is a constant or a variable.
    For(ExprId, ExprId),
}

impl Checker<'_> {
    /// The poll of a loop, and the statement that it stands before.
    pub(super) fn poll(&self, stmt: StmtId) -> Option<(StmtId, Poll)> {
        let the_loop = self.memory.program.as_loop(stmt)?;
        let Some(counter) = innermost_counter(self.memory, the_loop) else {
            return Some((the_loop.body, Poll::Always));
        };
        Some(self.range(stmt, the_loop, counter).map_or((the_loop.body, Poll::At(counter)), |it| (stmt, it)))
    }

    /// The ends of `for (i = from; i < to; i++)`, if nothing changes `to`.
    fn range(&self, stmt: StmtId, the_loop: &Loop, counter: VarId) -> Option<Poll> {
        let (memory, program, start) = (self.memory, self.memory.program, the_loop.start?);
        let from = match (&program[start].kind, declarators(program, start)) {
            (&StmtKind::Expr(it), _) => match program[it].kind {
                ExprKind::Assign { target, value } if program.as_variable(target) == Some(counter) => value,
                _ => return None,
            },
            (_, [only]) if only.variable == counter => program[counter].initializer?,
            _ => return None,
        };
        let ExprKind::Binary(BinaryOp::Less, tested, to) = program[the_loop.condition?].kind else {
            return None;
        };
        let assigns = |it: VarId| {
            expressions(program, stmt.into()).any(|store| {
                assigned_place(program, store).and_then(|it| program.as_variable(it)) == Some(it)
            })
        };
        let stays = |it: VarId| {
            if is_local(program, it) {
                memory.is_register(it) && !assigns(it)
            } else {
                !self.owns(it) && !self.counts.contains(&it)
            }
        };
        let is_plain = |end: ExprId| {
            constant(program, end).is_some_and(|it| (0..1 << 31).contains(&it))
                || loaded_variable(program, end).is_some_and(stays)
        };
        let is_bound = program
            .source()
            .pragmas()
            .iter()
            .any(|it| it.before == program[stmt].span.start && binds_next_statement(it));
        let rises = matches!(program[the_loop.step?].kind, ExprKind::Update { op: BinaryOp::Add, .. });
        (rises
            && !is_bound
            && loaded_variable(program, tested) == Some(counter)
            && is_plain(from)
            && is_plain(to))
        .then_some(Poll::For(from, to))
    }
}

/// The variable that counts the iterations of a loop, if that has no other loop inside or in what it calls but the recursion.
fn innermost_counter(memory: &Memory, the_loop: &Loop) -> Option<VarId> {
    let (program, body, step) = (memory.program, the_loop.body, the_loop.step?);
    let ExprKind::Update { op: BinaryOp::Add | BinaryOp::Subtract, target, value, .. } = program[step].kind
    else {
        return None;
    };
    let is_wide =
        |it: VarId| memory.is_register(it) && program.integer(program[it].ty).is_some_and(|it| it.bits >= 32);
    let counter =
        program.as_variable(target).filter(|&it| is_wide(it) && constant(program, value) == Some(1))?;
    let repeated = the_loop.condition.into_iter().map(Node::from).chain([body.into()]);
    let mut assigned =
        repeated.clone().flat_map(|it| expressions(program, it)).filter_map(|it| assigned_place(program, it));
    let callees =
        repeated.clone().flat_map(|it| expressions(program, it)).filter_map(|it| direct_callee(program, it));
    let helpers =
        Vec::from_iter(callees.filter(|&it| memory.world.is_analysed(it) && !memory.calls.is_recursive(it)));
    let helpers = memory.calls.reachable(&helpers);
    let mut inner = repeated
        .flat_map(|it| statements(program, it))
        .chain(helpers.iter().flat_map(|&it| body_nodes(program, it)).filter_map(statement));
    (!assigned.any(|it| program.as_variable(it) == Some(counter)) && !inner.any(|it| program.is_loop(it)))
        .then_some(counter)
}
