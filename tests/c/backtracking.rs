//! Reaching definitions, privatization and memory expansion in recursive programs.

pub mod campaign;
mod expand;
mod generator;
mod reaching;

use crate::programs::{check, programs};
use crate::support::for_each;

#[test]
fn searches_get_their_verdicts_and_keep_the_promise() {
    for_each(&programs("tests/programs/backtracking"), |path| _ = check(path));
}
