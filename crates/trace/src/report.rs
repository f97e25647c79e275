//! What a run has shown.

use std::collections::BTreeSet;

use forkwise_program::{ExprId, FuncId, Span, StmtId};

/// What the plan runs in parallel.
#[derive(Default)]
pub struct Overlap {
    /// Calls that run beside each other, with the function and the block in which they are joined.
    pub phases: Vec<(FuncId, StmtId, Vec<ExprId>)>,
    /// The loops whose iterations do.
    pub loops: BTreeSet<StmtId>,
}

/// The size of a computation, in accesses and calls.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    /// All of them.
    pub work: u64,
    /// The longest chain that the plan runs in series.
    pub span: u64,
}

impl Cost {
    /// The speed-up that a greedy scheduler with no overhead reaches at least.
    pub fn speed_up(self, cores: u32) -> f64 {
        let (work, span) = (self.work.max(1) as f64, self.span.max(1) as f64);
        work / ((work - span) / f64::from(cores) + span)
    }
}

impl std::ops::AddAssign for Cost {
    fn add_assign(&mut self, later: Cost) {
        self.work += later.work;
        self.span += later.span;
    }
}

/// Something that happened, and the code that did it.
#[derive(Clone, Debug)]
pub struct Sighting {
    /// One sentence.
    pub what: String,
    /// The accesses, the earlier first.
    pub places: Vec<Span>,
}

/// How much of one static result the run has put to the test.
#[derive(Clone, Debug)]
pub struct Coverage {
    /// The result, as `analyze --show` calls it.
    pub analysis: &'static str,
    /// The function under whose calls it holds.
    pub function: FuncId,
    /// Its entries.
    pub claimed: usize,
    /// Those of which the run had an instance.
    pub seen: usize,
    /// The instances that were held against it in full.
    pub checked: u64,
}

/// How the calls of one invocation of a recursive function got in each other's way.
#[derive(Clone, Debug)]
pub struct Interference {
    /// The function.
    pub function: FuncId,
    /// Whether a value, or an ordered effect, passed from one call to another. If not, they only shared storage.
    pub carries_value: bool,
    /// One case.
    pub example: Sighting,
}

/// What one file's code did.
#[derive(Default)]
pub struct Report {
    /// What happened and a static result lacks. Each is a bug in forkwise, or undefined behaviour in the program.
    pub faults: Vec<Sighting>,
    /// The declared facts that are false.
    pub contradictions: Vec<Sighting>,
    /// The results that were checked.
    pub coverage: Vec<Coverage>,
    /// The functions whose calls interfered.
    pub interference: Vec<Interference>,
    /// The cost of each function that ran, with all that it called.
    pub costs: Vec<(FuncId, Cost)>,
    /// The cost of the whole.
    pub total: Cost,
}
