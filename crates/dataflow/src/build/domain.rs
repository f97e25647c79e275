//! The builder as a domain over lowered code, and how the states that meet after a branch or a jump are joined.

use std::rc::Rc;

use forkwise_control::statement_of;
use forkwise_ir::{Code, Condition, Domain, Jumps, Label, Loop, Merge, Operation, Registers};
use forkwise_program::{StmtId, StmtKind, TypeId, VarId};

use super::expression::DEPENDS_ON_ORDER;
use super::{Builder, Purpose, State, Value};
use crate::atom::Formula;
use crate::nest::{Guard, Step};

/// A condition with more comparisons than this is only named.
const LONGEST_CONDITION: usize = 12;

impl Domain for Builder<'_> {
    type State = State;
    type Value = Value;

    fn is_reachable(&self) -> bool {
        !self.state.dead && self.failure.is_none()
    }

    fn leave(&mut self) -> State {
        std::mem::replace(&mut self.state, State { dead: true, ..State::default() })
    }

    fn join(&mut self, other: State, merge: Merge) {
        self.join_with(other, merge.value);
    }

    fn registers(&mut self) -> Option<&mut Registers<Value>> {
        Some(&mut self.state.registers)
    }

    fn transfer(&mut self, operation: &Operation, operands: Vec<Value>) -> Value {
        self.perform(operation, operands)
    }

    fn branch(&mut self, comparison: &Operation, operands: Vec<Value>) -> State {
        let holds = self.comparison(comparison, operands);
        self.split_on(holds)
    }

    /// A condition becomes one formula, so that its two ways are seen to exclude each other.
    fn test(&mut self, condition: &Condition) -> State {
        let holds = self.formula(condition);
        self.split_on(holds)
    }

    fn run_loop(&mut self, the_loop: &Loop) {
        self.repeat(the_loop);
    }

    fn jumps(&mut self) -> &mut Jumps<State> {
        &mut self.jumps
    }

    fn declare(&mut self, variable: VarId) {
        let place = self.start_life(variable, None);
        self.nest.arrays[place.array].bytes = self.size_of(place.ty);
    }

    fn irregular(&mut self, at: StmtId) {
        match self.program[at].kind {
            StmtKind::ComputedGoto(_) => self.fail(at, "it has a computed `goto`"),
            StmtKind::Break | StmtKind::Continue | StmtKind::Return(_) => self.fail(
                at,
                "it has a jump in the header of a loop or among operands, which compilers read differently",
            ),
            StmtKind::Expr(_) | StmtKind::Declare { .. } => self.fail(at, DEPENDS_ON_ORDER),
            _ => self.fail(self.root, "it has a `goto` that leads back, or a jump into a loop"),
        }
    }

    fn step(&mut self, code: &Code) {
        match *code {
            Code::Block(Some(stmt), _) if !self.proceeds(stmt) => {}
            Code::Block(stmt, _) => {
                let outer = self.statement;
                if let Some(stmt) = stmt.filter(|_| self.calls.is_empty()) {
                    self.statement = statement_of(self.program, stmt.into()).unwrap_or(stmt);
                }
                self.enclosed(|it| forkwise_ir::step(it, code));
                self.statement = outer;
            }
            Code::If(..) => self.enclosed(|it| forkwise_ir::step(it, code)),
            Code::Jump(label) => self.jump(label),
            Code::Unsequenced(at, ref operands) => {
                let start = self.nest.accesses.len();
                for (_, steps) in operands {
                    let middle = self.nest.accesses.len();
                    self.run(steps);
                    self.check_order(at, start, middle);
                }
            }
            _ => forkwise_ir::step(self, code),
        }
    }
}

impl Builder<'_> {
    /// Goes on where a formula holds, and returns the state where it does not.
    fn split_on(&mut self, holds: Formula) -> State {
        let mut fails = self.state.clone();
        fails.restrict(holds.not());
        self.state.restrict(holds);
        fails
    }

    /// Evaluates a condition, and gives the formula under which it holds.
    pub(super) fn formula(&mut self, condition: &Condition) -> Formula {
        match condition {
            Condition::Test(operands, comparison) => {
                self.run(operands);
                let operands = self.state.registers.operands(comparison);
                if self.is_reachable() { self.comparison(comparison, operands) } else { Formula::from(false) }
            }
            Condition::Not(inner) => self.formula(inner).not(),
            Condition::And(both) => {
                let first = self.formula(&both[0]);
                let second = self.fork(&first, |it| it.formula(&both[1]), |_| ());
                Formula::all([first, second.unwrap_or(Formula::from(false))])
            }
            Condition::Or(both) => {
                let first = self.formula(&both[0]);
                let second = self.fork(&first.not(), |it| it.formula(&both[1]), |_| ());
                Formula::any([first, second.unwrap_or(Formula::from(false))])
            }
        }
    }

    fn shorten(&mut self, condition: Formula) -> Formula {
        if condition.polys().len() > LONGEST_CONDITION { self.unknown_test() } else { condition }
    }

    pub(super) fn jump(&mut self, label: Label) {
        if !self.state.dead {
            if label == Label::Exit {
                self.note_exit();
            }
            self.pay_for_guard();
            let state = self.leave();
            self.jumps.0.push((label, state));
        }
    }

    /// Notes that the program may end here.
    pub(super) fn note_exit(&mut self) {
        self.nest.after_exit.get_or_insert(self.nest.accesses.len());
    }

    /// Runs a construct. If no jump enters or leaves it, what held before it holds again.
    ///
    /// Inside a loop the same goes for a construct that may end the program: whatever ran before a later access has not.
    pub(super) fn enclosed<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let (before, waiting): (Guard, _) = (self.state.guard.clone(), self.jumps.labels());
        let result = work(self);
        if !self.state.dead && self.jumps.labels().starts_with(&waiting) {
            if self.purpose != Purpose::Faults && !self.loops.is_empty() {
                self.jumps.0.extract_if(waiting.len().., |jump| jump.0 == Label::Exit).for_each(drop);
            }
            let is_intact = Rc::ptr_eq(&self.state.guard, &before) || self.state.guard.starts_with(&before);
            if self.jumps.0.len() == waiting.len() && is_intact {
                self.state.guard = before;
            }
        }
        result
    }

    /// Runs two arms, and gives the result of the first if it ends normally.
    pub(super) fn fork<T>(
        &mut self,
        test: &Formula,
        then: impl FnOnce(&mut Self) -> T,
        otherwise: impl FnOnce(&mut Self),
    ) -> Option<T> {
        self.enclosed(|it| {
            let fails = it.split_on(test.clone());
            let result = Some(then(it)).filter(|_| !it.state.dead);
            let after_then = it.resume(fails);
            otherwise(it);
            it.join_with(after_then, None);
            result
        })
    }

    /// Makes the state cover another too. If there is a type, each may have a value of it in its last register.
    pub(super) fn join_with(&mut self, mut other: State, value: Option<TypeId>) {
        if other.dead {
            return;
        }
        if self.state.dead {
            self.state = other;
            return;
        }
        let shared = self.state.guard.iter().zip(other.guard.iter()).take_while(|(a, b)| a == b).count();
        let [theirs, ours] =
            [&other, &self.state].map(|state| Formula::all(state.guard[shared..].iter().cloned()));
        let arrays: std::collections::BTreeSet<_> =
            self.state.values.keys().chain(other.values.keys()).copied().collect();
        // Where a condition was dropped from one of the guards, they may no longer exclude each other.
        let excludes = other.guard[shared..]
            .iter()
            .any(|part| ours == part.not() || self.state.guard.contains(&part.not()))
            || self.state.guard[shared..].iter().any(|part| theirs == part.not());
        let test = if excludes { self.shorten(theirs.clone()) } else { self.unknown_test() };
        for array in arrays {
            let values = [other.values.get(&array), self.state.values.get(&array)];
            let Some(place) = self.variable_place(array).filter(|_| values[0] != values[1]) else { continue };
            if values.contains(&None) && self.nest[array].born.is_some() {
                self.state.values.remove(&array);
                continue;
            }
            let [a, b] =
                values.map(|value| value.cloned()).map(|value| value.or_else(|| Some(self.content(&place))));
            let value = self.either(&test, (a, b), place.ty);
            if let (Value::Number(poly), Some(variable)) = (&value, self.nest.variable(array)) {
                self.nest.atoms.name_value(poly, variable);
            }
            self.state.values.insert(array, value);
        }
        Rc::make_mut(&mut self.state.guard).truncate(shared);
        let either = self.shorten(Formula::any([theirs, ours]));
        self.state.restrict(either);
        if let Some(ty) = value {
            let arms = (other.registers.0.pop(), self.state.registers.0.pop());
            let value = self.either(&test, arms, ty);
            self.state.registers.0.push(value);
        }
    }

    /// The value that is the first of two if the test holds, and else the second.
    fn either(&mut self, test: &Formula, arms: (Option<Value>, Option<Value>), ty: TypeId) -> Value {
        let is_simple = test.polys().len() <= 4 && test.polys().iter().all(|poly| self.is_simple(poly));
        let is_plain =
            |builder: &Self, poly: &crate::Poly| is_simple && builder.is_simple(poly) && poly.degree() < 2;
        match arms {
            (Some(a), Some(b)) if a == b => a,
            (Some(value), None) | (None, Some(value)) => value,
            (Some(Value::Number(a)), Some(Value::Number(b))) if a == 1.into() && b.is_zero() => {
                self.as_bit(test.clone())
            }
            (Some(Value::Number(a)), Some(Value::Number(b)))
                if self.program.integer(ty).is_some() && is_plain(self, &a) && is_plain(self, &b) =>
            {
                Value::Number(self.nest.atoms.choice(test.clone(), a, b))
            }
            (Some(Value::Pointer(mut a)), Some(Value::Pointer(b)))
                if a.array == b.array
                    && a.ty == b.ty
                    && a.exact
                    && b.exact
                    && a.steps.len() == b.steps.len() =>
            {
                for (step, other) in a.steps.iter_mut().zip(b.steps).filter(|(step, other)| **step != *other)
                {
                    let (Step::Index((x, _)), Step::Index((y, _))) = (step, other) else {
                        return self.unknown(ty);
                    };
                    *x = match is_plain(self, x) && is_plain(self, &y) {
                        true => self.nest.atoms.choice(test.clone(), x.clone(), y),
                        false => self.unknown_in(crate::atom::ANY).into(),
                    };
                }
                Value::Pointer(a)
            }
            _ => self.unknown(ty),
        }
    }
}
