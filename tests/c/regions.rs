//! Code that splits arrays: what goes parallel, what must not, and the regions that `analyze` prints.

use crate::programs::{check, programs};
use crate::support::for_each;

#[test]
fn styles_and_near_misses() {
    for_each(&programs("tests/programs/regions"), |path| _ = check(path));
}
