//! End-to-end tests of the commands that read C.

mod advice;
mod backtracking;
mod builds;

mod campaign;
mod cc;
mod commands;
mod disguises;
mod documents;
mod gate;
mod generated;
mod input;
mod instances;
mod leftovers;
mod linking;
mod nests;
mod oracle;
mod ordered;
mod programs;
mod projects;
mod regions;
mod reports;
mod respelling;
mod separation;
mod speculation;
mod support;
mod threads;
mod trace;
