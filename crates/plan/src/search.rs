//! The storage of a search: what its calls reuse, and of which each spawned one gets a copy that is dropped.

use std::collections::BTreeSet;

use forkwise_dependence::state::extent::{self, Note};
use forkwise_dependence::state::{self, Claim, Holder, Level, Part, Purpose, Start, State};
use forkwise_memory::shape::{ancestors, body_nodes, direct_callee, is_global_in, is_local};
use forkwise_memory::{Access, Memory, Mode, Root};
use forkwise_program::{BinaryOp, ExprId, ExprKind, FuncId, Node, Program, StmtKind, VarId};
use forkwise_symbolic::{Guard, Notation, Poly, Quantity};

use crate::obstacle::{Clash, Obstacle, refuse};
use crate::private::{self, Use, root_of};
use crate::question::Doubt;

/// Scratch variables up to this size stand on the stack of the thread that runs the call.
const LARGEST_ON_STACK: u64 = 512;
/// A larger part is not worth copying in full for each task.
const LARGEST_RESTORED: u64 = 1 << 22;

/// The parts that a recursion's spawned calls get copies of.
#[derive(Clone, Default)]
pub struct Search {
    members: Vec<FuncId>,
    /// Each part, and what lets a call have its own copy of it.
    pub claims: Vec<(Part, Claim)>,
    /// Where the sizes of its blocks are recorded.
    pub notes: BTreeSet<Note>,
    /// The blocks whose pointer may be just past its object.
    pub moved: BTreeSet<Part>,
    /// C expressions that must hold when a member is called from outside.
    guards: Vec<(FuncId, Guard)>,
    /// Why some more of the storage cannot be copied.
    doubts: Vec<(Part, Doubt)>,
}

/// Whether the part is a small global that each call writes before it reads.
pub fn is_on_stack(program: &Program, (part, claim): &(Part, Claim)) -> bool {
    matches!((part.holder, part.field, claim), (Holder::Global(_), None, Claim::Scratch))
        && !part.is_block
        && program.size_of(part.ty).is_some_and(|size| size <= LARGEST_ON_STACK)
}

/// The most bytes that a part may have.
pub fn largest(claim: &Claim) -> u64 {
    match claim {
        Claim::Reduced(_) => private::LARGEST,
        Claim::Restored(_) => LARGEST_RESTORED,
        Claim::Scratch | Claim::Levelled(_) => state::LARGEST.into(),
    }
}

impl Search {
    /// The search that these functions make. Where a part cannot be copied, the others are proved again without it, since
    /// their proofs may have rested on it.
    pub(crate) fn of(memory: &Memory, members: &[FuncId]) -> Search {
        let (program, mut doubts, mut left_out) = (memory.program, Vec::new(), Vec::new());
        let mut doubt = |part: &Part, why: String, remedy: Option<&str>| {
            let why = format!(
                "each call could have its own copy of `{}`, but {why}",
                part.name(memory, members[0])
            );
            doubts.push((*part, Doubt { why, remedy: remedy.map(String::from) }));
        };
        for _ in 0..2 {
            let (state, before) = (State::private(memory, members, &left_out, Purpose::Jobs), left_out.len());
            for (part, read) in &state.read_later {
                let (source, span) = (program.source(), program[*read].span);
                let (read, line) = (source.quote(span), source.location(span).line);
                let why = format!("`{read}` at line {line} may read what the last ones leave there");
                doubt(part, why, Some("overwrite it, or do not read it, after the search"));
            }
            let (members, guards) = (members.to_vec(), state.guards().to_vec());
            let mut search =
                Search { members, guards, claims: state.claims, moved: state.moved, ..Search::default() };
            search.claims.retain(|(part, claim)| part.is_block || !matches!(claim, Claim::Reduced(_)));
            for (part, claim) in &search.claims {
                match search.check(memory, part, claim) {
                    Ok(notes) => search.notes.extend(notes),
                    Err(why) => {
                        doubt(part, why, None);
                        left_out.push(*part);
                    }
                }
            }
            if left_out.len() == before {
                return Search { doubts, ..search };
            }
            if left_out.len() == search.claims.len() {
                break;
            }
        }
        Search { doubts, ..Search::default() }
    }

    /// Whether copies of a part can be made, and if so where its size must be recorded.
    fn check(&self, memory: &Memory, part: &Part, claim: &Claim) -> Result<Vec<Note>, String> {
        let program = memory.program;
        if program.size_of(part.ty).is_some_and(|size| size > largest(claim)) {
            return Err(format!("it is larger than {} bytes", largest(claim)));
        }
        let is_copied = |&member: &FuncId| {
            let root = root_of(memory, member, part.holder);
            let mut all = private::accumulators(memory, member, &self.members, &self.claims).into_iter();
            let usage =
                all.find(|it| Some(it.root) == root).and_then(|it| it.parts.get(&part.field).cloned());
            match part.is_passed_block() {
                true => root.is_some_and(|root| memory.flow(member).accepts_copy(root)),
                false => usage == Some(if part.is_block { Use::Read } else { Use::Private(claim.clone()) }),
            }
        };
        if !self.members.iter().all(is_copied) {
            return Err("the object that holds it is used in other ways too".into());
        }
        if matches!(claim, Claim::Reduced(_)) && private::element(program, part.ty).is_none() {
            return Err("its cells are not numbers".into());
        }
        if let (Claim::Levelled(level), true) = (claim, claim.slides()) {
            let is_spelt = |member: FuncId, bound: Option<Poly<Quantity>>| {
                let is_named = |it: VarId| is_local(program, it) || is_global_in(program, member, it);
                bound.is_some_and(|it| {
                    it.atoms().all(|it| matches!(it, Quantity::Value(it) if is_named(it.base)))
                })
            };
            let is_known = |&it: &FuncId| is_spelt(it, level.first(it)) && is_spelt(it, level.lowest(it));
            if program.size_of(part.ty).is_none() || !self.members.iter().all(is_known) {
                return Err("the cells that a call inherits cannot be counted where it starts".into());
            }
        }
        let is_tested = part.is_block || claim.is_tested() || !self.guards.is_empty();
        let mut callers = self.members.iter().flat_map(|&it| memory.calls.calls_of(it)).map(|it| it.1);
        if is_tested && callers.any(|it| !self.members.contains(&it) && extent::runs_in_recursion(memory, it))
        {
            return Err(
                "that takes a test when the search starts, and it starts inside another recursion".into()
            );
        }
        let notes = if part.is_block { extent::notes(memory, part.objects)? } else { Vec::new() };
        extent::check_order(memory, &notes, self.members[0]).map(|()| notes)
    }

    /// Makes sure that a call which runs on the originals, beside others, writes nothing that a copy is filled from.
    pub(crate) fn check_filling(
        &self,
        memory: &Memory,
        function: FuncId,
        call: ExprId,
    ) -> Result<(), Obstacle> {
        if direct_callee(memory.program, call).is_some_and(|it| self.members.contains(&it)) {
            return Ok(());
        }
        let writes = Vec::from_iter(
            memory.effects(function, call.into()).accesses.into_iter().filter(|it| it.mode != Mode::Read),
        );
        for &member in &self.members {
            let holders = private::accumulators(memory, member, &self.members, &self.claims);
            let is_filled = |access: &&Access| match self.claim_on(memory, member, access) {
                Some((_, claim)) => claim.is_filled(),
                None => access.mode == Mode::Read && holders.iter().any(|it| it.root == access.place.root),
            };
            let mut filled = memory.summary(member).accesses.iter().filter(is_filled);
            if filled.any(|it| writes.iter().any(|write| memory.points_to.overlap(write.objects, it.objects)))
            {
                return refuse(
                    memory.program[call].span,
                    "this call writes storage that the other calls get copies of",
                );
            }
        }
        Ok(())
    }

    /// The claims, if the function is a member.
    pub fn claims_of(&self, function: FuncId) -> &[(Part, Claim)] {
        if self.members.contains(&function) { &self.claims } else { &[] }
    }

    /// The part that an access in the summary of a function stays within.
    pub(crate) fn claim_on(
        &self,
        memory: &Memory,
        function: FuncId,
        access: &Access,
    ) -> Option<&(Part, Claim)> {
        let (points_to, place) = (&memory.points_to, &access.place);
        self.claims_of(function).iter().find(|(part, _)| {
            if part.is_block && !part.is_passed_block() {
                let is_inside = access.objects == part.objects
                    || points_to.objects(access.objects).count() == 1
                        && points_to.overlap(access.objects, part.objects);
                return is_inside && matches!(place.root, Root::Beyond(_) | Root::Outside);
            }
            root_of(memory, function, part.holder) == Some(place.root)
                && part.field.is_none_or(|field| place.path.fields().first() == Some(&field))
        })
    }

    /// For each part, a sentence on what is copied, how large it is, and why that is safe.
    pub(crate) fn describe(&self, memory: &Memory, function: FuncId) -> Vec<String> {
        let describe = |(part, claim): &(Part, Claim)| {
            let size = match memory.program.size_of(part.ty).filter(|_| !part.is_block) {
                Some(size) => format!("{size} byte{}", if size == 1 { "" } else { "s" }),
                None => extent::describe(memory, part.objects),
            };
            let why = match claim {
                Claim::Reduced(_) => "calls only fold values into its cells, and the copies are merged".into(),
                Claim::Scratch => "it is scratch storage, written before it is read and not read after the search, so nothing is copied in".into(),
                Claim::Levelled(level) => format!(
                    "a call reads only what it or its ancestors wrote, it writes only {}, and nothing reads that after it returns{}",
                    cells(memory, function, level),
                    if level.is_prefix() && level_text(memory, function, level).is_some() { "; only the cells before those are copied" } else { "" },
                ),
                Claim::Restored(_) => "each call restores every cell that it changes".into(),
            };
            format!("a spawned call gets its own `{}` ({size}): {why}", part.name(memory, function))
        };
        self.claims.iter().map(describe).collect()
    }

    /// The C expressions that must hold when the search starts with a call of this function.
    pub fn guards(&self, function: FuncId) -> impl Iterator<Item = Guard> + '_ {
        self.guards
            .iter()
            .filter(move |it| it.0 == function && !self.claims.is_empty())
            .map(|it| it.1.clone())
    }

    /// What is tested when the search starts.
    pub(crate) fn start_tests(&self, memory: &Memory, function: FuncId) -> Vec<String> {
        let describe = |(part, claim): &(Part, Claim)| {
            let name = part.name(memory, function);
            match claim {
                Claim::Restored(Start::Flags) => {
                    Some(format!("{name} holds only 0 and 1 when the search starts"))
                }
                Claim::Restored(Start::Blank(level, blank)) => {
                    let which =
                        if level.is_prefix() { cells(memory, function, level) } else { "all cells".into() };
                    Some(format!("{name} holds {blank} in {which} when the search starts"))
                }
                _ => None,
            }
        };
        self.guards(function)
            .map(|it| Notation::plain(memory.program).guard(&it))
            .chain(self.claims.iter().filter_map(describe))
            .collect()
    }
}

fn level_text(memory: &Memory, function: FuncId, level: &Level) -> Option<String> {
    level.first(function).map(|first| Notation::plain(memory.program).number(&first))
}

fn cells(memory: &Memory, function: FuncId, level: &Level) -> String {
    match level_text(memory, function, level) {
        Some(first) if level.is_prefix() => format!("the cells from `{first}` on"),
        _ => "the cells of its own level and deeper ones".into(),
    }
}

/// Says why the storage in a clash is not private: it bounds the search, or it could not be copied.
pub(crate) fn explain_clash(memory: &Memory, function: FuncId, clash: &mut Clash, search: &Search) {
    let (program, writer) =
        (memory.program, if clash.first.mode == Mode::Read { &clash.second } else { &clash.first });
    if let Some((_, doubt)) =
        search.doubts.iter().find(|(part, _)| memory.points_to.overlap(part.objects, writer.objects))
    {
        clash.doubts.retain(|it| it.remedy.is_some());
        clash.doubts.push(doubt.clone());
        return;
    }
    let accesses = &memory.summary(function).accesses;
    let last = |access: &Access| memory.access_trail(access).pop();
    let is_scalar = |access: &Access| {
        access.place.path.stays_put() && !matches!(access.place.root, Root::Outside | Root::Beyond(_))
    };
    let improves = |read: &Access| {
        accesses.iter().any(|it| {
            it.place == read.place
                && it.mode != Mode::Read
                && last(it).is_some_and(|it| matches!(program[it].kind, ExprKind::Assign { .. }))
        })
    };
    let reads = body_nodes(program, function).flat_map(|node| memory.effects(function, node).accesses);
    let mut reads = reads.filter(|it| it.mode == Mode::Read);
    let bound = reads.find(|it| {
        is_scalar(it)
            && !memory.is_own(it.place.root)
            && improves(it)
            && last(it).is_some_and(|load| prunes(memory, load))
    });
    if let Some(bound) = bound {
        let why = format!(
            "{} is a shared bound that prunes the search: what one call finds decides which calls are made after it",
            crate::describe::data(memory, function, &bound),
        );
        let remedy =
            "test against a bound that is fixed before the search, and let the best value be only a result";
        clash.doubts = vec![Doubt { why, remedy: Some(remedy.into()) }];
    }
}

/// Whether a load is compared by size, in a test that decides on a jump or on a recursive call.
fn prunes(memory: &Memory, load: ExprId) -> bool {
    use BinaryOp::{Greater, GreaterEqual, Less, LessEqual};
    let program = memory.program;
    let mut around = ancestors(program, load.into()).skip_while(|it| matches!(it, Node::Expr(it) if matches!(program[*it].kind, ExprKind::Cast(_) | ExprKind::Binary(BinaryOp::Add | BinaryOp::Subtract, ..))));
    let is_compared = matches!(around.next(), Some(Node::Expr(it)) if matches!(program[it].kind, ExprKind::Binary(Less | LessEqual | Greater | GreaterEqual, ..)));
    let steers = |node: Node| match node {
        Node::Stmt(it) => {
            matches!(program[it].kind, StmtKind::Return(_) | StmtKind::Continue | StmtKind::Break)
        }
        Node::Expr(it) => direct_callee(program, it).is_some_and(|it| memory.calls.is_recursive(it)),
    };
    is_compared
        && around
            .find(|it| matches!(it, Node::Stmt(_)))
            .is_some_and(|test| program.descendants(test).any(steers))
}
