//! Parts that are saved in a local by `memcpy`, changed at will, and copied back.
//!
//! While a path holds such a copy, a store only havocs the part: nothing is known of it until the copy is put back.

use forkwise_program::ExprId;

use super::Run;
use super::additive::Addition;
use super::path::Path;
use super::place::set_local;
use crate::state::part::{Claim, Start};
use crate::state::term::{Address, Kind, Nested, Step, Term};

impl Run<'_> {
    /// The value of a local that holds all that the invocation found in a part, if the part may be put back so.
    fn as_found(&self, part: usize) -> Option<Term> {
        let (memory, (whole, claim)) = (self.memory, &self.claims[part]);
        let is_put_back = self.setting.stores.iter().any(|it| {
            memory.program.is_call(it.origin.at) && memory.points_to.overlap(it.objects, whole.objects)
        });
        let start = self.starts[part].clone().filter(|_| is_put_back && !whole.is_block)?;
        (*claim == Claim::Restored(Start::Any)).then(|| Kind::Initial(start).within(None))
    }

    /// Blurs a part that is stored to, if the path has saved it. Returns whether it has.
    pub(super) fn havoc_if_saved(&self, path: &mut Path, part: usize) -> bool {
        let is_saved = self.as_found(part).is_some_and(|found| path.locals.values().any(|it| *it == found));
        if is_saved {
            path.havoc(part);
        }
        is_saved
    }

    /// Carries out a call that saves a whole part or puts it back, if it is one.
    pub(super) fn save_or_put_back(&self, path: &mut Path, call: ExprId, given: &[Term]) -> Option<()> {
        let program = self.memory.program;
        let [to, from, bytes] = given else { return None };
        let is_copy = matches!(super::call::library_name(program, call), "memcpy" | "memmove");
        (is_copy && forkwise_memory::is_discarded(program, call)).then_some(())?;
        let is_start = |steps: &[Step]| steps.iter().all(|it| *it == Step::Index(0.into()));
        let local = |pointer: &Term| {
            let address = pointer.unconverted().target();
            self.local_at(&address).filter(|_| is_start(&address.steps)).map(Address::of)
        };
        let whole = |pointer: &Term| {
            let (part, steps) = self.part_at(&pointer.unconverted().target())?;
            let size = i128::from(program.size_of(self.claims[part].0.ty)?);
            let found = self.as_found(part)?;
            (is_start(&steps) && bytes.as_constant() == Some(size)).then_some((part, found))
        };
        // A scalar local would lend the value to the arithmetic, so a copy must be an array.
        let is_array =
            |local: &Address| self.local_at(local).is_some_and(|it| program.is_array(program[it].ty));
        if let Some((local, (part, found))) = local(to).filter(is_array).zip(whole(from)) {
            let is_as_found = path.changes[part].is_empty() && !path.has_additions(part);
            return is_as_found.then(|| set_local(path, local, found));
        }
        let (local, (part, found)) = local(from).filter(is_array).zip(whole(to))?;
        let is_only_havocred = path.additions.iter().all(|it| it.is_havoc() || !it.parts.contains(&part));
        (path.locals.get(&local) == Some(&found) && is_only_havocred).then(|| {
            path.additions.retain(|it| *it != Addition::havoc(part));
            path.changes[part].clear();
        })
    }
}
