//! Orders in which the instances of one array's accesses may run. Each is a part of the serial order.

use cranelift_entity::EntityRef;
use forkwise_dataflow::{AccessId, LoopId};
use forkwise_presburger::{Relation, Result};

use super::array::Array;
use super::space::{Space, names};
use crate::Order;

/// The iterations of a parallel loop that make one block.
pub const TILE: u32 = 16;
/// The flow of values is followed this many steps, if its closure is not found.
const LONGEST_CHAIN: u32 = 3;

impl Space<'_> {
    /// The own loops in which no value passes from one iteration to another, whatever the array.
    fn parallel_loops(&self) -> Result<Vec<LoopId>> {
        let all: Vec<AccessId> = self.nest.accesses.keys().collect();
        let flows: Result<Vec<Relation>> =
            self.sources.iter().map(|it| self.definitions(it, |_| true)).collect();
        let (flows, mut found) = (flows?, Vec::new());
        for (id, _) in self.nest.loops.iter().filter(|(_, it)| it.own && it.trips.is_some()) {
            let across = self.across(id, &all)?;
            if flows.iter().all(|flow| flow.intersect(&across).and_then(|it| it.is_empty()) == Ok(true)) {
                found.push(id);
            }
        }
        Ok(found)
    }
}

impl Array<'_> {
    fn accesses(&self) -> Vec<AccessId> {
        [&self.reads[..], &self.writes].concat()
    }

    /// The pairs of instances of which the first runs before the second.
    pub fn before(&self, order: Order) -> Result<Relation> {
        let space = self.space;
        let serial = self.serial()?;
        match order {
            Order::Serial => Ok(serial),
            Order::Any => self.by_values()?.intersect(&serial),
            Order::Parallel | Order::Tiled => {
                space.parallel_loops()?.into_iter().try_fold(serial, |before, id| {
                    let level = self.level(id);
                    let blocks = format!("floor(_a{level}/{TILE}) != floor(_b{level}/{TILE})");
                    let apart = if order == Order::Tiled { &blocks } else { "true" };
                    let apart =
                        space.relation(&format!("{} -> {} : {apart}", space.any('a'), space.any('b')))?;
                    before.subtract(&space.across(id, &self.accesses())?.intersect(&apart)?)?.coalesce()
                })
            }
        }
    }

    /// The position of a loop's counter in a tuple.
    pub fn level(&self, id: LoopId) -> usize {
        std::iter::successors(Some(id), |&it| self.space.nest[it].parent).count()
    }

    /// By the counters of the loops around both, and then by the text.
    fn serial(&self) -> Result<Relation> {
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
        space
            .relation(&format!("{} -> {} : {}", space.any('a'), space.any('b'), cases.join(" or ")))?
            .coalesce()
    }

    /// The order that the array's own values impose, from below: each write is before the reads that surely see it,
    /// and each read before the write of its statement.
    fn by_values(&self) -> Result<Relation> {
        let (space, nest) = (self.space, self.space.nest);
        let mut steps = space.nothing()?;
        for &read in &self.reads {
            let own = self.definitions.from(&space.instances(&[read])?)?;
            if own.is_function()? {
                steps = steps.union(&own.to(&self.written)?.inverse()?)?;
            }
            for &write in
                self.writes.iter().filter(|&&it| it > read && nest[it].statement == nest[read].statement)
            {
                if nest[write].loops == nest[read].loops {
                    steps =
                        steps.union(&space.embedding(read)?.inverse()?.then(&space.embedding(write)?)?)?;
                }
            }
        }
        Ok(steps.coalesce()?.closure_from_below(LONGEST_CHAIN).map_or(steps, |it| it.relation))
    }
}
