//! Control words: names for the run-time instances of statements. Internal to forkwise: nothing here is stable.
//!
//! A control word spells the stack at the moment of an access: the calls that are under way, and for each loop
//! around them its entry and one letter per finished iteration. The words under one call of a function form a regular
//! language. Its automaton is the compressed one of Cohen's thesis (2.3.2), with a state for each function and each
//! loop. A branch needs no letter, since a statement lies in only one of its arms.

mod names;
mod order;

use forkwise_automata::{Budget, Nfa, Result};
use forkwise_memory::Memory;
use forkwise_memory::shape::{ancestors, outwards, statement, statements};
use forkwise_program::{ExprId, FuncId, Node, Program, StmtId};
use hashbrown::HashMap;
pub use names::{Names, statement_of};
pub use order::{Kind, Ranks, Sequence, sequence};

/// A state of the control automaton.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Scope {
    /// One invocation of a function.
    Function(FuncId),
    /// One iteration of a loop: its test, its body and its step.
    Loop(StmtId),
}

/// A letter of a control word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Letter {
    /// This call runs this function.
    Call(ExprId, FuncId),
    /// A loop starts its first iteration.
    Enter(StmtId),
    /// A loop goes on to its next iteration.
    Next(StmtId),
    /// This expression touches memory. It is the last letter of its word.
    Access(ExprId),
}

impl Letter {
    /// The call, the loop or the access.
    pub fn node(self) -> Node {
        match self {
            Letter::Call(expr, _) | Letter::Access(expr) => expr.into(),
            Letter::Enter(stmt) | Letter::Next(stmt) => stmt.into(),
        }
    }
}

/// The scopes around a node of a function, innermost first. The first clause of a `for` is outside its loop.
pub fn scopes(program: &Program, function: FuncId, node: Node) -> Vec<Scope> {
    let loops = outwards(program, node).zip(ancestors(program, node)).filter_map(|(child, parent)| {
        let stmt = statement(parent)?;
        (program.as_loop(stmt)?.start.map(Node::Stmt) != Some(child)).then_some(Scope::Loop(stmt))
    });
    loops.chain([Scope::Function(function)]).collect()
}

/// A transition of the control automaton.
#[derive(Clone, Copy, Debug)]
pub struct Transition {
    /// The function whose text holds the call or the loop.
    pub function: FuncId,
    /// Where it starts.
    pub from: Scope,
    /// What it reads.
    pub letter: Letter,
    /// Where it leads.
    pub to: Scope,
}

/// The control automaton of the instances under one call of a function.
pub struct Control {
    /// That function.
    pub root: FuncId,
    /// It and all that it may lead to.
    pub functions: Vec<FuncId>,
    /// The calls and the loops.
    pub transitions: Vec<Transition>,
    incoming: HashMap<Scope, Vec<Transition>>,
}

impl Control {
    /// Builds the automaton, unless more than `most` functions take part.
    pub fn of(memory: &Memory, root: FuncId, most: usize) -> Option<Control> {
        let program = memory.program;
        let functions: Vec<FuncId> = memory.calls.reachable(&[root]).into_iter().collect();
        if functions.len() > most {
            return None;
        }
        let mut transitions = Vec::new();
        for &function in &functions {
            let mut add = |from, letter, to| transitions.push(Transition { function, from, letter, to });
            let around = |node: Node| scopes(program, function, node)[0];
            let body = program[function].definition.as_ref()?.body;
            for stmt in statements(program, body.into()) {
                if program.is_loop(stmt) {
                    add(around(stmt.into()), Letter::Enter(stmt), Scope::Loop(stmt));
                    add(Scope::Loop(stmt), Letter::Next(stmt), Scope::Loop(stmt));
                }
            }
            for &(call, callee) in memory.calls.calls_in(function) {
                add(around(call.into()), Letter::Call(call, callee), Scope::Function(callee));
            }
        }
        let mut incoming: HashMap<Scope, Vec<Transition>> = HashMap::new();
        transitions
            .iter()
            .for_each(|&transition| incoming.entry(transition.to).or_default().push(transition));
        Some(Control { root, functions, transitions, incoming })
    }

    /// The transitions that lead to a scope.
    pub fn incoming(&self, scope: Scope) -> &[Transition] {
        self.incoming.get(&scope).map_or(&[], Vec::as_slice)
    }

    /// The control words that lead to one of these scopes, and end there with its letter if it has one.
    pub fn words(&self, ends: &[(Scope, Option<Letter>)], budget: Budget) -> Result<Nfa<Letter>> {
        let start = Some(Scope::Function(self.root));
        let words = Nfa::explore("the control automaton", [start], budget, |&state, next| {
            for transition in self.transitions.iter().filter(|it| Some(it.from) == state) {
                next.push(Some(transition.letter), Some(transition.to));
            }
            for &(_, last) in ends.iter().filter(|it| Some(it.0) == state) {
                next.push(last, None);
            }
            Ok(state.is_none())
        })?;
        Ok(words.trim())
    }
}
