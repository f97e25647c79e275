//! Times forkwise against OpenFst, foma, rustfst and Mata, checks the results, and prints Markdown tables.
//! The method is in `doc/automata-benchmark.md`.

mod growth;
mod inputs;
mod tools;

use std::{
    collections::HashSet,
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Context, Result, bail, ensure};
use inputs::{Case, Expected, Operation};
use tools::{Absence, OUTPUT, TIME_LIMIT, Tool};

#[derive(clap::Args)]
pub struct Arguments {
    /// Automata as AT&T files, and their `answers.tsv`
    folder: PathBuf,
    /// Keep the rows whose operation and input contain this
    #[arg(default_value = "")]
    filter: String,
    /// A Python that has libmata
    #[arg(long, default_value = "python3")]
    python: PathBuf,
}

/// A tool's total time and greatest memory over a case, and a number that sums up each result, if one is comparable.
#[derive(Default)]
struct Score {
    seconds: f64,
    kilobytes: Option<f64>,
    seconds_in_memory: f64,
    results: Vec<Option<usize>>,
}

type Outcome = Result<Score, Absence>;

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
    run.ok().map(|_| states(scratch)).transpose()
}

fn measure(tool: &Tool, case: &Case, scratch: &Path) -> Result<Outcome> {
    let mut score = Score::default();
    for job in &case.jobs {
        let run = match tool.run(case.operation, &job.files, scratch)? {
            Ok(run) => run,
            Err(absence) => return Ok(Err(absence)),
        };
        score.seconds += run.seconds;
        score.seconds_in_memory += run.seconds_in_memory.unwrap_or_default();
        score.kilobytes = run.kilobytes.map(|peak| peak.max(score.kilobytes.unwrap_or_default()));
        score.results.push(match (case.operation, tool) {
            (Operation::Subset | Operation::Functional, _) => {
                Some(run.stdout.lines().any(|line| line == "yes" || line.starts_with("1 (1 = TRUE")).into())
            }
            // Mata's result is not written.
            (Operation::Intersect, Tool::Mata(_)) => None,
            (_, Tool::Mata(_)) => Some(run.stdout.parse()?),
            (Operation::Intersect, _) => minimal_states(scratch)?,
            (Operation::Enumerate, _) => Some(fs::read_to_string(scratch.join(OUTPUT))?.matches('1').count()),
            (Operation::Minimize | Operation::Compose | Operation::Determinize, _) => Some(states(scratch)?),
        });
    }
    Ok(Ok(score))
}

/// Holds every tool to the known answers, and forkwise to the first peer's state counts where none is known.
fn check(case: &Case, tools: &[Tool], outcomes: &[Outcome]) -> Result<()> {
    for (index, job) in case.jobs.iter().enumerate() {
        let result = |tool: usize| outcomes[tool].as_ref().ok().and_then(|score| score.results[index]);
        // foma minimizes the operands of a composition, and keeps the states that cannot be reached.
        let is_comparable =
            |&tool: &usize| !matches!(tools[tool], Tool::Foma) || case.operation == Operation::Intersect;
        let (expected, checked) = match job.expected {
            Expected::Count(count) => (count, tools.len()),
            Expected::Answer(holds) => (holds.into(), tools.len()),
            Expected::Agreement | Expected::NoLarger => {
                match result(0).and((1..tools.len()).filter(is_comparable).find_map(result)) {
                    Some(states) => (states, 1),
                    None => {
                        eprintln!("warning: nothing finished that could check the result on {:?}", job.files);
                        continue;
                    }
                }
            }
        };
        for (number, tool) in tools.iter().enumerate().take(checked) {
            let found = result(number).unwrap_or(expected);
            let is_right =
                found == expected || found < expected && matches!(job.expected, Expected::NoLarger);
            ensure!(is_right, "{} gives {found}, not {expected}, on {:?}", tool.name(), job.files);
        }
    }
    Ok(())
}

fn milliseconds(seconds: f64) -> String {
    let digits = [0.01, 0.001].iter().filter(|&&limit| seconds < limit).count();
    format!("{:.digits$} ms", seconds * 1e3)
}

fn cell(outcome: &Outcome) -> String {
    match outcome {
        Ok(score) => {
            let memory = score.kilobytes.map(|kilobytes| format!(", {:.0} MB", kilobytes / 1024.0));
            milliseconds(score.seconds) + &memory.unwrap_or_default()
        }
        Err(Absence::Unable) => String::new(),
        Err(Absence::TooSlow) => format!("over {TIME_LIMIT} s"),
        Err(Absence::Crashed) => "crashes".into(),
    }
}

/// Our times on a case inside a running process: from file to file, and with the machines in memory.
fn times_once_started(library: &Tool, case: &Case, scratch: &Path) -> Result<(f64, f64)> {
    let (mut whole, mut alone) = (0.0, 0.0);
    for job in &case.jobs {
        let command = library.command(case.operation, &job.files).context("the library has no command")?;
        let output = Command::new(&command[0]).args(&command[1..]).current_dir(scratch).output()?;
        ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let stdout = String::from_utf8_lossy(&output.stdout);
        let times =
            stdout.lines().last().and_then(|line| line.split_once(' ')).context("no times are printed")?;
        whole += times.0.parse::<f64>()?;
        alone += times.1.parse::<f64>()?;
    }
    Ok((whole, alone))
}

fn print_header(columns: &[&str]) {
    println!("| operation | input | {} |\n|{}", columns.join(" | "), " --- |".repeat(columns.len() + 2));
}

fn print_median(introduction: &str, mut ratios: Vec<f64>) {
    ratios.sort_by(f64::total_cmp);
    if let Some(least) = ratios.first() {
        let median = (ratios[ratios.len() / 2] + ratios[(ratios.len() - 1) / 2]) / 2.0;
        println!("\n{introduction} median speed-up is {median:.1}, and the least is {least:.1}.\n");
    }
}

pub fn run(forkwise: &Path, Arguments { folder, filter, python }: &Arguments) -> Result<()> {
    let peer = |name| crate::release_build(name, &["--package", "xtask", "--features", "peers"]);
    let (ours, library) =
        (Tool::Forkwise(forkwise.with_file_name("forkwise-automata")), Tool::Forkwise(peer("library-peer")?));
    let tools =
        [ours, Tool::OpenFst, Tool::Foma, Tool::Rustfst(peer("rustfst-peer")?), Tool::Mata(python.clone())];
    let scratch = tempfile::tempdir()?;

    print_header(&[&tools.each_ref().map(Tool::name)[..], &["forkwise, once started", "speed-up"]].concat());
    let (mut ratios, mut ratios_with_start, mut in_memory) = (Vec::new(), Vec::new(), Vec::new());
    for case in inputs::cases(folder, scratch.path())? {
        if !format!("{} {}", case.operation.name(), case.title).contains(filter) {
            continue;
        }
        let outcomes =
            tools.iter().map(|tool| measure(tool, &case, scratch.path())).collect::<Result<Vec<_>>>()?;
        check(&case, &tools, &outcomes)?;
        let [Ok(ours), programs @ .., mata] = &outcomes[..] else {
            bail!("forkwise has no result for {}", case.title)
        };
        let row = format!("| {} | {}", case.operation.name(), case.title);
        let mut speed_ups =
            Vec::from_iter(programs.iter().flatten().map(|score| score.seconds / ours.seconds));
        let mut once_started = String::new();
        // Mata is timed inside a running process, so it is held against our time inside one.
        if let Ok(mata) = mata {
            let (whole, alone) = times_once_started(&library, &case, scratch.path())?;
            speed_ups.push(mata.seconds / whole);
            once_started = milliseconds(whole);
            in_memory.push((row.clone(), alone, mata.seconds_in_memory));
        }
        let ratio = speed_ups.into_iter().reduce(f64::min);
        ratios.extend(ratio);
        ratios_with_start.extend(
            outcomes[1..].iter().flatten().map(|score| score.seconds / ours.seconds).reduce(f64::min),
        );
        let ratio = ratio.map_or("no peer finishes".into(), |ratio| format!("{ratio:.1}"));
        println!(
            "{row} | {} | {once_started} | {ratio} |",
            Vec::from_iter(outcomes.iter().map(cell)).join(" | ")
        );
    }
    print_median("The", ratios);
    print_median("If our start counts against Mata too, the", ratios_with_start);

    print_header(&["the crate", "Mata", "speed-up"]);
    for (row, ours, mata) in &in_memory {
        println!("{row} | {} | {} | {:.1} |", milliseconds(*ours), milliseconds(*mata), mata / ours);
    }
    print_median("The", in_memory.iter().map(|(_, ours, mata)| mata / ours).collect());
    if "growth".contains(filter) {
        growth::print_table(&tools[0], scratch.path())?;
    }
    Ok(())
}
