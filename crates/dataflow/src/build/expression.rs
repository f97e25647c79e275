//! Evaluates expressions.

use forkwise_memory::shape::final_expression;
use forkwise_program::{BinaryOp, ExprId, ExprKind, StmtKind, TypeId, TypeKind, UnaryOp};

use super::{Builder, Place, Value};
use crate::atom::{ANY, Meaning};
use crate::nest::{Base, Step};
use crate::poly::{Formula, Poly};

fn is_comparison(op: BinaryOp) -> bool {
    use BinaryOp::*;
    matches!(op, Less | LessEqual | Greater | GreaterEqual | Equal | NotEqual)
}

impl Builder<'_> {
    pub(super) fn evaluate(&mut self, expr: ExprId) -> Value {
        let (program, ty) = (self.program, self.program[expr].ty);
        if self.state.dead || !self.proceeds(expr) {
            return Value::Number(0.into());
        }
        match program[expr].kind {
            ExprKind::Int(value) if value.unsigned_abs() <= 1 << 64 => Value::Number(value.into()),
            ExprKind::Float => {
                let tokens = program[expr].span.tokens().map(|token| program.source().token(token));
                self.function_of(tokens.collect(), Vec::new(), ty)
            }
            ExprKind::Load(place) => {
                let found = self.place(place);
                self.load(&found, expr, place)
            }
            ExprKind::Address(place) => Value::Pointer(self.address(place, expr)),
            ExprKind::Offset { pointer, index, backward } => {
                let [base, by] = self.operands([pointer, index]);
                let (base, by) = (self.pointee(base, pointer), self.number(by));
                Value::Pointer(self.offset(base, if backward { -by } else { by }, expr))
            }
            ExprKind::Difference(a, b) => {
                let [x, y] = self.operands([a, b]);
                self.distance((x, a), (y, b)).map_or_else(|| self.unknown(ty), Value::Number)
            }
            ExprKind::Unary(UnaryOp::Not, _) | ExprKind::And(..) | ExprKind::Or(..) => self.as_bit(expr),
            ExprKind::Binary(op, ..) if is_comparison(op) => self.as_bit(expr),
            ExprKind::Cast(operand) if program.integer(ty).is_some_and(|it| it.bits == 1) => {
                self.as_bit(operand)
            }
            ExprKind::Unary(op, operand) => {
                let value = self.evaluate(operand);
                let (from, value) = (Poly::from(-i128::from(op == UnaryOp::Complement)), self.number(value));
                Value::Number(self.arithmetic(BinaryOp::Subtract, from, value, ty, expr))
            }
            ExprKind::Binary(op, a, b) => {
                let [a, b] = self.operands([a, b]).map(|value| self.number(value));
                // Arithmetic on counters is mostly hoisted out of the loop.
                let is_free = program.integer(ty).is_some()
                    && self.nest.atoms.is_regular(&a)
                    && self.nest.atoms.is_regular(&b);
                self.spend(if matches!(op, BinaryOp::Divide | BinaryOp::Remainder) {
                    6
                } else {
                    u64::from(!is_free)
                });
                Value::Number(self.arithmetic(op, a, b, ty, expr))
            }
            ExprKind::Conditional { condition, then: Some(then), otherwise } => {
                let test = self.test(condition);
                let arms = self.branch(&test, |it| it.evaluate(then), |it| it.evaluate(otherwise));
                self.either(&test, arms, ty)
            }
            ExprKind::Conditional { condition, then: None, otherwise } => {
                let test = self.test(condition);
                self.branch(&test, |_| (), |it| drop(it.evaluate(otherwise)));
                self.unknown(ty)
            }
            ExprKind::Comma(first, second) => {
                self.evaluate(first);
                self.evaluate(second)
            }
            ExprKind::Cast(operand) => {
                let value = self.evaluate(operand);
                self.cast(value, program[operand].ty, ty)
            }
            ExprKind::Assign { target, value } => {
                let (place, value) = self.unsequenced(expr, |it| it.place(target), |it| it.evaluate(value));
                self.store(&place, value.clone(), expr, target);
                if self.is_bit_field(target) { self.unknown(ty) } else { value }
            }
            ExprKind::Update { op, target, value, computed_in, postfix } => {
                let read = |it: &mut Self| {
                    let place = it.place(target);
                    (it.load(&place, expr, target), place)
                };
                let ((old, place), by) = self.unsequenced(expr, read, |it| it.evaluate(value));
                let new = self.update(op, old.clone(), by, computed_in, expr);
                self.store(&place, new.clone(), expr, target);
                match (postfix, self.is_bit_field(target)) {
                    (true, _) => old,
                    (_, true) => self.unknown(ty),
                    _ => new,
                }
            }
            ExprKind::Call { .. } => self.call(expr),
            // The operand of `sizeof` is the address of a variable-length array, or else the lengths of a type.
            ExprKind::Other(ref operands)
                if program.source().token(program[expr].span.start) == "sizeof"
                    && operands.len() == 1
                    && program.pointee(program[operands[0]].ty).is_some() =>
            {
                let size = program.pointee(program[operands[0]].ty).and_then(|array| self.size_of(array));
                match size.zip(program.integer(ty)) {
                    Some((size, integer)) => Value::Number(self.fit(size, integer)),
                    None => self.unknown(ty),
                }
            }
            ExprKind::Statements(block) => match (&program[block].kind, final_expression(program, block)) {
                (StmtKind::Block(all), Some(last))
                    if matches!(program[all[all.len() - 1]].kind, StmtKind::Expr(_)) =>
                {
                    all[..all.len() - 1].iter().for_each(|&stmt| self.run_statement(stmt));
                    self.evaluate(last)
                }
                _ => {
                    self.run_statement(block);
                    self.unknown(ty)
                }
            },
            ExprKind::Var(_) | ExprKind::Literal(_) | ExprKind::Deref(_) => {
                self.place(expr);
                self.unknown(ty)
            }
            // These touch no memory but through their operands.
            ExprKind::Int(_)
            | ExprKind::String(_)
            | ExprKind::FunctionName
            | ExprKind::Function(_)
            | ExprKind::Member(..)
            | ExprKind::Aggregate(_)
            | ExprKind::Other(_) => {
                for child in program.children(expr.into()).filter_map(forkwise_memory::shape::expression) {
                    self.evaluate(child);
                }
                self.unknown(ty)
            }
        }
    }

    fn is_bit_field(&self, place: ExprId) -> bool {
        matches!(self.program[place].kind, ExprKind::Member(_, field) if self.program[field].width.is_some())
    }

    fn update(&mut self, op: BinaryOp, old: Value, by: Value, computed_in: TypeId, at: ExprId) -> Value {
        let (ty, by) = (self.program[at].ty, self.number(by));
        self.spend(1);
        if self.program.pointee(ty).is_some() {
            let place = self.pointee(old, at);
            return Value::Pointer(self.offset(place, if op == BinaryOp::Subtract { -by } else { by }, at));
        }
        let old = self.cast(old, ty, computed_in);
        let old = self.number(old);
        let new = self.arithmetic(op, old, by, computed_in, at);
        self.cast(Value::Number(new), computed_in, ty)
    }

    fn operands(&mut self, [a, b]: [ExprId; 2]) -> [Value; 2] {
        self.unsequenced(a, |it| it.evaluate(a), |it| it.evaluate(b)).into()
    }

    /// Runs two operands, which C may run in either order.
    fn unsequenced<A, B>(
        &mut self,
        at: ExprId,
        a: impl FnOnce(&mut Self) -> A,
        b: impl FnOnce(&mut Self) -> B,
    ) -> (A, B) {
        let start = self.nest.accesses.len();
        let a = a(self);
        let middle = self.nest.accesses.len();
        let b = b(self);
        self.check_order(at, start, middle);
        (a, b)
    }

    /// The order of two operands matters only if one calls a function that writes what the other touches.
    pub(super) fn check_order(&mut self, at: ExprId, start: usize, middle: usize) {
        let all = &self.nest.accesses.values().as_slice()[start..];
        let (first, second) = all.split_at(middle - start);
        let disturbs = |writers: &[crate::Access], others: &[crate::Access]| {
            let called = writers.iter().filter(|it| it.writes && it.calls.len() > self.calls.len());
            let mut lasting =
                called.filter(|it| self.nest[it.array].born.is_none() || self.is_callers(it.array));
            lasting.any(|write| others.iter().any(|other| other.array == write.array))
        };
        if disturbs(first, second) || disturbs(second, first) {
            self.fail(at, "its result depends on the order in which operands are evaluated");
        }
    }

    fn is_callers(&self, array: crate::ArrayId) -> bool {
        !matches!(&self.nest[array].base, Base::Variable(_, calls) if calls.len() > self.calls.len())
    }

    /// The value as a number. An address is a number of which nothing is known.
    pub(super) fn number(&mut self, value: Value) -> Poly {
        match value {
            Value::Number(poly) => poly,
            Value::Pointer(_) => self.unknown_in(ANY).into(),
        }
    }

    pub(super) fn function_of(&mut self, function: String, operands: Vec<Poly>, ty: TypeId) -> Value {
        let meaning = Meaning::Function(format!("{function} {ty}"), operands);
        Value::Number(self.nest.atoms.intern(meaning, 0, self.range_of(ty)).into())
    }

    fn cast(&mut self, value: Value, from: TypeId, to: TypeId) -> Value {
        let program = self.program;
        let integers = program.integer(from).zip(program.integer(to));
        match (value, integers) {
            (Value::Number(poly), Some((from, to))) if from.bits <= 64 && (2..=64).contains(&to.bits) => {
                Value::Number(self.convert(poly, from, to))
            }
            (value, _) if program.pointee(from).and(program.pointee(to)).is_some() => value,
            (value, None) if program.same_type(from, to) => value,
            (Value::Number(poly), _) if program.pointee(to).is_none() => {
                self.function_of(format!("cast {from}"), vec![poly], to)
            }
            _ => self.unknown(to),
        }
    }

    fn as_bit(&mut self, expr: ExprId) -> Value {
        let test = self.test(expr);
        let size: usize = test.atoms().map(|atom| self.nest[atom].size).sum();
        let test = if size > 32 { self.unknown_test() } else { test };
        Value::Number(self.nest.atoms.choice(test, 1.into(), 0.into()))
    }

    /// Evaluates a scalar, and gives the condition under which it is not zero.
    pub(super) fn test(&mut self, expr: ExprId) -> Formula {
        let program = self.program;
        match program[expr].kind {
            _ if self.state.dead => Formula::FALSE,
            ExprKind::Unary(UnaryOp::Not, operand) => self.test(operand).not(),
            ExprKind::And(a, b) => {
                let first = self.test(a);
                let (second, _) = self.branch(&first, |it| it.test(b), |_| Formula::FALSE);
                Formula::all([first, second.unwrap_or(Formula::FALSE)])
            }
            ExprKind::Or(a, b) => {
                let first = self.test(a);
                let (_, second) = self.branch(&first, |_| Formula::TRUE, |it| it.test(b));
                Formula::any([first, second.unwrap_or(Formula::FALSE)])
            }
            ExprKind::Binary(op, a, b) if is_comparison(op) => {
                self.spend(1);
                let [x, y] = self.operands([a, b]);
                let null = Value::Number(0.into());
                match program[program[a].ty].kind {
                    TypeKind::Pointer(_) if x == null || y == null => {
                        let given = self.is_not_null(if x == null { y } else { x });
                        match op {
                            BinaryOp::Equal => given.not(),
                            BinaryOp::NotEqual => given,
                            _ => self.unknown_test(),
                        }
                    }
                    TypeKind::Pointer(_) => match self.distance((x, a), (y, b)) {
                        Some(distance) => self.compare(op, &distance, &0.into(), expr),
                        None => self.unknown_test(),
                    },
                    ref kind => {
                        let (x, y) = (self.number(x), self.number(y));
                        match kind {
                            TypeKind::Integer(integer) if integer.bits <= 64 => {
                                self.compare(op, &x, &y, expr)
                            }
                            _ => self.opaque_test(format!("{op:?}"), vec![x, y]),
                        }
                    }
                }
            }
            _ => match (self.evaluate(expr), program.integer(program[expr].ty)) {
                (Value::Number(poly), Some(_)) => self.compare(BinaryOp::NotEqual, &poly, &0.into(), expr),
                (value, _) => self.is_not_null(value),
            },
        }
    }

    fn is_not_null(&mut self, value: Value) -> Formula {
        let address = match value {
            Value::Number(poly) if poly.is_zero() => return Formula::FALSE,
            Value::Number(poly) => poly,
            Value::Pointer(place) => match self.nest[place.array].base {
                Base::Variable(..) => return Formula::TRUE,
                Base::Fresh(_) if self.purpose == super::Purpose::Faults => return Formula::TRUE,
                Base::Fresh(atom) | Base::Pointer(atom) if place.is_at_start() => atom.into(),
                _ => return self.unknown_test(),
            },
        };
        self.opaque_test("set".into(), vec![address])
    }

    /// How many elements the first pointer lies after the second.
    pub(super) fn distance(&mut self, a: (Value, ExprId), b: (Value, ExprId)) -> Option<Poly> {
        let (a, b) = (self.pointee(a.0, a.1), self.pointee(b.0, b.1));
        let ((Step::Index(x, _), above_a), (Step::Index(y, _), above_b)) =
            (a.steps.split_last()?, b.steps.split_last()?)
        else {
            return None;
        };
        let is_fixed =
            |place: &Place| self.nest.is_named_on_entry(&self.nest[place.array]) && place.steps.len() == 1;
        let between: Poly = match a.exact && b.exact {
            true if a.array == b.array && above_a == above_b => 0.into(),
            true if is_fixed(&a) && is_fixed(&b) && self.program.same_type(a.ty, b.ty) => {
                let meaning = Meaning::Distance(a.array.max(b.array), a.array.min(b.array));
                Poly::from(self.nest.atoms.intern(meaning, 0, ANY)) * if a.array > b.array { 1 } else { -1 }
            }
            _ => return None,
        };
        Some(between + x.clone() - y.clone())
    }
}
