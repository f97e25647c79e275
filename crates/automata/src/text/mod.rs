//! Machines as text: AT&T files, regular expressions and DOT.

mod att;
mod dot;
mod elimination;
mod regex;
mod token;

pub use att::AttOptions;
pub use token::Token;
