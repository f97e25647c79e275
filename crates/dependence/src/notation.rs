//! Addresses and values as text.

use forkwise_control::{Names, Scope};
use forkwise_induction::{Address, Edge, Linear, Move, PathBase, PathStep, Symbol, Value};
use forkwise_memory::shape::{array_under, without_casts};
use forkwise_program::{ExprId, ExprKind, Program};

/// The data that a place, or a pointer to it, goes by: `tag.field`, or the name of a variable.
pub fn data(program: &Program, mut expr: ExprId) -> String {
    loop {
        expr = match program[without_casts(program, expr)].kind {
            ExprKind::Var(variable) => return program[variable].name.clone(),
            ExprKind::Member(_, field) => {
                return format!("{}.{}", program[program[field].record].name, program[field].name);
            }
            ExprKind::Deref(pointer) => array_under(program, pointer).unwrap_or(pointer),
            ExprKind::Load(inner)
            | ExprKind::Address(inner)
            | ExprKind::Offset { pointer: inner, .. }
            | ExprKind::Update { target: inner, .. } => inner,
            _ => return program.quote(expr),
        };
    }
}

fn symbol(program: &Program, symbol: Symbol) -> String {
    match symbol {
        Symbol::Start(Scope::Function(_) | Scope::Loop(_), variable) | Symbol::Global(variable) => {
            program[variable].name.clone()
        }
        Symbol::Opaque(..) => "?".into(),
        Symbol::Fresh(..) => "new".into(),
    }
}

fn linear(program: &Program, form: &Linear) -> String {
    form.poly().text("*", |it| Some(symbol(program, it))).unwrap_or_default()
}

/// An address, as its base and its steps. A `*` follows a pointer.
pub fn address(program: &Program, address: &Address) -> String {
    let mut text = match address.base {
        PathBase::Pointer(pointer) => symbol(program, pointer),
        PathBase::Variable(variable) => program[variable].name.clone(),
        PathBase::Frame => "stack".into(),
        PathBase::Allocated => "new".into(),
        PathBase::Anywhere => "?".into(),
    };
    for step in &address.steps {
        match step {
            PathStep::Field(field) => text += &format!(".{}", program[*field].name),
            PathStep::Union(_) => text += ".union",
            PathStep::Follow(_) => text += "*",
            PathStep::Whole | PathStep::Index(None) => text += "[?]",
            PathStep::Index(Some(form)) => text += &format!("[{}]", linear(program, form)),
        }
    }
    text
}

pub fn value(program: &Program, value: &Value) -> String {
    match value {
        Value::Integer(form) => linear(program, form),
        Value::Pointer(targets) if targets.is_empty() => "null".into(),
        Value::Pointer(targets) => {
            targets.iter().map(|it| address(program, it)).collect::<Vec<_>>().join(" or ")
        }
        Value::Unknown => "?".into(),
    }
}

/// One letter of an address.
pub fn letter(program: &Program, names: &Names, step: &Move) -> String {
    match step {
        Move::Edge(Edge::Field(field)) => program[*field].name.clone(),
        Move::Edge(Edge::Union(_)) => "union".into(),
        Move::Edge(Edge::Follow) => "*".into(),
        Move::Edge(Edge::Child(offset)) => format!("child{offset}"),
        Move::Edge(Edge::Local(variable)) => program[*variable].name.clone(),
        Move::Edge(Edge::Frame(letter)) => names.letter(*letter),
        Move::By(count) => format!("{count:+}"),
        Move::Any | Move::Whole => "?".into(),
    }
}

/// A head and the moves from it, as one address, with neighbouring subscripts added up.
pub fn location(program: &Program, names: &Names, head: String, moves: &[Move]) -> String {
    let mut text = head;
    for run in moves.chunk_by(|a, b| matches!((a, b), (Move::By(_), Move::By(_)))) {
        let count = |it: &Move| if let &Move::By(count) = it { i64::from(count) } else { 0 };
        match &run[0] {
            Move::By(_) => text += &format!("[{}]", run.iter().map(count).sum::<i64>()),
            Move::Any | Move::Whole => text += "[?]",
            Move::Edge(Edge::Follow) => text += "*",
            step => text += &format!(".{}", letter(program, names, step)),
        }
    }
    text
}
