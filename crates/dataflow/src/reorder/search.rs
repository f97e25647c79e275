//! Finds the dates. Leaves that do not depend on each other in a circle get loops of their own. For the others, an *axis* picks one
//! counter of each leaf, such that no dependence leads backwards. Axes of that kind can be nested in any order, and cut into tiles.
//!
//! Each coordinate that is added leaves only the pairs that it does not yet put in order, and the search fails unless none is left at the end.

use std::collections::BTreeMap;

use forkwise_presburger::Result;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use super::pairs::Pairs;
use super::{Leaf, Web};
use crate::Poly;
use crate::nest::{AccessId, LoopId, Nest};

/// What an instance costs in its innermost loop, in about quarters of a cycle: for each access that moves along a row, or across rows
/// inside a tile or outside one, and for a floating-point result that the next instance waits for.
const ALONG: u32 = 1;
const ACROSS_IN_A_TILE: u32 = 4;
const ACROSS: u32 = 8;
const WAITING: u32 = 12;
/// The sides of a tile: along the rows of its arrays, in another direction, and for an innermost loop that goes across rows.
const LONG_SIDE: i128 = 256;
const SHORT_SIDE: i128 = 32;
const LANES: i128 = 16;

/// The counter at some depth of a leaf, or its negative.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Axis {
    depth: usize,
    rises: bool,
}

impl Axis {
    pub fn text(self, instance: &str) -> String {
        format!("{}{instance}{}", if self.rises { "" } else { "-" }, self.depth)
    }
}

/// An axis for each of some leaves.
type Row = BTreeMap<usize, Axis>;

pub(super) struct Search<'a> {
    nest: &'a Nest<'a>,
    leaves: &'a [Leaf],
    /// The coordinates of each leaf so far.
    pub dates: Vec<Vec<String>>,
    /// The depths of the counters that those fix, in their order.
    fixed: Vec<Vec<usize>>,
    pub vectors: Vec<Option<usize>>,
    is_tiled: Vec<bool>,
    /// In a band: the axis of each leaf along which the part is cut.
    pub cut: Option<Vec<Axis>>,
    /// The side of the tiles along the outermost loop.
    pub rows: i128,
}

pub(super) fn runs_up(nest: &Nest, id: LoopId) -> bool {
    nest[id].coordinate.coefficient(nest[id].counter).as_constant() == Some(1)
}

impl<'a> Search<'a> {
    pub fn new(nest: &'a Nest<'a>, leaves: &'a [Leaf]) -> Search<'a> {
        let count = leaves.len();
        let (dates, fixed) = (vec![Vec::new(); count], vec![Vec::new(); count]);
        Search {
            nest,
            leaves,
            dates,
            fixed,
            vectors: vec![None; count],
            is_tiled: vec![false; count],
            cut: None,
            rows: LANES,
        }
    }

    fn axis(&self, leaf: usize, depth: usize) -> Axis {
        Axis { depth, rises: runs_up(self.nest, self.leaves[leaf].loops[depth]) }
    }

    /// The pairs whose values along two axes compare so.
    fn compared(&self, pairs: &Pairs, [first, second]: [Axis; 2], operator: &str) -> Result<Option<Pairs>> {
        let names = [format!("r{}", first.depth), format!("y{}", second.depth)];
        let set = pairs.set.intersect(&self.nest.parse(
            &names,
            "",
            &format!("{} {operator} {}", first.text("r"), second.text("y")),
        )?)?;
        Ok((!set.is_empty()?).then_some(Pairs { set, ..*pairs }))
    }

    /// The pairs that a row leaves tied.
    fn tied(&self, all: &[Pairs], row: &Row) -> Result<Vec<Pairs>> {
        all.iter()
            .filter_map(|it| self.compared(it, it.leaves.map(|leaf| row[&leaf]), "=").transpose())
            .collect()
    }

    /// Completes a row from the choices of the remaining leaves, such that no pair goes backwards.
    fn complete(&self, row: &mut Row, choices: &[(usize, Vec<Axis>)], all: &[Pairs]) -> Result<bool> {
        let Some(((leaf, axes), rest)) = choices.split_first() else { return Ok(true) };
        'axes: for &axis in axes {
            row.insert(*leaf, axis);
            for pairs in all
                .iter()
                .filter(|it| it.leaves.contains(leaf) && it.leaves.iter().all(|it| row.contains_key(it)))
            {
                if self.compared(pairs, pairs.leaves.map(|it| row[&it]), ">")?.is_some() {
                    continue 'axes;
                }
            }
            if self.complete(row, rest, all)? {
                return Ok(true);
            }
        }
        row.remove(leaf);
        Ok(false)
    }

    /// The depths of a leaf's counters that neither its date nor some rows fix.
    fn free(&self, leaf: usize, rows: &[Row]) -> Vec<usize> {
        let is_free = |depth: &usize| {
            !self.fixed[leaf].contains(depth) && rows.iter().all(|it| it[&leaf].depth != *depth)
        };
        (0..self.leaves[leaf].loops.len()).filter(is_free).collect()
    }

    /// One more row, which fixes a counter of each of the leaves that have the most left.
    fn next_row(
        &self,
        group: &[usize],
        rows: &[Row],
        all: &[Pairs],
        allows: impl Fn(usize, usize) -> bool,
    ) -> Result<Option<Row>> {
        let most = group.iter().map(|&it| self.free(it, rows).len()).max();
        let choices = |&leaf: &usize| {
            let mut depths = self.free(leaf, rows);
            if Some(depths.len()) < most {
                depths.extend(
                    (0..self.leaves[leaf].loops.len()).rev().filter(|it| !self.free(leaf, rows).contains(it)),
                );
            }
            (
                leaf,
                Vec::from_iter(
                    depths.into_iter().filter(|&it| allows(leaf, it)).map(|it| self.axis(leaf, it)),
                ),
            )
        };
        let mut row = Row::new();
        Ok(self.complete(&mut row, &Vec::from_iter(group.iter().map(choices)), all)?.then_some(row))
    }

    /// An axis of each leaf that can be cut as the outermost loop can, and that cuts no web.
    pub fn second_axis(&self, all: &[Pairs], webs: &[Web]) -> Result<Option<Vec<Axis>>> {
        let group = Vec::from_iter(0..self.leaves.len());
        let outermost = Row::from_iter(group.iter().map(|&it| (it, self.axis(it, 0))));
        let keeps_webs = |leaf: usize, depth: usize| {
            webs.iter()
                .filter(|it| it.leaves.iter().any(|it| it.0 == leaf))
                .all(|it| depth + 1 == it.loops.len())
        };
        Ok(self.next_row(&group, &[outermost], all, keeps_webs)?.map(|it| it.into_values().collect()))
    }

    /// Gives some leaves the rest of their dates. Says whether those keep all the pairs.
    pub fn order(&mut self, group: Vec<usize>, all: Vec<Pairs>) -> Result<bool> {
        let mut graph = DiGraph::<usize, ()>::new();
        let nodes = BTreeMap::from_iter(group.iter().rev().map(|&it| (it, graph.add_node(it))));
        graph.extend_with_edges(all.iter().map(|it| (nodes[&it.leaves[0]], nodes[&it.leaves[1]])));
        for (position, circle) in kosaraju_scc(&graph).into_iter().rev().enumerate() {
            let mut circle = Vec::from_iter(circle.into_iter().map(|it| graph[it]));
            circle.sort_unstable();
            circle.iter().for_each(|&it| self.dates[it].push(position.to_string()));
            let own = Vec::from_iter(
                all.iter().filter(|it| it.leaves.iter().all(|it| circle.contains(it))).cloned(),
            );
            if !self.order_circle(circle, own)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn order_circle(&mut self, group: Vec<usize>, mut all: Vec<Pairs>) -> Result<bool> {
        let (rank, mut rows) =
            (group.iter().map(|&it| self.free(it, &[]).len()).max().unwrap_or(0), Vec::new());
        while rows.len() < rank
            && let Some(row) = self.next_row(&group, &rows, &all, |_, _| true)?
        {
            rows.push(row);
        }
        if rows.is_empty() {
            return Ok(rank == 0 && all.is_empty());
        }
        if let (&[leaf], 1) = (&group[..], rank) {
            let is_free = all.is_empty() && !self.leaves[leaf].has_storage(self.nest);
            self.vectors[leaf] = is_free.then_some(self.dates[leaf].len());
        }
        if rows.len() == rank && rank > 1 {
            self.arrange(&group, &mut rows, &all)?;
            rows.pop();
        } else {
            rows.truncate(1);
        }
        for row in rows {
            all = self.tied(&all, &row)?;
            for (leaf, axis) in row {
                self.dates[leaf].push(axis.text("r"));
                if !self.fixed[leaf].contains(&axis.depth) {
                    self.fixed[leaf].push(axis.depth);
                }
            }
        }
        self.order(group, all)
    }

    /// Puts the row that makes the best innermost loop last, and adds the coordinates of tiles where they help.
    fn arrange(&mut self, group: &[usize], rows: &mut Vec<Row>, all: &[Pairs]) -> Result<()> {
        let deepest =
            Vec::from_iter(group.iter().copied().filter(|&it| self.free(it, &[]).len() == rows.len()));
        let mut costs = Vec::new();
        for (position, row) in rows.iter().enumerate() {
            let mut carried = Vec::from_iter(
                all.iter()
                    .filter(|it| it.leaves[0] == it.leaves[1] && deepest.contains(&it.leaves[0]))
                    .cloned(),
            );
            for other in rows.iter().filter(|&it| it != row) {
                carried = self.tied(&carried, other)?;
            }
            let cost = |&leaf: &usize| {
                self.cost(
                    leaf,
                    row[&leaf].depth,
                    ACROSS_IN_A_TILE,
                    carried.iter().any(|it| it.leaves[0] == leaf),
                )
            };
            costs.push((deepest.iter().map(cost).sum::<u32>(), std::cmp::Reverse(position)));
        }
        let best = costs.iter().min().map_or(0, |it| it.1.0);
        if best + 1 == rows.len() && rows.len() < 3 {
            return Ok(());
        }
        let innermost = rows.remove(best);
        rows.push(innermost);
        let moves = |row: &Row, wanted: u32| {
            deepest.iter().any(|&leaf| self.moves(leaf, row[&leaf].depth, ACROSS).any(|it| it == wanted))
        };
        let is_across = moves(&rows[rows.len() - 1], ACROSS);
        let side = |position: usize| match (position + 1 == rows.len(), is_across) {
            (true, true) => LANES,
            (true, false) => LONG_SIDE,
            (false, true) if !moves(&rows[position], ACROSS) => LONG_SIDE,
            (false, _) => SHORT_SIDE,
        };
        let mut tiles = Vec::from_iter(rows.iter().enumerate().map(|(position, row)| (row, side(position))));
        tiles.sort_by_key(|it| it.0[&deepest[0]].depth);
        for (row, side) in tiles {
            // The part cuts the outermost loop itself.
            if row.values().all(|it| it.depth == 0) {
                self.rows = self.rows.max(side);
                continue;
            }
            if self.cut.as_ref().is_some_and(|cut| row.iter().all(|(&leaf, &axis)| cut[leaf] == axis)) {
                continue;
            }
            row.iter()
                .for_each(|(&leaf, axis)| self.dates[leaf].push(format!("floor({}/{side})", axis.text("r"))));
        }
        group.iter().for_each(|&it| self.is_tiled[it] = true);
        Ok(())
    }

    /// For each array element that a leaf names: what it costs to move on to the next value of one counter, while the others keep theirs.
    fn moves(&self, leaf: usize, depth: usize, across: u32) -> impl Iterator<Item = u32> {
        let (nest, Leaf { loops, accesses, .. }) = (self.nest, &self.leaves[leaf]);
        let change = |poly: &Poly, steps: &[(LoopId, i128)]| {
            let is_affine = poly
                .atoms()
                .all(|it| nest[it].depth <= depth || loops.iter().any(|&id| nest[id].counter == it));
            let terms = steps
                .iter()
                .map(|&(id, step)| Some(poly.coefficient(nest[id].counter).as_constant()? * step));
            terms.sum::<Option<i128>>().filter(|_| is_affine)
        };
        let mut steps = vec![(loops[depth], 1)];
        for &inner in &loops[depth + 1..] {
            let drift = change(&nest[inner].coordinate, &steps).unwrap_or(0);
            steps.push((inner, if runs_up(nest, inner) { -drift } else { drift }));
        }
        let is_first = move |&&it: &&AccessId| {
            let is_same = |&&other: &&AccessId| {
                nest[other].array == nest[it].array && nest[other].subscripts == nest[it].subscripts
            };
            !nest[it].steps.is_empty() && accesses.iter().find(is_same) == Some(&it)
        };
        let cost = |&access: &AccessId| match Vec::from_iter(
            nest[access].subscripts.iter().map(|it| change(it, &steps)),
        )
        .split_last()
        {
            Some((Some(last @ -1..=1), outer)) if outer.iter().all(|&it| it == Some(0)) => {
                ALONG * last.unsigned_abs() as u32
            }
            _ => across,
        };
        Vec::from_iter(accesses.iter().filter(is_first).map(cost)).into_iter()
    }

    fn cost(&self, leaf: usize, depth: usize, across: u32, is_carried: bool) -> u32 {
        let (nest, program) = (self.nest, self.nest.memory.program);
        let is_float = |&it: &AccessId| nest[it].writes && program.integer(program[nest[it].at].ty).is_none();
        let waiting = if self.leaves[leaf].accesses.iter().any(is_float) { WAITING } else { 2 * ALONG };
        self.moves(leaf, depth, across).sum::<u32>() + if is_carried { waiting } else { 0 }
    }

    fn deepest(&self) -> impl Iterator<Item = usize> {
        let most = self.leaves.iter().map(|it| it.loops.len()).max();
        (0..self.leaves.len()).filter(move |&it| Some(self.leaves[it].loops.len()) == most)
    }

    /// The loops whose counters change fastest in the deepest leaves.
    pub fn innermost(&self) -> Vec<LoopId> {
        self.deepest().filter_map(|leaf| Some(self.leaves[leaf].loops[*self.fixed[leaf].last()?])).collect()
    }

    /// Whether one of the deepest leaves has got tiles, and an innermost loop that waits for nothing.
    pub fn pays(&self) -> bool {
        self.deepest().any(|it| self.is_tiled[it] && self.vectors[it].is_some())
    }
}
