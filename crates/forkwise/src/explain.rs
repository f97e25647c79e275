//! `forkwise explain`.

use std::ops::Range;
use std::process::ExitCode;

use annotate_snippets::{Group, Level, Renderer};
use forkwise_parallelize::{Plan, Verdict};
use forkwise_program::{Excerpt, Source, Span};
use serde_json::{Value, json};

use crate::failure::{Failure, snippet};
use crate::input::{Input, already_parallel};
use crate::output;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    /// Explain only this function
    #[arg(long, value_name = "NAME")]
    function: Option<String>,
    /// For people or for programs
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

pub fn run(arguments: &Arguments) -> Result<ExitCode, Failure> {
    let renderer = output::renderer(&std::io::stdout());
    let (mut text, mut entries, mut found) = (Vec::new(), Vec::new(), false);
    for file in &arguments.input.files {
        if already_parallel(file).is_some() {
            output::diagnose(&format!(
                "{}: forkwise wrote this file; explain its original instead",
                file.display()
            ));
            continue;
        }
        arguments.input.analyse(file, |memory| {
            let (program, plan) = (memory.program, Plan::new(memory));
            let named = arguments.function.as_ref().and_then(|name| program.function_named(name));
            let named = named.filter(|&function| program[function].definition.is_some());
            found |= named.is_some();
            let verdicts = match (&arguments.function, named) {
                (None, _) => plan.verdicts().to_vec(),
                (Some(_), function) => function.map(|function| plan.verdict(function)).into_iter().collect(),
            };
            if verdicts.is_empty() && arguments.function.is_none() {
                text.push(format!("{}: no function is recursive", file.display()));
            }
            for verdict in &verdicts {
                match arguments.format {
                    Format::Text => text.push(as_text(program.source(), verdict, &renderer)),
                    Format::Json => entries.push(as_json(program.source(), verdict)),
                }
            }
            Ok(())
        })?;
    }
    if let Some(name) = arguments.function.as_ref().filter(|_| !found) {
        return Err(Failure::new(format!("no function `{name}` is defined in the given files")));
    }
    let report = match arguments.format {
        Format::Text => text.join("\n\n"),
        Format::Json => format!("{:#}", json!({ "version": 1, "functions": entries })),
    };
    output::print((report + "\n").as_bytes())?;
    Ok(ExitCode::SUCCESS)
}

fn as_text(source: &Source, verdict: &Verdict, renderer: &Renderer) -> String {
    let mut marks: Vec<(Span, &str)> =
        verdict.exhibits.iter().map(|found| (found.span, found.label.as_str())).collect();
    if marks.is_empty() {
        marks.push((verdict.span, ""));
    }
    let passages = passages(source, &marks);
    let level =
        if verdict.parallel { Level::NOTE.with_name("parallel") } else { Level::WARNING.with_name("serial") };
    let mut group: Group = level
        .primary_title(format!("`{}`: {}", verdict.function, verdict.reason))
        .elements(passages.iter().map(|(excerpt, marks)| snippet(excerpt, marks)));

    let mut notes = Vec::new();
    for exhibit in verdict.exhibits.iter().filter(|exhibit| !exhibit.calls.is_empty()) {
        let step = |&span: &Span| format!("`{}` (line {})", source.quote(span), source.location(span).line);
        let chain: Vec<String> = exhibit.calls.iter().chain([&exhibit.span]).map(step).collect();
        notes.push(format!("reached through {}", chain.join(" -> ")));
    }
    notes.extend(verdict.notes.iter().cloned());
    notes.extend(verdict.guards.iter().map(|guard| format!("tested at run time: {guard}")));
    notes.extend(verdict.facts.iter().map(|fact| format!("trusts the declared fact `{fact}`")));
    notes.extend((!verdict.provers.is_empty()).then(|| format!("proved by {}", verdict.provers.join(", "))));
    group = group.elements(notes.into_iter().map(|note| Level::NOTE.message(note)));
    renderer
        .render(&[group.elements(verdict.remedy.iter().map(|remedy| Level::HELP.message(remedy.as_str())))])
}

/// Labelled ranges of an excerpt.
type Marks<'a> = Vec<(Range<usize>, &'a str)>;

/// The lines around the marked spans. Marks that follow each other closely share a passage.
fn passages<'a>(source: &Source, marks: &[(Span, &'a str)]) -> Vec<(Excerpt, Marks<'a>)> {
    let mut passages: Vec<(Excerpt, Marks)> = Vec::new();
    for &(span, label) in marks {
        let next = source.excerpt(span);
        let joined = passages
            .last_mut()
            .filter(|(last, _)| last.location.path == next.location.path)
            .and_then(|(last, marks)| {
                let lines: Vec<usize> = last.lines.split('\n').map(|line| line.len() + 1).collect();
                let start: usize =
                    lines.get(..next.first_line.checked_sub(last.first_line)? as usize)?.iter().sum();
                if start + next.lines.len() > last.lines.len() {
                    last.lines.push('\n');
                    last.lines.replace_range(start.., &next.lines);
                }
                marks.push((start + next.marked.start..start + next.marked.end, label));
                Some(())
            });
        if joined.is_none() {
            let mark = (next.marked.clone(), label);
            passages.push((next, vec![mark]));
        }
    }
    passages
}

/// Some code and where it stands, as JSON.
pub fn place(source: &Source, span: Span) -> Value {
    let location = source.location(span);
    json!({ "file": location.path, "line": location.line, "column": location.column, "text": source.quote(span) })
}

fn as_json(source: &Source, verdict: &Verdict) -> Value {
    let place = |span: Span| place(source, span);
    let exhibits: Vec<Value> = verdict
        .exhibits
        .iter()
        .map(|found| json!({ "at": place(found.span), "label": found.label, "calls": found.calls.iter().copied().map(place).collect::<Vec<_>>() }))
        .collect();
    json!({
        "function": verdict.function,
        "at": place(verdict.span),
        "verdict": if verdict.parallel { "parallel" } else { "serial" },
        "reason": verdict.reason,
        "exhibits": exhibits,
        "provers": verdict.provers,
        "notes": verdict.notes,
        "guards": verdict.guards,
        "facts": verdict.facts,
        "remedy": verdict.remedy,
    })
}
