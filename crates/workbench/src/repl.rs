//! The interactive prompt.

use std::{
    env,
    io::{self, IsTerminal},
    path::PathBuf,
};

use rustyline::{DefaultEditor, error::ReadlineError};

use crate::{
    error::{Failure, Result},
    script::Interpreter,
};

/// `forkwise/automata-history` in the user's state directory.
fn history_file() -> Option<PathBuf> {
    let variable = |name| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let directory =
        variable("XDG_STATE_HOME").or_else(|| Some(variable("HOME")?.join(".local/state")))?.join("forkwise");
    std::fs::create_dir_all(&directory).ok()?;
    Some(directory.join("automata-history"))
}

/// Runs each line as it is typed. A line that fails is reported, and the names stay.
pub(crate) fn run(mut interpreter: Interpreter) -> Result<()> {
    let terminal = |error: ReadlineError| Failure::Usage(error.to_string());
    let mut editor = DefaultEditor::new().map_err(terminal)?;
    let interactive = io::stdin().is_terminal();
    let mut history = interactive.then(history_file).flatten();
    if interactive {
        eprintln!("help() lists the functions, and Ctrl-D leaves.");
    }
    if let Some(file) = history.as_ref().filter(|file| file.exists()) {
        editor.load_history(file).unwrap_or_else(|error| eprintln!("warning: {}: {error}", file.display()));
    }
    loop {
        let line = match editor.readline(if interactive { "> " } else { "" }) {
            Ok(line) => line,
            Err(ReadlineError::Interrupted) => continue,
            Err(ReadlineError::Eof) => return Ok(()),
            Err(error) => return Err(terminal(error)),
        };
        editor.add_history_entry(&line).map_err(terminal)?;
        if let Some(Err(error)) = history.as_ref().map(|file| editor.append_history(file)) {
            eprintln!("warning: the history is not saved: {error}");
            history = None;
        }
        match interpreter.run(&line, false, &mut io::stdout()) {
            Err(failure) if failure.is_broken_pipe() => return Err(failure),
            Err(failure) => eprintln!("error: {failure}"),
            Ok(()) => {}
        }
    }
}
