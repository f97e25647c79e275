//! Memory expansion. Internal to forkwise: nothing here is a stable interface.

pub mod extent;
