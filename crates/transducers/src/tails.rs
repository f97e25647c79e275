//! What a transducer does from a state on, as a finite union of products of languages (Lemma 3.5, 3.7.1).
//!
//! Each strongly connected component is replaced by the product of what it reads and what it writes. That is
//! exact when it uses one tape only. Actions on a store travel as letters of the input tape, which keeps their
//! order. When they all commute, those of a component that reads nothing may travel on the output tape, so
//! that counters tested only at the end lose nothing.

use std::collections::{BTreeSet, HashMap};

use forkwise_automata::{Budget, Builder, Dfa, Letter, Nfa, Pair, Result, StateId, Step, Store};

use crate::{Rate, rates::Components, rational::pair, recognizable::table_words};

const OPERATION: &str = "splitting a relation into products";

pub(crate) type Label<A, B, S> = Step<Pair<A, B>, <S as Store>::Action>;

pub(crate) fn input<A, B, X>(step: &Step<Pair<A, B>, X>) -> Option<&A> {
    step.letter()?.input()
}

pub(crate) fn output<A, B, X>(step: &Step<Pair<A, B>, X>) -> Option<&B> {
    step.letter()?.output()
}

/// Any word of the input tape with any word of the output tape; then only actions remain, from `exit` on.
#[derive(Clone)]
pub(crate) struct Product<L> {
    pub tapes: [Dfa<L>; 2],
    pub exit: Option<StateId>,
}

type Tail<A, B, S> = Product<Label<A, B, S>>;

/// A trim control and what is known of its components.
pub(crate) struct Anatomy<A, B, S: Store> {
    pub control: Nfa<Label<A, B, S>>,
    components: Components,
    can_read: Vec<bool>,
    can_write: Vec<bool>,
    /// The cycles let one tape run away from the other, and neither is finished.
    drifts: Vec<bool>,
    actions_on_output: Vec<bool>,
    /// A component that uses both tapes can be reached.
    lossy: Vec<bool>,
}

impl<A: Letter, B: Letter, S: Store> Anatomy<A, B, S> {
    pub fn new(control: &Nfa<Label<A, B, S>>) -> Self {
        let control = detach_closing_actions(control.clone().trim());
        let components = Components::new(&control);
        let none = || vec![false; components.members.len()];
        let (reads, writes) = (|step: &_| input(step).is_some(), |step: &_| output(step).is_some());
        let (can_read, can_write) =
            (components.reach(&control, none(), reads), components.reach(&control, none(), writes));
        let rates = components.rates(&control, reads, writes).into_iter().enumerate();
        let drifts: Vec<bool> = rates
            .map(|(c, rate)| rate.is_some_and(|r| r != Rate::ONE) && can_read[c] && can_write[c])
            .collect();

        let (mut in_tail, mut commuting) = (drifts.clone(), true);
        for (number, states) in components.members.iter().enumerate().rev() {
            if in_tail[number] && (can_read[number] || can_write[number]) {
                for (step, target) in states.iter().flat_map(|&state| control.transitions(state)) {
                    in_tail[components.of(target)] = true;
                    commuting &= step.and_then(Step::action).is_none_or(S::commutes);
                }
            }
        }
        let reading = components.have(&control, |_, step| reads(step));
        let actions_on_output: Vec<bool> = reading.into_iter().map(|reads| commuting && !reads).collect();
        let on_input = components
            .have(&control, |c, step| reads(step) || step.action().is_some() && !actions_on_output[c]);
        let both = components.have(&control, |c, step| on_input[c] && writes(step));
        let lossy = components.reach(&control, both, |_| false);
        Self { control, components, can_read, can_write, drifts, actions_on_output, lossy }
    }

    /// Whether a letter can still be read, and whether one can still be written.
    pub fn open_tapes(&self, state: StateId) -> [bool; 2] {
        let number = self.components.of(state);
        [self.can_read[number], self.can_write[number]]
    }

    pub fn drifts(&self, state: StateId) -> bool {
        self.drifts[self.components.of(state)]
    }

    /// Whether the products of a state may hold more than the transducer does.
    pub fn is_lossy(&self, state: StateId) -> bool {
        self.lossy[self.components.of(state)]
    }
}

/// Moves an action that comes with the last letter to a transition of its own, after the letter.
fn detach_closing_actions<L: Letter, X: Letter>(control: Nfa<Step<L, X>>) -> Nfa<Step<L, X>> {
    let components = Components::new(&control);
    let open =
        components.reach(&control, vec![false; components.members.len()], |step| step.letter().is_some());
    let mut builder = Builder::with_states_of(&control);
    for state in control.states() {
        for (step, target) in control.transitions(state) {
            if step.and_then(Step::action).is_some()
                && open[components.of(state)]
                && !open[components.of(target)]
            {
                let middle = builder.add_state();
                builder.add_transition(state, Step::new(step.and_then(Step::letter).cloned(), None), middle);
                builder.add_transition(middle, Step::new(None, step.and_then(Step::action).cloned()), target);
            } else {
                builder.add_transition(state, step.cloned(), target);
            }
        }
    }
    builder.build()
}

/// The products of the states asked for so far.
pub(crate) struct Tails<'a, A, B, S: Store> {
    anatomy: &'a Anatomy<A, B, S>,
    known: HashMap<StateId, Vec<Tail<A, B, S>>>,
    /// The empty word on each tape, over that tape's whole alphabet so that equal languages compare equal.
    nothing: [Dfa<Label<A, B, S>>; 2],
    budget: Budget,
    spent: usize,
    /// The 32-bit words that the tables of the known products take.
    stored: usize,
}

/// What a step puts on each tape.
fn halves<A: Letter, B: Letter, X: Letter>(
    step: &Step<Pair<A, B>, X>,
    action_on_output: bool,
) -> [Option<Step<Pair<A, B>, X>>; 2] {
    let action = |here: bool| step.action().filter(|_| here).cloned();
    [
        Step::new(pair(input(step), None), action(!action_on_output)),
        Step::new(pair(None, output(step)), action(action_on_output)),
    ]
}

impl<'a, A: Letter, B: Letter, S: Store> Tails<'a, A, B, S> {
    pub fn new(anatomy: &'a Anatomy<A, B, S>, budget: Budget) -> Result<Self> {
        let nothing = |tape: usize| {
            let steps = anatomy.control.alphabet().iter();
            let letters = steps.flat_map(|step| [false, true].map(|side| halves(step, side)[tape].clone()));
            Nfa::word([]).with_letters(letters.flatten()).minimize(budget)
        };
        Ok(Self {
            anatomy,
            known: HashMap::new(),
            nothing: [nothing(0)?, nothing(1)?],
            budget,
            spent: 0,
            stored: 0,
        })
    }

    /// The products from a state on. Their number can be exponential in the number of components.
    pub fn of(&mut self, state: StateId) -> Result<&[Tail<A, B, S>]> {
        let Anatomy { control, components, .. } = self.anatomy;
        let (mut entries, mut pending) = (BTreeSet::new(), vec![state]);
        while let Some(entry) = pending.pop() {
            let number = components.of(entry);
            if !self.known.contains_key(&entry) && entries.insert((number, entry)) {
                let transitions =
                    components.members[number].iter().flat_map(|&state| control.transitions(state));
                pending.extend(
                    transitions.map(|(_, target)| target).filter(|&target| components.of(target) != number),
                );
            }
        }
        for (_, entry) in entries {
            let products = self.compute(entry)?;
            self.stored +=
                products.iter().flat_map(|it| &it.tapes).map(|tape| table_words(tape)).sum::<usize>();
            self.budget.admit(OPERATION, 0, self.stored)?;
            self.known.insert(entry, products);
        }
        Ok(&self.known[&state])
    }

    /// The products from an entry of a component, given those of the components below.
    fn compute(&mut self, entry: StateId) -> Result<Vec<Tail<A, B, S>>> {
        let Anatomy { control, components, actions_on_output, .. } = self.anatomy;
        let stop = |exit| Product { tapes: self.nothing.clone(), exit };
        if self.anatomy.open_tapes(entry) == [false; 2] {
            let acts = control.alphabet().iter().any(|step| step.action().is_some());
            return Ok(vec![stop(acts.then_some(entry))]);
        }
        let (number, end, mut members) = (components.of(entry), [stop(None)], Vec::new());
        let inside = Nfa::explore(OPERATION, [entry], self.budget, |&state, next| {
            members.push(state);
            let transitions =
                control.transitions(state).filter(|&(_, target)| components.of(target) == number);
            transitions.for_each(|(step, target)| next.push(step.cloned(), target));
            Ok(false)
        })?;

        let mut products = Vec::new();
        for (copy, state) in inside.states().zip(members) {
            let leaving = control.transitions(state).filter(|&(_, target)| components.of(target) != number);
            let mut ways: Vec<_> =
                leaving.map(|(step, target)| (step, self.known[&target].as_slice())).collect();
            ways.extend(control.is_final(state).then_some((None, &end[..])));
            for (step, rests) in ways {
                let before = [0, 1].map(|tape| {
                    let paths = inside.between(inside.initial_states(), [copy]);
                    let paths = paths.relabel(|step| halves(step, actions_on_output[number])[tape].clone());
                    paths.concat(&Nfa::word(step.and_then(|step| halves(step, false)[tape].clone())))
                });
                for rest in rests {
                    let tape = |tape: usize| before[tape].concat(&rest.tapes[tape]).minimize(self.budget);
                    let tapes = [tape(0)?, tape(1)?];
                    self.spent +=
                        tapes.iter().map(|tape| tape.state_count() + tape.alphabet().len()).sum::<usize>();
                    self.budget.admit(OPERATION, self.spent, 0)?;
                    products.push(Product { tapes, exit: rest.exit });
                }
            }
        }
        merge(merge(products, 0, self.budget)?, 1, self.budget)
    }
}

/// Unites the products that differ on one tape only.
fn merge<L: Letter>(products: Vec<Product<L>>, tape: usize, budget: Budget) -> Result<Vec<Product<L>>> {
    let (mut merged, mut places) = (Vec::<Product<L>>::new(), HashMap::new());
    for product in products {
        let place = *places.entry((product.tapes[1 - tape].clone(), product.exit)).or_insert(merged.len());
        match merged.get_mut(place) {
            Some(known) => {
                known.tapes[tape] = known.tapes[tape].union(&product.tapes[tape]).minimize(budget)?
            }
            None => merged.push(product),
        }
    }
    Ok(merged)
}
