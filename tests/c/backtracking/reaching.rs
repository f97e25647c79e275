//! `analyze --show reaching`.

use serde_json::Value;

use crate::support::{Folder, root};

/// The entries of the reads that have labels of one letter, as `read reference <- writers [outside] [single]`.
fn entries(folder: &Folder, function: &str, data: &str) -> Vec<String> {
    let arguments = [
        "analyze",
        "input.c",
        "--show",
        "reaching",
        "--format",
        "json",
        "--function",
        function,
        "--data",
        data,
    ];
    let report: Value = serde_json::from_str(&folder.ok(&arguments)).unwrap();
    assert_eq!(report["version"], 1);
    let line = |it: &Value| {
        let names = it["writers"].as_array().unwrap().iter().map(|it| it.as_str().unwrap());
        let marks =
            [("from_outside", "outside"), ("single", "single")].into_iter().filter(|mark| it[mark.0] == true);
        let words: Vec<&str> = names.chain(marks.map(|it| it.1)).collect();
        format!(
            "{} {} <- {}",
            it["read"].as_str().unwrap(),
            it["reference"].as_str().unwrap(),
            words.join(" ")
        )
    };
    report["reaching"].as_array().unwrap().iter().map(line).collect()
}

#[test]
fn each_read_of_the_queens_board_has_one_definition() {
    let folder = Folder::with("input.c", std::fs::read(root().join("examples/queens.c")).unwrap());
    for function in ["Queens", "main"] {
        assert_eq!(entries(&folder, function, "A"), ["r A[j] <- s single"]);
    }
    for (format, sign) in
        [("text", "an ancestor"), ("dot", "\"s\" -> \"r\""), ("svg", "<svg"), ("fwa", "Q()")]
    {
        let output =
            folder.ok(&["analyze", "input.c", "--show", "reaching", "--data", "A", "--format", format]);
        assert!(output.contains(sign), "{format}: {output}");
    }
}

#[test]
fn kills_follow_the_structure_of_the_program() {
    let declarations = "struct n { int v, w[4]; struct n *l, *r; }; static int g, A[99], y; static void set(void) { h: g = 5; }";
    for (body, data, wanted) in [
        ("a: g = 1; b: g = 2; r: y = g;", "g", "r g <- b single"),
        ("a: g = 1; if (k) { b: g = 2; } r: y = g;", "g", "r g <- a b"),
        ("a: g = 1; if (k) { b: g = 2; return; } r: y = g;", "g", "r g <- a single"),
        ("if (k) { a: g = 1; } r: y = g;", "g", "r g <- a outside"),
        ("a: g = 1; if (0) { b: g = 2; } r: y = g;", "g", "r g <- a single"),
        ("a: g = 1; set(); r: y = g;", "g", "r g <- h single"),
        ("a: g = 1; if (k) goto r; b: g = 2; r: y = g;", "g", "r g <- a b"),
        ("a: g = 1; r: y = k && (g = 2, g);", "g", "r g <- r single"),
        ("switch (k) { case 1: a: g = 1; break; default: b: g = 2; } r: y = g;", "g", "r g <- a b"),
        (
            "r: y = g; if (k) { a: g = 1; f(p, k - 1); b: g = 2; f(p, k - 1); }",
            "g",
            "r g <- a b outside single",
        ),
        ("a: g = 1; if (k) f(p, k - 1); r: y = g; b: g = 2;", "g", "r g <- a b"),
        ("r: y = A[k]; a: A[k + 1] = 1; f(p, k + 1); f(p, k + 1);", "A", "r A[k] <- a outside single"),
        ("r: y = A[k]; a: A[k + 1] = 1; f(p, k + 1); b: A[k + 1] = 2;", "A", "r A[k] <- a outside single"),
        ("a: A[k] = 1; b: A[y] = 2; r: g = A[k];", "A", "r A[k] <- a b"),
        (
            "r: y = p->v; a: p->l->v = 1; b: p->r->v = 2; f(p->l, k); f(p->r, k);",
            "n.v",
            "r p->v <- a b outside single",
        ),
        ("r: y = p->w[k]; a: p->l->w[k + 1] = 1; f(p->l, k + 1);", "n.w", "r p->w[k] <- a outside single"),
    ] {
        let source = format!(
            "{declarations}\n#pragma forkwise tree n(l, r)\nvoid f(struct n *p, int k) {{ {body} }}\n"
        );
        assert_eq!(entries(&Folder::with("input.c", source), "f", data), [wanted], "{body}");
    }
}
