//! `forkwise trace`.

mod show;

use std::ffi::OsString;
use std::io::Read;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, ExitStatus, Stdio};

use forkwise_memory::Memory;
use forkwise_parallelize::Plan;
use forkwise_process::Child;
use forkwise_trace::{EVENT_BYTES, Event, Overlap, RUNTIME, Tracer};

use crate::failure::Failure;
use crate::input::Input;
use crate::process::{self, step};
use crate::{files, output};
use show::Outcome;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    /// Check the results under calls of this function [default: each recursion, or else main]
    #[arg(long, value_name = "NAME")]
    function: Option<String>,
    /// Hold every instance against the machines and sets, not a sample; this is slow
    #[arg(long)]
    exhaustive: bool,
    /// For people or for programs
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    /// The program's own arguments
    #[arg(last = true, value_name = "ARGS")]
    arguments: Vec<OsString>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

pub fn run(mut arguments: Arguments) -> Result<ExitCode, Failure> {
    arguments.input.trusts_facts = true;
    arguments.input.analyse(|memory| trace(&arguments, memory)).map(|(status, _)| status)
}

fn trace(arguments: &Arguments, memory: &Memory) -> Result<ExitCode, Failure> {
    let input = &arguments.input;
    if memory.program.source().files().len() < input.files.len() {
        return Err(Failure::new("a program with a file that cannot be read cannot be traced"));
    }
    if let Some(obstacle) = forkwise_trace::obstacle(memory) {
        let (program, why) = (memory.program, "a trace follows only one thread of plain calls and returns");
        let file = program.source()[program.unit_of(obstacle)].path();
        return Err(Failure::in_file(file, format!("it uses `{}`, and {why}", program[obstacle].name)));
    }
    let named = |name| {
        let function = memory.program.function_named(name).filter(|&it| memory.world.is_analysed(it));
        function.ok_or(Failure::no_function(name))
    };
    let only = arguments.function.as_deref().map(named).transpose()?;
    let plan = Plan::new(memory);
    let overlap = Overlap { phases: plan.phases(), loops: plan.parallel_loops().collect() };
    let (mut tracer, mut texts) = Tracer::new(memory, &overlap, only, arguments.exhaustive);
    texts.insert(0, RUNTIME.to_owned());
    let folder = process::temporary_folder()?;
    let binary = step("building the instrumented program", || build(memory, &texts, folder.path(), input))?;
    let mut command = Command::new(binary);
    command.arg0(input.files[0].file_stem().unwrap_or_default()).args(&arguments.arguments);
    let status = step("running it", || follow(&mut command, &mut tracer))?;

    let outcome = Outcome { memory, plan: &plan, report: tracer.finish() };
    let report = match arguments.format {
        Format::Text => show::text(&outcome, status),
        Format::Json => format!("{:#}\n", show::json(&outcome, status)),
    };
    output::print(report.as_bytes())?;
    let is_clean = outcome.report.faults.is_empty() && outcome.report.contradictions.is_empty();
    Ok(ExitCode::from(u8::from(!is_clean)))
}

fn build(memory: &Memory, texts: &[String], folder: &Path, input: &Input) -> Result<PathBuf, Failure> {
    let files = memory.program.source().files();
    let mut units = Vec::new();
    // The first text is the run-time support, which is built like the first file.
    for (number, (text, file)) in texts.iter().zip(files.iter().take(1).chain(files)).enumerate() {
        let mut compiler = input.compiler(file.path())?;
        let is_dialect = |option: &OsString| {
            option.to_str().is_some_and(|it| ["-std=", "-f", "-m"].iter().any(|start| it.starts_with(start)))
        };
        compiler.arguments.retain(|option| number > 0 && is_dialect(option));
        units.push((folder.join(format!("traced-{number}.c")), compiler));
        files::save(&units[number].0, &file.encode(text))?;
    }
    // A compound literal must outlive the statement expression that is put around it.
    let keep_literals = match files[0].predefined("__clang__") {
        Some(_) => &["-Xclang", "-disable-lifetime-markers"][..],
        None => &["-fstack-reuse=none"],
    };
    let (options, binary) = ([&["-O1", "-w"], keep_literals].concat(), folder.join("traced"));
    process::build("the instrumented program", &options, &units, &input.for_linker(), &binary)?;
    Ok(binary)
}

/// Runs the program, and hands each event to the tracer.
fn follow(command: &mut Command, tracer: &mut Tracer) -> Result<ExitStatus, Failure> {
    let failed = |error: std::io::Error| Failure::new(format!("cannot run the program: {error}"));
    let mut child = Child::start_on_terminal(command.stdout(Stdio::piped())).map_err(failed)?;
    let mut events = child.process.stdout.take().map(|pipe| std::io::BufReader::with_capacity(1 << 16, pipe));
    let mut record = [0; EVENT_BYTES];
    while events.as_mut().is_some_and(|events| events.read_exact(&mut record).is_ok()) {
        if Event::decode(&record).and_then(|event| tracer.follow(event)).is_none() {
            child.kill();
            return Err(Failure::new("the program wrote over its trace; look for a subscript out of bounds"));
        }
    }
    child.process.wait().map_err(failed)
}
