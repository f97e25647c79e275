//! Holds a run against `pure f`.

use std::ops::Range;

use forkwise_memory::FactId;
use forkwise_memory::shape::{is_local, variable_under};
use forkwise_program::FuncId;

use super::{Check, Run};
use crate::shadow::{Instance, Shadow};
use crate::site::Action;

pub struct Purity {
    pub fact: FactId,
    pub function: FuncId,
    /// When each running invocation began.
    pub starts: Vec<u64>,
}

impl Check for Purity {
    fn enter(&mut self, run: &Run, function: FuncId) {
        self.starts.extend((function == self.function).then_some(run.stack.time));
    }

    fn leave(&mut self, _: &Run, invocation: &crate::stack::Activation) {
        self.starts.pop_if(|_| invocation.scope == forkwise_control::Scope::Function(self.function));
    }

    fn access(&mut self, run: &Run, shadow: &Shadow, now: &Instance, bytes: Range<u64>) {
        let Some(&start) = self.starts.last().filter(|_| !run.refutes(self.fact)) else { return };
        let site = &run.sites[now.site];
        let variable = site.place.and_then(|it| variable_under(run.memory.program, it));
        let is_own = variable.or(site.variable).is_some_and(|it| is_local(run.memory.program, it));
        if site.action.writes() && !is_own && !shadow.is_born_since(bytes.start, start) {
            let deed =
                if site.action == Action::Effect { "had an ordered effect" } else { "wrote older memory" };
            run.refute(self.fact, &format!("a call {deed}"), &[now]);
        }
    }
}
