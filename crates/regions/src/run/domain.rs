//! The run as a domain over lowered code.

use forkwise_ir::{Code, Condition, Domain, Jumps, Loop, Merge, Operation, Registers};
use forkwise_memory::Orders;
use forkwise_memory::shape::{body_expressions, called_model};
use forkwise_program::{Class, FuncId, StmtId, VarId};

use super::{Mark, Run, State};
use crate::value::Value;

/// How deep statements and expressions may nest, through helpers too.
const DEEPEST: u32 = 160;
/// How often one run may split in two.
const MOST_SPLITS: u32 = 2;

/// The parts of a step that is an `if` statement.
fn as_if(code: &Code) -> Option<(&Condition, &[Vec<Code>; 2], Merge)> {
    match code {
        Code::Block(_, steps) if steps.len() == 1 => as_if(&steps[0]),
        Code::If(condition, branches, merge) if merge.value.is_none() => Some((condition, branches, *merge)),
        _ => None,
    }
}

impl Run<'_> {
    /// Whether the lowered code tells all the ways that control takes in the function.
    pub(super) fn can_follow(&self, function: FuncId) -> bool {
        let program = self.program;
        let mut models = body_expressions(program, function).filter_map(|call| called_model(program, call));
        self.memory.world.is_analysed(function)
            && self.memory.body(function).is_structured()
            && !models.any(|model| model.class == Class::Jump)
    }

    /// Pays for a step, which may copy the state or keep a copy in the trace.
    fn pay(&mut self) {
        let cost = 4 + (self.state.facts.len() + 2 * self.state.values.len()) / 2;
        self.gave_up = self.gave_up || !self.regions.solver.spend(cost);
    }

    /// Runs a step. If the order of its operands is the compiler's choice and matters, no content of memory is known in it.
    fn step_in_order(&mut self, code: &Code) {
        let remembers = self.remembers;
        if let &Code::Unsequenced(at, _) = code
            && remembers
            && self.memory.orders(self.running(), at, |_| true) != Orders::One
        {
            self.state.contents.clear();
            self.remembers = false;
        }
        forkwise_ir::step(self, code);
        self.remembers = remembers;
    }

    /// Runs a step for a survey, which wants to know what each statement does and which tests lead to it.
    fn survey(&mut self, code: &Code) {
        let (waiting, path) = (self.jumps.labels(), self.state.path.clone());
        let statement = match code {
            &Code::Block(Some(stmt), _) if self.under.is_none() && !self.state.dead => {
                Some((stmt, self.state.clone(), self.trace.symbols))
            }
            _ => None,
        };
        forkwise_ir::step(self, code);
        let now = self.jumps.labels();
        // Unless it jumps, its tests do not decide whether control gets past it.
        if now == waiting {
            self.state.path = path;
        }
        if let Some((stmt, before, symbols)) = statement.filter(|_| now.starts_with(&waiting)) {
            let (after, loops, end) = (self.state.clone(), self.loops.clone(), self.trace.now());
            self.trace.marks.push(Mark { stmt, before, after, result: Value::Unknown, symbols, loops, end });
        }
    }
}

impl Domain for Run<'_> {
    type State = State;
    type Value = Value;

    fn is_reachable(&self) -> bool {
        !self.state.dead && !self.gave_up
    }

    fn leave(&mut self) -> State {
        std::mem::replace(&mut self.state, State::unreachable())
    }

    fn join(&mut self, mut other: State, merge: Merge) {
        if merge.value.is_none() {
            return drop(self.join_with(Value::Unknown, (other, Value::Unknown), merge));
        }
        let (ours, theirs) = (self.state.registers.pop(), other.registers.pop());
        let value = self.join_with(ours, (other, theirs), merge);
        self.state.registers.0.push(value);
    }

    fn registers(&mut self) -> Option<&mut Registers<Value>> {
        Some(&mut self.state.registers)
    }

    fn transfer(&mut self, operation: &Operation, operands: Vec<Value>) -> Value {
        self.pay();
        self.perform(operation, operands)
    }

    fn branch(&mut self, comparison: &Operation, operands: Vec<Value>) -> State {
        self.pay();
        self.compare(comparison, operands)
    }

    fn run_loop(&mut self, the_loop: &Loop) {
        self.repeat(the_loop);
    }

    fn jumps(&mut self) -> &mut Jumps<State> {
        &mut self.jumps
    }

    fn declare(&mut self, variable: VarId) {
        self.state.values.remove(&variable);
    }

    fn irregular(&mut self, _: StmtId) {
        self.gave_up = true;
    }

    /// After an `if` that swaps two ranges, the rest of the block is run once for each branch.
    /// Any one run of the function goes through one of the two, so they miss no pair of accesses.
    fn run(&mut self, code: &[Code]) {
        for (index, step) in code.iter().enumerate() {
            let may_split =
                self.loops.is_empty() && self.splits < MOST_SPLITS && !self.regions.detailed && !self.gave_up;
            let Some((condition, [then, otherwise], merge)) =
                as_if(step).filter(|_| may_split && self.depth < DEEPEST)
            else {
                self.step(step);
                continue;
            };
            self.depth += 1;
            let fails = self.test(condition);
            self.run(then);
            let mut other = self.resume(fails);
            self.run(otherwise);
            self.depth -= 1;
            if !self.state.disagrees_with(&other) {
                self.join(other, merge);
                continue;
            }
            self.splits += 1;
            self.run(&code[index + 1..]);
            other = self.resume(other);
            self.run(&code[index + 1..]);
            // A join takes for granted that its two states have the same registers. Those from before the split stay, since
            // one may hold the only reference to a variable.
            for (ours, theirs) in self.state.registers.0.iter_mut().zip(&mut other.registers.0) {
                if ours != theirs {
                    (*ours, *theirs) = (Value::Unknown, Value::Unknown);
                }
            }
            return self.join(other, Merge::PARTIAL);
        }
    }

    fn step(&mut self, code: &Code) {
        self.gave_up |= self.depth >= DEEPEST;
        self.depth += 1;
        match self.regions.detailed {
            _ if self.gave_up => {}
            true => self.survey(code),
            false => self.step_in_order(code),
        }
        self.depth -= 1;
    }
}
