//! Whether anything may read what a function leaves in a global.

use forkwise_memory::shape::{direct_callee, enclosing};
use forkwise_memory::{Memory, Mode, Object};
use forkwise_program::{Class, ExprId, FuncId, VarId};

/// It cannot if the function runs only once, and no other code reads the global at all.
pub fn may_be_read_later(memory: &Memory, function: FuncId, global: VarId) -> bool {
    let (program, objects) = (memory.program, memory.points_to.variable(global));
    let reads = |(holder, expr): (FuncId, ExprId)| {
        let mut accesses = memory.effects(holder, expr.into()).accesses.into_iter();
        accesses.any(|it| {
            it.origin.via.is_none() && it.mode != Mode::Write && memory.points_to.overlap(it.objects, objects)
        })
    };
    !runs_once(memory, function)
        || memory.points_to.any_escaped(objects)
        || memory.world.library(Class::Jump).next().is_some()
        || memory.world.expressions(program).filter(|it| it.0 != function).any(reads)
}

/// Whether a function is `main`, or has one call, which is in `main` and in no loop.
fn runs_once(memory: &Memory, function: FuncId) -> bool {
    let program = memory.program;
    let is_main = |it: FuncId| program[it].name == "main" && memory.calls.calls_of(it).is_empty();
    match memory.calls.calls_of(function) {
        [] => is_main(function),
        &[(call, caller)] => {
            is_main(caller)
                && memory.body(caller).is_structured()
                && direct_callee(program, call) == Some(function)
                && !enclosing(program, call.into()).any(|it| program.is_loop(it))
                && !memory.points_to.has_escaped(Object::Function(function))
        }
        _ => false,
    }
}
