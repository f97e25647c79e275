//! Input that is no C, or too deep, gives an error with its place. All of it runs on a test thread's small stack.

use forkwise_program::*;

fn error(text: &str) -> String {
    Program::from_text(text).map(drop).expect_err(&text[..text.len().min(60)]).to_string()
}

#[test]
fn errors_name_the_users_line() {
    let cases = [
        ("int f(void) {\n  return 1\n}\n", "input.c:2:10: syntax error: expected `;` before `}`"),
        ("int f(void) {\n  return 1 + ;\n}\n", "input.c:2:14: syntax error: did not expect `;` here"),
        ("\nsize n;\n", "input.c:2:1: syntax error: `size` is not the name of a type"),
        ("int f(void) {\n  f(1;\n}\n", "input.c:2:4: this `(` is never closed"),
        ("int x;\n}\n", "input.c:2:1: this `}` closes nothing"),
        ("int x", "input.c:1:5: syntax error: expected `;` before the end of the file"),
        ("#line 50 \"other.y\"\nint x = @;\n", "input.c:2:9: syntax error"),
        ("#define BAD 1 1\nint x =\n  BAD;\n", "input.c:3:3: syntax error"),
        ("\n#include \"missing.h\"\n", "input.c:2:10: "),
        ("\n\n#error stop\n", "input.c:3:2: "),
        ("\n/* open\n", "input.c:2:1: unterminated"),
        ("\x7fELF\n\0", "input.c:2:1: a zero byte"),
        ("#include __FILE__\n#include __FILE__\n", "input.c:1:"),
    ];
    for (text, expected) in cases {
        assert!(error(text).contains(expected), "{text}: {}", error(text));
    }
}

#[test]
fn files_and_compilers_that_cannot_be_used_are_named() {
    let directory = tempfile::tempdir().unwrap();
    let (main, header) = (directory.path().join("main.c"), directory.path().join("a header.h"));
    let cause = |path, compiler: &[&str]| {
        let preprocessor =
            Preprocessor { compiler: compiler.iter().map(Into::into).collect(), ..Preprocessor::default() };
        Program::read(path, &preprocessor).map(drop).unwrap_err().to_string()
    };
    assert!(cause(directory.path(), &[]).ends_with("it is a directory, not a C file"));
    assert!(cause(&main, &[]).contains("main.c: cannot read it"));
    std::fs::write(&main, "\n\n#include \"a header.h\"\n").unwrap();
    assert!(cause(&main, &["no-such-compiler"]).contains("cannot run the C compiler `no-such-compiler`"));
    std::fs::write(&header, "int x;\n").unwrap();
    assert!(cause(&main, &["true"]).contains("does not preprocess"));
    for text in ["\nint 1;\n", "\n#error stop\n"] {
        std::fs::write(&header, text).unwrap();
        let cause = cause(&main, &[]);
        assert!(cause.contains("a header.h:2:") && cause.ends_with("main.c:3)"), "{cause}");
    }
}

/// Bodies that nest, as a prefix, a repeated opening, a middle, a repeated closing and a suffix.
const NESTS: &[[&str; 5]] = &[
    ["", "(", "x", ")", ";"],
    ["", "{", "", "}", ""],
    ["", "if (x) x++; else ", ";", "", ""],
    ["", "while (x) ", ";", "", ""],
    ["", "x + ", "x", "", ";"],
    ["", "x = ", "x", "", ";"],
    ["", "x, ", "x", "", ";"],
    ["", "x ? x : ", "x", "", ";"],
    ["", "x ? ", "x", " : x", ";"],
    ["", "- ", "x", "", ";"],
    ["", "(long)", "x", "", ";"],
    ["", "f(", "x", ")", ";"],
    ["", "({", "x;", "});", ""],
    ["switch (x) ", "case 1: ", ";", "", ""],
    ["int ", "(", "y", ")", ";"],
    ["int y = ", "{", "1", "}", ";"],
    ["", "struct { ", "int m;", "} m;", ""],
];

fn nested([prefix, open, middle, close, suffix]: [&str; 5], depth: usize) -> String {
    format!("int f(int x) {{\n{prefix}{}{middle}{}{suffix}\n}}\n", open.repeat(depth), close.repeat(depth))
}

#[test]
fn deep_nesting_is_read() {
    for &nest in NESTS {
        let program = Program::from_text(&nested(nest, NESTING_LIMIT / 5)).unwrap();
        let (_, f) = program.functions().next().unwrap();
        assert!(f.definition.as_ref().unwrap().opaque.is_none(), "{nest:?}");
    }
}

#[test]
fn nesting_past_the_limit_is_an_error() {
    for &nest in NESTS {
        for depth in [NESTING_LIMIT + 1, 5 * NESTING_LIMIT] {
            let error = error(&nested(nest, depth));
            assert!(error.contains("input.c:2:") && error.contains("levels deep"), "{nest:?}: {error}");
        }
    }
}

#[test]
fn a_syntax_error_deep_inside_is_found_without_backtracking() {
    for &[prefix, open, _, close, suffix] in NESTS {
        assert!(error(&nested([prefix, open, "? ?", close, suffix], 200)).contains("syntax error"));
    }
}

#[test]
fn damaged_programs_never_panic() {
    let text = "typedef struct s { int a : 2 , * b [ 2 ] ; union { char c ; } ; } T ; enum e { A = 1 , B } ; \
        static T t [ ] = { [ 1 ] . b = { 0 } , 1 } ; int g ( a , b ) int a ; { return a ; } \
        __attribute__ ( ( aligned ( 8 ) ) ) int f ( int n , T v [ n ] , ... ) { for ( int T = 0 ; T < n ; T ++ ) \
        switch ( n ) { case A : l : goto l ; default : v -> a = sizeof ( int ) ? ( char ) 'a' : \"s\" [ 0 ] ; } \
        return _Generic ( n , int : ( T ) { 1 } . a ) + __builtin_offsetof ( T , c ) + ( { g ( 1 , 2 ) ; } ) ; }";
    let words: Vec<&str> = text.split(' ').collect();
    let loose: Vec<usize> = (0..words.len()).filter(|&index| !"()[]{}".contains(words[index])).collect();
    let random = &mut fastrand::Rng::with_seed(5);
    let mut read = 0;
    for _ in 0..60 {
        let mut damaged = words.clone();
        let [at, from] = [(); 2].map(|()| loose[random.usize(..loose.len())]);
        damaged[at] = if random.bool() { words[from] } else { "" };
        match Program::from_text(&damaged.join(" ")) {
            Ok(_) => read += 1,
            Err(error) => assert!(error.excerpt().is_some(), "{error}"),
        }
    }
    assert!((1..60).contains(&read));
}
