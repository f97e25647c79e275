//! Holds the last writer of each read in a loop nest against its source.

use std::collections::BTreeMap;
use std::ops::Range;

use forkwise_control::{Scope, statement_of};
use forkwise_dataflow::{AccessId, Nest, Notation, Parameter, Source};
use forkwise_memory::Memory;
use forkwise_memory::shape::{enclosing, expression, is_global_in, parameters};
use forkwise_presburger::{Context, Relation, Result, Set};
use forkwise_program::{ExprId, FuncId, Node, StmtId};
use hashbrown::HashMap;

use super::{Check, Run, Sampler, Tally};
use crate::Report;
use crate::shadow::Instance;
use crate::site::{Moment, ProbeId, Probes};
use crate::stack::Activation;

/// The source of one read, with each relation under the statement that writes.
struct Entry {
    writers: Vec<(StmtId, Relation)>,
    unwritten: Set,
    /// The parameters whose values are known when it runs.
    known: Vec<(String, ProbeId)>,
    sampler: Sampler,
    is_settled: bool,
}

pub struct Sources {
    function: FuncId,
    context: Context,
    entries: HashMap<ExprId, Entry>,
    tuples: HashMap<StmtId, String>,
    /// The loops that a variable numbers. The others count from zero.
    counted: Vec<StmtId>,
    tally: Tally,
}

/// When a parameter's name can be evaluated for a read, and gives its value.
fn moment(nest: &Nest, parameter: &Parameter, read: ExprId) -> Option<Moment> {
    let (program, function, variable) = (nest.memory.program, nest.function, parameter.variable);
    if parameter.on_entry {
        let is_named =
            parameters(program, function).contains(&variable) || is_global_in(program, function, variable);
        return is_named.then_some(Moment::Entry(function));
    }
    // It is set once, outside any loop: take it at the outermost loop around the read, if that comes later.
    let write = nest.accesses.values().find(|it| it.writes && nest.variable(it.array) == Some(variable))?;
    let block = program.parent(write.statement.into()).filter(|_| write.calls.is_empty())?;
    let outermost = enclosing(program, read.into()).filter(|&it| program.is_loop(it)).last()?;
    let namesakes =
        program.variables().filter(|(_, it)| it.name == program[variable].name && it.owner == Some(function));
    let is_later = program[write.statement].span.end <= program[outermost].span.start
        && program.span(block).contains(program[outermost].span);
    (is_later && namesakes.map(|it| it.0).all(|it| it == variable)).then_some(Moment::Before(outermost))
}

impl Sources {
    pub fn of(memory: &Memory, function: FuncId, probes: &mut Probes) -> Option<Sources> {
        // A probe has one value at a time, which a recursive call would change.
        let nest =
            Nest::of_function(memory, function).ok().filter(|_| !memory.calls.is_recursive(function))?;
        let (program, notation) = (memory.program, Notation::of(&nest));
        let is_chosen = |read: AccessId| {
            let access = &nest[read];
            let is_direct = access.calls.is_empty() && !program.is_call(access.at);
            is_direct && !access.loops.is_empty() && !nest.is_to_counter(read)
        };
        let mut counted = Vec::new();
        for it in nest.loops.values().filter(|it| it.own) {
            if let Some(variable) = it.variable {
                probes.counters.insert(it.statement, program[variable].name.clone());
                counted.push(it.statement);
            }
        }
        let mut taken: BTreeMap<(Moment, String), ProbeId> = BTreeMap::new();
        let mut entry = |source: Source| {
            let at = nest[source.read].at;
            let known = notation.parameters().filter_map(|it| {
                let (moment, name) = (moment(&nest, it, at)?, &program[it.variable].name);
                let probe =
                    taken.entry((moment, name.clone())).or_insert_with(|| probes.add(moment, name.clone()));
                Some((it.name.clone(), *probe))
            });
            let writers = source
                .writers
                .into_iter()
                .map(|(write, relation)| (nest[write].statement, relation))
                .collect();
            let (known, unwritten) = (known.collect(), source.unwritten);
            (at, Entry { writers, unwritten, known, sampler: Sampler::default(), is_settled: false })
        };
        let entries: HashMap<ExprId, Entry> =
            notation.sources(is_chosen).ok()?.into_iter().map(&mut entry).collect();
        (!entries.is_empty()).then(|| Sources {
            function,
            context: nest.context.clone(),
            entries,
            tuples: nest
                .accesses
                .values()
                .map(|it| (it.statement, notation.tuple_name(it.statement)))
                .collect(),
            counted,
            tally: Tally::default(),
        })
    }

    /// The statement of the function under which an instance runs, and its tuple.
    fn point(&self, run: &Run, instance: &Instance, invocation: &Activation) -> Option<(StmtId, String)> {
        let mut inside: Vec<&Activation> =
            instance.within.outwards().take_while(|it| it.depth > invocation.depth).collect();
        let mut coordinates = Vec::new();
        while let Some(it) = inside.pop_if(|it| matches!(it.scope, Scope::Loop(_))) {
            let is_counted = self.counted.iter().any(|&stmt| it.scope == Scope::Loop(stmt));
            coordinates.push(if is_counted { it.counter.to_string() } else { it.iteration.to_string() });
        }
        let at = inside.last().map_or(Some(run.sites[instance.site].at), |it| it.call.map(Node::from))?;
        let stmt = statement_of(run.memory.program, at)?;
        let tuple = self.tuples.get(&stmt).map_or("unknown", String::as_str);
        Some((stmt, format!("{tuple}[{}]", coordinates.join(", "))))
    }

    fn admits(&self, run: &Run, entry: &Entry, read: &str, write: Option<&(StmtId, String)>) -> Result<bool> {
        let point = |tuple: &str| Set::of(&self.context, &[], tuple, "");
        let read = point(read)?.provided(&super::given(&self.context, &entry.known, &run.values)?)?;
        let Some((stmt, write)) = write else { return Ok(!entry.unwritten.intersect(&read)?.is_empty()?) };
        let write = point(write)?;
        // The clauses of one loop have tuples of two lengths, and the wrong one is no match.
        let holds =
            |relation: &Relation| relation.from(&read).and_then(|it| it.to(&write)?.is_empty()) == Ok(false);
        Ok(entry.writers.iter().any(|it| it.0 == *stmt && holds(&it.1)))
    }
}

impl Check for Sources {
    fn read(&mut self, run: &Run, writer: Option<&Instance>, now: &Instance, _: Range<u64>) {
        let site = &run.sites[now.site];
        let Some(at) = expression(site.at).filter(|_| site.function == self.function) else { return };
        let is_due = self.entries.get_mut(&at).is_some_and(|it| !it.is_settled && it.sampler.takes_next(run));
        let Some(invocation) = run.stack.outermost(self.function).filter(|_| is_due) else { return };
        let writer = writer.filter(|it| it.time >= invocation.start);
        let Some((_, read)) = self.point(run, now, invocation) else { return };
        let write = writer.and_then(|it| self.point(run, it, invocation));
        if writer.is_some() && write.is_none() {
            return;
        }
        match self.admits(run, &self.entries[&at], &read, write.as_ref()) {
            Ok(true) => self.tally.checked += 1,
            Ok(false) => {
                let what = format!(
                    "{read} read the value of {}, which its source lacks",
                    write.map_or("⊥".into(), |it| it.1)
                );
                self.tally.faults.push(run.sighting(what, &Vec::from_iter(writer.into_iter().chain([now]))));
                self.entries.entry(at).and_modify(|it| it.is_settled = true);
            }
            Err(_) => {}
        }
    }

    fn finish(&mut self, report: &mut Report) {
        let seen = self.entries.values().filter(|it| it.sampler.seen > 0).count();
        self.tally.report(report, "sources", self.function, self.entries.len(), seen);
    }
}
