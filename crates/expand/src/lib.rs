//! Internal to forkwise: memory expansion.
