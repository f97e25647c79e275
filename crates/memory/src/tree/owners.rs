//! Fields that own what they point to, though that never points back: a string, a buffer, the head of a list.
//!
//! All the fields that point to one type are proved together, with the links of that type's family, so no block has two
//! of them pointing to it. Their blocks are used under no other type, and no field of another proof is seen to point there. And the
//! type leads back to no struct that holds such a field, so they close no cycle. The links of all proofs are thus one forest.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_program::{ExprKind, FieldId, FuncId, TypeId, TypeKind};

use super::family::{self, Family};
use super::slots::Candidate;
use super::{Answer, Search};
use crate::shape::{is_in_array, written_fields};
use crate::{Claim, Memory, Object, Targets};

/// What the program does with its pointers.
pub struct Pointers {
    /// The objects that each field is seen to point to.
    of_field: BTreeMap<FieldId, BTreeSet<Targets>>,
    /// The values of each type of pointer.
    of_type: BTreeSet<(TypeId, Targets)>,
    /// Those that are moved or subscripted.
    moved: BTreeSet<(TypeId, Targets)>,
}

impl Pointers {
    pub fn of(memory: &Memory) -> Pointers {
        let (program, (of_field, of_type, moved)) = (memory.program, Default::default());
        let mut found = Pointers { of_field, of_type, moved };
        for (_, expr) in memory.world.expressions(program) {
            let (ty, targets) = (program[expr].ty, memory.points_to.targets(expr));
            if program.pointee(ty).is_none() || targets == Targets::default() {
                continue;
            }
            found.of_type.insert((ty, targets));
            if let Some(&field) =
                program.accessed_place(expr).map(|it| written_fields(program, it)).unwrap_or_default().first()
            {
                found.of_field.entry(field).or_default().insert(targets);
            }
            if matches!(program[expr].kind, ExprKind::Offset { .. } | ExprKind::Update { .. })
                && !is_in_array(program, expr)
            {
                found.moved.insert((ty, targets));
            }
        }
        found
    }

    fn targets(&self, field: FieldId) -> impl Iterator<Item = Targets> {
        self.of_field.get(&field).into_iter().flatten().copied()
    }

    /// Whether some objects hold no struct, and so are no nodes; and no field below a family's nodes points to them. Nor does
    /// one that could own them without their elements, which would put a table in the middle of a path.
    pub fn is_only_table(&self, memory: &Memory, family: &Family, table: Targets) -> bool {
        let program = memory.program;
        let is_in_way = |&field: &FieldId| {
            self.targets(field).any(|it| memory.points_to.overlap(it, table))
                && (!family::owns_array(program, field)
                    || family.iter().any(|&it| family::leads_to(program, it, program[field].record)))
        };
        !self.of_field.keys().any(is_in_way) && !self.may_be_struct(memory, table)
    }

    /// Whether a pointer to a struct may point to one of these objects.
    fn may_be_struct(&self, memory: &Memory, objects: Targets) -> bool {
        let program = memory.program;
        self.of_type.iter().any(|&(ty, targets)| {
            program.pointee(ty).is_some_and(|it| matches!(program[it].kind, TypeKind::Record(_)))
                && memory.points_to.overlap(targets, objects)
        })
    }

    /// Whether a link of another proof may point to one of a field's blocks, though that is not punned: one in a union, or
    /// one that is `double (*)[3]` where this is `double *`. Of a pointer to a struct and one to data, the latter gives way.
    fn has_rival(&self, memory: &Memory, field: FieldId) -> bool {
        let program = memory.program;
        let is_data = family::target(program, program[field].ty).is_none();
        let is_rival = |other: FieldId| {
            let pointees = family::pointee(program, field).zip(family::pointee(program, other));
            memory.families().is_overlaid(program, other)
                || is_data && pointees.is_some_and(|(a, b)| !program.same_type(a, b))
        };
        let rivals = || self.of_field.iter().filter(|it| is_rival(*it.0)).flat_map(|it| it.1);
        self.targets(field).any(|own| {
            rivals().any(|&it| memory.points_to.overlap(own, it))
                || is_data && self.may_be_struct(memory, own)
        })
    }

    /// Whether what the field points to is used as an array.
    pub fn is_subscripted(&self, memory: &Memory, field: FieldId) -> bool {
        let program = memory.program;
        let is_own_type = |ty: TypeId| {
            program
                .pointee(ty)
                .zip(family::pointee(program, field))
                .is_some_and(|(a, b)| program.same_type(a, b))
        };
        self.moved.iter().any(|&(ty, moved)| {
            is_own_type(ty) && self.targets(field).any(|it| memory.points_to.overlap(it, moved))
        })
    }
}

impl Memory<'_> {
    /// The answers for a field that leads out of its family, and for all those that point to the same type.
    pub(super) fn examine_owners(&self, asked: FieldId, relying: Option<FuncId>) -> Vec<(FieldId, Answer)> {
        let program = self.program;
        let Some(pointee) = family::pointee(program, asked).filter(|_| self.may_own(asked)) else {
            return Vec::new();
        };
        let target = family::target(program, program[asked].ty);
        let mut family = target.map(|it| self.families().around(it)).unwrap_or_default();
        let mut proved = match target.filter(|_| !family.is_empty()) {
            Some(record) => self.proved_in(record, relying),
            None => BTreeSet::new(),
        };
        family.extend(target);
        let is_alike = |&field: &FieldId| match family::target(program, program[field].ty) {
            Some(record) => family.contains(&record),
            None => family::pointee(program, field).is_some_and(|it| program.same_type(it, pointee)),
        };
        let used = self.pointers().of_field.keys().copied();
        let fields = Vec::from_iter(used.filter(is_alike).filter(|&it| self.may_own(it)));
        if !self.has_one_type(&family) {
            return Vec::new();
        }

        let search = Search::new(self, &family, relying, self.fuel_for_owners());
        let all = &proved | &fields.iter().map(|&it| Candidate::Field(it)).collect();
        if all == proved || fields.len() > 1 && search.attempt(&all).is_ok() {
            proved = all;
        }
        let mut answer = |field: FieldId| {
            let with_field = &proved | &BTreeSet::from([Candidate::Field(field)]);
            if with_field != proved {
                search.attempt(&with_field).map_err(|fault| self.no_link(field, &[], fault))?;
                proved = with_field;
            }
            Ok(self.new_link(field, None))
        };
        fields.iter().map(|&field| (field, answer(field))).collect()
    }

    /// Whether a field only points to blocks of one type, from which nothing leads back to it and of which nothing is declared.
    fn may_own(&self, field: FieldId) -> bool {
        let (program, points_to, pointers) = (self.program, &self.points_to, self.pointers());
        let is_block = |it: Object| match it {
            Object::Heap(_) => !points_to.has_escaped(it),
            _ => it == Object::Constant,
        };
        let declared = self.facts.iter().flat_map(|(_, fact)| match &fact.claim {
            Claim::Tree(fields) => &fields[..],
            _ => &[],
        });
        let declared = Vec::from_iter(declared.copied());
        let target = family::target(program, program[field].ty);
        let is_declared = |own: Targets| {
            declared.iter().any(|&it| {
                pointers.targets(it).any(|other| points_to.overlap(own, other))
                    || family::owns_array(program, field) && target == family::target(program, program[it].ty)
            })
        };
        points_to.is_solved()
            && !self.families().is_overlaid(program, field)
            && !target.is_some_and(|it| family::leads_to(program, it, program[field].record))
            && !target.is_some_and(|it| self.families().leads_to_overlaid_pointer(program, it))
            && pointers.targets(field).next().is_some()
            && pointers
                .targets(field)
                .all(|it| points_to.objects(it).all(is_block) && !points_to.is_punned(it) && !is_declared(it))
            && !pointers.has_rival(self, field)
    }

    /// Whether the nodes of a family are used under no other type.
    fn has_one_type(&self, family: &Family) -> bool {
        self.pointers().of_type.iter().all(|&(ty, targets)| {
            !super::slots::points_to_node(self.program, family, ty) || !self.points_to.is_punned(targets)
        })
    }
}
