//! End-to-end tests of `forkwise automata`.
