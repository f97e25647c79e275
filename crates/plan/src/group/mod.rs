//! Plans a group of mutually recursive functions, and checks what must hold of all of it before any is spawned.

mod entries;
mod pointers;
mod survey;

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use forkwise_memory::shape::{
    arguments, body_nodes, called_model, direct_callee, expression, is_local, variable_under,
};
use forkwise_memory::{Access, Claim, Event, EventKind, FactId, Memory, Mode, Operator, Reduction, Root};
use forkwise_program::{Class, Definition, ExprId, ExprKind, FuncId, Program, VarId};

use crate::body::{self, BodyPlan, Setting};
use crate::obstacle::Obstacle;
use crate::private::{self, Accumulator};
use crate::provers::Provers;
use crate::question::{Obligation, Proof, Tracker};
use crate::search::Search;
use crate::verdict::Verdict;
use entries::entries;
pub use entries::holder;
pub use pointers::Dispatch;
pub use survey::{Survey, is_worth_trying};
pub(crate) use survey::{
    asynchronous_functions, check_dialect, check_opt_out, check_surroundings, has_threads,
};

/// The functions of the parallel groups.
pub type Spawning = BTreeMap<FuncId, Habits>;

/// What the loops in and around a parallel group must know of it.
#[derive(Clone, Copy)]
pub struct Habits {
    /// A member makes several calls that lead to a recursion.
    pub(crate) branches: bool,
    /// Its jobs have their own copies of globals.
    pub(crate) copies_globals: bool,
    /// It keeps the sizes of its blocks in static variables, so it is serial inside any other parallel run.
    pub runs_alone: bool,
}

/// Functions that run in parallel together.
pub struct Group {
    /// Its members, in the order of the source.
    pub functions: Vec<FuncId>,
    /// The plan of each.
    pub plans: BTreeMap<FuncId, BodyPlan>,
    /// What each function that may be spawned gets its own copy of.
    pub accumulators: BTreeMap<FuncId, Vec<Accumulator>>,
    /// The storage whose copies are dropped.
    pub search: Search,
    /// The globals among those.
    pub globals: BTreeSet<VarId>,
    /// The calls from outside the group that start it, each with its caller.
    pub entries: BTreeSet<(ExprId, FuncId)>,
    /// The members that start it themselves, because their callers are out of sight.
    pub hooked: Vec<FuncId>,
    /// The sums that must wrap, because their terms are regrouped.
    pub wrapping: Vec<Reduction>,
    /// The status arguments of its calls of `exit`.
    pub exits: Vec<ExprId>,
    /// The automata whose states say where a sync is needed, if any is needed only sometimes.
    pub trackers: Vec<Rc<Tracker>>,
    /// The calls through pointers that are tested against members.
    pub dispatch: Dispatch,
    /// Whether one unit has all the functions that it may lead to.
    pub is_in_one_unit: bool,
    /// Whether it may write `errno`.
    pub sets_errno: bool,
    /// The declared facts that it trusts.
    pub facts: BTreeSet<FactId>,
}

impl Group {
    /// What the loops must know of it.
    pub fn habits(&self) -> Habits {
        let runs_alone = self.search.claims.iter().any(|(part, _)| part.is_block);
        let branches = self.plans.values().any(|plan| plan.branches);
        Habits { branches, copies_globals: !self.globals.is_empty(), runs_alone }
    }
}

/// Plans a component of the call graph, or names a member and what is in its way.
pub fn plan<'a>(
    memory: &'a Memory<'a>,
    survey: &'a Survey,
    provers: &'a Provers<'a>,
    functions: &[FuncId],
) -> Result<Group, (FuncId, Obstacle)> {
    let first = functions[0];
    for &function in functions {
        check_opt_out(memory, function).map_err(|obstacle| (function, obstacle))?;
    }
    check_events(memory, &memory.summary(first).events).map_err(|obstacle| (first, obstacle))?;
    let reached = memory.calls.reachable(functions);
    check_surroundings(memory, first, &reached).map_err(|obstacle| (first, obstacle))?;

    let name = Verdict::on(memory, first).span;
    let dialect = check_dialect(memory, name).err().filter(|_| writes_memory(memory, &reached));
    dialect.map_or(Ok(()), |obstacle| Err((first, obstacle)))?;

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
    provers: &'a Provers<'a>,
    functions: &[FuncId],
    search: Search,
) -> Result<Group, (FuncId, Obstacle)> {
    let (program, first, reached) = (memory.program, functions[0], memory.calls.reachable(functions));
    let callees =
        functions.iter().flat_map(|&function| memory.calls.calls_in(function)).map(|&(_, callee)| callee);
    let spawnable: BTreeSet<FuncId> =
        callees.filter(|&callee| memory.calls.leads_to_recursion(callee)).collect();
    let accumulators: BTreeMap<FuncId, Vec<Accumulator>> = spawnable
        .into_iter()
        .map(|callee| (callee, private::accumulators(memory, callee, functions, search.claims_of(callee))))
        .collect();
    // Where a member starts the group itself, each serial call through a pointer would start it again.
    let mut dispatch = pointers::dispatch(memory, functions);
    if !dispatch.is_empty() && !entries(memory, survey, functions, &dispatch).1.is_empty() {
        dispatch.clear();
    }
    let setting = Setting {
        memory,
        provers,
        survey,
        dispatch: &dispatch,
        accumulators: &accumulators,
        search: &search,
    };
    let plans: BTreeMap<FuncId, BodyPlan> = functions
        .iter()
        .filter_map(|&function| {
            Some((function, body::plan(&setting, function, program[function].definition.as_ref()?.body)))
        })
        .collect();
    if plans.values().all(|plan| plan.blocks.is_empty()) {
        let obstacles = plans.into_iter().filter_map(|(function, plan)| Some((function, plan.obstacle?)));
        let through_pointer = || indirect_recursion(memory, functions, &dispatch);
        return Err(obstacles
            .max_by_key(|(_, obstacle)| obstacle.rank())
            .or_else(through_pointer)
            .unwrap_or((first, Obstacle::OneCall)));
    }

    let globals = accumulators
        .values()
        .flatten()
        .filter_map(|found| if let Root::Variable(global) = found.root { Some(global) } else { None });
    let refuse = |why: &str| Err((first, Obstacle::form(program[first].declared_at, why)));
    let (entries, hooked) = entries(memory, survey, functions, &dispatch);
    if entries.is_empty() && hooked.is_empty() {
        return refuse("its calls could run in parallel, but nothing in view calls it");
    }
    let mut proof = Proof::default().with(Obligation::regroup, split_sums(memory, &accumulators, &search));
    plans.values().for_each(|plan| proof.extend(plan.proof.clone()));
    let trackers = Vec::from_iter(BTreeSet::from_iter(proof.syncs().map(|(tracker, _)| tracker)));
    if trackers.len() > Tracker::MOST {
        return refuse("its calls would have to keep track of too many pairs of pointers");
    }
    let exits = exits(program, expressions_in(program, &reached));
    let mut facts = facts_about_callees(memory, &reached, !exits.is_empty());
    facts.extend(proof.facts());
    let regrouped = regrouped_sums(memory, &reached, &proof);
    if regrouped.iter().any(|sum| program.integer(program[sum.target].ty).is_none()) {
        facts.extend(memory.facts.find(&Claim::Reassociate));
    }
    Ok(Group {
        functions: functions.to_vec(),
        globals: globals.collect(),
        wrapping: regrouped.into_iter().filter(|sum| may_overflow(program, sum)).collect(),
        is_in_one_unit: reached.iter().all(|&it| program.unit_of(it) == program.unit_of(first)),
        sets_errno: memory.summary(first).has(EventKind::SetsErrno),
        plans,
        trackers,
        dispatch,
        accumulators,
        search,
        entries,
        hooked,
        exits,
        facts,
    })
}

/// Whether the functions write anything but locals whose address is never taken.
fn writes_memory(memory: &Memory, functions: &BTreeSet<FuncId>) -> bool {
    let program = memory.program;
    let is_plain = |root: Root| matches!(root, Root::Variable(it) if is_local(program, it) && !memory.world.is_address_taken(it));
    functions.iter().any(|&function| {
        let mut accesses =
            body_nodes(program, function).flat_map(|node| memory.effects(function, node).accesses);
        accesses.any(|it| it.mode != Mode::Read && !is_plain(it.place.root))
    })
}

/// A parallel part has no effects but on memory and `errno`, and failures that all look the same.
pub(crate) fn check_events(memory: &Memory, events: &[Event]) -> Result<(), Obstacle> {
    let first_exit = events.iter().map(|event| event.kind).find(|kind| matches!(kind, EventKind::Exit(_)));
    let is_harmless = |kind: EventKind| match kind {
        EventKind::SetsErrno | EventKind::Abort => true,
        EventKind::Exit(_) => Some(kind) == first_exit && !memory.world.may_run_at_exit,
        _ => false,
    };
    events.iter().find(|event| !is_harmless(event.kind)).map_or(Ok(()), |&event| Err(Obstacle::Event(event)))
}

fn definitions<'p>(
    program: &'p Program,
    functions: &BTreeSet<FuncId>,
) -> impl Iterator<Item = &'p Definition> {
    functions.iter().filter_map(|&function| program[function].definition.as_ref())
}

pub(crate) fn expressions_in(
    program: &Program,
    functions: &BTreeSet<FuncId>,
) -> impl Iterator<Item = ExprId> {
    functions.iter().flat_map(|&function| body_nodes(program, function)).filter_map(expression)
}

fn indirect_recursion(
    memory: &Memory,
    functions: &[FuncId],
    dispatch: &Dispatch,
) -> Option<(FuncId, Obstacle)> {
    functions.iter().find_map(|&function| {
        let &(call, _) = memory.calls.calls_in(function).iter().find(|&&(call, callee)| {
            functions.contains(&callee)
                && direct_callee(memory.program, call) != Some(callee)
                && !dispatch.contains_key(&call)
        })?;
        let why =
            "the recursion goes through a function pointer here, which cannot be tested against its targets";
        Some((
            function,
            Obstacle::with_remedy(memory.program[call].span, why, "call the function by its name"),
        ))
    })
}

/// The status arguments of the calls of `exit` among some expressions.
pub(crate) fn exits(program: &Program, all: impl Iterator<Item = ExprId>) -> Vec<ExprId> {
    let exits = all.filter(|&call| called_model(program, call).is_some_and(|it| it.class == Class::Exit));
    exits.filter_map(|call| arguments(program, call).first().copied()).collect()
}

/// The declared facts that any proof about these functions trusts.
pub(crate) fn facts_about_callees(
    memory: &Memory,
    reached: &BTreeSet<FuncId>,
    exits: bool,
) -> BTreeSet<FactId> {
    let named =
        expressions_in(memory.program, reached).filter_map(|call| direct_callee(memory.program, call));
    let claims =
        named.chain(reached.iter().copied()).map(Claim::Pure).chain(exits.then_some(Claim::NoAtExit));
    let claims = claims.chain(memory.beyond_iso_c().map(|_| Claim::IsoC));
    claims.filter_map(|claim| memory.facts.find(&claim)).collect()
}

/// The sums that jobs make on their own copies.
fn split_sums<'a>(
    memory: &'a Memory,
    accumulators: &'a BTreeMap<FuncId, Vec<Accumulator>>,
    search: &'a Search,
) -> impl Iterator<Item = &'a Access> {
    accumulators.iter().flat_map(move |(&function, all)| {
        let sums =
            memory.summary(function).accesses.iter().filter(|it| it.mode == Mode::Reduce(Operator::Sum));
        sums.filter(move |access| match search.claim_on(memory, function, access) {
            Some((_, claim)) => matches!(claim, forkwise_dependence::state::Claim::Reduced(_)),
            None => all.iter().any(|found| found.root == access.place.root),
        })
    })
}

/// The sums in the reached functions whose terms may now be added in another order.
fn regrouped_sums(memory: &Memory, reached: &BTreeSet<FuncId>, proof: &Proof) -> Vec<Reduction> {
    let is_regrouped = |sum: &&Reduction| {
        let variable = variable_under(memory.program, sum.target).map(Root::Variable);
        proof.obligations.iter().any(|obligation| {
            matches!(*obligation, Obligation::Regroup(root, objects)
                if Some(root) == variable || memory.points_to.overlap(objects, memory.objects_of(sum.target)))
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
