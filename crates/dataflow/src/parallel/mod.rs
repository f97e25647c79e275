//! Whether the iterations of one loop can run side by side, and with what storage and what tests.
//!
//! Each array that the loop writes is tried in turn for: no two iterations touching one cell, perhaps under a test on
//! the parameters; a reduction; a private copy for each thread; one iteration that must run alone; and an expansion.
//! What each takes is an obligation of the one answer, a [`Parallel`].

mod chain;
mod conflicts;
mod deferred;
mod expanded;
mod live;
mod locals;
mod private;
mod wavefront;

use std::collections::BTreeSet;
use std::rc::Rc;

pub use deferred::Deferral;
use forkwise_budget::Fuel;
use forkwise_memory::shape::{called_model, direct_callee, expressions, is_scalar_type};
use forkwise_memory::{FactId, Memory, Operator};
use forkwise_presburger::{Error, Set};
use forkwise_program::{Span, StmtId, VarId};
pub use locals::Liveness;
pub use wavefront::Wavefront;

use crate::atom::index_of;
use crate::build::{Extras, Purpose};
use crate::nest::{AccessId, ArrayBase, ArrayId, LoopId, Nest, Unsupported};
use crate::{Atom, Meaning, Poly};

/// A loop that can run in parallel.
pub struct Parallel<'a> {
    /// Its model.
    pub nest: Nest<'a>,
    /// The loop itself.
    pub root: LoopId,
    /// The order that its iterations must keep.
    pub order: Traversal,
    /// What each thread needs a copy of.
    pub own: Vec<Own>,
    /// The arrays whose writes go elsewhere until the loop ends, when each cell gets its latest.
    pub expanded: Vec<ArrayId>,
    /// What would be in the way without that, for a planner that would rather not pay for it.
    pub without_expansion: Option<Refusal>,
    /// The statements that are put off until their turn.
    pub deferral: Deferral,
    /// The values of the parameters for which the proof does not hold.
    pub forbidden: Vec<Set>,
    /// The pairs of arrays that a test must find apart.
    pub tested: Vec<(ArrayId, ArrayId, Apartness)>,
    /// The declared facts that the proof trusts.
    pub facts: BTreeSet<FactId>,
    liveness: Rc<Liveness>,
}

/// What tells that two arrays are apart.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Apartness {
    /// The stretches that the loop may touch do not overlap.
    Extents,
    /// Their addresses differ, and each is the start of an object.
    Starts,
}

/// The order that the iterations of a parallel loop must keep.
pub enum Traversal {
    /// None.
    Any,
    /// The iteration in this set, if there is one, comes after all the earlier ones and before all the later.
    Around(Set),
    /// That of tiles of the loop and the one inside it.
    Wavefront(Wavefront),
    /// That of the tiles of a [band](Parallel::reordering). It is no proof until one is found.
    Band,
}

/// An array or scalar of which each thread has a copy.
pub struct Own {
    /// The original.
    pub array: ArrayId,
    /// How the loop uses it.
    pub used: Use,
    /// Whether a copy must start with the original's value.
    pub imported: bool,
    /// Whether the original must end with the value that the serial loop leaves.
    pub exported: bool,
}

/// How a loop uses something that each thread has a copy of.
pub enum Use {
    /// Each iteration moves it by this step, which is zero if only the loop's first clause writes it, or if it follows a chain.
    Induction(Poly),
    /// It is only updated, with this operator.
    Reduction(Operator),
    /// No iteration reads what another wrote. If it is exported: the cells `x` that each iteration is the last to write.
    Scratch(Option<Set>),
}

/// Why a loop stays serial.
#[derive(Clone, Debug)]
pub enum Refusal {
    /// Something about its form.
    Form(Span, String),
    /// Two accesses in different iterations may touch one cell.
    Conflict {
        /// What they touch.
        data: [String; 2],
        /// The write and the other access: the calls that lead to each, its reference, and whether it writes.
        accesses: Box<[(Vec<Span>, Span, bool); 2]>,
        /// Why a private copy does not help, or what else is missing.
        note: Option<&'static str>,
    },
}

impl From<Unsupported> for Refusal {
    fn from(unsupported: Unsupported) -> Refusal {
        Refusal::Form(unsupported.span, unsupported.why.into())
    }
}

/// Why one array is in the way.
#[derive(Clone, Copy)]
enum Obstacle {
    Conflict(AccessId, AccessId, Option<&'static str>),
    Form(&'static str),
}

impl From<Error> for Obstacle {
    fn from(_: Error) -> Obstacle {
        Obstacle::Form("its dependences are beyond the budget of the analysis")
    }
}

type Decision<T = ()> = Result<T, Obstacle>;

/// The order of iterations that is asked about.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Strategy<'s> {
    /// Its iterations run in any order, or nearly so.
    AnyOrder,
    /// It and the loop inside it run as a wavefront of tiles.
    Wavefront,
    /// So do all the loops of its nest, in another order.
    Band,
    /// Any order, but for these statements, which keep the serial one.
    Deferring(&'s [Span]),
}

/// Whether other provers show that two arrays have no cell in common or, given one twice, that no two iterations do.
pub type OtherProvers<'o> = &'o dyn Fn(&Nest, [ArrayId; 2]) -> bool;

/// The arrays whose extents tell whether two overlap: rows are apart if their tables are.
fn tables(nest: &Nest, a: ArrayId, b: ArrayId) -> (ArrayId, ArrayId) {
    match (&nest[a].base, &nest[b].base) {
        (&ArrayBase::Rows(x, None), &ArrayBase::Rows(y, None)) => tables(nest, x, y),
        _ => (a, b),
    }
}

impl Nest<'_> {
    /// The variables that each iteration of a loop moves, with their steps.
    pub fn moving_variables(&self, id: LoopId) -> impl Iterator<Item = (VarId, &Poly)> {
        let moving = self[id].inductions.iter().filter(|(_, step)| !step.is_zero());
        moving.filter_map(|(array, step)| Some((self.variable(*array)?, step)))
    }
}

impl<'a> Parallel<'a> {
    /// Proves a loop parallel. Only memory is looked at.
    ///
    /// The regions of a recursive callee cost far more than the rest, so they are found only if its call is in the way.
    pub fn of(
        memory: &'a Memory<'a>,
        liveness: &Rc<Liveness>,
        stmt: StmtId,
        fuel: &Fuel,
        decide: (Strategy, OtherProvers),
    ) -> Result<Self, Refusal> {
        let mut blames_recursion = false;
        let model = |extras| Nest::build(memory, liveness.function, stmt, Purpose::Parallel, extras);
        let first = Parallel::judge(model(Extras::new(fuel))?, liveness, stmt, decide, &mut blames_recursion);
        if !blames_recursion {
            return first;
        }
        let with_regions = model(Extras::new(fuel).with_regions(memory))?;
        match Parallel::judge(with_regions, liveness, stmt, decide, &mut blames_recursion) {
            Err(Refusal::Form(..)) => first,
            second => second,
        }
    }

    fn judge(
        nest: Nest<'a>,
        liveness: &Rc<Liveness>,
        stmt: StmtId,
        (strategy, others): (Strategy, OtherProvers),
        blames_recursion: &mut bool,
    ) -> Result<Self, Refusal> {
        let memory = nest.memory;
        let header = Span::of(memory.program[stmt].span.start);
        let root = nest.loops.iter().find(|(_, it)| it.statement == stmt && it.own && it.trips.is_some());
        let Some((root, _)) = root else {
            return Err(Refusal::Form(
                header,
                "the number of its iterations is not settled when it starts".into(),
            ));
        };
        let (own, expanded, without_expansion, forbidden, tested, facts) = Default::default();
        let (order, liveness) = (Traversal::Any, liveness.clone());
        let mut study = Parallel {
            nest,
            root,
            order,
            own,
            expanded,
            without_expansion,
            deferral: Deferral::default(),
            forbidden,
            tested,
            facts,
            liveness,
        };
        if let Strategy::Deferring(statements) = strategy {
            study.deferral.statements = statements.to_vec();
        }
        let outcome = study.find_sinks().and_then(|()| study.take_inductions()).and_then(|rest| {
            study.check_link()?;
            study.separate_arrays(others)?;
            // Each thread declares for itself what the first clause does, so no value may pass through that.
            let (declared, rest): (Vec<ArrayId>, Vec<ArrayId>) =
                rest.into_iter().partition(|&it| study.nest[it].born.is_some());
            match strategy {
                Strategy::AnyOrder | Strategy::Deferring(_) => study.make_independent(&rest, others)?,
                Strategy::Wavefront => study.make_wavefront(&rest)?,
                Strategy::Band => study.prepare_band(&rest)?,
            }
            declared.into_iter().try_for_each(|array| study.check_declared(array))?;
            study.find_inputs()?;
            study.test_assumptions()
        });
        let Err(obstacle) = outcome else { return Ok(study) };
        if let Obstacle::Conflict(a, b, _) = obstacle {
            let callee = |it: AccessId| direct_callee(memory.program, study.nest[it].at);
            *blames_recursion = [a, b].into_iter().filter_map(callee).any(|it| memory.calls.is_recursive(it));
        }
        Err(study.without_expansion.take().unwrap_or_else(|| study.refusal(&obstacle)))
    }

    fn refusal(&self, obstacle: &Obstacle) -> Refusal {
        let (nest, program) = (&self.nest, self.nest.memory.program);
        let show = |it: AccessId| {
            let calls = nest[it].calls.iter().map(|&call| program[call].span);
            (calls.collect(), program[nest[it].reference].span, nest[it].writes)
        };
        match *obstacle {
            Obstacle::Form(why) => {
                Refusal::Form(Span::of(program[nest[self.root].statement].span.start), why.into())
            }
            Obstacle::Conflict(a, b, note) => {
                let data = [a, b].map(|it| nest[nest[it].array].name.clone());
                Refusal::Conflict { data, accesses: Box::new([a, b].map(show)), note }
            }
        }
    }

    fn counter(&self) -> Atom {
        self.nest[self.root].counter
    }

    fn is_inside(&self, access: AccessId) -> bool {
        self.nest[access].loops.first() == Some(&self.root)
    }

    /// Whether the test of a loop makes an access.
    fn is_in_test(&self, access: AccessId, id: LoopId) -> bool {
        let (program, access) = (self.nest.memory.program, &self.nest[access]);
        let at = program[access.calls.first().copied().unwrap_or(access.at)].span;
        self.nest.text(id).condition.is_some_and(|test| program[test].span.contains(at))
    }

    /// Whether the test of a loop writes anything, or makes a call, which may fail or set `errno`.
    pub fn test_has_effects(&self, id: LoopId) -> bool {
        let program = self.nest.memory.program;
        let mut parts =
            self.nest.text(id).condition.into_iter().flat_map(|test| expressions(program, test.into()));
        parts.any(|part| program.is_call(part))
            || self.nest.accesses.iter().any(|(access, it)| it.writes && self.is_in_test(access, id))
    }

    fn is_scalar(&self, array: ArrayId) -> bool {
        let program = self.nest.memory.program;
        let is_scalar = |variable: VarId| is_scalar_type(program, program[variable].ty);
        self.nest[array].element.is_none() && self.nest.variable(array).is_some_and(is_scalar)
    }

    /// Sets aside the variables that each thread can compute for itself, and gives the other arrays that are written.
    fn take_inductions(&mut self) -> Decision<Vec<ArrayId>> {
        let nest = &self.nest;
        if nest.arrays.values().any(|it| matches!(it.base, ArrayBase::Fresh(_)) && it.born == Some(0)) {
            return Err(Obstacle::Form("its first clause allocates memory"));
        }
        let written: BTreeSet<ArrayId> =
            nest.accesses.values().filter(|it| it.writes).map(|it| it.array).collect();
        let (mut rest, mut own) = (Vec::new(), Vec::new());
        for array in written {
            if nest[array].born.is_some_and(|depth| depth > 0)
                || nest.is_callees(array)
                || self.deferral.sinks.contains(&array)
            {
                continue;
            }
            let all: Vec<AccessId> = nest.accesses_to(array).collect();
            let inner_write = all.iter().copied().find(|&it| nest[it].writes && self.is_inside(it));
            let step = match (nest[self.root].inductions.iter().find(|it| it.0 == array), inner_write) {
                (Some((_, step)), _) => step.clone(),
                _ if nest.chain.as_ref().is_some_and(|it| it.cursor == array) => Poly::default(),
                (None, None) if self.is_scalar(array) => Poly::default(),
                (None, None) => {
                    return Err(Obstacle::Form("its first clause writes more than scalar variables"));
                }
                (None, Some(write)) => {
                    // Each thread runs the first clause again, and the test once more at the end.
                    let is_repeated =
                        |&&it: &&AccessId| !self.is_inside(it) || self.is_in_test(it, self.root);
                    if let Some(&other) = all.iter().find(is_repeated) {
                        return Err(Obstacle::Conflict(write, other, None));
                    }
                    rest.push(array);
                    continue;
                }
            };
            let first = &nest[all[0]];
            let imported =
                !(first.writes && first.certain && !self.is_inside(all[0]) && first.guard.is_empty());
            let exported = nest[array].born.is_none() && (imported || self.is_live(array));
            own.push(Own { array, used: Use::Induction(step), imported, exported });
        }
        self.own = own;
        Ok(rest)
    }

    /// Makes sure that what the loop writes under one name it does not touch under another.
    fn separate_arrays(&mut self, others: OtherProvers) -> Decision {
        let nest = &self.nest;
        let first =
            |array: ArrayId, writes: bool| nest.accesses_to(array).find(|&it| !writes || nest[it].writes);
        let touched: Vec<_> =
            nest.touched().into_iter().map(|it| (it, first(it, true), first(it, false))).collect();
        for (position, &(a, write_a, any_a)) in touched.iter().enumerate() {
            for &(b, write_b, any_b) in &touched[..position] {
                let Some((write, other)) = write_a.zip(any_b).or(write_b.zip(any_a)) else { continue };
                if nest.accesses_to(a).chain(nest.accesses_to(b)).all(|it| self.is_deferred(it)) {
                    continue;
                }
                if let Some(facts) = nest.apart(a, b) {
                    self.facts.extend(facts);
                    continue;
                }
                if [a, b].iter().any(|&it| !nest.is_named_on_entry(&nest[it])) && others(nest, [a, b]) {
                    continue;
                }
                let (a, b) = match (&nest[a].base, &nest[b].base) {
                    // Each iteration has its own.
                    (x, y) if x == y && nest[a].born.is_some_and(|depth| depth > 0) => continue,
                    _ => tables(nest, a, b),
                };
                let both = |test: &dyn Fn(ArrayId) -> bool| test(a) && test(b);
                let is_start = |it: ArrayId| {
                    !matches!(nest[it].base, ArrayBase::Rows(..))
                        && nest.memory.has_only_starts(nest[it].objects)
                };
                let can_test = nest[a].base != nest[b].base && both(&|it| nest.is_named_on_entry(&nest[it]));
                if can_test && both(&|it| nest.has_extent(it)) {
                    self.tested.push((a, b, Apartness::Extents));
                } else if can_test && both(&is_start) {
                    self.tested.push((a, b, Apartness::Starts));
                } else {
                    let note =
                        "the two may lie in one object, and their extents cannot be computed to test that";
                    return Err(Obstacle::Conflict(write, other, Some(note)));
                }
            }
        }
        Ok(())
    }

    fn test_assumptions(&mut self) -> Decision {
        self.forbidden.extend(self.nest.out_of_rows.values().cloned());
        for assumption in &self.nest.assumptions {
            self.forbidden.push(self.on_parameters(&self.nest.refutation(assumption)?.1)?);
        }
        Ok(())
    }

    fn make_independent(&mut self, arrays: &[ArrayId], others: OtherProvers) -> Decision {
        let (mut pending, mut shared, mut avoidable, mut spare_tests) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let mut has_pivot = self.nest.loops.len() > 1;
        for &array in arrays {
            if self.is_own_node(array)
                || !self.nest.is_named_on_entry(&self.nest[array]) && others(&self.nest, [array; 2])
            {
                continue;
            }
            let mut conflicts = self.conflicts(array)?;
            if !self.is_scalar(array) {
                let mut tests = Vec::new();
                for (a, b, meeting) in &conflicts {
                    tests.extend(self.test_against(*a, *b, meeting)?);
                }
                if tests.len() == conflicts.len() {
                    avoidable.append(&mut conflicts);
                    spare_tests.extend(tests);
                    continue;
                }
            }
            if self.take_reduction(array) {
                continue;
            }
            match self.make_private(array, 1) {
                Ok(()) => {}
                Err(obstacle @ Obstacle::Conflict(..))
                    if !conflicts.is_empty() && self.nest.loops.len() > 1 =>
                {
                    pending.append(&mut conflicts);
                    shared.push((array, obstacle));
                }
                Err(obstacle) if self.may_gain(shared.first().map_or(&obstacle, |it| &it.1)) => {
                    has_pivot = false;
                    shared.push((array, obstacle));
                }
                Err(obstacle) => return Err(obstacle),
            }
        }
        // A pivot works whatever the parameters, and so is better than a test on them.
        let pivot = |conflicts: &[_]| has_pivot.then(|| self.pivot(conflicts).ok().flatten()).flatten();
        if let Some(pivot) = pivot(&[&pending[..], &avoidable].concat()) {
            self.order = Traversal::Around(pivot);
            return Ok(());
        }
        match (!shared.is_empty() && !avoidable.is_empty()).then(|| pivot(&pending)).flatten() {
            Some(pivot) => self.order = Traversal::Around(pivot),
            None => self.expand(shared)?,
        }
        self.forbidden.extend(spare_tests);
        Ok(())
    }

    /// The tiles of a band share all arrays, and no scalar.
    fn prepare_band(&mut self, arrays: &[ArrayId]) -> Decision {
        self.order = Traversal::Band;
        let scalars = Vec::from_iter(arrays.iter().copied().filter(|&it| self.is_scalar(it)));
        scalars.into_iter().try_for_each(|it| self.make_private(it, 1))
    }

    /// Gives each thread a copy of an array if it is a reduction, and says whether it is.
    fn take_reduction(&mut self, array: ArrayId) -> bool {
        let used = self.reduction(array).map(Use::Reduction);
        used.map(|used| self.own.push(Own { array, used, imported: true, exported: true })).is_some()
    }

    /// The operator with which all accesses to an array update it.
    fn reduction(&self, array: ArrayId) -> Option<Operator> {
        let (nest, program) = (&self.nest, self.nest.memory.program);
        let all: Vec<AccessId> = nest.accesses_to(array).collect();
        let operator = nest.memory.reduction(nest[all[0]].at)?.operator;
        let is_update = |&it: &AccessId| {
            nest.memory.reduction(nest[it].at).is_some_and(|found| found.operator == operator)
                && nest[it].certain
                && nest[it].steps.iter().all(|step| index_of(step).is_some())
                && !program.is_call(nest[it].at)
        };
        (all.iter().all(is_update) && self.can_copy(array)).then_some(operator)
    }

    /// Whether a copy can stand in for an array: it is a variable, or a known stretch that a variable points into.
    fn can_copy(&self, array: ArrayId) -> bool {
        let (nest, program) = (&self.nest, self.nest.memory.program);
        let is_followed = |array: ArrayId| {
            nest.accesses_to(array).all(|it| {
                !program.is_call(nest[it].at)
                    || nest[it].certain
                    || called_model(program, nest[it].at).is_some()
            })
        };
        is_followed(array)
            && match (&nest[array].base, self.holder(array)) {
                (ArrayBase::Variable(..), _) => nest[array].element.is_none() && nest.has_extent(array),
                (_, Some(holder)) => {
                    is_followed(holder) && nest.has_extent(array) && !nest.is_written(holder)
                }
                _ => false,
            }
    }

    /// The pointer variable whose value is the address of an array.
    pub fn holder(&self, array: ArrayId) -> Option<ArrayId> {
        let ArrayBase::Pointer(atom) = self.nest[array].base else { return None };
        match &self.nest[atom].meaning {
            Meaning::Content(holder, steps, None) if steps.is_empty() && self.is_scalar(*holder) => {
                Some(*holder)
            }
            _ => None,
        }
    }
}
