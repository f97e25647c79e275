//! Chooses the loops that run in parallel: the outermost that can, or else a wavefront of two, or else one whose
//! arrays are expanded.

mod checks;
mod deferral;
mod outline;
mod pointers;
mod verdict;

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::rc::Rc;

use forkwise_dataflow::{Liveness, LoopAllowance, Nest, Parallel, Refusal, Strategy, Traversal};
use forkwise_memory::shape::{enclosing, expressions, statement, statements};
use forkwise_memory::{FactId, Memory};
use forkwise_program::{ExprId, FuncId, Node, Program, StmtId, StmtKind};
pub use outline::{
    Affine, LARGEST_PARAMETER, LastWrites, Outline, Passing, Reordered, SetupStep, ThreadCopy, Variable,
};
pub(crate) use outline::{Role, Scope};

use crate::jumps::Jumps;
use crate::obstacle::Obstacle;
use crate::order::Order;
use crate::question::Proof;
use crate::speculation::Ahead;
use crate::survey::Context;
use crate::verdict::Verdict;

/// A loop with fewer operations than this is not worth a second thread.
pub const LEAST_WORK: i128 = 60_000;
/// A loop looks ahead only after some dozens of iterations.
const FEWEST_TO_SKIP: u64 = 100;
/// That of the rooms in which the run-time support keeps a thread's copies.
pub const ROOM_ALIGNMENT: u64 = 128;

/// A loop that runs in parallel.
pub struct Chosen<'m> {
    /// The function that it stands in.
    pub function: FuncId,
    /// The loop.
    pub statement: StmtId,
    /// In which order its iterations may run, and what that takes.
    pub proof: Parallel<'m>,
    /// What other provers added to that.
    reasons: BTreeSet<(&'static str, String)>,
    /// The functions that it may lead to.
    pub reached: BTreeSet<FuncId>,
    /// Its output and its failures.
    pub order: Order,
    /// The declared facts that it trusts.
    pub facts: BTreeSet<FactId>,
    /// Whether its function is part of a parallel recursion. It then runs in parallel only where that still spawns.
    pub in_group: bool,
    /// What its copy and the code that starts it need.
    pub outline: Outline,
}

/// Why a loop stays serial.
enum Reason {
    Obstacle(Obstacle),
    Refusal(Refusal),
    /// It cannot be long enough to gain, and so neither can a loop inside it.
    Short(Obstacle),
    /// It is not the kind of loop that anyone expects a verdict on.
    Trivial,
}

impl From<Obstacle> for Reason {
    fn from(obstacle: Obstacle) -> Reason {
        Reason::Obstacle(obstacle)
    }
}

/// The decisions on all the loops of a program.
#[derive(Default)]
pub struct Loops<'m> {
    /// Those that run in parallel.
    pub chosen: Vec<Chosen<'m>>,
    /// Those whose threads look ahead.
    pub ahead: Vec<Ahead>,
    /// In the order of the source. A loop inside a parallel one has none.
    pub verdicts: Vec<Verdict>,
}

struct Planner<'a, 'm> {
    memory: &'m Memory<'m>,
    context: &'a Context<'m>,
    allowance: &'a LoopAllowance,
    /// The fuel that is left for new orders, which no proof depends on.
    for_orders: &'a Cell<usize>,
    liveness: Rc<Liveness>,
    jumps: Jumps<'m>,
    /// The functions that some recursion may lead to.
    in_recursions: &'a BTreeSet<FuncId>,
    function: FuncId,
}

/// Decides on the loops of the wanted functions.
pub fn plan<'m>(context: &Context<'m>, is_wanted: impl Fn(FuncId) -> bool) -> Loops<'m> {
    let (memory, program, mut loops) = (context.memory, context.memory.program, Loops::default());
    let allowance = &LoopAllowance::for_many_proofs(program.size());
    let for_orders = &Cell::new(forkwise_budget::REORDERINGS);
    let recursive =
        memory.calls.components().iter().flatten().copied().filter(|&it| memory.calls.is_recursive(it));
    let in_recursions = &memory.calls.reachable(&Vec::from_iter(recursive));
    for (function, definition) in memory.world.analysed(program).filter(|it| is_wanted(it.0)) {
        if !program.source().in_main_file(definition.span) || loops_in(program, definition.body) == 0 {
            continue;
        }
        allowance.start(memory.program.lines_in(definition.span));
        let liveness = Rc::new(Liveness::of(function));
        let jumps = Jumps::of(program, function);
        Planner { memory, context, allowance, for_orders, liveness, jumps, in_recursions, function }
            .search(definition.body.into(), &mut loops);
    }
    loops.verdicts.sort_by_key(|verdict| verdict.span);
    loops
}

fn loops_in(program: &Program, stmt: StmtId) -> usize {
    statements(program, stmt.into()).filter(|&it| program.is_loop(it)).count()
}

impl<'m> Planner<'_, 'm> {
    /// Decides on the outermost loops below a node.
    fn search(&self, node: Node, loops: &mut Loops<'m>) {
        let program = self.memory.program;
        for stmt in program.children(node).filter_map(statement) {
            match program[stmt].kind {
                StmtKind::Loop(_) => self.decide(stmt, loops),
                _ => self.search(stmt.into(), loops),
            }
        }
    }

    fn decide(&self, stmt: StmtId, loops: &mut Loops<'m>) {
        let (memory, mut inner) = (self.memory, Loops::default());
        let (mut outcome, mut expanding) = (self.attempt(stmt, Strategy::AnyOrder), None);
        if let Some(refusal) = outcome.as_ref().ok().and_then(|it| it.proof.without_expansion.clone()) {
            expanding = std::mem::replace(&mut outcome, Err(Reason::Refusal(refusal))).ok();
        } else if let Err(Reason::Refusal(refusal)) = &outcome {
            outcome = self.defer(stmt, refusal.clone()).map_or(outcome, Ok);
        }
        if !matches!(outcome, Ok(_) | Err(Reason::Short(_))) {
            self.search(stmt.into(), &mut inner);
            // Tiles beat an innermost parallel loop, which would stop all threads once for each row.
            let is_tiled = |it: &Chosen| matches!(it.proof.order, Traversal::Wavefront(_) | Traversal::Band);
            let is_coarse = |it: &Chosen| it.proof.nest.loops.len() > 1 && !is_tiled(it);
            // They beat inner tiles too, unless they are skewed: the outer loop is then apt to be a few steps in time.
            let is_better = |it: &Chosen| {
                !inner.chosen.iter().any(is_tiled)
                    || matches!(&it.proof.order, Traversal::Wavefront(tiles) if tiles.skew == 0)
            };
            let is_conflict =
                |it: &Result<Chosen, Reason>| matches!(it, Err(Reason::Refusal(Refusal::Conflict { .. })));
            if is_conflict(&outcome) && self.leaves_deepest(stmt, &inner.chosen) {
                outcome = self.attempt(stmt, Strategy::Band).or(outcome);
            }
            if is_conflict(&outcome)
                && loops_in(memory.program, stmt) > 1
                && !inner.chosen.iter().any(is_coarse)
            {
                outcome = self.attempt(stmt, Strategy::Wavefront).ok().filter(is_better).map_or(outcome, Ok);
            }
        }
        match outcome.or_else(|reason| expanding.filter(|_| inner.chosen.is_empty()).ok_or(reason)) {
            Ok(chosen) => {
                loops.verdicts.push(verdict::parallel(memory, &chosen));
                loops.chosen.push(chosen);
            }
            Err(reason) => {
                let is_open = inner.chosen.is_empty() && !matches!(reason, Reason::Short(_));
                let why = match if is_open { self.look_ahead(stmt) } else { Err(None) } {
                    Ok(ahead) => {
                        loops.verdicts.push(verdict::ahead(memory, &ahead));
                        return loops.ahead.push(ahead);
                    }
                    Err(why) => why.map(|it| format!("it does not speculate, because {it}")),
                };
                let mut verdict = verdict::serial(memory, self.function, stmt, reason);
                verdict.iter_mut().for_each(|it| it.notes.extend(why.clone()));
                loops.verdicts.extend(verdict.into_iter().chain(inner.verdicts));
                loops.chosen.append(&mut inner.chosen);
                loops.ahead.append(&mut inner.ahead);
            }
        }
    }

    /// Counting the iterations costs a little, so a loop that a recursion may run again and again is left alone.
    fn look_ahead(&self, stmt: StmtId) -> Result<Ahead, Option<String>> {
        let (memory, program, function) = (self.memory, self.memory.program, self.function);
        let calls = memory
            .calls
            .calls_in(function)
            .iter()
            .filter(|it| program[stmt].span.contains(program[it.0].span));
        let reached = memory.calls.reachable(&Vec::from_iter(calls.map(|it| it.1)));
        let is_open = !self.in_recursions.contains(&function)
            && reached.iter().chain([&function]).all(|it| !self.context.spawning.contains_key(it))
            && crate::surroundings::check_opt_out(memory, function).is_ok()
            && memory.blurred_access(function).is_none()
            && crate::survey::most_trips(program, stmt).is_none_or(|it| it >= FEWEST_TO_SKIP)
            && self.check_text(stmt).is_ok();
        is_open.then_some(()).ok_or(None)?;
        Ahead::of(memory, &self.context.survey, &self.liveness, function, stmt)
    }

    /// Whether a loop holds a call or another loop.
    fn has_inner_work(&self, stmt: StmtId) -> bool {
        let program = self.memory.program;
        loops_in(program, stmt) > 1 || expressions(program, stmt.into()).any(|it| program.is_call(it))
    }

    /// Proves a loop parallel and makes sure that its text can be written.
    fn attempt(&self, stmt: StmtId, strategy: Strategy) -> Result<Chosen<'m>, Reason> {
        let (memory, function) = (self.memory, self.function);
        let in_group = self.context.spawning.contains_key(&function);
        let reached = self.check_form(stmt, in_group)?;
        let (order, sets_errno) = self.check_effects(stmt, &reached)?;
        let answers = RefCell::new(Proof::default());
        let ask = |nest: &Nest, arrays| {
            let proof = self.has_inner_work(stmt).then(|| self.separate(stmt, nest, arrays)).flatten();
            proof.map(|proof| answers.borrow_mut().extend(proof)).is_some()
        };
        let chosen = self.allowance.grant(|fuel| {
            let proof = Parallel::of(memory, &self.liveness, stmt, fuel, (strategy, &ask))
                .map_err(Reason::Refusal)?;
            let mut facts =
                crate::surroundings::facts_about_callees(memory, &reached, !order.waiting.is_empty());
            facts.extend(proof.facts.iter().copied().chain(answers.borrow().facts()));
            let (reasons, outline) = (answers.take().reasons, Outline::default());
            let mut chosen = Chosen {
                function,
                statement: stmt,
                proof,
                reasons,
                reached,
                order,
                facts,
                in_group,
                outline,
            };
            let outline = self
                .check_proof(&mut chosen, sets_errno)
                .and_then(|()| Ok(Outline::of(&self.context.survey, &chosen, None)?));
            chosen.outline = outline
                .map_err(|reason| chosen.proof.without_expansion.clone().map_or(reason, Reason::Refusal))?;
            Ok::<_, Reason>(chosen)
        })?;
        let (fuel, has_order) = (
            chosen.proof.nest.context.fuel().clone(),
            chosen.keeps_order() || sets_errno && self.context.survey.errno_is_live,
        );
        let reorder = || Outline::of(&self.context.survey, &chosen, Some(chosen.proof.reordering()?)).ok();
        let (outline, spent) = fuel
            .within(self.for_orders.get().min(forkwise_budget::REORDERING), || (!has_order).then(reorder)?);
        tracing::debug!(spent, found = outline.is_some(), "fuel of a new order");
        self.for_orders.set(self.for_orders.get() - spent);
        match outline {
            Some(outline) => Ok(Chosen { outline, ..chosen }),
            None if strategy == Strategy::Band => Err(Reason::Trivial),
            None => Ok(chosen),
        }
    }

    /// Whether some of the deepest loops of a nest, of three or more, lie in none of the chosen ones.
    fn leaves_deepest(&self, stmt: StmtId, chosen: &[Chosen]) -> bool {
        let program = self.memory.program;
        let depth = |it: StmtId| {
            enclosing(program, it.into())
                .filter(|&it| program.is_loop(it) && program[stmt].span.contains(program[it].span))
                .count()
        };
        let all = Vec::from_iter(statements(program, stmt.into()).filter(|&it| program.is_loop(it)));
        let most = all.iter().map(|&it| depth(it)).max().filter(|&it| it >= 2);
        let is_left =
            |it: StmtId| chosen.iter().all(|other| !program[other.statement].span.contains(program[it].span));
        all.into_iter().any(|it| Some(depth(it)) == most && is_left(it))
    }
}

impl Chosen<'_> {
    /// Whether some of its effects keep their serial order.
    pub fn keeps_order(&self) -> bool {
        !self.order.is_empty() || !self.outline.deferred.is_empty()
    }

    /// The expressions of the loop and of the functions that it may lead to.
    pub fn expressions(&self) -> impl Iterator<Item = ExprId> + '_ {
        checks::expressions_under(self.proof.nest.memory.program, self.statement, &self.reached)
    }
}
