//! Every operation, held against plain enumeration of words on small random machines.

mod finite;
mod regex;
mod store;
mod text;

use std::collections::BTreeSet;

use forkwise_automata::{Budget, Builder, Letter, Nfa, Symbol};
use proptest::{collection::vec, prelude::*, test_runner::RngSeed};

type Word = Vec<Symbol>;
type Language = BTreeSet<Word>;

fn config(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1999),
        failure_persistence: None,
        max_shrink_iters: 50,
        ..Default::default()
    }
}

fn budget() -> Budget {
    Budget::new(20_000)
}

fn letters() -> Word {
    Symbol::chars("ab")
}

/// All words of at most `length` letters, shorter ones first.
fn all_words(length: usize) -> Vec<Word> {
    let word = |length: usize, bits: usize| {
        (0..length).rev().map(|bit| letters()[bits >> bit & 1].clone()).collect()
    };
    (0..=length).flat_map(|length| (0..1 << length).map(move |bits| word(length, bits))).collect()
}

/// A machine as plain data: states 0 to 3.
#[derive(Clone, Debug)]
struct Sketch<L> {
    edges: Vec<(usize, L, usize)>,
    initial: Vec<usize>,
    finals: Vec<usize>,
}

fn sketch<L: std::fmt::Debug>(label: impl Strategy<Value = L>) -> impl Strategy<Value = Sketch<L>> {
    (vec((0..4usize, label, 0..4usize), 0..11), vec(0..4usize, 1..3), vec(0..4usize, 1..3))
        .prop_map(|(edges, initial, finals)| Sketch { edges, initial, finals })
}

fn letter() -> impl Strategy<Value = Option<Symbol>> {
    (0..5usize).prop_map(|choice| letters().get(choice / 2).cloned())
}

impl<L> Sketch<L> {
    fn build<M: Letter>(&self, label: impl Fn(&L) -> Option<M>) -> Nfa<M> {
        let mut builder = Builder::new();
        let states = [(); 4].map(|()| builder.add_state());
        self.edges.iter().for_each(|(p, l, q)| builder.add_transition(states[*p], label(l), states[*q]));
        self.initial.iter().for_each(|&state| builder.set_initial(states[state]));
        self.finals.iter().for_each(|&state| builder.set_final(states[state]));
        builder.build()
    }

    /// The words of at most `length` letters, by following every run. `step` gives a label's letter and the next store.
    fn runs<S: Ord + Clone>(
        &self,
        length: usize,
        start: S,
        step: impl Fn(&L, &S) -> Option<(Option<Symbol>, S)>,
    ) -> BTreeSet<(Word, S)> {
        let mut pending: Vec<_> =
            self.initial.iter().map(|&state| (state, Word::new(), start.clone())).collect();
        let mut seen = BTreeSet::new();
        while let Some((state, word, store)) = pending.pop() {
            if word.len() <= length && seen.insert((state, word.clone(), store.clone())) {
                for (_, label, target) in self.edges.iter().filter(|edge| edge.0 == state) {
                    pending.extend(
                        step(label, &store)
                            .map(|(l, next)| (*target, word.iter().cloned().chain(l).collect(), next)),
                    );
                }
            }
        }
        seen.into_iter().filter(|run| self.finals.contains(&run.0)).map(|run| (run.1, run.2)).collect()
    }
}

impl Sketch<Option<Symbol>> {
    fn nfa(&self) -> Nfa<Symbol> {
        self.build(Clone::clone).with_letters(letters())
    }

    fn language(&self, length: usize) -> Language {
        self.runs(length, (), |letter, ()| Some((letter.clone(), ()))).into_iter().map(|run| run.0).collect()
    }
}

fn words_where(length: usize, keep: impl Fn(&Word) -> bool) -> Language {
    all_words(length).into_iter().filter(keep).collect()
}

fn accepted(nfa: &Nfa<Symbol>, length: usize) -> Language {
    words_where(length, |word| nfa.accepts(word))
}

fn product(first: &Language, second: &Language, length: usize) -> Language {
    words_where(length, |word| {
        (0..=word.len()).any(|cut| first.contains(&word[..cut]) && second.contains(&word[cut..]))
    })
}

fn star(language: &Language, length: usize) -> Language {
    (0..length).fold(Language::from([Word::new()]), |so_far, _| &so_far | &product(&so_far, language, length))
}
