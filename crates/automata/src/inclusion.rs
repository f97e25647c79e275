//! Inclusion and equivalence, by antichains (De Wulf, Doyen, Henzinger and Raskin).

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
        let small = self.widened_for(other).remove_epsilon(budget)?;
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
const ANTICHAIN_LIMIT: usize = 32;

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
    antichains: Vec<Vec<u32>>,
    /// The visits that found their antichain full.
    overflow: HashSet<(u32, u32)>,
    marks: Vec<u32>,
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

    /// Records a visit, unless an earlier one to the same state had a subset of `set`.
    fn is_news(&mut self, state: u32, set: u32) -> bool {
        let Self { subsets, facts, marks, antichains, .. } = self;
        let antichain = &mut antichains[state as usize];
        if antichain.contains(&set) {
            return false;
        }
        let mut includes = |large: u32, small: u32| {
            facts[small as usize].signature & !facts[large as usize].signature == 0
                && subsets.members(small).len() < subsets.members(large).len()
                && {
                    subsets.members(large).iter().for_each(|&member| marks[member as usize] = large);
                    subsets.members(small).iter().all(|&member| marks[member as usize] == large)
                }
        };
        if antichain.iter().any(|&earlier| includes(set, earlier)) {
            return false;
        }
        antichain.retain(|&earlier| !includes(earlier, set));
        if antichain.len() == ANTICHAIN_LIMIT {
            return self.overflow.insert((state, set));
        }
        antichain.push(set);
        true
    }
}

/// Searches breadth first. A visit is pruned only by one that is no deeper, so the word found is a shortest one.
fn counterexample(small: &Graph, large: &Graph, budget: Budget) -> Result<Option<Vec<u32>>> {
    let mut search = Search {
        subsets: Subsets::new(large),
        buckets: Buckets::for_labels_of(large),
        facts: Vec::new(),
        edges: Vec::new(),
        antichains: vec![Vec::new(); small.len()],
        overflow: HashSet::new(),
        marks: vec![NONE; large.len()],
    };
    let (nothing, start) = (search.subsets.number(&[]), search.subsets.number(&large.initial));
    search.describe_new_sets();
    let roots = small.initial.iter().filter(|&&state| search.is_news(state, start));
    let mut visits: Vec<Visit> =
        roots.map(|&state| Visit { state, set: start, parent: NONE, label: 0 }).collect();

    let mut done = 0;
    while let Some(&visit) = visits.get(done) {
        if small.is_final(visit.state) && !search.facts[visit.set as usize].is_final {
            let path = std::iter::successors(Some(&visit), |visit| visits.get(visit.parent as usize));
            let mut labels: Vec<u32> = path.map(|visit| visit.label).collect();
            labels.reverse();
            return Ok(Some(labels));
        }
        let range = search.expand(visit.set);
        for &Edge { label, target: state } in small.out(visit.state) {
            let answer = run_of(&search.edges[range.clone()], label, |edge| edge.label).first();
            let set = answer.map_or(nothing, |edge| edge.target);
            if search.is_news(state, set) {
                visits.push(Visit { state, set, parent: done as u32, label });
            }
        }
        budget.admit("the inclusion test", visits.len(), search.subsets.words() + 2 * search.edges.len())?;
        done += 1;
    }
    Ok(None)
}
