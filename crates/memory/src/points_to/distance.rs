//! Programs that reach one object from another by adding the distance between the two.
//!
//! All the analyses take arithmetic to keep a pointer in its object. Where a program plainly does otherwise, none of
//! them holds.

use forkwise_program::{BinaryOp, ExprId, ExprKind, Program};

use super::constraints::Constraints;
use super::solver::SetId;
use super::value::Value;
use super::{PointsTo, Targets};
use crate::shape::{is_null, loaded_variable, without_casts};

/// A subtraction of two addresses.
pub(super) struct Distance {
    at: ExprId,
    ends: [ExprId; 2],
    /// Stands for the result. It holds nothing, but the sets that include it show where the result goes.
    result: SetId,
}

/// The pointer that a number was cast from, here or where its variable is initialized.
fn address_in(program: &Program, number: ExprId) -> Option<ExprId> {
    let variable = loaded_variable(program, without_casts(program, number));
    let cast = |mut number: ExprId| {
        while let ExprKind::Cast(operand) = program[number].kind {
            program
                .integer(program[number].ty)
                .filter(|it| u64::from(it.bits) >= 8 * program.pointer_size())?;
            if program.pointee(program[operand].ty).is_some() {
                return Some(operand);
            }
            number = operand;
        }
        None
    };
    cast(number).or_else(|| cast(program[variable?].initializer?))
}

impl Constraints<'_> {
    /// The number that an operation yields or adds, which is noted if it is the distance between two addresses.
    pub fn measured(&mut self, at: ExprId, value: Value) -> Value {
        let program = self.program;
        let ends = match program[at].kind {
            ExprKind::Difference(to, from) => Some([to, from]),
            ExprKind::Binary(BinaryOp::Subtract, to, from) => {
                address_in(program, to).zip(address_in(program, from)).map(Into::into)
            }
            // Only a null pointer can have a whole address added to it.
            ExprKind::Offset { pointer, index, .. } if !is_null(program, pointer) => {
                address_in(program, index).map(|to| [to, pointer])
            }
            _ => None,
        };
        let Some(ends) = ends else { return value };
        let result = self.solver.new_set();
        self.distances.push(Distance { at, ends, result });
        self.join(value, Value::number(result))
    }

    /// A distance between different objects that may be added to a pointer.
    pub fn leap(&self, found: &PointsTo) -> Option<ExprId> {
        let is_between_objects = |distance: &&Distance| {
            let [to, from] = distance.ends.map(|end| found.targets(end));
            let share =
                found.overlap(to, from) || found.objects(to).any(|a| found.objects(from).any(|b| a == b));
            to != Targets::default() && !share
        };
        let mut suspects = self.distances.iter().filter(is_between_objects).peekable();
        suspects.peek()?;
        let added = self.solver.included_in(&self.subscripts);
        suspects.find(|distance| added.contains(&distance.result)).map(|distance| distance.at)
    }
}
