//! Keeps the planner's decisions from one run to the next.
//!
//! While a decision is made, the program [watches](forkwise_program::Program::watch) what the provers look at. The
//! decision stands for as long as the prints of those things stay the same, so a prover needs no code for the cache.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_memory::{Memory, Print};
use forkwise_program::{Aspect, FuncId, Look, Program, Span};
use serde::{Deserialize, Serialize};

use crate::group::{Habits, Spawning, Survey};
use crate::verdict::Verdict;
use crate::write::names::Names;

/// The decisions on one file.
#[derive(Default, Serialize, Deserialize)]
pub struct Decisions {
    kept: BTreeMap<Print, Kept>,
    /// The functions on which the last run had to decide.
    #[serde(skip)]
    pub renewed: Vec<FuncId>,
}

/// What was decided on the calls of one group, or on the loops of one function.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Decision {
    pub verdicts: Vec<Verdict>,
    pub habits: Habits,
}

impl Decision {
    pub fn is_parallel(&self) -> bool {
        self.verdicts.iter().any(|it| it.parallel)
    }

    fn spans(&mut self) -> impl Iterator<Item = &mut Span> {
        self.verdicts.iter_mut().flat_map(|verdict| {
            let exhibits = verdict.exhibits.iter_mut();
            exhibits.flat_map(|it| it.calls.iter_mut().chain([&mut it.span])).chain([&mut verdict.span])
        })
    }
}

#[derive(Serialize, Deserialize)]
struct Kept {
    decision: Decision,
    /// For each span of the decision: the definition that holds or follows it, and where that started.
    anchors: Vec<(usize, u32)>,
    /// What was looked at besides the function and its callees, and its print.
    looks: Vec<(Look, Print)>,
}

/// What a decision is about.
#[derive(Clone, Copy, Hash)]
pub enum Subject {
    Calls,
    Loops,
}

/// Whether a plan will be written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// Every kept decision will do.
    Verdicts,
    /// Only those to stay serial will. What is rewritten is proved anew.
    Text,
}

/// The decisions of an earlier run, as they turn into those of this one. The default keeps nothing.
#[derive(Default)]
pub struct Recall {
    earlier: BTreeMap<Print, Kept>,
    pub now: Decisions,
    whole: Option<(Print, Purpose)>,
    /// Whether something parallel was recalled, so that the plan cannot be written.
    pub lacks_proofs: bool,
}

impl Recall {
    pub fn new(memory: &Memory, survey: &Survey, earlier: Decisions, purpose: Purpose) -> Recall {
        let source = memory.program.source();
        let whole = memory.print_of_whole().map(|whole| {
            let openmp = source.pragmas().iter().filter(|it| it.text.starts_with("omp"));
            let openmp = Vec::from_iter(openmp.map(|it| it.location.to_string()));
            let text = (openmp, Names::new(source).runtime("fw_"));
            (Print::of((whole, survey.errno_is_live, text)), purpose)
        });
        Recall { earlier: earlier.kept, whole, ..Recall::default() }
    }

    /// A kept decision on a function, if it still stands, or else a new one.
    pub fn decide(
        &mut self,
        memory: &Memory,
        (subject, function): (Subject, FuncId),
        spawning: &Spawning,
        decide: impl FnOnce() -> Decision,
    ) -> Decision {
        let (program, Some((whole, purpose))) = (memory.program, self.whole) else { return decide() };
        let index = |it: FuncId| program.definition_at(program[it].definition.as_ref()?.span.start);
        let below = memory.calls.reachable(&[function]);
        let parallel = Vec::from_iter(below.iter().filter_map(|&it| Some((spawning.get(&it)?, index(it)))));
        let summary = index(function).and_then(|it| memory.print(Look::At(it, Aspect::Summary)));
        let key = Print::of((whole, subject, index(function), summary, parallel));

        let stands = |kept: &Kept| {
            (purpose == Purpose::Verdicts || !kept.decision.is_parallel())
                && kept.looks.iter().all(|&(look, print)| memory.print(look) == Some(print))
        };
        if let Some(kept) = self.earlier.remove(&key).filter(stands) {
            let mut decision = kept.decision.clone();
            for (span, &(anchor, was)) in decision.spans().zip(&kept.anchors) {
                let moved = |token: u32| token + start_of(program, anchor) - was;
                *span = Span { start: moved(span.start), end: moved(span.end) };
            }
            self.lacks_proofs |= decision.is_parallel();
            self.now.kept.insert(key, kept);
            return decision;
        }

        let (mut decision, looks) = program.watch(decide);
        let covered: BTreeSet<u32> = below.into_iter().filter_map(index).collect();
        let is_in_key = |look: &Look| matches!(look, Look::At(it, Aspect::Body | Aspect::Summary) if covered.contains(it));
        let looks = looks.into_iter().filter(|it| !is_in_key(it));
        let looks = looks.filter_map(|it| Some((it, memory.print(it)?))).collect();
        let anchor = |span: &mut Span| {
            let anchor = program.definitions().partition_point(|it| it.1.end <= span.start);
            (anchor, start_of(program, anchor))
        };
        let anchors = decision.spans().map(anchor).collect();
        self.now.kept.insert(key, Kept { decision: decision.clone(), anchors, looks });
        self.now.renewed.push(function);
        decision
    }
}

/// The first token of a definition, or the end of the file.
fn start_of(program: &Program, definition: usize) -> u32 {
    program.definitions().get(definition).map_or(program.source().token_count(), |it| it.1.start)
}
