//! Lets new text at the end of one unit use the variables and structs of another.
//!
//! Such a thing gets a name of ours. [`Program::imports`] finds those names in the finished text, and writes what must
//! stand before it. A static variable also needs an alias in its own unit.

use std::collections::BTreeSet;

use cranelift_entity::EntityRef;
use forkwise_syntax::identifiers;

use crate::*;

const VARIABLE: &str = "__forkwise_variable";
const RECORD: &str = "__forkwise_record";

/// What some new text needs of other units.
pub struct Imports {
    /// What must stand before it.
    pub declarations: String,
    /// The static variables that need [an alias](Program::alias).
    pub statics: Vec<VarId>,
}

impl Program {
    /// A name for a variable of another unit, unless this unit declares it or cannot spell its type.
    pub fn import(&self, variable: VarId, unit: UnitId) -> Option<String> {
        let (it, end) = (&self[variable], self.source().span_of(unit).end);
        let is_plain = it.owner.is_none()
            && !it.thread_local
            && !it.attributes.iter().any(|name| name == "asm" || name == "weak");
        // With several programs, its unit may be missing from one that has this unit.
        let is_linked = it.storage != Storage::Imported && self.main_count() < 2;
        let is_here = |all: &[Declaration]| all.iter().any(|at| self.source().unit_of(at.token) == unit);
        // The symbol of an exported variable would be taken for a static namesake in this unit.
        let is_masked = || {
            self.function_in(unit, &it.name).is_some()
                || self.variables().any(|(_, other)| other.name == it.name && is_here(&other.declarations))
        };
        let is_spelled =
            || self.declare(it.ty, "", end).is_some() && self.hidden_record(it.ty, unit).is_none();
        // The alias of a static variable names it at the end of its own unit.
        let home = self.source().unit_of(it.declared_at.start);
        let has_alias = || !self.source().is_macro_at(&it.name, self.source().span_of(home).end);
        (!is_here(&it.declarations)
            && is_plain
            && is_linked
            && is_spelled()
            && if it.storage == Storage::Static { has_alias() } else { !is_masked() })
        .then(|| self.import_name(variable))
    }

    /// How the end of a unit can name a variable of file scope.
    pub fn name_in(&self, variable: VarId, unit: UnitId) -> Option<String> {
        match self.is_declared(&self[variable].declarations, self.source().span_of(unit).end) {
            true => Some(self[variable].name.clone()),
            false => self.import(variable, unit),
        }
    }

    fn import_name(&self, variable: VarId) -> String {
        format!("{VARIABLE}{}_{}_{}", variable.index(), self[variable].name, self.fingerprint())
    }

    /// The declaration that lets other units import a static variable.
    pub fn alias(&self, variable: VarId) -> String {
        let (name, alias) = (&self[variable].name, self.import_name(variable));
        format!(
            "extern __typeof__({name}) {alias} __attribute__((__alias__(\"{name}\"), __visibility__(\"hidden\")));\n"
        )
    }

    /// A struct that values of a type lead to, and whose members a unit neither has nor can be given.
    pub fn hidden_record(&self, ty: TypeId, unit: UnitId) -> Option<RecordId> {
        let is_hidden = |&it: &RecordId| self.lacks_members(it, unit) && !self.is_portable(it, unit);
        self.records_under([ty]).into_iter().find(is_hidden)
    }

    fn records_under(&self, types: impl IntoIterator<Item = TypeId>) -> BTreeSet<RecordId> {
        let (mut pending, mut records) = (Vec::from_iter(types), BTreeSet::new());
        while let Some(ty) = pending.pop() {
            if let Some(&TypeKind::Record(record)) = self.types.layers(ty).last().map(|it| &self[it].kind)
                && records.insert(record)
            {
                pending.extend(self[record].fields.iter().map(|&field| self[field].ty));
            }
        }
        records
    }

    /// The declarations of a record in one unit.
    pub(crate) fn views(&self, record: RecordId, unit: UnitId) -> impl Iterator<Item = &Record> {
        let views = self[record].views.iter().map(|&it| &self[it]);
        views.filter(move |it| self.source().unit_of(it.first_token) == unit)
    }

    /// Whether only other units define the record.
    pub(crate) fn lacks_members(&self, record: RecordId, unit: UnitId) -> bool {
        self[record].contents.is_some() && self.views(record, unit).all(|it| it.contents.is_none())
    }

    /// Whether a plain list of its members gives the record its layout in a unit.
    pub(crate) fn is_portable(&self, record: RecordId, unit: UnitId) -> bool {
        let (mut end, mut greatest) = (0u64, 1);
        let mut is_natural = |field: &Field| {
            let scalar = self.types.innermost(field.ty);
            let is_spelled = match self[scalar].kind {
                TypeKind::Record(inner) => {
                    self.lacks_members(inner, unit) && self.is_portable(inner, unit)
                        || !self.lacks_members(inner, unit)
                            && self.declare(scalar, "", self.source().span_of(unit).end).is_some()
                }
                TypeKind::Other(_) => false,
                _ => self[scalar].alignment.is_none(),
            };
            let alignment = self.alignment_of(field.ty)?;
            let offset = if self[record].is_union { 0 } else { end.next_multiple_of(alignment) };
            (end, greatest) =
                (end.max(offset + self.size_of(field.ty).unwrap_or(0)), greatest.max(alignment));
            let is_named = !field.name.is_empty() && !self.source()[unit].is_macro(&field.name);
            (is_spelled && is_named && field.width.is_none() && field.offset == offset).then_some(())
        };
        self[record].fields.iter().all(|&it| is_natural(&self[it]).is_some())
            && self[record]
                .contents
                .is_some_and(|it| (it.size, it.alignment) == (end.next_multiple_of(greatest), greatest))
    }

    /// The name of a record that a unit does not declare.
    pub(crate) fn foreign_record(&self, record: RecordId) -> String {
        format!("{} {RECORD}{}", if self[record].is_union { "union" } else { "struct" }, record.index())
    }

    /// What text at the end of a unit needs, if it also looks into what values of these types lead to.
    pub fn imports(&self, unit: UnitId, text: &str, entered: &[TypeId]) -> Imports {
        let end = self.source().span_of(unit).end;
        let (mut variables, mut statics) = (String::new(), Vec::new());
        let mut types = entered.to_vec();
        for variable in numbers_after(VARIABLE, text).into_iter().map(VarId::new) {
            let it = &self[variable];
            let declaration = self.declare(it.ty, &self.import_name(variable), end).unwrap_or_default();
            match it.storage {
                Storage::Static => {
                    variables += &format!("extern {declaration};\n");
                    statics.push(variable);
                }
                _ => variables += &format!("extern {declaration} __asm__(\"{}\");\n", it.name),
            }
            types.push(it.ty);
        }
        let named = Vec::from_iter(
            numbers_after(RECORD, &format!("{text}{variables}")).into_iter().map(RecordId::new),
        );
        types.extend(named.iter().flat_map(|&it| &self[it].fields).map(|&field| self[field].ty));
        let (mut definitions, mut done) = (String::new(), BTreeSet::new());
        for record in self.records_under(types).into_iter().chain(named.iter().copied()) {
            self.define(record, unit, &mut done, &mut definitions);
        }
        let tags = numbers_after(RECORD, &format!("{text}{variables}{definitions}")).into_iter();
        let tags: String = tags.map(|it| self.foreign_record(RecordId::new(it)) + ";\n").collect();
        Imports { declarations: tags + &definitions + &variables, statics }
    }

    /// Writes the members of a record that a unit lacks, after those of the records inside it.
    fn define(&self, record: RecordId, unit: UnitId, done: &mut BTreeSet<RecordId>, text: &mut String) {
        let end = self.source().span_of(unit).end;
        let is_wanted =
            self.lacks_members(record, unit) && self.is_portable(record, unit) && done.insert(record);
        let Some(name) = self.record_name(record, end).filter(|_| is_wanted) else { return };
        let mut members = String::new();
        for field in self[record].fields.iter().map(|&it| &self[it]) {
            let elements = self.types.layers(field.ty).filter_map(|layer| self.types.element(layer));
            for ty in elements.chain([field.ty]) {
                if let TypeKind::Record(inner) = self[ty].kind {
                    self.define(inner, unit, done, text);
                }
            }
            let bytes = || {
                format!("void *{}[{}]", field.name, self.size_of(field.ty).unwrap_or(0) / self.pointer_size())
            };
            members += &format!(" {};", self.declare(field.ty, &field.name, end).unwrap_or_else(bytes));
        }
        *text += &format!("{name} {{{members} }};\n");
    }
}

/// The numbers that follow a prefix in the names of some text.
fn numbers_after(prefix: &str, text: &str) -> BTreeSet<usize> {
    let rests = identifiers(text).filter_map(|range| text[range].strip_prefix(prefix));
    rests.filter_map(|rest| rest.split('_').next()?.parse().ok()).collect()
}
