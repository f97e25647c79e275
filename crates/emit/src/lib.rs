//! Writes the parallel program, by editing the user's text. Internal to forkwise: nothing here is a stable interface.
//!
//! The user's functions stay as they are, and are the serial version. Three things are added: the run-time support at
//! the top, a prototype before each function that starts a parallel recursion, and the new functions at the end.
//! In a program of several files, each file that changes gets its share of these; see `units`.

mod accumulate;
pub mod c;
mod copy;
mod deferred;
mod dispatch;
pub mod extent;
mod inspector;
mod job;
mod loops;
mod names;
mod search;
mod sharing;
mod signature;
mod size;
mod speculation;
mod start;
mod steps;
mod support;
mod trackers;
mod units;
mod wrapper;

use std::collections::{BTreeMap, BTreeSet};

use copy::Destination;
use forkwise_memory::shape::direct_callee;
use forkwise_memory::{Memory, Reduction};
use forkwise_plan::group::Group;
use forkwise_plan::loops::{Chosen, Loops};
use forkwise_plan::obstacle::Obstacle;
use forkwise_plan::order::Order;
use forkwise_plan::speculation::Ahead;
use forkwise_plan::survey::Survey;
use forkwise_program::{BinaryOp, Edits, ExprId, ExprKind, FuncId, Node, Program, Source, Span, UnitId};
use names::Names;
use sharing::HIDDEN;
pub use support::{is_output, library_symbols};
use units::NewText;

/// The language of spawns and syncs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// OpenMP tasks.
    OpenMp,
    /// `cilk_spawn` and `cilk_sync`.
    Cilk,
}

/// How the output is written.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// Its language.
    pub target: Target,
    /// The most bytes that one run of a parallel loop may allocate. One that would need more runs as it was written.
    pub most_memory: u64,
    /// Whether `#line` directives lead debuggers to the user's files. A patch has no use for them.
    pub keeps_lines: bool,
}

impl Default for Settings {
    fn default() -> Settings {
        Settings { target: Target::OpenMp, most_memory: 1 << 30, keeps_lines: true }
    }
}

/// The new text of each file that changes.
pub type Output = BTreeMap<UnitId, String>;

type Written<T = String> = Result<T, Obstacle>;

/// The functions that are made from one of the user's, in the order in which they are written.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    /// A call of it, as data that any thread can run.
    Job,
    /// A copy that spawns nothing, and reaches the group's globals through pointers.
    Serial,
    /// The way into the serial version.
    Wrapper,
    /// A copy that spawns.
    Parallel,
    /// A copy that computes only addresses.
    Inspector,
    /// A copy that runs in the serial order until it is known whether an inspection pays.
    Trial,
    /// What serial code calls in its place.
    Start,
}

/// A function that is made from one of the user's, for one group.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Variant {
    group: usize,
    kind: Kind,
    /// The call through a pointer that it serves. The function is then the first target, and gives the parameters.
    pointer: Option<ExprId>,
    function: FuncId,
}

impl Variant {
    fn new(group: usize, kind: Kind, function: FuncId) -> Variant {
        Variant { group, kind, function, pointer: None }
    }

    /// Whether it holds the text of the user's function.
    fn is_copy(self) -> bool {
        matches!(self.kind, Kind::Serial | Kind::Parallel | Kind::Trial) && self.pointer.is_none()
    }
}

struct Writer<'a> {
    memory: &'a Memory<'a>,
    program: &'a Program,
    source: &'a Source,
    groups: &'a [Group],
    /// The group of each parallel function.
    homes: BTreeMap<FuncId, usize>,
    loops: &'a [Chosen<'a>],
    ahead: &'a [Ahead],
    survey: &'a Survey,
    settings: Settings,
    /// The unit whose text is being written, and its end.
    unit: UnitId,
    at: u32,
    names: Names<'a>,
    /// The edits that the user's functions and all their copies share.
    shared: Edits,
    /// The edits of the user's functions.
    originals: Edits,
    /// The edits that only the copies that spawn get: the sites of their parallel loops.
    spawning: Edits,
    /// The variants, each with the unit that it stands in.
    named: BTreeMap<(UnitId, Variant), String>,
    unwritten: Vec<(UnitId, Variant)>,
    /// The variants that these other units call.
    borrowed: BTreeSet<(Variant, UnitId)>,
    texts: BTreeMap<UnitId, NewText>,
}

/// The whole output.
pub fn program(
    memory: &Memory,
    survey: &Survey,
    groups: &[Group],
    loops: &Loops,
    settings: Settings,
) -> Written<Output> {
    let mut writer = Writer::new(memory, survey, groups, loops, settings);
    writer.edit_sums_and_order();
    writer.note_extents();
    writer.hoist_statics()?;
    let mut edits = writer.shared.clone();
    writer.edit_entries(&mut edits)?;
    let for_loops = writer.edit_loops(&mut edits)?;
    writer.write_looks_ahead(&mut edits)?;
    writer.write_deferred()?;
    writer.write_speculations()?;
    writer.write_variants()?;
    for (unit, text) in for_loops {
        writer.texts.entry(unit).or_default().functions.push(text);
    }
    edits.append(&writer.originals);
    writer.assemble(&edits)
}

/// Makes a sum that is computed in a signed type wrap.
fn wrap_sum(program: &Program, sum: &Reduction, edits: &mut Edits) {
    let Some((ty, operand)) = sum.signed_sum else { return };
    let (whole, target, operand) =
        (program[sum.update].span, program[sum.target].span, program[operand].span);
    let operator = [whole.start, whole.end - 1]
        .into_iter()
        .find(|&it| !target.tokens().contains(&it) && matches!(program.source().token(it), "++" | "--"));
    match (&program[sum.update].kind, operator) {
        (&ExprKind::Update { op, postfix, .. }, Some(operator)) if postfix || operator == whole.start => {
            edits.replace(Span::of(operator), "");
            // An assignment binds less tightly than `++` does, and than all else but a comma.
            let is_operand = matches!(program.parent(sum.update.into()), Some(Node::Expr(it)) if !matches!(program[it].kind, ExprKind::Comma(..)));
            let one = if ty.bits > 32 { format!("({})1", ty.unsigned_name()) } else { "1u".into() };
            let step = format!(" {}= {one}", if op == BinaryOp::Add { '+' } else { '-' });
            match is_operand {
                true => edits.surround(whole, "(", step + ")"),
                false => edits.insert_after(whole.end - 1, step),
            }
        }
        _ => edits.surround(operand, format!("({})(", ty.unsigned_name()), ")"),
    }
}

impl<'a> Writer<'a> {
    fn new(
        memory: &'a Memory,
        survey: &'a Survey,
        groups: &'a [Group],
        loops: &'a Loops,
        settings: Settings,
    ) -> Self {
        let (program, source) = (memory.program, memory.program.source());
        let homes =
            (0..).zip(groups).flat_map(|(index, group)| group.functions.iter().map(move |&it| (it, index)));
        let (homes, unit, names) = (homes.collect(), source.unit_of(0), Names::new(program));
        let (at, shared, originals, spawning, named, unwritten, borrowed, texts) = Default::default();
        Writer {
            memory,
            program,
            source,
            groups,
            homes,
            loops: &loops.chosen,
            ahead: &loops.ahead,
            survey,
            settings,
            unit,
            at,
            names,
            shared,
            originals,
            spawning,
            named,
            unwritten,
            borrowed,
            texts,
        }
    }

    /// Whether jobs carry `errno` back to their parents.
    fn carries_errno(&self) -> bool {
        self.survey.errno_is_live && self.groups.iter().any(|group| group.sets_errno)
    }

    /// The sums that the groups make wrap.
    fn wrapping(&self) -> BTreeMap<ExprId, &'a Reduction> {
        self.groups.iter().flat_map(|group| &group.wrapping).map(|sum| (sum.update, sum)).collect()
    }

    /// The calls of each parallel part that keep their order.
    fn orders(&self) -> impl Iterator<Item = &'a Order> + use<'a> {
        self.groups.iter().map(|it| &it.order).chain(self.loops.iter().map(|it| &it.order))
    }

    fn keeps_order(&self) -> bool {
        self.orders().any(|it| !it.is_empty())
            || self.loops.iter().any(Chosen::keeps_order)
            || self.speculates()
    }

    fn speculates(&self) -> bool {
        self.groups.iter().any(|it| it.speculation.is_some()) || !self.ahead.is_empty()
    }

    /// Puts a site before each parallel loop, and returns the functions that the sites call.
    fn edit_loops(&mut self, edits: &mut Edits) -> Written<Vec<(UnitId, String)>> {
        // A loop may call a parallel recursion, which then runs inside it.
        let (mut functions, with_entries) = (Vec::new(), edits.clone());
        for chosen in self.loops {
            let text = self.write_loop(chosen, &with_entries)?;
            self.originals.append(&text.originals);
            let around = self.program[chosen.function].definition.as_ref();
            self.text().blocks.extend(around.map(|around| (around.span, text.declarations)));
            functions.extend(text.functions);
            let edits = if chosen.in_group { &mut self.spawning } else { &mut *edits };
            text.site.into_iter().for_each(|(span, text)| edits.replace(span, text));
        }
        Ok(functions)
    }

    fn edit_sums_and_order(&mut self) {
        self.wrapping().into_values().for_each(|sum| wrap_sum(self.program, sum, &mut self.shared));
        for &call in BTreeSet::from_iter(self.orders().flat_map(|it| &it.output)) {
            let ExprKind::Call { callee, .. } = self.program[call].kind else { continue };
            self.shared.surround(self.program[callee].span, self.names.runtime("FW_IN_ORDER("), ")");
        }
        for &call in BTreeSet::from_iter(self.orders().flat_map(|it| &it.waiting)) {
            self.shared.surround(self.program[call].span, self.names.runtime("(fw_take_turn(), "), ")");
        }
    }

    /// Sends the calls from serial code to the start functions.
    fn edit_entries(&mut self, edits: &mut Edits) -> Written<()> {
        let program = self.program;
        let mut first_use: BTreeMap<Variant, Span> = BTreeMap::new();
        for (index, group) in self.groups.iter().enumerate() {
            let entry = |&(call, caller): &(ExprId, FuncId)| {
                let by_name = direct_callee(program, call).map(|it| Variant::new(index, Kind::Start, it));
                Some((Some(call), by_name.or(self.dispatcher(index, Kind::Start, call))?, caller))
            };
            let hooks = group.hooked.iter().map(|&it| (None, Variant::new(index, Kind::Start, it), it));
            for (call, start, caller) in Vec::from_iter(group.entries.iter().filter_map(entry).chain(hooks)) {
                let (function, Some(around)) = (start.function, &program[caller].definition) else {
                    continue;
                };
                self.turn_to(program.unit_of(function));
                let sites = self.text().sites;
                let earliest = first_use.entry(start).or_insert(around.span);
                *earliest = around.span.min(*earliest);
                let (name, site) = (self.name(start), self.names.runtime(&format!("&fw_sites[{sites}]")));
                let leading = [site].into_iter().chain(self.first_state(start, call)).collect();
                let to = Destination { name, leading };
                match call {
                    Some(call) if start.pointer.is_some() => self.dispatch_call(edits, call, &to),
                    Some(call) => self.redirect(edits, call, &to),
                    None => edits.insert_after(program[around.body].span.start, self.hook(function, &to)),
                }
                self.text().sites += 1;
            }
        }
        for (start, before) in first_use {
            self.turn_to(program.unit_of(start.function));
            let prototype = format!("{};\n\n", self.start_header(start, before.start)?);
            self.text().blocks.push((before, prototype));
        }
        Ok(())
    }

    /// Makes a call go to another function, with more arguments before its own.
    fn redirect(&self, edits: &mut Edits, call: ExprId, Destination { name, leading }: &Destination) {
        let ExprKind::Call { callee, arguments } = &self.program[call].kind else { return };
        edits.replace(self.program[*callee].span, name);
        if !leading.is_empty() {
            let separator = if arguments.is_empty() { "" } else { ", " };
            edits.insert_after(self.program.call_parentheses(call).0, leading.join(", ") + separator);
        }
    }

    /// The name of a variant, which will be written.
    fn name(&mut self, variant: Variant) -> String {
        let own = self.program.unit_of(variant.function);
        let home = if matches!(variant.kind, Kind::Job | Kind::Wrapper) { self.unit } else { own };
        if home != self.unit {
            self.borrowed.insert((variant, self.unit));
        }
        if !self.named.contains_key(&(home, variant)) {
            let suffix = match variant.kind {
                Kind::Parallel | Kind::Start if variant.pointer.is_some() => "dispatch",
                Kind::Job => "job",
                Kind::Serial => "serial",
                Kind::Wrapper => "alone",
                Kind::Parallel => "parallel",
                Kind::Inspector => "inspect",
                Kind::Trial => "trial",
                Kind::Start => "start",
            };
            let function = &self.program[variant.function];
            let may_be_borrowed = variant.is_copy()
                && function.declarations.iter().any(|it| self.source.unit_of(it.token) != own);
            let prefix = self.names.runtime(if may_be_borrowed { "fw_" } else { "" });
            let name = self.names.unique(&format!("{prefix}{}_{suffix}", function.name));
            self.named.insert((home, variant), name);
            self.unwritten.push((home, variant));
        }
        self.named[&(home, variant)].clone()
    }

    /// Writes the variants that have been named, and all that they name.
    fn write_variants(&mut self) -> Written<()> {
        // The storage class of a copy is known only when all its callers are.
        let mut written = BTreeMap::new();
        while let Some((unit, variant)) = self.unwritten.pop() {
            self.turn_to(unit);
            // These two write their own headers.
            let has_prototype = !matches!(variant.kind, Kind::Job | Kind::Start);
            let header = has_prototype.then(|| self.header(variant, self.at)).transpose()?;
            let text = match (variant.kind, variant.pointer) {
                (Kind::Job, _) => self.job(variant)?,
                (Kind::Start, Some(call)) => {
                    self.start_header(variant, self.at)? + &self.dispatcher_body(variant, call)?
                }
                (Kind::Start, None) => self.start(variant)?,
                (Kind::Inspector, _) => self.inspector_body(variant)?,
                (Kind::Wrapper, _) => self.wrapper(variant)?,
                (_, Some(call)) => self.dispatcher_body(variant, call)?,
                (_, None) => format!("\n{}\n", self.copy_body(variant)?),
            };
            written.insert((unit, variant), (header, text));
        }
        for (variant, unit) in self.borrowed.clone() {
            self.turn_to(unit);
            let prototype = format!("{HIDDEN} {};\n", self.header(variant, self.at)?);
            self.text().prototypes.push(prototype);
        }
        for ((unit, variant), (header, mut text)) in written {
            self.turn_to(unit);
            if let Some(header) = header {
                let header = format!("{} {header}", self.storage_class(variant));
                self.text().prototypes.push(format!("{header};\n"));
                text = header + &text;
            }
            if let Some(it) = self.program[variant.function].definition.as_ref().filter(|_| variant.is_copy())
            {
                text = self.placed(it.name.start, text);
            }
            self.text().functions.push(text);
        }
        Ok(())
    }

    fn storage_class(&self, variant: Variant) -> &'static str {
        match variant.kind {
            Kind::Wrapper => "static __attribute__((__noinline__))",
            _ if self.borrowed.iter().any(|it| it.0 == variant) => HIDDEN,
            // The extra argument makes the compiler less willing to inline a search's serial copy than the original.
            Kind::Serial if !self.groups[variant.group].search.claims.is_empty() => "static __inline__",
            _ => "static",
        }
    }
}
