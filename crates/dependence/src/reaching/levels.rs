//! The reads whose values are produced by ancestors, as the proof of a level shows (VPA and OKA, 4.3.4).
//!
//! Kills follow one address at a time, and cannot see that `A[j]` with `j < k` was written by some ancestor. The proof
//! of a level can: it lists the stores that each call is handed, and those that a read finds in its own invocation.

use std::collections::BTreeSet;

use forkwise_control::{Letter, Scope, scopes};
use forkwise_memory::closure;
use forkwise_memory::shape::{direct_callee, expressions};
use forkwise_program::{ExprId, FuncId};

use crate::Instances;
use crate::state::{Afterwards, Claim, State, Trail};

/// What is proved of one recursion under the root.
pub struct Levels {
    members: Vec<FuncId>,
    /// The members and their helpers.
    pub reached: BTreeSet<FuncId>,
    state: State,
    /// For each claim, whether no search finds anything in the part that it may read.
    sealed: Vec<bool>,
}

/// The sources of one read within a recursion.
pub struct Ancestry {
    /// Each store, and the letters at which its word and the read's part. `None` if the stores are not told apart.
    pub stores: Option<BTreeSet<(ExprId, Letter, Letter)>>,
    /// Whether it may also see what was there before the recursion began.
    pub inherits: bool,
    /// Whether the control word and the address settle which store it sees.
    pub is_settled: bool,
}

impl Levels {
    pub fn under(instances: &Instances) -> Vec<Levels> {
        let (memory, control) = (instances.separator.memory, &instances.control);
        let is_under =
            |it: &&Vec<FuncId>| control.functions.contains(&it[0]) && memory.calls.is_recursive(it[0]);
        let prove = |members: &Vec<FuncId>| {
            let afterwards = Afterwards::of(memory, members);
            let admit = |_: &_, claim: &Claim| match claim {
                Claim::Levelled(level) if level.is_open_at_first() => Err(None),
                _ => Ok(()),
            };
            let state = State::prove(memory, members, &afterwards, crate::state::Purpose::Analysis, admit);
            let is_entered = !memory.calls.calls_from_outside(control.root, members).is_empty();
            let starts_here = !members.contains(&control.root) || is_entered;
            let sealed = state.claims.iter().map(|(part, claim)| {
                starts_here && matches!(claim, Claim::Levelled(level) if afterwards.starts_empty(part, level))
            });
            Levels {
                members: members.clone(),
                reached: memory.calls.reachable(members),
                sealed: sealed.collect(),
                state,
            }
        };
        memory.calls.components().iter().filter(is_under).map(prove).collect()
    }

    pub fn ancestry(&self, instances: &Instances, function: FuncId, read: ExprId) -> Option<Ancestry> {
        let (findings, memory) = (&self.state.findings, instances.separator.memory);
        let outside = instances.control.functions.iter().filter(|it| !self.reached.contains(it));
        let is_other = |function: &FuncId| !self.members.contains(function);
        let callees = |function| memory.calls.calls_in(function).iter().map(|it| it.1).filter(is_other);
        let seen = closure(outside.copied().chain([instances.control.root]).filter(is_other), callees);
        let own: Vec<_> = findings.own.iter().filter(|((_, trail), _)| trail.last() == Some(&read)).collect();
        let objects = memory.effects(function, read.into()).accesses;
        let is_inside = own.iter().all(|((part, _), _)| objects.iter().all(|it| it.objects == part.objects));
        if own.is_empty() || !is_inside || findings.elsewhere.contains(&read) || seen.contains(&function) {
            return None;
        }
        let mut ancestry = Ancestry { stores: Some(BTreeSet::new()), inherits: false, is_settled: true };
        for (key, stores) in own {
            let mut uses = vec![(key, stores)];
            if findings.inherited.contains(key) {
                uses.extend(findings.handed_down.iter().filter(|((part, _), _)| *part == key.0));
                ancestry.inherits |= !self.sealed[self.state.claims.iter().position(|it| it.0 == key.0)?];
            }
            for (user, stores) in uses {
                ancestry.is_settled &= !findings.ambiguous.contains(user);
                for store in stores {
                    let parting =
                        store.as_ref().and_then(|store| self.parting(instances, store, &user.1, user == key));
                    ancestry.is_settled &= parting.is_some_and(|it| it.1);
                    ancestry.stores =
                        ancestry.stores.zip(parting).map(|(all, it)| &all | &BTreeSet::from([it.0]));
                }
            }
        }
        Some(ancestry)
    }

    /// Where the words of a store and of a later read or call of one invocation part, and whether the store's is unique.
    fn parting(
        &self,
        instances: &Instances,
        store: &Trail,
        user: &Trail,
        is_read: bool,
    ) -> Option<((ExprId, Letter, Letter), bool)> {
        let (memory, program) = (instances.separator.memory, instances.separator.memory.program);
        let word = |trail: &Trail| {
            let mut word = Vec::new();
            for &expr in trail {
                let loops = scopes(program, self.members[0], expr.into()).into_iter().rev();
                word.extend(loops.filter_map(|it| {
                    if let Scope::Loop(stmt) = it { Some(Letter::Enter(stmt)) } else { None }
                }));
                word.push(
                    direct_callee(program, expr).map_or(Letter::Access(expr), |it| Letter::Call(expr, it)),
                );
            }
            word
        };
        let (theirs, ours) = (word(store), word(user));
        let at = theirs.iter().zip(&ours).position(|(a, b)| a != b)?;
        let recurses = expressions(program, ours[at].node())
            .any(|it| direct_callee(program, it).is_some_and(|it| memory.calls.is_recursive(it)));
        let in_loop = theirs[at..].iter().any(|it| matches!(it, Letter::Enter(_)));
        Some(((*store.last()?, theirs[at], ours[at]), !(in_loop || is_read && recurses)))
    }
}
