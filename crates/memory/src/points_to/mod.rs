//! Which objects each pointer may point to, over the whole program.

mod calls;
mod constraints;
mod distance;
mod library;
mod solver;
mod value;

use std::collections::BTreeMap;

use constraints::Constraints;
use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use forkwise_program::{ExprId, ExprKind, FuncId, Model, Program, VarId};
use hashbrown::{HashMap, HashSet};
pub(crate) use library::{converted_pointer, field_given};
use solver::{Demand, SetId};
pub(crate) use value::is_untyped;

use crate::facts::Facts;
use crate::world::World;

/// The solver gives up after so many steps, and so many more for each token, up to a limit. Then every pointer may
/// point to anything.
const BUDGET: u64 = 6_000_000;
const BUDGET_PER_TOKEN: u64 = 150;
const LARGEST_BUDGET: u64 = 60_000_000;

/// The same for the steps, beyond those that make the constraints, after which it widens large sets.
const PRECISE: u64 = 400_000;
const PRECISE_PER_TOKEN: u64 = 4;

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
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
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
    blur: ObjectId,
    escaped: HashSet<Object>,
    punned: HashSet<Object>,
    /// The addresses that each call of the library may move.
    moved: HashMap<ExprId, Targets>,
    leap: Option<ExprId>,
    solved: bool,
}

impl PointsTo {
    pub(crate) fn solve(program: &Program, facts: &Facts, world: &World) -> PointsTo {
        let mut constraints = Constraints::generate(program, facts, world);
        let budget = LARGEST_BUDGET.min(BUDGET + BUDGET_PER_TOKEN * world.token_count(program));
        constraints.solver.widens_from =
            constraints.solver.steps + PRECISE + PRECISE_PER_TOKEN * world.token_count(program);
        let solved = constraints.solve(budget);
        let solver = &constraints.solver;
        tracing::debug!(steps = solver.steps, budget, solved, "points-to analysis");
        // Unknown code gains nothing from a number that can only hold one of its own addresses.
        let members = |set: SetId| {
            let demand = solver.demand_on(set);
            solver.members(set).filter(move |&id| match demand {
                Demand::None => false,
                Demand::Escapes => solver.object(id) != Object::External,
                Demand::Used => true,
            })
        };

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
            let members = instances.iter().flat_map(|value| value.sets()).flat_map(|(_, set)| members(set));
            of_value[expr] = if solved { intern(members.collect()) } else { external };
        }
        let objects: PrimaryMap<ObjectId, Object> = solver.objects().collect();
        let mut of_variable = HashMap::new();
        for (id, &object) in &objects {
            if let Object::Variable(variable) = object {
                of_variable.insert(variable, intern(vec![id]));
            }
        }
        let anything =
            intern(objects.keys().filter(|&id| objects[id] != Object::Errno && id != solver.blur).collect());
        let objects_in = |set: Option<SetId>| match set.filter(|_| solved) {
            Some(set) => solver.members(set).map(|id| objects[id]).collect(),
            None => objects.values().copied().collect(),
        };
        let (escaped, punned) = (objects_in(constraints.escaped.pointers), objects_in(Some(solver.punned)));
        let mut by_call: BTreeMap<ExprId, Vec<ObjectId>> = BTreeMap::new();
        for &(call, set) in &constraints.moved {
            by_call.entry(call).or_default().extend(members(set).filter(|_| solved));
        }
        let moved =
            by_call.into_iter().map(|(call, all)| (call, if solved { intern(all) } else { external }));
        let moved = moved.collect();
        let found = PointsTo {
            objects,
            sets,
            of_value,
            of_variable,
            external,
            anything,
            blur: solver.blur,
            escaped,
            punned,
            moved,
            leap: None,
            solved,
        };
        PointsTo { leap: constraints.leap(&found), ..found }
    }

    /// A subtraction of pointers to different objects, whose result may be added to a pointer.
    pub(crate) fn leap(&self) -> Option<ExprId> {
        self.leap
    }

    /// Whether the analysis ended within its budget. If not, every pointer may point to anything.
    pub fn is_solved(&self) -> bool {
        self.solved
    }

    /// Whether the analysis stopped telling these objects apart, to keep within its budget.
    pub(crate) fn is_blurred(&self, targets: Targets) -> bool {
        self.sets[targets].iter().take(2).any(|&id| id == self.blur)
    }

    /// Whether it gave up on any pointer.
    pub fn has_given_up(&self) -> bool {
        !self.solved || self.sets.keys().any(|it| self.is_blurred(it))
    }

    /// The objects whose addresses the value of an expression may hold. Those in a number count only if it may come
    /// to be used as an address.
    pub fn targets(&self, value: ExprId) -> Targets {
        self.of_value[value]
    }

    /// Whether this call of the library, such as `memcpy`, `realloc` or `fread`, may move an address.
    pub fn copies_pointers(&self, call: ExprId) -> bool {
        self.moved_by(call) != Targets::default()
    }

    /// The objects whose addresses this call of the library may move.
    pub(crate) fn moved_by(&self, call: ExprId) -> Targets {
        self.moved.get(&call).copied().unwrap_or_default()
    }

    /// Whether one of the objects may be accessed under two types.
    pub fn is_punned(&self, targets: Targets) -> bool {
        self.objects(targets).any(|object| self.punned.contains(&object))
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

    /// The members of a set.
    pub fn objects(&self, targets: Targets) -> impl Iterator<Item = Object> + '_ {
        self.sets[targets].iter().map(|&id| self.objects[id])
    }

    /// Whether unknown code can reach the object.
    pub fn has_escaped(&self, object: Object) -> bool {
        object == Object::External || self.escaped.contains(&object)
    }

    /// Whether one of the objects has escaped.
    pub fn any_escaped(&self, targets: Targets) -> bool {
        self.objects(targets).any(|object| self.has_escaped(object))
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
        let callee = |object| match object {
            Object::Function(function) => Some(Callee::of(program, world, function)),
            Object::External => Some(Callee::Unknown(None)),
            _ => None,
        };
        self.objects(self.targets(pointer)).filter_map(callee).collect()
    }
}
