//! Builds the model of some code by running it on symbols.
//!
//! Scalar variables hold polynomials, and pointers hold a place in an array. A callee is run in place. What cannot be
//! computed gets an atom of its own, so every test and subscript has a value, and the only question is what depends on what.
//!
//! Two things are guessed and checked afterwards: that unsigned arithmetic does not wrap, and that `i*n + j` stays in
//! its row. Where a guess fails, the code is run again without it. Whether `m[i][j]` stays in its row is settled last,
//! by `confine`.

mod arithmetic;
mod call;
mod chain;
mod confine;
mod contents;
mod counting;
mod domain;
mod expression;
mod library;
mod loops;
mod place;
mod regions;
mod rows;
mod sort;
mod split;

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

pub(crate) use confine::{is_direct, is_last_member};
use cranelift_entity::PrimaryMap;
use forkwise_budget::Fuel;
use forkwise_ir::{Body, Domain, Jumps, Registers};
use forkwise_memory::{Memory, Targets};
use forkwise_presburger::Context;
use forkwise_program::{ExprId, FuncId, Node, Program, StmtId, TypeId};
use forkwise_regions::Regions;
use forkwise_symbolic::integer;
use hashbrown::HashMap;

use crate::atom::{ANY, Atom, Atoms, Formula, Meaning, Poly, Range};
use crate::nest::{ArrayBase, ArrayId, Assumption, Guard, LoopId, Nest, Step, Unsupported};

/// How many expressions and statements one run may visit.
const MOST_STEPS: u32 = 150_000;
/// What one of them costs, beside three more for each part of its guard and each variable that is followed.
const FUEL_FOR_A_STEP: usize = 24;
/// This bounds the memory that the guards of a model take.
const FUEL_TO_KEEP_A_CONDITION: usize = 120;
/// How many times the code is run before all guesses are given up.
const MOST_RUNS: usize = 4;

/// What a model is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// All that it says is proved.
    Sources,
    /// The same, but allocations succeed, a failure ends its path, and recursion is unrolled a little.
    Faults,
    /// It may assume what a test can check when the nest starts, among that that arrays with a name are apart.
    Parallel,
}

/// What a model takes into account besides the code.
#[derive(Clone, Default)]
pub(crate) struct Extras<'a> {
    /// A parameter of the model that has this value in place of one that is not known.
    pub pinned: Option<(&'a crate::Parameter, i128)>,
    /// Without these, a recursive callee touches whole arrays.
    pub regions: Option<Rc<Regions<'a>>>,
    /// What the model and all proofs on it draw on.
    pub fuel: Fuel,
    /// Whether it must do without any assumption, even one that can be tested.
    pub assumes_nothing: bool,
}

impl<'a> Extras<'a> {
    pub fn new(fuel: &Fuel) -> Self {
        Extras { fuel: fuel.clone(), ..Extras::default() }
    }

    pub fn with_regions(self, memory: &'a Memory<'a>) -> Self {
        Extras { regions: Some(Rc::new(Regions::new(memory))), ..self }
    }
}

/// What a model may cost.
struct Budget {
    /// After so many steps, calls are no longer followed.
    steps_to_follow: u32,
    /// The steps of isl for one operation.
    quota: u32,
    pieces: usize,
}

impl Purpose {
    /// Sources are asked for by name, and the rest is done for every function of every file.
    fn budget(self) -> Budget {
        match self {
            Purpose::Sources => Budget { steps_to_follow: 40_000, quota: 300_000, pieces: 160 },
            Purpose::Parallel => Budget { steps_to_follow: 20_000, quota: 50_000, pieces: 32 },
            Purpose::Faults => Budget { steps_to_follow: 8_000, quota: 20_000, pieces: 12 },
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
enum Value {
    /// An integer. Of any other type: an atom that stands for the value.
    Number(Poly),
    Pointer(ArrayPlace),
}

impl Default for Value {
    fn default() -> Value {
        Value::Number(0.into())
    }
}

#[derive(Clone, Debug, PartialEq)]
struct ArrayPlace {
    array: ArrayId,
    steps: Vec<Step>,
    /// The type of what is there.
    ty: TypeId,
    /// False if it may be anywhere in what the steps lead to.
    exact: bool,
}

/// What is known at a point of the code.
#[derive(Clone, Default)]
struct State {
    /// The scalar variables that were written.
    values: BTreeMap<ArrayId, Value>,
    /// For a place, a register holds a pointer to it.
    registers: Registers<Value>,
    guard: Guard,
    dead: bool,
}

struct Builder<'a> {
    nest: Nest<'a>,
    memory: &'a Memory<'a>,
    program: &'a Program,
    purpose: Purpose,
    extras: Extras<'a>,
    /// The expressions at which nothing may be assumed; `None` for all.
    distrusted: Option<BTreeSet<ExprId>>,
    state: State,
    jumps: Jumps<State>,
    /// The writes so far, each with the atom that marks it.
    log: Vec<(ArrayId, Atom)>,
    loops: Vec<LoopId>,
    calls: Rc<Vec<ExprId>>,
    functions: Vec<FuncId>,
    /// The length of the guard at the outermost call that is under way.
    inherited: usize,
    root: StmtId,
    statement: StmtId,
    arrays: HashMap<ArrayBase, Vec<(Vec<Poly>, ArrayId)>>,
    /// The values of the lengths of variable-length arrays.
    lengths: HashMap<ExprId, Poly>,
    /// The struct parameters that are, for the length of their call, the same as their argument.
    stand_ins: HashMap<ArrayBase, ArrayPlace>,
    /// What initializers put in the fields of a struct, by the atom that marks that write.
    fields: HashMap<(Atom, forkwise_program::FieldId), Value>,
    /// The same for the last aggregate, which has no mark yet.
    elements: Vec<(forkwise_program::FieldId, Value)>,
    /// For each pointer variable, an expression that reads it.
    readers: HashMap<ArrayId, ExprId>,
    changes: HashMap<(StmtId, Rc<Vec<ExprId>>), loops::Changes>,
    tables: HashMap<Targets, bool>,
    /// For each table that the nest makes and fills: the size that all its rows have, if they have one.
    row_sizes: BTreeMap<ArrayId, Option<Poly>>,
    /// The atoms of the subscripts that were found to stay in their rows.
    confined: BTreeSet<Atom>,
    steps: u32,
    /// The cost of the current iteration so far.
    cost: Option<u64>,
    failure: Option<Unsupported>,
}

impl<'a> Nest<'a> {
    /// The model of one call of a function, which must be one of those that `memory` has analysed.
    pub fn of_function(memory: &'a Memory<'a>, function: FuncId) -> Result<Self, Unsupported> {
        Nest::of_function_within(memory, function, &Fuel::new("sources".into(), forkwise_budget::SOURCES))
    }

    /// The same, where the model and all that is asked of it draw on some fuel.
    pub fn of_function_within(
        memory: &'a Memory<'a>,
        function: FuncId,
        fuel: &Fuel,
    ) -> Result<Self, Unsupported> {
        Nest::of_body(memory, function, Purpose::Sources, Extras::new(fuel).with_regions(memory))
    }

    pub(crate) fn of_body(
        memory: &'a Memory<'a>,
        function: FuncId,
        purpose: Purpose,
        extras: Extras<'a>,
    ) -> Result<Self, Unsupported> {
        match &memory.program[function].definition {
            Some(definition) => Nest::build(memory, function, definition.body, purpose, extras),
            None => Err(Unsupported { span: memory.program[function].declared_at, why: "it has no body" }),
        }
    }

    pub(crate) fn build(
        memory: &'a Memory<'a>,
        function: FuncId,
        root: StmtId,
        purpose: Purpose,
        extras: Extras<'a>,
    ) -> Result<Self, Unsupported> {
        let mut distrusted = (!extras.assumes_nothing).then(BTreeSet::new);
        let body = Body::of_statement(memory.program, root);
        for run in 1.. {
            let builder = Builder::new(memory, function, root, purpose, extras.clone(), distrusted.clone());
            let mut nest = builder.finish(&body)?;
            let refuted = nest.check_assumptions(purpose == Purpose::Parallel);
            if refuted.is_empty() {
                return Ok(nest);
            }
            distrusted = distrusted.filter(|_| run < MOST_RUNS).map(|known| &known | &refuted);
        }
        unreachable!("a run that assumes nothing is never refuted")
    }
}

impl<'a> Builder<'a> {
    fn new(
        memory: &'a Memory<'a>,
        function: FuncId,
        root: StmtId,
        purpose: Purpose,
        extras: Extras<'a>,
        distrusted: Option<BTreeSet<ExprId>>,
    ) -> Self {
        let nest = Nest {
            memory,
            function,
            atoms: Atoms::default(),
            loops: PrimaryMap::new(),
            accesses: PrimaryMap::new(),
            arrays: PrimaryMap::new(),
            context: Context::with_fuel(purpose.budget().quota, extras.fuel.clone()),
            assumptions: Vec::new(),
            hints: Vec::new(),
            limits: BTreeMap::new(),
            declared: BTreeMap::new(),
            out_of_rows: BTreeMap::new(),
            after_exit: None,
            chain: None,
            most_pieces: purpose.budget().pieces,
            by_array: BTreeMap::new(),
        };
        Builder {
            nest,
            memory,
            program: memory.program,
            purpose,
            distrusted,
            state: State::default(),
            jumps: Jumps::default(),
            log: Vec::new(),
            loops: Vec::new(),
            calls: Rc::default(),
            functions: vec![function],
            inherited: 0,
            extras,
            root,
            statement: root,
            arrays: HashMap::new(),
            lengths: HashMap::new(),
            readers: HashMap::new(),
            fields: HashMap::new(),
            elements: Vec::new(),
            stand_ins: HashMap::new(),
            changes: HashMap::new(),
            tables: HashMap::new(),
            row_sizes: BTreeMap::new(),
            confined: BTreeSet::new(),
            steps: 0,
            cost: Some(0),
            failure: None,
        }
    }

    fn finish(mut self, body: &Body) -> Result<Nest<'a>, Unsupported> {
        let root = self.root;
        if self.program.parent(root.into()).is_none() {
            if let Some((parameter, value)) = self.extras.pinned.filter(|it| it.0.on_entry) {
                let place = self.variable(parameter.variable);
                self.state.values.insert(place.array, Value::Number(value.into()));
            }
            self.measure_parameters(self.nest.function);
        } else {
            self.take_hints(root);
        }
        self.run(body.code());
        if let Some(failure) = self.failure {
            return Err(failure);
        }
        for (id, access) in &self.nest.accesses {
            self.nest.by_array.entry(access.array).or_default().push(id);
        }
        self.confine_subscripts();
        self.split_subscripts();
        let subscripts =
            self.nest.accesses.values().flat_map(|it| it.subscripts.iter().flat_map(Poly::atoms));
        let used = self.nest.atoms.unfold(subscripts.chain(self.confined.iter().copied()));
        self.nest.limits.retain(|atom, _| used.contains(atom));
        self.nest.assumptions.extend(self.nest.limits.values().cloned());
        Ok(self.nest)
    }

    fn fail(&mut self, node: impl Into<Node>, why: &'static str) {
        let node = self.calls.first().map_or(node.into(), |&call| call.into());
        self.failure.get_or_insert(Unsupported { span: self.program.span(node), why });
    }

    /// Counts a step, and says whether to take it.
    fn proceeds(&mut self, node: impl Into<Node>) -> bool {
        self.steps += 1;
        let cost = FUEL_FOR_A_STEP + 3 * (self.state.guard.len() + self.state.values.len());
        if self.failure.is_none() && (self.steps > MOST_STEPS || !self.extras.fuel.spend(cost)) {
            tracing::debug!(steps = self.steps, "the model of a nest ran out");
            self.fail(node, "it is beyond the budget of the analysis");
        }
        self.failure.is_none()
    }

    /// Pays for a copy of the current guard. The next step fails if that takes the last of the fuel.
    fn pay_for_guard(&self) {
        self.extras.fuel.spend(self.state.guard.len() * FUEL_TO_KEEP_A_CONDITION);
    }

    fn spend(&mut self, cost: u64) {
        self.cost = self.cost.map(|sum| sum + cost);
    }

    fn function(&self) -> FuncId {
        self.functions[self.calls.len()]
    }

    fn range_of(&self, ty: TypeId) -> Range {
        integer::of_type(self.program, ty).map_or(ANY, integer::range)
    }

    fn unknown_in(&mut self, range: Range) -> Atom {
        self.nest.atoms.fresh(Meaning::Unknown, self.loops.len(), range)
    }

    fn unknown(&mut self, ty: TypeId) -> Value {
        Value::Number(self.unknown_in(self.range_of(ty)).into())
    }

    /// A condition of which nothing is known.
    fn unknown_test(&mut self) -> Formula {
        Formula::at_most(1, self.unknown_in(ANY))
    }

    /// The number of outermost counters that settle where an array lies.
    fn depth_of_array(&self, array: ArrayId) -> usize {
        match self.nest[array].base {
            ArrayBase::Pointer(atom) => self.nest[atom].depth,
            _ => self.nest[array].born.unwrap_or(0),
        }
    }

    fn trusts(&self, at: ExprId) -> bool {
        self.distrusted.as_ref().is_some_and(|distrusted| !distrusted.contains(&at))
    }

    fn assume(&mut self, at: ExprId, claim: Formula) {
        if !claim.is_true() && !self.state.dead {
            self.nest.assumptions.push(Assumption { at, guard: self.state.guard.clone(), claim });
        }
    }
}

impl State {
    /// Goes on only where the condition holds.
    fn restrict(&mut self, condition: Formula) {
        for part in condition.conjuncts() {
            self.dead |= part.is_false() || self.guard.contains(&part.not());
            if !self.guard.contains(part) {
                Rc::make_mut(&mut self.guard).push(part.clone());
            }
        }
    }
}
