//! Programs that span files. The oracles are the same program as one file, the original's run and ThreadSanitizer.

use std::collections::BTreeSet;

use fastrand::Rng;
use serde_json::Value;

use crate::support::{CLANG, Folder, for_each, root, seeds, text};

/// The verdicts on functions and loops, without their places.
fn verdicts(folder: &Folder, files: &[&str]) -> Vec<String> {
    let report: Value =
        serde_json::from_str(&folder.ok(&[&["explain", "--format", "json"], files].concat())).unwrap();
    let all = ["functions", "loops"].iter().flat_map(|list| report[list].as_array().unwrap());
    let mut all = Vec::from_iter(
        all.map(|it| format!("{} {} {}", it["function"], it["at"]["text"], it["verdict"]).replace('"', "")),
    );
    all.sort();
    all
}

/// The output for some files must behave as they do: with every spawn on, without threads, and as Cilk's elision.
fn keeps_the_promise(folder: &Folder, files: &[&str]) {
    folder.build("gcc", &format!("-O1 -w {}", files.join(" ")), "original");
    let wanted = folder.run("original", "", 1);
    for target in ["openmp", "cilk"] {
        folder.ok(&[&["parallelize", "--out-dir", target, "--target", target], files].concat());
    }
    let builds = [
        ("gcc", "-O2 -fopenmp -DFORKWISE_STRESS", "openmp"),
        ("gcc", "-O0", "cilk"),
        (CLANG, "-O1 -g -fopenmp -fsanitize=thread -DFORKWISE_STRESS", "openmp"),
    ];
    for (compiler, options, target) in builds {
        let outputs = String::from_iter(files.iter().map(|it| format!(" {target}/{it}")));
        folder.build(compiler, &format!("{options} -w -I.{outputs}"), "parallel");
        let got = folder.run("parallel", "", 3);
        assert!(!text(&got.stderr).contains("ThreadSanitizer"), "{}", text(&got.stderr));
        assert_eq!(
            (text(&got.stdout), got.status),
            (text(&wanted.stdout), wanted.status),
            "{compiler} {options}"
        );
    }
}

/// Cuts a program of the generators into its top-level items.
fn items(program: &str) -> Vec<&str> {
    let (mut items, mut start, mut depth) = (Vec::new(), 0, 0);
    for (at, letter) in program.char_indices() {
        depth += i32::from(letter == '{') - i32::from(letter == '}');
        let item = program[start..=at].trim_start();
        let is_function = letter == '}' && item.split('{').next().unwrap().trim_end().ends_with(')');
        if if item.starts_with('#') { letter == '\n' } else { depth == 0 && (letter == ';' || is_function) } {
            items.push(item);
            start = at + 1;
        }
    }
    items
}

/// A header with the types and declarations of a program, and three files that share its definitions.
fn split(program: &str, rng: &mut Rng) -> (String, [String; 3]) {
    let (mut header, mut files) = (String::new(), [(); 3].map(|()| "#include \"all.h\"\n".to_owned()));
    let mut is_inactive = false;
    for item in items(program) {
        is_inactive = item.starts_with("#ifdef") || is_inactive && !item.starts_with("#e");
        if is_inactive {
            header += &format!("{item}\n");
            continue;
        }
        let Some(item) = item.strip_prefix("static ").or(item.starts_with("int main").then_some(item)) else {
            header += &format!("{item}\n");
            continue;
        };
        files[rng.usize(..3)] += &format!("{item}\n");
        let (mut declaration, mut depth, mut is_value) = (String::new(), 0, false);
        for letter in item.chars().take_while(|&it| it != '{' || item.ends_with(';')) {
            depth += i32::from("{(".contains(letter)) - i32::from("})".contains(letter));
            is_value = letter == '=' || is_value && (depth > 0 || !",;".contains(letter));
            declaration.extend((!is_value && letter != ';').then_some(letter));
        }
        header += &format!("extern {declaration};\n");
    }
    (header, files)
}

#[test]
fn a_program_that_is_split_at_random_keeps_its_verdicts() {
    let kinds = ["calls", "searches", "nests"];
    let cases = Vec::from_iter(seeds(0..2).into_iter().flat_map(|seed| kinds.map(|kind| (kind, seed))));
    for_each(&cases, |&(kind, seed)| {
        let several = Vec::from_iter(4 * seed..4 * seed + 4);
        let program = match kind {
            "calls" => crate::generated::program(seed),
            "searches" => crate::backtracking::campaign::source(&several),
            _ => crate::nests::random::program(&several),
        };
        let (header, files) = split(&program, &mut Rng::with_seed(seed));
        let (folder, names) = (Folder::with("whole.c", &program), ["a.c", "b.c", "c.c"]);
        folder.write("all.h", &header);
        names.iter().zip(&files).for_each(|(name, source)| folder.write(name, source));
        let [whole, parts] =
            [&["whole.c"][..], &names].map(|files| BTreeSet::from_iter(verdicts(&folder, files)));
        assert!(whole.iter().any(|it| it.ends_with("parallel")));
        assert_eq!(
            Vec::from_iter(whole.symmetric_difference(&parts)),
            [""; 0],
            "{header}\n{}",
            files.join("\n")
        );
        keeps_the_promise(&folder, &names);
    });
}

/// Each file of `tests/linked/` holds a program. A line `//// NAME` starts one of its files, and a line `// TEXT` says
/// that `explain` prints that text.
#[test]
fn programs_of_several_files_keep_their_behaviour() {
    let programs = std::fs::read_dir(root().join("tests/linked")).unwrap().map(|it| it.unwrap().path());
    for_each(&Vec::from_iter(programs), |path| {
        let all = std::fs::read_to_string(path).unwrap();
        let folder = Folder::with("all.txt", &all);
        let files = Vec::from_iter(all.split("\n//// ").skip(1).map(|it| it.split_once('\n').unwrap()));
        files.iter().for_each(|(name, source)| folder.write(name, format!("{source}\n")));
        let names = Vec::from_iter(files.iter().map(|it| it.0).filter(|it| it.ends_with(".c")));
        let report = folder.ok(&[&["explain"], &names[..]].concat());
        let expected = Vec::from_iter(all.lines().filter_map(|it| it.strip_prefix("// ")));
        assert!(!expected.is_empty() && expected.iter().all(|it| report.contains(it)), "{report}");
        keeps_the_promise(&folder, &names);
    });
}

#[test]
fn several_programs_share_a_file() {
    let shared = "long leaf(int n); long odd(int n);
        long even(int n) { return n < 2 ? n : odd(n - 1) + odd(n - 2); }";
    let other = "long even(int n); long odd(int n) { return n < 2 ? 1 : even(n - 1) + even(n - 2); }";
    let main = |depth: u32| {
        format!("long even(int); int depth = {depth}; long help(int n) {{ return n < 2 ? n : help(n - 1) + help(n - 2); }}
            int main(void) {{ return (even(depth) + help(depth)) % 100; }}")
    };
    let folder = Folder::with("even.c", shared);
    [("one.c", main(10)), ("two.c", main(11)), ("odd.c", other.into())]
        .iter()
        .for_each(|(name, it)| folder.write(name, it));
    folder.ok(&["parallelize", "one.c", "two.c", "even.c", "odd.c", "--out-dir", "out"]);
    for main in ["one.c", "two.c"] {
        assert_ne!(folder.read(main), folder.read(&format!("out/{main}")));
        folder.build("gcc", &format!("{main} even.c odd.c"), "original");
        folder.build(
            "gcc",
            &format!("-fopenmp -DFORKWISE_STRESS out/{main} out/even.c out/odd.c"),
            "parallel",
        );
        assert_eq!(folder.run("parallel", "", 2).status, folder.run("original", "", 1).status);
    }
}

#[test]
fn what_one_program_defines_says_nothing_of_another() {
    let walk = "int rand(void); long walk(int n) { if (n < 2) return rand(); long a = walk(n - 1), b = walk(n - 2); return a - b; }";
    let folder = Folder::with("walk.c", walk);
    let main = "long walk(int); int main(void) { return walk(9); }";
    folder.write("one.c", format!("int rand(void) {{ return 4; }} {main}"));
    folder.write("two.c", main);
    assert_eq!(verdicts(&folder, &["one.c", "walk.c"]), ["walk walk parallel"]);
    assert_eq!(verdicts(&folder, &["one.c", "two.c", "walk.c"]), ["walk walk serial"]);
}

#[test]
fn the_world_is_as_closed_as_it_is() {
    let opener = |more: &str| {
        let folder = Folder::with(
            "input.c",
            format!("#include <libgen.h>\n#include <dlfcn.h>\nint main(int n, char **v) {{ {more} }}"),
        );
        serde_json::from_str::<Value>(&folder.ok(&["explain", "input.c", "--format", "json"])).unwrap()["open"].to_string()
    };
    assert_eq!(opener("extern char **environ; return !basename(*v) + !environ;"), "null");
    for (more, symbol) in [
        ("extern int x; return x;", "`x`"),
        ("int f(void); return f();", "`f`"),
        ("return !dlsym(0, *v);", "`dlsym`"),
    ] {
        assert!(opener(more).contains(symbol), "{more}");
    }
}

#[test]
fn a_function_is_picked_or_left_out() {
    let function =
        |name: &str| format!("long {name}(int n) {{ return n < 2 ? n : {name}(n - 1) + {name}(n - 2); }}\n");
    let folder = Folder::with(
        "input.c",
        function("f") + &function("g") + "#pragma forkwise serial\n" + &function("h"),
    );
    let changed = |options: &[&str]| {
        let output = folder.ok(&[&["parallelize", "input.c"], options].concat());
        String::from_iter(
            ["f", "g", "h"].into_iter().filter(|it| output.contains(&format!(" {it}_parallel("))),
        )
    };
    assert_eq!([changed(&[]), changed(&["--function", "g"]), changed(&["--function", "h"])], ["fg", "g", ""]);
    assert_eq!(folder.forkwise(&["parallelize", "input.c", "--function", "none"]).status.code(), Some(2));
}

#[test]
fn any_option_of_the_compiler_is_taken() {
    let source = "#include <zero.h>\n#ifndef __OPTIMIZE__\n#error\n#endif\nint one(void);\nint main(void) { return ZERO * one(); }";
    let folder = Folder::with("input.c", source);
    folder.write("system/zero.h", "#define ZERO 0");
    folder.write("one.c", "int one(void) { return 1; }");
    folder.write("list", "-isystem system\r\n-pthread");
    folder.write("plus.cpp", "int main() {}");
    assert!(folder.command("sh", &["-c", "cc -c one.c && ar rc libone.a one.o"]).status().unwrap().success());
    for linked in [&["-L", ".", "-lone"][..], &["one.o"]] {
        let report =
            folder.ok(&[&["check", "-O2", "-march=native", "input.c", "@list", "-Wall"], linked].concat());
        assert!(report.contains("same behaviour"));
    }
    let refused = folder.forkwise(&["explain", "plus.cpp"]);
    assert!(refused.status.code() == Some(2) && text(&refused.stderr).contains("plus.cpp: this is C++"));
}

#[test]
fn a_library_with_a_system_header_may_run_at_exit() {
    let source = "#include <stdlib.h>\n#include \"lib.h\"
        int least;
        long walk(int n) { if (n < least) exit(1); return n < 2 ? n : walk(n - 1) + walk(n - 2); }
        int main(void) { start(); return walk(20) % 2; }";
    let folder = Folder::with("input.c", source);
    folder.write("lib.h", "#pragma GCC system_header\nvoid start(void);\n");
    let report = folder.ok(&["explain", "input.c"]);
    assert!(report.contains("serial: `walk`") && report.contains("atexit"), "{report}");
}
