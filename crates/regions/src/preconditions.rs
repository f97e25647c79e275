//! Guesses at what a programmer takes for granted of a recursion's arguments.
//!
//! A guess is kept only if each recursive call re-establishes it, and is then tested on entry. So a wrong one costs
//! parallelism and nothing else.

use std::collections::BTreeSet;

use crate::Regions;
use crate::layout::is_fixed;
use crate::summary::Summary;
use crate::symbol::{InputId, Poly, Symbol, is_in_inputs};

/// The rounds of guesses, from the modest to the bold. Each guess is one more that a caller must establish.
pub const GUESSES: [fn(&Summary, &Regions) -> BTreeSet<Poly>; 3] =
    [Summary::natural_order, Summary::likely_limits, Summary::never_empty];

impl Summary {
    /// That the lengths are not negative, or that a range with both ends included is at worst empty.
    pub fn natural_order(&self, regions: &Regions) -> BTreeSet<Poly> {
        let is_unsigned = |symbol: &Symbol| {
            let integer = symbol.input().and_then(|id| regions.memory.program.integer(self.inputs[id].ty));
            integer.is_some_and(|it| !it.signed)
        };
        let lengths = self.lengths().into_iter().filter(|length| !length.as_atom().is_some_and(is_unsigned));
        lengths.chain(self.distances().into_iter().map(|it| it + 1)).collect()
    }

    /// That a cut-off is not negative, that an input for which calls pass constants lies among those, and what the run has hinted at.
    fn likely_limits(&self, _: &Regions) -> BTreeSet<Poly> {
        let (distances, mut guesses) = (self.distances(), self.trace.hints.clone());
        for difference in &self.trace.compared {
            let (fixed, varying): (Vec<Symbol>, Vec<Symbol>) = (difference.atoms())
                .filter(|it| it.input().is_some())
                .partition(|&it| is_fixed(&self.trace.calls, it));
            if let [cut_off] = fixed[..]
                && distances.iter().any(|it| it.atoms().eq(varying.iter().copied()))
            {
                guesses.insert(cut_off.into());
            }
        }
        for input in self.inputs.iter().map(|(id, _)| Poly::from(Symbol::Input(id))) {
            let passed = self.trace.calls.iter().filter_map(|call| call.translate(&input)?.as_constant());
            let passed: BTreeSet<i128> = passed.collect();
            if let (Some(&least), Some(&most), true) = (passed.first(), passed.last(), passed.len() > 1) {
                guesses.extend([input.shifted(-least), Poly::from(most) - input]);
            }
        }
        guesses
    }

    /// That the lengths are positive. One that a call surely increases is a depth, and may well start at zero.
    fn never_empty(&self, regions: &Regions) -> BTreeSet<Poly> {
        let grows = |length: &Poly| {
            self.trace.calls.iter().any(|call| {
                let next = call.translate(length);
                next.is_some_and(|next| regions.solver.entails(&call.site.facts, &(next - length - 1)))
            })
        };
        self.lengths().into_iter().filter(|it| !grows(it)).map(|it| it - 1).collect()
    }

    /// The lengths that lie between two indices or two pointers.
    fn distances(&self) -> Vec<Poly> {
        let is_distance = |length: &Poly| {
            length.as_atom().and_then(|it| it.input()).is_none_or(|id| self.inputs[id].after.is_some())
        };
        self.lengths().into_iter().filter(is_distance).collect()
    }

    /// The likely lengths, among the parameters that the recursion changes: one that is compared on its own or in a
    /// sum, and of two that are compared with each other, the second less the first.
    fn lengths(&self) -> BTreeSet<Poly> {
        let mut lengths = BTreeSet::new();
        for difference in self.trace.compared.iter().filter(|difference| difference.is_linear()) {
            let varying = difference.varying().iter().filter_map(|&(ref monomial, c)| {
                monomial[0].input().filter(|_| !is_fixed(&self.trace.calls, monomial[0])).map(|id| (id, c))
            });
            let symbol = |id: InputId| Poly::from(Symbol::Input(id));
            match varying.collect::<Vec<_>>()[..] {
                [(low, c), (high, d)] if c == -d => _ = lengths.insert(symbol(high) - symbol(low)),
                [(id, _)] if self.inputs[id].after.is_some() => _ = lengths.insert(symbol(id)),
                ref terms if is_in_inputs(difference) && terms.iter().all(|it| it.1 == terms[0].1) => {
                    lengths.extend(terms.iter().map(|it| symbol(it.0)));
                }
                _ => {}
            }
        }
        lengths
    }
}
