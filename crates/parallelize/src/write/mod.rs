//! Writes the parallel program, by editing the user's text.
//!
//! The user's functions stay as they are, and are the serial version. Three things are added: the run-time support at
//! the top, a prototype before each function that starts a parallel recursion, and the new functions at the end.

mod accumulate;
mod copy;
mod copying;
mod door;
mod job;
mod loops;
pub mod names;
mod runtime;
mod search;
mod signature;
mod size;
mod start;
mod steps;

use std::collections::{BTreeMap, BTreeSet};

use forkwise_memory::shape::direct_callee;
use forkwise_memory::{Memory, Reduction};
use forkwise_program::{Additions, BinaryOp, Edits, ExprKind, FuncId, Program, Source, Span};

use crate::group::{Group, Survey};
use crate::loops::Chosen;
use crate::obstacle::Obstacle;
use crate::question::Tracker;
pub use copying::Copying;
use names::Names;
pub use runtime::is_output;
pub use signature::can_declare_start;

/// The language of spawns and syncs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// OpenMP tasks.
    OpenMp,
    /// `cilk_spawn` and `cilk_sync`.
    Cilk,
}

type Written<T = String> = Result<T, Obstacle>;

/// The functions that are made from one of the user's, in the order in which they are written.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    /// A call of it, as data that any thread can run.
    Job,
    /// A copy that spawns nothing, and reaches the group's globals through pointers.
    Serial,
    /// The way into the serial version.
    Door,
    /// A copy that spawns.
    Parallel,
    /// What serial code calls in its place.
    Start,
}

/// A function that is made from one of the user's, for one group.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Variant {
    group: usize,
    kind: Kind,
    function: FuncId,
}

struct Writer<'a> {
    memory: &'a Memory<'a>,
    program: &'a Program,
    source: &'a Source,
    groups: &'a [Group],
    /// The group of each parallel function.
    homes: BTreeMap<FuncId, usize>,
    loops: &'a [Chosen<'a>],
    copying: &'a Copying,
    target: Target,
    /// Whether jobs carry `errno` back to their parents.
    carries_errno: bool,
    /// The token before which the new functions go.
    at: u32,
    names: Names<'a>,
    /// The edits that the user's functions and all their copies share.
    shared: Edits,
    /// The edits of the user's functions.
    originals: Edits,
    /// The edits that only the copies that spawn get: the sites of their parallel loops.
    spawning: Vec<(Span, String)>,
    named: BTreeMap<Variant, String>,
    unwritten: Vec<Variant>,
    /// New names for the types whose own names some local hides.
    typedefs: Vec<String>,
}

/// The whole output.
pub fn program(
    memory: &Memory,
    survey: &Survey,
    groups: &[Group],
    loops: &[Chosen],
    target: Target,
    macros: &[String],
    most_memory: u64,
) -> Written {
    let (program, source) = (memory.program, memory.program.source());
    let mut writer = Writer {
        memory,
        program,
        source,
        groups,
        homes: (0..)
            .zip(groups)
            .flat_map(|(index, group)| group.functions.iter().map(move |&it| (it, index)))
            .collect(),
        loops,
        spawning: Vec::new(),
        target,
        carries_errno: survey.errno_is_live && groups.iter().any(|group| group.sets_errno),
        at: source.token_count(),
        copying: &survey.copying,
        originals: Edits::default(),
        names: Names::new(source),
        shared: Edits::default(),
        named: BTreeMap::new(),
        unwritten: Vec::new(),
        typedefs: Vec::new(),
    };
    writer.edit_sums_and_exits()?;
    writer.note_extents();
    let mut edits = writer.shared.clone();
    let mut declarations = Vec::new();
    let sites = writer.edit_entries(&mut edits, &mut declarations)?;
    let loop_functions = writer.edit_loops(&mut edits, &mut declarations)?;
    let functions = writer.new_functions(loop_functions)?;
    edits.append(&writer.originals);
    let (heading, support) = (writer.heading(macros), writer.support(survey, sites, most_memory)?);
    Ok(source.assemble(&edits, &Additions { heading, support, declarations, functions })?)
}

/// Sees whether the text of a loop can be written, and gives what it tests at run time.
pub fn try_loop(memory: &Memory, survey: &Survey, chosen: &Chosen) -> Written<Vec<String>> {
    let mut names = Names::new(memory.program.source());
    Ok(loops::write(memory, chosen, &survey.copying, &mut names, &Edits::default(), &|_| false)?.guards)
}

/// Makes a sum that is computed in a signed type wrap.
fn wrap_sum(program: &Program, sum: &Reduction, edits: &mut Edits) {
    let Some((ty, operand)) = sum.signed_sum else { return };
    let (whole, target, operand) =
        (program[sum.update].span, program[sum.target].span, program[operand].span);
    let last = program.source().token(whole.end - 1);
    match program[sum.update].kind {
        ExprKind::Update { op, postfix, .. }
            if postfix && matches!(last, "++" | "--")
                || whole.start < target.start
                    && matches!(program.source().token(whole.start), "++" | "--") =>
        {
            let operator = if postfix { whole.end - 1 } else { whole.start };
            edits.replace(Span { start: operator, end: operator + 1 }, "");
            edits.insert_after(whole.end - 1, if op == BinaryOp::Add { " += 1u" } else { " -= 1u" });
        }
        _ => {
            edits.insert_before(operand.start, format!("({})(", ty.unsigned_name()));
            edits.insert_after(operand.end - 1, ")");
        }
    }
}

impl Writer<'_> {
    /// The status arguments of the calls of `exit` that several threads may reach.
    fn exits(&self) -> BTreeSet<forkwise_program::ExprId> {
        let in_groups = self.groups.iter().flat_map(|group| &group.exits);
        in_groups.chain(self.loops.iter().flat_map(|it| &it.exits)).copied().collect()
    }

    /// Puts a site before each parallel loop, and returns the functions that the sites call.
    fn edit_loops(&mut self, edits: &mut Edits, blocks: &mut Vec<(Span, String)>) -> Written {
        let is_wrapped =
            |update| self.groups.iter().flat_map(|group| &group.wrapping).any(|sum| sum.update == update);
        // A loop may call a parallel recursion, which then runs inside it.
        let (mut functions, with_entries) = (Vec::new(), edits.clone());
        for chosen in self.loops {
            let text =
                loops::write(self.memory, chosen, self.copying, &mut self.names, &with_entries, &is_wrapped)?;
            self.originals.append(&text.originals);
            let around = self.program[chosen.function].definition.as_ref();
            blocks.extend(around.map(|around| (around.span, text.declarations)));
            functions.push(text.functions);
            match chosen.in_group {
                true => self.spawning.extend(text.site),
                false => text.site.into_iter().for_each(|(span, text)| edits.replace(span, text)),
            }
        }
        Ok(functions.join("\n"))
    }

    fn edit_sums_and_exits(&mut self) -> Written<()> {
        let program = self.program;
        let sums: BTreeMap<_, &Reduction> =
            self.groups.iter().flat_map(|group| &group.wrapping).map(|sum| (sum.update, sum)).collect();
        for sum in sums.into_values() {
            if sum.signed_sum.is_some() {
                self.check_editable(program[sum.update].span, "this sum would have to be made unsigned")?;
            }
            wrap_sum(program, sum, &mut self.shared);
        }
        for status in self.exits() {
            let span = program[status].span;
            self.check_editable(span, "this `exit` would have to be kept to one thread")?;
            self.shared.insert_before(span.start, self.names.runtime("fw_first_to_exit("));
            self.shared.insert_after(span.end - 1, ")");
        }
        Ok(())
    }

    fn check_editable(&self, span: Span, need: &str) -> Written<()> {
        match self.source.can_edit(span) {
            true => Ok(()),
            false => Err(Obstacle::with_remedy(
                span,
                format!("{need}, and its text cannot be changed"),
                "move the function into this file",
            )),
        }
    }

    /// Sends the calls from serial code to the start functions. Returns the number of places that do so.
    fn edit_entries(&mut self, edits: &mut Edits, blocks: &mut Vec<(Span, String)>) -> Written<usize> {
        let program = self.program;
        let mut sites = 0;
        let mut first_use: BTreeMap<Variant, Span> = BTreeMap::new();
        for (index, group) in self.groups.iter().enumerate() {
            let calls = group
                .entries
                .iter()
                .filter_map(|&(call, caller)| Some((Some(call), direct_callee(program, call)?, caller)));
            for (call, function, caller) in
                calls.chain(group.hooked.iter().map(|&function| (None, function, function)))
            {
                let Some(around) = &program[caller].definition else { continue };
                let start = Variant { group: index, kind: Kind::Start, function };
                first_use
                    .entry(start)
                    .and_modify(|span| *span = around.span.min(*span))
                    .or_insert(around.span);
                let (name, site) = (self.name(start), self.names.runtime(&format!("&fw_sites[{sites}]")));
                let state = |tracker: &Tracker| {
                    call.and_then(|call| tracker.start.get(&call)).unwrap_or(&tracker.unknown).to_string()
                };
                let leading: Vec<String> =
                    [site].into_iter().chain(group.tracker.as_ref().map(state)).collect();
                match call {
                    Some(call) => self.redirect(edits, call, &name, &leading),
                    None => edits
                        .insert_after(program[around.body].span.start, self.hook(function, &name, leading)),
                }
                sites += 1;
            }
        }
        for (start, before) in first_use {
            blocks.push((before, format!("{};\n\n", self.start_header(start, before.start)?)));
        }
        Ok(sites)
    }

    /// Makes a call go to another function, with more arguments before its own.
    fn redirect(&self, edits: &mut Edits, call: forkwise_program::ExprId, name: &str, leading: &[String]) {
        let ExprKind::Call { callee, arguments } = &self.program[call].kind else { return };
        edits.replace(self.program[*callee].span, name);
        if !leading.is_empty() {
            let separator = if arguments.is_empty() { "" } else { ", " };
            edits.insert_after(self.program.call_parentheses(call).0, leading.join(", ") + separator);
        }
    }

    /// The name of a variant, which will be written.
    fn name(&mut self, variant: Variant) -> String {
        if !self.named.contains_key(&variant) {
            let suffix = match variant.kind {
                Kind::Job => "job",
                Kind::Serial => "serial",
                Kind::Door => "alone",
                Kind::Parallel => "parallel",
                Kind::Start => "start",
            };
            let name = self.names.unique(&format!("{}_{suffix}", self.program[variant.function].name));
            self.named.insert(variant, name);
            self.unwritten.push(variant);
        }
        self.named[&variant].clone()
    }

    fn new_functions(&mut self, for_loops: String) -> Written {
        let (mut prototypes, mut texts) = (BTreeMap::new(), BTreeMap::new());
        while let Some(variant) = self.unwritten.pop() {
            let text = match variant.kind {
                Kind::Job => self.job(variant)?,
                Kind::Start => self.start(variant)?,
                Kind::Door => {
                    let (prototype, text) = self.door(variant)?;
                    prototypes.insert(variant, prototype);
                    text
                }
                Kind::Serial | Kind::Parallel => {
                    let header = self.copy_header(variant)?;
                    prototypes.insert(variant, format!("{header};\n"));
                    let shared = self.shared.clone();
                    for (span, text) in self.spawning.iter().filter(|_| variant.kind == Kind::Parallel) {
                        self.shared.replace(*span, text);
                    }
                    let body = self.copy_body(variant)?;
                    self.shared = shared;
                    format!("{header}\n{body}\n")
                }
            };
            texts.insert(variant, text);
        }
        let mut parts =
            vec!["/* Added by forkwise: the parallel versions of the functions above. */\n".to_owned()];
        parts.extend(self.copying.has_packing.then(|| "#pragma pack()\n".to_owned()));
        for index in 0..self.groups.len() {
            parts.extend(self.globals_struct(index)?);
        }
        parts.push(self.names.runtime(include_str!("../runtime/quiet.c")));
        parts.push(self.typedefs.iter().chain(prototypes.values()).map(String::as_str).collect());
        parts.extend(texts.into_values().chain(Some(for_loops).filter(|text| !text.is_empty())));
        parts.push("#pragma GCC diagnostic pop\n".to_owned());
        Ok(parts.join("\n"))
    }
}
