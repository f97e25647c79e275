//! Regular expressions, of languages and of relations, context-free grammars, rules and formulas.
#![no_main]

use forkwise_automata::{Budget, Grammar, Regex};
use forkwise_transducers::{Domain, Formula, OpenTransducer};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let budget = Budget::new(500);
    _ = Regex::language(text);
    _ = OpenTransducer::from_regex(text, budget);
    _ = OpenTransducer::from_rule(text, budget);
    _ = Formula::parse(text).map(|it| it.solve(Domain::MostSignificantFirst(2), &[].into(), budget));
    _ = Grammar::from_text(text);
});
