//! Loops that look for something, and end or change their course when they find it.
//!
//! Most iterations of such a loop leave no trace but in some counts. Threads run later iterations as guesses, and a guess ends at
//! anything else: a jump out of the loop, a store to what outlives the iteration, or an effect. The loop then *skips* the
//! iterations before the first guess that has ended, and goes on as it is written. Nothing else runs meanwhile, so each guess up to
//! there has read what its iterations would.
//!
//! A guess has its own copy of the scalars that each iteration sets before it reads them. Their skipped values are never seen: they
//! are dead after the loop, or else the iteration that the loop goes on with sets them before it can leave. That iteration is sure
//! to start, since a guess also makes the test after its last one.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_dataflow::Liveness;
use forkwise_memory::shape::{
    ancestors, assigned_place, body_expressions, constant, direct_callee, enclosing, expression, expressions,
    is_local, is_scalar_type, loaded_variable, statements, without_casts,
};
use forkwise_memory::{Access, EventKind, Memory, Mode, Root};
use forkwise_program::{
    BinaryOp, ExprId, ExprKind, FuncId, Loop, Node, Program, Span, StmtId, StmtKind, VarId,
};

use super::checks::{Checker, Checks, is_sum};
use super::{check_program, tests_flag};
use crate::jumps::Jumps;
use crate::loops::{Passing, Role, Scope, Variable};
use crate::obstacle::Obstacle;
use crate::order::Order;
use crate::survey::Survey;
use crate::{describe, function_name, surroundings, writable};

/// The most counts that a guess keeps.
pub const MOST_COUNTS: usize = 8;

/// The plan of a loop whose threads look ahead.
pub struct Ahead {
    /// The function that it stands in.
    pub function: FuncId,
    /// The loop.
    pub statement: StmtId,
    /// The variables that each iteration moves, with their steps.
    pub counters: BTreeMap<VarId, i64>,
    /// The integers that a guess only adds to.
    pub counts: Vec<VarId>,
    /// The jumps out of the loop.
    pub exits: Vec<StmtId>,
    /// The checks in the copy of the loop.
    pub checks: Checks,
    /// Those of the functions that its guesses call.
    pub helpers: BTreeMap<FuncId, Checks>,
    /// The variables from outside the loop that it uses.
    pub variables: BTreeMap<VarId, Variable>,
    /// The function's declarations of types and constants that the copy repeats.
    pub declarations: Vec<Span>,
}

/// The text of a loop that runs in each iteration.
struct Repeated<'a> {
    memory: &'a Memory<'a>,
    program: &'a Program,
    function: FuncId,
    text: &'a Loop,
    span: Span,
    expressions: Vec<ExprId>,
    exits: Vec<StmtId>,
}

impl Ahead {
    /// The error says why a loop of the kind has no plan, as a clause.
    pub(crate) fn of(
        memory: &Memory,
        survey: &Survey,
        liveness: &Liveness,
        function: FuncId,
        statement: StmtId,
    ) -> Result<Ahead, Option<String>> {
        let program = memory.program;
        let code = Repeated::of(memory, function, statement).filter(|it| it.is_search(survey)).ok_or(None)?;
        check_program(memory)?;
        let counters = code.counters();
        if counters.is_empty() {
            return Err(Some("no variable counts its iterations by a constant step".into()));
        }
        let locals = &program[function].definition.as_ref().ok_or(None)?.locals;
        let inner =
            Vec::from_iter(locals.iter().copied().filter(|&it| code.span.contains(program[it].declared_at)));
        let written =
            code.expressions.iter().filter_map(|&it| program.as_variable(assigned_place(program, it)?));
        let set_first =
            BTreeSet::from_iter(written.filter(|it| !inner.contains(it)).filter(|&it| code.sets_first(it)));
        let is_private = |&it: &VarId| code.always_sets(it) || !liveness.is_read_after(memory, it, statement);
        let mut own = BTreeSet::from_iter(set_first.iter().copied().filter(is_private));
        own.extend(inner.iter().chain(counters.keys()));
        let mut reached = memory.calls.reachable(&code.callees(|_| true));
        let counts = code.counts(&reached, &own);
        if let Some(deed) = code.usual_effect(|it| own.contains(&it) || counts.contains(&it)) {
            return Err(Some(format!("each iteration may {deed}")));
        }

        let variables =
            program.variables().filter(|(id, it)| it.owner == Some(function) && !own.contains(id));
        let (shared, pieces, unit) =
            (variables.map(|it| it.0).collect(), BTreeMap::new(), program.unit_of(function));
        reached.insert(function);
        let checker = Checker {
            memory,
            survey,
            reached: &reached,
            pieces: &pieces,
            traced: &[],
            counts: &counts,
            shared: &shared,
        };
        let (mut checks, mut helpers) = (Checks::default(), BTreeMap::new());
        let unsafe_at =
            |span: Span| format!("a guess could not be kept safe in `{}`", program.source().quote(span));
        for &expr in &code.expressions {
            let ended = checks
                .effects
                .iter()
                .map(|&it| program[it].span)
                .chain(code.exits.iter().map(|&it| program[it].span));
            if Vec::from_iter(ended).iter().any(|it| it.contains(program[expr].span)) {
                continue;
            }
            let callees =
                Vec::from_iter(direct_callee(program, expr).filter(|&it| program.model(it).is_none()));
            let copies = memory
                .calls
                .reachable(&callees)
                .into_iter()
                .map(|it| Some((it, checker.function(it, unit)?)));
            match copies
                .collect::<Option<Vec<_>>>()
                .filter(|_| checker.expression(function, expr, &mut checks).is_some())
            {
                Some(copies) => helpers.extend(copies),
                None if program.is_call(expr) && code.is_rare(expr) => checks.effects.push(expr),
                None => return Err(Some(unsafe_at(program[expr].span))),
            }
        }
        let checks = checker.complete(function, code.text.body, &inner, checks);
        let checks = checks.ok_or_else(|| unsafe_at(Span::of(program[statement].span.start)))?;

        let role = |it: VarId| {
            let is_exported = counters.contains_key(&it) || counts.contains(&it);
            let is_own = set_first.contains(&it) && !is_exported;
            (it, Role { is_touched: code.reads(it).next().is_some(), is_own, is_exported, ..Role::default() })
        };
        let named = code
            .expressions
            .iter()
            .filter_map(|&it| program.as_variable(it))
            .filter(|it| !inner.contains(it));
        let (variables, declarations) = Scope::new(memory, function, code.text.body, code.span)
            .captures(&named.chain(counts.iter().copied()).map(role).collect())
            .map_err(why)?;
        let plan = Ahead {
            function,
            statement,
            counters,
            counts,
            exits: code.exits,
            checks,
            helpers,
            variables,
            declarations,
        };
        plan.check_text(memory, survey, code.span).map_err(why)?;
        Ok(plan)
    }

    fn check_text(&self, memory: &Memory, survey: &Survey, repeated: Span) -> Result<(), Obstacle> {
        let (program, source, function) = (memory.program, memory.program.source(), self.function);
        let (here, end) = (Span::of(program[self.statement].span.start), program.end_of_unit(function));
        surroundings::check(memory, function, &self.helpers.keys().copied().chain([function]).collect())?;
        surroundings::check_dialect(memory, here)?;
        function_name::function_names(program, function, self.statement.into())?;
        self.declarations.iter().chain([&repeated]).try_for_each(|&it| source.check_copy(it, end))?;
        let body = program.as_loop(self.statement).map_or(here, |it| program[it.body].span);
        for token in [here.start, body.start, body.end - 1] {
            writable::check_edit(program, Span::of(token), "a test would have to stand here")?;
            writable::check_keywords(program, "struct long void sizeof if", token)?;
        }
        let mut names = BTreeSet::from_iter(
            self.declarations.iter().flat_map(|it| it.tokens()).map(|it| source.token(it)),
        );
        for (id, it) in
            self.variables.iter().filter(|it| it.1.passing != Passing::Global || self.counts.contains(it.0))
        {
            if it.passing == Passing::Hidden
                || !names.insert(&it.name)
                || it.name != program[*id].name
                || source.is_macro(&it.name, end)
            {
                return Err(Obstacle::form(here, format!("a copy of the loop could not name `{}`", it.name)));
            }
        }
        writable::check_units(program, &survey.symbols, &Order::default(), [program.unit_of(function)])
    }
}

impl<'a> Repeated<'a> {
    fn of(memory: &'a Memory<'a>, function: FuncId, statement: StmtId) -> Option<Repeated<'a>> {
        let (program, jumps) = (memory.program, Jumps::of(memory.program, function));
        let (text, whole) = (program.as_loop(statement)?, program[statement].span);
        let span = Span { start: text.start.map_or(whole.start, |it| program[it].span.end), ..whole };
        let parts = text.condition.into_iter().chain(text.step).map(Node::from).chain([text.body.into()]);
        let expressions = Vec::from_iter(parts.flat_map(|it| expressions(program, it)));
        let exits = jumps
            .exits(text.body, program[text.body].span)
            .filter(|&it| !matches!(program[it].kind, StmtKind::Continue));
        let code = Repeated { memory, program, function, text, span, expressions, exits: exits.collect() };
        // A guess makes the test and the step in another place, and the test once more than the loop does.
        let has_statements = |it: ExprId| statements(program, it.into()).next().is_some();
        let writes = |it: ExprId| code.accesses(it).iter().any(|it| it.mode != Mode::Read);
        let tested = text.condition.into_iter().flat_map(|it| self::expressions(program, it.into()));
        let is_plain = !text.condition.into_iter().chain(text.step).any(has_statements)
            && !Vec::from_iter(tested).into_iter().any(writes);
        (is_plain && jumps.entry(whole).is_none()).then_some(code)
    }

    fn accesses(&self, expr: ExprId) -> Vec<Access> {
        self.memory.effects(self.function, expr.into()).accesses
    }

    /// The functions of the program that some of its calls go to.
    fn callees(&self, is_wanted: impl Fn(ExprId) -> bool) -> Vec<FuncId> {
        let calls = self.memory.calls.calls_in(self.function).iter();
        calls
            .filter(|it| self.span.contains(self.program[it.0].span) && is_wanted(it.0))
            .map(|it| it.1)
            .collect()
    }

    /// Whether it may end early or change what it tests, and its other iterations are long enough to be counted one by one.
    fn is_search(&self, survey: &Survey) -> bool {
        let (memory, program, body) = (self.memory, self.program, self.text.body);
        let is_long = |it: StmtId| program.is_loop(it) && survey.has_many_operations(memory, it.into());
        let is_long_call = |it: ExprId| survey.has_many_operations(memory, it.into());
        let steers = |&store: &ExprId| {
            let target = assigned_place(program, store).and_then(|it| program.as_variable(it));
            let tests_it =
                |test: ExprId| expressions(program, test.into()).any(|it| program.as_variable(it) == target);
            let guards = enclosing(program, store.into()).filter_map(|it| match program[it].kind {
                StmtKind::If { condition, .. } if program[body].span.contains(program[it].span) => {
                    Some(condition)
                }
                _ => None,
            });
            target.is_some_and(|it| !self.span.contains(program[it].declared_at))
                && (self.is_rare(store) && guards.chain(self.text.condition).any(tests_it))
        };
        let has_work = statements(program, body.into()).any(is_long)
            || !self.callees(is_long_call).is_empty()
            || self.callees(|_| true).into_iter().any(|it| memory.calls.leads_to_recursion(it));
        has_work
            && (!self.exits.is_empty()
                || self.text.condition.is_some_and(|it| tests_flag(memory, self.function, it, body))
                || self.expressions.iter().any(steers))
    }

    /// The statements of the body that no jump can skip or cut short. Of an `if`, only the test is meant.
    fn opening(&self) -> Vec<StmtId> {
        let (program, body) = (self.program, self.text.body);
        let all = if let StmtKind::Block(all) = &program[body].kind { all.clone() } else { vec![body] };
        let goes_on = |it: StmtId| {
            matches!(program[it].kind, StmtKind::Continue | StmtKind::Goto(_)) && !self.exits.contains(&it)
        };
        let first =
            statements(program, body.into()).filter(|&it| goes_on(it)).map(|it| program[it].span.start).min();
        let head = |it: StmtId| match program[it].kind {
            StmtKind::If { condition, .. } => program[condition].span.end,
            _ => program[it].span.end,
        };
        all.into_iter().filter(|&it| first.is_none_or(|jump| head(it) <= jump)).collect()
    }

    /// The registers that have one store, which each iteration that does not end the loop makes once, and which adds a constant.
    fn counters(&self) -> BTreeMap<VarId, i64> {
        let program = self.program;
        let whole = |it: StmtId| if let StmtKind::Expr(expr) = program[it].kind { Some(expr) } else { None };
        let mut open = Vec::from_iter(self.opening().into_iter().filter_map(whole).chain(self.text.step));
        let mut counters = BTreeMap::new();
        while let Some(expr) = open.pop() {
            let (target, op, amount) = match program[expr].kind {
                ExprKind::Comma(first, second) => {
                    open.extend([first, second]);
                    continue;
                }
                ExprKind::Update { op, target, value, .. } => (target, op, value),
                ExprKind::Assign { target, value } => match program[value].kind {
                    ExprKind::Binary(op, old, amount)
                        if loaded_variable(program, old) == program.as_variable(target) =>
                    {
                        (target, op, amount)
                    }
                    _ => continue,
                },
                _ => continue,
            };
            let amount = constant(program, amount).filter(|_| program.integer(program[amount].ty).is_some());
            let step = match (op, amount.and_then(|it| i32::try_from(it).ok())) {
                (BinaryOp::Add, Some(amount)) => i64::from(amount),
                (BinaryOp::Subtract, Some(amount)) => -i64::from(amount),
                _ => continue,
            };
            let is_counter = |&it: &VarId| {
                self.is_outer_register(it) && is_word(program, it) && self.stores(it).count() == 1
            };
            counters.extend(program.as_variable(target).filter(is_counter).map(|it| (it, step)));
        }
        counters
    }

    fn is_outer_register(&self, it: VarId) -> bool {
        is_local(self.program, it)
            && self.memory.is_register(it)
            && !self.span.contains(self.program[it].declared_at)
    }

    fn stores(&self, variable: VarId) -> impl Iterator<Item = ExprId> {
        let is_it = move |place: ExprId| self.program.as_variable(place) == Some(variable);
        self.expressions
            .iter()
            .copied()
            .filter(move |&it| assigned_place(self.program, it).is_some_and(is_it))
    }

    fn reads(&self, variable: VarId) -> impl Iterator<Item = ExprId> {
        let program = self.program;
        let is_set = |it: ExprId| {
            program.parent(it.into()).and_then(expression).is_some_and(
                |parent| matches!(program[parent].kind, ExprKind::Assign { target, .. } if target == it),
            )
        };
        self.expressions
            .iter()
            .copied()
            .filter(move |&it| program.as_variable(it) == Some(variable) && !is_set(it))
    }

    /// The store to a variable that comes first in a statement, whatever else that does.
    fn setting(&self, stmt: StmtId, variable: VarId) -> Option<ExprId> {
        let program = self.program;
        let root = match &program[stmt].kind {
            &StmtKind::Expr(root) | &StmtKind::If { condition: root, .. } => root,
            StmtKind::Loop(it) => return self.setting(it.start?, variable),
            _ => return None,
        };
        let is_sure = |&store: &ExprId| {
            let mut above = ancestors(program, store.into()).take_while(|&it| it != stmt.into());
            let is_strict = |it: ExprId| {
                matches!(
                    program[it].kind,
                    ExprKind::Comma(..)
                        | ExprKind::Cast(_)
                        | ExprKind::Binary(..)
                        | ExprKind::Unary(..)
                        | ExprKind::Assign { .. }
                )
            };
            program[root].span.contains(program[store].span)
                && above.all(|it| expression(it).is_some_and(is_strict))
        };
        self.stores(variable)
            .filter(|&it| matches!(program[it].kind, ExprKind::Assign { .. }))
            .find(is_sure)
            .and(Some(root))
    }

    /// Whether each read of a scalar follows a store of its own iteration, with no label between the two.
    fn sets_first(&self, variable: VarId) -> bool {
        let (program, body) = (self.program, self.text.body);
        let is_covered = |read: ExprId| {
            let around = Vec::from_iter(
                enclosing(program, read.into()).filter(|&it| program[body].span.contains(program[it].span)),
            );
            let siblings = around
                .iter()
                .flat_map(|&it| if let StmtKind::Block(all) = &program[it].kind { &all[..] } else { &[] });
            let mut roots = siblings.chain(&around).filter_map(|&it| self.setting(it, variable));
            roots.any(|root| {
                let between = program[root].span.end..program[read].span.start + 1;
                let is_label = |it: StmtId| {
                    matches!(program[it].kind, StmtKind::Labelled { .. })
                        && between.contains(&program[it].span.start)
                };
                !between.is_empty() && !statements(program, body.into()).any(is_label)
            })
        };
        self.is_outer_register(variable)
            && is_scalar_type(program, program[variable].ty)
            && self.reads(variable).all(is_covered)
    }

    /// Whether each iteration sets a variable before it can leave the loop or end.
    fn always_sets(&self, variable: VarId) -> bool {
        let is_early = |root: ExprId| {
            self.exits.iter().all(|&it| self.program[root].span.end <= self.program[it].span.start)
        };
        self.opening().into_iter().filter_map(|it| self.setting(it, variable)).any(is_early)
    }

    /// The integers that it adds to, and that only its own rare code uses otherwise.
    fn counts(&self, helpers: &BTreeSet<FuncId>, own: &BTreeSet<VarId>) -> Vec<VarId> {
        let (memory, program) = (self.memory, self.program);
        let (mut sums, mut others) = (BTreeSet::new(), BTreeSet::new());
        for expr in helpers
            .iter()
            .flat_map(|&it| body_expressions(program, it))
            .chain(self.expressions.iter().copied())
        {
            let Some(variable) = program.accessed_place(expr).and_then(|it| program.as_variable(it)) else {
                continue;
            };
            if is_sum(memory, expr) {
                sums.insert(variable);
            } else if !(self.span.contains(program[expr].span) && self.is_rare(expr)) {
                others.insert(variable);
            }
        }
        let is_count = |&it: &VarId| {
            let is_global = program[it].owner.is_none()
                && !memory.world.is_address_taken(it)
                && program[it].attributes.is_empty();
            is_word(program, it)
                && !own.contains(&it)
                && (is_global || program[it].owner == Some(self.function) && self.is_outer_register(it))
        };
        (&sums - &others).into_iter().filter(is_count).take(MOST_COUNTS).collect()
    }

    /// Whether a test or a jump may skip an expression, in the loop or in the function that it stands in.
    fn is_rare(&self, expr: ExprId) -> bool {
        let program = self.program;
        let around = Vec::from_iter(enclosing(program, expr.into()).take_while(|&it| {
            program[it].span.end != self.span.end
                || it == self.text.body
                || program[self.text.body].span.contains(program[it].span)
        }));
        let is_arm = |&it: &StmtId| match program[it].kind {
            StmtKind::If { condition, .. } => !program[condition].span.contains(program[expr].span),
            ref kind => matches!(kind, StmtKind::Switch { .. }),
        };
        let skips = |it: StmtId| {
            matches!(program[it].kind, StmtKind::Continue | StmtKind::Goto(_) | StmtKind::Return(_))
                && !self.exits.contains(&it)
                && program[it].span.end <= program[expr].span.start
        };
        around.iter().any(is_arm)
            || around.last().is_some_and(|&it| statements(program, it.into()).any(skips))
    }

    /// What would end nearly every guess, in words: a store that no test guards, one to a work array, or output.
    fn usual_effect(&self, is_own: impl Fn(VarId) -> bool) -> Option<String> {
        let (memory, program) = (self.memory, self.program);
        let all = Vec::from_iter(self.expressions.iter().flat_map(|&it| self.accesses(it)));
        let is_usual = |write: &&Access| {
            let is_read = || {
                all.iter().any(|it| {
                    it.mode == Mode::Read && memory.may_meet(it, write) && !self.is_rare(it.origin.at)
                })
            };
            write.mode != Mode::Read
                && !matches!(write.place.root, Root::Variable(it) if is_own(it))
                && (!memory.access_trail(write).into_iter().any(|it| self.is_rare(it))
                    || !write.place.path.stays_put() && is_read())
        };
        let prints = |&it: &ExprId| {
            direct_callee(program, without_casts(program, it)).is_some_and(|it| program.model(it).is_some())
                && memory.effects(self.function, it.into()).has(EventKind::Output)
                && !self.is_rare(it)
        };
        let write = all
            .iter()
            .find(is_usual)
            .map(|it| format!("change {}", describe::data(memory, self.function, it)));
        let leaves = self.exits.iter().any(|it| self.opening().contains(it));
        write
            .or(self.expressions.iter().any(prints).then(|| "print".into()))
            .or(leaves.then(|| "end it".into()))
    }
}

fn why(obstacle: Obstacle) -> Option<String> {
    if let Obstacle::Form(_, why, _) = obstacle { Some(why) } else { None }
}

/// Whether a variable is an integer that wraps as the low bits of an `unsigned long` do.
fn is_word(program: &Program, variable: VarId) -> bool {
    program.integer(program[variable].ty).is_some_and(|it| (8..=64).contains(&it.bits))
}
