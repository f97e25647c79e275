//! The state of a search: all that a call may write, and all that it may read of what the search writes.
//!
//! Each piece is a global, the object that a parameter points into, or one that [links](super::links) lead to from those.
//! Whatever else a call reads stays the same while the
//! search runs. So two calls with the same arguments, and the same bytes in the inputs of each piece, do the same.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_dependence::state::{Claim, Holder, Level, Part, State};
use forkwise_memory::shape::{
    arguments, array_under, assigned_place, body_expressions, body_nodes, called_model, direct_callee,
    is_global_in, is_local, is_null, is_scalar_type, loaded_variable, parameters, without_casts,
};
use forkwise_memory::{Access, Memory, Mode, Operator, Root, Targets};
use forkwise_program::{Class, ExprId, ExprKind, FieldId, FuncId, Program, Storage, TypeKind, Use, VarId};
use forkwise_symbolic::Quantity;

use super::links::{Content, Links, Slot};

/// More state than this, in bytes or in pieces, is not worth copying for each guess.
const LARGEST: u64 = 1 << 15;
const MOST: usize = 24;

/// A piece of the state.
#[derive(Clone, PartialEq)]
pub struct Piece {
    /// A global, or the target of a parameter.
    pub root: Root,
    /// The member of a global, unless it is all of it.
    pub field: Option<FieldId>,
    /// What a call needs of it.
    pub kind: Kind,
}

/// What a call needs of a piece of the state.
#[derive(Clone, PartialEq)]
pub enum Kind {
    /// All of it.
    Compared,
    /// The cells before this level, or else none. A guess marks the bytes that it writes, and only those are copied back.
    Marked(Option<Level>),
    /// The bytes that it reads before it writes them. A guess marks those too.
    Traced,
    /// Nothing: it only adds to this integer.
    Counted,
    /// Nothing: it always stores one value there.
    Result,
}

impl Kind {
    /// Whether a guess must mark the bytes that it writes.
    pub fn is_marked(&self) -> bool {
        matches!(self, Kind::Marked(_) | Kind::Traced)
    }
}

impl Piece {
    /// The position of its parameter, if the object that this points into must be found at run time.
    pub fn located(&self) -> Option<usize> {
        if let (Root::Parameter(position), false) = (self.root, self.kind == Kind::Result) {
            Some(position)
        } else {
            None
        }
    }
}

pub(super) type Pieces = BTreeMap<FuncId, Vec<Piece>>;

/// For each member: the slots of its state, each with what a call needs of the objects that its links lead to.
pub type Slots = BTreeMap<FuncId, Vec<(Slot, Kind)>>;

struct Finder<'a> {
    memory: &'a Memory<'a>,
    members: &'a [FuncId],
    /// The loads, stores and calls of the library in the members and their helpers.
    accesses: &'a [Access],
    claims: Vec<(Part, Claim)>,
}

/// The pieces and the slots of each member, and the objects that links lead to, if all its state has such a form.
pub(super) fn pieces(memory: &Memory, members: &[FuncId]) -> Option<(Pieces, Slots, Vec<Targets>)> {
    let (program, reached) = (memory.program, memory.calls.reachable(members));
    let accesses = reached
        .iter()
        .flat_map(|&it| body_nodes(program, it).flat_map(move |node| memory.effects(it, node).accesses));
    let accesses = Vec::from_iter(accesses.filter(|it| it.origin.via.is_none()));
    let changes = |access: &&Access| {
        accesses.iter().any(|it| it.mode != Mode::Read && memory.may_meet(it, access))
            || access.mode != Mode::Read
    };
    let changed = Vec::from_iter(members.iter().flat_map(|&it| &memory.summary(it).accesses).filter(changes));
    let is_named = |it: &&Access| matches!(it.place.root, Root::Variable(_) | Root::Parameter(_));
    let (named, linked): (Vec<&Access>, Vec<&Access>) = changed.into_iter().partition(is_named);
    let is_also_named =
        |it: &&Access| named.iter().any(|other| memory.points_to.overlap(it.objects, other.objects));
    (!linked.iter().any(is_also_named)).then_some(())?;
    let links = Links::to(
        memory,
        &reached,
        &accesses,
        linked.iter().flat_map(|it| memory.points_to.objects(it.objects)).collect(),
    )?;
    // The pieces are compared after a call too, so they must outlast it.
    let frees = |it: &&Access| {
        called_model(program, it.origin.at).is_some_and(|it| it.arguments.contains(&Use::Free))
    };
    let is_state = |freed: &Access| {
        let mut all = named.iter().map(|it| it.objects).chain(links.targets());
        all.any(|it| memory.points_to.overlap(it, freed.objects))
    };
    (!accesses.iter().filter(frees).any(is_state)).then_some(())?;
    let given = |member: FuncId, position: usize| {
        let mut loads = body_expressions(program, member)
            .filter(|&it| loaded_variable(program, it) == Some(parameters(program, member)[position]));
        loads.next().map(|it| memory.points_to.targets(it)).unwrap_or_default()
    };
    let roots = |member: FuncId| {
        let own =
            memory.summary(member).accesses.iter().filter(changes).filter(is_named).map(|it| it.place.root);
        let holders = (0..parameters(program, member).len())
            .filter(|&it| links.meets(given(member, it)))
            .map(Root::Parameter);
        BTreeSet::from_iter(own.chain(holders).chain(links.globals().map(Root::Variable)))
    };
    let roots = BTreeMap::from_iter(members.iter().map(|&it| (it, roots(it))));
    let is_plain = |(&member, all): (&FuncId, &BTreeSet<Root>)| {
        memory.summary(member).is_complete() && all.iter().all(|&it| memory.flow(member).accepts_copy(it))
    };
    roots.iter().all(is_plain).then_some(())?;
    let finder = Finder { memory, members, accesses: &accesses, claims: State::reused(memory, members) };
    let globals = BTreeSet::from_iter(roots.values().flatten().filter_map(|it| it.variable()));
    let sizes = globals.iter().map(|&it| program.size_of(program[it].ty)).sum::<Option<u64>>();
    let is_copyable = |&it: &VarId| {
        let variable = &program[it];
        variable.owner.is_none()
            && variable.storage != Storage::Imported
            && variable.attributes.is_empty()
            && !variable.incomplete_in.contains(&program.unit_of(members[0]))
            && program.alignment_of(variable.ty).is_some_and(|it| it <= 64)
    };
    (sizes? <= LARGEST && globals.iter().all(is_copyable)).then_some(())?;
    let shared = Vec::from_iter(globals.iter().flat_map(|&it| finder.of_global(it)));
    let of_member = |(&member, roots): (&FuncId, &BTreeSet<Root>)| {
        let passed = roots
            .iter()
            .filter(|it| matches!(it, Root::Parameter(_)))
            .map(|&it| finder.of_parameter(member, it));
        let all = [shared.clone(), passed.collect::<Option<_>>()?].concat();
        (all.len() <= MOST).then_some((member, all))
    };
    let pieces = roots.iter().map(of_member).collect::<Option<Pieces>>()?;
    let slots_of = |(&member, all): (&FuncId, &Vec<Piece>)| {
        let mut slots = Vec::new();
        for root in BTreeSet::from_iter(all.iter().map(|it| it.root)) {
            let targets = if let Root::Parameter(position) = root {
                given(member, position)
            } else {
                Targets::default()
            };
            let own = || all.iter().filter(|it| it.root == root);
            let mut found = links.slots(member, root, targets)?;
            // A piece of its own stands for a member of a global that is a count.
            found.retain(|it| {
                it.content != Content::Count || it.fields.len() > 1 || own().all(|it| it.field.is_none())
            });
            (found.is_empty()
                || own().all(|it| matches!(it.kind, Kind::Compared | Kind::Traced | Kind::Counted)))
            .then_some(())?;
            slots.extend(found.into_iter().map(|it| (it.clone(), finder.of_slot(&it, &linked))));
        }
        Some((member, slots))
    };
    let slots = pieces.iter().map(slots_of).collect::<Option<Slots>>()?;
    pieces
        .keys()
        .all(|&it| hands_on_whole_objects(memory, it, &pieces))
        .then(|| (pieces, slots, links.targets().collect()))
}

impl Finder<'_> {
    /// One piece for each member of a struct that is used, or else one for all of it.
    fn of_global(&self, global: VarId) -> Vec<Piece> {
        let (memory, program, root) = (self.memory, self.memory.program, Root::Variable(global));
        let all = Vec::from_iter(
            self.members
                .iter()
                .flat_map(|&it| &memory.summary(it).accesses)
                .filter(|it| it.place.root == root),
        );
        let field_of = |access: &&Access| {
            let field = *access.place.path.fields().first().filter(|_| access.place.path.stays_put())?;
            let is_own = matches!(program[program[global].ty].kind, TypeKind::Record(it) if it == program[field].record && !program[it].is_union);
            // A subscript may leave an array for the next member.
            let is_whole = program[field].width.is_none()
                && !program[field].name.is_empty()
                && is_scalar_type(program, program[field].ty);
            (is_own && is_whole).then_some(field)
        };
        let fields =
            all.iter().map(field_of).collect::<Option<BTreeSet<FieldId>>>().filter(|it| !it.is_empty());
        let piece = |field: Option<FieldId>| {
            let own =
                Vec::from_iter(all.iter().copied().filter(|it| field.is_none() || field_of(it) == field));
            let ty = field.map_or(program[global].ty, |it| program[it].ty);
            let counts = |it: &&Access| {
                it.mode == Mode::Reduce(Operator::Sum)
                    && memory.reduced_type(it).is_some_and(|it| program.same_type(it, ty))
            };
            let is_counted = program.integer(ty).is_some_and(|it| (8..=64).contains(&it.bits))
                && !own.is_empty()
                && own.iter().all(counts);
            let kind =
                if is_counted { Kind::Counted } else { self.kind(Holder::Global(global), field, &own) };
            Piece { root, field, kind }
        };
        fields.map_or_else(|| vec![piece(None)], |fields| fields.into_iter().map(Some).map(piece).collect())
    }

    /// What a call needs of the objects at the end of some links, given the accesses to all such objects.
    fn of_slot(&self, slot: &Slot, linked: &[&Access]) -> Kind {
        let (memory, program) = (self.memory, self.memory.program);
        let (Content::Links(objects, levels) | Content::Table(objects, levels)) = slot.content else {
            return Kind::Compared;
        };
        let own =
            Vec::from_iter(linked.iter().copied().filter(|it| memory.points_to.overlap(it.objects, objects)));
        let is_held = |part: &Part| match part.holder {
            Holder::Global(it) => it == slot.variable,
            holder => self.members.iter().any(|&it| {
                holder.position(memory, it).is_some_and(|at| parameters(program, it)[at] == slot.variable)
            }),
        };
        let is_it = |(part, _): &&(Part, Claim)| {
            part.is_block
                && !part.is_passed_block()
                && is_held(part)
                && part.field.as_slice() == slot.fields
                && levels == 0
        };
        match self.claims.iter().find(is_it) {
            Some((part, Claim::Levelled(level)))
                if program.size_of(part.ty).is_some()
                    && self.can_compute(level)
                    && level.lowest(self.members[0]).is_none() =>
            {
                Kind::Marked(Some(level.clone()))
            }
            _ if self.is_left_changed(&own) && self.meeting(&own).all(|it| can_trace(memory, it)) => {
                Kind::Traced
            }
            _ => Kind::Compared,
        }
    }

    fn of_parameter(&self, member: FuncId, root: Root) -> Option<Piece> {
        let (memory, program) = (self.memory, self.memory.program);
        let Root::Parameter(position) = root else { return None };
        let pointee = program.pointee(program[parameters(program, member)[position]].ty)?;
        let own = Vec::from_iter(memory.summary(member).accesses.iter().filter(|it| it.place.root == root));
        let holder =
            self.claims.iter().map(|it| it.0.holder).find(|it| it.position(memory, member) == Some(position));
        let kind = match memory.overwrites(member, position) && own.iter().any(|it| it.mode != Mode::Read) {
            true if is_scalar_type(program, pointee) => Kind::Result,
            true => Kind::Marked(None),
            false => self.kind(holder.unwrap_or(Holder::Parameter(Default::default())), None, &own),
        };
        Some(Piece { root, field: None, kind })
    }

    /// Whether the cells that each member inherits come first, and their number can be written beside its parameters.
    fn can_compute(&self, level: &Level) -> bool {
        let program = self.memory.program;
        let is_named = |member: FuncId, quantity: Quantity| matches!(quantity, Quantity::Value(it) if is_local(program, it.base) || is_global_in(program, member, it.base));
        level.is_prefix()
            && self.members.iter().all(|&member| {
                level.first(member).is_some_and(|first| first.atoms().all(|it| is_named(member, it)))
            })
    }

    fn meeting<'s>(&'s self, own: &'s [&Access]) -> impl Iterator<Item = &'s Access> {
        self.accesses.iter().filter(|it| own.iter().any(|own| self.memory.may_meet(own, it)))
    }

    /// Whether some accesses write an array that no member seems to put back, since none writes to it after its last call.
    fn is_left_changed(&self, own: &[&Access]) -> bool {
        let (memory, program) = (self.memory, self.memory.program);
        let undoes = |&member: &FuncId| {
            let calls = memory.calls.calls_in(member).iter().filter(|it| self.members.contains(&it.1));
            let end = calls.map(|it| program[it.0].span.end).max().unwrap_or(0);
            let later = body_nodes(program, member).filter(|&it| program.span(it).start >= end);
            let mut later = later.flat_map(|it| memory.effects(member, it).accesses);
            later.any(|it| it.mode != Mode::Read && own.iter().any(|own| memory.may_meet(own, &it)))
        };
        own.iter().any(|it| it.mode != Mode::Read && !it.place.path.stays_put())
            && !self.members.iter().any(undoes)
    }

    fn kind(&self, holder: Holder, field: Option<FieldId>, own: &[&Access]) -> Kind {
        let (memory, program) = (self.memory, self.memory.program);
        let only_stores = |it: &Access| {
            it.mode == Mode::Write && !matches!(program[it.origin.at].kind, ExprKind::Update { .. })
        };
        let is_never_read = !own.is_empty()
            && self
                .accesses
                .iter()
                .filter(|it| own.iter().any(|own| memory.may_meet(own, it)))
                .all(only_stores);
        let is_it = |(part, _): &&(Part, Claim)| {
            part.holder == holder && part.field == field && (!part.is_block || part.is_passed_block())
        };
        match self.claims.iter().find(is_it) {
            _ if is_never_read => Kind::Marked(None),
            Some((_, Claim::Scratch)) if matches!(holder, Holder::Global(_)) => Kind::Marked(None),
            Some((part, Claim::Levelled(level)))
                if program.size_of(part.ty).is_some() && self.can_compute(level) =>
            {
                Kind::Marked(Some(level.clone()))
            }
            _ if self.is_left_changed(own) && self.meeting(own).all(|it| can_trace(memory, it)) => {
                Kind::Traced
            }
            _ => Kind::Compared,
        }
    }
}

/// Whether a pointer of a place's type can point to it: it is no bit-field, and lies in no packed struct.
pub(super) fn has_address(program: &Program, place: ExprId) -> bool {
    match program[place].kind {
        ExprKind::Member(whole, field) => {
            let [own, around] = [place, whole].map(|it| program.alignment_of(program[it].ty).unwrap_or(1));
            program[field].width.is_none()
                && own <= around
                && program[field].offset.is_multiple_of(own)
                && has_address(program, whole)
        }
        ExprKind::Deref(pointer) => array_under(program, pointer).is_none_or(|it| has_address(program, it)),
        _ => true,
    }
}

/// Whether a guess can note which bytes an access reads.
fn can_trace(memory: &Memory, access: &Access) -> bool {
    let (program, at) = (memory.program, access.origin.at);
    match (program.accessed_place(at), direct_callee(program, at)) {
        (Some(place), _) => has_address(program, place),
        (_, Some(callee)) => {
            let is_left_to_search = program.model(callee).is_some_and(|it| it.class != Class::Plain);
            access.mode != Mode::Read
                || is_left_to_search
                || matches!(program[callee].name.trim_start_matches("__builtin_"), "memcpy" | "memmove")
        }
        _ => access.mode != Mode::Read,
    }
}

/// The variable whose address an expression is.
pub(super) fn addressed(memory: &Memory, expr: ExprId) -> Option<VarId> {
    let program = memory.program;
    let ExprKind::Address(place) = program[without_casts(program, expr)].kind else { return None };
    program.as_variable(place)
}

/// Whether a parameter or a local keeps its first value.
pub(super) fn is_fixed(memory: &Memory, function: FuncId, parameter: VarId) -> bool {
    let program = memory.program;
    let mut changed = body_expressions(program, function)
        .filter_map(|it| program.as_variable(assigned_place(program, it)?));
    memory.is_register(parameter) && changed.all(|it| it != parameter)
}

/// Whether each piece that a member passes is a local of its own, or one that it was given in the same way. No pointer to a
/// piece is then just past its object, where it could be taken for the start of the next.
fn hands_on_whole_objects(memory: &Memory, member: FuncId, pieces: &Pieces) -> bool {
    let program = memory.program;
    let is_whole = |given: ExprId, piece: &Piece| {
        let is_result = piece.kind == Kind::Result;
        let is_own = |it: VarId| {
            is_local(program, it)
                && (!is_result
                    || program
                        .pointee(program[given].ty)
                        .is_some_and(|ty| program.same_type(ty, program[it].ty)))
        };
        let is_handed_on = |mut it: VarId| {
            while let Some(source) = program[it]
                .initializer
                .and_then(|value| loaded_variable(program, value))
                .filter(|&source| source < it && is_fixed(memory, member, it))
            {
                it = source;
            }
            let position = parameters(program, member).iter().position(|&own| own == it);
            let own = pieces[&member].iter().find(|own| Some(own.root) == position.map(Root::Parameter));
            is_fixed(memory, member, it) && own.is_some_and(|own| (own.kind == Kind::Result) == is_result)
        };
        let bare = if is_result { given } else { without_casts(program, given) };
        is_null(program, given)
            || addressed(memory, given).is_some_and(is_own)
            || loaded_variable(program, bare).is_some_and(is_handed_on)
    };
    memory.calls.calls_in(member).iter().all(|&(call, callee)| {
        pieces.get(&callee).into_iter().flatten().all(|piece| match piece.root {
            Root::Parameter(position) => {
                arguments(program, call).get(position).is_some_and(|&it| is_whole(it, piece))
            }
            _ => true,
        })
    })
}
