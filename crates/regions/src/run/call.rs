//! Calls: of helpers, which run in place; of recursive functions, which have summaries; and of the library.

use forkwise_ir::{Domain, Merge};
use forkwise_memory::shape::{arguments, is_local, parameters, result_type};
use forkwise_memory::{Access, Callee, Mode, Root, Targets};
use forkwise_program::{Class, ExprId, FuncId, Model, Returns, TypeKind, Use, VarId};

use super::{Exit, Invocation, Run, Site, Target};
use crate::summary::Limit;
use crate::symbol::{Fact, InputId, Poly, Symbol};
use crate::value::{Cell, Inputs, OffsetBase, Source, Value};

/// Helpers run in place down to this depth.
const MOST_FRAMES: usize = 6;

/// A call of a function that has a summary.
#[derive(Clone)]
pub struct Call {
    pub site: Site,
    /// The value of each input of the callee: exact for an integer, and for a pointer that counts from another.
    values: Vec<Value>,
    /// The inputs that stand for rows.
    rows: Vec<InputId>,
    /// The objects that each input may point into, where that is known.
    pub objects: Vec<Option<Targets>>,
    /// What the call touches if the summary does not apply, and whether it writes there.
    pub fallback: Vec<(Target, bool)>,
}

impl Call {
    /// A polynomial in the callee's inputs, in the caller's terms.
    pub fn translate(&self, poly: &Poly) -> Option<Poly> {
        poly.substitute(|symbol| match symbol {
            Symbol::Input(id) => match self.values.get(id.0 as usize)? {
                Value::Exact(poly) => Some(poly.clone()),
                &Value::Pointer(OffsetBase::Input(rows), _) if self.rows.contains(&id) => {
                    Some(Symbol::Input(rows).into())
                }
                _ => None,
            },
            Symbol::Local(_) => None,
        })
    }

    /// A base of the callee, in the caller's terms.
    pub fn locate(&self, base: OffsetBase) -> Option<(OffsetBase, Poly)> {
        match base {
            OffsetBase::Input(id) => match self.values.get(id.0 as usize)? {
                Value::Pointer(base, offset) => Some((*base, offset.clone())),
                _ => None,
            },
            _ => Some((base, Poly::default())),
        }
    }

    /// Whether each pointer that the callee counts from another is a whole number of elements away from it.
    pub fn keeps_pairs(&self, inputs: &Inputs) -> bool {
        let mut paired = inputs.iter().filter(|(_, input)| input.after.is_some());
        paired.all(|(id, _)| self.translate(&Symbol::Input(id).into()).is_some())
    }

    /// Whether the callee gets the very value that the caller got, when they are the same function.
    pub fn passes_on(&self, id: InputId) -> bool {
        let own = Poly::from(Symbol::Input(id));
        self.translate(&own) == Some(own)
    }
}

impl Run<'_> {
    pub(super) fn call(&mut self, call: ExprId, pointer: ExprId, values: &[Value]) -> Value {
        let given = arguments(self.program, call);
        let callees = self.memory.callees(pointer);
        if callees.is_empty() || self.state.dead {
            return Value::Unknown;
        }
        if callees.len() > 1 {
            self.decide(None);
        }
        let (entry, mut result) = (self.leave(), Value::Unknown);
        for callee in callees {
            let earlier = (std::mem::replace(&mut self.state, entry.clone()), result);
            let value = match callee {
                Callee::Body(function) => self.call_body(call, function, given, values),
                Callee::Library(_, model) => self.call_library(call, model, given, values),
                Callee::Unknown(_) => self.call_blindly(call),
            };
            result = self.join_with(value, earlier, Merge::COMPLETE);
        }
        result
    }

    /// What the effect summaries say that a call touches.
    fn effects(&mut self, call: ExprId) -> Vec<(Target, bool)> {
        let effects = self.memory.effects(self.running(), call.into());
        let cost = effects.accesses.len() * (40 + self.state.facts.len());
        if !effects.is_complete() || !self.regions.solver.spend(cost) {
            self.gave_up = true;
        }
        let mut target = |access: &Access| match access.place.root.variable() {
            Some(variable) => {
                Target::Bytes { base: OffsetBase::Variable(variable), offset: self.fresh(), width: 1 }
            }
            None => Target::Anywhere(access.objects),
        };
        effects.accesses.iter().map(|access| (target(access), access.mode != Mode::Read)).collect()
    }

    fn call_blindly(&mut self, call: ExprId) -> Value {
        self.state.contents.clear();
        for (target, writes) in self.effects(call) {
            self.touch(call, target, writes);
        }
        Value::Unknown
    }

    fn call_body(&mut self, call: ExprId, function: FuncId, given: &[ExprId], values: &[Value]) -> Value {
        let (program, calls) = (self.program, &self.memory.calls);
        let mut arguments = vec![Value::Unknown; parameters(program, function).len()];
        for (i, &parameter) in parameters(program, function).iter().enumerate().take(given.len()) {
            arguments[i] = self.convert(values[i].clone(), program[given[i]].ty, program[parameter].ty);
        }
        if self.regions.detailed && self.under.is_none() {
            self.note_invocation(function, &arguments);
        }
        if calls.is_recursive(function) {
            self.state.contents.clear();
        }
        if function == self.function {
            let recorded = self.bind(call, &self.inputs.clone(), &arguments);
            let result = self.result(call, &recorded, self.limits);
            self.trace.calls.push(recorded);
            return result;
        }
        if calls.is_recursive(function) && !calls.component(function).contains(&self.function) {
            return self.call_summary(call, function, &arguments);
        }
        if self.serves_only_helpers(function, &arguments) {
            return Value::Unknown;
        }
        if !self.can_enter(function) {
            for argument in arguments {
                if let Value::Reference(place) = argument {
                    self.set(place.base, Value::Unknown);
                }
            }
            return self.call_blindly(call);
        }
        let value = self.invoke_under(call, function, arguments);
        result_type(program, function).map_or(Value::Unknown, |ty| self.convert(value, ty, program[call].ty))
    }

    /// Whether a call gives no result and touches only the locals of helpers, as a round of a hash on its context does. No
    /// question is about those, so it need not be run.
    fn serves_only_helpers(&self, function: FuncId, arguments: &[Value]) -> bool {
        let (program, effects) = (self.program, self.memory.summary(function));
        let is_of_helper = |access: &Access| match access.place.root {
            Root::Parameter(position) => matches!(
                arguments.get(position),
                Some(&Value::Pointer(OffsetBase::Variable(it), _))
                    if is_local(program, it) && program[it].owner != Some(self.function)
            ),
            _ => false,
        };
        !self.regions.detailed
            && result_type(program, function).is_some_and(|it| program[it].kind == TypeKind::Void)
            && effects.events.is_empty()
            && effects.accesses.iter().all(is_of_helper)
    }

    fn note_invocation(&mut self, callee: FuncId, arguments: &[Value]) {
        let number = |(&parameter, value): (&VarId, &Value)| {
            let (integer, poly) = (self.integer(self.program[parameter].ty)?, value.poly()?);
            let fits =
                || self.knows(&(poly.clone() + -integer.min())) && self.knows(&(-poly + integer.max()));
            (matches!(value, Value::Exact(_)) || matches!(value, Value::Residue(_)) && fits())
                .then(|| poly.clone())
        };
        let arguments = parameters(self.program, callee).iter().zip(arguments).map(number).collect();
        self.trace.invocations.push(Invocation { callee, facts: self.state.facts.clone(), arguments });
    }

    /// What a call returns, if its callee keeps these limits.
    fn result(&mut self, call: ExprId, bound: &Call, limits: &[Limit]) -> Value {
        let Some(integer) = self.integer(self.program[call].ty).filter(|_| !limits.is_empty()) else {
            return Value::Unknown;
        };
        let value = self.any(integer);
        let margins = limits.iter().filter_map(|it| Some(it.margin(&value, &bound.translate(&it.bound)?)));
        self.state.assume(margins.map(Fact::holds));
        Value::Exact(value)
    }

    fn can_enter(&self, function: FuncId) -> bool {
        self.frames.len() < MOST_FRAMES
            && !self.frames.contains(&function)
            && !self.memory.facts.is_pure(function)
            && self.can_follow(function)
    }

    fn invoke_under(&mut self, call: ExprId, function: FuncId, arguments: Vec<Value>) -> Value {
        let outer = self.under;
        self.under = outer.or(Some(call));
        let value = self.invoke(function, arguments);
        self.under = outer;
        value
    }

    pub(super) fn invoke(&mut self, function: FuncId, arguments: Vec<Value>) -> Value {
        let program = self.program;
        let Some(definition) = &program[function].definition else { return Value::Unknown };
        for (&parameter, value) in definition.parameters.iter().zip(arguments) {
            if self.is_register(parameter) {
                self.set(parameter, value);
            }
        }
        let registers = std::mem::take(&mut self.state.registers);
        self.frames.push(function);
        let mut ends = self.run_body(self.memory.body(function));
        self.frames.pop();
        if self.frames.is_empty() {
            let live = ends.iter().filter(|it| !it.dead);
            self.trace.exits =
                live.map(|it| Exit { facts: it.facts.clone(), read: it.read.clone() }).collect();
        }
        let mut result = Value::Unknown;
        ends.rotate_right(1);
        for mut end in ends {
            definition.parameters.iter().chain(&definition.locals).for_each(|own| _ = end.values.remove(own));
            let value = end.registers.pop();
            result = self.join_with(result, (end, value), Merge::COMPLETE);
        }
        self.state.registers = registers;
        result
    }

    fn objects(&self, call: ExprId, source: &Source) -> Option<Targets> {
        match source {
            &Source::Parameter(position, None) => {
                let given = *arguments(self.program, call).get(position)?;
                self.program.pointee(self.program[given].ty).map(|_| self.memory.points_to.targets(given))
            }
            Source::Parameter(..) => None,
            Source::Cell(cell) | Source::Rows(cell) => Some(cell.targets),
        }
    }

    /// Finds the value of each input of a callee.
    fn bind(&mut self, call: ExprId, inputs: &Inputs, arguments: &[Value]) -> Call {
        let mut bound = Call {
            site: self.site(call),
            values: Vec::new(),
            rows: Vec::new(),
            objects: inputs.iter().map(|(_, input)| self.objects(call, &input.source)).collect(),
            fallback: self.effects(call),
        };
        for (id, input) in inputs.iter() {
            let value = match &input.source {
                &Source::Parameter(position, None) => arguments[position].clone(),
                &Source::Parameter(position, Some(field)) => arguments[position].field(field),
                Source::Rows(cell) => {
                    bound.rows.push(id);
                    let table = bound.locate(cell.holder);
                    table
                        .and_then(|(holder, at)| self.row(Cell { holder, ..cell.clone() }, &at, input.ty))
                        .unwrap_or_default()
                }
                Source::Cell(cell) => {
                    match bound.locate(cell.holder).map(|(base, at)| (base, at.as_constant())) {
                        Some((holder, Some(at))) => {
                            self.cell(Cell { holder, offset: at + cell.offset, ..cell.clone() }, input.ty)
                        }
                        _ => Value::Unknown,
                    }
                }
            };
            bound.values.push(match (self.integer(input.ty), input.after, value) {
                (Some(integer), _, value) => Value::Exact(self.exact(value, integer)),
                (None, Some((first, size)), Value::Pointer(base, offset)) => bound
                    .locate(OffsetBase::Input(first))
                    .filter(|start| start.0 == base)
                    .and_then(|start| (&offset - &start.1).divided(&size.into()))
                    .map_or(Value::Unknown, Value::Exact),
                (None, _, value) => value,
            });
        }
        Call { site: self.site(call), ..bound }
    }

    fn call_summary(&mut self, call: ExprId, function: FuncId, arguments: &[Value]) -> Value {
        let Some(summary) = self.regions.summary(function) else { return self.call_blindly(call) };
        let bound = self.bind(call, &summary.inputs, arguments);
        let mut applies = bound.keeps_pairs(&summary.inputs);
        for assumption in &summary.assumed {
            applies &= bound.translate(assumption).is_some_and(|goal| self.require(&goal));
        }
        let touches = summary.footprint.at_call(&bound, applies, &mut self.trace);
        self.regions.solver.spend(touches.iter().map(|touch| touch.site.facts.len()).sum());
        for mut touch in touches {
            touch.site.path.push(None);
            self.trace.touches.push(touch);
        }
        self.result(call, &bound, if applies { &summary.limits } else { &[] })
    }

    fn call_library(&mut self, call: ExprId, model: &Model, given: &[ExprId], values: &[Value]) -> Value {
        self.state.contents.clear();
        if !self.touch_extents(call, model, given, values) {
            self.call_blindly(call);
        }
        if matches!(model.class, Class::Exit | Class::Abort) {
            self.leave();
        }
        if model.returns != Returns::Fresh || self.program.pointee(self.program[call].ty).is_none() {
            return Value::Unknown;
        }
        self.fresh();
        Value::Pointer(OffsetBase::Fresh(self.under.unwrap_or(call), self.trace.symbols), Poly::default())
    }

    /// Records the accesses of a library function such as `memcpy` or `qsort`, if its model tells them all.
    fn touch_extents(&mut self, call: ExprId, model: &Model, given: &[ExprId], values: &[Value]) -> bool {
        let (memory, program) = (self.memory, self.program);
        if model.class != Class::Plain || model.arguments.len() != given.len() || model.rest != Use::Value {
            return false;
        }
        let mut bytes = (!model.extent.is_empty()).then(|| Poly::from(1));
        for &factor in model.extent {
            let integer = self.integer(program[given[factor]].ty);
            let count = integer.map(|integer| match values[factor].clone() {
                // A copy or a fill touches all of its extent, and no object fills half of the address space.
                count if model.extent.len() == 1 && model.arguments[0] == Use::Write => {
                    self.length(count, integer)
                }
                count => self.exact(count, integer),
            });
            bytes = bytes.zip(count).and_then(|(bytes, count)| bytes.times(&count));
        }
        let before = self.state.clone();
        let mut complete = true;
        for (position, &usage) in model.arguments.iter().enumerate() {
            match (usage, &values[position]) {
                (Use::Value, _) => {}
                (Use::Read | Use::Write | Use::ReadWrite | Use::Free, &Value::Pointer(base, ref start)) => {
                    let width = bytes.as_ref().map_or(1, |bytes| bytes.content().clamp(1, 1 << 32));
                    let index =
                        self.index_below(bytes.as_ref().and_then(|bytes| bytes.divided(&width.into())));
                    let offset = start + &index.scaled(width);
                    if model.copies.is_none_or(|(from, to)| from == to) && usage != Use::Write {
                        // `memcmp` and `qsort` may stop short of their extent.
                        self.decide(None);
                    }
                    if usage == Use::ReadWrite && self.regions.detailed {
                        self.touch(call, Target::Bytes { base, offset: offset.clone(), width }, false);
                    }
                    self.touch(call, Target::Bytes { base, offset, width }, usage != Use::Read);
                }
                (Use::Read | Use::Write | Use::ReadWrite | Use::Free, _) => {
                    let objects = memory.points_to.targets(given[position]);
                    self.touch(call, Target::Anywhere(objects), usage != Use::Read);
                }
                (Use::Callback, _) => complete &= self.compare_elements(call, given[position], model, values),
                _ => complete = false,
            }
            self.state = before.clone();
        }
        complete
    }

    fn index_below(&mut self, count: Option<Poly>) -> Poly {
        let index = match &count {
            Some(count) if count.as_constant() == Some(1) => return Poly::default(),
            Some(count) => self.trace.defined_by(vec![count.clone()]),
            None => self.fresh(),
        };
        self.state.assume(
            count.into_iter().flat_map(|count| [Fact::holds(index.clone()), Fact::less(&index, &count)]),
        );
        index
    }

    /// Runs a callback on any two elements of the array in argument 0, whose extent is a count and a size.
    fn compare_elements(&mut self, call: ExprId, pointer: ExprId, model: &Model, values: &[Value]) -> bool {
        let (&[count, size], &[Callee::Body(function)]) =
            (model.extent, self.memory.callees(pointer).as_slice())
        else {
            return false;
        };
        let size_type = self.integer(self.program[arguments(self.program, call)[count]].ty);
        let (Some(size_type), Value::Pointer(_, start), Value::Exact(size)) =
            (size_type, &values[0], &values[size])
        else {
            return false;
        };
        let declared = parameters(self.program, function);
        let takes_pointers = declared.iter().all(|&p| self.program.pointee(self.program[p].ty).is_some());
        if declared.len() != 2 || !takes_pointers || !self.can_enter(function) {
            return false;
        }
        let count = self.exact(values[count].clone(), size_type);
        let mut element = || {
            let offset = self.index_below(Some(count.clone())).times(size);
            offset.map_or(Value::Unknown, |offset| values[0].with(start + &offset))
        };
        let arguments = vec![element(), element()];
        self.decide(None);
        // The callback runs many times, as the body of a loop does.
        self.loops
            .extend(self.program[function].definition.as_ref().map(|found| (found.body, self.trace.symbols)));
        self.invoke_under(call, function, arguments);
        self.loops.pop();
        true
    }
}
