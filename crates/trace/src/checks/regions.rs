//! Holds the bytes that a call touches against its function's READ, WRITE and IN regions.

use std::collections::BTreeSet;
use std::ops::Range;

use forkwise_memory::Memory;
use forkwise_memory::shape::{is_local, variable_under};
use forkwise_presburger::{Context, Relation, Result, Set};
use forkwise_program::{FuncId, TypeKind};
use forkwise_regions::{Kind, ScopeRegion, Survey};
use forkwise_symbolic::{Guard, Poly, Quantity};

use super::{Check, Run, Sampler, Tally};
use crate::shadow::{Instance, Shadow};
use crate::site::{Action, Moment, ProbeId, Probes};
use crate::stack::Activation;
use crate::{Report, Sighting};

/// A call that touches more ranges of bytes than this is not checked.
const MOST_RANGES: usize = 5000;
/// Nor one whose bytes lie in more separate stretches than this.
const MOST_STRETCHES: usize = 70;
const KINDS: [(Kind, &str); 3] = [(Kind::Read, "READ"), (Kind::Write, "WRITE"), (Kind::In, "IN")];

/// A region, and the probes that tell where its elements lie.
struct Placed {
    region: ScopeRegion,
    set: Set,
    /// Its tuple, and the coordinates in it, each with the bytes from one element to the next.
    tuple: String,
    strides: Vec<(String, ProbeId)>,
    start: ProbeId,
    size: i128,
    is_seen: bool,
}

/// One call that is watched.
struct Sample {
    depth: u32,
    start: u64,
    values: cranelift_entity::SecondaryMap<ProbeId, i128>,
    /// The ranges of each of the [`KINDS`].
    touched: [BTreeSet<(u64, u64)>; 3],
}

pub struct Regions {
    function: FuncId,
    context: Context,
    regions: Vec<Placed>,
    /// The kinds for which every array is placed, so that every access must lie in one.
    complete: [bool; 3],
    parameters: Vec<(String, ProbeId)>,
    /// Whether what the regions assume holds.
    guard: ProbeId,
    sampler: Sampler,
    samples: Vec<Sample>,
    /// Whether the access under way is to an array that the caller can see.
    is_shared: bool,
    tally: Tally,
}

impl Regions {
    pub fn of(memory: &Memory, function: FuncId, probes: &mut Probes) -> Option<Regions> {
        let (survey, context) = (Survey::of(memory, function)?, Context::new());
        let entry = survey.entry()?;
        let notation = forkwise_emit::c::notation(memory.program, |it| memory.program[it].name.clone());
        let mut probe = |(guard, number): &(Guard, Poly<Quantity>)| {
            let text = format!("({}) ? {} : 0", notation.guard(guard), notation.number(number));
            probes.add(Moment::Entry(function), text)
        };
        let (mut regions, mut complete) = (Vec::new(), [true; 3]);
        for region in survey.regions(survey.scopes().first()?) {
            let Some(kind) = KINDS.iter().position(|it| it.0 == region.kind) else { continue };
            match (&region.placement, Set::parse(&context, &region.set)) {
                (Some(placement), Ok(set)) => regions.push(Placed {
                    tuple: placement.tuple.clone(),
                    strides: placement.strides.iter().map(|(name, it)| (name.clone(), probe(it))).collect(),
                    start: probe(&placement.start),
                    size: placement.size,
                    region,
                    set,
                    is_seen: false,
                }),
                _ => complete[kind] &= region.is_own,
            }
        }
        (!regions.is_empty()).then(|| Regions {
            function,
            context,
            regions,
            complete,
            parameters: entry.parameters.into_iter().map(|(name, value)| (name, probe(&value))).collect(),
            guard: probe(&(entry.guard, 1.into())),
            sampler: Sampler::default(),
            samples: Vec::new(),
            is_shared: false,
            tally: Tally::default(),
        })
    }

    /// What is wrong with the regions of one kind, for one call.
    fn compare(&mut self, sample: &Sample, kind: usize, stretches: &[(u64, u64)]) -> Result<Option<String>> {
        let values = &sample.values;
        let given = super::given(&self.context, &self.parameters, values)?;
        let within: String =
            stretches.iter().map(|(start, end)| format!(" or {start} <= __b < {end}")).collect();
        let touched = Set::of(&self.context, &[], "[__b]", &format!("false{within}"))?.provided(&given)?;
        let (mut stray, name) = (touched.clone(), KINDS[kind].1);
        let arguments: String =
            self.parameters.iter().map(|(name, it)| format!(", {name} = {}", values[*it])).collect();
        for it in self.regions.iter_mut().filter(|it| it.region.kind == KINDS[kind].0) {
            let steps: String =
                it.strides.iter().map(|(name, it)| format!(" + {} * {name}", values[*it])).collect();
            let first = format!("{}{steps}", values[it.start]);
            let layout = format!("{{ {} -> [__b] : {first} <= __b < {first} + {} }}", it.tuple, it.size);
            let layout = Relation::parse(&self.context, &layout)?;
            let elements = it.set.provided(&given)?;
            let reached = touched.apply(&layout.inverse()?)?;
            it.is_seen |= !elements.intersect(&reached)?.is_empty()?;
            // IN regions take arrays of different names to be apart, so with aliases they may hold more.
            if it.region.exact && it.region.kind != Kind::In && !elements.is_subset(&reached)? {
                let array = &it.region.array;
                return Ok(Some(format!(
                    "the exact {name} region of `{array}` holds more than a call touched{arguments}"
                )));
            }
            stray = stray.subtract(&elements.apply(&layout)?)?;
        }
        let is_wrong = self.complete[kind] && !stray.is_empty()?;
        Ok(is_wrong.then(|| format!("a call touched memory outside its {name} regions{arguments}")))
    }
}

/// Joins the ranges that overlap or follow each other.
fn stretches(ranges: &BTreeSet<(u64, u64)>) -> Vec<(u64, u64)> {
    let mut joined: Vec<(u64, u64)> = Vec::new();
    for &(start, end) in ranges {
        match joined.last_mut().filter(|last| start <= last.1) {
            Some(last) => last.1 = last.1.max(end),
            None => joined.push((start, end)),
        }
    }
    joined
}

impl Check for Regions {
    fn enter(&mut self, run: &Run, function: FuncId) {
        let applies =
            function == self.function && self.tally.faults.is_empty() && run.values[self.guard] != 0;
        if let Some(top) = run.stack.top().filter(|_| applies && self.sampler.takes_next(run)) {
            let (depth, start, values) = (top.depth, top.start, run.values.clone());
            self.samples.push(Sample { depth, start, values, touched: Default::default() });
        }
    }

    fn access(&mut self, run: &Run, shadow: &Shadow, now: &Instance, bytes: Range<u64>) {
        let (program, site) = (run.memory.program, &run.sites[now.site]);
        self.is_shared = !self.samples.is_empty() && site.action != Action::Effect && !bytes.is_empty() && {
            let variable = site.place.and_then(|place| variable_under(program, place)).or(site.variable);
            variable.is_none_or(|it| {
                !is_local(program, it)
                    && matches!(program[program[it].ty].kind, TypeKind::Array { .. } | TypeKind::Record(_))
            })
        };
        if !self.is_shared {
            return;
        }
        for sample in self.samples.iter_mut().filter(|it| !shadow.is_born_since(bytes.start, it.start)) {
            for (kind, applies) in [site.action.reads(), site.action.writes()].into_iter().enumerate() {
                sample.touched[kind].extend(applies.then_some((bytes.start, bytes.end)));
            }
        }
        self.samples.retain(|sample| sample.touched.iter().all(|ranges| ranges.len() <= MOST_RANGES));
    }

    fn read(&mut self, _: &Run, writer: Option<&Instance>, _: &Instance, bytes: Range<u64>) {
        let imports = |sample: &&mut Sample| self.is_shared && writer.is_none_or(|it| it.time < sample.start);
        for sample in self.samples.iter_mut().filter(imports) {
            let read = sample.touched[0].range(..=(bytes.start, u64::MAX)).next_back();
            if read.is_some_and(|it| bytes.end <= it.1) {
                sample.touched[2].insert((bytes.start, bytes.end));
            }
        }
    }

    fn leave(&mut self, run: &Run, invocation: &Activation) {
        let Some(sample) = self.samples.pop_if(|sample| sample.depth == invocation.depth) else { return };
        let all = sample.touched.each_ref().map(stretches);
        if !self.tally.faults.is_empty() || all.iter().any(|it| it.len() > MOST_STRETCHES) {
            return;
        }
        let outcomes: Result<Vec<Option<String>>> =
            (0..3).map(|kind| self.compare(&sample, kind, &all[kind])).collect();
        self.tally.checked += u64::from(outcomes.is_ok());
        let function = &run.memory.program[self.function];
        if let Some(what) = outcomes.into_iter().flatten().flatten().next() {
            let places = function.definition.iter().map(|it| it.name).collect();
            self.tally.faults.push(Sighting { what: format!("in `{}`, {what}", function.name), places });
        }
    }

    fn finish(&mut self, report: &mut Report) {
        let seen = self.regions.iter().filter(|it| it.is_seen).count();
        self.tally.report(report, "regions", self.function, self.regions.len(), seen);
    }
}
