//! Inspectors: copies of a recursion that compute only its addresses, and find out at run time whether its calls are apart.
//!
//! An inspector takes the very branches that the recursion will take, and follows only the pointers and indices that it will
//! follow. That is possible if they depend on nothing that the recursion writes, which is proved or else tested. It *marks* each access in question, and where
//! it cannot tell whether one will be made, it marks that too. It fails if two invocations meet at a location that one writes,
//! unless one is below the other. Even then it fails if the access of the upper one has a [`Claim`] that forbids it.
//!
//! So nothing is assumed of how the structure was built. The weak spot is the slice: whatever decides an address must be in it.

mod slice;
mod values;

use std::collections::{BTreeMap, BTreeSet};

use forkwise_memory::shape::{body_expressions, body_nodes, expressions, is_local, parameters, statement};
use forkwise_memory::{Access, Memory};
use forkwise_program::{ExprId, FuncId, Node, Program, Span, StmtId, StmtKind, VarId};
use slice::Slicer;

use crate::survey::Survey;
use crate::writable;

/// No inspector is made for a recursion that leads to more expressions than this.
const MOST_EXPRESSIONS: usize = 6000;

/// What an invocation's own access must not meet, besides the invocations beside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Claim {
    /// The calls that it has made before.
    Earlier = 1,
    /// Those that it makes afterwards.
    Later = 2,
}

/// One step of an inspector.
#[derive(Clone)]
pub enum Line {
    /// Marks the place of a load, or else of a store.
    Mark(ExprId),
    /// The user's assignment to a variable.
    Evaluate(ExprId),
    /// Declares a variable for the rest of the block.
    Declare(VarId),
    /// Gives it the value of its initializer.
    Initialize(VarId),
    /// Calls the inspector of a function.
    Call(ExprId, FuncId),
    /// A scope.
    Block(Vec<Line>),
    /// A branch.
    If(ExprId, [Vec<Line>; 2]),
    /// A loop, with what is left of its third clause and of its body.
    Loop(StmtId, Vec<ExprId>, Vec<Line>),
    /// The first iteration of a loop with this test. The others would mark the same places.
    Once(Option<ExprId>, Vec<Line>),
    /// A `switch`.
    Switch(ExprId, Vec<Line>),
    /// The tokens of one of its labels.
    Case(Span),
    /// `break`.
    Break,
    /// `continue`.
    Continue,
    /// `return`.
    Return,
    /// The program would end here, so the inspection fails.
    Stop,
}

impl Line {
    /// The lines and all those inside them.
    fn all(lines: &[Line]) -> Vec<&Line> {
        let mut all = Vec::new();
        for line in lines {
            all.push(line);
            match line {
                Line::If(_, arms) => all.extend(arms.iter().flat_map(|it| Line::all(it))),
                Line::Block(inner)
                | Line::Loop(_, _, inner)
                | Line::Once(_, inner)
                | Line::Switch(_, inner) => all.extend(Line::all(inner)),
                _ => {}
            }
        }
        all
    }

    /// The user's expressions that the line itself evaluates.
    fn copies(&self, program: &Program, variables: &BTreeSet<VarId>) -> Vec<ExprId> {
        match self {
            &Line::Mark(access) => Vec::from_iter(program.accessed_place(access)),
            &Line::Evaluate(it) | &Line::If(it, _) | &Line::Switch(it, _) | &Line::Once(Some(it), _) => {
                vec![it]
            }
            &Line::Initialize(variable) => Vec::from_iter(program[variable].initializer),
            &Line::Call(call, callee) => passed(program, call, callee, variables),
            Line::Loop(stmt, steps, _) => {
                program.as_loop(*stmt).and_then(|it| it.condition).into_iter().chain(steps.clone()).collect()
            }
            _ => Vec::new(),
        }
    }
}

/// The variables that some lines name.
fn mentioned(program: &Program, lines: &[Line], variables: &BTreeSet<VarId>) -> BTreeSet<VarId> {
    let copies = Line::all(lines).into_iter().flat_map(|it| it.copies(program, variables));
    let named =
        copies.flat_map(|it| expressions(program, it.into())).filter_map(|it| program.as_variable(it));
    named.filter(|&it| is_local(program, it)).collect()
}

/// The arguments of a call whose parameters are among some variables.
pub fn passed(program: &Program, call: ExprId, callee: FuncId, variables: &BTreeSet<VarId>) -> Vec<ExprId> {
    let given = parameters(program, callee).iter().zip(forkwise_memory::shape::arguments(program, call));
    given.filter(|(parameter, _)| variables.contains(parameter)).map(|(_, &argument)| argument).collect()
}

/// The inspector of a group.
pub struct Inspection {
    /// What is left of each member, and of each helper that marks anything.
    pub bodies: BTreeMap<FuncId, Vec<Line>>,
    /// The parameters and locals that are left.
    pub variables: BTreeSet<VarId>,
    /// The loads that it evaluates, and that it must find no store to.
    pub presumed: BTreeSet<ExprId>,
    /// The claims of the members' own loads, stores and calls of helpers.
    pub claims: BTreeSet<(ExprId, Claim)>,
}

impl Inspection {
    /// The inspector that marks all which may meet these accesses, if there is one and it would do far less than the recursion.
    pub(crate) fn of(memory: &Memory, survey: &Survey, members: &[FuncId], asked: &[Access]) -> Option<Self> {
        let (program, reached) = (memory.program, memory.calls.reachable(members));
        let size = reached.iter().flat_map(|&it| body_expressions(program, it)).count();
        (size <= MOST_EXPRESSIONS && memory.summary(members[0]).is_complete()).then_some(())?;
        let inspection = Slicer::new(memory, survey, members, asked).slice()?;

        let lines = || inspection.bodies.values().flat_map(|it| Line::all(it));
        let kept = BTreeSet::from_iter(
            lines().filter_map(|it| if let &Line::Loop(stmt, ..) = it { Some(stmt) } else { None }),
        );
        let drops_work = |&function: &FuncId| {
            let mut loops =
                body_nodes(program, function).filter_map(statement).filter(|&it| program.is_loop(it));
            memory.calls.is_recursive(function) && !inspection.bodies.contains_key(&function)
                || loops.any(|it| !kept.contains(&it) && !is_trivial_loop(program, it))
        };
        let unit = program.unit_of(members[0]);
        let is_writable = |&function: &FuncId| {
            program.unit_of(function) == unit && inspection.can_write(program, survey, function)
        };
        (reached.iter().any(drops_work) && inspection.bodies.keys().all(is_writable)).then_some(inspection)
    }

    /// The places that are marked are multiples of so many bytes long, as a power of two.
    pub fn grain(&self, program: &Program) -> u32 {
        let lines = self.bodies.values().flat_map(|it| Line::all(it));
        let marked = |line: &Line| match *line {
            Line::Mark(access) => Some(access),
            _ => None,
        };
        let places = lines
            .filter_map(marked)
            .chain(self.presumed.iter().copied())
            .filter_map(|it| program.accessed_place(it));
        places.filter_map(|it| program.alignment_of(program[it].ty)).min().unwrap_or(1).clamp(1, 8).ilog2()
    }

    /// Whether the text that is copied means the same without the declarations that are left out.
    fn can_write(&self, program: &Program, survey: &Survey, function: FuncId) -> bool {
        let (source, end) = (program.source(), program.end_of_unit(function));
        let Some(definition) = &program[function].definition else { return false };
        let locals = || definition.parameters.iter().chain(&definition.locals);
        let is_local_name = |token: u32| {
            !source.is_member_or_tag(token) && locals().any(|&it| program[it].name == source.token(token))
        };
        let lines = Line::all(&self.bodies[&function]);
        let is_plain = |copy: ExprId| {
            let named = expressions(program, copy.into()).filter(|&it| program.as_variable(it).is_some());
            let named = BTreeSet::from_iter(named.map(|it| program[it].span.start));
            program[copy].span.tokens().all(|it| named.contains(&it) || !is_local_name(it))
        };
        let declares_more = |node: Node| {
            statement(node).is_some_and(|it| {
                matches!(&program[it].kind, StmtKind::Declare { declarators, specifiers }
                    if declarators.is_empty() || specifiers.tokens().any(|it| source.token(it) == "typedef"))
            })
        };
        let can_declare = |&it: &VarId| {
            writable::assignable(program, program[it].ty, "", end, program[it].declared_at).is_ok()
        };
        writable::check_copy(program, survey, function).is_ok()
            && !source.defines_type(definition.span)
            && !body_nodes(program, function).any(declares_more)
            && locals().filter(|it| self.variables.contains(it)).all(can_declare)
            && lines.iter().flat_map(|it| it.copies(program, &self.variables)).all(is_plain)
            && !lines.iter().any(|it| matches!(it, Line::Case(label) if label.tokens().any(is_local_name)))
    }
}

/// Whether a loop is the `do { ... } while (0)` of a macro.
fn is_trivial_loop(program: &Program, stmt: StmtId) -> bool {
    let test = program.as_loop(stmt).and_then(|it| it.condition);
    test.is_some_and(|it| forkwise_memory::shape::is_null(program, it))
}
