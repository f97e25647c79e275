//! Cuts a branch or a loop into a head, which launches its call, and a tail, which waits for the outcome.
//!
//! The head keeps the statement's shape and all the code that does not depend on the call. The tail is the rest of
//! the block around the call. It runs after the sync, once for each job and in the order of the launches, so that
//! results are combined exactly as before. The locals that it needs are captured when that block ends.
//!
//! A loop with calls in several branches is cut around each. Every cut is proved against all the rest of the loop, the
//! other calls and their tails included, so the cuts can be made together.

use forkwise_memory::Root;
use forkwise_memory::shape::{ancestors, jumps_out, statement};
use forkwise_program::{ExprId, Node, StmtId, StmtKind, VarId};

use super::item::Item;
use super::piece::Piece;
use super::{JobId, Planner, Split, Step, Unit, statements};
use crate::obstacle::Obstacle;
use crate::question::{Order, Proof};

/// The block around the call, sorted into what stays and what waits.
pub struct Site<'a> {
    pub job: JobId,
    pub head: Vec<Item<'a>>,
    pub tail: Vec<Item<'a>>,
    /// What the job does.
    pub running: Piece,
}

impl<'a> Planner<'a> {
    /// The head and the tail of a compound statement, if it can be cut.
    pub(super) fn split(&mut self, stmt: StmtId) -> Option<Vec<Item<'a>>> {
        let program = self.program;
        if !matches!(program[stmt].kind, StmtKind::Block(_) | StmtKind::If { .. } | StmtKind::Loop(_)) {
            return None;
        }
        let calls: Vec<ExprId> = self.heavy_calls(stmt.into()).collect();
        let around = |call: ExprId| -> Vec<StmtId> {
            let outer = ancestors(program, call.into()).filter_map(statement);
            outer.take_while(|&outer| program[stmt].span.contains(program[outer].span)).collect()
        };
        let is_loop = |&stmt: &StmtId| matches!(program[stmt].kind, StmtKind::Loop(_));
        let arounds: Vec<Vec<StmtId>> = calls.into_iter().map(around).collect();
        let is_repeated = |around: &Vec<StmtId>| around.iter().any(is_loop);
        let outcome = match &arounds[..] {
            [around] => self.cut(stmt, around),
            [first, ..] if is_repeated(first) => self.cut_each(stmt, &arounds),
            _ => return None,
        };
        outcome
            .map_err(|obstacle| {
                if is_repeated(&arounds[0]) || obstacle.rank() > 1 {
                    self.note(obstacle)
                }
            })
            .ok()
    }

    /// One head for the cuts around several calls, and then their tails.
    fn cut_each(&mut self, stmt: StmtId, arounds: &[Vec<StmtId>]) -> Result<Vec<Item<'a>>, Obstacle> {
        let crowded = Obstacle::with_remedy(
            self.program[stmt].span,
            "this loop makes recursive calls at several places, which cannot be spawned each by itself",
            "choose the arguments first, and then make one call",
        );
        let (mut splits, mut running, mut heads, mut tails) =
            (Vec::new(), Piece::default(), Vec::new(), Vec::new());
        for around in arounds {
            for item in self.cut(stmt, around)? {
                let (Step::Head(_, own), Some((_, job))) = (&item.step, &item.launch) else {
                    tails.push(item);
                    continue;
                };
                splits.extend(own.iter().cloned());
                running.extend(job);
                heads.push(item);
            }
        }
        let is_alone =
            |it: &Split| it.repeated && it.copied.is_empty() && self.heavy_calls(it.site.into()).count() == 1;
        let Some(mut head) = heads.pop().filter(|_| splits.iter().all(is_alone)) else { return Err(crowded) };
        for other in heads {
            head.now.extend(&other.now);
            head.proof.extend(other.proof);
        }
        // One sync ends all the jobs, so the first stands for them.
        let job = splits[0].job;
        tails.iter_mut().for_each(|tail| tail.needs = vec![job]);
        tails.insert(0, Item { step: Step::Head(stmt, splits), launch: Some((job, running)), ..head });
        Ok(tails)
    }

    /// `around` lists the statements that hold the call, from its own out to `stmt`.
    fn cut(&mut self, stmt: StmtId, around: &[StmtId]) -> Result<Vec<Item<'a>>, Obstacle> {
        let program = self.program;
        let unfit =
            || Obstacle::form(program[around[0]].span, "the call cannot be moved out of this statement");
        let unlabelled = around
            .iter()
            .skip(1)
            .take_while(|&&outer| matches!(program[outer].kind, StmtKind::Labelled { .. }))
            .count();
        let mut level = unlabelled;
        match around.get(level + 1).map(|&outer| &program[outer].kind) {
            Some(StmtKind::Block(_)) => level += 1,
            Some(StmtKind::Loop(the_loop)) if the_loop.body != around[level] => return Err(unfit()),
            Some(_) => {}
            None => return Err(unfit()),
        }
        let (block, outer) = (around[level], &around[level + 1..]);
        let in_switch = outer.iter().any(|&outer| matches!(program[outer].kind, StmtKind::Switch { .. }));
        let in_expression =
            around.iter().any(|&inner| matches!(program.parent(inner.into()), Some(Node::Expr(_))));
        if in_switch || in_expression || self.entry_in(stmt).is_some() {
            return Err(unfit());
        }
        let loops: Vec<StmtId> =
            outer.iter().copied().filter(|&outer| matches!(program[outer].kind, StmtKind::Loop(_))).collect();

        let mut proof = Proof::default();
        let mut site = self
            .sort_site(block, !loops.is_empty() && loops.first() == outer.first(), &mut proof)?
            .ok_or_else(unfit)?;
        let mut head = self.piece_under(stmt.into(), &[block.into()]);
        let mut tail = Piece::default();
        site.head.iter().for_each(|item| head.extend(&item.now));
        site.tail.iter().for_each(|item| tail.extend(&item.now));
        let copied = self.copy_arguments(stmt, &mut site, &mut head, &tail);
        let (captured, redeclared) = self.captures(stmt, &site, &head, &tail, &copied)?;
        tail.touches.retain(|touch| !matches!(touch.access.place.root, Root::Variable(v) if captured.contains(&v) || redeclared.contains(&v)));
        self.check_lifetimes(stmt, &site.running, &copied)?;
        self.check_jumps(stmt, block, &loops)?;

        // What follows the site, in the same iteration, now runs beside the job and before the tail.
        let (site_end, holes) = (program[block].span.end, [Node::from(block)]);
        let steps: Vec<Node> = loops
            .iter()
            .flat_map(|&each| program.children(each.into()))
            .filter(|child| matches!(child, Node::Expr(_)))
            .collect();
        let mut following = self.piece_of(
            self.nodes_under(stmt.into(), &holes)
                .into_iter()
                .filter(|&node| program.span(node).start >= site_end),
        );
        steps.iter().for_each(|&step| following.extend(&self.piece_under(step, &[])));
        proof.extend(self.separate(&site.running, &following, Order::Same)?);
        proof.extend(self.overtake(&tail, &following, Order::Same)?);
        for &each in &loops {
            let StmtKind::Loop(the_loop) = &program[each].kind else { continue };
            let holes: Vec<Node> = [block].into_iter().chain(the_loop.start).map(Node::from).collect();
            let mut iteration = site.running.joined(&self.piece_under(each.into(), &holes));
            site.head.iter().for_each(|item| iteration.extend(&item.now));
            proof.extend(self.separate(&site.running, &iteration, Order::Across(each))?);
            proof.extend(self.overtake(&tail, &iteration, Order::Across(each))?);
        }
        Ok(self.head_and_tail(
            stmt,
            block,
            site,
            Cut { head, tail, captured, redeclared, copied, repeated: !loops.is_empty(), proof },
        ))
    }

    /// Sorts the items of the block around the call. `continue` may wait too if the block is a loop's body.
    fn sort_site(
        &mut self,
        block: StmtId,
        is_loop_body: bool,
        proof: &mut Proof,
    ) -> Result<Option<Site<'a>>, Obstacle> {
        let program = self.program;
        let mut items = Vec::new();
        for stmt in statements(program, block) {
            let stmt = self.strip_labels(stmt, &mut items);
            items.extend(self.simple_items(stmt));
        }
        let Some(position) = items.iter().position(|item| item.launch.is_some()) else { return Ok(None) };
        let later = items.split_off(position + 1);
        let Some((job, running)) = items[position].launch.clone() else { return Ok(None) };
        proof.extend(items[position].proof.clone());
        let mut site = Site { job, head: items, tail: Vec::new(), running };
        for item in later {
            let proofs: Result<Vec<Proof>, Obstacle> =
                std::iter::once(self.may_overlap(&site.head[position], &item, false))
                    .chain(site.tail.iter().map(|waiting| self.may_overtake(waiting, &item)))
                    .collect();
            if let Ok(proofs) = proofs {
                proofs.into_iter().for_each(|found| proof.extend(found));
                site.head.push(item);
                continue;
            }
            let mut jumps = jumps_out(program, item.unit.stmt.into());
            if let Some(jump) =
                jumps.find(|&jump| !is_loop_body || !matches!(program[jump].kind, StmtKind::Continue))
            {
                return Err(self.jump_obstacle(jump));
            }
            site.tail.push(item);
        }
        Ok(Some(site))
    }

    /// Once a job may be running, control must not leave the statement except at its end.
    fn check_jumps(&self, stmt: StmtId, block: StmtId, loops: &[StmtId]) -> Result<(), Obstacle> {
        let program = self.program;
        let first_launch =
            loops.last().map_or(program[block].span.end, |&outermost| program[outermost].span.start);
        match jumps_out(program, stmt.into()).find(|&jump| program[jump].span.start >= first_launch) {
            Some(jump) => Err(self.jump_obstacle(jump)),
            None => Ok(()),
        }
    }

    fn head_and_tail(&self, stmt: StmtId, block: StmtId, site: Site<'a>, cut: Cut) -> Vec<Item<'a>> {
        let steps = |items: &[Item]| items.iter().map(|item| item.step.clone()).collect::<Vec<Step>>();
        let Cut { head, tail, captured, redeclared, copied, repeated, proof } = cut;
        let split = Split {
            site: block,
            job: site.job,
            repeated,
            head: steps(&site.head),
            tail: steps(&site.tail),
            captured,
            redeclared,
            copied,
        };
        let unit = Unit { stmt, declarator: None };
        let mentions = self.names_in(self.program[stmt].span);
        let mut items = vec![Item {
            // A loop that runs out of room for jobs syncs, and runs their tails, on the way.
            now: if repeated { head.joined(&tail) } else { head },
            launch: Some((site.job, site.running)),
            heavy: true,
            jump: self.jump_in(stmt),
            mentions: mentions.clone(),
            proof,
            ..self.bare_item(Step::Head(stmt, vec![split.clone()]), unit)
        }];
        if !split.tail.is_empty() {
            items.push(Item {
                now: tail,
                needs: vec![site.job],
                mentions,
                ..self.bare_item(Step::Tail(Box::new(split)), unit)
            });
        }
        items
    }
}

/// What was found about a statement that can be cut.
struct Cut {
    head: Piece,
    tail: Piece,
    captured: Vec<VarId>,
    redeclared: Vec<VarId>,
    copied: Vec<VarId>,
    repeated: bool,
    proof: Proof,
}
