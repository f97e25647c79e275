//! Symbolic evaluation of expressions, and the references that they make.

use forkwise_control::{Letter, Scope};
use forkwise_ir::{Op, Operation};
use forkwise_memory::shape::{arguments, is_local, parameters, without_casts};
use forkwise_memory::{Access, Callee, Mode, Root};
use forkwise_program::{ExprId, ExprKind, FuncId, Length, Model, TypeId, TypeKind, Use, VarId};

use crate::address::{Address, Hop, PathBase, PathStep, cells};
use crate::body::{Equations, Reference, Value, substitute};
use crate::evaluate::Evaluator;
use crate::linear::{Linear, Symbol};

/// The result of a helper is looked into only if it leads to at most this many functions.
const MOST_HELPERS: usize = 8;
/// A pointer with a longer address than this is opaque.
const MOST_STEPS: usize = 32;

fn anywhere() -> Vec<Address> {
    vec![Address::at(PathBase::Anywhere)]
}

impl Evaluator<'_, '_> {
    pub fn perform(&mut self, operation: &Operation, mut operands: Vec<Value>) -> Value {
        match operation.op {
            Op::Variable(variable) => return Value::Pointer(vec![Address::at(PathBase::Variable(variable))]),
            Op::Dereference => return Value::Pointer(operands.remove(0).targets()),
            Op::Member(field) => {
                let mut targets = operands.remove(0).targets();
                targets.iter_mut().for_each(|target| target.member(self.program, field));
                return Value::Pointer(targets);
            }
            Op::Initialize(variable) | Op::Literal(variable) => {
                self.initialized(variable, operation.operands[0].from);
                self.assign(variable, operands.remove(0));
                return Value::Pointer(anywhere());
            }
            _ => {}
        }
        let known = self.known_value(operation, operands).filter(|value| match value {
            Value::Pointer(all) => {
                all.iter().all(|it| it.base != PathBase::Anywhere && it.steps.len() <= MOST_STEPS)
            }
            Value::Integer(_) => true,
            Value::Unknown => false,
        });
        known.unwrap_or_else(|| self.opaque(operation.ty))
    }

    fn known_value(&mut self, operation: &Operation, operands: Vec<Value>) -> Option<Value> {
        let (program, at, ty, given) = (self.program, operation.at, operation.ty, &operation.operands);
        let mut operands = operands.into_iter();
        match operation.op {
            Op::Constant(0) if program.pointee(ty).is_some() => Some(Value::Pointer(Vec::new())),
            Op::Constant(constant) if program.integer(ty).is_some_and(|it| it.signed || constant >= 0) => {
                Some(Value::Integer(i32::try_from(constant).ok()?.into()))
            }
            Op::Copy => operands.next(),
            Op::Load { updates: true } => self.state.values.get(&self.tracked(given[0].from)?).cloned(),
            Op::Load { updates: false } => {
                let targets = operands.next()?.targets();
                self.touch(at, given[0].from, &targets, (true, false));
                self.load(at, given[0].from, targets)
            }
            Op::Store { updates } => {
                let (value, targets) = (operands.next()?, operands.next()?.targets());
                self.touch(at, given[1].from, &targets, (updates, true));
                self.assign(self.tracked(given[1].from)?, value.clone());
                Some(value)
            }
            Op::Address => Some(Value::Pointer(operands.next()?.targets())),
            Op::Arithmetic(op) => self.operate(op, operands.next()?, operands.next()?, ty),
            Op::Offset { backward } => {
                let (start, index) = (operands.next()?, operands.next()?);
                match program[given[0].from].kind {
                    ExprKind::Address(array)
                        if !backward && !program.same_type(program[array].ty, program.pointee(ty)?) =>
                    {
                        self.subscripted(array, start, ty, index)
                    }
                    _ => self.moved(start, ty, index, backward),
                }
            }
            Op::Convert => self.cast(operands.next()?, given[0].ty, ty),
            Op::Call => self.call(at, given[0].from, &operands.as_slice()[1..]),
            _ => None,
        }
    }

    fn cast(&mut self, value: Value, from: TypeId, to: TypeId) -> Option<Value> {
        let program = self.program;
        match (program.pointee(from), program.pointee(to)) {
            (Some(_), Some(_)) if value == Value::Pointer(Vec::new()) => Some(value),
            (Some(old), Some(new)) => {
                (program.same_type(old, new) || program[new].kind == TypeKind::Void).then_some(value)
            }
            _ => self.convert(value, from, to),
        }
    }

    /// An element of an array that is subscripted by name.
    fn subscripted(&self, array: ExprId, start: Value, ty: TypeId, index: Value) -> Option<Value> {
        let (program, index) = (self.program, index.integer());
        let (element, width) =
            (program.pointee(ty)?, cells(program, program[array].ty).and_then(|it| it.try_into().ok()));
        let is_in_row = matches!((&program[array].kind, &program[program[array].ty].kind, &index),
            (ExprKind::Deref(_), &TypeKind::Array { length: Length::Fixed(length), .. }, Some(index)) if self.is_below(index, length));
        let mut targets = start.targets();
        for target in &mut targets {
            let own = width.filter(|_| !target.is_in_union()).map(|width| (target.steps.clone(), width));
            let row = target.row.take().or(own).filter(|_| is_in_row);
            target.offset(program, element, index.clone());
            target.row = row.filter(|_| target.base != PathBase::Anywhere);
        }
        Some(Value::Pointer(targets))
    }

    /// A pointer, moved by a number of elements.
    pub fn moved(&self, pointer: Value, ty: TypeId, count: Value, backward: bool) -> Option<Value> {
        let element = self.program.pointee(ty).filter(|&it| self.program[it].kind != TypeKind::Void)?;
        let count = count.integer().and_then(|count| count.times(if backward { -1 } else { 1 }));
        let mut targets = pointer.targets();
        for target in targets.iter_mut().filter(|_| count != Some(Linear::default())) {
            target.walk(self.memory);
            target.offset(self.program, element, count.clone());
        }
        Some(Value::Pointer(targets))
    }

    fn load(&mut self, load: ExprId, place: ExprId, mut targets: Vec<Address>) -> Option<Value> {
        let program = self.program;
        if let ExprKind::Var(variable) = program[place].kind {
            if !is_local(program, variable) && self.induction.is_constant_in(self.function, variable) {
                return Some(self.named(Symbol::Global(variable), program[variable].ty));
            }
            return self.state.values.get(&variable).filter(|_| self.is_tracked(variable)).cloned();
        }
        program.pointee(program[place].ty)?;
        for target in &mut targets {
            target.follow(self.memory);
            if target.steps.last() == Some(&PathStep::Follow(Hop::Other(None)))
                && self.memory.is_owning_element(self.function, place)
            {
                target.own_last();
            }
            target.loads.insert(load);
        }
        Some(Value::Pointer(targets))
    }

    fn refer(
        &mut self,
        at: ExprId,
        text: ExprId,
        targets: Vec<Address>,
        accesses: Vec<Access>,
    ) -> &mut Reference {
        let writes = accesses.iter().any(|access| access.mode != Mode::Read);
        let reads = accesses.iter().any(|access| access.mode == Mode::Read);
        let (function, scope, known) = (self.function, self.scope, self.state.known.clone());
        let position = self.body.references.len();
        let reference =
            Reference { function, scope, at, text, targets, accesses, reads, writes, relinks: writes, known };
        self.body.references.push(reference);
        &mut self.body.references[position]
    }

    fn touch(&mut self, at: ExprId, place: ExprId, targets: &[Address], (reads, writes): (bool, bool)) {
        let program = self.program;
        let ty = program[place].ty;
        let overlays = program.size_of(ty) == Some(1) || targets.iter().any(Address::is_in_union);
        let relinks = writes && self.tracked(place).is_none() && (program.holds_pointer(ty) || overlays);
        let accesses = self.memory.effects(self.function, at.into()).accesses;
        let reference =
            self.refer(at, place, targets.iter().cloned().map(Address::location).collect(), accesses);
        (reference.reads, reference.writes, reference.relinks) = (reads, writes, relinks);
    }

    fn initialized(&mut self, variable: VarId, initializer: ExprId) {
        let node = self.program.parent(initializer.into()).unwrap_or(initializer.into());
        let mut accesses = self.memory.effects(self.function, node).accesses;
        accesses.retain(|access| access.origin.at == initializer);
        let mut whole = Address::at(PathBase::Variable(variable));
        if self.program.is_array(self.program[variable].ty) {
            whole.steps.push(PathStep::Whole);
        }
        let relinks = !self.is_tracked(variable) && self.program.holds_pointer(self.program[variable].ty);
        self.refer(initializer, initializer, vec![whole], accesses).relinks = relinks;
    }

    fn call(&mut self, call: ExprId, callee: ExprId, values: &[Value]) -> Option<Value> {
        let (program, memory) = (self.program, self.memory);
        let callees = memory.callees(callee);
        let mut result = None;
        for &target in &callees {
            match target {
                Callee::Body(function) => result = self.enter(call, function, values),
                Callee::Library(_, model) => self.library(call, model, values),
                Callee::Unknown(_) => _ = self.refer(call, call, anywhere(), self.own_accesses(call)),
            }
        }
        let places = memory.value(memory.flow(self.function), call);
        if !places.is_empty() && places.iter().all(|place| place.root == Root::Fresh(call)) {
            return Some(self.new_symbol(Symbol::Fresh, program[call].ty));
        }
        result.filter(|_| callees.len() == 1)
    }

    /// What a call does other than through a body.
    fn own_accesses(&self, call: ExprId) -> Vec<Access> {
        let mut accesses = self.memory.effects(self.function, call.into()).accesses;
        accesses.retain(|access| access.origin.via.is_none());
        accesses
    }

    /// Records the equations of a call, and gives its result if the callee is a small helper.
    fn enter(&mut self, call: ExprId, callee: FuncId, values: &[Value]) -> Option<Value> {
        let (program, memory) = (self.program, self.memory);
        let passed = parameters(program, callee).iter().zip(arguments(program, call)).zip(values);
        let values = passed
            .filter(|((parameter, argument), _)| {
                program.same_type(program[**parameter].ty, program[**argument].ty)
            })
            .map(|((&parameter, _), value)| {
                (Symbol::Start(Scope::Function(callee), parameter), value.clone())
            })
            .collect();
        let equations = Equations { values, known: self.state.known.clone() };
        self.body.equations.insert(Letter::Call(call, callee), equations.clone());

        if memory.calls.is_recursive(callee) || memory.calls.reachable(&[callee]).len() > MOST_HELPERS {
            return None;
        }
        let value = |symbol| Some(equations.values.get(&symbol).cloned().unwrap_or(Value::Unknown));
        match &self.induction.body(callee).result {
            Value::Integer(form) => form.substitute(|symbol| value(symbol)?.integer()).map(Value::Integer),
            Value::Pointer(targets) if targets.iter().all(|it| matches!(it.base, PathBase::Pointer(_))) => {
                let mut results = Vec::new();
                for target in targets {
                    for mut result in substitute(memory, target, &value) {
                        result.loads.extend(target.follows().then_some(call));
                        results.push(result);
                    }
                }
                Self::either(Value::Pointer(Vec::new()), Value::Pointer(results))
            }
            _ => None,
        }
    }

    fn library(&mut self, call: ExprId, model: &Model, values: &[Value]) {
        let (program, points_to) = (self.program, &self.memory.points_to);
        let (given, all) = (arguments(program, call), self.own_accesses(call));
        let factor =
            |&position: &usize| u64::try_from(values.get(position)?.clone().integer()?.as_constant()?).ok();
        let bytes = model.extent.iter().try_fold(1, |product: u64, at| product.checked_mul(factor(at)?));
        let bytes = bytes.filter(|_| !model.extent.is_empty());
        for (position, (&argument, value)) in given.iter().zip(values).enumerate() {
            let (usage, pointer) = (model.arguments.get(position), without_casts(program, argument));
            let mut accesses = all.clone();
            accesses.retain(|access| {
                points_to.overlap(access.objects, points_to.targets(argument))
                    && (usage != Some(&Use::Read) || access.mode == Mode::Read)
            });
            if accesses.is_empty() {
                continue;
            }
            let element = program.pointee(program[pointer].ty).and_then(|element| program.size_of(element));
            let array = match program[pointer].kind {
                ExprKind::Address(place) if program.is_array(program[place].ty) => {
                    program.size_of(program[place].ty)
                }
                _ => None,
            };
            let mut targets: Vec<Address> =
                value.clone().targets().into_iter().map(Address::location).collect();
            let frees = usage == Some(&Use::Free);
            match program.pointee(program[pointer].ty) {
                _ if frees => targets.iter_mut().for_each(Address::widen),
                Some(row) if bytes.is_some() && bytes <= element => {
                    let is_row = program.is_array(row);
                    targets
                        .iter_mut()
                        .filter(|it| is_row && !it.is_in_union())
                        .for_each(|it| it.offset(program, row, None));
                }
                // A string ends within its array. A count that is not known may cover the members after it.
                Some(element)
                    if array.is_some() && (model.extent.is_empty() || bytes.is_some() && bytes <= array) =>
                {
                    targets.iter_mut().for_each(|target| target.offset(program, element, None));
                    targets = targets.into_iter().map(Address::location).collect();
                }
                Some(_) if array.is_some() => targets.iter_mut().for_each(Address::widen),
                // It may walk along the numbers as far as a loop could.
                Some(number) if matches!(program[number].kind, TypeKind::Integer(_) | TypeKind::Float(_)) => {
                    for target in &mut targets {
                        target.walk(self.memory);
                        target.offset(program, number, None);
                    }
                    targets = targets.into_iter().map(Address::location).collect();
                }
                _ => targets = anywhere(),
            }
            self.refer(call, pointer, targets, accesses).relinks &= !frees;
        }
    }
}
