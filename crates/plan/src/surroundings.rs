//! What must hold of any parallel part, and of the program around it: its effects, signals, threads and dialect.

use std::collections::BTreeSet;

use forkwise_memory::shape::{body_expressions, direct_callee};
use forkwise_memory::{Claim, FactId, Memory, Object};
use forkwise_program::{Class, ExprId, FuncId, Program, Span, TypeKind};

use crate::describe::name_span;
use crate::obstacle::{Obstacle, refuse};

pub fn expressions_in(program: &Program, functions: &BTreeSet<FuncId>) -> impl Iterator<Item = ExprId> {
    functions.iter().flat_map(|&function| body_expressions(program, function))
}

/// Whether a token lies in the definition of a function.
pub fn holds_token(program: &Program, function: FuncId, token: u32) -> bool {
    program[function].definition.as_ref().is_some_and(|it| it.span.tokens().contains(&token))
}

/// The declared facts that any proof about these functions trusts.
pub fn facts_about_callees(memory: &Memory, reached: &BTreeSet<FuncId>, exits: bool) -> BTreeSet<FactId> {
    let named =
        expressions_in(memory.program, reached).filter_map(|call| direct_callee(memory.program, call));
    let claims =
        named.chain(reached.iter().copied()).map(Claim::Pure).chain(exits.then_some(Claim::NoAtExit));
    let claims = claims.chain(memory.beyond_iso_c().map(|_| Claim::IsoC));
    claims.filter_map(|claim| memory.facts.find(&claim)).collect()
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
pub fn check(memory: &Memory, function: FuncId, reached: &BTreeSet<FuncId>) -> Result<(), Obstacle> {
    let (program, source) = (memory.program, memory.program.source());
    let here = name_span(program, function);
    for pragma in
        source.pragmas().iter().filter(|pragma| pragma.text.split_whitespace().next() == Some("omp"))
    {
        let inside = reached.iter().any(|&it| holds_token(program, it, pragma.before));
        if inside || pragma.text.contains("threadprivate") {
            let at = &pragma.location;
            return refuse(
                here,
                format!("the OpenMP at {at} is left alone, and so is the code that it bears on"),
            );
        }
    }
    let uses_floats = || {
        expressions_in(program, reached)
            .any(|expr| matches!(program[program[expr].ty].kind, TypeKind::Float(..)))
    };
    if let Some(setter) = memory.world.library(Class::FloatEnvironment).next().filter(|_| uses_floats()) {
        let name = &program[setter].name;
        return refuse(
            here,
            format!("the program calls `{name}`, and each thread has its own floating-point environment"),
        );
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
            return refuse(here, why);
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
            return refuse(
                here,
                format!(
                    "`{name}` may handle a signal, and may look at this function's data or jump out of it"
                ),
            );
        }
    }
    Ok(())
}

/// The user may keep a function as it is.
pub fn check_opt_out(memory: &Memory, function: FuncId) -> Result<(), Obstacle> {
    match memory.facts.find(&Claim::Serial(function)) {
        Some(_) => refuse(name_span(memory.program, function), "it is declared `serial`"),
        None => Ok(()),
    }
}

/// The provers rely on ISO C.
pub fn check_dialect(memory: &Memory, here: Span) -> Result<(), Obstacle> {
    let remedy = "if this file does not rely on that, declare `#pragma forkwise iso_c`";
    memory.doubt().map_or(Ok(()), |why| Err(Obstacle::with_remedy(here, why, remedy)))
}
