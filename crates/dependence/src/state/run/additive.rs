//! Loops that only add to cells, such as one that counts the attacks of a queen, and the loops that take that back.
//!
//! Which cells they touch is not worked out. Two loops of one form, whose inputs are equal, touch the same cells, and
//! sums commute. So if their amounts are opposite, the second undoes the first.

use std::collections::BTreeSet;
use std::mem::{Discriminant, discriminant};

use forkwise_ir::Loop;
use forkwise_memory::is_discarded;
use forkwise_memory::shape::{expressions, is_local, loaded_variable};
use forkwise_program::{BinaryOp, ExprId, ExprKind, FieldId, Node, StmtId, StmtKind, UnaryOp, VarId};

use super::path::Path;
use super::{Outcome, Refuted, Run};
use crate::state::term::{Address, Range, Term, range_of};

/// One node of a loop, with its locals replaced by their values or by numbers.
#[derive(Clone, PartialEq, Eq)]
enum Token {
    Statement(Discriminant<StmtKind>, usize, [bool; 3]),
    Expression(Discriminant<ExprKind>, usize, Option<Range>, Option<u64>),
    Binary(BinaryOp, bool),
    Unary(UnaryOp),
    Field(FieldId),
    Value(Term),
    Variable(VarId),
    Assigned(usize),
}

/// A loop that has added to some parts, and has not been undone.
#[derive(Clone, PartialEq, Eq)]
pub struct Addition {
    pub parts: BTreeSet<usize>,
    form: Vec<Token>,
    /// For each of its updates, what it adds, or the sign of what it adds.
    amounts: Vec<Term>,
}

impl Addition {
    /// Any stores to a part, which no loop undoes.
    pub fn havoc(part: usize) -> Addition {
        Addition { parts: BTreeSet::from([part]), form: Vec::new(), amounts: Vec::new() }
    }

    pub fn is_havoc(&self) -> bool {
        self.form.is_empty()
    }
}

impl Run<'_> {
    /// Runs a loop that only adds, if it is one.
    pub(super) fn repeat_additive(&mut self, path: Path, the_loop: &Loop) -> Outcome<Vec<Path>> {
        let mut addition = Addition { parts: BTreeSet::new(), form: Vec::new(), amounts: Vec::new() };
        self.describe(&path, the_loop.statement, &mut addition)
            .filter(|()| self.adding_to.is_none())
            .ok_or(Refuted)?;
        self.adding_to = Some(BTreeSet::new());
        let ends = self.repeat(path, the_loop);
        addition.parts = self.adding_to.take().unwrap_or_default();
        let undoes = |it: &Addition| {
            (&it.parts, &it.form) == (&addition.parts, &addition.form)
                && it.amounts.iter().zip(&addition.amounts).all(|(a, b)| *a == b.scaled(-1))
        };
        let mut ends = ends?;
        for end in &mut ends {
            match end.additions.iter().position(undoes) {
                Some(position) => _ = end.additions.remove(position),
                None => end.additions.push(addition.clone()),
            }
        }
        Ok(ends)
    }

    /// Whether an expression adds to a cell that wraps, and its value is not used.
    pub(super) fn only_adds(&self, at: ExprId) -> bool {
        let program = self.memory.program;
        let ExprKind::Update { op: BinaryOp::Add | BinaryOp::Subtract, target, computed_in, .. } =
            program[at].kind
        else {
            return false;
        };
        range_of(program, program[target].ty).is_some_and(|it| it != (0, 1))
            && range_of(program, computed_in).is_some()
            && is_discarded(program, at)
    }

    fn describe(&self, path: &Path, stmt: StmtId, addition: &mut Addition) -> Option<()> {
        let (memory, program) = (self.memory, self.memory.program);
        let register = |place| program.as_variable(place).filter(|&it| memory.is_register(it));
        let mut assigned = Vec::new();
        for expr in expressions(program, stmt.into()) {
            match program[expr].kind {
                ExprKind::Assign { target, .. } | ExprKind::Update { target, .. } => {
                    assigned.extend(register(target))
                }
                ExprKind::Var(it)
                    if is_local(program, it) && program[stmt].span.contains(program[it].declared_at) =>
                {
                    assigned.push(it)
                }
                _ => {}
            }
        }
        let value = |local: VarId| path.locals.get(&Address::of(local)).cloned();
        let mut pending = vec![Node::Stmt(stmt)];
        while let Some(node) = pending.pop() {
            let mut children: Vec<Node> = program.children(node).collect();
            // The loop's own first clause has run, and shows in the values of its counters.
            children.retain(|&it| !matches!(&program[stmt].kind, StmtKind::Loop(own) if own.start.map(Node::Stmt) == Some(it)));
            let form = &mut addition.form;
            match node {
                Node::Stmt(stmt) => {
                    let kind = &program[stmt].kind;
                    let clauses = match kind {
                        StmtKind::Loop(it) => [it.condition.is_some(), it.step.is_some(), it.body_first],
                        StmtKind::Declare { declarators, .. } => {
                            let own =
                                declarators.iter().filter(|it| program[it.variable].initializer.is_some());
                            let number = |variable| assigned.iter().position(|&other| other == variable);
                            form.extend(
                                own.map(|it| Token::Assigned(number(it.variable).unwrap_or(usize::MAX))),
                            );
                            [false; 3]
                        }
                        StmtKind::Return(_) | StmtKind::Goto(_) | StmtKind::Labelled { .. } => return None,
                        _ => [false; 3],
                    };
                    form.push(Token::Statement(discriminant(kind), children.len(), clauses));
                }
                Node::Expr(expr) => {
                    let (kind, ty) = (&program[expr].kind, program[expr].ty);
                    let size = program.size_of(program.pointee(ty).unwrap_or(ty));
                    (!matches!(program[ty].kind, forkwise_program::TypeKind::Float(_))).then_some(())?;
                    form.push(Token::Expression(
                        discriminant(kind),
                        children.len(),
                        range_of(program, ty),
                        size,
                    ));
                    match *kind {
                        ExprKind::Int(number) => form.push(Token::Value(number.into())),
                        ExprKind::Var(it) if !is_local(program, it) => form.push(Token::Variable(it)),
                        ExprKind::Var(it) => match assigned.iter().position(|&other| other == it) {
                            Some(number) => {
                                form.push(Token::Assigned(number));
                                if self.carried_in(stmt, it) {
                                    form.push(Token::Value(value(it)?));
                                }
                            }
                            None => form.push(Token::Value(value(register(expr)?)?)),
                        },
                        ExprKind::Member(_, field) => form.push(Token::Field(field)),
                        ExprKind::Unary(op, _) => form.push(Token::Unary(op)),
                        ExprKind::Binary(op, ..) => form.push(Token::Binary(op, false)),
                        ExprKind::Offset { backward, .. } => {
                            form.push(Token::Binary(BinaryOp::Add, backward))
                        }
                        ExprKind::Load(place) => {
                            (register(place).is_some() || self.reads_constant(expr, None)).then_some(())?
                        }
                        ExprKind::Assign { target, .. } => _ = register(target)?,
                        ExprKind::Update { op, target, postfix, .. } if register(target).is_some() => {
                            form.push(Token::Binary(op, postfix))
                        }
                        ExprKind::Update { op, value: operand, .. } if self.only_adds(expr) => {
                            let fixed = match program[operand].kind {
                                ExprKind::Int(number) if number.abs() < 1 << 24 => Some(number.into()),
                                _ => loaded_variable(program, operand)
                                    .filter(|&it| {
                                        !assigned.contains(&it) && !memory.world.is_address_taken(it)
                                    })
                                    .and_then(value),
                            };
                            children.truncate(if fixed.is_some() { 1 } else { 2 });
                            form.push(Token::Binary(BinaryOp::Add, fixed.is_some()));
                            let sign = if op == BinaryOp::Add { 1 } else { -1 };
                            addition.amounts.push(fixed.unwrap_or(1.into()).scaled(sign));
                        }
                        ExprKind::Deref(_)
                        | ExprKind::Address(_)
                        | ExprKind::Cast(_)
                        | ExprKind::And(..)
                        | ExprKind::Or(..)
                        | ExprKind::Comma(..)
                        | ExprKind::Conditional { .. } => {}
                        _ => return None,
                    }
                }
            }
            pending.extend(children.into_iter().rev());
        }
        Some(())
    }

    /// Whether a loop may read the value that a variable had before its first iteration.
    fn carried_in(&self, stmt: StmtId, variable: VarId) -> bool {
        let program = self.memory.program;
        !matches!(&program[stmt].kind, StmtKind::Loop(it) if program[it.body].span.contains(program[variable].declared_at))
    }
}
