//! Loops: an invariant is guessed from one iteration, and weakened until every iteration keeps it.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_ir::{Domain, Label, Loop};
use forkwise_memory::shape::{assigned_place, expressions, variable_under};
use forkwise_program::BinaryOp;

use super::path::{Change, Path, Side, Written, joined};
use super::{Outcome, Refuted, Run, require};
use crate::state::logic::{Fact, same_masks, zero};
use crate::state::term::{Address, Kind, Nested, Step, Term, TermBase, pointer_to, range_of, subscripts};

const MOST_ROUNDS: usize = 12;

/// A local that the loop changes, with its value before the loop, and at the head of an iteration.
#[derive(Clone)]
struct Counter {
    before: Term,
    now: Term,
}

/// What is taken to hold at the head of each iteration.
#[derive(Clone, Default)]
struct Invariant {
    /// The state before the loop, less what the loop destroys.
    path: Path,
    counters: BTreeMap<Address, Counter>,
    /// The counters that never fall (1) or never rise (-1).
    monotonic: BTreeSet<(Address, i128)>,
    /// The counters that only lose bits.
    shrinking: BTreeSet<Address>,
    /// The cells of restored parts that may hold anything.
    dirty: Vec<(usize, Change)>,
    /// The boxes that earlier iterations have written, in terms of a counter.
    filled: Vec<(usize, Address, Vec<Side>)>,
}

impl Run<'_> {
    /// Runs a loop from one path, and returns the paths that go on after it.
    pub(super) fn repeat(&mut self, path: Path, the_loop: &Loop) -> Outcome<Vec<Path>> {
        let first_unknown = self.unknowns + 1;
        let mut invariant = Invariant { path, ..Invariant::default() };
        self.guess_counters(&mut invariant, the_loop);
        let (outer, launches) = (std::mem::replace(&mut self.guessing, true), self.launches.len());
        let jumps = self.jumps.0.len();
        for round in 0..MOST_ROUNDS {
            self.launches.truncate(launches);
            self.jumps.0.truncate(jumps);
            let (mut ends, mut holds) = (Vec::new(), true);
            for head in self.heads(&invariant)? {
                let (fails, backs) = self.along(vec![head.clone()], |run| run.iterate(the_loop))?;
                ends.extend(fails.into_iter().flatten());
                for back in backs {
                    holds &= self.weaken(&mut invariant, &head, &back, first_unknown)?;
                    if round == 0 {
                        holds &= !self.guess_filled(&mut invariant, &head, &back, first_unknown);
                    }
                }
            }
            match (holds, self.guessing == outer) {
                (true, true) => {
                    ends.extend(self.jumps.take(Label::Break(the_loop.statement)).into_iter().flatten());
                    return joined(ends);
                }
                (true, false) => self.guessing = outer,
                (false, _) => self.guessing = true,
            }
        }
        Err(Refuted)
    }

    /// The locals that the loop assigns by name start as counters. Others join them if they are seen to change.
    fn guess_counters(&mut self, invariant: &mut Invariant, the_loop: &Loop) {
        let program = self.memory.program;
        for expr in the_loop.repeated(program).flat_map(|it| expressions(program, it)) {
            if let Some(variable) = assigned_place(program, expr).and_then(|it| variable_under(program, it)) {
                self.add_counter(invariant, &Address::of(variable));
            }
        }
    }

    fn add_counter(&mut self, invariant: &mut Invariant, local: &Address) {
        let program = self.memory.program;
        let (Some(before), TermBase::Variable(variable)) = (invariant.path.locals.remove(local), &local.base)
        else {
            return;
        };
        let mut moving = before.target();
        let now = match (range_of(program, program[*variable].ty), moving.steps.last_mut()) {
            _ if !local.steps.is_empty() => return,
            (Some(range), _) => {
                invariant.monotonic.extend([(local.clone(), 1), (local.clone(), -1)]);
                invariant.shrinking.insert(local.clone());
                self.unknown(Some(range))
            }
            (None, Some(Step::Index(index))) if program.pointee(program[*variable].ty).is_some() => {
                *index = self.unknown(None);
                invariant.monotonic.extend([(local.clone(), 1), (local.clone(), -1)]);
                pointer_to(moving)
            }
            _ => return,
        };
        invariant.counters.insert(local.clone(), Counter { before, now });
    }

    fn heads(&mut self, invariant: &Invariant) -> Outcome<Vec<Path>> {
        let mut head = invariant.path.clone();
        for (local, Counter { now, .. }) in &invariant.counters {
            head.locals.insert(local.clone(), now.clone());
        }
        for (local, sign) in &invariant.monotonic {
            let counter = &invariant.counters[local];
            head.facts
                .extend(distance(&counter.before, &counter.now).map(|it| Fact::holds(it.scaled(*sign))));
        }
        for counter in invariant.shrinking.iter().map(|local| &invariant.counters[local]) {
            head.facts.push(zero(gained_bits(&counter.before, &counter.now)));
        }
        for (part, _, sides) in &invariant.filled {
            head.written[*part].push(Written { sides: sides.clone(), last: None });
        }
        let mut heads = vec![head];
        for (part, change) in &invariant.dirty {
            for head in std::mem::take(&mut heads) {
                heads.extend(self.change(head, *part, change.clone())?);
            }
        }
        Ok(heads)
    }

    /// Gives up what a path through the body has broken. Returns whether that was nothing.
    fn weaken(
        &mut self,
        invariant: &mut Invariant,
        head: &Path,
        back: &Path,
        first_unknown: u32,
    ) -> Outcome<bool> {
        let prover = &self.setting.prover;
        let size = |it: &Invariant| {
            let written = it.path.written.iter().flatten().map(|it| 1 + usize::from(it.last.is_some()));
            (
                it.path.locals.len(),
                it.counters.len(),
                it.monotonic.len() + it.shrinking.len(),
                it.dirty.len(),
                it.filled.len(),
                it.path.additions.len(),
                written.sum::<usize>(),
            )
        };
        let before = size(invariant);
        let Invariant { path, counters, monotonic, shrinking, filled, .. } = invariant;
        let [sums_before, sums_after] =
            [head, back].map(|path| path.additions.iter().filter(|it| !it.is_havoc()));
        require(sums_before.eq(sums_after))?;
        back.additions
            .iter()
            .filter(|it| it.is_havoc())
            .flat_map(|it| &it.parts)
            .for_each(|&part| path.havoc(part));
        shrinking.retain(|local| {
            counters.get(local).zip(back.locals.get(local)).is_some_and(|(it, next)| {
                let range = it.now.as_atom().and_then(|it| it.range);
                range.is_some_and(|range| {
                    same_masks(prover, &back.facts, &gained_bits(&it.before, next), &0.into(), range)
                })
            })
        });
        counters.retain(|local, it| {
            !is_pointer(&it.now)
                || back.locals.get(local).is_some_and(|next| {
                    is_pointer(next) && distance(&it.now, next).is_some() || *next == it.before
                })
        });
        let with_next = |local: &Address| counters.get(local).zip(back.locals.get(local));
        monotonic.retain(|(local, sign)| {
            let moved = with_next(local).and_then(|(it, next)| distance(&it.before, next));
            moved.is_some_and(|it| prover.at_most(&back.facts, &0.into(), &it.scaled(*sign)))
        });
        path.keep_common_stores(back);
        filled.retain(|(part, local, sides)| {
            let next = with_next(local).and_then(|(it, next)| advanced(sides, &it.now, next));
            next.is_some_and(|next| {
                let (cell, given) = self.any_cell(&next);
                self.is_written(back, *part, &cell, &given)
            })
        });
        for (part, (was, is)) in head.changes.iter().zip(&back.changes).enumerate() {
            for change in
                was.iter().filter(|it| !is.contains(it)).chain(is.iter().filter(|it| !was.contains(it)))
            {
                if invariant.dirty.iter().any(|(of, it)| *of == part && it.steps == change.steps)
                    || was.iter().all(|it| it.steps != change.steps) && self.is_unchanged(back, part, change)
                {
                    continue;
                }
                require(subscripts(&change.steps).all(|index| index.is_older_than(first_unknown)))?;
                let range = change
                    .range
                    .map(|it| if *self.start_of(part) == super::Start::Flags { (0, 1) } else { it });
                invariant.dirty.push((part, Change { value: self.unknown(range), ..change.clone() }));
            }
        }
        Ok(before == size(invariant))
    }

    /// A store at a counter's value suggests that all its earlier values have been stored at. Returns whether any does.
    fn guess_filled(&self, invariant: &mut Invariant, head: &Path, back: &Path, first_unknown: u32) -> bool {
        let known = invariant.filled.len();
        for (part, (was, is)) in head.written.iter().zip(&back.written).enumerate() {
            for new in is.iter().filter(|it| !was.iter().any(|old| old.sides == it.sides)) {
                for (local, counter) in &invariant.counters {
                    let Some(moved) = distance(&counter.before, &counter.now) else { continue };
                    for (sign, ascending) in [(1, true), (1, false), (-1, true), (-1, false)] {
                        let mut moving = 0;
                        let mut extend = |(index, high): &(Term, Term)| {
                            if index.is_older_than(first_unknown) && high.is_older_than(first_unknown) {
                                return Some((index.clone(), high.clone()));
                            }
                            let first = index.plus(-sign, &moved);
                            moving += 1;
                            (index == high && first.is_older_than(first_unknown)).then(|| match ascending {
                                true => (first, index.shifted(-1)),
                                false => (index.shifted(1), first),
                            })
                        };
                        let sides: Option<Vec<Side>> =
                            new.sides.iter().map(|side| side.try_map(&mut extend)).collect();
                        let guess = sides.filter(|_| moving == 1).map(|sides| (part, local.clone(), sides));
                        let guess = guess.filter(|it| !invariant.filled.contains(it));
                        invariant.filled.extend(guess);
                    }
                }
            }
        }
        invariant.filled.len() > known
    }
}

fn gained_bits(before: &Term, now: &Term) -> Term {
    Kind::Operation(BinaryOp::BitAnd, now.clone(), before.complement()).within(None)
}

fn is_pointer(value: &Term) -> bool {
    matches!(value.kind(), Some(Kind::Pointer(_)))
}

/// How far a counter has moved: an integer, or a pointer within one array.
fn distance(from: &Term, to: &Term) -> Option<Term> {
    if !is_pointer(from) && !is_pointer(to) {
        return Some(to - from);
    }
    let (mut from, mut to) = (from.target(), to.target());
    match (from.steps.pop()?, to.steps.pop()?) {
        (Step::Index(a), Step::Index(b)) if from == to => Some(b - a),
        _ => None,
    }
}

/// A box in terms of a counter, once that has its next value.
fn advanced(sides: &[Side], now: &Term, next: &Term) -> Option<Vec<Side>> {
    let symbol = if is_pointer(now) { subscripts(&now.target().steps).last()?.clone() } else { now.clone() };
    let moved = symbol.plus(1, &distance(now, next)?);
    let mut replace = |atom: Term| Some(if atom == symbol { moved.clone() } else { atom });
    let mut advance =
        |(low, high): &(Term, Term)| Some((low.rewrite(&mut replace)?, high.rewrite(&mut replace)?));
    sides.iter().map(|side| side.try_map(&mut advance)).collect()
}
