//! From proofs to a parallel program. Internal to forkwise: nothing here is a stable interface.
//!
//! [`Plan::new`] has `forkwise-plan` decide on each group of mutually recursive functions, callees first, and then on the
//! loops. [`Plan::write`] hands the result to `forkwise-emit`.

mod phases;

pub use forkwise_emit::{Output, Settings, Target, is_output};
use forkwise_memory::Memory;
pub use forkwise_plan::describe;
use forkwise_plan::group::{self, Group};
use forkwise_plan::loops;
use forkwise_plan::provers::Provers;
use forkwise_plan::survey::{Context, Spawning, Survey, is_worth_trying};
pub use forkwise_plan::verdict::{Exhibit, Verdict};
use forkwise_program::FuncId;

/// What to do with each function of a program.
pub struct Plan<'m> {
    memory: &'m Memory<'m>,
    survey: Survey,
    groups: Vec<Group>,
    verdicts: Vec<Verdict>,
    loops: loops::Loops<'m>,
}

impl<'m> Plan<'m> {
    /// Decides on every recursive function, on every other that calls a recursion twice, and on the loops.
    pub fn new(memory: &'m Memory<'m>) -> Plan<'m> {
        Plan::of(memory, None)
    }

    /// The same, perhaps only for the functions of one name and those that are mutually recursive with them.
    pub fn of(memory: &'m Memory<'m>, only: Option<&str>) -> Plan<'m> {
        let is_wanted = |function: FuncId| only.is_none_or(|name| memory.program[function].name == name);
        let (survey, provers) = (Survey::of(memory, forkwise_emit::library_symbols()), Provers::new(memory));
        let mut context = Context { memory, survey, provers, spawning: Spawning::new() };
        let (mut groups, mut verdicts) = (Vec::new(), Vec::new());
        for component in memory.calls.components().iter().filter(|it| it.iter().copied().any(is_wanted)) {
            if !is_worth_trying(memory, component[0], &context.spawning) {
                continue;
            }
            match group::plan(&context, component) {
                Ok(group) => {
                    verdicts.extend(component.iter().map(|&it| Verdict::parallel(memory, &group, it)));
                    context.spawning.extend(
                        component
                            .iter()
                            .filter(|_| group.speculation.is_none())
                            .map(|&it| (it, group.habits())),
                    );
                    groups.push(group);
                }
                Err((culprit, obstacle)) if memory.calls.is_recursive(component[0]) => {
                    verdicts
                        .extend(component.iter().map(|&it| Verdict::serial(memory, it, culprit, &obstacle)));
                }
                Err(_) => {}
            }
        }
        let loops = loops::plan(&context, is_wanted);
        let mut plan = Plan { memory, survey: context.survey, groups, verdicts, loops };
        for (id, function) in memory.program.functions().filter(|it| is_wanted(it.0)) {
            let opaque = function.definition.as_ref().and_then(|found| found.opaque.as_ref());
            if opaque.is_some_and(|opaque| opaque.functions.contains(&id)) {
                plan.verdicts.push(plan.verdict(id));
            }
        }
        plan.verdicts.retain(|verdict| !memory.program.source().in_system_header(verdict.span));
        plan.verdicts.sort_by_key(|verdict| verdict.span);
        plan
    }

    /// The verdicts on loops, in the order of the source. A loop inside a parallel one has none.
    pub fn loop_verdicts(&self) -> &[Verdict] {
        &self.loops.verdicts
    }

    /// The loops whose iterations overlap, in whatever order.
    pub fn parallel_loops(&self) -> impl Iterator<Item = forkwise_program::StmtId> + '_ {
        self.loops.chosen.iter().map(|it| it.statement).chain(self.loops.ahead.iter().map(|it| it.statement))
    }

    /// The verdicts, in the order of the source.
    pub fn verdicts(&self) -> &[Verdict] {
        &self.verdicts
    }

    /// The verdict on any defined function.
    pub fn verdict(&self, function: FuncId) -> Verdict {
        let mut verdict = Verdict::on(self.memory, function);
        verdict.reason =
            match self.memory.program[function].definition.as_ref().and_then(|it| it.opaque.as_ref()) {
                Some(opaque) => format!("it has {}, which forkwise does not analyse", opaque.what),
                None => {
                    "it is not recursive, and makes no two calls of a serial recursion that could overlap"
                        .into()
                }
            };
        self.verdicts.iter().find(|found| found.span == verdict.span).cloned().unwrap_or(verdict)
    }

    /// The files that change. The error says why their text cannot be written with these settings.
    pub fn write(&self, settings: Settings) -> Result<Output, String> {
        let first = self.groups.first().map(|group| group.functions[0]);
        let Some(first) = first.or(self.loops.chosen.first().map(|it| it.function)).or(self
            .loops
            .ahead
            .first()
            .map(|it| it.function))
        else {
            return Ok(Output::new());
        };
        let text = forkwise_emit::program(self.memory, &self.survey, &self.groups, &self.loops, settings);
        text.map_err(|obstacle| {
            let verdict = Verdict::serial(self.memory, first, first, &obstacle);
            let at = verdict.exhibits.first().map_or(verdict.span, |it| it.span);
            format!("{}: {}", self.memory.program.source().location(at), verdict.reason)
        })
    }
}
