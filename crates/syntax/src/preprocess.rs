//! Runs the system's C compiler.

use std::ffi::{OsStr, OsString};
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};
use std::process::{ChildStdout, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use forkwise_process::{Child, Folder};

use crate::text::Text;
use crate::{Error, significant_options};

/// The most bytes that a file may have, before or after preprocessing.
pub(crate) const SIZE_LIMIT: u64 = 256 << 20;

/// A preprocessor that writes nothing for this long is taken to be blocked.
const PATIENCE: Duration = Duration::from_secs(8);

/// How to preprocess a file.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Preprocessor {
    /// The compiler and its first arguments. If empty, `$CC` split at blanks, or else `cc`.
    pub compiler: Vec<OsString>,
    /// Its options, in order.
    pub arguments: Vec<OsString>,
    /// How a build runs it, if not from the current folder.
    pub invocation: Option<Invocation>,
}

/// Where a build runs its compiler.
#[derive(Clone, Debug, PartialEq)]
pub struct Invocation {
    /// The folder that relative paths in the options start from.
    pub folder: PathBuf,
    /// The file, as the build names it there.
    pub file: PathBuf,
}

impl Preprocessor {
    /// The compiler and its first arguments, with the default filled in.
    pub fn command(&self) -> Vec<OsString> {
        if !self.compiler.is_empty() {
            return self.compiler.clone();
        }
        let variable = std::env::var("CC").unwrap_or_default();
        let words: Vec<OsString> = variable.split_whitespace().map(OsString::from).collect();
        if words.is_empty() { vec!["cc".into()] } else { words }
    }

    /// The words that name the compiler, as in `ccache gcc`, and all the options after them.
    pub(crate) fn name_and_options(&self) -> (Vec<OsString>, Vec<OsString>) {
        let mut name = self.command();
        let is_option = |word: &OsString| matches!(word.as_encoded_bytes(), [b'-' | b'@', ..]);
        let options = name.split_off(1 + name[1..].iter().take_while(|it| !is_option(it)).count());
        (name, [options, self.arguments.clone()].concat())
    }

    /// The folder in which the compiler runs.
    pub fn folder(&self) -> &Path {
        self.invocation.as_ref().map_or(Path::new(""), |it| &it.folder)
    }

    /// The file as the compiler is told of it.
    pub fn operand(&self, path: &Path) -> PathBuf {
        as_operand(self.invocation.as_ref().map_or(path, |it| &it.file))
    }

    /// The preprocessed file, with line markers and macro definitions.
    pub fn expand(&self, path: &Path) -> Result<Vec<u8>, Error> {
        self.run(&["-E", "-dD"].map(OsStr::new), path, &self.operand(path))
    }

    /// The same for other contents, as if they stood in the directory of `path`.
    pub(crate) fn expand_instead(&self, path: &Path, contents: &[u8]) -> Result<Vec<u8>, Error> {
        self.run_stand_in(&["-E", "-dD"], &self.options_for_stand_in(path)[..2], path, contents)
    }

    /// The options that let a file in another folder find the headers beside `path`, under the same names.
    pub fn options_for_stand_in(&self, path: &Path) -> Vec<OsString> {
        match self.operand(path).with_file_name("") {
            here if here.as_os_str().is_empty() => {
                ["-iquote", ".", "-fmacro-prefix-map=./="].map(OsString::from).into()
            }
            folder => vec!["-iquote".into(), folder.into()],
        }
    }

    /// Whether the compiler finds no error in the file.
    pub(crate) fn accepts(&self, path: &Path) -> bool {
        self.run(&["-fsyntax-only".as_ref()], path, &self.operand(path)).is_ok()
    }

    /// Gives the compiler a job on other contents than those of `path`, with these options for finding the headers.
    pub(crate) fn run_stand_in(
        &self,
        job: &[&str],
        beside: &[OsString],
        path: &Path,
        contents: &[u8],
    ) -> Result<Vec<u8>, Error> {
        let failed = |error| Error::in_file(path, format!("cannot make a temporary file: {error}"));
        let folder = Folder::new().map_err(failed)?;
        let stand_in = folder.path().join("forkwise-stand-in.c");
        std::fs::write(&stand_in, contents).map_err(failed)?;
        let job: Vec<&OsStr> =
            job.iter().map(OsStr::new).chain(beside.iter().map(OsString::as_os_str)).collect();
        self.run(&job, path, &stand_in)
    }

    fn run(&self, job: &[&OsStr], path: &Path, operand: &Path) -> Result<Vec<u8>, Error> {
        let (compiler, options) = self.name_and_options();
        let options = significant_options(&options).map_err(|why| Error::in_file(path, why))?;
        let name = compiler[0].to_string_lossy();
        let failed = |error: io::Error| {
            let remedy = match &self.invocation {
                Some(it) => format!("the compilation database runs it in {}", it.folder.display()),
                None => "install gcc or clang, or name one in CC".into(),
            };
            Error::in_file(path, format!("cannot run the C compiler `{name}`: {error}; {remedy}"))
        };
        let mut diagnostics = tempfile::tempfile()
            .map_err(|error| Error::in_file(path, format!("cannot make a temporary file: {error}")))?;
        let mut child = Child::start(
            forkwise_process::command(&compiler)
                .args(job)
                .args(options)
                .args(["-w", "-Wfatal-errors", "-x", "c"])
                .arg(operand)
                .current_dir(Path::new(".").join(self.folder()))
                .env("LC_ALL", "C")
                .env_remove("DEPENDENCIES_OUTPUT")
                .env_remove("SUNPRO_DEPENDENCIES")
                .stdin(Stdio::null())
                .stdout(Stdio::piped())
                .stderr(diagnostics.try_clone().map_err(failed)?),
        )
        .map_err(failed)?;
        // A check of the syntax writes nothing, and comes only after the preprocessor has been seen to end.
        let patience = if job[0] == "-E" { PATIENCE } else { Duration::MAX };
        let pipe = child.process.stdout.take();
        let output = match pipe.map_or(Ok(Vec::new()), |pipe| read_output(pipe, patience)) {
            Ok(output) => output,
            Err(why) => {
                child.kill();
                return Err(Error::in_file(path, why));
            }
        };
        let status = child.process.wait().map_err(failed)?;
        if status.success() {
            return Ok(output);
        }
        let mut said = Vec::new();
        diagnostics.rewind().and_then(|()| diagnostics.read_to_end(&mut said)).map_err(failed)?;
        let said = String::from_utf8_lossy(&said);
        Err(first_error(&said, path, operand, self.folder()).unwrap_or_else(|| {
            let reason = said.lines().next().map_or(status.to_string(), String::from);
            Error::in_file(path, format!("`{name}` failed: {reason}"))
        }))
    }
}

/// All that a compiler writes, unless that is too much or stops coming.
fn read_output(mut pipe: ChildStdout, patience: Duration) -> Result<Vec<u8>, String> {
    let (sender, chunks) = mpsc::channel();
    std::thread::spawn(move || {
        let mut chunk = vec![0; 1 << 16];
        while let Ok(length @ 1..) = pipe.read(&mut chunk)
            && sender.send(chunk[..length].to_vec()).is_ok()
        {}
    });
    let mut output = Vec::new();
    while (output.len() as u64) < SIZE_LIMIT {
        match chunks.recv_timeout(patience) {
            Ok(chunk) => output.extend(chunk),
            Err(RecvTimeoutError::Disconnected) => return Ok(output),
            Err(RecvTimeoutError::Timeout) => {
                return Err(format!(
                    "the preprocessor has made no progress for {} s; is a FIFO or a device among the headers?",
                    patience.as_secs()
                ));
            }
        }
    }
    Err(format!("it expands to more than {} MiB", SIZE_LIMIT >> 20))
}

/// The path, in a form that no compiler takes for an option or a response file.
fn as_operand(path: &Path) -> PathBuf {
    match path.as_os_str().as_encoded_bytes() {
        [b'-' | b'@', ..] => Path::new(".").join(path),
        _ => path.into(),
    }
}

/// Reads the first `file:line[:column]: [fatal ]error: cause` of gcc or clang.
fn first_error(diagnostics: &str, main: &Path, operand: &Path, folder: &Path) -> Option<Error> {
    let (place, cause) = diagnostics
        .lines()
        .find_map(|line| line.split_once(": fatal error: ").or_else(|| line.split_once(": error: ")))?;
    let (rest, last) = without_number(place)?;
    let (file, line, column) =
        without_number(rest).map_or((rest, last, 1), |(file, line)| (file, line, last));
    let operand = operand.display().to_string();
    let inclusion = diagnostics.split_once(&format!("from {operand}:")).map(|(_, rest)| {
        let line: String = rest.chars().take_while(char::is_ascii_digit).collect();
        format!(" (included from {}:{line})", main.display())
    });
    let cause = format!("{cause}{}", inclusion.unwrap_or_default());
    let file_path = if file == operand { main.into() } else { folder.join(file) };
    let shown = file_path.display().to_string();
    let text = read_file(&file_path).ok().filter(|text| !text.line(line).is_empty());
    let Some(text) = text else { return Some(Error::at(format_args!("{shown}:{line}:{column}"), cause)) };
    let range = text.line(line);
    let skipped = text.string[range.clone()].char_indices().nth(column.saturating_sub(1) as usize);
    let start = range.start + skipped.map_or(0, |(offset, _)| offset);
    Some(Error::showing(text.excerpt(&shown, start..range.end), cause))
}

fn without_number(place: &str) -> Option<(&str, u32)> {
    let (rest, number) = place.rsplit_once(':')?;
    Some((rest, number.parse().ok()?))
}

/// Reads a file of text.
pub(crate) fn read_file(path: &Path) -> Result<Text, Error> {
    let unreadable = |error: io::Error| Error::in_file(path, format!("cannot read it: {error}"));
    let metadata = std::fs::metadata(path).map_err(unreadable)?;
    if !metadata.is_file() {
        let what = if metadata.is_dir() { "a directory, not a C file" } else { "not a regular file" };
        return Err(Error::in_file(path, format!("it is {what}")));
    }
    if metadata.len() >= SIZE_LIMIT {
        return Err(Error::in_file(path, format!("it is larger than {} MiB", SIZE_LIMIT >> 20)));
    }
    as_text(path, std::fs::read(path).map_err(unreadable)?)
}

/// The contents of a file as text.
pub(crate) fn as_text(path: &Path, contents: Vec<u8>) -> Result<Text, Error> {
    let text = Text::new(contents);
    match text.string.find('\0') {
        Some(offset) => {
            let place = text.location(&path.display().to_string(), offset);
            Err(Error::at(place, "a zero byte: this is a binary file, not C text"))
        }
        None => Ok(text),
    }
}
