//! The subset construction, one subset at a time.

use hashbrown::{HashMap, HashTable};

use crate::{
    Budget, Result,
    graph::{Buckets, EPSILON, Edge, Graph},
};

/// Computes ε-closures, and answers membership in the latest one in constant time.
pub(crate) struct Closure<'a> {
    graph: &'a Graph,
    has_epsilon: bool,
    /// Room for every state and one more. The first `length` are the members.
    members: Vec<u32>,
    length: usize,
    /// Whether each state is a member, or else one that is left out of every closure.
    present: Vec<bool>,
}

impl<'a> Closure<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        Self::without(graph, vec![false; graph.len()])
    }

    fn without(graph: &'a Graph, left_out: Vec<bool>) -> Self {
        let members = vec![0; graph.len() + 1];
        Self { graph, has_epsilon: graph.has_epsilon(), members, length: 0, present: left_out }
    }

    /// The states that ε-transitions reach from `seeds`, each once, in no particular order.
    #[inline]
    pub fn of(&mut self, seeds: &[u32]) -> &[u32] {
        let (members, present) = (&mut self.members[..], &mut self.present[..]);
        members[..self.length].iter().for_each(|&state| present[state as usize] = false);
        // Whether a state is new is hard to predict, so no branch asks.
        let mut insert = |members: &mut [u32], length: usize, state: u32| {
            members[length] = state;
            length + usize::from(!std::mem::replace(&mut present[state as usize], true))
        };
        let mut length = seeds.iter().fold(0, |length, &state| insert(members, length, state));
        let mut done = 0;
        while self.has_epsilon && done < length {
            let edges = self.graph.out(members[done]).iter().take_while(|edge| edge.label == EPSILON);
            length = edges.fold(length, |length, edge| insert(members, length, edge.target));
            done += 1;
        }
        self.length = length;
        self.latest()
    }

    #[inline]
    fn latest(&self) -> &[u32] {
        &self.members[..self.length]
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
        Self::by(Closure::new(graph))
    }

    fn by(closure: Closure<'a>) -> Self {
        Self { closure, members: Vec::new(), first: vec![0], table: HashTable::new() }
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
                members.len() == self.closure.length
                    && members.iter().all(|&state| self.closure.present[state as usize])
            }
        };
        if let Some(&(_, set)) = self.table.find(widen(hash), same) {
            return set;
        }
        let set = self.len() as u32;
        self.members.extend_from_slice(self.closure.latest());
        self.first.push(self.members.len() as u32);
        self.table.insert_unique(widen(hash), (hash, set), |entry| widen(entry.0));
        set
    }

    /// Appends the edges that leave a set, by increasing label. With ε-transitions each label can lead to a new set of
    /// all the states, so `admit` is told the [`words`](Self::words) whenever a large one is stored.
    #[inline]
    pub fn expand(
        &mut self,
        set: u32,
        buckets: &mut Buckets,
        edges: &mut Vec<Edge>,
        admit: impl Fn(usize) -> Result<()>,
    ) -> Result<()> {
        const LARGE: usize = 64;
        let mut outcome = Ok(());
        self.members(set).iter().for_each(|&state| buckets.add(self.closure.graph.out(state)));
        buckets.drain(|label, targets| {
            if label != EPSILON && outcome.is_ok() {
                edges.push(Edge { label, target: self.number(targets) });
                if self.closure.length >= LARGE {
                    outcome = admit(self.words());
                }
            }
        });
        outcome
    }
}

/// The accessible subsets of the states that lead to a final one, which make a trim deterministic table.
pub(crate) fn determinize(source: &Graph, budget: Budget) -> Result<Graph> {
    let dead = source.coaccessible().into_iter().map(|live| !live).collect();
    let closure = Closure::without(source, dead);
    if source.len() <= u64::BITS as usize { by_words(closure, budget) } else { by_lists(closure, budget) }
}

const DETERMINIZATION: &str = "determinization";

fn by_lists(closure: Closure, budget: Budget) -> Result<Graph> {
    let (source, mut subsets) = (closure.graph, Subsets::by(closure));
    // The empty set is set 0, and no state.
    subsets.number(&[]);
    if subsets.number(&source.initial) == 0 {
        return Ok(Graph::starting_at(Vec::new()));
    }
    let (mut buckets, mut edges) = (Buckets::for_labels_of(source), Vec::new());
    let mut graph = Graph::starting_at(vec![0]);
    while graph.len() + 1 < subsets.len() {
        let set = graph.len() as u32 + 1;
        subsets.expand(set, &mut buckets, &mut edges, |words| budget.admit(DETERMINIZATION, 0, words))?;
        let to_state = |edge: Edge| Some(Edge { target: edge.target.checked_sub(1)?, ..edge });
        graph.edges.extend(edges.drain(..).filter_map(to_state));
        graph.close_state(subsets.is_final(set));
        budget.admit(DETERMINIZATION, subsets.len() - 1, subsets.words() + 2 * graph.edges.len())?;
    }
    Ok(graph)
}

/// The same table, where a set fits in the bits of one word. It is then its own key, and no list is kept or compared.
fn by_words(mut closure: Closure, budget: Budget) -> Result<Graph> {
    let source = closure.graph;
    let add = |set: u64, state: u32| set | 1 << state;
    let mut close = |seeds: &[u32]| closure.of(seeds).iter().copied().fold(0, add);
    let closures: Vec<u64> = source.states().map(|state| close(&[state])).collect();
    let (start, finals) = (close(&source.initial), source.final_states().fold(0, add));
    if start == 0 {
        return Ok(Graph::starting_at(Vec::new()));
    }
    let (mut sets, mut numbers) = (vec![start], HashMap::<u64, u32>::from([(start, 0)]));
    let (mut targets, mut labels) = (vec![0; source.label_count()], Vec::new());
    let mut graph = Graph::starting_at(vec![0]);
    while let Some(&set) = sets.get(graph.len()) {
        let mut rest = set;
        while rest != 0 {
            for edge in source.out(rest.trailing_zeros()) {
                let target = &mut targets[edge.label as usize];
                if *target == 0 {
                    labels.push(edge.label);
                }
                *target |= closures[edge.target as usize];
            }
            rest &= rest - 1;
        }
        labels.sort_unstable();
        for label in labels.drain(..) {
            let next = std::mem::take(&mut targets[label as usize]);
            if label != EPSILON && next != 0 {
                let target = *numbers.entry(next).or_insert_with(|| {
                    sets.push(next);
                    sets.len() as u32 - 1
                });
                graph.edges.push(Edge { label, target });
            }
        }
        graph.close_state(set & finals != 0);
        budget.admit(DETERMINIZATION, sets.len(), 6 * sets.len() + 2 * graph.edges.len())?;
    }
    Ok(graph)
}
