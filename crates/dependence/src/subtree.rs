//! Proves that a call stays in the subtree of one argument, however it moves the links there.
//!
//! The *nodes* are the objects that the accesses in question touch, and all that the callee's links join to them. A pointer
//! to a node can only come from an argument, a load, the name of a variable, an allocation or arithmetic. If one argument
//! leads to nodes, each load of such a pointer reads a link or a local, and no global is a node, then all that the callee
//! holds was below that argument when it started, or is new. Arithmetic and casts could leave the argument's own struct for
//! the array or the struct around it, so they are allowed only in the other blocks, which proved links own.
//! A recursive call may also follow the [pointers that it threads](crate::threads) through its own subtree.

use std::collections::BTreeSet;

use forkwise_induction::Reference;
use forkwise_memory::shape::{
    arguments, assigned_place, body_expressions, called_model, has_declared_types, is_in_array, is_local,
    is_void_pointer, variable_under, written_fields,
};
use forkwise_memory::{Callee, Targets};
use forkwise_program::{ExprId, ExprKind, FieldId, FuncId, Use};

use crate::separate::Separator;
use crate::work::spend;

impl Separator<'_> {
    /// The position of the argument at or below which some references stay, and the links that this rests on.
    pub(crate) fn confining_argument(
        &self,
        function: FuncId,
        (call, callee): (ExprId, FuncId),
        references: &[Reference],
    ) -> Option<(usize, BTreeSet<FieldId>)> {
        let (memory, program, points_to) = (self.memory, self.memory.program, &self.memory.points_to);
        let reached = memory.calls.reachable(&[callee]);
        let code = Vec::from_iter(reached.iter().flat_map(|&it| body_expressions(program, it)));
        let mut nodes =
            BTreeSet::from_iter(references.iter().flat_map(|it| &it.accesses).map(|it| it.objects));
        let meets = |nodes: &BTreeSet<Targets>, other| nodes.iter().any(|&it| points_to.overlap(it, other));
        let (mut links, mut threads, mut relinks) = (BTreeSet::new(), BTreeSet::new(), false);
        let mut known = 0;
        while std::mem::replace(&mut known, nodes.len()) < nodes.len() {
            spend(&self.work(function), code.len() * (1 + nodes.len())).ok()?;
            for &expr in &code {
                let Some(place) = program.accessed_place(expr) else { continue };
                let (holder, held) = (memory.objects_of(place), points_to.targets(expr));
                match self.link_at(place) {
                    Some(link) if meets(&nodes, held) || meets(&nodes, holder) => {
                        nodes.extend([holder, held]);
                        links.insert(link);
                        relinks |= assigned_place(program, expr).is_some();
                    }
                    _ if variable_under(program, place).is_some_and(|it| is_local(program, it)) => {}
                    _ if self.is_named_pointer(place)
                        && matches!(program[expr].kind, ExprKind::Assign { .. }) => {}
                    _ if self.is_named_pointer(place) && meets(&nodes, held) => {
                        nodes.extend([holder, held]);
                        threads.insert(expr);
                    }
                    // A store under another name may graft a node into a link.
                    _ if held == Targets::default() => {}
                    _ if meets(&nodes, held) => return None,
                    _ if matches!(program[expr].kind, ExprKind::Assign { .. }) && meets(&nodes, holder) => {
                        return None;
                    }
                    _ => {}
                }
            }
        }

        let given = |call: ExprId| {
            let all = arguments(program, call).iter().copied().enumerate();
            all.filter(|it| meets(&nodes, points_to.targets(it.1)))
        };
        let &[(position, argument)] = &Vec::from_iter(given(call))[..] else { return None };
        let has_facts = links.iter().any(|&it| memory.link(it).is_ok_and(|link| link.fact.is_some()));
        let is_fixed = |pointer: ExprId| match points_to.targets(pointer) {
            targets if has_facts => meets(&nodes, targets),
            targets => points_to.overlap(targets, points_to.targets(argument)),
        };
        let strays = |expr: ExprId| match program[expr].kind {
            ExprKind::Var(it) => !is_local(program, it) && meets(&nodes, points_to.variable(it)),
            ExprKind::Offset { .. } | ExprKind::Update { .. } => {
                is_fixed(expr) && !is_in_array(program, expr)
            }
            ExprKind::Cast(_) => {
                is_fixed(expr)
                    && points_to.is_punned(points_to.targets(expr))
                    && !is_void_pointer(program, expr)
                    && self.conversions().contains(&expr)
            }
            ExprKind::Call { callee, .. } => memory.callees(callee).iter().any(|callee| match *callee {
                Callee::Body(it) => {
                    arguments(program, expr).iter().any(|&it| is_fixed(it))
                        && !has_declared_types(program, expr, it)
                }
                _ if called_model(program, expr).is_some_and(|it| it.arguments == [Use::Free]) => false,
                _ => {
                    points_to.copies_pointers(expr) || arguments(program, expr).iter().any(|&it| is_fixed(it))
                }
            }),
            _ => false,
        };
        let is_confined = program.pointee(program[argument].ty).is_some()
            && !nodes.iter().any(|&it| points_to.any_escaped(it))
            && !code.into_iter().any(strays);
        let loads = reached.iter().flat_map(|&holder| {
            let own = body_expressions(program, holder).filter(|it| threads.contains(it));
            own.flat_map(move |it| memory.effects(holder, it.into()).accesses)
        });
        // A call that is given a second node could thread the subtree of a later one.
        let mut siblings = memory.calls.calls_in(function).iter().filter(|it| it.1 == function);
        let are_all_confined = siblings.all(|it| given(it.0).all(|(nth, _)| nth == position));
        let stays_inside = || {
            threads.is_empty()
                || callee == function
                    && !relinks
                    && are_all_confined
                    && self.are_threads(function, position, &Vec::from_iter(loads))
        };
        (is_confined && stays_inside()).then_some((position, links))
    }

    /// Whether a place is a member that holds one pointer, and has no other name.
    fn is_named_pointer(&self, place: ExprId) -> bool {
        let program = self.memory.program;
        program.pointee(program[place].ty).is_some()
            && !written_fields(program, place).is_empty()
            && !self.memory.may_be_retyped(place)
    }

    /// The link that a place names.
    fn link_at(&self, place: ExprId) -> Option<FieldId> {
        let program = self.memory.program;
        program.pointee(program[place].ty)?;
        written_fields(program, place).first().copied().filter(|&field| self.memory.link(field).is_ok())
    }
}
