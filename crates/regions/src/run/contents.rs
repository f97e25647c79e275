//! What a few cells of memory hold, for functions in which values decide how far a scan goes.
//!
//! Each [`Content`] is true of memory in every run that the state covers. A load or a store is held against each known
//! cell of its array: either it is at another offset, or it is that cell. Any other write forgets all that it may reach.
//! No other thread changes such a cell: up to the first race the run is the serial one, and there the regions are apart.
//!
//! A floating-point number is known only by its [rank](Value::Rank), which is all that a comparison needs.

use forkwise_memory::Targets;
use forkwise_memory::shape::{bit_field_holder, is_local, is_volatile};
use forkwise_program::{BinaryOp, ExprId, FieldId, TypeId, TypeKind};

use super::Run;
use crate::symbol::{Fact, Poly};
use crate::value::{OffsetBase, Value};

/// The cells that are remembered at one time.
const MOST_CONTENTS: usize = 8;

/// A place in memory that holds a number.
#[derive(Clone, PartialEq)]
pub struct Slot {
    pub base: OffsetBase,
    pub offset: Poly,
    pub ty: TypeId,
    /// The objects in which it may lie.
    pub objects: Targets,
}

/// A place and the number in it, which is exact or a rank.
#[derive(Clone, PartialEq)]
pub struct Content {
    pub slot: Slot,
    pub value: Value,
}

impl Run<'_> {
    /// The place that an expression is, if its content is worth knowing and can be known.
    pub(super) fn slot(&self, expr: ExprId, address: &Value) -> Option<Slot> {
        let (program, ty) = (self.program, self.program[expr].ty);
        let &Value::Pointer(base, ref offset) = address else { return None };
        let outlives_helpers = match base {
            OffsetBase::Input(_) => self.inputs.table(base).is_none(),
            OffsetBase::Variable(variable) => !is_local(program, variable),
            OffsetBase::Fresh(..) => false,
        };
        let is_plain = self.remembers
            && outlives_helpers
            && offset.is_linear()
            && (self.integer(ty).is_some() || self.is_real(ty))
            && !is_volatile(program, ty)
            && bit_field_holder(program, expr).is_none();
        is_plain.then(|| Slot { base, offset: offset.clone(), ty, objects: self.memory.objects_of(expr) })
    }

    /// For a struct in memory: the member that is known of other elements of its array, which is a key, and its place.
    pub(super) fn key(&self, known: &[Content], expr: ExprId, address: &Value) -> Option<(FieldId, Slot)> {
        let (program, ty) = (self.program, self.program[expr].ty);
        let (&TypeKind::Record(record), Value::Pointer(base, offset)) = (&program[ty].kind, address) else {
            return None;
        };
        let size = i128::from(program.size_of(ty)?);
        let mut fields =
            program[record].fields.iter().filter(|&&it| self.is_plain(it) && !is_volatile(program, ty));
        fields.find_map(|&field| {
            let (offset, objects) =
                (offset.shifted(program[field].offset.into()), self.memory.objects_of(expr));
            let slot = Slot { base: *base, offset, ty: program[field].ty, objects };
            // A store of the struct writes no other known cell, if all of them are that member.
            let mut others = known.iter().filter(|it| it.slot.base == *base).peekable();
            let is_key = others.peek().is_some()
                && slot.offset.is_linear()
                && others.all(|it| self.distance(&it.slot, &slot).is_some_and(|it| it.content() % size == 0));
            is_key.then_some((field, slot))
        })
    }

    fn is_real(&self, ty: TypeId) -> bool {
        matches!(self.program[ty].kind, TypeKind::Float(_))
    }

    /// The bytes from one place to another, if they are either one place or share no byte.
    pub(super) fn distance(&self, from: &Slot, to: &Slot) -> Option<Poly> {
        let (distance, size) = (&to.offset - &from.offset, i128::from(self.program.size_of(from.ty)?));
        (from.base == to.base && self.program.same_type(from.ty, to.ty) && distance.content() % size == 0)
            .then_some(distance)
    }

    /// A number of this type, of which nothing is known yet.
    pub(super) fn any_number(&mut self, ty: TypeId) -> Value {
        match self.integer(ty) {
            Some(integer) => Value::Exact(self.any(integer)),
            None => Value::Rank(self.fresh()),
        }
    }

    /// What a load gives.
    pub(super) fn recall(&mut self, slot: Slot) -> Value {
        let distances =
            self.state.contents.iter().map(|it| Some((self.distance(&it.slot, &slot)?, it.value.clone())));
        let candidates: Vec<(Poly, Value)> = distances.flatten().collect();
        if let Some((_, value)) = candidates.iter().find(|it| it.0.is_zero()) {
            return value.clone();
        }
        let value = self.any_number(slot.ty);
        for (distance, known) in candidates.iter().filter(|it| it.0.as_constant().is_none()) {
            self.state.assume([Fact::either(vec![is_not_zero(distance)], same(&value, known))]);
        }
        self.remember(Content { slot, value: value.clone() });
        value
    }

    pub(super) fn remember(&mut self, content: Content) {
        if self.state.contents.len() == MOST_CONTENTS {
            self.state.contents.remove(0);
        }
        self.state.contents.push(content);
    }

    /// Does a store to what was known before it. `slot` is the place that it writes, which lies in `objects`.
    pub(super) fn overwrite(
        &mut self,
        before: Vec<Content>,
        objects: Targets,
        slot: Option<Slot>,
        value: Value,
    ) {
        let stored = slot.map(|slot| {
            let value = match (self.integer(slot.ty), value) {
                (_, value @ (Value::Exact(_) | Value::Rank(_))) => value,
                _ => self.any_number(slot.ty),
            };
            Content { slot, value }
        });
        for old in before {
            match stored.as_ref().and_then(|new| Some((self.distance(&old.slot, &new.slot)?, new))) {
                Some((distance, _)) if distance.is_zero() => {}
                Some((distance, new)) if distance.as_constant().is_none() => {
                    let value = self.any_number(old.slot.ty);
                    let hit = [Fact::equal(&distance, 0).into(), same(&value, &new.value)].concat();
                    let missed = [vec![is_not_zero(&distance)], same(&value, &old.value)].concat();
                    self.state.assume([Fact::either(missed, hit)]);
                    self.remember(Content { value, ..old });
                }
                None if self.may_overlap(&old.slot, stored.as_ref().map(|it| &it.slot), objects) => {}
                _ => self.remember(old),
            }
        }
        stored.into_iter().for_each(|it| self.remember(it));
    }

    fn may_overlap(&self, known: &Slot, written: Option<&Slot>, objects: Targets) -> bool {
        written.is_some_and(|it| it.base == known.base)
            || self.memory.points_to.overlap(known.objects, objects)
    }
}

fn is_not_zero(poly: &Poly) -> Fact {
    Fact::one_holds([poly.shifted(-1), poly.complement()])
}

fn same(a: &Value, b: &Value) -> Vec<Fact> {
    a.number().zip(b.number()).map(|(a, b)| Fact::equal(a, b).into()).unwrap_or_default()
}

/// That `<`, `<=`, `>` or `>=` holds of two exact integers or of two ranks.
pub fn in_order(op: BinaryOp, left: &Value, right: &Value) -> Option<Fact> {
    let (low, high, gap) = match op {
        BinaryOp::Less => (left, right, 1),
        BinaryOp::LessEqual => (left, right, 0),
        BinaryOp::Greater => (right, left, 1),
        BinaryOp::GreaterEqual => (right, left, 0),
        _ => return None,
    };
    match (low, high) {
        (Value::Exact(low), Value::Exact(high)) => Some(Fact::at_most(low.shifted(gap), high)),
        (Value::Rank(low), Value::Rank(high)) => {
            Some(Fact::all([Fact::less(0, low), Fact::at_most(low.shifted(gap), high)]))
        }
        _ => None,
    }
}
