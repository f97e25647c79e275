//! Calls of the C library, by its models.

use forkwise_memory::Root;
use forkwise_memory::shape::{arguments, conversions};
use forkwise_program::{Class, ExprId, FuncId, Model, Returns, Use};

use super::{ArrayPlace, Builder, Value};
use crate::atom::{ANY, Formula, Meaning, Poly};
use crate::nest::{ArrayBase, Step};

/// The cost of a call, in operations.
const LIBRARY_COST: u64 = 30;

impl Builder<'_> {
    pub(super) fn library(
        &mut self,
        call: ExprId,
        callee: FuncId,
        model: &Model,
        values: Vec<Value>,
    ) -> Value {
        let (program, ty, given) = (self.program, self.program[call].ty, arguments(self.program, call));
        self.spend(LIBRARY_COST);
        let number = |position: usize| match values.get(position) {
            Some(Value::Number(poly)) => Some(poly.clone()),
            _ => None,
        };
        let product = |positions: &[usize]| {
            let factors =
                positions.iter().map(|&position| number(position).map(|poly| self.modulo(&poly, 64)));
            factors.reduce(|a, b| Some(a? * b?)).flatten().filter(Poly::is_small)
        };
        let name = program[callee].name.trim_start_matches("__builtin_");
        let bytes = product(match name {
            "malloc" | "alloca" => &[0],
            "calloc" => &[0, 1],
            "aligned_alloc" => &[1],
            _ => model.extent,
        });
        let bytes = bytes.map(|bytes| self.unwrap(&bytes, call));
        let is_plain = |format| conversions(program, format).is_some_and(|all| !all.contains(&b'n'));
        let plain_format =
            given.iter().zip(model.arguments).all(|(&it, &used)| used != Use::Format || is_plain(it));
        let rest = if plain_format { model.rest } else { Use::ReadWrite };
        let uses = |position: usize| model.arguments.get(position).copied().unwrap_or(rest);
        for writes in [false, true] {
            for (position, (&argument, value)) in given.iter().zip(&values).enumerate() {
                let applies = match uses(position) {
                    Use::Read | Use::Format => !writes,
                    Use::Write | Use::Free => writes,
                    Use::ReadWrite | Use::Kept | Use::Stream => true,
                    Use::Value | Use::List | Use::Callback => false,
                };
                let is_memory =
                    program.pointee(program[argument].ty).is_some() && uses(position) != Use::Stream;
                if applies && is_memory && *value != Value::Number(0.into()) {
                    let place = match value.clone() {
                        Value::Pointer(place) => place,
                        unknown => self.pointee(unknown, argument),
                    };
                    // Input may stop short, and a comparison may stop early.
                    let bytes =
                        bytes.as_ref().filter(|_| model.class == Class::Plain && !model.extent.is_empty());
                    self.touch_bytes(place, bytes, writes, call, argument);
                }
            }
        }
        if model.class != Class::Plain {
            self.summarize_outside(call);
        }
        match model.returns {
            Returns::Fresh | Returns::Stack => {
                let address = self.unknown_in(ANY);
                let element = program.pointee(ty).unwrap_or(ty);
                let array = self.array(ArrayBase::Fresh(address), Some(element), |it, array| {
                    array.objects = it.memory.points_to.targets(call);
                    array.born = Some(it.loops.len());
                    array.roots = Some([Root::Fresh(it.calls.first().copied().unwrap_or(call))].into())
                        .filter(|_| model.returns == Returns::Fresh);
                    array.uninitialized = matches!(name, "malloc" | "alloca" | "aligned_alloc");
                    array.bytes = bytes.filter(|_| model.extent.is_empty());
                });
                Value::Pointer(ArrayPlace::first(array, element))
            }
            Returns::Value
                if model.class == Class::Plain
                    && model.rest == Use::Value
                    && model.arguments.iter().all(|it| matches!(it, Use::Value | Use::Read)) =>
            {
                let operands = values.into_iter().map(|value| self.as_operand(value)).collect();
                self.function_of(name.into(), operands, ty)
            }
            _ => self.unknown(ty),
        }
    }

    /// A number that stands for an argument, and for all that it points to: `atoi(argv[1])` is the same twice.
    fn as_operand(&mut self, value: Value) -> Poly {
        let Value::Pointer(place) = value else { return self.number(value) };
        let content = if self.is_followed(&place) { self.unknown(place.ty) } else { self.content(&place) };
        self.number(content)
    }

    /// An access to so many bytes from a place on, or else to any part of its array.
    fn touch_bytes(
        &mut self,
        mut place: ArrayPlace,
        bytes: Option<&Poly>,
        writes: bool,
        call: ExprId,
        argument: ExprId,
    ) {
        let size = self.size_of(place.ty).filter(|_| place.exact);
        let bytes = bytes.and_then(|bytes| self.unwrapped_size(bytes, argument));
        let count =
            bytes.zip(size).map(|(bytes, size)| bytes.divide(&size)).filter(|(_, rest)| rest.is_zero());
        // No cell is touched if the length is 0, but the code goes on.
        let (guard, dead) = (self.state.guard.clone(), self.state.dead);
        match (count.map(|count| count.0), place.steps.last_mut()) {
            (Some(count), None | Some(Step::Field(_))) if count == 1.into() => {}
            (Some(count), Some(Step::Index((index, _)))) => {
                let inner = self.nest.atoms.fresh(Meaning::Inner, self.loops.len() + 1, ANY);
                self.cost =
                    count.as_constant().and_then(|count| Some(self.cost? + u64::try_from(count).ok()? / 4));
                let count = self.nest.atoms.affine(&count);
                self.state.restrict(Formula::below(&inner.into(), &count));
                *index = index.clone() + inner;
            }
            _ => place = ArrayPlace { steps: Vec::new(), exact: false, ..place },
        }
        self.record(&place, writes, call, argument);
        (self.state.guard, self.state.dead) = (guard, dead);
        if writes {
            self.change(&place, None);
        }
    }
}
