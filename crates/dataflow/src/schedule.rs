//! Affine schedules: a date for each instance, later than the dates of its sources.
//!
//! Only the flow of values and of control counts, so this is the parallelism of the single-assignment form. The dates
//! have as few dimensions as Feautrier's greedy algorithm needs, and instances with one date can run together.

use std::collections::BTreeMap;

use forkwise_memory::shape::{enclosing, jumps_out};
use forkwise_presburger::{Relations, Result};

use crate::Notation;
use crate::nest::AccessId;

/// The schedule of a function.
pub struct Schedule {
    /// The number of coordinates of a date: that of the sequential loops of the parallel program.
    pub dimensions: usize,
    /// For each statement: one of its accesses, and the relation from its instances to their dates.
    pub dates: Vec<(AccessId, Relations)>,
}

impl Notation<'_> {
    /// The schedule of the statements that write something or read what another wrote.
    pub fn schedule(&self) -> Result<Schedule> {
        let (nest, none) = (self.nest, Relations::parse(&self.nest.context, "{ }")?);
        let sources = self.sources(|read| !nest.is_to_counter(read))?;
        let flows = sources
            .iter()
            .flat_map(|it| it.writers.iter().map(|(write, relation)| (*write, it.read, relation)));
        let flows: Vec<_> = flows.filter(|it| !nest.steps_counter(it.0)).collect();
        let writes = nest
            .accesses
            .keys()
            .filter(|&it| nest[it].writes && !nest.steps_counter(it) && !nest.is_callees(nest[it].array));

        let mut statements: BTreeMap<_, (AccessId, Relations)> = BTreeMap::new();
        for access in writes.chain(flows.iter().map(|it| it.1)) {
            let key = (nest.memory.program[nest[access].statement].span, nest.own_loops(access).len());
            let known = &mut statements.entry(key).or_insert((access, none.clone())).1;
            *known = known.union(&self.domain(access)?.identity()?.widen()?)?;
        }
        let instances = statements.values().try_fold(none.clone(), |all, it| all.union(&it.1))?;
        let mut order = flows.iter().try_fold(none, |all, it| all.union(&it.2.inverse()?.widen()?))?;
        for (&(a, _), &(b, _)) in statements.values().flat_map(|a| statements.values().map(move |b| (a, b))) {
            order = order.union(&self.control(a, b)?)?;
        }
        let order = instances.then(&order)?.then(&instances)?.subtract(&instances)?;

        let all = order.schedule(&instances)?;
        let width = self.width(&all)?;
        let cut = |kept: &[usize]| self.projected(&all, width, kept);
        let mut kept: Vec<usize> = (0..width).collect();
        for position in (0..width).rev() {
            let fewer: Vec<usize> = kept.iter().copied().filter(|&it| it != position).collect();
            if order.is_subset(&cut(&fewer)?.before(&cut(&fewer)?)?)? {
                kept = fewer;
            }
        }
        let dates =
            statements.into_values().map(|(access, instances)| Ok((access, instances.then(&cut(&kept)?)?)));
        Ok(Schedule { dimensions: kept.len(), dates: dates.collect::<Result<_>>()? })
    }

    /// Some coordinates of the dates that have so many.
    fn projected(&self, dates: &Relations, width: usize, kept: &[usize]) -> Result<Relations> {
        let all = crate::sets::names("t", width);
        let kept = Vec::from_iter(kept.iter().map(|&it| all[it].as_str())).join(", ");
        dates.then(&Relations::of(&self.nest.context, &[], &format!("[{}] -> [{kept}]", all.join(", ")), "")?)
    }

    /// The number of coordinates of the dates.
    fn width(&self, dates: &Relations) -> Result<usize> {
        for width in 0..=2 * self.nest.loops.len() + self.nest.accesses.len() {
            if !self.projected(dates, width, &[])?.is_empty()? {
                return Ok(width);
            }
        }
        Ok(0)
    }

    /// The instances of the second statement that wait for those of the first, because it decides whether they run.
    fn control(&self, a: AccessId, b: AccessId) -> Result<Relations> {
        let (nest, program) = (self.nest, self.nest.memory.program);
        let common = nest.common_loops(a, b).min(nest.own_loops(a).len());
        let prefix = |access: AccessId, count: usize| self.in_running_order(access, count, false)?.widen();
        let together = |count: usize| prefix(a, count)?.then(&prefix(b, count)?.inverse()?);
        let mut order = Relations::parse(&nest.context, "{ }")?;
        let encloses = enclosing(program, nest[b].statement.into()).any(|it| it == nest[a].statement);
        // A statement that holds a jump decides on all that follows it.
        let jumps = a < b
            && nest[a].statement != nest[b].statement
            && !self.is_static(b)
            && jumps_out(program, nest[a].statement.into()).next().is_some();
        if (encloses || jumps) && a < b {
            order = order.union(&together(common)?)?;
        }
        for depth in (0..common).filter(|&depth| nest[nest[a].loops[depth]].trips.is_none()) {
            order = order.union(
                &together(depth)?.intersect(&prefix(a, depth + 1)?.before(&prefix(b, depth + 1)?)?)?,
            )?;
        }
        Ok(order)
    }
}
