//! Names for places and code, in a programmer's words.

use forkwise_memory::shape::{direct_callee, parameters};
use forkwise_memory::{Access, EventKind, Memory, Mode, Root};
use forkwise_program::{ExprId, FuncId, Program, Span};

/// The data that an access touches, as the function sees it.
pub fn data(memory: &Memory, function: FuncId, access: &Access) -> String {
    let program = memory.program;
    let parameter = |position: usize| {
        parameters(program, function).get(position).map_or("", |&found| &program[found].name)
    };
    let whole = match access.place.root {
        Root::Variable(variable) if program[variable].name.is_empty() => "a compound literal".to_owned(),
        Root::Variable(variable) => format!("`{}`", program[variable].name),
        Root::Parameter(position) => format!("what `{}` points to", parameter(position)),
        Root::Beyond(position) => format!("what `{}` leads to", parameter(position)),
        Root::Fresh(call) => format!("the memory from `{}`", program.quote(call)),
        Root::Outside => "memory that a global pointer leads to".to_owned(),
    };
    match access.place.path.fields().last() {
        Some(&field) if !program[field].name.is_empty() => {
            format!("the field `{}` of {whole}", program[field].name)
        }
        _ => whole,
    }
}

/// The name of a function in its definition.
pub(crate) fn name_span(program: &Program, function: FuncId) -> Span {
    program[function].definition.as_ref().map_or(program[function].declared_at, |found| found.name)
}

/// What an access does, as a verb.
pub fn verb(mode: Mode) -> &'static str {
    match mode {
        Mode::Read => "reads",
        Mode::Write => "writes",
        Mode::Reduce(_) => "updates",
    }
}

/// The function that a call names, or else its text.
pub fn callee(program: &Program, call: ExprId) -> String {
    match direct_callee(program, call) {
        Some(function) => program[function].name.clone(),
        None => program.quote(call),
    }
}

/// What an event does, as a predicate.
pub fn event(kind: EventKind) -> String {
    match kind {
        EventKind::Ordered => "has effects that keep their order",
        EventKind::Output => "prints",
        EventKind::Message => "prints in a way that cannot be put off",
        EventKind::Failing => "may print before it ends the program",
        EventKind::Exit(None) => "may exit",
        EventKind::Volatile => "uses a volatile or atomic object",
        EventKind::MappedTwice => "writes memory that may be mapped twice",
        EventKind::Unknown => "calls unknown code",
        EventKind::TooMany => "touches more than a summary holds",
        EventKind::ThreadLocal => "uses a thread-local object",
        EventKind::UsesErrno => "uses `errno`",
        EventKind::SetsErrno => "may set `errno`",
        EventKind::Abort => "may abort",
        EventKind::Exit(Some(status)) => return format!("may exit with status {status}"),
    }
    .to_owned()
}
