//! The addresses that a value may hold, and how they are loaded and stored.

use forkwise_program::{ExprId, ExprKind, FieldId, Program, TypeId, TypeKind, VarId};

use super::constraints::{Constraints, Context};
use super::solver::{Form, Key, Rule, SetId};
use crate::path::in_union;
use crate::shape::written_fields;

/// The objects whose addresses a value may hold, in each form. Only a struct or union has both.
#[derive(Clone, Copy, Default)]
pub(super) struct Value {
    pub pointers: Option<SetId>,
    pub numbers: Option<SetId>,
}

impl Value {
    pub fn pointer(set: SetId) -> Value {
        Value { pointers: Some(set), numbers: None }
    }

    pub fn number(set: SetId) -> Value {
        Value { pointers: None, numbers: Some(set) }
    }

    pub fn sets(self) -> impl Iterator<Item = (Form, SetId)> {
        let forms = [(Form::Pointer, self.pointers), (Form::Number, self.numbers)];
        forms.into_iter().filter_map(|(form, set)| Some((form, set?)))
    }

    /// What a value of the type can hold of this.
    pub fn with_type(self, program: &Program, ty: TypeId) -> Value {
        let has_numbers = !matches!(program[ty].kind, TypeKind::Pointer(_) | TypeKind::Void)
            && program.integer(ty).is_none_or(|integer| integer.bits > 1);
        Value {
            pointers: self.pointers.filter(|_| program.holds_pointer(ty)),
            numbers: self.numbers.filter(|_| has_numbers),
        }
    }
}

/// Where a value is loaded from or stored to.
#[derive(Clone, Copy)]
pub(super) enum Slot {
    /// A local that no pointer reaches.
    Register(Context, VarId),
    /// Part of each object in the set.
    Memory(SetId, Option<FieldId>),
    /// Behind a null pointer.
    Nowhere,
}

impl Slot {
    /// The part that these fields select, which are given innermost first. The members of a union are one part.
    pub fn part(self, program: &Program, fields: &[FieldId]) -> Slot {
        let Slot::Memory(objects, _) = self else { return self };
        let above_unions = fields.iter().rev().take_while(|&&field| !in_union(program, field));
        Slot::Memory(objects, above_unions.last().copied())
    }
}

/// Whether the place may share its bytes with values of any type: it is in a union, or a byte behind a bare pointer.
pub(crate) fn is_untyped(program: &Program, place: ExprId) -> bool {
    let fields = written_fields(program, place);
    let is_bare_byte = fields.is_empty()
        && matches!(program[place].kind, ExprKind::Deref(_))
        && program.size_of(program[place].ty) == Some(1);
    is_bare_byte || fields.iter().any(|&field| in_union(program, field))
}

/// What a place points to, if it is a pointer that is never taken for one to another type without a cast.
fn typed_pointee(program: &Program, place: ExprId) -> Option<TypeId> {
    let pointee = program.pointee(program[place].ty).filter(|_| !is_untyped(program, place))?;
    matches!(program[pointee].kind, TypeKind::Record(_) | TypeKind::Integer(_) | TypeKind::Float(_))
        .then_some(pointee)
}

impl Constraints<'_> {
    pub fn new_value(&mut self) -> Value {
        Value { pointers: Some(self.solver.new_set()), numbers: Some(self.solver.new_set()) }
    }

    pub fn flow(&mut self, value: Value, into: Value) {
        for (from, into) in
            [value.pointers.zip(into.pointers), value.numbers.zip(into.numbers)].into_iter().flatten()
        {
            self.solver.include(from, into);
        }
    }

    pub fn union(&mut self, a: Option<SetId>, b: Option<SetId>) -> Option<SetId> {
        let Some((a, b)) = a.zip(b).filter(|(a, b)| a != b) else { return a.or(b) };
        let both = self.solver.new_set();
        self.solver.include(a, both);
        self.solver.include(b, both);
        Some(both)
    }

    pub fn join(&mut self, a: Value, b: Value) -> Value {
        Value { pointers: self.union(a.pointers, b.pointers), numbers: self.union(a.numbers, b.numbers) }
    }

    /// The same bytes under any type. A pointer among them may then see its target under another type too.
    pub fn retyped(&mut self, value: Value) -> Value {
        if let Some(pointers) = value.pointers {
            self.solver.forward(pointers, self.solver.punned);
        }
        self.in_both_forms(value)
    }

    pub fn in_both_forms(&mut self, value: Value) -> Value {
        let both = self.union(value.pointers, value.numbers);
        Value { pointers: both, numbers: both }
    }

    /// What the slot holds in one form.
    pub fn contents(&mut self, slot: Slot, form: Form) -> Option<SetId> {
        self.contents_as(slot, form, None)
    }

    fn contents_as(&mut self, slot: Slot, form: Form, pointee: Option<TypeId>) -> Option<SetId> {
        match slot {
            Slot::Register(context, variable) => Some(
                *self.registers.entry((context, variable, form)).or_insert_with(|| self.solver.new_set()),
            ),
            Slot::Memory(objects, field) => {
                let loaded = self.solver.new_set();
                self.solver.add_rule(objects, Rule::LoadInto(loaded, Key { field, form, pointee }));
                Some(loaded)
            }
            Slot::Nowhere => None,
        }
    }

    pub fn all_contents(&mut self, slot: Slot) -> Value {
        Value { pointers: self.contents(slot, Form::Pointer), numbers: self.contents(slot, Form::Number) }
    }

    pub fn load(&mut self, slot: Slot, place: ExprId) -> Value {
        let (program, ty) = (self.program, self.program[place].ty);
        if is_untyped(program, place) {
            let bytes = self.all_contents(slot);
            self.in_both_forms(bytes)
        } else if program.pointee(ty).is_some() {
            Value {
                pointers: self.contents_as(slot, Form::Pointer, typed_pointee(program, place)),
                numbers: None,
            }
        } else if program.holds_pointer(ty) {
            self.all_contents(slot)
        } else {
            Value { pointers: None, numbers: self.contents(slot, Form::Number) }
        }
    }

    pub fn store(&mut self, slot: Slot, value: Value) {
        self.store_as(slot, value, None);
    }

    fn store_as(&mut self, slot: Slot, value: Value, pointee: Option<TypeId>) {
        for (form, set) in value.sets() {
            if let Slot::Memory(objects, field) = slot {
                self.solver.add_rule(objects, Rule::StoreFrom(set, Key { field, form, pointee }));
            } else if let Some(register) = self.contents(slot, form) {
                self.solver.include(set, register);
            }
        }
    }

    pub fn assign(&mut self, slot: Slot, place: ExprId, value: Value) {
        let value = if is_untyped(self.program, place) { self.retyped(value) } else { value };
        self.store_as(slot, value, typed_pointee(self.program, place));
    }
}
