//! `forkwise automata` under a name of its own.

use std::process::ExitCode;

use clap::Parser;

#[global_allocator]
static ALLOCATOR: forkwise_process::ExitWhenFull = forkwise_process::ExitWhenFull;

/// Work with automata and transducers
#[derive(Parser)]
#[command(name = "forkwise", version)]
struct Cli {
    #[command(flatten)]
    arguments: forkwise_workbench::Arguments,
}

fn main() -> ExitCode {
    forkwise_workbench::run(Cli::parse().arguments)
}
