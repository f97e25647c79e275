//! Lets Python's signal handlers run during a long call, so that Ctrl-C ends it.

use std::{
    cell::{Cell, RefCell},
    time::{Duration, Instant},
};

use pyo3::prelude::*;

/// The clock is read once in so many questions.
const QUESTIONS: u32 = 64;
/// Python is asked no more often than this, since that waits for the other threads.
const INTERVAL: Duration = Duration::from_millis(50);

thread_local! {
    static ASKED: Cell<u32> = const { Cell::new(0) };
    static CHECKED: Cell<Instant> = Cell::new(Instant::now());
    /// What a handler has raised during the current call.
    static RAISED: RefCell<Option<PyErr>> = const { RefCell::new(None) };
}

pub fn should_stop() -> bool {
    RAISED.with_borrow(Option::is_some) || {
        ASKED.set(ASKED.get().wrapping_add(1));
        ASKED.get().is_multiple_of(QUESTIONS) && CHECKED.get().elapsed() >= INTERVAL && run_handlers()
    }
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
