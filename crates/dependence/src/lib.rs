//! Which instances of two references touch one location. Internal to forkwise: nothing here is a stable interface.
//!
//! [`Separator`] answers the planner's question about one invocation. The two control words share the prefix that
//! leads to that invocation, and addresses cancel on the left, so only what comes after it is compared.
//!
//! [`Instances`] builds the whole relations under one call of a function: storage mappings, and the conflict and
//! dependence transducers (4.3.1 and 4.3.2 of Cohen's thesis).

mod between;
mod heap;
mod instances;
mod level;
mod mapping;
mod meet;
mod notation;
mod pairs;
mod parting;
mod reaching;
mod recurrences;
mod relink;
mod results;
mod separate;
pub mod state;
mod subtree;
mod threads;
mod trail;
mod work;

pub use forkwise_automata::Emptiness;
pub use forkwise_control::Kind;
pub use instances::Instances;
pub use pairs::Pairing;
pub use reaching::{Definition, Reaching, Resolution};
pub use recurrences::Recurrence;
pub use results::{Conflict, Storage, Witness, machine};
pub use separate::{Query, Separation, Separator};
pub use work::Failure;

/// The most states that any one machine may have.
const MOST_STATES: usize = 20_000;
/// The most functions that may take part in a control automaton.
const MOST_FUNCTIONS: usize = 200;
