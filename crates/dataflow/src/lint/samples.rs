//! Faults that show only once a size is a constant.
//!
//! A recursion is unrolled to its end only when its arguments are constants. And the cells that a loop up to `n*n` sets
//! can be matched with those that `a[i*n + j]` reads only if `n` is one. So where such an array's size is a parameter,
//! the function is modelled again for a few sizes. A fault that all of them have is reported.

use std::collections::BTreeSet;

use forkwise_memory::shape::direct_callee;

use super::{Finding, Lint, bounds};
use crate::build::{Extras, Purpose};
use crate::{ArrayId, Atom, Meaning, Nest, Notation, Parameter, Poly};

const SIZES: [i128; 3] = [4, 7, 8];
/// A multiple of the usual sizes of blocks, whose square is an `int`. A matrix that is filled block by block has no
/// unset cell at this size.
const ROUND_SIZE: i128 = 19_200;

impl Lint<'_> {
    /// The parameters that the sizes of some arrays depend on, if they are the function's own and can take the samples.
    fn sizes_of(&self, arrays: impl Iterator<Item = ArrayId>) -> BTreeSet<Atom> {
        let nest = self.nest;
        let factors = |atom: Atom| match &nest[atom].meaning {
            Meaning::Product(inner) | Meaning::Wrapped(inner, _) => inner.atoms().chain([atom]).collect(),
            _ => vec![atom],
        };
        let atoms =
            nest.atoms.unfold(arrays.flat_map(|it| &nest[it].bytes).flat_map(Poly::atoms).flat_map(factors));
        let is_own = |it: &Parameter| nest.memory.program[it.variable].owner == Some(nest.function);
        let can_pin = |atom: &Atom| {
            let (low, high) = nest[*atom].range;
            self.notation.parameters.get(atom).is_some_and(is_own)
                && SIZES.iter().all(|it| (low..=high).contains(it))
        };
        atoms.into_iter().filter(can_pin).collect()
    }

    pub(super) fn at_sample_sizes(&self) -> Vec<Finding> {
        let (nest, memory) = (self.nest, self.nest.memory);
        let is_recursion =
            |call| direct_callee(memory.program, call).is_some_and(|it| memory.calls.is_recursive(it));
        let handed = nest
            .accesses
            .values()
            .filter(|it| is_recursion(it.at) && !memory.calls.is_recursive(nest.function));
        let of_recursions = self.sizes_of(handed.map(|it| it.array));
        let is_unset_matrix = |&it: &ArrayId| nest[it].uninitialized && !nest[it].strides.is_empty();
        let of_matrices = self.sizes_of(nest.arrays.keys().filter(is_unset_matrix));

        let mut found = Vec::new();
        for atom in of_recursions.union(&of_matrices) {
            let (parameter, is_handed) = (&self.notation.parameters[atom], of_recursions.contains(atom));
            let model = |size: i128| {
                let extras = Extras { pinned: Some((parameter, size)), ..Extras::new(nest.context.fuel()) };
                Nest::of_body(memory, nest.function, Purpose::Faults, extras).ok()
            };
            let faults = |mut nest: Nest| {
                // The bounds of a matrix were judged for all sizes, and small ones may just break a precondition.
                let excesses = if is_handed { bounds::excesses(&mut nest) } else { Vec::new() };
                let lint = Lint { nest: &nest, notation: Notation::of(&nest), all: false };
                let faults = excesses
                    .iter()
                    .filter_map(|it| lint.out_of_bounds(it).ok().flatten())
                    .chain(lint.uninitialized_reads());
                faults.collect::<Vec<_>>()
            };
            let with_size = |size: i128| model(size).map(faults);
            let is_among = |it: &Finding, others: &[Finding]| {
                others.iter().any(|other| other.span == it.span && other.rule == it.rule)
            };
            let mut common = with_size(SIZES[0]).unwrap_or_default();
            for &size in &SIZES[1..] {
                let others = if common.is_empty() { Vec::new() } else { with_size(size).unwrap_or_default() };
                common.retain(|it| is_among(it, &others));
            }
            if let Some(round) = (!is_handed && !common.is_empty()).then(|| model(ROUND_SIZE)).flatten() {
                let reached =
                    BTreeSet::from_iter(round.accesses.values().map(|it| memory.program[it.reference].span));
                let others = faults(round);
                common.retain(|it| !reached.contains(&it.span) || is_among(it, &others));
            }
            let condition = format!("{} = {}", memory.program[parameter.variable].name, SIZES[0]);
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
