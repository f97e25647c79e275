//! The C programs in `examples/` and `tests/programs/` keep their behaviour.
//!
//! A header line ` * small: ARGS` gives arguments to run with. A comment `/* parallel */` or `/* serial: WORDS */`
//! on the line of a function's name or of a loop's keyword gives its verdict, and words that the explanation must hold.
//! `/* speculates */` says that no proof lets its calls overlap, and that they start on a guess.

use std::path::PathBuf;

use crate::support::{CLANG, Folder, for_each, root, text};

pub fn programs(folder: &str) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(root().join(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut programs: Vec<PathBuf> =
        paths.filter(|path| path.extension().is_some_and(|end| end == "c")).collect();
    programs.sort();
    assert!(!programs.is_empty());
    programs
}

pub fn check(path: &PathBuf) -> bool {
    let source = std::fs::read_to_string(path).unwrap();
    let folder = Folder::with("input.c", &source);
    let verdicts = folder.all_verdicts(&["input.c"]);
    for (number, line) in (1..).zip(source.lines()) {
        let expected = match line.split_once("/* serial: ") {
            Some((_, words)) => ("serial", words.trim_end_matches(" */")),
            None if line.ends_with("/* speculates */") => ("parallel", "it speculates"),
            None if line.ends_with("/* parallel */") => ("parallel", ""),
            None => continue,
        };
        let verdict = verdicts
            .iter()
            .find(|verdict| verdict["at"]["line"] == number)
            .unwrap_or_else(|| panic!("no verdict: {line}"));
        let said = format!("{} {}", verdict["reason"], verdict["notes"]);
        assert!(verdict["verdict"] == expected.0 && said.contains(expected.1), "{line}\n{verdict:#}");
    }
    let inputs: Vec<&str> = source.lines().filter_map(|line| line.strip_prefix(" * small:")).collect();
    assert!(!inputs.is_empty(), "no `small:` line");
    folder.keeps_the_promise(&[], &inputs);
    verdicts.iter().any(|verdict| verdict["verdict"] == "parallel")
}

#[test]
fn examples() {
    for_each(&programs("examples"), |path| {
        let faster = std::fs::read_to_string(path).unwrap().contains(" * expect: faster");
        assert!(check(path) || !faster, "nothing is parallel");
    });
}

#[test]
fn forms() {
    for_each(&programs("tests/programs/forms"), |path| _ = check(path));
}

#[test]
fn structures() {
    for_each(&programs("tests/programs/structures"), |path| _ = check(path));
}

#[test]
fn deferred() {
    for_each(&programs("tests/programs/deferred"), |path| _ = check(path));
}

#[test]
fn traps() {
    for_each(&programs("tests/programs/traps"), |path| _ = check(path));
}

/// Otherwise every level of the recursion would hold its buffer at once.
#[test]
fn what_a_call_overtakes_is_done_before_the_sync() {
    let source = "#include <stdlib.h>
        static long out[99];
        static void fill(int n, int size) {
            if (n < 0) return;
            long *buffer = calloc(size, sizeof *buffer);
            for (int i = 1; i < size; i++) buffer[i] = buffer[i - 1] * 3 + n;
            out[n] = buffer[size - 1];
            free(buffer);
            fill(n - 1, size);
        }
        int main(int argc, char **argv) { fill(98, atoi(argv[1])); return out[argc] & 1; }";
    let output = Folder::with("input.c", source).ok(&["parallelize", "input.c"]);
    let places = ["fw_spawn(&frame", "free(buffer)", "fw_sync(&frame"].map(|it| output.rfind(it).unwrap());
    assert!(places.is_sorted(), "{output}");
}

/// Its nodes are shared, which only a run can show.
pub const NO_TREE: &str = "#include <stdio.h>
    struct node { unsigned value; struct node *left, *right; } pool[16];
    static void stamp(struct node *t, unsigned key) {
        if (!t) return;
        t->value = t->value * 31 + key;
        stamp(t->left, 2 * key);
        stamp(t->right, 2 * key + 1);
    }
    int main(void) {
        for (int i = 1; i < 16; i++) pool[i].left = pool + i - 1, pool[i].right = &pool[i - 1];
        stamp(pool + 15, 1);
        printf(\"%u\\n\", pool[0].value);
    }";

/// The control for all the rest: a false fact makes a race, and the sanitizer must see it.
#[test]
fn a_race_would_be_seen() {
    let folder = Folder::with("input.c", NO_TREE);
    folder.ok(&["parallelize", "input.c", "--assume", "tree node(left, right)", "-o", "racy.c"]);
    folder.build(CLANG, "-O1 -g -fopenmp -fsanitize=thread -DFORKWISE_STRESS racy.c", "racy");
    assert!(text(&folder.run("racy", "", 4).stderr).contains("ThreadSanitizer: data race"));
}
