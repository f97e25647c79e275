//! How each tool does a job, and how it is timed.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
    time::Instant,
};

use anyhow::{Context, Result, bail};

use super::inputs::Operation;

/// A peer that takes longer than this over one job is left out of the row.
pub const TIME_LIMIT: &str = "6";
pub const OUTPUT: &str = "out.att";

pub enum Tool {
    /// A program with forkwise's command line, and the arguments that come first.
    Program(PathBuf, &'static [&'static str]),
    OpenFst,
    Foma,
}

pub struct Run {
    pub seconds: f64,
    /// The peak of the largest process.
    pub kilobytes: f64,
    pub stdout: String,
}

impl Tool {
    pub fn command(&self, operation: Operation, files: &[String]) -> Vec<String> {
        let (a, b) = (&files[0], &files[files.len() - 1]);
        let words = |words: &[&str]| words.iter().map(|&word| word.to_owned()).collect::<Vec<_>>();
        match self {
            Self::Program(program, first) => {
                let output = if operation == Operation::Subset { &[][..] } else { &["-o", OUTPUT] };
                [
                    vec![program.display().to_string()],
                    words(first),
                    words(&[operation.name()]),
                    files.to_vec(),
                    words(output),
                ]
                .concat()
            }
            Self::OpenFst => {
                let script = match operation {
                    Operation::Minimize => {
                        format!("fstcompile {a} | fstdeterminize | fstminimize | fstprint > {OUTPUT}")
                    }
                    Operation::Subset => format!(
                        "fstdifference <(fstcompile {a}) <(fstcompile {b} | fstdeterminize | fstarcsort) | fstprint | \
                         if read -r _; then echo no; else echo yes; fi"
                    ),
                    _ => format!(
                        "fstcompile {b} | fstarcsort | fst{} <(fstcompile {a}) - | fstprint > {OUTPUT}",
                        operation.name()
                    ),
                };
                words(&["bash", "-c", &script])
            }
            Self::Foma => {
                // foma takes its first operand from the top of its stack.
                let (write, both) =
                    (format!("write att {OUTPUT}"), [format!("read att {b}"), format!("read att {a}")]);
                let script = match operation {
                    Operation::Minimize => words(&[&both[1], "minimize net", &write]),
                    Operation::Intersect => {
                        words(&["set minimal OFF", &both[0], &both[1], "intersect net", &write])
                    }
                    Operation::Compose => {
                        words(&["set minimal OFF", &both[0], &both[1], "compose net", &write])
                    }
                    Operation::Subset => {
                        words(&[&both[0], &both[1], "define A", "define B", "regex A - B;", "test null"])
                    }
                };
                let script = script.into_iter().flat_map(|line| ["-e".to_owned(), line]);
                words(&["foma", "-q"]).into_iter().chain(script).chain(["-s".to_owned()]).collect()
            }
        }
    }

    /// Runs a job, unless it exceeds the time limit.
    ///
    /// The first run is under `timeout` and GNU `time`, for the peak memory. Then the bare command is run, up
    /// to twenty times within a second, and the best wall time counts; a slow first run is not repeated.
    pub fn run(&self, operation: Operation, files: &[String], scratch: &Path) -> Result<Option<Run>> {
        let command = self.command(operation, files);
        let timed = |words: &[String]| {
            let _ = fs::remove_file(scratch.join(OUTPUT));
            let start = Instant::now();
            let output = Command::new(&words[0]).args(&words[1..]).current_dir(scratch).output();
            output
                .with_context(|| format!("running {}", words[0]))
                .map(|output| (start.elapsed().as_secs_f64(), output))
        };
        let wrapper = ["timeout", TIME_LIMIT, "time", "-q", "-f", "%M", "-o", "memory"].map(String::from);
        let (mut seconds, output) = timed(&[&wrapper[..], &command].concat())?;
        match output.status.code() {
            Some(124) => return Ok(None),
            Some(0) => {}
            Some(1) if operation == Operation::Subset => {}
            _ => bail!(
                "{} failed; the benchmark needs libfst-tools, foma and time\n{}",
                command.join(" "),
                String::from_utf8_lossy(&output.stderr)
            ),
        }
        let kilobytes = fs::read_to_string(scratch.join("memory"))?.trim().parse()?;
        for _ in 0..((1.0 / seconds) as usize).min(20) {
            seconds = seconds.min(timed(&command)?.0);
        }
        Ok(Some(Run { seconds, kilobytes, stdout: String::from_utf8_lossy(&output.stdout).into() }))
    }
}

impl Operation {
    pub fn name(self) -> &'static str {
        ["minimize", "intersect", "compose", "subset"][self as usize]
    }
}
