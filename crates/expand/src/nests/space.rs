//! One space for the instances of all accesses of a function: `[access, i0, i1, ...]`, padded with zeros.
//!
//! The instance `[-1, 0, ...]` stands for whatever gave the user's own cell its value: the papers' ⊥.

use cranelift_entity::EntityRef;
use forkwise_dataflow::{AccessId, LoopId, Nest, Notation, Source};
use forkwise_presburger::{Relation, Result, Set};

pub struct Space<'n> {
    pub nest: &'n Nest<'n>,
    pub notation: &'n Notation<'n>,
    /// The most loops around an access.
    pub depth: usize,
    /// The sources of all reads but those of counters.
    pub sources: Vec<Source>,
}

/// The names `_a0`, `_a1`, ...
pub fn names(letter: char, count: usize) -> Vec<String> {
    (0..count).map(|position| format!("_{letter}{position}")).collect()
}

impl<'n> Space<'n> {
    pub fn of(nest: &'n Nest<'n>, notation: &'n Notation<'n>) -> Result<Self> {
        let depth = nest.accesses.keys().map(|it| nest.own_loops(it).len()).max().unwrap_or(0);
        let sources = notation.sources(|read| !Self::counts(nest, read))?;
        Ok(Space { nest, notation, depth, sources })
    }

    /// Whether an access is to a variable that some loop moves by constant steps.
    pub fn counts(nest: &Nest, access: AccessId) -> bool {
        let array = nest[access].array;
        let counts = |it: &forkwise_dataflow::Loop| {
            it.inductions.iter().any(|it| it.0 == array)
                || it.variable.is_some() && it.variable == nest.variable(array)
        };
        nest.loops.values().any(counts)
    }

    pub fn set(&self, text: &str) -> Result<Set> {
        Set::parse(&self.nest.context, &format!("{{ {text} }}"))
    }

    pub fn relation(&self, text: &str) -> Result<Relation> {
        Relation::parse(&self.nest.context, &format!("{{ {text} }}"))
    }

    /// A tuple of this space that starts so.
    pub fn padded(&self, head: impl ToString, rest: &[String]) -> String {
        let zeros = std::iter::repeat_n("0".to_owned(), self.depth - rest.len());
        format!(
            "[{}]",
            [head.to_string()]
                .into_iter()
                .chain(rest.iter().cloned())
                .chain(zeros)
                .collect::<Vec<_>>()
                .join(", ")
        )
    }

    /// Any tuple of this space.
    pub fn any(&self, letter: char) -> String {
        format!("[{}]", names(letter, self.depth + 1).join(", "))
    }

    pub fn nothing(&self) -> Result<Relation> {
        self.relation(&format!("{} -> {} : false", self.any('a'), self.any('b')))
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

    /// The pairs of instances of these accesses that lie in one run of a loop, and in different iterations of it.
    pub fn across(&self, id: LoopId, accesses: &[AccessId]) -> Result<Relation> {
        let level = std::iter::successors(self.nest[id].parent, |&it| self.nest[it].parent).count() + 1;
        let inside = |letter: char| {
            let inside = accesses.iter().filter(|&&it| self.nest[it].loops.contains(&id));
            inside.fold("false".to_owned(), |all, it| format!("{all} or _{letter}0 = {}", it.index()))
        };
        let outer: String = (1..level).map(|at| format!("_a{at} = _b{at} and ")).collect();
        let (a, b) = (self.any('a'), self.any('b'));
        self.relation(&format!(
            "{a} -> {b} : ({}) and ({}) and {outer}_a{level} != _b{level}",
            inside('a'),
            inside('b')
        ))?
        .coalesce()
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
        let bottom = self.relation(&format!("{} -> {}", self.any('a'), self.padded(-1, &[])))?;
        all.union(&bottom.from(&outside.apply(&read)?)?)?.coalesce()
    }
}
