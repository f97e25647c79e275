//! Which objects each pointer may point to, over the whole program.

mod calls;
mod constraints;
mod solver;

use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use forkwise_program::{ExprId, ExprKind, FuncId, Model, Program, VarId};
use hashbrown::{HashMap, HashSet};

use crate::facts::Facts;
use crate::world::World;
use constraints::Constraints;
use serde::{Deserialize, Serialize};

/// The solver gives up after this many steps, and then every pointer may point to anything.
const BUDGET: u64 = 30_000_000;

/// A class of run-time objects.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Object {
    /// Memory of unknown code, and every object that has escaped to it.
    External,
    /// String literals and the library's tables, which nothing writes.
    Constant,
    /// The calling thread's `errno`.
    Errno,
    /// Every instance of a variable.
    Variable(VarId),
    /// A function.
    Function(FuncId),
    /// What this call allocates. A small wrapper of `malloc` counts once for each of its callers.
    Heap(ExprId),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct ObjectId(u32);
entity_impl!(ObjectId, "object");

/// A set of objects. The default is the empty set.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Targets(u32);
entity_impl!(Targets, "targets");

/// Something that a call may run.
#[derive(Clone, Copy)]
pub enum Callee {
    /// A function whose body is analysed.
    Body(FuncId),
    /// A library function.
    Library(FuncId, &'static Model),
    /// A function with neither a readable body nor a model; `None` if even its name is unknown.
    Unknown(Option<FuncId>),
}

impl Callee {
    fn of(program: &Program, world: &World, function: FuncId) -> Callee {
        match program.model(function) {
            Some(model) => Callee::Library(function, model),
            None if world.is_analysed(function) => Callee::Body(function),
            None => Callee::Unknown(Some(function)),
        }
    }
}

/// The points-to sets of a program.
pub struct PointsTo {
    objects: PrimaryMap<ObjectId, Object>,
    /// Each set is sorted.
    sets: PrimaryMap<Targets, Vec<ObjectId>>,
    of_value: SecondaryMap<ExprId, Targets>,
    of_variable: HashMap<VarId, Targets>,
    external: Targets,
    anything: Targets,
    escaped: HashSet<Object>,
    /// The calls that copy memory with pointers in it.
    copying: HashSet<ExprId>,
    solved: bool,
}

impl PointsTo {
    pub(crate) fn solve(program: &Program, facts: &Facts, world: &World) -> PointsTo {
        let mut constraints = Constraints::generate(program, facts, world);
        let solved = constraints.solve(BUDGET);
        let solver = &constraints.solver;

        let mut sets = PrimaryMap::new();
        let mut interned: HashMap<Vec<ObjectId>, Targets> = HashMap::new();
        let mut intern = |mut members: Vec<ObjectId>| {
            members.sort_unstable();
            members.dedup();
            *interned.entry(members).or_insert_with_key(|members| sets.push(members.clone()))
        };
        intern(Vec::new());
        let external = intern(vec![constraints.external_object]);
        let mut of_value = SecondaryMap::new();
        let mut values: Vec<_> = constraints.values.iter().collect();
        values.sort_unstable_by_key(|&(&expr, _)| expr);
        for (&expr, instances) in values {
            let members = instances.iter().flat_map(|&set| solver.members(set));
            of_value[expr] = if solved { intern(members.collect()) } else { external };
        }
        let objects: PrimaryMap<ObjectId, Object> = solver.objects().collect();
        let mut of_variable = HashMap::new();
        for (id, &object) in &objects {
            if let Object::Variable(variable) = object {
                of_variable.insert(variable, intern(vec![id]));
            }
        }
        let anything = intern(objects.keys().filter(|&id| objects[id] != Object::Errno).collect());
        let escaped = match solved {
            true => solver.members(constraints.escaped).map(|id| objects[id]).collect(),
            false => objects.values().copied().collect(),
        };
        let copying = constraints
            .copied
            .iter()
            .filter(|&&(_, moved)| !solved || solver.members(moved).next().is_some());
        let copying = copying.map(|&(call, _)| call).collect();
        PointsTo { objects, sets, of_value, of_variable, external, anything, escaped, copying, solved }
    }

    /// Whether the analysis ended within its budget. If not, every pointer may point to anything.
    pub fn is_solved(&self) -> bool {
        self.solved
    }

    /// What the pointers in the value of an expression may point to.
    pub fn targets(&self, value: ExprId) -> Targets {
        self.of_value[value]
    }

    /// Whether this call of `memcpy`, `realloc` or their kin may move a pointer.
    pub fn copies_pointers(&self, call: ExprId) -> bool {
        self.copying.contains(&call)
    }

    /// The set that holds just this variable. It is empty for a local that no pointer can reach.
    pub fn variable(&self, variable: VarId) -> Targets {
        self.of_variable.get(&variable).copied().unwrap_or_default()
    }

    /// All that unknown code can reach.
    pub fn external(&self) -> Targets {
        self.external
    }

    /// Every object.
    pub fn anything(&self) -> Targets {
        self.anything
    }

    pub(crate) fn all_objects(&self) -> impl Iterator<Item = Object> + '_ {
        self.objects.values().copied()
    }

    pub(crate) fn all_sets(&self) -> impl Iterator<Item = Targets> {
        self.sets.keys()
    }

    /// The members of a set.
    pub fn objects(&self, targets: Targets) -> impl Iterator<Item = Object> + '_ {
        self.sets[targets].iter().map(|&id| self.objects[id])
    }

    /// Whether unknown code can reach the object.
    pub fn has_escaped(&self, object: Object) -> bool {
        object == Object::External || self.escaped.contains(&object)
    }

    /// Whether two sets may have a writable object in common.
    pub fn overlap(&self, a: Targets, b: Targets) -> bool {
        let through_unknown_code = |a: Targets, b: Targets| {
            self.objects(a).any(|object| object == Object::External)
                && self.objects(b).any(|object| object != Object::Constant && self.has_escaped(object))
        };
        let shared =
            |id: &ObjectId| self.objects[*id] != Object::Constant && self.sets[b].binary_search(id).is_ok();
        self.sets[a].iter().any(shared) || through_unknown_code(a, b) || through_unknown_code(b, a)
    }

    /// What may run when this pointer to a function is called.
    pub fn callees(&self, program: &Program, world: &World, pointer: ExprId) -> Vec<Callee> {
        if let ExprKind::Function(function) = program[pointer].kind {
            return vec![Callee::of(program, world, function)];
        }
        let mut callees = Vec::new();
        for object in self.objects(self.targets(pointer)) {
            match object {
                Object::Function(function) => callees.push(Callee::of(program, world, function)),
                Object::External => callees.push(Callee::Unknown(None)),
                _ => {}
            }
        }
        callees
    }
}
