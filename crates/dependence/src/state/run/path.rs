//! The state on one path through an invocation, and the joining of paths.

use std::collections::BTreeMap;

use forkwise_ir::Registers;

use super::additive::Addition;
use super::{Outcome, Trail, require};
use crate::state::logic::Fact;
use crate::state::term::{Address, Kind, Range, Step, Term};

/// Beyond this many paths, those that differ only in their locals are joined too.
const FEW: usize = 10;
const MOST: usize = 200;

/// A cell of a restored part that may differ from what the invocation found there.
#[derive(Clone, PartialEq, Eq)]
pub struct Change {
    pub steps: Vec<Step>,
    pub value: Term,
    pub range: Option<Range>,
}

/// One step to the cells of a [`Written`]: to a member, or to the subscripts from the first to the second.
pub type Side = forkwise_symbolic::Step<(Term, Term)>;

/// A box of cells that the invocation has surely written, and that no call has written since.
#[derive(Clone, PartialEq, Eq)]
pub struct Written {
    pub sides: Vec<Side>,
    /// The value of its one cell, and the store that put it there, if that is known.
    pub last: Option<(Term, Trail)>,
}

pub fn point(steps: &[Step]) -> Vec<Side> {
    steps.iter().filter_map(|step| step.try_map(|index| Some((index.clone(), index.clone())))).collect()
}

/// The steps to a box, with every subscript zero.
pub fn shape(sides: &[Side]) -> Vec<Step> {
    sides.iter().filter_map(|side| side.try_map(|_| Some(0.into()))).collect()
}

#[derive(Clone, Default)]
pub struct Path {
    pub facts: Vec<Fact>,
    /// For a place, a register holds a pointer to it.
    pub registers: Registers<Term>,
    /// The locals, and members of locals, whose values are known.
    pub locals: BTreeMap<Address, Term>,
    /// For each restored part, its changed cells. No two are the same cell.
    pub changes: Vec<Vec<Change>>,
    /// The loops that have added to restored parts, on top of those changes.
    pub additions: Vec<Addition>,
    /// For each other part, what may be read of it.
    pub written: Vec<Vec<Written>>,
}

impl Path {
    pub fn new(parts: usize) -> Path {
        Path { changes: vec![Vec::new(); parts], written: vec![Vec::new(); parts], ..Path::default() }
    }

    /// The number of things that it knows.
    pub fn size(&self) -> usize {
        let cells = self.changes.iter().map(Vec::len).chain(self.written.iter().map(Vec::len));
        self.facts.len() + self.locals.len() + cells.sum::<usize>()
    }

    pub fn has_additions(&self, part: usize) -> bool {
        self.additions.iter().any(|it| it.parts.contains(&part))
    }

    /// Forgets all that is known of a restored part.
    pub fn havoc(&mut self, part: usize) {
        if !self.additions.contains(&Addition::havoc(part)) {
            self.additions.push(Addition::havoc(part));
        }
    }

    /// The facts that give a cell a value, such as the test before a mark.
    fn tested_cells(&self) -> impl Iterator<Item = &Fact> {
        self.facts.iter().filter(
            |fact| matches!(fact, Fact::Zero(it) if it.atoms().any(|it| matches!(it.kind, Kind::Initial(_)))),
        )
    }

    /// Keeps what holds on the other path too. Both have the same changes.
    fn join(&mut self, other: &Path) {
        self.facts.retain(|fact| other.facts.contains(fact));
        self.keep_common_stores(other);
    }

    /// Forgets the values of locals and the writes that the other path does not have too.
    pub fn keep_common_stores(&mut self, other: &Path) {
        self.locals.retain(|local, value| other.locals.get(local) == Some(value));
        for (ours, theirs) in self.written.iter_mut().zip(&other.written) {
            ours.retain(|it| theirs.iter().any(|other| other.sides == it.sides));
            ours.iter_mut().filter(|it| !theirs.contains(it)).for_each(|it| it.last = None);
        }
    }
}

/// Joins the paths that agree, among those with the same values in their registers.
pub fn joined(mut paths: Vec<Path>) -> Outcome<Vec<Path>> {
    paths.sort_by(|a, b| a.registers.cmp(&b.registers));
    let mut all = Vec::new();
    while let Some(first) = paths.first() {
        let rest = paths.split_off(paths.partition_point(|it| it.registers == first.registers));
        all.extend(fewer(std::mem::replace(&mut paths, rest)));
    }
    require(all.len() <= MOST).map(|()| all)
}

/// The more paths there are, the more they may differ and still be joined.
fn fewer(mut paths: Vec<Path>) -> Vec<Path> {
    let tests: [fn(&Path, &Path) -> bool; 4] = [
        |a, b| a.written == b.written && a.locals == b.locals && a.tested_cells().eq(b.tested_cells()),
        |a, b| a.written == b.written && a.locals == b.locals,
        |a, b| a.written == b.written,
        |_, _| true,
    ];
    for agree in tests {
        let mut kept: Vec<Path> = Vec::new();
        for path in paths {
            let is_like = |it: &&mut Path| {
                it.changes == path.changes && it.additions == path.additions && agree(it, &path)
            };
            match kept.iter_mut().find(is_like) {
                Some(like) => like.join(&path),
                None => kept.push(path),
            }
        }
        paths = kept;
        if paths.len() <= FEW {
            break;
        }
    }
    paths
}
