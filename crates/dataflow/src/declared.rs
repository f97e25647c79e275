//! The ranges that the user declares with `assume`.

use std::collections::BTreeSet;

use forkwise_memory::{Claim, FactId, Inequality, Quantity};
use forkwise_presburger::{Result, Set};
use forkwise_program::VarId;
use forkwise_symbolic::integer;

use crate::atom::ANY;
use crate::{Access, Array, ArrayBase, ArrayId, Atom, Formula, Meaning, Nest, Notation, Poly};

impl Nest<'_> {
    /// Makes all later analyses trust the ranges that are declared for the function, and gives those that bear on it.
    /// Their results then hold only for the parameters in [`Notation::declared`].
    pub fn trust_ranges(&mut self) -> BTreeSet<FactId> {
        let atoms = self.atoms.unfold(self.accesses.values().flat_map(Access::atoms));
        let mut used = BTreeSet::new();
        for (id, fact) in self.memory.facts.iter() {
            let Claim::Range(function, inequalities) = &fact.claim else { continue };
            if *function != self.function {
                continue;
            }
            for &Inequality { low, gap, high } in inequalities {
                let has_element = [low, high].iter().any(|it| matches!(it, Some(Quantity::Element(_))));
                let is_subject = |side: &Quantity, atom| {
                    has_element == matches!(side, Quantity::Element(_)) && self.is_quantity(atom, *side)
                };
                let subjects =
                    atoms.iter().filter(|&&it| low.iter().chain(&high).any(|side| is_subject(side, it)));
                for atom in subjects.copied().collect::<Vec<_>>() {
                    let [low, high] = [low, high].map(|side| match side {
                        None => Poly::default(),
                        Some(Quantity::Element(_)) => atom.into(),
                        Some(Quantity::Value(variable)) => self.value_on_entry(variable).into(),
                    });
                    self.declared.entry(atom).or_default().push(Formula::at_most(low + gap, high));
                    used.insert(id);
                }
            }
        }
        used
    }

    fn is_quantity(&self, atom: Atom, quantity: Quantity) -> bool {
        let Meaning::Content(array, steps, mark) = &self[atom].meaning else { return false };
        let (program, it) = (self.memory.program, &self[*array]);
        let is_variable = |variable| it.element.is_none() && self.variable(*array) == Some(variable);
        match (quantity, &it.base) {
            (Quantity::Value(variable), _) => is_variable(variable) && steps.is_empty() && mark.is_none(),
            (Quantity::Element(variable), &ArrayBase::Pointer(address)) => {
                let types = it.element.zip(program.pointee(program[variable].ty));
                self.is_quantity(address, Quantity::Value(variable))
                    && types.is_some_and(|(a, b)| program.same_type(a, b))
            }
            (Quantity::Element(variable), _) => is_variable(variable),
        }
    }

    /// The atom for a variable's value when the function starts, which may never read it.
    fn value_on_entry(&mut self, variable: VarId) -> Atom {
        let program = self.memory.program;
        let is_it = |&it: &ArrayId| self.variable(it) == Some(variable) && self[it].element.is_none();
        let array = self.arrays.keys().find(is_it).unwrap_or_else(|| {
            let (base, objects) =
                (ArrayBase::Variable(variable, Default::default()), self.memory.points_to.variable(variable));
            self.arrays.push(Array::new(base, program[variable].name.clone(), None, objects))
        });
        let range = integer::of_type(program, program[variable].ty).map_or(ANY, integer::range);
        let meaning = Meaning::Content(array, Vec::new(), None);
        let atom = self.atoms.intern(meaning, 0, range);
        self.atoms.name_after(atom, variable);
        atom
    }
}

impl Notation<'_> {
    /// The parameters for which the trusted ranges can hold. If no element is read, they may be others.
    pub fn declared(&self) -> Result<Set> {
        self.condition(&self.nest.set(self.nest.declared.values().flatten(), &[])?)
    }

    /// The parameters that trusted ranges compare with something that varies.
    pub fn declared_bounds(&self) -> impl Iterator<Item = &crate::Parameter> {
        let varying = self.nest.declared.iter().filter(|it| self.nest[*it.0].depth > 0);
        let atoms: BTreeSet<Atom> = varying.flat_map(|it| it.1).flat_map(Formula::atoms).collect();
        atoms.into_iter().filter_map(|atom| self.parameters.get(&atom))
    }
}
