//! The functions that commands and scripts call.

mod algebra;
mod approximate;
mod classes;
mod inspect;
mod questions;
mod sources;

use std::path::PathBuf;

use forkwise_automata::{Approximation, Budget, Precision};
use forkwise_transducers::AnyMachine;

pub(crate) use approximate::{DEFAULT_BOUND, METHODS};
pub(crate) use inspect::DEFAULT_COUNT;

use crate::{
    Files,
    error::{Result, refuse},
    value::Value,
};

/// What outlives a call.
#[derive(Default)]
pub(crate) struct Session {
    pub budget: Budget,
    pub files: Files,
    /// Where relative paths start.
    pub directory: PathBuf,
}

/// A signature such as `fold(M, BOUND)`, in which `?` marks an optional parameter; a description; the code.
struct Function(&'static str, &'static str, fn(&mut Call) -> Result<Value>);

fn functions() -> impl Iterator<Item = &'static Function> {
    [sources::ALL, algebra::ALL, approximate::ALL, questions::ALL, inspect::ALL].into_iter().flatten()
}

/// One line for each function.
fn help() -> Vec<String> {
    functions().map(|Function(signature, description, _)| format!("{signature:<32} {description}")).collect()
}

impl Session {
    pub fn call(&mut self, name: &str, arguments: &[Value]) -> Result<Value> {
        let Some(&Function(signature, _, run)) =
            functions().find(|function| function.0.split('(').next() == Some(name))
        else {
            return refuse(format!("there is no function `{name}`; help() lists them"));
        };
        let most = if signature.ends_with("()") { 0 } else { signature.matches(',').count() + 1 };
        if !(most - signature.matches('?').count()..=most).contains(&arguments.len()) {
            return refuse(format!("wrong number of arguments for {signature}"));
        }
        run(&mut Call { signature, arguments, budget: self.budget, session: self })
    }
}

struct Call<'a> {
    signature: &'static str,
    arguments: &'a [Value],
    budget: Budget,
    session: &'a mut Session,
}

impl<'a> Call<'a> {
    fn expected<T>(&self, index: usize, kind: &str) -> Result<T> {
        refuse(format!("argument {} of {} must be {kind}", index + 1, self.signature))
    }

    fn marked(&self, index: usize) -> Result<&'a Approximation<AnyMachine>> {
        match self.arguments.get(index) {
            Some(Value::Machine(machine)) => Ok(machine),
            _ => self.expected(index, "a machine"),
        }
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
        let name = self.signature.split('(').next().unwrap_or_default();
        refuse(format!("`{name}` is {how} for class {}{advice}", classes.join(" with ")))
    }

    fn undefined<T>(&self) -> Result<T> {
        self.outside("not available", "")
    }
}
