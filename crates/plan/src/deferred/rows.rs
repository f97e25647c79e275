//! The rows of statements that can be taken out of a function, as far as control and scopes go.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use forkwise_memory::Memory;
use forkwise_memory::shape::{
    body_expressions, declarators, enclosing, expressions, outwards, statement, statements,
};
use forkwise_program::{ExprId, ExprKind, FuncId, Node, Program, Span, StmtId, StmtKind, VarId};

use crate::jumps::Jumps;

/// Statements that follow each other, run from the first to the last, and lead to no recursion.
pub(super) struct Row {
    pub function: FuncId,
    pub statements: Vec<StmtId>,
    pub span: Span,
    /// The locals from outside that only count its loops. No value of theirs goes in or out.
    pub counters: BTreeSet<VarId>,
}

impl Row {
    fn new(memory: &Memory, function: FuncId, statements: Vec<StmtId>) -> Row {
        let program = memory.program;
        let span = program[statements[0]].span.to(program[statements[statements.len() - 1]].span);
        let mut row = Row { function, statements, span, counters: BTreeSet::new() };
        let counters = row.loops(program).filter_map(|it| counter_of(program, it));
        row.counters = counters.filter(|&it| row.has_counter_to_itself(memory, it)).collect();
        row
    }

    /// The loop whose whole body it is, so that a path is copied by one record.
    fn as_whole_loop(&self, memory: &Memory, jumps: &Jumps) -> Option<Row> {
        let program = memory.program;
        let outer = enclosing(program, self.statements[0].into()).find(|&it| program.is_loop(it))?;
        let body = program.as_loop(outer)?.body;
        let is_all = self.statements == [body]
            || matches!(&program[body].kind, StmtKind::Block(all) if *all == self.statements);
        shortest(memory, self.function, jumps, outer.into()).filter(|_| is_all)
    }

    fn loops<'p>(&'p self, program: &'p Program) -> impl Iterator<Item = StmtId> + 'p {
        let all = self.statements.iter().flat_map(|&it| statements(program, it.into()));
        all.filter(|&it| program.is_loop(it))
    }

    /// Whether a local is named only in loops that set it first, and none of those is around the row.
    fn has_counter_to_itself(&self, memory: &Memory, local: VarId) -> bool {
        let program = memory.program;
        let is_counted =
            |node: Node| enclosing(program, node).any(|it| counter_of(program, it) == Some(local));
        let has_label = |stmt: StmtId| matches!(program[stmt].kind, StmtKind::Labelled { .. });
        let is_entered_at_start = |expr: ExprId| {
            let mut loops =
                enclosing(program, expr.into()).filter(|&it| counter_of(program, it) == Some(local));
            loops.any(|it| !statements(program, it.into()).any(has_label))
        };
        let mut uses =
            body_expressions(program, self.function).filter(|&it| program.as_variable(it) == Some(local));
        memory.is_register(local)
            && !self.span.contains(program[local].declared_at)
            && !is_counted(self.statements[0].into())
            && uses.all(is_entered_at_start)
    }
}

/// The `i` of `for (i = first; ...)`, unless `first` names it.
fn counter_of(program: &Program, stmt: StmtId) -> Option<VarId> {
    let StmtKind::Expr(start) = program[program.as_loop(stmt)?.start?].kind else { return None };
    let ExprKind::Assign { target, value } = program[start].kind else { return None };
    let counter = program.as_variable(target)?;
    expressions(program, value.into()).all(|it| program.as_variable(it) != Some(counter)).then_some(counter)
}

/// Whether some code of a function makes a call that leads to a recursion.
pub(super) fn recurses(memory: &Memory, function: FuncId, span: Span) -> bool {
    let mut calls = memory.calls.calls_in(function).iter();
    calls.any(|&(call, callee)| {
        span.contains(memory.program[call].span) && memory.calls.leads_to_recursion(callee)
    })
}

/// The shortest rows that hold some nodes of a function, in the order of the text.
pub(super) fn around(
    memory: &Memory,
    function: FuncId,
    nodes: impl Iterator<Item = Node>,
) -> Option<Vec<Row>> {
    let jumps = Jumps::of(memory.program, function);
    let mut rows: Vec<Row> = nodes.map(|it| shortest(memory, function, &jumps, it)).collect::<Option<_>>()?;
    rows.sort_by_key(|it| (it.span.start, Reverse(it.span.end)));
    rows.dedup_by(|inner, outer| outer.span.contains(inner.span));
    loop {
        join_neighbours(memory, &mut rows);
        let Some(whole) = rows.iter().find_map(|it| it.as_whole_loop(memory, &jumps)) else {
            return Some(rows);
        };
        rows.retain(|it| !whole.span.contains(it.span));
        rows.insert(rows.partition_point(|it| it.span.start < whole.span.start), whole);
    }
}

/// Neighbours make one record. A block with a call is taken apart, so there each statement needs its own.
fn join_neighbours(memory: &Memory, rows: &mut Vec<Row>) {
    let program = memory.program;
    rows.dedup_by(|next, earlier| {
        let [block, same] = [&*next, earlier].map(|it| program.parent(it.statements[0].into()));
        let is_next = earlier.span.end == next.span.start
            && block == same
            && block.is_some_and(|it| !recurses(memory, next.function, program.span(it)));
        if is_next {
            *earlier = Row::new(memory, next.function, [&earlier.statements[..], &next.statements].concat());
        }
        is_next
    });
}

/// The statement that holds a node. If that is a declaration, the rest of its block comes with it, up to the first jump.
fn shortest(memory: &Memory, function: FuncId, jumps: &Jumps, node: Node) -> Option<Row> {
    let program = memory.program;
    let own = free_standing(program, node)?;
    let parent = statement(program.parent(own.into())?)?;
    let mut statements = vec![own];
    if let (StmtKind::Declare { .. }, StmtKind::Block(all)) = (&program[own].kind, &program[parent].kind)
        && !recurses(memory, function, program[parent].span)
    {
        let later = all.iter().skip_while(|&&it| it != own).skip(1);
        statements.extend(later.take_while(|&&it| jumps.exits(it, program[it].span).next().is_none()));
    }
    let row = Row::new(memory, function, statements);
    let is_regular = jumps.any(parent, row.span).is_none() && program.source().in_main_file(row.span);
    (is_regular && !recurses(memory, function, row.span) && !is_needed_after(program, &row, parent))
        .then_some(row)
}

/// The innermost statement around a node that is neither inside an expression nor the first clause of a loop.
fn free_standing(program: &Program, node: Node) -> Option<StmtId> {
    let outermost = outwards(program, node).filter(|it| matches!(it, Node::Expr(_))).last();
    let own = statement(outermost.map_or(Some(node), |it| program.parent(it))?)?;
    let parent = statement(program.parent(own.into())?)?;
    Some(if program.as_loop(parent).is_some_and(|it| it.start == Some(own)) { parent } else { own })
}

/// Whether the rest of its block may need something that a row declares.
fn is_needed_after(program: &Program, row: &Row, block: StmtId) -> bool {
    let source = program.source();
    let rest = row.span.end..program[block].span.end;
    let mut declared = row.statements.iter().flat_map(|&it| declarators(program, it));
    declared.any(|it| rest.clone().any(|token| source.token(token) == program[it.variable].name))
}

/// The functions that some code of a function may lead to.
pub(super) fn helpers(memory: &Memory, function: FuncId, span: Span) -> BTreeSet<FuncId> {
    let calls = memory.calls.calls_in(function).iter().filter(|it| span.contains(memory.program[it.0].span));
    memory.calls.reachable(&Vec::from_iter(calls.map(|it| it.1)))
}
