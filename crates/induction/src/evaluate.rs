//! Symbolic evaluation of statements.
//!
//! One pass over the body keeps a value for each local that no pointer can reach. A loop gives a new symbol to each
//! variable that it assigns, and is then evaluated once: the values at its end are its recurrence equations.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use forkwise_control::{Letter, Ranks, Scope};
use forkwise_ir::{Domain, Jumps, Label, Loop, Merge, Operation, Registers};
use forkwise_memory::Memory;
use forkwise_memory::shape::{assigned_place, expressions, is_volatile};
use forkwise_program::{ExprId, ExprKind, FuncId, Node, Program, StmtId, TypeId, TypeKind, VarId};

use crate::Induction;
use crate::address::{Address, PathBase};
use crate::body::{Body, Equations, Value};
use crate::known::Known;
use crate::linear::{Linear, Symbol};

/// A pointer with more possible targets than this is opaque.
const MOST_TARGETS: usize = 8;

/// What is known at one point of the body.
#[derive(Clone, Default)]
pub(crate) struct State {
    pub values: BTreeMap<VarId, Value>,
    /// For a place, a register holds a pointer to it.
    pub registers: Registers<Value>,
    pub known: Rc<Known>,
    /// Control does not get here.
    pub dead: bool,
}

pub(crate) struct Evaluator<'a, 'm> {
    pub induction: &'a Induction<'m>,
    pub memory: &'m Memory<'m>,
    pub program: &'m Program,
    pub function: FuncId,
    pub scope: Scope,
    pub state: State,
    pub body: Body,
    symbols: u32,
    jumps: Jumps<State>,
    /// The variables that change after their declaration.
    changing: BTreeSet<VarId>,
}

pub(crate) fn function(induction: &Induction, function: FuncId) -> Body {
    let (memory, program) = (induction.memory, induction.memory.program);
    let definition = program[function].definition.as_ref().expect("an analysed function has a definition");
    let mut evaluator = Evaluator {
        induction,
        memory,
        program,
        function,
        scope: Scope::Function(function),
        state: State::default(),
        body: Body {
            references: Vec::new(),
            equations: BTreeMap::new(),
            ranks: Ranks::of(program, definition.body),
            structured: memory.body(function).is_structured(),
            result: Value::Unknown,
            choices: BTreeMap::new(),
        },
        symbols: 0,
        jumps: Jumps::default(),
        changing: BTreeSet::new(),
    };
    evaluator.changing = evaluator.assigned([definition.body.into()]);
    definition.parameters.iter().for_each(|&parameter| evaluator.start(parameter));
    let mut ends = evaluator.run_body(memory.body(function));
    ends.pop();
    let returned = ends.into_iter().filter(|it| !it.dead).map(|mut it| Some(it.registers.pop()));
    let returned = returned.reduce(|a, b| Evaluator::either(a?, b?)).flatten();
    let mut body = evaluator.body;
    if body.structured {
        let mut references = std::mem::take(&mut body.references);
        for reference in &mut references {
            reference.targets = reference.targets.drain(..).flat_map(|it| body.cases(memory, it)).collect();
        }
        body.references = references;
        body.result = returned.unwrap_or_default();
    } else {
        body.equations.clear();
        let targets = body.references.iter_mut().flat_map(|reference| &mut reference.targets);
        targets
            .filter(|target| !matches!(target.base, PathBase::Variable(_)) || !target.steps.is_empty())
            .for_each(|target| *target = Address::at(PathBase::Anywhere));
    }
    body
}

impl Evaluator<'_, '_> {
    /// Whether a variable is a local that changes only where it is named.
    pub fn is_tracked(&self, variable: VarId) -> bool {
        self.memory.is_register(variable) && !is_volatile(self.program, self.program[variable].ty)
    }

    pub fn named(&self, symbol: Symbol, ty: TypeId) -> Value {
        match (self.program.integer(ty), self.program.pointee(ty)) {
            (Some(_), _) => Value::Integer(Linear::symbol(symbol)),
            (_, Some(_)) => Value::Pointer(vec![Address::at(PathBase::Pointer(symbol))]),
            _ => Value::Unknown,
        }
    }

    pub fn new_symbol(&mut self, kind: fn(Scope, u32) -> Symbol, ty: TypeId) -> Value {
        self.symbols += 1;
        self.named(kind(self.scope, self.symbols), ty)
    }

    pub fn opaque(&mut self, ty: TypeId) -> Value {
        self.new_symbol(Symbol::Opaque, ty)
    }

    fn start(&mut self, variable: VarId) {
        let value = self.named(Symbol::Start(self.scope, variable), self.program[variable].ty);
        self.state.values.insert(variable, value);
    }

    fn forget(&mut self, variables: &BTreeSet<VarId>) {
        for &variable in variables {
            let value = self.opaque(self.program[variable].ty);
            self.state.values.insert(variable, value);
        }
    }

    fn assigned(&self, nodes: impl IntoIterator<Item = Node>) -> BTreeSet<VarId> {
        let program = self.program;
        let all = nodes.into_iter().flat_map(|node| expressions(program, node));
        all.filter_map(|expr| self.tracked(assigned_place(program, expr)?)).collect()
    }

    /// The tracked variable that a place is.
    pub fn tracked(&self, place: ExprId) -> Option<VarId> {
        self.program.as_variable(place).filter(|&variable| self.is_tracked(variable))
    }

    /// A value that stands for both, if there is one.
    pub fn either(a: Value, b: Value) -> Option<Value> {
        match (a, b) {
            (a, b) if a == b => Some(a),
            (Value::Pointer(mut a), Value::Pointer(b)) => {
                a.extend(b);
                a.sort();
                a.dedup();
                (a.len() <= MOST_TARGETS).then_some(Value::Pointer(a))
            }
            _ => None,
        }
    }

    /// The same, or else a new symbol.
    pub fn choose(&mut self, a: Value, b: Value, ty: TypeId) -> Value {
        Self::either(a.clone(), b.clone()).filter(|both| !self.is_old_or_new_node(both, ty)).unwrap_or_else(
            || {
                let value = self.opaque(ty);
                if let (Value::Integer(a), Value::Integer(b), Value::Integer(_)) = (a, b, &value) {
                    self.body.choices.insert(Symbol::Opaque(self.scope, self.symbols), [a, b]);
                }
                value
            },
        )
    }

    /// Whether a value is like `t` after `if (!t) t = new_node();`. As one symbol, its paths can be held against each other.
    fn is_old_or_new_node(&self, value: &Value, ty: TypeId) -> bool {
        let Value::Pointer(targets) = value else { return false };
        let is_new =
            |it: &Address| matches!(it.base, PathBase::Pointer(Symbol::Fresh(..) | Symbol::Opaque(..)));
        let is_node = |it: TypeId| {
            matches!(self.program[it].kind, TypeKind::Record(record)
                if self.program[record].fields.iter().any(|&field| self.memory.link(field).is_ok()))
        };
        targets.len() > 1 && targets.iter().any(is_new) && self.program.pointee(ty).is_some_and(is_node)
    }

    pub fn assign(&mut self, variable: VarId, value: Value) {
        if self.is_tracked(variable) {
            self.state.values.insert(variable, value);
        }
    }

    /// The pointers that a loop only moves along an array, each with where it starts. The symbol of such a cursor
    /// counts the elements that it has moved by.
    fn cursors(&self, the_loop: &Loop, changed: &BTreeSet<VarId>) -> BTreeMap<VarId, Address> {
        let program = self.program;
        let is_set = |variable: VarId| {
            the_loop.repeated(program).flat_map(|it| expressions(program, it)).any(|expr| {
                matches!(program[expr].kind, ExprKind::Assign { target, .. } if self.tracked(target) == Some(variable))
            })
        };
        let is_plain = |variable: VarId, start: &Address| {
            let element = program.pointee(program[variable].ty).map(|element| &program[element].kind);
            !start.is_in_union() && !matches!(element, Some(TypeKind::Array { .. }))
        };
        let start = |&variable: &VarId| match self.state.values.get(&variable)? {
            Value::Pointer(targets)
                if targets.len() == 1 && is_plain(variable, &targets[0]) && !is_set(variable) =>
            {
                Some((variable, targets[0].clone()))
            }
            _ => None,
        };
        changed.iter().filter_map(start).collect()
    }

    fn record(&mut self, letter: Letter, variables: &BTreeSet<VarId>, cursors: &BTreeMap<VarId, Address>) {
        let equation = |variable: &VarId| {
            let value = match (self.state.values.get(variable)?, cursors.get(variable)) {
                (Value::Pointer(targets), Some(start)) if targets.len() == 1 => {
                    Value::Integer(targets[0].distance_from(start)?)
                }
                (_, Some(_)) => return None,
                (value, None) => value.clone(),
            };
            Some((Symbol::Start(self.scope, *variable), value))
        };
        let values = variables.iter().filter_map(equation).collect();
        self.body.equations.insert(letter, Equations { values, known: self.state.known.clone() });
    }
}

impl Domain for Evaluator<'_, '_> {
    type State = State;
    type Value = Value;

    const NAMES_ITERATIONS: bool = true;

    /// Code that no run gets to has its references too.
    fn is_reachable(&self) -> bool {
        true
    }

    fn leave(&mut self) -> State {
        let state = self.state.clone();
        self.state.dead = true;
        state
    }

    fn join(&mut self, mut other: State, merge: Merge) {
        if self.state.dead {
            self.state = other;
        } else if !other.dead {
            Rc::make_mut(&mut self.state.known).join(&other.known);
            for (variable, theirs) in other.values {
                let value = match self.state.values.remove(&variable) {
                    Some(ours) => self.choose(ours, theirs, self.program[variable].ty),
                    None => theirs,
                };
                self.state.values.insert(variable, value);
            }
            if let Some(ty) = merge.value {
                let ours = self.state.registers.pop();
                let value = self.choose(other.registers.pop(), ours, ty);
                self.state.registers.0.push(value);
            }
        }
    }

    fn registers(&mut self) -> Option<&mut Registers<Value>> {
        Some(&mut self.state.registers)
    }

    fn transfer(&mut self, operation: &Operation, operands: Vec<Value>) -> Value {
        self.perform(operation, operands)
    }

    fn branch(&mut self, comparison: &Operation, operands: Vec<Value>) -> State {
        self.compare(comparison, operands)
    }

    fn run_loop(&mut self, the_loop: &Loop) {
        let (stmt, text) = (the_loop.statement, the_loop.text(self.program));
        let mut changed = self.assigned(the_loop.repeated(self.program));
        changed.retain(|&it| !self.program[text.body].span.contains(self.program[it].declared_at));
        let (outer, before, jumps) = (self.scope, self.state.clone(), self.jumps.0.len());
        self.scope = Scope::Loop(stmt);
        let cursors = self.cursors(the_loop, &changed);
        self.record(Letter::Enter(stmt), &changed, &cursors);
        changed.iter().for_each(|&variable| self.start(variable));
        for (&variable, start) in &cursors {
            let moved = Value::Integer(Linear::symbol(Symbol::Start(self.scope, variable)));
            let value =
                self.moved(Value::Pointer(vec![start.clone()]), self.program[variable].ty, moved, false);
            self.assign(variable, value.unwrap_or(Value::Unknown));
        }
        self.iterate(the_loop);
        self.record(Letter::Next(stmt), &changed, &cursors);
        (self.scope, self.state) = (outer, before);
        self.forget(&changed);
        // The symbols of an iteration mean nothing outside it. A result that has some is not used.
        for (_, state) in self.jumps.0[jumps..].iter_mut().filter(|it| it.0 != Label::Return) {
            *state = State { registers: std::mem::take(&mut state.registers), ..self.state.clone() };
        }
    }

    fn jumps(&mut self) -> &mut Jumps<State> {
        &mut self.jumps
    }

    fn declare(&mut self, variable: VarId) {
        self.state.values.remove(&variable);
    }

    fn irregular(&mut self, _: StmtId) {
        self.forget(&self.changing.clone());
        (self.state.dead, self.state.known) = (false, Rc::default());
    }
}
