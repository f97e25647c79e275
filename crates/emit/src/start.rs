//! The functions by which serial code enters a parallel recursion.

use forkwise_memory::shape::{body_nodes, statement};
use forkwise_plan::writable::{declaration, parameter_holders, with_result};
use forkwise_program::StmtKind;

use super::job::{INDENT, definition};
use super::{Kind, Variant, Writer, Written, size};

impl Writer<'_> {
    /// The start function, which asks its site and mostly calls the user's function; and before it the launch, which
    /// holds the first job, and so is kept out of the caller's stack frame.
    pub(super) fn start(&mut self, start: Variant) -> Written {
        let (group, function) = (start.group, start.function);
        let job = Variant { kind: Kind::Job, ..start };
        let [site, began, own, result] =
            ["site", "began", "own", "result"].map(|name| self.names.fixed(name));
        let [begin, decline, end] = ["fw_begin", "fw_decline", "fw_end"].map(|name| self.names.runtime(name));
        let (launch, launch_text) = self.launch(start)?;
        let (helpers, tests) = self.start_tests(job)?;
        let names = self.parameter_names(function);
        let calls_original = self.uses_globals(group, function) || !self.needs_wrapper(group, function);
        let serial = match self.groups[group].hooked.is_empty() && calls_original {
            true => format!("{}({})", self.program[function].name, names.join(", ")),
            false => self.destination(start, None, &format!("&{own}")).call(&names),
        };

        let flags = [
            (self.groups[group].habits().runs_alone || self.groups[group].is_exclusive(), "FW_EXCLUSIVE"),
            (self.groups[group].speculation.is_none() && self.may_have_long_pieces(group), "FW_EAGER"),
        ];
        let flags = Vec::from_iter(flags.iter().filter(|it| it.0).map(|it| self.names.runtime(it.1)));
        let flags = if flags.is_empty() { "0".into() } else { flags.join(" | ") };
        let size = size::hint(self.program, function, &self.names.runtime("fw_distance"));
        let mut lines = Vec::from_iter(self.own_originals(start)?);
        lines.push(format!("long {began} = {begin}({site}, {size}, 1, {flags});"));
        let returns = self.returns_value(function);
        if returns {
            let (program, at) = (self.program, self.at);
            lines.push(
                self.declare_inside(function, &result, |name| with_result(program, function, name, at))?
                    + ";",
            );
        }
        lines.push(String::new());
        if !tests.is_empty() {
            let tests = tests.join(&format!("\n{INDENT}{INDENT}{INDENT}&& "));
            lines.push(format!(
                "if ({began} & 1 && !({tests}))\n{INDENT}{INDENT}{began} = {decline}({site}, {began});"
            ));
        }
        let state = self.state_name(start);
        let parallel = format!("{launch}({})", Vec::from_iter(state.into_iter().chain(names)).join(", "));
        let store = if returns { format!("{result} = ") } else { String::new() };
        let kept = if returns { format!("&{result}") } else { "0".into() };
        lines.push(format!("if (__builtin_expect({began} & 1, 0))\n{INDENT}{INDENT}{store}{parallel};"));
        lines.push(format!("else\n{INDENT}{INDENT}{store}{serial};"));
        lines.push(format!("if ({began})\n{INDENT}{INDENT}{end}({site}, {began}, {kept});"));
        lines.extend(returns.then(|| format!("return {result};")));
        Ok(format!("{helpers}{launch_text}\n{}", definition(&self.start_header(start, self.at)?, &lines)))
    }

    /// Whether a call can go on for long without coming to another call of the group.
    fn may_have_long_pieces(&self, group: usize) -> bool {
        let (program, calls, members) = (self.program, &self.memory.calls, &self.groups[group].functions);
        calls.reachable(members).into_iter().any(|function| {
            let mut statements =
                body_nodes(program, function).filter_map(statement).map(|it| &program[it].kind);
            calls.is_recursive(function) && !members.contains(&function)
                || statements.any(|it| matches!(it, StmtKind::Loop(_) | StmtKind::Goto(_)))
        })
    }

    /// The name and the text of the function that makes the first call in parallel.
    fn launch(&mut self, start: Variant) -> Written<(String, String)> {
        let function = start.function;
        let state = self.state_name(start);
        let lines = match &self.groups[start.group].speculation {
            Some(plan) => self.first_call(start, plan)?,
            None => self.first_job(start)?,
        };
        let name = self.names.unique(&format!("{}_launch", self.program[function].name));
        let list = state.map(|it| format!("int {it}")).into_iter().chain(parameter_holders(
            self.program,
            function,
            self.at,
        )?);
        let declarator = self.with_parameters(function, &name, &Vec::from_iter(list), self.at)?;
        Ok((name, definition(&format!("static __attribute__((__noinline__)) {declarator}"), &lines)))
    }

    /// The statements that make the first call as a job, which works on the originals.
    fn first_job(&mut self, start: Variant) -> Written<Vec<String>> {
        let (job, function) = (Variant { kind: Kind::Job, ..start }, start.function);
        let [call, own, result] = ["call", "own", "result"].map(|name| self.names.fixed(name));
        let arguments = self.state_name(start).into_iter().chain(self.parameter_names(function)).collect();
        let filled = self.fill_job(job, &call, &format!("&{own}"), arguments, true);
        let mut lines = Vec::from_iter(self.own_originals(start)?);
        lines.extend([format!("{} {call};", self.call_type(job)), String::new()]);
        let defers = !self.groups[start.group].order.deferred.is_empty();
        let let_defer = |group: usize| defers.then(|| self.names.runtime(&format!("fw_let_defer({group});")));
        lines.extend(let_defer(start.group + 1));
        lines.extend(self.inspection(start).map(|_| self.names.runtime("fw_call_for_trial();")));
        lines.push(format!("{}({filled});", self.names.runtime("fw_run")));
        lines.extend(let_defer(0));
        lines.extend(self.returns_value(function).then(|| format!("return {call}.{result};")));
        Ok(lines)
    }

    /// The declaration of the struct that leads to the group's globals themselves, if the function uses any.
    fn own_originals(&mut self, Variant { group, function, .. }: Variant) -> Written<Option<String>> {
        if !self.uses_globals(group, function) {
            return Ok(None);
        }
        let (mut stand_ins, mut addresses) = (String::new(), Vec::new());
        for &global in &self.groups[group].globals {
            let found = &self.program[global];
            if found.owner.is_none() {
                addresses.push(format!("&{}", self.global(global)?));
                continue;
            }
            // A static local is scratch storage, so any other of its type will do.
            let name = self.member(global);
            stand_ins += &format!(
                "static {}; ",
                declaration(self.program, found.ty, &name, self.at, found.declared_at)?
            );
            addresses.push(format!("&{name}"));
        }
        Ok(Some(format!(
            "{stand_ins}static __attribute__((__unused__)) const {} {} = {{ {} }};",
            self.globals_type(group),
            self.names.fixed("own"),
            addresses.join(", ")
        )))
    }
}
