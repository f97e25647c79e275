//! How each tool does a job, and how it is timed.

use std::{
    fs,
    path::{Path, PathBuf},
    process::{Command, Output},
};

use anyhow::{Context, Result, bail};
use nix::sys::{
    resource::{UsageWho, getrusage},
    time::TimeValLike,
};

use super::inputs::Operation;

/// A peer that takes more seconds of processor time than this over one job is left out of the row.
pub const TIME_LIMIT: u32 = 6;
pub const OUTPUT: &str = "out.att";

pub enum Tool {
    Forkwise(PathBuf),
    OpenFst,
    Foma,
    Rustfst(PathBuf),
    /// Run by this Python.
    Mata(PathBuf),
}

/// Why a tool has no time for a job.
#[derive(Clone, Copy, PartialEq)]
pub enum Absence {
    Unable,
    TooSlow,
    Crashed,
}

pub struct Run {
    pub seconds: f64,
    /// The peak of the largest process.
    pub kilobytes: Option<f64>,
    /// The time of the operation alone, on machines that are in memory.
    pub seconds_in_memory: Option<f64>,
    pub stdout: String,
}

fn words(words: &[&str]) -> Vec<String> {
    words.iter().map(|&word| word.to_owned()).collect()
}

/// The processor time of a command and of all that it starts.
fn timed(command: &[String], scratch: &Path) -> Result<(f64, Output)> {
    let so_far = || {
        getrusage(UsageWho::RUSAGE_CHILDREN).map(|it| (it.user_time() + it.system_time()).num_microseconds())
    };
    _ = fs::remove_file(scratch.join(OUTPUT));
    let before = so_far()?;
    let output = Command::new(&command[0]).args(&command[1..]).current_dir(scratch).output();
    Ok(((so_far()? - before) as f64 / 1e6, output.with_context(|| format!("running {}", command[0]))?))
}

fn openfst(operation: Operation, a: &str, b: &str) -> Option<String> {
    Some(match operation {
        Operation::Minimize => format!("fstcompile {a} | fstdeterminize | fstminimize | fstprint > {OUTPUT}"),
        Operation::Determinize => format!("fstcompile {a} | fstdeterminize | fstprint > {OUTPUT}"),
        Operation::Subset => format!(
            "fstcompile {b} | fstdeterminize | fstarcsort > b.fst; fstcompile {a} | fstdifference - b.fst | fstprint | \
             if read -r _; then echo no; else echo yes; fi"
        ),
        Operation::Intersect | Operation::Compose => format!(
            "fstcompile {b} | fstarcsort > b.fst; fstcompile {a} | fst{} - b.fst | fstprint > {OUTPUT}",
            operation.name()
        ),
        Operation::Functional | Operation::Enumerate => return None,
    })
}

fn foma(operation: Operation, a: &str, b: &str) -> Option<Vec<String>> {
    // foma takes its first operand from the top of its stack.
    let (write, a, b) = (format!("write att {OUTPUT}"), format!("read att {a}"), format!("read att {b}"));
    Some(match operation {
        Operation::Minimize => words(&[&a, "minimize net", &write]),
        Operation::Intersect => words(&["set minimal OFF", &b, &a, "intersect net", &write]),
        Operation::Compose => words(&["set minimal OFF", &b, &a, "compose net", &write]),
        Operation::Subset => words(&[&b, &a, "define A", "define B", "regex A - B;", "test null"]),
        Operation::Functional => words(&[&a, "minimize net", "test functional"]),
        Operation::Enumerate => words(&[&a, &format!("print words > {OUTPUT}")]),
        Operation::Determinize => return None,
    })
}

impl Tool {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Forkwise(_) => "forkwise",
            Self::OpenFst => "OpenFst",
            Self::Foma => "foma",
            Self::Rustfst(_) => "rustfst",
            Self::Mata(_) => "Mata",
        }
    }

    /// Writes an input in the tool's own dialect, and gives the name of that file.
    fn input(&self, name: &str, scratch: &Path) -> Result<String> {
        let text = fs::read_to_string(scratch.join(name))?;
        let rows = text.lines().map(|line| Vec::from_iter(line.split_whitespace()));
        let (name, text) = match self {
            Self::Foma => {
                let line = |mut row: Vec<&str>| {
                    row.iter_mut().skip(2).filter(|label| **label == "0").for_each(|label| *label = "@0@");
                    row.join("\t") + "\n"
                };
                (format!("foma-{name}"), String::from_iter(rows.map(line)))
            }
            Self::Mata(_) => {
                let (transitions, finals): (Vec<_>, Vec<_>) = rows.partition(|row| row.len() > 2);
                let finals = String::from_iter(finals.iter().map(|row| format!(" q{}", row[0])));
                let lines = String::from_iter(
                    transitions.iter().map(|row| format!("q{} {} q{}\n", row[0], row[2], row[1])),
                );
                (
                    format!("{name}.mata"),
                    format!("@NFA-explicit\n%Alphabet-auto\n%Initial q0\n%Final{finals}\n{lines}"),
                )
            }
            _ => return Ok(name.into()),
        };
        fs::write(scratch.join(&name), text)?;
        Ok(name)
    }

    /// The command for a job, if the tool can do it.
    pub fn command(&self, operation: Operation, files: &[String]) -> Option<Vec<String>> {
        let (a, b) = (&files[0], &files[files.len() - 1]);
        let like_ours = |program: &Path| {
            let output = if operation.is_question() { &[][..] } else { &["-o", OUTPUT] };
            [vec![program.display().to_string()], words(&[operation.name()]), files.to_vec(), words(output)]
                .concat()
        };
        match self {
            Self::Forkwise(program) => Some(like_ours(program)),
            Self::Rustfst(program) => (!matches!(operation, Operation::Functional | Operation::Enumerate))
                .then(|| like_ours(program)),
            Self::Mata(python) => {
                matches!(operation, Operation::Minimize | Operation::Intersect | Operation::Subset).then(
                    || {
                        let script = ["-c", include_str!("mata_peer.py"), operation.name()];
                        [vec![python.display().to_string()], words(&script), files.to_vec()].concat()
                    },
                )
            }
            Self::OpenFst => Some(words(&["bash", "-c", &openfst(operation, a, b)?])),
            Self::Foma => {
                let script = foma(operation, a, b)?.into_iter().flat_map(|line| ["-e".to_owned(), line]);
                Some(words(&["foma", "-q"]).into_iter().chain(script).chain(["-s".to_owned()]).collect())
            }
        }
    }

    /// Runs a job.
    ///
    /// The first run is under `prlimit` and GNU `time`, for the peak memory. Then the bare command is run, up to twenty
    /// times within a second, and the best time counts; a slow first run is not repeated. Mata times itself.
    pub fn run(
        &self,
        operation: Operation,
        files: &[String],
        scratch: &Path,
    ) -> Result<Result<Run, Absence>> {
        let files = files.iter().map(|name| self.input(name, scratch)).collect::<Result<Vec<_>>>()?;
        let Some(command) = self.command(operation, &files) else { return Ok(Err(Absence::Unable)) };
        let limit = format!("--cpu={}", TIME_LIMIT + if matches!(self, Self::Mata(_)) { 3 } else { 1 });
        let wrapper = words(&["prlimit", &limit, "--core=0", "time", "-q", "-f", "%M", "-o", "memory"]);
        let (mut seconds, output) = timed(&[&wrapper[..], &command].concat(), scratch)?;
        match output.status.code() {
            _ if seconds > f64::from(TIME_LIMIT)
                && !(matches!(self, Self::Mata(_)) && output.status.success()) =>
            {
                return Ok(Err(Absence::TooSlow));
            }
            // The statuses of an abort and of a segmentation fault, and foma's last words.
            Some(134 | 139) => return Ok(Err(Absence::Crashed)),
            _ if output.stderr.starts_with(b"Stack full") => return Ok(Err(Absence::Crashed)),
            Some(0) => {}
            Some(1) if operation.is_question() && matches!(self, Self::Forkwise(_)) => {}
            _ => bail!(
                "{} failed; the benchmark needs libfst-tools, foma, time and libmata\n{}",
                self.name(),
                String::from_utf8_lossy(&output.stderr)
            ),
        }
        let stdout: String = String::from_utf8_lossy(&output.stdout).into();
        if let Self::Mata(_) = self {
            let [total, alone, result] = Vec::from_iter(stdout.split_whitespace())[..] else {
                bail!("Mata printed {stdout}")
            };
            return Ok(Ok(Run {
                seconds: total.parse()?,
                kilobytes: None,
                seconds_in_memory: Some(alone.parse()?),
                stdout: result.into(),
            }));
        }
        let kilobytes = Some(fs::read_to_string(scratch.join("memory"))?.trim().parse()?);
        for _ in 0..((1.0 / seconds) as usize).min(20) {
            seconds = seconds.min(timed(&command, scratch)?.0);
        }
        Ok(Ok(Run { seconds, kilobytes, seconds_in_memory: None, stdout }))
    }
}
