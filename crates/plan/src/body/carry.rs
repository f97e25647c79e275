//! What the job and the tail of a split statement take along, since they outlive its block.

use std::collections::BTreeSet;

use forkwise_memory::shape::{
    arguments, body_expressions, direct_callee, enclosing, expressions, has_declared_types, is_local,
    statements,
};
use forkwise_memory::{Mode, Root};
use forkwise_program::{ExprId, ExprKind, Span, StmtId, StmtKind, VarId};

use super::item::Item;
use super::piece::Piece;
use super::split::Site;
use super::{Planner, Unit};
use crate::obstacle::{Obstacle, refuse};
use crate::writable::defines_more_than_variables;

/// Copies stand on the stack, so they are no larger than this.
const LARGEST_COPY: u64 = 4096;

impl Planner<'_, '_> {
    /// The locals that the call gets by address and may as well get a copy of: those whose life ends with the statement or
    /// that its block sets before each use, those that only carry its result to the tail, and those that it only reads and that
    /// the head goes on to overwrite. For all but the first kind, all that is left is a read by the head.
    pub(super) fn copy_arguments(
        &self,
        whole: Unit,
        site: &mut Site,
        head: &mut Piece,
        tail: &mut Piece,
    ) -> Vec<VarId> {
        let (program, flow) = (self.program, self.memory.flow(self.function));
        let is_inside = |variable: VarId| whole.span.contains(program[variable].declared_at);
        let definition = program[self.function].definition.iter();
        let locals = definition.flat_map(|found| found.locals.iter().chain(&found.parameters));
        // What an outer block or a `for` clause declares may be seen again, by a later iteration or after the block.
        let block = site.head.iter().map(|item| item.unit.span);
        let block = block.reduce(Span::to).unwrap_or(whole.span);
        let outlives_block = |variable: VarId| !block.contains(program[variable].declared_at);
        // The copy's name is put in token by token, so each such token must be the variable.
        let source = program.source();
        let is_named_plainly = |variable: VarId| {
            let uses = expressions(program, whole.stmt.into())
                .filter(|&it| program.as_variable(it) == Some(variable));
            let uses = BTreeSet::from_iter(uses.flat_map(|it| program[it].span.tokens()));
            let call = program[self.plan.jobs[site.job].call].span;
            let renamed = site.tail.iter().map(|item| item.unit.span).chain([call]).flat_map(Span::tokens);
            let is_sized = |token| {
                matches!([source.token(token - 2), source.token(token - 1)], [_, "sizeof"] | ["sizeof", "("])
            };
            let mut namesakes = renamed.filter(|&it| source.token(it) == program[variable].name);
            // The specifiers that a declarator of the tail shares with one of the head are written as they stand.
            let is_in_shared_specifiers = |item: &Item| match program[item.unit.stmt].kind {
                StmtKind::Declare { specifiers, .. } if !item.unit.span.contains(specifiers) => {
                    specifiers.tokens().any(|it| source.token(it) == program[variable].name)
                }
                _ => false,
            };
            namesakes.all(|it| uses.contains(&it) || source.is_member_or_tag(it) || is_sized(it))
                && !site.tail.iter().any(is_in_shared_specifiers)
        };
        let from_launch = || site.head.iter().skip_while(|item| item.launch.is_none());
        // The arguments are evaluated on the copy, so if they change it the head must be done with the original.
        let is_handed_over = |variable: VarId| {
            let is_changed = from_launch().take(1).any(|item| item.now.writes(variable));
            let mut later = from_launch().skip(1).flat_map(|item| item.now.of(variable));
            later.all(|it| it.access.mode == Mode::Read && !is_changed)
        };
        let suits_copy = |variable: VarId| {
            if self.only_carries_result(variable, site) && !tail.writes(variable) {
                true
            } else if is_inside(variable) && !outlives_block(variable) || self.is_set_anew(variable, site) {
                is_handed_over(variable)
            } else if is_inside(variable) {
                !site.running.writes(variable)
                    && !tail.writes(variable)
                    && from_launch().all(|item| !item.now.writes(variable))
            } else {
                let is_only_read = !site.running.writes(variable) && tail.of(variable).next().is_none();
                is_only_read
                    && head.writes(variable)
                    && from_launch().take(1).all(|item| !item.now.writes(variable))
            }
        };
        let can_copy = |&variable: &VarId| {
            let (root, found) = (Root::Variable(variable), &program[variable]);
            is_local(program, variable)
                && site.running.of(variable).next().is_some()
                && suits_copy(variable)
                && flow.accepts_copy(root)
                && flow.holders(root).next().is_none()
                && found.attributes.is_empty()
                && program.size_of(found.ty).is_some_and(|size| size <= LARGEST_COPY)
                && !found.name.is_empty()
                && is_named_plainly(variable)
                && !locals
                    .clone()
                    .any(|&other| other != variable && is_inside(other) && program[other].name == found.name)
        };
        let copied: Vec<VarId> = locals.clone().copied().filter(can_copy).collect();
        for &variable in &copied {
            head.touches.extend(site.running.copy_of(variable));
            if !is_inside(variable) || outlives_block(variable) {
                for piece in [&mut site.running, &mut *tail] {
                    piece.touches.retain(|touch| touch.access.place.root != Root::Variable(variable));
                }
            }
        }
        copied
    }

    /// Whether a variable is named only in a site that is a whole block, which sets it before each use.
    fn is_set_anew(&self, variable: VarId, site: &Site) -> bool {
        let (program, call) = (self.program, self.plan.jobs[site.job].call);
        let block = enclosing(program, call.into()).find(|&it| program[it].span == site.span);
        let mut uses =
            body_expressions(program, self.function).filter(|&it| program.as_variable(it) == Some(variable));
        uses.all(|it| site.span.contains(program[it].span))
            && block.is_some_and(|it| self.memory.sets_before_use(it, variable))
    }

    /// Whether a variable is named only by the tail, and as an argument whose target the call overwrites whenever it is reached.
    fn only_carries_result(&self, variable: VarId, site: &Site) -> bool {
        let (program, job) = (self.program, &self.plan.jobs[site.job]);
        let is_variable = |expr: ExprId| program.as_variable(expr) == Some(variable);
        let is_address =
            |&given: &ExprId| matches!(program[given].kind, ExprKind::Address(it) if is_variable(it));
        let Some(position) = arguments(program, job.call).iter().position(is_address) else { return false };
        let Some(own) = enclosing(program, job.call.into()).next() else { return false };
        let is_in_tail = |span: Span| site.is_in_tail(span) && program[own].span.end <= span.start;
        let uses = body_expressions(program, self.function).filter(|&it| is_variable(it));
        uses.filter(|&it| !is_in_tail(program[it].span)).count() == 1
            && job.guard.is_empty()
            && direct_callee(program, job.call).is_some()
            && has_declared_types(program, job.call, job.callee)
            && self.memory.overwrites(job.callee, position)
    }

    /// The variables whose values the tail must take along, and those that it only needs declared again.
    pub(super) fn captures(
        &self,
        whole: Unit,
        site: &Site,
        head: &Piece,
        tail: &Piece,
        copied: &[VarId],
    ) -> Result<(Vec<VarId>, Vec<VarId>), Obstacle> {
        let program = self.program;
        let within = whole.span;
        let in_tail = |span| site.is_in_tail(span);
        let call = program[self.plan.jobs[site.job].call].span;
        let after_call = |&it: &ExprId| in_tail(program[it].span) && !call.contains(program[it].span);
        let mut named =
            BTreeSet::from_iter(tail.touches.iter().filter_map(|it| it.access.place.root.variable()));
        named.extend(
            expressions(program, whole.stmt.into())
                .filter(after_call)
                .filter_map(|it| program.as_variable(it)),
        );
        let (mut captured, mut redeclared) = (Vec::new(), Vec::new());
        for &variable in named
            .iter()
            .filter(|&&variable| !in_tail(program[variable].declared_at) && !copied.contains(&variable))
        {
            let inside = within.contains(program[variable].declared_at);
            if inside && !self.memory.is_register(variable) {
                let why = format!(
                    "`{}` is used after the call, and cannot be kept until the call ends",
                    program[variable].name
                );
                return refuse(program[variable].declared_at, why);
            }
            if self.memory.is_register(variable)
                && head.writes(variable)
                && (inside || !tail.writes(variable))
            {
                captured.push(variable);
            } else if inside {
                redeclared.push(variable);
            }
        }
        // The tail moves out of the statement, so a variable that it changes must not be needed there afterwards.
        let outlives_site =
            |&&variable: &&VarId| tail.writes(variable) && !site.span.contains(program[variable].declared_at);
        if let Some(&variable) = captured.iter().chain(&redeclared).find(outlives_site) {
            let why = format!(
                "`{}` takes up the call's result, and ends its life before the call ends",
                program[variable].name
            );
            return refuse(program[variable].declared_at, why);
        }
        self.check_names(whole, site, &[captured.as_slice(), &redeclared, copied].concat())?;
        Ok((captured, redeclared))
    }

    /// Every name in the tail must mean the same outside the statement.
    fn check_names(&self, whole: Unit, site: &Site, carried: &[VarId]) -> Result<(), Obstacle> {
        let program = self.program;
        let call = program[self.plan.jobs[site.job].call].span;
        let mut mentioned = BTreeSet::new();
        for item in &site.tail {
            let span = item.unit.span;
            let words = span.tokens().filter(|&it| !call.contains(Span::of(it)));
            mentioned.extend(words.flat_map(|it| self.names_in(Span::of(it))));
            if let StmtKind::Declare { specifiers, .. } = program[item.unit.stmt].kind {
                mentioned.extend(self.names_in(specifiers));
            }
        }
        let is_in_tail = |span| site.is_in_tail(span);
        let lost_declaration = |span: Span| {
            Obstacle::form(span, "the code after the call needs this declaration, and cannot take it along")
        };
        let mut staying =
            whole.span.tokens().map(Span::of).filter(|&it| !site.tail.is_empty() && !is_in_tail(it));
        if let Some(span) = staying.find(|&it| program.source().defines_type(it)) {
            return Err(lost_declaration(span));
        }
        for inner in
            statements(program, whole.stmt.into()).filter(|&it| whole.span.contains(program[it].span))
        {
            let StmtKind::Declare { specifiers, declarators } = &program[inner].kind else { continue };
            let lost = |variable: VarId| {
                !carried.contains(&variable) && mentioned.contains(program[variable].name.as_str())
            };
            let scope = enclosing(program, inner.into())
                .find(|&it| !matches!(program[it].kind, StmtKind::Labelled { .. }));
            if !site.tail.is_empty()
                && scope.is_none_or(|it| program[it].span.contains(call))
                && (!is_in_tail(program[inner].span)
                    && defines_more_than_variables(self.program, inner, *specifiers)
                    || declarators.iter().any(|found| !is_in_tail(found.span) && lost(found.variable)))
            {
                return Err(lost_declaration(program[inner].span));
            }
        }
        Ok(())
    }

    /// A site that ends before its block does gets braces, so the rest of the block must need nothing that it declares.
    pub(super) fn check_scope(&self, first: StmtId, site: &Site) -> Result<(), Obstacle> {
        let program = self.program;
        let is_block = |it: &StmtId| matches!(program[*it].kind, StmtKind::Block(_));
        let block = enclosing(program, first.into()).next().filter(|it| is_block(it) && !is_block(&first));
        let Some(end) = block.map(|it| program[it].span.end) else { return Ok(()) };
        let later = self.names_in(Span { start: site.span.end, end });
        let mut locals = program[self.function].definition.iter().flat_map(|it| &it.locals);
        let mut items = site.head.iter().chain(&site.tail);
        match items.any(|it| !it.declares.is_disjoint(&later) || self.has_literal(it.unit.stmt.into()))
            || locals.any(|&it| site.span.contains(program[it].declared_at) && !self.memory.is_register(it))
        {
            true => refuse(site.span, "the rest of the block needs what is declared here"),
            false => Ok(()),
        }
    }

    pub(super) fn check_lifetimes(
        &self,
        whole: Span,
        running: &Piece,
        copied: &[VarId],
    ) -> Result<(), Obstacle> {
        let program = self.program;
        for touch in &running.touches {
            if let Root::Variable(variable) = touch.access.place.root
                && is_local(program, variable)
                && !copied.contains(&variable)
                && whole.contains(program[variable].declared_at)
            {
                let verb = if touch.access.mode == Mode::Read { "reads" } else { "writes" };
                let why = format!("the call {verb} this variable, whose life ends with its block");
                return refuse(program[variable].declared_at, why);
            }
        }
        Ok(())
    }
}
