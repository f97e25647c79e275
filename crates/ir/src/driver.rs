//! Runs an analysis over lowered code.

use forkwise_program::{StmtId, VarId};

use crate::{Body, Code, Condition, Label, Loop, Merge, Operation, Register};

/// An analysis. It has a current state, which stands for some of the runs that get to the current point.
///
/// If each method leaves a state that covers every run which the state before it covered, so does the driver. A domain
/// that cannot do that for some step must note its failure and make the state unreachable.
pub trait Domain: Sized {
    /// What is known at a point, the registers included.
    type State;

    /// What a register holds, or `()` if the driver has no [`Domain::registers`] to keep.
    type Value: Clone + Default;

    /// Whether it names the iterations of loops, as control words do. If not, `do { ... } while (0)` is no loop to it.
    const NAMES_ITERATIONS: bool = false;

    /// Whether any run gets here. If not, operations, tests and loops are skipped.
    fn is_reachable(&self) -> bool;

    /// Takes the current state, and leaves one that covers no run.
    fn leave(&mut self) -> Self::State;

    /// Makes the current state cover the runs of another too.
    fn join(&mut self, other: Self::State, merge: Merge);

    /// The registers of the current state, from which the driver takes operands and in which it puts results. A domain
    /// that has none, or has a set for each of several paths, is handed no operands.
    fn registers(&mut self) -> Option<&mut Registers<Self::Value>> {
        None
    }

    /// Does one operation, and gives its result.
    fn transfer(&mut self, operation: &Operation, operands: Vec<Self::Value>) -> Self::Value;

    /// Does a comparison, whose result is not kept. Goes on where it holds, and returns the state where it does not.
    fn branch(&mut self, comparison: &Operation, operands: Vec<Self::Value>) -> Self::State;

    /// Goes on where the loop's condition has failed. The jumps that it adds must cover those of all iterations.
    fn run_loop(&mut self, the_loop: &Loop);

    /// The jumps of the current function that have not reached their labels.
    fn jumps(&mut self) -> &mut Jumps<Self::State>;

    /// See [`Code::Release`].
    fn release(&mut self, first: Register) {
        self.registers().into_iter().for_each(|it| it.0.truncate(first));
    }

    /// See [`Code::Declare`]. It is called where no run gets too, since a jump may pass a declaration.
    fn declare(&mut self, _variable: VarId) {}

    /// See [`Code::Irregular`]. It is called where no run seems to get too.
    fn irregular(&mut self, at: StmtId);

    /// Runs one step. A domain that wants to do something around some steps calls [`step`] in between.
    fn step(&mut self, code: &Code) {
        step(self, code);
    }

    /// Runs steps in order.
    fn run(&mut self, code: &[Code]) {
        code.iter().for_each(|it| self.step(it));
    }

    /// Goes on where a condition holds, and returns the state where it does not.
    fn test(&mut self, condition: &Condition) -> Self::State {
        match condition {
            Condition::Test(operands, comparison) => {
                self.run(operands);
                if !self.is_reachable() {
                    return self.leave();
                }
                let operands = self.registers().map(|it| it.operands(comparison));
                self.branch(comparison, operands.unwrap_or_default())
            }
            Condition::Not(inner) => {
                let fails = self.test(inner);
                self.resume(fails)
            }
            Condition::And(both) => {
                let [first_fails, second_fails] = both.each_ref().map(|it| self.test(it));
                let holds = self.resume(first_fails);
                self.join(second_fails, Merge::PARTIAL);
                self.resume(holds)
            }
            Condition::Or(both) => {
                let first_fails = self.test(&both[0]);
                let first_holds = self.resume(first_fails);
                let fails = self.test(&both[1]);
                self.join(first_holds, Merge::PARTIAL);
                fails
            }
        }
    }

    /// Goes on with another state, and returns the current one.
    fn resume(&mut self, other: Self::State) -> Self::State {
        let current = self.leave();
        self.join(other, Merge::COMPLETE);
        current
    }

    /// Goes from the head of a loop back to it. Returns the state in which its condition fails, if it has one.
    fn iterate(&mut self, the_loop: &Loop) -> Option<Self::State> {
        if the_loop.body_first {
            self.run(&the_loop.body);
        }
        let fails = the_loop.condition.as_ref().map(|it| self.test(it));
        if !the_loop.body_first {
            self.run(&the_loop.body);
        }
        fails
    }

    /// Runs a function, whose registers must be empty, and returns the states in which it returns. The last is that
    /// at its closing brace.
    fn run_body(&mut self, body: &Body) -> Vec<Self::State> {
        let outer = std::mem::take(self.jumps());
        self.run(&body.code);
        let mut ends = self.jumps().take(Label::Return);
        ends.push(self.leave());
        let inner = std::mem::replace(self.jumps(), outer);
        self.jumps().0.extend(inner.0);
        ends
    }
}

/// What one step does.
pub fn step<D: Domain>(domain: &mut D, code: &Code) {
    match code {
        Code::Operation(_) | Code::Release(_) | Code::Loop(_) | Code::Jump(_) if !domain.is_reachable() => {}
        Code::Operation(operation) => {
            let operands = domain.registers().map(|it| it.operands(operation));
            let value = domain.transfer(operation, operands.unwrap_or_default());
            if let Some(registers) = domain.registers() {
                registers.set(operation.result, value);
            }
        }
        &Code::Release(first) => domain.release(first),
        &Code::Declare(variable) => domain.declare(variable),
        Code::Block(_, steps) => domain.run(steps),
        Code::Unsequenced(_, operands) => operands.iter().for_each(|(_, steps)| domain.run(steps)),
        Code::If(condition, [then, otherwise], merge) => {
            let fails = domain.test(condition);
            domain.run(then);
            let after_then = domain.resume(fails);
            domain.run(otherwise);
            domain.join(after_then, *merge);
        }
        Code::Loop(the_loop) if the_loop.runs_once && !D::NAMES_ITERATIONS => domain.run(&the_loop.body),
        Code::Loop(the_loop) => domain.run_loop(the_loop),
        &Code::Jump(label) => {
            let state = domain.leave();
            domain.jumps().0.push((label, state));
        }
        // The later a jump, the more its state has in common with the current one.
        &Code::Label(label, merge) => {
            domain.jumps().take(label).into_iter().rev().for_each(|state| domain.join(state, merge));
        }
        &Code::Irregular(at) => domain.irregular(at),
    }
}

/// The states that have jumped, each with its label, in the order of their jumps.
pub struct Jumps<S>(pub Vec<(Label, S)>);

impl<S> Default for Jumps<S> {
    fn default() -> Self {
        Jumps(Vec::new())
    }
}

impl<S> Jumps<S> {
    /// Takes those that lead to a label.
    pub fn take(&mut self, label: Label) -> Vec<S> {
        self.0.extract_if(.., |jump| jump.0 == label).map(|jump| jump.1).collect()
    }

    /// Where they lead. This is the same before and after a step exactly if no jump has entered or left it.
    pub fn labels(&self) -> Vec<Label> {
        self.0.iter().map(|jump| jump.0).collect()
    }
}

/// The values of the live registers. One that was never written, as after a `return` with no value, has the default.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Registers<V>(pub Vec<V>);

impl<V: Clone + Default> Registers<V> {
    /// The values of an operation's operands. The registers that it will end are released.
    pub fn operands(&mut self, operation: &Operation) -> Vec<V> {
        let mut read = |register: Register| match self.0.get_mut(register) {
            Some(value) if register >= operation.result => std::mem::take(value),
            value => value.cloned().unwrap_or_default(),
        };
        let values = operation.operands.iter().map(|it| read(it.register)).collect();
        self.0.truncate(operation.result);
        values
    }

    /// Writes a register, which ends those above it.
    pub fn set(&mut self, register: Register, value: V) {
        self.0.resize(register, V::default());
        self.0.push(value);
    }

    /// Prepares for the operand that starts at a register, and takes the values of later ones that have run before it.
    pub fn make_room(&mut self, first: Register) -> Vec<V> {
        let later = self.0.split_off(self.0.len().min(first + 1));
        self.0.resize(first, V::default());
        later
    }

    /// Takes the value of the last.
    pub fn pop(&mut self) -> V {
        self.0.pop().unwrap_or_default()
    }
}
