//! The program around the parallel parts, and what in it keeps them serial.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_memory::shape::{direct_callee, without_casts};
use forkwise_memory::{Claim, EventKind, Memory, Object};
use forkwise_program::{BinaryOp, Class, ExprKind, FuncId, Node, Program, Span, StmtKind, TypeKind};

use super::{Spawning, definitions, expressions_in};
use crate::obstacle::Obstacle;
use crate::verdict::Verdict;

/// Code with fewer operations than this takes less time than a spawn may cost.
const LONG: u64 = 10_000;

/// Facts about the whole program that every group needs.
pub struct Survey {
    /// Whether the program may look at `errno`.
    pub errno_is_live: bool,
    pub(crate) has_main: bool,
    /// About how many operations each function has that leads to no recursion.
    work: BTreeMap<FuncId, u64>,
}

impl Survey {
    /// Looks through the program.
    pub fn of(memory: &Memory) -> Survey {
        let mut summaries =
            memory.world.analysed(memory.program).map(|(function, _)| memory.summary(function));
        let errno_is_live = memory.world.may_read_errno
            || summaries.any(|found| found.has(EventKind::UsesErrno) || !found.is_complete());
        let program = memory.program;
        let has_main = program.function_named("main").is_some_and(|main| program[main].definition.is_some());
        let mut survey = Survey { errno_is_live, has_main, work: BTreeMap::new() };
        for &function in memory.calls.components().iter().flatten() {
            let definition =
                program[function].definition.as_ref().filter(|_| !memory.calls.leads_to_recursion(function));
            let work = definition.map(|it| (function, survey.work(program, it.body.into())));
            survey.work.extend(work);
        }
        survey
    }

    /// A guess at the operations of some code, apart from any recursion. A loop with no constant bound counts as long.
    fn work(&self, program: &Program, node: Node) -> u64 {
        let inner = program.children(node).map(|it| self.work(program, it)).sum::<u64>();
        let (runs, own) = match node {
            Node::Expr(call) => {
                (1, *direct_callee(program, call).and_then(|it| self.work.get(&it)).unwrap_or(&1))
            }
            Node::Stmt(stmt) => {
                let StmtKind::Loop(the_loop) = &program[stmt].kind else { return inner.min(LONG) };
                let bound = the_loop.condition.map(|test| match program[test].kind {
                    ExprKind::Binary(BinaryOp::Less | BinaryOp::LessEqual, _, bound) => bound,
                    _ => test,
                });
                match bound.map(|it| &program[without_casts(program, it)].kind) {
                    Some(&ExprKind::Int(trips)) if trips != 1 => (trips.clamp(1, LONG.into()) as u64, 0),
                    _ => (LONG, 0),
                }
            }
        };
        (own + runs * inner).min(LONG)
    }

    pub(crate) fn is_long(&self, memory: &Memory, node: Node) -> bool {
        self.work(memory.program, node) == LONG
    }

    pub(crate) fn is_long_call(&self, callee: FuncId) -> bool {
        self.work.get(&callee) == Some(&LONG)
    }
}

/// A function that is not recursive is worth spawning in only if no recursion that it calls branches in parallel.
pub fn is_worth_trying(memory: &Memory, function: FuncId, spawning: &Spawning) -> bool {
    let branches = |it: &FuncId| spawning.get(it).is_some_and(|it| it.branches);
    memory.calls.is_recursive(function)
        || memory.calls.leads_to_recursion(function)
            && memory.program[function].name != "main"
            && !memory.calls.reachable(&[function]).iter().any(branches)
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
