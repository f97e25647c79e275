//! Bad input is refused with its place and cause; odd input works and survives.

use crate::support::{Folder, binary, text};

pub const FIB: &str = "#include <stdio.h>\n/* caf\u{e9} */\nstatic long fib(int n)\n{\n\treturn n < 2 ? n : fib(n - 1) + fib(n - 2);\n}\nint main(void)\n{\n\tprintf(\"%ld\\n\", fib(20));\n}\n";

#[test]
fn bad_input_names_its_place_and_writes_nothing() {
    let nested = format!("int f(void) {{\nreturn {}1{};\n}}\n", "(".repeat(200_000), ")".repeat(200_000));
    let cases: [(&[u8], &str); 7] = [
        (b"int f(void)\n{\n    return 1 +;\n}\n", "bad.c:3"),
        (b"\n#include \"absent.h\"\n", "bad.c:2"),
        (b"\x7fELF\x02\x01\x00\x00\x00", "bad.c"),
        (nested.as_bytes(), "bad.c:2"),
        (b"int f(void);\n#pragma forkwise puer f\n", "bad.c:2:1: unknown fact `puer f`"),
        (b"int f(void);\n#pragma forkwise pure g\n", "there is no function `g`"),
        (b"#pragma forkwise noalias(a, c)\nvoid f(int *a, int *b) {}\n", "`f` has no pointer parameter `c`"),
    ];
    for (contents, message) in cases {
        let folder = Folder::with("bad.c", contents);
        let output = folder.forkwise(&["parallelize", "bad.c", "-o", "out.c"]);
        assert_eq!(output.status.code(), Some(2), "{message}");
        assert!(text(&output.stderr).contains(message), "{message}: {}", text(&output.stderr));
        assert!(!folder.path("out.c").exists());
    }
}

#[test]
fn bad_usage_is_refused() {
    let folder = Folder::with("fib.c", FIB);
    std::os::unix::fs::symlink("fib.c", folder.path("link.c")).unwrap();
    let cases: [(&[&str], &str); 7] = [
        (&["parallelize", "absent.c"], "absent.c"),
        (&["parallelize", "fib.c", "-o", "./fib.c"], "never overwritten"),
        (&["parallelize", "fib.c", "-o", "link.c"], "never overwritten"),
        (&["parallelize", "fib.c", "--out-dir", "."], "never overwritten"),
        (&["parallelize", "fib.c", "-o", "no/such/out.c"], "cannot write"),
        (&["explain", "fib.c", "--assume", "pur fib"], "unknown fact"),
        (&["explain", "fib.c", "--function", "fob"], "no function `fob`"),
    ];
    for (arguments, message) in cases {
        let output = folder.forkwise(arguments);
        assert_eq!(output.status.code(), Some(2), "{arguments:?}");
        assert!(text(&output.stderr).contains(message), "{arguments:?}: {}", text(&output.stderr));
    }
    assert_eq!(folder.read("fib.c"), FIB.as_bytes());

    let output = folder.command(binary(), &["explain", "fib.c"]).env("CC", "no-such-cc").output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(text(&output.stderr).contains("no-such-cc"));
}

#[test]
fn odd_files_work_and_survive() {
    let latin1: Vec<u8> = FIB.chars().map(|c| c as u8).collect();
    let cases = [
        FIB.replace('\n', "\r\n").into_bytes(),
        format!("\u{feff}{FIB}").into_bytes(),
        latin1,
        FIB.trim_end().into(),
    ];
    for contents in cases {
        let folder = Folder::with("input.c", &contents);
        folder.keeps_the_promise(&[], &[""]);
        let output = folder.read("openmp.c");
        let kept = contents.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&contents);
        let function = &kept[..kept.iter().position(|&byte| byte == b'}').unwrap()];
        assert!(output != contents && output.windows(function.len()).any(|window| window == function));
        assert_eq!(output.starts_with("\u{feff}".as_bytes()), kept != contents);
        assert_eq!(output.ends_with(b"\n"), contents.ends_with(b"\n"));
        let line_breaks = text(&output).matches('\n').count();
        assert_eq!(
            text(&output).matches("\r\n").count(),
            if contents.contains(&b'\r') { line_breaks } else { 0 }
        );
    }
    let folder = Folder::with("my \"files\"/a b.c", FIB);
    assert!(folder.ok(&["check", "my \"files\"/a b.c"]).starts_with("same behaviour"));
}

#[test]
fn macro_options_stay_text_in_the_opening_comment() {
    let folder = Folder::with("input.c", FIB);
    folder.keeps_the_promise(&["-DNOTE=\"*/ int oops /*\"", "-std=gnu11"], &[""]);
    assert!(text(&folder.read("openmp.c")).contains("int oops / *\"; -std=gnu11"));
}

#[test]
fn the_log_is_off_until_it_is_asked_for() {
    let source = "static int a[64];
        static void f(int at, int n) { if (n == 1) a[at] = n; if (n > 1) { f(at, n / 2); f(at + n / 2, n - n / 2); } }
        int main(void) { f(0, 64); }";
    let folder = Folder::with("input.c", source);
    assert_eq!(text(&folder.forkwise(&["explain", "input.c"]).stderr), "");
    let log =
        folder.command(binary(), &["explain", "input.c"]).env("FORKWISE_LOG", "debug").output().unwrap();
    let log = text(&log.stderr);
    assert!(log.contains("question") && log.contains("f(at, n / 2)") && log.contains("Independent"), "{log}");
}
