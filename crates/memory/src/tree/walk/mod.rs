//! Runs a function on symbolic heaps, one for each path that matters.

mod expression;

use std::collections::BTreeSet;

use forkwise_budget::Fuel;
use forkwise_ir::{Code, Domain, Jumps, Loop, Merge, Op, Operation, Register, Registers};
use forkwise_program::{BinaryOp, FuncId, Program, Span, StmtId, Storage, VarId};

use super::Fault;
use super::call::Contracts;
use super::heap::{Broken, Heap, Index, Slot, VARIABLES, Value};
use super::slots::Slots;
use crate::shape::{is_local, loaded_variable, without_casts};
use crate::{Memory, Orders};

/// The heaps that some paths lead to, each with its registers. A register holds the node that its value points into
/// or its place lies in, and for a struct literal those of all its elements.
pub type Heaps = BTreeSet<(Heap, Registers<Vec<Value>>)>;
pub type Walked<T> = Result<T, Fault>;

/// Checks every function that may store one of these links, and takes its work from the fuel.
pub fn prove(memory: &Memory, slots: &Slots, fuel: &Fuel) -> Walked<()> {
    let program = memory.program;
    if let Some(expr) = slots.escape() {
        return Err(Fault {
            span: program[expr].span,
            why: "may be built or changed by code that is not in view",
        });
    }
    if let Some(function) = slots.concurrent() {
        return Err(Fault {
            span: program[function].declared_at,
            why: "may use the links in another thread",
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
        let is_one_pointer = program.pointee(variable.ty).is_some();
        let is_walked = is_local(program, id) && slots.is_handle(id) && is_one_pointer;
        if by_value || preset && !is_walked {
            return Err(Fault { span: variable.declared_at, why: "starts with links that are not followed" });
        }
    }
    Contracts::settle(memory, slots, fuel)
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
    function: FuncId,
    /// Whether some nodes are held outside the registers, and so must keep their numbers.
    holds_nodes: bool,
    heaps: Heaps,
    jumps: Jumps<Heaps>,
    fault: Option<Fault>,
}

impl<'w, 'm> Walk<'w, 'm> {
    /// Walks a function, and keeps what each path returns.
    pub fn body(
        memory: &'m Memory<'m>,
        slots: &'m Slots<'m>,
        contracts: &'w mut Contracts,
        function: FuncId,
        heap: Heap,
    ) -> Walked<Self> {
        let (program, body) = (memory.program, memory.body(function));
        let text = program[function].definition.as_ref().map(|it| program[it.body].span);
        let last_change = text.unwrap_or(program[function].declared_at);
        let (returns, exposes, jumps, fault) = Default::default();
        let heaps = Heaps::from([(heap, Registers::default())]);
        let mut walk = Walk {
            memory,
            program,
            slots,
            contracts,
            returns,
            exposes,
            last_change,
            function,
            holds_nodes: false,
            heaps,
            jumps,
            fault,
        };
        for (heap, mut registers) in walk.run_body(body).into_iter().flatten() {
            walk.returns.push((heap, registers.pop().first().copied().flatten()));
        }
        walk.fault.map_or(Ok(()), Err)?;
        walk.returns
            .iter()
            .try_for_each(|(heap, _)| heap.check(|_, _| true))
            .map_err(|why| walk.blame(why))?;
        Ok(walk)
    }

    pub fn blame(&self, why: Broken) -> Fault {
        Fault { span: self.last_change, why }
    }

    /// Replaces each heap by those that it leads to. The first fault ends the walk.
    fn for_each<I>(&mut self, mut next: impl FnMut(&mut Self, Heap, Registers<Vec<Value>>) -> Walked<I>)
    where
        I: IntoIterator<Item = (Heap, Registers<Vec<Value>>)>,
    {
        for (heap, registers) in self.leave() {
            match next(self, heap, registers) {
                Ok(heaps) => self.heaps.extend(heaps),
                Err(fault) => {
                    self.fault.get_or_insert(fault);
                    return;
                }
            }
        }
    }

    /// Pays for one step on a heap.
    fn spend(&mut self, span: Span, heap: &Heap) -> Walked<()> {
        if self.contracts.fuel.spend(heap.weight()) {
            Ok(())
        } else {
            Err(Fault { span, why: super::OUT_OF_BUDGET })
        }
    }

    pub fn expose(&mut self, heap: &mut Heap, value: Value) {
        self.exposes |= value.is_some();
        heap.expose(value);
    }

    fn set_variable(&mut self, heap: &mut Heap, variable: VarId, value: Value) -> Result<(), Broken> {
        heap.forget_index(variable)?;
        match value {
            _ if self.slots.is_handle(variable) => {
                heap.store(VARIABLES, Slot::Variable(variable, Index::Constant(0)), value, false)?
            }
            _ if !self.slots.is_register(variable) => self.expose(heap, value),
            Some(node) => _ = heap.variables.insert(variable, node),
            None => _ = heap.variables.remove(&variable),
        }
        Ok(())
    }
}

impl Domain for Walk<'_, '_> {
    type State = Heaps;
    type Value = ();

    fn is_reachable(&self) -> bool {
        self.fault.is_none() && !self.heaps.is_empty()
    }

    fn leave(&mut self) -> Heaps {
        std::mem::take(&mut self.heaps)
    }

    fn join(&mut self, mut other: Heaps, _: Merge) {
        self.heaps.append(&mut other);
    }

    fn transfer(&mut self, operation: &Operation, _: Vec<()>) {
        self.for_each(|walk, heap, mut registers| {
            walk.spend(walk.program[operation.at].span, &heap)?;
            let operands = registers.operands(operation);
            let with_result = move |(heap, result)| {
                let mut registers = registers.clone();
                registers.set(operation.result, result);
                (heap, registers)
            };
            Ok(walk.perform(operation, operands, heap)?.into_iter().map(with_result))
        });
    }

    /// Only a test of a pointer variable against null tells anything.
    fn branch(&mut self, comparison: &Operation, _: Vec<()>) -> Heaps {
        self.release(comparison.result);
        let program = self.program;
        let tested = match comparison.operands[..] {
            [only] if program.pointee(only.ty).is_some() => {
                loaded_variable(program, without_casts(program, only.from))
            }
            _ => None,
        };
        let Some(variable) = tested else { return self.heaps.clone() };
        let null = self.heaps.iter().cloned().map(|(mut heap, registers)| {
            heap.variables.remove(&variable);
            (heap, registers)
        });
        let null: Heaps = null.collect();
        let may_be_no_node = !self.slots.holds_only_nodes(variable);
        self.heaps.retain(|(heap, _)| may_be_no_node || heap.variables.contains_key(&variable));
        if comparison.op == Op::Compare(BinaryOp::Equal) { self.resume(null) } else { null }
    }

    fn run_loop(&mut self, the_loop: &Loop) {
        let (mut seen, mut ends) = (Heaps::new(), Heaps::new());
        while self.is_reachable() {
            ends.extend(self.iterate(the_loop).into_iter().flatten());
            self.heaps.retain(|heap| seen.insert(heap.clone()));
        }
        self.heaps = ends;
    }

    fn jumps(&mut self) -> &mut Jumps<Heaps> {
        &mut self.jumps
    }

    /// Tidying gives the nodes new numbers, so it waits until no register has one.
    fn release(&mut self, first: Register) {
        self.for_each(|walk, mut heap, mut registers| {
            registers.0.truncate(first);
            if !walk.holds_nodes && registers.0.iter().flatten().all(Option::is_none) {
                walk.spend(walk.last_change, &heap)?;
                heap.tidy().map_err(|why| walk.blame(why))?;
            }
            Ok([(heap, registers)])
        });
    }

    fn irregular(&mut self, at: StmtId) {
        self.fault
            .get_or_insert(Fault { span: self.program[at].span, why: "is a jump that is not followed" });
    }

    /// A call only makes the heap forget, so the worst for a load is to come before it, as it does from one side.
    fn step(&mut self, code: &Code) {
        let before = match *code {
            Code::Unsequenced(at, ref operands)
                if self.is_reachable() && self.memory.orders(self.function, at, |_| true) != Orders::One =>
            {
                Some((self.heaps.clone(), operands))
            }
            _ => None,
        };
        forkwise_ir::step(self, code);
        let Some((before, operands)) = before else { return };
        let (from_the_left, outer) = (self.resume(before), std::mem::replace(&mut self.holds_nodes, true));
        for (first, code) in operands.iter().rev() {
            let mut ends = Heaps::new();
            for (heap, mut registers) in self.leave() {
                let later = registers.make_room(*first);
                self.heaps = Heaps::from([(heap, registers)]);
                self.run(code);
                ends.extend(
                    self.leave()
                        .into_iter()
                        .map(|(heap, it)| (heap, Registers([it.0, later.clone()].concat()))),
                );
            }
            self.heaps = ends;
        }
        self.holds_nodes = outer;
        self.join(from_the_left, Merge::COMPLETE);
    }
}
