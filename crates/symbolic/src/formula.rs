//! Conditions on polynomials.

use std::rc::Rc;

use crate::{Poly, Unknown};

/// A condition. It is cheap to clone.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Formula<A> {
    /// The polynomial is not negative.
    Holds(Rc<Poly<A>>),
    /// The polynomial is zero.
    Zero(Rc<Poly<A>>),
    /// All of these; true if there are none.
    All(Rc<[Formula<A>]>),
    /// Any of these; false if there are none.
    Any(Rc<[Formula<A>]>),
}

impl<A> From<bool> for Formula<A> {
    fn from(truth: bool) -> Self {
        if truth { Formula::All(Rc::new([])) } else { Formula::Any(Rc::new([])) }
    }
}

impl<A: Unknown> Formula<A> {
    /// `poly >= 0`.
    pub fn holds(poly: Poly<A>) -> Self {
        match poly.as_constant() {
            Some(constant) => (constant >= 0).into(),
            None => Formula::Holds(Rc::new(poly)),
        }
    }

    /// `low <= high`.
    pub fn at_most(low: impl Into<Poly<A>>, high: impl Into<Poly<A>>) -> Self {
        Formula::holds(high.into() - low)
    }

    /// `low < high`.
    pub fn less(low: impl Into<Poly<A>>, high: impl Into<Poly<A>>) -> Self {
        Formula::holds(high.into() - low - 1)
    }

    /// `a == b`, as two inequalities.
    pub fn equal(a: impl Into<Poly<A>>, b: impl Into<Poly<A>>) -> [Self; 2] {
        let difference = b.into() - a;
        [Formula::holds(difference.clone()), Formula::holds(-difference)]
    }

    /// `0 <= value < end`.
    pub fn below(value: &Poly<A>, end: &Poly<A>) -> Self {
        Formula::all([Formula::holds(value.clone()), Formula::less(value, end)])
    }

    /// That one of these at least is not negative.
    pub fn one_holds(polys: impl IntoIterator<Item = Poly<A>>) -> Self {
        Formula::Any(polys.into_iter().map(Formula::holds).collect())
    }

    /// That all the formulas of one of two lists are true.
    pub fn either(a: Vec<Self>, b: Vec<Self>) -> Self {
        Formula::Any(Rc::new([Formula::All(a.into()), Formula::All(b.into())]))
    }

    /// The conjunction, in the order given and without repeats. It is plainly false if a part is another's opposite.
    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut kept: Vec<Self> = Vec::new();
        for part in parts {
            for part in part.conjuncts() {
                if part.is_false() || !kept.is_empty() && kept.contains(&part.not()) {
                    return false.into();
                }
                if !kept.contains(part) {
                    kept.push(part.clone());
                }
            }
        }
        if kept.len() == 1 { kept.remove(0) } else { Formula::All(kept.into()) }
    }

    /// The same for a disjunction.
    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Formula::all(parts.into_iter().map(|part| part.not())).not()
    }

    /// The opposite.
    pub fn not(&self) -> Self {
        match self {
            Formula::Holds(poly) => Formula::Holds(Rc::new(poly.complement())),
            Formula::Zero(poly) => Formula::one_holds([poly.shifted(-1), poly.complement()]),
            Formula::All(parts) => Formula::Any(parts.iter().map(Formula::not).collect()),
            Formula::Any(parts) => Formula::All(parts.iter().map(Formula::not).collect()),
        }
    }

    /// Whether it is the empty conjunction.
    pub fn is_true(&self) -> bool {
        self.conjuncts().is_empty()
    }

    /// Whether it is the empty disjunction.
    pub fn is_false(&self) -> bool {
        matches!(self, Formula::Any(parts) if parts.is_empty())
    }

    /// Whether it holds, if the ranges of its unknowns tell.
    pub fn truth(&self) -> Option<bool> {
        let (parts, decisive) = match self {
            Formula::Holds(poly) => {
                return poly.range().filter(|it| it.0 >= 0 || it.1 < 0).map(|it| it.0 >= 0);
            }
            Formula::Zero(poly) => {
                return poly.range().filter(|it| it.0 == it.1 || it.0 > 0 || it.1 < 0).map(|it| it == (0, 0));
            }
            Formula::All(parts) => (parts, false),
            Formula::Any(parts) => (parts, true),
        };
        let has = |truth: Option<bool>| parts.iter().any(|part| part.truth() == truth);
        if has(Some(decisive)) { Some(decisive) } else { (!has(None)).then_some(!decisive) }
    }

    /// The parts that it is the conjunction of.
    pub fn conjuncts(&self) -> &[Self] {
        if let Formula::All(parts) = self { parts } else { std::slice::from_ref(self) }
    }

    /// Shows each of its polynomials to a visitor.
    pub fn visit<'a>(&'a self, visitor: &mut impl FnMut(&'a Poly<A>)) {
        match self {
            Formula::Holds(poly) | Formula::Zero(poly) => visitor(poly),
            Formula::All(parts) | Formula::Any(parts) => parts.iter().for_each(|part| part.visit(visitor)),
        }
    }

    /// Its polynomials.
    pub fn polys(&self) -> Vec<&Poly<A>> {
        let mut all = Vec::new();
        self.visit(&mut |poly| all.push(poly));
        all
    }

    /// Its unknowns, some perhaps more than once.
    pub fn atoms(&self) -> impl Iterator<Item = A> + '_ {
        self.polys().into_iter().flat_map(Poly::atoms)
    }

    /// The formula with a value for one unknown, simplified.
    pub fn with(&self, atom: A, value: &Poly<A>) -> Self {
        let each = |part: &Self| part.with(atom.clone(), value);
        match self {
            Formula::Holds(poly) => Formula::holds(poly.with(atom, value)),
            Formula::Zero(poly) => Formula::Zero(Rc::new(poly.with(atom, value))),
            Formula::All(parts) => Formula::all(parts.iter().map(each)),
            Formula::Any(parts) => Formula::any(parts.iter().map(each)),
        }
    }

    /// The formula with other unknowns.
    pub fn renamed<B: Unknown>(&self, name: &impl Fn(A) -> B) -> Formula<B> {
        match self {
            Formula::Holds(poly) => Formula::Holds(Rc::new(poly.renamed(name))),
            Formula::Zero(poly) => Formula::Zero(Rc::new(poly.renamed(name))),
            Formula::All(parts) => Formula::All(parts.iter().map(|part| part.renamed(name)).collect()),
            Formula::Any(parts) => Formula::Any(parts.iter().map(|part| part.renamed(name)).collect()),
        }
    }

    /// Its text, which both C and isl read, if each unknown has a name.
    pub fn text(&self, name: &mut impl FnMut(A) -> Option<String>) -> Option<String> {
        let (parts, joint, empty) = match self {
            Formula::Holds(poly) => return Some(format!("{} >= 0", poly.text("*", name)?)),
            Formula::Zero(poly) => return Formula::All(Formula::equal(&**poly, 0).into()).text(name),
            Formula::All(parts) => (parts, " && ", "0 >= 0"),
            Formula::Any(parts) => (parts, " || ", "0 >= 1"),
        };
        let parts: Vec<String> = parts.iter().map(|part| part.text(name)).collect::<Option<_>>()?;
        Some(if parts.is_empty() { empty.into() } else { format!("({})", parts.join(joint)) })
    }
}
