//! The prover for code that splits arrays.
//!
//! Each call gets a region: bounds, in its arguments, on the elements that it may touch. The bounds are guessed, and kept
//! only if the body and its recursive calls stay within them, so they hold by induction on the depth. Two accesses are apart
//! if no integers satisfy both regions and the conditions on the way to them. Only "no solution" is trusted, so a fact
//! that is left out is always safe.
//!
//! The weak spot is what the bounds assume: that no subscript wraps, and that two arrays do not overlap. Each such
//! assumption becomes a guard. Where a sentinel stops a scan, the bounds also rest on what some cells hold, which every
//! write that may reach them must update or forget.

use forkwise_memory::Memory;
use forkwise_regions::{Regions, Separation, Verdict};

use crate::question::{Answer, Doubt, Obligation, Proof, Prover, Question};

pub struct RegionProver<'m>(Regions<'m>);

impl<'m> RegionProver<'m> {
    pub fn new(memory: &'m Memory<'m>) -> Self {
        RegionProver(Regions::new(memory))
    }
}

impl Prover for RegionProver<'_> {
    fn answer(&self, Question { function, first, second, across }: Question) -> Answer {
        match self.0.compare(function, &first.access, &second.access, across) {
            Verdict::Apart(Separation { reason, guards, facts }) => Answer::Independent(
                Proof::new("regions", reason).with(Obligation::Guard, guards).with(Obligation::Trust, facts),
            ),
            // A region may hold more than is touched, so its example is a doubt and no certain conflict.
            Verdict::Overlap(why) => Answer::Unknown(Some(Doubt { why, remedy: None })),
            Verdict::Unknown => Answer::Unknown(None),
        }
    }
}
