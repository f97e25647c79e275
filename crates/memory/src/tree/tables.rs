//! Arrays whose elements own separate structures, as the buckets of a hash table or the trees of a forest do.
//!
//! The elements are proved together with the links of the family that they point to. Two tables are not proved together, which
//! is safe since no node leads to a table: a path goes through one at most, at its start.

use std::collections::BTreeSet;

use forkwise_budget::{Fuel, SHAPES};
use forkwise_program::{ExprId, ExprKind, FuncId, Program, RecordId, TypeKind};

use super::slots::{Candidate, points_to_node};
use super::{Family, Links, Search};
use crate::shape::written_fields;
use crate::{Claim, Memory, Object, Targets};

impl Memory<'_> {
    /// Whether a place is an element of such an array, whenever its function is entered.
    pub fn is_owning_element(&self, function: FuncId, place: ExprId) -> bool {
        let (program, table) = (self.program, self.objects_of(place));
        let Some(&TypeKind::Record(record)) = program.pointee(program[place].ty).map(|it| &program[it].kind)
        else {
            return false;
        };
        if !is_element(program, place) {
            return false;
        }
        let key = (table, record, function);
        let known = self.shapes.tables.borrow().get(&key).copied();
        let answer = known.unwrap_or_else(|| self.examine_table(function, table, record));
        self.shapes.tables.borrow_mut().insert(key, answer);
        answer
    }

    fn examine_table(&self, function: FuncId, table: Targets, record: RecordId) -> bool {
        let mut family = self.families().around(record);
        family.insert(record);
        let has_declarations = self.facts.iter().any(|(_, fact)| matches!(fact.claim, Claim::Tree(_)));
        let Some(elements) = self.elements(&family, table).filter(|_| !has_declarations) else {
            return false;
        };
        let links = &self.proved_in(record, None) | &elements;
        let fuel = self.shapes.elements.get_or_init(|| Fuel::new("shapes of tables".to_owned(), SHAPES));
        Search::new(self, &family, Some(function), fuel.clone()).attempt(&links).is_ok()
    }

    /// The candidates for the elements of some objects, if those are nothing but arrays of pointers to a family's nodes.
    fn elements(&self, family: &Family, table: Targets) -> Option<Links> {
        let (program, points_to) = (self.program, &self.points_to);
        let candidate = |object: Object| match object {
            Object::Variable(it) => points_to_node(program, family, program.element(program[it].ty)?)
                .then_some(Candidate::Variable(it)),
            Object::Heap(_) => Some(Candidate::Table(table)),
            _ => None,
        };
        let mut elements = points_to.objects(table).map(candidate).collect::<Option<Links>>()?;
        let is_plain = !elements.is_empty()
            && !points_to.is_punned(table)
            && self.pointers().is_only_table(self, family, table);
        elements.insert(Candidate::Table(table));
        (is_plain && points_to.is_solved()).then_some(elements)
    }

    /// The tables that hand an element over to a link, as in `item->next = buckets[h]`. The links are not proved without them.
    pub(super) fn tables_with_links(&self, family: &Family) -> Links {
        let program = self.program;
        let table = |(_, expr): (FuncId, ExprId)| {
            let ExprKind::Assign { target, value } = program[expr].kind else { return None };
            let ExprKind::Load(element) = program[value].kind else { return None };
            let is_link = written_fields(program, target)
                .first()
                .is_some_and(|&it| family.contains(&program[it].record));
            (is_link && points_to_node(program, family, program[value].ty) && is_element(program, element))
                .then(|| self.objects_of(element))
        };
        let tables = BTreeSet::from_iter(self.world.expressions(program).filter_map(table));
        tables.into_iter().filter_map(|it| self.elements(family, it)).flatten().collect()
    }
}

/// Whether a place is reached by a subscript or a `*`, and is no member.
fn is_element(program: &Program, place: ExprId) -> bool {
    matches!(program[place].kind, ExprKind::Deref(_)) && written_fields(program, place).is_empty()
}
