//! What functions take and give, and how words are written.

use std::{io::Write, rc::Rc};

use forkwise_automata::{Approximation, Precision, Symbol, Token};
use forkwise_transducers::{AnyMachine, Words};

use crate::error::{Result, refuse};

#[derive(Clone)]
pub(crate) enum Value {
    Machine(Rc<Approximation<AnyMachine>>),
    Text(String),
    Number(usize),
    Lines(Vec<String>),
    /// Whether the answer is yes, and how it reads.
    Answer(bool, String),
}

impl Value {
    pub fn machine(value: AnyMachine, precision: Precision) -> Self {
        Self::Machine(Rc::new(Approximation { value, precision }))
    }

    /// Prints the value; a machine as a machine file.
    pub fn print(&self, output: &mut dyn Write) -> Result<()> {
        let text = match self {
            Self::Machine(machine) => machine.value.to_text(machine.precision)?,
            Self::Text(text) | Self::Answer(_, text) => format!("{text}\n"),
            Self::Number(number) => format!("{number}\n"),
            Self::Lines(lines) => lines.iter().flat_map(|line| [line, "\n"]).collect(),
        };
        Ok(output.write_all(text.as_bytes())?)
    }
}

pub(crate) fn show_word(word: &[Symbol]) -> String {
    let letters: Vec<String> = word.iter().map(|letter| Token::spell(letter.as_str())).collect();
    if letters.is_empty() { "ε".into() } else { letters.join(" ") }
}

pub(crate) fn show_pair((input, output): &Words<Symbol, Symbol>) -> String {
    format!("{} | {}", show_word(input), show_word(output))
}

/// Reads what [`show_word`] writes. Where every letter of the alphabet is one character, blanks may be left out.
pub(crate) fn parse_word(text: &str, alphabet: &[Symbol]) -> Result<Vec<Symbol>> {
    let compact = alphabet.iter().all(|letter| letter.as_str().chars().count() == 1);
    let mut word = Vec::new();
    for token in Token::split(text, 1)?.iter().filter(|token| !token.is_epsilon()) {
        match token.name() {
            Some(name) if compact && token.is(name.as_str()) => word.extend(Symbol::chars(name.as_str())),
            Some(name) => word.push(name),
            None => return refuse(format!("{} is a letter only between double quotes", token.text())),
        }
    }
    if text.matches('#').count() > word.iter().map(|letter| letter.as_str().matches('#').count()).sum() {
        return refuse("# is a letter only between double quotes");
    }
    Ok(word)
}
