//! The schemes for loop nests (5.1 to 5.4).
//!
//! Each scheme is a *storage mapping*: a function from the instances of an array's writes to keys. `array` gathers what
//! the dataflow analysis knows of one array, and `mapping` and `fold` choose the function. `layout` gives the keys memory,
//! and `rewrite` makes each write store under its key, and each read look under the key of its source. Where the sources
//! have several keys, a φ function picks. `threads` finds the loops that are then parallel, and `write` edits the text.

mod array;
mod fold;
mod layout;
mod mapping;
mod order;
mod origin;
mod relation;
mod report;
mod rewrite;
mod space;
mod text;
mod threads;
mod write;

use std::collections::BTreeSet;

use array::Array;
use forkwise_dataflow::{ArrayId, Fuel, LoopAllowance, Nest, Notation};
use forkwise_memory::Memory;
use forkwise_memory::shape::{body_nodes, statement};
use forkwise_program::FuncId;
use mapping::Mapping;
use order::Freedom;
use relation::Given;
use rewrite::Rewrite;
use space::Space;
use threads::Threads;

use crate::{Constraint, Draft, Error, Request, Scheme};

/// The most loops inside each other. The cost of the relations grows steeply with it.
const DEEPEST: usize = 6;
const TOO_HARD: &str = "its storage mapping is beyond the budget";

struct Expander<'a, 'p> {
    memory: &'a Memory<'a>,
    request: &'a Request,
    given: Option<Given>,
    draft: &'a mut Draft<'p>,
}

pub fn expand(memory: &Memory, request: &Request, draft: &mut Draft) -> Result<(), Error> {
    let (program, calls) = (memory.program, &memory.calls);
    let all = || {
        memory.world.analysed(program).filter(|it| program.source().in_main_file(it.1.span)).map(|it| it.0)
    };
    let recursive: Vec<FuncId> = all().filter(|&it| calls.is_recursive(it)).collect();
    // The scheme for recursions edits all that runs under one.
    let taken = calls.reachable(if request.scheme == Scheme::SingleAssignment { &recursive } else { &[] });
    let wanted = request.only.map(|it| calls.reachable(&[it]));
    let given = match &request.scheme {
        Scheme::Constrained(Constraint::Relation(text), _) => Some(Given::new(text)?),
        _ => None,
    };
    let allowance = LoopAllowance::for_few_proofs(program.size());
    let mut expander = Expander { memory, request, given, draft };
    for function in
        all().filter(|it| !taken.contains(it) && wanted.as_ref().is_none_or(|all| all.contains(it)))
    {
        let Some(definition) = &program[function].definition else { continue };
        if let Err(why) = allowance
            .start(memory.program.lines_in(definition.span))
            .grant(|fuel| expander.function(function, fuel))
        {
            expander.draft.remark(function, format!("left alone: {why}"));
        }
    }
    expander.given.map_or(Ok(()), Given::check_all_used)
}

impl Expander<'_, '_> {
    fn function(&mut self, function: FuncId, fuel: &Fuel) -> Result<(), String> {
        let (memory, program) = (self.memory, self.memory.program);
        let mut nodes = body_nodes(program, function);
        if !nodes.any(|it| statement(it).is_some_and(|it| program.is_loop(it))) {
            return Ok(());
        }
        let mut nest = Nest::of_function_within(memory, function, fuel).map_err(|it| it.why)?;
        if !nest.loops.values().any(|it| it.own) {
            return Ok(());
        }
        if let Some(why) = crate::recursive::obstacle(memory, &[function])
            .or_else(|| write::obstacle(&nest).map(String::from))
        {
            return Err(why);
        }
        if nest.accesses.keys().any(|it| nest.own_loops(it).len() > DEEPEST) {
            return Err(format!("it has more than {DEEPEST} loops inside each other"));
        }
        let mut facts = nest.trust_ranges();
        // Keys count iterations, so that they are dense and grow in the order of execution.
        let coordinates: Vec<_> = nest
            .loops
            .values_mut()
            .map(|it| std::mem::replace(&mut it.coordinate, it.counter.into()))
            .collect();
        let notation = Notation::of(&nest);
        let space = Space::of(&nest, &notation).map_err(|_| "its sources are beyond the budget")?;
        let given = self.given.as_mut().map(|it| it.in_space(&space, &coordinates)).transpose();
        let given = given.map_err(|error| error.to_string())?;

        let mut remarks: Vec<(ArrayId, String)> = Vec::new();
        let mut arrays: Vec<(Array, Mapping)> = Vec::new();
        for id in nest.touched() {
            let start = |array| match mapping::maximal(&array, &self.request.scheme, given.as_ref()) {
                Ok(mapping) => Ok((array, mapping)),
                Err(_) => Err(TOO_HARD),
            };
            match fuel.sparingly(|| Array::of(&space, id)?.map(start).transpose()) {
                Ok(found) => arrays.extend(found),
                Err(why) => remarks.push((id, format!("is left alone: {why}"))),
            }
        }
        let freedom = Freedom::of(&space, &arrays, &self.request.scheme).map_err(|_| TOO_HARD)?;
        let mut rewrites = Vec::new();
        for (array, mapping) in &arrays {
            let rewrite = || {
                // If each write is the last to its cell, all must reach the user's array anyway.
                if array.is_live && array.conflicts()?.is_subset(&array.written.identity()?)? {
                    return Ok(None);
                }
                if mapping.only_stores_out_of_bounds(array) == Ok(true) {
                    return Ok(None);
                }
                let folded = freedom.as_ref().map_or(Ok(mapping.clone()), |it| array.fold(mapping, it))?;
                Rewrite::of(array, &folded, &self.request.scheme)
            };
            match fuel.sparingly(rewrite) {
                Ok(Some(rewrite)) => rewrites.push(rewrite),
                Ok(None) => remarks
                    .push((array.id, "keeps its own storage, since the scheme gives it no more".into())),
                Err(_) => remarks.push((array.id, format!("is left alone: {TOO_HARD}"))),
            }
        }
        remarks.extend(rewrites.iter().map(|it| (it.array.id, report::on_array(it))));
        remarks.sort();
        for (id, remark) in remarks {
            self.draft.remark(function, format!("`{}` {remark}", nest[id].name));
        }
        let threads = Threads::new(&space, &rewrites);
        let mut sentences = report::on_loops(&threads);
        let marked = if self.request.openmp { threads.choose(&mut sentences) } else { Vec::new() };
        sentences.into_iter().for_each(|it| self.draft.remark(function, it));
        if rewrites.is_empty() && marked.is_empty() {
            return Ok(());
        }
        let touched: BTreeSet<ArrayId> = nest.touched();
        for &a in touched.iter().filter(|&&it| nest.is_written(it)) {
            facts.extend(touched.iter().filter_map(|&b| nest.apart(a, b)).flatten());
        }
        self.draft.trust(function, facts.into_iter().map(|it| memory.facts[it].text.clone()).collect());
        write::function(&space, &rewrites, &marked, self.draft);
        Ok(())
    }
}
