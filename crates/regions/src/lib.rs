//! Which elements of which arrays each piece of a C function touches. Internal to forkwise.
//!
//! The analyses are those of Creusillet and Irigoin's *Interprocedural Array Region Analyses*, extended to recursion:
//!
//! 1. `run` executes a function on symbols, and records every access with its precondition.
//! 2. `footprint` guesses bounds on those accesses in terms of the function's inputs, and keeps the bounds that
//!    the recursive calls re-establish.
//! 3. `summary` finds what must be assumed of the inputs for that to work, such as that a length does not wrap.
//! 4. `overlap` holds two accesses against each other, and `guard` writes what was assumed as C.
//!
//! A [`Survey`] turns the same records into integer sets for each statement, marked exact or may. A
//! [`Reach`] hands the regions of a whole call to the analysis of loops.
//!
//! Nothing is computed before it is asked for, and a function is analysed once.

mod footprint;
mod guard;
mod logic;
mod overlap;
mod poly;
mod reach;
mod run;
mod summary;
mod survey;
mod text;
mod value;

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;

use forkwise_memory::{Memory, Path, Targets};
use forkwise_program::{FuncId, VarId};
use hashbrown::HashMap;

pub use overlap::{Separation, Verdict};
pub use reach::{Block, Bounds, Given, Reach, Start, Terms};
pub use survey::{Entry, Kind, Placement, Scope, ScopeRegion, Survey};

use logic::Solver;
use summary::Summary;

/// A chain of recursive functions that call one another is summarized down to this depth.
const MOST_NESTED: u32 = 4;

/// The region analyses of one program.
pub struct Regions<'a> {
    memory: &'a Memory<'a>,
    solver: Solver,
    summaries: RefCell<HashMap<FuncId, Option<Rc<Summary>>>>,
    /// Whether each table that was met owns its rows, and whether each variable is only lent.
    tables: RefCell<BTreeMap<(Targets, Path), bool>>,
    lent: RefCell<HashMap<VarId, bool>>,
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
            tables: RefCell::default(),
            lent: RefCell::default(),
            nested: Cell::new(0),
            detailed: false,
        }
    }

    fn summary(&self, function: FuncId) -> Option<Rc<Summary>> {
        if let Some(known) = self.summaries.borrow().get(&function) {
            return known.clone();
        }
        if self.nested.get() == MOST_NESTED || !self.memory.world.is_analysed(function) {
            return None;
        }
        self.nested.set(self.nested.get() + 1);
        let summary = Summary::of(self, function).map(Rc::new);
        self.nested.set(self.nested.get() - 1);
        self.summaries.borrow_mut().insert(function, summary.clone());
        summary
    }
}
