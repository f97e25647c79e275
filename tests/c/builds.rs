//! What is built is what was analysed: options, macros, and the place of the copies.

use serde_json::json;

use crate::support::{CLANG, Folder, binary, text};

/// `PART` stands in the function, and `BEFORE` and `AFTER` around it.
fn walk(before: &str, part: &str, after: &str) -> String {
    format!(
        "#include <assert.h>\n#include <limits.h>\n#include <stdio.h>\nstatic unsigned state = 1;\n{before}\n\
         static unsigned walk(int level, unsigned x)\n{{\n{part}\n    if (level == 0)\n        return state ^ x;\n    \
         return 7 * walk(level - 1, 2 * x) + walk(level - 1, 2 * x + 1);\n}}\n{after}\n\
         int main(void) {{ printf(\"%u\\n\", walk(12, 1)); return 0; }}\n"
    )
}

const SHARES: &str = "state = state * 31 + x;";

fn under(condition: &str) -> String {
    format!("#if {condition}\n{SHARES}\n#endif")
}

/// Whether `out.c` compiles. If it does not, that must be by a check of ours.
fn compiles(folder: &Folder, compiler: &str, options: &str) -> bool {
    let arguments = [&["-fsyntax-only", "out.c"], &Vec::from_iter(options.split_whitespace())[..]].concat();
    let output = folder.command(compiler, &arguments).output().unwrap();
    let said = text(&output.stderr);
    let first_error = said.lines().find(|line| line.contains("error"));
    assert!(
        output.status.success() || first_error.unwrap().contains("forkwise wrote this file when"),
        "{said}"
    );
    output.status.success()
}

#[test]
fn an_output_refuses_macros_that_give_other_tokens() {
    // The text before and in the function, the analysis' options, and options that must and must not be accepted.
    type Options<'a> = &'a [&'a str];
    let cases: [(&str, &str, &str, Options, Options); 17] = [
        ("", &under("!defined NDEBUG"), "-DNDEBUG", &["-DNDEBUG -O2"], &[""]),
        ("", &under("defined A && defined B"), "", &["-DA"], &["-DA -DB"]),
        ("", &under("LEVEL > 2"), "-DLEVEL=1", &["-DLEVEL=2"], &["-DLEVEL=3"]),
        ("#ifndef N\n#define N 3\n#endif", "x += N;", "", &["-DM=3"], &["-DN=4"]),
        ("", "x += N;", "-DN=3", &["-DN=3"], &["-DN=4", ""]),
        ("#define STEP MIX(x)", "x = STEP;", "-DMIX(a)=a+1", &["-DMIX(b)=b+1"], &["-DMIX(a)=state++"]),
        ("#ifdef A\n#define B\n#undef A\n#endif", &under("defined B"), "", &[""], &["-DA"]),
        ("#define ON 1\n#include \"test.h\"\n#undef ON", "STEP", "", &["-O0"], &["-O2"]),
        ("#ifndef PATH_MAX\n#define PATH_MAX 9\n#endif", "x += PATH_MAX;", "", &["-O2"], &["-std=c11"]),
        ("", "x += __STDC_VERSION__;", "-std=gnu11", &["-std=gnu11"], &["-std=gnu99"]),
        (
            "#define HAS(a) (a + 0)",
            &(under("HAS(A)") + "\n#undef HAS\n#define HAS(a) 0"),
            "",
            &[""],
            &["-DA"],
        ),
        ("", &under("__LINE__ < 12 && A"), "", &[""], &["-DA"]),
        ("#define GLUE(a, b) a##b", &(under("GLUE(O, N)") + "\n#undef ON"), "", &[""], &["-DON"]),
        ("", "assert(x > 0);", "", &["-O3 -std=c99"], &["-DNDEBUG"]),
        (
            "",
            "x += 1;",
            "",
            &["-Ddepth=1 -Djob=1 -Dframe=1 -Dsite=1 -Dcall1=1 -Dwalk_start=1"],
            &["-Dstate=other"],
        ),
        ("", "", "", &["-O2 -fPIC"], &["-funsigned-char", "-fshort-enums", "-fpack-struct", "-fshort-wchar"]),
        ("", &under("__GNUC__ < 4 || INT_MAX < 40000"), "", &["-O1"], &[]),
    ];
    let header = format!(
        "#ifndef TEST_H\n#define TEST_H\n#if ON && defined __OPTIMIZE__\n#define STEP {SHARES}\n#else\n#define STEP\n#endif\n#endif\n"
    );
    let folder = Folder::with("test.h", header);
    for (before, part, analysis, accepted, refused) in cases {
        folder.write("input.c", walk(before, part, ""));
        folder.ok(&[
            &["parallelize", "input.c", "-o", "out.c"],
            &Vec::from_iter(analysis.split_whitespace())[..],
        ]
        .concat());
        assert_ne!(folder.read("out.c"), folder.read("input.c"), "{part}");
        for compiler in ["gcc", CLANG] {
            for options in accepted.iter().chain(refused) {
                let is_accepted = compiles(&folder, compiler, &format!("-fopenmp {options}"));
                assert_eq!(is_accepted, accepted.contains(options), "{compiler} {options}: {part}");
            }
        }
    }
}

#[test]
fn an_expansion_is_tied_to_its_macros_too() {
    let source = "double a[9][9], t;\nvoid f(void) { for (int i = 0; i < 9; i++) { t = a[i][0];\n#ifdef KEEP\nif (i > 3)\n#endif\na[i][1] = t; } }\n";
    let folder = Folder::with("input.c", source);
    folder.ok(&["expand", "input.c", "--scheme", "single-assignment", "-o", "out.c"]);
    assert_eq!(
        ["-Dsize=1 -Dcount=2", "-DKEEP"].map(|options| compiles(&folder, "gcc", options)),
        [true, false]
    );
}

#[test]
fn the_macros_of_openmp_count() {
    for name in ["_OPENMP", "_REENTRANT"] {
        let folder = Folder::with("input.c", walk("", &under(&format!("defined {name}")), ""));
        assert_eq!(folder.verdicts(&["input.c"])[0]["verdict"], "serial");
        // Without OpenMP the output is the original, in which the calls do share.
        folder.write("input.c", walk("", &under(&format!("!defined {name}")), ""));
        folder.ok(&["parallelize", "input.c", "-o", "out.c"]);
        assert_ne!(folder.read("out.c"), folder.read("input.c"));
        let printed = |options: &str| {
            folder.build("gcc", options, "program");
            folder.run("program", "", 2).stdout
        };
        assert_eq!(printed("out.c"), printed("input.c"));
        assert_eq!(printed("-fopenmp out.c"), printed("-fopenmp input.c"));
        assert_ne!(printed("out.c"), printed("-fopenmp out.c"));
    }
}

#[test]
fn a_database_s_compiler_and_options_are_used() {
    let cases = [
        ("cc -Wp,-DON", "defined ON"),
        ("cc --define-macro=ON", "defined ON"),
        ("cc @more", "defined ON"),
        ("cc -O2", "defined __OPTIMIZE__"),
        ("cc -fno-signed-char", "CHAR_MIN == 0"),
        ("cc -fshort-wchar", "__SIZEOF_WCHAR_T__ == 2"),
        ("cc -ffast-math", "defined __FAST_MATH__"),
        (CLANG, "defined __clang__"),
    ];
    let folder = Folder::with("more", "-DON");
    let explain = |command: &str| {
        let entry =
            json!([{ "directory": ".", "file": "input.c", "command": format!("{command} -c input.c") }]);
        folder.write("compile_commands.json", entry.to_string());
        folder.forkwise(&["explain", "-p", "."])
    };
    for (command, condition) in cases {
        folder.write("input.c", walk("", &under(condition), ""));
        let is_parallel = |command| text(&explain(command).stdout).contains("parallel: `walk`");
        assert_eq!([is_parallel("cc -fsigned-char"), is_parallel(command)], [true, false], "{command}");
    }
    folder.write("short.specs", "*cc1:\n+ -fshort-enums\n");
    for option in ["-fshort-enums", "-fpack-struct=2", "-specs=short.specs"] {
        let output = explain(&format!("cc {option}"));
        assert!(output.status.code() == Some(2) && text(&output.stderr).contains(option), "{output:?}");
    }
}

#[test]
fn a_copy_means_what_the_function_means() {
    let local = "struct record { char tag; long key; }; x += sizeof(struct record);";
    // The text before, in and after the function, and words of the reason if it must stay serial.
    let cases = [
        ("#pragma pack(push, 1)", local, "#pragma pack(pop)", "#pragma pack"),
        ("#pragma pack(1)", "", "", ""),
        (
            "#pragma GCC push_options\n#pragma GCC target(\"sse2\")",
            "",
            "#pragma GCC pop_options",
            "pop_options",
        ),
        ("#pragma STDC FP_CONTRACT OFF", "", "#pragma STDC FP_CONTRACT ON", "FP_CONTRACT"),
        (
            "",
            "struct late *p = 0; struct late { char c; }; x += sizeof *p;",
            "struct late { long l; };",
            "later type",
        ),
        ("", "", "#pragma GCC poison level", "poisons"),
        ("__attribute__((no_sanitize_address))", "", "", "attribute"),
        ("", "x += sizeof __PRETTY_FUNCTION__;", "", "compilers differ"),
        ("", "", "#define level 0\n#define x(a) a\n#define state 5", ""),
        (
            "static unsigned walk(int, unsigned);\n#define unsigned unsigned long\n#undef unsigned",
            "",
            "#define long short",
            "",
        ),
        (
            "static int omp_get_thread_num(void) { return 3; }\nstatic int sched_yield = 2;",
            "x += omp_get_thread_num() + sched_yield;",
            "",
            "",
        ),
    ];
    let own_symbol = ("", "", "int uselocale = 2;", "has its own");
    for (before, part, after, words) in cases.into_iter().chain([own_symbol]) {
        let folder = Folder::with("input.c", walk(before, part, after));
        let verdict = folder.verdicts(&["input.c"]).remove(0);
        let reason = verdict["reason"].as_str().unwrap();
        assert!(
            (verdict["verdict"] == "parallel") == words.is_empty() && reason.contains(words),
            "{verdict:#}"
        );
        folder.keeps_the_promise(&[], &[""]);
    }
}

#[test]
fn the_plan_leaves_out_what_cannot_be_written() {
    let adds = "static long total;\nstatic void add(void) { total++; }";
    let loops = "static int a[1000000];\nvoid fill(int n) { for (int i = 0; i < n; i++) { if (a[i] < 0) stop(); a[i] = i; } }";
    // The text before, in and after the function, and words of a reason.
    let cases = [
        ("#define unsigned int\nstatic int sum;", "sum += level;", "", "`unsigned` is a macro here"),
        (
            "static long sum;\nstatic void add(int add) { sum += add; }",
            "add(level);",
            "",
            "a name of its own",
        ),
        (&format!("#define total level\n{adds}"), "add();", "", "hides an accumulator"),
        (
            "typedef long word;\nstatic word idle(word n) { return n < 2 ? n : idle(n - 1) + idle(n - 2); }\nword use(void) { return idle(9); }",
            "",
            "#pragma GCC poison word",
            "poisons `word`",
        ),
        (&format!("#include \"stop.h\"\n{loops}"), "", "", "kept in its order"),
        (&format!("#define double long double\n#define stop()\n{loops}"), "", "", "`double` is a macro here"),
    ];
    for (before, part, after, words) in cases {
        let folder = Folder::with("input.c", walk(before, part, after));
        folder.write("stop.h", "#include <stdlib.h>\nstatic void stop(void) { exit(3); }\n");
        let report = folder.ok(&["explain", "--format", "json", "input.c"]);
        assert!(report.contains(words), "{words}: {report}");
        folder.ok(&["parallelize", "input.c"]);
    }
}

#[test]
fn a_poisoned_keyword_of_the_added_code_keeps_it_serial() {
    let folder = Folder::with("input.c", walk("", "", "#pragma GCC poison struct"));
    let output = folder.forkwise(&["parallelize", "input.c"]);
    assert!(output.status.success() && text(&output.stderr).contains("poisons `struct`"), "{output:?}");
    assert_eq!(output.stdout, folder.read("input.c"));
}

#[test]
fn check_analyses_for_each_of_its_builds() {
    let part =
        "#if defined __clang__ && defined __OPTIMIZE__\nx += 0;\n#elif defined __OPTIMIZE__\nx -= 0;\n#endif";
    let report = Folder::with("input.c", walk("", part, "")).ok(&["check", "input.c", "--races"]);
    assert!(report.contains("same behaviour") && report.contains("races     none"), "{report}");
}

#[test]
fn a_copy_of_a_loop_sees_the_declarations_that_the_loop_sees() {
    // The parameters, what comes before the loop, its body, and whether it is parallel.
    let cases = [
        ("", "goto here; here: int k = n + 4;", "a[i] = k + i;", true),
        ("", "enum { K = 5 }; { enum { L = 2 };", "a[i] = K + L + i;", true),
        ("", "enum { K = 5 }; { enum { K = 2 };", "a[i] = K + i;", false),
        ("", "n += sizeof(enum { K = 5 });", "a[i] = K + i;", false),
        (", enum { K = 5 } e", "", "a[i] = K + i;", false),
        ("", "static const int u[2] = { 1, 2 };", "static const int *const q = u; a[i] = q[1] + i;", false),
        ("", "const int c = n;", "a[i] = _Generic(&c, const int *: 1, default: 2) + i * c;", false),
    ];
    let (mut source, mut calls) =
        ("#include <stdio.h>\nstatic long a[99999]; enum { K = 1 }; int k = 1;\n".to_owned(), String::new());
    for (number, (parameters, before, body, _)) in cases.iter().enumerate() {
        let closing = if before.contains("; {") { "}" } else { "" };
        source += &format!(
            "static void f{number}(int n{parameters}) {{ {before} for (int i = 0; i < n; i++) {{ {body} }} {closing} }}\n"
        );
        calls += &format!(
            "f{number}(99{}); printf(\"%ld\\n\", a[50]);\n",
            if parameters.is_empty() { "" } else { ", 0" }
        );
    }
    let folder = Folder::with("input.c", format!("{source}int main(void) {{ {calls} }}\n"));
    let report = folder.ok(&["explain", "input.c"]);
    for (number, case) in cases.iter().enumerate() {
        assert_eq!(
            report.contains(&format!("parallel: a loop of `f{number}`")),
            case.3,
            "{case:?}\n{report}"
        );
    }
    folder.keeps_the_promise(&[], &[""]);
}

#[test]
fn a_loop_s_variables_stay_aligned_under_packing() {
    let source = "#pragma pack(1)
        int a[100000];
        int main(int count, char **names) {
            char k = count;
            long sum = 0;
            for (int i = 0; i < 100000; i++) { a[i] = i % 7 + k; sum += a[i]; }
            return sum != 399995;
        }";
    let folder = Folder::with("input.c", source);
    let script = format!(
        "{} parallelize input.c -o out.c; grep -q fw_loop_run out.c
        gcc -fopenmp -DFORKWISE_STRESS -fsanitize=alignment -fno-sanitize-recover out.c -o out; ./out",
        binary()
    );
    let output = folder.command("sh", &["-ec", &script]).output().unwrap();
    assert!(output.status.success(), "{output:?}");
}
