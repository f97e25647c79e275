//! `forkwise cc`, which stands in for the C compiler.
//!
//! The real compiler always runs first, on the user's own command line, so its messages, status and files are the ones
//! that the build sees. After `-c`, each object gets a [record](object::Record) of its unit. After a link, the program is
//! analysed, and [linked again](link) if any of it can run in parallel.

mod inputs;
mod link;
mod object;

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Output};

use forkwise_process::Child;
use forkwise_syntax::is_in;

use crate::command_line::{self, Argument, Language};
use crate::failure::Failure;
use object::Record;

/// With these, the compiler makes neither an object nor a program, or is being asked about itself.
const OTHER_JOBS: &str = "-E -S -M -MM -r -v -### -fsyntax-only -dump* -print-* --help* --print-* --version --verbose \
    --analyze --precompile --preprocess --assemble -emit-ast";
/// The options that are about one output, and not about how a unit is compiled.
const ABOUT_OUTPUTS: &str =
    "-c --compile -o* --output* -Wa,-a* -M* -Wp,-M* -x* -save-temps* --serialize-diagnostics";

#[derive(clap::Args)]
#[command(disable_help_flag = true)]
pub struct Arguments {
    /// The real compiler
    #[arg(long, env = "FORKWISE_CC", value_name = "COMMAND", default_value = "cc")]
    compiler: String,
    /// At each link, print the report of `forkwise explain` on standard error
    #[arg(long, env = "FORKWISE_EXPLAIN", value_parser = clap::builder::FalseyValueParser::new())]
    explain: bool,
    /// At each link, trust a fact, written as after `#pragma forkwise`
    #[arg(long, value_name = "FACT")]
    assume: Vec<String>,
    /// Let floating-point sums be regrouped, which changes their rounding
    #[arg(long)]
    reassociate: bool,
    /// The compiler's own arguments, which follow all of the above
    #[arg(value_name = "ARGS", trailing_var_arg = true, allow_hyphen_values = true)]
    words: Vec<OsString>,
}

/// One run of the compiler.
struct Job {
    options: Arguments,
    compiler: Vec<OsString>,
    arguments: Vec<Argument>,
}

pub fn run(options: Arguments) -> Result<ExitCode, Failure> {
    let compiler = Vec::from_iter(options.compiler.split_whitespace().map(OsString::from));
    if compiler.is_empty() {
        return Err(Failure::new("--compiler and FORKWISE_CC need the name of a compiler"));
    }
    let mut words = options.words.clone();
    let is_read = command_line::expand_responses(&mut words, Path::new(""), &mut Vec::new()).is_ok();
    let job = Job { options, compiler, arguments: command_line::parse(words) };
    let has_input = job
        .arguments
        .iter()
        .any(|it| matches!(it, Argument::Input(_, language) if *language != Language::Header));
    match is_read && has_input && !job.has(OTHER_JOBS) {
        true if job.has("-c --compile") => job.compile(),
        true => link::run(&job),
        false => Err(job.cannot_run(&job.as_given().exec())),
    }
}

impl Job {
    fn has(&self, options: &str) -> bool {
        self.arguments.iter().any(|it| it.is(options))
    }

    fn output(&self) -> Option<PathBuf> {
        let named =
            |it: &Argument| ["--output=", "--output", "-o"].iter().find_map(|option| it.value_of(option));
        self.arguments.iter().rev().find_map(named).map(PathBuf::from)
    }

    fn sources(&self) -> impl Iterator<Item = &Path> {
        self.arguments.iter().filter_map(|it| match it {
            Argument::Input(file, Language::C) => Some(file.as_path()),
            _ => None,
        })
    }

    /// The options under which a unit is compiled.
    fn unit_options(&self) -> Vec<OsString> {
        let is_wanted = |it: &&Argument| {
            matches!(it, Argument::Option(..)) && !it.is(ABOUT_OUTPUTS) && !it.is("-Xlinker")
        };
        self.arguments.iter().filter(is_wanted).flat_map(Argument::words).collect()
    }

    fn as_given(&self) -> Command {
        let mut command = forkwise_process::command(&self.compiler);
        command.args(&self.options.words);
        command
    }

    fn cannot_run(&self, error: &std::io::Error) -> Failure {
        let name = self.compiler[0].display();
        Failure::new(format!(
            "cannot run the C compiler `{name}`: {error}; install gcc or clang, or name one in FORKWISE_CC"
        ))
    }

    /// Runs the real compiler, and meanwhile makes the records of the C files.
    fn run_and_record(&self, command: &mut Command) -> Result<(Output, Vec<Record>), Failure> {
        std::thread::scope(|scope| {
            let records = scope.spawn(|| self.sources().map(|file| Record::of(self, file)).collect());
            let output = Child::start_on_terminal(command).and_then(Child::wait_with_output);
            Ok((output.map_err(|error| self.cannot_run(&error))?, records.join().unwrap_or_default()))
        })
    }

    fn compile(&self) -> Result<ExitCode, Failure> {
        let (output, records) = self.run_and_record(&mut self.as_given())?;
        let object_of = |file: &Path| {
            self.output().unwrap_or(Path::new(file.file_name().unwrap_or_default()).with_extension("o"))
        };
        // Of two inputs with one name, the object is that of the last.
        let inputs = self
            .arguments
            .iter()
            .filter_map(|it| if let Argument::Input(file, _) = it { Some(file) } else { None });
        let last = BTreeMap::from_iter(inputs.map(|file| (object_of(file), file)));
        for (file, record) in
            self.sources().zip(records).filter(|it| output.status.success() && last[&object_of(it.0)] == it.0)
        {
            if let Err(why) = record.add_to(&object_of(file)) {
                crate::output::diagnose(&format!("forkwise: {} stays serial: {why}", file.display()));
            }
        }
        Ok(status_of(&output))
    }
}

fn status_of(output: &Output) -> ExitCode {
    let number = output.status.code().or(output.status.signal().map(|signal| 128 + signal));
    ExitCode::from(number.and_then(|it| u8::try_from(it).ok()).unwrap_or(1))
}

/// Runs a command of our own. Only its first complaint is of interest, and only if it fails.
fn run_quietly(command: &mut Command) -> Result<(), String> {
    command.env_remove("DEPENDENCIES_OUTPUT").env_remove("SUNPRO_DEPENDENCIES");
    let done = crate::process::errors_of(command);
    let name = command.get_program().display();
    let done = done.map_err(|error| format!("cannot run `{name}`: {error}"))?;
    let said = String::from_utf8_lossy(&done.stderr);
    let is_error = |line: &&str| line.split_whitespace().any(|word| is_in("error: undefined multiple", word));
    let complaint = said.lines().find(is_error).or(said.lines().next()).unwrap_or_default();
    if done.status.success() { Ok(()) } else { Err(format!("`{name}` failed: {complaint}")) }
}
