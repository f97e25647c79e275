//! Expansion for a loop that private copies do not make parallel (5.4 of Cohen's thesis).
//!
//! If no iteration reads what an earlier one wrote, all other dependences on an array go away once its writes are sent
//! elsewhere. A read then takes its own iteration's write if there is one, and else the original, which stays as it is
//! until the loop ends. At that join a φ function gives each cell its latest write.

use super::{Decision, Obstacle, Parallel};
use crate::flow::Flow;
use crate::nest::ArrayId;

/// An innermost loop must make this many operations for each access that is sent elsewhere.
const OPERATIONS_FOR_AN_ACCESS: u64 = 10;

impl Parallel<'_> {
    pub(super) fn make_expanded(&mut self, arrays: &[ArrayId]) -> Decision {
        for &array in arrays {
            if !self.is_scalar(array) && self.conflicts(array)?.is_empty() {
                continue;
            }
            let is_apart = self.take_reduction(array) || self.make_private(array, 1).is_ok();
            if !is_apart {
                self.check_no_flow(array)?;
                self.expanded.push(array);
            }
        }
        let nest = &self.nest;
        let innermost =
            nest.loops.iter().filter(|(id, _)| !nest.loops.values().any(|it| it.parent == Some(*id)));
        for (id, it) in innermost {
            let all = self.expanded.iter().flat_map(|&array| nest.accesses_to(array));
            let count = all.filter(|&access| nest[access].loops.last() == Some(&id)).count() as u64;
            if it.cost.is_some_and(|cost| cost < count * OPERATIONS_FOR_AN_ACCESS) {
                return Err(Obstacle::Form("an expansion would cost more than it gains"));
            }
        }
        Ok(())
    }

    fn check_no_flow(&self, array: ArrayId) -> Decision {
        let nest = &self.nest;
        if !nest.is_named_on_entry(&nest[array]) || !nest.has_extent(array) {
            return Err(Obstacle::Form("the size of an expansion cannot be computed"));
        }
        let mut flow = Flow::alone(nest, array);
        for read in nest.reads_of(array) {
            let Some(exposed) = flow.exposed(read, 1)? else { continue };
            let later = nest.second(&exposed, 0)?.intersect(&nest.earlier(self.counter(), 1)?)?;
            for write in nest.writes_to(array) {
                if !later.intersect(&nest.touches(write, &[])?)?.is_empty()? {
                    return Err(Obstacle::Conflict(write, read, None));
                }
            }
        }
        Ok(())
    }
}
