//! `forkwise automata`: machine files, commands, scripts and the interactive prompt.
//!
//! This crate is internal to forkwise, and its API may change in any release. Commands and scripts call the
//! same table of functions, which picks the algorithm that fits the classes of its arguments.

mod command;
mod error;
mod files;
mod finite;
mod functions;
mod repl;
mod script;
mod value;

pub use command::{Arguments, run};
pub use error::Failure;
pub use files::{Files, Format, lay_out, write_whole};
pub use finite::run_finite;
