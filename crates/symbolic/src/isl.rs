//! The one way from polynomials and formulas to isl.
//!
//! A question of emptiness goes as a [`Matrix`], which costs no parsing and is its own key in the solver's memory. A set
//! that an analysis goes on computing with is made from [`Constraints`], in which each unknown goes by its name.

use std::collections::BTreeSet;
use std::fmt::Display;

use crate::{Formula, Monomial, Poly, Unknown};

/// The inequalities among some facts, with a column for each monomial.
pub(crate) struct Matrix<'a, A> {
    /// Each is not negative once it is multiplied by its sign.
    polys: Vec<(&'a Poly<A>, i128)>,
    pub columns: Vec<&'a Monomial<A>>,
}

impl<'a, A: Unknown> Matrix<'a, A> {
    /// Conjunctions and disjunctions are left out.
    pub fn of(facts: &[&'a Formula<A>]) -> Self {
        let mut polys: Vec<(&Poly<A>, i128)> = Vec::new();
        for fact in facts {
            match fact {
                Formula::Holds(poly) => polys.push((poly, 1)),
                Formula::Zero(poly) => polys.extend([(&**poly, 1), (&**poly, -1)]),
                Formula::All(_) | Formula::Any(_) => {}
            }
        }
        let mut columns: Vec<_> = polys.iter().flat_map(|it| it.0.varying()).map(|term| &term.0).collect();
        columns.sort_unstable();
        columns.dedup();
        Matrix { polys, columns }
    }

    pub fn size(&self) -> usize {
        self.polys.len() * (1 + self.columns.len())
    }

    /// Its numbers, as [`forkwise_presburger::Context::solve`] takes them.
    pub fn rows(&self) -> Vec<i128> {
        let mut rows = vec![0; self.size()];
        for ((poly, sign), row) in self.polys.iter().zip(rows.chunks_mut(1 + self.columns.len())) {
            row[0] = sign * poly.constant;
            for (monomial, c) in poly.varying() {
                row[1 + self.columns.partition_point(|&column| column < monomial)] = sign * c;
            }
        }
        rows
    }
}

/// A conjunction about unknowns, and about the coordinates and parameters of a set. isl refuses it unless it is affine.
#[derive(Clone)]
pub struct Constraints<A> {
    parts: Vec<String>,
    /// The unknowns that it mentions.
    pub atoms: BTreeSet<A>,
}

impl<A> Default for Constraints<A> {
    fn default() -> Self {
        Constraints { parts: Vec::new(), atoms: BTreeSet::new() }
    }
}

impl<A: Unknown + Display> Constraints<A> {
    fn name(&mut self, atom: A) -> Option<String> {
        Some(atom.to_string()).inspect(|_| _ = self.atoms.insert(atom))
    }

    fn term(&mut self, poly: &Poly<A>) -> String {
        poly.text("*", |atom| self.name(atom)).unwrap_or_default()
    }

    fn formula(&mut self, formula: &Formula<A>) -> String {
        formula.text(&mut |atom| self.name(atom)).unwrap_or_default()
    }

    /// Adds a formula.
    pub fn assume(&mut self, formula: &Formula<A>) {
        let text = self.formula(formula);
        self.parts.push(text);
    }

    /// Compares a name, or a sum of multiples of names, with a polynomial by `=`, `<`, `<=`, `>=` or `>`.
    pub fn compare(&mut self, names: impl Display, sign: &str, poly: &Poly<A>) {
        let term = self.term(poly);
        self.parts.push(format!("{names} {sign} {term}"));
    }

    /// Says that a name is a quotient by a positive constant, rounded down.
    pub fn quotient(&mut self, name: impl Display, dividend: &Poly<A>, divisor: i128) {
        let term = self.term(dividend);
        self.parts.push(format!("{name} = floor(({term})/{divisor})"));
    }

    /// Says that a name is `test ? then : otherwise`.
    pub fn choice(&mut self, name: impl Display, test: &Formula<A>, then: &Poly<A>, otherwise: &Poly<A>) {
        let [then, otherwise] = [(test, then), (&test.not(), otherwise)]
            .map(|(test, value)| format!("({} && {name} = {})", self.formula(test), self.term(value)));
        self.parts.push(format!("({then} || {otherwise})"));
    }

    /// The condition that they hold for some values of these unknowns.
    pub fn for_some<'a>(&self, hidden: impl IntoIterator<Item = &'a A>) -> String
    where
        A: 'a,
    {
        let (hidden, body) = (Vec::from_iter(hidden.into_iter().map(A::to_string)), self.parts.join(" && "));
        if hidden.is_empty() { body } else { format!("exists ({} : {body})", hidden.join(", ")) }
    }
}
