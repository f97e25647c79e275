//! First-order formulas, whose relations are the machines that the session has named.

use std::collections::BTreeMap;

use forkwise_automata::Precision;
use forkwise_transducers::{Assignment, Domain, Formula, Solution};

use super::{Call, Function, witness::Witness};
use crate::{
    error::{Result, refuse},
    value::{Answer, Value},
    words::show_word,
};

pub(super) const MACHINES: &[Function] = &[Function(
    "solutions(FORMULA, BASE?)",
    "the values of the free variables, in alphabetical order",
    |c| {
        let formula = Formula::parse(c.text(0)?)?;
        if formula.free_variables().is_empty() {
            return refuse("the formula has no free variable; `holds` gives its answer");
        }
        solve(c, &formula)
    },
)];

pub(super) const QUESTIONS: &[Function] =
    &[Function("holds(FORMULA, BASE?)", "is a formula without free variables true?", |c| {
        let formula = Formula::parse(c.text(0)?)?;
        match formula.free_variables().first() {
            Some(name) => refuse(format!("no quantifier binds {name}; `solutions` gives its values")),
            None => solve(c, &formula),
        }
    })];

fn domain(c: &Call) -> Result<Domain> {
    let (order, base) = match c.arguments.get(1) {
        None => return Ok(Domain::Words),
        Some(&Value::Number(base)) => ("msd", u32::try_from(base).ok()),
        Some(Value::Text(text)) => {
            text.split_once([' ', '_']).map_or(("", None), |(order, base)| (order, base.parse().ok()))
        }
        Some(_) => ("", None),
    };
    match (order, base) {
        ("msd", Some(base)) => Ok(Domain::MostSignificantFirst(base)),
        ("lsd", Some(base)) => Ok(Domain::LeastSignificantFirst(base)),
        _ => c.expected(
            1,
            "a base below 2^32, such as 10, or \"lsd 10\" for the least significant digit first",
        ),
    }
}

fn solve(c: &Call, formula: &Formula) -> Result<Value> {
    let (mut relations, mut precision) = (BTreeMap::new(), Precision::Exact);
    for name in formula.relations() {
        let Some(Value::Machine(machine)) = c.session.names.get(name) else {
            return refuse(format!("no machine is named `{name}`"));
        };
        if !machine.marked.is_exact() && !formula.is_monotone_in(name) {
            return refuse(format!(
                "`{name}` is an over-approximation and the formula negates it, so the result could miss part of the truth (see `exact`)"
            ));
        }
        precision = precision.max(machine.marked.precision);
        relations.insert(name, &machine.marked.value);
    }
    Ok(match formula.solve(domain(c)?, &relations, c.budget)? {
        Solution::Machine { machine, .. } => Value::machine(machine, precision),
        Solution::Answer { holds, witness: assignments } => {
            let show = |it: &Assignment| {
                format!("{} = {}", it.variable, it.number.clone().unwrap_or_else(|| show_word(&it.word)))
            };
            let evidence = (!assignments.is_empty()).then(|| Witness {
                text: Vec::from_iter(assignments.iter().map(show)).join(", "),
                words: assignments.iter().map(|it| it.word.clone()).collect(),
            });
            Value::Answer(Answer { assignments, ..Answer::new(holds, evidence, precision) })
        }
    })
}
