//! Polynomials with integer coefficients.

use std::fmt::Debug;
use std::ops::{Add, Mul, Neg, Sub};
use std::rc::Rc;

use smallvec::SmallVec;

/// The least and the greatest value of something.
pub type Range = (i128, i128);

/// What the polynomials of one analysis are polynomials of, and how large they may get.
pub trait Unknown: Clone + Debug + Ord {
    /// The greatest degree.
    const DEGREE: usize;
    /// The greatest coefficient.
    const COEFFICIENT: u128;
    /// The greatest sum of the weights of the terms.
    const WEIGHT: usize;

    /// What a term of it weighs.
    fn weight(&self) -> usize {
        1
    }

    /// Bounds on it that hold everywhere.
    fn range(&self) -> Option<Range> {
        None
    }
}

impl<A: Unknown> Unknown for Rc<A> {
    const DEGREE: usize = A::DEGREE;
    const COEFFICIENT: u128 = A::COEFFICIENT;
    const WEIGHT: usize = A::WEIGHT;

    fn weight(&self) -> usize {
        A::weight(self)
    }

    fn range(&self) -> Option<Range> {
        A::range(self)
    }
}

/// The factors of a product, in order.
pub type Monomial<A> = SmallVec<[A; 2]>;

/// A polynomial. Its numbers saturate, which leaves it far from [small](Poly::is_small), so whoever keeps a result
/// asks that first. Sums and products of a few small ones are exact.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Poly<A> {
    /// In order, and with no coefficient zero.
    varying: Vec<(Monomial<A>, i128)>,
    /// Its value where all unknowns are zero.
    pub constant: i128,
}

impl<A> Default for Poly<A> {
    fn default() -> Self {
        Poly { varying: Vec::new(), constant: 0 }
    }
}

impl<A: Unknown> From<i128> for Poly<A> {
    fn from(constant: i128) -> Self {
        Poly { varying: Vec::new(), constant }
    }
}

impl<A: Unknown> From<A> for Poly<A> {
    fn from(atom: A) -> Self {
        Poly { varying: vec![([atom].into_iter().collect(), 1)], constant: 0 }
    }
}

impl<A: Unknown> From<&Poly<A>> for Poly<A> {
    fn from(poly: &Poly<A>) -> Self {
        poly.clone()
    }
}

impl<A: Unknown> Poly<A> {
    /// The sum of some products, each with its coefficient.
    pub fn of<M: IntoIterator<Item = A>>(terms: impl IntoIterator<Item = (M, i128)>) -> Self {
        let sorted = |(factors, coefficient): (M, i128)| {
            let mut monomial: Monomial<A> = factors.into_iter().collect();
            monomial.sort_unstable();
            (monomial, coefficient)
        };
        Poly::collected(terms.into_iter().map(sorted).collect(), 0)
    }

    fn collected(mut varying: Vec<(Monomial<A>, i128)>, mut constant: i128) -> Self {
        varying.sort_by(|a, b| a.0.cmp(&b.0));
        varying.dedup_by(|later, kept| {
            let is_alike = later.0 == kept.0;
            kept.1 = kept.1.saturating_add(if is_alike { later.1 } else { 0 });
            is_alike
        });
        varying.retain(|(monomial, coefficient)| {
            constant = constant.saturating_add(if monomial.is_empty() { *coefficient } else { 0 });
            !monomial.is_empty() && *coefficient != 0
        });
        Poly { varying, constant }
    }

    /// Its terms, less the constant.
    pub fn varying(&self) -> &[(Monomial<A>, i128)] {
        &self.varying
    }

    /// All its terms that are not zero, the constant first.
    pub fn terms(&self) -> impl Iterator<Item = (&[A], i128)> + Clone {
        let constant = (self.constant != 0).then_some((&[][..], self.constant));
        constant
            .into_iter()
            .chain(self.varying.iter().map(|(monomial, coefficient)| (&monomial[..], *coefficient)))
    }

    /// Its unknowns, some perhaps more than once.
    pub fn atoms(&self) -> impl Iterator<Item = A> + Clone + '_ {
        self.varying.iter().flat_map(|term| &term.0).cloned()
    }

    /// Its value, if it has no unknown.
    pub fn as_constant(&self) -> Option<i128> {
        self.varying.is_empty().then_some(self.constant)
    }

    /// The unknown that it is, if it is one.
    pub fn as_atom(&self) -> Option<&A> {
        match &self.varying[..] {
            [(monomial, 1)] if monomial.len() == 1 && self.constant == 0 => monomial.first(),
            _ => None,
        }
    }

    /// Whether it is zero.
    pub fn is_zero(&self) -> bool {
        self.as_constant() == Some(0)
    }

    /// The most factors that a term has.
    pub fn degree(&self) -> usize {
        self.varying.iter().map(|term| term.0.len()).max().unwrap_or(0)
    }

    /// Whether no unknowns are multiplied.
    pub fn is_linear(&self) -> bool {
        self.degree() < 2
    }

    /// Whether it keeps to the limits of its [`Unknown`], and its constant is not much wider than C's integers.
    pub fn is_small(&self) -> bool {
        let is_modest =
            |term: &(Monomial<A>, i128)| term.0.len() <= A::DEGREE && term.1.unsigned_abs() <= A::COEFFICIENT;
        self.constant.unsigned_abs() < 1 << 70
            && self.varying.iter().all(is_modest)
            && self.varying.iter().map(|term| term.0[0].weight()).sum::<usize>() <= A::WEIGHT
    }

    /// The bounds that follow from those of its unknowns, if it is linear.
    pub fn range(&self) -> Option<Range> {
        self.varying.iter().try_fold((self.constant, self.constant), |(low, high), (monomial, times)| {
            let (a, b) = monomial[0].range().filter(|_| monomial.len() == 1)?;
            let (a, b) = (a.checked_mul(*times)?, b.checked_mul(*times)?);
            Some((low.checked_add(a.min(b))?, high.checked_add(a.max(b))?))
        })
    }

    /// This plus a multiple of another.
    pub fn plus(&self, times: i128, other: &Self) -> Self {
        let added = other.varying.iter().map(|(monomial, c)| (monomial.clone(), c.saturating_mul(times)));
        let constant = self.constant.saturating_add(other.constant.saturating_mul(times));
        Poly::collected(self.varying.iter().cloned().chain(added).collect(), constant)
    }

    /// A multiple of it.
    pub fn scaled(&self, factor: i128) -> Self {
        Poly::default().plus(factor, self)
    }

    /// This plus a constant.
    pub fn shifted(&self, by: i128) -> Self {
        Poly { varying: self.varying.clone(), constant: self.constant.saturating_add(by) }
    }

    /// `~self`, which is negative exactly where this is not.
    pub fn complement(&self) -> Self {
        Poly::from(-1).plus(-1, self)
    }

    fn product(&self, other: &Self) -> Self {
        match (self.as_constant(), other.as_constant()) {
            (Some(factor), _) => other.scaled(factor),
            (_, Some(factor)) => self.scaled(factor),
            _ => Poly::of(self.terms().flat_map(|(a, x)| {
                other.terms().map(move |(b, y)| (a.iter().chain(b).cloned(), x.saturating_mul(y)))
            })),
        }
    }

    /// The product, if it is small.
    pub fn times(&self, other: &Self) -> Option<Self> {
        Some(self.product(other)).filter(Poly::is_small)
    }

    /// The factor of an unknown in the terms that have it.
    pub fn coefficient(&self, atom: A) -> Self {
        self.divide(&atom.into()).0
    }

    /// The greatest common divisor of all its numbers; zero for zero.
    pub fn content(&self) -> i128 {
        self.terms().fold(0, |divisor, term| gcd(divisor, term.1))
    }

    /// The simplest polynomial that is negative exactly where this one is.
    pub fn reduced(&self) -> Self {
        let divisor = self.varying.iter().fold(0, |divisor, term| gcd(divisor, term.1)).max(1);
        let varying = self.varying.iter().map(|(monomial, c)| (monomial.clone(), c / divisor)).collect();
        Poly { varying, constant: self.constant.div_euclid(divisor) }
    }

    /// A quotient and a rest, such that no term of the rest is a multiple of the divisor's highest term.
    pub fn divide(&self, divisor: &Self) -> (Self, Self) {
        let (mut quotient, mut rest) = (Poly::default(), self.clone());
        let Some((highest, factor)) = divisor.terms().max_by_key(|term| (term.0.len(), term.0)) else {
            return (quotient, rest);
        };
        let multiple = |(monomial, value): (&[A], i128)| {
            let mut others: Monomial<A> = monomial.iter().cloned().collect();
            for atom in highest {
                others.remove(others.iter().position(|it| it == atom)?);
            }
            (value.checked_rem(factor)? == 0).then_some((others, value / factor))
        };
        for _ in 0..64 {
            let more = Poly::of(rest.terms().filter_map(multiple));
            if more.is_zero() {
                break;
            }
            (quotient, rest) = (quotient.plus(1, &more), rest.plus(-1, &more.product(divisor)));
        }
        (quotient, rest)
    }

    /// The same, where a constant divisor also leaves the constant of the rest as close to zero as can be.
    pub fn split(&self, divisor: &Self) -> (Self, Self) {
        let (quotient, rest) = self.divide(divisor);
        let Some(factor) = divisor.as_constant().filter(|&it| it != 0) else { return (quotient, rest) };
        let whole = (rest.constant + factor.abs() / 2).div_euclid(factor);
        (quotient + whole, rest - whole * factor)
    }

    /// The quotient, if there is no rest.
    pub fn divided(&self, divisor: &Self) -> Option<Self> {
        let (quotient, rest) = self.divide(divisor);
        rest.is_zero().then_some(quotient)
    }

    /// The polynomial with a value for each unknown, if each has one and no product is too large to keep.
    pub fn substitute<B: Unknown>(&self, mut value: impl FnMut(A) -> Option<Poly<B>>) -> Option<Poly<B>> {
        self.varying.iter().try_fold(Poly::from(self.constant), |sum, (monomial, c)| {
            Some(
                sum + monomial
                    .iter()
                    .try_fold(Poly::from(*c), |term, atom| term.times(&value(atom.clone())?))?,
            )
        })
    }

    /// The same, however large it gets.
    pub fn expand<B: Unknown>(&self, mut value: impl FnMut(A) -> Poly<B>) -> Poly<B> {
        self.varying.iter().fold(Poly::from(self.constant), |sum, (monomial, c)| {
            sum + monomial.iter().fold(Poly::from(*c), |term, atom| term * value(atom.clone()))
        })
    }

    /// The polynomial with a value for one unknown.
    pub fn with(&self, atom: A, value: &Self) -> Self {
        self.expand(|other| if other == atom { value.clone() } else { other.into() })
    }

    /// The polynomial with other unknowns.
    pub fn renamed<B: Unknown>(&self, name: &impl Fn(A) -> B) -> Poly<B> {
        Poly::of(self.terms().map(|(monomial, c)| (monomial.iter().cloned().map(name), c)))
    }

    /// Its value, if each of its products has one.
    pub fn value(&self, of: impl Fn(&Monomial<A>) -> Option<i128>) -> Option<i128> {
        let add = |sum: i128, (monomial, c): &(Monomial<A>, i128)| {
            Some(sum.saturating_add(c.saturating_mul(of(monomial)?)))
        };
        self.varying.iter().try_fold(self.constant, add)
    }

    /// Two sums with no minus sign, of which the first is at most the second where this is not negative.
    pub fn sides(&self) -> [Self; 2] {
        [-1, 1].map(|sign| {
            Poly::of(self.terms().map(|(monomial, c)| (monomial.iter().cloned(), (c * sign).max(0))))
        })
    }

    /// A sum such as `2*i - n + 1`, with `times` between factors, if each unknown has a name.
    pub fn text(&self, times: &str, mut name: impl FnMut(A) -> Option<String>) -> Option<String> {
        let mut terms: Vec<_> = self.terms().collect();
        terms.sort_by_key(|&(monomial, value)| (monomial.is_empty(), value < 0));
        let mut text = String::new();
        for (monomial, value) in terms {
            let number = (value.abs() != 1 || monomial.is_empty()).then(|| Some(value.abs().to_string()));
            let factors = number.into_iter().chain(monomial.iter().cloned().map(&mut name));
            text += match (text.is_empty(), value < 0) {
                (true, false) => "",
                (true, true) => "-",
                (false, false) => " + ",
                (false, true) => " - ",
            };
            text += &factors.collect::<Option<Vec<_>>>()?.join(times);
        }
        Some(if text.is_empty() { "0".into() } else { text })
    }
}

/// The greatest common divisor, which is not negative.
pub fn gcd(a: i128, b: i128) -> i128 {
    if b == 0 { a.abs() } else { gcd(b, a % b) }
}

impl<A: Unknown, T: Into<Poly<A>>> Add<T> for Poly<A> {
    type Output = Self;

    fn add(mut self, other: T) -> Self {
        let other = other.into();
        self.constant = self.constant.saturating_add(other.constant);
        if other.varying.is_empty() {
            return self;
        }
        self.varying.extend(other.varying);
        Poly::collected(self.varying, self.constant)
    }
}

impl<A: Unknown, T: Into<Poly<A>>> Sub<T> for Poly<A> {
    type Output = Self;

    fn sub(self, other: T) -> Self {
        self + -other.into()
    }
}

impl<A: Unknown, T: Into<Poly<A>>> Mul<T> for Poly<A> {
    type Output = Self;

    fn mul(self, other: T) -> Self {
        self.product(&other.into())
    }
}

impl<A: Unknown> Neg for Poly<A> {
    type Output = Self;

    fn neg(mut self) -> Self {
        let numbers = self.varying.iter_mut().map(|term| &mut term.1).chain([&mut self.constant]);
        numbers.for_each(|number| *number = number.saturating_neg());
        self
    }
}

impl<A: Unknown> Add for &Poly<A> {
    type Output = Poly<A>;

    fn add(self, other: Self) -> Poly<A> {
        self.plus(1, other)
    }
}

impl<A: Unknown> Sub for &Poly<A> {
    type Output = Poly<A>;

    fn sub(self, other: Self) -> Poly<A> {
        self.plus(-1, other)
    }
}

impl<A: Unknown> Neg for &Poly<A> {
    type Output = Poly<A>;

    fn neg(self) -> Poly<A> {
        -self.clone()
    }
}
