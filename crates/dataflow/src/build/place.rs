//! Arrays, places in them, and pointers.

use std::collections::BTreeSet;
use std::rc::Rc;

use forkwise_memory::shape::{assigned_place, expressions, is_local, variable_under};
use forkwise_memory::{Root, Targets};
use forkwise_program::{ExprId, ExprKind, Length, TypeId, TypeKind, VarId};

use super::{ArrayPlace, Builder, Value};
use crate::atom::{ANY, Atom, Meaning, Poly, index_of};
use crate::nest::{Array, ArrayBase, ArrayId, Step};

impl ArrayPlace {
    /// The first element of an array whose length is not known.
    pub(super) fn first(array: ArrayId, ty: TypeId) -> Self {
        ArrayPlace { array, steps: vec![Step::Index((0.into(), None))], ty, exact: true }
    }

    /// Whether it is the first thing in its array.
    pub(super) fn is_at_start(&self) -> bool {
        self.exact && self.steps.iter().all(|step| index_of(step).is_some_and(Poly::is_zero))
    }
}

impl Builder<'_> {
    /// The array with this base and these elements. `make` says the rest, the first time.
    pub(super) fn array(
        &mut self,
        base: ArrayBase,
        element: Option<TypeId>,
        make: impl FnOnce(&Self, &mut Array),
    ) -> ArrayId {
        let shape = element.map_or(Vec::new(), |ty| self.shape(ty));
        let views = self.arrays.get(&base).map_or(&[][..], Vec::as_slice);
        let is_alike = |other: Option<TypeId>| match (element, other) {
            (Some(a), Some(b)) => self.program.same_type(a, b),
            (a, b) => a == b,
        };
        if let Some(&(_, found)) =
            views.iter().find(|view| view.0 == shape && is_alike(self.nest[view.1].element))
        {
            return found;
        }
        let array = match views.first() {
            Some(&(_, first)) => Array { element, ..self.nest[first].clone() },
            None => {
                let mut array =
                    Array::new(base.clone(), "*".into(), element, self.memory.points_to.anything());
                make(self, &mut array);
                array
            }
        };
        let id = self.nest.arrays.push(array);
        self.arrays.entry(base).or_default().push((shape, id));
        let declared = self.nest.variable(id).and_then(|it| self.program.element(self.program[it].ty));
        self.nest.arrays[id].element_size = element.or(declared).and_then(|ty| self.size_of(ty));
        id
    }

    /// The array that stands for any cell of these objects.
    pub(super) fn objects(&mut self, objects: Targets) -> ArrayId {
        self.array(ArrayBase::Objects(objects), None, |_, array| array.objects = objects)
    }

    /// The lengths of an array type, outermost first.
    pub(super) fn shape(&mut self, mut ty: TypeId) -> Vec<Poly> {
        let mut lengths = Vec::new();
        while let TypeKind::Array { element, length } = self.program[ty].kind {
            lengths.push(self.length(length).unwrap_or_default());
            ty = element;
        }
        lengths
    }

    pub(super) fn length(&mut self, length: Length) -> Option<Poly> {
        let expr = match length {
            Length::Fixed(count) => return Some(i128::from(count).into()),
            Length::Unknown => return None,
            Length::Variable(expr) => expr,
        };
        if !self.lengths.contains_key(&expr) {
            // The type was declared before the nest starts, or it is that of a cast.
            let value = match self.is_unchanging(expr) {
                true => self.quietly(|it| it.evaluate(expr)),
                false if self.is_in_nest(expr) => Value::Number(self.unknown_in(ANY).into()),
                false => Value::Number(self.nest.atoms.fresh(Meaning::Unknown, 0, ANY).into()),
            };
            let value = self.number(value);
            if self.nest.atoms.depth(&value) > 0 || self.is_in_nest(expr) {
                return Some(value);
            }
            self.lengths.insert(expr, value);
        }
        self.lengths.get(&expr).cloned()
    }

    /// Whether an expression is in the text of the nest, or of a callee that is under way.
    fn is_in_nest(&self, expr: ExprId) -> bool {
        let callees =
            self.functions[1..].iter().flat_map(|&it| &self.program[it].definition).map(|it| it.span);
        callees.chain([self.program[self.root].span]).any(|text| text.contains(self.program[expr].span))
    }

    /// Whether an expression reads only locals that keep their first value.
    fn is_unchanging(&self, expr: ExprId) -> bool {
        let program = self.program;
        expressions(program, expr.into()).all(|part| match program[part].kind {
            ExprKind::Var(it) => self.keeps_first_value(it),
            ExprKind::Int(_) | ExprKind::Load(_) | ExprKind::Cast(_) | ExprKind::Binary(..) => true,
            _ => false,
        })
    }

    /// Whether a variable is a local that nothing writes but its initializer.
    pub(super) fn keeps_first_value(&self, variable: VarId) -> bool {
        let program = self.program;
        let definition = program[variable].owner.and_then(|owner| program[owner].definition.as_ref());
        let assigns =
            |expr| assigned_place(program, expr).and_then(|it| variable_under(program, it)) == Some(variable);
        self.memory.is_register(variable)
            && definition.is_some_and(|it| !expressions(program, it.body.into()).any(assigns))
    }

    /// Evaluates something that the program does not, and leaves no trace of it.
    pub(super) fn quietly<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let (mark, state) = (self.mark(), self.state.clone());
        let result = work(self);
        self.undo(mark);
        self.state = state;
        result
    }

    pub(super) fn variable(&mut self, variable: VarId) -> ArrayPlace {
        let declared = &self.program[variable];
        let calls = if is_local(self.program, variable) { self.calls.clone() } else { Rc::default() };
        let base = ArrayBase::Variable(variable, calls);
        if let Some(place) = self.stand_ins.get(&base) {
            return place.clone();
        }
        let array = self.array(base, None, |it, array| {
            array.name = declared.name.clone();
            array.objects = it.memory.points_to.variable(variable);
            array.roots = (it.calls.is_empty() || !is_local(it.program, variable))
                .then(|| BTreeSet::from([Root::Variable(variable)]));
        });
        ArrayPlace { array, steps: Vec::new(), ty: declared.ty, exact: true }
    }

    /// Starts the life of a local variable.
    pub(super) fn start_life(&mut self, variable: VarId, initial: Option<(Value, ExprId)>) -> ArrayPlace {
        let place = self.variable(variable);
        let array = &mut self.nest.arrays[place.array];
        (array.born, array.uninitialized) = (Some(self.loops.len()), initial.is_none());
        match initial {
            Some((value, at)) => self.store(&place, value, at, at),
            None => self.change(&place, None),
        }
        place
    }

    pub(super) fn first_element(&mut self, array: &ArrayPlace) -> Option<ArrayPlace> {
        let TypeKind::Array { element, length } = self.program[array.ty].kind else { return None };
        let steps = [&array.steps[..], &[Step::Index((0.into(), self.length(length)))]].concat();
        Some(ArrayPlace { steps, ty: element, ..array.clone() })
    }

    /// What the address of a place points to.
    pub(super) fn address(&mut self, place: ArrayPlace, pointer: TypeId) -> ArrayPlace {
        let program = self.program;
        let Some(pointee) = program.pointee(pointer) else { return place };
        match program.element(place.ty) {
            Some(element) if !program.same_type(place.ty, pointee) => match place.exact {
                true => self.first_element(&place).unwrap_or(place),
                false => ArrayPlace { ty: element, ..place },
            },
            // `&a[0][0]` is how people flatten an array.
            _ if place.steps.len() > 1 && place.is_at_start() => self.view(place, pointee),
            _ => place,
        }
    }

    /// The place that the value of a pointer expression points to, with the type that the expression gives it.
    pub(super) fn pointee(&mut self, value: Value, pointer: ExprId) -> ArrayPlace {
        let ty = self.program.pointee(self.program[pointer].ty).unwrap_or(self.program[pointer].ty);
        let place = match value {
            Value::Pointer(place) => place,
            Value::Number(poly) => {
                let atom = poly.as_atom().copied().unwrap_or_else(|| self.unknown_in(ANY));
                return self.row(atom, pointer, ty).unwrap_or_else(|| self.at_address(atom, pointer, ty));
            }
        };
        let is_alike = self.program.same_type(place.ty, ty) && self.shape(place.ty) == self.shape(ty);
        if is_alike { place } else { self.view(place, ty) }
    }

    fn at_address(&mut self, atom: Atom, pointer: ExprId, ty: TypeId) -> ArrayPlace {
        let array = self.array(ArrayBase::Pointer(atom), Some(ty), |it, array| {
            it.describe(array, pointer);
            if let Some(variable) = it.nest[atom].variable {
                array.name = it.program[variable].name.clone();
            }
        });
        ArrayPlace::first(array, ty)
    }

    /// Says where an array may lie, from an expression that points into it.
    pub(super) fn describe(&self, array: &mut Array, pointer: ExprId) {
        let (memory, objects) = (self.memory, self.memory.points_to.targets(pointer));
        array.name = self.program.quote(pointer);
        if objects != Default::default() {
            array.objects = objects;
        }
        if self.calls.is_empty() {
            let places = memory.value(memory.flow(self.nest.function), pointer);
            array.roots = Some(places.into_iter().map(|place| place.root).collect::<BTreeSet<_>>())
                .filter(|it| !it.is_empty());
        }
    }

    /// The same address with another type.
    fn view(&mut self, place: ArrayPlace, ty: TypeId) -> ArrayPlace {
        let base = self.nest[place.array].base.clone();
        if place.is_at_start() && !matches!(base, ArrayBase::Rows(..)) {
            let array = self.array(base, Some(ty), |_, _| ());
            return ArrayPlace::first(array, ty);
        }
        ArrayPlace { steps: Vec::new(), ty, exact: false, ..place }
    }

    /// Moves a pointer by some elements.
    pub(super) fn offset(&mut self, mut place: ArrayPlace, by: Poly, at: ExprId) -> ArrayPlace {
        if by.is_zero() {
            return place;
        }
        let Some(Step::Index((index, _))) = place.steps.last_mut().filter(|_| place.exact) else {
            return ArrayPlace { steps: Vec::new(), exact: false, ..place };
        };
        // Addresses wrap just as 64-bit subscripts do.
        let by = self.modulo(&by, 64);
        *index = index.clone() + self.unwrap(&by, at);
        if !index.is_small() {
            *index = self.unknown_in(ANY).into();
        }
        place
    }
}
