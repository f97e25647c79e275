//! Runs one invocation of a function on symbols, and records each access with the facts that hold there.
//!
//! The state at a point is its precondition, and the change of state over a statement its transformer. Branches
//! merge into disjunctions, a loop is run once from an invariant, and a helper is run in place, so that it is seen
//! with its caller's facts. A call of the function itself is only recorded, for the summary to account for.

mod arithmetic;
mod by_reference;
mod call;
mod contents;
mod domain;
mod expression;
mod loops;
mod place;
mod sentinels;
mod state;
mod trace;

use std::collections::BTreeSet;

pub use arithmetic::LIMIT;
pub use call::Call;
use forkwise_ir::Jumps;
use forkwise_memory::Memory;
use forkwise_memory::shape::{parameters, result_type};
use forkwise_program::{ExprId, FuncId, Program, StmtId};
use hashbrown::HashSet;
pub use loops::assignments;
pub use state::State;
pub use trace::{Exit, Invocation, LoopKey, Mark, Round, Site, Target, Touch, Trace};

use crate::Regions;
use crate::summary::Limit;
use crate::symbol::{Fact, InputId, Poly, Symbol};
use crate::value::{Inputs, OffsetBase, Source, Value};

struct Run<'a> {
    regions: &'a Regions<'a>,
    memory: &'a Memory<'a>,
    program: &'a Program,
    function: FuncId,
    inputs: &'a mut Inputs,
    /// What its own calls are taken to return.
    limits: &'a [Limit],
    trace: Trace,
    state: State,
    jumps: Jumps<State>,
    /// The function itself, and the helpers that are running under it.
    frames: Vec<FuncId>,
    /// The call in the function itself under which a helper is running.
    under: Option<ExprId>,
    loops: Vec<LoopKey>,
    /// The guesses at invariants that have failed, so that an inner loop does not try them again.
    refuted: HashSet<(Option<ExprId>, StmtId, loops::Guess)>,
    /// Whether it keeps the contents of memory, which only scans need.
    remembers: bool,
    /// How often it has split to keep two ranges apart.
    splits: u32,
    /// Whether the run has met what it cannot follow, or has spent its budget.
    gave_up: bool,
    depth: u32,
}

/// Runs a function whose inputs make each assumption non-negative. Fails if the function cannot be followed.
pub fn run(
    regions: &Regions,
    function: FuncId,
    inputs: &mut Inputs,
    assumed: &BTreeSet<Poly>,
    limits: &[Limit],
) -> Option<Trace> {
    let (memory, program) = (regions.memory, regions.memory.program);
    let mut run = Run {
        regions,
        memory,
        program,
        function,
        inputs,
        limits,
        trace: Trace::default(),
        state: State::default(),
        jumps: Jumps::default(),
        frames: Vec::new(),
        under: None,
        loops: Vec::new(),
        refuted: HashSet::new(),
        remembers: !regions.detailed && sentinels::has_scans(memory, function),
        splits: 0,
        gave_up: false,
        depth: 0,
    };
    if !run.can_follow(function) || !memory.summary(function).is_complete() {
        return None;
    }
    run.state.assume(assumed.iter().cloned().map(Fact::holds));
    let mut arguments = vec![Value::Unknown; parameters(program, function).len()];
    for (id, input) in run.inputs.clone().iter() {
        match (&input.source, run.input(id)) {
            (&Source::Parameter(position, None), value) => arguments[position] = value,
            (&Source::Parameter(position, Some(field)), value) => match &mut arguments[position] {
                Value::Record(fields) => _ = fields.insert(field, value),
                whole => *whole = Value::Record([(field, value)].into()),
            },
            (Source::Cell(_) | Source::Rows(_), _) => {}
        }
    }
    let result = run.invoke(function, arguments);
    if let Some(integer) =
        result_type(program, function).and_then(|ty| run.integer(ty)).filter(|_| !limits.is_empty())
    {
        let value = run.exact(result.clone(), integer);
        let mut prover = regions.solver.goals(&run.state.facts);
        run.trace.kept = limits
            .iter()
            .filter(|it| run.state.dead || prover.proves(&it.margin(&value, &it.bound)))
            .cloned()
            .collect();
    }
    if let Some(body) = run.trace.marks.last_mut() {
        (body.after, body.result) = (run.state, result);
    }
    (!run.gave_up).then_some(run.trace)
}

impl Run<'_> {
    fn fresh(&mut self) -> Poly {
        self.trace.fresh()
    }

    /// The function whose code is being run.
    fn running(&self) -> FuncId {
        self.frames.last().copied().unwrap_or(self.function)
    }

    fn input(&mut self, id: InputId) -> Value {
        let (input, symbol) = (&self.inputs[id], Poly::from(Symbol::Input(id)));
        match (self.program.integer(input.ty), input.after) {
            (Some(integer), _) => {
                self.assume_range(&symbol, integer);
                Value::Exact(symbol)
            }
            (None, Some((first, size))) => {
                let most = Poly::from(i128::from(i64::MAX) / size);
                self.state.assume([Fact::at_most(&symbol, &most), Fact::at_most(&-&most, &symbol)]);
                Value::Pointer(OffsetBase::Input(first), symbol.scaled(size))
            }
            (None, None) => {
                self.state.assume(matches!(input.source, Source::Rows(_)).then(|| Fact::holds(symbol + -1)));
                Value::Pointer(OffsetBase::Input(id), Poly::default())
            }
        }
    }

    fn site(&self, at: ExprId) -> Site {
        Site {
            at: self.under.unwrap_or(at),
            facts: self.state.facts.clone(),
            loops: self.loops.clone(),
            path: self.state.path.clone(),
            time: self.trace.now() + 1,
        }
    }

    fn touch(&mut self, at: ExprId, target: Target, writes: bool) {
        if writes {
            self.state.contents.clear();
        }
        if !self.state.dead {
            self.hint_at_size(&target);
            self.trace.touches.push(Touch { site: self.site(at), target, writes, summarized: false });
        }
    }

    fn knows(&self, goal: &Poly) -> bool {
        self.regions.solver.entails(&self.state.facts, goal)
    }
}
