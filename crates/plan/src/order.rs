//! The effects of a parallel part that keep their serial order: output, and failures.
//!
//! The run-time support knows which piece of work comes first in the serial program. That piece has the *turn*. Output from
//! any other is recorded and comes out later, and a failure waits for the turn. All this takes is that the pieces are started in
//! their serial order, which the planners see to.
//!
//! Later work is still under way while a failure ends the program. So no `atexit` handler may share data with it.

use std::collections::BTreeSet;

use forkwise_memory::shape::{
    body_nodes, called_model, direct_callee, enclosing, statement, statements, without_casts,
};
use forkwise_memory::{Access, Effects, Event, EventKind, Memory, Mode, Object, is_plain_output};
use forkwise_program::{BinaryOp, Class, ExprId, ExprKind, FuncId, Node, Returns, StmtId, StmtKind};

use crate::deferred::Deferred;
use crate::obstacle::Obstacle;
use crate::survey::Survey;

/// With these, a stream may be locked by the caller or lead into the program's own memory and code.
const STREAM_HAZARDS: &str = "flockfile ftrylockfile fmemopen open_memstream open_wmemstream fopencookie \
    register_printf_function register_printf_specifier";

/// The calls of a parallel part that keep their order.
#[derive(Default)]
pub struct Order {
    /// Those whose output can be recorded.
    pub output: BTreeSet<ExprId>,
    /// Those on the way to a failure, which wait for their turn.
    pub waiting: BTreeSet<ExprId>,
    /// The statements that are put off.
    pub deferred: Vec<Deferred>,
}

impl Order {
    /// Those among the expressions that a parallel part may evaluate.
    pub(crate) fn of(memory: &Memory, all: impl Iterator<Item = ExprId>) -> Order {
        let program = memory.program;
        let is_ordered = |&call: &ExprId| {
            called_model(program, call).is_some_and(|it| {
                it.class != Class::Plain || matches!(it.returns, Returns::Library | Returns::Errno)
            }) && direct_callee(program, call).is_some_and(|it| program[it].name != "__builtin_unreachable")
        };
        let (output, waiting) = all.filter(is_ordered).partition(|&it| is_plain_output(program, it));
        Order { output, waiting, deferred: Vec::new() }
    }

    /// Whether nothing keeps its order.
    pub fn is_empty(&self) -> bool {
        self.output.is_empty() && self.waiting.is_empty() && self.deferred.is_empty()
    }

    /// Makes sure that a parallel part has no other effects than these, and those on memory and `errno`.
    pub(crate) fn check(memory: &Memory, effects: &Effects) -> Result<(), Obstacle> {
        let program = memory.program;
        let is_hazard = |name: &str| STREAM_HAZARDS.split_whitespace().any(|it| it == name);
        let has_plain_streams = || !memory.world.named().any(|it| is_hazard(&program[it].name));
        let is_harmless = |event: &&Event| match event.kind {
            EventKind::SetsErrno | EventKind::Abort => true,
            EventKind::Output | EventKind::Failing => has_plain_streams(),
            // A run that ends well is inside the promise, so later work must not be able to end it by a fault.
            kind if kind.may_be_success() && !Survey::has_one_thread(memory) => false,
            EventKind::Exit(_) => !meets_handler(memory, &effects.accesses),
            _ => false,
        };
        effects.events.iter().find(|it| !is_harmless(it)).map_or(Ok(()), |&event| Err(Obstacle::Event(event)))
    }
}

/// Whether a function that runs at `exit` may conflict with some accesses, or tell which thread it runs on.
fn meets_handler(memory: &Memory, accesses: &[Access]) -> bool {
    let (program, points_to) = (memory.program, &memory.points_to);
    let is_handler = |&it: &FuncId| {
        program[it].attributes.iter().any(|it| it == "destructor")
            || program[it].name != "main" && points_to.has_escaped(Object::Function(it))
    };
    let conflicts = |theirs: &Access| {
        let is_write = |ours: &&Access| ours.mode != Mode::Read || theirs.mode != Mode::Read;
        accesses.iter().filter(is_write).any(|ours| points_to.overlap(ours.objects, theirs.objects))
    };
    let meets = |handler: FuncId| {
        !memory.world.is_analysed(handler) || {
            let summary = memory.summary(handler);
            !summary.is_complete()
                || summary.has(EventKind::ThreadLocal)
                || summary.accesses.iter().any(conflicts)
        }
    };
    let is_seen_outside = |it: &Access| points_to.overlap(it.objects, points_to.external());
    let is_tied_to_thread =
        [Class::Jump, Class::Concurrency].iter().any(|&it| memory.world.library(it).next().is_some());
    memory.world.may_run_at_exit
        && (is_tied_to_thread
            || !memory.world.is_closed() && accesses.iter().any(is_seen_outside)
            || memory.world.named().filter(is_handler).any(meets))
}

/// Whether a node is a loop that does not count towards a bound, or a call that leads to one or to a recursion.
pub(crate) fn may_be_endless(memory: &Memory, function: FuncId, node: Node) -> bool {
    let program = memory.program;
    let is_open_loop = |node: Node| {
        statement(node).and_then(|it| program.as_loop(it)).is_some_and(|it| {
            use BinaryOp::{Greater, GreaterEqual, Less, LessEqual};
            match it.condition.map(|it| &program[without_casts(program, it)].kind) {
                Some(ExprKind::Int(0)) => false,
                Some(ExprKind::Binary(Less | LessEqual | Greater | GreaterEqual, ..)) => it.step.is_none(),
                _ => true,
            }
        })
    };
    let calls = memory.calls.calls_in(function).iter().filter(|it| Node::from(it.0) == node);
    let reached = memory.calls.reachable(&Vec::from_iter(calls.map(|it| it.1)));
    is_open_loop(node)
        || reached
            .into_iter()
            .any(|it| memory.calls.is_recursive(it) || body_nodes(program, it).any(is_open_loop))
}

pub(crate) const MOSTLY_OUTPUT: &str = "it does little but print, which is no faster on two threads";

/// Whether a statement prints outside any `if`, and leads to no loop or recursion that is free of output. Where streams must
/// be locked, which costs more once there are threads, output under an `if` counts too.
pub(crate) fn is_mostly_output(
    memory: &Memory,
    function: FuncId,
    root: StmtId,
    reached: &BTreeSet<FuncId>,
) -> bool {
    let program = memory.program;
    let body_of = |it: FuncId| Some((it, program[it].definition.as_ref()?.body));
    let prints = |function: FuncId, node: Node| memory.effects(function, node).has(EventKind::Output);
    let (mut pending, mut seen, mut always_prints) = (vec![(function, root)], BTreeSet::new(), false);
    while let Some((function, body)) = pending.pop() {
        let is_test = |it: StmtId| {
            matches!(program[it].kind, StmtKind::If { .. }) && program[body].span.contains(program[it].span)
        };
        for node in program.descendants(body.into()).filter(|&it| prints(function, it)) {
            if !enclosing(program, node).any(is_test) || !Survey::owns_streams(memory) {
                let calls = memory.calls.calls_in(function).iter().filter(|it| Node::from(it.0) == node);
                let callees = Vec::from_iter(calls.filter_map(|it| body_of(it.1)));
                always_prints |= callees.is_empty();
                pending.extend(callees.into_iter().filter(|it| seen.insert(it.0)));
            }
        }
    }
    let has_silent_work = |(function, body): (FuncId, StmtId)| {
        let is_silent = |it: StmtId| !program.descendants(it.into()).any(|it| prints(function, it));
        memory.calls.is_recursive(function) && is_silent(body)
            || statements(program, body.into()).any(|it| program.is_loop(it) && is_silent(it))
    };
    always_prints
        && !reached.iter().filter_map(|&it| body_of(it)).chain([(function, root)]).any(has_silent_work)
}
