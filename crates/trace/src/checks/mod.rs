//! What a run is held against.

mod aliases;
mod dependences;
mod interference;
mod membership;
mod purity;
mod reaching;
mod regions;
mod sources;
mod trees;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

use cranelift_entity::SecondaryMap;
use forkwise_dependence::{Instances, Kind};
use forkwise_memory::{Claim, FactId, Memory};
use forkwise_presburger::{Context, Set};
use forkwise_program::{FuncId, Span};
pub use trees::declared_link;

use crate::shadow::{Instance, Shadow};
use crate::site::{ProbeId, Probes, Sites};
use crate::stack::{Activation, Stack};
use crate::{Coverage, Report, Sighting};

/// The state of a run.
pub struct Run<'m> {
    pub memory: &'m Memory<'m>,
    pub sites: Sites,
    pub stack: Stack<'m>,
    /// The latest value of each probe, and how many probes there are.
    pub values: SecondaryMap<ProbeId, i128>,
    pub probes: u32,
    /// Whether every instance gets the costly tests, and not just a sample.
    pub exhaustive: bool,
    /// The declared facts that it has shown to be false.
    pub refuted: RefCell<BTreeMap<FactId, Sighting>>,
}

impl Run<'_> {
    /// The text of an access.
    fn span(&self, instance: &Instance) -> Span {
        let site = &self.sites[instance.site];
        self.memory.program.span(site.place.map_or(site.at, Into::into))
    }

    fn sighting(&self, what: String, instances: &[&Instance]) -> Sighting {
        Sighting { what, places: instances.iter().map(|it| self.span(it)).collect() }
    }

    fn refute(&self, fact: FactId, why: &str, instances: &[&Instance]) {
        let what = format!("`{}` is false: {why}", self.memory.facts[fact].text);
        self.refuted.borrow_mut().insert(fact, self.sighting(what, instances));
    }

    fn refutes(&self, fact: FactId) -> bool {
        self.refuted.borrow().contains_key(&fact)
    }

    /// Whether an access names a local that no pointer can reach.
    fn is_private(&self, instance: &Instance) -> bool {
        self.sites[instance.site].variable.is_some_and(|variable| self.memory.is_register(variable))
    }
}

/// The condition that each parameter has the value of its probe.
fn given(
    context: &Context,
    parameters: &[(String, ProbeId)],
    values: &SecondaryMap<ProbeId, i128>,
) -> forkwise_presburger::Result<Set> {
    Set::of_ranges(context, parameters.iter().map(|(name, it)| (name.clone(), (values[*it], values[*it]))))
}

/// Watches a run for one kind of finding.
#[expect(unused_variables, reason = "a check looks only at what concerns it")]
pub trait Check {
    /// An invocation has begun.
    fn enter(&mut self, run: &Run, function: FuncId) {}
    /// An invocation returns.
    fn leave(&mut self, run: &Run, invocation: &Activation) {}
    /// An access happens.
    fn access(&mut self, run: &Run, shadow: &Shadow, now: &Instance, bytes: Range<u64>) {}
    /// It has read some bytes, which this instance wrote last.
    fn read(&mut self, run: &Run, writer: Option<&Instance>, now: &Instance, bytes: Range<u64>) {}
    /// It depends on an earlier one.
    fn dependence(&mut self, run: &Run, kind: Kind, earlier: &Instance, now: &Instance) {}
    /// It was to a declared link, which holds this address.
    fn link(&mut self, target: u64) {}
    /// What these bytes held is dead.
    fn forget(&mut self, bytes: Range<u64>) {}
    /// The program has ended.
    fn finish(&mut self, report: &mut Report) {}
}

/// Chooses the instances that get a costly test: all of the first, and then 16 for each doubling of their number, as far
/// as the steps that each doubling allows will go.
#[derive(Clone, Copy, Default)]
struct Sampler {
    seen: u64,
    spent: u64,
}

impl Sampler {
    const STEPS: u64 = 400;

    fn takes_next(&mut self, run: &Run) -> bool {
        self.seen += 1;
        let doublings = self.seen.ilog2();
        // An odd stride does not fall in step with a binary tree.
        let is_due = self.seen.is_multiple_of(((1 << doublings) / 16) | 1);
        run.exhaustive || is_due && self.spent <= Self::STEPS * u64::from(doublings)
    }
}

/// What has come of holding a run against one analysis.
#[derive(Default)]
struct Tally {
    /// The instances that were held against it in full.
    checked: u64,
    faults: Vec<Sighting>,
}

impl Tally {
    fn report(
        &mut self,
        to: &mut Report,
        analysis: &'static str,
        function: FuncId,
        claimed: usize,
        seen: usize,
    ) {
        to.faults.append(&mut self.faults);
        to.coverage.push(Coverage { analysis, function, claimed, seen, checked: self.checked });
    }
}

pub fn all<'m>(
    memory: &'m Memory<'m>,
    only: Option<FuncId>,
    probes: &mut Probes,
) -> Vec<Box<dyn Check + 'm>> {
    let mut checks: Vec<Box<dyn Check>> = vec![Box::new(interference::Calls::default())];
    let roots = only.map_or_else(|| roots(memory), |function| vec![function]);
    for &root in &roots {
        let Some(instances) = Instances::of(memory, root).filter(Instances::is_complete).map(Rc::new) else {
            continue;
        };
        checks.push(boxed(dependences::Dependences::under(root, instances.clone())));
        checks.push(boxed(reaching::Definitions::under(root, instances)));
    }
    for function in memory.calls.reachable(&roots) {
        checks.extend(regions::Regions::of(memory, function, probes).map(boxed));
        checks.extend(sources::Sources::of(memory, function, probes).map(boxed));
    }
    for (id, fact) in memory.facts.iter() {
        match &fact.claim {
            &Claim::Pure(function) => {
                checks.push(boxed(purity::Purity { fact: id, function, starts: Vec::new() }))
            }
            Claim::NoAlias(function, positions) => {
                checks.push(boxed(aliases::Aliases::new(id, *function, positions)));
            }
            _ => {}
        }
    }
    checks.extend(trees::Forest::new(memory).map(boxed));
    checks
}

fn boxed<'m>(check: impl Check + 'm) -> Box<dyn Check + 'm> {
    Box::new(check)
}

/// The functions at which recursions are entered, or else `main`.
fn roots(memory: &Memory) -> Vec<FuncId> {
    let (program, calls) = (memory.program, &memory.calls);
    let is_entered = |function: FuncId| {
        program[function].exported
            || calls.calls_of(function).iter().any(|(_, caller)| !calls.component(function).contains(caller))
    };
    let functions = memory.world.analysed(program).map(|it| it.0);
    let roots: Vec<FuncId> = functions.filter(|&it| calls.is_recursive(it) && is_entered(it)).collect();
    match roots.is_empty() {
        true => Vec::from_iter(program.function_named("main").filter(|&it| memory.world.is_analysed(it))),
        false => roots,
    }
}
