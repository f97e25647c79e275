//! Push-down automata.

use std::{collections::BTreeSet, fmt};

use super::{
    Grammar, Machine, Step, Store,
    sealed::{Frame, Sealed},
    summaries::Summaries,
};
use crate::{Approximation, Budget, Emptiness, Letter, Nfa, Result, Symbol, Token};

/// A finite automaton with a stack.
///
/// ```
/// use forkwise_automata::{Budget, Builder, PushdownAutomaton, Stack, StackAction, Step, Symbol};
///
/// let open = Symbol::new("open");
/// let mut builder = Builder::new();
/// let state = builder.add_state();
/// builder.set_initial(state);
/// builder.set_final(state);
/// builder.add_transition(state, Step::new(Some('('), Some(StackAction::new(None, [open.clone()]))), state);
/// builder.add_transition(state, Step::new(Some(')'), Some(StackAction::new(Some(open), []))), state);
/// let balanced = PushdownAutomaton::new(builder.build(), Stack::new([])).by_empty_stack();
///
/// assert!(balanced.accepts(&['(', '(', ')', ')'], Budget::default())?);
/// assert!(!balanced.accepts(&['(', '(', ')'], Budget::default())?);
/// # Ok::<(), forkwise_automata::Error>(())
/// ```
pub type PushdownAutomaton<L> = Machine<L, Stack>;

/// The initial content of a stack.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Stack(Vec<Symbol>);

impl Stack {
    /// The stack of these symbols, the last on top.
    pub fn new(symbols: impl IntoIterator<Item = Symbol>) -> Self {
        Self(symbols.into_iter().collect())
    }

    /// The symbols, the last on top.
    pub fn symbols(&self) -> &[Symbol] {
        &self.0
    }
}

/// Pops a given symbol, or none, and then pushes a word.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StackAction {
    pop: Option<Symbol>,
    push: Vec<Symbol>,
}

impl StackAction {
    /// The action that needs `pop` on top. The last symbol of `push` ends on top.
    pub fn new(pop: Option<Symbol>, push: impl IntoIterator<Item = Symbol>) -> Self {
        Self { pop, push: push.into_iter().collect() }
    }

    /// The symbol that must be on top, and is removed.
    pub fn popped(&self) -> Option<&Symbol> {
        self.pop.as_ref()
    }

    /// The symbols pushed, the last on top.
    pub fn pushed(&self) -> &[Symbol] {
        &self.push
    }
}

impl fmt::Display for StackAction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut words = Vec::new();
        for (verb, symbols) in [("pop", self.pop.as_slice()), ("push", &self.push)] {
            words.extend((!symbols.is_empty()).then(|| verb.to_owned()));
            words.extend(symbols.iter().map(|symbol| Token::spell(symbol.as_str())));
        }
        f.write_str(&words.join(" "))
    }
}

impl Store for Stack {
    type Action = StackAction;

    fn commutes(action: &StackAction) -> bool {
        action.pop.is_none() && action.push.is_empty()
    }
}

impl Sealed for Stack {
    fn blank(&self, _: &Self) -> Self {
        Self::default()
    }

    fn make_room(&mut self, _: &StackAction) {}

    fn frame<L: Letter>(machine: &Machine<L, Self>) -> Frame<StackAction> {
        let (symbols, bottom) = machine.symbols_and_bottom();
        Frame {
            load: StackAction::new(None, std::iter::once(&bottom).chain(&machine.store.0).cloned()),
            drain: symbols.into_iter().map(|symbol| StackAction::new(Some(symbol), [])).collect(),
            unload: StackAction::new(Some(bottom), []),
        }
    }

    fn emptiness<L: Letter>(machine: &Machine<L, Self>, budget: Budget) -> Result<Emptiness<Vec<L>>> {
        Ok(Summaries::shortest_word(&machine.framed(), budget)?.map_or(Emptiness::Empty, Emptiness::Witness))
    }

    fn fold<L: Letter>(
        machine: &Machine<L, Self>,
        bound: u32,
        budget: Budget,
    ) -> Result<Approximation<Nfa<L>>> {
        super::fold::stack(machine, bound as usize, budget)
    }
}

impl<L: Letter> PushdownAutomaton<L> {
    /// The stack alphabet, and a symbol outside it to mark the bottom.
    pub(super) fn symbols_and_bottom(&self) -> (BTreeSet<Symbol>, Symbol) {
        let used = self.actions().flat_map(|action| action.pop.iter().chain(&action.push));
        let symbols: BTreeSet<Symbol> = used.chain(&self.store.0).cloned().collect();
        let mut bottom = String::from("bottom");
        while symbols.contains(&Symbol::new(&bottom)) {
            bottom.push('\'');
        }
        (symbols, Symbol::new(&bottom))
    }

    /// The machine of the words that end in a final state with nothing on the stack.
    pub fn by_empty_stack(&self) -> Self {
        let unload = Nfa::word([Step::acting(Stack::frame(self).unload)]);
        Self::new(self.loaded().concat(&unload), Stack::default())
    }

    /// A grammar of the language, without useless variables. Its size can be cubic.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](crate::Error::Budget) if the work outgrows the budget.
    pub fn to_grammar(&self, budget: Budget) -> Result<Grammar<L>> {
        Summaries::grammar(&self.framed(), budget)
    }
}
