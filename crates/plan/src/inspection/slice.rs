//! Cuts a recursion down to its inspector.
//!
//! Where a branch or a loop depends on something unstable, control is *unsure*. The variables that are assigned there become
//! unstable too, and all that may be left of such code is marks, which are then made in any case. The bodies are cut again and
//! again, until the unstable variables and those that the lines need have both settled.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_memory::shape::{
    arguments, assigned_place, bit_field_holder, body_expressions, direct_callee, enclosing, expression,
    expressions, is_local, parameters, statements,
};
use forkwise_memory::{Access, Callee, Effects, EventKind, Memory, Mode};
use forkwise_program::{ExprId, ExprKind, FuncId, Label, Node, Program, Span, StmtId, StmtKind, VarId};

use super::{Inspection, Line, mentioned};
use crate::survey::Survey;

/// A slice that has not settled after so many passes is given up.
const MOST_PASSES: usize = 24;

pub(super) struct Slicer<'a> {
    pub memory: &'a Memory<'a>,
    pub program: &'a Program,
    pub survey: &'a Survey,
    members: &'a [FuncId],
    /// The accesses in question, and the loads that are presumed to meet no store.
    asked: Vec<Access>,
    /// The stores of the recursion and its helpers to all but their own storage.
    pub stores: Vec<Access>,
    /// The functions that have an inspector.
    wanted: BTreeSet<FuncId>,
    pub unstable: BTreeSet<VarId>,
    /// The variables that hold a link or an index from memory.
    pub followed: BTreeSet<VarId>,
    /// The loops and switches that are left by an unsure jump.
    unsteady: BTreeSet<StmtId>,
    needed: BTreeSet<VarId>,
    pub function: FuncId,
    /// Whether all the tests around this point are stable.
    is_exact: bool,
    /// Whether an unsure `return` may have come before it.
    may_have_left: bool,
    /// The places that the recursion has surely touched when it gets here.
    pub seen: Vec<ExprId>,
    is_refused: bool,
}

fn ends_program(effects: &Effects) -> bool {
    effects.events.iter().any(|it| matches!(it.kind, EventKind::Exit(_) | EventKind::Abort))
}

/// Whether some lines do anything but declare, branch, and leave their loop or `switch`.
fn has_work(lines: &[Line]) -> bool {
    Line::all(lines).into_iter().any(|line| {
        matches!(line, Line::Mark(_) | Line::Evaluate(_) | Line::Call(..) | Line::Return | Line::Stop)
    })
}

impl<'a> Slicer<'a> {
    pub fn new(
        memory: &'a Memory<'a>,
        survey: &'a Survey,
        members: &'a [FuncId],
        asked: &'a [Access],
    ) -> Self {
        let own = |it: FuncId| {
            body_expressions(memory.program, it)
                .flat_map(move |expr| memory.effects(it, expr.into()).accesses)
        };
        let is_store = |it: &Access| it.mode != Mode::Read && !memory.is_own(it.place.root);
        let is_applied = |it: &Access| {
            it.origin
                .via
                .is_some_and(|(callee, _)| direct_callee(memory.program, it.origin.at) == Some(callee))
        };
        let stores = memory
            .calls
            .reachable(members)
            .into_iter()
            .flat_map(own)
            .filter(|it| is_store(it) && !is_applied(it));
        let (wanted, unstable, followed, unsteady, needed, seen) = Default::default();
        Slicer {
            memory,
            program: memory.program,
            survey,
            members,
            asked: asked.to_vec(),
            stores: stores.collect(),
            wanted,
            unstable,
            followed,
            unsteady,
            needed,
            function: members[0],
            is_exact: true,
            may_have_left: false,
            seen,
            is_refused: false,
        }
    }

    /// The stores that a presumed load may meet must be marked too, which may take more loads.
    pub fn slice(mut self) -> Option<Inspection> {
        let (memory, program, mut presumed) = (self.memory, self.program, BTreeSet::new());
        loop {
            let (inspection, known) = (self.settle()?, presumed.len());
            for (&function, lines) in &inspection.bodies {
                self.function = function;
                let copies =
                    Line::all(lines).into_iter().flat_map(|it| it.copies(program, &inspection.variables));
                for load in copies.flat_map(|it| expressions(program, it.into())) {
                    if self.is_presumed(load) && presumed.insert(load) {
                        self.asked.extend(memory.effects(function, load.into()).accesses);
                    }
                }
            }
            if presumed.len() == known {
                return Some(Inspection { presumed, ..inspection });
            }
        }
    }

    fn settle(&mut self) -> Option<Inspection> {
        let (memory, program) = (self.memory, self.program);
        let matters = |&function: &FuncId| {
            let effects = memory.summary(function);
            self.members.contains(&function) || ends_program(effects) || self.is_marked(effects)
        };
        self.wanted = memory.calls.reachable(self.members).into_iter().filter(matters).collect();
        for _ in 0..MOST_PASSES {
            let known = (self.unstable.len(), self.unsteady.len(), self.followed.len(), self.needed.len());
            self.is_refused = false;
            let bodies = BTreeMap::from_iter(self.wanted.clone().into_iter().map(|it| (it, self.body(it))));
            if (self.unstable.len(), self.unsteady.len()) != (known.0, known.1) {
                self.needed.clear();
                continue;
            }
            let named = Vec::from_iter(bodies.values().flat_map(|it| mentioned(program, it, &self.needed)));
            self.needed.extend(named);
            if (self.followed.len(), self.needed.len()) == (known.2, known.3) {
                let is_sound = !self.is_refused && self.needed.is_disjoint(&self.unstable);
                return (is_sound && self.is_linked(&bodies)).then(|| Inspection {
                    bodies,
                    variables: self.needed.clone(),
                    claims: BTreeSet::new(),
                    presumed: BTreeSet::new(),
                });
            }
        }
        None
    }

    /// Whether the calls go along links, and each store goes with them. Any other inspection is apt to fail.
    fn is_linked(&self, bodies: &BTreeMap<FuncId, Vec<Line>>) -> bool {
        let program = self.program;
        let is_followed = |it: &VarId| self.followed.contains(it) && self.needed.contains(it);
        let moves = |line: &Line| match *line {
            Line::Mark(access) => assigned_place(program, access).is_none_or(|place| {
                expressions(program, place.into())
                    .filter_map(|it| program.as_variable(it))
                    .any(|it| is_followed(&it))
            }),
            _ => true,
        };
        self.members.iter().flat_map(|&it| parameters(program, it)).any(is_followed)
            && bodies.values().flat_map(|it| Line::all(it)).all(moves)
    }

    /// Whether some effects may be among those in question.
    fn is_marked(&self, effects: &Effects) -> bool {
        effects.accesses.iter().any(|access| {
            !self.memory.is_own(access.place.root)
                && self.asked.iter().any(|it| self.memory.may_meet(it, access))
                && self.may_be_written(access)
        })
    }

    fn is_sure(&self) -> bool {
        self.is_exact && !self.may_have_left
    }

    fn require(&mut self, condition: bool) {
        self.is_refused |= !condition;
    }

    fn body(&mut self, function: FuncId) -> Vec<Line> {
        let program = self.program;
        (self.function, self.is_exact, self.may_have_left, self.seen) = (function, true, false, Vec::new());
        let jumps_in = body_expressions(program, function).any(|it| {
            matches!(program[it].kind, ExprKind::Statements(block)
            if forkwise_memory::shape::jumps_out(program, block.into()).next().is_some())
        });
        self.require(
            self.memory.body(function).is_structured() && !self.memory.facts.is_pure(function) && !jumps_in,
        );
        program[function].definition.as_ref().map_or(Vec::new(), |it| self.statement(it.body))
    }

    /// Cuts code that may not run. What it touches is not known to have been touched afterwards.
    fn perhaps(&mut self, is_exact: bool, cut: impl FnOnce(&mut Self) -> Vec<Line>) -> Vec<Line> {
        let (outer, seen) = (self.is_exact, self.seen.clone());
        self.is_exact &= is_exact;
        let lines = cut(self);
        self.seen.retain(|it| seen.contains(it));
        self.is_exact = outer;
        lines
    }

    fn cut(&mut self, node: Option<Node>) -> Vec<Line> {
        match node {
            Some(Node::Stmt(stmt)) => self.statement(stmt),
            Some(Node::Expr(expr)) => self.expression(expr),
            None => Vec::new(),
        }
    }

    fn branch(&mut self, condition: ExprId, arms: [Option<Node>; 2]) -> Vec<Line> {
        let mut lines = self.expression(condition);
        let (is_exact, before, mut after) =
            (self.is_sure() && self.is_stable(condition), self.may_have_left, false);
        let arms = arms.map(|arm| {
            let lines = self.perhaps(is_exact, |it| it.cut(arm));
            after |= std::mem::replace(&mut self.may_have_left, before);
            lines
        });
        self.may_have_left = after;
        if is_exact && arms.iter().any(|it| !it.is_empty()) {
            return vec![Line::If(condition, arms)];
        }
        lines.extend(arms.into_iter().flatten());
        lines
    }

    fn statement(&mut self, stmt: StmtId) -> Vec<Line> {
        let program = self.program;
        match &program[stmt].kind {
            StmtKind::Empty => Vec::new(),
            &StmtKind::Expr(expr) => self.expression(expr),
            StmtKind::Declare { declarators, .. } => {
                let mut lines = Vec::new();
                for declarator in declarators {
                    lines.extend(declarator.lengths.iter().flat_map(|&it| self.expression(it)));
                    lines.extend(self.declare(declarator.variable));
                }
                lines
            }
            StmtKind::Block(all) => self.block(all),
            &StmtKind::If { condition, then, otherwise: None }
                if self.gives_up_for_memory(condition, then) =>
            {
                self.expression(condition)
            }
            &StmtKind::If { condition, then, otherwise } => {
                self.branch(condition, [Some(then.into()), otherwise.map(Node::from)])
            }
            StmtKind::Loop(_) => self.repeat(stmt),
            &StmtKind::Switch { value, body } => self.switch(stmt, value, body),
            &StmtKind::Labelled { ref label, body } => {
                let label_text = Span { end: program[body].span.start, ..program[stmt].span };
                let is_case = !matches!(label, Label::Named(_));
                self.seen.clear();
                let case = (is_case && self.is_exact).then_some(Line::Case(label_text));
                case.into_iter().chain(self.statement(body)).collect()
            }
            &StmtKind::Return(value) => {
                let mut lines = self.cut(value.map(Node::from));
                lines.extend(self.is_sure().then_some(Line::Return));
                self.may_have_left |= !self.is_exact;
                lines
            }
            StmtKind::Break if self.is_sure() => vec![Line::Break],
            StmtKind::Continue if self.is_sure() => vec![Line::Continue],
            kind @ (StmtKind::Break | StmtKind::Continue) => {
                let is_left = |&it: &StmtId| {
                    program.is_loop(it)
                        || matches!((kind, &program[it].kind), (StmtKind::Break, StmtKind::Switch { .. }))
                };
                self.unsteady.extend(enclosing(program, stmt.into()).find(is_left));
                Vec::new()
            }
            StmtKind::Goto(_) | StmtKind::ComputedGoto(_) => {
                self.require(false);
                Vec::new()
            }
        }
    }

    fn block(&mut self, all: &[StmtId]) -> Vec<Line> {
        let (program, was_sure) = (self.program, self.is_sure());
        let mut lines = Vec::from_iter(all.iter().flat_map(|&it| self.statement(it)));
        // Whichever `return` it takes, it takes one.
        let is_label = |it: StmtId| matches!(program[it].kind, StmtKind::Labelled { .. });
        if was_sure
            && self.may_have_left
            && all.last().is_some_and(|&it| matches!(program[it].kind, StmtKind::Return(_)))
            && !all.iter().any(|&it| statements(program, it.into()).any(is_label))
        {
            lines.push(Line::Return);
            self.may_have_left = false;
        }
        if lines.iter().any(|it| matches!(it, Line::Declare(_))) { vec![Line::Block(lines)] } else { lines }
    }

    fn switch(&mut self, stmt: StmtId, value: ExprId, body: StmtId) -> Vec<Line> {
        let (program, mut lines) = (self.program, self.expression(value));
        let is_exact = self.is_sure() && self.is_stable(value) && !self.unsteady.contains(&stmt);
        // A label inside another statement may have been left out with that.
        let is_deep = |it: StmtId| {
            let mut around = enclosing(program, it.into())
                .map(|it| &program[it].kind)
                .filter(|it| !matches!(it, StmtKind::Labelled { .. }));
            matches!(program[it].kind, StmtKind::Labelled { .. })
                && !matches!(
                    (around.next(), around.next()),
                    (Some(StmtKind::Block(_)), Some(StmtKind::Switch { .. }))
                )
        };
        self.require(!statements(program, body.into()).any(is_deep));
        let inner = self.perhaps(is_exact, |it| it.statement(body));
        if is_exact && (has_work(&inner) || Line::all(&inner).iter().any(|it| matches!(it, Line::Continue))) {
            return vec![Line::Switch(value, inner)];
        }
        lines.extend(inner.into_iter().filter(|_| !is_exact));
        lines
    }

    fn repeat(&mut self, stmt: StmtId) -> Vec<Line> {
        let (program, Some(text)) = (self.program, self.program.as_loop(stmt)) else { return Vec::new() };
        let mut lines = self.cut(text.start.map(Node::from));
        let assigned = self.assigned_in(stmt);
        assigned.iter().for_each(|&it| self.forget(it));
        let is_exact = self.is_sure()
            && text.condition.is_none_or(|it| self.is_stable(it))
            && !self.unsteady.contains(&stmt);
        let [test, body, step] =
            [text.condition.map(Node::from), Some(text.body.into()), text.step.map(Node::from)]
                .map(|part| self.perhaps(is_exact, |it| it.cut(part)));
        if is_exact && self.may_have_left {
            self.unsteady.insert(stmt);
        }
        let is_inside = |it: VarId| program[text.body].span.contains(program[it].declared_at);
        let is_short_lived = |&it: &VarId| {
            !self.needed.contains(&it)
                || is_inside(it)
                || self.is_counter(it) && statements(program, stmt.into()).any(|inner| self.starts(inner, it))
        };
        let recurs = Line::all(&body)
            .iter()
            .any(|it| matches!(it, Line::Call(_, callee) if self.members.contains(callee)));
        let step_has_work = step.iter().any(|it| !matches!(it, Line::Evaluate(_)));
        let leaves_nothing = !step_has_work && assigned.iter().all(is_short_lived);
        // The marks of the test are made as it is evaluated, so they too must be the same each time.
        let marks =
            Vec::from_iter(Line::all(&test).into_iter().filter(|it| matches!(it, Line::Mark(_))).cloned());
        let repeated = [&marks[..], &body].concat();
        let counts = |&it: &VarId| self.starts(stmt, it) && assigned.contains(&it);
        if !is_exact {
            lines.extend([test, body, step].concat());
        } else if leaves_nothing && !has_work(&repeated) {
            // Only the first clause may be left.
        } else if leaves_nothing
            && !recurs
            && (marks.is_empty() || !text.body_first)
            && !mentioned(program, &repeated, &self.needed).iter().any(counts)
        {
            lines.push(Line::Once(text.condition.filter(|_| !text.body_first), body));
        } else {
            self.require(!step_has_work);
            let steps =
                step.iter().filter_map(|it| if let &Line::Evaluate(it) = it { Some(it) } else { None });
            lines.push(Line::Loop(stmt, steps.collect(), body));
        }
        if lines.is_empty() { lines } else { vec![Line::Block(lines)] }
    }

    fn declare(&mut self, variable: VarId) -> Vec<Line> {
        let (program, is_needed) = (self.program, self.needed.contains(&variable));
        let mut lines = Vec::from_iter(is_needed.then_some(Line::Declare(variable)));
        let Some(value) = program[variable].initializer.filter(|_| is_local(program, variable)) else {
            return lines;
        };
        let inner = self.expression(value);
        self.define(variable, value);
        lines.extend(if is_needed { vec![Line::Initialize(variable)] } else { inner });
        lines
    }

    /// Notes that a variable gets the value of an expression.
    fn define(&mut self, variable: VarId, value: ExprId) {
        self.unstable.extend((!self.is_sure() || !self.is_stable(value)).then_some(variable));
        self.followed.extend(self.is_followed(value).then_some(variable));
        self.forget(variable);
    }

    fn forget(&mut self, variable: VarId) {
        let program = self.program;
        self.seen.retain(|&place| {
            !expressions(program, place.into()).any(|it| program.as_variable(it) == Some(variable))
        });
    }

    /// What is left of an expression whose value is not needed.
    fn expression(&mut self, expr: ExprId) -> Vec<Line> {
        let program = self.program;
        match program[expr].kind {
            ExprKind::And(first, second) => return self.branch(first, [Some(second.into()), None]),
            ExprKind::Or(first, second) => return self.branch(first, [None, Some(second.into())]),
            ExprKind::Conditional { condition, then, otherwise } => {
                return self.branch(condition, [then.map(Node::from), Some(otherwise.into())]);
            }
            ExprKind::Call { .. } => return self.call(expr),
            _ => {}
        }
        let parts = Vec::from_iter(program.children(expr.into()).map(|it| (it, self.cut(Some(it)))));
        let mut lines = Vec::from_iter(parts.iter().flat_map(|it| it.1.clone()));
        let Some(place) = program.accessed_place(expr) else { return lines };
        if let Some(variable) = self.register(place) {
            if assigned_place(program, expr).is_none() {
                return lines;
            }
            self.define(variable, expr);
            return if self.needed.contains(&variable) { vec![Line::Evaluate(expr)] } else { lines };
        }
        if self.is_marked(&self.memory.effects(self.function, expr.into())) {
            let has_address =
                bit_field_holder(program, place).is_none() && program.size_of(program[place].ty).is_some();
            let assigns = expressions(program, place.into()).any(|it| assigned_place(program, it).is_some());
            self.require(
                has_address && !assigns && self.is_stable(place) && (self.is_sure() || self.is_safe(place)),
            );
            // The value may change a variable that the place names only after the address was taken.
            self.require(!lines.iter().any(|it| matches!(it, Line::Evaluate(_))));
            // The loads on the way to the place are marked as its address is computed.
            lines = parts.into_iter().filter(|it| it.0 != place.into()).flat_map(|it| it.1).collect();
            lines.push(Line::Mark(expr));
        }
        self.seen.extend(self.is_sure().then_some(place));
        lines
    }

    fn call(&mut self, call: ExprId) -> Vec<Line> {
        let (memory, program) = (self.memory, self.program);
        let Some(callee) = direct_callee(program, call).filter(|it| self.wanted.contains(it)) else {
            let operands = Vec::from_iter(program.children(call.into()).filter_map(expression));
            let mut lines = Vec::from_iter(operands.iter().flat_map(|&it| self.expression(it)));
            let effects = memory.effects(self.function, call.into());
            let hides_body = memory
                .calls
                .calls_in(self.function)
                .iter()
                .any(|it| it.0 == call && self.wanted.contains(&it.1));
            let is_library = matches!(memory.callees(operands[0])[..], [Callee::Library(..)]);
            self.require(!hides_body && !self.is_marked(&effects));
            if ends_program(&effects) {
                self.require(is_library && self.is_sure());
                lines.push(Line::Stop);
            }
            return lines;
        };
        let (declared, given, mut lines) =
            (parameters(program, callee), arguments(program, call), Vec::new());
        self.require(self.is_sure() && declared.len() == given.len());
        for (&parameter, &argument) in declared.iter().zip(given) {
            let inner = self.expression(argument);
            self.unstable.extend((!self.is_stable(argument)).then_some(parameter));
            self.followed.extend(self.is_followed(argument).then_some(parameter));
            lines.extend(inner.into_iter().filter(|_| !self.needed.contains(&parameter)));
        }
        lines.push(Line::Call(call, callee));
        lines
    }
}
