//! The serial and parallel copies of the user's functions.

use std::collections::BTreeSet;

use forkwise_memory::shape::{declaration_of, declarators, direct_callee, global_text};
use forkwise_plan::function_name::function_names;
use forkwise_plan::jumps::Jumps;
use forkwise_program::{
    Definition, Edits, ExprId, ExprKind, FuncId, Label, Node, Program, Span, StmtId, StmtKind, VarId,
};
use forkwise_symbolic::Guard;

use super::{Kind, Variant, Writer, Written};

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
        self.groups[group].uses_globals(self.memory, function)
    }

    /// The group that `function` belongs to, if code of `group` can call that group's copies.
    pub(super) fn home(&self, group: usize, function: FuncId) -> Option<usize> {
        let home = *self.homes.get(&function)?;
        (home == group || !self.uses_globals(group, function) && self.groups[home].globals.is_empty())
            .then_some(home)
    }

    /// Where a call in a parallel copy goes.
    pub(super) fn parallel_destination(&mut self, group: usize, call: ExprId, callee: FuncId) -> Destination {
        let state = self.next_state(group, call, callee).map_or(String::new(), |state| format!(", {state}"));
        let depth = format!("{}(&{})", self.names.runtime("fw_depth"), self.names.fixed("frame"));
        let own = self.names.fixed("own");
        self.destination(self.job_of(group, call, callee), Some(&format!("{depth}{state}")), &own)
    }

    /// Where a call of a variant's function goes in code of its group: to a copy that spawns, if there is one and `depth`
    /// is given.
    pub(super) fn destination(&mut self, variant: Variant, depth: Option<&str>, own: &str) -> Destination {
        let Variant { group, function, .. } = variant;
        let own = self.uses_globals(group, function).then(|| own.to_owned());
        let home =
            self.home(group, function).filter(|&home| home == group || !self.groups[home].is_exclusive());
        if let Some((home, depth)) = home.zip(depth) {
            let name = self.name(Variant { group: home, kind: Kind::Parallel, ..variant });
            return Destination { name, leading: [depth.to_owned()].into_iter().chain(own).collect() };
        }
        let name = match self.needs_wrapper(group, function) {
            true => self.name(Variant::new(group, Kind::Wrapper, function)),
            false => self.serial_name(group, function),
        };
        Destination { name, leading: own.into_iter().collect() }
    }

    /// The version of `function` that spawns nothing: a serial copy, or the user's own.
    pub(super) fn serial_name(&mut self, group: usize, function: FuncId) -> String {
        match self.home(group, function).filter(|&home| !self.groups[home].hooked.is_empty()) {
            Some(home) => self.name(Variant::new(home, Kind::Serial, function)),
            None if self.uses_globals(group, function) => {
                self.name(Variant::new(group, Kind::Serial, function))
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
    pub(super) fn hook(&self, function: FuncId, start: &Destination) -> String {
        let call = start.call(&self.parameter_names(function));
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
        let mut edits = self.copy_edits(variant, definition)?;
        let body = self.program[definition.body].span;
        if variant.kind == Kind::Serial {
            return Ok(self.line_of(body.start) + &self.source.copy(body, &edits, self.at)?);
        }

        if variant.kind == Kind::Trial {
            let text = self.line_of(body.start) + &self.source.copy(body, &edits, self.at)?;
            return Ok(format!("{{\n{}{text}\n}}", self.trial_opening(variant)));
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
        for guard in self.groups[variant.group].plans[&function].guards() {
            self.enter_types(variant.group, function);
            test += &format!("\n{indent}{indent}|| !({})", self.guard(function, guard));
        }
        let serial = self.destination(variant, None, &own).call(&self.parameter_names(function));
        let declarations: String = declarations.iter().map(|line| format!("{indent}{line}\n")).collect();
        let opening =
            format!("{{\n{declarations}\n{indent}if ({test}){}\n", self.return_of(function, &serial, indent));
        let (text, line) = (self.source.copy(body, &edits, self.at)?, self.line_of(body.start));
        Ok(match text.strip_prefix('{') {
            Some(rest) => opening + &line + rest,
            None => format!("{opening}{indent}{text}\n}}"),
        })
    }

    fn copy_edits(&mut self, variant: Variant, definition: &Definition) -> Written<Edits> {
        let program = self.program;
        let mut edits = self.shared.clone();
        if variant.kind == Kind::Parallel {
            edits.append(&self.spawning);
        }
        let (jumps, mut declared) = (Jumps::of(program, variant.function), BTreeSet::new());
        let own = match variant.kind == Kind::Serial && self.keeps_own_in_thread(variant.group) {
            true => self.thread_own(variant.group),
            false => self.names.fixed("own"),
        };
        for node in program.descendants(definition.body.into()) {
            let expr = match node {
                Node::Expr(expr) => expr,
                Node::Stmt(stmt) => {
                    if let StmtKind::Labelled { label: Label::Named(_), body } = program[stmt].kind
                        && jumps.sources(stmt).is_empty()
                    {
                        edits.replace(Span { end: program[body].span.start, ..program[stmt].span }, "");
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
                    let callee = direct_callee(program, expr).filter(|&it| self.memory.world.is_analysed(it));
                    let Some(callee) = callee else { continue };
                    let destination = match variant.kind {
                        Kind::Parallel => self.parallel_destination(variant.group, expr, callee),
                        Kind::Trial => self.trial_call(Variant { function: callee, ..variant }),
                        _ => {
                            let leading =
                                Vec::from_iter(self.takes_own(variant.group, callee).then(|| own.clone()));
                            Destination { name: self.serial_name(variant.group, callee), leading }
                        }
                    };
                    if destination.name != program[callee].name {
                        self.redirect(&mut edits, expr, &destination);
                    }
                }
                _ => {}
            }
        }
        let (function, body, group) = (variant.function, definition.body.into(), &self.groups[variant.group]);
        let statics = group.globals.iter().filter(|&&it| program[it].owner == Some(function));
        for stmt in
            &BTreeSet::from_iter(statics.filter_map(|&it| declaration_of(program, it))) - &self.hoisted()
        {
            edits.insert_before(program[stmt].span.start, "__attribute__((__unused__)) ");
        }
        for deferred in group.order.deferred.iter().filter(|it| it.function == function) {
            let globals = group.globals.iter().map(|&it| (it, format!("(*{own}->{})", self.member(it))));
            let globals = globals.collect();
            self.defer(&[variant.group], deferred, &globals, &mut edits, self.at)?;
        }
        keep_function_name(program, function, body, &mut edits, &mut self.originals)?;
        Ok(edits)
    }

    fn hoisted(&self) -> BTreeSet<StmtId> {
        self.groups
            .iter()
            .flat_map(|it| &it.hoisted)
            .filter_map(|&it| declaration_of(self.program, it))
            .collect()
    }

    /// Moves the declarations of the static locals that a function shares with its copies.
    pub(super) fn hoist_statics(&mut self) -> Written<()> {
        let program = self.program;
        for stmt in self.hoisted() {
            let owner = declarators(program, stmt).first().and_then(|it| program[it.variable].owner);
            let Some((owner, around)) =
                owner.and_then(|it| Some((it, program[it].definition.as_ref()?.span)))
            else {
                continue;
            };
            let text = self.source.copy(program[stmt].span, &Edits::default(), around.start)?;
            self.turn_to(program.unit_of(owner));
            self.text().blocks.push((around, text + "\n\n"));
            self.shared.replace(program[stmt].span, "");
        }
        Ok(())
    }

    /// A guard, as it stands at the start of a function.
    pub(super) fn guard(&self, function: FuncId, guard: &Guard) -> String {
        let program = self.program;
        let name = |it: VarId| global_text(program, function, it).unwrap_or_else(|| program[it].name.clone());
        crate::c::notation(program, name).guard(guard)
    }
}

/// Makes `__func__` say in a copy of a node what it says in the function, which `originals` are the edits of.
pub fn keep_function_name(
    program: &Program,
    function: FuncId,
    node: Node,
    edits: &mut Edits,
    originals: &mut Edits,
) -> Written<()> {
    let ([in_copy, in_original], literal) =
        (function_names(program, function, node)?, format!("\"{}\"", program[function].name));
    in_copy.into_iter().for_each(|span| edits.replace(span, &literal));
    for span in in_original {
        originals.replace(span, format!("(*(const char (*)[sizeof {literal}]){literal})"));
    }
    Ok(())
}
