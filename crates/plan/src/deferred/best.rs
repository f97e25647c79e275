//! Deferred statements that keep a best value, most of which need no record.

use forkwise_memory::shape::{bit_field_holder, expressions};
use forkwise_memory::{Access, Mode, same_expression};
use forkwise_program::{BinaryOp, ExprId, ExprKind, Program, Span, StmtId, StmtKind, TypeKind};

use super::rows::Row;
use super::{Deferral, Deferrer};

/// `if (key > best) { best = key; ... }`, or the same with another comparison by size. Nothing else writes `best`, so it only
/// ever improves. A key that does not beat it now will not in its turn either, and needs no record.
#[derive(Clone, PartialEq, Eq)]
pub struct Best {
    /// The test.
    pub test: ExprId,
    /// The place that the test reads.
    pub place: ExprId,
    /// The assignment of the key to that place.
    pub update: ExprId,
    /// Its `=`.
    pub operator: Span,
}

impl Deferrer<'_, '_> {
    /// The parts of a row that keeps a best value.
    pub(super) fn as_best(&self, row: &Row, deferral: &Deferral) -> Option<Best> {
        use BinaryOp::{Greater, GreaterEqual, Less, LessEqual};
        let program = self.memory.program;
        let &[stmt] = &row.statements[..] else { return None };
        let StmtKind::If { condition: test, then, otherwise: None } = program[stmt].kind else { return None };
        let ExprKind::Binary(Less | LessEqual | Greater | GreaterEqual, a, b) = program[test].kind else {
            return None;
        };
        [(a, b), (b, a)].into_iter().find_map(|(key, load)| {
            let ExprKind::Load(place) = program[load].kind else { return None };
            let (update, target, _) = assignments(program, then).find(|&(_, target, value)| {
                same_expression(program, target, place) && same_expression(program, value, key)
            })?;
            let (of_best, of_rest): (Vec<&Access>, _) =
                self.code.accesses_in(row.function, program[test].span).partition(|it| it.origin.at == load);
            let is_only_update =
                of_best.iter().flat_map(|it| self.writes_to(it)).all(|it| it.origin.at == update);
            let is_sink =
                |it: &&Access| deferral.covers(self.memory, it) && self.writes_to(it).next().is_some();
            let mut tokens = program[target].span.end..program[update].span.end;
            let operator = Span::of(tokens.find(|&it| program.source().token(it) == "=")?);
            let best = Best { test, place, update, operator };
            (is_only_update && !of_rest.iter().any(is_sink) && self.can_be_atomic(row, &best)).then_some(best)
        })
    }

    /// The stores that may meet an access, whether they are deferred or not.
    fn writes_to(&self, access: &Access) -> impl Iterator<Item = &Access> {
        let all = self.code.functions().flat_map(|it| self.code.own_accesses(it)).map(|it| it.1);
        all.filter(|it| it.mode != Mode::Read && self.memory.may_meet(it, access))
    }

    /// Whether a best value can be read and written in one step, and the text can be made to do so.
    fn can_be_atomic(&self, row: &Row, best: &Best) -> bool {
        let (program, source) = (self.memory.program, self.memory.program.source());
        let ty = program[best.place].ty;
        let is_word = matches!(program[ty].kind, TypeKind::Integer(_) | TypeKind::Float(_))
            && program.size_of(ty).is_some_and(|it| it <= 8)
            && bit_field_holder(program, best.place).is_none()
            && !self.context.survey.copying.has_packing(program.unit_of(row.function));
        // The commas of a compound literal would part the arguments of a macro.
        let has_literal =
            expressions(program, best.test.into()).any(|it| matches!(program[it].kind, ExprKind::Literal(_)));
        let parts = [best.test, best.place, best.update].map(|it| program[it].span);
        is_word
            && !has_literal
            && parts.into_iter().chain([best.operator]).all(|it| source.can_edit(it))
            && source.check_copy(program[best.test].span, row.span.start).is_ok()
    }
}

/// The assignments that are statements of a branch, each with its target and its value.
fn assignments(program: &Program, branch: StmtId) -> impl Iterator<Item = (ExprId, ExprId, ExprId)> {
    let all = if let StmtKind::Block(all) = &program[branch].kind { all.clone() } else { vec![branch] };
    all.into_iter().filter_map(|stmt| {
        let StmtKind::Expr(update) = program[stmt].kind else { return None };
        let ExprKind::Assign { target, value } = program[update].kind else { return None };
        Some((update, target, value))
    })
}
