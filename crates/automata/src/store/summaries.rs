//! Reachability in a push-down automaton, by summaries of the paths that leave the stack as they found it.
//!
//! A summary joins an *entry* (an initial state, or the target of a push) to a state. Summaries are derived
//! on demand, shortest word first, as in Knuth's generalization of Dijkstra's algorithm. The ways of deriving
//! them are the productions of a grammar.

use std::{cmp::Reverse, collections::BinaryHeap};

use hashbrown::HashMap;

use super::{Grammar, Item, StackAction, Step};
use crate::{Budget, Letter, Nfa, Result, StateId, Symbol, graph::Numbering};

const OPERATION: &str = "push-down reachability";

/// A step that does one thing.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Move<L> {
    Read(L),
    Push(Symbol),
    Pop(Symbol),
}

/// How a summary follows from others, given by number.
#[derive(Clone, Copy)]
enum Derivation<'a, L> {
    Entry,
    Extend(u32, Option<&'a L>),
    /// The first, a push, the second, and the matching pop.
    Nest(u32, u32),
}

/// The pushes of one symbol into one entry, and the pops that match them, each with the summary before it.
#[derive(Default)]
struct Meeting {
    pushes: Vec<u32>,
    pops: Vec<(u32, StateId)>,
}

pub(super) struct Summaries<'a, L> {
    moves: &'a Nfa<Move<L>>,
    ends: Numbering<(StateId, StateId)>,
    /// The length of each summary's shortest word so far, and how to derive it.
    best: Vec<(u64, Derivation<'a, L>)>,
    queue: BinaryHeap<Reverse<(u64, u32)>>,
    meetings: HashMap<(StateId, &'a Symbol), Meeting>,
    /// Every derivation, when a grammar is wanted.
    log: Option<Vec<(u32, Derivation<'a, L>)>>,
}

fn moves<L: Letter>(control: &Nfa<Step<L, StackAction>>, budget: Budget) -> Result<Nfa<Move<L>>> {
    // Each symbol that a transition pushes becomes a state.
    let steps = control.states().flat_map(|state| control.transitions(state)).filter_map(|(step, _)| step);
    let pushed: usize = steps.filter_map(Step::action).map(|action| action.pushed().len()).sum();
    budget.admit(OPERATION, 0, pushed.saturating_mul(12))?;
    let split = |step: &Step<L, StackAction>| {
        let pop = step.action().and_then(StackAction::popped).cloned().map(Move::Pop);
        let pushes = step.action().into_iter().flat_map(StackAction::pushed).cloned().map(Move::Push);
        pop.into_iter().chain(step.letter().cloned().map(Move::Read)).chain(pushes).collect()
    };
    Ok(control.morphism(split).trim())
}

impl<'a, L: Letter> Summaries<'a, L> {
    /// A shortest word on which `control` goes from an empty stack to an empty stack.
    pub fn shortest_word(control: &Nfa<Step<L, StackAction>>, budget: Budget) -> Result<Option<Vec<L>>> {
        let moves = moves(control, budget)?;
        let mut summaries = Summaries::new(&moves, None);
        let Some(summary) = summaries.next_accepting(budget)? else { return Ok(None) };
        let length = summaries.best[summary as usize].0;
        budget.admit("spelling the witness", usize::try_from(length).unwrap_or(usize::MAX), 0)?;

        let (mut word, mut pending) = (Vec::new(), vec![summary]);
        while let Some(summary) = pending.pop() {
            match summaries.best[summary as usize] {
                (0, _) | (_, Derivation::Entry) => {}
                (_, Derivation::Nest(outer, inner)) => pending.extend([outer, inner]),
                (_, Derivation::Extend(before, letter)) => {
                    word.extend(letter.cloned());
                    pending.push(before);
                }
            }
        }
        word.reverse();
        Ok(Some(word))
    }

    /// A grammar of all such words.
    pub fn grammar(control: &Nfa<Step<L, StackAction>>, budget: Budget) -> Result<Grammar<L>> {
        let moves = moves(control, budget)?;
        let mut summaries = Summaries::new(&moves, Some(Vec::new()));
        let mut accepting = Vec::new();
        while let Some(summary) = summaries.next_accepting(budget)? {
            accepting.push(summary);
        }
        let mut derivations = vec![Vec::new(); summaries.best.len()];
        summaries
            .log
            .into_iter()
            .flatten()
            .for_each(|(summary, how)| derivations[summary as usize].push(how));

        let name = |number: u32| Symbol::new(&format!("V{number}"));
        let variable = |used: &mut Numbering<u32>, summary| Item::Variable(name(used.number(summary)));
        let (axiom, mut used) = (Symbol::new("S"), Numbering::default());
        let mut productions: Vec<_> = accepting
            .into_iter()
            .map(|summary| (axiom.clone(), vec![variable(&mut used, summary)]))
            .collect();
        let mut done = 0;
        while let Some(&summary) = used.keys.get(done as usize) {
            for how in &derivations[summary as usize] {
                let body = match *how {
                    Derivation::Entry => Vec::new(),
                    Derivation::Nest(outer, inner) => {
                        vec![variable(&mut used, outer), variable(&mut used, inner)]
                    }
                    Derivation::Extend(before, letter) => std::iter::once(variable(&mut used, before))
                        .chain(letter.cloned().map(Item::Letter))
                        .collect(),
                };
                productions.push((name(done), body));
            }
            done += 1;
        }
        Ok(Grammar::new(axiom, productions))
    }

    fn new(moves: &'a Nfa<Move<L>>, log: Option<Vec<(u32, Derivation<'a, L>)>>) -> Self {
        let (ends, best, queue, meetings) = Default::default();
        let mut summaries = Self { moves, ends, best, queue, meetings, log };
        moves.initial_states().for_each(|state| summaries.derive(state, Derivation::Entry));
        summaries
    }

    /// Offers a derivation of the summary that ends in `state`.
    fn derive(&mut self, state: StateId, how: Derivation<'a, L>) {
        let of = |summary: u32| (self.ends.keys[summary as usize].0, self.best[summary as usize].0);
        let ((entry, before), added) = match how {
            Derivation::Entry => ((state, 0), 0),
            Derivation::Extend(before, letter) => (of(before), u64::from(letter.is_some())),
            Derivation::Nest(outer, inner) => (of(outer), of(inner).1),
        };
        let (summary, length) = (self.ends.number((entry, state)), before.saturating_add(added));
        if let Some(log) = &mut self.log {
            log.push((summary, how.clone()));
        }
        match self.best.get_mut(summary as usize) {
            Some(best) if best.0 <= length => return,
            Some(best) => *best = (length, how),
            None => self.best.push((length, how)),
        }
        self.queue.push(Reverse((length, summary)));
    }

    /// Settles summaries until one joins an initial state to a final one.
    fn next_accepting(&mut self, budget: Budget) -> Result<Option<u32>> {
        let moves = self.moves;
        while let Some(Reverse((length, summary))) = self.queue.pop() {
            if length > self.best[summary as usize].0 {
                continue;
            }
            let (entry, state) = self.ends.keys[summary as usize];
            for (step, target) in moves.transitions(state) {
                match step {
                    None => self.derive(target, Derivation::Extend(summary, None)),
                    Some(Move::Read(letter)) => {
                        self.derive(target, Derivation::Extend(summary, Some(letter)))
                    }
                    Some(Move::Push(symbol)) => {
                        let meeting = self.meetings.entry((target, symbol)).or_default();
                        meeting.pushes.push(summary);
                        for (inner, after) in meeting.pops.clone() {
                            self.derive(after, Derivation::Nest(summary, inner));
                        }
                        self.derive(target, Derivation::Entry);
                    }
                    Some(Move::Pop(symbol)) => {
                        let meeting = self.meetings.entry((entry, symbol)).or_default();
                        meeting.pops.push((summary, target));
                        for outer in meeting.pushes.clone() {
                            self.derive(target, Derivation::Nest(outer, summary));
                        }
                    }
                }
            }
            let logged = self.log.as_ref().map_or(0, Vec::len);
            budget.admit(
                OPERATION,
                self.best.len(),
                4 * self.queue.len() + 30 * (logged + self.meetings.len()),
            )?;
            if moves.is_final(state) && moves.initial_states().any(|initial| initial == entry) {
                return Ok(Some(summary));
            }
        }
        Ok(None)
    }
}
