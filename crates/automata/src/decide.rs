//! Emptiness and finiteness, by shortest paths.

use std::collections::VecDeque;

use crate::{
    Letter, Nfa, StateId, Verdict,
    graph::{EPSILON, Graph, NONE},
};

/// Shows that a language is infinite: it holds `prefix`, any number of `cycle`s, then `suffix`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pump<W> {
    /// What comes before the cycle.
    pub prefix: W,
    /// What repeats. It is not empty.
    pub cycle: W,
    /// What comes after the cycle.
    pub suffix: W,
}

impl<W> Pump<W> {
    /// Converts the three parts.
    pub fn map<V>(self, convert: impl Fn(W) -> V) -> Pump<V> {
        Pump { prefix: convert(self.prefix), cycle: convert(self.cycle), suffix: convert(self.suffix) }
    }
}

/// A tree of paths with the fewest letters.
pub(crate) struct ShortestPaths {
    length: Vec<u32>,
    /// The state before each state, and the label between them.
    before: Vec<(u32, u32)>,
}

impl ShortestPaths {
    pub fn new(graph: &Graph, roots: &[u32]) -> Self {
        let (mut length, mut before) = (vec![NONE; graph.len()], vec![(NONE, EPSILON); graph.len()]);
        roots.iter().for_each(|&root| length[root as usize] = 0);
        let mut queue: VecDeque<u32> = roots.iter().copied().collect();
        while let Some(state) = queue.pop_front() {
            for edge in graph.out(state) {
                let through = length[state as usize] + u32::from(edge.label != EPSILON);
                if through < length[edge.target as usize] {
                    length[edge.target as usize] = through;
                    before[edge.target as usize] = (state, edge.label);
                    if edge.label == EPSILON {
                        queue.push_front(edge.target)
                    } else {
                        queue.push_back(edge.target)
                    }
                }
            }
        }
        Self { length, before }
    }

    /// The tree whose roots are the final states, against the direction of the edges.
    pub fn to_acceptance(graph: &Graph) -> Self {
        let reverse = graph.reverse();
        Self::new(&reverse, &reverse.initial)
    }

    /// The letters between a state and the nearest root, or `NONE`.
    pub fn length(&self, state: u32) -> u32 {
        self.length[state as usize]
    }

    /// The labels from a state back to a root.
    pub fn backwards(&self, state: u32) -> Vec<u32> {
        let first = self.before.get(state as usize);
        std::iter::successors(first, |step| self.before.get(step.0 as usize)).map(|step| step.1).collect()
    }

    fn to(&self, state: u32) -> impl Iterator<Item = u32> + use<> {
        self.backwards(state).into_iter().rev()
    }
}

impl<L: Letter> Nfa<L> {
    /// Whether the language is empty; if not, a shortest word. Linear time.
    pub fn is_empty(&self) -> Verdict<Vec<L>> {
        let paths = ShortestPaths::new(&self.graph, &self.graph.initial);
        let reached = self.graph.final_states().filter(|&state| paths.length[state as usize] != NONE);
        let nearest = reached.min_by_key(|&state| paths.length[state as usize]);
        Verdict::unless(nearest.map(|state| self.spell(paths.to(state))))
    }

    /// Whether the language is finite. Linear time.
    ///
    /// In the witness, prefix and suffix together are as short as this automaton allows, and the cycle is a
    /// shortest one at the state where they meet.
    ///
    /// ```
    /// # use forkwise_automata::{Nfa, Symbol};
    /// let pump = Nfa::from_regex("a(bc)+")?.is_finite().witness().expect("it is infinite");
    /// assert_eq!([pump.prefix, pump.cycle, pump.suffix], ["a", "bc", "bc"].map(Symbol::chars));
    /// # Ok::<(), forkwise_automata::Error>(())
    /// ```
    pub fn is_finite(&self) -> Verdict<Pump<Vec<L>>> {
        let graph = &self.graph;
        let mut component = vec![0; graph.len()];
        for (number, members) in self.components().into_iter().enumerate() {
            members.into_iter().for_each(|state: StateId| component[state.index()] = number);
        }
        let inner_letters = || {
            let inside = |source: u32, target: u32| component[source as usize] == component[target as usize];
            graph
                .all_edges()
                .filter(move |(source, edge)| edge.label != EPSILON && inside(*source, edge.target))
        };
        let mut pumps = vec![false; graph.len()];
        inner_letters().for_each(|(source, _)| pumps[component[source as usize]] = true);

        let reverse = graph.reverse();
        let (from_start, to_end) =
            (ShortestPaths::new(graph, &graph.initial), ShortestPaths::new(&reverse, &reverse.initial));
        let sum = |a: &ShortestPaths, p: u32, b: &ShortestPaths, q: u32| {
            Some(a.length[p as usize].saturating_add(b.length[q as usize])).filter(|&sum| sum != NONE)
        };
        let pivots = graph.states().filter(|&state| pumps[component[state as usize]]);
        let pivot = pivots.filter_map(|state| Some((sum(&from_start, state, &to_end, state)?, state))).min();
        Verdict::unless(pivot.and_then(|(_, pivot)| {
            let (out, back) = (ShortestPaths::new(graph, &[pivot]), ShortestPaths::new(&reverse, &[pivot]));
            let cycles =
                inner_letters().filter_map(|(p, edge)| Some((sum(&out, p, &back, edge.target)?, p, edge)));
            let (_, source, edge) = cycles.min()?;
            Some(Pump {
                prefix: self.spell(from_start.to(pivot)),
                cycle: self.spell(out.to(source).chain([edge.label]).chain(back.backwards(edge.target))),
                suffix: self.spell(to_end.backwards(pivot)),
            })
        }))
    }
}
