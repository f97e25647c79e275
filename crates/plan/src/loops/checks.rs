//! What must hold of a loop besides the independence of its accesses.

use std::collections::BTreeSet;

use forkwise_dataflow::{Array, ArrayId, Own, Traversal, Use};
use forkwise_memory::shape::{arguments, called_model, direct_callee, expressions, is_local, variable_under};
use forkwise_memory::shape::{binds_next_statement, is_exported_inline};
use forkwise_memory::{Claim, Effects, EventKind, Object, Targets};
use forkwise_program::{ExprId, ExprKind, FuncId, Program, Returns, Span, StmtId, StmtKind, Storage};

use super::{Chosen, LEAST_WORK, Planner, ROOM_ALIGNMENT, Reason};
use crate::obstacle::{Obstacle, refuse};
use crate::order::{MOSTLY_OUTPUT, Order, is_mostly_output};
use crate::surroundings::{self, check_dialect, check_opt_out, expressions_in};
use crate::survey::Survey;

/// With fewer operations at each node, a loop along a list would only wait for the walk.
const LEAST_WORK_AT_NODE: u64 = 60;

pub fn expressions_under<'p>(
    program: &'p Program,
    stmt: StmtId,
    reached: &'p BTreeSet<FuncId>,
) -> impl Iterator<Item = ExprId> + 'p {
    expressions(program, stmt.into()).chain(expressions_in(program, reached))
}

impl Planner<'_, '_> {
    /// Gives the functions that the loop may lead to.
    pub(super) fn check_form(&self, stmt: StmtId, in_group: bool) -> Result<BTreeSet<FuncId>, Reason> {
        let (memory, program) = (self.memory, self.memory.program);
        let (text, span) = (program.as_loop(stmt), program[stmt].span);
        let text = text.filter(|it| !it.body_first && it.condition.is_some()).ok_or(Reason::Trivial)?;
        check_opt_out(memory, self.function)?;
        if let Some(at) = memory.blurred_access(self.function) {
            let why = "its function follows this pointer, whose targets are too many for the budget of the analysis";
            return refuse(program[at].span, why);
        }
        let calls =
            memory.calls.calls_in(self.function).iter().filter(|it| span.contains(program[it.0].span));
        let reached = memory.calls.reachable(&calls.map(|&(_, callee)| callee).collect::<Vec<_>>());

        if reached.iter().any(|it| {
            *it == self.function
                || self.context.spawning.get(it).is_some_and(|it| it.runs_alone)
                || in_group && memory.calls.leads_to_recursion(*it)
        }) {
            return Err(Reason::Trivial);
        }
        let mut groups = self.context.spawning.iter();
        if groups.any(|(&member, it)| {
            it.deferred.iter().any(|it| it.meets_loop(memory, member, self.function, span))
        }) {
            return Err(Reason::Trivial);
        }
        let is_continue = |it: &StmtId| matches!(program[*it].kind, StmtKind::Continue);
        let is_break = |it: &StmtId| matches!(program[*it].kind, StmtKind::Break);
        let mut jumps =
            self.jumps.exits(text.body, span).filter(is_break).chain(self.jumps.exits(stmt, span));
        if let Some(jump) = jumps.find(|it| !is_continue(it)) {
            return refuse(program[jump].span, "it may end early here, so later iterations must not start");
        }
        if let Some(label) = self.jumps.entry(span) {
            return refuse(Span::of(program[label].span.start), "it may be entered by a jump to here");
        }
        let takes_stack =
            |&call: &ExprId| called_model(program, call).is_some_and(|it| it.returns == Returns::Stack);
        let why = "what it allocates here must last until the function returns";
        expressions(program, stmt.into())
            .find(takes_stack)
            .map_or(Ok(reached), |it| refuse(program[it].span, why))
    }

    /// Gives the loop's calls that keep their order, and whether it may set `errno`.
    pub(super) fn check_effects(
        &self,
        stmt: StmtId,
        reached: &BTreeSet<FuncId>,
    ) -> Result<(Order, bool), Reason> {
        let (memory, program) = (self.memory, self.memory.program);
        let mut effects = Effects::default();
        program.descendants(stmt.into()).for_each(|node| effects.extend(memory.effects(self.function, node)));
        Order::check(memory, &effects)?;
        surroundings::check(memory, self.function, &(reached | &BTreeSet::from([self.function])))?;
        check_dialect(memory, Span::of(program[stmt].span.start))?;
        Ok((Order::of(memory, expressions_under(program, stmt, reached)), effects.has(EventKind::SetsErrno)))
    }

    pub(super) fn check_proof(&self, chosen: &mut Chosen, sets_errno: bool) -> Result<(), Reason> {
        let (memory, program) = (self.memory, self.memory.program);
        let (proof, nest) = (&chosen.proof, &chosen.proof.nest);
        let here = Span::of(program[chosen.statement].span.start);
        // A few calls of the library fill, copy or compare, which memory is too slow for.
        let only_calls_library =
            nest.loops.len() == 1 && chosen.reached.is_empty() && nest.has_unknown_work();
        let fewest = if only_calls_library { 64 } else { 2 };
        let short = "its iterations are independent, but too short to pay for a second thread";
        if nest.is_idle() || nest.most_work(proof.root).is_some_and(|work| work < LEAST_WORK) {
            return Err(Reason::Short(Obstacle::form(here, short)));
        }
        if nest.most_trips(proof.root).is_some_and(|trips| trips < fewest) {
            return refuse(here, short);
        }
        self.check_chain(chosen)?;
        if nest.is_over_foreign_bytes() || self.only_scans_foreign_strings(chosen) {
            return refuse(
                here,
                "its iterations are independent, but each handles a few bytes of a buffer that comes from elsewhere, which is too short to pay for a second thread",
            );
        }
        if matches!(proof.order, Traversal::Wavefront(_)) && sets_errno && self.context.survey.errno_is_live {
            return refuse(here, "its tiles would change the order in which `errno` is set");
        }
        if matches!(proof.order, Traversal::Wavefront(_)) && !chosen.order.is_empty() {
            return refuse(here, "its tiles would change the order in which it prints or fails");
        }
        let start = program.as_loop(chosen.statement).and_then(|it| it.start);
        let start = start.into_iter().flat_map(|it| program.descendants(it.into()));
        for event in start.flat_map(|it| memory.effects(self.function, it).events) {
            let deed = match event.kind {
                EventKind::Output | EventKind::Failing => "print",
                EventKind::SetsErrno if self.context.survey.errno_is_live => "set `errno`",
                _ => continue,
            };
            return refuse(here, format!("its first clause, which each thread would repeat, may {deed}"));
        }
        if is_mostly_output(memory, self.function, chosen.statement, &chosen.reached) {
            return refuse(here, MOSTLY_OUTPUT);
        }
        let is_too_aligned =
            |it: ExprId| program.alignment_of(program[it].ty).is_some_and(|it| it > ROOM_ALIGNMENT);
        if !(proof.own.is_empty() && proof.expanded.is_empty()) && chosen.expressions().any(is_too_aligned) {
            return refuse(here, format!("a thread's own storage is aligned to only {ROOM_ALIGNMENT} bytes"));
        }
        // The part works on a copy of an expanded scalar too.
        let is_scalar = |it: &ArrayId| nest.accesses_to(*it).all(|access| nest[access].steps.is_empty());
        let copied =
            proof.own.iter().map(|own| own.array).chain(proof.expanded.iter().copied().filter(is_scalar));
        let mut copied = copied.map(|it| &nest[it]).filter(|it| it.objects != Targets::default());
        if let Some(Array { name, .. }) = copied.find(|it| self.lets_address_out(chosen, it.objects)) {
            let why =
                format!("it keeps or compares the address of `{name}`, so no copy can stand in for that");
            return refuse(here, why);
        }
        // The copy of the loop declares its constants again.
        for (constant, it) in program.variables().filter(|(_, it)| it.storage == Storage::Static) {
            if program[chosen.statement].span.contains(it.declared_at)
                && self.lets_address_out(chosen, memory.points_to.variable(constant))
            {
                let why = "a copy of the loop would have this static variable at another address";
                return Err(Obstacle::with_remedy(it.declared_at, why, "declare it before the loop").into());
            }
        }
        let renamed = self.context.spawning.get(&self.function).map(|it| &it.renamed);
        let named = || chosen.expressions().filter_map(|it| program.as_variable(it));
        if renamed
            .is_some_and(|renamed| !proof.expanded.is_empty() || named().any(|it| renamed.contains(&it)))
        {
            return Err(Reason::Trivial);
        }
        let is_float_sum = |own: &Own| {
            let target =
                nest.accesses_to(own.array).find_map(|it| memory.reduction(nest[it].at)).map(|it| it.target);
            matches!(own.used, Use::Reduction(_))
                && target.is_some_and(|it| program.integer(program[it].ty).is_none())
        };
        if proof.own.iter().any(is_float_sum) {
            chosen.facts.extend(memory.facts.find(&Claim::Reassociate));
        }
        self.check_text(chosen.statement)
    }

    /// One thread walks a chain before any iteration starts. That must be safe, and far less work than the iterations.
    fn check_chain(&self, chosen: &Chosen) -> Result<(), Reason> {
        let (nest, program) = (&chosen.proof.nest, self.memory.program);
        if nest.chain.is_none() {
            return Ok(());
        }
        let here = Span::of(program[chosen.statement].span.start);
        if nest.loops.len() == 1 && nest[chosen.proof.root].cost.is_some_and(|it| it < LEAST_WORK_AT_NODE) {
            let why = "its iterations are independent, but take little longer than the walk along the list";
            return Err(Reason::Short(Obstacle::form(here, why)));
        }
        let nodes = program.descendants(chosen.statement.into());
        let mut events = nodes.flat_map(|it| self.memory.effects(self.function, it).events);
        // A walk that faults is given up. But it cannot tell a stale node from a live one, which a run that ends well must not write.
        let catches_faults = Survey::has_one_thread(self.memory);
        match events.find(|it| it.kind.may_be_success() || it.kind.is_failure() && !catches_faults) {
            Some(end) => refuse(
                program[end.origin.at].span,
                "this may end the program, and the rest of the list must then not be read",
            ),
            None if !matches!(chosen.proof.order, Traversal::Any | Traversal::Around(_)) => {
                refuse(here, "a list cannot be cut into tiles")
            }
            None => Ok(()),
        }
    }

    /// Makes sure that a test can go before the loop, and a copy of it at the end of the file.
    pub(super) fn check_text(&self, stmt: StmtId) -> Result<(), Reason> {
        let (program, source) = (self.memory.program, self.memory.program.source());
        let [first, last] = [program[stmt].span.start, program[stmt].span.end - 1].map(Span::of);
        if let Some(pragma) =
            source.pragmas().iter().find(|it| it.before == first.start && binds_next_statement(it))
        {
            return refuse(first, format!("`#pragma {}` must stay just before it", pragma.text));
        }
        let has_room =
            program[self.function].definition.as_ref().is_some_and(|it| source.can_insert_before(it.span));
        if !(source.can_edit(first) && source.can_edit(last) && has_room)
            || is_exported_inline(program, self.function)
        {
            return refuse(first, "its text cannot be changed");
        }
        Ok(self.context.survey.copying.check(program, self.function)?)
    }

    /// Whether it has no inner loop, and calls that are all like `strlen(names[i])`, on strings that unknown code gave it.
    fn only_scans_foreign_strings(&self, chosen: &Chosen) -> bool {
        let (program, points_to) = (self.memory.program, &self.memory.points_to);
        let is_scan = |call: ExprId| {
            let is_foreign =
                |&it: &ExprId| points_to.objects(points_to.targets(it)).any(|it| it == Object::External);
            direct_callee(program, call).is_some_and(|it| program[it].name.starts_with("str"))
                && arguments(program, call).iter().any(is_foreign)
        };
        let calls = Vec::from_iter(chosen.expressions().filter(|&it| program.is_call(it)));
        chosen.proof.nest.loops.len() == 1
            && chosen.reached.is_empty()
            && !calls.is_empty()
            && calls.into_iter().all(is_scan)
    }

    /// Whether the loop could tell a copy of some objects from the objects themselves, or leave its address behind.
    fn lets_address_out(&self, chosen: &Chosen, objects: Targets) -> bool {
        let (program, points_to) = (self.memory.program, &self.memory.points_to);
        let leads_there = |value: ExprId| {
            program.holds_pointer(program[value].ty) && points_to.overlap(points_to.targets(value), objects)
        };
        let nest = &chosen.proof.nest;
        let is_temporary = |target: ExprId| {
            variable_under(program, target).is_some_and(|variable| {
                let is_dead = |own: &Own| nest.variable(own.array) == Some(variable) && !own.exported;
                let is_inside = program[variable].owner != Some(self.function)
                    || program[chosen.statement].span.contains(program[variable].declared_at);
                is_local(program, variable) && is_inside || chosen.proof.own.iter().any(is_dead)
            })
        };
        chosen.expressions().any(|expr| match program[expr].kind {
            ExprKind::Assign { target, value } => leads_there(value) && !is_temporary(target),
            ExprKind::Cast(value) => {
                leads_there(value) && program.integer(program[expr].ty).is_some_and(|it| it.bits > 1)
            }
            ExprKind::Binary(_, a, b) | ExprKind::Difference(a, b) => {
                let is_null = |it: ExprId| points_to.targets(it) == Targets::default();
                (leads_there(a) || leads_there(b))
                    && !is_null(a)
                    && !is_null(b)
                    && !self.are_own_pointers(chosen, [a, b])
            }
            ExprKind::Call { .. } => {
                let model = called_model(program, expr);
                points_to.copies_pointers(expr)
                    || model.is_some_and(|it| it.stores.is_some())
                        && arguments(program, expr).iter().any(|&it| leads_there(it))
            }
            _ => false,
        })
    }

    /// Whether two pointers lead to the same objects, and none of them was made before the loop.
    fn are_own_pointers(&self, chosen: &Chosen, [a, b]: [ExprId; 2]) -> bool {
        let (nest, points_to) = (&chosen.proof.nest, &self.memory.points_to);
        let is_foreign = |array: ArrayId| {
            matches!(nest[array].base, forkwise_dataflow::ArrayBase::Pointer(_))
                && points_to.overlap(nest[array].objects, points_to.targets(a))
                && !chosen.proof.own.iter().any(|own| own.array == array)
        };
        points_to.targets(a) == points_to.targets(b) && !nest.arrays.keys().any(is_foreign)
    }
}
