//! Why a command fails.

use std::{io, process::ExitCode};

/// Anything that ends a command early.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// A limit, or a fault in a machine.
    #[error("{0}{hint}", hint = hint(.0))]
    Library(#[from] forkwise_automata::Error),
    /// A request that cannot be met.
    #[error("{0}")]
    Usage(String),
    /// A script's assertion does not hold.
    #[error("assertion failed: the answer is {0}")]
    Assertion(String),
    /// Another failure, with the file or line at fault.
    #[error("{0}: {1}")]
    At(String, Box<Failure>),
}

pub(crate) type Result<T, E = Failure> = std::result::Result<T, E>;

fn hint(error: &forkwise_automata::Error) -> &'static str {
    if matches!(error, forkwise_automata::Error::Budget { .. }) { " (--budget raises it)" } else { "" }
}

pub(crate) fn refuse<T>(why: impl Into<String>) -> Result<T> {
    Err(Failure::Usage(why.into()))
}

/// Reports how a command ended, where `false` is the answer "no".
pub(crate) fn status(outcome: Result<bool>) -> ExitCode {
    match outcome {
        Ok(holds) => ExitCode::from(u8::from(!holds)),
        Err(failure) if failure.is_broken_pipe() => ExitCode::SUCCESS,
        Err(failure) => {
            eprintln!("error: {failure}");
            ExitCode::from(if matches!(failure.cause(), Failure::Assertion(_)) { 1 } else { 2 })
        }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Library(error.into())
    }
}

impl Failure {
    pub(crate) fn at(self, place: impl ToString) -> Self {
        Self::At(place.to_string(), Box::new(self))
    }

    /// The failure without its places.
    pub fn cause(&self) -> &Self {
        if let Self::At(_, inner) = self { inner.cause() } else { self }
    }

    /// Whether the reader of our output has gone, as `head` does.
    pub(crate) fn is_broken_pipe(&self) -> bool {
        matches!(self.cause(), Self::Library(forkwise_automata::Error::Io(e)) if e.kind() == io::ErrorKind::BrokenPipe)
    }
}
