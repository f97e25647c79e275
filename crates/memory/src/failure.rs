//! Failure paths: code after which the program is sure to end.

use forkwise_program::{Class, ExprId, ExprKind, Node, Program, StmtKind};

use crate::shape::{ancestors, direct_callee, jumps_out};

/// How many calls deep to look for the end of the program.
const DEEPEST: u32 = 4;

/// Whether every run that evaluates `expr` goes on to end the program, without returning from the function.
/// Whether it ends in a way that counts as a failure is the business of the call that ends it.
pub(crate) fn is_doomed(program: &Program, expr: ExprId) -> bool {
    let mut inner = Node::from(expr);
    for outer in ancestors(program, expr.into()) {
        if jumps_out(program, inner).next().is_some() {
            return false;
        }
        let sequence = match outer {
            Node::Stmt(stmt) => matches!(program[stmt].kind, StmtKind::Block(_)),
            Node::Expr(expr) => matches!(program[expr].kind, ExprKind::Comma(..)),
        };
        let later = program.children(outer).skip_while(|&child| child != inner).skip(1);
        if sequence && sequence_ends(program, later, DEEPEST) || is_final_call(program, outer, DEEPEST) {
            return true;
        }
        // A loop may never end, and what it prints must then come out in order.
        if matches!(outer, Node::Stmt(stmt) if program.is_loop(stmt)) {
            return false;
        }
        if sequence && program.children(outer).any(|child| jumps_out(program, child).next().is_some()) {
            return false;
        }
        inner = outer;
    }
    false
}

fn sequence_ends(program: &Program, nodes: impl Iterator<Item = Node>, depth: u32) -> bool {
    nodes.take_while(|&node| jumps_out(program, node).next().is_none()).any(|node| ends(program, node, depth))
}

/// Whether a node that no jump leaves always ends the program.
fn ends(program: &Program, node: Node, depth: u32) -> bool {
    let runs_all_children = match node {
        Node::Stmt(stmt) => match &program[stmt].kind {
            StmtKind::Loop(the_loop) => {
                return the_loop.body_first
                    && sequence_ends(program, [the_loop.body.into()].into_iter(), depth);
            }
            kind => matches!(kind, StmtKind::Block(_) | StmtKind::Expr(_)),
        },
        Node::Expr(expr) => matches!(program[expr].kind, ExprKind::Comma(..) | ExprKind::Cast(_)),
    };
    is_final_call(program, node, depth)
        || runs_all_children && sequence_ends(program, program.children(node), depth)
}

fn is_final_call(program: &Program, node: Node, depth: u32) -> bool {
    let Node::Expr(call) = node else { return false };
    let Some(function) = direct_callee(program, call) else { return false };
    match (program.model(function), &program[function].definition) {
        (Some(model), _) => matches!(model.class, Class::Exit | Class::Abort),
        (None, Some(definition)) => {
            depth > 0 && definition.opaque.is_none() && ends(program, definition.body.into(), depth - 1)
        }
        (None, None) => false,
    }
}
