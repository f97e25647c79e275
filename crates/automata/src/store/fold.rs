//! Folding a bounded part of the store into the states.

use super::{CounterAction, CounterAutomaton, PushdownAutomaton, StackAction, Step};
use crate::{Approximation, Budget, Letter, Nfa, Precision, Result, Symbol};

const OPERATION: &str = "folding the store into states";

/// Trims, and marks the result exact if no state that has forgotten something remains.
fn conclude<L: Letter>(folded: Nfa<L>, forgetful: &[bool]) -> Approximation<Nfa<L>> {
    let precision = Precision::exact_if(folded.useful_states().all(|state| !forgetful[state.index()]));
    Approximation { value: folded.trim(), precision }
}

/// A state knows the top `depth` symbols. Once a symbol has fallen out below, any may be popped from there.
pub(super) fn stack<L: Letter>(
    machine: &PushdownAutomaton<L>,
    depth: usize,
    budget: Budget,
) -> Result<Approximation<Nfa<L>>> {
    let clip = |known: &[Symbol], forgot: bool| {
        (known[known.len().saturating_sub(depth)..].to_vec(), forgot || known.len() > depth)
    };
    let words = |height: usize| 4 * height.min(depth) + 10;
    let start_count = machine.control.initial_states().count();
    budget.admit(OPERATION, 0, start_count.saturating_mul(words(machine.store.symbols().len())))?;
    let starts = machine.control.initial_states().map(|state| (state, clip(machine.store.symbols(), false)));
    let mut forgetful = Vec::new();
    let folded = Nfa::explore(OPERATION, starts, budget, |(state, (known, forgot)), next| {
        forgetful.push(*forgot);
        for (letter, action, target) in machine.transitions(*state) {
            let mut known = known.clone();
            if action
                .and_then(StackAction::popped)
                .is_none_or(|top| known.pop().map_or(*forgot, |s| s == *top))
            {
                known.extend(action.into_iter().flat_map(StackAction::pushed).cloned());
                next.push_large(letter.cloned(), (target, clip(&known, *forgot)), words(known.len()));
            }
        }
        Ok(machine.control.is_final(*state))
    })?;
    Ok(conclude(folded.with_letters(machine.alphabet()), &forgetful))
}

/// Folds every counter but `kept`.
pub(super) fn counters<L: Letter>(
    machine: &CounterAutomaton<L>,
    kept: Option<usize>,
    bound: u32,
    budget: Budget,
) -> Result<Approximation<Nfa<Step<L, CounterAction>>>> {
    let folded: Vec<usize> =
        (0..machine.store.values().len()).filter(|&counter| Some(counter) != kept).collect();
    fold_counters(machine, &folded, kept, bound, budget)
}

/// Whether a counter stays within `bound` on accepting paths, whatever the others do.
pub(super) fn is_bounded<L: Letter>(
    machine: &CounterAutomaton<L>,
    counter: usize,
    bound: u32,
    budget: Budget,
) -> Result<bool> {
    Ok(fold_counters(machine, &[counter], None, bound, budget)?.is_exact())
}

/// A state knows the value of each counter of `folded`; the value `bound + 1` stands for all greater ones too,
/// and likewise below zero.
fn fold_counters<L: Letter>(
    machine: &CounterAutomaton<L>,
    folded: &[usize],
    kept: Option<usize>,
    bound: u32,
    budget: Budget,
) -> Result<Approximation<Nfa<Step<L, CounterAction>>>> {
    let far = i128::from(bound) + 1;
    let clip = |value: i128| value.clamp(-far, far);
    let values: Vec<i128> =
        folded.iter().map(|&counter| clip(machine.store.values()[counter].into())).collect();
    let starts = machine.control.initial_states().map(|state| (state, values.clone()));
    let mut forgetful = Vec::new();
    let control = Nfa::explore(OPERATION, starts, budget, |(state, values), next| {
        forgetful.push(values.iter().any(|value| value.abs() == far));
        for (letter, action, target) in machine.transitions(*state) {
            let tests = |action: &CounterAction| {
                folded.iter().zip(values).all(|(&c, value)| action.allows(c, value.cmp(&0)))
            };
            if !action.is_none_or(tests) {
                continue;
            }
            let mut outcomes = vec![Vec::new()];
            for (&counter, &value) in folded.iter().zip(values) {
                let sum = clip(value + action.map_or(0, |action| action.amount(counter)));
                let range = if value == -far { -far } else { sum }..=if value == far { far } else { sum };
                let count = outcomes.len().saturating_mul(range.size_hint().0);
                budget.admit(OPERATION, count, count.saturating_mul(4 * folded.len()))?;
                outcomes = outcomes
                    .iter()
                    .flat_map(|before| range.clone().map(move |v| [before, &[v][..]].concat()))
                    .collect();
            }
            let step =
                Step::new(letter.cloned(), action.zip(kept).and_then(|(action, kept)| action.only(kept)));
            outcomes
                .into_iter()
                .for_each(|values| next.push_large(step.clone(), (target, values), 4 * folded.len() + 10));
        }
        Ok(machine.control.is_final(*state))
    })?;
    let letters = machine.alphabet().into_iter().filter_map(|letter| Step::new(Some(letter), None));
    Ok(conclude(control.with_letters(letters), &forgetful))
}
