//! AT&T text. What is read and written must be read again.
#![no_main]

use forkwise_automata::{AttOptions, Nfa};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut options = AttOptions::default();
    options.acceptor = input.len().is_multiple_of(2);
    _ = Nfa::read_att(input, &options);
    let Ok(machine) = Nfa::read_pair_att(input, &options) else { return };
    let (mut text, options) = (Vec::new(), AttOptions::default());
    if machine.write_pair_att(&mut text, &options).is_ok() {
        Nfa::read_pair_att(&text[..], &options).expect("our own text is read");
    }
});
