//! A loop's counter, and its number of iterations.

use std::collections::BTreeMap;
use std::rc::Rc;

use forkwise_ir::{Domain, Loop};
use forkwise_memory::shape::expressions;
use forkwise_program::{BinaryOp, ExprId, VarId};

use super::loops::LONGEST;
use super::{Builder, Purpose, Value};
use crate::atom::{Atom, Formula, Meaning, Poly};
use crate::nest::{ArrayId, LoopId};

impl Builder<'_> {
    /// The counter is an integer with a constant step that the header steps and tests, or else steps, or else tests.
    pub(super) fn name_counter(&mut self, id: LoopId, the_loop: &Loop, steps: &BTreeMap<ArrayId, Poly>) {
        let (program, text) = (self.program, the_loop.text(self.program));
        let mentions = |clause: Option<ExprId>, variable: VarId| {
            let mut parts = clause.into_iter().flat_map(|clause| expressions(program, clause.into()));
            parts.any(|part| program.as_variable(part) == Some(variable))
        };
        let candidates = steps.iter().filter(|(_, step)| step.as_constant().is_some_and(|step| step != 0));
        let ranked = candidates.filter_map(|(&array, _)| {
            let (variable, Value::Number(value)) =
                (self.nest.variable(array)?, self.state.values.get(&array)?)
            else {
                return None;
            };
            let rank =
                2 * u8::from(mentions(text.step, variable)) + u8::from(mentions(text.condition, variable));
            (rank > 0).then(|| (std::cmp::Reverse(rank), variable, value.clone()))
        });
        let Some((_, variable, value)) = ranked.min() else { return };
        let Some(at) = text.condition.or(text.step) else { return };
        // The test evaluates the counter, and assumes there that it has not wrapped.
        let value = self.quietly(|it| it.settle(&value, at));
        if self.nest.atoms.is_regular(&value)
            || value.coefficient(self.nest[id].counter).as_constant().is_some_and(|it| it != 0)
        {
            let found = &mut self.nest.loops[id];
            (found.variable, found.coordinate) = (Some(variable), value);
        }
    }

    /// Runs the loop as a counted one, if its test allows, and gives its number of iterations.
    pub(super) fn run_counted(&mut self, id: LoopId, the_loop: &Loop) -> Option<Poly> {
        let (condition, counter, depth) =
            (the_loop.text(self.program).condition?, self.nest[id].counter, self.loops.len());
        let (mark, before) = (self.mark(), self.state.clone());
        let test = self.formula(the_loop.condition.as_ref()?);
        let test = self.as_bound(test, counter, condition);
        let test = self.as_count(test, counter, condition);
        let mut limits = Vec::new();
        let mut settled = Vec::new();
        for part in test.conjuncts() {
            let varies = |atom: Atom| self.nest[atom].depth >= depth;
            match part {
                _ if !part.atoms().any(varies) => settled.push(part.clone()),
                Formula::Holds(poly) if poly.atoms().all(|atom| atom == counter || !varies(atom)) => {
                    limits.push((
                        poly.with(counter, &0.into()),
                        -poly.coefficient(counter).as_constant().unwrap_or(0),
                    ));
                }
                _ => limits.push((Poly::default(), 0)),
            }
        }
        if limits.is_empty() && !test.is_false() || limits.iter().any(|&(_, step)| step <= 0) {
            self.undo(mark);
            self.state = before;
            return None;
        }
        let atoms = &mut self.nest.atoms;
        let counts: Vec<Poly> =
            limits.into_iter().map(|(room, step)| atoms.quotient(room, step) + 1).collect();
        let least = counts.into_iter().reduce(|a, b| atoms.choice(Formula::at_most(&a, &b), a, b));
        let least = least.unwrap_or_default();
        settled.extend((atoms.range(&least).0 < 0).then(|| Formula::at_most(0, &least)));
        let trips = atoms.choice(Formula::all(settled), least, 0.into());

        // The test runs once more than the body.
        let tested =
            Formula::any([Formula::at_most(counter, 0), test.with(counter, &(Poly::from(counter) - 1))]);
        let accesses = self.nest.accesses.values_mut().skip(mark.accesses).map(|access| &mut access.guard);
        for guard in
            accesses.chain(self.nest.assumptions[mark.assumptions..].iter_mut().map(|it| &mut it.guard))
        {
            Rc::make_mut(guard).push(tested.clone());
        }
        self.state.restrict(test);
        self.run(&the_loop.body);
        Some(trips)
    }

    /// Reads `i != n` as `i < n`, where `i` goes by ones and can be assumed to start on the right side.
    fn as_bound(&mut self, test: Formula, counter: Atom, at: ExprId) -> Formula {
        let Formula::Any(sides) = &test else { return test };
        let [Formula::Holds(a), Formula::Holds(b)] = &sides[..] else { return test };
        let falling = [a, b].into_iter().find(|side| side.coefficient(counter) == (-1).into());
        let is_unequal = a.plus(1, b) == (-2).into();
        match falling.filter(|_| is_unequal && self.trusts(at)) {
            Some(side) => {
                self.assume(at, Formula::at_most(-1, side.with(counter, &0.into())));
                Formula::Holds(side.clone())
            }
            None => test,
        }
    }

    /// Reads `i < n`, where `i` goes by a step that is a parameter, as a bound on the counter. The step is assumed positive.
    fn as_count(&mut self, test: Formula, counter: Atom, at: ExprId) -> Formula {
        let Formula::Holds(poly) = &test else { return test };
        let open = poly.expand(|atom| match &self.nest[atom].meaning {
            Meaning::Product(product) if product.atoms().any(|it| it == counter) => product.clone(),
            _ => atom.into(),
        });
        let (room, step) = (open.with(counter, &0.into()), -open.coefficient(counter));
        let is_fixed = self.nest.atoms.depth(&step) == 0 && self.nest.atoms.depth(&room) < self.loops.len();
        if step.degree() == 0 || !is_fixed || self.purpose != Purpose::Parallel || !self.trusts(at) {
            return test;
        }
        let step = self.nest.atoms.affine(&step);
        self.assume(at, Formula::at_most(1, step.clone()));
        let quotient = Meaning::Binary(BinaryOp::Divide, self.program[at].ty, room.clone(), step);
        let last = self.nest.atoms.intern(quotient, 0, (-LONGEST, LONGEST));
        Formula::all([Formula::at_most(0, room), Formula::at_most(counter, last)])
    }
}
