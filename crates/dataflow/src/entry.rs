//! What a test may read and compute just before a nest starts.

use cranelift_entity::EntityRef;
use forkwise_presburger::{Result, Set};
use forkwise_program::TypeId;

use crate::atom::index_of;
use crate::nest::{AccessId, LoopId, Nest, Step};
use crate::{Atom, Formula, Meaning, Poly};

/// How a test loads a value that memory holds on entry.
pub struct EntryLoad {
    /// The parameters for which the nest might not load it, so that the test must not either.
    pub unsafe_when: Set,
    /// Whether the test must also make sure that the array's address is not null.
    pub may_be_null: bool,
    /// Its distance in bytes from that address.
    pub offset: Poly,
    /// Its type.
    pub ty: TypeId,
}

impl Nest<'_> {
    /// The load of an atom that is the content of a cell on entry.
    pub fn entry_load(&self, atom: Atom) -> Option<EntryLoad> {
        let program = self.memory.program;
        let Meaning::Content(array, steps, None) = &self[atom].meaning else { return None };
        // It may be read only if the loop is sure to read it.
        let is_earlier = |other: Atom| match &self[other].meaning {
            Meaning::Counter => self.loops.values().any(|it| it.counter == other && it.trips.is_some()),
            meaning => meaning.is_defined() || other < atom && self.is_testable(other),
        };
        let reads = self.reads_of(*array).filter(|&it| self[it].certain && self[it].steps == *steps);
        // A test that ends the program may be what keeps a subscript in bounds. A member needs only its pointer.
        let is_member = steps.iter().filter_map(index_of).all(Poly::is_zero);
        let may_be_cut_off = |read: AccessId| self.after_exit.is_some_and(|first| read.index() >= first);
        let guards = reads.filter(|&it| is_member || !may_be_cut_off(it)).flat_map(|read| {
            let always = Formula::all(self[read].guard.iter().cloned());
            let at_first = |guard: Formula, &id: &LoopId| guard.with(self[id].counter, &0.into());
            if self.after_exit.is_some() && !is_member {
                return vec![self[read].loops.iter().fold(always, at_first)];
            }
            vec![always.clone(), self[read].loops.last().into_iter().fold(always, at_first)]
        });
        let guard =
            guards.into_iter().find(|guard| self.atoms.unfold(guard.atoms()).into_iter().all(is_earlier))?;
        let reached = self
            .set([&guard], &[])
            .and_then(|set| self.for_some(&set, |it| self[it].depth > 0)?.complement());

        let ((mut ty, spent), mut offset) = (self.top_type(*array)?, Poly::default());
        for (position, step) in steps.iter().enumerate() {
            match step {
                &Step::Field(field) => {
                    (ty, offset) = (program[field].ty, offset + i128::from(program[field].offset))
                }
                Step::Index((index, _)) => {
                    ty = program.element(ty).filter(|_| position >= spent).unwrap_or(ty);
                    offset = offset + index.clone() * i128::from(program.size_of(ty)?);
                }
            }
        }
        let may_be_null = self.after_exit.is_some() && self.variable(*array).is_none();
        Some(EntryLoad { unsafe_when: reached.ok()?, may_be_null, offset, ty })
    }

    /// A condition, simplified for parameters that are no further from zero than this. None if no such ones meet it.
    pub fn among_modest(&self, condition: &Set, largest: i128) -> Result<Option<Set>> {
        let modest = condition.parameters().into_iter().map(|name| (name, (-largest, largest)));
        let known = self.with_ranges(&Set::of_ranges(&self.context, modest)?, true, |_| true)?;
        let is_met = !condition.intersect(&known)?.is_empty()?;
        is_met.then(|| condition.gist(&known)?.coalesce()).transpose()
    }
}
