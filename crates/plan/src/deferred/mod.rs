//! Statements that are put off until their turn: appends to an array or a list, and the keeping of a best value.
//!
//! Such statements write some storage, the *sinks*, that no other code of the recursion touches. So nothing can tell when they
//! run, as long as they keep their order and see the same inputs. A call that is ahead records the inputs that may change, and
//! the statement is run on those when all earlier work is done. A set of statements is deferred only if
//!
//! 1. no access outside them may meet one of their writes, and
//! 2. each of their reads is recorded, or meets no write outside them.
//!
//! The weak spot is storage that dies before the turn comes: the locals of the recursion, and the copies that its jobs work on.
//! None of that may be a sink, or be read without being recorded.

mod best;
mod code;
mod inputs;
mod rows;
mod text;
mod worth;

use std::collections::{BTreeMap, BTreeSet};

pub use best::Best;
use code::Code;
use forkwise_memory::shape::{called_model, enclosing, is_local};
use forkwise_memory::{Access, Memory, Mode, Root, Targets};
use forkwise_program::{FuncId, Program, Returns, Span, StmtKind};
pub use inputs::Input;
use rows::Row;

use crate::private::{self, Accumulator};
use crate::search::Search;
use crate::survey::Context;

/// Some statements in a row that are deferred together.
#[derive(Clone, PartialEq, Eq)]
pub struct Deferred {
    /// The function that they stand in.
    pub function: FuncId,
    /// Their tokens.
    pub span: Span,
    /// What is recorded for them, in the order of the declarations.
    pub inputs: Vec<Input>,
    /// If they are an `if` that keeps a best value, its parts.
    pub best: Option<Best>,
}

impl Deferred {
    /// Whether a loop of a function holds or leads to the statements in a run of their group, or lies in them or their helpers.
    /// Its threads would not keep to the turn.
    pub(crate) fn meets_loop(&self, memory: &Memory, member: FuncId, function: FuncId, span: Span) -> bool {
        self.overlaps(span)
            || rows::helpers(memory, self.function, self.span).contains(&function)
            || rows::helpers(memory, function, span).contains(&self.function)
                && memory.calls.reachable(&[member]).contains(&function)
    }

    fn overlaps(&self, span: Span) -> bool {
        self.span.start < span.end && span.start < self.span.end
    }

    /// Whether two groups can both defer what they do. They may share the statements of a helper, and then have one copy.
    fn agrees_with(&self, other: &Deferred) -> bool {
        let has_block = self.inputs.iter().any(|it| matches!(it, Input::Block(..)));
        !self.overlaps(other.span) || self == other && !has_block
    }
}

/// All that is deferred for the sake of some sinks.
#[derive(Default)]
pub(crate) struct Deferral {
    pub statements: Vec<Deferred>,
    /// The accesses that are not deferred.
    others: Vec<Access>,
    /// The accesses of the statements that are made in their turn to the storage itself, and not to a record.
    direct: Vec<Access>,
}

impl Deferral {
    /// Whether all that may touch what an access touches is deferred.
    pub fn covers(&self, memory: &Memory, access: &Access) -> bool {
        is_in_memory(access) && !self.others.iter().any(|it| memory.may_meet(it, access))
    }

    pub fn inputs(&self) -> impl Iterator<Item = Input> {
        self.statements.iter().flat_map(|it| it.inputs.iter().copied())
    }

    /// Whether some of the search's storage is recorded, so that each job needs its own.
    pub fn needs_copies(&self, program: &Program) -> bool {
        self.inputs().any(|it| it.is_indirect() || !is_local(program, it.variable()))
    }

    /// Takes away the copies of the sinks, since the statements work on the originals. Returns whether they then touch nothing
    /// of which a job has a copy, other than through a record.
    pub fn keep_originals(
        &self,
        memory: &Memory,
        search: &Search,
        accumulators: &mut BTreeMap<FuncId, Vec<Accumulator>>,
    ) -> bool {
        let mut copied = Vec::from_iter(search.claims.iter().map(|(part, _)| part.objects));
        for (&function, all) in accumulators.iter_mut().filter(|_| !self.statements.is_empty()) {
            let accesses = |root: Root| private::accesses(memory, function, root);
            let is_sink = |root: Root| {
                let mut writes = accesses(root).filter(|it| it.mode != Mode::Read).peekable();
                writes.peek().is_some() && writes.all(|it| self.covers(memory, it))
            };
            all.retain(|it| !is_sink(it.root));
            copied.extend(all.iter().flat_map(|it| accesses(it.root)).map(|it| it.objects));
        }
        !self
            .direct
            .iter()
            .any(|access| copied.iter().any(|&it| memory.points_to.overlap(it, access.objects)))
    }
}

/// Whether an access is to anything but a local whose address is never taken.
fn is_in_memory(access: &Access) -> bool {
    access.objects != Targets::default()
}

/// Whether an access is to a single variable or member, such as the length of a list.
fn is_cursor(access: &Access) -> bool {
    access.place.path.stays_put() && !matches!(access.place.root, Root::Outside | Root::Beyond(_))
}

/// Whether two accesses stand for the same sink.
pub(crate) fn is_same_sink(a: &Access, b: &Access) -> bool {
    (a.objects, &a.place.path) == (b.objects, &b.place.path)
}

/// Finds what to defer in one group.
pub(crate) struct Deferrer<'a, 'm> {
    context: &'a Context<'m>,
    memory: &'m Memory<'m>,
    members: &'a [FuncId],
    code: Code<'m>,
}

/// The error is a function in which some statements cannot be deferred.
type Attempt<T> = Result<T, FuncId>;

impl<'a, 'm> Deferrer<'a, 'm> {
    pub fn new(context: &'a Context<'m>, members: &'a [FuncId]) -> Self {
        Deferrer { context, memory: context.memory, members, code: Code::of(context.memory, members) }
    }

    /// Defers all that touches some storage. A helper in which that cannot be done is deferred as a whole, where it is called.
    pub fn defer<'s>(&self, mut sinks: Vec<Access>, search: impl Fn() -> &'s Search) -> Option<Deferral> {
        let program = self.memory.program;
        let takes_stack = |call| called_model(program, call).is_some_and(|it| it.returns == Returns::Stack);
        if self.code.expressions().any(takes_stack) || sinks.iter().any(|it| self.code.is_short_lived(it)) {
            return None;
        }
        let mut whole = BTreeSet::new();
        loop {
            match self.attempt(&mut sinks, &whole, &search) {
                Ok(deferral) => return self.is_worthwhile(&deferral, &sinks).then_some(deferral),
                Err(function) if self.memory.calls.leads_to_recursion(function) => return None,
                Err(helper) if !whole.insert(helper) => return None,
                Err(_) => {}
            }
        }
    }

    /// Defers the statements that touch the sinks, and the calls of the `whole` helpers.
    fn attempt<'s>(
        &self,
        sinks: &mut Vec<Access>,
        whole: &BTreeSet<FuncId>,
        search: impl Fn() -> &'s Search,
    ) -> Attempt<Deferral> {
        let rows = self.gather(sinks, whole)?;
        let mut deferral = Deferral { others: self.others(&rows, whole), ..Deferral::default() };
        for row in &rows {
            let (inputs, direct) = self.inputs(row, &deferral.others, &search).ok_or(row.function)?;
            let best = self.as_best(row, &deferral);
            let deferred = Deferred { function: row.function, span: row.span, inputs, best };
            if !self.can_be_written(row, &deferred.inputs) || !self.suits_other_groups(&deferred) {
                return Err(row.function);
            }
            deferral.statements.push(deferred);
            deferral.direct.extend(direct);
        }
        Ok(deferral)
    }

    /// The statements that touch the sinks, whose other writes become sinks too.
    fn gather(&self, sinks: &mut Vec<Access>, whole: &BTreeSet<FuncId>) -> Attempt<Vec<Row>> {
        loop {
            let (mut rows, known) = (Vec::new(), sinks.len());
            for function in self.code.functions().filter(|it| !whole.contains(it)) {
                let is_sink = |access: &Access| sinks.iter().any(|sink| self.memory.may_meet(access, sink));
                let touching = self.code.own_accesses(function).filter(|it| is_sink(it.1)).map(|it| it.0);
                let calls = self.memory.calls.calls_in(function).iter().filter(|it| whole.contains(&it.1));
                let nodes = touching.chain(calls.map(|&(call, _)| call.into()));
                for row in rows::around(self.memory, function, nodes).ok_or(function)? {
                    for write in self.writes_of(&row).ok_or(function)? {
                        if !sinks.iter().any(|it| is_same_sink(it, write)) {
                            sinks.push(write.clone());
                        }
                    }
                    rows.push(row);
                }
            }
            if sinks.len() == known {
                return Ok(rows);
            }
        }
    }

    /// What a row writes, unless some of that dies too soon. With it come the single variables that the branch around it both
    /// reads and writes, such as the length of a list or a best value.
    fn writes_of(&self, row: &Row) -> Option<Vec<&Access>> {
        let (memory, program) = (self.memory, self.memory.program);
        let mut writes = Vec::from_iter(self.code.accesses_of(row).filter(|it| it.mode != Mode::Read));
        if writes.iter().any(|it| self.code.is_short_lived(it)) {
            return None;
        }
        let outer = enclosing(program, row.statements[0].into()).map(|it| &program[it]);
        let outer = Vec::from_iter(outer.take_while(|it| !rows::recurses(memory, row.function, it.span)));
        let branch = outer.iter().find(|it| matches!(it.kind, StmtKind::If { .. }));
        let around = branch.or(outer.first()).map_or(row.span, |it| it.span);
        let nearby = || self.code.accesses_in(row.function, around);
        let is_read = |write: &Access| nearby().any(|it| it.mode == Mode::Read && memory.may_meet(it, write));
        let cursors = nearby().filter(|it| it.mode != Mode::Read && is_cursor(it));
        writes.extend(cursors.filter(|it| !self.code.is_short_lived(it) && is_read(it)));
        Some(writes)
    }

    /// The loads, stores and calls of the library that are made where they stand.
    fn others(&self, rows: &[Row], whole: &BTreeSet<FuncId>) -> Vec<Access> {
        let is_deferred = |node| rows.iter().any(|row| row.span.contains(self.memory.program.span(node)));
        let functions = self.code.functions().filter(|it| !whole.contains(it));
        let accesses = functions.flat_map(|it| self.code.own_accesses(it));
        accesses.filter(|&(node, it)| !is_deferred(node) && is_in_memory(it)).map(|it| it.1.clone()).collect()
    }

    /// Whether no other group is in the way. One that runs inside this one may have parallel copies, which would not defer the
    /// statements. Any other may defer some of them too.
    fn suits_other_groups(&self, deferred: &Deferred) -> bool {
        let calls = &self.memory.calls;
        let inner =
            self.code.functions().filter(|it| calls.leads_to_recursion(*it) && !self.members.contains(it));
        let mut theirs = self.context.spawning.values().flat_map(|it| &it.deferred);
        !calls.reachable(&Vec::from_iter(inner)).contains(&deferred.function)
            && theirs.all(|it| it.agrees_with(deferred))
    }
}
