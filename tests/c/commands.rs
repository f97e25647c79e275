//! What the commands print, and the options that change their answers.

use crate::input::FIB;
use crate::support::{Folder, binary, root, text};

fn sample(path: &str) -> Folder {
    Folder::with("input.c", std::fs::read(root().join(path)).unwrap())
}

/// The output without the run-time support, which is the same everywhere, and the directives that count its lines.
fn program_part(output: &str) -> String {
    let rest = output.split_once("End of forkwise's run-time support. */").unwrap().1;
    rest.split_inclusive('\n').filter(|line| !line.contains("__BASE_FILE__")).collect()
}

#[test]
fn outputs_read_well() {
    for name in ["global_count", "tree_build", "unbalanced_search"] {
        let folder = sample(&format!("examples/{name}.c"));
        insta::assert_snapshot!(name, program_part(&folder.ok(&["parallelize", "input.c"])));
    }
    let folder = Folder::with("input.c", FIB);
    insta::assert_snapshot!("fib_openmp", program_part(&folder.ok(&["parallelize", "input.c"])));
    insta::assert_snapshot!(
        "fib_cilk",
        program_part(&folder.ok(&["parallelize", "input.c", "--target", "cilk"]))
    );
}

#[test]
fn explanations_read_well() {
    for name in ["static_buffer", "print_order", "short_circuit", "exit_status", "float_global_sum"] {
        insta::assert_snapshot!(
            name,
            sample(&format!("tests/programs/traps/{name}.c")).ok(&["explain", "input.c"])
        );
    }
    insta::assert_snapshot!(
        "explain_parallel",
        sample("examples/global_count.c").ok(&["explain", "input.c"])
    );
    let folder = sample("tests/programs/traps/static_buffer.c");
    insta::assert_snapshot!("explain_json", folder.ok(&["explain", "input.c", "--format", "json"]));
}

#[test]
fn nothing_to_do_writes_the_input_and_says_why() {
    let folder = sample("tests/programs/traps/rand_in_callee.c");
    let output = folder.forkwise(&["parallelize", "input.c"]);
    assert!(output.status.success());
    assert_eq!(output.stdout, folder.read("input.c"));
    assert!(text(&output.stderr).contains("it calls `rand`"));
}

#[test]
fn declared_facts_are_used_and_listed() {
    let pure = "long cost(int);\nlong f(int n) { return n < 2 ? cost(n) : f(n - 1) + f(n - 2); }\n";
    let noalias = "static long sum(int n, const long *a) { return n ? *a + sum(n - 1, a) : 0; }\n\
        static void fill(int n, long *b) { if (n) { *b = *b * 3 + n; fill(n - 1, b); } }\n\
        long f(int n, long *a, long *b) { if (!n) return 0; long s = sum(n, a); fill(n, b); if (s) s += f(n - 1, a, b); return s; }\n";
    let exits = "#include <stdlib.h>\nlong f(int n) { if (n < 0) exit(1); return n < 2 ? n : f(n - 1) + f(n - 2); }\n";
    for (source, fact) in [(pure, "pure cost"), (noalias, "noalias f(a, b)"), (exits, "no_atexit")] {
        let folder = Folder::with("plain.c", source);
        folder.write("declared.c", format!("#pragma forkwise {fact}\n{source}"));
        let verdict =
            |arguments: &[&str]| folder.verdicts(&[arguments, &["--function", "f"]].concat()).remove(0);
        assert_eq!(verdict(&["plain.c"])["facts"], serde_json::json!([]));
        for arguments in [&["declared.c"][..], &["plain.c", "--assume", fact]] {
            let verdict = verdict(arguments);
            assert!(verdict["verdict"] == "parallel" && verdict["facts"][0] == fact, "{verdict:#}");
        }
        assert!(folder.ok(&["parallelize", "declared.c"]).contains(&format!("declared facts: {fact}\n")));
    }
}

#[test]
fn floating_sums_are_regrouped_only_on_request() {
    let folder = sample("tests/programs/traps/float_global_sum.c");
    assert_eq!(folder.verdicts(&["input.c"])[0]["verdict"], "serial");
    assert_eq!(folder.verdicts(&["input.c", "--reassociate"])[0]["facts"][0], "--reassociate");
    let exact = "#include <stdio.h>\nstatic double sum = 0.5;\n\
        static void f(int n) { if (n < 2) { sum += n * 0.25; return; } f(n - 1); f(n - 2); }\n\
        int main(void) { f(18); printf(\"%a\\n\", sum); }\n";
    let folder = Folder::with("input.c", exact);
    folder.keeps_the_promise(&["--reassociate"], &[""]);
    assert_ne!(folder.read("openmp.c"), folder.read("input.c"));
}

#[test]
fn concurrency_that_is_there_already_is_respected() {
    let recursion =
        "static long count;\nstatic void f(int n) { count++; if (n > 1) { f(n - 1); f(n - 2); } }\n";
    let cases = [
        ("signal.h", "static void h(int s) { count = s; }\nint main(void) { signal(2, h); f(9); }", "signal"),
        (
            "pthread.h",
            "static void *t(void *p) { count++; return p; }\nint main(void) { pthread_t x; pthread_create(&x, 0, t, 0); pthread_join(x, 0); f(9); }",
            "`count`",
        ),
        ("signal.h", "static void h(int s) { f(s); }\nint main(void) { signal(2, h); }", "signal"),
        ("stdio.h", "#pragma omp threadprivate(count)\nint main(void) { f(9); }", "OpenMP"),
    ];
    for (header, rest, words) in cases {
        let verdict = Folder::with("input.c", format!("#include <{header}>\n{recursion}{rest}\n"))
            .verdicts(&["input.c"])
            .remove(0);
        assert!(
            verdict["verdict"] == "serial" && verdict["reason"].as_str().unwrap().contains(words),
            "{verdict:#}"
        );
    }
}

#[test]
fn a_guard_never_names_what_a_macro_hides() {
    let source = "static double G[999];\nstatic double get(int i) { return G[i]; }\nMACRO\n\
        void f(double *a, int lo, int hi) { if (hi - lo < 2) { if (lo < hi) a[lo] = get(lo); return; }\n\
        int mid = lo + (hi - lo) / 2; f(a, lo, mid); f(a, mid, hi); }\ndouble *table(void) { return &G[0]; }\n";
    for (line, verdict) in [("", "parallel"), ("#define G G", "serial")] {
        assert_eq!(
            Folder::with("input.c", source.replace("MACRO", line)).verdicts(&["input.c"])[0]["verdict"],
            verdict
        );
    }
}

#[test]
fn a_library_is_parallel_for_callers_in_other_files() {
    let folder = Folder::with(
        "lib.c",
        "long calls;\nlong fib(int n)\n{\n    calls++;\n    return n < 2 ? n : fib(n - 1) + fib(n - 2);\n}\n",
    );
    folder.write("main.c", "#include <stdio.h>\nextern long calls, fib(int);\nint main(void) { int n; if (scanf(\"%d\", &n) == 1) { long f = fib(n); printf(\"%ld %ld\\n\", f, calls); } }\n");
    folder.write("stdin", "20\n");
    let mut check = folder.command(binary(), &["check", "main.c", "lib.c", "--races"]);
    let output = check.stdin(std::fs::File::open(folder.path("stdin")).unwrap()).output().unwrap();
    assert!(
        text(&output.stderr).contains("`fib` runs in parallel")
            && text(&output.stderr).contains("running the original")
    );
    assert!(
        text(&output.stdout).starts_with("same behaviour: 11 bytes")
            && text(&output.stdout).contains("races     none"),
        "{output:?}"
    );
    folder.ok(&["parallelize", "main.c", "lib.c", "--out-dir", "out"]);
    assert_eq!(folder.read("out/main.c"), folder.read("main.c"));
    assert_eq!(folder.build("gcc", "-O2 -fopenmp out/main.c out/lib.c", "linked"), 0);
}

#[test]
fn check_reports_a_difference_and_a_race() {
    let folder = Folder::with(
        "pid.c",
        "#include <stdio.h>\n#include <unistd.h>\nint main(void) { printf(\"%d\\n\", getpid()); }\n",
    );
    let output = folder.forkwise(&["check", "pid.c"]);
    assert_eq!(output.status.code(), Some(1));
    assert!(text(&output.stdout).starts_with("different behaviour: line 1 of standard output"));

    let folder = Folder::with("input.c", crate::programs::NO_TREE);
    let output = folder.forkwise(&["check", "input.c", "--assume", "tree node(left, right)", "--races"]);
    assert_eq!(output.status.code(), Some(1));
    assert!(text(&output.stdout).contains("data race"));
}
