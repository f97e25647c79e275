//! C and its `#pragma forkwise` lines: the lexer, the map back to the text, the grammar, the types and the facts.
//!
//! A run of the preprocessor would take a hundred times as long, so an input stands for its own output. One with a
//! form feed has the user's text before it, and the output after it.
#![no_main]

use std::path::Path;
use std::process::Command;
use std::sync::LazyLock;

use forkwise_memory::Facts;
use forkwise_program::{Preprocessor, Program, SourceFile};

/// What the compiler writes before a file's first line.
static HEADING: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let macros = Command::new("cc").args(["-E", "-dM", "-x", "c", "/dev/null"]).output().expect("cc runs");
    let macros = String::from_utf8_lossy(&macros.stdout);
    let needed = |line: &&str| ["SIZEOF", "CHAR", "STDC", "TYPE", "x86"].iter().any(|it| line.contains(it));
    let macros: Vec<&str> = macros.lines().filter(needed).collect();
    format!("# 0 \"input.c\"\n# 0 \"<built-in>\"\n{}\n# 1 \"input.c\"\n", macros.join("\n")).into_bytes()
});

fn read(input: &[u8]) -> Result<(), String> {
    let feed = input.iter().position(|&byte| byte == b'\x0c');
    let (text, output) = feed.map_or((input, input), |at| (&input[..at], &input[at + 1..]));
    // With no compiler to ask, what the grammar does not know is an error.
    let preprocessor = Preprocessor { compiler: vec!["/no/compiler".into()], ..Preprocessor::default() };
    let source = SourceFile::from_output(
        Path::new("input.c"),
        &preprocessor,
        text.into(),
        [&HEADING, output].concat(),
    );
    let program = source.and_then(Program::of).map_err(|error| error.to_string())?;
    Facts::read(&program, &[]).map(drop).map_err(|error| error.to_string())
}

libfuzzer_sys::fuzz_target!(init: read(b"int f(int n) { return n; }").expect("plain C is read"), |input: &[u8]| {
    _ = read(input);
});
