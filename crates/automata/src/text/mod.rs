//! Machines as text: AT&T and Mata files, regular expressions and DOT.

mod att;
#[cfg(feature = "dot")]
mod dot;
mod elimination;
mod mata;
mod regex;
mod token;

pub use att::{AttFile, AttOptions, Choice, Reading, SymbolTable};
pub use mata::MataFile;
pub use regex::Regex;
pub use token::Token;
