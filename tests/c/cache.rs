//! What `--cache` keeps of each function. The oracle is a run without it.

use fastrand::Rng;

use crate::programs::programs;
use crate::support::{Folder, for_each, seeds, text};

/// Runs a command with the cache and without, and gives the functions that the cache lacked.
fn renewed(folder: &Folder, command: &[&str]) -> String {
    let [fresh, kept] =
        [&[][..], &["--cache", "kept"]].map(|more| folder.forkwise(&[command, more].concat()));
    let source = text(&folder.read("input.c"));
    assert_eq!((text(&kept.stdout), kept.status), (text(&fresh.stdout), fresh.status), "{source}");
    let said = text(&kept.stderr);
    said.lines().find_map(|line| line.split_once("analysed again: ")).map_or("", |it| it.1).replace('`', "")
}

const SOURCE: &str = "#include <stdio.h>
#include <stdlib.h>
struct node { long v; struct node *l, *r; };
static long seen, board[9];
static long weight(long v) { return v * 3; }
static long total(int n) { return n < 2 ? weight(n) : total(n - 1) + total(n - 2); }
static struct node *grow(int h) {
    struct node *t = h ? calloc(1, sizeof *t) : 0;
    if (t) { t->l = grow(h - 1); t->r = grow(h - 1); }
    return t;
}
static void bump(struct node *t) { if (t) { t->v = t->v * 3 + 1; bump(t->l); bump(t->r); } }
static void fill(long *a, long *b, int n) { for (int i = 0; i < n; i++) a[i] = b[i] + 1; }
static void shout(int n) { if (n) { puts(\"!\"); shout(n - 1); shout(n - 1); } }
static long place(int k) { board[k] = k; return k == 8 ? board[3] : place(k + 1) + place(k + 1); }
static void report(void) { printf(\"%ld\\n\", board[5]); }
int main(int n, char **names) {
    static long a[99], b[99];
    struct node *t = grow(n);
    bump(t); fill(a, b, n); shout(n); place(0); report();
    return total(n);
}
";

#[test]
fn an_edit_costs_the_function_its_callers_and_the_proofs_that_looked_at_it() {
    let explain = ["explain", "input.c", "--format", "json"];
    // The proofs of `bump` and `place` look through all functions, for pointers that leave a member or a row.
    let edits = [
        ("puts(\"!\");", "puts(\"?\");", "bump, main, place, shout"),
        ("return v * 3;", "\n\nreturn v * 5 + seen++;", "bump, main, place, total, weight"),
        ("t->r = grow(h - 1);", "t->r = t->l;", "bump, grow, main, place"),
        ("board[5]);", "seen);", "bump, main, place, report"),
        ("fill(a, b, n);", "fill(a, a + 1, n);", "bump, fill, grow, main, place, total"),
    ];
    for_each(&edits, |&(old, new, functions)| {
        let folder = Folder::with("input.c", SOURCE);
        folder.ok(&[&explain[..], &["--cache", "kept"]].concat());
        folder.write("input.c", SOURCE.replace(old, new));
        assert_eq!(renewed(&folder, &explain), functions);
    });
}

#[test]
fn what_is_rewritten_is_proved_anew() {
    let folder = Folder::with("input.c", SOURCE);
    renewed(&folder, &["parallelize", "input.c"]);
    folder.write("input.c", SOURCE.replace("b[i] + 1", "b[i] + 2"));
    assert_eq!(renewed(&folder, &["parallelize", "input.c"]), "bump, fill, grow, main, place, total");
}

#[test]
fn what_a_body_does_to_other_code_is_seen() {
    let packed = "void one(void) { HERE }
        struct s { char c; long v; };
        void two(void) { THERE }
        void f(long *a, int n) { for (int i = 0; i < n; i++) a[i] += a[i + (sizeof(struct s) - 9)]; }";
    let declared = "int main(void) { HERE return 0; }
        void other(void) { THERE }
        long f(int n) { return n < 2 ? n : f(n - 1) + f(n - 2); }";
    let moved = |source: &str, line: &str| {
        [(line, ""), ("", line)].map(|(here, there)| source.replace("THERE", there).replace("HERE", here))
    };
    let shifted =
        ["", "int x = 1;"].map(|first| moved(declared, &format!("{first} long f(int);"))[0].clone());
    let edits = [moved(packed, "\n#pragma pack(1)\n"), moved(declared, "long f(int);"), shifted];
    for_each(&edits, |versions| {
        let folder = Folder::with("input.c", "");
        for version in versions {
            folder.write("input.c", version);
            renewed(&folder, &["explain", "input.c", "--format", "json"]);
        }
    });
}

#[test]
fn a_fact_that_fits_no_file_is_an_error_though_each_file_is_known() {
    let folder = Folder::with("input.c", "int f(void) { return 0; }");
    folder.write("second.c", "int g(void) { return 0; }");
    folder.write("third.c", "int h(void) { return 0; }");
    let statuses =
        [["input.c", "second.c"], ["second.c", "third.c"], ["input.c", "third.c"]].map(|[a, b]| {
            folder.forkwise(&["explain", a, b, "--assume", "pure g", "--cache", "kept"]).status.code()
        });
    assert_eq!(statuses, [0, 0, 2].map(Some));
}

/// Changes one indented line, in a way that mostly leaves it C.
fn edit(source: &str, rng: &mut Rng) -> String {
    let changes = [
        (" < ", " <= "),
        (" + 1", ""),
        (" - 1", " + 1"),
        ("right", "left"),
        ("->r", "->l"),
        (" = ", " += "),
        (" += ", " = "),
        ("[i]", "[0]"),
        ("return ", "puts(\"\"); return "),
        (";", ";\n\n"),
    ];
    let mut lines: Vec<String> = source.lines().map(String::from).collect();
    loop {
        let (at, (old, new)) = (rng.usize(..lines.len()), changes[rng.usize(..changes.len())]);
        if lines[at].starts_with("    ") && lines[at].contains(old) {
            lines[at] = lines[at].replacen(old, new, 1);
            return lines.join("\n") + "\n";
        }
    }
}

#[test]
fn random_edits_give_what_a_fresh_run_does() {
    let all =
        ["examples", "examples/loops", "tests/programs/forms", "tests/programs/traps"].map(programs).concat();
    let has_indented_line =
        |source: &String| source.lines().any(|it| it.starts_with("    ") && it.contains(';'));
    let all =
        Vec::from_iter(all.iter().map(|it| std::fs::read_to_string(it).unwrap()).filter(has_indented_line));
    for_each(&seeds(0..4), |&seed| {
        let mut rng = Rng::with_seed(seed);
        let mut source = all[rng.usize(..all.len())].clone();
        let command = [&["explain", "input.c", "--format", "json"][..], &["parallelize", "input.c"]]
            [rng.usize(..3) / 2];
        let folder = Folder::with("input.c", &source);
        folder.ok(&[command, &["--cache", "kept"]].concat());
        for _ in 0..3 {
            source = edit(&source, &mut rng);
            folder.write("input.c", &source);
            renewed(&folder, command);
        }
    });
}
