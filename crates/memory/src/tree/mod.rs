//! Proves from a program's own stores that some pointer fields, its *links*, always form a forest.
//!
//! A node has one right to be pointed to by a link. A new node has not used it, and overwriting a link gives the
//! right back to the node that it pointed to. [`walk`] runs each function that stores links on a small symbolic heap
//! ([`heap`]), and checks that every store spends such a right and closes no cycle.
//!
//! Which fields are links is not known beforehand: a parent pointer is none. So the sets of candidates are tried,
//! largest first. Variables and fields that only hold a tree, such as the head of a list, are candidates too.
//! [`owners`] then adds the fields that lead out of a family, to data that its nodes own.

mod call;
mod exchange;
mod family;
mod heap;
mod owners;
mod slots;
mod tables;
mod walk;

use std::cell::{OnceCell, RefCell};
use std::collections::{BTreeMap, BTreeSet};

use family::{Families, Family};
use forkwise_budget::{Fuel, SHAPES};
use forkwise_program::{FieldId, FuncId, RecordId, Span};
use owners::Pointers;
use slots::{Candidate, Slots};

use crate::facts::{Claim, FactId};
use crate::{Memory, Targets};

/// How many sets of candidates are tried for one family of structs.
const ATTEMPTS: usize = 200;
/// How many attempts that run out can share the work for one family. A step costs the [weight](heap::Heap::weight) of
/// its heap, so that bounds memory too.
const LONG_ATTEMPTS: usize = 4;
/// The same, for a second search where the first has run out.
const SHORT_ATTEMPTS: usize = 64;
/// Each attempt reads the whole program, at this cost for each token.
const TOKEN_COST: usize = 16;
/// A program with more recursive structs than this has less for each.
const FULL_BUDGETS: usize = 2;
const OUT_OF_BUDGET: &str = "is where the shape analysis ran out of its budget";

/// A field whose pointers, with those of all other links, form a forest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Link {
    /// The declaration that says so, if it was not proved.
    pub fact: Option<FactId>,
    /// What it points to.
    pub target: LinkTarget,
}

/// What a link points to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LinkTarget {
    /// One node. Nothing is known of its neighbours in memory.
    Node,
    /// An array, all of which it owns.
    Block,
    /// An array, whose elements point to the children.
    Children,
}

/// Why a field is not known to be a link.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NoLink {
    /// A sentence that names the store in the way.
    pub why: String,
    /// The declaration that would settle it.
    pub remedy: String,
}

/// Code that the proof cannot get past.
#[derive(Clone, Copy)]
struct Fault {
    span: Span,
    why: &'static str,
}

/// The answers so far. A family of structs is examined when one of its fields is first asked about.
#[derive(Default)]
pub(crate) struct Shapes {
    answers: RefCell<BTreeMap<(FieldId, Option<FuncId>), Answer>>,
    /// The links of each family, by its first struct.
    proved: RefCell<BTreeMap<(RecordId, Option<FuncId>), Links>>,
    /// Whether the elements of some arrays are links in a function.
    tables: RefCell<BTreeMap<(Targets, RecordId, FuncId), bool>>,
    families: OnceCell<Families>,
    pointers: OnceCell<Pointers>,
    /// The work that all the proofs about owned data share.
    owners: OnceCell<Fuel>,
    /// The same for the proofs about tables.
    elements: OnceCell<Fuel>,
}

type Links = BTreeSet<Candidate>;
type Answer = Result<Link, NoLink>;

/// The attempts at one family.
struct Search<'a> {
    memory: &'a Memory<'a>,
    family: &'a Family,
    relying: Option<FuncId>,
    fuel: Fuel,
    /// The most that one attempt may take of that.
    granted: usize,
}

impl<'a> Search<'a> {
    fn new(memory: &'a Memory<'a>, family: &'a Family, relying: Option<FuncId>, fuel: Fuel) -> Self {
        Search { memory, family, relying, fuel, granted: (SHAPES / LONG_ATTEMPTS).min(memory.share() / 2) }
    }

    /// Proves that some candidates are links together. There is no fault to show once the fuel is gone.
    fn attempt(&self, links: &Links) -> Result<(), Option<Fault>> {
        let Search { memory, family, relying, fuel, granted } = self;
        if fuel.left() == 0 {
            return Err(None);
        }
        let prove = || walk::prove(memory, &Slots::new(memory, family, links.clone(), *relying), fuel);
        let outcome = fuel.within(*granted, prove).0;
        fuel.spend(memory.reading_cost());
        outcome.map_err(Some)
    }

    /// The first set of links that is proved, of those that have the most fields.
    fn largest(&self, fields: &[FieldId], handles: &[Candidate]) -> Option<Links> {
        let field_sets = subsets(fields.iter().map(|&field| Candidate::Field(field)).collect())
            .filter(|set| !set.is_empty());
        let tables = self.memory.tables_with_links(self.family);
        let with_tables =
            subsets(handles.to_vec()).filter(|_| !tables.is_empty()).take(1).map(|it| &it | &tables);
        let holders = Vec::from_iter(with_tables.chain(subsets(handles.to_vec())));
        let sets = field_sets.flat_map(|fields| holders.iter().map(move |holders| &fields | holders));
        sets.take(ATTEMPTS).take_while(|_| self.fuel.left() > 0).find(|links| self.attempt(links).is_ok())
    }
}

impl Memory<'_> {
    /// Whether the field is a link. The links form a forest whenever a function that leads to a recursion is entered, as far as
    /// that function can reach: different paths of links from one node lead to different nodes.
    pub fn link(&self, field: FieldId) -> Result<Link, NoLink> {
        self.link_in(field, None)
    }

    /// The same, where the links must also form a forest whenever one more function is entered.
    pub fn link_in(&self, field: FieldId, function: Option<FuncId>) -> Answer {
        let (answers, key) = (&self.shapes.answers, (field, function));
        if !answers.borrow().contains_key(&key) {
            let family = self.families().around(self.program[field].record);
            let fields = self.families().inner_fields(self.program, &family);
            let found = match self.declaration(field) {
                Some(fact) => vec![(field, Ok(self.new_link(field, Some(fact))))],
                None if fields.contains(&field) => self.examine(&family, function),
                None => self.examine_owners(field, function),
            };
            answers.borrow_mut().extend(found.into_iter().map(|(field, answer)| ((field, function), answer)));
        }
        answers.borrow_mut().entry(key).or_insert_with(|| Err(self.no_link(field, &[], None))).clone()
    }

    fn families(&self) -> &Families {
        self.shapes.families.get_or_init(|| Families::of(self.program))
    }

    fn pointers(&self) -> &Pointers {
        self.shapes.pointers.get_or_init(|| Pointers::of(self))
    }

    /// The work for one family.
    fn share(&self) -> usize {
        SHAPES / self.families().count().div_ceil(FULL_BUDGETS).max(1)
    }

    fn reading_cost(&self) -> usize {
        TOKEN_COST * self.world.token_count(self.program) as usize
    }

    fn fuel_for_owners(&self) -> Fuel {
        self.shapes.owners.get_or_init(|| Fuel::new("shapes of owned data".to_owned(), SHAPES)).clone()
    }

    fn declaration(&self, field: FieldId) -> Option<FactId> {
        let declares = |claim: &Claim| matches!(claim, Claim::Tree(all) if all.contains(&field));
        self.facts.iter().find(|(_, fact)| declares(&fact.claim)).map(|(id, _)| id)
    }

    /// A proved link points to the start of a block of its own. A declared one may point into a pool of nodes.
    fn new_link(&self, field: FieldId, fact: Option<FactId>) -> Link {
        let is_data = family::target(self.program, self.program[field].ty).is_none();
        let target = match fact {
            _ if family::owns_array(self.program, field) => LinkTarget::Children,
            _ if is_data => LinkTarget::Block,
            None if self.pointers().is_subscripted(self, field) => LinkTarget::Block,
            _ => LinkTarget::Node,
        };
        Link { fact, target }
    }

    /// The links that were proved for the family of a recursive struct.
    fn proved_in(&self, record: RecordId, relying: Option<FuncId>) -> Links {
        let family = self.families().around(record);
        for field in self.families().inner_fields(self.program, &family) {
            _ = self.link_in(field, relying);
        }
        let proved = self.shapes.proved.borrow();
        family.first().and_then(|&first| proved.get(&(first, relying)).cloned()).unwrap_or_default()
    }

    fn examine(&self, family: &Family, relying: Option<FuncId>) -> Vec<(FieldId, Answer)> {
        let (program, fields) = (self.program, self.families().inner_fields(self.program, family));
        // Declared links and proved ones would each form a forest, but perhaps not together.
        let is_declared = fields.iter().any(|&it| self.declaration(it).is_some());
        let Some(&first) = family.first().filter(|_| !is_declared && self.points_to.is_solved()) else {
            return Vec::new();
        };
        let tank = |amount| Fuel::new(format!("shapes of {}", program[first].name), amount);
        let search = Search::new(self, family, relying, tank(self.share()));
        // Fields that are hard to follow may use up the work before a set without them has its turn.
        let in_haste = || {
            let search =
                Search { fuel: tank(self.share() / 2), granted: self.share() / SHORT_ATTEMPTS, ..search };
            search.largest(&fields, &[])
        };
        let proved = search.largest(&fields, &slots::handles(self, family));
        let proved =
            proved.or_else(|| (search.fuel.left() == 0).then(in_haste).flatten()).unwrap_or_default();
        self.shapes.proved.borrow_mut().insert((first, relying), proved.clone());
        // A few more attempts find the stores that are in the way.
        let fuel = tank(search.fuel.left().max((self.share() / 2).saturating_sub(self.reading_cost())));
        let search = Search { fuel, ..search };
        let answer = |&field: &FieldId| match proved.contains(&Candidate::Field(field)) {
            true => (field, Ok(self.new_link(field, None))),
            false => {
                let with_field = &proved | &BTreeSet::from([Candidate::Field(field)]);
                (field, Err(self.no_link(field, &fields, search.attempt(&with_field).err().flatten())))
            }
        };
        fields.iter().map(answer).collect()
    }

    /// `siblings` are the other candidates of its family, if it is one of those.
    fn no_link(&self, field: FieldId, siblings: &[FieldId], fault: Option<Fault>) -> NoLink {
        let (program, source) = (self.program, self.program.source());
        let (record, name) = (program[field].record, &program[field].name);
        let cause = fault.map_or(String::new(), |Fault { span, why }| {
            format!(": `{}` at {} {why}", source.quote(span), source.location(span))
        });
        if family::target(program, program[field].ty).is_none() {
            return NoLink {
                why: format!("`{name}` is not known to own what it points to{cause}"),
                remedy: format!("give each `{name}` a block of its own, straight from `malloc`"),
            };
        }
        let links = siblings.iter().filter(|&&other| program[other].record == record);
        let links = Vec::from_iter(links.map(|&other| program[other].name.as_str()));
        NoLink {
            why: format!("`{name}` is not known to link a tree{cause}"),
            remedy: format!(
                "if no node is reached by two paths, declare `#pragma forkwise tree {}({})`, leaving out any pointer that leads back",
                program[record].name,
                if links.is_empty() { name.clone() } else { links.join(", ") }
            ),
        }
    }
}

/// The whole set, then those that lack one member, two, three, and last the empty set.
fn subsets(members: Vec<Candidate>) -> impl Iterator<Item = Links> {
    let mut levels = vec![BTreeSet::from([members.iter().copied().collect::<BTreeSet<_>>()])];
    for _ in 0..if members.len() > 8 { 1 } else { 3 } {
        let smaller = levels
            .last()
            .into_iter()
            .flatten()
            .flat_map(|set| set.iter().map(move |&member| set - &BTreeSet::from([member])));
        levels.push(smaller.collect());
    }
    levels.into_iter().flatten().filter(|set| !set.is_empty()).chain([BTreeSet::new()])
}
