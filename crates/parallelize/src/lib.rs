//! From proofs to a parallel program. Internal to forkwise: nothing here is a stable interface.
//!
//! [`Plan::new`] has `forkwise-plan` decide on each group of mutually recursive functions, callees first, and then on the
//! loops. It keeps only what `forkwise-emit` can write.

mod phases;

pub use forkwise_emit::{Output, Settings, Target, is_output};
use forkwise_memory::Memory;
pub use forkwise_plan::describe;
use forkwise_plan::group::{self, Group};
use forkwise_plan::loops;
use forkwise_plan::obstacle::Obstacle;
use forkwise_plan::provers::Provers;
use forkwise_plan::survey::{Spawning, Survey, is_worth_trying};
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
        let mut plan = Plan::empty(memory);
        plan.decide(&is_wanted, false);
        if plan.first_parallel().is_some() && plan.text(Settings::default()).is_err() {
            // Writing the whole text after each choice is quadratic, so it is done only to find what cannot be written.
            plan = Plan::empty(memory);
            plan.decide(&is_wanted, true);
        }
        plan
    }

    fn empty(memory: &'m Memory<'m>) -> Plan<'m> {
        let (groups, verdicts, loops) = Default::default();
        Plan { memory, survey: Survey::of(memory), groups, verdicts, loops }
    }

    fn decide(&mut self, is_wanted: &dyn Fn(FuncId) -> bool, writes_each: bool) {
        let (memory, mut spawning) = (self.memory, Spawning::new());
        let provers = Provers::new(memory);
        for component in memory.calls.components().iter().filter(|it| it.iter().copied().any(is_wanted)) {
            if is_worth_trying(memory, component[0], &spawning) {
                self.decide_calls(&provers, component, &mut spawning, writes_each);
            }
        }
        for (id, function) in memory.program.functions().filter(|it| is_wanted(it.0)) {
            let opaque = function.definition.as_ref().and_then(|found| found.opaque.as_ref());
            if opaque.is_some_and(|opaque| opaque.functions.contains(&id)) {
                self.verdicts.push(self.verdict(id));
            }
        }
        self.verdicts.retain(|verdict| !memory.program.source().in_system_header(verdict.span));
        self.verdicts.sort_by_key(|verdict| verdict.span);
        let try_text = |chosen: &loops::Chosen| forkwise_emit::try_loop(memory, &self.survey, chosen);
        self.loops = loops::plan(memory, &self.survey, &provers, &spawning, &try_text, is_wanted);
        if writes_each {
            self.keep_writable_loops();
        }
    }

    fn decide_calls(
        &mut self,
        provers: &Provers,
        component: &[FuncId],
        spawning: &mut Spawning,
        writes_each: bool,
    ) {
        let memory = self.memory;
        let mut outcome =
            group::plan(memory, &self.survey, provers, component).map(|it| self.groups.push(it));
        if writes_each
            && outcome.is_ok()
            && let Err(obstacle) = self.text(Settings::default())
        {
            self.groups.pop();
            outcome = Err((component[0], obstacle));
        }
        match (outcome, self.groups.last()) {
            (Ok(()), Some(group)) => {
                self.verdicts.extend(component.iter().map(|&it| Verdict::parallel(memory, group, it)));
                spawning.extend(component.iter().map(|&it| (it, group.habits())));
            }
            (Err((culprit, obstacle)), _) if memory.calls.is_recursive(component[0]) => {
                self.verdicts
                    .extend(component.iter().map(|&it| Verdict::serial(memory, it, culprit, &obstacle)));
            }
            _ => {}
        }
    }

    fn first_parallel(&self) -> Option<FuncId> {
        let first = self.groups.first().map(|group| group.functions[0]);
        first.or(self.loops.chosen.first().map(|it| it.function))
    }

    /// Each parallel loop can be written alone. Any that cannot be written with the rest stays serial.
    fn keep_writable_loops(&mut self) {
        if self.loops.chosen.is_empty() || self.text(Settings::default()).is_ok() {
            return;
        }
        for chosen in std::mem::take(&mut self.loops.chosen) {
            self.loops.chosen.push(chosen);
            if let Err(obstacle) = self.text(Settings::default()) {
                self.loops.give_up_last(self.memory, obstacle);
            }
        }
    }

    /// The verdicts on loops, in the order of the source. A loop inside a parallel one has none.
    pub fn loop_verdicts(&self) -> &[Verdict] {
        &self.loops.verdicts
    }

    /// The loops whose iterations run in any order. Those that run as a wavefront, around a pivot or on expanded
    /// storage are not among them.
    pub fn parallel_loops(&self) -> impl Iterator<Item = forkwise_program::StmtId> + '_ {
        let unordered =
            self.loops.chosen.iter().filter(|it| matches!(it.proof.order, forkwise_dataflow::Order::Any));
        unordered.filter(|it| it.proof.expanded.is_empty()).map(|it| it.statement)
    }

    fn text(&self, settings: Settings) -> Result<Output, Obstacle> {
        forkwise_emit::program(self.memory, &self.survey, &self.groups, &self.loops.chosen, settings)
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

    /// The files that change. The error says why their text cannot be written with these settings.
    pub fn write(&self, settings: Settings) -> Result<Output, String> {
        let Some(first) = self.first_parallel() else { return Ok(Output::new()) };
        self.text(settings).map_err(|obstacle| {
            let verdict = Verdict::serial(self.memory, first, first, &obstacle);
            let at = verdict.exhibits.first().map_or(verdict.span, |it| it.span);
            format!("{}: {}", self.memory.program.source().location(at), verdict.reason)
        })
    }
}
