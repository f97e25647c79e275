//! Integer operators on values. Whether one has wrapped is asked only when that matters.

use std::collections::BTreeSet;

use forkwise_memory::shape::loaded_variable;
use forkwise_program::{BinaryOp, Integer, Length, TypeId, TypeKind};
use forkwise_symbolic::connected;
use forkwise_symbolic::integer::{self, Meaning};

use super::Run;
use super::loops::assignments;
use crate::symbol::{Fact, Poly, Symbol, is_in_inputs};
use crate::value::Value;

/// An inequality with a constant from here on says that something is not too large.
pub const LIMIT: i128 = 127;

impl Run<'_> {
    /// The integer type, unless it is too wide to compute with.
    pub(super) fn integer(&self, ty: TypeId) -> Option<Integer> {
        integer::of_type(self.program, ty)
    }

    pub(super) fn assume_range(&mut self, poly: &Poly, integer: Integer) {
        self.state.assume([Fact::at_most(integer.min(), poly), Fact::at_most(poly, integer.max())]);
    }

    pub(super) fn any(&mut self, integer: Integer) -> Poly {
        let symbol = self.fresh();
        self.assume_range(&symbol, integer);
        symbol
    }

    /// Whether the goal is known not to be negative. If not, proposes preconditions that would make it so.
    pub(super) fn require(&mut self, goal: &Poly) -> bool {
        if self.knows(goal) {
            return true;
        }
        if goal.varying().is_empty() {
            return false;
        }
        if goal.constant < LIMIT {
            self.trace.proposed.extend((is_in_inputs(goal) && goal.is_linear()).then(|| goal.reduced()));
            return false;
        }
        // Inputs that are well below the limit leave room for sums and for sizes in bytes.
        let most = if goal.constant > 1 << 40 { 1 << 54 } else { 1 << (goal.constant.ilog2() - 1) };
        let mut symbols: BTreeSet<Symbol> = goal.atoms().collect();
        connected(self.state.facts.iter(), &mut symbols);
        // An offset grows as its length shrinks, so only their sum keeps a limit.
        for start in goal.atoms().filter(|it| it.input().is_some()) {
            let lengths = symbols.iter().filter(|&&it| it.input().is_some() && it != start);
            self.trace.hints.extend(lengths.map(|&length| Poly::from(most) - start - length));
        }
        for symbol in symbols {
            if let Symbol::Input(id) = symbol
                && self.integer(self.inputs[id].ty).is_none_or(|integer| integer.max() > most)
            {
                self.trace.proposed.insert(-&Poly::from(symbol) + most);
            }
        }
        false
    }

    pub(super) fn fits(&mut self, poly: &Poly, integer: Integer) -> bool {
        if !poly.is_linear() {
            let positive = poly.constant >= 0 && poly.varying().iter().all(|term| term.1 > 0);
            return self.cannot_overflow(poly, integer) && (positive || self.knows(poly));
        }
        self.require(&(poly.clone() + -integer.min())) & self.require(&(-poly + integer.max()))
    }

    /// Whether no symbol of a polynomial with products is negative, and all are too small for it to overflow.
    fn cannot_overflow(&mut self, poly: &Poly, integer: Integer) -> bool {
        let most: i128 = 1 << (integer.bits.saturating_sub(6) / 2);
        let greatest: i128 =
            poly.terms().map(|(monomial, c)| c.abs() * most.pow(monomial.len() as u32)).sum();
        let symbols: BTreeSet<Symbol> = poly.atoms().collect();
        greatest < 1 << (integer.bits - 1)
            && symbols
                .into_iter()
                .map(Poly::from)
                .fold(true, |small, symbol| small & self.require(&symbol) & self.require(&(-&symbol + most)))
    }

    /// The integer that a value is: a new symbol if it may have wrapped.
    pub(super) fn exact(&mut self, value: Value, integer: Integer) -> Poly {
        match value {
            Value::Exact(poly) => poly,
            Value::Residue(poly) if self.fits(&poly, integer) => poly,
            _ => self.any(integer),
        }
    }

    /// The same for a length in bytes, which cannot be what a small negative number wraps to.
    pub(super) fn length(&mut self, value: Value, integer: Integer) -> Poly {
        let half = i128::from(i64::MAX);
        match value {
            Value::Residue(poly) if integer.bits == 64 && poly.is_linear() && !self.regions.detailed => {
                let is_near = self.require(&poly.shifted(half)) & self.require(&(-&poly + integer.max()));
                if is_near { poly } else { self.any(integer) }
            }
            value => self.exact(value, integer),
        }
    }

    /// The number of elements by which a subscript moves a pointer. One as wide as an address may stand for a
    /// negative number, however it was computed: that moves the pointer back.
    pub(super) fn subscript(&mut self, value: Value, ty: TypeId) -> Poly {
        let Some(integer) = self.integer(ty) else { return self.fresh() };
        match value {
            Value::Exact(poly) if integer.bits == 64 && !integer.signed => {
                self.subscript(Value::Residue(poly), ty)
            }
            Value::Residue(poly) if integer.bits == 64 => {
                let half = i128::from(i64::MAX);
                let near = match poly.is_linear() {
                    true => self.require(&(poly.clone() + half)) & self.require(&(-&poly + half)),
                    false => self.cannot_overflow(&poly, integer),
                };
                if near { poly } else { self.fresh() }
            }
            value => self.exact(value, integer),
        }
    }

    pub(super) fn convert(&mut self, value: Value, from: TypeId, to: TypeId) -> Value {
        let program = self.program;
        let (Some(from), Some(to)) = (self.integer(from), self.integer(to)) else {
            let holds_address =
                |ty| program.pointee(ty).is_some() || self.integer(ty).is_some_and(|it| it.bits == 64);
            let pointers = program.pointee(from).is_some() && program.pointee(to).is_some()
                || matches!(value, Value::Pointer(..))
                    && holds_address(from)
                    && holds_address(to)
                    && program.size_of(from) == program.size_of(to);
            return if pointers || program.same_type(from, to) { value } else { Value::Unknown };
        };
        let widens = integer::keeps_all(from, to);
        match value {
            Value::Pointer(..) if to.bits == from.bits => value,
            _ if widens && to.bits == from.bits => value,
            Value::Exact(poly) if widens => Value::Exact(poly),
            Value::Exact(poly) | Value::Residue(poly) if to.bits > 1 && to.bits <= from.bits => {
                Value::Residue(poly)
            }
            Value::Exact(_) | Value::Residue(_) if to.bits > 1 => {
                let poly = self.exact(value, from);
                if widens { Value::Exact(poly) } else { Value::Residue(poly) }
            }
            _ => Value::Unknown,
        }
    }

    /// An operator that is no comparison, on a left operand of type `ty`.
    pub(super) fn operate(&mut self, op: BinaryOp, a: Value, b: Value, [ty, right]: [TypeId; 2]) -> Value {
        use BinaryOp::*;
        let (Some(integer), Some(right)) = (self.integer(ty), self.integer(right)) else {
            return Value::Unknown;
        };
        if b.poly().is_none() || a.poly().is_none() && !matches!(op, Remainder | BitAnd) {
            return Value::Unknown;
        }
        // `t & 1` picks one of two planes, as `t % 2` does. Other masks give only their range.
        let is_parity = op == BitAnd && matches!(a, Value::Exact(_)) && b == Value::Exact(1.into());
        if matches!(op, BitAnd | BitOr | BitXor) && !is_parity {
            let mask = if let Value::Exact(mask) = b { mask.as_constant() } else { None };
            let (low, high) = integer::bounds(op, integer::range(integer), mask, integer);
            if (low, high) == integer::range(integer) {
                return Value::Unknown;
            }
            let bits = self.fresh();
            self.state.assume([Fact::at_most(low, &bits), Fact::at_most(&bits, high)]);
            return Value::Exact(bits);
        }
        let mut operand = |value: Value, own: Integer| match value {
            Value::Residue(poly) if integer::is_modular(op, integer) => poly,
            value => self.exact(value, own),
        };
        let (mut a, mut b) = (operand(a, integer), operand(b, right));
        if op == Multiply && a.degree() + b.degree() > 2 {
            (a, b) = (self.linear(a), self.linear(b));
        }
        match integer::arith(op, &a, &b, integer) {
            Meaning::Exact(poly) => Value::Exact(poly),
            Meaning::Wrapped(poly) => Value::Residue(poly),
            Meaning::Division { divisor, truncates, keeps_rest } => {
                let quotient = self.quotient(&a, &divisor, truncates);
                let result =
                    quotient.and_then(|it| if keeps_rest { Some(a - it.times(&divisor)?) } else { Some(it) });
                result.filter(Poly::is_small).map_or(Value::Unknown, Value::Exact)
            }
            Meaning::Other => Value::Unknown,
        }
    }

    /// A factor that is a product itself gets a symbol, to keep the degree at two.
    fn linear(&mut self, factor: Poly) -> Poly {
        if factor.is_linear() {
            return factor;
        }
        let symbol = self.fresh();
        self.state.assume(Fact::equal(&symbol, factor));
        symbol
    }

    /// A quotient, rounded toward zero if `truncates`, or else down. Nothing is known of one by a negative divisor.
    fn quotient(&mut self, a: &Poly, divisor: &Poly, truncates: bool) -> Option<Poly> {
        if let Some(exact) = a.divided(divisor) {
            return Some(exact);
        }
        let is_positive = self.knows(&(divisor.clone() + -1));
        if !is_positive && (self.regions.detailed || divisor.as_constant().is_some()) {
            return None;
        }
        let quotient = self.trace.defined_by(vec![a.clone(), divisor.clone()]);
        let rest = a - &quotient.times(divisor)?;
        let mut down = vec![Fact::holds(rest.clone()), Fact::less(&rest, divisor)];
        let upward = [Fact::holds(-a + -1), Fact::holds(-&rest), Fact::less(&-&rest, divisor)];
        if self.knows(a) {
            down.push(Fact::holds(quotient.clone()));
            down.extend(divisor.as_constant().is_none().then(|| Fact::at_most(&quotient, a)));
        } else if truncates {
            self.trace
                .hints
                .extend(a.atoms().filter(|it| a.is_linear() && it.input().is_some()).map(Poly::from));
            down.push(Fact::holds(a.clone()));
            down = vec![Fact::either(down, upward.to_vec())];
        }
        if !is_positive {
            down = vec![Fact::either(vec![Fact::at_most(divisor, 0)], down)];
        }
        self.state.assume(down);
        Some(quotient)
    }

    /// The size of a type in bytes. A variable length counts if it is a variable that its function never assigns.
    pub(super) fn size(&mut self, ty: TypeId) -> Option<Poly> {
        let program = self.program;
        match program[ty].kind {
            TypeKind::Void => Some(1.into()),
            TypeKind::Array { element, length: Length::Variable(length) } => {
                let variable = loaded_variable(program, length)?;
                let function = self.running();
                let body = program[function].definition.as_ref()?.body;

                let fixed = program[variable].owner == Some(function)
                    && !assignments(program, body.into()).any(|(assigned, _)| assigned == variable);
                match self.state.values.get(&variable).cloned() {
                    Some(Value::Exact(count)) if fixed => self.size(element)?.times(&count),
                    _ => None,
                }
            }
            _ => program.size_of(ty).filter(|&size| size <= 1 << 32).map(|size| i128::from(size).into()),
        }
    }
}
