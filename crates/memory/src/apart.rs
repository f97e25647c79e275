//! Whether two accesses of one invocation can meet, and which pairs of parameters never do.

use std::collections::BTreeSet;

use forkwise_program::{ExprId, ExprKind, FuncId, Loop, VarId};
use hashbrown::HashMap;

use crate::Memory;
use crate::effect::Access;
use crate::facts::{Claim, FactId};
use crate::flow::Root;
use crate::points_to::{Callee, Object};
use crate::shape::{arguments, expressions, is_local, parameters};

/// The declared facts that a proof rests on.
type Grounds = BTreeSet<FactId>;

/// The pairs of parameters, lower position first, that every caller keeps apart.
#[derive(Default)]
pub(crate) struct Parameters(HashMap<(FuncId, usize, usize), Grounds>);

impl Memory<'_> {
    /// Starts from "every pair is apart" and, from the callers down, drops the pairs that some call may join.
    /// As a relation on pairs, it survives a recursion that swaps its two buffers at each level.
    pub(crate) fn solve_parameters(&mut self) {
        for component in self.calls.components().to_vec().into_iter().rev() {
            let mut pairs = Vec::new();
            for &function in component.iter().filter(|&&f| !self.points_to.has_escaped(Object::Function(f))) {
                let declared = parameters(self.program, function);
                let pointers = || {
                    (0..declared.len()).filter(|&i| self.program.holds_pointer(self.program[declared[i]].ty))
                };
                pairs.extend(
                    pointers()
                        .flat_map(|j| pointers().take_while(move |&i| i < j).map(move |i| (function, i, j))),
                );
            }
            self.apart.0.extend(pairs.iter().map(|&pair| (pair, Grounds::new())));
            let mut changed = true;
            while std::mem::take(&mut changed) {
                for &pair in &pairs {
                    let Some(old) = self.apart.0.get(&pair).cloned() else { continue };
                    let new = self.kept_apart_by_callers(pair);
                    changed |= new.as_ref() != Some(&old);
                    match new {
                        Some(grounds) => self.apart.0.insert(pair, grounds),
                        None => self.apart.0.remove(&pair),
                    };
                }
            }
        }
    }

    fn kept_apart_by_callers(&self, (function, i, j): (FuncId, usize, usize)) -> Option<Grounds> {
        let mut grounds = Grounds::new();
        for &(call, caller) in self.calls.calls_of(function) {
            let ExprKind::Call { callee, .. } = self.program[call].kind else {
                return None;
            };
            if self.callees(callee).iter().any(|callee| matches!(callee, Callee::Library(..))) {
                return None;
            }
            let given = arguments(self.program, call);
            grounds.extend(self.pointers_apart(caller, *given.get(i)?, *given.get(j)?)?);
        }
        Some(grounds)
    }

    /// If nothing written through one of two pointers is touched through the other: the facts that this rests on.
    pub fn pointers_apart(&self, function: FuncId, a: ExprId, b: ExprId) -> Option<BTreeSet<FactId>> {
        let mut grounds = Grounds::new();
        if self.points_to.overlap(self.points_to.targets(a), self.points_to.targets(b)) {
            let flow = self.flow(function);
            let others = self.value(flow, b);
            for a in self.value(flow, a) {
                for b in &others {
                    grounds.extend(self.roots_apart(function, a.root, b.root)?);
                }
            }
        }
        Some(grounds)
    }

    /// Whether two accesses may touch one location, by their objects and their members alone.
    pub fn may_meet(&self, a: &Access, b: &Access) -> bool {
        self.points_to.overlap(a.objects, b.objects)
            && !a.place.path.is_apart_from(&b.place.path, self.program)
    }

    /// If two accesses of one invocation of the function never touch one location: the facts that this rests on.
    pub fn accesses_apart(&self, function: FuncId, a: &Access, b: &Access) -> Option<BTreeSet<FactId>> {
        let same_variable = a.place.root == b.place.root && matches!(a.place.root, Root::Variable(_));
        if a.place.path.is_apart_from(&b.place.path, self.program)
            || !same_variable && !self.points_to.overlap(a.objects, b.objects)
        {
            return Some(Grounds::new());
        }
        self.roots_apart(function, a.place.root, b.place.root)
    }

    /// If nothing written in one root is touched in the other: the facts that this rests on.
    pub fn roots_apart(&self, function: FuncId, a: Root, b: Root) -> Option<BTreeSet<FactId>> {
        let restricted = |position: usize| {
            let parameter = parameters(self.program, function).get(position);
            parameter.is_some_and(|&parameter| self.program[self.program[parameter].ty].qualifiers.restrict)
                && !self.flow(function).is_measured(Root::Parameter(position))
        };
        let (a, b) = if self.is_own(b) { (b, a) } else { (a, b) };
        let apart = match (a, b) {
            _ if a == b => false,
            (Root::Variable(_) | Root::Fresh(_), Root::Variable(_) | Root::Fresh(_)) => true,
            (_, Root::Parameter(_)) if self.is_own(a) => true,
            _ if self.is_own(a) => !self.flow(function).has_escaped(a),
            (Root::Parameter(i), Root::Variable(_)) | (Root::Variable(_), Root::Parameter(i)) => {
                restricted(i)
            }
            (Root::Parameter(i), Root::Parameter(j)) if !restricted(i) && !restricted(j) => {
                let declared = self.facts.iter().find(|(_, fact)| {
                    matches!(&fact.claim, Claim::NoAlias(of, all) if *of == function && all.contains(&i) && all.contains(&j))
                });
                let proved = self.apart.0.get(&(function, i.min(j), i.max(j))).cloned();
                return proved.or(declared.map(|(id, _)| Grounds::from([id])));
            }
            (Root::Parameter(_), Root::Parameter(_)) => true,
            _ => false,
        };
        apart.then(Grounds::new)
    }

    /// Whether each iteration of a loop has objects of its own for the root, which no other can reach: the root is declared
    /// or allocated in the body, and only such roots hold pointers to it, or pointers that the body sets before it uses them.
    pub fn is_confined(&self, function: FuncId, root: Root, the_loop: &Loop) -> bool {
        let (program, flow, first) = (self.program, self.flow(function), root);
        let within = program[the_loop.body].span;
        let is_set_anew = |variable: VarId| {
            let clauses = the_loop.condition.into_iter().chain(the_loop.step);
            let mut in_clauses = clauses.flat_map(|it| expressions(program, it.into()));
            self.is_register(variable)
                && Root::Variable(variable) != first
                && !in_clauses.any(|it| program.as_variable(it) == Some(variable))
                && self.sets_before_use(the_loop.body, variable)
        };
        crate::closure([root], |held| flow.holders(held)).into_iter().all(|root| {
            let born_inside = match root {
                Root::Variable(variable) => {
                    is_local(program, variable) && within.contains(program[variable].declared_at)
                        || is_set_anew(variable)
                }
                Root::Fresh(call) => within.contains(program[call].span),
                _ => false,
            };
            born_inside && !flow.has_escaped(root)
        })
    }
}
