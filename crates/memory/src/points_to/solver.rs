//! Inclusion constraints between sets of objects, and their least solution (Andersen's analysis).

use std::collections::VecDeque;

use cranelift_entity::{PrimaryMap, entity_impl};
use forkwise_program::{FieldId, Program};
use hashbrown::HashSet;

use super::{Object, ObjectId};
use crate::path::fields_apart;

/// The set of objects that some value may point to.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct SetId(u32);
entity_impl!(SetId, "set");

/// The innermost field that an access names; `None` stands for any part of the object.
pub(super) type Key = Option<FieldId>;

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
    successors: HashSet<SetId>,
    rules: Vec<Rule>,
}

/// What is stored in an object under one key, and what a load with that key sees.
#[derive(Clone, Copy)]
struct Cell {
    key: Key,
    stored: SetId,
    loaded: SetId,
}

pub(super) struct Solver<'p> {
    program: &'p Program,
    sets: PrimaryMap<SetId, Set>,
    objects: PrimaryMap<ObjectId, (Object, Vec<Cell>)>,
    queue: VecDeque<SetId>,
    /// Objects that reached a [`Rule::Watch`].
    pub reports: Vec<(usize, ObjectId)>,
    /// The work done so far.
    pub steps: u64,
}

impl<'p> Solver<'p> {
    pub fn new(program: &'p Program) -> Self {
        let (sets, objects) = (PrimaryMap::new(), PrimaryMap::new());
        Solver { program, sets, objects, queue: VecDeque::new(), reports: Vec::new(), steps: 0 }
    }

    pub fn new_set(&mut self) -> SetId {
        self.sets.push(Set::default())
    }

    pub fn new_object(&mut self, object: Object) -> ObjectId {
        self.objects.push((object, Vec::new()))
    }

    pub fn object(&self, id: ObjectId) -> Object {
        self.objects[id].0
    }

    pub fn objects(&self) -> impl Iterator<Item = Object> + '_ {
        self.objects.values().map(|&(object, _)| object)
    }

    pub fn members(&self, set: SetId) -> impl Iterator<Item = ObjectId> + '_ {
        self.sets[set].members.iter().copied()
    }

    pub fn insert(&mut self, into: SetId, object: ObjectId) {
        self.steps += 1;
        let set = &mut self.sets[into];
        if set.members.insert(object) {
            if set.news.is_empty() {
                self.queue.push_back(into);
            }
            set.news.push(object);
        }
    }

    pub fn include(&mut self, from: SetId, into: SetId) {
        self.steps += 1;
        if from != into && self.sets[from].successors.insert(into) {
            for object in self.members(from).collect::<Vec<_>>() {
                self.insert(into, object);
            }
        }
    }

    pub fn add_rule(&mut self, set: SetId, rule: Rule) {
        self.sets[set].rules.push(rule);
        for object in self.members(set).collect::<Vec<_>>() {
            self.apply(rule, object);
        }
    }

    pub fn apply(&mut self, rule: Rule, object: ObjectId) {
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

    /// Passes on the news of one set. Returns false when there is none left.
    pub fn step(&mut self) -> bool {
        let Some(set) = self.queue.pop_front() else { return false };
        let news = std::mem::take(&mut self.sets[set].news);
        for successor in self.sets[set].successors.iter().copied().collect::<Vec<_>>() {
            news.iter().for_each(|&object| self.insert(successor, object));
        }
        for rule in self.sets[set].rules.clone() {
            news.iter().for_each(|&object| self.apply(rule, object));
        }
        true
    }

    /// Sends all that is stored in the object to `stored`, and makes every load from it yield `loaded` too.
    pub fn share(&mut self, object: ObjectId, stored: SetId, loaded: SetId) {
        self.apply(Rule::StoreFrom(loaded, None), object);
        self.apply(Rule::LoadInto(stored, None), object);
    }

    /// Makes the object a sink: what is stored in it goes to `stored`, and loads yield only `loaded`.
    pub fn make_sink(&mut self, object: ObjectId, stored: SetId, loaded: SetId) {
        self.objects[object].1.push(Cell { key: None, stored, loaded });
    }

    fn cell(&mut self, object: ObjectId, key: Key) -> Cell {
        let (kind, cells) = &self.objects[object];
        self.steps += cells.len() as u64 / 8;
        if let Some(&cell) = cells.iter().find(|cell| cell.key == key || *kind == Object::External) {
            return cell;
        }
        let cell = Cell { key, stored: self.new_set(), loaded: self.new_set() };
        self.objects[object].1.push(cell);
        for other in self.objects[object].1.clone() {
            if !key.zip(other.key).is_some_and(|(a, b)| fields_apart(self.program, a, b)) {
                self.include(cell.stored, other.loaded);
                self.include(other.stored, cell.loaded);
            }
        }
        cell
    }
}
