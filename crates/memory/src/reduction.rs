//! Finds the updates that fold an integer into a place with an associative and commutative operator.

use forkwise_program::{BinaryOp, ExprId, ExprKind, Integer, Node, Program, StmtId, StmtKind, TypeKind};
use hashbrown::HashMap;

use crate::facts::{Claim, Facts};
use crate::path::in_union;
use crate::shape::{
    direct_callee, expression, has_declared_types, loaded_variable, parameters, variable_under,
    written_fields, yields_value,
};
use crate::world::World;

/// An associative and commutative operator on integers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[expect(missing_docs, reason = "each name is its operator's")]
pub enum Operator {
    Sum,
    Minimum,
    Maximum,
    And,
    Or,
    Xor,
}

/// An update whose value is not used, such as `count++`, `sum = sum + x` or `if (x > best) best = x`.
#[derive(Clone, Debug)]
pub struct Reduction {
    /// The operator.
    pub operator: Operator,
    /// The assignment or update.
    pub update: ExprId,
    /// The place that it stores to.
    pub target: ExprId,
    /// For a sum that is computed in a signed type: that type, and an operand whose conversion to the
    /// unsigned type makes the whole sum wrap.
    pub signed_sum: Option<(Integer, ExprId)>,
}

/// The reductions of a program, by each of the expressions that read or write their target.
#[derive(Default)]
pub(crate) struct Reductions(HashMap<ExprId, Reduction>);

impl Reductions {
    pub fn find(program: &Program, facts: &Facts, world: &World) -> Reductions {
        let mut found = Reductions::default();
        let reassociate = facts.find(&Claim::Reassociate).is_some();
        for (_, update) in world.expressions(program) {
            if let Some((reduction, loads)) =
                recognize(program, update).or_else(|| float_sum(program, update).filter(|_| reassociate))
            {
                found.0.extend(loads.into_iter().chain([update]).map(|expr| (expr, reduction.clone())));
            }
        }
        found
    }
}

impl crate::Memory<'_> {
    /// The reduction whose target this load, assignment or update touches.
    pub fn reduction(&self, expr: ExprId) -> Option<&Reduction> {
        self.reductions.0.get(&expr)
    }
}

/// The reduction that `update` makes, and the loads of its target that belong to it.
fn recognize(program: &Program, update: ExprId) -> Option<(Reduction, Vec<ExprId>)> {
    let (ExprKind::Update { target, value, .. } | ExprKind::Assign { target, value }) = program[update].kind
    else {
        return None;
    };
    let integer = program.integer(program[target].ty).filter(|integer| integer.bits <= 64)?;
    // A `_Bool` does not wrap, so of the operators only `&=` and `|=` can be regrouped.
    if integer.bits == 1
        && !matches!(program[update].kind, ExprKind::Update { op: BinaryOp::BitAnd | BinaryOp::BitOr, .. })
    {
        return None;
    }
    let bit_field =
        matches!(program[target].kind, ExprKind::Member(_, field) if program[field].width.is_some());
    // Through a union or a pointer to bytes, another reduction may see the same memory with another width.
    let fields = written_fields(program, target);
    let as_bytes = program.size_of(program[target].ty) == Some(1)
        && fields.is_empty()
        && variable_under(program, target).is_none();
    if bit_field
        || as_bytes
        || fields.iter().any(|&field| in_union(program, field))
        || !is_discarded(program, update)
    {
        return None;
    }
    let pattern = Pattern { program, target, integer };
    let (operator, loads, computed_in) =
        if let ExprKind::Update { op, computed_in, .. } = program[update].kind {
            (operator_of(op)?, Vec::new(), program.integer(computed_in)?)
        } else {
            let (operator, loads) = pattern
                .guarded(update, value)
                .or_else(|| pattern.chosen(value))
                .or_else(|| pattern.folded(value))?;
            (operator, loads, program.integer(program[pattern.modular(value)].ty)?)
        };
    let operand = loads.first().copied().unwrap_or(value);
    let signed_sum = (operator == Operator::Sum && computed_in.signed).then_some((computed_in, operand));
    Some((Reduction { operator, update, target, signed_sum }, loads))
}

/// `x += e`, `x -= e` and `x = x + e` in floating point.
fn float_sum(program: &Program, update: ExprId) -> Option<(Reduction, Vec<ExprId>)> {
    let (target, op, loads) = match program[update].kind {
        ExprKind::Update { target, op, .. } => (target, op, Vec::new()),
        ExprKind::Assign { target, value } => {
            let ExprKind::Binary(op, load, _) = program[value].kind else { return None };
            let is_target = matches!(program[load].kind, ExprKind::Load(place) if same_expression(program, place, target));
            is_target.then(|| (target, op, vec![load]))?
        }
        _ => return None,
    };
    let is_sum = operator_of(op) == Some(Operator::Sum)
        && matches!(program[program[target].ty].kind, TypeKind::Float(..));
    (is_sum && is_discarded(program, update))
        .then_some((Reduction { operator: Operator::Sum, update, target, signed_sum: None }, loads))
}

fn operator_of(op: BinaryOp) -> Option<Operator> {
    match op {
        BinaryOp::Add | BinaryOp::Subtract => Some(Operator::Sum),
        BinaryOp::BitAnd => Some(Operator::And),
        BinaryOp::BitOr => Some(Operator::Or),
        BinaryOp::BitXor => Some(Operator::Xor),
        _ => None,
    }
}

/// The assignments to one integer place.
struct Pattern<'p> {
    program: &'p Program,
    target: ExprId,
    integer: Integer,
}

impl Pattern<'_> {
    /// `if (x > best) best = x;`
    fn guarded(&self, update: ExprId, value: ExprId) -> Option<(Operator, Vec<ExprId>)> {
        let program = self.program;
        let mut branch = program.parent(update.into())?;
        let (condition, then) = loop {
            let Node::Stmt(parent) = program.parent(branch)? else { return None };
            match &program[parent].kind {
                StmtKind::Block(statements) if statements.len() == 1 => branch = parent.into(),
                &StmtKind::If { condition, then, otherwise: None } => break (condition, then),
                _ => return None,
            }
        };
        only_statement(program, then)
            .filter(|&stmt| matches!(program[stmt].kind, StmtKind::Expr(e) if e == update))?;
        let (larger, smaller) = compared(program, condition)?;
        let value = self.fitting(value)?;
        let fits = |other: ExprId| same_expression(program, widened(program, other), value);
        match (self.load_of_target(smaller), self.load_of_target(larger)) {
            (Some(load), _) if fits(larger) => Some((Operator::Maximum, vec![load])),
            (_, Some(load)) if fits(smaller) => Some((Operator::Minimum, vec![load])),
            _ => None,
        }
    }

    /// `best = x > best ? x : best`, or the same in a function.
    fn chosen(&self, value: ExprId) -> Option<(Operator, Vec<ExprId>)> {
        let program = self.program;
        let value = match program[value].kind {
            ExprKind::Cast(operand) if program.integer(program[operand].ty).is_some() => operand,
            _ => value,
        };
        let (operator, a, b) = extremum(program, value)?;
        let (mine, other) = if self.load_of_target(a[0]).is_some() { (a, b) } else { (b, a) };
        self.fitting(other[0])?;
        Some((operator, mine.into_iter().map(|operand| self.load_of_target(operand)).collect::<Option<_>>()?))
    }

    /// `sum = sum + a - b`, `mask = bit | mask`.
    fn folded(&self, value: ExprId) -> Option<(Operator, Vec<ExprId>)> {
        let program = self.program;
        let mut value = self.modular(value);
        let ExprKind::Binary(op, ..) = program[value].kind else { return None };
        let operator = operator_of(op)?;
        loop {
            let ExprKind::Binary(op, left, right) = program[value].kind else { return None };
            program.integer(program[value].ty).filter(|_| operator_of(op) == Some(operator))?;
            if let Some(load) = self.load_of_target(self.modular(right)).filter(|_| op != BinaryOp::Subtract)
            {
                return Some((operator, vec![load]));
            }
            value = self.modular(left);
            if let Some(load) = self.load_of_target(value) {
                return Some((operator, vec![load]));
            }
        }
    }

    /// The operand under the implied conversions that keep all of the target's bits.
    fn modular(&self, mut expr: ExprId) -> ExprId {
        let wide = |expr: ExprId| {
            self.program.integer(self.program[expr].ty).is_some_and(|ty| ty.bits >= self.integer.bits)
        };
        while let ExprKind::Cast(operand) = self.program[expr].kind
            && self.program[expr].span == self.program[operand].span
            && wide(expr)
            && wide(operand)
        {
            expr = operand;
        }
        expr
    }

    /// The expression under its conversions, if the target can hold its every value.
    fn fitting(&self, expr: ExprId) -> Option<ExprId> {
        let expr = widened(self.program, expr);
        let ty = self.program.integer(self.program[expr].ty)?;
        (self.integer.min() <= ty.min() && ty.max() <= self.integer.max()).then_some(expr)
    }

    fn load_of_target(&self, expr: ExprId) -> Option<ExprId> {
        let load = widened(self.program, expr);
        matches!(self.program[load].kind, ExprKind::Load(place) if same_expression(self.program, place, self.target))
            .then_some(load)
    }
}

/// If the expression is the larger or the smaller of two values: which, and every occurrence of each.
fn extremum(program: &Program, expr: ExprId) -> Option<(Operator, Vec<ExprId>, Vec<ExprId>)> {
    let same = |a: ExprId, b: ExprId| same_expression(program, widened(program, a), widened(program, b));
    match &program[expr].kind {
        &ExprKind::Conditional { condition, then: Some(then), otherwise } => {
            let (larger, smaller) = compared(program, condition)?;
            if same(then, larger) && same(otherwise, smaller) {
                return Some((Operator::Maximum, vec![larger, then], vec![smaller, otherwise]));
            }
            (same(then, smaller) && same(otherwise, larger))
                .then(|| (Operator::Minimum, vec![smaller, then], vec![larger, otherwise]))
        }
        ExprKind::Call { arguments, .. } => {
            let (&[a, b], function) = (arguments.as_slice(), direct_callee(program, expr)?) else {
                return None;
            };
            let definition = program[function].definition.as_ref().filter(|found| found.opaque.is_none())?;
            let StmtKind::Return(Some(result)) = program[only_statement(program, definition.body)?].kind
            else {
                return None;
            };
            let result = widened(program, result);
            matches!(program[result].kind, ExprKind::Conditional { .. }).then_some(())?;
            let (operator, x, y) = extremum(program, result)?;
            let mut compared =
                [x[0], y[0]].map(|operand| loaded_variable(program, widened(program, operand)));
            compared.sort();
            let declared = parameters(program, function);
            let takes_them = declared.iter().map(|&parameter| Some(parameter)).eq(compared)
                && has_declared_types(program, expr, function);
            takes_them.then(|| (operator, vec![a], vec![b]))
        }
        _ => None,
    }
}

/// The larger and the smaller operand of a comparison that holds.
fn compared(program: &Program, condition: ExprId) -> Option<(ExprId, ExprId)> {
    match program[condition].kind {
        ExprKind::Binary(BinaryOp::Greater | BinaryOp::GreaterEqual, left, right) => Some((left, right)),
        ExprKind::Binary(BinaryOp::Less | BinaryOp::LessEqual, left, right) => Some((right, left)),
        _ => None,
    }
}

/// The operand under the integer conversions that change no value.
fn widened(program: &Program, mut expr: ExprId) -> ExprId {
    while let ExprKind::Cast(operand) = program[expr].kind
        && let Some((to, from)) = program.integer(program[expr].ty).zip(program.integer(program[operand].ty))
        && to.min() <= from.min()
        && from.max() <= to.max()
    {
        expr = operand;
    }
    expr
}

fn only_statement(program: &Program, stmt: StmtId) -> Option<StmtId> {
    match &program[stmt].kind {
        StmtKind::Block(statements) if statements.len() == 1 => only_statement(program, statements[0]),
        StmtKind::Block(_) => None,
        _ => Some(stmt),
    }
}

/// Whether nothing uses the value of the expression.
pub fn is_discarded(program: &Program, expr: ExprId) -> bool {
    match program.parent(expr.into()) {
        Some(Node::Stmt(stmt)) => match &program[stmt].kind {
            StmtKind::Expr(_) => !yields_value(program, stmt),
            StmtKind::Loop(the_loop) => the_loop.step == Some(expr),
            _ => false,
        },
        Some(Node::Expr(parent)) => match program[parent].kind {
            ExprKind::Comma(first, _) => first == expr || is_discarded(program, parent),
            ExprKind::Cast(_) => matches!(program[program[parent].ty].kind, TypeKind::Void),
            _ => false,
        },
        None => false,
    }
}

/// Whether two expressions have no side effects and compute the same thing in the same state.
pub fn same_expression(program: &Program, a: ExprId, b: ExprId) -> bool {
    use ExprKind as K;
    let same_node = match (&program[a].kind, &program[b].kind) {
        (K::Int(x), K::Int(y)) => x == y,
        (K::Var(x), K::Var(y)) => x == y,
        (K::Member(_, x), K::Member(_, y)) => x == y,
        (K::Unary(x, _), K::Unary(y, _)) => x == y,
        (K::Binary(x, ..), K::Binary(y, ..)) => x == y,
        (K::Offset { backward: x, .. }, K::Offset { backward: y, .. }) => x == y,
        (K::Deref(_), K::Deref(_))
        | (K::Load(_), K::Load(_))
        | (K::Address(_), K::Address(_))
        | (K::Cast(_), K::Cast(_))
        | (K::Difference(..), K::Difference(..)) => true,
        _ => false,
    };
    let operands = |expr: ExprId| program.children(expr.into()).filter_map(expression);
    same_node
        && program.same_type(program[a].ty, program[b].ty)
        && operands(a).zip(operands(b)).all(|(a, b)| same_expression(program, a, b))
}
