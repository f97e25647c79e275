//! Symbolic values: sums of atoms over the integers, with every wrap-around written out.

use std::collections::BTreeMap;
use std::rc::Rc;

use forkwise_program::{FieldId, Program, TypeId, VarId};

/// The least and the greatest value that something can have.
pub type Range = (i128, i128);

/// The range of an integer type of at most 64 bits.
pub fn range_of(program: &Program, ty: TypeId) -> Option<Range> {
    program.integer(ty).filter(|it| it.bits <= 64).map(|it| (it.min(), it.max()))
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
    /// An operator on unbounded integers. A comparison is 0 or 1.
    Operation(Op, Term, Term),
    /// The value in the atom's range that is congruent to this one.
    Wrapped(Term),
    /// A member of a struct's value.
    Member(Term, FieldId),
    /// A pointer to this place.
    Pointer(Address),
    /// A pointer, converted to another type.
    Converted(Term, TypeId),
}

/// The operators that are not linear.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Op {
    Less,
    Equal,
    BitAnd,
    BitOr,
    BitXor,
    ShiftLeft,
    ShiftRight,
    Multiply,
    Divide,
    Remainder,
}

/// A place in memory.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Address {
    pub base: Base,
    pub steps: Vec<Step>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Base {
    Variable(VarId),
    /// The array that this pointer points into, counted from there.
    Target(Term),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Step {
    Field(FieldId),
    Index(Term),
}

/// A constant plus multiples of atoms.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Term {
    /// No coefficient is zero.
    pub atoms: BTreeMap<Rc<Atom>, i128>,
    pub constant: i128,
}

impl From<i128> for Term {
    fn from(constant: i128) -> Term {
        Term { atoms: BTreeMap::new(), constant }
    }
}

impl From<Rc<Atom>> for Term {
    fn from(atom: Rc<Atom>) -> Term {
        Term { atoms: BTreeMap::from([(atom, 1)]), constant: 0 }
    }
}

impl Term {
    pub fn atom(kind: Kind, range: Option<Range>) -> Term {
        Rc::new(Atom { kind, range }).into()
    }

    pub fn as_constant(&self) -> Option<i128> {
        self.atoms.is_empty().then_some(self.constant)
    }

    pub fn as_atom(&self) -> Option<&Atom> {
        let (atom, &times) = self.atoms.first_key_value()?;
        (self.atoms.len() == 1 && times == 1 && self.constant == 0).then_some(atom)
    }

    pub fn kind(&self) -> Option<&Kind> {
        self.as_atom().map(|atom| &atom.kind)
    }

    /// This plus a multiple of another. Terms are kept [tame](Term::is_tame), so nothing overflows.
    pub fn plus(&self, times: i128, other: &Term) -> Term {
        let mut sum = self.clone();
        sum.constant += times * other.constant;
        for (atom, coefficient) in &other.atoms {
            *sum.atoms.entry(atom.clone()).or_default() += times * coefficient;
        }
        sum.atoms.retain(|_, coefficient| *coefficient != 0);
        sum
    }

    pub fn minus(&self, other: &Term) -> Term {
        self.plus(-1, other)
    }

    pub fn shifted(&self, by: i128) -> Term {
        Term { constant: self.constant + by, ..self.clone() }
    }

    pub fn times(&self, times: i128) -> Term {
        Term::default().plus(times, self)
    }

    /// `~self`.
    pub fn complement(&self) -> Term {
        self.times(-1).shifted(-1)
    }

    /// Whether it is small enough to keep, in its numbers and in its size.
    pub fn is_tame(&self) -> bool {
        let mut size = 0;
        self.constant.abs() <= 1 << 65
            && self.atoms.values().all(|times| times.abs() <= 1 << 24)
            && !self.mentions(&mut |_| {
                size += 1;
                size > 80
            })
    }

    /// The range that follows from those of its atoms.
    pub fn range(&self) -> Option<Range> {
        self.atoms.iter().try_fold((self.constant, self.constant), |(low, high), (atom, &times)| {
            let (a, b) = (atom.range?.0.checked_mul(times)?, atom.range?.1.checked_mul(times)?);
            Some((low.checked_add(a.min(b))?, high.checked_add(a.max(b))?))
        })
    }

    /// Whether any atom, at any depth, passes the test.
    pub fn mentions(&self, test: &mut dyn FnMut(&Kind) -> bool) -> bool {
        self.atoms.keys().any(|atom| {
            test(&atom.kind)
                || match &atom.kind {
                    Kind::Parameter(_) | Kind::Unknown(_) | Kind::RowLength(_) => false,
                    Kind::Initial(address) | Kind::Pointer(address) => address.mentions(test),
                    Kind::Operation(_, a, b) => a.mentions(test) || b.mentions(test),
                    Kind::Wrapped(a) | Kind::Member(a, _) | Kind::Converted(a, _) => a.mentions(test),
                }
        })
    }

    /// Whether it has no unknown with this number or a greater one.
    pub fn is_older_than(&self, first: u32) -> bool {
        !self.mentions(&mut |kind| matches!(kind, Kind::Unknown(number) if *number >= first))
    }

    /// Replaces atoms from the inside out. `replace` sees each with its operands replaced, and may give up.
    pub fn substitute(&self, replace: &mut dyn FnMut(Term) -> Option<Term>) -> Option<Term> {
        let mut sum = Term::from(self.constant);
        for (atom, &times) in &self.atoms {
            let kind = match &atom.kind {
                Kind::Parameter(_) | Kind::Unknown(_) | Kind::RowLength(_) => atom.kind.clone(),
                Kind::Initial(address) => Kind::Initial(address.substitute(replace)?),
                Kind::Pointer(address) => Kind::Pointer(address.substitute(replace)?),
                Kind::Operation(op, a, b) => {
                    Kind::Operation(*op, a.substitute(replace)?, b.substitute(replace)?)
                }
                Kind::Wrapped(a) => Kind::Wrapped(a.substitute(replace)?),
                Kind::Member(a, field) => Kind::Member(a.substitute(replace)?, *field),
                Kind::Converted(a, ty) => Kind::Converted(a.substitute(replace)?, *ty),
            };
            sum = sum.plus(times, &replace(Term::atom(kind, atom.range))?);
        }
        sum.is_tame().then_some(sum)
    }

    /// A term that is congruent to this one modulo `modulus`, a power of two, with no needless wrap-around.
    pub fn modulo(&self, modulus: i128) -> Term {
        use Op::{BitAnd, BitOr, BitXor};
        let mut sum = Term::from(self.constant);
        for (atom, &times) in &self.atoms {
            let plain = match (&atom.kind, atom.range) {
                (Kind::Wrapped(inner), Some((low, high))) if high - low + 1 >= modulus => {
                    inner.modulo(modulus)
                }
                (Kind::Operation(op @ (BitAnd | BitOr | BitXor), a, b), _) => {
                    Term::atom(Kind::Operation(*op, a.modulo(modulus), b.modulo(modulus)), None)
                }
                _ => atom.clone().into(),
            };
            sum = sum.plus(times, &plain);
            if !sum.is_tame() {
                return self.clone();
            }
        }
        sum
    }

    /// The place that this pointer points to.
    pub fn target(&self) -> Address {
        match self.kind() {
            Some(Kind::Pointer(address)) => address.clone(),
            _ => Address { base: Base::Target(self.clone()), steps: vec![Step::Index(0.into())] },
        }
    }

    /// This pointer, before any conversions.
    pub fn unconverted(&self) -> &Term {
        if let Some(Kind::Converted(inner, _)) = self.kind() { inner.unconverted() } else { self }
    }
}

impl Address {
    pub fn of(variable: VarId) -> Address {
        Address { base: Base::Variable(variable), steps: Vec::new() }
    }

    pub fn then(mut self, step: Step) -> Address {
        self.steps.push(step);
        self
    }

    /// A pointer to it.
    pub fn pointer(self) -> Term {
        match (&self.base, &self.steps[..]) {
            (Base::Target(pointer), [Step::Index(index)]) if index.as_constant() == Some(0) => {
                pointer.clone()
            }
            _ => Term::atom(Kind::Pointer(self), None),
        }
    }

    pub fn mentions(&self, test: &mut dyn FnMut(&Kind) -> bool) -> bool {
        matches!(&self.base, Base::Target(pointer) if pointer.mentions(test))
            || subscripts(&self.steps).any(|index| index.mentions(test))
    }

    fn substitute(&self, replace: &mut dyn FnMut(Term) -> Option<Term>) -> Option<Address> {
        let base = match &self.base {
            Base::Target(pointer) => Base::Target(pointer.substitute(replace)?),
            variable => variable.clone(),
        };
        Some(Address { base, steps: substitute_steps(&self.steps, replace)? })
    }
}

pub fn subscripts(steps: &[Step]) -> impl Iterator<Item = &Term> {
    steps.iter().filter_map(|step| if let Step::Index(index) = step { Some(index) } else { None })
}

pub fn substitute_steps(steps: &[Step], replace: &mut dyn FnMut(Term) -> Option<Term>) -> Option<Vec<Step>> {
    let each = |step: &Step| match step {
        Step::Index(index) => index.substitute(replace).map(Step::Index),
        field => Some(field.clone()),
    };
    steps.iter().map(each).collect()
}
