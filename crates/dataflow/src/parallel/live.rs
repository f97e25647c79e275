//! Whether what a loop leaves in an array may be read afterwards. In doubt it may.

use forkwise_memory::shape::{called_model, expressions};
use forkwise_memory::{Mode, Object};
use forkwise_program::{ExprId, ExprKind, FuncId, Span};

use super::Parallel;
use crate::build::{Extras, Purpose};
use crate::flow::Flow;
use crate::nest::{ArrayId, Nest};

impl Parallel<'_> {
    /// The loop's own reads of the array under this name do not count.
    pub(super) fn is_live(&self, array: ArrayId) -> bool {
        let (nest, memory) = (&self.nest, self.nest.memory);
        let (program, root) = (memory.program, nest[self.root].statement);
        if let Some(variable) = nest.variable(array).filter(|&it| memory.is_register(it)) {
            return self.liveness.is_read_after(memory, variable, root);
        }
        let objects = nest[array].objects;
        let is_exposed = |object: Object| {
            memory.points_to.has_escaped(object)
                || matches!(object, Object::Variable(it) if program.exposed().1.contains(&it))
        };
        let is_alias =
            |other: ArrayId| other != array && memory.points_to.overlap(objects, nest[other].objects);
        let span = program[root].span;
        objects == Default::default()
            || memory.points_to.objects(objects).any(is_exposed)
            || nest.accesses.values().any(|access| !access.writes && is_alias(access.array))
            || memory
                .world
                .analysed(program)
                .filter(|&(function, _)| !self.runs_only_inside(function, span, 0))
                .any(|(function, definition)| {
                    let mut outside = expressions(program, definition.body.into())
                        .filter(|&expr| !span.contains(program[expr].span));
                    outside.any(|expr| self.reads(function, expr, array))
                })
            || self.may_be_read_when_serial(array)
    }

    /// Where a test fails the serial loop runs, and the model says nothing of it. It may then read what an earlier run
    /// has left, unless a model that assumes nothing shows otherwise.
    fn may_be_read_when_serial(&self, array: ArrayId) -> bool {
        let (nest, points_to) = (&self.nest, &self.nest.memory.points_to);
        if nest.assumptions.is_empty() && nest.out_of_rows.is_empty() && self.tested.is_empty() {
            return false;
        }
        let extras = Extras { assumes_nothing: true, ..Extras::new(nest.context.fuel()) };
        let root = nest[self.root].statement;
        let Ok(serial) = Nest::build(nest.memory, nest.function, root, Purpose::Parallel, extras) else {
            return true;
        };
        let is_it = |&it: &ArrayId| points_to.overlap(serial[it].objects, nest[array].objects);
        serial.touched().into_iter().filter(is_it).any(|it| {
            let mut flow = Flow::alone(&serial, it);
            let mut reads = serial.reads_of(it);
            reads.any(|read| !matches!(flow.exposed(read, 0), Ok(None)))
        })
    }

    fn reads(&self, function: FuncId, expr: ExprId, array: ArrayId) -> bool {
        let (memory, objects) = (self.nest.memory, self.nest[array].objects);
        match memory.program[expr].kind {
            ExprKind::Load(place) | ExprKind::Update { target: place, .. } => {
                memory.points_to.overlap(memory.objects_of(place), objects)
            }
            ExprKind::Call { .. } => {
                use forkwise_program::Use::{Free, Value, Write};
                let model = called_model(memory.program, expr);
                let only_writes =
                    model.is_some_and(|it| matches!(it.arguments, [Free] | [Write, Value, Value]));
                let touches = |it: &forkwise_memory::Access| {
                    it.origin.via.is_none()
                        && (it.mode == Mode::Read || !only_writes)
                        && memory.points_to.overlap(it.objects, objects)
                };
                memory.effects(function, expr.into()).accesses.iter().any(touches)
            }
            _ => false,
        }
    }

    /// Whether nothing calls a function but the code in a span, directly or not.
    fn runs_only_inside(&self, function: FuncId, span: Span, depth: usize) -> bool {
        let (memory, calls) = (self.nest.memory, self.nest.memory.calls.calls_of(function));
        let is_inside = |&(call, caller): &(ExprId, FuncId)| {
            span.contains(memory.program[call].span) || self.runs_only_inside(caller, span, depth + 1)
        };
        depth < 6
            && function != self.nest.function
            && !memory.calls.is_recursive(function)
            && !memory.points_to.has_escaped(Object::Function(function))
            && !calls.is_empty()
            && calls.iter().all(is_inside)
    }
}
