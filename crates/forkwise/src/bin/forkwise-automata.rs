//! `forkwise automata` as a small program, which starts sooner and needs less memory.
//!
//! It runs the common commands on finite automata itself, and for all else becomes the `forkwise` beside it.

use std::env;
use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitCode};

// With the unwinder linked in, libgcc_s is not loaded, which took a tenth of a short run.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[expect(unsafe_code, reason = "the block is empty, and only names a library")]
#[link(name = "gcc_eh", kind = "static", modifiers = "-bundle")]
unsafe extern "C" {}

fn main() -> ExitCode {
    let words: Vec<OsString> = env::args_os().skip(1).collect();
    forkwise_workbench::run_finite(&words).unwrap_or_else(|| {
        let forkwise = env::current_exe().unwrap_or_default().with_file_name("forkwise");
        let asks_version = matches!(&words[..], [word] if word == "--version" || word == "-V");
        let error = Command::new(&forkwise).args((!asks_version).then_some("automata")).args(&words).exec();
        eprintln!("error: this command needs {}: {error}", forkwise.display());
        ExitCode::from(2)
    })
}
