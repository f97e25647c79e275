//! Which writes a read may see: exact array dataflow where control is static, and fuzzy dataflow elsewhere.
//!
//! Each piece of code is summed up, for one array, by the writes that may be its last to each cell and by the cells
//! that it surely writes. A read goes back through the pieces before it, innermost first, takes their last writes for
//! the cells that it still lacks, and strikes off those that are surely written.
//!
//! Tests and subscripts on data are atoms, the survey's hidden parameters. They stay in the sets for as long as they
//! keep their value, so that an `if` and its `else` add up to a sure write, and a read meets a write with the same
//! unknown subscript. They are eliminated when a whole iteration is summed up: "may" for some value, "surely" for all.

use std::collections::BTreeMap;
use std::rc::Rc;

use forkwise_presburger::{Result, Set};

use crate::atom::{Atom, Meaning};
use crate::nest::{AccessId, ArrayId, LoopId, Nest};
use crate::sets::{atom_named, numbered, twin};

/// What a piece of code does to the cells `x` of an array.
#[derive(Clone)]
pub(crate) struct Summary {
    /// For each write: its instances `y` that may be the piece's last to the cell.
    pub last: Vec<(AccessId, Set)>,
    /// The cells that are surely written.
    pub sure: Set,
}

/// A piece of a loop's body or of the function's.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Piece {
    Write(AccessId),
    Loop(LoopId),
    /// The iterations of a loop before the current one.
    Earlier(LoopId),
}

/// The flow of values through one array.
pub(crate) struct Flow<'n> {
    nest: &'n Nest<'n>,
    array: ArrayId,
    /// The writes to it and to whatever may overlap it.
    writes: Vec<AccessId>,
    summaries: BTreeMap<Piece, Rc<Summary>>,
    iterations: BTreeMap<LoopId, Rc<Summary>>,
}

/// Where the values of one read come from.
pub(crate) struct Origins {
    /// For each write: the instances `y` that the read may see in the cell `x`.
    pub writes: Vec<(AccessId, Set)>,
    /// Where it may see none.
    pub rest: Set,
}

impl<'n> Flow<'n> {
    pub fn new(nest: &'n Nest<'n>, array: ArrayId) -> Self {
        let overlapping = nest.by_array.iter().filter(|(other, _)| nest.may_overlap(array, **other));
        let mut writes: Vec<AccessId> =
            overlapping.flat_map(|it| it.1).copied().filter(|&it| nest[it].writes).collect();
        writes.sort();
        Flow { nest, array, writes, summaries: BTreeMap::new(), iterations: BTreeMap::new() }
    }

    /// The flow through an array that is known to overlap no other.
    pub fn alone(nest: &'n Nest<'n>, array: ArrayId) -> Self {
        let writes = nest.writes_to(array).collect();
        Flow { nest, array, writes, summaries: BTreeMap::new(), iterations: BTreeMap::new() }
    }

    /// The writes to the array and to whatever may overlap it.
    pub fn writes(&self) -> &[AccessId] {
        &self.writes
    }

    /// Follows the instances of a read that are in `wanted` back to the start of the iteration of its `depth`
    /// outermost loops.
    pub fn origins(&mut self, read: AccessId, wanted: Set, depth: usize) -> Result<Origins> {
        let (nest, loops) = (self.nest, &self.nest[read].loops);
        let mut pieces = Vec::new();
        for level in (depth..=loops.len()).rev() {
            let around = loops.get(level).map(|&it| Piece::Loop(it));
            pieces.extend(
                self.pieces(&loops[..level], Some(read)).into_iter().rev().filter(|&it| Some(it) != around),
            );
            let writes_inside =
                level > depth && self.writes.iter().any(|&it| nest[it].loops.starts_with(&loops[..level]));
            pieces.extend(writes_inside.then(|| Piece::Earlier(loops[level - 1])));
        }
        let mut origins = Origins { writes: Vec::new(), rest: wanted };
        for piece in pieces {
            if origins.rest.is_empty()? {
                break;
            }
            let summary = self.summary(piece)?;
            for (write, last) in &summary.last {
                let seen = last.intersect(&origins.rest)?;
                if !seen.is_empty()? {
                    origins.writes.push((*write, seen));
                }
            }
            origins.rest = nest.tidy(origins.rest.subtract(&summary.sure)?)?;
        }
        Ok(origins)
    }

    /// The instances of a read, with the cells that they touch and all that is known of their loops.
    pub fn instances(&self, read: AccessId, more: &[(String, crate::Poly)]) -> Result<Set> {
        let nest = self.nest;
        let is_unknown = |index: &crate::Poly| !nest.atoms.is_regular(index);
        let bounds =
            if nest[read].subscripts.iter().any(is_unknown) { nest.within_bounds(read) } else { Vec::new() };
        let facts = nest[read].loops.iter().map(|&it| &nest[it].facts);
        nest.tidy(nest.touches(read, more)?.intersect(&nest.set(facts.chain(&bounds), &[])?)?)
    }

    /// The instances of a read, with their cells, whose value may be older than the iteration of its `depth` outermost
    /// loops. Nothing if there are none.
    pub fn exposed(&mut self, read: AccessId, depth: usize) -> Result<Option<Set>> {
        let (nest, access) = (self.nest, &self.nest[read]);
        let precedes = |&write: &AccessId| {
            let it = &nest[write];
            write < read
                && it.certain
                && it.loops.len() >= depth
                && access.loops.starts_with(&it.loops)
                && access.guard.starts_with(&it.guard)
                && access.subscripts.starts_with(&it.subscripts)
        };
        if self.writes.iter().any(precedes) {
            return Ok(None);
        }
        let wanted = nest.with_ranges(&self.instances(read, &[])?, false, |_| true)?;
        let rest = self.origins(read, wanted, depth.min(access.loops.len()))?.rest;
        Ok((!rest.is_empty()?).then_some(rest))
    }

    /// The pieces that write, just inside some loops, in order, and before an access if one is given.
    fn pieces(&self, loops: &[LoopId], before: Option<AccessId>) -> Vec<Piece> {
        let inside = self
            .writes
            .iter()
            .filter(|&&it| self.nest[it].loops.starts_with(loops) && before.is_none_or(|end| it < end));
        let piece = |&write: &AccessId| {
            self.nest[write].loops.get(loops.len()).map_or(Piece::Write(write), |&it| Piece::Loop(it))
        };
        let mut pieces: Vec<Piece> = inside.map(piece).collect();
        pieces.dedup();
        pieces
    }

    /// All that lies just inside some loops: one iteration of the innermost, or the whole function.
    pub fn body(&mut self, loops: &[LoopId]) -> Result<Summary> {
        let nest = self.nest;
        let mut whole = Summary { last: Vec::new(), sure: nest.nothing()? };
        for piece in self.pieces(loops, None).into_iter().rev() {
            let summary = self.summary(piece)?;
            for (write, last) in &summary.last {
                let last = nest.tidy(last.subtract(&whole.sure)?)?;
                if !last.is_empty()? {
                    whole.last.push((*write, last));
                }
            }
            whole.sure = nest.tidy(whole.sure.union(&summary.sure)?)?;
        }
        Ok(whole)
    }

    /// One iteration of a loop, without the hidden parameters that change from one to the next.
    pub fn iteration(&mut self, id: LoopId) -> Result<Rc<Summary>> {
        if let Some(known) = self.iterations.get(&id) {
            return Ok(known.clone());
        }
        let nest = self.nest;
        let loops = nest.loops_around(id);
        let (body, facts) = (self.body(&loops)?, nest.set([&nest[id].facts], &[])?);
        let hidden = |atom: Atom| nest[atom].depth >= loops.len() && atom != nest[id].counter;
        let last = body
            .last
            .iter()
            .map(|(write, last)| Ok((*write, nest.for_some(&last.intersect(&facts)?, hidden)?)));
        let summary = Rc::new(Summary {
            last: last.collect::<Result<_>>()?,
            sure: nest.for_all(&body.sure, &facts, hidden)?,
        });
        self.iterations.insert(id, summary.clone());
        Ok(summary)
    }

    fn summary(&mut self, piece: Piece) -> Result<Rc<Summary>> {
        if let Some(known) = self.summaries.get(&piece) {
            return Ok(known.clone());
        }
        let summary = Rc::new(match piece {
            Piece::Write(write) => self.write(write)?,
            Piece::Loop(id) => self.iterations(id, false)?,
            Piece::Earlier(id) => self.iterations(id, true)?,
        });
        self.summaries.insert(piece, summary.clone());
        Ok(summary)
    }

    fn write(&self, write: AccessId) -> Result<Summary> {
        let (nest, access) = (self.nest, &self.nest[write]);
        let coordinates = numbered("y", nest.own_loops(write).iter().map(|&it| nest[it].coordinate.clone()));
        let is_inner = |atom: Atom| nest[atom].meaning == Meaning::Inner;
        let is_direct = access.array == self.array;
        let last = if is_direct {
            nest.touches(write, &coordinates)?
        } else {
            nest.set(access.guard.iter(), &coordinates)?
        };
        let last = nest.for_some(&last, is_inner)?;
        let sure = if is_direct && access.certain {
            last.for_some(|name| name.starts_with('y'))?
        } else {
            nest.nothing()?
        };
        Ok(Summary { last: vec![(write, last)], sure })
    }

    /// All the iterations of a loop, or only those before the current one.
    fn iterations(&mut self, id: LoopId, earlier: bool) -> Result<Summary> {
        let (nest, iteration, counter) = (self.nest, self.iteration(id)?, self.nest[id].counter);
        let (name, other) = (counter.to_string(), twin(counter));
        let bound = nest.parse(
            &[name.clone(), "now".into()],
            "",
            &if earlier { format!("{name} < now") } else { "true".into() },
        )?;
        let close = |set: &Set| {
            let closed = set.intersect(&bound)?.for_some(|it| it == name || it == "now" && !earlier)?;
            nest.tidy(closed.renamed(|it| (it == "now").then(|| name.clone()))?)
        };
        let later = iteration
            .sure
            .intersect(&bound)?
            .renamed(|it| (atom_named(it) == Some(counter)).then(|| other.clone()))?;
        let overwritten =
            nest.tidy(later.intersect(&nest.earlier(counter, 1)?)?.for_some(|it| it == other)?)?;
        let last =
            iteration.last.iter().map(|(write, last)| Ok((*write, close(&last.subtract(&overwritten)?)?)));
        Ok(Summary { last: last.collect::<Result<_>>()?, sure: close(&iteration.sure)? })
    }
}
