//! The places in the text that send events, and the values that the checks ask for.

use std::collections::BTreeMap;

use cranelift_entity::{PrimaryMap, entity_impl};
use forkwise_control::Scope;
use forkwise_program::{ExprId, FuncId, Node, StmtId, VarId};

/// A place in the text that sends events.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SiteId(u32);
entity_impl!(SiteId, "site");

/// A C expression whose value is sent.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ProbeId(u32);
entity_impl!(ProbeId, "probe");

/// What a site does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Action {
    Read,
    Write,
    Update,
    /// It frees a block, which counts as a write.
    Free,
    /// It has an ordered effect, which counts as a write at address zero.
    Effect,
    /// It touches nothing: a call, a loop, or a declaration with no initializer.
    Pass,
}

impl Action {
    pub fn reads(self) -> bool {
        matches!(self, Action::Read | Action::Update)
    }

    pub fn writes(self) -> bool {
        !matches!(self, Action::Read | Action::Pass)
    }
}

pub struct Site {
    pub function: FuncId,
    /// The innermost scope around it.
    pub scope: Scope,
    /// The load, store, initializer, call or loop.
    pub at: Node,
    pub statement: Option<StmtId>,
    /// The place, or the pointer that the library is given; none for a declaration.
    pub place: Option<ExprId>,
    /// The variable that it names as a whole.
    pub variable: Option<VarId>,
    pub action: Action,
}

pub type Sites = PrimaryMap<SiteId, Site>;

/// When a probe is evaluated.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Moment {
    /// Just before a function is entered.
    Entry(FuncId),
    /// Just before a statement.
    Before(StmtId),
}

/// What the checks need to be sent, besides the accesses.
#[derive(Default)]
pub struct Probes {
    pub count: u32,
    pub at: BTreeMap<Moment, Vec<(ProbeId, String)>>,
    /// The expression that numbers the iterations of a loop.
    pub counters: BTreeMap<StmtId, String>,
}

impl Probes {
    /// Asks for the value of an integer or a pointer.
    pub fn add(&mut self, moment: Moment, expression: String) -> ProbeId {
        let id = ProbeId(self.count);
        self.count += 1;
        self.at.entry(moment).or_default().push((id, expression));
        id
    }
}
