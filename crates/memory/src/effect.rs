//! What running a piece of code does: its accesses to memory, and its other effects.

use forkwise_program::{ExprId, FuncId};

use crate::Memory;
use crate::flow::Place;
use crate::points_to::Targets;
use crate::reduction::Operator;

/// How an access uses its place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Mode {
    /// Reads it.
    Read,
    /// Writes it, and perhaps reads it too.
    Write,
    /// Reads or writes it as part of a reduction.
    Reduce(Operator),
}

/// Where an effect comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Origin {
    /// The load, store, initializer or call, in the function under study.
    pub at: ExprId,
    /// For a call: the callee, and the effect's position in its summary.
    pub via: Option<(FuncId, usize)>,
}

impl Origin {
    pub(crate) fn at(at: ExprId) -> Origin {
        Origin { at, via: None }
    }
}

/// An access to memory.
#[derive(Clone, Debug)]
pub struct Access {
    /// What is touched, named from inside the invocation.
    pub place: Place,
    /// What is touched, named globally.
    pub objects: Targets,
    /// How.
    pub mode: Mode,
    /// By what.
    pub origin: Origin,
}

/// The effects that are not plain accesses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum EventKind {
    /// Input, output or another effect of the library that must keep its order.
    Ordered,
    /// Output that can be put off, since the program learns nothing from it.
    Output,
    /// Other output, or what goes with it, after which the program may go on.
    Message,
    /// Either of those on the way to the end of the program.
    Failing,
    /// An access to a `volatile` or atomic object.
    Volatile,
    /// A write to memory that may be mapped at two addresses.
    MappedTwice,
    /// A call of unknown code, which may touch all that has escaped.
    Unknown,
    /// More accesses than a summary holds.
    TooMany,
    /// An access to a thread-local object.
    ThreadLocal,
    /// The program reads or writes `errno` by name, and may go on.
    UsesErrno,
    /// A library function may set `errno`.
    SetsErrno,
    /// `exit`, with its status if that is a constant.
    Exit(Option<i128>),
    /// `abort`, or a failed assertion.
    Abort,
}

impl EventKind {
    /// Whether the program may end by it with status 0.
    pub fn may_be_success(self) -> bool {
        matches!(self, EventKind::Exit(status) if status.is_none_or(|it| it % 256 == 0))
    }

    /// Whether the program may end by it.
    pub fn is_failure(self) -> bool {
        matches!(self, EventKind::Exit(_) | EventKind::Abort | EventKind::Failing)
    }
}

/// An effect that is not a plain access.
#[derive(Clone, Copy, Debug)]
pub struct Event {
    /// What happens.
    pub kind: EventKind,
    /// Where.
    pub origin: Origin,
}

/// The effects of a piece of code.
#[derive(Clone, Debug, Default)]
pub struct Effects {
    /// Its accesses to memory. They are incomplete if [`Effects::is_complete`] says so.
    pub accesses: Vec<Access>,
    /// All the rest.
    pub events: Vec<Event>,
}

impl Effects {
    /// Whether there is an event of this kind.
    pub fn has(&self, kind: EventKind) -> bool {
        self.events.iter().any(|event| event.kind == kind)
    }

    /// Whether `accesses` lists every access.
    pub fn is_complete(&self) -> bool {
        !self.has(EventKind::Unknown) && !self.has(EventKind::TooMany)
    }

    /// Adds the effects of another piece.
    pub fn extend(&mut self, other: Effects) {
        self.accesses.extend(other.accesses);
        self.events.extend(other.events);
    }
}

impl Memory<'_> {
    /// The calls that lead to an access, outermost first, and last the expression that makes it.
    pub fn access_trail(&self, access: &Access) -> Vec<ExprId> {
        trail(access.origin, |callee, index| self.summary(callee).accesses[index].origin)
    }

    /// The calls that lead to an event, outermost first, and last the expression that causes it.
    pub fn event_trail(&self, event: &Event) -> Vec<ExprId> {
        trail(event.origin, |callee, index| self.summary(callee).events[index].origin)
    }
}

/// A summary only grows, and each entry refers to one made before it, so the trail ends.
fn trail(first: Origin, next: impl Fn(FuncId, usize) -> Origin) -> Vec<ExprId> {
    let origins =
        std::iter::successors(Some(first), |origin| origin.via.map(|(callee, index)| next(callee, index)));
    origins.map(|origin| origin.at).collect()
}
