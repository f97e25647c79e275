//! `forkwise check`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Output};

use forkwise_parallelize::Settings;

use crate::failure::Failure;
use crate::input::Input;
use crate::parallelize::{Translation, translate};
use crate::process::{self, SharedInput, step, temporary_folder};
use crate::{explain, files, output};

/// A run can miss a race, so there are several.
const RACE_RUNS: usize = 3;
/// A run of so many seconds that gains less than this is sampled, to show why.
const SAMPLED_FROM: f64 = 0.25;
const POOR_GAIN: f64 = 1.5;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    /// Also run every spawn under clang's ThreadSanitizer
    #[arg(long)]
    races: bool,
    /// The program's own arguments
    #[arg(last = true, value_name = "ARGS")]
    arguments: Vec<OsString>,
}

/// The two versions of a program, in a temporary folder.
struct Trial<'a> {
    arguments: Arguments,
    folder: &'a Path,
    /// The parallel version of each file that has one.
    parallel: Vec<Option<PathBuf>>,
    stdin: SharedInput,
}

pub fn run(mut arguments: Arguments) -> Result<ExitCode, Failure> {
    arguments.input.with_openmp = true;
    arguments.input.build_with(None, &["-O2"]);
    let folder = temporary_folder()?;
    let mut trial =
        Trial { arguments, folder: folder.path(), parallel: Vec::new(), stdin: SharedInput::start() };
    let translation = trial.translate()?;
    translation.remarks.iter().for_each(|remark| output::diagnose(remark));
    let changed = trial.parallel.iter().any(Option::is_some);

    // A program that `-fopenmp` changes is held against itself with that option.
    let options = if translation.tests_openmp { &["-fopenmp"][..] } else { &[] };
    let mut original = step("building the original", || trial.build("original", &[], options))?;
    let mut parallel =
        step("building the parallel version", || trial.build("parallel", &trial.parallel, &["-fopenmp"]))?;
    let (wanted, before) = step("running the original", || trial.run(&mut original))?;
    let (got, after) = step("running the parallel version", || trial.run(&mut parallel))?;

    let mut findings: Vec<String> = difference(&wanted, &got).into_iter().collect();
    let mut report = match findings.first() {
        Some(difference) => format!("different behaviour: {difference}\n"),
        None => format!("same behaviour: {} bytes of output, {}\n", wanted.stdout.len(), wanted.status),
    };
    let (before, after) = (before.as_secs_f64(), after.as_secs_f64());
    report += &format!("original  {before:.3} s\nparallel  {after:.3} s\n");
    report += &match changed {
        false => "speed-up  none: nothing was parallelized\n".to_owned(),
        true if before < 0.05 => format!(
            "speed-up  {:.2}x, but the run is too short to tell; give it more work after `--`\n",
            before / after
        ),
        true => format!("speed-up  {:.2}x on {}\n", before / after, threads()),
    };
    let Arguments { input, arguments, .. } = &trial.arguments;
    let is_poor = findings.is_empty()
        && wanted.status.success()
        && before >= SAMPLED_FROM
        && before < POOR_GAIN * after;
    let table = if is_poor { explain::where_the_time_goes(input, arguments, &trial.stdin)? } else { None };
    if trial.arguments.races {
        let race = step("looking for races", || trial.race(&wanted))?;
        report += &race
            .as_ref()
            .map_or(format!("races     none in {RACE_RUNS} runs with every spawn on\n"), |race| {
                format!("races     {race}\n")
            });
        findings.extend(race);
    }
    if !wanted.status.success() && !wanted.stderr.is_empty() {
        output::diagnose(&format!(
            "the original failed and said: {}",
            String::from_utf8_lossy(&wanted.stderr).trim_end()
        ));
    }
    output::print(report.as_bytes())?;
    if let Some(table) = table {
        output::diagnose(&format!(
            "\n{table}`forkwise explain`, with the same arguments, says why a place is serial."
        ));
    }
    Ok(if findings.is_empty() { ExitCode::SUCCESS } else { ExitCode::from(1) })
}

impl Trial<'_> {
    /// Writes the parallel versions, for the build that the input is set to.
    fn translate(&mut self) -> Result<Translation, Failure> {
        let (translation, status) = translate(&self.arguments.input, Settings::default(), None)?;
        if status != ExitCode::SUCCESS {
            return Err(Failure::new("a program with a file that cannot be read cannot be checked"));
        }
        self.parallel = vec![None; self.arguments.input.files.len()];
        for (index, bytes) in
            translation.files.iter().filter_map(|it| Some((it.index, it.parallel.as_ref()?)))
        {
            files::save(self.parallel[index].insert(self.folder.join(format!("parallel-{index}.c"))), bytes)?;
        }
        Ok(translation)
    }

    /// Builds the program with `versions` in place of its files.
    fn build(&self, name: &str, versions: &[Option<PathBuf>], options: &[&str]) -> Result<Command, Failure> {
        let (input, mut units) = (&self.arguments.input, Vec::new());
        for (index, file) in input.files.iter().enumerate() {
            let mut own = input.compiler(file)?;
            let original = own.operand(file);
            own.arguments
                .splice(..0, ["-iquote".into(), Path::new(".").join(&original).with_file_name("").into()]);
            units.push((versions.get(index).cloned().flatten().unwrap_or(original), own));
        }
        let binary = self.folder.join(name);
        process::build(&format!("the {name} program"), options, &units, &input.for_linker(), &binary)?;
        let mut command = Command::new(binary);
        command.args(&self.arguments.arguments);
        Ok(command)
    }

    fn run(&self, command: &mut Command) -> Result<(Output, std::time::Duration), Failure> {
        self.stdin.run(command, self.arguments.input.files[0].file_stem().unwrap_or_default())
    }

    /// The first race that ThreadSanitizer reports, or a difference in behaviour under it.
    fn race(&mut self, wanted: &Output) -> Result<Option<String>, Failure> {
        let (clang, archer) = process::clang_with_archer()?;
        self.arguments.input.build_with(Some(clang), &["-O1", "-fsanitize=thread"]);
        self.translate()?;
        let mut command =
            self.build("sanitized", &self.parallel, &["-g", "-fopenmp", "-DFORKWISE_STRESS"])?;
        command.env("OMP_NUM_THREADS", "4").env("OMP_TOOL_LIBRARIES", archer);
        let options = "exitcode=0 report_signal_unsafe=0";
        command.env("TSAN_OPTIONS", options);
        for _ in 0..RACE_RUNS {
            let (mut got, _) = self.run(&mut command)?;
            // Archer asks for this if the program has OpenMP of its own. It also hides races in calls such as `memcpy`.
            let for_openmp = "ignore_noninstrumented_modules=1";
            if String::from_utf8_lossy(&got.stderr).contains(for_openmp) {
                (got, _) = self.run(command.env("TSAN_OPTIONS", format!("{options} {for_openmp}")))?;
            }
            let stderr = String::from_utf8_lossy(&got.stderr).into_owned();
            if let Some(start) = stderr.find("WARNING: ThreadSanitizer").or(stderr.find("ThreadSanitizer:")) {
                return Ok(stderr[start..]
                    .split("==================")
                    .next()
                    .map(|report| report.trim_end().to_owned()));
            }
            got.stderr.clone_from(&wanted.stderr);
            if let Some(difference) = difference(wanted, &got) {
                return Ok(Some(format!("none reported, but with every spawn on, {difference}")));
            }
        }
        Ok(None)
    }
}

/// How the second run differs from the first. A failing run may complain in another way.
fn difference(wanted: &Output, got: &Output) -> Option<String> {
    let first_line = |stream: &str, wanted: &[u8], got: &[u8]| {
        let lines = |bytes: &[u8]| {
            bytes
                .split_inclusive(|&byte| byte == b'\n')
                .map(<[u8]>::to_vec)
                .chain([Vec::new()])
                .collect::<Vec<_>>()
        };
        let (number, (a, b)) =
            (1..).zip(lines(wanted).into_iter().zip(lines(got))).find(|(_, (a, b))| a != b)?;
        let [a, b] = [a, b].map(|line| String::from_utf8_lossy(&line).chars().take(200).collect::<String>());
        Some(format!("line {number} of {stream} differs\n  original: {a:?}\n  parallel: {b:?}"))
    };
    first_line("standard output", &wanted.stdout, &got.stdout)
        .or_else(|| {
            (wanted.status != got.status).then(|| {
                format!("the original ended with {}, the parallel version with {}", wanted.status, got.status)
            })
        })
        .or_else(|| {
            first_line("standard error", &wanted.stderr, &got.stderr).filter(|_| wanted.status.success())
        })
}

fn threads() -> String {
    let asked =
        std::env::var("OMP_NUM_THREADS").ok().and_then(|text| text.split(',').next()?.trim().parse().ok());
    match asked.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from)) {
        1 => "1 thread".to_owned(),
        count => format!("{count} threads"),
    }
}
