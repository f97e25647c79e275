//! The `forkwise` command. All input and output happens here; the other crates only compute.

mod analyze;
mod check;
mod expand;
mod explain;
mod failure;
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
  forkwise check examples/fib.c -- 42      see that it prints the same, and how much faster
  forkwise parallelize fib.c -o fast.c     then: cc -O2 -fopenmp fast.c
  forkwise explain sort.c                  why each recursive function is parallel or not
  forkwise trace sort.c -- 1000            what a run shows, and the speed-up to expect
  forkwise parallelize -p build --diff     a patch for a whole project

Exit status: 0 done, 1 a finding or the answer \"no\", 2 bad usage or input.

Environment:
  CC            the preprocessor and compiler [default: cc]
  NO_COLOR      turns colours off
  FORKWISE_LOG  `debug` logs each question, answer and spent budget on standard error
  FORKWISE_ISL  the isl library [default: libisl.so.23]";

#[derive(Subcommand)]
enum Command {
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
    match Cli::parse_from(arguments()).command {
        Command::Parallelize(arguments) => on_a_large_stack(move || parallelize::run(arguments)),
        Command::Check(arguments) => on_a_large_stack(move || check::run(arguments)),
        Command::Explain(arguments) => on_a_large_stack(move || explain::run(arguments)),
        Command::Analyze(arguments) => on_a_large_stack(move || analyze::run(&arguments)),
        Command::Trace(arguments) => on_a_large_stack(move || trace::run(&arguments)),
        Command::Lint(arguments) => on_a_large_stack(move || lint::run(&arguments)),
        Command::Expand(arguments) => on_a_large_stack(move || expand::run(arguments)),
        Command::Automata(arguments) => forkwise_workbench::run(arguments),
        Command::Completions(arguments) => {
            manual::completions(&arguments, Cli::command()).unwrap_or_else(|it| it.report())
        }
        Command::Manual => manual::page(Cli::command()).unwrap_or_else(|it| it.report()),
    }
}

fn on_a_large_stack(command: impl FnOnce() -> Result<ExitCode, Failure> + Send + 'static) -> ExitCode {
    if let Err(failure) = start_log() {
        return failure.report();
    }
    if let Err(error) = forkwise_process::clean_up_on_signals() {
        return Failure::new(format!("cannot watch for signals: {error}")).report();
    }
    if let Err(why) = forkwise_presburger::load() {
        return Failure::new(why).report();
    }
    let outcome = match std::thread::Builder::new().stack_size(STACK_BYTES).spawn(command) {
        Ok(worker) => {
            worker.join().unwrap_or_else(|_| Err(Failure::new("this is a bug in forkwise; please report it")))
        }
        Err(error) => Err(Failure::new(format!("cannot start a thread with a large stack: {error}"))),
    };
    outcome.unwrap_or_else(|failure| failure.report())
}

/// Logs what `FORKWISE_LOG` asks for: a level, or a list such as `forkwise_regions=debug,forkwise_memory=info`.
fn start_log() -> Result<(), Failure> {
    let Some(wanted) = std::env::var("FORKWISE_LOG").ok().filter(|it| !it.is_empty()) else { return Ok(()) };
    let targets: Targets = wanted.parse().map_err(|error| Failure::new(format!("FORKWISE_LOG: {error}")))?;
    let lines = tracing_subscriber::fmt::layer().without_time().with_writer(std::io::stderr);
    tracing_subscriber::registry().with(lines).with(targets).init();
    Ok(())
}

/// The command line, with the compilers' `-std=` spelled as clap wants it.
fn arguments() -> Vec<OsString> {
    let mut arguments: Vec<OsString> = std::env::args_os().collect();
    for argument in arguments.iter_mut().take_while(|argument| *argument != "--") {
        if let Some(standard) = argument.to_str().and_then(|text| text.strip_prefix("-std=")) {
            *argument = format!("--std={standard}").into();
        }
    }
    arguments
}
