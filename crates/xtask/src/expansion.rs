//! Times the kernels of sections 5.2.8 and 5.3.10 of Cohen's thesis under each scheme of `forkwise expand --openmp` on two
//! threads, and prints a Markdown table. See `doc/expand.md`.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};

use crate::programs::{COMMON, large_arguments, must};

const KERNELS: [&str; 5] = ["convolution", "knapsack", "product", "cholesky", "gauss"];
const SCHEMES: [&str; 4] = ["single-assignment", "static", "optimized", "constrained"];
/// A version runs at least so often, and until it has had so many seconds. Its best time counts.
const ROUNDS: usize = 3;
const SECONDS: f64 = 2.0;

/// Makes a program print its peak memory in kilobytes when it ends.
const PEAK: &str = r#"#include <stdio.h>
#include <sys/resource.h>
__attribute__((destructor)) static void print_peak(void)
{
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    fprintf(stderr, "%ld", usage.ru_maxrss);
}
"#;

#[derive(Clone, Default)]
struct Version {
    seconds: Vec<f64>,
    kilobytes: u64,
}

impl Version {
    fn best(&self) -> f64 {
        self.seconds.iter().copied().fold(f64::INFINITY, f64::min)
    }

    fn needs_more(&self) -> bool {
        self.seconds.len() < ROUNDS || self.seconds.iter().sum::<f64>() < SECONDS
    }
}

pub fn run(forkwise: &Path, mut files: Vec<PathBuf>) -> Result<()> {
    if files.is_empty() {
        files.extend(KERNELS.map(|name| format!("examples/expansion/{name}.c").into()));
    }
    println!("| kernel | original | `{}` | `optimized` / best |", SCHEMES.join("` | `"));
    println!("|{}", " --- |".repeat(SCHEMES.len() + 3));
    files.iter().try_for_each(|file| row(forkwise, file).with_context(|| file.display().to_string()))
}

fn row(forkwise: &Path, file: &Path) -> Result<()> {
    let arguments = large_arguments(file)?.context("it has no line ` * large: ARGUMENTS`")?;
    let folder = tempfile::tempdir()?;
    let (peak, expanded) = (folder.path().join("peak.c"), folder.path().join("expanded.c"));
    std::fs::write(&peak, PEAK)?;
    let binary = |index: usize| folder.path().join(index.to_string());
    let build = |source: &Path, index| {
        must(
            Command::new("gcc")
                .args(COMMON)
                .args([source, &peak])
                .args(["-fopenmp", "-lm", "-o"])
                .arg(binary(index)),
        )
    };
    build(file, 0)?;
    for (index, scheme) in SCHEMES.iter().enumerate() {
        must(
            Command::new(forkwise)
                .args(["expand", "--openmp", "--scheme", scheme, "-o"])
                .args([&expanded, file]),
        )?;
        build(&expanded, index + 1)?;
    }
    let (mut versions, mut wanted) = (vec![Version::default(); SCHEMES.len() + 1], None);
    while versions.iter().any(Version::needs_more) {
        for (index, version) in versions.iter_mut().enumerate().filter(|it| it.1.needs_more()) {
            let mut command = Command::new(binary(index));
            command.args(arguments.split_whitespace()).env("OMP_NUM_THREADS", "2");
            let (start, output) = (Instant::now(), command.output()?);
            version.seconds.push(start.elapsed().as_secs_f64());
            let is_right =
                output.status.success() && *wanted.get_or_insert(output.stdout.clone()) == output.stdout;
            ensure!(is_right, "version {index} fails or prints something else");
            version.kilobytes = version.kilobytes.max(String::from_utf8_lossy(&output.stderr).parse()?);
        }
    }
    let cell = |it: &Version| format!("{:.3} s, {:.0} MB", it.best(), it.kilobytes as f64 / 1024.0);
    let best = versions[1..].iter().map(Version::best).fold(f64::INFINITY, f64::min);
    println!(
        "| {} | {} | {:.0}% |",
        file.file_stem().unwrap_or_default().display(),
        Vec::from_iter(versions.iter().map(cell)).join(" | "),
        100.0 * best / versions[3].best()
    );
    Ok(())
}
