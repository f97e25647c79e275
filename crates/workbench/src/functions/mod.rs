//! The functions that commands, scripts and the Python package call.

mod algebra;
mod approximate;
mod classes;
mod formulas;
mod inspect;
mod open;
mod questions;
mod signature;
mod sources;
mod witness;

use std::{collections::HashMap, path::PathBuf};

use forkwise_automata::{Approximation, Budget, Precision};
use forkwise_transducers::AnyMachine;

pub(crate) use approximate::{DEFAULT_BOUND, METHODS};
pub(crate) use inspect::DEFAULT_COUNT;
pub use signature::{Gives, Parameter, Signature, Takes};

use crate::{
    Files,
    error::{Result, refuse},
    value::{Machine, Value},
};

/// What outlives a call.
#[derive(Default)]
pub struct Session {
    /// What each construction may spend.
    pub budget: Budget,
    /// The values that a script has named, which a formula can use as relations.
    pub names: HashMap<String, Value>,
    pub(crate) files: Files,
    /// Where relative paths start.
    pub(crate) directory: PathBuf,
}

/// A signature such as `fold(M, BOUND)`, in which `?` marks an optional parameter; a description; the code.
struct Function(&'static str, &'static str, fn(&mut Call) -> Result<Value>);

const TABLE: [(Gives, &[Function]); 10] = [
    (Gives::Machine, sources::ALL),
    (Gives::Machine, algebra::ALL),
    (Gives::Machine, approximate::ALL),
    (Gives::Machine, formulas::MACHINES),
    (Gives::Answer, formulas::QUESTIONS),
    (Gives::Answer, questions::ALL),
    (Gives::Listing, inspect::LISTINGS),
    (Gives::Text, inspect::TEXTS),
    (Gives::Nothing, inspect::FILES),
    (Gives::Lines, inspect::REPORTS),
];

fn functions() -> impl Iterator<Item = (Signature, &'static Function)> {
    let entry = |gives| {
        move |function: &'static Function| {
            (Signature { text: function.0, description: function.1, gives }, function)
        }
    };
    TABLE.into_iter().flat_map(move |(gives, functions)| functions.iter().map(entry(gives)))
}

/// All the functions.
pub fn signatures() -> impl Iterator<Item = Signature> {
    functions().map(|(signature, _)| signature)
}

impl Session {
    /// Calls a function by its name.
    pub fn call(&mut self, name: &str, arguments: &[Value]) -> Result<Value> {
        let Some((signature, Function(_, _, run))) =
            functions().find(|(signature, _)| signature.name() == name)
        else {
            return refuse(format!("there is no function `{name}`; help() lists them"));
        };
        let required = signature.parameters().filter(|parameter| !parameter.is_optional).count();
        if !(required..=signature.parameters().count()).contains(&arguments.len()) {
            return refuse(format!("wrong number of arguments for {}", signature.text));
        }
        let mut call = Call { signature, arguments, budget: self.budget, session: self };
        call.budget.announce(arguments.iter().map(Value::working_bytes).sum())?;
        let result = if open::needs_samples(&call) { open::call(&mut call, *run) } else { run(&mut call) }?;
        debug_assert!(signature.gives.describes(&result));

        // The linear constructions take no budget, but a few of them in a row grow without bound.
        let largest = call.machines().map(|machine| machine.value.size()).max();
        let most_words = call.machines().map(|machine| machine.value.words()).max().unwrap_or(0);
        if let (Value::Machine(machine), Some(largest)) = (&result, largest) {
            let if_grown = |now: usize, before: usize| if now > before { now } else { 0 };
            let states = if_grown(machine.marked.value.size(), largest);
            let words = if_grown(machine.marked.value.words(), most_words);
            self.budget.admit(signature.name(), states, words)?;
        }
        Ok(result)
    }

    /// What the user should be told of the calls since this was last asked.
    pub fn take_notes(&mut self) -> Vec<String> {
        std::mem::take(&mut self.files.notes)
    }

    pub(crate) fn print_notes(&mut self) {
        self.take_notes().iter().for_each(|note| eprintln!("note: {note}"));
    }
}

struct Call<'a> {
    signature: Signature,
    arguments: &'a [Value],
    budget: Budget,
    session: &'a mut Session,
}

impl<'a> Call<'a> {
    fn expected<T>(&self, index: usize, kind: &str) -> Result<T> {
        refuse(format!("argument {} of {} must be {kind}", index + 1, self.signature.text))
    }

    fn note(&mut self, note: String) {
        self.session.files.notes.push(note);
    }

    fn named(&self, index: usize) -> Result<&'a Machine> {
        match self.arguments.get(index) {
            Some(Value::Machine(machine)) => Ok(machine),
            _ => self.expected(index, "a machine"),
        }
    }

    fn marked(&self, index: usize) -> Result<&'a Approximation<AnyMachine>> {
        Ok(&self.named(index)?.marked)
    }

    fn machine(&self, index: usize) -> Result<&'a AnyMachine> {
        Ok(&self.marked(index)?.value)
    }

    fn two(&self) -> Result<(&'a AnyMachine, &'a AnyMachine)> {
        Ok((self.machine(0)?, self.machine(1)?))
    }

    /// An argument of which a larger one would not give a larger result.
    fn exact(&self, index: usize) -> Result<&'a AnyMachine> {
        if !self.marked(index)?.is_exact() {
            return self.expected(index, "exact, or the result could miss part of the truth (see `exact`)");
        }
        self.machine(index)
    }

    fn text(&self, index: usize) -> Result<&'a str> {
        match self.arguments.get(index) {
            Some(Value::Text(text)) => Ok(text),
            _ => self.expected(index, "a text in double quotes"),
        }
    }

    fn number(&self, index: usize, default: usize) -> Result<usize> {
        match self.arguments.get(index) {
            None => Ok(default),
            Some(&Value::Number(number)) => Ok(number),
            _ => self.expected(index, "a number"),
        }
    }

    fn machines(&self) -> impl Iterator<Item = &'a Approximation<AnyMachine>> {
        (0..self.arguments.len()).filter_map(|index| self.marked(index).ok())
    }

    fn precision(&self) -> Precision {
        self.machines().map(|machine| machine.precision).max().unwrap_or(Precision::Exact)
    }

    /// A result that is as precise as the arguments.
    fn give(&self, machine: AnyMachine) -> Result<Value> {
        Ok(Value::machine(machine, self.precision()))
    }

    fn give_marked<T>(&self, result: Approximation<T>, class: fn(T) -> AnyMachine) -> Result<Value> {
        Ok(Value::machine(class(result.value), result.precision.max(self.precision())))
    }

    /// Says that the function is `how` (undecidable, not defined) for the classes of its arguments.
    fn outside<T>(&self, how: &str, advice: &str) -> Result<T> {
        let classes: Vec<&str> = self.machines().map(|machine| machine.value.class()).collect();
        let name = self.signature.name();
        refuse(format!("`{name}` is {how} for class {}{advice}", classes.join(" with ")))
    }

    fn undefined<T>(&self) -> Result<T> {
        self.outside("not available", "")
    }
}
