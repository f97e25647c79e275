//! Loop invariants, by guess and check.
//!
//! At the head of a loop, each variable that it assigns is its value on entry plus some number of steps. The guesses
//! are inequalities on those numbers. All that hold on entry are assumed, the body runs once, those that it does not
//! re-establish are dropped, and so on until none is. This is Flanagan and Leino's Houdini algorithm.

use std::collections::BTreeMap;

use forkwise_ir::{Domain, Loop};
use forkwise_memory::shape::{expressions, loaded_variable, variable_under, without_casts};
use forkwise_program::{BinaryOp, ExprId, ExprKind, Node, Program, StmtId, VarId};

use super::contents::Content;
use super::sentinels::Sentinel;
use super::{LoopKey, Round, Run, State};
use crate::symbol::{Fact, Poly, Symbol};
use crate::value::Value;

/// Relations are guessed among this many variables of a loop.
const MOST_RELATED: usize = 5;

/// The name of a guess, which stays the same each time that the loop is met.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Guess {
    /// The variable moves by whole steps, and a pointer stays with its base.
    Steps(VarId),
    /// The variable does not wrap.
    Exact(VarId),
    /// This signed sum of numbers of steps is not negative.
    Sum(Vec<(VarId, i128)>),
    /// The difference of the operands of a comparison, with a sign, plus a constant, is not negative.
    Compared(ExprId, i128, i128),
    /// The loop leaves the known contents of memory as they are.
    Contents,
    /// The loop, a scan, has not passed the known cell with this index.
    Ahead(usize),
    /// Some cell would stop this scan, which lies inside the loop.
    Sentinel(StmtId),
}

/// A variable whose value at the head of the loop is `start + step * count`.
struct Counter {
    variable: VarId,
    start: Value,
    step: Poly,
    count: Poly,
}

/// The variables that are assigned by name under a node, or whose addresses are taken, each with the expression.
pub fn assignments(program: &Program, node: Node) -> impl Iterator<Item = (VarId, ExprId)> + '_ {
    stores(program, node).filter_map(|(place, expr)| Some((variable_under(program, place)?, expr)))
}

fn stores(program: &Program, node: Node) -> impl Iterator<Item = (ExprId, ExprId)> + '_ {
    expressions(program, node).filter_map(|expr| match program[expr].kind {
        ExprKind::Assign { target, .. } | ExprKind::Update { target, .. } | ExprKind::Address(target) => {
            Some((target, expr))
        }
        _ => None,
    })
}

fn is_born_since(symbol: Symbol, first: u32) -> bool {
    matches!(symbol, Symbol::Local(number) if number >= first)
}

/// The value of something in the first iteration, if of the loop's own symbols, from `first` on, it has only counts.
fn at_start(poly: &Poly, counters: &[Counter], first: u32) -> Option<Poly> {
    poly.substitute(|symbol| match is_born_since(symbol, first) {
        true => counters.iter().any(|counter| counter.count == symbol.into()).then(Poly::default),
        false => Some(symbol.into()),
    })
}

/// Takes note of the variables that every iteration moves by the same several steps, as an unrolled loop does. That is
/// a better step. Returns whether there is a new one.
fn learn_strides(
    strides: &mut BTreeMap<VarId, Poly>,
    counters: &[Counter],
    next: &BTreeMap<Poly, Poly>,
    first: u32,
) -> bool {
    let known = strides.len();
    for counter in counters {
        let Some(advance) = next.get(&counter.count).map(|next| next - &counter.count) else { continue };
        let is_long = advance.as_constant().is_none_or(|it| it.abs() > 1)
            && !advance.atoms().any(|symbol| is_born_since(symbol, first));
        let stride = advance.times(&counter.step).filter(|it| is_long && it.is_linear());
        if let Some(stride) = stride.filter(|it| it.divided(it) == Some(1.into())) {
            strides.entry(counter.variable).or_insert(stride);
        }
    }
    strides.len() > known
}

impl Run<'_> {
    pub(super) fn repeat(&mut self, the_loop: &Loop) {
        let (stmt, parts): (_, Vec<Node>) = (the_loop.statement, the_loop.repeated(self.program).collect());
        let mut assigned: BTreeMap<VarId, Vec<ExprId>> = BTreeMap::new();
        for (place, expr) in parts.iter().flat_map(|&part| stores(self.program, part)) {
            if let Some(variable) = self.named(place) {
                assigned.entry(variable).or_default().push(expr);
            }
        }
        assigned.retain(|&variable, _| self.is_register(variable));

        let entry = self.state.clone();
        let (checkpoint, start) = (self.trace.checkpoint(), self.trace.now());
        let (jumps, symbols) = (self.jumps.0.len(), self.trace.symbols);
        self.loops.push((stmt, symbols));
        let mut strides = BTreeMap::new();
        self.state = loop {
            let counters = self.generalize(stmt, &assigned, &strides);
            let guesses = self.guess(stmt, &parts, &counters, &entry, symbols);
            self.state.assume(guesses.iter().map(|(_, poly)| Fact::holds(poly.clone())));
            let kept = self.state.contents.clone();
            let sentinels = self.sentinels(stmt, &entry, |poly| at_start(poly, &counters, symbols));
            sentinels.iter().for_each(|it| self.assume_sentinel(it));
            let mut fails = self.iterate(the_loop);
            let (next, failed) = self.check(&counters, guesses, &kept, &sentinels);
            let is_longer = learn_strides(&mut strides, &counters, &next, symbols);
            if failed.is_empty() && !is_longer || self.gave_up {
                let mut test = None;
                if let Some(fails) = fails.as_mut().filter(|_| !the_loop.body_first) {
                    self.credit_first_iteration(fails, &counters);
                    test = self.slack(the_loop, fails).filter(|_| self.jumps.0.len() == jumps);
                }
                self.record((stmt, symbols), start, &next, test);
                break fails.unwrap_or_else(State::unreachable);
            }
            self.refuted
                .extend(failed.into_iter().filter(|_| !is_longer).map(|guess| (self.under, stmt, guess)));
            self.trace.roll_back(&checkpoint);
            self.jumps.0.truncate(jumps);
            self.state = entry.clone();
        };
        self.loops.pop();
        // Other cells may be known the next time.
        (0..entry.contents.len())
            .for_each(|it| _ = self.refuted.remove(&(self.under, stmt, Guess::Ahead(it))));
    }

    /// For a survey: a quantity that must stay large enough for the loop to go on.
    fn slack(&self, the_loop: &Loop, fails: &State) -> Option<Poly> {
        let difference = fails.path.last().cloned().flatten()?;
        match self.program[the_loop.text(self.program).condition?].kind {
            ExprKind::Binary(BinaryOp::Less | BinaryOp::LessEqual, ..) => Some(-&difference),
            ExprKind::Binary(BinaryOp::Greater | BinaryOp::GreaterEqual, ..) => Some(difference),
            _ => None,
        }
    }

    /// If the test of a loop cannot fail at once, what every iteration reads has been read when it does fail.
    fn credit_first_iteration(&self, exit: &mut State, counters: &[Counter]) {
        let at_once: Vec<Fact> = counters.iter().flat_map(|it| Fact::equal(&it.count, 0)).collect();
        if !self.state.read.is_subset(&exit.read) && self.regions.solver.excludes(&exit.facts, &at_once) {
            exit.read.extend(&self.state.read);
        }
    }

    pub(super) fn may_guess(&self, stmt: StmtId, guess: &Guess) -> bool {
        !self.refuted.contains(&(self.under, stmt, guess.clone()))
    }

    /// Turns the state on entry into that at the head of any iteration.
    fn generalize(
        &mut self,
        stmt: StmtId,
        assigned: &BTreeMap<VarId, Vec<ExprId>>,
        strides: &BTreeMap<VarId, Poly>,
    ) -> Vec<Counter> {
        if !self.may_guess(stmt, &Guess::Contents) {
            self.state.contents.clear();
        }
        let mut counters = Vec::new();
        let starts: Vec<_> = assigned.keys().map(|variable| self.state.values.remove(variable)).collect();
        let steps: Vec<_> =
            assigned.iter().map(|(&variable, updates)| self.step_of(variable, updates)).collect();
        for ((&variable, start), step) in assigned.keys().zip(starts).zip(steps) {
            let integer = self.integer(self.program[variable].ty);
            let start = match (start.unwrap_or_default(), integer) {
                (Value::Exact(poly) | Value::Residue(poly), _)
                    if !self.may_guess(stmt, &Guess::Exact(variable)) =>
                {
                    Value::Residue(poly)
                }
                (Value::Residue(poly), Some(integer)) if self.fits_unasked(&poly, integer) => {
                    Value::Exact(poly)
                }
                (start, _) => start,
            };
            let (count, step) = (self.fresh(), strides.get(&variable).cloned().unwrap_or(step));
            let now = start.poly().zip(step.times(&count)).map(|(from, moved)| start.with(from + &moved));
            match now.filter(|now| now.poly().is_some() && self.may_guess(stmt, &Guess::Steps(variable))) {
                Some(now) => {
                    if let (Value::Exact(poly), Some(integer)) = (&now, integer) {
                        self.assume_range(poly, integer);
                    }
                    self.set(variable, now);
                    counters.push(Counter { variable, start, step, count });
                }
                None => self.set(variable, Value::Unknown),
            }
        }
        counters
    }

    /// A counter may start at `lo - 1` and rely on wrapping, so this proposes no precondition on its sign.
    fn fits_unasked(&mut self, poly: &Poly, integer: forkwise_program::Integer) -> bool {
        self.knows(&(poly.clone() + -integer.min())) && self.fits(poly, integer)
    }

    /// The amount of the one `+=` or `-=` that moves a variable, if the loop leaves that alone, or else one element.
    fn step_of(&mut self, variable: VarId, updates: &[ExprId]) -> Poly {
        let program = self.program;
        let size = program.pointee(program[variable].ty).and_then(|element| self.size(element));
        let unit = size.unwrap_or_else(|| 1.into());
        let &[update] = updates else { return unit };
        let ExprKind::Update { op: BinaryOp::Add | BinaryOp::Subtract, value, .. } = program[update].kind
        else {
            return unit;
        };
        let value = without_casts(program, value);
        let amount = match program[value].kind {
            ExprKind::Int(amount) if amount.unsigned_abs() < 1 << 32 => Some(amount.into()),
            _ => loaded_variable(program, value).and_then(|by| self.state.values.get(&by)?.poly().cloned()),
        };
        let step = amount.and_then(|amount| amount.times(&unit));
        step.filter(|step| step.divided(step) == Some(1.into())).unwrap_or(unit)
    }

    /// The inequalities that hold on entry and have not failed before. Symbols from `first` on are the loop's own.
    fn guess(
        &mut self,
        stmt: StmtId,
        parts: &[Node],
        counters: &[Counter],
        entry: &State,
        first: u32,
    ) -> Vec<(Guess, Poly)> {
        let program = self.program;
        let mut guesses = Vec::new();
        let mut sum = |terms: &[(&Counter, i128)]| {
            for sign in [1, -1] {
                let name = terms.iter().map(|(counter, c)| (counter.variable, c * sign)).collect();
                let poly = terms
                    .iter()
                    .fold(Poly::default(), |sum, (counter, c)| &sum + &counter.count.scaled(c * sign));
                guesses.push((Guess::Sum(name), poly));
            }
        };
        counters.iter().for_each(|a| sum(&[(a, 1)]));
        let related = &counters[..counters.len().min(MOST_RELATED)];
        for (i, a) in related.iter().enumerate() {
            for b in &related[..i] {
                sum(&[(a, 1), (b, -1)]);
                sum(&[(a, 1), (b, 1)]);
                let others = related.iter().filter(|c| ![a.variable, b.variable].contains(&c.variable));
                others.for_each(|c| sum(&[(a, 1), (b, 1), (c, -1)]));
            }
        }
        for expr in parts.iter().flat_map(|&part| expressions(program, part)) {
            if let ExprKind::Binary(op, a, b) = program[expr].kind
                && op.is_comparison()
                && let Some(difference) = self.sketch(a).zip(self.sketch(b)).map(|(a, b)| &a - &b)
            {
                let unit = difference.content().max(1);
                for (sign, slack) in [(1, -1), (1, 0), (1, 1), (-1, -1), (-1, 0), (-1, 1)] {
                    guesses
                        .push((Guess::Compared(expr, sign, slack), difference.scaled(sign) + slack * unit));
                }
            }
        }
        guesses.extend(self.cells_ahead(stmt));
        self.regions.solver.spend(10 * guesses.len());
        let mut on_entry = self.regions.solver.goals(&entry.facts);
        guesses.retain(|(guess, poly)| {
            poly.atoms().any(|symbol| is_born_since(symbol, first))
                && self.may_guess(stmt, guess)
                && at_start(poly, counters, first).is_some_and(|poly| on_entry.proves(&poly))
        });
        guesses
    }

    /// Roughly the value of a sum of variables, with no effect on the run. It only serves a guess.
    pub(super) fn sketch(&self, expr: ExprId) -> Option<Poly> {
        let program = self.program;
        let sketch = match program[without_casts(program, expr)].kind {
            ExprKind::Int(number) if number.unsigned_abs() < 1 << 64 => number.into(),
            ExprKind::Load(place) | ExprKind::Update { target: place, .. } => {
                let whole = self.state.values.get(&self.named(place)?)?;
                match program[place].kind {
                    ExprKind::Member(_, field) => whole.field(field).poly()?.clone(),
                    _ => whole.poly()?.clone(),
                }
            }
            ExprKind::Binary(BinaryOp::Add, a, b) => &self.sketch(a)? + &self.sketch(b)?,
            ExprKind::Binary(BinaryOp::Subtract, a, b) => &self.sketch(a)? - &self.sketch(b)?,
            ExprKind::Offset { pointer, index, backward } => {
                let size = i128::from(program.size_of(program.pointee(program[pointer].ty)?)?);
                &self.sketch(pointer).unwrap_or_default()
                    + &self.sketch(index)?.times(&if backward { -size } else { size }.into())?
            }
            _ => return None,
        };
        Some(sketch)
    }

    /// At the end of an iteration: the next value of each count, and the guesses that do not hold for it.
    fn check(
        &mut self,
        counters: &[Counter],
        guesses: Vec<(Guess, Poly)>,
        kept: &[Content],
        sentinels: &[Sentinel],
    ) -> (BTreeMap<Poly, Poly>, Vec<Guess>) {
        if self.state.dead {
            return Default::default();
        }
        let (mut failed, mut next) = (Vec::new(), BTreeMap::new());
        for counter in counters {
            let now = self.state.values.get(&counter.variable).cloned().unwrap_or_default();
            if let (Value::Exact(_), Value::Residue(poly)) = (&counter.start, &now)
                && !self
                    .integer(self.program[counter.variable].ty)
                    .is_some_and(|integer| self.fits(poly, integer))
            {
                failed.push(Guess::Exact(counter.variable));
            }
            let moved = match (&counter.start, &now) {
                (Value::Pointer(a, from), Value::Pointer(b, to)) => (a == b).then(|| to - from),
                (Value::Pointer(..), _) | (_, Value::Pointer(..)) => None,
                (start, now) => start.poly().zip(now.poly()).map(|(from, to)| to - from),
            };
            match moved.and_then(|moved| moved.divided(&counter.step)) {
                Some(count) => _ = next.insert(counter.count.clone(), count),
                None => failed.push(Guess::Steps(counter.variable)),
            }
        }
        if !kept.iter().all(|it| self.state.contents.contains(it)) {
            failed.push(Guess::Contents);
        }
        let mut prover = self.regions.solver.goals(&self.state.facts);
        if !failed.iter().any(|guess| matches!(guess, Guess::Steps(_))) {
            let advanced = |symbol: Symbol| Some(next.get(&symbol.into()).cloned().unwrap_or(symbol.into()));
            let mut fails = |poly: &Poly| !poly.substitute(advanced).is_some_and(|poly| prover.proves(&poly));
            failed.extend(guesses.into_iter().filter(|(_, poly)| fails(poly)).map(|(guess, _)| guess));
            let stays = |it: &Sentinel| {
                it.map(|poly| poly.substitute(advanced))
                    .is_some_and(|next| self.has_sentinel(&self.state, &next))
            };
            // The inequalities come first: an iteration that starts with a false one tells nothing of the sentinels.
            if failed.is_empty() {
                failed.extend(sentinels.iter().filter(|it| !stays(it)).map(|it| it.guess.clone()));
            }
        }
        (next, failed)
    }

    /// Records how the iterations of a loop follow one another. `slack` is given if its test is its only exit.
    fn record(&mut self, key: LoopKey, start: usize, next: &BTreeMap<Poly, Poly>, slack: Option<Poly>) {
        let mut round = Round { key, start, progress: Vec::new(), counters: Vec::new() };
        let mut prover = self.regions.solver.goals(&self.state.facts);
        let mut ticks: Vec<Poly> = Vec::new();
        for (count, next) in next.iter().filter(|_| self.under.is_none() || self.regions.detailed) {
            let advance = next - count;
            let Some(sign) = [1, -1].into_iter().find(|&sign| prover.proves(&(advance.scaled(sign) + -1)))
            else {
                continue;
            };
            let progress = count.scaled(sign);
            let mut in_step =
                |other: &Poly| prover.proves(&(&progress - other)) && prover.proves(&(other - &progress));
            if slack.is_some()
                && advance == sign.into()
                && ticks.first().is_none_or(&mut in_step)
                && prover.proves(&progress)
            {
                ticks.push(progress.clone());
            }
            round.progress.push(progress);
        }
        let advanced = |symbol: Symbol| Some(next.get(&symbol.into()).cloned().unwrap_or(symbol.into()));
        let change = slack.and_then(|slack| (&slack.substitute(advanced)? - &slack).as_constant());
        if change.is_some_and(|change| change < 0) {
            round.counters = ticks.iter().flat_map(Poly::atoms).collect();
            round.progress.sort_by_key(|progress| !ticks.contains(progress));
        }
        self.trace.rounds.push(round);
    }
}
