//! The text of a C program: preprocessing, parsing, and edits to what the user wrote.
//!
//! This crate is internal to forkwise, and its interface may change in any release.
//!
//! A [`SourceFile`] holds the tokens that the system's preprocessor made of a file, and knows which part of the
//! user's text each came from. A [`Source`] numbers the tokens of all files of a program in one row, and everything
//! else refers to them by [`Span`]. [`Source::parse`] gives their syntax; [`Source::copy`] turns [`Edits`] of tokens
//! into edits of the text, and [`Source::assemble`] makes a whole output.

mod align;
mod assemble;
mod c_library;
mod codes;
mod copy;
mod edits;
mod error;
mod expand;
mod file;
mod guard;
mod lex;
mod locate;
mod macros;
mod options;
mod outline;
mod parse;
mod preprocess;
mod rewrite;
mod source;
mod span;
mod text;
mod unit;
mod user_files;

pub use assemble::Additions;
pub use edits::{Edits, Unwritable};
pub use error::{Error, Excerpt, Location};
pub use file::{Pragma, SourceFile};
pub use guard::{complaint, stop_if};
pub use lex::KEYWORDS;
pub use options::{is_in, significant_options};
pub use outline::{Item, NESTING_LIMIT};
pub use parse::{Parser, Rule, Syntax};
pub use preprocess::{Invocation, Preprocessor};
pub use rewrite::{OWN_LINES, Position};
pub use source::{Source, UnitId};
pub use span::Span;
pub use user_files::identifiers;
