//! Inclusion and equivalence, by antichains (De Wulf, Doyen, Henzinger and Raskin).
//!
//! A visit pairs a state of the small automaton with the set of states that the same word reaches in the large one. A
//! visit with a smaller set finds every counterexample that one with a larger set finds, so the latter is dropped.
//! That is safe in any order of search.

use std::{borrow::Cow, cmp::Reverse, collections::BinaryHeap, iter::from_fn};

use crate::{
    Budget, Letter, Nfa, Result, Verdict,
    antichains::Antichains,
    decide::ShortestPaths,
    graph::{Buckets, Edge, Graph, NONE, run_of},
    subsets::Subsets,
};

impl<L: Letter> Nfa<L> {
    /// Whether every word of this language is in the other; if not, a word that is not.
    ///
    /// The other automaton is determinized only as far as needed. The worst case is still exponential. The word is a
    /// shortest one, unless the search for that outgrows the automata, by 2,000 steps or 200 sets of states: it then
    /// turns to the most promising paths first.
    ///
    /// ```
    /// # use forkwise_automata::{Budget, Nfa, Symbol, Verdict};
    /// let (pairs, any) = (Nfa::from_regex("(aa)*")?, Nfa::from_regex("a*")?);
    /// assert_eq!(pairs.is_subset(&any, Budget::default())?, Verdict::Yes);
    /// assert_eq!(any.is_subset(&pairs, Budget::default())?, Verdict::No(Symbol::chars("a")));
    /// # Ok::<(), forkwise_automata::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](crate::Error::Budget) if the work outgrows the budget.
    pub fn is_subset(&self, other: &Self, budget: Budget) -> Result<Verdict<Vec<L>>> {
        let mut small = self.widened_for(other);
        if small.graph.has_epsilon() || small.graph.coaccessible().contains(&false) {
            small = Cow::Owned(small.remove_epsilon(budget)?);
        }
        let witness = Search::new(&small.graph, &other.widened_for(self).graph).counterexample(budget)?;
        Ok(Verdict::unless(witness.map(|labels| small.spell(labels))))
    }

    /// Whether the languages are equal; if not, a word that is in only one, as short as
    /// [`is_subset`](Self::is_subset) finds.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](crate::Error::Budget) if the work outgrows the budget.
    pub fn is_equivalent(&self, other: &Self, budget: Budget) -> Result<Verdict<Vec<L>>> {
        let verdicts = [self.is_subset(other, budget)?, other.is_subset(self, budget)?];
        Ok(Verdict::unless(verdicts.into_iter().filter_map(Verdict::witness).min_by_key(Vec::len)))
    }
}

const OPERATION: &str = "the inclusion test";
/// The visits that are made breadth first, besides two for each state.
const BREADTH_FIRST_VISITS: usize = 2_000;
/// The sets of several states that may be met breadth first, besides one for each state of the small automaton.
const BREADTH_FIRST_SETS: usize = 200;

/// Which waiting visit is made next.
#[derive(Clone, Copy)]
enum Order {
    /// Small sets prune the most, and are the likeliest to reject.
    SmallestSet,
    /// This reaches a long counterexample behind a blow-up.
    Deepest,
    /// This does not miss a short one for long.
    Oldest,
}

/// After the visits that are made breadth first, the orders take turns.
const TURNS: [Order; 6] = [
    Order::SmallestSet,
    Order::SmallestSet,
    Order::Deepest,
    Order::SmallestSet,
    Order::SmallestSet,
    Order::Oldest,
];

/// A word leads the small automaton to `state`, among others, and the large one to exactly `set`.
#[derive(Clone, Copy)]
struct Visit {
    /// None once the visit is made or superseded.
    state: u32,
    set: u32,
    parent: u32,
    label: u32,
}

struct Facts {
    is_final: bool,
    /// The set's place in `Search::edges`, once it is expanded.
    edges: Option<(u32, u32)>,
}

struct Search<'a> {
    small: &'a Graph,
    large: &'a Graph,
    subsets: Subsets<'a>,
    empty_set: u32,
    buckets: Buckets,
    facts: Vec<Facts>,
    sets_of_several: usize,
    edges: Vec<Edge>,
    visits: Vec<Visit>,
    /// The visits before this one are shallower than a new one, which must not supersede them.
    next_level: usize,
    antichains: Antichains,
}

impl<'a> Search<'a> {
    fn new(small: &'a Graph, large: &'a Graph) -> Self {
        let mut subsets = Subsets::new(large);
        let (empty_set, set) = (subsets.number(&[]), subsets.number(&large.initial));
        let mut search = Self {
            small,
            large,
            subsets,
            empty_set,
            buckets: Buckets::for_labels_of(large),
            facts: Vec::new(),
            sets_of_several: 0,
            edges: Vec::new(),
            visits: Vec::new(),
            next_level: 0,
            antichains: Antichains::new(small.len(), large.len()),
        };
        search.describe_new_sets();
        small.initial.iter().for_each(|&state| search.offer(Visit { state, set, parent: NONE, label: 0 }));
        search
    }

    fn describe_new_sets(&mut self) {
        for set in self.facts.len() as u32..self.subsets.len() as u32 {
            self.sets_of_several += usize::from(self.subsets.members(set).len() > 1);
            self.facts.push(Facts { is_final: self.subsets.is_final(set), edges: None });
        }
    }

    /// Queues a visit, unless an earlier one to the same state had a subset of its set.
    fn offer(&mut self, visit: Visit) {
        let Self { visits, next_level, .. } = self;
        let key = (visit.state, visit.set, visits.len() as u32);
        let cancel = |place: u32| {
            if place as usize >= *next_level {
                visits[place as usize].state = NONE;
            }
        };
        if self.antichains.insert(&self.subsets, key, cancel) {
            visits.push(visit);
        }
    }

    /// Makes a visit, by offering its successors.
    fn make(&mut self, place: usize, budget: Budget) -> Result<()> {
        let Visit { state, set, .. } = self.visits[place];
        self.visits[place].state = NONE;
        let (start, end) = match self.facts[set as usize].edges {
            Some(range) => range,
            None => {
                let (start, admit) = (self.edges.len() as u32, |words| budget.admit(OPERATION, 0, words));
                self.subsets.expand(set, &mut self.buckets, &mut self.edges, admit)?;
                *self.facts[set as usize].edges.insert((start, self.edges.len() as u32))
            }
        };
        self.describe_new_sets();
        for &Edge { label, target: state } in self.small.out(state) {
            let answer = run_of(&self.edges[start as usize..end as usize], label, |edge| edge.label).first();
            let set = answer.map_or(self.empty_set, |edge| edge.target);
            self.offer(Visit { state, set, parent: place as u32, label });
        }
        let words = self.subsets.words() + 2 * self.edges.len() + self.antichains.cost();
        budget.admit(OPERATION, self.visits.len(), words)
    }

    fn word(&self, place: usize) -> Vec<u32> {
        let path =
            std::iter::successors(self.visits.get(place), |visit| self.visits.get(visit.parent as usize));
        let mut labels: Vec<u32> = path.map(|visit| visit.label).collect();
        labels.reverse();
        labels
    }

    /// Searches breadth first. A visit is pruned only by one that is no deeper, so a word found here is a shortest.
    fn counterexample(mut self, budget: Budget) -> Result<Option<Vec<u32>>> {
        let patience = BREADTH_FIRST_VISITS + 2 * (self.small.len() + self.large.len());
        for place in 0.. {
            let Some(&Visit { state, set, .. }) = self.visits.get(place) else { break };
            if place == patience || self.sets_of_several > BREADTH_FIRST_SETS + self.small.len() {
                return self.take_turns(place, budget);
            }
            if place == self.next_level {
                self.next_level = self.visits.len();
            }
            if state == NONE {
                continue;
            }
            if self.small.is_final(state) && !self.facts[set as usize].is_final {
                return Ok(Some(self.word(place)));
            }
            self.make(place, budget)?;
        }
        Ok(None)
    }

    /// Goes on from the visit `oldest` in the orders of `TURNS`. A state that is nearer to acceptance than every member
    /// of its set gives a counterexample at once.
    fn take_turns(mut self, mut oldest: usize, budget: Budget) -> Result<Option<Vec<u32>>> {
        let [small, large] = [self.small, self.large].map(ShortestPaths::to_acceptance);
        let (mut by_size, mut by_depth, mut depths) =
            (BinaryHeap::new(), BinaryHeap::new(), Vec::<u32>::new());
        self.next_level = 0;
        for order in TURNS.into_iter().cycle() {
            for (place, visit) in self.visits.iter().enumerate().skip(depths.len()) {
                depths.push(depths.get(visit.parent as usize).map_or(0, |depth| depth + 1));
                if visit.state == NONE {
                    continue;
                }
                let (members, distance) = (self.subsets.members(visit.set), small.length(visit.state));
                if members.iter().all(|&member| large.length(member) > distance) {
                    return Ok(Some([self.word(place), small.backwards(visit.state)].concat()));
                }
                by_size.push((Reverse((members.len() as u32, distance)), place as u32));
                by_depth.push((depths[place], place as u32));
            }
            let is_waiting = |place: &usize| self.visits[*place].state != NONE;
            let next = match order {
                Order::SmallestSet => from_fn(|| Some(by_size.pop()?.1 as usize)).find(is_waiting),
                Order::Deepest => from_fn(|| Some(by_depth.pop()?.1 as usize)).find(is_waiting),
                Order::Oldest => {
                    (oldest..self.visits.len()).find(is_waiting).inspect(|&place| oldest = place)
                }
            };
            let Some(place) = next else { break };
            self.make(place, budget)?;
        }
        Ok(None)
    }
}
