//! Which elements of which arrays each piece of a C function touches. Internal to forkwise.
//!
//! The analyses are those of Creusillet and Irigoin's *Interprocedural Array Region Analyses*, extended to recursion:
//!
//! 1. `run` executes a function on symbols, and records every access with its precondition.
//! 2. `bounds` guesses bounds on those accesses in terms of the function's inputs, and keeps those that the
//!    recursive calls re-establish. They make its `footprint`.
//! 3. `summary` finds what must be assumed of the inputs for that to work, such as that a length does not wrap.
//!    `preconditions` has more to try.
//! 4. `overlap` holds two accesses against each other, and `guard` writes what was assumed as C.
//!
//! A [`Survey`] turns the same records into integer sets for each statement, marked exact or may. A
//! [`Reach`] hands the regions of a whole call to the analysis of loops.
//!
//! Nothing is computed before it is asked for, and a function is analysed once.

mod bounds;
mod footprint;
mod guard;
mod layout;
mod overlap;
mod preconditions;
mod reach;
mod readable;
mod run;
mod summary;
mod survey;
mod symbol;
mod text;
mod trapezoid;
mod value;

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;

pub use footprint::Bounds;
use forkwise_budget::Fuel;
use forkwise_memory::{Memory, Path, Targets};
use forkwise_program::{FuncId, TypeId, VarId};
use forkwise_symbolic::Solver;
use hashbrown::HashMap;
pub use overlap::{Separation, Verdict};
pub use reach::{Block, Given, Reach};
pub use readable::points_to_whole;
use summary::Summary;
pub use survey::{Entry, Kind, Placement, Scope, ScopeRegion, Survey};
pub use symbol::{InputId, Symbol};
pub use value::OffsetBase;

/// A chain of recursive functions that call one another is summarized down to this depth.
const MOST_NESTED: u32 = 4;

/// The region analyses of one program.
pub struct Regions<'a> {
    memory: &'a Memory<'a>,
    solver: Solver,
    summaries: RefCell<HashMap<FuncId, Option<Rc<Summary>>>>,
    /// For a function whose calls its summary did not set apart: those that assume more.
    bolder: RefCell<HashMap<FuncId, Vec<Rc<Summary>>>>,
    /// Whether each table that was met owns its rows, and whether each variable has its address taken only to be passed by reference.
    tables: RefCell<BTreeMap<(Targets, Path), bool>>,
    by_reference: RefCell<HashMap<VarId, bool>>,
    /// Whether the pointers of a type into some objects all point to a whole one.
    whole: RefCell<HashMap<(Targets, TypeId), bool>>,
    budgets: RefCell<HashMap<FuncId, Fuel>>,
    nested: Cell<u32>,
    /// Whether runs also record what only a [`Survey`] needs.
    detailed: bool,
}

impl<'a> Regions<'a> {
    /// Prepares the analyses, at no cost.
    pub fn new(memory: &'a Memory<'a>) -> Self {
        Regions {
            memory,
            solver: Solver::default(),
            summaries: RefCell::default(),
            bolder: RefCell::default(),
            tables: RefCell::default(),
            by_reference: RefCell::default(),
            whole: RefCell::default(),
            budgets: RefCell::default(),
            nested: Cell::new(0),
            detailed: false,
        }
    }

    /// Answers a question on a function at the cost of its own budget, so that a hard one takes nothing from the others.
    fn charged_to<T>(&self, function: FuncId, task: impl FnOnce() -> T) -> T {
        let budget = || match self.detailed {
            true => Fuel::new(
                format!("regions of {}", self.memory.program[function].name),
                forkwise_budget::SURVEY,
            ),
            false => self.memory.calls.work_on_regions(function),
        };
        let work = self.budgets.borrow_mut().entry(function).or_insert_with(budget).clone();
        self.solver.charged_to(work, task)
    }

    /// The summaries of a function that assume more than its present one, and have other regions for it.
    fn bolder(&self, function: FuncId, present: &Summary) -> Vec<Rc<Summary>> {
        let known = self.bolder.borrow().get(&function).cloned();
        let all = known.unwrap_or_else(|| {
            let mut found: Vec<Rc<Summary>> = Vec::new();
            self.nested.set(1);
            self.solver.sparingly(|| {
                while let Some(next) =
                    found.last().map_or(present, |it| it).bolder(self, function, usize::MAX)
                {
                    found.push(Rc::new(next));
                }
            });
            self.nested.set(0);
            self.bolder.borrow_mut().insert(function, found.clone());
            found
        });
        all.into_iter().filter(|it| it.boldness > present.boldness).collect()
    }

    fn summary(&self, function: FuncId) -> Option<Rc<Summary>> {
        if let Some(known) = self.summaries.borrow().get(&function) {
            return known.clone();
        }
        if self.nested.get() == MOST_NESTED || !self.memory.world.is_analysed(function) {
            return None;
        }
        self.nested.set(self.nested.get() + 1);
        let summary = match self.nested.get() {
            1 => self.charged_to(function, || Summary::of(self, function)),
            _ => Summary::of(self, function),
        };
        let summary = summary.map(Rc::new);
        self.nested.set(self.nested.get() - 1);
        // A callee is summarized at its caller's cost. If that ran out, its own budget may still do.
        if self.nested.get() == 0 || self.solver.spend(0) {
            self.summaries.borrow_mut().insert(function, summary.clone());
        }
        summary
    }
}
