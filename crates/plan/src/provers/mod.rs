//! The analyses that answer the planner's question. A new one needs a file here and a line in [`Provers::new`].

mod copies;
mod deferral;
mod effects;
mod inspection;
mod reductions;
mod regions;
mod transducers;

pub(crate) use copies::CopyProver;
pub(crate) use deferral::DeferralProver;
use forkwise_memory::shape::{arguments, direct_callee, parameters};
use forkwise_memory::{Memory, Object};
use forkwise_program::{ExprId, ExprKind, FuncId};
use forkwise_symbolic::{Guard, Lvalue, Notation, Quantity};
pub(crate) use inspection::InspectionProver;
pub(crate) use transducers::add_witness;

use crate::question::{Answer, Doubt, Prover, Question, Touch};

/// The provers of one program, with all that they have found so far.
pub struct Provers<'m> {
    memory: &'m Memory<'m>,
    cheapest_first: Vec<Box<dyn Prover + 'm>>,
}

impl<'m> Provers<'m> {
    /// Does no work yet.
    pub fn new(memory: &'m Memory<'m>) -> Provers<'m> {
        let mut cheapest_first: Vec<Box<dyn Prover>> =
            vec![Box::new(effects::EffectProver(memory)), Box::new(reductions::ReductionProver(memory))];
        if memory.points_to.is_solved() {
            cheapest_first.push(Box::new(transducers::TransducerProver::new(memory)));
            cheapest_first.push(Box::new(regions::RegionProver::new(memory)));
        }
        Provers { memory, cheapest_first }
    }

    /// Asks the provers in turn. An unconditional proof ends the search; a known conflict outranks a mere doubt.
    /// The `costly` ones oblige the output to more than a test, and are asked only while there is no proof.
    pub(crate) fn ask(&self, question: Question, costly: &[&dyn Prover]) -> Answer {
        let (Question { function, first, second, across }, program) = (question, self.memory.program);
        let quote = |touch: &Touch| program.quote(touch.access.origin.at);
        tracing::debug!(
            function = program[function].name,
            first = quote(first),
            second = quote(second),
            ?across,
            "question"
        );
        let (is_whole, mut best) = (first.is_whole || second.is_whole, Answer::Unknown(None));
        let all =
            self.cheapest_first.iter().map(|it| (&**it, false)).chain(costly.iter().map(|&it| (it, true)));
        for (prover, is_costly) in all {
            if is_whole && prover.tells_cells_apart() || is_costly && matches!(best, Answer::Independent(_)) {
                continue;
            }
            let answer = prover.answer(question);
            tracing::debug!(prover = prover.name(), ?answer, "answer");
            best = match (best, self.refute(function, &answer).unwrap_or(answer)) {
                (_, Answer::Independent(proof)) if proof.is_unconditional() => {
                    return Answer::Independent(proof);
                }
                (kept @ Answer::Independent(_), _)
                | (kept @ Answer::Conflict(_), Answer::Unknown(_))
                | (kept, Answer::Unknown(None)) => kept,
                (_, new) => new,
            };
        }
        best
    }

    /// A proof whose guard always fails is no proof.
    fn refute(&self, function: FuncId, answer: &Answer) -> Option<Answer> {
        let Answer::Independent(proof) = answer else { return None };
        let guard = Notation::plain(self.memory.program)
            .guard(proof.guards().find(|it| self.always_fails(function, it))?);
        let why =
            format!("they are proved apart only if `{guard}`, which is false at each call from outside");
        Some(Answer::Unknown(Some(Doubt {
            why,
            remedy: Some(format!("start it with arguments for which `{guard}`")),
        })))
    }

    /// Whether all the calls that start a function's recursion pass constants that make a guard false. The serial version
    /// would then be all that ever runs.
    fn always_fails(&self, function: FuncId, guard: &Guard) -> bool {
        let (memory, program, members) =
            (self.memory, self.memory.program, self.memory.calls.component(function));
        let fails = |call: ExprId| {
            let given = parameters(program, function).iter().zip(arguments(program, call));
            let known =
                given.fold(guard.clone(), |guard, (&parameter, &argument)| match program[argument].kind {
                    ExprKind::Int(value) => guard.with(Quantity::Value(Lvalue::of(parameter)), &value.into()),
                    _ => guard,
                });
            direct_callee(program, call) == Some(function) && known.truth() == Some(false)
        };
        let calls = members.iter().flat_map(|&it| memory.calls.calls_of(it));
        let mut outside = calls.filter(|(_, caller)| !members.contains(caller)).peekable();
        outside.peek().is_some()
            && outside.all(|&(call, _)| fails(call))
            && !members.iter().any(|&it| memory.points_to.has_escaped(Object::Function(it)))
    }
}
