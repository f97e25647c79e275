//! Integer operators and comparisons, on affine forms.

use std::rc::Rc;

use forkwise_control::{Letter, Scope};
use forkwise_ir::{Op, Operation};
use forkwise_memory::shape::{assigned_place, expressions, without_casts};
use forkwise_program::{BinaryOp, ExprId, ExprKind, Integer, TypeId};
use forkwise_symbolic::Monomial;
use forkwise_symbolic::integer::{self, Meaning};

use crate::body::Value;
use crate::evaluate::{Evaluator, State};
use crate::known::{Bound, SIGNS};
use crate::linear::{Linear, Symbol};

/// A form that may have wrapped survives a wider type only if its numbers lie between zero and this.
const SMALL: i128 = 64;
/// `|` counts as `+` if one operand has so many bits at most, which are clear in the other.
const MOST_DIGIT_BITS: u32 = 4;

impl Evaluator<'_, '_> {
    pub fn operate(&self, op: BinaryOp, a: Value, b: Value, ty: TypeId) -> Option<Value> {
        let (a, b, ty) = (a.integer()?, b.integer()?, integer::of_type(self.program, ty)?);
        let is_digit = |digit: &Linear, rest: &Linear| {
            self.is_below(digit, 1 << rest.poly().content().trailing_zeros().min(MOST_DIGIT_BITS))
        };
        let op =
            if op == BinaryOp::BitOr && (is_digit(&a, &b) || is_digit(&b, &a)) { BinaryOp::Add } else { op };
        // A constant that may have wrapped is not that constant.
        let is_open = |form: &Linear| form.wraps_at.is_some() && !form.varies();
        if !matches!(op, BinaryOp::Add | BinaryOp::Subtract) && (is_open(&a) || is_open(&b)) {
            return None;
        }
        let result = match integer::arith(op, a.poly(), b.poly(), ty) {
            Meaning::Exact(poly) => Linear::of(poly, [&a, &b])?,
            Meaning::Wrapped(poly) => self.fit(Linear::of(poly, [&a, &b])?, ty),
            Meaning::Division { .. } | Meaning::Other => return None,
        };
        // The size of a result must bound those of its parts, or a part could wrap unseen.
        let shrinks = |(symbol, times): &(Monomial<Symbol>, i128)| {
            result.poly().coefficient(symbol[0]).constant < *times
        };
        let is_widened = result.wraps_at.is_some_and(|bits| bits < ty.bits);
        (!is_widened || ![&a, &b].iter().flat_map(|it| it.poly().varying()).any(shrinks))
            .then_some(Value::Integer(result))
    }

    pub fn convert(&self, value: Value, from: TypeId, to: TypeId) -> Option<Value> {
        let (form, from, to) = (value.integer()?, self.program.integer(from)?, self.program.integer(to)?);
        let small = form.poly().terms().map(|term| term.1).all(|number| (0..=SMALL).contains(&number));
        if to.bits == 1 || form.wraps_at.is_some() && to.bits > from.bits && !small {
            return None;
        }
        Some(Value::Integer(if integer::keeps_all(from, to) { form } else { self.fit(form, to) }))
    }

    /// The form as a value of the type. It cannot have wrapped if it is a constant in range, or one more than a
    /// variable of the type that was seen to be less than something in range.
    fn fit(&self, form: Linear, ty: Integer) -> Linear {
        let in_range = form.as_constant().is_some_and(|it| (ty.min()..=ty.max()).contains(&it.into()));
        let has_type = |symbol| match symbol {
            Symbol::Start(_, variable) => self.program.integer(self.program[variable].ty) == Some(ty),
            _ => false,
        };
        let counts_up = form.single().is_some_and(|(symbol, times)| {
            let below =
                |bound: &Bound| bound.strict && bound.most <= ty.max() && bound.low == Linear::symbol(symbol);
            (times, form.constant()) == (1, 1)
                && has_type(symbol)
                && self.state.known.bounds.iter().any(below)
        });
        form.wrapping((!in_range && !counts_up).then_some(ty.bits))
    }

    /// Whether a form is known to lie from zero up to a length: as a constant, or as a counter that is tested.
    pub fn is_below(&self, form: &Linear, length: u64) -> bool {
        let constant = i128::from(form.constant());
        let range = match form.single() {
            _ if form.wraps_at.is_some() => None,
            Some((counter, 1)) => self.least(counter).zip(self.greatest(counter)),
            _ => form.as_constant().map(|_| (0, 0)),
        };
        range.is_some_and(|(low, high)| low + constant >= 0 && high + constant < length.into())
    }

    fn greatest(&self, symbol: Symbol) -> Option<i128> {
        let bounds = self.state.known.bounds.iter().filter(|bound| bound.low == Linear::symbol(symbol));
        bounds
            .filter_map(|bound| Some(i128::from(bound.high.as_constant()?) - i128::from(bound.strict)))
            .min()
    }

    /// The least value of a loop's counter, if it is unsigned, or starts at a constant and only counts up.
    fn least(&self, symbol: Symbol) -> Option<i128> {
        let (program, Symbol::Start(Scope::Loop(stmt), counter)) = (self.program, symbol) else {
            return None;
        };
        let integer = program.integer(program[counter].ty)?;
        if !integer.signed {
            return Some(0);
        }
        let the_loop = program.as_loop(stmt)?;
        let repeated = program.children(stmt.into()).filter(|&it| Some(it) != the_loop.start.map(Into::into));
        let counts_up =
            repeated.flat_map(|it| expressions(program, it)).all(|expr| match program[expr].kind {
                ExprKind::Update { op: BinaryOp::Add, value, computed_in, .. }
                    if matches!(program[value].kind, ExprKind::Int(0..))
                        && program.integer(computed_in) == program.integer(program[expr].ty) =>
                {
                    true
                }
                _ => assigned_place(program, expr).and_then(|it| self.tracked(it)) != Some(counter),
            });
        let first = self.body.equations.get(&Letter::Enter(stmt))?.values.get(&symbol)?.clone().integer()?;
        first.as_constant().filter(|_| counts_up).map(i128::from)
    }

    /// Goes on where a comparison holds, and returns the state in which it fails.
    pub fn compare(&mut self, comparison: &Operation, operands: Vec<Value>) -> State {
        use BinaryOp::*;
        let mut failed = self.state.clone();
        let from: Vec<ExprId> = comparison.operands.iter().map(|it| it.from).collect();
        let forms: Option<Vec<Linear>> = operands.into_iter().map(Value::integer).collect();
        let (Op::Compare(op), Some(mut forms)) = (comparison.op, forms) else { return failed };
        // The bound of a `case` has no expression of its own to tell how great it is.
        if from.first() == from.get(1) {
            return failed;
        }
        forms.resize(2, Linear::default());
        let [holding, failing] = [&mut self.state.known, &mut failed.known].map(Rc::make_mut);
        if let Some(difference) = forms[0].plus(-1, &forms[1]).filter(|it| it.wraps_at.is_none()) {
            for sign in SIGNS {
                let holds = match op {
                    Less => sign.is_lt(),
                    LessEqual => sign.is_le(),
                    Greater => sign.is_gt(),
                    GreaterEqual => sign.is_ge(),
                    Equal => sign.is_eq(),
                    _ => sign.is_ne(),
                };
                let known = if holds { &mut *failing } else { &mut *holding };
                known.excluded.push((difference.clone(), sign));
            }
        }
        let (low, high) = match (op, from.len()) {
            (Less | LessEqual, 2) => (0, 1),
            (Greater | GreaterEqual, 2) => (1, 0),
            _ => return failed,
        };
        let bound = |low: usize, high: usize, strict: bool| Bound {
            low: forms[low].clone(),
            high: forms[high].clone(),
            strict,
            most: self.most(from[high]),
            bits: self.program.integer(comparison.ty).map_or(u32::MAX, |it| it.bits),
        };
        let strict = matches!(op, Less | Greater);
        let (holds, fails) = (bound(low, high, strict), bound(high, low, !strict));
        Rc::make_mut(&mut self.state.known).bounds.push(holds);
        Rc::make_mut(&mut failed.known).bounds.push(fails);
        failed
    }

    fn most(&self, value: ExprId) -> i128 {
        let program = self.program;
        let integer = |expr: ExprId| program.integer(program[expr].ty);
        match (&program[value].kind, integer(value), integer(without_casts(program, value))) {
            (&ExprKind::Int(constant), ..) => constant,
            (&ExprKind::Cast(operand), Some(outer), Some(inner))
                if operand == without_casts(program, value) && (outer.signed || !inner.signed) =>
            {
                outer.max().min(inner.max())
            }
            (_, outer, _) => outer.map_or(i128::MAX, Integer::max),
        }
    }
}
