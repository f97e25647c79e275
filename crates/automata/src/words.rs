//! Enumeration of a language.

use bitvec::prelude::*;

use crate::{Budget, Letter, Nfa, Result, graph::Edge};

impl<L: Letter> Nfa<L> {
    /// The words of the language, each once: shorter ones first, then in the order of the letters.
    ///
    /// The automaton is not determinized, and the search never enters a dead end.
    ///
    /// ```
    /// # use forkwise_automata::{Budget, Nfa, Symbol};
    /// let words: Vec<_> = Nfa::from_regex("b*a?")?.words(Budget::default())?.take(4).collect();
    /// assert_eq!(words, ["", "a", "b", "ba"].map(Symbol::chars));
    /// # Ok::<(), forkwise_automata::Error>(())
    /// ```
    pub fn words(&self, budget: Budget) -> Result<impl Iterator<Item = Vec<L>> + use<L>> {
        Ok(Words {
            nfa: self.remove_epsilon(budget)?,
            ends_in: Vec::new(),
            choices: Vec::new(),
            word: Vec::new(),
        })
    }
}

struct Words<L> {
    nfa: Nfa<L>,
    /// `ends_in[k]` holds the states from which exactly `k` letters can reach a final state.
    ends_in: Vec<BitVec>,
    /// For each position of the word, the edges not yet tried, the least label last.
    choices: Vec<Vec<Edge>>,
    word: Vec<u32>,
}

impl<L: Letter> Words<L> {
    /// Goes on to the next length, unless no word is that long.
    fn lengthen(&mut self) -> Option<()> {
        let graph = &self.nfa.graph;
        let layer = self.ends_in.last().map_or_else(
            || graph.finals.clone(),
            |last| {
                graph.states().map(|s| graph.out(s).iter().any(|edge| last[edge.target as usize])).collect()
            },
        );
        layer.any().then(|| self.ends_in.push(layer))
    }

    /// Stands in `states` after the current word. Gives the word if it is complete, else offers the next letters.
    fn arrive(&mut self, states: &[u32]) -> Option<Vec<L>> {
        let graph = &self.nfa.graph;
        let Some(remaining) = (self.ends_in.len() - 1 - self.word.len()).checked_sub(1) else {
            return states
                .iter()
                .any(|&state| graph.is_final(state))
                .then(|| self.nfa.spell(self.word.clone()));
        };
        let edges = states.iter().flat_map(|&state| graph.out(state)).copied();
        let mut edges: Vec<Edge> =
            edges.filter(|edge| self.ends_in[remaining][edge.target as usize]).collect();
        edges.sort_unstable_by(|a, b| b.cmp(a));
        edges.dedup();
        self.choices.push(edges);
        None
    }
}

impl<L: Letter> Iterator for Words<L> {
    type Item = Vec<L>;

    fn next(&mut self) -> Option<Vec<L>> {
        loop {
            self.word.truncate(self.choices.len().saturating_sub(1));
            let states = if let Some(edges) = self.choices.last_mut() {
                let Some(&Edge { label, .. }) = edges.last() else {
                    self.choices.pop();
                    continue;
                };
                self.word.push(label);
                edges
                    .drain(edges.partition_point(|edge| edge.label > label)..)
                    .map(|edge| edge.target)
                    .collect()
            } else {
                self.lengthen()?;
                self.nfa.graph.initial.clone()
            };
            if let Some(word) = self.arrive(&states) {
                return Some(word);
            }
        }
    }
}
