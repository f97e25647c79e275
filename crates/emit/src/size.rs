//! A hint at how long a call will take: how far its arguments are from the tests that end the recursion.
//!
//! A site that has seen only short calls notices by it that one is larger. A wrong hint costs time and nothing else.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_memory::shape::{body_expressions, enclosing, loaded_variable, parameters, without_casts};
use forkwise_program::{BinaryOp, ExprId, ExprKind, FuncId, Program, Storage, VarId};

/// More tests than these would slow the shortest calls down.
const MOST_TESTS: usize = 2;
/// How deep an expression, with the initializers of its locals, is followed.
const DEEPEST: usize = 8;

/// A sum of parameters with their factors. The constant is under `None`.
type Sum = BTreeMap<Option<VarId>, i64>;

/// A C expression in the function's parameters. `distance` names the absolute value of a wrapped difference.
pub fn hint(program: &Program, function: FuncId, distance: &str) -> String {
    let body = body_expressions(program, function);
    let is_in_loop = |it: ExprId| enclosing(program, it.into()).any(|it| program.is_loop(it));
    let mut seen = BTreeSet::new();
    let tests = body.filter(|&it| !is_in_loop(it)).filter_map(|expr| difference(program, expr));
    let tests = tests.filter(|sum| {
        let named = Vec::from_iter(sum.keys().flatten().copied());
        let pointers = named.iter().filter(|&&it| program.pointee(program[it].ty).is_some()).count();
        let are_parameters = named.iter().all(|it| parameters(program, function).contains(it));
        !named.is_empty() && are_parameters && pointers != 1 && seen.insert(named)
    });
    let term = |(variable, factor): (&Option<VarId>, &i64)| {
        let (sign, size) = (if *factor < 0 { " - " } else { " + " }, factor.unsigned_abs());
        match variable {
            Some(variable) => format!("{sign}(unsigned long){}", program[*variable].name),
            None => format!("{sign}{size}ul"),
        }
    };
    let texts = tests
        .take(MOST_TESTS)
        .map(|sum| format!("{distance}(0{})", String::from_iter(sum.iter().rev().map(term))));
    texts.reduce(|a, b| format!("{a} + {b}")).unwrap_or("0".into())
}

/// The difference of the two sides of a comparison, or a number that is negated.
fn difference(program: &Program, test: ExprId) -> Option<Sum> {
    use BinaryOp::{Equal, Greater, GreaterEqual, Less, LessEqual, NotEqual};
    let mut sum = Sum::new();
    match program[test].kind {
        ExprKind::Binary(Less | LessEqual | Greater | GreaterEqual | Equal | NotEqual, left, right) => {
            add(program, left, 1, &mut sum, 0)?;
            add(program, right, -1, &mut sum, 0)?;
        }
        ExprKind::Unary(forkwise_program::UnaryOp::Not, operand) => add(program, operand, 1, &mut sum, 0)?,
        _ => return None,
    }
    sum.retain(|_, factor| *factor != 0);
    Some(sum)
}

fn add(program: &Program, expr: ExprId, sign: i64, sum: &mut Sum, depth: usize) -> Option<()> {
    let (expr, depth) = (without_casts(program, expr), Some(depth + 1).filter(|&it| it < DEEPEST)?);
    let (key, amount) = match (&program[expr].kind, loaded_variable(program, expr)) {
        (&ExprKind::Int(value), _) => (None, i64::from(i32::try_from(value).ok()?)),
        (&ExprKind::Binary(BinaryOp::Add, left, right), _) => {
            return add(program, left, sign, sum, depth).and(add(program, right, sign, sum, depth));
        }
        (&ExprKind::Binary(BinaryOp::Subtract, left, right) | &ExprKind::Difference(left, right), _) => {
            return add(program, left, sign, sum, depth).and(add(program, right, -sign, sum, depth));
        }
        (_, Some(variable)) if matches!(program[variable].storage, Storage::Parameter(_)) => {
            let ty = program[variable].ty;
            (program.integer(ty).is_some() || program.pointee(ty).is_some()).then_some((Some(variable), 1))?
        }
        (_, Some(variable)) if program[variable].owner.is_some() => {
            return add(program, program[variable].initializer?, sign, sum, depth);
        }
        _ => return None,
    };
    *sum.entry(key).or_default() += sign * amount;
    Some(())
}
