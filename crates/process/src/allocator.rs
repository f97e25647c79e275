//! Makes running out of memory an error like any other, where Rust would abort.

#![expect(unsafe_code, reason = "an allocator is an unsafe trait, and this one only passes each call on")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;

/// The system's allocator. When that has no more to give, the program says so and exits with status 2.
pub struct ExitWhenFull;

#[inline]
fn or_exit(memory: *mut u8) -> *mut u8 {
    if memory.is_null() { exit() } else { memory }
}

#[cold]
fn exit() -> ! {
    // Neither of these allocates.
    _ = std::io::stderr()
        .write_all(b"error: out of memory (for automata, a lower --budget stops the work sooner)\n");
    signal_hook::low_level::exit(2)
}

// SAFETY: each method gives its arguments to `System`, whose contract is the same, and returns its result or not at all.
unsafe impl GlobalAlloc for ExitWhenFull {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        or_exit(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        or_exit(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        or_exit(unsafe { System.realloc(memory, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        unsafe { System.dealloc(memory, layout) }
    }
}
