//! The pairs of a conflict whose control words part at certain letters, built straight from the two storage mappings.
//!
//! Execution order compares two words at the first letters that differ. So both mappings read the common prefix together,
//! and only then each goes its own way. Their addresses are compared as they come: a counter holds the difference between
//! the subscripts since the last edge, and the state holds what one mapping has written beyond an edge that the other has not
//! reached. That is finite unless one runs away from the other on the common prefix, and the result is then exact.

use forkwise_automata::{
    Budget, CounterAction, CounterOp, Counters, Error, Machine, Nfa, Pair, Result, StateId, Step, Test,
};
use forkwise_control::Letter;
use forkwise_induction::Edge;
use forkwise_transducers::{CounterTransducer, Generator, Transducer};
use hashbrown::{HashMap, HashSet};

use crate::instances::Relation;

/// One mapping may be ahead of the other by so many edges and moves.
const LONGEST_LEAD: usize = 16;

/// A storage mapping, with its addresses in generators.
pub type Spelled = Transducer<Letter, Generator<Edge>>;

/// Where two words may part.
pub struct Parting<'a> {
    /// Whether their common prefix may have a letter.
    pub shares: &'a dyn Fn(Letter) -> bool,
    /// Whether these may be the first letters that differ.
    pub parts_at: &'a dyn Fn(Letter, Letter) -> bool,
}

/// What one transition of a mapping does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Event {
    Read(Letter),
    Edge(Edge),
    By(i32),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Phase {
    /// The words are equal so far. Between two letters the mappings write in turn, and the earlier ones are done.
    Together {
        turn: usize,
    },
    Parted,
    /// The first word has ended.
    Ending,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct State {
    at: [StateId; 2],
    phase: Phase,
    /// What one mapping has written from the first edge on that the other has not, and which one that is.
    lead: Vec<Event>,
    leader: usize,
}

impl State {
    /// Takes in what one mapping writes. Gives what that does to the counter, unless the addresses differ.
    fn write(&mut self, side: usize, event: Event) -> Option<Vec<CounterOp>> {
        let add = |side: usize, by: i32| CounterOp::Add(0, [1, -1][side] * i64::from(by));
        let is_ahead = self.leader == side && !self.lead.is_empty();
        let mut operations = Vec::new();
        match event {
            Event::Read(_) => {}
            Event::By(by) if !is_ahead => operations.push(add(side, by)),
            Event::By(by) => match self.lead.last_mut() {
                Some(Event::By(sum)) => *sum = sum.saturating_add(by),
                _ => self.lead.push(event),
            },
            Event::Edge(_) if is_ahead || self.lead.is_empty() => {
                self.leader = side;
                self.lead.push(event);
            }
            Event::Edge(_) if self.lead.remove(0) != event => return None,
            Event::Edge(_) => {
                operations.push(CounterOp::Test(0, Test::Zero));
                if let Some(&Event::By(by)) = self.lead.first() {
                    self.lead.remove(0);
                    operations.push(add(self.leader, by));
                }
                self.leader = if self.lead.is_empty() { 0 } else { self.leader };
            }
        }
        Some(operations)
    }

    /// The mappings that may move by themselves. After the parting it is the one that is behind.
    fn movers(&self) -> std::ops::RangeInclusive<usize> {
        match self.phase {
            Phase::Together { turn } => turn..=1,
            Phase::Parted if self.lead.is_empty() || self.leader == 1 => 0..=0,
            _ => 1..=1,
        }
    }
}

impl Parting<'_> {
    /// The pairs of words that part so, and that the mappings lead to one address.
    pub fn relation(&self, mappings: &[Spelled; 2], budget: Budget) -> Result<Relation> {
        let [first, second] = mappings.each_ref().map(|it| events(it, budget));
        let machines = [first?, second?];
        let counts = machines.iter().flat_map(Nfa::alphabet).any(|it| matches!(it, Event::By(_)));
        let action = |operations: Vec<CounterOp>| CounterAction::new(operations).filter(|_| counts);
        let start = |at| Some(State { at, phase: Phase::Together { turn: 0 }, lead: Vec::new(), leader: 0 });
        let starts = machines[0]
            .initial_states()
            .flat_map(|p| machines[1].initial_states().map(move |q| start([p, q])));
        let mut catches_up = HashMap::new();
        let control = Nfa::explore("a dependence", starts, budget, |state, next| {
            let Some(state) = state else { return Ok(true) };
            let (behind, lead) = (1 - state.leader, &state.lead);
            let edges = Vec::from_iter(lead.iter().copied().filter(|it| matches!(it, Event::Edge(_))));
            let known = catches_up.entry((behind, state.at[behind], edges));
            if !*known.or_insert_with_key(|(_, from, edges)| can_write(&machines[behind], *from, edges)) {
                return Ok(false);
            }
            if lead.len() > LONGEST_LEAD {
                return Err(Error::Unsupported { operation: "a dependence", needs: "a bounded lead".into() });
            }
            let steps = |side: usize| {
                machines[side].transitions(state.at[side]).filter_map(|(it, to)| Some((*it?, to)))
            };
            for (side, (event, to)) in state.movers().flat_map(|side| steps(side).map(move |it| (side, it))) {
                let mut after = state.clone();
                let read = match (event, &mut after.phase) {
                    (Event::Read(_), Phase::Together { .. }) | (Event::Edge(_), Phase::Ending) => continue,
                    (Event::Read(letter), _) if side == 0 => Pair::new(Some(letter), None),
                    (Event::Read(letter), _) => Pair::new(None, Some(letter)),
                    (_, Phase::Together { turn }) => {
                        *turn = side;
                        None
                    }
                    _ => None,
                };
                after.at[side] = to;
                if let Some(operations) = after.write(side, event) {
                    next.push(Step::new(read, action(operations)), Some(after));
                }
            }
            let reads = |side| {
                steps(side)
                    .filter_map(|(it, to)| if let Event::Read(it) = it { Some((it, to)) } else { None })
            };
            match state.phase {
                Phase::Together { .. } => {
                    for ((a, p), (b, q)) in reads(0).flat_map(|a| reads(1).map(move |b| (a, b))) {
                        let (phase, is_allowed) = match a == b {
                            true => (Phase::Together { turn: 0 }, (self.shares)(a)),
                            false => (Phase::Parted, (self.parts_at)(a, b)),
                        };
                        if is_allowed {
                            let after = State { at: [p, q], phase, ..state.clone() };
                            next.push(Step::new(Pair::new(Some(a), Some(b)), None), Some(after));
                        }
                    }
                }
                Phase::Parted if lead.is_empty() && machines[0].is_final(state.at[0]) => {
                    next.push(None, Some(State { phase: Phase::Ending, ..state.clone() }));
                }
                Phase::Ending if machines[1].is_final(state.at[1]) => {
                    next.push(Step::new(None, action(vec![CounterOp::Test(0, Test::Zero)])), None);
                }
                _ => {}
            }
            Ok(false)
        })?;
        Ok(CounterTransducer::new(Machine::new(control.trim(), Counters::new(counts.then_some(0)))))
    }
}

/// The same mapping, with each transition either reading or writing.
fn events(mapping: &Spelled, budget: Budget) -> Result<Nfa<Event>> {
    let split = mapping.automaton().morphism(|pair| {
        let written = pair.output().map(|it| match it {
            &Generator::Edge(edge) => Event::Edge(edge),
            Generator::Vector(vector) => Event::By(vector[0]),
        });
        pair.input().map(|&it| Event::Read(it)).into_iter().chain(written).collect::<Vec<_>>()
    });
    Ok(split.minimize(budget)?.into_nfa())
}

/// Whether these can be the next edges that a mapping writes.
fn can_write(mapping: &Nfa<Event>, from: StateId, edges: &[Event]) -> bool {
    let (mut pending, mut seen) = (vec![(from, 0)], HashSet::new());
    while let Some((state, done)) = pending.pop() {
        if done == edges.len() {
            return true;
        }
        for (event, to) in mapping.transitions(state) {
            let is_edge = matches!(event, Some(Event::Edge(_)));
            let after = (to, done + usize::from(is_edge));
            if (!is_edge || event == Some(&edges[done])) && seen.insert(after) {
                pending.push(after);
            }
        }
    }
    false
}
