//! The shape of the tree: children, parents and descendants.

use forkwise_syntax::{NESTING_LIMIT, Span};

use crate::program::Tree;
use crate::tree::*;

/// A statement or an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Node {
    /// A statement.
    Stmt(StmtId),
    /// An expression.
    Expr(ExprId),
}

impl From<StmtId> for Node {
    fn from(statement: StmtId) -> Node {
        Node::Stmt(statement)
    }
}

impl From<ExprId> for Node {
    fn from(expression: ExprId) -> Node {
        Node::Expr(expression)
    }
}

fn add<T: Into<Node>>(nodes: &mut Vec<Node>, more: impl IntoIterator<Item = T>) {
    nodes.extend(more.into_iter().map(T::into));
}

impl Tree {
    pub fn span(&self, node: Node) -> Span {
        match node {
            Node::Stmt(statement) => self.statements[statement].span,
            Node::Expr(expression) => self.expressions[expression].span,
        }
    }

    pub fn is_place(&self, mut expression: ExprId) -> bool {
        loop {
            match self.expressions[expression].kind {
                ExprKind::Member(whole, _) => expression = whole,
                ExprKind::String(_)
                | ExprKind::FunctionName
                | ExprKind::Var(_)
                | ExprKind::Literal(_)
                | ExprKind::Deref(_) => return true,
                _ => return false,
            }
        }
    }

    pub fn descendants(&self, node: Node) -> impl Iterator<Item = Node> {
        let mut pending = vec![node];
        std::iter::from_fn(move || {
            let node = pending.pop()?;
            let first = pending.len();
            self.add_children(node, &mut pending);
            pending[first..].reverse();
            Some(node)
        })
    }

    /// Records every node's parent. Fails with a node that lies deeper than [`NESTING_LIMIT`].
    pub fn link_parents(&mut self) -> Result<(), Node> {
        let definitions = self.functions.values().filter_map(|function| function.definition.as_ref());
        let statics =
            self.variables.values().filter(|it| it.storage != Storage::Automatic && !it.name.is_empty());
        let mut pending = Vec::new();
        pending.extend(definitions.map(|definition| (Node::Stmt(definition.body), 1)));
        pending.extend(statics.filter_map(|variable| Some((Node::Expr(variable.initializer?), 1))));
        let mut children = Vec::new();
        while let Some((parent, depth)) = pending.pop() {
            if depth > NESTING_LIMIT {
                return Err(parent);
            }
            self.add_children(parent, &mut children);
            for child in children.drain(..) {
                let slot = match child {
                    Node::Stmt(statement) => &mut self.statement_parents[statement],
                    Node::Expr(expression) => &mut self.expression_parents[expression],
                };
                debug_assert!(slot.is_none(), "{child:?} has two parents");
                *slot = Some(parent);
                pending.push((child, depth + 1));
            }
        }
        Ok(())
    }

    pub fn add_children(&self, node: Node, nodes: &mut Vec<Node>) {
        match node {
            Node::Stmt(statement) => self.add_parts(&self.statements[statement].kind, nodes),
            Node::Expr(expression) => self.add_operands(&self.expressions[expression].kind, nodes),
        }
    }

    fn add_parts(&self, kind: &StmtKind, nodes: &mut Vec<Node>) {
        match *kind {
            StmtKind::Empty | StmtKind::Goto(_) | StmtKind::Break | StmtKind::Continue => {}
            StmtKind::Expr(value) | StmtKind::ComputedGoto(value) => add(nodes, [value]),
            StmtKind::Return(value) => add(nodes, value),
            StmtKind::Declare { ref declarators, .. } => {
                for declarator in declarators {
                    let variable = &self.variables[declarator.variable];
                    add(nodes, declarator.lengths.iter().copied());
                    add(nodes, variable.initializer.filter(|_| variable.storage == Storage::Automatic));
                }
            }
            StmtKind::Block(ref statements) => add(nodes, statements.iter().copied()),
            StmtKind::If { condition, then, otherwise } => {
                add(nodes, [Node::Expr(condition), then.into()]);
                add(nodes, otherwise);
            }
            StmtKind::Loop(Loop { start, condition, step, body, .. }) => {
                add(nodes, start);
                add(nodes, condition);
                add(nodes, [body]);
                add(nodes, step);
            }
            StmtKind::Switch { value, body } => add(nodes, [Node::Expr(value), body.into()]),
            StmtKind::Labelled { body, .. } => add(nodes, [body]),
        }
    }

    fn add_operands(&self, kind: &ExprKind, nodes: &mut Vec<Node>) {
        use ExprKind::*;
        match *kind {
            Int(_) | Float | String(_) | FunctionName | Var(_) | Function(_) => {}
            Literal(variable) => add(nodes, self.variables[variable].initializer),
            Deref(a) | Member(a, _) | Load(a) | Address(a) | Unary(_, a) | Cast(a) => add(nodes, [a]),
            Binary(_, a, b)
            | Offset { pointer: a, index: b, .. }
            | Difference(a, b)
            | And(a, b)
            | Or(a, b)
            | Comma(a, b)
            | Assign { target: a, value: b }
            | Update { target: a, value: b, .. } => add(nodes, [a, b]),
            Conditional { condition, then, otherwise } => {
                add(nodes, [Some(condition), then, Some(otherwise)].into_iter().flatten());
            }
            Call { callee, ref arguments } => {
                add(nodes, std::iter::once(callee).chain(arguments.iter().copied()))
            }
            Aggregate(ref elements) => add(nodes, elements.iter().map(|element| element.value)),
            Statements(block) => add(nodes, [block]),
            Other(ref operands) => add(nodes, operands.iter().copied()),
        }
    }
}
