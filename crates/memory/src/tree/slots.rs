//! The places that may hold links, and the functions that use them.

use std::collections::BTreeSet;

use forkwise_program::{
    Class, ExprId, ExprKind, FieldId, FuncId, Model, Program, RecordId, Returns, TypeId, TypeKind, Use, VarId,
};
use hashbrown::HashSet;

use crate::path::in_union;
use crate::points_to::{Callee, Object, Targets, field_given, is_untyped};
use crate::shape::{
    arguments, array_under, expression, innermost_element, is_in_array, is_local, variable_under,
    written_fields,
};
use crate::{EventKind, Memory};

/// Something that holds pointers to nodes, and may be taken for a link.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Candidate {
    Field(FieldId),
    /// A global, or a local whose address is taken.
    Variable(VarId),
    /// The elements of these arrays.
    Table(Targets),
}

pub fn points_to_node(program: &Program, family: &BTreeSet<RecordId>, ty: TypeId) -> bool {
    program.pointee(ty).is_some_and(
        |pointee| matches!(program[pointee].kind, TypeKind::Record(record) if family.contains(&record)),
    )
}

/// The variables, and the fields of other structs, that point to the family's nodes.
pub fn handles(memory: &Memory, family: &BTreeSet<RecordId>) -> Vec<Candidate> {
    let program = memory.program;
    let handle = |(_, expr): (FuncId, ExprId)| match program[expr].kind {
        _ if !points_to_node(program, family, program[expr].ty) => None,
        ExprKind::Member(_, field)
            if !family.contains(&program[field].record) && !in_union(program, field) =>
        {
            Some(Candidate::Field(field))
        }
        ExprKind::Var(variable)
            if !is_local(program, variable) || memory.world.is_address_taken(variable) =>
        {
            Some(Candidate::Variable(variable))
        }
        _ => None,
    };
    memory.world.expressions(program).filter_map(handle).collect::<BTreeSet<_>>().into_iter().collect()
}

/// One choice of links, and what follows from it.
pub struct Slots<'m> {
    memory: &'m Memory<'m>,
    family: &'m BTreeSet<RecordId>,
    links: BTreeSet<Candidate>,
    /// The objects that hold links, or that links point to.
    objects: HashSet<Object>,
    /// Whether unknown code can write one of them.
    is_exposed: bool,
    /// Every pointer to a pointer to a node that is made by `&` points to a link.
    addresses_are_links: bool,
    /// The functions that may store a link, themselves or by their calls.
    pub storing: BTreeSet<FuncId>,
    /// The functions that may come by a node, or leave one, other than by their arguments, links and results.
    pub roaming: BTreeSet<FuncId>,
    /// The functions that lead to a recursion, or to another function that relies on the shape.
    pub relying: BTreeSet<FuncId>,
}

impl<'m> Slots<'m> {
    pub fn new(
        memory: &'m Memory<'m>,
        family: &'m BTreeSet<RecordId>,
        links: BTreeSet<Candidate>,
        also_relying: Option<FuncId>,
    ) -> Self {
        let program = memory.program;
        let [storing, roaming, relying] = [None, None, also_relying].map(BTreeSet::from_iter);
        let mut slots = Slots {
            memory,
            family,
            links,
            objects: HashSet::new(),
            is_exposed: false,
            addresses_are_links: true,
            storing,
            roaming,
            relying,
        };
        let tables =
            slots.links.iter().filter_map(|&it| if let Candidate::Table(it) = it { Some(it) } else { None });
        let mut sets = BTreeSet::from_iter(tables);
        // The objects with a single link whose address is taken, and those in which such an address is moved.
        let (mut taken, mut walked) = (BTreeSet::new(), BTreeSet::new());
        for (_, expr) in memory.world.expressions(program) {
            let is_address =
                program.pointee(program[expr].ty).is_some_and(|ty| points_to_node(program, family, ty));
            match program[expr].kind {
                _ if slots.named_link(expr).is_some() => _ = sets.insert(memory.objects_of(expr)),
                ExprKind::Load(place) | ExprKind::Assign { target: place, .. }
                    if slots.named_link(place).is_some() =>
                {
                    sets.insert(memory.points_to.targets(expr));
                }
                ExprKind::Address(place) => {
                    let is_link_array = match program[place].kind {
                        ExprKind::Member(_, field) => slots.is_link_field(field),
                        ExprKind::Var(variable) => slots.is_handle(variable),
                        _ => false,
                    };
                    slots.addresses_are_links &=
                        !is_address || is_link_array || slots.named_link(place).is_some();
                    if is_address
                        && !is_in_array(program, expr)
                        && matches!(program[place].kind, ExprKind::Member(..))
                    {
                        taken.insert(memory.objects_of(place));
                    }
                }
                ExprKind::Offset { .. } | ExprKind::Update { .. }
                    if is_address && !is_in_array(program, expr) =>
                {
                    walked.insert(memory.points_to.targets(expr));
                }
                _ => {}
            }
            if points_to_node(program, family, program[expr].ty) {
                sets.insert(memory.points_to.targets(expr));
            }
        }
        slots.addresses_are_links &=
            !taken.iter().any(|&a| walked.iter().any(|&b| memory.points_to.overlap(a, b)));
        slots.objects = sets.into_iter().flat_map(|set| memory.points_to.objects(set)).collect();
        slots.is_exposed =
            slots.objects.iter().any(|&it| it != Object::Constant && memory.points_to.has_escaped(it));
        for (function, expr) in memory.world.expressions(program) {
            match program[expr].kind {
                ExprKind::Assign { target, .. } | ExprKind::Update { target, .. }
                    if slots.may_hold_link(target) =>
                {
                    slots.storing.insert(function);
                    if variable_under(program, target).is_some_and(|held| !is_local(program, held)) {
                        slots.roaming.insert(function);
                    }
                }
                ExprKind::Load(place) | ExprKind::Update { target: place, .. }
                    if slots.carries_node(expr) && slots.roams(place) =>
                {
                    _ = slots.roaming.insert(function)
                }
                ExprKind::Address(place)
                    if slots.carries_node(expr) && variable_under(program, place).is_some() =>
                {
                    slots.roaming.insert(function);
                }
                ExprKind::Call { callee, .. } if slots.moves_nodes(expr) => {
                    let overwrites = |callee: &Callee| matches!(callee, Callee::Library(_, model) if slots.may_overwrite_link(expr, model));
                    let callees = memory.callees(callee);
                    if callees.iter().any(overwrites) {
                        slots.storing.insert(function);
                    }
                    if !matches!(callees[..], [Callee::Library(_, model)] if model.returns == Returns::Reallocated)
                    {
                        slots.roaming.insert(function);
                    }
                }
                _ => {}
            }
        }
        slots.add_callers();
        slots.add_callbacks();
        slots
    }

    /// Whether unknown code, `exit` or another thread may run a function.
    fn is_called_back(&self, function: FuncId) -> bool {
        self.memory.program[function].name != "main"
            && self.memory.points_to.has_escaped(Object::Function(function))
    }

    /// Lets each function that hands control to such code inherit what that may call back.
    fn add_callbacks(&mut self) {
        let memory = self.memory;
        let stores = self.storing.iter().any(|&it| self.is_called_back(it));
        let relies = self.relying.intersection(&self.roaming).any(|&it| self.is_called_back(it));
        for (function, _) in memory.world.analysed(memory.program).filter(|_| stores || relies) {
            let summary = memory.summary(function);
            let exits = summary.events.iter().any(|it| matches!(it.kind, EventKind::Exit(_)));
            if relies && (!summary.is_complete() || exits && memory.world.may_run_at_exit) {
                self.relying.insert(function);
            }
            if stores && !summary.is_complete() {
                self.storing.insert(function);
                self.roaming.insert(function);
            }
        }
    }

    /// A function that another thread may run on the same nodes, between any two steps of a walk.
    pub fn concurrent(&self) -> Option<FuncId> {
        let (program, world) = (self.memory.program, &self.memory.world);
        let is_lock =
            |it: FuncId| ["pthread_", "mtx_", "sem_"].iter().any(|start| program[it].name.starts_with(start));
        let has_threads =
            world.library(Class::Concurrency).next().is_some() || world.library(Class::Ordered).any(is_lock);
        let matters = |it: &FuncId| self.storing.contains(it) || self.relying.contains(it);
        self.roaming.iter().copied().find(|it| has_threads && matters(it) && self.is_called_back(*it))
    }

    /// Lets each function inherit what its callees do.
    fn add_callers(&mut self) {
        let memory = self.memory;
        for component in memory.calls.components() {
            let calls = || component.iter().flat_map(|&function| memory.calls.calls_in(function));
            self.relying.extend(component.iter().filter(|&&function| memory.calls.is_recursive(function)));
            for set in [&mut self.storing, &mut self.roaming, &mut self.relying] {
                if calls().map(|(_, callee)| callee).chain(component).any(|function| set.contains(function)) {
                    set.extend(component);
                }
            }
        }
    }

    fn roams(&self, place: ExprId) -> bool {
        self.register(place).is_none()
            && (variable_under(self.memory.program, place).is_some() || !self.is_link(place))
    }

    /// Whether a variable is followed: no pointer leads to it, and it is a pointer or else carries one.
    pub fn is_register(&self, variable: VarId) -> bool {
        let (program, ty) = (self.memory.program, self.memory.program[variable].ty);
        self.memory.is_register(variable) && (program.pointee(ty).is_some() || self.carried(ty).is_some())
    }

    /// The one pointer in a struct that is no node, if it points to a node. Such a struct, as a value, stands for that pointer.
    pub fn carried(&self, ty: TypeId) -> Option<FieldId> {
        let program = self.memory.program;
        let TypeKind::Record(record) = program[ty].kind else { return None };
        let mut pointers = program[record].fields.iter().filter(|&&it| program.holds_pointer(program[it].ty));
        let (&field, is_alone) = (pointers.next()?, pointers.next().is_none());
        let is_plain = is_alone && !program[record].is_union && !self.family.contains(&record);
        (is_plain && points_to_node(program, self.family, program[field].ty)).then_some(field)
    }

    /// The followed variable that a place is, or is the pointer in.
    pub fn register(&self, place: ExprId) -> Option<VarId> {
        let program = self.memory.program;
        let whole = match program[place].kind {
            ExprKind::Member(whole, field) if self.carried(program[whole].ty) == Some(field) => whole,
            _ => place,
        };
        program.as_variable(whole).filter(|&it| self.is_register(it))
    }

    /// Whether the variable is followed, and is null whenever it holds no node.
    pub fn holds_only_nodes(&self, variable: VarId) -> bool {
        self.is_register(variable)
            && points_to_node(self.memory.program, self.family, self.memory.program[variable].ty)
    }

    /// Whether these objects are tables, to which no node leads.
    pub fn is_table(&self, objects: Targets) -> bool {
        self.links.contains(&Candidate::Table(objects))
    }

    pub fn is_handle(&self, variable: VarId) -> bool {
        self.links.contains(&Candidate::Variable(variable))
    }

    pub fn is_link_field(&self, field: FieldId) -> bool {
        self.links.contains(&Candidate::Field(field))
    }

    /// Whether the field leads from node to node, and so can be part of a cycle.
    pub fn is_inner(&self, field: FieldId) -> bool {
        self.family.contains(&self.memory.program[field].record)
    }

    /// Whether the field lies in a union, where one pointer may have several names.
    pub fn is_overlaid(&self, field: FieldId) -> bool {
        self.memory.families().is_overlaid(self.memory.program, field)
    }

    /// The link that a place names: a variable, a field, or an element of a field.
    pub fn named_link(&self, place: ExprId) -> Option<Candidate> {
        let program = self.memory.program;
        program.pointee(program[place].ty)?;
        let whole = match program[place].kind {
            ExprKind::Deref(pointer) if is_in_array(program, pointer) => array_under(program, pointer)?,
            _ => place,
        };
        let candidate = match program[whole].kind {
            ExprKind::Var(variable) => Candidate::Variable(variable),
            ExprKind::Member(_, field) => Candidate::Field(field),
            _ => return None,
        };
        let in_memory = self.memory.objects_of(place) != Targets::default();
        (in_memory && self.links.contains(&candidate)).then_some(candidate)
    }

    /// Whether the place is surely a link, so that no other link points where it does.
    pub fn is_link(&self, place: ExprId) -> bool {
        let (program, points_to) = (self.memory.program, &self.memory.points_to);
        let is_known = |object: Object| self.objects.contains(&object);
        self.named_link(place).is_some()
            || self.is_anonymous(place)
                && self.addresses_are_links
                && !points_to.is_punned(self.memory.objects_of(place))
                && points_to_node(program, self.family, program[place].ty)
                && points_to.objects(self.memory.objects_of(place)).all(is_known)
    }

    /// Whether the place is reached by `*` or `[]` on a pointer, so that nothing says which field it is.
    pub fn is_anonymous(&self, place: ExprId) -> bool {
        let program = self.memory.program;
        matches!(program[place].kind, ExprKind::Deref(pointer) if !is_in_array(program, pointer))
    }

    /// Whether the place may be a link under another name or type. A field of a node that holds no link never is, since
    /// two nodes are the same or disjoint.
    pub fn is_disguised(&self, place: ExprId) -> bool {
        let (program, objects) = (self.memory.program, self.memory.objects_of(place));
        let fields = written_fields(program, place);
        let is_own_field =
            fields.iter().rev().take_while(|&&field| !in_union(program, field)).any(|&field| {
                self.is_inner(field)
                    && !self.is_link_field(field)
                    && !self.encloses_link(program[field].ty)
                    && !self.is_overlaid(field)
            });
        (is_untyped(program, place) || self.memory.points_to.is_punned(objects))
            && !is_own_field
            && self.meets(objects)
    }

    /// Whether the place is a struct that is laid over links of another.
    pub fn is_foreign_struct(&self, place: ExprId) -> bool {
        let ty = self.memory.program[place].ty;
        self.is_disguised(place) && !self.encloses_link(ty)
    }

    fn encloses_link(&self, ty: TypeId) -> bool {
        let program = self.memory.program;
        let TypeKind::Record(record) = program[innermost_element(program, ty)].kind else { return false };
        program[record]
            .fields
            .iter()
            .any(|&field| self.is_link_field(field) || self.encloses_link(program[field].ty))
    }

    /// Whether a store to the place may change a link. A number that holds no node's address can only clear one.
    pub fn may_hold_link(&self, place: ExprId) -> bool {
        let (program, ty) = (self.memory.program, self.memory.program[place].ty);
        if !program.holds_pointer(ty) {
            let access = program.parent(place.into()).and_then(expression);
            let is_byte = program.size_of(ty) == Some(1) && self.is_anonymous(place);
            return (is_byte || access.is_some_and(|it| self.carries_node(it))) && self.is_disguised(place);
        }
        let is_unnamed =
            program.pointee(ty).is_none_or(|it| self.is_anonymous(place) && self.may_be_target(it));
        self.named_link(place).is_some()
            || is_unnamed && self.meets(self.memory.objects_of(place))
            || self.is_disguised(place)
    }

    /// Whether a link may point to this type. A pointer to any other is one only in an object that is punned.
    fn may_be_target(&self, ty: TypeId) -> bool {
        let program = self.memory.program;
        let is_its_target = |link: &Candidate| matches!(*link, Candidate::Field(it) if super::family::pointee(program, it).is_some_and(|it| program.same_type(it, ty)));
        match program[ty].kind {
            TypeKind::Record(record) if self.family.contains(&record) => true,
            TypeKind::Record(_) | TypeKind::Integer(_) | TypeKind::Float(_) => {
                self.links.iter().any(is_its_target)
            }
            _ => true,
        }
    }

    /// Whether a call of the library may move the address of a node.
    pub fn moves_nodes(&self, call: ExprId) -> bool {
        self.meets(self.memory.points_to.moved_by(call))
    }

    /// Whether it may put one in a link.
    pub fn may_overwrite_link(&self, call: ExprId, model: &Model) -> bool {
        let program = self.memory.program;
        let is_payload =
            |field: ExprId| !program.holds_pointer(program[field].ty) && !self.is_disguised(field);
        let mut given = model.uses().zip(arguments(program, call)).enumerate();
        let fills_new_node = model.returns == Returns::Fresh && self.carries_node(call);
        let overwrites = given.any(|(position, (usage, &argument))| {
            matches!(usage, Use::Write | Use::ReadWrite)
                && self.carries_node(argument)
                && !field_given(program, call, model, position).is_some_and(is_payload)
        });
        (fills_new_node || overwrites) && self.moves_nodes(call)
    }

    /// Whether any of these objects may be a node or hold a link.
    pub fn meets(&self, targets: Targets) -> bool {
        let (points_to, is_open) = (&self.memory.points_to, self.objects.contains(&Object::External));
        points_to.objects(targets).any(|object| match object {
            Object::Constant => false,
            Object::External => self.is_exposed,
            _ => self.objects.contains(&object) || is_open && points_to.has_escaped(object),
        })
    }

    pub fn carries_node(&self, value: ExprId) -> bool {
        self.meets(self.memory.points_to.targets(value))
    }

    /// An expression by which unknown code may come to hold a node.
    pub fn escape(&self) -> Option<ExprId> {
        let (program, points_to) = (self.memory.program, &self.memory.points_to);
        let escaped = |targets| points_to.any_escaped(targets);
        let is_link =
            |&expr: &ExprId| self.named_link(expr).is_some() && escaped(self.memory.objects_of(expr));
        let is_node = |&expr: &ExprId| {
            points_to_node(program, self.family, program[expr].ty) && escaped(points_to.targets(expr))
        };
        self.memory
            .world
            .expressions(program)
            .map(|(_, expr)| expr)
            .find(|expr| is_link(expr) || is_node(expr))
    }
}
