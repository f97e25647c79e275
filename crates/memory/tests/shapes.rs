//! Which fields are proved to link a tree. The oracle is a run that walks the heap.

use std::process::Command;

use forkwise_memory::{Facts, Memory};
use forkwise_program::Program;

const PRELUDE: &str = "#include <stdlib.h>\n#include <string.h>
typedef struct N { int key; struct N *l, *r, *up, *kid[2], **kids; } N;
static N *make(int key) { N *n = calloc(1, sizeof *n); if (!n) abort(); n->key = key; return n; }
static int size(N *t) { return t ? 1 + size(t->l) + size(t->r) : 0; }
";

/// The fields of a struct that are not links.
fn spoiled(memory: &Memory, tag: &str) -> Vec<String> {
    let program = memory.program;
    let fields =
        program.records().filter(|(_, record)| record.name == tag).flat_map(|(_, record)| &record.fields);
    let pointers = fields.filter(|&&field| program.holds_pointer(program[field].ty));
    pointers.filter(|&&field| memory.link(field).is_err()).map(|&field| program[field].name.clone()).collect()
}

#[test]
fn ways_to_build_and_to_spoil_a_tree() {
    let build =
        "N *b(int n) { if (!n) return 0; N *t = make(n); t->l = b(n - 1); t->r = b(n - 1); return t; }";
    let cases = [
        ("", "", "size(b(3));"),
        (
            "",
            "N *ins(N *t, int k) { if (!t) return make(k); if (k < t->key) t->l = ins(t->l, k); else t->r = ins(t->r, k); return t; }",
            "N *t = 0; for (int i = 0; i < 9; i++) t = ins(t, i);",
        ),
        (
            "",
            "N *root; N *ins(N *t, int k) { if (!t) return make(k); int d = k & 1; t->kid[d] = ins(t->kid[d], k / 2); return t; }",
            "root = ins(root, 1); root = ins(root, 2);",
        ),
        (
            "",
            "void ins(N **p, int k) { while (*p) p = k < (*p)->key ? &(*p)->l : &(*p)->r; *p = make(k); }",
            "N *t = 0; ins(&t, 1); ins(&t, 2);",
        ),
        (
            "",
            "void mk(N **out, int n) { N *t = make(n); if (n) { mk(&t->l, n - 1); mk(&t->r, n - 1); } *out = t; }",
            "N *t; mk(&t, 3);",
        ),
        (
            "",
            "void m(N *t) { if (!t) return; N *x = t->l; t->l = t->r; t->r = x; m(t->l); m(t->r); }",
            "m(b(3));",
        ),
        ("", "N *m(N *t) { if (t) { N *x = t->l; t->l = m(t->r); t->r = m(x); } return t; }", "m(b(3));"),
        (
            "",
            "N *rot(N *y) { N *x = y->l, *c = x->r; x->r = y; y->l = c; return x; } N *ins(N *t, int k) { if (!t) return make(k); t->l = ins(t->l, k); return size(t->l) > 2 ? rot(t) : t; } struct T { N *root; };",
            "struct T *s = calloc(1, sizeof *s); for (int i = 0; i < 9; i++) s->root = ins(s->root, i);",
        ),
        (
            "",
            "N *pair(N *l, N *r) { N *t = malloc(sizeof *t); *t = (N){ .l = l, .r = r }; return t; }",
            "pair(pair(0, b(1)), b(2));",
        ),
        ("", "N *head; void push(int k) { N *n = make(k); n->r = head; head = n; }", "push(1); push(2);"),
        (
            "",
            "",
            "N *h = make(0), *tail = h; for (int i = 0; i < 9; i++) { N *n = make(i); tail->r = n; tail = n; } N *p = 0; while (h) { N *x = h->r; h->r = p; p = h; h = x; }",
        ),
        (
            "",
            "void add(N *p, N *c) { c->r = p->l; p->l = c; } N *g(int n) { N *t = make(n); for (int i = 0; i < n; i++) add(t, g(n - 1)); return t; }",
            "g(3);",
        ),
        (
            "",
            "N *g(int n) { N *t = make(n); t->kids = malloc(n * sizeof *t->kids); for (int i = 0; i < n; i++) t->kids[i] = g(n - 1); return t; }",
            "g(3);",
        ),
        (
            "",
            "N *cut(N *t) { if (!t->l) { N *r = t->r; free(t); return r; } t->l = cut(t->l); return t; }",
            "cut(b(3));",
        ),
        (
            "up",
            "N *g(N *up, int n) { if (!n) return 0; N *t = make(n); t->up = up; t->l = g(t, n - 1); t->r = g(t, n - 1); return t; }",
            "g(0, 3);",
        ),
        ("", "void sw(N **p, N **q) { N *x = *p; *p = *q; *q = x; }", "N *t = b(2); sw(&t->l, &t->r);"),
        ("one", "void sw(N **p, N **q) { N *x = *p; *p = *q; *q = *p; }", "N *t = b(2); sw(&t->l, &t->r);"),
        ("all", "void sw(N **p, N **q) { N *x = *p; *p = *q; *q = x; }", "N *t = b(3); sw(&t->l, &t->l->l);"),
        (
            "",
            "typedef struct { int n; N *t; } B; B g(int n) { if (!n) return (B){ 0 }; B l = g(n - 1), r = g(n - 1), x = { l.n + r.n, make(n) }; x.t->l = l.t; x.t->r = r.t; return x; }",
            "size(g(3).t);",
        ),
        (
            "one",
            "typedef struct { N *t; } B;",
            "B x = { b(1) }, y = x; N *t = make(0); t->l = x.t; t->r = y.t;",
        ),
        (
            "l",
            "typedef struct { N *t; } B; B in(N *t) { return (B){ t }; }",
            "N *t = make(0); in(t).t->l = t;",
        ),
        (
            "l",
            "typedef struct { N *t; } B; B kept; void keep(B x) { kept = x; }",
            "B x = { make(0) }; keep(x); kept.t->l = x.t;",
        ),
        ("one", "", "N *t = make(0); t->l = t->r = b(2);"),
        (
            "one",
            "N *pair(N *l, N *r) { N *t = make(0); t->l = l; t->r = r; return t; }",
            "N *c = b(1); pair(c, c);",
        ),
        (
            "one",
            "N *g; void set(N *y) { g = y; }",
            "N *t = b(2); set(t); N *p = g->l, *q = t->l; g->l = t->l = 0; t = make(0); t->l = p; t->r = q;",
        ),
        ("l", "", "N *t = b(2), *p = t; while (p->l) p = p->l; p->l = t;"),
        ("l", "N *last; N *g(void) { return last = make(0); }", "N *t = g(); last->l = t;"),
        (
            "l",
            "N *memo[9]; N *g(int n) { if (memo[n]) return memo[n]; N *t = make(n); if (n) t->l = g(n - 1); return memo[n] = t; }",
            "g(3); make(0)->l = g(2);",
        ),
        (
            "r",
            "void steal(N *a, N *c) { N *x = a->r, *y = c->r; a->r = c->r = 0; N *t = make(0); t->r = x; make(1)->r = y; }",
            "N *t = b(2); steal(t, t);",
        ),
        ("l", "N *rot(N *y) { N *x = y->l; y->l = 0; x->l = y; return x; }", "N *t = b(3); rot(t->l);"),
        ("kid", "", "N *t = make(0), *c = make(1); for (int i = 0; i < 2; i++) t->kid[i] = c;"),
        ("kids", "", "N *t = make(0), *c = make(1); t->kids = malloc(16); t->kids[0] = t->kids[1] = c;"),
        ("kids", "", "N *t = make(0), *c = make(1), **p = t->kids = malloc(16); *p++ = c; *p = c;"),
        (
            "one",
            "N *none(int n) { return n ? make(n) : 0; }",
            "N *z = none(0), *c = make(1), *t = make(2), *x = realloc(z, sizeof *x); x->l = c; N *y = realloc(z, sizeof *y); y->l = 0; t->l = x; t->r = c;",
        ),
        ("all", "", "N *t = b(2); *t->l = *t->r;"),
        ("all", "", "N *t = b(2); memcpy(t->l, t->r, sizeof *t);"),
        ("up", "", "N *above = 0; for (N *t = b(3); t; t = t->l) { t->up = above; above = t; }"),
        (
            "",
            "",
            "N *t = b(2); memcpy(&t->key, &t->l->key, sizeof t->key); memset(t->kid, 0, sizeof t->kid);",
        ),
        (
            "all",
            "void clone(N *to, N *from) { memcpy(to, from, sizeof *to); }",
            "N *t = b(3); clone(t->l, t->r);",
        ),
        (
            "one",
            "",
            "N *t = b(2), *c = t->r, *d = (&t->l)[1]; (&t->l)[1] = t->r = 0; t->l->l = c; t->l->r = d;",
        ),
        (
            "l",
            "struct box { N *p; }; struct box *wrap(N *t) { struct box *x = malloc(8); x->p = t; return x; }",
            "N *t = make(0); wrap(t)->p->l = t;",
        ),
        ("", "", "union { N *n; long l; } u = { b(1) }; return (int)u.l;"),
        ("all", "", "N *t = b(2); size((N *)strdup((char *)t));"),
        ("all", "N leaf, top = { .l = &leaf, .r = &leaf };", "size(&top);"),
        ("all", "void elsewhere(N *);", "elsewhere(b(2));"),
        (
            "one",
            "struct { N *root; } g; void move(void) { N *t = g.root, *x = t->l; t->l = 0; t->r->r = x; }",
            "N *t = g.root = b(3), *x = t->l; move(); t->l = x;",
        ),
        (
            "one",
            "N *at; void move(void) { N *t = at++, *x = t->l; t->l = 0; t->r->r = x; }",
            "N *t = at = b(3), *x = t->l; move(); t->l = x;",
        ),
        (
            "one",
            "N *root; void last(void) { size(root); } void leave(void) { exit(0); }",
            "N *t = root = b(3), *r = t->r; atexit(last); t->r = t->l; leave(); t->r = r;",
        ),
        (
            "one",
            "void out(void (*)(void)); static N *root; static void back(void) { size(root); } static void tell(void) { out(back); }",
            "N *t = root = b(3), *r = t->r; t->r = t->l; tell(); t->r = r;",
        ),
        (
            "one",
            "#include <pthread.h>\nN *root; void *move(void *p) { N *t = root, *x = t->l; t->l = 0; t->r->r = x; return p; }
            pthread_t other; void start(void) { pthread_create(&other, 0, move, 0); }",
            "N *t = root = b(3), *x = t->l; start(); pthread_join(other, 0); t->l = x;",
        ),
    ];
    let mut wrong = Vec::new();
    for (expected, functions, main) in cases {
        let program = Program::from_text(&format!(
            "{PRELUDE}{build}\n{functions}\nint main(void) {{ size(b(1)); {main} }}\n"
        ))
        .unwrap();
        let facts = Facts::default();
        let memory = Memory::analyse(&program, &facts);
        let spoiled = spoiled(&memory, "N");
        let has = |name: &str| spoiled.iter().any(|field| field == name);
        let right = match expected {
            "one" => has("l") || has("r"),
            "all" => has("l") && has("r"),
            _ => spoiled.join(" ") == expected,
        };
        if !right {
            let fields = program
                .records()
                .filter(|(_, record)| record.name == "N")
                .flat_map(|(_, record)| &record.fields);
            let why: Vec<String> =
                fields.skip(1).filter_map(|&field| Some(memory.link(field).err()?.why)).collect();
            wrong.push(format!("{functions} {main}\n  expected `{expected}`: {why:?}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn running_out_costs_only_the_one_struct() {
    let choices: String = (0..40).map(|i| format!("N *v{i} = k >> {i} & 1 ? t->l : t->r;")).collect();
    let text = format!(
        "{PRELUDE}struct L {{ struct L *next; }};
        static void fan(N *t, long k) {{ {choices} t->l = make(0); }}
        int main(int k, char **v) {{ fan(make(0), k); struct L *l = malloc(8); l->next = calloc(1, 8); }}"
    );
    let (program, facts) = (Program::from_text(&text).unwrap(), Facts::default());
    let memory = Memory::analyse(&program, &facts);
    assert!(spoiled(&memory, "N").contains(&"l".to_owned()));
    assert!(spoiled(&memory, "L").is_empty());
}

#[test]
fn a_spoiler_names_the_store_and_the_declaration_that_settles_it() {
    let text = "struct N { struct N *l, *r; } pool[9];\nint main(void) {\n    pool[0].l = &pool[1];\n}\n";
    let program = Program::from_text(text).unwrap();
    let left = program.records().find(|(_, record)| record.name == "N").unwrap().1.fields[0];
    let no_link = Memory::analyse(&program, &Facts::default()).link(left).unwrap_err();
    assert!(no_link.why.contains("`pool[0].l = &pool[1]`") && no_link.why.contains(":3:5"), "{no_link:?}");
    assert!(no_link.remedy.contains("`#pragma forkwise tree N(l, r)`"));
    let facts = Facts::read(&program, &["tree N(l, r)".into()]).unwrap();
    assert!(Memory::analyse(&program, &facts).link(left).unwrap().fact.is_some());
}

/// Many small programs, each with a struct of its own. Whenever `l` and `r` are both proved, the run must find no
/// node twice below any variable. Pointers are checked before use, so every program is defined.
#[test]
fn proved_shapes_hold_in_random_runs() {
    let count: u64 = std::env::var("FORKWISE_SHAPES").map_or(160, |text| text.parse().unwrap());
    let (mut proved, mut broken) = (0, 0);
    for batch in 0..count / 20 {
        let seeds = batch * 20..batch * 20 + 20;
        let calls: String = seeds.clone().map(|seed| format!("printf(\"%d\\n\", run{seed}());")).collect();
        let programs: String = seeds.clone().map(random_program).collect();
        let text = format!(
            "#include <stdio.h>\n#include <stdlib.h>\nint stamp;\n{programs}int main(void) {{ {calls} }}\n"
        );
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("a.c"), &text).unwrap();
        assert!(Command::new("cc").args(["-w", "a.c"]).current_dir(&folder).status().unwrap().success());
        let output =
            String::from_utf8(Command::new(folder.path().join("a.out")).output().unwrap().stdout).unwrap();
        assert_eq!(output.lines().count(), 20);
        let (program, facts) = (Program::from_text(&text).unwrap(), Facts::default());
        let memory = Memory::analyse(&program, &facts);
        for (seed, line) in seeds.zip(output.lines()) {
            let is_proved = spoiled(&memory, &format!("N{seed}")).is_empty();
            assert!(!is_proved || line == "0", "not a tree:\n{}", random_program(seed));
            (proved, broken) = (proved + u64::from(is_proved), broken + u64::from(line != "0"));
        }
    }
    assert!(proved * 8 > count && broken * 8 > count, "{proved} proved and {broken} broken of {count}");
}

fn random_program(seed: u64) -> String {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut body = |forms: &[&str], length: usize| -> String {
        let letters: String = (0..length).map(|_| forms[rng.usize(0..forms.len())]).collect();
        let (mut x, mut field) = ("a", "l");
        let mut fill = |letter: char| match letter {
            'X' => (x = ["a", "b", "c"][rng.usize(0..3)], x).1.to_owned(),
            'F' => (field = ["l", "r"][rng.usize(0..2)], field).1.to_owned(),
            'Y' => ["a", "b", "c"][rng.usize(0..3)].to_owned(),
            'Z' => x.to_owned(),
            'G' => field.to_owned(),
            other => other.to_string(),
        };
        letters.chars().map(&mut fill).collect()
    };
    let simple = [
        "X = grow@(2); ",
        "X = Y; ",
        "if (X) Y = Z->F; ",
        "if (X) Z->F = 0; ",
        "if (X) Z->F = Y; ",
        "if (X) Z->F = grow@(1); ",
        "if (X) { Y = Z->F; if (Z) Z->G = 0; } ",
        "if (X) { N@ *t = Z->l; Z->l = Z->r; Z->r = t; } ",
        "kept@ = X; ",
        "if (X) { B@ v = { 1, Y }, w = v; w.n++; Z->F = w.p; } ",
        "{ B@ v = box@(X); Y = v.p; v.p = Y; Z = box@(v.p).p; } ",
        "X = kept@; ",
        "for (int i = 0; i < 2 && X && Z->F; i++) Z = Z->G; ",
        "if (X && Z->F) { N@ *t = Z->G; Z->G = t->F; t->G = Z; Z = t; } ",
    ];
    let calls = [
        &simple[..],
        &[
            "X = helper@(Y, Y); ",
            "if (X) Z->F = helper@(Z->G, Y); ",
            "helper@(X, Y); ",
            "if (X) Y = helper@(Z->F, 0); ",
        ]
        .repeat(2),
    ]
    .concat();
    let (helper, result, main) = (body(&simple, 2), body(&["X"], 1), body(&calls, 3));
    format!(
        "typedef struct N@ {{ struct N@ *l, *r; int seen; }} N@; static N@ *kept@;
typedef struct {{ int n; N@ *p; }} B@; static B@ box@(N@ *p) {{ return (B@){{ .p = p }}; }}
static N@ *grow@(int n) {{ if (!n) return 0; N@ *t = calloc(1, sizeof *t); t->l = grow@(n - 1); t->r = grow@(n - 1); return t; }}
static int twice@(N@ *t) {{ if (!t) return 0; if (t->seen == stamp) return 1; t->seen = stamp; return twice@(t->l) || twice@(t->r); }}
static N@ *helper@(N@ *a, N@ *b) {{ N@ *c = 0; {helper} return {result}; }}
static int run@(void) {{ N@ *a = grow@(3), *b = grow@(2), *c = a->l; {main}
  return (stamp++, twice@(a)) || (stamp++, twice@(b)) || (stamp++, twice@(c)) || (stamp++, twice@(kept@)); }}\n"
    )
    .replace('@', &seed.to_string())
}
