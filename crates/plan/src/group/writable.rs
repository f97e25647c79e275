//! Makes sure that all can be written that a group needs: its copies of functions, its jobs, its starts and its edits.

use std::collections::BTreeSet;

use forkwise_memory::shape::{body_expressions, declaration_of, direct_callee, parameters, statements};
use forkwise_memory::{Memory, Mode, Root};
use forkwise_program::{ExprId, ExprKind, FuncId, Program, StmtKind, UnitId, VarId};
use forkwise_symbolic::Notation;

use super::Group;
use crate::body::{BodyPlan, PlanStep};
use crate::copying::check_statics;
use crate::describe::name_span;
use crate::obstacle::{Obstacle, refuse};
use crate::private::accesses;
use crate::survey::{Context, Spawning, Survey};
use crate::writable::{self, Checked, assignable, check_reach, global_name, with_result};

impl Group {
    pub(super) fn check_writable(&self, Context { memory, survey, spawning, .. }: &Context) -> Checked {
        let (program, mut units) = (memory.program, BTreeSet::new());
        for sum in &self.wrapping {
            let span = program[sum.update].span;
            writable::check_edit(program, span, "this sum would have to be made unsigned")?;
            let cast = sum.signed_sum.map_or("", |(ty, _)| ty.unsigned_name());
            writable::check_keywords(program, cast, span.start)?;
            units.insert(program.source().unit_of(span.start));
        }
        for function in memory.calls.reachable(&self.functions) {
            if self.functions.contains(&function) || self.uses_globals(memory, function) {
                check_copy(memory, survey, function, &(&self.globals | &self.hoisted))?;
                self.check_calls(memory, spawning, function)?;
                units.insert(program.unit_of(function));
            }
        }
        self.plans.iter().try_for_each(|(&member, plan)| self.check_steps(program, member, plan))?;
        self.check_starts(memory)?;
        units.extend(self.order.deferred.iter().map(|it| program.unit_of(it.function)));
        writable::check_units(program, &survey.symbols, &self.order, units)
    }

    /// A search that speculates names its globals beside the parameters of each member, in a struct and outside.
    pub(super) fn check_guesses(&self, memory: &Memory, survey: &Survey) -> Checked {
        let (program, unit) = (memory.program, memory.program.unit_of(self.functions[0]));
        let Some(plan) = &self.speculation else { return Ok(()) };
        let pieces = plan.pieces.values().flatten().filter_map(|it| it.root.variable());
        for global in pieces.chain(plan.notes.iter().filter_map(|it| it.global())) {
            let (name, declared) = (global_name(program, global, unit)?, &program[global]);
            let is_hidden = self
                .functions
                .iter()
                .flat_map(|&it| parameters(program, it))
                .any(|&it| program[it].name == name);
            if is_hidden || name != declared.name || program.source()[unit].is_macro(&name) {
                return refuse(declared.declared_at, "the new code could not name this variable");
            }
        }
        self.functions.iter().try_for_each(|&it| check_reach(program, it, unit))?;
        self.check_starts(memory)?;
        writable::check_units(program, &survey.symbols, &self.order, [unit])
    }

    /// The calls in a copy go to other copies, where there are any.
    fn check_calls(&self, memory: &Memory, spawning: &Spawning, function: FuncId) -> Checked {
        let (program, unit) = (memory.program, memory.program.unit_of(function));
        let end = program.end_of_unit(function);
        let is_wrapped = self.functions.contains(&function) && self.search.claims.is_empty();
        for call in body_expressions(program, function) {
            if let (Some(targets), &ExprKind::Call { callee, .. }) =
                (self.dispatch.get(&call), &program[call].kind)
            {
                check_reach(program, targets[0], unit)?;
                assignable(program, program[callee].ty, "", end, program[callee].span)?;
            }
            let Some(callee) = direct_callee(program, call) else { continue };
            let (is_member, uses_globals) =
                (self.functions.contains(&callee), self.uses_globals(memory, callee));
            if !(is_member || uses_globals || spawning.get(&callee).is_some_and(|it| !it.copies_globals)) {
                continue;
            }
            writable::check_arguments(program, call, callee)?;
            if is_member || uses_globals && is_wrapped || program.unit_of(callee) != unit {
                check_reach(program, callee, unit)?;
            }
        }
        Ok(())
    }

    /// A member's parallel copy tests its guards, and declares its jobs and what they carry.
    fn check_steps(&self, program: &Program, member: FuncId, plan: &BodyPlan) -> Checked {
        let (unit, end) = (program.unit_of(member), program.end_of_unit(member));
        for guard in plan.guards() {
            self.check_members(program, member, unit)?;
            let guard = Notation::new(program, |it| program[it].name.clone(), ["", ""]).guard(guard);
            if let Some(word) =
                writable::words(&guard).find(|it| !it.starts_with("__") && program.source().is_macro(it, end))
            {
                let why = format!("its run-time test would name `{word}`, which is also a macro");
                return refuse(name_span(program, member), why);
            }
        }
        for step in plan.blocks.iter().flat_map(|(_, steps)| steps) {
            match step {
                &PlanStep::Call(job) => _ = with_result(program, plan.jobs[job].callee, "", end)?,
                &PlanStep::Spawn(job) => self.check_job(program, plan.jobs[job].callee, unit)?,
                PlanStep::Head(_, splits) => {
                    for split in splits {
                        self.check_job(program, plan.jobs[split.job].callee, unit)?;
                        for &variable in split.copied.iter().chain(&split.captured) {
                            writable::holder(program, variable, "", end)?;
                        }
                        for it in split.captured.iter().chain(&split.redeclared).map(|&it| &program[it]) {
                            writable::declaration(program, it.ty, "", end, it.declared_at)?;
                        }
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Serial code enters by a start function, which makes the first job and hands it the globals themselves.
    fn check_starts(&self, memory: &Memory) -> Checked {
        let program = memory.program;
        for &function in &self.hooked {
            let Some(definition) = &program[function].definition else { continue };
            writable::check_signature(program, function, definition.span.start)?;
            writable::check_keywords(program, "if return", program[definition.body].span.start)?;
        }
        for &function in &self.functions {
            let is_entered = memory.calls.calls_of(function).iter().any(|call| self.entries.contains(call));
            if !is_entered && !self.hooked.contains(&function) {
                continue;
            }
            let unit = program.unit_of(function);
            self.check_job(program, function, unit)?;
            for global in self.search.notes.iter().filter_map(|note| note.global()) {
                global_name(program, global, unit)?;
            }
            for &global in self.globals.iter().filter(|_| self.uses_globals(memory, function)) {
                let name = original(program, global, unit)?;
                if parameters(program, function).iter().any(|&it| program[it].name == name) {
                    let why = format!("its parameter `{name}` hides an accumulator");
                    return refuse(program[function].declared_at, why);
                }
            }
        }
        Ok(())
    }

    /// Each unit that spawns a function has a job of its own for it, which makes the copies.
    fn check_job(&self, program: &Program, callee: FuncId, unit: UnitId) -> Checked {
        check_reach(program, callee, unit)?;
        if self.has_copies(callee) {
            self.check_members(program, callee, unit)?;
            self.globals.iter().try_for_each(|&it| original(program, it, unit).map(drop))?;
        }
        Ok(())
    }

    /// Makes sure that a unit knows the structs that a function's parameters and the group's globals lead to.
    fn check_members(&self, program: &Program, function: FuncId, unit: UnitId) -> Checked {
        for variable in parameters(program, function).iter().chain(&self.globals).map(|&it| &program[it]) {
            if let Some(record) = program.hidden_record(variable.ty, unit) {
                let (name, path) = (&program[record].name, program.source()[unit].path().display());
                let why = format!("the new code in {path} would need the members of `{name}`");
                return Err(Obstacle::with_remedy(variable.declared_at, why, "define that type in a header"));
            }
        }
        Ok(())
    }
}

/// The name of a global in a unit, or the declaration of what stands in for a static local.
fn original(program: &Program, global: VarId, unit: UnitId) -> Result<String, Obstacle> {
    let (it, end) = (&program[global], program.source().span_of(unit).end);
    match it.owner {
        Some(_) => writable::declaration(program, it.ty, "", end, it.declared_at),
        None => global_name(program, global, unit),
    }
}

/// Makes sure that a function means the same at the end of its unit.
pub(crate) fn check_copy(
    memory: &Memory,
    survey: &Survey,
    function: FuncId,
    redirected: &BTreeSet<VarId>,
) -> Checked {
    let program = memory.program;
    let Some(definition) = &program[function].definition else { return Ok(()) };
    if writable::is_variadic(program, function) {
        let why = "a function with a variable number of arguments is not copied";
        return refuse(program[function].declared_at, why);
    }
    writable::check_copy(program, survey, function)?;
    // A label counts as used only if something may jump to it.
    let is_label_address = |&it: &ExprId| {
        matches!(program[it].kind, ExprKind::Other(_))
            && program.source().token(program[it].span.start) == "&&"
    };
    if let Some(address) = body_expressions(program, function).find(is_label_address)
        && !statements(program, definition.body.into())
            .any(|it| matches!(program[it].kind, StmtKind::ComputedGoto(_)))
    {
        return refuse(
            program[address].span,
            "a function that takes the address of a label, and never jumps to one, is not copied",
        );
    }
    // A copy has its own static locals, which is the same thing only while they never change.
    let is_written = |it| accesses(memory, function, Root::Variable(it)).any(|it| it.mode != Mode::Read);
    for &local in redirected.iter().filter(|&&it| program[it].owner == Some(function)) {
        let span = declaration_of(program, local).map_or(program[local].declared_at, |it| program[it].span);
        writable::check_edit(program, span, "this variable would have to be marked as unused in a copy")?;
        if !program[local].attributes.is_empty() {
            return refuse(span, "a copy of this variable would lose its attributes");
        }
    }
    check_statics(memory, function, is_written, |it| redirected.contains(&it))
}
