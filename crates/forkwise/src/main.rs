//! The `forkwise` command. All input and output happens here; the other crates only compute.

mod analyze;
mod cc;
mod check;
mod command_line;
mod expand;
mod explain;
mod failure;
mod files;
mod input;
mod lint;
mod manual;
mod output;
mod parallelize;
mod process;
mod sarif;
mod trace;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use failure::Failure;

#[global_allocator]
static ALLOCATOR: forkwise_process::ExitWhenFull = forkwise_process::ExitWhenFull;

/// The analyses recurse over syntax trees whose depth only the nesting limit bounds. Untouched stack costs nothing.
const STACK_BYTES: usize = 1 << 30;

/// Proves which calls of a C program cannot interfere, and writes the program with spawn and sync.
#[derive(Parser)]
#[command(version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const EXAMPLES: &str = "Examples:
  make CC=\"forkwise cc\"                    build a whole project, with no change to it
  forkwise check examples/fib.c -- 42      see that it prints the same, and how much faster
  forkwise parallelize fib.c -o fast.c     then: cc -O2 -fopenmp fast.c
  forkwise explain sort.c                  why each recursive function is parallel or not
  forkwise trace sort.c -- 1000            what a run shows, and the speed-up to expect
  forkwise parallelize -p build --diff     a patch for a whole project

Exit status: 0 done, 1 a finding or the answer \"no\", 2 bad usage or input.

Environment:
  CC            the preprocessor and compiler [default: cc]
  FORKWISE_CC   the compiler behind `forkwise cc` [default: cc]
  NO_COLOR      turns colours off
  FORKWISE_LOG  `debug` logs each question, answer and spent budget on standard error
  FORKWISE_ISL  the isl library [default: libisl.so.23]";

#[derive(Subcommand)]
enum Command {
    /// Stand in for the C compiler, and link the parallel program
    Cc(cc::Arguments),
    /// Write the parallel program
    Parallelize(parallelize::Arguments),
    /// Parallelize, build and run both versions, compare them, and report the speed-up
    Check(check::Arguments),
    /// Give the verdict on each recursive function and hot loop, with its proof or its obstacle
    Explain(explain::Arguments),
    /// Print the result of one analysis
    Analyze(analyze::Arguments),
    /// Run the program instrumented, and hold the static results against what happened
    Trace(trace::Arguments),
    /// Find uninitialized reads, subscripts out of bounds, and stores that nothing reads
    Lint(lint::Arguments),
    /// Write the program with more memory and fewer false dependences
    Expand(expand::Arguments),
    /// Work with automata and transducers
    Automata(forkwise_workbench::Arguments),
    /// Print the script that completes these commands in a shell
    Completions(manual::Completions),
    /// Print the manual page, for `man -l -`
    Manual,
}

fn main() -> ExitCode {
    run().unwrap_or_else(|failure| output::report(&failure))
}

fn run() -> Result<ExitCode, Failure> {
    match Cli::parse_from(arguments()?).command {
        Command::Cc(arguments) => prepare().and_then(|()| cc::run(arguments)),
        Command::Parallelize(arguments) => analysing(|| parallelize::run(arguments)),
        Command::Check(arguments) => analysing(|| check::run(arguments)),
        Command::Explain(arguments) => analysing(|| explain::run(arguments)),
        Command::Analyze(arguments) => analysing(|| analyze::run(&arguments)),
        Command::Trace(arguments) => analysing(|| trace::run(arguments)),
        Command::Lint(arguments) => analysing(|| lint::run(&arguments)),
        Command::Expand(arguments) => analysing(|| expand::run(arguments)),
        Command::Automata(arguments) => Ok(forkwise_workbench::run(arguments)),
        Command::Completions(arguments) => manual::completions(&arguments, Cli::command()),
        Command::Manual => manual::page(Cli::command()),
    }
}

fn prepare() -> Result<(), Failure> {
    start_log()?;
    forkwise_process::clean_up_on_signals()
        .map_err(|error| Failure::new(format!("cannot watch for signals: {error}")))
}

fn analysing(command: impl FnOnce() -> Result<ExitCode, Failure> + Send) -> Result<ExitCode, Failure> {
    prepare()?;
    forkwise_presburger::load().map_err(Failure::new)?;
    on_a_large_stack(command)?
}

fn on_a_large_stack<T: Send>(work: impl FnOnce() -> T + Send) -> Result<T, Failure> {
    std::thread::scope(|scope| {
        let worker = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
        let worker = worker
            .map_err(|error| Failure::new(format!("cannot start a thread with a large stack: {error}")))?;
        worker.join().map_err(|_| Failure::new("this is a bug in forkwise; please report it"))
    })
}

/// Logs what `FORKWISE_LOG` asks for: a level, or a list such as `forkwise_regions=debug,forkwise_memory=info`.
fn start_log() -> Result<(), Failure> {
    let Some(wanted) = std::env::var("FORKWISE_LOG").ok().filter(|it| !it.is_empty()) else { return Ok(()) };
    let targets: Targets = wanted.parse().map_err(|error| Failure::new(format!("FORKWISE_LOG: {error}")))?;
    let lines = tracing_subscriber::fmt::layer().without_time().with_writer(std::io::stderr);
    tracing_subscriber::registry().with(lines).with(targets).init();
    Ok(())
}

/// The command line, with the compiler's options spelled as clap wants them.
fn arguments() -> Result<Vec<OsString>, Failure> {
    let mut arguments: Vec<OsString> = std::env::args_os().collect();
    let takes_files =
        |command: &clap::Command| command.get_arguments().any(|it| it.get_id() == "for_compiler");
    if arguments.get(1).is_some_and(|name| Cli::command().find_subcommand(name).is_some_and(takes_files)) {
        let rest = input::spelled_for_clap(arguments.split_off(2))?;
        arguments.extend(rest);
    }
    Ok(arguments)
}
