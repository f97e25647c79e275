//! The invariants of lowered code, on which the driver and the domains rely. Debug builds check each body.
//!
//! - An operation reads only live registers, and writes a live one or the next.
//! - The ways that meet at a point have the same registers live.
//! - Each jump has its label further on, in no loop that the jump is not in.

use forkwise_program::StmtId;

use crate::{Body, Domain, Jumps, Label, Loop, Merge, Operation, Register};

/// The state is the number of live registers, where control can be.
#[derive(Default)]
struct Verifier {
    live: Option<Register>,
    jumps: Jumps<Option<Register>>,
    fault: Option<String>,
}

impl Body {
    /// Checks the invariants, and names the first that does not hold.
    pub fn verify(&self) -> Result<(), String> {
        let mut verifier = Verifier { live: Some(0), ..Verifier::default() };
        let ends = verifier.run_body(self);
        verifier.require(ends.iter().flatten().all(|&live| live <= 1), "a return leaves registers");
        verifier.require(verifier.jumps.0.is_empty(), "a jump does not reach its label");
        verifier.fault.map_or(Ok(()), Err)
    }
}

impl Verifier {
    fn require(&mut self, holds: bool, fault: &str) {
        if !holds {
            self.fault.get_or_insert_with(|| fault.to_owned());
        }
    }
}

impl Domain for Verifier {
    type State = Option<Register>;
    type Value = ();

    fn is_reachable(&self) -> bool {
        self.live.is_some()
    }

    fn leave(&mut self) -> Self::State {
        self.live.take()
    }

    fn join(&mut self, other: Self::State, _: Merge) {
        self.require(self.live.zip(other).is_none_or(|(a, b)| a == b), "two ways differ in their registers");
        self.live = self.live.or(other);
    }

    fn transfer(&mut self, operation: &Operation, _: Vec<()>) {
        let are_live = operation.operands.iter().all(|it| Some(it.register) < self.live);
        self.require(are_live && Some(operation.result) <= self.live, "an operation uses a dead register");
        self.live = Some(operation.result + 1);
    }

    fn branch(&mut self, comparison: &Operation, none: Vec<()>) -> Self::State {
        self.transfer(comparison, none);
        self.release(comparison.result);
        self.live
    }

    fn run_loop(&mut self, the_loop: &Loop) {
        let (head, waiting): (_, Vec<Label>) = (self.live, self.jumps.labels());
        let fails = self.iterate(the_loop);
        self.require(self.jumps.labels().starts_with(&waiting), "a jump leads into a loop");
        self.join(head, Merge::COMPLETE);
        self.live = fails.flatten();
    }

    fn jumps(&mut self) -> &mut Jumps<Self::State> {
        &mut self.jumps
    }

    fn release(&mut self, first: Register) {
        self.require(Some(first) <= self.live, "a dead register is released");
        self.live = Some(first);
    }

    fn irregular(&mut self, _: StmtId) {}
}
