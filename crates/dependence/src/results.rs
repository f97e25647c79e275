//! The results of the instancewise analysis, spelled in the program's own names.

use forkwise_automata::{
    Approximation, Budget, Counters, Emptiness, Letter, Machine, Nfa, Precision, Symbol,
};
use forkwise_control::Kind;
use forkwise_transducers::{AnyMachine, CounterTransducer, Transducer};

use crate::MOST_STATES;

/// Two instances that a relation holds.
#[derive(Clone, Debug)]
pub struct Witness {
    /// Their control words.
    pub words: [Vec<String>; 2],
    /// The same, as call stacks.
    pub stacks: [Vec<String>; 2],
    /// The address that the first touches.
    pub location: String,
}

/// The instances of two statements that touch one location of some data.
#[derive(Clone, Debug)]
pub struct Conflict {
    /// Which accesses, in which order.
    pub kind: Kind,
    /// The statement of the first instance.
    pub source: String,
    /// The statement of the second.
    pub sink: String,
    /// The text of the two references.
    pub references: [String; 2],
    /// A C name, or `tag.field`.
    pub data: String,
    /// Whether, among the instances that a run executes, it has no other pairs than that run.
    pub exact: bool,
    /// What must hold when the function is called.
    pub assumes: Vec<String>,
    /// From the first's control word to the second's. `None` if the budget ran out: then any pair may be in it.
    pub relation: Option<CounterTransducer<Symbol, Symbol>>,
    /// One pair.
    pub witness: Option<Witness>,
}

impl Conflict {
    /// Whether the relation may lead from a word of one regular set to a word of another (4.7 of Cohen's thesis).
    pub fn may_relate(&self, sources: &Nfa<Symbol>, sinks: &Nfa<Symbol>) -> bool {
        let budget = Budget::new(MOST_STATES);
        self.relation.as_ref().is_none_or(|relation| {
            let part =
                relation.restrict_domain(sources, budget).and_then(|it| it.restrict_range(sinks, budget));
            !matches!(
                part.and_then(|it| forkwise_parikh::relation_emptiness(&it, budget)),
                Ok(Emptiness::Empty)
            )
        })
    }
}

/// The storage mapping of one reference.
#[derive(Clone, Debug)]
pub struct Storage {
    /// Its statement.
    pub statement: String,
    /// Its text.
    pub reference: String,
    /// A C name, or `tag.field`.
    pub data: String,
    /// Whether it writes.
    pub writes: bool,
    /// Whether each control word has just its own address.
    pub exact: bool,
    /// From control words to addresses. `None` if the budget ran out.
    pub mapping: Option<Transducer<Symbol, Symbol>>,
}

/// The union of some relations, as one machine: a rational transducer if it needs no counter.
pub fn machine<'a>(conflicts: impl IntoIterator<Item = &'a Conflict>) -> Option<Approximation<AnyMachine>> {
    let mut union = empty();
    let mut exact = true;
    for conflict in conflicts {
        (union, exact) = (unite(&union, conflict.relation.as_ref()?), exact && conflict.exact);
    }
    let union = shrink(&union);
    let control = union.machine().control();
    let counts = control
        .states()
        .flat_map(|it| control.transitions(it))
        .any(|(step, _)| step.is_some_and(|it| it.action().is_some()));
    let value = match counts {
        true => AnyMachine::CounterTransducer(union),
        false => AnyMachine::Transducer(union.underlying().value),
    };
    Some(Approximation { value, precision: Precision::exact_if(exact) })
}

/// The relation that holds of no pair.
pub(crate) fn empty<L: Letter>() -> CounterTransducer<L, L> {
    CounterTransducer::from_rational(&Transducer::default(), Counters::default())
}

/// The union of two relations. Counters that start at zero in both need no transition to set them.
pub(crate) fn unite<L: Letter>(
    a: &CounterTransducer<L, L>,
    b: &CounterTransducer<L, L>,
) -> CounterTransducer<L, L> {
    match [a, b].iter().flat_map(|it| it.machine().store().values()).all(|&it| it == 0) {
        true => CounterTransducer::new(Machine::new(
            a.machine().control().union(b.machine().control()),
            Counters::default(),
        )),
        false => a.union(b),
    }
}

/// The same relation, with fewer states if its control has a smaller deterministic form.
pub(crate) fn shrink<L: Letter>(relation: &CounterTransducer<L, L>) -> CounterTransducer<L, L> {
    let control = relation.machine().control().clone().trim();
    let small = control.minimize(Budget::new(4 * control.state_count() + 8)).map(|it| it.into_nfa());
    let control = small.ok().filter(|it| it.state_count() <= control.state_count()).unwrap_or(control);
    CounterTransducer::new(Machine::new(control, relation.machine().store().clone()))
}
