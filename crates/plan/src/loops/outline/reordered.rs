//! What the part and the launcher need to run a loop's instances in [another order](forkwise_dataflow::Reordering).

use std::collections::{BTreeMap, BTreeSet};

use forkwise_dataflow::{Atom, LoopId, Reordering, atom_named};
use forkwise_program::VarId;

use super::{Affine, Outliner, Setup};
use crate::writable::{assignable, words};

/// The new loops compute with `int`. No parameter is larger than this, in either direction, and no factor than the second.
pub const LARGEST_PARAMETER: i128 = 1 << 21;
const LARGEST_FACTOR: i128 = 256;

/// A new order that can be written.
pub struct Reordered {
    /// Its leaves and their dates.
    pub order: Reordering,
    /// The loops, on the counters `c0`, `c1` and so on.
    pub loops: Affine,
    /// The atoms in those.
    pub parameters: BTreeSet<Atom>,
    /// The least and the greatest value of each counter.
    pub spans: Vec<(LoopId, [Affine; 2])>,
    /// The same for the positions of a band.
    pub positions: Option<[Affine; 2]>,
    /// The type of each counter and each scalar of a leaf.
    pub types: BTreeMap<VarId, String>,
}

impl Outliner<'_> {
    pub(super) fn reorder(&self, order: Reordering, setup: &mut Setup) -> Option<Reordered> {
        let (program, nest) = (self.program, self.nest);
        let counters = nest.loops.values().filter_map(|it| it.variable);
        let variables = counters
            .chain(order.leaves.iter().flat_map(|it| &it.scalars).copied())
            .chain(order.webs.iter().map(|it| it.variable));
        let spell = |it: VarId| {
            let is_free = !self.source.is_macro(&program[it].name, self.end)
                && program[it].attributes.iter().all(|it| it == "register");
            let ty = assignable(program, program[it].ty, "", self.end, self.span()).ok()?;
            (is_free && !self.is_shadowed(&ty)).then_some((it, ty))
        };
        let types = variables.map(spell).collect::<Option<_>>()?;
        // The cells of a web lie side by side.
        let is_packed = |ty| program.alignment_of(ty) <= program.size_of(ty);
        order.webs.iter().all(|it| is_packed(program[it.variable].ty)).then_some(())?;
        // clang expands the words of the pragma on the innermost loops.
        (!self.source.is_macro("simd", self.end)).then_some(())?;
        order.leaves.iter().try_for_each(|it| self.source.check_copy(it.span, self.end)).ok()?;

        let loops = order.loops.clone();
        let words = Vec::from_iter(
            loops.split(|it: char| !it.is_alphanumeric() && it != '*').filter(|it| !it.is_empty()),
        );
        let is_modest = |at: usize| {
            let most = if words.get(at + 1) == Some(&"*") { LARGEST_FACTOR } else { LARGEST_PARAMETER };
            words[at].parse::<i128>().ok().is_none_or(|it| it <= most)
        };
        (0..words.len()).all(is_modest).then_some(())?;
        let parameters = BTreeSet::from_iter(words.iter().filter_map(|it| atom_named(it)));
        parameters.iter().try_for_each(|&it| setup.poly(&it.into()))?;
        let spans = order
            .spans
            .iter()
            .map(|(id, values)| Some((*id, setup.bounds(values)?)))
            .collect::<Option<_>>()?;
        let positions = match &order.positions {
            Some(all) => Some(setup.bounds(all)?),
            None => None,
        };
        Some(Reordered { order, loops: Affine(loops), parameters, spans, positions, types })
    }

    /// Whether the text of a type has a name that the part may give to a variable, or to a type of the function's own.
    fn is_shadowed(&self, ty: &str) -> bool {
        let (all, function) = (Vec::from_iter(words(ty)), Some(self.chosen.function));
        let is_tag = |at: usize| at > 0 && matches!(all[at - 1], "struct" | "union" | "enum");
        let is_variable =
            |word| self.program.variables().any(|(_, it)| it.owner == function && it.name == word);
        let repeated = || self.outline.declarations.iter().flat_map(|it| it.tokens());
        let is_repeated = |word| {
            self.program.is_typedef_in(self.source.unit_of(self.span().start), word)
                && repeated().any(|it| self.source.token(it) == word)
        };
        (0..all.len()).any(|at| !is_tag(at) && (is_variable(all[at]) || is_repeated(all[at])))
    }
}
