//! Functions that describe a machine, or write it out.

use forkwise_automata::{Budget, Nfa, Pair, Symbol};
use forkwise_transducers::{AnyMachine as M, OpenTransducer, SampleAlphabet, Transducer, Words};

use super::{
    Call, Function,
    classes::{alphabets, on_store, rational},
    open::closed,
    signatures,
    sources::with_options,
};
use crate::{
    Format,
    error::{Result, refuse},
    value::{Tapes, Value},
    words::show_word,
};

pub(super) const LISTINGS: &[Function] =
    &[Function("enumerate(M, COUNT?, LENGTH?)", "the first words, or pairs, in order", enumerate)];

pub(super) const TEXTS: &[Function] = &[
    Function("regex(M)", "a regular or rational expression", |c| {
        Ok(Value::Text(match c.machine(0)? {
            M::Automaton(language) => language.to_regex(c.budget)?,
            M::Nested(relation) => relation.to_symbols()?.to_regex(c.budget)?,
            M::Open(relation) => relation.to_regex(c.budget)?,
            _ => c.rational(0)?.to_regex(c.budget)?,
        }))
    }),
    Function("rates(T)", "the transmission rates of the components", |c| {
        Ok(Value::Text(rates(&*c.rational(0)?)))
    }),
    Function("text(M, FORMAT, OPTIONS?)", "the text of a file: att, fwa, mata, syms, dot or svg", |c| {
        let Ok(format) = <Format as clap::ValueEnum>::from_str(c.text(1)?, true) else {
            return refuse("the formats are att, fwa, mata, syms, dot and svg");
        };
        let (machine, budget, mut bytes) = (c.named(0)?, c.budget, Vec::new());
        with_options(c, 2, |files| {
            files.write_named(&machine.marked, &machine.state_names, format, budget, &mut bytes)
        })?;
        Ok(Value::Text(String::from_utf8_lossy(&bytes).into()))
    }),
];

pub(super) const FILES: &[Function] =
    &[Function("save(M, PATH, OPTIONS?)", "writes a file, in the format of its extension", |c| {
        let (machine, path, budget) = (c.named(0)?, c.session.directory.join(c.text(1)?), c.budget);
        with_options(c, 2, |files| files.save(machine, &path, None, budget))?;
        Ok(Value::Lines(Vec::new()))
    })];

pub(super) const REPORTS: &[Function] = &[
    Function("info(M)", "class, size and alphabets", info),
    Function("help()", "this list", |_| {
        Ok(Value::Lines(signatures().map(|it| format!("{:<35} {}", it.text, it.description)).collect()))
    }),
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
        M::Open(m) if m.is_language() => {
            (size(m.spelling().automaton()), deterministic(m.spelling().automaton().is_deterministic()))
        }
        M::Open(m) => (size(m.spelling().automaton()), format!("rates: {}", rates(m.spelling()))),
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
    let letters = match machine {
        M::Open(_) => vec![list("letters", &inputs) + ", and wildcards for all others"],
        _ if machine.is_language() => vec![list("letters", &inputs)],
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
    tapes: fn(T) -> Tapes,
    count: usize,
    budget: Budget,
) -> Result<Value> {
    let (mut entries, mut letters) = (Vec::new(), 0);
    for item in items.take(count) {
        let entry = tapes(item?);
        letters += entry.iter().map(Vec::len).sum::<usize>();
        entries.push(entry);
        budget.admit("enumeration", entries.len(), 5 * letters)?;
    }
    Ok(Value::Listing(entries))
}

/// The part of an open machine over its letters and as few samples as show each of its transitions.
fn sampled(c: &mut Call, machine: &OpenTransducer) -> Result<M> {
    let distinct = Pair::new(Some(Symbol::unknown()), Some(Symbol::unknown()));
    let needs_two = distinct.is_some_and(|pair| machine.spelling().automaton().alphabet().contains(&pair));
    let alphabet = SampleAlphabet::new(machine.letters().iter().cloned());
    let samples = &alphabet.samples()[..1 + usize::from(needs_two)];
    if machine.uses_wildcards() {
        c.note(format!(
            "of the letters that the machine does not name, the list has only {}",
            show_word(samples)
        ));
    }
    closed(machine, samples, c.budget)
}

fn enumerate(c: &mut Call) -> Result<Value> {
    let (count, length) = (c.number(1, DEFAULT_COUNT)?, c.number(2, DEFAULT_LENGTH)?);
    let with_samples;
    let (mut machine, budget) = (c.machine(0)?, c.budget);
    if let M::Open(open) = machine {
        with_samples = sampled(c, open)?;
        machine = &with_samples;
    }
    let one = |word| vec![word];
    let two = |(input, output): Words<Symbol, Symbol>| vec![input, output];
    on_store!(languages machine, |m, _| listing(m.words(length, budget), one, count, budget));
    on_store!(relations machine, |m, _| listing(m.pairs(length, budget)?, two, count, budget));
    let relation = match machine {
        M::Automaton(language) => {
            let length = c.number(2, usize::MAX)?;
            let words =
                language.words(budget)?.take_while(|word| !word.as_ref().is_ok_and(|it| it.len() > length));
            return listing(words, one, count, budget);
        }
        M::Nested(relation) => relation.to_symbols()?,
        M::InverseNested(relation) => relation.inverse().to_symbols()?.inverse(),
        _ => rational(machine).map_or_else(|| c.undefined(), Ok)?.into_owned(),
    };
    listing(relation.pairs(length, budget)?, two, count, budget)
}
