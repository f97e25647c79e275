//! Symbolic values: sums of atoms over the integers, with every wrap-around written out.

use std::rc::Rc;

use forkwise_program::{BinaryOp, FieldId, Program, TypeId, VarId};
pub use forkwise_symbolic::Range;
use forkwise_symbolic::{Poly, Unknown, integer};

/// A constant plus multiples of atoms.
pub type Term = Poly<Rc<Atom>>;

/// The range of an integer type of at most 64 bits.
pub fn range_of(program: &Program, ty: TypeId) -> Option<Range> {
    integer::of_type(program, ty).map(integer::range)
}

/// A value that is not taken apart.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Atom {
    pub kind: Kind,
    pub range: Option<Range>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Kind {
    /// What a parameter holds when the invocation starts.
    Parameter(VarId),
    /// What memory holds then.
    Initial(Address),
    /// Anything. Later ones have greater numbers.
    Unknown(u32),
    /// The length of the array that the step at this position subscripts, if its type does not tell.
    RowLength(usize),
    /// An operator on unbounded integers. A comparison is `<` or `==`, and gives 0 or 1.
    Operation(BinaryOp, Term, Term),
    /// The value in the atom's range that is congruent to this one.
    Wrapped(Term),
    /// A member of a struct's value.
    Member(Term, FieldId),
    /// A pointer to this place.
    Pointer(Address),
    /// A pointer, converted to another type.
    Converted(Term, TypeId),
}

pub type Address = forkwise_symbolic::Address<TermBase, Term>;
pub type Step = forkwise_symbolic::Step<Term>;

/// Where an address starts.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum TermBase {
    Variable(VarId),
    /// The array that this pointer points into, counted from there.
    Target(Term),
}

impl From<VarId> for TermBase {
    fn from(variable: VarId) -> TermBase {
        TermBase::Variable(variable)
    }
}

impl Unknown for Atom {
    const DEGREE: usize = 1;
    const COEFFICIENT: u128 = 1 << 24;
    const WEIGHT: usize = 80;

    fn weight(&self) -> usize {
        let mut weight = 1;
        self.kind.mentions(&mut |_| {
            weight += 1;
            weight > Self::WEIGHT
        });
        weight
    }

    fn range(&self) -> Option<Range> {
        self.range
    }
}

impl Kind {
    /// The term that is such an atom.
    pub fn within(self, range: Option<Range>) -> Term {
        Rc::new(Atom { kind: self, range }).into()
    }

    /// Whether any atom in its operands, at any depth, passes the test.
    fn mentions(&self, test: &mut dyn FnMut(&Kind) -> bool) -> bool {
        match self {
            Kind::Parameter(_) | Kind::Unknown(_) | Kind::RowLength(_) => false,
            Kind::Initial(address) | Kind::Pointer(address) => {
                matches!(&address.base, TermBase::Target(pointer) if pointer.mentions(test))
                    || subscripts(&address.steps).any(|index| index.mentions(test))
            }
            Kind::Operation(_, a, b) => a.mentions(test) || b.mentions(test),
            Kind::Wrapped(a) | Kind::Member(a, _) | Kind::Converted(a, _) => a.mentions(test),
        }
    }
}

/// The questions that look into the atoms of a [`Term`].
pub trait Nested {
    /// What it is, if it is one atom.
    fn kind(&self) -> Option<&Kind>;

    /// Whether any atom, at any depth, passes the test.
    fn mentions(&self, test: &mut dyn FnMut(&Kind) -> bool) -> bool;

    /// Whether it has no unknown with this number or a greater one.
    fn is_older_than(&self, first: u32) -> bool {
        !self.mentions(&mut |kind| matches!(kind, Kind::Unknown(number) if *number >= first))
    }

    /// The part of it that is known when the invocation starts.
    fn on_entry(&self) -> Term;

    /// Replaces atoms from the inside out. `replace` sees each with its operands replaced, and may give up.
    fn rewrite(&self, replace: &mut dyn FnMut(Term) -> Option<Term>) -> Option<Term>;

    /// A term that is congruent to this one modulo `modulus`, a power of two, with no needless wrap-around.
    fn modulo(&self, modulus: i128) -> Term;

    /// The place that this pointer points to.
    fn target(&self) -> Address;

    /// This pointer, before any conversions.
    fn unconverted(&self) -> &Term;
}

impl Nested for Term {
    fn kind(&self) -> Option<&Kind> {
        self.as_atom().map(|atom| &atom.kind)
    }

    fn mentions(&self, test: &mut dyn FnMut(&Kind) -> bool) -> bool {
        self.terms().flat_map(|term| term.0).any(|atom| test(&atom.kind) || atom.kind.mentions(test))
    }

    fn on_entry(&self) -> Term {
        self.expand(|atom| Some(Term::from(atom)).filter(|it| it.is_older_than(0)).unwrap_or_default())
    }

    fn rewrite(&self, replace: &mut dyn FnMut(Term) -> Option<Term>) -> Option<Term> {
        let each = |atom: Rc<Atom>| {
            let kind = match &atom.kind {
                Kind::Parameter(_) | Kind::Unknown(_) | Kind::RowLength(_) => atom.kind.clone(),
                Kind::Initial(address) => Kind::Initial(rewrite_address(address, replace)?),
                Kind::Pointer(address) => Kind::Pointer(rewrite_address(address, replace)?),
                Kind::Operation(op, a, b) => Kind::Operation(*op, a.rewrite(replace)?, b.rewrite(replace)?),
                Kind::Wrapped(a) => Kind::Wrapped(a.rewrite(replace)?),
                Kind::Member(a, field) => Kind::Member(a.rewrite(replace)?, *field),
                Kind::Converted(a, ty) => Kind::Converted(a.rewrite(replace)?, *ty),
            };
            replace(kind.within(atom.range))
        };
        self.substitute(each).filter(Term::is_small)
    }

    fn modulo(&self, modulus: i128) -> Term {
        use BinaryOp::{BitAnd, BitOr, BitXor};
        let plain = self.substitute(|atom| {
            Some(match (&atom.kind, atom.range) {
                (Kind::Wrapped(inner), Some((low, high))) if high - low + 1 >= modulus => {
                    inner.modulo(modulus)
                }
                (Kind::Operation(op @ (BitAnd | BitOr | BitXor), a, b), _) => {
                    Kind::Operation(*op, a.modulo(modulus), b.modulo(modulus)).within(None)
                }
                _ => atom.into(),
            })
        });
        plain.filter(Term::is_small).unwrap_or_else(|| self.clone())
    }

    fn target(&self) -> Address {
        match self.kind() {
            Some(Kind::Pointer(address)) => address.clone(),
            _ => Address { base: TermBase::Target(self.clone()), steps: vec![Step::Index(0.into())] },
        }
    }

    fn unconverted(&self) -> &Term {
        if let Some(Kind::Converted(inner, _)) = self.kind() { inner.unconverted() } else { self }
    }
}

/// A pointer to a place.
pub fn pointer_to(address: Address) -> Term {
    match (&address.base, &address.steps[..]) {
        (TermBase::Target(pointer), [Step::Index(index)]) if index.is_zero() => pointer.clone(),
        _ => Kind::Pointer(address).within(None),
    }
}

fn rewrite_address(address: &Address, replace: &mut dyn FnMut(Term) -> Option<Term>) -> Option<Address> {
    let base = match &address.base {
        TermBase::Target(pointer) => TermBase::Target(pointer.rewrite(replace)?),
        variable => variable.clone(),
    };
    Some(Address { base, steps: substitute_steps(&address.steps, replace)? })
}

pub fn subscripts(steps: &[Step]) -> impl Iterator<Item = &Term> {
    steps.iter().filter_map(Step::index)
}

pub fn substitute_steps(steps: &[Step], replace: &mut dyn FnMut(Term) -> Option<Term>) -> Option<Vec<Step>> {
    steps.iter().map(|step| step.try_map(|index| index.rewrite(replace))).collect()
}
