//! Whether a local variable, whose address is never taken, may be read after a loop before it is written again.
//!
//! This goes by the text alone, so it holds on the serial fall-back too.

use std::collections::BTreeMap;

use forkwise_memory::shape::{ancestors, statement};
use forkwise_program::{ExprId, ExprKind, FuncId, Label, Node, Program, Span, StmtId, StmtKind, VarId};

use crate::build::is_in_header;

/// Where a function names its variables and where it jumps. It is found once for all its loops.
pub struct Outline {
    pub(super) function: FuncId,
    /// The tokens that name each variable, in order.
    mentions: BTreeMap<VarId, Vec<u32>>,
    /// Each `break`, `continue` and `return`, with the statement that it stays in.
    jumps: Vec<(Span, Option<Span>)>,
    cases: Vec<Span>,
    /// Whether it has a jump that may lead anywhere.
    has_goto: bool,
}

impl Outline {
    /// The outline of a function's body.
    pub fn of(program: &Program, function: FuncId) -> Outline {
        let (mentions, jumps, cases, has_goto) = Default::default();
        let mut outline = Outline { function, mentions, jumps, cases, has_goto };
        for node in program[function].definition.iter().flat_map(|it| program.descendants(it.body.into())) {
            match node {
                Node::Stmt(stmt) => outline.add_statement(program, stmt),
                Node::Expr(expr) => {
                    if let ExprKind::Var(variable) = program[expr].kind {
                        outline.mentions.entry(variable).or_default().push(program[expr].span.start);
                    }
                }
            }
        }
        outline.mentions.values_mut().for_each(|tokens| tokens.sort_unstable());
        outline
    }

    fn add_statement(&mut self, program: &Program, stmt: StmtId) {
        let (kind, span) = (&program[stmt].kind, program[stmt].span);
        match kind {
            StmtKind::Goto(_) | StmtKind::ComputedGoto(_) => self.has_goto = true,
            StmtKind::Return(_) => self.jumps.push((span, None)),
            StmtKind::Break | StmtKind::Continue => {
                let is_target = |&it: &StmtId| match program[it].kind {
                    StmtKind::Switch { .. } => matches!(kind, StmtKind::Break),
                    ref other => matches!(other, StmtKind::Loop(_)),
                };
                let target = ancestors(program, stmt.into()).filter_map(statement).find(is_target);
                self.jumps.push((span, target.map(|it| program[it].span)));
                self.has_goto |= is_in_header(program, stmt);
            }
            StmtKind::Labelled { label: Label::Case(_) | Label::Default, .. } => self.cases.push(span),
            _ => {}
        }
    }

    pub(super) fn is_read_after(&self, program: &Program, variable: VarId, root: StmtId) -> bool {
        self.has_goto || Scan { program, outline: self, variable }.is_read_after(root)
    }
}

/// What some code does first with a variable.
#[derive(Clone, Copy, PartialEq)]
enum First {
    /// It may read the old value.
    Reads,
    /// It overwrites it on every path.
    Writes,
    Neither,
}

/// Looks for the reads of one variable, in a function with no `goto`.
struct Scan<'a> {
    program: &'a Program,
    outline: &'a Outline,
    variable: VarId,
}

impl Scan<'_> {
    fn is_read_after(&self, root: StmtId) -> bool {
        let program = self.program;
        let (mut inner, mut may_jump) = (Node::from(root), false);
        for outer in ancestors(program, root.into()) {
            let Node::Stmt(stmt) = outer else { return true };
            match &program[stmt].kind {
                StmtKind::Block(all) => {
                    for &next in all.iter().skip_while(|&&it| Node::from(it) != inner).skip(1) {
                        match self.first(next.into()) {
                            First::Reads => return true,
                            First::Writes if !may_jump => return false,
                            _ => may_jump |= self.may_jump_out(next.into()),
                        }
                    }
                }
                StmtKind::Loop(it) => {
                    let again = [it.step.map(Node::from), it.condition.map(Node::from), Some(it.body.into())];
                    if again.into_iter().flatten().any(|node| self.first(node) == First::Reads) {
                        return true;
                    }
                }
                _ => {}
            }
            inner = outer;
        }
        false
    }

    fn first(&self, node: Node) -> First {
        let program = self.program;
        let is_it = |place: ExprId| matches!(program[place].kind, ExprKind::Var(it) if it == self.variable);
        let in_any_order = || match program.children(node).any(|child| self.first(child) == First::Reads) {
            true => First::Reads,
            false => First::Neither,
        };
        match node {
            _ if !self.is_named_in(node) => First::Neither,
            Node::Expr(expr) => match program[expr].kind {
                ExprKind::Var(_) if is_it(expr) => First::Reads,
                ExprKind::Assign { target, value } if is_it(target) => match self.first(value.into()) {
                    First::Reads => First::Reads,
                    _ if self.may_jump_out(value.into()) => First::Neither,
                    _ => First::Writes,
                },
                ExprKind::Comma(a, b) => self.in_order([a.into(), b.into()]),
                _ => in_any_order(),
            },
            Node::Stmt(stmt) => match &program[stmt].kind {
                StmtKind::Labelled { body, .. } => self.first((*body).into()),
                // A `switch` may jump past a write.
                _ if self.outline.cases.iter().any(|&case| program[stmt].span.contains(case)) => {
                    in_any_order()
                }
                StmtKind::Expr(_) | StmtKind::Block(_) => self.in_order(program.children(node)),
                StmtKind::Loop(it) if it.start.is_some_and(|it| self.first(it.into()) == First::Writes) => {
                    First::Writes
                }
                _ => in_any_order(),
            },
        }
    }

    fn in_order(&self, nodes: impl IntoIterator<Item = Node>) -> First {
        let mut may_jump = false;
        for node in nodes {
            match self.first(node) {
                First::Neither => may_jump |= self.may_jump_out(node),
                // The code after the write sees its value, and a jump before it leads elsewhere.
                First::Writes if may_jump => return First::Neither,
                first => return first,
            }
        }
        First::Neither
    }

    fn is_named_in(&self, node: Node) -> bool {
        let (span, tokens) = (self.program.span(node), self.outline.mentions.get(&self.variable));
        let next = tokens.and_then(|all| all.get(all.partition_point(|&token| token < span.start)));
        next.is_some_and(|&token| token < span.end)
    }

    fn may_jump_out(&self, node: Node) -> bool {
        let span = self.program.span(node);
        let leaves = |target: Option<Span>| target.is_none_or(|target| !span.contains(target));
        self.outline.jumps.iter().any(|&(jump, target)| span.contains(jump) && leaves(target))
    }
}
