//! C with its control flow and its compound expressions lowered. Internal to forkwise.
//!
//! This is the one place that knows what `switch`, `goto`, `&&`, `?:`, `op=` and statement expressions mean. An
//! analysis is a [`Domain`]: it says what an operation does to its state, and the driver does the rest.
//!
//! The code is structured. Jumps go only forwards and never into a loop, so one pass in the order of the text sees
//! every way to a point before the point itself. Source loops stay loops, and each operation keeps its expression,
//! since control words, polyhedra and text edits name code by those.
//!
//! ```
//! let program = forkwise_program::Program::from_text("int f(int n) { return n ? 1 : 2; }")?;
//! let body = forkwise_ir::Body::of(&program, program.function_named("f").unwrap());
//! assert!(body.is_structured() && body.text(&program).contains("if"));
//! # Ok::<(), forkwise_program::Error>(())
//! ```

mod code;
mod driver;
mod lower;
mod print;
mod verify;

pub use code::{Body, Code, Condition, Label, Loop, Merge, Op, Operand, Operation, Register};
pub use driver::{Domain, Jumps, Registers, step};
pub use lower::{lower_condition, lower_expression};
