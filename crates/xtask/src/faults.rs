//! Seeds faults into C programs, and counts how many `forkwise lint` and `gcc -fanalyzer` find. See `doc/lint.md`.
//!
//! A mutant has one loop bound or one subscript changed, or one array left unset. The mutants are tried in a fixed random
//! order. One counts as a fault if a sanitizer stops it on the last of the small inputs; neither tool has a say in that.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

const FAULTS: usize = 100;
/// What is changed in the header of a `for`, and into what.
const IN_HEADERS: [(&str, &str); 7] = [
    (" < ", " <= "),
    (" <= ", " <= 1 + "),
    (" = 0;", " = -1;"),
    (" = 1;", " = 0;"),
    (" - 1;", " + 1;"),
    (" + 1;", " - 1;"),
    (" > 0;", " >= 0;"),
];
/// The same for any other line.
const ELSEWHERE: [(&str, &str); 2] = [("]", " + 1]"), ("]", " - 1]")];
/// These leave memory unset.
const UNSETTING: [(&str, &str); 3] = [(" = 0;", " = 1;"), (" < ", " < -1 + "), (" <= ", " < ")];

struct Mutant {
    /// The file, the line, and the line's new text.
    name: String,
    text: String,
    arguments: String,
    /// The compiler and the sanitizer that can tell whether it is a fault.
    judge: [&'static str; 2],
}

fn mutants(file: &Path) -> Result<Vec<Mutant>> {
    let text = std::fs::read_to_string(file).with_context(|| format!("cannot read {}", file.display()))?;
    let arguments =
        text.lines().rev().find_map(|line| line.strip_prefix(" * small:")).context("no `small:` line")?;
    let (mut all, mut start) = (Vec::new(), 0);
    for (number, line) in (1..).zip(text.split_inclusive('\n')) {
        let is_header = line.trim_start().starts_with("for (");
        let is_code = line.starts_with("  ") && !line.contains("argv") && !line.contains("static");
        let bounds = (if is_header { &IN_HEADERS[..] } else { &ELSEWHERE })
            .iter()
            .map(|it| (it, ["gcc", "-fsanitize=address,bounds"]));
        let unsetting =
            UNSETTING.iter().filter(|_| is_header).map(|it| (it, ["clang-19", "-fsanitize=memory"]));
        for (&(old, new), judge) in bounds.chain(unsetting).filter(|_| is_code) {
            for (at, _) in line.match_indices(old) {
                let changed = [&line[..at], new, &line[at + old.len()..]].concat();
                let name = format!("{}:{number}: {}", file.display(), changed.trim());
                all.push(Mutant {
                    name,
                    text: [&text[..start], &changed, &text[start + line.len()..]].concat(),
                    arguments: arguments.into(),
                    judge,
                });
            }
        }
        start += line.len();
    }
    Ok(all)
}

/// The number of warnings about bounds or unset values. `ANALYZER` names another gcc: bounds need version 13.
fn analyzer_warnings(source: &Path) -> Result<usize> {
    let output = Command::new(std::env::var("ANALYZER").unwrap_or("gcc".into()))
        .args(["-fanalyzer", "-c", "-o", "/dev/null"])
        .arg(source)
        .output()?;
    let said = String::from_utf8_lossy(&output.stderr);
    Ok(said.matches("[-Wanalyzer-out-of-bounds]").count()
        + said.matches("[-Wanalyzer-use-of-uninitialized-value]").count())
}

fn is_fault(mutant: &Mutant, source: &Path, binary: &Path) -> Result<bool> {
    let [compiler, sanitizer] = mutant.judge;
    let built = Command::new(compiler)
        .args(["-w", "-fno-sanitize-recover=all", sanitizer, "-o"])
        .args([binary, source])
        .arg("-lm")
        .output()?;
    if !built.status.success() {
        return Ok(false);
    }
    let run = Command::new("timeout")
        .arg("10")
        .arg(binary)
        .args(mutant.arguments.split_whitespace())
        .env("ASAN_OPTIONS", "detect_leaks=0")
        .output()?;
    let said = String::from_utf8_lossy(&run.stderr);
    Ok(["buffer-overflow", "buffer-underflow", "out of bounds", "use-of-uninitialized-value"]
        .iter()
        .any(|it| said.contains(it)))
}

pub fn run(forkwise: &Path, files: &[PathBuf]) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let (source, binary) = (folder.path().join("mutant.c"), folder.path().join("mutant"));
    let finds = |source: &Path| {
        anyhow::Ok(Command::new(forkwise).arg("lint").arg(source).output()?.status.code() == Some(1))
    };
    let mut all = Vec::new();
    for file in files {
        ensure!(!finds(file)?, "{} has a finding as it is", file.display());
        let before = analyzer_warnings(file)?;
        all.extend(mutants(file)?.into_iter().map(|mutant| (mutant, before)));
    }
    let seed = std::env::var("FORKWISE_SEED").map_or(Ok(1), |seed| seed.parse())?;
    fastrand::Rng::with_seed(seed).shuffle(&mut all);
    let (mut faults, mut by_lint, mut by_gcc) = (0, 0, 0);
    for (mutant, before) in &all {
        std::fs::write(&source, &mutant.text)?;
        if faults < FAULTS && is_fault(mutant, &source, &binary)? {
            let (lint, gcc) = (finds(&source)?, analyzer_warnings(&source)? > *before);
            (faults, by_lint, by_gcc) = (faults + 1, by_lint + usize::from(lint), by_gcc + usize::from(gcc));
            println!(
                "{} {} {}",
                if lint { "lint" } else { "----" },
                if gcc { "gcc" } else { "---" },
                mutant.name
            );
        }
    }
    println!("\nOf {faults} faults, forkwise lint finds {by_lint} and gcc -fanalyzer {by_gcc}.");
    Ok(())
}
