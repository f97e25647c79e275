//! C's integer operators, on polynomials.

use forkwise_program::{BinaryOp, ExprId, Integer, TypeId};
use forkwise_symbolic::integer::{self, Test};

use super::Builder;
use crate::atom::{ANY, Formula, Meaning, Poly, Range};

/// A definition that unfolds to more atoms than this is not worth telling isl.
const LARGEST_DEFINITION: usize = 24;

impl Builder<'_> {
    /// The number of the type that is congruent to the polynomial.
    pub(super) fn fit(&mut self, poly: Poly, ty: Integer) -> Poly {
        let poly = self.modulo(&poly, ty.bits);
        let (low, high) = self.nest.atoms.range(&poly);
        match poly.as_constant() {
            Some(constant) => integer::wrap(constant, integer::range(ty)).into(),
            None if ty.min() <= low && high <= ty.max() => poly,
            None => self.nest.atoms.intern(Meaning::Wrapped(poly, ty), 0, (ty.min(), ty.max())).into(),
        }
    }

    /// The simplest polynomial that has the same low bits.
    pub(super) fn modulo(&self, poly: &Poly, bits: u32) -> Poly {
        let open = poly.expand(|atom| match &self.nest[atom].meaning {
            Meaning::Wrapped(inner, ty) if ty.bits >= bits => inner.clone(),
            _ => atom.into(),
        });
        let kept = if open.is_small() { &open } else { poly };
        Poly::of(
            kept.terms().map(|(monomial, value)| (monomial.to_vec(), value << (128 - bits) >> (128 - bits))),
        )
    }

    /// The polynomial, on the assumption that what is in it has not wrapped.
    pub(super) fn unwrap(&mut self, poly: &Poly, at: ExprId) -> Poly {
        let open = poly.expand(|atom| match self.nest[atom].meaning.clone() {
            Meaning::Wrapped(inner, ty) if self.trusts(at) && self.nest.atoms.can_unwrap(&inner) => {
                let inner = self.unwrap(&inner, at);
                let Some(claim) = self.stays_within(&inner, (ty.min(), ty.max())) else { return atom.into() };
                self.assume(at, claim);
                inner
            }
            _ => atom.into(),
        });
        if open.is_small() { open } else { poly.clone() }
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

    /// Whether isl can be told how a value follows from this one.
    pub(super) fn is_simple(&self, poly: &Poly) -> bool {
        self.nest.atoms.is_regular(poly)
            && poly.atoms().map(|atom| self.nest[atom].size).sum::<usize>() <= LARGEST_DEFINITION
    }

    /// Any operator but a comparison.
    pub(super) fn arithmetic(&mut self, op: BinaryOp, a: Poly, b: Poly, ty: TypeId, at: ExprId) -> Poly {
        let Some(integer) = integer::of_type(self.program, ty) else {
            return self.nest.atoms.intern(Meaning::Binary(op, ty, a, b), 0, ANY).into();
        };
        let open = |poly: &Poly| {
            if integer::is_modular(op, integer) { self.modulo(poly, integer.bits) } else { poly.clone() }
        };
        match integer::arith(op, &open(&a), &open(&b), integer) {
            integer::Meaning::Exact(result) => return result,
            integer::Meaning::Wrapped(result) => return self.fit(result, integer),
            integer::Meaning::Division { divisor, truncates, keeps_rest } => {
                let is_followed = self.is_simple(&a) && (a.is_linear() || self.nest.atoms.depth(&a) == 0);
                let most =
                    if matches!(op, BinaryOp::Divide | BinaryOp::Remainder) { 1 << 32 } else { 1 << 64 };
                if let Some(divisor) =
                    divisor.as_constant().filter(|it| is_followed && (1..most).contains(it))
                {
                    // What is computed only to be stored must not lead to an assumption, so a wrapped value stays closed.
                    let a = if self.nest.atoms.depth(&a) == 0 {
                        self.settle(&a, at)
                    } else {
                        self.nest.atoms.affine(&a)
                    };
                    let mut quotient = self.nest.atoms.quotient(a.clone(), divisor);
                    if truncates && self.nest.atoms.range(&a).0 < 0 {
                        let up = -self.nest.atoms.quotient(-&a, divisor);
                        quotient = self.nest.atoms.choice(Formula::at_most(0, &a), quotient, up);
                    }
                    return if keeps_rest { a - quotient * divisor } else { quotient };
                }
            }
            integer::Meaning::Other => {}
        }
        // A remainder or a mask stays below a fixed operand, which isl can be told if it is affine.
        let is_limit = matches!(op, BinaryOp::Remainder | BinaryOp::BitAnd) && self.nest.atoms.depth(&b) == 0;
        let b = if is_limit && self.nest.atoms.depth(&a) > 0 { self.settle(&b, at) } else { b };
        let range = integer::bounds(op, self.nest.atoms.range(&a), b.as_constant(), integer);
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
        match integer::compare(op, excess) {
            Test::Holds(poly) => match self.nest.atoms.range(&poly) {
                (0.., _) => true.into(),
                (_, ..0) => false.into(),
                _ => Formula::holds(poly),
            },
            Test::IsZero(poly, true) => self.is_zero(poly),
            Test::IsZero(poly, false) => self.is_zero(poly).not(),
        }
    }

    /// To be unequal is to be less or greater, which doubles isl's work. That pays only for counters and parameters.
    pub(super) fn is_zero(&mut self, poly: Poly) -> Formula {
        if let Some(Meaning::Choice(test, then, otherwise)) =
            poly.as_atom().map(|&atom| &self.nest[atom].meaning)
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
            return Formula::all(Formula::equal(poly, 0));
        }
        let positive = poly.clone().max(-poly);
        self.opaque_test("zero".into(), vec![positive])
    }

    /// A condition that is some function of the operands.
    pub(super) fn opaque_test(&mut self, function: String, operands: Vec<Poly>) -> Formula {
        Formula::at_most(1, self.nest.atoms.intern(Meaning::Function(function, operands), 0, ANY))
    }
}
