//! Variables whose address goes only to helpers that load and store through it: the results of `split(a, &lo, &hi)`.
//!
//! No other pointer can reach such a variable, so it is followed as if its address were never taken.

use forkwise_memory::Memory;
use forkwise_memory::shape::{
    ancestors, arguments, body_expressions, direct_callee, expression, loaded_variable, parameters,
    variable_under,
};
use forkwise_program::{ExprId, ExprKind, FuncId, Program, VarId};

use super::Run;
use crate::value::Value;

impl Run<'_> {
    pub(super) fn is_only_passed(&self, variable: VarId) -> bool {
        let mut known = self.regions.by_reference.borrow_mut();
        *known.entry(variable).or_insert_with(|| is_only_passed(self.memory, variable))
    }

    /// The variable that a place is a part of, by its name or through a pointer that is a reference to it.
    pub(super) fn named(&self, place: ExprId) -> Option<VarId> {
        let ExprKind::Deref(pointer) = self.program[place].kind else {
            return variable_under(self.program, place);
        };
        let parameter = loaded_variable(self.program, pointer);
        match parameter.and_then(|parameter| self.state.values.get(&parameter)) {
            Some(Value::Reference(place)) => Some(place.base),
            _ => variable_under(self.program, place),
        }
    }
}

/// Each mention of a variable in its function, with the expressions around it, innermost first.
fn mentions(program: &Program, function: FuncId, variable: VarId) -> impl Iterator<Item = Vec<ExprId>> {
    let all = body_expressions(program, function);
    all.filter(move |&it| program.as_variable(it) == Some(variable))
        .map(|it| ancestors(program, it.into()).filter_map(expression).collect())
}

fn is_only_passed(memory: &Memory, variable: VarId) -> bool {
    let (program, ty) = (memory.program, memory.program[variable].ty);
    let is_scalar = program.integer(ty).is_some() || program.pointee(ty).is_some();
    let Some(owner) = program[variable].owner.filter(|_| is_scalar && !program[variable].name.is_empty())
    else {
        return false;
    };
    let all: Vec<Vec<ExprId>> = mentions(program, owner, variable).collect();
    let is_reference = |address: ExprId, call: ExprId| {
        let helper = direct_callee(program, call)
            .filter(|&it| memory.world.is_analysed(it) && !memory.calls.is_recursive(it))?;
        let parameter = *parameters(program, helper)
            .get(arguments(program, call).iter().position(|&it| it == address)?)?;
        let is_direct = |around: Vec<ExprId>| {
            let kinds: Vec<&ExprKind> = around.iter().take(3).map(|&it| &program[it].kind).collect();
            matches!(
                kinds[..],
                [
                    ExprKind::Load(_),
                    ExprKind::Deref(_),
                    ExprKind::Load(_) | ExprKind::Assign { .. } | ExprKind::Update { .. }
                ]
            )
        };
        let has_its_type = program.pointee(program[parameter].ty).is_some_and(|it| program.same_type(it, ty));
        Some(has_its_type && mentions(program, helper, parameter).all(is_direct))
    };
    all.iter().all(|around| match around[..] {
        // Beside the call, in the same expression, the compiler would choose which comes first.
        [address, call, ..] if matches!(program[address].kind, ExprKind::Address(_)) => {
            is_reference(address, call) == Some(true)
                && all.iter().all(|other| other.last() != around.last() || other.contains(&call))
                && all
                    .iter()
                    .filter(|other| {
                        other.contains(&call) && matches!(program[other[0]].kind, ExprKind::Address(_))
                    })
                    .count()
                    == 1
        }
        [address] => !matches!(program[address].kind, ExprKind::Address(_)),
        _ => true,
    })
}
