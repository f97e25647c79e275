//! What is recorded for some deferred statements, so that a copy of them at the end of the file can run later.

use forkwise_dependence::state::{Holder, Part};
use forkwise_memory::shape::{
    assigned_place, body_expressions, body_nodes, innermost_element, is_exported_inline, is_local,
    parameters, statement,
};
use forkwise_memory::{Access, Mode, Root, same_expression};
use forkwise_program::{
    BinaryOp, ExprId, ExprKind, FuncId, Program, Span, StmtId, StmtKind, TypeKind, VarId,
};

use super::{Deferred, Deferrer};
use crate::function_name::function_names;
use crate::obstacle::Obstacle;
use crate::search::Search;
use crate::writable::{assignable, check_keywords, declaration};

/// A larger variable is not worth a record.
const LARGEST: u64 = 16384;

/// Something that is recorded, by the variable that leads to it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Input {
    /// Its value.
    Value(VarId),
    /// The one object that it points to.
    Target(VarId),
    /// The block that it points into, which is this part of the search.
    Block(VarId, Part),
}

impl Input {
    /// That variable.
    pub fn variable(self) -> VarId {
        let (Input::Value(variable) | Input::Target(variable) | Input::Block(variable, _)) = self;
        variable
    }

    /// The declaration of what stands for it in the copy of the statements.
    pub fn declaration(self, program: &Program, at: u32) -> Result<String, Obstacle> {
        let it = &program[self.variable()];
        let declare = if program.is_array(it.ty) { declaration } else { assignable };
        declare(program, it.ty, &it.name, at, it.declared_at)
    }
}

/// `if (key > best) { best = key; ... }`, or the same with another comparison by size. Nothing else writes `best`, so it only
/// ever improves. A key that does not beat it now will not in its turn either, and needs no record.
pub struct Record {
    /// The place that the test reads.
    pub best: ExprId,
    /// The place that the branch stores to, and what it stores.
    pub store: [ExprId; 2],
    /// The test.
    pub test: ExprId,
}

impl Deferrer<'_, '_> {
    /// What a row of statements needs, if all of that can be had.
    pub(super) fn record<'s>(
        &self,
        function: FuncId,
        stretch: &[StmtId],
        others: &[Access],
        search: impl Fn() -> &'s Search,
    ) -> Option<Deferred> {
        let (memory, program, span) = (self.memory, self.memory.program, self.span_of(stretch));
        let mut inputs = Vec::new();
        for access in self.accesses_in(function, span) {
            let mut writes = others.iter().filter(|it| it.mode != Mode::Read || access.mode != Mode::Read);
            let is_own = matches!(access.place.root, Root::Variable(it) if is_local(program, it));
            if is_own || writes.any(|it| memory.may_meet(it, access)) {
                let input = self.input(function, span, access, &search)?;
                inputs.extend((!inputs.contains(&input)).then_some(input));
            }
        }
        let pointers =
            Vec::from_iter(inputs.iter().filter(|it| !matches!(it, Input::Value(_))).map(|it| it.variable()));
        inputs.retain(|it| !matches!(it, Input::Value(it) if pointers.contains(it)));
        // What is recorded is a copy, so a sink must not be reached by the same name.
        let mut sinks = self
            .accesses_in(function, span)
            .filter(|it| !others.iter().any(|other| memory.may_meet(other, it)));
        let is_recorded = |access: &Access| match access.place.root {
            Root::Variable(global) => !is_local(program, global) && inputs.contains(&Input::Value(global)),
            Root::Parameter(position) => pointers.contains(&parameters(program, function)[position]),
            _ => false,
        };
        (!sinks.any(is_recorded) && self.spares_errno(function, span)).then_some(())?;
        self.check_text(function, stretch, &inputs)?;
        let record = if let &[stmt] = stretch { self.as_record(function, stmt, others) } else { None };
        Some(Deferred { function, span, inputs, record })
    }

    /// How a read of something that changes is recorded. All of that is read, so no other thread may be writing to it.
    fn input<'s>(
        &self,
        function: FuncId,
        span: Span,
        access: &Access,
        search: impl Fn() -> &'s Search,
    ) -> Option<Input> {
        let (memory, program, root) = (self.memory, self.memory.program, access.place.root);
        (access.mode == Mode::Read).then_some(())?;
        if let Some(local) = root.variable().filter(|&it| is_local(program, it)) {
            let mut calls =
                memory.calls.calls_in(function).iter().filter(|it| memory.calls.leads_to_recursion(it.1));
            let writes = |it: &Access| {
                it.mode != Mode::Read
                    && memory.points_to.overlap(it.objects, access.objects)
                    && it.place.root == root
            };
            let is_shared = calls.any(|it| memory.effects(function, it.0.into()).accesses.iter().any(writes));
            return (!is_shared && self.is_only_named(function, span, local, access))
                .then_some(Input::Value(local));
        }
        let is_member = self.members.contains(&function);
        let (part, _) =
            search().claim_on(memory, if is_member { function } else { self.members[0] }, access)?;
        let (variable, input): (VarId, fn(VarId, Part) -> Input) = match (part.holder, part.is_block) {
            (_, true) if part.field.is_some() => return None,
            (Holder::Global(global), false) => (global, |it, _| Input::Value(it)),
            (Holder::Global(global), true) => (global, Input::Block),
            (holder, is_block) => {
                let parameter =
                    parameters(program, function)[holder.position(memory, function).filter(|_| is_member)?];
                let is_changed = |it: ExprId| {
                    assigned_place(program, it).and_then(|it| program.as_variable(it)) == Some(parameter)
                };
                (memory.is_register(parameter) && !body_expressions(program, function).any(is_changed))
                    .then_some(())?;
                (parameter, if is_block { Input::Block } else { |it, _| Input::Target(it) })
            }
        };
        self.is_only_named(function, span, variable, access).then_some(input(variable, *part))
    }

    /// Whether the statements come to what an access reads by this variable alone, and could not tell it from a copy.
    fn is_only_named(&self, function: FuncId, span: Span, variable: VarId, access: &Access) -> bool {
        let (memory, program, points_to) = (self.memory, self.memory.program, &self.memory.points_to);
        let mut named = body_expressions(program, function).filter(|&it| span.contains(program[it].span));
        let is_other_way = |expr: ExprId| match program[expr].kind {
            ExprKind::Load(place) if program.holds_pointer(program[expr].ty) => {
                program.as_variable(place) != Some(variable)
                    && points_to.overlap(points_to.targets(expr), access.objects)
            }
            ExprKind::Call { .. } => {
                memory.calls.calls_in(function).iter().filter(|it| it.0 == expr).any(|&(_, callee)| {
                    let mut theirs = memory.summary(callee).accesses.iter();
                    theirs.any(|it| {
                        !matches!(it.place.root, Root::Parameter(_))
                            && points_to.overlap(it.objects, access.objects)
                            || it.place.root == Root::Variable(variable)
                    })
                })
            }
            _ => false,
        };
        memory.is_register(variable) && access.place.root == Root::Variable(variable)
            || !named.any(is_other_way)
                && (!matches!(access.place.root, Root::Variable(_) | Root::Parameter(_))
                    || memory.flow(function).accepts_copy(access.place.root))
    }

    /// Makes sure that each word of the statements means the same in a function that declares only their inputs.
    fn check_text(&self, function: FuncId, stretch: &[StmtId], inputs: &[Input]) -> Option<()> {
        let (program, source, span) =
            (self.memory.program, self.memory.program.source(), self.span_of(stretch));
        let (definition, end) = (program[function].definition.as_ref()?, program.end_of_unit(function));
        let all = definition.parameters.iter().chain(&definition.locals).map(|&it| (it, &program[it]));
        let outer = Vec::from_iter(all.filter(|it| it.1.declared_at.start < span.start));
        let named = Vec::from_iter(inputs.iter().map(|it| (it.variable(), &program[it.variable()])));
        for word in span
            .tokens()
            .filter(|&it| source.is_identifier(it) && !source.is_member_or_tag(it))
            .map(|it| source.token(it))
        {
            let is_input = named.iter().filter(|it| it.1.name == word).count();
            let is_in_scope = |local: VarId| is_in_scope(program, function, local, span);
            let hidden = outer.iter().any(|it| {
                it.1.name == word && is_in_scope(it.0) && !named.iter().any(|input| input.0 == it.0)
            });
            (word != "static" && is_input < 2 && !hidden).then_some(())?;
        }
        let is_typed = |token: u32| matches!(source.token(token), "typedef" | "extern");
        (!source.defines_type(definition.span)
            && !definition.span.tokens().skip_while(|&it| it < definition.name.end).any(is_typed))
        .then_some(())?;
        for (input, (_, it)) in inputs.iter().zip(&named) {
            let ty = if matches!(input, Input::Target(_)) { program.pointee(it.ty)? } else { it.ty };
            (program.size_of(ty)? <= LARGEST
                && program.alignment_of(ty)? <= 16
                && !source.is_macro(&it.name, end))
            .then_some(())?;
            (!program[innermost_element(program, it.ty)].qualifiers.constant || !program.is_array(it.ty))
                .then_some(())?;
            input.declaration(program, end).ok().filter(|_| !it.attributes.iter().any(|it| it == "asm"))?;
        }
        stretch.iter().try_for_each(|&it| function_names(program, function, it.into()).map(drop)).ok()?;
        self.context.survey.copying.check(program, function).ok()?;
        check_keywords(program, "if else sizeof void", span.start).ok()?;
        let has_pragma = source.pragmas().iter().any(|it| it.before == span.start);
        let is_editable = source.can_edit(span)
            && source.can_insert_before(definition.span)
            && !is_exported_inline(program, function);
        (is_editable && !has_pragma && source.check_copy(span, end).is_ok()).then_some(())
    }

    fn as_record(&self, function: FuncId, stmt: StmtId, others: &[Access]) -> Option<Record> {
        use BinaryOp::{Greater, GreaterEqual, Less, LessEqual};
        let (memory, program) = (self.memory, self.memory.program);
        let StmtKind::If { condition, then, otherwise: None } = program[stmt].kind else { return None };
        let ExprKind::Binary(Less | LessEqual | Greater | GreaterEqual, a, b) = program[condition].kind
        else {
            return None;
        };
        let branch = if let StmtKind::Block(all) = &program[then].kind { all.clone() } else { vec![then] };
        let accesses = |expr: ExprId| self.accesses_in(function, program[expr].span);
        let is_sink = |access: &Access| {
            access.objects != Default::default() && {
                let all = self.code.iter().flat_map(|it| &it.1).flat_map(|it| &it.1);
                all.filter(|it| it.mode != Mode::Read).any(|it| memory.may_meet(it, access))
                    && !others.iter().any(|it| memory.may_meet(it, access))
            }
        };
        [(a, b), (b, a)].into_iter().find_map(|(key, load)| {
            let ExprKind::Load(best) = program[load].kind else { return None };
            let (update, target, value) = branch.iter().find_map(|&it| match program[it].kind {
                StmtKind::Expr(update) => match program[update].kind {
                    ExprKind::Assign { target, value } if same_expression(program, target, best) && same_expression(program, value, key) => Some((update, target, value)),
                    _ => None,
                },
                _ => None,
            })?;
            let read = memory.effects(function, load.into()).accesses;
            let all = self.code.iter().flat_map(|it| &it.1).flat_map(|it| &it.1);
            let mut writes = all.filter(|it| it.mode != Mode::Read && it.origin.via.is_none() && read.iter().any(|read| memory.may_meet(it, read)));
            let is_whole = !matches!(program[best].kind, ExprKind::Member(_, field) if program[field].width.is_some())
                && matches!(program[program[best].ty].kind, TypeKind::Integer(_) | TypeKind::Float(_))
                && program.size_of(program[best].ty).is_some_and(|it| it <= 8)
                && !self.context.survey.copying.has_packing(program.unit_of(function));
            let is_settled = !accesses(key).chain(accesses(best).filter(|it| it.origin.at != load)).any(is_sink);
            let is_editable = program.source().check_copy(program[condition].span, program[stmt].span.start).is_ok() && [condition, best, target, value].iter().all(|&it| program.source().can_edit(program[it].span));
            (writes.all(|it| it.origin.at == update) && is_whole && is_settled && is_editable).then_some(Record { best, store: [target, value], test: condition })
        })
    }
}

/// Whether some tokens lie in the block that declares a local.
fn is_in_scope(program: &Program, function: FuncId, local: VarId, span: Span) -> bool {
    let scopes = body_nodes(program, function).filter_map(statement);
    let mut scopes = scopes
        .filter(|&it| matches!(program[it].kind, StmtKind::Block(_) | StmtKind::Loop(_)))
        .map(|it| program[it].span);
    scopes.all(|scope| !scope.contains(program[local].declared_at) || scope.contains(span))
}
