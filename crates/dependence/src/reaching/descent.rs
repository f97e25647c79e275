//! The way from a read back to the root, and what it says of the read's definitions.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_automata::{Budget, Counters, Nfa, Pair};
use forkwise_control::{Letter, Scope};
use forkwise_induction::{Address, PathBase, PathStep, Reference, Walk};
use forkwise_memory::shape::{expressions, is_local};
use forkwise_program::{ExprId, FuncId};
use forkwise_transducers::{CounterTransducer, Transducer};

use super::kills::{self, Demand, Source};
use super::{Flow, Reaching, Resolution};
use crate::instances::Relation;
use crate::{Instances, MOST_STATES};

/// A read is followed under this many addresses in one scope, and then under any.
const MOST_ADDRESSES: usize = 4;

/// A scope on the way back from a read, with the address there and the letter by which the read's word goes on.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Stage {
    function: FuncId,
    scope: Scope,
    address: Option<Address>,
    letter: Letter,
}

/// The walk back from one read.
#[derive(Default)]
pub struct Descent {
    /// The read itself comes first.
    stages: Vec<Stage>,
    /// Each stage, and one that follows it on the way down to the read.
    edges: BTreeSet<(usize, usize)>,
    pub kills: Vec<(usize, Vec<Letter>)>,
    /// The letters at which a write's word and the read's may part, each with the function that holds them.
    pub partings: BTreeSet<(Letter, Letter, FuncId)>,
    /// The stages at whose start the value may be older than the root, or than its variable.
    pub open: Vec<usize>,
    /// Whether some stage has a choice between kills, or between a kill and its start.
    pub has_choice: bool,
}

impl Instances<'_> {
    pub(super) fn descend(&self, read: &Reference, writers: &[&Reference]) -> Descent {
        let (program, walk) = (self.separator.memory.program, Walk::new(&self.separator.induction, None));
        let first = Stage {
            function: read.function,
            scope: read.scope,
            address: self.only_address(read),
            letter: Letter::Access(read.at),
        };
        let (mut descent, mut known) =
            (Descent { stages: vec![first], ..Descent::default() }, BTreeMap::new());
        let mut next = 0;
        while let Some(Stage { function, scope, address, letter }) = descent.stages.get(next).cloned() {
            let demand = Demand { read, writers, address: address.as_ref() };
            let all = known
                .entry((scope, address.clone()))
                .or_insert_with(|| kills::sources(self, &demand, function, scope));
            let sources = all.get(&letter).cloned().unwrap_or_else(|| [Source::Start].into());
            descent.has_choice |= sources.iter().filter(|it| !matches!(it, Source::Under(_))).count() > 1;
            for source in &sources {
                match source {
                    Source::Kill(word) => descent.kills.push((next, word.clone())),
                    &Source::Under(theirs) => _ = descent.partings.insert((theirs, letter, function)),
                    Source::Start => {}
                }
            }
            let in_local = |it: &Address| matches!(it.base, PathBase::Variable(it) if is_local(program, it));
            let is_born = matches!(scope, Scope::Function(_))
                && address.as_ref().is_some_and(|it| !it.follows() && in_local(it));
            if sources.contains(&Source::Start) && (is_born || scope == Scope::Function(self.control.root)) {
                descent.open.push(next);
            }
            for &transition in
                self.control.incoming(scope).iter().filter(|_| sources.contains(&Source::Start) && !is_born)
            {
                let leaves_local =
                    matches!(transition.letter, Letter::Call(..)) && address.as_ref().is_some_and(in_local);
                let mut outer = address.as_ref().filter(|_| !leaves_local).and_then(|it| {
                    match walk.before(it, transition).as_slice() {
                        [outer] if self.is_definite(outer) => Some(outer.clone().bare()),
                        _ => None,
                    }
                });
                let there: BTreeSet<_> = descent
                    .stages
                    .iter()
                    .filter(|it| it.scope == transition.from)
                    .map(|it| &it.address)
                    .collect();
                outer = outer.filter(|it| there.len() < MOST_ADDRESSES || there.contains(&Some(it.clone())));
                let stage = Stage {
                    function: transition.function,
                    scope: transition.from,
                    address: outer,
                    letter: transition.letter,
                };
                let index = descent.stages.iter().position(|it| *it == stage).unwrap_or(descent.stages.len());
                descent.stages.extend((index == descent.stages.len()).then_some(stage));
                descent.edges.insert((index, next));
            }
            next += 1;
        }
        descent
    }

    /// The pairs of words that agree up to a stage, and then go on to a write by `word` and to the read by that stage.
    pub(super) fn piece(&self, descent: &Descent, stage: usize, word: &[Letter]) -> Option<Relation> {
        let budget = Budget::new(MOST_STATES);
        let before = self.control.words(&[(descent.stages[stage].scope, None)], budget);
        let after = Nfa::explore("the way to a read", [Some(stage)], budget, |&at, next| {
            if let Some(at) = at {
                let label = Pair::new(None, Some(descent.stages[at].letter));
                let lower = descent.edges.iter().filter(|it| it.0 == at).map(|it| Some(it.1));
                lower.chain((at == 0).then_some(None)).for_each(|to| next.push(label.clone(), to));
            }
            Ok(at.is_none())
        });
        let relation = Transducer::identity(&before.ok()?).concat(&Transducer::single(word, &[]));
        Some(CounterTransducer::from_rational(
            &relation.concat(&Transducer::new(after.ok()?)),
            Counters::default(),
        ))
    }

    pub(super) fn resolution(&self, descent: &Descent, flows: &[Flow], found: &Reaching) -> Resolution {
        let (memory, program, stages) =
            (self.separator.memory, self.separator.memory.program, &descent.stages);
        let is_defined = |flow: &&Flow| found.definitions.iter().any(|it| it.at == flow.writer.at);
        let vague: Vec<_> = descent
            .partings
            .iter()
            .filter(|it| flows.iter().filter(is_defined).any(|flow| self.is_under(flow.writer, it.2, it.0)))
            .collect();
        let recurses = |function: FuncId, letter: Letter| {
            let inside: Vec<ExprId> = expressions(program, letter.node()).collect();
            let mut calls = memory.calls.calls_in(function).iter().filter(|it| inside.contains(&it.0));
            calls.any(|it| memory.calls.leads_to_recursion(it.1))
        };
        if vague.iter().any(|it| !matches!(it.0, Letter::Access(_)) && recurses(it.2, it.0)) {
            return Resolution::Anywhere;
        }
        if !vague.is_empty()
            || descent.kills.iter().any(|(_, word)| word.len() > 1)
            || stages.iter().any(|it| it.address.is_none())
        {
            return Resolution::Ancestors;
        }
        let is_call = |stage: usize| matches!(stages[stage].letter, Letter::Call(..));
        let is_fixed = stages[0].address.as_ref().is_some_and(|it| {
            matches!(it.base, PathBase::Variable(_))
                && !it.follows()
                && it.steps.iter().all(PathStep::is_constant)
        });
        if is_fixed
            || descent.open.is_empty()
                && (0..stages.len()).all(|it| !is_call(it) && stages[it].address == stages[0].address)
        {
            return Resolution::Latest;
        }
        let near = |stage: usize| {
            !is_call(stage)
                && stages[stage].function == stages[0].function
                && stages[stage].address == stages[0].address
        };
        let callers: BTreeSet<_> = (0..stages.len())
            .filter(|&it| !near(it))
            .map(|it| (stages[it].scope, &stages[it].address))
            .collect();
        let in_caller = memory.calls.is_recursive(stages[0].function)
            && callers.len() == 1
            && (0..stages.len()).all(|it| {
                near(it) != descent.kills.iter().any(|kill| kill.0 == it) && (near(it) || is_call(it))
            })
            && descent.edges.iter().all(|&(_, lower)| near(lower))
            && descent.open.iter().all(|&it| near(it));
        if in_caller { Resolution::Parent } else { Resolution::Ancestors }
    }
}
