//! Whether a loop could ever be long enough to share. Nothing is proved here: a wrong answer only leaves a loop serial.

use forkwise_memory::Object;
use forkwise_memory::shape::without_casts;
use forkwise_program::ExprKind;

use crate::atom::{Atom, Meaning, Poly, index_of};
use crate::nest::{Access, LoopId, Nest, Step};

impl Nest<'_> {
    /// A bound on the operations of a loop, unless it calls code of unknown length.
    pub fn most_work(&self, id: LoopId) -> Option<i128> {
        let inner = self.loops.iter().filter(|(_, it)| it.parent == Some(id));
        let body = inner
            .map(|(it, _)| self.most_work(it))
            .try_fold(i128::from(self[id].cost?), |sum, work| sum.checked_add(work?))?;
        self.most_trips(id)?.checked_mul(body)
    }

    /// A bound on the iterations of a loop: by the types in its test, or by an array that it only fills or copies.
    pub fn most_trips(&self, id: LoopId) -> Option<i128> {
        let by_test = self[id].trips.as_ref().and_then(|trips| self.greatest(trips));
        let only_moves = self.only_moves(id);
        let inside = self.accesses.values().filter(|access| only_moves && access.loops.contains(&id));
        inside.filter_map(|access| self.cells_along(access, id)).chain(by_test).min()
    }

    /// An upper bound of an affine polynomial, with each counter below the trips of its loop.
    fn greatest(&self, poly: &Poly) -> Option<i128> {
        let term = |(atoms, factor): (&[Atom], i128)| {
            let &[atom] = atoms else { return atoms.is_empty().then_some(factor) };
            let (least, most) = self[atom].range;
            let known = match &self[atom].meaning {
                _ if factor < 0 => return factor.checked_mul(least),
                Meaning::Counter => self
                    .loops
                    .iter()
                    .find(|(_, it)| it.counter == atom)
                    .and_then(|(id, _)| self.most_trips(id)),
                Meaning::Choice(_, then, otherwise) if otherwise.is_zero() => {
                    self.greatest(then).map(|it| it.max(0))
                }
                _ => None,
            };
            factor.checked_mul(known.unwrap_or(most).min(most))
        };
        poly.terms().try_fold(0, |sum: i128, it| sum.checked_add(term(it)?))
    }

    /// Whether a loop stores nothing in arrays but constants and what it has loaded.
    fn only_moves(&self, id: LoopId) -> bool {
        let program = self.memory.program;
        let is_moved = |access: &Access| match program[access.at].kind {
            ExprKind::Assign { value, .. } => {
                matches!(
                    program[without_casts(program, value)].kind,
                    ExprKind::Int(_) | ExprKind::Float | ExprKind::Load(_)
                )
            }
            _ => false,
        };
        let mut writes = self
            .accesses
            .values()
            .filter(|it| it.writes && it.loops.contains(&id) && !self[id].steps(it.array));
        writes.all(|access| !access.steps.is_empty() && is_moved(access))
    }

    /// How many cells there are in the dimension along which a loop moves an access.
    fn cells_along(&self, access: &Access, id: LoopId) -> Option<i128> {
        let moves = |step: &Step| {
            index_of(step).is_some_and(|it| it.terms().any(|(atoms, _)| atoms == [self[id].counter]))
        };
        let position = access.steps.iter().position(moves)?;
        // A struct's last array may be longer than it is declared.
        if let Step::Index((_, Some(length))) = &access.steps[position]
            && let Some(length) = length
                .as_constant()
                .filter(|&it| it > 1 && access.steps[..=position].iter().all(|it| it.index().is_some()))
        {
            return Some(length);
        }
        let program = self.memory.program;
        let size = |object: Object| match object {
            Object::Variable(variable) => program.size_of(program[variable].ty),
            _ => None,
        };
        let sizes: Option<Vec<u64>> =
            self.memory.points_to.objects(self[access.array].objects).map(size).collect();
        let cell = program.size_of(program[access.at].ty).unwrap_or(1).max(1);
        Some((sizes?.into_iter().max()? / cell).into())
    }

    /// Whether a loop writes nothing but its counters, as when a macro has left its body empty. Compilers remove it.
    pub fn is_idle(&self) -> bool {
        let counts = |access: &Access| self.loops.values().any(|it| it.steps(access.array));
        !self.has_unknown_work() && self.accesses.values().filter(|it| it.writes).all(counts)
    }

    /// Whether it is one loop that only goes through bytes or half-words that unknown code gave it, as over a string or a row of pixels.
    /// Those are rarely the hundreds of kilobytes that a second thread would need.
    pub fn is_over_foreign_bytes(&self) -> bool {
        let program = self.memory.program;
        let is_outside =
            |access: &&Access| self[access.array].born.is_none() && self[access.array].element.is_some();
        let is_foreign_byte = |access: &Access| {
            program.size_of(program[access.at].ty).is_some_and(|size| size <= 2)
                && self.memory.points_to.objects(self[access.array].objects).any(|it| it == Object::External)
        };
        let (writes, reads): (Vec<&Access>, _) =
            self.accesses.values().filter(is_outside).partition(|it| it.writes);
        let telling = if writes.is_empty() { reads } else { writes };
        let is_flat =
            self.loops.len() == 1 && self.loops.values().all(|it| it.cost.is_some_and(|cost| cost < 400));
        is_flat && !telling.is_empty() && telling.into_iter().all(is_foreign_byte)
    }
}
