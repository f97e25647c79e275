//! From proofs to a plan of spawns, syncs and parallel loops. Internal to forkwise: nothing here is a stable interface.
//!
//! [`group`] checks what must hold of a group of mutually recursive functions, and [`body`] plans each of them by asking
//! the [`provers`]. Then [`loops`] chooses among the loops that are left. A plan is data, and `forkwise-emit` writes it.

pub mod body;
pub mod copying;
pub mod deferred;
pub mod describe;
pub mod dispatch;
pub mod function_name;
pub mod group;
pub mod inspection;
pub mod jumps;
pub mod loops;
pub mod obstacle;
pub mod order;
pub mod private;
pub mod provers;
pub mod question;
pub mod search;
pub mod speculation;
mod surroundings;
pub mod survey;
pub mod verdict;
pub mod writable;
