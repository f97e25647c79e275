//! The fields on the way from a pointer's target to the part that is accessed.
//!
//! A subscript of a member array stays in that member, as compilers assume too. A pointer that is taken from a member
//! and then moved may walk on through the struct, if what follows or comes before it can be accessed with its type.

use forkwise_program::{FieldId, Program, TypeId, TypeKind};

use crate::shape::innermost_element;

/// A path that grows longer than this stands for the whole object.
const LONGEST: usize = 4;

/// A sequence of fields, outermost first. Subscripts are left out.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Path {
    fields: Vec<FieldId>,
    start: Start,
}

/// Where the first field of a path is taken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Start {
    /// In the very element that the pointer pointed to.
    #[default]
    Here,
    /// In some element of the same array, and never outside it.
    InArray,
    /// Wherever arithmetic takes the pointer.
    Moved,
    /// Anywhere in the object: the pointer was converted to another type.
    Adrift,
    /// Anywhere in the struct: the pointer may have been taken from one of its members, and moved.
    Astray,
}

impl Path {
    /// Anywhere in the object.
    pub(crate) fn adrift() -> Path {
        Path { fields: Vec::new(), start: Start::Adrift }
    }

    /// The fields.
    pub fn fields(&self) -> &[FieldId] {
        &self.fields
    }

    /// Whether the access stays in the one element that the pointer pointed to.
    pub fn stays_put(&self) -> bool {
        self.start == Start::Here
    }

    /// Whether the access stays in the array that the pointer pointed into, and uses its type.
    pub fn is_anchored(&self) -> bool {
        self.start < Start::Adrift
    }

    /// Whether the pointer may have walked out of the member that it was taken from.
    pub fn is_astray(&self) -> bool {
        self.start == Start::Astray
    }

    /// Some element of the array that this path ends in.
    pub(crate) fn in_same_array(self) -> Path {
        let start = if self.fields.is_empty() { self.start.max(Start::InArray) } else { self.start };
        Path { start, ..self }
    }

    /// Wherever arithmetic takes a pointer.
    pub(crate) fn moved() -> Path {
        Path { fields: Vec::new(), start: Start::Moved }
    }

    pub(crate) fn field(field: FieldId) -> Path {
        Path { fields: vec![field], start: Start::Here }
    }

    /// Follows `inner` from the end of this path.
    pub(crate) fn then(&self, program: &Program, inner: &Path) -> Path {
        if inner.start == Start::Moved && self.can_be_left(program) {
            return Path { fields: inner.fields.clone(), start: Start::Astray };
        }
        if !inner.is_anchored() {
            return inner.clone();
        }
        let fields: Vec<FieldId> = self.fields.iter().chain(&inner.fields).copied().collect();
        let start = if self.fields.is_empty() { self.start.max(inner.start) } else { self.start };
        if fields.len() > LONGEST { Path::adrift() } else { Path { fields, start } }
    }

    /// Whether a pointer to here may be moved out of a field. One that is adrift may be in any.
    fn can_be_left(&self, program: &Program) -> bool {
        let Some(&last) = self.fields.last() else { return !self.is_anchored() };
        if !program.is_array(program[last].ty) {
            return true;
        }
        let element = innermost_element(program, program[last].ty);
        [false, true].into_iter().any(|backward| {
            let neighbour = |&field: &FieldId| {
                let siblings = &program[program[field].record].fields;
                let position =
                    siblings.iter().position(|&it| it == field).filter(|_| !in_union(program, field))?;
                siblings.get(position.checked_add_signed(if backward { -1 } else { 1 })?)
            };
            self.fields.iter().rev().find_map(neighbour).is_some_and(|&next| {
                program.size_of(element) == Some(1)
                    || has_at_edge(program, program[next].ty, element, backward)
            })
        })
    }

    /// Whether no two places with these paths overlap. Two structs of one type are the same or disjoint, so it is
    /// enough that the paths choose different locations of one struct type. Below a union that holds only if both
    /// came by the same member.
    pub fn is_apart_from(&self, other: &Path, program: &Program) -> bool {
        let parting = self.fields.iter().zip(&other.fields).find(|(a, b)| a != b);
        parting.is_some_and(|(&a, &b)| fields_apart(program, a, b))
            || self
                .above_unions(program)
                .any(|a| other.above_unions(program).any(|b| fields_apart(program, a, b)))
    }

    fn above_unions<'a>(&'a self, program: &'a Program) -> impl Iterator<Item = FieldId> + 'a {
        self.fields.iter().copied().take_while(|&field| !in_union(program, field))
    }
}

/// Whether an object of the first type may begin, or else end, with one of the second, whatever its sign.
fn has_at_edge(program: &Program, whole: TypeId, part: TypeId, at_end: bool) -> bool {
    let whole = innermost_element(program, whole);
    match (&program[whole].kind, &program[part].kind) {
        _ if program.same_type(whole, part) => true,
        (TypeKind::Integer(a), TypeKind::Integer(b)) => a.bits == b.bits,
        (TypeKind::Pointer(_), TypeKind::Pointer(_)) => true,
        (&TypeKind::Record(record), _) => {
            let fields = &program[record].fields;
            let edge = if at_end { fields.last().map_or(0, |&last| program[last].offset) } else { 0 };
            let mut outermost = fields.iter().filter(|&&field| program[field].offset == edge);
            outermost.any(|&field| has_at_edge(program, program[field].ty, part, at_end))
        }
        _ => false,
    }
}

pub(crate) fn fields_apart(program: &Program, a: FieldId, b: FieldId) -> bool {
    program[a].record == program[b].record && program[a].location != program[b].location
}

pub(crate) fn in_union(program: &Program, field: FieldId) -> bool {
    program[program[field].record].is_union
}
