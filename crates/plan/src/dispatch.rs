//! Calls through function pointers, which the output tests against their targets to call the parallel copies.
//!
//! The test decides at run time, and an unexpected pointer is called as it is. So a wrong list of targets costs only time.

use std::collections::BTreeMap;

use forkwise_memory::shape::{direct_callee, expressions, parameters};
use forkwise_memory::{Callee, Memory, Mode};
use forkwise_program::{ExprId, ExprKind, FuncId, TypeKind};

/// More tests than these would slow a short call from serial code down.
const MOST_TARGETS: usize = 8;

/// For some calls through pointers, the members of a group that each may run.
pub type Dispatch = BTreeMap<ExprId, Vec<FuncId>>;

/// The calls of the members that can be dispatched. There are none unless the recursion itself goes through a pointer.
pub(crate) fn dispatch(memory: &Memory, members: &[FuncId]) -> Dispatch {
    let calls = |is_inner: bool| {
        let all = members.iter().flat_map(|&it| memory.calls.calls_of(it));
        let wanted = all.filter(move |(_, caller)| members.contains(caller) == is_inner);
        wanted.filter_map(|&(call, caller)| Some((call, targets(memory, members, call, caller)?)))
    };
    let inner = Dispatch::from_iter(calls(true));
    if inner.is_empty() { inner } else { inner.into_iter().chain(calls(false)).collect() }
}

fn targets(memory: &Memory, members: &[FuncId], call: ExprId, caller: FuncId) -> Option<Vec<FuncId>> {
    let program = memory.program;
    let ExprKind::Call { callee, .. } = program[call].kind else { return None };
    let ty = program.pointee(program[callee].ty).filter(|_| direct_callee(program, call).is_none())?;
    let body = |it: Callee| if let Callee::Body(function) = it { Some(function) } else { None };
    let bodies = memory.callees(callee).into_iter().filter_map(body);
    let targets = Vec::from_iter(bodies.filter(|&it| memory.calls.is_recursive(it)));
    let names = parameters(program, *targets.first()?).iter().map(|&it| &program[it].name);
    let fits = |target: &FuncId| {
        members.contains(target)
            && program.unit_of(*target) == program.unit_of(caller)
            && program.is_compatible(ty, program[*target].ty)
            && program[*target].definition.as_ref().is_some_and(|it| !it.old_style)
            && names.clone().all(|name| *name != program[*target].name)
    };
    // The pointer becomes an argument, and so may be evaluated at another time.
    let only_reads = |operand: ExprId| {
        let effects = memory.effects(caller, operand.into());
        effects.events.is_empty() && effects.accesses.iter().all(|it| it.mode == Mode::Read)
    };
    let is_plain = matches!(&program[ty].kind, TypeKind::Function(it) if it.prototyped && !it.variadic)
        && expressions(program, call.into()).skip(1).all(only_reads)
        && !expressions(program, callee.into()).any(|it| program.is_call(it));
    (is_plain && targets.len() <= MOST_TARGETS && targets.iter().all(fits)).then_some(targets)
}
