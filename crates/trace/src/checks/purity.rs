//! Holds a run against `pure f`.

use std::ops::Range;

use forkwise_memory::FactId;
use forkwise_memory::shape::{is_local, variable_under};
use forkwise_program::FuncId;

use super::{Check, Run};
use crate::shadow::{Instance, Shadow};
use crate::site::Action;
use crate::{Report, Sighting};

pub struct Purity {
    fact: FactId,
    function: FuncId,
    /// When each running invocation began.
    starts: Vec<u64>,
    found: Option<Sighting>,
}

impl Purity {
    pub fn new(fact: FactId, function: FuncId) -> Purity {
        Purity { fact, function, starts: Vec::new(), found: None }
    }
}

impl Check for Purity {
    fn enter(&mut self, run: &Run, function: FuncId) {
        self.starts.extend((function == self.function).then_some(run.stack.time));
    }

    fn leave(&mut self, _: &Run, invocation: &crate::stack::Activation) {
        self.starts.pop_if(|_| invocation.scope == forkwise_control::Scope::Function(self.function));
    }

    fn access(&mut self, run: &Run, shadow: &Shadow, now: &Instance, bytes: Range<u64>) {
        let (Some(&start), None) = (self.starts.last(), &self.found) else { return };
        let site = &run.sites[now.site];
        let variable = site.place.and_then(|it| variable_under(run.memory.program, it));
        let is_own = variable.or(site.variable).is_some_and(|it| is_local(run.memory.program, it));
        if site.action.writes() && !is_own && !shadow.is_born_since(bytes.start, start) {
            let deed =
                if site.action == Action::Effect { "had an ordered effect" } else { "wrote older memory" };
            let what = format!("`{}` is false: a call {deed}", run.memory.facts[self.fact].text);
            self.found = Some(run.sighting(what, &[now]));
        }
    }

    fn finish(&mut self, _: &Run, report: &mut Report) {
        report.contradictions.extend(self.found.take());
    }
}
