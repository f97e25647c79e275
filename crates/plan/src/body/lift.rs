//! Takes calls out of the expressions that hold them.

use std::collections::BTreeSet;

use forkwise_memory::EventKind;
use forkwise_memory::shape::{
    ancestors, arguments, expression, expressions, jumps_out, statements, without_casts,
};
use forkwise_program::{BinaryOp, ExprId, ExprKind, FuncId, Node, StmtKind};

use super::item::Item;
use super::piece::Piece;
use super::{Job, JobId, PlanStep, Planner, Proved, Unit};
use crate::obstacle::{Obstacle, refuse};
use crate::question::{Proof, Role};
use crate::writable::{check_arguments, defines_more_than_variables};

impl<'a> Planner<'a, '_> {
    /// A launch for each call that can leave the unit, inner calls first, and then what remains of the unit.
    pub(super) fn lift(&mut self, unit: Unit) -> Vec<Item<'a>> {
        let program = self.program;
        let mut items: Vec<Item> = Vec::new();
        let mut jobs: Vec<JobId> = Vec::new();
        if let Some(root) = self.leading_expression(unit) {
            let is_beside = self.is_linear && self.has_heavy_call(root.into());
            let is_long = |callee| is_beside && self.setting.context.survey.is_long_call(self.memory, callee);
            let calls = expressions(program, root.into()).filter_map(|it| Some((it, self.callee(it)?)));
            let mut calls = Vec::from_iter(calls.filter(|it| self.is_heavy(it.0) || is_long(it.1)));
            calls.sort_by_key(|it| program[it.0].span.end);
            for (call, callee) in calls {
                match self.launch(unit, root, call, callee, &jobs) {
                    Ok(item) => {
                        jobs.extend(item.launch.as_ref().map(|&(job, _)| job));
                        items.push(item);
                    }
                    Err(obstacle) => self.note(obstacle),
                }
            }
            let is_all = |&job: &JobId| self.plan.jobs[job].call == without_casts(program, root);
            if matches!(program[unit.stmt].kind, StmtKind::Expr(_)) && jobs.iter().any(is_all) {
                return items;
            }
        }
        items.push(self.kept_item(unit, &jobs));
        items
    }

    /// The expression that a unit evaluates once, before it does anything else.
    fn leading_expression(&self, unit: Unit) -> Option<ExprId> {
        let program = self.program;
        let root = match &program[unit.stmt].kind {
            &StmtKind::Expr(value) | &StmtKind::Return(Some(value)) => value,
            &StmtKind::If { condition: value, .. } | &StmtKind::Switch { value, .. } => value,
            StmtKind::Declare { declarators, specifiers } => {
                let mut own = declarators.iter().filter(|it| unit.span.contains(it.span));
                let declarator = own.next().filter(|_| own.next().is_none())?;
                let plain = declarator.lengths.is_empty()
                    && !defines_more_than_variables(self.program, unit.stmt, *specifiers);
                program[declarator.variable].initializer.filter(|_| plain)?
            }
            _ => return None,
        };
        let jumps = jumps_out(program, root.into()).next().is_some();
        (!jumps
            && !program.source().defines_type(program[root].span)
            && self.jumps.entry(program[unit.stmt].span).is_none())
        .then_some(root)
    }

    fn launch(
        &mut self,
        unit: Unit,
        root: ExprId,
        call: ExprId,
        callee: FuncId,
        earlier: &[JobId],
    ) -> Result<Item<'a>, Obstacle> {
        let program = self.program;
        let span = program[call].span;
        check_arguments(program, call, callee)?;
        let guard = self.guard(root, call, earlier)?;

        let inner = self.jobs_in(call, earlier);
        let holes: Vec<Node> = inner.iter().map(|&job| self.plan.jobs[job].call.into()).collect();
        let mut item = self.bare_item(PlanStep::Sync, unit);
        let mut tested = Piece::default();
        for &(condition, _) in &guard {
            tested.extend(&self.piece_under(condition.into(), &[]));
            item.mentions.extend(self.names_in(program[condition].span));
        }
        item.mentions.extend(self.names_in(span));
        let inner_statements = statements(program, root.into()).map(|stmt| Unit::of(program, stmt));
        let declared: BTreeSet<&str> =
            inner_statements.chain([unit]).flat_map(|unit| self.declared_by(unit)).collect();
        if let Some(name) = declared.intersection(&item.mentions).next() {
            return refuse(span, format!("this call names `{name}`, which its own statement declares"));
        }
        if self.has_literal(call.into()) && !guard.is_empty() {
            return refuse(span, "the compound literal in this call would not live long enough");
        }

        let later = self.heavy_calls(root.into()).filter(|&it| program[it].span.start >= span.end);
        let lifted = earlier.iter().map(|&job| self.plan.jobs[job].call).chain(later);
        let moved = Vec::from_iter(guard.iter().map(|it| it.0).chain(lifted));
        item.proof = self.operands_apart(root, call, &tested, &moved)?;
        item.now = tested;
        for operand in program.children(call.into()) {
            item.now.extend(&self.piece_under(operand, &holes));
        }
        let job = self.plan.jobs.push(Job { call, callee, guard });
        Ok(Item {
            step: PlanStep::Spawn(job),
            launch: Some((job, self.piece_spawned(call))),
            needs: inner,
            heavy: true,
            ..item
        })
    }

    /// Those of some jobs whose calls stand in an expression.
    fn jobs_in(&self, expr: ExprId, jobs: &[JobId]) -> Vec<JobId> {
        let (program, span) = (self.program, self.program[expr].span);
        jobs.iter().copied().filter(|&job| span.contains(program[self.plan.jobs[job].call].span)).collect()
    }

    /// Whether a node has a compound literal whose address may be used after it.
    pub(super) fn has_literal(&self, node: Node) -> bool {
        expressions(self.program, node).any(|expr| {
            matches!(self.program[expr].kind, ExprKind::Literal(variable) if self.memory.world.is_address_taken(variable))
        })
    }

    /// The conditions under which the expression makes the call. Each is tested again where it stood, and so can
    /// hold no call that is `lifted` too.
    fn guard(&self, root: ExprId, call: ExprId, lifted: &[JobId]) -> Result<Vec<(ExprId, bool)>, Obstacle> {
        let program = self.program;
        let nested = || {
            Obstacle::form(program[call].span, "this call cannot be moved out of the expression around it")
        };
        let (mut guard, mut inner) = (Vec::new(), Node::from(call));
        while inner != root.into() {
            let outer = program.parent(inner).ok_or_else(nested)?;
            let is_inner = |operand: ExprId| inner == operand.into();
            let test = match outer {
                Node::Expr(outer) => match program[outer].kind {
                    ExprKind::And(left, right) if is_inner(right) => Some((left, true)),
                    ExprKind::Or(left, right) if is_inner(right) => Some((left, false)),
                    ExprKind::Conditional { condition, then, .. } if !is_inner(condition) => {
                        Some((condition, then.is_some_and(is_inner)))
                    }
                    ExprKind::Other(_) => return Err(nested()),
                    _ => None,
                },
                // In a statement expression, such as the usual `max` macro.
                Node::Stmt(stmt) => match program[stmt].kind {
                    StmtKind::Block(_) | StmtKind::Expr(_) | StmtKind::Declare { .. } => None,
                    _ => return Err(nested()),
                },
            };
            if let Some((condition, _)) = test {
                let piece = Piece { may_fail: None, ..self.piece_under(condition.into(), &[]) };
                let has_statements =
                    program.descendants(condition.into()).any(|node| matches!(node, Node::Stmt(_)));
                let has_job =
                    self.has_heavy_call(condition.into()) || !self.jobs_in(condition, lifted).is_empty();
                if has_job || has_statements || !piece.only_reads() {
                    let why = "this call is made only for some outcomes of the operand before it";
                    let remedy =
                        "if the call is always safe, store both results in variables before you combine them";
                    return Err(Obstacle::with_remedy(program[call].span, why, remedy));
                }
            }
            guard.extend(test);
            inner = outer;
        }
        guard.reverse();
        Ok(guard)
    }

    /// What C evaluates in an expression before it gets to the call.
    fn sequenced_before(&self, root: ExprId, call: ExprId) -> Vec<Node> {
        use ExprKind::{And, Comma, Conditional, Or, Statements};
        let (program, mut earlier) = (self.program, Vec::new());
        let around = ancestors(program, call.into()).filter_map(expression);
        for outer in around.take_while(|&it| program[root].span.contains(program[it].span)) {
            earlier.extend(match program[outer].kind {
                And(first, _) | Or(first, _) | Comma(first, _) | Conditional { condition: first, .. } => {
                    self.nodes_under(first.into(), &[call.into()])
                }
                Statements(block) => self.nodes_under(block.into(), &[call.into()]),
                _ => Vec::new(),
            });
        }
        earlier.retain(|&node| program.span(node).end <= program[call].span.start);
        earlier
    }

    /// Whether two operands are joined by integer sums and commas alone, which gcc and clang evaluate from the left.
    fn run_from_left(&self, call: ExprId, other: Node) -> bool {
        let program = self.program;
        let holds_both = |it: ExprId| {
            [call.into(), other].iter().all(|&node| program[it].span.contains(program.span(node)))
        };
        let is_sum = |it: ExprId| {
            matches!(
                program[it].kind,
                ExprKind::Cast(_) | ExprKind::Comma(..) | ExprKind::Binary(BinaryOp::Add, ..)
            ) && program.integer(program[it].ty).is_some()
        };
        [call.into(), other].into_iter().all(|node| {
            let mut around = ancestors(program, node).map_while(expression);
            around.find(|&it| !is_sum(it) || holds_both(it)).is_some_and(is_sum)
        })
    }

    /// Whether some calls can end the program with one status only.
    fn fail_alike(&self, calls: [Node; 2]) -> bool {
        let events = calls.into_iter().flat_map(|it| self.memory.effects(self.function, it).events);
        let kinds = Vec::from_iter(
            events.map(|it| it.kind).filter(|it| matches!(it, EventKind::Exit(_) | EventKind::Abort)),
        );
        kinds.iter().all(|&it| it == kinds[0] && it != EventKind::Exit(None))
    }

    /// Proves that the call, with its arguments and guard, does not interfere with the other operands in its
    /// expression, nor its arguments with each other. The operators that use its result come after it anyway.
    fn operands_apart(&self, root: ExprId, call: ExprId, tested: &Piece, moved: &[ExprId]) -> Proved {
        let program = self.program;
        let after: Vec<Node> = ancestors(program, call.into())
            .filter(|&node| !matches!(node, Node::Expr(expr) if matches!(program[expr].kind, ExprKind::Update { .. })))
            .collect();
        let mut others = self.nodes_under(root.into(), &[call.into()]);
        others.retain(|node| !after.contains(node));
        let operand = self.piece_under(call.into(), &[]).joined(tested).in_role(Role::Operand);
        let (mut proof, mut deferring) = (Proof::default(), Vec::new());
        for &other in &others {
            let found = self.separate(&operand, &self.piece_of([other]).in_role(Role::Operand), None)?;
            deferring.extend(found.deferrals().next().map(|_| other));
            proof.extend(found);
        }
        proof.extend(self.spares_storage_of(call, self.piece_of(self.sequenced_before(root, call)))?);
        // C may evaluate an unsequenced operand first. The guard and the calls that are lifted keep their order.
        let stays = |&node: &Node| !moved.iter().any(|&it| program[it].span.contains(program.span(node)));
        let (staying, moving): (Vec<Node>, Vec<Node>) = others.into_iter().partition(stays);
        let own = self.piece_under(call.into(), &[]);
        self.check_order(&self.piece_of(staying), &own)?;
        for other in moving {
            let piece = self.piece_of([other]);
            if own.is_ordered()
                && piece.is_ordered()
                && (own.prints.or(piece.prints).is_some() || !self.fail_alike([call.into(), other]))
                && !self.run_from_left(call, other)
            {
                let (why, remedy) = (
                    "compilers differ in which of these calls prints or fails first",
                    "make each in a statement of its own",
                );
                return Err(Obstacle::with_remedy(program[root].span, why, remedy));
            }
        }
        if deferring.iter().any(|it| stays(it) || !self.run_from_left(call, *it)) {
            let (why, remedy) = (
                "compilers differ in which of these operands comes first",
                "make each call in a statement of its own",
            );
            return Err(Obstacle::with_remedy(program[root].span, why, remedy));
        }
        let mut before = Piece::default();
        for &argument in arguments(program, call) {
            let piece = self.piece_under(argument.into(), &[]);
            proof.extend(self.separate(&before, &piece, None)?);
            before.extend(&piece);
        }
        Ok(proof)
    }
}
