//! The values and conditions that the analyses compute with. Internal to forkwise.
//!
//! A [`Poly`] is a polynomial over the unbounded integers, and a [`Formula`] compares such polynomials. Each analysis
//! says what its unknowns stand for. [`integer`] gives C's operators their meaning, and a [`Solver`] finds what follows
//! from formulas, and [`Constraints`] make sets of them. A [`Guard`] is a formula that the output tests.

mod address;
mod formula;
mod guard;
pub mod integer;
mod isl;
mod poly;
mod solver;

pub use address::{Address, Step};
pub use formula::Formula;
pub use guard::{Guard, Lvalue, Notation, Quantity};
pub use isl::Constraints;
pub use poly::{Monomial, Poly, Range, Unknown, gcd};
pub use solver::{Goals, Model, Outcome, Solver, connected};
