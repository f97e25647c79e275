//! The analyses that answer the planner's question. A new one needs a file here and a line in [`all`].

mod effects;
mod regions;
mod transducers;

use forkwise_memory::Memory;

use crate::question::Prover;

/// The provers, cheapest first.
pub fn all<'m>(memory: &'m Memory<'m>) -> Vec<Box<dyn Prover + 'm>> {
    vec![
        Box::new(effects::EffectProver(memory)),
        Box::new(transducers::TransducerProver::new(memory)),
        Box::new(regions::RegionProver::new(memory)),
    ]
}
