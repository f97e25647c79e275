//! The storage of a recursion of which each call could have its own copy (5.5.4 of Cohen's thesis).
//!
//! A call may run on a copy, and drop it, if nothing that it changes is read after it returns. There are three ways
//! to be sure of that, the [`Claim`]s: the part is scratch, its values are produced by ancestors, or it is restored.
//! A survey of the recursion suggests the parts and their levels. Then claims are added one at a time, each if `run`
//! proves it together with those before it, so a stack can be levelled by a counter that is restored.
//!
//! Some claims hold only if a test passes when the search starts. A search that fails it runs the user's own code, which
//! may then read what an earlier search should have left. So where there may be two searches, the proof that a part
//! is dead rests on no test.

mod after;
pub mod extent;
mod guess;
mod logic;
mod part;
mod run;
mod sizes;
mod term;

use std::collections::BTreeSet;

pub(crate) use after::Afterwards;
use forkwise_memory::Memory;
use forkwise_program::{ExprId, FuncId};
use forkwise_symbolic::{Lvalue, Poly, Quantity};
use part::Subscript;
pub use part::{Claim, Holder, Level, Part, Start};
pub(crate) use run::{Findings, Trail};
use run::{Outcome, Run, Setting};
use term::{Address, Kind, TermBase};

/// The proofs hold for parts of at most this many bytes.
pub const LARGEST: u32 = 1 << 26;
/// The most runs for one recursion.
const MOST_RUNS: usize = 160;
/// A recursion that writes more parts than this is not a search.
const MOST_PARTS: usize = 16;

/// What the claims are for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// Facts about the program as it is, so nothing can be tested when a search starts.
    Analysis,
    /// The same, where only the claims are wanted, and not what each read may see.
    Verdict,
    /// An expansion, which edits the user's functions.
    Expansion,
    /// The jobs of a parallel run. They work in copies of the functions, so static locals and the scratch storage of other
    /// recursions can be theirs too.
    Jobs,
}

/// What was proved of the storage that a recursion writes.
#[derive(Default)]
pub struct State {
    /// The parts of which a call can have a copy, and why.
    pub claims: Vec<(Part, Claim)>,
    /// The parts that would be among them, were it not for this read after the search.
    pub read_later: Vec<(Part, ExprId)>,
    /// The blocks whose pointer may lie anywhere in its object when the search starts, or just past it.
    pub moved: BTreeSet<Part>,
    pub(crate) findings: Findings,
}

impl State {
    /// The C expressions that must hold when a member is called from outside.
    pub fn guards(&self) -> &[(FuncId, forkwise_symbolic::Guard)] {
        &self.findings.guards
    }

    /// The parts of which the calls of these mutually recursive functions may drop their copies, less some.
    pub fn private(memory: &Memory, members: &[FuncId], left_out: &[Part], purpose: Purpose) -> State {
        let afterwards = Afterwards::of(memory, members);
        let admit = |part: &Part, claim: &Claim| match claim.is_dead() {
            _ if left_out.contains(part) => Err(None),
            true => afterwards.check_dead(part, claim),
            false => Ok(()),
        };
        let state = State::prove(memory, members, &afterwards, purpose, admit);
        let parts = state.claims.iter().map(|it| it.0);
        State { moved: parts.filter(|it| !afterwards.passes_same_base(it)).collect(), ..state }
    }

    /// The claims that hold with no test, whatever reads the parts after the search.
    pub fn reused(memory: &Memory, members: &[FuncId]) -> Vec<(Part, Claim)> {
        let has_floor = |claim: &Claim| matches!(claim, Claim::Levelled(level) if level.floor.is_some());
        let admit = |_: &Part, claim: &Claim| if has_floor(claim) { Err(None) } else { Ok(()) };
        State::prove(memory, members, &Afterwards::of(memory, members), Purpose::Analysis, admit).claims
    }

    /// Proves what it can of the claims that `admit` lets through.
    pub(crate) fn prove(
        memory: &Memory,
        members: &[FuncId],
        afterwards: &Afterwards,
        purpose: Purpose,
        admit: impl Fn(&Part, &Claim) -> Result<(), Option<ExprId>>,
    ) -> State {
        let (program, mut state) = (memory.program, State::default());
        let Some(setting) = Setting::of(memory, members, afterwards, purpose) else { return state };
        let may_test = purpose != Purpose::Analysis;
        let Ok(survey) = Run::prove(&setting, &[], &Findings::default(), false) else { return state };
        let mut open: Vec<Part> = Vec::from_iter(BTreeSet::from_iter(survey.stores.iter().map(|it| it.0)));
        open.retain(|part| part.is_block || program.size_of(part.ty).is_some_and(|it| it <= LARGEST.into()));
        open.retain(|it| !it.is_static_local(program) || purpose == Purpose::Jobs && it.is_whole_variable());
        open.truncate(MOST_PARTS);
        // Scalars first: they may be the levels of arrays.
        open.sort_by_key(|part| part.is_block || program.integer(part.ty).is_none());
        // With more claims more subscripts are known, so each proof serves as a new survey, and the other parts are tried again.
        let (mut runs, mut known, mut tried) = (0, usize::MAX, BTreeSet::new());
        while open.len() < std::mem::replace(&mut known, open.len()) {
            open.retain(|&part| {
                let can_help = |it: &&(Part, Claim)| it.1.is_filled();
                if !tried.insert((part, state.claims.iter().filter(can_help).count())) {
                    return true;
                }
                let seen = if state.claims.is_empty() { &survey } else { &state.findings };
                for claim in guess::candidates(&setting, part, seen)
                    .into_iter()
                    .filter(|it| may_test || !it.is_tested())
                {
                    let before = afterwards.work_done();
                    let admitted = admit(&part, &claim);
                    setting.work.spend(afterwards.work_done() - before);
                    runs += 1;
                    if runs > MOST_RUNS || admitted == Err(None) {
                        continue;
                    }
                    let claims = [&state.claims[..], &[(part, claim)]].concat();
                    match (prove_last(&setting, &claims, &survey, may_test), admitted) {
                        (Ok(findings), Ok(())) => {
                            (state.claims, state.findings) = (claims, findings);
                            state.read_later.retain(|it| it.0 != part);
                            return false;
                        }
                        (Ok(_), Err(read)) => {
                            let is_new = state.read_later.iter().all(|it| it.0 != part);
                            state.read_later.extend(read.filter(|_| is_new).map(|it| (part, it)));
                        }
                        _ => {}
                    }
                }
                true
            });
        }
        state
    }
}

/// Whether no call of a function, which may be recursive, reads what was in a variable before it.
fn is_scratch_in(memory: &Memory, function: FuncId, part: Part) -> bool {
    let members = memory.calls.component(function);
    let afterwards = Afterwards::of(memory, members);
    Setting::of(memory, members, &afterwards, Purpose::Verdict).is_some_and(|setting| {
        let survey = Run::prove(&setting, &[], &Findings::default(), false);
        survey.is_ok_and(|survey| Run::prove(&setting, &[(part, Claim::Scratch)], &survey, false).is_ok())
    })
}

/// Proves the last claim together with the others.
fn prove_last(
    setting: &Setting,
    claims: &[(Part, Claim)],
    survey: &Findings,
    may_test: bool,
) -> Outcome<Findings> {
    let findings = Run::prove(setting, claims, survey, may_test)?;
    let is_tested = !findings.guards.is_empty() || claims.iter().any(|it| it.1.is_tested());
    if is_tested && claims.last().is_some_and(|it| it.1.is_dead()) && !setting.afterwards.runs_once() {
        let (last, others) = claims.split_last().ok_or(run::Refuted)?;
        let untested = others.iter().filter(|it| !it.1.is_tested()).chain([last]);
        Run::prove(setting, std::slice::from_ref(last), survey, false)
            .or_else(|_| Run::prove(setting, &Vec::from_iter(untested.cloned()), survey, false))?;
    }
    Ok(findings)
}

impl Level {
    fn new(step: usize, sign: i128, first: Subscript) -> Level {
        Level { step, sign, first, lowest: None, highest: None, floor: None }
    }

    /// Whether the first call of a search may read any cell, as the code before it left it.
    pub(crate) fn is_open_at_first(&self) -> bool {
        self.floor.is_some_and(|floor| floor.runs_once)
    }

    /// Whether it divides the outermost dimension, with the ancestors' cells first.
    pub fn is_prefix(&self) -> bool {
        self.step == 0 && self.sign > 0
    }

    /// The first subscript that a call of the function owns, if it is a sum of parameters and globals.
    pub fn first(&self, function: FuncId) -> Option<Poly<Quantity>> {
        in_variables(&self.first, function)
    }

    /// The same for the least one that it inherits, if the pointer to the part moves.
    pub fn lowest(&self, function: FuncId) -> Option<Poly<Quantity>> {
        in_variables(self.lowest.as_ref()?, function)
    }
}

fn in_variables(subscript: &Subscript, function: FuncId) -> Option<Poly<Quantity>> {
    subscript.get(&function)?.substitute(|atom| {
        let variable = match atom.kind {
            Kind::Parameter(it) => it,
            Kind::Initial(Address { base: TermBase::Variable(it), ref steps }) if steps.is_empty() => it,
            _ => return None,
        };
        Some(Quantity::Value(Lvalue::of(variable)).into())
    })
}
