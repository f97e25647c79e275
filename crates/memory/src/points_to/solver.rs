//! Inclusion constraints between sets of objects, and their least solution (Andersen's analysis).
//!
//! A set is filled only once something demands it, and a demand spreads backward along the inclusions. Most numbers
//! are never used as addresses, so their sets stay empty at little cost.
//!
//! In a large program, such as an interpreter, thousands of pointers may each point to thousands of objects. Once the
//! work has passed a threshold, a set that grows beyond a few members is therefore *widened*: its members escape, and it
//! holds the external object in their place, as if the pointer had gone through unknown code. Pointers that have nothing
//! to do with those objects stay precise.

use std::collections::{BTreeSet, VecDeque};

use cranelift_entity::{PrimaryMap, entity_impl};
use forkwise_program::{FieldId, Program, TypeId};
use hashbrown::HashSet;

use super::{Object, ObjectId};
use crate::path::fields_apart;

/// How many members a set may have once widening has begun.
const WIDEST: usize = 8;

/// The set of objects that some value may point to.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct SetId(u32);
entity_impl!(SetId, "set");

/// The form in which an address is kept.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Form {
    Pointer,
    /// Some or all of its bits, in an integer or a floating-point value.
    Number,
}

/// The part of an object that an access means.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Key {
    /// The innermost field that it names; `None` stands for any part.
    pub field: Option<FieldId>,
    pub form: Form,
    /// What it points to, if it is one pointer. Pointers to different types share no bytes, unless their object is punned.
    pub pointee: Option<TypeId>,
}

impl Key {
    pub fn any(form: Form) -> Key {
        Key { field: None, form, pointee: None }
    }
}

/// Why the members of a set matter.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Demand {
    #[default]
    None,
    /// Unknown code may get them.
    Escapes,
    /// They may end up in a pointer of the program.
    Used,
}

/// What to do with each object that arrives in a set.
#[derive(Clone, Copy)]
pub(super) enum Rule {
    LoadInto(SetId, Key),
    StoreFrom(SetId, Key),
    /// Report it, under this number.
    Watch(usize),
}

#[derive(Default)]
struct Set {
    members: HashSet<ObjectId>,
    /// The members that the successors and rules have not seen yet.
    news: Vec<ObjectId>,
    /// The sets that it includes.
    sources: HashSet<SetId>,
    /// The demanded sets that include it.
    successors: Vec<SetId>,
    rules: Vec<Rule>,
    demand: Demand,
    is_widened: bool,
}

/// What is stored in an object under one key, and what a load with that key sees.
#[derive(Clone, Copy)]
struct Cell {
    key: Key,
    stored: SetId,
    loaded: SetId,
}

struct Contents {
    object: Object,
    cells: Vec<Cell>,
    /// What is stored in one form may be loaded in the other.
    is_punned: bool,
}

pub(super) struct Solver<'p> {
    program: &'p Program,
    sets: PrimaryMap<SetId, Set>,
    objects: PrimaryMap<ObjectId, Contents>,
    queue: VecDeque<SetId>,
    /// The objects that may be accessed under two types. A pointer that is stored in one may come out with another
    /// type, so its target is in this set too.
    pub punned: SetId,
    /// The objects that unknown code can reach, and the one that stands for them all.
    pub escaped: SetId,
    pub external: ObjectId,
    /// A second name for it, which marks the widened sets and all that comes from them.
    pub blur: ObjectId,
    /// The step from which large sets are widened.
    pub widens_from: u64,
    /// Objects that reached a [`Rule::Watch`].
    pub reports: Vec<(usize, ObjectId)>,
    /// The work done so far. Each member and each inclusion counts, so this bounds memory too.
    pub steps: u64,
}

impl<'p> Solver<'p> {
    pub fn new(program: &'p Program) -> Self {
        let (mut sets, mut objects) = (PrimaryMap::new(), PrimaryMap::new());
        let [punned, escaped] = [(); 2].map(|()| sets.push(Set::default()));
        let [external, blur] = [(); 2].map(|()| {
            objects.push(Contents { object: Object::External, cells: Vec::new(), is_punned: false })
        });
        let (queue, reports, steps) = Default::default();
        Solver {
            program,
            sets,
            objects,
            queue,
            punned,
            escaped,
            external,
            blur,
            widens_from: u64::MAX,
            reports,
            steps,
        }
    }

    pub fn new_set(&mut self) -> SetId {
        self.steps += 16;
        self.sets.push(Set::default())
    }

    pub fn new_object(&mut self, object: Object) -> ObjectId {
        self.objects.push(Contents { object, cells: Vec::new(), is_punned: false })
    }

    pub fn object(&self, id: ObjectId) -> Object {
        self.objects[id].object
    }

    pub fn objects(&self) -> impl Iterator<Item = Object> + '_ {
        self.objects.values().map(|contents| contents.object)
    }

    pub fn members(&self, set: SetId) -> impl Iterator<Item = ObjectId> + '_ {
        self.sets[set].members.iter().copied()
    }

    pub fn demand_on(&self, set: SetId) -> Demand {
        self.sets[set].demand
    }

    /// These sets and all that they include, demanded or not.
    pub fn included_in(&self, sets: &[SetId]) -> BTreeSet<SetId> {
        crate::closure(sets.iter().copied(), |set| self.sets[set].sources.iter().copied())
    }

    pub fn insert(&mut self, into: SetId, object: ObjectId) {
        self.steps += 1;
        if self.steps > self.widens_from && self.sets[into].members.len() >= WIDEST {
            self.widen(into);
        }
        if self.sets[into].is_widened && self.can_escape(object) {
            self.add(self.escaped, object);
            self.add(self.punned, object);
        } else {
            self.add(into, object);
        }
    }

    fn add(&mut self, into: SetId, object: ObjectId) {
        let set = &mut self.sets[into];
        if set.members.insert(object) {
            if set.news.is_empty() {
                self.queue.push_back(into);
            }
            set.news.push(object);
        }
    }

    fn can_escape(&self, object: ObjectId) -> bool {
        !matches!(self.object(object), Object::External | Object::Constant | Object::Errno)
    }

    fn widen(&mut self, set: SetId) {
        if set != self.escaped
            && set != self.punned
            && !std::mem::replace(&mut self.sets[set].is_widened, true)
        {
            self.sets[set].news.clear();
            let mut members = Vec::from_iter(std::mem::take(&mut self.sets[set].members));
            members.sort_unstable();
            members.into_iter().chain([self.external, self.blur]).for_each(|object| self.insert(set, object));
            self.add(self.punned, self.external);
        }
    }

    pub fn include(&mut self, from: SetId, into: SetId) {
        self.steps += 2;
        let demand = self.sets[into].demand;
        if from != into && self.sets[into].sources.insert(from) && demand != Demand::None {
            self.forward(from, into);
            self.demand(from, demand);
        }
    }

    /// Passes on whatever a set comes to hold, without demanding it.
    pub fn forward(&mut self, from: SetId, into: SetId) {
        self.sets[from].successors.push(into);
        for object in self.members(from).collect::<Vec<_>>() {
            self.insert(into, object);
        }
    }

    /// Has a set filled, and with it all that it includes.
    pub fn demand(&mut self, set: SetId, demand: Demand) {
        let mut pending = vec![set];
        while let Some(set) = pending.pop() {
            let before = self.sets[set].demand;
            if before >= demand {
                continue;
            }
            self.sets[set].demand = demand;
            for source in self.sets[set].sources.iter().copied().collect::<Vec<_>>() {
                if before == Demand::None {
                    self.forward(source, set);
                }
                pending.push(source);
            }
        }
    }

    /// The set must be demanded.
    pub fn add_rule(&mut self, set: SetId, rule: Rule) {
        self.sets[set].rules.push(rule);
        for object in self.members(set).collect::<Vec<_>>() {
            self.apply(rule, object);
        }
    }

    pub fn apply(&mut self, rule: Rule, object: ObjectId) {
        self.steps += 1;
        match rule {
            Rule::Watch(number) => self.reports.push((number, object)),
            _ if matches!(self.object(object), Object::Constant | Object::Function(_)) => {}
            Rule::LoadInto(into, key) => {
                let cell = self.cell(object, key);
                self.include(cell.loaded, into);
            }
            Rule::StoreFrom(from, key) => {
                let cell = self.cell(object, key);
                self.include(from, cell.stored);
            }
        }
    }

    /// Passes on the news of one set, as far as the budget goes. Returns false when there is none left.
    pub fn step(&mut self, budget: u64) -> bool {
        let Some(set) = self.queue.pop_front() else { return false };
        let news = std::mem::take(&mut self.sets[set].news);
        let (successors, rules) = (self.sets[set].successors.clone(), self.sets[set].rules.clone());
        for object in news {
            if self.steps >= budget {
                break;
            }
            if self.steps > self.widens_from && self.sets[set].members.len() > WIDEST {
                self.widen(set);
            }
            if !self.sets[set].is_widened || !self.can_escape(object) {
                successors.iter().for_each(|&successor| self.insert(successor, object));
                rules.iter().for_each(|&rule| self.apply(rule, object));
            }
        }
        true
    }

    /// Sends all that is stored in the object to `stored`, and makes every load from it yield `loaded` too.
    pub fn share(&mut self, object: ObjectId, form: Form, stored: SetId, loaded: SetId) {
        self.apply(Rule::StoreFrom(loaded, Key::any(form)), object);
        self.apply(Rule::LoadInto(stored, Key::any(form)), object);
    }

    /// Makes the object a sink: what is stored in it goes to `stored`, and loads yield only `loaded`.
    pub fn make_sink(&mut self, object: ObjectId, form: Form, stored: SetId, loaded: SetId) {
        self.objects[object].cells.push(Cell { key: Key::any(form), stored, loaded });
    }

    /// Lets pointers and numbers in the object be taken for each other.
    pub fn pun(&mut self, object: ObjectId) {
        if !std::mem::replace(&mut self.objects[object].is_punned, true) {
            self.objects[object].cells.clone().into_iter().for_each(|cell| self.connect(object, cell));
        }
    }

    fn cell(&mut self, object: ObjectId, key: Key) -> Cell {
        let contents = &self.objects[object];
        let key = if contents.object == Object::External { Key::any(key.form) } else { key };
        self.steps += contents.cells.len() as u64 / 8;
        if let Some(&cell) = contents.cells.iter().find(|cell| cell.key == key) {
            return cell;
        }
        let cell = Cell { key, stored: self.new_set(), loaded: self.new_set() };
        self.objects[object].cells.push(cell);
        self.connect(object, cell);
        cell
    }

    /// Lets a cell and those that may overlap it see each other's stores.
    fn connect(&mut self, object: ObjectId, cell: Cell) {
        let is_punned = self.objects[object].is_punned;
        if is_punned && cell.key.form == Form::Pointer {
            self.forward(cell.stored, self.punned);
        }
        for other in self.objects[object].cells.clone() {
            let fields = cell.key.field.zip(other.key.field);
            let types = cell.key.pointee.zip(other.key.pointee);
            if (is_punned
                || cell.key.form == other.key.form && types.is_none_or(|(a, b)| self.program.same_type(a, b)))
                && !fields.is_some_and(|(a, b)| fields_apart(self.program, a, b))
            {
                self.include(cell.stored, other.loaded);
                self.include(other.stored, cell.loaded);
            }
        }
    }
}
