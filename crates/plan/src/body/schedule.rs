//! Orders the items of a block in phases.
//!
//! One pass over the waiting items makes a phase: an item joins it if it is independent of every job launched so
//! far and of every earlier item that still waits. So calls start as early as they can and the sync comes as late
//! as it can, and an item is held against all the others, not only its neighbours.

use forkwise_memory::shape::jumps_out;
use forkwise_program::{ExprId, StmtId, StmtKind};

use super::item::Item;
use super::{PlanStep, Planner, Proved, members};
use crate::question::Proof;

/// An item that goes ahead in a phase.
struct Entry {
    index: usize,
    step: PlanStep,
    proof: Proof,
}

impl<'a> Planner<'a, '_> {
    /// Moves the one call of a linear recursion ahead of a long item, if it may overtake that. The call is then spawned
    /// and the item runs in place. The other way round, the spawns would outrun the work and use up their credit.
    pub(super) fn recursion_first(&self, items: Vec<Item<'a>>) -> Vec<Item<'a>> {
        let Some(call) = items.iter().position(|it| self.launches_recursion(it)).filter(|_| self.is_linear)
        else {
            return items;
        };
        let ahead_of = |long: usize| {
            let (mut order, mut held) = (items[..long].to_vec(), vec![long]);
            for (index, item) in items.iter().enumerate().take(call + 1).skip(long + 1) {
                let proof =
                    self.may_go(&items, item, &[], &held).ok().filter(|_| index == call || !item.heavy);
                let Some(mut proof) = proof else {
                    held.push(index);
                    continue;
                };
                proof.extend(item.proof.clone());
                order.push(Item { proof, ..item.clone() });
            }
            // All that was overtaken goes before the sync. A buffer that it frees would else stay for the whole recursion.
            order.extend(held.iter().map(|&index| Item { heavy: true, ..items[index].clone() }));
            order.extend_from_slice(&items[call + 1..]);
            (!held.contains(&call)).then_some(order)
        };
        (0..call).filter(|&index| items[index].heavy).find_map(ahead_of).unwrap_or(items)
    }

    /// The steps of a block, unless no two calls in it can overlap.
    pub(super) fn schedule(&mut self, items: Vec<Item<'a>>) -> Option<Vec<PlanStep>> {
        let (mut steps, mut proof, mut overlaps) = (Vec::new(), Proof::default(), false);
        let mut waiting: Vec<usize> = (0..items.len()).collect();
        while !waiting.is_empty() {
            let mut phase = self.phase(&items, &waiting);
            if let Some(last) = phase.iter().rposition(|entry| items[entry.index].heavy) {
                phase.truncate(last + 1);
            }
            waiting.retain(|&index| phase.iter().all(|entry| entry.index != index));
            self.run_last_call_in_place(&items, &mut phase, &mut waiting);

            let launches = |entry: &Entry| matches!(entry.step, PlanStep::Spawn(_) | PlanStep::Head(..));
            let first_launch = phase.iter().position(launches);
            for entry in phase.iter().skip(first_launch.unwrap_or(phase.len())) {
                let calls: Vec<ExprId> = match items[entry.index].launch {
                    Some((job, _)) if !matches!(items[entry.index].step, PlanStep::Head(..)) => {
                        vec![self.plan.jobs[job].call]
                    }
                    _ => self.calls_of(items[entry.index].unit).collect(),
                };
                self.plan.overlapping.extend(calls);
            }
            for entry in phase {
                let states = Vec::from_iter(entry.proof.syncs());
                steps.extend((!states.is_empty()).then_some(PlanStep::SyncIn(states)));
                steps.push(entry.step);
                proof.extend(entry.proof);
            }
            if first_launch.is_some() {
                steps.push(PlanStep::Sync);
                overlaps = true;
            }
        }
        overlaps.then(|| self.plan.proof.extend(proof)).map(|()| steps)
    }

    fn phase(&mut self, items: &[Item<'a>], waiting: &[usize]) -> Vec<Entry> {
        let (mut phase, mut held): (Vec<Entry>, Vec<usize>) = (Vec::new(), Vec::new());
        for (position, &index) in waiting.iter().enumerate() {
            let (item, calls_wait) = (&items[index], waiting[position..].iter().any(|&it| items[it].heavy));
            // What follows the last call gains nothing by going ahead of the sync.
            if !calls_wait && phase.iter().any(|entry| items[entry.index].heavy) {
                break;
            }
            let mut step = item.step.clone();
            let mut outcome = self.may_go(items, item, &phase, &held);
            if outcome.is_err()
                && let Some((leave, test)) = self.early_exit(items, item, &held)
                && let Ok(proof) = self.may_go(items, &test, &phase, &held)
            {
                (step, outcome) = (leave, Ok(proof));
            }
            match outcome {
                Ok(mut proof) => {
                    proof.extend(item.proof.clone());
                    phase.push(Entry { index, step, proof });
                }
                Err(obstacle) => {
                    if item.heavy || calls_wait && item.jump.is_some() {
                        let jump = item.jump.filter(|_| !item.heavy);
                        self.note(jump.map_or(obstacle, |jump| self.jump_obstacle(jump)));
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

    fn may_go(&self, items: &[Item], item: &Item, phase: &[Entry], held: &[usize]) -> Proved {
        let mut proof = Proof::default();
        for earlier in phase {
            proof.extend(self.may_overlap(&items[earlier.index], item, true)?);
        }
        for &earlier in held {
            proof.extend(self.may_overtake(&items[earlier], item)?);
        }
        Ok(proof)
    }

    /// For `if (test) ... return;`: a step that syncs and catches up only on the way out, and an item for the test.
    fn early_exit(&self, items: &[Item], item: &Item, held: &[usize]) -> Option<(PlanStep, Item<'a>)> {
        let PlanStep::Keep(unit) = item.step else { return None };
        let StmtKind::If { condition, then, otherwise: None } = self.program[unit.stmt].kind else {
            return None;
        };
        let plain = item.needs.is_empty() && !item.heavy && self.jumps.entry(unit.span).is_none();
        let jumps_in_test = jumps_out(self.program, condition.into()).next().is_some();
        // A declaration that is repeated on the way out is not in scope where a `goto` lands.
        let has_goto = self.jumps.has_goto(self.program[then].span);
        let makes_objects =
            |item: &Item| !item.declares.is_empty() || self.has_literal(item.unit.stmt.into());
        let repeatable = held.iter().map(|&index| &items[index]).all(|item| {
            !(item.heavy
                || matches!(item.step, PlanStep::Keep(unit) if self.jumps.has_goto(unit.span))
                || has_goto && makes_objects(item))
        });
        if !plain || jumps_in_test || !repeatable || !self.always_leaves(then) {
            return None;
        }
        let mut test = self.bare_item(PlanStep::Sync, unit);
        test.now = self.piece_under(condition.into(), &[]);
        test.mentions = self.names_in(self.program[condition].span);
        let steps = [PlanStep::Sync].into_iter().chain(held.iter().map(|&index| items[index].step.clone()));
        Some((PlanStep::Leave(unit.stmt, steps.collect()), test))
    }

    fn always_leaves(&self, stmt: StmtId) -> bool {
        members(self.program, stmt).last().is_some_and(|&last| {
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
        // What keeps its order is run first to last, and a call in place would run before the spawned ones.
        let is_ordered =
            |entry: &Entry| items[entry.index].launch.as_ref().is_some_and(|it| it.1.is_ordered());
        let Some((job, _)) = item.launch.as_ref().filter(|_| !earlier.iter().any(is_ordered)) else { return };
        if last.proof.deferrals().next().is_some() {
            return;
        }
        let job = *job;
        // In place, the call would use this invocation's scratch storage, perhaps in the middle of another use.
        let is_displaced =
            |index: usize| index != last.index && waiting.contains(&index) == (index < last.index);
        let disturbs =
            (0..items.len()).any(|index| is_displaced(index) && self.touches_scratch(&items[index].whole()));
        if disturbs || matches!(&last.step, PlanStep::Head(_, splits) if splits.iter().any(|it| it.repeated))
        {
            return;
        }
        let (rest, others): (Vec<usize>, Vec<usize>) =
            waiting.iter().partition(|&&it| items[it].unit == item.unit);
        let whole = rest.iter().try_fold(Proof::default(), |mut proof, &index| {
            let (part, held) = (&items[index], &others[..others.partition_point(|&it| it < index)]);
            (part.needs == [job] && part.launch.is_none()).then_some(())?;
            proof.extend(self.may_go(items, part, earlier, held).ok()?);
            Some(proof)
        });
        match whole {
            Some(proof) => {
                (last.step, *waiting) = (PlanStep::Keep(item.unit), others);
                last.proof.extend(proof);
            }
            None if matches!(last.step, PlanStep::Spawn(_)) => last.step = PlanStep::Call(job),
            None => {}
        }
    }
}
