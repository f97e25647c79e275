//! How a run can tell, when a function is entered, which bytes its regions stand for.

use forkwise_symbolic::Guard;

use super::Survey;
use super::array::Array;
use crate::guard::{Guards, Number};

/// Where the elements of an array lie. Each number comes with the guard under which it may be read.
#[derive(Debug)]
pub struct Placement {
    /// An element, in isl's notation.
    pub tuple: String,
    /// The address of element zero.
    pub start: (Guard, Number),
    /// Each coordinate of the tuple, and the bytes from one element to the next along it.
    pub strides: Vec<(String, (Guard, Number))>,
    /// The size of an element.
    pub size: i128,
}

/// What a function's regions depend on.
pub struct Entry {
    /// Each parameter of the sets, and its value.
    pub parameters: Vec<(String, (Guard, Number))>,
    /// Whether what they assume holds.
    pub guard: Guard,
}

impl Survey<'_> {
    fn guards(&self) -> Guards<'_> {
        let Survey { regions, program, function, summary, .. } = self;
        Guards { regions, program, function: *function, summary }
    }

    /// What the function's own regions depend on, unless some of it has no name on entry.
    pub fn entry(&self) -> Option<Entry> {
        let (guards, mark) = (self.guards(), self.summary.trace.marks.last()?);
        let bindings = self.bindings(mark, &self.visible(mark.stmt));
        let parameters = bindings.into_iter().map(|(name, value)| Some((name, guards.value(&value)?)));
        let guard = Guard::all(guards.assumptions()?);
        Some(Entry { parameters: parameters.collect::<Option<_>>()?, guard })
    }

    pub(super) fn placement(&self, array: &Array) -> Option<Placement> {
        let strides: Option<Vec<_>> = array.strides().iter().map(|it| self.guards().value(it)).collect();
        Some(Placement {
            tuple: array.tuple(),
            start: self.guards().start(array.base)?,
            strides: array.subscripts().into_iter().zip(strides?).collect(),
            size: array.size,
        })
    }
}
