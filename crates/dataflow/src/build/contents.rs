//! Loads and stores: what a place holds, and what a write changes.

use std::rc::Rc;

use forkwise_memory::shape::{is_local, is_scalar_type, is_volatile};
use forkwise_program::{ExprId, VarId};

use super::confine::steps_into_union;
use super::{ArrayPlace, Builder, Purpose, Value};
use crate::atom::{ANY, Atom, Meaning};
use crate::nest::{Access, ArrayBase, ArrayId};

impl Builder<'_> {
    /// Whether the state follows the value of this place.
    pub(super) fn is_followed(&self, place: &ArrayPlace) -> bool {
        let array = &self.nest[place.array];

        matches!(array.base, ArrayBase::Variable(..))
            && array.element.is_none()
            && place.steps.is_empty()
            && place.exact
            && is_scalar_type(self.program, place.ty)
            && !is_volatile(self.program, place.ty)
    }

    /// Whether a write to the first array may change the second.
    pub(super) fn disturbs(&self, written: ArrayId, other: ArrayId) -> bool {
        let (nest, a, b) = (&self.nest, &self.nest[written], &self.nest[other]);
        let tested = self.purpose == Purpose::Parallel
            && !self.extras.assumes_nothing
            && nest.is_named_on_entry(a)
            && nest.is_named_on_entry(b);
        a.base == b.base || !tested && nest.may_overlap(written, other)
    }

    /// What a place holds, going by the writes alone.
    pub(super) fn content(&mut self, place: &ArrayPlace) -> Value {
        let is_in_union = steps_into_union(self.program, &place.steps).is_some();
        if !place.exact || is_in_union || is_volatile(self.program, place.ty) {
            return self.unknown(place.ty);
        }
        let followed = self.is_followed(place);
        if followed && self.nest[place.array].born.is_some() {
            return self.unknown(place.ty);
        }
        let mut writes = self.log.iter().rev().filter(|write| !followed || write.0 != place.array);
        let mark = writes.find(|write| self.disturbs(write.0, place.array)).map(|write| write.1);
        if let (Some(mark), &[crate::Step::Field(field)]) = (mark, &place.steps[..])
            && let Some(value) =
                self.fields.get(&(mark, field)).filter(|_| self.log.contains(&(place.array, mark)))
        {
            return value.clone();
        }
        let meaning = Meaning::Content(place.array, place.steps.clone(), mark);
        let (depth, range) = (self.depth_of_array(place.array), self.range_of(place.ty));
        let atom = self.nest.atoms.intern(meaning, depth, range);
        if let Some(variable) = self.nest.variable(place.array).filter(|_| followed) {
            self.nest.atoms.name_after(atom, variable);
        }
        Value::Number(atom.into())
    }

    pub(super) fn load(&mut self, place: &ArrayPlace, at: ExprId, reference: ExprId) -> Value {
        self.record(place, false, at, reference);
        let followed = self.is_followed(place);
        let known = self.state.values.get(&place.array).filter(|_| followed).cloned();
        let value = known.unwrap_or_else(|| self.content(place));
        match value {
            Value::Number(ref poly) if self.program.pointee(place.ty).is_some() && !poly.is_zero() => {
                self.readers.entry(place.array).or_insert(at);
                Value::Pointer(self.pointee(value, at))
            }
            _ => value,
        }
    }

    pub(super) fn store(&mut self, place: &ArrayPlace, value: Value, at: ExprId, reference: ExprId) {
        self.record(place, true, at, reference);
        self.change(place, Some(value));
    }

    /// Makes the state reflect a write, of an unknown value if none is given.
    pub(super) fn change(&mut self, place: &ArrayPlace, value: Option<Value>) {
        if self.state.dead {
            return;
        }
        self.overwrite(place.array);
        self.note_row(place.array, value.as_ref());
        let Some(variable) = self.nest.variable(place.array) else { return };
        let whole = self.variable_place(place.array);
        if whole.as_ref().is_some_and(|whole| self.is_followed(whole)) {
            let value = value
                .filter(|_| self.is_followed(place))
                .unwrap_or_else(|| self.unknown(self.program[variable].ty));
            let value = match (self.extras.pinned, &value) {
                (Some((pinned, constant)), Value::Number(poly))
                    if pinned.variable == variable
                        && !pinned.on_entry
                        && self.calls.is_empty()
                        && poly.as_constant().is_none() =>
                {
                    Value::Number(constant.into())
                }
                _ => value,
            };
            let value = self.as_parameter(value, variable);
            match &value {
                Value::Number(poly) if self.calls.is_empty() || !is_local(self.program, variable) => {
                    self.nest.atoms.name_value(poly, variable)
                }
                Value::Pointer(place) if place.is_at_start() && self.calls.is_empty() => {
                    self.name_array(place.array, variable)
                }
                _ => {}
            }
            self.state.values.insert(place.array, value);
        }
    }

    /// Makes `n` a parameter in `n = argc > 1 ? atoi(argv[1]) : 0`, where it would be a function of what has no name.
    fn as_parameter(&mut self, value: Value, variable: VarId) -> Value {
        let is_outermost =
            self.calls.is_empty() && self.loops.is_empty() && self.purpose != Purpose::Parallel;
        let Value::Number(poly) = &value else { return value };
        let Some(&atom) = poly.as_atom().filter(|_| is_outermost) else { return value };
        let is_nameless = |it: Atom| self.nest[it].variable.is_none() && !self.nest[it].meaning.is_defined();
        match &self.nest[atom].meaning {
            Meaning::Choice(_, a, b) if a.atoms().chain(b.atoms()).any(is_nameless) => {
                Value::Number(self.unknown_in(self.nest[atom].range).into())
            }
            Meaning::Wrapped(inner, _) if self.purpose == Purpose::Faults => {
                self.nest.atoms.name_value(&inner.clone(), variable);
                value
            }
            _ => value,
        }
    }

    /// Memory that was just allocated goes by the name of the first variable that points to it.
    fn name_array(&mut self, array: ArrayId, variable: VarId) {
        if matches!(self.nest[array].base, ArrayBase::Fresh(_)) && self.nest[array].name == "*" {
            for &(_, view) in &self.arrays[&self.nest[array].base] {
                self.nest.arrays[view].name = self.program[variable].name.clone();
            }
        }
    }

    /// The whole of the variable that an array is.
    pub(super) fn variable_place(&self, array: ArrayId) -> Option<ArrayPlace> {
        let variable = self.nest.variable(array).filter(|_| self.nest[array].element.is_none())?;
        Some(ArrayPlace { array, steps: Vec::new(), ty: self.program[variable].ty, exact: true })
    }

    /// Logs a write, and forgets the other variables that it may change.
    pub(super) fn overwrite(&mut self, array: ArrayId) {
        if self.nest.variable(array).is_some_and(|it| self.memory.is_register(it))
            && self.variable_place(array).is_some_and(|place| self.is_followed(&place))
        {
            return;
        }
        let mark = self.unknown_in(ANY);
        self.log.push((array, mark));
        let others =
            self.state.values.keys().copied().filter(|&other| other != array && self.disturbs(array, other));
        for place in others.filter_map(|other| self.variable_place(other)).collect::<Vec<_>>() {
            let value = self.unknown(place.ty);
            self.state.values.insert(place.array, value);
        }
    }

    pub(super) fn record(&mut self, place: &ArrayPlace, writes: bool, at: ExprId, reference: ExprId) {
        if self.state.dead || self.nest[place.array].base == ArrayBase::Objects(Default::default()) {
            return;
        }
        if self.nest.accesses.last().is_none_or(|(_, last)| !Rc::ptr_eq(&last.guard, &self.state.guard)) {
            self.pay_for_guard();
        }
        self.spend(u64::from(!place.steps.is_empty()));
        self.nest.accesses.push(Access {
            array: place.array,
            writes,
            at,
            reference,
            calls: self.calls.clone(),
            statement: self.statement,
            loops: self.loops.clone(),
            guard: self.state.guard.clone(),
            inherited: if self.calls.is_empty() { self.state.guard.len() } else { self.inherited },
            subscripts: Vec::new(),
            steps: place.steps.clone(),
            written: None,
            certain: place.exact,
        });
    }
}
