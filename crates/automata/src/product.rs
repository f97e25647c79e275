//! Running two automata side by side.

use hashbrown::HashMap;

use crate::{
    Budget, Letter, Nfa, Result,
    graph::{EPSILON, Edge, Graph, Grouped, Numbering, run_of},
};

/// How many times as large as its two operands a product may grow on trial.
const TRIAL_GROWTH: usize = 8;
/// The states that a join may always take before another order of moves is tried.
const TRIAL_STATES: usize = 10_000;

/// How the private moves between two shared letters are ordered. Either way, a pair of paths gives one path.
#[derive(Clone, Copy, PartialEq)]
enum Filter {
    /// The automata move together while both can, and then one goes on alone.
    Paired,
    /// The left one makes all its moves, and then the right one.
    InTurn,
}

impl<L: Letter> Nfa<L> {
    /// The words of both languages, as a trim automaton.
    ///
    /// ```
    /// # use forkwise_automata::{Budget, Nfa, Symbol};
    /// let (twos, threes) = (Nfa::from_regex("(aa)*")?, Nfa::from_regex("(aaa)*")?);
    /// assert!(twos.intersect(&threes, Budget::default())?.accepts(&Symbol::chars("aaaaaa")));
    /// assert!(twos.difference(&threes, Budget::default())?.accepts(&Symbol::chars("aaaa")));
    /// # Ok::<(), forkwise_automata::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](crate::Error::Budget) if the work outgrows the budget.
    pub fn intersect(&self, other: &Self, budget: Budget) -> Result<Self> {
        let (left, right) = (self.widened_for(other), other.widened_for(self));
        Ok(left.with_graph(trim_intersection(&left.graph, &right.graph, budget)?))
    }

    /// The words of this language that are not in the other. The other is determinized.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](crate::Error::Budget) if the work outgrows the budget.
    pub fn difference(&self, other: &Self, budget: Budget) -> Result<Self> {
        self.intersect(other.widened_for(self).minimize(budget)?.complement(budget)?.as_nfa(), budget)
    }

    /// Runs two automata side by side, so that they spell the same word on a shared tape.
    ///
    /// `shared` and `other_shared` give the letter, if any, that a label puts on that tape. `merge` labels a
    /// transition of the result, from the labels of the one or two transitions taken. Composition of
    /// transducers and restriction of any machine to a language are both instances.
    ///
    /// Between two shared letters, the automata move together for as long as both have a private move to make,
    /// and then one goes on alone (Mohri's filter), provided that the other can wait where it is. So a pair of
    /// accepting paths gives exactly one path. All states of the result are accessible, but it is not trimmed.
    ///
    /// ```
    /// # use forkwise_automata::{Budget, Nfa};
    /// // Each number of the first automaton goes with a letter, and the second one reads the letters.
    /// let (numbered, letters) = (Nfa::universal([(1, 'a'), (2, 'b')]), Nfa::word(['b', 'a']));
    /// let number = |first: Option<&(u8, char)>, _: Option<&char>| first.map(|label| label.0);
    /// let numbers = numbered.join(&letters, |label| Some(&label.1), |letter| Some(letter), number, Budget::default())?;
    /// assert!(numbers.accepts(&[2, 1]));
    /// # Ok::<(), forkwise_automata::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](crate::Error::Budget) if the work outgrows the budget.
    pub fn join<R: Letter, K: Letter, M: Letter>(
        &self,
        other: &Nfa<R>,
        shared: impl Fn(&L) -> Option<&K>,
        other_shared: impl Fn(&R) -> Option<&K>,
        merge: impl FnMut(Option<&L>, Option<&R>) -> Option<M>,
        budget: Budget,
    ) -> Result<Nfa<M>> {
        self.join_by(other, shared, other_shared, merge, |_, run| run(Filter::Paired, budget))
    }

    /// Like [`join`](Self::join), for a caller to whom the order of the private moves is of no concern.
    ///
    /// Pairing two runs of private moves takes quadratic space where either run can stop at many places. So if the
    /// result grows large, the automata take turns instead.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](crate::Error::Budget) if the work outgrows the budget.
    pub fn join_in_any_order<R: Letter, K: Letter, M: Letter>(
        &self,
        other: &Nfa<R>,
        shared: impl Fn(&L) -> Option<&K>,
        other_shared: impl Fn(&R) -> Option<&K>,
        merge: impl FnMut(Option<&L>, Option<&R>) -> Option<M>,
        budget: Budget,
    ) -> Result<Nfa<M>> {
        let trial = budget.at_most(TRIAL_STATES.max(self.state_count() + other.state_count()));
        self.join_by(other, shared, other_shared, merge, |both_move_alone, run| match both_move_alone {
            true => run(Filter::Paired, trial).or_else(|_| run(Filter::InTurn, budget)),
            false => run(Filter::Paired, budget),
        })
    }

    /// `choose` is told whether both automata have private moves, and runs the join with some filter.
    fn join_by<R: Letter, K: Letter, M: Letter>(
        &self,
        other: &Nfa<R>,
        shared: impl Fn(&L) -> Option<&K>,
        other_shared: impl Fn(&R) -> Option<&K>,
        mut merge: impl FnMut(Option<&L>, Option<&R>) -> Option<M>,
        choose: impl FnOnce(bool, &mut dyn FnMut(Filter, Budget) -> Result<Nfa<M>>) -> Result<Nfa<M>>,
    ) -> Result<Nfa<M>> {
        let mut tape = Numbering::default();
        let left = keyed(&self.graph, self.alphabet.iter().map(|letter| tape.label(shared(letter))));
        let right = keyed(&other.graph, other.alphabet.iter().map(|letter| tape.label(other_shared(letter))));
        let moves_alone = |graph: &Graph, edges: &Keyed| {
            graph.states().any(|state| edges.of(state).first().is_some_and(|edge| edge.0 == EPSILON))
        };
        choose(moves_alone(&self.graph, &left) && moves_alone(&other.graph, &right), &mut |filter, budget| {
            let mut letters = Numbering::default();
            let mut label = |a, b| letters.label(merge(self.letter(a), other.letter(b)));
            let graph = join([&self.graph, &other.graph], [&left, &right], filter, &mut label, budget)?;
            Ok(Nfa::assemble(letters.keys.into_iter().map(Some).collect(), graph))
        })
    }
}

/// The useful part of the product can be found from either end, and with nondeterminism one end may have a
/// hundred times more dead ends than the other. Both get a short trial, first the one with fewer choices.
fn trim_intersection(left: &Graph, right: &Graph, budget: Budget) -> Result<Graph> {
    let forwards = |budget| Ok(intersection(left, right, budget)?.0.trim_dead_ends());
    let choices = left.choices() + right.choices();
    if choices == 0 {
        return forwards(budget);
    }
    let (left_back, right_back) = (left.reverse(), right.reverse());
    let backwards = |budget| Ok(intersection(&left_back, &right_back, budget)?.0.trim_dead_ends().reverse());
    let mut ends: [&dyn Fn(Budget) -> Result<Graph>; 2] = [&forwards, &backwards];
    if left_back.choices() + right_back.choices() < choices {
        ends.reverse();
    }
    let trial = budget.at_most(TRIAL_GROWTH * (left.len() + right.len()));
    ends[0](trial).or_else(|_| ends[1](trial)).or_else(|_| ends[0](budget))
}

/// The accessible part of the product of two tables over one alphabet, and the pair behind each state.
pub(crate) fn intersection(left: &Graph, right: &Graph, budget: Budget) -> Result<(Graph, Vec<(u32, u32)>)> {
    const OPERATION: &str = "intersection";
    let mut pairs = Numbering::default();
    let starts = initial_pairs(left, right, OPERATION, budget)?;
    let mut graph = Graph::starting_at(starts.map(|pair| pairs.number(pair)).collect());
    while let Some(&(p, q)) = pairs.keys.get(graph.len()) {
        let (left_silent, left_rest) = split_private(left.out(p), |edge| edge.label);
        let (right_silent, right_rest) = split_private(right.out(q), |edge| edge.label);
        let alone = left_silent.iter().map(|edge| (edge.target, q));
        for pair in alone.chain(right_silent.iter().map(|edge| (p, edge.target))) {
            graph.edges.push(Edge { label: EPSILON, target: pairs.number(pair) });
        }
        for a in left_rest {
            for b in run_of(right_rest, a.label, |edge| edge.label) {
                graph.edges.push(Edge { label: a.label, target: pairs.number((a.target, b.target)) });
            }
            budget.admit(OPERATION, pairs.keys.len(), 2 * graph.edges.len())?;
        }
        budget.admit(OPERATION, pairs.keys.len(), 2 * graph.edges.len())?;
        graph.close_state(left.is_final(p) && right.is_final(q));
    }
    Ok((graph, pairs.keys))
}

fn initial_pairs<'a>(
    left: &'a Graph,
    right: &'a Graph,
    operation: &'static str,
    budget: Budget,
) -> Result<impl Iterator<Item = (u32, u32)> + 'a> {
    budget.admit(operation, left.initial.len().saturating_mul(right.initial.len()), 0)?;
    Ok(left.initial.iter().flat_map(|&p| right.initial.iter().map(move |&q| (p, q))))
}

/// Parts the edges whose key is ε from the others.
#[inline]
fn split_private<T>(edges: &[T], key: impl Fn(&T) -> u32) -> (&[T], &[T]) {
    edges.split_at(edges.iter().take_while(|edge| key(edge) == EPSILON).count())
}

/// For each state, its edges with their labels on the shared tape, sorted by the latter.
type Keyed = Grouped<(u32, Edge)>;

fn keyed(graph: &Graph, keys: impl Iterator<Item = u32>) -> Keyed {
    let keys: Vec<u32> = std::iter::once(EPSILON).chain(keys).collect();
    let edges = graph.all_edges().map(|(source, edge)| (source, (keys[edge.label as usize], edge)));
    Grouped::new(graph.len(), edges).sorted()
}

/// Who has gone on alone since the last shared letter.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Alone {
    Neither,
    Left,
    Right,
}

fn join(
    [left, right]: [&Graph; 2],
    [left_edges, right_edges]: [&Keyed; 2],
    filter: Filter,
    merge: &mut dyn FnMut(u32, u32) -> u32,
    budget: Budget,
) -> Result<Graph> {
    const OPERATION: &str = "composition";
    let expected = (left.len() + right.len()).min(budget.states());
    let mut states = Numbering::with_capacity(expected);
    let mut labels = HashMap::new();
    let starts = initial_pairs(left, right, OPERATION, budget)?;
    let starts = starts.map(|(p, q)| states.number((p, q, Alone::Neither))).collect();
    let mut graph = Graph::with_capacity(starts, expected, expected);
    while let Some(&(p, q, alone)) = states.keys.get(graph.len()) {
        let (left_private, left_shared) = split_private(left_edges.of(p), |edge| edge.0);
        let (right_private, right_shared) = split_private(right_edges.of(q), |edge| edge.0);
        let mut step = |a: Edge, b: Edge, alone| {
            let label = *labels.entry((a.label, b.label)).or_insert_with(|| merge(a.label, b.label));
            graph.edges.push(Edge { label, target: states.number((a.target, b.target, alone)) });
            budget.admit(OPERATION, states.keys.len(), 2 * graph.edges.len() + 16 * labels.len())
        };
        let stay = |target| Edge { label: EPSILON, target };
        // An automaton that waits can next only take a shared letter or accept. If it can do neither, that is a dead end.
        let left_can_wait = !left_shared.is_empty() || left.is_final(p);
        let right_can_wait = !right_shared.is_empty() || right.is_final(q);
        let in_turn = filter == Filter::InTurn;
        // Where the automaton that waits has no private move, there is nothing to forbid and no need to remember.
        if alone != Alone::Right && (right_can_wait || in_turn) {
            let next = if right_private.is_empty() || in_turn { Alone::Neither } else { Alone::Left };
            left_private.iter().try_for_each(|&(_, a)| step(a, stay(q), next))?;
        }
        if alone != Alone::Left && left_can_wait {
            let next = if left_private.is_empty() { Alone::Neither } else { Alone::Right };
            right_private.iter().try_for_each(|&(_, b)| step(stay(p), b, next))?;
        }
        if alone == Alone::Neither && !in_turn {
            for &(_, a) in left_private {
                right_private.iter().try_for_each(|&(_, b)| step(a, b, Alone::Neither))?;
            }
        }
        for &(key, a) in left_shared {
            for &(_, b) in run_of(right_shared, key, |edge| edge.0) {
                step(a, b, Alone::Neither)?;
            }
        }
        graph.close_state(left.is_final(p) && right.is_final(q));
    }
    Ok(graph)
}
