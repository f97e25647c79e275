//! `forkwise lint`.

use std::process::ExitCode;

use forkwise_dataflow::{EntryTest, Finding, Rule, entry_tests, findings};
use forkwise_memory::Memory;
use forkwise_program::{FuncId, Span};
use serde_json::{Value, json};

use crate::explain::place;
use crate::failure::Failure;
use crate::input::{Input, chosen_functions};
use crate::{output, sarif};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    /// Check only the instances under one call of this function
    #[arg(long, value_name = "NAME")]
    function: Option<String>,
    /// Also report faults that need arguments which no caller may ever give
    #[arg(long)]
    possible: bool,
    /// Also print, for each loop nest, the test on its parameters that keeps its subscripts in bounds
    #[arg(long)]
    entry_tests: bool,
    /// For people or for programs
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    Text,
    Json,
    Sarif,
}

/// What is said of a program, in the format that was asked for.
#[derive(Default)]
struct Report {
    text: String,
    findings: Vec<Value>,
    tests: Vec<Value>,
}

pub fn run(arguments: &Arguments) -> Result<ExitCode, Failure> {
    let input = &arguments.input;
    let (Report { text, findings, tests }, status) = input.analyse(|memory| report(arguments, memory))?;
    let is_clean = findings.is_empty();
    let text = match arguments.format {
        Format::Text => text,
        Format::Json => {
            format!("{:#}\n", json!({ "version": 1, "findings": findings, "entry_tests": tests }))
        }
        Format::Sarif => sarif::log([findings, tests].concat(), &input.failures()),
    };
    output::print(text.as_bytes())?;
    Ok(if is_clean || status != ExitCode::SUCCESS { status } else { ExitCode::FAILURE })
}

fn rule_name(rule: Rule) -> &'static str {
    match rule {
        Rule::OutOfBounds => "out-of-bounds",
        Rule::Uninitialized => "uninitialized",
        Rule::DeadStore => "dead-store",
    }
}

fn report(arguments: &Arguments, memory: &Memory) -> Result<Report, Failure> {
    let functions = chosen_functions(memory, arguments.function.as_deref())?;
    let mut report = Report::default();
    for finding in findings(memory, &functions, arguments.possible) {
        report.add_finding(memory, &finding, arguments.format);
    }
    for &function in functions.iter().filter(|_| arguments.entry_tests) {
        entry_tests(memory, function)
            .iter()
            .for_each(|test| report.add_test(memory, function, test, arguments.format));
    }
    Ok(report)
}

impl Report {
    fn add_finding(&mut self, memory: &Memory, finding: &Finding, format: Format) {
        let (source, rule) = (memory.program.source(), rule_name(finding.rule));
        let when = finding.condition.iter().map(|condition| format!("when {condition}"));
        let circumstances: Vec<String> =
            when.chain(finding.instance.iter().map(|instance| format!("at {instance}"))).collect();
        let colon = if circumstances.is_empty() { "" } else { ": " };
        let message = format!("{}{colon}{}", finding.message, circumstances.join(", "));
        let (level, at) = (if finding.certain { "warning" } else { "note" }, source.location(finding.span));
        self.text += &format!("{at}: {level}: {message} [{rule}]\n");
        for &call in &finding.calls {
            self.text +=
                &format!("  under `{}` at line {}\n", source.quote(call), source.location(call).line);
        }
        self.findings.push(match format {
            Format::Sarif => {
                let related =
                    finding.calls.iter().map(|&call| (call, "under this call".to_owned())).collect();
                let function = &memory.program[finding.function].name;
                sarif::Finding { rule, level, function, message, at: finding.span, related }.result(source)
            }
            _ => json!({
                "rule": rule,
                "at": place(source, finding.span),
                "function": memory.program[finding.function].name,
                "message": finding.message,
                "condition": finding.condition,
                "instance": finding.instance,
                "certain": finding.certain,
                "calls": Vec::from_iter(finding.calls.iter().map(|&call| place(source, call))),
            }),
        });
    }

    fn add_test(&mut self, memory: &Memory, function: FuncId, test: &EntryTest, format: Format) {
        let (source, at) = (memory.program.source(), Span::of(test.span.start));
        let uncovered: Vec<String> = test.uncovered.iter().map(|&span| source.quote(span)).collect();
        let except = if uncovered.is_empty() {
            String::new()
        } else {
            format!(", apart from `{}`", uncovered.join("`, `"))
        };
        let message = format!("the subscripts of this nest stay in bounds if `{}`{except}", test.test);
        self.text += &format!("{}: note: {message} [entry-test]\n", source.location(at));
        let function = &memory.program[function].name;
        self.tests.push(match format {
            Format::Sarif => {
                let (rule, level) = ("entry-test", "note");
                sarif::Finding { rule, level, function, message, at, related: Vec::new() }.result(source)
            }
            _ => json!({ "at": place(source, at), "function": function, "test": test.test, "uncovered": uncovered }),
        });
    }
}
