//! `forkwise explain`.

mod advice;
mod html;
mod json;
mod overview;
mod pictures;
mod profile;
mod ranking;
mod text;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use annotate_snippets::Renderer;
use forkwise_memory::Memory;
use forkwise_parallelize::{Plan, Settings, Verdict};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::failure::Failure;
use crate::input::{Input, already_parallel};
use crate::process::SharedInput;
use crate::{output, sarif};
pub use advice::Declared;
pub use json::place;
use profile::Profile;
use ranking::Ranked;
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
    /// Show every verdict, also if they do not fit a screen
    #[arg(long)]
    all: bool,
    /// Build and run the program, and rank the verdicts by their share of its time
    #[arg(long)]
    run: bool,
    /// The program's own arguments, which imply --run
    #[arg(last = true, value_name = "ARGS")]
    arguments: Vec<OsString>,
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
    overview: String,
    sections: Vec<html::Section>,
}

pub fn run(mut arguments: Arguments) -> Result<ExitCode, Failure> {
    arguments.input.with_openmp = true;
    let Arguments { input, function, format, trace, output, all, run, arguments: own } = &arguments;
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
    let profile =
        if *run || !own.is_empty() { Profile::of_run(input, own, &SharedInput::start())? } else { None };
    let job = format!("explain {:?}", (function, format, all, &profile, &renderer));
    let (report, status) = input.remember(&job, |memory| {
        Ok(arguments.report(memory, &Plan::new(memory), profile.as_ref(), &renderer))
    })?;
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
        Format::Sarif => sarif::log([functions, loops].concat(), &input.failures()),
        Format::Html => html::page(&report.sections, &report.overview, gains.as_ref()),
    };
    input.deliver(output.as_deref(), text.as_bytes())?;
    Ok(status)
}

/// The whole report as text, for standard error.
pub fn in_words(memory: &Memory, plan: &Plan, declared: Declared) -> String {
    let mut all = [plan.verdicts(), plan.loop_verdicts()].concat();
    all.sort_by_key(|verdict| verdict.span);
    advice::try_remedies(memory, declared, all.iter_mut());
    text::report(memory, &all, &output::renderer(&std::io::stderr()))
}

/// The table of where a run of the original spends its time, unless it ends too soon.
pub fn where_the_time_goes(
    input: &Input,
    arguments: &[OsString],
    stdin: &SharedInput,
) -> Result<Option<String>, Failure> {
    let Some(profile) = Profile::of_run(input, arguments, stdin)? else { return Ok(None) };
    let table = |memory: &Memory| {
        let plan = Plan::new(memory);
        let verdicts = [plan.verdicts(), plan.loop_verdicts()].concat();
        Ok((!verdicts.is_empty())
            .then(|| ranking::table(memory, &ranking::rank(memory, verdicts, Some(&profile)))))
    };
    Ok(input.analyse(table)?.0)
}

impl Arguments {
    fn report(&self, memory: &Memory, plan: &Plan, profile: Option<&Profile>, renderer: &Renderer) -> Report {
        let (program, source) = (memory.program, memory.program.source());
        let named = self.function.as_ref().and_then(|name| program.function_named(name));
        let named = named.filter(|&function| program[function].definition.is_some());
        let is_chosen =
            |verdict: &&Verdict| self.function.as_ref().is_none_or(|name| *name == verdict.function);
        let mut chosen =
            Vec::from_iter(plan.verdicts().iter().chain(plan.loop_verdicts()).filter(is_chosen).cloned());
        if chosen.is_empty() {
            chosen.extend(named.map(|function| plan.verdict(function)));
        }
        let mut ranked = ranking::rank(memory, chosen, profile);
        advice::try_remedies(memory, self.input.declared(), ranked.iter_mut().map(|it| &mut it.verdict));
        let mut in_order = Vec::from_iter(ranked.iter().enumerate());
        in_order.sort_by_key(|it| it.1.verdict.span);
        let entries = |entry: &dyn Fn(&Ranked) -> Value| {
            let is_loop =
                |it: &Ranked| plan.loop_verdicts().iter().any(|other| other.span == it.verdict.span);
            [false, true].map(|loops| {
                in_order.iter().filter(|it| is_loop(it.1) == loops).map(|it| entry(it.1)).collect()
            })
        };
        let opener = memory.world.opener.clone();
        let mut report = Report { has_function: named.is_some(), opener, ..Report::default() };
        match self.format {
            Format::Text if ranked.is_empty() && self.function.is_some() => {}
            Format::Text => {
                report.text =
                    text::ranked_report(memory, &ranked, self.all || self.function.is_some(), renderer)
            }
            Format::Json => report.entries = entries(&|it| json::as_json(source, it)),
            Format::Sarif => report.entries = entries(&|it| json::as_sarif(source, &it.verdict)),
            Format::Html => {
                report.overview = profile.map(|it| overview::of(source, &ranked, it)).unwrap_or_default();
                let texts =
                    plan.write(Settings { keeps_lines: false, ..Settings::default() }).unwrap_or_default();
                for unit in source.units() {
                    let own = Vec::from_iter(
                        in_order.iter().copied().filter(|it| source.unit_of(it.1.verdict.span.start) == unit),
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
