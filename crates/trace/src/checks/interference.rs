//! Whether two recursive calls of one invocation really got in each other's way.

use std::collections::BTreeMap;

use forkwise_control::Scope;
use forkwise_dependence::Kind;
use forkwise_memory::Mode;
use forkwise_program::{FuncId, Node};
use hashbrown::HashMap;

use super::{Check, Run};
use crate::shadow::Instance;
use crate::site::{Action, SiteId};
use crate::stack::Activation;
use crate::{Interference, Report};

#[derive(Default)]
pub struct Calls {
    found: BTreeMap<FuncId, Interference>,
    /// Whether each site is part of a reduction, which the planner can split.
    reduces: HashMap<SiteId, bool>,
}

impl Calls {
    fn reduces(&mut self, run: &Run, instance: &Instance) -> bool {
        *self.reduces.entry(instance.site).or_insert_with(|| {
            let site = &run.sites[instance.site];
            let accesses = run.memory.effects(site.function, site.at).accesses;
            accesses
                .iter()
                .any(|it| Node::from(it.origin.at) == site.at && matches!(it.mode, Mode::Reduce(_)))
        })
    }
}

fn function(activation: &Activation) -> Option<FuncId> {
    if let Scope::Function(function) = activation.scope { Some(function) } else { None }
}

impl Check for Calls {
    fn dependence(&mut self, run: &Run, kind: Kind, earlier: &Instance, now: &Instance) {
        if run.is_private(now) {
            return;
        }
        let (Some(shared), mut newer) = run.stack.split(earlier.time) else { return };
        let (Some(second), Some(caller)) = (newer.find_map(function), shared.outwards().find_map(function))
        else {
            return;
        };
        let is_effect = run.sites[now.site].action == Action::Effect;
        let carries_value = kind == Kind::Flow || is_effect;
        let group = run.memory.calls.component(caller);
        if !group.contains(&second)
            || self.found.get(&caller).is_some_and(|it| it.carries_value || !carries_value)
        {
            return;
        }
        if self.reduces(run, earlier) && self.reduces(run, now) {
            return;
        }
        let first =
            earlier.within.outwards().take_while(|it| it.depth > shared.depth).filter_map(function).last();
        if first.is_some_and(|first| group.contains(&first)) {
            let what = match kind {
                _ if is_effect => "two of its calls had effects that must keep their order",
                Kind::Flow => "one call wrote a value that a later one read",
                Kind::Anti => "one call read a location that a later one wrote",
                _ => "two of its calls wrote one location",
            };
            let example = run.sighting(what.into(), &[earlier, now]);
            self.found.insert(caller, Interference { function: caller, carries_value, example });
        }
    }

    fn finish(&mut self, report: &mut Report) {
        report.interference.extend(self.found.values().cloned());
    }
}
