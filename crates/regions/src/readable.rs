//! Whether a guard may load an input through a pointer, before the function has done anything.
//!
//! A pointer that is not null may still be stale, or just past an array, in a call that never follows it. So a guard
//! loads only what the invocation is sure to load itself, or a member of a parameter's struct when every pointer of
//! that type to those objects is the address of a whole one. To pass a pointer to a dead object is undefined.

use forkwise_memory::shape::{arguments, constant, direct_callee, is_dereferenced, static_expressions};
use forkwise_memory::{Memory, Targets};
use forkwise_program::{ExprId, ExprKind, Program, TypeId};

use crate::Regions;
use crate::run::Exit;
use crate::summary::Summary;
use crate::symbol::{Fact, InputId, Poly, Symbol};
use crate::value::{OffsetBase, Source};

impl Regions<'_> {
    /// Polynomials in the parameters that make the load of an input safe, if none is negative and its pointer is not null.
    pub(crate) fn when_readable(&self, summary: &Summary, id: InputId) -> Option<Vec<Poly>> {
        let Source::Cell(cell) = &summary.inputs[id].source else { return Some(Vec::new()) };
        let OffsetBase::Input(pointer) = cell.holder else { return Some(Vec::new()) };
        let holder = &summary.inputs[pointer];
        let is_whole = || {
            let mut known = self.whole.borrow_mut();
            *known
                .entry((cell.objects, holder.ty))
                .or_insert_with(|| points_to_whole(self.memory, cell.objects, holder.ty))
        };
        if matches!(holder.source, Source::Parameter(_, None)) && is_whole() {
            return Some(Vec::new());
        }
        let without = summary.trace.exits.iter().filter(|exit| !exit.read.contains(&id));
        without.map(|exit| self.ruling_out(summary, exit)).collect()
    }

    /// A condition on the parameters under which the function does not return this way. It holds wherever the function
    /// calls a recursion, so it costs no parallelism.
    fn ruling_out(&self, summary: &Summary, exit: &Exit) -> Option<Poly> {
        let is_parameter = |symbol| matches!(symbol, Symbol::Input(id) if matches!(summary.inputs[id].source, Source::Parameter(..)));
        let mut opposites = exit.facts.iter().rev().filter_map(|fact| match fact {
            Fact::Holds(poly) if poly.is_linear() && poly.atoms().all(is_parameter) => Some(-&**poly + -1),
            _ => None,
        });
        let calls = || summary.trace.touches.iter().filter(|touch| touch.summarized);
        opposites.find(|condition| {
            calls().next().is_some() && calls().all(|call| self.solver.entails(&call.site.facts, condition))
        })
    }
}

/// Whether each pointer of this type into these objects starts as the address of a variable, of a member of one, or of
/// an allocation that is large enough.
pub fn points_to_whole(memory: &Memory, objects: Targets, ty: TypeId) -> bool {
    let (program, points_to) = (memory.program, &memory.points_to);
    let may_stray = |expr: ExprId| {
        let is_suspect = match program[expr].kind {
            ExprKind::Offset { .. } => !is_dereferenced(program, expr),
            ExprKind::Update { .. } => true,
            ExprKind::Load(place) => memory.may_be_retyped(place),
            ExprKind::Member(_, field) => program[program[field].record].is_union,
            ExprKind::Address(place) => !is_named(program, place),
            ExprKind::Cast(operand) => {
                !program.same_type(program[operand].ty, ty) && !allocates(program, operand, ty)
            }
            _ => false,
        };
        is_suspect && points_to.overlap(points_to.targets(expr), objects)
    };
    let mut code = memory.world.expressions(program).map(|it| it.1).chain(static_expressions(program));
    points_to.is_solved()
        && !points_to.any_escaped(objects)
        && !code.any(|it| program.same_type(program[it].ty, ty) && may_stray(it))
}

fn is_named(program: &Program, place: ExprId) -> bool {
    match program[place].kind {
        ExprKind::Var(_) | ExprKind::Literal(_) => true,
        ExprKind::Member(whole, _) => is_named(program, whole),
        _ => false,
    }
}

/// Whether an expression allocates a constant number of bytes that holds what a pointer of this type points to.
fn allocates(program: &Program, call: ExprId, ty: TypeId) -> bool {
    let bytes = arguments(program, call)
        .iter()
        .try_fold(1, |bytes: i128, &it| bytes.checked_mul(constant(program, it)?));
    let size = program.pointee(ty).and_then(|it| program.size_of(it));
    let callee = direct_callee(program, call).filter(|&it| program.model(it).is_some());
    callee.is_some_and(|it| matches!(program[it].name.as_str(), "malloc" | "calloc"))
        && bytes.zip(size).is_some_and(|(bytes, size)| bytes >= size.into())
}
