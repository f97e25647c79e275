//! What C's integer operators and conversions mean. Each analysis decides what to do with a value that may have wrapped:
//! it keeps it so, proves or tests that it has not, or gives up.
//!
//! Signed sums and products do not overflow, since a program in which they do has no defined behaviour. Unsigned
//! operations and conversions wrap. So does a left shift in a signed type: the compilers let it, and programs use that
//! to drop bits, as in `x << 24 >> 24` or `for (bit = 1; bit; bit <<= 1)`.

use forkwise_program::{BinaryOp, Integer, Program, TypeId};

use crate::{Poly, Range, Unknown};

/// The integer type that this is, unless it is too wide to compute with.
pub fn of_type(program: &Program, ty: TypeId) -> Option<Integer> {
    program.integer(ty).filter(|it| it.bits <= 64)
}

/// All the values of a type.
pub fn range(ty: Integer) -> Range {
    (ty.min(), ty.max())
}

/// What an operator gives.
#[derive(Debug)]
pub enum Meaning<A> {
    /// This number.
    Exact(Poly<A>),
    /// The number of the type that is congruent to this one.
    Wrapped(Poly<A>),
    /// The quotient or the rest of dividing the first operand. It tells something only where the divisor is positive.
    Division {
        /// By what.
        divisor: Poly<A>,
        /// Whether the quotient is rounded toward zero, and not down.
        truncates: bool,
        /// Whether the result is the rest.
        keeps_rest: bool,
    },
    /// A number that no small polynomial describes. See [`bounds`].
    Other,
}

/// Whether the result is the same for all operands that are congruent in the type, so that they may have wrapped.
pub fn is_modular(op: BinaryOp, ty: Integer) -> bool {
    !ty.signed && matches!(op, BinaryOp::Add | BinaryOp::Subtract | BinaryOp::Multiply)
}

/// An operator that is no comparison, whose result and first operand have this type.
pub fn arith<A: Unknown>(op: BinaryOp, a: &Poly<A>, b: &Poly<A>, ty: Integer) -> Meaning<A> {
    use BinaryOp::*;
    if let Some(number) = a.as_constant().zip(b.as_constant()).and_then(|(a, b)| op.fold(a, b, ty)) {
        return Meaning::Exact(number.into());
    }
    let power = b
        .as_constant()
        .filter(|bits| (0..i128::from(ty.bits)).contains(bits))
        .map(|bits| Poly::from(1 << bits));
    let is_mask = b.as_constant().is_some_and(|mask| mask >= 0 && (mask + 1).count_ones() == 1);
    let division = |divisor, truncates| Meaning::Division {
        divisor,
        truncates,
        keeps_rest: matches!(op, Remainder | BitAnd),
    };
    let result = match (op, power) {
        (Add, _) => a + b,
        (Subtract, _) => a - b,
        (Multiply, _) => a.clone() * b,
        (ShiftLeft, Some(power)) => power * a,
        (ShiftRight, Some(power)) => return division(power, false),
        (BitAnd, _) if is_mask => return division(b.shifted(1), false),
        (Divide | Remainder, _) => return division(b.clone(), ty.signed),
        _ => return Meaning::Other,
    };
    match result.is_small() {
        true if ty.signed && op != ShiftLeft => Meaning::Exact(result),
        true => Meaning::Wrapped(result),
        false => Meaning::Other,
    }
}

/// Bounds on the result of an operator, from those on its first operand and the value of the second if it is known.
pub fn bounds(op: BinaryOp, (low, high): Range, b: Option<i128>, ty: Integer) -> Range {
    match (op, b) {
        (BinaryOp::BitAnd, Some(mask @ 0..)) => (0, mask),
        (BinaryOp::Remainder, Some(divisor @ 1..)) => (if low < 0 { 1 - divisor } else { 0 }, divisor - 1),
        (BinaryOp::Remainder, _) if low >= 0 => (0, ty.max()),
        (BinaryOp::Divide, Some(divisor @ 1..)) if low >= 0 => (0, high.min(ty.max()) / divisor),
        (BinaryOp::ShiftRight, Some(bits @ 0..64)) if low >= 0 => (0, high.min(ty.max()) >> bits),
        _ => range(ty),
    }
}

/// Whether a conversion keeps every value. One that does not wraps, unless it is to `_Bool`.
pub fn keeps_all(from: Integer, to: Integer) -> bool {
    to.min() <= from.min() && from.max() <= to.max()
}

/// The number in the range of a type that is congruent to this one.
pub fn wrap(number: i128, (low, high): Range) -> i128 {
    (number - low).rem_euclid(high - low + 1) + low
}

/// What a comparison asks of the difference of its operands.
pub enum Test<A> {
    /// That this is not negative.
    Holds(Poly<A>),
    /// That this is zero, or that it is not.
    IsZero(Poly<A>, bool),
}

/// A comparison of two exact values, by the first less the second.
pub fn compare<A: Unknown>(op: BinaryOp, difference: Poly<A>) -> Test<A> {
    match op {
        BinaryOp::Less => Test::Holds(difference.complement()),
        BinaryOp::LessEqual => Test::Holds(-difference),
        BinaryOp::Greater => Test::Holds(difference - 1),
        BinaryOp::GreaterEqual => Test::Holds(difference),
        _ => Test::IsZero(difference, op == BinaryOp::Equal),
    }
}
