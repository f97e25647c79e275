//! Copies of the functions that a loop calls, where they must use a thread's own copy of a global, or regroup a sum.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_dataflow::Use;
use forkwise_memory::shape::{body_expressions, direct_callee};
use forkwise_plan::copying::check_statics;
use forkwise_plan::private::names;
use forkwise_program::{ExprId, ExprKind, FuncId, UnitId, VarId};

use super::variables::Passing;
use super::{LoopWriter, Written};
use crate::copy::keep_function_name;
use crate::sharing::HIDDEN;

impl LoopWriter<'_> {
    /// The variables that the part declares anew or points elsewhere, and that a callee names.
    pub(super) fn redirected(&self) -> BTreeSet<VarId> {
        let (proof, program) = (&self.chosen.proof, self.program);
        let changed =
            proof.own.iter().filter_map(|it| self.nest.variable(proof.holder(it.array).unwrap_or(it.array)));
        changed
            .filter(|&variable| self.chosen.reached.iter().any(|&it| names(program, it, variable)))
            .collect()
    }

    /// The thread's pointer to its copy of a variable.
    pub(super) fn pointer_name(&self, variable: VarId) -> String {
        format!("{}_{variable}", self.name)
    }

    /// Writes the copies, and makes the loop call them.
    pub(super) fn copy_helpers(&mut self) -> Written<BTreeMap<UnitId, String>> {
        let (memory, program, nest, redirected) =
            (self.writer.memory, self.program, self.nest, self.redirected());
        let reduced = self.chosen.proof.own.iter().filter(|own| matches!(own.used, Use::Reduction(_)));
        let sums = reduced
            .flat_map(|own| nest.accesses_to(own.array))
            .filter_map(|it| memory.reduction(nest[it].at));
        let (mut sums, wrapped) =
            (BTreeMap::from_iter(sums.map(|it| (it.update, it))), self.writer.wrapping());
        sums.retain(|update, sum| sum.signed_sum.is_some() && !wrapped.contains_key(update));
        sums.values().for_each(|sum| crate::wrap_sum(program, sum, &mut self.edits));

        let mut copied = Vec::new();
        for &function in
            memory.calls.components().iter().flatten().filter(|it| self.chosen.reached.contains(it))
        {
            let calls_copy = memory.calls.calls_in(function).iter().any(|call| copied.contains(&call.1));
            let has_sum = body_expressions(program, function).any(|it| sums.contains_key(&it));
            if calls_copy || has_sum || redirected.iter().any(|&it| names(program, function, it)) {
                self.check_copy(function, &redirected)?;
                copied.push(function);
            }
        }
        let home = program.unit_of(self.chosen.function);
        let is_shared = copied.iter().any(|&it| program.unit_of(it) != home);
        let name = |function: FuncId| match is_shared {
            true => format!("{}_calls_{}_{function}", self.name, program[function].name),
            false => format!("{}_calls_{}", self.name, program[function].name),
        };
        let mut callers = BTreeSet::new();
        for expr in self.chosen.expressions() {
            if let ExprKind::Call { callee, .. } = program[expr].kind
                && let Some(function) = direct_callee(program, expr).filter(|it| copied.contains(it))
            {
                self.edits.replace(program[callee].span, name(function));
                callers.insert((self.source.unit_of(program[callee].span.start), function));
            }
        }
        let mut texts: BTreeMap<UnitId, String> = BTreeMap::new();
        let class = if is_shared { HIDDEN } else { "static" };
        for unit in BTreeSet::from_iter(copied.iter().map(|&it| program.unit_of(it)).chain([home])) {
            let class = if unit == home { class.to_owned() } else { format!("extern {class}") };
            let pointers =
                redirected.iter().map(|&it| format!("{class} __thread void *{};\n\n", self.pointer_name(it)));
            texts.insert(unit, pointers.collect());
        }
        callers.extend(copied.iter().map(|&it| (program.unit_of(it), it)));
        for (unit, function) in callers.into_iter().filter(|_| is_shared) {
            let prototype =
                program.declare(program[function].ty, &name(function), self.source.span_of(unit).end);
            let why = format!("a copy of `{}` could not be declared in another file", program[function].name);
            let prototype = prototype.ok_or_else(|| self.refuse(why))?;
            *texts.entry(unit).or_default() += &format!("{HIDDEN} {prototype};\n");
        }
        let class = if is_shared { HIDDEN } else { "static __inline__" };
        for &function in &copied {
            let Some(definition) = &program[function].definition else { continue };
            let (mut edits, body, at) = (self.edits.clone(), definition.body, program.end_of_unit(function));
            // Under `sizeof` the original will do.
            for expr in body_expressions(program, function).map(|it| &program[it]) {
                if let ExprKind::Var(variable) = expr.kind
                    && redirected.contains(&variable)
                {
                    let (original, pointer) = (&program[variable].name, self.pointer_name(variable));
                    edits.replace(expr.span, format!("(*(__typeof__({original}) *){pointer})"));
                }
            }
            keep_function_name(program, function, body.into(), &mut edits, &mut self.originals)?;
            let header = self.writer.copy_header(function, &name(function), Vec::new(), at)?;
            let copy = self.source.copy(program[body].span, &edits, at)? + "\n";
            let copy = format!("{class} {header}\n{}\n", self.writer.placed(program[body].span.start, copy));
            *texts.entry(program.unit_of(function)).or_default() += &copy;
        }
        Ok(texts)
    }

    /// Makes sure that a function can be copied, and that all the loop's calls of it can go to the copy.
    fn check_copy(&self, function: FuncId, redirected: &BTreeSet<VarId>) -> Written<()> {
        let (program, calls) = (self.program, &self.writer.memory.calls);
        let is_hidden = |it| self.variables.get(it).is_some_and(|it| it.passing == Passing::Hidden);
        let may_change = |it: VarId| !program[program[it].ty].qualifiers.constant;
        let is_indirect = |&(call, caller): &(ExprId, FuncId)| {
            (self.span().contains(program[call].span) || self.chosen.reached.contains(&caller))
                && direct_callee(program, call) != Some(function)
        };
        let how = match calls.calls_of(function).iter().any(is_indirect) {
            true => "is called through a pointer",
            false if calls.is_recursive(function) => "is recursive",
            false if program[function].definition.as_ref().is_some_and(|it| it.old_style) => {
                "has old-style parameters"
            }
            false => {
                self.writer.survey.copying.check(program, function)?;
                return check_statics(self.writer.memory, function, may_change, |it| {
                    redirected.contains(&it) && is_hidden(it)
                });
            }
        };
        let name = &program[function].name;
        Err(self.refuse(format!("`{name}` {how}, so it cannot be made to use a thread's own variables")))
    }
}
