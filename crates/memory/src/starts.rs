//! Proves that the program keeps no pointer into the middle of some objects. Two pointers to those that differ then lead to different objects.
//!
//! Each expression that can make such a pointer is looked at: arithmetic, the address of a part, a number or bytes that become a
//! pointer, and the library. One that is used up on the spot, as in `a[i]` or `memset(a + i, 0, n)`, does no harm.

use std::collections::BTreeSet;

use forkwise_program::{ExprId, ExprKind, Model, Returns, Use};

use crate::shape::{arguments, called_model, constant, expression, static_expressions};
use crate::{Callee, Memory, Targets, is_discarded};

impl Memory<'_> {
    /// Whether each pointer to these objects that is stored, passed or returned points to the start of one.
    pub fn has_only_starts(&self, objects: Targets) -> bool {
        let (program, points_to) = (self.program, &self.points_to);
        let meets = |it: ExprId| points_to.overlap(points_to.targets(it), objects);
        let scribbled =
            BTreeSet::from_iter(self.world.expressions(program).flat_map(|it| self.scribbled_by(it.1)));
        let may_keep_one = |expr: ExprId| {
            let is_pointer = |it: ExprId| program.pointee(program[it].ty).is_some();
            let may_lie_inside = match program[expr].kind {
                ExprKind::Offset { .. } | ExprKind::Other(_) => true,
                ExprKind::Update { .. } => return is_pointer(expr) && meets(expr),
                ExprKind::Address(place) => program.as_variable(place).is_none(),
                ExprKind::Cast(operand) => is_pointer(expr) && !is_pointer(operand),
                ExprKind::Load(place) => {
                    let is_scribbled =
                        || scribbled.iter().any(|&it| points_to.overlap(it, self.objects_of(place)));
                    program.holds_pointer(program[expr].ty) && (self.may_be_retyped(place) || is_scribbled())
                }
                ExprKind::Member(_, field) => program[program[field].record].is_union,
                ExprKind::Call { callee, .. } => {
                    let hands_out =
                        |it: &Callee| matches!(it, Callee::Library(_, model) if self.hands_out(expr, model));
                    // Bytes that were changed as a number may arrive as a pointer.
                    return points_to.overlap(points_to.moved_by(expr), objects)
                        || arguments(program, expr).iter().copied().any(meets)
                            && self.callees(callee).iter().any(hands_out);
                }
                _ => false,
            };
            may_lie_inside && meets(expr) && !self.is_used_up(expr)
        };
        let mut code = self.world.expressions(program).map(|it| it.1).chain(static_expressions(program));
        points_to.is_solved()
            && !points_to.is_blurred(objects)
            && !points_to.any_escaped(objects)
            && !code.any(may_keep_one)
    }

    /// The objects in which a call of the library may change single bytes, other than by clearing them.
    fn scribbled_by(&self, call: ExprId) -> Vec<Targets> {
        let (program, Some(model)) = (self.program, called_model(self.program, call)) else {
            return Vec::new();
        };
        let given = arguments(program, call);
        let clears = model.extent == [2] && model.copies.is_none() && constant(program, given[1]) == Some(0);
        let written =
            model.uses().zip(given).filter(|it| !clears && matches!(it.0, Use::Write | Use::ReadWrite));
        written.map(|it| self.points_to.targets(*it.1)).collect()
    }

    /// Whether a call of the library may give the program a pointer into the object of an argument.
    fn hands_out(&self, call: ExprId, model: &Model) -> bool {
        matches!(model.returns, Returns::Into(_) | Returns::Library) && !is_discarded(self.program, call)
            || model.stores.is_some()
            || model.arguments.contains(&Use::Callback)
    }

    /// Whether a pointer is only followed, or given to the library, which is looked at by itself.
    fn is_used_up(&self, pointer: ExprId) -> bool {
        let program = self.program;
        program.parent(pointer.into()).and_then(expression).is_some_and(|user| match program[user].kind {
            ExprKind::Deref(_) => true,
            ExprKind::Offset { .. } | ExprKind::Cast(_) => {
                program.pointee(program[user].ty).is_some() && self.is_used_up(user)
            }
            _ => called_model(program, user).is_some(),
        })
    }
}
