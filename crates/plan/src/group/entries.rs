//! Where serial code enters a group.

use forkwise_memory::shape::{arguments, direct_callee, parameters, result_type};
use forkwise_memory::{Memory, Object};
use forkwise_program::{ExprId, ExprKind, FuncId, Program, TypeKind, VarId};

use super::Survey;
use crate::obstacle::Obstacle;

/// The calls that start the group, and the members that must start it themselves.
#[expect(clippy::type_complexity, reason = "the two fields of a group")]
pub fn entries(
    memory: &Memory,
    survey: &Survey,
    functions: &[FuncId],
) -> Result<(Vec<(ExprId, FuncId)>, Vec<FuncId>), Obstacle> {
    let (program, source) = (memory.program, memory.program.source());
    let (mut entries, mut hooked) = (Vec::new(), Vec::new());
    for &function in functions {
        let Some(definition) = &program[function].definition else { continue };
        let outside: Vec<(ExprId, FuncId)> = memory
            .calls
            .calls_of(function)
            .iter()
            .copied()
            .filter(|(_, caller)| !functions.contains(caller))
            .collect();
        let can_redirect = |&(call, caller): &(ExprId, FuncId)| {
            let ExprKind::Call { callee, .. } = program[call].kind else { return false };
            let Some(around) = &program[caller].definition else { return false };
            let has_openmp = source.pragmas().iter().any(|p| {
                p.text.starts_with("omp") && (around.span.start..around.span.end).contains(&p.before)
            });
            direct_callee(program, call) == Some(function)
                && program.unit_of(caller) == program.unit_of(function)
                && arguments(program, call).len() == parameters(program, function).len()
                && !forkwise_expand::is_exported_inline(program, caller)
                && !has_openmp
                && source.can_edit(program[callee].span)
                && source.can_insert_before(around.span)
                && can_declare_start(program, function, around.span.start)
        };
        let unseen_callers = (!survey.has_main || !memory.world.is_closed() && outside.is_empty())
            && memory.points_to.has_escaped(Object::Function(function));
        let redirected: Vec<(ExprId, FuncId)> = outside.iter().copied().filter(can_redirect).collect();
        if (unseen_callers || redirected.len() < outside.len()) && source.can_insert_before(definition.span) {
            hooked.push(function);
        }
        entries.extend(redirected);
    }
    if entries.is_empty() && hooked.is_empty() {
        let why = "its calls could run in parallel, but nothing in view calls it";
        return Err(Obstacle::form(program[functions[0]].declared_at, why));
    }
    Ok((entries, hooked))
}

/// Whether the start function can be declared before this token.
fn can_declare_start(program: &Program, function: FuncId, at: u32) -> bool {
    result_type(program, function).is_some_and(|ty| {
        program.declare_assignable(ty, "f()", at).is_some() || program[ty].kind == TypeKind::Void
    }) && parameters(program, function)
        .iter()
        .all(|&parameter| holder(program, parameter, &program[parameter].name, at).is_some())
}

/// A declaration of something that can hold the variable's value. A pointer to a variable-length array is held as `void *`.
pub fn holder(program: &Program, variable: VarId, name: &str, at: u32) -> Option<String> {
    let ty = program[variable].ty;
    program.declare_assignable(ty, name, at).or_else(|| {
        let array =
            program.pointee(ty).filter(|&pointee| matches!(program[pointee].kind, TypeKind::Array { .. }))?;
        Some(format!("{}void *{name}", if program[array].qualifiers.constant { "const " } else { "" }))
    })
}
