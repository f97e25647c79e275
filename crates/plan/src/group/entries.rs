//! Where serial code enters a group.

use std::collections::BTreeSet;

use forkwise_memory::shape::{arguments, direct_callee, parameters, result_type};
use forkwise_memory::{Memory, Object};
use forkwise_program::{ExprId, ExprKind, FuncId, Program, TypeKind, VarId};

use crate::dispatch::Dispatch;
use crate::surroundings::holds_token;
use crate::survey::Survey;

/// The calls from outside a group that start it, each with its caller, and the members that must start it themselves.
type Entries = (BTreeSet<(ExprId, FuncId)>, Vec<FuncId>);

pub fn entries(memory: &Memory, survey: &Survey, functions: &[FuncId], dispatch: &Dispatch) -> Entries {
    let (program, source) = (memory.program, memory.program.source());
    let (mut entries, mut hooked) = Entries::default();
    for &function in functions {
        let Some(definition) = &program[function].definition else { continue };
        let outside = memory.calls.calls_of(function).iter().copied();
        let outside = Vec::from_iter(outside.filter(|(_, caller)| !functions.contains(caller)));
        let can_redirect = |&(call, caller): &(ExprId, FuncId)| {
            let ExprKind::Call { callee, .. } = program[call].kind else { return false };
            let Some(around) = &program[caller].definition else { return false };
            let has_openmp = source
                .pragmas()
                .iter()
                .any(|it| it.text.starts_with("omp") && holds_token(program, caller, it.before));
            let is_dispatched = dispatch.get(&call).is_some_and(|targets| targets.contains(&function))
                && source.can_edit(program[call].span)
                && program.declare(program[callee].ty, "f", around.span.start).is_some();
            (is_dispatched || direct_callee(program, call) == Some(function))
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
    (entries, hooked)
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
        let array = program.pointee(ty).filter(|&pointee| program.is_array(pointee))?;
        Some(format!("{}void *{name}", if program[array].qualifiers.constant { "const " } else { "" }))
    })
}
