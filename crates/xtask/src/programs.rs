//! What the benchmarks of C programs share.

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};

/// The options with which each version of a program is built.
pub const COMMON: [&str; 4] = ["-O2", "-falign-functions=64", "-falign-loops=64", "-ffp-contract=off"];

/// What follows ` * large:` on a line of a program.
pub fn large_arguments(file: &Path) -> Result<Option<String>> {
    let text = std::fs::read_to_string(file).with_context(|| format!("cannot read {}", file.display()))?;
    Ok(text.lines().find_map(|line| line.strip_prefix(" * large:")).map(String::from))
}

/// Runs a command that must succeed, and returns its seconds.
pub fn must(command: &mut Command) -> Result<f64> {
    let (start, output) =
        (Instant::now(), command.output().with_context(|| format!("cannot run {command:?}"))?);
    ensure!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    Ok(start.elapsed().as_secs_f64())
}
