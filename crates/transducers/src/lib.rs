//! Relations between words, after chapter 3 of Albert Cohen's thesis, *Program Analysis and Transformation:
//! From the Polytope Model to Formal Languages* (1999). Numbers of theorems are the thesis's.
//!
//! A class of relations is a type, and has the operations under which it is closed:
//!
//! | class | type | what it adds |
//! | --- | --- | --- |
//! | rational | [`Transducer`] | composition, images, functionality |
//! | rational, over all letters | [`OpenTransducer`] | wildcards, rewrite rules |
//! | sub-sequential functions | [`Subsequential`] | one deterministic pass |
//! | left- and right-synchronous | [`LeftSynchronous`], [`RightSynchronous`] | intersection, complement, inclusion |
//! | recognizable | [`Recognizable`] | a finite union of products |
//! | into vectors and nested data | [`NestedTransducer`] | composition through such data |
//! | with counters or a stack | [`CounterTransducer`], [`PushdownTransducer`] | counting and matching |
//!
//! Languages, budgets and errors come from [`forkwise_automata`]. [`AnyMachine`] reads and writes every class.
//! A [`Formula`] asks first-order questions about synchronous relations and about numbers.
//!
//! # Composing and applying
//!
//! ```
//! use forkwise_automata::{Budget, Symbol};
//! use forkwise_transducers::Transducer;
//!
//! let budget = Budget::default();
//! let swap = Transducer::from_regex("(a:b | b:a)*")?;
//! let drop_b = Transducer::from_regex("(a | b:())*")?;
//! let both = swap.compose(&drop_b, budget)?;
//!
//! assert!(both.contains(&Symbol::chars("abb"), &Symbol::chars("aa")));
//! assert!(both.is_functional(budget)?.holds());
//! assert!(!both.inverse().is_functional(budget)?.holds());
//! # Ok::<(), forkwise_automata::Error>(())
//! ```
//!
//! # Boolean operations
//!
//! Rational relations have no intersection. Those that keep their two tapes in step do:
//!
//! ```
//! use forkwise_automata::{Budget, Symbol};
//! use forkwise_transducers::{LeftSynchronous, Transducer};
//!
//! let budget = Budget::default();
//! let rotate = Transducer::from_regex("a:() (a|b)* ():a | b:() (a|b)* ():b")?.resynchronize(budget)?;
//! let before = LeftSynchronous::lexicographic_order(&Symbol::chars("ab"), |x, y| x < y, budget)?;
//!
//! let witness = rotate.intersect(&before, budget)?.is_empty().witness();
//! assert_eq!(witness, Some((Symbol::chars("ab"), Symbol::chars("ba"))));
//! # Ok::<(), forkwise_automata::Error>(())
//! ```
//!
//! # Features
//!
//! `dot`, which is on by default, adds pictures in Graphviz's language. It brings most of the dependencies.

#![deny(missing_docs)]
#![warn(clippy::missing_errors_doc)]

mod align;
mod file;
mod formula;
mod functional;
mod nested;
mod open;
mod orders;
mod rates;
mod rational;
mod recognizable;
mod rewrite;
mod runs;
mod sequential;
mod store;
mod synchronous;
mod tails;
mod twinning;

pub use file::{AnyMachine, MachineFile};
pub use formula::{Assignment, Domain, Formula, Solution};
pub use functional::Ambiguity;
pub use nested::{Generator, InverseNested, NestedTransducer};
pub use open::{OpenTransducer, SampleAlphabet};
pub use rates::Rate;
pub use rational::Transducer;
pub use recognizable::{Granularity, Recognizable};
pub use rewrite::{Application, Context};
pub use sequential::{Obstacle, Subsequential};
pub use store::{CounterTransducer, PushdownTransducer, StoreTransducer};
pub use synchronous::{LeftSynchronous, RightSynchronous};
pub use twinning::Drift;

/// An input word and an output word.
pub type Words<A, B> = (Vec<A>, Vec<B>);
