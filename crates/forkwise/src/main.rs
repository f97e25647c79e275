//! The `forkwise` command.

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Proves which calls of a C program cannot interfere, and writes the program with spawn and sync.
#[derive(Parser)]
#[command(version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Work with automata and transducers
    Automata(forkwise_workbench::Arguments),
}

fn main() -> ExitCode {
    match Cli::parse().command {
        Command::Automata(arguments) => forkwise_workbench::run(arguments),
    }
}
