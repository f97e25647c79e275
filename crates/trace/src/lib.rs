//! Internal to forkwise: instrumented runs, and what they show.
