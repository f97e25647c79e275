//! Copies of the functions that a loop calls, where they must use a thread's own copy of a global, or regroup a sum.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_dataflow::Use;
use forkwise_memory::Reduction;
use forkwise_memory::shape::{direct_callee, expressions};
use forkwise_program::{Definition, Edits, ExprId, ExprKind, FuncId, Span, Storage, UnitId, VarId};

use super::variables::Passing;
use super::{LoopWriter, Written};
use crate::copying::keep_function_name;
use crate::sharing::HIDDEN;
use forkwise_plan::obstacle::Obstacle;

impl LoopWriter<'_> {
    /// The variables that the part declares anew or points elsewhere, and that a callee names.
    pub(super) fn redirected(&self) -> BTreeSet<VarId> {
        let (proof, program) = (&self.chosen.proof, self.program);
        let changed = proof
            .own
            .iter()
            .filter_map(|own| self.nest.variable(proof.holder(own.array).unwrap_or(own.array)));
        let bodies =
            || self.chosen.reached.iter().filter_map(|&it| Some(program[it].definition.as_ref()?.body));
        changed.filter(|&variable| bodies().any(|body| self.names(body, variable))).collect()
    }

    /// The thread's pointer to its copy of a variable.
    pub(super) fn pointer_name(&self, variable: VarId) -> String {
        format!("{}_{variable}", self.name)
    }

    /// Writes the copies, and makes the loop call them.
    pub(super) fn copy_helpers(
        &mut self,
        is_wrapped: &dyn Fn(ExprId) -> bool,
    ) -> Written<BTreeMap<UnitId, String>> {
        let (program, nest, redirected) = (self.program, self.nest, self.redirected());
        let reduced = self.chosen.proof.own.iter().filter(|own| matches!(own.used, Use::Reduction(_)));
        let sums = reduced
            .flat_map(|own| nest.accesses_to(own.array))
            .filter_map(|it| self.memory.reduction(nest[it].at));
        let sums: BTreeMap<ExprId, &Reduction> = sums
            .filter(|it| it.signed_sum.is_some() && !is_wrapped(it.update))
            .map(|it| (it.update, it))
            .collect();
        sums.values().for_each(|sum| super::super::wrap_sum(program, sum, &mut self.edits));

        let mut copied: Vec<(FuncId, &Definition)> = Vec::new();
        for &function in
            self.memory.calls.components().iter().flatten().filter(|it| self.chosen.reached.contains(it))
        {
            let Some(definition) = &program[function].definition else { continue };
            let calls_copy = self
                .memory
                .calls
                .calls_in(function)
                .iter()
                .any(|call| copied.iter().any(|it| it.0 == call.1));
            let has_sum = sums.keys().any(|&sum| definition.span.contains(program[sum].span));
            if calls_copy || has_sum || redirected.iter().any(|&it| self.names(definition.body, it)) {
                self.check_calls_of(function)?;
                self.copying.check(program, function)?;
                copied.push((function, definition));
            }
        }
        let home = program.unit_of(self.chosen.function);
        let is_shared = copied.iter().any(|it| program.unit_of(it.0) != home);
        let name = |function: FuncId| match is_shared {
            true => format!("{}_calls_{}_{function}", self.name, program[function].name),
            false => format!("{}_calls_{}", self.name, program[function].name),
        };
        let mut callers = BTreeSet::new();
        for expr in self.chosen.expressions() {
            if let ExprKind::Call { callee, .. } = program[expr].kind
                && let Some(function) =
                    direct_callee(program, expr).filter(|&it| copied.iter().any(|copy| copy.0 == it))
            {
                self.edits.replace(program[callee].span, name(function));
                callers.insert((self.source.unit_of(program[callee].span.start), function));
            }
        }
        let mut texts: BTreeMap<UnitId, String> = BTreeMap::new();
        let class = if is_shared { HIDDEN } else { "static" };
        for unit in BTreeSet::from_iter(copied.iter().map(|it| program.unit_of(it.0)).chain([home])) {
            let class = if unit == home { class.to_owned() } else { format!("extern {class}") };
            let pointers =
                redirected.iter().map(|&it| format!("{class} __thread void *{};\n\n", self.pointer_name(it)));
            texts.insert(unit, pointers.collect());
        }
        callers.extend(copied.iter().map(|it| (program.unit_of(it.0), it.0)));
        for (unit, function) in callers.into_iter().filter(|_| is_shared) {
            let prototype =
                program.declare(program[function].ty, &name(function), self.source.span_of(unit).end);
            let why = || {
                self.refuse(format!(
                    "a copy of `{}` could not be declared in another file",
                    program[function].name
                ))
            };
            *texts.entry(unit).or_default() += &format!("{HIDDEN} {};\n", prototype.ok_or_else(why)?);
        }
        for &(function, definition) in &copied {
            let mut edits = self.helper_edits(function, definition, &redirected)?;
            edits.replace(definition.name, name(function));
            keep_function_name(program, function, definition.body.into(), &mut edits, &mut self.originals)?;
            let copy = self.source.copy(definition.span, &edits, program.end_of_unit(function))?;
            let copy = self.placed(definition.span.start, format!("{class} {}", copy.trim_start()));
            *texts.entry(program.unit_of(function)).or_default() += &(copy + "\n");
        }
        Ok(texts)
    }

    /// Makes sure that all the loop's calls of a function can go to a copy of it.
    fn check_calls_of(&self, function: FuncId) -> Written<()> {
        let (program, calls) = (self.program, &self.memory.calls);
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
            false => return Ok(()),
        };
        let name = &program[function].name;
        Err(self.refuse(format!("`{name}` {how}, so it cannot be made to use a thread's own variables")))
    }

    fn helper_edits(
        &self,
        function: FuncId,
        definition: &Definition,
        redirected: &BTreeSet<VarId>,
    ) -> Written<Edits> {
        let (program, mut edits) = (self.program, self.edits.clone());
        let is_shared = |it: &&VarId| {
            let is_private = redirected.contains(it)
                && self.variables.get(**it).is_some_and(|it| it.passing == Passing::Hidden);
            let differs = || {
                !program[program[**it].ty].qualifiers.constant
                    || crate::copy::address_matters(self.memory, function, definition, **it)
            };
            program[**it].storage == Storage::Static && !is_private && differs()
        };
        if let Some(&local) = definition.locals.iter().find(is_shared) {
            let why = "a copy of this function could not share this static variable";
            return Err(Obstacle::with_remedy(program[local].declared_at, why, "move it to file scope"));
        }
        for token in definition.span.start..definition.name.start {
            match self.source.token(token) {
                "{" | "[" => {
                    let why = "a copy of this function could not repeat what stands before its name";
                    return Err(Obstacle::with_remedy(Span::of(token), why, "move it to a declaration"));
                }
                "static" | "extern" | "__extension__" => edits.replace(Span::of(token), ""),
                "visibility" | "__visibility__" if self.source.token(token + 3) == ")" => {
                    edits.replace(Span { start: token, end: token + 4 }, "")
                }
                _ => {}
            }
        }
        // Under `sizeof` the original will do.
        for expr in expressions(program, definition.body.into()) {
            if let ExprKind::Var(variable) = program[expr].kind
                && redirected.contains(&variable)
            {
                edits.replace(
                    program[expr].span,
                    format!("(*(__typeof__({}) *){})", program[variable].name, self.pointer_name(variable)),
                );
            }
        }
        Ok(edits)
    }
}
