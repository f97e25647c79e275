//! What keeps a guess harmless. It may run with inputs that the program never gives it, so nothing is assumed of them.
//!
//! Each store that could go astray is checked against the objects of the guess. Each loop and recursion that could go on for
//! long polls for its end. Each call with an effect ends the guess, and is left to the search itself.

use std::collections::BTreeSet;

use forkwise_dependence::state::extent::{self, Note};
use forkwise_memory::shape::{
    arguments, array_under, assigned_place, body_expressions, body_nodes, called_model, constant,
    direct_callee, enclosing, expressions, has_declared_types, is_local, loaded_variable, parameters,
    statement, statements, takes_literal_address,
};
use forkwise_memory::{Access, Memory, Mode, Object, Root, Targets};
use forkwise_program::{
    BinaryOp, Class, ExprId, ExprKind, FuncId, Loop, Node, Program, Returns, StmtId, StmtKind, Use, VarId,
};

use super::LARGEST_ARGUMENTS;
use super::state::{Kind, Pieces, addressed, has_address, is_fixed};
use crate::survey::Survey;
use crate::writable;

/// With larger frames a recursion could fill the stack between two polls.
const LARGEST_FRAME: u64 = 1 << 14;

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
    /// The calls of `memcpy`, `memmove` and `memset`.
    pub fills: Vec<ExprId>,
    /// The calls that end the guess.
    pub effects: Vec<ExprId>,
    /// The bodies of the loops, and the function's own if it is recursive. Each polls, or only at some values of a counter.
    pub polls: Vec<(StmtId, Option<VarId>)>,
    /// The locals that are objects of the guess, each with its declaration unless it is a parameter.
    pub locals: Vec<(VarId, Option<StmtId>)>,
}

impl Checks {
    /// Nothing if the function does something that cannot be checked, or cannot be copied.
    pub(super) fn of(memory: &Memory, survey: &Survey, function: FuncId, pieces: &Pieces) -> Option<Checks> {
        let (program, mut checks) = (memory.program, Checks::default());
        let definition = program[function].definition.as_ref()?;
        let size = |all: &[VarId]| {
            all.iter()
                .map(|&it| Some(program.size_of(program[it].ty)? + program.alignment_of(program[it].ty)?))
                .sum::<Option<u64>>()
        };
        let is_plain = memory.body(function).is_structured()
            && !memory.facts.is_pure(function)
            && pieces.keys().all(|&it| program.unit_of(it) == program.unit_of(function))
            && size(&definition.parameters)? <= LARGEST_ARGUMENTS
            && size(&Vec::from_iter(definition.locals.iter().copied().filter(|&it| is_local(program, it))))?
                <= LARGEST_FRAME;
        (is_plain && crate::group::check_copy(memory, survey, function, &BTreeSet::new()).is_ok()).then_some(())?;
        let is_traced = |access: &Access| {
            pieces.iter().any(|(&member, all)| {
                let mut own = memory.summary(member).accesses.iter();
                own.any(|own| {
                    memory.may_meet(own, access)
                        && all.iter().any(|it| it.root == own.place.root && it.kind == Kind::Traced)
                })
            })
        };
        for expr in body_expressions(program, function) {
            let reads = |it: &Access| {
                it.origin.via.is_none()
                    && (it.mode == Mode::Read
                        || !matches!(
                            program[expr].kind,
                            ExprKind::Assign { .. } | ExprKind::Call { .. } | ExprKind::Literal(_)
                        ))
            };
            has_one_order(memory, function, expr).then_some(())?;
            let is_effect = called_model(program, expr).is_some_and(|it| it.class != Class::Plain);
            if !is_effect
                && memory.effects(function, expr.into()).accesses.iter().any(|it| reads(it) && is_traced(it))
            {
                checks.loads.push(program.accessed_place(expr).unwrap_or(expr));
            }
            if let Some(place) = assigned_place(program, expr) {
                let mut check = store(memory, function, place, pieces)?;
                if let ExprKind::Assign { value, .. } = program[expr].kind
                    && memory.effects(function, expr.into()).accesses.iter().any(is_traced)
                {
                    (program.source().token(program[place].span.end) == "=").then_some(())?;
                    check = check.map(|it| if is_quiet(program, value) { it } else { Store::After(value) });
                }
                checks.stores.extend(check.map(|it| (place, it)));
            } else if program.is_call(expr) {
                checks.call(memory, survey, expr)?;
            }
        }
        let stored = checks.stores.iter().filter_map(|it| program.parent(it.0.into()));
        let mut wrapped = checks.loads.iter().map(|&it| Node::from(it)).chain(stored);
        (!wrapped.any(|it| takes_literal_address(program, it))).then_some(())?;
        let loops = statements(program, definition.body.into()).filter_map(|it| program.as_loop(it));
        checks.polls.extend(loops.map(|it| (it.body, innermost_counter(memory, it))));
        checks.polls.extend(memory.calls.is_recursive(function).then_some((definition.body, None)));
        for &local in definition.parameters.iter().chain(&definition.locals) {
            if is_local(program, local)
                && memory.world.is_address_taken(local)
                && is_pointed_at(memory, local, pieces)
            {
                let declaration = match extent::declaration(program, local) {
                    Some(Note::Declaration(stmt, _)) => Some(stmt),
                    _ => definition.parameters.contains(&local).then_some(None)?,
                };
                checks.locals.push((local, declaration));
            }
        }
        Some(checks)
    }

    fn call(&mut self, memory: &Memory, survey: &Survey, call: ExprId) -> Option<()> {
        let (program, callee) = (memory.program, direct_callee(memory.program, call)?);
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
            && !(model.sets_errno && survey.errno_is_live);
        let is_unconditional =
            || !enclosing(program, call.into()).any(|it| matches!(program[it].kind, StmtKind::If { .. }));
        match model.class {
            Class::Plain if matches!(name, "memcpy" | "memmove" | "memset") => self.fills.push(call),
            Class::Plain if only_reads && only_computes && model.arguments.len() < 4 => {}
            // Each guess would come to it, or to the `free` that goes with it.
            Class::Plain
                if is_unconditional()
                    || matches!(model.returns, Returns::Fresh | Returns::Reallocated | Returns::Stack) =>
            {
                return None;
            }
            _ => self.effects.push(call),
        }
        Some(())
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

/// The check that a store needs, if any. Nothing if it needs one that cannot be made.
fn store(memory: &Memory, function: FuncId, place: ExprId, pieces: &Pieces) -> Option<Option<Store>> {
    let (program, mut base, mut is_subscripted) = (memory.program, place, false);
    let check = loop {
        match program[base].kind {
            ExprKind::Member(whole, _) => base = whole,
            ExprKind::Deref(pointer) => match array_under(program, pointer) {
                Some(array) => (base, is_subscripted) = (array, true),
                None if !is_subscripted && is_exact(memory, function, pointer, pieces) => break None,
                None => break Some(Store::Anywhere),
            },
            ExprKind::Var(variable) => {
                let is_marked = pieces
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
fn is_exact(memory: &Memory, function: FuncId, pointer: ExprId, pieces: &Pieces) -> bool {
    let program = memory.program;
    let Some(parameter) = loaded_variable(program, pointer).filter(|&it| is_fixed(memory, function, it))
    else {
        return false;
    };
    let Some(position) = parameters(program, function).iter().position(|&it| it == parameter) else {
        return false;
    };
    let is_of_type = |it: VarId| {
        is_local(program, it)
            && program.pointee(program[parameter].ty).is_some_and(|ty| program.same_type(ty, program[it].ty))
    };
    let gives_local = |&(call, _): &(ExprId, FuncId)| {
        arguments(program, call).get(position).and_then(|&it| addressed(memory, it)).is_some_and(is_of_type)
    };
    match pieces.get(&function) {
        Some(own) => own.iter().any(|it| it.root == Root::Parameter(position) && it.kind == Kind::Result),
        None => memory.calls.calls_of(function).iter().all(gives_local),
    }
}

/// Whether a check may have to find a local: a member is given it as a piece, or a checked store may go there.
fn is_pointed_at(memory: &Memory, local: VarId, pieces: &Pieces) -> bool {
    let program = memory.program;
    let holds_it =
        |objects: Targets| memory.points_to.objects(objects).any(|it| it == Object::Variable(local));
    let members = Vec::from_iter(pieces.keys().copied());
    memory.calls.reachable(&members).into_iter().any(|function| {
        body_expressions(program, function).any(|expr| {
            match (assigned_place(program, expr), direct_callee(program, expr)) {
                (Some(place), _) => {
                    holds_it(memory.objects_of(place))
                        && matches!(store(memory, function, place, pieces), Some(Some(Store::Anywhere)))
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

/// The variable that counts the iterations of a loop, if that has no other loop inside or in what it calls but the recursion.
fn innermost_counter(memory: &Memory, the_loop: &Loop) -> Option<VarId> {
    let (program, body, step) = (memory.program, the_loop.body, the_loop.step?);
    let ExprKind::Update { op: BinaryOp::Add | BinaryOp::Subtract, target, value, .. } = program[step].kind
    else {
        return None;
    };
    let is_wide =
        |it: VarId| memory.is_register(it) && program.integer(program[it].ty).is_some_and(|it| it.bits >= 32);
    let counter =
        program.as_variable(target).filter(|&it| is_wide(it) && constant(program, value) == Some(1))?;
    let repeated = the_loop.condition.into_iter().map(Node::from).chain([body.into()]);
    let mut assigned =
        repeated.clone().flat_map(|it| expressions(program, it)).filter_map(|it| assigned_place(program, it));
    let callees =
        repeated.clone().flat_map(|it| expressions(program, it)).filter_map(|it| direct_callee(program, it));
    let helpers =
        Vec::from_iter(callees.filter(|&it| memory.world.is_analysed(it) && !memory.calls.is_recursive(it)));
    let helpers = memory.calls.reachable(&helpers);
    let mut inner = repeated
        .flat_map(|it| statements(program, it))
        .chain(helpers.iter().flat_map(|&it| body_nodes(program, it)).filter_map(statement));
    (!assigned.any(|it| program.as_variable(it) == Some(counter)) && !inner.any(|it| program.is_loop(it)))
        .then_some(counter)
}
