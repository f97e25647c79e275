//! What an operation may spend, and the ways in which it can end.

/// The result of an operation that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation gave no result.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The operation outgrew its [`Budget`].
    #[error("{operation} exceeded the budget of {states} states")]
    Budget {
        /// What was being computed.
        operation: &'static str,
        /// The limit.
        states: usize,
    },
    /// The operation was stopped from outside; see [`Budget::interruptible`].
    #[error("interrupted")]
    Interrupted,
    /// A file is malformed.
    #[error("line {line}: {cause}")]
    Syntax {
        /// The line at fault, from 1.
        line: usize,
        /// What is wrong with it.
        cause: String,
    },
    /// A regular expression, a rule or a formula is malformed.
    #[error("character {position} of the expression: {cause}")]
    Expression {
        /// The character at fault, from 1.
        position: usize,
        /// What is wrong with it.
        cause: &'static str,
    },
    /// The machine is well formed, but outside the class on which the operation is defined.
    #[error("{operation} needs {needs}")]
    Unsupported {
        /// What was asked.
        operation: &'static str,
        /// The condition that does not hold.
        needs: String,
    },
    /// Reading or writing failed.
    #[error(transparent)]
    Io(#[from] std::io::Error),
}

/// How large a construction may grow. It counts states, never time, so results repeat.
///
/// A machine with few states can still be huge, so a budget also bounds the transitions and the
/// bookkeeping: 200 bytes for each state that it admits, and at least 13 MB.
///
/// ```
/// # use forkwise_automata::{Budget, Error, Nfa};
/// let twentieth_last = Nfa::from_regex("[ab]*a[ab]{19}")?;
/// assert!(matches!(twentieth_last.determinize(Budget::new(1000)), Err(Error::Budget { .. })));
/// assert!(matches!(twentieth_last.determinize(Budget::default().interruptible(|_| true)), Err(Error::Interrupted)));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    states: usize,
    should_stop: Option<fn(usize) -> bool>,
}

/// Budgets are equal when they admit the same.
impl PartialEq for Budget {
    fn eq(&self, other: &Self) -> bool {
        self.states == other.states
    }
}

impl Eq for Budget {}

impl Budget {
    const WORDS_PER_STATE: usize = 50;
    /// What a state takes besides the words that its construction counts: its key, and its place in a hash table.
    const BYTES_PER_STATE: usize = 64;
    /// Keeps every index within 32 bits.
    const CEILING: usize = 1 << 31;

    /// Admits this many states.
    pub fn new(states: usize) -> Self {
        Self { states: states.min(Self::CEILING), should_stop: None }
    }

    /// The same budget, under which an operation ends with [`Error::Interrupted`] when `should_stop` says so. It is
    /// asked about once for each state, so it must be quick, and once it says yes it must go on saying so. It is told
    /// about how many bytes the operation holds, so that it can stop one that the memory will not hold.
    #[must_use]
    pub fn interruptible(self, should_stop: fn(usize) -> bool) -> Self {
        Self { should_stop: Some(should_stop), ..self }
    }

    /// The same budget, lowered to `states` if it admits more: one for a trial.
    #[must_use]
    pub fn at_most(self, states: usize) -> Self {
        Self { states: self.states.min(states), ..self }
    }

    /// The number of states admitted.
    pub fn states(self) -> usize {
        self.states
    }

    /// Fails if `states` states, or `words` 32-bit words of storage, are more than is admitted.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`] then, and [`Error::Interrupted`] if the operation is to stop. So can any function that
    /// takes a budget.
    #[inline]
    pub fn admit(self, operation: &'static str, states: usize, words: usize) -> Result<()> {
        let room = self.states.max(1 << 16).saturating_mul(Self::WORDS_PER_STATE).min(Self::CEILING);
        if states > self.states || words > room {
            return Err(self.exceeded(operation));
        }
        self.announce(states.saturating_mul(Self::BYTES_PER_STATE).saturating_add(words.saturating_mul(4)))
    }

    /// Asks whether to go on with work that takes about so many bytes, and that the budget itself does not limit.
    ///
    /// # Errors
    ///
    /// [`Error::Interrupted`] if the operation is to stop.
    #[inline]
    pub fn announce(self, bytes: usize) -> Result<()> {
        if self.should_stop.is_some_and(|should_stop| should_stop(bytes)) {
            Err(Error::Interrupted)
        } else {
            Ok(())
        }
    }

    pub(crate) fn exceeded(self, operation: &'static str) -> Error {
        Error::Budget { operation, states: self.states }
    }
}

impl Default for Budget {
    /// Five million states.
    fn default() -> Self {
        Self::new(5_000_000)
    }
}

/// The answer to a decidable question.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub enum Verdict<W> {
    /// The property holds.
    Yes,
    /// It does not, as this witness shows.
    No(W),
}

impl<W> Verdict<W> {
    /// "Yes", unless there is a witness.
    pub fn unless(witness: Option<W>) -> Self {
        witness.map_or(Self::Yes, Self::No)
    }

    /// Whether the answer is "yes".
    pub fn holds(&self) -> bool {
        matches!(self, Self::Yes)
    }

    /// The witness of a "no".
    pub fn witness(self) -> Option<W> {
        match self {
            Self::Yes => None,
            Self::No(witness) => Some(witness),
        }
    }

    /// Converts the witness.
    pub fn map<V>(self, convert: impl FnOnce(W) -> V) -> Verdict<V> {
        Verdict::unless(self.witness().map(convert))
    }
}

/// Whether a machine with counters or a stack accepts anything.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub enum Emptiness<W> {
    /// It accepts nothing.
    Empty,
    /// It accepts this.
    Witness(W),
    /// The search was inconclusive, which takes two counters or more.
    Unknown,
}

impl<W> Emptiness<W> {
    /// Converts the witness.
    pub fn map<V>(self, convert: impl FnOnce(W) -> V) -> Emptiness<V> {
        match self {
            Self::Empty => Emptiness::Empty,
            Self::Witness(witness) => Emptiness::Witness(convert(witness)),
            Self::Unknown => Emptiness::Unknown,
        }
    }
}

/// How a result stands to the truth. The greater of two precisions is that of their combination.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Precision {
    /// Proved equal to the truth.
    Exact,
    /// Contains the truth, and may contain more.
    Over,
}

impl Precision {
    /// `Exact` if equality was proved, else `Over`.
    pub fn exact_if(proved: bool) -> Self {
        if proved { Self::Exact } else { Self::Over }
    }
}

/// A result that contains the truth, and says whether it is known to equal it.
#[derive(Clone, Debug)]
#[must_use]
pub struct Approximation<T> {
    /// The result.
    pub value: T,
    /// Whether it is exact.
    pub precision: Precision,
}

impl<T> Approximation<T> {
    /// Whether the result is proved equal to the truth.
    pub fn is_exact(&self) -> bool {
        self.precision == Precision::Exact
    }

    /// Converts the result, by a function that must preserve inclusion.
    pub fn map<U>(self, convert: impl FnOnce(T) -> U) -> Approximation<U> {
        Approximation { value: convert(self.value), precision: self.precision }
    }

    /// Like [`map`](Self::map), for a conversion that can fail.
    ///
    /// # Errors
    ///
    /// That of `convert`.
    pub fn try_map<U>(self, convert: impl FnOnce(T) -> Result<U>) -> Result<Approximation<U>> {
        Ok(Approximation { value: convert(self.value)?, precision: self.precision })
    }
}
