//! Calls with machines that have wildcards.
//!
//! The machines are closed over one [`SampleAlphabet`], the function runs as it does on any closed machines, and its
//! result is reopened. Only the functions for which that is exact are let through.

use forkwise_automata::{Budget, Symbol};
use forkwise_transducers::{AnyMachine as M, OpenTransducer, SampleAlphabet};

use super::{
    Call, Takes,
    classes::{alphabets, rational},
};
use crate::{
    error::Result,
    value::{Answer, Value},
};

/// These look at the wildcards themselves.
const NATIVE: [&str; 9] =
    ["save", "text", "info", "enumerate", "regex", "exact", "is_exact", "close", "finite"];
/// These are exact on samples.
const OF_RELATIONS: [&str; 22] = [
    "union",
    "concat",
    "star",
    "reverse",
    "trim",
    "remove_epsilon",
    "minimize",
    "invert",
    "identity",
    "cross",
    "compose",
    "domain",
    "range",
    "restrict",
    "apply",
    "accepts",
    "empty",
    "functional",
    "subset",
    "equivalent",
    "synchronous",
    "delta_synchronous",
];
/// These are, if every argument is a language.
const OF_LANGUAGES: [&str; 7] =
    ["intersect", "difference", "complement", "determinize", "prefixes", "left_quotient", "right_quotient"];
/// A result of these is closed if it has no use for wildcards, as that of a lexicon and a rule has not.
const CLOSING: [&str; 5] = ["compose", "domain", "range", "restrict", "apply"];

const CLOSE_FIRST: &str = "; `close` gives the part of a machine over some letters";

pub(super) fn needs_samples(c: &Call) -> bool {
    let name = c.signature.name();
    let applies_to_a_word = name == "apply" && c.machine(1).is_err();
    c.machines().any(|machine| matches!(machine.value, M::Open(_)))
        && !NATIVE.contains(&name)
        && !applies_to_a_word
}

/// The part of an open machine over its own letters and some more.
pub(super) fn closed(machine: &OpenTransducer, more: &[Symbol], budget: Budget) -> Result<M> {
    let relation = machine.close(more, budget)?;
    Ok(if machine.is_language() { M::Automaton(relation.domain()) } else { M::Transducer(relation) })
}

pub(super) fn call(c: &mut Call, run: fn(&mut Call) -> Result<Value>) -> Result<Value> {
    let (name, budget) = (c.signature.name(), c.budget);
    let of_languages = c.machines().all(|machine| machine.value.is_language());
    if !(OF_RELATIONS.contains(&name) || of_languages && OF_LANGUAGES.contains(&name)) {
        return c.outside("not available", CLOSE_FIRST);
    }
    let (mut arguments, mut known) = (c.arguments.to_vec(), Vec::new());
    for (index, parameter) in c.signature.parameters().enumerate().take(arguments.len()) {
        if let Ok(machine) = c.machine(index) {
            let (inputs, outputs) = alphabets(machine);
            known.extend(inputs.into_iter().chain(outputs));
        } else if parameter.takes() == Takes::Word {
            let word = c.word(index, &alphabets(c.machine(0)?).0)?;
            known.extend(word.iter().cloned());
            arguments[index] = Value::Word(word);
        }
    }
    let alphabet = SampleAlphabet::new(known);
    for argument in &mut arguments {
        if let Value::Machine(machine) = argument
            && let M::Open(open) = &machine.marked.value
        {
            *argument = Value::machine(closed(open, alphabet.letters(), budget)?, machine.marked.precision);
        }
    }
    let result = run(&mut Call { arguments: &arguments, session: c.session, ..*c })?;

    match &result {
        Value::Answer(Answer { holds: true, .. })
            if !of_languages && matches!(name, "subset" | "equivalent") =>
        {
            let [Value::Machine(a), Value::Machine(b)] = &arguments[..] else { return c.undefined() };
            let (a, b) = (&a.marked.value, &b.marked.value);
            let is_proved = holds_beyond_samples(c.machine(0)?, (a, b), budget)?
                && (name == "subset" || holds_beyond_samples(c.machine(1)?, (b, a), budget)?);
            if is_proved { Ok(result) } else { c.outside("not decided", CLOSE_FIRST) }
        }
        Value::Machine(machine) => match machine.marked.value.to_transducer() {
            Some(relation) => {
                let open = alphabet.reopen(relation)?;
                if CLOSING.contains(&name) && !open.uses_wildcards() {
                    let relation = open.close([], budget)?;
                    let is_language = machine.marked.value.is_language();
                    return c.give(if is_language {
                        M::Automaton(relation.domain())
                    } else {
                        M::Transducer(relation)
                    });
                }
                c.give(M::Open(open))
            }
            None => {
                let (inputs, outputs) = alphabets(&machine.marked.value);
                let has_samples =
                    inputs.iter().chain(&outputs).any(|letter| alphabet.samples().contains(letter));
                if has_samples { c.outside("not available", CLOSE_FIRST) } else { Ok(result) }
            }
        },
        _ => Ok(result),
    }
}

/// Whether an inclusion that holds over the samples is sure to hold over all letters. A relation that delays its output
/// can compare many letters, so a counterexample may need more than three. It does not if the small relation has no
/// wildcards, if each of its paths is one of the large relation, or if that is a function.
fn holds_beyond_samples(original: &M, (small, large): (&M, &M), budget: Budget) -> Result<bool> {
    if !matches!(original, M::Open(open) if open.uses_wildcards()) {
        return Ok(true);
    }
    let Some((small, large)) = rational(small).zip(rational(large)) else { return Ok(false) };
    Ok(small.automaton().is_subset(large.automaton(), budget)?.holds()
        || large.is_functional(budget)?.holds())
}
