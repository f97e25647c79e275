//! The graph that a backward walk leaves behind. Read forwards, it is a storage mapping.

use std::hash::Hash;

use forkwise_automata::{Budget, Nfa, Result};
use forkwise_budget::Fuel;
use forkwise_control::{Control, Letter, Scope};
use forkwise_induction::{Move, Position, Reference, Walk};
use hashbrown::HashMap;

/// A walk gives up at this many states.
const MOST_POSITIONS: usize = 2000;
/// The work that one step back takes.
const PER_STEP: usize = 100;

/// What one transition reads, and what it adds to the address.
pub type Label = (Option<Letter>, Vec<Move>);

/// States that have a key, numbered from 1, and state 0, where the access is made.
#[derive(Clone)]
pub struct Trail<K> {
    keys: Vec<K>,
    numbers: HashMap<K, usize>,
    /// For each state, the transitions towards the access.
    forward: Vec<Vec<(Label, usize)>>,
    /// The transitions that have not been paid for.
    unpaid: usize,
}

/// The state in which the access is made.
pub const ACCESS: usize = 0;

impl<K: Clone + Eq + Hash> Trail<K> {
    pub fn new() -> Self {
        Trail { keys: Vec::new(), numbers: HashMap::new(), forward: vec![Vec::new()], unpaid: 0 }
    }

    /// Adds a transition from the state of a key to a later state. The moves come last first.
    pub fn add(&mut self, key: K, letter: Option<Letter>, mut moves: Vec<Move>, later: usize) {
        let state = *self.numbers.entry(key).or_insert_with_key(|key| {
            self.keys.push(key.clone());
            self.forward.push(Vec::new());
            self.keys.len()
        });
        self.unpaid += 1;
        moves.reverse();
        self.forward[state].push(((letter, moves), later));
    }

    /// Calls `expand` on each state, those that it adds too. Fails if they grow too many.
    pub fn close(&mut self, work: &Fuel, mut expand: impl FnMut(&mut Self, &K, usize)) -> Option<()> {
        let mut done = 0;
        while let Some(key) = self.keys.get(done).cloned() {
            done += 1;
            expand(self, &key, done);
            if self.keys.len() > MOST_POSITIONS || !work.spend(PER_STEP * std::mem::take(&mut self.unpaid)) {
                return None;
            }
        }
        Some(())
    }

    /// The states that have a key.
    pub fn states(&self) -> impl Iterator<Item = (&K, usize)> {
        self.keys.iter().zip(1..)
    }

    /// The paths from a state to the access.
    pub fn paths(&self, from: usize, budget: Budget) -> Result<Nfa<Label>> {
        Nfa::explore("a storage mapping", [from], budget, |&state, next| {
            self.forward[state].iter().for_each(|(label, later)| next.push(Some(label.clone()), *later));
            Ok(state == ACCESS)
        })
    }

    /// What the paths from a state add to the address.
    pub fn tails(&self, from: usize, budget: Budget) -> Result<Nfa<Move>> {
        Ok(self.paths(from, budget)?.morphism(|(_, moves)| moves.clone()))
    }
}

impl Trail<(Scope, Position)> {
    /// Walks from some references back through a whole control automaton.
    pub fn through<'r>(
        control: &Control,
        walk: &mut Walk,
        references: impl IntoIterator<Item = &'r Reference>,
        work: &Fuel,
    ) -> Option<Self> {
        let mut trail = Trail::new();
        for reference in references {
            walk.exact &= reference.targets.len() <= 1;
            for (position, moves) in
                reference.targets.iter().flat_map(|it| walk.start(reference.function, it, &reference.known))
            {
                trail.add((reference.scope, position), Some(Letter::Access(reference.at)), moves, ACCESS);
            }
        }
        trail.close(work, |trail, (scope, position), state| {
            for &transition in control.incoming(*scope) {
                for (earlier, moves) in walk.back(position, transition) {
                    trail.add((transition.from, earlier), Some(transition.letter), moves, state);
                }
            }
        })?;
        Some(trail)
    }

    /// The states in which a word can start.
    pub fn starts<'a>(&'a self, control: &Control) -> impl Iterator<Item = (&'a Position, usize)> + use<'a> {
        let root = Scope::Function(control.root);
        self.states()
            .filter(move |((scope, _), _)| *scope == root)
            .map(|((_, position), state)| (position, state))
    }
}
