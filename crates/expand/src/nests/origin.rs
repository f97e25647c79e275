//! What the text of a function lets an expansion name and change: places, parameters, and where an array starts.

use forkwise_dataflow::{AccessId, ArrayBase, ArrayId, Meaning, Nest, Parameter, Poly};
use forkwise_memory::shape::{
    ancestors, is_global_in, locals_before, parameters, statement, takes_literal_address,
};
use forkwise_program::{ExprId, ExprKind, StmtId, StmtKind, TypeId, TypeKind, VarId};

/// The statement before which the storage for some writes is allocated. It runs at most once, and before them all.
pub fn site(nest: &Nest, writes: &[AccessId]) -> Option<StmtId> {
    let program = nest.memory.program;
    let mut path: Vec<_> = ancestors(program, nest[writes[0]].at.into()).map(statement).collect();
    path.reverse();
    let (mut site, path) = (None, path.into_iter().map_while(|it| it).collect::<Vec<StmtId>>());
    for pair in path.windows(2) {
        match program[pair[0]].kind {
            StmtKind::Loop(_) => break,
            StmtKind::Labelled { .. } if site == Some(pair[0]) => site = Some(pair[1]),
            _ if !writes.iter().all(|&it| program[pair[0]].span.contains(program[nest[it].at].span)) => break,
            StmtKind::Block(_) => site = Some(pair[1]),
            _ => {}
        }
    }
    site.filter(|&it| program.source().can_edit(program[it].span))
}

/// The one write of a variable under any name, if that has run whenever these accesses do, and before the site.
fn definition_before(nest: &Nest, variable: VarId, site: StmtId, accesses: &[AccessId]) -> Option<AccessId> {
    let program = nest.memory.program;
    nest.definition(variable).filter(|&it| {
        let write = &nest[it];
        let is_whole = |target: ExprId| program.as_variable(target) == Some(variable);
        let is_assignment =
            matches!(program[write.at].kind, ExprKind::Assign { target, .. } if is_whole(target));
        let has_rival = nest
            .accesses
            .iter()
            .any(|(id, other)| id != it && other.writes && nest.may_overlap(other.array, write.array));
        (is_assignment || program[variable].initializer == Some(write.at))
            && !has_rival
            && write.calls.is_empty()
            && write.loops.is_empty()
            && program[write.at].span.end <= program[site].span.start
            && accesses.iter().all(|&it| nest[it].guard.starts_with(&write.guard))
    })
}

/// Whether a parameter's value can be kept in a variable of ours before the site of these accesses.
pub fn can_capture(nest: &Nest, parameter: &Parameter, site: StmtId, accesses: &[AccessId]) -> bool {
    let (program, variable) = (nest.memory.program, parameter.variable);
    if program.source().is_macro(&program[variable].name, program[variable].declared_at.start) {
        return false;
    }
    if parameter.on_entry {
        return parameters(program, nest.function).contains(&variable)
            || program[variable].owner.is_none() && is_global_in(program, nest.function, variable);
    }
    let source = program.source();
    definition_before(nest, variable, site, accesses).map(|it| nest[it].at).is_some_and(|at| {
        // A variable whose type is inferred cannot be named in its own initializer.
        let mut words = program.parent(at.into()).into_iter().flat_map(|it| program.span(it).tokens());
        source.token(program[at].span.start - 1) != "{"
            && source.can_edit(program[at].span)
            && !words.any(|it| matches!(source.token(it), "__auto_type" | "auto"))
            && !takes_literal_address(program, at.into())
    })
}

/// A variable that is an array, or that points to its start, and that has that meaning at the site.
#[derive(Clone, Copy)]
pub struct Origin {
    pub variable: VarId,
    /// The type of what the array's first subscript counts.
    pub element: TypeId,
}

impl Origin {
    /// Nothing unless the subscripts of the accesses are those that C would apply to the variable.
    pub fn of(nest: &Nest, id: ArrayId, site: StmtId, accesses: &[AccessId]) -> Option<Origin> {
        let (program, array) = (nest.memory.program, &nest[id]);
        let variable = match array.base {
            ArrayBase::Variable(variable, _) => array.element.is_none().then_some(variable)?,
            ArrayBase::Pointer(atom) => match &nest[atom].meaning {
                Meaning::Content(holder, steps, None)
                    if steps.is_empty() && nest[*holder].element.is_none() =>
                {
                    let is_changed =
                        nest.accesses.values().any(|it| it.writes && nest.may_overlap(it.array, *holder));
                    nest.variable(*holder).filter(|_| !is_changed)?
                }
                _ => return None,
            },
            ArrayBase::Fresh(_) => {
                let mut named = program.variables().filter(|(_, it)| {
                    it.owner.is_none_or(|owner| owner == nest.function) && it.name == array.name
                });
                named.next().filter(|_| named.next().is_none()).map(|it| it.0).filter(|&it| {
                    nest.memory.is_register(it) && definition_before(nest, it, site, accesses).is_some()
                })?
            }
            _ => return None,
        };
        let element = match (&program[program[variable].ty].kind, array.element) {
            (&TypeKind::Array { element, .. }, None) => element,
            (_, element) => program
                .pointee(program[variable].ty)
                .filter(|&it| element.is_some_and(|ty| program.same_type(it, ty)))?,
        };
        let is_plain = |&it: &AccessId| {
            let steps = &nest[it].steps;
            !steps.is_empty()
                && steps.len() == nest[it].subscripts.len()
                && steps.iter().all(|step| step.index().is_some())
        };
        let is_straight =
            array.strides.is_empty() && array.origin == Poly::default() && accesses.iter().all(is_plain);
        (is_straight && is_visible(nest, variable, site)).then_some(Origin { variable, element })
    }
}

fn is_visible(nest: &Nest, variable: VarId, site: StmtId) -> bool {
    let (program, wanted) = (nest.memory.program, &nest.memory.program[variable]);
    let is_in_scope = match wanted.owner {
        None => is_global_in(program, nest.function, variable),
        Some(_) => locals_before(program, nest.function, site).any(|it| it == variable),
    };
    let has_namesake = program
        .variables()
        .any(|(id, it)| id != variable && it.owner == Some(nest.function) && it.name == wanted.name);
    is_in_scope && !has_namesake && !program.source().is_macro(&wanted.name, wanted.declared_at.start)
}
