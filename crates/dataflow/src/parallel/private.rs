//! Private copies of work arrays and scalars.
//!
//! An array can be private when no read has a source in another iteration. The cells that an iteration reads before it
//! writes them are its IN region, and must be copied in. The cells that it is the last to write are its OUT region, and
//! must be copied out if the array is live.

use forkwise_presburger::{Error, Set};

use super::{Decision, Obstacle, Own, Parallel, Traversal, Use};
use crate::flow::Flow;
use crate::nest::{AccessId, ArrayId};
use crate::sets::{atom_named, twin};

impl Parallel<'_> {
    /// Gives each thread its own copy of an array, which each iteration of the `depth` outermost loops starts afresh.
    pub(super) fn make_private(&mut self, array: ArrayId, depth: usize) -> Decision {
        let nest = &self.nest;
        let writes: Vec<AccessId> =
            self.distinct_accesses(array).into_iter().filter(|&it| nest[it].writes).collect();
        let refusal = |other: AccessId, note| Obstacle::Conflict(writes[0], other, note);
        let (mut flow, mut imported, mut tests) = (Flow::alone(nest, array), false, Vec::new());
        for read in nest.reads_of(array) {
            let Some(exposed) = flow.exposed(read, depth)? else { continue };
            imported = true;
            for &write in &writes {
                if depth > 1 || self.is_scalar(array) && exposed.parameters().is_empty() {
                    return Err(Obstacle::Conflict(write, read, None));
                }
                let flows = exposed
                    .intersect(&nest.second(&nest.touches(write, &[])?, 0)?)?
                    .intersect(&self.iterations_apart(1)?)?;
                if !flows.is_empty()? {
                    tests.push(
                        self.test_against(read, write, &flows)?
                            .ok_or(Obstacle::Conflict(write, read, None))?,
                    );
                }
            }
        }
        if !self.can_copy(array) || imported && nest.variable(array).is_none() && tests.is_empty() {
            return Err(refusal(writes[0], Some("no private copy can stand in for it")));
        }
        let exported = imported || self.is_live(array);
        let mut last = None;
        if exported {
            let note = Some("it may be read later, and which iteration writes it last depends on the data");
            let cells =
                self.last_writes(&mut flow, array)?.filter(|_| depth == 1).ok_or(refusal(writes[0], note))?;
            // A scalar is copied back without a test.
            tests
                .extend(self.is_scalar(array).then(|| self.on_parameters(&cells)?.complement()).transpose()?);
            last = Some(cells);
        }
        // Behind a pointer nothing is copied in, so the loop must need nothing.
        if imported && nest.variable(array).is_none() {
            for read in nest.reads_of(array) {
                tests.extend(flow.exposed(read, depth)?.map(|it| self.on_parameters(&it)).transpose()?);
            }
            imported = false;
        }
        self.forbidden.extend(tests);
        self.own.push(Own { array, used: Use::Scratch(last), imported, exported });
        Ok(())
    }

    /// Makes sure that each iteration, or each of a tile, starts afresh with what the loop's first clause declares.
    pub(super) fn check_declared(&self, array: ArrayId) -> Decision {
        let (nest, depth) = (&self.nest, if matches!(self.order, Traversal::Wavefront(_)) { 2 } else { 1 });
        let mut flow = Flow::alone(nest, array);
        for read in nest.reads_of(array) {
            if nest[read].loops.len() < depth || flow.exposed(read, depth)?.is_some() {
                return Err(Obstacle::Conflict(flow.writes()[0], read, None));
            }
        }
        Ok(())
    }

    /// The cells that each iteration is the last to write, if that is known before the loop starts.
    fn last_writes(&self, flow: &mut Flow, array: ArrayId) -> Result<Option<Set>, Error> {
        let (nest, counter, iteration) = (&self.nest, self.counter(), flow.iteration(self.root)?);
        let mut written = nest.nothing()?;
        for (write, _) in &iteration.last {
            let cells = nest.touches(*write, &[])?.intersect(&nest.set(&nest.within_bounds(*write), &[])?)?;
            written =
                written.union(&nest.for_some(&cells, |atom| nest[atom].depth > 0 && atom != counter)?)?;
        }
        let later = nest.second(&iteration.sure, 0)?.intersect(&nest.earlier(counter, 1)?)?;
        let last = nest
            .tidy(written.subtract(&later.for_some(|name| name == twin(counter))?)?)?
            .without_unused_parameters()?;
        let is_known =
            |name: &String| atom_named(name).is_none_or(|atom| atom == counter || nest.is_testable(atom));
        let known = last.is_subset(&iteration.sure)? && last.parameters().iter().all(is_known);
        Ok((known && nest.cell_sizes(array).is_some()).then_some(last))
    }
}
