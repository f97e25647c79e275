//! Runs the system's C compiler.

use std::ffi::{OsStr, OsString};
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::Error;
use crate::text::Text;

/// The most bytes that a file may have, before or after preprocessing.
pub(crate) const SIZE_LIMIT: u64 = 256 << 20;

/// Options that define what ISO C leaves undefined, each with the one that takes it back.
const EXTENSIONS: [[&str; 2]; 4] = [
    ["-fwrapv", "-fno-wrapv"],
    ["-ftrapv", "-fno-trapv"],
    ["-fno-strict-overflow", "-fstrict-overflow"],
    ["-fno-strict-aliasing", "-fstrict-aliasing"],
];

/// Whether a compiler option says what signed overflow, or an access of the wrong type, does.
pub fn is_about_undefined_behaviour(option: &str) -> bool {
    EXTENSIONS.as_flattened().contains(&option)
}

/// How to preprocess a file.
#[derive(Clone, Debug, Default)]
pub struct Preprocessor {
    /// The compiler and its first arguments. If empty, `$CC` split at blanks, or else `cc`.
    pub compiler: Vec<OsString>,
    /// The `-I`, `-D`, `-U` and `-std=` options, in order.
    pub arguments: Vec<OsString>,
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

    /// An option in force that defines what ISO C leaves undefined.
    pub(crate) fn extension(&self) -> Option<&'static str> {
        let words = [self.command(), self.arguments.clone()].concat();
        let last = |option: &str| words.iter().rposition(|word| word == option);
        EXTENSIONS.into_iter().find(|[on, off]| last(on) > last(off)).map(|[on, _]| on)
    }

    /// The preprocessed file, with line markers and macro definitions.
    pub(crate) fn expand(&self, path: &Path) -> Result<Vec<u8>, Error> {
        self.run(&["-E", "-dD"].map(OsStr::new), path)
    }

    /// The same for other contents, as if they stood in the directory of `path`.
    pub(crate) fn expand_instead(&self, path: &Path, contents: &[u8]) -> Option<Vec<u8>> {
        let directory = tempfile::tempdir().ok()?;
        let stand_in = directory.path().join("forkwise-stand-in.c");
        std::fs::write(&stand_in, contents).ok()?;
        let beside = Path::new(".").join(path.parent()?);
        self.run(&["-E".as_ref(), "-dD".as_ref(), "-iquote".as_ref(), beside.as_os_str()], &stand_in).ok()
    }

    /// Whether the compiler finds no error in the file.
    pub(crate) fn accepts(&self, path: &Path) -> bool {
        self.run(&["-fsyntax-only".as_ref()], path).is_ok()
    }

    fn run(&self, job: &[&OsStr], path: &Path) -> Result<Vec<u8>, Error> {
        let compiler = self.command();
        let name = compiler[0].to_string_lossy();
        let failed = |error: io::Error| {
            Error::in_file(
                path,
                format!(
                    "cannot run the C compiler `{name}`: {error}; install gcc or clang, or name one in CC"
                ),
            )
        };
        let mut diagnostics = tempfile::tempfile()
            .map_err(|error| Error::in_file(path, format!("cannot make a temporary file: {error}")))?;
        let mut child = Command::new(&compiler[0])
            .args(&compiler[1..])
            .args(job)
            .args(&self.arguments)
            .args(["-w", "-Wfatal-errors", "-x", "c"])
            .arg(as_operand(path))
            .env("LC_ALL", "C")
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(diagnostics.try_clone().map_err(failed)?)
            .spawn()
            .map_err(failed)?;
        let mut output = Vec::new();
        // Dropping the pipe stops a compiler that has more to say than the limit.
        let read = child.stdout.take().map(|pipe| pipe.take(SIZE_LIMIT).read_to_end(&mut output));
        let status = child.wait().map_err(failed)?;
        read.transpose().map_err(failed)?;
        if output.len() as u64 == SIZE_LIMIT {
            return Err(Error::in_file(path, format!("it expands to more than {} MiB", SIZE_LIMIT >> 20)));
        }
        if status.success() {
            return Ok(output);
        }
        let mut said = Vec::new();
        diagnostics.rewind().and_then(|()| diagnostics.read_to_end(&mut said)).map_err(failed)?;
        let said = String::from_utf8_lossy(&said);
        Err(first_error(&said, path).unwrap_or_else(|| {
            let reason = said.lines().next().map_or(status.to_string(), String::from);
            Error::in_file(path, format!("`{name}` failed: {reason}"))
        }))
    }
}

/// The path, in a form that no compiler takes for an option or a response file.
fn as_operand(path: &Path) -> PathBuf {
    match path.as_os_str().as_encoded_bytes() {
        [b'-' | b'@', ..] => Path::new(".").join(path),
        _ => path.into(),
    }
}

/// Reads the first `file:line[:column]: [fatal ]error: cause` of gcc or clang.
fn first_error(diagnostics: &str, main: &Path) -> Option<Error> {
    let (place, cause) = diagnostics
        .lines()
        .find_map(|line| line.split_once(": fatal error: ").or_else(|| line.split_once(": error: ")))?;
    let (rest, last) = without_number(place)?;
    let (file, line, column) =
        without_number(rest).map_or((rest, last, 1), |(file, line)| (file, line, last));
    let operand = as_operand(main).display().to_string();
    let inclusion = diagnostics.split_once(&format!("from {operand}:")).map(|(_, rest)| {
        let line: String = rest.chars().take_while(char::is_ascii_digit).collect();
        format!(" (included from {}:{line})", main.display())
    });
    let cause = format!("{cause}{}", inclusion.unwrap_or_default());
    let shown = if file == operand { main.display().to_string() } else { file.into() };
    let text = read_file(Path::new(file)).ok().filter(|text| !text.line(line).is_empty());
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
