//! Loops along a chain of pointers, such as `for (p = head; p; p = p->next)`, as counted loops.
//!
//! The output walks the chain first, and stays serial if that has a cycle. So the number of iterations is known when they
//! start, and each has a node of its own, whoever built the list. The walk reads what the loop would read, provided that no
//! iteration writes the link: `Parallel` checks that for the iteration's own node, and all else as any other overlap.

use forkwise_ir::{Domain, Loop};
use forkwise_memory::shape::{assigned_place, expressions, is_null, loaded_variable};
use forkwise_program::{BinaryOp, ExprId, ExprKind, Program, VarId};

use super::loops::LONGEST;
use super::{Builder, Purpose, State, Value};
use crate::atom::{Formula, Meaning, Poly};
use crate::nest::{ArrayBase, ArrayId, Chain, LoopId, Step};

/// The pointer that a test holds against the end of a chain, and that end unless it is null.
fn cursor_and_end(program: &Program, test: ExprId) -> Option<(VarId, Option<ExprId>)> {
    let (cursor, end) = match program[test].kind {
        ExprKind::Binary(BinaryOp::NotEqual, null, cursor) if is_null(program, null) => (cursor, None),
        ExprKind::Binary(BinaryOp::NotEqual, cursor, end) => {
            (cursor, Some(end).filter(|&it| !is_null(program, it)))
        }
        _ => (test, None),
    };
    let has_effects = expressions(program, test.into())
        .any(|it| program.is_call(it) || assigned_place(program, it).is_some());
    let cursor = loaded_variable(program, cursor).filter(|&it| program.pointee(program[it].ty).is_some())?;
    (!has_effects).then_some((cursor, end))
}

impl Builder<'_> {
    /// Runs the loop that is to be parallel as one along a chain, if it is one, and gives its number of iterations.
    pub(super) fn run_chain(&mut self, id: LoopId, the_loop: &Loop, entry: &State) -> Option<Poly> {
        (self.purpose == Purpose::Parallel && the_loop.statement == self.root && self.calls.is_empty())
            .then_some(())?;
        let (cursor, end) = cursor_and_end(self.program, the_loop.text(self.program).condition?)?;
        let cursor = self.memory.is_register(cursor).then(|| self.variable(cursor).array)?;
        let first = self.start_of_named(entry.values.get(&cursor)?)?;
        let end = match end.map(|end| self.quietly(|it| it.evaluate(end))) {
            Some(value) => Some(self.start_of_named(&value)?),
            None => None,
        };
        let Value::Number(node) = self.state.values.get(&cursor)? else { return None };
        let (node, mark, before) = (*node.as_atom()?, self.mark(), self.state.clone());

        let trips = Poly::from(self.nest.atoms.fresh(Meaning::Nodes, 0, (0, LONGEST)));
        self.formula(the_loop.condition.as_ref()?);
        self.state.restrict(Formula::at_most(Poly::from(self.nest[id].counter) + 1, trips.clone()));
        self.run(&the_loop.body);
        let link = self.state.values.get(&cursor).and_then(|it| self.loaded_from(it));
        let link = link.filter(|it| self.nest[it.0].base == ArrayBase::Pointer(node));
        let Some((offset, (nodes, link))) =
            link.and_then(|it| self.offset_in_node(&it.1).map(|offset| (offset, it)))
        else {
            self.undo(mark);
            self.state = before;
            return None;
        };
        self.nest.chain = Some(Chain { cursor, nodes, link, offset, first, end });
        Some(trips)
    }

    /// The array whose start a pointer points to, if that can be computed before the loop.
    fn start_of_named(&self, pointer: &Value) -> Option<ArrayId> {
        let Value::Pointer(place) = pointer else { return None };
        let array = &self.nest[place.array];
        let is_plain = matches!(array.base, ArrayBase::Variable(..) | ArrayBase::Pointer(_));
        (is_plain && place.is_at_start() && self.nest.is_named_on_entry(array)).then_some(place.array)
    }

    /// The array that a pointer was loaded from, and the steps to it there.
    fn loaded_from(&self, pointer: &Value) -> Option<(ArrayId, Vec<Step>)> {
        let Value::Pointer(place) = pointer else { return None };
        let ArrayBase::Pointer(atom) = self.nest[place.array].base else { return None };
        let Meaning::Content(array, steps, _) = &self.nest[atom].meaning else { return None };
        (place.is_at_start() && !self.state.dead).then(|| (*array, steps.clone()))
    }

    /// How far into a node some steps lead, if they name one pointer among its members.
    fn offset_in_node(&self, steps: &[Step]) -> Option<u64> {
        let program = self.program;
        let [Step::Index((first, _)), members @ ..] = steps else { return None };
        let offset = |(position, step): (usize, &Step)| match step {
            &Step::Field(field) => Some(program[field].offset),
            Step::Index((index, length)) => {
                let (index, length) = (index.as_constant()?, length.as_ref()?.as_constant()?);
                let is_pointer = position + 1 == members.len() && (0..length).contains(&index);
                is_pointer.then(|| index as u64 * program.pointer_size())
            }
        };
        (first.is_zero() && !members.is_empty()).then_some(())?;
        members.iter().enumerate().map(offset).sum()
    }
}
