//! Stores whose order against other operands is the compiler's choice.
//!
//! A plain store that conflicts with another operand is undefined. One in a statement expression is not, and neither is
//! one in an element of an initializer.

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
        let target = match program[expr].kind {
            ExprKind::Assign { target, .. } | ExprKind::Update { target, .. } => Some(target),
            _ => None,
        };
        if target.is_some_and(|target| may_be_seen(program, expr, target)) {
            return true;
        }
        pending.extend(program.children(node));
    }
    false
}

fn may_be_seen(program: &Program, store: ExprId, target: ExprId) -> bool {
    let named = if let ExprKind::Var(variable) = program[target].kind { Some(variable) } else { None };
    let is_outside =
        |node: Node| named.is_none_or(|it: VarId| !program.span(node).contains(program[it].declared_at));
    let may_see = |node: Node| match node {
        Node::Expr(it) => match program[it].kind {
            ExprKind::Var(variable) => named.is_none_or(|it| it == variable),
            ExprKind::Deref(_) | ExprKind::Call { .. } => true,
            _ => false,
        },
        Node::Stmt(_) => false,
    };
    let mut is_defined = false;
    let around = std::iter::successors(Some(Node::from(store)), |&node| program.parent(node));
    around.take_while(|&node| is_outside(node)).any(|node| {
        let is_element = matches!(program.parent(node), Some(Node::Expr(it)) if matches!(program[it].kind, ExprKind::Aggregate(_)));
        is_defined |= is_element || matches!(node, Node::Stmt(_));
        is_defined && rivals(program, node).into_iter().flat_map(|it| program.descendants(it)).any(may_see)
    })
}
