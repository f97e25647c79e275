//! The nondeterministic finite automaton: its representation and how to look inside it.

use std::{borrow::Cow, fmt};

use crate::{
    Budget, Letter, Result,
    graph::{EPSILON, Edge, Graph},
    letter::debug_or_epsilon,
    subsets::Closure,
};

/// A state of one machine. States are numbered from zero; using one with another machine may panic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StateId(pub(crate) u32);

impl StateId {
    /// The state's number, to index side tables.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A finite automaton, with any number of initial states and with ε-transitions.
///
/// It has an alphabet, which may hold letters that no transition carries and matters to
/// [`Dfa::complement`](crate::Dfa::complement). An operation on two automata unites their alphabets.
/// `==` compares structure; [`is_equivalent`](Self::is_equivalent) compares languages.
///
/// ```
/// let nfa = forkwise_automata::Nfa::word(['a']);
/// let state = nfa.initial_states().next().expect("it has one");
/// assert!(nfa.transitions(state).all(|(letter, target)| letter == Some(&'a') && nfa.is_final(target)));
/// assert_eq!(
///     format!("{nfa:?}"),
///     "Nfa { alphabet: ['a'], states: 2, initial: [0], final: [1], transitions: [0 -> 1 'a'] }"
/// );
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Nfa<L> {
    /// Sorted and distinct.
    pub(crate) alphabet: Vec<L>,
    pub(crate) graph: Graph,
}

impl<L: fmt::Debug> fmt::Debug for Nfa<L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        struct Transition(u32, u32, String);
        impl fmt::Debug for Transition {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, "{} -> {} {}", self.0, self.1, self.2)
            }
        }
        let transition = |(source, edge): (u32, Edge)| {
            Transition(source, edge.target, debug_or_epsilon(self.letter(edge.label)))
        };
        f.debug_struct("Nfa")
            .field("alphabet", &format_args!("{:?}", self.alphabet))
            .field("states", &self.state_count())
            .field("initial", &format_args!("{:?}", self.graph.initial))
            .field("final", &format_args!("{:?}", Vec::from_iter(self.graph.final_states())))
            .field("transitions", &Vec::from_iter(self.graph.all_edges().map(transition)))
            .finish()
    }
}

impl<L> Nfa<L> {
    /// The letters, in order.
    pub fn alphabet(&self) -> &[L] {
        &self.alphabet
    }

    /// The number of states.
    pub fn state_count(&self) -> usize {
        self.graph.len()
    }

    /// The number of transitions.
    pub fn transition_count(&self) -> usize {
        self.graph.edges.len()
    }

    /// All states, in order.
    pub fn states(&self) -> impl Iterator<Item = StateId> + use<L> {
        self.graph.states().map(StateId)
    }

    /// The initial states.
    pub fn initial_states(&self) -> impl Iterator<Item = StateId> + '_ {
        self.graph.initial.iter().copied().map(StateId)
    }

    /// The final states.
    pub fn final_states(&self) -> impl Iterator<Item = StateId> + '_ {
        self.graph.final_states().map(StateId)
    }

    /// The states that lie on an accepting path.
    pub fn useful_states(&self) -> impl Iterator<Item = StateId> + use<L> {
        self.states().zip(self.graph.useful()).filter_map(|(state, useful)| useful.then_some(state))
    }

    /// Whether a state is final.
    pub fn is_final(&self, state: StateId) -> bool {
        self.graph.is_final(state.0)
    }

    /// The transitions that leave a state, as letter and target: those on ε first, then by letter.
    pub fn transitions(&self, state: StateId) -> impl Iterator<Item = (Option<&L>, StateId)> + '_ {
        self.graph.out(state.0).iter().map(|edge| (self.letter(edge.label), StateId(edge.target)))
    }

    /// Whether there is at most one initial state, no ε-transition, and never a choice of transition.
    pub fn is_deterministic(&self) -> bool {
        self.graph.is_deterministic()
    }

    /// The strongly connected components. Each comes after all those that it can reach.
    pub fn components(&self) -> Vec<Vec<StateId>> {
        let mut graph = petgraph::Graph::<(), ()>::with_capacity(self.state_count(), self.transition_count());
        for _ in self.states() {
            graph.add_node(());
        }
        graph.extend_with_edges(self.graph.all_edges().map(|(source, edge)| (source, edge.target)));
        let state = |node: petgraph::graph::NodeIndex| StateId(node.index() as u32);
        let components = petgraph::algo::kosaraju_scc(&graph);
        components.into_iter().map(|nodes| nodes.into_iter().map(state).collect()).collect()
    }

    pub(crate) fn letter(&self, label: u32) -> Option<&L> {
        (label != EPSILON).then(|| &self.alphabet[label as usize - 1])
    }
}

impl<L: Letter> Nfa<L> {
    /// Label `i + 1` of `graph` stands for `letters[i]`; these may repeat, be ε, and come in any order.
    pub(crate) fn assemble(letters: Vec<Option<L>>, mut graph: Graph) -> Self {
        let (alphabet, labels) = Self::sort_letters(letters);
        if !labels.iter().copied().eq(0..labels.len() as u32) {
            graph.relabel(|label| labels[label as usize]);
        }
        Self { alphabet, graph }
    }

    /// The same for edges in any order, which are then sorted only once.
    pub(crate) fn from_edges(
        letters: Vec<Option<L>>,
        edges: impl Iterator<Item = (u32, Edge)> + Clone,
        initial: Vec<u32>,
        finals: Vec<bool>,
    ) -> Self {
        let (alphabet, labels) = Self::sort_letters(letters);
        let edges = edges.map(|(source, edge)| (source, Edge { label: labels[edge.label as usize], ..edge }));
        Self { alphabet, graph: Graph::from_edges(edges, initial, finals) }
    }

    /// The alphabet of some letters, and the new label for each old one.
    fn sort_letters(letters: Vec<Option<L>>) -> (Vec<L>, Vec<u32>) {
        let mut sorted: Vec<(L, usize)> =
            letters.iter().zip(1..).filter_map(|(letter, label)| Some((letter.clone()?, label))).collect();
        sorted.sort_unstable();
        let mut labels = vec![EPSILON; letters.len() + 1];
        let mut alphabet = Vec::new();
        for (letter, label) in sorted {
            if alphabet.last() != Some(&letter) {
                alphabet.push(letter);
            }
            labels[label] = alphabet.len() as u32;
        }
        (alphabet, labels)
    }

    pub(crate) fn with_graph(&self, graph: Graph) -> Self {
        Self { alphabet: self.alphabet.clone(), graph }
    }

    pub(crate) fn label(&self, letter: &L) -> Option<u32> {
        self.alphabet.binary_search(letter).ok().map(|index| index as u32 + 1)
    }

    pub(crate) fn spell(&self, labels: impl IntoIterator<Item = u32>) -> Vec<L> {
        labels.into_iter().filter_map(|label| self.letter(label).cloned()).collect()
    }

    /// This automaton, over an alphabet that includes the other's.
    pub(crate) fn widened_for(&self, other: &Self) -> Cow<'_, Self> {
        if other.alphabet.iter().all(|letter| self.label(letter).is_some()) {
            Cow::Borrowed(self)
        } else {
            Cow::Owned(self.clone().with_letters(other.alphabet.iter().cloned()))
        }
    }

    /// Adds letters to the alphabet.
    pub fn with_letters(self, letters: impl IntoIterator<Item = L>) -> Self {
        Self::assemble(self.alphabet.into_iter().chain(letters).map(Some).collect(), self.graph)
    }

    /// Renames each letter, or erases it. States keep their numbers.
    ///
    /// ```
    /// # use forkwise_automata::Nfa;
    /// let digits = Nfa::word("1,5".chars()).relabel(|letter| letter.to_digit(10));
    /// assert!(digits.accepts(&[1, 5]));
    /// ```
    pub fn relabel<M: Letter>(self, rename: impl FnMut(&L) -> Option<M>) -> Nfa<M> {
        Nfa::assemble(self.alphabet.iter().map(rename).collect(), self.graph)
    }

    /// The same states and transitions, with other initial and final states.
    pub fn between(
        &self,
        initial: impl IntoIterator<Item = StateId>,
        finals: impl IntoIterator<Item = StateId>,
    ) -> Self {
        let mut graph = self.graph.clone();
        graph.initial = Graph::starting_at(initial.into_iter().map(|state| state.0).collect()).initial;
        graph.finals.fill(false);
        finals.into_iter().for_each(|state| graph.finals[state.index()] = true);
        self.with_graph(graph)
    }

    /// Keeps only the states that lie on an accepting path.
    pub fn trim(self) -> Self {
        Self { alphabet: self.alphabet, graph: self.graph.trim() }
    }

    /// A trim automaton of the same language without ε-transitions. Its size can be quadratic.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](crate::Error::Budget) if the work outgrows the budget.
    pub fn remove_epsilon(&self, budget: Budget) -> Result<Self> {
        let source = self.graph.clone().trim();
        if !source.has_epsilon() {
            return Ok(self.with_graph(source));
        }
        let mut entered = vec![false; source.len()];
        let targets = source.edges.iter().filter(|edge| edge.label != EPSILON).map(|edge| &edge.target);
        targets.chain(&source.initial).for_each(|&state| entered[state as usize] = true);

        let mut closure = Closure::new(&source);
        let mut graph = Graph::starting_at(source.initial.clone());
        for state in source.states() {
            let members = if entered[state as usize] { closure.of(&[state]) } else { &[] };
            let edges = members.iter().flat_map(|&member| source.out(member));
            graph.edges.extend(edges.filter(|edge| edge.label != EPSILON));
            graph.close_state(members.iter().any(|&member| source.is_final(member)));
            budget.admit("ε-removal", 0, 2 * graph.edges.len())?;
        }
        Ok(self.with_graph(graph.trim()))
    }

    /// Whether the word is in the language.
    pub fn accepts(&self, word: &[L]) -> bool {
        let mut closure = Closure::new(&self.graph);
        let mut current = closure.of(&self.graph.initial).to_vec();
        for letter in word {
            let Some(label) = self.label(letter) else { return false };
            let edges = current.iter().flat_map(|&state| self.graph.with_label(state, label));
            let targets: Vec<u32> = edges.map(|edge: &Edge| edge.target).collect();
            current = closure.of(&targets).to_vec();
        }
        current.iter().any(|&state| self.graph.is_final(state))
    }
}
