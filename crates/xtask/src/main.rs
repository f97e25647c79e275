//! The benchmarks. Each prints a table of the manual, and is run from the top of the repository.

mod automata;
mod expansion;
mod faults;
mod programs;
mod speedups;

use std::env;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use clap::{Parser, Subcommand};

/// Runs a benchmark of forkwise.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
struct Cli {
    #[command(subcommand)]
    task: Task,
    /// The program to measure, with `forkwise-automata` beside it [default: a release build, made now]
    #[arg(long, global = true, env = "FORKWISE", value_name = "PROGRAM")]
    forkwise: Option<PathBuf>,
}

#[derive(Subcommand)]
enum Task {
    /// Time parallelized C programs against the originals and against other parallelizers
    Speedups {
        /// Programs with a header line ` * large: ARGUMENTS`
        #[arg(required = true)]
        files: Vec<PathBuf>,
    },
    /// Time each scheme of `forkwise expand`
    Expansion {
        /// Programs with a header line ` * large: ARGUMENTS` [default: the kernels of the thesis]
        files: Vec<PathBuf>,
    },
    /// Seed faults into C programs, and count those that `forkwise lint` and gcc find
    Faults {
        /// Programs with header lines ` * small: ARGUMENTS`
        #[arg(required = true)]
        files: Vec<PathBuf>,
    },
    /// Time `forkwise automata` against other libraries of automata
    Automata(automata::Arguments),
}

/// Builds a package of this workspace with optimizations, and gives the path of one of its programs.
fn release_build(program: &str, options: &[&str]) -> Result<PathBuf> {
    let mut cargo = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()));
    let status = cargo.args(["build", "--release"]).args(options).status()?;
    ensure!(status.success(), "{program} could not be built");
    let this = env::current_exe()?;
    let target = this.ancestors().nth(2).context("xtask does not run from a target folder")?;
    Ok(target.join("release").join(program))
}

fn main() -> Result<()> {
    let cli = Cli::parse();
    let forkwise = match cli.forkwise {
        Some(path) => path.canonicalize().with_context(|| path.display().to_string())?,
        None => release_build("forkwise", &["--package", "forkwise"])?,
    };
    match cli.task {
        Task::Speedups { files } => speedups::run(&forkwise, &files),
        Task::Expansion { files } => expansion::run(&forkwise, files),
        Task::Faults { files } => faults::run(&forkwise, &files),
        Task::Automata(arguments) => automata::run(&forkwise, &arguments),
    }
}
