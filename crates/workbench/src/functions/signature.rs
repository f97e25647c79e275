//! What each function takes and gives, from which the Python package gets its types.

use crate::value::Value;

/// A function of the table.
#[derive(Clone, Copy, Debug)]
pub struct Signature {
    /// As `help()` shows it, such as `enumerate(M, COUNT?, LENGTH?)`.
    pub text: &'static str,
    /// What it does.
    pub description: &'static str,
    /// The kind of its result.
    pub gives: Gives,
}

/// The kind of a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gives {
    /// [`Value::Machine`].
    Machine,
    /// [`Value::Answer`].
    Answer,
    /// [`Value::Listing`].
    Listing,
    /// [`Value::Text`].
    Text,
    /// [`Value::Lines`].
    Lines,
    /// [`Value::Lines`], with none.
    Nothing,
}

/// The kind of an argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Takes {
    /// A machine.
    Machine,
    /// A text.
    Text,
    /// A text that names a file.
    Path,
    /// A text that may name machines of the session.
    Formula,
    /// A text or a word.
    Word,
    /// A text, a word or a machine.
    WordOrMachine,
    /// A number.
    Number,
    /// A number or a text.
    NumberOrText,
}

/// A parameter of a function.
#[derive(Clone, Copy, Debug)]
pub struct Parameter {
    /// Its name, in capitals.
    pub name: &'static str,
    /// Whether it may be left out, together with those after it.
    pub is_optional: bool,
}

impl Signature {
    /// The name of the function.
    pub fn name(self) -> &'static str {
        self.text.split_once('(').map_or(self.text, |(name, _)| name)
    }

    /// The parameters, in order.
    pub fn parameters(self) -> impl Iterator<Item = Parameter> {
        let list = self.text[self.name().len()..].trim_matches(['(', ')']);
        let names = list.split(", ").filter(|name| !name.is_empty());
        names.map(|name| Parameter { name: name.trim_end_matches('?'), is_optional: name.ends_with('?') })
    }
}

impl Parameter {
    /// Its kind, which its name tells.
    pub fn takes(self) -> Takes {
        match self.name {
            "A" | "B" | "K" | "L" | "M" | "T" | "ORDER" => Takes::Machine,
            "PATH" => Takes::Path,
            "FORMULA" => Takes::Formula,
            "WORD" | "OUTPUT" | "LETTERS" | "INPUTS" | "OUTPUTS" => Takes::Word,
            "X" => Takes::WordOrMachine,
            "BOUND" | "COUNT" | "LENGTH" => Takes::Number,
            "BASE" => Takes::NumberOrText,
            _ => Takes::Text,
        }
    }
}

impl Gives {
    pub(super) fn describes(self, result: &Value) -> bool {
        match (self, result) {
            (Self::Nothing, Value::Lines(lines)) => lines.is_empty(),
            (Self::Machine, Value::Machine(_))
            | (Self::Answer, Value::Answer(_))
            | (Self::Listing, Value::Listing(_))
            | (Self::Text, Value::Text(_))
            | (Self::Lines, Value::Lines(_)) => true,
            _ => false,
        }
    }
}
