//! C's integer operators, on polynomials.

use forkwise_program::{BinaryOp, ExprId, Integer, TypeId};

use super::Builder;
use crate::atom::{ANY, Meaning, Range};
use crate::poly::{Formula, Poly};

/// A definition that unfolds to more atoms than this is not worth telling isl.
const LARGEST_DEFINITION: usize = 24;

impl Builder<'_> {
    /// The number of the type that is congruent to the polynomial.
    pub(super) fn fit(&mut self, poly: Poly, ty: Integer) -> Poly {
        let poly = self.modulo(&poly, ty.bits);
        let (low, high) = self.nest.atoms.range(&poly);
        match poly.as_constant() {
            Some(constant) => (ty.min() + (constant - ty.min()).rem_euclid(1 << ty.bits)).into(),
            None if ty.min() <= low && high <= ty.max() => poly,
            None => self.nest.atoms.intern(Meaning::Wrapped(poly, ty), 0, (ty.min(), ty.max())).into(),
        }
    }

    /// The simplest polynomial that has the same low bits.
    pub(super) fn modulo(&self, poly: &Poly, bits: u32) -> Poly {
        let open = poly.substitute(|atom| match &self.nest[atom].meaning {
            Meaning::Wrapped(inner, ty) if ty.bits >= bits => inner.clone(),
            _ => atom.into(),
        });
        let kept = if open.is_tame() { &open } else { poly };
        Poly::of(
            kept.terms().map(|(monomial, value)| (monomial.to_vec(), value << (128 - bits) >> (128 - bits))),
        )
    }

    /// The polynomial, on the assumption that what is in it has not wrapped.
    pub(super) fn unwrap(&mut self, poly: &Poly, at: ExprId) -> Poly {
        let open = poly.substitute(|atom| match self.nest[atom].meaning.clone() {
            Meaning::Wrapped(inner, ty) if self.trusts(at) && self.nest.atoms.can_unwrap(&inner) => {
                let inner = self.unwrap(&inner, at);
                let Some(claim) = self.stays_within(&inner, (ty.min(), ty.max())) else { return atom.into() };
                self.assume(at, claim);
                inner
            }
            _ => atom.into(),
        });
        if open.is_tame() { open } else { poly.clone() }
    }

    /// An affine condition under which the polynomial is in the range.
    fn stays_within(&mut self, poly: &Poly, (low, high): Range) -> Option<Formula> {
        let Some(stride) = self.nest.atoms.stride(poly) else {
            let (poly, known) = (self.nest.atoms.affine(poly), self.nest.atoms.range(poly));
            let above = (known.0 < low).then(|| Formula::at_most(low, poly.clone()));
            let below = (known.1 > high).then(|| Formula::at_most(poly.clone(), high));
            return self.nest.atoms.is_regular(&poly).then(|| Formula::all(above.into_iter().chain(below)));
        };
        let widest = 1 << ((high + 1).ilog2() / poly.degree() as u32);
        let (rows, rest) = self.divide_by_stride(poly, &stride);
        let (stride, rest) = (self.nest.atoms.affine(&stride), self.nest.atoms.affine(&rest));
        let rows = self.stays_within(&rows, (0, (high + 1) / widest - 1))?;
        Some(Formula::all([rows, Formula::below(&rest, &stride), Formula::at_most(stride, widest)]))
    }

    /// The polynomial as isl will see it.
    pub(super) fn settle(&mut self, poly: &Poly, at: ExprId) -> Poly {
        let open = self.unwrap(poly, at);
        self.nest.atoms.affine(&open)
    }

    pub(super) fn convert(&mut self, poly: Poly, from: Integer, to: Integer) -> Poly {
        if to.min() <= from.min() && from.max() <= to.max() { poly } else { self.fit(poly, to) }
    }

    /// Whether isl can be told how a value follows from this one.
    pub(super) fn is_simple(&self, poly: &Poly) -> bool {
        self.nest.atoms.is_regular(poly)
            && poly.atoms().map(|atom| self.nest[atom].size).sum::<usize>() <= LARGEST_DEFINITION
    }

    /// Any operator but a comparison.
    pub(super) fn arithmetic(&mut self, op: BinaryOp, a: Poly, b: Poly, ty: TypeId, at: ExprId) -> Poly {
        let integer = self.program.integer(ty).filter(|integer| integer.bits <= 64);
        let Some(integer) = integer else {
            return self.nest.atoms.intern(Meaning::Binary(op, ty, a, b), 0, ANY).into();
        };
        let shift = b.as_constant().filter(|&bits| (0..63).contains(&bits)).map(|bits| 1 << bits);
        let divisor = b.as_constant().filter(|&divisor| divisor > 0 && divisor < 1 << 32);
        let open = |poly: &Poly| if integer.signed { poly.clone() } else { self.modulo(poly, integer.bits) };
        let ring = match (op, shift) {
            (BinaryOp::Add, _) => Some(open(&a) + open(&b)),
            (BinaryOp::Subtract, _) => Some(open(&a) - open(&b)),
            (BinaryOp::Multiply, _) => Some(open(&a) * open(&b)),
            (BinaryOp::ShiftLeft, Some(factor)) => Some(open(&a) * factor),
            _ => None,
        };
        if let Some(result) = ring.filter(Poly::is_tame) {
            let drops_bits = op == BinaryOp::ShiftLeft
                && b.as_constant().is_some_and(forkwise_memory::shape::is_long_shift);
            return if integer.signed && !drops_bits { result } else { self.fit(result, integer) };
        }
        if let (Some(x), Some(y)) = (a.as_constant(), b.as_constant()) {
            match op {
                BinaryOp::BitAnd => return (x & y).into(),
                BinaryOp::BitOr => return (x | y).into(),
                BinaryOp::BitXor => return (x ^ y).into(),
                _ => {}
            }
        }
        let mask = b.as_constant().map(|mask| mask + 1).filter(|&size| size > 0 && size.count_ones() == 1);
        let (down, divisor) = match op {
            BinaryOp::ShiftRight => (true, shift),
            BinaryOp::BitAnd => (true, mask),
            BinaryOp::Divide | BinaryOp::Remainder => (!integer.signed, divisor),
            _ => (true, None),
        };
        if let Some(divisor) =
            divisor.filter(|_| self.is_simple(&a) && (a.degree() < 2 || self.nest.atoms.depth(&a) == 0))
        {
            // What is computed only to be stored must not lead to an assumption, so a wrapped value stays closed.
            let a =
                if self.nest.atoms.depth(&a) == 0 { self.settle(&a, at) } else { self.nest.atoms.affine(&a) };
            let mut quotient = self.nest.atoms.quotient(a.clone(), divisor);
            if !down && self.nest.atoms.range(&a).0 < 0 {
                let up = -self.nest.atoms.quotient(-a.clone(), divisor);
                quotient = self.nest.atoms.choice(Formula::at_most(0, a.clone()), quotient, up);
            }
            let keeps_rest = matches!(op, BinaryOp::Remainder | BinaryOp::BitAnd);
            return if keeps_rest { a - quotient * divisor } else { quotient };
        }
        // A remainder or a mask stays below a fixed operand, which isl can be told if it is affine.
        let is_limit = matches!(op, BinaryOp::Remainder | BinaryOp::BitAnd) && self.nest.atoms.depth(&b) == 0;
        let b = if is_limit && self.nest.atoms.depth(&a) > 0 { self.settle(&b, at) } else { b };
        let ((low, high), whole) = (self.nest.atoms.range(&a), (integer.min(), integer.max()));
        let range = match (op, divisor, b.as_constant()) {
            (BinaryOp::BitAnd, _, Some(mask @ 0..)) => (0, mask),
            (BinaryOp::Remainder, Some(divisor), _) => (if low < 0 { 1 - divisor } else { 0 }, divisor - 1),
            (BinaryOp::Remainder, None, _) if low >= 0 => (0, whole.1),
            (_, Some(divisor), _) if low >= 0 => (0, high.min(whole.1) / divisor),
            _ => whole,
        };
        let atom = self.nest.atoms.intern(Meaning::Binary(op, ty, a, b.clone()), 0, range);
        if is_limit
            && self.nest[atom].depth > 0
            && b.degree() == 1
            && self.purpose == super::Purpose::Parallel
            && self.trusts(at)
        {
            let claim = Formula::at_most(i128::from(op == BinaryOp::Remainder), b);
            self.nest.limits.insert(atom, crate::nest::Assumption { at, guard: Default::default(), claim });
        }
        atom.into()
    }

    /// A comparison of two integers.
    pub(super) fn compare(&mut self, op: BinaryOp, a: &Poly, b: &Poly, at: ExprId) -> Formula {
        let excess = self.settle(a, at) - self.settle(b, at);
        let at_most_zero = |builder: &Self, poly: Poly| match builder.nest.atoms.range(&poly) {
            (_, ..=0) => Formula::TRUE,
            (1.., _) => Formula::FALSE,
            _ => Formula::at_most(poly, 0),
        };
        match op {
            BinaryOp::Less => at_most_zero(self, excess + 1),
            BinaryOp::LessEqual => at_most_zero(self, excess),
            BinaryOp::Greater => at_most_zero(self, -excess + 1),
            BinaryOp::GreaterEqual => at_most_zero(self, -excess),
            BinaryOp::NotEqual => self.is_zero(excess).not(),
            _ => self.is_zero(excess),
        }
    }

    /// To be unequal is to be less or greater, which doubles isl's work. That pays only for counters and parameters.
    pub(super) fn is_zero(&mut self, poly: Poly) -> Formula {
        if let Some(Meaning::Choice(test, then, otherwise)) =
            poly.as_atom().map(|atom| &self.nest[atom].meaning)
            && let (Some(1..), Some(0)) = (then.as_constant(), otherwise.as_constant())
        {
            return test.not();
        }
        let is_plain = |atom: crate::Atom| match self.nest[atom].meaning {
            Meaning::Counter | Meaning::Quotient(..) | Meaning::Choice(..) | Meaning::Distance(..) => true,
            Meaning::Content(_, ref steps, None) => steps.is_empty(),
            _ => false,
        };
        let counts = poly.atoms().any(|atom| self.nest[atom].meaning == Meaning::Counter);
        if self.nest.atoms.is_regular(&poly) && (counts || poly.atoms().all(is_plain)) {
            return Formula::equal(poly, 0);
        }
        let positive = poly.clone().max(-poly);
        self.opaque_test("zero".into(), vec![positive])
    }

    /// A condition that is some function of the operands.
    pub(super) fn opaque_test(&mut self, function: String, operands: Vec<Poly>) -> Formula {
        Formula::at_most(1, self.nest.atoms.intern(Meaning::Function(function, operands), 0, ANY))
    }
}
