//! Whether a transducer relates two words.

use forkwise_automata::{Budget, CounterOp, StateId, Symbol};
use forkwise_transducers::CounterTransducer;
use hashbrown::HashSet;

/// The configurations that one search may visit.
const MOST_CONFIGURATIONS: usize = 200_000;
const MOST_COUNTERS: usize = 4;

/// `None` if the budget does not suffice to tell. The configurations that were visited are added to `steps`.
///
/// A search of the configurations finds most pairs at once. It keeps the counters small at first, since a cycle that
/// reads nothing can drive them anywhere. Only what it leaves open goes to the exact test, which takes cubic time.
pub fn relates(
    machine: &CounterTransducer<Symbol, Symbol>,
    input: &[Symbol],
    output: &[Symbol],
    steps: &mut u64,
) -> Option<bool> {
    let longest = input.len().max(output.len()) as i64;
    let searched =
        [4, 4 * longest + 64].into_iter().find_map(|reach| search(machine, input, output, reach, steps));
    searched.or_else(|| machine.contains(input, output, Budget::new(MOST_CONFIGURATIONS / 10)).ok())
}

fn search(
    machine: &CounterTransducer<Symbol, Symbol>,
    input: &[Symbol],
    output: &[Symbol],
    reach: i64,
    steps: &mut u64,
) -> Option<bool> {
    let (control, start) = (machine.machine().control(), machine.machine().store().values());
    let mut values = [0; MOST_COUNTERS];
    values.get_mut(..start.len())?.copy_from_slice(start);
    let mut pending: Vec<(StateId, usize, usize, [i64; MOST_COUNTERS])> =
        control.initial_states().map(|state| (state, 0, 0, values)).collect();
    let (mut seen, mut is_complete) = (HashSet::new(), true);
    while let Some((state, read, written, counters)) = pending.pop() {
        *steps += 1;
        if control.is_final(state) && (read, written) == (input.len(), output.len()) {
            return Some(true);
        }
        for (pair, action, target) in machine.machine().transitions(state) {
            let (reads, writes) = (pair.and_then(|it| it.input()), pair.and_then(|it| it.output()));
            if reads.is_some() && reads != input.get(read)
                || writes.is_some() && writes != output.get(written)
            {
                continue;
            }
            let mut counters = counters;
            let passes = action.iter().flat_map(|it| it.operations()).all(|operation| {
                let counter = &mut counters[operation.counter()];
                match *operation {
                    CounterOp::Test(_, test) => test.passes((*counter).cmp(&0)),
                    CounterOp::Add(_, amount) => {
                        *counter += amount;
                        true
                    }
                }
            });
            let is_near = counters.iter().all(|counter| counter.abs() <= reach);
            is_complete &= is_near || !passes;
            let next = (
                target,
                read + usize::from(reads.is_some()),
                written + usize::from(writes.is_some()),
                counters,
            );
            if passes && is_near && seen.insert(next) {
                pending.push(next);
            }
        }
        if seen.len() > MOST_CONFIGURATIONS {
            return None;
        }
    }
    is_complete.then_some(false)
}
