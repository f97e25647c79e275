//! The typed, structured form of a C program, and models of the C library.
//!
//! This crate is internal to forkwise, and its interface may change in any release.
//!
//! The tree never says less than the program does. A function with a construct that it cannot describe is
//! [`Opaque`], and what an unreadable declaration names is [exposed](Program::exposed).
//!
//! ```
//! use forkwise_program::Program;
//!
//! let program = Program::from_text("long twice(int n) { return 2 * n; }")?;
//! let twice = &program[program.function_named("twice").unwrap()];
//! assert_eq!(program.declare(twice.ty, "again", 0).unwrap(), "long again(int)");
//! # Ok::<(), forkwise_program::Error>(())
//! ```

mod declare;
mod imports;
mod layout;
mod layout_checks;
mod library;
mod link;
mod lower;
mod model;
mod program;
pub mod shape;
mod target;
mod tree;
mod type_table;
mod types;
mod walk;

pub use forkwise_syntax::{
    Additions, Edits, Error, Excerpt, KEYWORDS, Location, NESTING_LIMIT, OWN_LINES, Position, Pragma,
    Preprocessor, Source, SourceFile, Span, UnitId, Unwritable, identifiers,
};
pub use imports::Imports;
pub use layout_checks::layout_checks;
pub use link::Elsewhere;
pub use model::{Class, Model, Returns, Use, is_library_variable};
pub use program::Program;
pub use tree::*;
pub use types::{
    Field, FieldId, Float, Integer, Length, Other, Qualifiers, Record, RecordId, Signature, Type, TypeId,
    TypeKind,
};
pub use walk::Node;
