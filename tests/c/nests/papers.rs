//! The worked examples of Feautrier's survey and PIP paper, and of the thesis's 2.4.3 and 5.1.4, through the command.

use forkwise_dataflow::{Nest, Notation};
use forkwise_presburger::{Context, Relations};
use serde_json::{Value, json};

use super::with_memory;
use crate::support::{Folder, text};

const DATA: &str =
    "double a[99][99], v[99][99], c[199], p[99], q[99], m[99], z[99], s, t; int d[99]; int more(void);\n";

/// The PIP paper lets `k` run to `i + n`, but its existence predicate and its source have `n`.
const GAUSS_JORDAN: &str = "for (int i = 0; i <= n; i++) {
    for (int j = 0; j <= i - 1; j++) for (int k = i + 1; k <= n; k++) S1: a[j][k] = a[j][k] - a[i][k] * a[j][i] / a[i][i];
    for (int j = i + 1; j <= n; j++) for (int k = i + 1; k <= n; k++) S2: a[j][k] = a[j][k] - a[i][k] * a[j][i] / a[i][i]; }";
const POLYNOMIALS: &str = "for (int k = 0; k <= 2 * n; k++) S1: c[k] = 0;
    for (int i = 0; i <= n; i++) for (int j = 0; j <= n; j++) S2: c[i + j] = c[i + j] + p[i] * q[j];";
const MATRIX_VECTOR: &str =
    "for (int i = 1; i <= n; i++) { S1: s = 0; for (int j = 1; j <= n; j++) S2: s = s + a[i][j] * p[j]; }";

/// `body` is that of `f(n)`. What comes before a `|` in it goes before `f`.
fn program(body: &str) -> String {
    let (before, body) = body.split_once(" | ").unwrap_or(("", body));
    format!("{DATA}{before}\nvoid f(int n)\n{{\n{body}\n}}\n")
}

fn show(what: &str, body: &str) -> Vec<Value> {
    let output = Folder::with("input.c", program(body)).ok(&[
        "analyze",
        "input.c",
        "--function",
        "f",
        "--show",
        what,
        "--format",
        "json",
    ]);
    serde_json::from_str::<Value>(&output).unwrap()[what].as_array().unwrap().clone()
}

fn assert_same(got: &Value, wanted: &str) {
    let context = Context::new();
    let [a, b] = [got.as_str().unwrap(), &format!("[n] -> {{ {wanted} }}")]
        .map(|it| Relations::parse(&context, it).unwrap());
    assert!(a.is_equal(&b).unwrap(), "{got} is not {wanted}");
}

#[test]
fn sources() {
    // Where it is from, the code, the reference in `R` or `S2`, whether its source is exact, and that source.
    let cases = [
        ("survey, figure 3", POLYNOMIALS, "c[i + j]", true,
         "S2[i,j] -> S2[i-1,j+1] : 1 <= i <= n and 0 <= j < n; S2[i,j] -> S1[i+j] : 0 <= i <= n and 0 <= j <= n and (i = 0 or j = n)"),
        ("survey 2.3.1", "for (int i = 1; i <= n; i++) for (int j = 1; j <= i - 1; j++) for (int k = i + 1; k <= n; k++)
            R: v[j][k] = v[j][k] - v[i][k] * v[j][i] / v[i][i];", "v[i][k]", true, ""),
        ("survey 2.3.2", "s = 0; for (int i = 1; i <= 2 * n; i += 2) S1: p[i] = 1; for (int k = 1; k <= 2 * n; k++) R: s = s + p[k];",
         "p[k]", true, "R[k] -> S1[k] : 1 <= k <= 2n and k mod 2 = 1"),
        ("survey, E1", "for (int x = 1; d[x]; x++) S1: s = x; T: s = 0; R: t = s;", "s", true, "R[] -> T[]"),
        ("survey, E2", "for (int x = 1; d[x]; x++) S1: p[x] = x; for (int k = 1; k <= n; k++) R: t = p[k];", "p[k]", false, "R[k] -> S1[k] : 1 <= k <= n"),
        ("survey, E3", "for (int x = 1; x <= n; x++) if (d[x]) S5: s = 1; else S7: s = 2; R: t = s;", "s", false, "R[] -> S5[n] : n >= 1; R[] -> S7[n] : n >= 1"),
        ("survey 3.3", "for (int x = 1; d[x]; x++) R: s = s + 1;", "s", true, "R[x] -> R[x-1] : x > 1"),
        ("survey, E4", "for (int i = 1; i <= n; i++) { if (d[i] >= 0) S1: s = 1; if (d[i] < 0) T: s = 2; } R: t = s;", "s", false,
         "R[] -> S1[n] : n >= 1; R[] -> T[n] : n >= 1"),
        ("survey 4.1, R", "void row(double *r, int n) { for (int j = 1; j <= n; j++) r[j] = j; } | for (int i = 1; i <= n; i++) S1: row(a[i], n);
            for (int k = 0; k <= n; k++) R: t = a[k][k];", "a[k][k]", true, "R[k] -> S1[k] : 1 <= k <= n"),
        ("survey 4.1, Z and ZV", "#include <string.h>\n | S1: memset(&p[1], 0, n * sizeof *p); for (int k = 0; k <= n + 1; k++) R: t = p[k];",
         "p[k]", true, "R[k] -> S1[] : 1 <= k <= n"),
        ("survey 4.3.1: what a callee writes first, it does not import", "void g(void) { s = 1; t = s; } | S1: s = 2; R: g();", "s", true, ""),
        ("survey 4.3.1: what it reads first, it does", "void g(void) { s = s + 1; } | S1: s = 2; R: g();", "s", true, "R[] -> S1[]"),
        ("survey 4, a recursion on a row", "void row(double *r, int n) { if (n > 0) r[n] = n, row(r, n - 1); } | for (int i = 1; i <= 9; i++) S1: row(a[i], i);
            for (int k = 0; k <= 20; k++) R: t = a[k][5];",
         "a[k][5]", false, "R[k] -> S1[k] : 5 <= k <= 9"),
        ("survey 5.1", "for (int i = 1; i <= n; i++) S1: s = i; R: t = s;", "s", true, "R[] -> S1[n] : n >= 1"),
        ("survey 5.3", MATRIX_VECTOR, "s", true, "S2[i,j] -> S2[i,j-1] : 1 <= i <= n and 2 <= j <= n; S2[i,1] -> S1[i] : 1 <= i <= n"),
        ("thesis 2.4.3", "for (int i = 0; i < n; i++) if (d[i]) S1: s = 1; else T: s = 2; R: t = s;", "s", false, "R[] -> S1[n-1] : n >= 1; R[] -> T[n-1] : n >= 1"),
        // The thesis leaves out the earlier values of `i`, whose writes reach the read when no test of this one holds.
        ("thesis, figure 5.2", "for (int i = 1; i <= n; i++) { for (int j = 1; j <= n; j++) if (a[i][j] > 0) for (int k = 1; k <= n; k++) S: s = k; R: t = s; }",
         "s", false, "R[i] -> S[i',j,n] : 1 <= i' <= i <= n and 1 <= j <= n"),
        ("an unknown subscript", "for (int i = 0; i < n; i++) { S1: p[d[i]] = 1; R: t = p[i]; }", "p[i]", false, "R[i] -> S1[i'] : 0 <= i' <= i < n"),
        ("the same subscript twice", "for (int i = 0; i < n; i++) { S1: p[d[i]] = 1; R: t = p[d[i]]; }", "p[d[i]]", true, "R[i] -> S1[i] : 0 <= i < n"),
        ("a subscript that changes in between", "for (int i = 0; i < n; i++) { S1: p[d[i]] = 1; d[i]++; R: t = p[d[i]]; }", "p[d[i]]", false,
         "R[i] -> S1[i'] : 0 <= i' <= i < n"),
        ("a test that fails both ways", "for (int i = 0; i < n; i++) { if (q[i] >= 0) S1: s = 1; if (q[i] < 0) T: s = 2; } R: t = s;", "s", false,
         "R[] -> S1[i] : 0 <= i < n; R[] -> T[i] : 0 <= i < n"),
        ("unknown code", "S1: s = 1; T: more(); R: t = s;", "s", false, "R[] -> S1[]; R[] -> T[]"),
    ];
    for (origin, body, reference, exact, relation) in cases {
        let sources = show("sources", body);
        let is_it = |it: &&Value| (it["read"] == "R" || it["read"] == "S2") && it["reference"] == reference;
        let found = sources.iter().find(is_it).unwrap_or_else(|| panic!("{origin}: {sources:?}"));
        assert_eq!(found["exact"], exact, "{origin}");
        assert_same(&found["relation"], relation);
    }
}

#[test]
fn quasts_and_the_source_of_gauss_jordan() {
    assert_eq!(
        show("sources", POLYNOMIALS).iter().find(|it| it["data"] == "c").unwrap()["quast"],
        "if i > 0 and n > j then S2[i - 1, j + 1] else S1[i + j]"
    );
    let sources = show("sources", GAUSS_JORDAN);
    let found = sources.iter().find(|it| it["read"] == "S1" && it["reference"] == "a[j][k]").unwrap();
    assert_same(
        &found["relation"],
        "S1[i,j,k] -> S1[i-1,j,k] : 0 <= j <= i - 2 and i < k <= n; S1[i,j,k] -> S2[j-1,j,k] : 1 <= j = i - 1 and i < k <= n",
    );
    assert!(found["quast"].as_str().unwrap().ends_with("else ⊥"));
}

#[test]
fn iteration_domains() {
    let equations = show(
        "equations",
        "for (int i = 1; i <= n; i++) { for (int j = 1; j <= i - 1; j++) S1: s = 1; for (int j = i + 1; j <= n; j++) S2: t = 2; }",
    );
    let domain =
        |position: usize| json!(equations[position]["domain"].as_str().unwrap().replace("] :", "] -> [] :"));
    assert_same(&domain(0), "S1[i,j] -> [] : 1 <= j < i <= n");
    assert_same(&domain(1), "S2[i,j] -> [] : 1 <= i < j <= n");
}

#[test]
fn dependences_of_gauss_jordan() {
    let nest = &show("vectors", GAUSS_JORDAN)[0];
    let all = nest["dependences"].as_array().unwrap();
    assert!(all.len() == 18 && all.iter().all(|it| it["depth"] == 0));
    let find = |kind: &str, sink: &str, reference: &str| {
        all.iter()
            .find(|it| {
                it["kind"] == kind
                    && it["source"] == "S2"
                    && it["sink"] == sink
                    && it["references"][1] == reference
            })
            .unwrap()
    };
    assert_eq!(find("output", "S2", "a[j][k]")["vector"], json!([1, 0, 0]));
    assert_same(
        &find("output", "S2", "a[j][k]")["direct"],
        "S2[i,j,k] -> S2[i+1,j,k] : i >= 0 and i + 2 <= j <= n and i + 2 <= k <= n",
    );
    assert_same(
        &find("flow", "S1", "a[i][i]")["direct"],
        "S2[h,i,i] -> S1[i,j,k] : h = i - 1 and 0 <= j < i < k <= n",
    );
    assert_eq!(find("flow", "S2", "a[i][i]")["vector"], Value::Null);
    assert!(nest["interchanges"].as_array().unwrap().iter().all(|it| it["legal"] == true));
}

#[test]
fn cones_and_interchanges() {
    let nest = |value: &str| {
        show(
            "vectors",
            &format!("for (int i = 1; i < n; i++) for (int j = 1; j < n; j++) a[i][j] = {value};"),
        )
        .remove(0)
    };
    let (square, slanted) = (
        nest("a[i - 1][j] + a[i][j - 1] + a[i - 1][j - 1]"),
        nest("a[i - 1][j + 1] + a[i][j - 1] + a[i - 1][j]"),
    );
    assert_eq!(
        (&square["cone"], &square["interchanges"][0]["legal"]),
        (&json!([[0, 1], [1, 0]]), &json!(true))
    );
    assert_eq!(
        (&slanted["cone"], &slanted["interchanges"][0]["legal"]),
        (&json!([[0, 1], [1, -1]]), &json!(false))
    );
}

/// What loops print when they run for a few values of `l`, `m` and `n`. Each call of `body` or `copy` is a line.
fn points(loops: &str) -> Vec<String> {
    let source = format!(
        "#include <stdio.h>\n#define min(a, b) ((a) < (b) ? (a) : (b))\n#define max(a, b) ((a) > (b) ? (a) : (b))\n\
         #define floord(a, b) (((a) < 0 ? (a) - (b) + 1 : (a)) / (b))\n#define copy(a, b) body(a, b, 0)\n\
         #define body(a, b, c) printf(\"%d %d %d: %02d %02d %02d\\n\", l, m, n, a, b, c)\n\
         int main(void) {{ for (int l = 0; l < 3; l++) for (int m = 0; m < 4; m++) for (int n = 0; n < 5; n++) {{ {loops} }} }}\n"
    );
    let folder = Folder::with("input.c", source);
    assert!(folder.command("gcc", &["input.c", "-o", "loops"]).status().unwrap().success());
    text(&folder.command("./loops", &[]).output().unwrap().stdout).lines().map(String::from).collect()
}

fn sorted(mut lines: Vec<String>) -> Vec<String> {
    lines.sort();
    lines.dedup();
    lines
}

/// The paper's lower bound on `i`, `k - m`, is wrong.
#[test]
fn the_bounds_after_an_interchange() {
    let header = "for (int i = 0; i <= m; i++) for (int j = 0; j <= n; j++) for (int k = 0; k <= i + j; k++)";
    let loops = with_memory(&format!("int s; void f(int m, int n) {{ {header} s++; }}"), |memory| {
        let nest = Nest::of_function(memory, memory.program.function_named("f").unwrap()).unwrap();
        Notation::of(&nest).reordered(nest.loops.keys().next_back().unwrap(), &[2, 1, 0]).unwrap().unwrap()
    });
    assert!(loops.contains("j = max(0, -m + k)") && loops.contains("i = max(0, k - j)"), "{loops}");
    assert_eq!(points(&loops), sorted(points(&format!("{header} body(k, j, i);"))));
}

#[test]
fn the_loops_that_copy_a_saw_toothed_region() {
    let header = "for (int i = 0; i <= l; i++) for (int j = 0; j <= m; j++) for (int k = 0; k <= n; k++)";
    let copies =
        show("vectors", &format!("int l, w; | {header} s = a[3 * i + k][j + k];").replace("<= m", "<= w"))
            .remove(0)["copies"]
            .clone();
    assert_eq!(
        points(&copies[0]["loops"].as_str().unwrap().replace('w', "m")),
        sorted(points(&format!("{header} copy(3 * i + k, j + k);")))
    );
}

#[test]
fn recurrence_equations() {
    let value = |body: &str| show("equations", body).pop().unwrap()["value"].clone();
    assert_eq!(value("for (int i = 1; i <= n; i++) V: m[i] = m[i + 1];"), "m[i + 1]");
    assert_eq!(
        value("for (int i = 1; i <= n; i++) V: m[i] = m[i - 1];"),
        "(if i >= 2 then V[i - 1] else m[i - 1])"
    );
    assert_eq!(value(MATRIX_VECTOR), "(if j >= 2 then S2[i, j - 1] else S1[i]) + a[i][j] * p[j]");
}

#[test]
fn schedules() {
    let dates = show("schedule", MATRIX_VECTOR);
    assert_same(&dates[0]["schedule"], "S1[i] -> [0] : 1 <= i <= n");
    assert_same(&dates[1]["schedule"], "S2[i,j] -> [j] : 1 <= i <= n and 1 <= j <= n");
    let dimensions = |body: &str| show("schedule", body)[0]["dimensions"].clone();
    assert_eq!(dimensions(GAUSS_JORDAN), 1);
    assert_eq!(dimensions("for (int i = 0; i < n; i++) for (int j = 0; j <= i; j++) s += a[i][j];"), 2);
    assert_eq!(dimensions("for (int i = 0; i < n; i++) p[i] = q[i];"), 0);
    assert_eq!(dimensions("for (int i = 0; p[i] > 0; i++) q[i] = i;"), 1);
}

#[test]
fn the_scalar_of_a_matrix_vector_product_is_private() {
    let verdicts = super::loops::verdicts(&program(MATRIX_VECTOR));
    assert!(verdicts[0].1 && verdicts[0].2.contains("`s` is private"), "{verdicts:?}");
}
