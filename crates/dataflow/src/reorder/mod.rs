//! Another order for the instances of a nest, which suits the caches and the vector units.
//!
//! The nest is cut into *leaves*, the stretches of statements between its loops, and each instance of a leaf stays whole. The new order
//! keeps every pair of instances that touch one cell, one of them writing, as they were. So each operation gets the operands that it
//! had, and floating-point results do not change. A scalar that passes from one leaf to another gets a cell for each iteration.
//!
//! [`leaves`] reads the text, [`pairs`] finds what must stay in order, and [`search`] distributes, interchanges and tiles the loops.
//! isl then writes loops that visit each instance once. The weak spot is the first step: a variable that it overlooks is not carried.

mod leaves;
mod pairs;
mod search;

use forkwise_presburger::{Context, Relation, Relations, Result, Set};
pub use leaves::{Leaf, Web};
use search::{Axis, Search};

use crate::nest::LoopId;
use crate::sets::{names, numbered};
use crate::{Formula, Parallel, Poly, Traversal};

/// How the iterations from `first` up to `last` of a parallel loop run, and in a band the positions from `from` up to `to`.
pub struct Reordering {
    /// The stretches of statements, in the order of the text.
    pub leaves: Vec<Leaf>,
    /// The scalars that pass from one leaf to another.
    pub webs: Vec<Web>,
    /// isl's loops, on the counters `c0`, `c1` and so on. In them `S3(row, a, b);` is an instance of leaf 3 in iteration `first + row`,
    /// with these values of its counters. They are right for at most `rows` iterations.
    pub loops: String,
    /// The number of those counters.
    pub width: usize,
    /// For each leaf, the counter along which no instance depends on another, if that is its innermost loop.
    pub vectors: Vec<Option<usize>>,
    /// How many iterations should run together.
    pub rows: i128,
    /// For each loop: the values of its counter.
    pub spans: Vec<(LoopId, Set)>,
    /// The loops that have become innermost. The new order does not pay if one is short.
    pub innermost: Vec<LoopId>,
    /// In a band: the positions that are in use. `from` and `to` are among them.
    pub positions: Option<Set>,
}

impl Parallel<'_> {
    /// A better order for the iterations that one thread runs together, if there is one. A *band* also cuts them along an inner loop, so
    /// that no dependence leads to a lower position. Its tiles can run as a wavefront.
    pub fn reordering(&self) -> Option<Reordering> {
        let is_free = matches!(self.order, Traversal::Any | Traversal::Band)
            && self.expanded.is_empty()
            && self.nest.chain.is_none();
        let (leaves, webs) = is_free.then(|| leaves::of(self))??;
        let domains = leaves.iter().map(|it| self.domain(it)).collect::<Result<Vec<_>>>().ok()?;
        let pairs = pairs::of(&self.nest, &leaves, &webs, &domains).ok()?;
        let mut search = Search::new(&self.nest, &leaves);
        if matches!(self.order, Traversal::Band) {
            search.cut = Some(search.second_axis(&pairs, &webs).ok()??);
        }
        search.order((0..leaves.len()).collect(), pairs).ok()?.then_some(())?;
        tracing::debug!(dates = ?search.dates, vectors = ?search.vectors, "a new order");
        search.pays().then_some(())?;
        let (innermost, Search { dates, vectors, rows, cut, .. }) = (search.innermost(), search);
        let cut = cut.as_deref();
        let width = dates.iter().map(Vec::len).max()?;
        let loops = self
            .dates(&leaves, &domains, &dates, width, cut)
            .and_then(|it| self.write_loops(&it, width, rows))
            .ok()?;
        let all = |value: &dyn Fn(usize) -> Option<String>| self.values(&domains, value).ok();
        let span = |id: LoopId| {
            Some((
                id,
                all(&|leaf| Some(format!("r{}", leaves[leaf].loops.iter().position(|&it| it == id)?)))?,
            ))
        };
        let spans = self.nest.loops.keys().map(span).collect::<Option<_>>()?;
        let positions = match cut {
            Some(axes) => Some(all(&|leaf| Some(axes[leaf].text("r")))?),
            None => None,
        };
        Some(Reordering { leaves, webs, loops, width, vectors, rows, spans, innermost, positions })
    }

    /// The instances of a leaf, by the values `r0`, `r1` and so on of its counters, and the number `o` of its iteration of the root.
    fn domain(&self, leaf: &Leaf) -> Result<Set> {
        let nest = &self.nest;
        let bounds = leaf.loops.iter().flat_map(|&it| {
            let (counter, trips) = (Poly::from(nest[it].counter), nest[it].trips.clone().unwrap_or_default());
            [Formula::at_most(0, &counter), Formula::below(&counter, &trips)]
        });
        let mut values = numbered("r", leaf.loops.iter().map(|&it| nest[it].coordinate.clone()));
        values.push(("o".into(), nest[self.root].counter.into()));
        nest.for_some(&nest.set(&Vec::from_iter(bounds), &values)?, |it| nest[it].depth > 0)
    }

    /// All that an expression of the counters comes to, in the leaves that have one.
    fn values(&self, domains: &[Set], value: &dyn Fn(usize) -> Option<String>) -> Result<Set> {
        let (nest, mut all) = (&self.nest, self.nest.parse(&[], "[x]", "false")?);
        for (domain, value) in domains.iter().enumerate().filter_map(|(leaf, it)| Some((it, value(leaf)?))) {
            all = all.union(
                &nest
                    .parse(&domain.parameters(), &format!("[{value}]"), "")?
                    .provided(domain)?
                    .for_some(is_local)?,
            )?;
        }
        all.coalesce()
    }

    /// This is one operation of isl, and a much longer one than any other.
    fn write_loops(&self, dates: &Relations, width: usize, rows: i128) -> Result<String> {
        let context = Context::with_fuel(forkwise_budget::STEPS_FOR_LOOPS, self.nest.context.fuel().clone());
        let known = Set::parse(
            &context,
            &format!("[first, last, from, to] -> {{ : 0 <= first < last <= first + {rows} and from < to }}"),
        )?;
        Relations::parse(&context, &dates.text()?)?.c_loops(&known, "int", &names("c", width))
    }

    fn dates(
        &self,
        leaves: &[Leaf],
        domains: &[Set],
        all: &[Vec<String>],
        width: usize,
        cut: Option<&[Axis]>,
    ) -> Result<Relations> {
        let (nest, mut dates) = (&self.nest, Relations::parse(&self.nest.context, "{ }")?);
        for (number, (leaf, date)) in leaves.iter().zip(all).enumerate() {
            let counters = names("r", leaf.loops.len());
            let known = [&counters[..], &["o", "first", "last", "from", "to"].map(String::from)].concat();
            let within =
                cut.map_or(String::new(), |axes| format!(" and from <= {} < to", axes[number].text("r")));
            let counters = counters.join(", ");
            let part = nest.parse(
                &known,
                &format!("S{number}[o - first, {counters}]"),
                &format!("first <= o < last{within}"),
            )?;
            let part = part.provided(&domains[number])?.for_some(is_local)?.without_unused_parameters()?;
            let date =
                Vec::from_iter(date.iter().map(String::as_str).chain(std::iter::repeat("0")).take(width))
                    .join(", ");
            let date =
                Relation::of(&nest.context, &[], &format!("S{number}[o, {counters}] -> [{date}]"), "")?;
            dates = dates.union(&date.from(&part)?.widen()?)?;
        }
        Ok(dates)
    }
}

/// Whether a parameter of a domain belongs to one instance.
fn is_local(name: &str) -> bool {
    name == "o" || name.starts_with('r')
}
