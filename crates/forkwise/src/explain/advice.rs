//! A remedy that names a fact or an option is tried before it is given. The analysis runs again with it, and with each further one
//! that the verdict then asks for. What is left is a smallest set that makes the verdict parallel, or else the obstacle behind them all.

use std::collections::HashMap;

use forkwise_memory::{Facts, Memory};
use forkwise_parallelize::{Plan, Verdict};

const OPTION: &str = "--reassociate";
/// The most facts in one piece of advice.
const LONGEST: usize = 4;
/// The trials of one report may analyse this many lines in all, but each program gets some.
const LINES_FOR_TRIALS: usize = 40_000;
const FEWEST_TRIALS: usize = 3;

/// What the user has declared already.
#[derive(Clone, Copy)]
pub struct Declared<'a> {
    pub facts: &'a [String],
    pub reassociates: bool,
}

struct Adviser<'a> {
    memory: &'a Memory<'a>,
    declared: Declared<'a>,
    trials_left: usize,
    /// The verdicts on a function under some facts, unless the code contradicts those.
    known: HashMap<(String, Vec<String>), Option<Vec<Verdict>>>,
}

/// What comes of a verdict under some facts.
enum Outcome {
    Parallel,
    Serial(Box<Verdict>),
    Refused,
    Untried,
}

/// The fact or the option that a remedy names.
fn named(remedy: &str) -> Option<String> {
    let fact = remedy.split_once("`#pragma forkwise ").and_then(|it| it.1.split_once('`')).map(|it| it.0);
    fact.or(remedy.contains(OPTION).then_some(OPTION)).map(String::from)
}

/// Tries the remedies of some verdicts, the first ones first.
pub fn try_remedies<'v>(
    memory: &Memory,
    declared: Declared,
    verdicts: impl Iterator<Item = &'v mut Verdict>,
) {
    let trials_left = (LINES_FOR_TRIALS / memory.program.size().0.max(1)).max(FEWEST_TRIALS);
    let mut adviser = Adviser { memory, declared, trials_left, known: HashMap::new() };
    verdicts.filter(|it| it.remedy.as_deref().and_then(named).is_some()).for_each(|it| adviser.advise(it));
}

impl Adviser<'_> {
    fn advise(&mut self, verdict: &mut Verdict) {
        let (mut facts, mut remedies) = (Vec::new(), Vec::new());
        let mut last = verdict.clone();
        verdict.remedy = None;
        while let Some((fact, remedy)) = last.remedy.take().and_then(|it| Some((named(&it)?, it)))
            && !facts.contains(&fact)
            && facts.len() < LONGEST
        {
            facts.push(fact);
            remedies.push(remedy);
            match self.outcome(verdict, &facts) {
                Outcome::Serial(next) => last = *next,
                Outcome::Refused => return,
                Outcome::Untried => {
                    return verdict
                        .notes
                        .push(format!("`--function {}` tries what could help", verdict.function));
                }
                Outcome::Parallel => {
                    for position in (0..facts.len() - 1).rev() {
                        let fewer = [&facts[..position], &facts[position + 1..]].concat();
                        if matches!(self.outcome(verdict, &fewer), Outcome::Parallel) {
                            facts = fewer;
                            remedies.remove(position);
                        }
                    }
                    verdict.remedy = Some(remedies.join("; and "));
                    return;
                }
            }
        }
        let is_other = last.reason != verdict.reason
            || !last.exhibits.iter().map(|it| it.span).eq(verdict.exhibits.iter().map(|it| it.span));
        if let Some(exhibit) = last.exhibits.last().filter(|_| is_other) {
            let line = self.memory.program.source().location(exhibit.span).line;
            verdict.notes.push(format!(
                "no fact is enough, since another obstacle stands behind this one, at line {line}: {}",
                last.reason
            ));
        }
    }

    fn outcome(&mut self, verdict: &Verdict, more: &[String]) -> Outcome {
        let key = (verdict.function.clone(), more.to_vec());
        if !self.known.contains_key(&key) {
            let Some(left) = self.trials_left.checked_sub(1) else { return Outcome::Untried };
            self.trials_left = left;
            self.known.insert(key.clone(), self.verdicts_under(&verdict.function, more));
        }
        let Some(all) = &self.known[&key] else { return Outcome::Refused };
        match all.iter().find(|it| it.span == verdict.span) {
            Some(found) if found.parallel => Outcome::Parallel,
            Some(found) => Outcome::Serial(Box::new(found.clone())),
            None => Outcome::Refused,
        }
    }

    fn verdicts_under(&self, function: &str, more: &[String]) -> Option<Vec<Verdict>> {
        let (program, Declared { facts, reassociates }) = (self.memory.program, self.declared);
        let texts = Vec::from_iter(facts.iter().chain(more.iter().filter(|it| *it != OPTION)).cloned());
        let mut facts = Facts::read(program, &texts).ok()?;
        if reassociates || more.iter().any(|it| it == OPTION) {
            facts.allow_reassociation();
        }
        let memory = Memory::analyse(program, &facts);
        memory.check_facts().ok()?;
        let plan = Plan::of(&memory, Some(function));
        Some([plan.verdicts(), plan.loop_verdicts()].concat())
    }
}
