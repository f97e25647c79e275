//! The cheapest prover: effect summaries alone.

use forkwise_memory::{Memory, Root};
use forkwise_program::StmtId;

use crate::question::{Answer, Doubt, Order, Proof, Prover, Question};

/// Separates accesses to different objects, or to different fields.
pub struct EffectProver<'m, 'p>(pub &'m Memory<'p>);

impl Prover for EffectProver<'_, '_> {
    fn answer(&self, Question { function, first, second, order }: Question) -> Answer {
        let (memory, program) = (self.0, self.0.program);
        if let Some(facts) = memory.accesses_apart(function, first, second) {
            return Answer::Independent(Proof { facts, ..Proof::default() });
        }
        let confined = |stmt: StmtId| match &program[stmt].kind {
            forkwise_program::StmtKind::Loop(the_loop) => {
                memory.is_confined(function, first.place.root, the_loop.body)
            }
            _ => false,
        };
        if matches!(order, Order::Across(stmt) if confined(stmt)) {
            return Answer::Independent(Proof::default());
        }
        let name =
            |position: usize| &program[forkwise_memory::shape::parameters(program, function)[position]].name;
        match (first.place.root, second.place.root) {
            (Root::Variable(a), Root::Variable(_))
                if program.integer(program[a].ty).is_some() || program.pointee(program[a].ty).is_some() =>
            {
                Answer::Conflict(Doubt {
                    why: format!("`{}` is one variable", program[a].name),
                    remedy: None,
                })
            }
            (Root::Parameter(a), Root::Parameter(b)) if a != b => {
                let (a, b) = (name(a.min(b)), name(a.max(b)));
                let fact = format!("#pragma forkwise noalias {}({a}, {b})", program[function].name);
                Answer::Unknown(Some(Doubt {
                    why: format!("`{a}` and `{b}` may point into the same object"),
                    remedy: Some(format!("if they never overlap, make them `restrict` or declare `{fact}`")),
                }))
            }
            _ if !memory.points_to.is_solved() => Answer::Unknown(Some(Doubt {
                why: "the points-to analysis ran out of its budget, so any pointer may point anywhere".into(),
                remedy: Some("move the recursion into a smaller file".into()),
            })),
            _ => Answer::Unknown(None),
        }
    }
}
