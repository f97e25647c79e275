//! Which calls the plan runs beside each other, for those who predict its speed.

use forkwise_plan::body::PlanStep;
use forkwise_program::{ExprId, FuncId, StmtId};

use crate::Plan;

impl Plan<'_> {
    /// The calls between two syncs, with their function and their block.
    pub fn phases(&self) -> Vec<(FuncId, StmtId, Vec<ExprId>)> {
        let (program, mut phases) = (self.memory.program, Vec::new());
        for (&function, plan) in self.groups.iter().flat_map(|group| &group.plans) {
            let lifted = |step: &PlanStep| match step {
                PlanStep::Spawn(job) | PlanStep::Call(job) => vec![plan.jobs[*job].call],
                PlanStep::Head(_, splits) => splits.iter().map(|it| plan.jobs[it.job].call).collect(),
                _ => Vec::new(),
            };
            // The last call of a phase may stay in its statement.
            let mut in_place = plan.overlapping.clone();
            plan.blocks
                .iter()
                .flat_map(|it| &it.1)
                .flat_map(lifted)
                .for_each(|call| _ = in_place.remove(&call));
            for (block, steps) in &plan.blocks {
                for steps in steps.split(|step| matches!(step, PlanStep::Sync)) {
                    let keeps = |call: &ExprId| {
                        let holds = |step: &PlanStep| matches!(step, PlanStep::Keep(unit) if unit.span.contains(program[*call].span));
                        steps.iter().any(holds)
                    };
                    let kept: Vec<ExprId> = in_place.iter().copied().filter(keeps).collect();
                    in_place.retain(|call| !kept.contains(call));
                    phases.push((function, *block, steps.iter().flat_map(lifted).chain(kept).collect()));
                }
            }
        }
        phases
    }
}
