//! Output and failures keep their serial order.

use crate::support::{Folder, for_each, root, text};

#[test]
fn programs_get_their_verdicts_and_keep_their_behaviour() {
    for_each(&crate::programs::programs("tests/programs/ordered"), |path| match path.ends_with("loops.c") {
        true => crate::nests::loops::check(path),
        false => assert!(crate::programs::check(path)),
    });
}

/// A program's two versions, each named `program` in a folder of its own.
struct Versions(Folder);

impl Versions {
    fn of(source: &str) -> Versions {
        let folder = Folder::with("input.c", source);
        assert!(folder.verdicts(&["input.c"]).iter().all(|it| it["verdict"] == "parallel"));
        folder.ok(&["parallelize", "input.c", "-o", "output.c"]);
        for (place, options) in [("original", "input.c"), ("parallel", "-fopenmp -DFORKWISE_STRESS output.c")]
        {
            std::fs::create_dir(folder.path(place)).unwrap();
            assert_eq!(folder.build("gcc", &format!("-O1 {options}"), &format!("{place}/program")), 0);
        }
        Versions(folder)
    }

    /// What a shell command prints, in which `$run` starts the program on four threads.
    fn shell(&self, place: &str, command: &str) -> String {
        let script = format!(
            "cd {place}; ulimit -c 0 -s 8192; export OMP_NUM_THREADS=4; run='timeout 180 ./program'; {command}"
        );
        text(&self.0.command("bash", &["-c", &script]).output().unwrap().stdout)
    }

    /// What the command prints, which must be the same for both.
    fn agree(&self, command: &str) -> String {
        let [wanted, got] = ["original", "parallel"].map(|place| self.shell(place, command));
        assert!(got == wanted, "{command}: {got:.300} for {wanted:.300}");
        got
    }
}

#[test]
fn streams_pipes_and_handlers_see_the_serial_run() {
    let program = Versions::of(&std::fs::read_to_string(root().join("tests/c/ordered/streams.c")).unwrap());
    // Where stdout's buffer is flushed decides how the two streams interleave, and what an abort loses.
    for (failure, status) in [("none", "0"), ("exit", "3"), ("assert", "134")] {
        let printed = program.agree(&format!("$run {failure} 11 >both 2>&1; echo $?; cat both"));
        assert_eq!(printed.lines().next(), Some(status));
        assert_eq!(printed.contains("goodbye"), failure != "assert");
    }
    assert!(program.agree("$run none 11 2>/dev/full | tail -n 2").contains("No space left"));
    // The whole run would take years.
    assert!(
        program.agree("$run none 60 2>/dev/null | head -n 3000; echo ${PIPESTATUS[0]}").ends_with("\n141\n")
    );
    assert!(program.agree("$run overflow 0; echo $?").ends_with("goodbye\n0\n"));

    // The reader starts late, so the work that is ahead gets as far as it may. It has 512 MiB to print.
    assert_eq!(program.shell("parallel", "$run flood 14 2>peak | { sleep 1; wc -c; }"), "536870920\n");
    let kibibytes: u32 = text(&program.0.read("parallel/peak")).trim().parse().unwrap();
    assert!(kibibytes < 80 << 10, "{kibibytes} KiB");
}

#[test]
fn an_open_program_needs_a_failing_status_and_data_that_no_handler_can_reach() {
    let verdict = |storage: &str, status: &str, options: &[&str]| {
        let source = format!(
            "#include <stdlib.h>\n{storage} int limit = 40;
            long f(int n) {{ if (n > limit) exit({status}); if (n < 2) return n; long a = f(n - 1); return a + f(n - 2); }}"
        );
        Folder::with("input.c", source).verdicts(&[&["input.c"], options].concat())[0]["verdict"].clone()
    };
    assert_eq!(verdict("static", "1", &[]), "parallel");
    assert_eq!(verdict("", "1", &[]), "serial");
    assert_eq!(verdict("", "1", &["--assume", "no_atexit"]), "parallel");
    for status in ["0", "256", "n"] {
        assert_eq!(verdict("static", status, &[]), "serial");
    }
}
