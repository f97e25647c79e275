//! Storage of which each spawned call gets its own copy, merged back at the sync.

use std::collections::BTreeMap;

use forkwise_memory::shape::{direct_callee, expressions, parameters};
use forkwise_memory::{Access, Memory, Mode, Operator, Root};
use forkwise_program::{ExprKind, FieldId, FuncId, Length, Program, Storage, TypeId, TypeKind, VarId};

/// Larger accumulators would cost more to merge than a task is worth.
const LARGEST: u64 = 1 << 20;

/// An object that a call only reduces into, or reads beside the parts that it reduces into.
#[derive(Clone, Debug)]
pub struct Accumulator {
    /// A global, or the target of a parameter.
    pub root: Root,
    pub ty: TypeId,
    /// The fields that are used (`None` for the whole object), each with its operator unless it is only read.
    pub parts: BTreeMap<Option<FieldId>, Option<Operator>>,
}

/// The accumulators that a function is passed by pointer.
pub fn parameter_accumulators(memory: &Memory, function: FuncId) -> Vec<Accumulator> {
    let program = memory.program;
    let of = |(position, &parameter): (usize, &VarId)| {
        let root = Root::Parameter(position);
        let in_place = accesses(memory, function, root).all(|access| access.place.path.stays_put());
        let ty = program
            .pointee(program[parameter].ty)
            .filter(|_| in_place && memory.flow(function).accepts_copy(root))?;
        accumulator(memory, function, root, ty)
    };
    parameters(program, function).iter().enumerate().filter_map(of).collect()
}

/// The globals that a function accumulates into. Each is only ever reached by its name, in functions
/// that are only ever called by theirs, so that copies of those functions can be made to use other storage.
pub fn global_accumulators(memory: &Memory, function: FuncId) -> Vec<Accumulator> {
    let program = memory.program;
    let mut globals: Vec<VarId> = Vec::new();
    for access in &memory.summary(function).accesses {
        if let (Root::Variable(global), Mode::Reduce(_)) = (access.place.root, access.mode)
            && !globals.contains(&global)
            && program[global].owner.is_none()
            && program[global].storage != Storage::Imported
            && !is_reached_concurrently(memory, global)
            && is_only_named(memory, function, global)
        {
            globals.push(global);
        }
    }
    let of = |global: VarId| accumulator(memory, function, Root::Variable(global), program[global].ty);
    globals.into_iter().filter_map(of).collect()
}

/// Whether a call of the function may touch the global.
pub fn touches(memory: &Memory, function: FuncId, global: VarId) -> bool {
    accesses(memory, function, Root::Variable(global)).next().is_some()
}

fn is_reached_concurrently(memory: &Memory, global: VarId) -> bool {
    let reaches =
        |function: FuncId| !memory.summary(function).is_complete() || touches(memory, function, global);
    crate::group::asynchronous_functions(memory).into_iter().any(reaches)
}

fn is_only_named(memory: &Memory, function: FuncId, global: VarId) -> bool {
    let (program, root) = (memory.program, Root::Variable(global));
    memory.calls.reachable(&[function]).into_iter().all(|function| {
        let body =
            program[function].definition.iter().flat_map(|found| expressions(program, found.body.into()));
        let names_it = body
            .into_iter()
            .any(|expr| matches!(program[expr].kind, ExprKind::Var(named) if named == global));
        let mut calls = memory.calls.calls_in(function).iter();
        (!names_it || touches(memory, function, global) && !memory.facts.is_pure(function))
            && memory.flow(function).accepts_copy(root)
            && calls.all(|&(call, callee)| {
                direct_callee(program, call) == Some(callee) || !touches(memory, callee, global)
            })
    })
}

fn accesses<'m>(memory: &'m Memory, function: FuncId, root: Root) -> impl Iterator<Item = &'m Access> {
    memory.summary(function).accesses.iter().filter(move |access| access.place.root == root)
}

fn accumulator(memory: &Memory, function: FuncId, root: Root, ty: TypeId) -> Option<Accumulator> {
    let (program, summary) = (memory.program, memory.summary(function));
    program.size_of(ty).filter(|&size| size <= LARGEST && summary.is_complete())?;
    let mut parts = BTreeMap::new();
    for access in accesses(memory, function, root) {
        let field = access.place.path.fields().first().copied();
        let operator = match access.mode {
            Mode::Read => None,
            Mode::Reduce(operator) => Some(operator),
            Mode::Write => return None,
        };
        let plain_field = field.is_none_or(|field| {
            let record = program[field].record;
            matches!(program[ty].kind, TypeKind::Record(own) if own == record && !program[record].is_union)
                && program[field].width.is_none()
                && !program[field].name.is_empty()
                && program.size_of(program[field].ty).is_some()
                && !is_open_array(program, field)
        });
        // A last array may be allocated only in part, and must not be read whole.
        let is_last_array = |field: FieldId| {
            matches!(program[program[field].ty].kind, TypeKind::Array { .. })
                && program[program[field].record].fields.last() == Some(&field)
        };
        if operator.is_none() && matches!(root, Root::Parameter(_)) && field.is_some_and(is_last_array) {
            return None;
        }
        let mergeable =
            operator.is_none() || element(program, field.map_or(ty, |field| program[field].ty)).is_some();
        let mut others = summary.accesses.iter().filter(|other| other.place.root != root);
        let alone = others.all(|other| {
            operator.is_none() && other.mode == Mode::Read || is_apart(memory, function, access, other)
        });
        let consistent = *parts.entry(field).or_insert(operator) == operator;
        if !(plain_field && mergeable && alone && consistent && access.place.path.is_anchored()) {
            return None;
        }
    }
    let whole_and_part = parts.contains_key(&None) && parts.len() > 1;
    (!whole_and_part && parts.values().any(Option::is_some)).then_some(Accumulator { root, ty, parts })
}

/// Whether the field is a last, short array, which old code lets run past the end of its struct.
fn is_open_array(program: &Program, field: FieldId) -> bool {
    let short =
        matches!(program[program[field].ty].kind, TypeKind::Array { length: Length::Fixed(0..=1), .. });
    short && program[program[field].record].fields.last() == Some(&field)
}

fn is_apart(memory: &Memory, function: FuncId, a: &Access, b: &Access) -> bool {
    memory.accesses_apart(function, a, b).is_some_and(|facts| facts.is_empty())
}

/// The arithmetic type that this type is, or is an array of.
pub fn element(program: &Program, ty: TypeId) -> Option<TypeId> {
    match program[ty].kind {
        TypeKind::Array { element: inner, .. } => element(program, inner),
        TypeKind::Integer(_) | TypeKind::Float(..) => Some(ty),
        _ => None,
    }
}
