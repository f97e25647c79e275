//! `forkwise explain`.

mod html;
mod json;
mod pictures;
mod text;

use std::path::PathBuf;
use std::process::ExitCode;

use annotate_snippets::Renderer;
use forkwise_memory::Memory;
use forkwise_parallelize::{Plan, Settings, Verdict};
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

/// The report, in the format that was asked for.
#[derive(Default, Serialize, Deserialize)]
struct Report {
    /// Whether the program defines the function that was named.
    has_function: bool,
    text: String,
    /// The entries of the functions, and of the loops.
    entries: [Vec<Value>; 2],
    /// Why the program is open.
    opener: Option<String>,
    sections: Vec<html::Section>,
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
    for file in input.files.iter().filter(|it| already_parallel(it).is_some()) {
        output::diagnose(&format!(
            "{}: forkwise wrote this file; explain its original instead",
            file.display()
        ));
    }
    let job = format!("explain {:?}", (function, format, &renderer));
    let (report, status) =
        input.remember(&job, |memory| Ok(arguments.report(memory, &Plan::new(memory), &renderer)))?;
    if let Some(name) = function.as_ref().filter(|_| !report.has_function) {
        return Err(Failure::new(format!("no function `{name}` is defined in the given files")));
    }
    let [functions, loops] = report.entries;
    let text = match format {
        Format::Text => report.text,
        Format::Json => {
            format!(
                "{:#}\n",
                json!({ "version": 1, "functions": functions, "loops": loops, "open": report.opener })
            )
        }
        Format::Sarif => sarif::log([functions, loops].concat()),
        Format::Html => html::page(&report.sections, gains.as_ref()),
    };
    input.deliver(output.as_deref(), text.as_bytes())?;
    Ok(status)
}

/// The whole report as text, for standard error.
pub fn in_words(memory: &Memory, plan: &Plan) -> String {
    let all = in_order(&[plan.verdicts().to_vec(), plan.loop_verdicts().to_vec()]);
    text::report(memory, &all, &output::renderer(&std::io::stderr()))
}

fn in_order(verdicts: &[Vec<Verdict>; 2]) -> Vec<Verdict> {
    let mut all = verdicts.concat();
    all.sort_by_key(|verdict| verdict.span);
    all
}

impl Arguments {
    fn report(&self, memory: &Memory, plan: &Plan, renderer: &Renderer) -> Report {
        let (program, source) = (memory.program, memory.program.source());
        let named = self.function.as_ref().and_then(|name| program.function_named(name));
        let named = named.filter(|&function| program[function].definition.is_some());
        let is_chosen =
            |verdict: &&Verdict| self.function.as_ref().is_none_or(|name| *name == verdict.function);
        let mut verdicts: [Vec<Verdict>; 2] = [plan.verdicts(), plan.loop_verdicts()]
            .map(|all| all.iter().filter(is_chosen).cloned().collect());
        if verdicts.iter().all(Vec::is_empty) {
            verdicts[0].extend(named.map(|function| plan.verdict(function)));
        }
        let entries = |entry: fn(&Source, &Verdict) -> Value| {
            verdicts.each_ref().map(|all| all.iter().map(|it| entry(source, it)).collect())
        };
        let opener = memory.world.opener.clone();
        let (mut report, all) =
            (Report { has_function: named.is_some(), opener, ..Report::default() }, in_order(&verdicts));
        match self.format {
            Format::Text if all.is_empty() && self.function.is_some() => {}
            Format::Text => report.text = text::report(memory, &all, renderer),
            Format::Json => report.entries = entries(json::as_json),
            Format::Sarif => report.entries = entries(json::as_sarif),
            Format::Html => {
                let texts =
                    plan.write(Settings { keeps_lines: false, ..Settings::default() }).unwrap_or_default();
                for unit in source.units() {
                    let own = Vec::from_iter(
                        all.iter().filter(|it| source.unit_of(it.span.start) == unit).cloned(),
                    );
                    if !own.is_empty() || texts.contains_key(&unit) {
                        report.sections.push(html::Section::of(memory, unit, &own, texts.get(&unit)));
                    }
                }
            }
        }
        report
    }
}
