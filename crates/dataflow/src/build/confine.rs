//! Makes different subscripts mean different cells.
//!
//! All later analyses take `m[i][j]` and `m[k][l]` for two cells unless both subscripts agree. That is false in programs
//! that let a subscript run on into the next row, out of a member, or round the end of `size_t`. So each subscript is
//! proved to stay inside, or it stays inside for some parameters, which go into [`Nest::out_of_rows`] to be tested.
//! Any other is rewritten to the cell that it really reaches, or else the access may touch any part of its array.
//!
//! Two things are taken from ISO C, as compilers take them: no access leaves its whole object, and `s.a[k]` stays in `a`
//! if `k` is data or a product and `a` is not the last member of a struct behind a pointer.
//!
//! [`Nest::out_of_rows`]: crate::Nest

use std::collections::BTreeSet;

use forkwise_memory::shape::array_under;
use forkwise_program::{BinaryOp, ExprId, ExprKind, FieldId, Program};
use hashbrown::HashMap;

use super::{Builder, Purpose};
use crate::atom::{ANY, Atom, Formula, Meaning, Poly, Range, index_of};
use crate::nest::{AccessId, ArrayBase, ArrayId, Assumption, Guard, Step};
use crate::sets::Judgement;

/// An unsigned number beyond this may stand for a negative one.
const LARGEST_OFFSET: i128 = 1 << 50;
/// A number that stays below this is too small to make a sum wrap.
const WIDE: i128 = 1 << 56;
/// A subscript with a larger factor may wrap within a loop of ordinary length.
const LARGEST_FACTOR: u128 = 1 << 40;

type Judgements = HashMap<(Guard, Formula), Judgement>;

/// Whether a reference subscripts the arrays on its way themselves, and not pointers into them.
pub(crate) fn is_direct(program: &Program, reference: ExprId, steps_back: usize) -> bool {
    let outer = match program[reference].kind {
        ExprKind::Member(whole, _) => Some(whole),
        ExprKind::Deref(pointer) => array_under(program, pointer),
        _ => None,
    };
    outer.is_some_and(|outer| steps_back == 0 || is_direct(program, outer, steps_back - 1))
}

/// Whether no other member lies after a field.
pub(crate) fn is_last_member(program: &Program, field: FieldId) -> bool {
    let record = &program[program[field].record];
    record.is_union || record.fields.last() == Some(&field)
}

/// How many of the steps lead up to and into a union, if there is one on their way.
pub(super) fn steps_into_union(program: &Program, steps: &[Step]) -> Option<usize> {
    let enters = |step: &Step| matches!(*step, Step::Field(it) if program[program[it].record].is_union);
    steps.iter().position(enters).map(|position| position + 1)
}

impl Builder<'_> {
    pub(super) fn confine_subscripts(&mut self) {
        let (mut judgements, mut rewritten) = (Judgements::new(), BTreeSet::new());
        // A table comes before its rows.
        for array in self.nest.touched() {
            let has_loose_table =
                matches!(self.nest[array].base, ArrayBase::Rows(table, _) if rewritten.contains(&table));
            // The same subscripts mean other cells once the length of the rows has changed.
            let size = self.nest[array].element_size.as_ref();
            let is_loose = has_loose_table
                || size.is_some_and(|it| self.nest.atoms.depth(it) > self.depth_of_array(array));
            let matters = self.subscripts_matter(array);
            for id in self.nest.accesses_to(array).collect::<Vec<_>>() {
                let mut steps = self.nest[id].steps.clone();
                let is_placed = !is_loose && (!matters || self.confine(id, &mut steps, &mut judgements));
                let written = self.nest[id].steps.iter().map(index_of);
                if !is_placed || !steps.iter().map(index_of).eq(written) {
                    rewritten.insert(array);
                }
                // The members of a union share their cells.
                let kept = if is_placed { steps_into_union(self.program, &steps) } else { Some(0) };
                steps.truncate(kept.unwrap_or(steps.len()));
                let access = &mut self.nest.accesses[id];
                access.certain &= kept.is_none();
                if steps != access.steps {
                    access.written = Some(std::mem::replace(&mut access.steps, steps));
                }
            }
        }
    }

    /// A parallel loop need not tell apart the cells that no iteration writes, nor those that each has for itself.
    fn subscripts_matter(&self, array: ArrayId) -> bool {
        let nest = &self.nest;
        // The extent of a variable is all of it, and that behind a pointer follows from the subscripts.
        let is_measured = |other: ArrayId| nest.variable(array).is_none() && nest.may_overlap(array, other);
        let is_table =
            nest.arrays.values().any(|it| matches!(it.base, ArrayBase::Rows(table, _) if table == array));
        let is_own = nest[array].born.is_some_and(|depth| depth > 0);
        self.purpose != Purpose::Parallel
            || is_table
            || !is_own
                && nest.by_array.keys().any(|&it| (it == array || is_measured(it)) && nest.is_written(it))
    }

    /// Makes each of the steps of an access stay inside the one before. Says whether that could be done.
    fn confine(&mut self, id: AccessId, steps: &mut [Step], judgements: &mut Judgements) -> bool {
        let (first, count) = (self.nest[self.nest[id].array].table_steps, steps.len());
        for position in (first..count).rev() {
            let Step::Index((index, length)) = steps[position].clone() else { continue };
            let index = self.without_wrap(id, index, judgements);
            steps[position] = Step::Index((index.clone(), length.clone()));
            if position == first {
                break;
            }
            let is_direct = is_direct(self.program, self.nest[id].reference, count - 1 - position);
            let is_tail = self.is_tail(id, &steps[first..position]);
            let is_member = matches!(steps[position - 1], Step::Field(_));
            let is_trusted =
                is_direct && is_member && (index.degree() > 1 || !self.nest.atoms.is_regular(&index));
            let may_be_longer = is_tail && self.nest[self.nest[id].array].element.is_some();
            if is_trusted && !may_be_longer {
                continue;
            }
            // Lint calls nothing a fault that rests on a pointer staying in its row, nor on `m[0][k]` doing so.
            let may_test = self.purpose != Purpose::Faults
                || is_direct && !index_of(&steps[position - 1]).is_some_and(Poly::is_zero);
            let (above, below) = self.within(&index, length.as_ref());
            let mut holds = |it: &mut Self, claim: Formula| it.settle_claim(id, claim, may_test, judgements);
            let is_stub = is_tail && length.as_ref().and_then(Poly::as_constant).is_some_and(|it| it <= 1);
            if !is_stub && holds(self, Formula::all([above.clone(), below])) {
                continue;
            }
            if is_tail && (is_trusted || holds(self, above)) {
                steps[position] = Step::Index((index, None));
                self.nest.arrays[self.nest.accesses[id].array].has_long_tail = true;
                continue;
            }
            let (Step::Index((row, rows)), Some(length)) = (steps[position - 1].clone(), length) else {
                return false;
            };
            let (carry, column) = self.carry(&index, &length);
            steps[position] = Step::Index((column, Some(length)));
            steps[position - 1] = Step::Index((row + carry, rows));
        }
        true
    }

    /// That a subscript is not negative, and that it is below a length. What the ranges of its atoms say is left out.
    fn within(&mut self, index: &Poly, length: Option<&Poly>) -> (Formula, Formula) {
        let atoms = &mut self.nest.atoms;
        let mut not_negative = |poly: Poly| match atoms.range(&poly) {
            (0.., _) => Formula::from(true),
            _ => atoms.surely_not_negative(&poly),
        };
        let above = not_negative(index.clone());
        (above, length.map_or(Formula::from(false), |length| not_negative(length.shifted(-1) - index)))
    }

    /// Whether a claim holds wherever an access runs, if need be for some parameters only.
    fn settle_claim(
        &mut self,
        id: AccessId,
        claim: Formula,
        may_test: bool,
        judgements: &mut Judgements,
    ) -> bool {
        let (nest, access) = (&self.nest, &self.nest[id]);
        let claim =
            Formula::all(claim.conjuncts().iter().filter(|part| !access.guard.contains(part)).cloned());
        if claim.is_true() || claim.is_false() {
            return claim.is_true();
        }
        let is_known = |atom: Atom| match self.purpose {
            Purpose::Parallel => nest.is_testable(atom),
            Purpose::Sources => nest[atom].depth == 0 && nest[atom].variable.is_some(),
            Purpose::Faults => nest[atom].depth == 0,
        };
        let signs = claim.atoms().filter_map(|atom| self.sign_of_remainder(atom));
        let known: Vec<Formula> = access.guard.iter().cloned().chain(signs).collect();
        let guard = Guard::new(nest.relevant(&known, claim.atoms()).into_iter().cloned().collect());
        let assumption = Assumption { at: access.reference, guard: guard.clone(), claim: claim.clone() };
        let judge = || nest.judge(&assumption, Some((&is_known, &[1])));
        let (array, judgement) =
            (access.array, judgements.entry((guard, claim)).or_insert_with(judge).clone());
        match judgement {
            Judgement::Holds => {}
            Judgement::HoldsUnless(failing) if may_test && !self.extras.assumes_nothing => {
                let known = self.nest.out_of_rows.get(&array);
                let Ok(all) =
                    known.map_or(Ok(failing.clone()), |known| self.nest.tidy(known.union(&failing)?))
                else {
                    return false;
                };
                self.nest.out_of_rows.insert(array, all);
            }
            Judgement::HoldsUnless(_) | Judgement::MayFail => return false,
        }
        let atoms = assumption.guard.iter().chain([&assumption.claim]).flat_map(Formula::atoms);
        self.confined.extend(atoms);
        true
    }

    /// A remainder is not negative unless its dividend is, which keeps `(j + n - 1) % n` inside.
    fn sign_of_remainder(&self, atom: Atom) -> Option<Formula> {
        let Meaning::Binary(BinaryOp::Remainder, _, dividend, _) = &self.nest[atom].meaning else {
            return None;
        };
        let cases = || [Formula::at_most(dividend, -1), Formula::at_most(0, atom)];
        (dividend.degree() == 1).then(|| Formula::any(cases()))
    }

    /// Addresses wrap as 64-bit numbers do, so a large unsigned part of a subscript is read as the negative number.
    fn without_wrap(&mut self, id: AccessId, index: Poly, judgements: &mut Judgements) -> Poly {
        if index
            .terms()
            .any(|(monomial, factor)| !monomial.is_empty() && factor.unsigned_abs() > LARGEST_FACTOR)
        {
            return self.function_atom("wrapped", vec![index], ANY);
        }
        index.expand(|atom| {
            if self.is_wide(atom)
                && !self.settle_claim(id, Formula::at_most(atom, LARGEST_OFFSET), true, judgements)
            {
                self.function_atom("signed", vec![atom.into()], ANY)
            } else {
                atom.into()
            }
        })
    }

    /// Whether an atom may be large enough to make a sum wrap. Signed numbers and counters do not wrap, but a part of
    /// an unsigned number, such as its half, still may.
    fn is_wide(&self, atom: Atom) -> bool {
        let (low, high) = self.nest[atom].range;
        let is_unsigned =
            high > i64::MAX.into() || low > -WIDE && self.nest[atom].meaning != Meaning::Counter;
        is_unsigned && (WIDE..ANY.1).contains(&high)
    }

    /// A number of bytes, if it is no sum that wraps. A parallel loop may test that.
    pub(super) fn unwrapped_size(&mut self, bytes: &Poly, at: ExprId) -> Option<Poly> {
        let is_sum = self.purpose == Purpose::Parallel && bytes.terms().count() > 1;
        for atom in Vec::from_iter(bytes.atoms().filter(|&atom| is_sum && self.is_wide(atom))) {
            self.trusts(at).then(|| self.assume(at, Formula::at_most(atom, LARGEST_OFFSET)))?;
        }
        Some(bytes.clone())
    }

    /// How many rows of this length a subscript passes, and where it ends up in the row after them.
    fn carry(&mut self, index: &Poly, length: &Poly) -> (Poly, Poly) {
        let fixed = length.as_constant().filter(|&length| length > 0);
        if let Some(length) = fixed.filter(|_| self.is_simple(index) && index.degree() < 2) {
            let rows = self.nest.atoms.quotient(index.clone(), length);
            return (rows.clone(), index.clone() - rows * length);
        }
        let mut part = |name, range| self.function_atom(name, vec![index.clone(), length.clone()], range);
        (part("rows passed", ANY), part("rest of row", (0, fixed.map_or(ANY.1, |length| length - 1))))
    }

    /// A number of which it is only known that it follows from the operands.
    pub(super) fn function_atom(&mut self, name: &str, operands: Vec<Poly>, range: Range) -> Poly {
        self.nest.atoms.intern(Meaning::Function(name.into(), operands), 0, range).into()
    }

    /// Whether nothing that the nest touches in an access's array lies after the member that the steps lead to.
    fn is_tail(&self, id: AccessId, steps: &[Step]) -> bool {
        let (nest, array) = (&self.nest, self.nest[id].array);
        let (start, members) = steps.split_at(usize::from(steps[0].index().is_some()));
        let is_in_one_struct = |it: AccessId| nest[it].steps.get(nest[array].table_steps) == start.first();
        !members.is_empty()
            && members
                .iter()
                .all(|step| matches!(*step, Step::Field(field) if is_last_member(self.program, field)))
            && start.iter().filter_map(index_of).all(|index| nest.atoms.depth(index) == 0)
            && (start.is_empty()
                || nest.accesses_to(array).all(|it| nest[it].steps.is_empty() || is_in_one_struct(it)))
    }
}
