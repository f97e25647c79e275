//! What must hold of a group of mutually recursive functions, and of the program around it, before any of it is spawned.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_memory::shape::{arguments, direct_callee, expressions, parameters};
use forkwise_memory::{Claim, EventKind, FactId, Memory, Mode, Object, Operator, Reduction, Root};
use forkwise_program::{Class, Definition, ExprId, ExprKind, FuncId, Program, Span, TypeKind, VarId};

use crate::body::{self, BodyPlan, Setting};
use crate::obstacle::Obstacle;
use crate::private::{self, Accumulator};
use crate::question::{Prover, Tracker};
use crate::search::Search;

/// Facts about the whole program that every group needs.
pub struct Survey {
    /// The functions that are recursive or lead to a recursion.
    pub heavy: BTreeSet<FuncId>,
    /// Whether the program may look at `errno` and go on.
    pub errno_is_live: bool,
    pub tests_openmp: bool,
    pub has_main: bool,
    /// The definition after which new functions go.
    pub last_definition: Option<Span>,
}

impl Survey {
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
        let errno_is_live = !memory.world.closed
            || summaries.any(|found| found.has(EventKind::UsesErrno) || !found.is_complete());
        let (program, source) = (memory.program, memory.program.source());
        let definitions = program.functions().filter_map(|(_, it)| Some(it.definition.as_ref()?.span));
        let mut definitions = BTreeSet::from_iter(definitions).into_iter();
        Survey {
            heavy,
            errno_is_live,
            tests_openmp: source.text().contains("_OPENMP"),
            has_main: program.function_named("main").is_some_and(|main| program[main].definition.is_some()),
            last_definition: definitions.rfind(|&span| source.can_insert_around(span)),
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

/// The functions of the parallel groups, and whether the jobs of each have their own copies of globals.
pub type Spawning = BTreeMap<FuncId, bool>;

/// Functions that run in parallel together.
pub struct Group {
    pub functions: Vec<FuncId>,
    pub plans: BTreeMap<FuncId, BodyPlan>,
    /// What each function that may be spawned gets its own copy of.
    pub accumulators: BTreeMap<FuncId, Vec<Accumulator>>,
    /// The storage whose copies are dropped.
    pub search: Search,
    /// The globals among those.
    pub globals: BTreeSet<VarId>,
    /// The calls from outside the group that start it, each with its caller.
    pub entries: Vec<(ExprId, FuncId)>,
    /// The members that start it themselves, because their callers are out of sight.
    pub hooked: Vec<FuncId>,
    /// The sums that must wrap, because their terms are regrouped.
    pub wrapping: Vec<Reduction>,
    /// The status arguments of its calls of `exit`.
    pub exits: Vec<ExprId>,
    /// The automaton whose state says where a sync is needed, if any is needed only sometimes.
    pub tracker: Option<Tracker>,
    pub sets_errno: bool,
    pub facts: BTreeSet<FactId>,
}

/// Plans a component of the call graph, or names a member and what is in its way.
pub fn plan<'a>(
    memory: &'a Memory<'a>,
    survey: &'a Survey,
    provers: &'a [Box<dyn Prover + 'a>],
    functions: &[FuncId],
) -> Result<Group, (FuncId, Obstacle)> {
    let first = functions[0];
    check_events(memory, first).map_err(|obstacle| (first, obstacle))?;
    let reached = memory.calls.reachable(functions);
    check_surroundings(memory, survey, first, &reached).map_err(|obstacle| (first, obstacle))?;

    let mut obstacle = match plan_with(memory, survey, provers, functions, Search::default()) {
        Err((culprit, obstacle)) if memory.calls.is_recursive(first) && obstacle.rank() > 0 => {
            (culprit, obstacle)
        }
        outcome => return outcome,
    };
    let (search, doubts) = Search::of(memory, functions);
    if !search.claims.is_empty() {
        obstacle = match plan_with(memory, survey, provers, functions, search) {
            Ok(group) => return Ok(group),
            Err(remaining) => remaining,
        };
    }
    if let (culprit, Obstacle::Clash(clash)) = &mut obstacle {
        crate::search::explain_clash(memory, *culprit, clash, doubts);
    }
    Err(obstacle)
}

/// Plans a group whose calls have their own copies of the storage of a search.
fn plan_with<'a>(
    memory: &'a Memory<'a>,
    survey: &'a Survey,
    provers: &'a [Box<dyn Prover + 'a>],
    functions: &[FuncId],
    search: Search,
) -> Result<Group, (FuncId, Obstacle)> {
    let (program, first, reached) = (memory.program, functions[0], memory.calls.reachable(functions));
    let callees =
        functions.iter().flat_map(|&function| memory.calls.calls_in(function)).map(|&(_, callee)| callee);
    let spawnable: BTreeSet<FuncId> = callees.filter(|callee| survey.heavy.contains(callee)).collect();
    let accumulators: BTreeMap<FuncId, Vec<Accumulator>> = spawnable
        .into_iter()
        .map(|callee| (callee, private::accumulators(memory, callee, search.claims_of(callee))))
        .collect();
    let setting = Setting {
        memory,
        provers,
        heavy: &survey.heavy,
        accumulators: &accumulators,
        search: &search,
        errno_is_live: survey.errno_is_live,
    };
    let plans: BTreeMap<FuncId, BodyPlan> = functions
        .iter()
        .filter_map(|&function| {
            Some((function, body::plan(&setting, function, program[function].definition.as_ref()?.body)))
        })
        .collect();
    if plans.values().all(|plan| plan.blocks.is_empty()) {
        let obstacles = plans.into_iter().filter_map(|(function, plan)| Some((function, plan.obstacle?)));
        let through_pointer = || indirect_recursion(memory, functions);
        return Err(obstacles
            .max_by_key(|(_, obstacle)| obstacle.rank())
            .or_else(through_pointer)
            .unwrap_or((first, Obstacle::OneCall)));
    }

    let globals = accumulators
        .values()
        .flatten()
        .filter_map(|found| if let Root::Variable(global) = found.root { Some(global) } else { None });
    let (entries, hooked) = entries(memory, survey, functions).map_err(|obstacle| (first, obstacle))?;
    let exits = exits(program, &reached);
    let mut facts: BTreeSet<FactId> =
        plans.values().flat_map(|plan| plan.proof.facts.iter().copied()).collect();
    facts.extend(facts_about_callees(memory, &reached, !exits.is_empty()));
    let regrouped = regrouped_sums(memory, &reached, &plans, &accumulators, &search);
    if regrouped.iter().any(|sum| program.integer(program[sum.target].ty).is_none()) {
        facts.extend(memory.facts.find(&Claim::Reassociate));
    }
    let by_state = plans.values().any(|plan| !plan.proof.unsafe_states.is_empty());
    Ok(Group {
        tracker: provers.iter().filter(|_| by_state).find_map(|prover| prover.tracker(first)),
        functions: functions.to_vec(),
        globals: globals.collect(),
        wrapping: regrouped.into_iter().filter(|sum| may_overflow(program, sum)).collect(),
        sets_errno: memory.summary(first).has(EventKind::SetsErrno),
        plans,
        accumulators,
        search,
        entries,
        hooked,
        exits,
        facts,
    })
}

/// A parallel part has no effects but on memory and `errno`, and failures that all look the same.
fn check_events(memory: &Memory, function: FuncId) -> Result<(), Obstacle> {
    let events = &memory.summary(function).events;
    let first_exit = events.iter().map(|event| event.kind).find(|kind| matches!(kind, EventKind::Exit(_)));
    let is_harmless = |kind: EventKind| match kind {
        EventKind::SetsErrno | EventKind::Abort => true,
        EventKind::Exit(_) => Some(kind) == first_exit && !memory.world.may_run_at_exit,
        _ => false,
    };
    events.iter().find(|event| !is_harmless(event.kind)).map_or(Ok(()), |&event| Err(Obstacle::Event(event)))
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

fn definitions<'p>(
    program: &'p Program,
    functions: &BTreeSet<FuncId>,
) -> impl Iterator<Item = &'p Definition> {
    functions.iter().filter_map(|&function| program[function].definition.as_ref())
}

fn expressions_in(program: &Program, functions: &BTreeSet<FuncId>) -> impl Iterator<Item = ExprId> {
    definitions(program, functions).flat_map(|definition| expressions(program, definition.body.into()))
}

/// Threads, signals, processes and OpenMP that the program has already.
pub fn check_surroundings(
    memory: &Memory,
    survey: &Survey,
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
    if survey.tests_openmp {
        let why =
            "the file tests `_OPENMP`, so building it with OpenMP may change the code that was analysed";
        return Err(Obstacle::with_remedy(here, why, "test a macro of your own instead"));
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
    for starter in memory.world.library(Class::Concurrency).map(|starter| &program[starter].name) {
        if starter.contains("fork") || starter == "daemon" {
            return Err(Obstacle::form(
                here,
                format!("the program calls `{starter}`, after which OpenMP's threads are gone"),
            ));
        }
        let interferes = |handler: FuncId| {
            let (theirs, ours) = (memory.summary(handler), memory.summary(function));
            let meet = theirs
                .accesses
                .iter()
                .any(|a| ours.accesses.iter().any(|b| memory.points_to.overlap(a.objects, b.objects)));
            meet || !theirs.is_complete()
                || reached.contains(&handler)
                || memory.world.library(Class::Jump).next().is_some()
        };
        if let Some(handler) =
            asynchronous_functions(memory).into_iter().find(|&f| !starter.contains("thr") && interferes(f))
        {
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

fn indirect_recursion(memory: &Memory, functions: &[FuncId]) -> Option<(FuncId, Obstacle)> {
    functions.iter().find_map(|&function| {
        let mut calls = memory.calls.calls_in(function).iter();
        let &(call, _) = calls.find(|&&(call, callee)| {
            functions.contains(&callee) && direct_callee(memory.program, call) != Some(callee)
        })?;
        let why = "the recursion goes through a function pointer here, and only calls by name are spawned";
        Some((
            function,
            Obstacle::with_remedy(memory.program[call].span, why, "call the function by its name"),
        ))
    })
}

/// The calls that start the group, and the members that must start it themselves.
#[expect(clippy::type_complexity, reason = "the two fields of a group")]
fn entries(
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
            let inline =
                (around.span.start..around.name.start).any(|token| source.token(token).contains("inline"));
            let has_openmp = source.pragmas().iter().any(|p| {
                p.text.starts_with("omp") && (around.span.start..around.span.end).contains(&p.before)
            });
            direct_callee(program, call) == Some(function)
                && arguments(program, call).len() == parameters(program, function).len()
                && !(inline && program[caller].exported)
                && !has_openmp
                && source.can_edit(program[callee].span)
                && source.can_insert_around(around.span)
                && crate::write::can_declare_start(program, function, around.span.start)
        };
        let unseen_callers = !survey.has_main && memory.points_to.has_escaped(Object::Function(function));
        let redirected: Vec<(ExprId, FuncId)> = outside.iter().copied().filter(can_redirect).collect();
        if (unseen_callers || redirected.len() < outside.len()) && source.can_insert_around(definition.span) {
            hooked.push(function);
        }
        entries.extend(redirected);
    }
    if entries.is_empty() && hooked.is_empty() {
        let why = "its calls could run in parallel, but nothing in this file calls it";
        return Err(Obstacle::form(program[functions[0]].declared_at, why));
    }
    Ok((entries, hooked))
}

pub fn exits(program: &Program, reached: &BTreeSet<FuncId>) -> Vec<ExprId> {
    let is_exit = |&call: &ExprId| {
        direct_callee(program, call)
            .and_then(|f| program.model(f))
            .is_some_and(|model| model.class == Class::Exit)
    };
    expressions_in(program, reached)
        .filter(is_exit)
        .filter_map(|call| arguments(program, call).first().copied())
        .collect()
}

pub fn facts_about_callees(memory: &Memory, reached: &BTreeSet<FuncId>, exits: bool) -> BTreeSet<FactId> {
    let named =
        expressions_in(memory.program, reached).filter_map(|call| direct_callee(memory.program, call));
    let claims =
        named.chain(reached.iter().copied()).map(Claim::Pure).chain(exits.then_some(Claim::NoAtExit));
    claims.filter_map(|claim| memory.facts.find(&claim)).collect()
}

/// The sums in the reached functions whose terms may now be added in another order.
fn regrouped_sums(
    memory: &Memory,
    reached: &BTreeSet<FuncId>,
    plans: &BTreeMap<FuncId, BodyPlan>,
    accumulators: &BTreeMap<FuncId, Vec<Accumulator>>,
    search: &Search,
) -> Vec<Reduction> {
    let mut regrouped: Vec<_> = plans.values().flat_map(|plan| &plan.proof.regrouped).collect();
    for (&function, all) in accumulators {
        let accesses = memory
            .summary(function)
            .accesses
            .iter()
            .filter(|access| access.mode == Mode::Reduce(Operator::Sum));
        regrouped.extend(accesses.filter(|access| match search.claim_on(memory, function, access) {
            Some((_, claim)) => matches!(claim, forkwise_dependence::state::Claim::Reduced(_)),
            None => all.iter().any(|found| found.root == access.place.root),
        }));
    }
    let is_regrouped = |sum: &&Reduction| {
        let variable = forkwise_memory::shape::variable_under(memory.program, sum.target).map(Root::Variable);
        let objects = memory.objects_of(sum.target);
        regrouped.iter().any(|access| {
            Some(access.place.root) == variable || memory.points_to.overlap(access.objects, objects)
        })
    };
    expressions_in(memory.program, reached)
        .filter_map(|expr| {
            memory.reduction(expr).filter(|found| found.update == expr && found.operator == Operator::Sum)
        })
        .filter(is_regrouped)
        .cloned()
        .collect()
}

/// Counting by ones from zero cannot overflow 64 bits in a lifetime, and the user's `count++` may stay.
fn may_overflow(program: &Program, sum: &Reduction) -> bool {
    let step_of_one = matches!(program[sum.update].kind, ExprKind::Update { value, .. } if matches!(program[value].kind, ExprKind::Int(1)));
    sum.signed_sum.is_some_and(|(ty, _)| ty.bits < 64 || !step_of_one)
}
