//! What is known at one point of an invocation, and how two such states merge.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_ir::{Merge, Registers};
use forkwise_program::VarId;

use super::Run;
use super::contents::Content;
use crate::symbol::{Fact, InputId, Poly, is_in_inputs};
use crate::value::Value;

/// A disjunction of more inequalities than this is forgotten.
const LARGEST_DISJUNCTION: usize = 120;

/// The values of the variables that no pointer can reach, and the facts about their symbols.
#[derive(Clone, Default)]
pub struct State {
    pub values: BTreeMap<VarId, Value>,
    /// For a place, a register holds a pointer to it.
    pub registers: Registers<Value>,
    pub contents: Vec<Content>,
    pub facts: Vec<Fact>,
    /// For a survey: the tests that decide whether control gets here, each the difference of its operands.
    /// `None` stands for tests that the facts do not describe.
    pub path: Vec<Option<Poly>>,
    /// The inputs in memory that every way here has loaded.
    pub read: BTreeSet<InputId>,
    /// Control never gets here.
    pub dead: bool,
}

impl State {
    pub fn unreachable() -> State {
        State { dead: true, ..State::default() }
    }

    /// Whether a merge with another state would lose track of which range is which: a variable points into one array here
    /// and into another there, or two variables have traded inputs.
    pub fn disagrees_with(&self, other: &State) -> bool {
        let pairs =
            || self.values.iter().filter_map(|(variable, own)| Some((own, other.values.get(variable)?)));
        let differs = |pair: (&Value, &Value)| match pair {
            (Value::Pointer(x, _), Value::Pointer(y, _)) => x != y,
            (Value::Exact(x), Value::Exact(y)) => {
                x != y && is_in_inputs(x) && x.as_atom().is_some() && pairs().any(|it| it == (pair.1, pair.0))
            }
            _ => false,
        };
        !self.dead && !other.dead && pairs().any(differs)
    }

    pub fn assume(&mut self, facts: impl IntoIterator<Item = Fact>) {
        for fact in facts {
            self.dead |= fact.is_false();
            if !fact.is_true() && !self.facts.contains(&fact) {
                self.facts.push(fact);
            }
        }
    }
}

/// The facts that hold in only one of two merging states.
struct Sides {
    sides: [Vec<Fact>; 2],
    values_differ: bool,
}

impl Run<'_> {
    pub(super) fn decide(&mut self, test: Option<Poly>) {
        self.state.path.extend(self.regions.detailed.then_some(test));
    }

    /// Merges another state into the current one, and a value of each. Values that differ get a new symbol, and one
    /// disjunction says what it is in either case.
    pub(super) fn join_with(&mut self, value: Value, (other, theirs): (State, Value), ways: Merge) -> Value {
        if other.dead {
            return value;
        }
        let ours = std::mem::replace(&mut self.state, other);
        if ours.dead {
            return theirs;
        }
        self.state.read.retain(|input| ours.read.contains(input));
        let common = ours.path.iter().zip(&self.state.path).take_while(|(a, b)| a == b).count();
        self.state.path.truncate(common);
        self.decide(None);
        let shared = ours.facts.iter().zip(&self.state.facts).take_while(|(a, b)| a == b).count();
        let sides = [ours.facts[shared..].to_vec(), self.state.facts.split_off(shared)];
        let mut merge = Sides { sides, values_differ: false };
        for (variable, other) in std::mem::take(&mut self.state.values) {
            if let Some(own) = ours.values.get(&variable) {
                let merged = self.merge(own, &other, &mut merge);
                self.state.values.insert(variable, merged);
            }
        }
        for other in std::mem::take(&mut self.state.contents) {
            let own = ours
                .contents
                .iter()
                .find(|it| self.distance(&it.slot, &other.slot).is_some_and(|it| it.is_zero()));
            if let Some(own) = own {
                let value = self.merge(&own.value, &other.value, &mut merge);
                // Its objects are those of one way here, and may not be all.
                let is_known = value.number().is_some() && own.slot.objects == other.slot.objects;
                self.state.contents.extend(is_known.then_some(Content { value, ..other }));
            }
        }
        let value = self.merge(&value, &theirs, &mut merge);
        let Sides { sides: [a, b], values_differ } = merge;
        let mut size = 0;
        a.iter().chain(&b).for_each(|fact| fact.visit(&mut |_| size += 1));
        let tells = !a.is_empty() && !b.is_empty() && (values_differ || !ways.is_complete);
        if tells && size <= LARGEST_DISJUNCTION {
            self.state.facts.push(Fact::either(a, b));
        }
        value
    }

    fn merge(&mut self, a: &Value, b: &Value, merge: &mut Sides) -> Value {
        let (kind, from, to) = match (a, b) {
            _ if a == b => return a.clone(),
            (Value::Record(fields), Value::Record(_)) => {
                let merged =
                    fields.iter().map(|(&field, own)| (field, self.merge(own, &b.field(field), merge)));
                return Value::Record(merged.collect());
            }
            (Value::Pointer(x, from), Value::Pointer(y, to)) if x == y => (a, from, to),
            (Value::Rank(from), Value::Rank(to)) => (a, from, to),
            (Value::Exact(from), Value::Exact(to) | Value::Residue(to)) => (b, from, to),
            (Value::Residue(from), Value::Exact(to) | Value::Residue(to)) => (a, from, to),
            _ => return Value::Unknown,
        };
        let distance = to - from;
        let (step, steps) = (distance.content().max(1), self.fresh());
        merge.values_differ = true;
        merge.sides[0].extend(Fact::equal(&steps, 0));
        merge.sides[1].extend(Fact::equal(&steps, &distance.split(&step.into()).0));
        kind.with(from + &steps.scaled(step))
    }
}
