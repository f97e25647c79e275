//! What is recorded for some deferred statements, so that a copy of them at the end of the file can run later.

use forkwise_dependence::state::{Holder, Part};
use forkwise_memory::shape::{assigned_place, body_expressions, enclosing, is_local, parameters, statement};
use forkwise_memory::{Access, Mode, Root};
use forkwise_program::{ExprId, ExprKind, Node, Program, StmtId, StmtKind, Storage, VarId};

use super::Deferrer;
use super::rows::Row;
use crate::obstacle::Obstacle;
use crate::search::Search;
use crate::writable::{assignable, declaration};

/// Something that the copy of the statements needs, by the variable that leads to it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Input {
    /// The value of a local that has been given one, and whose address is never taken.
    Value(VarId),
    /// The bytes of any other variable.
    Bytes(VarId),
    /// The one object that it points to.
    Target(VarId),
    /// The block that it points into, which is this part of the search.
    Block(VarId, Part),
    /// Only its declaration, since the statements set it first.
    Counter(VarId),
}

impl Input {
    /// That variable.
    pub fn variable(self) -> VarId {
        let (Input::Value(it)
        | Input::Bytes(it)
        | Input::Target(it)
        | Input::Block(it, _)
        | Input::Counter(it)) = self;
        it
    }

    /// Whether what is recorded is what the variable points to.
    pub(super) fn is_indirect(self) -> bool {
        matches!(self, Input::Target(_) | Input::Block(..))
    }

    /// The declaration of what stands for it in the copy of the statements.
    pub fn declaration(self, program: &Program, name: &str, at: u32) -> Result<String, Obstacle> {
        let variable = &program[self.variable()];
        let declare = if program.is_array(variable.ty) { declaration } else { assignable };
        declare(program, variable.ty, name, at, variable.declared_at)
    }
}

impl Deferrer<'_, '_> {
    /// What a row needs, if all of that can be had; and its accesses to what is not recorded.
    pub(super) fn inputs<'s>(
        &self,
        row: &Row,
        others: &[Access],
        search: impl Fn() -> &'s Search,
    ) -> Option<(Vec<Input>, Vec<Access>)> {
        let (memory, program) = (self.memory, self.memory.program);
        let mut inputs = Vec::from_iter(row.counters.iter().map(|&it| Input::Counter(it)));
        let mut direct = Vec::new();
        for access in self.code.accesses_of(row) {
            let is_write = access.mode != Mode::Read;
            let conflicts =
                |other: &Access| (is_write || other.mode != Mode::Read) && memory.may_meet(other, access);
            if !self.code.is_short_lived(access) && !others.iter().any(conflicts) {
                direct.push(access.clone());
            } else if is_write {
                return None;
            } else if let Some(local) = access.place.root.variable().filter(|&it| is_local(program, it)) {
                inputs.push(self.local_input(row, local, access)?);
            } else {
                inputs.push(self.search_input(row, access, search())?);
            }
        }
        // A pointer whose target is recorded is made to point to that. A later name may hide the type of an earlier one.
        inputs.sort_by_key(|it| (program[it.variable()].declared_at.start, !it.is_indirect()));
        inputs.dedup_by_key(|it| it.variable());
        let is_replaced = |global| inputs.iter().any(|it| it.is_indirect() && it.variable() == global);
        direct.retain(|it| !it.place.root.variable().is_some_and(is_replaced));
        Some((inputs, direct))
    }

    /// How a local is recorded. All of it is read, so no spawned call may be writing to it.
    fn local_input(&self, row: &Row, local: VarId, read: &Access) -> Option<Input> {
        let (memory, program) = (self.memory, self.memory.program);
        if memory.is_register(local) {
            return if has_value(program, local, row.statements[0]) {
                Some(Input::Value(local))
            } else {
                program[local].attributes.iter().all(|it| it != "register").then_some(Input::Bytes(local))
            };
        }
        let calls =
            memory.calls.calls_in(row.function).iter().filter(|it| memory.calls.leads_to_recursion(it.1));
        let mut theirs = calls.flat_map(|&(call, _)| memory.effects(row.function, call.into()).accesses);
        let is_shared = theirs.any(|it| it.mode != Mode::Read && it.place.root == read.place.root);
        (!is_shared && self.is_only_named(row, local, read)).then_some(Input::Bytes(local))
    }

    /// How a part of the search is recorded, of which each job has its own.
    fn search_input(&self, row: &Row, read: &Access, search: &Search) -> Option<Input> {
        let is_member = self.members.contains(&row.function);
        let member = if is_member { row.function } else { self.members[0] };
        let &(part, _) = search.claim_on(self.memory, member, read).filter(|it| !it.1.slides())?;
        let input = match (part.holder, part.is_block) {
            (_, true) if part.field.is_some() => return None,
            (Holder::Global(global), false) => Input::Bytes(global),
            (Holder::Global(global), true) => Input::Block(global, part),
            (Holder::Parameter(_), _) if !is_member => return None,
            (Holder::Parameter(_), false) => Input::Target(self.fixed_parameter(row, part)?),
            (Holder::Parameter(_), true) => Input::Block(self.fixed_parameter(row, part)?, part),
        };
        self.is_only_named(row, input.variable(), read).then_some(input)
    }

    /// The parameter that leads to a part, if it never changes.
    fn fixed_parameter(&self, row: &Row, part: Part) -> Option<VarId> {
        let (memory, program) = (self.memory, self.memory.program);
        let parameter = parameters(program, row.function)[part.holder.position(memory, row.function)?];
        let is_changed = body_expressions(program, row.function).any(|it| assigns(program, it, parameter));
        (memory.is_register(parameter) && !is_changed).then_some(parameter)
    }

    /// Whether the row comes to what it reads by this variable alone, and could not tell that from a copy.
    fn is_only_named(&self, row: &Row, variable: VarId, read: &Access) -> bool {
        let (memory, program, points_to) = (self.memory, self.memory.program, &self.memory.points_to);
        let is_inside = |expr: ExprId| row.span.contains(program[expr].span);
        let is_other_pointer = |expr: ExprId| match program[expr].kind {
            ExprKind::Load(place) if program.holds_pointer(program[expr].ty) => {
                program.as_variable(place) != Some(variable)
                    && points_to.overlap(points_to.targets(expr), read.objects)
            }
            _ => false,
        };
        let is_not_given = |theirs: &Access| match theirs.place.root {
            Root::Parameter(_) => false,
            root => root == Root::Variable(variable) || points_to.overlap(theirs.objects, read.objects),
        };
        let callees = memory.calls.calls_in(row.function).iter().filter(|it| is_inside(it.0)).map(|it| it.1);
        let has_root = matches!(read.place.root, Root::Variable(_) | Root::Parameter(_));
        !body_expressions(program, row.function).any(|it| is_inside(it) && is_other_pointer(it))
            && !callees.flat_map(|it| &memory.summary(it).accesses).any(is_not_given)
            && (!has_root || memory.flow(row.function).accepts_copy(read.place.root))
    }
}

fn assigns(program: &Program, expr: ExprId, variable: VarId) -> bool {
    assigned_place(program, expr).is_some_and(|it| program.as_variable(it) == Some(variable))
}

/// Whether a local has plainly been given a value before a statement, so that no compiler warns of a read there.
fn has_value(program: &Program, local: VarId, stmt: StmtId) -> bool {
    let siblings = enclosing(program, stmt.into()).flat_map(|outer| {
        let is_sequence = !matches!(program[outer].kind, StmtKind::If { .. });
        program.children(Node::Stmt(outer)).filter(move |_| is_sequence).filter_map(statement)
    });
    let mut earlier = siblings.filter(|&it| program[it].span.end <= program[stmt].span.start);
    matches!(program[local].storage, Storage::Parameter(_))
        || program[local].initializer.is_some()
        || earlier.any(|it| matches!(program[it].kind, StmtKind::Expr(expr) if assigns(program, expr, local)))
}
