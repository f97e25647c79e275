//! Atoms: the integers that subscripts and conditions are polynomials of.
//!
//! Two atoms with one meaning are one atom. That is how the analysis knows that a test or a subscript which it
//! cannot compute has the same value in two places.

use std::collections::BTreeSet;
use std::ops::Index;

use cranelift_entity::{PrimaryMap, entity_impl};
use forkwise_program::{BinaryOp, Integer, TypeId, VarId};
pub use forkwise_symbolic::Range;
use forkwise_symbolic::Unknown;
use hashbrown::HashMap;

/// A polynomial of atoms.
pub type Poly = forkwise_symbolic::Poly<Atom>;
/// A condition on atoms. Its polynomials are affine.
pub type Formula = forkwise_symbolic::Formula<Atom>;

/// An integer: a counter, a parameter, or a value that the analysis cannot compute and only names.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Atom(u32);
entity_impl!(Atom, "v");

impl Unknown for Atom {
    const DEGREE: usize = 3;
    const COEFFICIENT: u128 = 1 << 70;
    const WEIGHT: usize = 24;
}

/// A key by which simpler polynomials come first.
pub(crate) fn simplicity(poly: &Poly) -> (usize, usize, Option<u128>) {
    (poly.degree(), poly.terms().count(), poly.terms().map(|term| term.1.unsigned_abs()).max())
}

/// One array of a nest. A scalar is an array with no subscript.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ArrayId(u32);
entity_impl!(ArrayId, "array");

/// A step from an object to a part of it. A subscript comes with the number of elements, if that is known.
pub type Step = forkwise_symbolic::Step<(Poly, Option<Poly>)>;

/// The value of a step's subscript, if it is one.
pub fn index_of(step: &Step) -> Option<&Poly> {
    step.index().map(|subscript| &subscript.0)
}

/// Wider than any C type that is followed.
pub const ANY: Range = (-(1 << 100), 1 << 100);

/// What an atom stands for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Meaning {
    /// The number of finished iterations of a loop.
    Counter,
    /// Tells apart the cells that one access touches.
    Inner,
    /// The length of the chain of pointers that a parallel loop follows.
    Nodes,
    /// Nothing is known of it.
    Unknown,
    /// A quotient by a positive constant, rounded down.
    Quotient(Poly, i128),
    /// `condition ? then : otherwise`.
    Choice(Formula, Poly, Poly),
    /// The number of this type that is congruent to the polynomial.
    Wrapped(Poly, Integer),
    /// A polynomial that is not affine.
    Product(Poly),
    /// The result of an operator in a type.
    Binary(BinaryOp, TypeId, Poly, Poly),
    /// Some other function of the operands, which the text identifies.
    Function(String, Vec<Poly>),
    /// How many elements the first array starts after the second.
    Distance(ArrayId, ArrayId),
    /// What a cell holds just after the write that the atom marks, or else on entry.
    Content(ArrayId, Vec<Step>, Option<Atom>),
}

/// What is known of an atom.
#[derive(Clone, Debug)]
pub struct Facts {
    /// What it stands for.
    pub meaning: Meaning,
    /// It keeps its value as long as this many of the outermost counters keep theirs.
    pub depth: usize,
    /// Bounds on it.
    pub range: Range,
    /// Whether it is a quasi-affine function of the counters and of atoms of depth 0.
    pub regular: bool,
    /// The first variable that was given exactly this value.
    pub variable: Option<VarId>,
    /// How many atoms its definition unfolds to.
    pub(crate) size: usize,
}

/// The atoms of one nest.
#[derive(Default)]
pub struct Atoms {
    facts: PrimaryMap<Atom, Facts>,
    known: HashMap<Meaning, Atom>,
}

impl Index<Atom> for Atoms {
    type Output = Facts;

    fn index(&self, atom: Atom) -> &Facts {
        &self.facts[atom]
    }
}

impl Meaning {
    pub(crate) fn operands(&self) -> Vec<Atom> {
        match self {
            Meaning::Counter | Meaning::Inner | Meaning::Nodes | Meaning::Unknown | Meaning::Distance(..) => {
                Vec::new()
            }
            Meaning::Quotient(a, _) | Meaning::Wrapped(a, _) | Meaning::Product(a) => a.atoms().collect(),
            Meaning::Choice(test, a, b) => test.atoms().chain(a.atoms()).chain(b.atoms()).collect(),
            Meaning::Binary(_, _, a, b) => a.atoms().chain(b.atoms()).collect(),
            Meaning::Function(_, operands) => operands.iter().flat_map(Poly::atoms).collect(),
            Meaning::Content(_, steps, mark) => {
                steps.iter().filter_map(index_of).flat_map(Poly::atoms).chain(*mark).collect()
            }
        }
    }

    /// Whether isl is told its definition.
    pub(crate) fn is_defined(&self) -> bool {
        matches!(self, Meaning::Quotient(..) | Meaning::Choice(..))
    }
}

impl Atoms {
    /// An atom unlike any other.
    pub(crate) fn fresh(&mut self, meaning: Meaning, depth: usize, range: Range) -> Atom {
        let regular = depth == 0 || meaning != Meaning::Unknown;
        self.facts.push(Facts { meaning, depth, range, regular, variable: None, size: 1 })
    }

    /// The atom with this meaning. Its depth is that of its operands, and at least `depth`.
    pub(crate) fn intern(&mut self, meaning: Meaning, depth: usize, range: Range) -> Atom {
        if let Some(&atom) = self.known.get(&meaning) {
            return atom;
        }
        let operands = meaning.operands();
        let depth = operands.iter().map(|&atom| self[atom].depth).fold(depth, usize::max);
        let followed = match &meaning {
            Meaning::Wrapped(poly, _) => self.can_unwrap(poly),
            other => other.is_defined(),
        };
        let regular = depth == 0 || followed && operands.iter().all(|&atom| self[atom].regular);
        let size = 1 + if followed { operands.iter().map(|&atom| self[atom].size).sum() } else { 0 };
        let atom =
            self.facts.push(Facts { meaning: meaning.clone(), depth, range, regular, variable: None, size });
        self.known.insert(meaning, atom);
        atom
    }

    pub(crate) fn name_after(&mut self, atom: Atom, variable: VarId) {
        self.facts[atom].variable.get_or_insert(variable);
    }

    /// Like [`Self::name_after`], for a value that is one atom. Other values get no name.
    pub(crate) fn name_value(&mut self, value: &Poly, variable: VarId) {
        value.as_atom().into_iter().for_each(|&atom| self.name_after(atom, variable));
    }

    /// Whether it is worth trying to show that a polynomial does not wrap. That of a hash function is meant to.
    pub(crate) fn can_unwrap(&self, poly: &Poly) -> bool {
        let modest = poly
            .terms()
            .all(|(monomial, value)| value.abs() < 1 << if monomial.is_empty() { 30 } else { 20 });
        modest && self.is_regular(poly) && (poly.degree() < 2 || self.depth(poly) > 0)
    }

    /// The greatest depth of its atoms.
    pub fn depth(&self, poly: &Poly) -> usize {
        poly.atoms().map(|atom| self[atom].depth).max().unwrap_or(0)
    }

    /// Whether all its atoms are [regular](Facts::regular).
    pub fn is_regular(&self, poly: &Poly) -> bool {
        poly.atoms().all(|atom| self[atom].regular)
    }

    pub(crate) fn range(&self, poly: &Poly) -> Range {
        let times = |(a, b): Range, (c, d): Range| {
            let corners =
                [(a, c), (a, d), (b, c), (b, d)].map(|(x, y)| x.saturating_mul(y).clamp(ANY.0, ANY.1));
            (corners.into_iter().fold(ANY.1, i128::min), corners.into_iter().fold(ANY.0, i128::max))
        };
        let (mut low, mut high) = (0, 0);
        for (monomial, value) in poly.terms() {
            let term = monomial.iter().map(|&atom| self[atom].range).fold((value, value), times);
            low = if term.0 <= ANY.0 || low <= ANY.0 { ANY.0 } else { low + term.0 };
            high = if term.1 >= ANY.1 || high >= ANY.1 { ANY.1 } else { high + term.1 };
        }
        (low.max(ANY.0), high.min(ANY.1))
    }

    /// These atoms, and those in the definitions that isl is told.
    pub(crate) fn unfold(&self, atoms: impl IntoIterator<Item = Atom>) -> BTreeSet<Atom> {
        let operands = |atom: Atom| match &self[atom].meaning {
            meaning if meaning.is_defined() => meaning.operands(),
            _ => Vec::new(),
        };
        forkwise_memory::closure(atoms, operands)
    }

    /// Those of them that have no such definition: all that their values depend on, as far as isl knows.
    pub(crate) fn free(&self, atoms: impl IntoIterator<Item = Atom>) -> impl Iterator<Item = Atom> {
        self.unfold(atoms).into_iter().filter(|&atom| !self[atom].meaning.is_defined())
    }

    /// The polynomial, with an atom for each product.
    pub(crate) fn affine(&mut self, poly: &Poly) -> Poly {
        let terms = poly.terms().map(|(monomial, value)| match monomial.len() {
            0 | 1 => (monomial.to_vec(), value),
            _ => {
                let product = Poly::of([(monomial.to_vec(), 1)]);
                let range = self.range(&product);
                (vec![self.intern(Meaning::Product(product), 0, range)], value)
            }
        });
        Poly::of(terms.collect::<Vec<_>>())
    }

    /// The affine polynomial divided by a positive constant, rounded down.
    pub(crate) fn quotient(&mut self, poly: Poly, divisor: i128) -> Poly {
        let (exact, rest) = poly.divide(&divisor.into());
        if let Some(rest) = rest.as_constant() {
            return exact + rest.div_euclid(divisor);
        }
        let (low, high) = self.range(&poly);
        let scale = |bound: i128| if bound.abs() >= ANY.1 { bound } else { bound.div_euclid(divisor) };
        self.intern(Meaning::Quotient(poly, divisor), 0, (scale(low), scale(high))).into()
    }

    /// One of two affine polynomials.
    pub(crate) fn choice(&mut self, test: Formula, then: Poly, otherwise: Poly) -> Poly {
        if test.is_true() || then == otherwise {
            return then;
        }
        if test.is_false() {
            return otherwise;
        }
        let (a, b) = (self.range(&then), self.range(&otherwise));
        self.intern(Meaning::Choice(test, then, otherwise), 0, (a.0.min(b.0), a.1.max(b.1))).into()
    }

    /// An affine condition under which a polynomial is not negative.
    pub(crate) fn surely_not_negative(&mut self, poly: &Poly) -> Formula {
        let Some(stride) = self.stride(poly) else { return Formula::at_most(0, self.affine(poly)) };
        let (rows, rest) = poly.divide(&stride);
        let (stride, rest) = (self.affine(&stride), self.affine(&rest));
        Formula::any([-1, 0, 1].map(|carry: i128| {
            let rows = self.surely_not_negative(&rows.shifted(carry));
            Formula::all([Formula::at_most(0, &stride), Formula::at_most(stride.scaled(carry), &rest), rows])
        }))
    }

    /// The least factor of a varying atom that is no constant, such as `n` in `i*n + j`.
    /// It keeps its value throughout the nest.
    pub(crate) fn stride(&self, poly: &Poly) -> Option<Poly> {
        let varying = |atom: &Atom| self[*atom].depth > 0;
        let factors = poly.atoms().filter(varying).map(|atom| poly.coefficient(atom));
        let stride = factors.filter(|factor| factor.degree() > 0).min_by_key(simplicity)?;
        let negative = stride.terms().max_by_key(|term| (term.0.len(), term.0))?.1 < 0;
        (self.depth(&stride) == 0).then(|| if negative { -stride } else { stride })
    }
}
