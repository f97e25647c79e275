//! Chooses the loops that run in parallel: the outermost that can, or else a wavefront of two, or else one whose
//! arrays are expanded.

mod checks;
mod verdict;

use std::collections::BTreeSet;
use std::rc::Rc;

use forkwise_dataflow::{Fuel, Liveness, LoopAllowance, Order, Parallel, Refusal};
use forkwise_memory::shape::statement;
use forkwise_memory::{FactId, Memory};
use forkwise_program::{ExprId, ExprKind, FuncId, Node, StmtId, StmtKind};

use crate::group::{Spawning, Survey};
use crate::obstacle::Obstacle;
use crate::verdict::Verdict;

/// A loop with fewer operations than this is not worth a second thread.
pub const LEAST_WORK: i128 = 60_000;

/// A loop that runs in parallel.
pub struct Chosen<'m> {
    /// The function that it stands in.
    pub function: FuncId,
    /// The loop.
    pub statement: StmtId,
    /// In which order its iterations may run, and what that takes.
    pub proof: Parallel<'m>,
    /// The functions that it may lead to.
    pub reached: BTreeSet<FuncId>,
    /// The status arguments of its calls of `exit`.
    pub exits: Vec<ExprId>,
    /// The declared facts that it trusts.
    pub facts: BTreeSet<FactId>,
    /// Whether its function is part of a parallel recursion. It then runs in parallel only where that still spawns.
    pub in_group: bool,
}

type Prove<'m> = fn(&'m Memory<'m>, &Rc<Liveness>, StmtId, &Fuel) -> Result<Parallel<'m>, Refusal>;

/// Sees whether the text of a loop can be written, and gives what it tests at run time.
pub type TryText<'a> = &'a dyn Fn(&Chosen) -> Result<Vec<String>, Obstacle>;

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
    /// In the order of the source. A loop inside a parallel one has none.
    pub verdicts: Vec<Verdict>,
}

impl Loops<'_> {
    /// Takes back the last choice.
    pub fn give_up_last(&mut self, memory: &Memory, obstacle: Obstacle) {
        let Some(last) = self.chosen.pop() else { return };
        let Some(serial) = verdict::serial(memory, last.function, last.statement, obstacle.into()) else {
            return;
        };
        self.verdicts.iter_mut().filter(|it| it.span == serial.span).for_each(|it| *it = serial.clone());
    }
}

struct Planner<'a, 'm> {
    memory: &'m Memory<'m>,
    survey: &'a Survey,
    spawning: &'a Spawning,
    try_text: TryText<'a>,
    allowance: &'a LoopAllowance,
    liveness: Rc<Liveness>,
    function: FuncId,
}

/// Decides on the loops of the wanted functions.
pub fn plan<'m>(
    memory: &'m Memory<'m>,
    survey: &Survey,
    spawning: &Spawning,
    try_text: TryText,
    is_wanted: impl Fn(FuncId) -> bool,
) -> Loops<'m> {
    let (program, mut loops) = (memory.program, Loops::default());
    let allowance = &LoopAllowance::for_many_proofs(program.size());
    for (function, definition) in memory
        .world
        .analysed(program)
        .filter(|&(id, it)| program.source().in_main_file(it.span) && is_wanted(id))
    {
        let mut statements = program.descendants(definition.body.into()).filter_map(statement);
        if !statements.any(|it| matches!(program[it].kind, StmtKind::Loop(_))) {
            continue;
        }
        allowance.start(memory.program.lines_in(definition.span));
        let liveness = Rc::new(Liveness::of(function));
        Planner { memory, survey, spawning, try_text, allowance, liveness, function }
            .search(definition.body.into(), &mut loops);
    }
    loops.verdicts.sort_by_key(|verdict| verdict.span);
    loops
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
        let mut outcome = self.attempt(stmt, Parallel::of);
        if !matches!(outcome, Ok(_) | Err(Reason::Short(_))) {
            self.search(stmt.into(), &mut inner);
            // Tiles beat an innermost parallel loop, which would stop all threads once for each row.
            let is_tiled = |it: &Chosen| matches!(it.proof.order, Order::Wavefront(_));
            let is_coarse = |it: &Chosen| it.proof.nest.loops.len() > 1 && !is_tiled(it);
            // They beat inner tiles too, unless they are skewed: the outer loop is then apt to be a few steps in time.
            let is_better = |(it, _): &(Chosen, _)| {
                !inner.chosen.iter().any(is_tiled)
                    || matches!(&it.proof.order, Order::Wavefront(tiles) if tiles.skew == 0)
            };
            let has_inner = memory
                .program
                .descendants(stmt.into())
                .skip(1)
                .filter_map(statement)
                .any(|it| matches!(memory.program[it].kind, StmtKind::Loop(_)));
            if matches!(outcome, Err(Reason::Refusal(Refusal::Conflict { .. })))
                && has_inner
                && !inner.chosen.iter().any(is_coarse)
            {
                outcome =
                    self.attempt(stmt, Parallel::by_wavefront).ok().filter(is_better).map_or(outcome, Ok);
            }
        }
        if inner.chosen.is_empty() && outcome.as_ref().is_err_and(|it| self.may_gain_by_expansion(stmt, it)) {
            outcome = self.attempt(stmt, Parallel::by_expansion).or(outcome);
        }
        match outcome {
            Ok((chosen, guards)) => {
                loops.verdicts.push(verdict::parallel(memory, &chosen, guards));
                loops.chosen.push(chosen);
            }
            Err(reason) => {
                loops.verdicts.extend(verdict::serial(memory, self.function, stmt, reason));
                loops.verdicts.append(&mut inner.verdicts);
                loops.chosen.append(&mut inner.chosen);
            }
        }
    }

    /// A test that costs nothing: whether what was in the way need not be a flow of values, and an iteration may be
    /// long enough to pay for the lookups.
    fn may_gain_by_expansion(&self, stmt: StmtId, reason: &Reason) -> bool {
        let program = self.memory.program;
        let Reason::Refusal(Refusal::Conflict { data: [a, b], accesses, note }) = reason else {
            return false;
        };
        let [(_, write, _), (_, other, _)] = &**accesses;
        let is_in_own_text = accesses.iter().all(|it| it.0.is_empty());
        let may_read_ahead = write != other && other.tokens().len() > 1;
        let is_work = |node: Node| match node {
            Node::Stmt(it) => it != stmt && matches!(program[it].kind, StmtKind::Loop(_)),
            Node::Expr(it) => matches!(program[it].kind, ExprKind::Call { .. }),
        };
        a == b
            && is_in_own_text
            && (note.is_some() || may_read_ahead)
            && program.descendants(stmt.into()).any(is_work)
    }

    /// Proves a loop parallel and makes sure that its text can be written. Gives what is tested at run time, too.
    fn attempt(&self, stmt: StmtId, prove: Prove<'m>) -> Result<(Chosen<'m>, Vec<String>), Reason> {
        let (memory, function) = (self.memory, self.function);
        let in_group = self.spawning.contains_key(&function);
        let reached = self.check_form(stmt, in_group)?;
        let (exits, sets_errno) = self.check_effects(stmt, &reached)?;
        self.allowance.grant(|fuel| {
            let proof = prove(memory, &self.liveness, stmt, fuel).map_err(Reason::Refusal)?;
            let mut facts = crate::group::facts_about_callees(memory, &reached, !exits.is_empty());
            facts.extend(&proof.facts);
            let mut chosen = Chosen { function, statement: stmt, proof, reached, exits, facts, in_group };
            self.check_proof(&mut chosen, sets_errno)?;
            let guards = (self.try_text)(&chosen)?;
            Ok((chosen, guards))
        })
    }
}

impl Chosen<'_> {
    /// The expressions of the loop and of the functions that it may lead to.
    pub fn expressions(&self) -> impl Iterator<Item = ExprId> + '_ {
        checks::expressions_under(self.proof.nest.memory.program, self.statement, &self.reached)
    }
}
