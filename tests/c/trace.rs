//! `forkwise trace`.

use serde_json::Value;

use crate::support::{CLANG, Folder, binary, for_each, root, text};

/// The exit status and the report.
pub fn trace(source: &str, options: &[&str]) -> (i32, Value) {
    let arguments = [&["trace", "input.c", "--format", "json"], options].concat();
    let output = Folder::with("input.c", source).forkwise(&arguments);
    let report =
        serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{}", text(&output.stderr)));
    (output.status.code().unwrap(), report)
}

fn read(path: &str) -> String {
    std::fs::read_to_string(root().join(path)).unwrap()
}

fn entry<'a>(report: &'a Value, list: &str, function: &str) -> &'a Value {
    report[list].as_array().unwrap().iter().find(|it| it["function"] == function).unwrap()
}

#[test]
fn examples_agree_with_their_runs() {
    let cases = [
        ("examples/queens.c", "4", "reaching"),
        ("examples/bst.c", "4", "dependences"),
        ("examples/count.c", "3", "dependences"),
        ("examples/mergesort_pointer.c", "70", "regions"),
        ("examples/mergesort_index.c", "40", "sources"),
        ("tests/programs/forms/corners.c", "2", "dependences"),
    ];
    for_each(&cases, |(path, argument, analysis)| {
        let (status, report) = trace(&read(path), &["--", argument]);
        assert_eq!((status, &report["status"]), (0, &Value::from(0)), "{report:#}");
        let coverage = report["coverage"].as_array().unwrap();
        assert!(coverage.iter().any(|it| it["analysis"] == *analysis && it["checked"].as_u64() > Some(0)));
    });
}

#[test]
fn work_and_span_follow_the_plan() {
    // A call, a test of `n`, and two more reads of it in an inner node. Each level waits for one subtree.
    let source =
        "static int f(int n) { return n ? f(n - 1) + f(n - 1) : 1; } int main(void) { return f(8) - 256; }";
    let (_, report) = trace(source, &[]);
    let cost = &entry(&report, "functions", "f")["cost"];
    assert_eq!((&cost["work"], &cost["span"]), (&Value::from(255 * 5 + 256), &Value::from(8 * 5 + 1)));
    assert_eq!(cost["speed_up"]["2"], 1.95);

    let (_, report) = trace(&source.replace('+', "&&"), &[]);
    assert_eq!(report["cost"]["work"], report["cost"]["span"]);

    let with_a_flag = "static int label[400];
        int main(int n, char **v) {
            int changed = 0;
            for (int i = 0; i < 400 * n; i++) {
                unsigned h = i;
                for (int c = 0; c < 200; c++) h = h * 31 + c;
                if (label[i] != (int)(h & 7)) label[i] = h & 7, changed = 1;
            }
            return !changed;
        }";
    assert!(trace(with_a_flag, &[]).1["cost"]["speed_up"]["2"].as_f64().unwrap() > 1.9);
}

#[test]
fn a_serial_function_has_a_real_conflict_or_none() {
    for (subscript, store, carries_value) in
        [("i", "= 1", None), ("i / 2", "= 1", Some(false)), ("0", "= 3 * *p + 1", Some(true))]
    {
        let source = format!(
            "static int A[8], at[8];
            static void f(int lo, int n) {{ int *p = &A[at[lo]]; if (n == 1) *p {store}; else {{ f(lo, n / 2); f(lo + n / 2, n / 2); }} }}
            int main(void) {{ for (int i = 0; i < 8; i++) at[i] = {subscript}; f(0, 8); return A[0] == 0; }}"
        );
        let (status, report) = trace(&source, &[]);
        let f = entry(&report, "functions", "f");
        assert_eq!((status, &f["verdict"]), (0, &Value::from("serial")));
        assert_eq!(f["conflict"]["carries_value"].as_bool(), carries_value, "{subscript}");
    }
}

#[test]
fn a_false_fact_is_contradicted_and_a_true_one_is_not() {
    let tree = "struct n { int v; struct n *l, *r; } pool[3];
        #pragma forkwise tree n(l, r)
        static void f(struct n *t, int d) { if (t && d) { t->v++; f(t->l, d - 1); f(t->r, d - 1); } }
        int main(void) { pool[0].l = &pool[1]; @; f(pool, 3); return 0; }";
    let noalias = "static void put(int *p, int v) { *p = v; }
        #pragma forkwise noalias(a, b)
        static void f(int *a, int *b) { put(a + 1, b[0]); }
        int main(void) { int x[4] = {0}; f(x, @); return 0; }";
    let pure = "int g;
        #pragma forkwise pure
        static int f(int n) { int own[2], *p = own; *@ = n; return 0; }
        int main(void) { return f(1); }";
    let cases = [
        (tree, "pool[0].r = &pool[2]", None),
        (tree, "pool[0].r = &pool[1]", Some("two links lead to one node")),
        (tree, "pool[1].l = pool", Some("cycle")),
        (noalias, "x + 2", None),
        (noalias, "x + 1", Some("`noalias f(a, b)` is false")),
        (pure, "p", None),
        (pure, "&g", Some("`pure f` is false")),
    ];
    for_each(&cases, |(source, part, cause)| {
        let (status, report) = trace(&source.replace('@', part), &[]);
        assert_eq!(status, i32::from(cause.is_some()), "{report:#}");
        let found = report["contradictions"][0]["what"].as_str().unwrap_or_default();
        assert!(cause.map_or(found.is_empty(), |cause| found.contains(cause)), "{found}");
    });
}

#[test]
fn what_a_result_lacks_is_a_fault() {
    // A false fact makes the transducers wrong, and a signed overflow does that to a region.
    let shared = "struct n { int v; struct n *l, *r; } pool[2];
        #pragma forkwise tree n(l, r)
        static void f(struct n *t) { if (t) { s: t->v = 1; a: f(t->l); b: f(t->r); } }
        int main(void) { pool[0].l = pool[0].r = &pool[1]; f(pool); return 0; }";
    let overflow = "static int A[4];
        static void f(int *a, int n) { int next = n + 1; if (next > 0) a[0] = 1; else a[1] = 1; }
        int main(void) { f(A, 2147483647); return 0; }";
    let (status, report) = trace(shared, &[]);
    assert_eq!(status, 1);
    assert_eq!(report["faults"][0]["what"], "the analysis has no output dependence s -> s on n.v");
    let (status, report) = trace(&shared.replace("t->v = 1", "t->v++"), &[]);
    assert!(
        status == 1 && report["faults"].to_string().contains("the definitions that reach `t->v` in s lack"),
        "{report:#}"
    );
    let (status, report) = trace(overflow, &["--function", "f"]);
    assert_eq!(status, 1);
    assert!(report["faults"][0]["what"].as_str().unwrap().contains("WRITE region"), "{report:#}");
}

#[test]
fn unusual_c_runs_as_before_under_both_compilers() {
    let source = r#"
        #include <stdarg.h>
        #include <stdlib.h>
        #include <string.h>
        #pragma pack(1)
        struct s { char c; unsigned a : 3, b : 5; int n; };
        #pragma pack()
        static int sum(int n, ...) { va_list v; va_start(v, n); int t = 0; while (n--) t += va_arg(v, int); va_end(v); return t; }
        static int less(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }
        static struct s make(register int n) { struct s r = { .n = n }; r.a = 7; (&r)->b += r.a++; return r; }
        int main(void) {
            int *p = (int[]){ 3, 1, 2 }, n = 3, v[n], *h = malloc(8);
            __auto_type k = make(4).n;
            memcpy(v, p, sizeof v);
            qsort(v, n, sizeof *v, less);
            h = realloc(h, 800), (h[0]) = 0;
            do { if (k == 2) continue; ++*h; } while (--k);
            for (;;) switch (k++) { case 3: goto out; default: break; }
        out:
            k += *h;
            free(h);
            return sizeof(struct s) + make(0).b + v[0] + sum(2, 10, 20) + k;
        }"#;
    let folder = Folder::with("input.c", source);
    for compiler in ["gcc", CLANG] {
        let mut command = folder.command(binary(), &["trace", "input.c"]);
        let output = command.env("CC", compiler).output().unwrap();
        let report = text(&output.stdout);
        assert!(output.status.success(), "{report}{}", text(&output.stderr));
        assert!(report.contains("exit status: 51"), "{report}");
    }
}

#[test]
fn memory_follows_the_data_and_not_the_run() {
    // The program's parent is forkwise, which has then read all but the last of its events.
    let source = r#"
        #include <stdio.h>
        #include <stdlib.h>
        #include <unistd.h>
        static int A[64];
        static void f(int d) { int *p = malloc(4); *p = A[d]; A[d + 1] = *p; free(p); if (d) f(d - 1); }
        int main(int argc, char **argv) {
            for (int i = atoi(argv[1]); i; i--) f(20);
            char line[99];
            sprintf(line, "/proc/%d/status", getppid());
            for (FILE *file = fopen(line, "r"); fgets(line, 99, file);) fputs(line, stderr);
        }"#;
    let folder = Folder::with("input.c", source);
    let peak = |rounds| -> u64 {
        let status = text(&folder.forkwise(&["trace", "input.c", "--", rounds]).stderr);
        status.split("VmHWM:").nth(1).unwrap().split_whitespace().next().unwrap().parse().unwrap()
    };
    assert!(peak("1000") < peak("50") + 1024);
}

#[test]
fn several_files_are_one_run_and_threads_are_refused() {
    let folder = Folder::with("main.c", "int f(int); int main(void) { return f(5); }");
    folder.write("f.c", "int f(int n) { return n < 2 ? n : f(n - 1) + f(n - 2); }");
    let report = folder.ok(&["trace", "main.c", "f.c"]);
    assert!(report.contains("exit status: 5") && report.contains("`f` runs in parallel"), "{report}");

    folder.write("fork.c", "#include <unistd.h>\nint main(void) { return fork(); }");
    let output = folder.forkwise(&["trace", "fork.c"]);
    assert_eq!(output.status.code(), Some(2));
    assert!(text(&output.stderr).contains("it uses `fork`"));
}
