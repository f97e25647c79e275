//! A machine of any class, and the text format that holds it.

mod read;
mod write;

use forkwise_automata::{Approximation, CounterAutomaton, Error, Grammar, Nfa, PushdownAutomaton, Symbol};

use crate::{
    CounterTransducer, InverseNested, LeftSynchronous, NestedTransducer, OpenTransducer, PushdownTransducer,
    Recognizable, RightSynchronous, Subsequential, Transducer, recognizable::table_words,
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
    /// Class `open-automaton` if it is a language, and else `open-transducer`.
    Open(OpenTransducer),
}

/// All that a machine file says.
#[derive(Debug)]
#[non_exhaustive]
pub struct MachineFile {
    /// The machine.
    pub machine: Approximation<AnyMachine>,
    /// The name of each state. There are none in a class whose states are made anew in reading.
    pub state_names: Vec<Symbol>,
    /// What is said of a word of a grammar that was taken for a letter, though it looks like something else.
    pub doubt: Option<Error>,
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
            Self::Open(relation) if relation.is_language() => "open-automaton",
            Self::Open(_) => "open-transducer",
        }
    }

    /// Whether it accepts words, and not pairs of words.
    pub fn is_language(&self) -> bool {
        match self {
            Self::Open(relation) => relation.is_language(),
            _ => matches!(
                self,
                Self::Automaton(_)
                    | Self::CounterAutomaton(_)
                    | Self::PushdownAutomaton(_)
                    | Self::Grammar(_)
            ),
        }
    }

    /// The number of states that hold the machine, or of a grammar's productions.
    pub fn size(&self) -> usize {
        match self {
            Self::Automaton(language) => language.state_count(),
            Self::CounterAutomaton(language) => language.control().state_count(),
            Self::PushdownAutomaton(language) => language.control().state_count(),
            Self::Grammar(grammar) => grammar.productions().count(),
            Self::Transducer(relation) => relation.automaton().state_count(),
            Self::Subsequential(function) => function.control().state_count(),
            Self::Recognizable(relation) => {
                relation.products().map(|(a, b)| a.state_count() + b.state_count()).sum()
            }
            Self::LeftSynchronous(relation) => relation.automaton().state_count(),
            Self::RightSynchronous(relation) => relation.mirror_image().automaton().state_count(),
            Self::Nested(relation) => relation.spelling().automaton().state_count(),
            Self::InverseNested(relation) => relation.inverse().spelling().automaton().state_count(),
            Self::CounterTransducer(relation) => relation.machine().control().state_count(),
            Self::PushdownTransducer(relation) => relation.machine().control().state_count(),
            Self::Open(relation) => relation.spelling().automaton().state_count(),
        }
    }

    /// About how many 32-bit words the transitions and the alphabets take, or the productions.
    pub fn words(&self) -> usize {
        match self {
            Self::Automaton(language) => table_words(language),
            Self::CounterAutomaton(language) => table_words(language.control()),
            Self::PushdownAutomaton(language) => table_words(language.control()),
            Self::Grammar(grammar) => grammar.productions().map(|(_, body)| 10 + size_of_val(body) / 4).sum(),
            Self::Transducer(relation) => table_words(relation.automaton()),
            Self::Subsequential(function) => table_words(function.control()),
            Self::Recognizable(relation) => {
                relation.products().map(|(a, b)| table_words(a) + table_words(b)).sum()
            }
            Self::LeftSynchronous(relation) => table_words(relation.automaton()),
            Self::RightSynchronous(relation) => table_words(relation.mirror_image().automaton()),
            Self::Nested(relation) => table_words(relation.spelling().automaton()),
            Self::InverseNested(relation) => table_words(relation.inverse().spelling().automaton()),
            Self::CounterTransducer(relation) => table_words(relation.machine().control()),
            Self::PushdownTransducer(relation) => table_words(relation.machine().control()),
            Self::Open(relation) => table_words(relation.spelling().automaton()),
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
