//! What an expression does to the symbolic heap: its value, its loads and its stores.

use forkwise_program::{ExprId, ExprKind, Program, Span, Use};

use super::{Walk, Walked};
use crate::Callee;
use crate::shape::{array_under, expression, is_local, loaded_variable};
use crate::tree::Fault;
use crate::tree::heap::{Broken, Heap, Index, NodeId, Slot, VARIABLES, Value};
use crate::tree::slots::Candidate;

impl Walk<'_, '_> {
    /// Evaluates expressions one after the other.
    pub fn values(&mut self, exprs: &[ExprId], heap: Heap) -> Walked<Vec<(Heap, Vec<Value>)>> {
        let mut outcomes = vec![(heap, Vec::new())];
        for &expr in exprs {
            for (heap, before) in std::mem::take(&mut outcomes) {
                outcomes.extend(
                    self.value(expr, heap)?
                        .into_iter()
                        .map(|(heap, value)| (heap, [before.clone(), vec![value]].concat())),
                );
            }
        }
        Ok(outcomes)
    }

    pub(super) fn value(&mut self, expr: ExprId, heap: Heap) -> Walked<Vec<(Heap, Value)>> {
        let (program, span) = (self.program, self.program[expr].span);
        self.spend(span, &heap)?;
        let operands: Vec<ExprId> = program.children(expr.into()).filter_map(expression).collect();
        let is_pointer = |expr: ExprId| program.pointee(program[expr].ty).is_some();
        let mut outcomes = Vec::new();
        match program[expr].kind {
            ExprKind::Call { .. } => return self.call(expr, heap),
            ExprKind::Cast(operand) if is_pointer(expr) && is_pointer(operand) => {
                return self.value(operand, heap);
            }
            ExprKind::Assign { target, value } => return self.assign(span, target, value, heap),
            ExprKind::Comma(..) => outcomes
                .extend(self.values(&operands, heap)?.into_iter().map(|(heap, values)| (heap, values[1]))),
            ExprKind::And(first, _)
            | ExprKind::Or(first, _)
            | ExprKind::Conditional { condition: first, .. } => {
                for (heap, tested) in self.value(first, heap)? {
                    if operands.len() == 2 {
                        outcomes.push((heap.clone(), tested));
                    }
                    for &branch in &operands[1..] {
                        outcomes.extend(self.value(branch, heap.clone())?);
                    }
                }
            }
            ExprKind::Statements(block) => {
                let changes =
                    crate::shape::expressions(program, block.into()).any(|inner| self.may_change(inner));
                if changes || crate::shape::jumps_out(program, block.into()).next().is_some() {
                    return Err(Fault { span, why: "hides statements that are not followed" });
                }
                let mut heap = heap;
                let value = self.slots.carries_node(expr).then(|| heap.anywhere());
                heap.variables
                    .clone()
                    .into_values()
                    .filter(|_| value.is_some())
                    .for_each(|node| self.expose(&mut heap, Some(node)));
                outcomes.push((heap, value));
            }
            ExprKind::Load(place) => {
                for (mut heap, holder) in self.holder(place, heap)? {
                    let value = self.load(&mut heap, expr, place, holder).map_err(|why| self.blame(why))?;
                    outcomes.push((heap, value));
                }
            }
            ExprKind::Update { target, value, postfix, .. } => {
                if self.slots.may_hold_link(target) && (self.slots.carries_node(expr) || is_pointer(target)) {
                    return Err(Fault { span, why: "moves a link" });
                }
                for (heap, _) in self.value(value, heap)? {
                    for (mut heap, _) in self.holder(target, heap)? {
                        let old = if let ExprKind::Var(variable) = program[target].kind {
                            heap.variables.get(&variable).copied()
                        } else {
                            None
                        };
                        let moved = self
                            .slots
                            .carries_node(expr)
                            .then(|| heap.somewhere_near(old.unwrap_or(VARIABLES)));
                        if let ExprKind::Var(variable) = program[target].kind {
                            self.set_variable(&mut heap, variable, moved).map_err(|why| self.blame(why))?;
                        }
                        // `p++` is not what `p` has become.
                        let result = moved.map(|it| if postfix { heap.somewhere_near(it) } else { it });
                        outcomes.push((heap, result));
                    }
                }
            }
            ExprKind::Address(place) => {
                for (mut heap, holder) in self.holder(place, heap)? {
                    let value = self
                        .slots
                        .carries_node(expr)
                        .then(|| heap.somewhere_near(holder.unwrap_or(VARIABLES)));
                    outcomes.push((heap, value));
                }
            }
            _ => {
                let keeps_region = matches!(program[expr].kind, ExprKind::Offset { .. } | ExprKind::Deref(_));
                for (mut heap, values) in self.values(&operands, heap)? {
                    let carried = self.slots.carries_node(expr);
                    if carried && !keeps_region
                        || matches!(program[expr].kind, ExprKind::Aggregate(_) | ExprKind::Literal(_))
                    {
                        values.iter().for_each(|&value| self.expose(&mut heap, value));
                    }
                    let near = values.first().copied().flatten().filter(|_| keeps_region);
                    let value = carried.then(|| heap.somewhere_near(near.unwrap_or(VARIABLES)));
                    outcomes.push((heap, value));
                }
            }
        }
        Ok(outcomes)
    }

    /// Whether an expression may change what the heap knows.
    pub(super) fn may_change(&self, expr: ExprId) -> bool {
        match self.program[expr].kind {
            ExprKind::Assign { target, .. } | ExprKind::Update { target, .. } => {
                self.slots.may_hold_link(target)
                    || self.slots.carries_node(expr)
                    || matches!(self.program[target].kind, ExprKind::Var(_))
            }
            ExprKind::Call { callee, ref arguments } => {
                let is_harmless = |callee: &Callee| match callee {
                    Callee::Body(it) => !self.slots.storing.contains(it) && !self.slots.relying.contains(it),
                    Callee::Library(_, model) => {
                        !model.arguments.contains(&Use::Callback) && !self.slots.moves_nodes(expr)
                    }
                    Callee::Unknown(_) => false,
                };
                !self.memory.callees(callee).iter().all(is_harmless)
                    || arguments.iter().any(|&argument| self.slots.carries_node(argument))
            }
            _ => false,
        }
    }

    /// Evaluates what a place depends on, and yields the node that it is in: exactly for `p->f`, `p->f[i]` and `p[i]`,
    /// and otherwise some node of the same region.
    pub fn holder(&mut self, place: ExprId, heap: Heap) -> Walked<Vec<(Heap, Value)>> {
        let program = self.program;
        let (inner, index, exact) = match program[place].kind {
            ExprKind::Var(_) | ExprKind::String(_) | ExprKind::FunctionName => return Ok(vec![(heap, None)]),
            ExprKind::Member(base, _) => {
                let direct = matches!(program[base].kind, ExprKind::Deref(pointer) if subscript(program, pointer).1.is_none() && array_under(program, pointer).is_none());
                (self.holder(base, heap)?, None, direct)
            }
            ExprKind::Deref(pointer) => {
                let (base, index) = subscript(program, pointer);
                match program[base].kind {
                    ExprKind::Address(array) => (self.holder(array, heap)?, index, true),
                    _ => (self.value(base, heap)?, index, true),
                }
            }
            _ => (self.value(place, heap)?, None, false),
        };
        let mut outcomes = Vec::new();
        for (heap, holder) in inner {
            for (mut heap, _) in self.values(index.as_slice(), heap)? {
                let holder = if exact { holder } else { holder.map(|near| heap.somewhere_near(near)) };
                outcomes.push((heap, holder));
            }
        }
        Ok(outcomes)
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
                    (_, Some(variable))
                        if is_local(program, variable) && !self.memory.world.is_address_taken(variable) =>
                    {
                        Index::Variable(variable)
                    }
                    _ => Index::Unknown,
                },
            },
            _ => Index::Constant(0),
        };
        let plain = !matches!(program[place].kind, ExprKind::Deref(pointer) if !matches!(program[subscript(program, pointer).0].kind, ExprKind::Address(_)));
        match self.slots.named_link(place).filter(|_| plain) {
            Some(Candidate::Variable(variable)) => (VARIABLES, Slot::Variable(variable)),
            Some(Candidate::Field(field)) => {
                (holder.unwrap_or_else(|| heap.anywhere()), Slot::Field(field, index))
            }
            // `(&t->left)[1]` and `(&t->right)[0]` may be one link.
            None if plain => (holder.unwrap_or_else(|| heap.anywhere()), Slot::Element(Index::Unknown)),
            None => (holder.unwrap_or_else(|| heap.anywhere()), Slot::Element(index)),
        }
    }

    fn load(&mut self, heap: &mut Heap, load: ExprId, place: ExprId, holder: Value) -> Result<Value, Broken> {
        match self.program[place].kind {
            ExprKind::Var(variable) if self.slots.is_register(variable) => {
                Ok(heap.variables.get(&variable).copied())
            }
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

    fn assign(
        &mut self,
        span: Span,
        target: ExprId,
        value: ExprId,
        heap: Heap,
    ) -> Walked<Vec<(Heap, Value)>> {
        let program = self.program;
        let literal = match program[value].kind {
            ExprKind::Load(place) => match program[place].kind {
                ExprKind::Literal(variable) => program[variable].initializer,
                _ => None,
            },
            _ => None,
        };
        // `*node = (struct node){ ... }` is a store to each field.
        let elements = match (literal.map(|literal| &program[literal].kind), &program[target].kind) {
            (Some(ExprKind::Aggregate(elements)), &ExprKind::Deref(pointer))
                if subscript(program, pointer).1.is_none() && !self.slots.is_foreign_struct(target) =>
            {
                Some(elements)
            }
            _ => None,
        };
        let sources: Vec<ExprId> =
            elements.map_or(vec![value], |all| all.iter().map(|element| element.value).collect());
        let mut outcomes = Vec::new();
        for (heap, values) in self.values(&sources, heap)? {
            for (mut heap, holder) in self.holder(target, heap)? {
                if self.slots.may_hold_link(target) {
                    self.last_change = span;
                }
                let stored = match elements {
                    Some(elements) => self.store_fields(
                        &mut heap,
                        holder,
                        elements.iter().zip(&values).flat_map(|(element, &value)| {
                            std::iter::repeat_n(
                                (element.fields.as_slice(), value),
                                1 + usize::from(element.is_repeated),
                            )
                        }),
                    ),
                    None => self.store(&mut heap, target, holder, values[0]),
                };
                stored.map_err(|why| Fault { span, why })?;
                let whole = elements.map_or(values.first().copied().flatten(), |_| Some(heap.anywhere()));
                outcomes.push((heap, whole));
            }
        }
        Ok(outcomes)
    }

    pub(super) fn store_fields<'f>(
        &mut self,
        heap: &mut Heap,
        holder: Value,
        fields: impl Iterator<Item = (&'f [forkwise_program::FieldId], Value)>,
    ) -> Result<(), Broken> {
        let holder = holder.unwrap_or_else(|| heap.anywhere());
        heap.forget_from(|heap, from| heap.may_share_tree(from, holder))?;
        for (path, value) in fields.filter(|(_, value)| value.is_some()) {
            match *path {
                [field] if self.slots.is_link_field(field) => {
                    let is_array = self.program.pointee(self.program[field].ty).is_none();
                    let index = if is_array { Index::Unknown } else { Index::Constant(0) };
                    heap.store(holder, Slot::Field(field, index), value, self.slots.is_inner(field))?;
                }
                [field] if self.program.pointee(self.program[field].ty).is_some() => self.expose(heap, value),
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
                let inner = !matches!(slot, Slot::Field(field, _) if !self.slots.is_inner(field));
                heap.store(holder, slot, value, inner)?;
                if self.slots.is_link(target) {
                    return Ok(());
                }
            }
            _ if value.is_some() && is_pointer => return Err("may store a link under another name"),
            _ if value.is_some() => return Err("copies links"),
            _ => heap.forget_from(|_, _| true)?,
        }
        self.expose(heap, value);
        Ok(())
    }
}

/// A pointer, less the subscript that is added to it.
fn subscript(program: &Program, pointer: ExprId) -> (ExprId, Option<ExprId>) {
    if let ExprKind::Offset { pointer, index, .. } = program[pointer].kind {
        (pointer, Some(index))
    } else {
        (pointer, None)
    }
}
