//! Regular expressions, of languages and of relations, and context-free grammars.
#![no_main]

use forkwise_automata::{Grammar, Nfa};

libfuzzer_sys::fuzz_target!(|text: &str| {
    _ = Nfa::from_regex(text);
    _ = Nfa::from_pair_regex(text);
    _ = Grammar::from_text(text);
});
