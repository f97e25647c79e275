//! Functions from machines to machines.

use forkwise_automata::{Nfa, Symbol};
use forkwise_transducers::{AnyMachine as M, Generator, Transducer};

use super::{
    Call, Function,
    classes::{
        alphabets, both, counter_language, counter_relation, identity, left, listed_order, on_store,
        pushdown_language, pushdown_relation, rational, reduced, right,
    },
    open::closed,
    witness::Witness,
};
use crate::{
    error::{Result, refuse},
    value::Value,
};

const APPROXIMATE_FIRST: &str =
    ", as the result may lie outside it; `approximate` gives a class that has one";

pub(super) const ALL: &[Function] = &[
    Function("union(A, B)", "what is in either", union),
    Function("concat(A, B)", "the product", concat),
    Function("star(M)", "any number of factors", star),
    Function("intersect(A, B)", "what is in both; over-approximated if it must be", intersect),
    Function("complement(M)", "the rest, over the machine's alphabets", complement),
    Function("difference(A, B)", "what is in A only", difference),
    Function("reverse(M)", "the words read backwards", |c| match c.machine(0)? {
        M::Automaton(language) => c.give(M::Automaton(language.reverse())),
        M::LeftSynchronous(relation) => c.give(M::RightSynchronous(relation.clone().reverse())),
        M::RightSynchronous(relation) => c.give(M::LeftSynchronous(relation.clone().reverse())),
        _ => c.give(M::Transducer(c.rational(0)?.reverse())),
    }),
    Function("prefixes(L)", "the prefix closure", |c| c.give(M::Automaton(c.language(0)?.prefix_closure()))),
    Function("left_quotient(L, K)", "what follows a word of K in a word of L", |c| {
        c.give(M::Automaton(c.language(0)?.left_quotient(c.language(1)?, c.budget)?))
    }),
    Function("right_quotient(L, K)", "what precedes a word of K in a word of L", |c| {
        c.give(M::Automaton(c.language(0)?.right_quotient(c.language(1)?, c.budget)?))
    }),
    Function("trim(M)", "drops the useless states", |c| {
        reshape(c, |nfa| Ok(nfa.clone().trim()), |nfa| Ok(nfa.clone().trim()))
    }),
    Function("remove_epsilon(M)", "drops the ε-transitions", |c| {
        reshape(c, |nfa| nfa.remove_epsilon(c.budget), |nfa| nfa.remove_epsilon(c.budget))
    }),
    Function("minimize(M)", "the minimal trim DFA; of a transducer, over its pairs", |c| {
        match c.machine(0)? {
            same @ (M::LeftSynchronous(_) | M::RightSynchronous(_)) => c.give(same.clone()),
            _ => reshape(
                c,
                |nfa| Ok(nfa.minimize(c.budget)?.into_nfa()),
                |nfa| Ok(nfa.minimize(c.budget)?.into_nfa()),
            ),
        }
    }),
    Function("determinize(M)", "a DFA, or a sub-sequential transducer", |c| match c.machine(0)? {
        M::Automaton(language) => c.give(M::Automaton(language.determinize(c.budget)?.into_nfa())),
        _ => match c.rational(0)?.determinize(c.budget)? {
            Ok(function) => c.give(M::Subsequential(function)),
            Err(obstacle) => refuse(format!(
                "the relation is not a sub-sequential function, so no deterministic transducer has it: {}",
                Witness::obstacle(obstacle).text
            )),
        },
    }),
    Function("to_sequential(T)", "a deterministic transducer that writes nothing at the end", |c| {
        let function =
            c.rational(0)?.to_subsequential(c.budget)?.map(|function| function.to_sequential(c.budget));
        function.transpose()?.flatten().map_or_else(
            || refuse("the relation is not a sequential function"),
            |f| c.give(M::Subsequential(f)),
        )
    }),
    Function("to_pushdown(M)", "the push-down form of a grammar or of one counter", |c| {
        if let Some(language) = pushdown_language(c.machine(0)?, c.budget)? {
            return c.give(M::PushdownAutomaton(language));
        }
        pushdown_relation(c.machine(0)?, c.budget)?
            .map_or_else(|| c.undefined(), |r| c.give(M::PushdownTransducer(r)))
    }),
    Function("to_grammar(M)", "a grammar of a context-free language", |c| {
        match pushdown_language(c.machine(0)?, c.budget)? {
            Some(language) => c.give(M::Grammar(language.to_grammar(c.budget)?)),
            None => c.undefined(),
        }
    }),
    Function("by_empty_stack(M)", "accepts only with nothing on the stack", |c| match c.machine(0)? {
        M::PushdownAutomaton(language) => c.give(M::PushdownAutomaton(language.by_empty_stack())),
        _ => c.undefined(),
    }),
    Function("to_recognizable(T)", "a left-synchronous relation as a union of products", |c| {
        let products = c.left(0)?.to_recognizable(c.budget)?;
        products.map_or_else(|| refuse("the relation is not recognizable"), |r| c.give(M::Recognizable(r)))
    }),
    Function("resynchronize(T)", "the same relation, left-synchronous", |c| {
        c.give(M::LeftSynchronous(c.left(0)?))
    }),
    Function("resynchronize_right(T)", "the same relation, right-synchronous", |c| {
        c.give(M::RightSynchronous(c.rational(0)?.resynchronize_right(c.budget)?))
    }),
    Function("invert(T)", "inputs and outputs exchanged", |c| c.give(inverse(c, c.machine(0)?)?)),
    Function("compose(A, B)", "A, and then B", compose),
    Function("domain(T)", "the inputs that have an output", |c| domain(c, c.machine(0)?)),
    Function("range(T)", "all outputs", |c| domain(c, &inverse(c, c.machine(0)?)?)),
    Function("restrict(T, L)", "the pairs whose input is in a language", |c| {
        on_store!(relations c.machine(0)?, |r, class| c.give(class(r.restrict_domain(c.language(1)?, c.budget)?)));
        match c.machine(0)? {
            M::Nested(relation) => c.give(M::Nested(relation.restrict_domain(c.language(1)?, c.budget)?)),
            _ => c.give(M::Transducer(c.rational(0)?.restrict_domain(c.language(1)?, c.budget)?)),
        }
    }),
    Function("apply(T, X)", "the outputs of a word, or of a language", apply),
    Function("select(T, ORDER)", "keeps the minimal outputs of each input", |c| {
        c.exact(0).and(c.exact(1))?;
        c.give(M::LeftSynchronous(c.left(0)?.select(&c.left(1)?, c.budget)?))
    }),
    Function("intersect_lexicographic(T, LETTERS)", "the pairs in strict lexicographic order", |c| {
        let letters = c.letters(1)?;
        let (inputs, outputs) = alphabets(c.machine(0)?);
        if let Some(missing) = inputs.iter().chain(&outputs).find(|letter| !letters.contains(letter)) {
            return refuse(format!("the order does not list the letter {missing}"));
        }
        let less = listed_order(&letters);
        on_store!(relations c.machine(0)?, |r, class| c.give_marked(r.intersect_lexicographic(less, c.budget)?, class));
        c.give_marked(c.rational(0)?.intersect_lexicographic(less, c.budget)?, M::Transducer)
    }),
    Function("intersect_identity(T)", "the pairs of equal words", |c| {
        on_store!(relations c.machine(0)?, |r, class| c.give_marked(r.intersect_identity(c.budget)?, class));
        c.give_marked(c.rational(0)?.intersect_identity(c.budget)?, M::LeftSynchronous)
    }),
];

type Reshaped<L> = forkwise_automata::Result<Nfa<L>>;
type Label = forkwise_automata::Pair<Symbol, Symbol>;

/// Changes the states of an automaton, or of a transducer seen as an automaton over pairs.
fn reshape(
    c: &Call,
    one: impl Fn(&Nfa<Symbol>) -> Reshaped<Symbol>,
    two: impl Fn(&Nfa<Label>) -> Reshaped<Label>,
) -> Result<Value> {
    match c.machine(0)? {
        M::Automaton(language) => c.give(M::Automaton(one(language)?)),
        _ => c.give(M::Transducer(Transducer::new(two(c.rational(0)?.automaton())?))),
    }
}

/// Applies a rational operation in the least class that holds both arguments.
macro_rules! in_common_class {
    ($c:ident, $operation:ident) => {{
        let (two, budget) = ($c.two()?, $c.budget);
        $c.give(if let (M::Automaton(a), M::Automaton(b)) = two {
            M::Automaton(a.$operation(b))
        } else if let (M::Nested(a), M::Nested(b)) = two {
            M::Nested(a.$operation(b))
        } else if let Some((a, b)) = rational(two.0).zip(rational(two.1)) {
            M::Transducer(a.$operation(&b))
        } else if let Some((a, b)) = counter_language(two.0).zip(counter_language(two.1)) {
            M::CounterAutomaton(a.$operation(&b))
        } else if let Some((a, b)) = counter_relation(two.0).zip(counter_relation(two.1)) {
            M::CounterTransducer(a.$operation(&b))
        } else if let Some((a, b)) = both(two, |machine| pushdown_language(machine, budget))? {
            M::PushdownAutomaton(a.$operation(&b))
        } else if let Some((a, b)) = both(two, |machine| pushdown_relation(machine, budget))? {
            M::PushdownTransducer(a.$operation(&b))
        } else {
            return $c.undefined();
        })
    }};
}

fn union(c: &mut Call) -> Result<Value> {
    match c.two()? {
        (M::Recognizable(a), M::Recognizable(b)) => c.give(M::Recognizable(a.union(b))),
        (M::LeftSynchronous(a), M::LeftSynchronous(b)) => c.give(M::LeftSynchronous(a.union(b, c.budget)?)),
        (M::RightSynchronous(a), M::RightSynchronous(b)) => {
            c.give(M::RightSynchronous(a.union(b, c.budget)?))
        }
        _ => in_common_class!(c, union),
    }
}

fn concat(c: &mut Call) -> Result<Value> {
    in_common_class!(c, concat)
}

fn star(c: &mut Call) -> Result<Value> {
    on_store!(languages c.machine(0)?, |language, class| c.give(class(language.star())));
    on_store!(relations c.machine(0)?, |relation, class| c.give(class(relation.star())));
    match c.machine(0)? {
        M::Automaton(language) => c.give(M::Automaton(language.star())),
        M::Nested(relation) => c.give(M::Nested(relation.star())),
        _ => c.give(M::Transducer(c.rational(0)?.star())),
    }
}

fn intersect(c: &mut Call) -> Result<Value> {
    let (two, budget) = (c.two()?, c.budget);
    match two {
        (M::Automaton(a), M::Automaton(b)) => {
            return c.give(M::Automaton(reduced(a, budget).intersect(&reduced(b, budget), budget)?));
        }
        (M::Recognizable(a), M::Recognizable(b)) => return c.give(M::Recognizable(a.intersect(b, budget)?)),
        (M::RightSynchronous(a), M::RightSynchronous(b)) => {
            return c.give(M::RightSynchronous(a.intersect(b, budget)?));
        }
        _ => {}
    }
    for (first, second) in [two, (two.1, two.0)] {
        if let M::Automaton(regular) = second {
            on_store!(languages first, |language, class| c.give(class(language.intersect(regular, budget)?)));
        }
        if let Some(other) = rational(second) {
            on_store!(relations first, |relation, class| {
                let other = other.approximate_left_synchronous(budget)?;
                let mut result = relation.intersect(&other.value, budget)?;
                result.precision = result.precision.max(other.precision);
                c.give_marked(result, class)
            });
        }
    }
    let Some((a, b)) = rational(two.0).zip(rational(two.1)) else {
        return c.outside("not available", APPROXIMATE_FIRST);
    };
    if !(a.is_resynchronizable() && b.is_resynchronizable())
        && let Some((a, b)) = both(two, |machine| right(machine, budget))?
    {
        return c.give(M::RightSynchronous(a.intersect(&b, budget)?));
    }
    let (mut a, b) = (a.approximate_left_synchronous(budget)?, b.approximate_left_synchronous(budget)?);
    a.precision = a.precision.max(b.precision);
    c.give_marked(a.try_map(|a| a.intersect(&b.value, budget))?, M::LeftSynchronous)
}

fn complement(c: &mut Call) -> Result<Value> {
    let budget = c.budget;
    c.give(match c.exact(0)? {
        M::Automaton(language) => M::Automaton(language.minimize(budget)?.complement(budget)?.into_nfa()),
        M::Recognizable(relation) => M::Recognizable(relation.complement(budget)?),
        M::RightSynchronous(relation) => M::RightSynchronous(relation.complement(budget)?),
        other => {
            if let Some(language) = pushdown_language(other, budget)? {
                M::PushdownAutomaton(language.complement(budget)?)
            } else if let Some(relation) = left(other, budget)? {
                M::LeftSynchronous(relation.complement(budget)?)
            } else if let Some(relation) = right(other, budget)? {
                M::RightSynchronous(relation.complement(budget)?)
            } else {
                return c.outside("not available", APPROXIMATE_FIRST);
            }
        }
    })
}

fn difference(c: &mut Call) -> Result<Value> {
    if let M::Automaton(removed) = c.exact(1)? {
        on_store!(languages c.machine(0)?, |language, class| {
            let rest = Nfa::universal(language.alphabet()).difference(removed, c.budget)?;
            c.give(class(language.intersect(&rest, c.budget)?))
        });
        if let M::Automaton(language) = c.machine(0)? {
            return c.give(M::Automaton(language.difference(removed, c.budget)?));
        }
    }
    c.give(M::LeftSynchronous(c.left(0)?.difference(&c.left(1)?, c.budget)?))
}

fn inverse(c: &Call, machine: &M) -> Result<M> {
    on_store!(relations machine, |relation, class| Ok(class(relation.inverse())));
    Ok(match machine {
        M::Automaton(_) => machine.clone(),
        M::Recognizable(relation) => M::Recognizable(relation.inverse()),
        M::LeftSynchronous(relation) => M::LeftSynchronous(relation.inverse(c.budget)?),
        M::RightSynchronous(relation) => {
            M::RightSynchronous(relation.clone().reverse().inverse(c.budget)?.reverse())
        }
        M::Nested(relation) => M::InverseNested(relation.inverse()),
        M::InverseNested(relation) => M::Nested(relation.inverse().clone()),
        _ => M::Transducer(c.rational(0)?.inverse()),
    })
}

fn compose(c: &mut Call) -> Result<Value> {
    let ((a, b), budget) = (c.two()?, c.budget);
    match (a, b) {
        (M::LeftSynchronous(a), M::LeftSynchronous(b)) => {
            return c.give(M::LeftSynchronous(a.compose(b, budget)?));
        }
        (M::RightSynchronous(a), M::RightSynchronous(b)) => {
            return c.give(M::RightSynchronous(a.compose(b, budget)?));
        }
        (M::Nested(a), M::InverseNested(b)) => return c.give(M::CounterTransducer(a.compose(b, budget)?)),
        (_, M::Nested(b)) => return c.give(M::Nested(b.after(&*c.rational(0)?, budget)?)),
        (M::InverseNested(a), _) => {
            return c.give(M::InverseNested(a.inverse().after(&c.rational(1)?.inverse(), budget)?.inverse()));
        }
        _ => {}
    }
    on_store!(relations a, |relation, class| c.give(class(relation.compose(&*c.rational(1)?, budget)?)));
    on_store!(relations b, |relation, class| c.give(class(relation.after(&*c.rational(0)?, budget)?)));
    c.give(M::Transducer(c.rational(0)?.compose(&*c.rational(1)?, budget)?))
}

fn domain(c: &Call, machine: &M) -> Result<Value> {
    c.give(match machine {
        M::CounterTransducer(relation) => M::CounterAutomaton(relation.domain()),
        M::PushdownTransducer(relation) => M::PushdownAutomaton(relation.domain()),
        M::Nested(relation) => M::Automaton(relation.spelling().domain()),
        M::InverseNested(relation) => M::Automaton(relation.inverse().to_symbols()?.range()),
        _ => M::Automaton(rational(machine).map_or_else(|| c.undefined(), Ok)?.domain()),
    })
}

/// Reads a word of generators, which blanks must part.
pub(super) fn address(c: &Call, index: usize) -> Result<Vec<Generator<Symbol>>> {
    c.letters(index)?.iter().map(|name| Ok(Generator::from_symbol(name)?)).collect()
}

fn apply(c: &mut Call) -> Result<Value> {
    let (relation, budget) = (c.machine(0)?, c.budget);
    if let M::InverseNested(relation) = relation {
        return c.give(M::CounterAutomaton(relation.apply(&address(c, 1)?, budget)?));
    }
    let inputs = if let Ok(language) = c.machine(1) {
        super::classes::executable(language).into_owned()
    } else {
        let word = c.word(1, &alphabets(relation).0)?;
        if let M::Open(relation) = relation {
            let outputs = relation.apply(&word, budget)?;
            return c.give(if outputs.uses_wildcards() {
                M::Open(outputs)
            } else {
                closed(&outputs, &[], budget)?
            });
        }
        if let Some(relation) = rational(relation) {
            return c.give(M::Automaton(relation.apply(&word, budget)?));
        }
        M::Automaton(Nfa::word(word))
    };
    c.give(match (relation, &inputs) {
        (M::CounterTransducer(relation), M::Automaton(inputs)) => {
            M::CounterAutomaton(relation.image(inputs, budget)?)
        }
        (M::PushdownTransducer(relation), M::Automaton(inputs)) => {
            M::PushdownAutomaton(relation.image(inputs, budget)?)
        }
        (M::Nested(relation), M::Automaton(inputs)) => {
            M::Automaton(relation.to_symbols()?.image(inputs, budget)?)
        }
        (_, M::Automaton(inputs)) => M::Automaton(c.rational(0)?.image(inputs, budget)?),
        (_, M::CounterAutomaton(inputs)) => {
            M::CounterAutomaton(identity(inputs).compose(&*c.rational(0)?, budget)?.range())
        }
        (_, M::PushdownAutomaton(inputs)) => {
            M::PushdownAutomaton(identity(inputs).compose(&*c.rational(0)?, budget)?.range())
        }
        _ => return c.expected(1, "a word or a language"),
    })
}
