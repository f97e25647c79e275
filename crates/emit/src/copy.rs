//! The serial and parallel copies of the user's functions.

use forkwise_memory::shape::{arguments, direct_callee, parameters};
use forkwise_memory::{Memory, Mode, Root};
use forkwise_program::{
    Definition, Edits, ExprId, ExprKind, FuncId, Label, Node, Span, StmtKind, Storage, VarId,
};

use super::copying::keep_function_name;
use super::{Kind, Variant, Writer, Written};
use forkwise_plan::body::goto_targets;
use forkwise_plan::obstacle::Obstacle;
use forkwise_plan::private::touches;
use forkwise_plan::question::Tracker;

/// A function to call, and the arguments that go before the user's.
pub struct Destination {
    pub name: String,
    pub leading: Vec<String>,
}

impl Destination {
    pub fn call(&self, arguments: &[String]) -> String {
        format!("{}({})", self.name, [&self.leading, arguments].concat().join(", "))
    }
}

impl Writer<'_> {
    /// Whether the function touches a global that the group's jobs have their own copies of.
    pub(super) fn uses_globals(&self, group: usize, function: FuncId) -> bool {
        self.memory.world.is_analysed(function)
            && self.groups[group].globals.iter().any(|&global| touches(self.memory, function, global))
    }

    /// The group that `function` belongs to, if code of `group` can call that group's copies.
    fn home(&self, group: usize, function: FuncId) -> Option<usize> {
        let home = *self.homes.get(&function)?;
        (home == group || !self.uses_globals(group, function) && self.groups[home].globals.is_empty())
            .then_some(home)
    }

    /// The automaton whose state the parallel copy of `function` takes after its depth.
    pub(super) fn tracker(&self, group: usize, function: FuncId) -> Option<&Tracker> {
        self.groups[self.home(group, function)?].tracker.as_ref()
    }

    /// The state that a call in a parallel copy passes down, if its callee takes one.
    pub(super) fn next_state(&mut self, group: usize, call: ExprId, callee: FuncId) -> Option<String> {
        let state = self.names.fixed("state");
        let tracker = self.tracker(group, callee)?;
        let steps = tracker.next.iter().filter(|&(&(_, at), &to)| at == call && to != tracker.unknown);
        let choices: String = steps.map(|(&(from, _), to)| format!("{state} == {from} ? {to} : ")).collect();
        Some(format!("{choices}{}", tracker.unknown))
    }

    /// Where a call in a parallel copy goes.
    pub(super) fn parallel_destination(
        &mut self,
        group: usize,
        call: ExprId,
        callee: FuncId,
        depth: &str,
    ) -> Destination {
        let state = self.next_state(group, call, callee).map_or(String::new(), |state| format!(", {state}"));
        let own = self.names.fixed("own");
        self.destination(group, callee, Some(&format!("{depth}{state}")), &own)
    }

    /// Where a call of `function` goes in code of the group: to a copy that spawns, if there is one and `depth` is given.
    pub(super) fn destination(
        &mut self,
        group: usize,
        function: FuncId,
        depth: Option<&str>,
        own: &str,
    ) -> Destination {
        let own = self.uses_globals(group, function).then(|| own.to_owned());
        if let Some((home, depth)) = self.home(group, function).zip(depth) {
            let name = self.name(Variant { group: home, kind: Kind::Parallel, function });
            return Destination { name, leading: [depth.to_owned()].into_iter().chain(own).collect() };
        }
        let name = match self.needs_door(group, function) {
            true => self.name(Variant { group, kind: Kind::Door, function }),
            false => self.serial_name(group, function),
        };
        Destination { name, leading: own.into_iter().collect() }
    }

    /// The version of `function` that spawns nothing: a serial copy, or the user's own.
    pub(super) fn serial_name(&mut self, group: usize, function: FuncId) -> String {
        match self.home(group, function).filter(|&home| !self.groups[home].hooked.is_empty()) {
            Some(home) => self.name(Variant { group: home, kind: Kind::Serial, function }),
            None if self.uses_globals(group, function) => {
                self.name(Variant { group, kind: Kind::Serial, function })
            }
            None => self.program[function].name.clone(),
        }
    }

    /// `return call;` in a form that suits the function's result type.
    pub(super) fn return_of(&self, function: FuncId, call: &str, indent: &str) -> String {
        match self.returns_value(function) {
            true => format!("\n{indent}{indent}return {call};"),
            false => format!(" {{\n{indent}{indent}{call};\n{indent}{indent}return;\n{indent}}}"),
        }
    }

    /// What opens the body of a function whose callers are out of sight.
    pub(super) fn hook(&self, function: FuncId, start: &str, leading: Vec<String>) -> String {
        let call = Destination { name: start.to_owned(), leading }.call(&self.parameter_names(function));
        let test = self.names.runtime(" if (FW_PARALLEL) ");
        if self.returns_value(function) {
            format!("{test}return {call};")
        } else {
            format!("{test}{{ {call}; return; }}")
        }
    }

    pub(super) fn copy_body(&mut self, variant: Variant) -> Written {
        let function = variant.function;
        let Some(definition) = &self.program[function].definition else { return Ok(String::new()) };
        self.check_copyable(function, definition)?;
        let mut edits = self.copy_edits(variant, definition)?;
        let body = self.program[definition.body].span;
        if variant.kind == Kind::Serial {
            return Ok(self.line_of(body.start) + &self.source.copy(body, &edits, self.at)?);
        }

        let indent = match self.source.indentation(body.start + 1) {
            "" => "    ",
            found => found,
        };
        let (frame, depth, own) =
            (self.names.fixed("frame"), self.names.fixed("depth"), self.names.fixed("own"));
        let mut declarations = vec![format!("{} {frame};", self.names.runtime("struct fw_frame"))];
        declarations.extend(self.apply_plan(variant, &mut edits, indent)?);
        let mut test = format!("!{}(&{frame}, {depth})", self.names.runtime("fw_enter"));
        for guard in &self.groups[variant.group].plans[&function].proof.guards {
            self.enter_types(variant.group, function)?;
            let mut words = guard.split(|c: char| !c.is_alphanumeric() && c != '_');
            if let Some(word) =
                words.find(|word| !word.starts_with("__") && self.source.is_macro(word, self.at))
            {
                return Err(Obstacle::form(
                    definition.name,
                    format!("its run-time test would name `{word}`, which is also a macro"),
                ));
            }
            test += &format!("\n{indent}{indent}|| !({guard})");
        }
        let serial =
            self.destination(variant.group, function, None, &own).call(&self.parameter_names(function));
        let declarations: String = declarations.iter().map(|line| format!("{indent}{line}\n")).collect();
        let opening =
            format!("{{\n{declarations}\n{indent}if ({test}){}\n", self.return_of(function, &serial, indent));
        let (text, line) = (self.source.copy(body, &edits, self.at)?, self.line_of(body.start));
        Ok(match text.strip_prefix('{') {
            Some(rest) => opening + &line + rest,
            None => format!("{opening}{indent}{text}\n}}"),
        })
    }

    /// A copy has its own static locals, which is the same thing only while they never change.
    fn check_copyable(&self, function: FuncId, definition: &Definition) -> Written<()> {
        let program = self.program;
        self.copying.check(program, function)?;
        for &local in definition.locals.iter().filter(|&&local| program[local].storage == Storage::Static) {
            let root = Root::Variable(local);
            let written = self
                .memory
                .summary(function)
                .accesses
                .iter()
                .any(|access| access.place.root == root && access.mode != Mode::Read);
            if written || address_matters(self.memory, function, definition, local) {
                let why = "the parallel version of this function could not share this static variable with the serial one";
                return Err(Obstacle::with_remedy(program[local].declared_at, why, "move it to file scope"));
            }
        }
        Ok(())
    }

    fn copy_edits(&mut self, variant: Variant, definition: &Definition) -> Written<Edits> {
        let program = self.program;
        let mut edits = self.shared.clone();
        let (targets, mut declared) =
            (goto_targets(program, definition.body), std::collections::BTreeSet::new());
        let own = match variant.kind == Kind::Serial && self.keeps_own_in_thread(variant.group) {
            true => self.thread_own(variant.group),
            false => self.names.fixed("own"),
        };
        let depth = (variant.kind == Kind::Parallel).then(|| self.depth_here());
        for node in program.descendants(definition.body.into()) {
            let expr = match node {
                Node::Expr(expr) => expr,
                Node::Stmt(stmt) => {
                    if let StmtKind::Labelled { label: Label::Named(name), body } = &program[stmt].kind
                        && targets.as_ref().is_some_and(|targets| !targets.contains(name.as_str()))
                    {
                        edits.replace(
                            Span { start: program[stmt].span.start, end: program[*body].span.start },
                            "",
                        );
                    }
                    continue;
                }
            };
            match program[expr].kind {
                ExprKind::Var(global) if self.groups[variant.group].globals.contains(&global) => {
                    let cached = self.cached(variant.group, global).filter(|_| variant.kind == Kind::Serial);
                    let (declaration, text) = cached.unzip();
                    if let Some(declaration) = declaration.filter(|_| declared.insert(global)) {
                        edits.insert_after(program[definition.body].span.start, format!(" {declaration}"));
                    }
                    edits.replace(
                        program[expr].span,
                        text.unwrap_or(format!("(*{own}->{})", self.member(global))),
                    );
                }
                ExprKind::Call { .. } => {
                    let Some(callee) =
                        direct_callee(program, expr).filter(|&f| self.memory.world.is_analysed(f))
                    else {
                        continue;
                    };
                    let matches = arguments(program, expr).len() == parameters(program, callee).len();
                    let destination = match &depth {
                        Some(depth) => self.parallel_destination(variant.group, expr, callee, depth),
                        None => Destination {
                            name: self.serial_name(variant.group, callee),
                            leading: self
                                .takes_own(variant.group, callee)
                                .then(|| own.clone())
                                .into_iter()
                                .collect(),
                        },
                    };
                    if destination.name != program[callee].name {
                        if !matches {
                            return Err(Obstacle::form(
                                program[expr].span,
                                "this call does not match its function's parameters",
                            ));
                        }
                        self.redirect(&mut edits, expr, &destination.name, &destination.leading);
                    }
                }
                _ => {}
            }
        }
        keep_function_name(
            program,
            variant.function,
            definition.body.into(),
            &mut edits,
            &mut self.originals,
        )?;
        Ok(edits)
    }

    /// The depth of a call that a parallel copy makes.
    pub(super) fn depth_here(&mut self) -> String {
        format!("{}(&{})", self.names.runtime("fw_depth"), self.names.fixed("frame"))
    }
}

/// Whether the program could tell a static local in a copy of its function from the one in the original.
pub(crate) fn address_matters(
    memory: &Memory,
    function: FuncId,
    definition: &Definition,
    local: VarId,
) -> bool {
    let (program, points_to) = (memory.program, &memory.points_to);
    let statics = definition.locals.iter().filter(|&&it| program[it].storage == Storage::Static);
    let is_held = statics
        .filter_map(|&it| program[it].initializer)
        .flat_map(|value| forkwise_memory::shape::expressions(program, value.into()))
        .any(|expr| points_to.overlap(points_to.targets(expr), points_to.variable(local)));
    is_held || memory.facts.is_pure(function) || !memory.flow(function).accepts_copy(Root::Variable(local))
}
