//! Times C programs five ways in one run, and prints a Markdown table. See `doc/benchmarks.md`.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};

use crate::programs::{COMMON, large_arguments, must};

const ROUNDS: usize = 3;
/// A version that takes this many times as long as the original is stopped.
const PATIENCE: f64 = 4.0;
/// The depths at which the version with plain tasks stops spawning. The best of them counts for each program.
const CUT_OFFS: [&str; 3] = ["-DCUT_OFF=3", "-DCUT_OFF=6", "-DCUT_OFF=12"];
/// The versions with plain tasks.
const TASKS: [usize; 3] = [4, 6, 7];
const CLANG: &str = "clang-19";
const POLLY: [&str; 5] = ["-mllvm", "-polly", "-mllvm", "-polly-parallel", "-lgomp"];
/// The versions that other parallelizers make, each with the serial one that counts if it fails.
const PEERS: [(usize, usize); 2] = [(2, 0), (3, 5)];

pub fn run(forkwise: &Path, files: &[PathBuf]) -> Result<()> {
    let threads = std::thread::available_parallelism()?.get();
    println!(
        "| program | original | forkwise | `-ftree-parallelize-loops={threads}` | Polly | OpenMP tasks | `parallelize` / `gcc -O2 -c` |"
    );
    println!("| --- | --- | --- | --- | --- | --- | --- |");
    let mut speedups = Vec::new();
    for file in files {
        if let Some(arguments) = large_arguments(file)? {
            speedups
                .push(row(forkwise, file, &arguments, threads).with_context(|| file.display().to_string())?);
        }
    }
    let mean = |version: usize| {
        (speedups.iter().map(|row| row[version].ln()).sum::<f64>() / speedups.len() as f64).exp()
    };
    println!("\nGeometric mean of forkwise's speed-ups on {threads} threads: {:.2}x", mean(1));
    println!(
        "Of gcc's: {:.2}x. Of Polly's: {:.2}x. Of clang's without Polly: {:.2}x.",
        mean(2),
        mean(3),
        mean(5)
    );
    if speedups.iter().any(|row| row[4] > 1.0 / PATIENCE) {
        println!("Of OpenMP tasks': {:.2}x.", mean(4));
    }
    Ok(())
}

/// Prints one program's row, and returns the speed-up of each version over gcc's serial one.
fn row(forkwise: &Path, file: &Path, arguments: &str, threads: usize) -> Result<[f64; 8]> {
    let folder = tempfile::tempdir()?;
    let [parallel, plain, object] =
        ["parallel.c", "plain.c", "object.o"].map(|name| folder.path().join(name));
    let best_of = |command: &mut Command| {
        (0..ROUNDS).try_fold(f64::INFINITY, |best, _| anyhow::Ok(best.min(must(command)?)))
    };
    let analysis = best_of(Command::new(forkwise).arg("parallelize").arg(file).arg("-o").arg(&parallel))?;
    let compilation = best_of(Command::new("gcc").args(["-O2", "-c"]).arg(file).arg("-o").arg(&object))?;
    std::fs::write(&plain, with_plain_tasks(&std::fs::read_to_string(&parallel)?))?;

    let loops = format!("-ftree-parallelize-loops={threads}");
    let versions = [
        ("gcc", file, &[][..]),
        ("gcc", &parallel, &["-fopenmp"]),
        ("gcc", file, &[&loops]),
        (CLANG, file, &POLLY),
        ("gcc", &plain, &["-fopenmp", CUT_OFFS[0]]),
        (CLANG, file, &[]),
        ("gcc", &plain, &["-fopenmp", CUT_OFFS[1]]),
        ("gcc", &plain, &["-fopenmp", CUT_OFFS[2]]),
    ];
    let binary = |index: usize| folder.path().join(index.to_string());
    let mut notes = [""; 8];
    for (index, (compiler, source, options)) in versions.iter().enumerate() {
        let build = |options: &[&str]| {
            must(
                Command::new(compiler)
                    .args(COMMON)
                    .arg(source)
                    .args(options)
                    .arg("-o")
                    .arg(binary(index))
                    .arg("-lm"),
            )
        };
        match build(options) {
            // Polly crashes on some programs. Its user would then build without it.
            Err(_) if *options == POLLY => (_, notes[index]) = (build(&[])?, " (crashes)"),
            outcome => _ = outcome?,
        }
    }
    // Without a recursion there is no version with plain tasks.
    let has_tasks = std::fs::read_to_string(&plain)?.contains("fw_sites");
    let (mut best, mut wanted) = ([f64::INFINITY; 8], None);
    for round in 0..ROUNDS {
        for index in 0..versions.len() {
            if round > 0 && best[index].is_infinite() || TASKS.contains(&index) && !has_tasks {
                continue;
            }
            let limit = (PATIENCE * best[0]).min(600.0);
            let mut command = Command::new("timeout");
            command
                .arg(limit.to_string())
                .arg(binary(index))
                .args(arguments.split_whitespace())
                .env("OMP_NUM_THREADS", threads.to_string());
            let (start, output) = (Instant::now(), command.output()?);
            if output.status.code() != Some(124) {
                best[index] = best[index].min(start.elapsed().as_secs_f64());
                let is_right = *wanted.get_or_insert(output.stdout.clone()) == output.stdout;
                ensure!(
                    is_right || PEERS.iter().any(|peer| peer.0 == index),
                    "version {index} prints something else"
                );
                notes[index] = if is_right { notes[index] } else { " (wrong)" };
            }
        }
    }
    for (peer, serial) in PEERS.into_iter().filter(|peer| !notes[peer.0].is_empty()) {
        best[peer] = best[serial];
    }
    best[4] = TASKS.map(|index| best[index]).into_iter().fold(f64::INFINITY, f64::min);
    let cell = |index: usize| match best[index].is_finite() {
        true => format!("{:.2}x", best[0] / best[index]),
        false if index == 4 && !has_tasks => String::new(),
        false => format!("< {:.2}x", 1.0 / PATIENCE),
    };
    let name = file.file_stem().unwrap_or_default().display();
    println!(
        "| {name} | {:.2} s | {} | {} | {} | {} | {:.1} |",
        best[0],
        cell(1),
        cell(2) + notes[2],
        cell(3) + notes[3],
        cell(4),
        analysis / compilation
    );
    Ok(best.map(|seconds| (best[0] / seconds).max(1.0 / PATIENCE)))
}

/// The same spawns and syncs, with the scheduler replaced.
fn with_plain_tasks(output: &str) -> String {
    match output.find("#ifdef FW_THREADED\n\n/* The deque").zip(output.find("/* A site is a place")) {
        Some((start, end)) => [&output[..start], include_str!("plain_tasks.c"), &output[end..]].concat(),
        None => output.to_owned(),
    }
}
