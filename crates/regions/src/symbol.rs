//! The unknowns of a run.

use forkwise_symbolic::Unknown;

/// A polynomial of degree two at most.
pub type Poly = forkwise_symbolic::Poly<Symbol>;
/// A statement about symbols.
pub type Fact = forkwise_symbolic::Formula<Symbol>;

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

impl Unknown for Symbol {
    const DEGREE: usize = 2;
    const COEFFICIENT: u128 = 1 << 32;
    const WEIGHT: usize = 16;
}

/// Its name in sets. C reserves these names, so no variable has one.
impl std::fmt::Display for Symbol {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Symbol::Input(id) => write!(f, "__i{}", id.0),
            Symbol::Local(number) => write!(f, "__s{number}"),
        }
    }
}

impl Symbol {
    /// The input that it is, if it is one.
    pub fn input(self) -> Option<InputId> {
        if let Symbol::Input(id) = self { Some(id) } else { None }
    }
}

pub fn is_in_inputs(poly: &Poly) -> bool {
    poly.atoms().all(|symbol| symbol.input().is_some())
}
