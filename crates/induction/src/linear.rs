//! Integers as affine forms.

use forkwise_control::Scope;
use forkwise_program::VarId;
use forkwise_symbolic::{Poly, Unknown};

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

impl Unknown for Symbol {
    const DEGREE: usize = 1;
    const COEFFICIENT: u128 = i32::MAX as u128;
    const WEIGHT: usize = 64;
}

/// A constant plus multiples of symbols. All its numbers fit in an `i32`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Linear {
    poly: Poly<Symbol>,
    /// If the computation may have wrapped: the value equals the form only modulo two to this power.
    pub wraps_at: Option<u32>,
}

impl From<i32> for Linear {
    fn from(constant: i32) -> Linear {
        Linear { poly: i128::from(constant).into(), wraps_at: None }
    }
}

impl Linear {
    /// A symbol.
    pub fn symbol(symbol: Symbol) -> Linear {
        Linear { poly: symbol.into(), wraps_at: None }
    }

    /// A form that was computed from others, unless its numbers are too large.
    pub(crate) fn of(poly: Poly<Symbol>, operands: [&Linear; 2]) -> Option<Linear> {
        let wraps_at = operands.into_iter().filter_map(|it| it.wraps_at).min();
        (poly.is_small() && i32::try_from(poly.constant).is_ok()).then_some(Linear { poly, wraps_at })
    }

    /// The form, wrapping aside.
    pub fn poly(&self) -> &Poly<Symbol> {
        &self.poly
    }

    /// The constant term.
    pub fn constant(&self) -> i32 {
        self.poly.constant as i32
    }

    /// Whether it has a symbol.
    pub fn varies(&self) -> bool {
        self.poly.as_constant().is_none()
    }

    /// Whether it wraps around at 64 bits at the earliest, as an address does.
    pub fn is_wide(&self) -> bool {
        self.wraps_at.is_none_or(|bits| bits >= 64)
    }

    /// The value, if it is a constant.
    pub fn as_constant(&self) -> Option<i32> {
        (!self.varies() && self.wraps_at.is_none()).then(|| self.constant())
    }

    /// The symbol and its coefficient, if there is just one.
    pub fn single(&self) -> Option<(Symbol, i32)> {
        if let [(symbol, times)] = self.poly.varying() { Some((symbol[0], *times as i32)) } else { None }
    }

    /// This plus a multiple of another, unless a number overflows.
    pub fn plus(&self, times: i32, other: &Linear) -> Option<Linear> {
        Linear::of(self.poly.plus(times.into(), &other.poly), [self, other])
    }

    /// A multiple of this.
    pub fn times(&self, times: i32) -> Option<Linear> {
        Linear::default().plus(times, self)
    }

    /// Its symbols with their coefficients, as a form that does not wrap.
    pub(crate) fn without_constant(self) -> Linear {
        Linear { poly: self.poly.shifted(-self.poly.constant), wraps_at: None }
    }

    pub(crate) fn wrapping(mut self, bits: Option<u32>) -> Linear {
        self.wraps_at = self.wraps_at.into_iter().chain(bits).min();
        self
    }

    /// Replaces each symbol, unless one has no replacement.
    pub(crate) fn substitute(&self, value: impl Fn(Symbol) -> Option<Linear>) -> Option<Linear> {
        let start = Linear::from(self.constant()).wrapping(self.wraps_at);
        self.poly
            .varying()
            .iter()
            .try_fold(start, |sum, (symbol, times)| sum.plus(*times as i32, &value(symbol[0])?))
    }
}
