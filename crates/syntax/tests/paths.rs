//! Paths that a compiler could take for something else. The test changes directory, so it has its own process.

use forkwise_syntax::{Preprocessor, SourceFile, Span};

#[test]
fn no_path_is_taken_for_an_option() {
    let directory = tempfile::tempdir().unwrap();
    std::env::set_current_dir(&directory).unwrap();
    std::fs::write("beside.h", "a").unwrap();
    for name in ["-o.c", "-", "@beside.h", "two words.txt", "quo\"te.c"] {
        std::fs::write(name, "#line 9\n#include \"beside.h\"\nb\n").unwrap();
        let source = SourceFile::read(name.as_ref(), &Preprocessor::default()).unwrap();
        assert_eq!([source.token(0), source.token(1)], ["a", "b"]);
        assert_eq!(source.location(Span::of(1)).to_string(), format!("{name}:3:1"));
    }
}
