//! Internal to forkwise: sources, schedules and findings in loop nests.
