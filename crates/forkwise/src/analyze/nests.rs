//! `--show sources`, `vectors`, `equations` and `schedule`.

use super::{Report, Request};
use crate::failure::Failure;

pub fn sources(_: &Request) -> Result<Report, Failure> {
    Err(Failure::new("this result is not available"))
}

pub fn vectors(_: &Request) -> Result<Report, Failure> {
    Err(Failure::new("this result is not available"))
}

pub fn equations(_: &Request) -> Result<Report, Failure> {
    Err(Failure::new("this result is not available"))
}

pub fn schedule(_: &Request) -> Result<Report, Failure> {
    Err(Failure::new("this result is not available"))
}
