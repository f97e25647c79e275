//! The text of a parallel loop. The user's loop stays, as the serial version, and three things are added:
//!
//! - just before it, a *site*: a rough test of its length, and a call that runs it in parallel or declines to;
//! - a *launcher*, which makes the run-time tests and the threads' copies, and combines the results;
//! - a *part*, which is a copy of the loop for some of its iterations.

mod deferred;
mod estimate;
mod helpers;
mod launcher;
mod part;
mod reordered;
mod values;
mod variables;
mod versions;

use std::collections::BTreeMap;

use forkwise_dataflow::{Meaning, Nest, Own, Use};
use forkwise_plan::loops::{Chosen, LEAST_WORK, Outline, Passing};
use forkwise_program::{Edits, Program, Source, Span, UnitId, VarId};
use variables::Spelling;

use super::copy::keep_function_name;
use super::{Writer, Written};

/// All that is written for one loop.
pub struct LoopText {
    /// What goes before the loop's function.
    pub declarations: String,
    /// The new first and last token of the loop.
    pub site: [(Span, String); 2],
    /// What goes at the ends of files.
    pub functions: BTreeMap<UnitId, String>,
    /// Other changes to the user's functions.
    pub originals: Edits,
}

struct LoopWriter<'a> {
    writer: &'a Writer<'a>,
    program: &'a Program,
    source: &'a Source,
    chosen: &'a Chosen<'a>,
    nest: &'a Nest<'a>,
    outline: &'a Outline,
    spellings: BTreeMap<VarId, Spelling>,
    /// What stands for `fw_`.
    prefix: String,
    /// The name of the launcher, and the start of the other names.
    name: String,
    /// The edits that all copies of the user's text get.
    edits: Edits,
    /// The edits of the user's functions.
    originals: Edits,
}

impl Writer<'_> {
    /// The text of a loop, whose copies get these edits too.
    pub(super) fn write_loop(&mut self, chosen: &Chosen, edits: &Edits) -> Written<LoopText> {
        let (program, source, function, nest) =
            (self.program, self.source, chosen.function, &chosen.proof.nest);
        let (prefix, line) =
            (self.names.runtime("fw_"), source.location(program[chosen.statement].span).line);
        let name = self.names.unique(&format!("{prefix}{}_loop{line}", program[function].name));
        self.turn_to(program.unit_of(function));
        let (writer, edits, (spellings, originals)) = (&*self, edits.clone(), Default::default());
        let mut writer = LoopWriter {
            writer,
            program,
            source,
            chosen,
            nest,
            outline: &chosen.outline,
            spellings,
            prefix,
            name,
            edits,
            originals,
        };
        writer.spellings =
            chosen.outline.variables.iter().map(|(&id, it)| (id, writer.writer.spell(id, it))).collect();
        let mut functions = writer.copy_helpers()?;
        let node = chosen.statement.into();
        keep_function_name(program, function, node, &mut writer.edits, &mut writer.originals)?;
        *functions.entry(program.unit_of(function)).or_default() += &writer.launcher_and_part()?;
        let (declarations, site) = (writer.declarations(), writer.site());
        Ok(LoopText { declarations, site, functions, originals: writer.originals })
    }
}

impl LoopWriter<'_> {
    fn span(&self) -> Span {
        self.program[self.chosen.statement].span
    }

    /// The struct in which the site hands over the function's variables, and the launcher's prototype.
    fn declarations(&self) -> String {
        let (name, p) = (&self.name, &self.prefix);
        let record = self.writer.handover(name, self.chosen.function, self.spellings.values());
        format!(
            "{record}\nstatic __thread struct {p}site {name}_site __attribute__((__unused__));\nstatic __attribute__((__unused__)) int {name}(struct {name} *);\n\n"
        )
    }

    /// The work of the loop as the site can estimate it, from scalars that the loop reads.
    fn work_at_site(&self) -> Option<String> {
        let mut value = |atom: forkwise_dataflow::Atom| match &self.nest[atom].meaning {
            Meaning::Content(array, steps, None)
                if steps.is_empty() && self.nest[*array].element.is_none() =>
            {
                let variable = self.outline.variables.get(&self.nest.variable(*array)?)?;
                variable.is_visible.then(|| variable.name.clone())
            }
            _ => None,
        };
        estimate::work(self.nest, self.chosen.proof.root, &mut value)
    }

    fn site(&self) -> [(Span, String); 2] {
        let (name, p, span) = (&self.name, &self.prefix, self.span());
        let upper = p.to_uppercase();
        let work = self.work_at_site();
        let size = work.as_ref().map_or("1".into(), |work| format!("{p}size({work})"));
        // A copy of scratch storage is filled with cells that other parallel code may be writing. And that would go on before
        // deferred statements had their turn.
        let is_filled = |own: &Own| {
            own.imported
                && matches!(own.used, Use::Scratch(_))
                && self.nest.accesses_to(own.array).any(|it| !self.nest[it].steps.is_empty())
        };
        let flags = if self.chosen.proof.own.iter().any(is_filled) || !self.outline.deferred.is_empty() {
            format!("{upper}EXCLUSIVE")
        } else {
            "0".into()
        };
        let mut begin = format!("{p}begin(&{name}_site, {size}, {size}, {flags})");
        if let Some(work) = work.filter(|_| !self.nest.has_unknown_work()) {
            begin = format!("{upper}STRESS || {work} >= {LEAST_WORK} ? {begin} : 0");
        }
        let mut steps = Vec::new();
        let mut results = String::new();
        for (id, variable) in &self.outline.variables {
            steps.extend(
                self.spellings[id].fills.iter().map(|(member, value)| format!("{p}it.{member} = {value}")),
            );
            if variable.passing == Passing::Value && variable.is_exported {
                results += &format!(" {0} = {p}it.{0};", variable.name);
            }
        }
        let [first, last] = [span.start, span.end - 1];
        steps.push(format!("{name}(&{p}it) || ({p}began = {p}decline(&{name}_site, {p}began), 0)"));
        let opening = format!(
            "{{ struct {name} {p}it; long {p}began = {begin}; if ({p}began & 1 && ({})) {{{results} }} else {{ {}",
            steps.join(", "),
            self.source.token(first)
        );
        let closing =
            format!("{} }} if ({p}began) {p}end(&{name}_site, {p}began, 0); }}", self.source.token(last));
        [(Span::of(first), opening), (Span::of(last), closing)]
    }
}

/// Lines of C, each indented by one level more.
fn indented(lines: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    lines
        .into_iter()
        .map(|text| text.as_ref().lines().map(|line| format!("    {line}\n")).collect::<String>())
        .collect()
}
