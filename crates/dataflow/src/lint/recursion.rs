//! Faults that lie deep in a recursion.
//!
//! A recursion is unrolled to its end only when its arguments are constants. So where a function hands it an array whose
//! size is a parameter, the function is modelled again for a few sizes. A fault that all of them have is reported.

use std::collections::BTreeSet;

use forkwise_memory::shape::direct_callee;

use super::{Finding, Lint, bounds};
use crate::build::Purpose;
use crate::{Nest, Notation};

const SIZES: [i128; 3] = [4, 7, 8];

impl Lint<'_> {
    pub(super) fn under_recursion(&self) -> Vec<Finding> {
        let (nest, memory) = (self.nest, self.nest.memory);
        let is_recursion = |call| {
            direct_callee(memory.program, call)
                .is_some_and(|it| memory.world.is_analysed(it) && memory.calls.is_recursive(it))
        };
        let handed = nest
            .accesses
            .values()
            .filter(|it| is_recursion(it.at) && !memory.calls.is_recursive(nest.function));
        let sizes =
            nest.atoms.unfold(handed.flat_map(|it| &nest[it.array].bytes).flat_map(crate::Poly::atoms));
        let variables: BTreeSet<_> = sizes
            .into_iter()
            .filter(|&it| self.notation.is_parameter(it))
            .filter_map(|it| nest[it].variable)
            .collect();
        let Some(definition) = &memory.program[nest.function].definition else { return Vec::new() };
        let mut found = Vec::new();
        for variable in variables.into_iter().filter(|&it| memory.program[it].owner == Some(nest.function)) {
            let with_size = |size: i128| {
                let mut nest = Nest::build(
                    memory,
                    nest.function,
                    definition.body,
                    Purpose::Faults,
                    Some((variable, size)),
                )
                .ok()?;
                let excesses = bounds::excesses(&mut nest);
                let lint = Lint { nest: &nest, notation: Notation::of(&nest), all: false };
                let faults = excesses
                    .iter()
                    .filter_map(|it| lint.out_of_bounds(it).ok().flatten())
                    .chain(lint.uninitialized_reads());
                Some(faults.collect::<Vec<_>>())
            };
            let mut common = with_size(SIZES[0]).unwrap_or_default();
            for &size in &SIZES[1..] {
                let others = if common.is_empty() { Vec::new() } else { with_size(size).unwrap_or_default() };
                common.retain(|it| others.iter().any(|other| other.span == it.span && other.rule == it.rule));
            }
            let condition = format!("{} = {}", memory.program[variable].name, SIZES[0]);
            let with_condition = |it: Finding| {
                let condition = it
                    .condition
                    .as_ref()
                    .map_or(condition.clone(), |other| format!("{condition} and ({other})"));
                Finding { condition: Some(condition), is_sampled: true, ..it }
            };
            found.extend(common.into_iter().map(with_condition));
        }
        found
    }
}
