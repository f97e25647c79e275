//! One space for the instances of all accesses of a function: `[access, i0, i1, ...]`, padded with zeros.
//!
//! The instance `[-1, 0, ...]` stands for whatever gave the user's own cell its value: the papers' ⊥.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use cranelift_entity::EntityRef;
use forkwise_dataflow::{AccessId, ArrayId, LoopId, Nest, Notation, Source};
use forkwise_presburger::{Relation, Result, Set};

pub struct Space<'n> {
    pub nest: &'n Nest<'n>,
    pub notation: &'n Notation<'n>,
    /// The most loops around an access.
    pub depth: usize,
    /// The sources of all reads of what the function may write, but for counters.
    pub sources: Vec<Source>,
    /// The parameters that the declared ranges allow.
    pub declared: Set,
    cells: RefCell<BTreeMap<AccessId, Result<Relation>>>,
    across: RefCell<BTreeMap<LoopId, Result<Relation>>>,
}

/// The names `_a0`, `_a1`, ...
pub fn names(letter: char, count: usize) -> Vec<String> {
    (0..count).map(|position| format!("_{letter}{position}")).collect()
}

impl<'n> Space<'n> {
    pub fn of(nest: &'n Nest<'n>, notation: &'n Notation<'n>) -> Result<Self> {
        let depth = nest.accesses.keys().map(|it| nest.own_loops(it).len()).max().unwrap_or(0);
        let written = BTreeSet::from_iter(nest.accesses.values().filter(|it| it.writes).map(|it| it.array));
        let is_written = |read: AccessId| written.iter().any(|&it| nest.may_overlap(it, nest[read].array));
        // What a callee reads outside the function's loops is neither rewritten nor in the way of any of them.
        let matters = |read: AccessId| nest[read].calls.is_empty() || !nest.own_loops(read).is_empty();
        let sources =
            notation.sources(|read| matters(read) && is_written(read) && !Self::counts(nest, read))?;
        Ok(Space {
            nest,
            notation,
            depth,
            sources,
            declared: notation.declared()?.without_unused_parameters()?,
            cells: RefCell::default(),
            across: RefCell::default(),
        })
    }

    /// The parameters for which what is known of some arrays holds: the declared ones for which their subscripts stay
    /// in their rows. Those that are not `known` may have any value.
    pub fn valid(
        &self,
        arrays: impl IntoIterator<Item = ArrayId>,
        known: impl Fn(&str) -> bool,
    ) -> Result<Set> {
        arrays.into_iter().try_fold(self.declared.clone(), |valid, array| {
            let failing = self.notation.out_of_rows(array)?.for_some(|name| !known(name))?;
            valid.subtract(&failing)?.coalesce()?.without_unused_parameters()
        })
    }

    /// Whether an access is to a variable that some loop moves by constant steps.
    pub fn counts(nest: &Nest, access: AccessId) -> bool {
        let array = nest[access].array;
        nest.loops
            .values()
            .any(|it| it.steps(array) || it.variable.is_some() && it.variable == nest.variable(array))
    }

    pub fn set(&self, text: &str) -> Result<Set> {
        Set::parse(&self.nest.context, &format!("{{ {text} }}"))
    }

    pub fn relation(&self, text: &str) -> Result<Relation> {
        Relation::parse(&self.nest.context, &format!("{{ {text} }}"))
    }

    /// A tuple of this space that starts so.
    pub fn padded(&self, head: impl ToString, rest: &[String]) -> String {
        let mut coordinates = [&[head.to_string()], rest].concat();
        coordinates.resize(1 + self.depth, "0".into());
        format!("[{}]", coordinates.join(", "))
    }

    /// Any tuple of this space.
    fn any(&self, letter: char) -> String {
        format!("[{}]", names(letter, self.depth + 1).join(", "))
    }

    /// The pairs `_a` and `_b` that meet a condition.
    pub fn pairs(&self, condition: &str) -> Result<Relation> {
        self.relation(&format!("{} -> {} : {condition}", self.any('a'), self.any('b')))
    }

    pub fn nothing(&self) -> Result<Relation> {
        self.pairs("false")
    }

    /// The keys that are not in the user's array.
    pub fn stored(&self) -> Result<Set> {
        self.set(&format!("{} : _a0 >= 0", self.any('a')))
    }

    pub fn to_bottom(&self, instances: &Set) -> Result<Relation> {
        self.relation(&format!("{} -> {}", self.any('a'), self.padded(-1, &[])))?.from(instances)
    }

    /// From the instances of an access's statement, as the dataflow analysis names them, into this space.
    pub fn embedding(&self, access: AccessId) -> Result<Relation> {
        let (name, counters) =
            (self.notation.tuple_name(self.nest[access].statement), self.counters(access, 'a'));
        self.relation(&format!(
            "{name}[{}] -> {}",
            counters.join(", "),
            self.padded(access.index(), &counters)
        ))
    }

    pub fn counters(&self, access: AccessId, letter: char) -> Vec<String> {
        names(letter, self.nest.own_loops(access).len())
    }

    /// The instances of some accesses that may run.
    pub fn instances(&self, accesses: &[AccessId]) -> Result<Set> {
        accesses.iter().try_fold(self.set(&format!("{} : false", self.any('a')))?, |all, &it| {
            all.union(&self.notation.domain(it)?.apply(&self.embedding(it)?)?)
        })
    }

    /// All the tuples of some accesses, whether they run or not.
    pub fn of_accesses(&self, accesses: &[AccessId]) -> Result<Set> {
        let cases =
            accesses.iter().fold("false".to_owned(), |all, it| format!("{all} or _a0 = {}", it.index()));
        self.set(&format!("{} : {cases}", self.any('a')))?.coalesce()
    }

    /// From the instances of some accesses to one array, to the subscripts of the cells that they may touch.
    pub fn cells(&self, accesses: &[AccessId]) -> Result<Relation> {
        let subscripts =
            names('x', accesses.first().map_or(0, |&it| self.nest[it].subscripts.len())).join(", ");
        let none = self.relation(&format!("{} -> [{subscripts}] : false", self.any('a')))?;
        accesses.iter().try_fold(none, |all, &it| {
            let find = || self.embedding(it)?.inverse()?.then(&self.notation.cells(it)?.to_unnamed()?);
            all.union(&self.cells.borrow_mut().entry(it).or_insert_with(find).clone()?)
        })
    }

    /// From the instances of some accesses to those of others that may touch the same cell of one array.
    pub fn touching(&self, from: &[AccessId], to: &[AccessId]) -> Result<Relation> {
        self.cells(from)?.then(&self.cells(to)?.inverse()?)
    }

    /// The position of a loop's counter in a tuple.
    pub fn level(&self, id: LoopId) -> usize {
        self.nest.loops_around(id).len()
    }

    pub fn line(&self, id: LoopId) -> String {
        self.nest.memory.program.line(self.nest[id].statement).to_string()
    }

    /// The tuples of the accesses in a loop, whose numbers follow each other.
    pub fn inside(&self, id: LoopId) -> Result<Set> {
        let mut all = self.nest.accesses.iter().filter(|it| it.1.loops.contains(&id)).map(|it| it.0.index());
        let first = all.next();
        let range = first.map_or("false".into(), |first| {
            format!("{first} <= _a0 <= {}", all.next_back().unwrap_or(first))
        });
        self.set(&format!("{} : {range}", self.any('a')))
    }

    /// The pairs of instances in one run of a loop whose iterations compare so.
    pub fn in_one_run(&self, id: LoopId, sign: &str) -> Result<Relation> {
        let (level, inside) = (self.level(id), self.inside(id)?);
        let outer: String = (1..level).map(|at| format!("_a{at} = _b{at} and ")).collect();
        self.pairs(&format!("{outer}_a{level} {sign} _b{level}"))?.from(&inside)?.to(&inside)
    }

    /// The pairs of instances in different iterations of one run of a loop.
    pub fn across(&self, id: LoopId) -> Result<Relation> {
        self.across.borrow_mut().entry(id).or_insert_with(|| self.in_one_run(id, "!=")).clone()
    }

    /// Whether a relation may hold between two iterations of one run of a loop.
    pub fn carries(&self, id: LoopId, relation: &Relation) -> bool {
        self.across(id).and_then(|it| it.intersect(relation)?.is_empty()) != Ok(true)
    }

    /// From each instance of a read to those of the chosen writes that it may see, and to ⊥ for all else.
    pub fn definitions(&self, source: &Source, is_chosen: impl Fn(AccessId) -> bool) -> Result<Relation> {
        let (read, mut outside, mut all) =
            (self.embedding(source.read)?, source.unwritten.clone(), self.nothing()?);
        for (write, relation) in &source.writers {
            match is_chosen(*write) {
                true => all = all.union(&read.inverse()?.then(relation)?.then(&self.embedding(*write)?)?)?,
                false => outside = outside.union(&relation.domain()?)?,
            }
        }
        all.union(&self.to_bottom(&outside.apply(&read)?)?)?.coalesce()
    }
}
