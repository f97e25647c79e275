//! Holds the dependences of a run against the transducers.

use std::collections::BTreeSet;
use std::rc::Rc;

use forkwise_automata::Symbol;
use forkwise_control::Letter;
use forkwise_dependence::{Conflict, Instances, Kind};
use forkwise_memory::shape::expression;
use forkwise_program::FuncId;
use hashbrown::HashMap;

use super::membership::relates;
use super::{Check, Run, Sampler, Tally};
use crate::Report;
use crate::shadow::Instance;
use crate::site::{Action, SiteId};

/// Longer control words are checked only by their statements.
const LONGEST_WORD: usize = 200;

/// What is known of the dependences of one kind between two sites.
struct Entry {
    /// The static relation that must hold them, if there is one.
    relation: Option<usize>,
    sampler: Sampler,
    is_settled: bool,
}

pub struct Dependences<'m> {
    root: FuncId,
    instances: Rc<Instances<'m>>,
    relations: Vec<Conflict>,
    /// The induction variables, which the analysis does not count as data, with their functions.
    inductive: BTreeSet<(String, String)>,
    entries: HashMap<(Kind, SiteId, SiteId), Entry>,
    tally: Tally,
}

/// The control word of an instance under an invocation, as the machines spell it.
pub(super) fn spell(
    run: &Run,
    instances: &Instances,
    instance: &Instance,
    under: u32,
) -> Option<Vec<Symbol>> {
    let access = Letter::Access(expression(run.sites[instance.site].at)?);
    let word = instance.within.word(under, LONGEST_WORD)?;
    Some(word.into_iter().chain([access]).map(|it| Symbol::new(&instances.names().letter(it))).collect())
}

pub(super) fn show(word: &[Symbol]) -> String {
    word.iter().map(Symbol::as_str).collect::<Vec<_>>().join(" ")
}

/// Whether control words can tell which of two instances runs first. They cannot within one instance of a statement,
/// or where one call runs a callback twice.
pub(super) fn are_told_apart(run: &Run, earlier: &Instance, now: &Instance) -> bool {
    let (shared, mut newer) = run.stack.split(earlier.time);
    let depth = shared.map_or(0, |it| it.depth + 1);
    match (earlier.within.outwards().find(|it| it.depth == depth), newer.next()) {
        (Some(old), Some(new)) => old.call.is_none() || old.call != new.call,
        (None, None) => run.sites[earlier.site].statement != run.sites[now.site].statement,
        _ => true,
    }
}

impl<'m> Dependences<'m> {
    pub fn under(root: FuncId, instances: Rc<Instances<'m>>) -> Self {
        let inductive = instances.recurrences().into_iter().filter(|it| it.inductive);
        Dependences {
            root,
            relations: instances.dependences(None),
            inductive: inductive.map(|it| (it.function, it.variable)).collect(),
            instances,
            entries: HashMap::new(),
            tally: Tally::default(),
        }
    }

    /// Finds the relation for the first dependence between two sites. If there is none, that is a fault.
    fn first(&mut self, run: &Run, kind: Kind, earlier: &Instance, now: &Instance) -> Entry {
        let (program, site) = (run.memory.program, &run.sites[earlier.site]);
        let data = match (site.place, site.variable) {
            (Some(place), _) => self.instances.data(place),
            (None, variable) => variable.map_or(String::new(), |it| program[it].name.clone()),
        };
        let [source, sink] = [earlier, now].map(|it| self.instances.names().statement(run.sites[it.site].at));
        let is_it =
            |it: &Conflict| (it.kind, &*it.source, &*it.sink, &it.data) == (kind, source, sink, &data);
        let relation = self.relations.iter().position(is_it);
        let is_counter = run.is_private(earlier)
            && self.inductive.contains(&(program[site.function].name.clone(), data.clone()));
        if relation.is_none() && !is_counter && site.action != Action::Effect {
            let what = format!("the analysis has no {} dependence {source} -> {sink} on {data}", kind.name());
            self.tally.faults.push(run.sighting(what, &[earlier, now]));
        }
        Entry { relation: relation.filter(|_| !is_counter), sampler: Sampler::default(), is_settled: false }
    }
}

impl Check for Dependences<'_> {
    fn dependence(&mut self, run: &Run, kind: Kind, earlier: &Instance, now: &Instance) {
        let Some(root) = run.stack.outermost(self.root).filter(|root| root.start <= earlier.time) else {
            return;
        };
        let key = (kind, earlier.site, now.site);
        if !self.entries.contains_key(&key) && are_told_apart(run, earlier, now) {
            let entry = self.first(run, kind, earlier, now);
            self.entries.insert(key, entry);
        }
        let Some(entry) = self.entries.get_mut(&key).filter(|it| !it.is_settled) else { return };
        let Some(relation) = entry.relation.map(|index| &self.relations[index]) else { return };
        // A relation that assumes something of the arguments claims nothing where that is false.
        let Some(machine) = relation.relation.as_ref().filter(|_| relation.assumes.is_empty()) else {
            return;
        };
        if !entry.sampler.takes_next(run) || !are_told_apart(run, earlier, now) {
            return;
        }
        let [Some(first), Some(second)] =
            [earlier, now].map(|it| spell(run, &self.instances, it, root.depth))
        else {
            return;
        };
        match relates(machine, &first, &second, &mut entry.sampler.spent) {
            Some(true) => self.tally.checked += 1,
            Some(false) => {
                let (first, second) = (show(&first), show(&second));
                let what = format!(
                    "the {} dependences on {} lack `{first}` -> `{second}`",
                    kind.name(),
                    relation.data
                );
                self.tally.faults.push(run.sighting(what, &[earlier, now]));
                entry.is_settled = true;
            }
            None => entry.is_settled = !run.exhaustive,
        }
    }

    fn finish(&mut self, report: &mut Report) {
        let seen: BTreeSet<usize> = self.entries.values().filter_map(|it| it.relation).collect();
        self.tally.report(report, "dependences", self.root, self.relations.len(), seen.len());
    }
}
