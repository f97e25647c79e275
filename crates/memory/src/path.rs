//! The fields on the way from a pointer's target to the part that is accessed.

use forkwise_program::{FieldId, Program};
use serde::{Deserialize, Serialize};

/// A path that grows longer than this stands for the whole object.
const LONGEST: usize = 4;

/// A sequence of fields, outermost first. Subscripts are left out.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Path {
    fields: Vec<FieldId>,
    start: Start,
}

/// Where the first field of a path is taken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
enum Start {
    /// In the very element that the pointer pointed to.
    #[default]
    Here,
    /// In some element of the same array.
    Moved,
    /// Anywhere in the object: the pointer was converted to another type.
    Adrift,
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
        self.start != Start::Adrift
    }

    /// Some element of the same array.
    pub(crate) fn moved() -> Path {
        Path { fields: Vec::new(), start: Start::Moved }
    }

    pub(crate) fn field(field: FieldId) -> Path {
        Path { fields: vec![field], start: Start::Here }
    }

    /// Follows `inner` from the end of this path.
    pub(crate) fn then(&self, inner: &Path) -> Path {
        if inner.start == Start::Adrift {
            return inner.clone();
        }
        let fields: Vec<FieldId> = self.fields.iter().chain(&inner.fields).copied().collect();
        let start = if self.fields.is_empty() { self.start.max(inner.start) } else { self.start };
        if fields.len() > LONGEST { Path::adrift() } else { Path { fields, start } }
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

pub(crate) fn fields_apart(program: &Program, a: FieldId, b: FieldId) -> bool {
    program[a].record == program[b].record && program[a].location != program[b].location
}

pub(crate) fn in_union(program: &Program, field: FieldId) -> bool {
    program[program[field].record].is_union
}
