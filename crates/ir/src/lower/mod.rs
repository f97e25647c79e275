//! Lowers statements.

mod expression;
mod jumps;
mod order;

use std::collections::BTreeMap;

use forkwise_program::shape::constant;
use forkwise_program::{BinaryOp, ExprId, FuncId, Program, Span, StmtId, StmtKind, Storage};
use jumps::Targets;

use crate::{Body, Code, Condition, Label, Loop, Merge, Op, Operand, Register};

struct Lowering<'p> {
    program: &'p Program,
    targets: Targets,
    /// The steps so far of the innermost sequence.
    code: Vec<Code>,
    /// How many registers the expressions around the current statement use.
    live: Register,
    /// The statement expressions around it, each with that number.
    nested: Vec<(Span, Register)>,
    /// The number of jumps to each label that has not been placed.
    open: BTreeMap<Label, usize>,
    has_irregular: bool,
}

impl Body {
    /// Lowers a function. If the tree does not describe all of it, it is one irregular step.
    pub fn of(program: &Program, function: FuncId) -> Body {
        match &program[function].definition {
            Some(definition) if definition.opaque.is_none() => Body::of_statement(program, definition.body),
            other => {
                Body { code: other.iter().map(|it| Code::Irregular(it.body)).collect(), has_irregular: true }
            }
        }
    }

    /// Lowers a statement by itself. Any jump out of it but a `return` is irregular.
    pub fn of_statement(program: &Program, stmt: StmtId) -> Body {
        let mut lowering = Lowering::new(program, Targets::of(program, stmt.into()));
        lowering.statement(stmt);
        let body = Body { code: lowering.code, has_irregular: lowering.has_irregular };
        debug_assert_eq!(body.verify(), Ok(()));
        body
    }
}

/// The code that puts the value of an expression in a register, away from its place in the text.
pub fn lower_expression(program: &Program, expr: ExprId, register: Register) -> Vec<Code> {
    Lowering::new(program, Targets::of(program, expr.into())).sequence(|it| _ = it.value(expr, register))
}

/// The same for a condition, which uses the registers from this one on.
pub fn lower_condition(program: &Program, expr: ExprId, register: Register) -> Condition {
    Lowering::new(program, Targets::of(program, expr.into())).condition(expr, register)
}

impl<'p> Lowering<'p> {
    fn new(program: &'p Program, targets: Targets) -> Self {
        let (code, nested, open, has_irregular) = Default::default();
        Lowering { program, targets, code, live: 0, nested, open, has_irregular }
    }

    /// The steps that some work adds.
    fn sequence(&mut self, work: impl FnOnce(&mut Self)) -> Vec<Code> {
        let outer = std::mem::take(&mut self.code);
        work(self);
        std::mem::replace(&mut self.code, outer)
    }

    fn block(&mut self, stmt: Option<StmtId>, work: impl FnOnce(&mut Self)) {
        let steps = self.sequence(work);
        self.code.push(Code::Block(stmt, steps));
    }

    fn statement(&mut self, stmt: StmtId) {
        let program = self.program;
        self.check_order(stmt);
        self.block(Some(stmt), |it| match program[stmt].kind {
            StmtKind::Empty => {}
            StmtKind::Expr(expr) => it.effect(expr, it.live),
            StmtKind::Declare { ref declarators, .. } => {
                declarators.iter().for_each(|one| it.declarator(one))
            }
            StmtKind::Block(ref statements) => statements.iter().for_each(|&inner| it.statement(inner)),
            StmtKind::If { condition, then, otherwise } => {
                let (open, condition) = (it.open.clone(), it.condition(condition, it.live));
                let arms = [Some(then), otherwise];
                let arms =
                    arms.map(|arm| it.sequence(|it| arm.into_iter().for_each(|arm| it.statement(arm))));
                let merge = Merge { value: None, is_complete: it.open == open };
                it.code.push(Code::If(condition.into(), arms, merge));
            }
            StmtKind::Loop(ref text) => it.repeat(stmt, text),
            StmtKind::Switch { value, body } => {
                let (value, cases) = (it.value(value, it.live), it.targets.cases(program, stmt));
                it.dispatch(value, &cases);
                it.statement(body);
                it.place(Label::Break(stmt), Merge::PARTIAL);
            }
            StmtKind::Labelled { body, .. } => {
                it.land(stmt);
                it.statement(body);
            }
            StmtKind::Return(Some(value)) if it.targets.of_jump(stmt).is_some() => {
                let value = it.value(value, it.live);
                if value.register > 0 {
                    it.emit(Op::Copy, vec![value], 0, value.ty, value.from);
                }
                it.code.push(Code::Jump(Label::Return));
                *it.open.entry(Label::Return).or_default() += 1;
            }
            StmtKind::Return(Some(value)) | StmtKind::ComputedGoto(value) => {
                it.effect(value, it.live);
                it.irregular(stmt);
            }
            StmtKind::Return(None) | StmtKind::Goto(_) | StmtKind::Break | StmtKind::Continue => {
                match it.targets.of_jump(stmt) {
                    Some(label) => it.jump(label),
                    None => it.irregular(stmt),
                }
            }
        });
    }

    fn declarator(&mut self, declarator: &forkwise_program::Declarator) {
        let (variable, register) = (&self.program[declarator.variable], self.live);
        let consume = |it: &mut Self, op: Op, expr: ExprId| {
            let value = it.value(expr, register);
            it.emit(op, vec![value], register, value.ty, expr);
            it.code.push(Code::Release(register));
        };
        declarator.lengths.iter().for_each(|&length| consume(self, Op::Length, length));
        if variable.storage == Storage::Automatic {
            // The variable is in scope in its own initializer.
            self.code.push(Code::Declare(declarator.variable));
            variable
                .initializer
                .into_iter()
                .for_each(|it| consume(self, Op::Initialize(declarator.variable), it));
        }
    }

    fn repeat(&mut self, statement: StmtId, text: &forkwise_program::Loop) {
        text.start.into_iter().for_each(|start| self.statement(start));
        let before = self.open.clone();
        let condition = text.condition.map(|it| self.condition(it, self.live));
        let body = self.sequence(|it| {
            it.block(None, |it| {
                it.statement(text.body);
                it.place(Label::Continue(statement), Merge::COMPLETE);
            });
            text.step.into_iter().for_each(|step| it.effect(step, it.live));
        });
        let taken = self.open.iter().filter(|&(label, count)| before.get(label) != Some(count));
        let exits = taken.map(|it| *it.0).filter(|&it| it != Label::Break(statement)).collect();
        let body_first = text.body_first;
        let runs_once = body_first && text.condition.is_some_and(|it| constant(self.program, it) == Some(0));
        self.code.push(Code::Loop(Loop { statement, condition, body_first, runs_once, body, exits }.into()));
        self.place(Label::Break(statement), Merge::PARTIAL);
        // A loop is skipped where no run seems to get, which a jump into it must not rely on.
        if self.targets.is_entered(statement) {
            self.irregular(statement);
        }
    }

    /// Jumps by a binary search, so that each way knows the value by two inequalities. `cases` gives the label for the
    /// values from each bound up to the next.
    fn dispatch(&mut self, value: Operand, cases: &[(i128, Label)]) {
        let (below, above) = cases.split_at(cases.len() / 2);
        let (bound, label) = above[0];
        if below.is_empty() {
            self.code.push(Code::Release(value.register));
            return self.jump(label);
        }
        let mut limit = value;
        let register = value.register + 1;
        let code =
            self.sequence(|it| limit = it.emit(Op::Constant(bound), vec![], register, value.ty, value.from));
        let test = expression::comparison(BinaryOp::Less, vec![value, limit], register, value.from);
        let arms = [below, above].map(|half| self.sequence(|it| it.dispatch(value, half)));
        self.code.push(Code::If(Condition::Test(code, test).into(), arms, Merge::PARTIAL));
    }

    fn jump(&mut self, label: Label) {
        if self.live > 0 {
            self.code.push(Code::Release(self.registers_at(label)));
        }
        self.code.push(Code::Jump(label));
        *self.open.entry(label).or_default() += 1;
    }

    /// How many registers are live at a label: those around the innermost statement expression that holds it.
    fn registers_at(&self, label: Label) -> Register {
        let (Label::Break(stmt) | Label::Continue(stmt) | Label::At(stmt)) = label else { return 0 };
        let mut around = self.nested.iter().rev();
        around.find(|(span, _)| span.contains(self.program[stmt].span)).map_or(0, |it| it.1)
    }

    fn place(&mut self, label: Label, merge: Merge) {
        if self.open.remove(&label).is_some() {
            self.code.push(Code::Label(label, merge));
        }
    }

    /// Takes in all that leads to a labelled statement.
    fn land(&mut self, stmt: StmtId) {
        self.place(Label::At(stmt), Merge::PARTIAL);
        if self.targets.is_entered(stmt) {
            self.irregular(stmt);
        }
    }

    fn check_order(&mut self, stmt: StmtId) {
        if order::is_ambiguous(self.program, stmt) {
            self.irregular(stmt);
        }
    }

    fn irregular(&mut self, at: StmtId) {
        self.has_irregular = true;
        self.code.push(Code::Irregular(at));
    }
}
