//! Recognizable relations, and the approximations by them.

use forkwise_automata::{
    Approximation, Budget, Counters, Dfa, Letter, Nfa, Precision, Pump, Result, Verdict,
};

use crate::{
    LeftSynchronous, Transducer, Words,
    rational::distinct,
    tails::{Anatomy, Tails, input, output},
};

/// A finite union of products of regular languages. The class is a Boolean algebra.
#[derive(Clone, Debug)]
pub struct Recognizable<A, B> {
    products: Vec<(Dfa<A>, Dfa<B>)>,
    alphabets: Words<A, B>,
}

/// Which parts of a transducer become products of what they read and what they write (3.7.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Granularity {
    /// The whole: the domain times the range.
    Whole,
    /// The paths between each initial and each final state.
    Endpoints,
    /// Each strongly connected component. This is the finest.
    Components,
}

/// The 32-bit words that the transitions and the alphabet of an automaton take.
pub(crate) fn table_words<L>(automaton: &Nfa<L>) -> usize {
    2 * automaton.transition_count() + size_of_val(automaton.alphabet()) / 4
}

/// Unites by halves, since each union copies its operands.
fn unite<A: Letter, B: Letter>(parts: &[Transducer<A, B>]) -> Transducer<A, B> {
    match parts {
        [] => Transducer::default(),
        [only] => only.clone(),
        _ => {
            let (first, second) = parts.split_at(parts.len() / 2);
            unite(first).union(&unite(second))
        }
    }
}

impl<A: Letter, B: Letter> Recognizable<A, B> {
    /// The union of these products.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn new(products: impl IntoIterator<Item = (Nfa<A>, Nfa<B>)>, budget: Budget) -> Result<Self> {
        Self::collect(products.into_iter().map(Ok), (Vec::new(), Vec::new()), budget)
    }

    fn collect(
        products: impl Iterator<Item = Result<(Nfa<A>, Nfa<B>)>>,
        letters: Words<A, B>,
        budget: Budget,
    ) -> Result<Self> {
        let (mut kept, (mut inputs, mut outputs), mut states, mut words) = (Vec::new(), letters, 0, 0);
        for product in products {
            let (read, written) = product?;
            let (read, written) = (read.minimize(budget)?, written.minimize(budget)?);
            inputs = distinct([&inputs, read.alphabet()].concat());
            outputs = distinct([&outputs, written.alphabet()].concat());
            states += 1 + read.state_count() + written.state_count();
            words += table_words(&read) + table_words(&written);
            budget.admit("listing products", states, words)?;
            if read.start().is_some() && written.start().is_some() {
                kept.push((read, written));
            }
        }
        Ok(Self { products: kept, alphabets: (inputs, outputs) })
    }

    /// The products. None is empty.
    pub fn products(&self) -> impl Iterator<Item = (&Dfa<A>, &Dfa<B>)> {
        self.products.iter().map(|(inputs, outputs)| (inputs, outputs))
    }

    /// Whether two words are related.
    pub fn contains(&self, input: &[A], output: &[B]) -> bool {
        self.products().any(|(inputs, outputs)| inputs.accepts(input) && outputs.accepts(output))
    }

    /// The same relation as a rational one, which has domains, images and the like.
    pub fn to_transducer(&self) -> Transducer<A, B> {
        let (inputs, outputs) = self.alphabets.clone();
        let crosses = self.products().map(|(inputs, outputs)| Transducer::cross(inputs, outputs));
        unite(&Vec::from_iter(crosses)).with_letters(inputs, outputs)
    }

    /// The same relation as a left-synchronous one (Theorem 3.12).
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn to_left_synchronous(&self, budget: Budget) -> Result<LeftSynchronous<A, B>> {
        self.to_transducer().resynchronize(budget)
    }

    /// Inputs and outputs exchanged.
    pub fn inverse(&self) -> Recognizable<B, A> {
        let (products, (inputs, outputs)) = (self.products.iter().cloned(), self.alphabets.clone());
        Recognizable {
            products: products.map(|(read, written)| (written, read)).collect(),
            alphabets: (outputs, inputs),
        }
    }

    /// The pairs of either relation.
    pub fn union(&self, other: &Self) -> Self {
        let (own, others) = (&self.alphabets, &other.alphabets);
        let alphabets =
            (distinct([&own.0[..], &others.0].concat()), distinct([&own.1[..], &others.1].concat()));
        Self { products: [&self.products[..], &other.products].concat(), alphabets }
    }

    /// The pairs of both relations.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn intersect(&self, other: &Self, budget: Budget) -> Result<Self> {
        let pairs = self.products().flat_map(|own| other.products().map(move |others| (own, others)));
        let products = pairs.map(|(own, others)| {
            Ok((own.0.intersect(others.0, budget)?, own.1.intersect(others.1, budget)?))
        });
        Self::collect(products, self.union(other).alphabets, budget)
    }

    /// The other pairs of words over the two alphabets.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn complement(&self, budget: Budget) -> Result<Self> {
        // Parts the inputs by the products that hold them; each part keeps the outputs that none of these has.
        let (inputs, outputs) = self.alphabets.clone();
        let mut rest = Self::new([(Nfa::universal(inputs), Nfa::universal(outputs))], budget)?;
        for (read, written) in self.products() {
            let split = |(inputs, outputs): (&Dfa<A>, &Dfa<B>)| {
                let inside = inputs
                    .intersect(read, budget)
                    .and_then(|part| Ok((part, outputs.difference(written, budget)?)));
                [inside, inputs.difference(read, budget).map(|part| (part, outputs.as_nfa().clone()))]
            };
            rest = Self::collect(rest.products().flat_map(split), self.alphabets.clone(), budget)?;
        }
        Ok(rest)
    }
}

impl<A: Letter, B: Letter> Transducer<A, B> {
    /// A recognizable relation that contains this one.
    ///
    /// It is marked exact when the components show that it is (Lemma 3.5), or when both relations can be
    /// resynchronized cheaply and prove equal.
    ///
    /// ```
    /// # use forkwise_automata::{Budget, Symbol};
    /// # use forkwise_transducers::{Granularity, Transducer};
    /// let product = Transducer::from_regex("(a:b)*")?.approximate_recognizable(Granularity::Whole, Budget::default())?;
    /// assert!(!product.is_exact() && product.value.contains(&Symbol::chars("a"), &Symbol::chars("bb")));
    /// # Ok::<(), forkwise_automata::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn approximate_recognizable(
        &self,
        granularity: Granularity,
        budget: Budget,
    ) -> Result<Approximation<Recognizable<A, B>>> {
        let trim = self.automaton().clone().trim();
        let sides = |part| {
            let part = Transducer::new(Nfa::trim(part));
            Ok((part.domain(), part.range()))
        };
        let (value, exact) = match granularity {
            Granularity::Whole => {
                (Recognizable::collect([sides(trim)].into_iter(), self.alphabets(), budget)?, false)
            }
            Granularity::Endpoints => {
                let ends =
                    trim.initial_states().flat_map(|start| trim.final_states().map(move |end| (start, end)));
                let products = ends.map(|(start, end)| sides(trim.between([start], [end])));
                (Recognizable::collect(products, self.alphabets(), budget)?, false)
            }
            Granularity::Components => self.split_components(budget)?,
        };
        let cheaply = budget.at_most(100_000);
        let covers = || {
            value
                .to_left_synchronous(cheaply)
                .and_then(|larger| larger.is_subset(&self.resynchronize(cheaply)?, cheaply))
        };
        let exact = exact || self.is_resynchronizable() && covers().is_ok_and(|verdict| verdict.holds());
        Ok(Approximation { value, precision: Precision::exact_if(exact) })
    }

    fn split_components(&self, budget: Budget) -> Result<(Recognizable<A, B>, bool)> {
        let anatomy = Anatomy::<A, B, Counters>::new(self.with_store().machine().control());
        let (mut tails, mut products) = (Tails::new(&anatomy, budget)?, Vec::new());
        for state in anatomy.control.initial_states() {
            for product in tails.of(state)? {
                let [read, written] = product.tapes.clone().map(Dfa::into_nfa);
                products.push(Ok((
                    read.relabel(|step| input(step).cloned()),
                    written.relabel(|step| output(step).cloned()),
                )));
            }
        }
        let exact = !anatomy.control.initial_states().any(|state| anatomy.is_lossy(state));
        Ok((Recognizable::collect(products.into_iter(), self.alphabets(), budget)?, exact))
    }
}

impl<A: Letter, B: Letter> LeftSynchronous<A, B> {
    /// Whether the relation is recognizable; if not, an infinite family of inputs no two of which have the same
    /// outputs.
    ///
    /// The test is that of Carton, Choffrut and Grigorieff (2006). Having the same outputs is a left-synchronous
    /// equivalence on inputs, and the relation is recognizable exactly when it has finitely many classes, that is,
    /// when the first words of the classes make a finite language. The cost can be doubly exponential.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn is_recognizable(&self, budget: Budget) -> Result<Verdict<Pump<Vec<A>>>> {
        Ok(self.classes(budget)?.1.is_finite())
    }

    /// The same relation as a union of products with disjoint inputs, if it is recognizable.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](forkwise_automata::Error::Budget) if the work outgrows the budget.
    pub fn to_recognizable(&self, budget: Budget) -> Result<Option<Recognizable<A, B>>> {
        let (alike, firsts) = self.classes(budget)?;
        if !firsts.is_finite().holds() {
            return Ok(None);
        }
        let (alike, relation) = (alike.to_transducer(), self.to_transducer());
        let products = firsts.words(budget)?.map(|first| {
            first.and_then(|first| Ok((alike.apply(&first, budget)?, relation.apply(&first, budget)?)))
        });
        Recognizable::collect(products, self.alphabets(), budget).map(Some)
    }

    /// The relation of having the same outputs, and the first word of each of its classes.
    fn classes(&self, budget: Budget) -> Result<(LeftSynchronous<A, A>, Nfa<A>)> {
        let inputs = self.alphabets().0;
        let has_more = self.compose(&self.complement(budget)?.inverse(budget)?, budget)?;
        let alike = has_more.union(&has_more.inverse(budget)?, budget)?.complement(budget)?;
        let later =
            alike.intersect(&LeftSynchronous::radix_order(&inputs, budget)?, budget)?.to_transducer().range();
        Ok((alike, Nfa::universal(inputs).difference(&later, budget)?))
    }
}
