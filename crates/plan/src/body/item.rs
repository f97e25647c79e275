//! Cuts a block into the items that the scheduler orders.

use std::collections::BTreeSet;

use forkwise_memory::shape::{enclosing, statements};
use forkwise_program::{Node, Span, StmtId, StmtKind};

use super::piece::Piece;
use super::{JobId, PlanStep, Planner, Proved, Unit, members};
use crate::obstacle::{Obstacle, refuse};
use crate::order::may_be_endless;
use crate::question::{Proof, Role};
use crate::writable::defines_more_than_variables;

/// Something that a block does.
#[derive(Clone)]
pub struct Item<'a> {
    pub step: PlanStep,
    /// The code that it comes from.
    pub unit: Unit,
    /// What it has done by the time the next item starts.
    pub now: Piece,
    /// The job that it launches, and what that does until the next sync.
    pub launch: Option<(JobId, Piece)>,
    /// The jobs whose outcome it uses.
    pub needs: Vec<JobId>,
    /// Whether it makes or launches a call that is worth a task, or is long enough to run beside one.
    pub heavy: bool,
    /// The statement by which control may leave it or enter it, other than at its ends.
    pub jump: Option<StmtId>,
    pub declares: BTreeSet<&'a str>,
    pub mentions: BTreeSet<&'a str>,
    /// What cutting it out of its statement rests on.
    pub proof: Proof,
}

impl Item<'_> {
    /// All that it does.
    pub fn whole(&self) -> Piece {
        self.launch
            .as_ref()
            .map_or_else(|| self.now.clone(), |(_, later)| self.now.joined(&later.in_role(Role::Starting)))
    }
}

impl<'a> Planner<'a, '_> {
    /// Whether an item launches a call that leads to a recursion.
    pub(super) fn launches_recursion(&self, item: &Item) -> bool {
        item.launch.as_ref().is_some_and(|&(job, _)| self.is_heavy(self.plan.jobs[job].call))
    }

    /// The items of a block. Compound statements are planned inside, or else split.
    pub(super) fn items(&mut self, block: StmtId) -> Vec<Item<'a>> {
        let (program, mut items, mut done) = (self.program, Vec::new(), 0);
        for stmt in members(program, block) {
            let stmt = match program[stmt].kind {
                _ if program[stmt].span.end <= done => continue,
                StmtKind::Labelled { body, .. } if program[stmt].span.start < done => body,
                _ => stmt,
            };
            let stmt = self.strip_labels(stmt, &mut items);
            if let Some((unit, parts)) = self.skipped(block, stmt).and_then(|it| Some((it, self.split(it)?)))
            {
                items.extend(parts);
                done = unit.span.end;
                continue;
            }
            let lifted = self.simple_items(stmt);
            let has_lifts = lifted.iter().any(|item| item.launch.is_some());
            let planned_inside = self.plan_inside(stmt);
            match (!has_lifts && !planned_inside).then(|| self.split(Unit::of(program, stmt))).flatten() {
                Some(parts) => items.extend(parts),
                None => items.extend(lifted),
            }
        }
        items
    }

    /// A statement that may jump forward in its block, with all up to that label. They are a branch in other words, and are
    /// split as one if they make one call and another follows.
    fn skipped(&self, block: StmtId, first: StmtId) -> Option<Unit> {
        let (program, all) = (self.program, members(self.program, block));
        let label = self
            .jumps
            .exits(first, program[first].span)
            .filter_map(|it| self.jumps.target(it))
            .find(|it| all.contains(it))?;
        let StmtKind::Labelled { body, .. } = program[label].kind else { return None };
        let span = Span { end: program[body].span.start, ..program[first].span };
        let mut calls =
            self.heavy_calls(block.into()).map(|it| program[it].span).filter(|it| it.start >= span.start);
        let is_between = span.contains(calls.next()?) && calls.next()?.start >= span.end;
        // A name that they declare would be in scope after the label.
        let is_block = |it: &StmtId| matches!(program[*it].kind, StmtKind::Block(_));
        let declares = |it: StmtId| {
            matches!(program[it].kind, StmtKind::Declare { .. })
                && enclosing(program, it.into()).find(is_block) == Some(block)
        };
        let mut inside = statements(program, block.into()).filter(|&it| span.contains(program[it].span));
        (is_between && !inside.any(declares) && !program.source().defines_type(span))
            .then_some(Unit { stmt: block, span })
    }

    /// The statement under its labels. A label that something jumps to becomes an item.
    pub(super) fn strip_labels(&self, mut stmt: StmtId, items: &mut Vec<Item<'a>>) -> StmtId {
        while let StmtKind::Labelled { body, .. } = &self.program[stmt].kind {
            if !self.jumps.sources(stmt).is_empty() {
                items.push(Item {
                    jump: Some(stmt),
                    ..self.bare_item(PlanStep::Label(stmt), Unit::of(self.program, stmt))
                });
            }
            stmt = *body;
        }
        stmt
    }

    /// The launches of the calls in a statement's own expressions, and what remains of it.
    pub(super) fn simple_items(&mut self, stmt: StmtId) -> Vec<Item<'a>> {
        let mut units = vec![Unit::of(self.program, stmt)];
        if let StmtKind::Declare { specifiers, declarators } = &self.program[stmt].kind
            && declarators.len() > 1
            && self.has_heavy_call(stmt.into())
            && !defines_more_than_variables(self.program, stmt, *specifiers)
            // Each declarator gets the specifiers again, so none may hide a name in them.
            && !declarators.iter().any(|it| self.names_in(*specifiers).contains(self.program[it.variable].name.as_str()))
        {
            units = declarators.iter().map(|it| Unit { stmt, span: it.span }).collect();
        }
        units.into_iter().flat_map(|unit| self.lift(unit)).collect()
    }

    pub(super) fn bare_item(&self, step: PlanStep, unit: Unit) -> Item<'a> {
        let (now, launch, needs, heavy, jump, declares, mentions, proof) = Default::default();
        Item { step, unit, now, launch, needs, heavy, jump, declares, mentions, proof }
    }

    /// A unit as the user wrote it, with the calls of these jobs taken out.
    pub(super) fn kept_item(&self, unit: Unit, jobs: &[JobId]) -> Item<'a> {
        let program = self.program;
        let holes: Vec<Node> = jobs.iter().map(|&job| self.plan.jobs[job].call.into()).collect();
        let mut item = self.bare_item(PlanStep::Keep(unit), unit);
        let span = unit.span;
        let mut nodes = self.nodes_under(unit.stmt.into(), &holes);
        nodes.retain(|&node| node == unit.stmt.into() || span.contains(program.span(node)));
        item.heavy = nodes.iter().any(|&node| matches!(node, Node::Expr(call) if self.is_heavy(call)))
            || jobs.is_empty() && self.is_long(unit.stmt.into());
        item.now = self.piece_of(nodes);
        if span != program[unit.stmt].span {
            item.now.touches.retain(|touch| span.contains(program[touch.access.origin.at].span));
        }
        item.needs = jobs.to_vec();
        item.jump = self.jumps.any(unit.stmt, program[unit.stmt].span);
        item.mentions = self.names_in(span);
        if let StmtKind::Declare { specifiers, .. } = program[unit.stmt].kind {
            item.mentions.extend(self.names_in(specifiers));
        }
        item.declares = self.declared_by(unit);
        item
    }

    /// The names that a unit may bring into scope.
    pub(super) fn declared_by(&self, unit: Unit) -> BTreeSet<&'a str> {
        let (program, span) = (self.program, unit.span);
        match &program[unit.stmt].kind {
            _ if program.source().defines_type(span) => self.names_in(span),
            StmtKind::Declare { specifiers, .. }
                if defines_more_than_variables(self.program, unit.stmt, *specifiers) =>
            {
                self.names_in(span)
            }
            StmtKind::Declare { declarators, .. } => {
                let own = declarators.iter().filter(|found| span.contains(found.span));
                own.map(|found| program[found.variable].name.as_str()).collect()
            }
            _ => BTreeSet::new(),
        }
    }

    /// The identifiers in a span that are not names of fields.
    pub(super) fn names_in(&self, span: Span) -> BTreeSet<&'a str> {
        let source = self.program.source();
        let is_name =
            |&token: &u32| source.is_identifier(token) && !matches!(source.token(token - 1), "." | "->");
        (span.start..span.end).filter(is_name).map(|token| source.token(token)).collect()
    }

    /// Proves that `later` may go ahead while `earlier` has not begun.
    pub(super) fn may_overtake(&self, earlier: &Item, later: &Item) -> Proved {
        let proof = self.overtake(&earlier.whole(), &later.whole(), None)?;
        self.check_needs(earlier, later)?;
        self.check_no_jump(earlier)?;
        self.check_no_jump(later)?;
        let [hidden, exposed] =
            [(earlier, later), (later, earlier)].map(|(a, b)| a.declares.intersection(&b.mentions));
        match hidden.chain(exposed).next() {
            Some(name) => {
                refuse(later.unit.span, format!("this must stay after the declaration or use of `{name}`"))
            }
            None => Ok(proof),
        }
    }

    /// Proves that `later` may go ahead while the job of `earlier` runs; with `may_sync`, in some states at least.
    pub(super) fn may_overlap(&self, earlier: &Item, later: &Item, may_sync: bool) -> Proved {
        let Some((_, running)) = &earlier.launch else { return Ok(Proof::default()) };
        if running.may_fail.is_some() && later.launch.is_none() && later.heavy {
            self.check_comes_back(later.unit)?;
        }
        let proof = self.separate_pieces(running, &later.whole(), None, may_sync)?;
        self.check_needs(earlier, later)?;
        self.check_no_jump(later)?;
        Ok(proof)
    }

    /// A spawned call may find no thread until the code beside it has reached the sync. If the call ends the program, the
    /// original never runs that code, which may then go on for ever.
    fn check_comes_back(&self, unit: Unit) -> Result<(), Obstacle> {
        let mut nodes = self
            .program
            .descendants(unit.stmt.into())
            .filter(|&it| unit.span.contains(self.program.span(it)));
        let why = "this may never end if an earlier call fails";
        let endless = nodes.find(|&it| may_be_endless(self.memory, self.function, it));
        endless.map_or(Ok(()), |it| refuse(self.program.span(it), why))
    }

    fn check_needs(&self, earlier: &Item, later: &Item) -> Result<(), Obstacle> {
        match earlier.launch {
            Some((job, _)) if later.needs.contains(&job) => {
                let call = self.program[self.plan.jobs[job].call].span;
                refuse(call, "the next call needs the result of this one")
            }
            _ => Ok(()),
        }
    }

    fn check_no_jump(&self, item: &Item) -> Result<(), Obstacle> {
        item.jump.map_or(Ok(()), |jump| Err(self.jump_obstacle(jump)))
    }

    pub(super) fn jump_obstacle(&self, jump: StmtId) -> Obstacle {
        let why = "this jump decides whether the later calls are made at all";
        Obstacle::form(self.program[jump].span, why)
    }
}
