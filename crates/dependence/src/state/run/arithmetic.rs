//! C's integer operators and conversions, on terms.

use forkwise_program::{BinaryOp, TypeId};

use super::Run;
use super::path::Path;
use crate::state::logic::single_bit;
use crate::state::term::{Kind, Op, Range, Term, range_of};

/// 1 if the value is zero, and else 0.
pub fn is_zero(value: &Term) -> Term {
    comparison(Op::Equal, value.clone(), 0.into())
}

fn comparison(op: Op, a: Term, b: Term) -> Term {
    match a.minus(&b).as_constant() {
        Some(difference) => i128::from(if op == Op::Less { difference < 0 } else { difference == 0 }).into(),
        None => Term::atom(Kind::Operation(op, a, b), Some((0, 1))),
    }
}

/// 1 if the comparison holds, and else 0.
pub fn compare(op: BinaryOp, a: Term, b: Term) -> Term {
    match op {
        BinaryOp::Less => comparison(Op::Less, a, b),
        BinaryOp::Greater => comparison(Op::Less, b, a),
        BinaryOp::LessEqual => comparison(Op::Less, a, b.shifted(1)),
        BinaryOp::GreaterEqual => comparison(Op::Less, b, a.shifted(1)),
        BinaryOp::Equal => comparison(Op::Equal, a, b),
        _ => is_zero(&comparison(Op::Equal, a, b)),
    }
}

impl Run<'_> {
    /// The value in the range that is congruent to this one.
    pub(super) fn wrapped(&self, path: &Path, value: Term, (low, high): Range) -> Term {
        match value.as_constant() {
            Some(constant) => ((constant - low).rem_euclid(high - low + 1) + low).into(),
            None if self.setting.prover.is_within(&path.facts, &value, (low, high)) => value,
            None => Term::atom(Kind::Wrapped(value), Some((low, high))),
        }
    }

    pub(super) fn converted(&mut self, path: &Path, value: Term, from: TypeId, to: TypeId) -> Term {
        let program = self.memory.program;
        match (range_of(program, from), range_of(program, to)) {
            _ if program.same_type(from, to) => value,
            (Some(from), Some(to)) if to.0 <= from.0 && from.1 <= to.1 => value,
            (Some(_), Some((0, 1))) => is_zero(&is_zero(&value)),
            (Some(_), Some(to)) => self.wrapped(path, value, to),
            _ if program.pointee(from).and(program.pointee(to)).is_some() => {
                Term::atom(Kind::Converted(value, to), None)
            }
            (_, to) => self.unknown(to),
        }
    }

    /// An operator on two integers, whose result has this type. Signed arithmetic does not overflow.
    pub(super) fn operation(&mut self, path: &Path, op: BinaryOp, a: Term, b: Term, ty: TypeId) -> Term {
        use BinaryOp::*;
        let Some(range) = range_of(self.memory.program, ty) else { return self.unknown(None) };
        let small = |term: &Term| term.as_constant().filter(|it| it.abs() <= 1 << 24);
        let opaque = |op, a: Term, b: Term, range| Term::atom(Kind::Operation(op, a, b), Some(range));
        // A mask may be shifted into the sign bit and beyond, as in `for (bit = 1; bit; bit <<= 1)`.
        let drops_bits = op == ShiftLeft;
        let exact = match (op, small(&a), small(&b)) {
            (Less | LessEqual | Greater | GreaterEqual | Equal | NotEqual, ..) => compare(op, a, b),
            (Add, ..) => a.plus(1, &b),
            (Subtract, ..) => a.minus(&b),
            (Multiply, Some(times), _) => b.times(times),
            (Multiply, _, Some(times)) => a.times(times),
            (ShiftLeft, Some(1), _) if range.0 == 0 => return single_bit(&b),
            (ShiftLeft, Some(1), _) => return self.wrapped(path, single_bit(&b), range),
            (ShiftLeft, _, Some(by @ 0..24)) => a.times(1 << by),
            // The same product or shift has another value in a type of another width.
            (Multiply | ShiftLeft, ..) => {
                let (a, b) = if op == Multiply && b < a { (b, a) } else { (a, b) };
                let op = if op == Multiply { Op::Multiply } else { Op::ShiftLeft };
                Term::atom(Kind::Wrapped(Term::atom(Kind::Operation(op, a, b), None)), Some(range))
            }
            (BitAnd, Some(a), Some(b)) => (a & b).into(),
            (BitOr, Some(a), Some(b)) => (a | b).into(),
            (BitXor, Some(a), Some(b)) => (a ^ b).into(),
            (BitAnd, _, Some(mask @ 0..)) => opaque(Op::BitAnd, a, b, (0, mask)),
            (BitAnd, ..) => opaque(Op::BitAnd, a, b, range),
            (BitOr, ..) => opaque(Op::BitOr, a, b, range),
            (BitXor, ..) => opaque(Op::BitXor, a, b, range),
            (ShiftRight, ..) => opaque(Op::ShiftRight, a, b, range),
            (Divide, ..) => opaque(Op::Divide, a, b, range),
            (Remainder, ..) => opaque(Op::Remainder, a, b, range),
        };
        match (exact.is_tame(), range.0) {
            (false, _) => self.unknown(Some(range)),
            (true, 0) => self.wrapped(path, exact, range),
            (true, _) if drops_bits => self.wrapped(path, exact, range),
            (true, _) => exact,
        }
    }
}
