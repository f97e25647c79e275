//! Copies of the functions that a loop calls, where they must use a thread's own copy of a global, or regroup a sum.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_memory::shape::{body_expressions, direct_callee};
use forkwise_plan::writable::declaration;
use forkwise_program::{ExprKind, FuncId, UnitId, VarId};

use super::{LoopWriter, Written};
use crate::copy::keep_function_name;
use crate::sharing::HIDDEN;

impl LoopWriter<'_> {
    /// The thread's pointer to its copy of a variable.
    pub(super) fn pointer_name(&self, variable: VarId) -> String {
        format!("{}_{variable}", self.name)
    }

    /// Writes the copies, and makes the loop call them.
    pub(super) fn copy_helpers(&mut self) -> Written<BTreeMap<UnitId, String>> {
        let (program, redirected, copied) = (self.program, &self.outline.redirected, &self.outline.helpers);
        let wrapped = self.writer.wrapping();
        for sum in self.outline.wrapping.iter().filter(|it| !wrapped.contains_key(&it.update)) {
            crate::wrap_sum(program, sum, &mut self.edits);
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
            let (declared, end) = (&program[function], self.source.span_of(unit).end);
            let prototype = declaration(program, declared.ty, &name(function), end, declared.declared_at)?;
            *texts.entry(unit).or_default() += &format!("{HIDDEN} {prototype};\n");
        }
        let class = if is_shared { HIDDEN } else { "static __inline__" };
        for &function in copied {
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
}
