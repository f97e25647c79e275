//! Seeing a machine as one of a larger class.

use std::{borrow::Cow, collections::HashMap};

use forkwise_automata::{
    Budget, CounterAutomaton, Counters, Machine, Nfa, PushdownAutomaton, Stack, Store, Symbol,
};
use forkwise_transducers::{
    AnyMachine as M, LeftSynchronous, RightSynchronous, StoreTransducer, Transducer, Words,
};

use crate::{
    error::Result,
    value::Value,
    words::{parse_letters, parse_word, show_word},
};

pub(super) type Relation<S> = StoreTransducer<Symbol, Symbol, S>;

/// Evaluates an expression for either store, with the constructor of the result's class.
macro_rules! on_store {
    (languages $machine:expr, |$m:ident, $class:pat_param| $body:expr) => {
        on_store!(@ $machine, $m, $class, $body, CounterAutomaton, PushdownAutomaton)
    };
    (relations $machine:expr, |$m:ident, $class:pat_param| $body:expr) => {
        on_store!(@ $machine, $m, $class, $body, CounterTransducer, PushdownTransducer)
    };
    (@ $machine:expr, $m:ident, $class:pat_param, $body:expr, $($variant:ident),*) => {
        $(if let forkwise_transducers::AnyMachine::$variant($m) = &*$crate::functions::classes::executable($machine) {
            let $class = forkwise_transducers::AnyMachine::$variant;
            return $body;
        })*
    };
}
pub(super) use on_store;

/// A grammar as its push-down automaton; any other machine as it is.
pub(super) fn executable(machine: &M) -> Cow<'_, M> {
    match machine {
        M::Grammar(grammar) => Cow::Owned(M::PushdownAutomaton(grammar.to_pushdown())),
        _ => Cow::Borrowed(machine),
    }
}

pub(super) fn rational(machine: &M) -> Option<Cow<'_, Transducer<Symbol, Symbol>>> {
    match machine {
        M::Transducer(relation) => Some(Cow::Borrowed(relation)),
        _ => machine.to_transducer().map(Cow::Owned),
    }
}

/// The machine as a left-synchronous relation, if it is one or can be resynchronized.
pub(super) fn left(machine: &M, budget: Budget) -> Result<Option<LeftSynchronous<Symbol, Symbol>>> {
    if let M::LeftSynchronous(relation) = machine {
        return Ok(Some(relation.clone()));
    }
    let relation = rational(machine).filter(|relation| relation.is_resynchronizable());
    Ok(relation.map(|relation| relation.resynchronize(budget)).transpose()?)
}

pub(super) fn right(machine: &M, budget: Budget) -> Result<Option<RightSynchronous<Symbol, Symbol>>> {
    let relation = rational(machine).filter(|relation| relation.reverse().is_resynchronizable());
    Ok(relation.map(|relation| relation.resynchronize_right(budget)).transpose()?)
}

/// The minimal form of a nondeterministic automaton, where that is cheap to find and no larger. Choices multiply in a
/// product, which this can make tens of times smaller.
pub(super) fn reduced(language: &Nfa<Symbol>, budget: Budget) -> Cow<'_, Nfa<Symbol>> {
    let trial = budget.at_most(2 * language.state_count());
    let minimal = (!language.is_deterministic()).then(|| language.minimize(trial).ok()).flatten();
    let smaller = minimal.filter(|minimal| minimal.state_count() <= language.state_count());
    smaller.map_or(Cow::Borrowed(language), |minimal| Cow::Owned(minimal.into_nfa()))
}

/// Both machines in one class, if both fit. The second is not converted in vain.
pub(super) fn both<T>((a, b): (&M, &M), view: impl Fn(&M) -> Result<Option<T>>) -> Result<Option<(T, T)>> {
    let Some(a) = view(a)? else { return Ok(None) };
    Ok(view(b)?.map(|b| (a, b)))
}

pub(super) fn counter_language(machine: &M) -> Option<CounterAutomaton<Symbol>> {
    match machine {
        M::Automaton(language) => Some(Machine::from_finite(language.clone(), Counters::default())),
        M::CounterAutomaton(language) => Some(language.clone()),
        _ => None,
    }
}

pub(super) fn pushdown_language(machine: &M, budget: Budget) -> Result<Option<PushdownAutomaton<Symbol>>> {
    match executable(machine).into_owned() {
        M::PushdownAutomaton(language) => Ok(Some(language)),
        other => Ok(counter_language(&other).map(|language| language.to_pushdown(budget)).transpose()?),
    }
}

pub(super) fn counter_relation(machine: &M) -> Option<Relation<Counters>> {
    match machine {
        M::CounterTransducer(relation) => Some(relation.clone()),
        _ => rational(machine).map(|relation| StoreTransducer::from_rational(&relation, Counters::default())),
    }
}

pub(super) fn pushdown_relation(machine: &M, budget: Budget) -> Result<Option<Relation<Stack>>> {
    match machine {
        M::PushdownTransducer(relation) => Ok(Some(relation.clone())),
        _ => Ok(counter_relation(machine).map(|relation| relation.to_pushdown(budget)).transpose()?),
    }
}

/// The identity on a language with a store.
pub(super) fn identity<S: Store>(language: &Machine<Symbol, S>) -> Relation<S> {
    let pair = |letter: &Symbol| forkwise_automata::Pair::new(Some(letter.clone()), Some(letter.clone()));
    StoreTransducer::new(language.clone().relabel(pair))
}

/// The input and output alphabets; those of a language are the same.
pub(super) fn alphabets(machine: &M) -> Words<Symbol, Symbol> {
    on_store!(languages machine, |language, _| (language.alphabet(), language.alphabet()));
    on_store!(relations machine, |relation, _| relation.alphabets());
    let names = |generators: Vec<forkwise_transducers::Generator<Symbol>>| {
        generators.iter().map(|g| Symbol::new(&g.to_string())).collect()
    };
    match machine {
        M::Automaton(language) => (language.alphabet().to_vec(), language.alphabet().to_vec()),
        M::Open(relation) => {
            (relation.letters().iter().cloned().collect(), relation.letters().iter().cloned().collect())
        }
        M::Nested(relation) => {
            let (inputs, generators) = relation.spelling().alphabets();
            (inputs, names(generators))
        }
        M::InverseNested(relation) => {
            let (outputs, generators) = relation.inverse().spelling().alphabets();
            (names(generators), outputs)
        }
        _ => rational(machine).unwrap_or_default().alphabets(),
    }
}

impl<'a> super::Call<'a> {
    pub(super) fn language(&self, index: usize) -> Result<&'a Nfa<Symbol>> {
        match self.machine(index)? {
            M::Automaton(language) => Ok(language),
            _ => self.expected(index, "a finite automaton"),
        }
    }

    pub(super) fn rational(&self, index: usize) -> Result<Cow<'a, Transducer<Symbol, Symbol>>> {
        rational(self.machine(index)?).map_or_else(|| self.undefined(), Ok)
    }

    /// Fails with the reason why the machine cannot be resynchronized.
    pub(super) fn left(&self, index: usize) -> Result<LeftSynchronous<Symbol, Symbol>> {
        Ok(self.rational(index)?.resynchronize(self.budget)?)
    }

    /// Letters in the order in which a text lists them.
    pub(super) fn letters(&self, index: usize) -> Result<Vec<Symbol>> {
        match self.arguments.get(index) {
            Some(Value::Word(letters)) => Ok(letters.clone()),
            _ => parse_letters(self.text(index)?),
        }
    }

    /// A word for the first argument, which has this alphabet. If that lacks one of its letters, a note says so.
    pub(super) fn word(&mut self, index: usize, alphabet: &[Symbol]) -> Result<Vec<Symbol>> {
        let is_open = matches!(self.machine(0)?, M::Open(_));
        let word = match self.arguments.get(index) {
            Some(Value::Word(word)) => word.clone(),
            _ => parse_word(self.text(index)?, alphabet, is_open)?,
        };
        if let Some(letter) = word.iter().find(|letter| letter.is_wildcard()).filter(|_| is_open) {
            return crate::error::refuse(format!("{letter} is no letter"));
        }
        if let Some(letter) = word.iter().find(|letter| !is_open && alphabet.binary_search(letter).is_err()) {
            self.note(format!(
                "the machine has no letter {} on that tape",
                show_word(std::slice::from_ref(letter))
            ));
        }
        Ok(word)
    }
}

/// The order in which the letters are listed. A letter that is not listed compares with none.
pub(super) fn listed_order(letters: &[Symbol]) -> impl Fn(&Symbol, &Symbol) -> bool {
    // In reverse, so that the first place of a letter counts.
    let places: HashMap<&Symbol, usize> =
        letters.iter().enumerate().rev().map(|(place, it)| (it, place)).collect();
    move |a, b| places.get(a).zip(places.get(b)).is_some_and(|(a, b)| a < b)
}
