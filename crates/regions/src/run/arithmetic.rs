//! C's integer arithmetic: signed operations do not overflow, unsigned ones and conversions wrap, and `/` truncates.

use std::collections::BTreeSet;

use forkwise_memory::shape::{is_long_shift, loaded_variable, without_casts};
use forkwise_program::{BinaryOp, Integer, Length, TypeId, TypeKind};

use super::Run;
use super::loops::assignments;
use crate::logic::{Fact, connected};
use crate::poly::{Poly, Symbol};
use crate::value::Value;

/// An inequality with a constant from here on says that something is not too large.
const LIMIT: i128 = 127;

impl Run<'_> {
    /// The integer type, unless it is too wide to compute with.
    pub(super) fn integer(&self, ty: TypeId) -> Option<Integer> {
        self.program.integer(ty).filter(|integer| integer.bits <= 64)
    }

    pub(super) fn assume_range(&mut self, poly: &Poly, integer: Integer) {
        let (least, most) = (integer.min().into(), integer.max().into());
        self.state.assume([Fact::at_most(&least, poly), Fact::at_most(poly, &most)]);
    }

    pub(super) fn any(&mut self, integer: Integer) -> Poly {
        let symbol = self.fresh();
        self.assume_range(&symbol, integer);
        symbol
    }

    /// Whether the goal is known not to be negative. If not, wishes for inputs that would make it so.
    pub(super) fn require(&mut self, goal: &Poly) -> bool {
        if self.knows(goal) {
            return true;
        }
        if goal.terms().is_empty() {
            return false;
        }
        if goal.constant < LIMIT {
            self.trace.wishes.extend((goal.is_in_inputs() && goal.is_linear()).then(|| goal.reduced()));
            return false;
        }
        // Inputs that are well below the limit leave room for sums and for sizes in bytes.
        let most = if goal.constant > 1 << 40 { 1 << 54 } else { 1 << (goal.constant.ilog2() - 1) };
        let mut symbols: BTreeSet<Symbol> = goal.symbols().collect();
        connected(self.state.facts.iter(), &mut symbols);
        for symbol in symbols {
            if let Symbol::Input(id) = symbol
                && self.integer(self.inputs[id].ty).is_none_or(|integer| integer.max() > most)
            {
                self.trace.wishes.insert(-&Poly::from(symbol) + most);
            }
        }
        false
    }

    pub(super) fn fits(&mut self, poly: &Poly, integer: Integer) -> bool {
        if !poly.is_linear() {
            let positive = poly.constant >= 0 && poly.terms().iter().all(|term| term.1 > 0);
            return positive && self.is_small(poly, integer);
        }
        self.require(&(poly.clone() + -integer.min())) & self.require(&(-poly + integer.max()))
    }

    /// Whether no symbol of a polynomial with products is negative, and all are too small for it to overflow.
    fn is_small(&mut self, poly: &Poly, integer: Integer) -> bool {
        let most: i128 = 1 << (integer.bits.saturating_sub(6) / 2);
        let weight = |&(monomial, c): &(crate::poly::Monomial, i128)| {
            c.abs() * if monomial.1.is_some() { most * most } else { most }
        };
        let greatest = poly.constant.abs() + poly.terms().iter().map(weight).sum::<i128>();
        let symbols: BTreeSet<Symbol> = poly.symbols().collect();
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
                    false => self.is_small(&poly, integer),
                };
                if near { poly } else { self.fresh() }
            }
            value => self.exact(value, integer),
        }
    }

    pub(super) fn convert(&mut self, value: Value, from: TypeId, to: TypeId) -> Value {
        let program = self.program;
        let (Some(from), Some(to)) = (self.integer(from), self.integer(to)) else {
            let pointers = program.pointee(from).is_some() && program.pointee(to).is_some();
            return if pointers || program.same_type(from, to) { value } else { Value::Unknown };
        };
        let widens = to.min() <= from.min() && from.max() <= to.max();
        match value {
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
        let drops_bits = op == ShiftLeft && b.poly().is_some_and(|bits| is_long_shift(bits.constant));
        let kind = if integer.signed && !drops_bits { Value::Exact } else { Value::Residue };
        let result = match op {
            Add | Subtract | Multiply | ShiftLeft => {
                let mut operand = |value: Value, own: Integer| match value {
                    Value::Residue(poly) if !integer.signed && op != ShiftLeft => poly,
                    value => self.exact(value, own),
                };
                let (a, b) = (operand(a, integer), operand(b, right));
                match op {
                    Add => Some(kind(&a + &b)),
                    Subtract => Some(kind(&a - &b)),
                    Multiply => self.product(a, b).map(kind),
                    _ => power_of_two(&b).and_then(|factor| a.times(&factor.into())).map(kind),
                }
            }
            Divide | Remainder | ShiftRight => {
                let (a, b) = (self.exact(a, integer), self.exact(b, right));
                match op {
                    ShiftRight => {
                        power_of_two(&b).and_then(|divisor| self.quotient(&a, &divisor.into(), false))
                    }
                    Divide => self.quotient(&a, &b, integer.signed),
                    _ => self.quotient(&a, &b, integer.signed).and_then(|q| Some(&a - &q.times(&b)?)),
                }
                .map(Value::Exact)
            }
            BitAnd => match b {
                Value::Exact(mask) if mask.as_constant().is_some_and(|mask| mask >= 0) => {
                    let bits = self.fresh();
                    self.state.assume([Fact::holds(bits.clone()), Fact::at_most(&bits, &mask)]);
                    Some(Value::Exact(bits))
                }
                _ => None,
            },
            _ => None,
        };
        result.filter(|value| value.poly().is_some_and(Poly::is_tame)).unwrap_or_default()
    }

    /// The product. A factor that is a product itself gets a symbol, to keep the degree at two.
    fn product(&mut self, a: Poly, b: Poly) -> Option<Poly> {
        let mut linear = |factor: &Poly| {
            if factor.is_linear() {
                return factor.clone();
            }
            let symbol = self.fresh();
            self.state.assume(Fact::equal(&symbol, factor));
            symbol
        };
        a.times(&b).or_else(|| linear(&a).times(&linear(&b)))
    }

    /// The quotient by a positive divisor, rounded toward zero if `truncates`, or else down.
    fn quotient(&mut self, a: &Poly, divisor: &Poly, truncates: bool) -> Option<Poly> {
        if let Some(exact) = a.divided(divisor) {
            return Some(exact);
        }
        if !self.knows(&(divisor.clone() + -1)) {
            return None;
        }
        let quotient = self.trace.defined_by(vec![a.clone(), divisor.clone()]);
        let rest = a - &quotient.times(divisor)?;
        let mut down = vec![Fact::holds(rest.clone()), Fact::below(&rest, divisor)];
        let upward = [Fact::holds(-a + -1), Fact::holds(-&rest), Fact::below(&-&rest, divisor)];
        if self.knows(a) {
            down.push(Fact::holds(quotient.clone()));
            down.extend(divisor.as_constant().is_none().then(|| Fact::at_most(&quotient, a)));
        } else if truncates {
            down.push(Fact::holds(a.clone()));
            down = vec![Fact::either(down, upward.to_vec())];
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
                let variable = loaded_variable(program, without_casts(program, length))?;
                let function = self.running();
                let body = program[function].definition.as_ref()?.body;
                let direct = loaded_variable(program, length).is_some();
                let fixed = program[variable].owner == Some(function)
                    && !assignments(program, body.into()).any(|(assigned, _)| assigned == variable);
                match self.state.values.get(&variable).cloned() {
                    Some(Value::Exact(count)) if direct && fixed => self.size(element)?.times(&count),
                    _ => None,
                }
            }
            _ => program.size_of(ty).filter(|&size| size <= 1 << 32).map(|size| i128::from(size).into()),
        }
    }
}

fn power_of_two(exponent: &Poly) -> Option<i128> {
    exponent.as_constant().filter(|exponent| (0..32).contains(exponent)).map(|exponent| 1 << exponent)
}
