//! Functions that can be computed in one deterministic pass.

use std::collections::VecDeque;

use forkwise_automata::{Budget, Builder, Letter, Nfa, Pair, Result, StateId, Verdict};

use crate::{Ambiguity, Drift, Transducer, rational::zip, runs::race};

/// Why a relation is not a sub-sequential function.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Obstacle<A, B> {
    /// It is no function.
    Ambiguity(Ambiguity<A, B>),
    /// It is one, but what to write can depend on input that is arbitrarily far ahead.
    Drift(Box<Drift<A, B>>),
}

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

/// The sub-sequential form of a relation, if that has been built, or why it has none.
type Finding<A, B> = Result<Option<Subsequential<A, B>>, Obstacle<A, B>>;

impl<A: Letter, B: Letter> Transducer<A, B> {
    /// Decides whether the relation is a sub-sequential function, and gives that form if it was built on the way.
    fn examine(&self, budget: Budget) -> Result<Finding<A, B>> {
        let by_square = |budget| {
            Ok(match self.is_functional_by_square(budget)? {
                Verdict::No(twice) => Err(Obstacle::Ambiguity(twice)),
                Verdict::Yes => {
                    self.drift(budget)?.map_or(Ok(None), |drift| Err(Obstacle::Drift(drift.into())))
                }
            })
        };
        let by_runs = |budget| Ok(self.follow_runs(budget)?.map(Some).map_err(Obstacle::Ambiguity));
        race(self.automaton().state_count(), budget, by_square, by_runs)
    }

    /// Why the relation is not a sub-sequential function (Theorem 3.11), if it is not. Polynomial time.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn obstacle_to_determinizing(&self, budget: Budget) -> Result<Option<Obstacle<A, B>>> {
        Ok(self.examine(budget)?.err())
    }

    /// Whether the relation is a sub-sequential function. Polynomial time.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn is_subsequential(&self, budget: Budget) -> Result<bool> {
        Ok(self.examine(budget)?.is_ok())
    }

    /// The relation as a sub-sequential transducer, or why it is no such function. Its size can be exponential.
    ///
    /// ```
    /// use forkwise_automata::{Budget, Symbol};
    /// use forkwise_transducers::{Obstacle, Transducer};
    ///
    /// let by_last_letter = Transducer::from_regex("(a:b)* b | (a:c)* c")?;
    /// let Err(Obstacle::Drift(drift)) = by_last_letter.determinize(Budget::default())? else { panic!() };
    /// assert_eq!(drift.cycle, Symbol::chars("a"));
    /// # Ok::<(), forkwise_automata::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn determinize(&self, budget: Budget) -> Result<Result<Subsequential<A, B>, Obstacle<A, B>>> {
        Ok(match self.examine(budget)?.transpose() {
            Some(outcome) => outcome,
            None => self.follow_runs(budget)?.map_err(Obstacle::Ambiguity),
        })
    }

    /// Like [`determinize`](Self::determinize), without the reason.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn to_subsequential(&self, budget: Budget) -> Result<Option<Subsequential<A, B>>> {
        Ok(self.determinize(budget)?.ok())
    }
}

impl<A: Letter, B: Letter> Subsequential<A, B> {
    /// The states must be numbered breadth first, and each have an entry in `endings`.
    pub(crate) fn new(control: Nfa<(A, Vec<B>)>, endings: Vec<Option<Vec<B>>>) -> Self {
        Self { control, endings }
    }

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

    /// The same function as a rational relation, which is minimal as an automaton over pairs.
    ///
    /// A transition writes one letter. What is left of its word rides on the transitions that follow where the path
    /// does not branch, and elsewhere takes states of its own.
    pub fn to_transducer(&self) -> Transducer<A, B> {
        let control = &self.control;
        let mut entries = vec![0; control.state_count()];
        let targets = control.states().flat_map(|state| self.moves(state)).map(|(.., target)| target);
        targets.chain(control.initial_states()).for_each(|state| entries[state.index()] += 1);
        let is_on_a_line = |state: StateId| {
            entries[state.index()] == 1
                && self.moves(state).count() + usize::from(control.is_final(state)) == 1
        };
        let mut builder = Builder::with_states_of(&control.between(control.initial_states(), []));
        let end = builder.add_state();
        builder.set_final(end);
        // A state with one entry has a greater number than its source.
        let mut carried = vec![VecDeque::<B>::new(); control.state_count()];
        for state in control.states() {
            let mut word = std::mem::take(&mut carried[state.index()]);
            for (read, written, target) in self.moves(state) {
                word.extend(written.iter().cloned());
                let length = if word.len() > 1 && is_on_a_line(target) { 1 } else { word.len() };
                let mut letters = word.drain(..length);
                let first = Pair::new(Some(read.clone()), letters.next());
                builder.add_path(
                    state,
                    first.into_iter().chain(letters.filter_map(|letter| Pair::new(None, Some(letter)))),
                    target,
                );
                if !word.is_empty() {
                    carried[target.index()] = std::mem::take(&mut word);
                }
            }
            match self.ending(state).map(|ending| [word.make_contiguous(), ending].concat()).as_deref() {
                None => {}
                Some([]) => builder.set_final(state),
                Some(ending) => builder.add_path(state, zip(&[], ending), end),
            }
        }
        let minimal = builder.build().minimize(Budget::new(usize::MAX));
        Transducer::new(
            minimal.expect("a deterministic automaton is minimized at no cost to a budget").into_nfa(),
        )
    }

    /// The same function with nothing written on accepting, if it is sequential (Definition 3.9).
    ///
    /// Every letter is written as early as possible; the function is sequential if then no ending is left.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn to_sequential(&self, budget: Budget) -> Result<Option<Self>> {
        const OPERATION: &str = "sequentialization";
        let certain = self.certain_outputs(OPERATION, budget)?;
        let (mut endings, mut sequential) = (Vec::new(), true);
        // Nothing can be written before the first letter, so the initial state has a copy that is never re-entered.
        let starts = self.control.initial_states().map(|state| (state, 0));
        let control = Nfa::explore(OPERATION, starts, budget, |&(state, early), next| {
            for (read, written, target) in self.moves(state) {
                let ahead = certain[target.index()].as_deref().unwrap_or_default();
                next.charge((written.len() + ahead.len() - early) * size_of::<B>().div_ceil(2))?;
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
