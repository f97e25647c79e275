//! Standard output, standard error and files.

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
    let Ok(target) = path.canonicalize() else { return Ok(()) };
    match inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == target)) {
        true => {
            Err(Failure::new(format!("{}: this is an input file, and is never overwritten", path.display())))
        }
        false => Ok(()),
    }
}

/// Writes a file whole or not at all. A device or a pipe is written in place, and a link is followed.
pub fn save(path: &Path, bytes: &[u8]) -> Result<(), Failure> {
    let write = || -> std::io::Result<()> {
        let old = path.metadata().ok();
        if old.as_ref().is_some_and(|old| !old.is_file()) {
            return std::fs::write(path, bytes);
        }
        let target = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let create = |draft: &Path| std::fs::File::create_new(draft);
        let mut draft =
            tempfile::Builder::new().make_in(target.parent().unwrap_or(Path::new("/")), create)?;
        draft.write_all(bytes)?;
        if let Some(old) = old {
            draft.as_file().set_permissions(old.permissions())?;
        }
        draft.persist(target).map(drop).map_err(|error| error.error)
    };
    write().map_err(|error| Failure::new(format!("{}: cannot write it: {error}", path.display())))
}
