//! End-to-end tests of the commands that read C.

mod commands;
mod generated;
mod input;
mod instances;
mod oracle;
mod programs;
mod regions;
mod separation;
mod support;
