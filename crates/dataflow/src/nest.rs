//! The model of a function or a loop: its loops, and its accesses with their domains and subscripts.

use std::collections::BTreeSet;
use std::ops::Index;
use std::rc::Rc;

use cranelift_entity::{PrimaryMap, entity_impl};
use forkwise_memory::shape::is_local;
use forkwise_memory::{FactId, Memory, Object, Root, Targets};
use forkwise_presburger::{Context, Set};
use forkwise_program::{ExprId, FuncId, Span, StmtId, TypeId, VarId};

pub use crate::atom::{ArrayId, Step};
use crate::atom::{Atom, Atoms, Formula, Poly};

/// One loop of a nest. A loop in a callee counts once for each call.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LoopId(u32);
entity_impl!(LoopId, "loop");

/// One access of a nest. Within an iteration, they run in the order of their ids.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct AccessId(u32);
entity_impl!(AccessId, "access");

/// Why some code has no model.
#[derive(Clone, Debug)]
pub struct Unsupported {
    /// The construct.
    pub span: Span,
    /// The reason, as a clause.
    pub why: &'static str,
}

/// The loops and accesses of a function or of one loop, and of the calls that they make.
pub struct Nest<'a> {
    /// The analysis of the program's pointers.
    pub memory: &'a Memory<'a>,
    /// The function whose text it is.
    pub function: FuncId,
    /// The integers that its polynomials are made of.
    pub atoms: Atoms,
    /// The loops, outer ones first.
    pub loops: PrimaryMap<LoopId, Loop>,
    /// The accesses.
    pub accesses: PrimaryMap<AccessId, Access>,
    /// The arrays. Some have no access.
    pub arrays: PrimaryMap<ArrayId, Array>,
    /// The chain of pointers that the outermost loop follows. Only the model of a single loop has one.
    pub chain: Option<Chain>,
    /// The context of all its sets and relations.
    pub context: Context,
    /// What the model takes to be true, and is not proved. Only the model of a single loop has any.
    pub(crate) assumptions: Vec<Assumption>,
    /// For some arrays: the parameters for which a subscript leaves its row or wraps. The model of the array is right
    /// only for the others, so code that relies on it must test them.
    pub(crate) out_of_rows: std::collections::BTreeMap<ArrayId, Set>,
    /// The first access that an earlier call may keep from running, by ending the program.
    pub(crate) after_exit: Option<usize>,
    /// For each remainder or mask of a single loop: that its second operand is positive. It is assumed if it is used.
    pub(crate) limits: std::collections::BTreeMap<Atom, Assumption>,
    /// What trusted ranges say of some atoms.
    pub(crate) declared: std::collections::BTreeMap<Atom, Vec<Formula>>,
    /// For a single loop: what the loops around it suggest of its parameters. No proof rests on it.
    pub(crate) hints: Vec<Formula>,
    /// A set in more pieces than this is beyond the budget.
    pub(crate) most_pieces: usize,
    pub(crate) by_array: std::collections::BTreeMap<ArrayId, Vec<AccessId>>,
}

/// A loop.
#[derive(Clone, Debug)]
pub struct Loop {
    /// Its text.
    pub statement: StmtId,
    /// The loop just around it.
    pub parent: Option<LoopId>,
    /// Whether it belongs to the nest's own function, not to a callee.
    pub own: bool,
    /// The number of its finished iterations.
    pub counter: Atom,
    /// The C variable that is its counter. If it has none, its coordinate counts iterations from 0.
    pub variable: Option<VarId>,
    /// The value of that variable when an iteration starts, just before the test.
    pub coordinate: Poly,
    /// How many times its body runs, if that is settled when it starts.
    pub trips: Option<Poly>,
    /// The variables that each iteration moves by the same step.
    pub inductions: Vec<(ArrayId, Poly)>,
    /// What holds of each iteration that starts: all but the last run to their end.
    pub(crate) facts: Formula,
    /// If it is not counted: the atom for its last iteration, and when an iteration is followed by another.
    pub(crate) ending: Option<(Atom, Formula)>,
    /// About how many operations an iteration has outside inner loops, unless it calls code of unknown length.
    pub cost: Option<u64>,
}

impl Loop {
    /// Whether a variable is among its inductions.
    pub fn steps(&self, array: ArrayId) -> bool {
        self.inductions.iter().any(|it| it.0 == array)
    }
}

/// The nodes that a loop visits, one in each iteration.
#[derive(Clone, Debug)]
pub struct Chain {
    /// The variable that points to the node.
    pub cursor: ArrayId,
    /// What it points to when an iteration starts.
    pub nodes: ArrayId,
    /// The steps that lead to the pointer to the next node.
    pub link: Vec<Step>,
    /// How many bytes into the node that lies.
    pub offset: u64,
    /// The first node.
    pub first: ArrayId,
    /// What the last node points to, unless that is null.
    pub end: Option<ArrayId>,
}

/// The conditions under which a point is reached. All of them hold.
pub type Guard = Rc<Vec<Formula>>;

/// A read or a write.
#[derive(Clone, Debug)]
pub struct Access {
    /// What it touches.
    pub array: ArrayId,
    /// Whether it writes. `x += 1` is a read and then a write.
    pub writes: bool,
    /// The load, assignment, update, initializer or call that makes it.
    pub at: ExprId,
    /// The reference, such as `a[i]`. For a call it is the argument or the call, and for an initializer that.
    pub reference: ExprId,
    /// The calls that lead to it, outermost first.
    pub calls: Rc<Vec<ExprId>>,
    /// The statement of the nest's function that it runs under.
    pub statement: StmtId,
    /// The loops around it, outermost first.
    pub loops: Vec<LoopId>,
    /// When it runs.
    pub guard: Guard,
    /// How many parts of the guard held already at the outermost of its calls.
    pub(crate) inherited: usize,
    /// Its affine subscripts. A field is a subscript too, and a cell is touched whatever its further subscripts.
    /// Those of an array that is made inside loops start with their counters.
    pub subscripts: Vec<Poly>,
    /// The subscripts and fields that lead to its cell. Each subscript stays in its row.
    pub steps: Vec<Step>,
    /// The steps as they were written, if those are others.
    pub(crate) written: Option<Vec<Step>>,
    /// Whether it touches all that its subscripts say, not just some of it.
    pub certain: bool,
}

impl Access {
    /// The subscripts and fields as they were written.
    pub(crate) fn written_steps(&self) -> &[Step] {
        self.written.as_ref().unwrap_or(&self.steps)
    }

    /// The atoms of its guard and of its subscripts.
    pub(crate) fn atoms(&self) -> impl Iterator<Item = Atom> + '_ {
        self.guard.iter().flat_map(Formula::atoms).chain(self.subscripts.iter().flat_map(Poly::atoms))
    }
}

/// Where an array lies.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub enum ArrayBase {
    /// A variable. A callee's local comes with the calls that lead to it.
    Variable(VarId, Rc<Vec<ExprId>>),
    /// At the address that this atom is.
    Pointer(Atom),
    /// In memory that the nest allocates.
    Fresh(Atom),
    /// In the rows that a table points to, each of which is an allocation of its own.
    Rows(ArrayId, Option<Atom>),
    /// Anywhere in its objects.
    Objects(Targets),
    /// Anywhere that unknown code can reach.
    #[default]
    Anything,
}

/// A base, seen with one type of element.
#[derive(Clone, Debug, Default)]
pub struct Array {
    /// Where it lies.
    pub base: ArrayBase,
    /// What the user calls it.
    pub name: String,
    /// The type of what its first subscript counts. A variable that is seen with its own type has none.
    pub element: Option<TypeId>,
    /// The objects that it may lie in.
    pub objects: Targets,
    /// For an array that the nest declares or allocates: the number of loops around that place.
    pub born: Option<usize>,
    /// Whether it starts with no value.
    pub uninitialized: bool,
    /// Its size, where it was allocated with one.
    pub bytes: Option<Poly>,
    /// The size of what its first subscript counts.
    pub element_size: Option<Poly>,
    /// The strides by which its first subscript is read as several, outermost first.
    pub strides: Vec<Poly>,
    /// What is taken off its first subscript before that is split.
    pub origin: Poly,
    /// For the rows of a table: how many steps lead to a cell of the table.
    pub(crate) table_steps: usize,
    /// Whether a struct's last array is used beyond its declared length.
    pub(crate) has_long_tail: bool,
    /// The same objects as the function names them, if that is known.
    pub(crate) roots: Option<BTreeSet<Root>>,
}

impl Array {
    /// An array of which nothing else is known.
    pub(crate) fn new(base: ArrayBase, name: String, element: Option<TypeId>, objects: Targets) -> Self {
        Array { base, name, element, objects, ..Array::default() }
    }
}

/// Something that must hold for the model to be right: a value does not wrap, or a subscript stays in its row.
#[derive(Clone, Debug)]
pub(crate) struct Assumption {
    pub at: ExprId,
    pub guard: Guard,
    pub claim: Formula,
}

macro_rules! index {
    ($($id:ty => $item:ty: $table:ident;)*) => {$(
        impl Index<$id> for Nest<'_> {
            type Output = $item;

            fn index(&self, id: $id) -> &$item {
                &self.$table[id]
            }
        }
    )*};
}

index! {
    LoopId => Loop: loops;
    AccessId => Access: accesses;
    ArrayId => Array: arrays;
    Atom => crate::atom::Facts: atoms;
}

impl<'a> Nest<'a> {
    /// The loops that give an access's statement its coordinates, outermost first.
    pub fn own_loops(&self, access: AccessId) -> &[LoopId] {
        let loops = &self[access].loops;
        &loops[..loops.iter().take_while(|&&it| self[it].own).count()]
    }

    /// A loop and those around it, outermost first.
    pub fn loops_around(&self, id: LoopId) -> Vec<LoopId> {
        let mut loops: Vec<LoopId> = std::iter::successors(Some(id), |&it| self[it].parent).collect();
        loops.reverse();
        loops
    }

    /// The syntax of a loop.
    pub fn text(&self, id: LoopId) -> &'a forkwise_program::Loop {
        self.memory.program.as_loop(self[id].statement).expect("a loop is made from a loop")
    }

    /// The write of a variable, if it has just one.
    pub fn definition(&self, variable: VarId) -> Option<AccessId> {
        let mut writes = self
            .accesses
            .keys()
            .filter(|&it| self[it].writes && self.variable(self[it].array) == Some(variable));
        writes.next().filter(|_| writes.next().is_none())
    }

    /// How many loops lie around both accesses.
    pub fn common_loops(&self, a: AccessId, b: AccessId) -> usize {
        self[a].loops.iter().zip(&self[b].loops).take_while(|(a, b)| a == b).count()
    }

    /// The variable that an array is, if it is one.
    pub fn variable(&self, array: ArrayId) -> Option<VarId> {
        if let ArrayBase::Variable(variable, _) = self[array].base { Some(variable) } else { None }
    }

    /// The arrays that have an access.
    pub fn touched(&self) -> BTreeSet<ArrayId> {
        self.by_array.keys().copied().collect()
    }

    /// The accesses to an array.
    pub fn accesses_to(&self, array: ArrayId) -> impl Iterator<Item = AccessId> + '_ {
        self.by_array.get(&array).into_iter().flatten().copied()
    }

    /// Those of them that read.
    pub fn reads_of(&self, array: ArrayId) -> impl Iterator<Item = AccessId> + '_ {
        self.accesses_to(array).filter(|&it| !self[it].writes)
    }

    /// Those of them that write.
    pub fn writes_to(&self, array: ArrayId) -> impl Iterator<Item = AccessId> + '_ {
        self.accesses_to(array).filter(|&it| self[it].writes)
    }

    /// Whether there are any of those.
    pub fn is_written(&self, array: ArrayId) -> bool {
        self.writes_to(array).next().is_some()
    }

    /// Whether an access is to the counter of one of the loops around it.
    pub fn is_to_counter(&self, access: AccessId) -> bool {
        let variable = self.variable(self[access].array);
        variable.is_some() && self[access].loops.iter().any(|&it| self[it].variable == variable)
    }

    /// Whether an access is one with which a loop starts, tests or steps its counter.
    pub(crate) fn steps_counter(&self, access: AccessId) -> bool {
        let variable = self.variable(self[access].array);
        let starts = |it: &Loop| it.variable == variable && it.statement == self[access].statement;
        self.is_to_counter(access) || variable.is_some() && self.loops.values().any(starts)
    }

    /// Whether an array is a local variable of a callee.
    pub fn is_callees(&self, array: ArrayId) -> bool {
        matches!(&self[array].base, ArrayBase::Variable(_, calls) if !calls.is_empty())
    }

    /// Whether an access is to the data of this name: a C name, or `tag.field`.
    pub fn is_called(&self, access: AccessId, name: &str) -> bool {
        let program = self.memory.program;
        let is_field = |step: &Step| match (step, name.split_once('.')) {
            (&Step::Field(it), Some((tag, field))) => {
                program[it].name == field && program[program[it].record].name == tag
            }
            _ => false,
        };
        self[self[access].array].name == name || self[access].steps.iter().any(is_field)
    }

    /// Whether two arrays may have a cell in common.
    pub fn may_overlap(&self, a: ArrayId, b: ArrayId) -> bool {
        self.apart(a, b).is_none()
    }

    /// If two arrays have no cell in common that either writes: the declared facts that this rests on.
    pub fn apart(&self, a: ArrayId, b: ArrayId) -> Option<BTreeSet<FactId>> {
        if self.are_disjoint(a, b) {
            return Some(BTreeSet::new());
        }
        let (a, b) = (&self[a], &self[b]);
        if a.base == b.base || a.base == ArrayBase::Anything || b.base == ArrayBase::Anything {
            return None;
        }
        if let (ArrayBase::Rows(..), ArrayBase::Rows(..)) = (&a.base, &b.base) {
            return None;
        }
        let (mut facts, others) = (BTreeSet::new(), b.roots.as_ref()?);
        for &root in a.roots.as_ref()? {
            for &other in others {
                facts.extend(self.memory.roots_apart(self.function, root, other)?);
            }
        }
        Some(facts)
    }

    /// Whether two arrays have no cell in common at all. `restrict` does not show that: two tables that are only read
    /// may be one, and then have the same rows.
    fn are_disjoint(&self, a: ArrayId, b: ArrayId) -> bool {
        let (memory, a, b) = (self.memory, &self[a], &self[b]);
        let is_new = |new: &Array, old: &Array| new.born.is_some() && self.is_named_on_entry(old);
        let is_hidden = |array: &Array| match array.base {
            ArrayBase::Variable(variable, _) => {
                is_local(memory.program, variable)
                    && !memory.points_to.has_escaped(Object::Variable(variable))
            }
            _ => false,
        };
        match (&a.base, &b.base) {
            _ if a.base == b.base => false,
            (
                ArrayBase::Variable(..) | ArrayBase::Fresh(_),
                ArrayBase::Variable(..) | ArrayBase::Fresh(_),
            ) => true,
            (ArrayBase::Anything, _) => is_hidden(b),
            (_, ArrayBase::Anything) => is_hidden(a),
            _ if is_new(a, b) || is_new(b, a) || !memory.points_to.overlap(a.objects, b.objects) => true,
            (&ArrayBase::Rows(a, x), &ArrayBase::Rows(b, y)) => x == y && self.are_disjoint(a, b),
            _ => false,
        }
    }

    /// Whether the array's address can be computed from what memory holds when the nest starts.
    pub fn is_named_on_entry(&self, array: &Array) -> bool {
        match array.base {
            ArrayBase::Variable(..) => array.born.is_none(),
            ArrayBase::Pointer(atom) => match self[atom].meaning {
                crate::Meaning::Content(holder, _, None) => {
                    self[atom].depth == 0 && self.is_named_on_entry(&self[holder])
                }
                _ => false,
            },
            ArrayBase::Rows(table, None) => self.is_named_on_entry(&self[table]),
            _ => false,
        }
    }
}
