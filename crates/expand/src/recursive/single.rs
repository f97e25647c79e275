//! Single-assignment form: each instance of a write gets a cell in a tree that is indexed by control words.
//!
//! The tree has a node for each invocation of a recursive function. The labels of helpers, branches and loops are
//! pruned, since the order of a node's children tells their instances apart. A read finds its cell in the cheapest way
//! that its reaching definitions allow. When the outermost call returns, the cells are written back in order and freed.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_dependence::{Instances, Reaching, Resolution};
use forkwise_emit::c;
use forkwise_memory::shape::{
    ancestors, called_model, expression, is_local, is_volatile, takes_literal_address, written_fields,
};
use forkwise_memory::{Access, Memory, Mode, Object, is_discarded};
use forkwise_program::{ExprId, ExprKind, FuncId, Program, Returns, Span, TypeKind};

use super::{recursions, references};
use crate::Draft;

/// The reads that are resolved on the way down, each by a slot that the writes fill.
const MOST_SLOTS: usize = 32;
/// Finding the classes of more references than this takes too long.
const MOST_REFERENCES: usize = 3000;

/// A load, an assignment or an update of a scalar.
struct Reference {
    at: ExprId,
    place: ExprId,
    /// The name of its type.
    ty: String,
}

/// How the reads of one recursion find their cells.
#[derive(Default)]
struct Lookups {
    /// For each read, the function of the run-time support and its slot. The others use the table.
    reads: BTreeMap<ExprId, (&'static str, usize)>,
    /// For each write, the slots that it fills.
    slots: BTreeMap<ExprId, u32>,
}

/// Converts the data that the outermost recursions write.
pub fn single_assignment(memory: &Memory, only: Option<FuncId>, draft: &mut Draft) {
    let (program, all) = (memory.program, recursions(memory, only, draft));
    let (mut edited, mut trees) = (BTreeSet::new(), 0);
    for &members in &all {
        if all.iter().any(|&outer| outer != members && memory.calls.reachable(outer).contains(&members[0])) {
            continue;
        }
        let root = entered(memory, members).next().unwrap_or(members[0]);
        let Some(instances) = Instances::of(memory, root) else {
            draft.remark(members[0], "left alone: too much code runs under it".into());
            continue;
        };
        let (mut chosen, mut refused) = (Vec::new(), BTreeSet::new());
        for class in classes(memory, members) {
            let scalars: Option<Vec<Reference>> =
                class.iter().map(|&at| scalar(program, at).filter(|_| !edited.contains(&at))).collect();
            let is_uniform = |all: &Vec<Reference>| {
                all.iter().all(|it| program.same_type(program[it.place].ty, program[all[0].place].ty))
            };
            match scalars.filter(is_uniform) {
                Some(scalars) => chosen.extend(scalars),
                None => refused.extend(
                    class.iter().find_map(|&at| program.accessed_place(at)).map(|it| instances.data(it)),
                ),
            }
        }
        for name in &refused {
            let why = "it is touched by the library, as a whole, in several types, or in text that cannot be changed";
            draft.remark(members[0], format!("`{name}` is left alone: {why}"));
        }
        if chosen.is_empty() {
            draft.remark(members[0], "left alone: it writes no shared scalars that could be expanded".into());
            continue;
        }
        let lookups = lookups(memory, members, &instances, &chosen);
        for remark in remarks(&instances, program, &chosen, &lookups) {
            draft.remark(members[0], remark);
        }
        let tree = format!("&{}trees[{trees}]", draft.prefix);
        let needs_table =
            chosen.iter().any(|it| reads(program, it.at) && !lookups.reads.contains_key(&it.at));
        for function in
            memory.calls.reachable(members).into_iter().filter(|&it| memory.calls.is_recursive(it))
        {
            let (fw, opens) = (&draft.prefix, u8::from(members.contains(&function)));
            let frame = format!("{fw}frame{trees}");
            let enter = format!("{fw}enter({tree}, &{frame}, {opens}, {})", u8::from(needs_table));
            let text = format!(
                "struct {fw}frame {frame}, *{fw}here{trees} __attribute__((__cleanup__({fw}leave), __unused__)) = {enter};"
            );
            draft.open(function, &text);
        }
        chosen.iter().for_each(|reference| edit(program, draft, &tree, reference, &lookups));
        edited.extend(chosen.iter().map(|it| it.at));
        trees += 1;
    }
    if trees > 0 {
        draft.support(&format!("enum {{ FW_TREES = {trees}, FW_SLOTS = {MOST_SLOTS} }};\n"));
        draft.support(include_str!("../runtime/single.c"));
    }
}

fn entered<'a>(memory: &'a Memory, members: &'a [FuncId]) -> impl Iterator<Item = FuncId> + 'a {
    members.iter().copied().filter(|&it| {
        memory.points_to.has_escaped(Object::Function(it))
            || memory.calls.calls_of(it).iter().any(|(_, caller)| !members.contains(caller))
    })
}

/// The references that may touch one another's locations, in classes. Each has a write, and outlives the recursion.
fn classes(memory: &Memory, members: &[FuncId]) -> Vec<Vec<ExprId>> {
    let (program, points_to, reached) = (memory.program, &memory.points_to, memory.calls.reachable(members));
    let mut pending = references(memory, members);
    pending.retain(|(_, accesses)| accesses.iter().any(|it| points_to.objects(it.objects).next().is_some()));
    pending.truncate(if pending.len() > MOST_REFERENCES { 0 } else { MOST_REFERENCES });
    // A pointer into one member may walk on into the next, so members tell references apart only where they are named.
    let names_member = |access: &Access| {
        let place = program.accessed_place(access.origin.at);
        place.is_some_and(|place| !written_fields(program, place).is_empty())
    };
    let meet = |a: &Access, b: &Access| {
        points_to.overlap(a.objects, b.objects)
            && !(a.place.path.is_apart_from(&b.place.path, program) && names_member(a) && names_member(b))
    };
    let dies_inside = |object: Object| match object {
        Object::Variable(it) => {
            is_local(program, it) && program[it].owner.is_some_and(|it| reached.contains(&it))
        }
        Object::Heap(call) => called_model(program, call).is_none_or(|it| it.returns == Returns::Stack),
        Object::Errno => true,
        _ => false,
    };
    let mut classes = Vec::new();
    while let Some(first) = pending.pop() {
        let (mut class, mut next) = (vec![first], 0);
        while let Some((_, accesses)) = class.get(next).cloned() {
            class
                .extend(pending.extract_if(.., |(_, others)| {
                    others.iter().any(|a| accesses.iter().any(|b| meet(a, b)))
                }));
            next += 1;
        }
        let accesses = || class.iter().flat_map(|it| &it.1);
        if accesses().any(|it| it.mode != Mode::Read)
            && !accesses().any(|it| points_to.objects(it.objects).any(dies_inside))
        {
            classes.push(class.into_iter().map(|it| it.0).collect());
        }
    }
    classes
}

fn reads(program: &Program, at: ExprId) -> bool {
    !matches!(program[at].kind, ExprKind::Assign { .. })
}

fn scalar(program: &Program, at: ExprId) -> Option<Reference> {
    let place = program.accessed_place(at)?;
    let ty = program[place].ty;
    let is_plain =
        matches!(program[ty].kind, TypeKind::Integer(_) | TypeKind::Float(_) | TypeKind::Pointer(_))
            && program.size_of(ty).is_some_and(|size| size <= 16)
            && !is_volatile(program, ty)
            && !takes_literal_address(program, at.into())
            && written_fields(program, place)
                .iter()
                .all(|&it| program[it].width.is_none() && !program[program[it].record].is_union)
            && program.source().can_edit(program[at].span);
    let ty = program.declare_assignable(ty, "", program[at].span.start).filter(|_| is_plain)?;
    Some(Reference { at, place, ty: c::specifier(ty) })
}

fn lookups(memory: &Memory, members: &[FuncId], instances: &Instances, chosen: &[Reference]) -> Lookups {
    let mut lookups = Lookups::default();
    // The analysis speaks of the instances under one function, and of what its callers pass.
    if entered(memory, members).count() > 1 {
        return lookups;
    }
    let mut slots = 0..MOST_SLOTS;
    for read in instances.reaching_where(|place, _| chosen.iter().any(|it| it.place == place)) {
        let Reaching { at, resolution, from_outside, definitions, .. } = read;
        let name = match resolution {
            _ if definitions.iter().any(|it| !it.assumes.is_empty()) => continue,
            _ if definitions.is_empty() => "original",
            Resolution::Latest => "latest",
            Resolution::Parent => "from_parent",
            // A walk that may find nothing goes all the way to the root, and the table is faster.
            Resolution::Ancestors if !from_outside => "from_ancestors",
            Resolution::Ancestors | Resolution::Anywhere => continue,
        };
        let slot = if matches!(name, "latest" | "from_parent") { slots.next() } else { Some(0) };
        let Some(slot) = slot else { continue };
        for definition in definitions.iter().filter(|_| matches!(name, "latest" | "from_parent")) {
            *lookups.slots.entry(definition.at).or_default() |= 1 << slot;
        }
        lookups.reads.insert(at, (name, slot));
    }
    lookups
}

fn remarks(instances: &Instances, program: &Program, chosen: &[Reference], lookups: &Lookups) -> Vec<String> {
    let mut counts: BTreeMap<String, BTreeMap<&str, usize>> = BTreeMap::new();
    for reference in chosen {
        let ways = counts.entry(instances.data(reference.place)).or_default();
        let way = match lookups.reads.get(&reference.at) {
            _ if !reads(program, reference.at) => continue,
            Some(("from_ancestors", _)) => "by a walk over the ancestors",
            Some(_) => "on the way down",
            None => "by a φ function",
        };
        *ways.entry(way).or_default() += 1;
    }
    let remark = |(name, ways): (String, BTreeMap<&str, usize>)| {
        let ways: String =
            ways.iter().map(|(way, count)| format!("; reads resolved {way}: {count}")).collect();
        format!("`{name}` has a cell for each write{ways}")
    };
    counts.into_iter().map(remark).collect()
}

fn edit(program: &Program, draft: &mut Draft, tree: &str, reference: &Reference, lookups: &Lookups) {
    let (Reference { at, place, ty }, source, fw) = (reference, program.source(), draft.prefix.clone());
    let (lookup, slot) = lookups.reads.get(at).copied().unwrap_or(("phi", 0));
    let slot = if matches!(lookup, "latest" | "from_parent") { format!("{slot}, ") } else { String::new() };
    let read = format!("*({ty} *){fw}{lookup}({tree}, {slot}");
    let define =
        format!("{fw}define({tree}, {:#x}, sizeof({ty}), ", lookups.slots.get(at).copied().unwrap_or(0));
    let (whole, is_used) = (program[*at].span, !is_discarded(program, *at));
    let is_prefix =
        matches!(source.token(whole.start), "++" | "--") && whole.start < program[*place].span.start;
    let after_place = (program[*place].span.end..whole.end).find(|&it| source.token(it) != ")");
    let operator = Span::of(after_place.filter(|_| !is_prefix).unwrap_or(whole.start));
    match program[*at].kind {
        ExprKind::Assign { .. } => {
            let value = if is_used { format!("*({ty} *)") } else { String::new() };
            draft.edits.replace(operator, format!("), &({ty}){{"));
            draft.wrap(whole, format!("({value}{define}&("), " }))".into());
        }
        ExprKind::Update { postfix, value, .. } => {
            let around = ancestors(program, (*at).into()).filter_map(expression);
            let nesting = around.filter(|&it| matches!(program[it].kind, ExprKind::Update { .. })).count();
            let [pointer, by, old, new] =
                ["place", "by", "old", "new"].map(|it| format!("{fw}{it}{}", "_".repeat(nesting)));
            let op = source.token(operator.start);
            let (middle, change) = match op {
                "++" | "--" => (String::new(), format!("{new}{op}")),
                _ => {
                    let held = program.declare_assignable(program[value].ty, &by, whole.start);
                    (
                        format!("); {} = (", held.unwrap_or(format!("__auto_type {by}"))),
                        format!("{new} {op} {by}"),
                    )
                }
            };
            let result =
                if is_used { format!(" {};", if postfix { &old } else { &new }) } else { String::new() };
            draft.edits.replace(operator, middle);
            draft.wrap(
                whole,
                format!("(__extension__ ({{ {ty} *{pointer} = &("),
                format!("); {ty} {old} = {read}{pointer}); {ty} {new} = {old}; {change}; {define}{pointer}, &{new});{result} }}))"),
            );
        }
        _ => draft.wrap(program[*place].span, format!("({read}&("), ")))".into()),
    }
}
