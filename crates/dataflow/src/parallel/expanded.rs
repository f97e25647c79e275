//! Expansion for a loop that private copies do not make parallel (5.4 of Cohen's thesis).
//!
//! If no iteration reads what an earlier one wrote, all other dependences on an array go away once its writes are sent
//! elsewhere. A read then takes its own iteration's write if there is one, and else the original, which stays as it is
//! until the loop ends. At that join a φ function gives each cell its latest write.

use forkwise_memory::shape::expressions;

use super::{Decision, Obstacle, Parallel};
use crate::flow::Flow;
use crate::nest::ArrayId;

/// An innermost loop must make this many operations for each access that is sent elsewhere.
const OPERATIONS_FOR_AN_ACCESS: u64 = 10;

impl Parallel<'_> {
    /// Expands the arrays on which iterations conflict, each in this way. If that cannot be done, the first is in the way.
    pub(super) fn expand(&mut self, conflicts: Vec<(ArrayId, Obstacle)>) -> Decision {
        let Some((_, first)) = conflicts.first() else { return Ok(()) };
        self.expanded = conflicts.iter().map(|it| it.0).collect();
        let is_sound = self.may_gain(first)
            && self.check_cost().is_ok()
            && self.expanded.iter().all(|&array| self.check_no_flow(array).is_ok());
        is_sound.then(|| self.without_expansion = Some(self.refusal(first))).ok_or(*first)
    }

    /// A test that costs nothing: whether a conflict need not be a flow of values, and an iteration may be long enough
    /// to pay for the lookups.
    pub(super) fn may_gain(&self, conflict: &Obstacle) -> bool {
        let (&Obstacle::Conflict(write, other, note), nest) = (conflict, &self.nest) else { return false };
        let (program, stmt) = (nest.memory.program, nest[self.root].statement);
        let [written, read] = [write, other].map(|it| program[nest[it].reference].span);
        let is_in_own_text = nest[write].calls.is_empty() && nest[other].calls.is_empty();
        let may_read_ahead = written != read && read.tokens().len() > 1;
        let has_inner_work =
            nest.loops.len() > 1 || expressions(program, stmt.into()).any(|it| program.is_call(it));
        is_in_own_text && (note.is_some() || may_read_ahead) && has_inner_work
    }

    fn check_cost(&self) -> Decision {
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
