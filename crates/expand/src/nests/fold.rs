//! Storage mapping optimization (5.3): lets keys share a cell unless their writes interfere in some order.
//!
//! Each subscript of each store is taken modulo its expansion degree, and stores are then merged by greedy colouring.

use forkwise_presburger::{Relation, Result, Set};

use super::array::Array;
use super::mapping::Mapping;
use super::order::TILE;
use super::space::names;
use crate::Order;

/// No subscript is taken modulo more than this.
const GREATEST_DEGREE: u32 = 16;

impl Array<'_> {
    /// The pairs of writes that must not share a cell (5.21): the second may run between the first and a read that
    /// sees it. Writes to one address that are in that order in the serial program already share it.
    fn interference(&self, order: Order, keeps_cells: bool) -> Result<Relation> {
        let (space, before) = (self.space, self.before(order)?);
        let uses = self.definitions.to(&self.written)?.inverse()?;
        let pairs = |from: &Set| {
            space
                .relation(&format!("{} -> {}", space.any('a'), space.any('b')))?
                .from(from)?
                .to(&self.written)
        };
        let not_later = pairs(&uses.range()?)?.subtract(&before)?;
        let not_earlier =
            pairs(&uses.domain()?)?.subtract(&before.inverse()?)?.subtract(&self.written.identity()?)?;
        let mut found = uses.then(&not_later)?.intersect(&not_earlier)?;
        if keeps_cells {
            let serial = self.before(Order::Serial)?;
            let after_the_read = uses.then(&not_later.intersect(&serial)?)?;
            found =
                found.intersect(&after_the_read.union(&serial.inverse()?)?)?.intersect(&self.conflicts()?)?;
        }
        found.union(&found.inverse()?)?.coalesce()
    }

    pub fn fold(&self, Mapping { keys, by_address }: Mapping, order: Order) -> Result<Mapping> {
        let space = self.space;
        let stores = space.set(&format!("{} : _a0 >= 0", space.any('a')))?;
        let owners = keys.to(&stores)?;
        let clashes = self.interference(order, by_address || self.is_scalar())?;
        let clashes =
            owners.inverse()?.then(&clashes)?.then(&owners)?.subtract(&stores.identity()?)?.coalesce()?;
        let mut folding = self.bottom()?.identity()?;
        let mut colours = 0;
        for store in self.stores(&keys)? {
            let subscripts = self.subscripts(store, &clashes, order)?;
            let to = |colour| {
                space.relation(&format!(
                    "{} -> {}",
                    space.padded(store, &names('a', space.depth)),
                    space.padded(colour, &subscripts)
                ))
            };
            let fits = |colour: &usize| {
                to(*colour).and_then(|it| keeps_apart(&folding.union(&it)?, &clashes)) == Ok(true)
            };
            let colour = (0..colours).find(fits).unwrap_or(colours);
            (folding, colours) = (folding.union(&to(colour)?)?, colours.max(colour + 1));
        }
        Ok(Mapping { keys: keys.then(&folding)?.coalesce()?, by_address })
    }

    /// The numbers of the stores that some keys use.
    pub fn stores(&self, keys: &Relation) -> Result<Vec<usize>> {
        let (space, range, mut found) = (self.space, keys.range()?, Vec::new());
        let numbers =
            self.writes.iter().map(|&it| cranelift_entity::EntityRef::index(it)).chain(0..self.writes.len());
        for number in std::collections::BTreeSet::from_iter(numbers) {
            if !range.intersect(&space.set(&space.padded(number, &names('a', space.depth)))?)?.is_empty()? {
                found.push(number);
            }
        }
        Ok(found)
    }

    /// The subscripts of one store. Two keys that clash must differ in the first position in which they did before.
    fn subscripts(&self, store: usize, clashes: &Relation, order: Order) -> Result<Vec<String>> {
        let (space, mut subscripts) = (self.space, Vec::new());
        let (a, b) = (names('a', space.depth), names('b', space.depth));
        for at in 0..space.depth {
            let same: String = (0..at).map(|it| format!("{} = {} and ", a[it], b[it])).collect();
            let (first, second) = (&a[at], &b[at]);
            let suffices = |fold: &dyn Fn(&str) -> String| {
                let test = format!("{same}{first} < {second} and {} = {}", fold(first), fold(second));
                let merged = space.relation(&format!(
                    "{} -> {} : {test}",
                    space.padded(store, &a),
                    space.padded(store, &b)
                ));
                merged.and_then(|it| it.intersect(clashes)?.is_empty()) == Ok(true)
            };
            let within = |degree: u32| {
                let test = format!("{same}{first} + {degree} <= {second}");
                let far = space.relation(&format!(
                    "{} -> {} : {test}",
                    space.padded(store, &a),
                    space.padded(store, &b)
                ));
                far.and_then(|it| it.intersect(clashes)?.is_empty()) == Ok(true)
            };
            let block = |name: &str| format!("floor({name}/{TILE})");
            subscripts.push(
                match within(GREATEST_DEGREE).then(|| (1..=GREATEST_DEGREE).find(|&it| within(it))).flatten()
                {
                    Some(1) => "0".into(),
                    Some(degree) => format!("{first} mod {degree}"),
                    None if order == Order::Tiled && suffices(&block) => block(first),
                    None => first.clone(),
                },
            );
        }
        Ok(subscripts)
    }
}

fn keeps_apart(folding: &Relation, clashes: &Relation) -> Result<bool> {
    folding.then(&folding.inverse()?)?.intersect(clashes)?.is_empty()
}
