//! Integer operators and conversions, on terms.

use forkwise_program::{BinaryOp, TypeId};
use forkwise_symbolic::integer::{self, Meaning, Test};

use super::Run;
use super::path::Path;
use crate::state::logic::{division_facts, single_bit};
use crate::state::term::{Kind, Range, Term, range_of};

/// 1 if the comparison holds, and else 0.
pub fn compare(op: BinaryOp, a: &Term, b: &Term) -> Term {
    let bit = |op, a: Term, b: Term| match (&a - &b).as_constant() {
        Some(difference) => {
            i128::from(if op == BinaryOp::Less { difference < 0 } else { difference == 0 }).into()
        }
        None => Kind::Operation(op, a, b).within(Some((0, 1))),
    };
    match integer::compare(op, a - b) {
        Test::Holds(margin) => bit(BinaryOp::Less, (-1).into(), margin),
        Test::IsZero(_, true) => bit(BinaryOp::Equal, a.clone(), b.clone()),
        Test::IsZero(_, false) => bit(BinaryOp::Equal, bit(BinaryOp::Equal, a.clone(), b.clone()), 0.into()),
    }
}

impl Run<'_> {
    /// The value in the range that is congruent to this one.
    pub(super) fn wrapped(&self, path: &Path, value: Term, (low, high): Range) -> Term {
        match value.as_constant() {
            Some(constant) => integer::wrap(constant, (low, high)).into(),
            None if self.setting.prover.is_within(&path.facts, &value, (low, high)) => value,
            None => Kind::Wrapped(value).within(Some((low, high))),
        }
    }

    pub(super) fn converted(&mut self, path: &Path, value: Term, from: TypeId, to: TypeId) -> Term {
        let program = self.memory.program;
        match (integer::of_type(program, from), integer::of_type(program, to)) {
            _ if program.same_type(from, to) => value,
            (Some(from), Some(to)) if integer::keeps_all(from, to) => value,
            (Some(_), Some(to)) if to.bits == 1 => compare(BinaryOp::NotEqual, &value, &0.into()),
            (Some(_), Some(to)) => self.wrapped(path, value, integer::range(to)),
            _ if program.pointee(from).and(program.pointee(to)).is_some() => {
                Kind::Converted(value, to).within(None)
            }
            _ => self.unknown(range_of(program, to)),
        }
    }

    /// An operator on two integers, whose result has this type. What is not linear becomes an atom.
    pub(super) fn operation(&mut self, path: &mut Path, op: BinaryOp, a: Term, b: Term, ty: TypeId) -> Term {
        use BinaryOp::*;
        let Some(ty) = integer::of_type(self.memory.program, ty) else { return self.unknown(None) };
        let range = integer::range(ty);
        let result = match (integer::arith(op, &a, &b, ty), op) {
            (Meaning::Exact(result), _) => result,
            (Meaning::Wrapped(result), _) => self.wrapped(path, result, range),
            (_, Add | Subtract) => self.unknown(Some(range)),
            (_, ShiftLeft) if a.as_constant() == Some(1) && !ty.signed => single_bit(&b),
            (_, ShiftLeft) if a.as_constant() == Some(1) => self.wrapped(path, single_bit(&b), range),
            // The same product or shift has another value in a type of another width.
            (_, Multiply | ShiftLeft) => {
                let (a, b) = if op == Multiply && b < a { (b, a) } else { (a, b) };
                Kind::Wrapped(Kind::Operation(op, a, b).within(None)).within(Some(range))
            }
            _ => {
                let bounds = integer::bounds(op, range, b.as_constant(), ty);
                // The bounds say enough of most remainders by a constant, and facts cost time.
                let is_bounded = op == Remainder && b.as_constant().is_some();
                let result = Kind::Operation(op, a, b).within(Some(bounds));
                for fact in result.atoms().filter(|_| !is_bounded).flat_map(|it| division_facts(&it)) {
                    if !path.facts.contains(&fact) {
                        path.facts.push(fact);
                    }
                }
                result
            }
        };
        if result.is_small() { result } else { self.unknown(Some(range)) }
    }
}
