//! Out-parameters: pointers through which a function gives a result, and takes nothing.
//!
//! A function *overwrites* what a parameter points to if each run that returns stores to all the members that any run stores
//! to, and reads a member only after that. Then nothing that one call leaves there matters to the next, or outlasts it.
//! The parameter must be used in no other way, but to be handed to the function itself.

use std::collections::BTreeSet;

use forkwise_ir::{Domain, Jumps, Loop, Merge, Op, Operation};
use forkwise_program::{ExprId, ExprKind, FieldId, FuncId, Node, Program, StmtId, VarId};

use crate::Memory;
use crate::shape::{arguments, assigned_place, body_expressions, direct_callee, loaded_variable, parameters};

/// Members, each by the fields that lead to it.
type Members = BTreeSet<Vec<FieldId>>;

/// The state is what has been stored on every way here.
struct Stores<'a> {
    program: &'a Program,
    function: FuncId,
    position: usize,
    pointer: VarId,
    /// What some run may store.
    all: Members,
    stored: Option<Members>,
    jumps: Jumps<Option<Members>>,
    reads_first: bool,
}

impl Memory<'_> {
    /// Whether a function overwrites what its parameter at this position points to.
    pub fn overwrites(&self, function: FuncId, position: usize) -> bool {
        let program = self.program;
        let Some(&pointer) = parameters(program, function).get(position) else { return false };
        if !self.world.is_analysed(function) || !self.body(function).is_structured() {
            return false;
        }
        let (all, stored, jumps) = (Members::new(), Some(Members::new()), Jumps::default());
        let mut stores =
            Stores { program, function, position, pointer, all, stored, jumps, reads_first: false };
        let body = || body_expressions(program, function);
        stores.all = body().filter_map(|it| stores.member(assigned_place(program, it)?)).collect();
        let is_plain_use = |expr: ExprId| {
            stores.hands_on(expr)
                || program.accessed_place(expr).is_some_and(|it| stores.member(it).is_some())
        };
        let uses = body().filter(|&it| program.as_variable(it) == Some(pointer));
        if uses.count() != body().filter(|&it| is_plain_use(it)).count() {
            return false;
        }
        let ends = stores.run_body(self.body(function));
        !stores.reads_first && ends.iter().flatten().all(|end| stores.all.iter().all(|it| covers(end, it)))
    }
}

fn covers(stored: &Members, member: &[FieldId]) -> bool {
    stored.iter().any(|it| member.starts_with(it))
}

impl Stores<'_> {
    /// The member that a place is, if it is one of the pointer's target.
    fn member(&self, place: ExprId) -> Option<Vec<FieldId>> {
        match self.program[place].kind {
            ExprKind::Deref(address) => {
                (loaded_variable(self.program, address) == Some(self.pointer)).then(Vec::new)
            }
            ExprKind::Member(whole, field) => Some([self.member(whole)?, vec![field]].concat()),
            _ => None,
        }
    }

    fn hands_on(&self, call: ExprId) -> bool {
        let given = arguments(self.program, call).get(self.position);
        direct_callee(self.program, call) == Some(self.function)
            && given.is_some_and(|&it| loaded_variable(self.program, it) == Some(self.pointer))
            // Another operand might read a member before the call has run.
            && matches!(self.program.parent(call.into()), Some(Node::Stmt(_)))
    }
}

impl Domain for Stores<'_> {
    type State = Option<Members>;
    type Value = ();

    fn is_reachable(&self) -> bool {
        self.stored.is_some()
    }

    fn leave(&mut self) -> Self::State {
        self.stored.take()
    }

    fn join(&mut self, other: Self::State, _: Merge) {
        self.stored = match (self.leave(), other) {
            (Some(a), Some(b)) => {
                Some((&a | &b).into_iter().filter(|it| covers(&a, it) && covers(&b, it)).collect())
            }
            (a, b) => a.or(b),
        };
    }

    fn transfer(&mut self, operation: &Operation, _: Vec<()>) {
        let member = |position: usize| self.member(operation.operands[position].from);
        let new = match operation.op {
            Op::Load { .. } => {
                self.reads_first |=
                    member(0).zip(self.stored.as_ref()).is_some_and(|(it, stored)| !covers(stored, &it));
                return;
            }
            Op::Store { .. } => Members::from_iter(member(1)),
            Op::Call if self.hands_on(operation.at) => self.all.clone(),
            _ => return,
        };
        self.stored.iter_mut().for_each(|it| it.extend(new.clone()));
    }

    fn branch(&mut self, _: &Operation, _: Vec<()>) -> Self::State {
        self.stored.clone()
    }

    /// Later iterations start with no less than the first.
    fn run_loop(&mut self, the_loop: &Loop) {
        self.stored = self.iterate(the_loop).flatten();
    }

    fn jumps(&mut self) -> &mut Jumps<Self::State> {
        &mut self.jumps
    }

    fn irregular(&mut self, _: StmtId) {}
}
