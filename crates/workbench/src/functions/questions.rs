//! Questions, each answered "yes", or "no" with a witness.

use forkwise_automata::{Budget, Emptiness, Nfa, Precision, Verdict};
use forkwise_transducers::{AnyMachine as M, OpenTransducer, Transducer};

use super::{
    Call, Function,
    algebra::address,
    classes::{alphabets, both, executable, left, on_store, rational, reduced, right},
    open::closed,
    witness::Witness,
};
use crate::{
    error::{Result, refuse},
    value::{Answer, Value},
};

pub(super) const ALL: &[Function] = &[
    Function("accepts(M, WORD, OUTPUT?)", "is the word, or the pair, accepted?", |c| {
        let holds = accepts(c)?;
        c.plain(holds)
    }),
    Function("empty(M)", "is nothing accepted?", |c| c.answer(empty(c)?)),
    Function("finite(M)", "are finitely many words, or pairs, accepted?", |c| finite(c, c.machine(0)?)),
    Function("subset(A, B)", "is all of A in B?", |c| match subset(c, c.two()?)? {
        Some(verdict) => c.answer(verdict),
        None => c.outside("undecidable", DECIDABLE),
    }),
    Function("equivalent(A, B)", "do they accept the same?", equivalent),
    Function("functional(T)", "has no input two outputs?", |c| match rational(c.machine(0)?) {
        Some(relation) => c.answer(relation.is_functional(c.budget)?.map(Witness::ambiguity)),
        None if matches!(c.machine(0)?, M::CounterTransducer(_) | M::PushdownTransducer(_)) => {
            c.outside("undecidable", "")
        }
        None => c.undefined(),
    }),
    Function("subsequential(T)", "is it a sub-sequential function?", |c| {
        c.answer(Verdict::unless(c.rational(0)?.obstacle_to_determinizing(c.budget)?.map(Witness::obstacle)))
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
        let family = |pump: forkwise_automata::Pump<_>| {
            Witness::pump(pump.map(Witness::word)).reworded(|text| format!("outputs differ among {text}"))
        };
        c.answer(relation.is_recognizable(c.budget)?.map(family))
    }),
    Function("is_exact(M)", "is it free of approximation?", |c| {
        Ok(Value::Answer(Answer::new(c.marked(0)?.is_exact(), None, Precision::Exact)))
    }),
];

const DECIDABLE: &str =
    "; it is decided for finite automata, functions, and relations that can be resynchronized";

/// The states that the comparison of two machines as automata over their labels may take before a decision procedure
/// has its turn.
const QUICK_COMPARISON: usize = 100_000;

fn finite(c: &Call, machine: &M) -> Result<Value> {
    match machine {
        M::Automaton(language) => {
            c.answer(language.is_finite().map(|pump| Witness::pump(pump.map(Witness::word))))
        }
        M::Nested(relation) => c.plain(relation.is_finite()),
        M::InverseNested(relation) => c.plain(relation.inverse().is_finite()),
        M::Open(open) => {
            match OpenTransducer::new(&Transducer::new(open.spelling().automaton().clone().trim()))? {
                trim if trim.uses_wildcards() => c.answer(Verdict::No(Witness {
                    text: "a wildcard stands for infinitely many letters".into(),
                    words: Vec::new(),
                })),
                _ => finite(c, &closed(open, &[], c.budget)?),
            }
        }
        _ => {
            let relation = rational(machine).map_or_else(|| c.undefined(), Ok)?;
            c.answer(relation.is_finite().map(|pump| Witness::pump(pump.map(Witness::pair))))
        }
    }
}

fn accepts(c: &mut Call) -> Result<bool> {
    let (machine, budget) = (c.machine(0)?, c.budget);
    let (inputs, outputs) = alphabets(machine);
    match machine {
        M::Nested(relation) => {
            return Ok(relation.contains(&c.word(1, &inputs)?, &address(c, 2)?, budget)?);
        }
        M::InverseNested(relation) => {
            return Ok(relation.inverse().contains(&c.word(2, &outputs)?, &address(c, 1)?, budget)?);
        }
        _ => {}
    }
    let input = c.word(1, &inputs)?;
    if c.arguments.len() == 2 {
        on_store!(languages machine, |language, _| Ok(language.accepts(&input, budget)?));
    }
    if let (M::Automaton(language), 2) = (machine, c.arguments.len()) {
        return Ok(language.accepts(&input));
    }
    let output = c.word(2, &outputs)?;
    on_store!(relations machine, |relation, _| Ok(relation.contains(&input, &output, budget)?));
    Ok(c.rational(0)?.contains_within(&input, &output, budget)?)
}

fn decided(emptiness: Emptiness<Witness>) -> Result<Verdict<Witness>> {
    match emptiness {
        Emptiness::Empty => Ok(Verdict::Yes),
        Emptiness::Witness(witness) => Ok(Verdict::No(witness)),
        Emptiness::Unknown => {
            refuse("unknown: with several counters this is undecidable, and the search spent its budget")
        }
    }
}

fn empty(c: &Call) -> Result<Verdict<Witness>> {
    match c.machine(0)? {
        M::CounterAutomaton(m) => {
            return decided(forkwise_parikh::emptiness(m, c.budget)?.map(Witness::word));
        }
        M::CounterTransducer(m) => {
            return decided(forkwise_parikh::relation_emptiness(m, c.budget)?.map(Witness::pair));
        }
        _ => {}
    }
    on_store!(languages c.machine(0)?, |m, _| decided(m.emptiness(c.budget)?.map(Witness::word)));
    on_store!(relations c.machine(0)?, |m, _| decided(m.emptiness(c.budget)?.map(Witness::pair)));
    let verdict = match c.machine(0)? {
        M::Automaton(language) => return Ok(language.is_empty().map(Witness::word)),
        M::Nested(relation) => relation.to_symbols()?.is_empty(),
        M::InverseNested(relation) => relation.inverse().to_symbols()?.inverse().is_empty(),
        _ => c.rational(0)?.is_empty(),
    };
    Ok(verdict.map(Witness::pair))
}

/// Whether the labels of each accepting path of `a` are those of one of `b`, from the same store. Then `b` has all of `a`.
fn has_the_paths((a, b): (&M, &M), budget: Budget) -> Result<bool> {
    let starts_alike = match (&*executable(a), &*executable(b)) {
        (M::CounterAutomaton(a), M::CounterAutomaton(b)) => a.store() == b.store(),
        (M::PushdownAutomaton(a), M::PushdownAutomaton(b)) => a.store() == b.store(),
        (M::CounterTransducer(a), M::CounterTransducer(b)) => a.machine().store() == b.machine().store(),
        (M::PushdownTransducer(a), M::PushdownTransducer(b)) => a.machine().store() == b.machine().store(),
        (M::Nested(_), M::Nested(_)) | (M::InverseNested(_), M::InverseNested(_)) => true,
        _ => {
            let Some((a, b)) = rational(a).zip(rational(b)) else { return Ok(false) };
            return Ok(a.automaton().is_subset(b.automaton(), budget)?.holds());
        }
    };
    Ok(starts_alike && a.control()?.is_subset(&b.control()?, budget)?.holds())
}

/// `None` if no procedure applies.
fn subset(c: &Call, two: (&M, &M)) -> Result<Option<Verdict<Witness>>> {
    let is_regular = matches!(two, (M::Automaton(_), M::Automaton(_)));
    if !is_regular && has_the_paths(two, c.budget.at_most(QUICK_COMPARISON)).unwrap_or(false) {
        return Ok(Some(Verdict::Yes));
    }
    match decide_subset(two, c.budget)? {
        None => Ok(has_the_paths(two, c.budget)?.then_some(Verdict::Yes)),
        decided => Ok(decided),
    }
}

fn decide_subset((a, b): (&M, &M), budget: Budget) -> Result<Option<Verdict<Witness>>> {
    if let M::Automaton(large) = b {
        if let M::Automaton(small) = a {
            return Ok(Some(reduced(small, budget).is_subset(large, budget)?.map(Witness::word)));
        }
        on_store!(languages a, |small, _| {
            let stray = small.intersect(&Nfa::universal(small.alphabet()).difference(large, budget)?, budget)?;
            decided(stray.emptiness(budget)?.map(Witness::word)).map(Some)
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
    Ok(Some(verdict.map(Witness::pair)))
}

fn equivalent(c: &mut Call) -> Result<Value> {
    let (a, b) = c.two()?;
    let only_in = |witness: Witness, first: bool| {
        witness.reworded(|text| format!("{text} is only in the {}", if first { "first" } else { "second" }))
    };
    if let (M::Automaton(a), M::Automaton(b)) = (a, b) {
        return c.answer(
            a.is_equivalent(b, c.budget)?.map(|word| only_in(Witness::word(word.clone()), a.accepts(&word))),
        );
    }
    let verdicts = [(subset(c, (a, b))?, true), (subset(c, (b, a))?, false)];
    let decided = verdicts.iter().all(|(verdict, _)| verdict.is_some());
    let witnesses = verdicts.into_iter().filter_map(|(verdict, first)| Some((verdict?.witness()?, first)));
    match witnesses.min_by_key(|(witness, _)| witness.text.split(' ').count()) {
        Some((witness, first)) => c.answer(Verdict::No(only_in(witness, first))),
        None if decided => c.plain(true),
        None => c.outside("undecidable", DECIDABLE),
    }
}
