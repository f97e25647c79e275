//! `forkwise lint`.

use std::process::ExitCode;

use crate::failure::Failure;
use crate::input::Input;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
}

pub fn run(arguments: &Arguments) -> Result<ExitCode, Failure> {
    Err(Failure::new(format!("{}: `lint` is not available", arguments.input.files[0].display())))
}
