//! The effects of a parallel part that keep their serial order: output, and failures.
//!
//! The run-time support knows which piece of work comes first in the serial program. That piece has the *turn*. Output from
//! any other is recorded and comes out later, and a failure waits for the turn. All this takes is that the pieces are started in
//! their serial order, which the planners see to.
//!
//! Later work is still under way while a failure ends the program. So no `atexit` handler may share data with it.

use std::collections::BTreeSet;

use forkwise_memory::shape::{called_model, direct_callee};
use forkwise_memory::{Access, Effects, Event, EventKind, Memory, Mode, Object, is_plain_output};
use forkwise_program::{Class, ExprId, FuncId, Returns};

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
}

impl Order {
    /// Those among the expressions that a parallel part may evaluate.
    pub(crate) fn of(memory: &Memory, all: impl Iterator<Item = ExprId>) -> Order {
        let program = memory.program;
        let is_ordered = |&call: &ExprId| {
            called_model(program, call)
                .is_some_and(|it| it.class != Class::Plain || it.returns == Returns::Library)
                && direct_callee(program, call).is_some_and(|it| program[it].name != "__builtin_unreachable")
        };
        let (output, waiting) = all.filter(is_ordered).partition(|&it| is_plain_output(program, it));
        Order { output, waiting }
    }

    /// Whether nothing keeps its order.
    pub fn is_empty(&self) -> bool {
        self.output.is_empty() && self.waiting.is_empty()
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
            EventKind::Exit(Some(0)) if !Survey::has_one_thread(memory) => false,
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
