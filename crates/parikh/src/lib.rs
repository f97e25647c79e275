//! Emptiness of machines with any number of counters that are tested only at the end. Internal to forkwise.
//!
//! The counters' final values depend only on how often each transition is taken: the path's Parikh image. Some numbers
//! are those of a path exactly when each state is left as often as it is entered, and all that is used can be reached.
//! The first condition is an integer program for isl. The second, and the tests, are added by cases, only when a
//! solution breaks them. So the cost is exponential at worst, and mostly a few small systems.

mod flows;

use forkwise_automata::{
    Budget, CounterAction, CounterAutomaton, CounterOp, Emptiness, Letter, Nfa, Result, StateId, Step,
};
use forkwise_transducers::CounterTransducer;

/// The configurations that are searched first, since most witnesses are short.
const GLANCE: usize = 200;
const LONG_STEP: i64 = 16;

/// Whether a machine accepts nothing, or else a word that it accepts.
///
/// The answer is unknown only if several counters change after a test, if the budget runs out, or without isl.
pub fn emptiness<L: Letter>(machine: &CounterAutomaton<L>, budget: Budget) -> Result<Emptiness<Vec<L>>> {
    // A search over the values of one counter is quick, unless it moves by long steps.
    let actions = machine.control().alphabet().iter().filter_map(|step| step.action());
    let is_long = |operation: &CounterOp| matches!(operation, CounterOp::Add(_, by) if by.abs() > LONG_STEP);
    if machine.store().values().len() < 2 && !actions.flat_map(|it| it.operations()).any(is_long) {
        return machine.emptiness(budget);
    }
    if let Ok(found @ (Emptiness::Empty | Emptiness::Witness(_))) = machine.emptiness(Budget::new(GLANCE)) {
        return Ok(found);
    }
    match by_image(machine, budget) {
        Some(found) => Ok(found),
        None => machine.emptiness(budget),
    }
}

/// The same for a relation.
pub fn relation_emptiness<A: Letter, B: Letter>(
    relation: &CounterTransducer<A, B>,
    budget: Budget,
) -> Result<Emptiness<(Vec<A>, Vec<B>)>> {
    Ok(emptiness(relation.machine(), budget)?.map(|pairs| {
        let inputs = pairs.iter().filter_map(|pair| pair.input().cloned()).collect();
        (inputs, pairs.iter().filter_map(|pair| pair.output().cloned()).collect())
    }))
}

fn by_image<L: Letter>(machine: &CounterAutomaton<L>, budget: Budget) -> Option<Emptiness<Vec<L>>> {
    // Letters do not matter, and without them the control is mostly tiny.
    let plain = machine.control().clone().relabel(|step| step.action().cloned());
    let small = plain.minimize(Budget::new(4 * plain.state_count() + 8)).map(|it| it.into_nfa());
    let actions = small.or_else(|_| plain.remove_epsilon(budget)).ok().filter(tests_come_last)?;
    forkwise_presburger::load().ok()?;
    let Some(path) = flows::accepting_path(&actions, machine.store().values()).ok()? else {
        return Some(Emptiness::Empty);
    };
    let letter = |step: Option<&Step<L, CounterAction>>, _: Option<&CounterAction>| step?.letter().cloned();
    let words =
        machine.control().join(&Nfa::word(path), Step::action, |action| Some(action), letter, budget).ok()?;
    words.is_empty().witness().map(Emptiness::Witness)
}

/// Whether every test sees the final value of its counter.
fn tests_come_last(actions: &Nfa<CounterAction>) -> bool {
    let operations = |state: StateId| {
        let steps = actions.transitions(state).filter_map(|(action, target)| Some((action?, target)));
        steps.flat_map(|(action, target)| {
            action.operations().iter().map(move |&operation| (operation, action, target))
        })
    };
    let adds = |operation: &CounterOp, counter| {
        matches!(operation, CounterOp::Add(..)) && operation.counter() == counter
    };
    let mut tests = actions.states().flat_map(operations).filter(|it| matches!(it.0, CounterOp::Test(..)));
    tests.all(|(test, action, target)| {
        let later = actions.between([target], actions.final_states());
        let mut later = later
            .useful_states()
            .flat_map(operations)
            .map(|it| it.0)
            .chain(action.operations().iter().copied());
        !later.any(|operation| adds(&operation, test.counter()))
    })
}
