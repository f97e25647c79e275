//! Finite automata that also drive a store: counters or a stack.

mod complement;
mod counters;
mod fold;
mod grammar;
mod grammar_names;
mod stack;
mod summaries;

use std::fmt;

pub use counters::{CounterAction, CounterAutomaton, CounterOp, Counters, Test};
pub use grammar::{Grammar, Item};
pub use stack::{PushdownAutomaton, Stack, StackAction};

use crate::{
    Approximation, Budget, Builder, Emptiness, Letter, Nfa, Precision, Result,
    letter::{debug_or_epsilon, or_epsilon},
};

/// The memory of a [`Machine`], with its initial content: [`Counters`] or a [`Stack`]. The trait is sealed.
pub trait Store: Clone + sealed::Sealed {
    /// What a transition does to the store. An action that cannot be done blocks its transition.
    type Action: Letter + fmt::Debug + fmt::Display;

    /// Whether the action never blocks, and can change places with any other of which this is true.
    fn commutes(action: &Self::Action) -> bool;
}

mod sealed {
    use super::*;

    /// Takes a store from blank to its initial content, and from any content back to blank.
    pub struct Frame<A> {
        pub load: A,
        /// To be repeated until `unload` can be done.
        pub drain: Vec<A>,
        pub unload: A,
    }

    pub trait Sealed: Sized {
        /// A blank store that is large enough for both.
        fn blank(&self, other: &Self) -> Self;

        /// Makes the store large enough for an action.
        fn make_room(&mut self, action: &<Self as Store>::Action)
        where
            Self: Store;

        fn frame<L: Letter>(machine: &Machine<L, Self>) -> Frame<<Self as Store>::Action>
        where
            Self: Store;

        fn emptiness<L: Letter>(machine: &Machine<L, Self>, budget: Budget) -> Result<Emptiness<Vec<L>>>
        where
            Self: Store;

        fn fold<L: Letter>(
            machine: &Machine<L, Self>,
            bound: u32,
            budget: Budget,
        ) -> Result<Approximation<Nfa<L>>>
        where
            Self: Store;
    }
}

/// The label of a [`Machine`]'s transition: a letter, an action on the store, or both.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Step<L, A> {
    letter: Option<L>,
    action: Option<A>,
}

impl<L, A> Step<L, A> {
    /// The step of these parts. When both are missing there is no step: the transition is an ε-transition.
    pub fn new(letter: Option<L>, action: Option<A>) -> Option<Self> {
        (letter.is_some() || action.is_some()).then_some(Self { letter, action })
    }

    /// The letter read.
    pub fn letter(&self) -> Option<&L> {
        self.letter.as_ref()
    }

    /// The action on the store.
    pub fn action(&self) -> Option<&A> {
        self.action.as_ref()
    }

    fn acting(action: A) -> Self {
        Self { letter: None, action: Some(action) }
    }
}

impl<L: fmt::Display, A: fmt::Display> fmt::Display for Step<L, A> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&or_epsilon(self.letter()))?;
        self.action().map_or(Ok(()), |action| write!(f, " ; {action}"))
    }
}

impl<L: fmt::Debug, A: fmt::Debug> fmt::Debug for Step<L, A> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&debug_or_epsilon(self.letter()))?;
        self.action().map_or(Ok(()), |action| write!(f, " ; {action:?}"))
    }
}

/// A finite control with a store. It accepts in a final state, whatever the store then holds.
///
/// See [`CounterAutomaton`] and [`PushdownAutomaton`] for examples.
#[derive(Clone, Debug)]
pub struct Machine<L, S: Store> {
    control: Nfa<Step<L, S::Action>>,
    store: S,
}

impl<L: Letter, S: Store> Machine<L, S> {
    /// The machine with this control and this initial store. Counters that the store lacks start at zero.
    pub fn new(control: Nfa<Step<L, S::Action>>, mut store: S) -> Self {
        control.alphabet().iter().filter_map(Step::action).for_each(|action| store.make_room(action));
        Self { control, store }
    }

    /// A finite automaton, as a machine that never uses its store.
    pub fn from_finite(automaton: Nfa<L>, store: S) -> Self {
        Self::new(automaton.relabel(|letter| Step::new(Some(letter.clone()), None)), store)
    }

    /// The states and transitions.
    pub fn control(&self) -> &Nfa<Step<L, S::Action>> {
        &self.control
    }

    /// The initial content of the store.
    pub fn store(&self) -> &S {
        &self.store
    }

    /// The transitions that leave a state, as letter, action and target.
    pub fn transitions(
        &self,
        state: crate::StateId,
    ) -> impl Iterator<Item = (Option<&L>, Option<&S::Action>, crate::StateId)> {
        let transitions = self.control.transitions(state);
        transitions.map(|(step, target)| (step.and_then(Step::letter), step.and_then(Step::action), target))
    }

    /// The letters, in order.
    pub fn alphabet(&self) -> Vec<L> {
        let mut letters: Vec<L> = self.control.alphabet().iter().filter_map(Step::letter).cloned().collect();
        letters.dedup();
        letters
    }

    /// Adds letters to the alphabet.
    pub fn with_letters(self, letters: impl IntoIterator<Item = L>) -> Self {
        let steps = letters.into_iter().filter_map(|letter| Step::new(Some(letter), None));
        Self { control: self.control.with_letters(steps), store: self.store }
    }

    /// Renames each letter, or erases it.
    pub fn relabel<M: Letter>(self, mut rename: impl FnMut(&L) -> Option<M>) -> Machine<M, S> {
        let control =
            self.control.relabel(|step| Step::new(step.letter().and_then(&mut rename), step.action.clone()));
        Machine { control, store: self.store }
    }

    /// The finite automaton that ignores the store. It is marked exact when no useful action can block.
    pub fn underlying(&self) -> Approximation<Nfa<L>> {
        let control = self.control.clone().trim();
        let steps =
            control.states().flat_map(|state| control.transitions(state)).filter_map(|(step, _)| step);
        let precision = Precision::exact_if(steps.filter_map(Step::action).all(S::commutes));
        Approximation { value: control.relabel(|step| step.letter.clone()), precision }
    }

    /// A finite automaton whose states remember the store up to `bound`: that many symbols from the top of a
    /// stack, or counter values of that magnitude. It is exact when no accepting path goes beyond.
    ///
    /// ```
    /// # use forkwise_automata::{Budget, Grammar, Symbol};
    /// let balanced = Grammar::from_text("S -> a S b | _")?.to_pushdown();
    /// let regular = balanced.fold(3, Budget::default())?;
    /// assert!(!regular.is_exact() && regular.value.accepts(&Symbol::chars("aaaabbbb")));
    /// # Ok::<(), forkwise_automata::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](crate::Error::Budget) if the work outgrows the budget.
    pub fn fold(&self, bound: u32, budget: Budget) -> Result<Approximation<Nfa<L>>> {
        S::fold(self, bound, budget)
    }

    /// Whether the machine accepts nothing; otherwise a word that it accepts.
    ///
    /// With a stack or one counter the answer is exact, in cubic time, and the word is a shortest one. With
    /// more counters the question is undecidable: each counter is tried alone, and then configurations are
    /// searched until the budget is spent, which gives [`Emptiness::Unknown`].
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](crate::Error::Budget) if the work outgrows the budget.
    pub fn emptiness(&self, budget: Budget) -> Result<Emptiness<Vec<L>>> {
        S::emptiness(self, budget)
    }

    /// Whether the machine accepts the word. With several counters, a cycle that reads nothing can make the
    /// search exceed any budget.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](crate::Error::Budget) if the work outgrows the budget.
    pub fn accepts(&self, word: &[L], budget: Budget) -> Result<bool> {
        self.meets(&Nfa::word(word.iter().cloned()), budget)
    }

    fn meets(&self, language: &Nfa<L>, budget: Budget) -> Result<bool> {
        match self.intersect(language, budget)?.emptiness(budget)? {
            Emptiness::Empty => Ok(false),
            Emptiness::Witness(_) => Ok(true),
            Emptiness::Unknown => Err(budget.exceeded("the membership test")),
        }
    }

    /// The accepted words of at most `max_length` letters: shorter ones first, then in the order of the letters.
    /// The lengths that have no word count against the budget, and an error is the last item.
    pub fn words(
        &self,
        max_length: usize,
        budget: Budget,
    ) -> impl Iterator<Item = Result<Vec<L>>> + use<L, S> {
        let (machine, letters) = (self.clone(), self.alphabet());
        let (mut lengths, mut length, mut prefixes) =
            (0..max_length.saturating_add(1), 0, Vec::<Vec<L>>::new());
        let mut in_vain = 0;
        std::iter::from_fn(move || {
            loop {
                let Some(prefix) = prefixes.pop() else {
                    length = lengths.next()?;
                    prefixes.push(Vec::new());
                    continue;
                };
                let pattern = 5 * length * (letters.len() + 1);
                let waiting = prefixes.len() * (6 + prefix.len() * size_of::<L>() / 8);
                let outcome = budget
                    .admit("enumeration", 0, in_vain + pattern + waiting)
                    .and_then(|()| machine.meets(&completions(&prefix, length, &letters), budget));
                match outcome {
                    Err(error) => {
                        (lengths, prefixes) = (0..0, Vec::new());
                        return Some(Err(error));
                    }
                    Ok(false) if prefix.is_empty() => in_vain += pattern,
                    Ok(false) => {}
                    Ok(true) if prefix.len() == length => return Some(Ok(prefix)),
                    Ok(true) => {
                        prefixes.extend(
                            letters.iter().rev().map(|last| [&prefix, std::slice::from_ref(last)].concat()),
                        );
                    }
                }
            }
        })
    }

    /// The accepted words that are in a regular language.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](crate::Error::Budget) if the work outgrows the budget.
    pub fn intersect(&self, language: &Nfa<L>, budget: Budget) -> Result<Self> {
        let control = self.control.join(
            language,
            Step::letter,
            |letter| Some(letter),
            |step, _| step.cloned(),
            budget,
        )?;
        Ok(Self { control: control.trim(), store: self.store.clone() }.with_letters(self.alphabet()))
    }

    /// The words of either machine.
    pub fn union(&self, other: &Self) -> Self {
        Self::new(self.loaded().union(&other.loaded()), self.store.blank(&other.store))
    }

    /// A word of this machine, then a word of the other. The store is emptied in between.
    pub fn concat(&self, other: &Self) -> Self {
        Self::new(self.framed().concat(&other.loaded()), self.store.blank(&other.store))
    }

    /// Any number of accepted words, one after another.
    ///
    /// ```
    /// # use forkwise_automata::{Budget, Grammar, Symbol};
    /// let blocks = Grammar::from_text("S -> a S b | _")?.to_pushdown().star();
    /// assert!(blocks.accepts(&Symbol::chars("aabbab"), Budget::default())?);
    /// # Ok::<(), forkwise_automata::Error>(())
    /// ```
    pub fn star(&self) -> Self {
        Self::new(self.framed().star(), self.store.blank(&self.store))
    }

    /// The control, made to start from a blank store.
    fn loaded(&self) -> Nfa<Step<L, S::Action>> {
        Nfa::word([Step::acting(S::frame(self).load)]).concat(&self.control)
    }

    /// The control, made to start from a blank store and to leave it blank.
    fn framed(&self) -> Nfa<Step<L, S::Action>> {
        let frame = S::frame(self);
        let drain = Nfa::universal(frame.drain.into_iter().map(Step::acting));
        self.loaded().concat(&drain.concat(&Nfa::word([Step::acting(frame.unload)])))
    }

    fn actions(&self) -> impl Iterator<Item = &S::Action> {
        self.control.alphabet().iter().filter_map(Step::action)
    }
}

/// The words of a given length that begin with `prefix`.
fn completions<L: Letter>(prefix: &[L], length: usize, letters: &[L]) -> Nfa<L> {
    let mut builder = Builder::new();
    let mut state = builder.add_state();
    builder.set_initial(state);
    for position in 0..length {
        let next = builder.add_state();
        for letter in prefix.get(position).map_or(letters, std::slice::from_ref) {
            builder.add_transition(state, Some(letter.clone()), next);
        }
        state = next;
    }
    builder.set_final(state);
    builder.build()
}
