//! `--show control`, `induction`, `storage`, `conflicts` and `dependences`.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_automata::{Approximation, Budget, Precision};
use forkwise_dependence::{Conflict, Instances, Kind, machine};
use forkwise_transducers::{AnyMachine, Transducer};
use forkwise_workbench::{Files, lay_out};
use serde_json::{Value, json};

use super::picture::Picture;
use super::{Format, Report, Request};
use crate::failure::Failure;

/// The states that a regular expression, or the union of some mappings, may take.
const MOST_STATES: usize = 10_000;

/// What is known of one function: lines, JSON entries, and the machine that a picture shows.
#[derive(Default)]
pub struct Section {
    pub lines: Vec<String>,
    pub entries: Vec<Value>,
    machine: Option<Approximation<AnyMachine>>,
    /// A picture in the DOT language, to show in place of the machine.
    graph: Option<String>,
}

/// Reports on the instances under `main`, or else under each function of the request.
pub fn report(request: &Request, view: fn(&Instances, &Request) -> Section) -> Result<Report, Failure> {
    let (program, mut report) = (request.memory.program, Report::default());
    let main = program.function_named("main").filter(|main| request.functions.contains(main));
    let roots = main.map_or(request.functions.clone(), |main| vec![main]);
    for &root in &roots {
        let (name, instances) = (&program[root].name, Instances::of(request.memory, root));
        let mut section = instances.as_ref().map(|it| view(it, request)).unwrap_or_default();
        let unknown = match &instances {
            None => Some("too much code runs under it"),
            Some(it) => (!it.is_complete()).then_some("it runs code whose accesses are not known"),
        };
        if let Some(why) = unknown {
            crate::output::diagnose(&format!("warning: the result for `{name}` is incomplete: {why}"));
            section.lines.push(format!("unknown: {why}"));
        }
        for mut entry in section.entries {
            entry["under"] = json!(name);
            report.entries.push(entry);
        }
        let format = match request.format {
            Format::Text | Format::Json => {
                report.text +=
                    &format!("under {name}:{}\n", if section.lines.is_empty() { " none" } else { "" });
                report.text.extend(section.lines.iter().map(|line| format!("  {line}\n")));
                continue;
            }
            _ if roots.len() > 1 => {
                return Err(Failure::new("a machine is that of one function; give --function"));
            }
            Format::Dot => forkwise_workbench::Format::Dot,
            Format::Svg => forkwise_workbench::Format::Svg,
            Format::Fwa => forkwise_workbench::Format::Fwa,
        };
        let too_large = || {
            Failure::new(format!(
                "the machine for `{name}` is too large; narrow it with --function or --data"
            ))
        };
        let mut bytes = Vec::new();
        let written = match section.graph {
            Some(graph) if request.format == Format::Svg => lay_out(&graph).map(|svg| bytes = svg),
            Some(graph) => {
                report.text += &graph;
                continue;
            }
            None => Files::default().write(&section.machine.ok_or_else(too_large)?, format, &mut bytes),
        };
        written.map_err(|failure| Failure::new(failure.to_string()))?;
        report.text += &String::from_utf8_lossy(&bytes);
    }
    Ok(report)
}

fn precision(exact: bool) -> &'static str {
    if exact { "exact" } else { "over-approximation" }
}

pub fn file(machine: Option<&Approximation<AnyMachine>>) -> Option<String> {
    machine.and_then(|it| it.value.to_text(it.precision).ok())
}

pub fn control(instances: &Instances, request: &Request) -> Section {
    let words = instances.control_words(request.data).ok();
    let regex = words.as_ref().and_then(|it| it.to_regex(Budget::new(MOST_STATES)).ok());
    let machine =
        words.map(|it| Approximation { value: AnyMachine::Automaton(it), precision: Precision::Exact });
    Section {
        lines: vec![regex.clone().unwrap_or_else(|| "too long as an expression; use --format fwa".into())],
        entries: vec![json!({ "words": regex, "machine": file(machine.as_ref()) })],
        machine,
        graph: None,
    }
}

pub fn induction(instances: &Instances, request: &Request) -> Section {
    let mut section = Section::default();
    for it in instances.recurrences().iter().filter(|it| request.data.is_none_or(|name| name == it.variable))
    {
        let verdict = if it.inductive { "inductive" } else { "not inductive" };
        section.lines.push(format!("{} in {}: {verdict}", it.variable, it.function));
        section.lines.extend(
            it.equations.iter().map(|(letter, value)| format!("  at {letter}: {} = {value}", it.variable)),
        );
        let equations: Vec<Value> =
            it.equations.iter().map(|(letter, value)| json!({ "at": letter, "value": value })).collect();
        section.entries.push(json!({
            "function": it.function, "variable": it.variable, "inductive": it.inductive, "equations": equations,
        }));
    }
    section
}

pub fn storage(instances: &Instances, request: &Request) -> Section {
    let budget = Budget::new(MOST_STATES);
    let machine = |mapping, exact| Approximation {
        value: AnyMachine::Transducer(mapping),
        precision: Precision::exact_if(exact),
    };
    let (mut section, mut union, mut all_exact) = (Section::default(), Some(Transducer::default()), true);
    for it in instances.storage(request.data) {
        let (verb, regex) = (
            if it.writes { "writes" } else { "reads" },
            it.mapping.as_ref().and_then(|it| it.to_regex(budget).ok()),
        );
        section.lines.push(format!("{} {verb} {} ({})", it.statement, it.reference, precision(it.exact)));
        section.lines.push(format!("  {}", regex.as_deref().unwrap_or("too large")));
        union = union.zip(it.mapping.as_ref()).map(|(union, mapping)| union.union(mapping));
        all_exact &= it.exact;
        section.entries.push(json!({
            "statement": it.statement, "reference": it.reference, "data": it.data, "writes": it.writes,
            "exact": it.exact, "mapping": regex, "machine": file(it.mapping.map(|mapping| machine(mapping, it.exact)).as_ref()),
        }));
    }
    let small = union.and_then(|it| it.automaton().minimize(budget).ok());
    Section { machine: small.map(|it| machine(Transducer::new(it.into_nfa()), all_exact)), ..section }
}

pub fn relations(mut all: Vec<Conflict>, request: &Request) -> Section {
    all.retain(|it| request.choice.has(it.kind, &it.source, &it.sink));
    let (all, format, mut section) = (&all[..], request.format, Section::default());
    match format {
        Format::Text | Format::Json => {}
        _ if request.choice.transducer => {
            let graph = machine(all).and_then(|it| Some(Picture::of(&it.value)?.to_dot(it.is_exact())));
            return Section { graph, ..section };
        }
        Format::Dot | Format::Svg => return Section { graph: Some(graph(all)), ..section },
        Format::Fwa => return Section { machine: machine(all), ..section },
    }
    for it in all {
        let arrow = if it.kind == Kind::Conflict { "with" } else { "->" };
        let mark = if it.relation.is_some() { precision(it.exact) } else { "unknown: out of budget" };
        let condition =
            if it.assumes.is_empty() { String::new() } else { format!(", if {}", it.assumes.join(" && ")) };
        section.lines.push(format!(
            "{} {} {arrow} {} on {} ({mark}{condition})",
            it.kind.name(),
            it.source,
            it.sink,
            it.data
        ));
        if let Some(witness) = &it.witness {
            section.lines.push(format!("  for example at {}", witness.location));
            for (word, stack) in witness.words.iter().zip(&witness.stacks) {
                section.lines.push(format!("    {}", word.join(" ")));
                section.lines.extend(stack.iter().map(|frame| format!("      {frame}")));
            }
        }
        if format == Format::Json {
            let witness = it
                .witness
                .as_ref()
                .map(|it| json!({ "words": it.words, "stacks": it.stacks, "location": it.location }));
            section.entries.push(json!({
                "kind": it.kind.name(), "source": it.source, "sink": it.sink, "data": it.data, "exact": it.exact,
                "assumes": it.assumes, "witness": witness, "machine": file(machine([it]).as_ref()),
            }));
        }
    }
    section
}

/// The statements with their references, and an arrow for each pair that is related; dashed unless exact.
fn graph(all: &[Conflict]) -> String {
    let mut statements: BTreeMap<&str, BTreeSet<&str>> = BTreeMap::new();
    let mut arrows: BTreeMap<(&str, &str), Vec<&Conflict>> = BTreeMap::new();
    for it in all.iter().filter(|it| it.kind != Kind::Conflict || it.source <= it.sink) {
        statements.entry(&it.source).or_default().insert(&it.references[0]);
        statements.entry(&it.sink).or_default().insert(&it.references[1]);
        arrows.entry((&it.source, &it.sink)).or_default().push(it);
    }
    let quote =
        |text: &str| format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n"));
    let has_one_name = all.iter().all(|it| it.data == all[0].data);
    let mut dot = String::from("digraph {\n  node [shape=box]\n");
    for (name, references) in statements {
        let label = format!("{name}: {}", Vec::from_iter(references).join("\n"));
        dot += &format!("  {} [label={}]\n", quote(name), quote(&label));
    }
    for ((source, sink), relations) in arrows {
        let line = |it: &&Conflict| match (it.kind, has_one_name) {
            (Kind::Conflict, true) => String::new(),
            (Kind::Conflict, false) => it.data.clone(),
            (kind, true) => kind.name().to_owned(),
            (kind, false) => format!("{} {}", kind.name(), it.data),
        };
        let label = quote(&relations.iter().map(line).collect::<Vec<_>>().join("\n"));
        let style = if relations.iter().all(|it| it.exact) { "solid" } else { "dashed" };
        let direction = if relations[0].kind == Kind::Conflict { "none" } else { "forward" };
        dot += &format!(
            "  {} -> {} [label={label}, style={style}, dir={direction}]\n",
            quote(source),
            quote(sink)
        );
    }
    dot + "}\n"
}
