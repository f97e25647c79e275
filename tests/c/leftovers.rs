//! No input is overwritten, no patch is lost, and nothing is left behind.

use std::time::{Duration, Instant};

use crate::input::FIB;
use crate::support::{Folder, binary, text};

#[test]
fn a_header_is_an_input_too() {
    let folder = Folder::with("input.c", format!("#include \"size.h\"\n{FIB}"));
    folder.write("size.h", "#define N 5\n");
    let commands: [&[&str]; 3] = [&["parallelize"], &["explain"], &["expand", "--scheme", "private"]];
    for command in commands {
        let output = folder.forkwise(&[command, &["input.c", "-o", "size.h"]].concat());
        assert!(
            output.status.code() == Some(2) && text(&output.stderr).contains("never overwritten"),
            "{output:?}"
        );
    }
    assert_eq!(folder.read("size.h"), b"#define N 5\n");
}

#[test]
fn a_patch_applies_in_a_subfolder_of_a_repository() {
    let folder = Folder::with("sub/input.c", FIB);
    let script = format!("git init -q . && cd sub && {} parallelize input.c --diff | git apply", binary());
    assert!(folder.command("sh", &["-c", &script]).output().unwrap().status.success());
    assert!(folder.read("sub/input.c").starts_with(b"/* Parallelized"));
}

#[test]
fn a_preprocessor_that_blocks_is_an_error() {
    let folder = Folder::with("input.c", "#include \"pipe.h\"\n");
    assert!(folder.command("mkfifo", &["pipe.h"]).status().unwrap().success());
    let output = folder.forkwise(&["explain", "input.c"]);
    assert!(output.status.code() == Some(2) && text(&output.stderr).contains("FIFO"), "{output:?}");
}

#[test]
fn a_signal_ends_the_child_and_removes_the_folder() {
    let source = "#include <stdio.h>\n#include <unistd.h>\n\
        int main(void) { FILE *f = fopen(\"new\", \"w\"); fprintf(f, \"%d\", getpid()); fclose(f); rename(\"new\", \"pid\"); sleep(100); }\n";
    for (command, signal) in [("check", "-INT"), ("trace", "-TERM")] {
        let folder = Folder::with("input.c", source);
        std::fs::create_dir(folder.path("temporary")).unwrap();
        let mut run = folder.command(binary(), &[command, "input.c"]);
        let mut child =
            run.env("TMPDIR", folder.path("temporary")).stderr(std::process::Stdio::null()).spawn().unwrap();
        let start = Instant::now();
        while !folder.path("pid").exists() {
            assert!(start.elapsed() < Duration::from_secs(90), "the program never starts");
            std::thread::sleep(Duration::from_millis(20));
        }
        assert!(
            folder
                .command("sh", &["-c", &format!("kill {signal} {}", child.id())])
                .status()
                .unwrap()
                .success()
        );
        assert!(!child.wait().unwrap().success());
        assert!(!std::path::Path::new("/proc").join(text(&folder.read("pid"))).exists(), "{command}");
        assert_eq!(std::fs::read_dir(folder.path("temporary")).unwrap().count(), 0, "{command}");
    }
}
