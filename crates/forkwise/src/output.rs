//! Standard output and standard error.

use std::io::{ErrorKind, IsTerminal, Write};
use std::process::ExitCode;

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

/// Prints a failure, and gives the exit status.
pub fn report(failure: &Failure) -> ExitCode {
    diagnose(&failure.render(&renderer(&std::io::stderr())));
    ExitCode::from(2)
}
