//! The claims that a survey suggests. Nothing here is trusted: a run proves or refutes each.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_memory::Mode;
use forkwise_memory::shape::{innermost_element, parameters};
use forkwise_program::FuncId;

use super::Purpose;
use super::part::{Claim, Level, Part, Start, Subscript};
use super::run::{Findings, Setting};
use super::term::{Kind, Nested, Step, Term, range_of};

/// So many bounds on the cells that a call inherits are tried.
const MOST_BOUNDS: usize = 3;

/// What might be claimed of a part, cheapest first.
pub(super) fn candidates(setting: &Setting, part: Part, survey: &Findings) -> Vec<Claim> {
    // The copies of a static local cannot be filled, since only its function can name it.
    if part.is_static_local(setting.memory.program) {
        return vec![Claim::Scratch];
    }
    let points_to = &setting.memory.points_to;
    let reduces = setting
        .stores
        .iter()
        .filter(|it| points_to.overlap(it.objects, part.objects))
        .filter_map(|it| if let Mode::Reduce(operator) = it.mode { Some(operator) } else { None });
    let mut claims: Vec<Claim> = BTreeSet::from_iter(reduces).into_iter().map(Claim::Reduced).collect();
    let stores = || survey.stores.iter().filter(|it| it.0 == part);
    let mut levels = Vec::new();
    for (_, function, steps, _) in stores() {
        for (step, index) in steps.iter().enumerate() {
            let Step::Index(index) = index else { continue };
            // In `a[8 * row + column]` the level is that of the row.
            let index = index.on_entry();
            for sign in [1, -1].into_iter().filter(|_| index.as_constant().is_none()) {
                let level = Level::new(step, sign, spread(setting, survey, *function, &index));
                levels.extend((!levels.contains(&level)).then_some(level));
            }
        }
    }
    claims.push(Claim::Scratch);
    claims.extend(levels.iter().cloned().map(Claim::Levelled));
    claims.push(Claim::Restored(Start::Any));
    for level in &levels {
        let floors = setting.afterwards.floors(level).into_iter();
        claims.extend(floors.map(|floor| Claim::Levelled(Level { floor: Some(floor), ..level.clone() })));
    }
    let program = setting.memory.program;
    if range_of(program, innermost_element(program, part.ty)).is_some() {
        claims.push(Claim::Restored(Start::Flags));
        for blank in BTreeSet::from_iter(stores().filter_map(|it| it.3.as_constant())) {
            claims.extend(levels.iter().map(|level| Claim::Restored(Start::Blank(level.clone(), blank))));
        }
    }
    claims.extend(narrowed(setting, part, survey, &levels).into_iter().map(Claim::Levelled));
    claims.extend(sliding(setting, part, survey).into_iter().map(Claim::Levelled));
    claims
}

/// Guesses the level of each member from that of one: a caller's is what it passes.
fn spread(setting: &Setting, survey: &Findings, function: FuncId, first: &Term) -> Subscript {
    let mut levels = BTreeMap::from([(function, first.clone())]);
    for _ in 1..setting.members.len() {
        for (caller, callee, given) in &survey.calls {
            let declared = parameters(setting.memory.program, *callee);
            let mut passed = |atom: Term| match atom.kind() {
                Some(Kind::Parameter(it)) => {
                    given.get(declared.iter().position(|other| other == it)?).cloned()
                }
                _ => Some(atom),
            };
            if let Some(level) = levels.get(callee).and_then(|it| it.rewrite(&mut passed)) {
                levels.entry(*caller).or_insert(level);
            }
        }
    }
    levels
}

/// The levels again, for rows of which only a start is read.
fn narrowed(setting: &Setting, part: Part, survey: &Findings, levels: &[Level]) -> Vec<Level> {
    let narrow = |level: &Level| {
        let ends = survey.ends.iter().filter(|it| it.0 == part && it.2 > level.step);
        let mut ends = Vec::from_iter(ends);
        ends.sort_by_key(|(.., end)| (end.as_constant().is_some(), -end.constant));
        let with_end = |(_, function, step, end): &(Part, FuncId, usize, Term)| Level {
            highest: Some((*step, spread(setting, survey, *function, end))),
            ..level.clone()
        };
        Vec::from_iter(ends.into_iter().take(MOST_BOUNDS).map(with_end))
    };
    levels.iter().filter(|it| it.sign > 0).flat_map(narrow).collect()
}

/// The levels of a block that the calls walk through with their pointer.
fn sliding(setting: &Setting, part: Part, survey: &Findings) -> Vec<Level> {
    let moves = |(_, callee, given): &(FuncId, FuncId, Vec<Term>)| {
        let position = part.holder.position(setting.memory, *callee);
        position.is_some_and(|it| matches!(given[it].kind(), Some(Kind::Pointer(_))))
    };
    if setting.purpose != Purpose::Jobs || !part.is_passed_block() || !survey.calls.iter().any(moves) {
        return Vec::new();
    }
    let guesses = |all: BTreeSet<(FuncId, Term)>, sign: i128| {
        let mut all = Vec::from_iter(all);
        all.sort_by_key(|(_, index)| sign * index.constant);
        Vec::from_iter(all.iter().take(MOST_BOUNDS).map(|it| spread(setting, survey, it.0, &it.1)))
    };
    let stores = survey.stores.iter().filter(|it| it.0 == part);
    let firsts =
        guesses(stores.filter_map(|it| Some((it.1, it.2.first()?.index()?.on_entry()))).collect(), 1);
    let reads = survey.starts.iter().filter(|it| it.0 == part);
    let mut levels = Vec::new();
    for lowest in guesses(reads.map(|it| (it.1, it.2.clone())).collect(), -1) {
        for first in firsts.iter().filter(|it| **it != lowest) {
            let level = Level { lowest: Some(lowest.clone()), ..Level::new(0, 1, first.clone()) };
            levels.push(level);
        }
    }
    levels.extend(narrowed(setting, part, survey, &levels));
    levels
}
