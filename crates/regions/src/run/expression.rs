//! The values of expressions, and what a condition tells on each of its two ways.

use forkwise_memory::shape::{ancestors, expression, final_expression};
use forkwise_program::{BinaryOp, ExprId, ExprKind, Length, StmtKind, TypeId, TypeKind, UnaryOp};

use super::Run;
use super::place::Place;
use super::state::{Cases, State};
use crate::logic::Fact;
use crate::poly::Poly;
use crate::value::Value;

pub fn is_comparison(op: BinaryOp) -> bool {
    use BinaryOp::*;
    matches!(op, Less | LessEqual | Greater | GreaterEqual | Equal | NotEqual)
}

impl Run<'_> {
    pub(super) fn value(&mut self, expr: ExprId) -> Value {
        self.pass(|run| run.evaluate(expr))
    }

    fn evaluate(&mut self, expr: ExprId) -> Value {
        let program = self.program;
        let (ty, type_of) = (program[expr].ty, |operand: ExprId| program[operand].ty);
        match program[expr].kind {
            ExprKind::Int(number) if self.integer(ty).is_some() => Value::Exact(number.into()),
            ExprKind::Load(place) => self.load(expr, place),
            ExprKind::Address(place) => match self.place(place) {
                Place::Memory(address) => address,
                Place::Register(variable, _) => Value::Lent(variable),
                _ => Value::Unknown,
            },
            ExprKind::Member(whole, field) if !program.is_place(expr) => self.value(whole).field(field),
            ExprKind::Var(_) | ExprKind::Literal(_) | ExprKind::Deref(_) | ExprKind::Member(..) => {
                self.place(expr);
                Value::Unknown
            }
            ExprKind::Unary(UnaryOp::Negate, operand) => {
                let value = self.value(operand);
                self.operate(BinaryOp::Subtract, Value::Exact(0.into()), value, [ty, ty])
            }
            ExprKind::Binary(op, a, b) if !is_comparison(op) => {
                let (left, right) = (self.value(a), self.value(b));
                self.operate(op, left, right, [ty, type_of(b)])
            }
            ExprKind::Binary(..)
            | ExprKind::And(..)
            | ExprKind::Or(..)
            | ExprKind::Unary(UnaryOp::Not, _) => {
                let no = (self.branch(expr), Value::Exact(0.into()));
                let truth = self.join_with(Value::Exact(1.into()), no, Cases::Complete);
                if self.integer(ty).is_some() { truth } else { Value::Unknown }
            }
            ExprKind::Offset { pointer, index, backward } => {
                let (address, count) = (self.value(pointer), self.value(index));
                if let (Value::Exact(count), Some(length)) =
                    (&count, self.row_length(expr, pointer).filter(|_| !backward))
                {
                    self.state.assume([Fact::holds(count.clone()), Fact::below(count, &length.into())]);
                }
                self.moved(address, count, [type_of(pointer), type_of(index)], backward)
            }
            ExprKind::Difference(a, b) => {
                let bytes = self.difference(a, b, true);
                let size = program.pointee(type_of(a)).and_then(|element| self.size(element));
                bytes
                    .zip(size)
                    .and_then(|(bytes, size)| bytes.divided(&size))
                    .map_or(Value::Unknown, Value::Exact)
            }
            ExprKind::Conditional { condition, then, otherwise } => {
                let no = self.branch(condition);
                let value = then.map(|then| self.value(then)).unwrap_or_default();
                let yes = (std::mem::replace(&mut self.state, no), value);
                let value = self.value(otherwise);
                self.join_with(value, yes, Cases::Complete)
            }
            ExprKind::Comma(first, second) => {
                self.value(first);
                self.value(second)
            }
            ExprKind::Cast(operand) => {
                let value = self.value(operand);
                self.convert(value, type_of(operand), ty)
            }
            ExprKind::Assign { target, value } => {
                let (value, place) = (self.value(value), self.place(target));
                self.store(expr, target, &place, value);
                self.held(&place)
            }
            ExprKind::Update { op, target, value, computed_in, postfix } => {
                let (operand, place) = (self.value(value), self.place(target));
                if self.regions.detailed {
                    self.access(expr, target, &place, false);
                }
                let (old, own) = (self.held(&place), type_of(target));
                let new = if program.pointee(own).is_some() {
                    self.moved(old.clone(), operand, [own, type_of(value)], op == BinaryOp::Subtract)
                } else if old == Value::Unknown {
                    Value::Unknown
                } else {
                    let left = self.convert(old.clone(), own, computed_in);
                    let result = self.operate(op, left, operand, [computed_in, type_of(value)]);
                    self.convert(result, computed_in, own)
                };
                self.store(expr, target, &place, new);
                if postfix { old } else { self.held(&place) }
            }
            ExprKind::Call { callee, ref arguments } => self.call(expr, callee, arguments),
            ExprKind::Aggregate(ref elements) => {
                let mut fields = std::collections::BTreeMap::new();
                for element in elements {
                    let value = self.value(element.value);
                    if let Some(&field) = element.fields.first().filter(|&&field| self.is_plain(field)) {
                        let whole = element.fields.len() == 1
                            && program.same_type(program[field].ty, type_of(element.value));
                        fields.insert(field, if whole { value } else { Value::Unknown });
                    }
                }
                Value::Record(fields)
            }
            ExprKind::Statements(block) => match (&program[block].kind, final_expression(program, block)) {
                (StmtKind::Block(all), Some(last))
                    if all.last().is_some_and(|&stmt| matches!(program[stmt].kind, StmtKind::Expr(_))) =>
                {
                    all[..all.len() - 1].iter().for_each(|&stmt| self.execute(stmt));
                    let value = self.value(last);
                    self.convert(value, type_of(last), ty)
                }
                _ => {
                    self.execute(block);
                    Value::Unknown
                }
            },
            _ => {
                let operands = program.children(expr.into()).filter_map(expression);
                operands.for_each(|operand| _ = self.value(operand));
                Value::Unknown
            }
        }
    }

    /// For `m[i][j]`: the length of the row, within which C keeps `j`. A survey counts on that; a proof does not.
    fn row_length(&self, subscript: ExprId, pointer: ExprId) -> Option<i128> {
        let program = self.program;
        let ExprKind::Address(row) = program[pointer].kind else { return None };
        let TypeKind::Array { length: Length::Fixed(length), .. } = program[program[row].ty].kind else {
            return None;
        };
        let mut around =
            ancestors(program, subscript.into()).filter_map(expression).map(|it| &program[it].kind);
        let is_used = matches!(
            (around.next()?, around.next()?),
            (ExprKind::Deref(_), ExprKind::Load(_) | ExprKind::Assign { .. } | ExprKind::Update { .. })
        );
        (self.regions.detailed && is_used && matches!(program[row].kind, ExprKind::Deref(_)))
            .then_some(length.into())
    }

    fn moved(
        &mut self,
        address: Value,
        count: Value,
        [pointer, index]: [TypeId; 2],
        backward: bool,
    ) -> Value {
        let Value::Pointer(base, offset) = address else { return Value::Unknown };
        let count = self.subscript(count, index);
        let size = self.program.pointee(pointer).and_then(|element| self.size(element));
        let bytes = size.and_then(|size| size.times(&count));
        let moved = bytes.map(|bytes| if backward { &offset - &bytes } else { &offset + &bytes });
        Value::Pointer(base, moved.filter(Poly::is_tame).unwrap_or_else(|| self.fresh()))
    }

    /// Evaluates two operands of one type. Returns the first less the second, for pointers in bytes. `in_one_object`
    /// tells whether C requires that of pointers; different rows are at no known distance.
    fn difference(&mut self, a: ExprId, b: ExprId, in_one_object: bool) -> Option<Poly> {
        match (self.value(a), self.value(b)) {
            (Value::Pointer(x, left), Value::Pointer(y, right)) => {
                (x == y && (in_one_object || self.inputs.table(x).is_none())).then(|| &left - &right)
            }
            (Value::Unknown, _) | (_, Value::Unknown) => None,
            (left, right) => {
                let types = self.integer(self.program[a].ty).zip(self.integer(self.program[b].ty))?;
                Some(&self.exact(left, types.0) - &self.exact(right, types.1))
            }
        }
    }

    /// Evaluates a condition. Goes on where it holds, and returns the state where it does not.
    pub(super) fn branch(&mut self, condition: ExprId) -> State {
        self.step(|run| Some(run.fork(condition))).unwrap_or_else(State::unreachable)
    }

    fn fork(&mut self, condition: ExprId) -> State {
        let (op, difference) = match self.program[condition].kind {
            ExprKind::Unary(UnaryOp::Not, operand) => {
                let no = self.branch(operand);
                return std::mem::replace(&mut self.state, no);
            }
            ExprKind::And(a, b) => {
                let (first, second) = (self.branch(a), self.branch(b));
                let yes = std::mem::replace(&mut self.state, first);
                self.join(second, Cases::Partial);
                return std::mem::replace(&mut self.state, yes);
            }
            ExprKind::Or(a, b) => {
                let first = self.branch(a);
                let yes = std::mem::replace(&mut self.state, first);
                let no = self.branch(b);
                self.join(yes, Cases::Partial);
                return no;
            }
            ExprKind::Binary(op, a, b) if is_comparison(op) => {
                (op, self.difference(a, b, !matches!(op, BinaryOp::Equal | BinaryOp::NotEqual)))
            }
            _ => match (self.value(condition), self.integer(self.program[condition].ty)) {
                (Value::Unknown, _) | (_, None) => (BinaryOp::NotEqual, None),
                (value, Some(integer)) => (BinaryOp::NotEqual, Some(self.exact(value, integer))),
            },
        };
        self.decide(difference.clone());
        let mut no = self.state.clone();
        let Some(d) = difference else { return no };
        let (below, above) = (Fact::holds(-&d + -1), Fact::holds(d.clone() + -1));
        let [at_most, at_least] = Fact::equal(&d, &0.into());
        let (holds, fails) = match op {
            BinaryOp::Less => (vec![below], vec![at_least]),
            BinaryOp::LessEqual => (vec![at_most], vec![above]),
            BinaryOp::Greater => (vec![above], vec![at_most]),
            BinaryOp::GreaterEqual => (vec![at_least], vec![below]),
            _ => {
                let differs = match () {
                    () if self.knows(&d) => above,
                    () if self.knows(&-&d) => below,
                    () => Fact::either(vec![below], vec![above]),
                };
                let (same, differs) = (vec![at_most, at_least], vec![differs]);
                if op == BinaryOp::Equal { (same, differs) } else { (differs, same) }
            }
        };
        self.trace.compared.insert(d);
        self.state.assume(holds);
        no.assume(fails);
        no
    }
}
