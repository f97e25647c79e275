//! Automata with integer counters.

use std::{cmp::Ordering, fmt};

use super::{
    Machine, PushdownAutomaton, Stack, StackAction, Step, Store, fold,
    sealed::{Frame, Sealed},
};
use crate::{Approximation, Budget, Emptiness, Error, Letter, Nfa, Result, Symbol, graph::Numbering};

/// A finite automaton with any number of counters, which range over all the integers.
///
/// ```
/// use forkwise_automata::{Budget, Builder, CounterAction, CounterAutomaton, CounterOp, Counters, Step, Test};
///
/// // As many a as b.
/// let step = |letter, op| Step::new(letter, CounterAction::new([op]));
/// let mut builder = Builder::new();
/// let (counting, done) = (builder.add_state(), builder.add_state());
/// builder.set_initial(counting);
/// builder.set_final(done);
/// builder.add_transition(counting, step(Some('a'), CounterOp::Add(0, 1)), counting);
/// builder.add_transition(counting, step(Some('b'), CounterOp::Add(0, -1)), counting);
/// builder.add_transition(counting, step(None, CounterOp::Test(0, Test::Zero)), done);
/// let even = CounterAutomaton::new(builder.build(), Counters::new([0]));
///
/// assert!(even.accepts(&['b', 'a', 'a', 'b'], Budget::default())?);
/// assert!(!even.accepts(&['b', 'a', 'a'], Budget::default())?);
/// # Ok::<(), forkwise_automata::Error>(())
/// ```
pub type CounterAutomaton<L> = Machine<L, Counters>;

/// The initial values of the counters.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Counters(Vec<i64>);

impl Counters {
    /// One counter for each value, numbered from zero.
    pub fn new(values: impl IntoIterator<Item = i64>) -> Self {
        Self(values.into_iter().collect())
    }

    /// The values.
    pub fn values(&self) -> &[i64] {
        &self.0
    }
}

/// A comparison of a counter with zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Test {
    /// `=0`
    Zero,
    /// `!=0`
    NonZero,
    /// `>0`
    Positive,
    /// `<0`
    Negative,
    /// `>=0`
    NonNegative,
    /// `<=0`
    NonPositive,
}

impl Test {
    const ALL: [Self; 6] =
        [Self::Zero, Self::NonZero, Self::Positive, Self::Negative, Self::NonNegative, Self::NonPositive];

    /// Whether a counter that compares thus with zero passes.
    pub fn passes(self, sign: Ordering) -> bool {
        match self {
            Self::Zero => sign.is_eq(),
            Self::NonZero => sign.is_ne(),
            Self::Positive => sign.is_gt(),
            Self::Negative => sign.is_lt(),
            Self::NonNegative => sign.is_ge(),
            Self::NonPositive => sign.is_le(),
        }
    }

    fn spelling(self) -> &'static str {
        ["=0", "!=0", ">0", "<0", ">=0", "<=0"][self as usize]
    }
}

/// One operation on the counter of a given number. It is written `c0>=0` or `c1-2`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum CounterOp {
    /// Blocks unless the counter passes the test.
    Test(u8, Test),
    /// Adds to the counter.
    Add(u8, i64),
}

impl CounterOp {
    /// The counter's number.
    pub fn counter(self) -> usize {
        let (Self::Test(counter, _) | Self::Add(counter, _)) = self;
        counter.into()
    }

    /// Reads the written form.
    pub fn from_text(text: &str) -> Option<Self> {
        let text = text.strip_prefix('c')?;
        let (counter, rest) = text.split_at(text.find(|c: char| !c.is_ascii_digit())?);
        let counter = counter.parse().ok()?;
        let test = Test::ALL.into_iter().find(|test| test.spelling() == rest);
        test.map(|test| Self::Test(counter, test)).or_else(|| Some(Self::Add(counter, rest.parse().ok()?)))
    }
}

impl fmt::Display for CounterOp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Test(counter, test) => write!(f, "c{counter}{}", test.spelling()),
            Self::Add(counter, amount) => write!(f, "c{counter}{amount:+}"),
        }
    }
}

/// What one transition does to the counters: first all its tests, then all its additions.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CounterAction(Vec<CounterOp>);

impl CounterAction {
    /// The action of these operations, in whatever order they come; `None` if it would do nothing.
    pub fn new(operations: impl IntoIterator<Item = CounterOp>) -> Option<Self> {
        let mut operations: Vec<_> =
            operations.into_iter().filter(|op| !matches!(op, CounterOp::Add(_, 0))).collect();
        operations.sort_unstable();
        (!operations.is_empty()).then_some(Self(operations))
    }

    /// The operations, in the order in which they are done.
    pub fn operations(&self) -> &[CounterOp] {
        &self.0
    }

    /// Whether the tests on one counter pass when it has this sign.
    pub(super) fn allows(&self, counter: usize, sign: Ordering) -> bool {
        self.0.iter().all(|&op| {
            op.counter() != counter || !matches!(op, CounterOp::Test(_, test) if !test.passes(sign))
        })
    }

    /// What is added to one counter.
    pub(super) fn amount(&self, counter: usize) -> i128 {
        let own = self.0.iter().filter(|op| op.counter() == counter);
        own.map(|op| if let CounterOp::Add(_, amount) = op { i128::from(*amount) } else { 0 }).sum()
    }

    /// The operations on one counter, which becomes counter zero.
    pub(super) fn only(&self, counter: usize) -> Option<Self> {
        Self::new(self.0.iter().filter(|op| op.counter() == counter).map(|&op| match op {
            CounterOp::Test(_, test) => CounterOp::Test(0, test),
            CounterOp::Add(_, amount) => CounterOp::Add(0, amount),
        }))
    }
}

impl fmt::Display for CounterAction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.iter().map(CounterOp::to_string).collect::<Vec<_>>().join(" "))
    }
}

impl Store for Counters {
    type Action = CounterAction;

    fn commutes(action: &CounterAction) -> bool {
        action.0.iter().all(|op| matches!(op, CounterOp::Add(..)))
    }
}

impl Sealed for Counters {
    fn blank(&self, other: &Self) -> Self {
        Self(vec![0; self.0.len().max(other.0.len())])
    }

    fn make_room(&mut self, action: &CounterAction) {
        let needed = action.0.iter().map(|op| op.counter() + 1).fold(self.0.len(), usize::max);
        self.0.resize(needed, 0);
    }

    fn frame<L: Letter>(machine: &Machine<L, Self>) -> Frame<CounterAction> {
        let counters = || (0..=u8::MAX).zip(&machine.store.0);
        let towards_zero = |(counter, _)| {
            [(Test::Positive, -1), (Test::Negative, 1)].map(|(test, amount)| {
                CounterAction(vec![CounterOp::Test(counter, test), CounterOp::Add(counter, amount)])
            })
        };
        Frame {
            load: CounterAction(counters().map(|(counter, &value)| CounterOp::Add(counter, value)).collect()),
            drain: counters().flat_map(towards_zero).collect(),
            unload: CounterAction(
                counters().map(|(counter, _)| CounterOp::Test(counter, Test::Zero)).collect(),
            ),
        }
    }

    fn emptiness<L: Letter>(machine: &Machine<L, Self>, budget: Budget) -> Result<Emptiness<Vec<L>>> {
        let counters = machine.store.0.len();
        if counters <= 1 {
            // Constants too large to count in unary may still leave few configurations.
            let exact = machine.to_pushdown(budget).and_then(|pushdown| pushdown.emptiness(budget));
            return exact.or_else(|error| {
                Some(machine.search(budget)).filter(|e| *e != Emptiness::Unknown).ok_or(error)
            });
        }
        let glance = machine.search(budget.at_most(1_000));
        if glance != Emptiness::Unknown {
            return Ok(glance);
        }
        let forbids = |counter| matches!(machine.project(counter).emptiness(budget), Ok(Emptiness::Empty));
        Ok(if (0..counters).any(forbids) { Emptiness::Empty } else { machine.search(budget) })
    }

    fn fold<L: Letter>(
        machine: &Machine<L, Self>,
        bound: u32,
        budget: Budget,
    ) -> Result<Approximation<Nfa<L>>> {
        let folded = fold::counters(machine, None, bound, budget)?;
        Ok(folded.map(|control| control.relabel(|step| step.letter.clone())))
    }
}

impl<L: Letter> CounterAutomaton<L> {
    /// The machine that ignores all counters but one.
    fn project(&self, counter: usize) -> Self {
        let only = |step: &Step<L, CounterAction>| {
            Step::new(step.letter.clone(), step.action().and_then(|a| a.only(counter)))
        };
        Self::new(self.control.clone().relabel(only), Counters(vec![self.store.0[counter]]))
    }

    /// A machine with one counter. The first counter that exceeds `bound` in magnitude stays, and the others
    /// are folded into the states as by [`fold`](Self::fold).
    ///
    /// # Errors
    ///
    /// [`Error::Budget`] if the work outgrows the budget.
    pub fn to_one_counter(&self, bound: u32, budget: Budget) -> Result<Approximation<Self>> {
        let mut kept = 0;
        for counter in 0..self.store.0.len() {
            if !fold::is_bounded(self, counter, bound, budget)? {
                kept = counter;
                break;
            }
        }
        let store = Counters::new([self.store.0.get(kept).copied().unwrap_or(0)]);
        Ok(fold::counters(self, Some(kept), bound, budget)?.map(|control| Self::new(control, store)))
    }

    /// The push-down automaton of a machine with at most one counter, deterministic if this one is.
    ///
    /// The stack holds `Z` under a run of `I` or of `D`. It counts in unary, in units of the greatest common
    /// divisor of the constants.
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`] if there are several counters, and [`Error::Budget`] if the work outgrows the budget.
    pub fn to_pushdown(&self, budget: Budget) -> Result<PushdownAutomaton<L>> {
        const OPERATION: &str = "turning a counter into a stack";
        if self.store.0.len() > 1 {
            return Err(Error::Unsupported {
                operation: OPERATION,
                needs: "a machine with one counter".into(),
            });
        }
        let start = i128::from(self.store.0.first().copied().unwrap_or(0));
        let amounts = || self.actions().map(|action| action.amount(0)).chain([start]);
        let unit = amounts().fold(0, |a, b| gcd(a, b.abs())).max(1);
        let largest = amounts().map(|amount| amount.abs() / unit).max().unwrap_or(0);
        budget.admit(OPERATION, usize::try_from(largest).unwrap_or(usize::MAX), 0)?;

        let symbols = ["D", "Z", "I"].map(Symbol::new);
        let symbol = |sign: Ordering| symbols[(sign as isize + 1) as usize].clone();
        let signs = [Ordering::Less, Ordering::Equal, Ordering::Greater];
        // A state of the result is a state of this machine with the units still to be added.
        let starts = self.control.initial_states().map(|state| (state, start / unit));
        let control = Nfa::explore(OPERATION, starts, budget, |&(state, owed), next| {
            let replace = |sign, word: &[Ordering]| {
                Some(StackAction::new(Some(symbol(sign)), word.iter().map(|&s| symbol(s))))
            };
            if owed != 0 {
                for sign in signs {
                    let word: &[Ordering] = if sign == 0.cmp(&owed) { &[] } else { &[sign, owed.cmp(&0)] };
                    next.push(Step::new(None, replace(sign, word)), (state, owed - owed.signum()));
                }
                return Ok(false);
            }
            for (letter, action, target) in self.transitions(state) {
                let target = (target, action.map_or(0, |action| action.amount(0) / unit));
                match action.filter(|action| !Counters::commutes(action)) {
                    None => next.push(Step::new(letter.cloned(), None), target),
                    Some(action) => {
                        for sign in signs.into_iter().filter(|&sign| action.allows(0, sign)) {
                            next.push(Step::new(letter.cloned(), replace(sign, &[sign])), target);
                        }
                    }
                }
            }
            Ok(self.control.is_final(state))
        })?;
        Ok(Machine::new(control, Stack::new([symbol(Ordering::Equal)])).with_letters(self.alphabet()))
    }

    /// Searches the configurations breadth first. A path has under 2³¹ steps, so 128 bits hold any value.
    fn search(&self, budget: Budget) -> Emptiness<Vec<L>> {
        let values: Box<[i128]> = self.store.0.iter().map(|&value| value.into()).collect();
        let mut seen = Numbering::default();
        for state in self.control.initial_states() {
            seen.number((state, values.clone()));
        }
        let mut before: Vec<Option<(usize, Option<&L>)>> = vec![None; seen.keys.len()];
        let mut done = 0;
        while let Some((state, values)) = seen.keys.get(done).cloned() {
            if self.control.is_final(state) {
                let path = std::iter::successors(before[done], |&(parent, _)| before[parent]);
                let mut word: Vec<L> = path.filter_map(|(_, letter)| letter.cloned()).collect();
                word.reverse();
                return Emptiness::Witness(word);
            }
            for (letter, action, target) in self.transitions(state) {
                let update = |(counter, &value): (usize, &i128)| {
                    action.map_or(Some(value), |a| {
                        a.allows(counter, value.cmp(&0)).then(|| value + a.amount(counter))
                    })
                };
                if let Some(values) = values.iter().enumerate().map(update).collect() {
                    seen.number((target, values));
                    before.resize(seen.keys.len(), Some((done, letter)));
                }
            }
            if budget.admit("the search", before.len(), before.len() * 4 * values.len()).is_err() {
                return Emptiness::Unknown;
            }
            done += 1;
        }
        Emptiness::Empty
    }
}

fn gcd(a: i128, b: i128) -> i128 {
    if b == 0 { a } else { gcd(b, a % b) }
}
