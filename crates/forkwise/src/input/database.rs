//! Reads `compile_commands.json`, as CMake and Bear write it.

use std::path::{Component, Path, PathBuf};

use forkwise_syntax::is_about_undefined_behaviour;
use serde::Deserialize;

use crate::failure::Failure;
use crate::output;

/// The options whose value, joined to them or not, is a path.
const PATHS: [&str; 8] =
    ["-I", "-isystem", "-iquote", "-idirafter", "-isysroot", "--sysroot", "-include", "-imacros"];
/// The options that change what a program's text or types mean, and have no separate value.
const DIALECT: [&str; 9] = [
    "-std=",
    "-ansi",
    "-m",
    "-pthread",
    "-nostdinc",
    "-fsigned-char",
    "-funsigned-char",
    "-fms-extensions",
    "-undef",
];
/// The options that change C in ways that the analyses do not follow.
const REFUSED: [&str; 3] = ["-fshort-enums", "-fpack-struct", "@"];

#[derive(Deserialize)]
struct Command {
    directory: PathBuf,
    file: PathBuf,
    arguments: Option<Vec<String>>,
    command: Option<String>,
}

/// A C file of the database.
pub struct Entry {
    /// From the current folder, if it lies below that.
    pub file: PathBuf,
    /// Its options with absolute paths, or why they cannot be used.
    pub options: Result<Vec<String>, String>,
}

pub fn read(path: &Path) -> Result<Vec<Entry>, Failure> {
    let path = if path.is_dir() { path.join("compile_commands.json") } else { path.to_owned() };
    let fail = |cause: String| Failure::new(format!("{}: {cause}", path.display()));
    let bytes = std::fs::read(&path).map_err(|error| fail(format!("cannot read it: {error}")))?;
    let commands: Vec<Command> =
        serde_json::from_slice(bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes))
            .map_err(|error| fail(format!("this is no compilation database: {error}")))?;
    let (mut entries, mut known) = (Vec::<Entry>::new(), std::collections::HashMap::new());
    for command in commands.into_iter().filter(|it| it.file.extension().is_some_and(|end| end == "c")) {
        let folder = tidy(&path.with_file_name("").join(&command.directory));
        let file = relative(&tidy(&folder.join(&command.file)));
        let words = command.arguments.or_else(|| shlex::split(&command.command?));
        let options = words
            .ok_or("its command is missing, or has an open quotation".into())
            .and_then(|it| keep(&it, &folder));
        match *known.entry(file.clone()).or_insert(entries.len()) {
            first if first == entries.len() => entries.push(Entry { file, options }),
            first if entries[first].options != options => {
                output::diagnose(&format!(
                    "warning: {} is compiled in several ways; only the first counts",
                    file.display()
                ));
            }
            _ => {}
        }
    }
    if entries.is_empty() { Err(fail("it lists no C file".into())) } else { Ok(entries) }
}

/// The options of a compiler's command line that bear on what the file says.
fn keep(words: &[String], folder: &Path) -> Result<Vec<String>, String> {
    let (mut words, mut kept) = (words.iter().skip(1), Vec::new());
    while let Some(word) = words.next() {
        let starts =
            |options: &[&'static str]| options.iter().copied().find(|option| word.starts_with(option));
        let mut value = |option: &str| match &word[option.len()..] {
            "" => words.next().cloned().ok_or(format!("its option {option} has no value")),
            joined => Ok(joined.trim_start_matches('=').to_owned()),
        };
        if matches!(&**word, "-o" | "-MF" | "-MT" | "-MQ" | "-Xclang" | "-mllvm" | "-include-pch") {
            words.next();
        } else if let Some(option) = starts(&["-D", "-U"]) {
            kept.push(format!("{option}{}", value(option)?));
        } else if let Some(option) = starts(&PATHS) {
            let value = value(option)?;
            // A header that is not beside the compiler is searched for.
            let is_searched = matches!(option, "-include" | "-imacros") && !folder.join(&value).exists();
            kept.extend([
                option.to_owned(),
                if is_searched { value } else { folder.join(value).display().to_string() },
            ]);
        } else if starts(&DIALECT).is_some() || is_about_undefined_behaviour(word) {
            kept.push(word.clone());
        } else if starts(&REFUSED).is_some() {
            return Err(format!("it is compiled with {word}, which forkwise does not follow"));
        }
    }
    Ok(kept)
}

/// An absolute path with no `.` or `..` in its folders.
pub fn tidy(path: &Path) -> PathBuf {
    let path = std::path::absolute(path.join(".")).unwrap_or_else(|_| path.to_owned());
    let path: PathBuf = path.components().collect();
    let climbs = path.components().any(|part| part == Component::ParentDir);
    climbs.then(|| path.canonicalize().ok()).flatten().unwrap_or(path)
}

fn relative(path: &Path) -> PathBuf {
    std::env::current_dir().ok().and_then(|here| path.strip_prefix(here).ok()).unwrap_or(path).to_owned()
}
