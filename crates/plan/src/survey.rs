//! What the plans of all functions need to know of the whole program.

use std::collections::BTreeMap;

use forkwise_memory::shape::{direct_callee, without_casts};
use forkwise_memory::{EventKind, Memory};
use forkwise_program::{BinaryOp, ExprKind, FuncId, Node, Program, StmtKind};

use crate::copying::Copying;

/// Code with fewer operations than this takes less time than a spawn may cost.
const LONG: u64 = 10_000;

/// Facts about the whole program that every group needs.
pub struct Survey {
    /// Whether the program may look at `errno`.
    pub errno_is_live: bool,
    /// What keeps code from being copied.
    pub copying: Copying,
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
        let mut survey =
            Survey { errno_is_live, copying: Copying::of(program), has_main, work: BTreeMap::new() };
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

/// A function that is not recursive is worth spawning in only if no recursion that it calls branches in parallel.
pub fn is_worth_trying(memory: &Memory, function: FuncId, spawning: &Spawning) -> bool {
    let branches = |it: &FuncId| spawning.get(it).is_some_and(|it| it.branches);
    memory.calls.is_recursive(function)
        || memory.calls.leads_to_recursion(function)
            && memory.program[function].name != "main"
            && !memory.calls.reachable(&[function]).iter().any(branches)
}
