//! Runs a function on symbolic heaps, one for each path that matters.

mod expression;

use std::collections::{BTreeMap, BTreeSet};

use forkwise_program::{
    BinaryOp, ExprId, ExprKind, Label, Loop, Program, Span, StmtId, StmtKind, Storage, UnaryOp, VarId,
};

use super::Fault;
use super::call::Contracts;
use super::heap::{Broken, Heap, Slot, VARIABLES, Value};
use super::slots::Slots;
use crate::Memory;
use crate::shape::{is_local, is_null, loaded_variable, without_casts};

pub type Heaps = BTreeSet<Heap>;
pub type Walked<T> = Result<T, Fault>;

/// Checks every function that may store one of these links, and takes its work from the budget.
pub fn prove(memory: &Memory, slots: &Slots, budget: &mut u64) -> Walked<()> {
    let program = memory.program;
    if let Some(expr) = slots.escape() {
        return Err(Fault {
            span: program[expr].span,
            why: "may be built or changed by code that is not in view",
        });
    }
    for (id, variable) in program.variables() {
        if !slots.meets(memory.points_to.variable(id)) {
            continue;
        }
        let by_value = matches!(variable.storage, Storage::Parameter(_));
        let preset = variable.initializer.is_some_and(|value| {
            crate::shape::expressions(program, value.into()).any(|part| slots.carries_node(part))
        });
        let is_walked = is_local(program, id) && slots.is_handle(id) && !by_value;
        if by_value || preset && !is_walked {
            return Err(Fault { span: variable.declared_at, why: "starts with links that are not followed" });
        }
    }
    Contracts::settle(memory, slots, budget)
}

/// The heaps that have left the statement being walked by a jump.
#[derive(Default)]
struct Jumps {
    breaks: Heaps,
    continues: Heaps,
    /// The heaps that the innermost `switch` sends to its labels.
    cases: Heaps,
    gotos: BTreeMap<String, Heaps>,
}

pub struct Walk<'w, 'm> {
    pub memory: &'m Memory<'m>,
    pub program: &'m Program,
    pub slots: &'m Slots<'m>,
    pub contracts: &'w mut Contracts,
    pub returns: Vec<(Heap, Value)>,
    /// Whether a pointer to a node was stored anywhere but in a link or a plain local.
    pub exposes: bool,
    /// The last store or call that changed links, which takes the blame for a heap that is left out of order.
    pub last_change: Span,
    jumps: Jumps,
}

impl<'w, 'm> Walk<'w, 'm> {
    /// Walks a body, and keeps what each path returns.
    pub fn body(
        memory: &'m Memory<'m>,
        slots: &'m Slots<'m>,
        contracts: &'w mut Contracts,
        body: StmtId,
        heap: Heap,
    ) -> Walked<Self> {
        let (program, jumps) = (memory.program, Jumps::default());
        let last_change = program[body].span;
        let mut walk = Walk {
            memory,
            program,
            slots,
            contracts,
            returns: Vec::new(),
            exposes: false,
            last_change,
            jumps,
        };
        let ends = walk.statement(body, Heaps::from([heap]))?;
        walk.returns.extend(ends.into_iter().map(|heap| (heap, None)));
        if !walk.jumps.gotos.is_empty() {
            return Err(Fault { span: walk.last_change, why: "is in a function that jumps backward" });
        }
        walk.returns
            .iter()
            .try_for_each(|(heap, _)| heap.check(|_, _| true))
            .map_err(|why| walk.blame(why))?;
        Ok(walk)
    }

    pub fn blame(&self, why: Broken) -> Fault {
        Fault { span: self.last_change, why }
    }

    fn statement(&mut self, stmt: StmtId, mut heaps: Heaps) -> Walked<Heaps> {
        let program = self.program;
        heaps.iter().try_for_each(|heap| self.spend(program[stmt].span, heap))?;
        match &program[stmt].kind {
            StmtKind::Empty => {}
            &StmtKind::Expr(expr) => heaps = self.run(expr, heaps)?,
            StmtKind::Declare { declarators, .. } => {
                for declarator in declarators.iter().filter(|found| is_local(program, found.variable)) {
                    heaps = declarator
                        .lengths
                        .iter()
                        .try_fold(heaps, |heaps, &length| self.run(length, heaps))?;
                    heaps = self.declare(declarator.variable, heaps)?;
                }
            }
            StmtKind::Block(statements) => {
                heaps = statements.iter().try_fold(heaps, |heaps, &inner| self.statement(inner, heaps))?
            }
            &StmtKind::If { condition, then, otherwise } => {
                let (holds, fails) = self.test(condition, heaps)?;
                heaps = self.statement(then, holds)?;
                heaps.extend(
                    otherwise.map_or(Ok(fails.clone()), |otherwise| self.statement(otherwise, fails))?,
                );
            }
            StmtKind::Loop(the_loop) => heaps = self.repeat(the_loop, heaps)?,
            &StmtKind::Switch { value, body } => {
                heaps = self.run(value, heaps)?;
                let outer = (
                    std::mem::replace(&mut self.jumps.cases, heaps.clone()),
                    std::mem::take(&mut self.jumps.breaks),
                );
                heaps.extend(self.statement(body, Heaps::new())?);
                heaps.extend(std::mem::replace(&mut self.jumps.breaks, outer.1));
                self.jumps.cases = outer.0;
            }
            StmtKind::Labelled { label, body } => {
                match label {
                    Label::Named(name) => heaps.extend(self.jumps.gotos.remove(name).unwrap_or_default()),
                    Label::Case(_) | Label::Default => heaps.extend(self.jumps.cases.clone()),
                }
                heaps = self.statement(*body, heaps)?;
            }
            StmtKind::Goto(name) => self.jumps.gotos.entry(name.clone()).or_default().append(&mut heaps),
            StmtKind::ComputedGoto(_) => {
                return Err(Fault { span: program[stmt].span, why: "is a jump that is not followed" });
            }
            StmtKind::Break => self.jumps.breaks.append(&mut heaps),
            StmtKind::Continue => self.jumps.continues.append(&mut heaps),
            &StmtKind::Return(value) => {
                for heap in std::mem::take(&mut heaps) {
                    let outcomes =
                        value.map_or(Ok(vec![(heap.clone(), None)]), |value| self.value(value, heap))?;
                    self.returns.extend(outcomes);
                }
            }
        }
        Ok(heaps)
    }

    fn repeat(&mut self, the_loop: &Loop, mut heaps: Heaps) -> Walked<Heaps> {
        heaps = the_loop.start.into_iter().try_fold(heaps, |heaps, start| self.statement(start, heaps))?;
        let outer = (std::mem::take(&mut self.jumps.breaks), std::mem::take(&mut self.jumps.continues));
        let (mut seen, mut first) = (Heaps::new(), true);
        // The body is walked at least once, for the labels in it.
        while first || !heaps.is_empty() {
            if let Some(condition) = the_loop.condition.filter(|_| !(first && the_loop.body_first)) {
                let (holds, fails) = self.test(condition, heaps)?;
                self.jumps.breaks.extend(fails);
                heaps = holds;
            }
            heaps = self.statement(the_loop.body, heaps)?;
            heaps.append(&mut self.jumps.continues);
            heaps = the_loop.step.into_iter().try_fold(heaps, |heaps, step| self.run(step, heaps))?;
            heaps.retain(|heap| seen.insert(heap.clone()));
            first = false;
        }
        self.jumps.continues = outer.1;
        Ok(std::mem::replace(&mut self.jumps.breaks, outer.0))
    }

    /// The heaps in which a condition holds, and those in which it fails.
    fn test(&mut self, condition: ExprId, heaps: Heaps) -> Walked<(Heaps, Heaps)> {
        let program = self.program;
        match program[condition].kind {
            ExprKind::Unary(UnaryOp::Not, operand) => {
                return self.test(operand, heaps).map(|(holds, fails)| (fails, holds));
            }
            ExprKind::Binary(BinaryOp::Equal, operand, null) if is_null(program, null) => {
                return self.test(operand, heaps).map(|(holds, fails)| (fails, holds));
            }
            ExprKind::Binary(BinaryOp::NotEqual, operand, null) if is_null(program, null) => {
                return self.test(operand, heaps);
            }
            _ => {}
        }
        let heaps = self.run(condition, heaps)?;
        let tested = loaded_variable(program, without_casts(program, condition))
            .filter(|_| program.pointee(program[condition].ty).is_some());
        let null = |mut heap: Heap| {
            tested.and_then(|variable| heap.variables.remove(&variable));
            heap
        };
        let is_null = |heap: &Heap| {
            tested.is_some_and(|variable| {
                self.slots.holds_only_nodes(variable) && !heap.variables.contains_key(&variable)
            })
        };
        Ok((
            heaps.iter().filter(|heap| !is_null(heap)).cloned().collect(),
            heaps.into_iter().map(null).collect(),
        ))
    }

    /// Pays for one step on a heap.
    fn spend(&mut self, span: Span, heap: &Heap) -> Walked<()> {
        self.contracts.budget = self.contracts.budget.saturating_sub(heap.weight());
        if self.contracts.budget == 0 { Err(Fault { span, why: super::OUT_OF_BUDGET }) } else { Ok(()) }
    }

    fn tidied(&mut self, outcomes: impl IntoIterator<Item = Heap>) -> Walked<Heaps> {
        let tidy = |mut heap: Heap| {
            self.spend(self.last_change, &heap)?;
            heap.tidy().map_err(|why| self.blame(why))?;
            Ok(heap)
        };
        outcomes.into_iter().map(tidy).collect()
    }

    fn run(&mut self, expr: ExprId, heaps: Heaps) -> Walked<Heaps> {
        let outcomes: Walked<Vec<_>> = heaps.into_iter().map(|heap| self.value(expr, heap)).collect();
        self.tidied(outcomes?.into_iter().flatten().map(|(heap, _)| heap))
    }

    fn declare(&mut self, variable: VarId, heaps: Heaps) -> Walked<Heaps> {
        let Some(initializer) = self.program[variable].initializer else { return Ok(heaps) };
        let mut outcomes = Vec::new();
        for heap in heaps {
            for (mut heap, value) in self.value(initializer, heap)? {
                self.set_variable(&mut heap, variable, value)
                    .map_err(|why| Fault { span: self.program[initializer].span, why })?;
                outcomes.push(heap);
            }
        }
        self.tidied(outcomes)
    }

    pub fn expose(&mut self, heap: &mut Heap, value: Value) {
        self.exposes |= value.is_some();
        heap.expose(value);
    }

    fn set_variable(&mut self, heap: &mut Heap, variable: VarId, value: Value) -> Result<(), Broken> {
        heap.forget_index(variable)?;
        match value {
            _ if self.slots.is_handle(variable) => {
                heap.store(VARIABLES, Slot::Variable(variable), value, false)?
            }
            _ if !self.slots.is_register(variable) => self.expose(heap, value),
            Some(node) => _ = heap.variables.insert(variable, node),
            None => _ = heap.variables.remove(&variable),
        }
        Ok(())
    }
}
