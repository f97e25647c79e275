//! Plans one function body: which calls are spawned, what waits for them, and where the syncs go.
//!
//! Each block is cut into items. [`lift`] takes calls out of their expressions; [`split`] cuts a branch or a loop
//! into a head, which launches a call, and a tail, which needs its outcome; [`carry`] finds what they take along.
//! [`schedule`] then orders the items in phases: a phase holds all that can go ahead without waiting, and ends in a sync.

mod carry;
mod item;
mod lift;
mod piece;
mod schedule;
mod split;

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use cranelift_entity::{PrimaryMap, entity_impl};
use forkwise_memory::Memory;
use forkwise_memory::shape::{direct_callee, expressions};
use forkwise_program::{ExprId, ExprKind, FuncId, Node, Program, Span, StmtId, StmtKind, VarId};

use crate::dispatch::Dispatch;
use crate::jumps::Jumps;
use crate::obstacle::Obstacle;
use crate::private::Accumulator;
use crate::provers::{CopyProver, DeferralProver, InspectionProver};
use crate::question::{Proof, State, Tracker};
use crate::survey::Context;

/// A call that is taken out of its statement.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct JobId(u32);
entity_impl!(JobId, "job");

/// A call that is taken out of its statement.
pub struct Job {
    /// The call.
    pub call: ExprId,
    /// The function that it names, or the first that its pointer is tested against.
    pub callee: FuncId,
    /// The conditions of the operators around it, outermost first, each with the value that leads to the call.
    pub guard: Vec<(ExprId, bool)>,
}

/// A statement, or a part of one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Unit {
    /// The statement.
    pub stmt: StmtId,
    /// All its tokens; or one declarator of a declaration; or in a block, the statements from a `goto` up to its label.
    pub span: Span,
}

impl Unit {
    fn of(program: &Program, stmt: StmtId) -> Unit {
        Unit { stmt, span: program[stmt].span }
    }
}

/// One line of a planned block.
#[derive(Clone)]
pub enum PlanStep {
    /// The user's code, with the results of its jobs in place of their calls.
    Keep(Unit),
    /// The label of this statement.
    Label(StmtId),
    /// Offer a call to other threads.
    Spawn(JobId),
    /// A lifted call that is made at once, beside the spawned ones.
    Call(JobId),
    /// Wait for all that has been spawned.
    Sync,
    /// A sync that is needed only where one of these trackers is in its state.
    SyncIn(Vec<(Rc<Tracker>, State)>),
    /// A branch or loop in which each `site` launches a job and leaves its tail for later.
    Head(Unit, Vec<Split>),
    /// One such tail, run for each job that was launched.
    Tail(Box<Split>),
    /// An `if` that leaves the block, and must first do these steps.
    Leave(StmtId, Vec<PlanStep>),
}

/// A branch or loop, cut in two around a call that it makes.
#[derive(Clone)]
pub struct Split {
    /// The innermost block around the call, or the statements from the call up to the next jump, label or call.
    pub site: Span,
    /// The call that the statement is cut at.
    pub job: JobId,
    /// Whether a loop launches the job many times.
    pub repeated: bool,
    /// What remains of the site.
    pub head: Vec<PlanStep>,
    /// What the site leaves for later.
    pub tail: Vec<PlanStep>,
    /// The variables that the tail sees as they were at the end of the site.
    pub captured: Vec<VarId>,
    /// The variables that the head declares and only the tail gives a value.
    pub redeclared: Vec<VarId>,
    /// The variables that the call gets by address, of which each job and its tail use a copy made at the launch.
    pub copied: Vec<VarId>,
}

/// The plan of one function.
#[derive(Default)]
pub struct BodyPlan {
    /// Some of these may be in no step.
    pub jobs: PrimaryMap<JobId, Job>,
    /// The blocks and lone statements that change, inner ones first.
    pub blocks: Vec<(StmtId, Vec<PlanStep>)>,
    /// The calls that run beside other work.
    pub overlapping: BTreeSet<ExprId>,
    /// Whether an invocation may make several calls that lead to a recursion.
    pub(crate) branches: bool,
    pub(crate) proof: Proof,
    /// The most telling reason why some calls do not overlap.
    pub(crate) obstacle: Option<Obstacle>,
}

impl BodyPlan {
    /// The cuts of its branches and loops.
    pub fn splits(&self) -> impl Iterator<Item = &Split> {
        let steps = self.blocks.iter().flat_map(|(_, steps)| steps);
        steps.flat_map(|it| if let PlanStep::Head(_, splits) = it { &splits[..] } else { &[] })
    }

    /// What must hold on entry for the calls to overlap.
    pub fn guards(&self) -> impl Iterator<Item = &forkwise_symbolic::Guard> {
        self.proof.guards()
    }
}

/// What the planning of a body needs to know about the program around it.
pub(crate) struct Setting<'a, 'm> {
    pub context: &'a Context<'m>,
    pub dispatch: &'a Dispatch,
    /// The accumulators of each function that may be spawned.
    pub accumulators: &'a BTreeMap<FuncId, Vec<Accumulator>>,
    pub copies: &'a CopyProver<'m>,
    pub deferrals: &'a DeferralProver<'a, 'm>,
    /// Only for a recursion that no proof has made parallel.
    pub inspections: Option<&'a InspectionProver<'a, 'm>>,
}

type Proved = Result<Proof, Obstacle>;

struct Planner<'a, 'm> {
    setting: &'a Setting<'a, 'm>,
    memory: &'m Memory<'m>,
    program: &'a Program,
    function: FuncId,
    jumps: Jumps<'a>,
    /// Whether it is a recursion with one call on each path, so that only a long statement can run beside that.
    is_linear: bool,
    plan: BodyPlan,
}

/// Plans a function whose effects can all be kept in their order.
pub(crate) fn plan<'a>(setting: &'a Setting<'a, '_>, function: FuncId, body: StmtId) -> BodyPlan {
    let (memory, program, plan) =
        (setting.context.memory, setting.context.memory.program, BodyPlan::default());
    let jumps = Jumps::of(program, function);
    let mut planner = Planner { setting, memory, program, function, jumps, is_linear: false, plan };
    let calls = planner.most_calls(body.into());
    planner.is_linear = calls == 1 && memory.calls.is_recursive(function);
    if calls > 1 || planner.is_linear && planner.is_long(body.into()) {
        planner.plan_block(body);
    }
    BodyPlan { branches: calls > 1, ..planner.plan }
}

impl Planner<'_, '_> {
    /// Plans a block, or a lone statement as a block of one. Returns whether any calls in it overlap.
    fn plan_block(&mut self, block: StmtId) -> bool {
        let before = self.plan.blocks.len();
        if self.has_heavy_call(block.into()) {
            let items = self.items(block);
            if let Some(steps) = self.schedule(self.recursion_first(items)) {
                self.plan.blocks.push((block, steps));
            }
        }
        self.plan.blocks.len() > before
    }

    /// Plans the statements that a statement holds, each by itself.
    fn plan_inside(&mut self, stmt: StmtId) -> bool {
        let inner = match &self.program[stmt].kind {
            StmtKind::Block(_) => vec![stmt],
            &StmtKind::If { then, otherwise, .. } => [then].into_iter().chain(otherwise).collect(),
            StmtKind::Loop(the_loop) => vec![the_loop.body],
            &StmtKind::Switch { body, .. } => vec![body],
            _ => Vec::new(),
        };
        inner.into_iter().filter(|&block| self.plan_block(block)).count() > 0
    }

    /// A bound on the number of heavy calls in one run of the node, if it is below two. A loop counts as two runs.
    fn most_calls(&self, node: Node) -> usize {
        let mut counts: Vec<usize> =
            self.program.children(node).map(|child| self.most_calls(child)).collect();
        let (is_choice, runs, own) = match node {
            Node::Stmt(stmt) => match &self.program[stmt].kind {
                StmtKind::Loop(_) => (false, 2, 0),
                kind => (matches!(kind, StmtKind::If { .. }), 1, 0),
            },
            Node::Expr(expr) => {
                let is_choice = matches!(self.program[expr].kind, ExprKind::Conditional { .. });
                (is_choice, 1, usize::from(self.is_heavy(expr)))
            }
        };
        if is_choice && let [_, then, otherwise] = counts.as_mut_slice() {
            *then.min(otherwise) = 0;
        }
        (own + runs * counts.iter().sum::<usize>()).min(2)
    }

    /// The function that a call names, or the first that it is dispatched to.
    fn callee(&self, call: ExprId) -> Option<FuncId> {
        direct_callee(self.program, call).or_else(|| Some(self.setting.dispatch.get(&call)?[0]))
    }

    /// Whether an expression is a call that leads to a recursion, and so is worth a task.
    fn is_heavy(&self, call: ExprId) -> bool {
        self.callee(call).is_some_and(|callee| self.memory.calls.leads_to_recursion(callee))
    }

    fn heavy_calls(&self, node: Node) -> impl Iterator<Item = ExprId> {
        expressions(self.program, node).filter(|&call| self.is_heavy(call))
    }

    fn calls_of(&self, unit: Unit) -> impl Iterator<Item = ExprId> {
        self.heavy_calls(unit.stmt.into()).filter(move |&it| unit.span.contains(self.program[it].span))
    }

    fn has_heavy_call(&self, node: Node) -> bool {
        self.heavy_calls(node).next().is_some()
    }

    /// Whether some code of a linear recursion is worth running beside its call.
    fn is_long(&self, node: Node) -> bool {
        self.is_linear && self.setting.context.survey.is_long(self.memory, node)
    }

    /// Nobody expects a linear recursion to be parallel, so what is in the way of one is not told.
    fn note(&mut self, obstacle: Obstacle) {
        if !self.is_linear && self.plan.obstacle.as_ref().is_none_or(|best| best.rank() < obstacle.rank()) {
            self.plan.obstacle = Some(obstacle);
        }
    }
}

/// The statements of a block, or the lone statement itself.
fn members(program: &Program, block: StmtId) -> Vec<StmtId> {
    if let StmtKind::Block(statements) = &program[block].kind { statements.clone() } else { vec![block] }
}
