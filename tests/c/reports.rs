//! The HTML and SARIF reports, the manual page and the completions.

use serde_json::Value;

use crate::support::{Folder, root, text};

const HOSTILE: &str = r#"#include <stdio.h>
static int seen;
static int small(int n) { return n < 2 ? n : small(n - 1) + small(n - 2) + 0 * (n + n + n + n + n + n + n + n + n + n); }
static void loud(int n) { if (n) { seen = seen * 3 + sizeof "</script><script>alert(1)</script>"; loud(n - 1); loud(n - 1); } }
int main(void) { loud(7); return small(2) - 1; }
"#;
const NAME: &str = "a<b>&\"c</script>.c";

#[test]
fn the_users_text_stays_text_in_html() {
    let page = Folder::with(NAME, HOSTILE).ok(&["explain", NAME, "--format", "html"]);
    assert!(!page.contains("script>") && !page.contains("<b>"), "{page}");
    assert!(
        page.contains("a&lt;b&gt;&amp;&quot;c&lt;/script&gt;.c") && page.contains("&lt;script&gt;alert(1)")
    );
    let links: Vec<&str> = page.split("href=\"#").skip(1).map(|it| it.split('"').next().unwrap()).collect();
    assert!(
        links.len() >= 8 && links.iter().all(|it| page.matches(&format!("id=\"{it}\"")).count() == 1),
        "{links:?}"
    );
    assert!(!page.contains("src=") && page.contains("class=\"added\""));
}

#[test]
fn a_trace_ranks_the_functions() {
    let folder = Folder::with("input.c", HOSTILE);
    folder.write("run.json", folder.ok(&["trace", "input.c", "--format", "json"]));
    let is_loud_first = |options: &[&str]| {
        let page = folder.ok(&[&["explain", "input.c", "--format", "html"], options].concat());
        page.find("<code>loud").unwrap() < page.find("<code>small").unwrap()
    };
    assert!(!is_loud_first(&[]) && is_loud_first(&["--trace", "run.json"]));
    let output = folder.forkwise(&["explain", "input.c", "--format", "html", "--trace", "input.c"]);
    assert!(text(&output.stderr).contains("input.c: this is no output of `forkwise trace"));
}

#[test]
fn the_page_has_pictures() {
    for (example, title) in
        [("bst.c", "The transducer from control words"), ("mergesort_index.c", "What may be written of")]
    {
        let folder = Folder::with("input.c", std::fs::read(root().join("examples").join(example)).unwrap());
        let page = folder.ok(&["explain", "input.c", "--format", "html"]);
        assert!(page.split(title).nth(1).is_some_and(|rest| rest.contains("</summary><svg")), "{example}");
    }
}

#[test]
fn sarif_has_a_result_for_each_verdict() {
    let log: Value =
        serde_json::from_str(&Folder::with(NAME, HOSTILE).ok(&["explain", NAME, "--format", "sarif"]))
            .unwrap();
    let [parallel, serial] = &log["runs"][0]["results"].as_array().unwrap()[..] else { panic!("{log:#}") };
    assert_eq!([&log["version"], &parallel["ruleId"], &serial["level"]], ["2.1.0", "parallel", "warning"]);
    let place = &serial["locations"][0]["physicalLocation"];
    assert_eq!(place["artifactLocation"]["uri"], "a%3Cb%3E%26%22c%3C/script%3E.c");
    assert_eq!([&place["region"]["startLine"], &place["region"]["startColumn"]], [4, 13]);
    assert_eq!(serial["relatedLocations"].as_array().unwrap().len(), 2);
}

#[test]
fn sarif_knows_a_result_after_an_edit_and_names_the_files_that_failed() {
    let folder = Folder::with("broken.c", "\nint broken(void) { return 1 +; }");
    let run = |lead: &str| {
        let twins = "void f(int *a, int n) { for (int i = 0; i < n; i++) a[i]++; for (int i = 0; i < n; i++) a[i]++; }";
        folder.write("input.c", format!("{lead}{twins}"));
        let output = folder.forkwise(&["explain", "input.c", "broken.c", "--format", "sarif"]);
        serde_json::from_slice::<Value>(&output.stdout).unwrap()["runs"][0].clone()
    };
    let [before, after] = ["", "int added;\n\n"].map(run);
    let prints = |run: &Value| [0, 1].map(|it| run["results"][it]["partialFingerprints"].clone());
    assert!(prints(&before) == prints(&after) && prints(&before)[0] != prints(&before)[1], "{before:#}");
    assert!(before["tool"]["driver"]["rules"][0]["help"]["text"].is_string());
    let invocation = &before["invocations"][0];
    let place = &invocation["toolExecutionNotifications"][0]["locations"][0]["physicalLocation"];
    assert_eq!(invocation["executionSuccessful"], false);
    assert!(
        place["artifactLocation"]["uri"] == "broken.c" && place["region"]["startLine"] == 2,
        "{invocation:#}"
    );
}

#[test]
fn the_manual_and_the_completions_know_every_command() {
    let folder = Folder::with("empty", "");
    let (page, script) = (folder.ok(&["manual"]), folder.ok(&["completions", "bash"]));
    assert!(page.contains("FORKWISE TRACE") && page.contains("\\-\\-out\\-dir"), "{page}");
    assert!(page.contains("\\fBresynchronize\\fR"), "{page}");
    folder.write(
        "script",
        script + "\nCOMP_WORDS=(forkwise tr) COMP_CWORD=1; _forkwise forkwise tr forkwise; echo $COMPREPLY",
    );
    assert_eq!(text(&folder.command("bash", &["script"]).output().unwrap().stdout), "trace\n");
}
