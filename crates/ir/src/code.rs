//! The lowered form.

use forkwise_program::{BinaryOp, ExprId, FieldId, Node, Program, StmtId, TypeId, VarId};

/// A temporary. They are used as a stack: writing one ends the life of all above it.
pub type Register = usize;

/// A point that jumps lead to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Label {
    /// The end of the function. The result, if there is one, is in the first register.
    Return,
    /// The end of the program. No lowered code goes there, but a domain may.
    Exit,
    /// Just after this loop or `switch`.
    Break(StmtId),
    /// The end of this loop's body.
    Continue(StmtId),
    /// The start of this labelled statement.
    At(StmtId),
}

/// One step of a body.
#[derive(Debug)]
pub enum Code {
    /// Computes one value, or touches memory.
    Operation(Operation),
    /// Ends the life of this register and of all above it.
    Release(Register),
    /// Starts the life of an automatic variable, with no value.
    Declare(VarId),
    /// Some steps in order, and the statement that they are, if they are one.
    Block(Option<StmtId>, Vec<Code>),
    /// The operands of an expression, which C runs in any order. Each fills the registers from its own upwards.
    Unsequenced(ExprId, Vec<(Register, Vec<Code>)>),
    /// Runs the first arm if the condition holds, and else the second.
    If(Box<Condition>, [Vec<Code>; 2], Merge),
    /// A source loop, less the first clause of a `for`.
    Loop(Box<Loop>),
    /// Goes to a label further on.
    Jump(Label),
    /// Takes in the jumps to here.
    Label(Label, Merge),
    /// A jump that the code cannot express, or its target: a `goto` that is computed or leads back, a jump into a loop,
    /// or one out of a loop's clauses or from among operands, where compilers differ. So does a statement with a store that
    /// another operand may or may not see. Control may come from and go to anywhere.
    Irregular(StmtId),
}

/// A condition, evaluated from the left and only as far as needed.
#[derive(Debug)]
pub enum Condition {
    /// The code for some operands, and an [`Op::Compare`] of them whose result is not kept.
    Test(Vec<Code>, Operation),
    /// The opposite.
    Not(Box<Condition>),
    /// Both.
    And(Box<[Condition; 2]>),
    /// Either.
    Or(Box<[Condition; 2]>),
}

/// What is known of a point where two ways meet.
#[derive(Clone, Copy, Debug)]
pub struct Merge {
    /// The type of the value that each way brings in its last register, if they bring one.
    pub value: Option<TypeId>,
    /// Whether the ways cover all the runs that came to the point where they parted.
    pub is_complete: bool,
}

impl Merge {
    /// Of all the ways from one point.
    pub const COMPLETE: Merge = Merge { value: None, is_complete: true };
    /// Of some of them.
    pub const PARTIAL: Merge = Merge { value: None, is_complete: false };
}

/// A loop of any of C's three forms.
#[derive(Debug)]
pub struct Loop {
    /// Its statement.
    pub statement: StmtId,
    /// The loop goes on while this holds.
    pub condition: Option<Condition>,
    /// Whether the body runs once before the first test.
    pub body_first: bool,
    /// Whether it is a `do { ... } while (0)`.
    pub runs_once: bool,
    /// The body, and the third clause of a `for`.
    pub body: Vec<Code>,
    /// The labels outside it that it jumps to, other than the one just after it.
    pub exits: Vec<Label>,
}

impl Loop {
    /// Its syntax.
    pub fn text<'p>(&self, program: &'p Program) -> &'p forkwise_program::Loop {
        program.as_loop(self.statement).expect("a loop is lowered from a loop")
    }

    /// The parts of its syntax that run in each iteration.
    pub fn repeated(&self, program: &Program) -> impl Iterator<Item = Node> + use<> {
        let text = self.text(program);
        text.condition.into_iter().chain(text.step).map(Node::Expr).chain([text.body.into()])
    }
}

/// `result = op(operands)`.
#[derive(Debug)]
pub struct Operation {
    /// What it does.
    pub op: Op,
    /// What it does that to.
    pub operands: Vec<Operand>,
    /// Where the result goes.
    pub result: Register,
    /// The type of the result.
    pub ty: TypeId,
    /// The expression that it is, or is a part of the meaning of.
    pub at: ExprId,
}

/// A value or a place that an operation uses.
#[derive(Clone, Copy, Debug)]
pub struct Operand {
    /// Where it is.
    pub register: Register,
    /// Its type.
    pub ty: TypeId,
    /// The expression that gave it.
    pub from: ExprId,
}

/// The operations. A *place* designates an object, and only loads, stores, initializations and calls touch memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    /// This number; with a pointer type, null. `-x` is `0 - x` and `~x` is `-1 - x`, in an unsigned type too.
    Constant(i128),
    /// Its operand.
    Copy,
    /// The place of a variable.
    Variable(VarId),
    /// Initializes the variable of a compound literal with the operand, and gives its place.
    Literal(VarId),
    /// The place that a pointer points to.
    Dereference,
    /// The place of a member of a place.
    Member(FieldId),
    /// The value of a member of a value.
    Field(FieldId),
    /// A pointer to a place, or to its first element if the type says so.
    Address,
    /// The value in a place.
    Load {
        /// Whether it is the first half of an `op=`, `++` or `--`.
        updates: bool,
    },
    /// Puts the first operand in the place that is the second, and gives it.
    Store {
        /// Whether it is the second half of one.
        updates: bool,
    },
    /// Gives an automatic variable its first value.
    Initialize(VarId),
    /// Makes the operand the length of a variable-length array.
    Length,
    /// An operator that is no comparison.
    Arithmetic(BinaryOp),
    /// 1 if the comparison holds, and else 0. A single operand is compared with zero.
    Compare(BinaryOp),
    /// A pointer, moved by a number of elements.
    Offset {
        /// Whether the number is subtracted.
        backward: bool,
    },
    /// The number of elements from the second pointer up to the first.
    Difference,
    /// The operand in another type, which is not `_Bool`.
    Convert,
    /// Calls the first operand with the others.
    Call,
    /// An array, struct or union with the operands in it.
    Aggregate,
    /// A value or a place of which only the expression tells more. It comes from the operands alone.
    Other,
}

/// The lowered body of a function, or some statement of it.
#[derive(Debug)]
pub struct Body {
    pub(crate) code: Vec<Code>,
    pub(crate) has_irregular: bool,
}

impl Body {
    /// Its steps.
    pub fn code(&self) -> &[Code] {
        &self.code
    }

    /// Whether it has no [`Code::Irregular`]. Control words describe exactly such functions.
    pub fn is_structured(&self) -> bool {
        !self.has_irregular
    }
}
