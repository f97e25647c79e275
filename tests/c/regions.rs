//! Code that splits arrays: what goes parallel, what must not, and the regions that `analyze` prints.

use crate::programs::{check, programs};
use crate::support::{Folder, for_each};

#[test]
fn styles_and_near_misses() {
    for_each(&programs("tests/programs/regions"), |path| _ = check(path));
}

const LIBRARY: &str = "
void copy(int *to, const int *from, unsigned lo, unsigned hi) {
    if (hi - lo == 1) one: to[lo] = from[lo];
    if (hi - lo < 2) return;
    copy(to, from, lo, lo + (hi - lo) / 2);
    copy(to, from, lo + (hi - lo) / 2, hi);
}";

#[test]
fn a_library_tests_its_pointers_unless_they_are_restricted() {
    for (text, tested) in [(LIBRARY.to_owned(), true), (LIBRARY.replace('*', "*restrict "), false)] {
        let verdict = &Folder::with("input.c", text).verdicts(&["input.c"])[0];
        assert_eq!(verdict["verdict"], "parallel");
        assert_eq!(verdict["guards"].to_string().contains("from"), tested, "{verdict:#}");
    }
}

#[test]
fn analyze_prints_text_and_json() {
    let folder = Folder::with("input.c", LIBRARY);
    let show = |what, more: &[&str]| folder.ok(&[&["analyze", "input.c", "--show", what], more].concat());
    assert!(show("regions", &[]).contains("writes to[lo .. hi), exactly"));
    assert!(show("preconditions", &[]).contains("one (line 3)"));
    let report: serde_json::Value =
        serde_json::from_str(&show("regions", &["--format", "json", "--data", "from"])).unwrap();
    let entries = report["regions"].as_array().unwrap();
    assert!(entries.iter().all(|entry| entry["array"] == "from"));
    assert!(entries.iter().any(|it| it["scope"] == "one" && it["kind"] == "in" && it["exact"] == true));
}
