//! The accesses that new text can send to other storage.

use forkwise_memory::shape::{bit_field_holder, expressions, is_volatile};
use forkwise_program::{ExprId, ExprKind, Program, TypeKind, VarId};

use crate::{AccessId, Nest};

/// The place of a load or store that can be rewritten: a scalar that has an address, in the function's own text.
pub fn place(nest: &Nest, access: AccessId) -> Option<ExprId> {
    let (program, it) = (nest.memory.program, &nest[access]);
    let place = program.accessed_place(it.at)?;
    let (whole, span, ty) = (program[it.at].span, program[place].span, program[place].ty);
    let is_prefixed =
        matches!(program.source().token(whole.start), "++" | "--") && whole.start + 1 == span.start;
    let is_register = |variable: VarId| program[variable].attributes.iter().any(|it| it == "register");
    let is_addressable = bit_field_holder(program, place).is_none()
        && !nest.variable(it.array).is_some_and(is_register)
        && !expressions(program, place.into()).any(|it| is_packed(program, it));
    let is_plain = it.calls.is_empty()
        && it.reference == place
        && (whole.start == span.start || is_prefixed && whole.end == span.end)
        && matches!(program[ty].kind, TypeKind::Integer(_) | TypeKind::Float(_))
        && !is_volatile(program, ty)
        && !program[ty].qualifiers.constant;
    (is_plain && is_addressable && it.certain && program.source().can_edit(whole)).then_some(place)
}

/// Whether an expression is a member that may not be aligned as a pointer to its type must be.
fn is_packed(program: &Program, expr: ExprId) -> bool {
    let ExprKind::Member(whole, field) = program[expr].kind else { return false };
    let [outer, own] = [whole, expr].map(|it| program.alignment_of(program[it].ty).unwrap_or(1));
    outer < own || !program[field].offset.is_multiple_of(own)
}
