//! Builds and runs the user's program.

use std::ffi::{OsStr, OsString};
use std::io::{IsTerminal, Read, Write};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::sync::{Arc, Condvar, Mutex};
use std::time::{Duration, Instant};

use forkwise_process::{Child, Folder};
use forkwise_program::Preprocessor;
use indicatif::ProgressBar;

use crate::failure::Failure;

/// A clang that has Archer, the tool that tells ThreadSanitizer about OpenMP, and that library's path.
pub fn clang_with_archer() -> Result<(OsString, PathBuf), Failure> {
    let names = (14..=30).rev().map(|version| format!("clang-{version}")).chain(["clang".to_owned()]);
    let mut found = names.filter_map(|name| {
        let printed = Command::new(&name).arg("-print-file-name=libarcher.so").output().ok()?.stdout;
        let archer = PathBuf::from(String::from_utf8(printed).ok()?.trim());
        (archer.is_absolute() && archer.exists()).then(|| (name.into(), archer))
    });
    found.next().ok_or_else(|| {
        Failure::new("--races needs clang with OpenMP and its sanitizers; on Debian: apt-get install clang-19 libomp-19-dev libclang-rt-19-dev")
    })
}

/// Compiles each source with its own compiler and options, and links them as the last is compiled. The shared options
/// go to every step. `binary` is in a temporary folder, which gets the compilers' own files too.
pub fn build(
    what: &str,
    shared: &[&str],
    units: &[(PathBuf, Preprocessor)],
    for_linker: &[OsString],
    binary: &Path,
) -> Result<(), Failure> {
    let start = |compiler: &Preprocessor| {
        let mut command = forkwise_process::command(&compiler.command());
        command.args(&compiler.arguments).arg("-ffp-contract=off").args(shared);
        command.current_dir(Path::new(".").join(compiler.folder())).env("TMPDIR", binary.with_file_name(""));
        command
    };
    let mut link = start(&units.last().map(|unit| unit.1.clone()).unwrap_or_default());
    for (number, (source, compiler)) in units.iter().enumerate() {
        let object = binary.with_extension(format!("{number}.o"));
        finish(what, start(compiler).args(["-c", "-x", "c"]).arg(source).arg("-o").arg(&object))?;
        link.arg(object);
    }
    finish(what, link.args(for_linker).arg("-o").arg(binary).arg("-lm"))
}

/// Runs a command to its end, and keeps only what it writes to standard error.
pub fn errors_of(command: &mut Command) -> std::io::Result<Output> {
    Child::start(command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::piped()))?
        .wait_with_output()
}

fn finish(what: &str, command: &mut Command) -> Result<(), Failure> {
    let done = errors_of(command);
    let name = command.get_program().display();
    let done = done.map_err(|error| {
        Failure::new(format!(
            "cannot run the compiler `{name}`: {error}; install gcc or clang, or name one in CC"
        ))
    })?;
    match done.status.success() {
        true => Ok(()),
        false => Err(Failure::new(format!(
            "`{name}` cannot build {what}:\n{}",
            String::from_utf8_lossy(&done.stderr).trim_end()
        ))),
    }
}

/// Our standard input, which every run is given in full. It is read on the side, since it may never end.
#[derive(Clone, Default)]
pub struct SharedInput(Arc<(Mutex<Received>, Condvar)>);

#[derive(Default)]
struct Received {
    bytes: Vec<u8>,
    /// How much the hungriest run has asked for.
    wanted: usize,
    ended: bool,
}

impl SharedInput {
    pub fn start() -> SharedInput {
        let input = SharedInput::default();
        let shared = input.clone();
        std::thread::spawn(move || shared.fill());
        input
    }

    fn fill(&self) -> Option<()> {
        let ((received, changed), mut chunk) = (&*self.0, vec![0; 1 << 16]);
        loop {
            drop(changed.wait_while(received.lock().ok()?, |state| state.bytes.len() > state.wanted).ok()?);
            let length = if std::io::stdin().is_terminal() {
                0
            } else {
                std::io::stdin().read(&mut chunk).unwrap_or(0)
            };
            let mut state = received.lock().ok()?;
            state.bytes.extend(&chunk[..length]);
            state.ended = length == 0;
            changed.notify_all();
            if state.ended {
                return None;
            }
        }
    }

    fn feed(&self, mut pipe: impl Write) -> Option<()> {
        let ((received, changed), mut sent) = (&*self.0, 0);
        loop {
            let mut state = received.lock().ok()?;
            state.wanted = state.wanted.max(sent);
            changed.notify_all();
            let chunk =
                changed.wait_while(state, |state| state.bytes.len() == sent && !state.ended).ok()?.bytes
                    [sent..]
                    .to_vec();
            if chunk.is_empty() {
                return None;
            }
            pipe.write_all(&chunk).ok()?;
            sent += chunk.len();
        }
    }

    /// Runs a program under a name of our choice, and times it.
    pub fn run(&self, command: &mut Command, name: &OsStr) -> Result<(Output, Duration), Failure> {
        let start = Instant::now();
        let finish = |mut child: Child| {
            let (input, pipe) = (self.clone(), child.process.stdin.take());
            std::thread::spawn(move || input.feed(pipe?));
            child.wait_with_output()
        };
        command.arg0(name).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let output = Child::start(command)
            .and_then(finish)
            .map_err(|error| Failure::new(format!("cannot run the program: {error}")))?;
        Ok((output, start.elapsed()))
    }
}

/// Does one step of a long command, with a spinner on a terminal and a plain line elsewhere.
pub fn step<T>(message: &'static str, work: impl FnOnce() -> T) -> T {
    let spinner = ProgressBar::new_spinner().with_message(message);
    match spinner.is_hidden() {
        true => crate::output::diagnose(&format!("{message} ...")),
        false => spinner.enable_steady_tick(Duration::from_millis(150)),
    }
    let outcome = work();
    spinner.finish_and_clear();
    outcome
}

/// A folder for programs that are built and run, which is removed when it is dropped.
pub fn temporary_folder() -> Result<Folder, Failure> {
    Folder::new().map_err(|error| Failure::new(format!("cannot make a temporary folder: {error}")))
}
