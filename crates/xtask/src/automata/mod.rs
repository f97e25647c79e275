//! Times our two programs against OpenFst, foma and rustfst, checks the results, and prints Markdown tables.
//! The method is in `doc/automata-benchmark.md`.

mod growth;
mod inputs;
mod tools;

use std::{
    collections::HashSet,
    fs,
    path::{Path, PathBuf},
};

use anyhow::{Result, bail, ensure};
use inputs::{Case, Expected, Operation};
use tools::{OUTPUT, TIME_LIMIT, Tool};

/// How many of the tools are ours. They come first.
const OURS: usize = 2;

/// A tool's total time and greatest memory over a case, and a number that sums up each result, if one is known.
#[derive(Default)]
struct Score {
    seconds: f64,
    kilobytes: f64,
    results: Vec<Option<usize>>,
}

fn states(scratch: &Path) -> Result<usize> {
    let text = fs::read_to_string(scratch.join(OUTPUT))?;
    Ok(text.lines().filter_map(|line| line.split('\t').next()).collect::<HashSet<_>>().len())
}

/// Tools may minimize the operands of a product, so products are compared by their minimal forms.
fn minimal_states(scratch: &Path) -> Result<Option<usize>> {
    if states(scratch)? == 0 {
        return Ok(Some(0));
    }
    fs::rename(scratch.join(OUTPUT), scratch.join("product.att"))?;
    let run = Tool::Foma.run(Operation::Minimize, &["product.att".into()], scratch)?;
    run.map(|_| states(scratch)).transpose()
}

fn measure(tool: &Tool, case: &Case, scratch: &Path) -> Result<Option<Score>> {
    let mut score = Score::default();
    for job in &case.jobs {
        let Some(run) = tool.run(case.operation, &job.files, scratch)? else { return Ok(None) };
        score.seconds += run.seconds;
        score.kilobytes = score.kilobytes.max(run.kilobytes);
        score.results.push(match case.operation {
            Operation::Subset => {
                Some(run.stdout.lines().any(|line| line == "yes" || line.starts_with("1 (1 = TRUE")).into())
            }
            Operation::Intersect => minimal_states(scratch)?,
            Operation::Minimize | Operation::Compose => Some(states(scratch)?),
        });
    }
    Ok(Some(score))
}

/// Holds every tool to the known answers, and forkwise to the first peer's state counts where none is known.
fn check(case: &Case, names: &[&str], scores: &[Option<Score>]) -> Result<()> {
    for (index, job) in case.jobs.iter().enumerate() {
        let result = |tool: usize| scores[tool].as_ref().and_then(|score| score.results[index]);
        let (expected, tools) = match job.expected {
            Expected::States(states) => (states, scores.len()),
            Expected::Included(included) => (included.into(), scores.len()),
            Expected::Agreement => {
                // foma minimizes the operands of a composition, so its state count says nothing there.
                let comparable =
                    |&tool: &usize| names[tool] != "foma" || case.operation != Operation::Compose;
                let Some(states) = result(0).and((OURS..scores.len()).filter(comparable).find_map(result))
                else {
                    eprintln!("warning: nothing finished that could check the result on {:?}", job.files);
                    continue;
                };
                (states, OURS)
            }
        };
        for (tool, name) in names.iter().enumerate().take(tools) {
            let found = result(tool).unwrap_or(expected);
            ensure!(found == expected, "{name} gives {found}, not {expected}, on {:?}", job.files);
        }
    }
    Ok(())
}

#[derive(clap::Args)]
pub struct Arguments {
    /// Automata as AT&T files, and their `answers.tsv`
    folder: PathBuf,
    /// Keep the rows whose operation and input contain this
    #[arg(default_value = "")]
    filter: String,
}

pub fn run(forkwise: &Path, Arguments { folder, filter }: &Arguments) -> Result<()> {
    let rustfst = crate::release_build("rustfst-peer", &["--package", "xtask", "--features", "rustfst"])?;
    let names = ["`forkwise-automata`", "`forkwise automata`", "OpenFst", "foma", "rustfst"];
    let tools = [
        Tool::Program(crate::release_build("forkwise-automata", &["--package", "forkwise"])?, &[]),
        Tool::Program(forkwise.into(), &["automata"]),
        Tool::OpenFst,
        Tool::Foma,
        Tool::Program(rustfst, &[]),
    ];
    let scratch = tempfile::tempdir()?;

    println!(
        "| operation | input | {} | speed-up | memory ratio |\n|{}",
        names.join(" | "),
        " --- |".repeat(names.len() + 4)
    );
    for case in inputs::cases(folder, scratch.path())? {
        if !format!("{} {}", case.operation.name(), case.title).contains(filter) {
            continue;
        }
        let scores =
            tools.iter().map(|tool| measure(tool, &case, scratch.path())).collect::<Result<Vec<_>>>()?;
        check(&case, &names, &scores)?;
        let cell = |score: &Option<Score>| match score {
            Some(score) => format!("{:.0} ms, {:.1} MB", score.seconds * 1e3, score.kilobytes / 1024.0),
            None => format!("over {TIME_LIMIT} s"),
        };
        let [Some(small), Some(full)] = &scores[..OURS] else { bail!("forkwise exceeded the time limit") };
        let best = |figure: fn(&Score) -> f64| scores[OURS..].iter().flatten().map(figure).reduce(f64::min);
        let ratios = best(|score| score.seconds).zip(best(|score| score.kilobytes)).map_or_else(
            || "no peer finished | no peer finished".to_owned(),
            |(seconds, kilobytes)| {
                let [a, b] = [small, full].map(|ours| (seconds / ours.seconds, ours.kilobytes / kilobytes));
                format!("{:.1} ({:.1}) | {:.2} ({:.2})", a.0, b.0, a.1, b.1)
            },
        );
        let cells: Vec<String> = scores.iter().map(cell).collect();
        println!("| {} | {} | {} | {ratios} |", case.operation.name(), case.title, cells.join(" | "));
    }
    if "growth".contains(filter) {
        println!();
        growth::print_table(&tools[1], scratch.path())?;
    }
    Ok(())
}
