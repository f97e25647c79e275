//! The analyses that answer the planner's question. A new one needs a file here and a line in [`all`].

mod effects;
mod regions;
mod transducers;

use forkwise_memory::Memory;

use crate::question::Prover;

/// The provers, cheapest first.
pub fn all<'m>(memory: &'m Memory<'m>) -> Vec<Box<dyn Prover + 'm>> {
    let mut provers: Vec<Box<dyn Prover + 'm>> = Vec::with_capacity(3);
    provers.push(Box::new(effects::EffectProver(memory)));
    provers.push(Box::new(transducers::TransducerProver::new(memory)));
    provers.push(Box::new(regions::RegionProver::new(memory)));
    provers
}
