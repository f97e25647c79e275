//! A constraint that the user gives as a relation between the instances of statements (5.4.2).

use std::collections::BTreeSet;

use cranelift_entity::EntityRef;
use forkwise_dataflow::{AccessId, Poly};
use forkwise_presburger::{Context, Relation, Relations, Result};

use super::space::Space;
use crate::Error;

pub struct Given {
    text: String,
    /// Its tuples, each as a name and a number of coordinates, that no function has had so far.
    unseen: BTreeSet<(String, usize)>,
}

impl Given {
    pub fn new(text: &str) -> std::result::Result<Given, Error> {
        let printed = Relations::parse(&Context::new(), text).and_then(|it| it.text()).map_err(|_| {
            Error::Relation("it is not a relation in isl's notation, such as `{ S[i, j] -> T[i] }`".into())
        })?;
        let (mut rest, mut unseen) = (printed.split_once('{').map_or("", |it| it.1), BTreeSet::new());
        while let Some((before, after)) = rest.split_once('[') {
            let (coordinates, more) = after.split_once(']').unwrap_or_default();
            let name = before.rsplit(' ').next().unwrap_or_default();
            unseen.insert((name.to_owned(), coordinates.split_terminator(',').count()));
            rest = more;
        }
        Ok(Given { text: text.to_owned(), unseen })
    }

    /// Its pairs among a function's writes. `coordinates` are the values of the user's counters, for each loop.
    pub fn in_space(&mut self, space: &Space, coordinates: &[Poly]) -> Result<Relation> {
        let (nest, notation) = (space.nest, space.notation);
        let mut naming = Relations::parse(&nest.context, "{ }")?;
        let is_write =
            |&it: &AccessId| nest[it].writes && nest[it].calls.is_empty() && !Space::counts(nest, it);
        for write in nest.accesses.keys().filter(is_write) {
            self.unseen.remove(&(notation.tuple_name(nest[write].statement), nest[write].loops.len()));
            let named = notation.recoordinated(write, |id| coordinates[id.index()].clone())?;
            naming = naming.union(&space.embedding(write)?.inverse()?.then(&named)?.widen()?)?;
        }
        let pairs = naming.then(&Relations::parse(&nest.context, &self.text)?)?.then(&naming.inverse()?)?;
        if pairs.is_empty()? { space.nothing() } else { pairs.narrow() }
    }

    pub fn check_all_used(self) -> std::result::Result<(), Error> {
        self.unseen.first().map_or(Ok(()), |(name, count)| {
            let loops = if *count == 1 { "1 loop".into() } else { format!("{count} loops") };
            Err(Error::Relation(format!(
                "no nest that can be expanded has an assignment `{name}` inside {loops}"
            )))
        })
    }
}
