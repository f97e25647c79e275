//! Storage mapping optimization (5.3): lets keys share a cell unless their writes interfere in some order.
//!
//! Each subscript of each store is divided by the side of a tile if that is possible, and taken modulo its expansion
//! degree (5.4.6). Stores are then merged by greedy colouring.

use forkwise_presburger::{Relation, Result, Set};

use super::array::Array;
use super::mapping::{Mapping, Period, keeps_apart};
use super::order::{Freedom, TILE};
use super::space::names;
use crate::Order;

/// No subscript is taken modulo a greater constant.
const GREATEST_DEGREE: u32 = 1024;
/// A degree may exceed a declared bound by this much.
const GREATEST_OFFSET: u32 = 2;

impl Array<'_> {
    /// The pairs of writes that must not share a cell (5.21): the second may run between the first and a read that
    /// sees it. Writes to one address that are in that order in the serial program already share it.
    fn interference(&self, freedom: &Freedom, keeps_cells: bool) -> Result<Relation> {
        let (space, serial) = (self.space, self.serial()?);
        let before = self.before(&serial, freedom)?;
        let uses = self.definitions.to(&self.written)?.inverse()?;
        // A write that nothing reads must still not race with another.
        let uses = uses.union(&self.written.subtract(&uses.domain()?)?.identity()?)?;
        let pairs = |from: &Set| space.pairs("true")?.from(from)?.to(&self.written);
        let not_later = pairs(&uses.range()?)?.subtract(&before)?;
        let rivals =
            if keeps_cells { self.conflicts()?.from(&uses.domain()?)? } else { pairs(&uses.domain()?)? };
        let not_earlier = rivals.subtract(&before.inverse()?)?.subtract(&self.written.identity()?)?;
        let mut found = uses.then(&not_later)?.intersect(&not_earlier)?;
        if keeps_cells {
            let after_the_read = uses.then(&not_later.intersect(&serial)?)?.intersect(&not_earlier)?;
            found = found.intersect(&serial.inverse()?)?.union(&after_the_read)?;
        }
        found.union(&found.inverse()?)?.coalesce()
    }

    pub fn fold(&self, Mapping { keys, by_address, .. }: &Mapping, freedom: &Freedom) -> Result<Mapping> {
        let (space, stored) = (self.space, self.space.stored()?);
        let owners = keys.to(&stored)?;
        if owners.is_empty()? {
            return Ok(Mapping { keys: keys.clone(), by_address: *by_address, periods: Vec::new() });
        }
        let clashes = self.interference(freedom, *by_address || self.is_scalar())?;
        let clashes =
            owners.inverse()?.then(&clashes)?.then(&owners)?.subtract(&stored.identity()?)?.coalesce()?;
        let (mut folding, mut periods, mut colours) = (self.bottom()?.identity()?, Vec::<Period>::new(), 0);
        for store in self.stores(keys)? {
            let (subscripts, period) = self.subscripts(store, &clashes, freedom.order)?;
            let to = |colour| {
                let from = space.padded(store, &names('a', space.depth));
                space.relation(&format!("{from} -> {}", space.padded(colour, &subscripts)))
            };
            let fits = |&colour: &usize| {
                period.is_none()
                    && !periods.iter().any(|it| it.store == colour)
                    && to(colour).and_then(|it| keeps_apart(&folding.union(&it)?, &clashes)) == Ok(true)
            };
            let colour = (0..colours).find(fits).unwrap_or(colours);
            (folding, colours) = (folding.union(&to(colour)?)?, colours.max(colour + 1));
            periods.extend(period.map(|it| Period { store: colour, ..it }));
        }
        Ok(Mapping { keys: keys.then(&folding)?.coalesce()?, by_address: *by_address, periods })
    }

    /// The subscripts of one store. Two keys that clash must differ in the first position in which they did before.
    fn subscripts(
        &self,
        store: usize,
        clashes: &Relation,
        order: Order,
    ) -> Result<(Vec<String>, Option<Period>)> {
        let (space, mut subscripts, mut period) = (self.space, Vec::new(), None);
        let (a, b) = (names('a', space.depth), names('b', space.depth));
        for position in 0..space.depth {
            let same: String = (0..position).map(|it| format!("{} = {} and ", a[it], b[it])).collect();
            let (first, second) = (&a[position], &b[position]);
            let pairs = format!(
                "{} -> {} : {same}{first} < {second}",
                space.padded(store, &a),
                space.padded(store, &b)
            );
            let clashes = clashes.intersect(&space.relation(&pairs)?)?;
            let never = |parameter: &str, test: String| {
                let text = format!("[{parameter}] -> {{ {pairs} and {test} }}");
                Relation::parse(&space.nest.context, &text).and_then(|it| it.intersect(&clashes)?.is_empty())
                    == Ok(true)
            };
            let degree = |[first, second]: &[String; 2]| {
                let suffices = |degree: &u32| never("", format!("{first} + {degree} <= {second}"));
                let degrees = || Vec::from_iter(1..=GREATEST_DEGREE).partition_point(|it| !suffices(it)) + 1;
                if suffices(&1) { Some(1) } else { suffices(&GREATEST_DEGREE).then(degrees) }
            };
            let (whole, blocks) =
                ([first, second].map(String::clone), [first, second].map(|it| format!("floor({it}/{TILE})")));
            let by_blocks = order == Order::Tiled && never("", format!("{} = {}", blocks[0], blocks[1]));
            let values = if by_blocks { blocks } else { whole };
            subscripts.push(match degree(&values) {
                Some(1) => "0".into(),
                Some(degree) => format!("{} mod {degree}", values[0]),
                None if by_blocks || period.is_some() => values[0].clone(),
                None => {
                    let bounds = space.notation.declared_bounds();
                    let degrees =
                        bounds.flat_map(|it| (0..=GREATEST_OFFSET).map(|offset| (it.name.clone(), offset)));
                    period = degrees
                        .map(|(parameter, offset)| Period { store, position, parameter, offset })
                        .find(|it| {
                            never(
                                &it.parameter,
                                format!("{first} + {} + {} <= {second}", it.parameter, it.offset),
                            )
                        });
                    first.clone()
                }
            });
        }
        Ok((subscripts, period))
    }
}
