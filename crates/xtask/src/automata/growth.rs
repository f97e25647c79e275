//! What ten times the input costs, in instructions, which depend neither on the load nor on the caches.

use std::{fs, path::Path, process::Command};

use anyhow::{Context, Result};

use super::{
    inputs::{LARGE_DFA, Operation, SMALL_DFA},
    tools::{OUTPUT, Tool},
};

/// The instructions of a whole process, and the bytes that it writes.
fn count(tool: &Tool, operation: Operation, names: &[&str], scratch: &Path) -> Result<[f64; 2]> {
    let files: Vec<String> = names.iter().map(|name| format!("{name}.att")).collect();
    let output = Command::new("valgrind")
        .args(["--tool=cachegrind", "--cache-sim=no", "--cachegrind-out-file=counts"])
        .args(tool.command(operation, &files).context("the tool lacks the operation")?)
        .current_dir(scratch)
        .output()
        .context("running valgrind")?;
    anyhow::ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let counts = fs::read_to_string(scratch.join("counts"))?;
    let total =
        counts.lines().find_map(|line| line.strip_prefix("summary: ")).context("valgrind gave no total")?;
    Ok([total.trim().parse()?, fs::metadata(scratch.join(OUTPUT))?.len() as f64])
}

pub fn print_table(tool: &Tool, scratch: &Path) -> Result<()> {
    println!(
        "| operation | small input | tenfold input | growth | the algorithm's growth |\n|{}",
        " --- |".repeat(5)
    );
    let row = |operation: Operation, [small, large]: [[f64; 2]; 2], own: f64, why: &str| {
        println!(
            "| {} | {:.1} M | {:.1} M | {:.1} | {own:.1}, {why} |",
            operation.name(),
            small[0] / 1e6,
            large[0] / 1e6,
            large[0] / small[0]
        );
    };
    let both = |operation, small: &[&str], large: &[&str]| {
        anyhow::Ok([count(tool, operation, small, scratch)?, count(tool, operation, large, scratch)?])
    };
    let hopcroft = |states: usize| states as f64 * (states as f64).ln();
    let counts = both(Operation::Minimize, &["small-dfa"], &["large-dfa"])?;
    row(Operation::Minimize, counts, hopcroft(LARGE_DFA) / hopcroft(SMALL_DFA), "that of n log n");
    let counts = both(Operation::Compose, &["small-fst", "fst-b"], &["fst-a", "fst-b"])?;
    row(Operation::Compose, counts, counts[1][1] / counts[0][1], "that of the result's text");
    Ok(())
}
