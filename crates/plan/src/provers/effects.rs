//! The cheapest prover: effect summaries alone.
//!
//! Two accesses are apart if they name different fields, if no object is in the points-to sets of both, or if their roots
//! are different storage within one invocation. Each of these is an over-approximation for all runs, so one is enough.
//! Two iterations are apart on storage that each iteration makes for itself and lets no pointer out to.
//!
//! It relies on ISO C: a pointer stays in its object, and a struct is not read as another. The planner checks the dialect.

use forkwise_memory::shape::parameters;
use forkwise_memory::{Memory, Root};
use forkwise_program::{StmtId, StmtKind};

use crate::question::{Answer, Doubt, Obligation, Proof, Prover, Question};

pub struct EffectProver<'m>(pub &'m Memory<'m>);

impl Prover for EffectProver<'_> {
    fn tells_cells_apart(&self) -> bool {
        false
    }

    fn answer(&self, Question { function, first, second, across }: Question) -> Answer {
        let (memory, program, first, second) = (self.0, self.0.program, &first.access, &second.access);
        if let Some(facts) = memory.accesses_apart(function, first, second) {
            return Answer::Independent(Proof::default().with(Obligation::Trust, facts));
        }
        let is_confined = |stmt: StmtId| matches!(&program[stmt].kind, StmtKind::Loop(it) if memory.is_confined(function, first.place.root, it));
        if across.is_some_and(is_confined) {
            return Answer::Independent(Proof::default());
        }
        let name = |position: usize| &program[parameters(program, function)[position]].name;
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
