//! Places in memory, as a start and the members and subscripts that lead on from it.

use forkwise_program::FieldId;

/// A step from an object to a part of it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Step<I> {
    /// To a member.
    Field(FieldId),
    /// To an element.
    Index(I),
}

/// A place in memory.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Address<B, I> {
    /// Where it starts.
    pub base: B,
    /// How it goes on.
    pub steps: Vec<Step<I>>,
}

impl<I> Step<I> {
    /// The member, if it is one.
    pub fn field(&self) -> Option<FieldId> {
        if let &Step::Field(field) = self { Some(field) } else { None }
    }

    /// The subscript, if it is one.
    pub fn index(&self) -> Option<&I> {
        if let Step::Index(index) = self { Some(index) } else { None }
    }

    /// The same step with another subscript, if there is one.
    pub fn try_map<J>(&self, subscript: impl FnOnce(&I) -> Option<J>) -> Option<Step<J>> {
        match self {
            &Step::Field(field) => Some(Step::Field(field)),
            Step::Index(index) => subscript(index).map(Step::Index),
        }
    }
}

impl<B, I> Address<B, I> {
    /// All of what lies at a base.
    pub fn of(base: impl Into<B>) -> Self {
        Address { base: base.into(), steps: Vec::new() }
    }

    /// A part of it.
    pub fn then(mut self, step: Step<I>) -> Self {
        self.steps.push(step);
        self
    }
}
