//! A sort of the library. It touches its elements, and whatever its comparison does when it is given two of them.

use forkwise_memory::shape::{
    arguments, body_expressions, callbacks, called_model, constant, expression, loaded_variable, parameters,
};
use forkwise_memory::{Callee, Mode, Root};
use forkwise_program::{ExprId, ExprKind, FuncId, Model, Returns, VarId};

use super::{Builder, Purpose, Value};

impl Builder<'_> {
    /// The one function that a sort may call, if all that it does is known.
    pub(super) fn comparison_of(&self, call: ExprId, model: &Model) -> Option<FuncId> {
        let memory = self.memory;
        let [pointer] = callbacks(self.program, call, model)[..] else { return None };
        let [Callee::Body(function)] = memory.callees(pointer)[..] else { return None };
        let is_known = memory.world.is_analysed(function) && memory.summary(function).is_complete();
        (self.purpose == Purpose::Parallel && model.extent.len() == 2 && is_known).then_some(function)
    }

    pub(super) fn sort(
        &mut self,
        call: ExprId,
        [callee, comparison]: [FuncId; 2],
        model: &Model,
        values: Vec<Value>,
    ) -> Value {
        let (memory, program) = (self.memory, self.program);
        let size = constant(program, arguments(program, call)[model.extent[1]]).unwrap_or(0);
        let keeps_inside =
            parameters(program, comparison).iter().all(|&it| self.reads_only_element(comparison, it, size));
        let others = memory.summary(comparison).accesses.iter().filter(|it| {
            !(keeps_inside && matches!((it.mode, it.place.root), (Mode::Read, Root::Parameter(_))))
        });
        self.touch_named(call, others, &[values[0].clone(), values[0].clone()], Vec::new());
        let result = self.library(call, callee, model, values);
        self.cost = None;
        result
    }

    /// Whether a function uses a pointer variable only to read an object of at most so many bytes, or a member of that.
    fn reads_only_element(&self, function: FuncId, pointer: VarId, size: i128) -> bool {
        let program = self.program;
        let user = |it: ExprId| program.parent(it.into()).and_then(expression);
        let is_cast = |&it: &ExprId| matches!(program[it].kind, ExprKind::Cast(_));
        let is_harmless = |load: ExprId| {
            let value =
                std::iter::successors(Some(load), |&it| user(it).filter(is_cast)).last().unwrap_or(load);
            let Some(place) = user(value) else {
                let mut locals = program[function].definition.iter().flat_map(|it| &it.locals);
                let alias = locals.find(|&&it| it > pointer && program[it].initializer == Some(value));
                return alias.is_some_and(|&it| self.reads_only_element(function, it, size));
            };
            let is_member = |&it: &ExprId| matches!(program[it].kind, ExprKind::Member(..));
            let part =
                std::iter::successors(Some(place), |&it| user(it).filter(is_member)).last().unwrap_or(place);
            let is_read = user(part).is_some_and(|it| matches!(program[it].kind, ExprKind::Load(_)));
            matches!(program[place].kind, ExprKind::Deref(_))
                && program.size_of(program[place].ty).is_some_and(|it| i128::from(it) <= size)
                && (is_read
                    || part != place
                        && program.is_array(program[part].ty)
                        && user(part).is_some_and(|it| self.stays_in_member(it, part)))
        };
        let mut uses =
            body_expressions(program, function).filter(|&it| program.as_variable(it) == Some(pointer));
        self.memory.is_register(pointer)
            && uses.all(|it| {
                user(it).is_some_and(|it| loaded_variable(program, it).is_some() && is_harmless(it))
            })
    }

    /// Whether the address of a member array is only read at a constant subscript inside it, or by a string function.
    fn stays_in_member(&self, address: ExprId, member: ExprId) -> bool {
        let program = self.program;
        let user = |it: ExprId| program.parent(it.into()).and_then(expression);
        user(address).is_some_and(|next| match program[next].kind {
            ExprKind::Cast(_) => {
                program.pointee(program[next].ty).is_some() && self.stays_in_member(next, member)
            }
            ExprKind::Offset { index, backward: false, .. } => {
                let size = |it: ExprId| program.size_of(program[it].ty).map(i128::from);
                let is_read =
                    |it: &ExprId| user(*it).is_some_and(|it| matches!(program[it].kind, ExprKind::Load(_)));
                let count =
                    user(next).filter(is_read).and_then(|cell| size(member)?.checked_div(size(cell)?));
                constant(program, index).zip(count).is_some_and(|(index, count)| (0..count).contains(&index))
            }
            _ => called_model(program, next).is_some_and(|it| {
                it.extent.is_empty() && it.stores.is_none() && it.returns == Returns::Value
            }),
        })
    }
}
