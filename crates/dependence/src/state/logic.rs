//! What follows from the tests on a path: linear arithmetic by isl, and identities of bit masks by truth tables.

use std::rc::Rc;

use forkwise_program::BinaryOp;
use forkwise_symbolic::{Formula, Solver};

use super::term::{Atom, Kind, Nested, Range, Term};

/// A truth table has at most this many columns.
const MOST_MASKS: usize = 10;

/// Something that is known of some terms.
pub type Fact = Formula<Rc<Atom>>;

pub fn zero(term: Term) -> Fact {
    Fact::Zero(term.into())
}

/// The facts that hold when a value is true, or when it is false.
pub fn consequences(value: &Term, truth: bool, facts: &mut Vec<Fact>) {
    use BinaryOp::{BitAnd, BitOr, Equal, Less, ShiftRight};
    match (value.kind(), truth) {
        (Some(Kind::Operation(Less, a, b)), true) => return facts.push(Fact::less(a, b)),
        (Some(Kind::Operation(Less, a, b)), false) => return facts.push(Fact::at_most(b, a)),
        (Some(Kind::Operation(Equal, a, b)), _) => {
            let difference = if a.as_constant() == Some(0) { b.clone() } else { a - b };
            return consequences(&difference, !truth, facts);
        }
        (Some(Kind::Operation(BitOr, a, b)), false) => {
            [a, b].iter().for_each(|it| consequences(it, false, facts))
        }
        (Some(Kind::Operation(BitAnd, a, b)), _) => {
            for (mask, bit) in [(a, b), (b, a)] {
                if truth {
                    consequences(mask, true, facts);
                }
                // The sign bit of `1 << i` is a single bit of a mask that is no wider.
                let fits = mask
                    .range()
                    .zip(bit.range())
                    .is_some_and(|(mask, bit)| bit.0 <= mask.0 && mask.1 <= bit.1);
                let bit = match bit.kind() {
                    Some(Kind::Wrapped(inner))
                        if fits && is_single_bit(inner) && inner.as_constant().is_none() =>
                    {
                        inner
                    }
                    _ => bit,
                };
                let tested = match mask.kind() {
                    Some(Kind::Operation(ShiftRight, mask, by)) if bit.as_constant() == Some(1) => {
                        (mask, single_bit(by))
                    }
                    _ if is_single_bit(bit) => (mask, bit.clone()),
                    _ => continue,
                };
                let clear = if truth { tested.0.complement() } else { tested.0.clone() };
                facts.push(zero(Kind::Operation(BitAnd, clear, tested.1).within(None)));
            }
        }
        _ => {}
    }
    facts.push(if truth { zero(value.clone()).not() } else { zero(value.clone()) });
}

/// What ties a quotient or a remainder to its operands; nothing for any other atom.
pub fn division_facts(atom: &Rc<Atom>) -> Vec<Fact> {
    let Kind::Operation(op, dividend, divisor) = &atom.kind else { return Vec::new() };
    let result = Term::from(atom.clone());
    let (rest, divisor) = match (op, divisor.as_constant()) {
        (BinaryOp::ShiftRight, Some(bits @ 0..16)) => {
            let rest = dividend.plus(-(1 << bits), &result);
            return vec![Fact::less(&rest, 1 << bits), Fact::holds(rest)];
        }
        (BinaryOp::Divide, Some(number @ 1..=0xffff)) => (dividend.plus(-number, &result), divisor),
        (BinaryOp::Remainder, _) => (result, divisor),
        _ => return Vec::new(),
    };
    // The rest has the sign of the dividend, and is nearer to zero than a positive divisor.
    vec![
        Fact::one_holds([-divisor, divisor - &rest - 1]),
        Fact::one_holds([-divisor, divisor + &rest - 1]),
        Fact::one_holds([rest.clone(), dividend.complement()]),
        Fact::one_holds([-&rest, dividend.shifted(-1)]),
    ]
}

/// `1 << position`.
pub fn single_bit(position: &Term) -> Term {
    match position.as_constant() {
        Some(position @ 0..64) => (1 << position).into(),
        _ => Kind::Operation(BinaryOp::ShiftLeft, 1.into(), position.clone()).within(Some((1, 1 << 63))),
    }
}

fn is_single_bit(term: &Term) -> bool {
    matches!(term.kind(), Some(Kind::Operation(BinaryOp::ShiftLeft, one, _)) if one.as_constant() == Some(1))
        || term.as_constant().is_some_and(|value| value > 0 && value.count_ones() == 1)
}

/// Whether two values of a type with this range are the same.
pub fn equal(prover: &Solver, facts: &[Fact], a: &Term, b: &Term, range: Option<Range>) -> bool {
    let Some((low, high)) = range.filter(|_| a != b) else { return a == b };
    let modulus = high - low + 1;
    let (plain_a, plain_b) = (a.modulo(modulus), b.modulo(modulus));
    (plain_a - plain_b).as_constant().is_some_and(|difference| difference % modulus == 0)
        || same_masks(prover, facts, a, b, (low, high))
        || prover.excludes(facts, &[zero(a - b).not()])
}

/// Bitwise operators treat each position alike, so it is enough to try each mask as all zeros and as all ones.
pub fn same_masks(prover: &Solver, facts: &[Fact], a: &Term, b: &Term, (low, high): Range) -> bool {
    let modulus = high - low + 1;
    let (a, b) = (&a.modulo(modulus), &b.modulo(modulus));
    let mut masks = Vec::new();
    bits(a, &mut masks, 0);
    bits(b, &mut masks, 0);
    let mut zeros = Vec::new();
    for fact in facts.iter().rev() {
        let Fact::Zero(term) = fact else { continue };
        let (term, mut own) = (term.modulo(modulus), Vec::new());
        bits(&term, &mut own, 0);
        if own.iter().any(|mask| masks.contains(mask)) {
            bits(&term, &mut masks, 0);
            zeros.push(term);
        }
    }
    masks.len() <= MOST_MASKS
        && prover.spend(20 * facts.len() + ((10 + 10 * zeros.len()) << masks.len()))
        && (0..1 << masks.len()).all(|row| {
            let impossible = zeros.iter().fold(0, |all, zero| all | bits(zero, &mut masks, row));
            (bits(a, &mut masks, row) ^ bits(b, &mut masks, row)) & !impossible & (modulus - 1) == 0
        })
}

/// The value of a term in one row of the truth table. Its masks are added to the columns.
fn bits(term: &Term, masks: &mut Vec<Term>, row: u32) -> i128 {
    let Some(&(_, leading)) = term.varying().first() else { return term.constant };
    // Taking away some of a mask's own bits borrows nothing.
    for part in term.varying().iter().filter(|it| it.1 == -1).map(|it| &it.0[0]) {
        let whole = term.plus(1, &part.clone().into());
        if matches!(&part.kind, Kind::Operation(BinaryOp::BitAnd, a, b) if *a == whole || *b == whole) {
            return bits(&whole, masks, row) & !bits(&part.clone().into(), masks, row);
        }
    }
    match term.kind() {
        _ if leading < 0 => !bits(&term.complement(), masks, row),
        Some(Kind::Operation(BinaryOp::BitAnd, a, b)) => bits(a, masks, row) & bits(b, masks, row),
        Some(Kind::Operation(BinaryOp::BitOr, a, b)) => bits(a, masks, row) | bits(b, masks, row),
        Some(Kind::Operation(BinaryOp::BitXor, a, b)) => bits(a, masks, row) ^ bits(b, masks, row),
        _ => {
            let column = masks.iter().position(|mask| mask == term).unwrap_or_else(|| {
                masks.push(term.clone());
                masks.len() - 1
            });
            -i128::from(row.checked_shr(column as u32).unwrap_or(0) & 1)
        }
    }
}
