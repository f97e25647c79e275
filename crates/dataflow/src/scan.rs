//! Loops that enumerate the points of a polyhedron: those of a nest in another order, and those of an array's region.

use forkwise_presburger::{Result, Set};

use crate::nest::{AccessId, LoopId};
use crate::sets::{names, numbered};
use crate::{Formula, Notation};

impl Notation<'_> {
    /// The loops around `inner` and `inner` itself as C, with the one at depth `order[0]` outermost, and so on.
    /// The statement `body` gets the counters in their new order. Nothing if a loop runs down or is not counted.
    pub fn reordered(&self, inner: LoopId, order: &[usize]) -> Result<Option<String>> {
        let nest = self.nest;
        let loops = nest.loops_around(inner);
        let bound = |&it: &LoopId| {
            Some(Formula::below(
                &nest[it].counter.into(),
                nest[it].trips.as_ref().filter(|_| !self.runs_down(it))?,
            ))
        };
        let Some(bounds) = loops.iter().map(bound).collect::<Option<Vec<_>>>() else { return Ok(None) };
        let coordinates = numbered("r", order.iter().map(|&depth| nest[loops[depth]].coordinate.clone()));
        let atoms =
            bounds.iter().flat_map(Formula::atoms).chain(coordinates.iter().flat_map(|it| it.1.atoms()));
        if !self.is_settled(atoms) {
            return Ok(None);
        }
        let counters = self.counters(&loops, "");
        let shown: Vec<String> = order.iter().map(|&depth| counters[depth].clone()).collect();
        let tuple = format!("body[{}]", shown.join(", "));
        let points =
            self.with_tuple(&nest.set(&bounds, &coordinates)?, &tuple, &names("r", order.len()), &shown)?;
        self.enumerate(&points, &shown).map(Some)
    }

    /// Loops that call `copy` once for each cell that some accesses to one array may touch, with its subscripts.
    /// Nothing if those cells have no bounds, or the accesses have different numbers of subscripts.
    pub fn copy_loops(&self, accesses: &[AccessId]) -> Result<Option<String>> {
        let (nest, rank) = (self.nest, accesses.first().map_or(0, |&it| self.nest[it].subscripts.len()));
        if rank == 0 || accesses.iter().any(|&it| nest[it].subscripts.len() != rank) {
            return Ok(None);
        }
        let cells = accesses.iter().try_fold(nest.nothing()?, |all, &it| {
            all.union(&nest.for_some(&nest.touches(it, &[])?, |atom| nest[atom].depth > 0)?)
        })?;
        let is_free = |name: &String| !self.parameters().any(|it| it.name == *name);
        let shown: Vec<String> =
            (0..).map(|position| format!("x{position}")).filter(is_free).take(rank).collect();
        let region =
            self.with_tuple(&cells, &format!("copy[{}]", shown.join(", ")), &names("x", rank), &shown)?;
        Ok(region.lexmin().and(region.lexmax()).and_then(|_| self.enumerate(&region, &shown)).ok())
    }

    fn enumerate(&self, points: &Set, counters: &[String]) -> Result<String> {
        Ok(points.c_loops(&self.nest.parse(&[], "", "")?, "int", counters)?.trim_end().to_owned())
    }
}
