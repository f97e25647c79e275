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
    /// One block for the states of each key.
    fn new(keys: Vec<u64>) -> Self {
        let mut sorted = Vec::from_iter(keys.into_iter().zip(0..));
        sorted.sort_unstable_by_key(|&(key, _)| key);
        let (mut places, mut blocks) =
            (vec![Place { block: 0, position: 0 }; sorted.len()], Vec::<Block>::new());
        for run in sorted.chunk_by(|a, b| a.0 == b.0) {
            let (block, start) = (blocks.len() as u32, blocks.last().map_or(0, |it| it.end));
            run.iter()
                .zip(start..)
                .for_each(|(&(_, state), position)| places[state as usize] = Place { block, position });
            blocks.push(Block { start, unmarked: start, end: start + run.len() as u32 });
        }
        Self {
            order: sorted.into_iter().map(|(_, state)| state).collect(),
            places,
            blocks,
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
/// so O(log n) times. All initial blocks serve, which makes up for the missing dead state. The newest block
/// goes first, as its states are still in the cache. States are numbered breadth first, so equal languages
/// give equal tables.
pub(crate) fn minimize(source: &Graph) -> Graph {
    let &[start] = source.initial.as_slice() else { return Graph::starting_at(Vec::new()) };
    debug_assert!(source.is_deterministic() && !source.useful().contains(&false));
    let partition = refine(source);

    let mut numbers = vec![NONE; partition.blocks.len()];
    numbers[partition.places[start as usize].block as usize] = 0;
    let mut representatives = Vec::with_capacity(partition.blocks.len());
    representatives.push(start);
    let edges = (0..partition.blocks.len() as u32).map(|block| source.out(partition.members(block)[0]).len());
    let room = if partition.blocks.len() == source.len() { source.edges.len() } else { edges.sum() };
    let mut graph = Graph::with_capacity(vec![0], partition.blocks.len(), room);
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

/// A hash of what each state does with short words, which equivalent states share. It tells most states apart in a few
/// passes in the order of the table, and a collision only leaves more to be refined.
fn fingerprints(source: &Graph) -> Vec<u64> {
    let mut hashes = Vec::from_iter(source.states().map(|state| u64::from(source.is_final(state))));
    let mut longer = Vec::with_capacity(source.len());
    for _ in 0..letters_ahead(source) {
        let mix = |hash: u64, edge: &Edge| {
            let step = hashes[edge.target as usize].wrapping_add(u64::from(edge.label) << 1);
            (hash.rotate_left(23) ^ step).wrapping_mul(0x9e37_79b9_7f4a_7c15)
        };
        longer.clear();
        longer
            .extend(source.states().map(|state| source.out(state).iter().fold(!hashes[state as usize], mix)));
        std::mem::swap(&mut hashes, &mut longer);
    }
    hashes
}

/// The length of the words that a fingerprint covers. Each word says a bit about its state at best, and it takes over
/// 2 log n bits to tell n states apart, so a table with many edges for each state needs only short words.
fn letters_ahead(source: &Graph) -> u32 {
    const MOST: u32 = 5;
    let (degree, bits) = (source.edges.len() / source.len(), 3 * (source.len().ilog2() as usize + 1));
    (2..MOST).find(|&length| degree.saturating_pow(length) >= bits).unwrap_or(MOST)
}

fn refine(source: &Graph) -> Partition {
    let mut partition = Partition::new(fingerprints(source));
    partition.split(source.final_states());
    if partition.blocks.len() == source.len() {
        return partition;
    }
    let incoming = Grouped::new(source.len(), source.reversed_edges());
    let mut buckets = Buckets::for_labels_of(source);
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
