//! `forkwise lint`. A comment `/* RULE: WORDS */` says that its line has one finding, and words that its message holds.

use serde_json::Value;

use crate::programs::programs;
use crate::support::{Folder, for_each, root, text};

fn lint(source: &str, options: &[&str]) -> (i32, String) {
    let output = Folder::with("input.c", source).forkwise(&[&["lint", "input.c"], options].concat());
    (output.status.code().unwrap(), text(&output.stdout))
}

#[test]
fn each_fault_is_found_and_nothing_else() {
    let source = std::fs::read_to_string(root().join("tests/programs/lint/faults.c")).unwrap();
    let (status, report) = lint(&source, &[]);
    let mut findings = report.lines().filter(|line| line.starts_with("input.c:"));
    for (number, line) in (1..).zip(source.lines()).skip(1) {
        let Some((rule, words)) =
            line.split_once("/* ").and_then(|it| it.1.trim_end_matches(" */").split_once(": "))
        else {
            continue;
        };
        let finding = findings.next().unwrap_or_default();
        assert!(
            finding.starts_with(&format!("input.c:{number}:"))
                && finding.contains(words)
                && finding.ends_with(&format!("[{rule}]")),
            "{line}\n{report}"
        );
    }
    assert_eq!((status, findings.next()), (1, None));
}

#[test]
fn correct_functions_have_no_finding() {
    let source = std::fs::read_to_string(root().join("tests/programs/lint/correct.c")).unwrap();
    assert_eq!(lint(&source, &[]), (0, String::new()));
}

#[test]
fn a_precondition_is_no_fault_but_has_an_entry_test() {
    let source = "double a[100], s;\nvoid f(int n, int k) { for (int i = 0; i < n; i++) a[i + k] = 0; }\n\
        void g(int n) { double last; for (int i = 1; i <= n; i++) last = i; s = last; }\n";
    assert_eq!(lint(source, &[]), (0, String::new()));
    let (status, report) = lint(source, &["--possible", "--function", "g"]);
    assert!(
        status == 1
            && report
                .contains("input.c:3:73: note: `last` is read before anything is stored there: when n <= 0"),
        "{report}"
    );

    let (status, report) = lint(source, &["--entry-tests", "--format", "json"]);
    let test = serde_json::from_str::<Value>(&report).unwrap()["entry_tests"][0]["test"]
        .as_str()
        .unwrap()
        .to_owned();
    let checker = format!(
        "int main(void) {{ for (int n = -3; n < 110; n++) for (int k = -3; k < 110; k++) {{ int fits = 1;\n\
         for (int i = 0; i < n; i++) fits &= i + k >= 0 && i + k < 100; if (fits != ({test})) return 1; }} return 0; }}\n"
    );
    let folder = Folder::with("input.c", checker);
    assert!(folder.command("gcc", &["input.c", "-o", "checker"]).status().unwrap().success());
    assert!(status == 0 && folder.command("./checker", &[]).status().unwrap().success(), "{test}");
}

#[test]
fn findings_come_as_json_and_sarif() {
    let source = "int a[4];\nvoid f(void) { for (int i = 0; i <= 4; i++) a[i] = 0; }\n";
    let [json, sarif] = ["json", "sarif"]
        .map(|format| serde_json::from_str::<Value>(&lint(source, &["--format", format]).1).unwrap());
    assert_eq!(
        (&json["version"], &json["findings"][0]["instance"]),
        (&Value::from(1), &Value::from("i = 4"))
    );
    assert_eq!(sarif["runs"][0]["results"][0]["ruleId"], "out-of-bounds");
    assert_eq!(lint(source, &["--function", "missing"]).0, 2);
}

#[test]
fn the_loop_examples_are_clean() {
    for_each(&programs("examples/loops"), |path| {
        assert_eq!(lint(&std::fs::read_to_string(path).unwrap(), &[]), (0, String::new()))
    });
}
