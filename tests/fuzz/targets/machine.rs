//! Machine files, Mata's files and symbol tables. What is read and written must be read again, as the same class.
#![no_main]

use forkwise_automata::{Budget, MataFile, SymbolTable};
use forkwise_transducers::AnyMachine;

libfuzzer_sys::fuzz_target!(|text: &str| {
    _ = MataFile::from_text(text);
    _ = SymbolTable::from_text(text);
    let Ok(machine) = AnyMachine::from_text(text, Budget::new(500)) else { return };
    let Ok(written) = machine.value.to_text(machine.precision) else { return };
    let again = AnyMachine::from_text(&written, Budget::default()).expect("our own text is read");
    assert_eq!(again.value.class(), machine.value.class());
});
