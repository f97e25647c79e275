//! Invariants for scans that only a value stops, as in `while (v[up] < pivot) up++;`.
//!
//! A scan itself gets the guess that it has not passed a cell whose content is known. That holds if the content fails the
//! scan's test. A loop that runs scans and swaps what they find gets the guess that for each scan some cell ahead would
//! stop it. This cell is another one in each iteration, so at the head of the loop it is a new symbol, and on entry and
//! after an iteration one of the known cells must be such a cell.
//!
//! The text of the loops only suggests the guesses. Each is proved like any other, from the loads and stores that run.

use std::collections::BTreeSet;

use forkwise_memory::Memory;
use forkwise_memory::shape::{
    body_expressions, body_nodes, direct_callee, expressions, loaded_variable, statement, statements,
    without_casts,
};
use forkwise_program::{BinaryOp, ExprId, ExprKind, FuncId, Program, StmtId, VarId};

use super::contents::{Content, Slot, in_order};
use super::loops::{Guess, assignments};
use super::{Run, State};
use crate::symbol::{Fact, Poly};
use crate::value::Value;

/// A loop whose whole test compares an element with a variable, and which moves on by one element.
struct Scan {
    stmt: StmtId,
    element: ExprId,
    /// It goes on while `element op pivot`.
    op: BinaryOp,
    pivot: VarId,
    /// The bytes from one element to the next, which are negative if it goes down.
    stride: i128,
    /// Whether it moves before it loads.
    moves_first: bool,
}

impl Scan {
    fn of(program: &Program, stmt: StmtId) -> Option<Scan> {
        let the_loop = program.as_loop(stmt)?;
        let ExprKind::Binary(op, left, right) = program[the_loop.condition?].kind else { return None };
        let mirrored = match op {
            BinaryOp::Less => BinaryOp::Greater,
            BinaryOp::LessEqual => BinaryOp::GreaterEqual,
            BinaryOp::Greater => BinaryOp::Less,
            BinaryOp::GreaterEqual => BinaryOp::LessEqual,
            _ => return None,
        };
        let (element, op, pivot) =
            [(left, op, right), (right, mirrored, left)].into_iter().find_map(|(a, op, b)| {
                Some((loaded_element(program, a)?, op, loaded_variable(program, without_casts(program, b))?))
            })?;
        let cursors: Vec<VarId> =
            expressions(program, element.into()).filter_map(|it| program.as_variable(it)).collect();
        let parts =
            the_loop.condition.into_iter().chain(the_loop.step).map(Into::into).chain([the_loop.body.into()]);
        let (_, update) = parts.flat_map(|it| assignments(program, it)).find(|it| cursors.contains(&it.0))?;
        let ExprKind::Update { op: step, postfix, .. } = program[update].kind else { return None };
        let size = program.size_of(program.pointee(program[pointer_to(program, element)?.0].ty)?)?;
        let size = Some(i128::from(size)).filter(|&size| size > 0)?;
        let is_inside = expressions(program, element.into()).any(|it| it == update);
        Some(Scan {
            stmt,
            element,
            op,
            pivot,
            stride: if step == BinaryOp::Subtract { -size } else { size },
            moves_first: if is_inside { !postfix } else { the_loop.body_first },
        })
    }
}

/// The pointer to the element that a place is or is a member of, and the place's offset in it.
fn pointer_to(program: &Program, place: ExprId) -> Option<(ExprId, i128)> {
    match program[place].kind {
        ExprKind::Deref(pointer) => Some((pointer, 0)),
        ExprKind::Member(whole, field) => pointer_to(program, whole)
            .map(|(pointer, offset)| (pointer, offset + i128::from(program[field].offset))),
        _ => None,
    }
}

/// The `*p`, `a[i]` or `a[i].key` whose value an operand is, as in `(held = *p)` too.
fn loaded_element(program: &Program, operand: ExprId) -> Option<ExprId> {
    match program[without_casts(program, operand)].kind {
        ExprKind::Assign { value, .. } => loaded_element(program, value),
        ExprKind::Load(place) => pointer_to(program, place).map(|_| place),
        _ => None,
    }
}

/// Whether a function or one of its helpers has a scan.
pub fn has_scans(memory: &Memory, function: FuncId) -> bool {
    const MOST_FUNCTIONS: usize = 16;
    let program = memory.program;
    let (mut seen, mut pending) = (BTreeSet::from([function]), vec![function]);
    while let Some(next) = pending.pop().filter(|_| seen.len() <= MOST_FUNCTIONS) {
        if body_nodes(program, next).filter_map(statement).any(|stmt| Scan::of(program, stmt).is_some()) {
            return true;
        }
        let callees = body_expressions(program, next).filter_map(|call| direct_callee(program, call));
        let helpers = callees.filter(|&it| memory.world.is_analysed(it) && !memory.calls.is_recursive(it));
        pending.extend(helpers.filter(|&it| seen.insert(it)));
    }
    false
}

/// The guess that, if a loop goes on, some cell from `next` to one of the `ends` would stop a scan in it.
#[derive(Clone)]
pub struct Sentinel {
    pub guess: Guess,
    /// That the loop goes on, as something that is not negative.
    goes_on: Poly,
    /// The cell that the scan would load first.
    next: Slot,
    stride: i128,
    ends: Vec<Poly>,
    op: BinaryOp,
    pivot: Value,
}

impl Sentinel {
    /// The same guess about other values of the loop's variables.
    pub fn map(&self, change: impl Fn(&Poly) -> Option<Poly>) -> Option<Sentinel> {
        let is_constant = |poly: &Poly| change(poly).as_ref() == Some(poly);
        self.ends.iter().chain(self.pivot.number()).all(is_constant).then_some(())?;
        let next = Slot { offset: change(&self.next.offset)?, ..self.next.clone() };
        Some(Sentinel { goes_on: change(&self.goes_on)?, next, ..self.clone() })
    }

    fn is_in_reach(&self, cell: &Slot) -> [Fact; 2] {
        let ahead = |from: &Poly, to: &Poly| (to - from).scaled(self.stride.signum());
        let before_an_end = self.ends.iter().map(|end| ahead(&cell.offset, end));
        [Fact::holds(ahead(&self.next.offset, &cell.offset)), Fact::any(before_an_end.map(Fact::holds))]
    }
}

impl Run<'_> {
    /// The offset of the next load of a scan that is about to start or to go on.
    fn next_offset(&self, scan: &Scan) -> Option<Poly> {
        let (pointer, offset) = pointer_to(self.program, scan.element)?;
        Some(self.sketch(pointer)? + offset + if scan.moves_first { scan.stride } else { 0 })
    }

    /// If a loop is a scan: for each known cell, that it has not passed that.
    pub(super) fn cells_ahead(&self, stmt: StmtId) -> Vec<(Guess, Poly)> {
        let scan = Scan::of(self.program, stmt);
        let Some((next, scan)) = scan.and_then(|it| Some((self.next_offset(&it)?, it))) else {
            return Vec::new();
        };
        let ahead =
            self.state.contents.iter().map(|cell| (&cell.slot.offset - &next).scaled(scan.stride.signum()));
        ahead.enumerate().map(|(index, poly)| (Guess::Ahead(index), poly)).collect()
    }

    /// The guesses for the scans inside a loop, at its head. `at_start` gives the value of something in the first iteration.
    pub(super) fn sentinels(
        &self,
        stmt: StmtId,
        entry: &State,
        at_start: impl Fn(&Poly) -> Option<Poly>,
    ) -> Vec<Sentinel> {
        let program = self.program;
        let inner = statements(program, stmt.into()).filter(|&it| it != stmt && !entry.contents.is_empty());
        let scans: Vec<Scan> = inner.filter_map(|it| Scan::of(program, it)).collect();
        let starts: Vec<Poly> = scans.iter().filter_map(|it| at_start(&self.next_offset(it)?)).collect();
        let sentinel = |scan: &Scan| {
            let like =
                entry.contents.iter().rfind(|it| program.same_type(it.slot.ty, program[scan.element].ty))?;
            let known = entry.contents.iter().filter(|it| it.slot.base == like.slot.base);
            let places = starts.iter().chain(known.map(|it| &it.slot.offset));
            let sentinel = Sentinel {
                guess: Guess::Sentinel(scan.stmt),
                goes_on: self.goes_on(stmt).unwrap_or_default(),
                next: Slot { offset: self.next_offset(scan)?, ..like.slot.clone() },
                stride: scan.stride,
                ends: self.furthest(entry, places, scan.stride.signum()),
                op: scan.op,
                pivot: self.state.values.get(&scan.pivot)?.clone(),
            };
            self.has_sentinel(entry, &sentinel.map(&at_start)?).then_some(sentinel)
        };
        scans
            .iter()
            .filter(|it| self.may_guess(stmt, &Guess::Sentinel(it.stmt)))
            .filter_map(sentinel)
            .collect()
    }

    /// Roughly the test of a loop that starts with one.
    fn goes_on(&self, stmt: StmtId) -> Option<Poly> {
        let condition = self.program.as_loop(stmt).filter(|it| !it.body_first)?.condition?;
        let ExprKind::Binary(op, a, b) = self.program[condition].kind else { return None };
        match in_order(op, &Value::Exact(self.sketch(a)?), &Value::Exact(self.sketch(b)?))? {
            Fact::Holds(poly) => Some(Poly::clone(&poly)),
            _ => None,
        }
    }

    /// Those of some offsets that no other is known to lie beyond.
    fn furthest<'p>(
        &self,
        state: &State,
        offsets: impl Iterator<Item = &'p Poly>,
        direction: i128,
    ) -> Vec<Poly> {
        let mut prover = self.regions.solver.goals(&state.facts);
        let mut reaches = |far: &Poly, near: &Poly| prover.proves(&(far - near).scaled(direction));
        let mut kept: Vec<Poly> = Vec::new();
        for offset in offsets {
            if !kept.iter().any(|it| reaches(it, offset)) {
                kept.retain(|it| !reaches(offset, it));
                kept.push(offset.clone());
            }
        }
        kept
    }

    /// Whether, if the loop goes on, one of the known cells in reach stops the scan.
    pub(super) fn has_sentinel(&self, state: &State, sentinel: &Sentinel) -> bool {
        let solver = &self.regions.solver;
        let facts = [&state.facts[..], &[Fact::holds(sentinel.goes_on.clone())]].concat();
        let is_in_reach = |cell: &&Content| {
            self.distance(&sentinel.next, &cell.slot).is_some_and(|it| it.content() % sentinel.stride == 0)
                && sentinel
                    .is_in_reach(&cell.slot)
                    .iter()
                    .all(|it| it.is_true() || solver.excludes(&facts, &[it.not()]))
        };
        let cells = state.contents.iter().filter(is_in_reach);
        let all_pass: Vec<Fact> =
            cells.filter_map(|it| in_order(sentinel.op, &it.value, &sentinel.pivot)).collect();
        solver.excludes(&facts, &all_pass)
    }

    /// Makes the cell of a guess known. If the loop does not go on, it is any cell at all.
    pub(super) fn assume_sentinel(&mut self, sentinel: &Sentinel) {
        let slot = Slot {
            offset: &sentinel.next.offset + &self.fresh().scaled(sentinel.stride),
            ..sentinel.next.clone()
        };
        let value = self.any_number(slot.ty);
        let stops = in_order(sentinel.op, &value, &sentinel.pivot).map(|passes| passes.not());
        let holds = Fact::all(sentinel.is_in_reach(&slot).into_iter().chain(stops));
        self.state.assume([Fact::any([Fact::holds(sentinel.goes_on.complement()), holds])]);
        self.remember(Content { slot, value });
    }
}
