//! For each state of one automaton, the sets of states of another with which it has been visited.
//!
//! The one question is whether some stored set is a subset of a given one. No set is forgotten unless a subset of it
//! is stored. A long list would make the search quadratic, so each state has a trie: a node holds a few sets, and
//! passes the others to a child by their next smallest member. A question enters only the children whose member is in
//! the given set.

use hashbrown::{HashMap, HashSet};

use crate::{
    graph::NONE,
    subsets::{Subsets, scatter},
};

/// The sets that a node holds before it passes any on.
const NODE_SIZE: usize = 8;
/// How many comparisons are remembered.
const REMEMBERED: usize = 1 << 12;

#[derive(Clone, Default)]
struct Node {
    /// Each set, with the number of its visit.
    sets: Vec<(u32, u32)>,
    /// Each child's member, and the child.
    children: Vec<(u32, u32)>,
}

/// Compares the sets of a [`Subsets`].
struct Comparer {
    /// One bit for each member: a set's bits include those of its subsets.
    signatures: Vec<u64>,
    /// A state is in the set `marked` exactly when its mark is that set.
    marks: Vec<u32>,
    marked: u32,
    /// Recent comparisons, with their outcomes. Many states meet the same few sets.
    recent: Vec<(u32, u32, bool)>,
}

impl Comparer {
    fn mark(&mut self, subsets: &Subsets, set: u32) {
        if std::mem::replace(&mut self.marked, set) != set {
            subsets.members(set).iter().for_each(|&member| self.marks[member as usize] = set);
        }
    }

    #[inline]
    fn includes(&mut self, subsets: &Subsets, large: u32, small: u32) -> bool {
        if large == small || self.signatures[small as usize] & !self.signatures[large as usize] != 0 {
            return large == small;
        }
        let slot = (scatter(large) ^ u64::from(small)) as usize % REMEMBERED;
        if (self.recent[slot].0, self.recent[slot].1) != (large, small) {
            let few = subsets.members(small);
            let holds = few.len() < subsets.members(large).len() && {
                self.mark(subsets, large);
                few.iter().all(|&member| self.marks[member as usize] == large)
            };
            self.recent[slot] = (large, small, holds);
        }
        self.recent[slot].2
    }
}

pub(crate) struct Antichains {
    /// The roots come first, one for each state.
    nodes: Vec<Node>,
    /// The child of a node for a member.
    child: HashMap<(u32, u32), u32>,
    /// The states and sets that were looked up below a root. Each is covered ever after.
    asked: HashSet<(u32, u32)>,
    comparer: Comparer,
    pending: Vec<u32>,
    nodes_searched: usize,
}

impl Antichains {
    /// For `states` states, and sets of numbers below `members`.
    pub fn new(states: usize, members: usize) -> Self {
        Self {
            nodes: vec![Node::default(); states],
            child: HashMap::new(),
            asked: HashSet::new(),
            comparer: Comparer {
                signatures: Vec::new(),
                marks: vec![NONE; members],
                marked: NONE,
                recent: vec![(0, 0, true); REMEMBERED],
            },
            pending: Vec::new(),
            nodes_searched: 0,
        }
    }

    /// What a budget is charged, in 32-bit words. Searching counts too, so that it cannot go on for hours.
    pub fn cost(&self) -> usize {
        4 * self.asked.len() + 24 * self.child.len() + self.nodes_searched
    }

    /// Stores the set of a visit and gives `true`, unless a subset of it is stored for the state. `superseded` is told
    /// the visits whose larger sets are dropped for it.
    #[inline]
    pub fn insert(
        &mut self,
        subsets: &Subsets,
        (state, set, visit): (u32, u32, u32),
        mut superseded: impl FnMut(u32),
    ) -> bool {
        for new in self.comparer.signatures.len() as u32..subsets.len() as u32 {
            let bits = subsets.members(new).iter().map(|&member| 1 << (scatter(member) >> 58));
            self.comparer.signatures.push(bits.fold(0, |all, bit| all | bit));
        }
        if self.covers(subsets, state, set) {
            return false;
        }
        let (mut node, mut path) = (state, None);
        loop {
            let sets = &mut self.nodes[node as usize].sets;
            sets.retain(|&(earlier, its_visit)| {
                let is_larger = self.comparer.includes(subsets, earlier, set);
                if is_larger {
                    superseded(its_visit);
                }
                !is_larger
            });
            let sorted_members = || {
                let mut members = subsets.members(set).to_vec();
                members.sort_unstable();
                members.into_iter()
            };
            let is_full = sets.len() >= NODE_SIZE;
            let Some(member) = is_full.then(|| path.get_or_insert_with(sorted_members).next()).flatten()
            else {
                sets.push((set, visit));
                return true;
            };
            node = *self.child.entry((node, member)).or_insert_with(|| {
                let child = self.nodes.len() as u32;
                self.nodes[node as usize].children.push((member, child));
                self.nodes.push(Node::default());
                child
            });
        }
    }

    #[inline]
    fn covers(&mut self, subsets: &Subsets, state: u32, set: u32) -> bool {
        let Self { nodes, comparer, pending, .. } = self;
        let holds_subset = |comparer: &mut Comparer, node: &Node| {
            node.sets.iter().any(|&(earlier, _)| comparer.includes(subsets, set, earlier))
        };
        let root = &nodes[state as usize];
        if holds_subset(comparer, root) {
            return true;
        }
        if root.children.is_empty() {
            return false;
        }
        if !self.asked.insert((state, set)) {
            return true;
        }
        let members = subsets.members(set);
        comparer.mark(subsets, set);
        pending.clear();
        pending.push(state);
        while let Some(number) = pending.pop() {
            let node = &nodes[number as usize];
            self.nodes_searched += 1;
            if number != state && holds_subset(comparer, node) {
                return true;
            }
            if node.children.len() <= 4 * members.len() {
                let entered = node.children.iter().filter(|child| comparer.marks[child.0 as usize] == set);
                pending.extend(entered.map(|child| child.1));
            } else {
                pending.extend(members.iter().filter_map(|&member| self.child.get(&(number, member))));
            }
        }
        false
    }
}
