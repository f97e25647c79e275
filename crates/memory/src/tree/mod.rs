//! Proves from a program's own stores that some pointer fields, its *links*, always form a forest.
//!
//! A node has one right to be pointed to by a link. A new node has not used it, and overwriting a link gives the
//! right back to the node that it pointed to. [`walk`] runs each function that stores links on a small symbolic heap
//! ([`heap`]), and checks that every store spends such a right and closes no cycle.
//!
//! Which fields are links is not known beforehand: a parent pointer is none. So the sets of candidates are tried,
//! largest first. Variables and fields that only hold a tree, such as the head of a list, are candidates too.

mod call;
mod exchange;
mod heap;
mod slots;
mod walk;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Mutex;

use forkwise_budget::{Fuel, SHAPES};
use forkwise_program::{FieldId, FuncId, RecordId, Span};
use slots::{Candidate, Slots};

use crate::Memory;
use crate::facts::{Claim, FactId};

/// How many sets of candidates are tried for one family of structs.
const ATTEMPTS: usize = 200;
/// How many attempts that run out can share the work for one family. A step costs the [weight](heap::Heap::weight) of
/// its heap, so that bounds memory too.
const LONG_ATTEMPTS: usize = 4;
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
    /// The field owns an array, whose elements point to the children.
    pub through_array: bool,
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
pub(crate) struct Shapes(Mutex<BTreeMap<(FieldId, Option<FuncId>), Answer>>);

type Answer = Result<Link, NoLink>;

impl Memory<'_> {
    /// Whether the field is a link. The links form a forest whenever a function that leads to a recursion is entered, as far as
    /// that function can reach: different paths of links from one node lead to different nodes.
    pub fn link(&self, field: FieldId) -> Result<Link, NoLink> {
        self.link_in(field, None)
    }

    /// The same, where the links must also form a forest whenever one more function is entered.
    pub fn link_in(&self, field: FieldId, function: Option<FuncId>) -> Answer {
        let mut known = self.shapes.0.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        if !known.contains_key(&(field, function)) {
            let answers = self.examine(self.program[field].record, function);
            known.extend(answers.into_iter().map(|(field, answer)| ((field, function), answer)));
        }
        known.entry((field, function)).or_insert_with(|| Err(self.no_link(field, &[field], None))).clone()
    }

    fn examine(&self, record: RecordId, relying: Option<FuncId>) -> Vec<(FieldId, Answer)> {
        let program = self.program;
        let family = slots::family(program, record);
        let fields = slots::inner_fields(program, &family);
        let link = |field: FieldId, fact| Link { fact, through_array: slots::owns_array(program, field) };

        // Declared links and proved ones would each form a forest, but perhaps not together.
        let declared = |&field: &FieldId| {
            let (fact, _) = self
                .facts
                .iter()
                .find(|(_, fact)| matches!(&fact.claim, Claim::Tree(all) if all.contains(&field)))?;
            Some((field, Ok(link(field, Some(fact)))))
        };
        let own_fields = program[record].fields.iter().chain(&fields);
        let declared: Vec<_> = own_fields.filter_map(declared).collect();
        if !declared.is_empty() || fields.is_empty() {
            return declared;
        }

        if !self.points_to.is_solved() {
            return Vec::new();
        }
        let reading = TOKEN_COST * self.world.token_count(program) as usize;
        let share = SHAPES / (slots::family_count(program) as usize).div_ceil(FULL_BUDGETS).max(1);
        let tank = |amount| Fuel::new(format!("shapes of {}", program[record].name), amount);
        let fuel = tank(share);
        let handles = slots::handles(self, &family);
        let attempt = |links: &BTreeSet<Candidate>, fuel: &Fuel| {
            let granted = (SHAPES / LONG_ATTEMPTS).min(share / 2);
            let outcome = fuel
                .within(granted, || {
                    walk::prove(self, &Slots::new(self, &family, links.clone(), relying), fuel)
                })
                .0;
            fuel.spend(reading);
            outcome
        };
        let field_sets = subsets(fields.iter().map(|&field| Candidate::Field(field)).collect())
            .filter(|set| !set.is_empty());
        let sets =
            field_sets.flat_map(|fields| subsets(handles.clone()).map(move |handles| &fields | &handles));
        let mut sets = sets.take(ATTEMPTS).take_while(|_| fuel.left() > 0);
        let proved = sets.find(|links| attempt(links, &fuel).is_ok()).unwrap_or_default();
        // A few more attempts find the stores that are in the way.
        let fuel = tank(fuel.left().max((share / 2).saturating_sub(reading)));
        let answer = |&field: &FieldId| match proved.contains(&Candidate::Field(field)) {
            true => (field, Ok(link(field, None))),
            false => {
                let with_field = &proved | &BTreeSet::from([Candidate::Field(field)]);
                let fault = (fuel.left() > 0).then(|| attempt(&with_field, &fuel).err()).flatten();
                (field, Err(self.no_link(field, &fields, fault)))
            }
        };
        fields.iter().map(answer).collect()
    }

    fn no_link(&self, field: FieldId, siblings: &[FieldId], fault: Option<Fault>) -> NoLink {
        let (program, source) = (self.program, self.program.source());
        let (record, name) = (program[field].record, &program[field].name);
        let cause = fault.map_or(String::new(), |Fault { span, why }| {
            format!(": `{}` at {} {why}", source.quote(span), source.location(span))
        });
        let links: Vec<&str> = siblings
            .iter()
            .filter(|&&other| program[other].record == record)
            .map(|&other| program[other].name.as_str())
            .collect();
        NoLink {
            why: format!("`{name}` is not known to link a tree{cause}"),
            remedy: format!(
                "if no node is reached by two paths, declare `#pragma forkwise tree {}({})`, leaving out any pointer that leads back",
                program[record].name,
                links.join(", ")
            ),
        }
    }
}

/// The whole set, then those that lack one member, two, three, and last the empty set.
fn subsets(members: Vec<Candidate>) -> impl Iterator<Item = BTreeSet<Candidate>> {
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
