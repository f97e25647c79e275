//! A call as data: its struct, and the functions that fill it, run it and merge its copies.

use forkwise_plan::private::Accumulator;
use forkwise_plan::writable::with_result;
use forkwise_program::{ExprId, FuncId};

use super::{Kind, Variant, Writer, Written};

pub const INDENT: &str = "    ";

impl<'a> Writer<'a> {
    /// The job for a call in code of a group.
    pub(super) fn job_of(&self, group: usize, call: ExprId, callee: FuncId) -> Variant {
        self.dispatcher(group, Kind::Job, call).unwrap_or(Variant::new(group, Kind::Job, callee))
    }

    /// A call through a pointer works on the originals.
    pub(super) fn accumulators(&self, job: Variant) -> &'a [Accumulator] {
        let all = self.groups[job.group].accumulators.get(&job.function);
        all.filter(|_| job.pointer.is_none()).map_or(&[], Vec::as_slice)
    }

    /// Whether a spawned call gets its own copy of anything.
    pub(super) fn has_copies(&self, job: Variant) -> bool {
        job.pointer.is_none() && self.groups[job.group].has_copies(job.function)
    }

    pub(super) fn globals_type(&mut self, group: usize) -> String {
        self.text().groups.insert(group);
        format!("struct {}", self.group_name(group, "globals"))
    }

    /// The struct by which the group's copies reach its globals, or a job's own copies of them.
    pub(super) fn globals_struct(&mut self, group: usize) -> Option<String> {
        let mut members = String::new();
        for &global in &self.groups[group].globals {
            let (ty, name) = (self.program[global].ty, self.member(global));
            let array = self.program.is_array(ty);
            let declarator = if array { format!("(*{name})") } else { format!("*{name}") };
            // A file that cannot name the global only hands the pointer on.
            let by_name = || {
                self.global(global).map_or(format!("void *{name}"), |it| format!("__typeof__({it}) *{name}"))
            };
            members +=
                &format!(" {};", self.program.declare(ty, &declarator, self.at).unwrap_or_else(by_name));
        }
        if members.is_empty() {
            return None;
        }
        let ty = self.globals_type(group);
        let mut text = format!("{ty} {{{members} }};\n");
        if self.keeps_own_in_thread(group) {
            text += &format!(
                "static __attribute__((__unused__)) __thread const {ty} *{};\n",
                self.thread_own(group)
            );
        }
        Some(text)
    }

    /// The struct that holds a call.
    pub(super) fn call_type(&mut self, job: Variant) -> String {
        let name = self.name(job);
        format!("struct {name}")
    }

    /// An expression that fills `call` and yields its job. The first call works on the originals.
    pub(super) fn fill_job(
        &mut self,
        job: Variant,
        call: &str,
        own: &str,
        mut arguments: Vec<String>,
        is_first: bool,
    ) -> String {
        arguments.extend(self.has_copies(job).then(|| u8::from(is_first).to_string()));
        let own = self.uses_globals(job.group, job.function).then(|| own.to_owned());
        let all: Vec<String> = [format!("&{call}")].into_iter().chain(own).chain(arguments).collect();
        format!("{}({})", self.name(job), all.join(", "))
    }

    pub(super) fn job(&mut self, job: Variant) -> Written {
        let function = job.function;
        if self.has_copies(job) {
            self.enter_types(job.group, function);
        }
        let [call, header, result, own, depth] =
            ["call", "job", "result", "own", "depth"].map(|name| self.names.fixed(name));
        let (call_type, job_type) = (self.call_type(job), self.names.runtime("struct fw_job"));
        let (names, holders) = self.given(job, self.at)?;
        let (uses_globals, slots) = (self.uses_globals(job.group, function), self.slots(job));
        let result_store =
            if self.returns_value(function) { format!("{call}->{result} = ") } else { String::new() };

        let mut members = [vec![format!("{job_type} {header}")], holders.clone()].concat();
        let mut fill_parameters = [vec![format!("{call_type} *{call}")], holders].concat();
        let mut fill: Vec<String> = names.iter().map(|name| format!("{call}->{name} = {name};")).collect();
        let mut position = depth.clone();
        if let Some(state) = self.state_name(job) {
            members.push(format!("int {state}"));
            fill_parameters.insert(1, format!("int {state}"));
            fill.push(format!("{call}->{state} = {state};"));
            position += &format!(", {call}->{state}");
        }
        if self.returns_value(function) {
            members.push(with_result(self.program, function, &result, self.at)?);
        }
        if uses_globals {
            members.push(format!("{} {own}", self.globals_type(job.group)));
            fill_parameters.insert(1, format!("const {} *{own}", self.globals_type(job.group)));
            fill.push(format!("{call}->{own} = *{own};"));
        }

        let cast = format!("{call_type} *{call} = ({call_type} *){header};");
        let (scratch, reach) = self.scratch_on_stack(job, &format!("{call}->{own}"));
        let destination = self.destination(job, Some(&position), &format!("&{reach}"));
        let stored: Vec<String> = names.iter().map(|name| format!("{call}->{name}")).collect();
        let mut made = destination.call(&stored);
        if self.inspection(job).is_some() {
            let trial = self.trial_destination(job, &depth, &format!("&{reach}")).call(&stored);
            made = format!("{}() ? {trial} : {made}", self.names.runtime("fw_starts_trial"));
        }
        let mut run = [vec![cast.clone()], scratch, vec![format!("{result_store}{made};")]].concat();
        run.extend((!destination.leading.contains(&position)).then(|| format!("(void){depth};")));
        run.extend(
            (stored.is_empty() && result_store.is_empty() && !uses_globals).then(|| format!("(void){call};")),
        );
        let run_name = self.names.unique(&format!("{}_run", self.program[function].name));
        let mut functions =
            vec![definition(&format!("static void {run_name}({job_type} *{header}, int {depth})"), &run)];

        let mut merge_name = "0".to_owned();
        let (make, blocks) = (self.names.runtime("fw_make"), self.block_members(job));
        if self.has_copies(job) {
            let first = self.names.fixed("is_first");
            fill_parameters.push(format!("int {first}"));
            fill.push(format!(
                "if ({first})\n{INDENT}{INDENT}return {make}(&{call}->{header}, {run_name}, 0);"
            ));
        }
        if !slots.is_empty() || !blocks.is_empty() {
            for slot in &slots {
                members.push(format!("__typeof__({}) {}", self.pointer_of(job, slot), slot.original));
            }
            members.extend(blocks);
            let (mut serial, reach) = self.scratch_on_stack(job, &format!("*{own}"));
            let reach = reach.strip_prefix('*').map_or(format!("&{reach}"), str::to_owned);
            let destination = self.destination(job, None, &reach);
            serial.push(format!("{result_store}{};", destination.call(&names)));
            fill.extend(self.make_copies(job, &slots, &call, serial)?);
            merge_name = self.names.unique(&format!("{}_merge", self.program[function].name));
            let merge =
                [vec![cast], self.merge_blocks(job, &call)?, self.merge_copies(&slots, &call)?].concat();
            functions.push(definition(&format!("static void {merge_name}({job_type} *{header})"), &merge));
        }
        fill.push(format!("return {make}(&{call}->{header}, {run_name}, {merge_name});"));
        let fill_header = format!(
            "static __attribute__((__unused__)) {job_type} *{}({})",
            self.name(job),
            fill_parameters.join(", ")
        );
        functions.push(definition(&fill_header, &fill));
        let members: String = members.iter().map(|member| format!("{INDENT}{member};\n")).collect();
        Ok(format!("{call_type} {{\n{members}}};\n\n{}", functions.join("\n")))
    }
}

pub fn definition(header: &str, lines: &[String]) -> String {
    let body: String = lines
        .iter()
        .map(|line| if line.is_empty() { "\n".to_owned() } else { format!("{INDENT}{line}\n") })
        .collect();
    format!("{header}\n{{\n{body}}}\n")
}
