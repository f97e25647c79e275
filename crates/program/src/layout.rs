//! Sizes, alignments and the offsets of members, by the System V rules that gcc and clang follow.

use forkwise_syntax::Pragma;

use crate::target::Family;
use crate::type_table::Types;
use crate::types::*;

/// A member as it is declared.
pub(crate) struct Member {
    pub name: String,
    pub ty: TypeId,
    pub width: Option<u32>,
    pub packing: Packing,
}

/// What attributes ask of a member or a record.
#[derive(Clone, Copy, Default)]
pub(crate) struct Packing {
    pub packed: bool,
    pub aligned: Option<u64>,
}

impl Types {
    pub fn size_of(&self, ty: TypeId) -> Option<u64> {
        match self[ty].kind {
            TypeKind::Integer(integer) => Some(integer.bits.div_ceil(8).into()),
            TypeKind::Float(float) => Some(self.target.float_size(float.format) << u32::from(float.complex)),
            TypeKind::Pointer(_) => Some(self.target.pointer),
            TypeKind::Array { element, length: Length::Fixed(length) } => {
                self.size_of(element)?.checked_mul(length)
            }
            TypeKind::Record(record) => Some(self.records[record].contents?.size),
            TypeKind::Other(Other::Vector { size, .. }) => Some(size),
            TypeKind::Other(Other::VaList) => Some(self.target.va_list_size()),
            _ => None,
        }
    }

    pub fn alignment_of(&self, ty: TypeId) -> Option<u64> {
        if let Some(alignment) = self[ty].alignment {
            return Some(alignment);
        }
        let natural = match self[ty].kind {
            TypeKind::Array { element, .. } => return self.alignment_of(element),
            TypeKind::Float(float) => self.target.scalar_alignment(self.target.float_size(float.format)),
            TypeKind::Record(record) => self.records[record].contents?.alignment,
            TypeKind::Other(Other::Vector { size, .. }) if self.target.family != Family::Arm => size,
            TypeKind::Other(Other::VaList) => self.target.pointer,
            _ => self.target.scalar_alignment(self.size_of(ty)?),
        };
        let is_lock_free = |size: &u64| self[ty].qualifiers.atomic && size.is_power_of_two() && *size <= 16;
        Some(self.size_of(ty).filter(is_lock_free).map_or(natural, |size| size.max(natural)))
    }

    /// Gives a record its members. `cap` is the `#pragma pack` in force. Fails if a member has no size.
    pub fn complete(
        &mut self,
        record: RecordId,
        members: Vec<Member>,
        packing: Packing,
        cap: Option<u64>,
        completed_at: u32,
    ) -> Option<()> {
        let is_union = self.records[record].is_union;
        let capped = |alignment: u64| cap.map_or(alignment, |cap| cap.min(alignment));
        let aligned = |bit: u128, alignment: u64| bit.next_multiple_of(8 * u128::from(alignment));
        let alignment = packing.aligned.unwrap_or(1);
        let mut all = Contents {
            size: 0,
            alignment,
            holds_pointer: false,
            holds_constant: false,
            depth: 1,
            completed_at,
        };
        let (mut fields, mut end, mut location, mut in_run) = (Vec::new(), 0u128, 0, false);
        for Member { name, ty, width, packing: own } in members {
            let is_flexible = matches!(self[ty].kind, TypeKind::Array { length: Length::Unknown, .. });
            let bits = if is_flexible { 0 } else { 8 * u128::from(self.size_of(ty)?) };
            let natural = self.alignment_of(ty)?;
            let packed = packing.packed || own.packed;
            let ignores_packed = width.is_some() && cap.is_some();
            let mut alignment =
                capped(if packed && !ignores_packed { 1 } else { natural }.max(own.aligned.unwrap_or(1)));
            let mut start = if is_union { 0 } else { end };
            match width {
                None => start = aligned(start, alignment),
                Some(0) => (start, alignment) = (aligned(start, natural), natural),
                Some(width) => {
                    start = own.aligned.map_or(start, |own| aligned(start, capped(own)));
                    let straddles = start % (8 * u128::from(natural)) + u128::from(width) > bits;
                    if straddles && !packed && cap.is_none() {
                        start = aligned(start, natural);
                    }
                }
            }
            end = end.max(start + width.map_or(bits, u128::from));

            let continues_run = width.is_some_and(|width| width > 0);
            location += u32::from(!(is_union || in_run && continues_run));
            in_run = continues_run;
            let is_padding = width.is_some() && name.is_empty();
            if !is_padding || self.target.family == Family::Arm {
                all.alignment = all.alignment.max(alignment);
            }
            if !is_padding {
                all.holds_pointer |= self.holds_pointer(ty);
                all.holds_constant |= self[ty].qualifiers.constant || self.has_constant_member(ty);
                let inner = self.record(self.innermost(ty)).and_then(|record| record.contents);
                all.depth = all.depth.max(self.parts(ty) as usize + inner.map_or(0, |inner| inner.depth));
                let offset = (start / 8).try_into().ok()?;
                fields.push(self.fields.push(Field { name, record, ty, offset, width, location }));
            }
        }
        all.size = (aligned(end, all.alignment) / 8).try_into().ok()?;
        (all.depth <= crate::NESTING_LIMIT).then(|| {
            self.records[record].fields = fields;
            self.records[record].contents = Some(all);
        })
    }
}

/// The greatest alignment of a member that `#pragma pack` allows, from each of these tokens on.
pub(crate) fn alignment_caps(pragmas: &[Pragma]) -> Vec<(u32, Option<u64>)> {
    let (mut caps, mut saved, mut cap) = (Vec::new(), Vec::new(), None);
    for pragma in pragmas {
        let mut words = pragma.text.split(['(', ',', ')', ' ']).filter(|word| !word.is_empty());
        if words.next() != Some("pack") {
            continue;
        }
        let words: Vec<&str> = words.collect();
        let label = words.get(1).copied().filter(|word| word.parse::<u64>().is_err());
        match words.first() {
            Some(&"push") => saved.push((label, cap)),
            Some(&"pop") => {
                let last = saved.iter().rposition(|(saved, _)| label.is_none() || *saved == label);
                cap = last.map_or(cap, |last| saved.split_off(last)[0].1);
            }
            None => cap = None,
            Some(_) => {}
        }
        if let Some(number) = words.last().and_then(|word| word.parse::<u64>().ok()) {
            cap = number.is_power_of_two().then_some(number);
        }
        caps.push((pragma.before, cap));
    }
    caps
}
