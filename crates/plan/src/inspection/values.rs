//! Which values an inspector can compute. One is *stable* if it depends on nothing that the recursion writes to memory.

use forkwise_memory::shape::{
    assigned_place, bit_field_holder, body_expressions, called_model, declarators, direct_callee, enclosing,
    expressions, is_local, is_null, is_scalar_type, loaded_variable, variable_under, without_casts,
    written_fields,
};
use forkwise_memory::{Access, Mode, Root, same_expression};
use forkwise_program::{BinaryOp, ExprId, ExprKind, StmtId, StmtKind, UnaryOp, VarId};

use super::slice::Slicer;

impl Slicer<'_> {
    /// The local that a place is or is a member of, if no pointer can reach it.
    pub(super) fn register(&self, place: ExprId) -> Option<VarId> {
        variable_under(self.program, place).filter(|&it| self.memory.is_register(it))
    }

    pub(super) fn may_be_written(&self, access: &Access) -> bool {
        access.mode != Mode::Read || self.stores.iter().any(|it| self.memory.may_meet(it, access))
    }

    /// Whether the inspector can evaluate an expression as it is written, with the result that the recursion will get.
    pub(super) fn is_stable(&self, expr: ExprId) -> bool {
        let (memory, program) = (self.memory, self.program);
        let only_reads = |it: ExprId| {
            let effects = memory.effects(self.function, it.into());
            effects.events.is_empty() && !effects.accesses.iter().any(|it| self.may_be_written(it))
        };
        let is_cheap = |call: ExprId| {
            let is_new =
                memory.value(memory.flow(self.function), call).iter().any(|it| memory.is_own(it.root));
            direct_callee(program, call).is_some_and(|callee| {
                !is_new
                    && !memory.calls.leads_to_recursion(callee)
                    && !self.survey.is_long_call(memory, callee)
            })
        };
        expressions(program, expr.into()).all(|part| match program[part].kind {
            ExprKind::Var(it) if is_local(program, it) => {
                memory.is_register(it) && !self.unstable.contains(&it)
            }
            ExprKind::Var(it) => program[it].owner.is_none(),
            ExprKind::Load(place) => {
                self.register(place).is_some() || only_reads(part) || self.is_presumed(part)
            }
            ExprKind::Assign { target, .. } | ExprKind::Update { target, .. } => {
                self.register(target).is_some()
            }
            ExprKind::Call { .. } => is_cheap(part) && only_reads(part),
            ExprKind::Literal(_)
            | ExprKind::Aggregate(_)
            | ExprKind::Statements(_)
            | ExprKind::Other(_)
            | ExprKind::FunctionName => false,
            _ => true,
        })
    }

    /// Whether a load may meet stores, but only those of other members or types, as in an arena or behind a cast.
    /// The inspector then evaluates it all the same, and fails if anything writes there.
    pub(super) fn is_presumed(&self, load: ExprId) -> bool {
        let (memory, program) = (self.memory, self.program);
        let ExprKind::Load(place) = program[load].kind else { return false };
        let effects = memory.effects(self.function, load.into());
        let differs = |store: ExprId| {
            let Some(target) = assigned_place(program, store) else { return false };
            let names =
                [place, target].map(|it| written_fields(program, it).first().map(|&it| &program[it].name));
            let types = [place, target].map(|it| program[it].ty);
            types.iter().all(|&it| is_scalar_type(program, it))
                && (!program.same_type(types[0], types[1]) || matches!(names, [Some(a), Some(b)] if a != b))
        };
        let meets = |write: &Access| effects.accesses.iter().any(|it| memory.may_meet(it, write));
        let mut stores = self.stores.iter().filter(|it| meets(it)).peekable();
        effects.events.is_empty()
            && effects.accesses.iter().all(|it| !memory.is_own(it.place.root))
            && bit_field_holder(program, place).is_none()
            && program.source().can_edit(program[place].span)
            && stores.peek().is_some()
            && stores.all(|it| differs(it.origin.at))
    }

    /// Whether the address of a place can be computed even where the recursion might not do that.
    pub(super) fn is_safe(&self, place: ExprId) -> bool {
        let program = self.program;
        expressions(program, place.into()).all(|part| match program[part].kind {
            ExprKind::Load(inner) => {
                program.as_variable(inner).is_some()
                    || self.register(inner).is_some()
                    || self.seen.iter().any(|&it| same_expression(program, it, inner))
            }
            ExprKind::Call { .. } | ExprKind::Binary(BinaryOp::Divide | BinaryOp::Remainder, ..) => false,
            _ => true,
        })
    }

    /// Whether a value comes from a link or an index that was read from memory.
    pub(super) fn is_followed(&self, value: ExprId) -> bool {
        let program = self.program;
        expressions(program, value.into()).any(|part| match program[part].kind {
            ExprKind::Var(it) => self.followed.contains(&it),
            ExprKind::Load(place) => program.as_variable(place).is_none() && self.register(place).is_none(),
            _ => program.is_call(part),
        })
    }

    /// Whether a branch only ends the program when an allocation has failed. The inspector takes it to succeed.
    pub(super) fn gives_up_for_memory(&self, condition: ExprId, then: StmtId) -> bool {
        let (memory, program) = (self.memory, self.program);
        let pointer = match program[without_casts(program, condition)].kind {
            ExprKind::Unary(UnaryOp::Not, pointer) => pointer,
            ExprKind::Binary(BinaryOp::Equal, pointer, null) if is_null(program, null) => pointer,
            _ => return false,
        };
        let places = memory.value(memory.flow(self.function), pointer);
        let is_allocated = |root| matches!(root, Root::Fresh(call) if called_model(program, call).is_some());
        let last = match &program[then].kind {
            StmtKind::Block(all) => all.last().copied().unwrap_or(then),
            _ => then,
        };
        let ends = matches!(program[last].kind, StmtKind::Expr(call)
            if direct_callee(program, call).is_some_and(|it| program[it].noreturn));
        ends && self.is_result_of_call(pointer)
            && !places.is_empty()
            && places.iter().all(|it| is_allocated(it.root))
            && forkwise_memory::shape::jumps_out(program, then.into()).next().is_none()
    }

    /// Whether a value is always what some call has returned, and so never a null that the program has put there itself.
    fn is_result_of_call(&self, value: ExprId) -> bool {
        let (program, value) = (self.program, without_casts(self.program, value));
        let is_call = |it: ExprId| program.is_call(without_casts(program, it));
        let assigns_call =
            |it: ExprId| matches!(program[it].kind, ExprKind::Assign { value, .. } if is_call(value));
        let Some(variable) = loaded_variable(program, value) else {
            return is_call(value) || assigns_call(value);
        };
        let is_store =
            |&it: &ExprId| assigned_place(program, it).and_then(|it| self.register(it)) == Some(variable);
        self.memory.is_register(variable)
            && program[variable].initializer.is_none_or(is_call)
            && body_expressions(program, self.function).filter(is_store).all(assigns_call)
    }

    /// The variables that a statement assigns.
    pub(super) fn assigned_in(&self, stmt: StmtId) -> Vec<VarId> {
        let places = expressions(self.program, stmt.into()).filter_map(|it| assigned_place(self.program, it));
        places.filter_map(|it| self.register(it)).collect()
    }

    /// Whether the first clause of a loop gives a variable a value that does not depend on its last.
    pub(super) fn starts(&self, stmt: StmtId, variable: VarId) -> bool {
        let program = self.program;
        let Some(start) = program.as_loop(stmt).and_then(|it| it.start) else { return false };
        let is_it = |it: ExprId| program.as_variable(it) == Some(variable);
        match program[start].kind {
            StmtKind::Expr(expr) => matches!(program[expr].kind, ExprKind::Assign { target, value }
                if is_it(target) && !expressions(program, value.into()).any(is_it)),
            _ => declarators(program, start).iter().any(|it| it.variable == variable),
        }
    }

    /// Whether each use of a variable is in just one loop that starts it, so that no value of it outlives such a loop.
    pub(super) fn is_counter(&self, variable: VarId) -> bool {
        let program = self.program;
        let mut uses =
            body_expressions(program, self.function).filter(|&it| program.as_variable(it) == Some(variable));
        uses.all(|it| enclosing(program, it.into()).filter(|&stmt| self.starts(stmt, variable)).count() == 1)
    }
}
