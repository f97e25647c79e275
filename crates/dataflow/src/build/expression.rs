//! What each operation gives.

use forkwise_ir::{Domain, Op, Operand, Operation, lower_expression};
use forkwise_program::{BinaryOp, ExprId, ExprKind, TypeId, TypeKind, VarId};
use forkwise_symbolic::integer::keeps_all;

use super::{ArrayPlace, Builder, Purpose, Value};
use crate::atom::{ANY, Formula, Meaning, Poly};
use crate::nest::{Access, ArrayBase, Step};

pub const DEPENDS_ON_ORDER: &str = "its result depends on the order in which operands are evaluated";

impl Builder<'_> {
    /// The value of an expression that is not in the code being run, such as the length in a type.
    pub(super) fn evaluate(&mut self, expr: ExprId) -> Value {
        self.run(&lower_expression(self.program, expr, self.state.registers.0.len()));
        self.state.registers.pop()
    }

    pub(super) fn perform(&mut self, operation: &Operation, operands: Vec<Value>) -> Value {
        let (program, at, ty, given) = (self.program, operation.at, operation.ty, &operation.operands);
        let mut operands = operands.into_iter();
        let mut next = || operands.next().unwrap_or_default();
        match operation.op {
            Op::Copy => next(),
            Op::Variable(variable) => Value::Pointer(self.variable(variable)),
            Op::Dereference => Value::Pointer(self.pointee(next(), given[0].from)),
            Op::Member(field) => {
                let mut place = self.place(next(), given[0]);
                if place.exact {
                    place.exact = program[field].width.is_none();
                    place.steps.push(Step::Field(field));
                }
                Value::Pointer(ArrayPlace { ty, ..place })
            }
            _ if !self.proceeds(at) => Value::default(),
            Op::Constant(value) if value.unsigned_abs() <= 1 << 64 => Value::Number(value.into()),
            Op::Literal(variable) | Op::Initialize(variable) => {
                Value::Pointer(self.initialize(variable, next(), given[0].from))
            }
            Op::Length => {
                let length = self.number(next());
                let length = self.unwrap(&length, at);
                self.lengths.insert(at, length);
                Value::default()
            }
            Op::Load { .. } => {
                let place = self.place(next(), given[0]);
                self.load(&place, at, given[0].from)
            }
            Op::Store { updates } => {
                let value = next();
                let place = self.place(next(), given[1]);
                self.spend(updates.into());
                self.store(&place, value.clone(), at, given[1].from);
                value
            }
            Op::Address => {
                let place = self.place(next(), given[0]);
                Value::Pointer(self.address(place, ty))
            }
            Op::Offset { backward } => {
                let (base, by) = (self.pointee(next(), given[0].from), self.number(next()));
                Value::Pointer(self.offset(base, if backward { -by } else { by }, at))
            }
            Op::Difference => {
                let distance = self.distance((next(), given[0].from), (next(), given[1].from));
                distance.map_or_else(|| self.unknown(ty), Value::Number)
            }
            Op::Compare(_) => {
                let holds = self.comparison(operation, operands.collect());
                self.as_bit(holds)
            }
            Op::Arithmetic(op) => {
                let (a, b) = (self.number(next()), self.number(next()));
                // Arithmetic on counters is mostly hoisted out of the loop.
                let is_free = program.integer(ty).is_some()
                    && self.nest.atoms.is_regular(&a)
                    && self.nest.atoms.is_regular(&b);
                self.spend(match program[at].kind {
                    ExprKind::Binary(BinaryOp::Divide | BinaryOp::Remainder, ..) => 6,
                    ExprKind::Binary(..) => u64::from(!is_free),
                    _ => 0,
                });
                Value::Number(self.arithmetic(op, a, b, ty, at))
            }
            Op::Convert => self.cast(next(), given[0].ty, ty),
            Op::Call => self.call(at, operands.skip(1).collect()),
            _ => self.other(at, ty, operands.collect()),
        }
    }

    /// A value that touches no memory but through its operands.
    fn other(&mut self, expr: ExprId, ty: TypeId, operands: Vec<Value>) -> Value {
        let program = self.program;
        let mut tokens = program[expr].span.tokens().map(|token| program.source().token(token));
        match &program[expr].kind {
            ExprKind::Float => return self.function_of(tokens.collect(), Vec::new(), ty),
            // The operand of `sizeof` is the address of a variable-length array, or else the lengths of a type.
            ExprKind::Other(given) if given.len() == 1 && tokens.next() == Some("sizeof") => {
                let size = program.pointee(program[given[0]].ty).and_then(|array| self.size_of(array));
                if let Some((size, integer)) = size.zip(program.integer(ty)) {
                    return Value::Number(self.fit(size, integer));
                }
            }
            ExprKind::Aggregate(elements) if self.purpose == Purpose::Faults => {
                let named =
                    elements.iter().zip(operands).filter_map(|(element, value)| match element.fields[..] {
                        [field] if program.same_type(program[field].ty, program[element.value].ty) => {
                            Some((field, value))
                        }
                        _ => None,
                    });
                self.elements = named.filter(|_| matches!(program[ty].kind, TypeKind::Record(_))).collect();
            }
            _ => {}
        }
        self.unknown(ty)
    }

    /// For lint, the fields that an initializer names keep their values, and so an allocation its size.
    fn initialize(&mut self, variable: VarId, value: Value, initializer: ExprId) -> ArrayPlace {
        let (place, elements) =
            (self.start_life(variable, Some((value, initializer))), std::mem::take(&mut self.elements));
        if let Some(&(_, mark)) = self.log.last().filter(|write| write.0 == place.array)
            && matches!(self.program[initializer].kind, ExprKind::Aggregate(_))
        {
            self.fields.extend(elements.into_iter().map(|(field, part)| ((mark, field), part)));
        }
        place
    }

    /// The place that an operand is.
    fn place(&mut self, value: Value, operand: Operand) -> ArrayPlace {
        match (value, &self.program[operand.from].kind) {
            (Value::Pointer(place), _) if self.program.is_place(operand.from) => return place,
            // A string, or a part of a value: nothing writes it.
            (_, ExprKind::String(_) | ExprKind::FunctionName | ExprKind::Member(..)) => {}
            _ => self.fail(operand.from, "it names memory in a way that has no model"),
        }
        let nothing = self.objects(Default::default());
        self.anywhere_in(nothing, operand.from)
    }

    /// The order of two operands matters only if one writes what the other touches, and a call makes either access.
    pub(super) fn check_order(&mut self, at: ExprId, start: usize, middle: usize) {
        let all = &self.nest.accesses.values().as_slice()[start..];
        let (first, second) = all.split_at(middle - start);
        let is_called = |it: &Access| it.calls.len() > self.calls.len() || self.program.is_call(it.at);
        let lasts = |it: &&Access| self.nest[it.array].born.is_none() || self.is_callers(it.array);
        let disturbs = |writers: &[Access], others: &[Access]| {
            writers.iter().filter(|it| it.writes).filter(lasts).any(|write| {
                others.iter().any(|other| {
                    (is_called(write) || is_called(other)) && self.disturbs(write.array, other.array)
                })
            })
        };
        if disturbs(first, second) || disturbs(second, first) {
            self.fail(at, DEPENDS_ON_ORDER);
        }
    }

    fn is_callers(&self, array: crate::ArrayId) -> bool {
        !matches!(&self.nest[array].base, ArrayBase::Variable(_, calls) if calls.len() > self.calls.len())
    }

    /// The value as a number. An address is a number of which nothing is known.
    pub(super) fn number(&mut self, value: Value) -> Poly {
        match value {
            Value::Number(poly) => poly,
            Value::Pointer(_) => self.unknown_in(ANY).into(),
        }
    }

    pub(super) fn function_of(&mut self, function: String, operands: Vec<Poly>, ty: TypeId) -> Value {
        let meaning = Meaning::Function(format!("{function} {ty}"), operands);
        Value::Number(self.nest.atoms.intern(meaning, 0, self.range_of(ty)).into())
    }

    fn cast(&mut self, value: Value, from: TypeId, to: TypeId) -> Value {
        let program = self.program;
        let integers = program.integer(from).zip(program.integer(to));
        match (value, integers) {
            (Value::Number(poly), Some((from, to))) if from.bits <= 64 && (2..=64).contains(&to.bits) => {
                Value::Number(if keeps_all(from, to) { poly } else { self.fit(poly, to) })
            }
            (value, _) if program.pointee(from).and(program.pointee(to)).is_some() => value,
            (value, None) if program.same_type(from, to) => value,
            (Value::Number(poly), _) if program.pointee(to).is_none() => {
                self.function_of(format!("cast {from}"), vec![poly], to)
            }
            _ => self.unknown(to),
        }
    }

    pub(super) fn as_bit(&mut self, test: Formula) -> Value {
        let size: usize = test.atoms().map(|atom| self.nest[atom].size).sum();
        let test = if size > 32 { self.unknown_test() } else { test };
        Value::Number(self.nest.atoms.choice(test, 1.into(), 0.into()))
    }

    /// The condition under which a comparison holds.
    pub(super) fn comparison(&mut self, operation: &Operation, operands: Vec<Value>) -> Formula {
        let (Op::Compare(op), given, at) = (operation.op, &operation.operands, operation.at) else {
            return self.unknown_test();
        };
        self.proceeds(at);
        self.spend(u64::from(given.len() > 1));
        let mut operands = operands.into_iter();
        let (x, y) = (operands.next().unwrap_or_default(), operands.next().unwrap_or_default());
        let null = Value::default();
        match self.program[given[0].ty].kind {
            TypeKind::Integer(integer) if integer.bits <= 64 => {
                let (x, y) = (self.number(x), self.number(y));
                self.compare(op, &x, &y, at)
            }
            TypeKind::Pointer(_) if x != null && y != null => {
                match self.distance((x, given[0].from), (y, given[1].from)) {
                    Some(distance) => self.compare(op, &distance, &0.into(), at),
                    None => self.unknown_test(),
                }
            }
            ref kind if given.len() == 1 || matches!(kind, TypeKind::Pointer(_)) => {
                let is_set = self.is_not_null(if x == null { y } else { x });
                match op {
                    BinaryOp::Equal => is_set.not(),
                    BinaryOp::NotEqual => is_set,
                    _ => self.unknown_test(),
                }
            }
            _ => {
                let operands = vec![self.number(x), self.number(y)];
                self.opaque_test(format!("{op:?}"), operands)
            }
        }
    }

    fn is_not_null(&mut self, value: Value) -> Formula {
        let address = match value {
            Value::Number(poly) if poly.is_zero() => return Formula::from(false),
            Value::Number(poly) => poly,
            Value::Pointer(place) => match self.nest[place.array].base {
                ArrayBase::Variable(..) => return Formula::from(true),
                ArrayBase::Fresh(_) if self.purpose == Purpose::Faults => return Formula::from(true),
                ArrayBase::Fresh(atom) | ArrayBase::Pointer(atom) if place.is_at_start() => atom.into(),
                _ => return self.unknown_test(),
            },
        };
        self.opaque_test("set".into(), vec![address])
    }

    /// How many elements the first pointer lies after the second.
    pub(super) fn distance(&mut self, a: (Value, ExprId), b: (Value, ExprId)) -> Option<Poly> {
        let (a, b) = (self.pointee(a.0, a.1), self.pointee(b.0, b.1));
        let ((Step::Index((x, _)), above_a), (Step::Index((y, _)), above_b)) =
            (a.steps.split_last()?, b.steps.split_last()?)
        else {
            return None;
        };
        let is_fixed = |place: &ArrayPlace| {
            self.nest.is_named_on_entry(&self.nest[place.array]) && place.steps.len() == 1
        };
        let between: Poly = match a.exact && b.exact {
            true if a.array == b.array && above_a == above_b => 0.into(),
            true if is_fixed(&a) && is_fixed(&b) && self.program.same_type(a.ty, b.ty) => {
                let meaning = Meaning::Distance(a.array.max(b.array), a.array.min(b.array));
                Poly::from(self.nest.atoms.intern(meaning, 0, ANY)) * if a.array > b.array { 1 } else { -1 }
            }
            _ => return None,
        };
        Some(between + x.clone() - y.clone())
    }
}
