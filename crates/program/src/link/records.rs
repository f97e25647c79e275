//! Finds the structs and unions of different units that are one type (C11 6.2.7).
//!
//! Two are the same if their names, layouts and members are, which for members that point to structs is a question of
//! the same kind. So all that look alike start in one class, and classes are split until their members agree. A struct
//! that a unit leaves incomplete goes with the complete ones of its tag, as long as those are in one class.

use std::hash::Hash;

use cranelift_entity::SecondaryMap;
use hashbrown::HashMap;

use crate::program::Tree;
use crate::type_table::Types;
use crate::*;

/// The first record of each one's class.
type Classes = HashMap<RecordId, RecordId>;

/// A type, less what does not bear on its values.
#[derive(PartialEq, Eq, Hash)]
enum Shape {
    Record(RecordId),
    Pointer(Box<Shape>),
    Array(Box<Shape>, Length),
    Function(Vec<Shape>, bool),
    Vector(Box<Shape>, u64),
    Plain(TypeKind),
}

fn shape(types: &Types, classes: &Classes, ty: TypeId) -> Shape {
    let of = |ty: TypeId| shape(types, classes, ty);
    match &types[ty].kind {
        TypeKind::Record(record) => Shape::Record(classes[record]),
        &TypeKind::Pointer(pointee) => Shape::Pointer(of(pointee).into()),
        &TypeKind::Array { element, length } => Shape::Array(of(element).into(), length),
        TypeKind::Function(it) => {
            Shape::Function([it.result].iter().chain(&it.parameters).copied().map(of).collect(), it.variadic)
        }
        &TypeKind::Other(Other::Vector { element, size }) => Shape::Vector(of(element).into(), size),
        &TypeKind::Integer(it) => Shape::Plain(TypeKind::Integer(Integer { enumeration: None, ..it })),
        kind => Shape::Plain(kind.clone()),
    }
}

/// Whether other units can have the same type. A tag inside a function counts as that function's own.
fn is_shared(types: &Types, record: &Record) -> bool {
    record.tag.is_none() || types.names[record.written].has_file_scope
}

/// Puts the complete records into classes by a key, and the incomplete ones with them. Also counts the classes.
fn classify<'t, K: Hash + Eq>(types: &'t Types, key: impl Fn(RecordId, &'t Record) -> K) -> (Classes, usize) {
    let (mut classes, mut firsts) = (Classes::new(), HashMap::new());
    let mut by_tag: HashMap<_, Option<RecordId>> = HashMap::new();
    let (shared, local): (Vec<_>, Vec<_>) = types.records.iter().partition(|it| is_shared(types, it.1));
    classes.extend(local.into_iter().map(|(id, _)| (id, id)));
    for &(id, record) in shared.iter().filter(|it| it.1.contents.is_some()) {
        let class = *firsts.entry(key(id, record)).or_insert(id);
        classes.insert(id, class);
        by_tag.entry((&record.tag, record.is_union)).or_insert(Some(class)).take_if(|only| *only != class);
    }
    for &(id, record) in shared.iter().filter(|it| it.1.contents.is_none()) {
        classes.insert(id, *by_tag.entry((&record.tag, record.is_union)).or_default().get_or_insert(id));
    }
    (classes, firsts.len())
}

pub fn merge(types: &mut Types, tree: &mut Tree) {
    let (mut classes, mut count) = classify(types, |_, record| {
        let members = record.fields.iter().map(|&it| &types.fields[it]);
        let members = Vec::from_iter(
            members.map(|it| (&it.name, it.offset, it.width, it.location, types[it.ty].qualifiers)),
        );
        (
            &record.name,
            &record.tag,
            record.is_union,
            record.contents.map(|it| (it.size, it.alignment)),
            members,
        )
    });
    loop {
        let (finer, more) = classify(types, |id, record| {
            let members = record.fields.iter().map(|&it| shape(types, &classes, types.fields[it].ty));
            (classes[&id], Vec::from_iter(members))
        });
        if std::mem::replace(&mut count, more) == more {
            break;
        }
        classes = finer;
    }

    let mut fields: SecondaryMap<FieldId, Option<FieldId>> = SecondaryMap::new();
    for id in types.records.keys().filter(|id| classes[id] != *id) {
        let kept = classes[&id];
        for (&own, &theirs) in types.records[id].fields.iter().zip(&types.records[kept].fields) {
            fields[own] = Some(theirs);
        }
        types.records[id].views.clear();
        types.records[kept].views.push(id);
    }
    types.replace_records(|record| classes[&record]);
    let replace = |field: &mut FieldId| *field = fields[*field].unwrap_or(*field);
    for expression in tree.expressions.values_mut() {
        match &mut expression.kind {
            ExprKind::Member(_, field) => replace(field),
            ExprKind::Aggregate(elements) => {
                elements.iter_mut().flat_map(|it| &mut it.fields).for_each(replace)
            }
            _ => {}
        }
    }
}
