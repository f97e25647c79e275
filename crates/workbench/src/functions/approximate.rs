//! The approximations.

use forkwise_transducers::{AnyMachine as M, Granularity};

use super::{Call, Function, classes::on_store};
use crate::{
    error::{Result, refuse},
    value::Value,
};

pub(super) const ALL: &[Function] = &[Function(
    "approximate(M, METHOD, BOUND?)",
    "a machine of a simpler class that contains M",
    approximate,
)];

pub(crate) const METHODS: [&str; 8] = [
    "product",
    "endpoints",
    "components",
    "left-synchronous",
    "pseudo-left-synchronous",
    "underlying",
    "fold",
    "one-counter",
];

pub(crate) const DEFAULT_BOUND: usize = 8;

fn approximate(c: &mut Call) -> Result<Value> {
    let (machine, budget) = (c.machine(0)?, c.budget);
    let Ok(bound) = u32::try_from(c.number(2, DEFAULT_BOUND)?) else {
        return refuse("the bound must fit 32 bits");
    };
    let products = |granularity| {
        c.give_marked(c.rational(0)?.approximate_recognizable(granularity, budget)?, M::Recognizable)
    };
    match c.text(1)? {
        "product" => products(Granularity::Whole),
        "endpoints" => products(Granularity::Endpoints),
        "components" => products(Granularity::Components),
        "left-synchronous" => {
            on_store!(relations machine, |r, class| c.give_marked(r.approximate_left_synchronous(budget)?, class));
            c.give_marked(c.rational(0)?.approximate_left_synchronous(budget)?, M::LeftSynchronous)
        }
        "pseudo-left-synchronous" => {
            on_store!(relations machine, |r, class| c.give_marked(r.approximate_pseudo_left_synchronous(budget)?, class));
            c.give_marked(c.rational(0)?.approximate_pseudo_left_synchronous(budget)?, M::Transducer)
        }
        "underlying" => {
            on_store!(languages machine, |language, _| c.give_marked(language.underlying(), M::Automaton));
            on_store!(relations machine, |relation, _| c.give_marked(relation.underlying(), M::Transducer));
            refuse("method `underlying` needs a machine with counters or a stack")
        }
        "fold" => {
            on_store!(languages machine, |language, _| c.give_marked(language.fold(bound, budget)?, M::Automaton));
            on_store!(relations machine, |relation, _| c.give_marked(relation.fold(bound, budget)?, M::Transducer));
            refuse("method `fold` needs a machine with counters or a stack")
        }
        "one-counter" => match machine {
            M::CounterAutomaton(language) => {
                c.give_marked(language.to_one_counter(bound, budget)?, M::CounterAutomaton)
            }
            M::CounterTransducer(relation) => {
                c.give_marked(relation.to_one_counter(bound, budget)?, M::CounterTransducer)
            }
            _ => refuse("method `one-counter` needs a machine with counters"),
        },
        other => refuse(format!("there is no method {other:?}; the methods are {}", METHODS.join(", "))),
    }
}
