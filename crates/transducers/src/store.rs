//! Transducers with counters or a stack.

use forkwise_automata::{
    Approximation, Budget, Counters, Emptiness, Letter, Machine, Nfa, Pair, Precision, Result, Stack, Step,
    Store,
};

use crate::{
    LeftSynchronous, Transducer, Words,
    align::align,
    orders::{Comparison, compare},
    rational::{declare, distinct, pair, short_words, unzip},
    tails::{Label, input, output},
};

/// A transducer with any number of counters. [`NestedTransducer`](crate::NestedTransducer) has an example.
pub type CounterTransducer<A, B> = StoreTransducer<A, B, Counters>;

/// A transducer with a stack: an algebraic relation.
pub type PushdownTransducer<A, B> = StoreTransducer<A, B, Stack>;

/// A transducer with a store: a [`Machine`] whose letters are pairs.
#[derive(Clone, Debug)]
pub struct StoreTransducer<A, B, S: Store>(Machine<Pair<A, B>, S>);

impl<A: Letter, B: Letter, S: Store> StoreTransducer<A, B, S> {
    /// The transducer with the states, transitions and store of a machine over pairs.
    pub fn new(machine: Machine<Pair<A, B>, S>) -> Self {
        Self(machine)
    }

    /// A rational transducer, as one that never uses its store.
    pub fn from_rational(transducer: &Transducer<A, B>, store: S) -> Self {
        Self(Machine::from_finite(transducer.automaton().clone(), store))
    }

    /// The states, transitions and store.
    pub fn machine(&self) -> &Machine<Pair<A, B>, S> {
        &self.0
    }

    /// The input alphabet and the output alphabet, each in order.
    pub fn alphabets(&self) -> Words<A, B> {
        let (inputs, outputs) = unzip(self.0.alphabet());
        (distinct(inputs), distinct(outputs))
    }

    /// Renames each letter of each tape, or erases it.
    pub fn relabel<C: Letter, D: Letter>(
        self,
        mut input: impl FnMut(&A) -> Option<C>,
        mut output: impl FnMut(&B) -> Option<D>,
    ) -> StoreTransducer<C, D, S> {
        StoreTransducer(self.0.relabel(|label| {
            Pair::new(label.input().and_then(&mut input), label.output().and_then(&mut output))
        }))
    }

    /// The pairs of either relation.
    pub fn union(&self, other: &Self) -> Self {
        Self(self.0.union(&other.0))
    }

    /// A pair of this relation, continued on both tapes by a pair of the other.
    pub fn concat(&self, other: &Self) -> Self {
        Self(self.0.concat(&other.0))
    }

    /// Any number of pairs, one after another.
    pub fn star(&self) -> Self {
        Self(self.0.star())
    }

    /// Inputs and outputs exchanged.
    pub fn inverse(&self) -> StoreTransducer<B, A, S> {
        StoreTransducer(self.0.clone().relabel(|label| pair(label.output(), label.input())))
    }

    /// The inputs that have an output.
    pub fn domain(&self) -> Machine<A, S> {
        self.0.clone().relabel(|label| label.input().cloned())
    }

    /// The outputs of all inputs.
    pub fn range(&self) -> Machine<B, S> {
        self.0.clone().relabel(|label| label.output().cloned())
    }

    /// This relation, and then a rational one.
    ///
    /// ```
    /// # use forkwise_automata::{Budget, Grammar, Pair, Symbol};
    /// # use forkwise_transducers::{StoreTransducer, Transducer};
    /// let budget = Budget::default();
    /// let balanced = Grammar::from_text("S -> a S b | _")?.to_pushdown();
    /// let copy = StoreTransducer::new(balanced.relabel(|letter| Pair::new(Some(letter.clone()), Some(letter.clone()))));
    /// let count = copy.compose(&Transducer::from_regex("(a:1 | b:())*")?, budget)?;
    /// assert!(count.contains(&Symbol::chars("aabb"), &Symbol::chars("11"), budget)?);
    /// # Ok::<(), forkwise_automata::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn compose<C: Letter>(
        &self,
        next: &Transducer<B, C>,
        budget: Budget,
    ) -> Result<StoreTransducer<A, C, S>> {
        let ends = |first: Option<&Label<A, B, S>>, second: Option<&Pair<B, C>>| {
            Step::new(
                pair(first.and_then(input), second.and_then(Pair::output)),
                first.and_then(Step::action).cloned(),
            )
        };
        let control = self.0.control().join(next.automaton(), output, Pair::input, ends, budget)?;
        let letters = declare(self.alphabets().0, next.alphabets().1);
        Ok(StoreTransducer(Machine::new(control.trim(), self.0.store().clone()).with_letters(letters)))
    }

    /// A rational relation, and then this one.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn after<Z: Letter>(
        &self,
        first: &Transducer<Z, A>,
        budget: Budget,
    ) -> Result<StoreTransducer<Z, B, S>> {
        Ok(self.inverse().compose(&first.inverse(), budget)?.inverse())
    }

    /// The pairs whose input is in a language.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn restrict_domain(&self, inputs: &Nfa<A>, budget: Budget) -> Result<Self> {
        self.after(&Transducer::identity(inputs), budget)
    }

    /// The pairs whose output is in a language.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn restrict_range(&self, outputs: &Nfa<B>, budget: Budget) -> Result<Self> {
        self.compose(&Transducer::identity(outputs), budget)
    }

    /// The outputs of the words of a regular language.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn image(&self, inputs: &Nfa<A>, budget: Budget) -> Result<Machine<B, S>> {
        Ok(self.restrict_domain(inputs, budget)?.range())
    }

    /// Whether two words are related. See [`Machine::accepts`].
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn contains(&self, input: &[A], output: &[B], budget: Budget) -> Result<bool> {
        self.image(&Nfa::word(input.iter().cloned()), budget)?.accepts(output, budget)
    }

    /// Whether the relation is empty; otherwise a pair. See [`Machine::emptiness`].
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn emptiness(&self, budget: Budget) -> Result<Emptiness<Words<A, B>>> {
        Ok(self.0.emptiness(budget)?.map(unzip))
    }

    /// The pairs whose words have at most `max_length` letters each, in the order of [`Transducer::pairs`].
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn pairs(
        &self,
        max_length: usize,
        budget: Budget,
    ) -> Result<impl Iterator<Item = Result<Words<A, B>>> + use<A, B, S>> {
        let bounded = self.restrict_range(&short_words(&self.alphabets().1, max_length, budget)?, budget)?;
        Ok(bounded.domain().words(max_length, budget).flat_map(move |input| {
            let image =
                input.and_then(|input| Ok((bounded.image(&Nfa::word(input.clone()), budget)?, input)));
            let (found, error) =
                image.map_or_else(|error| (None, Some(Err(error))), |found| (Some(found), None));
            let pairs = found.into_iter().flat_map(move |(image, input)| {
                image.words(max_length, budget).map(move |output| Ok((input.clone(), output?)))
            });
            pairs.chain(error)
        }))
    }

    /// The rational transducer that ignores the store.
    pub fn underlying(&self) -> Approximation<Transducer<A, B>> {
        self.0.underlying().map(Transducer::new)
    }

    /// A rational transducer whose states remember the store up to a bound. See [`Machine::fold`].
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn fold(&self, bound: u32, budget: Budget) -> Result<Approximation<Transducer<A, B>>> {
        Ok(self.0.fold(bound, budget)?.map(Transducer::new))
    }

    /// A transducer with the same store whose underlying transducer is left-synchronous.
    ///
    /// It is exact if this one's is left-synchronous up to a bounded delay. Under the weaker condition of
    /// [`Transducer::resynchronize`], it is exact if, from where the tapes drift apart, either no cycle both
    /// writes and acts, or counters are tested only after the last letter.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn approximate_left_synchronous(&self, budget: Budget) -> Result<Approximation<Self>> {
        Ok(align(&self.0, None, budget)?.map(Self))
    }

    /// The pairs that are also in a left-synchronous relation (Proposition 3.16). It is exact whenever
    /// [`approximate_left_synchronous`](Self::approximate_left_synchronous) is.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn intersect(&self, other: &LeftSynchronous<A, B>, budget: Budget) -> Result<Approximation<Self>> {
        Ok(conclude(
            align(&self.0, None, budget)?.try_map(|aligned| aligned.intersect(other.automaton(), budget))?,
        ))
    }
}

/// An over-approximation that is empty is exact.
fn conclude<A: Letter, B: Letter, S: Store>(
    mut result: Approximation<Machine<Pair<A, B>, S>>,
) -> Approximation<StoreTransducer<A, B, S>> {
    if result.value.control().is_empty().holds() {
        result.precision = Precision::Exact;
    }
    result.map(StoreTransducer)
}

impl<A: Letter, S: Store> StoreTransducer<A, A, S> {
    /// A transducer with the same store that keeps its tapes in step for as long as the two words are equal.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn approximate_pseudo_left_synchronous(&self, budget: Budget) -> Result<Approximation<Self>> {
        Ok(align(&self.0, Some(A::eq), budget)?.map(Self))
    }

    /// The pairs whose input comes strictly before their output (Proposition 3.17), in the order of
    /// [`LeftSynchronous::lexicographic_order`]. Only the common prefix of the words has to be resynchronized.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn intersect_lexicographic(
        &self,
        less: impl Fn(&A, &A) -> bool,
        budget: Budget,
    ) -> Result<Approximation<Self>> {
        self.filter(Comparison::Less, less, budget)
    }

    /// The pairs of two equal words.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn intersect_identity(&self, budget: Budget) -> Result<Approximation<Self>> {
        self.filter(Comparison::Equal, |_, _| false, budget)
    }

    fn filter(
        &self,
        wanted: Comparison,
        less: impl Fn(&A, &A) -> bool,
        budget: Budget,
    ) -> Result<Approximation<Self>> {
        let filtered = align(&self.0, Some(A::eq), budget)?.try_map(|aligned| {
            aligned.intersect(&compare(&aligned.alphabet(), wanted, less, budget)?, budget)
        })?;
        Ok(conclude(filtered))
    }
}

impl<A: Letter, B: Letter> CounterTransducer<A, B> {
    /// A transducer with one counter. See [`Machine::to_one_counter`].
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn to_one_counter(&self, bound: u32, budget: Budget) -> Result<Approximation<Self>> {
        Ok(self.0.to_one_counter(bound, budget)?.map(Self))
    }

    /// The push-down transducer of one with at most one counter.
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`](forkwise_automata::Error::Unsupported) if there are several counters, and
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn to_pushdown(&self, budget: Budget) -> Result<PushdownTransducer<A, B>> {
        self.0.to_pushdown(budget).map(StoreTransducer)
    }
}
