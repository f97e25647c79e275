//! Holds a run against `noalias f(a, b)`.
//!
//! An access goes *through* a parameter if its pointer can come from nothing else, also by way of other calls.

use std::ops::Range;

use forkwise_memory::shape::{arguments, direct_callee, expression};
use forkwise_memory::{FactId, Root};
use forkwise_program::{ExprId, FuncId};
use hashbrown::HashMap;

use super::{Check, Run, Sampler};
use crate::shadow::{Instance, Shadow};
use crate::stack::Activation;

/// One invocation that is watched.
struct Watch {
    /// For it and each call under it: the declared parameter that each of its own parameters comes from.
    origins: Vec<(FuncId, Vec<Option<usize>>)>,
    /// For each address, an access through each parameter: a write if there was one.
    touched: HashMap<u64, Vec<(usize, Instance)>>,
}

pub struct Aliases {
    fact: FactId,
    function: FuncId,
    positions: Vec<usize>,
    sampler: Sampler,
    watches: Vec<Watch>,
    /// The parameter of its function that each place or pointer comes from.
    parameters: HashMap<ExprId, Option<usize>>,
}

impl Aliases {
    pub fn new(fact: FactId, function: FuncId, positions: &[usize]) -> Aliases {
        let (sampler, watches, parameters) = Default::default();
        Aliases { fact, function, positions: positions.to_vec(), sampler, watches, parameters }
    }

    fn parameter(&mut self, run: &Run, function: FuncId, expr: ExprId) -> Option<usize> {
        *self.parameters.entry(expr).or_insert_with(|| {
            let (memory, flow) = (run.memory, run.memory.flow(function));
            let places = if memory.program.is_place(expr) {
                memory.places(flow, expr)
            } else {
                memory.value(flow, expr)
            };
            let Root::Parameter(position) = places.first()?.root else { return None };
            places.iter().all(|it| it.root == Root::Parameter(position)).then_some(position)
        })
    }
}

impl Check for Aliases {
    fn enter(&mut self, run: &Run, function: FuncId) {
        let program = run.memory.program;
        if let Some(caller) = self.watches.last().and_then(|it| Some(it.origins.last()?.0)) {
            let call = run.stack.top().and_then(|it| it.call);
            let is_direct = |&call: &ExprId| direct_callee(program, call) == Some(function);
            let given = call.filter(is_direct).map_or(&[][..], |call| arguments(program, call));
            let passed: Vec<Option<usize>> =
                given.iter().map(|&it| self.parameter(run, caller, it)).collect();
            for Watch { origins, .. } in &mut self.watches {
                let before = origins.last().map_or(&[][..], |it| &it.1);
                origins.push((function, passed.iter().map(|&from| *before.get(from?)?).collect()));
            }
        }
        if function == self.function && !run.refutes(self.fact) && self.sampler.takes_next(run) {
            let all = 0..=self.positions.iter().copied().max().unwrap_or(0);
            let origins =
                vec![(function, all.map(|it| self.positions.contains(&it).then_some(it)).collect())];
            self.watches.push(Watch { origins, touched: HashMap::new() });
        }
    }

    fn leave(&mut self, _: &Run, _: &Activation) {
        self.watches.retain_mut(|watch| watch.origins.pop().is_some() && !watch.origins.is_empty());
    }

    fn access(&mut self, run: &Run, _: &Shadow, now: &Instance, bytes: Range<u64>) {
        let site = &run.sites[now.site];
        let place = site.place.filter(|_| !self.watches.is_empty() && !run.refutes(self.fact));
        let Some(own) = place.and_then(|place| self.parameter(run, site.function, place)) else { return };
        // The library touches a whole range, of elements that are no larger than its bytes.
        let is_range = expression(site.at).is_some_and(|at| run.memory.program.is_call(at));
        let addresses = if is_range { bytes } else { bytes.start..bytes.start + 1 };
        let writes = |instance: &Instance| run.sites[instance.site].action.writes();
        for watch in &mut self.watches {
            let Some(through) = watch.origins.last().and_then(|it| *it.1.get(own)?) else { continue };
            for address in addresses.clone() {
                let earlier = watch.touched.entry(address).or_default();
                if let Some((_, other)) =
                    earlier.iter().find(|it| it.0 != through && (writes(now) || writes(&it.1)))
                {
                    run.refute(
                        self.fact,
                        "one location was reached through both, and written",
                        &[other, now],
                    );
                }
                if writes(now) || earlier.iter().all(|it| it.0 != through) {
                    earlier.retain(|it| it.0 != through);
                    earlier.push((through, now.clone()));
                }
            }
        }
    }
}
