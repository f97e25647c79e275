//! Loops that enumerate the points of a polyhedron: those of a nest in another order, and those of an array's region.

use forkwise_presburger::{Result, Set};

use crate::nest::{AccessId, LoopId};
use crate::notation::holes;
use crate::sets::numbered;
use crate::{Formula, Notation};

impl Notation<'_> {
    /// The loops around `inner` and `inner` itself as C, with the one at depth `order[0]` outermost, and so on.
    /// The statement `body` gets the counters in their new order. Nothing if a loop runs down or is not counted.
    pub fn reordered(&self, inner: LoopId, order: &[usize]) -> Result<Option<String>> {
        let nest = self.nest;
        let mut loops: Vec<LoopId> = std::iter::successors(Some(inner), |&it| nest[it].parent).collect();
        loops.reverse();
        let bound = |&it: &LoopId| {
            Some(Formula::below(
                &nest[it].counter.into(),
                nest[it].trips.as_ref().filter(|_| !self.runs_down(it))?,
            ))
        };
        let Some(bounds) = loops.iter().map(bound).collect::<Option<Vec<_>>>() else { return Ok(None) };
        let is_known = |atom: crate::Atom| {
            self.is_parameter(atom)
                || nest[atom].meaning.is_defined()
                || nest[atom].meaning == crate::Meaning::Counter
        };
        let coordinates = numbered("r", order.iter().map(|&depth| nest[loops[depth]].coordinate.clone()));
        let atoms =
            bounds.iter().flat_map(Formula::atoms).chain(coordinates.iter().flat_map(|it| it.1.atoms()));
        if !nest.atoms.unfold(atoms).into_iter().all(is_known) {
            return Ok(None);
        }
        let counters = self.counters(&loops, "");
        let (names, shown): (Vec<String>, Vec<String>) =
            coordinates.iter().zip(order).map(|(it, &depth)| (it.0.clone(), counters[depth].clone())).unzip();
        let points =
            self.with_tuple(&nest.set(&bounds, &coordinates)?, &holes("body", order.len()), &names, &shown)?;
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
        let names: Vec<String> = (0..rank).map(|position| format!("x{position}")).collect();
        let is_free = |name: &String| !self.parameters().any(|it| it.name == *name);
        let shown: Vec<String> =
            (0..).map(|position| format!("x{position}")).filter(is_free).take(rank).collect();
        let region = self.with_tuple(&cells, &holes("copy", rank), &names, &shown)?;
        Ok(region.lexmin().and(region.lexmax()).and_then(|_| self.enumerate(&region, &shown)).ok())
    }

    fn enumerate(&self, points: &Set, counters: &[String]) -> Result<String> {
        Ok(points.c_loops(&self.nest.parse(&[], "", "")?, "int", counters)?.trim_end().to_owned())
    }
}
