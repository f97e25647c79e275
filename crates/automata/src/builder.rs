//! Two ways to make an automaton: state by state, or from a successor function.

use std::hash::Hash;

use crate::{
    Budget, Error, Letter, Nfa, Result, StateId,
    graph::{Edge, Graph, Numbering},
};

/// Builds an [`Nfa`] state by state.
///
/// ```
/// let mut builder = forkwise_automata::Builder::new();
/// let (even, odd) = (builder.add_state(), builder.add_state());
/// builder.set_initial(even);
/// builder.set_final(even);
/// builder.add_transition(even, Some('a'), odd);
/// builder.add_transition(odd, Some('a'), even);
/// assert!(builder.build().accepts(&['a', 'a']));
/// ```
#[derive(Clone, Debug)]
pub struct Builder<L> {
    letters: Numbering<L>,
    edges: Vec<(u32, Edge)>,
    initial: Vec<u32>,
    finals: Vec<bool>,
}

impl<L: Letter> Default for Builder<L> {
    fn default() -> Self {
        Self::new()
    }
}

impl<L: Letter> Builder<L> {
    /// A builder with no states.
    pub fn new() -> Self {
        Self { letters: Numbering::default(), edges: Vec::new(), initial: Vec::new(), finals: Vec::new() }
    }

    /// A builder with the states of `model`, initial and final as there, and no transitions.
    pub fn with_states_of<M>(model: &Nfa<M>) -> Self {
        Self { initial: model.graph.initial.clone(), finals: model.graph.finals.clone(), ..Self::new() }
    }

    /// Adds a state that is neither initial nor final.
    pub fn add_state(&mut self) -> StateId {
        self.finals.push(false);
        StateId(self.finals.len() as u32 - 1)
    }

    /// Makes a state initial.
    pub fn set_initial(&mut self, state: StateId) {
        self.initial.push(state.0);
    }

    /// Makes a state final.
    pub fn set_final(&mut self, state: StateId) {
        self.finals[state.index()] = true;
    }

    /// Adds a transition on a letter, or on ε.
    pub fn add_transition(&mut self, source: StateId, letter: Option<L>, target: StateId) {
        let label = self.letters.label(letter);
        self.edges.push((source.0, Edge { label, target: target.0 }));
    }

    /// Adds a path that spells a word, through new states.
    pub fn add_path(&mut self, mut source: StateId, word: impl IntoIterator<Item = L>, target: StateId) {
        let mut letters = word.into_iter();
        let mut pending = letters.next();
        for letter in letters {
            let middle = self.add_state();
            self.add_transition(source, pending.replace(letter), middle);
            source = middle;
        }
        self.add_transition(source, pending, target);
    }

    /// Adds a copy of an automaton, entered from `source` and left for `target` by ε-transitions.
    pub fn add_automaton(&mut self, source: StateId, automaton: &Nfa<L>, target: StateId) {
        let copies: Vec<StateId> = automaton.states().map(|_| self.add_state()).collect();
        for letter in automaton.alphabet() {
            self.letters.number(letter.clone());
        }
        for (state, &copy) in automaton.states().zip(&copies) {
            for (letter, next) in automaton.transitions(state) {
                self.add_transition(copy, letter.cloned(), copies[next.index()]);
            }
        }
        automaton.initial_states().for_each(|state| self.add_transition(source, None, copies[state.index()]));
        automaton.final_states().for_each(|state| self.add_transition(copies[state.index()], None, target));
    }

    /// The automaton. Its states are the builder's.
    pub fn build(self) -> Nfa<L> {
        let letters = self.letters.keys.into_iter().map(Some).collect();
        Nfa::from_edges(letters, self.edges.iter().copied(), self.initial, self.finals)
    }
}

/// Collects the transitions of one state during [`Nfa::explore`].
#[derive(Debug)]
pub struct Successors<L, K> {
    letters: Numbering<L>,
    states: Numbering<K>,
    graph: Graph,
    charged: usize,
    operation: &'static str,
    budget: Budget,
    /// One state can have more transitions than the budget admits. Those that come after this error are dropped.
    failure: Option<Error>,
}

impl<L: Letter, K: Hash + Eq> Successors<L, K> {
    /// Adds a transition on a letter, or on ε.
    pub fn push(&mut self, letter: Option<L>, target: K) {
        self.push_large(letter, target, 0);
    }

    /// Like [`push`](Self::push), for a key that keeps so many 32-bit words on the heap. They count if it is new.
    #[inline]
    pub fn push_large(&mut self, letter: Option<L>, target: K, words: usize) {
        const EDGES_BETWEEN_CHECKS: usize = 256;
        if self.failure.is_some() {
            return;
        }
        let known = self.states.keys.len();
        self.graph.edges.push(Edge { label: self.letters.label(letter), target: self.states.number(target) });
        if self.states.keys.len() > known {
            self.charged = self.charged.saturating_add(words);
        }
        if self.graph.edges.len().is_multiple_of(EDGES_BETWEEN_CHECKS) {
            self.failure = self.admit().err();
        }
    }

    /// Counts against the budget 32-bit words that the construction keeps besides its states and transitions.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`] if the work has outgrown the budget.
    pub fn charge(&mut self, words: usize) -> Result<()> {
        self.charged = self.charged.saturating_add(words);
        self.admit()
    }

    /// Lets a long expansion end as soon as its transitions are dropped.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`] if the work has outgrown the budget.
    #[inline]
    pub fn admit(&self) -> Result<()> {
        // The letters are copied once, to be sorted.
        let tables = 2 * self.graph.edges.len() + self.letters.keys.len() * (4 + size_of::<L>() / 2);
        self.budget.admit(self.operation, self.states.keys.len(), self.charged.saturating_add(tables))
    }
}

impl<L: Letter> Nfa<L> {
    /// The automaton whose states are the keys reachable from `initial`.
    ///
    /// `expand` is called once for each key, in the order of the state numbers. It pushes the key's
    /// transitions and says whether the key is final. `operation` names the work in a budget error.
    ///
    /// # Errors
    ///
    /// That of `expand`, and [`Error::Budget`] if the work outgrows the budget.
    pub fn explore<K: Clone + Hash + Eq>(
        operation: &'static str,
        initial: impl IntoIterator<Item = K>,
        budget: Budget,
        mut expand: impl FnMut(&K, &mut Successors<L, K>) -> Result<bool>,
    ) -> Result<Self> {
        let mut states = Numbering::default();
        let mut starts = Vec::new();
        for key in initial {
            starts.push(states.number(key));
            budget.admit(operation, states.keys.len(), 0)?;
        }
        let (letters, graph) = (Numbering::default(), Graph::starting_at(starts));
        let mut next = Successors { letters, states, graph, charged: 0, operation, budget, failure: None };
        while let Some(key) = next.states.keys.get(next.graph.len()).cloned() {
            let is_final = expand(&key, &mut next)?;
            next.graph.close_state(is_final);
            next.failure.take().map_or_else(|| next.admit(), Err)?;
        }
        Ok(Self::assemble(next.letters.keys.into_iter().map(Some).collect(), next.graph))
    }
}
