//! Reaching definitions: for each read, the instances of writes whose value it may see (4.3.3 and 4.3.4 of the thesis).
//!
//! The word of a read is followed from its end back to the root, with the address rewritten at each letter. In each
//! scope on the way, `kills` says which letters may lead to the last write. A write to the very address gives a
//! rational piece of the relation, and ends the walk. Any other gives the part of the flow dependence whose two words
//! part at those letters. Where that leaves a choice, `levels` may know better.

mod descent;
mod kills;
mod levels;

use std::collections::BTreeSet;

use descent::Descent;
use forkwise_automata::{Emptiness, Symbol};
use forkwise_control::{Letter, Scope, scopes};
use forkwise_induction::{Address, PathBase, PathStep, Reference};
use forkwise_memory::shape::bit_field_holder;
use forkwise_program::{ExprId, FuncId};
use forkwise_transducers::CounterTransducer;
use levels::Levels;

use crate::Instances;
use crate::instances::Relation;
use crate::mapping::Meeting;
use crate::results::{empty, shrink, unite};

/// The writes that one reference may read.
#[derive(Clone, Debug)]
pub struct Reaching {
    /// The function that holds it.
    pub function: FuncId,
    /// The load, update or call of the library.
    pub at: ExprId,
    /// The place, or the pointer that the library is given.
    pub place: ExprId,
    /// The name of its statement.
    pub read: String,
    /// Its text.
    pub reference: String,
    /// A C name, or `tag.field`.
    pub data: String,
    /// The writes, in the order of the text.
    pub definitions: Vec<Definition>,
    /// Whether the value may be one that no write under the call gave it: an older one, or a parameter's first.
    pub from_outside: bool,
    /// Whether it is proved that the control word of each instance settles which instance it reads, or that it reads none.
    pub single: bool,
    /// Where the writes are.
    pub resolution: Resolution,
}

/// How near to a read its definitions are. An invocation of a recursive function includes its helpers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Resolution {
    /// It is the last of them that its own invocation or an ancestor has made, whatever the address.
    Latest,
    /// It is the last of them that its caller has made, whatever the address.
    Parent,
    /// It is in its own invocation or in an ancestor (VPA).
    Ancestors,
    /// It may be in a call that has returned.
    Anywhere,
}

/// The instances of one write that a read may see.
#[derive(Clone, Debug)]
pub struct Definition {
    /// The store, the initializer or the call of the library.
    pub at: ExprId,
    /// The name of its statement.
    pub statement: String,
    /// What must hold when the function is called.
    pub assumes: Vec<String>,
    /// From the write's control word to the read's. `None` if the budget ran out: then any pair may be in it.
    pub relation: Option<CounterTransducer<Symbol, Symbol>>,
}

/// The flow dependence from one write, unless it is beyond the budget.
struct Flow<'a> {
    writer: &'a Reference,
    meeting: Option<Meeting>,
}

impl Instances<'_> {
    /// The reaching definitions of every read, or of those of this data.
    pub fn reaching(&self, data: Option<&str>) -> Vec<Reaching> {
        self.reaching_where(|_, name| data.is_none_or(|data| data == name))
    }

    /// The same, for the reads that pass a test of their place and the name of their data.
    pub fn reaching_where(&self, is_wanted: impl Fn(ExprId, &str) -> bool) -> Vec<Reaching> {
        let levels = std::cell::LazyCell::new(|| Levels::under(self));
        let reads = (0..self.sites.len()).filter(|&it| self.sites[it].reference.reads);
        self.work.set(0);
        let mut all: Vec<Reaching> = reads
            .filter(|&it| is_wanted(self.sites[it].reference.text, &self.sites[it].data))
            .map(|it| self.definitions_of(it, || &levels))
            .collect();
        all.sort_by_key(|it| self.separator.memory.program[it.place].span);
        all
    }

    /// Every reference under the root.
    pub fn references(&self) -> impl Iterator<Item = &Reference> {
        self.sites.iter().map(|it| &it.reference)
    }

    fn definitions_of<'l>(&self, site: usize, levels: impl Fn() -> &'l Vec<Levels>) -> Reaching {
        let (program, read) = (self.separator.memory.program, &self.sites[site].reference);
        let flows = self.flows(site);
        let writers: Vec<&Reference> = flows.iter().map(|it| it.writer).collect();
        let is_regular = self.is_structured()
            && self.is_complete()
            && self.separator.memory.world.library(forkwise_program::Class::Jump).next().is_none();
        let mut found = Reaching {
            function: read.function,
            at: read.at,
            place: read.text,
            read: self.names.statement(read.at.into()).to_owned(),
            reference: self.sites[site].text.clone(),
            data: self.sites[site].data.clone(),
            definitions: Vec::new(),
            from_outside: true,
            single: flows.is_empty() && self.is_complete(),
            resolution: Resolution::Anywhere,
        };
        if !is_regular {
            found.definitions = flows.iter().map(|it| self.definition(it, None)).collect();
            return found;
        }
        let descent = self.descend(read, &writers);
        let mut is_choice = descent.has_choice;
        for flow in &flows {
            let partings = descent.partings.iter().filter(|it| self.is_under(flow.writer, it.2, it.0));
            let (mut relation, is_possible) =
                self.parting_at(flow, partings.map(|it| (it.0, it.1)).collect());
            let kills =
                descent.kills.iter().filter(|(_, word)| word.last() == Some(&Letter::Access(flow.writer.at)));
            let mut is_sure = false;
            for (stage, word) in kills {
                relation = relation.zip(self.piece(&descent, *stage, word)).map(|(a, b)| unite(&a, &b));
                is_sure = true;
            }
            is_choice |= is_possible;
            found.definitions.extend((is_possible || is_sure).then(|| self.definition(flow, relation)));
        }
        found.from_outside = !descent.open.is_empty();
        found.single = !is_choice;
        found.resolution = self.resolution(&descent, &flows, &found);
        let is_shared = !read.is_private(self.separator.memory) && !program.is_call(read.at);
        if is_shared && (!found.single || found.from_outside && !found.definitions.is_empty()) {
            levels().iter().for_each(|it| self.refine(&mut found, it, read, &flows, &descent));
        }
        found.definitions.sort_by_key(|it| program[it.at].span);
        found
    }

    /// Replaces the definitions within a recursion by those that the proof of its levels lists.
    fn refine(
        &self,
        found: &mut Reaching,
        levels: &Levels,
        read: &Reference,
        flows: &[Flow],
        descent: &Descent,
    ) {
        let Some(ancestry) = levels.ancestry(self, read.function, read.at) else { return };
        found.from_outside &= ancestry.inherits;
        let outer = descent.partings.iter().filter(|it| ancestry.inherits && !levels.reached.contains(&it.2));
        let has_outer =
            ancestry.inherits && self.control.functions.iter().any(|it| !levels.reached.contains(it));
        if !has_outer && found.resolution == Resolution::Anywhere {
            found.resolution = Resolution::Ancestors;
        }
        let (Some(stores), false) =
            (&ancestry.stores, found.single || has_outer && !descent.kills.is_empty())
        else {
            let is_inside = |at: ExprId| {
                flows.iter().any(|it| it.writer.at == at && levels.reached.contains(&it.writer.function))
            };
            found.definitions.retain(|it| ancestry.inherits || is_inside(it.at));
            return;
        };
        found.definitions.clear();
        found.single = ancestry.is_settled && !has_outer;
        for flow in flows {
            let inner = stores.iter().filter(|it| it.0 == flow.writer.at).map(|it| (it.1, it.2));
            let (relation, is_possible) =
                self.parting_at(flow, inner.chain(outer.clone().map(|it| (it.0, it.1))).collect());
            found.single &=
                !is_possible || flow.meeting.as_ref().is_some_and(|it| it.exact) && relation.is_some();
            found.definitions.extend(is_possible.then(|| self.definition(flow, relation)));
        }
    }

    fn definition(&self, flow: &Flow, relation: Option<Relation>) -> Definition {
        Definition {
            at: flow.writer.at,
            statement: self.names.statement(flow.writer.at.into()).to_owned(),
            assumes: flow.meeting.iter().flat_map(|it| it.assumes.clone()).collect(),
            relation: relation
                .map(|it| shrink(&it).relabel(|it| Some(self.symbol(it)), |it| Some(self.symbol(it)))),
        }
    }

    /// The writes that may touch what a read does, in any order.
    fn flows(&self, read: usize) -> Vec<Flow<'_>> {
        let writes =
            (0..self.sites.len()).filter(|&it| self.sites[it].reference.writes && self.may_alias(it, read));
        let is_empty = |meeting: &Meeting| {
            meeting.assumes.is_empty()
                && self.unordered(meeting).is_ok_and(|it| self.emptiness(&it) == Emptiness::Empty)
        };
        let flow = |write: usize| {
            let meeting = self.meeting(write, read).ok().map(|it| it.0);
            (!meeting.as_ref().is_some_and(is_empty))
                .then(|| Flow { writer: &self.sites[write].reference, meeting })
        };
        writes.filter_map(flow).collect()
    }

    /// The part of a flow dependence whose words part at these letters, and whether it may hold any pair.
    fn parting_at(&self, flow: &Flow, partings: BTreeSet<(Letter, Letter)>) -> (Option<Relation>, bool) {
        if partings.is_empty() {
            return (Some(empty()), false);
        }
        let parts_there = |a, b| partings.contains(&(a, b));
        let part = flow.meeting.as_ref().and_then(|it| {
            let part = self.paying(|budget| it.parting_at(&parts_there, budget));
            Some((self.shrink(&part.ok()?.value).ok()?, &it.assumes))
        });
        // Words cannot order the runs of a callback, nor the accesses of one call of the library.
        let is_untold = partings.iter().any(|(a, b)| a == b);
        match part.filter(|_| !is_untold) {
            Some((part, assumes)) => {
                let is_possible = !assumes.is_empty() || self.emptiness(&part) != Emptiness::Empty;
                (Some(part), is_possible)
            }
            None => (None, true),
        }
    }

    /// Whether the word of a write may go on with a letter of the function.
    fn is_under(&self, writer: &Reference, function: FuncId, letter: Letter) -> bool {
        let (memory, program) = (self.separator.memory, self.separator.memory.program);
        let in_loop =
            |stmt, expr: ExprId| scopes(program, function, expr.into()).contains(&Scope::Loop(stmt));
        match letter {
            Letter::Access(at) => writer.at == at,
            Letter::Call(_, callee) => memory.calls.reachable(&[callee]).contains(&writer.function),
            Letter::Enter(stmt) | Letter::Next(stmt) => {
                let calls = memory.calls.calls_in(function).iter().filter(|it| in_loop(stmt, it.0));
                let callees: Vec<FuncId> = calls.map(|it| it.1).collect();
                writer.function == function && in_loop(stmt, writer.at)
                    || memory.calls.reachable(&callees).contains(&writer.function)
            }
        }
    }

    /// The one address of a reference, if it has the same meaning wherever its symbols do.
    fn only_address(&self, reference: &Reference) -> Option<Address> {
        let program = self.separator.memory.program;
        let is_library = reference.at != reference.text && program.is_call(reference.at);
        let is_bits = bit_field_holder(program, reference.text).is_some();
        match &reference.targets[..] {
            [address] if !is_library && !is_bits && self.is_definite(address) => Some(address.clone().bare()),
            _ => None,
        }
    }

    fn is_definite(&self, address: &Address) -> bool {
        let is_exact = |step: &PathStep| match step {
            PathStep::Index(index) => index.as_ref().is_some_and(|it| it.is_wide()),
            PathStep::Follow(_) => !self.relinks,
            PathStep::Union(_) => false,
            PathStep::Field(_) => true,
            // That is a whole variable, and not some part of a struct.
            PathStep::Whole => address.steps.len() == 1 && matches!(address.base, PathBase::Variable(_)),
        };
        matches!(address.base, PathBase::Pointer(_) | PathBase::Variable(_))
            && address.steps.iter().all(is_exact)
    }
}
