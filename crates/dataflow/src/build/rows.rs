//! Matrices whose rows are allocated one by one.
//!
//! If all that the program ever stores in a table of pointers is the result of an allocation, straight from the call,
//! then different cells of the table lead to different rows. `table[i][j]` is then a cell of one array.

use forkwise_memory::shape::{direct_callee, expressions, without_casts};
use forkwise_memory::{Mode, Object, Root, Targets};
use forkwise_program::{ExprId, ExprKind, FuncId, TypeId, Use};

use super::{Builder, Place};
use crate::atom::{Atom, Meaning};
use crate::nest::{Base, Step};

impl Builder<'_> {
    /// The start of the row that a pointer points to, if it was loaded from such a table.
    pub(super) fn row(&mut self, atom: Atom, pointer: ExprId, ty: TypeId) -> Option<Place> {
        let Meaning::Content(table, mut steps, mark) = self.nest[atom].meaning.clone() else { return None };
        let is_steady = self.depth_of_array(table) == 0 && mark.is_none_or(|mark| self.nest[mark].depth == 0);
        let is_element = matches!(steps.last(), Some(Step::Index(..)));
        if !is_steady || !is_element || !self.holds_only_rows(self.nest[table].objects) {
            return None;
        }
        let array = self.array(Base::Rows(table, mark), Some(ty), |it, array| {
            it.describe(array, pointer);
            array.name = it.nest[table].name.clone();
        });
        steps.push(Step::Index(0.into(), None));
        Some(Place { array, steps, ty, exact: true })
    }

    fn holds_only_rows(&mut self, tables: Targets) -> bool {
        let (memory, program) = (self.memory, self.program);
        let is_spoilt = |object: Object| match object {
            Object::Variable(variable) if program[variable].initializer.is_some() => true,
            _ => memory.points_to.has_escaped(object),
        };
        *self.tables.entry(tables).or_insert_with(|| {
            !memory.points_to.objects(tables).any(is_spoilt)
                && memory.world.analysed(program).all(|(function, definition)| {
                    expressions(program, definition.body.into())
                        .all(|expr| keeps_rows_apart(memory, function, expr, tables))
                })
        })
    }
}

fn keeps_rows_apart(
    memory: &forkwise_memory::Memory,
    function: FuncId,
    expr: ExprId,
    tables: Targets,
) -> bool {
    let program = memory.program;
    match program[expr].kind {
        ExprKind::Assign { target, .. } | ExprKind::Update { target, .. }
            if !memory.points_to.overlap(memory.objects_of(target), tables) =>
        {
            true
        }
        ExprKind::Assign { value, .. } => {
            let value = without_casts(program, value);
            let is_fresh = || {
                let places = memory.value(memory.flow(function), value);
                !places.is_empty() && places.iter().all(|place| place.root == Root::Fresh(value))
            };
            match program[value].kind {
                ExprKind::Int(0) => true,
                ExprKind::Call { .. } => is_fresh(),
                _ => false,
            }
        }
        ExprKind::Update { .. } => false,
        ExprKind::Call { .. } => {
            let model = direct_callee(program, expr).and_then(|callee| program.model(callee));
            model.is_some_and(|model| model.arguments == [Use::Free])
                || memory.effects(function, expr.into()).accesses.iter().all(|access| {
                    access.origin.via.is_some()
                        || access.mode == Mode::Read
                        || !memory.points_to.overlap(access.objects, tables)
                })
        }
        _ => true,
    }
}
