//! The program around the parallel parts, and what in it keeps them serial.

use std::collections::BTreeSet;

use forkwise_memory::{Claim, EventKind, Memory, Object};
use forkwise_program::{Class, FuncId, Span, TypeKind};

use super::{Spawning, definitions, expressions_in};
use crate::obstacle::Obstacle;
use crate::verdict::Verdict;

/// Facts about the whole program that every group needs.
pub struct Survey {
    /// The functions that are recursive or lead to a recursion.
    pub heavy: BTreeSet<FuncId>,
    /// Whether the program may look at `errno`.
    pub errno_is_live: bool,
    /// Whether the program defines `main`.
    pub has_main: bool,
}

impl Survey {
    /// Looks through the program.
    pub fn of(memory: &Memory) -> Survey {
        let mut heavy = BTreeSet::new();
        for &function in memory.calls.components().iter().flatten() {
            let calls_heavy =
                memory.calls.calls_in(function).iter().any(|(_, callee)| heavy.contains(callee));
            if calls_heavy || memory.calls.is_recursive(function) {
                heavy.insert(function);
            }
        }
        let mut summaries =
            memory.world.analysed(memory.program).map(|(function, _)| memory.summary(function));
        let errno_is_live = memory.world.may_read_errno
            || summaries.any(|found| found.has(EventKind::UsesErrno) || !found.is_complete());
        let program = memory.program;
        Survey {
            heavy,
            errno_is_live,
            has_main: program.function_named("main").is_some_and(|main| program[main].definition.is_some()),
        }
    }

    /// A function that is not recursive is worth spawning in only if the recursions that it calls are serial.
    pub fn is_worth_trying(&self, memory: &Memory, function: FuncId, spawning: &Spawning) -> bool {
        if !self.heavy.contains(&function) || memory.program[function].name == "main" {
            return false;
        }
        !memory.calls.reachable(&[function]).iter().any(|it| spawning.contains_key(it))
    }
}

/// Whether the program starts threads of its own.
pub fn has_threads(memory: &Memory) -> bool {
    memory.world.library(Class::Concurrency).any(|it| memory.program[it].name.contains("thr"))
}

/// The functions that a signal or a new thread may run.
pub fn asynchronous_functions(memory: &Memory) -> Vec<FuncId> {
    if memory.world.library(Class::Concurrency).next().is_none() {
        return Vec::new();
    }
    let functions = memory.world.analysed(memory.program).map(|(function, _)| function);
    functions
        .filter(|&f| memory.program[f].name != "main" && memory.points_to.has_escaped(Object::Function(f)))
        .collect()
}

/// Threads, signals and OpenMP that the program has already.
pub fn check_surroundings(
    memory: &Memory,
    function: FuncId,
    reached: &BTreeSet<FuncId>,
) -> Result<(), Obstacle> {
    let (program, source) = (memory.program, memory.program.source());
    let here =
        program[function].definition.as_ref().map_or(program[function].declared_at, |found| found.name);
    for pragma in
        source.pragmas().iter().filter(|pragma| pragma.text.split_whitespace().next() == Some("omp"))
    {
        let inside = definitions(program, reached)
            .any(|found| (found.span.start..found.span.end).contains(&pragma.before));
        if inside || pragma.text.contains("threadprivate") {
            return Err(Obstacle::form(
                here,
                format!(
                    "the OpenMP at {} is left alone, and so is the code that it bears on",
                    pragma.location
                ),
            ));
        }
    }
    let uses_floats = || {
        expressions_in(program, reached)
            .any(|expr| matches!(program[program[expr].ty].kind, TypeKind::Float(..)))
    };
    if let Some(setter) = memory.world.library(Class::FloatEnvironment).next().filter(|_| uses_floats()) {
        let name = &program[setter].name;
        return Err(Obstacle::form(
            here,
            format!("the program calls `{name}`, and each thread has its own floating-point environment"),
        ));
    }
    let takes_handler =
        |&it: &FuncId| !["thr", "fork", "daemon"].iter().any(|word| program[it].name.contains(word));
    let starters = Vec::from_iter(memory.world.library(Class::Concurrency).filter(takes_handler));
    if let Some(starter) =
        starters.iter().map(|&it| &program[it].name).find(|&it| program.elsewhere().names.contains(it))
    {
        let (points_to, accesses) = (&memory.points_to, &memory.summary(function).accesses);
        if memory.world.library(Class::Jump).next().is_some()
            || accesses.iter().any(|it| points_to.overlap(it.objects, points_to.external()))
        {
            let why = format!(
                "code that is not in view calls `{starter}`, and its handler may look at this function's data or jump out of it"
            );
            return Err(Obstacle::form(here, why));
        }
    }
    if !starters.is_empty() {
        let interferes = |handler: FuncId| {
            let (theirs, ours) = (memory.summary(handler), memory.summary(function));
            let meet = theirs
                .accesses
                .iter()
                .any(|a| ours.accesses.iter().any(|b| memory.points_to.overlap(a.objects, b.objects)));
            meet || !theirs.is_complete()
                || reached.contains(&handler)
                || memory.calls.reachable(&[handler]).contains(&function)
                || memory.world.library(Class::Jump).next().is_some()
        };
        if let Some(handler) = asynchronous_functions(memory).into_iter().find(|&it| interferes(it)) {
            let name = &program[handler].name;
            return Err(Obstacle::form(
                here,
                format!(
                    "`{name}` may handle a signal, and may look at this function's data or jump out of it"
                ),
            ));
        }
    }
    Ok(())
}

/// The user may keep a function as it is.
pub fn check_opt_out(memory: &Memory, function: FuncId) -> Result<(), Obstacle> {
    match memory.facts.find(&Claim::Serial(function)) {
        Some(_) => Err(Obstacle::form(Verdict::on(memory, function).span, "it is declared `serial`")),
        None => Ok(()),
    }
}

/// The provers rely on ISO C.
pub fn check_dialect(memory: &Memory, here: Span) -> Result<(), Obstacle> {
    let remedy = "if this file does not rely on that, declare `#pragma forkwise iso_c`";
    memory.doubt().map_or(Ok(()), |why| Err(Obstacle::with_remedy(here, why, remedy)))
}
