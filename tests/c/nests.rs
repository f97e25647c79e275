//! Loop nests: their sources and schedules, the faults in them, and their parallel versions.

mod expansion;
mod idioms;
mod lint;
pub mod loops;
mod papers;
pub mod random;
mod reordering;

use forkwise_memory::{Facts, Memory};
use forkwise_program::Program;

fn with_memory<T>(source: &str, work: impl FnOnce(&Memory) -> T) -> T {
    let program = Program::from_text(source).unwrap();
    work(&Memory::analyse(&program, &Facts::default()))
}
