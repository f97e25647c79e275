//! Runs as the oracle of the analyses, and as a profile. Internal to forkwise: nothing here is a stable interface.
//!
//! A [`Tracer`] writes a program again so that it sends [`Event`]s, and then follows those: `stack` knows the control word
//! of the running instance, `shadow` which earlier instances it depends on, and the `checks` hold that against what
//! was proved or declared. No analysis has a part in finding what happened.

mod checks;
mod event;
mod instrument;
mod report;
mod shadow;
mod site;
mod stack;

use std::ops::Range;

use checks::{Check, Run};
use cranelift_entity::{EntityRef, SecondaryMap};
use event::Happening;
pub use event::{EVENT_BYTES, Event};
use forkwise_dependence::Kind;
use forkwise_memory::Memory;
use forkwise_memory::shape::{expression, statement};
use forkwise_program::{Class, FuncId};
pub use report::{Cost, Coverage, Interference, Overlap, Report, Sighting};
use shadow::{Instance, Shadow};
use site::{ProbeId, Probes, SiteId};
use stack::Stack;

/// The C file to link an instrumented program with. It sends the events to standard output, and the program's own
/// output nowhere.
pub const RUNTIME: &str = include_str!("runtime.c");

/// Follows the run of a program.
pub struct Tracer<'m> {
    run: Run<'m>,
    shadow: Shadow,
    checks: Vec<Box<dyn Check + 'm>>,
}

/// The function that keeps a program from being traced: one that starts threads, processes or handlers, or jumps.
pub fn obstacle(memory: &Memory) -> Option<FuncId> {
    memory.world.library(Class::Concurrency).chain(memory.world.library(Class::Jump)).next()
}

impl<'m> Tracer<'m> {
    /// Runs the analyses, and gives the instrumented text of each file too. The results are checked under the calls of
    /// `only`; by default under each recursion, or else `main`. Unless the check is `exhaustive`, it takes a sample.
    pub fn new(
        memory: &'m Memory<'m>,
        overlap: &'m Overlap,
        only: Option<FuncId>,
        exhaustive: bool,
    ) -> (Self, Vec<String>) {
        let mut probes = Probes::default();
        let checks = checks::all(memory, only, &mut probes);
        let (text, sites) = instrument::files(memory, &probes);
        let run = Run {
            memory,
            sites,
            stack: Stack::new(memory.program, overlap),
            values: SecondaryMap::new(),
            probes: probes.count,
            exhaustive,
            refuted: Default::default(),
        };
        (Tracer { run, shadow: Shadow::default(), checks }, text)
    }

    /// Takes in the next event. `None` if no instrumented code sends such an event.
    pub fn follow(&mut self, event: Event) -> Option<()> {
        let (run, id) = (&mut self.run, event.id as usize);
        match event.happening {
            Happening::Access => self.access(SiteId::new(id), event.bytes())?,
            Happening::Declare => {
                let site = run.sites.get(SiteId::new(id))?;
                let (writes, variable) = (site.action.writes(), site.variable?);
                self.renew(event.bytes(), self.run.memory.world.is_address_taken(variable));
                if writes {
                    self.access(SiteId::new(id), event.bytes())?;
                }
            }
            Happening::Allocate => self.renew(event.bytes(), true),
            Happening::Release => self.release(SiteId::new(id), event.bytes())?,
            Happening::Value if event.id < run.probes => run.values[ProbeId::new(id)] = event.number(),
            Happening::Value => self.checks.iter_mut().for_each(|check| check.link(event.values[0])),
            Happening::Open => {
                let site = run.sites.get(SiteId::new(id))?;
                run.stack.unwind_to(Some(site.scope));
                run.stack.open(expression(site.at)?);
            }
            Happening::Close => run.stack.close(),
            Happening::Enter => {
                let function = FuncId::from_bits(event.id);
                run.memory.world.is_analysed(function).then(|| run.stack.enter(function))?;
                self.checks.iter_mut().for_each(|check| check.enter(run, function));
            }
            Happening::Leave => {
                run.stack.unwind_to(None);
                let top = run.stack.top()?;
                self.checks.iter_mut().for_each(|check| check.leave(run, top));
                run.stack.pop();
            }
            Happening::Iterate => {
                let site = run.sites.get(SiteId::new(id))?;
                run.stack.iterate(statement(site.at)?, site.scope, event.values[0] as i64);
            }
        }
        Some(())
    }

    fn renew(&mut self, bytes: Range<u64>, is_addressed: bool) {
        self.shadow.forget(bytes.clone(), |_, _| {});
        self.checks.iter_mut().for_each(|check| check.forget(bytes.clone()));
        if is_addressed {
            self.shadow.set_birth(bytes, Some(self.run.stack.time));
        }
    }

    fn instance(&mut self, site: SiteId) -> Option<Instance> {
        self.run.stack.unwind_to(Some(self.run.sites.get(site)?.scope));
        Some(Instance { site, within: self.run.stack.top()?.clone(), time: self.run.stack.tick() })
    }

    fn access(&mut self, site: SiteId, bytes: Range<u64>) -> Option<()> {
        let now = self.instance(site)?;
        let Tracer { run, shadow, checks } = self;
        checks.iter_mut().for_each(|check| check.access(run, shadow, &now, bytes.clone()));
        shadow.touch(&now, run.sites[site].action, bytes, |kind, earlier, shared| {
            for check in checks.iter_mut() {
                if kind == Kind::Flow {
                    check.read(run, earlier, &now, shared.clone());
                }
                earlier.into_iter().for_each(|earlier| check.dependence(run, kind, earlier, &now));
            }
        });
        Some(())
    }

    fn release(&mut self, site: SiteId, bytes: Range<u64>) -> Option<()> {
        let now = self.instance(site)?;
        let Tracer { run, shadow, checks } = self;
        shadow.forget(bytes.clone(), |earlier, wrote| {
            let kind = if wrote { Kind::Output } else { Kind::Anti };
            checks.iter_mut().for_each(|check| check.dependence(run, kind, earlier, &now));
        });
        checks.iter_mut().for_each(|check| check.forget(bytes.clone()));
        shadow.set_birth(bytes, None);
        Some(())
    }

    /// Sums up, when the program has ended.
    pub fn finish(mut self) -> Report {
        while self.run.stack.top().is_some() {
            self.run.stack.pop();
        }
        let mut report = Report { total: self.run.stack.total, ..Report::default() };
        report.costs.extend(self.run.stack.costs.iter().map(|(&function, &cost)| (function, cost)));
        report.costs.sort_by_key(|it| it.0);
        self.checks.iter_mut().for_each(|check| check.finish(&mut report));
        report.contradictions.extend(self.run.refuted.take().into_values());
        report
    }
}
