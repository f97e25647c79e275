//! Symbolic evaluation of statements.
//!
//! One pass over the body keeps a value for each local that no pointer can reach. A loop gives a new symbol to each
//! variable that it assigns, and is then evaluated once: the values at its end are its recurrence equations.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_control::{Letter, Ranks, Scope, is_structured};
use forkwise_memory::Memory;
use forkwise_memory::shape::{expressions, is_local, is_volatile};
use forkwise_program::{
    ExprId, ExprKind, FuncId, Label, Loop, Node, Program, StmtId, StmtKind, Storage, TypeId, TypeKind, VarId,
};

use crate::Induction;
use crate::address::{Address, Base};
use crate::body::{Body, Bound, Equations, Value};
use crate::linear::{Linear, Symbol};

/// A pointer with more possible targets than this is opaque.
const MOST_TARGETS: usize = 8;

/// What is known at one point of the body.
#[derive(Clone, Default)]
pub(crate) struct State {
    pub values: BTreeMap<VarId, Value>,
    pub bounds: Vec<Bound>,
    /// Control does not get here.
    pub dead: bool,
}

impl State {
    fn unreachable() -> State {
        State { dead: true, ..State::default() }
    }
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
    /// The states at the innermost `switch`, at the `break`s and at the `continue`s so far.
    switch: State,
    broken: State,
    continued: State,
    returned: Option<Value>,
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
            structured: is_structured(program, function),
            result: Value::Unknown,
            choices: BTreeMap::new(),
        },
        symbols: 0,
        switch: State::unreachable(),
        broken: State::unreachable(),
        continued: State::unreachable(),
        returned: None,
        changing: BTreeSet::new(),
    };
    evaluator.changing = evaluator.assigned([definition.body.into()]);
    definition.parameters.iter().for_each(|&parameter| evaluator.start(parameter));
    evaluator.statement(definition.body);
    let mut body = evaluator.body;
    if body.structured {
        let mut references = std::mem::take(&mut body.references);
        for reference in &mut references {
            reference.targets = reference.targets.drain(..).flat_map(|it| body.cases(memory, it)).collect();
        }
        body.references = references;
        body.result = evaluator.returned.unwrap_or(Value::Unknown);
    } else {
        body.equations.clear();
        let targets = body.references.iter_mut().flat_map(|reference| &mut reference.targets);
        targets
            .filter(|target| !matches!(target.base, Base::Variable(_)) || !target.steps.is_empty())
            .for_each(|target| *target = Address::at(Base::Anywhere));
    }
    body
}

impl Evaluator<'_, '_> {
    /// Whether a variable is a local that changes only where it is named.
    pub fn is_tracked(&self, variable: VarId) -> bool {
        is_local(self.program, variable)
            && !self.memory.world.is_address_taken(variable)
            && !is_volatile(self.program, self.program[variable].ty)
    }

    pub fn named(&self, symbol: Symbol, ty: TypeId) -> Value {
        match (self.program.integer(ty), self.program.pointee(ty)) {
            (Some(_), _) => Value::Integer(Linear::symbol(symbol)),
            (_, Some(_)) => Value::Pointer(vec![Address::at(Base::Pointer(symbol))]),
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
        all.filter_map(|expr| match program[expr].kind {
            ExprKind::Assign { target, .. } | ExprKind::Update { target, .. } => self.tracked(target),
            _ => None,
        })
        .collect()
    }

    /// The tracked variable that a place is.
    pub fn tracked(&self, place: ExprId) -> Option<VarId> {
        let ExprKind::Var(variable) = self.program[place].kind else { return None };
        self.is_tracked(variable).then_some(variable)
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
        Self::either(a.clone(), b.clone()).unwrap_or_else(|| {
            let value = self.opaque(ty);
            if let (Value::Integer(a), Value::Integer(b), Value::Integer(_)) = (a, b, &value) {
                self.body.choices.insert(Symbol::Opaque(self.scope, self.symbols), [a, b]);
            }
            value
        })
    }

    /// Lets control come from another point too.
    pub fn merge(&mut self, other: State) {
        if other.dead {
            return;
        }
        if self.state.dead {
            self.state = other;
            return;
        }
        self.state.bounds.retain(|bound| other.bounds.contains(bound));
        for (variable, theirs) in other.values {
            let value = match self.state.values.remove(&variable) {
                Some(ours) => self.choose(ours, theirs, self.program[variable].ty),
                None => theirs,
            };
            self.state.values.insert(variable, value);
        }
    }

    /// Ends the current path, and gives its state merged with those that went the same way before.
    fn jump(&mut self, earlier: State) -> State {
        self.merge(earlier);
        let state = self.state.clone();
        self.state.dead = true;
        state
    }

    pub fn statement(&mut self, stmt: StmtId) {
        let program = self.program;
        match &program[stmt].kind {
            StmtKind::Empty => {}
            &StmtKind::Expr(value) | &StmtKind::ComputedGoto(value) => _ = self.value(value),
            StmtKind::Declare { declarators, .. } => {
                for declarator in declarators {
                    declarator.lengths.iter().for_each(|&length| _ = self.value(length));
                    self.declare(declarator.variable, stmt.into());
                }
            }
            StmtKind::Block(statements) => statements.iter().for_each(|&inner| self.statement(inner)),
            &StmtKind::If { condition, then, otherwise } => {
                let failed = self.test(condition);
                self.statement(then);
                let taken = std::mem::replace(&mut self.state, failed);
                otherwise.into_iter().for_each(|inner| self.statement(inner));
                self.merge(taken);
            }
            StmtKind::Loop(the_loop) => self.repeat(stmt, the_loop),
            &StmtKind::Switch { value, body } => {
                self.value(value);
                let switch = std::mem::replace(&mut self.switch, self.state.clone());
                let broken = std::mem::replace(&mut self.broken, State::unreachable());
                self.state.dead = true;
                self.statement(body);
                let skipped = std::mem::replace(&mut self.switch, switch);
                let broken = std::mem::replace(&mut self.broken, broken);
                self.merge(skipped);
                self.merge(broken);
            }
            StmtKind::Labelled { label, body } => {
                match label {
                    Label::Named(name) if self.is_jumped_to(name) => {
                        self.forget(&self.changing.clone());
                        (self.state.dead, self.state.bounds) = (false, Vec::new());
                    }
                    Label::Named(_) => {}
                    Label::Case(_) | Label::Default => self.merge(self.switch.clone()),
                }
                self.statement(*body);
            }
            StmtKind::Goto(_) => self.state.dead = true,
            StmtKind::Break => self.broken = self.jump(self.broken.clone()),
            StmtKind::Continue => self.continued = self.jump(self.continued.clone()),
            StmtKind::Return(value) => {
                let value = value.map_or(Value::Unknown, |value| self.value(value));
                let earlier = self.returned.take().unwrap_or_else(|| value.clone());
                self.returned = Some(Self::either(earlier, value).unwrap_or(Value::Unknown));
                self.state.dead = true;
            }
        }
    }

    fn is_jumped_to(&self, label: &str) -> bool {
        let program = self.program;
        let bodies = program[self.function].definition.iter().map(|definition| definition.body.into());
        bodies.flat_map(|body| program.descendants(body)).any(
            |node| matches!(node, Node::Stmt(stmt) if matches!(&program[stmt].kind, StmtKind::Goto(name) if name == label)),
        )
    }

    /// Runs the initializer of a variable that `node` declares.
    pub fn declare(&mut self, variable: VarId, node: Node) {
        let declared = &self.program[variable];
        self.state.values.remove(&variable);
        if let (Storage::Automatic, Some(initializer)) = (declared.storage, declared.initializer) {
            let value = self.value(initializer);
            self.initialized(variable, initializer, node);
            self.assign(variable, value);
        }
    }

    pub fn assign(&mut self, variable: VarId, value: Value) {
        if self.is_tracked(variable) {
            self.state.values.insert(variable, value);
        }
    }

    fn repeat(&mut self, stmt: StmtId, the_loop: &Loop) {
        the_loop.start.into_iter().for_each(|start| self.statement(start));
        let parts = the_loop.condition.into_iter().chain(the_loop.step).map(Node::Expr);
        let mut changed = self.assigned(parts.chain([the_loop.body.into()]));
        changed.retain(|&it| !self.program[the_loop.body].span.contains(self.program[it].declared_at));
        let (outer, before) = (self.scope, self.state.clone());
        let broken = std::mem::replace(&mut self.broken, State::unreachable());
        let continued = std::mem::replace(&mut self.continued, State::unreachable());

        self.scope = Scope::Loop(stmt);
        let cursors = self.cursors(stmt, the_loop, &changed);
        self.record(Letter::Enter(stmt), &changed, &cursors);
        changed.iter().for_each(|&variable| self.start(variable));
        for (&variable, start) in &cursors {
            let moved = Value::Integer(Linear::symbol(Symbol::Start(self.scope, variable)));
            let value =
                self.moved(Value::Pointer(vec![start.clone()]), self.program[variable].ty, moved, false);
            self.assign(variable, value.unwrap_or(Value::Unknown));
        }
        let (early, late) =
            if the_loop.body_first { (None, the_loop.condition) } else { (the_loop.condition, None) };
        early.into_iter().for_each(|condition| _ = self.test(condition));
        self.statement(the_loop.body);
        let continued = std::mem::replace(&mut self.continued, continued);
        self.merge(continued);
        the_loop.step.into_iter().for_each(|step| _ = self.value(step));
        late.into_iter().for_each(|condition| _ = self.test(condition));
        self.record(Letter::Next(stmt), &changed, &cursors);

        (self.scope, self.state, self.broken) = (outer, before, broken);
        self.forget(&changed);
    }

    /// The pointers that a loop only moves along an array, each with where it starts. The symbol of such a cursor
    /// counts the elements that it has moved by.
    fn cursors(&self, stmt: StmtId, the_loop: &Loop, changed: &BTreeSet<VarId>) -> BTreeMap<VarId, Address> {
        let program = self.program;
        let in_start =
            |expr: ExprId| the_loop.start.is_some_and(|it| program[it].span.contains(program[expr].span));
        let is_set = |variable: VarId| {
            expressions(program, stmt.into()).filter(|&expr| !in_start(expr)).any(|expr| {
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
        self.body.equations.insert(letter, Equations { values, bounds: self.state.bounds.clone() });
    }
}
