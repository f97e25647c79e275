//! `copy` and `rewrite`, held against the preprocessor: their output must expand to the tokens asked for.

use std::path::PathBuf;

use forkwise_syntax::{Edits, Position, Preprocessor, SourceFile, Span};

/// A file in a directory of its own.
struct File {
    path: PathBuf,
    _directory: tempfile::TempDir,
}

impl File {
    fn new() -> File {
        let directory = tempfile::tempdir().unwrap();
        File { path: directory.path().join("an input.c"), _directory: directory }
    }

    fn read(&self, bytes: impl AsRef<[u8]>) -> SourceFile {
        std::fs::write(&self.path, &bytes).unwrap();
        SourceFile::read(&self.path, &Preprocessor::default())
            .unwrap_or_else(|error| panic!("{error}\n{}", String::from_utf8_lossy(bytes.as_ref())))
    }
}

fn all(source: &SourceFile) -> Span {
    Span { start: 0, end: source.token_count() }
}

fn tokens(source: &SourceFile, span: Span) -> Vec<&str> {
    span.tokens().map(|token| source.token(token)).collect()
}

/// Where these blank-separated tokens occur.
fn occurrences(source: &SourceFile, wanted: &str) -> Vec<Span> {
    let wanted: Vec<&str> = wanted.split(' ').collect();
    let spans = all(source).tokens().map(|start| Span { start, end: start + wanted.len() as u32 });
    spans.filter(|&span| tokens(source, span) == wanted).collect()
}

fn find(source: &SourceFile, wanted: &str) -> Span {
    *occurrences(source, wanted).last().unwrap_or_else(|| panic!("no `{wanted}`"))
}

const MACROS: &str = "#define N 10
#define EMPTY
#define NEG -1
#define ID(x) x
#define TWICE(x) ((x) + (x))
#define DROP(x)
#define QUOTE(x) #x, x
#define GLUE(a, b) a ## b
#define LIST(first, ...) g(first, ## __VA_ARGS__)
#define MAYBE(...) h(0 __VA_OPT__(,) __VA_ARGS__)
#define LATER TWICE
#define same same
#define HERE __LINE__
";

fn random_text(random: &mut fastrand::Rng, depth: u32) -> String {
    const ATOMS: &[&str] =
        &["a", "b", "N", "EMPTY", "NEG", "same", "0xe", "1.", "\"s\"", "'\\''", "+", "-", "<:", "HERE"];
    const GAPS: &[&str] = &[" ", " ", "\t", " /* c */ ", " // c\n", "\n", " \\\n "];
    const DIRECTIVES: &[&str] = &[
        "\n#if 0\nit's ( off\n#else\nb\n#endif\n",
        "\n#undef N\n#define N 20\n",
        "\n#ifdef N\nN /* on */\n#else\nTWICE(\n#endif\n",
        "\n#undef EMPTY\n#define EMPTY e\n",
    ];
    let mut text = String::new();
    for _ in 0..if depth == 0 { 25 } else { random.usize(1..3) } {
        text += &match random.usize(0..if depth < 3 { 12 } else { 6 }) {
            0..6 => random.choice(ATOMS).unwrap().to_string(),
            6 if depth == 0 => random.choice(DIRECTIVES).unwrap().to_string(),
            6 => format!("GLUE({}, 1)", random.choice(["a", "N", ""]).unwrap()),
            7 => format!("LIST({}, {})", random_text(random, depth + 1), random_text(random, 3)),
            _ => {
                let name =
                    random.choice(["ID", "TWICE", "DROP", "QUOTE", "LIST", "MAYBE", "LATER ", "f"]).unwrap();
                // The line of `__LINE__` within a use that spans lines is the compiler's choice.
                format!("{name}({})", random_text(random, depth + 1).replace("HERE", "a"))
            }
        };
        text += random.choice(GAPS).unwrap();
    }
    text
}

/// Edits that do not overlap, and the tokens that they make of the span.
fn random_edits<'a>(random: &mut fastrand::Rng, source: &'a SourceFile, span: Span) -> (Edits, Vec<&'a str>) {
    let (mut edits, mut expected, mut token) = (Edits::default(), Vec::new(), span.start);
    while token < span.end {
        let text = random.choice(["x", "+", "-", "7", ",", ".", "/", "*"]).unwrap();
        let mut end = token + 1;
        match random.usize(0..30) {
            0 => {
                edits.insert_before(token, text);
                expected.extend([text, source.token(token)]);
            }
            1 => {
                edits.insert_after(token, text);
                expected.extend([source.token(token), text]);
            }
            2 => {
                end = span.end.min(token + random.u32(1..8));
                edits.replace(Span { start: token, end }, text);
                expected.push(text);
            }
            _ => expected.push(source.token(token)),
        }
        token = end;
    }
    (edits, expected)
}

#[test]
fn random_copies_and_rewrites_expand_to_the_edited_tokens() {
    let file = File::new();
    for seed in 0..30 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let text = format!("{MACROS}{} ;\n", random_text(random, 0));
        let source = file.read(if seed % 3 == 0 { text.replace('\n', "\r\n") } else { text });
        let (whole, end) = (all(&source), source.token_count());

        let (edits, expected) = random_edits(random, &source, whole);
        let output = source
            .rewrite(&edits, &[], false)
            .unwrap_or_else(|why| panic!("seed {seed}: {why}\n{}", source.text()));
        assert_eq!(output.lines().count(), source.text().lines().count(), "seed {seed}:\n{output}");
        let again = file.read(&output);
        assert_eq!(tokens(&again, all(&again)), expected, "seed {seed}:\n{}\n{output}", source.text());

        let start = random.u32(0..end);
        let span = Span { start, end: random.u32(start + 1..=end) };
        let (edits, expected) = random_edits(random, &source, span);
        let copy = source.copy(span, &edits, end).unwrap();
        let output = source.rewrite(&Edits::default(), &[(Position::End, copy)], false).unwrap();
        let again = file.read(&output);
        assert_eq!(
            tokens(&again, all(&again)),
            [tokens(&source, whole), expected].concat(),
            "seed {seed}:\n{output}"
        );
    }
}

#[test]
fn a_copy_keeps_the_wording_that_still_means_the_same() {
    let cases = [
        ("{ /* why */ f(N) EMPTY; }", "{ /* why */ g(N) EMPTY; }"),
        ("{ TWICE(f(N)); }", "{ TWICE(g(N)); }"),
        ("{ QUOTE(f(N)); }", "{ \"f(N)\", g(10); }"),
        ("{ f(HERE); }", "{ g(14); }"),
        ("{ f(N);\n#undef N\n#define N 2\n  N; }", "{ g(10);\n  N; }"),
        ("{\n#if 0\n  no;\n#else\n  f();\n#endif\n}", "{\n  g();\n}"),
        ("{\n#pragma GCC unroll 2\n  for (;;) f();\n}", "{\n#pragma GCC unroll 2\n  for (;;) g();\n}"),
        ("{\n#pragma forkwise pure\n  f(__COUNTER__);\n}", "{\n  g(0);\n}"),
        ("#include <assert.h>\n{ assert(N > 1); f(); }", "{ assert(N > 1); g(); }"),
        ("{ f(N);\n#pragma push_macro(\"N\")\n#undef N\n#pragma pop_macro(\"N\")\n}", "{ g(10);\n}"),
    ];
    let file = File::new();
    for (text, expected) in cases {
        let source = file.read(format!("{MACROS}{text}"));
        let mut edits = Edits::default();
        occurrences(&source, "f").into_iter().for_each(|name| edits.replace(name, "g"));
        let span = Span { start: occurrences(&source, "{")[0].start, end: source.token_count() };
        assert_eq!(source.copy(span, &edits, span.end).unwrap(), expected);
    }
}

#[test]
fn what_would_change_its_meaning_is_unwritable() {
    let file = File::new();
    for text in [
        "{ depth;\n#define depth 3\n; }",
        "{\n#pragma omp barrier\n}",
        "#define more more + 1\n#define AT more, __LINE__\n{ AT }",
    ] {
        let source = file.read(text);
        assert!(source.copy(all(&source), &Edits::default(), source.token_count() - 1).is_err(), "{text}");
    }
    let source = file.read("#include <stddef.h>\n#define ID a __COUNTER__\n#define b b + c\nID; b; d");
    let editable = ["size_t", "a", "c", "d"].map(|word| source.can_edit(find(&source, word)));
    assert_eq!(editable, [false, false, false, true]);
}

#[test]
fn edits_nest_and_keep_their_order() {
    let source = File::new().read("a b c d");
    let mut edits = Edits::default();
    edits.insert_before(1, "3");
    edits.insert_after(0, "1");
    edits.insert_after(0, "2");
    edits.replace(Span { start: 1, end: 3 }, "lost");
    edits.replace(Span::of(2), "lost");
    edits.insert_after(1, "lost");
    edits.replace(Span { start: 1, end: 3 }, "4 // why\n");
    edits.insert_after(2, "5");
    assert_eq!(source.rewrite(&edits, &[], false).unwrap(), "a 1 2 3 4 5 d");
}

#[test]
fn unusual_text_survives_byte_for_byte() {
    let cases: [(&[u8], &[u8]); 7] = [
        (b"int x;\r\nint y;\r\n", b"T\r\nB\r\nint z;\r\nint y;\r\nA\r\n"),
        (b"\xEF\xBB\xBFint x;\n", b"\xEF\xBB\xBFT\nB\nint z;\nA\n"),
        (
            b"\xEF\xBB\xBF/* \xE9 */\n\tint\tx; // \xFF\n",
            b"\xEF\xBB\xBFT\nB\n/* \xE9 */\n\tint\tz; // \xFF\nA\n",
        ),
        (b"int x;", b"T\nB\nint z;\nA"),
        (b"in\\\nt x\\\n; int a<:1:>;\n", b"T\nB\nin\\\nt z\\\n; int a<:1:>;\nA\n"),
        (b"#line 90 \"other.y\"\nint x;\n", b"T\n#line 90 \"other.y\"\nB\nint z;\nA\n"),
        (
            b"// far\n\n// near\n#pragma forkwise pure\nint x;\n",
            b"T\n// far\n\nB\n// near\n#pragma forkwise pure\nint z;\nA\n",
        ),
    ];
    let file = File::new();
    for (input, expected) in cases {
        let source = file.read(input);
        let declaration = find(&source, "int x ;");
        let mut edits = Edits::default();
        edits.replace(find(&source, "x"), "z");
        let blocks = [(Position::End, "A\n"), (Position::Before(declaration), "B\n"), (Position::Top, "T\n")];
        let output = source.rewrite(&edits, &blocks.map(|(at, text)| (at, text.into())), false).unwrap();
        assert_eq!(source.encode(&output).escape_ascii().to_string(), expected.escape_ascii().to_string());
    }
}

#[test]
fn the_users_text_keeps_its_lines_and_file_name() {
    let text = "a __LINE__ __FILE__; b __LINE__;\n#line 70 \"grammar.y\"\n\nc __LINE__ __FILE__;\nd __LINE__ __FILE__;\n";
    let source = File::new().read(text);
    assert_eq!(source.location(find(&source, "d")).line, 5);
    let mut blocks = vec![(Position::Top, "\n\n".to_string())];
    blocks.extend(["a", "b", "c", "d"].map(|name| (Position::Before(find(&source, name)), "\n\n\n".into())));
    let again = File::new().read(source.rewrite(&Edits::default(), &blocks, false).unwrap());
    assert_eq!(tokens(&again, all(&again)), tokens(&source, all(&source)));
}

#[test]
fn spans_are_shown_in_the_users_words() {
    let source = File::new()
        .read(format!("{MACROS}p; // after\n\n  /* before */\n  q = TWICE(r /* c */\n    + N);\n"));
    let (q, r) = (find(&source, "q"), find(&source, "r + 10"));
    assert_eq!(source.quote(q.to(find(&source, ";"))), "q = TWICE(r + N);");
    assert_eq!(source.quote(r), "r + 10");
    let excerpt = source.excerpt(r);
    assert_eq!((excerpt.location.line, excerpt.location.column), (17, 7));
    assert_eq!(&excerpt.lines[excerpt.marked], "TWICE(r /* c */\n    + N)");
    assert_eq!(source.gap_before(q.start), (" // after".into(), "\n  /* before */\n  ".into()));
    assert_eq!(source.indentation(q.start), "  ");
    assert!(source.uses_name("before") && source.uses_prefix("TWI") && !source.uses_prefix("forkwise"));
}
