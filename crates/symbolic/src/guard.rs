//! Guards: conditions on what can be read when a function starts, which the output tests before it relies on a proof.

use std::rc::Rc;

use forkwise_program::{Program, VarId};

use crate::{Address, Formula, Poly, Step, Unknown};

/// A parameter or a global, or a member that it leads to. A step with no subscript follows a pointer.
pub type Lvalue = Address<VarId, ()>;

/// Its parts are tested in order and only as far as needed, so an earlier one may make a later one safe to read.
pub type Guard = Formula<Quantity>;

/// An integer that a guard reads.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Quantity {
    /// The value of an integer.
    Value(Lvalue),
    /// The address that a pointer holds.
    Pointer(Lvalue),
    /// The address of a variable.
    Start(VarId),
    /// How many whole elements of this size the first pointer lies after the second.
    Distance(Lvalue, Lvalue, i128),
    /// The first number modulo the second, which an earlier test has found to be positive. It is not negative.
    Modulo(Rc<[Poly<Quantity>; 2]>),
}

impl Unknown for Quantity {
    const DEGREE: usize = 2;
    const COEFFICIENT: u128 = 1 << 32;
    const WEIGHT: usize = 32;
}

impl Quantity {
    /// That a pointer is not null.
    pub fn is_set(pointer: Lvalue) -> Guard {
        Guard::at_most(1, Quantity::Pointer(pointer))
    }
}

/// How guards are written.
pub struct Notation<'a> {
    program: &'a Program,
    name: Box<dyn Fn(VarId) -> String + 'a>,
    casts: [&'a str; 2],
}

impl<'a> Notation<'a> {
    /// For people, with arithmetic that does not overflow.
    pub fn plain(program: &'a Program) -> Self {
        Notation::new(program, |it| program[it].name.clone(), ["", "(uintptr_t)"])
    }

    /// With these names, and with what stands before an integer and before a pointer to make it a number.
    pub fn new(program: &'a Program, name: impl Fn(VarId) -> String + 'a, casts: [&'a str; 2]) -> Self {
        Notation { program, name: Box::new(name), casts }
    }

    /// A condition. It needs parentheses to be an operand.
    pub fn guard(&self, guard: &Guard) -> String {
        let (parts, joint, empty) = match guard {
            Guard::Holds(poly) => return self.bound(poly).unwrap_or_else(|| self.relation(poly, "<=")),
            Guard::Zero(poly) => return self.relation(poly, "=="),
            Guard::All(parts) => (parts, " && ", "1"),
            Guard::Any(parts) => (parts, " || ", "0"),
        };
        let operand = |part: &Guard| match part {
            Guard::All(_) | Guard::Any(_) => format!("({})", self.guard(part)),
            _ => self.guard(part),
        };
        parts.iter().map(operand).reduce(|all, part| all + joint + &part).unwrap_or(empty.into())
    }

    /// A number.
    pub fn number(&self, poly: &Poly<Quantity>) -> String {
        let [integer, pointer] = self.casts;
        let name = |quantity| match quantity {
            Quantity::Value(value) => format!("{integer}{}", self.lvalue(&value)),
            Quantity::Pointer(value) => format!("{pointer}{}", self.lvalue(&value)),
            Quantity::Start(variable) => format!("{pointer}&{}", (self.name)(variable)),
            Quantity::Distance(to, from, size) => {
                format!("(({pointer}{} - {pointer}{}) / {size})", self.lvalue(&to), self.lvalue(&from))
            }
            Quantity::Modulo(operands) => {
                let [number, modulus] = operands.each_ref().map(|it| self.number(it));
                format!("((({number}) % ({modulus}) + {modulus}) % ({modulus}))")
            }
        };
        poly.text(" * ", |it| Some(name(it))).unwrap_or_default()
    }

    fn relation(&self, poly: &Poly<Quantity>, operator: &str) -> String {
        let [low, high] = poly.sides();
        format!("{} {operator} {}", self.number(&low), self.number(&high))
    }

    /// A test for null, or a bound that lies inside the type of its value. C compares those rightly with no cast.
    fn bound(&self, poly: &Poly<Quantity>) -> Option<String> {
        let ([(atom, sign @ (1 | -1))], true) = (poly.varying(), poly.is_linear()) else { return None };
        let (program, bound) = (self.program, -sign * poly.constant);
        match &atom[0] {
            Quantity::Pointer(pointer) if (*sign, bound) == (1, 1) => {
                Some(format!("{} != 0", self.lvalue(pointer)))
            }
            Quantity::Value(value) => {
                let member = if let Some(&Step::Field(field)) = value.steps.last() {
                    Some(program[field].ty)
                } else {
                    None
                };
                let ty = program.integer(member.unwrap_or(program[value.base].ty))?;
                let is_inside = [bound, bound - sign].iter().all(|it| (ty.min()..=ty.max()).contains(it));
                is_inside.then(|| {
                    format!("{} {} {bound}", self.lvalue(value), if *sign > 0 { ">=" } else { "<=" })
                })
            }
            _ => None,
        }
    }

    fn lvalue(&self, value: &Lvalue) -> String {
        let (mut text, mut joint) = ((self.name)(value.base), ".");
        for step in &value.steps {
            match *step {
                Step::Index(()) => joint = "->",
                Step::Field(field) if self.program[field].name.is_empty() => {}
                Step::Field(field) => {
                    text += &format!("{}{}", std::mem::replace(&mut joint, "."), self.program[field].name)
                }
            }
        }
        text
    }
}
