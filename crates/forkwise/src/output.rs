//! Standard output, standard error and files.

use std::io::{ErrorKind, IsTerminal, Write};
use std::path::Path;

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
