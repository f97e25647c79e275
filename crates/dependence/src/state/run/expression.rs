//! What each operation gives. Doing one may split its path.

use forkwise_ir::{Op, Operation};
use forkwise_memory::shape::is_dereferenced;
use forkwise_program::{ExprId, ExprKind, Program, TypeKind};

use super::arithmetic::compare;
use super::path::Path;
use super::place::set_local;
use super::{Outcome, Run};
use crate::state::term::{Address, Kind, Nested, Step, Term, pointer_to, range_of};

pub type Results<T = Term> = Outcome<Vec<(Path, T)>>;

/// Whether a moved pointer is the `a + i` of `a[i]`, where `a` is an array.
fn is_subscript(program: &Program, offset: ExprId) -> bool {
    let ExprKind::Offset { pointer, .. } = program[offset].kind else { return false };
    is_dereferenced(program, offset)
        && matches!(program[pointer].kind, ExprKind::Address(array)
            if program.is_array(program[array].ty))
}

impl Run<'_> {
    /// What an operation does with these operands.
    pub(super) fn operator(&mut self, mut path: Path, operation: &Operation, values: Vec<Term>) -> Results {
        let (program, at, ty, given) = (self.memory.program, operation.at, operation.ty, &operation.operands);
        let are_integers = given.iter().all(|it| range_of(program, it.ty).is_some());
        let value = match (operation.op, &values[..]) {
            (Op::Constant(value), _)
                if value.unsigned_abs() <= 1 << 64 && !matches!(program[ty].kind, TypeKind::Float(_)) =>
            {
                value.into()
            }
            (Op::Variable(variable), _) => pointer_to(Address::of(variable)),
            (Op::Copy | Op::Dereference, [value]) => value.clone(),
            (Op::Member(field), [whole]) if !self.is_overlaid(field) => {
                pointer_to(whole.target().then(Step::Field(field)))
            }
            (Op::Field(field), [whole]) if !self.is_overlaid(field) => {
                Kind::Member(whole.clone(), field).within(range_of(program, ty))
            }
            (Op::Address, [pointer]) => {
                let decays = program.is_array(given[0].ty)
                    && program.pointee(ty).is_some_and(|it| !program.same_type(it, given[0].ty));
                if decays {
                    pointer_to(pointer.target().then(Step::Index(0.into())))
                } else {
                    pointer.clone()
                }
            }
            (Op::Offset { backward }, [pointer, by]) if range_of(program, given[1].ty).is_some() => {
                let moved = self.moved(pointer, &by.scaled(if backward { -1 } else { 1 }))?;
                if is_subscript(program, at) {
                    self.subscripted.insert(moved.target());
                }
                moved
            }
            (Op::Load { .. }, [pointer]) => return self.load(path, pointer, given[0].from, at),
            (Op::Store { .. }, [value, pointer]) => {
                let paths = self.store(path, pointer, value.clone(), given[1].from, at)?;
                return Ok(paths.into_iter().map(|it| (it, value.clone())).collect());
            }
            (Op::Initialize(variable), [value]) => {
                if self.memory.world.is_address_taken(variable) {
                    self.check_stays_inside(value)?;
                }
                set_local(&mut path, Address::of(variable), value.clone());
                Term::default()
            }
            (Op::Call, [_, arguments @ ..]) => return self.call(path, at, arguments),
            (Op::Convert, [value]) => {
                if program.pointee(ty).is_none() && program[ty].kind != TypeKind::Void {
                    self.check_stays_inside(value)?;
                }
                self.converted(&path, value.clone(), given[0].ty, ty)
            }
            (Op::Arithmetic(op), [a, b]) if are_integers => {
                self.operation(&mut path, op, a.clone(), b.clone(), ty)
            }
            (Op::Compare(_) | Op::Difference, _) => {
                self.compared(operation, &values)?.unwrap_or_else(|| self.unknown(range_of(program, ty)))
            }
            (op, _) => {
                values.iter().try_for_each(|value| self.check_stays_inside(value))?;
                path.forget(|variable| op == Op::Literal(variable));
                self.unknown(range_of(program, ty).filter(|_| !program.is_place(at)))
            }
        };
        Ok(vec![(path, value)])
    }

    /// The value of a comparison of integers. Pointers may be compared if that does not tell a copy from the original.
    pub(super) fn compared(&self, operation: &Operation, values: &[Term]) -> Outcome<Option<Term>> {
        let (a, b) = (&values[0], &values.get(1).cloned().unwrap_or_default());
        match operation.op {
            Op::Compare(op) if range_of(self.memory.program, operation.operands[0].ty).is_some() => {
                Ok(Some(compare(op, a, b)))
            }
            _ if a.target().base == b.target().base || a.as_constant().or(b.as_constant()).is_some() => {
                Ok(None)
            }
            _ => self.check_stays_inside(a).and(self.check_stays_inside(b)).map(|()| None),
        }
    }

    /// Whether a member shares its storage with others.
    fn is_overlaid(&self, field: forkwise_program::FieldId) -> bool {
        let program = self.memory.program;
        program[field].width.is_some() || program[program[field].record].is_union
    }

    fn moved(&mut self, pointer: &Term, by: &Term) -> Outcome<Term> {
        let mut address = pointer.target();
        match address.steps.last_mut() {
            Some(Step::Index(index)) if index.plus(1, by).is_small() => *index = index.plus(1, by),
            Some(Step::Index(index)) => *index = self.unknown(None),
            _ if by.as_constant() == Some(0) => {}
            _ => return self.check_stays_inside(pointer).map(|()| self.unknown(None)),
        }
        Ok(pointer_to(address))
    }
}
