//! The planner's one question, the answers to it, and what an answer obliges the output to do.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use forkwise_memory::{Access, FactId, Root, Targets};
use forkwise_program::{ExprId, FuncId, StmtId};
use forkwise_symbolic::Guard;

/// An access, as the output will make it.
#[derive(Clone)]
pub(crate) struct Touch {
    pub access: Access,
    /// No other thread works on the same storage: the invocation's own thread makes it, or a job that has a copy.
    pub is_exclusive: bool,
    /// It counts for all the cells of its place, as when that is copied whole for a job.
    pub is_whole: bool,
    pub role: Role,
}

impl Touch {
    /// An access that the invocation's own thread makes where it stands.
    pub fn in_place(access: Access) -> Touch {
        Touch { access, is_exclusive: true, is_whole: false, role: Role::InPlace }
    }
}

/// What a question asks of the code that makes an access.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    /// It runs as it is written.
    InPlace,
    /// It is a spawned call, and the other access may be made while it runs.
    Running,
    /// It is a spawned call, and changes places with the other access.
    Starting,
    /// It is a call that may leave its expression, in which the other access is made too.
    Operand,
}

/// Can these two accesses of one invocation touch the same location? At least one of them writes.
#[derive(Clone, Copy)]
pub(crate) struct Question<'a> {
    pub function: FuncId,
    pub first: &'a Touch,
    pub second: &'a Touch,
    /// The loop of which the second is in a later iteration. They share their iteration of the loops around that one,
    /// or without it of all the loops around both.
    pub across: Option<StmtId>,
}

#[derive(Debug)]
pub(crate) enum Answer {
    /// Their order does not matter, once the proof's obligations are met.
    Independent(Proof),
    /// They do meet.
    Conflict(Doubt),
    Unknown(Option<Doubt>),
}

/// Why a prover did not separate two accesses, and what would clear that, in sentences for the user.
#[derive(Clone, Debug)]
pub(crate) struct Doubt {
    pub why: String,
    pub remedy: Option<String>,
}

/// What the output must do for a proof to hold.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Obligation {
    /// Say that it trusts this declared fact.
    Trust(FactId),
    /// Test this on entry to the function, and run the serial version if it is false.
    Guard(Guard),
    /// Sync between the two accesses where this tracker is in this state.
    SyncIn(Rc<Tracker>, State),
    /// Let the sums into this storage wrap, since their terms are added in another order.
    Regroup(Root, Targets),
    /// Give each spawned call its own copy of the storage that the group's calls only reuse.
    Copy,
    /// Put off the statements that touch some storage, which the prover knows by this number, until their turn.
    Defer(usize),
    /// Inspect the structure first, and mark all that may meet the access which the prover knows by this number.
    Mark(usize),
    /// Let the inspection fail if this access or call of a helper meets the recursive calls on one side of it.
    Claim(ExprId, crate::inspection::Claim),
}

impl Obligation {
    pub fn regroup(sum: &Access) -> Obligation {
        Obligation::Regroup(sum.place.root, sum.objects)
    }
}

/// What an answer of "independent" rests on. Proofs compose by union.
#[derive(Clone, Debug, Default)]
pub(crate) struct Proof {
    /// Each prover that was needed, with a sentence that gives its reason.
    pub reasons: BTreeSet<(&'static str, String)>,
    pub obligations: BTreeSet<Obligation>,
}

impl Proof {
    pub fn new(prover: &'static str, reason: impl Into<String>) -> Proof {
        Proof { reasons: [(prover, reason.into())].into(), obligations: BTreeSet::new() }
    }

    /// The same proof, with one more obligation for each of some items.
    pub fn with<T>(mut self, kind: impl Fn(T) -> Obligation, all: impl IntoIterator<Item = T>) -> Proof {
        self.obligations.extend(all.into_iter().map(kind));
        self
    }

    pub fn extend(&mut self, other: Proof) {
        self.reasons.extend(other.reasons);
        self.obligations.extend(other.obligations);
    }

    pub fn facts(&self) -> impl Iterator<Item = FactId> {
        self.obligations.iter().filter_map(|it| if let &Obligation::Trust(it) = it { Some(it) } else { None })
    }

    pub fn guards(&self) -> impl Iterator<Item = &Guard> {
        self.obligations.iter().filter_map(|it| if let Obligation::Guard(it) = it { Some(it) } else { None })
    }

    pub fn deferrals(&self) -> impl Iterator<Item = usize> {
        self.obligations.iter().filter_map(|it| if let &Obligation::Defer(it) = it { Some(it) } else { None })
    }

    pub fn syncs(&self) -> impl Iterator<Item = (Rc<Tracker>, State)> {
        self.obligations.iter().filter_map(|obligation| match obligation {
            Obligation::SyncIn(tracker, state) => Some((tracker.clone(), *state)),
            _ => None,
        })
    }

    /// Whether it holds in every invocation.
    pub fn is_unconditional(&self) -> bool {
        self.guards().next().is_none() && self.syncs().next().is_none()
    }
}

/// A state of a [`Tracker`].
pub type State = u32;

/// A small automaton that reads the calls which lead to an invocation. The output carries its state down the calls.
///
/// State 0 assumes nothing, and each start or step that is not listed leads there.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Tracker {
    /// The state in which each call from outside the recursion starts it.
    pub start: BTreeMap<ExprId, State>,
    /// The state that a recursive call leads to.
    pub next: BTreeMap<(State, ExprId), State>,
}

impl Tracker {
    /// The bits of the `int` in which a call passes down the states of all trackers.
    pub(crate) const ROOM: u32 = 31;

    /// The bits that its state fits in.
    pub fn bits(&self) -> u32 {
        self.start.values().chain(self.next.values()).max().map_or(0, |&last| (last | 1).ilog2()) + 1
    }
}

/// An analysis that can separate accesses. The planner relies on these laws:
///
/// 1. "Independent" holds in every run that has defined behaviour and meets the obligations of the proof.
/// 2. It speaks of the serial program, and assumes nothing of other answers or of what is spawned. So the proofs of
///    any provers can be used together.
/// 3. A question that is beyond the prover, or beyond its budget, is "unknown". "Conflict" changes only the message.
/// 4. A prover does no work before it is asked, and counts its work and not its time, so that verdicts repeat.
pub(crate) trait Prover {
    fn answer(&self, question: Question) -> Answer;

    /// Whether it looks at the cells that an access touches. It is then not asked about one that counts as a whole.
    fn tells_cells_apart(&self) -> bool {
        true
    }

    /// What the log calls it.
    fn name(&self) -> &'static str {
        std::any::type_name::<Self>()
    }
}
