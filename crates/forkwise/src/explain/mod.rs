//! `forkwise explain`.

mod html;
mod json;
mod pictures;
mod text;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use annotate_snippets::Renderer;
use forkwise_memory::Memory;
use forkwise_parallelize::{Plan, Purpose, Verdict};
use forkwise_program::Source;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::failure::Failure;
use crate::input::{Input, already_parallel};
use crate::{output, sarif};
pub use json::place;
pub use text::subject;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    /// Explain only this function
    #[arg(long, value_name = "NAME")]
    function: Option<String>,
    /// The form of the report
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    /// Rank the functions of the HTML page by this output of `forkwise trace --format json`
    #[arg(long, value_name = "JSON")]
    trace: Option<PathBuf>,
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    Text,
    Json,
    /// SARIF 2.1.0, for code review and editors
    Sarif,
    /// One self-contained page
    Html,
}

/// One file's part of the report, in the format that was asked for.
#[derive(Default, Serialize, Deserialize)]
struct Part {
    /// Whether it defines the function that was named.
    has_function: bool,
    paragraphs: Vec<String>,
    /// The entries of the functions, and of the loops.
    entries: [Vec<Value>; 2],
    page: Option<html::Section>,
}

pub fn run(mut arguments: Arguments) -> Result<ExitCode, Failure> {
    arguments.input.with_openmp = true;
    let Arguments { input, function, format, trace, output } = &arguments;
    input.protect(trace.clone());
    if trace.is_some() && *format != Format::Html {
        return Err(Failure::new("--trace ranks the functions of --format html only"));
    }
    let gains = trace.as_deref().map(html::Gains::read).transpose()?;
    let renderer = if output.is_some() { Renderer::plain() } else { output::renderer(&std::io::stdout()) };
    let job = format!("explain {:?}", (function, format, &renderer, input.files.len() > 1));
    let parts = input.each(|file| {
        if already_parallel(file).is_some() {
            output::diagnose(&format!(
                "{}: forkwise wrote this file; explain its original instead",
                file.display()
            ));
            return Ok(Part::default());
        }
        // The page shows the diff.
        let purpose = if *format == Format::Html { Purpose::Text } else { Purpose::Verdicts };
        input.remember(file, &job, |memory, kept| {
            Ok(arguments.part(file, memory, &Plan::resume(memory, kept, purpose), &renderer))
        })
    })?;
    let (status, parts): (_, Vec<Part>) = (parts.status(), parts.found.into_iter().map(|it| it.1).collect());
    if let Some(name) = function.as_ref().filter(|_| !parts.iter().any(|it| it.has_function)) {
        return Err(Failure::new(format!("no function `{name}` is defined in the given files")));
    }
    let entries = |list: usize| parts.iter().flat_map(|it| it.entries[list].clone()).collect::<Vec<Value>>();
    let report = match format {
        Format::Text => parts
            .iter()
            .flat_map(|it| &it.paragraphs)
            .map(|it| format!("{it}\n"))
            .collect::<Vec<_>>()
            .join("\n"),
        Format::Json => {
            format!("{:#}\n", json!({ "version": 1, "functions": entries(0), "loops": entries(1) }))
        }
        Format::Sarif => sarif::log([entries(0), entries(1)].concat()),
        Format::Html => {
            html::page(&Vec::from_iter(parts.iter().filter_map(|it| it.page.as_ref())), gains.as_ref())
        }
    };
    input.deliver(output.as_deref(), report.as_bytes())?;
    Ok(status)
}

impl Arguments {
    fn part(&self, file: &Path, memory: &Memory, plan: &Plan, renderer: &Renderer) -> Part {
        let (program, source) = (memory.program, memory.program.source());
        let named = self.function.as_ref().and_then(|name| program.function_named(name));
        let named = named.filter(|&function| program[function].definition.is_some());
        let is_chosen =
            |verdict: &&Verdict| self.function.as_ref().is_none_or(|name| *name == verdict.function);
        let [mut functions, loops]: [Vec<Verdict>; 2] = [plan.verdicts(), plan.loop_verdicts()]
            .map(|all| all.iter().filter(is_chosen).cloned().collect());
        if functions.is_empty() && loops.is_empty() {
            functions.extend(named.map(|function| plan.verdict(function)));
        }
        let mut all = [&functions[..], &loops].concat();
        all.sort_by_key(|verdict| verdict.span);
        let entries = |entry: fn(&Source, &Verdict) -> Value| {
            [&functions, &loops].map(|all| all.iter().map(|it| entry(source, it)).collect())
        };
        let mut part = Part { has_function: named.is_some(), ..Part::default() };
        match self.format {
            Format::Text if all.is_empty() && self.function.is_none() && self.input.files.len() == 1 => {
                part.paragraphs
                    .push(format!("{}: no function is recursive, and no loop is counted", file.display()));
            }
            Format::Text => part.paragraphs.extend(all.iter().map(|it| text::as_text(source, it, renderer))),
            Format::Json => part.entries = entries(json::as_json),
            Format::Sarif => part.entries = entries(json::as_sarif),
            Format::Html if all.is_empty() => {}
            Format::Html => part.page = Some(html::Section::of(memory, plan, &all, &self.input.macros(file))),
        }
        part
    }
}
