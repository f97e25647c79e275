//! Finds out ahead of time whether the memory will last, since a failed allocation would end the interpreter.
//!
//! A construction says from time to time how much it holds. Several times as much must then be free: a table that
//! grows is doubled, and the result is copied as it is trimmed. To find out, that much is reserved and given back
//! untouched. This sees a limit on the address space, and the size of the machine's memory and swap space. It does not
//! see the limit of a container, nor what other processes hold.

use std::{cell::Cell, hint::black_box};

/// How many times what a construction holds must be free.
const FACTOR: usize = 4;
/// For all that no construction counts.
const MARGIN: usize = 32 << 20;
/// Many small constructions can add up, so the memory is probed at least once in so many questions.
const QUESTIONS: u32 = 1024;

thread_local! {
    /// A construction may grow to this size before the next probe.
    static GRANTED: Cell<usize> = const { Cell::new(0) };
    static QUESTIONS_LEFT: Cell<u32> = const { Cell::new(0) };
}

/// Whether a construction that holds so many bytes can go on.
pub fn will_last(bytes: usize) -> bool {
    if bytes <= GRANTED.get() && QUESTIONS_LEFT.get() > 0 {
        QUESTIONS_LEFT.set(QUESTIONS_LEFT.get() - 1);
        return true;
    }
    GRANTED.set(bytes.saturating_add(bytes / 8).saturating_add(MARGIN / FACTOR / 4));
    QUESTIONS_LEFT.set(QUESTIONS);
    is_free(bytes)
}

/// The same, with a new probe.
pub fn is_free(bytes: usize) -> bool {
    let mut probe = Vec::<u8>::new();
    let is_free = probe.try_reserve_exact(bytes.saturating_mul(FACTOR).saturating_add(MARGIN)).is_ok();
    // The compiler may drop an allocation that nothing uses.
    black_box(&probe);
    is_free
}

/// Makes the next question probe, as Python may have taken memory since the last.
pub fn forget() {
    QUESTIONS_LEFT.set(0);
}
