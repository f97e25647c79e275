//! Times our work inside one process, as Mata's is timed, so that no start of a process counts.
//!
//! The arguments are those of `forkwise-automata`. The last line gives the best processor time of the whole command,
//! from file to file, and that of the operation alone, on machines that are in memory.

use std::{fs::File, hint::black_box, io::BufReader, process::ExitCode, time::Duration};

use anyhow::{Result, bail, ensure};
use clap::Parser;
use forkwise_automata::{AttOptions, Budget, Nfa};
use nix::time::ClockId;

#[derive(Parser)]
struct Cli {
    #[command(flatten)]
    arguments: forkwise_workbench::Arguments,
}

fn best_time(mut work: impl FnMut() -> Result<()>) -> Result<f64> {
    let now = || ClockId::CLOCK_PROCESS_CPUTIME_ID.now().map(|time| Duration::from(time).as_secs_f64());
    let mut times = Vec::new();
    while times.len() < 21 && times.iter().sum::<f64>() < 0.5 {
        let start = now()?;
        work()?;
        times.push(now()? - start);
    }
    Ok(times.into_iter().fold(f64::INFINITY, f64::min))
}

fn main() -> Result<()> {
    let whole = best_time(|| {
        ensure!(forkwise_workbench::run(Cli::parse().arguments) != ExitCode::from(2), "the command failed");
        Ok(())
    })?;

    let arguments: Vec<String> = std::env::args().skip(1).take_while(|argument| argument != "-o").collect();
    let read = |path| anyhow::Ok(Nfa::read_att(BufReader::new(File::open(path)?), &AttOptions::default())?);
    let machines = arguments.iter().skip(1).map(read).collect::<Result<Vec<_>>>()?;
    let budget = Budget::default();
    let alone = best_time(|| {
        match (arguments.first().map(String::as_str), &machines[..]) {
            (Some("minimize"), [a]) => _ = black_box(a.minimize(budget)?),
            (Some("intersect"), [a, b]) => _ = black_box(a.intersect(b, budget)?),
            (Some("subset"), [a, b]) => _ = black_box(a.is_subset(b, budget)?),
            _ => bail!("usage: library-peer minimize|intersect|subset FILE... [-o OUT]"),
        }
        Ok(())
    })?;
    println!("{whole} {alone}");
    Ok(())
}
