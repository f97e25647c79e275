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
mod recall;
mod search;
mod verdict;
mod write;

use forkwise_memory::Memory;
use forkwise_program::FuncId;

use group::{Group, Spawning, Survey};
use obstacle::Obstacle;
use recall::{Decision, Recall, Subject};
pub use recall::{Decisions, Purpose};
pub use verdict::{Exhibit, Verdict};
pub use write::{Target, is_output};

/// The usual value of [`Plan::most_memory`].
const MOST_MEMORY: u64 = 1 << 30;

/// What to do with each function of a program.
pub struct Plan<'m> {
    memory: &'m Memory<'m>,
    survey: Survey,
    groups: Vec<Group>,
    verdicts: Vec<Verdict>,
    loops: loops::Loops<'m>,
    /// Whether it has parallel verdicts of an earlier run, for which there is no text.
    lacks_proofs: bool,
    /// The most bytes that one run of a parallel loop may allocate. One that would need more runs as it was written.
    pub most_memory: u64,
}

impl<'m> Plan<'m> {
    /// Decides on every recursive function, on every other that calls a recursion twice, and on the loops.
    pub fn new(memory: &'m Memory<'m>) -> Plan<'m> {
        Plan::resume(memory, &mut Decisions::default(), Purpose::Text)
    }

    /// The same with the decisions of an earlier run, which it brings up to date. They count only if the memory
    /// analysis was [resumed](Memory::resume) too.
    pub fn resume(memory: &'m Memory<'m>, kept: &mut Decisions, purpose: Purpose) -> Plan<'m> {
        let mut plan = Plan::empty(memory);
        let mut recall = Recall::new(memory, &plan.survey, std::mem::take(kept), purpose);
        plan.decide(&mut recall, false);
        plan.lacks_proofs = recall.lacks_proofs;
        if plan.first_parallel().is_none() || plan.text(Target::OpenMp, &[]).is_ok() {
            *kept = recall.now;
        } else {
            // Writing the whole text after each choice is quadratic, so it is done only to find what cannot be written.
            plan = Plan::empty(memory);
            plan.decide(&mut Recall::default(), true);
        }
        plan
    }

    fn empty(memory: &'m Memory<'m>) -> Plan<'m> {
        let (survey, loops) = (Survey::of(memory), Default::default());
        Plan {
            memory,
            survey,
            groups: Vec::new(),
            verdicts: Vec::new(),
            loops,
            lacks_proofs: false,
            most_memory: MOST_MEMORY,
        }
    }

    fn decide(&mut self, recall: &mut Recall, writes_each: bool) {
        let (memory, mut spawning) = (self.memory, Spawning::new());
        for component in memory.calls.components() {
            let first = component[0];
            if memory.calls.is_recursive(first) || self.survey.is_worth_trying(memory, first, &spawning) {
                let decide = || self.decide_calls(component, writes_each);
                let decision = recall.decide(memory, (Subject::Calls, first), &spawning, decide);
                if decision.is_parallel() {
                    spawning.extend(component.iter().map(|&it| (it, decision.habits)));
                }
                self.verdicts.extend(decision.verdicts);
            }
        }
        for (id, function) in memory.program.functions() {
            let opaque = function.definition.as_ref().and_then(|found| found.opaque.as_ref());
            if opaque.is_some_and(|opaque| opaque.functions.contains(&id)) {
                self.verdicts.push(self.verdict(id));
            }
        }
        self.verdicts.retain(|verdict| !memory.program.source().in_system_header(verdict.span));
        self.verdicts.sort_by_key(|verdict| verdict.span);
        self.loops = loops::plan(memory, &self.survey, &spawning, recall);
        if writes_each {
            self.keep_writable_loops();
        }
    }

    fn decide_calls(&mut self, component: &[FuncId], writes_each: bool) -> Decision {
        let memory = self.memory;
        // The provers are new for each group: what they remembered from another would not count as looked at.
        let outcome = group::plan(memory, &self.survey, &provers::all(memory), component)
            .and_then(|group| self.adopt(group, writes_each));
        match (outcome, self.groups.last()) {
            (Ok(()), Some(group)) => Decision {
                verdicts: component.iter().map(|&it| Verdict::parallel(memory, group, it)).collect(),
                habits: group.habits(),
            },
            (Err((culprit, obstacle)), _) if memory.calls.is_recursive(component[0]) => Decision {
                verdicts: component
                    .iter()
                    .map(|&it| Verdict::serial(memory, it, culprit, &obstacle))
                    .collect(),
                ..Decision::default()
            },
            _ => Decision::default(),
        }
    }

    fn first_parallel(&self) -> Option<FuncId> {
        let first = self.groups.first().map(|group| group.functions[0]);
        first.or(self.loops.chosen.first().map(|it| it.function))
    }

    /// Each parallel loop can be written alone. Any that cannot be written with the rest stays serial.
    fn keep_writable_loops(&mut self) {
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

    /// The loops whose iterations run in any order. Those that run as a wavefront, around a pivot or on expanded
    /// storage are not among them.
    pub fn parallel_loops(&self) -> impl Iterator<Item = forkwise_program::StmtId> + '_ {
        let unordered =
            self.loops.chosen.iter().filter(|it| matches!(it.proof.order, forkwise_dataflow::Order::Any));
        unordered.filter(|it| it.proof.expanded.is_empty()).map(|it| it.statement)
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
        write::program(
            self.memory,
            &self.survey,
            &self.groups,
            &self.loops.chosen,
            target,
            macros,
            self.most_memory,
        )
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
        assert!(!self.lacks_proofs, "a plan that is made for its verdicts is not written");
        let Some(first) = self.first_parallel() else { return Ok(None) };
        self.text(target, macros)
            .map(Some)
            .map_err(|obstacle| Verdict::serial(self.memory, first, first, &obstacle).reason)
    }
}
