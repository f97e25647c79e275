//! The sizes of objects, where they are constants.

use std::collections::BTreeSet;

use forkwise_memory::shape::{arguments, body_expressions, constant, direct_callee, loaded_variable};
use forkwise_memory::{Memory, Object, Targets};
use forkwise_program::{ExprId, ExprKind, Node, Storage, TypeId, TypeKind};

/// The least and the greatest number of bytes that a call of the library allocates for these objects.
pub fn allocated(memory: &Memory, call: ExprId, objects: Targets) -> Option<(u64, u64)> {
    let program = memory.program;
    matches!(program[direct_callee(program, call)?].name.as_str(), "malloc" | "calloc").then_some(())?;
    arguments(program, call).iter().try_fold((1u64, 1u64), |(least, most), &argument| {
        let values = values(memory, argument, objects)?;
        Some((least.checked_mul(*values.first()?)?, most.checked_mul(*values.last()?)?))
    })
}

/// The values of an argument that is a constant, or a parameter of a wrapper that is given constants.
fn values(memory: &Memory, argument: ExprId, objects: Targets) -> Option<BTreeSet<u64>> {
    let program = memory.program;
    let size = |expr| u64::try_from(constant(program, expr)?).ok();
    let Some(parameter) = loaded_variable(program, argument) else { return Some([size(argument)?].into()) };
    let (Storage::Parameter(position), Some(wrapper)) =
        (program[parameter].storage, program[parameter].owner)
    else {
        return None;
    };
    let mut body = body_expressions(program, wrapper);
    let is_only_read = body.all(|it| {
        !matches!(program[it].kind, ExprKind::Var(named) if named == parameter)
            || matches!(program.parent(it.into()), Some(Node::Expr(load)) if loaded_variable(program, load).is_some())
    });
    (is_only_read && !memory.points_to.has_escaped(Object::Function(wrapper))).then_some(())?;
    // The objects are those of one call of the wrapper, if it returns them and no other call does.
    let calls = memory.calls.calls_of(wrapper).iter().map(|it| it.0);
    let yields = |it: &ExprId| memory.points_to.overlap(memory.points_to.targets(*it), objects);
    calls.filter(yields).map(|it| size(*arguments(program, it).get(position)?)).collect()
}

/// Whether each of the objects is one value of this type, or a variable that is an array of such structs.
pub(super) fn are_just(memory: &Memory, objects: Targets, ty: TypeId) -> bool {
    let program = memory.program;
    let element =
        |&outer: &TypeId| program.element(outer).filter(|_| matches!(program[ty].kind, TypeKind::Record(_)));
    memory.points_to.objects(objects).all(|object| match object {
        Object::Variable(variable) => {
            std::iter::successors(Some(program[variable].ty), element).any(|it| program.same_type(it, ty))
        }
        Object::Heap(call) => {
            allocated(memory, call, objects).is_some_and(|it| Some(it.1) <= program.size_of(ty))
        }
        _ => false,
    })
}
