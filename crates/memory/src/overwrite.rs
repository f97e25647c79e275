//! Out-parameters: pointers through which a function gives a result, and takes nothing.
//!
//! A function *overwrites* what a parameter points to if each run that returns stores to all the members that any run stores
//! to, and reads a member only after that. Then nothing that one call leaves there matters to the next, or outlasts it.
//! The parameter must be used in no other way, but to be handed to the function itself.
//!
//! Likewise a statement overwrites a local if it sets all of that before each use, and so might as well declare it.

use std::collections::BTreeSet;

use forkwise_ir::{Domain, Jumps, Loop, Merge, Op, Operation};
use forkwise_program::{ExprId, ExprKind, FieldId, FuncId, Node, Program, StmtId, StmtKind, VarId};

use crate::Memory;
use crate::shape::{
    arguments, assigned_place, body_expressions, called_model, constant, direct_callee, enclosing,
    expressions, loaded_variable, parameters, statements, without_casts,
};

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
    /// Whether each use of a local in a statement comes after another statement in it that sets all of the local, in a block
    /// around the use. Uses through pointers are not seen.
    pub fn sets_before_use(&self, stmt: StmtId, local: VarId) -> bool {
        let program = self.program;
        let is_set = |expr: ExprId| {
            let blocks = enclosing(program, expr.into())
                .take_while(|&it| program[stmt].span.contains(program[it].span));
            let members = blocks
                .flat_map(|it| if let StmtKind::Block(all) = &program[it].kind { &all[..] } else { &[] });
            members
                .filter(|&&it| program[it].span.start <= program[expr].span.start)
                .any(|&it| sets_all(program, it, local))
        };
        let mut uses = expressions(program, stmt.into()).filter(|&it| program.as_variable(it) == Some(local));
        uses.all(is_set)
            && !statements(program, stmt.into())
                .any(|it| matches!(program[it].kind, StmtKind::Labelled { .. }))
    }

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

/// Whether a statement is `local = value` or `memcpy(&local, from, sizeof local)`, and names the local only there.
fn sets_all(program: &Program, stmt: StmtId, local: VarId) -> bool {
    let StmtKind::Expr(expr) = program[stmt].kind else { return false };
    let is_local = |it: ExprId| program.as_variable(it) == Some(local);
    let is_whole = match (&program[expr].kind, arguments(program, expr)) {
        (&ExprKind::Assign { target, .. }, _) => is_local(target),
        (_, &[to, _, size]) => {
            called_model(program, expr).is_some()
                && direct_callee(program, expr).is_some_and(|it| program[it].name == "memcpy")
                && matches!(program[without_casts(program, to)].kind, ExprKind::Address(it) if is_local(it))
                && program
                    .size_of(program[local].ty)
                    .is_some_and(|it| constant(program, size) == Some(it.into()))
        }
        _ => false,
    };
    is_whole && expressions(program, expr.into()).filter(|&it| is_local(it)).count() == 1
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
