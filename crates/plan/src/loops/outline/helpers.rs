//! The functions that a loop calls and needs copies of, since they must use a thread's own copy of a global, or regroup a sum.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_dataflow::Use;
use forkwise_memory::shape::{body_expressions, direct_callee};
use forkwise_program::{ExprId, FuncId, VarId};

use super::{Outliner, Passing};
use crate::copying::check_statics;
use crate::private::names;
use crate::writable::{Checked, check_copy};

impl Outliner<'_> {
    pub(super) fn gather_helpers(&mut self) -> Checked {
        let (memory, program, nest, proof) = (self.memory, self.program, self.nest, &self.chosen.proof);
        let changed =
            proof.own.iter().filter_map(|it| nest.variable(proof.holder(it.array).unwrap_or(it.array)));
        let redirected = BTreeSet::from_iter(
            changed.filter(|&variable| self.chosen.reached.iter().any(|&it| names(program, it, variable))),
        );
        let reduced = proof.own.iter().filter(|own| matches!(own.used, Use::Reduction(_)));
        let sums = reduced
            .flat_map(|own| nest.accesses_to(own.array))
            .filter_map(|it| memory.reduction(nest[it].at));
        let sums =
            BTreeMap::from_iter(sums.filter(|it| it.signed_sum.is_some()).map(|it| (it.update, it.clone())));

        let mut copied = Vec::new();
        for &function in
            memory.calls.components().iter().flatten().filter(|it| self.chosen.reached.contains(it))
        {
            let calls_copy = memory.calls.calls_in(function).iter().any(|call| copied.contains(&call.1));
            let has_sum = body_expressions(program, function).any(|it| sums.contains_key(&it));
            if calls_copy || has_sum || redirected.iter().any(|&it| names(program, function, it)) {
                self.check_helper(function, &redirected)?;
                copied.push(function);
            }
        }
        self.check_prototypes(&copied)?;
        (self.outline.redirected, self.outline.helpers) = (redirected, copied);
        self.outline.wrapping.extend(sums.into_values());
        Ok(())
    }

    /// Makes sure that a function can be copied, and that all the loop's calls of it can go to the copy.
    fn check_helper(&self, function: FuncId, redirected: &BTreeSet<VarId>) -> Checked {
        let (program, calls) = (self.program, &self.memory.calls);
        let is_hidden = |it| self.outline.variables.get(&it).is_some_and(|it| it.passing == Passing::Hidden);
        let may_change = |it: VarId| !program[program[it].ty].qualifiers.constant;
        let how = match self.calls_of(function).any(|call| direct_callee(program, call) != Some(function)) {
            true => "is called through a pointer",
            false if calls.is_recursive(function) => "is recursive",
            false if program[function].definition.as_ref().is_some_and(|it| it.old_style) => {
                "has old-style parameters"
            }
            false => {
                check_copy(program, self.survey, function)?;
                return check_statics(self.memory, function, may_change, |it| {
                    redirected.contains(&it) && is_hidden(it)
                });
            }
        };
        let name = &program[function].name;
        Err(self.refuse(format!("`{name}` {how}, so it cannot be made to use a thread's own variables")))
    }

    /// The calls of a function that the loop may lead to.
    fn calls_of(&self, function: FuncId) -> impl Iterator<Item = ExprId> {
        let is_reached = |&&(call, caller): &&(ExprId, FuncId)| {
            self.span().contains(self.program[call].span) || self.chosen.reached.contains(&caller)
        };
        self.memory.calls.calls_of(function).iter().filter(is_reached).map(|it| it.0)
    }

    /// Once a copy stands in another file, each is declared where it stands and where it is called.
    fn check_prototypes(&self, copied: &[FuncId]) -> Checked {
        let (program, source) = (self.program, self.source);
        let is_shared = copied.iter().any(|&it| program.unit_of(it) != program.unit_of(self.chosen.function));
        for &function in copied.iter().filter(|_| is_shared) {
            let callers = self.calls_of(function).map(|it| source.unit_of(program[it].span.start));
            let mut ends = callers.chain([program.unit_of(function)]).map(|it| source.span_of(it).end);
            if ends.any(|end| program.declare(program[function].ty, "f", end).is_none()) {
                let name = &program[function].name;
                return Err(self.refuse(format!("a copy of `{name}` could not be declared in another file")));
            }
        }
        Ok(())
    }
}
