//! A machine of any class, and the text format that holds it.

mod read;
mod write;

use forkwise_automata::{CounterAutomaton, Grammar, Nfa, PushdownAutomaton, Symbol};

use crate::{
    CounterTransducer, InverseNested, LeftSynchronous, NestedTransducer, PushdownTransducer, Recognizable,
    RightSynchronous, Subsequential, Transducer,
};

const MAGIC: &str = "forkwise-machine";
const VERSION: &str = "1";

/// A machine of any class over symbols: what a machine file holds.
///
/// ```
/// use forkwise_automata::{Budget, Symbol};
/// use forkwise_transducers::AnyMachine;
///
/// let text = "
///     forkwise-machine 1
///     class counter-automaton
///     counters 1
///     initial reading
///     final done
///     reading -> reading a ; c0>0 c0+1
///     reading -> reading b ; c0>0 c0-1
///     reading -> done _ ; c0=0
/// ";
/// let budget = Budget::default();
/// let AnyMachine::CounterAutomaton(polish) = AnyMachine::from_text(text, budget)?.value else { panic!() };
/// assert!(polish.accepts(&Symbol::chars("ababb"), budget)?);
/// # Ok::<(), forkwise_automata::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum AnyMachine {
    /// Class `automaton`.
    Automaton(Nfa<Symbol>),
    /// Class `counter-automaton`.
    CounterAutomaton(CounterAutomaton<Symbol>),
    /// Class `pushdown-automaton`.
    PushdownAutomaton(PushdownAutomaton<Symbol>),
    /// Class `grammar`.
    Grammar(Grammar<Symbol>),
    /// Class `transducer`.
    Transducer(Transducer<Symbol, Symbol>),
    /// Class `subsequential`.
    Subsequential(Subsequential<Symbol, Symbol>),
    /// Class `recognizable`.
    Recognizable(Recognizable<Symbol, Symbol>),
    /// Class `left-synchronous`.
    LeftSynchronous(LeftSynchronous<Symbol, Symbol>),
    /// Class `right-synchronous`.
    RightSynchronous(RightSynchronous<Symbol, Symbol>),
    /// Class `nested-transducer`.
    Nested(NestedTransducer<Symbol, Symbol>),
    /// Class `inverse-nested-transducer`.
    InverseNested(InverseNested<Symbol, Symbol>),
    /// Class `counter-transducer`.
    CounterTransducer(CounterTransducer<Symbol, Symbol>),
    /// Class `pushdown-transducer`.
    PushdownTransducer(PushdownTransducer<Symbol, Symbol>),
}

impl AnyMachine {
    /// The name of the class, as files give it.
    pub fn class(&self) -> &'static str {
        match self {
            Self::Automaton(_) => "automaton",
            Self::CounterAutomaton(_) => "counter-automaton",
            Self::PushdownAutomaton(_) => "pushdown-automaton",
            Self::Grammar(_) => "grammar",
            Self::Transducer(_) => "transducer",
            Self::Subsequential(_) => "subsequential",
            Self::Recognizable(_) => "recognizable",
            Self::LeftSynchronous(_) => "left-synchronous",
            Self::RightSynchronous(_) => "right-synchronous",
            Self::Nested(_) => "nested-transducer",
            Self::InverseNested(_) => "inverse-nested-transducer",
            Self::CounterTransducer(_) => "counter-transducer",
            Self::PushdownTransducer(_) => "pushdown-transducer",
        }
    }

    /// The machine as a rational relation between words, if its class is within that one. A finite automaton
    /// is the identity on its language.
    pub fn to_transducer(&self) -> Option<Transducer<Symbol, Symbol>> {
        match self {
            Self::Automaton(language) => Some(Transducer::identity(language)),
            Self::Transducer(relation) => Some(relation.clone()),
            Self::Subsequential(function) => Some(function.to_transducer()),
            Self::Recognizable(relation) => Some(relation.to_transducer()),
            Self::LeftSynchronous(relation) => Some(relation.to_transducer()),
            Self::RightSynchronous(relation) => Some(relation.to_transducer()),
            _ => None,
        }
    }
}
