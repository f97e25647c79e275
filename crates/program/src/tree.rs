//! Functions, variables, statements and expressions, with every conversion written out.

use cranelift_entity::entity_impl;
use forkwise_syntax::{Span, UnitId};

use crate::types::{FieldId, TypeId};

/// A function, defined or only declared. All its declarations share one id.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FuncId(u32);
entity_impl!(FuncId, "func");

/// A variable of any storage class. All its declarations share one id.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct VarId(u32);
entity_impl!(VarId, "var");

/// A statement. It has exactly one parent.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct StmtId(u32);
entity_impl!(StmtId, "stmt");

/// An expression. It has exactly one parent.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ExprId(u32);
entity_impl!(ExprId, "expr");

/// A function.
#[derive(Debug)]
pub struct Function {
    /// Its C name.
    pub name: String,
    /// Its type: that of the definition, or else the composite of its declarations.
    pub ty: TypeId,
    /// Whether other files can name it.
    pub exported: bool,
    /// Whether it is declared `_Noreturn`, or with the attribute of that meaning.
    pub noreturn: bool,
    /// The names of the GNU attributes on any of its declarations, without surrounding underscores.
    pub attributes: Vec<String>,
    /// Its name in its first declaration, in the unit that defines it if one does.
    pub declared_at: Span,
    /// Where it is declared.
    pub declarations: Vec<Declaration>,
    /// Its definition, if the program has one.
    pub definition: Option<Definition>,
}

impl Function {
    /// Its definition, unless that is a system header's helper, or only stands in for the one in a library.
    pub fn own_definition(&self, source: &forkwise_syntax::Source) -> Option<&Definition> {
        let makes_symbol = self.exported && !self.attributes.iter().any(|it| it == "gnu_inline");
        let is_own = |at: Span| !source.in_system_header(at) || makes_symbol && !source.in_c_library(at);
        self.definition.as_ref().filter(|it| is_own(it.span))
    }
}

/// One declaration of a function, or of a variable with linkage.
#[derive(Clone, Copy, Debug)]
pub struct Declaration {
    /// The name.
    pub token: u32,
    /// Whether it stands outside all functions.
    pub has_file_scope: bool,
}

/// The definition of a function.
#[derive(Debug)]
pub struct Definition {
    /// From the first specifier to the closing brace.
    pub span: Span,
    /// The name in the declarator.
    pub name: Span,
    /// The parameters, with array and function types adjusted to pointers.
    pub parameters: Vec<VarId>,
    /// Every other variable declared in the body: static ones and compound literals too.
    pub locals: Vec<VarId>,
    /// A [`StmtKind::Block`].
    pub body: StmtId,
    /// Whether the parameters are declared in the old style, after the parentheses.
    pub old_style: bool,
    /// The first construct that the tree does not describe. The body may then be incomplete, and the function
    /// counts as unknown code that can reach all of [`Opaque::variables`] and [`Opaque::functions`].
    pub opaque: Option<Opaque>,
}

/// Why the analyses cannot look into a function.
#[derive(Debug)]
pub struct Opaque {
    /// The construct, as a noun phrase: "a nested function".
    pub what: String,
    /// The variables with static storage whose names occur in the function.
    pub variables: Vec<VarId>,
    /// The functions whose names occur in the function.
    pub functions: Vec<FuncId>,
}

/// A variable.
#[derive(Debug)]
pub struct Variable {
    /// Its C name; empty for a compound literal and an unnamed parameter.
    pub name: String,
    /// Its type, completed by its initializer or by a later declaration.
    pub ty: TypeId,
    /// How long it lives and who can name it.
    pub storage: Storage,
    /// Whether each thread has its own.
    pub thread_local: bool,
    /// The function that declares it, unless it has file scope or is `extern`.
    pub owner: Option<FuncId>,
    /// Its initializer, converted to its type. An automatic variable evaluates it where it is declared.
    pub initializer: Option<ExprId>,
    /// The names of the GNU attributes on its declarations, and `register` or `asm` if it has those.
    pub attributes: Vec<String>,
    /// Its name in its definition, or else in its first declaration.
    pub declared_at: Span,
    /// Where it is declared, if it has linkage.
    pub declarations: Vec<Declaration>,
    /// The files that know it only with an incomplete type.
    pub incomplete_in: Vec<UnitId>,
}

/// How long a variable lives and who can name it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    /// The parameter at this position.
    Parameter(usize),
    /// A local that lives as long as its block.
    Automatic,
    /// `static`, in a function or at file scope.
    Static,
    /// Defined in the program, and other files can name it.
    Exported,
    /// Only declared.
    Imported,
}

/// A statement.
#[derive(Debug)]
pub struct Stmt {
    /// What it is.
    pub kind: StmtKind,
    /// Its tokens, with the closing `;` or `}`.
    pub span: Span,
}

/// The forms of statement.
#[derive(Debug)]
pub enum StmtKind {
    /// `;`, perhaps with attributes.
    Empty,
    /// An expression, evaluated for its effects.
    Expr(ExprId),
    /// A declaration. One that declares only types, functions or `extern` names has no declarators.
    Declare {
        /// The specifiers that the declarators share.
        specifiers: Span,
        /// The automatic and static variables, in order.
        declarators: Vec<Declarator>,
    },
    /// `{ ... }`.
    Block(Vec<StmtId>),
    /// `if`.
    If {
        /// Any scalar; true when it is not zero.
        condition: ExprId,
        /// Runs when the condition holds.
        then: StmtId,
        /// Runs when it does not.
        otherwise: Option<StmtId>,
    },
    /// `for`, `while` or `do`.
    Loop(Loop),
    /// `switch`.
    Switch {
        /// The promoted value.
        value: ExprId,
        /// Holds the `case` labels, at any depth.
        body: StmtId,
    },
    /// A statement with a label before it. A label at the end of a block labels an empty statement.
    Labelled {
        /// The label.
        label: Label,
        /// The statement.
        body: StmtId,
    },
    /// `goto name;`.
    Goto(String),
    /// `goto *address;`, which may reach any named label of the function.
    ComputedGoto(ExprId),
    /// `break;`.
    Break,
    /// `continue;`.
    Continue,
    /// `return`, with the value converted to the function's result type.
    Return(Option<ExprId>),
}

/// One variable of a declaration.
#[derive(Debug)]
pub struct Declarator {
    /// The variable, which holds its initializer.
    pub variable: VarId,
    /// The lengths of its variable-length arrays, outermost first, evaluated before the initializer.
    pub lengths: Vec<ExprId>,
    /// From the declarator's first token to the initializer's last.
    pub span: Span,
}

/// A loop of any of the three forms.
#[derive(Debug)]
pub struct Loop {
    /// The first clause of a `for`: a declaration or an expression statement.
    pub start: Option<StmtId>,
    /// The loop goes on while this is not zero.
    pub condition: Option<ExprId>,
    /// The third clause of a `for`.
    pub step: Option<ExprId>,
    /// The body.
    pub body: StmtId,
    /// Whether the body runs once before the first test, as in `do`.
    pub body_first: bool,
}

/// A label on a statement.
#[derive(Debug)]
pub enum Label {
    /// `name:`.
    Named(String),
    /// `case low:`, or `case low ... high:`.
    Case(std::ops::RangeInclusive<i128>),
    /// `default:`.
    Default,
}

/// An expression.
#[derive(Debug)]
pub struct Expr {
    /// What it computes.
    pub kind: ExprKind,
    /// Its type. Only places have qualifiers.
    pub ty: TypeId,
    /// Its tokens, without parentheses around it. An implicit node has the span of its operand; the
    /// nodes that `a[i]` and `p->f` stand for have the span of the whole.
    pub span: Span,
}

/// The forms of expression.
///
/// A *place* designates an object and touches no memory by itself: `String`, `FunctionName`, `Var`,
/// `Literal`, `Deref`, and a `Member` of a place. Only `Load`, `Assign`, `Update` and `Call` touch memory.
/// `a[i]` is `Deref(Offset(a, i))`, and `p->f` is `Member(Deref(p), f)`. `_Generic`,
/// `__builtin_choose_expr`, `__builtin_expect` and `__extension__` leave only the operand that they yield.
#[derive(Debug)]
pub enum ExprKind {
    /// An integer constant expression, folded, in the range of its type. With a pointer type: null.
    Int(i128),
    /// A floating or imaginary constant.
    Float,
    /// A string literal, with its bytes less the final zero.
    String(Vec<u8>),
    /// `__func__`, `__FUNCTION__` or `__PRETTY_FUNCTION__`.
    FunctionName,
    /// A variable, as a place.
    Var(VarId),
    /// A compound literal: initializes this unnamed variable, and designates it.
    Literal(VarId),
    /// The place that a pointer points to.
    Deref(ExprId),
    /// A field of a struct or union, which is a place or a value. An anonymous member is a step of its own.
    Member(ExprId, FieldId),
    /// The value in a place.
    Load(ExprId),
    /// The address of a place: `&`, or an array that decays to a pointer to its first element.
    Address(ExprId),
    /// The address of a function. `f`, `&f` and `*f` are all this.
    Function(FuncId),
    /// An operator on one promoted operand.
    Unary(UnaryOp, ExprId),
    /// An operator on two converted operands. Only comparisons take pointers.
    Binary(BinaryOp, ExprId, ExprId),
    /// A pointer moved by a number of elements.
    Offset {
        /// The pointer.
        pointer: ExprId,
        /// An integer, in its own promoted type.
        index: ExprId,
        /// Whether the index is subtracted.
        backward: bool,
    },
    /// The number of elements from the second pointer up to the first.
    Difference(ExprId, ExprId),
    /// `&&`.
    And(ExprId, ExprId),
    /// `||`.
    Or(ExprId, ExprId),
    /// `condition ? then : otherwise`. GNU's `a ?: b` has no `then`, and yields the condition's value.
    Conditional {
        /// Any scalar.
        condition: ExprId,
        /// Converted to the result's type.
        then: Option<ExprId>,
        /// Converted to the result's type.
        otherwise: ExprId,
    },
    /// `first, second`.
    Comma(ExprId, ExprId),
    /// A conversion to this node's type, written or implied. A change of qualifiers alone implies none.
    Cast(ExprId),
    /// `target = value`, with the value converted to the target's type.
    Assign {
        /// A place.
        target: ExprId,
        /// The value.
        value: ExprId,
    },
    /// `target op= value`, `++` and `--`, whose value is a constant 1. A pointer moves by `value` elements.
    Update {
        /// The operator.
        op: BinaryOp,
        /// A place.
        target: ExprId,
        /// The right operand, converted as for [`ExprKind::Binary`].
        value: ExprId,
        /// The type in which the operator works.
        computed_in: TypeId,
        /// Whether it yields the old value.
        postfix: bool,
    },
    /// A call. The callee is a pointer to a function; a direct call has [`ExprKind::Function`] there.
    Call {
        /// What is called.
        callee: ExprId,
        /// The arguments, converted to the parameters' types or promoted.
        arguments: Vec<ExprId>,
    },
    /// A brace-enclosed initializer of an array, struct or union. What it does not mention is zero.
    Aggregate(Vec<Element>),
    /// A GNU statement expression: a block, whose last expression statement gives the value.
    Statements(StmtId),
    /// A value of which the tree says only that it comes from these operands, each evaluated once, and that it
    /// touches no memory: `sizeof` of a variable-length array, the address of a label, a vector operation.
    Other(Vec<ExprId>),
}

/// One value in a brace-enclosed initializer.
#[derive(Debug)]
pub struct Element {
    /// The fields on the way from the whole object to the value, outermost first; subscripts are left out.
    pub fields: Vec<FieldId>,
    /// The value, converted.
    pub value: ExprId,
    /// Whether a range of subscripts puts it in several places.
    pub is_repeated: bool,
}

/// The operators on one operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnaryOp {
    /// `-`.
    Negate,
    /// `~`.
    Complement,
    /// `!`, on any scalar.
    Not,
}

/// The operators on two operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[expect(missing_docs, reason = "each name is its operator's")]
pub enum BinaryOp {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    ShiftLeft,
    ShiftRight,
    BitAnd,
    BitOr,
    BitXor,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    Equal,
    NotEqual,
}

impl BinaryOp {
    /// Whether it is one of the six that give 0 or 1.
    pub fn is_comparison(self) -> bool {
        use BinaryOp::*;
        matches!(self, Less | LessEqual | Greater | GreaterEqual | Equal | NotEqual)
    }
}
