//! Constant expressions.
//!
//! Integer constant expressions are folded as the tree is built. Where C demands a constant, compilers accept
//! somewhat more, and so does [`Lowerer::evaluate`].

use std::cmp::Ordering;

use super::*;
use crate::types::{Format, Rank};

impl BinaryOp {
    /// The result on constants of type `integer`, unless it is undefined or too large to hold.
    pub fn fold(self, a: i128, b: i128, integer: Integer) -> Option<i128> {
        let count = || u32::try_from(b).ok().filter(|&count| count < integer.bits);
        integer.wrap(match self {
            BinaryOp::Add => a.wrapping_add(b),
            BinaryOp::Subtract => a.wrapping_sub(b),
            BinaryOp::Multiply => a.wrapping_mul(b),
            BinaryOp::Divide => a.checked_div(b)?,
            BinaryOp::Remainder => a.checked_rem(b)?,
            BinaryOp::ShiftLeft => a << count()?,
            BinaryOp::ShiftRight => a >> count()?,
            BinaryOp::BitAnd => a & b,
            BinaryOp::BitOr => a | b,
            BinaryOp::BitXor => a ^ b,
            _ => compare(self, a.cmp(&b))?.into(),
        })
    }
}

/// What a comparison makes of an ordering; nothing for any other operator.
pub(super) fn compare(op: BinaryOp, ordering: Ordering) -> Option<bool> {
    Some(match op {
        BinaryOp::Less => ordering.is_lt(),
        BinaryOp::LessEqual => ordering.is_le(),
        BinaryOp::Greater => ordering.is_gt(),
        BinaryOp::GreaterEqual => ordering.is_ge(),
        BinaryOp::Equal => ordering.is_eq(),
        BinaryOp::NotEqual => ordering.is_ne(),
        _ => return None,
    })
}

pub(super) fn fold_unary(op: UnaryOp, value: i128, integer: Integer) -> Option<i128> {
    integer.wrap(match op {
        UnaryOp::Negate => value.wrapping_neg(),
        UnaryOp::Complement => !value,
        UnaryOp::Not => (value == 0).into(),
    })
}

impl Lowerer<'_> {
    /// The value of an expression that is already folded.
    pub(super) fn folded(&self, expression: ExprId) -> Option<i128> {
        if let ExprKind::Int(value) = *self.kind(expression) { Some(value) } else { None }
    }

    /// The value of an expression that must be constant.
    pub(super) fn constant(&mut self, node: &Syntax) -> Lowered<i128> {
        let value = self.value(node)?;
        self.constant_value(value)
    }

    pub(super) fn constant_value(&self, value: ExprId) -> Lowered<i128> {
        require(self.evaluate(value), "a constant that forkwise cannot compute")
    }

    pub(super) fn fold_cast(&self, value: ExprId, to: TypeId) -> Option<i128> {
        let Some(integer) = self.types.integer(to) else {
            return self.folded(value).filter(|&value| value == 0 && self.types.pointee(to).is_some());
        };
        match *self.kind(value) {
            ExprKind::Int(value) => integer.wrap(value),
            ExprKind::Float => truncate(self.evaluate_real(value)?, integer),
            // The traditional `offsetof`.
            ExprKind::Address(place) => integer.wrap(self.evaluate_address(place)?),
            _ => None,
        }
    }

    /// The value of an integer or pointer expression, if it has no effects and depends on no object.
    pub(super) fn evaluate(&self, expression: ExprId) -> Option<i128> {
        let ty = self.ty(expression);
        let address = || self.types.pointee(ty).map(|_| self.types.target.size_type());
        let integer = self.types.integer(ty).or_else(address)?;
        let is_real = |operand| self.types.float(self.ty(operand)).is_some();
        match *self.kind(expression) {
            ExprKind::Int(value) => Some(value),
            ExprKind::Cast(operand) if is_real(operand) => truncate(self.evaluate_real(operand)?, integer),
            ExprKind::Cast(operand) => integer.wrap(self.evaluate(operand)?),
            ExprKind::Unary(op, operand) => fold_unary(op, self.evaluate(operand)?, integer),
            ExprKind::Binary(op, a, b) if is_real(a) => {
                compare(op, self.evaluate_real(a)?.partial_cmp(&self.evaluate_real(b)?)?).map(i128::from)
            }
            ExprKind::Binary(op, a, b) => op.fold(self.evaluate(a)?, self.evaluate(b)?, integer),
            ExprKind::And(a, b) => Some((self.evaluate(a)? != 0 && self.evaluate(b)? != 0).into()),
            ExprKind::Or(a, b) => Some((self.evaluate(a)? != 0 || self.evaluate(b)? != 0).into()),
            ExprKind::Conditional { condition, then, otherwise } => match (self.evaluate(condition)?, then) {
                (0, _) => self.evaluate(otherwise),
                (_, Some(then)) => self.evaluate(then),
                (value, None) => integer.wrap(value),
            },
            ExprKind::Address(place) => self.evaluate_address(place),
            ExprKind::Offset { pointer, index, backward } => {
                let bytes = self.evaluate(index)?.checked_mul(self.stride(pointer)?)?;
                let op = if backward { BinaryOp::Subtract } else { BinaryOp::Add };
                op.fold(self.evaluate(pointer)?, bytes, integer)
            }
            ExprKind::Difference(a, b) => {
                integer.wrap(self.evaluate(a)? - self.evaluate(b)?)?.checked_div(self.stride(a)?)
            }
            _ => None,
        }
    }

    fn stride(&self, pointer: ExprId) -> Option<i128> {
        self.types.size_of(self.types.pointee(self.ty(pointer))?).map(i128::from)
    }

    pub(super) fn evaluate_address(&self, place: ExprId) -> Option<i128> {
        match *self.kind(place) {
            ExprKind::Deref(pointer) => self.evaluate(pointer),
            ExprKind::Member(whole, field) => {
                Some(self.evaluate_address(whole)? + i128::from(self.types.fields[field].offset))
            }
            _ => None,
        }
    }

    /// The value of a constant of type `float` or `double`.
    fn evaluate_real(&self, expression: ExprId) -> Option<f64> {
        let float = self.types.float(self.ty(expression));
        let format =
            float.filter(|it| !it.complex && matches!(it.format, Format::Float | Format::Double))?.format;
        let exact = match *self.kind(expression) {
            ExprKind::Float => {
                let digits = self.word(self.span(expression).start).trim_end_matches(['f', 'F']);
                if format == Format::Float {
                    digits.parse::<f32>().ok()?.into()
                } else {
                    digits.parse().ok()?
                }
            }
            ExprKind::Cast(operand) => match self.evaluate(operand) {
                Some(value) if format == Format::Float => (value as f32).into(),
                Some(value) => value as f64,
                None => self.evaluate_real(operand)?,
            },
            ExprKind::Unary(UnaryOp::Negate, operand) => -self.evaluate_real(operand)?,
            ExprKind::Binary(op, a, b) => match (op, self.evaluate_real(a)?, self.evaluate_real(b)?) {
                (BinaryOp::Add, a, b) => a + b,
                (BinaryOp::Subtract, a, b) => a - b,
                (BinaryOp::Multiply, a, b) => a * b,
                (BinaryOp::Divide, a, b) => a / b,
                _ => return None,
            },
            _ => return None,
        };
        Some(if format == Format::Float { (exact as f32).into() } else { exact })
    }
}

fn truncate(value: f64, integer: Integer) -> Option<i128> {
    if integer.rank == Rank::Bool {
        return Some((value != 0.0).into());
    }
    Some(value as i128).filter(|&whole| value.abs() < 1e38 && integer.holds(whole))
}
