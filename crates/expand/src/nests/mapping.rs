//! The storage mappings that are not folded: single assignment, maximal static expansion, and the constraints.

use cranelift_entity::EntityRef;
use forkwise_dataflow::AccessId;
use forkwise_presburger::{Relation, Result};
use forkwise_program::Node;

use super::array::Array;
use crate::{Constraint, Scheme};

/// Where each instance of an array's writes stores.
pub struct Mapping {
    /// From an instance to its key: the number of a store, and subscripts. Store -1 is the user's own array.
    pub keys: Relation,
    /// Whether the address that the user's text names is a last subscript.
    pub by_address: bool,
}

pub fn choose(array: &Array, scheme: Scheme) -> Result<Mapping> {
    let each = || array.written.union(&array.bottom()?)?.identity();
    match scheme {
        Scheme::Static => Ok(array.with_addresses(array.maximal_static()?)),
        Scheme::Optimized(order) => {
            // Without exact sources, no analysis tells when a cell is dead, and only its next write may replace it.
            let by_address = !array.is_scalar() && !array.can_forget_addresses()?;
            array.fold(Mapping { keys: each()?, by_address }, order)
        }
        Scheme::Constrained(constraint, order) => {
            let keys = match constraint {
                Constraint::Static => array.maximal_static()?,
                Constraint::Privatization => array.privatized()?,
                Constraint::ArraySsa => array.mapped(|write| (write, 0))?,
            };
            array.fold(Mapping { keys, by_address: !array.is_scalar() }, order)
        }
        Scheme::SingleAssignment | Scheme::Private => Ok(Mapping { keys: each()?, by_address: false }),
    }
}

impl Array<'_> {
    /// A key that only one instance has needs no address.
    fn with_addresses(&self, keys: Relation) -> Mapping {
        let stores = self.space.set(&format!("{} : _a0 >= 0", self.space.any('a')));
        let is_injective = stores.and_then(|it| keys.to(&it)?.inverse()?.is_function()) == Ok(true);
        Mapping { keys, by_address: !self.is_scalar() && !is_injective }
    }

    /// Whether each read has one source, and no statement has operands whose order the compiler could choose.
    fn can_forget_addresses(&self) -> Result<bool> {
        let (nest, program) = (self.space.nest, self.space.nest.memory.program);
        let is_last =
            |&write: &AccessId| matches!(program.parent(nest[write].at.into()), Some(Node::Stmt(_)));
        Ok(self.writes.iter().all(is_last) && self.definitions.is_function()?)
    }

    /// Writes that may reach one read form a class, which goes by its least member (5.2.4). A class that holds ⊥ stays
    /// in the user's array, so nothing is copied in. If the closure is too coarse to give such classes, all stays there.
    fn maximal_static(&self) -> Result<Relation> {
        let all = self.written.union(&self.bottom()?)?;
        let classes = || -> Result<Relation> {
            let together =
                self.definitions.inverse()?.then(&self.definitions)?.union(&all.identity()?)?.coalesce()?;
            let is_transitive = together.then(&together)?.is_subset(&together)?;
            let closed = if is_transitive { together } else { together.closure_from_above()?.relation };
            closed.from(&all)?.to(&all)?.lexmin()?.graph()?.coalesce()
        };
        match classes()
            .ok()
            .filter(|keys| self.definitions.then(keys).and_then(|it| it.is_function()) == Ok(true))
        {
            Some(keys) => Ok(keys),
            None => self
                .space
                .relation(&format!("{} -> {}", self.space.any('a'), self.space.padded(-1, &[])))?
                .from(&all),
        }
    }

    /// A copy for each iteration of the outer loops that carry none of the array's values, and no renaming.
    fn privatized(&self) -> Result<Relation> {
        let (nest, all) = (self.space.nest, [&self.reads[..], &self.writes].concat());
        let mut kept = std::collections::HashMap::new();
        for &write in &self.writes {
            let is_private = |&&id: &&_| {
                self.space.across(id, &all).and_then(|it| it.intersect(&self.definitions)?.is_empty())
                    == Ok(true)
            };
            kept.insert(write.index(), nest[write].loops.iter().take_while(is_private).count());
        }
        self.mapped(|write| (0, kept[&write]))
    }

    /// Gives each write, by its number, a store and the number of its outer counters that are subscripts.
    fn mapped(&self, key: impl Fn(usize) -> (usize, usize)) -> Result<Relation> {
        let space = self.space;
        self.writes.iter().try_fold(self.bottom()?.identity()?, |all, &write| {
            let counters = space.counters(write, 'a');
            let (store, kept) = key(write.index());
            let text = format!(
                "{} -> {}",
                space.padded(write.index(), &counters),
                space.padded(store, &counters[..kept])
            );
            all.union(&space.relation(&text)?.from(&self.written)?)
        })
    }
}
