//! Runs a function on symbolic heaps, one for each path that matters.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_program::{
    BinaryOp, ExprId, ExprKind, Label, Loop, Program, Span, StmtId, StmtKind, Storage, UnaryOp, VarId,
};

use super::Fault;
use super::call::Contracts;
use super::heap::{Broken, Heap, Index, NodeId, Slot, VARIABLES, Value};
use super::slots::{Candidate, Slots};
use crate::Memory;
use crate::shape::{array_under, expression, is_local, loaded_variable, without_casts};

/// One attempt may take this many steps.
const BUDGET: u32 = 200_000;

pub type Heaps = BTreeSet<Heap>;
pub type Walked<T> = Result<T, Fault>;

/// Checks every function that may store one of these links.
pub fn prove(memory: &Memory, slots: &Slots) -> Walked<()> {
    let program = memory.program;
    if let Some(expr) = slots.escape() {
        return Err(Fault {
            span: program[expr].span,
            why: "may be built or changed by code outside this file",
        });
    }
    for (id, variable) in program.variables() {
        let by_value =
            matches!(variable.storage, Storage::Parameter(_)) && program.holds_pointer(variable.ty);
        let preset = variable.initializer.is_some_and(|value| {
            crate::shape::expressions(program, value.into()).any(|part| slots.carries_node(part))
        });
        let is_walked = is_local(program, id) && slots.is_handle(id) && !by_value;
        if (by_value || preset && !is_walked) && slots.meets(memory.points_to.variable(id)) {
            return Err(Fault { span: variable.declared_at, why: "starts with links that are not followed" });
        }
    }
    Contracts::settle(memory, slots)
}

/// The heaps that have left the statement being walked by a jump.
#[derive(Default)]
struct Jumps {
    breaks: Heaps,
    continues: Heaps,
    /// The heaps that the innermost `switch` sends to its labels.
    cases: Heaps,
    gotos: BTreeMap<String, Heaps>,
}

pub struct Walk<'w, 'm> {
    pub memory: &'m Memory<'m>,
    pub program: &'m Program,
    pub slots: &'m Slots<'m>,
    pub contracts: &'w mut Contracts,
    pub returns: Vec<(Heap, Value)>,
    /// Whether a pointer to a node was stored anywhere but in a link or a plain local.
    pub exposes: bool,
    /// The last store or call that changed links, which takes the blame for a heap that is left out of order.
    pub last_change: Span,
    jumps: Jumps,
}

impl<'w, 'm> Walk<'w, 'm> {
    /// Walks a body, and keeps what each path returns.
    pub fn body(
        memory: &'m Memory<'m>,
        slots: &'m Slots<'m>,
        contracts: &'w mut Contracts,
        body: StmtId,
        heap: Heap,
    ) -> Walked<Self> {
        let (program, jumps) = (memory.program, Jumps::default());
        let last_change = program[body].span;
        let mut walk = Walk {
            memory,
            program,
            slots,
            contracts,
            returns: Vec::new(),
            exposes: false,
            last_change,
            jumps,
        };
        let ends = walk.statement(body, Heaps::from([heap]))?;
        walk.returns.extend(ends.into_iter().map(|heap| (heap, None)));
        if !walk.jumps.gotos.is_empty() {
            return Err(Fault { span: walk.last_change, why: "is in a function that jumps backward" });
        }
        walk.returns
            .iter()
            .try_for_each(|(heap, _)| heap.check(|_, _| true))
            .map_err(|why| walk.blame(why))?;
        Ok(walk)
    }

    pub fn blame(&self, why: Broken) -> Fault {
        Fault { span: self.last_change, why }
    }

    fn statement(&mut self, stmt: StmtId, mut heaps: Heaps) -> Walked<Heaps> {
        let program = self.program;
        match &program[stmt].kind {
            StmtKind::Empty => {}
            &StmtKind::Expr(expr) => heaps = self.run(expr, heaps)?,
            StmtKind::Declare { declarators, .. } => {
                for declarator in declarators.iter().filter(|found| is_local(program, found.variable)) {
                    heaps = declarator
                        .lengths
                        .iter()
                        .try_fold(heaps, |heaps, &length| self.run(length, heaps))?;
                    heaps = self.declare(declarator.variable, heaps)?;
                }
            }
            StmtKind::Block(statements) => {
                heaps = statements.iter().try_fold(heaps, |heaps, &inner| self.statement(inner, heaps))?
            }
            &StmtKind::If { condition, then, otherwise } => {
                let (holds, fails) = self.test(condition, heaps)?;
                heaps = self.statement(then, holds)?;
                heaps.extend(
                    otherwise.map_or(Ok(fails.clone()), |otherwise| self.statement(otherwise, fails))?,
                );
            }
            StmtKind::Loop(the_loop) => heaps = self.repeat(the_loop, heaps)?,
            &StmtKind::Switch { value, body } => {
                heaps = self.run(value, heaps)?;
                let outer = (
                    std::mem::replace(&mut self.jumps.cases, heaps.clone()),
                    std::mem::take(&mut self.jumps.breaks),
                );
                heaps.extend(self.statement(body, Heaps::new())?);
                heaps.extend(std::mem::replace(&mut self.jumps.breaks, outer.1));
                self.jumps.cases = outer.0;
            }
            StmtKind::Labelled { label, body } => {
                match label {
                    Label::Named(name) => heaps.extend(self.jumps.gotos.remove(name).unwrap_or_default()),
                    Label::Case(_) | Label::Default => heaps.extend(self.jumps.cases.clone()),
                }
                heaps = self.statement(*body, heaps)?;
            }
            StmtKind::Goto(name) => self.jumps.gotos.entry(name.clone()).or_default().append(&mut heaps),
            StmtKind::ComputedGoto(_) => {
                return Err(Fault { span: program[stmt].span, why: "is a jump that is not followed" });
            }
            StmtKind::Break => self.jumps.breaks.append(&mut heaps),
            StmtKind::Continue => self.jumps.continues.append(&mut heaps),
            &StmtKind::Return(value) => {
                for heap in std::mem::take(&mut heaps) {
                    let outcomes =
                        value.map_or(Ok(vec![(heap.clone(), None)]), |value| self.value(value, heap))?;
                    self.returns.extend(outcomes);
                }
            }
        }
        Ok(heaps)
    }

    fn repeat(&mut self, the_loop: &Loop, mut heaps: Heaps) -> Walked<Heaps> {
        heaps = the_loop.start.into_iter().try_fold(heaps, |heaps, start| self.statement(start, heaps))?;
        let outer = (std::mem::take(&mut self.jumps.breaks), std::mem::take(&mut self.jumps.continues));
        let (mut seen, mut first) = (Heaps::new(), true);
        // The body is walked at least once, for the labels in it.
        while first || !heaps.is_empty() {
            if let Some(condition) = the_loop.condition.filter(|_| !(first && the_loop.body_first)) {
                let (holds, fails) = self.test(condition, heaps)?;
                self.jumps.breaks.extend(fails);
                heaps = holds;
            }
            heaps = self.statement(the_loop.body, heaps)?;
            heaps.append(&mut self.jumps.continues);
            heaps = the_loop.step.into_iter().try_fold(heaps, |heaps, step| self.run(step, heaps))?;
            heaps.retain(|heap| seen.insert(heap.clone()));
            first = false;
        }
        self.jumps.continues = outer.1;
        Ok(std::mem::replace(&mut self.jumps.breaks, outer.0))
    }

    /// The heaps in which a condition holds, and those in which it fails.
    fn test(&mut self, condition: ExprId, heaps: Heaps) -> Walked<(Heaps, Heaps)> {
        let program = self.program;
        let is_null = |expr: ExprId| matches!(program[without_casts(program, expr)].kind, ExprKind::Int(0));
        match program[condition].kind {
            ExprKind::Unary(UnaryOp::Not, operand) => {
                return self.test(operand, heaps).map(|(holds, fails)| (fails, holds));
            }
            ExprKind::Binary(BinaryOp::Equal, operand, null) if is_null(null) => {
                return self.test(operand, heaps).map(|(holds, fails)| (fails, holds));
            }
            ExprKind::Binary(BinaryOp::NotEqual, operand, null) if is_null(null) => {
                return self.test(operand, heaps);
            }
            _ => {}
        }
        let heaps = self.run(condition, heaps)?;
        let tested = loaded_variable(program, without_casts(program, condition))
            .filter(|_| program.pointee(program[condition].ty).is_some());
        let null = |mut heap: Heap| {
            tested.and_then(|variable| heap.variables.remove(&variable));
            heap
        };
        let is_null = |heap: &Heap| {
            tested.is_some_and(|variable| {
                self.slots.holds_only_nodes(variable) && !heap.variables.contains_key(&variable)
            })
        };
        Ok((
            heaps.iter().filter(|heap| !is_null(heap)).cloned().collect(),
            heaps.into_iter().map(null).collect(),
        ))
    }

    fn tidied(outcomes: impl IntoIterator<Item = Heap>) -> Heaps {
        let tidy = |mut heap: Heap| {
            heap.tidy();
            heap
        };
        outcomes.into_iter().map(tidy).collect()
    }

    fn run(&mut self, expr: ExprId, heaps: Heaps) -> Walked<Heaps> {
        let outcomes: Walked<Vec<_>> = heaps.into_iter().map(|heap| self.value(expr, heap)).collect();
        Ok(Self::tidied(outcomes?.into_iter().flatten().map(|(heap, _)| heap)))
    }

    fn declare(&mut self, variable: VarId, heaps: Heaps) -> Walked<Heaps> {
        let Some(initializer) = self.program[variable].initializer else { return Ok(heaps) };
        let mut outcomes = Vec::new();
        for heap in heaps {
            for (mut heap, value) in self.value(initializer, heap)? {
                self.set_variable(&mut heap, variable, value)
                    .map_err(|why| Fault { span: self.program[initializer].span, why })?;
                outcomes.push(heap);
            }
        }
        Ok(Self::tidied(outcomes))
    }

    pub fn expose(&mut self, heap: &mut Heap, value: Value) {
        self.exposes |= value.is_some();
        heap.expose(value);
    }

    fn set_variable(&mut self, heap: &mut Heap, variable: VarId, value: Value) -> Result<(), Broken> {
        heap.forget_index(variable)?;
        match value {
            _ if self.slots.is_handle(variable) => {
                heap.store(VARIABLES, Slot::Variable(variable), value, false)?
            }
            _ if !self.slots.is_register(variable) => self.expose(heap, value),
            Some(node) => _ = heap.variables.insert(variable, node),
            None => _ = heap.variables.remove(&variable),
        }
        Ok(())
    }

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

    fn value(&mut self, expr: ExprId, heap: Heap) -> Walked<Vec<(Heap, Value)>> {
        let (program, span) = (self.program, self.program[expr].span);
        self.contracts.steps += 1;
        if self.contracts.steps > BUDGET {
            return Err(Fault { span, why: "is where the shape analysis ran out of its budget" });
        }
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
            ExprKind::Update { target, value, .. } => {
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
                        outcomes.push((heap, moved));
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
    fn may_change(&self, expr: ExprId) -> bool {
        match self.program[expr].kind {
            ExprKind::Assign { target, .. } | ExprKind::Update { target, .. } => {
                self.slots.may_hold_link(target) || self.slots.carries_node(expr) || matches!(self.program[target].kind, ExprKind::Var(_))
            }
            ExprKind::Call { callee, ref arguments } => {
                self.memory.callees(callee).iter().any(|callee| matches!(callee, crate::Callee::Body(f) if self.slots.storing.contains(f) || self.slots.relying.contains(f)))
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
                if subscript(program, pointer).1.is_none() =>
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
                        elements.iter().map(|element| element.fields.as_slice()).zip(values.clone()),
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

    fn store_fields<'f>(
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
            ExprKind::Var(variable) if is_pointer || !self.slots.may_hold_link(target) => {
                return self.set_variable(heap, variable, value);
            }
            _ if !self.slots.may_hold_link(target) => {}
            _ if is_pointer => {
                let (holder, slot) = self.slot(heap, target, holder);
                let inner = !matches!(slot, Slot::Field(field, _) if !self.slots.is_inner(field));
                heap.store(holder, slot, value, inner)?;
                if self.slots.is_link(target) {
                    return Ok(());
                }
            }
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
