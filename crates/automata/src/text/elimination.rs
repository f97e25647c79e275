//! Writing regular expressions, by state elimination.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet, BinaryHeap},
    fmt::Display,
};

use super::regex::RESERVED;
use crate::{Budget, Letter, Nfa, Pair, Result};

impl<L: Letter + Display> Nfa<L> {
    /// A regular expression of the language, in the notation of [`Nfa::from_regex`].
    ///
    /// Its length can be exponential; the budget counts each byte as a state.
    ///
    /// ```
    /// # use forkwise_automata::{Budget, Nfa};
    /// assert_eq!(Nfa::word(['a', 'b']).star().to_regex(Budget::default())?, "(ab)*");
    /// # Ok::<(), forkwise_automata::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](crate::Error::Budget) if the work outgrows the budget.
    pub fn to_regex(&self, budget: Budget) -> Result<String> {
        eliminate(self, |letter| spell(Some(letter)), budget)
    }
}

impl<A: Letter + Display, B: Letter + Display> Nfa<Pair<A, B>> {
    /// An expression in the notation of [`Nfa::from_pair_regex`].
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](crate::Error::Budget) if the work outgrows the budget.
    pub fn to_pair_regex(&self, budget: Budget) -> Result<String> {
        eliminate(self, |pair| format!("({}:{})", spell(pair.input()), spell(pair.output())), budget)
    }
}

fn spell(letter: Option<impl Display>) -> String {
    let Some(name) = letter.map(|letter| letter.to_string()) else { return "()".into() };
    match name.chars().collect::<Vec<_>>()[..] {
        [c] if RESERVED.contains(c) => format!("\\{c}"),
        [c] if !c.is_whitespace() => name,
        _ => format!("<{}>", name.replace('\\', "\\\\").replace('>', "\\>")),
    }
}

/// How loosely the outermost operator of an expression binds.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
enum Shape {
    Starred,
    #[default]
    Atom,
    Product,
    Union,
}

/// An expression; the empty text is the empty word.
#[derive(Clone, Default, PartialEq)]
struct Expression {
    text: String,
    shape: Shape,
}

impl Expression {
    fn within(&self, loosest: Shape) -> String {
        if self.shape > loosest { format!("({})", self.text) } else { self.text.clone() }
    }

    fn or(self, other: Self) -> Self {
        match (self.text.is_empty(), other.text.is_empty()) {
            _ if self == other => self,
            (true, _) => other.or(self),
            (_, true) if self.shape == Shape::Starred => self,
            (_, true) => Self { text: self.within(Shape::Atom) + "?", shape: Shape::Atom },
            _ => Self { text: self.text + "|" + &other.text, shape: Shape::Union },
        }
    }

    fn then(&self, other: &Self) -> Self {
        match (self.text.is_empty(), other.text.is_empty()) {
            (true, _) => other.clone(),
            (_, true) => self.clone(),
            _ => Self {
                text: self.within(Shape::Product) + &other.within(Shape::Product),
                shape: Shape::Product,
            },
        }
    }

    fn star(self) -> Self {
        let idle = self.text.is_empty() || self.shape == Shape::Starred;
        if idle { self } else { Self { text: self.within(Shape::Atom) + "*", shape: Shape::Starred } }
    }
}

/// An automaton with at most one expression between two states.
struct Network {
    out: Vec<BTreeMap<usize, Expression>>,
    sources: Vec<BTreeSet<usize>>,
    bytes: usize,
}

impl Network {
    fn take(&mut self, source: usize, target: usize) -> Option<Expression> {
        self.sources[target].remove(&source);
        self.out[source].remove(&target).inspect(|old| self.bytes -= old.text.len() + 1)
    }

    fn add(&mut self, source: usize, mut expression: Expression, target: usize) {
        if let Some(old) = self.take(source, target) {
            expression = old.or(expression);
        }
        self.bytes += expression.text.len() + 1;
        self.sources[target].insert(source);
        self.out[source].insert(target, expression);
    }

    /// The paths through a state, then the text to be copied: a chain is thus merged in halves.
    fn cost(&self, state: usize) -> (usize, usize) {
        let entering = self.sources[state].iter().take(4).map(|&source| &self.out[source][&state]);
        let text = entering.chain(self.out[state].values().take(4)).map(|expression| expression.text.len());
        (self.sources[state].len() * self.out[state].len(), text.sum())
    }
}

/// Removes the cheapest state again and again, bridging each path through it.
fn eliminate<L: Letter>(nfa: &Nfa<L>, spell: impl Fn(&L) -> String, budget: Budget) -> Result<String> {
    let nfa = nfa.clone().trim();
    let (start, end) = (nfa.state_count(), nfa.state_count() + 1);
    let mut network =
        Network { out: vec![BTreeMap::new(); end + 1], sources: vec![BTreeSet::new(); end + 1], bytes: 0 };
    nfa.initial_states().for_each(|state| network.add(start, Expression::default(), state.index()));
    nfa.final_states().for_each(|state| network.add(state.index(), Expression::default(), end));
    for state in nfa.states() {
        for (letter, target) in nfa.transitions(state) {
            let text = letter.map(&spell).unwrap_or_default();
            network.add(state.index(), Expression { text, shape: Shape::Atom }, target.index());
        }
    }
    let mut queue: BinaryHeap<_> = (0..start).map(|state| Reverse((network.cost(state), state))).collect();
    while let Some(Reverse((cost, state))) = queue.pop() {
        if network.cost(state) > cost {
            queue.push(Reverse((network.cost(state), state)));
            continue;
        }
        let turns = network.take(state, state).unwrap_or_default().star();
        let targets: Vec<usize> = network.out[state].keys().copied().collect();
        let exits: Vec<_> =
            targets.into_iter().filter_map(|to| Some((network.take(state, to)?, to))).collect();
        for source in network.sources[state].clone() {
            let entry = network.take(source, state).unwrap_or_default().then(&turns);
            for (exit, target) in &exits {
                network.add(source, entry.then(exit), *target);
                budget.admit("writing a regular expression", network.bytes, 0)?;
            }
        }
    }
    Ok(network
        .take(start, end)
        .map_or("[]".into(), |whole| if whole.text.is_empty() { "()".into() } else { whole.text }))
}
