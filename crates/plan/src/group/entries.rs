//! Where serial code enters a group.

use std::collections::BTreeSet;

use forkwise_memory::shape::direct_callee;
use forkwise_memory::{Memory, Object};
use forkwise_program::{ExprId, ExprKind, FuncId};

use crate::dispatch::Dispatch;
use crate::surroundings::holds_token;
use crate::survey::Survey;
use crate::writable::{check_arguments, check_signature};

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
                && check_arguments(program, call, function).is_ok()
                && !forkwise_memory::shape::is_exported_inline(program, caller)
                && !has_openmp
                && source.can_edit(program[callee].span)
                && source.can_insert_before(around.span)
                && check_signature(program, function, around.span.start).is_ok()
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
