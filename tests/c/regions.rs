//! Code that splits arrays: what goes parallel, what must not, and the regions that `analyze` prints.

use crate::programs::{check, programs};
use crate::support::{Folder, binary, for_each, text};

#[test]
fn styles_and_near_misses() {
    for_each(&programs("tests/programs/regions"), |path| _ = check(path));
}

#[test]
fn a_guard_reads_nothing_before_its_assumptions_are_tested() {
    let source = "#include <stdlib.h>
        struct view { unsigned *cells; };
        static unsigned all[64];
        static void add(const struct view *v, const unsigned *b, size_t first, size_t last) {
            if (last + 1 <= first) return;
            if (last == first) { v->cells[first] += b[first]; return; }
            size_t middle = first + (last - first) / 2;
            v->cells[middle] += 0;
            add(v, b, first, middle);
            add(v, b, middle + 1, last);
        }
        int main(int count, char **names) {
            struct view *v = malloc(sizeof *v);
            v->cells = all;
            add(v, all + 32, 0, 31);
            add(v + 1, all + 32, 0, (size_t)count - 2);
            free(v);
        }";
    let folder = Folder::with("input.c", source);
    assert!(
        folder.ok(&["parallelize", "input.c", "-o", "output.c"]).is_empty()
            && folder.read("output.c").len() > source.len()
    );
    folder.build("gcc", "-fopenmp -fsanitize=address -DFORKWISE_STRESS output.c", "output");
    let run = folder.run("output", "", 2);
    assert!(run.status.success(), "{}", text(&run.stderr));
}

/// A merge whose loops give many cases. Its proof is beyond the budget.
const TANGLED: &str = "
static void mix(long *p, long *p_end, long *q, long *q_end, long *to) {
    for (int pass = 0; pass < 2; pass++)
        while (p <= p_end && q <= q_end) {
            if (*p < *q) { *to++ = *p++; if (p > p_end) break; } else { *to++ = *q++; if (q > q_end) break; }
        }
}
void tangled(long *a, long *b, long n) {
    long k = n / 9;
    if (n < 99) return;
    STEPS
}
void plain(long *a, int lo, int hi) {
    if (hi - lo == 1) a[lo] = a[lo] * 3 + 1;
    if (hi - lo < 2) return;
    plain(a, lo, (lo + hi) / 2);
    plain(a, (lo + hi) / 2, hi);
}";

#[test]
fn a_spent_budget_costs_only_its_own_proof() {
    let step = |i| {
        format!(
            "tangled(a + {i} * k, b + {i} * k, k); mix(a + {i} * k, a + {i} * k + k - 1, a, a + k, b + {i} * k);"
        )
    };
    let folder = Folder::with("input.c", TANGLED.replace("STEPS", &(0..9).map(step).collect::<String>()));
    let mut command = folder.command(binary(), &["explain", "input.c"]);
    let output = command.env("FORKWISE_LOG", "forkwise_budget=debug").output().unwrap();
    let log = text(&output.stderr);
    assert!(log.contains("budget spent task=\"regions on tangled\""), "{log}");
    assert!(text(&output.stdout).contains("parallel: `plain`"));
}

const LIBRARY: &str = "
void copy(int *to, const int *from, unsigned lo, unsigned hi) {
    if (hi - lo == 1) one: to[lo] = from[lo];
    if (hi - lo < 2) return;
    copy(to, from, lo, lo + (hi - lo) / 2);
    copy(to, from, lo + (hi - lo) / 2, hi);
}";

#[test]
fn a_library_tests_its_pointers_unless_they_are_restricted() {
    for (source, tested) in [(LIBRARY.to_owned(), true), (LIBRARY.replace('*', "*restrict "), false)] {
        let verdict = &Folder::with("input.c", source).verdicts(&["input.c"])[0];
        assert_eq!(verdict["verdict"], "parallel");
        assert_eq!(verdict["guards"].to_string().contains("from"), tested, "{verdict:#}");
    }
}

#[test]
fn analyze_prints_text_and_json() {
    let folder = Folder::with("input.c", LIBRARY);
    let show = |what, more: &[&str]| folder.ok(&[&["analyze", "input.c", "--show", what], more].concat());
    assert!(show("regions", &[]).contains("writes to[lo .. hi), exactly"));
    assert!(show("preconditions", &[]).contains("one (line 3)"));
    let report: serde_json::Value =
        serde_json::from_str(&show("regions", &["--format", "json", "--data", "from"])).unwrap();
    let entries = report["regions"].as_array().unwrap();
    assert!(entries.iter().all(|entry| entry["array"] == "from"));
    assert!(entries.iter().any(|it| it["scope"] == "one" && it["kind"] == "in" && it["exact"] == true));
}

#[test]
fn a_global_that_nothing_reads_later_is_not_exported() {
    let source = "static int work[9], kept[9];
        static void f(int n) { for (int i = 0; i < n; i++) work[i] = i; kept[0] = work[0] + n; }
        int main(int n, char **v) { CALLS; return kept[0] + !v; }";
    for (calls, is_exported) in [("f(n)", false), ("while (n--) f(n)", true), ("f(n); n = work[1]", true)] {
        let folder = Folder::with("input.c", source.replace("CALLS", calls));
        let report = folder.ok(&["analyze", "input.c", "--function", "f", "--show", "regions"]);
        let of_function: Vec<&str> = report.lines().filter(|it| it.starts_with("  exports ")).collect();
        assert_eq!(of_function.len(), 1 + usize::from(is_exported), "{report}");
    }
}
