//! The pairs of instances of leaves that must keep their order.

use forkwise_memory::shape::is_scalar_type;
use forkwise_presburger::{Result, Set};

use super::{Leaf, Web};
use crate::nest::{AccessId, Nest};
use crate::sets::{names, numbered};

/// Instances `r` of one leaf, and the later instances `y` of another that touch the same cell.
#[derive(Clone)]
pub(super) struct Pairs {
    pub leaves: [usize; 2],
    pub set: Set,
}

pub(super) fn of(nest: &Nest, leaves: &[Leaf], webs: &[Web], domains: &[Set]) -> Result<Vec<Pairs>> {
    let mut all = Vec::new();
    let later = |name: &str| name.strip_prefix('r').map(|it| format!("y{it}"));
    let cells = leaves.iter().map(|it| cells(nest, it)).collect::<Result<Vec<_>>>()?;
    let domains = domains.iter().map(|it| it.for_some(|name| name == "o")).collect::<Result<Vec<_>>>()?;
    for (a, b) in (0..leaves.len()).flat_map(|a| (0..leaves.len()).map(move |b| (a, b))) {
        let common = leaves[a].loops.iter().zip(&leaves[b].loops).take_while(|it| it.0 == it.1).count();
        let known = [names("r", common), names("y", common)].concat();
        let equal =
            |count: usize| Vec::from_iter((0..count).map(|it| format!("r{it} = y{it} and "))).concat();
        let mut meetings = Vec::new();
        for ((first, one), (second, other)) in
            cells[a].iter().flat_map(|one| cells[b].iter().map(move |other| (one, other)))
        {
            if nest[*first].array == nest[*second].array && (nest[*first].writes || nest[*second].writes) {
                meetings.push(one.intersect(&other.renamed(later)?)?.for_some(|name| name.starts_with('x'))?);
            }
        }
        for web in webs {
            let uses = [a, b].map(|leaf| web.leaves.iter().find(|it| it.0 == leaf));
            if matches!(uses, [Some(one), Some(other)] if one.1 || other.1) {
                let both = domains[a].intersect(&domains[b].renamed(later)?)?;
                meetings.push(both.intersect(&nest.parse(
                    &known,
                    "",
                    &(equal(web.loops.len()) + "true"),
                )?)?);
            }
        }
        let Some(first) = meetings.pop() else { continue };
        let meeting = meetings.iter().try_fold(first, |all, it| all.union(it))?.coalesce()?;
        let at = |depth: usize| {
            equal(depth)
                + &format!(
                    "r{depth} {} y{depth}",
                    if super::search::runs_up(nest, leaves[a].loops[depth]) { '<' } else { '>' }
                )
        };
        for order in (0..common).map(at).chain((a < b).then(|| equal(common) + "true")) {
            let set = meeting.intersect(&nest.parse(&known, "", &order)?)?;
            if !set.is_empty()? {
                all.push(Pairs { leaves: [a, b], set });
            }
        }
    }
    Ok(all)
}

/// For each access of a leaf to an array that changes, and that outlives it: the cells `x` that each instance `r` may touch.
fn cells(nest: &Nest, leaf: &Leaf) -> Result<Vec<(AccessId, Set)>> {
    let program = nest.memory.program;
    let counters = numbered("r", leaf.loops.iter().map(|&it| nest[it].coordinate.clone()));
    let is_shared = |&it: &AccessId| {
        let array = nest[it].array;
        nest.is_written(array)
            && nest.is_named_on_entry(&nest[array])
            && !nest.variable(array).is_some_and(|it| is_scalar_type(program, program[it].ty))
    };
    // A write stands for a read of the same cells.
    let mut all = Vec::from_iter(leaf.accesses.iter().copied().filter(is_shared));
    all.sort_by_key(|&it| !nest[it].writes);
    let distinct = all.iter().enumerate().filter(|&(position, &it)| {
        let covers = |&other: &AccessId| {
            nest[other].array == nest[it].array
                && nest[other].subscripts == nest[it].subscripts
                && nest[it].guard.starts_with(&nest[other].guard)
        };
        !all[..position].iter().any(covers)
    });
    distinct
        .map(|(_, &it)| Ok((it, nest.for_some(&nest.touches(it, &counters)?, |atom| nest[atom].depth > 0)?)))
        .collect()
}
