//! Statements that are put off until their turn: appends to an array or a list, and the keeping of a best value.
//!
//! Such statements write some storage, the *sinks*, that no other code of the recursion touches. So nothing can tell when they
//! run, as long as they keep their order and see the same inputs. A call that is ahead records the inputs that may change, and
//! the statement is run on those when all earlier work is done. A set of statements is deferred only if
//!
//! 1. no access outside them may meet one of their writes, and
//! 2. each of their reads is recorded, or meets no write outside them.
//!
//! The weak spot is storage that dies before the turn comes. So no sink may be a local variable of the recursion.

mod inputs;

use std::collections::{BTreeMap, BTreeSet};

use forkwise_memory::shape::{
    ancestors, body_nodes, called_model, direct_callee, enclosing, is_local, statement, statements,
};
use forkwise_memory::{Access, EventKind, Memory, Mode, Object, Root};
use forkwise_program::{Class, ExprId, FuncId, Node, Returns, Span, StmtId, StmtKind};
pub use inputs::{Input, Record};

use crate::jumps::Jumps;
use crate::search::Search;
use crate::survey::Context;

/// Some statements in a row that are deferred together.
pub struct Deferred {
    /// The function that they stand in.
    pub function: FuncId,
    /// Their tokens.
    pub span: Span,
    /// What is recorded for them.
    pub inputs: Vec<Input>,
    /// If they are an `if` that keeps a best value, its parts.
    pub record: Option<Record>,
}

/// All that is deferred for the sake of some sinks.
#[derive(Default)]
pub(crate) struct Deferral {
    pub statements: Vec<Deferred>,
    /// The accesses that are not deferred.
    others: Vec<Access>,
}

/// Finds what to defer in one group.
pub(crate) struct Deferrer<'a, 'm> {
    context: &'a Context<'m>,
    memory: &'m Memory<'m>,
    members: Vec<FuncId>,
    /// What each node of the members and their helpers does, callees first.
    code: Vec<(FuncId, Vec<(Node, Vec<Access>)>)>,
}

type Stretches = BTreeMap<FuncId, Vec<Vec<StmtId>>>;

/// Whether an access is to a single variable or member, such as the length of a list.
fn is_cursor(access: &Access) -> bool {
    access.place.path.stays_put() && !matches!(access.place.root, Root::Outside | Root::Beyond(_))
}

impl Deferral {
    /// Whether all that may touch what an access touches is deferred.
    pub fn covers(&self, memory: &Memory, access: &Access) -> bool {
        access.objects != Default::default() && !self.others.iter().any(|it| memory.may_meet(it, access))
    }
}

impl<'a, 'm> Deferrer<'a, 'm> {
    pub fn new(context: &'a Context<'m>, members: &[FuncId]) -> Self {
        let (memory, reached) = (context.memory, context.memory.calls.reachable(members));
        let code_of = |&function: &FuncId| {
            let nodes =
                body_nodes(memory.program, function).map(|it| (it, memory.effects(function, it).accesses));
            (function, nodes.filter(|it| !it.1.is_empty()).collect())
        };
        let code = memory
            .calls
            .components()
            .iter()
            .flatten()
            .filter(|it| reached.contains(it))
            .map(code_of)
            .collect();
        Deferrer { context, memory, members: members.to_vec(), code }
    }

    /// Defers all that touches some storage. A helper in which that cannot be done is deferred as a whole, where it is called.
    pub fn defer<'s>(&self, mut sinks: Vec<Access>, search: impl Fn() -> &'s Search) -> Option<Deferral> {
        let (memory, program, mut whole) = (self.memory, self.memory.program, BTreeSet::new());
        let nodes = || self.code.iter().flat_map(|it| body_nodes(program, it.0));
        let takes_stack = |node| matches!(node, Node::Expr(it) if called_model(program, it).is_some_and(|it| it.returns == Returns::Stack));
        (!nodes().any(takes_stack) && !sinks.iter().any(|it| self.is_short_lived(it))).then_some(())?;
        loop {
            let outcome = self.gather(&mut sinks, &whole).and_then(|stretches| {
                let others = self.others(&stretches, &whole);
                let all =
                    stretches.iter().flat_map(|(&function, all)| all.iter().map(move |it| (function, it)));
                let statements =
                    all.map(|(function, it)| self.record(function, it, &others, &search).ok_or(function));
                Ok(Deferral { statements: statements.collect::<Result<_, FuncId>>()?, others })
            });
            match outcome {
                Ok(deferral) => return self.pays(&deferral, &sinks).then_some(deferral),
                Err(function) if memory.calls.leads_to_recursion(function) || !whole.insert(function) => {
                    return None;
                }
                Err(_) => {}
            }
        }
    }

    fn is_short_lived(&self, access: &Access) -> bool {
        let program = self.memory.program;
        let is_ours = |function: FuncId| self.code.iter().any(|it| it.0 == function);
        let is_local =
            |object| matches!(object, Object::Variable(it) if program[it].owner.is_some_and(is_ours));
        access.objects == Default::default() || self.memory.points_to.objects(access.objects).any(is_local)
    }

    /// The accesses of some statements, less those to what they declare.
    fn accesses_in(&self, function: FuncId, span: Span) -> impl Iterator<Item = &Access> {
        let program = self.memory.program;
        let nodes = self.code.iter().filter(move |it| it.0 == function).flat_map(|it| &it.1);
        let accesses = nodes.filter(move |it| span.contains(program.span(it.0))).flat_map(|it| &it.1);
        accesses.filter(move |it| !matches!(it.place.root, Root::Variable(it) if is_local(program, it) && span.contains(program[it].declared_at)))
    }

    fn span_of(&self, stretch: &[StmtId]) -> Span {
        self.memory.program[stretch[0]].span.to(self.memory.program[stretch[stretch.len() - 1]].span)
    }

    /// The statements that touch the sinks, whose other writes become sinks too. The error is a function that has none such.
    fn gather(&self, sinks: &mut Vec<Access>, whole: &BTreeSet<FuncId>) -> Result<Stretches, FuncId> {
        let (memory, program) = (self.memory, self.memory.program);
        loop {
            let (mut stretches, known) = (Stretches::new(), sinks.len());
            for (function, nodes) in self.code.iter().filter(|it| !whole.contains(&it.0)) {
                let is_sink = |it: &Access| {
                    it.origin.via.is_none() && sinks.iter().any(|sink| memory.may_meet(it, sink))
                };
                let touching = nodes.iter().filter(|it| it.1.iter().any(is_sink)).map(|it| it.0);
                let calls = memory.calls.calls_in(*function).iter().filter(|it| whole.contains(&it.1));
                let found = self
                    .stretches(*function, touching.chain(calls.map(|it| it.0.into())))
                    .ok_or(*function)?;
                for stretch in &found {
                    let span = self.span_of(stretch);
                    let own = self.accesses_in(*function, span).filter(|it| it.mode != Mode::Read);
                    let companions = self.companions(*function, stretch[0], span).into_iter();
                    for write in own.chain(companions.filter(|it| !self.is_short_lived(it))) {
                        if self.is_short_lived(write) {
                            return Err(*function);
                        }
                        let is_known = sinks
                            .iter()
                            .any(|it| (it.objects, &it.place.path) == (write.objects, &write.place.path));
                        sinks.extend((!is_known).then(|| write.clone()));
                    }
                }
                let is_other_recursion =
                    memory.calls.leads_to_recursion(*function) && !self.members.contains(function);
                if !found.is_empty()
                    && (is_other_recursion || !program.source().in_main_file(self.span_of(&found[0])))
                {
                    return Err(*function);
                }
                stretches.insert(*function, found);
            }
            if sinks.len() == known {
                return Ok(stretches);
            }
        }
    }

    /// The writes that belong with some statements: to the single variables that the code around them reads too, such as the
    /// length of a list or a best value.
    fn companions(&self, function: FuncId, first: StmtId, span: Span) -> Vec<&Access> {
        let (memory, program) = (self.memory, self.memory.program);
        let outer =
            || enclosing(program, first.into()).take_while(|&it| !self.recurses(function, program[it].span));
        let branch = outer().find(|&it| matches!(program[it].kind, StmtKind::If { .. }));
        let around = branch.or(outer().next()).map_or(span, |it| program[it].span);
        let reads = Vec::from_iter(self.accesses_in(function, around).filter(|it| it.mode == Mode::Read));
        let writes = self.accesses_in(function, around).filter(|it| it.mode != Mode::Read && is_cursor(it));
        writes.filter(|write| reads.iter().any(|read| memory.may_meet(read, write))).collect()
    }

    fn recurses(&self, function: FuncId, span: Span) -> bool {
        let (program, calls) = (self.memory.program, &self.memory.calls);
        calls
            .calls_in(function)
            .iter()
            .any(|it| span.contains(program[it.0].span) && calls.leads_to_recursion(it.1))
    }

    /// The shortest rows of statements that hold some nodes, and declare nothing that the rest of their block needs.
    fn stretches(&self, function: FuncId, nodes: impl Iterator<Item = Node>) -> Option<Vec<Vec<StmtId>>> {
        let (program, jumps) = (self.memory.program, Jumps::of(self.memory.program, function));
        let recurses = |span: Span| self.recurses(function, span);
        let is_declaration = |it: &StmtId| matches!(program[*it].kind, StmtKind::Declare { .. });
        let mut found: Vec<Vec<StmtId>> = Vec::new();
        for node in nodes {
            // Neither the first clause of a loop nor a statement inside an expression stands by itself.
            let path = Vec::from_iter([node].into_iter().chain(ancestors(program, node)));
            let mut outermost =
                path.iter().rposition(|it| matches!(it, Node::Expr(_))).map_or(0, |it| it + 1);
            let parent = statement(*path.get(outermost + 1)?)?;
            outermost +=
                usize::from(program.as_loop(parent).is_some_and(|it| Node::from(it.body) != path[outermost]));
            let (own, parent) = (statement(path[outermost])?, statement(*path.get(outermost + 1)?)?);
            let row = match &program[parent].kind {
                StmtKind::Block(all) if !recurses(program[parent].span) => {
                    &all[all.iter().position(|&it| it == own)?..]
                }
                _ => &[own][..],
            };
            let is_plain = |&&it: &&StmtId| jumps.exits(it, program[it].span).next().is_none();
            let length =
                if is_declaration(&own) { row.iter().take_while(is_plain).count().max(1) } else { 1 };
            let stretch = row[..length].to_vec();
            let span = self.span_of(&stretch);
            let mut declared =
                stretch.iter().filter(|it| is_declaration(it)).flat_map(|&it| program[it].span.tokens());
            let rest = Span { start: span.end, end: program[parent].span.end.max(span.end) };
            let is_needed = |token: u32| {
                let is_name = program.variables().any(|(_, it)| it.declared_at.start == token);
                is_name && rest.tokens().any(|it| program.source().token(it) == program.source().token(token))
            };
            if recurses(span) || declared.any(is_needed) || jumps.any(parent, span).is_some() {
                return None;
            }
            found.push(stretch);
        }
        found.sort_by_key(|it| (self.span_of(it).start, std::cmp::Reverse(self.span_of(it).end)));
        found.dedup_by(|inner, outer| self.span_of(outer).contains(self.span_of(inner)));
        // Neighbours make one record. A block with a call is taken apart, so there each statement needs its own.
        found.dedup_by(|next, earlier| {
            let block = program.parent(next[0].into()).filter(|&it| !recurses(program.span(it)));
            let is_next = self.span_of(earlier).end == self.span_of(next).start
                && block.is_some()
                && block == program.parent(earlier[0].into());
            is_next.then(|| earlier.append(next)).is_some()
        });
        Some(found)
    }

    /// The loads, stores and calls of the library that are made where they stand.
    fn others(&self, stretches: &Stretches, whole: &BTreeSet<FuncId>) -> Vec<Access> {
        let (program, mut others) = (self.memory.program, Vec::new());
        for (function, nodes) in self.code.iter().filter(|it| !whole.contains(&it.0)) {
            let is_deferred = |node: Node| {
                stretches[function].iter().any(|it| self.span_of(it).contains(program.span(node)))
            };
            let accesses = nodes.iter().filter(|it| !is_deferred(it.0)).flat_map(|it| &it.1);
            others.extend(
                accesses.filter(|it| it.origin.via.is_none() && it.objects != Default::default()).cloned(),
            );
        }
        others
    }

    /// Whether some statements would do the same on another thread, as far as `errno` goes.
    fn spares_errno(&self, function: FuncId, span: Span) -> bool {
        let (memory, program) = (self.memory, self.memory.program);
        let calls = memory.calls.calls_in(function).iter().filter(|it| span.contains(program[it.0].span));
        let helpers = memory.calls.reachable(&Vec::from_iter(calls.map(|it| it.1)));
        let own = body_nodes(program, function).filter(|&it| span.contains(program.span(it)));
        let mut nodes = own.chain(helpers.iter().flat_map(|&it| body_nodes(program, it)));
        // The others set it only when they fail.
        let computes = |call: ExprId| {
            let model = direct_callee(program, call).and_then(|it| program.model(it));
            model.is_some_and(|it| {
                it.sets_errno
                    && it.class == Class::Plain
                    && !matches!(it.returns, Returns::Fresh | Returns::Reallocated)
            })
        };
        !self.context.survey.errno_is_live
            || !memory.summary(function).has(EventKind::SetsErrno)
            || !nodes.any(|node| matches!(node, Node::Expr(it) if computes(it)))
    }

    /// Whether the statements are appends or the like, and leave the threads something to do. A record costs as much as some
    /// dozens of operations, and what is deferred is not parallel.
    fn pays(&self, deferral: &Deferral, sinks: &[Access]) -> bool {
        let (memory, program) = (self.memory, self.memory.program);
        let is_deferred =
            |stmt: StmtId| deferral.statements.iter().any(|it| it.span.contains(program[stmt].span));
        let is_light = |it: &Deferred| {
            let around = body_nodes(program, it.function)
                .filter_map(statement)
                .filter(|&stmt| program[stmt].span.contains(it.span) && program[stmt].span != it.span);
            let innermost = around
                .filter(|&stmt| !matches!(program[stmt].kind, StmtKind::Block(_)))
                .min_by_key(|&stmt| program[stmt].span.tokens().len());
            let has_work = |stmt: StmtId| {
                statements(program, stmt.into())
                    .any(|inner| inner != stmt && program.is_loop(inner) && !is_deferred(inner))
                    || memory.calls.calls_in(it.function).iter().any(|call| {
                        program[stmt].span.contains(program[call.0].span)
                            && !it.span.contains(program[call.0].span)
                    })
            };
            it.record.is_some() || innermost.is_none_or(|stmt| !program.is_loop(stmt) || has_work(stmt))
        };
        let mut loops = self
            .code
            .iter()
            .flat_map(|it| body_nodes(program, it.0))
            .filter_map(statement)
            .filter(|&it| program.is_loop(it));
        sinks.iter().any(is_cursor)
            && deferral.statements.iter().all(is_light)
            && (deferral.statements.iter().all(|it| it.record.is_some()) || loops.any(|it| !is_deferred(it)))
    }
}
