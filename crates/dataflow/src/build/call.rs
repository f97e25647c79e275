//! Calls. A callee that can be followed is run in place; any other is a complex statement that touches whole regions.

use std::rc::Rc;

use forkwise_ir::{Domain, Label};
use forkwise_memory::shape::{
    arguments, direct_callee, has_declared_types, innermost_element, is_local, loaded_variable, parameters,
};
use forkwise_memory::{Access, EventKind, Mode, Root};
use forkwise_program::{Class, ExprId, FuncId, Length, TypeId, TypeKind, Use};

use super::{ArrayPlace, Builder, Purpose, Value};
use crate::atom::Poly;
use crate::nest::ArrayBase;

/// How deep calls are followed.
const DEEPEST: usize = 6;
/// How deep a recursion is followed while its integer arguments are constants, and for how many steps.
const DEEPEST_UNROLLED: usize = 20;
const MOST_STEPS_TO_UNROLL: u32 = 6_000;
/// The largest callee that is followed, in tokens.
const LARGEST: u32 = 1500;

impl Builder<'_> {
    pub(super) fn call(&mut self, call: ExprId, values: Vec<Value>) -> Value {
        let (program, ty) = (self.program, self.program[call].ty);
        let callee = direct_callee(program, call);
        let model = callee.and_then(|callee| program.model(callee));
        let result = match (callee, model, model.and_then(|it| self.comparison_of(call, it))) {
            (Some(callee), Some(model), Some(comparison)) => {
                self.sort(call, [callee, comparison], model, values)
            }
            (Some(callee), None, _) if self.can_follow(callee, call, &values) => {
                return self.follow(call, callee, values);
            }
            (Some(callee), Some(model), _)
                if !model.arguments.iter().any(|it| matches!(it, Use::Callback | Use::List)) =>
            {
                self.library(call, callee, model, values)
            }
            _ => {
                self.cost = None;
                if callee.and_then(|callee| self.touch_regions(call, callee, &values)).is_none() {
                    self.summarize(call, callee, &values);
                }
                self.unknown(ty)
            }
        };
        let ends = model.is_some_and(|model| matches!(model.class, Class::Exit | Class::Abort));
        if ends || callee.is_some_and(|callee| program[callee].noreturn) {
            self.jump(Label::Exit);
        } else if model.is_some_and(|model| model.class == Class::Jump) {
            self.fail(call, "it uses `setjmp` or `longjmp`");
        } else if model.is_none() && self.may_not_return(call) {
            self.note_exit();
            if self.purpose == Purpose::Faults && !self.loops.is_empty() {
                let returns = self.unknown_test();
                self.fork(&returns, |_| (), |it| it.jump(Label::Exit));
            }
        }
        result
    }

    /// Whether a call that is not followed may be what keeps a later access from running.
    fn may_not_return(&self, call: ExprId) -> bool {
        let effects = self.memory.effects(self.function(), call.into());
        effects.events.iter().any(|event| !matches!(event.kind, EventKind::SetsErrno | EventKind::Output))
    }

    fn can_follow(&self, callee: FuncId, call: ExprId, values: &[Value]) -> bool {
        let program = self.program;
        let Some(definition) = &program[callee].definition else { return false };
        let repeats = self.functions.iter().filter(|&&it| it == callee).count();
        let is_constant = |(value, &argument): (&Value, &ExprId)| {
            program.integer(program[argument].ty).is_none()
                || matches!(value, Value::Number(poly) if poly.as_constant().is_some())
        };
        let is_unrolled = repeats > 0
            && self.steps < MOST_STEPS_TO_UNROLL
            && arguments(program, call).iter().any(|&it| program.integer(program[it].ty).is_some())
            && values.iter().zip(arguments(program, call)).all(is_constant);
        let recurses = match self.purpose {
            Purpose::Faults => repeats > 1 && !is_unrolled,
            _ => self.memory.calls.is_recursive(callee),
        };
        self.takes_as_declared(callee, call)
            && !recurses
            && self.calls.len() < if is_unrolled { DEEPEST_UNROLLED } else { DEEPEST }
            && self.steps < self.purpose.budget().steps_to_follow
            && definition.span.end - definition.span.start <= LARGEST
            && self.memory.body(callee).is_structured()
    }

    /// Whether the callee's body tells what a call does, with the arguments for its parameters.
    pub(super) fn takes_as_declared(&self, callee: FuncId, call: ExprId) -> bool {
        let program = self.program;
        let (declared, given) = (parameters(program, callee), arguments(program, call));
        self.memory.world.is_analysed(callee)
            && !self.memory.facts.is_pure(callee)
            && declared.len() == given.len()
            && has_declared_types(program, call, callee)
    }

    fn follow(&mut self, call: ExprId, callee: FuncId, values: Vec<Value>) -> Value {
        let (program, ty) = (self.program, self.program[call].ty);
        let Some(definition) = &program[callee].definition else { return self.unknown(ty) };
        let (outer, registers) = (self.calls.clone(), std::mem::take(&mut self.state.registers));
        let passed = || definition.parameters.iter().zip(arguments(program, call));
        let originals: Vec<_> = passed().map(|(&it, &argument)| self.original(it, argument)).collect();
        Rc::make_mut(&mut self.calls).push(call);
        for (&parameter, original) in definition.parameters.iter().zip(&originals) {
            self.stand_ins.extend(
                original.clone().map(|place| (ArrayBase::Variable(parameter, self.calls.clone()), place)),
            );
        }
        self.functions.push(callee);
        if outer.is_empty() {
            self.inherited = self.state.guard.len();
        }
        for ((&parameter, &argument), value) in passed().zip(values) {
            if !self.stand_ins.contains_key(&ArrayBase::Variable(parameter, self.calls.clone())) {
                self.start_life(parameter, Some((value, argument)));
            }
        }
        self.measure_parameters(callee);
        self.enclosed(|it| {
            for end in it.run_body(it.memory.body(callee)).into_iter().rev() {
                it.join_with(end, Some(ty));
            }
        });
        let result = std::mem::replace(&mut self.state.registers, registers).0.pop();
        let (arrays, depth) = (&self.nest.arrays, outer.len());
        self.state.values.retain(
            |&array, _| !matches!(&arrays[array].base, ArrayBase::Variable(_, calls) if calls.len() > depth),
        );
        self.functions.pop();
        self.calls = outer;
        result.unwrap_or_else(|| self.unknown(ty))
    }

    /// The struct variable that an argument is, if neither it nor the parameter can change during the call. The
    /// pointers in it then keep leading where they did.
    fn original(&mut self, parameter: forkwise_program::VarId, argument: ExprId) -> Option<ArrayPlace> {
        let (program, variable) = (self.program, loaded_variable(self.program, argument)?);
        let is_safe = matches!(program[program[variable].ty].kind, TypeKind::Record(_))
            && self.memory.is_register(variable)
            && self.keeps_first_value(parameter);
        is_safe.then(|| self.variable(variable))
    }

    /// Evaluates the lengths in the types of a function's parameters.
    pub(super) fn measure_parameters(&mut self, function: FuncId) {
        for &parameter in parameters(self.program, function) {
            self.measure(self.program[parameter].ty);
        }
    }

    pub(super) fn measure(&mut self, ty: TypeId) {
        match self.program[ty].kind {
            TypeKind::Pointer(pointee) => self.measure(pointee),
            TypeKind::Array { element, length } => {
                if let Length::Variable(expr) = length
                    && self.program.parent(expr.into()).is_none()
                {
                    let value = self.quietly(|it| it.evaluate(expr));
                    let value = self.number(value);
                    self.lengths.insert(expr, value);
                }
                self.measure(element);
            }
            _ => {}
        }
    }

    pub(super) fn size_of(&mut self, ty: TypeId) -> Option<Poly> {
        let shape = self.shape(ty);

        let size = Poly::from(i128::from(self.program.size_of(innermost_element(self.program, ty))?));
        Some(shape.into_iter().fold(size, |size, length| size * length)).filter(|size| !size.is_zero())
    }

    /// The library's own memory, and what it has kept.
    pub(super) fn summarize_outside(&mut self, call: ExprId) {
        let effects = self.memory.effects(self.function(), call.into());
        let external = self.memory.points_to.external();
        if effects.accesses.iter().any(|access| access.objects == external && access.mode != Mode::Read) {
            let array = self.objects(external);
            self.touch_all(array, true, call);
        }
    }

    /// A call that is not followed may touch any part of what its summary names.
    pub(super) fn summarize(&mut self, call: ExprId, callee: Option<FuncId>, values: &[Value]) {
        let memory = self.memory;
        let effects = memory.effects(self.function(), call.into());
        let mut touched = Vec::new();
        if !effects.is_complete() {
            let anything = self.array(ArrayBase::Anything, None, |_, _| ());
            touched.push((true, anything));
            // A summary that is too long may be of code that reaches any local whose address is taken.
            let all = memory.points_to.anything();
            if effects.has(EventKind::TooMany) || callee.is_none_or(|callee| memory.world.is_analysed(callee))
            {
                touched.push((true, self.array(ArrayBase::Objects(all), None, |_, _| ())));
            }
        }
        let summary =
            callee.filter(|&callee| memory.world.is_analysed(callee)).map(|callee| memory.summary(callee));
        self.touch_named(
            call,
            &summary.unwrap_or(&effects).accesses,
            summary.map_or(&[], |_| values),
            touched,
        );
    }

    /// Touches any part of the arrays of some accesses, given the values of their function's parameters, and of some more.
    pub(super) fn touch_named<'a>(
        &mut self,
        call: ExprId,
        accesses: impl IntoIterator<Item = &'a Access>,
        values: &[Value],
        mut touched: Vec<(bool, crate::ArrayId)>,
    ) {
        for access in accesses {
            let array = match access.place.root {
                Root::Variable(variable) if !is_local(self.program, variable) => {
                    self.variable(variable).array
                }
                Root::Parameter(position) => match values.get(position) {
                    Some(Value::Pointer(place)) => place.array,
                    _ => self.objects(access.objects),
                },
                _ => self.objects(access.objects),
            };
            touched.push((access.mode != Mode::Read, array));
        }
        touched.sort();
        touched.dedup();
        for (writes, array) in touched {
            self.touch_all(array, writes, call);
        }
    }

    pub(super) fn anywhere_in(&self, array: crate::ArrayId, call: ExprId) -> ArrayPlace {
        ArrayPlace { array, steps: Vec::new(), ty: self.program[call].ty, exact: false }
    }

    /// A write may read too.
    fn touch_all(&mut self, array: crate::ArrayId, writes: bool, call: ExprId) {
        let place = self.anywhere_in(array, call);
        self.record(&place, false, call, call);
        if writes {
            self.record(&place, true, call, call);
            self.change(&place, None);
        }
    }
}
