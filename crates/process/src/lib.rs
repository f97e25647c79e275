//! Child processes and temporary folders that do not outlive forkwise. Internal: nothing here is a stable interface.
//!
//! Each is on a list while it exists. [`clean_up_on_signals`] ends and removes all that is on the list.

mod allocator;

use std::ffi::OsString;
use std::io;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::{Mutex, MutexGuard, PoisonError};

use rustix::process::{Pid, Signal, WaitId, WaitIdOptions};
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};

pub use allocator::ExitWhenFull;

#[derive(Clone, PartialEq)]
enum Leftover {
    Process(Pid),
    Folder(PathBuf),
}

fn leftovers() -> MutexGuard<'static, Vec<Leftover>> {
    static ALL: Mutex<Vec<Leftover>> = Mutex::new(Vec::new());
    ALL.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Keeps something on the list until it is dropped.
struct Listed(Leftover);

impl Drop for Listed {
    fn drop(&mut self) {
        leftovers().retain(|other| *other != self.0);
    }
}

/// Makes the signals that end forkwise first end its children and remove its folders.
pub fn clean_up_on_signals() -> io::Result<()> {
    let mut signals = signal_hook::iterator::Signals::new([SIGHUP, SIGINT, SIGQUIT, SIGTERM])?;
    let watch = move || {
        let Some(signal) = signals.forever().next() else { return };
        // The list stays locked, so the other threads start nothing new, and report nothing of what ends here.
        let all = leftovers();
        for leftover in all.iter().rev() {
            match leftover {
                &Leftover::Process(id) => {
                    kill(id);
                    _ = rustix::process::waitid(WaitId::Pid(id), WaitIdOptions::EXITED);
                }
                Leftover::Folder(path) => _ = std::fs::remove_dir_all(path),
            }
        }
        _ = signal_hook::low_level::emulate_default_handler(signal);
    };
    std::thread::Builder::new().spawn(watch).map(drop)
}

/// Ends a process, and the group that it leads if there is one.
fn kill(id: Pid) {
    _ = rustix::process::kill_process_group(id, Signal::KILL);
    _ = rustix::process::kill_process(id, Signal::KILL);
}

/// A command for a program's name and first arguments.
pub fn command(words: &[OsString]) -> Command {
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]);
    command
}

/// A running child.
pub struct Child {
    /// It stays on the list as long as this is kept.
    pub process: std::process::Child,
    _listed: Listed,
}

impl Child {
    /// Starts a command in a group of its own, so that its own children end with it. It cannot read the terminal.
    pub fn start(command: &mut Command) -> io::Result<Child> {
        Child::start_on_terminal(command.process_group(0))
    }

    /// Starts a command that may read the terminal.
    pub fn start_on_terminal(command: &mut Command) -> io::Result<Child> {
        let mut all = leftovers();
        let process = command.spawn()?;
        let leftover = Leftover::Process(Pid::from_child(&process));
        all.push(leftover.clone());
        Ok(Child { process, _listed: Listed(leftover) })
    }

    /// Ends it now.
    pub fn kill(mut self) {
        kill(Pid::from_child(&self.process));
        _ = self.process.wait();
    }

    /// Waits for its end, and gathers what it writes to its pipes.
    pub fn wait_with_output(self) -> io::Result<Output> {
        self.process.wait_with_output()
    }
}

/// A temporary folder, which is removed when this is dropped.
pub struct Folder {
    folder: tempfile::TempDir,
    _listed: Listed,
}

impl Folder {
    /// Makes an empty one.
    pub fn new() -> io::Result<Folder> {
        let mut all = leftovers();
        let folder = tempfile::tempdir()?;
        let leftover = Leftover::Folder(folder.path().into());
        all.push(leftover.clone());
        Ok(Folder { folder, _listed: Listed(leftover) })
    }

    /// Its absolute path.
    pub fn path(&self) -> &Path {
        self.folder.path()
    }
}
