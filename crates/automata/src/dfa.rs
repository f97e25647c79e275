//! Deterministic automata.

use std::borrow::Cow;

use crate::{
    Budget, Letter, Nfa, Result, StateId,
    graph::{Edge, Graph},
    minimize::minimize,
    subsets::determinize,
};

/// A trim deterministic automaton. A missing transition rejects, and the empty language has no state.
///
/// It dereferences to an [`Nfa`], and so has all its operations. Minimal automata over one alphabet are
/// `==` exactly when their languages are equal.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Dfa<L>(Nfa<L>);

impl<L: Letter> Nfa<L> {
    /// The subset construction, which can be exponential.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](crate::Error::Budget) if the work outgrows the budget.
    pub fn determinize(&self, budget: Budget) -> Result<Dfa<L>> {
        Ok(Dfa(self.with_graph(self.deterministic(budget)?.into_owned())))
    }

    /// The minimal trim deterministic automaton of the language.
    ///
    /// ```
    /// # use forkwise_automata::{Budget, Nfa, Symbol};
    /// let third_last = Nfa::from_regex("[ab]*a[ab]{2}")?.minimize(Budget::default())?;
    /// assert_eq!(third_last.state_count(), 8);
    /// assert!(third_last.complement(Budget::default())?.accepts(&Symbol::chars("abaa")));
    /// # Ok::<(), forkwise_automata::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](crate::Error::Budget) if the work outgrows the budget.
    pub fn minimize(&self, budget: Budget) -> Result<Dfa<L>> {
        Ok(Dfa(self.with_graph(minimize(&*self.deterministic(budget)?))))
    }

    /// A trim deterministic table of the language, which is no copy if this one is such.
    fn deterministic(&self, budget: Budget) -> Result<Cow<'_, Graph>> {
        if !self.graph.is_deterministic() {
            return Ok(Cow::Owned(determinize(&self.graph, budget)?));
        }
        let useful = self.graph.useful();
        Ok(match useful.contains(&false) {
            true => Cow::Owned(self.graph.clone().retain(&useful)),
            false => Cow::Borrowed(&self.graph),
        })
    }
}

impl<L: Letter> Dfa<L> {
    /// The same automaton, seen as a nondeterministic one.
    pub fn as_nfa(&self) -> &Nfa<L> {
        &self.0
    }

    /// Forgets that the automaton is deterministic.
    pub fn into_nfa(self) -> Nfa<L> {
        self.0
    }

    /// The initial state, unless the language is empty.
    pub fn start(&self) -> Option<StateId> {
        self.0.initial_states().next()
    }

    /// Where a letter leads from a state.
    pub fn next(&self, state: StateId, letter: &L) -> Option<StateId> {
        self.0.graph.with_label(state.0, self.0.label(letter)?).first().map(|edge| StateId(edge.target))
    }

    /// The other words over the alphabet. It has a transition for nearly every state and letter.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](crate::Error::Budget) if the work outgrows the budget.
    pub fn complement(&self, budget: Budget) -> Result<Self> {
        let source = &self.0.graph;
        let (sink, letters) = (source.len() as u32, self.0.alphabet.len());
        budget.admit("complementation", 0, (source.len() + 1).saturating_mul(2 * letters))?;
        let mut graph = Graph::starting_at(vec![self.start().map_or(sink, |state| state.0)]);
        for state in 0..=sink {
            let row = graph.edges.len();
            graph.edges.extend((1..=letters as u32).map(|label| Edge { label, target: sink }));
            for &edge in if state < sink { source.out(state) } else { &[] } {
                graph.edges[row + edge.label as usize - 1] = edge;
            }
            graph.close_state(state == sink || !source.is_final(state));
        }
        Ok(Self(self.0.with_graph(graph.trim())))
    }
}

impl<L> std::ops::Deref for Dfa<L> {
    type Target = Nfa<L>;

    fn deref(&self) -> &Nfa<L> {
        &self.0
    }
}
