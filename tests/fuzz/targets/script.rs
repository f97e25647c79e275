//! Scripts, parsed and run under a small budget.
#![no_main]

use clap::Parser;
use libfuzzer_sys::Corpus;

#[derive(Parser)]
struct Command {
    #[command(flatten)]
    arguments: forkwise_workbench::Arguments,
}

libfuzzer_sys::fuzz_target!(|text: &str| -> Corpus {
    // A random script must not touch files.
    if text.contains("load") || text.contains("save") {
        return Corpus::Reject;
    }
    let file = tempfile::NamedTempFile::new().expect("a temporary file");
    std::fs::write(&file, text).expect("a temporary file");
    let path = file.path().to_string_lossy();
    forkwise_workbench::run(Command::parse_from(["automata", "--budget", "200", "run", &path]).arguments);
    Corpus::Keep
});
