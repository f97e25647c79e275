//! How two pointer parameters of a recursion stand to each other, call by call (5.5.7 of Cohen's thesis).

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use forkwise_control::{Letter, Scope};
use forkwise_induction::{Address, PathBase, PathStep, Symbol};
use forkwise_memory::shape::{arguments, assigned_place, direct_callee, expressions, parameters};
use forkwise_memory::{Root, same_expression};
use forkwise_program::{ExprId, FieldId, FuncId, TypeKind};

use crate::meet::{Region, descends};
use crate::relink::holders;
use crate::separate::{Separator, cached};

/// How two parameters that point to one type of struct are related.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Relation {
    /// In any way. It comes first, as the state of a tracker that assumes nothing.
    Unknown,
    /// They are equal.
    Same,
    /// Their subtrees share no node.
    Apart,
}

/// An automaton that reads the calls of one recursion, and whose state is the relation of one pair in each member.
#[derive(Default)]
pub struct Pairing {
    /// The relation in which each call from outside starts it.
    pub start: BTreeMap<ExprId, Relation>,
    /// The relation after each recursive call.
    pub next: BTreeMap<(Relation, ExprId), Relation>,
    /// The links that it rests on.
    pub(crate) links: BTreeSet<FieldId>,
    reached: BTreeSet<(FuncId, Relation)>,
}

impl Pairing {
    /// The relations in which a function can be entered.
    pub(crate) fn relations(&self, function: FuncId) -> BTreeSet<Relation> {
        self.reached.iter().filter(|it| it.0 == function).map(|it| it.1).collect()
    }
}

impl Separator<'_> {
    /// The automaton for the `nth` pairs of the recursion that a function is part of.
    pub fn pairing(&self, function: FuncId, nth: usize) -> Rc<Pairing> {
        let memory = self.memory;
        let members = memory.calls.component(function);
        cached(&self.pairings, (members.first().copied().unwrap_or(function), nth), || {
            let (mut pairing, mut pending) = (Pairing::default(), Vec::new());
            for &member in members {
                if self.is_open(member) || memory.calls.calls_of(member).is_empty() {
                    pending.push((member, Relation::Unknown));
                }
                for (call, caller) in memory.calls.calls_from_outside(member, members) {
                    let relation =
                        self.passed((caller, Relation::Unknown), call, member, nth, &mut pairing.links);
                    pairing.start.insert(call, relation);
                    pending.push((member, relation));
                }
            }
            while let Some((caller, before)) = pending.pop() {
                if pairing.reached.insert((caller, before)) {
                    for &(call, callee) in
                        memory.calls.calls_in(caller).iter().filter(|it| members.contains(&it.1))
                    {
                        let after = self.passed((caller, before), call, callee, nth, &mut pairing.links);
                        pairing.next.insert((before, call), after);
                        pending.push((callee, after));
                    }
                }
            }
            Rc::new(pairing)
        })
    }

    fn pairs(&self, function: FuncId) -> impl Iterator<Item = [(usize, Symbol); 2]> {
        let program = self.memory.program;
        let all = parameters(program, function);
        let node = move |at: usize| match program[program.pointee(program[all[at]].ty)?].kind {
            TypeKind::Record(record) => Some(record),
            _ => None,
        };
        let pairs = (0..all.len()).flat_map(|second| (0..second).map(move |first| [first, second]));
        let pairs =
            pairs.filter(move |&[first, second]| node(first).is_some() && node(first) == node(second));
        pairs.map(move |pair| pair.map(|at| (at, Symbol::Start(Scope::Function(function), all[at]))))
    }

    /// Which of the function's pairs two pointers are.
    pub(crate) fn pair_of(&self, function: FuncId, a: PathBase, b: PathBase) -> Option<usize> {
        let mut pairs = self.pairs(function).map(|pair| pair.map(|(_, symbol)| PathBase::Pointer(symbol)));
        pairs.position(|pair| pair == [a, b] || pair == [b, a])
    }

    /// The relation that a call gives to its callee's pair, when the caller's pair is related so.
    fn passed(
        &self,
        (caller, before): (FuncId, Relation),
        call: ExprId,
        callee: FuncId,
        nth: usize,
        links: &mut BTreeSet<FieldId>,
    ) -> Relation {
        let program = self.memory.program;
        let (Some(pair), Some(_)) = (self.pairs(callee).nth(nth), direct_callee(program, call)) else {
            return Relation::Unknown;
        };
        let body = self.induction.body(caller);
        let equations = body.equations.get(&Letter::Call(call, callee));
        let [Some(first), Some(second)] =
            pair.map(|(_, symbol)| Some(equations?.values.get(&symbol)?.clone().targets()))
        else {
            return Relation::Unknown;
        };
        let given = arguments(program, call);
        let mut parts = given.iter().flat_map(|&argument| expressions(program, argument.into()));
        let has_effects = parts.any(|it| program.is_call(it) || assigned_place(program, it).is_some());
        if !has_effects && same_expression(program, given[pair[0].0], given[pair[1].0]) {
            return Relation::Same;
        }
        if self.are_built_apart(caller, given[pair[0].0], given[pair[1].0]) {
            return Relation::Apart;
        }
        let all = || first.iter().chain(&second);
        let read_now = !has_effects
            && all().flat_map(|it| &it.loads).all(|&load| program[call].span.contains(program[load].span));
        if !(read_now && before == Relation::Unknown) && self.relinking(caller).is_some() {
            return Relation::Unknown;
        }
        links.extend(all().flat_map(|it| &it.steps).filter_map(PathStep::link));
        let relations: BTreeSet<Relation> = first
            .iter()
            .flat_map(|a| second.iter().map(move |b| self.relate((caller, before), nth, a, b)))
            .collect();
        relations.first().copied().filter(|_| relations.len() == 1).unwrap_or(Relation::Unknown)
    }

    /// Whether two pointers lead to the results of different calls, neither of which is ever attached to the other.
    fn are_built_apart(&self, function: FuncId, a: ExprId, b: ExprId) -> bool {
        let flow = self.memory.flow(function);
        let [a, b] = [a, b].map(|it| {
            self.memory.value(flow, it).into_iter().map(|place| place.root).collect::<BTreeSet<_>>()
        });
        let stays_out = |own: &BTreeSet<Root>, other: &BTreeSet<Root>| {
            own.iter().all(|&it| {
                matches!(it, Root::Fresh(_)) && !flow.has_escaped(it) && holders(flow, it).is_disjoint(other)
            })
        };
        a.is_disjoint(&b) && stays_out(&a, &b) && stays_out(&b, &a)
    }

    fn relate(
        &self,
        (function, before): (FuncId, Relation),
        nth: usize,
        a: &Address,
        b: &Address,
    ) -> Relation {
        let known =
            if self.pair_of(function, a.base, b.base) == Some(nth) { before } else { Relation::Unknown };
        let roots = if a.base == b.base && a.base != PathBase::Anywhere { Relation::Same } else { known };
        let subtree = |address: &Address| {
            let mut address = address.clone();
            address.base = a.base;
            Region { address, open: true }
        };
        match roots {
            _ if !descends(&a.steps) || !descends(&b.steps) => Relation::Unknown,
            Relation::Same if a.steps == b.steps && a.steps.iter().all(PathStep::is_constant) => {
                Relation::Same
            }
            Relation::Same if subtree(a).may_overlap(&subtree(b)) => Relation::Unknown,
            Relation::Same | Relation::Apart => Relation::Apart,
            Relation::Unknown => Relation::Unknown,
        }
    }
}
