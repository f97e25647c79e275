//! Orders in which the instances of one array's accesses may run. Each is a part of the serial order.

use cranelift_entity::EntityRef;
use forkwise_dataflow::{AccessId, LoopId};
use forkwise_presburger::{Relation, Result};

use super::array::Array;
use super::mapping::Mapping;
use super::space::{Space, names};
use crate::{Constraint, Order, Scheme};

/// The iterations of a parallel loop that make one block.
pub const TILE: u32 = 16;
/// The flow of values is followed this many steps, if its closure is not found.
const LONGEST_CHAIN: u32 = 3;

/// What an order lets the loops of a function do.
pub struct Freedom {
    pub order: Order,
    /// The loops whose iterations run in any order.
    parallel: Vec<LoopId>,
    /// The pairs of loops, one just inside the other, that run by fronts.
    fronts: Vec<(LoopId, LoopId)>,
}

impl Freedom {
    /// The parallelism of the single-assignment form, or of the maximal constrained expansion (5.4.8). Nothing if the
    /// scheme does not fold.
    pub fn of(space: &Space, arrays: &[(Array, Mapping)], scheme: &Scheme) -> Result<Option<Freedom>> {
        let (&Scheme::Optimized(order) | &Scheme::Constrained(_, order)) = scheme else { return Ok(None) };
        let mut freedom = Freedom { order, parallel: Vec::new(), fronts: Vec::new() };
        if arrays.is_empty() || matches!(order, Order::Any | Order::Serial) {
            return Ok(Some(freedom));
        }
        let mut ties =
            space.sources.iter().map(|it| space.definitions(it, |_| true)).collect::<Result<Vec<_>>>()?;
        for (array, mapping) in arrays.iter().filter(|_| matches!(scheme, Scheme::Constrained(..))) {
            let definitions = match scheme {
                Scheme::Constrained(Constraint::WeakenedStatic, _) => array.definitions_of_cells()?,
                _ => vec![array.definitions.clone()],
            };
            let sought =
                definitions.iter().try_fold(space.nothing()?, |all, it| all.union(&it.then(&mapping.keys)?));
            let left = sought.and_then(|it| array.ties(mapping, &it, &space.instances(&[])?));
            ties.push(left.or_else(|_| array.touching())?);
        }
        let counted =
            || space.nest.loops.iter().filter(|(_, it)| it.own && it.trips.is_some()).map(|it| it.0);
        freedom.parallel = counted().filter(|&id| !ties.iter().any(|it| space.carries(id, it))).collect();
        for outer in counted().filter(|it| !freedom.parallel.contains(it)) {
            let inner = space.only_loop_in(outer).filter(|it| !freedom.parallel.contains(it));
            let follows = |&inner: &LoopId| ties.iter().all(|it| space.follows_fronts(outer, inner, it));
            freedom.fronts.extend(inner.filter(follows).map(|inner| (outer, inner)));
        }
        Ok(Some(freedom))
    }
}

impl Space<'_> {
    /// The one loop just inside another, if it is counted.
    pub fn only_loop_in(&self, outer: LoopId) -> Option<LoopId> {
        let mut inner = self.nest.loops.iter().filter(|(_, it)| it.own && it.parent == Some(outer));
        inner.next().filter(|(_, it)| it.trips.is_some() && inner.next().is_none()).map(|it| it.0)
    }

    /// The pairs from different rows that the fronts `i + j = t` of two loops keep in order, either way round. Rows and
    /// fronts are made of `side` iterations.
    fn by_fronts(&self, outer: LoopId, inner: LoopId, side: u32) -> Result<Relation> {
        let (at, inside) = (self.level(outer), self.inside(inner)?);
        let front = |it: char| format!("floor(_{it}{at}/{side}) + floor(_{it}{}/{side})", at + 1);
        let forward = self.pairs(&format!("_a{at} < _b{at} and {} < {}", front('a'), front('b')))?;
        forward.union(&forward.inverse()?)?.from(&inside)?.to(&inside)
    }

    /// Whether the fronts of two loops keep each of these pairs in order.
    pub fn follows_fronts(&self, outer: LoopId, inner: LoopId, ties: &Relation) -> bool {
        let carried = self.across(outer).and_then(|it| it.intersect(ties));
        carried.and_then(|it| it.is_subset(&self.by_fronts(outer, inner, 1)?)) == Ok(true)
    }
}

impl Array<'_> {
    /// The pairs of the serial order that are kept.
    pub fn before(&self, serial: &Relation, freedom: &Freedom) -> Result<Relation> {
        let (space, mut before) = (self.space, serial.clone());
        if freedom.order == Order::Any {
            return self.by_values()?.intersect(&before);
        }
        let side = if freedom.order == Order::Tiled { TILE } else { 1 };
        let is_around = |id: &LoopId| self.accesses().iter().any(|&it| space.nest[it].loops.contains(id));
        let apart = |id: LoopId| {
            let at = space.level(id);
            space
                .across(id)?
                .intersect(&space.pairs(&format!("floor(_a{at}/{side}) != floor(_b{at}/{side})"))?)
        };
        for &id in freedom.parallel.iter().filter(|it| is_around(it)) {
            before = before.subtract(&apart(id)?)?.coalesce()?;
        }
        for &(outer, inner) in freedom.fronts.iter().filter(|it| is_around(&it.0)) {
            before = before
                .subtract(&apart(outer)?.subtract(&space.by_fronts(outer, inner, side)?)?)?
                .coalesce()?;
        }
        Ok(before)
    }

    /// By the counters of the loops around both, and then by the text.
    pub fn serial(&self) -> Result<Relation> {
        let (space, all, mut cases) = (self.space, self.accesses(), vec!["false".to_owned()]);
        for (&a, &b) in all.iter().flat_map(|a| all.iter().map(move |b| (a, b))) {
            let shared = space.nest.common_loops(a, b);
            let date = |letter, it: AccessId| {
                [&names(letter, shared + 1)[1..], &[it.index().to_string()]].concat().join(", ")
            };
            cases.push(format!(
                "(_a0 = {} and _b0 = {} and {} << {})",
                a.index(),
                b.index(),
                date('a', a),
                date('b', b)
            ));
        }
        space.pairs(&cases.join(" or "))?.coalesce()
    }

    /// The order that the array's own values impose (5.3.7), from below: each write is before the reads that may see
    /// it, and each read before the writes of its statement, which it feeds or decides on.
    fn by_values(&self) -> Result<Relation> {
        let (space, nest, program) = (self.space, self.space.nest, self.space.nest.memory.program);
        let mut steps = self.definitions.to(&self.written)?.inverse()?;
        for &read in &self.reads {
            let is_fed = |&&it: &&AccessId| {
                it > read
                    && program[nest[read].statement].span.contains(program[nest[it].at].span)
                    && nest[it].loops.starts_with(&nest[read].loops)
            };
            let fed = Vec::from_iter(self.writes.iter().filter(is_fed).copied());
            let same: String =
                (1..=nest[read].loops.len()).map(|at| format!(" and _a{at} = _b{at}")).collect();
            let pairs =
                space.pairs(&format!("_a0 = {}{same}", read.index()))?.from(&self.definitions.domain()?)?;
            steps = steps.union(&pairs.to(&space.of_accesses(&fed)?)?.to(&self.written)?)?;
        }
        Ok(steps.coalesce()?.closure_from_below(LONGEST_CHAIN).unwrap_or(steps))
    }
}
