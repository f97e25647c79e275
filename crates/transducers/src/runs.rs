//! The subset construction for transducers, which follows all runs on one input at once.
//!
//! A state of the result is a set of runs: the state of each, and what it has written that the result has not. The
//! source is trim, so two runs in one state with different outputs show that the relation is no function. Otherwise
//! the construction ends exactly when the function is sub-sequential. On a list of words it is linear, whereas the
//! square that decides both questions in polynomial time is quadratic; [`race`] gives each a turn.

use std::{
    collections::{HashMap, hash_map::Entry},
    hash::{Hash, Hasher},
};

use forkwise_automata::{Budget, Error, Letter, Nfa, Pair, Result, StateId};
use smallvec::SmallVec;

use crate::{Ambiguity, Subsequential, Transducer};

const OPERATION: &str = "sub-sequentialization";
/// The square of a machine is tried first if it has no more states than this.
const SMALL: usize = 2_000;

/// Answers one question in either of two ways, each of which may be far cheaper than the other. They take turns with
/// growing budgets, so the cost is within a constant factor of the cheaper one's.
pub(crate) fn race<T>(
    states: usize,
    budget: Budget,
    by_square: impl Fn(Budget) -> Result<T>,
    by_runs: impl Fn(Budget) -> Result<T>,
) -> Result<T> {
    if states <= SMALL
        && let Ok(answer) = by_square(budget.at_most(SMALL))
    {
        return Ok(answer);
    }
    let mut trial = budget.at_most(2 * states.max(SMALL));
    loop {
        match by_runs(trial).or_else(|_| by_square(trial)) {
            Err(Error::Budget { .. }) if trial != budget => trial = budget.at_most(4 * trial.states()),
            outcome => return outcome,
        }
    }
}

/// Letters are places in the alphabets.
type Word = SmallVec<[u32; 4]>;
/// A state, and the output that is held back.
type Run = (StateId, Word);
/// Most sets have one run.
type RunList = SmallVec<[Run; 1]>;

#[derive(Clone, PartialEq, Eq)]
enum Runs {
    /// The runs that can read or accept, in the order of their states.
    Distinct(RunList),
    /// Two runs have come to this state with different outputs.
    Clash(StateId),
}

/// Most runs hold back nothing, and hashing the lengths of their words would take a sixth of the time.
impl Hash for Runs {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        match self {
            Self::Clash(state) => state.hash(hasher),
            Self::Distinct(runs) => {
                for (state, word) in runs {
                    state.hash(hasher);
                    word.iter().for_each(|letter| letter.hash(hasher));
                }
            }
        }
    }
}

struct Source {
    automaton: Nfa<Pair<u32, u32>>,
    /// The words of storage that following transitions without input has taken.
    spent: usize,
    budget: Budget,
}

fn extended(word: &[u32], label: Option<&Pair<u32, u32>>) -> Word {
    word.iter().chain(label.and_then(Pair::output)).copied().collect()
}

impl Source {
    /// The transitions that read nothing. They come first.
    fn silent(&self, state: StateId) -> impl Iterator<Item = (Option<&Pair<u32, u32>>, StateId)> {
        self.automaton.transitions(state).take_while(|(label, _)| label.and_then(Pair::input).is_none())
    }

    /// Lets the runs go on for as long as they read nothing.
    fn close(&mut self, mut runs: RunList) -> Result<Runs> {
        if runs.iter().any(|run| self.silent(run.0).next().is_some()) {
            let mut reached = HashMap::<StateId, Word>::new();
            while let Some((state, word)) = runs.pop() {
                self.spent += 8 + word.len();
                self.budget.admit(OPERATION, 0, self.spent)?;
                match reached.entry(state) {
                    Entry::Occupied(known) if *known.get() != word => return Ok(Runs::Clash(state)),
                    Entry::Occupied(_) => {}
                    Entry::Vacant(new) => {
                        runs.extend(
                            self.silent(state).map(|(label, target)| (target, extended(&word, label))),
                        );
                        new.insert(word);
                    }
                }
            }
            let reads = |state| {
                self.automaton.transitions(state).any(|(label, _)| label.and_then(Pair::input).is_some())
            };
            runs.extend(reached.into_iter().filter(|run| self.automaton.is_final(run.0) || reads(run.0)));
        }
        runs.sort_unstable();
        runs.dedup();
        let clash = runs.windows(2).find(|two| two[0].0 == two[1].0).map(|two| two[0].0);
        Ok(clash.map_or(Runs::Distinct(runs), Runs::Clash))
    }
}

/// Takes from the runs what all of them have written.
fn take_common(runs: &mut Runs) -> Word {
    let Runs::Distinct(runs) = runs else { return Word::new() };
    let Some(((_, first), others)) = runs.split_first_mut() else { return Word::new() };
    let shared = |(_, word): &Run| first.iter().zip(word).take_while(|(a, b)| a == b).count();
    let length = others.iter().map(shared).min().unwrap_or(first.len());
    others.iter_mut().for_each(|(_, word)| _ = word.drain(..length));
    first.drain(..length).collect()
}

fn place<L: Letter>(alphabet: &[L], letter: &L) -> Option<u32> {
    alphabet.binary_search(letter).ok().map(|place| place as u32)
}

fn spell<L: Letter>(alphabet: &[L], word: &[u32]) -> Vec<L> {
    word.iter().map(|&place| alphabet[place as usize].clone()).collect()
}

impl<A: Letter, B: Letter> Transducer<A, B> {
    /// The sub-sequential form, or an input with two outputs. On any other function it spends the budget.
    pub(crate) fn follow_runs(&self, budget: Budget) -> Result<Result<Subsequential<A, B>, Ambiguity<A, B>>> {
        let (inputs, outputs) = self.alphabets();
        let numbered =
            self.clone().relabel(|letter| place(&inputs, letter), |letter| place(&outputs, letter));
        let mut source = Source { automaton: numbered.into_automaton().trim(), spent: 0, budget };
        let starts: RunList = source.automaton.initial_states().map(|state| (state, Word::new())).collect();
        let start = (!starts.is_empty()).then(|| source.close(starts)).transpose()?;

        // The number of the first set of runs that disagree, and the source's state from which they can accept.
        let mut conflict: Option<(usize, StateId)> = None;
        let (mut endings, mut moves) = (Vec::new(), Vec::<(u32, Run)>::new());
        let control = Nfa::explore(OPERATION, start, budget, |runs, next| {
            let runs = match runs {
                _ if conflict.is_some() => return Ok(false),
                Runs::Distinct(runs) => runs,
                &Runs::Clash(state) => {
                    conflict = Some((endings.len(), state));
                    return Ok(false);
                }
            };
            let mut accepting = runs.iter().filter(|run| source.automaton.is_final(run.0));
            let ending = accepting.next().map(|run| &run.1);
            if let Some(other) = accepting.find(|run| Some(&run.1) != ending) {
                conflict = Some((endings.len(), other.0));
                return Ok(false);
            }
            endings.push(ending.map(|word| spell(&outputs, word)));

            moves.clear();
            for (state, word) in runs {
                for (label, target) in source.automaton.transitions(*state) {
                    if let Some(&letter) = label.and_then(Pair::input) {
                        next.charge(12 + word.len())?;
                        moves.push((letter, (target, extended(word, label))));
                    }
                }
            }
            moves.sort_unstable_by_key(|(letter, _)| *letter);
            for group in moves.chunk_by_mut(|a, b| a.0 == b.0) {
                let mut runs = source
                    .close(group.iter_mut().map(|(_, run)| (run.0, std::mem::take(&mut run.1))).collect())?;
                next.push(Some((group[0].0, take_common(&mut runs))), runs);
            }
            Ok(ending.is_some())
        })?;

        let Some((number, state)) = conflict else {
            let control = control
                .relabel(|(read, written)| Some((inputs[*read as usize].clone(), spell(&outputs, written))));
            return Ok(Ok(Subsequential::new(control, endings)));
        };
        let before =
            control.between(control.initial_states(), control.states().nth(number)).is_empty().witness();
        let after = source.automaton.between([state], source.automaton.final_states()).is_empty().witness();
        let before = before.iter().flatten().map(|(read, _)| read);
        let input: Vec<u32> = before.chain(after.iter().flatten().filter_map(Pair::input)).copied().collect();
        let input = spell(&inputs, &input);
        let mut words = self.apply(&input, budget)?.words(budget)?;
        let mut output = || words.next().expect("two runs on the input write different words");
        let outputs = [output()?, output()?];
        Ok(Err(Ambiguity { input, outputs }))
    }
}
