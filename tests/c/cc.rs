//! `forkwise cc` in the place of the compiler. The oracle is the build by the compiler itself.

use std::process::Output;

use crate::support::{CLANG, Folder, binary, text};

const HEADER: &str = "#define BASE 2\nlong fib(int n);\nlong leaf(int n);\n";
const MAIN: &str = r#"#include <stdio.h>
#include "fib.h"
int main(void) { printf("%ld %s:%d\n", fib(24), __FILE__, __LINE__); return 3; }
"#;
const FIB: &str = r#"#include "fib.h"
long fib(int n)
{
    if (n < BASE)
        return leaf(n);
    return fib(n - 1) + fib(n - 2);
}
"#;
const LEAF: &str = "#include \"fib.h\"\nlong leaf(int n) { return n; }\n";

fn project() -> Folder {
    let folder = Folder::with("src/fib.h", HEADER);
    for (name, source) in [("src/main.c", MAIN), ("src/fib.c", FIB), ("src/leaf.c", LEAF)] {
        folder.write(name, source);
    }
    folder
}

/// Runs a script in which `$CC` is `forkwise cc`.
fn shell(folder: &Folder, script: &str) -> Output {
    folder.command("sh", &["-ec", script]).env("CC", format!("{} cc", binary())).output().unwrap()
}

/// Builds `program`, which must behave as the original does. Gives whether it is parallel, and what the build said.
fn build(folder: &Folder, script: &str) -> (bool, String) {
    let built = shell(folder, script);
    assert!(built.status.success(), "{script}: {}", text(&built.stderr));
    let run = folder.run("program", "", 2);
    assert!(
        text(&run.stdout).starts_with("46368 ") && text(&run.stdout).ends_with("/main.c:3\n"),
        "{script}: {run:?}"
    );
    assert_eq!(run.status.code(), Some(3));
    let symbols = text(&shell(folder, "nm program").stdout);
    (symbols.contains("fib_run"), text(&built.stderr))
}

#[test]
fn every_way_to_build_gives_the_parallel_program() {
    let objects = "$CC -O2 -DFORKWISE_STRESS -c src/main.c src/fib.c src/leaf.c;";
    let scripts = [
        "$CC -O2 src/*.c -o program".to_owned(),
        format!("{objects} $CC main.o fib.o leaf.o -oprogram -static"),
        format!("{objects} ar rc libfib.a leaf.o fib.o; $CC main.o -L. -lfib -o program"),
        format!("{objects} ar rcT thin.a fib.o leaf.o; echo main.o -Wl,--whole-archive,thin.a,--no-whole-archive >list; $CC @list -o program"),
        format!("export FORKWISE_CC={CLANG}; $CC -O2 -c src/fib.c; $CC fib.o src/main.c src/leaf.c -o program"),
        "printf 'program: src/main.o src/fib.o src/leaf.o\\n\\t$(CC) $^ -o $@\\n' >Makefile; make -s -j3".into(),
        "echo 'cmake_minimum_required(VERSION 3.10)\nproject(p C)\nadd_library(f src/fib.c src/leaf.c)\n\
         add_executable(program src/main.c)\ntarget_link_libraries(program f)' >CMakeLists.txt; cmake . >log; make -s >log".into(),
    ];
    crate::support::for_each(&scripts, |script| assert_eq!(build(&project(), script), (true, String::new())));
}

#[test]
fn the_compiler_s_messages_status_and_files_are_its_own() {
    let folder = project();
    folder.write("warns.c", "int f(void) { int unused; return 0; }");
    folder.write("fails.c", "int f(void) { return missing; }");
    folder.write("plus.cpp", "template <class T> T f(T x) { return x; }\nint main() { return f(0); }");
    let lines = [
        "-Wall -c warns.c",
        "-c fails.c",
        "-c none.c",
        "src/main.c",
        "-E src/leaf.c",
        "--version",
        "plus.cpp",
        "-x c-header src/fib.h -o fib.gch",
        "-c warns.c -o /dev/null",
        "-MMD -c src/fib.c; cat fib.d",
        "-MMD src/*.c -o p; cat p-*.d",
    ];
    for line in lines {
        let [ours, theirs] = ["$CC", "cc"].map(|it| shell(&folder, &format!("export TMPDIR=.; {it} {line}")));
        let lasting = |it: &Output| {
            Vec::from_iter(text(&it.stderr).lines().filter(|it| !it.contains(".o:")).map(String::from))
        };
        assert_eq!(
            (ours.status, text(&ours.stdout), lasting(&ours)),
            (theirs.status, text(&theirs.stdout), lasting(&theirs)),
            "{line}"
        );
    }
}

#[test]
fn what_cannot_be_analysed_is_linked_as_it_was_compiled() {
    let cases = [
        ("sed -i 's/n - 2/n - 3/' src/fib.c", "", "src/fib.c has changed"),
        ("sed -i 's/BASE 2/BASE 9/' src/fib.h", "", "the headers of src/fib.c have changed"),
        ("rm src/leaf.c", "", "src/leaf.c has changed or gone"),
        ("$CC -fshort-enums -c src/leaf.c", "", "-fshort-enums"),
        ("$CC --coverage -c src/fib.c", "--coverage", "--coverage"),
        ("true", "-Wl,--wrap=other", "--wrap=other"),
    ];
    for (change, options, cause) in cases {
        let (is_parallel, said) =
            build(&project(), &format!("$CC -c src/*.c; {change}; $CC *.o {options} -o program"));
        assert!(!is_parallel && said.lines().count() == 1, "{change}: {said}");
        assert!(
            said.starts_with("forkwise: program is the serial program: ") && said.contains(cause),
            "{said}"
        );
    }
}

#[test]
fn objects_from_elsewhere_are_unknown_code() {
    for (change, file) in
        [("cc -c src/leaf.c", "leaf.o"), ("objcopy --add-symbol more=0,global leaf.o", "leaf.o")]
    {
        let (is_parallel, said) =
            build(&project(), &format!("$CC -c src/*.c; {change}; $CC --explain *.o -o program"));
        assert!(
            !is_parallel
                && said.contains("serial: `fib`")
                && said.contains(&format!("since {file} is no object")),
            "{said}"
        );
    }
    // It names the program, and the program does not name it.
    let folder = project();
    folder.write("early.c", "extern long *out; static long cell; __attribute__((constructor)) static void aim(void) { out = &cell; }");
    folder.write("src/leaf.c", "long *out; long leaf(int n) { if (out) *out = *out * 3 + n; return n; }");
    let script = "cc -c early.c; $CC src/*.c early.o -o program";
    assert_eq!(build(&folder, script), (false, String::new()));
}

#[test]
fn a_shared_library_is_an_open_program() {
    let folder = project();
    let script = "$CC -O2 -fPIC -fno-semantic-interposition -shared src/fib.c src/leaf.c -o libfib.so; cc src/main.c ./libfib.so -o program";
    assert_eq!(build(&folder, script), (false, String::new()));
    assert!(text(&shell(&folder, "nm libfib.so").stdout).contains("fib_run"));
    assert!(!text(&shell(&folder, "nm -D --defined-only libfib.so").stdout).contains("fw"));
}

#[test]
fn the_definition_that_runs_is_the_one_that_counts() {
    let stateful = "long leaf(int n) { static long state; return state = state * 31 % 1009 + n, n; }";
    let scripts = [
        "$CC -fPIC -shared src/fib.c src/leaf.c -o libfib.so; cc src/main.c other/leaf.c ./libfib.so -o program; ! nm libfib.so | grep fib_run",
        "$CC -fPIC -fvisibility=hidden -fvisibility=default -shared src/fib.c src/leaf.c -o libfib.so
         cc src/main.c other/leaf.c ./libfib.so -o program; ! nm libfib.so | grep fib_run",
        "sed -i '1i #pragma GCC visibility push(default)' src/fib.h; $CC -fPIC -fvisibility=hidden -shared src/fib.c src/leaf.c -o libfib.so
         cc src/main.c other/leaf.c ./libfib.so -o program; ! nm libfib.so | grep fib_run",
        "echo 'char *getenv(const char *name) { return 0; }' >own.c; cc -c own.c; $CC src/*.c own.o -o program",
        "echo 'int abs(int n) { static int calls; calls++; return n; }' >abs.c; cc -fno-builtin -S abs.c
         sed -i 's/return n;/int abs(int); return abs(n);/' src/leaf.c; $CC -fno-builtin src/*.c abs.s -o program",
        "$CC -c src/*.c; ar rc libfib.a fib.o; $CC main.o libfib.a leaf.o libfib.a -o program",
        "sed -i '2i extern inline __attribute__((gnu_inline)) long leaf(int n) { return n; }' src/fib.c
         cc -c other/leaf.c; $CC src/main.c src/fib.c leaf.o -o program",
        "$CC -c src/*.c; $CC -c other/leaf.c -o own.o; $CC main.o own.o fib.o leaf.o -Wl,-z,muldefs -o program",
        "$CC -c src/*.c other/leaf.c; $CC *.o -o program",
        "echo 'int abs(int n) { static int calls; calls++; return n; }' >abs.c; cc -fno-builtin -c abs.c
         sed -i 's/return n;/int abs(int); return abs(n);/' src/leaf.c; $CC -fno-builtin src/*.c abs.o -o program",
    ];
    for script in scripts {
        let folder = project();
        folder.write("other/leaf.c", stateful);
        assert!(!build(&folder, script).0, "{script}");
    }
}

#[test]
fn constructors_keep_their_order() {
    let folder = project();
    for (name, calls) in [("one", "two"), ("two", "three"), ("three", "rand")] {
        let source = format!(
            "int puts(const char *), {calls}(void); int {name}(void) {{ return {calls}(); }}
            __attribute__((constructor)) static void early(void) {{ puts(\"{name}\"); }}"
        );
        folder.write(&format!("{name}.c"), source);
    }
    folder.write("main.c", "int one(void); long fib(int); int main(void) { return fib(9) + one() * 0; }");
    let script = "$CC -c *.c src/fib.c src/leaf.c; ar rc a.a one.o three.o fib.o leaf.o; ar rc b.a two.o
        $CC main.o a.a b.a a.a -o program; nm program | grep -q fib_run; ./program";
    assert_eq!(text(&shell(&folder, script).stdout), "one\ntwo\nthree\n");
}

#[test]
fn a_sanitizer_shows_the_user_s_lines() {
    let folder = project();
    folder.write("src/fib.c", FIB.replace("    return fib(", "    n += (n << 27) & 0;\n    return fib("));
    let options = "-g -fsanitize=shift -DFORKWISE_STRESS";
    let direct = format!(
        "{} parallelize src/*.c --out-dir out; cc -fopenmp -Isrc {options} out/*.c -o program",
        binary()
    );
    for script in [format!("$CC {options} src/*.c -o program"), direct] {
        assert!(build(&folder, &script).0);
        let said = text(&folder.run("program", "", 2).stderr);
        assert!(!said.is_empty() && said.lines().all(|it| it.starts_with("src/fib.c:6:")), "{said}");
    }
}
