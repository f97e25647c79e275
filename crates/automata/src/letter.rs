//! Letters: any ordered value, named symbols, and pairs for two tapes.

use std::{cmp::Ordering, fmt, hash::Hash, sync::Arc};

/// What a transition can carry. Words are enumerated in the order of their letters.
pub trait Letter: Clone + Ord + Hash {}

impl<T: Clone + Ord + Hash> Letter for T {}

/// A letter that is a name, cheap to clone. Numerals come first, by value; other names follow as text.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Symbol(Arc<str>);

const IDENTITY: &str = "@_IDENTITY_SYMBOL_@";
const UNKNOWN: &str = "@_UNKNOWN_SYMBOL_@";

impl Symbol {
    /// The symbol of this name.
    pub fn new(name: &str) -> Self {
        Self(name.into())
    }

    /// The word with one symbol for each character.
    pub fn chars(text: &str) -> Vec<Self> {
        text.chars().map(|c| Self::new(c.encode_utf8(&mut [0; 4]))).collect()
    }

    /// In an open transducer, and in the files of foma and HFST, this on both tapes copies any letter that is not
    /// in the alphabet. To every other machine it is a letter.
    pub fn identity() -> Self {
        Self::new(IDENTITY)
    }

    /// In an open transducer, any letter that is not in the alphabet. On both tapes, it is two different ones.
    pub fn unknown() -> Self {
        Self::new(UNKNOWN)
    }

    /// Whether this is [`identity`](Self::identity) or [`unknown`](Self::unknown).
    pub fn is_wildcard(&self) -> bool {
        [IDENTITY, UNKNOWN].contains(&self.as_str())
    }

    /// The letter `.#.`, which in the context of a rewrite rule is the start or the end of the word.
    pub fn boundary() -> Self {
        Self::new(".#.")
    }

    /// The name.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    fn rank(&self) -> (usize, &str) {
        (if is_numeral(&self.0) { self.0.len() } else { usize::MAX }, &self.0)
    }
}

pub(crate) fn is_numeral(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

impl Ord for Symbol {
    fn cmp(&self, other: &Self) -> Ordering {
        self.rank().cmp(&other.rank())
    }
}

impl PartialOrd for Symbol {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Debug for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The label of a two-tape transition: a letter read, a letter written, or both.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Pair<A, B> {
    input: Option<A>,
    output: Option<B>,
}

impl<A, B> Pair<A, B> {
    /// The pair of these sides. When both are missing there is no pair: the transition is an ε-transition.
    pub fn new(input: Option<A>, output: Option<B>) -> Option<Self> {
        (input.is_some() || output.is_some()).then_some(Self { input, output })
    }

    /// The letter read.
    pub fn input(&self) -> Option<&A> {
        self.input.as_ref()
    }

    /// The letter written.
    pub fn output(&self) -> Option<&B> {
        self.output.as_ref()
    }
}

impl<A: fmt::Display, B: fmt::Display> fmt::Display for Pair<A, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}|{}", or_epsilon(self.input()), or_epsilon(self.output()))
    }
}

impl<A: fmt::Debug, B: fmt::Debug> fmt::Debug for Pair<A, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}|{}", debug_or_epsilon(self.input()), debug_or_epsilon(self.output()))
    }
}

pub(crate) fn debug_or_epsilon(letter: Option<impl fmt::Debug>) -> String {
    or_epsilon(letter.map(|letter| format!("{letter:?}")))
}

pub(crate) fn or_epsilon(letter: Option<impl fmt::Display>) -> String {
    letter.map_or_else(|| "ε".to_owned(), |letter| letter.to_string())
}
