//! Integer sets, relations and piecewise affine functions, over isl. Internal to forkwise.
//!
//! Every operation has a quota, counted in isl's own steps, and fails with [`Error::Quota`] beyond it. So it
//! does if its numbers grow too long, or if the [`Fuel`] for several operations runs out.
//!
//! ```
//! use forkwise_presburger::{Context, Set};
//!
//! let context = Context::new();
//! let front = Set::parse(&context, "[n] -> { a[i] : 0 <= 2i < n }")?;
//! let back = Set::parse(&context, "[n] -> { a[i] : n <= 2i < 2n }")?;
//! assert!(front.intersect(&back)?.is_empty()?);
//! # Ok::<(), forkwise_presburger::Error>(())
//! ```

// The rule behind every `unsafe` block: a wrapper owns one reference to a live object and keeps its context alive.
// An isl function that consumes an argument gets a copy. isl accepts null everywhere, and then returns null or -1.
#![allow(unsafe_code)]

mod code;
mod ffi;
mod objects;
mod parameters;
mod quota;
mod system;

use std::cell::Cell;
use std::ffi::{CStr, CString, c_char};
use std::rc::Rc;

use forkwise_budget::Fuel;

pub use code::with_prefix;
pub use objects::{Quast, Relation, Relations, Set};
pub use parameters::identifier;

/// Why an operation has no result.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// It needed more steps, more fuel or longer numbers than the context allows.
    #[error("the query needs more than its quota of steps")]
    Quota,
    /// The text does not parse, or the operands do not fit together.
    #[error("isl: {0}")]
    Invalid(String),
}

/// The result of an operation.
pub type Result<T> = std::result::Result<T, Error>;

/// Loads isl, or says what to install. If this fails, using a [`Context`] panics.
pub fn load() -> std::result::Result<(), String> {
    let names = [
        [ffi::NAMES, Quast::BASICS, Quast::OPERATIONS],
        [Set::BASICS, Set::OPERATIONS, Set::PREDICATES],
        [Relation::BASICS, Relation::OPERATIONS, Relation::PREDICATES],
        [Relations::BASICS, Relations::OPERATIONS, Relations::PREDICATES],
    ];
    names.as_flattened().concat().iter().try_for_each(|name| unsafe { ffi::find::<ffi::Raw>(name) }.map(drop))
}

/// The state that objects share. Those of different contexts cannot be combined.
#[derive(Clone)]
pub struct Context(Rc<Owner>);

struct Owner {
    raw: ffi::Raw,
    quota: usize,
    fuel: Fuel,
    /// What a step of the current operation costs.
    price: Cell<usize>,
}

impl Drop for Owner {
    fn drop(&mut self) {
        unsafe { ffi::isl_ctx_free(self.raw) }
    }
}

impl Default for Context {
    fn default() -> Context {
        Context::new()
    }
}

impl Context {
    /// A context that allows a million steps for each operation.
    pub fn new() -> Context {
        Context::with_quota(1_000_000)
    }

    /// A context that allows this many steps, and at least one, for each operation.
    pub fn with_quota(steps: u32) -> Context {
        Context::with_fuel(steps, Fuel::default())
    }

    /// The same, where all operations draw on some fuel too.
    pub fn with_fuel(steps: u32, fuel: Fuel) -> Context {
        unsafe {
            let raw = ffi::isl_ctx_alloc();
            assert!(!raw.is_null(), "out of memory");
            ffi::isl_options_set_on_error(raw, ffi::ON_ERROR_CONTINUE);
            Context(Rc::new(Owner { raw, quota: steps as usize, fuel, price: Cell::default() }))
        }
    }

    /// Fails unless objects of the two contexts can be combined.
    fn check_same(&self, other: &Context) -> Result<()> {
        let same = Rc::ptr_eq(&self.0, &other.0);
        same.then_some(()).ok_or_else(|| Error::Invalid("the operands have different contexts".into()))
    }

    /// Ends an operation whose result is a text.
    fn text(&self, text: Option<String>) -> Result<String> {
        self.end(text.is_some()).map(|()| text.unwrap_or_default())
    }
}

/// Takes over a string that isl has allocated.
unsafe fn take_text(text: *mut c_char) -> Option<String> {
    (!text.is_null()).then(|| unsafe {
        let copy = CStr::from_ptr(text).to_string_lossy().into_owned();
        ffi::free(text.cast());
        copy
    })
}

fn c_string(text: &str) -> Result<CString> {
    CString::new(text).map_err(|_| Error::Invalid("the text holds a zero byte".into()))
}
