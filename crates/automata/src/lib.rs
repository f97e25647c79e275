//! Finite, counter and push-down automata over any alphabet.
//!
//! | class | type |
//! | --- | --- |
//! | regular languages | [`Nfa`], [`Dfa`] |
//! | one or more counters | [`CounterAutomaton`] |
//! | context-free languages | [`PushdownAutomaton`], [`Grammar`] |
//!
//! A letter is any ordered, hashable value; [`Symbol`] is the letter of files and regular expressions.
//! Machines are immutable. Whatever can explode takes a [`Budget`], and a "no" comes with a witness.
//! Relations between words are in the `forkwise-transducers` crate.
//!
//! # Asking a question
//!
//! ```
//! use forkwise_automata::{Budget, Nfa, Symbol, Verdict};
//!
//! let budget = Budget::default();
//! let ends_in_ab = Nfa::from_regex("(a|b)*ab")?;
//! let has_ab = Nfa::from_regex("(a|b)*ab(a|b)*")?;
//!
//! assert_eq!(ends_in_ab.is_subset(&has_ab, budget)?, Verdict::Yes);
//! assert_eq!(has_ab.is_subset(&ends_in_ab, budget)?, Verdict::No(Symbol::chars("aba")));
//! assert_eq!(has_ab.minimize(budget)?.state_count(), 3);
//! # Ok::<(), forkwise_automata::Error>(())
//! ```
//!
//! # Building a machine
//!
//! State by state with a [`Builder`], or from a successor function with [`Nfa::explore`]:
//!
//! ```
//! use forkwise_automata::{Budget, Nfa};
//!
//! // Binary numerals of the multiples of three. A state is a remainder.
//! let thirds = Nfa::explore("thirds", [0], Budget::default(), |&remainder, next| {
//!     for bit in [0, 1] {
//!         next.push(Some(bit), (2 * remainder + bit) % 3);
//!     }
//!     Ok(remainder == 0)
//! })?;
//! assert!(thirds.accepts(&[1, 0, 0, 1]));
//! # Ok::<(), forkwise_automata::Error>(())
//! ```
//!
//! # Beyond regular languages
//!
//! ```
//! use forkwise_automata::{Budget, Emptiness, Grammar, Nfa, Symbol};
//!
//! let budget = Budget::default();
//! let polish = Grammar::from_text("E -> a E E | b")?.to_pushdown();
//! let nested = polish.intersect(&Nfa::from_regex("aa(a|b)*")?, budget)?;
//! assert_eq!(nested.emptiness(budget)?, Emptiness::Witness(Symbol::chars("aabbb")));
//! # Ok::<(), forkwise_automata::Error>(())
//! ```
//!
//! # Features
//!
//! `dot`, which is on by default, adds pictures in Graphviz's language. It brings most of the dependencies.

#![deny(missing_docs)]
#![warn(clippy::missing_errors_doc)]

mod antichains;
mod builder;
mod decide;
mod dfa;
mod graph;
mod inclusion;
mod letter;
mod minimize;
mod nfa;
mod outcome;
mod product;
mod rational;
mod store;
mod subsets;
mod text;
mod words;

pub use builder::{Builder, Successors};
pub use decide::Pump;
pub use dfa::Dfa;
pub use letter::{Letter, Pair, Symbol};
pub use nfa::{Nfa, StateId};
pub use outcome::{Approximation, Budget, Emptiness, Error, Precision, Result, Verdict};
pub use store::{
    CounterAction, CounterAutomaton, CounterOp, Counters, Grammar, Item, Machine, PushdownAutomaton, Stack,
    StackAction, Step, Store, Test,
};
pub use text::{AttFile, AttOptions, Choice, MataFile, Reading, Regex, SymbolTable, Token};
