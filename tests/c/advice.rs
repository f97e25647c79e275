//! What `explain` puts first, and what it advises.

use crate::support::Folder;

const SUMS: &str = "typedef struct Node { double mass; struct Node *left, *right; } Node;
    double weight(double);
    static double total;
    void add(const Node *t) { if (t) { total += weight(t->mass); add(t->left); add(t->right); } }
    struct rules { int (*score)(int); };
    int count(const struct rules *r, int n) { return n < 2 ? r->score(n) : count(r, n - 1) + count(r, n - 2); }
    int rand(void);
    double draw(int n) { return n < 2 ? weight(n) + rand() : draw(n - 1) + draw(n - 2); }
    void scale(double *to, const double *from, const int *at, int n) { for (int i = 0; i < n; i++) to[i] = from[at[i]]; }";

#[test]
fn each_fact_that_is_advised_makes_its_verdict_parallel() {
    let folder = Folder::with("input.c", SUMS);
    let mut advised = Vec::new();
    for verdict in folder.all_verdicts(&["input.c"]) {
        let remedy = verdict["remedy"].as_str().unwrap_or_default();
        let facts = remedy.split('`').filter_map(|it| it.strip_prefix("#pragma forkwise "));
        let mut options = Vec::from_iter(facts.flat_map(|it| ["--assume", it]));
        options.extend(remedy.contains("--reassociate").then_some("--reassociate"));
        if !options.is_empty() {
            let after = folder.all_verdicts(&[&["input.c"], &options[..]].concat());
            assert!(
                after.iter().any(|it| it["at"] == verdict["at"] && it["verdict"] == "parallel"),
                "{verdict:#}"
            );
            advised.push(verdict["function"].as_str().unwrap().to_owned());
        }
    }
    assert_eq!(advised, ["add", "scale"]);
}

#[test]
fn a_loop_is_blamed_on_its_own_call() {
    let source = "#include <stdlib.h>\nint a[99999];\nint main(void) {\nsrand(1);\nfor (int i = 0; i < 99999; i++)\na[i] = rand(); }";
    let verdicts = Folder::with("input.c", source).all_verdicts(&["input.c"]);
    assert_eq!(verdicts[0]["exhibits"][0]["at"]["text"], "rand()");
}

/// The deeper nest looks heavier, and the run is all in the other.
#[test]
fn a_run_ranks_the_places_that_the_text_cannot() {
    let idle =
        String::from_iter((0..9).map(|it| {
            format!("for (int i = 0; i < n; i++)\nfor (int j = 0; j < n; j++)\nx = x * {it} + j;\n")
        }));
    let source = format!(
        "#include <time.h>\nstatic unsigned deep(int n, unsigned x) {{\n{idle}return x; }}
        static unsigned busy(unsigned x) {{
            for (int i = 0; i % 4096 || clock() < CLOCKS_PER_SEC / 3; i++)
                x = x * x + 1;
            return x;
        }}
        int main(int argc, char **argv) {{ return (deep(argc, 1) + busy(argv[0][0])) == 7; }}"
    );
    let folder = Folder::with("input.c", source);
    let [estimated, measured, all] =
        [&[][..], &["--run"], &["--all"]].map(|it| folder.ok(&[&["explain", "input.c"], it].concat()));
    assert!(
        estimated.lines().nth(1).unwrap().contains("`deep`") && estimated.contains("estimate"),
        "{estimated}"
    );
    assert!(measured.lines().nth(2).unwrap().contains("`busy`"), "{measured}");
    assert!(estimated.lines().count() <= 50 && all.matches("serial: ").count() == 10, "{estimated}{all}");

    let page = folder.ok(&["explain", "input.c", "--run", "--format", "html"]);
    let flame = page.split("<figure").nth(1).unwrap();
    assert!(flame.contains("<title>a loop of busy") && !flame.contains("deep"), "{flame}");
    assert!(page.contains("with 0% of the run in parallel places. The dashed line adds a loop of busy"));
    let advice = crate::support::text(&folder.forkwise(&["check", "input.c"]).stderr);
    assert!(
        advice.split("64 cores\n").nth(1).unwrap().lines().next().unwrap().contains("`busy`"),
        "{advice}"
    );
}
