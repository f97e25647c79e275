//! The conflict relation that `analyze` shows, restricted to the two pieces of code that a query names.
//!
//! [`Separator`](crate::Separator) decides on a projection of this relation, without the control letters. Here they are
//! kept, so a conflict comes with two instances. The tests hold each answer against the other.

use forkwise_automata::{Budget, Emptiness, Nfa};
use forkwise_control::Letter;
use forkwise_memory::Access;
use forkwise_transducers::Transducer;

use crate::parting::{Parting, Spelled};
use crate::{Instances, Query, Witness};

/// So many pairs of references are looked at.
const MOST_PAIRS: usize = 64;

impl Instances<'_> {
    /// Whether the two accesses of a query meet in the root's own invocation. Only an exact relation gives a witness.
    pub fn between(&self, query: Query) -> Emptiness<Witness> {
        let [first, second] = query.accesses.map(|it| self.sites_of(it));
        let parts_at = |a: Letter, b: Letter| match query.across {
            Some(stmt) => b == Letter::Next(stmt),
            None => ![a, b].iter().any(|it| matches!(it, Letter::Next(_))),
        };
        let parting = Parting { shares: &is_of_loop, parts_at: &parts_at };
        let mut is_known = self.is_structured() && first.len() * second.len() <= MOST_PAIRS;
        for (&a, &b) in first.iter().flat_map(|a| second.iter().map(move |b| (a, b))).take(MOST_PAIRS) {
            let Ok((meeting, radix)) = self.meeting(a, b) else {
                is_known = false;
                continue;
            };
            for pair in &meeting.mappings {
                let [ours, theirs] = [0, 1].map(|it| through(&pair[it], query.accesses[it], self.budget()));
                let relation =
                    ours.zip(theirs).and_then(|it| parting.relation(&it.into(), self.budget()).ok());
                let relation = relation.and_then(|it| self.shrink(&it).ok());
                match relation.map_or(Emptiness::Unknown, |it| self.emptiness(&it)) {
                    Emptiness::Empty => is_known &= meeting.assumes.is_empty(),
                    Emptiness::Witness(words) if meeting.exact => {
                        return Emptiness::Witness(self.witness(a, radix, words));
                    }
                    _ => is_known = false,
                }
            }
        }
        if is_known { Emptiness::Empty } else { Emptiness::Unknown }
    }

    /// The references that an access of the root may stand for.
    fn sites_of(&self, access: &Access) -> Vec<usize> {
        let is_it = |&site: &usize| {
            let reference = &self.sites[site].reference;
            match access.origin.via {
                Some(_) => {
                    reference.has_mode(access.mode) && reference.may_touch(self.separator.memory, access)
                }
                None => {
                    reference.at == access.origin.at
                        && reference.accesses.iter().any(|it| it.place == access.place)
                }
            }
        };
        (0..self.sites.len()).filter(is_it).collect()
    }
}

fn is_of_loop(letter: Letter) -> bool {
    matches!(letter, Letter::Enter(_) | Letter::Next(_))
}

/// The part of a mapping whose words leave the root's invocation by the expression that makes an access.
fn through(mapping: &Spelled, access: &Access, budget: Budget) -> Option<Spelled> {
    let (words, at) = (mapping.automaton(), access.origin.at);
    let exit = access.origin.via.map_or(Letter::Access(at), |(callee, _)| Letter::Call(at, callee));
    let starts = words.initial_states().map(|state| (state, false));
    let part = Nfa::explore("the words of one access", starts, budget, |&(state, has_left), next| {
        for (pair, to) in words.transitions(state) {
            match pair.and_then(|it| it.input()).filter(|&&it| !has_left && !is_of_loop(it)) {
                None => next.push(pair.cloned(), (to, has_left)),
                Some(&letter) if letter == exit => next.push(pair.cloned(), (to, true)),
                Some(_) => {}
            }
        }
        Ok(has_left && words.is_final(state))
    });
    Some(Transducer::new(part.ok()?.trim()))
}
