//! `forkwise automata`: machine files, commands, scripts and the interactive prompt.
//!
//! This crate is internal to forkwise, and its API may change in any release. Commands, scripts and the
//! Python package call the same table of functions, which picks the algorithm that fits the classes of its arguments.

mod att;
mod command;
mod error;
mod files;
mod functions;
mod graphviz;
mod repl;
mod script;
mod value;
mod words;

pub use command::{Arguments, run};
pub use error::Failure;
pub use files::{Files, Format, write_whole};
pub use functions::{Gives, Parameter, Session, Signature, Takes, signatures};
pub use graphviz::lay_out;
pub use value::{Answer, Machine, Tapes, Value};
