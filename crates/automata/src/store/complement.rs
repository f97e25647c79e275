//! Deterministic push-down automata and their complement.

use hashbrown::HashMap;

use super::{PushdownAutomaton, Stack, StackAction, Step};
use crate::{Budget, Error, Letter, Nfa, Result, StateId, Symbol};

const OPERATION: &str = "complementation";

/// What the machine does, reading nothing, from a state with a symbol on top.
#[derive(Clone, Copy, Default, PartialEq)]
struct Fate {
    end: End,
    /// Whether it enters a final state on the way.
    accepts: bool,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum End {
    #[default]
    Never,
    /// It uncovers what lies below the symbol, in this state.
    Pops(StateId),
    /// It waits for a letter first.
    Waits,
}

type Fates<'a> = HashMap<(StateId, &'a Symbol), Fate>;

/// A state of the complement. The original's state is `None` once it has rejected for good.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Shadow {
    state: Option<StateId>,
    /// Whether the original was in a final state since the last letter.
    accepted: bool,
    /// Whether it has made all its ε-moves.
    waiting: bool,
}

impl<L: Letter> PushdownAutomaton<L> {
    /// Whether there is at most one initial state, and never a choice of transition.
    pub fn is_deterministic(&self) -> bool {
        fn overlap<T: PartialEq>(a: Option<T>, b: Option<T>) -> bool {
            a.is_none() || b.is_none() || a == b
        }
        self.control.initial_states().count() <= 1
            && self.control.states().all(|state| {
                let guards: Vec<_> = self
                    .transitions(state)
                    .map(|(letter, action, _)| (letter, action.and_then(StackAction::popped)))
                    .collect();
                (0..guards.len()).all(|i| {
                    guards[..i].iter().all(|g| !(overlap(g.0, guards[i].0) && overlap(g.1, guards[i].1)))
                })
            })
    }

    /// The other words over the alphabet, as a deterministic machine. This one must be deterministic.
    ///
    /// Swapping final states is not enough: the machine may block, move for ever without reading, or pass
    /// through final and other states after the last letter. The complement cuts endless moves short, and
    /// judges a word only when the original waits for the next letter.
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`] if the machine is not deterministic, and [`Error::Budget`] if the work outgrows the
    /// budget.
    pub fn complement(&self, budget: Budget) -> Result<Self> {
        if !self.is_deterministic() {
            return Err(Error::Unsupported { operation: OPERATION, needs: "a deterministic machine".into() });
        }
        let (mut symbols, bottom) = self.symbols_and_bottom();
        symbols.insert(bottom.clone());
        let symbols: Vec<&Symbol> = symbols.iter().collect();
        let (fates, letters) = (self.fates(&symbols, budget)?, self.alphabet());

        let entering = |state: Option<StateId>, accepted: bool| Shadow {
            state,
            accepted: accepted || state.is_some_and(|s| self.control.is_final(s)),
            waiting: false,
        };
        let start = entering(self.control.initial_states().next(), false);
        let control = Nfa::explore(OPERATION, [start], budget, |&shadow, next| {
            let Some(state) = shadow.state else {
                letters.iter().for_each(|letter| {
                    next.push(Step::new(Some(letter.clone()), None), entering(None, false))
                });
                return Ok(!shadow.accepted);
            };
            for &top in &symbols {
                let mut push = |letter: Option<&L>, word: Vec<&Symbol>, target| {
                    let action = StackAction::new(Some(top.clone()), word.into_iter().cloned());
                    next.push(Step::new(letter.cloned(), Some(action)), target);
                };
                let fate = fates[&(state, top)];
                if shadow.waiting {
                    for letter in &letters {
                        let (word, target) = self.move_on(state, Some(letter), top).unzip();
                        push(Some(letter), word.unwrap_or_default(), entering(target, false));
                    }
                } else if fate.end == End::Never {
                    push(None, Vec::new(), entering(None, shadow.accepted || fate.accepts));
                } else if let Some((word, target)) = self.move_on(state, None, top) {
                    push(None, word, entering(Some(target), shadow.accepted));
                } else {
                    push(None, vec![top], Shadow { waiting: true, ..shadow });
                }
            }
            Ok(shadow.waiting && !shadow.accepted)
        })?;
        let stack = Stack::new(std::iter::once(&bottom).chain(self.store.symbols()).cloned());
        Ok(Self::new(control.trim(), stack))
    }

    /// The move on a letter or on ε with `top` on the stack: the word that replaces `top`, and the target.
    fn move_on<'a>(
        &'a self,
        state: StateId,
        on: Option<&L>,
        top: &'a Symbol,
    ) -> Option<(Vec<&'a Symbol>, StateId)> {
        self.transitions(state).find_map(|(letter, action, target)| {
            let popped = action.and_then(StackAction::popped);
            let word = popped
                .is_none()
                .then_some(top)
                .into_iter()
                .chain(action.into_iter().flat_map(StackAction::pushed));
            (letter == on && popped.is_none_or(|popped| popped == top)).then(|| (word.collect(), target))
        })
    }

    /// The least fixed point: a fate that is never found to end does not.
    fn fates<'a>(&'a self, symbols: &[&'a Symbol], budget: Budget) -> Result<Fates<'a>> {
        budget.admit(OPERATION, self.control.state_count().saturating_mul(symbols.len()), 0)?;
        let mut heads: Vec<_> =
            self.control.states().flat_map(|s| symbols.iter().map(move |&top| (s, top))).collect();
        let mut fates: Fates<'a> = heads.iter().map(|&head| (head, Fate::default())).collect();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            heads.reverse();
            for &(state, top) in &heads {
                let mut fate = Fate { end: End::Waits, accepts: false };
                if let Some((word, target)) = self.move_on(state, None, top) {
                    fate = Fate { end: End::Pops(target), accepts: self.control.is_final(target) };
                    for &symbol in word.iter().rev() {
                        let End::Pops(state) = fate.end else { break };
                        let inner = fates[&(state, symbol)];
                        fate = Fate { end: inner.end, accepts: fate.accepts || inner.accepts };
                    }
                }
                changed |= fates.insert((state, top), fate) != Some(fate);
            }
        }
        Ok(fates)
    }
}
