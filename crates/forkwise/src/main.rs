//! The `forkwise` command.

use clap::Parser;

/// Proves which calls of a C program cannot interfere, and writes the program with spawn and sync.
#[derive(Parser)]
#[command(version)]
struct Cli {}

fn main() {
    Cli::parse();
}
