//! Plans a group of mutually recursive functions, and checks what must hold of all of it before any is spawned.

mod entries;
mod writable;

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use entries::entries;
use forkwise_memory::shape::{body_nodes, direct_callee, variable_under};
use forkwise_memory::{Access, Claim, EventKind, FactId, Memory, Mode, Operator, Reduction, Root};
use forkwise_program::{BinaryOp, ExprId, ExprKind, FuncId, Program, Storage, VarId};
pub(crate) use writable::check_copy;

use crate::body::{self, BodyPlan, Setting};
use crate::copying;
use crate::describe::name_span;
use crate::dispatch::{Dispatch, dispatch};
use crate::inspection::Inspection;
use crate::obstacle::Obstacle;
use crate::order::{MOSTLY_OUTPUT, Order, is_mostly_output};
use crate::private::{self, Accumulator};
use crate::provers::{CopyProver, DeferralProver, InspectionProver, add_witness};
use crate::question::{Doubt, Obligation, Proof, Tracker};
use crate::search::{Search, explain_clash};
use crate::speculation::Speculation;
use crate::surroundings::{self, expressions_in, facts_about_callees};
use crate::survey::{Context, Habits, Survey};

/// Functions that run in parallel together.
#[derive(Default)]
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
    /// Its output and its failures.
    pub order: Order,
    /// The automata whose states say where a sync is needed, if any is needed only sometimes.
    pub trackers: Vec<Rc<Tracker>>,
    /// The calls through pointers that are tested against members.
    pub dispatch: Dispatch,
    /// Whether one unit has all the functions that it may lead to.
    pub is_in_one_unit: bool,
    /// Whether it may write `errno`.
    pub sets_errno: bool,
    /// The static locals of its members that change, and are therefore declared before their functions.
    pub hoisted: BTreeSet<VarId>,
    /// Its plan, if it speculates. It then spawns nothing.
    pub speculation: Option<Speculation>,
    /// What is run first, to see that its calls are apart.
    pub inspection: Option<Inspection>,
    /// The declared facts that it trusts.
    pub facts: BTreeSet<FactId>,
}

impl Group {
    /// Whether a function touches a global that the jobs have their own copies of.
    pub fn uses_globals(&self, memory: &Memory, function: FuncId) -> bool {
        memory.world.is_analysed(function)
            && self.globals.iter().any(|&it| private::touches(memory, function, it))
    }

    /// Whether a job that calls a function by its name gets its own copy of anything.
    pub fn has_copies(&self, callee: FuncId) -> bool {
        !self.search.claims_of(callee).is_empty()
            || self.accumulators.get(&callee).is_some_and(|it| !it.is_empty())
    }

    /// What the loops must know of it.
    pub fn habits(&self) -> Habits {
        let runs_alone = self.search.claims.iter().any(|(part, _)| part.is_block);
        let branches = self.plans.values().any(|plan| plan.branches);
        let copied = self.plans.values().flat_map(BodyPlan::splits).flat_map(|it| &it.copied);
        let renamed = copied.chain(&self.globals).copied().collect();
        let deferred = self.order.deferred.clone();
        Habits { deferred, branches, copies_globals: !self.globals.is_empty(), renamed, runs_alone }
    }

    /// Whether it is serial inside other parallel code. That may write the cells which its copies are filled with and its calls
    /// do not read, and would go on before its deferred statements had their turn. An inspection has one table.
    pub fn is_exclusive(&self) -> bool {
        let mut parts = self.accumulators.values().flatten().flat_map(|it| it.parts.values());
        !self.order.deferred.is_empty()
            || self.speculation.is_some()
            || self.inspection.is_some()
            || parts.any(|it| *it == private::Use::Read)
            || self.search.claims.iter().any(|it| it.1.is_filled())
    }
}

/// Plans a component of the call graph, or gives one of its members and what is in its way.
pub fn plan(context: &Context, functions: &[FuncId]) -> Result<Group, (FuncId, Obstacle)> {
    let Context { memory, survey, .. } = context;
    let (program, first) = (memory.program, functions[0]);
    let (reached, blame) = (memory.calls.reachable(functions), |obstacle| (first, obstacle));
    for &function in functions {
        surroundings::check_opt_out(memory, function).map_err(|obstacle| (function, obstacle))?;
    }
    Order::check(memory, memory.summary(first)).map_err(blame)?;
    surroundings::check(memory, first, &reached).map_err(blame)?;
    let dialect = surroundings::check_dialect(memory, name_span(program, first));
    dialect
        .or_else(|obstacle| if writes_memory(memory, &reached) { Err(blame(obstacle)) } else { Ok(()) })?;

    let callees = functions.iter().flat_map(|&it| memory.calls.calls_in(it)).map(|&(_, callee)| callee);
    let spawnable = BTreeSet::from_iter(callees.filter(|&callee| memory.calls.leads_to_recursion(callee)));
    let accumulators_of = |callee, claims| (callee, private::accumulators(memory, callee, functions, claims));
    let mut accumulators = BTreeMap::from_iter(spawnable.into_iter().map(|it| accumulators_of(it, &[])));
    // Where a member starts the group itself, each serial call through a pointer would start it again.
    let mut dispatch = dispatch(memory, functions);
    if !dispatch.is_empty() && !entries(memory, survey, functions, &dispatch).1.is_empty() {
        dispatch.clear();
    }
    let copies = &CopyProver::new(memory, functions);
    let deferrals = &DeferralProver::new(context, functions, copies);
    let inspections = &InspectionProver::new(context, functions);
    let proving = Setting {
        context,
        dispatch: &dispatch,
        accumulators: &accumulators,
        copies,
        deferrals,
        inspections: None,
    };
    let inspecting = Setting { inspections: Some(inspections), ..proving };
    let (mut plans, mut inspection) = (plan_each(&proving, functions), None);
    if plans.values().all(|plan| plan.blocks.is_empty()) && inspections.may_help() {
        let inspected = plan_each(&inspecting, functions);
        inspection = inspections.inspection(inspected.values().map(|it| &it.proof));
        plans = if inspection.is_some() { inspected } else { plans };
    }
    if plans.values().all(|plan| plan.blocks.is_empty()) {
        let obstacles = plans.into_iter().filter_map(|(function, plan)| Some((function, plan.obstacle?)));
        let through_pointer = || indirect_recursion(memory, functions, &dispatch);
        let (culprit, mut obstacle) = obstacles
            .max_by_key(|(_, it)| it.rank())
            .or_else(through_pointer)
            .unwrap_or((first, Obstacle::OneCall));
        let no_guess = match (obstacle.rank() > 0).then(|| speculating(context, functions)) {
            Some(Ok(group)) => return Ok(group),
            Some(Err(why)) => why.map(|why| format!("they cannot start on a guess either, since {why}")),
            None => None,
        };
        match &mut obstacle {
            Obstacle::Clash(clash) if memory.calls.is_recursive(first) => {
                explain_clash(memory, culprit, clash, copies.search());
                add_witness(memory, culprit, clash);
                clash.doubts.splice(0..0, no_guess.map(|why| Doubt { why, remedy: None }));
            }
            Obstacle::Form(_, why, _) => why.extend(no_guess.map(|it| format!("; {it}"))),
            _ => {}
        }
        return Err((culprit, obstacle));
    }

    let (mut proof, mut search) = (Proof::default(), Search::default());
    plans.values().for_each(|plan| proof.extend(plan.proof.clone()));
    let unfit = || {
        blame(Obstacle::form(
            name_span(program, first),
            "its appends and its private storage cannot all be kept apart",
        ))
    };
    let deferral = deferrals.deferral(&proof).ok_or_else(unfit)?;
    let copied = Vec::from_iter(plans.values().flat_map(BodyPlan::splits).flat_map(|it| &it.copied));
    if deferral.inputs().any(|it| copied.contains(&&it.variable())) {
        return Err(unfit());
    }
    if proof.obligations.contains(&Obligation::Copy) || deferral.needs_copies(program) {
        search = copies.search().clone();
        accumulators.extend(functions.iter().map(|&it| accumulators_of(it, &copies.search().claims)));
        for (&function, plan) in &plans {
            plan.overlapping
                .iter()
                .try_for_each(|&call| search.check_filling(memory, function, call))
                .map_err(blame)?;
        }
    }
    if !deferral.keep_originals(memory, &search, &mut accumulators) {
        return Err(unfit());
    }
    let proof = proof.with(Obligation::regroup, split_sums(memory, &accumulators, &search));
    let globals = BTreeSet::from_iter(accumulators.values().flatten().filter_map(|it| it.root.variable()));
    let blame = |why: &str| Err((first, Obstacle::form(program[first].declared_at, why)));
    let (entries, hooked) = entries(memory, survey, functions, &dispatch);
    if entries.is_empty() && hooked.is_empty() {
        return blame("its calls could run in parallel, but nothing in view calls it");
    }
    let trackers = Vec::from_iter(BTreeSet::from_iter(proof.syncs().map(|(tracker, _)| tracker)));
    if trackers.iter().map(|it| it.bits()).sum::<u32>() > Tracker::ROOM {
        return blame("its calls would have to keep track of too many pairs of pointers");
    }
    let only_prints = |&it: &FuncId| {
        program[it]
            .definition
            .as_ref()
            .is_some_and(|found| is_mostly_output(memory, it, found.body, &reached))
    };
    if functions.iter().any(only_prints) {
        return blame(MOSTLY_OUTPUT);
    }
    let order =
        Order { deferred: deferral.statements, ..Order::of(memory, expressions_in(program, &reached)) };
    let mut facts = facts_about_callees(memory, &reached, !order.waiting.is_empty());
    facts.extend(proof.facts());
    let regrouped = regrouped_sums(memory, &reached, &proof);
    if regrouped.iter().any(|sum| program.integer(program[sum.target].ty).is_none()) {
        facts.extend(memory.facts.find(&Claim::Reassociate));
    }
    let group = Group {
        functions: functions.to_vec(),
        hoisted: functions.iter().flat_map(|&it| hoisted(memory, survey, it, &globals)).collect(),
        globals,
        wrapping: wrapping(program, regrouped),
        is_in_one_unit: reached.iter().all(|&it| program.unit_of(it) == program.unit_of(first)),
        sets_errno: memory.summary(first).has(EventKind::SetsErrno),
        plans,
        trackers,
        dispatch,
        accumulators,
        search,
        entries,
        hooked,
        order,
        facts,
        speculation: None,
        inspection,
    };
    group.check_writable(context).map_err(|obstacle| (first, obstacle))?;
    Ok(group)
}

/// The static locals of a function that its copies must share and can, unless the jobs have their own of any.
fn hoisted(memory: &Memory, survey: &Survey, function: FuncId, private: &BTreeSet<VarId>) -> Vec<VarId> {
    let program = memory.program;
    let locals = program[function].definition.iter().flat_map(|it| it.locals.iter().copied());
    let statics = Vec::from_iter(locals.filter(|&it| program[it].storage == Storage::Static));
    let changes =
        |it: VarId| private::accesses(memory, function, Root::Variable(it)).any(|it| it.mode != Mode::Read);
    let is_shared = !statics.iter().any(|it| private.contains(it));
    statics
        .into_iter()
        .filter(|&it| is_shared && changes(it) && copying::is_movable(program, it, &survey.symbols))
        .collect()
}

fn plan_each<'a>(setting: &'a Setting<'a, '_>, functions: &[FuncId]) -> BTreeMap<FuncId, BodyPlan> {
    let plan = |&function: &FuncId| {
        let definition = setting.context.memory.program[function].definition.as_ref()?;
        Some((function, body::plan(setting, function, definition.body)))
    };
    functions.iter().filter_map(plan).collect()
}

/// The group as a search that speculates. The error says why a search cannot, as a clause.
fn speculating(
    Context { memory, survey, .. }: &Context,
    functions: &[FuncId],
) -> Result<Group, Option<String>> {
    let (entries, hooked) = entries(memory, survey, functions, &Dispatch::new());
    if !memory.calls.is_recursive(functions[0]) || entries.is_empty() && hooked.is_empty() {
        return Err(None);
    }
    let speculation = Some(Speculation::of(memory, survey, functions)?);
    let plans = functions.iter().map(|&it| (it, BodyPlan::default())).collect();
    let facts = facts_about_callees(memory, &memory.calls.reachable(functions), false);
    let group = Group {
        functions: functions.to_vec(),
        plans,
        entries,
        hooked,
        speculation,
        facts,
        ..Group::default()
    };
    group
        .check_guesses(memory, survey)
        .map_err(|_| "the code for that could not be written here".to_owned())?;
    Ok(group)
}

/// Whether the functions write anything but locals whose address is never taken.
fn writes_memory(memory: &Memory, functions: &BTreeSet<FuncId>) -> bool {
    let program = memory.program;
    let is_plain = |root: Root| matches!(root, Root::Variable(it) if memory.is_register(it));
    functions.iter().any(|&function| {
        let mut accesses =
            body_nodes(program, function).flat_map(|node| memory.effects(function, node).accesses);
        accesses.any(|it| it.mode != Mode::Read && !is_plain(it.place.root))
    })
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
        let remedy = "call the function by its name";
        Some((function, Obstacle::with_remedy(memory.program[call].span, why, remedy)))
    })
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

/// Those of the regrouped sums that must wrap. Where all count up by ones in 64 bits, the user's `count++` may stay: a copy
/// starts from zero and cannot overflow in a lifetime, and the variable never passes its last value.
fn wrapping(program: &Program, mut sums: Vec<Reduction>) -> Vec<Reduction> {
    let counts_up = |sum: &Reduction| matches!(program[sum.update].kind, ExprKind::Update { op: BinaryOp::Add, value, .. } if matches!(program[value].kind, ExprKind::Int(1)));
    let all_count_up = sums.iter().all(counts_up);
    sums.retain(|sum| sum.signed_sum.is_some_and(|(ty, _)| ty.bits < 64 || !all_count_up));
    sums
}
