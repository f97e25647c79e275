//! Integers as affine forms.

use std::collections::BTreeMap;

use forkwise_control::Scope;
use forkwise_program::VarId;

/// A value that is fixed during one run of a scope.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Symbol {
    /// What a parameter, or a variable that a loop changes, holds when the scope starts.
    Start(Scope, VarId),
    /// A global that the current function leaves alone.
    Global(VarId),
    /// A value computed in the scope that follows no recurrence. The number tells such values apart.
    Opaque(Scope, u32),
    /// The same, for a pointer to memory that was just allocated.
    Fresh(Scope, u32),
}

/// A constant plus multiples of symbols.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Linear {
    /// The coefficients, none of them zero.
    pub terms: BTreeMap<Symbol, i32>,
    /// The constant.
    pub constant: i32,
    /// If the computation may have wrapped: the value equals the form only modulo two to this power.
    pub wraps_at: Option<u32>,
}

impl Linear {
    /// A constant.
    pub fn constant(constant: i32) -> Linear {
        Linear { constant, ..Linear::default() }
    }

    /// A symbol.
    pub fn symbol(symbol: Symbol) -> Linear {
        Linear { terms: BTreeMap::from([(symbol, 1)]), ..Linear::default() }
    }

    /// The value, if it is a constant.
    pub fn as_constant(&self) -> Option<i32> {
        (self.terms.is_empty() && self.wraps_at.is_none()).then_some(self.constant)
    }

    /// The symbol and its coefficient, if there is just one.
    pub fn single(&self) -> Option<(Symbol, i32)> {
        self.terms
            .first_key_value()
            .filter(|_| self.terms.len() == 1)
            .map(|(&symbol, &times)| (symbol, times))
    }

    /// Whether the two are the same form, wrapping aside.
    pub fn same_form(&self, other: &Linear) -> bool {
        (&self.terms, self.constant) == (&other.terms, other.constant)
    }

    /// This plus a multiple of another, unless a coefficient overflows.
    pub fn plus(&self, times: i32, other: &Linear) -> Option<Linear> {
        let mut sum = self.clone().wrapping(other.wraps_at);
        sum.constant = sum.constant.checked_add(other.constant.checked_mul(times)?)?;
        for (&symbol, &coefficient) in &other.terms {
            let slot = sum.terms.entry(symbol).or_default();
            *slot = slot.checked_add(coefficient.checked_mul(times)?)?;
        }
        sum.terms.retain(|_, coefficient| *coefficient != 0);
        Some(sum)
    }

    /// A multiple of this.
    pub fn times(&self, times: i32) -> Option<Linear> {
        Linear::default().plus(times, self)
    }

    pub(crate) fn wrapping(mut self, bits: Option<u32>) -> Linear {
        self.wraps_at = self.wraps_at.into_iter().chain(bits).min();
        self
    }

    /// Replaces each symbol, unless one has no replacement.
    pub(crate) fn substitute(&self, value: impl Fn(Symbol) -> Option<Linear>) -> Option<Linear> {
        let start = Linear::constant(self.constant).wrapping(self.wraps_at);
        self.terms.iter().try_fold(start, |sum, (&symbol, &times)| sum.plus(times, &value(symbol)?))
    }
}
