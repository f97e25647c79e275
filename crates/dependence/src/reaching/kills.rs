//! Which writes of one scope may be the last before each of its letters.
//!
//! The state is a set of [`Source`]s, carried forwards through the text. It is empty where control cannot be, which is
//! the thesis's "may execute". A write to the very address replaces the set: it must execute if what follows does.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_control::{Letter, Scope, Transition, scopes};
use forkwise_induction::{Address, Base, Reference, Step, Walk};
use forkwise_memory::shape::{direct_callee, is_local, statement};
use forkwise_program::{ExprId, ExprKind, FuncId, Label, Node, StmtId, StmtKind, TypeKind};

use crate::Instances;

/// Helpers are looked into for kills down to this depth, and this many times for one scope.
const MOST_NESTED: usize = 3;
const MOST_HELPERS: usize = 64;

/// Where the value at some point of a scope may come from.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Source {
    /// From before the scope.
    Start,
    /// From the write that this word leads to, which is to the very address.
    Kill(Vec<Letter>),
    /// From any write whose word goes on with this letter.
    Under(Letter),
}

pub type Sources = BTreeSet<Source>;

/// The read under study.
pub struct Demand<'a> {
    pub read: &'a Reference,
    /// The writes that it may depend on.
    pub writers: &'a [&'a Reference],
    /// Its address, in the symbols of the scope; `None` if it has no one address there.
    pub address: Option<&'a Address>,
}

/// The sources at each letter of a scope.
pub fn sources(
    instances: &Instances,
    demand: &Demand,
    function: FuncId,
    scope: Scope,
) -> BTreeMap<Letter, Sources> {
    let mut flow = Flow::new(instances, demand, function, Vec::new(), MOST_HELPERS);
    let start = Sources::from([Source::Start]);
    match scope {
        Scope::Function(_) => _ = flow.body(start),
        Scope::Loop(stmt) => flow.iteration(stmt, start),
    }
    flow.at
}

struct Flow<'a> {
    instances: &'a Instances<'a>,
    demand: &'a Demand<'a>,
    function: FuncId,
    /// The calls of helpers that lead here from the scope under study.
    calls: Vec<Transition>,
    helpers_left: usize,
    at: BTreeMap<Letter, Sources>,
    breaks: Sources,
    continues: Sources,
    returns: Sources,
    cases: Sources,
    gotos: BTreeMap<&'a str, Sources>,
}

impl<'a> Flow<'a> {
    fn new(
        instances: &'a Instances<'a>,
        demand: &'a Demand<'a>,
        function: FuncId,
        calls: Vec<Transition>,
        helpers_left: usize,
    ) -> Self {
        let [breaks, continues, returns, cases] = Default::default();
        let (at, gotos) = Default::default();
        Flow {
            instances,
            demand,
            function,
            calls,
            helpers_left,
            at,
            breaks,
            continues,
            returns,
            cases,
            gotos,
        }
    }

    fn body(&mut self, start: Sources) -> Sources {
        let definition = self.instances.separator.memory.program[self.function].definition.as_ref();
        let end = definition.map_or(start.clone(), |it| self.statement(it.body, start));
        &end | &self.returns
    }

    fn iteration(&mut self, stmt: StmtId, mut state: Sources) {
        let StmtKind::Loop(the_loop) = &self.instances.separator.memory.program[stmt].kind else { return };
        let (first, last) = if the_loop.body_first {
            (None, the_loop.condition)
        } else {
            (the_loop.condition, the_loop.step)
        };
        state = first.into_iter().fold(state, |state, it| self.expression(it, state));
        state = &self.statement(the_loop.body, state) | &self.continues;
        state = last.into_iter().fold(state, |state, it| self.expression(it, state));
        self.at.insert(Letter::Next(stmt), state);
    }

    fn statement(&mut self, stmt: StmtId, mut state: Sources) -> Sources {
        let program = self.instances.separator.memory.program;
        match &program[stmt].kind {
            &StmtKind::If { condition, then, otherwise } => {
                let [yes, no] = self.branch(condition, state);
                let after = self.statement(then, yes);
                &after | &otherwise.into_iter().fold(no, |state, it| self.statement(it, state))
            }
            StmtKind::Loop(the_loop) => {
                state = the_loop.start.into_iter().fold(state, |state, it| self.statement(it, state));
                self.at.insert(Letter::Enter(stmt), state.clone());
                self.pass(Letter::Enter(stmt), &mut state);
                for inner in program.descendants(stmt.into()).filter_map(statement) {
                    match &program[inner].kind {
                        StmtKind::Return(_) => self.returns.extend(state.clone()),
                        StmtKind::Goto(label) => self.gotos.entry(label).or_default().extend(state.clone()),
                        _ => {}
                    }
                }
                state
            }
            &StmtKind::Switch { value, body } => {
                let head = self.expression(value, state);
                let outer = (std::mem::replace(&mut self.cases, head), std::mem::take(&mut self.breaks));
                let end =
                    &self.statement(body, Sources::new()) | &std::mem::replace(&mut self.breaks, outer.1);
                let head = std::mem::replace(&mut self.cases, outer.0);
                let mut labels = program.children(body.into()).filter_map(statement);
                let has_default = labels
                    .any(|it| matches!(program[it].kind, StmtKind::Labelled { label: Label::Default, .. }));
                if has_default { end } else { &end | &head }
            }
            StmtKind::Labelled { label, body } => {
                state.extend(match label {
                    Label::Named(name) => self.gotos.remove(name.as_str()).unwrap_or_default(),
                    _ => self.cases.clone(),
                });
                self.statement(*body, state)
            }
            kind => {
                for child in program.children(stmt.into()) {
                    state = self.node(child, state);
                    if let (Node::Expr(value), StmtKind::Declare { .. }) = (child, kind) {
                        self.write(value, true, &mut state);
                    }
                }
                match kind {
                    StmtKind::Break => self.breaks.append(&mut state),
                    StmtKind::Continue => self.continues.append(&mut state),
                    StmtKind::Return(_) => self.returns.append(&mut state),
                    StmtKind::Goto(label) => self.gotos.entry(label).or_default().append(&mut state),
                    _ => {}
                }
                state
            }
        }
    }

    fn node(&mut self, node: Node, state: Sources) -> Sources {
        match node {
            Node::Stmt(stmt) => self.statement(stmt, state),
            Node::Expr(expr) => self.expression(expr, state),
        }
    }

    /// The states in which a condition holds, and in which it does not.
    fn branch(&mut self, condition: ExprId, state: Sources) -> [Sources; 2] {
        match self.instances.separator.memory.program[condition].kind {
            ExprKind::Int(0) => [Sources::new(), state],
            ExprKind::Int(_) => [state, Sources::new()],
            ExprKind::And(left, right) => {
                let [go_on, fails] = self.branch(left, state);
                let [yes, no] = self.branch(right, go_on);
                [yes, &no | &fails]
            }
            ExprKind::Or(left, right) => {
                let [holds, go_on] = self.branch(left, state);
                let [yes, no] = self.branch(right, go_on);
                [&yes | &holds, no]
            }
            _ => {
                let state = self.expression(condition, state);
                [state.clone(), state]
            }
        }
    }

    fn expression(&mut self, expr: ExprId, mut state: Sources) -> Sources {
        let (memory, program) = (self.instances.separator.memory, self.instances.separator.memory.program);
        match program[expr].kind {
            ExprKind::And(..) | ExprKind::Or(..) => {
                let [yes, no] = self.branch(expr, state);
                return &yes | &no;
            }
            ExprKind::Conditional { condition, then, otherwise } => {
                let [yes, no] = self.branch(condition, state);
                return &then.into_iter().fold(yes, |state, it| self.expression(it, state))
                    | &self.expression(otherwise, no);
            }
            ExprKind::Comma(..) => {
                state = program.children(expr.into()).fold(state, |state, it| self.node(it, state))
            }
            _ => state = self.operands(expr, state),
        }
        self.at.insert(Letter::Access(expr), state.clone());
        let callees: Vec<FuncId> =
            memory.calls.calls_in(self.function).iter().filter(|it| it.0 == expr).map(|it| it.1).collect();
        let is_direct = |callee: FuncId| direct_callee(program, expr) == Some(callee);
        for &callee in &callees {
            match self.helper(expr, callee).filter(|_| is_direct(callee)) {
                Some(left) => {
                    self.at.insert(Letter::Call(expr, callee), state.clone());
                    if !state.is_empty() {
                        state.retain(|_| left.contains(&Source::Start));
                        state.extend(left.into_iter().filter(|it| *it != Source::Start));
                    }
                }
                None if is_direct(callee) => {
                    self.at.insert(Letter::Call(expr, callee), state.clone());
                    self.pass(Letter::Call(expr, callee), &mut state);
                }
                None => self.pass(Letter::Call(expr, callee), &mut state),
            }
        }
        self.write(expr, false, &mut state);
        // The library may call back many times, with its own accesses in between.
        for &callee in callees.iter().filter(|&&it| !is_direct(it)) {
            self.at.insert(Letter::Call(expr, callee), state.clone());
            self.at.insert(Letter::Access(expr), state.clone());
        }
        if direct_callee(program, expr).is_some_and(|it| program[it].noreturn) {
            state.clear();
        }
        state
    }

    /// The compiler chooses the order of operands, so each may see what the others write, and none kills for another.
    fn operands(&mut self, expr: ExprId, state: Sources) -> Sources {
        let program = self.instances.separator.memory.program;
        let children: Vec<Node> = program.children(expr.into()).collect();
        let after: Vec<Sources> = children.iter().map(|&it| self.node(it, state.clone())).collect();
        let changed: Vec<usize> = (0..children.len()).filter(|&it| after[it] != state).collect();
        for &writer in &changed {
            let written = &after[writer] - &state;
            let is_other = |letter: &Letter| {
                let span = program.span(letter.node());
                children.iter().enumerate().any(|(at, &it)| {
                    at != writer
                        && program.span(it).contains(span)
                        && !program.span(children[writer]).contains(span)
                })
            };
            self.at
                .iter_mut()
                .filter(|(letter, _)| is_other(letter))
                .for_each(|(_, it)| it.extend(written.clone()));
        }
        match changed.is_empty() {
            true => state,
            false => changed.iter().flat_map(|&it| after[it].clone()).collect(),
        }
    }

    /// Goes past a call or a loop, under which the address may be written.
    fn pass(&self, letter: Letter, state: &mut Sources) {
        if !state.is_empty() && self.may_write(letter) {
            state.insert(Source::Under(letter));
        }
    }

    fn may_write(&self, letter: Letter) -> bool {
        let (memory, program) = (self.instances.separator.memory, self.instances.separator.memory.program);
        let is_register = matches!(program[self.demand.read.text].kind,
            ExprKind::Var(it) if is_local(program, it) && !memory.world.is_address_taken(it));
        self.demand.writers.iter().any(|it| match letter {
            Letter::Call(..) if is_register => false,
            Letter::Enter(stmt) if is_register => {
                scopes(program, it.function, it.at.into()).contains(&Scope::Loop(stmt))
            }
            _ => self.instances.is_under(it, self.function, letter),
        })
    }

    /// What a call leaves, if its callee is not recursive.
    fn helper(&mut self, call: ExprId, callee: FuncId) -> Option<Sources> {
        let (separator, letter) = (&self.instances.separator, Letter::Call(call, callee));
        let is_fit = self.calls.len() < MOST_NESTED
            && !separator.memory.calls.is_recursive(callee)
            && separator.induction.body(callee).structured
            && self.may_write(letter);
        self.helpers_left = self.helpers_left.checked_sub(1).filter(|_| is_fit)?;
        let calls = [&self.calls[..], &[separator.call(self.function, call, callee)]].concat();
        let mut inner = Flow::new(self.instances, self.demand, callee, calls, self.helpers_left);
        let left = inner.body(Sources::from([Source::Start]));
        self.helpers_left = inner.helpers_left;
        let from_here = |source| match source {
            Source::Start => Source::Start,
            Source::Kill(word) => Source::Kill([vec![letter], word].concat()),
            Source::Under(_) => Source::Under(letter),
        };
        Some(left.into_iter().map(from_here).collect())
    }

    /// Takes in the writes that an expression makes, or the initialization that it is the value of.
    fn write(&self, at: ExprId, initializes: bool, state: &mut Sources) {
        let is_now =
            |it: &&&Reference| it.at == at && ((it.text == at) == initializes || self.is_literal(at));
        for writer in self.demand.writers.iter().filter(is_now) {
            if state.is_empty() {
                return;
            } else if self.kills(writer) {
                *state = Sources::from([Source::Kill(vec![Letter::Access(at)])]);
            } else {
                state.insert(Source::Under(Letter::Access(at)));
            }
        }
    }

    /// Whether the expression gives a compound literal its value.
    fn is_literal(&self, at: ExprId) -> bool {
        let program = self.instances.separator.memory.program;
        matches!(program.parent(at.into()), Some(Node::Expr(it)) if matches!(program[it].kind, ExprKind::Literal(_)))
    }

    /// Whether a write covers all that the read touches.
    fn kills(&self, writer: &Reference) -> bool {
        let (separator, program) = (&self.instances.separator, self.instances.separator.memory.program);
        let initializes = writer.text == writer.at;
        let (Some(wanted), Some(mut written)) = (self.demand.address, self.instances.only_address(writer))
        else {
            return false;
        };
        for &call in self.calls.iter().rev() {
            let is_own = matches!(written.base, Base::Variable(it) if is_local(program, it));
            match Walk::new(&separator.induction, None).before(&written, call).as_slice() {
                [outer] if !is_own && self.instances.is_definite(outer) => written = outer.clone().bare(),
                _ => return false,
            }
        }
        let whole = written.steps.strip_suffix(&[Step::Whole]).unwrap_or(&written.steps);
        let Some(rest) = wanted.steps.strip_prefix(whole).filter(|_| wanted.base == written.base) else {
            return false;
        };
        let [ours, theirs] = [writer, self.demand.read].map(|it| program[it.text].ty);
        match rest {
            _ if rest.iter().any(|it| matches!(it, Step::Follow(_))) => false,
            _ if initializes => true,
            [] => program.size_of(ours) >= program.size_of(theirs),
            [Step::Field(field), ..] => {
                matches!(program[ours].kind, TypeKind::Record(it) if it == program[*field].record)
            }
            _ => false,
        }
    }
}
