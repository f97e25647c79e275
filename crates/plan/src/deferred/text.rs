//! Whether a copy of some statements, in a function that declares only their inputs, means what they do.

use forkwise_memory::EventKind;
use forkwise_memory::shape::{
    body_expressions, called_model, enclosing, innermost_element, is_exported_inline, is_local,
    locals_before, statement,
};
use forkwise_program::{Class, ExprId, Returns, StmtId, StmtKind};

use super::rows::Row;
use super::{Deferrer, Input};
use crate::function_name::function_names;
use crate::surroundings::expressions_in;
use crate::writable::{check_keywords, defines_more_than_variables};

/// A larger variable is not worth a record.
const LARGEST: u64 = 16384;
/// Each input of a record is aligned to this.
const ALIGNMENT: u64 = 16;

impl Deferrer<'_, '_> {
    /// Whether the row can be recorded where it stands, and run elsewhere.
    pub(super) fn can_be_written(&self, row: &Row, inputs: &[Input]) -> bool {
        self.can_be_copied(row)
            && self.keeps_its_names(row, inputs)
            && self.spares_errno(row)
            && inputs.iter().all(|&it| self.can_be_recorded(row, it))
    }

    fn can_be_copied(&self, row: &Row) -> bool {
        let (program, source) = (self.memory.program, self.memory.program.source());
        let Some(definition) = &program[row.function].definition else { return false };
        source.can_edit(row.span)
            && source.can_insert_before(definition.span)
            && source.check_copy(row.span, program.end_of_unit(row.function)).is_ok()
            && source.pragmas().iter().all(|it| it.before != row.span.start)
            && !is_exported_inline(program, row.function)
            && !source.defines_type(definition.span)
            && self.context.survey.copying.check(program, row.function).is_ok()
            && check_keywords(program, "if else sizeof void", row.span.start).is_ok()
            && row.statements.iter().all(|&it| function_names(program, row.function, it.into()).is_ok())
    }

    /// Whether the row names nothing that its function declares, but for its inputs and its own automatic variables.
    fn keeps_its_names(&self, row: &Row, inputs: &[Input]) -> bool {
        let (program, source, first) = (self.memory.program, self.memory.program.source(), row.statements[0]);
        let is_input = |variable| inputs.iter().any(|it| it.variable() == variable);
        let outer = locals_before(program, row.function, first).filter(|&it| !is_input(it));
        let lost = Vec::from_iter(outer.map(|it| program[it].name.as_str()).chain(["static"]));
        let mut words = row.span.tokens().filter(|&it| !source.is_member_or_tag(it));

        let declares_more = |stmt: StmtId| match program[stmt].kind {
            StmtKind::Declare { specifiers, .. } => defines_more_than_variables(program, stmt, specifiers),
            _ => false,
        };
        let siblings = enclosing(program, first.into()).flat_map(|it| program.children(it.into()));
        let mut visible = siblings.filter_map(statement).filter(|&it| program[it].span.start < row.span.end);
        let is_static = |expr: ExprId| {
            program.as_variable(expr).is_some_and(|it| program[it].owner.is_some() && !is_local(program, it))
        };
        !words.any(|it| lost.contains(&source.token(it)))
            && !visible.any(declares_more)
            && !self.expressions_of(row).any(is_static)
    }

    fn can_be_recorded(&self, row: &Row, input: Input) -> bool {
        let (program, source) = (self.memory.program, self.memory.program.source());
        let (variable, end) = (&program[input.variable()], program.end_of_unit(row.function));
        let ty = if let Input::Target(_) = input { program.pointee(variable.ty) } else { Some(variable.ty) };
        let fits = ty.is_some_and(|ty| {
            program.size_of(ty).is_some_and(|it| it <= LARGEST)
                && program.alignment_of(ty).is_some_and(|it| it <= ALIGNMENT)
        });
        let is_constant_array = program.is_array(variable.ty)
            && program[innermost_element(program, variable.ty)].qualifiers.constant;
        // A global gets another name in the copy.
        let mut uses =
            self.expressions_of(row).filter(|&it| program.as_variable(it) == Some(input.variable()));
        let can_be_named =
            is_local(program, input.variable()) || uses.all(|it| source.can_edit(program[it].span));
        fits && !is_constant_array
            && can_be_named
            && !variable.name.is_empty()
            && variable.attributes.iter().all(|it| it != "asm")
            && ![row.span.start, end].iter().any(|&at| source.is_macro(&variable.name, at))
            && input.declaration(program, &variable.name, end).is_ok()
    }

    /// Whether the row would do the same on another thread, as far as `errno` goes. An allocation sets that only if it fails.
    fn spares_errno(&self, row: &Row) -> bool {
        let (memory, program) = (self.memory, self.memory.program);
        let sets_errno = |call: ExprId| {
            called_model(program, call).is_some_and(|it| {
                it.sets_errno
                    && it.class == Class::Plain
                    && !matches!(it.returns, Returns::Fresh | Returns::Reallocated)
            })
        };
        let helpers = super::rows::helpers(memory, row.function, row.span);
        !self.context.survey.errno_is_live
            || !memory.summary(row.function).has(EventKind::SetsErrno)
            || !self.expressions_of(row).chain(expressions_in(program, &helpers)).any(sets_errno)
    }

    fn expressions_of(&self, row: &Row) -> impl Iterator<Item = ExprId> {
        let program = self.memory.program;
        body_expressions(program, row.function).filter(|&it| row.span.contains(program[it].span))
    }
}
