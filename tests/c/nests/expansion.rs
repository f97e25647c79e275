//! `forkwise expand` on loop nests, and the expansions that `parallelize` picks.

use std::sync::Mutex;

use crate::support::{CLANG, Folder, for_each, root, seeds, text};

const ORDERS: [&str; 4] = ["parallel", "tiled", "any", "serial"];
const CONSTRAINTS: [&str; 4] = ["static", "weakened-static", "privatization", "array-ssa"];
/// They share the budget of the file.
const NESTS_IN_A_FILE: usize = 6;

fn example(name: &str) -> Folder {
    Folder::with("input.c", std::fs::read(root().join(format!("examples/expansion/{name}.c"))).unwrap())
}

/// A program, and what it prints for some arguments.
struct Trial {
    folder: Folder,
    arguments: &'static str,
    wanted: String,
    warnings: usize,
}

/// What came of one expansion.
struct Outcome {
    report: String,
    /// The allocations that were made to fail, and the writes that were traced.
    failures: u64,
    writes: u64,
}

impl Trial {
    fn of(folder: Folder, arguments: &'static str) -> Trial {
        folder.write("probe.h", include_str!("expansion_probe.h"));
        let warnings = folder.build("gcc", "-O0 -Wno-unknown-pragmas -Wno-unused-label input.c", "original");
        let mut trial = Trial { folder, arguments, wanted: String::new(), warnings };
        trial.wanted = trial.run("./original", "").0;
        trial
    }

    /// The standard output and error of a run.
    fn run(&self, binary: &str, probe: &str) -> (String, String) {
        let mut command = self.folder.command("timeout", &["60", binary]);
        command.args(self.arguments.split_whitespace()).env("PROBE", probe);
        let output = command.env("OMP_NUM_THREADS", "3").env("OMP_WAIT_POLICY", "passive").output().unwrap();
        assert!(output.status.success(), "{binary} {probe}: {}: {}", output.status, text(&output.stderr));
        (text(&output.stdout), text(&output.stderr))
    }

    /// Expands the program. The result must print the same under AddressSanitizer, whichever allocations fail.
    fn expand(&self, options: &[&str]) -> Outcome {
        let folder = &self.folder;
        let output = folder.forkwise(&[&["expand", "input.c", "-o", "out.c", "--scheme"], options].concat());
        let (report, out) = (text(&output.stderr), text(&folder.read("out.c")));
        assert!(output.status.success(), "{options:?}: {}: {report}", output.status);
        assert!(options[0] != "static" || !out.contains("_PHI") && !report.contains("with 1 φ"));
        folder.write("traced.c", out.replace("(*(fw_cell_) = ", "(probe_write(fw_cell_), *(fw_cell_) = "));
        let build = "-O0 -fopenmp -fsanitize=address -Wno-unknown-pragmas -Wno-unused-label -include probe.h traced.c";
        assert!(folder.build("gcc", build, "expanded") <= self.warnings, "{options:?}");
        let count = |probe: &str| {
            let (printed, count) = self.run("./expanded", probe);
            assert!(printed == self.wanted, "{options:?} prints something else under `{probe}`:\n{report}");
            count.parse().unwrap_or(0)
        };
        let failures = count("") + count("fail 2") + count("fail 7");
        let writes = if options == ["single-assignment"] { count("trace") } else { 0 };
        Outcome { report, failures, writes }
    }

    /// Expands the program, and finds each of these lines in the report.
    fn reports(&self, options: &str, lines: &[&str]) {
        let report = self.expand(&Vec::from_iter(options.split(' '))).report;
        lines.iter().for_each(|line| assert!(report.contains(line), "{options}: no \"{line}\" in\n{report}"));
    }

    /// Runs the last expansion under ThreadSanitizer.
    fn has_no_race(&self) {
        self.folder.build(CLANG, "-O1 -fopenmp -fsanitize=thread -Wno-unknown-pragmas out.c", "sanitized");
        let output = self.folder.run("sanitized", self.arguments, 3);
        assert_eq!((text(&output.stdout), text(&output.stderr)), (self.wanted.clone(), String::new()));
    }
}

/// An example, its arguments, options for `--scheme`, and lines of the report.
type Case = (&'static str, &'static str, &'static str, &'static [&'static str]);

#[test]
fn the_examples_of_the_thesis_get_its_expansions() {
    let cases: [Case; 17] = [
        (
            "overhead",
            "20",
            "single-assignment",
            &[
                "`exact`: `a` takes 1 + n * n + n * n cells, with 0 φ",
                "`passed`: `x` takes n * n * n cells, with 1 φ",
                "`repeated`: `x` takes (as needed) cells, with 1 φ",
                "`by_cell`: `a` takes n * n cells, with 0 φ",
                "`last_test`: the loop at line 60 becomes parallel",
                "`own_phi`: `x` takes n + n * n cells, with 2 φ functions; it no longer ties the loop at line 70",
            ],
        ),
        (
            "convolution",
            "9 20",
            "single-assignment --openmp",
            &["`x` takes n + n * (as needed) cells, with 1 φ", "11 is marked"],
        ),
        (
            "convolution",
            "9 20",
            "static",
            &["`x` takes n cells, with 0 φ", "the loop at line 11 becomes parallel"],
        ),
        ("convolution", "9 20", "optimized", &["`x` takes n cells, with 0 φ"]),
        ("convolution", "9 20", "optimized --order any", &["`x` takes n cells, with 0 φ"]),
        (
            "static",
            "20",
            "static",
            &["`out` takes (2 * n - 1) + 1 cells, with 0 φ", "`a` takes n * 64 cells, with 0 φ"],
        ),
        ("knapsack", "7 40 5", "single-assignment", &["`A` takes M * C cells, with 0 φ"]),
        ("product", "9", "optimized", &["`s` takes n cells, with 0 φ"]),
        (
            "cholesky",
            "9",
            "optimized",
            &["`x` takes (n - 1) cells, with 0 φ", "`a` keeps", "line 17 becomes parallel"],
        ),
        (
            "gauss",
            "9",
            "optimized",
            &["`f` takes (n - 1) cells, with 0 φ", "`a` keeps", "line 12 becomes parallel"],
        ),
        (
            "folding",
            "20",
            "optimized --order any",
            &[
                "`late`: `x` takes n + n cells",
                "`early`: `x` takes n + n cells",
                "`perhaps`: `a` takes n + n * 4 cells",
            ],
        ),
        (
            "folding",
            "20",
            "optimized --order tiled",
            &["`blocks`: `x` takes ((n + 15) / 16) * ((n + 15) / 16) cells"],
        ),
        ("folding", "20", "optimized --order serial", &["`pascal`: `t` takes 2 * (n + 1) cells"]),
        (
            "constrained",
            "20",
            "optimized",
            &["`last_passed`: `x` takes m * m cells, with 1 φ", "lines 14, 16 become parallel"],
        ),
        (
            "constrained",
            "20",
            "static",
            &["`last_passed`: `x` takes m + m * m + m * m * (n - 1) cells, with 0 φ"],
        ),
        (
            "constrained",
            "20",
            "constrained",
            &["`last_passed`: `x` takes m cells, with 0 φ", "`interplay`: `x` takes n cells"],
        ),
        ("constrained", "20", "optimized --order tiled", &["`relay`: `t` takes 2 cells"]),
    ];
    for_each(&Vec::from_iter(cases.chunk_by(|a, b| a.0 == b.0)), |cases| {
        let trial = Trial::of(example(cases[0].0), cases[0].1);
        cases.iter().for_each(|(_, _, options, lines)| trial.reports(options, lines));
    });
}

#[test]
fn a_declared_range_folds_the_knapsack_and_its_pipeline_has_no_race() {
    let trial = Trial::of(example("knapsack"), "70 9000 5");
    let fact = "trusts these declared facts: assume knapsack: 0 < W[k] <= K";
    trial.reports(
        "optimized --openmp",
        &["`A` takes (K + 1) * C cells, with 0 φ", "become a wavefront", "13 is marked", fact],
    );
    assert!(text(&trial.folder.read("out.c")).lines().next().unwrap().contains(fact));
    trial.has_no_race();

    trial.folder.write("input.c", text(&trial.folder.read("input.c")).replace("#pragma forkwise", "//"));
    let report = |options: &[&str]| {
        text(
            &trial
                .folder
                .forkwise(&[&["expand", "input.c", "--scheme", "optimized"], options].concat())
                .stderr,
        )
    };
    assert!(!report(&[]).contains("K + 1"));
    assert!(report(&["--assume", "assume knapsack: W[] >= 1 && K + 1 > W[i]"]).contains("(K + 1) * C"));
}

#[test]
fn the_folding_of_the_thesis_is_wrong_for_its_own_knapsack() {
    let printed = Trial::of(example("knapsack_fronts"), "").wanted;
    assert_eq!(printed, "original: 54\nM rows: 54 54\nK + 1 rows: 58 56\n");
}

#[test]
fn writes_beyond_an_array_are_no_reason_to_expand_it() {
    let source = "double out[64]; int f1[64], f2[64];
        void f(int n) {
            double w[64];
            for (int a = 1; a <= n; a++) { for (int b = 1; b <= n; b++) w[b] = a * b; w[f1[a]] = -1; out[a] += w[f2[a]]; }
        }";
    let folder = Folder::with("input.c", source);
    let said = text(&folder.forkwise(&["expand", "input.c", "--scheme", "static"]).stderr);
    assert!(said.contains("`w` keeps its own storage"), "{said}");
}

#[test]
fn bad_ranges_and_relations_get_errors() {
    let folder = Folder::with(
        "input.c",
        "#define TOP 4\nvoid f(int n, int *w, double d) { int t; for (int i = 0; i < n; i++) S: t = w[i] * d; }\n",
    );
    let cases = [
        ("--assume", "assume 0 < n", "`assume` needs a function"),
        ("--assume", "assume g: 0 < n", "there is no function `g`"),
        ("--assume", "assume f: n", "compares nothing"),
        ("--assume", "assume f: 0 < n <", "lacks a side"),
        ("--assume", "assume f: n != 0", "`!=` is none of"),
        ("--assume", "assume f: 0 < m", "there is no variable `m`"),
        ("--assume", "assume f: n < TOP", "`TOP` is a macro"),
        ("--assume", "assume f: 0 < 2 * n", "is not a decimal number"),
        ("--assume", "assume f: n < 99999999999999999999", "is not a decimal number"),
        ("--assume", "assume f: 0 < w[1]", "must be a name"),
        ("--assume", "assume f: 0 < n[k]", "too many subscripts"),
        ("--assume", "assume f: 0 < d", "not an integer"),
        ("--assume", "assume f: 0 < t", "has no value yet"),
        ("--relation", "S[i] ->", "not a relation"),
        ("--relation", "{ S[i] -> T[i] }", "assignment `T` inside 1 loop"),
        ("--relation", "{ S[i, j] -> S[i, 0] }", "assignment `S` inside 2 loops"),
    ];
    for (option, value, words) in cases {
        let output = folder.forkwise(&["expand", "input.c", "--scheme", "constrained", option, value]);
        assert!(
            output.status.code() == Some(2) && text(&output.stderr).contains(words),
            "{value}: {}",
            text(&output.stderr)
        );
    }
}

#[test]
fn each_constraint_gives_its_own_expansion() {
    let source = "#include <stdio.h>\nstatic unsigned out[16][16];\nstatic void f(int n) { unsigned x, a[16];\n\
        for (int i = 1; i <= n; i++)\n\
        for (int j = 1; j <= n; j++) { S: x = i * j; out[i][j] = x; T: x = i + j; out[i][j] *= x; }\n\
        for (int j = 0; j < 16; j++) a[j] = j;\n\
        for (int i = 0; i < n; i++) {\n\
        for (int j = 0; j < 8; j++) a[j] = i * j;\n\
        out[i][0] = a[out[i][1] % 16]; } }\n\
        int main(int n, char **v) { f(9 * n); for (n = 0; n < 256; n++) printf(\"%u \", out[n / 16][n % 16]); return !v; }\n";
    let trial = Trial::of(Folder::with("input.c", source), "");
    trial.reports("constrained", &["`x` takes n * n cells", "`a` keeps"]);
    trial.reports("constrained --constraint privatization", &["`x` takes n * n cells"]);
    trial.reports("constrained --constraint array-ssa", &["`x` keeps"]);
    trial.reports(
        "constrained --constraint weakened-static",
        &["`x` takes n * n cells", "`a` takes n * 16 cells, with 0 φ", "4, 5, 7 become"],
    );
    // The counters in a relation are the user's, which start at 1 here.
    trial.reports("constrained --relation {S[i,j]->T[i,1]}", &["`x` takes n cells", "lines 4, 7 become"]);
    trial.reports("constrained --relation {S[i,j]->T[i,0]}", &["`x` takes n * n cells"]);
}

#[test]
fn awkward_c_keeps_its_behaviour() {
    let source = std::fs::read(root().join("tests/programs/expansion/forms.c")).unwrap();
    let schemes: [(&str, &[&str]); 3] = [
        (
            "single-assignment --openmp",
            &[
                "`updates`: `narrow` takes",
                "`jumps`: `t` takes",
                "`huge`: `t` takes",
                "`aliased`: `a` is left alone",
            ],
        ),
        ("optimized --openmp", &["`macros`: `t`", "`calls`: `seen` is left alone"]),
        ("optimized --openmp --function vacuous", &["`vacuous`: it trusts"]),
    ];
    for_each(&schemes, |(options, lines)| {
        let trial = Trial::of(Folder::with("input.c", &source), "");
        trial.reports(options, lines);
        assert!(!text(&trial.folder.read("out.c")).contains("\") for (int i = 0; i < n; i++)\n        put("));
    });
}

#[test]
fn added_blocks_names_and_pragmas_change_nothing() {
    let source = std::fs::read(root().join("tests/programs/expansion/edges.c")).unwrap();
    let schemes: [(&str, &[&str]); 2] = [
        (
            "constrained --openmp",
            &[
                "`literals`: `t` is left alone: the block",
                "`literals`: `u` is left alone: the block",
                "`packed`: `tight` is left alone",
                "`inferred`: `t` takes",
                "`bounds`: `t` takes",
                "`bounds`: `u` takes",
                "`namesake`: `pool` takes",
                "`up_to`: the loop at line 64 is marked",
                "`far_apart`: the loop at line 70 is marked",
                "`down`: the loop at line 78 is marked",
            ],
        ),
        (
            "optimized --order serial --openmp",
            &["`unordered`: `a`", "`unread`: the loop at line 90 is marked"],
        ),
    ];
    for_each(&schemes, |(options, lines)| {
        let trial = Trial::of(Folder::with("input.c", &source), "");
        trial.reports(options, lines);
    });
}

#[test]
fn a_subscript_that_leaves_its_row_finds_its_cell() {
    let trial = Trial::of(
        Folder::with("input.c", std::fs::read(root().join("tests/programs/expansion/rows.c")).unwrap()),
        "",
    );
    let lines = ["`walks`: `m` takes", "`sometimes`: `t` takes", "`marked`: the loop at line 31 is marked"];
    trial.reports("single-assignment --openmp", &lines);
    assert!(text(&trial.folder.read("out.c")).contains("width <= 4"));
}

#[test]
fn what_the_build_may_change_is_left_alone() {
    let source = "void f(int n, int *a) { int t; for (int i = 0; i < n; i++) t = i, a[i] = t; }\n";
    let report = |before: &str, compiler: &str| {
        let folder = Folder::with("input.c", format!("{before}\n{source}"));
        let entry =
            format!(r#"[{{ "directory": ".", "file": "input.c", "command": "{compiler} input.c" }}]"#);
        folder.write("compile_commands.json", entry);
        text(&folder.forkwise(&["expand", "-p", ".", "--scheme", "static", "--openmp"]).stderr)
    };
    let cases = [
        ("", "cc -fwrapv", "left alone: the file is built with `-fwrapv`"),
        ("#pragma forkwise iso_c", "cc -fwrapv", "is marked"),
        ("#ifdef _OPENMP\n#endif", "cc", "not marked for OpenMP: the file tests `_OPENMP`"),
        ("#define schedule 3", "cc", "not marked for OpenMP: a word of the pragma"),
    ];
    for (before, compiler, words) in cases {
        let report = report(before, compiler);
        assert!(report.contains(words), "{report}");
    }
}

#[test]
fn a_parallel_loop_runs_as_written_without_memory_for_its_expansion() {
    let source = "#include <stdio.h>\n#include <math.h>\nstatic double a[1001];\nint main(void) {\n\
        for (int i = 0; i < 1000; i++) { double x = a[i + 1] + i; for (int k = 0; k < 999; k++) x = x / 2 + k; a[i] = x + i; }\n\
        printf(\"%a %a\\n\", a[0], a[500]); }\n";
    let trial = Trial::of(Folder::with("input.c", source), "");
    let allocations = |limit: &str, allocator: &str| {
        trial.folder.ok(&["parallelize", "input.c", "-o", "out.c", "--max-extra-memory", limit]);
        let probe = format!(
            "#include <stdio.h>\n#include <stdlib.h>\n#define __builtin_malloc(n) (fputc('!', stderr), {allocator})\n"
        );
        trial.folder.write("out.c", probe + &text(&trial.folder.read("out.c")));
        trial.folder.build("gcc", "-O0 -fopenmp -DFORKWISE_STRESS out.c", "parallel");
        let (printed, calls) = trial.run("./parallel", "");
        assert_eq!(printed, trial.wanted);
        calls.len()
    };
    assert_eq!(
        [("1M", "malloc(n)"), ("1M", "(void *)0"), ("8K", "malloc(n)")].map(|it| allocations(it.0, it.1)),
        [1, 1, 0]
    );
    assert_eq!(
        trial.folder.forkwise(&["parallelize", "input.c", "--max-extra-memory", "1x"]).status.code(),
        Some(2)
    );
}

/// Random nests. Some work on local variables, which are dead afterwards, and most store through no helper.
fn random_nests(nests: &[u64], has_macros: bool) -> Folder {
    let source =
        super::random::program(nests).replace("#include <stdio.h>", "int printf(const char *, ...);");
    let mut parts = source.split("static void f");
    let mut source = parts.next().unwrap().to_owned();
    for (nest, function) in nests.iter().zip(parts) {
        let locals = ["", "unsigned y = n; (void)y;", "unsigned y = m, a[400] = { 1 }; (void)y, (void)a;"];
        let function = function.replacen("{\n", &format!("{{\n{}\n", locals[(nest % 3) as usize]), 1);
        source += "static void f";
        source += &if nest % 5 == 0 { function } else { function.replace("CALL(", "WRITE(") };
    }
    let folder = Folder::with("input.c", source);
    if !has_macros {
        folder.write("input.c", folder.command("gcc", &["-E", "-P", "input.c"]).output().unwrap().stdout);
    }
    folder
}

#[test]
fn expanded_random_nests_print_the_same() {
    // The generator gives data-dependent tests, loops and subscripts to the nests with odd numbers.
    let all: Vec<u64> = seeds(0..6).into_iter().map(|seed| 2 * seed + 1).collect();
    let totals = Mutex::new(([0; 4], 0, 0));
    for_each(&Vec::from_iter(all.chunks(NESTS_IN_A_FILE)), |nests| {
        let turn = nests[0] as usize / 2 / NESTS_IN_A_FILE;
        let trial = Trial::of(random_nests(nests, turn % 5 == 4), "");
        let (order, constraint) = (ORDERS[turn % 4], CONSTRAINTS[turn / 4 % 4]);
        let schemes: [&[&str]; 4] = [
            &["single-assignment"],
            &["static", "--openmp"],
            &["optimized", "--order", order, "--openmp"],
            &["constrained", "--order", order, "--constraint", constraint, "--openmp"],
        ];
        for (index, scheme) in schemes.iter().enumerate() {
            let Outcome { report, failures, writes } = trial.expand(scheme);
            let is_expanded = |nest: &&u64| {
                report.lines().any(|line| line.contains(&format!("`f{nest}`: ")) && line.contains(" takes "))
            };
            let mut totals = totals.lock().unwrap();
            totals.0[index] += nests.iter().filter(is_expanded).count();
            (totals.1, totals.2) = (totals.1 + failures, totals.2 + writes);
        }
    });
    let (expanded, failures, writes) = totals.into_inner().unwrap();
    eprintln!(
        "{} nests: {expanded:?} expanded by single-assignment, static, optimized and constrained; \
         {failures} failed allocations; {writes} traced writes",
        all.len()
    );
    assert!(expanded[0] * 2 > all.len() && !expanded.contains(&0) && failures > 0 && writes > 0);
}

#[test]
fn random_loops_that_parallelize_expands_keep_their_behaviour() {
    let (all, expanded) = (seeds(0..12), Mutex::new(0));
    for_each(&Vec::from_iter(all.chunks(2 * NESTS_IN_A_FILE)), |nests| {
        // Each value takes long enough to compute for an expansion to pay.
        let slow = "static unsigned mix(unsigned x) { for (int k = 0; k < 9; k++) x = x * 77 + (x >> 5); return x; }\n";
        let source = slow.to_owned()
            + &super::random::program(nests)
                .replace("place = value", "place = mix(value)")
                .replace("put(&place, value)", "WRITE(place, value), (void)put");
        let verdicts = super::loops::verdicts(&source);
        *expanded.lock().unwrap() +=
            verdicts.iter().filter(|it| it.1 && it.2.contains("is expanded")).count();
        Folder::with("input.c", source).keeps_the_promise_or_is_kept(&format!("expanded-{}", nests[0]));
    });
    let expanded = expanded.into_inner().unwrap();
    eprintln!("{} nests: {expanded} loops are parallel by expansion", all.len());
    assert!(expanded > 0);
}
