//! Regions against the paper, and against instrumented runs.

mod generated;
mod paper;

use forkwise_memory::{Facts, Memory};
use forkwise_program::{FuncId, Program};

/// Analyses a program, and hands over its function `f`.
fn with_function<T>(text: &str, work: impl FnOnce(&Memory, FuncId) -> T) -> T {
    let program = Program::from_text(text).unwrap();
    let facts = Facts::read(&program, &[]).unwrap();
    work(&Memory::analyse(&program, &facts), program.function_named("f").unwrap())
}
