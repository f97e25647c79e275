//! What functions take and give.

use std::{io::Write, sync::Arc};

use forkwise_automata::{Approximation, Precision, Symbol};
use forkwise_transducers::{AnyMachine, Assignment};

use crate::{error::Result, words::show_tapes};

/// What the tokens and the syntax tree of a text take.
pub(crate) const BYTES_PER_CHARACTER_READ: usize = 32;

/// A word, or an input and an output.
pub type Tapes = Vec<Vec<Symbol>>;

/// An argument or a result.
#[derive(Clone)]
pub enum Value {
    /// A machine.
    Machine(Arc<Machine>),
    /// A text, which some functions read as a word.
    Text(String),
    /// A word that is already parted into letters.
    Word(Vec<Symbol>),
    /// A number.
    Number(usize),
    /// Lines for a person to read.
    Lines(Vec<String>),
    /// Words, or pairs of words.
    Listing(Vec<Tapes>),
    /// The answer to a question.
    Answer(Answer),
}

/// A machine, and what its file calls its states.
pub struct Machine {
    /// The machine, and whether it is exact.
    pub marked: Approximation<AnyMachine>,
    pub(crate) state_names: StateNames,
}

/// The names of the states, in their order.
#[derive(Default)]
pub(crate) enum StateNames {
    #[default]
    None,
    Numbers(Vec<u64>),
    Words(Vec<Symbol>),
}

/// A yes or a no.
#[derive(Clone)]
pub struct Answer {
    /// Whether it is yes.
    pub holds: bool,
    /// How it reads.
    pub text: String,
    /// The words that the text gives as evidence, in its order.
    pub witness: Vec<Vec<Symbol>>,
    /// The values that the text gives to the variables of a formula.
    pub assignments: Vec<Assignment>,
    /// Whether it is about exact machines.
    pub precision: Precision,
}

impl StateNames {
    pub fn get(&self, state: usize) -> Option<String> {
        match self {
            Self::None => None,
            Self::Numbers(numbers) => numbers.get(state).map(u64::to_string),
            Self::Words(words) => words.get(state).map(Symbol::to_string),
        }
    }
}

impl Value {
    pub(crate) fn machine(value: AnyMachine, precision: Precision) -> Self {
        Self::Machine(Arc::new(Machine {
            marked: Approximation { value, precision },
            state_names: StateNames::None,
        }))
    }

    /// About how many bytes a function takes that is linear in this argument.
    pub(crate) fn working_bytes(&self) -> usize {
        match self {
            Self::Machine(machine) => 64 * machine.marked.value.size() + 16 * machine.marked.value.words(),
            Self::Text(text) => BYTES_PER_CHARACTER_READ * text.len(),
            Self::Word(word) => 64 * word.len(),
            Self::Number(_) | Self::Lines(_) | Self::Listing(_) | Self::Answer(_) => 0,
        }
    }

    /// Prints the value; a machine as a machine file.
    pub(crate) fn print(&self, output: &mut dyn Write) -> Result<()> {
        let text = match self {
            Self::Machine(machine) => machine.marked.value.to_text(machine.marked.precision)?,
            Self::Text(text) | Self::Answer(Answer { text, .. }) => format!("{text}\n"),
            Self::Word(word) => show_tapes(std::slice::from_ref(word)) + "\n",
            Self::Number(number) => format!("{number}\n"),
            Self::Lines(lines) => lines.iter().flat_map(|line| [line, "\n"]).collect(),
            Self::Listing(entries) => entries.iter().map(|tapes| show_tapes(tapes) + "\n").collect(),
        };
        Ok(output.write_all(text.as_bytes())?)
    }
}
