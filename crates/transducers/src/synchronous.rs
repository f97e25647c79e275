//! Left- and right-synchronous relations.

use forkwise_automata::{
    Approximation, Budget, Counters, Dfa, Error, Letter, Nfa, Pair, Pump, Result, Verdict,
};

use crate::{
    CounterTransducer, Transducer, Words,
    rational::{declare, outer_ends, pair, unzip, zip},
    tails::Anatomy,
};

/// A relation whose two words can be read side by side, a letter of each at a time, the shorter one padded at
/// its end. The class is a Boolean algebra, closed under composition.
///
/// It is held as the minimal automaton over padded pairs (Theorem 3.20), so every operation takes a budget.
#[derive(Clone, Debug)]
pub struct LeftSynchronous<A, B>(Dfa<Pair<A, B>>);

/// All well-padded sequences of pairs. A state says which tapes go on.
pub(crate) fn padded<A: Letter, B: Letter>(
    inputs: &[A],
    outputs: &[B],
    budget: Budget,
) -> Result<Nfa<Pair<A, B>>> {
    const OPERATION: &str = "pairing two alphabets";
    budget.admit(OPERATION, 0, inputs.len().saturating_mul(outputs.len()).saturating_mul(50))?;
    Nfa::explore(OPERATION, [(true, true)], budget, |&(reading, writing), next| {
        for read in inputs.iter().filter(|_| reading).map(Some).chain([None]) {
            for written in outputs.iter().filter(|_| writing).map(Some).chain([None]) {
                if let Some(label) = pair(read, written) {
                    next.push(Some(label), (read.is_some(), written.is_some()));
                }
            }
        }
        Ok(true)
    })
}

impl<A: Letter, B: Letter> Transducer<A, B> {
    pub(crate) fn with_store(&self) -> CounterTransducer<A, B> {
        CounterTransducer::from_rational(self, Counters::default())
    }

    /// Whether the condition of Theorem 3.19 holds: every cycle has rate 0, 1 or ∞, and none of rate 1 follows
    /// one of another rate. A relation may be left-synchronous without it; that is undecidable.
    pub fn is_resynchronizable(&self) -> bool {
        let anatomy = Anatomy::<A, B, Counters>::new(self.with_store().machine().control());
        !anatomy.control.states().any(|state| anatomy.drifts(state) && anatomy.is_lossy(state))
    }

    /// The same relation as a left-synchronous one. It must be [resynchronizable](Self::is_resynchronizable).
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`] if the rates do not allow it, and [`Error::Budget`] if the work outgrows the budget.
    pub fn resynchronize(&self, budget: Budget) -> Result<LeftSynchronous<A, B>> {
        if !self.is_resynchronizable() {
            let rates: Vec<String> =
                self.transmission_rates().iter().take(12).map(ToString::to_string).collect();
            let needs = format!(
                "cycles of rate 0, 1 or ∞, with no 1 after another rate (here: {})",
                rates.join(", ")
            );
            return Err(Error::Unsupported { operation: "resynchronization", needs });
        }
        Ok(self.approximate_left_synchronous(budget)?.value)
    }

    /// A left-synchronous relation that contains this one (3.7.2). From the first cycle whose rate is not 1,
    /// each component is replaced by the product of what it reads and what it writes.
    ///
    /// ```
    /// # use forkwise_automata::{Budget, Symbol};
    /// # use forkwise_transducers::Transducer;
    /// let larger = Transducer::from_regex("(a:(bb))*")?.approximate_left_synchronous(Budget::default())?;
    /// assert!(!larger.is_exact() && larger.value.contains(&Symbol::chars("a"), &Symbol::chars("bbbb")));
    /// # Ok::<(), forkwise_automata::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Budget`] if the work outgrows the budget.
    pub fn approximate_left_synchronous(
        &self,
        budget: Budget,
    ) -> Result<Approximation<LeftSynchronous<A, B>>> {
        let aligned = self.with_store().approximate_left_synchronous(budget)?;
        aligned.try_map(|aligned| LeftSynchronous::minimal(aligned.underlying().value.automaton(), budget))
    }

    /// The same relation as a right-synchronous one. Its reverse must be resynchronizable.
    ///
    /// ```
    /// # use forkwise_automata::{Budget, Symbol};
    /// # use forkwise_transducers::Transducer;
    /// let times_two = Transducer::from_regex("[01]* ():0")?.resynchronize_right(Budget::default())?;
    /// let times_four = times_two.compose(&times_two, Budget::default())?;
    /// assert!(times_four.to_transducer().contains(&Symbol::chars("11"), &Symbol::chars("1100")));
    /// # Ok::<(), forkwise_automata::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`] if the rates do not allow it, and [`Error::Budget`] if the work outgrows the budget.
    pub fn resynchronize_right(&self, budget: Budget) -> Result<RightSynchronous<A, B>> {
        self.reverse().resynchronize(budget).map(RightSynchronous)
    }
}

impl<A: Letter, B: Letter> LeftSynchronous<A, B> {
    /// The relation of an automaton that accepts only well-padded sequences.
    pub(crate) fn minimal(automaton: &Nfa<Pair<A, B>>, budget: Budget) -> Result<Self> {
        let relation = Self(automaton.minimize(budget)?);
        debug_assert!(relation.is_well_padded());
        Ok(relation)
    }

    fn is_well_padded(&self) -> bool {
        let sides = |label: Option<&Pair<A, B>>| {
            [label.and_then(Pair::input).is_some(), label.and_then(Pair::output).is_some()]
        };
        self.0.states().flat_map(|state| self.0.transitions(state)).all(|(first, middle)| {
            sides(first) == [true; 2]
                || self.0.transitions(middle).all(|(second, _)| sides(second) == sides(first))
        })
    }

    /// All pairs of words over two alphabets.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`] if the work outgrows the budget.
    pub fn universal(inputs: &[A], outputs: &[B], budget: Budget) -> Result<Self> {
        Self::minimal(&padded(inputs, outputs, budget)?, budget)
    }

    /// The minimal automaton over padded pairs.
    pub fn automaton(&self) -> &Dfa<Pair<A, B>> {
        &self.0
    }

    /// The same relation as a rational one, which has domains, images and the like.
    pub fn to_transducer(&self) -> Transducer<A, B> {
        Transducer::new(self.0.as_nfa().clone())
    }

    /// The input alphabet and the output alphabet, each in order.
    pub fn alphabets(&self) -> Words<A, B> {
        self.to_transducer().alphabets()
    }

    /// Whether two words are related, in linear time.
    pub fn contains(&self, input: &[A], output: &[B]) -> bool {
        self.0.accepts(&zip(input, output))
    }

    /// The pairs of either relation.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`] if the work outgrows the budget.
    pub fn union(&self, other: &Self, budget: Budget) -> Result<Self> {
        Self::minimal(&self.0.union(&other.0), budget)
    }

    /// The pairs of both relations.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`] if the work outgrows the budget.
    pub fn intersect(&self, other: &Self, budget: Budget) -> Result<Self> {
        Self::minimal(&self.0.intersect(&other.0, budget)?, budget)
    }

    /// The pairs of this relation that are not in the other.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`] if the work outgrows the budget.
    pub fn difference(&self, other: &Self, budget: Budget) -> Result<Self> {
        Self::minimal(&self.0.difference(&other.0, budget)?, budget)
    }

    /// The other pairs of words over the two alphabets.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`] if the work outgrows the budget.
    pub fn complement(&self, budget: Budget) -> Result<Self> {
        let (inputs, outputs) = self.alphabets();
        Self::universal(&inputs, &outputs, budget)?.difference(self, budget)
    }

    /// Inputs and outputs exchanged.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`] if the work outgrows the budget.
    pub fn inverse(&self, budget: Budget) -> Result<LeftSynchronous<B, A>> {
        LeftSynchronous::minimal(self.to_transducer().inverse().automaton(), budget)
    }

    /// This relation, and then `next` (Theorem 3.15).
    ///
    /// # Errors
    ///
    /// [`Error::Budget`] if the work outgrows the budget.
    pub fn compose<C: Letter>(
        &self,
        next: &LeftSynchronous<B, C>,
        budget: Budget,
    ) -> Result<LeftSynchronous<A, C>> {
        // When the middle word is the shortest, `Nfa::join` pairs the remaining letters, so the padding is right.
        let joined = self.0.join(&next.0, Pair::output, Pair::input, outer_ends, budget)?;
        LeftSynchronous::minimal(
            &joined.with_letters(declare(self.alphabets().0, next.alphabets().1)),
            budget,
        )
    }

    /// Both words of each pair read backwards.
    pub fn reverse(self) -> RightSynchronous<A, B> {
        RightSynchronous(self)
    }

    /// Whether the relation is empty; if not, a pair whose longer word is as short as can be.
    pub fn is_empty(&self) -> Verdict<Words<A, B>> {
        self.0.is_empty().map(unzip)
    }

    /// Whether no pair is in both relations; if one is, a shortest.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`] if the work outgrows the budget.
    pub fn is_disjoint(&self, other: &Self, budget: Budget) -> Result<Verdict<Words<A, B>>> {
        Ok(self.0.intersect(&other.0, budget)?.is_empty().map(unzip))
    }

    /// Whether every pair of this relation is in the other; if not, one that is not, as short as [`Nfa::is_subset`]
    /// finds.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`] if the work outgrows the budget.
    pub fn is_subset(&self, other: &Self, budget: Budget) -> Result<Verdict<Words<A, B>>> {
        Ok(self.0.is_subset(&other.0, budget)?.map(unzip))
    }

    /// Whether the relations are equal; if not, a pair that is in only one, as short as [`Nfa::is_subset`] finds.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`] if the work outgrows the budget.
    pub fn is_equivalent(&self, other: &Self, budget: Budget) -> Result<Verdict<Words<A, B>>> {
        Ok(self.0.is_equivalent(&other.0, budget)?.map(unzip))
    }

    /// Whether all pairs of words over the alphabets are related; if not, a shortest that is not.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`] if the work outgrows the budget.
    pub fn is_universal(&self, budget: Budget) -> Result<Verdict<Words<A, B>>> {
        Ok(self.complement(budget)?.is_empty())
    }

    /// Whether the complement is finite.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`] if the work outgrows the budget.
    pub fn is_cofinite(&self, budget: Budget) -> Result<Verdict<Pump<Words<A, B>>>> {
        Ok(self.complement(budget)?.to_transducer().is_finite())
    }
}

/// A relation whose two words can be read side by side, the shorter one padded at its start.
///
/// It is the mirror image of a [`LeftSynchronous`] relation; [`reverse`](Self::reverse) gives the other operations.
#[derive(Clone, Debug)]
pub struct RightSynchronous<A, B>(LeftSynchronous<A, B>);

impl<A: Letter, B: Letter> RightSynchronous<A, B> {
    pub(crate) fn mirror_image(&self) -> &LeftSynchronous<A, B> {
        &self.0
    }

    /// Both words of each pair read backwards.
    pub fn reverse(self) -> LeftSynchronous<A, B> {
        self.0
    }

    /// The same relation as a rational one.
    pub fn to_transducer(&self) -> Transducer<A, B> {
        self.0.to_transducer().reverse()
    }

    /// The pairs of either relation.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`] if the work outgrows the budget.
    pub fn union(&self, other: &Self, budget: Budget) -> Result<Self> {
        self.0.union(&other.0, budget).map(Self)
    }

    /// The pairs of both relations.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`] if the work outgrows the budget.
    pub fn intersect(&self, other: &Self, budget: Budget) -> Result<Self> {
        self.0.intersect(&other.0, budget).map(Self)
    }

    /// The other pairs of words over the two alphabets.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`] if the work outgrows the budget.
    pub fn complement(&self, budget: Budget) -> Result<Self> {
        self.0.complement(budget).map(Self)
    }

    /// This relation, and then `next`.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`] if the work outgrows the budget.
    pub fn compose<C: Letter>(
        &self,
        next: &RightSynchronous<B, C>,
        budget: Budget,
    ) -> Result<RightSynchronous<A, C>> {
        self.0.compose(&next.0, budget).map(RightSynchronous)
    }

    /// Whether every pair of this relation is in the other; if not, one that is not, as short as [`Nfa::is_subset`]
    /// finds.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`] if the work outgrows the budget.
    pub fn is_subset(&self, other: &Self, budget: Budget) -> Result<Verdict<Words<A, B>>> {
        let backwards = |(input, output): Words<A, B>| {
            (input.into_iter().rev().collect(), output.into_iter().rev().collect())
        };
        Ok(self.0.is_subset(&other.0, budget)?.map(backwards))
    }
}
