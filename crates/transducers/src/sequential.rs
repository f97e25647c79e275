//! Functions that can be computed in one deterministic pass.

use std::collections::{BTreeMap, BTreeSet, HashSet, VecDeque};

use forkwise_automata::{Budget, Builder, Letter, Nfa, Pair, Result, StateId};

use crate::{
    Transducer,
    functional::{Delay, Twin},
    rates::Components,
    rational::zip,
};

/// A deterministic transducer: it writes a word for each letter that it reads, and a last word when it accepts.
///
/// ```
/// use forkwise_automata::{Budget, Symbol};
/// use forkwise_transducers::Transducer;
///
/// let budget = Budget::default();
/// let repeat_last = Transducer::from_regex("(a|b)* (a ():a | b ():b)")?;
/// let machine = repeat_last.to_subsequential(budget)?.expect("one letter of memory is enough");
///
/// assert_eq!(machine.apply(&Symbol::chars("ab")), Some(Symbol::chars("abb")));
/// assert!(machine.to_sequential(budget)?.is_none());
/// # Ok::<(), forkwise_automata::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Subsequential<A, B> {
    /// Trim, and deterministic on the first half of its labels.
    control: Nfa<(A, Vec<B>)>,
    endings: Vec<Option<Vec<B>>>,
}

fn common_length<B: Letter>(first: &[B], second: &[B]) -> usize {
    first.iter().zip(second).take_while(|(a, b)| a == b).count()
}

/// Runs on one input: the state of each, and what it has written that the result has not.
type Runs<B> = BTreeSet<(StateId, Vec<B>)>;

impl<A: Letter, B: Letter> Transducer<A, B> {
    /// Whether the relation is a sub-sequential function (Theorem 3.11). Polynomial time.
    ///
    /// A function is one when the outputs of two runs on the same input stay within a bounded distance. Wherever
    /// two runs can reach a cycle that writes, neither may have contradicted the other, and they must write
    /// equally much on every cycle (Béal and Carton).
    pub fn is_subsequential(&self, budget: Budget) -> Result<bool> {
        if !self.is_functional(budget)?.holds() {
            return Ok(false);
        }
        let square = self.square(budget)?;
        let components = Components::new(&square);
        let lead = |step: &Twin<A, B>| i128::from(step.1[0].is_some()) - i128::from(step.1[1].is_some());
        if components.cycle_weights(&square, lead).iter().any(|&(_, weight)| weight != 0) {
            return Ok(false);
        }
        let writing = components.have(&square, |_, step| step.1.iter().any(Option::is_some));
        let endless = components.reach(&square, writing, |_| false);

        // The delays of a state on one side are prefixes of what the other run will write, so of each other.
        let mut longest = vec![Delay::none(); square.state_count()];
        let mut queue: VecDeque<_> = square.initial_states().map(|state| (state, Delay::none())).collect();
        let (mut seen, mut stored) = (HashSet::new(), 0);
        while let Some((state, delay)) = queue.pop_front() {
            for (step, target) in
                square.transitions(state).filter(|&(_, target)| endless[components.of(target)])
            {
                let Some(next) = delay.after(step) else { return Ok(false) };
                for (known, new) in longest[target.index()].0.iter_mut().zip(&next.0) {
                    if known.iter().zip(new).any(|(a, b): (&B, &B)| a != b) {
                        return Ok(false);
                    }
                    known.extend(new.iter().skip(known.len()).cloned());
                }
                if seen.insert((target, next.clone())) {
                    stored += 20 + next.len() * size_of::<B>();
                    budget.admit("the sub-sequentiality test", seen.len(), stored)?;
                    queue.push_back((target, next));
                }
            }
        }
        Ok(true)
    }

    /// The relation as a sub-sequential transducer, if it is such a function. Its size can be exponential.
    pub fn to_subsequential(&self, budget: Budget) -> Result<Option<Subsequential<A, B>>> {
        if !self.is_subsequential(budget)? {
            return Ok(None);
        }
        let source = self.automaton().clone().trim();
        let extended = |word: &[B], label: Option<&Pair<A, B>>| {
            word.iter().chain(label.and_then(Pair::output)).cloned().collect()
        };
        // This ends, because in a function no cycle writes without reading.
        let close = |mut pending: Vec<(StateId, Vec<B>)>| {
            let mut runs = Runs::new();
            while let Some((state, word)) = pending.pop() {
                if runs.insert((state, word.clone())) {
                    let silent =
                        source.transitions(state).filter(|(label, _)| label.and_then(Pair::input).is_none());
                    pending.extend(silent.map(|(label, target)| (target, extended(&word, label))));
                }
            }
            runs
        };
        let start = close(source.initial_states().map(|state| (state, Vec::new())).collect());
        let mut endings = Vec::new();
        let starts = Some(start).filter(|runs| !runs.is_empty());
        let control = Nfa::explore("sub-sequentialization", starts, budget, |runs, next| {
            let mut moves = BTreeMap::<&A, Vec<_>>::new();
            for (state, word) in runs {
                next.charge(20 + word.len() * size_of::<B>());
                for (label, target) in source.transitions(*state) {
                    if let Some(letter) = label.and_then(Pair::input) {
                        moves.entry(letter).or_default().push((target, extended(word, label)));
                    }
                }
            }
            for (letter, mut moved) in moves {
                let mut common: Vec<B> = moved[0].1.clone();
                moved.iter().for_each(|(_, word)| common.truncate(common_length(&common, word)));
                moved.iter_mut().for_each(|(_, word)| *word = word.split_off(common.len()));
                next.push(Some((letter.clone(), common)), close(moved));
            }
            let ending = runs.iter().find(|(state, _)| source.is_final(*state)).map(|(_, word)| word.clone());
            endings.push(ending.clone());
            Ok(ending.is_some())
        })?;
        Ok(Some(Subsequential { control, endings }))
    }
}

impl<A: Letter, B: Letter> Subsequential<A, B> {
    /// The states and transitions. A label is a letter read and the word written for it.
    pub fn control(&self) -> &Nfa<(A, Vec<B>)> {
        &self.control
    }

    /// The word written on accepting in a state, if the state is final.
    pub fn ending(&self, state: StateId) -> Option<&[B]> {
        self.endings[state.index()].as_deref()
    }

    /// The output of a word, if it has one.
    pub fn apply(&self, input: &[A]) -> Option<Vec<B>> {
        let (mut state, mut output) = (self.control.initial_states().next()?, Vec::new());
        for letter in input {
            let (_, written, target) = self.moves(state).find(|(read, ..)| *read == letter)?;
            output.extend_from_slice(written);
            state = target;
        }
        Some([&output, self.ending(state)?].concat())
    }

    fn moves(&self, state: StateId) -> impl Iterator<Item = (&A, &[B], StateId)> {
        self.control
            .transitions(state)
            .filter_map(|(label, target)| label.map(|(read, word)| (read, &word[..], target)))
    }

    /// The same function as a rational relation.
    pub fn to_transducer(&self) -> Transducer<A, B> {
        let mut builder = Builder::with_states_of(&self.control.between(self.control.initial_states(), []));
        let end = builder.add_state();
        builder.set_final(end);
        for state in self.control.states() {
            for (read, written, target) in self.moves(state) {
                builder.add_path(state, zip(std::slice::from_ref(read), written), target);
            }
            match self.ending(state) {
                None => {}
                Some([]) => builder.set_final(state),
                Some(ending) => builder.add_path(state, zip(&[], ending), end),
            }
        }
        Transducer::new(builder.build().trim())
    }

    /// The same function with nothing written on accepting, if it is sequential (Definition 3.9).
    ///
    /// Every letter is written as early as possible; the function is sequential if then no ending is left.
    pub fn to_sequential(&self, budget: Budget) -> Result<Option<Self>> {
        const OPERATION: &str = "sequentialization";
        let certain = self.certain_outputs(OPERATION, budget)?;
        let (mut endings, mut sequential) = (Vec::new(), true);
        // Nothing can be written before the first letter, so the initial state has a copy that is never re-entered.
        let starts = self.control.initial_states().map(|state| (state, 0));
        let control = Nfa::explore(OPERATION, starts, budget, |&(state, early), next| {
            for (read, written, target) in self.moves(state) {
                let ahead = certain[target.index()].as_deref().unwrap_or_default();
                next.push(
                    Some((read.clone(), [written, ahead].concat().split_off(early))),
                    (target, ahead.len()),
                );
            }
            sequential &= self.ending(state).is_none_or(|ending| ending.len() == early);
            endings.push(self.ending(state).map(|_| Vec::new()));
            Ok(self.control.is_final(state))
        })?;
        Ok(sequential.then_some(Self { control, endings }))
    }

    /// For each state, the longest common prefix of all that is written from there on.
    fn certain_outputs(&self, operation: &'static str, budget: Budget) -> Result<Vec<Option<Vec<B>>>> {
        let (backwards, mut certain, mut stored) = (self.control.reverse(), self.endings.clone(), 0);
        let mut queue: VecDeque<StateId> = self.control.final_states().collect();
        while let Some(state) = queue.pop_front() {
            let ahead = certain[state.index()].clone().unwrap_or_default();
            for (label, source) in backwards.transitions(state) {
                let word = [label.map_or(&[][..], |(_, written)| written), &ahead].concat();
                match &mut certain[source.index()] {
                    Some(known) if word.starts_with(known) => continue,
                    Some(known) => known.truncate(common_length(known, &word)),
                    unknown => stored += unknown.insert(word).len() * size_of::<B>(),
                }
                budget.admit(operation, 0, stored)?;
                queue.push_back(source);
            }
        }
        Ok(certain)
    }
}
