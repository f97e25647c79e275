//! Orders on words, and what rests on them.

use forkwise_automata::{Approximation, Budget, Letter, Nfa, Pair, Result};

use crate::{LeftSynchronous, Transducer, rational::pair, synchronous::padded};

/// How the input stands to the output, so far.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Comparison {
    Equal,
    Less,
}

/// The sequences of `pairs` that compare as `wanted`, provided that they are in step up to the first difference.
pub(crate) fn compare<A: Letter>(
    pairs: &[Pair<A, A>],
    wanted: Comparison,
    less: impl Fn(&A, &A) -> bool,
    budget: Budget,
) -> Result<Nfa<Pair<A, A>>> {
    Nfa::explore("comparing words", [Comparison::Equal], budget, |&so_far, next| {
        for label in pairs {
            let then = match (label.input(), label.output()) {
                _ if so_far == Comparison::Less => so_far,
                (read, written) if read == written => so_far,
                (Some(read), Some(written)) if less(read, written) => Comparison::Less,
                (None, _) => Comparison::Less,
                _ => continue,
            };
            next.push(Some(label.clone()), then);
        }
        Ok(so_far == wanted)
    })
}

impl<A: Letter> LeftSynchronous<A, A> {
    /// Relates each word over the letters to itself.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn identity(letters: &[A], budget: Budget) -> Result<Self> {
        Self::minimal(
            &Nfa::universal(letters.iter().filter_map(|letter| pair(Some(letter), Some(letter)))),
            budget,
        )
    }

    /// The strict prefix order: the input is a proper prefix of the output.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn prefix_order(letters: &[A], budget: Budget) -> Result<Self> {
        Self::lexicographic_order(letters, |_, _| false, budget)
    }

    /// The strict lexicographic order: the input is a proper prefix of the output, or has the lesser letter
    /// where they first differ. `less` is a strict order on letters, and may be partial.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn lexicographic_order(letters: &[A], less: impl Fn(&A, &A) -> bool, budget: Budget) -> Result<Self> {
        let all = padded(letters, letters, budget)?;
        Self::minimal(
            &all.intersect(&compare(all.alphabet(), Comparison::Less, less, budget)?, budget)?,
            budget,
        )
    }

    /// The strict order in which [`Nfa::words`] enumerates: by length, then lexicographically.
    pub(crate) fn radix_order(letters: &[A], budget: Budget) -> Result<Self> {
        let all = padded(letters, letters, budget)?;
        let only = |keep: fn(&Pair<A, A>) -> bool| {
            Nfa::universal(all.alphabet().iter().filter(|p| keep(p)).cloned())
        };
        let level = only(|label| label.input().is_some() && label.output().is_some());
        let shorter = level.concat(&only(|label| label.input().is_none())).difference(&level, budget)?;
        let earlier =
            level.intersect(Self::lexicographic_order(letters, A::lt, budget)?.automaton(), budget)?;
        Self::minimal(&shorter.union(&earlier), budget)
    }
}

impl<A: Letter, B: Letter> LeftSynchronous<A, B> {
    /// Keeps for each input only its minimal outputs under an order, strict or not (Proposition 3.11).
    ///
    /// With a total order the result is a function. An input whose outputs descend for ever keeps none.
    ///
    /// ```
    /// # use forkwise_automata::{Budget, Symbol};
    /// # use forkwise_transducers::{LeftSynchronous, Transducer};
    /// let budget = Budget::default();
    /// let as_long = Transducer::from_regex("([ab]:[ab])*")?.resynchronize(budget)?;
    /// let order = LeftSynchronous::lexicographic_order(&Symbol::chars("ab"), |x, y| x < y, budget)?;
    /// assert!(as_long.select(&order, budget)?.contains(&Symbol::chars("bb"), &Symbol::chars("aa")));
    /// # Ok::<(), forkwise_automata::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn select(&self, order: &LeftSynchronous<B, B>, budget: Budget) -> Result<Self> {
        let strict = order.difference(&LeftSynchronous::identity(&order.alphabets().0, budget)?, budget)?;
        self.difference(&self.compose(&strict, budget)?, budget)
    }
}

impl<A: Letter> Transducer<A, A> {
    /// A transducer that keeps its tapes in step for as long as the two words are equal (Definition 3.28).
    ///
    /// It is exact under the condition of [`resynchronize`](Self::resynchronize), and also when the
    /// components that break that condition come after the words have parted.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn approximate_pseudo_left_synchronous(&self, budget: Budget) -> Result<Approximation<Self>> {
        Ok(self
            .with_store()
            .approximate_pseudo_left_synchronous(budget)?
            .map(|result| result.underlying().value))
    }

    /// The pairs whose input comes strictly before their output (Proposition 3.14), in the order of
    /// [`LeftSynchronous::lexicographic_order`]. It is exact whenever the pseudo-left-synchronous form is.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn intersect_lexicographic(
        &self,
        less: impl Fn(&A, &A) -> bool,
        budget: Budget,
    ) -> Result<Approximation<Self>> {
        Ok(self.with_store().intersect_lexicographic(less, budget)?.map(|result| result.underlying().value))
    }

    /// The pairs of two equal words (Proposition 3.15).
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn intersect_identity(&self, budget: Budget) -> Result<Approximation<LeftSynchronous<A, A>>> {
        let equal = self.with_store().intersect_identity(budget)?;
        equal.try_map(|result| LeftSynchronous::minimal(result.underlying().value.automaton(), budget))
    }
}
