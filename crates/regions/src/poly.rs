//! Polynomials of low degree over the integers.

use std::ops::{Add, Neg, Sub};

/// A value that a function receives: a parameter, a field of one, or memory that the function never changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct InputId(pub u32);

/// An integer that is not known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Symbol {
    /// The value of an input on entry.
    Input(InputId),
    /// A value that arises during the invocation. Later ones have greater numbers.
    Local(u32),
}

/// A symbol, or the product of two with the lesser first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Monomial(pub Symbol, pub Option<Symbol>);

impl Monomial {
    pub fn symbols(self) -> impl Iterator<Item = Symbol> {
        std::iter::once(self.0).chain(self.1)
    }

    fn product(a: Symbol, b: Symbol) -> Monomial {
        Monomial(a.min(b), Some(a.max(b)))
    }
}

/// A polynomial of degree two at most. Its terms are sorted, and none is zero.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Poly {
    terms: Vec<(Monomial, i128)>,
    pub constant: i128,
}

impl From<i128> for Poly {
    fn from(constant: i128) -> Poly {
        Poly { terms: Vec::new(), constant }
    }
}

impl From<Symbol> for Poly {
    fn from(symbol: Symbol) -> Poly {
        Poly { terms: vec![(Monomial(symbol, None), 1)], constant: 0 }
    }
}

impl Poly {
    pub fn new(terms: impl IntoIterator<Item = (Monomial, i128)>, constant: i128) -> Poly {
        let mut terms: Vec<_> = terms.into_iter().collect();
        terms.sort_unstable_by_key(|term| term.0);
        terms.dedup_by(|later, kept| {
            let alike = later.0 == kept.0;
            kept.1 += if alike { later.1 } else { 0 };
            alike
        });
        terms.retain(|term| term.1 != 0);
        Poly { terms, constant }
    }

    pub fn terms(&self) -> &[(Monomial, i128)] {
        &self.terms
    }

    pub fn symbols(&self) -> impl Iterator<Item = Symbol> + '_ {
        self.terms.iter().flat_map(|term| term.0.symbols())
    }

    pub fn as_constant(&self) -> Option<i128> {
        self.terms.is_empty().then_some(self.constant)
    }

    pub fn is_linear(&self) -> bool {
        self.terms.iter().all(|term| term.0.1.is_none())
    }

    pub fn is_in_inputs(&self) -> bool {
        self.symbols().all(|symbol| matches!(symbol, Symbol::Input(_)))
    }

    /// Whether it is small enough to keep. Sums of a few such polynomials cannot overflow.
    pub fn is_tame(&self) -> bool {
        self.terms.len() <= 16
            && self.constant.unsigned_abs() <= 1 << 66
            && self.terms.iter().all(|term| term.1.unsigned_abs() <= 1 << 32)
    }

    /// The multiple by a factor of 32 bits or so.
    pub fn scaled(&self, factor: i128) -> Poly {
        Poly::new(self.terms.iter().map(|&(monomial, c)| (monomial, c * factor)), self.constant * factor)
    }

    /// The product, if it is tame and of degree two at most.
    pub fn times(&self, other: &Poly) -> Option<Poly> {
        let product = |a: i128, b: i128| a.checked_mul(b).filter(|c| c.unsigned_abs() < 1 << 100);
        let mut terms = Vec::new();
        for &(a, c) in &self.terms {
            terms.push((a, product(c, other.constant)?));
            for &(b, d) in &other.terms {
                let linear = a.1.is_none() && b.1.is_none();
                terms.push((linear.then(|| Monomial::product(a.0, b.0))?, product(c, d)?));
            }
        }
        for &(b, d) in &other.terms {
            terms.push((b, product(d, self.constant)?));
        }
        Some(Poly::new(terms, product(self.constant, other.constant)?)).filter(Poly::is_tame)
    }

    /// The greatest common divisor of all its numbers; zero for zero.
    pub fn content(&self) -> i128 {
        self.terms.iter().fold(self.constant.abs(), |divisor, term| gcd(divisor, term.1))
    }

    /// The simplest polynomial that is negative exactly where this one is.
    pub fn reduced(&self) -> Poly {
        let divisor = self.terms.iter().fold(0, |divisor, term| gcd(divisor, term.1)).max(1);
        Poly::new(
            self.terms.iter().map(|&(monomial, c)| (monomial, c / divisor)),
            self.constant.div_euclid(divisor),
        )
    }

    /// A quotient and a rest, with `self = quotient * divisor + rest`. A divisor that is a constant or a multiple of
    /// one symbol takes the terms that it divides; any other takes none.
    pub fn split(&self, divisor: &Poly) -> (Poly, Poly) {
        let (mut quotient, mut rest, mut whole) = (Vec::new(), Vec::new(), 0);
        let (symbol, factor) = match (divisor.terms.as_slice(), divisor.constant) {
            ([], factor) if factor != 0 => (None, factor),
            (&[(Monomial(symbol, None), factor)], 0) => (Some(symbol), factor),
            _ => return (Poly::default(), self.clone()),
        };
        for &(monomial, c) in &self.terms {
            match (symbol, monomial) {
                _ if c % factor != 0 => rest.push((monomial, c)),
                (None, _) => quotient.push((monomial, c / factor)),
                (Some(s), Monomial(a, None)) if a == s => whole += c / factor,
                (Some(s), Monomial(a, Some(b))) if a == s || b == s => {
                    quotient.push((Monomial(if a == s { b } else { a }, None), c / factor));
                }
                _ => rest.push((monomial, c)),
            }
        }
        let mut constant = self.constant;
        if symbol.is_none() {
            whole = (constant + factor.abs() / 2).div_euclid(factor);
            constant -= whole * factor;
        }
        (Poly::new(quotient, whole), Poly::new(rest, constant))
    }

    /// The quotient, if [`Poly::split`] leaves no rest.
    pub fn divided(&self, divisor: &Poly) -> Option<Poly> {
        let (quotient, rest) = self.split(divisor);
        (rest == Poly::default()).then_some(quotient)
    }

    /// The polynomial with a value for each symbol, if each has one and the result can be kept.
    pub fn substitute(&self, value: impl Fn(Symbol) -> Option<Poly>) -> Option<Poly> {
        self.terms.iter().try_fold(Poly::from(self.constant), |sum, &(monomial, c)| {
            Some(&sum + &monomial.symbols().try_fold(Poly::from(c), |term, s| term.times(&value(s)?))?)
        })
    }

    pub fn renamed(&self, name: &impl Fn(Symbol) -> Symbol) -> Poly {
        let rename = |Monomial(a, b)| match b {
            Some(b) => Monomial::product(name(a), name(b)),
            None => Monomial(name(a), None),
        };
        Poly::new(self.terms.iter().map(|&(monomial, c)| (rename(monomial), c)), self.constant)
    }
}

pub fn gcd(a: i128, b: i128) -> i128 {
    if b == 0 { a.abs() } else { gcd(b, a % b) }
}

impl Add for &Poly {
    type Output = Poly;

    fn add(self, other: &Poly) -> Poly {
        Poly::new(self.terms.iter().chain(&other.terms).copied(), self.constant + other.constant)
    }
}

impl Sub for &Poly {
    type Output = Poly;

    fn sub(self, other: &Poly) -> Poly {
        let negated = other.terms.iter().map(|&(monomial, c)| (monomial, -c));
        Poly::new(self.terms.iter().copied().chain(negated), self.constant - other.constant)
    }
}

impl Neg for &Poly {
    type Output = Poly;

    fn neg(self) -> Poly {
        self.scaled(-1)
    }
}

impl Add<i128> for Poly {
    type Output = Poly;

    fn add(mut self, constant: i128) -> Poly {
        self.constant += constant;
        self
    }
}
