//! Ends a long call early: when one of Python's signal handlers raises, as on Ctrl-C, or when the memory runs short.

use std::{
    cell::{Cell, RefCell},
    time::{Duration, Instant},
};

use pyo3::{exceptions::PyMemoryError, prelude::*};

use crate::memory;

/// The clock is read once in so many questions.
const QUESTIONS: u32 = 64;
/// Python is asked no more often than this, since that waits for the other threads.
const INTERVAL: Duration = Duration::from_millis(50);

thread_local! {
    static ASKED: Cell<u32> = const { Cell::new(0) };
    static CHECKED: Cell<Instant> = Cell::new(Instant::now());
    /// The exception that stops the current call.
    static RAISED: RefCell<Option<PyErr>> = const { RefCell::new(None) };
}

/// Whether a construction that holds so many bytes is to stop.
pub fn should_stop(bytes: usize) -> bool {
    if RAISED.with_borrow(Option::is_some) {
        return true;
    }
    if !memory::will_last(bytes) {
        RAISED.set(Some(out_of_memory()));
        return true;
    }
    ASKED.set(ASKED.get().wrapping_add(1));
    ASKED.get().is_multiple_of(QUESTIONS) && CHECKED.get().elapsed() >= INTERVAL && run_handlers()
}

pub fn out_of_memory() -> PyErr {
    PyMemoryError::new_err("too little memory is left to go on (a lower budget stops the work sooner)")
}

/// Gives `true` if one raises an exception.
fn run_handlers() -> bool {
    let raised = Python::attach(|py| py.check_signals()).err();
    CHECKED.set(Instant::now());
    let should_stop = raised.is_some();
    RAISED.set(raised);
    should_stop
}

/// Ends a call: gives the exception that stopped it, if one did.
pub fn raised() -> PyResult<()> {
    RAISED.take().map_or(Ok(()), Err)
}
