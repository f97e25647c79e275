//! Hopcroft's minimization, for partial transition functions.

use crate::graph::{Buckets, Edge, Graph, Grouped, NONE};

/// A block's states are `start..end` of the partition's order, the marked ones first.
#[derive(Clone, Copy)]
struct Block {
    start: u32,
    unmarked: u32,
    end: u32,
}

#[derive(Clone, Copy)]
struct Place {
    block: u32,
    position: u32,
}

struct Partition {
    order: Vec<u32>,
    places: Vec<Place>,
    blocks: Vec<Block>,
    touched: Vec<u32>,
}

impl Partition {
    fn new(states: u32) -> Self {
        Self {
            order: (0..states).collect(),
            places: (0..states).map(|position| Place { block: 0, position }).collect(),
            blocks: vec![Block { start: 0, unmarked: 0, end: states }],
            touched: Vec::new(),
        }
    }

    fn members(&self, block: u32) -> &[u32] {
        let Block { start, end, .. } = self.blocks[block as usize];
        &self.order[start as usize..end as usize]
    }

    /// Parts these distinct states from the rest of their blocks. The smaller half gets the new number.
    #[inline]
    fn split(&mut self, states: impl Iterator<Item = u32>) {
        for state in states {
            let Place { block: number, position } = self.places[state as usize];
            let block = &mut self.blocks[number as usize];
            if block.end - block.start == 1 {
                continue;
            }
            if block.unmarked == block.start {
                self.touched.push(number);
            }
            let displaced = std::mem::replace(&mut self.order[block.unmarked as usize], state);
            self.order[position as usize] = displaced;
            self.places[displaced as usize].position = position;
            self.places[state as usize].position = block.unmarked;
            block.unmarked += 1;
        }
        while let Some(number) = self.touched.pop() {
            let Block { start, unmarked: middle, end } = self.blocks[number as usize];
            let mut halves =
                [(start, middle), (middle, end)].map(|(start, end)| Block { start, unmarked: start, end });
            if middle - start > end - middle {
                halves.swap(0, 1);
            }
            let [small, large] = halves;
            self.blocks[number as usize] = large;
            if small.start < small.end {
                for &state in &self.order[small.start as usize..small.end as usize] {
                    self.places[state as usize].block = self.blocks.len() as u32;
                }
                self.blocks.push(small);
            }
        }
    }
}

/// The minimal form of a trim deterministic table, in O(m log n) for m edges and n states.
///
/// Every block serves once as a splitter; since a new block is the smaller half of an old one, a state does
/// so O(log n) times. Both initial blocks serve, which makes up for the missing dead state. The newest block
/// goes first, as its states are still in the cache. States are numbered breadth first, so equal languages
/// give equal tables.
pub(crate) fn minimize(source: &Graph) -> Graph {
    let &[start] = source.initial.as_slice() else { return Graph::starting_at(Vec::new()) };
    debug_assert!(source.is_deterministic() && !source.useful().contains(&false));
    let partition = refine(source);

    let mut numbers = vec![NONE; partition.blocks.len()];
    numbers[partition.places[start as usize].block as usize] = 0;
    let mut representatives = vec![start];
    let mut graph = Graph::starting_at(vec![0]);
    while let Some(&state) = representatives.get(graph.len()) {
        for edge in source.out(state) {
            let number = &mut numbers[partition.places[edge.target as usize].block as usize];
            if *number == NONE {
                *number = representatives.len() as u32;
                representatives.push(edge.target);
            }
            graph.edges.push(Edge { label: edge.label, target: *number });
        }
        graph.close_state(source.is_final(state));
    }
    graph
}

fn refine(source: &Graph) -> Partition {
    let incoming = Grouped::new(source.len(), source.reversed_edges());
    let mut buckets = Buckets::for_labels_of(source);
    let mut partition = Partition::new(source.len() as u32);
    partition.split(source.final_states());
    let mut waiting: Vec<u32> = (0..partition.blocks.len() as u32).collect();
    while let Some(splitter) = waiting.pop() {
        let known = partition.blocks.len();
        if known == source.len() {
            break;
        }
        partition.members(splitter).iter().for_each(|&state| buckets.add(incoming.of(state)));
        buckets.drain(|_, sources| partition.split(sources.iter().copied()));
        waiting.extend(known as u32..partition.blocks.len() as u32);
    }
    partition
}
