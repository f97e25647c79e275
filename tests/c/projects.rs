//! Programs of several files.

use serde_json::{Value, json};

use crate::support::{Folder, binary, text};

const HEADER: &str = "unsigned mix(unsigned); void stir(unsigned *, int); unsigned *block(int);
static inline long fib(int n) { return n < 2 ? n : fib(n - 1) + fib(n - 2); }\n";
const MAIN: &str = r#"#include <stdio.h>
#include <stdlib.h>
#include "mix.h"
static unsigned step(int n) {
    unsigned *own = block(4), sum;
    stir(own, 4), sum = own[3];
    free(own);
    return n < 2 ? sum + mix(n) : step(n - 1) + step(n - 2);
}
int main(void) { printf("%u %ld %s\n", step(DEPTH), fib(9), WORDS); }"#;
const MIX: &str = "#include <stdlib.h>\r
#include \"mix.h\"\r
static unsigned step(unsigned x) { static const unsigned odd[] = { 3, 5 }; return x * odd[x & 1]; }\r
unsigned mix(unsigned x) { return step(x) + 1; }\r
unsigned *block(int n) { unsigned *p = calloc(n, sizeof *p); if (!p) abort(); return p; }\r
long count(int n) { return n < 2 ? 1 : count(n - 1) + count(n - 2); } /* caf\u{e9} */\r\n";
const STIR: &str = "#include \"mix.h\"\nvoid stir(unsigned *a, int n) { while (n--) a[n] += mix(n); }\n";

/// One entry is as CMake writes it, and the others as Bear does.
fn project() -> Folder {
    let folder = Folder::with("include/mix.h", HEADER);
    let files = [("app/main.c", MAIN), ("my lib/main.c", MIX), ("my lib/stir.c", STIR)];
    files.iter().for_each(|(name, source)| folder.write(name, source));
    let build = folder.path("build");
    let entry = |file: &str| json!({ "directory": build, "file": file, "arguments": ["cc", "-c", "-I", "../include", "-o", "x.o", file] });
    let command =
        r#"/usr/bin/cc -DDEPTH=9 -DWORDS="\"a b\"" -I../include -O2 -o CMakeFiles/main.c.o -c ../app/main.c"#;
    let first = json!({ "directory": build, "file": folder.path("app/main.c"), "command": command });
    let entries = json!([first, entry("../my lib/main.c"), entry("../my lib/stir.c"), entry("../other.cpp")]);
    folder.write("build/compile_commands.json", entries.to_string());
    folder
}

fn verdict(verdicts: &[Value], function: &str) -> String {
    let found = verdicts.iter().find(|it| it["function"] == function).unwrap();
    format!("{} {}", found["verdict"].as_str().unwrap(), found["reason"])
}

#[test]
fn proofs_cross_files() {
    let folder = project();
    let verdicts = folder.verdicts(&["-p", "build"]);
    for function in ["step", "fib"] {
        assert!(verdict(&verdicts, function).starts_with("parallel"), "{function}: {verdicts:#?}");
    }
    assert!(verdict(&folder.verdicts(&["-p", "build", "app/main.c"]), "step").contains("not known"));
    assert!(folder.ok(&["check", "-p", "build", "--races"]).contains("same behaviour"));
}

#[test]
fn statements_of_another_file_are_deferred() {
    let main = "#include <stdio.h>
        void offer(unsigned score, unsigned k); unsigned winner(void);
        static void search(int d, unsigned k) {
            offer(k % 7, k);
            if (d) { search(d - 1, k * 3 + 1); search(d - 1, k * 5 + 2); }
        }
        int main(void) { search(9, 1); printf(\"%u\", winner()); }";
    let folder = Folder::with("main.c", main);
    folder.write(
        "other.c",
        "static unsigned best, at; unsigned winner(void) { return at; }
        void offer(unsigned score, unsigned k) { if (score >= best) { best = score; at = k; } }",
    );
    assert!(verdict(&folder.verdicts(&["main.c", "other.c"]), "search").starts_with("parallel"));
    folder.ok(&["parallelize", "main.c", "other.c", "--out-dir", "out"]);
    folder.build("gcc", "main.c other.c", "original");
    folder.build("gcc", "-fopenmp -DFORKWISE_STRESS out/main.c out/other.c", "tasks");
    assert_eq!(folder.run("tasks", "", 4).stdout, folder.run("original", "", 1).stdout);
}

#[test]
fn a_function_of_another_file_counts_as_what_it_does() {
    let main = "struct n { int v; struct n *next; }; int g; int other(struct n *, int);
        static int f(struct n *p, int d) { g++; return d ? f(p, d - 1) + f(p, d - 1) : other(p, d); }
        int main(void) { struct n a = { 1, &a }; return f(&a, 3); }";
    let cases = [
        ("return p->v;", "", "parallel"),
        ("return p->v++;", "", "serial"),
        ("return p->next->v++;", "", "serial"),
        ("static int calls; return calls++;", "", "serial"),
        ("extern int g; return g;", "", "serial"),
        ("extern int rand(void); return rand();", "", "serial"),
        ("extern void exit(int); if (d) exit(1); return 0;", "", "serial"),
        ("return 0;", "int other(void *p, int d) { return 1; }", "serial"),
        ("return 0;", "int other(void *p, int d) { (", "serial"),
        ("return 0;", "#include <unistd.h>\nint spawn(void) { return fork(); }", "parallel"),
    ];
    let folder = Folder::with("main.c", main);
    for (body, third, expected) in cases {
        folder.write(
            "other.c",
            format!("struct n {{ int v; struct n *next; }}; int other(struct n *p, int d) {{ {body} }}"),
        );
        folder.write("third.c", third);
        let output = folder.forkwise(&["explain", "main.c", "other.c", "third.c", "--format", "json"]);
        let report: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!(report["functions"][0]["verdict"], expected, "{body} {third}");
    }
    folder.write("main.c", main.replace("g++;", ""));
    folder.write(
        "other.c",
        "struct n { int v; struct n *next; }; int other(struct n *p, int d) { return p->next->v; }",
    );
    assert_eq!(folder.verdicts(&["main.c", "other.c"])[0]["verdict"], "parallel");
}

#[test]
fn a_function_elsewhere_may_reach_all_of_its_argument_s_object() {
    let main = "struct pair { int a, b; }; void bump(int *); int next(const int *);
        static void ups(struct pair *p, int n) { if (n) bump(&p->a), ups(p, n - 1); }
        static void triples(struct pair *p, int n) { if (n) p->b *= 3, triples(p, n - 1); }
        static void both(struct pair *p) { ups(p, 5); triples(p, 5); }
        static int search(int *c, int k) {
            int t = next(c);
            for (int i = 0; k < 3 && i < 3; i++) { ++*c; t += search(c, k + 1); --*c; }
            return t;
        }
        int main(void) { struct pair p = { 0 }; int c[2] = { 1, 77 }; both(&p); return search(c, 0) != 40 * 77; }";
    let folder = Folder::with("main.c", main);
    folder.write(
        "other.c",
        "struct pair { int a, b; }; void bump(int *a) { ((struct pair *)a)->b++; } int next(const int *p) { return p[1]; }",
    );
    let text = folder.ok(&["explain", "main.c", "other.c"]);
    assert!(!text.contains("parallel: `both`") && text.contains("its own `c` (8 bytes)"), "{text}");
}

#[test]
fn a_pure_function_elsewhere_may_read_an_exported_variable() {
    let source = "int g; int peek(void);
        static int f(int d) { g++; return d ? f(d - 1) + f(d - 1) : peek(); }
        int main(void) { return f(3); }";
    let folder = Folder::with("input.c", source);
    assert_eq!(folder.verdicts(&["input.c", "--assume", "pure peek"])[0]["verdict"], "serial");
}

#[test]
fn a_patch_and_a_folder_hold_the_same_files() {
    let folder = project();
    folder.ok(&["parallelize", "-p", "build/compile_commands.json", "--out-dir", "out"]);
    folder.ok(&["parallelize", "-p", "build", "--diff", "-o", "all.patch"]);
    let applied = folder.command("git", &["apply", "all.patch"]).output().unwrap();
    assert!(applied.status.success(), "{}", text(&applied.stderr));
    for file in ["app/main.c", "my lib/main.c", "my lib/stir.c"] {
        let words = |path: &str| {
            let all = text(&folder.read(path));
            all.lines()
                .filter(|it| !it.starts_with("#line"))
                .flat_map(str::split_whitespace)
                .collect::<Vec<_>>()
                .join(" ")
        };
        assert_eq!(words(file), words(&format!("out/{file}")));
    }
    assert_ne!(folder.read("app/main.c"), MAIN.as_bytes());
}

#[test]
fn one_bad_file_is_reported_and_the_rest_go_on() {
    let folder = project();
    folder.write("my lib/stir.c", "void stir(unsigned *a, int n) {\n  while (n--;\n}\n");
    let output = folder.forkwise(&["parallelize", "-p", "build", "--out-dir", "out"]);
    assert_eq!(output.status.code(), Some(2));
    let said = text(&output.stderr);
    assert!(
        said.contains("stir.c:2:") && said.contains("`step` stays serial") && said.contains("`count` runs"),
        "{said}"
    );
    assert!(folder.path("out/app/main.c").exists() && !folder.path("out/my lib/stir.c").exists());

    for (database, cause) in
        [("[{", "line 1"), ("[]", "no C file"), (r#"[{ "file": "a.c" }]"#, "`directory`")]
    {
        folder.write("bad.json", database);
        let output = folder.forkwise(&["explain", "-p", "bad.json"]);
        assert_eq!(output.status.code(), Some(2));
        assert!(
            text(&output.stderr).contains("bad.json: ") && text(&output.stderr).contains(cause),
            "{output:?}"
        );
    }
}

#[test]
fn the_cache_follows_edits_and_survives_damage() {
    let folder = project();
    let entries =
        || Vec::from_iter(std::fs::read_dir(folder.path("kept")).unwrap().map(|it| it.unwrap().path()));
    let agrees = || {
        assert_eq!(
            folder.ok(&["explain", "-p", "build", "--cache", "kept"]),
            folder.ok(&["explain", "-p", "build"])
        );
        entries().len()
    };
    let first = agrees();
    assert_eq!(agrees(), first);
    folder.write("my lib/stir.c", STIR.replace("+=", "-="));
    assert_eq!(agrees(), first + 1);
    for path in entries() {
        std::fs::write(&path, std::fs::read_to_string(&path).unwrap().replace("parallel", "PARALLEL"))
            .unwrap();
    }
    agrees();
    folder.write("my lib/main.c", MIX.replace("return step(x) + 1;", "static int n; return step(x) + n++;"));
    agrees();
    assert!(verdict(&folder.verdicts(&["-p", "build", "--cache", "kept"]), "step").starts_with("serial"));
}

#[test]
fn a_fact_that_fits_no_file_is_an_error() {
    let folder = Folder::with("f.c", "int f(void) { return 0; }");
    folder.write("g.c", "int g(void) { return 0; }");
    folder.write("h.c", "int h(void) { return 0; }");
    let status = |[a, b]: [&str; 2]| folder.forkwise(&["explain", a, b, "--assume", "pure g"]).status.code();
    assert_eq!([["f.c", "g.c"], ["g.c", "h.c"], ["f.c", "h.c"]].map(status), [0, 0, 2].map(Some));
}

#[test]
fn options_that_define_more_than_iso_c_are_honoured() {
    let source = "static int a[99];
        static int sum(int n) { return n < 2 ? a[n] : sum(n - 1) + sum(n - 2); }
        static void fill(int at, int n) { if (n == 1) a[at] = at; if (n > 1) { fill(at, n / 2); fill(at + n / 2, n - n / 2); } }
        void scale(int *p, int n) { for (int i = 0; i < n; i++) p[i] *= 2; }
        int main(void) { fill(0, 99); return sum(9); }";
    let folder = Folder::with("input.c", source);
    let parallel = |options: &str, more: &[&str]| {
        let entry =
            json!([{ "directory": ".", "file": "input.c", "command": format!("cc {options} input.c") }]);
        folder.write("compile_commands.json", entry.to_string());
        folder.ok(&[&["explain", "-p", "."], more].concat()).matches("parallel: ").count()
    };
    assert_eq!([parallel("-fwrapv", &[]), parallel("-O2 -fno-strict-aliasing", &[])], [1, 1]);
    assert_eq!([parallel("-fwrapv -fno-wrapv", &[]), parallel("-fwrapv", &["--assume", "iso_c"])], [3, 3]);
}

#[test]
fn a_variable_with_two_names_is_one_variable() {
    let uses = "void shift(int n) { for (int i = 0; i < n; i++) d[i + 1] = e[i] + 1; }
        void fill(int at, int n) { if (n == 1) d[at] = e[at + 1]; if (n > 1) { fill(at, n / 2); fill(at + n / 2, n - n / 2); } }";
    let parallel = |second: &str| {
        let folder = Folder::with("input.c", format!("int d[999];\n{second}\n{uses}"));
        folder.ok(&["explain", "input.c"]).matches("parallel: ").count()
    };
    let seconds = [
        "int e[999];",
        "extern int e[999] __attribute__((alias(\"d\")));",
        "extern int e[999] __asm__(\"d\");",
        "extern int e[999];\n#pragma weak e = d",
    ];
    assert_eq!(seconds.map(parallel), [2, 0, 0, 0]);
}

#[test]
fn what_is_missing_is_named() {
    let folder = Folder::with("input.c", "int f(int n) { return n ? f(n - 1) : 0; }");
    let compiler = text(&folder.command("sh", &["-c", "command -v gcc"]).output().unwrap().stdout);
    let cases = [
        (vec![("FORKWISE_ISL", "libnone.so")], "apt-get install libisl23"),
        (vec![("CC", "no-such-compiler")], "install gcc or clang"),
        (vec![("CC", compiler.trim()), ("PATH", "/nowhere")], "install graphviz"),
    ];
    for (variables, advice) in cases {
        let mut command =
            folder.command(binary(), &["analyze", "input.c", "--show", "control", "--format", "svg"]);
        let output = command.envs(variables).output().unwrap();
        assert!(output.status.code() == Some(2) && text(&output.stderr).contains(advice), "{output:?}");
    }
}

/// `main` passes two separate trees, but the call through the pointer passes a tree and its own child.
#[test]
fn a_hook_assumes_nothing_that_a_call_from_inside_does_not_keep() {
    let header = "typedef struct N N; struct N { N *l, *r; unsigned v; int top; }; void f(N *a, N *b);\n";
    let library = "void (*again)(N *, N *) = f;
        void f(N *a, N *b) {
            if (!a || !b) return;
            if (a->top) { a->top = 0; again(a, a->l); return; }
            for (int i = 0; i < 2000; i++) a->v = a->v * 3 + b->v;
            f(a->l, b->l);
            f(a->r, b->r);
        }";
    let main = "#include <stdio.h>\n#include <stdlib.h>
        static N *grow(int d) {
            if (!d) return 0;
            N *t = calloc(1, sizeof *t);
            t->v = d * 7 + 1, t->l = grow(d - 1), t->r = grow(d - 1);
            return t;
        }
        static unsigned sum(N *t) { return t ? t->v + 31 * sum(t->l) + 17 * sum(t->r) : 1; }
        int main(void) {
            N *t = grow(8), *u = grow(8);
            for (int i = 0; i < 50; i++) t->top = 1, f(t, u);
            printf(\"%u\\n\", sum(t));
        }";
    let folder = Folder::with("lib.c", header.to_owned() + library);
    folder.write("main.c", header.to_owned() + main);
    assert!(folder.ok(&["check", "lib.c", "main.c", "--races"]).contains("same behaviour"));
}
