//! `--show reaching`.

use super::{Report, Request};
use crate::failure::Failure;

pub fn report(_: &Request) -> Result<Report, Failure> {
    Err(Failure::new("this result is not available"))
}
