//! The accesses of a group's members and of all their helpers, node by node.

use forkwise_memory::shape::{body_expressions, body_nodes, is_local};
use forkwise_memory::{Access, Memory, Object, Root};
use forkwise_program::{ExprId, FuncId, Node, Span, VarId};

use super::is_in_memory;
use super::rows::Row;

pub(super) struct Code<'m> {
    memory: &'m Memory<'m>,
    /// Callees come first.
    functions: Vec<(FuncId, Vec<(Node, Access)>)>,
}

impl<'m> Code<'m> {
    pub fn of(memory: &'m Memory<'m>, members: &[FuncId]) -> Self {
        let accesses_of = |function: FuncId| {
            let each = |node| memory.effects(function, node).accesses.into_iter().map(move |it| (node, it));
            body_nodes(memory.program, function).flat_map(each).collect()
        };
        let reached = memory.calls.reachable(members);
        let functions = memory.calls.components().iter().flatten().filter(|it| reached.contains(it));
        Code { memory, functions: functions.map(|&it| (it, accesses_of(it))).collect() }
    }

    pub fn functions(&self) -> impl Iterator<Item = FuncId> {
        self.functions.iter().map(|it| it.0)
    }

    pub fn expressions(&self) -> impl Iterator<Item = ExprId> {
        self.functions().flat_map(|it| body_expressions(self.memory.program, it))
    }

    fn all_of(&self, function: FuncId) -> impl Iterator<Item = &(Node, Access)> {
        self.functions.iter().filter(move |it| it.0 == function).flat_map(|it| &it.1)
    }

    /// The accesses that a function makes by itself or through the library, each with its node.
    pub fn own_accesses(&self, function: FuncId) -> impl Iterator<Item = (Node, &Access)> {
        self.all_of(function).filter(|it| it.1.origin.via.is_none()).map(|(node, access)| (*node, access))
    }

    /// The accesses of some code and of its callees, less those to the locals that it declares.
    pub fn accesses_in(&self, function: FuncId, span: Span) -> impl Iterator<Item = &Access> {
        let program = self.memory.program;
        let is_declared = move |it: VarId| is_local(program, it) && span.contains(program[it].declared_at);
        let inside = self.all_of(function).filter(move |it| span.contains(program.span(it.0)));
        inside.map(|it| &it.1).filter(move |it| !it.place.root.variable().is_some_and(is_declared))
    }

    /// The same of a row, less those to its counters.
    pub fn accesses_of(&self, row: &Row) -> impl Iterator<Item = &Access> + use<'_, 'm> {
        let counters = Vec::from_iter(row.counters.iter().map(|&it| Root::Variable(it)));
        self.accesses_in(row.function, row.span).filter(move |it| !counters.contains(&it.place.root))
    }

    /// Whether an access may be to a local of one of the functions.
    pub fn is_short_lived(&self, access: &Access) -> bool {
        let program = self.memory.program;
        let is_ours = |object: Object| match object {
            Object::Variable(it) => {
                is_local(program, it) && self.functions().any(|function| program[it].owner == Some(function))
            }
            _ => false,
        };
        !is_in_memory(access) || self.memory.points_to.objects(access.objects).any(is_ours)
    }
}
