//! Declared facts, as `--assume` takes them.
#![no_main]

use std::sync::LazyLock;

use forkwise_memory::Facts;
use forkwise_program::Program;

static PROGRAM: LazyLock<Program> = LazyLock::new(|| {
    let text =
        "struct node { struct node *l, *r; }; int K, W[9]; void f(int *a, int *b, int n, unsigned m) {}";
    Program::from_text(text).expect("cc runs")
});

libfuzzer_sys::fuzz_target!(|text: &str| {
    _ = Facts::read(&PROGRAM, &[text.into()]);
});
