//! The machines of the benchmark, and the jobs on them.

use std::{fmt::Write, fs, path::Path};

use anyhow::{Context, Result, bail};

/// The states of the two random DFAs that are minimized.
pub const SMALL_DFA: usize = 20_000;
pub const LARGE_DFA: usize = 200_000;

#[derive(Clone, Copy, PartialEq)]
pub enum Operation {
    Minimize,
    Intersect,
    Compose,
    Subset,
}

/// What a correct run gives.
pub enum Expected {
    States(usize),
    Included(bool),
    /// Whatever the first peer to finish gives.
    Agreement,
}

pub struct Job {
    pub files: Vec<String>,
    pub expected: Expected,
}

/// A row of the table: jobs whose times add up.
pub struct Case {
    pub operation: Operation,
    pub title: String,
    pub jobs: Vec<Job>,
}

/// The words whose `n`th letter from the end is 1. The minimal automaton has 2ⁿ states.
fn blow_up(n: usize) -> String {
    let steps =
        (1..n).flat_map(|state| [1, 2].map(|label| format!("{state}\t{}\t{label}\t{label}\n", state + 1)));
    format!("0\t0\t1\t1\n0\t0\t2\t2\n0\t1\t1\t1\n{}{n}\n", steps.collect::<String>())
}

/// A machine with one transition for each state and input label, and `extra` more for each hundred of those.
fn random(seed: u64, states: usize, labels: usize, extra: usize, two_tapes: bool) -> String {
    let (mut rng, mut text) = (fastrand::Rng::with_seed(seed), String::new());
    for state in 0..states {
        for input in 1..=labels {
            for _ in 0..1 + usize::from(rng.usize(..100) < extra) {
                let output = if two_tapes { rng.usize(1..=labels) } else { input };
                let _ = writeln!(text, "{state}\t{}\t{input}\t{output}", rng.usize(..states));
            }
        }
    }
    (0..states).filter(|_| rng.bool()).fold(text, |text, state| text + &format!("{state}\n"))
}

/// Writes every input into `scratch`. `folder` holds the model-checking automata and their `answers.tsv`.
pub fn cases(folder: &Path, scratch: &Path) -> Result<Vec<Case>> {
    use Operation::*;
    let answers = fs::read_to_string(folder.join("answers.tsv"))
        .with_context(|| format!("reading answers.tsv in {}", folder.display()))?;
    let (mut minimize, mut intersect, mut subset) = (Vec::new(), Vec::new(), Vec::new());
    for row in answers.lines().skip(1) {
        let [file, _, minimal, other, included, ..] = row.split('\t').collect::<Vec<_>>()[..] else {
            bail!("bad row: {row}")
        };
        fs::write(scratch.join(file), fs::read(folder.join(file))?)?;
        let both = || vec![file.to_owned(), other.to_owned()];
        minimize.push(Job { files: vec![file.into()], expected: Expected::States(minimal.parse()?) });
        subset.push(Job { files: both(), expected: Expected::Included(included == "yes") });
        intersect.extend((file < other).then(|| Job { files: both(), expected: Expected::Agreement }));
    }
    for (name, text) in [
        ("blow-up", blow_up(18)),
        ("nfa", random(1, 48, 2, 25, false)),
        ("small-dfa", random(2, SMALL_DFA, 4, 0, false)),
        ("large-dfa", random(2, LARGE_DFA, 4, 0, false)),
        ("dfa-a", random(3, 500, 4, 0, false)),
        ("dfa-b", random(4, 500, 4, 0, false)),
        ("small-fst", random(5, 40, 4, 10, true)),
        ("fst-a", random(6, 400, 4, 10, true)),
        ("fst-b", random(7, 400, 4, 10, true)),
    ] {
        fs::write(scratch.join(format!("{name}.att")), text)?;
    }
    let set = |operation, jobs: Vec<Job>| Case {
        operation,
        title: format!("model checking, {} runs", jobs.len()),
        jobs,
    };
    let one = |operation, title: &str, names: &[&str], expected| {
        let files = names.iter().map(|name| format!("{name}.att")).collect();
        Case { operation, title: title.into(), jobs: vec![Job { files, expected }] }
    };
    Ok(vec![
        set(Minimize, minimize),
        one(Minimize, "blow-up to 2^18 states", &["blow-up"], Expected::States(1 << 18)),
        one(Minimize, "random NFA, 48 states", &["nfa"], Expected::Agreement),
        one(Minimize, "random DFA, 20,000 states", &["small-dfa"], Expected::Agreement),
        one(Minimize, "random DFA, 200,000 states", &["large-dfa"], Expected::Agreement),
        set(Intersect, intersect),
        one(Intersect, "random DFAs, 500 × 500 states", &["dfa-a", "dfa-b"], Expected::Agreement),
        one(Compose, "random, 40 × 400 states", &["small-fst", "fst-b"], Expected::Agreement),
        one(Compose, "random, 400 × 400 states", &["fst-a", "fst-b"], Expected::Agreement),
        set(Subset, subset),
        one(Subset, "blow-up in itself", &["blow-up", "blow-up"], Expected::Included(true)),
        one(Subset, "random NFA in itself", &["nfa", "nfa"], Expected::Included(true)),
    ])
}
