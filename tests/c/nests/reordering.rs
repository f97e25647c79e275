//! Nests whose loops are distributed, interchanged and tiled. Their sums round differently in any other order of the terms.

use std::sync::Mutex;

use fastrand::Rng;

use crate::support::{Folder, for_each, root, seeds};

const NESTS: usize = 4;

const PRELUDE: &str = "#include <stdio.h>
#define SIDE 304
static double a[SIDE][SIDE], b[SIDE][SIDE], c[SIDE][SIDE], u[SIDE];
static void fill(void) {
    unsigned seed = 7;
    for (int i = 0; i < SIDE * SIDE; i++) {
        int x = i / SIDE, y = i % SIDE;
        seed = seed * 1664525u + 1013904223u;
        a[x][y] = (seed >> 9) * 1e-10, b[x][y] = (seed % 977) * 1e-6, u[y] = c[x][y] = 1 / (1.0 + seed % 13);
    }
}
static void show(void) {
    double sum = 0;
    for (int i = 0; i < SIDE * SIDE; i++) sum = sum * 0.99999 + a[i / SIDE][i % SIDE] + c[i / SIDE][i % SIDE] + u[i % SIDE];
    printf(\"%a\\n\", sum);
}
";

/// An element of one of some arrays. Mostly it is the one that a product would name, and now and then a near miss.
fn element(rng: &mut Rng, arrays: &[&str], usual: [&str; 2], counters: &[&str]) -> String {
    let mut subscript = |usual: &str| match rng.u8(..14) {
        0 => format!("{} + 1", counters[rng.usize(..counters.len())]),
        1 => counters[rng.usize(..counters.len())].to_owned(),
        _ => usual.to_owned(),
    };
    let [row, column] = usual.map(&mut subscript);
    let [row, column] = if rng.u8(..5) == 0 { [column, row] } else { [row, column] };
    match arrays[rng.usize(..arrays.len())] {
        "u" => format!("u[{column}]"),
        array => format!("{array}[{row}][{column}]"),
    }
}

fn header(rng: &mut Rng, counter: &str, bound: &str, outer: Option<&str>) -> String {
    let (from, to) = match (outer, rng.u8(..5)) {
        (Some(outer), 0) => (outer, bound),
        (Some(outer), 1) => ("0", outer),
        _ => ("0", bound),
    };
    match rng.u8(..6) {
        0 => format!("for ({counter} = {to} - 1; {counter} >= {from}; {counter}--)"),
        _ => format!("for ({counter} = {from}; {counter} < {to}; {counter}++)"),
    }
}

fn nest(rng: &mut Rng, number: usize) -> String {
    let around = ["i", "j"][rng.usize(..2)];
    let loops =
        [header(rng, "i", "l", None), header(rng, "j", "m", Some("i")), header(rng, "k", "n", Some(around))];
    let [target, other] = [(); 2].map(|()| element(rng, &["c", "c", "c", "u"], ["i", "j"], &["i", "j"]));
    let [left, right] =
        [["i", "k"], ["k", "j"]].map(|it| element(rng, &["a", "b", "b", "c"], it, &["i", "j", "k"]));
    let term = format!("{left} * {right} * 0.01");
    let [before, inner, after] = match rng.u8(..7) {
        0 => [String::new(), format!("{target} += {term};"), String::new()],
        1 => [format!("{target} *= 0.5;"), format!("{target} -= {term};"), format!("{other} /= 3;")],
        2 => ["double sum = 0;".into(), format!("sum += {term};"), format!("{target} = sum;")],
        3 => [format!("t = {other};"), format!("t -= {term};"), format!("{target} = t / 3;")],
        4 => ["if (j % 4 == 0) t = 0;".into(), format!("t += {term};"), format!("{target} = t * 0.1;")],
        5 => [
            format!("t = {other};"),
            format!("double p = {term}; if (p > 0) {target} += p * t;"),
            String::new(),
        ],
        _ => [
            "t = 1;".into(),
            format!("t += {term}; {target} += t * 1e-3;"),
            format!("t = {other}; {target} += t * 0.1;"),
        ],
    };
    let (opening, closing) =
        [("", ""), ("", ""), ("double s = u[i];", "a[i][0] = s;"), ("a[i][i] *= 0.5;", "")][rng.usize(..4)];
    let kept = if rng.u8(..8) == 0 { "u[0] += t;" } else { "(void)sizeof t;" };
    let [i, j, k] = loops;
    let mut sizes = [[290, 36, 7], [37, 40, 35], [3, 70, 270]][rng.usize(..3)];
    rng.shuffle(&mut sizes);
    format!(
        "static void f{number}(int l, int m, int n) {{\n    int i, j, k;\n    double t = 0;\n    {i} {{ {opening}\n        {j} {{\n            {before}\n            \
         {k} {{ {inner} }}\n            {after}\n        }}\n    {closing} }}\n    {kept}\n}}\n\
         static void run{number}(int one) {{ fill(); f{number}(one * {}, one * {}, one * {}); f{number}(one, one - 1, one); show(); }}\n",
        sizes[0], sizes[1], sizes[2]
    )
}

#[test]
fn random_nests_keep_every_bit_in_a_new_order() {
    let (seeds, tiled) = (seeds(0..3), Mutex::new(0));
    for_each(&seeds, |&seed| {
        let mut rng = Rng::with_seed(seed);
        let nests = String::from_iter((0..NESTS).map(|it| nest(&mut rng, it)));
        let runs = String::from_iter((0..NESTS).map(|it| format!("run{it}(argc); ")));
        let folder = Folder::with(
            "input.c",
            format!("{PRELUDE}{nests}int main(int argc, char **argv) {{ {runs}return !argv; }}\n"),
        );
        let verdicts = folder.all_verdicts(&["input.c"]);
        *tiled.lock().unwrap() +=
            verdicts.iter().filter(|it| it["notes"].to_string().contains("run in tiles")).count();
        folder.keeps_the_promise_or_is_kept(&format!("reordering-{seed}.c"));
    });
    let (tiled, all) = (tiled.into_inner().unwrap(), seeds.len() * NESTS);
    eprintln!("{tiled} of {all} nests run in tiles");
    assert!(5 * tiled > all);
}

#[test]
fn near_misses_keep_their_order() {
    let source = std::fs::read_to_string(root().join("tests/programs/loops/tiles.c")).unwrap();
    let first_miss = 1 + source.lines().position(|it| it.contains("void runs_on")).unwrap() as u64;
    for verdict in Folder::with("input.c", source).all_verdicts(&["input.c"]) {
        let is_tiled = verdict["notes"].to_string().contains("run in tiles");
        assert!(!is_tiled || verdict["at"]["line"].as_u64().unwrap() < first_miss, "{verdict:#}");
    }
}

/// Each is the body of a product's loop on `j`. Copies of its statements would not compile, or would mean something else.
#[test]
fn nests_whose_statements_cannot_be_copied_keep_their_order() {
    let plain = "real s = 0; for (int k = 0; k < n; k++) s += a[i][k] * b[k][j]; c[i][j] = s;";
    let misses = [
        plain.replace("= 0; for", "= sizeof(enum { TWO = 2 }); for").replace("+=", "+= TWO *"),
        plain
            .replace("= 0; for", "= sizeof(enum __attribute__((packed)) { TWO = 2 }); for")
            .replace("+=", "+= TWO *"),
        plain.replace("= 0; for", "= 0, other(void); for").replace("+=", "+= sizeof other() *"),
        plain.replace('k', "real"),
        plain.replace("real", "spaced"),
        plain.replace("+=", "+= first(lanes) *"),
    ];
    let functions = [plain.into()].into_iter().chain(misses).enumerate().map(|(number, body)| {
        format!("void f{number}(int n) {{ for (int i = 0; i < n; i++) for (int j = 0; j < n; j++) {{ {body} }} }}\n")
    });
    let source = format!(
        "typedef double real, spaced __attribute__((aligned(32))), four __attribute__((vector_size(32))); \
         static double a[300][300], b[300][300], c[300][300]; static four lanes; \
         static double first(four all) {{ return all[0]; }}\n{}\
         int main(int n, char **words) {{ {}return c[1][1] + !words; }}\n",
        String::from_iter(functions),
        String::from_iter((0..7).map(|it| format!("f{it}(n); "))),
    );
    let lines = |source: &str, field: &str, text: &str| {
        let verdicts = Folder::with("input.c", source).all_verdicts(&["input.c"]);
        let found = verdicts.iter().filter(|it| it[field].to_string().contains(text));
        Vec::from_iter(found.map(|it| it["at"]["line"].as_u64().unwrap()))
    };
    assert_eq!(lines(&source, "verdict", "parallel"), [2, 3, 4, 5, 6, 7, 8]);
    assert_eq!(lines(&source, "notes", "run in tiles"), [2]);
    assert!(lines(&format!("#define simd 1\n{source}"), "notes", "run in tiles").is_empty());
}
