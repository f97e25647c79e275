//! `forkwise expand` on recursive programs.

use crate::programs::programs;
use crate::support::{Folder, for_each, root, text};

const SCHEMES: [&str; 2] = ["single-assignment", "private"];

fn queens() -> Folder {
    Folder::with("input.c", std::fs::read(root().join("examples/queens.c")).unwrap())
}

#[test]
fn expanded_searches_print_the_same_and_leak_nothing() {
    for_each(&programs("tests/programs/backtracking"), |path| {
        let folder = Folder::with("input.c", std::fs::read(path).unwrap());
        let warnings = folder.build("gcc", "input.c", "original");
        for scheme in SCHEMES {
            folder.ok(&["expand", "input.c", "--scheme", scheme, "-o", "out.c"]);
            assert!(folder.build("gcc", "-fsanitize=address out.c", "expanded") <= warnings, "{scheme}");
            assert_eq!(folder.run("expanded", "4", 1), folder.run("original", "4", 1), "{scheme}");
        }
    });
}

#[test]
fn each_read_is_resolved_as_near_as_its_definitions_allow() {
    let source = "#include <stdio.h>\nint a[9], b[9], t, n;\n\
        void f(int k) { if (k == 5) { for (int j = 0; j < k; j++) n = n * 3 % 1000 + b[j]; return; }\n\
        int up = a[k]; for (int i = 0; i < 2; i++) { t = up + i; a[k + 1] = t; b[k] = t; f(k + 1); } }\n\
        int main(void) { a[0] = 4; f(0); printf(\"%d %d %d\\n\", n, a[3], t); }\n";
    let folder = Folder::with("input.c", source);
    let output = folder.ok(&["expand", "input.c", "--scheme", "single-assignment"]);
    for lookup in [
        "fw_latest(&fw_trees[0]",
        "fw_from_parent(&fw_trees[0]",
        "fw_from_ancestors(&fw_trees[0]",
        "fw_phi(&fw_trees[0]",
    ] {
        assert!(output.contains(lookup), "{lookup}");
    }
    folder.write("out.c", &output);
    // The second build runs out of memory half way, and must go on in the program's own storage.
    let scarce = "static int left = 40;\n#define __builtin_calloc(n, size) (left-- > 0 ? __builtin_calloc(n, size) : 0)\n";
    folder.write("scarce.c", format!("{scarce}{output}"));
    folder.build("gcc", "input.c", "original");
    for file in ["out.c", "scarce.c"] {
        folder.build("gcc", &format!("-fsanitize=address {file}"), "expanded");
        assert_eq!(folder.run("expanded", "", 1), folder.run("original", "", 1), "{file}");
    }
}

#[test]
fn what_cannot_be_expanded_is_left_alone_with_the_reason() {
    let folder = Folder::with(
        "input.c",
        "int g; void other(void);\nvoid f(int k) { g = k; other(); if (k) f(k - 1); }\nint h(void) { return g; }\n",
    );
    for scheme in SCHEMES {
        for (function, why) in [("f", "accesses are not known"), ("h", "not recursive")] {
            let output = folder.forkwise(&["expand", "input.c", "--scheme", scheme, "--function", function]);
            assert_eq!((output.status.code(), output.stdout), (Some(0), folder.read("input.c")));
            assert!(text(&output.stderr).contains(why), "{}", text(&output.stderr));
        }
    }
    for bad in [
        &["--scheme", "private", "--function", "none"][..],
        &["--scheme", "private", "-o", "input.c"],
        &["--scheme", "other"],
        &[],
    ] {
        assert_eq!(
            folder.forkwise(&[&["expand", "input.c"], bad].concat()).status.code(),
            Some(2),
            "{bad:?}"
        );
    }
}

#[test]
fn what_the_library_or_the_support_shares_stays_where_it_is() {
    let signs = "#include <math.h>
        static int f(int k) { signgam = 0; lgamma(-k - 0.5); int s = signgam; return k ? 2 * f(k - 1) + s : s; }
        int main(void) { return f(4) & 127; }";
    let namesake =
        "static int free[8]; static int f(int k) { free[k] = k; return k ? f(k - 1) + free[k] : 0; }
        int main(void) { return f(5); }";
    let literal = "static int s; static int sum(const int *p) { return p[0] + p[1] + p[2]; }
        static void f(int k) { const int *p; s += sum(p = (int[]){ k, 2, 3 }); if (k) f(k - 1); s += sum(p); }
        int main(void) { f(4); return s; }";
    for source in [signs, namesake, literal] {
        let folder = Folder::with("input.c", source);
        folder.build("gcc", "input.c", "original");
        for scheme in SCHEMES {
            folder.ok(&["expand", "input.c", "--scheme", scheme, "-o", "expanded.c"]);
            folder.build("gcc", "-O1 -fsanitize=address expanded.c", "expanded");
            assert_eq!(
                folder.run("expanded", "", 1).status,
                folder.run("original", "", 1).status,
                "{scheme}: {source}"
            );
        }
    }
}

#[test]
fn queens_copies_only_the_rows_above_and_only_for_a_spawn() {
    let folder = queens();
    let notes = folder.verdicts(&["input.c"])[0]["notes"].to_string();
    assert!(
        notes.contains("own `A` (64 bytes)") && notes.contains("only the cells before those are copied"),
        "{notes}"
    );
    let output = folder.ok(&["parallelize", "input.c"]);
    assert!(output.contains("fw_bytes_before(k, sizeof"), "{output}");
    // Counts the copies that are alive at once, and those that are ever made.
    let counting = "#include <stdio.h>\n#include <stdlib.h>\nstatic long live, most, made;\n\
        static void *count(void *p) { _Pragma(\"omp critical\") { made++; if (++live > most) most = live; } return p; }\n\
        static void uncount(void *p) { _Pragma(\"omp critical\") live--; free(p); }\n\
        __attribute__((destructor)) static void report(void) { fprintf(stderr, \"%ld %ld %ld\", live, most, made); }\n\
        #define __builtin_malloc(size) count(malloc(size))\n#define __builtin_calloc(n, size) count(calloc(n, size))\n\
        #define __builtin_free(p) uncount(p)\n";
    folder.write("out.c", format!("{counting}{output}"));
    folder.build("gcc", "-O1 -fopenmp -DFORKWISE_STRESS out.c", "counted");
    let counts = |threads| -> Vec<u32> {
        text(&folder.run("counted", "9", threads).stderr).split(' ').map(|it| it.parse().unwrap()).collect()
    };
    assert_eq!(counts(1), [0, 0, 0]);
    let [live, most, made] = counts(2)[..] else { panic!("three counts") };
    // Two copies for each of at most 9 calls at each of 9 levels, in each run of frames that a thread's stack holds.
    assert!(live == 0 && made > 16_000 && most <= 2 * 9 * 9 * 2 * 13, "{live} {most} {made}");
}
