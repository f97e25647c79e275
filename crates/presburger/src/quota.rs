//! What isl may spend, and whether a call of it has failed.
//!
//! isl counts *steps*: allocations and pivots. Each operation has a quota of them, which also bounds the number of
//! pieces that it can make. That alone bounds neither time nor memory, so there are two more limits:
//!
//! - Contexts may draw on [`Fuel`] for all their operations together. A step costs more in a wide set than in a narrow one.
//! - A number that grows beyond [`LONGEST_NUMBER`] ends the operation. isl does not look at the size of its numbers,
//!   so this is noticed where GMP asks for more room.
//!
//! A call that runs into a limit may return something that looks like a result, such as the text `{ }` for a set that
//! is not empty. So each operation lies between [`Context::begin`] and [`Context::end`], and the latter has the last word.

use std::ffi::{CStr, c_int, c_ulong};

use forkwise_budget::Fuel;

use crate::ffi::*;
use crate::{Context, Error, Owner, Result};

/// A step costs this much fuel, and a third as much again for each variable of its operands.
const LEAST_PRICE: usize = 9;

impl Context {
    /// What its operations draw on.
    pub fn fuel(&self) -> &Fuel {
        &self.0.fuel
    }

    /// Starts an operation on constraints with so many variables.
    pub(crate) fn begin(&self, width: usize) -> Result<Raw> {
        let Owner { raw, quota, ref fuel, ref price } = *self.0;
        fuel.spend(3).then_some(()).ok_or(Error::Quota)?;
        price.set(LEAST_PRICE + width * LEAST_PRICE / 3);
        let steps = quota.min(fuel.left() / price.get()).max(1);
        unsafe {
            isl_ctx_reset_operations(raw);
            isl_ctx_set_max_operations(raw, steps as c_ulong);
        }
        RUNNING.set(raw);
        Ok(raw)
    }

    /// Ends an operation, and fails if any call in it has. `has_result` is what the last of them said.
    pub(crate) fn end(&self, has_result: bool) -> Result<()> {
        let raw = self.0.raw;
        RUNNING.set(std::ptr::null_mut());
        unsafe {
            let message = isl_ctx_last_error_msg(raw);
            let outcome = match isl_ctx_last_error(raw) {
                _ if isl_ctx_aborted(raw) != 0 => Err(Error::Quota),
                ERROR_NONE if has_result => Ok(()),
                ERROR_QUOTA => Err(Error::Quota),
                _ if message.is_null() => Err(Error::Invalid("syntax error".into())),
                _ => Err(Error::Invalid(CStr::from_ptr(message).to_string_lossy().into_owned())),
            };
            if outcome == Err(Error::Quota) {
                let has_long_number = isl_ctx_aborted(raw) != 0;
                tracing::debug!(has_long_number, quota = self.0.quota, "an operation of isl ran out");
            }
            isl_ctx_resume(raw);
            if self.fuel().is_limited() {
                // The operation stands even if it took the last of the fuel.
                self.fuel().spend(self.steps_taken() * self.0.price.get());
            }
            isl_ctx_reset_error(raw);
            outcome
        }
    }

    /// Ends an operation whose answer is yes, no or a failure.
    pub(crate) fn truth(&self, answer: c_int) -> Result<bool> {
        self.end(answer >= 0).map(|()| answer > 0)
    }

    /// About how many steps the last operation took. isl does not tell, so this looks for the least quota that would
    /// allow one more.
    fn steps_taken(&self) -> usize {
        let allows_more = |quota: usize| unsafe {
            isl_ctx_set_max_operations(self.0.raw, quota as c_ulong);
            let memory = isl_malloc_or_die(self.0.raw, 1);
            free(memory);
            !memory.is_null()
        };
        let mut steps = 8;
        while steps < self.0.quota && !allows_more(steps) {
            steps += steps / 2;
        }
        steps * 5 / 6
    }
}
