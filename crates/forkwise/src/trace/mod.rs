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
use forkwise_trace::{EVENT_BYTES, Event, Options, Overlap, RUNTIME, Tracer};

use crate::failure::Failure;
use crate::input::Input;
use crate::output;
use crate::process::{self, step};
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

pub fn run(arguments: &Arguments) -> Result<ExitCode, Failure> {
    let input = &arguments.input;
    let units = input.files.iter().map(|file| input.read(file)).collect::<Result<Vec<_>, _>>()?;
    let memories: Vec<Memory> =
        units.iter().map(|(program, facts)| Memory::analyse(program, facts)).collect();
    let functions = chosen(&memories, arguments.function.as_deref())?;
    let plans: Vec<Plan> = memories.iter().map(Plan::new).collect();
    let overlaps: Vec<Overlap> = plans
        .iter()
        .map(|plan| Overlap { phases: plan.phases(), loops: plan.parallel_loops().collect() })
        .collect();

    let (mut tracers, mut texts) = (Vec::new(), vec![RUNTIME.to_owned()]);
    for (((number, memory), overlap), function) in (0..).zip(&memories).zip(&overlaps).zip(functions) {
        let options = Options { function, exhaustive: arguments.exhaustive };
        let (tracer, text) = Tracer::new(memory, overlap, &options, number);
        tracers.push(tracer);
        texts.push(text);
    }
    let folder = process::temporary_folder()?;
    let binary =
        step("building the instrumented program", || build(&memories[0], &texts, folder.path(), input))?;
    let mut command = Command::new(binary);
    command.arg0(input.files[0].file_stem().unwrap_or_default()).args(&arguments.arguments);
    let status = step("running it", || follow(&mut command, &mut tracers))?;

    let files = memories.iter().zip(&plans).zip(tracers);
    let outcomes: Vec<Outcome> =
        files.map(|((memory, plan), tracer)| Outcome { memory, plan, report: tracer.finish() }).collect();
    let report = match arguments.format {
        Format::Text => show::text(&outcomes, status),
        Format::Json => format!("{:#}\n", show::json(&outcomes, status)),
    };
    output::print(report.as_bytes())?;
    let is_clean =
        outcomes.iter().all(|it| it.report.faults.is_empty() && it.report.contradictions.is_empty());
    Ok(ExitCode::from(u8::from(!is_clean)))
}

/// The named function in each file. Fails if none has it, or if the program cannot be traced.
fn chosen(memories: &[Memory], name: Option<&str>) -> Result<Vec<Option<forkwise_program::FuncId>>, Failure> {
    let mut functions = Vec::new();
    for memory in memories {
        let program = memory.program;
        if let Some(obstacle) = forkwise_trace::obstacle(memory) {
            return Err(Failure::new(format!(
                "{}: it uses `{}`, and a trace follows only one thread of plain calls and returns",
                program.source().path().display(),
                program[obstacle].name
            )));
        }
        functions
            .push(name.and_then(|it| program.function_named(it)).filter(|&it| memory.world.is_analysed(it)));
    }
    match name.filter(|_| functions.iter().all(Option::is_none)) {
        Some(name) => Err(Failure::no_function(name)),
        None => Ok(functions),
    }
}

fn build(first: &Memory, texts: &[String], folder: &Path, input: &Input) -> Result<PathBuf, Failure> {
    let source = first.program.source();
    let mut units = Vec::new();
    // The first text is the run-time support, which is built like the first file.
    for (number, (text, file)) in texts.iter().zip(input.files.iter().take(1).chain(&input.files)).enumerate()
    {
        let mut compiler = input.compiler(file)?;
        let is_dialect = |option: &OsString| {
            option.to_str().is_some_and(|it| ["-std=", "-f", "-m"].iter().any(|start| it.starts_with(start)))
        };
        compiler.arguments.retain(|option| number > 0 && is_dialect(option));
        units.push((folder.join(format!("traced-{number}.c")), compiler));
        output::save(&units[number].0, &source.encode(text))?;
    }
    // A compound literal must outlive the statement expression that is put around it.
    let keep_literals = match source.predefined("__clang__") {
        Some(_) => &["-Xclang", "-disable-lifetime-markers"][..],
        None => &["-fstack-reuse=none"],
    };
    let (options, binary) = ([&["-O1", "-w"], keep_literals].concat(), folder.join("traced"));
    process::build("the instrumented program", &options, &units, &binary)?;
    Ok(binary)
}

/// Runs the program, and hands each event to the tracer of its file.
fn follow(command: &mut Command, tracers: &mut [Tracer]) -> Result<ExitStatus, Failure> {
    let failed = |error: std::io::Error| Failure::new(format!("cannot run the program: {error}"));
    let mut child = Child::start_on_terminal(command.stdout(Stdio::piped())).map_err(failed)?;
    let mut events = child.take_output().map(|pipe| std::io::BufReader::with_capacity(1 << 16, pipe));
    let mut record = [0; EVENT_BYTES];
    while events.as_mut().is_some_and(|events| events.read_exact(&mut record).is_ok()) {
        let followed = Event::decode(&record).and_then(|event| {
            let others = (0..).zip(tracers.iter_mut()).filter(|(number, _)| *number != event.file);
            others.for_each(|(_, other)| other.overhear(event));
            tracers.get_mut(usize::from(event.file))?.follow(event)
        });
        if followed.is_none() {
            child.kill();
            return Err(Failure::new("the program wrote over its trace; look for a subscript out of bounds"));
        }
    }
    child.wait().map_err(failed)
}
