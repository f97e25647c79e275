//! The text for a search that speculates. Each member gets a struct for its arguments, and a table of what the run-time
//! support needs of it: a function that lists its pieces of the state, and one that calls the right [copy](copies) of it.

mod ahead;
mod copies;

use std::collections::BTreeSet;

use copies::Copies;
use forkwise_memory::Root;
use forkwise_memory::shape::parameters;
use forkwise_plan::speculation::{Content, Kind, Piece, Slot, Speculation};
use forkwise_plan::writable::{parameter_holders, with_result};
use forkwise_program::{FuncId, VarId};

use super::job::{INDENT, definition};
use super::{Variant, Writer, Written, c, extent};

impl Writer<'_> {
    /// The name of something that is made from a function for a group.
    fn guess_name(&mut self, group: usize, function: FuncId, suffix: &str) -> String {
        self.group_name(group, &format!("{}_{suffix}", self.program[function].name))
    }

    /// The struct that holds a guess's copies of the globals.
    fn state_type(&mut self, group: usize) -> String {
        format!("struct {}", self.group_name(group, "state"))
    }

    /// Writes all that the searches need, but for their start functions.
    pub(super) fn write_speculations(&mut self) -> Written<()> {
        for (index, group) in self.groups.iter().enumerate() {
            let Some(plan) = &group.speculation else { continue };
            self.turn_to(self.program.unit_of(group.functions[0]));
            let globals =
                BTreeSet::from_iter(plan.pieces.values().flatten().filter_map(|it| it.root.variable()));
            let members = globals.iter().map(|&it| format!(" __typeof__({0}) {0};", self.program[it].name));
            let text =
                format!("{{ char {};{} }};\n", self.names.runtime("fw_unused"), String::from_iter(members));
            let text = format!("{} {text}", self.state_type(index));
            self.text().typedefs.push(text);
            group.functions.iter().try_for_each(|&it| self.write_member(index, plan, it))?;
            let suffixes = ["guess", "guessing_lead", "lead", "call"];
            let names = plan.checks.keys().flat_map(|&function| suffixes.map(|it| (function, it)));
            let names = names.map(|it| (it, self.guess_name(index, it.0, it.1))).collect();
            let copies =
                Copies { pieces: &plan.pieces, checks: &plan.checks, own: self.state_type(index), names };
            self.write_guess_copies(&copies)?;
        }
        Ok(())
    }

    fn write_member(&mut self, group: usize, plan: &Speculation, function: FuncId) -> Written<()> {
        let (program, names) = (self.program, self.parameter_names(function));
        let [arguments, list, run, table, call, guess, lead, guessing_lead] =
            ["arguments", "list", "run", "table", "call", "guess", "lead", "guessing_lead"]
                .map(|it| self.guess_name(group, function, it));
        let [given, own, leader, result] =
            ["given", "own", "leader", "result"].map(|it| self.names.fixed(it));
        let (p, state, holders) = (
            self.names.runtime("fw_"),
            self.state_type(group),
            parameter_holders(program, function, self.at)?,
        );
        let outcome = match self.returns_value(function) {
            true => with_result(program, function, &result, self.at)?,
            false => format!("char {result}"),
        };
        let members = String::from_iter(holders.iter().chain([&outcome]).map(|it| format!(" {it};")));
        self.text().typedefs.push(format!("struct {arguments} {{{members} }};\n"));

        let mut lines = vec![format!("struct {arguments} *{given} = (void *){p}call->{p}arguments_;")];
        lines.extend(holders.iter().zip(&names).map(|(holder, name)| format!("{holder} = {given}->{name};")));
        for piece in &plan.pieces[&function] {
            lines.push(self.listing(
                piece,
                &plan.pieces[&function],
                function,
                [&state, &format!("struct {arguments}")],
            ));
        }
        let slots = plan.slots[&function].iter();
        lines
            .extend(slots.map(|(slot, kind)| {
                self.slot_listing(slot, kind, &plan.pieces[&function], function, &state)
            }));
        let listing = definition(&format!("static void {list}(struct {p}call *{p}call)"), &lines);

        let serial = self.serial_name(group, function);
        let with = |name: &str, leading: &[&str]| {
            let all = leading
                .iter()
                .map(|it| it.to_string())
                .chain(names.iter().map(|it| format!("{given}->{it}")));
            let store =
                if self.returns_value(function) { format!("{given}->{result} = ") } else { String::new() };
            format!("{INDENT}{store}{name}({});", Vec::from_iter(all).join(", "))
        };
        let lines = [
            format!("struct {arguments} *{given} = {p}arguments;"),
            format!("if ({own} && {leader})"),
            with(&guessing_lead, &[&own, &leader]),
            format!("else if ({own})"),
            with(&guess, &[&own]),
            format!("else if ({leader})"),
            with(&lead, &[&leader]),
            "else".into(),
            with(&serial, &[]),
        ];
        let running = definition(
            &format!("static void {run}(void *{p}arguments, void *{own}, struct {p}lead *{leader})"),
            &lines,
        );
        let sizes = format!(
            "sizeof(struct {arguments}), __builtin_offsetof(struct {arguments}, {result}), sizeof({state})"
        );
        let table_text = format!("static const struct {p}function {table} = {{ {list}, {run}, {sizes} }};\n");

        let mut lines = vec![
            format!("struct {arguments} {given};"),
            format!("__builtin_memset(&{given}, 0, sizeof {given});"),
        ];
        lines.extend(names.iter().map(|it| format!("{given}.{it} = {it};")));
        lines.push(format!(
            "{leader} ? {p}lead_call({leader}, &{table}, &{given}) : {p}speculate(&{table}, &{given});"
        ));
        lines.extend(self.returns_value(function).then(|| format!("return {given}.{result};")));
        let header = self.with_parameters(
            function,
            &call,
            &[vec![format!("struct {p}lead *{leader}")], holders].concat(),
            self.at,
        )?;
        let header = format!("static __attribute__((__noinline__)) {header}");
        self.text().prototypes.push(format!("{header};\n"));
        self.text().functions.extend([listing, running, table_text, definition(&header, &lines)]);
        Ok(())
    }

    /// The statement that lists a piece of the state, given the types of the globals and of the arguments.
    fn listing(
        &self,
        Piece { root, field, kind }: &Piece,
        all: &[Piece],
        function: FuncId,
        [state, arguments]: [&str; 2],
    ) -> String {
        let (program, p) = (self.program, self.names.runtime("fw_"));
        let (holder, mut name) = match *root {
            Root::Variable(global) => (state, program[global].name.clone()),
            Root::Parameter(position) => {
                (arguments, program[parameters(program, function)[position]].name.clone())
            }
            _ => unreachable!("a piece is a global or the target of a parameter"),
        };
        name.extend(field.map(|it| format!(".{}", program[it].name)));
        let (inputs, kind) = self.inputs(kind, &name, all, function, state);
        let (place, is_result, kind) =
            (format!("__builtin_offsetof({holder}, {name})"), kind == "FW_RESULT", self.names.runtime(kind));
        match root {
            Root::Variable(_) => {
                format!("{p}list_global({p}call, &{name}, {place}, sizeof {name}, {inputs}, {kind});")
            }
            _ if is_result => format!("{p}list_target({p}call, {place}, sizeof *{name}, {inputs}, {kind});"),
            _ => format!("{p}list_target({p}call, {place}, 0, {inputs}, {kind});"),
        }
    }

    /// A variable as a listing names it. In a guess, a global of the state is its copy.
    fn listed(&self, variable: VarId, all: &[Piece], state: &str) -> String {
        let (name, own) = (&self.program[variable].name, self.names.runtime("fw_call->fw_globals_"));
        match all.iter().any(|piece| piece.root == Root::Variable(variable)) {
            true => format!("(*({own} ? &(({state} *){own})->{name} : &{name}))"),
            false => name.clone(),
        }
    }

    /// How many bytes of the array or behind the pointer `name` are inputs, and the run time's name for its kind.
    fn inputs(
        &self,
        kind: &Kind,
        name: &str,
        all: &[Piece],
        function: FuncId,
        state: &str,
    ) -> (String, &'static str) {
        let (program, global) = (self.program, |it: VarId| Some(self.listed(it, all, state)));
        match kind {
            Kind::Compared => ("__LONG_MAX__".into(), "FW_COMPARED"),
            Kind::Marked(Some(level)) => {
                let first = c::prefix_length(program, level, function, &global).unwrap_or_default();
                (format!("(long)((unsigned long)({first}) * sizeof {name}[0])"), "FW_MARKED")
            }
            Kind::Marked(None) => ("-__LONG_MAX__".into(), "FW_MARKED"),
            Kind::Traced => ("-__LONG_MAX__".into(), "FW_TRACED"),
            Kind::Counted => ("-__LONG_MAX__".into(), "FW_COUNTED"),
            Kind::Result => ("-__LONG_MAX__".into(), "FW_RESULT"),
        }
    }

    /// The statement that lists a slot. A pointer on its way may be null, or lead to no copy.
    fn slot_listing(&self, slot: &Slot, kind: &Kind, all: &[Piece], function: FuncId, state: &str) -> String {
        let (program, p) = (self.program, self.names.runtime("fw_"));
        let (mut place, mut ty) = (self.listed(slot.variable, all, state), program[slot.variable].ty);
        let mut tests = format!("!{p}call->{p}is_unknown_");
        for &field in &slot.fields {
            let is_pointer = program.pointee(ty).is_some();
            tests.extend(is_pointer.then(|| format!(" && {place}")));
            (place, ty) = (
                format!("{place}{}{}", if is_pointer { "->" } else { "." }, program[field].name),
                program[field].ty,
            );
        }
        let (inputs, kind) = self.inputs(kind, &place, all, function, state);
        let kind = self.names.runtime(kind);
        let statement = match slot.content {
            Content::Count => format!("{p}list_slot({p}call, &{place}, sizeof {place}, -1)"),
            Content::Links(_, levels) => {
                format!("{p}list_links({p}call, &{place}, sizeof {place}, {levels}, {inputs}, {kind})")
            }
            Content::Table(_, levels) => format!("{p}list_table({p}call, {place}, {levels}, {kind})"),
            Content::Record => format!("{p}list_record({p}call, {place}, sizeof *{place})"),
        };
        format!("if ({tests})\n{INDENT}{INDENT}{statement};")
    }

    /// The statements that make the first call of a search.
    pub(super) fn first_call(
        &mut self,
        Variant { group, function, .. }: Variant,
        plan: &Speculation,
    ) -> Written<Vec<String>> {
        let (program, p, names) = (self.program, self.names.runtime("fw_"), self.parameter_names(function));
        let mut lines = Vec::new();
        for global in plan.notes.iter().filter_map(|it| it.global()) {
            lines.push(extent::noting(program, global, &self.global(global)?, &p));
        }
        let call = format!(
            "{}({})",
            self.guess_name(group, function, "call"),
            [vec!["0".to_owned()], names].concat().join(", ")
        );
        lines.push(format!("{}{call};", if self.returns_value(function) { "return " } else { "" }));
        Ok(lines)
    }
}
