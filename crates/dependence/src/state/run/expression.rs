//! The values of expressions. Evaluating one may split its path.

use forkwise_memory::Mode;
use forkwise_memory::shape::{expression, expressions};
use forkwise_program::{BinaryOp, ExprId, ExprKind, Program, TypeKind, UnaryOp};

use super::arithmetic::is_zero;
use super::path::{Path, joined, joined_by_value};
use super::statement::Exits;
use super::{Outcome, Run, require};
use crate::state::logic::consequences;
use crate::state::term::{Address, Kind, Step, Term, range_of};

pub type Results<T = Term> = Outcome<Vec<(Path, T)>>;

/// Whether a moved pointer is the `a + i` of `a[i]`, where `a` is an array.
fn is_subscript(program: &Program, offset: ExprId) -> bool {
    let ExprKind::Offset { pointer, .. } = program[offset].kind else { return false };
    let parent = program.parent(offset.into()).and_then(expression);
    parent.is_some_and(|it| matches!(program[it].kind, ExprKind::Deref(_)))
        && matches!(program[pointer].kind, ExprKind::Address(array)
            if matches!(program[program[array].ty].kind, TypeKind::Array { .. }))
}

impl Run<'_> {
    /// Goes on from each result.
    pub(super) fn then<T, U>(
        &mut self,
        results: Vec<(Path, T)>,
        mut next: impl FnMut(&mut Self, Path, T) -> Results<U>,
    ) -> Results<U> {
        let mut all = Vec::new();
        for (path, value) in results {
            all.extend(next(self, path, value)?);
        }
        Ok(all)
    }

    pub(super) fn values(&mut self, paths: Vec<Path>, expr: ExprId) -> Results {
        self.then(paths.into_iter().map(|path| (path, ())).collect(), |run, path, ()| run.value(path, expr))
    }

    pub(super) fn perform(&mut self, paths: Vec<Path>, expr: ExprId) -> Outcome<Vec<Path>> {
        joined(self.values(paths, expr)?.into_iter().map(|(path, _)| path).collect())
    }

    /// The paths on which the condition holds, and those on which it does not.
    pub(super) fn branch(&mut self, paths: Vec<Path>, condition: ExprId) -> Outcome<[Vec<Path>; 2]> {
        let program = self.memory.program;
        let [mut yes, mut no] = [Vec::new(), Vec::new()];
        match program[condition].kind {
            ExprKind::And(left, right) => {
                let [go_on, fails] = self.branch(paths, left)?;
                [yes, no] = self.branch(go_on, right)?;
                no.extend(fails);
            }
            ExprKind::Or(left, right) => {
                let [holds, go_on] = self.branch(paths, left)?;
                [yes, no] = self.branch(go_on, right)?;
                yes.extend(holds);
            }
            ExprKind::Unary(UnaryOp::Not, operand) => [no, yes] = self.branch(paths, operand)?,
            _ => {
                let is_integer = range_of(program, program[condition].ty).is_some();
                for (path, value) in self.values(paths, condition)? {
                    for (truth, side) in [(true, &mut yes), (false, &mut no)] {
                        let mut facts = Vec::new();
                        if is_integer {
                            consequences(&value, truth, &mut facts);
                        }
                        side.extend(self.assuming(path.clone(), facts));
                    }
                }
            }
        }
        Ok([joined(yes)?, joined(no)?])
    }

    /// The values of operands whose order the compiler chooses; for a place, a pointer to it.
    /// Where a call among them may matter to the others, both orders are run.
    pub(super) fn operands(&mut self, path: Path, operands: &[ExprId]) -> Results<Vec<Term>> {
        let calls = operands.iter().filter(|&&it| self.may_store_by_call(it)).count();
        let orders: &[bool] = if calls > 0 && operands.len() > 1 { &[false, true] } else { &[false] };
        let mut all = Vec::new();
        for &backwards in orders {
            let mut results = vec![(path.clone(), vec![Term::default(); operands.len()])];
            for step in 0..operands.len() {
                let position = if backwards { operands.len() - 1 - step } else { step };
                results = self.then(results, |run, path, values| {
                    let with = |(path, value)| {
                        let mut values = values.clone();
                        values[position] = value;
                        (path, values)
                    };
                    Ok(run.value(path, operands[position])?.into_iter().map(with).collect())
                })?;
            }
            all.extend(results);
        }
        Ok(all)
    }

    fn may_store_by_call(&self, expr: ExprId) -> bool {
        let program = self.memory.program;
        expressions(program, expr.into()).filter(|&it| matches!(program[it].kind, ExprKind::Call { .. })).any(
            |call| {
                self.memory
                    .effects(self.function(), call.into())
                    .accesses
                    .iter()
                    .any(|it| it.mode != Mode::Read)
            },
        )
    }

    /// The value of an expression; for a place, a pointer to it.
    pub(super) fn value(&mut self, path: Path, expr: ExprId) -> Results {
        self.spend(&path)?;
        let program = self.memory.program;
        let ty = program[expr].ty;
        let results = match program[expr].kind {
            ExprKind::And(..) | ExprKind::Or(..) => {
                let [yes, no] = self.branch(vec![path], expr)?;
                yes.into_iter()
                    .map(|it| (it, 1.into()))
                    .chain(no.into_iter().map(|it| (it, 0.into())))
                    .collect()
            }
            ExprKind::Conditional { condition, then, otherwise } => {
                require(then.is_some() || program.pointee(ty).is_none())?;
                let [yes, no] = self.branch(vec![path], condition)?;
                let mut results = match then {
                    Some(then) => self.values(yes, then)?,
                    None => yes.into_iter().map(|it| (it, self.unknown_like(expr))).collect(),
                };
                results.extend(self.values(no, otherwise)?);
                results
            }
            ExprKind::Comma(first, second) => {
                let paths = self.perform(vec![path], first)?;
                self.values(paths, second)?
            }
            ExprKind::Statements(block) => {
                require(
                    !program.holds_pointer(ty)
                        && forkwise_memory::shape::jumps_out(program, block.into()).next().is_none(),
                )?;
                let paths = self.statement(vec![path], block, &mut Exits::default())?;
                paths.into_iter().map(|it| (it, self.unknown_like(expr))).collect()
            }
            _ => {
                let operands: Vec<ExprId> = program.children(expr.into()).filter_map(expression).collect();
                let results = self.operands(path, &operands)?;
                self.then(results, |run, path, values| run.operator(path, expr, values))?
            }
        };
        match results.len() {
            0..=4 => Ok(results),
            _ if program.is_place(expr) || program.holds_pointer(ty) || results.len() <= 12 => {
                joined_by_value(results)
            }
            _ => {
                let value = self.unknown_like(expr);
                joined_by_value(results.into_iter().map(|(path, _)| (path, value.clone())).collect())
            }
        }
    }

    /// What an expression does once its operands have these values.
    fn operator(&mut self, mut path: Path, expr: ExprId, values: Vec<Term>) -> Results {
        let program = self.memory.program;
        let (ty, type_of) = (program[expr].ty, |operand: ExprId| program[operand].ty);
        let is_integer = |operand: ExprId| range_of(program, type_of(operand)).is_some();
        let value = match (&program[expr].kind, &values[..]) {
            (&ExprKind::Int(value), _) if value.abs() <= 1 << 64 => value.into(),
            (&ExprKind::Var(variable), _) => Address::of(variable).pointer(),
            (ExprKind::Deref(_), [pointer]) => pointer.clone(),
            (&ExprKind::Member(whole, field), [value]) if !self.is_overlaid(field) => {
                match program.is_place(whole) {
                    true => value.target().then(Step::Field(field)).pointer(),
                    false => Term::atom(Kind::Member(value.clone(), field), range_of(program, ty)),
                }
            }
            (&ExprKind::Address(place), [pointer]) => {
                let decays = matches!(program[type_of(place)].kind, TypeKind::Array { .. })
                    && program.pointee(ty).is_some_and(|it| !program.same_type(it, type_of(place)));
                if decays { pointer.target().then(Step::Index(0.into())).pointer() } else { pointer.clone() }
            }
            (&ExprKind::Offset { index, backward, .. }, [pointer, by]) if is_integer(index) => {
                let moved = self.moved(pointer, &by.times(if backward { -1 } else { 1 }))?;
                if is_subscript(program, expr) {
                    self.subscripted.insert(moved.target());
                }
                moved
            }
            (&ExprKind::Load(place), [pointer]) => return self.load(path, pointer, place, expr),
            (&ExprKind::Assign { target, .. }, [pointer, value]) => {
                let exact =
                    !matches!(program[target].kind, ExprKind::Member(_, field) if self.is_overlaid(field));
                let result = if exact { value.clone() } else { self.unknown_like(expr) };
                let paths = self.store(path, pointer, value.clone(), target, expr)?;
                return Ok(paths.into_iter().map(|it| (it, result.clone())).collect());
            }
            (ExprKind::Update { .. }, [pointer, value]) => return self.update(path, expr, pointer, value),
            (ExprKind::Call { .. }, [_, arguments @ ..]) => return self.call(path, expr, arguments),
            (&ExprKind::Cast(operand), [value]) => {
                let keeps_address =
                    program.pointee(ty).is_some() || matches!(program[ty].kind, TypeKind::Void);
                if !keeps_address && range_of(program, ty) != Some((0, 1)) {
                    self.check_stays_inside(value)?;
                }
                self.converted(&path, value.clone(), type_of(operand), ty)
            }
            (&ExprKind::Unary(op, operand), [value]) if is_integer(operand) => match op {
                UnaryOp::Not => is_zero(value),
                UnaryOp::Negate => self.operation(&path, BinaryOp::Subtract, 0.into(), value.clone(), ty),
                UnaryOp::Complement => {
                    self.operation(&path, BinaryOp::Subtract, (-1).into(), value.clone(), ty)
                }
            },
            (&ExprKind::Binary(op, left, right), [a, b]) if is_integer(left) && is_integer(right) => {
                self.operation(&path, op, a.clone(), b.clone(), ty)
            }
            (ExprKind::Unary(..), _) => self.unknown_like(expr),
            (ExprKind::Binary(..) | ExprKind::Difference(..), [a, b])
                if a.target().base == b.target().base
                    || [a, b].iter().any(|it| it.as_constant().is_some()) =>
            {
                self.unknown_like(expr)
            }
            (kind, _) => {
                values.iter().try_for_each(|value| self.check_stays_inside(value))?;
                if let &ExprKind::Literal(variable) = kind {
                    path.locals.retain(|local, _| local.base != Address::of(variable).base);
                }
                if program.is_place(expr) { self.unknown(None) } else { self.unknown_like(expr) }
            }
        };
        Ok(vec![(path, value)])
    }

    /// Whether a member shares its storage with others.
    fn is_overlaid(&self, field: forkwise_program::FieldId) -> bool {
        let program = self.memory.program;
        program[field].width.is_some() || program[program[field].record].is_union
    }

    fn moved(&mut self, pointer: &Term, by: &Term) -> Outcome<Term> {
        let mut address = pointer.target();
        match address.steps.last_mut() {
            Some(Step::Index(index)) if index.plus(1, by).is_tame() => *index = index.plus(1, by),
            Some(Step::Index(index)) => *index = self.unknown(None),
            _ if by.as_constant() == Some(0) => {}
            _ => return self.check_stays_inside(pointer).map(|()| self.unknown(None)),
        }
        Ok(address.pointer())
    }

    fn update(&mut self, path: Path, expr: ExprId, pointer: &Term, operand: &Term) -> Results {
        let program = self.memory.program;
        let ExprKind::Update { op, target, value, computed_in, postfix } = program[expr].kind else {
            return Ok(Vec::new());
        };
        let ty = program[target].ty;
        let is_integer = |ty| range_of(program, ty).is_some();
        let exact = !matches!(program[target].kind, ExprKind::Member(_, field) if self.is_overlaid(field));
        let olds = self.load(path, pointer, target, expr)?;
        self.then(olds, |run, path, old| {
            let new = if program.pointee(ty).is_some() {
                run.moved(&old, &operand.times(if op == BinaryOp::Subtract { -1 } else { 1 }))?
            } else if exact && is_integer(ty) && is_integer(computed_in) && is_integer(program[value].ty) {
                let widened = run.converted(&path, old.clone(), ty, computed_in);
                let result = run.operation(&path, op, widened, operand.clone(), computed_in);
                run.converted(&path, result, computed_in, ty)
            } else {
                run.unknown_like(target)
            };
            let result = if postfix { old } else { new.clone() };
            Ok(run
                .store(path, pointer, new, target, expr)?
                .into_iter()
                .map(|it| (it, result.clone()))
                .collect())
        })
    }
}
