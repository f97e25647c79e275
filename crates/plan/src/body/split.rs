//! Cuts a branch or a loop into a head, which launches its call, and a tail, which waits for the outcome.
//!
//! The head keeps the statement's shape and all the code that does not depend on the call. The tail is the rest of
//! the block around the call. It runs after the sync, once for each job and in the order of the launches, so that
//! results are combined exactly as before. The locals that it needs are captured when that block ends.
//!
//! A statement with calls in several branches is cut around each. Every cut is proved against all that may follow it, the
//! other calls and their tails included, so the cuts can be made together.
//!
//! A site has no way in or out between its launch and its end, so each launch is recorded just once. Where a label, a
//! jump or another call follows in the same block, the site ends before that.

use forkwise_memory::shape::{enclosing, jumps_out, statements};
use forkwise_program::{Node, Span, StmtId, StmtKind, VarId};

use super::item::Item;
use super::piece::Piece;
use super::{JobId, PlanStep, Planner, Split, Unit, members};
use crate::obstacle::Obstacle;
use crate::question::{Proof, Role};

/// The statements around the call, sorted into what stays and what waits.
pub struct Site<'a> {
    pub span: Span,
    pub job: JobId,
    pub head: Vec<Item<'a>>,
    pub tail: Vec<Item<'a>>,
    /// What the job does.
    pub running: Piece,
    proof: Proof,
}

impl Site<'_> {
    pub fn is_in_tail(&self, span: Span) -> bool {
        self.tail.iter().any(|item| item.unit.span.contains(span))
    }
}

impl<'a> Planner<'a, '_> {
    /// The head and the tail of a compound statement, if it can be cut.
    pub(super) fn split(&mut self, whole: Unit) -> Option<Vec<Item<'a>>> {
        let program = self.program;
        let around = |call| {
            let outer = enclosing(program, Node::Expr(call));
            Vec::from_iter(outer.take_while(|&it| program[whole.stmt].span.contains(program[it].span)))
        };
        let arounds = Vec::from_iter(self.calls_of(whole).map(around));
        let is_repeated = arounds.first()?.iter().any(|&it| program.is_loop(it));
        match self.cut_each(whole, &arounds) {
            Ok(items) => return Some(items),
            Err(obstacle) if is_repeated || obstacle.rank() > 1 => self.note(obstacle),
            Err(_) => {}
        }
        None
    }

    /// One head for the cuts around all the calls, and then their tails.
    fn cut_each(&mut self, whole: Unit, arounds: &[Vec<StmtId>]) -> Result<Vec<Item<'a>>, Obstacle> {
        let blank = Item { mentions: self.names_in(whole.span), ..self.bare_item(PlanStep::Sync, whole) };
        let mut head = Item { heavy: true, jump: self.jumps.any(whole.stmt, whole.span), ..blank.clone() };
        let (mut splits, mut tails) = (Vec::<Split>::new(), Vec::new());
        for around in arounds {
            let (split, tail) = self.cut(whole, around, &mut head)?;
            // One sync ends all the jobs, so the first stands for them.
            let (step, needs) =
                (PlanStep::Tail(Box::new(split.clone())), vec![splits.first().unwrap_or(&split).job]);
            tails.extend((!split.tail.is_empty()).then(|| Item { step, now: tail, needs, ..blank.clone() }));
            splits.push(split);
        }
        if splits.len() > 1 && splits.iter().any(|it| !it.copied.is_empty()) {
            let why =
                "this loop makes recursive calls at several places, which cannot be spawned each by itself";
            let remedy = "choose the arguments first, and then make one call";
            return Err(Obstacle::with_remedy(whole.span, why, remedy));
        }
        tails.insert(0, Item { step: PlanStep::Head(whole, splits), ..head });
        Ok(tails)
    }

    /// Adds one cut to the statement's head, and gives it with what its tail does. `around` lists the statements that hold
    /// the call, from its own out to the whole.
    fn cut(&mut self, whole: Unit, around: &[StmtId], item: &mut Item) -> Result<(Split, Piece), Obstacle> {
        let (program, kind) = (self.program, |it: &StmtId| &self.program[*it].kind);
        let unfit =
            || Obstacle::form(program[around[0]].span, "the call cannot be moved out of this statement");
        let labels =
            around[1..].iter().take_while(|it| matches!(kind(it), StmtKind::Labelled { .. })).count();
        let level = match around.get(labels + 1).map(kind) {
            Some(StmtKind::Block(_)) => labels + 1,
            Some(StmtKind::Loop(the_loop)) if the_loop.body != around[labels] => return Err(unfit()),
            Some(_) => labels,
            None => return Err(unfit()),
        };
        let (own, block, outer) = (around[labels], around[level], &around[level + 1..]);
        let in_expression = around.iter().any(|&it| matches!(program.parent(it.into()), Some(Node::Expr(_))));
        if in_expression
            || self.heavy_calls(own.into()).count() > 1
            || self.jumps.irregular(whole.span).is_some()
        {
            return Err(unfit());
        }
        let loops = Vec::from_iter(outer.iter().copied().filter(|it| matches!(kind(it), StmtKind::Loop(_))));
        let is_loop_body = !loops.is_empty() && loops.first() == outer.first();
        let (statements, jump) = self.extent(block, own, is_loop_body);
        // If a jump that is not always taken ends the site, that is what the user should hear of.
        let blame = jump.map(|jump| self.jump_obstacle(jump));
        let site = self.sort_site(&statements, is_loop_body && statements == [block]);
        let outcome =
            site.and_then(|site| self.prove_cut(whole, &statements, site.ok_or_else(unfit)?, &loops, item));
        outcome.map_err(|obstacle| blame.unwrap_or(obstacle))
    }

    /// The site of a call that stands in the statement `own`: its block, or some statements of that. Gives a conditional
    /// jump that made it end early, too.
    fn extent(&self, block: StmtId, own: StmtId, is_loop_body: bool) -> (Vec<StmtId>, Option<StmtId>) {
        let (program, all) = (self.program, members(self.program, block));
        let later = || all.iter().copied().skip_while(move |&it| it != own).skip(1);
        let may_wait = |jump: StmtId| is_loop_body && matches!(program[jump].kind, StmtKind::Continue);
        let exit =
            later().find_map(|it| self.jumps.exits(it, program[it].span).find(|&jump| !may_wait(jump)));
        // An empty statement with an attribute is a `fallthrough`, and nothing may be written between that and its label.
        let falls_through = |stmt: StmtId| {
            let is_marked = |it: StmtId| {
                matches!(program[it].kind, StmtKind::Empty) && program[it].span.tokens().len() > 1
            };
            statements(program, stmt.into()).any(is_marked)
        };
        let has_entry = later().any(|it| self.jumps.entry(program[it].span).is_some() || falls_through(it));
        if exit.is_none() && !has_entry && self.heavy_calls(block.into()).count() == 1 {
            return (vec![block], None);
        }
        let plain = later().take_while(|&it| {
            self.jumps.any(it, program[it].span).is_none()
                && !self.has_heavy_call(it.into())
                && !falls_through(it)
        });
        ([own].into_iter().chain(plain).collect(), exit.filter(|jump| !all.contains(jump)))
    }

    /// Sorts the items of a site. With `may_continue`, its tail may hold a `continue`.
    fn sort_site(&mut self, statements: &[StmtId], may_continue: bool) -> Result<Option<Site<'a>>, Obstacle> {
        let (program, mut items) = (self.program, Vec::new());
        let span = program[statements[0]].span.to(program[statements[statements.len() - 1]].span);
        for stmt in if let &[block] = statements { members(program, block) } else { statements.to_vec() } {
            let stmt = self.strip_labels(stmt, &mut items);
            items.extend(self.simple_items(stmt));
        }
        let Some(position) = items.iter().position(|item| item.launch.is_some()) else { return Ok(None) };
        let later = items.split_off(position + 1);
        let Item { launch: Some((job, running)), proof, .. } = items[position].clone() else {
            return Ok(None);
        };
        if !self.launches_recursion(&items[position]) || later.iter().any(|item| item.launch.is_some()) {
            return Ok(None);
        }
        let mut site = Site { span, job, head: items, tail: Vec::new(), running, proof };
        for item in later {
            let proofs: Result<Vec<Proof>, Obstacle> =
                std::iter::once(self.may_overlap(&site.head[position], &item, false))
                    .chain(site.tail.iter().map(|waiting| self.may_overtake(waiting, &item)))
                    .collect();
            if let Ok(proofs) = proofs {
                proofs.into_iter().for_each(|found| site.proof.extend(found));
                site.head.push(item);
                continue;
            }
            let may_wait = |jump: StmtId| may_continue && matches!(program[jump].kind, StmtKind::Continue);
            if let Some(jump) = jumps_out(program, item.unit.stmt.into()).find(|&jump| !may_wait(jump)) {
                return Err(self.jump_obstacle(jump));
            }
            site.tail.push(item);
        }
        Ok(Some(site))
    }

    fn prove_cut(
        &self,
        whole: Unit,
        statements: &[StmtId],
        mut site: Site<'a>,
        loops: &[StmtId],
        item: &mut Item,
    ) -> Result<(Split, Piece), Obstacle> {
        let (program, holes) = (self.program, Vec::from_iter(statements.iter().map(|&it| Node::from(it))));
        let is_inside = |node: &Node| whole.span.contains(program.span(*node));
        let mut head =
            self.piece_of(self.nodes_under(whole.stmt.into(), &holes).into_iter().filter(is_inside));
        let mut tail = Piece::default();
        site.head.iter().for_each(|item| head.extend(&item.now));
        site.tail.iter().for_each(|item| tail.extend(&item.now));
        let copied = self.copy_arguments(whole, &mut site, &mut head, &mut tail);
        let (captured, redeclared) = self.captures(whole, &site, &head, &tail, &copied)?;
        // The tail's reads of what it takes along are made by the head, where the site ends.
        let taking =
            Piece { touches: captured.iter().flat_map(|&it| head.copy_of(it)).collect(), ..Piece::default() };
        head.extend(&taking);
        let is_carried = |it: VarId| captured.contains(&it) || redeclared.contains(&it);
        tail.touches.retain(|it| !it.access.place.root.variable().is_some_and(is_carried));
        self.check_lifetimes(whole.span, &site.running, &copied)?;
        self.check_scope(statements[0], &site)?;

        // What follows the site, in the same iteration, now runs beside the job and before the tail.
        let following = self.following(whole, statements[statements.len() - 1]);
        // Once a job may be running, control must not leave the statement except at its end.
        let is_in_loop =
            |jump: StmtId| loops.last().is_some_and(|&it| program[it].span.contains(program[jump].span));
        if let Some(jump) = self
            .jumps
            .exits(whole.stmt, whole.span)
            .find(|&it| is_in_loop(it) || following.contains(&it.into()))
        {
            return Err(self.jump_obstacle(jump));
        }
        let following = self.piece_of(following);
        item.proof.extend(self.separate(&site.running, &following, None)?);
        item.proof.extend(self.overtake(&tail, &following, None)?);
        for &each in loops {
            let StmtKind::Loop(the_loop) = &program[each].kind else { continue };
            let holes = Vec::from_iter(holes.iter().copied().chain(the_loop.start.map(Node::from)));
            let mut iteration = site
                .running
                .in_role(Role::Starting)
                .joined(&self.piece_under(each.into(), &holes))
                .joined(&taking);
            site.head.iter().for_each(|item| iteration.extend(&item.now));
            item.proof.extend(self.separate(&site.running, &iteration, Some(each))?);
            item.proof.extend(self.overtake(&tail, &iteration, Some(each))?);
        }

        let (Site { span: site, job, head: staying, tail: waiting, running, proof }, repeated) =
            (site, !loops.is_empty());
        // A loop that runs out of room for jobs syncs, and runs their tails, on the way.
        item.now.extend(&if repeated { head.joined(&tail) } else { head });
        item.launch.get_or_insert((job, Piece::default())).1.extend(&running);
        item.proof.extend(proof);
        let [head, later] =
            [staying, waiting].map(|items| Vec::from_iter(items.into_iter().map(|it| it.step)));
        Ok((Split { site, job, repeated, head, tail: later, captured, redeclared, copied }, tail))
    }

    /// The nodes of the whole that may run after `last`, before any loop around that starts another iteration.
    fn following(&self, whole: Unit, last: StmtId) -> Vec<Node> {
        let (program, has_goto) = (self.program, self.jumps.has_goto(whole.span));
        let (mut roots, mut inner, mut has_broken) = (Vec::new(), last, false);
        for outer in enclosing(program, last.into())
            .take_while(|&it| program[whole.stmt].span.contains(program[it].span))
        {
            match program[outer].kind {
                StmtKind::Loop(_) | StmtKind::Switch { .. } => {
                    let is_loop = program.is_loop(outer);
                    roots.extend(
                        program.children(outer.into()).filter(|it| is_loop && matches!(it, Node::Expr(_))),
                    );
                    has_broken = false;
                }
                StmtKind::If { .. } if !has_goto => {}
                _ => {
                    for next in program.children(outer.into()).skip_while(|&it| it != inner.into()).skip(1) {
                        roots.extend((!has_broken).then_some(next));
                        has_broken |= !has_goto
                            && matches!(next, Node::Stmt(it) if matches!(program[it].kind, StmtKind::Break));
                    }
                }
            }
            inner = outer;
        }
        roots.retain(|&root| whole.span.contains(program.span(root)));
        roots.into_iter().flat_map(|root| program.descendants(root)).collect()
    }
}
