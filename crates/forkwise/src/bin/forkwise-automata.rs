//! `forkwise automata` under a name of its own.

use std::process::ExitCode;

use clap::{Command, CommandFactory, FromArgMatches, Parser};

#[global_allocator]
static ALLOCATOR: forkwise_process::ExitWhenFull = forkwise_process::ExitWhenFull;

/// Work with automata and transducers
#[derive(Parser)]
#[command(name = "forkwise", version)]
struct Cli {
    #[command(flatten)]
    arguments: forkwise_workbench::Arguments,
}

/// Parses a well-formed command line that starts with its operation. Clap copies each global option into each
/// subcommand, which takes longer than a small job does, so it is shown only the subcommand that is named.
fn parse_one_operation() -> Option<Cli> {
    let mut all = Cli::command();
    let named = std::mem::take(all.find_subcommand_mut(std::env::args_os().nth(1)?)?);
    let one = Command::new("forkwise").args(all.get_arguments()).subcommand(named);
    drop(all);
    Cli::from_arg_matches_mut(&mut one.try_get_matches().ok()?).ok()
}

fn main() -> ExitCode {
    forkwise_workbench::run(parse_one_operation().unwrap_or_else(Cli::parse).arguments)
}
