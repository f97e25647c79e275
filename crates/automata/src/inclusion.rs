//! Inclusion and equivalence, by antichains (De Wulf, Doyen, Henzinger and Raskin).

use std::borrow::Cow;

use hashbrown::HashSet;

use crate::{
    Budget, Letter, Nfa, Result, Verdict,
    graph::{Buckets, Edge, Graph, NONE, run_of},
    subsets::{Subsets, scatter},
};

impl<L: Letter> Nfa<L> {
    /// Whether every word of this language is in the other; if not, a shortest word that is not.
    ///
    /// The other automaton is determinized only as far as needed. The worst case is still exponential.
    pub fn is_subset(&self, other: &Self, budget: Budget) -> Result<Verdict<Vec<L>>> {
        let mut small = self.widened_for(other);
        if small.graph.has_epsilon() || small.graph.coaccessible().contains(&false) {
            small = Cow::Owned(small.remove_epsilon(budget)?);
        }
        let witness = counterexample(&small.graph, &other.widened_for(self).graph, budget)?;
        Ok(Verdict::unless(witness.map(|labels| small.spell(labels))))
    }

    /// Whether the languages are equal; if not, a shortest word that is in only one.
    pub fn is_equivalent(&self, other: &Self, budget: Budget) -> Result<Verdict<Vec<L>>> {
        let verdicts = [self.is_subset(other, budget)?, other.is_subset(self, budget)?];
        Ok(Verdict::unless(verdicts.into_iter().filter_map(Verdict::witness).min_by_key(Vec::len)))
    }
}

/// The most sets kept for a state. Forgetting a set only loses pruning, while long antichains take quadratic time.
const ANTICHAIN_LIMIT: usize = 8;
/// How many comparisons are remembered.
const REMEMBERED: usize = 1 << 12;

/// A word leads the small automaton to `state`, among others, and the large one to exactly `set`.
#[derive(Clone, Copy)]
struct Visit {
    state: u32,
    set: u32,
    parent: u32,
    label: u32,
}

struct Facts {
    /// One bit for each member: a set's bits include those of its subsets.
    signature: u64,
    is_final: bool,
    /// The set's place in `Search::edges`, once it is expanded.
    edges: Option<(u32, u32)>,
}

struct Search<'a> {
    subsets: Subsets<'a>,
    buckets: Buckets,
    facts: Vec<Facts>,
    edges: Vec<Edge>,
    /// The queue. A visit that a smaller set has superseded has no state.
    visits: Vec<Visit>,
    /// Where the visits start that are one letter deeper than the current one.
    next_level: usize,
    /// For each state, its minimal sets, each with the place of its visit.
    antichains: Vec<Vec<(u32, u32)>>,
    /// The visits that found their antichain full.
    overflow: HashSet<(u32, u32)>,
    marks: Vec<u32>,
    /// Recent comparisons of two sets, with their outcomes. Many states meet the same few sets.
    compared: Vec<(u32, u32, bool)>,
}

impl Search<'_> {
    fn describe_new_sets(&mut self) {
        for set in self.facts.len() as u32..self.subsets.len() as u32 {
            let signature =
                self.subsets.members(set).iter().fold(0, |bits, &s| bits | 1 << (scatter(s) >> 58));
            self.facts.push(Facts { signature, is_final: self.subsets.is_final(set), edges: None });
        }
    }

    fn expand(&mut self, set: u32) -> std::ops::Range<usize> {
        let (start, end) = *self.facts[set as usize].edges.get_or_insert_with(|| {
            let start = self.edges.len() as u32;
            self.subsets.expand(set, &mut self.buckets, &mut self.edges);
            (start, self.edges.len() as u32)
        });
        self.describe_new_sets();
        start as usize..end as usize
    }

    /// Queues a visit, unless an earlier one to the same state had a subset of its set.
    fn offer(&mut self, visit: Visit) {
        let Self { subsets, facts, marks, compared, antichains, visits, next_level, .. } = self;
        let Visit { state, set, .. } = visit;
        let antichain = &mut antichains[state as usize];
        let mut includes = |large: u32, small: u32| {
            if large == small || facts[small as usize].signature & !facts[large as usize].signature != 0 {
                return large == small;
            }
            let known = &mut compared[(scatter(large) ^ u64::from(small)) as usize % REMEMBERED];
            if (known.0, known.1) != (large, small) {
                let (many, few) = (subsets.members(large), subsets.members(small));
                let holds = few.len() < many.len() && {
                    many.iter().for_each(|&member| marks[member as usize] = large);
                    few.iter().all(|&member| marks[member as usize] == large)
                };
                *known = (large, small, holds);
            }
            known.2
        };
        if antichain.iter().any(|&(earlier, _)| includes(set, earlier)) {
            return;
        }
        antichain.retain(|&(earlier, place)| {
            let superseded = includes(earlier, set);
            if superseded && place as usize >= *next_level {
                visits[place as usize].state = NONE;
            }
            !superseded
        });
        if antichain.len() < ANTICHAIN_LIMIT {
            antichain.push((set, visits.len() as u32));
        } else if !self.overflow.insert((state, set)) {
            return;
        }
        visits.push(visit);
    }
}

/// Searches breadth first. A visit is pruned only by one that is no deeper, so the word found is a shortest one.
fn counterexample(small: &Graph, large: &Graph, budget: Budget) -> Result<Option<Vec<u32>>> {
    let mut search = Search {
        subsets: Subsets::new(large),
        buckets: Buckets::for_labels_of(large),
        facts: Vec::new(),
        edges: Vec::new(),
        visits: Vec::new(),
        next_level: 0,
        antichains: vec![Vec::new(); small.len()],
        overflow: HashSet::new(),
        marks: vec![NONE; large.len()],
        compared: vec![(0, 0, true); REMEMBERED],
    };
    let (nothing, start) = (search.subsets.number(&[]), search.subsets.number(&large.initial));
    search.describe_new_sets();
    small.initial.iter().for_each(|&state| search.offer(Visit { state, set: start, parent: NONE, label: 0 }));

    for place in 0.. {
        let Some(&visit) = search.visits.get(place) else { break };
        if place == search.next_level {
            search.next_level = search.visits.len();
        }
        if visit.state == NONE {
            continue;
        }
        if small.is_final(visit.state) && !search.facts[visit.set as usize].is_final {
            let path = std::iter::successors(Some(&visit), |visit| search.visits.get(visit.parent as usize));
            let mut labels: Vec<u32> = path.map(|visit| visit.label).collect();
            labels.reverse();
            return Ok(Some(labels));
        }
        let range = search.expand(visit.set);
        for &Edge { label, target: state } in small.out(visit.state) {
            let answer = run_of(&search.edges[range.clone()], label, |edge| edge.label).first();
            let set = answer.map_or(nothing, |edge| edge.target);
            search.offer(Visit { state, set, parent: place as u32, label });
        }
        let words = search.subsets.words() + 2 * search.edges.len();
        budget.admit("the inclusion test", search.visits.len(), words)?;
    }
    Ok(None)
}
