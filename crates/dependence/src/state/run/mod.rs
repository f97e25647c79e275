//! Runs one invocation on symbols, along every path, and holds it to the claims.
//!
//! Helpers are run in line. A call of the recursion is assumed to keep the claims, so the proof is an induction on
//! the depth of calls. A loop is run from a guessed invariant, which is weakened until an iteration keeps it.

mod additive;
mod arithmetic;
mod bounds;
mod call;
mod cells;
mod conditions;
mod domain;
mod expression;
mod loops;
mod path;
mod place;
mod saved;

use std::collections::{BTreeMap, BTreeSet};

use forkwise_budget::Fuel;
use forkwise_ir::Jumps;
use forkwise_memory::shape::{body_nodes, parameters};
use forkwise_memory::{Access, Memory, Mode, Targets};
use forkwise_program::{ExprId, FuncId};
use forkwise_symbolic::{Guard, Solver};
use hashbrown::{HashMap, HashSet};
use path::{Path, Written};

use super::logic::{Fact, equal};
use super::part::{Claim, Level, Part, Start};
use super::term::{Address, Kind, Nested, Range, Step, Term, TermBase, range_of, substitute_steps};
use super::{Afterwards, Purpose};

/// The calls of helpers that lead to an expression, outermost first, and last the expression.
pub type Trail = Vec<ExprId>;

/// The claims do not hold, or the budget ran out.
pub struct Refuted;
pub type Outcome<T = ()> = Result<T, Refuted>;

fn require(condition: bool) -> Outcome {
    if condition { Ok(()) } else { Err(Refuted) }
}

/// What all the runs of one recursion share.
pub struct Setting<'a> {
    pub memory: &'a Memory<'a>,
    pub members: &'a [FuncId],
    /// The members and their helpers.
    pub reached: BTreeSet<FuncId>,
    /// The stores that the recursion and its helpers make.
    pub stores: Vec<Access>,
    pub afterwards: &'a Afterwards<'a>,
    /// Once `work` is spent, it proves nothing.
    pub prover: Solver,
    pub work: Fuel,
    pub purpose: Purpose,
}

impl<'a> Setting<'a> {
    /// Nothing if the members write nothing, or not all that they do is known.
    pub fn of(
        memory: &'a Memory<'a>,
        members: &'a [FuncId],
        afterwards: &'a Afterwards<'a>,
        purpose: Purpose,
    ) -> Option<Self> {
        let (reached, summary) = (memory.calls.reachable(members), memory.summary(members[0]));
        if !memory.points_to.is_solved()
            || !summary.is_complete()
            || summary.accesses.iter().all(|it| it.mode == Mode::Read)
            || reached.iter().any(|&it| memory.facts.is_pure(it))
        {
            return None;
        }
        let mut stores = Vec::new();
        for &function in &reached {
            let nodes = body_nodes(memory.program, function);
            let accesses = nodes.flat_map(|node| memory.effects(function, node).accesses);
            stores.extend(accesses.filter(|it| it.mode != Mode::Read && it.origin.via.is_none()));
        }
        let work = memory.calls.work("private copies", members[0]);
        Some(Setting {
            memory,
            members,
            reached,
            stores,
            afterwards,
            prover: Solver::new(work.clone()),
            work,
            purpose,
        })
    }
}

/// What a run saw.
#[derive(Default)]
pub struct Findings {
    /// Each store to a part: the function that was run, the steps within the part, and the value.
    pub stores: BTreeSet<(Part, FuncId, Vec<Step>, Term)>,
    /// The steps within each part that are read, with every subscript zero.
    pub shapes: BTreeSet<(Part, Vec<Step>)>,
    /// For the reads of each part by each function: where the first subscript seems to start.
    pub starts: BTreeSet<(Part, FuncId, Term)>,
    /// The same for where the subscript at a later step seems to end.
    pub ends: BTreeSet<(Part, FuncId, usize, Term)>,
    /// Each call of the recursion: its caller, its callee and the arguments.
    pub calls: BTreeSet<(FuncId, FuncId, Vec<Term>)>,
    /// For each read of a part that is scratch or levelled, the stores of its own invocation that it may see.
    pub own: BTreeMap<(Part, Trail), BTreeSet<Option<Trail>>>,
    /// Those reads that may also see what the callers left.
    pub inherited: BTreeSet<(Part, Trail)>,
    /// For each call, the stores of its caller that it may read. `None` stands for stores that are not told apart.
    pub handed_down: BTreeMap<(Part, Trail), BTreeSet<Option<Trail>>>,
    /// The restored parts that some path writes.
    pub marked: BTreeSet<Part>,
    /// The loads that may read anything else.
    pub elsewhere: BTreeSet<ExprId>,
    /// What must hold when a member is called from outside.
    pub guards: Vec<(FuncId, Guard)>,
    /// The reads and calls for which it depends on the data which store that is.
    pub ambiguous: BTreeSet<(Part, Trail)>,
}

/// A cell that a function leaves with a value, and so restores if it found that value there.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Need {
    function: FuncId,
    part: usize,
    steps: Vec<Step>,
    value: Term,
    range: Option<Range>,
}

/// A call of the recursion, with the state in which it is made.
struct Launch {
    caller: FuncId,
    callee: FuncId,
    arguments: Vec<Term>,
    path: Path,
}

pub struct Run<'a> {
    setting: &'a Setting<'a>,
    memory: &'a Memory<'a>,
    claims: &'a [(Part, Claim)],
    /// What a run with no claims saw.
    survey: &'a Findings,
    /// The member that is being run, and where each part starts in it.
    member: FuncId,
    starts: Vec<Option<Address>>,
    /// The helpers that are being run, each with its call.
    helpers: Vec<(ExprId, FuncId)>,
    /// The objects that each pointer may point to.
    targets: HashMap<Term, Targets>,
    /// The elements that are named by a subscript of the array itself, and not through a pointer.
    subscripted: HashSet<Address>,
    /// The terms that are taken not to be negative on entry to a member, each with its test; and whether there may be any.
    conditions: BTreeMap<(FuncId, Term), Guard>,
    may_test: bool,
    unknowns: u32,
    /// The run gives up when only this much work is left.
    floor: usize,
    /// Whether a loop's invariant is still being guessed. Then a store that seems to be missing is no failure yet.
    guessing: bool,
    /// While an additive loop is run: the parts that it adds to.
    adding_to: Option<BTreeSet<usize>>,
    paths: Vec<Path>,
    jumps: Jumps<Vec<Path>>,
    /// Whether some step has failed, since when nothing was run.
    is_refuted: bool,
    launches: Vec<Launch>,
    findings: Findings,
}

impl<'a> Run<'a> {
    /// Proves the claims together. With none, it surveys the recursion.
    pub fn prove(
        setting: &'a Setting<'a>,
        claims: &'a [(Part, Claim)],
        survey: &'a Findings,
        may_test: bool,
    ) -> Outcome<Findings> {
        let mut run = Run {
            setting,
            memory: setting.memory,
            claims,
            survey,
            member: setting.members[0],
            starts: Vec::new(),
            helpers: Vec::new(),
            targets: HashMap::new(),
            subscripted: HashSet::new(),
            conditions: BTreeMap::new(),
            may_test,
            unknowns: 0,
            floor: setting.work.left().saturating_sub(forkwise_budget::SEARCH_RUN),
            guessing: false,
            adding_to: None,
            paths: Vec::new(),
            jumps: Jumps::default(),
            is_refuted: false,
            launches: Vec::new(),
            findings: Findings::default(),
        };
        let mut needs = BTreeSet::new();
        for &member in setting.members {
            needs.extend(run.invocation(member, false)?);
            if claims
                .iter()
                .any(|(_, claim)| matches!(claim, Claim::Levelled(level) if level.floor.is_some()))
            {
                run.invocation(member, true)?;
            }
        }
        let launches = std::mem::take(&mut run.launches);
        run.check_conditions(&launches)?;
        run.findings.guards =
            run.conditions.iter().map(|((member, _), test)| (*member, test.clone())).collect();
        for launch in &launches {
            run.select(launch.caller);
            for need in needs.iter().filter(|need| need.function == launch.callee) {
                run.check_need(launch, need)?;
            }
        }
        // A table of results is "restored" if it starts full, since nothing is then computed. No search starts so.
        let is_idle = |(part, claim): &(Part, Claim)| {
            matches!(claim, Claim::Restored(Start::Blank(..))) && !run.findings.marked.contains(part)
        };
        require(!claims.iter().any(is_idle)).map(|()| run.findings)
    }

    fn select(&mut self, member: FuncId) {
        self.member = member;
        self.starts = self.claims.iter().map(|(part, _)| part.address(self.memory, member)).collect();
    }

    /// Runs a member. What it fails to restore by itself becomes a need, which its recursive callers must meet.
    fn invocation(&mut self, member: FuncId, is_first: bool) -> Outcome<Vec<Need>> {
        let program = self.memory.program;
        self.select(member);
        let mut path = Path::new(self.claims.len());
        for &parameter in parameters(program, member) {
            let value = Kind::Parameter(parameter).within(range_of(program, program[parameter].ty));
            path.locals.insert(Address::of(parameter), value);
        }
        for (index, (_, claim)) in self.claims.iter().enumerate() {
            // A call inherits at least one cell, which may take a test on entry, such as that a width is positive.
            if let Claim::Levelled(Level { first, lowest: Some(lowest), .. }) = claim {
                let margin = first.get(&member).ok_or(Refuted)? - lowest.get(&member).ok_or(Refuted)? - 1;
                self.ensure(&path, &margin)?;
                path.facts.push(Fact::holds(margin));
            }
            let Claim::Levelled(level @ Level { floor: Some(floor), .. }) = claim else { continue };
            let least = if is_first { floor.start } else { floor.deeper };
            path.facts
                .push(Fact::at_most(least, level.first.get(&member).ok_or(Refuted)?.scaled(level.sign)));
            path.written[index]
                .extend((is_first && floor.runs_once).then(|| Written { sides: Vec::new(), last: None }));
        }
        let mut needs = Vec::new();
        for (path, result) in self.body(member, path)? {
            self.check_stays_inside(&result)?;
            require(path.additions.is_empty())?;
            for (part, changes) in path.changes.iter().enumerate() {
                for change in changes {
                    if !self.is_unchanged(&path, part, change) {
                        let (steps, value) = (change.steps.clone(), change.value.clone());
                        needs.push(Need { function: member, part, steps, value, range: change.range });
                    }
                }
            }
        }
        Ok(needs)
    }

    fn check_need(&mut self, launch: &Launch, need: &Need) -> Outcome {
        let Launch { callee, arguments, path, .. } = launch;
        require(!path.has_additions(need.part))?;
        let mut replace = |atom| self.at_call(path, *callee, arguments, atom);
        let steps = substitute_steps(&need.steps, &mut replace).ok_or(Refuted)?;
        let value = need.value.rewrite(&mut replace).ok_or(Refuted)?;
        for (path, found) in self.read_restored(path.clone(), need.part, &steps, need.range)? {
            require(equal(&self.setting.prover, &path.facts, &found, &value, need.range))?;
        }
        Ok(())
    }

    /// An atom of a callee's, in the terms of the path that calls it.
    fn at_call(&self, path: &Path, callee: FuncId, arguments: &[Term], atom: Term) -> Option<Term> {
        let range = atom.as_atom()?.range;
        match atom.kind()? {
            Kind::Unknown(_) => None,
            Kind::Parameter(parameter) => {
                let position =
                    parameters(self.memory.program, callee).iter().position(|it| it == parameter)?;
                arguments.get(position).cloned()
            }
            Kind::Wrapped(inner) => Some(self.wrapped(path, inner.clone(), range?)),
            Kind::Initial(Address { base: TermBase::Target(pointer), .. })
                if matches!(pointer.kind(), Some(Kind::Pointer(_))) =>
            {
                None
            }
            Kind::Initial(address) => match self.part_at(address) {
                None => Some(atom),
                Some((part, steps))
                    if matches!(self.claims[part].1, Claim::Restored(_)) && !path.has_additions(part) =>
                {
                    match &path.changes[part][..] {
                        [] => Some(atom),
                        [change] if change.steps == steps => Some(change.value.clone()),
                        _ => None,
                    }
                }
                Some(_) => None,
            },
            _ => Some(atom),
        }
    }

    /// The function whose text is being run.
    fn function(&self) -> FuncId {
        self.helpers.last().map_or(self.member, |&(_, helper)| helper)
    }

    fn trail(&self, at: ExprId) -> Trail {
        self.helpers.iter().map(|&(call, _)| call).chain([at]).collect()
    }

    fn unknown(&mut self, range: Option<Range>) -> Term {
        self.unknowns += 1;
        Kind::Unknown(self.unknowns).within(range)
    }

    fn unknown_like(&mut self, expr: ExprId) -> Term {
        self.unknown(range_of(self.memory.program, self.memory.program[expr].ty))
    }

    /// Counts a step that may copy the path.
    fn spend(&self, path: &Path) -> Outcome {
        let work = &self.setting.work;
        require(work.spend(10 + 2 * path.size()) && work.left() > self.floor)
    }

    /// The path with these facts added, unless they cannot hold on it.
    fn assuming(&self, mut path: Path, mut facts: Vec<Fact>) -> Option<Path> {
        facts.retain(|fact| fact.truth() != Some(true) && !path.facts.contains(fact));
        if self.setting.prover.excludes(&path.facts, &facts) {
            return None;
        }
        path.facts.extend(facts);
        Some(path)
    }

    fn start_of(&self, part: usize) -> &'a Start {
        if let Claim::Restored(start) = &self.claims[part].1 { start } else { &Start::Any }
    }
}
