//! Objects of which each spawned call gets its own copy, which is merged back or dropped at the sync.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_dependence::state::{Claim, Holder, Part};
use forkwise_memory::shape::{
    ancestors, arguments, array_under, body_expressions, direct_callee, expression, innermost_element,
    loaded_variable, parameters, statement, variable_under, without_casts,
};
use forkwise_memory::{Access, Memory, Mode, Object, Operator, Root};
use forkwise_program::{
    ExprId, ExprKind, FieldId, FuncId, Node, Program, Record, StmtKind, Storage, TypeId, TypeKind, VarId,
};
use forkwise_regions::points_to_whole;

use crate::surroundings::{asynchronous_functions, has_threads};

/// Larger accumulators would cost more to merge than a task is worth.
pub(crate) const LARGEST: u64 = 1 << 20;

/// An object of which a call gets its own copy: one that it only reduces into, or whose changes can be dropped.
#[derive(Clone, Debug)]
pub struct Accumulator {
    /// A global, or the target of a parameter.
    pub root: Root,
    /// The type of the object.
    pub ty: TypeId,
    /// The fields that are used, or `None` for the whole object.
    pub parts: BTreeMap<Option<FieldId>, Use>,
}

/// What a call does with a part of an accumulator.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Use {
    /// It only reads it.
    Read,
    /// It only folds values into it.
    Reduce(Operator),
    /// It writes it, and nothing needs what it leaves there.
    Private(Claim),
}

/// The root by which a function knows a holder.
pub fn root_of(memory: &Memory, function: FuncId, holder: Holder) -> Option<Root> {
    match holder {
        Holder::Global(global) => Some(Root::Variable(global)),
        Holder::Parameter(_) => holder.position(memory, function).map(Root::Parameter),
    }
}

/// The callee's own view of an access that a call by name makes. Only such a call's job gets copies.
pub(crate) fn as_summarized<'m>(memory: &'m Memory, access: &Access) -> Option<(FuncId, &'m Access)> {
    let (callee, index) = access.origin.via?;
    let is_named = direct_callee(memory.program, access.origin.at) == Some(callee);
    is_named.then(|| (callee, &memory.summary(callee).accesses[index]))
}

/// The accumulators of a function, given who may spawn it and what is claimed of the storage that it writes.
pub(crate) fn accumulators(
    memory: &Memory,
    function: FuncId,
    spawners: &[FuncId],
    claims: &[(Part, Claim)],
) -> Vec<Accumulator> {
    let program = memory.program;
    let claims_on = |root: Root| -> Vec<&(Part, Claim)> {
        claims.iter().filter(|(part, _)| root_of(memory, function, part.holder) == Some(root)).collect()
    };
    let passed = |(position, &parameter): (usize, &VarId)| {
        let root = Root::Parameter(position);
        let in_place = accesses(memory, function, root).all(|access| access.place.path.stays_put());
        let ty = program
            .pointee(program[parameter].ty)
            .filter(|_| in_place && memory.flow(function).accepts_copy(root))?;
        let found = accumulator(memory, function, root, ty, &claims_on(root))?;
        // The copy is made at the spawn, of parts that this call may never come to read.
        let is_read =
            found.parts.values().any(|it| !matches!(it, Use::Reduce(_) | Use::Private(Claim::Scratch)));
        let size = program.size_of(ty)?;
        let is_there = || {
            let mut calls =
                memory.calls.calls_of(function).iter().filter(|(_, caller)| spawners.contains(caller));
            let starts_whole = |access: &Access| {
                is_whole(memory, access, size)
                    && points_to_whole(memory, access.objects, program[parameter].ty)
            };
            calls.all(|&(call, _)| is_sure_to_point(memory, call, position))
                || accesses(memory, function, root).all(starts_whole)
        };
        (!is_read || is_there()).then_some(found)
    };
    let mut all: Vec<Accumulator> =
        parameters(program, function).iter().enumerate().filter_map(passed).collect();
    let wanted =
        |access: &&Access| matches!(access.mode, Mode::Reduce(_)) || !claims_on(access.place.root).is_empty();
    let globals =
        memory.summary(function).accesses.iter().filter(wanted).filter_map(|it| it.place.root.variable());
    // A static local has copies only as scratch storage, since a sum could not be merged into it.
    let is_named =
        |&global: &VarId| program[global].owner.is_none() || !claims_on(Root::Variable(global)).is_empty();
    for global in BTreeSet::from_iter(globals.filter(is_named))
        .into_iter()
        .filter(|&it| can_be_redirected(memory, function, it))
    {
        let root = Root::Variable(global);
        all.extend(accumulator(memory, function, root, program[global].ty, &claims_on(root)));
    }
    all
}

/// Whether a global is only ever reached by its name, in functions that are only ever called by theirs, so that
/// copies of those functions can be made to use other storage.
fn can_be_redirected(memory: &Memory, function: FuncId, global: VarId) -> bool {
    memory.program[global].storage != Storage::Imported
        && !is_reached_concurrently(memory, global)
        && is_only_named(memory, function, global)
}

/// Whether a call of the function may touch the global.
pub(crate) fn touches(memory: &Memory, function: FuncId, global: VarId) -> bool {
    accesses(memory, function, Root::Variable(global)).next().is_some()
}

/// Whether a function's own text names a variable.
pub fn names(program: &Program, function: FuncId, variable: VarId) -> bool {
    body_expressions(program, function).any(|expr| program.as_variable(expr) == Some(variable))
}

fn is_reached_concurrently(memory: &Memory, global: VarId) -> bool {
    let (points_to, objects) = (&memory.points_to, memory.points_to.variable(global));
    let reaches = |function: FuncId| {
        let summary = memory.summary(function);
        !summary.is_complete()
            || touches(memory, function, global)
            || summary.accesses.iter().any(|it| points_to.overlap(it.objects, objects))
    };
    asynchronous_functions(memory).into_iter().any(reaches)
}

fn is_only_named(memory: &Memory, function: FuncId, global: VarId) -> bool {
    let (program, root) = (memory.program, Root::Variable(global));
    memory.calls.reachable(&[function]).into_iter().all(|function| {
        let names_it = names(program, function, global);
        let mut calls = memory.calls.calls_in(function).iter();
        (!names_it || touches(memory, function, global) && !memory.facts.is_pure(function))
            && memory.flow(function).accepts_copy(root)
            && calls.all(|&(call, callee)| {
                direct_callee(program, call) == Some(callee) || !touches(memory, callee, global)
            })
    })
}

pub(crate) fn accesses<'m>(
    memory: &'m Memory,
    function: FuncId,
    root: Root,
) -> impl Iterator<Item = &'m Access> {
    memory.summary(function).accesses.iter().filter(move |access| access.place.root == root)
}

fn accumulator(
    memory: &Memory,
    function: FuncId,
    root: Root,
    ty: TypeId,
    claims: &[&(Part, Claim)],
) -> Option<Accumulator> {
    let (program, summary) = (memory.program, memory.summary(function));
    let size = program.size_of(ty).filter(|_| summary.is_complete())?;
    let mut parts = BTreeMap::new();
    for access in accesses(memory, function, root) {
        let by_field = claims.iter().all(|(part, _)| part.field.is_some() || part.is_block);
        let field = access.place.path.fields().first().copied().filter(|_| by_field);
        let claim = claims.iter().find(|(part, _)| part.field == field && !part.is_block).map(|it| &it.1);
        let usage = match (claim, access.mode) {
            (Some(claim), _) if !matches!(claim, Claim::Reduced(_)) => Use::Private(claim.clone()),
            // A copy would read more than the call does, while a thread of the program may write it.
            (_, Mode::Read) if has_threads(memory) => return None,
            (_, Mode::Read) => Use::Read,
            (_, Mode::Reduce(operator)) => Use::Reduce(operator),
            (_, Mode::Write) => return None,
        };
        let is_private = matches!(usage, Use::Private(_));
        let plain_field = field.is_none_or(|field| {
            let record = program[field].record;
            matches!(program[ty].kind, TypeKind::Record(own) if own == record && !program[record].is_union)
                && program[field].width.is_none()
                && !program[field].name.is_empty()
                && program.size_of(program[field].ty).is_some()
        });
        let own_type = field.map_or(ty, |field| program[field].ty);
        // A last array may be allocated longer or shorter than it is declared.
        let is_last = field.is_none_or(|it| program[program[it].record].fields.last() == Some(&it));
        let is_in_struct = matches!(program[ty].kind, TypeKind::Record(_));
        if is_in_struct && is_last && ends_in_array(program, own_type) && !is_whole(memory, access, size) {
            return None;
        }
        let fits = match usage {
            Use::Reduce(_) => element(program, own_type).is_some() && size <= LARGEST,
            _ => is_private || program.size_of(own_type).is_some_and(|size| size <= LARGEST),
        };
        let mut others = summary.accesses.iter().filter(|other| other.place.root != root);
        let alone = others.all(|other| {
            usage == Use::Read && other.mode == Mode::Read
                || memory.accesses_apart(function, access, other).is_some_and(|facts| facts.is_empty())
        });
        let consistent = *parts.entry(field).or_insert(usage.clone()) == usage;
        if !(plain_field && fits && alone && consistent && (is_private || access.place.path.is_anchored())) {
            return None;
        }
    }
    let whole_and_part = parts.contains_key(&None) && parts.len() > 1;
    let is_needed = claims.iter().any(|(part, _)| part.is_block) || parts.values().any(|it| *it != Use::Read);
    (!whole_and_part && is_needed).then_some(Accumulator { root, ty, parts })
}

fn ends_in_array(program: &Program, ty: TypeId) -> bool {
    match program[ty].kind {
        TypeKind::Array { .. } => true,
        TypeKind::Record(record) => {
            let Record { fields, is_union, .. } = &program[record];
            let mut last = fields.iter().rev().take(if *is_union { fields.len() } else { 1 });
            last.any(|&field| ends_in_array(program, program[field].ty))
        }
        _ => false,
    }
}

/// Whether each object that the access may touch has just this size.
fn is_whole(memory: &Memory, access: &Access, size: u64) -> bool {
    let program = memory.program;
    let is_of_size = |variable: VarId| program.size_of(program[variable].ty) == Some(size);
    if let Root::Variable(variable) = access.place.root {
        return is_of_size(variable);
    }
    memory.points_to.objects(access.objects).all(|object| match object {
        Object::Variable(variable) => is_of_size(variable),
        Object::Heap(call) => {
            forkwise_dependence::state::extent::constant_size(memory, call, access.objects) == Some(size)
        }
        _ => false,
    })
}

/// Whether an argument is a variable's address, or a pointer that never changes and is followed on each way to the call.
fn is_sure_to_point(memory: &Memory, call: ExprId, position: usize) -> bool {
    let program = memory.program;
    let Some(&argument) = arguments(program, call).get(position) else { return false };
    let Some(pointer) = loaded_variable(program, without_casts(program, argument)) else {
        let place = program.children(without_casts(program, argument).into()).find_map(expression);
        return place.is_some_and(|it| matches!(program[it].kind, ExprKind::Var(_)));
    };
    let is_changed = |node: Node| match expression(node).map(|it| &program[it].kind) {
        Some(&ExprKind::Assign { target, .. } | &ExprKind::Update { target, .. }) => {
            variable_under(program, target) == Some(pointer)
        }
        Some(_) => false,
        None => matches!(statement(node).map(|it| &program[it].kind), Some(StmtKind::Labelled { .. })),
    };
    let path = Vec::from_iter([call.into()].into_iter().chain(ancestors(program, call.into())));
    let is_fixed = memory.is_register(pointer)
        && path.last().is_some_and(|&body| !program.descendants(body).any(is_changed));
    let mut earlier = path.windows(2).flat_map(|pair| {
        let before = program.children(pair[1]).take_while(|&it| it != pair[0]);
        let is_block = matches!(statement(pair[1]).map(|it| &program[it].kind), Some(StmtKind::Block(_)));
        before.take(if is_block { usize::MAX } else { 1 })
    });
    is_fixed && earlier.any(|node| surely_follows(program, node, pointer))
}

/// Whether each run of a node that reaches its end reads or writes what a pointer points to.
fn surely_follows(program: &Program, node: Node, pointer: VarId) -> bool {
    let mut children = program.children(node);
    let kind = expression(node).map(|it| &program[it].kind);
    let place = expression(node).and_then(|it| program.accessed_place(it));
    if place.is_some_and(|it| is_part_of_target(program, it, pointer)) {
        return true;
    }
    match (kind, statement(node).map(|it| &program[it].kind)) {
        (Some(ExprKind::And(..) | ExprKind::Or(..) | ExprKind::Conditional { .. }), _)
        | (_, Some(StmtKind::If { .. } | StmtKind::Switch { .. })) => {
            children.next().is_some_and(|it| surely_follows(program, it, pointer))
        }
        (Some(ExprKind::Other(_) | ExprKind::Statements(_)), _) => false,
        (Some(_), _) | (_, Some(StmtKind::Expr(_) | StmtKind::Declare { .. })) => {
            children.any(|it| surely_follows(program, it, pointer))
        }
        _ => false,
    }
}

fn is_part_of_target(program: &Program, place: ExprId, pointer: VarId) -> bool {
    match program[place].kind {
        ExprKind::Member(base, _) => is_part_of_target(program, base, pointer),
        ExprKind::Deref(address) => match array_under(program, address) {
            Some(array) => is_part_of_target(program, array, pointer),
            None => loaded_variable(program, address) == Some(pointer),
        },
        _ => false,
    }
}

/// The arithmetic type that this type is, or is an array of.
pub fn element(program: &Program, ty: TypeId) -> Option<TypeId> {
    Some(innermost_element(program, ty))
        .filter(|&it| matches!(program[it].kind, TypeKind::Integer(_) | TypeKind::Float(..)))
}
