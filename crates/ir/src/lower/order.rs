//! Stores whose order against other operands is the compiler's choice.
//!
//! A plain store that conflicts with another operand is undefined. One in a statement expression is not, and neither is
//! one in an element of an initializer.

use forkwise_program::shape::{assigned_place, constant, outwards};
use forkwise_program::{ExprId, ExprKind, Node, Program, StmtId, VarId};

/// The operands of the parent of a node, other than itself, that C may run before or after it.
pub fn rivals(program: &Program, node: Node) -> Vec<Node> {
    use ExprKind::*;
    let Some(Node::Expr(parent)) = program.parent(node) else { return Vec::new() };
    let is_inert = |it: Node| match (it, &program[parent].kind) {
        (_, And(..) | Or(..) | Conditional { .. } | Comma(..)) => true,
        (Node::Expr(it), Update { .. }) => matches!(program[it].kind, Int(_)),
        (Node::Expr(it), _) => matches!(program[it].kind, Int(_) | Var(_) | Function(_)),
        (Node::Stmt(_), _) => false,
    };
    program.children(parent.into()).filter(|&it| it != node && !is_inert(it)).collect()
}

/// Whether an expression of the statement itself has such a store, which another operand may see.
pub fn is_ambiguous(program: &Program, stmt: StmtId) -> bool {
    let mut pending: Vec<Node> =
        program.children(stmt.into()).filter(|it| matches!(it, Node::Expr(_))).collect();
    while let Some(node) = pending.pop() {
        let Node::Expr(expr) = node else { continue };
        if assigned_place(program, expr).is_some_and(|target| may_be_seen(program, expr, target)) {
            return true;
        }
        pending.extend(program.children(node));
    }
    false
}

/// The variable that a place is or is an element of, and the subscript if that is a constant.
fn named_cell(program: &Program, place: ExprId) -> Option<(VarId, Option<i128>)> {
    let kind = |expr: ExprId| &program[expr].kind;
    let pointer = match *kind(place) {
        ExprKind::Var(variable) => return Some((variable, None)),
        ExprKind::Deref(pointer) => pointer,
        _ => return None,
    };
    let &ExprKind::Offset { pointer, index, backward: false } = kind(pointer) else { return None };
    let &ExprKind::Address(array) = kind(pointer) else { return None };
    Some((program.as_variable(array)?, constant(program, index)))
}

fn may_be_seen(program: &Program, store: ExprId, target: ExprId) -> bool {
    let written = named_cell(program, target);
    let is_outside =
        |node: Node| written.is_none_or(|it| !program.span(node).contains(program[it.0].declared_at));
    let may_be_it = |place: ExprId| {
        let both = written.zip(named_cell(program, place));
        both.is_none_or(|(a, b)| a.0 == b.0 && a.1.zip(b.1).is_none_or(|(a, b)| a == b))
    };
    let may_see = |node: Node| matches!(node, Node::Expr(it) if program.is_call(it) || program.accessed_place(it).is_some_and(may_be_it));
    let mut is_defined = false;
    outwards(program, store.into()).take_while(|&node| is_outside(node)).any(|node| {
        let Some(Node::Expr(parent)) = program.parent(node) else { return false };
        is_defined |= matches!(node, Node::Stmt(_)) || matches!(program[parent].kind, ExprKind::Aggregate(_));
        // `x += ...` may load `x` first.
        let updates_it = matches!(program[parent].kind, ExprKind::Update { target, .. } if may_be_it(target));
        let others = || rivals(program, node).into_iter().flat_map(|it| program.descendants(it));
        is_defined && (updates_it || others().any(may_see))
    })
}
