//! Functions that describe a machine.

use forkwise_automata::{Budget, Nfa, Symbol};
use forkwise_transducers::{AnyMachine as M, Transducer};

use super::{
    Call, Function,
    classes::{alphabets, executable, on_store, rational},
};
use crate::{
    error::Result,
    value::{Value, show_pair, show_word},
};

pub(super) const ALL: &[Function] = &[
    Function("info(M)", "class, size and alphabets", info),
    Function("enumerate(M, COUNT?, LENGTH?)", "the first words, or pairs, in order", enumerate),
    Function("regex(M)", "a regular or rational expression", |c| match c.machine(0)? {
        M::Automaton(language) => Ok(Value::Text(language.to_regex(c.budget)?)),
        M::Nested(relation) => Ok(Value::Text(relation.to_symbols()?.to_regex(c.budget)?)),
        _ => Ok(Value::Text(c.rational(0)?.to_regex(c.budget)?)),
    }),
    Function("rates(T)", "the transmission rates of the components", |c| {
        Ok(Value::Text(rates(&*c.rational(0)?)))
    }),
    Function("help()", "this list", |_| Ok(Value::Lines(super::help()))),
];

pub(crate) const DEFAULT_COUNT: usize = 20;
/// For the classes in which a length must be given.
const DEFAULT_LENGTH: usize = 12;

fn rates(relation: &Transducer<Symbol, Symbol>) -> String {
    let rates: Vec<String> = relation.transmission_rates().iter().map(ToString::to_string).collect();
    if rates.is_empty() { "none".into() } else { rates.join(" ") }
}

fn size<L>(control: &Nfa<L>) -> Vec<String> {
    vec![format!("states: {}", control.state_count()), format!("transitions: {}", control.transition_count())]
}

fn info(c: &mut Call) -> Result<Value> {
    let machine = c.machine(0)?;
    let deterministic = |holds| format!("deterministic: {}", if holds { "yes" } else { "no" });
    let counters = |store: &forkwise_automata::Counters| format!("counters: {}", store.values().len());
    let (size, detail) = match machine {
        M::Automaton(m) => (size(m), deterministic(m.is_deterministic())),
        M::CounterAutomaton(m) => (size(m.control()), counters(m.store())),
        M::PushdownAutomaton(m) => (size(m.control()), deterministic(m.is_deterministic())),
        M::Grammar(m) => (Vec::new(), format!("productions: {}", m.productions().count())),
        M::CounterTransducer(m) => (size(m.machine().control()), counters(m.machine().store())),
        M::PushdownTransducer(m) => {
            (size(m.machine().control()), format!("stack: {}", show_word(m.machine().store().symbols())))
        }
        M::Nested(m) => (size(m.spelling().automaton()), format!("dimension: {}", m.dimension())),
        M::InverseNested(m) => {
            (size(m.inverse().spelling().automaton()), format!("dimension: {}", m.inverse().dimension()))
        }
        _ => {
            let relation = c.rational(0)?;
            (size(relation.automaton()), format!("rates: {}", rates(&relation)))
        }
    };
    let list = |title: &str, letters: &[Symbol]| {
        format!("{title}: {}", if letters.is_empty() { "none".into() } else { show_word(letters) })
    };
    let (inputs, outputs) = alphabets(machine);
    let letters = match *executable(machine) {
        M::Automaton(_) | M::CounterAutomaton(_) | M::PushdownAutomaton(_) => vec![list("letters", &inputs)],
        _ => vec![list("inputs", &inputs), list("outputs", &outputs)],
    };
    let precision =
        format!("precision: {}", if c.marked(0)?.is_exact() { "exact" } else { "over-approximation" });
    Ok(Value::Lines(
        [vec![format!("class: {}", machine.class())], size, letters, vec![detail, precision]].concat(),
    ))
}

fn listing<T>(
    items: impl Iterator<Item = forkwise_automata::Result<T>>,
    show: impl Fn(&T) -> String,
    count: usize,
    budget: Budget,
) -> Result<Value> {
    let (mut lines, mut bytes) = (Vec::new(), 0);
    for item in items.take(count) {
        let line = show(&item?);
        bytes += line.len();
        lines.push(line);
        budget.admit("enumeration", lines.len(), bytes)?;
    }
    Ok(Value::Lines(lines))
}

fn enumerate(c: &mut Call) -> Result<Value> {
    let (machine, budget) = (c.machine(0)?, c.budget);
    let (count, length) = (c.number(1, DEFAULT_COUNT)?, c.number(2, DEFAULT_LENGTH)?);
    on_store!(languages machine, |m, _| listing(m.words(length, budget), |word| show_word(word), count, budget));
    on_store!(relations machine, |m, _| listing(m.pairs(length, budget)?, show_pair, count, budget));
    let relation = match machine {
        M::Automaton(language) => {
            let length = c.number(2, usize::MAX)?;
            let words = language.words(budget)?.take_while(|word| word.len() <= length);
            return listing(words.map(Ok), |word| show_word(word), count, budget);
        }
        M::Nested(relation) => relation.to_symbols()?,
        M::InverseNested(relation) => relation.inverse().to_symbols()?.inverse(),
        _ => rational(machine).map_or_else(|| c.undefined(), Ok)?.into_owned(),
    };
    listing(relation.pairs(length, budget)?, show_pair, count, budget)
}
