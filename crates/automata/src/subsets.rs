//! The subset construction, one subset at a time.

use hashbrown::HashTable;

use crate::{
    Budget, Result,
    graph::{Buckets, EPSILON, Edge, Graph},
};

/// Computes ε-closures, and answers membership in the latest one in constant time.
pub(crate) struct Closure<'a> {
    graph: &'a Graph,
    has_epsilon: bool,
    members: Vec<u32>,
    present: Vec<bool>,
}

impl<'a> Closure<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        Self {
            graph,
            has_epsilon: graph.has_epsilon(),
            members: Vec::new(),
            present: vec![false; graph.len()],
        }
    }

    /// The states that ε-transitions reach from `seeds`, each once, in no particular order.
    #[inline]
    pub fn of(&mut self, seeds: &[u32]) -> &[u32] {
        self.members.drain(..).for_each(|state| self.present[state as usize] = false);
        seeds.iter().for_each(|&state| self.insert(state));
        let mut done = 0;
        while self.has_epsilon && done < self.members.len() {
            let edges = self.graph.out(self.members[done]).iter();
            edges.take_while(|edge| edge.label == EPSILON).for_each(|edge| self.insert(edge.target));
            done += 1;
        }
        &self.members
    }

    #[inline]
    fn insert(&mut self, state: u32) {
        if !std::mem::replace(&mut self.present[state as usize], true) {
            self.members.push(state);
        }
    }
}

/// Numbers the ε-closed sets of states. The hash of a set is a sum, so that no set is ever sorted.
pub(crate) struct Subsets<'a> {
    closure: Closure<'a>,
    members: Vec<u32>,
    first: Vec<u32>,
    /// The hash of each set beside its number: growing the table never visits the sets.
    table: HashTable<(u32, u32)>,
}

/// Scatters a state number over 64 bits.
#[inline]
pub(crate) fn scatter(state: u32) -> u64 {
    let mixed = (u64::from(state) + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    (mixed ^ mixed >> 32).wrapping_mul(0xD6E8_FEB8_6659_FD93)
}

impl<'a> Subsets<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        Self { closure: Closure::new(graph), members: Vec::new(), first: vec![0], table: HashTable::new() }
    }

    pub fn len(&self) -> usize {
        self.first.len() - 1
    }

    /// The storage in use, in 32-bit words.
    pub fn words(&self) -> usize {
        self.members.len()
    }

    #[inline]
    pub fn members(&self, set: u32) -> &[u32] {
        &self.members[self.first[set as usize] as usize..self.first[set as usize + 1] as usize]
    }

    pub fn is_final(&self, set: u32) -> bool {
        self.members(set).iter().any(|&state| self.closure.graph.is_final(state))
    }

    /// The number of the closure of `seeds`.
    #[inline]
    pub fn number(&mut self, seeds: &[u32]) -> u32 {
        let sum = self.closure.of(seeds).iter().fold(0u64, |sum, &state| sum.wrapping_add(scatter(state)));
        let hash = (sum >> 32) as u32;
        let widen = |hash: u32| u64::from(hash) << 32 | u64::from(hash);
        let same = |&(other_hash, set): &(u32, u32)| {
            other_hash == hash && {
                let members = self.members(set);
                members.len() == self.closure.members.len()
                    && members.iter().all(|&state| self.closure.present[state as usize])
            }
        };
        if let Some(&(_, set)) = self.table.find(widen(hash), same) {
            return set;
        }
        let set = self.len() as u32;
        self.members.extend_from_slice(&self.closure.members);
        self.first.push(self.members.len() as u32);
        self.table.insert_unique(widen(hash), (hash, set), |entry| widen(entry.0));
        set
    }

    /// Appends the edges that leave a set, by increasing label.
    #[inline]
    pub fn expand(&mut self, set: u32, buckets: &mut Buckets, edges: &mut Vec<Edge>) {
        self.members(set).iter().for_each(|&state| buckets.add(self.closure.graph.out(state)));
        buckets.drain(|label, targets| {
            if label != EPSILON {
                edges.push(Edge { label, target: self.number(targets) });
            }
        });
    }
}

/// The accessible subsets of a trim table, which make a trim deterministic one.
pub(crate) fn determinize(source: &Graph, budget: Budget) -> Result<Graph> {
    if source.initial.is_empty() {
        return Ok(Graph::starting_at(Vec::new()));
    }
    let mut subsets = Subsets::new(source);
    let mut buckets = Buckets::for_labels_of(source);
    let mut graph = Graph::starting_at(vec![subsets.number(&source.initial)]);
    while graph.len() < subsets.len() {
        let set = graph.len() as u32;
        subsets.expand(set, &mut buckets, &mut graph.edges);
        graph.close_state(subsets.is_final(set));
        budget.admit("determinization", subsets.len(), subsets.words() + 2 * graph.edges.len())?;
    }
    Ok(graph)
}
