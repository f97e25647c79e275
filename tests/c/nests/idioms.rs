//! Random loops in the idioms that ISO C frowns on. Each is called with arguments that keep its subscripts inside their
//! rows, members and types, and with the nearest ones that do not.

use fastrand::Rng;

use crate::support::{Folder, for_each, seeds};

const PRELUDE: &str = r#"#include <stdio.h>
#include <stdlib.h>
#pragma GCC diagnostic ignored "-Wunused-parameter"
#pragma GCC diagnostic ignored "-Wunused-variable"
struct tail { int count; struct { unsigned items[4]; } inner; };
static struct { unsigned m[20][8], line[200], out[20]; struct { unsigned low[8], high[8]; } pairs[20]; } all;
static unsigned m[20][8], work[16], *rows[20], *others[20];
static union { unsigned parts[8]; unsigned long long wide; } cells[20];
static int d[16] = { 3, 0, 7, 2, -1, 4, 4, 1, 8, 6, 5, 0, 2, 7, 1, 6 };
static struct tail *tail;
static unsigned *at(unsigned *start, int offset) { return start + offset; }
static void show(const void *start, size_t size)
{
    unsigned sum = 0;
    for (const unsigned char *p = start; size--; p++)
        sum = sum * 31 + *p;
    printf("%u\n", sum);
}
"#;

const PARAMETERS: &str =
    "int n, int width, int shift, size_t back, unsigned **restrict to, unsigned **restrict from";

/// The first arguments stay inside, and each of the others takes one step outside.
const ARGUMENTS: [&str; 5] = [
    "8, 0, 0, rows, others",
    "9, 0, 0, rows, others",
    "8, -1, 0, rows, others",
    "8, 0, -39, rows, others",
    "8, 0, 0, rows, rows",
];

/// The places of one array, with `#` for a column. Some are near each other in neighbouring iterations.
const ARRAYS: [&[&str]; 8] = [
    &["m[i][#]", "m[i][#]", "*at(m[i], #)", "*at(&m[i][1], # - 1)"],
    &["all.m[i][#]", "*at(all.m[i], #)"],
    &["*at(all.pairs[i].low, #)", "*at(all.pairs[i].high, #)", "*at(&all.pairs[i].high[0], #)"],
    &["*at(cells[i].parts, #)"],
    &["tail->inner.items[8 * i + #]", "*at(tail->inner.items, 8 * i + #)"],
    &["all.line[40 + back + i]", "all.line[i]"],
    &["to[i][j]"],
    &["all.out[i]"],
];

fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

fn place(rng: &mut Rng, array: &[&str]) -> String {
    let column = pick(rng, &["j", "j", "j", "j + shift", "j + shift", "(d[j] & 7)", "d[j]", "(j + 1) % 8"]);
    pick(rng, array).replace('#', column)
}

fn function(seed: u64) -> String {
    let rng = &mut Rng::with_seed(seed);
    let (declared, setup, extra) = pick(
        rng,
        &[
            ("", "", "1"),
            ("", "", "from[i - 1][j]"),
            (", t[9]", "for (int j = 0; j < 9; j++) t[j] = i + j;", "t[j]"),
            (", t[9]", "if (i == 1) for (int j = 0; j < 9; j++) t[j] = n + j;", "t[j]"),
            ("", "for (int j = 0; j <= shift; j++) work[j] = i;", "work[d[j] & 7 & shift]"),
        ],
    );
    let array = pick(rng, &ARRAYS);
    let (written, read) = (place(rng, array), place(rng, array));
    format!(
        "static void f{seed}({PARAMETERS})\n{{\n    for (int i = 1{declared}; i < n; i++) {{\n        {setup}\n        \
         for (int j = 0; j < width; j++)\n            {written} = {read} * 3 + {extra};\n    }}\n}}\n"
    )
}

fn program(seeds: &[u64]) -> String {
    let functions: String = seeds.iter().map(|&seed| function(seed)).collect();
    let names: String = seeds.iter().map(|seed| format!("f{seed}, ")).collect();
    let calls: String =
        ARGUMENTS.iter().map(|it| format!("        functions[k](17 + argc, {it});\n")).collect();
    format!(
        "{PRELUDE}{functions}static void (*const functions[])({PARAMETERS}) = {{ {names}0 }};
int main(int argc, char **argv)
{{
    tail = calloc(200, sizeof(unsigned));
    for (int i = 0; i < 20; i++)
        rows[i] = calloc(9, sizeof(unsigned)), others[i] = calloc(9, sizeof(unsigned));
    for (int k = 0; functions[k]; k++) {{
{calls}        show(&all, sizeof all), show(m, sizeof m), show(cells, sizeof cells), show(tail, 800), show(rows[17], 36);
    }}
    return !argv;
}}
"
    )
}

#[test]
fn loops_outside_iso_c_keep_their_behaviour() {
    for_each(&seeds(0..24).chunks(24).collect::<Vec<_>>(), |seeds| {
        let source = program(seeds);
        let is_outer =
            |line: u32| source.lines().nth(line as usize - 1).is_some_and(|it| it.contains("int i = 1"));
        let parallel = super::loops::verdicts(&source).iter().filter(|it| it.1 && is_outer(it.0)).count();
        assert!(parallel * 5 >= seeds.len(), "only {parallel} loops are parallel");
        Folder::with("input.c", &source).keeps_the_promise_or_is_kept(&format!("idioms-{}", seeds[0]));
    });
}
