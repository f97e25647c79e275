//! Runs statements, and joins the states that meet after a branch or a jump.

use std::rc::Rc;

use forkwise_control::statement_of;
use forkwise_memory::shape::{ancestors, statement};
use forkwise_program::{BinaryOp, ExprId, Label, Program, StmtId, StmtKind, Storage, TypeId};

use super::{Builder, Jump, Purpose, State, Target, Value};
use crate::nest::{Guard, Step};
use crate::poly::Formula;

/// A condition with more comparisons than this is only named.
const LONGEST_CONDITION: usize = 12;

/// Whether the nearest loop or `switch` around a statement holds it outside its body, in a statement expression.
pub(crate) fn is_in_header(program: &Program, stmt: StmtId) -> bool {
    let body = ancestors(program, stmt.into()).filter_map(statement).find_map(|it| match program[it].kind {
        StmtKind::Loop(ref text) => Some(text.body),
        StmtKind::Switch { body, .. } if matches!(program[stmt].kind, StmtKind::Break) => Some(body),
        _ => None,
    });
    body.is_some_and(|body| !program[body].span.contains(program[stmt].span))
}

impl Builder<'_> {
    pub(super) fn run_statement(&mut self, stmt: StmtId) {
        let (program, outer) = (self.program, self.statement);
        if !self.proceeds(stmt) {
            return;
        }
        if self.calls.is_empty() {
            self.statement = statement_of(program, stmt.into()).unwrap_or(stmt);
        }
        match &program[stmt].kind {
            StmtKind::Empty => {}
            StmtKind::Expr(value) => drop(self.evaluate(*value)),
            StmtKind::Declare { declarators, .. } => {
                for declarator in
                    declarators.iter().filter(|it| program[it.variable].storage == Storage::Automatic)
                {
                    for &length in &declarator.lengths {
                        let value = self.evaluate(length);
                        let value = self.number(value);
                        let value = self.unwrap(&value, length);
                        self.lengths.insert(length, value);
                    }
                    // The variable is in scope in its own initializer.
                    let place = self.declare(declarator.variable, None);
                    self.nest.arrays[place.array].bytes = self.size_of(place.ty);
                    if let Some(value) = program[declarator.variable].initializer {
                        self.initialize(declarator.variable, value);
                    }
                }
            }
            StmtKind::Block(statements) => statements.iter().for_each(|&inner| self.run_statement(inner)),
            &StmtKind::If { condition, then, otherwise } => {
                let test = self.test(condition);
                self.branch(
                    &test,
                    |it| it.run_statement(then),
                    |it| otherwise.into_iter().for_each(|arm| it.run_statement(arm)),
                );
            }
            StmtKind::Loop(found) => self.run_loop(stmt, found),
            &StmtKind::Switch { value, body } => self.switch(stmt, value, body),
            StmtKind::Labelled { label, body } => {
                let target = if let Label::Named(name) = label {
                    Target::Label(name.clone())
                } else {
                    Target::Case(stmt)
                };
                self.arrive(&target, None);
                self.run_statement(*body);
            }
            StmtKind::Goto(name) => self.jump(Target::Label(name.clone()), None),
            StmtKind::ComputedGoto(_) => self.fail(stmt, "it has a computed `goto`"),
            StmtKind::Break | StmtKind::Continue if is_in_header(program, stmt) => {
                self.fail(stmt, "it has a jump in the header of a loop, which compilers read differently")
            }
            StmtKind::Break => {
                let around =
                    self.around(stmt, |kind| matches!(kind, StmtKind::Loop(_) | StmtKind::Switch { .. }));
                self.jump(Target::Break(around), None);
            }
            StmtKind::Continue => {
                let around = self.around(stmt, |kind| matches!(kind, StmtKind::Loop(_)));
                self.jump(Target::Continue(around), None);
            }
            StmtKind::Return(value) => {
                let result = value.map(|value| self.evaluate(value));
                self.jump(Target::Return, result);
            }
        }
        self.statement = outer;
    }

    /// For lint, the fields that an initializer names keep their values, and so an allocation its size.
    fn initialize(&mut self, variable: forkwise_program::VarId, value: ExprId) {
        let (program, mut fields) = (self.program, Vec::new());
        let is_struct = matches!(program[program[variable].ty].kind, forkwise_program::TypeKind::Record(_));
        let whole = match &program[value].kind {
            forkwise_program::ExprKind::Aggregate(elements)
                if is_struct && self.purpose == Purpose::Faults =>
            {
                for element in elements {
                    let part = self.evaluate(element.value);
                    if let [field] = element.fields[..]
                        && program.same_type(program[field].ty, program[element.value].ty)
                    {
                        fields.push((field, part));
                    }
                }
                self.unknown(program[value].ty)
            }
            _ => self.evaluate(value),
        };
        let place = self.declare(variable, Some((whole, value)));
        if let Some(&(_, mark)) = self.log.last().filter(|write| write.0 == place.array && !self.state.dead) {
            self.fields.extend(fields.into_iter().map(|(field, part)| ((mark, field), part)));
        }
    }

    fn around(&self, stmt: StmtId, is_wanted: impl Fn(&StmtKind) -> bool) -> StmtId {
        let mut outer = ancestors(self.program, stmt.into()).filter_map(statement);
        outer.find(|&it| is_wanted(&self.program[it].kind)).unwrap_or(stmt)
    }

    fn switch(&mut self, stmt: StmtId, value: ExprId, body: StmtId) {
        let (program, chosen) = (self.program, self.evaluate(value));
        let (chosen, entry, pending) = (self.number(chosen), self.state.clone(), self.jumps.len());
        let (mut tests, mut otherwise) = (Vec::new(), Target::Break(stmt));
        for inner in program.descendants(body.into()).filter_map(statement) {
            let StmtKind::Labelled { label, .. } = &program[inner].kind else { continue };
            match label {
                _ if self.around(inner, |kind| matches!(kind, StmtKind::Switch { .. })) != stmt => {}
                Label::Named(_) => {}
                Label::Default => otherwise = Target::Case(inner),
                Label::Case(range) => {
                    let above =
                        self.compare(BinaryOp::GreaterEqual, &chosen, &(*range.start()).into(), value);
                    let below = self.compare(BinaryOp::LessEqual, &chosen, &(*range.end()).into(), value);
                    tests.push((Target::Case(inner), Formula::all([above, below])));
                }
            }
        }
        let none = self.shorten(Formula::all(tests.iter().map(|test| test.1.not())));
        for (target, test) in tests.into_iter().chain([(otherwise, none)]) {
            self.state = entry.clone();
            self.state.restrict(test);
            self.jump(target, None);
        }
        self.run_statement(body);
        self.arrive(&Target::Break(stmt), None);
        self.restore_guard(entry.guard, pending);
    }

    fn shorten(&mut self, condition: Formula) -> Formula {
        if condition.polys().len() > LONGEST_CONDITION { self.unknown_test() } else { condition }
    }

    pub(super) fn jump(&mut self, target: Target, result: Option<Value>) {
        if !self.state.dead {
            if target == Target::End {
                self.note_exit();
            }
            self.pay_for_guard();
            let (frame, loops, state) = (self.calls.len(), self.loops.clone(), self.state.clone());
            self.jumps.push(Jump { target, frame, loops, state, result });
            self.state.dead = true;
        }
    }

    /// Notes that the program may end here.
    pub(super) fn note_exit(&mut self) {
        self.nest.after_exit.get_or_insert(self.nest.accesses.len());
    }

    /// Takes in the jumps to here, and gives the value of this type that they bring.
    pub(super) fn arrive(&mut self, target: &Target, ty: Option<TypeId>) -> Option<Value> {
        let (frame, loops) = (self.calls.len(), &self.loops);
        let arrivals =
            self.jumps.extract_if(.., |it| it.target == *target && it.frame == frame && it.loops == *loops);
        let mut result = None;
        for jump in arrivals.collect::<Vec<_>>().into_iter().rev() {
            let (was_dead, test) = (self.state.dead, self.join(jump.state));
            result = match ty {
                Some(ty) if !was_dead => Some(self.either(&test, (jump.result, result), ty)),
                _ => jump.result,
            };
        }
        result
    }

    /// After a construct that nothing has jumped out of, what held before it holds again.
    ///
    /// Inside a loop the same goes for a construct that may end the program: whatever ran before a later access has not.
    pub(super) fn restore_guard(&mut self, before: Guard, pending: usize) {
        if self.purpose != Purpose::Faults && !self.loops.is_empty() && !self.state.dead {
            let first = pending.min(self.jumps.len());
            self.jumps.extract_if(first.., |jump| jump.target == Target::End).for_each(drop);
        }
        let is_intact = self.state.guard.starts_with(&before);
        if self.jumps.len() == pending && is_intact && !self.state.dead {
            self.state.guard = before;
        }
    }

    /// Runs two arms, and gives the result of each that ends normally.
    pub(super) fn branch<T>(
        &mut self,
        test: &Formula,
        then: impl FnOnce(&mut Self) -> T,
        otherwise: impl FnOnce(&mut Self) -> T,
    ) -> (Option<T>, Option<T>) {
        let (entry, pending) = (self.state.clone(), self.jumps.len());
        let guard = entry.guard.clone();
        let has_arrivals =
            self.jumps.iter().any(|jump| matches!(jump.target, Target::Label(_) | Target::Case(_)));
        let waiting: Vec<Target> =
            self.jumps.iter().filter(|_| has_arrivals).map(|jump| jump.target.clone()).collect();
        self.state.restrict(test.clone());
        let first = Some(then(self)).filter(|_| !self.state.dead);
        let after_first = std::mem::replace(&mut self.state, entry);
        self.state.restrict(test.not());
        let second = Some(otherwise(self)).filter(|_| !self.state.dead);
        self.join(after_first);
        if self.jumps.iter().map(|jump| &jump.target).take(waiting.len()).eq(&waiting) {
            self.restore_guard(guard, pending);
        }
        (first, second)
    }

    /// Makes the state cover another too. Gives the condition under which control came by that other.
    pub(super) fn join(&mut self, other: State) -> Formula {
        if other.dead {
            return Formula::FALSE;
        }
        if self.state.dead {
            self.state = other;
            return Formula::TRUE;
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
                poly.as_atom().into_iter().for_each(|atom| self.nest.atoms.name_after(atom, variable));
            }
            self.state.values.insert(array, value);
        }
        Rc::make_mut(&mut self.state.guard).truncate(shared);
        let either = self.shorten(Formula::any([theirs, ours]));
        self.state.restrict(either);
        test
    }

    /// The value that is the first of two if the test holds, and else the second.
    pub(super) fn either(
        &mut self,
        test: &Formula,
        arms: (Option<Value>, Option<Value>),
        ty: TypeId,
    ) -> Value {
        let is_simple = test.polys().len() <= 4 && test.polys().iter().all(|poly| self.is_simple(poly));
        let is_plain =
            |builder: &Self, poly: &crate::Poly| is_simple && builder.is_simple(poly) && poly.degree() < 2;
        match arms {
            (Some(a), Some(b)) if a == b => a,
            (Some(value), None) | (None, Some(value)) => value,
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
                    let (Step::Index(x, _), Step::Index(y, _)) = (step, other) else {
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
