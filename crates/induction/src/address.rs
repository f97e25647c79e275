//! Addresses, as words of fields, subscripts and followed pointers.
//!
//! An array of arrays is one run of its innermost elements, so `m[i][-1]` is the last cell of the row above. A pointer
//! to a member that is no array names one value; once it is moved, it may lead anywhere. A member array that is
//! subscripted by name is not left, as the compilers assume, but a pointer into one may walk on through its struct.

use std::collections::BTreeSet;

use forkwise_memory::{LinkTarget, Memory};
use forkwise_program::{ExprId, FieldId, Length, Program, RecordId, TypeId, TypeKind, VarId};

use crate::linear::{Linear, Symbol};

/// Where an address starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum PathBase {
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
    /// From an element of a table to the structure that it owns.
    Element,
    /// To an array that the node owns.
    Block(FieldId),
    /// From a node to the array of its children.
    Children(FieldId),
    /// A pointer that may lead anywhere, with its field if that is known.
    Other(Option<FieldId>),
}

/// One step of an address.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum PathStep {
    /// Into a member of a struct. Adjacent bit-fields all go by the first.
    Field(FieldId),
    /// Into a union. Inside it, all steps are counted in bytes.
    Union(RecordId),
    /// A move in an array, by a number of its innermost elements. `None` is a move by any amount.
    Index(Option<Linear>),
    /// Through the pointer that is stored here.
    Follow(Hop),
    /// To all of the allocation or the array of structs that this lies in. No step comes after it.
    Whole,
}

/// A place in memory.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Address {
    /// Where it starts.
    pub base: PathBase,
    /// How it goes on. No two subscripts are neighbours.
    pub steps: Vec<PathStep>,
    /// The expressions that read the pointers followed.
    pub loads: BTreeSet<ExprId>,
    /// The last field named since a pointer was followed.
    field: Option<FieldId>,
    /// If it is known to lie in one row of an array of arrays: the steps to that row, and its number of elements.
    pub(crate) row: Option<(Vec<PathStep>, i32)>,
}

impl PathStep {
    /// The link that the step follows.
    pub fn link(&self) -> Option<FieldId> {
        if let PathStep::Follow(Hop::Link(field) | Hop::Block(field) | Hop::Children(field)) = self {
            Some(*field)
        } else {
            None
        }
    }

    /// Whether the step is the same move wherever and whenever it is made.
    pub fn is_constant(&self) -> bool {
        match self {
            PathStep::Index(count) => count.as_ref().is_some_and(|it| it.as_constant().is_some()),
            _ => true,
        }
    }
}

impl Address {
    /// The base itself.
    pub fn at(base: PathBase) -> Address {
        Address { base, steps: Vec::new(), loads: BTreeSet::new(), field: None, row: None }
    }

    /// Forgets how the address was computed.
    pub fn bare(self) -> Address {
        Address { steps: self.steps, ..Address::at(self.base) }
    }

    /// Whether any pointer is followed.
    pub fn follows(&self) -> bool {
        self.steps.iter().any(|step| matches!(step, PathStep::Follow(_)))
    }

    /// The number of elements in the row that it is known to lie in.
    pub fn row_width(&self) -> Option<i32> {
        self.row.as_ref().map(|(_, width)| *width)
    }

    /// Its subscripts that are known.
    pub fn subscripts(&self) -> impl Iterator<Item = &Linear> {
        self.steps.iter().filter_map(|it| if let PathStep::Index(count) = it { count.as_ref() } else { None })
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
        let last =
            self.steps.iter().rposition(|step| matches!(step, PathStep::Union(_) | PathStep::Follow(_)))?;
        matches!(self.steps[last], PathStep::Union(_)).then_some(last)
    }

    pub(crate) fn is_in_union(&self) -> bool {
        self.union_position().is_some()
    }

    /// The location that an access here touches: all of a union, if it is in one.
    pub(crate) fn location(mut self) -> Address {
        self.steps.truncate(self.union_position().map_or(self.steps.len(), |position| position + 1));
        self
    }

    fn is_whole(&self) -> bool {
        self.steps.last() == Some(&PathStep::Whole)
    }

    /// Widens the address to all of the object around it.
    pub(crate) fn widen(&mut self) {
        self.row = None;
        self.steps.extend((!self.is_whole()).then_some(PathStep::Whole));
    }

    /// Prepares for a move of a pointer to here, which may take it out of a member array.
    pub(crate) fn walk(&mut self, memory: &Memory) {
        let program = memory.program;
        let last = self.steps.iter().rfind(|step| !matches!(step, PathStep::Index(_)));
        let Some(&PathStep::Field(field)) = last else { return };
        let TypeKind::Array { element, length } = program[program[field].ty].kind else { return };
        // A walk over links does no harm if all that it can meet next are other links.
        let later = program[program[field].record].fields.iter().skip_while(|&&it| it != field);
        let is_harmless = |&it: &FieldId| !program.holds_pointer(program[it].ty) || memory.link(it).is_ok();
        let walks_links = program.pointee(element).is_some() && later.take(2).all(is_harmless);
        if length != Length::Unknown && !walks_links {
            self.widen();
        }
    }

    pub(crate) fn member(&mut self, program: &Program, field: FieldId) {
        let record = program[field].record;
        if self.is_whole() {
            return;
        } else if self.is_in_union() {
            self.shift(program, i32::try_from(program[field].offset).ok().map(Linear::from));
        } else if program[record].is_union {
            self.steps.push(PathStep::Union(record));
        } else {
            let shared = |other: &&FieldId| program[**other].location == program[field].location;
            self.steps.push(PathStep::Field(*program[record].fields.iter().find(shared).unwrap_or(&field)));
        }
        self.field = Some(field);
    }

    /// Moves by a number of elements of this type.
    pub(crate) fn offset(&mut self, program: &Program, element: TypeId, count: Option<Linear>) {
        let stays = count.as_ref().and_then(Linear::as_constant) == Some(0);
        if stays {
            return;
        }
        if self.is_in_union() && self.field.is_some_and(|field| !is_array(program, field)) {
            *self = Address::at(PathBase::Anywhere);
            return;
        }
        let stride = if self.is_in_union() { program.size_of(element) } else { cells(program, element) };
        let stride = stride.and_then(|stride| i32::try_from(stride).ok());
        self.shift(program, count.zip(stride).and_then(|(count, stride)| count.times(stride)));
    }

    fn shift(&mut self, program: &Program, mut count: Option<Linear>) {
        self.row = None;
        if self.is_whole() {
            return;
        }
        if let Some(PathStep::Index(earlier)) = self.steps.pop_if(|step| matches!(step, PathStep::Index(_))) {
            count = count.zip(earlier).and_then(|(a, b)| a.plus(1, &b));
        }
        if count.as_ref().and_then(Linear::as_constant) == Some(0) {
            return;
        }
        if matches!(self.steps.last(), Some(&PathStep::Field(field)) if !is_array(program, field)) {
            *self = Address::at(PathBase::Anywhere);
            return;
        }
        // The neighbour of a node in a pool of nodes may be any other node.
        if let Some(PathStep::Follow(hop)) = self.steps.last_mut()
            && let Hop::Link(field) = *hop
        {
            *hop = Hop::Other(Some(field));
        }
        if let Some(PathStep::Follow(hop @ Hop::Element)) = self.steps.last_mut() {
            *hop = Hop::Other(None);
        }
        self.steps.push(PathStep::Index(count));
    }

    /// The number of scalars from another place in the same array to this one.
    pub(crate) fn distance_from(&self, start: &Address) -> Option<Linear> {
        let split = |address: &Address| {
            let mut array = address.steps.clone();
            let index = match array.pop_if(|step| matches!(step, PathStep::Index(_))) {
                Some(PathStep::Index(index)) => index,
                _ => Some(Linear::default()),
            };
            ((address.base, array), index)
        };
        let ((array, index), (start_array, start_index)) = (split(self), split(start));
        index.filter(|_| array == start_array)?.plus(-1, &start_index?)
    }

    /// Goes through the pointer stored here.
    pub(crate) fn follow(&mut self, memory: &Memory) {
        self.row = None;
        if self.is_whole() {
            *self = Address::at(PathBase::Anywhere);
        }
        let before = self.steps.iter().rfind(|step| !matches!(step, PathStep::Index(_)));
        let hop = match (self.field.take(), before) {
            (Some(field), _) => match memory.link(field).map(|it| it.target) {
                Ok(LinkTarget::Node) => Hop::Link(field),
                Ok(LinkTarget::Block) => Hop::Block(field),
                Ok(LinkTarget::Children) => Hop::Children(field),
                Err(_) => Hop::Other(Some(field)),
            },
            (None, Some(&PathStep::Follow(Hop::Children(field)))) => Hop::Link(field),
            (None, _) => Hop::Other(None),
        };
        self.steps.push(PathStep::Follow(hop));
    }

    /// Notes that the pointer which was just followed is an element that owns its structure.
    pub(crate) fn own_last(&mut self) {
        if let Some(PathStep::Follow(hop @ Hop::Other(None))) = self.steps.last_mut() {
            *hop = Hop::Element;
        }
    }

    /// Goes on by steps that were taken from a pointer to here, with the symbols of their subscripts replaced.
    pub(crate) fn then(
        mut self,
        memory: &Memory,
        steps: &[PathStep],
        value: &impl Fn(Symbol) -> Option<Linear>,
    ) -> Address {
        self.row = None;
        for step in steps {
            match step {
                PathStep::Index(count) => {
                    self.shift(memory.program, count.as_ref().and_then(|it| it.substitute(value)))
                }
                PathStep::Follow(Hop::Other(None)) => self.follow(memory),
                PathStep::Follow(Hop::Element) => {
                    self.follow(memory);
                    self.own_last();
                }
                PathStep::Follow(_) if self.is_whole() => self.follow(memory),
                _ if self.is_whole() => {}
                _ => {
                    self.field = if let PathStep::Field(field) = step { Some(*field) } else { None };
                    self.steps.push(step.clone());
                }
            }
        }
        self
    }
}

pub(crate) fn is_array(program: &Program, field: FieldId) -> bool {
    program.is_array(program[field].ty)
}

/// The number of innermost elements in a type, if it is a constant.
pub(crate) fn cells(program: &Program, ty: TypeId) -> Option<u64> {
    match program[ty].kind {
        TypeKind::Array { element, length: Length::Fixed(length) } => {
            cells(program, element)?.checked_mul(length)
        }
        TypeKind::Array { .. } => None,
        _ => Some(1),
    }
}
