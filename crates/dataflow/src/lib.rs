//! Loop nests as polyhedra, and the flow of values through their arrays. Internal to forkwise: nothing here is stable.
//!
//! The analyses are those of Feautrier's survey of exact and fuzzy array dataflow analysis, and of his paper on
//! parametric integer programming. `build` makes a [`Nest`] of any function or loop, `sets` hands its formulas to isl,
//! and `flow` finds the writes that a read may see. All else is built on these three.
//!
//! ```
//! use forkwise_dataflow::{Nest, Notation};
//! use forkwise_memory::{Facts, Memory};
//! use forkwise_program::Program;
//!
//! let program = Program::from_text("int m[99]; void f(int n) { for (int i = 1; i <= n; i++) S: m[i] = m[i - 1]; }")?;
//! let facts = Facts::default();
//! let memory = Memory::analyse(&program, &facts);
//! let nest = Nest::of_function(&memory, program.function_named("f").unwrap()).unwrap();
//! let notation = Notation::of(&nest);
//! let sources = notation.sources(|read| notation.reference(read) == "m[i - 1]")?;
//! assert_eq!(sources[0].quast(&notation)?, "if i >= 2 then S[i - 1] else ⊥");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod atom;
mod build;
mod declared;
mod dependences;
mod editable;
mod entry;
mod equations;
mod flow;
mod last;
mod lint;
mod measure;
mod nest;
mod notation;
mod parallel;
mod reorder;
mod scan;
mod schedule;
mod sets;
mod sources;
mod worth;

pub use atom::{Atom, Atoms, Facts, Formula, Meaning, Poly};
pub use dependences::{Dependence, Interval};
pub use editable::place;
pub use entry::EntryLoad;
pub use equations::Equation;
pub use forkwise_budget::{Fuel, LoopAllowance};
pub use lint::{EntryTest, Finding, Rule, entry_tests, findings};
pub use nest::{
    Access, AccessId, Array, ArrayBase, ArrayId, Chain, Guard, Loop, LoopId, Nest, Step, Unsupported,
};
pub use notation::{CELL, Notation, Parameter};
pub use parallel::{
    Apartness, Deferral, Liveness, Own, Parallel, Refusal, Strategy, Traversal, Use, Wavefront,
};
pub use reorder::{Leaf, Reordering, Web};
pub use schedule::Schedule;
pub use sets::atom_named;
pub use sources::Source;
