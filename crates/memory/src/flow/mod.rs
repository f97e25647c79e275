//! Where the pointers of one invocation lead, in terms of its parameters, its variables and what it allocates.
//!
//! For each function this is a small graph, blind to the order of statements: an edge from one root to another
//! says that the first may hold a pointer into the second. A call adds its callee's edges, with the callee's
//! roots replaced by what the arguments lead to. The method is that of Whaley and Rinard's escape analysis, cut off
//! one pointer below each parameter.

mod grow;
mod value;

use std::collections::{BTreeMap, BTreeSet};

use forkwise_program::{ExprId, Program, VarId};

use crate::path::Path;

/// A set of objects, named from inside one invocation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Root {
    /// A global, or this invocation's own instance of a local.
    Variable(VarId),
    /// The object that the parameter at this position pointed to on entry.
    Parameter(usize),
    /// The objects reached from there by following one or more pointers.
    Beyond(usize),
    /// The objects allocated while this call of this invocation ran.
    Fresh(ExprId),
    /// Any object that global variables or unknown code lead to.
    Outside,
}

impl Root {
    /// The variable, if it is one.
    pub fn variable(self) -> Option<VarId> {
        if let Root::Variable(variable) = self { Some(variable) } else { None }
    }
}

/// A part of each object of a root.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Place {
    /// The objects.
    pub root: Root,
    /// The part.
    pub path: Path,
}

impl Place {
    pub(crate) fn anywhere_in(root: Root) -> Place {
        Place { root, path: Path::adrift() }
    }

    pub(crate) fn then(self, program: &Program, inner: &Path) -> Place {
        Place { root: self.root, path: self.path.then(program, inner) }
    }
}

pub(crate) type Places = BTreeSet<Place>;

/// The pointer graph of one function.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Flow {
    holds: BTreeMap<Root, Places>,
    returned: BTreeSet<Root>,
    /// The roots that memory older than the invocation may lead to.
    escaped: BTreeSet<Root>,
    /// The roots whose addresses are compared with, or subtracted from, those of another root.
    compared: BTreeSet<Root>,
    /// Those of them that are subtracted. Adding the distance to the other root leads back to them.
    measured: BTreeSet<Root>,
    edges: usize,
    /// The graph grew past its limit and was dropped. The function counts as unknown code.
    saturated: bool,
}

impl Flow {
    /// Whether memory older than the invocation may come to hold a pointer that leads to the root.
    pub fn has_escaped(&self, root: Root) -> bool {
        self.saturated || self.escaped.contains(&root)
    }

    pub(crate) fn is_measured(&self, root: Root) -> bool {
        self.measured.contains(&root)
    }

    pub(crate) fn is_saturated(&self) -> bool {
        self.saturated
    }

    /// Whether the function would do the same with a copy of the root's object: it lets no pointer to the
    /// object outlive the call, and never looks at where the object is.
    pub fn accepts_copy(&self, root: Root) -> bool {
        !self.keeps(root) && !self.returned.contains(&root) && !self.compared.contains(&root)
    }

    /// Whether all that the function returns is allocated by that invocation, and stored in no older memory.
    pub(crate) fn returns_only_new_blocks(&self) -> bool {
        !self.saturated
            && self.returned.iter().all(|&it| matches!(it, Root::Fresh(_)) && !self.has_escaped(it))
    }

    /// Whether the function may return something that it allocates.
    pub(crate) fn may_return_new_block(&self) -> bool {
        self.returned.iter().any(|it| matches!(it, Root::Fresh(_)))
    }

    /// Whether the function may leave a pointer to the root in memory that outlives it.
    pub(crate) fn keeps(&self, root: Root) -> bool {
        self.has_escaped(root) || self.holders(root).any(|holder| matches!(holder, Root::Fresh(_)))
    }

    /// The roots in which the invocation may store a pointer into this one.
    pub fn holders(&self, root: Root) -> impl Iterator<Item = Root> + '_ {
        let holds_it = move |held: &Places| held.iter().any(|place| place.root == root);
        self.holds.iter().filter(move |(_, held)| holds_it(held)).map(|(&holder, _)| holder)
    }
}

fn roots(places: &Places) -> Vec<Root> {
    let mut roots: Vec<Root> = places.iter().map(|place| place.root).collect();
    roots.dedup();
    roots
}

/// Each of the places, followed by a path.
pub(crate) fn extended(program: &Program, places: Places, inner: &Path) -> Places {
    places.into_iter().map(|place| place.then(program, inner)).collect()
}
