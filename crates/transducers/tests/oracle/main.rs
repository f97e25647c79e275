//! Every operation, held against plain enumeration of pairs of words on small random machines.

mod formula;
mod open;
mod rational;
mod store;
mod synchronous;

use std::collections::BTreeSet;

use forkwise_automata::{Approximation, Budget, Builder, Letter, Nfa, Pair};
use forkwise_transducers::Transducer;
use proptest::{collection::vec, prelude::*, test_runner::RngSeed};

type Word = Vec<u8>;
type Relation = BTreeSet<(Word, Word)>;
type Sides = (Option<u8>, Option<u8>);

/// Relations are compared on words of at most this length.
const N: usize = 3;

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
    Budget::new(500_000)
}

fn all_words(length: usize) -> impl Iterator<Item = Word> {
    (0..=length).flat_map(|length| {
        (0..1usize << length).map(move |bits| (0..length).rev().map(|i| (bits >> i & 1) as u8).collect())
    })
}

fn pairs_where(keep: impl Fn(&Word, &Word) -> bool) -> Relation {
    all_words(N).flat_map(|u| all_words(N).map(move |v| (u.clone(), v))).filter(|(u, v)| keep(u, v)).collect()
}

fn related(transducer: &Transducer<u8, u8>) -> Relation {
    pairs_where(|u, v| transducer.contains(u, v))
}

fn filter(relation: &Relation, keep: impl Fn(&Word, &Word) -> bool) -> Relation {
    relation.iter().filter(|(u, v)| keep(u, v)).cloned().collect()
}

fn inverse(relation: &Relation) -> Relation {
    relation.iter().map(|(u, v)| (v.clone(), u.clone())).collect()
}

fn compose(first: &Relation, second: &Relation) -> Relation {
    let backwards = inverse(first);
    let inputs = |middle: &Word| {
        backwards.range((middle.clone(), vec![])..=(middle.clone(), vec![9])).map(|pair| pair.1.clone())
    };
    second.iter().flat_map(|(middle, w)| inputs(middle).map(|u| (u, w.clone()))).collect()
}

fn product(first: &Relation, second: &Relation) -> Relation {
    let all = first
        .iter()
        .flat_map(|(u, v)| second.iter().map(move |(x, y)| ([&u[..], x].concat(), [&v[..], y].concat())));
    all.filter(|(u, v)| u.len() <= N && v.len() <= N).collect()
}

fn star(relation: &Relation) -> Relation {
    (0..2 * N).fold(Relation::from([(vec![], vec![])]), |so_far, _| &so_far | &product(&so_far, relation))
}

#[track_caller]
fn check_contains(found: Approximation<Relation>, truth: &Relation) {
    assert!(found.value.is_superset(truth), "missing {:?}", truth - &found.value);
    assert!(!found.is_exact() || found.value == *truth, "marked exact with {:?}", &found.value - truth);
}

/// A machine as plain data: states 0 to 3, the first initial, and labels with something extra.
#[derive(Clone, Debug)]
struct Sketch<X> {
    edges: Vec<(usize, Sides, X, usize)>,
    finals: Vec<usize>,
}

/// Half of the machines have no cycle but loops, so that they have many components.
fn sketch<X: std::fmt::Debug>(extra: impl Strategy<Value = X>) -> impl Strategy<Value = Sketch<X>> {
    let side = || proptest::option::weighted(0.7, 0..2u8);
    let edges = vec((0..4usize, (side(), side()), extra, 0..4usize), 3..9);
    (edges, vec(0..4usize, 1..3), any::<bool>()).prop_map(|(edges, finals, layered)| {
        let orient = |(p, sides, x, q): (usize, _, _, usize)| {
            if layered { (p.min(q), sides, x, p.max(q)) } else { (p, sides, x, q) }
        };
        Sketch { edges: edges.into_iter().map(orient).collect(), finals }
    })
}

fn plain() -> impl Strategy<Value = Sketch<()>> {
    sketch(Just(()))
}

impl<X> Sketch<X> {
    fn build<L: Letter>(&self, label: impl Fn(Sides, &X) -> Option<L>) -> Nfa<L> {
        let mut builder = Builder::new();
        let states = [(); 4].map(|()| builder.add_state());
        self.edges
            .iter()
            .for_each(|(p, sides, x, q)| builder.add_transition(states[*p], label(*sides, x), states[*q]));
        builder.set_initial(states[0]);
        self.finals.iter().for_each(|&state| builder.set_final(states[state]));
        builder.build()
    }

    fn transducer(&self) -> Transducer<u8, u8> {
        Transducer::new(self.build(|(a, b), _| Pair::new(a, b))).with_letters(vec![0, 1], vec![0, 1])
    }

    /// Every accepting run within two lengths, with its last store.
    fn runs<S: Ord + Clone>(
        &self,
        lengths: (usize, usize),
        start: S,
        step: impl Fn(&X, &S) -> Option<S>,
    ) -> Vec<((Word, Word), S)> {
        let mut live = self.finals.clone();
        for _ in 0..3 {
            live.extend(
                self.edges
                    .iter()
                    .filter(|edge| live.contains(&edge.3))
                    .map(|edge| edge.0)
                    .collect::<Vec<_>>(),
            );
        }
        let (mut pending, mut seen) = (vec![(0, (Word::new(), Word::new()), start)], BTreeSet::new());
        while let Some((state, (u, v), store)) = pending.pop() {
            if u.len() <= lengths.0
                && v.len() <= lengths.1
                && seen.insert((state, (u.clone(), v.clone()), store.clone()))
            {
                for (_, (a, b), x, target) in
                    self.edges.iter().filter(|edge| edge.0 == state && live.contains(&edge.3))
                {
                    let words = ([&u, a.as_slice()].concat(), [&v, b.as_slice()].concat());
                    pending.extend(step(x, &store).map(|store| (*target, words, store)));
                }
            }
        }
        seen.into_iter().filter(|run| self.finals.contains(&run.0)).map(|run| (run.1, run.2)).collect()
    }

    fn relation(&self, inputs: usize, outputs: usize) -> Relation {
        self.runs((inputs, outputs), (), |_, ()| Some(())).into_iter().map(|run| run.0).collect()
    }
}
