//! The instancewise analysis: against runs, on the thesis's examples and on generated programs, and from the shell.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::sync::Mutex;

use fastrand::Rng;
use forkwise_dependence::{Emptiness, Instances, Query, Separator};
use forkwise_memory::{Facts, Memory, Mode};
use forkwise_program::shape::{body_nodes, enclosing};
use forkwise_program::{Preprocessor, Program};
use serde_json::Value;

use crate::oracle::{Tally, compare};
use crate::support::{Folder, for_each, root};

const NODES: &str = "
typedef struct node { int v; int a[40]; struct node *l, *r, *up, *kid[2]; } N;
static N *build(int h, N *up) {
    if (!h) return 0;
    N *t = calloc(1, sizeof *t);
    t->up = up ? up : t;
    t->l = build(h - 1, t);
    t->r = build(h - 1, t);
    for (int i = 0; i < 2; i++) t->kid[i] = build(h - 1, t);
    return t;
}
static int A[999], M[200][3];
";
const DATA: &[&str] = &["A", "M", "node.v", "node.a"];

/// The fields that a path may follow, by kind of data: lists, trees, trees of arrays, and trees with a way back.
const LINKS: [&[&str]; 4] = [&["l"], &["l", "r"], &["l", "kid[0]", "kid[1]"], &["l", "r", "l", "r", "up"]];

/// Writes two mutually recursive functions of a node `p`, two counters `k` and `m`, and a depth `d`.
struct Generator {
    rng: Rng,
    links: &'static [&'static str],
    /// Whether calls double `k`, as in a heap.
    doubles: bool,
    statements: usize,
    text: String,
}

impl Generator {
    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.rng.usize(..choices.len())]
    }

    fn node(&mut self, in_loop: bool, least: usize) -> String {
        let mut path = String::from("p");
        for _ in 0..self.rng.usize(least..=least + 1) {
            let link =
                if in_loop && self.links.contains(&"kid[0]") { "kid[i]" } else { self.pick(self.links) };
            path += &format!("->{link}");
        }
        path
    }

    fn index(&mut self, in_loop: bool) -> &'static str {
        match (self.doubles, in_loop && self.rng.bool()) {
            (true, _) => self.pick(&["k", "2 * k + 1", "2 * k + 2"]),
            (_, true) => self.pick(&["i", "k + i", "m + 2 * i", "1 - i"]),
            _ if self.rng.u8(..12) == 0 => "k / 2",
            _ => self.pick(&["k", "k + 1", "m", "k + m", "2 * k", "3"]),
        }
    }

    fn place(&mut self, kind: u8, in_loop: bool) -> String {
        match kind {
            0 | 1 if !self.doubles => format!("{}->v", self.node(in_loop, 0)),
            2 if !self.doubles => format!("{}->a[{}]", self.node(in_loop, 0), self.pick(&["0", "1", "m"])),
            3 if !self.doubles => format!("M[{}][{}]", self.index(in_loop), self.index(in_loop)),
            _ => format!("A[{}]", self.index(in_loop)),
        }
    }

    fn statement(&mut self, kind: u8, in_loop: bool, choice: u8) {
        self.statements += 1;
        let name = format!("s{}", self.statements);
        let line = match choice {
            0..=2 => {
                let (written, read) = (self.place(kind, in_loop), self.place(kind, in_loop));
                format!("{name}: W({name}, {written}) = R({name}, {read}) ^ 1;")
            }
            3..=5 => {
                let k = if self.doubles {
                    self.pick(&["2 * k + 1", "2 * k + 2"])
                } else {
                    self.pick(&["k", "k + 1", "k + 2"])
                };
                let (callee, m) = (self.pick(&["f", "f", "g"]), self.pick(&["m", "m", "m + 1", "0"]));
                format!("if (d) {name}: CALL({name}, {callee}({}, {k}, {m}, d - 1));", self.node(in_loop, 1))
            }
            6 if !in_loop => {
                writeln!(self.text, "ENTER({name}) {name}: for (int i = 0; i < 2; i++ NEXT({name})) {{")
                    .unwrap();
                self.block(kind, true, 2);
                "} LEAVE".into()
            }
            _ => {
                self.text += "if (d % 2) {\n";
                self.block(kind, in_loop, 1);
                self.text += "} else {\n";
                self.block(kind, in_loop, 1);
                "}".into()
            }
        };
        writeln!(self.text, "{line}").unwrap();
    }

    fn block(&mut self, kind: u8, in_loop: bool, length: usize) {
        for _ in 0..length {
            let choice = self.rng.u8(..6);
            self.statement(kind, in_loop, choice);
        }
    }
}

fn program(seed: u64) -> String {
    let mut rng = Rng::with_seed(seed);
    let (links, doubles, kind) = (LINKS[rng.usize(..LINKS.len())], rng.u8(..7) == 0, rng.u8(..6));
    let text = format!("{NODES}static void f(N *p, int k, int m, int d), g(N *p, int k, int m, int d);\n");
    let mut generator = Generator { rng, links, doubles, statements: 0, text };
    for (function, mut choices) in
        [("f", vec![0, 3, generator.rng.u8(..8), generator.rng.u8(3..8)]), ("g", vec![0, 3])]
    {
        writeln!(generator.text, "static void {function}(N *p, int k, int m, int d) {{").unwrap();
        generator.rng.shuffle(&mut choices);
        choices.into_iter().for_each(|choice| generator.statement(kind, false, choice));
        generator.text += "}\n";
    }
    generator.text + "int main(void) { f(build(8, 0), 0, 0, 3); return 0; }\n"
}

/// `FORKWISE_INSTANCE_SEEDS=2000` widens the seeds; `--nocapture` shows the share that is exact.
#[test]
fn generated_programs_agree_with_their_runs() {
    let count = std::env::var("FORKWISE_INSTANCE_SEEDS").map_or(8, |it| it.parse().unwrap());
    let total = Mutex::new(Tally::default());
    for_each(&Vec::from_iter(0..count), |&seed| {
        let tally = compare(&program(seed), "f", DATA);
        let mut total = total.lock().unwrap();
        total.relations += tally.relations;
        total.exact += tally.exact;
        total.pairs_seen += tally.pairs_seen;
    });
    let total = total.into_inner().unwrap();
    println!("{count} programs: {total:?}");
    assert!(total.pairs_seen > 0 && total.exact > 0, "{total:?}");
}

/// The prover decides on a projection of the relations that `analyze` shows. Each of its answers is held against them.
#[test]
fn the_prover_agrees_with_the_relations() {
    const PLAIN: &str =
        "#include <stdlib.h>\n#define R(s, x) (x)\n#define W(s, x) (x)\n#define CALL(s, call) call
        #define ENTER(s)\n#define NEXT(s)\n#define LEAVE\n";
    let count = std::env::var("FORKWISE_INSTANCE_SEEDS").map_or(5, |it| it.parse().unwrap());
    let agreed = Mutex::new([0; 2]);
    for_each(&Vec::from_iter(0..count), |&seed| {
        let folder = Folder::with("input.c", format!("{PLAIN}{}", program(seed)));
        let program = Program::read(&folder.path("input.c"), &Preprocessor::default()).unwrap();
        let facts = Facts::read(&program, &[]).unwrap();
        let (memory, function) = (Memory::analyse(&program, &facts), program.function_named("f").unwrap());
        let (separator, instances) = (Separator::new(&memory), Instances::of(&memory, function).unwrap());
        let all = body_nodes(&program, function).flat_map(|node| memory.effects(function, node).accesses);
        let all = Vec::from_iter(all.filter(|it| !memory.is_own(it.place.root)));
        for (a, b) in all.iter().flat_map(|a| all.iter().map(move |b| (a, b))) {
            let [ours, theirs] = [a, b].map(|it| Vec::from_iter(enclosing(&program, it.origin.at.into())));
            let shared = ours.into_iter().filter(|it| program.is_loop(*it) && theirs.contains(it));
            let orders = shared.map(Some).chain((a.origin.at < b.origin.at).then_some(None));
            for across in orders.filter(|_| a.mode != Mode::Read && memory.may_meet(a, b)) {
                let query = Query { function, accesses: [a, b], across };
                let Ok(proof) = separator.separate(query) else {
                    agreed.lock().unwrap()[0] +=
                        usize::from(matches!(instances.between(query), Emptiness::Witness(_)));
                    continue;
                };
                match instances.between(query) {
                    Emptiness::Witness(it) => assert!(!proof.unless.is_empty(), "seed {seed}: {it:?}"),
                    found => agreed.lock().unwrap()[1] += usize::from(matches!(found, Emptiness::Empty)),
                }
            }
        }
    });
    let [conflicts, proofs] = agreed.into_inner().unwrap();
    println!("{conflicts} conflicts with a witness, {proofs} proofs with an empty relation");
    assert!(conflicts > 0 && proofs > 0);
}

/// An example with tracing macros put in by these replacements, and its input fixed.
fn instrumented(name: &str, argument: u32, replacements: &[(&str, &str)]) -> String {
    let mut source = std::fs::read_to_string(root().join("examples").join(name)).unwrap();
    let argument = argument.to_string();
    for (old, new) in replacements
        .iter()
        .chain(&[("argc == 2 ? atoi(argv[1])", &*format!("1 ? {argument}")), ("printf(", "(void)(")])
    {
        assert!(source.contains(old), "{name} has no `{old}`");
        source = source.replace(old, new);
    }
    source
}

#[test]
fn the_examples_of_the_thesis_are_exact() {
    let queens = [
        ("I:  for (int i = 0; i < n; i++)", "ENTER(I) I: for (int i = 0; i < n; i++ NEXT(I))"),
        ("J:      for (int j = 0; j < k; j++)", "ENTER(J) J: for (int j = 0; j < k; j++ NEXT(J))"),
        ("A[j]", "R(r, A[j])"),
        ("if (safe)", "LEAVE if (safe)"),
        ("A[k]", "W(s, A[k])"),
        ("Queens(n, k + 1);\n        }\n    }", "CALL(Q, Queens(n, k + 1)); } } LEAVE"),
    ];
    let bst = [
        ("BST(p->l)", "CALL(L, BST(p->l))"),
        ("BST(p->r)", "CALL(R, BST(p->r))"),
        ("p->value < p->l->value", "R(I, p->value) < R(I, p->l->value)"),
        ("p->value > p->r->value", "R(J, p->value) > R(J, p->r->value)"),
        ("a:      t = p->value", "a: t = R(a, p->value)"),
        ("p->value = p->l->value", "W(b, p->value) = R(b, p->l->value)"),
        ("p->l->value = t", "W(c, p->l->value) = t"),
        ("d:      t = p->value", "d: t = R(d, p->value)"),
        ("p->value = p->r->value", "W(e, p->value) = R(e, p->r->value)"),
        ("p->r->value = t", "W(f, p->r->value) = t"),
    ];
    let count = [
        (
            "L:  for (int i = 0; i < p->length; i++)",
            "ENTER(L) L: for (int i = 0; i < p->length; i++ NEXT(L))",
        ),
        (
            "total += Count(p->n[i]);",
            "{ const struct inode *q; u: q = R(u, p->n[i]); w: CALL(w, total += Count(q)); } LEAVE",
        ),
    ];
    for (name, argument, replacements, function, data, writes) in [
        ("queens.c", 4, &queens[..], "Queens", "A", true),
        ("bst.c", 4, &bst[..], "BST", "tree.value", true),
        ("count.c", 3, &count[..], "Count", "inode.n", false),
    ] {
        let tally = compare(&instrumented(name, argument, replacements), function, &[data]);
        assert!(tally.relations > 0 && tally.exact == tally.relations, "{name}: {tally:?}");
        assert_eq!(tally.pairs_seen > 0, writes, "{name}");
    }
}

fn queens() -> Folder {
    Folder::with("queens.c", std::fs::read(root().join("examples/queens.c")).unwrap())
}

#[test]
fn each_stage_can_be_shown() {
    let folder = queens();
    let show = |what, format| {
        folder.ok(&[
            "analyze",
            "queens.c",
            "--function",
            "Queens",
            "--data",
            "A",
            "--show",
            what,
            "--format",
            format,
        ])
    };
    let report: Value = serde_json::from_str(&show("dependences", "json")).unwrap();
    let entries = report["dependences"].as_array().unwrap().iter();
    let rows: Vec<String> = entries
        .map(|it| {
            ["kind", "source", "sink", "data", "exact"]
                .map(|key| it[key].to_string())
                .join(" ")
                .replace('"', "")
        })
        .collect();
    assert_eq!(rows, ["flow s r A true", "anti r s A true", "output s s A true"]);
    assert!(show("conflicts", "text").contains("conflict r with r on A (exact)"));
    assert!(show("storage", "text").contains("s writes A[k] (exact)"));
    for what in ["control", "storage", "conflicts", "dependences"] {
        assert!(show(what, "dot").starts_with("digraph"), "{what}");
        folder.write("machine.fwa", show(what, "fwa"));
        assert!(!folder.ok(&["automata", "info", "machine.fwa"]).is_empty(), "{what}");
    }
    let induction = folder.ok(&["analyze", "queens.c", "--function", "Queens", "--show", "induction"]);
    assert!(induction.contains("k in Queens: inductive\n    at Q(): k = k + 1"), "{induction}");
    assert!(induction.contains("safe in Queens: not inductive"), "{induction}");
}

#[test]
fn arrays_of_children_keep_their_order_exactly() {
    let source = "#include <stdlib.h>
        typedef struct node { struct node *kid[3]; int v; } N;
        static N *build(int h) { N *t = h ? calloc(1, sizeof *t) : 0; for (int i = 0; t && i < 3; i++) t->kid[i] = build(h - 1); return t; }
        static void f(N *t) {
            a: W(a, t->v) = 1;
            ENTER(L) L: for (int i = 0; i < 3; i++ NEXT(L))
                if (t->kid[i]) { c: CALL(c, f(t->kid[i])); b: W(b, t->v) = R(b, t->kid[i]->v); }
            LEAVE
        }
        int main(void) { f(build(3)); return 0; }";
    let tally = compare(source, "f", &["node.v"]);
    assert!(tally.pairs_seen > 0 && tally.exact == tally.relations, "{tally:?}");
}

#[test]
fn a_clash_names_two_instances() {
    let source = "int A[99];
        void f(int k, int d) { s: A[k] = d; if (d) { L: f(k + 1, d - 1); R: f(k + 2, d - 1); } }
        int main(int n, char **v) { f(0, n); return A[3] + !v; }";
    let report = Folder::with("input.c", source.replace("A[k] = d", "A[k] = A[k] * 3 + d"))
        .ok(&["explain", "input.c"]);
    assert!(report.contains("for the instances `L() L() s` and `R() s`"), "{report}");
}

#[test]
fn one_dependence_is_drawn_with_few_states() {
    let words = "analyze queens.c --function Queens --data A --show dependences --kind output --from s --to s --transducer";
    let picture = queens().ok(&Vec::from_iter(words.split(' ').chain(["--format", "dot"])));
    let states =
        BTreeSet::from_iter(picture.lines().filter_map(|it| it.split_once(" -> ")?.1.split(' ').next()));
    assert!(states.len() <= 8 && !picture.contains("ε | ε") && !picture.contains("J.0"), "{picture}");
}

#[test]
fn a_function_that_explodes_costs_the_others_nothing() {
    let counters = ["a", "b", "c", "d", "e", "g", "h", "i", "j", "k", "l", "m"];
    let (mut rotated, mut swapped) = (counters, counters);
    rotated.rotate_left(1);
    swapped.swap(0, 1);
    let source = format!(
        "int A[9], B[9];
        void wild(int {}) {{ A[a + 2 * b + 3 * c + 4 * d + 5 * e] = 0; wild({}); wild({}); }}
        void tame(int k) {{ s: B[k] = B[k - 1]; tame(k + 1); }}",
        counters.join(", int "),
        rotated.join(", "),
        swapped.join(", ")
    );
    let report = Folder::with("input.c", source).ok(&["analyze", "input.c", "--show", "dependences"]);
    assert!(
        report.contains("on A (unknown: out of budget)") && report.contains("flow s -> s on B (exact)"),
        "{report}"
    );
}

#[test]
fn two_counters_that_never_agree_are_no_dependence() {
    // Either subscript alone takes every value in both statements, but their sum is even in one and odd in the other.
    let source = "int M[99][99];
        void f(int i, int j, int d) {
            s: M[i][j] = 1;
            t: d += M[i + @][j];
            if (d) { f(i + 1, j + 1, d - 1); f(i + 1, j - 1, d - 1); f(i - 1, j + 1, d - 1); }
        }";
    for (distance, meets) in [("1", false), ("2", true)] {
        let folder = Folder::with("input.c", source.replace('@', distance));
        let report = folder.ok(&["analyze", "input.c", "--show", "conflicts", "--data", "M"]);
        assert_eq!(report.contains("conflict s with t"), meets, "{report}");
    }
}
