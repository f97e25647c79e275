//! Proves that the pointers in a table lead to different blocks, as the rows of a `double **` matrix do.

use forkwise_program::{ExprId, ExprKind, FuncId, Returns, Storage, Use};

use crate::shape::without_casts;
use crate::{Access, Callee, Memory, Mode, Object, Path, Root, Targets};

impl Memory<'_> {
    /// Whether each pointer that is ever stored in this part of these objects is null or the result of an allocation
    /// that is made for that store. Two different slots of such tables then never lead to one block.
    pub fn owns_rows(&self, tables: Targets, path: &Path) -> bool {
        let (program, points_to) = (self.program, &self.points_to);
        let starts_blank = |object: Object| match object {
            Object::Variable(it) => {
                program[it].initializer.is_none() && !matches!(program[it].storage, Storage::Parameter(_))
            }
            _ => true,
        };
        let may_share = |function: FuncId, expr: ExprId| {
            let writes_table = |access: &Access| {
                access.mode != Mode::Read
                    && access.origin.via.is_none()
                    && points_to.overlap(access.objects, tables)
                    && !access.place.path.is_apart_from(path, program)
            };
            let is_harmless = match program[expr].kind {
                ExprKind::Assign { value, .. } => self.is_new_or_null(function, value),
                ExprKind::Update { .. } => false,
                // `realloc` fills a table without a store.
                ExprKind::Call { .. }
                    if points_to.copies_pointers(expr)
                        && points_to.overlap(points_to.targets(expr), tables) =>
                {
                    return true;
                }
                ExprKind::Call { callee, .. } => {
                    matches!(self.callees(callee)[..], [Callee::Library(_, model)] if model.arguments == [Use::Free])
                }
                _ => true,
            };
            !is_harmless && self.effects(function, expr.into()).accesses.iter().any(writes_table)
        };
        points_to.is_solved()
            && !points_to.any_escaped(tables)
            && points_to.objects(tables).all(starts_blank)
            && !self.world.expressions(program).any(|(function, expr)| may_share(function, expr))
    }

    /// Whether a value is null, or comes straight from a call that allocates it and stores it nowhere.
    fn is_new_or_null(&self, function: FuncId, value: ExprId) -> bool {
        let call = without_casts(self.program, value);
        match self.program[call].kind {
            _ if self.program.pointee(self.program[value].ty).is_none() => false,
            ExprKind::Int(0) => true,
            ExprKind::Call { callee, .. } => {
                let (places, effects) =
                    (self.value(self.flow(function), call), self.effects(function, call.into()));
                // In the caller's terms, the blocks of earlier runs of this call are `Fresh` too.
                let allocates = |callee: &Callee| match *callee {
                    Callee::Body(it) => self.flow(it).returns_only_new_blocks(),
                    Callee::Library(_, model) => {
                        matches!(model.returns, Returns::Fresh | Returns::Reallocated | Returns::Stack)
                    }
                    _ => false,
                };
                self.callees(callee).iter().all(allocates)
                    && !places.is_empty()
                    && places.iter().all(|place| place.root == Root::Fresh(call))
                    && effects.is_complete()
                    && effects
                        .accesses
                        .iter()
                        .all(|it| it.mode == Mode::Read || it.place.root == Root::Fresh(call))
            }
            _ => false,
        }
    }
}
