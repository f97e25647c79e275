//! What the plans of all functions need to know of the whole program.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};

use forkwise_memory::shape::{direct_callee, without_casts};
use forkwise_memory::{EventKind, Memory};
use forkwise_program::{BinaryOp, Class, ExprId, ExprKind, FuncId, Node, Program, StmtId, VarId};

use crate::copying::Copying;
use crate::deferred::Deferred;
use crate::provers::Provers;

/// Code with fewer operations than this takes less time than a spawn may cost.
const LONG: u64 = 10_000;

/// What each choice is made with.
pub struct Context<'m> {
    /// The program and its effects.
    pub memory: &'m Memory<'m>,
    /// What holds of all of it.
    pub survey: Survey,
    /// The provers, with what they have found so far.
    pub provers: Provers<'m>,
    /// The groups that are parallel so far.
    pub spawning: Spawning,
}

/// Facts about the whole program that every group needs.
pub struct Survey {
    /// Whether the program may look at `errno`.
    pub errno_is_live: bool,
    /// What keeps code from being copied.
    pub copying: Copying,
    /// The symbols of the C library that the run-time support calls.
    pub(crate) symbols: Vec<&'static str>,
    pub(crate) has_main: bool,
    /// About how many operations each function has that leads to no recursion.
    work: OnceCell<BTreeMap<FuncId, u64>>,
}

impl Survey {
    /// Looks through the program.
    pub fn of(memory: &Memory, symbols: Vec<&'static str>) -> Survey {
        let mut summaries =
            memory.world.analysed(memory.program).map(|(function, _)| memory.summary(function));
        let errno_is_live = memory.world.may_read_errno
            || summaries.any(|found| found.has(EventKind::UsesErrno) || !found.is_complete());
        let program = memory.program;
        let has_main = program.function_named("main").is_some_and(|main| program[main].definition.is_some());
        Survey { errno_is_live, copying: Copying::of(program), symbols, has_main, work: OnceCell::new() }
    }

    /// Whether all of the program is in view, and has no threads, processes or signal handlers.
    pub fn has_one_thread(memory: &Memory) -> bool {
        Survey::owns_streams(memory) && memory.world.library(Class::Concurrency).next().is_none()
    }

    /// Whether all of the program is in view and has no threads, so that its streams need no locks.
    pub fn owns_streams(memory: &Memory) -> bool {
        memory.world.is_closed()
            && !crate::surroundings::has_threads(memory)
            && !memory.program.source().pragmas().iter().any(|it| it.text.starts_with("omp"))
    }

    /// Whether some code, apart from any recursion, may take long enough to be worth a spawn beside it.
    pub(crate) fn is_long(&self, memory: &Memory, node: Node) -> bool {
        work(memory.program, self.work(memory), node) == LONG
    }

    /// Whether it may take long enough to pay for a record.
    pub(crate) fn has_many_operations(&self, memory: &Memory, node: Node) -> bool {
        work(memory.program, self.work(memory), node) >= LONG / 50
    }

    pub(crate) fn is_long_call(&self, memory: &Memory, callee: FuncId) -> bool {
        self.work(memory).get(&callee) == Some(&LONG)
    }

    fn work(&self, memory: &Memory) -> &BTreeMap<FuncId, u64> {
        self.work.get_or_init(|| {
            let (program, mut known) = (memory.program, BTreeMap::new());
            for &function in
                memory.calls.components().iter().flatten().filter(|&&it| !memory.calls.leads_to_recursion(it))
            {
                let body = program[function].definition.as_ref().map(|it| it.body.into());
                known.insert(function, body.map_or(1, |body| work(program, &known, body)));
            }
            known
        })
    }
}

/// A guess at the operations of some code, up to [`LONG`]. A loop with no constant bound counts as long.
fn work(program: &Program, callees: &BTreeMap<FuncId, u64>, node: Node) -> u64 {
    let inner = program.children(node).map(|it| work(program, callees, it)).sum::<u64>();
    let total = match node {
        Node::Expr(call) => {
            inner + direct_callee(program, call).and_then(|it| callees.get(&it)).unwrap_or(&1)
        }
        Node::Stmt(stmt) if program.is_loop(stmt) => {
            most_trips(program, stmt).map_or(LONG, |it| inner * it.min(LONG))
        }
        Node::Stmt(_) => inner,
    };
    total.min(LONG)
}

/// A guess at the iterations of a loop, if its test has a constant bound.
pub(crate) fn most_trips(program: &Program, stmt: StmtId) -> Option<u64> {
    let kind = |it: ExprId| &program[without_casts(program, it)].kind;
    match *kind(program.as_loop(stmt)?.condition?) {
        ExprKind::Int(0) => Some(1),
        ExprKind::Binary(BinaryOp::Less | BinaryOp::LessEqual, _, limit) => match *kind(limit) {
            ExprKind::Int(trips) => Some(trips.clamp(1, u64::MAX.into()) as u64),
            _ => None,
        },
        _ => None,
    }
}

/// The functions of the parallel groups.
pub type Spawning = BTreeMap<FuncId, Habits>;

/// What the loops in and around a parallel group must know of it.
pub struct Habits {
    /// A member makes several calls that lead to a recursion.
    pub(crate) branches: bool,
    /// Its jobs have their own copies of globals.
    pub(crate) copies_globals: bool,
    /// The variables for which its parallel copies may name something else, which a copy of a loop would not know of.
    pub(crate) renamed: BTreeSet<VarId>,
    /// Its deferred statements, which a copy of a loop would run at once.
    pub(crate) deferred: Vec<Deferred>,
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
