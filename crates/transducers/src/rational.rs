//! Rational relations between free monoids.

use std::fmt::Display;

use forkwise_automata::{Budget, Builder, Letter, Nfa, Pair, Pump, Result, Symbol, Verdict};

use crate::Words;

/// A rational relation: a finite automaton whose transitions read a letter, write one, or both.
///
/// Inclusion, equality and emptiness of an intersection are undecidable in this class. Use
/// [`resynchronize`](Self::resynchronize) or an approximation to reach one where they are not.
#[derive(Clone, Debug)]
pub struct Transducer<A, B>(Nfa<Pair<A, B>>);

pub(crate) fn pair<A: Clone, B: Clone>(input: Option<&A>, output: Option<&B>) -> Option<Pair<A, B>> {
    Pair::new(input.cloned(), output.cloned())
}

/// The label of a transition of a composition, from those of its one or two parts.
pub(crate) fn outer_ends<A: Clone, B, C: Clone>(
    first: Option<&Pair<A, B>>,
    second: Option<&Pair<B, C>>,
) -> Option<Pair<A, C>> {
    pair(first.and_then(Pair::input), second.and_then(Pair::output))
}

/// The pairs that spell two words side by side, the shorter one padded at its end.
pub(crate) fn zip<A: Clone, B: Clone>(input: &[A], output: &[B]) -> Vec<Pair<A, B>> {
    (0..).map_while(|index| pair(input.get(index), output.get(index))).collect()
}

pub(crate) fn unzip<A: Clone, B: Clone>(pairs: Vec<Pair<A, B>>) -> Words<A, B> {
    let input = pairs.iter().filter_map(Pair::input).cloned().collect();
    (input, pairs.iter().filter_map(Pair::output).cloned().collect())
}

/// Pairs that bring these letters into an automaton's alphabet.
pub(crate) fn declare<A, B>(inputs: Vec<A>, outputs: Vec<B>) -> impl Iterator<Item = Pair<A, B>> {
    let inputs = inputs.into_iter().map(|letter| Pair::new(Some(letter), None));
    inputs.chain(outputs.into_iter().map(|letter| Pair::new(None, Some(letter)))).flatten()
}

pub(crate) fn distinct<L: Letter>(mut letters: Vec<L>) -> Vec<L> {
    letters.sort_unstable();
    letters.dedup();
    letters
}

/// The words of at most `length` letters.
pub(crate) fn short_words<L: Letter>(letters: &[L], length: usize, budget: Budget) -> Result<Nfa<L>> {
    Nfa::explore("bounding the length", [0], budget, |&read, next| {
        letters.iter().filter(|_| read < length).for_each(|letter| next.push(Some(letter.clone()), read + 1));
        Ok(true)
    })
}

impl<A: Letter, B: Letter> Transducer<A, B> {
    /// The transducer with the states and transitions of an automaton over pairs.
    pub fn new(automaton: Nfa<Pair<A, B>>) -> Self {
        Self(automaton)
    }

    /// The transducer with the states of an automaton, whose letters each stand for a pair of words.
    pub fn from_morphisms<L: Letter>(automaton: &Nfa<L>, mut words: impl FnMut(&L) -> Words<A, B>) -> Self {
        Self(automaton.morphism(|letter| {
            let (input, output) = words(letter);
            zip(&input, &output)
        }))
    }

    /// The relation of one pair of words.
    pub fn single(input: &[A], output: &[B]) -> Self {
        Self(Nfa::word(zip(input, output)))
    }

    /// Relates each word of one language to each word of another.
    pub fn cross(inputs: &Nfa<A>, outputs: &Nfa<B>) -> Self {
        let reading = inputs.clone().relabel(|letter| pair(Some(letter), None));
        Self(reading.concat(&outputs.clone().relabel(|letter| pair(None, Some(letter)))))
    }

    /// The states and transitions.
    pub fn automaton(&self) -> &Nfa<Pair<A, B>> {
        &self.0
    }

    /// Gives up the states and transitions.
    pub fn into_automaton(self) -> Nfa<Pair<A, B>> {
        self.0
    }

    /// The input alphabet and the output alphabet, each in order.
    pub fn alphabets(&self) -> Words<A, B> {
        let (inputs, outputs) = unzip(self.0.alphabet().to_vec());
        (distinct(inputs), distinct(outputs))
    }

    /// Adds letters to the alphabets.
    pub fn with_letters(self, inputs: Vec<A>, outputs: Vec<B>) -> Self {
        Self(self.0.with_letters(declare(inputs, outputs)))
    }

    /// Renames each letter of each tape, or erases it.
    pub fn relabel<C: Letter, D: Letter>(
        self,
        mut input: impl FnMut(&A) -> Option<C>,
        mut output: impl FnMut(&B) -> Option<D>,
    ) -> Transducer<C, D> {
        Transducer(self.0.relabel(|label| {
            Pair::new(label.input().and_then(&mut input), label.output().and_then(&mut output))
        }))
    }

    /// The pairs of either relation.
    pub fn union(&self, other: &Self) -> Self {
        Self(self.0.union(&other.0))
    }

    /// The product: a pair of this relation, continued on both tapes by a pair of the other.
    ///
    /// ```
    /// # use forkwise_transducers::Transducer;
    /// let doubling = Transducer::single(&['a'], &['a', 'a']).star().concat(&Transducer::single(&[], &['!']));
    /// assert!(doubling.inverse().contains(&['a', 'a', '!'], &['a']));
    /// ```
    pub fn concat(&self, other: &Self) -> Self {
        Self(self.0.concat(&other.0))
    }

    /// Any number of pairs, one after another.
    pub fn star(&self) -> Self {
        Self(self.0.star())
    }

    /// Both words of each pair read backwards.
    pub fn reverse(&self) -> Self {
        Self(self.0.reverse())
    }

    /// Inputs and outputs exchanged.
    pub fn inverse(&self) -> Transducer<B, A> {
        Transducer(self.0.clone().relabel(|label| pair(label.output(), label.input())))
    }

    /// The inputs that have an output.
    pub fn domain(&self) -> Nfa<A> {
        self.0.clone().relabel(|label| label.input().cloned())
    }

    /// The outputs of all inputs.
    pub fn range(&self) -> Nfa<B> {
        self.0.clone().relabel(|label| label.output().cloned())
    }

    /// The pairs whose input is in a language.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn restrict_domain(&self, inputs: &Nfa<A>, budget: Budget) -> Result<Self> {
        Ok(self.part(self.0.join(
            inputs,
            Pair::input,
            |letter| Some(letter),
            |own, _| own.cloned(),
            budget,
        )?))
    }

    /// The pairs whose output is in a language.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn restrict_range(&self, outputs: &Nfa<B>, budget: Budget) -> Result<Self> {
        Ok(self.part(self.0.join(
            outputs,
            Pair::output,
            |letter| Some(letter),
            |own, _| own.cloned(),
            budget,
        )?))
    }

    fn part(&self, automaton: Nfa<Pair<A, B>>) -> Self {
        Self(automaton.trim().with_letters(self.0.alphabet().iter().cloned()))
    }

    /// The outputs of the words of a language.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn image(&self, inputs: &Nfa<A>, budget: Budget) -> Result<Nfa<B>> {
        Ok(self.restrict_domain(inputs, budget)?.0.relabel(|label| label.output().cloned()))
    }

    /// The outputs of one word. Only the transitions that the word reaches are visited.
    ///
    /// ```
    /// # use forkwise_automata::{Budget, Symbol};
    /// # use forkwise_transducers::Transducer;
    /// let optional_u = Transducer::from_regex("colo ():u? r")?;
    /// let outputs = optional_u.apply(&Symbol::chars("color"), Budget::default())?;
    /// let words = outputs.words(Budget::default())?.collect::<Result<Vec<_>, _>>()?;
    /// assert_eq!(words, ["color", "colour"].map(Symbol::chars));
    /// # Ok::<(), forkwise_automata::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn apply(&self, input: &[A], budget: Budget) -> Result<Nfa<B>> {
        let starts = self.0.initial_states().map(|state| (state, 0));
        let outputs = Nfa::explore("applying a transducer", starts, budget, |&(state, read), next| {
            for (label, target) in self.0.transitions(state) {
                let reads = label.and_then(Pair::input);
                if reads.is_none() || reads == input.get(read) {
                    next.push(
                        label.and_then(Pair::output).cloned(),
                        (target, read + usize::from(reads.is_some())),
                    );
                }
            }
            Ok(self.0.is_final(state) && read == input.len())
        })?;
        Ok(outputs.trim().with_letters(self.0.alphabet().iter().filter_map(Pair::output).cloned()))
    }

    /// This relation, and then `next`. The result is trim.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn compose<C: Letter>(&self, next: &Transducer<B, C>, budget: Budget) -> Result<Transducer<A, C>> {
        let joined = self.0.join_in_any_order(&next.0, Pair::output, Pair::input, outer_ends, budget)?;
        Ok(Transducer(joined.trim()).with_letters(self.alphabets().0, next.alphabets().1))
    }

    /// Whether two words are related, in time proportional to the product of their lengths.
    pub fn contains(&self, input: &[A], output: &[B]) -> bool {
        let Ok(holds) = self.relates(input, output, |_| Ok::<(), std::convert::Infallible>(()));
        holds
    }

    /// Like [`contains`](Self::contains), for words that may be long.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn contains_within(&self, input: &[A], output: &[B], budget: Budget) -> Result<bool> {
        self.relates(input, output, |visits| budget.admit("the membership test", 0, 12 * visits))
    }

    /// `admit` is told how many places in the transducer and the two words have been visited.
    fn relates<E>(
        &self,
        input: &[A],
        output: &[B],
        admit: impl Fn(usize) -> Result<(), E>,
    ) -> Result<bool, E> {
        let mut pending: Vec<_> = self.0.initial_states().map(|state| (state, 0, 0)).collect();
        let mut seen = std::collections::HashSet::new();
        while let Some((state, read, written)) = pending.pop() {
            if self.0.is_final(state) && (read, written) == (input.len(), output.len()) {
                return Ok(true);
            }
            admit(seen.len())?;
            for (label, target) in self.0.transitions(state) {
                let (reads, writes) = (label.and_then(Pair::input), label.and_then(Pair::output));
                let next =
                    (target, read + usize::from(reads.is_some()), written + usize::from(writes.is_some()));
                let fits = (reads.is_none() || reads == input.get(read))
                    && (writes.is_none() || writes == output.get(written));
                if fits && seen.insert(next) {
                    pending.push(next);
                }
            }
        }
        Ok(false)
    }

    /// Whether the relation is empty; if not, the pair of a shortest accepting path.
    pub fn is_empty(&self) -> Verdict<Words<A, B>> {
        self.0.is_empty().map(unzip)
    }

    /// Whether the relation is finite.
    pub fn is_finite(&self) -> Verdict<Pump<Words<A, B>>> {
        self.0.is_finite().map(|pump| pump.map(unzip))
    }

    /// The pairs whose words have at most `max_length` letters each, ordered by input and then by output,
    /// as [`Nfa::words`] orders words.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn pairs(
        &self,
        max_length: usize,
        budget: Budget,
    ) -> Result<impl Iterator<Item = Result<Words<A, B>>> + use<A, B>> {
        let bounded = self.restrict_range(&short_words(&self.alphabets().1, max_length, budget)?, budget)?;
        let inputs = bounded.domain().words(budget)?;
        let inputs =
            inputs.take_while(move |input| !input.as_ref().is_ok_and(|input| input.len() > max_length));
        Ok(inputs.flat_map(move |input| {
            let pairs = input.and_then(|input| {
                let outputs = bounded.apply(&input, budget)?.words(budget)?;
                Ok(outputs.map(move |output| Ok((input.clone(), output?))))
            });
            let (pairs, error) = match pairs {
                Ok(pairs) => (Some(pairs), None),
                Err(error) => (None, Some(Err(error))),
            };
            pairs.into_iter().flatten().chain(error)
        }))
    }
}

impl<A: Letter> Transducer<A, A> {
    /// Relates each word of a language to itself.
    pub fn identity(language: &Nfa<A>) -> Self {
        Self(language.clone().relabel(|letter| pair(Some(letter), Some(letter))))
    }
}

impl<A: Letter, B: Letter> Default for Transducer<A, B> {
    /// The empty relation.
    fn default() -> Self {
        Self(Builder::new().build())
    }
}

impl Transducer<Symbol, Symbol> {
    /// The relation of a rational expression, in the notation of [`Nfa::from_pair_regex`].
    ///
    /// # Errors
    ///
    /// Those of [`Nfa::from_pair_regex`].
    pub fn from_regex(text: &str) -> Result<Self> {
        Nfa::from_pair_regex(text).map(Self)
    }
}

impl<A: Letter + Display, B: Letter + Display> Transducer<A, B> {
    /// A rational expression of the relation.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn to_regex(&self, budget: Budget) -> Result<String> {
        self.0.to_pair_regex(budget)
    }
}
