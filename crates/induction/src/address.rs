//! Addresses, as words of fields, subscripts and followed pointers.

use std::collections::BTreeSet;

use forkwise_memory::Memory;
use forkwise_program::{ExprId, FieldId, Program, RecordId, TypeId, TypeKind, VarId};

use crate::linear::{Linear, Symbol};

/// Where an address starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Base {
    /// At what this pointer points to.
    Pointer(Symbol),
    /// At a global, or at a local of the current invocation.
    Variable(VarId),
    /// In a local of a deeper invocation, or of one iteration.
    Frame,
    /// In memory that a deeper invocation, or another iteration, allocated.
    Allocated,
    /// Nothing is known.
    Anywhere,
}

/// What kind of pointer is followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Hop {
    /// An edge of a tree.
    Link(FieldId),
    /// From a node to the array of its children.
    Children(FieldId),
    /// A pointer that may lead anywhere, with its field if that is known.
    Other(Option<FieldId>),
}

/// One step of an address.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Step {
    /// Into a member of a struct. Adjacent bit-fields all go by the first.
    Field(FieldId),
    /// Into a union. Inside it, all steps are counted in bytes.
    Union(RecordId),
    /// A move in an array, by axis, innermost first. `None` is a move by any amount.
    Index(Vec<Option<Linear>>),
    /// Through the pointer that is stored here.
    Follow(Hop),
    /// To all of the allocation that starts here.
    Whole,
}

/// A place in memory.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Address {
    /// Where it starts.
    pub base: Base,
    /// How it goes on. No two subscripts are neighbours.
    pub steps: Vec<Step>,
    /// The expressions that read the pointers followed.
    pub loads: BTreeSet<ExprId>,
    /// The last field named since a pointer was followed.
    field: Option<FieldId>,
}

impl Step {
    /// The link that the step follows.
    pub fn link(&self) -> Option<FieldId> {
        if let Step::Follow(Hop::Link(field) | Hop::Children(field)) = self { Some(*field) } else { None }
    }

    /// Whether the step is the same move wherever and whenever it is made.
    pub fn is_constant(&self) -> bool {
        match self {
            Step::Index(axes) => {
                axes.iter().all(|axis| axis.as_ref().is_some_and(|it| it.as_constant().is_some()))
            }
            _ => true,
        }
    }
}

impl Address {
    /// The base itself.
    pub fn at(base: Base) -> Address {
        Address { base, steps: Vec::new(), loads: BTreeSet::new(), field: None }
    }

    /// Forgets how the address was computed.
    pub fn bare(self) -> Address {
        Address { steps: self.steps, ..Address::at(self.base) }
    }

    /// Whether any pointer is followed.
    pub fn follows(&self) -> bool {
        self.steps.iter().any(|step| matches!(step, Step::Follow(_)))
    }

    /// Its subscripts that are known.
    pub fn subscripts(&self) -> impl Iterator<Item = &Linear> {
        self.steps
            .iter()
            .filter_map(|it| if let Step::Index(axes) = it { Some(axes) } else { None })
            .flatten()
            .flatten()
    }

    /// The same address, with the symbols of its subscripts replaced.
    pub(crate) fn with_subscripts(
        &self,
        memory: &Memory,
        value: &impl Fn(Symbol) -> Option<Linear>,
    ) -> Address {
        Address { loads: self.loads.clone(), ..Address::at(self.base).then(memory, &self.steps, value) }
    }

    fn union_position(&self) -> Option<usize> {
        let last = self.steps.iter().rposition(|step| matches!(step, Step::Union(_) | Step::Follow(_)))?;
        matches!(self.steps[last], Step::Union(_)).then_some(last)
    }

    pub(crate) fn is_in_union(&self) -> bool {
        self.union_position().is_some()
    }

    /// The location that an access here touches: all of a union, if it is in one.
    pub(crate) fn location(mut self) -> Address {
        self.steps.truncate(self.union_position().map_or(self.steps.len(), |position| position + 1));
        self
    }

    pub(crate) fn member(&mut self, program: &Program, field: FieldId) {
        let record = program[field].record;
        if self.is_in_union() {
            self.shift(vec![i32::try_from(program[field].offset).ok().map(Linear::constant)]);
        } else if program[record].is_union {
            self.steps.push(Step::Union(record));
        } else {
            let shared = |other: &&FieldId| program[**other].location == program[field].location;
            self.steps.push(Step::Field(*program[record].fields.iter().find(shared).unwrap_or(&field)));
        }
        self.field = Some(field);
    }

    /// Moves by a number of elements of this type.
    pub(crate) fn offset(&mut self, program: &Program, element: TypeId, count: Option<Linear>) {
        if self.is_in_union() {
            let size = program.size_of(element).and_then(|size| i32::try_from(size).ok());
            return self.shift(vec![count.zip(size).and_then(|(count, size)| count.times(size))]);
        }
        let inner = |&ty: &TypeId| match program[ty].kind {
            TypeKind::Array { element, .. } => Some(element),
            _ => None,
        };
        let mut axes = vec![Some(Linear::default()); std::iter::successors(inner(&element), inner).count()];
        axes.push(count);
        self.shift(axes);
    }

    fn shift(&mut self, mut axes: Vec<Option<Linear>>) {
        if let Some(Step::Index(earlier)) = self.steps.pop_if(|step| matches!(step, Step::Index(_))) {
            axes.resize(axes.len().max(earlier.len()), Some(Linear::default()));
            for (axis, earlier) in axes.iter_mut().zip(earlier) {
                *axis = axis.take().zip(earlier).and_then(|(a, b)| a.plus(1, &b));
            }
        }
        while axes.pop_if(|axis| axis.as_ref().and_then(Linear::as_constant) == Some(0)).is_some() {}
        if axes.is_empty() {
            return;
        }
        // The neighbour of a node in a pool of nodes may be any other node.
        if let Some(Step::Follow(hop)) = self.steps.last_mut()
            && let Hop::Link(field) = *hop
        {
            *hop = Hop::Other(Some(field));
        }
        self.steps.push(Step::Index(axes));
    }

    /// The number of scalars from another place in the same row to this one.
    pub(crate) fn distance_from(&self, start: &Address) -> Option<Linear> {
        let split = |address: &Address| {
            let mut row = address.steps.clone();
            let mut index = Some(Linear::default());
            if let Some(Step::Index(axes)) = row.last_mut() {
                std::mem::swap(&mut axes[0], &mut index);
                row.pop_if(|step| matches!(step, Step::Index(axes) if axes.len() == 1));
            }
            ((address.base, row), index)
        };
        let ((row, index), (start_row, start_index)) = (split(self), split(start));
        index.filter(|_| row == start_row)?.plus(-1, &start_index?)
    }

    /// Goes through the pointer stored here.
    pub(crate) fn follow(&mut self, memory: &Memory) {
        let before = self.steps.iter().rfind(|step| !matches!(step, Step::Index(_)));
        let hop = match (self.field.take(), before) {
            (Some(field), _) => match memory.link(field) {
                Ok(link) if link.through_array => Hop::Children(field),
                Ok(_) => Hop::Link(field),
                Err(_) => Hop::Other(Some(field)),
            },
            (None, Some(&Step::Follow(Hop::Children(field)))) => Hop::Link(field),
            (None, _) => Hop::Other(None),
        };
        self.steps.push(Step::Follow(hop));
    }

    /// Goes on by steps that were taken from a pointer to here, with the symbols of their subscripts replaced.
    pub(crate) fn then(
        mut self,
        memory: &Memory,
        steps: &[Step],
        value: &impl Fn(Symbol) -> Option<Linear>,
    ) -> Address {
        for step in steps {
            match step {
                Step::Index(axes) => {
                    self.shift(axes.iter().map(|axis| axis.as_ref()?.substitute(value)).collect());
                }
                Step::Follow(Hop::Other(None)) => self.follow(memory),
                _ => {
                    self.field = if let Step::Field(field) = step { Some(*field) } else { None };
                    self.steps.push(step.clone());
                }
            }
        }
        self
    }
}
