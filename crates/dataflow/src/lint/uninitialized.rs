//! Reads whose source is ⊥ in an array that starts with no value.

use forkwise_memory::shape::is_scalar_type;
use forkwise_presburger::Result;
use forkwise_program::{ExprKind, Node, TypeKind};

use super::{Fault, Finding, Lint, Rule};
use crate::flow::Flow;
use crate::nest::AccessId;
use crate::sets::atoms_of;

impl Lint<'_> {
    pub(super) fn uninitialized_reads(&self) -> Vec<Finding> {
        let (nest, mut found) = (self.nest, Vec::new());
        // Those are looked at with the callee.
        let is_callees_scalar =
            |array: crate::ArrayId| nest.is_callees(array) && nest[array].element_size.is_none();
        for array in nest.touched().into_iter().filter(|&it| nest[it].uninitialized && !is_callees_scalar(it))
        {
            let mut flow = Flow::new(nest, array);
            for read in nest.accesses_to(array).filter(|&it| self.uses_value(it)) {
                let finding = nest.context.fuel().sparingly(|| self.uninitialized(&mut flow, read));
                found.extend(finding.ok().flatten());
            }
        }
        found
    }

    /// To copy a struct or some bytes is no use of their values, and neither is `(void)x`.
    fn uses_value(&self, read: AccessId) -> bool {
        let (program, access) = (self.nest.memory.program, &self.nest[read]);
        let is_scalar = is_scalar_type(program, program[access.at].ty);
        let is_dropped = matches!(program.parent(access.at.into()), Some(Node::Expr(it)) if program[program[it].ty].kind == TypeKind::Void && matches!(program[it].kind, ExprKind::Cast(_)));
        !access.writes
            && access.certain
            && is_scalar
            && !is_dropped
            && matches!(program[access.at].kind, ExprKind::Load(_) | ExprKind::Update { .. })
    }

    fn uninitialized(&self, flow: &mut Flow, read: AccessId) -> Result<Option<Finding>> {
        let (nest, access) = (self.nest, &self.nest[read]);
        let may_cover = |&write: &AccessId| {
            let it = &nest[write];
            write < read
                && access.loops.starts_with(&it.loops)
                && access.guard.starts_with(&it.guard)
                && (it.array != access.array || access.subscripts.starts_with(&it.subscripts))
        };
        // A scalar that something may have written before is at worst unset on some paths.
        let is_scalar = access.steps.is_empty();
        if flow.writes().iter().any(may_cover)
            || is_scalar
                && !self.all
                && flow.writes().iter().any(|&it| {
                    it < read && nest[it].guard.iter().all(|part| !access.guard.contains(&part.not()))
                })
        {
            return Ok(None);
        }
        let origins = flow.origins(read, flow.instances(read, &[])?, 0)?;
        let mut unset = origins.rest.intersect(&nest.set(&nest.within_bounds(read), &[])?)?;
        for (_, seen) in &origins.writes {
            unset = nest.tidy(unset.subtract(&seen.for_some(|name| name.starts_with('y'))?)?)?;
        }
        if unset.is_empty()? {
            return Ok(None);
        }
        let wrong = unset.for_some(|name| name.starts_with('x'))?;
        let subscripts = || access.subscripts.iter().flat_map(crate::Poly::atoms);
        let nearby = nest.relevant(&access.guard, subscripts());
        let nearby =
            nest.atoms.unfold(nearby.into_iter().flat_map(crate::Formula::atoms).chain(subscripts()));
        let sizes = atoms_of(&wrong)
            .filter(|&it| !is_scalar && nearby.contains(&it) && self.notation.is_parameter(it))
            .collect();
        let message = format!("`{}` is read before anything is stored there", self.notation.reference(read));
        self.judge(Fault {
            rule: Rule::Uninitialized,
            access: read,
            message,
            wrong,
            sizes,
            is_limited: false,
        })
    }
}
