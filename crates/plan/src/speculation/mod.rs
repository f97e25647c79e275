//! Searches whose later calls depend on the earlier ones: first solutions, `f(l) && f(r)`, branch and bound, and alpha-beta.
//!
//! One thread runs the search as it is written. The others run *guesses*: calls that it may come to make, each on a copy of
//! the state. The search takes the outcome of a guess only if it makes a call with the very same inputs. So how guesses are
//! made has no bearing on the result, and just two things are proved here:
//!
//! 1. [`state`] finds all that a call reads and that may change, and all that it writes, so that these can be compared and copied.
//! 2. [`checks`] keeps a guess, whose inputs may be anything, from writing elsewhere, from hanging and from being seen.
//!
//! A loop that ends early needs only the second, since [its guesses](ahead) have no outcome but their counts.
//!
//! The weak spot is a guess that reads outside its objects. That is allowed, and a fault only ends the guess. So the program
//! must leave the signals of faults to us.

mod ahead;
mod checks;
mod links;
mod polls;
mod state;

use std::collections::{BTreeMap, BTreeSet};

pub use ahead::{Ahead, MOST_COUNTS};
use checks::Checker;
pub use checks::{Checks, Store};
use forkwise_dependence::state::extent::{self, Note};
use forkwise_memory::shape::{
    ancestors, arguments, body_expressions, body_nodes, direct_callee, enclosing, expression, expressions,
    statement,
};
use forkwise_memory::{Access, Memory, Mode, Object, Operator, Root};
use forkwise_program::{BinaryOp, ExprId, ExprKind, FuncId, Node, Span, StmtId, StmtKind};
pub use links::{Content, Slot};
pub use polls::Poll;
pub use state::{Kind, Piece, Slots};

use crate::describe;
use crate::surroundings::holds_token;
use crate::survey::Survey;

/// The most bytes that the arguments of a call may have.
pub const LARGEST_ARGUMENTS: u64 = 1024;

/// The plan of a search that speculates.
pub struct Speculation {
    /// For each member, the state that its calls are compared by and may change.
    pub pieces: BTreeMap<FuncId, Vec<Piece>>,
    /// For each member, the links and the counts in those.
    pub slots: Slots,
    /// For each member and each helper, what its copy for guesses is checked by.
    pub checks: BTreeMap<FuncId, Checks>,
    /// Where the sizes of the objects that the first call is given are recorded.
    pub notes: BTreeSet<Note>,
    /// What it guesses, as a clause.
    pub(crate) guess: String,
}

impl Speculation {
    /// The plan for some mutually recursive functions. The error says why a search has none, as a clause.
    pub(crate) fn of(
        memory: &Memory,
        survey: &Survey,
        members: &[FuncId],
    ) -> Result<Speculation, Option<String>> {
        let (program, ends_early) =
            (memory.program, members.iter().any(|&it| may_end_early(memory, it, members)));
        let bounds = bounds(memory, members)
            .map_err(|it| ends_early.then(|| format!("each call may change {it} for the next")))?;
        let undoes = members.iter().any(|&it| undoes_behind_pointer(memory, it, members));
        if !ends_early && bounds.is_empty() && !undoes {
            return Err(None);
        }
        check_program(memory)?;
        let unlisted = "what the search changes is not all in small globals, in objects that it passes whole, or behind pointers in those that stay as they are";
        let (pieces, slots, linked) = state::pieces(memory, members).ok_or(unlisted.to_owned())?;
        let traced = slots.values().flatten().filter_map(|(slot, kind)| match slot.content {
            Content::Links(objects, _) | Content::Table(objects, _) if *kind == Kind::Traced => Some(objects),
            _ => None,
        });
        let traced = Vec::from_iter(traced);
        let (reached, unit) = (memory.calls.reachable(members), program.unit_of(members[0]));
        let checker = Checker {
            memory,
            survey,
            reached: &reached,
            pieces: &pieces,
            traced: &traced,
            counts: &[],
            shared: &BTreeSet::new(),
        };
        let check = |&it: &FuncId| match checker.function(it, unit) {
            Some(checks) => Ok((it, checks)),
            None => {
                Err(format!("`{}` does something that a guess could not be kept safe in", program[it].name))
            }
        };
        let checks = reached.iter().map(check).collect::<Result<_, String>>()?;
        let mut notes = BTreeSet::new();
        for objects in linked {
            notes
                .extend(extent::notes(memory, objects).map_err(|why| {
                    format!("they would need a copy of what a pointer leads to, and {why}")
                })?);
        }
        for (&member, all) in &pieces {
            for position in all.iter().filter_map(Piece::located) {
                for (call, _) in memory.calls.calls_from_outside(member, members) {
                    let given = arguments(program, call).get(position).ok_or(None)?;
                    let found = extent::notes(memory, memory.points_to.targets(*given));
                    notes.extend(found.map_err(|why| {
                        format!("they would need a copy of `{}`, and {why}", program.quote(*given))
                    })?);
                }
            }
        }
        extent::check_order(memory, &notes, members[0])
            .map_err(|why| format!("they would need a copy of an array, and {why}"))?;
        let mut guesses = Vec::from_iter(
            ends_early.then(|| "end the search or change what later calls are given".to_owned()),
        );
        guesses.extend(bounds.iter().map(|it| format!("change {it}")));
        guesses.extend(guesses.is_empty().then(|| "leave the board changed".into()));
        let guess = format!("no earlier call will {}", guesses.join(", or "));
        Ok(Speculation { pieces, slots, checks, notes, guess })
    }
}

fn check_program(memory: &Memory) -> Result<(), String> {
    match Survey::has_one_thread(memory) && memory.points_to.is_solved() && memory.doubt().is_none() {
        true => Ok(()),
        false => {
            Err("that takes a whole program in ISO C, with no threads, processes or signal handlers".into())
        }
    }
}

fn member_calls(memory: &Memory, function: FuncId, members: &[FuncId]) -> Vec<ExprId> {
    memory.calls.calls_in(function).iter().filter(|it| members.contains(&it.1)).map(|it| it.0).collect()
}

/// Whether what comes of one call may decide that another is not made.
fn may_end_early(memory: &Memory, function: FuncId, members: &[FuncId]) -> bool {
    let (program, calls) = (memory.program, member_calls(memory, function, members));
    let holds_call = |node: Node| calls.iter().any(|&it| program.span(node).contains(program[it].span));
    let follows = |call: ExprId, node: Node| program[call].span.end <= program.span(node).start;
    // A jump follows one call, and leaves a statement, or else the function, that would go on to another.
    let skips_a_call = |jump: Node, left: Option<StmtId>| {
        let is_left = |span: Span| left.is_none_or(|it| program[it].span.contains(span));
        let loops = || ancestors(program, jump).filter_map(statement).filter(|&it| program.is_loop(it));
        let repeats = |call: ExprId| {
            loops().map(|it| program[it].span).any(|it| is_left(it) && it.contains(program[call].span))
        };
        let is_ahead = |it: Span| it.start >= program.span(jump).end && is_left(it);
        let has_later = calls.iter().any(|&it| is_ahead(program[it].span));
        calls.iter().any(|&call| follows(call, jump) && (has_later || repeats(call)))
    };
    body_nodes(program, function).any(|node| match node {
        Node::Expr(it) => match program[it].kind {
            ExprKind::And(first, second) | ExprKind::Or(first, second) => {
                holds_call(first.into()) && holds_call(second.into())
            }
            _ => false,
        },
        Node::Stmt(it) => match &program[it].kind {
            StmtKind::Return(_) | StmtKind::Goto(_) => skips_a_call(node, None),
            StmtKind::Break => {
                let is_left =
                    |&it: &StmtId| program.is_loop(it) || matches!(program[it].kind, StmtKind::Switch { .. });
                skips_a_call(node, ancestors(program, node).filter_map(statement).find(is_left))
            }
            StmtKind::Loop(it) => {
                holds_call(it.body.into())
                    && it.condition.is_some_and(|test| tests_flag(memory, function, test, it.body))
            }
            &StmtKind::If { condition, then, .. } => holds_call(condition.into()) && holds_call(then.into()),
            _ => false,
        },
    })
}

/// Whether a loop stores to one element behind a pointer both before its call and after it, as to make a move and take it back.
fn undoes_behind_pointer(memory: &Memory, function: FuncId, members: &[FuncId]) -> bool {
    let program = memory.program;
    member_calls(memory, function, members).into_iter().any(|call| {
        let around = ancestors(program, call.into()).filter_map(statement).find(|&it| program.is_loop(it));
        let all = around.into_iter().flat_map(|it| expressions(program, it.into()));
        let is_move = |it: &Access| {
            it.mode == Mode::Write && it.place.root.variable().is_none() && !it.place.path.stays_put()
        };
        let stores = |&it: &ExprId| direct_callee(program, it).is_none_or(|it| !members.contains(&it));
        let moves =
            all.filter(stores).flat_map(|it| memory.effects(function, it.into()).accesses).filter(is_move);
        let (before, after): (Vec<Access>, Vec<Access>) =
            moves.partition(|it| program[it.origin.at].span.end <= program[call].span.start);
        let text = |it: &Access| {
            let place = memory.access_trail(it).pop().and_then(|it| program.accessed_place(it));
            place.map(|it| program.quote(it))
        };
        !before.is_empty()
            && before
                .iter()
                .all(|made| after.iter().any(|it| it.place == made.place && text(it) == text(made)))
    })
}

/// Whether a loop's test is several, one of which reads what the body may write.
fn tests_flag(memory: &Memory, function: FuncId, test: ExprId, body: StmtId) -> bool {
    let program = memory.program;
    let accesses =
        |root: Node| program.descendants(root).flat_map(move |it| memory.effects(function, it).accesses);
    matches!(program[test].kind, ExprKind::And(..))
        && accesses(body.into())
            .any(|write| write.mode != Mode::Read && accesses(test.into()).any(|it| it.place == write.place))
}

/// The numbers that the search tests and seldom changes, in words. The error is other state that it reads and does not
/// seem to put back, since no guess would then come true.
fn bounds(memory: &Memory, members: &[FuncId]) -> Result<BTreeSet<String>, String> {
    let (program, mut bounds) = (memory.program, BTreeSet::new());
    let reached = memory.calls.reachable(members);
    let is_comparison = |it: ExprId| {
        matches!(
            program[it].kind,
            ExprKind::Binary(
                BinaryOp::Less | BinaryOp::LessEqual | BinaryOp::Greater | BinaryOp::GreaterEqual,
                ..
            )
        )
    };
    for &member in members {
        let (accesses, calls) = (&memory.summary(member).accesses, member_calls(memory, member, members));
        let updates = |it: &Access| {
            memory
                .access_trail(it)
                .last()
                .is_some_and(|&it| matches!(program[it].kind, ExprKind::Update { .. }))
        };
        let reads = |it: &Access| it.mode == Mode::Read || it.mode == Mode::Write && updates(it);
        let is_read = |root: Root| accesses.iter().any(|it| it.place.root == root && reads(it));
        for write in accesses.iter().filter(|it| it.mode != Mode::Read && is_read(it.place.root)) {
            let store = memory.access_trail(write).pop().unwrap_or(write.origin.at);
            let function = reached
                .iter()
                .copied()
                .find(|&it| holds_token(program, it, program[store].span.start))
                .unwrap_or(member);
            let tests =
                ancestors(program, store.into()).filter_map(|it| match program[statement(it)?].kind {
                    StmtKind::If { condition, .. } => Some(condition),
                    _ => None,
                });
            let reads_it = |it: ExprId| {
                memory.effects(function, it.into()).accesses.iter().any(|read| memory.may_meet(read, write))
            };
            let mut comparisons =
                tests.flat_map(|it| expressions(program, it.into())).filter(|&it| is_comparison(it));
            let is_seen = || accesses.iter().any(|it| it.mode == Mode::Read && memory.may_meet(it, write));
            let improves = matches!(write.mode, Mode::Reduce(Operator::Maximum | Operator::Minimum))
                || write.place.path.stays_put()
                    && matches!(program[store].kind, ExprKind::Assign { .. })
                    && comparisons.any(|it| expressions(program, it.into()).any(reads_it));
            if improves || is_seen() && marks_a_find(memory, member, &calls, write) {
                bounds.insert(describe::data(memory, member, write));
            } else if write.place.root.variable().is_some()
                && !is_reused(memory, member, &calls, write.objects)
                && accesses.iter().any(|it| reads(it) && memory.may_meet(it, write))
            {
                return Err(describe::data(memory, member, write));
            }
        }
    }
    Ok(bounds)
}

/// Whether a number is written only in branches that make no call, as a flag or a count of solutions, and is tested elsewhere.
fn marks_a_find(memory: &Memory, member: FuncId, calls: &[ExprId], write: &Access) -> bool {
    let program = memory.program;
    let own = || body_expressions(program, member).filter(|it| !calls.contains(it));
    let touches = |expr: ExprId, is_read: bool| {
        let accesses = memory.effects(member, expr.into()).accesses;
        accesses.iter().any(|it| it.place == write.place && (it.mode == Mode::Read) == is_read)
    };
    let holds_call = |stmt: StmtId| calls.iter().any(|&it| program[stmt].span.contains(program[it].span));
    let is_in_leaf = |expr: ExprId| {
        enclosing(program, expr.into()).any(|arm| {
            let around = program.parent(arm.into()).and_then(statement);
            !holds_call(arm) && around.is_some_and(|it| matches!(program[it].kind, StmtKind::If { .. }))
        })
    };
    write.place.path.stays_put()
        && own().filter(|&it| touches(it, false)).all(is_in_leaf)
        && own().any(|it| touches(it, true) && !is_in_leaf(it))
}

/// Whether some storage looks like a board or a flag. An array must be written before a call, and a number also after it,
/// unless it is only ever given a constant.
fn is_reused(memory: &Memory, member: FuncId, calls: &[ExprId], objects: forkwise_memory::Targets) -> bool {
    let program = memory.program;
    let own = body_nodes(program, member).filter_map(expression).filter(|it| !calls.contains(it));
    let writes = |&it: &ExprId| {
        memory
            .effects(member, it.into())
            .accesses
            .iter()
            .any(|it| it.mode != Mode::Read && memory.points_to.overlap(it.objects, objects))
    };
    let writes = Vec::from_iter(own.filter(writes));
    let is_before =
        |&write: &ExprId| calls.iter().any(|&it| program[write].span.end <= program[it].span.start);
    let is_after =
        |&write: &ExprId| calls.iter().any(|&it| program[it].span.end <= program[write].span.start);
    let is_number =
        |object| matches!(object, Object::Variable(it) if program.integer(program[it].ty).is_some());
    let is_flag = |&write: &ExprId| matches!(program[write].kind, ExprKind::Assign { value, .. } if matches!(program[value].kind, ExprKind::Int(_)));
    let is_by_helper = |&write: &ExprId| direct_callee(program, write).is_some();
    match memory.points_to.objects(objects).all(is_number) {
        true => {
            writes.iter().all(is_flag)
                || writes.len() > 1 && writes.iter().any(is_before) && writes.iter().any(is_after)
                || writes.iter().all(is_by_helper) && writes.len() > 1
        }
        false => writes.is_empty() || writes.iter().any(is_before),
    }
}
