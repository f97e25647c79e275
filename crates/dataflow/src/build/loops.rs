//! Runs loops.
//!
//! A loop is first probed: its body is run with an atom for each variable that it changes, until no new change shows.
//! A variable that comes back as its atom plus a fixed step is an induction variable. The body is then run once more,
//! for the record, with those variables as functions of the counter.
//!
//! A loop whose test bounds the counter, and that nothing else leaves, is *counted*. Any other has a hidden parameter,
//! the number of its last iteration.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_ir::{Body, Domain, Label, Loop as Text, lower_condition};
use forkwise_memory::shape::{enclosing, result_type, variable_under};
use forkwise_program::{BinaryOp, ExprKind, StmtId};

use super::{Builder, Purpose, State, Value};
use crate::atom::{ANY, Formula, Meaning, Poly};
use crate::nest::{ArrayId, Loop, Step};

/// No loop lives to see more iterations.
pub(super) const LONGEST: i128 = 1 << 62;

/// A header with more tokens than this costs more to read than its hint is worth.
const LONGEST_HINT: u32 = 120;

/// What a loop is known to change.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Changes {
    variables: BTreeSet<ArrayId>,
    /// The pointers among them that leave their array.
    wandering: BTreeSet<ArrayId>,
    /// Those that may leave it on the way out of the loop.
    leaving: BTreeSet<ArrayId>,
    arrays: BTreeSet<ArrayId>,
}

/// How much had been recorded at some point.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    pub accesses: usize,
    loops: usize,
    pub assumptions: usize,
    log: usize,
    jumps: usize,
    cost: Option<u64>,
    after_exit: Option<usize>,
}

/// What the probes of a loop found.
struct Probe {
    changes: Changes,
    steps: BTreeMap<ArrayId, Poly>,
    /// Whether anything but the test ends the loop.
    has_exits: bool,
}

impl Builder<'_> {
    pub(super) fn mark(&self) -> Mark {
        Mark {
            accesses: self.nest.accesses.len(),
            loops: self.nest.loops.len(),
            assumptions: self.nest.assumptions.len(),
            log: self.log.len(),
            jumps: self.jumps.0.len(),
            cost: self.cost,
            after_exit: self.nest.after_exit,
        }
    }

    pub(super) fn undo(&mut self, mark: Mark) {
        fn truncate<K: cranelift_entity::EntityRef, V>(
            map: &mut cranelift_entity::PrimaryMap<K, V>,
            length: usize,
        ) {
            if map.len() > length {
                let mut items: Vec<V> = std::mem::take(map).into();
                items.truncate(length);
                *map = items.into();
            }
        }
        truncate(&mut self.nest.accesses, mark.accesses);
        truncate(&mut self.nest.loops, mark.loops);
        self.nest.assumptions.truncate(mark.assumptions);
        self.log.truncate(mark.log);
        self.jumps.0.truncate(mark.jumps);
        self.cost = mark.cost;
        self.nest.after_exit = mark.after_exit;
    }

    pub(super) fn repeat(&mut self, text: &Text) {
        let stmt = text.statement;
        let counter = self.nest.atoms.fresh(Meaning::Counter, self.loops.len() + 1, (0, LONGEST));
        let last = self.unknown_in((0, LONGEST));
        let id = self.nest.loops.push(Loop {
            statement: stmt,
            parent: self.loops.last().copied(),
            own: self.calls.is_empty(),
            counter,
            variable: None,
            coordinate: counter.into(),
            trips: None,
            inductions: Vec::new(),
            facts: Formula::from(true),
            ending: None,
            cost: None,
        });
        let (mut entry, mark) = (self.state.clone(), self.mark());
        self.loops.push(id);
        let probe = self.probe(text, &mut entry);

        self.cost = Some(1);
        self.enter(&entry, &probe.changes);
        self.advance(&entry, &probe.steps, &counter.into());
        self.state.restrict(Formula::at_most(0, counter));
        self.name_counter(id, text, &probe.steps);
        let trips = if probe.has_exits || text.body_first {
            None
        } else {
            self.run_chain(id, text, &entry).or_else(|| self.run_counted(id, text))
        };
        let mut ends = true;
        if trips.is_none() {
            self.state.restrict(Formula::at_most(counter, last));
            let known = self.state.guard.len();
            ends = self.iterate(text).is_some_and(|fails| !fails.dead);
            let goes_on = match self.state.dead {
                true => Formula::from(false),
                false => Formula::all(self.state.guard.iter().skip(known).cloned()),
            };
            let more = Formula::at_most(Poly::from(counter) + 1, last);
            let cases =
                [Formula::all([more.clone(), goes_on.clone()]), Formula::all([more.not(), goes_on.not()])];
            self.nest.loops[id].facts = Formula::any(cases);
            self.nest.loops[id].ending = Some((last, goes_on));
        }
        self.loops.pop();
        let found = &mut self.nest.loops[id];
        (found.cost, found.trips) = (self.cost, trips.clone());
        found.inductions = probe.steps.iter().map(|(&array, step)| (array, step.clone())).collect();
        self.cost = mark.cost;
        self.log.truncate(mark.log);
        self.go_past(text, &entry, &probe, mark.jumps, trips, ends);
    }

    fn probe(&mut self, text: &Text, entry: &mut State) -> Probe {
        let (key, depth) = ((text.statement, self.calls.clone()), self.loops.len());
        let mut changes = self.changes.get(&key).cloned().unwrap_or_default();
        loop {
            let (mark, known) = (self.mark(), changes.clone());
            self.fill_entry(entry, &changes);
            self.enter(entry, &changes);
            let start = self.state.values.clone();
            let fails = self.iterate(text);
            let has_exits = self.jumps.0.len() > mark.jumps;
            let writes = self.nest.accesses.values().skip(mark.accesses).filter(|access| access.writes);
            for array in writes.map(|access| access.array).collect::<BTreeSet<_>>() {
                self.note_change(array, depth, &mut changes);
            }
            let end = std::mem::take(&mut self.state);
            let disturbed =
                start.iter().filter(|&(array, value)| end.values.get(array).is_some_and(|it| it != value));
            changes.variables.extend(disturbed.map(|(&array, _)| array));
            let mut steps = BTreeMap::new();
            for &array in known.variables.iter().filter(|_| !end.dead) {
                let Some(from) = start.get(&array) else { continue };
                match end.values.get(&array).and_then(|to| self.movement(array, from, to)) {
                    Some(step) if self.nest.atoms.depth(&step) < depth => drop(steps.insert(array, step)),
                    None if matches!(from, Value::Pointer(_)) => drop(changes.wandering.insert(array)),
                    _ => {}
                }
            }
            for (&array, from) in start.iter().filter(|(_, value)| matches!(value, Value::Pointer(_))) {
                let stays = |to: &Value| to == from || self.movement(array, from, to).is_some();
                let mut exits = self
                    .jumps
                    .0
                    .iter()
                    .skip(mark.jumps)
                    .map(|jump| &jump.1)
                    .chain(&fails)
                    .filter(|it| !it.dead);
                if known.variables.contains(&array)
                    && !exits.all(|state| state.values.get(&array).is_some_and(stays))
                {
                    changes.leaving.insert(array);
                }
            }
            self.undo(mark);
            if changes == known || self.failure.is_some() {
                self.changes.insert(key, changes.clone());
                return Probe { changes, steps, has_exits };
            }
        }
    }

    fn note_change(&mut self, array: ArrayId, depth: usize, changes: &mut Changes) {
        let objects = self.nest[array].objects;
        if self.depth_of_array(array) < depth {
            // A view with rows of varying length is a new array in each probe, so the first view stands for all.
            let views = self.arrays[&self.nest[array].base].iter().map(|view| view.1);
            let mut alike =
                views.filter(|&it| self.nest[it].element.is_some() == self.nest[array].element.is_some());
            changes.arrays.insert(alike.next().unwrap_or(array));
            changes
                .variables
                .extend(self.variable_place(array).filter(|it| self.is_followed(it)).map(|_| array));
        } else if self.nest[array].born.is_none() {
            changes.arrays.insert(self.objects(objects));
        }
    }

    /// Makes the state at the entry say what each variable that will change holds.
    fn fill_entry(&mut self, entry: &mut State, changes: &Changes) {
        let inner = self.loops.pop();
        self.state = entry.clone();
        for place in
            changes.variables.iter().filter_map(|&array| self.variable_place(array)).collect::<Vec<_>>()
        {
            let value = entry.values.get(&place.array).cloned().unwrap_or_else(|| self.content(&place));
            let value = match (self.readers.get(&place.array), &value) {
                (Some(&reader), Value::Number(poly)) if !poly.is_zero() => {
                    Value::Pointer(self.pointee(value, reader))
                }
                _ => value,
            };
            entry.values.insert(place.array, value);
        }
        self.loops.extend(inner);
    }

    /// Forgets what the loop changes. A pointer stays in its array unless it is known to wander.
    fn enter(&mut self, entry: &State, changes: &Changes) {
        self.state = entry.clone();
        changes.arrays.iter().for_each(|&array| self.overwrite(array));
        for whole in
            changes.variables.iter().filter_map(|&array| self.variable_place(array)).collect::<Vec<_>>()
        {
            let value = match entry.values.get(&whole.array).cloned() {
                Some(Value::Pointer(mut place)) if !changes.wandering.contains(&whole.array) => {
                    if let Some(Step::Index((index, _))) = place.steps.last_mut() {
                        *index = self.unknown_in(ANY).into();
                    }
                    Value::Pointer(place)
                }
                _ => self.unknown(whole.ty),
            };
            self.state.values.insert(whole.array, value);
        }
    }

    /// By how much an integer or a pointer has moved.
    fn movement(&self, array: ArrayId, from: &Value, to: &Value) -> Option<Poly> {
        match (from, to) {
            (Value::Number(from), Value::Number(to)) => {
                let ty = self
                    .program
                    .integer(self.variable_place(array)?.ty)
                    .filter(|ty| (2..=64).contains(&ty.bits))?;
                let step = to.clone() - from.clone();
                let wraps = step.atoms().any(|atom| self.nest[atom].depth >= self.loops.len());
                let wraps = wraps && (!ty.signed || ty.bits < 32);
                Some(if wraps { self.modulo(&step, ty.bits) } else { step })
            }
            (Value::Pointer(from), Value::Pointer(to))
                if from.array == to.array && from.exact == to.exact =>
            {
                let pointee = self.program.pointee(self.variable_place(array)?.ty)?;
                let is_pointee = |ty| self.program.same_type(ty, pointee);
                match (from.steps.split_last(), to.steps.split_last()) {
                    _ if !is_pointee(from.ty) || !is_pointee(to.ty) => None,
                    (Some((Step::Index((a, _)), above)), Some((Step::Index((b, _)), same)))
                        if above == same =>
                    {
                        Some(b.clone() - a.clone())
                    }
                    // Where it points is not known, so neither is its step.
                    _ if !from.exact && from.steps == to.steps => {
                        Some(self.nest[*self.loops.last()?].counter.into())
                    }
                    _ => None,
                }
            }
            _ => None,
        }
    }

    /// Gives the induction variables their values after so many iterations.
    fn advance(&mut self, entry: &State, steps: &BTreeMap<ArrayId, Poly>, iterations: &Poly) {
        for (&array, step) in steps {
            let moved = step.clone() * iterations.clone();
            let integer = self.variable_place(array).and_then(|place| self.program.integer(place.ty));
            let value = match (entry.values.get(&array).cloned(), integer) {
                _ if !moved.is_small() => continue,
                (Some(Value::Number(start)), Some(ty)) if ty.signed && ty.bits >= 32 => {
                    Value::Number(start + moved)
                }
                (Some(Value::Number(start)), Some(ty)) => Value::Number(self.fit(start + moved, ty)),
                (Some(Value::Pointer(mut place)), _) => {
                    let Some(Step::Index((index, _))) = place.steps.last_mut() else { continue };
                    *index = index.clone() + moved;
                    Value::Pointer(place)
                }
                _ => continue,
            };
            self.state.values.insert(array, value);
        }
    }

    /// Sets up the state after a loop, and that of the jumps out of it. `ends` tells whether its test may fail.
    fn go_past(
        &mut self,
        text: &Text,
        entry: &State,
        probe: &Probe,
        pending: usize,
        trips: Option<Poly>,
        ends: bool,
    ) {
        let mut exits = self.jumps.0.split_off(pending.min(self.jumps.0.len()));
        let breaks = exits.extract_if(.., |jump| jump.0 == Label::Break(text.statement)).count();
        let wandering = &probe.changes.wandering | &probe.changes.leaving;
        self.enter(entry, &Changes { wandering, ..probe.changes.clone() });
        if let Some(trips) = trips {
            self.advance(entry, &probe.steps, &trips);
            let (mark, guard) = (self.mark(), self.state.guard.clone());
            text.condition.iter().for_each(|condition| drop(self.formula(condition)));
            // Its effects on the variables stay, and its accesses are on record already.
            self.undo(Mark { log: self.log.len(), ..mark });
            self.state.guard = guard;
            return;
        }
        let mut seen = Vec::new();
        for (label, mut state) in exits {
            if !seen.contains(&label) {
                seen.push(label);
                let taken = self.unknown_test();
                let ty = result_type(self.program, self.function());
                if let (Label::Return, Some(ty), Some(result)) = (label, ty, state.registers.0.first_mut()) {
                    *result = self.unknown(ty);
                }
                let jump_out = |it: &mut Self| {
                    it.state.registers = state.registers;
                    it.jump(label);
                };
                self.fork(&taken, jump_out, |_| ());
            }
        }
        self.state.dead |= !ends && breaks == 0;
    }

    /// Notes what the loops around a statement say of their counters.
    pub(super) fn take_hints(&mut self, root: StmtId) {
        let program = self.program;
        debug_assert!(self.purpose == Purpose::Parallel);
        for outer in enclosing(program, root.into()) {
            let Some(text) = program.as_loop(outer) else { continue };
            if program[text.body].span.start - program[outer].span.start > LONGEST_HINT && !text.body_first {
                continue;
            }
            let hint = text
                .condition
                .map(|condition| self.quietly(|it| it.formula(&lower_condition(program, condition, 0))));
            self.nest.hints.extend(hint);
            let Some(ExprKind::Update { op, target, .. }) = text.step.map(|step| &program[step].kind) else {
                continue;
            };
            let (Some(start), Some(variable)) = (text.start, variable_under(program, *target)) else {
                continue;
            };
            let place = self.variable(variable);
            let now = self.content(&place);
            let first = self.quietly(|it| {
                it.run(Body::of_statement(program, start).code());
                it.state.values.get(&place.array).cloned()
            });
            if let (Value::Number(now), Some(Value::Number(first))) = (now, first) {
                let (now, first) = (self.nest.atoms.affine(&now), self.nest.atoms.affine(&first));
                self.nest.hints.push(if *op == BinaryOp::Add {
                    Formula::at_most(first, now)
                } else {
                    Formula::at_most(now, first)
                });
            }
        }
        // The declarations among those clauses lie outside the nest.
        for array in self.nest.arrays.values_mut() {
            (array.born, array.uninitialized) = (None, false);
        }
        self.failure = None;
    }
}
