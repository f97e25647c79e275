//! Functions that make a machine, or save one.

use forkwise_automata::{Grammar, Nfa, Precision, Symbol};
use forkwise_transducers::{AnyMachine as M, LeftSynchronous, NestedTransducer, Recognizable, Transducer};

use super::{
    Call, Function,
    classes::{listed_order, on_store},
};
use crate::{error::Result, value::Value};

pub(super) const ALL: &[Function] = &[
    Function("load(PATH)", "the machine in a file", |c| {
        let (machine, _) = c.session.files.load(&c.session.directory.join(c.text(0)?), c.budget)?;
        Ok(Value::Machine(machine.into()))
    }),
    Function("save(M, PATH)", "writes a file, in the format of its extension", |c| {
        c.session.files.save(c.marked(0)?, &c.session.directory.join(c.text(1)?), None)?;
        Ok(Value::Lines(Vec::new()))
    }),
    Function("machine(TEXT)", "the machine of a machine file's text", |c| {
        Ok(Value::Machine(M::from_text(c.text(0)?, c.budget)?.into()))
    }),
    Function("language(REGEX)", "a finite automaton", |c| {
        c.give(M::Automaton(Nfa::from_regex(c.text(0)?)?.remove_epsilon(c.budget)?))
    }),
    Function("relation(REGEX)", "a rational transducer", |c| c.give(M::Transducer(relation(c)?))),
    Function("addresses(REGEX)", "a nested transducer: outputs such as <+1,-2> are vectors", |c| {
        c.give(M::Nested(NestedTransducer::from_symbols(relation(c)?)?))
    }),
    Function("grammar(RULES)", "a context-free grammar", |c| {
        c.give(M::Grammar(Grammar::from_text(c.text(0)?)?))
    }),
    Function("cross(K, L)", "the recognizable relation of two languages", |c| {
        c.give(M::Recognizable(Recognizable::new(
            [(c.language(0)?.clone(), c.language(1)?.clone())],
            c.budget,
        )?))
    }),
    Function("identity(L)", "relates each word of a language to itself", |c| {
        c.give(M::Transducer(Transducer::identity(c.language(0)?)))
    }),
    Function("prefix_order(LETTERS)", "the strict prefix order", |c| {
        c.give(M::LeftSynchronous(LeftSynchronous::prefix_order(&c.letters(0)?, c.budget)?))
    }),
    Function("lexicographic_order(LETTERS)", "the strict lexicographic order, least letter first", |c| {
        let letters = c.letters(0)?;
        c.give(M::LeftSynchronous(LeftSynchronous::lexicographic_order(
            &letters,
            listed_order(&letters),
            c.budget,
        )?))
    }),
    Function("with_letters(M, IN, OUT?)", "adds letters to the alphabets, for a complement", with_letters),
    Function("exact(M)", "takes an over-approximation for what it is, and drops its mark", |c| {
        Ok(Value::machine(c.machine(0)?.clone(), Precision::Exact))
    }),
];

fn with_letters(c: &mut Call) -> Result<Value> {
    let inputs = c.letters(1)?;
    on_store!(languages c.machine(0)?, |language, class| c.give(class(language.clone().with_letters(inputs))));
    if let M::Automaton(language) = c.machine(0)? {
        return c.give(M::Automaton(language.clone().with_letters(inputs)));
    }
    let outputs = c.letters(c.arguments.len() - 1)?;
    c.give(M::Transducer(c.rational(0)?.into_owned().with_letters(inputs, outputs)))
}

fn relation(c: &Call) -> Result<Transducer<Symbol, Symbol>> {
    Ok(Transducer::new(Nfa::from_pair_regex(c.text(0)?)?.remove_epsilon(c.budget)?))
}
