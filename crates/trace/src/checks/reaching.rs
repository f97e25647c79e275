//! Holds the last writer of each read against its reaching definitions.

use std::ops::Range;
use std::rc::Rc;

use forkwise_dependence::{Instances, Reaching};
use forkwise_memory::shape::expression;
use forkwise_program::FuncId;
use hashbrown::HashMap;

use super::dependences::{are_told_apart, show, spell};
use super::membership::relates;
use super::{Check, Run, Sampler, Tally};
use crate::Report;
use crate::shadow::{Instance, Shadow};
use crate::site::SiteId;

pub struct Definitions<'m> {
    root: FuncId,
    instances: Rc<Instances<'m>>,
    reads: Vec<Reaching>,
    /// For each site that has read: its entry, unless it reads an induction variable.
    entries: HashMap<SiteId, Option<usize>>,
    /// For each site that has read, and each that it has read from. A pair that is settled has no sampler.
    samplers: HashMap<(SiteId, Option<SiteId>), Option<Sampler>>,
    /// Whether the access under way is to memory that is younger than the call, and so has no older value.
    is_young: bool,
    tally: Tally,
}

impl<'m> Definitions<'m> {
    pub fn under(root: FuncId, instances: Rc<Instances<'m>>) -> Self {
        let reads = instances.reaching(None);
        let (entries, samplers, tally) = Default::default();
        Definitions { root, instances, reads, entries, samplers, is_young: false, tally }
    }

    /// Whether the read may see this write. `Err` has what is missing, and `None` means that it cannot be told.
    fn admits(
        &self,
        run: &Run,
        read: &Reaching,
        [writer, now]: [&Instance; 2],
        under: u32,
        steps: &mut u64,
    ) -> Option<Result<(), String>> {
        let at = run.sites[writer.site].at;
        let mut definitions = read.definitions.iter().filter(|it| Some(it.at) == expression(at)).peekable();
        if definitions.peek().is_none() {
            return Some(Err(self.instances.names().statement(at).to_owned()));
        }
        let (first, second) =
            (spell(run, &self.instances, writer, under)?, spell(run, &self.instances, now, under)?);
        for definition in definitions {
            let machine = definition.relation.as_ref().filter(|_| definition.assumes.is_empty())?;
            if relates(machine, &first, &second, steps)? {
                return Some(Ok(()));
            }
        }
        Some(Err(format!("`{}` for `{}`", show(&first), show(&second))))
    }
}

impl Check for Definitions<'_> {
    fn access(&mut self, run: &Run, shadow: &Shadow, now: &Instance, bytes: Range<u64>) {
        let root = run.stack.outermost(self.root).filter(|_| !run.is_private(now));
        self.is_young = root.is_some_and(|root| shadow.is_born_since(bytes.start, root.start));
    }

    fn read(&mut self, run: &Run, writer: Option<&Instance>, now: &Instance, _: Range<u64>) {
        let (Some(root), site) = (run.stack.outermost(self.root), &run.sites[now.site]) else { return };
        let find = || {
            self.reads
                .iter()
                .position(|it| (Some(it.at), Some(it.place)) == (expression(site.at), site.place))
        };
        let Some(read) = self.entries.entry(now.site).or_insert_with(find).map(|index| &self.reads[index])
        else {
            return;
        };
        let writer = writer.filter(|it| it.time >= root.start);
        let key = (now.site, writer.map(|it| it.site));
        let sampler = self.samplers.entry(key).or_insert(Some(Sampler::default()));
        if !sampler.as_mut().is_some_and(|it| it.takes_next(run)) {
            return;
        }
        let mut steps = 0;
        let outcome = match writer {
            Some(writer) if !are_told_apart(run, writer, now) => return,
            Some(writer) => self.admits(run, read, [writer, now], root.depth, &mut steps),
            None if read.from_outside || self.is_young => Some(Ok(())),
            None => Some(Err("a value from outside".into())),
        };
        self.samplers.get_mut(&key).into_iter().flatten().for_each(|sampler| sampler.spent += steps);
        match outcome {
            Some(Ok(())) => return self.tally.checked += 1,
            Some(Err(missing)) => {
                let what = format!(
                    "the definitions that reach `{}` in {} lack {missing}",
                    read.reference, read.read
                );
                self.tally.faults.push(run.sighting(what, &Vec::from_iter(writer.into_iter().chain([now]))));
            }
            None if run.exhaustive => return,
            None => {}
        }
        self.samplers.insert(key, None);
    }

    fn finish(&mut self, report: &mut Report) {
        let seen = self.entries.values().flatten().count();
        self.tally.report(report, "reaching", self.root, self.reads.len(), seen);
    }
}
