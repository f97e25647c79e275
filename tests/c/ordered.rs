//! Output and failures keep their serial order.

use crate::support::{Folder, for_each, root, text};

#[test]
fn programs_get_their_verdicts_and_keep_their_behaviour() {
    for_each(&crate::programs::programs("tests/programs/ordered"), |path| {
        match path.to_str().unwrap().ends_with("loops.c") {
            true => crate::nests::loops::check(path),
            false => assert!(crate::programs::check(path)),
        }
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

/// What an iteration does with its result `v`, in the notation of the mixed campaign.
const COLLECTORS: [&str; 6] = [
    "if (v % 3«| + n#») out#[n#++] = v;",
    "if (v % 2) { kept[size] = v + i; size++; } «|v += size;»",
    "if (v % 16 >= best) { best = v % 16; where = i; } «|if (v % 5 > best) out#[i] = 1;»",
    "cells[i] = v; if (v % 4) sum = sum / 3 + cells[«i|i / 2|i + 1»]; «|cells[i] = 1;»",
    "{ int pair[2] = { v, i }, *second = pair + 1; if (v % 3) hash = hash * 31 + «v|*second|(*second = 2)»; }",
    "if (v % 7 == 0) printf(\"%d %d\\n\", i, «v|size»);",
];

#[test]
fn random_loops_that_collect_keep_their_behaviour() {
    let (seeds, parallel) = (crate::support::seeds(0..2), std::sync::atomic::AtomicUsize::new(0));
    for_each(&seeds, |&seed| {
        let mut rng = fastrand::Rng::with_seed(seed);
        let function = |number: usize| {
            let count = rng.usize(1..4);
            let text = format!(
                "static int out#[99], n#;\nstatic void f#(int n) {{\n    int kept[99] = {{ 0 }}, cells[99] = {{ 0 }}, size = 0, best = -1, where = 0; unsigned hash = 0; double sum = 0;\n    \
                 for (int i = 0; i < n; i++) {{\n    int v = steps(i + #);\n    {}\n    }}\n    \
                 printf(\"%u %u %u %d %d %u %a\\n\", digest(out#), digest(kept), digest(cells), n# + size + best, where, hash, sum);\n}}\n",
                rng.choose_multiple(COLLECTORS, count).join("\n    ")
            );
            crate::campaign::resolve(
                &text.replace('#', &number.to_string()),
                (number % 2 == 1).then_some(&mut rng),
            )
        };
        let functions: String = (0..10).map(function).collect();
        let calls: String = (0..10).map(|it| format!("f{it}(90 + argc); ")).collect();
        let source = format!(
            "#include <stdio.h>\nstatic int steps(long n) {{ int made = 0; for (; n > 1; made++) n = n % 2 ? 3 * n + 1 : n / 2; return made; }}\n\
             static unsigned digest(const int *a) {{ unsigned s = 0; for (int i = 0; i < 99; i++) s = s * 7 + a[i]; return s; }}\n\
             {functions}int main(int argc, char **argv) {{ {calls}return !argv; }}\n"
        );
        let folder = Folder::with("input.c", source);
        let put_off = folder.ok(&["explain", "--all", "input.c"]).matches("are put off").count();
        parallel.fetch_add(put_off, std::sync::atomic::Ordering::Relaxed);
        folder.keeps_the_promise_or_is_kept(&format!("collecting-{seed}.c"));
    });
    assert!(3 * parallel.into_inner() > 10 * seeds.len());
}
