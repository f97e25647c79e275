//! Edits the text of a function whose arrays are expanded.

use std::collections::BTreeMap;

use forkwise_dataflow::{AccessId, Loop, LoopId, Nest};
use forkwise_memory::shape::{binds_next_statement, is_exported_inline};
use forkwise_program::{ExprId, Span, StmtKind};

use super::rewrite::{Marks, Rewrite};
use super::space::Space;
use super::text::{self, mentions, theirs};
use super::threads::{Header, Marked, Overlap};
use crate::Draft;

/// Why the text around a function's loops cannot be changed.
pub fn obstacle(nest: &Nest) -> Option<&'static str> {
    let (program, source) = (nest.memory.program, nest.memory.program.source());
    let definition = program[nest.function].definition.as_ref()?;
    let is_editable = |it: &Loop| {
        let Some(text) = program.as_loop(it.statement) else { return false };
        let spans = [program[it.statement].span, program[text.body].span].into_iter();
        let mut spans = spans.chain(text.condition.map(|it| program[it].span));
        spans.all(|span| [span.start, span.end - 1].iter().all(|&it| source.can_edit(Span::of(it))))
    };
    let has_pragma = source.pragmas().iter().any(|it| {
        definition.span.contains(Span::of(it.before))
            && matches!(source.token(it.before), "for" | "while" | "do")
            && binds_next_statement(it)
    });
    [
        (has_pragma, "a pragma must stay just before one of its loops"),
        (!nest.loops.values().filter(|it| it.own).all(is_editable), "the text of a loop cannot be changed"),
        (
            is_exported_inline(program, nest.function),
            "it is `inline`, and so cannot call static functions of ours",
        ),
        (
            definition.span.tokens().any(|it| source.token(it) == "__label__"),
            "it declares local labels, which must come first in their block",
        ),
    ]
    .into_iter()
    .find_map(|(applies, why)| applies.then_some(why))
}

struct Writer<'a, 'p> {
    nest: &'a Nest<'a>,
    rewrites: &'a [Rewrite<'a>],
    marked: &'a [Marked],
    draft: &'a mut Draft<'p>,
}

pub fn function(space: &Space, rewrites: &[Rewrite], marked: &[Marked], draft: &mut Draft) {
    let (nest, program) = (space.nest, space.nest.memory.program);
    let support = [
        (true, include_str!("../runtime/store.c")),
        (rewrites.iter().any(|it| it.grows() || it.marks == Marks::Table), include_str!("../runtime/rows.c")),
        (rewrites.iter().any(|it| it.phis > 0), include_str!("../runtime/phi.c")),
        (marked.iter().any(|it| it.overlap != Overlap::Freely), include_str!("../runtime/pipeline.c")),
    ];
    support.iter().filter(|it| it.0).for_each(|it| draft.support(it.1));
    let mut writer = Writer { nest, rewrites, marked, draft };
    let mut opening: Vec<String> = rewrites.iter().map(|it| it.declarations.clone()).collect();
    for rewrite in rewrites {
        let site = &program[rewrite.array.site];
        match site.kind {
            StmtKind::Declare { .. } => writer.wrap(site.span, &rewrite.setup, ""),
            _ => writer.wrap(site.span, &format!("{{ {}", rewrite.setup), " }"),
        }
    }
    nest.loops.keys().filter(|&it| nest[it].own).for_each(|it| writer.count_iterations(it));
    for parameter in space.notation.parameters() {
        opening.extend(writer.capture(parameter));
    }
    // An update is a read and a write at one expression.
    let mut edits: BTreeMap<ExprId, (AccessId, [Option<&str>; 2])> = BTreeMap::new();
    for (access, text) in rewrites.iter().flat_map(|it| &it.accesses) {
        edits.entry(nest[*access].at).or_insert((*access, [None; 2])).1[usize::from(nest[*access].writes)] =
            Some(text);
    }
    edits.into_values().for_each(|(access, [read, store])| writer.redirect(access, read, store));
    let opening = text::finished(&opening.join(" "), &draft.prefix);
    draft.open(nest.function, &opening);
}

impl Writer<'_, '_> {
    fn wrap(&mut self, span: Span, before: &str, after: &str) {
        let [before, after] = [before, after].map(|it| text::finished(it, &self.draft.prefix));
        self.draft.wrap(span, before, after);
    }

    fn is_used(&self, name: &str) -> bool {
        self.rewrites.iter().any(|it| it.mentions(name) || mentions(&it.setup, name))
            || self.marked.iter().any(|it| mentions(&it.clauses, name))
    }

    /// Gives a loop the counter, the pragma and the hoisted values that it needs.
    fn count_iterations(&mut self, id: LoopId) {
        let (nest, program, counter) = (self.nest, self.nest.memory.program, text::counter(id));
        let (text, span) = (nest.text(id), program[nest[id].statement].span);
        let hoisted = self.rewrites.iter().flat_map(|it| &it.hoisted).filter(|it| it.0 == id);
        let mut opening: String =
            hoisted.map(|(_, name, value)| format!("fw_number {name} = {value}; ")).collect();
        let pipeline = self.marked.iter().find(|it| it.overlap == Overlap::ByFronts(id));
        if let Some(marked) = self.marked.iter().find(|it| it.id == id) {
            let is_pipeline = marked.overlap != Overlap::Freely;
            let lanes = if is_pipeline { "struct fw_lane fw_lanes[FW_LANES] = { { 0, 0 } }; " } else { "" };
            self.wrap(span, &format!("{{ {lanes}"), " }");
            if is_pipeline {
                opening.insert_str(0, &format!("FW_ROW(fw_lanes, {counter}); "));
            }
            opening.insert_str(0, &self.mark(marked, span, is_pipeline || self.is_used(&counter)));
        } else if pipeline.is_some() || self.is_used(&counter) {
            self.wrap(span, &format!("{{ fw_number {counter} = -1; "), " }");
            let pace = pipeline.map_or(String::new(), |it| {
                format!("FW_PACE(fw_lanes, {}, {counter}), ", text::counter(it.id))
            });
            match text.condition.filter(|_| !text.body_first) {
                Some(test) => self.wrap(program[test].span, &format!("({counter}++, {pace}"), ")"),
                None => opening.insert_str(0, &format!("{counter}++; ")),
            }
        }
        if !opening.is_empty() {
            self.wrap(program[text.body].span, &format!("{{ {opening}"), " }");
        }
    }

    /// Puts the pragma on a loop that counts from zero, and gives what each iteration must start with.
    fn mark(&mut self, marked: &Marked, span: Span, needs_counter: bool) -> String {
        let Header { variable, step, is_inclusive, frame } = marked.header;
        let (name, counter) = (theirs(&self.nest.memory.program[variable].name), text::counter(marked.id));
        let pragma = format!("_Pragma(\"omp parallel for {}\") ", marked.clauses);
        let Some(frame) = frame else {
            self.wrap(span, &pragma, "");
            return if needs_counter { format!("fw_number {counter} = {name}; ") } else { String::new() };
        };
        let texts = [
            String::new(),
            format!("fw_number fw_first = {name}, fw_count = fw_trips(fw_first,"),
            format!(
                ", {step}, {}); {pragma}for (fw_number {counter} = 0; {counter} < fw_count; {counter}++)",
                u8::from(is_inclusive)
            ),
        ];
        for (span, text) in frame.into_iter().zip(texts) {
            self.draft.edits.replace(span, text::finished(&text, &self.draft.prefix));
        }
        format!("{name} = (__typeof__({name}))(fw_first + (__UINT64_TYPE__){counter} * {step}); ")
    }

    /// Keeps the value of a parameter if it is used, and gives the declaration of the variable that does.
    fn capture(&mut self, parameter: &forkwise_dataflow::Parameter) -> Option<String> {
        let (nest, program) = (self.nest, self.nest.memory.program);
        let name = Some(text::given(&parameter.name)).filter(|it| self.is_used(it))?;
        let variable = theirs(&program[parameter.variable].name);
        let Some(write) = nest.definition(parameter.variable).filter(|_| !parameter.on_entry) else {
            return Some(format!("fw_number {name} = FW_TAME({variable});"));
        };
        let before = format!("({{ __typeof__({variable}) fw_set = (");
        self.wrap(
            program[nest[write].at].span,
            &before,
            &format!("); {name} = FW_TAME(fw_set); fw_set; }})"),
        );
        Some(format!("fw_number {name} = FW_HUGE;"))
    }

    /// Sends a load through a pointer, or makes an assignment or update end in a statement that stores `fw_new`.
    fn redirect(&mut self, access: AccessId, read: Option<&str>, store: Option<&str>) {
        let (program, it) = (self.nest.memory.program, &self.nest[access]);
        let (whole, place) = (program[it.at].span, program[it.reference].span);
        let (start, old) = ("({ __auto_type fw_home = &(", format!("*({})", read.unwrap_or("fw_home")));
        let Some(store) = store else {
            return self.wrap(place, start, &format!("); {old}; }})"));
        };
        let operator = if whole.start < place.start { program.source().token(whole.start) } else { "" };
        if !operator.is_empty() {
            self.draft.edits.replace(Span::of(whole.start), "");
        }
        let (middle, result) = match program[it.at].kind {
            forkwise_program::ExprKind::Update { .. } => {
                (format!(" = {old}, fw_result = {operator}fw_new"), "fw_result")
            }
            _ => (String::new(), "fw_new"),
        };
        self.wrap(whole, "", &format!("; {store} {result}; }})"));
        self.wrap(place, start, &format!("); __typeof__(*fw_home) fw_new{middle}"));
    }
}
