//! `forkwise expand` on loop nests.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::support::{Folder, for_each, root, seeds, text};

const SCHEMES: [&str; 9] = [
    "single-assignment",
    "static",
    "optimized",
    "optimized --order tiled",
    "optimized --order any",
    "optimized --order serial",
    "constrained",
    "constrained --constraint privatization",
    "constrained --constraint array-ssa",
];

/// Expands `input.c`, holds the result against the original under AddressSanitizer, and returns the report.
fn expand(folder: &Folder, scheme: &str, arguments: &str) -> String {
    let words: Vec<&str> =
        ["expand", "input.c", "-o", "out.c", "--scheme"].into_iter().chain(scheme.split(' ')).collect();
    let output = folder.forkwise(&words);
    assert!(output.status.success(), "{}", text(&output.stderr));
    let warnings = folder.build("gcc", "-O0 input.c", "original");
    assert!(folder.build("gcc", "-O0 -fsanitize=address out.c", "expanded") <= warnings, "{scheme}");
    assert_eq!(folder.run("expanded", arguments, 1), folder.run("original", arguments, 1), "{scheme}");
    assert!(scheme != "static" || !text(&folder.read("out.c")).contains("_PHI"));
    text(&output.stderr)
}

#[test]
fn the_examples_of_the_thesis_take_the_memory_that_it_says() {
    let expected = [
        ("single-assignment", "`convolution`: `x` takes n + n * (as needed) cells, with 1 φ function;"),
        (
            "static",
            "`convolution`: `x` takes n cells, with 0 φ functions; it no longer ties the loop at line 14",
        ),
        ("static", "`indirect`: `a` takes n * |a| cells, with 0 φ functions;"),
        ("optimized", "`last_passed`: `x` takes m * m cells, with 1 φ function;"),
        ("optimized --order tiled", "`blocks`: `x` takes ((n + 15) / 16) * ((n + 15) / 16) cells"),
        ("optimized --order serial", "`pascal`: `t` takes (n == 0 ? 1 : 2) * (n + 1) cells"),
        ("constrained", "`last_passed`: `x` takes m + m * m cells, with 0 φ functions;"),
    ];
    for_each(&SCHEMES, |scheme| {
        let folder = Folder::with("input.c", std::fs::read(root().join("examples/expansion.c")).unwrap());
        let report = expand(&folder, scheme, "20");
        for (_, line) in expected.iter().filter(|it| it.0 == *scheme) {
            assert!(report.contains(line), "{line} in {report}");
        }
    });
}

#[test]
fn updates_results_and_names_of_ours_survive() {
    let source = "#include <stdio.h>\nunsigned char c; double fw_home[9];\n\
        int f(int n) { int s = 0, t; for (int i = 0; i < n; i++) { t = i; s += t++; s -= --t * (c += 99 * i);\n\
        fw_home[i / 2] = t = 2.5 * t; fw_home[i / 2] /= 4; n = n; } return s; }\n\
        int main(void) { int s = f(9); printf(\"%d %d %g\\n\", s, c, fw_home[3]); }\n";
    let reports = SCHEMES.map(|scheme| expand(&Folder::with("input.c", source), scheme, ""));
    assert!(reports[0].contains("`t` takes") && reports[0].contains("`c` takes"), "{}", reports[0]);
}

/// A random nest without macros. In half of them `y` is dead afterwards, and in most no helper stores.
fn plain(seed: u64) -> Folder {
    let mut source =
        super::random::program(&[seed]).replace("#include <stdio.h>", "int printf(const char *, ...);");
    if seed % 4 > 1 {
        source = source.replace("int m)\n{\n", "int m)\n{\nunsigned y = n;\n(void)y;\n");
    }
    if !seed.is_multiple_of(5) {
        source = source.replace("put(&place, value)", "place += value");
    }
    let folder = Folder::with("macros.c", source);
    assert!(folder.command("gcc", &["-E", "-P", "macros.c", "-o", "input.c"]).status().unwrap().success());
    folder
}

#[test]
fn expanded_random_nests_print_the_same() {
    let (all, expanded) = (seeds(0..9), AtomicUsize::new(0));
    for_each(&all, |&seed| {
        // Each nest gets three of the schemes.
        for scheme in SCHEMES.iter().skip((seed / 3 % 3) as usize).step_by(3) {
            let report = expand(&plain(seed), scheme, "");
            let is_expanded = |line: &&str| line.contains(&format!("`f{seed}`")) && line.contains(" takes ");
            expanded.fetch_add(report.lines().filter(is_expanded).count(), Relaxed);
        }
    });
    eprintln!("{} nests: {expanded:?} arrays expanded", all.len());
    assert!(expanded.into_inner() > all.len());
}
