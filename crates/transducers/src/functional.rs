//! Whether a transducer is a function, by squaring it (Béal, Carton, Prieur and Sakarovitch).

use std::collections::VecDeque;

use forkwise_automata::{Budget, Error, Letter, Nfa, Pair, Result, StateId, Verdict};

use crate::{Transducer, Words, runs::race};

/// An input with two different outputs.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Ambiguity<A, B> {
    /// The input.
    pub input: Vec<A>,
    /// The outputs.
    pub outputs: [Vec<B>; 2],
}

/// A step of two runs on the same input: the letter read, and the letter that each run writes.
pub(crate) type Twin<A, B> = (Option<A>, [Option<B>; 2]);

/// The state and the step by which a search first came to a state.
pub(crate) type Parent<'a, A, B> = Option<(StateId, Option<&'a Twin<A, B>>)>;

/// What each of two runs has written beyond their common prefix.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Delay<B>(pub [VecDeque<B>; 2]);

impl<B: Letter> Delay<B> {
    pub fn none() -> Self {
        Self(Default::default())
    }

    pub fn len(&self) -> usize {
        self.0[0].len() + self.0[1].len()
    }

    /// The delay after a step, or `None` if the outputs now differ for good.
    pub fn after<A>(&self, step: Option<&Twin<A, B>>) -> Option<Self> {
        let [mut first, mut second] = self.0.clone();
        first.extend(step.and_then(|step| step.1[0].clone()));
        second.extend(step.and_then(|step| step.1[1].clone()));
        (first.is_empty() || second.is_empty() || first.pop_front() == second.pop_front())
            .then_some(Self([first, second]))
    }
}

impl<A: Letter, B: Letter> Transducer<A, B> {
    /// The pairs of useful runs on the same input, so far as they are accessible.
    pub(crate) fn square(&self, budget: Budget) -> Result<Nfa<Twin<A, B>>> {
        let trim = self.automaton().clone().trim();
        let twin = |first: Option<&Pair<A, B>>, second: Option<&Pair<A, B>>| {
            Some((first.and_then(Pair::input).cloned(), [first, second].map(|run| run?.output().cloned())))
        };
        trim.join(&trim, Pair::input, Pair::input, twin, budget)
    }

    /// Whether no input has two outputs. Polynomial time, and linear on a list of words.
    ///
    /// ```
    /// # use forkwise_automata::{Budget, Symbol};
    /// let spelling = forkwise_transducers::Transducer::from_regex("gr(a|a:e)y")?;
    /// let twice = spelling.is_functional(Budget::default())?.witness().expect("there are two spellings");
    /// assert_eq!(twice.input, Symbol::chars("gray"));
    /// # Ok::<(), forkwise_automata::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Budget`] if the work outgrows the budget.
    pub fn is_functional(&self, budget: Budget) -> Result<Verdict<Ambiguity<A, B>>> {
        let by_runs = |budget| Ok(Verdict::unless(self.follow_runs(budget)?.err()));
        race(self.automaton().state_count(), budget, |budget| self.is_functional_by_square(budget), by_runs)
    }

    /// In a function, two runs that can still accept together have a delay that depends on their states alone,
    /// and is nothing when they accept.
    pub(crate) fn is_functional_by_square(&self, budget: Budget) -> Result<Verdict<Ambiguity<A, B>>> {
        let square = self.square(budget)?.trim();
        let mut delays: Vec<Option<Delay<B>>> = vec![None; square.state_count()];
        let mut before: Vec<Parent<A, B>> = vec![None; square.state_count()];
        square.initial_states().for_each(|state| delays[state.index()] = Some(Delay::none()));
        let mut queue: VecDeque<_> = square.initial_states().map(|state| (state, Delay::none())).collect();

        let path = |before: &[Parent<A, B>], state: StateId| {
            let steps = std::iter::successors(before[state.index()], |(state, _)| before[state.index()]);
            let mut steps: Vec<Twin<A, B>> = steps.filter_map(|(_, step)| step.cloned()).collect();
            steps.reverse();
            steps
        };
        let mut stored = 0;
        while let Some((state, delay)) = queue.pop_front() {
            if square.is_final(state) && delay.len() > 0 {
                return Ok(Verdict::unless(ambiguity(&path(&before, state))));
            }
            for (step, target) in square.transitions(state) {
                match (delay.after(step), &delays[target.index()]) {
                    (Some(next), Some(known)) if next == *known => {}
                    (Some(next), None) => {
                        stored += next.len() * size_of::<B>().div_ceil(2);
                        budget.admit("the functionality test", 0, stored)?;
                        (delays[target.index()], before[target.index()]) =
                            (Some(next.clone()), Some((state, step)));
                        queue.push_back((target, next));
                    }
                    // No ending makes up for a mismatch, nor for two different delays.
                    _ => {
                        let ending = square
                            .between([target], square.final_states())
                            .is_empty()
                            .witness()
                            .unwrap_or_default();
                        let through: Vec<_> = path(&before, state).into_iter().chain(step.cloned()).collect();
                        let witness = [through, path(&before, target)]
                            .into_iter()
                            .find_map(|start| ambiguity(&[start, ending.clone()].concat()));
                        debug_assert!(witness.is_some());
                        return Ok(Verdict::unless(witness));
                    }
                }
            }
        }
        Ok(Verdict::Yes)
    }

    pub(crate) fn require_function(&self, operation: &'static str, budget: Budget) -> Result<()> {
        let refusal =
            || Error::Unsupported { operation, needs: "a function, and this relation is none".into() };
        self.is_functional(budget)?.holds().then_some(()).ok_or_else(refusal)
    }

    /// Whether every pair of this relation is in `function` (Theorem 3.10); if not, one that is not.
    /// `function` must be functional.
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`] if `function` is none, and [`Error::Budget`] if the work outgrows the budget.
    pub fn is_subset_of_function(&self, function: &Self, budget: Budget) -> Result<Verdict<Words<A, B>>> {
        function.require_function("the inclusion test", budget)?;
        if let Verdict::No(input) = self.domain().is_subset(&function.domain(), budget)? {
            return Ok(self.restrict_domain(&Nfa::word(input), budget)?.is_empty());
        }
        let Verdict::No(Ambiguity { input, outputs: [first, second] }) =
            self.union(function).is_functional(budget)?
        else {
            return Ok(Verdict::Yes);
        };
        // The function has at most one of the two outputs.
        let stray = if function.contains_within(&input, &first, budget)? { second } else { first };
        Ok(Verdict::No((input, stray)))
    }

    /// Whether two functions are equal; if not, a pair that is in only one.
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`] if a relation is no function, and [`Error::Budget`] if the work outgrows the budget.
    pub fn is_same_function(&self, other: &Self, budget: Budget) -> Result<Verdict<Words<A, B>>> {
        let forwards = self.is_subset_of_function(other, budget)?;
        if forwards.holds() { other.is_subset_of_function(self, budget) } else { Ok(forwards) }
    }
}

fn ambiguity<A: Letter, B: Letter>(steps: &[Twin<A, B>]) -> Option<Ambiguity<A, B>> {
    let outputs: [Vec<B>; 2] =
        [0, 1].map(|run| steps.iter().filter_map(|step| step.1[run].clone()).collect());
    let input = steps.iter().filter_map(|step| step.0.clone()).collect();
    (outputs[0] != outputs[1]).then_some(Ambiguity { input, outputs })
}
