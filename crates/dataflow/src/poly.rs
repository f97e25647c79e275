//! Polynomials over atoms, and the formulas that compare them.

use std::collections::BTreeMap;
use std::ops::{Add, Mul, Neg, Sub};

use crate::atom::Atom;

/// A polynomial with integer coefficients. Each monomial is a sorted list of atoms, and no coefficient is zero.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Poly(BTreeMap<Vec<Atom>, i128>);

impl From<i128> for Poly {
    fn from(constant: i128) -> Poly {
        Poly::of([(Vec::new(), constant)])
    }
}

impl From<Atom> for Poly {
    fn from(atom: Atom) -> Poly {
        Poly::of([(vec![atom], 1)])
    }
}

impl Poly {
    /// The sum of some terms. Coefficients saturate, which leaves the result far from [tame](Poly::is_tame).
    pub(crate) fn of(terms: impl IntoIterator<Item = (Vec<Atom>, i128)>) -> Poly {
        let mut sum: BTreeMap<Vec<Atom>, i128> = BTreeMap::new();
        for (mut monomial, coefficient) in terms {
            monomial.sort_unstable();
            let entry = sum.entry(monomial).or_default();
            *entry = entry.saturating_add(coefficient);
        }
        sum.retain(|_, coefficient| *coefficient != 0);
        Poly(sum)
    }

    /// Its monomials with their coefficients, the constant first.
    pub fn terms(&self) -> impl Iterator<Item = (&[Atom], i128)> {
        self.0.iter().map(|(monomial, &coefficient)| (&monomial[..], coefficient))
    }

    /// Its atoms, some perhaps more than once.
    pub fn atoms(&self) -> impl Iterator<Item = Atom> + '_ {
        self.0.keys().flatten().copied()
    }

    /// Its value, if it has no atom.
    pub fn as_constant(&self) -> Option<i128> {
        self.atoms().next().is_none().then(|| self.0.values().sum())
    }

    /// The atom that it is, if it is one.
    pub fn as_atom(&self) -> Option<Atom> {
        self.atoms().next().filter(|&atom| *self == atom.into())
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn degree(&self) -> usize {
        self.0.keys().map(Vec::len).max().unwrap_or(0)
    }

    /// A key by which simpler polynomials come first.
    pub(crate) fn size(&self) -> (usize, usize, Option<u128>) {
        (self.degree(), self.0.len(), self.0.values().map(|value| value.unsigned_abs()).max())
    }

    /// Whether it is small enough to keep.
    pub(crate) fn is_tame(&self) -> bool {
        self.0.len() <= 24
            && self.degree() <= 3
            && self.0.values().all(|value| value.unsigned_abs() < 1 << 70)
    }

    /// The factor of `atom` in the terms that have it.
    pub(crate) fn coefficient(&self, atom: Atom) -> Poly {
        Poly::of(self.terms().filter_map(|(monomial, value)| Some((without(monomial, &[atom])?, value))))
    }

    pub(crate) fn substitute(&self, mut value: impl FnMut(Atom) -> Poly) -> Poly {
        self.terms().fold(Poly::default(), |sum, (monomial, coefficient)| {
            sum + monomial.iter().fold(Poly::from(coefficient), |product, &atom| product * value(atom))
        })
    }

    pub(crate) fn with(&self, atom: Atom, value: &Poly) -> Poly {
        self.substitute(|other| if other == atom { value.clone() } else { other.into() })
    }

    /// A quotient and a remainder, such that no term of the remainder is a multiple of the divisor's highest term.
    pub(crate) fn divide(&self, divisor: &Poly) -> (Poly, Poly) {
        let (mut quotient, mut rest) = (Poly::default(), self.clone());
        let Some((highest, factor)) = divisor.terms().max_by_key(|term| (term.0.len(), term.0)) else {
            return (quotient, rest);
        };
        let multiple = |(monomial, value): (&[Atom], i128)| {
            (value % factor == 0).then_some(Poly::of([(without(monomial, highest)?, value / factor)]))
        };
        for _ in 0..64 {
            let Some(term) = rest.terms().find_map(multiple) else { break };
            rest = rest - term.clone() * divisor.clone();
            quotient = quotient + term;
        }
        (quotient, rest)
    }

    /// The text of a sum, such as `2*i - n + 1`.
    pub(crate) fn text(&self, mut name: impl FnMut(Atom) -> Option<String>) -> Option<String> {
        let mut terms: Vec<_> = self.terms().collect();
        terms.sort_by_key(|&(monomial, value)| (monomial.is_empty(), value < 0));
        let mut text = String::new();
        for (monomial, value) in terms {
            let number = (value.abs() != 1 || monomial.is_empty()).then(|| Some(value.abs().to_string()));
            let factors: Option<Vec<_>> =
                number.into_iter().chain(monomial.iter().map(|&atom| name(atom))).collect();
            text += [["", "-"], [" + ", " - "]][usize::from(!text.is_empty())][usize::from(value < 0)];
            text += &factors?.join("*");
        }
        Some(if text.is_empty() { "0".into() } else { text })
    }
}

fn without(monomial: &[Atom], factors: &[Atom]) -> Option<Vec<Atom>> {
    let mut rest = monomial.to_vec();
    for factor in factors {
        rest.remove(rest.iter().position(|atom| atom == factor)?);
    }
    Some(rest)
}

impl<T: Into<Poly>> Add<T> for Poly {
    type Output = Poly;

    fn add(self, other: T) -> Poly {
        Poly::of(self.0.into_iter().chain(other.into().0))
    }
}

impl<T: Into<Poly>> Sub<T> for Poly {
    type Output = Poly;

    fn sub(self, other: T) -> Poly {
        self + -other.into()
    }
}

impl Neg for Poly {
    type Output = Poly;

    fn neg(mut self) -> Poly {
        self.0.values_mut().for_each(|value| *value = value.saturating_neg());
        self
    }
}

impl<T: Into<Poly>> Mul<T> for Poly {
    type Output = Poly;

    fn mul(self, other: T) -> Poly {
        let other = other.into();
        let times = |(a, x): (&[Atom], i128), (b, y): (&[Atom], i128)| ([a, b].concat(), x.saturating_mul(y));
        Poly::of(self.terms().flat_map(|a| other.terms().map(move |b| times(a, b))))
    }
}

/// A condition on atoms. Its polynomials are affine.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Formula {
    /// The polynomial is not negative.
    Holds(Poly),
    /// All of these; true if there are none.
    All(Vec<Formula>),
    /// Any of these; false if there are none.
    Any(Vec<Formula>),
}

impl Formula {
    pub(crate) const TRUE: Formula = Formula::All(Vec::new());
    pub(crate) const FALSE: Formula = Formula::Any(Vec::new());

    pub(crate) fn at_most(low: impl Into<Poly>, high: impl Into<Poly>) -> Formula {
        let difference = high.into() - low;
        match difference.as_constant() {
            Some(0..) => Formula::TRUE,
            Some(_) => Formula::FALSE,
            None => Formula::Holds(difference),
        }
    }

    pub(crate) fn equal(a: impl Into<Poly>, b: impl Into<Poly>) -> Formula {
        let difference = a.into() - b;
        Formula::all([Formula::at_most(0, difference.clone()), Formula::at_most(difference, 0)])
    }

    /// `0 <= value < end`.
    pub(crate) fn below(value: &Poly, end: &Poly) -> Formula {
        Formula::all([Formula::at_most(0, value.clone()), Formula::at_most(value.clone() + 1, end.clone())])
    }

    pub(crate) fn all(parts: impl IntoIterator<Item = Formula>) -> Formula {
        let mut kept: Vec<Formula> = Vec::new();
        for part in parts.into_iter().flat_map(Formula::conjuncts) {
            if part == Formula::FALSE || kept.contains(&part.not()) {
                return Formula::FALSE;
            }
            if !kept.contains(&part) {
                kept.push(part);
            }
        }
        if kept.len() == 1 { kept.remove(0) } else { Formula::All(kept) }
    }

    pub(crate) fn any(parts: impl IntoIterator<Item = Formula>) -> Formula {
        Formula::all(parts.into_iter().map(|part| part.not())).not()
    }

    pub(crate) fn conjuncts(self) -> Vec<Formula> {
        if let Formula::All(parts) = self { parts } else { vec![self] }
    }

    pub(crate) fn not(&self) -> Formula {
        match self {
            Formula::Holds(poly) => Formula::Holds(-poly.clone() - 1),
            Formula::All(parts) => Formula::Any(parts.iter().map(Formula::not).collect()),
            Formula::Any(parts) => Formula::All(parts.iter().map(Formula::not).collect()),
        }
    }

    /// Its polynomials.
    pub(crate) fn polys(&self) -> Vec<&Poly> {
        match self {
            Formula::Holds(poly) => vec![poly],
            Formula::All(parts) | Formula::Any(parts) => parts.iter().flat_map(Formula::polys).collect(),
        }
    }

    pub(crate) fn atoms(&self) -> impl Iterator<Item = Atom> + '_ {
        self.polys().into_iter().flat_map(Poly::atoms)
    }

    pub(crate) fn with(&self, atom: Atom, value: &Poly) -> Formula {
        match self {
            Formula::Holds(poly) => Formula::at_most(0, poly.with(atom, value)),
            Formula::All(parts) => Formula::all(parts.iter().map(|part| part.with(atom, value))),
            Formula::Any(parts) => Formula::any(parts.iter().map(|part| part.with(atom, value))),
        }
    }

    /// Its text, which both C and isl read.
    pub(crate) fn text(&self, name: &mut impl FnMut(Atom) -> Option<String>) -> Option<String> {
        let (parts, joint, empty) = match self {
            Formula::Holds(poly) => return Some(format!("{} >= 0", poly.text(name)?)),
            Formula::All(parts) => (parts, " && ", "0 >= 0"),
            Formula::Any(parts) => (parts, " || ", "0 >= 1"),
        };
        let parts: Vec<String> = parts.iter().map(|part| part.text(name)).collect::<Option<_>>()?;
        Some(if parts.is_empty() { empty.into() } else { format!("({})", parts.join(joint)) })
    }
}
