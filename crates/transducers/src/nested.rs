//! Transducers into the monoids that address arrays, trees, and their nestings.

use std::fmt;

use forkwise_automata::{
    Budget, CounterAction, CounterOp, Counters, Error, Letter, Machine, Nfa, Pair, Result, Step, Symbol, Test,
};

use crate::{
    CounterTransducer, Transducer,
    rates::Components,
    rational::{declare, pair},
};

/// A generator of the monoid of addresses: an edge of a tree, or a move in an array.
///
/// Neighbouring vectors add up, the shorter one padded with zeros, and the zero vector is neutral. With
/// vectors alone the monoid is Zⁿ, and with edges alone it is free.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Generator<E> {
    /// The name of an edge.
    Edge(E),
    /// A vector of integers.
    Vector(Vec<i32>),
}

impl<E> Generator<E> {
    fn vector(&self) -> &[i32] {
        if let Self::Vector(vector) = self { vector } else { &[] }
    }

    fn edge(&self) -> Option<&E> {
        if let Self::Edge(edge) = self { Some(edge) } else { None }
    }
}

/// A vector is written as its coordinates, signed and parted by commas: `+1,-2`.
impl<E: fmt::Display> fmt::Display for Generator<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Edge(edge) => edge.fmt(f),
            Self::Vector(vector) if vector.is_empty() => f.write_str("+0"),
            Self::Vector(vector) => {
                f.write_str(&vector.iter().map(|x| format!("{x:+}")).collect::<Vec<_>>().join(","))
            }
        }
    }
}

impl Generator<Symbol> {
    /// A vector if the name is integers parted by commas, otherwise an edge. Coordinates must fit 32 bits.
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`] if a coordinate does not fit 32 bits.
    pub fn from_symbol(symbol: &Symbol) -> Result<Self> {
        let integer = |text: &str| {
            let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
            !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
        };
        let coordinates = || symbol.as_str().split(',').map(str::trim);
        if !coordinates().all(integer) {
            return Ok(Self::Edge(symbol.clone()));
        }
        let refusal = |_| Error::Unsupported {
            operation: "a vector",
            needs: format!("32-bit coordinates, not {symbol}"),
        };
        coordinates().map(str::parse).collect::<Result<_, _>>().map(Self::Vector).map_err(refusal)
    }
}

/// A rational relation from words to addresses: vectors, paths in a tree, or both in turn.
///
/// Two such relations compose through their addresses into a relation with counters:
///
/// ```
/// use forkwise_automata::{Budget, Emptiness, Nfa};
/// use forkwise_transducers::{Generator, NestedTransducer, Transducer};
///
/// // On a walk, `l` moves one cell to the left and `r` one to the right.
/// let budget = Budget::default();
/// let shift = |&step: &char| (vec![step], vec![Generator::<char>::Vector(vec![if step == 'l' { -1 } else { 1 }])]);
/// let cell = NestedTransducer::new(Transducer::from_morphisms(&Nfa::universal(['l', 'r']), shift))?;
///
/// let same_cell = cell.compose(&cell.inverse(), budget)?;
/// let in_order = same_cell.intersect_lexicographic(|x, y| x < y, budget)?;
///
/// assert!(in_order.is_exact());
/// assert!(in_order.value.contains(&['l', 'r'], &['r', 'l'], budget)?);
/// assert!(!in_order.value.contains(&['r', 'l'], &['l', 'r'], budget)?);
/// assert!(matches!(in_order.value.emptiness(budget)?, Emptiness::Witness(_)));
/// # Ok::<(), forkwise_automata::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct NestedTransducer<A, E>(Transducer<A, Generator<E>>);

/// A rational relation from addresses to words.
#[derive(Clone, Debug)]
pub struct InverseNested<E, B>(NestedTransducer<B, E>);

impl<E: Letter, B: Letter> InverseNested<E, B> {
    /// The relation from words to addresses.
    pub fn inverse(&self) -> &NestedTransducer<B, E> {
        &self.0
    }

    /// The words related to an address.
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`] if a vector has over 256 coordinates, and [`Error::Budget`] if the work outgrows the
    /// budget.
    pub fn apply(&self, address: &[Generator<E>], budget: Budget) -> Result<Machine<B, Counters>> {
        let constant = NestedTransducer::new(Transducer::<(), _>::single(&[], address))?;
        Ok(constant.compose(self, budget)?.range())
    }
}

impl<A: Letter, E: Letter> NestedTransducer<A, E> {
    /// Reads the outputs of a transducer as addresses. A vector may have 256 coordinates at most.
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`] if a vector has over 256 coordinates.
    pub fn new(transducer: Transducer<A, Generator<E>>) -> Result<Self> {
        let nested = Self(transducer);
        let refusal =
            || Error::Unsupported { operation: "an address", needs: "at most 256 coordinates".into() };
        (nested.dimension() <= 256).then_some(nested).ok_or_else(refusal)
    }

    /// The transducer that spells each address in generators. Its domain and emptiness are this relation's, and
    /// its range and images spell this relation's.
    pub fn spelling(&self) -> &Transducer<A, Generator<E>> {
        &self.0
    }

    /// The length of the longest vector.
    pub fn dimension(&self) -> usize {
        self.0
            .automaton()
            .alphabet()
            .iter()
            .filter_map(Pair::output)
            .map(|out| out.vector().len())
            .max()
            .unwrap_or(0)
    }

    /// The pairs of either relation.
    pub fn union(&self, other: &Self) -> Self {
        Self(self.0.union(&other.0))
    }

    /// A pair of this relation, multiplied on both sides by a pair of the other.
    pub fn concat(&self, other: &Self) -> Self {
        Self(self.0.concat(&other.0))
    }

    /// The products of any number of pairs.
    pub fn star(&self) -> Self {
        Self(self.0.star())
    }

    /// The pairs whose input is in a language.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`] if the work outgrows the budget.
    pub fn restrict_domain(&self, inputs: &Nfa<A>, budget: Budget) -> Result<Self> {
        self.0.restrict_domain(inputs, budget).map(Self)
    }

    /// A relation between words, and then this one (Theorem 3.26).
    ///
    /// # Errors
    ///
    /// [`Error::Budget`] if the work outgrows the budget.
    pub fn after<Z: Letter>(
        &self,
        first: &Transducer<Z, A>,
        budget: Budget,
    ) -> Result<NestedTransducer<Z, E>> {
        first.compose(&self.0, budget).map(NestedTransducer)
    }

    /// The relation from addresses to words.
    pub fn inverse(&self) -> InverseNested<E, A> {
        InverseNested(self.clone())
    }

    /// Whether a word is related to an address, however that is spelled. See [`Machine::accepts`].
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`] if a vector has over 256 coordinates, and [`Error::Budget`] if the work outgrows the
    /// budget.
    pub fn contains(&self, input: &[A], address: &[Generator<E>], budget: Budget) -> Result<bool> {
        self.inverse().apply(address, budget)?.accepts(input, budget)
    }

    /// Whether the relation is finite: no useful cycle reads, follows an edge, or adds up to a move.
    pub fn is_finite(&self) -> bool {
        let trim = self.0.automaton().clone().trim();
        let components = Components::new(&trim);
        let grows = |_, label: &Pair<A, Generator<E>>| {
            label.input().is_some() || label.output().and_then(Generator::edge).is_some()
        };
        !components.have(&trim, grows).contains(&true)
            && (0..self.dimension()).all(|axis| {
                let along = |label: &Pair<A, Generator<E>>| {
                    label.output().and_then(|out| out.vector().get(axis)).map_or(0, |&x| x.into())
                };
                components.cycle_weights(&trim, along).iter().all(|&(_, weight)| weight == 0)
            })
    }

    /// Relates two words when they have an address in common (Theorems 3.27 and 3.28).
    ///
    /// The result has a counter for each coordinate. Up to each edge of the address, this transducer runs and
    /// adds its vectors, then the other runs and subtracts its own; the counters must be zero at the edge, and
    /// at the end. So through Zⁿ they are tested only once, on the last transition. For addresses without
    /// vectors, composing the [spellings](Self::spelling) gives the same relation as a rational one.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`] if the work outgrows the budget.
    pub fn compose<B: Letter>(
        &self,
        next: &InverseNested<E, B>,
        budget: Budget,
    ) -> Result<CounterTransducer<A, B>> {
        let (first, second) = (self.0.automaton(), next.0.0.automaton());
        let dimension = self.dimension().max(next.0.dimension());
        let all_zero = CounterAction::new(
            (0..=u8::MAX).take(dimension).map(|counter| CounterOp::Test(counter, Test::Zero)),
        );
        let add = |generator: Option<&Generator<E>>, sign: i64| {
            let coordinates = (0..=u8::MAX).zip(generator.map_or(&[][..], Generator::vector));
            CounterAction::new(coordinates.map(|(counter, &x)| CounterOp::Add(counter, sign * i64::from(x))))
        };
        fn edge<L, E>(label: Option<&Pair<L, Generator<E>>>) -> Option<&E> {
            label?.output()?.edge()
        }

        // A state is a state of each transducer and whether it is the second's turn; `None` accepts.
        let starts =
            first.initial_states().flat_map(|p| second.initial_states().map(move |q| Some((p, q, false))));
        let control = Nfa::explore("composition through addresses", starts, budget, |&key, next| {
            let Some((p, q, seconds_turn)) = key else { return Ok(true) };
            for (own, target) in first.transitions(p) {
                let read = own.and_then(Pair::input);
                if edge(own).is_some() {
                    for (other, to) in second.transitions(q).filter(|&(other, _)| edge(other) == edge(own)) {
                        next.push(
                            Step::new(pair(read, other.and_then(Pair::input)), all_zero.clone()),
                            Some((target, to, false)),
                        );
                        next.admit()?;
                    }
                } else if !seconds_turn {
                    next.push(
                        Step::new(pair(read, None), add(own.and_then(Pair::output), 1)),
                        Some((target, q, false)),
                    );
                }
            }
            for (other, to) in second.transitions(q).filter(|&(other, _)| edge(other).is_none()) {
                let step =
                    Step::new(pair(None, other.and_then(Pair::input)), add(other.and_then(Pair::output), -1));
                next.push(step, Some((p, to, true)));
            }
            if first.is_final(p) && second.is_final(q) {
                next.push(Step::new(None, all_zero.clone()), None);
            }
            Ok(false)
        })?;
        let machine = Machine::new(control.trim(), Counters::new(vec![0; dimension]));
        Ok(CounterTransducer::new(
            machine.with_letters(declare(self.0.alphabets().0, next.0.0.alphabets().0)),
        ))
    }
}

impl NestedTransducer<Symbol, Symbol> {
    /// Reads each output of a transducer by [`Generator::from_symbol`].
    ///
    /// # Errors
    ///
    /// Those of [`Generator::from_symbol`] and [`new`](Self::new).
    pub fn from_symbols(transducer: Transducer<Symbol, Symbol>) -> Result<Self> {
        let outputs = transducer
            .alphabets()
            .1
            .into_iter()
            .map(|name| Ok((name.clone(), Generator::from_symbol(&name)?)));
        let generators = outputs.collect::<Result<std::collections::BTreeMap<_, _>>>()?;
        Self::new(transducer.relabel(|letter| Some(letter.clone()), |name| generators.get(name).cloned()))
    }

    /// The spelling, with each generator as a symbol. Fails if the name of an edge would be read as a vector.
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`] if the name of an edge would be read as a vector.
    pub fn to_symbols(&self) -> Result<Transducer<Symbol, Symbol>> {
        for edge in self.0.alphabets().1.iter().filter_map(Generator::edge) {
            if !matches!(Generator::from_symbol(edge), Ok(Generator::Edge(_))) {
                let needs = format!("a name that is not a number for the edge {edge}");
                return Err(Error::Unsupported { operation: "writing an address", needs });
            }
        }
        let name = |generator: &Generator<Symbol>| Some(Symbol::new(&generator.to_string()));
        Ok(self.0.clone().relabel(|letter| Some(letter.clone()), name))
    }
}
