//! The prover for two updates of one accumulator.
//!
//! They may well touch one location. But each only folds a value into it, with the same associative and commutative
//! operator, and uses nothing of what it finds there. So the result is the same in any order. They cannot race, since
//! each is made by the invocation's own thread or on a job's copy. A signed sum may overflow in the new order where it
//! did not in the old, so it is obliged to wrap.
//!
//! The weak spot is one location that is seen with two types, as in a union. The types must therefore agree.

use forkwise_memory::{Memory, Mode, Operator};

use crate::question::{Answer, Obligation, Proof, Prover, Question};

pub struct ReductionProver<'m>(pub &'m Memory<'m>);

impl Prover for ReductionProver<'_> {
    fn answer(&self, Question { function, first, second, .. }: Question) -> Answer {
        let (memory, program, both) = (self.0, self.0.program, [&first.access, &second.access]);
        let (Mode::Reduce(operator), [Some(a), Some(b)]) =
            (both[0].mode, both.map(|it| memory.reduced_type(it)))
        else {
            return Answer::Unknown(None);
        };
        let (width, is_same) = (|ty| program.integer(ty).map(|it| it.bits), program.same_type(a, b));
        let is_anchored = both.iter().all(|it| it.place.path.is_anchored());
        let (name, types_agree) = match operator {
            Operator::Minimum => ("a minimum", is_same && is_anchored),
            Operator::Maximum => ("a maximum", is_same && is_anchored),
            // Sums of one width commute whatever their signs.
            Operator::Sum => ("a sum", is_same || width(a).is_some() && width(a) == width(b)),
            _ => ("a bitwise combination", is_same),
        };
        if !(types_agree && both[0].mode == both[1].mode && first.is_exclusive && second.is_exclusive) {
            return Answer::Unknown(None);
        }
        let data = crate::describe::data(memory, function, both[0]);
        let proof =
            Proof::new("reductions", format!("{data} is {name}, whose parts may be taken in any order"));
        let sums = both.into_iter().filter(|_| operator == Operator::Sum);
        Answer::Independent(proof.with(Obligation::regroup, sums))
    }
}
