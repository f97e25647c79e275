//! What keeps a function serial.

use forkwise_memory::{Access, Event};
use forkwise_program::{Span, StmtId, Unwritable};

use crate::question::Doubt;

/// A reason to stay serial.
#[derive(Clone, Debug)]
pub enum Obstacle {
    /// Two accesses that no prover separated.
    Clash(Box<Clash>),
    /// An effect that no parallel part may have.
    Event(Event),
    /// Something about the form of the code: where it is, what it is, and what would clear it.
    Form(Span, String, Option<String>),
    /// No invocation makes two calls, or a call and a long statement, that could overlap.
    OneCall,
}

/// Two accesses that may touch one location.
#[derive(Clone, Debug)]
pub struct Clash {
    /// The one that comes first in the serial program.
    pub(crate) first: Access,
    pub(crate) second: Access,
    /// The loop of which a later iteration makes the second.
    pub(crate) across: Option<StmtId>,
    /// Whether a prover showed that they do meet.
    pub(crate) certain: bool,
    /// What the provers lacked, the most telling last.
    pub(crate) doubts: Vec<Doubt>,
}

impl Obstacle {
    /// An obstacle of form, with no remedy.
    pub fn form(span: Span, why: impl Into<String>) -> Obstacle {
        Obstacle::Form(span, why.into(), None)
    }

    /// The same with one.
    pub fn with_remedy(span: Span, why: impl Into<String>, remedy: impl Into<String>) -> Obstacle {
        Obstacle::Form(span, why.into(), Some(remedy.into()))
    }

    /// Of several obstacles the user is shown the one that ranks highest: two calls that clash say the most.
    pub(crate) fn rank(&self) -> u8 {
        match self {
            Obstacle::Clash(clash) => {
                2 + u8::from(clash.first.origin.via.is_some()) + u8::from(clash.second.origin.via.is_some())
            }
            Obstacle::Event(_) => 5,
            Obstacle::Form(..) => 1,
            Obstacle::OneCall => 0,
        }
    }
}

/// Fails with an obstacle of form.
pub fn refuse<T, E: From<Obstacle>>(span: Span, why: impl Into<String>) -> Result<T, E> {
    Err(Obstacle::form(span, why).into())
}

impl From<Unwritable> for Obstacle {
    fn from(unwritable: Unwritable) -> Obstacle {
        Obstacle::form(unwritable.span, format!("the text cannot be rewritten here: {}", unwritable.why))
    }
}
