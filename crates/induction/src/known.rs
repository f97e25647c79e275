//! What the comparisons on the way to a point of a body have shown.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use crate::linear::Linear;

/// A comparison that is known to have held: `low` is at most `high`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bound {
    /// The lesser side.
    pub low: Linear,
    /// The greater side.
    pub high: Linear,
    /// Whether they differ.
    pub strict: bool,
    /// The greatest value that `high` can have.
    pub most: i128,
    /// The width of the type in which they were compared.
    pub(crate) bits: u32,
}

/// The ways in which a form may compare with zero.
pub type Signs = BTreeSet<Ordering>;

/// The comparisons that have held on every way to one point.
#[derive(Clone, Debug, Default)]
pub struct Known {
    /// Those by size.
    pub bounds: Vec<Bound>,
    /// For each one whose sides cannot have wrapped: their difference, and a sign that it does not have.
    pub(crate) excluded: Vec<(Linear, Ordering)>,
}

pub(crate) const SIGNS: [Ordering; 3] = [Ordering::Less, Ordering::Equal, Ordering::Greater];

impl Known {
    /// The forms of which something is known, each with its negation.
    pub fn compared(&self) -> impl Iterator<Item = Linear> + '_ {
        self.excluded.iter().flat_map(|(form, _)| [form.times(1), form.times(-1)]).flatten()
    }

    /// The signs that a form may have.
    pub fn signs(&self, form: &Linear) -> Signs {
        let negated = form.times(-1);
        let excludes = |sign: Ordering| {
            self.excluded.iter().any(|(other, not)| {
                other == form && *not == sign || Some(other) == negated.as_ref() && not.reverse() == sign
            })
        };
        SIGNS.into_iter().filter(|&sign| !excludes(sign)).collect()
    }

    /// Keeps what is known on another way too.
    pub(crate) fn join(&mut self, other: &Known) {
        self.bounds.retain(|it| other.bounds.contains(it));
        self.excluded.retain(|it| other.excluded.contains(it));
    }
}
