//! Standard output, standard error and files.

use std::collections::HashSet;
use std::io::{ErrorKind, IsTerminal, Write};
use std::path::{Path, PathBuf};

use annotate_snippets::Renderer;

use crate::failure::Failure;

/// Writes results to standard output. A reader that has gone away is no error.
pub fn print(bytes: &[u8]) -> Result<(), Failure> {
    let mut stdout = std::io::stdout().lock();
    match stdout.write_all(bytes).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::new(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Writes a line to standard error, if it can.
pub fn diagnose(line: &str) {
    _ = writeln!(std::io::stderr(), "{line}");
}

/// Colours only for a terminal, and not under `NO_COLOR`.
pub fn renderer(stream: &impl IsTerminal) -> Renderer {
    let colour = stream.is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    if colour { Renderer::styled() } else { Renderer::plain() }
}

/// Fails if the path leads to one of the inputs.
pub fn refuse_to_overwrite(path: &Path, inputs: &[PathBuf]) -> Result<(), Failure> {
    refuse_to_overwrite_any([path.to_owned()], inputs)
}

/// Fails if any of the paths does.
pub fn refuse_to_overwrite_any(
    paths: impl IntoIterator<Item = PathBuf>,
    inputs: &[PathBuf],
) -> Result<(), Failure> {
    let inputs: HashSet<PathBuf> = inputs.iter().filter_map(|input| input.canonicalize().ok()).collect();
    match paths.into_iter().find(|path| path.canonicalize().is_ok_and(|target| inputs.contains(&target))) {
        Some(path) => {
            Err(Failure::new(format!("{}: this is an input file, and is never overwritten", path.display())))
        }
        None => Ok(()),
    }
}

/// Writes results to a file if one is named, or else to standard output.
pub fn deliver(path: Option<&Path>, bytes: &[u8]) -> Result<(), Failure> {
    path.map_or_else(|| print(bytes), |path| save(path, bytes))
}

/// Like [`save`], and makes the folders on the way.
pub fn save_with_folders(path: &Path, bytes: &[u8]) -> Result<(), Failure> {
    let folder = path.with_file_name("");
    std::fs::create_dir_all(&folder)
        .map_err(|error| Failure::new(format!("{}: cannot make this folder: {error}", folder.display())))?;
    save(path, bytes)
}

/// Writes a file whole or not at all.
pub fn save(path: &Path, bytes: &[u8]) -> Result<(), Failure> {
    forkwise_workbench::write_whole(path, |file| file.write_all(bytes))
        .map_err(|error| Failure::new(format!("{}: cannot write it: {error}", path.display())))
}
