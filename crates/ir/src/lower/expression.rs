//! Lowers expressions.

use forkwise_program::shape::{bit_field_holder, expression};
use forkwise_program::{BinaryOp, ExprId, ExprKind, StmtId, StmtKind, Storage, TypeId, UnaryOp};

use super::Lowering;
use crate::{Code, Condition, Merge, Op, Operand, Operation, Register};

/// The test of a condition. It has no result, so its type is of no account.
pub(super) fn comparison(op: BinaryOp, operands: Vec<Operand>, result: Register, at: ExprId) -> Operation {
    Operation { op: Op::Compare(op), ty: operands[0].ty, operands, result, at }
}

impl Lowering<'_> {
    pub(super) fn emit(
        &mut self,
        op: Op,
        operands: Vec<Operand>,
        result: Register,
        ty: TypeId,
        at: ExprId,
    ) -> Operand {
        self.code.push(Code::Operation(Operation { op, operands, result, ty, at }));
        Operand { register: result, ty, from: at }
    }

    /// Evaluates an expression whose value is not used.
    pub(super) fn effect(&mut self, expr: ExprId, register: Register) {
        self.value(expr, register);
        self.code.pop_if(|last| matches!(last, Code::Operation(Operation { op: Op::Copy, .. })));
        self.code.push(Code::Release(register));
    }

    /// Puts the value of an expression, or the place that it is, in a register.
    pub(super) fn value(&mut self, expr: ExprId, register: Register) -> Operand {
        let (program, ty) = (self.program, self.program[expr].ty);
        let result = Operand { register, ty, from: expr };
        let op = match program[expr].kind {
            ExprKind::Int(number) => Op::Constant(number),
            ExprKind::Var(variable) => Op::Variable(variable),
            ExprKind::Literal(variable) if program[variable].storage == Storage::Automatic => {
                Op::Literal(variable)
            }
            ExprKind::Literal(variable) => {
                return self.emit(Op::Variable(variable), vec![], register, ty, expr);
            }
            ExprKind::Deref(_) => Op::Dereference,
            ExprKind::Member(whole, field) if program.is_place(whole) => Op::Member(field),
            ExprKind::Member(_, field) => Op::Field(field),
            ExprKind::Load(_) => Op::Load { updates: false },
            ExprKind::Address(_) => Op::Address,
            ExprKind::Unary(UnaryOp::Not, _) => Op::Compare(BinaryOp::Equal),
            ExprKind::Binary(op, ..) if op.is_comparison() => Op::Compare(op),
            ExprKind::Binary(op, ..) => Op::Arithmetic(op),
            ExprKind::Offset { backward, .. } => Op::Offset { backward },
            ExprKind::Difference(..) => Op::Difference,
            ExprKind::Cast(_) => self.conversion(ty),
            ExprKind::Call { .. } => Op::Call,
            ExprKind::Aggregate(_) => Op::Aggregate,
            ExprKind::Float
            | ExprKind::String(_)
            | ExprKind::FunctionName
            | ExprKind::Function(_)
            | ExprKind::Other(_) => Op::Other,
            ExprKind::Unary(op, operand) => {
                let value = self.value(operand, register);
                let from = Op::Constant(if op == UnaryOp::Complement { -1 } else { 0 });
                let from = self.emit(from, vec![], register + 1, ty, expr);
                return self.emit(Op::Arithmetic(BinaryOp::Subtract), vec![from, value], register, ty, expr);
            }
            ExprKind::And(..) | ExprKind::Or(..) => {
                let condition = self.condition(expr, register);
                let arms = [1, 0].map(|bit| {
                    self.sequence(|it| _ = it.emit(Op::Constant(bit), vec![], register, ty, expr))
                });
                return self.choose(condition, arms, result);
            }
            ExprKind::Conditional { condition, then: Some(then), otherwise } => {
                let condition = self.condition(condition, register);
                let arms = [then, otherwise].map(|arm| self.sequence(|it| _ = it.value(arm, register)));
                return self.choose(condition, arms, result);
            }
            ExprKind::Conditional { condition, then: None, otherwise } => {
                let tested = self.value(condition, register);
                let test = comparison(BinaryOp::NotEqual, vec![tested], register + 1, condition);
                let then = self.sequence(|it| _ = it.convert(tested, register, ty, expr));
                let otherwise = self.sequence(|it| {
                    it.code.push(Code::Release(register));
                    it.value(otherwise, register);
                });
                return self.choose(Condition::Test(vec![], test), [then, otherwise], result);
            }
            ExprKind::Comma(first, second) => {
                self.effect(first, register);
                self.value(second, register);
                return result;
            }
            ExprKind::Assign { target, value } => {
                let operands = self.operands(expr, &[value, target], register);
                self.emit(Op::Store { updates: false }, operands, register, ty, expr);
                return self.after_store(target, result);
            }
            ExprKind::Update { op, target, value, computed_in, postfix } => {
                let [old, new] = self.update(result, op, [value, target], computed_in);
                self.emit(Op::Copy, vec![if postfix { old } else { new }], register, ty, expr);
                return if postfix { result } else { self.after_store(target, result) };
            }
            ExprKind::Statements(block) => {
                let outer = std::mem::replace(&mut self.live, register);
                self.nested.push((program[block].span, register));
                self.last_value(block, result);
                self.nested.pop();
                self.live = outer;
                return result;
            }
        };
        let children: Vec<ExprId> = program.children(expr.into()).filter_map(expression).collect();
        let operands = self.operands(expr, &children, register);
        self.emit(op, operands, register, ty, expr)
    }

    /// Puts operands in the registers from this one on.
    fn operands(&mut self, at: ExprId, operands: &[ExprId], first: Register) -> Vec<Operand> {
        if let &[only] = operands {
            return vec![self.value(only, first)];
        }
        let mut values = Vec::new();
        let each =
            |(register, &operand)| (register, self.sequence(|it| values.push(it.value(operand, register))));
        let parts: Vec<_> = (first..).zip(operands).map(each).collect();
        self.code.extend((!parts.is_empty()).then_some(Code::Unsequenced(at, parts)));
        values
    }

    fn choose(&mut self, condition: Condition, arms: [Vec<Code>; 2], result: Operand) -> Operand {
        self.code.push(Code::If(condition.into(), arms, Merge { value: Some(result.ty), is_complete: true }));
        result
    }

    fn conversion(&self, to: TypeId) -> Op {
        let is_bool = self.program.integer(to).is_some_and(|it| it.bits == 1);
        if is_bool { Op::Compare(BinaryOp::NotEqual) } else { Op::Convert }
    }

    /// The value in another type. It stays where it is if it has that type.
    fn convert(&mut self, value: Operand, register: Register, to: TypeId, at: ExprId) -> Operand {
        match self.program.same_type(value.ty, to) {
            true => value,
            false => self.emit(self.conversion(to), vec![value], register, to, at),
        }
    }

    /// Does `target op= value`, and gives the old and the new value. The load counts as one of the operands: some
    /// compilers do it before a call in the other.
    fn update(
        &mut self,
        result: Operand,
        op: BinaryOp,
        [value, target]: [ExprId; 2],
        within: TypeId,
    ) -> [Operand; 2] {
        let Operand { register, ty, from: at } = result;
        let [mut by, mut place, mut old] = [result; 3];
        let first = self.sequence(|it| by = it.value(value, register));
        let second = self.sequence(|it| {
            place = it.value(target, register + 1);
            old = it.emit(Op::Load { updates: true }, vec![place], register + 2, ty, at);
        });
        self.code.push(Code::Unsequenced(at, vec![(register, first), (register + 1, second)]));
        let top = register + 3;
        let new = if self.program.pointee(ty).is_some() {
            self.emit(Op::Offset { backward: op == BinaryOp::Subtract }, vec![old, by], top, ty, at)
        } else {
            let widened = self.convert(old, top, within, at);
            let computed = self.emit(Op::Arithmetic(op), vec![widened, by], top, within, at);
            self.convert(computed, top, ty, at)
        };
        [old, self.emit(Op::Store { updates: true }, vec![new, place], top, ty, at)]
    }

    /// A bit-field may not hold all that was stored in it.
    fn after_store(&mut self, target: ExprId, stored: Operand) -> Operand {
        match bit_field_holder(self.program, target) {
            Some(_) => self.emit(Op::Other, vec![stored], stored.register, stored.ty, stored.from),
            None => stored,
        }
    }

    /// Runs a statement that gives a statement expression its value, if anything does.
    fn last_value(&mut self, stmt: StmtId, result: Operand) {
        let program = self.program;
        match program[stmt].kind {
            StmtKind::Block(ref all)
                if program.parent(stmt.into()) == Some(result.from.into()) && !all.is_empty() =>
            {
                all[..all.len() - 1].iter().for_each(|&inner| self.statement(inner));
                self.last_value(all[all.len() - 1], result);
            }
            StmtKind::Labelled { body, .. } => {
                self.land(stmt);
                self.last_value(body, result);
            }
            StmtKind::Expr(last) => {
                self.check_order(stmt);
                let value = self.value(last, result.register);
                self.convert(value, result.register, result.ty, result.from);
            }
            _ => {
                self.statement(stmt);
                self.emit(Op::Other, vec![], result.register, result.ty, result.from);
            }
        }
    }

    pub(super) fn condition(&mut self, expr: ExprId, register: Register) -> Condition {
        let program = self.program;
        let is_null = |it: ExprId| {
            matches!(program[it].kind, ExprKind::Int(0)) && program.pointee(program[it].ty).is_some()
        };
        let (op, operands) = match program[expr].kind {
            ExprKind::Unary(UnaryOp::Not, operand) => {
                return Condition::Not(self.condition(operand, register).into());
            }
            ExprKind::And(a, b) => {
                return Condition::And([a, b].map(|it| self.condition(it, register)).into());
            }
            ExprKind::Or(a, b) => return Condition::Or([a, b].map(|it| self.condition(it, register)).into()),
            ExprKind::Binary(op @ (BinaryOp::Equal | BinaryOp::NotEqual), a, b)
                if is_null(a) || is_null(b) =>
            {
                (op, vec![if is_null(b) { a } else { b }])
            }
            ExprKind::Binary(op, a, b) if op.is_comparison() => (op, vec![a, b]),
            _ => (BinaryOp::NotEqual, vec![expr]),
        };
        let mut values = Vec::new();
        let code = self.sequence(|it| values = it.operands(expr, &operands, register));
        Condition::Test(code, comparison(op, values, register, expr))
    }
}
