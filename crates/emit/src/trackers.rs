//! The states of a group's trackers, which a call passes down side by side in the bits of one `int`.

use std::collections::BTreeSet;
use std::rc::Rc;

use forkwise_memory::Object;
use forkwise_memory::shape::direct_callee;
use forkwise_plan::question::{State, Tracker};
use forkwise_program::{ExprId, FuncId};

use super::{Variant, Writer};

/// How many bits lie below the state of one tracker.
fn shift(all: &[Rc<Tracker>], position: usize) -> u32 {
    all[..position].iter().map(|it| it.bits()).sum()
}

impl<'a> Writer<'a> {
    /// The trackers whose states the parallel copy of `function` takes after its depth.
    pub(super) fn trackers(&self, group: usize, function: FuncId) -> &'a [Rc<Tracker>] {
        self.home(group, function).map_or(&[], |home| &self.groups[home].trackers)
    }

    /// The name of the parameter that holds those states, if there are any.
    pub(super) fn state_name(&mut self, variant: Variant) -> Option<String> {
        (!self.trackers(variant.group, variant.function).is_empty()).then(|| self.names.fixed("state"))
    }

    /// The test that one of some trackers is in a state.
    pub(super) fn is_in_state(
        &mut self,
        all: &[Rc<Tracker>],
        tracker: &Rc<Tracker>,
        wanted: State,
    ) -> String {
        let (state, mask) = (self.names.fixed("state"), (1 << tracker.bits()) - 1);
        match all.iter().position(|it| it == tracker).filter(|_| all.len() > 1) {
            Some(position) => format!("({state} >> {} & {mask}) == {wanted}", shift(all, position)),
            None => format!("{state} == {wanted}"),
        }
    }

    /// The states in which a call from serial code starts them. A hook serves all the calls that are not redirected.
    pub(super) fn first_state(&self, start: Variant, call: Option<ExprId>) -> Option<String> {
        let (group, function) = (&self.groups[start.group], start.function);
        let state = |(position, tracker): (usize, &Rc<Tracker>)| {
            let state_at = |call: ExprId| tracker.start.get(&call).copied().unwrap_or(0);
            let is_seen = !self.memory.points_to.has_escaped(Object::Function(function));
            // A call through a pointer may come to the hook from inside the group, too.
            let hooked = self.memory.calls.calls_of(function).iter().filter(|&&(call, caller)| {
                !group.functions.contains(&caller) || direct_callee(self.program, call).is_none()
            });
            let states = BTreeSet::from_iter(hooked.map(|it| state_at(it.0)));
            let of_all = states.first().copied().filter(|_| is_seen && states.len() == 1);
            call.map(state_at).or(of_all).unwrap_or(0) << shift(&group.trackers, position)
        };
        group.trackers.iter().enumerate().map(state).reduce(|a, b| a | b).map(|it| it.to_string())
    }

    /// The states that a call in a parallel copy passes down, if its callee takes any.
    pub(super) fn next_state(&mut self, group: usize, call: ExprId, callee: FuncId) -> Option<String> {
        let all = self.trackers(group, callee);
        let state = |(position, tracker): (usize, &Rc<Tracker>)| {
            let steps = tracker.next.iter().filter(|&(&(_, at), &to)| at == call && to != 0);
            let choice = |(&(from, _), to): (&(State, ExprId), &State)| {
                format!("{} ? {} : ", self.is_in_state(all, tracker, from), to << shift(all, position))
            };
            steps.map(choice).collect::<String>() + "0"
        };
        all.iter().enumerate().map(state).reduce(|a, b| format!("({a}) | ({b})"))
    }
}
