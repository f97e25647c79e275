//! The conflicts between iterations, and two ways round them: a test on the parameters, and a pivot.

use forkwise_presburger::{Error, Set};

use super::{Decision, Parallel};
use crate::Poly;
use crate::nest::{AccessId, ArrayId};
use crate::sets::{largest, twin};

/// Two accesses, and the instances of the first and of the second that touch one cell in different iterations.
pub(super) type Conflict = (AccessId, AccessId, Set);

impl Parallel<'_> {
    /// The accesses to an array, less those that repeat an earlier one in the same iteration of the two outermost loops.
    pub(super) fn distinct_accesses(&self, array: ArrayId) -> Vec<AccessId> {
        let (nest, mut kept) = (&self.nest, Vec::<AccessId>::new());
        for writes in [true, false] {
            for id in nest.accesses_to(array).filter(|&it| nest[it].writes == writes) {
                let covers = |&other: &AccessId| {
                    nest[other].subscripts == nest[id].subscripts
                        && nest[other].loops.get(1) == nest[id].loops.get(1)
                        && nest[id].guard.starts_with(&nest[other].guard)
                };
                if !kept.iter().any(covers) {
                    kept.push(id);
                }
            }
        }
        kept
    }

    /// The conflicts between iterations on an array. Those on a scalar are not worked out.
    pub(super) fn conflicts(&self, array: ArrayId) -> Decision<Vec<Conflict>> {
        let (nest, counter, mut conflicts) = (&self.nest, self.counter(), Vec::new());
        let all = if self.is_scalar(array) { Vec::new() } else { self.distinct_accesses(array) };
        let tells_apart = |(a, b): (&Poly, &Poly)| {
            a == b
                && !a.coefficient(counter).is_zero()
                && a.atoms().all(|atom| atom == counter || nest[atom].depth == 0)
        };
        for (position, &a) in all.iter().enumerate().filter(|&(_, &it)| nest[it].writes) {
            for &b in all[position..]
                .iter()
                .filter(|&&b| !nest[a].subscripts.iter().zip(&nest[b].subscripts).any(tells_apart))
            {
                let both = nest.touches(a, &[])?.intersect(&nest.second(&nest.touches(b, &[])?, 0)?)?;
                let both =
                    nest.with_ranges(&both.for_some(|name| name.starts_with('x'))?, false, |_| true)?;
                let meeting = both.intersect(&self.iterations_apart(1)?)?;
                if !meeting.is_empty()? {
                    conflicts.push((a, b, meeting));
                }
            }
        }
        Ok(conflicts)
    }

    /// That two instances are at least so many iterations apart.
    pub(super) fn iterations_apart(&self, gap: i128) -> Result<Set, Error> {
        let (first, second) = (self.counter().to_string(), twin(self.counter()));
        let apart = format!("{first} + {gap} <= {second} or {second} + {gap} <= {first}");
        self.nest.parse(&[first, second], "", &apart)
    }

    /// For which of the values that a test can look at a set is not empty.
    pub(super) fn on_parameters(&self, set: &Set) -> Result<Set, Error> {
        let nest = &self.nest;
        nest.for_some(&set.for_some(|name| name.starts_with(['x', 'y']))?, |atom| !nest.is_testable(atom))
    }

    /// The parameters for which two accesses meet, if the loop can do a lot of work for the others.
    pub(super) fn test_against(&self, a: AccessId, b: AccessId, meeting: &Set) -> Result<Option<Set>, Error> {
        let (nest, bad) = (&self.nest, self.on_parameters(meeting)?);
        if bad.without_unused_parameters()?.parameters().is_empty() {
            return Ok(None);
        }
        let runs =
            |access: AccessId| nest.when_busy(nest.set(nest[access].guard.iter(), &[])?, 1, &[500, 16, 2]);
        let both =
            runs(a)?.intersect(&nest.second(&runs(b)?, 0)?)?.intersect(&nest.set(&nest.hints, &[])?)?;
        let busy =
            self.on_parameters(&largest(both, &[1 << 20, 64, 2], |gap| self.iterations_apart(gap))?)?;
        Ok((!nest.with_ranges(&busy, false, |_| true)?.is_subset(&bad)?).then_some(bad))
    }

    /// The one iteration that takes part in all the conflicts, as the pivot's row does in an elimination.
    pub(super) fn pivot(&self, conflicts: &[Conflict]) -> Result<Option<Set>, Error> {
        let (nest, counter) = (&self.nest, self.counter());
        let (first, second) = (counter.to_string(), twin(counter));
        let is_other = |name: &str, kept: &str| {
            name != kept && crate::sets::atom_named(name).is_none_or(|atom| !nest.is_testable(atom))
        };
        let is_single = |pivot: &Set| {
            pivot.intersect(&nest.second(pivot, 0)?)?.intersect(&self.iterations_apart(1)?)?.is_empty()
        };
        for kept in [&first, &second] {
            let mut sides = conflicts.iter().map(|conflict| conflict.2.for_some(|name| is_other(name, kept)));
            let Some(side) = sides.next() else { break };
            let pivot = nest.tidy(side?.renamed(|name| (name == kept).then(|| first.clone()))?)?;
            if !is_single(&pivot)? {
                continue;
            }
            // The conflicts of other accesses may have the pivot for parameters where those of the first have none.
            let pivot = pivot.gist(&pivot.for_some(|name| name == first)?)?;
            let either = pivot.union(&nest.second(&pivot, 0)?)?;
            if is_single(&pivot)?
                && conflicts
                    .iter()
                    .try_fold(true, |all, conflict| Ok::<_, Error>(all && conflict.2.is_subset(&either)?))?
            {
                return nest.values_of(&first, &pivot).map(Some);
            }
        }
        Ok(None)
    }
}
