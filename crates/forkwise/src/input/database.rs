//! Reads `compile_commands.json`, as CMake and Bear write it.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use forkwise_syntax::{Invocation, Preprocessor, significant_options};
use serde::Deserialize;

use crate::failure::Failure;
use crate::files::{self, relative, tidy};
use crate::output;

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
    /// How the build preprocesses it, or why that cannot be done here.
    pub options: Result<Preprocessor, String>,
}

/// The entries. The database and its response files are added to `read`.
pub fn read(path: &Path, read: &mut Vec<PathBuf>) -> Result<Vec<Entry>, Failure> {
    let path = if path.is_dir() { path.join("compile_commands.json") } else { path.to_owned() };
    let bytes = files::read(&path)?;
    read.push(path.clone());
    let commands: Vec<Command> =
        serde_json::from_slice(bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes))
            .map_err(|error| Failure::in_file(&path, format!("this is no compilation database: {error}")))?;
    let (mut entries, mut known) = (Vec::<Entry>::new(), std::collections::HashMap::new());
    for command in commands.into_iter().filter(|it| it.file.extension().is_some_and(|end| end == "c")) {
        let folder = tidy(&path.with_file_name("").join(&command.directory));
        let file = relative(&tidy(&folder.join(&command.file)));
        let words = command.arguments.or_else(|| shlex::split(&command.command?));
        let invocation = Invocation { folder, file: command.file };
        let options = words
            .filter(|words| !words.is_empty())
            .ok_or("its command is missing, or has an open quotation".into())
            .and_then(|it| preprocessor(it, invocation, read));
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
    if entries.is_empty() { Err(Failure::in_file(&path, "it lists no C file")) } else { Ok(entries) }
}

/// The compiler of a command line, and the options that may bear on what the file says.
fn preprocessor(
    words: Vec<String>,
    invocation: Invocation,
    read: &mut Vec<PathBuf>,
) -> Result<Preprocessor, String> {
    let mut words: Vec<OsString> = words.into_iter().map(OsString::from).collect();
    crate::command_line::expand_responses(&mut words, &invocation.folder, read)?;
    // A launcher, as in `ccache gcc`, belongs to the compiler's name.
    let is_name = |word: &&OsString| !matches!(word.as_encoded_bytes(), [b'-' | b'@', ..] | [.., b'.', b'c']);
    let length = 1 + words.iter().skip(1).take_while(is_name).count();
    let (compiler, options) = words.split_at_checked(length).ok_or("its command is empty")?;
    Ok(Preprocessor {
        compiler: compiler.into(),
        arguments: significant_options(options)?,
        invocation: Some(invocation),
    })
}
