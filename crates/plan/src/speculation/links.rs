//! State that lies behind pointers in memory: a board behind a global, a table of rows, the arrays of a context.
//!
//! A guess gets a copy of each such object, and of each object that holds a pointer on the way there. In those copies the pointers, the
//! *links*, lead to the other copies. So each load that may give a pointer to a copied object must be from a local, or from a link that
//! is listed. The loads are found by what they may point to, and the links by the types of their holders. Where the two do not agree,
//! there is no plan. No such pointer may be kept or looked at, since it would tell a copy from the original.

use std::collections::{BTreeSet, HashSet};

use forkwise_memory::shape::{
    arguments, array_under, body_expressions, direct_callee, innermost_element, is_local, parameters,
    variable_under,
};
use forkwise_memory::{Access, Memory, Mode, Object, Operator, Root, Targets};
use forkwise_program::{ExprId, ExprKind, FieldId, FuncId, Program, TypeId, TypeKind, VarId};

/// A longer way than this from a variable to a board is not followed.
const LONGEST: usize = 4;

/// Something in an object of the state that is not compared as the rest of it is.
#[derive(Clone, PartialEq)]
pub struct Slot {
    /// The global or the parameter that the way to it starts from.
    pub variable: VarId,
    /// The members on that way. A pointer before one is followed.
    pub fields: Vec<FieldId>,
    /// What is there.
    pub content: Content,
}

/// What is at the end of the way to a slot.
#[derive(Clone, Copy, PartialEq)]
pub enum Content {
    /// An integer that the search only adds to.
    Count,
    /// A link to these objects, or an array of links. Below those may lie so many levels of tables of links.
    Links(Targets, usize),
    /// The variable is a parameter that points to such an array.
    Table(Targets, usize),
    /// A pointer to a struct, which must be all of its object, since slots in it come next.
    Record,
}

/// A load of a pointer to the state, from memory that is no local.
struct Load {
    holders: HashSet<Object>,
    field: Option<FieldId>,
    targets: Targets,
}

/// The pointers that lead to some objects.
pub(super) struct Links<'a> {
    memory: &'a Memory<'a>,
    accesses: &'a [Access],
    loads: Vec<Load>,
    /// The variables that the code names.
    named: BTreeSet<VarId>,
    /// Those objects, and all that hold a pointer on the way.
    objects: HashSet<Object>,
}

impl<'a> Links<'a> {
    /// Nothing if the functions could tell copies of the objects from the originals.
    pub fn to(
        memory: &'a Memory<'a>,
        reached: &BTreeSet<FuncId>,
        accesses: &'a [Access],
        objects: HashSet<Object>,
    ) -> Option<Links<'a>> {
        let program = memory.program;
        let all = Vec::from_iter(reached.iter().flat_map(|&it| body_expressions(program, it)));
        let named = all.iter().filter_map(|&it| program.as_variable(it)).collect();
        let mut links = Links { memory, accesses, loads: Vec::new(), named, objects };
        let is_own = |place: ExprId| variable_under(program, place).is_some_and(|it| is_local(program, it));
        let mut open = Vec::from_iter(
            all.iter().filter_map(|&it| Some((it, program.accessed_place(it).filter(|&it| !is_own(it))?))),
        );
        while let Some(position) = open.iter().position(|it| links.leads_there(it.0)) {
            let (load, place) = open.swap_remove(position);
            (matches!(program[load].kind, ExprKind::Load(_)) && program.pointee(program[load].ty).is_some())
                .then_some(())?;
            let (holders, targets) = (links.set(memory.objects_of(place)), memory.points_to.targets(load));
            links.objects.extend(holders.iter().copied().chain(memory.points_to.objects(targets)));
            links.loads.push(Load { holders, field: field_of(program, place), targets });
        }
        let gives_away = |&expr: &ExprId| match program[expr].kind {
            ExprKind::Cast(value) => {
                links.leads_there(value) && program.integer(program[expr].ty).is_some_and(|it| it.bits > 1)
            }
            ExprKind::Call { .. } => {
                let is_hidden =
                    |&it: &ExprId| program.pointee(program[it].ty).is_none() && links.leads_there(it);
                let is_recursive =
                    direct_callee(program, expr).is_some_and(|it| memory.calls.is_recursive(it));
                memory.points_to.copies_pointers(expr)
                    || is_recursive
                        && (links.leads_there(expr) || arguments(program, expr).iter().any(is_hidden))
            }
            _ => false,
        };
        (links.objects.is_empty() || !all.iter().any(gives_away)).then_some(links)
    }

    fn set(&self, targets: Targets) -> HashSet<Object> {
        self.memory.points_to.objects(targets).collect()
    }

    fn leads_there(&self, value: ExprId) -> bool {
        self.memory.program.holds_pointer(self.memory.program[value].ty)
            && self.meets(self.memory.points_to.targets(value))
    }

    pub fn meets(&self, targets: Targets) -> bool {
        self.memory.points_to.objects(targets).any(|it| self.objects.contains(&it))
    }

    /// The globals among the objects that hold a link, or that the code names.
    pub fn globals(&self) -> impl Iterator<Item = VarId> {
        let holders = self.loads.iter().flat_map(|it| &it.holders);
        let holders =
            holders.filter_map(|&it| if let Object::Variable(variable) = it { Some(variable) } else { None });
        let named = self.named.iter().copied().filter(|&it| self.objects.contains(&Object::Variable(it)));
        holders.chain(named).filter(|&it| !is_local(self.memory.program, it))
    }

    /// What the links point to.
    pub fn targets(&self) -> impl Iterator<Item = Targets> {
        self.loads.iter().map(|it| it.targets)
    }

    /// The slots in a root of a member's state and beyond it, each after those on its way. A parameter points to the given objects.
    pub fn slots(&self, member: FuncId, root: Root, given: Targets) -> Option<Vec<Slot>> {
        let (program, mut slots) = (self.memory.program, Vec::new());
        match root {
            Root::Parameter(position) => {
                let variable = parameters(program, member)[position];
                let way = Slot { variable, fields: Vec::new(), content: Content::Record };
                let (levels, last) = self.behind(&way, program[variable].ty, given, &mut slots)?;
                slots.extend(
                    levels.checked_sub(1).map(|levels| Slot { content: Content::Table(last, levels), ..way }),
                );
            }
            _ => {
                let variable = root.variable()?;
                let (way, holders) = (
                    Slot { variable, fields: Vec::new(), content: Content::Record },
                    HashSet::from([Object::Variable(variable)]),
                );
                match program[program[variable].ty].kind {
                    TypeKind::Record(_) => self.members(&way, program[variable].ty, &holders, &mut slots)?,
                    _ => {
                        self.loads_from(&holders).all(|it| it.field.is_none()).then_some(())?;
                        self.link(&way, program[variable].ty, self.targets_from(&holders, None)?, &mut slots)?
                    }
                }
            }
        }
        Some(slots)
    }

    fn loads_from(&self, holders: &HashSet<Object>) -> impl Iterator<Item = &Load> {
        self.loads.iter().filter(move |it| !it.holders.is_disjoint(holders))
    }

    /// What the loads of one member or of any cell give, if there are some. Nothing if they differ.
    fn targets_from(&self, holders: &HashSet<Object>, field: Option<FieldId>) -> Option<Option<Targets>> {
        let all =
            Vec::from_iter(self.loads_from(holders).filter(|it| it.field == field).map(|it| it.targets));
        let widest = all.iter().copied().max_by_key(|&it| self.set(it).len());
        all.iter()
            .all(|&it| widest.is_some_and(|widest| self.set(it).is_subset(&self.set(widest))))
            .then_some(widest)
    }

    /// Lists a pointer or an array of pointers, if it is loaded.
    fn link(&self, way: &Slot, ty: TypeId, targets: Option<Targets>, slots: &mut Vec<Slot>) -> Option<()> {
        let Some(targets) = targets else { return Some(()) };
        let (program, mut inner) = (self.memory.program, Vec::new());
        let pointer = innermost_element(program, ty);
        let (levels, last) = self.behind(way, pointer, targets, &mut inner)?;
        (way.fields.len() < LONGEST && program.size_of(ty).is_some() && (inner.is_empty() || pointer == ty))
            .then_some(())?;
        slots.push(Slot { content: Content::Links(last, levels), ..way.clone() });
        slots.append(&mut inner);
        Some(())
    }

    /// Lists the slots in the struct that a pointer leads to, or else gives the levels of tables behind it, and the objects behind those.
    fn behind(
        &self,
        way: &Slot,
        pointer: TypeId,
        targets: Targets,
        slots: &mut Vec<Slot>,
    ) -> Option<(usize, Targets)> {
        let (program, holders) = (self.memory.program, self.set(targets));
        let (pointee, mut inner) = (program.pointee(pointer)?, Vec::new());
        if matches!(program[pointee].kind, TypeKind::Record(_)) && way.fields.len() < LONGEST {
            self.members(way, pointee, &holders, &mut inner)?;
            slots.extend((!inner.is_empty()).then(|| way.clone()).into_iter().chain(inner));
            return Some((0, targets));
        }
        self.loads_from(&holders).all(|it| it.field.is_none()).then_some(())?;
        let Some(rows) = self.targets_from(&holders, None)? else { return Some((0, targets)) };
        let (levels, last) = self.behind(way, pointee, rows, &mut inner)?;
        inner
            .iter()
            .all(|it| matches!(it.content, Content::Count | Content::Record))
            .then_some((levels + 1, last))
    }

    fn members(
        &self,
        way: &Slot,
        ty: TypeId,
        holders: &HashSet<Object>,
        slots: &mut Vec<Slot>,
    ) -> Option<()> {
        let program = self.memory.program;
        let TypeKind::Record(record) = program[ty].kind else { return None };
        let is_member = |it: &FieldId| {
            let field = &program[*it];
            field.record == record
                && !program[record].is_union
                && !field.name.is_empty()
                && field.width.is_none()
        };
        let to = |field: FieldId| Slot { fields: [&way.fields[..], &[field]].concat(), ..way.clone() };
        for field in
            self.loads_from(holders).map(|it| it.field.filter(is_member)).collect::<Option<BTreeSet<_>>>()?
        {
            self.link(&to(field), program[field].ty, self.targets_from(holders, Some(field))?, slots)?;
        }
        let counted = |it: &Access| {
            let place =
                program.accessed_place(it.origin.at).filter(|_| it.mode == Mode::Reduce(Operator::Sum))?;
            let ExprKind::Member(_, field) = program[place].kind else { return None };
            let is_word = program.integer(program[field].ty).is_some_and(|it| (8..=64).contains(&it.bits));
            Some(field).filter(|it| is_word && is_member(it))
        };
        let is_inside = |it: &&Access| !self.set(it.objects).is_disjoint(holders);
        let is_alone = |it: &&Access| {
            self.accesses
                .iter()
                .all(|other| !self.memory.may_meet(it, other) || counted(other) == counted(it))
        };
        let counts =
            BTreeSet::from_iter(self.accesses.iter().filter(is_inside).filter(is_alone).filter_map(counted));
        slots.extend(counts.into_iter().map(|it| Slot { content: Content::Count, ..to(it) }));
        Some(())
    }
}

/// The member that a place is, or is an element of.
fn field_of(program: &Program, place: ExprId) -> Option<FieldId> {
    match program[place].kind {
        ExprKind::Member(_, field) => Some(field),
        ExprKind::Deref(pointer) => field_of(program, array_under(program, pointer)?),
        _ => None,
    }
}
