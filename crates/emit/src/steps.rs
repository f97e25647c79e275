//! Turns the steps of a plan into the statements of a parallel copy.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_memory::shape::{called_model, enclosing, parameters};
use forkwise_plan::body::{BodyPlan, Job, JobId, PlanStep, Split, Unit};
use forkwise_plan::writable::{self, holder, with_result};
use forkwise_program::{Edits, Node, Returns, Span, StmtId, StmtKind, VarId};

use super::{Kind, Target, Variant, Writer, Written};

/// A loop keeps at most this many jobs, in at most this many bytes of stack, before it syncs.
const MOST_JOBS: u64 = 32;
const MOST_BYTES: u64 = 4096;

/// The variables of one job.
#[derive(Default)]
struct Storage {
    /// The call's struct, or its result if it is never spawned, as the launch names it.
    launched: String,
    /// How many launches a split statement has made.
    count: String,
    /// Its record of the launch that is being made, and that of the one whose tail runs.
    head_record: String,
    tail_record: String,
    capacity: u64,
    /// The statements that copy its arguments before the launch.
    copies: Vec<String>,
    /// What undoes the renaming of those variables, for a guard that is tested at the launch.
    guard_edits: Vec<(Span, String)>,
}

/// Writes the planned blocks of one function.
struct Steps<'w, 'a> {
    writer: &'w mut Writer<'a>,
    variant: Variant,
    plan: &'a BodyPlan,
    edits: &'w mut Edits,
    /// One level of the user's indentation.
    unit: &'w str,
    storage: BTreeMap<JobId, Storage>,
    declarations: Vec<String>,
    /// The statements whose comments are written already.
    commented: BTreeSet<Span>,
}

impl Writer<'_> {
    /// Adds the edits that carry out the function's plan. Returns the declarations that they need.
    pub(super) fn apply_plan(
        &mut self,
        variant: Variant,
        edits: &mut Edits,
        unit: &str,
    ) -> Written<Vec<String>> {
        let plan = &self.groups[variant.group].plans[&variant.function];
        let (storage, declarations, commented) = Default::default();
        let mut steps = Steps { writer: self, variant, plan, edits, unit, storage, declarations, commented };
        for step in plan.blocks.iter().flat_map(|(_, steps)| steps) {
            match step {
                &PlanStep::Spawn(job) | &PlanStep::Call(job) => steps.declare(step, job, None)?,
                PlanStep::Head(_, splits) => {
                    splits.iter().try_for_each(|it| steps.declare(step, it.job, Some(it)))?
                }
                _ => {}
            }
        }
        steps.dispatch_in_place();
        for (block, planned) in &plan.blocks {
            let block = steps.writer.program[*block].span;
            let lines = steps.lines(planned, &steps.indentation(block))?;
            steps.replace_block(block, &lines);
        }
        Ok(steps.declarations)
    }
}

impl Steps<'_, '_> {
    fn job_variant(&self, job: JobId) -> Variant {
        self.writer.job_of(self.variant.group, self.plan.jobs[job].call, self.plan.jobs[job].callee)
    }

    fn declare_once(&mut self, declaration: String) {
        self.declarations.extend((!self.declarations.contains(&declaration)).then_some(declaration));
    }

    fn text(&self, span: Span) -> Written {
        Ok(self.writer.source.copy(span, self.edits, self.writer.at)?)
    }

    /// Declares what a step needs, and puts the result of its job in the place of the call.
    fn declare(&mut self, step: &PlanStep, job: JobId, split: Option<&Split>) -> Written<()> {
        let (callee, variant, number) =
            (self.plan.jobs[job].callee, self.job_variant(job), self.storage.len() + 1);
        let (function, program, at) = (self.variant.function, self.writer.program, self.writer.at);
        let writer = &mut *self.writer;
        let member = writer.names.fixed("result");
        let mut storage =
            Storage { launched: writer.names.fixed(&format!("call{number}")), ..Storage::default() };
        let mut result = format!("{}.{member}", storage.launched);
        if let Some(split) = split {
            let count = writer.names.fixed(&format!("made{number}"));
            let (mut ty, mut call) = (writer.call_type(variant), String::new());
            let kept = [split.captured.as_slice(), &split.copied].concat();
            if !kept.is_empty() {
                call = writer.names.fixed("call");
                let member = |&it: &VarId| {
                    writer.declare_inside(function, &program[it].name, |name| holder(program, it, name, at))
                };
                let captured: Written<Vec<String>> = kept.iter().map(member).collect();
                ty = format!("struct {{ {ty} {call}; {}; }}", captured?.join("; "));
                call.insert(0, '.');
            }
            let mut declarator = storage.launched.clone();
            (storage.head_record, storage.tail_record) = (declarator.clone(), declarator.clone());
            if split.repeated {
                let held =
                    parameters(writer.program, callee).iter().chain(&kept).map(|&v| writer.program[v].ty);
                let sizes = held
                    .chain([writer.program[self.plan.jobs[job].call].ty])
                    .filter_map(|ty| writer.program.size_of(ty));
                storage.capacity = (MOST_BYTES / (64 + sizes.sum::<u64>())).clamp(2, MOST_JOBS);
                let records = writer.names.fixed(&format!("calls{number}"));
                declarator = format!("{records}[{}]", storage.capacity);
                storage.head_record = format!("{records}[{count}]");
                storage.tail_record = format!("{records}[{}]", writer.names.fixed("each"));
            }
            let (head, tail) = (&storage.head_record, &storage.tail_record);
            (storage.launched, result) = (format!("{head}{call}"), format!("{tail}{call}.{member}"));
            self.declarations.push(format!("{ty} {declarator};"));
            self.declarations
                .extend((split.repeated || !split.tail.is_empty()).then(|| format!("int {count};")));
            let call = program[self.plan.jobs[job].call].span;
            let tails = split
                .tail
                .iter()
                .filter_map(|step| if let PlanStep::Keep(unit) = step { Some(unit.span) } else { None });
            for token in
                tails.chain([call]).flat_map(Span::tokens).filter(|&it| !writer.source.is_member_or_tag(it))
            {
                let (name, span) = (writer.source.token(token), Span::of(token));
                if split.copied.iter().any(|&variable| program[variable].name == name) {
                    storage.guard_edits.push((span, name.to_owned()));
                    self.edits
                        .replace(span, format!("{}.{name}", if call.contains(span) { head } else { tail }));
                }
            }
            for name in split.copied.iter().map(|&variable| &program[variable].name) {
                storage.copies.push(format!("__builtin_memcpy(&{head}.{name}, &{name}, sizeof {name});"));
            }
            storage.count = count;
        } else if matches!(step, PlanStep::Spawn(_)) {
            self.declarations.push(format!("{} {};", writer.call_type(variant), storage.launched));
        } else if writer.returns_value(callee) {
            result = writer.names.fixed(&format!("result{number}"));
            let zero = if self.plan.jobs[job].guard.is_empty() { "" } else { " = {0}" };
            let declaration =
                writer.declare_inside(function, &result, |name| with_result(program, callee, name, at))?;
            self.declarations.push(format!("{declaration}{zero};"));
            storage.launched = result.clone();
        }
        let span = writer.program[self.plan.jobs[job].call].span;
        self.edits.replace(span, if writer.returns_value(callee) { result } else { "(void)0".to_owned() });
        self.storage.insert(job, storage);
        Ok(())
    }

    /// Sends the calls through pointers that stay where they are to their dispatchers. That inserts text before each,
    /// which a replacement from the same token on would leave behind.
    fn dispatch_in_place(&mut self) {
        let (program, group, plan) = (self.writer.program, self.variant.group, self.plan);
        let mut replaced = Vec::from_iter(self.storage.keys().map(|&job| program[plan.jobs[job].call].span));
        replaced
            .extend(plan.splits().map(|it| it.site).chain(plan.blocks.iter().map(|it| program[it.0].span)));
        for &(call, callee) in self.writer.memory.calls.calls_in(self.variant.function) {
            let is_first_target =
                self.writer.dispatcher(group, Kind::Parallel, call).is_some_and(|it| it.function == callee);
            if is_first_target && replaced.iter().all(|it| it.start != program[call].span.start) {
                let destination = self.writer.parallel_destination(group, call, callee);
                self.writer.dispatch_call(self.edits, call, &destination);
            }
        }
    }

    fn is_block(&self, span: Span) -> bool {
        matches!(self.writer.source.token(span.start), "{" | "<%")
    }

    /// The indentation of the statements of a block, or of other statements once they have braces.
    fn indentation(&self, span: Span) -> String {
        let outer = self.outer_indentation(span);
        let own = self.writer.source.indentation(span.start + u32::from(self.is_block(span)));
        if own.len() > outer.len() { own.to_owned() } else { outer + self.unit }
    }

    fn outer_indentation(&self, span: Span) -> String {
        self.writer
            .source
            .indentation(if self.is_block(span) { span.end - 1 } else { span.start - 1 })
            .to_owned()
    }

    fn replace_block(&mut self, span: Span, lines: &str) {
        let (source, outer, is_block) =
            (self.writer.source, self.outer_indentation(span), self.is_block(span));
        let last = self.writer.line_of(span.end - 1);
        if !is_block && source.indentation(span.start).len() > outer.len() {
            // A lone statement on a line of its own gets its brace on the line above.
            let lines =
                lines.split_once('\n').filter(|it| it.0.starts_with("#line")).map_or(lines, |it| it.1);
            self.edits.insert_after(span.start - 1, " {");
            self.edits.replace(span, format!("{}{last}{outer}}}", lines.trim_start()));
        } else {
            self.edits.replace(span, format!("{{\n{lines}{last}{outer}}}"));
        }
    }

    fn lines(&mut self, steps: &[PlanStep], indent: &str) -> Written {
        let mut text = String::new();
        for step in steps {
            let program = self.writer.program;
            let span = match step {
                PlanStep::Keep(unit) | PlanStep::Head(unit, _) if self.is_block(program[unit.stmt].span) => {
                    Some(unit.span)
                }
                PlanStep::Keep(Unit { stmt, .. })
                | PlanStep::Head(Unit { stmt, .. }, _)
                | PlanStep::Leave(stmt, _)
                | PlanStep::Label(stmt) => Some(program[*stmt].span),
                &PlanStep::Spawn(job) | &PlanStep::Call(job) => {
                    enclosing(program, self.plan.jobs[job].call.into()).next().map(|it| program[it].span)
                }
                _ => None,
            };
            let comments = span.filter(|&span| self.commented.insert(span)).map(|span| self.comments(span));
            let ((before, after), lines) = (comments.unwrap_or_default(), self.step(step, indent)?);
            let line = span.map(|it| self.writer.line_of(it.start)).unwrap_or_default();
            text += &format!("{before}{line}{indent}{}{after}\n", lines.join(&format!("\n{indent}")));
        }
        Ok(text)
    }

    /// The blank lines and comments above a statement, and the comment that follows it on its line.
    fn comments(&self, span: Span) -> (String, String) {
        let source = self.writer.source;
        let above = source.gap_before(span.start).1.trim_end_matches([' ', '\t']).to_owned();
        let complete = above.is_empty() || above.ends_with('\n');
        (if complete { above } else { above + "\n" }, source.gap_before(span.end).0.trim_end().to_owned())
    }

    fn all(&mut self, steps: &[PlanStep], indent: &str) -> Written<Vec<String>> {
        Ok(steps.iter().map(|step| self.step(step, indent)).collect::<Written<Vec<_>>>()?.concat())
    }

    fn step(&mut self, step: &PlanStep, indent: &str) -> Written<Vec<String>> {
        let program = self.writer.program;
        Ok(match step {
            PlanStep::Keep(unit) => vec![self.kept(*unit)?],
            PlanStep::Label(stmt) => {
                let StmtKind::Labelled { body, .. } = program[*stmt].kind else { return Ok(Vec::new()) };
                vec![self.text(Span { end: program[body].span.start, ..program[*stmt].span })? + ";"]
            }
            PlanStep::Spawn(job) => {
                let spawn = self.spawn(*job)?;
                [self.storage[job].copies.clone(), self.guarded(*job, spawn)?].concat()
            }
            PlanStep::Call(job) => {
                let Job { call, callee, .. } = self.plan.jobs[*job];
                let destination = self.writer.parallel_destination(self.variant.group, call, callee);
                let call = destination.call(&self.arguments(*job)?);
                let stored =
                    self.writer.returns_value(callee).then(|| format!("{} = ", self.storage[job].launched));
                self.guarded(*job, vec![format!("{}{call};", stored.unwrap_or_default())])?
            }
            PlanStep::Sync => self.sync(),
            PlanStep::SyncIn(states) => {
                let (all, sync) = (&self.writer.groups[self.variant.group].trackers, self.sync());
                let tests =
                    Vec::from_iter(states.iter().map(|(it, state)| self.writer.is_in_state(all, it, *state)));
                self.braced(&format!("if ({})", tests.join(" || ")), sync)
            }
            PlanStep::Head(unit, splits) => self.head(*unit, splits)?,
            PlanStep::Tail(split) => self.tail(split, indent)?,
            PlanStep::Leave(stmt, steps) => vec![self.leave(*stmt, steps, indent)?],
        })
    }

    fn kept(&self, unit: Unit) -> Written {
        let (whole, text) = (&self.writer.program[unit.stmt], self.text(unit.span)?);
        Ok(match whole.kind {
            _ if unit.span == whole.span => text,
            StmtKind::Declare { specifiers, .. } => format!("{} {text};", self.text(specifiers)?),
            _ => text + ";",
        })
    }

    /// The text of a call's pointer, if it has one, and that of its arguments.
    fn arguments(&self, job: JobId) -> Written<Vec<String>> {
        let (program, call) = (self.writer.program, self.plan.jobs[job].call);
        let (open, close) = program.call_parentheses(call);
        let pointer = self.job_variant(job).pointer.map(|_| Span { end: open, ..program[call].span });
        let given = (open + 1 < close).then_some(Span { start: open + 1, end: close });
        pointer.into_iter().chain(given).map(|span| self.text(span)).collect()
    }

    fn guarded(&self, job: JobId, lines: Vec<String>) -> Written<Vec<String>> {
        let guard = &self.plan.jobs[job].guard;
        let (mut tests, mut edits) = (Vec::new(), self.edits.clone());
        self.storage[&job].guard_edits.iter().for_each(|(span, name)| edits.replace(*span, name));
        for &(condition, holds) in guard {
            let span = self.writer.program[condition].span;
            let bare = span.end - span.start == 1 || holds && guard.len() == 1;
            let text = self.writer.source.copy(span, &edits, self.writer.at)?;
            let text = if bare { text } else { format!("({text})") };
            tests.push(if holds { text } else { format!("!{text}") });
        }
        Ok(if tests.is_empty() { lines } else { self.braced(&format!("if ({})", tests.join(" && ")), lines) })
    }

    fn braced(&self, opening: &str, lines: Vec<String>) -> Vec<String> {
        let inner = lines.into_iter().map(|line| format!("{}{line}", self.unit));
        [vec![format!("{opening} {{").trim_start().to_owned()], inner.collect(), vec!["}".to_owned()]]
            .concat()
    }

    fn runtime(&mut self, text: &str) -> String {
        let frame = self.writer.names.fixed("frame");
        self.writer.names.runtime(text).replace("FRAME", &frame)
    }

    /// A thief goes on with the function on another stack, which is safe only if its stack frame no longer grows or shrinks.
    fn may_be_stolen(&self) -> bool {
        let program = self.writer.program;
        let Some(body) = program[self.variant.function].definition.as_ref().map(|it| Node::from(it.body))
        else {
            return true;
        };
        let first_call = self.plan.jobs.values().map(|job| program[job.call].span.start).min().unwrap_or(0);
        !program.descendants(body).any(|node| match node {
            Node::Stmt(stmt) => {
                matches!(&program[stmt].kind, StmtKind::Declare { declarators, .. } if declarators.iter().any(|it| !it.lengths.is_empty()))
                    && (program.parent(node) != Some(body) || program[stmt].span.end > first_call)
            }
            Node::Expr(call) => called_model(program, call).is_some_and(|it| it.returns == Returns::Stack),
        })
    }

    fn spawn(&mut self, job: JobId) -> Written<Vec<String>> {
        let (variant, call) = (self.job_variant(job), self.storage[&job].launched.clone());
        let (own, arguments) = (self.writer.names.fixed("own"), self.arguments(job)?);
        let state = self.writer.next_state(variant.group, self.plan.jobs[job].call, variant.function);
        let filled =
            self.writer.fill_job(variant, &call, &own, state.into_iter().chain(arguments).collect(), false);
        Ok(match self.writer.settings.target {
            Target::OpenMp => vec![format!("{}{filled});", self.runtime("fw_spawn(&FRAME, "))],
            Target::Cilk => {
                let (child, keyword) =
                    (self.writer.names.fixed("child"), if self.may_be_stolen() { "cilk_spawn " } else { "" });
                let declaration = format!("{} *{child};", self.runtime("struct fw_job"));
                self.declare_once(declaration);
                let mut added = format!("{}{filled})", self.runtime("fw_add(&FRAME, "));
                if self.writer.keeps_order() {
                    added = format!("{}({added})", self.runtime("fw_place"));
                }
                let mut lines = vec![
                    format!("{child} = {added};"),
                    format!("{keyword}{}({child});", self.runtime("fw_child")),
                ];
                lines.extend(self.resume());
                lines.extend(self.writer.carries_errno().then(|| self.runtime("*fw_errno() = 0;")));
                lines
            }
        })
    }

    fn sync(&mut self) -> Vec<String> {
        let lines: &[&str] = match self.writer.settings.target {
            Target::OpenMp => &["fw_sync(&FRAME);"],
            Target::Cilk if self.writer.carries_errno() => {
                &["fw_pause(&FRAME);", "cilk_sync;", "fw_collect(&FRAME);"]
            }
            Target::Cilk => &["cilk_sync;", "fw_collect(&FRAME);"],
        };
        let resume = self.resume();
        lines.iter().map(|line| self.runtime(line)).chain(resume).collect()
    }

    /// Under Cilk, what tells a thread that goes on with the function where it is in the serial order.
    fn resume(&mut self) -> Option<String> {
        let is_needed = self.writer.settings.target == Target::Cilk && self.writer.keeps_order();
        is_needed.then(|| self.runtime("fw_resume(&FRAME);"))
    }

    fn head(&mut self, unit: Unit, splits: &[Split]) -> Written<Vec<String>> {
        let sites = splits.iter().map(|split| self.site(split)).collect::<Written<Vec<_>>>()?;
        // A lone statement that goes to the tail must not be seen replaced there.
        let plain = self.edits.clone();
        splits.iter().zip(&sites).for_each(|(split, lines)| self.replace_block(split.site, lines));
        let head = self.kept(unit);
        *self.edits = plain;
        let counted = splits.iter().filter(|split| split.repeated || !split.tail.is_empty());
        Ok(counted.map(|split| format!("{} = 0;", self.storage[&split.job].count)).chain([head?]).collect())
    }

    /// What remains of the block around a call.
    fn site(&mut self, split: &Split) -> Written {
        let program = self.writer.program;
        let (storage, indent) = (&self.storage[&split.job], self.indentation(split.site));
        let (count, slot) = (storage.count.clone(), &storage.head_record);
        let mut closing: Vec<String> =
            split.captured.iter().map(|&v| format!("{slot}.{0} = {0};", program[v].name)).collect();
        match split.repeated {
            true => {
                let (sync, tails) = (self.sync(), self.tail(split, &format!("{indent}{}", self.unit))?);
                let test = format!("if (++{count} == {})", self.storage[&split.job].capacity);
                closing.extend(self.braced(&test, [sync, tails, vec![format!("{count} = 0;")]].concat()));
            }
            false => closing.extend((!split.tail.is_empty()).then(|| format!("{count} = 1;"))),
        }
        let mut lines = self.lines(&split.head, &indent)?;
        closing.iter().for_each(|line| lines += &format!("{indent}{line}\n"));
        Ok(lines)
    }

    fn tail(&mut self, split: &Split, indent: &str) -> Written<Vec<String>> {
        if split.tail.is_empty() {
            return Ok(Vec::new());
        }
        let (storage, each) = (&self.storage[&split.job], self.writer.names.fixed("each"));
        let (count, slot) = (storage.count.clone(), &storage.tail_record);
        let (program, at, mut lines) = (self.writer.program, self.writer.at, Vec::new());
        for variable in split.captured.iter().chain(&split.redeclared) {
            let found = &program[*variable];
            let declare = |name: &str| writable::declaration(program, found.ty, name, at, found.declared_at);
            let declaration = self.writer.declare_inside(self.variant.function, &found.name, declare)?;
            let value = split.captured.contains(variable).then(|| format!(" = {slot}.{}", found.name));
            lines.push(format!("{declaration}{};", value.unwrap_or_default()));
        }
        let statements = self.all(&split.tail, indent)?;
        // The tail's own declarations may reuse a captured name.
        let declares = |step: &PlanStep| matches!(step, PlanStep::Keep(unit) if matches!(program[unit.stmt].kind, StmtKind::Declare { .. }));
        let needs_scope = !lines.is_empty() && split.tail.iter().any(declares);
        lines.extend(if needs_scope { self.braced("", statements) } else { statements });
        if !split.repeated {
            return Ok(self.braced(&format!("if ({count})"), lines));
        }
        self.declare_once(format!("int {each};"));
        Ok(self.braced(&format!("for ({each} = 0; {each} < {count}; {each}++)"), lines))
    }

    fn leave(&mut self, stmt: StmtId, steps: &[PlanStep], indent: &str) -> Written {
        let program = self.writer.program;
        let StmtKind::If { condition, then, .. } = program[stmt].kind else {
            return self.text(program[stmt].span);
        };
        let mut lines = self.all(steps, indent)?;
        lines.push(self.text(program[then].span)?);
        Ok(self
            .braced(&format!("if ({})", self.text(program[condition].span)?), lines)
            .join(&format!("\n{indent}")))
    }
}
