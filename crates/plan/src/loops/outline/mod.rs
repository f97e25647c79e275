//! How a loop leaves its function. Its iterations run in a *part*, which is a copy of the loop at the end of the file, and a
//! *launcher* makes the run-time tests and the threads' copies first.
//!
//! An [`Outline`] says what each of the two needs, and exists only if all of that can be had.

mod deferred;
mod helpers;
mod reordered;
mod scopes;
mod setup;
mod variables;

use std::collections::{BTreeMap, BTreeSet};

use forkwise_dataflow::{AccessId, ArrayId, LoopId, Meaning, Nest, Own, Reordering, Traversal, Use};
use forkwise_memory::{Memory, Reduction};
use forkwise_program::{FuncId, Program, Source, Span, TypeId, TypeKind, VarId};
pub use reordered::{LARGEST_PARAMETER, Reordered};
use setup::Setup;
pub use setup::{Affine, LastWrites, SetupStep};
pub use variables::{Passing, Variable};
pub(crate) use variables::{Role, Scope};

use super::Chosen;
use crate::deferred::Input;
use crate::function_name::function_names;
use crate::obstacle::Obstacle;
use crate::survey::Survey;
use crate::writable::{Checked, assignable, check_keywords, check_units};

/// What the part and the launcher of a loop need.
#[derive(Default)]
pub struct Outline {
    /// The variables from outside the loop that it uses.
    pub variables: BTreeMap<VarId, Variable>,
    /// The function's declarations of types and constants that the part repeats.
    pub declarations: Vec<Span>,
    /// The variables that the part declares anew or points elsewhere, and that a callee names.
    pub redirected: BTreeSet<VarId>,
    /// The sums that must wrap, because their terms are regrouped.
    pub wrapping: Vec<Reduction>,
    /// The functions that are copied for the sake of those two, callees first.
    pub helpers: Vec<FuncId>,
    /// What the launcher computes and tests.
    pub setup: Vec<SetupStep>,
    /// What each thread has a copy of.
    pub copies: Vec<ThreadCopy>,
    /// The expanded arrays, each with the type of its cells.
    pub versions: Vec<(ArrayId, TypeId)>,
    /// The deferred statements, each with what is recorded for it.
    pub deferred: Vec<(Span, Vec<Input>)>,
    /// The pivot, or the last position of a wavefront.
    pub bound: Option<Affine>,
    /// A better order for the instances of a part.
    pub reordered: Option<Reordered>,
    /// What is tested at run time, in words.
    pub(super) guards: Vec<String>,
}

/// A thread's copy of a variable or an array.
pub struct ThreadCopy {
    /// Its place among those of the proof.
    pub own: usize,
    /// The variable, or the pointer that leads to the array.
    pub variable: VarId,
    /// For a reduction, the type of its cells.
    pub cell: Option<TypeId>,
    /// For scratch storage that is read after the loop, the cells that a part copies out.
    pub last_writes: Option<LastWrites>,
}

struct Outliner<'a> {
    memory: &'a Memory<'a>,
    program: &'a Program,
    source: &'a Source,
    survey: &'a Survey,
    chosen: &'a Chosen<'a>,
    nest: &'a Nest<'a>,
    /// Where the part and the launcher will stand.
    end: u32,
    outline: Outline,
}

impl Outline {
    pub(super) fn of(
        survey: &Survey,
        chosen: &Chosen,
        order: Option<Reordering>,
    ) -> Result<Outline, Obstacle> {
        let (nest, memory, outline) = (&chosen.proof.nest, chosen.proof.nest.memory, Outline::default());
        let (program, source) = (memory.program, memory.program.source());
        let end = program.end_of_unit(chosen.function);
        let mut it = Outliner { memory, program, source, survey, chosen, nest, end, outline };
        let scope = Scope::new(memory, chosen.function, chosen.statement, it.span());
        (it.outline.variables, it.outline.declarations) = scope.captures(&it.roles())?;
        it.gather_helpers()?;
        function_names(program, chosen.function, chosen.statement.into())?;
        it.plan_launcher(order)?;
        it.outline.deferred = it
            .gather_inputs()
            .ok_or_else(|| it.refuse("what its deferred statements need cannot be recorded"))?;
        for &span in it.outline.declarations.iter().chain([&it.span()]) {
            source.check_copy(span, end)?;
        }
        check_keywords(program, "struct long double void sizeof if else", it.span().start)?;
        check_keywords(program, "if", it.span().end - 1)?;
        let units = it.outline.helpers.iter().chain([&chosen.function]).map(|&it| program.unit_of(it));
        check_units(program, &survey.symbols, &chosen.order, units)?;
        Ok(it.outline)
    }
}

impl Outliner<'_> {
    fn span(&self) -> Span {
        self.program[self.chosen.statement].span
    }

    fn refuse(&self, why: impl Into<String>) -> Obstacle {
        Obstacle::form(Span::of(self.span().start), why)
    }

    fn roles(&self) -> BTreeMap<VarId, Role> {
        let (proof, nest) = (&self.chosen.proof, self.nest);
        // The length of an array may be read from a variable that the loop does not name.
        let sizes =
            nest.touched().into_iter().flat_map(|it| &nest[it].element_size).flat_map(|size| size.atoms());
        let length = Role { is_touched: true, is_length: true, ..Role::default() };
        let lengths = sizes.filter_map(|atom| match nest[atom].meaning {
            Meaning::Content(array, ..) => Some((nest.variable(array)?, length)),
            _ => None,
        });
        let role = |variable: VarId| {
            let is_it = |array: &ArrayId| nest.variable(*array) == Some(variable);
            let own = proof.own.iter().find(|own| is_it(&own.array));
            let is_left = proof.expanded.iter().chain(&proof.deferral.sinks).any(is_it);
            let role = Role {
                is_touched: true,
                is_length: false,
                is_own: own.is_some(),
                is_imported: own.is_some_and(|it| it.imported),
                is_exported: is_left || own.is_some_and(|it| it.exported),
            };
            (variable, role)
        };
        let touched = nest.touched().into_iter().filter(|&it| nest[it].born.is_none());
        lengths.chain(touched.filter_map(|it| nest.variable(it)).map(role)).collect()
    }

    fn plan_launcher(&mut self, order: Option<Reordering>) -> Checked {
        let (proof, nest) = (&self.chosen.proof, self.nest);
        let untestable =
            || self.refuse("what must be tested before it runs in parallel cannot be computed there");
        let mut setup = Setup::new(nest, &self.outline.variables);
        let guards = setup.tests(proof).ok_or_else(untestable)?;
        let own = proof.own.iter().enumerate().filter(|(_, own)| nest[own.array].born.is_none());
        let copies = own.map(|(index, own)| self.copy(index, own, &mut setup)).collect::<Option<Vec<_>>>();
        let mut copies = copies.ok_or_else(untestable)?;
        let versions = proof.expanded.iter().map(|&it| setup.extent(it).and(Some((it, self.cell_type(it)?))));
        let versions =
            versions.collect::<Option<_>>().ok_or_else(|| self.refuse("its accesses cannot be expanded"))?;
        self.check_declarations(&copies)?;
        if let Traversal::Wavefront(tiles) = &proof.order {
            setup.provide(nest[proof.root].counter);
            let trips = nest[tiles.inner].trips.as_ref().and_then(|trips| setup.poly(trips));
            trips.ok_or_else(|| self.refuse("its tiles cannot be computed"))?;
            self.compute_steps(tiles.inner, &mut setup)?;
        }
        copies.iter().try_for_each(|copy| self.check_name(copy.variable, proof.root))?;
        self.compute_steps(proof.root, &mut setup)?;
        nest.chain
            .iter()
            .filter_map(|it| nest.variable(it.cursor))
            .try_for_each(|it| self.check_name(it, proof.root))?;
        for copy in &mut copies {
            if let Own { array, used: Use::Scratch(cells), exported: true, .. } = &proof.own[copy.own] {
                let last =
                    cells.as_ref().and_then(|it| setup.last_writes(*array, it, nest[proof.root].counter));
                let why = "the values of its variables in each iteration cannot be computed";
                copy.last_writes = Some(last.ok_or_else(|| self.refuse(why))?);
            }
        }
        let bound = match &proof.order {
            Traversal::Any | Traversal::Band => None,
            Traversal::Around(pivot) => Some(setup.bounds(pivot).ok_or_else(untestable)?[0].clone()),
            Traversal::Wavefront(it) => Some(setup.bounds(&it.positions).ok_or_else(untestable)?[1].clone()),
        };
        let reordered = order.map(|it| self.reorder(it, &mut setup).ok_or_else(untestable)).transpose()?;
        let setup = setup.steps;
        self.outline = Outline {
            setup,
            copies,
            versions,
            bound,
            reordered,
            guards,
            ..std::mem::take(&mut self.outline)
        };
        Ok(())
    }

    fn copy(&self, index: usize, own: &Own, setup: &mut Setup) -> Option<ThreadCopy> {
        let (program, nest) = (self.program, self.nest);
        let variable = nest.variable(self.chosen.proof.holder(own.array).unwrap_or(own.array))?;
        match (nest.variable(own.array), self.outline.variables.get(&variable)?.is_named) {
            // The loop may test the pointer, and one to a copy is never null.
            (None, _) => setup.extent(own.array).and_then(|()| setup.not_null(own.array))?,
            (_, true) => {}
            (_, false) if own.imported || own.exported => return None,
            (_, false) => _ = program.size_of(program[variable].ty)?,
        }
        let targets = nest.accesses_to(own.array).map(|it| Some(self.memory.reduction(nest[it].at)?.target));
        let cell = match own.used {
            Use::Reduction(_) => Some(self.one_type(targets.flatten().map(|it| program[it].ty))?),
            _ => None,
        };
        let is_record = cell.is_some_and(|it| matches!(program[it].kind, TypeKind::Record(_)));
        (!is_record).then_some(ThreadCopy { own: index, variable, cell, last_writes: None })
    }

    /// The type of the cells of an array, if each access to it can be sent elsewhere.
    fn cell_type(&self, array: ArrayId) -> Option<TypeId> {
        let (program, nest) = (self.program, self.nest);
        // In the header the date of an iteration is not known.
        let body = program[program.as_loop(self.chosen.statement)?.body].span;
        let type_of = |it: AccessId| {
            let place = forkwise_dataflow::place(nest, it).filter(|&it| body.contains(program[it].span))?;
            nest[it].steps.iter().all(|step| step.index().is_some()).then_some(program[place].ty)
        };
        let types = nest.accesses_to(array).map(type_of).collect::<Option<Vec<_>>>()?;
        self.one_type(types.into_iter()).filter(|&ty| program.size_of(ty).is_some())
    }

    /// The type that all of some are, if the launcher can name it.
    fn one_type(&self, mut types: impl Iterator<Item = TypeId>) -> Option<TypeId> {
        let first = types.next()?;
        let is_named = assignable(self.program, first, "", self.end, self.span()).is_ok();
        (is_named && types.all(|it| self.program.same_type(first, it))).then_some(first)
    }

    /// A part starts in the middle of a loop, so it must know by how much each iteration moves each variable.
    fn compute_steps(&self, id: LoopId, setup: &mut Setup) -> Checked {
        for (variable, step) in self.nest.moving_variables(id) {
            self.check_name(variable, id)?;
            let is_hidden =
                self.outline.variables.get(&variable).is_some_and(|it| it.passing == Passing::Hidden);
            if is_hidden || setup.poly(step).is_none() {
                return Err(self.refuse("the steps of its variables cannot be computed"));
            }
        }
        Ok(())
    }
}
