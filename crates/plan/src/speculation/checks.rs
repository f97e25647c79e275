//! What keeps a guess harmless. It may run with inputs that the program never gives it, so nothing is assumed of them.
//!
//! Each store that could go astray is checked against the objects of the guess. Each loop and recursion that could go on for
//! long polls for its end. Each call with an effect ends the guess, and is left to the search itself.

use std::collections::BTreeSet;

use forkwise_dependence::state::extent::{self, Note};
use forkwise_memory::shape::{
    arguments, array_under, assigned_place, body_expressions, called_model, declarators, direct_callee,
    enclosing, expressions, has_declared_types, is_local, loaded_variable, parameters, statements,
    takes_literal_address,
};
use forkwise_memory::{Access, Memory, Mode, Object, Operator, Root, Targets};
use forkwise_program::{
    Class, Declarator, ExprId, ExprKind, FuncId, Length, Node, Program, Returns, StmtId, StmtKind, TypeId,
    TypeKind, UnitId, Use, VarId,
};

use super::LARGEST_ARGUMENTS;
use super::polls::Poll;
use super::state::{Kind, Pieces, addressed, has_address, is_fixed};
use crate::survey::Survey;
use crate::writable;

/// With larger frames a recursion could fill the stack between two polls.
const LARGEST_FRAME: u64 = 1 << 14;
/// A variable-length array counts as so many bytes of that, and a guess ends before it makes a larger one.
const LARGEST_ARRAY: u64 = LARGEST_FRAME / 5;

/// How a store is checked.
pub enum Store {
    /// It must lie in this variable.
    Inside(VarId),
    /// It must lie in some object of the guess.
    Anywhere,
    /// The same, and it is marked only after this value has been computed, which may read what it overwrites.
    After(ExprId),
}

/// The checks in the copy of one function.
#[derive(Default)]
pub struct Checks {
    /// The places that are read and may lie in a traced piece, and the calls that may copy from one.
    pub loads: Vec<ExprId>,
    /// The places that are stored to and need one.
    pub stores: Vec<(ExprId, Store)>,
    /// The lengths of the variable-length arrays, each with the most that it may be.
    pub lengths: Vec<(ExprId, u64)>,
    /// The calls of `memcpy`, `malloc`, `free` and their kin, of which a guess has its own versions.
    pub replaced: Vec<ExprId>,
    /// The calls and other expressions that end the guess.
    pub effects: Vec<ExprId>,
    /// The uses of the counts of a loop, each with the position of its count.
    pub counts: Vec<(ExprId, usize)>,
    /// The statements that a poll stands before: the function's body if it is recursive, and each loop or its body.
    pub polls: Vec<(StmtId, Poll)>,
    /// The locals that are objects of the guess, each with its declaration unless it is a parameter.
    pub locals: Vec<(VarId, Option<StmtId>)>,
}

/// What the guesses of one search or loop have of their own.
pub(crate) struct Checker<'a> {
    pub memory: &'a Memory<'a>,
    pub survey: &'a Survey,
    /// The functions whose code they may run.
    pub reached: &'a BTreeSet<FuncId>,
    pub pieces: &'a Pieces,
    /// The objects behind links whose loads are traced.
    pub traced: &'a [Targets],
    /// The integers that they only add to, apart from the pieces.
    pub counts: &'a [VarId],
    /// The locals that are not theirs.
    pub shared: &'a BTreeSet<VarId>,
}

impl Checker<'_> {
    /// Nothing if the function does something that cannot be checked, or cannot be copied.
    pub fn function(&self, function: FuncId, unit: UnitId) -> Option<Checks> {
        let (memory, program, mut checks) = (self.memory, self.memory.program, Checks::default());
        let definition = program[function].definition.as_ref()?;
        let is_plain = !memory.facts.is_pure(function)
            && program.unit_of(function) == unit
            && size(program, &definition.parameters)? <= LARGEST_ARGUMENTS;
        (is_plain && crate::group::check_copy(memory, self.survey, function, &BTreeSet::new()).is_ok())
            .then_some(())?;
        body_expressions(program, function).try_for_each(|it| self.expression(function, it, &mut checks))?;
        checks.polls.extend(memory.calls.is_recursive(function).then_some((definition.body, Poll::Always)));
        let variables = Vec::from_iter(definition.parameters.iter().chain(&definition.locals).copied());
        self.complete(function, definition.body, &variables, checks)
    }

    /// Adds the polls of some code whose expressions have their checks, and the objects among its variables.
    pub fn complete(
        &self,
        function: FuncId,
        code: StmtId,
        variables: &[VarId],
        mut checks: Checks,
    ) -> Option<Checks> {
        let (memory, program) = (self.memory, self.memory.program);
        let locals = Vec::from_iter(variables.iter().copied().filter(|&it| is_local(program, it)));
        let has_events = |it: StmtId| !memory.effects(function, it.into()).events.is_empty();
        let stored = checks.stores.iter().filter_map(|it| program.parent(it.0.into()));
        let mut wrapped = checks.loads.iter().map(|&it| Node::from(it)).chain(stored);
        (memory.body(function).is_structured()
            && size(program, &locals)? <= LARGEST_FRAME
            && !statements(program, code.into()).any(has_events)
            && !wrapped.any(|it| takes_literal_address(program, it)))
        .then_some(())?;
        for array in statements(program, code.into()).flat_map(|it| declarators(program, it)) {
            checks.lengths.extend(longest(program, array)?);
        }
        checks.polls.extend(statements(program, code.into()).filter_map(|it| self.poll(it)));
        for local in
            locals.into_iter().filter(|&it| memory.world.is_address_taken(it) && self.is_pointed_at(it))
        {
            let declaration = match extent::declaration(program, local) {
                Some(Note::Declaration(stmt, _)) => Some(stmt),
                _ => parameters(program, function).contains(&local).then_some(None)?,
            };
            checks.locals.push((local, declaration));
        }
        Some(checks)
    }

    /// Adds the checks of one node.
    pub fn expression(&self, function: FuncId, expr: ExprId, checks: &mut Checks) -> Option<()> {
        let (memory, program, effects) =
            (self.memory, self.memory.program, self.memory.effects(function, expr.into()));
        (has_one_order(memory, function, expr) && (program.is_call(expr) || effects.events.is_empty()))
            .then_some(())?;
        if let Some(place) = program.accessed_place(expr)
            && let Some(count) = self.counts.iter().position(|&it| program.as_variable(place) == Some(it))
        {
            match is_sum(memory, expr) {
                true => checks.counts.push((place, count)),
                false => checks.effects.push(expr),
            }
            return Some(());
        }
        let is_store = matches!(
            program[expr].kind,
            ExprKind::Assign { .. } | ExprKind::Call { .. } | ExprKind::Literal(_)
        );
        let reads = |it: &Access| it.origin.via.is_none() && (it.mode == Mode::Read || !is_store);
        let is_effect = called_model(program, expr).is_some_and(|it| it.class != Class::Plain);
        if !is_effect && effects.accesses.iter().any(|it| reads(it) && self.is_traced(it)) {
            checks.loads.push(program.accessed_place(expr).unwrap_or(expr));
        }
        let Some(place) = assigned_place(program, expr) else {
            return if program.is_call(expr) { self.call(expr, checks) } else { Some(()) };
        };
        let mut check = self.store(function, place)?;
        if named_variable(program, place).is_some_and(|it| !self.owns(it)) {
            checks.effects.push(expr);
            return Some(());
        }
        if let ExprKind::Assign { value, .. } = program[expr].kind
            && effects.accesses.iter().any(|it| self.is_traced(it))
        {
            (program.source().token(program[place].span.end) == "=").then_some(())?;
            check = check.map(|it| if is_quiet(program, value) { it } else { Store::After(value) });
        }
        checks.stores.extend(check.map(|it| (place, it)));
        Some(())
    }

    pub(super) fn owns(&self, variable: VarId) -> bool {
        is_local(self.memory.program, variable) && !self.shared.contains(&variable)
            || self.pieces.values().flatten().any(|it| it.root == Root::Variable(variable))
    }

    fn is_traced(&self, access: &Access) -> bool {
        self.traced.iter().any(|&it| self.memory.points_to.overlap(it, access.objects))
            || self.pieces.iter().any(|(&member, all)| {
                self.memory.summary(member).accesses.iter().any(|own| {
                    self.memory.may_meet(own, access)
                        && all.iter().any(|it| it.root == own.place.root && it.kind == Kind::Traced)
                })
            })
    }

    fn call(&self, call: ExprId, checks: &mut Checks) -> Option<()> {
        let (memory, program, callee) =
            (self.memory, self.memory.program, direct_callee(self.memory.program, call)?);
        let Some(model) = program.model(callee) else {
            let is_declared = has_declared_types(program, call, callee)
                && writable::check_arguments(program, call, callee).is_ok();
            return (memory.world.is_analysed(callee) && is_declared).then_some(());
        };
        let name = program[callee].name.trim_start_matches("__builtin_");
        let only_reads =
            model.uses().take(arguments(program, call).len()).all(|it| matches!(it, Use::Value | Use::Read));
        // What a guess leaves in `errno` is lost.
        let only_computes = matches!(model.returns, Returns::Value | Returns::Into(_) | Returns::Table)
            && !(model.sets_errno && self.survey.errno_is_live);
        let is_unconditional =
            || !enclosing(program, call.into()).any(|it| matches!(program[it].kind, StmtKind::If { .. }));
        match model.class {
            Class::Plain if matches!(name, "memcpy" | "memmove" | "memset") => checks.replaced.push(call),
            Class::Plain if matches!(name, "malloc" | "calloc" | "free") && self.frees(call) => {
                checks.replaced.push(call)
            }
            Class::Plain if only_reads && only_computes && model.arguments.len() < 4 => {}
            // Each guess would come to it, or end with a block that the search needs.
            Class::Plain
                if is_unconditional()
                    || matches!(model.returns, Returns::Fresh | Returns::Reallocated | Returns::Stack) =>
            {
                return None;
            }
            _ => checks.effects.push(call),
        }
        Some(())
    }

    /// Whether the function of a call, or other code that the guesses run, may free a block.
    fn frees(&self, call: ExprId) -> bool {
        let program = self.memory.program;
        let around = enclosing(program, call.into()).last().into_iter();
        let own = around.flat_map(|it| expressions(program, it.into()));
        own.chain(self.reached.iter().flat_map(|&it| body_expressions(program, it)))
            .any(|it| called_model(program, it).is_some_and(|it| it.arguments == [Use::Free]))
    }

    /// The check that a store needs, if any. Nothing if it needs one that cannot be made.
    fn store(&self, function: FuncId, place: ExprId) -> Option<Option<Store>> {
        let (program, mut base, mut is_subscripted) = (self.memory.program, place, false);
        let check = loop {
            match program[base].kind {
                ExprKind::Member(whole, _) => base = whole,
                ExprKind::Deref(pointer) => match array_under(program, pointer) {
                    Some(array) => (base, is_subscripted) = (array, true),
                    None if !is_subscripted && self.is_exact(function, pointer) => break None,
                    None => break Some(Store::Anywhere),
                },
                ExprKind::Var(variable) => {
                    let is_marked = self
                        .pieces
                        .values()
                        .flatten()
                        .any(|it| it.root == Root::Variable(variable) && it.kind.is_marked());
                    break (is_subscripted || is_marked).then_some(Store::Inside(variable));
                }
                _ => return None,
            }
        };
        let can_point = has_address(program, place)
            && !matches!(check, Some(Store::Inside(it)) if program[it].attributes.iter().any(|it| it == "register"));
        (check.is_none() || can_point).then_some(check)
    }

    /// Whether a pointer is a parameter that each call gives a result's copy, or else the address of a local of its type.
    fn is_exact(&self, function: FuncId, pointer: ExprId) -> bool {
        let (memory, program, pieces) = (self.memory, self.memory.program, self.pieces);
        let Some(parameter) = loaded_variable(program, pointer).filter(|&it| is_fixed(memory, function, it))
        else {
            return false;
        };
        let Some(position) = parameters(program, function).iter().position(|&it| it == parameter) else {
            return false;
        };
        let is_of_type = |it: VarId| {
            is_local(program, it)
                && self.owns(it)
                && program
                    .pointee(program[parameter].ty)
                    .is_some_and(|ty| program.same_type(ty, program[it].ty))
        };
        let gives_local = |&(call, _): &(ExprId, FuncId)| {
            arguments(program, call)
                .get(position)
                .and_then(|&it| addressed(memory, it))
                .is_some_and(is_of_type)
        };
        match pieces.get(&function) {
            Some(own) => own.iter().any(|it| it.root == Root::Parameter(position) && it.kind == Kind::Result),
            None => memory.calls.calls_of(function).iter().all(gives_local),
        }
    }

    /// Whether a check may have to find a local: a member is given it as a piece, or a checked store may go there.
    fn is_pointed_at(&self, local: VarId) -> bool {
        let (memory, program, pieces) = (self.memory, self.memory.program, self.pieces);
        let holds_it =
            |objects: Targets| memory.points_to.objects(objects).any(|it| it == Object::Variable(local));
        self.reached.iter().any(|&function| {
            body_expressions(program, function).any(|expr| {
                match (assigned_place(program, expr), direct_callee(program, expr)) {
                    (Some(place), _) => {
                        holds_it(memory.objects_of(place))
                            && matches!(self.store(function, place), Some(Some(Store::Anywhere)))
                    }
                    (_, Some(callee)) => {
                        let positions = match pieces.get(&callee) {
                            Some(own) => BTreeSet::from_iter(own.iter().filter_map(|it| it.located())),
                            None => BTreeSet::from_iter(
                                program
                                    .model(callee)
                                    .filter(|it| it.arguments.first() == Some(&Use::Write))
                                    .map(|_| 0),
                            ),
                        };
                        positions
                            .iter()
                            .filter_map(|&it| arguments(program, expr).get(it))
                            .any(|&it| holds_it(memory.points_to.targets(it)))
                    }
                    _ => false,
                }
            })
        })
    }
}

/// The bytes that some variables may take in a frame.
fn size(program: &Program, all: &[VarId]) -> Option<u64> {
    let room = |ty: TypeId| Some(program.size_of(ty).unwrap_or(LARGEST_ARRAY) + program.alignment_of(ty)?);
    all.iter().map(|&it| room(program[it].ty)).sum()
}

/// The most that each variable length of an array may be. Nothing if its elements are too large or have no fixed size, if a
/// length is not written in its declarator, or if a compiler may take one for a constant, which it would not be with its check.
fn longest(program: &Program, array: &Declarator) -> Option<Vec<(ExprId, u64)>> {
    let (mut ty, mut lengths) = (program[array.variable].ty, Vec::new());
    while let TypeKind::Array { element, length: Length::Variable(length) } = program[ty].kind {
        lengths.push(length);
        ty = element;
    }
    if lengths.is_empty() {
        let is_fixed = !is_local(program, array.variable) || program.size_of(ty).is_some();
        return is_fixed.then(Vec::new);
    }
    let varies = |it: ExprId| {
        matches!(program[it].kind, ExprKind::Load(_) | ExprKind::Update { .. })
            || program.is_call(it) && called_model(program, it).is_none()
    };
    (lengths == array.lengths
        && is_local(program, array.variable)
        && program[array.variable].initializer.is_none()
        && lengths.iter().all(|&it| expressions(program, it.into()).any(varies)))
    .then_some(())?;
    let cells = LARGEST_ARRAY / program.size_of(ty)?.max(1);
    let most = (1..=cells).take_while(|it| it.saturating_pow(lengths.len() as u32) <= cells).last()?;
    Some(lengths.into_iter().map(|it| (it, most)).collect())
}

/// Whether a load or a store is part of a sum whose value is not used.
pub(crate) fn is_sum(memory: &Memory, access: ExprId) -> bool {
    memory.reduction(access).is_some_and(|it| it.operator == Operator::Sum)
}

/// The variable that a place is written as a part of.
fn named_variable(program: &Program, place: ExprId) -> Option<VarId> {
    match program[place].kind {
        ExprKind::Member(whole, _) => named_variable(program, whole),
        ExprKind::Deref(pointer) => named_variable(program, array_under(program, pointer)?),
        _ => program.as_variable(place),
    }
}

/// Whether an expression reads no array and no member.
fn is_quiet(program: &Program, value: ExprId) -> bool {
    expressions(program, value.into()).all(|it| {
        !matches!(program[it].kind, ExprKind::Call { .. } | ExprKind::Deref(_) | ExprKind::Member(..))
    })
}

/// Whether no call in one operand conflicts with a load or store in another, or with a call on the other side of an assignment.
/// A compiler may order those otherwise in a copy.
fn has_one_order(memory: &Memory, function: FuncId, expr: ExprId) -> bool {
    let program = memory.program;
    let accesses = |operand: Node, of_calls: bool| {
        let all = expressions(program, operand).filter(move |&it| program.is_call(it) == of_calls);
        all.flat_map(move |it| memory.effects(function, it.into()).accesses)
    };
    let conflict = |a: Node, b: Node| {
        let meets = |x: &Access, y: &Access| {
            (x.mode, y.mode) != (Mode::Read, Mode::Read)
                && memory.may_meet(x, y)
                && memory.accesses_apart(function, x, y).is_none()
        };
        let is_store = assigned_place(program, expr).is_some();
        let others = || accesses(b, false).chain(accesses(b, true).filter(|_| is_store));
        a != b && accesses(a, true).any(|call| others().any(|other| meets(&call, &other)))
    };
    matches!(
        program[expr].kind,
        ExprKind::And(..) | ExprKind::Or(..) | ExprKind::Comma(..) | ExprKind::Conditional { .. }
    ) || !program.children(expr.into()).any(|a| program.children(expr.into()).any(|b| conflict(a, b)))
}
