//! How two pointer parameters of a recursion stand to each other, call by call (5.5.7 of Cohen's thesis).
//!
//! Each call adds a word of links to each pointer. What the two have in common cancels, and what remains is the state: nothing,
//! a lead of one over the other, or two words that part, after which the subtrees never meet. These are the states of the
//! synchronous form of the two storage mappings, and they are finitely many unless one pointer runs away from the other.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use forkwise_control::{Letter, Scope};
use forkwise_induction::{Address, Hop, PathBase, PathStep, Symbol};
use forkwise_memory::shape::{arguments, assigned_place, direct_callee, expressions, parameters};
use forkwise_memory::{Root, same_expression};
use forkwise_program::{ExprId, FieldId, FuncId, Program, TypeKind};

use crate::meet::{Region, descends};
use crate::relink::holders;
use crate::separate::{Separator, cached};

/// With more states than this, leads are not followed.
const MOST_STATES: usize = 16;

/// How two parameters that point to one type of struct are related.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Relation {
    /// In any way.
    Unknown,
    /// They are equal.
    Same,
    /// Their subtrees share no node.
    Apart,
    /// Each is reached from the upper one by these steps, so one of the two has none.
    Lead([Vec<PathStep>; 2]),
}

/// An automaton that reads the calls of one recursion, and whose state is the relation of one pair in each member.
/// State 0 assumes nothing.
#[derive(Default)]
pub struct Pairing {
    /// The state in which each call from outside starts it.
    pub start: BTreeMap<ExprId, usize>,
    /// The state after each recursive call.
    pub next: BTreeMap<(usize, ExprId), usize>,
    /// The links that it rests on.
    pub(crate) links: BTreeSet<FieldId>,
    relations: Vec<Relation>,
    reached: BTreeSet<(FuncId, usize)>,
}

impl Pairing {
    /// The states in which a function can be entered, and what each stands for.
    pub(crate) fn states(&self, function: FuncId) -> impl Iterator<Item = (usize, &Relation)> {
        self.reached.iter().filter(move |it| it.0 == function).map(|it| (it.1, &self.relations[it.1]))
    }

    fn state(&mut self, relation: Relation, follows_leads: bool) -> usize {
        if matches!(relation, Relation::Lead(_)) && !follows_leads {
            return 0;
        }
        self.relations.iter().position(|it| *it == relation).unwrap_or_else(|| {
            self.relations.push(relation);
            self.relations.len() - 1
        })
    }
}

impl Separator<'_> {
    /// The automaton for the `nth` pairs of the recursion that a function is part of.
    pub fn pairing(&self, function: FuncId, nth: usize) -> Rc<Pairing> {
        let members = self.memory.calls.component(function);
        cached(&self.pairings, (members.first().copied().unwrap_or(function), nth), || {
            let explore = |follows_leads| self.explore_pair(members, nth, follows_leads);
            Rc::new(explore(true).or_else(|| explore(false)).expect("without leads there are three states"))
        })
    }

    fn explore_pair(&self, members: &[FuncId], nth: usize, follows_leads: bool) -> Option<Pairing> {
        let relations = vec![Relation::Unknown, Relation::Same, Relation::Apart];
        let (calls, mut pairing, mut pending) =
            (&self.memory.calls, Pairing { relations, ..Pairing::default() }, Vec::new());
        for &member in members {
            if self.is_open(member) || calls.calls_of(member).is_empty() {
                pending.push((member, 0));
            }
            for (call, caller) in calls.calls_from_outside(member, members) {
                let first = self.passed((caller, &Relation::Unknown), call, member, nth, &mut pairing.links);
                let first = pairing.state(first, follows_leads);
                pairing.start.insert(call, first);
                pending.push((member, first));
            }
        }
        while let Some((caller, before)) = pending.pop() {
            if pairing.relations.len() > MOST_STATES {
                return None;
            }
            if pairing.reached.insert((caller, before)) {
                for &(call, callee) in calls.calls_in(caller).iter().filter(|it| members.contains(&it.1)) {
                    let from = (caller, &pairing.relations[before]);
                    let after = self.passed(from, call, callee, nth, &mut pairing.links);
                    let after = pairing.state(after, follows_leads);
                    pairing.next.insert((before, call), after);
                    pending.push((callee, after));
                }
            }
        }
        Some(pairing)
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

    /// Which of the function's pairs two pointers are, and the place of each in that pair.
    pub(crate) fn pair_of(&self, function: FuncId, a: PathBase, b: PathBase) -> Option<(usize, [usize; 2])> {
        let pairs = self.pairs(function).map(|pair| pair.map(|(_, symbol)| PathBase::Pointer(symbol)));
        pairs.enumerate().find_map(|(nth, pair)| {
            [[0, 1], [1, 0]]
                .into_iter()
                .find(|places| places.map(|it| pair[it]) == [a, b])
                .map(|it| (nth, it))
        })
    }

    /// The relation that a call gives to its callee's pair, when the caller's pair is related so.
    fn passed(
        &self,
        (caller, before): (FuncId, &Relation),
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
        let has_effects = arguments_have_effects(program, call);
        if !has_effects && same_expression(program, given[pair[0].0], given[pair[1].0]) {
            return Relation::Same;
        }
        if self.are_built_apart(caller, given[pair[0].0], given[pair[1].0]) {
            return Relation::Apart;
        }
        let all = || first.iter().chain(&second);
        let read_now = !has_effects
            && all().flat_map(|it| &it.loads).all(|&load| program[call].span.contains(program[load].span));
        if !(read_now && *before == Relation::Unknown) && self.relinking(caller).is_some() {
            return Relation::Unknown;
        }
        links.extend(all().flat_map(|it| &it.steps).filter_map(PathStep::link));
        let mut relations: Vec<Relation> = first
            .iter()
            .flat_map(|a| second.iter().map(move |b| self.relate((caller, before), nth, a, b)))
            .collect();
        relations.dedup();
        relations.pop().filter(|_| relations.is_empty()).unwrap_or(Relation::Unknown)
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
        (function, before): (FuncId, &Relation),
        nth: usize,
        a: &Address,
        b: &Address,
    ) -> Relation {
        let places = self.pair_of(function, a.base, b.base).filter(|it| it.0 == nth).map(|it| it.1);
        let leads = match (before, places) {
            _ if !descends(&a.steps) || !descends(&b.steps) => return Relation::Unknown,
            _ if a.base == b.base && a.base != PathBase::Anywhere => [&[][..]; 2],
            (Relation::Unknown, _) | (_, None) => return Relation::Unknown,
            (Relation::Apart, _) => return Relation::Apart,
            (Relation::Same, _) => [&[][..]; 2],
            (Relation::Lead(leads), Some(places)) => places.map(|it| &leads[it][..]),
        };
        let words = [[leads[0], &a.steps].concat(), [leads[1], &b.steps].concat()];
        let [first, second] = words.clone().map(|steps| {
            let mut address = Address::at(a.base);
            address.steps = steps;
            Region { address, open: true }
        });
        if !first.may_overlap(&second) {
            return Relation::Apart;
        }
        let common = words[0].iter().zip(&words[1]).take_while(|(a, b)| a == b && a.is_constant()).count();
        let is_path = |word: &[PathStep]| {
            word.iter().all(|it| it.is_constant() && !matches!(it, PathStep::Whole | PathStep::Union(_)))
                && matches!(word.last(), None | Some(PathStep::Follow(Hop::Link(_))))
        };
        match words.each_ref().map(|word| &word[common..]) {
            [[], []] => Relation::Same,
            rests @ ([[], _] | [_, []]) if words.iter().all(|it| is_path(it)) => {
                Relation::Lead(rests.map(<[_]>::to_vec))
            }
            _ => Relation::Unknown,
        }
    }
}

/// Whether the arguments of a call may store anything.
pub(crate) fn arguments_have_effects(program: &Program, call: ExprId) -> bool {
    let mut parts = arguments(program, call).iter().flat_map(|&it| expressions(program, it.into()));
    parts.any(|it| program.is_call(it) || assigned_place(program, it).is_some())
}
