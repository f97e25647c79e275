//! What each operation gives, and what a comparison tells on each of its two ways.

use forkwise_ir::{Merge, Op, Operation};
use forkwise_memory::Object;
use forkwise_memory::shape::{ancestors, expression};
use forkwise_program::{BinaryOp, ExprId, ExprKind, Length, TypeId, TypeKind};
use forkwise_symbolic::integer::{self, Test};

use super::contents::in_order;
use super::{Run, State};
use crate::symbol::{Fact, Poly, is_in_inputs};
use crate::value::Value;

impl Run<'_> {
    pub(super) fn perform(&mut self, operation: &Operation, values: Vec<Value>) -> Value {
        let (program, at, ty, given) = (self.program, operation.at, operation.ty, &operation.operands);
        match (operation.op, &values[..]) {
            (Op::Variable(variable), _) => self.variable(variable),
            (Op::Literal(variable) | Op::Initialize(variable), [value]) => {
                self.initialize(variable, value.clone(), given[0].from);
                self.variable(variable)
            }
            (Op::Member(field), [whole]) => self.member(whole.clone(), field),
            (Op::Load { updates: false }, [address]) => self.load(at, given[0].from, address),
            (Op::Load { updates: true }, [address]) => {
                if self.regions.detailed {
                    self.access(at, given[0].from, address, false);
                }
                self.held(address)
            }
            (Op::Store { .. }, [value, address]) => {
                self.store(at, given[1].from, address, value.clone());
                self.held(address)
            }
            (Op::Constant(number), _) if self.integer(ty).is_some() => Value::Exact(number.into()),
            (Op::Copy | Op::Dereference | Op::Address, [value]) => value.clone(),
            (Op::Field(field), [whole]) => whole.field(field),
            // An address in an integer moves by bytes. A number that may hold another address could lead anywhere.
            (
                Op::Arithmetic(op @ (BinaryOp::Add | BinaryOp::Subtract)),
                [address @ Value::Pointer(_, offset), bytes @ (Value::Exact(_) | Value::Residue(_))],
            ) if self.integer(ty).is_some_and(|it| it.bits == 64) && self.is_plain_number(given[1].from) => {
                self.trace.moves_integers = true;
                let bytes = self.subscript(bytes.clone(), given[1].ty);
                address.with(if op == BinaryOp::Add { offset + &bytes } else { offset - &bytes })
            }
            (Op::Arithmetic(op), [a, b]) => self.operate(op, a.clone(), b.clone(), [ty, given[1].ty]),
            (Op::Compare(_), _) => {
                let fails = (self.compare(operation, values), Value::Exact(0.into()));
                let truth = self.join_with(Value::Exact(1.into()), fails, Merge::COMPLETE);
                if self.integer(ty).is_some() { truth } else { Value::Unknown }
            }
            (Op::Offset { backward }, [address, count]) => {
                if let (Value::Exact(count), Some(length), false) =
                    (count, self.inner_length(given[0].from), backward)
                {
                    self.subscript_within(at, given[0].from, count, length);
                }
                self.moved(address.clone(), count.clone(), [given[0].ty, given[1].ty], backward)
            }
            (Op::Difference, _) => {
                let bytes = self.difference(values, given[0].ty, true);
                let size = program.pointee(given[0].ty).and_then(|element| self.size(element));
                bytes
                    .zip(size)
                    .and_then(|(bytes, size)| bytes.divided(&size))
                    .map_or(Value::Unknown, Value::Exact)
            }
            (Op::Convert, [value]) => self.convert(value.clone(), given[0].ty, ty),
            (Op::Call, [_, arguments @ ..]) => self.call(at, given[0].from, arguments),
            (Op::Aggregate, _) => {
                let ExprKind::Aggregate(elements) = &program[at].kind else { return Value::Unknown };
                let known = elements.iter().zip(values).filter_map(|(element, value)| {
                    let field = element.fields.first().copied().filter(|&field| self.is_plain(field))?;
                    let is_whole = element.fields.len() == 1
                        && program.same_type(program[field].ty, program[element.value].ty);
                    Some((field, if is_whole { value } else { Value::Unknown }))
                });
                Value::Record(known.collect())
            }
            _ => Value::Unknown,
        }
    }

    /// Whether a number cannot have come from the address of one of the program's objects, but for the input's text.
    fn is_plain_number(&self, number: ExprId) -> bool {
        let points_to = &self.memory.points_to;
        points_to.is_solved() && points_to.objects(points_to.targets(number)).all(|it| it == Object::External)
    }

    /// The length of the array that a pointer starts, if that is a row or a member.
    fn inner_length(&self, pointer: ExprId) -> Option<i128> {
        let program = self.program;
        let ExprKind::Address(array) = program[pointer].kind else { return None };
        match (&program[array].kind, &program[program[array].ty].kind) {
            (ExprKind::Var(_), _) => None,
            (_, &TypeKind::Array { length: Length::Fixed(length), .. }) => Some(length.into()),
            _ => None,
        }
    }

    /// A subscript on a member stays inside it, unless that is the last, which may be allocated longer. In `m[i][j]`, C
    /// keeps `j` within the row too. A survey counts on that, but to a proof it is only a hint at a precondition.
    fn subscript_within(&mut self, subscript: ExprId, pointer: ExprId, count: &Poly, length: i128) {
        let program = self.program;
        if is_in_inputs(count) && count.is_linear() && count.as_constant().is_none() {
            self.trace.hints.extend([count.reduced(), (-count + (length - 1)).reduced()]);
        } else {
            self.trace.hints.extend(count.atoms().filter(|it| it.input().is_some()).map(Poly::from));
        }
        let mut around =
            ancestors(program, subscript.into()).filter_map(expression).map(|it| &program[it].kind);
        let is_used = matches!(
            (around.next(), around.next()),
            (
                Some(ExprKind::Deref(_)),
                Some(ExprKind::Load(_) | ExprKind::Assign { .. } | ExprKind::Update { .. })
            )
        );
        let ExprKind::Address(array) = program[pointer].kind else { return };
        let stays_inside = match program[array].kind {
            ExprKind::Member(_, field) => {
                let record = &program[program[field].record];
                length > 1 && !record.is_union && record.fields.last() != Some(&field)
            }
            ExprKind::Deref(_) => self.regions.detailed,
            _ => false,
        };
        if is_used && stays_inside {
            self.state.assume([Fact::holds(count.clone()), Fact::less(count, length)]);
        }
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
        Value::Pointer(base, moved.filter(Poly::is_small).unwrap_or_else(|| self.fresh()))
    }

    /// The first of some operands of one type less the second, for pointers in bytes. `in_one_object` tells whether
    /// C requires that of pointers; different rows are at no known distance.
    fn difference(&mut self, operands: Vec<Value>, ty: TypeId, in_one_object: bool) -> Option<Poly> {
        let mut operands = operands.into_iter();
        match (operands.next()?, operands.next().unwrap_or(Value::Exact(0.into()))) {
            (Value::Pointer(x, left), Value::Pointer(y, right)) if self.integer(ty).is_none() => {
                (x == y && (in_one_object || self.inputs.table(x).is_none())).then(|| &left - &right)
            }
            (Value::Unknown, _) | (_, Value::Unknown) => None,
            (left, right) => {
                let integer = self.integer(ty)?;
                Some(&self.exact(left, integer) - &self.exact(right, integer))
            }
        }
    }

    /// Goes on where a comparison holds, and returns the state where it does not.
    pub(super) fn compare(&mut self, comparison: &Operation, operands: Vec<Value>) -> State {
        let Op::Compare(op) = comparison.op else { return self.state.clone() };
        if let [left @ Value::Rank(_), right] = &operands[..]
            && let Some(holds) = in_order(op, left, right)
        {
            let mut no = self.state.clone();
            no.assume([holds.not()]);
            self.state.assume([holds]);
            return no;
        }
        let is_order = !matches!(op, BinaryOp::Equal | BinaryOp::NotEqual);
        let difference = self.difference(operands, comparison.operands[0].ty, is_order);
        self.decide(difference.clone());
        let mut no = self.state.clone();
        let Some(d) = difference else { return no };
        let (holds, fails) = match integer::compare(op, d.clone()) {
            Test::Holds(poly) => (vec![Fact::holds(poly.clone())], vec![Fact::holds(poly.complement())]),
            Test::IsZero(_, is_equal) => {
                let (below, above) = (Fact::less(&d, 0), Fact::less(0, &d));
                let differs = match () {
                    () if self.knows(&d) => above,
                    () if self.knows(&-&d) => below,
                    () => Fact::either(vec![below], vec![above]),
                };
                let (same, differs) = (Fact::equal(&d, 0).into(), vec![differs]);
                if is_equal { (same, differs) } else { (differs, same) }
            }
        };
        self.trace.compared.insert(d);
        self.state.assume(holds);
        no.assume(fails);
        no
    }
}
