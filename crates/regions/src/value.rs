//! What is known of a value, and of the inputs in whose terms it is known.

use std::collections::BTreeMap;

use forkwise_memory::{Path, Root, Targets};
use forkwise_program::{ExprId, FieldId, TypeId, VarId};
use forkwise_symbolic::Lvalue;

use crate::symbol::{InputId, Poly};

/// The address from which a pointer's offset counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum OffsetBase {
    /// Where an input points on entry.
    Input(InputId),
    /// The start of a variable.
    Variable(VarId),
    /// The start of a block allocated under this call of the function, with a number that tells it from others.
    Fresh(ExprId, u32),
}

/// The value of an expression or a variable.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Value {
    /// This integer.
    Exact(Poly),
    /// The integer of its type that is congruent to this one. Whether it wrapped is asked only when that matters.
    Residue(Poly),
    /// A floating-point number, by its place in the order of all such numbers, which starts at 1. A NaN has any lower rank.
    Rank(Poly),
    /// An address, with its offset in bytes.
    Pointer(OffsetBase, Poly),
    /// The address of a variable that no pointer in memory can reach, or of a member of it.
    Reference(Lvalue),
    /// A struct, with the fields of which something is known.
    Record(BTreeMap<FieldId, Value>),
    #[default]
    Unknown,
}

impl Value {
    pub fn poly(&self) -> Option<&Poly> {
        match self {
            Value::Exact(poly) | Value::Residue(poly) | Value::Pointer(_, poly) => Some(poly),
            Value::Rank(_) | Value::Reference(_) | Value::Record(_) | Value::Unknown => None,
        }
    }

    /// The exact integer or the rank that it is.
    pub fn number(&self) -> Option<&Poly> {
        if let Value::Exact(poly) | Value::Rank(poly) = self { Some(poly) } else { None }
    }

    /// A value of the same kind.
    pub fn with(&self, poly: Poly) -> Value {
        match *self {
            Value::Exact(_) if poly.is_small() => Value::Exact(poly),
            Value::Residue(_) if poly.is_small() => Value::Residue(poly),
            Value::Rank(_) if poly.is_small() => Value::Rank(poly),
            Value::Pointer(base, _) if poly.is_small() => Value::Pointer(base, poly),
            _ => Value::Unknown,
        }
    }

    pub fn field(&self, field: FieldId) -> Value {
        match self {
            Value::Record(fields) => fields.get(&field).cloned().unwrap_or_default(),
            _ => Value::Unknown,
        }
    }
}

/// An integer or a pointer that a function receives.
#[derive(Clone, Debug)]
pub struct Input {
    pub source: Source,
    pub ty: TypeId,
    /// For a pointer that is compared with an earlier one: that one, and the size of their elements. The input's
    /// symbol is then the number of elements from there.
    pub after: Option<(InputId, i128)>,
}

/// Where an input comes from.
#[derive(Clone, Debug)]
pub enum Source {
    /// The parameter at this position, or a field of it.
    Parameter(usize, Option<FieldId>),
    /// Memory that the function does not write.
    Cell(Cell),
    /// The rows that a table of pointers at the cell's holder leads to. They are taken for one array in which row `i`
    /// starts at element `i * pitch`. The input's symbol is that pitch, which may be as large as a proof wants.
    Rows(Cell),
}

/// A location at a fixed distance from a base.
#[derive(Clone, Debug)]
pub struct Cell {
    pub holder: OffsetBase,
    pub offset: i128,
    /// The objects in which it may lie.
    pub objects: Targets,
    /// The fields that lead to it.
    pub path: Path,
    /// What a pointer in it may point to.
    pub targets: Targets,
    /// An expression that reads it.
    pub load: ExprId,
}

/// The inputs of one function. Cells are added as they are met.
#[derive(Clone, Default)]
pub struct Inputs(Vec<Input>);

impl std::ops::Index<InputId> for Inputs {
    type Output = Input;

    fn index(&self, id: InputId) -> &Input {
        &self.0[id.0 as usize]
    }
}

impl Inputs {
    pub fn add(&mut self, input: Input) -> InputId {
        self.0.push(input);
        InputId(self.0.len() as u32 - 1)
    }

    pub fn iter(&self) -> impl Iterator<Item = (InputId, &Input)> {
        (0..).map(InputId).zip(&self.0)
    }

    /// If a base stands for the rows of a table: that table.
    pub fn table(&self, base: OffsetBase) -> Option<OffsetBase> {
        let OffsetBase::Input(id) = base else { return None };
        if let Source::Rows(cell) = &self[id].source { Some(cell.holder) } else { None }
    }

    /// The roots by which the effect summaries name what lies at a base; none if it is reached through memory.
    pub fn roots(&self, base: OffsetBase) -> Vec<Root> {
        match base {
            OffsetBase::Variable(variable) => vec![Root::Variable(variable)],
            OffsetBase::Fresh(call, _) => vec![Root::Fresh(call)],
            OffsetBase::Input(first) => self
                .iter()
                .filter(|(id, input)| input.after.map_or(*id, |after| after.0) == first)
                .filter_map(|(_, input)| match input.source {
                    Source::Parameter(position, _) => Some(Root::Parameter(position)),
                    Source::Cell(_) | Source::Rows(_) => None,
                })
                .collect(),
        }
    }
}
