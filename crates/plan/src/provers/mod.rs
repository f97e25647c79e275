//! The analyses that answer the planner's question. A new one needs a file here and a line in [`Provers::new`].

mod effects;
mod reductions;
mod regions;
mod transducers;

use forkwise_memory::Memory;

use crate::question::{Answer, Prover, Question, ask};

/// The provers of one program, with all that they have found so far.
pub struct Provers<'m> {
    memory: &'m Memory<'m>,
    cheapest_first: Vec<Box<dyn Prover + 'm>>,
}

impl<'m> Provers<'m> {
    /// Does no work yet.
    pub fn new(memory: &'m Memory<'m>) -> Provers<'m> {
        let mut cheapest_first: Vec<Box<dyn Prover>> =
            vec![Box::new(effects::EffectProver(memory)), Box::new(reductions::ReductionProver(memory))];
        if memory.points_to.is_solved() {
            cheapest_first.push(Box::new(transducers::TransducerProver::new(memory)));
            cheapest_first.push(Box::new(regions::RegionProver::new(memory)));
        }
        Provers { memory, cheapest_first }
    }

    pub(crate) fn ask(&self, question: Question) -> Answer {
        ask(self.memory.program, &self.cheapest_first, question)
    }
}
