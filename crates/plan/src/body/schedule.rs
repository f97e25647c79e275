//! Orders the items of a block in phases.
//!
//! One pass over the waiting items makes a phase: an item joins it if it is independent of every job launched so
//! far and of every earlier item that still waits. So calls start as early as they can and the sync comes as late
//! as it can, and an item is held against all the others, not only its neighbours.

use forkwise_memory::shape::jumps_out;
use forkwise_program::{ExprId, StmtId, StmtKind};

use super::item::Item;
use super::{Planner, Step, statements};
use crate::obstacle::Obstacle;
use crate::question::Proof;

/// An item that goes ahead in a phase.
struct Entry {
    index: usize,
    step: Step,
    proof: Proof,
}

impl<'a> Planner<'a> {
    /// The steps of a block, unless no two calls in it can overlap.
    pub(super) fn schedule(&mut self, items: Vec<Item<'a>>) -> Option<Vec<Step>> {
        let (mut steps, mut proof, mut overlaps) = (Vec::new(), Proof::default(), false);
        let mut waiting: Vec<usize> = (0..items.len()).collect();
        while !waiting.is_empty() {
            let mut phase = self.phase(&items, &waiting);
            // What follows the last call gains nothing by going ahead of the sync.
            if let Some(last) = phase.iter().rposition(|entry| items[entry.index].heavy) {
                phase.truncate(last + 1);
            }
            waiting.retain(|&index| phase.iter().all(|entry| entry.index != index));
            self.run_last_call_in_place(&items, &mut phase, &mut waiting);

            let launches = |entry: &Entry| matches!(entry.step, Step::Spawn(_) | Step::Head(..));
            let first_launch = phase.iter().position(launches);
            for entry in phase.iter().skip(first_launch.unwrap_or(phase.len())) {
                let calls: Vec<ExprId> = match items[entry.index].launch {
                    Some((job, _)) if !matches!(items[entry.index].step, Step::Head(..)) => {
                        vec![self.plan.jobs[job].call]
                    }
                    _ => self.heavy_calls(items[entry.index].unit.stmt.into()).collect(),
                };
                self.plan.overlapping.extend(calls);
            }
            for entry in phase {
                if !entry.proof.unsafe_states.is_empty() {
                    steps.push(Step::SyncIn(entry.proof.unsafe_states.clone()));
                }
                steps.push(entry.step);
                proof.extend(entry.proof);
            }
            if first_launch.is_some() {
                steps.push(Step::Sync);
                overlaps = true;
            }
        }
        overlaps.then(|| self.plan.proof.extend(proof)).map(|()| steps)
    }

    fn phase(&mut self, items: &[Item<'a>], waiting: &[usize]) -> Vec<Entry> {
        let (mut phase, mut held): (Vec<Entry>, Vec<usize>) = (Vec::new(), Vec::new());
        for (position, &index) in waiting.iter().enumerate() {
            let launched: Vec<usize> =
                phase.iter().map(|entry| entry.index).filter(|&i| items[i].launch.is_some()).collect();
            let item = &items[index];
            let mut step = item.step.clone();
            let mut outcome = self.may_go(items, item, &launched, &held);
            if outcome.is_err()
                && let Some((leave, test)) = self.early_exit(items, item, &held)
                && let Ok(proof) = self.may_go(items, &test, &launched, &held)
            {
                (step, outcome) = (leave, Ok(proof));
            }
            match outcome {
                Ok(mut proof) => {
                    proof.extend(item.proof.clone());
                    phase.push(Entry { index, step, proof });
                }
                Err(obstacle) => {
                    let calls_wait = waiting[position..].iter().any(|&later| items[later].heavy);
                    if item.heavy || calls_wait && item.jump.is_some() {
                        self.note(
                            item.jump
                                .filter(|_| !item.heavy)
                                .map_or(obstacle, |jump| self.jump_obstacle(jump)),
                        );
                    }
                    if item.jump.is_some() {
                        break;
                    }
                    held.push(index);
                }
            }
        }
        phase
    }

    fn may_go(
        &self,
        items: &[Item],
        item: &Item,
        launched: &[usize],
        held: &[usize],
    ) -> Result<Proof, Obstacle> {
        let mut proof = Proof::default();
        for &earlier in launched {
            proof.extend(self.may_overlap(&items[earlier], item, true)?);
        }
        for &earlier in held {
            proof.extend(self.may_overtake(&items[earlier], item)?);
        }
        Ok(proof)
    }

    /// For `if (test) ... return;`: a step that syncs and catches up only on the way out, and an item for the test.
    fn early_exit(&self, items: &[Item], item: &Item, held: &[usize]) -> Option<(Step, Item<'a>)> {
        let Step::Keep(unit) = item.step else { return None };
        let StmtKind::If { condition, then, otherwise: None } = self.program[unit.stmt].kind else {
            return None;
        };
        let plain = item.needs.is_empty() && !item.heavy && self.entry_in(unit.stmt).is_none();
        let jumps_in_test = jumps_out(self.program, condition.into()).next().is_some();
        // A declaration that is repeated on the way out is not in scope where a `goto` lands.
        let has_goto = jumps_out(self.program, then.into())
            .any(|jump| matches!(self.program[jump].kind, StmtKind::Goto(_) | StmtKind::ComputedGoto(_)));
        let makes_objects =
            |item: &Item| !item.declares.is_empty() || self.has_literal(item.unit.stmt.into());
        let repeatable =
            held.iter().map(|&index| &items[index]).all(|it| !(it.heavy || has_goto && makes_objects(it)));
        if !plain || jumps_in_test || !repeatable || !self.always_leaves(then) {
            return None;
        }
        let mut test = self.bare_item(Step::Sync, unit);
        test.now = self.piece_under(condition.into(), &[]);
        test.mentions = self.names_in(self.program[condition].span);
        let steps = [Step::Sync].into_iter().chain(held.iter().map(|&index| items[index].step.clone()));
        Some((Step::Leave(unit.stmt, steps.collect()), test))
    }

    fn always_leaves(&self, stmt: StmtId) -> bool {
        statements(self.program, stmt).last().is_some_and(|&last| {
            matches!(
                self.program[last].kind,
                StmtKind::Return(_) | StmtKind::Goto(_) | StmtKind::Break | StmtKind::Continue
            )
        })
    }

    /// Nothing runs beside the last call of a phase but what was launched before it, so it need not be spawned. If the
    /// rest of its statement need not wait either, the statement stays as the user wrote it.
    fn run_last_call_in_place(&self, items: &[Item], phase: &mut [Entry], waiting: &mut Vec<usize>) {
        let Some((last, earlier)) = phase.split_last_mut() else { return };
        let item = &items[last.index];
        let Some((job, _)) = item.launch else { return };
        // In place, the call would use this invocation's scratch storage, perhaps in the middle of another use.
        let is_displaced =
            |index: usize| index != last.index && waiting.contains(&index) == (index < last.index);
        let disturbs =
            (0..items.len()).any(|index| is_displaced(index) && self.touches_scratch(&items[index].now));
        if disturbs || matches!(&last.step, Step::Head(_, splits) if splits[0].repeated) {
            return;
        }
        let launched: Vec<usize> =
            earlier.iter().map(|entry| entry.index).filter(|&i| items[i].launch.is_some()).collect();
        let same_unit = |&index: &usize| index != last.index && items[index].unit == item.unit;
        let whole = match waiting.iter().position(same_unit) {
            None => Some(Proof::default()),
            Some(position)
                if items[waiting[position]].needs == [job] && items[waiting[position]].launch.is_none() =>
            {
                let proof =
                    self.may_go(items, &items[waiting[position]], &launched, &waiting[..position]).ok();
                proof.inspect(|_| _ = waiting.remove(position))
            }
            Some(_) => None,
        };
        match whole {
            Some(proof) => {
                last.step = Step::Keep(item.unit);
                last.proof.extend(proof);
            }
            None if matches!(last.step, Step::Spawn(_)) => last.step = Step::Call(job),
            None => {}
        }
    }
}
