//! Resynchronization (Theorem 3.19, 3.6.1, 3.7.2): making a transducer read and write in step.
//!
//! The result follows the transducer and queues the letters of whichever tape is ahead, which is a bounded
//! number while cycles have rate 1. Once a tape can get no more letters, the other's go out alone. On entering
//! a component where the tapes drift apart, it leaves the transducer for one of that state's products, whose
//! two languages it can run at any pace. Actions on a store go out as they are met.

use std::collections::VecDeque;

use forkwise_automata::{
    Approximation, Budget, Letter, Machine, Nfa, Pair, Precision, Result, StateId, Step, Store, Successors,
};

use crate::tails::{Anatomy, Label, Tails, input, output};

/// While the words are still equal, a component that would be approximated is followed exactly until this many
/// letters are queued, in the hope that the words part first.
const PATIENCE: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    Source(StateId),
    /// In a product of the state `entry`. A head is `None` when its tape is finished.
    Product {
        entry: StateId,
        index: usize,
        heads: [Option<StateId>; 2],
    },
    End,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Mode {
    /// The tapes must stay in step to the end.
    InStep,
    /// They must stay in step for as long as the words are equal, which so far they are.
    Equal,
    /// The words have parted, and anything goes.
    Free,
}

/// At most one of the queues has letters.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Key<A, B> {
    place: Place,
    mode: Mode,
    inputs: VecDeque<A>,
    outputs: VecDeque<B>,
}

type Equality<A, B> = fn(&A, &B) -> bool;
type Next<A, B, S> = Successors<Label<A, B, S>, Key<A, B>>;

struct Aligner<'a, A, B, S: Store> {
    anatomy: &'a Anatomy<A, B, S>,
    equal: Option<Equality<A, B>>,
}

/// A machine with a left-synchronous control that contains the relation. Given the equality of letters, the
/// control is only pseudo-left-synchronous, which is more often exact.
pub(crate) fn align<A: Letter, B: Letter, S: Store>(
    machine: &Machine<Pair<A, B>, S>,
    equal: Option<Equality<A, B>>,
    budget: Budget,
) -> Result<Approximation<Machine<Pair<A, B>, S>>> {
    let anatomy = Anatomy::<A, B, S>::new(machine.control());
    let (aligner, mut tails) = (Aligner { anatomy: &anatomy, equal }, Tails::new(&anatomy, budget)?);
    let mode = if equal.is_some() { Mode::Equal } else { Mode::InStep };
    let start =
        |state| Key { place: Place::Source(state), mode, inputs: VecDeque::new(), outputs: VecDeque::new() };
    let mut exact = true;
    let control = Nfa::explore(
        "resynchronization",
        anatomy.control.initial_states().map(start),
        budget,
        |key, next| {
            let queued = key.inputs.len() + key.outputs.len();
            if aligner.ready(key) {
                aligner.advance(key, None, key.place, next);
                return Ok(false);
            }
            match key.place {
                Place::End => return Ok(true),
                Place::Source(state) if aligner.must_leave(key, state) => {
                    exact &= !anatomy.is_lossy(state);
                    for (index, product) in tails.of(state)?.iter().enumerate() {
                        let heads = product.tapes.each_ref().map(|tape| tape.start());
                        aligner.advance(key, None, Place::Product { entry: state, index, heads }, next);
                    }
                }
                Place::Source(state) => {
                    for (step, target) in anatomy.control.transitions(state) {
                        aligner.advance(key, step, Place::Source(target), next);
                    }
                    if anatomy.control.is_final(state) {
                        if queued == 0 {
                            return Ok(true);
                        }
                        aligner.advance(key, None, Place::End, next);
                    }
                }
                Place::Product { entry, index, heads } => {
                    let product = &tails.of(entry)?[index];
                    let tape = usize::from(heads[0].is_none() || !key.inputs.is_empty());
                    let Some(head) = heads[tape] else {
                        aligner.advance(key, None, product.exit.map_or(Place::End, Place::Source), next);
                        return Ok(false);
                    };
                    let moves =
                        product.tapes[tape].transitions(head).map(|(step, target)| (step, Some(target)));
                    for (step, head) in
                        moves.chain(product.tapes[tape].is_final(head).then_some((None, None)))
                    {
                        let mut heads = heads;
                        heads[tape] = head;
                        aligner.advance(key, step, Place::Product { entry, index, heads }, next);
                    }
                }
            }
            Ok(false)
        },
    )?;
    let value = Machine::new(control.trim(), machine.store().clone()).with_letters(machine.alphabet());
    Ok(Approximation { value, precision: Precision::exact_if(exact) })
}

impl<A: Letter, B: Letter, S: Store> Aligner<'_, A, B, S> {
    fn must_leave(&self, key: &Key<A, B>, state: StateId) -> bool {
        self.anatomy.drifts(state)
            && match key.mode {
                Mode::InStep => true,
                Mode::Equal => {
                    !self.anatomy.is_lossy(state) || key.inputs.len() + key.outputs.len() >= PATIENCE
                }
                Mode::Free => false,
            }
    }

    /// Whether a letter is queued that need not wait for one on the other tape.
    fn ready(&self, key: &Key<A, B>) -> bool {
        let [can_read, can_write] = match key.place {
            _ if key.mode == Mode::Free => [false; 2],
            Place::Source(state) => self.anatomy.open_tapes(state),
            Place::Product { heads, .. } => heads.map(|head| head.is_some()),
            Place::End => [false; 2],
        };
        match (key.inputs.is_empty(), key.outputs.is_empty()) {
            (true, true) => false,
            (false, true) => !can_write,
            (true, false) => !can_read,
            (false, false) => true,
        }
    }

    /// Takes a step to `place`, and lets out the first pair of letters if it is ready.
    fn advance(
        &self,
        key: &Key<A, B>,
        step: Option<&Label<A, B, S>>,
        place: Place,
        next: &mut Next<A, B, S>,
    ) {
        let mut key = Key { place, ..key.clone() };
        key.inputs.extend(step.and_then(input).cloned());
        key.outputs.extend(step.and_then(output).cloned());
        let pair =
            if self.ready(&key) { Pair::new(key.inputs.pop_front(), key.outputs.pop_front()) } else { None };
        if let (Some(pair), Mode::Equal, Some(equal)) = (&pair, key.mode, self.equal) {
            key.mode = match pair.input().zip(pair.output()) {
                Some((read, written)) if equal(read, written) => Mode::Equal,
                Some(_) => Mode::Free,
                None => Mode::InStep,
            };
        }
        let words = 24 + (key.inputs.len() + key.outputs.len()) * size_of::<Pair<A, B>>();
        next.push_large(Step::new(pair, step.and_then(Step::action).cloned()), key, words);
    }
}
