//! The prover for code that splits arrays.

use forkwise_memory::Memory;
use forkwise_regions::{Regions, Separation, Verdict};

use crate::question::{Answer, Doubt, Order, Proof, Prover, Question};

/// Separates accesses to different elements of an array, and to arrays that a test on entry finds apart.
pub struct RegionProver<'m>(Regions<'m>);

impl<'m> RegionProver<'m> {
    pub fn new(memory: &'m Memory<'m>) -> Self {
        RegionProver(Regions::new(memory))
    }
}

impl Prover for RegionProver<'_> {
    fn answer(&self, Question { function, first, second, order }: Question) -> Answer {
        let across = match order {
            Order::Same => None,
            Order::Across(stmt) => Some(stmt),
        };
        match self.0.compare(function, first, second, across) {
            Verdict::Apart(Separation { reason, guards, facts }) => Answer::Independent(Proof {
                reasons: [("regions", reason)].into(),
                guards,
                facts,
                ..Proof::default()
            }),
            // A region may hold more than is touched, so its example is a doubt and no certain conflict.
            Verdict::Overlap(why) => Answer::Unknown(Some(Doubt { why, remedy: None })),
            Verdict::Unknown => Answer::Unknown(None),
        }
    }
}
