//! Prints the best processor time of one operation of the automata crate, on machines that are in memory.

use std::{fs::File, hint::black_box, io::BufReader};

use anyhow::{Result, bail};
use forkwise_automata::{AttOptions, Budget, Nfa};
use nix::time::ClockId;

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let read = |path| anyhow::Ok(Nfa::read_att(BufReader::new(File::open(path)?), &AttOptions::default())?);
    let machines = arguments.iter().skip(1).map(read).collect::<Result<Vec<_>>>()?;
    let now =
        || ClockId::CLOCK_PROCESS_CPUTIME_ID.now().map(|time| std::time::Duration::from(time).as_secs_f64());
    let (budget, mut times) = (Budget::default(), Vec::new());
    while times.len() < 21 && times.iter().sum::<f64>() < 0.5 {
        let start = now()?;
        match (arguments.first().map(String::as_str), &machines[..]) {
            (Some("minimize"), [a]) => _ = black_box(a.minimize(budget)?),
            (Some("intersect"), [a, b]) => _ = black_box(a.intersect(b, budget)?),
            (Some("subset"), [a, b]) => _ = black_box(a.is_subset(b, budget)?),
            _ => bail!("usage: library-peer minimize|intersect|subset FILE..."),
        }
        times.push(now()? - start);
    }
    println!("{}", times.into_iter().fold(f64::INFINITY, f64::min));
    Ok(())
}
