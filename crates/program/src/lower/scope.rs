//! What identifiers and tags mean at the point being read.

use hashbrown::HashMap;

use crate::{FuncId, TypeId, VarId};

/// The meaning of an ordinary identifier.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Binding {
    Variable(VarId),
    Function(FuncId),
    Typedef(TypeId),
    Constant(i128, TypeId),
    /// A parameter of a prototype, which later parameters' types may mention.
    Parameter(TypeId),
    /// Declared by something that could not be read.
    Unreadable,
}

#[derive(Default)]
pub(super) struct Scopes<'a> {
    names: Namespace<'a, Binding>,
    tags: Namespace<'a, TypeId>,
    /// How many scopes are open inside the file's.
    depth: usize,
}

impl<'a> Scopes<'a> {
    pub fn open(&mut self) {
        self.depth += 1;
    }

    pub fn close(&mut self) {
        self.close_to(self.depth - 1);
    }

    pub fn close_all(&mut self) {
        self.close_to(0);
    }

    fn close_to(&mut self, depth: usize) {
        self.depth = depth;
        self.names.forget_below(depth);
        self.tags.forget_below(depth);
    }

    pub fn at_file_scope(&self) -> bool {
        self.depth == 0
    }

    pub fn name(&self, name: &str) -> Option<Binding> {
        self.names.visible.get(name).map(|&(binding, _)| binding)
    }

    pub fn bind(&mut self, name: &'a str, binding: Binding) {
        self.names.bind(name, binding, self.depth);
    }

    /// The type with this tag, and whether the innermost scope declares it.
    pub fn tag(&self, tag: &str) -> Option<(TypeId, bool)> {
        self.tags.visible.get(tag).map(|&(ty, depth)| (ty, depth == self.depth))
    }

    pub fn bind_tag(&mut self, tag: &'a str, ty: TypeId) {
        self.tags.bind(tag, ty, self.depth);
    }
}

/// A meaning, and the depth of the scope that gives it.
type Meaning<T> = (T, usize);

struct Namespace<'a, T> {
    visible: HashMap<&'a str, Meaning<T>>,
    /// For each declaration in an inner scope: its depth, its name, and what it hides.
    hidden: Vec<(usize, &'a str, Option<Meaning<T>>)>,
}

impl<T> Default for Namespace<'_, T> {
    fn default() -> Self {
        Namespace { visible: HashMap::new(), hidden: Vec::new() }
    }
}

impl<'a, T> Namespace<'a, T> {
    fn bind(&mut self, name: &'a str, meaning: T, depth: usize) {
        let outer = self.visible.insert(name, (meaning, depth));
        if depth > 0 {
            self.hidden.push((depth, name, outer));
        }
    }

    fn forget_below(&mut self, depth: usize) {
        while let Some((_, name, outer)) = self.hidden.pop_if(|(inner, ..)| *inner > depth) {
            match outer {
                Some(outer) => self.visible.insert(name, outer),
                None => self.visible.remove(name),
            };
        }
    }
}
