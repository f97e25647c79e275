//! Parallel loops. A comment `/* parallel */`, `/* parallel: WORDS */` or `/* serial: WORDS */` on the line of a loop
//! gives its verdict, and words that the explanation must hold.

use std::path::PathBuf;

use forkwise_parallelize::Plan;

use super::with_memory;
use crate::programs::programs;
use crate::support::{Folder, for_each, text};

/// The line, the verdict and the explanation of each loop.
pub fn verdicts(source: &str) -> Vec<(u32, bool, String)> {
    with_memory(source, |memory| {
        let (plan, source) = (Plan::new(memory), memory.program.source());
        let said = |it: &forkwise_parallelize::Verdict| {
            (source.location(it.span).line, it.parallel, format!("{} {}", it.reason, it.notes.join(" ")))
        };
        plan.loop_verdicts().iter().map(said).collect()
    })
}

fn keeps_the_promise(source: &str) {
    let inputs: Vec<&str> = source.lines().filter_map(|line| line.strip_prefix(" * small:")).collect();
    assert!(!inputs.is_empty(), "no `small:` line");
    Folder::with("input.c", source).keeps_the_promise(&[], &inputs);
}

pub fn check(path: &PathBuf) {
    let source = std::fs::read_to_string(path).unwrap();
    let verdicts = verdicts(&source);
    for (number, line) in (1..).zip(source.lines()) {
        let expected = [("/* parallel", true), ("/* serial", false)]
            .map(|(mark, is)| Some((line.split_once(mark)?.1, is)));
        let Some((words, parallel)) = expected.into_iter().flatten().next() else { continue };
        let words = words.trim_start_matches(": ").trim_end_matches(" */");
        let found = verdicts.iter().find(|verdict| verdict.0 == number);
        assert!(found.is_some_and(|it| it.1 == parallel && it.2.contains(words)), "{line}\n{found:?}");
    }
    keeps_the_promise(&source);
}

#[test]
fn loops_get_their_verdicts_and_keep_their_behaviour() {
    for_each(&programs("tests/programs/loops"), check);
}

#[test]
fn sources_through_recursive_calls_agree_with_a_run() {
    let source =
        std::fs::read_to_string(crate::support::root().join("tests/programs/loops/recursions.c")).unwrap();
    let (status, report) = crate::trace::trace(&source, &["--function", "read_back", "--", "5"]);
    assert_eq!(status, 0, "{report:#}");
    let is_checked = |it: &serde_json::Value| {
        it["analysis"] == "sources" && it["function"] == "read_back" && it["checked"].as_u64() > Some(100)
    };
    assert!(report["coverage"].as_array().unwrap().iter().any(is_checked), "{report:#}");
}

#[test]
fn an_update_in_a_recursive_call_has_a_source() {
    let source = "long a[8][8];
        static void bump(long *row, int n) { if (n > 0) { bump(row, n - 1); row[n - 1] += n; } }
        void f(void) { for (int i = 0; i < 8; i++) { set: a[i][0] = i; call: bump(a[i], 4); } }";
    let arguments = ["analyze", "input.c", "--show", "sources", "--function", "f", "--data", "a"];
    let report = text(&Folder::with("input.c", source).forkwise(&arguments).stdout);
    assert!(report.lines().any(|it| it.contains("call[i] reads") && it.contains("set[i]")), "{report}");
}

#[test]
fn hard_loops_leave_fuel_for_an_easy_one() {
    let hard = |number: i32| {
        format!(
            "void f{number}(int n, int m) {{ for (int i = 0; i < n / 3; i++) for (int j = i; j < (m + i) / 5; j += 3) {{
                a[(7 * i + 1009 * j) / 3 % 77] = a[(3 * i + j) % 11 + m / 7]; if ((i + j + m) % 7 < 3) a[j / 2] = i; }} }}\n"
        )
    };
    let easy = "void easy(int n) { for (int i = 0; i < n; i++) for (int j = 0; j < n; j++) b[i][j] += j; }";
    let found = verdicts(&format!("int a[999], b[99][99];\n{}{easy}", (0..12).map(hard).collect::<String>()));
    assert!(found.iter().any(|it| it.2.contains("beyond the budget")), "{found:?}");
    assert!(found.last().is_some_and(|it| it.1 && it.0 == 26), "{found:?}");
}

#[test]
fn an_array_of_unknown_size_is_not_copied() {
    let found = verdicts("extern long h[]; void count(int n) { for (int i = 0; i < n; i++) h[i & 7]++; }");
    assert!(matches!(found[..], [(1, false, _)]), "{found:?}");
}

/// The kernels are built and run by the benchmark, which compares their output, and here if `FORKWISE_SEEDS` is set.
#[test]
fn the_kernel_of_each_example_is_parallel() {
    let kernels = [
        ("cholesky", 26),
        ("edit_distance", 19),
        ("floyd_warshall", 13),
        ("gemm", 12),
        ("heat", 25),
        ("jacobi", 16),
        ("lu", 15),
        ("matrix_chain", 22),
        ("matrix_power", 25),
        ("private_work_array", 20),
        ("seidel_nine", 12),
        ("seidel_wavefront", 18),
        ("triangular_product", 16),
        ("unknown_subscripts", 26),
        ("while_convolution", 22),
    ];
    for_each(&kernels, |&(name, line)| {
        let source =
            std::fs::read_to_string(crate::support::root().join(format!("examples/loops/{name}.c"))).unwrap();
        assert!(verdicts(&source).iter().any(|verdict| verdict.0 == line && verdict.1));
        if std::env::var("FORKWISE_SEEDS").is_ok() || matches!(name, "private_work_array" | "seidel_nine") {
            keeps_the_promise(&source);
        }
    });
}
