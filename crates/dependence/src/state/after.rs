//! Whether anything that runs after a search may read what it left in a part.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::{BTreeMap, BTreeSet};

use forkwise_memory::shape::{
    ancestors, arguments, assigned_place, body_expressions, called_model, constant, direct_callee,
    is_dereferenced, is_local, loaded_variable, parameters, statement, static_expressions, without_casts,
};
use forkwise_memory::{Access, Callee, Memory, Mode, Object, closure, is_discarded};
use forkwise_program::{Class, ExprId, ExprKind, FuncId, Node, Program, Returns, Storage, TypeKind, Use};

use super::part::{Claim, Floor, Level, Part};
use super::term::{Kind, Nested};

/// The code outside a recursion that may run once a call of it has returned.
pub struct Afterwards<'m> {
    memory: &'m Memory<'m>,
    members: Vec<FuncId>,
    /// The calls from outside, each with its callee.
    entries: Vec<(ExprId, FuncId)>,
    /// Whether there may be other calls than those.
    has_unseen_callers: bool,
    later: OnceCell<Later>,
    /// How many expressions have been looked at.
    seen: Cell<usize>,
    same_base: RefCell<BTreeMap<Part, bool>>,
    /// Whether a function has been proved to use a part as scratch.
    scratch: RefCell<BTreeMap<(FuncId, Part), bool>>,
}

/// The most functions that are put to that proof for one search.
const MOST_PROOFS: usize = 16;

/// The code that may run after a search.
struct Later {
    /// In the functions that it returns to.
    expressions: BTreeSet<(FuncId, ExprId)>,
    /// The functions that those or unseen code may call.
    called: Vec<FuncId>,
    /// The functions that may run from their start.
    functions: BTreeSet<FuncId>,
}

impl<'m> Afterwards<'m> {
    pub fn of(memory: &'m Memory<'m>, members: &[FuncId]) -> Self {
        let from_outside = |&member: &FuncId| {
            memory.calls.calls_from_outside(member, members).into_iter().map(move |(call, _)| (call, member))
        };
        Afterwards {
            memory,
            members: members.to_vec(),
            entries: members.iter().flat_map(from_outside).collect(),
            has_unseen_callers: members.iter().any(|&it| is_open(memory, it)),
            later: OnceCell::new(),
            seen: Cell::new(0),
            same_base: RefCell::default(),
            scratch: RefCell::default(),
        }
    }

    /// It can be most of the program, and is seldom needed.
    fn later(&self) -> &Later {
        self.later.get_or_init(|| {
            let (memory, program, members) = (self.memory, self.memory.program, &self.members);
            let body = |function: FuncId| body_expressions(program, function);
            let (mut later, mut returned_to) =
                (BTreeSet::new(), BTreeSet::from_iter(members.iter().copied()));
            let mut pending = members.to_vec();
            while let Some(function) = pending.pop() {
                for (call, caller) in memory.calls.calls_from_outside(function, members) {
                    let may_return = memory.world.library(Class::Jump).next().is_some()
                        || !memory.body(caller).is_structured();
                    // One call of `qsort` calls its callback again and again.
                    let may_repeat = direct_callee(program, call) != Some(function);
                    let may_follow = followers(program, call);
                    let runs = |&it: &ExprId| may_return || may_repeat && it == call || may_follow(it);
                    later.extend(body(caller).filter(runs).map(|it| (caller, it)));
                    pending.extend(returned_to.insert(caller).then_some(caller));
                }
            }
            pending.extend(memory.world.analysed(program).map(|it| it.0).filter(|&it| is_open(memory, it)));
            for &caller in &returned_to {
                let calls = memory.calls.calls_in(caller).iter();
                pending.extend(calls.filter(|it| later.contains(&(caller, it.0))).map(|it| it.1));
            }
            let functions = self.reached(&pending, |_| true);
            self.seen.set(later.len() + functions.len());
            Later { expressions: later, called: pending, functions }
        })
    }

    /// The functions outside the recursion that some calls lead to, through those that matter alone.
    fn reached(&self, called: &[FuncId], matters: impl Fn(FuncId) -> bool) -> BTreeSet<FuncId> {
        let is_kept = |&function: &FuncId| !self.members.contains(&function) && matters(function);
        let callees = |function| self.memory.calls.calls_in(function).iter().map(|it| it.1).filter(is_kept);
        closure(called.iter().copied().filter(is_kept), callees)
    }

    /// Whether no call of a function reads what was in a part before it.
    pub(super) fn is_scratch_in(&self, function: FuncId, part: &Part) -> bool {
        let (memory, mut known) = (self.memory, self.scratch.borrow_mut());
        if known.len() < MOST_PROOFS && part.is_whole_variable() && memory.world.is_analysed(function) {
            known.entry((function, *part)).or_insert_with(|| super::is_scratch_in(memory, function, *part));
        }
        known.get(&(function, *part)) == Some(&true)
    }

    /// Whether nothing reads the values that a search leaves in the part. Otherwise the read, if it is in sight.
    pub fn check_dead(&self, part: &Part, claim: &Claim) -> Result<(), Option<ExprId>> {
        let points_to = &self.memory.points_to;
        let is_hidden = !points_to.any_escaped(part.objects);
        if part.is_block && !is_hidden {
            return Err(None);
        }
        let (program, later) = (self.memory.program, self.later());
        // A whole summary shows each access to a global.
        let is_global = points_to
            .objects(part.objects)
            .all(|it| matches!(it, Object::Variable(it) if !is_local(program, it)));
        let may_matter = |&&function: &&FuncId| {
            let summary = self.memory.summary(function);
            !is_global
                || !summary.is_complete()
                || summary.accesses.iter().any(|it| points_to.overlap(it.objects, part.objects))
        };
        let looks = |function: FuncId| {
            let mut accesses = self.memory.summary(function).accesses.iter();
            accesses.any(|it| it.mode == Mode::Read && part.may_meet(self.memory, it))
        };
        let functions = match *claim == Claim::Scratch
            && later.called.iter().any(|&it| !self.members.contains(&it) && looks(it))
        {
            true => &self.reached(&later.called, |it| !looks(it) || !self.is_scratch_in(it, part)),
            false => &later.functions,
        };
        let functions = functions.iter().filter(may_matter);
        let whole =
            functions.flat_map(|&function| body_expressions(program, function).map(move |it| (function, it)));
        let all =
            later.expressions.iter().copied().chain(whole).inspect(|_| self.seen.update(|count| count + 1));
        let mut reads = all.flat_map(|(function, expr)| self.reads(function, expr));
        let is_spared =
            |read: ExprId| matches!(claim, Claim::Levelled(level) if self.is_above_search(part, level, read));
        if let Some((read, _)) =
            reads.find(|(read, access)| part.may_meet(self.memory, access) && !is_spared(*read))
        {
            return Err(Some(read));
        }
        let searches_agree = match claim {
            Claim::Levelled(level) => {
                let mut firsts = self.firsts(level);
                self.runs_once()
                    || self.passes_same_base(part)
                        && firsts.next().flatten().is_some_and(|first| firsts.all(|it| it == Some(first)))
            }
            _ => true,
        };
        if is_hidden && searches_agree { Ok(()) } else { Err(None) }
    }

    /// Whether a read is of a cell before the level at which any search starts, as when `main` takes back the first move.
    fn is_above_search(&self, part: &Part, level: &Level, read: ExprId) -> bool {
        let program = self.memory.program;
        let Some(ExprKind::Deref(address)) = program.accessed_place(read).map(|it| &program[it].kind) else {
            return false;
        };
        let ExprKind::Offset { pointer, index, backward: false } = program[*address].kind else {
            return false;
        };
        let is_start = match program[pointer].kind {
            ExprKind::Address(array) => program.as_variable(array).is_some(),
            ExprKind::Load(_) => part.is_block,
            _ => false,
        };
        let cell = match program[part.ty].kind {
            TypeKind::Array { element, .. } if !part.is_block => element,
            _ => part.ty,
        };
        let is_before =
            |subscript: i128| self.firsts(level).all(|first| first.is_some_and(|it| subscript < it));
        is_start
            && part.field.is_none()
            && level.is_prefix()
            && program.pointee(program[pointer].ty).is_some_and(|it| program.same_type(it, cell))
            && self.passes_same_base(part)
            && self.later_values(index).is_some_and(|all| all.into_iter().all(is_before))
    }

    /// The values that a subscript may have outside the recursion, if it is a constant, or a parameter that is given such.
    fn later_values(&self, subscript: ExprId) -> Option<Vec<i128>> {
        let (memory, program) = (self.memory, self.memory.program);
        let small = |expr: ExprId| constant(program, expr).filter(|it| (0..128).contains(it));
        if let Some(value) = small(subscript) {
            return Some(vec![value]);
        }
        let parameter = loaded_variable(program, without_casts(program, subscript))?;
        let (Storage::Parameter(position), Some(function)) =
            (program[parameter].storage, program[parameter].owner)
        else {
            return None;
        };
        let is_changed = |it: ExprId| {
            assigned_place(program, it).and_then(|it| program.as_variable(it)) == Some(parameter)
        };
        if !memory.is_register(parameter)
            || body_expressions(program, function).any(is_changed)
            || is_open(memory, function)
            || program[function].name == "main"
        {
            return None;
        }
        let given = |(call, _): (ExprId, FuncId)| {
            direct_callee(program, call).and_then(|_| small(*arguments(program, call).get(position)?))
        };
        memory.calls.calls_from_outside(function, &self.members).into_iter().map(given).collect()
    }

    /// The work that it has taken so far to look through the later code.
    pub(super) fn work_done(&self) -> usize {
        10 * self.seen.get()
    }

    /// Whether the program makes one search at most.
    pub fn runs_once(&self) -> bool {
        let may_run = |&(call, caller): &(ExprId, FuncId)| {
            self.later().functions.contains(&caller) || self.later().expressions.contains(&(caller, call))
        };
        let calls = self.members.iter().flat_map(|&it| self.memory.calls.calls_of(it));
        !self.has_unseen_callers && !calls.filter(|it| !self.members.contains(&it.1)).any(may_run)
    }

    /// The bounds on a level that are worth trying, if every search starts at a constant.
    pub(super) fn floors(&self, level: &Level) -> Vec<Floor> {
        let Some(start) = self.firsts(level).map(|it| Some(it? * level.sign)).min().flatten() else {
            return Vec::new();
        };
        let mut floors = vec![Floor { start, deeper: start, runs_once: false }];
        floors.extend(self.runs_once().then_some(Floor { start, deeper: start + 1, runs_once: true }));
        floors
    }

    /// Whether no search inherits a cell of the part from the code before it.
    pub fn starts_empty(&self, part: &Part, level: &Level) -> bool {
        level.sign > 0
            && level.step == 0
            && self.passes_same_base(part)
            && self.firsts(level).all(|it| it.is_some_and(|it| it <= 0))
    }

    /// The level at which each search starts, if it is a constant.
    fn firsts(&self, level: &Level) -> impl Iterator<Item = Option<i128>> {
        let program = self.memory.program;
        let first = move |&(call, callee): &(ExprId, FuncId)| {
            let value = level.first.get(&callee)?.rewrite(&mut |atom| {
                let Kind::Parameter(parameter) = atom.kind()? else { return None };
                let position = parameters(program, callee).iter().position(|it| it == parameter)?;
                direct_callee(program, call)?;
                let value = constant(program, *arguments(program, call).get(position)?)?;
                (value.abs() < 1 << 32).then(|| value.into())
            });
            value?.as_constant()
        };
        self.entries.iter().map(first).chain(self.has_unseen_callers.then_some(None))
    }

    /// Whether subscripts count from the start of the part's object in every search: no pointer to it is ever moved
    /// outside the recursion, but to be followed at once.
    pub(super) fn passes_same_base(&self, part: &Part) -> bool {
        !part.is_block || *self.same_base.borrow_mut().entry(*part).or_insert_with(|| !self.is_moved(part))
    }

    fn is_moved(&self, part: &Part) -> bool {
        let (memory, program) = (self.memory, self.memory.program);
        let mut outside = memory.world.expressions(program).filter(|(it, _)| !self.members.contains(it));
        let moves = |expr: ExprId| {
            let is_move = match program[expr].kind {
                ExprKind::Offset { .. } => !is_dereferenced(program, expr),
                ExprKind::Update { .. } => true,
                ExprKind::Address(place) => {
                    !matches!(program[place].kind, ExprKind::Var(_))
                        && !matches!(program.parent(expr.into()), Some(Node::Expr(it)) if matches!(program[it].kind, ExprKind::Offset { .. }))
                }
                // `strchr` returns a pointer into its argument, and `strtol` stores one.
                ExprKind::Call { callee, .. } => {
                    let points_inside = |it: &Callee| {
                        matches!(it, Callee::Library(_, model)
                            if model.stores.is_some() || matches!(model.returns, Returns::Into(_)) && !is_discarded(program, expr))
                    };
                    let is_given =
                        |&it: &ExprId| memory.points_to.overlap(memory.points_to.targets(it), part.objects);
                    return memory.callees(callee).iter().any(points_inside)
                        && arguments(program, expr).iter().any(is_given);
                }
                _ => false,
            };
            is_move && memory.points_to.overlap(memory.points_to.targets(expr), part.objects)
        };
        outside.any(|(_, it)| moves(it)) || static_expressions(program).any(moves)
    }

    /// The accesses by which an expression itself may look at a value.
    fn reads(&self, function: FuncId, expr: ExprId) -> impl Iterator<Item = (ExprId, Access)> + use<> {
        let (memory, program) = (self.memory, self.memory.program);
        let model = called_model(program, expr);
        let only_writes = matches!(program[expr].kind, ExprKind::Assign { .. } | ExprKind::Literal(_))
            || model.is_some_and(|it| {
                it.returns != forkwise_program::Returns::Reallocated
                    && it
                        .arguments
                        .iter()
                        .chain([&it.rest])
                        .all(|usage| matches!(usage, Use::Value | Use::Free | Use::Write))
            });
        let looks =
            move |access: &Access| access.origin.via.is_none() && (access.mode == Mode::Read || !only_writes);
        memory.effects(function, expr.into()).accesses.into_iter().filter(looks).map(move |it| (expr, it))
    }
}

fn is_open(memory: &Memory, function: FuncId) -> bool {
    memory.program[function].name != "main" && memory.points_to.has_escaped(Object::Function(function))
}

/// Tells whether an expression of a structured function may be evaluated after a call in it.
fn followers(program: &Program, call: ExprId) -> impl Fn(ExprId) -> bool + '_ {
    let around = || ancestors(program, call.into());
    let in_loop = around().filter_map(statement).filter(|&it| program.is_loop(it)).last();
    let in_expression = around().filter_map(forkwise_memory::shape::expression).last();
    move |other| {
        let (inner, span) = (program[call].span, program[other].span);
        span.start >= inner.end
            || in_expression.is_some_and(|it| {
                program[it].span.contains(span) && (span == inner && other != call || !inner.contains(span))
            })
            || in_loop.is_some_and(|it| program[it].span.contains(span))
    }
}
