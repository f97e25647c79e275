//! What the cycles of a transducer read and write.

use std::fmt;

use forkwise_automata::{Letter, Nfa, Pair, StateId};

use crate::Transducer;

/// The transmission rate of a strongly connected component: letters written for letters read, along its cycles.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Rate {
    /// Every cycle has this rate, in lowest terms. With `read` zero it is infinite.
    Constant {
        /// Letters written.
        written: u64,
        /// Letters read.
        read: u64,
    },
    /// Cycles differ.
    Mixed,
}

impl Rate {
    /// As many letters written as read.
    pub const ONE: Self = Self::Constant { written: 1, read: 1 };
}

impl fmt::Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Mixed => f.write_str("mixed"),
            Self::Constant { read: 0, .. } => f.write_str("∞"),
            Self::Constant { written, read: 1 } => write!(f, "{written}"),
            Self::Constant { written, read } => write!(f, "{written}/{read}"),
        }
    }
}

/// The strongly connected components of an automaton. A component reaches only those of smaller number.
pub(crate) struct Components {
    pub members: Vec<Vec<StateId>>,
    numbers: Vec<usize>,
}

impl Components {
    pub fn new<L>(automaton: &Nfa<L>) -> Self {
        let members = automaton.components();
        let mut numbers = vec![0; automaton.state_count()];
        for (number, states) in members.iter().enumerate() {
            states.iter().for_each(|state| numbers[state.index()] = number);
        }
        Self { members, numbers }
    }

    pub fn of(&self, state: StateId) -> usize {
        self.numbers[state.index()]
    }

    /// For each component, whether a transition inside it has a property.
    pub fn have<L>(&self, automaton: &Nfa<L>, property: impl Fn(usize, &L) -> bool) -> Vec<bool> {
        let has = |(number, states): (usize, &Vec<StateId>)| {
            let mut transitions = states.iter().flat_map(|&state| automaton.transitions(state));
            transitions.any(|(label, target)| {
                self.of(target) == number && label.is_some_and(|l| property(number, l))
            })
        };
        self.members.iter().enumerate().map(has).collect()
    }

    /// For each component, whether it reaches a marked component or a transition with a property.
    pub fn reach<L>(
        &self,
        automaton: &Nfa<L>,
        mut marked: Vec<bool>,
        property: impl Fn(&L) -> bool,
    ) -> Vec<bool> {
        for (number, states) in self.members.iter().enumerate() {
            let mut transitions = states.iter().flat_map(|&state| automaton.transitions(state));
            marked[number] |=
                transitions.any(|(label, target)| marked[self.of(target)] || label.is_some_and(&property));
        }
        marked
    }

    /// The weights of a basis of each component's cycles, as component and weight, in an order that does not
    /// depend on `weight`.
    ///
    /// A spanning tree gives each state a potential; a transition's entry is what it adds beyond the difference
    /// of potentials. All cycles weigh nothing exactly when all entries are zero.
    pub fn cycle_weights<L>(&self, automaton: &Nfa<L>, weight: impl Fn(&L) -> i128) -> Vec<(usize, i128)> {
        let (mut potentials, mut weights) = (vec![None; self.numbers.len()], Vec::new());
        for (number, states) in self.members.iter().enumerate() {
            potentials[states[0].index()] = Some(0);
            let mut pending = vec![(states[0], 0)];
            while let Some((state, potential)) = pending.pop() {
                for (label, target) in
                    automaton.transitions(state).filter(|&(_, target)| self.of(target) == number)
                {
                    let arrival = potential + label.map_or(0, &weight);
                    match potentials[target.index()] {
                        Some(known) => weights.push((number, arrival - known)),
                        None => {
                            potentials[target.index()] = Some(arrival);
                            pending.push((target, arrival));
                        }
                    }
                }
            }
        }
        weights
    }

    /// The rate of each component, or `None` if its cycles have no letter. It is constant when the basis is collinear.
    pub fn rates<L>(
        &self,
        automaton: &Nfa<L>,
        reads: impl Fn(&L) -> bool,
        writes: impl Fn(&L) -> bool,
    ) -> Vec<Option<Rate>> {
        let inputs = self.cycle_weights(automaton, |label| reads(label).into());
        let outputs = self.cycle_weights(automaton, |label| writes(label).into());
        let mut rates = vec![None; self.members.len()];
        for ((number, read), (_, written)) in inputs.into_iter().zip(outputs) {
            let divisor = gcd(read.abs(), written.abs());
            if divisor != 0 {
                let lowest = |count: i128| (count.abs() / divisor) as u64;
                let rate = Rate::Constant { written: lowest(written), read: lowest(read) };
                let agrees = read * written >= 0 && rates[number].is_none_or(|known| known == rate);
                rates[number] = Some(if agrees { rate } else { Rate::Mixed });
            }
        }
        rates
    }
}

fn gcd(a: i128, b: i128) -> i128 {
    if b == 0 { a } else { gcd(b, a % b) }
}

impl<A: Letter, B: Letter> Transducer<A, B> {
    /// The rates of the useful components whose cycles have letters. None comes before one that reaches it.
    ///
    /// ```
    /// # use forkwise_transducers::{Rate, Transducer};
    /// let doubling = Transducer::from_regex("(a:(aa))*")?;
    /// assert_eq!(doubling.transmission_rates(), [Rate::Constant { written: 2, read: 1 }]);
    /// # Ok::<(), forkwise_automata::Error>(())
    /// ```
    pub fn transmission_rates(&self) -> Vec<Rate> {
        let trim = self.automaton().clone().trim();
        let rates = Components::new(&trim).rates(
            &trim,
            |pair| pair.input().is_some(),
            |pair| pair.output().is_some(),
        );
        rates.into_iter().rev().flatten().collect()
    }

    /// Whether related words differ in length by a bounded amount (Lemma 3.4).
    pub fn is_delta_synchronous(&self) -> bool {
        self.transmission_rates().into_iter().all(|rate| rate == Rate::ONE)
    }

    /// Whether related words always have the same length.
    pub fn is_synchronous(&self) -> bool {
        // In the star, each accepting path is a cycle.
        let cycles = self.star().into_automaton().trim();
        let lead =
            |pair: &Pair<A, B>| i128::from(pair.input().is_some()) - i128::from(pair.output().is_some());
        Components::new(&cycles).cycle_weights(&cycles, lead).iter().all(|&(_, weight)| weight == 0)
    }
}
