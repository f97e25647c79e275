//! The storage mappings that are not folded: single assignment, maximal static expansion, and the constraints.

use cranelift_entity::EntityRef;
use forkwise_dataflow::{AccessId, CELL, LoopId};
use forkwise_memory::shape::ancestors;
use forkwise_presburger::{Relation, Result, Set};
use forkwise_program::{Length, Node, TypeKind};

use super::array::Array;
use super::space::names;
use crate::{Constraint, Scheme};

/// How often a relation is composed with itself before isl is asked for its closure.
const DOUBLINGS: u32 = 1;

/// Where each instance of an array's writes stores.
#[derive(Clone)]
pub struct Mapping {
    /// From an instance to its key: the number of a store, and subscripts. Store -1 is the user's own array.
    pub keys: Relation,
    /// Whether the address that the user's text names is a last subscript.
    pub by_address: bool,
    /// The subscripts that are yet to be folded by a parameter, which no relation can say. A store has at most one.
    pub periods: Vec<Period>,
}

impl Mapping {
    /// Whether the only writes that get a new cell lie outside their array, so that no valid run has one.
    pub fn only_stores_out_of_bounds(&self, array: &Array) -> Result<bool> {
        let (space, program) = (array.space, array.space.nest.memory.program);
        let declared = array.origin.map(|it| &program[program[it.variable].ty].kind);
        let Some(TypeKind::Array { length: Length::Fixed(length), .. }) = declared else { return Ok(false) };
        let (stored, rank) =
            (self.keys.to(&space.stored()?)?.domain()?, space.nest[array.writes[0]].subscripts.len());
        let rows = stored.apply(&space.cells(&array.writes)?)?.project_out(1, rank.max(1) as u32 - 1)?;
        Ok(!rows.is_empty()?
            && rows.intersect(&space.set(&format!("[_a] : 0 <= _a < {length}"))?)?.is_empty()?)
    }
}

/// That a subscript of a store is taken modulo `parameter + offset`.
#[derive(Clone)]
pub struct Period {
    pub store: usize,
    pub position: usize,
    pub parameter: String,
    pub offset: u32,
}

/// The largest expansion that a scheme allows. `given` is the user's constraint.
pub fn maximal(array: &Array, scheme: &Scheme, given: Option<&Relation>) -> Result<Mapping> {
    let mapping = |keys, by_address| Mapping { keys, by_address, periods: Vec::new() };
    let each = || array.written.union(&array.bottom()?)?.identity();
    Ok(match scheme {
        Scheme::SingleAssignment | Scheme::Private => mapping(each()?, false),
        Scheme::Static => {
            let keys = array.static_classes(std::slice::from_ref(&array.definitions))?;
            // A key that only one instance has needs no address.
            match array.is_scalar() || keys.to(&array.space.stored()?)?.inverse()?.is_function() == Ok(true) {
                true => mapping(keys, false),
                false => mapping(array.densely(keys)?, true),
            }
        }
        // Without exact sources, no analysis tells when a cell is dead, and only its next write may replace it. An array
        // that is live must be filled anyway, so its own cells are the cheapest first copy.
        Scheme::Optimized(_) => {
            mapping(each()?, !array.is_scalar() && (array.is_live || !array.can_forget_addresses()?))
        }
        Scheme::Constrained(constraint, _) => {
            let keys = match constraint {
                Constraint::Static => array.static_classes(std::slice::from_ref(&array.definitions))?,
                Constraint::WeakenedStatic => array.static_classes(&array.definitions_of_cells()?)?,
                Constraint::Privatization => array.privatized()?,
                Constraint::ArraySsa => array.mapped(|write| (write.index(), 0))?,
                Constraint::Relation(_) => {
                    let pairs = given
                        .map_or_else(|| array.space.nothing(), |it| array.known(&it.wrap()?)?.unwrap())?;
                    array
                        .classes(&pairs.union(&pairs.inverse()?)?.from(&array.written)?.to(&array.written)?)?
                }
            };
            mapping(keys, !array.is_scalar())
        }
    })
}

impl Array<'_> {
    /// Whether each read has one source, and no statement has operands whose order the compiler could choose.
    fn can_forget_addresses(&self) -> Result<bool> {
        let (nest, program) = (self.space.nest, self.space.nest.memory.program);
        let is_last = |&write: &AccessId| {
            ancestors(program, nest[write].at.into()).all(|it| matches!(it, Node::Stmt(_)))
        };
        Ok(self.writes.iter().all(is_last) && self.definitions.is_function()?)
    }

    /// The definitions of each read, for each of its cells where the code can tell which it touches (5.4.5).
    pub fn definitions_of_cells(&self) -> Result<Vec<Relation>> {
        let plain = |read| self.definitions.from(&self.space.of_accesses(&[read])?);
        self.reads
            .iter()
            .map(|&read| self.definitions_by_cell(read).map_or_else(|| plain(read), Ok))
            .collect()
    }

    /// Writes that may reach one read form a class (5.2.4). A class that holds ⊥ stays in the user's array, so nothing
    /// is copied in. If the closure is too coarse to give such classes, all stays there.
    fn static_classes(&self, definitions: &[Relation]) -> Result<Relation> {
        let classes = || {
            let together = definitions.iter().try_fold(self.unread_updates()?, |all, it| {
                all.union(&for_some_cell(&it.inverse()?.then(it)?)?)
            });
            self.classes(&together?)
        };
        let needs_no_phi = |keys: &Relation| {
            definitions.iter().all(|it| it.then(keys).and_then(|it| it.is_function()) == Ok(true))
        };
        classes()
            .ok()
            .filter(needs_no_phi)
            .map_or_else(|| self.space.to_bottom(&self.written.union(&self.bottom()?)?), Ok)
    }

    /// Joins each update of a cell that nothing reads to the writes that it updates. It must wait for them anyway, and
    /// a class of its own could cost a dimension.
    fn unread_updates(&self) -> Result<Relation> {
        let (space, nest, mut pairs) = (self.space, self.space.nest, self.space.nothing()?);
        for &write in self.writes.iter().filter(|_| !self.is_scalar()) {
            let is_updated = |&&it: &&AccessId| {
                (nest[it].statement, &nest[it].subscripts, &nest[it].loops)
                    == (nest[write].statement, &nest[write].subscripts, &nest[write].loops)
            };
            let Some(&read) = self.reads.iter().find(is_updated) else { continue };
            let unread = self.written.subtract(&self.definitions.range()?)?;
            let sources = space
                .embedding(write)?
                .inverse()?
                .then(&space.embedding(read)?)?
                .from(&unread)?
                .then(&self.definitions)?;
            pairs = pairs.union(&sources)?.union(&sources.inverse()?)?;
        }
        Ok(pairs)
    }

    /// The least member of each write's class, for the least equivalence that isl finds around a symmetric relation.
    fn classes(&self, together: &Relation) -> Result<Relation> {
        let all = self.written.union(&self.bottom()?)?;
        let together = together.union(&all.identity()?)?.coalesce()?;
        // Short paths are followed first: isl's closure is often coarse, and most classes are small across.
        let mut closed = together;
        for round in 0.. {
            let longer = closed.then(&closed)?;
            if longer.is_subset(&closed)? {
                break;
            }
            if round == DOUBLINGS {
                closed = closed.closure_from_above()?.0;
                break;
            }
            closed = longer.coalesce()?;
        }
        closed.from(&all)?.to(&all)?.lexmin()?.graph()?.coalesce()
    }

    /// Drops each subscript that is not needed to tell apart the classes of one cell (5.2.5).
    fn densely(&self, mut keys: Relation) -> Result<Relation> {
        let (space, a) = (self.space, names('a', self.space.depth));
        for store in self.stores(&keys)? {
            let own = space.set(&space.padded(store, &a))?;
            let owners = keys.to(&own)?;
            let rivals =
                owners.inverse()?.then(&self.conflicts()?)?.then(&owners)?.subtract(&own.identity()?)?;
            let onto = |kept: &[String]| {
                space.relation(&format!("{} -> {}", space.padded(store, &a), space.padded(store, kept)))
            };
            let mut kept = a.clone();
            for at in (0..space.depth).rev() {
                kept[at] = "0".into();
                if onto(&kept).and_then(|it| keeps_apart(&it, &rivals)) != Ok(true) {
                    kept[at] = a[at].clone();
                }
            }
            keys = keys.to(&own.complement()?)?.union(&owners.then(&onto(&kept)?)?)?.coalesce()?;
        }
        Ok(keys)
    }

    /// A copy for each iteration of the outer loops that carry none of the array's values, and no renaming.
    fn privatized(&self) -> Result<Relation> {
        let is_private = |&&id: &&LoopId| !self.space.carries(id, &self.definitions);
        self.mapped(|write| (0, self.space.nest[write].loops.iter().take_while(is_private).count()))
    }

    /// Gives each write a store and the number of its outer counters that are subscripts.
    fn mapped(&self, key: impl Fn(AccessId) -> (usize, usize)) -> Result<Relation> {
        let space = self.space;
        self.writes.iter().try_fold(self.bottom()?.identity()?, |all, &write| {
            let counters = space.counters(write, 'a');
            let (store, kept) = key(write);
            let text = format!(
                "{} -> {}",
                space.padded(write.index(), &counters),
                space.padded(store, &counters[..kept])
            );
            all.union(&space.relation(&text)?.from(&self.written)?)
        })
    }

    /// The numbers of the stores that some keys use.
    pub fn stores(&self, keys: &Relation) -> Result<Vec<usize>> {
        let (range, mut found) = (keys.range()?.project_out(1, self.space.depth as u32)?, Vec::new());
        let numbers = self.writes.iter().map(|it| it.index()).chain(0..self.writes.len());
        for number in std::collections::BTreeSet::from_iter(numbers) {
            if !range.intersect(&self.space.set(&format!("[{number}]"))?)?.is_empty()? {
                found.push(number);
            }
        }
        Ok(found)
    }

    /// The dependences that are left (5.43): from each write to the accesses that may use its storage. `sought` gives
    /// the keys of the reads, perhaps for each cell, and `kept` are the writes that also go to the user's array.
    pub fn ties(&self, mapping: &Mapping, sought: &Relation, kept: &Set) -> Result<Relation> {
        let (space, stored) = (self.space, self.space.stored()?);
        let written = mapping.keys.from(&self.written)?.union(&space.to_bottom(kept)?)?;
        let mut same = stored.identity()?;
        for Period { store, position, parameter, offset } in &mapping.periods {
            let (a, mut b) = (names('a', space.depth), names('a', space.depth));
            b[*position] = "_b".into();
            let far = format!(
                "{0} - _b >= {parameter} + {offset} or _b - {0} >= {parameter} + {offset}",
                a[*position]
            );
            let pairs = format!("{} -> {}", space.padded(store, &a), space.padded(store, &b));
            same = same.union(&Relation::of(
                &space.nest.context,
                std::slice::from_ref(parameter),
                &pairs,
                &far,
            )?)?;
        }
        // Without an address in the key, the cell matters only in the user's array.
        let (elsewhere, at_home) = (written.then(&same)?, written.to(&self.bottom()?)?);
        let (by_cell, by_key) = match mapping.by_address {
            true => (at_home.union(&elsewhere)?, space.nothing()?),
            false => (at_home, elsewhere),
        };
        let to_writes = by_cell.then(&written.inverse()?)?;
        let mut to_reads = by_cell.then(&sought.inverse()?)?;
        if sought.wrap()?.parameters().iter().any(|it| it.starts_with(CELL)) {
            let rank = space.nest[self.writes[0]].subscripts.len();
            let cell = Vec::from_iter((0..rank).map(|at| format!("{CELL}{at}")));
            let cell = space.nest.parse(&cell, &format!("[{}]", cell.join(", ")), "")?;
            to_reads = to_reads.from(&space.cells(&self.writes)?.to(&cell)?.domain()?)?;
        }
        let in_one_cell = to_writes.union(&to_reads)?.intersect(&self.touching()?)?;
        for_some_cell(&by_key.then(&written.union(sought)?.inverse()?)?.union(&in_one_cell)?)
    }
}

fn for_some_cell(relation: &Relation) -> Result<Relation> {
    relation.wrap()?.for_some(|name| name.starts_with(CELL))?.unwrap()
}

/// Whether a function gives different images to the two sides of each pair.
pub fn keeps_apart(function: &Relation, pairs: &Relation) -> Result<bool> {
    function.then(&function.inverse()?)?.intersect(pairs)?.is_empty()
}
