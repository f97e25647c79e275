//! Holds a run against `tree tag(field, ...)`.
//!
//! A swap or a rotation shares a node for a moment, so the links are looked at only when a recursion starts or ends.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use forkwise_control::Scope;
use forkwise_memory::shape::written_fields;
use forkwise_memory::{Claim, FactId, Memory};
use forkwise_program::{ExprId, ExprKind, FuncId, TypeKind};

use super::{Check, Run};
use crate::shadow::{Instance, Shadow};
use crate::stack::Activation;

/// The fact that declares a place to be a link, and the size of the node that it points to.
pub fn declared_link(memory: &Memory, place: ExprId) -> Option<(FactId, u64)> {
    let program = memory.program;
    let node =
        program.pointee(program[place].ty).filter(|&it| matches!(program[it].kind, TypeKind::Record(_)))?;
    // A link may also be an element of an array that the field points to.
    let mut holder = place;
    if written_fields(program, place).is_empty() {
        while let ExprKind::Deref(inner) | ExprKind::Offset { pointer: inner, .. } = program[holder].kind {
            holder = inner;
        }
        let ExprKind::Load(field) = program[holder].kind else { return None };
        holder = field;
    }
    let field = *written_fields(program, holder).first()?;
    let declares = |claim: &Claim| matches!(claim, Claim::Tree(fields) if fields.contains(&field));
    Some((memory.facts.iter().find(|(_, fact)| declares(&fact.claim))?.0, program.size_of(node)?))
}

struct Link {
    target: u64,
    fact: FactId,
    /// The access that showed it.
    seen: Instance,
}

/// The declared links that the run has read or written.
#[derive(Default)]
pub struct Forest {
    /// By the address at which each is stored.
    links: BTreeMap<u64, Link>,
    /// For each node, its size and the links to it.
    nodes: BTreeMap<u64, (u64, BTreeSet<u64>)>,
    /// The nodes that have gained a link since the last look.
    changed: BTreeSet<u64>,
    /// The link whose value comes next: its address, the size of its node, and all else but its target.
    pending: Option<(u64, u64, Link)>,
    is_broken: bool,
}

impl Forest {
    pub fn new(memory: &Memory) -> Option<Forest> {
        memory.facts.iter().any(|(_, fact)| matches!(fact.claim, Claim::Tree(_))).then(Forest::default)
    }

    fn look(&mut self, run: &Run, invocation: &Activation) {
        let Scope::Function(function) = invocation.scope else { return };
        let group = run.memory.calls.component(function);
        let is_nested =
            |&member: &FuncId| run.stack.outermost(member).is_some_and(|it| it.depth < invocation.depth);
        if self.is_broken || !run.memory.calls.is_recursive(function) || group.iter().any(is_nested) {
            return;
        }
        let mut rooted = BTreeSet::new();
        for node in std::mem::take(&mut self.changed) {
            if let Some((cause, slots)) = self.flaw(node, &mut rooted) {
                let links: Vec<&Link> = slots.iter().map(|slot| &self.links[slot]).collect();
                run.refute(links[0].fact, cause, &Vec::from_iter(links.iter().map(|it| &it.seen)));
                self.is_broken = true;
                return;
            }
        }
    }

    /// What is wrong on the way from a node to its root, and the links that show it.
    fn flaw(&self, mut node: u64, rooted: &mut BTreeSet<u64>) -> Option<(&'static str, Vec<u64>)> {
        let mut path = BTreeSet::new();
        while !rooted.contains(&node) {
            let slots: Vec<u64> =
                self.nodes.get(&node).map_or(Vec::new(), |it| it.1.iter().copied().take(2).collect());
            let &[slot] = &slots[..] else {
                rooted.append(&mut path);
                return (!slots.is_empty()).then_some(("two links lead to one node", slots));
            };
            if !path.insert(node) {
                return Some(("the links close a cycle", slots));
            }
            let holder = self.nodes.range(..=slot).next_back().filter(|(start, it)| slot < *start + it.0);
            node = holder.map_or(0, |it| *it.0);
        }
        rooted.append(&mut path);
        None
    }
}

impl Check for Forest {
    fn enter(&mut self, run: &Run, _: FuncId) {
        run.stack.top().into_iter().for_each(|invocation| self.look(run, invocation));
    }

    fn leave(&mut self, run: &Run, invocation: &Activation) {
        self.look(run, invocation);
    }

    fn access(&mut self, run: &Run, _: &Shadow, now: &Instance, bytes: Range<u64>) {
        let site = &run.sites[now.site];
        if site.action.writes() {
            self.forget(bytes.clone());
        }
        let declared = site.place.and_then(|place| declared_link(run.memory, place));
        self.pending =
            declared.map(|(fact, size)| (bytes.start, size, Link { target: 0, fact, seen: now.clone() }));
    }

    fn link(&mut self, target: u64) {
        let Some((slot, size, link)) = self.pending.take() else { return };
        if self.links.get(&slot).is_none_or(|known| known.target != target) {
            self.forget(slot..slot + 1);
            if target != 0 {
                self.nodes.entry(target).or_insert((size, BTreeSet::new())).1.insert(slot);
                self.links.insert(slot, Link { target, ..link });
                self.changed.insert(target);
            }
        }
    }

    fn forget(&mut self, bytes: Range<u64>) {
        while let Some((&slot, &Link { target, .. })) = self.links.range(bytes.clone()).next() {
            self.links.remove(&slot);
            if self.nodes.get_mut(&target).is_some_and(|node| node.1.remove(&slot) && node.1.is_empty()) {
                self.nodes.remove(&target);
                self.changed.remove(&target);
            }
        }
    }
}
