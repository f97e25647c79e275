//! End-to-end tests of `forkwise automata`.

mod budgets;
mod commands;
mod documents;
mod files;
mod peers;

use std::{fs, path::PathBuf, process::Command};

/// A scratch directory in which shell commands run, with `forkwise` on the path.
struct Desk(tempfile::TempDir);

#[derive(Debug)]
struct Outcome {
    status: Option<i32>,
    stdout: String,
    stderr: String,
}

fn repository() -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../..")
}

impl Desk {
    fn with(files: &[(&str, &str)]) -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| fs::write(desk.0.path().join(name), text).unwrap());
        desk
    }

    fn shell(&self, script: &str) -> Outcome {
        let binary = PathBuf::from(env!("CARGO_BIN_EXE_forkwise"));
        let path = format!("{}:{}", binary.parent().unwrap().display(), std::env::var("PATH").unwrap());
        let mut command = Command::new("bash");
        command.args(["-eo", "pipefail", "-c", script]).current_dir(self.0.path());
        let output = command.env("PATH", path).env("REPOSITORY", repository()).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        let outcome = Outcome {
            status: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        };
        assert!(
            !outcome.stderr.contains("not found"),
            "install libfst-tools, foma and graphviz: {outcome:?}"
        );
        outcome
    }

    fn automata(&self, arguments: &str) -> Outcome {
        self.shell(&format!("forkwise automata {arguments}"))
    }

    /// The output of a script that must succeed.
    fn output(&self, script: &str) -> String {
        let outcome = self.shell(script);
        assert_eq!(outcome.status, Some(0), "{script}: {outcome:?}");
        outcome.stdout
    }
}
