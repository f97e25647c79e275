//! Calls, and the contracts that functions are checked against.
//!
//! A function is walked once for each way in which it is given its pointers. An argument is *owned* if no link points
//! to it, so that the callee may link it anywhere. `t->left = insert(t->left, key)` hands over the child in that way,
//! and then has to overwrite the link. Recursive calls first assume the best, until nothing changes.

use std::collections::BTreeMap;

use forkwise_budget::Fuel;
use forkwise_program::{Class, ExprId, ExprKind, FuncId, Model, Returns, Use};

use super::Fault;
use super::heap::{Heap, NodeId, VARIABLES, Value};
use super::slots::Slots;
use super::walk::{Walk, Walked};
use crate::points_to::{Callee, Object, field_given};
use crate::reduction::is_discarded;
use crate::shape::{arguments, callbacks, parameters};
use crate::{Memory, Root};

/// How a callee gets an argument.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Given {
    NoNode,
    Borrowed,
    Owned { exposed: bool },
}

/// What a callee leaves. Each flag can only go from false to true as the contracts settle.
#[derive(Clone, Default)]
struct Outcome {
    fault: Option<Fault>,
    /// For each owned argument: whether it may now have a parent, or be the result.
    spent: Vec<bool>,
    result_has_parent: bool,
    /// The result may lie in one tree with an argument.
    result_joins: bool,
    result_exposed: bool,
    exposes: bool,
}

impl Outcome {
    fn flags(&self) -> (bool, &[bool], [bool; 4]) {
        (
            self.fault.is_some(),
            &self.spent,
            [self.result_has_parent, self.result_joins, self.result_exposed, self.exposes],
        )
    }
}

#[derive(Default)]
pub struct Contracts {
    outcomes: BTreeMap<(FuncId, Vec<Given>), Outcome>,
    /// How much more work this attempt may do.
    pub fuel: Fuel,
}

impl Contracts {
    /// Walks the functions that can be called from outside, and all the contracts that they lead to.
    pub fn settle(memory: &Memory, slots: &Slots, fuel: &Fuel) -> Walked<()> {
        let mut contracts = Contracts { fuel: fuel.clone(), ..Contracts::default() };
        let entries = slots
            .storing
            .iter()
            .filter(|&&function| memory.points_to.has_escaped(Object::Function(function)));
        let entries: Vec<_> = entries
            .map(|&function| (function, vec![Given::Borrowed; parameters(memory.program, function).len()]))
            .collect();
        entries.iter().for_each(|entry| _ = contracts.assumed(entry.clone()));
        loop {
            let before = contracts.outcomes.clone();
            for (function, given) in before.keys() {
                let outcome = contracts.check(memory, slots, *function, given);
                contracts.outcomes.insert((*function, given.clone()), outcome);
            }
            if before.values().map(Outcome::flags).eq(contracts.outcomes.values().map(Outcome::flags)) {
                return entries.iter().find_map(|entry| contracts.outcomes[entry].fault).map_or(Ok(()), Err);
            }
        }
    }

    fn assumed(&mut self, contract: (FuncId, Vec<Given>)) -> Outcome {
        let spent = vec![false; contract.1.len()];
        self.outcomes.entry(contract).or_insert(Outcome { spent, ..Outcome::default() }).clone()
    }

    fn check(&mut self, memory: &Memory, slots: &Slots, function: FuncId, given: &[Given]) -> Outcome {
        let mut outcome = self.assumed((function, given.to_vec()));
        let Some(definition) =
            memory.program[function].definition.as_ref().filter(|_| outcome.fault.is_none())
        else {
            return outcome;
        };
        let mut heap = Heap::new();
        for (&parameter, given) in definition.parameters.iter().zip(given) {
            let value = match *given {
                Given::NoNode => None,
                Given::Borrowed => Some(heap.anywhere()),
                Given::Owned { exposed } => Some(heap.new_root(exposed)),
            };
            heap.parameters.push(value);
            match value.filter(|_| slots.is_register(parameter)) {
                Some(node) => _ = heap.variables.insert(parameter, node),
                None => {
                    outcome.exposes |= value.is_some();
                    heap.expose(value);
                }
            }
        }
        let walk = match Walk::body(memory, slots, self, function, heap) {
            Ok(walk) => walk,
            Err(fault) => return Outcome { fault: Some(fault), ..outcome },
        };
        outcome.exposes |= walk.exposes;
        for (heap, result) in &walk.returns {
            for (spent, &given) in outcome.spent.iter_mut().zip(&heap.parameters) {
                *spent |= given.is_some_and(|node| !heap.is_root(node) || given == *result);
            }
            let Some(result) = *result else { continue };
            outcome.result_has_parent |= !heap.is_root(result);
            outcome.result_joins |=
                heap.parameters.iter().flatten().any(|&given| heap.may_share_tree(given, result));
            outcome.result_exposed |= heap.is_exposed(result);
        }
        outcome
    }
}

impl Walk<'_, '_> {
    pub fn call(&mut self, call: ExprId, values: &[Value], heap: Heap) -> Walked<Vec<(Heap, Value)>> {
        let program = self.program;
        let ExprKind::Call { callee, .. } = &program[call].kind else { return Ok(Vec::new()) };
        if let Some(links) = self.exchanged(call) {
            return self.exchange(call, links, [values[0], values[1]], heap);
        }
        let mut outcomes = Vec::new();
        for callee in self.memory.callees(*callee) {
            let mut heap = heap.clone();
            let result = match callee {
                Callee::Body(function) => self.call_body(call, function, &mut heap, values)?,
                Callee::Library(_, model)
                    if matches!(model.class, Class::Exit | Class::Abort)
                        && !self.memory.world.may_run_at_exit =>
                {
                    continue;
                }
                Callee::Library(_, model) => self.call_library(call, model, &mut heap, values)?,
                Callee::Unknown(_) => self.call_anything(&mut heap)?,
            };
            outcomes.push((heap, result));
        }
        Ok(outcomes)
    }

    /// Unknown code cannot reach the nodes, but it may call functions that do.
    fn call_anything(&mut self, heap: &mut Heap) -> Walked<Value> {
        heap.forget_from(|_, _| true).map(|()| None).map_err(|why| self.blame(why))
    }

    fn call_library(
        &mut self,
        call: ExprId,
        model: &Model,
        heap: &mut Heap,
        values: &[Value],
    ) -> Walked<Value> {
        let (program, span) = (self.program, self.program[call].span);

        let may_hold_pointers = |position: usize| {
            field_given(program, call, model, position)
                .is_none_or(|field| program.holds_pointer(program[field].ty))
        };
        let relinks = callbacks(program, call, model)
            .into_iter()
            .flat_map(|pointer| self.memory.callees(pointer))
            .any(|callee| matches!(callee, Callee::Body(function) if self.slots.storing.contains(&function)));
        let node = |position: usize| values.get(position).copied().flatten();
        if relinks || self.slots.may_overwrite_link(call, model) || model.class == Class::Jump {
            return Err(Fault { span, why: "may copy or change links" });
        }
        if self.slots.moves_nodes(call) && model.returns != Returns::Reallocated {
            values.iter().for_each(|&value| self.expose(heap, value));
        }
        if let Some((from, _)) = model.stores {
            self.expose(heap, node(from));
        }
        if model.class != Class::Plain || model.arguments.contains(&Use::Callback) {
            heap.check(|_, _| true).map_err(|why| self.blame(why))?;
        }
        if model.returns == Returns::Reallocated
            && let Some(old) = node(0)
        {
            // The new block has the old one's links, and the old one is gone.
            let moved = heap.is_root(old) || heap.is_known_child(old) && heap.take(old).is_ok();
            return Ok(Some(if moved { heap.relocate(old) } else { heap.somewhere_near(old) }));
        }
        for (position, usage) in model.arguments.iter().enumerate() {
            let changed = match (usage, node(position)) {
                (Use::Free, Some(freed)) => heap.free(freed),
                (Use::Write | Use::ReadWrite, Some(written)) if may_hold_pointers(position) => {
                    heap.forget_from(|heap, from| heap.may_share_tree(from, written))
                }
                _ => Ok(()),
            };
            changed.map_err(|why| self.blame(why))?;
        }
        Ok(self.slots.carries_node(call).then(|| match model.returns {
            Returns::Fresh | Returns::Stack | Returns::Reallocated => heap.new_root(false),
            Returns::Into(position) => heap.somewhere_near(node(position).unwrap_or(VARIABLES)),
            _ => heap.anywhere(),
        }))
    }

    fn call_body(
        &mut self,
        call: ExprId,
        function: FuncId,
        heap: &mut Heap,
        values: &[Value],
    ) -> Walked<Value> {
        let nodes: Vec<NodeId> = values.iter().flatten().copied().collect();
        let (stores, roams) =
            (self.slots.storing.contains(&function), self.slots.roaming.contains(&function));
        let reached = |heap: &Heap, holder: NodeId| {
            roams && heap.is_exposed(holder) || nodes.iter().any(|&top| heap.may_reach(top, holder))
        };
        if stores || self.slots.relying.contains(&function) {
            heap.check(reached).map_err(|why| self.blame(why))?;
        }
        // Two calls on two links are taken to get two subtrees, so the links above the argument count too.
        if self.slots.relying.contains(&function) {
            heap.check_all().map_err(|why| self.blame(why))?;
        }
        if !stores && !self.slots.carries_node(call) {
            let flow = self.memory.flow(function);
            let is_struct = |&it: &ExprId| self.slots.carried(self.program[it].ty).is_some();
            let keeps = arguments(self.program, call).iter().any(is_struct)
                || (0..values.len()).any(|i| flow.keeps(Root::Parameter(i)) || flow.keeps(Root::Beyond(i)));
            nodes.iter().filter(|_| keeps).for_each(|&node| self.expose(heap, Some(node)));
            return Ok(None);
        }
        // A walk would only find that the result may lie anywhere.
        if !stores && roams && !self.memory.flow(function).may_return_new_block() {
            nodes.iter().for_each(|&node| self.expose(heap, Some(node)));
            return Ok(Some(heap.anywhere()));
        }

        // Children are handed over only if borrowing them does not do.
        let mut outcome = self.contracts.assumed((function, self.given(heap, values, function)));
        let children: Vec<NodeId> = nodes.iter().copied().filter(|&node| heap.is_known_child(node)).collect();
        let mut taken = Vec::new();
        let wants_root = stores && outcome.result_has_parent && !is_discarded(self.program, call);
        if !children.is_empty() && (outcome.fault.is_some() || wants_root) {
            let mut other = heap.clone();
            if children.iter().all(|&child| other.take(child).is_ok()) && other.check(reached).is_ok() {
                let owned = self.contracts.assumed((function, self.given(&other, values, function)));
                if owned.fault.is_none() && (outcome.fault.is_some() || !owned.result_has_parent) {
                    (*heap, outcome, taken) = (other, owned, children);
                    self.last_change = self.program[call].span;
                }
            }
        }
        if let Some(fault) = outcome.fault {
            return Err(fault);
        }

        let owned: Vec<NodeId> = values
            .iter()
            .zip(&outcome.spent)
            .filter_map(|(&value, &spent)| value.filter(|&node| spent && heap.is_root(node)))
            .collect();
        if stores {
            heap.forget_from(reached).map_err(|why| self.blame(why))?;
            nodes.iter().for_each(|&node| heap.join_regions(nodes[0], node));
        }
        let result = self
            .slots
            .carries_node(call)
            .then(|| heap.new_root(outcome.result_exposed && (roams || outcome.exposes)));
        if let Some(result) = result {
            nodes.iter().filter(|_| outcome.result_joins).for_each(|&node| heap.join_regions(result, node));
            match taken.first() {
                _ if outcome.result_has_parent => heap.disown(result),
                Some(&child) if !roams => heap.adopt_kin(result, child),
                _ => {}
            }
        }
        owned.into_iter().for_each(|node| heap.disown(node));
        if roams || outcome.exposes {
            nodes.iter().for_each(|&node| self.expose(heap, Some(node)));
        }
        self.exposes |= outcome.exposes;
        Ok(result)
    }

    /// How the callee gets each argument. A root that is passed twice is only borrowed.
    fn given(&self, heap: &Heap, values: &[Value], function: FuncId) -> Vec<Given> {
        let is_owned = |node: NodeId| {
            heap.is_root(node) && values.iter().filter(|&&other| other == Some(node)).count() == 1
        };
        let given = |position: usize| match values.get(position).copied().flatten() {
            None => Given::NoNode,
            Some(node) if is_owned(node) => {
                let shared = values
                    .iter()
                    .flatten()
                    .any(|&other| !is_owned(other) && heap.may_share_tree(other, node));
                Given::Owned { exposed: shared || heap.is_exposed(node) }
            }
            Some(_) => Given::Borrowed,
        };
        (0..parameters(self.program, function).len()).map(given).collect()
    }
}
