//! A relation between control words, drawn as a paper would: with a word on each arrow, and few states.
//!
//! Every step here keeps the relation. An arrow that reads no letter is fused with its neighbours, a state that has one
//! way in or one way out is bypassed, and states with the same future become one.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_automata::{CounterOp, Counters, Symbol};
use forkwise_memory::closure;
use forkwise_transducers::{AnyMachine, CounterTransducer};

/// Silent arrows that form cycles could be fused for ever.
const MOST_FUSIONS: usize = 1000;

const LEGEND: &str =
    "The counter # starts at 0. It holds the first subscript less the second, and #=0 tests that they agree.";

/// What an arrow reads of the two words, and does to the counter.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Label {
    words: [Vec<Symbol>; 2],
    operations: Vec<CounterOp>,
}

impl Label {
    fn then(&self, next: &Label) -> Label {
        let mut operations = self.operations.clone();
        for &operation in &next.operations {
            match (operations.last_mut(), operation) {
                (Some(CounterOp::Add(counter, sum)), CounterOp::Add(other, by)) if *counter == other => {
                    *sum += by
                }
                (Some(&mut last), _) if last == operation => {}
                _ => operations.push(operation),
            }
            operations.retain(|it| !matches!(it, CounterOp::Add(_, 0)));
        }
        Label { words: [0, 1].map(|it| [&self.words[it][..], &next.words[it]].concat()), operations }
    }

    fn is_silent(&self) -> bool {
        self.words.iter().all(Vec::is_empty)
    }

    fn text(&self) -> String {
        let [first, second] = self.words.each_ref().map(|word| match &word[..] {
            [] => "ε".to_owned(),
            letters => Vec::from_iter(letters.iter().map(Symbol::as_str)).join(" "),
        });
        let operations = self.operations.iter().map(|it| format!(", {it}").replace("c0", "#"));
        format!("  {first} | {second}{}  ", operations.collect::<String>())
    }
}

type Arrow = (usize, Label, usize);

/// A transducer with words on its arrows.
pub struct Picture {
    arrows: BTreeSet<Arrow>,
    initial: BTreeSet<usize>,
    finals: BTreeSet<usize>,
}

impl Picture {
    /// The picture of a rational or a counter transducer.
    pub fn of(machine: &AnyMachine) -> Option<Picture> {
        let relation = match machine {
            AnyMachine::Transducer(it) => &CounterTransducer::from_rational(it, Counters::default()),
            AnyMachine::CounterTransducer(it) => it,
            _ => return None,
        };
        let (control, mut arrows) = (relation.machine().control(), BTreeSet::new());
        for from in control.states() {
            for (step, to) in control.transitions(from) {
                let pair = step.and_then(|it| it.letter());
                let letters = [pair.and_then(|it| it.input()), pair.and_then(|it| it.output())];
                let operations =
                    step.and_then(|it| it.action()).map_or(&[][..], |it| it.operations()).to_vec();
                let words = letters.map(|it| Vec::from_iter(it.cloned()));
                arrows.insert((from.index(), Label { words, operations }, to.index()));
            }
        }
        let initial = control.initial_states().map(|it| it.index()).collect();
        let mut picture =
            Picture { arrows, initial, finals: control.final_states().map(|it| it.index()).collect() };
        for _ in 0..MOST_FUSIONS {
            if !picture.fuse_silent_arrow() {
                break;
            }
        }
        let useful =
            closure(picture.finals.iter().copied(), |it| picture.entering(it).into_iter().map(|it| it.0));
        picture.arrows.retain(|it| useful.contains(&it.2));
        picture.merge_states();
        while picture.bypass_state() {
            picture.merge_states();
        }
        Some(picture)
    }

    fn leaving(&self, state: usize) -> Vec<Arrow> {
        self.arrows.iter().filter(|it| it.0 == state).cloned().collect()
    }

    fn entering(&self, state: usize) -> Vec<Arrow> {
        self.arrows.iter().filter(|it| it.2 == state).cloned().collect()
    }

    /// The states that can be reached, nearest first.
    fn states(&self) -> Vec<usize> {
        let (mut states, mut done) = (Vec::from_iter(self.initial.iter().copied()), 0);
        while let Some(&state) = states.get(done) {
            for (.., to) in self.leaving(state) {
                states.extend((!states.contains(&to)).then_some(to));
            }
            done += 1;
        }
        states
    }

    /// Joins a silent arrow to those before it, or else to those after it. Returns whether there was one.
    fn fuse_silent_arrow(&mut self) -> bool {
        let is_free = |it: &&Arrow| !self.initial.contains(&it.0) || !self.finals.contains(&it.2);
        let mut silent = self.arrows.iter().filter(|it| it.1.is_silent() && it.0 != it.2);
        let Some(arrow @ (from, label, to)) = &silent.find(is_free).cloned() else { return false };
        self.arrows.remove(arrow);
        let fused: Vec<Arrow> = match self.initial.contains(from) {
            false => self.entering(*from).into_iter().map(|it| (it.0, it.1.then(label), *to)).collect(),
            true => self.leaving(*to).into_iter().map(|it| (*from, label.then(&it.1), it.2)).collect(),
        };
        self.arrows.extend(fused);
        true
    }

    /// Takes out a state whose removal saves an arrow. Returns whether there was one.
    fn bypass_state(&mut self) -> bool {
        let inner =
            self.states().into_iter().filter(|it| !self.initial.contains(it) && !self.finals.contains(it));
        let around = inner.map(|state| (self.entering(state), self.leaving(state)));
        let found = around
            .filter(|(before, after)| {
                before.iter().all(|it| it.0 != it.2) && before.len().min(after.len()) <= 1
            })
            .min_by_key(|(before, after)| before.len() * after.len());
        let Some((before, after)) = found else { return false };
        self.arrows.retain(|it| !before.contains(it) && !after.contains(it));
        self.arrows.extend(before.iter().flat_map(|a| after.iter().map(|b| (a.0, a.1.then(&b.1), b.2))));
        true
    }

    /// Numbers the states anew, with one number for those that have the same arrows to the same numbers.
    fn merge_states(&mut self) {
        let states = self.states();
        let (mut classes, mut count) = (BTreeMap::from_iter(states.iter().map(|&it| (it, 0))), 0);
        loop {
            let mut numbers = BTreeMap::new();
            let mut number = |state: usize| {
                let arrows =
                    BTreeSet::from_iter(self.leaving(state).into_iter().map(|it| (it.1, classes[&it.2])));
                let next = numbers.len();
                *numbers.entry((classes[&state], self.finals.contains(&state), arrows)).or_insert(next)
            };
            classes = states.iter().map(|&it| (it, number(it))).collect();
            if std::mem::replace(&mut count, numbers.len()) == count {
                break;
            }
        }
        let rename =
            |states: &BTreeSet<usize>| states.iter().filter_map(|it| classes.get(it).copied()).collect();
        let arrows =
            self.arrows.iter().filter_map(|it| Some((*classes.get(&it.0)?, it.1.clone(), classes[&it.2])));
        *self = Picture {
            arrows: arrows.collect(),
            initial: rename(&self.initial),
            finals: rename(&self.finals),
        };
    }

    /// The picture in the DOT language. Parallel arrows share a line, so that no labels collide.
    pub fn to_dot(&self, is_exact: bool) -> String {
        let counts = self.arrows.iter().any(|it| !it.1.operations.is_empty());
        let remarks = [(counts, LEGEND), (!is_exact, "It may hold pairs that no run has.")];
        let caption = Vec::from_iter(remarks.iter().filter(|it| it.0).map(|it| it.1)).join("\\n");
        let mut dot = format!(
            "digraph {{\n  rankdir=LR\n  nodesep=0.4\n  label=\"{caption}\"\n  node [shape=circle]\n"
        );
        for state in &self.initial {
            dot += &format!("  start{state} [shape=point]\n  start{state} -> {state}\n");
        }
        dot.extend(self.finals.iter().map(|state| format!("  {state} [shape=doublecircle]\n")));
        let mut lines: BTreeMap<(usize, usize), Vec<String>> = BTreeMap::new();
        self.arrows.iter().for_each(|it| lines.entry((it.0, it.2)).or_default().push(it.1.text()));
        for ((from, to), labels) in lines {
            dot += &format!("  {from} -> {to} [label=\"{}\"]\n", labels.join("\\n"));
        }
        dot + "}\n"
    }
}
