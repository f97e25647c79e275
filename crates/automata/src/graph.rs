//! The flat transition table under every machine. It knows labels only as numbers.

use std::hash::{BuildHasher, Hash};

use hashbrown::{DefaultHashBuilder, HashTable, hash_table::Entry};

/// The label of ε-transitions. Letter `i` of an alphabet has label `i + 1`.
pub(crate) const EPSILON: u32 = 0;
/// No state.
pub(crate) const NONE: u32 = u32::MAX;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Edge {
    pub label: u32,
    pub target: u32,
}

/// The edges of each state are contiguous, sorted and distinct.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Graph {
    first: Vec<u32>,
    pub edges: Vec<Edge>,
    pub initial: Vec<u32>,
    pub finals: Vec<bool>,
}

/// Values grouped by state.
pub(crate) struct Grouped<T> {
    first: Vec<u32>,
    values: Vec<T>,
}

impl<T: Copy + Default> Grouped<T> {
    /// A counting sort.
    pub fn new(states: usize, items: impl Iterator<Item = (u32, T)> + Clone) -> Self {
        let mut first = vec![0; states + 2];
        items.clone().for_each(|(state, _)| first[state as usize + 2] += 1);
        for state in 2..first.len() {
            first[state] += first[state - 1];
        }
        let mut values = vec![T::default(); first[states + 1] as usize];
        items.for_each(|(state, value)| {
            let next = &mut first[state as usize + 1];
            values[*next as usize] = value;
            *next += 1;
        });
        first.pop();
        Self { first, values }
    }

    pub fn sorted(mut self) -> Self
    where
        T: Ord,
    {
        for range in self.first.windows(2) {
            self.values[range[0] as usize..range[1] as usize].sort_unstable();
        }
        self
    }

    #[inline]
    pub fn of(&self, state: u32) -> &[T] {
        &self.values[self.first[state as usize] as usize..self.first[state as usize + 1] as usize]
    }
}

impl Graph {
    /// A table to be filled state by state: push to `edges`, then call `close_state`.
    pub fn starting_at(mut initial: Vec<u32>) -> Self {
        initial.sort_unstable();
        initial.dedup();
        Self { first: vec![0], edges: Vec::new(), initial, finals: Vec::new() }
    }

    /// Like [`starting_at`](Self::starting_at), with room for so many states and edges.
    pub fn with_capacity(initial: Vec<u32>, states: usize, edges: usize) -> Self {
        let mut graph = Self::starting_at(initial);
        graph.first.reserve(states);
        graph.finals.reserve(states);
        graph.edges.reserve(edges);
        graph
    }

    pub fn from_edges(
        edges: impl Iterator<Item = (u32, Edge)> + Clone,
        initial: Vec<u32>,
        finals: Vec<bool>,
    ) -> Self {
        let Grouped { first, values } = Grouped::new(finals.len(), edges);
        let mut graph = Self { first, edges: values, finals, ..Self::starting_at(initial) };
        graph.relabel(|label| label);
        graph
    }

    #[inline]
    pub fn close_state(&mut self, is_final: bool) {
        let start = self.first[self.len()] as usize;
        let distinct = sort_distinct(&mut self.edges[start..]);
        self.edges.truncate(start + distinct);
        self.first.push(self.edges.len() as u32);
        self.finals.push(is_final);
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.first.len() - 1
    }

    pub fn states(&self) -> std::ops::Range<u32> {
        0..self.len() as u32
    }

    #[inline]
    pub fn out(&self, state: u32) -> &[Edge] {
        &self.edges[self.first[state as usize] as usize..self.first[state as usize + 1] as usize]
    }

    #[inline]
    pub fn with_label(&self, state: u32, label: u32) -> &[Edge] {
        run_of(self.out(state), label, |edge| edge.label)
    }

    #[inline]
    pub fn is_final(&self, state: u32) -> bool {
        self.finals[state as usize]
    }

    pub fn final_states(&self) -> impl Iterator<Item = u32> + '_ {
        (0..).zip(&self.finals).filter_map(|(state, &is_final)| is_final.then_some(state))
    }

    pub fn all_edges(&self) -> impl Iterator<Item = (u32, Edge)> + Clone + '_ {
        self.states().flat_map(|state| self.out(state).iter().map(move |&edge| (state, edge)))
    }

    /// Every edge turned round, as its new source and the edge.
    pub fn reversed_edges(&self) -> impl Iterator<Item = (u32, Edge)> + Clone + '_ {
        self.all_edges().map(|(source, edge)| (edge.target, Edge { target: source, ..edge }))
    }

    pub fn reverse(&self) -> Self {
        let mut finals = vec![false; self.len()];
        self.initial.iter().for_each(|&state| finals[state as usize] = true);
        Self::from_edges(self.reversed_edges(), self.final_states().collect(), finals)
    }

    /// One more than the greatest label.
    pub fn label_count(&self) -> usize {
        self.edges.iter().map(|edge| edge.label).max().unwrap_or(EPSILON) as usize + 1
    }

    pub fn has_epsilon(&self) -> bool {
        self.edges.iter().any(|edge| edge.label == EPSILON)
    }

    pub fn is_deterministic(&self) -> bool {
        self.initial.len() <= 1
            && !self.has_epsilon()
            && self.states().all(|state| self.out(state).is_sorted_by(|a, b| a.label < b.label))
    }

    /// How many edges repeat the label of another edge of their state.
    pub fn choices(&self) -> usize {
        let repeats = |state| self.out(state).windows(2).filter(|two| two[0].label == two[1].label).count();
        self.states().map(repeats).sum()
    }

    /// Renames the labels in place, and restores the order of the edges.
    pub fn relabel(&mut self, rename: impl Fn(u32) -> u32) {
        let (mut start, mut kept) = (0, 0);
        for state in 0..self.len() {
            let end = self.first[state + 1] as usize;
            self.edges[start..end].iter_mut().for_each(|edge| edge.label = rename(edge.label));
            let distinct = sort_distinct(&mut self.edges[start..end]);
            if kept < start {
                self.edges.copy_within(start..start + distinct, kept);
            }
            (start, kept) = (end, kept + distinct);
            self.first[state + 1] = kept as u32;
        }
        self.edges.truncate(kept);
    }

    pub fn accessible(&self) -> Vec<bool> {
        reach(self.len(), self.initial.iter().copied(), |state| self.out(state).iter().map(|e| e.target))
    }

    pub fn coaccessible(&self) -> Vec<bool> {
        // Edges mostly lead to higher numbers, so a few sweeps down the table mostly spare turning it round.
        const SWEEPS: usize = 3;
        let mut live = self.finals.clone();
        for _ in 0..SWEEPS {
            let (mut has_grown, mut has_dead) = (false, false);
            for state in self.states().rev() {
                if !live[state as usize] {
                    let is_live = self.out(state).iter().any(|edge| live[edge.target as usize]);
                    live[state as usize] = is_live;
                    (has_grown, has_dead) = (has_grown || is_live, has_dead || !is_live);
                }
            }
            if !(has_grown && has_dead) {
                return live;
            }
        }
        let sources = Grouped::new(self.len(), self.all_edges().map(|(source, edge)| (edge.target, source)));
        reach(self.len(), self.final_states(), |state| sources.of(state).iter().copied())
    }

    pub fn useful(&self) -> Vec<bool> {
        self.accessible().into_iter().zip(self.coaccessible()).map(|(from, to)| from && to).collect()
    }

    /// Drops the other states in place. Those that stay keep their order.
    pub fn retain(mut self, keep: &[bool]) -> Self {
        if !keep.contains(&false) {
            return self;
        }
        let mut renamed = vec![NONE; self.len()];
        for (new, old) in self.states().filter(|&state| keep[state as usize]).enumerate() {
            renamed[old as usize] = new as u32;
        }
        let rename = |state: u32| Some(renamed[state as usize]).filter(|&new| new != NONE);
        let (mut start, mut states, mut kept) = (0, 0, 0);
        for (state, &stays) in keep.iter().enumerate() {
            let edges = std::mem::replace(&mut start, self.first[state + 1])..start;
            if !stays {
                continue;
            }
            for index in edges {
                let edge = self.edges[index as usize];
                if let Some(target) = rename(edge.target) {
                    self.edges[kept] = Edge { target, ..edge };
                    kept += 1;
                }
            }
            self.finals[states] = self.finals[state];
            states += 1;
            self.first[states] = kept as u32;
        }
        self.edges.truncate(kept);
        self.first.truncate(states + 1);
        self.finals.truncate(states);
        Self { initial: self.initial.into_iter().filter_map(rename).collect(), ..self }
    }

    pub fn trim(self) -> Self {
        let useful = self.useful();
        self.retain(&useful)
    }

    /// Trims a table all of whose states are known to be accessible.
    pub fn trim_dead_ends(self) -> Self {
        let live = self.coaccessible();
        self.retain(&live)
    }
}

/// The items with a given key, in a slice sorted by that key.
#[inline]
pub(crate) fn run_of<T>(items: &[T], wanted: u32, key: impl Fn(&T) -> u32) -> &[T] {
    let rest = &items[items.partition_point(|item| key(item) < wanted)..];
    &rest[..rest.iter().take_while(|item| key(item) == wanted).count()]
}

/// Sorts, moves the distinct edges to the front and counts them.
#[inline]
fn sort_distinct(edges: &mut [Edge]) -> usize {
    let key = |edge: &Edge| u64::from(edge.label) << 32 | u64::from(edge.target);
    if edges.is_sorted_by(|a, b| key(a) < key(b)) {
        return edges.len();
    }
    edges.sort_unstable_by_key(key);
    let mut kept = 1;
    for index in 1..edges.len() {
        if edges[index] != edges[kept - 1] {
            edges[kept] = edges[index];
            kept += 1;
        }
    }
    kept
}

/// Breadth first, which follows the numbering of most machines and so stays in the cache.
fn reach<I: Iterator<Item = u32>>(
    states: usize,
    roots: impl Iterator<Item = u32>,
    next: impl Fn(u32) -> I,
) -> Vec<bool> {
    let mut seen = vec![false; states];
    let mut queue: std::collections::VecDeque<u32> = roots.collect();
    queue.iter().for_each(|&root| seen[root as usize] = true);
    while let Some(state) = queue.pop_front() {
        for target in next(state) {
            if !std::mem::replace(&mut seen[target as usize], true) {
                queue.push_back(target);
            }
        }
    }
    seen
}

/// Numbers values in the order in which they are first seen, and stores each once.
#[derive(Clone, Debug)]
pub(crate) struct Numbering<K> {
    pub keys: Vec<K>,
    table: HashTable<u32>,
    hasher: DefaultHashBuilder,
}

impl<K> Default for Numbering<K> {
    fn default() -> Self {
        Self { keys: Vec::new(), table: HashTable::new(), hasher: DefaultHashBuilder::default() }
    }
}

impl<K: Hash + Eq> Numbering<K> {
    pub fn with_capacity(keys: usize) -> Self {
        Self { keys: Vec::with_capacity(keys), table: HashTable::with_capacity(keys), ..Self::default() }
    }

    #[inline]
    pub fn number(&mut self, key: K) -> u32 {
        let Self { keys, table, hasher } = self;
        let rehash = |&number: &u32| hasher.hash_one(&keys[number as usize]);
        match table.entry(hasher.hash_one(&key), |&number| keys[number as usize] == key, rehash) {
            Entry::Occupied(entry) => *entry.get(),
            Entry::Vacant(entry) => {
                entry.insert(keys.len() as u32);
                keys.push(key);
                keys.len() as u32 - 1
            }
        }
    }

    /// The label of a letter or of ε.
    pub fn label(&mut self, letter: Option<K>) -> u32 {
        letter.map_or(EPSILON, |letter| self.number(letter) + 1)
    }
}

/// Edges sorted into one bucket for each label, at a cost independent of the size of the alphabet.
pub(crate) struct Buckets {
    targets: Vec<Vec<u32>>,
    used: Vec<u32>,
}

impl Buckets {
    pub fn for_labels_of(graph: &Graph) -> Self {
        Self { targets: vec![Vec::new(); graph.label_count()], used: Vec::new() }
    }

    #[inline]
    pub fn add(&mut self, edges: &[Edge]) {
        for edge in edges {
            let bucket = &mut self.targets[edge.label as usize];
            if bucket.is_empty() {
                self.used.push(edge.label);
            }
            bucket.push(edge.target);
        }
    }

    /// Hands over and empties each bucket, by increasing label.
    #[inline]
    pub fn drain(&mut self, mut visit: impl FnMut(u32, &[u32])) {
        self.used.sort_unstable();
        for label in self.used.drain(..) {
            visit(label, &self.targets[label as usize]);
            self.targets[label as usize].clear();
        }
    }
}
