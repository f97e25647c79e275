//! Enumeration of a language.
//!
//! The words of one length are found depth first. To avoid dead ends, the search must know from which states exactly
//! so many letters reach a final state. Such a fact matters only to words that are at least as long as those letters
//! and the shortest way to the state together, so facts are derived in that order, each once, and none too early.

use std::collections::BTreeMap;

use hashbrown::HashMap;

use crate::{
    Budget, Letter, Nfa, Result,
    decide::ShortestPaths,
    graph::{Edge, Graph},
};

const OPERATION: &str = "enumeration";

impl<L: Letter> Nfa<L> {
    /// The words of the language, each once: shorter ones first, then in the order of the letters.
    ///
    /// The automaton is not determinized, and the search never enters a dead end. Its tables grow with the length of
    /// the words; if they outgrow the budget, that error is the last item.
    ///
    /// ```
    /// # use forkwise_automata::{Budget, Nfa, Symbol};
    /// let words = Nfa::from_regex("b*a?")?.words(Budget::default())?.take(4).collect::<Result<Vec<_>, _>>()?;
    /// assert_eq!(words, ["", "a", "b", "ba"].map(Symbol::chars));
    /// # Ok::<(), forkwise_automata::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](crate::Error::Budget) if the work outgrows the budget.
    pub fn words(&self, budget: Budget) -> Result<impl Iterator<Item = Result<Vec<L>>> + use<L>> {
        let nfa = self.remove_epsilon(budget)?;
        let mut endings = Endings {
            backwards: nfa.graph.reverse(),
            from_start: ShortestPaths::new(&nfa.graph, &nfa.graph.initial),
            known: HashMap::new(),
            waiting: BTreeMap::new(),
            waiting_count: 0,
            current: Vec::new(),
        };
        nfa.graph.final_states().for_each(|state| endings.add(state, 0, None));
        let mut words = Some(Words {
            nfa,
            budget,
            endings,
            length: 0,
            choices: Vec::new(),
            starts: Vec::new(),
            states: Vec::new(),
            word: Vec::new(),
        });
        Ok(std::iter::from_fn(move || words.as_mut()?.next_word().inspect_err(|_| words = None).transpose()))
    }
}

/// Facts of the form "exactly so many letters lead from this state to a final one".
struct Endings {
    backwards: Graph,
    from_start: ShortestPaths,
    /// For a state and a multiple of 64, one bit for each of the next numbers of letters.
    known: HashMap<(u32, usize), u64>,
    /// The facts whose consequences are not yet drawn, by the length of the shortest word that uses them.
    waiting: BTreeMap<usize, Vec<(u32, usize)>>,
    waiting_count: usize,
    /// Those of the length that is being derived.
    current: Vec<(u32, usize)>,
}

impl Endings {
    /// The storage in use, in 32-bit words.
    fn words(&self) -> usize {
        10 * self.known.len() + 4 * self.waiting_count + 24 * self.waiting.len()
    }

    fn has(&self, state: u32, letters: usize) -> bool {
        self.known.get(&(state, letters / 64)).is_some_and(|bits| bits >> (letters % 64) & 1 == 1)
    }

    fn add(&mut self, state: u32, letters: usize, current_length: Option<usize>) {
        let (bits, bit) = (self.known.entry((state, letters / 64)).or_default(), 1 << (letters % 64));
        if *bits & bit == 0 {
            *bits |= bit;
            let length = self.from_start.length(state) as usize + letters;
            if current_length == Some(length) {
                self.current.push((state, letters));
            } else {
                self.waiting.entry(length).or_default().push((state, letters));
                self.waiting_count += 1;
            }
        }
    }

    /// Derives all that the next length of a word needs, and gives that length.
    fn next_length(&mut self, budget: Budget) -> Result<Option<usize>> {
        let Some((length, facts)) = self.waiting.pop_first() else { return Ok(None) };
        self.waiting_count -= facts.len();
        self.current = facts;
        while let Some((state, letters)) = self.current.pop() {
            for index in 0..self.backwards.out(state).len() {
                self.add(self.backwards.out(state)[index].target, letters + 1, Some(length));
            }
            budget.admit(OPERATION, 0, self.words())?;
        }
        Ok(Some(length))
    }
}

struct Words<L> {
    nfa: Nfa<L>,
    budget: Budget,
    endings: Endings,
    /// The length of the words now listed.
    length: usize,
    /// For each position of the word in turn, the edges not yet tried, the least label last.
    choices: Vec<Edge>,
    /// Where those of each position start.
    starts: Vec<usize>,
    /// The states that the current word reaches, and from which it can be completed.
    states: Vec<u32>,
    word: Vec<u32>,
}

impl<L: Letter> Words<L> {
    /// Gives the current word if it is complete, and else offers the next letters.
    fn arrive(&mut self) -> Option<Vec<L>> {
        let graph = &self.nfa.graph;
        let Some(remaining) = (self.length - self.word.len()).checked_sub(1) else {
            return self
                .states
                .iter()
                .any(|&state| graph.is_final(state))
                .then(|| self.nfa.spell(self.word.iter().copied()));
        };
        let start = self.choices.len();
        let edges = self.states.iter().flat_map(|&state| graph.out(state));
        self.choices.extend(edges.filter(|edge| self.endings.has(edge.target, remaining)));
        self.choices[start..].sort_unstable_by(|a, b| b.cmp(a));
        self.starts.push(start);
        None
    }

    fn next_word(&mut self) -> Result<Option<Vec<L>>> {
        loop {
            self.word.truncate(self.starts.len().saturating_sub(1));
            self.states.clear();
            if let Some(&start) = self.starts.last() {
                let edges = &self.choices[start..];
                let Some(&Edge { label, .. }) = edges.last() else {
                    self.starts.pop();
                    continue;
                };
                self.word.push(label);
                let taken = start + edges.partition_point(|edge| edge.label > label);
                self.states.extend(self.choices.drain(taken..).map(|edge| edge.target));
                self.states.dedup();
            } else {
                let Some(length) = self.endings.next_length(self.budget)? else { return Ok(None) };
                self.length = length;
                self.states.extend(&self.nfa.graph.initial);
            }
            if let Some(word) = self.arrive() {
                return Ok(Some(word));
            }
            self.budget.admit(OPERATION, 0, self.endings.words() + 2 * self.choices.len())?;
        }
    }
}
