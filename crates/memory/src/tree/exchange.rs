//! Helpers that swap two links, as in `swap(&t->left, &t->right)`. Such a call is walked as its two stores.

use std::collections::BTreeMap;

use forkwise_program::{ExprId, ExprKind, FuncId, Program, StmtKind, Storage, VarId};

use super::heap::{Heap, Value};
use super::walk::{Walk, Walked};
use crate::shape::{arguments, direct_callee, loaded_variable};

/// What a helper may name: a local, or what the parameter at a position points to.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Cell {
    Local(VarId),
    Given(usize),
}

/// Whether a function only copies values, and so exchanges what its two parameters point to.
fn exchanges(program: &Program, function: FuncId) -> bool {
    run(program, function, [0, 1]) == Some([1, 0]) && run(program, function, [0, 0]) == Some([0, 0])
}

/// Runs a body whose parameters point to these cells, each of which holds its own number. Gives what they then hold.
fn run(program: &Program, function: FuncId, given: [usize; 2]) -> Option<[usize; 2]> {
    let definition = program[function].definition.as_ref().filter(|it| it.opaque.is_none())?;
    let StmtKind::Block(statements) = &program[definition.body].kind else { return None };
    let cell = |place: ExprId| match program[place].kind {
        ExprKind::Var(local) => (program[local].storage == Storage::Automatic).then_some(Cell::Local(local)),
        ExprKind::Deref(pointer) => match program[loaded_variable(program, pointer)?].storage {
            Storage::Parameter(position) => Some(Cell::Given(*given.get(position)?)),
            _ => None,
        },
        _ => None,
    };
    let mut held: BTreeMap<Cell, usize> = given.iter().map(|&it| (Cell::Given(it), it)).collect();
    let mut copy = |target: Cell, value: ExprId| {
        let ExprKind::Load(source) = program[value].kind else { return None };
        held.insert(target, *held.get(&cell(source)?)?);
        Some(())
    };
    for &stmt in statements {
        match &program[stmt].kind {
            StmtKind::Declare { declarators, .. } => {
                for it in declarators {
                    it.lengths.is_empty().then_some(())?;
                    program[it.variable]
                        .initializer
                        .map_or(Some(()), |value| copy(Cell::Local(it.variable), value))?;
                }
            }
            &StmtKind::Expr(expr) => {
                let ExprKind::Assign { target, value } = program[expr].kind else { return None };
                copy(cell(target)?, value)?;
            }
            _ => return None,
        }
    }
    Some(given.map(|it| held[&Cell::Given(it)]))
}

impl Walk<'_, '_> {
    /// The two links that a call exchanges.
    pub fn exchanged(&self, call: ExprId) -> Option<[ExprId; 2]> {
        let program = self.program;
        let link = |argument: ExprId| match program[argument].kind {
            ExprKind::Address(place) => self.slots.is_link(place).then_some(place),
            _ => None,
        };
        let &[first, second] = arguments(program, call) else { return None };
        let places = [link(first)?, link(second)?];
        exchanges(program, direct_callee(program, call)?).then_some(places)
    }

    /// Exchanges two links, which lie in these nodes.
    pub fn exchange(
        &mut self,
        call: ExprId,
        [a, b]: [ExprId; 2],
        [first, second]: [Value; 2],
        mut heap: Heap,
    ) -> Walked<Vec<(Heap, Value)>> {
        self.last_change = self.program[call].span;
        let mut swap = || {
            let (from_a, from_b) = (self.slot(&mut heap, a, first), self.slot(&mut heap, b, second));
            let (old_a, old_b) = (heap.load(from_a.0, from_a.1)?, heap.load(from_b.0, from_b.1)?);
            self.store(&mut heap, a, first, Some(old_b))?;
            self.store(&mut heap, b, second, Some(old_a))
        };
        swap().map_err(|why| self.blame(why))?;
        Ok(vec![(heap, None)])
    }
}
