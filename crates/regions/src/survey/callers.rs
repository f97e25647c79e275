//! What the callers of a function establish about its integer parameters, by guess and check.

use std::collections::BTreeSet;

use forkwise_memory::Object;
use forkwise_memory::shape::direct_callee;
use forkwise_program::FuncId;

use crate::Regions;
use crate::run::{Invocation, run};
use crate::summary::inputs;
use crate::symbol::{Poly, Symbol};
use crate::value::{Inputs, Source};

/// Callers are followed up to this many levels, and their calls only if they are this few.
const MOST_LEVELS: u32 = 4;
const MOST_CALLS: usize = 8;

/// Polynomials in the function's inputs that are not negative whenever it is entered.
pub fn established(regions: &Regions, function: FuncId) -> BTreeSet<Poly> {
    within(regions, function, MOST_LEVELS).unwrap_or_default()
}

fn within(regions: &Regions, function: FuncId, levels: u32) -> Option<BTreeSet<Poly>> {
    let (memory, program) = (regions.memory, regions.memory.program);
    let (calls, own) = (memory.calls.calls_of(function), inputs(program, function, false));
    let is_in_sight = !memory.points_to.has_escaped(Object::Function(function))
        && (1..=MOST_CALLS).contains(&calls.len())
        && calls.iter().all(|&(call, _)| direct_callee(program, call) == Some(function))
        && memory.calls.component(function).len() == 1;
    let invocations = |caller: FuncId, given: &BTreeSet<Poly>| {
        let trace = run(regions, caller, &mut inputs(program, caller, false), given, &[])?;
        Some(trace.invocations.into_iter().filter(|it| it.callee == function).collect::<Vec<_>>())
    };
    let keep = |guesses: &mut BTreeSet<Poly>, invocations: &[Invocation]| {
        for call in invocations {
            let mut prover = regions.solver.goals(&call.facts);
            guesses.retain(|guess| passed(guess, &own, call).is_some_and(|goal| prover.proves(&goal)));
        }
    };
    let (levels, mut outside) = (levels.checked_sub(1).filter(|_| is_in_sight)?, Vec::new());
    for caller in calls.iter().map(|it| it.1).filter(|&it| it != function).collect::<BTreeSet<_>>() {
        outside.extend(invocations(caller, &within(regions, caller, levels).unwrap_or_default())?);
    }
    let numbers = own
        .iter()
        .filter(|(_, it)| program.integer(it.ty).is_some())
        .map(|it| Poly::from(Symbol::Input(it.0)));
    let numbers: Vec<Poly> = numbers.chain([Poly::default()]).collect();
    let mut guesses = BTreeSet::new();
    for difference in numbers.iter().flat_map(|a| numbers.iter().filter(move |&b| a != b).map(move |b| a - b))
    {
        let seen = outside.iter().filter_map(|call| passed(&difference, &own, call)?.as_constant());
        guesses.extend(seen.chain(-1..=2).map(|least| difference.clone() + -least));
    }
    keep(&mut guesses, &outside);
    let mut count = usize::MAX;
    while memory.calls.is_recursive(function) && guesses.len() < count {
        count = guesses.len();
        let inside = invocations(function, &guesses)?;
        keep(&mut guesses, &inside);
    }
    (!outside.is_empty()).then_some(guesses)
}

/// A polynomial in the callee's parameters, in the caller's terms.
fn passed(poly: &Poly, inputs: &Inputs, call: &Invocation) -> Option<Poly> {
    poly.substitute(|symbol| match symbol {
        Symbol::Input(id) => match inputs[id].source {
            Source::Parameter(position, None) => call.arguments.get(position)?.clone(),
            _ => None,
        },
        Symbol::Local(_) => None,
    })
}
