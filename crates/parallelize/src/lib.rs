//! From proofs to a parallel program. Internal to forkwise: nothing here is a stable interface.
//!
//! [`Plan::new`] takes each group of mutually recursive functions, callees first. `group` checks what must hold of
//! the group as a whole, `body` plans each function by asking the `provers`, and `write` turns the
//! plan into OpenMP or Cilk text. Then `loops` chooses among the loops that are left.

mod body;
pub mod describe;
mod group;
mod loops;
mod obstacle;
mod phases;
mod private;
mod provers;
mod question;
mod search;
mod verdict;
mod write;

use forkwise_memory::Memory;
use forkwise_program::FuncId;

use group::{Group, Survey};
use obstacle::Obstacle;
pub use verdict::{Exhibit, Verdict};
pub use write::{Target, is_output};

/// What to do with each function of a program.
pub struct Plan<'m> {
    memory: &'m Memory<'m>,
    survey: Survey,
    groups: Vec<Group>,
    verdicts: Vec<Verdict>,
    loops: loops::Loops<'m>,
}

impl<'m> Plan<'m> {
    /// Decides on every recursive function, and on every other that calls a recursion twice.
    pub fn new(memory: &'m Memory<'m>) -> Plan<'m> {
        // Writing the whole text after each group is quadratic, so it is done only to find one that cannot be written.
        let mut plan = Plan::of_calls(memory, false);
        if !plan.groups.is_empty() && plan.text(Target::OpenMp, &[]).is_err() {
            plan = Plan::of_calls(memory, true);
        }
        plan.adopt_loops();
        plan
    }

    fn of_calls(memory: &'m Memory<'m>, writes_each: bool) -> Plan<'m> {
        let provers = provers::all(memory);
        let mut plan = Plan {
            memory,
            survey: Survey::of(memory),
            groups: Vec::new(),
            verdicts: Vec::new(),
            loops: Default::default(),
        };
        for component in memory.calls.components() {
            let recursive = memory.calls.is_recursive(component[0]);
            if !recursive && !plan.survey.is_worth_trying(memory, component[0], &plan.groups) {
                continue;
            }
            let outcome = group::plan(memory, &plan.survey, &provers, component)
                .and_then(|group| plan.adopt(group, writes_each));
            let verdict = |&function: &FuncId| match &outcome {
                Ok(()) => plan.groups.last().map(|group| Verdict::parallel(memory, group, function)),
                Err((culprit, obstacle)) => {
                    recursive.then(|| Verdict::serial(memory, function, *culprit, obstacle))
                }
            };
            let verdicts: Vec<Verdict> = component.iter().filter_map(verdict).collect();
            plan.verdicts.extend(verdicts);
        }
        for (id, function) in memory.program.functions() {
            if function
                .definition
                .as_ref()
                .and_then(|found| found.opaque.as_ref())
                .is_some_and(|opaque| opaque.functions.contains(&id))
            {
                plan.verdicts.push(plan.verdict(id));
            }
        }
        plan.verdicts.retain(|verdict| !memory.program.source().in_system_header(verdict.span));
        plan.verdicts.sort_by_key(|verdict| verdict.span);
        plan
    }

    /// Chooses the parallel loops. Each can be written alone; any that cannot be written with the rest stays serial.
    fn adopt_loops(&mut self) {
        self.loops = loops::plan(self.memory, &self.survey, &self.groups);
        if self.loops.chosen.is_empty() || self.text(Target::OpenMp, &[]).is_ok() {
            return;
        }
        for chosen in std::mem::take(&mut self.loops.chosen) {
            self.loops.chosen.push(chosen);
            if let Err(obstacle) = self.text(Target::OpenMp, &[]) {
                self.loops.give_up_last(self.memory, obstacle);
            }
        }
    }

    /// The verdicts on loops, in the order of the source. A loop inside a parallel one has none.
    pub fn loop_verdicts(&self) -> &[Verdict] {
        &self.loops.verdicts
    }

    /// The loops whose iterations run in any order. Those that run as a wavefront or around a pivot are not among them.
    pub fn parallel_loops(&self) -> impl Iterator<Item = forkwise_program::StmtId> + '_ {
        let unordered =
            self.loops.chosen.iter().filter(|it| matches!(it.proof.order, forkwise_dataflow::Order::Any));
        unordered.map(|it| it.statement)
    }

    /// Keeps a group, unless its text is tried and cannot be written.
    fn adopt(&mut self, group: Group, tries_text: bool) -> Result<(), (FuncId, Obstacle)> {
        let first = group.functions[0];
        self.groups.push(group);
        if !tries_text {
            return Ok(());
        }
        self.text(Target::OpenMp, &[]).map(drop).map_err(|obstacle| {
            self.groups.pop();
            (first, obstacle)
        })
    }

    fn text(&self, target: Target, macros: &[String]) -> Result<String, Obstacle> {
        write::program(self.memory, &self.survey, &self.groups, &self.loops.chosen, target, macros)
    }

    /// The verdicts, in the order of the source.
    pub fn verdicts(&self) -> &[Verdict] {
        &self.verdicts
    }

    /// The verdict on any defined function.
    pub fn verdict(&self, function: FuncId) -> Verdict {
        let mut verdict = Verdict::on(self.memory, function);
        let opaque =
            self.memory.program[function].definition.as_ref().and_then(|found| found.opaque.as_ref());
        verdict.reason = match opaque {
            Some(opaque) => format!("it has {}, which forkwise does not analyse", opaque.what),
            None => {
                "it is not recursive, and makes no two calls of a serial recursion that could overlap".into()
            }
        };
        self.verdicts.iter().find(|found| found.span == verdict.span).cloned().unwrap_or(verdict)
    }

    /// The parallel program, or `None` if nothing runs in parallel. `macros` are the `-D` and `-U` options, for the record.
    /// The error says why the text cannot be written for this target.
    pub fn write(&self, target: Target, macros: &[String]) -> Result<Option<String>, String> {
        let first = self.groups.first().map(|group| group.functions[0]);
        let Some(first) = first.or(self.loops.chosen.first().map(|it| it.function)) else { return Ok(None) };
        self.text(target, macros)
            .map(Some)
            .map_err(|obstacle| Verdict::serial(self.memory, first, first, &obstacle).reason)
    }
}
