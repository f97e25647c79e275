//! The schemes for recursive programs (5.5.2 to 5.5.5).
//!
//! Both keep each function's interface. The expansion is in force from the outermost call of a recursion until it
//! returns, and at other times the edited accesses go to the user's own storage.

mod private;
mod single;

use forkwise_memory::shape::body_expressions;
use forkwise_memory::{Access, EventKind, Memory, Mode, Root};
use forkwise_program::{Class, ExprId, FuncId, Node, Storage, VarId, is_library_variable};
pub use private::private;
pub use single::single_assignment;

use crate::Draft;

/// What the run-time support calls.
const NEEDED: [&str; 9] =
    ["calloc", "free", "malloc", "memcmp", "memcpy", "memset", "realloc", "sched_yield", "__errno_location"];

/// The recursions to expand, each as its members: that of `only`, or else all.
fn recursions<'m>(memory: &'m Memory, only: Option<FuncId>, draft: &mut Draft) -> Vec<&'m [FuncId]> {
    let (program, calls) = (memory.program, &memory.calls);
    let reached = only.map(|it| calls.reachable(&[it]));
    let is_wanted = |members: &&[FuncId]| {
        calls.is_recursive(members[0])
            && reached.as_ref().is_none_or(|it| it.contains(&members[0]))
            && !program.source().in_system_header(program[members[0]].declared_at)
    };
    let mut all: Vec<&[FuncId]> = calls.components().iter().map(Vec::as_slice).filter(is_wanted).collect();
    all.sort_by_key(|members| program[members[0]].declared_at);
    if let Some(function) = only.filter(|_| all.is_empty()) {
        draft.remark(function, "it is not recursive, and leads to no recursion".into());
    }
    all.retain(|members| {
        let obstacle = obstacle(memory, members);
        obstacle.inspect(|why| draft.remark(members[0], format!("left alone: {why}"))).is_none()
    });
    all
}

/// What could look at the user's storage while the values are elsewhere.
pub fn obstacle(memory: &Memory, members: &[FuncId]) -> Option<String> {
    if let Some(why) = memory.doubt() {
        return Some(why + "; if it does not rely on that, declare `#pragma forkwise iso_c`");
    }
    let (program, summary) = (memory.program, memory.summary(members[0]));
    let may_exit = summary.events.iter().any(|it| matches!(it.kind, EventKind::Exit(_) | EventKind::Ordered));
    let is_ordered =
        [EventKind::Ordered, EventKind::Output, EventKind::Message].iter().any(|&it| summary.has(it));
    let is_of_library = |variable: VarId| {
        let it = &program[variable];
        it.storage == Storage::Imported || it.storage == Storage::Exported && is_library_variable(&it.name)
    };
    let mut writes = summary.accesses.iter().filter(|it| it.mode != Mode::Read);
    let shares_with_library =
        is_ordered && writes.any(|it| matches!(it.place.root, Root::Variable(it) if is_of_library(it)));
    let functions = program.functions().filter(|(_, it)| {
        it.definition.as_ref().is_some_and(|it| !program.source().in_system_header(it.span))
    });
    let variables = program.variables().filter(|(_, it)| it.owner.is_none());
    let mut defined = functions.map(|(_, it)| &it.name).chain(variables.map(|(_, it)| &it.name));
    let is_editable = |it: &FuncId| {
        program[*it].definition.as_ref().is_some_and(|it| program.source().can_insert_before(it.span))
    };
    [
        (!summary.is_complete(), "it runs code whose accesses are not known"),
        (!memory.points_to.is_solved(), "the points-to analysis ran out of its budget"),
        (
            memory.calls.reachable(members).iter().any(|&it| memory.facts.is_pure(it)),
            "a declared fact hides what it writes",
        ),
        (memory.world.library(Class::Jump).next().is_some(), "the program may jump out of it with `longjmp`"),
        (
            memory.world.library(Class::Concurrency).next().is_some(),
            "the program has threads, processes or signal handlers",
        ),
        (
            program.source().pragmas().iter().any(|it| it.text.starts_with("omp")),
            "the program has OpenMP already",
        ),
        (
            may_exit && memory.world.may_run_at_exit,
            "it may exit, and an `atexit` handler may then look at its data",
        ),
        (shares_with_library, "it writes a variable that the C library may use meanwhile"),
        (
            defined.any(|name| NEEDED.contains(&name.as_str())),
            "the file defines a name of the C library that the run-time support needs, such as `free`",
        ),
        (!members.iter().all(is_editable), "its text is not in this file"),
    ]
    .into_iter()
    .find_map(|(applies, why)| applies.then(|| why.into()))
}

/// The expressions under a recursion that touch memory themselves, with their accesses.
fn references(memory: &Memory, members: &[FuncId]) -> Vec<(ExprId, Vec<Access>)> {
    let mut all = Vec::new();
    for function in memory.calls.reachable(members) {
        let body = body_expressions(memory.program, function);
        for expr in body {
            let mut accesses = memory.effects(function, Node::Expr(expr)).accesses;
            accesses.retain(|it| it.origin.via.is_none());
            all.extend((!accesses.is_empty()).then_some((expr, accesses)));
        }
    }
    all
}
