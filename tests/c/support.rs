//! Runs forkwise and the compilers, and holds a parallel program against its original.

use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::sync::LazyLock;

use serde_json::Value;

pub const CLANG: &str = "clang-19";
const SANITIZED: &str = "-gline-tables-only -fopenmp -fsanitize=thread -DFORKWISE_STRESS";

pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").canonicalize().unwrap()
}

/// The forkwise under test: this build's, unless `FORKWISE` gives the whole path of another.
pub fn binary() -> &'static str {
    static PATH: LazyLock<String> =
        LazyLock::new(|| std::env::var("FORKWISE").unwrap_or(env!("CARGO_BIN_EXE_forkwise").into()));
    &PATH
}

pub fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

/// A temporary folder in which commands run.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn with(name: &str, contents: impl AsRef<[u8]>) -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        folder.write(name, contents);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn command(&self, program: impl AsRef<std::ffi::OsStr>, arguments: &[&str]) -> Command {
        let mut command = Command::new(program);
        command.args(arguments).current_dir(self.0.path()).env_remove("CC").stdin(Stdio::null());
        command
    }

    pub fn forkwise(&self, arguments: &[&str]) -> Output {
        self.command(binary(), arguments).output().unwrap()
    }

    /// The standard output of a forkwise command that must succeed.
    pub fn ok(&self, arguments: &[&str]) -> String {
        let output = self.forkwise(arguments);
        assert!(output.status.success(), "forkwise {arguments:?}: {}", text(&output.stderr));
        text(&output.stdout)
    }

    pub fn verdicts(&self, arguments: &[&str]) -> Vec<Value> {
        self.reported(arguments, &["functions"])
    }

    /// Those on the functions, and then those on the loops.
    pub fn all_verdicts(&self, arguments: &[&str]) -> Vec<Value> {
        self.reported(arguments, &["functions", "loops"])
    }

    fn reported(&self, arguments: &[&str], lists: &[&str]) -> Vec<Value> {
        let report: Value =
            serde_json::from_str(&self.ok(&[&["explain", "--format", "json"], arguments].concat())).unwrap();
        assert_eq!(report["version"], 1);
        lists.iter().flat_map(|list| report[list].as_array().unwrap().clone()).collect()
    }

    /// Builds a program, and returns how many warnings the compiler gave.
    pub fn build(&self, compiler: &str, options: &str, binary: &str) -> usize {
        let mut arguments: Vec<&str> = options.split_whitespace().collect();
        arguments.extend(["-Wall", "-Wextra", "-ffp-contract=off", "-o", binary, "-lm"]);
        let output = self
            .command(compiler, &arguments)
            .output()
            .unwrap_or_else(|_| panic!("{compiler} is missing: run tests/run.sh, which installs it"));
        assert!(output.status.success(), "{compiler} {options}: {}", text(&output.stderr));
        eprint!("{}", text(&output.stderr));
        text(&output.stderr).matches("warning:").count()
    }

    /// A built program, which is stopped if it hangs. On a busy machine each start of its threads can take several
    /// milliseconds, so an input should start them some hundred times at most.
    pub fn guarded(&self, binary: &str) -> Command {
        self.command("timeout", &["180", &format!("./{binary}")])
    }

    pub fn run(&self, binary: &str, arguments: &str, threads: u32) -> Output {
        static ARCHER: LazyLock<String> = LazyLock::new(|| {
            let found = Command::new(CLANG).arg("-print-file-name=libarcher.so").output();
            text(&found.expect("run tests/run.sh, which installs clang").stdout)
        });
        let mut command = self.guarded(binary);
        command.args(arguments.split_whitespace()).env("OMP_NUM_THREADS", threads.to_string());
        command.env("OMP_TOOL_LIBRARIES", ARCHER.trim());
        let (options, for_openmp) = ("exitcode=0 report_signal_unsafe=0", "ignore_noninstrumented_modules=1");
        let output = command.env("TSAN_OPTIONS", options).output().unwrap();
        // Archer asks for that if the program uses OpenMP's library. It also hides races in calls such as `memcpy`.
        if text(&output.stderr).contains(for_openmp) {
            return command.env("TSAN_OPTIONS", format!("{options} {for_openmp}")).output().unwrap();
        }
        output
    }

    /// Parallelizes `input.c` for both targets. Every build of the result must behave as the original does on each
    /// line of arguments, with no race and no new warning, and must come back unchanged from forkwise.
    pub fn keeps_the_promise(&self, options: &[&str], inputs: &[&str]) {
        self.ok(&[&["parallelize", "input.c", "-o", "openmp.c"], options].concat());
        if self.read("openmp.c") == self.read("input.c") {
            return;
        }
        self.ok(&[&["parallelize", "input.c", "--target", "cilk", "-o", "cilk.c"], options].concat());
        for output in ["openmp.c", "cilk.c"] {
            assert_eq!(self.forkwise(&["parallelize", output]).stdout, self.read(output));
        }
        let gcc_warnings = self.build("gcc", "-O2 input.c", "original");
        let clang_warnings =
            self.build(CLANG, "-fsyntax-only input.c -Wno-unused-command-line-argument", "none");
        // Optimizing takes most of the tests' time, so clang does it for one program in four, and in a campaign for all.
        let is_thorough =
            std::env::var("FORKWISE_SEEDS").is_ok() || self.read("input.c").len().is_multiple_of(4);
        let level = if is_thorough { "-O1" } else { "-O0" };
        let builds = [
            ("gcc", "-O2 -fopenmp openmp.c", "tasks", &[1, 2, 8][..]),
            ("gcc", "-O0 openmp.c", "plain", &[1]),
            ("gcc", "-O0 -DFORKWISE_STRESS cilk.c", "elision", &[1]),
            (CLANG, &format!("{level} {SANITIZED} openmp.c"), "sanitized", &[2, 4]),
        ];
        for (compiler, options, binary, _) in builds {
            let allowed = if compiler == CLANG { clang_warnings } else { gcc_warnings };
            assert!(
                self.build(compiler, options, binary) <= allowed,
                "new warnings from {compiler} {options}"
            );
        }
        for arguments in inputs {
            let wanted = self.run("original", arguments, 1);
            assert_ne!(wanted.status.code(), Some(124), "the original does not end");
            for (_, _, binary, threads) in builds {
                for &threads in threads {
                    let got = self.run(binary, arguments, threads);
                    let place = format!("{binary} {arguments}, {threads} threads");
                    assert!(!text(&got.stderr).contains("ThreadSanitizer"), "{place}: {}", text(&got.stderr));
                    assert_eq!(
                        (text(&got.stdout), got.status),
                        (text(&wanted.stdout), wanted.status),
                        "{place}"
                    );
                }
            }
        }
    }

    /// Like `keeps_the_promise` with no options or arguments. A program that fails is kept under a name.
    pub fn keeps_the_promise_or_is_kept(&self, name: &str) {
        if let Err(failure) = std::panic::catch_unwind(|| self.keeps_the_promise(&[], &[""])) {
            let kept = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
            std::fs::write(&kept, self.read("input.c")).unwrap();
            eprintln!("the program is in {}", kept.display());
            std::panic::resume_unwind(failure);
        }
    }
}

/// The seeds that `FORKWISE_SEEDS=FIRST..END` gives, or else a few that are quick.
pub fn seeds(quick: std::ops::Range<u64>) -> Vec<u64> {
    let Ok(range) = std::env::var("FORKWISE_SEEDS") else { return quick.collect() };
    let (first, end) = range.split_once("..").expect("FORKWISE_SEEDS=FIRST..END");
    (first.parse().unwrap()..end.parse().unwrap()).collect()
}

/// Does the work on two threads, and fails with the names of the items that failed.
pub fn for_each<T: Sync + std::fmt::Debug>(items: &[T], work: impl Fn(&T) + Sync) {
    let fails = |item: &&T| std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| work(item))).is_err();
    let (front, back) = items.split_at(items.len() / 2);
    let failed: Vec<&T> = std::thread::scope(|scope| {
        let other = scope.spawn(|| back.iter().filter(fails).collect::<Vec<_>>());
        front.iter().filter(fails).collect::<Vec<_>>().into_iter().chain(other.join().unwrap()).collect()
    });
    assert!(failed.is_empty(), "failed: {failed:?}");
}
