//! Pointers that a recursion threads through its tree, as when it makes a list or a tour of the nodes.
//!
//! Such a field is no link, but may still be followed without leaving a subtree. Suppose that the recursion runs once, that nothing
//! else stores a pointer in the field, and that it changes no link. Suppose too that each invocation hands different children to its
//! calls and no other node, and stores no such pointer before the last of them. Then the field holds no pointer anywhere in the subtree
//! of a call that starts. All that the call finds there it has stored itself, and so leads to a node that it could reach before.

use std::collections::BTreeSet;

use forkwise_control::{Letter, Scope};
use forkwise_induction::{Address, PathBase, PathStep, Symbol};
use forkwise_memory::shape::{ancestors, body_expressions, enclosing, jumps_out, parameters};
use forkwise_memory::{Access, Mode, Object, Targets, closure};
use forkwise_program::{ExprId, ExprKind, FuncId, Node, Program, StmtId, StmtKind};

use crate::meet::{Region, descends};
use crate::separate::Separator;
use crate::state::Afterwards;

impl Separator<'_> {
    /// Whether these loads, which a recursion makes, find only what the call under way has stored. Its tree is at `position`.
    pub(crate) fn are_threads(&self, function: FuncId, position: usize, loads: &[Access]) -> bool {
        let (memory, program, points_to) = (self.memory, self.memory.program, &self.memory.points_to);
        let threads_in = |holder: FuncId, expr: ExprId| {
            let moves_pointer = match program[expr].kind {
                ExprKind::Assign { .. } | ExprKind::Update { .. } => {
                    points_to.targets(expr) != Targets::default()
                }
                ExprKind::Call { .. } => points_to.copies_pointers(expr),
                _ => false,
            };
            let is_store =
                |it: &Access| it.mode != Mode::Read && loads.iter().any(|load| memory.may_meet(it, load));
            moves_pointer
                && (program.is_call(expr)
                    || memory.effects(holder, expr.into()).accesses.iter().any(is_store))
        };
        let threads = |&holder: &FuncId| body_expressions(program, holder).any(|it| threads_in(holder, it));
        let reached = memory.calls.reachable(&[function]);
        let callers = memory
            .world
            .analysed(program)
            .map(|it| it.0)
            .filter(|it| !reached.contains(it) || self.is_open(*it));
        let callees =
            |it: FuncId| memory.calls.calls_in(it).iter().map(|it| it.1).filter(|&it| it != function);

        let (calls, helpers): (Vec<_>, Vec<_>) =
            memory.calls.calls_in(function).iter().partition(|it| it.1 == function);
        let helpers = helpers
            .into_iter()
            .filter(|it: &(ExprId, FuncId)| memory.calls.reachable(&[it.1]).iter().any(threads));
        let mut stores = body_expressions(program, function)
            .filter(|&it| threads_in(function, it))
            .chain(helpers.map(|it| it.0));
        let calls = Vec::from_iter(calls.into_iter().map(|it: (ExprId, FuncId)| it.0));
        memory.calls.component(function) == [function]
            && memory.body(function).is_structured()
            && loads
                .iter()
                .flat_map(|it| points_to.objects(it.objects))
                .all(|it| matches!(it, Object::Heap(_)))
            && self.go_to_different_children(function, position, &calls)
            && stores.all(|store| calls.iter().all(|&call| !may_come_before(program, store, call)))
            && !closure(callers, callees).iter().any(threads)
            && Afterwards::of(memory, &[function]).runs_once()
    }

    /// Whether each of some recursive calls is made once at most, with a subtree of its own below the invocation's node.
    fn go_to_different_children(&self, function: FuncId, position: usize, calls: &[ExprId]) -> bool {
        let (program, body) = (self.memory.program, self.induction.body(function));
        let Some(&parameter) = parameters(program, function).get(position) else { return false };
        let node = Symbol::Start(Scope::Function(function), parameter);
        let is_child = |it: &Address| {
            it.base == PathBase::Pointer(node)
                && it.follows()
                && descends(&it.steps)
                && it.steps.iter().all(PathStep::is_constant)
        };
        let subtree = |&call: &ExprId| {
            let targets =
                body.equations.get(&Letter::Call(call, function))?.values.get(&node)?.clone().targets();
            let [address] = <[Address; 1]>::try_from(targets).ok()?;
            (is_child(&address) && !enclosing(program, call.into()).any(|it| program.is_loop(it)))
                .then_some(Region { address, open: true })
        };
        calls.iter().map(subtree).collect::<Option<Vec<_>>>().is_some_and(|all| {
            all.iter().enumerate().all(|(index, it)| !all[..index].iter().any(|other| it.may_overlap(other)))
        })
    }
}

/// Whether an expression may be evaluated before a call that is in no loop.
fn may_come_before(program: &Program, store: ExprId, call: ExprId) -> bool {
    let around_call = BTreeSet::from_iter(enclosing(program, call.into()));
    let is_return = |it: StmtId| matches!(program[it].kind, StmtKind::Return(_));
    let always_returns = |stmt: StmtId| {
        let last =
            if let StmtKind::Block(all) = &program[stmt].kind { all.last().copied() } else { Some(stmt) };
        last.is_some_and(is_return) && jumps_out(program, stmt.into()).all(is_return)
    };
    let mut apart = enclosing(program, store.into()).take_while(|it| !around_call.contains(it));
    // The operands around a statement expression have no order.
    let is_full = |it: StmtId| ancestors(program, it.into()).all(|it| matches!(it, Node::Stmt(_)));
    let takes_result = program[store].span.contains(program[call].span)
        && !matches!(program[store].kind, ExprKind::Update { .. });
    !takes_result
        && !apart
            .any(|it| is_full(it) && (always_returns(it) || program[it].span.start >= program[call].span.end))
}
