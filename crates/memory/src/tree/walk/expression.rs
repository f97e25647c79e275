//! What an operation does to the symbolic heap: its value, its loads and its stores.

use forkwise_ir::{Op, Operation};
use forkwise_program::{Element, ExprId, ExprKind, Program};

use super::{Walk, Walked};
use crate::shape::{array_under, expression, is_dereferenced, loaded_variable};
use crate::tree::Fault;
use crate::tree::heap::{Broken, Heap, Index, NodeId, Slot, VARIABLES, Value};
use crate::tree::slots::Candidate;

impl<'m> Walk<'_, 'm> {
    /// The heaps that an operation may lead to, each with its result.
    pub(super) fn perform(
        &mut self,
        operation: &Operation,
        operands: Vec<Vec<Value>>,
        mut heap: Heap,
    ) -> Walked<Vec<(Heap, Vec<Value>)>> {
        let (at, given) = (operation.at, &operation.operands);
        let values: Vec<Value> = operands.iter().map(|it| it.first().copied().flatten()).collect();
        let result = match operation.op {
            Op::Call => {
                let outcomes = self.call(at, &values[1..], heap)?;
                return Ok(outcomes.into_iter().map(|(heap, it)| (heap, vec![it])).collect());
            }
            Op::Aggregate if self.is_stored_by_fields(at) => values,
            Op::Literal(_) | Op::Load { .. } if self.is_stored_by_fields(at) => operands.concat(),
            Op::Store { .. } if self.stored_elements(at).is_some() => {
                let (span, elements) = (self.program[at].span, self.stored_elements(at).unwrap_or_default());
                self.note_store(at, given[1].from);
                self.store_fields(&mut heap, values[1], elements, &operands[0])
                    .map_err(|why| Fault { span, why })?;
                vec![Some(heap.anywhere())]
            }
            _ => vec![self.operate(operation, &values, &mut heap)?],
        };
        Ok(vec![(heap, result)])
    }

    /// The node that the result points into. For a place it is the node that the place lies in: exactly so for `p->f`,
    /// `p->f[i]` and `p[i]`, and otherwise some node of the same region.
    fn operate(&mut self, operation: &Operation, values: &[Value], heap: &mut Heap) -> Walked<Value> {
        let (program, at, given) = (self.program, operation.at, &operation.operands);
        let (span, first) = (program[at].span, values.first().copied().flatten());
        let is_pointer = |ty| program.pointee(ty).is_some();
        let (carries, carried) = (self.slots.carries_node(at), self.slots.carried(program[at].ty));
        Ok(match operation.op {
            Op::Variable(_) => None,
            Op::Copy | Op::Dereference => first,
            Op::Convert if is_pointer(operation.ty) && is_pointer(given[0].ty) => first,
            Op::Address | Op::Offset { .. } if self.keeps_holder(at) => first,
            Op::Address | Op::Offset { .. } => {
                carries.then(|| heap.somewhere_near(first.unwrap_or(VARIABLES)))
            }
            Op::Aggregate if carried.is_some() => {
                let ExprKind::Aggregate(elements) = &program[at].kind else { return Ok(None) };
                let mut each = elements.iter().zip(values);
                each.rfind(|it| it.0.fields == carried.as_slice()).and_then(|it| *it.1)
            }
            Op::Literal(_) if carried.is_some() && self.is_loaded(at) => first,
            Op::Load { .. }
                if carried.is_some() && matches!(program[given[0].from].kind, ExprKind::Literal(_)) =>
            {
                first
            }
            Op::Member(_) => match program[given[0].from].kind {
                ExprKind::Deref(it)
                    if subscript(program, it).1.is_none() && array_under(program, it).is_none() =>
                {
                    first
                }
                ExprKind::Deref(_) | ExprKind::Member(..) => first.map(|near| heap.somewhere_near(near)),
                // A member of a value, such as a call's result, is not followed.
                _ => {
                    self.expose(heap, first);
                    first.map(|near| heap.somewhere_near(near))
                }
            },
            Op::Load { updates: true }
                if self.slots.may_hold_link(given[0].from) && (carries || is_pointer(operation.ty)) =>
            {
                return Err(Fault { span, why: "moves a link" });
            }
            Op::Load { .. } => self.load(heap, at, given[0].from, first).map_err(|why| self.blame(why))?,
            Op::Store { updates } => {
                let target = given[1].from;
                let stored =
                    match self.slots.register(target).or(program.as_variable(target).filter(|_| updates)) {
                        None if updates => return Ok(first),
                        Some(variable) => self.set_variable(heap, variable, first),
                        None => self.store(heap, target, values[1], first),
                    };
                self.note_store(at, target);
                stored.map(|()| first).map_err(|why| Fault { span, why })?
            }
            Op::Initialize(variable) => {
                self.set_variable(heap, variable, first).map(|()| None).map_err(|why| Fault { span, why })?
            }
            op => {
                if carries || matches!(op, Op::Aggregate | Op::Literal(_)) {
                    values.iter().for_each(|&value| self.expose(heap, value));
                }
                carries.then(|| heap.somewhere_near(VARIABLES))
            }
        })
    }

    fn note_store(&mut self, at: ExprId, target: ExprId) {
        if self.slots.may_hold_link(target) {
            self.last_change = self.program[at].span;
        }
    }

    fn is_loaded(&self, place: ExprId) -> bool {
        let user = self.program.parent(place.into()).and_then(expression);
        user.is_some_and(|it| matches!(self.program[it].kind, ExprKind::Load(_)))
    }

    /// Whether an address or a moved pointer only spells a place, as in `p->f[i]`, or is that of a link which a call
    /// exchanges.
    fn keeps_holder(&self, pointer: ExprId) -> bool {
        let program = self.program;
        let parent = |expr: ExprId| program.parent(expr.into()).and_then(expression);

        match (&program[pointer].kind, parent(pointer).map(|it| (it, &program[it].kind))) {
            (ExprKind::Address(_), Some((offset, ExprKind::Offset { .. }))) => {
                is_dereferenced(program, offset)
            }
            (ExprKind::Address(_), Some((call, ExprKind::Call { .. }))) => self.exchanged(call).is_some(),
            (kind, _) => !matches!(kind, ExprKind::Update { .. }) && is_dereferenced(program, pointer),
        }
    }

    /// The elements in `*node = (struct node){ ... }`, which is a store to each field.
    fn stored_elements(&self, assignment: ExprId) -> Option<&'m [Element]> {
        let program = self.program;
        let ExprKind::Assign { target, value } = program[assignment].kind else { return None };
        let (&ExprKind::Deref(pointer), &ExprKind::Load(place)) =
            (&program[target].kind, &program[value].kind)
        else {
            return None;
        };
        let ExprKind::Literal(variable) = program[place].kind else { return None };
        let ExprKind::Aggregate(elements) = &program[program[variable].initializer?].kind else {
            return None;
        };
        (subscript(program, pointer).1.is_none() && !self.slots.is_foreign_struct(target)).then_some(elements)
    }

    /// Whether an aggregate, its literal or the load of that is the value of such a store.
    fn is_stored_by_fields(&self, expr: ExprId) -> bool {
        let program = self.program;
        let steps = match program[expr].kind {
            ExprKind::Aggregate(_) => 3,
            ExprKind::Literal(_) => 2,
            _ => 1,
        };
        let mut around = crate::shape::ancestors(program, expr.into());
        around.nth(steps - 1).and_then(expression).is_some_and(|it| {
            let is_value = |value: ExprId| program[value].span.contains(program[expr].span);
            matches!(program[it].kind, ExprKind::Assign { value, .. } if is_value(value))
                && self.stored_elements(it).is_some()
        })
    }

    pub fn slot(&self, heap: &mut Heap, place: ExprId, holder: Value) -> (NodeId, Slot) {
        let program = self.program;
        let index = match program[place].kind {
            ExprKind::Deref(pointer) => match subscript(program, pointer).1 {
                None => Index::Constant(0),
                Some(_) if matches!(program[pointer].kind, ExprKind::Offset { backward: true, .. }) => {
                    Index::Unknown
                }
                Some(index) => match (&program[index].kind, loaded_variable(program, index)) {
                    (&ExprKind::Int(constant), _) => Index::Constant(constant),
                    (_, Some(variable)) if self.memory.is_register(variable) => Index::Variable(variable),
                    _ => Index::Unknown,
                },
            },
            _ => Index::Constant(0),
        };
        let plain = !matches!(program[place].kind, ExprKind::Deref(pointer) if !matches!(program[subscript(program, pointer).0].kind, ExprKind::Address(_)));
        match self.slots.named_link(place).filter(|_| plain) {
            Some(Candidate::Variable(variable)) => (VARIABLES, Slot::Variable(variable, index)),
            Some(Candidate::Field(field)) if self.slots.is_overlaid(field) => {
                (holder.unwrap_or_else(|| heap.anywhere()), Slot::Element(Index::Unknown))
            }
            Some(Candidate::Field(field)) => {
                (holder.unwrap_or_else(|| heap.anywhere()), Slot::Field(field, index))
            }
            // `(&t->left)[1]` and `(&t->right)[0]` may be one link.
            _ if plain => (holder.unwrap_or_else(|| heap.anywhere()), Slot::Element(Index::Unknown)),
            _ => (holder.unwrap_or_else(|| heap.anywhere()), Slot::Element(index)),
        }
    }

    fn load(&mut self, heap: &mut Heap, load: ExprId, place: ExprId, holder: Value) -> Result<Value, Broken> {
        match self.slots.register(place) {
            Some(variable) => Ok(heap.variables.get(&variable).copied()),
            _ if !self.slots.carries_node(load) => Ok(None),
            _ if self.slots.is_link(place) => {
                let (holder, slot) = self.slot(heap, place, holder);
                heap.load(holder, slot).map(Some)
            }
            _ => {
                // A struct that is copied whole, or a link under another type, takes pointers out of our sight.
                if self.slots.may_hold_link(place) {
                    self.expose(heap, holder);
                }
                Ok(Some(heap.anywhere()))
            }
        }
    }

    fn store_fields(
        &mut self,
        heap: &mut Heap,
        holder: Value,
        elements: &[Element],
        values: &[Value],
    ) -> Result<(), Broken> {
        let each = |(element, &value): (&'_ Element, &Value)| {
            vec![(element.fields.clone(), value); 1 + usize::from(element.is_repeated)]
        };
        let fields = elements.iter().zip(values).flat_map(each);
        let holder = holder.unwrap_or_else(|| heap.anywhere());
        heap.forget_from(|heap, from| heap.may_share_tree(from, holder))?;
        for (path, value) in fields.filter(|(_, value)| value.is_some()) {
            match path[..] {
                [.., field]
                    if self.slots.is_link_field(field)
                        && (path.len() > 1 || self.slots.is_overlaid(field)) =>
                {
                    heap.store(holder, Slot::Element(Index::Unknown), value, true)?;
                }
                [field] if self.slots.is_link_field(field) => {
                    let is_array = self.program.pointee(self.program[field].ty).is_none();
                    let index = if is_array { Index::Unknown } else { Index::Constant(0) };
                    heap.store(holder, Slot::Field(field, index), value, self.slots.is_inner(field))?;
                }
                [field]
                    if self.program.pointee(self.program[field].ty).is_some()
                        && !self.slots.is_overlaid(field) =>
                {
                    self.expose(heap, value)
                }
                _ => return Err("copies links"),
            }
        }
        Ok(())
    }

    pub fn store(
        &mut self,
        heap: &mut Heap,
        target: ExprId,
        holder: Value,
        value: Value,
    ) -> Result<(), Broken> {
        let program = self.program;
        let is_pointer = program.pointee(program[target].ty).is_some();
        match program[target].kind {
            ExprKind::Var(variable)
                if self.slots.is_handle(variable) || !self.slots.may_hold_link(target) =>
            {
                return self.set_variable(heap, variable, value);
            }
            _ if !self.slots.may_hold_link(target) => {}
            _ if is_pointer
                && (self.slots.named_link(target).is_some() || self.slots.is_anonymous(target)) =>
            {
                let (holder, slot) = self.slot(heap, target, holder);
                let inner = match slot {
                    Slot::Field(field, _) => self.slots.is_inner(field),
                    Slot::Variable(..) => false,
                    Slot::Element(_) => !self.slots.is_table(self.memory.objects_of(target)),
                };
                heap.store(holder, slot, value, inner)?;
                if self.slots.is_link(target) {
                    return Ok(());
                }
            }
            _ if value.is_some() && is_pointer => return Err("may store a link under another name"),
            _ if value.is_some() || self.slots.carried(program[target].ty).is_some() => {
                return Err("copies links");
            }
            _ => heap.forget_from(|_, _| true)?,
        }
        self.expose(heap, value);
        Ok(())
    }
}

/// A pointer, less the subscript that is added to it.
fn subscript(program: &Program, pointer: ExprId) -> (ExprId, Option<ExprId>) {
    match program[pointer].kind {
        ExprKind::Offset { pointer, index, .. } => (pointer, Some(index)),
        _ => (pointer, None),
    }
}
