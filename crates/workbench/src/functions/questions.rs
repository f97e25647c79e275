//! Questions, each answered "yes", or "no" with a witness.

use forkwise_automata::{Emptiness, Nfa, Precision, Pump, Verdict};
use forkwise_transducers::AnyMachine as M;

use super::{
    Call, Function,
    algebra::address,
    classes::{alphabets, both, left, on_store, rational, right},
};
use crate::{
    error::{Result, refuse},
    finite::tamed,
    value::{Value, parse_word, show_pair, show_word},
};

pub(super) const ALL: &[Function] = &[
    Function("accepts(M, WORD, OUTPUT?)", "is the word, or the pair, accepted?", |c| c.plain(accepts(c)?)),
    Function("empty(M)", "is nothing accepted?", |c| c.answer(empty(c)?)),
    Function("finite(M)", "are finitely many words, or pairs, accepted?", |c| match c.machine(0)? {
        M::Automaton(language) => {
            c.answer(language.is_finite().map(|pump| show_pump(pump.map(|w| show_word(&w)))))
        }
        M::Nested(relation) => c.plain(relation.is_finite()),
        M::InverseNested(relation) => c.plain(relation.inverse().is_finite()),
        _ => c.answer(c.rational(0)?.is_finite().map(|pump| show_pump(pump.map(|pair| show_pair(&pair))))),
    }),
    Function("subset(A, B)", "is all of A in B?", |c| match subset(c, c.two()?)? {
        Some(verdict) => c.answer(verdict),
        None => c.outside("undecidable", DECIDABLE),
    }),
    Function("equivalent(A, B)", "do they accept the same?", equivalent),
    Function("functional(T)", "has no input two outputs?", |c| match rational(c.machine(0)?) {
        Some(relation) => c.answer(relation.is_functional(c.budget)?.map(|twice| {
            let [first, second] = twice.outputs.map(|output| show_word(&output));
            format!("{} gives both {first} and {second}", show_word(&twice.input))
        })),
        None if matches!(c.machine(0)?, M::CounterTransducer(_) | M::PushdownTransducer(_)) => {
            c.outside("undecidable", "")
        }
        None => c.undefined(),
    }),
    Function("subsequential(T)", "is it a sub-sequential function?", |c| {
        c.plain(c.rational(0)?.is_subsequential(c.budget)?)
    }),
    Function("sequential(T)", "is it a sequential function?", |c| {
        let function =
            c.rational(0)?.to_subsequential(c.budget)?.map(|function| function.to_sequential(c.budget));
        c.plain(function.transpose()?.flatten().is_some())
    }),
    Function("synchronous(T)", "are related words equally long?", |c| {
        c.plain(c.rational(0)?.is_synchronous())
    }),
    Function("delta_synchronous(T)", "is their difference in length bounded?", |c| {
        c.plain(c.rational(0)?.is_delta_synchronous())
    }),
    Function("resynchronizable(T)", "do the rates allow `resynchronize`?", |c| {
        c.plain(c.rational(0)?.is_resynchronizable())
    }),
    Function("recognizable(T)", "is a left-synchronous relation a finite union of products?", |c| {
        let Some(relation) = left(c.machine(0)?, c.budget)? else {
            return c.outside("undecidable", " unless it can be resynchronized");
        };
        let family = |pump: Pump<Vec<_>>| {
            format!("outputs differ among {}", show_pump(pump.map(|word| show_word(&word))))
        };
        c.answer(relation.is_recognizable(c.budget)?.map(family))
    }),
    Function("is_exact(M)", "is it free of approximation?", |c| {
        let exact = c.marked(0)?.is_exact();
        Ok(Value::Answer(exact, if exact { "yes" } else { "no" }.into()))
    }),
];

const DECIDABLE: &str =
    "; it is decided for finite automata, functions, and relations that can be resynchronized";

impl Call<'_> {
    fn reply(&self, holds: bool, text: String) -> Result<Value> {
        let caveat = if self.precision() == Precision::Over { " (in an over-approximation)" } else { "" };
        Ok(Value::Answer(holds, text + caveat))
    }

    fn plain(&self, holds: bool) -> Result<Value> {
        self.reply(holds, if holds { "yes" } else { "no" }.into())
    }

    fn answer(&self, verdict: Verdict<String>) -> Result<Value> {
        verdict
            .witness()
            .map_or_else(|| self.plain(true), |witness| self.reply(false, format!("no: {witness}")))
    }
}

fn show_pump(pump: Pump<String>) -> String {
    format!("({}) ({})* ({})", pump.prefix, pump.cycle, pump.suffix)
}

fn accepts(c: &Call) -> Result<bool> {
    let (machine, budget) = (c.machine(0)?, c.budget);
    let (inputs, outputs) = alphabets(machine);
    let (input, output) = (parse_word(c.text(1)?, &inputs)?, || parse_word(c.text(2)?, &outputs));
    if c.arguments.len() == 2 {
        on_store!(languages machine, |language, _| Ok(language.accepts(&input, budget)?));
    }
    on_store!(relations machine, |relation, _| Ok(relation.contains(&input, &output()?, budget)?));
    Ok(match machine {
        M::Automaton(language) if c.arguments.len() == 2 => language.accepts(&input),
        M::Nested(relation) => relation.contains(&input, &address(c, 2)?, budget)?,
        M::InverseNested(relation) => relation.inverse().contains(&output()?, &address(c, 1)?, budget)?,
        _ => c.rational(0)?.contains(&input, &output()?),
    })
}

fn decided(emptiness: Emptiness<String>) -> Result<Verdict<String>> {
    match emptiness {
        Emptiness::Empty => Ok(Verdict::Yes),
        Emptiness::Witness(witness) => Ok(Verdict::No(witness)),
        Emptiness::Unknown => {
            refuse("unknown: with several counters this is undecidable, and the search spent its budget")
        }
    }
}

fn empty(c: &Call) -> Result<Verdict<String>> {
    match c.machine(0)? {
        M::CounterAutomaton(m) => {
            return decided(forkwise_parikh::emptiness(m, c.budget)?.map(|word| show_word(&word)));
        }
        M::CounterTransducer(m) => {
            return decided(forkwise_parikh::relation_emptiness(m, c.budget)?.map(|pair| show_pair(&pair)));
        }
        _ => {}
    }
    on_store!(languages c.machine(0)?, |m, _| decided(m.emptiness(c.budget)?.map(|word| show_word(&word))));
    on_store!(relations c.machine(0)?, |m, _| decided(m.emptiness(c.budget)?.map(|pair| show_pair(&pair))));
    let verdict = match c.machine(0)? {
        M::Automaton(language) => return Ok(language.is_empty().map(|word| show_word(&word))),
        M::Nested(relation) => relation.to_symbols()?.is_empty(),
        M::InverseNested(relation) => relation.inverse().to_symbols()?.inverse().is_empty(),
        _ => c.rational(0)?.is_empty(),
    };
    Ok(verdict.map(|pair| show_pair(&pair)))
}

/// `None` if no procedure applies.
fn subset(c: &Call, (a, b): (&M, &M)) -> Result<Option<Verdict<String>>> {
    let budget = c.budget;
    if let M::Automaton(large) = b {
        if let M::Automaton(small) = a {
            return Ok(Some(tamed(small, budget).is_subset(large, budget)?.map(|word| show_word(&word))));
        }
        on_store!(languages a, |small, _| {
            let stray = small.intersect(&Nfa::universal(small.alphabet()).difference(large, budget)?, budget)?;
            decided(stray.emptiness(budget)?.map(|word| show_word(&word))).map(Some)
        });
    }
    let Some((small, large)) = rational(a).zip(rational(b)) else { return Ok(None) };
    let verdict = if small.is_resynchronizable() && large.is_resynchronizable() {
        small.resynchronize(budget)?.is_subset(&large.resynchronize(budget)?, budget)?
    } else if large.is_functional(budget)?.holds() {
        small.is_subset_of_function(&large, budget)?
    } else if let Some((small, large)) = both((a, b), |machine| right(machine, budget))? {
        small.is_subset(&large, budget)?
    } else if let M::Recognizable(large) = b {
        // A rational relation meets a product in a rational relation.
        let (inputs, outputs) = small.alphabets();
        let all = forkwise_transducers::Recognizable::new(
            [(Nfa::empty().with_letters(inputs), Nfa::empty().with_letters(outputs))],
            budget,
        )?;
        let mut witness = None;
        for (inputs, outputs) in large.union(&all).complement(budget)?.products() {
            witness = witness.or(small
                .restrict_domain(inputs, budget)?
                .restrict_range(outputs, budget)?
                .is_empty()
                .witness());
        }
        Verdict::unless(witness)
    } else {
        return Ok(None);
    };
    Ok(Some(verdict.map(|pair| show_pair(&pair))))
}

fn equivalent(c: &mut Call) -> Result<Value> {
    let (a, b) = c.two()?;
    let only_in = |witness: String, first: bool| {
        format!("{witness} is only in the {}", if first { "first" } else { "second" })
    };
    if let (M::Automaton(a), M::Automaton(b)) = (a, b) {
        return c
            .answer(a.is_equivalent(b, c.budget)?.map(|word| only_in(show_word(&word), a.accepts(&word))));
    }
    let verdicts = [(subset(c, (a, b))?, true), (subset(c, (b, a))?, false)];
    let decided = verdicts.iter().all(|(verdict, _)| verdict.is_some());
    let witnesses = verdicts.into_iter().filter_map(|(verdict, first)| Some((verdict?.witness()?, first)));
    match witnesses.min_by_key(|(witness, _)| witness.split(' ').count()) {
        Some((witness, first)) => c.answer(Verdict::No(only_in(witness, first))),
        None if decided => c.plain(true),
        None => c.outside("undecidable", DECIDABLE),
    }
}
