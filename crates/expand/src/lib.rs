//! Memory expansion (chapter 5 of Cohen's thesis). Internal to forkwise: nothing here is a stable interface.
//!
//! [`expand`] edits the user's text so that storage which was reused is no longer. Each family of programs has a module
//! that adds its edits to one [`Draft`]: `nests` holds the schemes of 5.1 to 5.4, and `recursive` those
//! of 5.5. Names, guards and the sizes of objects are spelt by `emit`.

mod draft;
mod nests;
mod recursive;

use draft::Draft;
use forkwise_memory::Memory;
use forkwise_program::{FuncId, Unwritable};

/// How far storage is expanded.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Scheme {
    /// A cell for each instance of a write.
    SingleAssignment,
    /// A copy for each call of a recursion.
    Private,
    /// The most that needs no φ function.
    Static,
    /// The least that lets the loops run in an order.
    Optimized(Order),
    /// The same, and no more than a constraint allows.
    Constrained(Constraint, Order),
}

/// An order in which the instances of a nest may run. The words on each are also the help of `--order`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Order {
    /// The loops that carry no value run in parallel, and pairs of others as a wavefront
    Parallel,
    /// They do so in blocks of 16 iterations
    Tiled, // Each block runs in order.
    /// Any order in which values are written before they are read
    Any,
    /// As written, which contracts temporary arrays
    Serial,
}

/// Which writes to one cell must go on sharing storage. The words on each are also the help of `--constraint`.
#[derive(Clone, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Constraint {
    /// Those that may reach one read
    Static,
    /// Those that may reach one read of one cell
    WeakenedStatic,
    /// Those in one iteration of the loops that carry none of its values
    Privatization,
    /// Those of one statement
    ArraySsa,
    /// Those that this relation between statements connects. It is in isl's notation.
    #[value(skip)]
    Relation(String),
}

/// What to expand, and how.
pub struct Request {
    /// How far.
    pub scheme: Scheme,
    /// The function under whose calls the data is expanded, unless it is every function that the scheme applies to.
    pub only: Option<FuncId>,
    /// Whether the loops that are then parallel get OpenMP's pragma.
    pub openmp: bool,
}

/// Why a file has no expansion.
#[derive(Debug)]
pub enum Error {
    /// Its text cannot be changed.
    Unwritable(Unwritable),
    /// What is wrong with the relation of the constraint.
    Relation(String),
}

/// An expanded program.
pub struct Expansion {
    /// Its text, unless nothing was expanded.
    pub text: Option<String>,
    /// For each function that was considered, a sentence on what was done to it or why it is left alone.
    pub remarks: Vec<(FuncId, String)>,
}

/// Expands the data of a program.
pub fn expand(memory: &Memory, request: &Request) -> Result<Expansion, Error> {
    let mut draft = Draft::new(memory.program);
    match request.scheme {
        Scheme::SingleAssignment => recursive::single_assignment(memory, request.only, &mut draft),
        Scheme::Private => recursive::private(memory, request.only, &mut draft),
        _ => {}
    }
    if request.scheme != Scheme::Private {
        nests::expand(memory, request, &mut draft)?;
    }
    draft.finish().map_err(Error::Unwritable)
}
