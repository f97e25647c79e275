//! Whether subscripts stay inside their arrays.
//!
//! C programs let them out: `m[i][-1]` is the last cell of the row above, a pointer into one member walks on into the
//! next, a struct's last array is allocated longer than declared, and a `size_t` stands for a negative number. So two
//! cells are compared by their [flattened](Run::flattened) subscripts, which needs no bounds. Bounds are needed only
//! where a member or a level must not be left. They are proved, perhaps from [conditions](super::conditions).
//!
//! One thing is taken for granted, as the compilers do: a subscript that is applied to a member array by name, as in
//! `s->marks[i]`, stays in that member, unless the array may be longer than declared.

use forkwise_memory::shape::loaded_variable;
use forkwise_program::{BinaryOp, Length, Program, Storage, TypeId, TypeKind};

use super::path::{Path, Side, shape};
use super::{Outcome, Refuted, Run};
use crate::state::logic::Fact;
use crate::state::part::{Claim, Holder, Start};
use crate::state::term::{Address, Kind, Nested, Step, Term, TermBase, range_of};
use crate::state::{LARGEST, sizes};

/// A subscript that is closer to zero than this means what it says.
const NEAR: i128 = 1 << 62;

/// Whether a subscript may be a negative number in the guise of an unsigned one.
pub fn is_wide(index: &Term) -> bool {
    let is_large = |number: i128| number.abs() > i64::MAX.into();
    is_large(index.constant) || index.atoms().any(|atom| atom.range.is_some_and(|it| is_large(it.1)))
}

/// For each step of an address, the length of the array that it subscripts, if it does; and the type that they lead to.
fn lengths(program: &Program, address: &Address) -> Option<(Vec<Length>, TypeId)> {
    let (mut all, mut ty) = match &address.base {
        &TermBase::Variable(variable) => (Vec::new(), program[variable].ty),
        TermBase::Target(pointer) => {
            let ty = match pointer.kind()? {
                &Kind::Parameter(parameter) => program[parameter].ty,
                Kind::Initial(place) => lengths(program, place)?.1,
                _ => return None,
            };
            (vec![Length::Unknown], program.pointee(ty)?)
        }
    };
    for step in address.steps.get(all.len()..)? {
        let (length, inner) = match (step, &program[ty].kind) {
            (&Step::Field(field), _) => (Length::Unknown, program[field].ty),
            (Step::Index(_), &TypeKind::Array { element, length }) => (length, element),
            (Step::Index(_), _) => return None,
        };
        all.push(length);
        ty = inner;
    }
    Some((all, ty))
}

/// Where the pointer to a block is held, unless that is in a parameter.
pub fn holder(start: &Address) -> Option<&TermBase> {
    let TermBase::Target(pointer) = &start.base else { return None };
    if let Kind::Initial(place) = pointer.kind()? { Some(&place.base) } else { None }
}

/// The product of a subscript and the length of a row.
fn product(index: &Term, length: &Term) -> Term {
    match (index.as_constant(), length.as_constant()) {
        (Some(0), _) => 0.into(),
        (_, Some(length)) if length <= 1 << 24 && index.is_small() => index.scaled(length),
        _ => Kind::Operation(BinaryOp::Multiply, index.clone(), length.clone()).within(None),
    }
}

impl Run<'_> {
    /// The value of a length in the type of a global or of a parameter.
    fn length(&self, length: Length) -> Option<Term> {
        let program = self.memory.program;
        match length {
            Length::Fixed(length) => Some(i128::from(length).into()),
            Length::Variable(expr) => {
                let parameter = loaded_variable(program, expr)?;
                let declared = &program[parameter];
                (matches!(declared.storage, Storage::Parameter(_)) && declared.owner == Some(self.member))
                    .then(|| Kind::Parameter(parameter).within(range_of(program, declared.ty)))
            }
            Length::Unknown => None,
        }
    }

    /// The same as [`lengths`], for the sides of a box of a part.
    fn lengths_in(&self, part: usize, sides: &[Side]) -> Outcome<(Vec<Length>, TypeId)> {
        let mut address = self.starts[part].clone().ok_or(Refuted)?;
        address.steps.extend(shape(sides));
        let (mut all, ty) = lengths(self.memory.program, &address).ok_or(Refuted)?;
        Ok((all.split_off(all.len() - sides.len()), ty))
    }

    /// A box that holds this one, with each array of arrays as one run of its innermost elements. One cell stays one cell.
    pub(super) fn flattened(&self, facts: &[Fact], part: usize, sides: &[Side]) -> Outcome<Vec<Side>> {
        let program = self.memory.program;
        let (mut lengths, mut ty) = self.lengths_in(part, sides)?;
        let mut sides = sides.to_vec();
        // All the rows of one array have one length, even if it is not known.
        let symbol = |at: usize| Kind::RowLength(at).within(None);
        while let TypeKind::Array { element, length } = program[ty].kind {
            let last = self.length(length).unwrap_or(symbol(sides.len())).shifted(-1);
            sides.push(Side::Index((0.into(), last)));
            lengths.push(length);
            ty = element;
        }
        let mut flat: Vec<Side> = Vec::new();
        for (at, (side, length)) in sides.into_iter().zip(lengths).enumerate() {
            let side = self.without_wrapping(facts, side);
            match (flat.last_mut(), &side) {
                (Some(Side::Index((first, last))), Side::Index((low, high))) => {
                    let length = self.length(length).unwrap_or(symbol(at));
                    (*first, *last) =
                        (product(first, &length).plus(1, low), product(last, &length).plus(1, high));
                }
                _ => flat.push(side),
            }
        }
        Ok(flat)
    }

    /// The signed subscripts that some unsigned ones may stand for.
    fn without_wrapping(&self, facts: &[Fact], side: Side) -> Side {
        let is_plain =
            |index: &Term| !is_wide(index) || self.setting.prover.is_within(facts, index, (-NEAR, NEAR));
        match side {
            Side::Index((index, same)) if index == same && !is_plain(&index) => {
                let signed = (i64::MIN.into(), i64::MAX.into());
                let index = Kind::Wrapped(index.modulo(1 << 64)).within(Some(signed));
                Side::Index((index.clone(), index))
            }
            Side::Index((low, high)) if low != high && !(is_plain(&low) && is_plain(&high)) => {
                Side::Index(((-NEAR).into(), NEAR.into()))
            }
            side => side,
        }
    }

    /// What must not be negative for a box to stay in each member that it enters. `None` if no bound would show that.
    pub(super) fn member_margins(&self, address: &Address, sides: &[Side]) -> Option<Vec<Term>> {
        let program = self.memory.program;
        // What is copied for a parameter is the one struct or row that it points to, unless it is a block.
        let is_copied_alone = self.claims.iter().zip(&self.starts).any(|((part, _), start)| {
            let base = start
                .as_ref()
                .and_then(|start| if part.is_block { holder(start) } else { Some(&start.base) });
            matches!(part.holder, Holder::Parameter(_)) && base == Some(&address.base)
        });
        let first = match is_copied_alone {
            true => 1,
            false => address.steps.iter().take_while(|step| matches!(step, Step::Index(_))).count(),
        };
        if !sides.iter().skip(first).any(|side| matches!(side, Side::Index(_))) {
            return Some(Vec::new());
        }
        let (lengths, _) = lengths(program, address)?;
        let (mut margins, mut is_last) = (Vec::new(), true);
        for (at, side) in sides.iter().enumerate().skip(first) {
            let (low, high) = match side {
                Side::Index((low, high)) => (low, high),
                Side::Field(field) => {
                    is_last &= program[program[*field].record].fields.last() == Some(field);
                    continue;
                }
            };
            let prefix = Address { base: address.base.clone(), steps: address.steps[..=at].to_vec() };
            let is_named = low == high && self.subscripted.contains(&prefix);
            let is_open = matches!(lengths[at], Length::Unknown | Length::Fixed(0 | 1));
            let stays = match is_copied_alone {
                true => is_named && !(is_last && self.may_be_longer(&address.base)),
                false => is_named || is_last && is_open && first > 0,
            };
            if !stays {
                margins.extend([low.clone(), self.length(lengths[at])? - high - 1]);
            }
        }
        Some(margins)
    }

    /// Whether a parameter may point to more bytes than its type has.
    pub(super) fn may_be_longer(&self, base: &TermBase) -> bool {
        let TermBase::Target(pointer) = base else { return false };
        let (Some(&Kind::Parameter(parameter)), Some(&objects)) = (pointer.kind(), self.targets.get(pointer))
        else {
            return true;
        };
        let ty = self.memory.program.pointee(self.memory.program[parameter].ty);
        !ty.is_some_and(|ty| sizes::are_just(self.memory, objects, ty))
    }

    /// What must not be negative for a box of a part to lie at the level that its subscript names.
    pub(super) fn level_margins(&self, part: usize, sides: &[Side]) -> Outcome<Vec<Term>> {
        let (Claim::Levelled(level) | Claim::Restored(Start::Blank(level, _))) = &self.claims[part].1 else {
            return Ok(Vec::new());
        };
        let (lengths, _) = self.lengths_in(part, sides)?;
        let is_index = |at: &usize| matches!(sides.get(*at), Some(Side::Index(_)));
        let first = (0..level.step).rev().take_while(is_index).last().unwrap_or(level.step);
        let mut margins = Vec::new();
        for at in (first..).take_while(is_index) {
            let Side::Index((low, high)) = &sides[at] else { break };
            if at > first {
                margins.extend([low.clone(), self.length(lengths[at]).ok_or(Refuted)? - high - 1]);
            } else if is_wide(low) || is_wide(high) {
                margins.push(Term::from(NEAR) - high);
            }
        }
        Ok(margins)
    }

    /// Proves that a box stays in the members that it enters.
    pub(super) fn check_members(&mut self, path: &Path, address: &Address, sides: &[Side]) -> Outcome {
        let margins = self.member_margins(address, sides).ok_or(Refuted)?;
        margins.iter().try_for_each(|margin| self.ensure(path, margin))
    }

    pub(super) fn check_level(&mut self, path: &Path, part: usize, sides: &[Side]) -> Outcome {
        self.level_margins(part, sides)?.iter().try_for_each(|margin| self.ensure(path, margin))
    }

    /// A row or a struct that is written as a whole holds only the cells that its type has. Proves that a box which may
    /// count as written for that reason has no others.
    pub(super) fn check_within_wholes(&mut self, path: &Path, part: usize, sides: &[Side]) -> Outcome {
        let (program, whole) = (self.memory.program, self.claims[part].0);
        let Some(depth) = path.written[part].iter().map(|it| it.sides.len()).min().filter(|&it| it > 0)
        else {
            return Ok(());
        };
        let (lengths, _) = self.lengths_in(part, sides)?;
        let is_last = |side: &Side| matches!(*side, Side::Field(it) if program[program[it].record].fields.last() == Some(&it));
        let is_one_struct = whole.is_block
            && matches!(sides.first(), Some(Side::Index((first, _))) if first.as_constant().is_some());
        for (at, side) in sides.iter().enumerate().skip(depth) {
            let Side::Index((low, high)) = side else { continue };
            let may_be_longer = || {
                is_one_struct
                    && sides[1..at].iter().all(is_last)
                    && !sizes::are_just(self.memory, whole.objects, whole.ty)
            };
            if sides[depth - 1..at].iter().all(|it| matches!(it, Side::Index(_))) || may_be_longer() {
                self.ensure(path, low)?;
                self.ensure(path, &(self.length(lengths[at]).ok_or(Refuted)? - high - 1))?;
            }
        }
        Ok(())
    }

    /// The path on which an access to a part stays inside it. A part is small, so adding to a subscript does not wrap.
    pub(super) fn in_bounds(&self, path: Path, part: usize, steps: &[Step]) -> Option<Path> {
        let (program, (part, claim)) = (self.memory.program, &self.claims[part]);
        let mut facts = Vec::new();
        for (at, step) in steps.iter().enumerate() {
            let Step::Index(index) = step else { continue };
            let counts_from_the_start = || match at.checked_sub(1) {
                Some(before) => matches!(steps[before], Step::Field(_)),
                None => !claim.slides() && self.setting.afterwards.passes_same_base(part),
            };
            let Some((low, high)) = index.range() else { continue };
            let is_plain = !is_wide(index) || low >= 0 && high < 1 << 64 && counts_from_the_start();
            if low == 0 && is_plain {
                facts.push(Fact::at_most(index, i128::from(LARGEST)));
            }
            if let TypeKind::Array { length: Length::Fixed(length), .. } = program[part.ty].kind
                && (at, part.is_block, is_plain) == (0, false, true)
            {
                // The last cell may be named from the row after it.
                let has_rows = matches!(steps.get(1), Some(Step::Index(_)));
                facts.push(Fact::at_most(index, i128::from(length) - i128::from(!has_rows)));
            }
        }
        self.assuming(path, facts)
    }
}
