//! Functions that make a machine.

use std::path::Path;

use forkwise_automata::{Grammar, Precision, Regex, Symbol};
use forkwise_transducers::{
    AnyMachine as M, LeftSynchronous, NestedTransducer, OpenTransducer, Recognizable, Transducer,
};

use super::{
    Call, Function,
    classes::{listed_order, on_store},
    open::closed,
};
use crate::{
    Files,
    att::AttArguments,
    error::{Result, refuse},
    value::Value,
};

pub(super) const ALL: &[Function] = &[
    Function("load(PATH, OPTIONS?)", "the machine in a file; the options are those for AT&T text", |c| {
        let (path, budget) = (c.session.directory.join(c.text(0)?), c.budget);
        Ok(Value::Machine(with_options(c, 1, |files| files.load(&path, budget))?.0.into()))
    }),
    Function("machine(TEXT, OPTIONS?)", "the machine of a file's text", |c| {
        let (text, budget) = (c.text(0)?, c.budget);
        Ok(Value::Machine(
            with_options(c, 1, |files| files.read(text.as_bytes(), Path::new("the text"), budget))?.0.into(),
        ))
    }),
    Function("language(REGEX)", "a finite automaton", |c| {
        let regex = Regex::language(c.text(0)?)?;
        c.give(if regex.is_open() { open(c, &regex)? } else { M::Automaton(pairs(c, &regex)?.domain()) })
    }),
    Function("relation(REGEX)", "a rational transducer", |c| {
        let regex = Regex::relation(c.text(0)?)?;
        c.give(if regex.is_open() { open(c, &regex)? } else { M::Transducer(pairs(c, &regex)?) })
    }),
    Function("rule(TEXT)", "a rewrite rule, such as y -> i || _ e", |c| {
        c.give(M::Open(OpenTransducer::from_rule(c.text(0)?, c.budget)?))
    }),
    Function("addresses(REGEX)", "a nested transducer: outputs such as <+1,-2> are vectors", |c| {
        let regex = Regex::relation(c.text(0)?)?;
        if regex.is_open() {
            return refuse("an expression of addresses must name its letters, so it has no `.` and no `[^`");
        }
        c.give(M::Nested(NestedTransducer::from_symbols(pairs(c, &regex)?)?))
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
    Function(
        "with_letters(M, INPUTS, OUTPUTS?)",
        "adds letters to the alphabets, for a complement",
        with_letters,
    ),
    Function("close(M, LETTERS?)", "the part of an open machine over its own letters and these", |c| {
        let more = if c.arguments.len() > 1 { c.letters(1)? } else { Vec::new() };
        match c.machine(0)? {
            M::Open(_) if more.iter().any(Symbol::is_wildcard) => c.expected(1, "letters, and no wildcard"),
            M::Open(machine) => c.give(closed(machine, &more, c.budget)?),
            _ => Ok(c.arguments[0].clone()),
        }
    }),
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

fn pairs(c: &Call, regex: &Regex) -> Result<Transducer<Symbol, Symbol>> {
    Ok(Transducer::new(regex.to_automaton(c.budget)?.remove_epsilon(c.budget)?))
}

fn open(c: &Call, regex: &Regex) -> Result<M> {
    Ok(M::Open(OpenTransducer::new(&pairs(c, regex)?)?))
}

/// Works on files under the options of an argument, if that is given, in place of the command's.
pub(super) fn with_options<T>(
    c: &mut Call,
    index: usize,
    work: impl FnOnce(&mut Files) -> Result<T>,
) -> Result<T> {
    if index >= c.arguments.len() {
        return work(&mut c.session.files);
    }
    let arguments = AttArguments::from_text(c.text(index)?, &c.session.directory)?;
    let files = &mut c.session.files;
    let options = files.options(&arguments)?;
    let usual = std::mem::replace(&mut files.att, options);
    let outcome = work(files);
    files.att = usual;
    outcome
}
