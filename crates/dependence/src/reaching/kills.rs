//! Which writes of one scope may be the last before each of its letters.
//!
//! The state is a set of [`Source`]s, carried forwards through the text. It is empty where control cannot be, which is
//! the thesis's "may execute". A write to the very address replaces the set: it must execute if what follows does.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_control::{Letter, Scope, Transition, scopes};
use forkwise_induction::{Address, PathBase, PathStep, Reference, Walk};
use forkwise_ir::{Code, Domain, Jumps, Label, Loop, Merge, Op, Operation, Register};
use forkwise_memory::shape::{direct_callee, is_local};
use forkwise_program::{ExprId, ExprKind, FuncId, StmtId, TypeKind};

use crate::Instances;

/// Helpers are looked into for kills down to this depth, and this many times for one scope.
const MOST_NESTED: usize = 3;
const MOST_HELPERS: usize = 64;

/// Where the value at some point of a scope may come from.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Source {
    /// From before the scope.
    Start,
    /// From the write that this word leads to, which is to the very address.
    Kill(Vec<Letter>),
    /// From any write whose word goes on with this letter.
    Under(Letter),
}

pub type Sources = BTreeSet<Source>;

/// The read under study.
pub struct Demand<'a> {
    pub read: &'a Reference,
    /// The writes that it may depend on.
    pub writers: &'a [&'a Reference],
    /// Its address, in the symbols of the scope; `None` if it has no one address there.
    pub address: Option<&'a Address>,
}

/// The sources at each letter of a scope.
pub fn sources(
    instances: &Instances,
    demand: &Demand,
    function: FuncId,
    scope: Scope,
) -> BTreeMap<Letter, Sources> {
    let mut flow = Flow::new(instances, demand, function, Vec::new(), MOST_HELPERS);
    match scope {
        Scope::Function(_) => _ = flow.body(),
        Scope::Loop(stmt) => {
            let code = forkwise_ir::Body::of_statement(instances.separator.memory.program, stmt);
            flow.under_study = Some(stmt);
            flow.run(code.code());
        }
    }
    flow.at
}

struct Flow<'a> {
    instances: &'a Instances<'a>,
    demand: &'a Demand<'a>,
    function: FuncId,
    /// The calls of helpers that lead here from the scope under study.
    calls: Vec<Transition>,
    helpers_left: usize,
    at: BTreeMap<Letter, Sources>,
    /// The loop whose iterations are the scope.
    under_study: Option<StmtId>,
    state: Sources,
    jumps: Jumps<Sources>,
}

impl Domain for Flow<'_> {
    type State = Sources;
    type Value = ();

    const NAMES_ITERATIONS: bool = true;

    /// Each letter gets its sources, if only none.
    fn is_reachable(&self) -> bool {
        true
    }

    fn leave(&mut self) -> Sources {
        std::mem::take(&mut self.state)
    }

    fn join(&mut self, mut other: Sources, _: Merge) {
        self.state.append(&mut other);
    }

    fn transfer(&mut self, operation: &Operation, _: Vec<()>) {
        let at = operation.at;
        if matches!(operation.op, Op::Load { .. } | Op::Store { .. } | Op::Call) {
            self.at.insert(Letter::Access(at), self.state.clone());
        }
        match operation.op {
            Op::Store { .. } => self.write(at, false),
            Op::Initialize(_) | Op::Literal(_) => self.write(operation.operands[0].from, true),
            Op::Call => self.call(at),
            _ => {}
        }
    }

    fn branch(&mut self, comparison: &Operation, _: Vec<()>) -> Sources {
        match self.instances.separator.memory.program[comparison.at].kind {
            ExprKind::Int(0) if comparison.operands.len() == 1 => self.leave(),
            ExprKind::Int(_) if comparison.operands.len() == 1 => Sources::new(),
            _ => self.state.clone(),
        }
    }

    /// An inner loop is a scope of its own. Whatever leaves it comes from before it, or from under it.
    fn run_loop(&mut self, the_loop: &Loop) {
        let stmt = the_loop.statement;
        if self.under_study == Some(stmt) {
            (self.state, self.at) = (Sources::from([Source::Start]), BTreeMap::new());
            self.iterate(the_loop);
            self.at.insert(Letter::Next(stmt), self.state.clone());
            return;
        }
        self.at.insert(Letter::Enter(stmt), self.state.clone());
        self.pass(Letter::Enter(stmt));
        self.jumps.0.extend(the_loop.exits.iter().map(|&label: &Label| (label, self.state.clone())));
    }

    fn jumps(&mut self) -> &mut Jumps<Sources> {
        &mut self.jumps
    }

    /// The function is structured, so this is a jump out of the loop under study.
    fn irregular(&mut self, _: StmtId) {
        self.state.clear();
    }

    fn step(&mut self, code: &Code) {
        match code {
            Code::Unsequenced(_, operands) => self.operands(operands),
            _ => forkwise_ir::step(self, code),
        }
    }
}

impl<'a> Flow<'a> {
    fn new(
        instances: &'a Instances<'a>,
        demand: &'a Demand<'a>,
        function: FuncId,
        calls: Vec<Transition>,
        helpers_left: usize,
    ) -> Self {
        let (at, under_study, state, jumps) = Default::default();
        Flow { instances, demand, function, calls, helpers_left, at, under_study, state, jumps }
    }

    fn body(&mut self) -> Sources {
        self.state = Sources::from([Source::Start]);
        self.run_body(self.instances.separator.memory.body(self.function)).into_iter().flatten().collect()
    }

    fn call(&mut self, call: ExprId) {
        let (memory, program) = (self.instances.separator.memory, self.instances.separator.memory.program);
        let callees: Vec<FuncId> =
            memory.calls.calls_in(self.function).iter().filter(|it| it.0 == call).map(|it| it.1).collect();
        let is_direct = |callee: FuncId| direct_callee(program, call) == Some(callee);
        for &callee in &callees {
            self.at.insert(Letter::Call(call, callee), self.state.clone());
            match self.helper(call, callee).filter(|_| is_direct(callee)) {
                Some(left) if !self.state.is_empty() => {
                    self.state.retain(|_| left.contains(&Source::Start));
                    self.state.extend(left.into_iter().filter(|it| *it != Source::Start));
                }
                _ => self.pass(Letter::Call(call, callee)),
            }
        }
        self.write(call, false);
        // The library may call back many times, with its own accesses in between.
        for &callee in callees.iter().filter(|&&it| !is_direct(it)) {
            self.at.insert(Letter::Call(call, callee), self.state.clone());
            self.at.insert(Letter::Access(call), self.state.clone());
        }
        if direct_callee(program, call).is_some_and(|it| program[it].noreturn) {
            self.state.clear();
        }
    }

    /// The compiler chooses the order of operands, so each may see what the others write, and none kills for another.
    fn operands(&mut self, operands: &[(Register, Vec<Code>)]) {
        let (before, mut outer) = (self.leave(), std::mem::take(&mut self.at));
        let run = |(_, code): &(Register, Vec<Code>)| {
            self.state = before.clone();
            self.run(code);
            (self.leave(), std::mem::take(&mut self.at))
        };
        let (after, letters): (Vec<Sources>, Vec<_>) = operands.iter().map(run).unzip();
        for (position, mut own) in letters.into_iter().enumerate() {
            for (_, other) in after.iter().enumerate().filter(|it| it.0 != position) {
                own.values_mut().for_each(|sources| sources.extend(other - &before));
            }
            outer.extend(own);
        }
        let changed: Vec<Sources> = after.into_iter().filter(|it| *it != before).collect();
        self.state = if changed.is_empty() { before } else { changed.into_iter().flatten().collect() };
        self.at = outer;
    }

    /// Goes past a call or a loop, under which the address may be written.
    fn pass(&mut self, letter: Letter) {
        if !self.state.is_empty() && self.may_write(letter) {
            self.state.insert(Source::Under(letter));
        }
    }

    fn may_write(&self, letter: Letter) -> bool {
        let (memory, program) = (self.instances.separator.memory, self.instances.separator.memory.program);
        let is_register = matches!(program[self.demand.read.text].kind,
            ExprKind::Var(it) if memory.is_register(it));
        self.demand.writers.iter().any(|it| match letter {
            Letter::Call(..) if is_register => false,
            Letter::Enter(stmt) if is_register => {
                scopes(program, it.function, it.at.into()).contains(&Scope::Loop(stmt))
            }
            _ => self.instances.is_under(it, self.function, letter),
        })
    }

    /// What a call leaves, if its callee is not recursive.
    fn helper(&mut self, call: ExprId, callee: FuncId) -> Option<Sources> {
        let (separator, letter) = (&self.instances.separator, Letter::Call(call, callee));
        let is_fit = self.calls.len() < MOST_NESTED
            && !separator.memory.calls.is_recursive(callee)
            && separator.induction.body(callee).structured
            && self.may_write(letter);
        self.helpers_left = self.helpers_left.checked_sub(1).filter(|_| is_fit)?;
        let calls = [&self.calls[..], &[separator.call(self.function, call, callee)]].concat();
        let mut inner = Flow::new(self.instances, self.demand, callee, calls, self.helpers_left);
        let left = inner.body();
        self.helpers_left = inner.helpers_left;
        let from_here = |source| match source {
            Source::Start => Source::Start,
            Source::Kill(word) => Source::Kill([vec![letter], word].concat()),
            Source::Under(_) => Source::Under(letter),
        };
        Some(left.into_iter().map(from_here).collect())
    }

    /// Takes in the writes that an expression makes, or the initialization that it is the value of.
    fn write(&mut self, at: ExprId, initializes: bool) {
        for writer in self.demand.writers.iter().filter(|it| it.at == at && (it.text == at) == initializes) {
            if self.state.is_empty() {
                return;
            } else if self.kills(writer) {
                self.state = Sources::from([Source::Kill(vec![Letter::Access(at)])]);
            } else {
                self.state.insert(Source::Under(Letter::Access(at)));
            }
        }
    }

    /// Whether a write covers all that the read touches.
    fn kills(&self, writer: &Reference) -> bool {
        let (separator, program) = (&self.instances.separator, self.instances.separator.memory.program);
        let initializes = writer.text == writer.at;
        let (Some(wanted), Some(mut written)) = (self.demand.address, self.instances.only_address(writer))
        else {
            return false;
        };
        for &call in self.calls.iter().rev() {
            let is_own = matches!(written.base, PathBase::Variable(it) if is_local(program, it));
            match Walk::new(&separator.induction, None).before(&written, call).as_slice() {
                [outer] if !is_own && self.instances.is_definite(outer) => written = outer.clone().bare(),
                _ => return false,
            }
        }
        let whole = written.steps.strip_suffix(&[PathStep::Whole]).unwrap_or(&written.steps);
        let Some(rest) = wanted.steps.strip_prefix(whole).filter(|_| wanted.base == written.base) else {
            return false;
        };
        let [ours, theirs] = [writer, self.demand.read].map(|it| program[it.text].ty);
        match rest {
            _ if rest.iter().any(|it| matches!(it, PathStep::Follow(_))) => false,
            _ if initializes => true,
            [] => program.size_of(ours) >= program.size_of(theirs),
            [PathStep::Field(field), ..] => {
                matches!(program[ours].kind, TypeKind::Record(it) if it == program[*field].record)
            }
            _ => false,
        }
    }
}
