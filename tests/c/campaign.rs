//! Recursions that mix all that the provers know. Every second one is a small mutation away from a provable one.

use std::sync::Mutex;

use fastrand::Rng;

use crate::support::{Folder, for_each, seeds};

const FUNCTIONS: usize = 20;
const LOOPS: usize = 4;

const PRELUDE: &str = "#include <stdio.h>\n#include <stdlib.h>
typedef unsigned long u64;
static int failing;
struct node { u64 v; struct node *l, *r, *up; };
static u64 mix(u64 x) { return (x ^ x >> 29) * 0x9e3779b97f4a7c15u + 1; }
static void stir(u64 *p, u64 x) { *p = *p * 3 + x; }
static struct node *grow(int h, struct node *up) {
    struct node *t = h ? calloc(1, sizeof *t) : 0;
    if (t) { t->up = up; t->l = grow(h - 1, t); t->r = grow(h - 1, t); }
    return t;
}
static u64 leaves(const struct node *t) { u64 s = 0; for (; t; t = t->r) s = s * 5 + t->v + (t->l ? t->l->v : 0); return s; }
struct fan { u64 v; struct fan *kid[4], *up; };
static struct fan *spread(int h, struct fan *up) {
    struct fan *f = calloc(1, sizeof *f);
    f->up = up;
    for (int i = 0; h && i < 4; i++) f->kid[i] = spread(h - 1, f);
    return f;
}
static void knead(struct fan *f, int n) { while (n--) stir(&f->v, n); }
static u64 digest(const u64 *a, int n) { u64 s = 0; while (n--) s = s * 7 + a[n]; return s; }
";

/// One use of memory. In each text, `#` is the function's number, and `«a|b|c»` is `a`, unless it mutates into another.
struct Feature {
    global: &'static str,
    parameters: &'static str,
    /// Statements before the calls, in a leaf, and after the calls.
    before: &'static str,
    leaf: &'static str,
    after: &'static str,
    /// The arguments of the two calls, and of the first of all.
    arguments: [&'static str; 3],
    /// Declarations in the driver, and what it then prints.
    setup: &'static str,
    outcome: &'static str,
}

const NOTHING: Feature = Feature {
    global: "",
    parameters: "",
    before: "",
    leaf: "",
    after: "",
    arguments: [""; 3],
    setup: "",
    outcome: "0",
};

const FEATURES: [Feature; 35] = [
    Feature {
        global: "struct own# { u64 *data; union { struct own# *l; long none; }; struct own# *r; };
            static struct own# *make#(int h) { struct own# *o = calloc(1, sizeof *o); o->data = calloc(3, 8);
            if (h) { o->l = make#(h - 1); o->r = «make#(h - 1)|o->l»; «|o->r->data = o->l->data;|if (h == 2) o->l->data = o->r->data + 1;» }
            return o; }",
        parameters: ", struct own# *owner",
        before: "stir(&owner->data[k % 2], k); r += owner->data[1];",
        arguments: [", owner->l", ", owner->«r|l»", ", make#(4)"],
        ..NOTHING
    },
    Feature {
        global: "static struct { u64 v; int kid[2]; } slots#[32];",
        parameters: ", int slot",
        before: "for (int j = 0; j < 3; j++) stir(&slots#[slot].v, slots#[«slot / 2|slot ^ 1|slot - 1»].v + j);",
        after: "r += slots#[slots#[slot].kid[0]].v; «|slots#[slot ^ 1].v++;|slots#[slot].kid[1] = 2 * slot;»",
        arguments: [", slots#[slot].kid[0]", ", slots#[slot].kid[1]", ", 1"],
        setup: "for (int i = 2; i < 32; i++) slots#[i / 2].kid[i % 2] = i;
            «|slots#[3].kid[0] = 4;|slots#[5].kid[1] = 10;|slots#[7].kid[0] = 1;»",
        outcome: "slots#[9].v + slots#[20].v + slots#[29].v",
        ..NOTHING
    },
    Feature {
        before: "if (k % 3) «|r += »printf(\"(%d\", d);",
        leaf: "printf(\"%lu \", r); «|r += ftell(stdout) == 5;»",
        after: "if (k % 5) printf(\"%lu)\", r);",
        ..NOTHING
    },
    Feature {
        global: "static u64 seen#;",
        before: "seen#++;",
        leaf: "if (failing && k % 5 == 0) { «printf(\"%lu\", r)|printf(\"%lu\", seen#)|if (k % 2) return printf(\"no\")»; exit(k % 99); }",
        outcome: "seen#",
        ..NOTHING
    },
    Feature {
        global: "struct twin# { u64 w; struct twin# *l, *r; };
            static struct twin# *twins#(int h) { struct twin# *t = h ? calloc(1, sizeof *t) : 0; if (t) t->l = twins#(h - 1), t->r = twins#(h - 1); return t; }",
        parameters: ", struct twin# *guide, struct twin# *one_side, struct twin# *other",
        before: "one_side->w = one_side->w * 3 + other->w«| + guide->w»; other->w += k; (void)guide;",
        arguments: [", guide->l, one_side->l, other->«r|l»", ", guide->l, one_side->«r|l», other->l", ", twin, twin, twin"],
        setup: "struct twin# *twin = twins#(6);",
        outcome: "twin->l->r->l->r->w",
        ..NOTHING
    },
    Feature {
        parameters: ", struct node *t",
        before: "stir(&t->v, k«| + (t->up ? t->up->v++ : 0)»);",
        after: "t->v += t->l->v * 3 + t->r->v;",
        arguments: [", t->l", ", «t->r|t->l|t»", ", t"],
        setup: "struct node *t = grow(7, 0);",
        outcome: "leaves(t)",
        ..NOTHING
    },
    Feature {
        parameters: ", u64 *a, int lo, int hi",
        before: "int mid = lo + (hi - lo) / 2;",
        leaf: "for (int i = lo; i «<|<=» hi; i++) stir(&a[i], k«| + a[i + 1]| + a[lo - 1]»);",
        after: "for (int i = lo + 1; i < hi; i++) a[i] += a[i - 1];",
        arguments: [", a, lo, «mid|mid + 1»", ", a, «mid|mid - 1», hi", ", a + 16, 0, 45"],
        setup: "u64 a[99] = { 1 };",
        outcome: "digest(a, 99)",
        ..NOTHING
    },
    Feature {
        parameters: ", u64 *p, u64 *q, size_t n",
        leaf: "for (size_t i = 0; i < n; i++) q[i] = p[i] * 3 + k;",
        after: "for (size_t i = 0; i < n; i++) q[i] ^= p[n - 1 - i];",
        arguments: [", q, p, n / 2", ", q + n / 2, p + «n / 2|n / 4», n - n / 2", ", p, p + «40|39|1», 40"],
        setup: "u64 p[99] = { 2, 3 };",
        outcome: "digest(p, 99)",
        ..NOTHING
    },
    Feature {
        parameters: ", u64 *w, int start, int stop, int gap",
        leaf: "for (int i = start; i < stop; i++) stir(&w[i], k), stir(&w[«i + gap|2 * gap - 1 - i|i + gap + 1»], w[i]);",
        arguments: [", w, start, (start + stop) / 2, gap", ", w, (start + stop) / 2, stop, «gap|gap - 1»", ", w, 0, 40, «40|39|20»"],
        setup: "u64 w[99] = { 4 };",
        outcome: "digest(w, 99)",
        ..NOTHING
    },
    Feature {
        parameters: ", u64 *block, u64 *panel, int across, int pitch",
        leaf: "for (int i = 0; i < 3; i++) for (int j = 0; j < across; j++) stir(&block[i * pitch + j], panel[i * pitch + j]);",
        arguments: [
            ", block, panel, across / 2, pitch",
            ", block + across / 2, panel + across / 2, across - across / 2, pitch",
            ", matrix, matrix + «20|19|41|60», 20, 40",
        ],
        setup: "u64 matrix[199] = { 1, [30] = 2 };",
        outcome: "digest(matrix, 199)",
        ..NOTHING
    },
    Feature {
        parameters: ", u64 *into, int na, int nb",
        leaf: "int done = 0; for (int i = 0; i < na; i++) stir(&into[done++], k); for (int i = 0; i «<|<=» nb; i++) stir(&into[done++], 1);",
        before: "if (na < nb) { int held = na; na = nb; nb = held«| + 1»; } if (nb < 0) na = nb = 0;",
        arguments: [", into, na / 2, nb / 2", ", into + na / 2 + nb / «2|4», na - na / 2, nb - nb / 2", ", into, 20, 33"],
        setup: "u64 into[99] = { 5 };",
        outcome: "digest(into, 99)",
        ..NOTHING
    },
    Feature {
        parameters: ", u64 *keys, int left, int right",
        before: "int up = left, down = right;
            if (left < right) {
                u64 pivot = keys[«left|right|right + 1»];
                while (up <= down) {
                    while (keys[up] «<|<=» pivot) up++;
                    while (keys[down] > pivot) down--;
                    if (up <= down) { u64 held = keys[up]; keys[up++] = keys[down]; keys[down--] = held«| - 1»; }
                }
            } else up++, down--;",
        arguments: [", keys, left, down", ", keys, up, right", ", keys, 1, 60"],
        setup: "u64 keys[99] = { 0 }; for (int i = 1; i < 99; i++) keys[i] = i > 61 ? ~0ul : 20 + mix(i) % 50;",
        outcome: "digest(keys, 99)",
        ..NOTHING
    },
    Feature {
        global: "static u64 heap#[999];",
        parameters: ", int at",
        before: "stir(&heap#[at], k«| + heap#[at + 1]»);",
        arguments: [", 2 * at + 1", ", 2 * at + «2|3|1»", ", 0"],
        outcome: "digest(heap#, 999)",
        ..NOTHING
    },
    Feature {
        global: "static u64 wide#[2222];",
        parameters: ", int spot",
        before: "for (int c = 1; c <= «4|5»; c++) r += wide#[4 * spot + c]; stir(&wide#[spot], r);",
        arguments: [", 4 * spot + 1", ", 4 * spot + «4|5»", ", 0"],
        outcome: "digest(wide#, 1999)",
        ..NOTHING
    },
    Feature {
        global: "static u64 coded#[222];",
        parameters: ", unsigned code",
        before: "«|stir(&coded#[code], k);|if (k % 2) r += coded#[code];»",
        leaf: "stir(&coded#[code], k);",
        arguments: [", 2 * code", ", 2 * code«| * 2» + «1|2»", ", 0"],
        outcome: "digest(coded#, 99)",
        ..NOTHING
    },
    Feature {
        parameters: ", struct node *above, struct node *below",
        before: "stir(&below->v, above->v«|++| + above->l->v + above->r->v»);",
        arguments: [", below, below->l", ", below, below->«r|l»", ", above, above->l"],
        setup: "struct node *above = grow(8, 0);",
        outcome: "leaves(above->l)",
        ..NOTHING
    },
    Feature {
        parameters: ", u64 *peak",
        before: "r += peak[0] * 3 + peak[«-1|1»]; «|if (k % 3) »peak[1] = r;",
        after: "«|r += peak[2];|peak[0]++;»",
        arguments: [", peak + 1", ", peak + «1|2»", ", pile + 1"],
        setup: "u64 pile[16] = { 1, 2 };",
        ..NOTHING
    },
    Feature {
        global: "static u64 table#[9][6];",
        parameters: ", int line, int span",
        before: "for (int j = 0; j <= span; j++) table#[line][j] = r += table#[line - 1][j«| + 1»];",
        after: "table#[line][span + 1] = k;",
        arguments: [", line + 1, span", ", line + 1, span«| + (span < 3)»", ", 1, 2"],
        ..NOTHING
    },
    Feature {
        global: "static u64 board#[9];",
        parameters: ", int level",
        before: "board#[level] = k % 11; for (int j = 0; j <= level«| + 1»; j++) r = r * 3 + board#[j];",
        after: "«|r += board#[level + 1];»",
        arguments: [", level + 1", ", level + «1|2»", ", 0"],
        outcome: "«0|board#[3]»",
        ..NOTHING
    },
    Feature {
        global: "static int used#[8];",
        before: "int pick = k % 8; r += used#[pick] * 5 + used#[(pick + 1) % 8]; if (d) used#[pick]++;",
        after: "«used#[pick]--;|used#[pick] -= 2;|if (k % 3) used#[pick]--;»",
        outcome: "used#[1] + used#[2]",
        ..NOTHING
    },
    Feature {
        global: "static u64 scratch#[6];",
        before: "for (int j = «0|1»; j < 6; j++) scratch#[j] = mix(k + j);\n    r += digest(scratch#, 6); scratch#[0] = r;",
        after: "«|r += scratch#[2];»",
        outcome: "«0|scratch#[4]»",
        ..NOTHING
    },
    Feature {
        global: "static u64 sum#, top#, bins#[4];",
        before: "sum# += k«| + sum# % 3»; if (k > top#) top# = k; «|r += »bins#[k % 4]«++| = k»;",
        leaf: "«|r += top#;»",
        outcome: "sum# + top# + digest(bins#, 4)",
        ..NOTHING
    },
    Feature {
        parameters: ", u64 **m, int row, int rows",
        leaf: "for (int i = row; i < row + rows; i++) for (int j = 0; j < 3; j++) m[i][j] = m[«i|i + 1»][2 - j] * 3 + k;",
        arguments: [", m, row, rows / 2", ", m, row + rows / 2, rows - rows / 2", ", m, 0, 20"],
        setup: "u64 **m = malloc(21 * sizeof *m); for (int i = 0; i < 21; i++) m[i] = «|i % 2 ? m[0] : »calloc(3, sizeof **m);",
        outcome: "digest(m[0], 3) + digest(m[7], 3) + digest(m[19], 3)",
        ..NOTHING
    },
    Feature {
        parameters: ", u64 *out",
        before: "u64 first = 1, second = 2, *own = malloc(sizeof *own); *own = k; stir(out, *own); free(own);",
        after: "*out += first * 3 + second;",
        arguments: [", &first", ", «&second|&first|out»", ", &out"],
        setup: "u64 out = 5;",
        outcome: "out",
        ..NOTHING
    },
    Feature {
        before: "u64 w[40]; w[0] = k; for (int i = 1; i < 40; i++) w[i] = mix(«i|w[i - 1]|w[i / 2]») + k;\n    r += digest(w, 40);",
        ..NOTHING
    },
    Feature {
        global: "static u64 grid#[22][3];",
        parameters: ", int top, int height",
        leaf: "for (int i = top; i < top + height; i++) { u64 *line = grid#[i]; for (int j = 0; j < «3|4»; j++) stir(&line[j], «k|line[j - 1]»); }",
        arguments: [", top, height / 2", ", top + height / 2, height - height / 2", ", 1, 20"],
        outcome: "digest(grid#[0], 66)",
        ..NOTHING
    },
    Feature {
        global: "static u64 nodes#[70][2];",
        parameters: ", int node",
        before: "nodes#[node][1] += k; «stir(&nodes#[node][0], k)|stir(&nodes#[node][0] + 2, k)|stir(&nodes#[node][1] - 2, k)»;",
        arguments: [", 2 * node", ", 2 * node + 1", ", 1"],
        outcome: "digest(nodes#[0], 140)",
        ..NOTHING
    },
    Feature {
        parameters: ", u64 *s, size_t from, size_t to, size_t shift",
        before: "size_t half = from + (to - from) / 2;",
        leaf: "for (size_t i = from; i < to; i++) stir(&s[i], s[i«| + shift»]);",
        arguments: [", s, from, half, shift", ", s, half, to, shift", ", s, 4, 40, -(size_t)1"],
        setup: "u64 s[44] = { 1, 2, 3, 4 };",
        outcome: "digest(s, 44)",
        ..NOTHING
    },
    Feature {
        global: "struct tally# { int id; struct { int marks[«8|1»]; } inner; };",
        parameters: ", struct tally# *y",
        before: "int mark = k % 8, *marks = y->inner.marks; r += y->inner.marks[mark] * 5 + «y->id|marks[(k + 1) % 8]»; if (d) y->inner.marks[mark]++; (void)marks;",
        after: "y->inner.marks[mark]--;",
        arguments: [", y", ", y", ", y"],
        setup: "struct tally# *y = calloc(9, sizeof(int));",
        outcome: "y->id",
        ..NOTHING
    },
    Feature {
        global: "static u64 trail#[9][2];",
        parameters: ", int ply",
        before: "for (int j = 0; j < 2; j++) { u64 *above = trail#[ply - 1]; r += above[j«| + 1»]; } trail#[ply][0] = k; trail#[ply][1] = r;",
        arguments: [", ply + 1", ", ply + 1", ", 1"],
        ..NOTHING
    },
    Feature {
        global: "static u64 list#[99]; static int listed#;",
        before: "for (int j = 0; j < 3; j++) r = mix(r);\n    if (k % 3) list#[listed#++] = r; «|r += listed#;|r += list#[2];»",
        after: "list#[listed#++] = «r|list#[1]»;",
        setup: "listed# = 0;",
        outcome: "digest(list#, 99)",
        ..NOTHING
    },
    Feature {
        global: "static u64 best#, winner#;",
        leaf: "if (k % 9 «>|>=|!=» best#) { best# = k % «9|5»; winner# = «k|winner# * 3 + k|r++»; } «|r += winner#;|best# /= 2;»",
        outcome: "best# + winner#",
        ..NOTHING
    },
    Feature {
        global: "static u64 steps#[9], ends#[16][4]; static int ended#;",
        parameters: ", int step",
        before: "int e; steps#[step] = k;",
        leaf: "for (e = 0; e < 4; e++) ends#[ended#][e] = steps#[e«| + 2»];\n    ended#++; r += digest(steps#, 4)«| + e»;",
        arguments: [", step + 1", ", step + 1", ", 0"],
        setup: "ended# = 0;",
        outcome: "digest(ends#[0], 64)",
        ..NOTHING
    },
    Feature {
        global: "static u64 shuffled#(u64 k) { static u64 room[5];
            for (int j = «0|1»; j < 5; j++) room[j] = mix(k + j);
            k = digest(room, 5); room[0] = k; return k; }",
        before: "r += shuffled#(k);",
        outcome: "shuffled#(1)",
        ..NOTHING
    },
    Feature {
        global: "static u64 pad#[4];
            static u64 second#(int n, u64 k) { for (int j = «0|1»; j < 4; j++) pad#[j] = mix(k + j);
            k = digest(pad#, 4); pad#[0] = k; return n ? second#(n - 1, k) : k; }",
        before: "pad#[0] = k; r += pad#[0]; r += second#(2, k); «|r += pad#[0];»",
        outcome: "«second#(1, 1)|pad#[2]»",
        ..NOTHING
    },
];

/// Resolves each choice to its first case, but for the one that is picked to mutate.
pub fn resolve(text: &str, mut mutation: Option<&mut Rng>) -> String {
    let pieces: Vec<Vec<&str>> = text.split(['«', '»']).map(|piece| piece.split('|').collect()).collect();
    let picked = mutation.as_mut().map(|rng| 2 * rng.usize(..(pieces.len() / 2).max(1)) + 1);
    let case = |(index, cases): (usize, &Vec<&str>)| match mutation.as_mut().filter(|_| picked == Some(index))
    {
        Some(rng) => cases[rng.usize(1..cases.len())].to_owned(),
        None => cases[0].to_owned(),
    };
    pieces.iter().enumerate().map(case).collect()
}

fn function(rng: &mut Rng, number: usize) -> String {
    let count = rng.usize(1..4);
    let chosen = rng.choose_multiple(&FEATURES, count);
    let all =
        |part: &dyn Fn(&Feature) -> &str| chosen.iter().map(|it| part(it)).collect::<Vec<_>>().join("\n    ");
    let [first, second] = [0, 1].map(|at| format!("f#(d - 1, mix(k + {at}){})", all(&|it| it.arguments[at])));
    let mut after = all(&|it| it.after);
    let calls = match rng.usize(..9) {
        0 => format!("u64 one = {first}; u64 two = {second}; r += one * 3 + two;"),
        1 => format!("r = r * 3 + {first}; r = r * 5 + {second};"),
        2 => format!("if (k % 7) r ^= {first};\n    if (k % 11) r += {second};"),
        3 => format!("if (k % 3) r ^= {first}; else r += {first};\n    r = r * 5 + {second};"),
        4 => {
            format!("switch (k % 3) {{ case 0: r ^= {first}; break; case 1: {first}; }}\n    r += {second};")
        }
        5 => format!("r += {first}; r ^= {second};").replace("f#(", "(k ? f# : &f#)("),
        6 => {
            let long = format!("for (int once = 0; once < !!d; once++) {{ {} }}", std::mem::take(&mut after));
            format!("u64 one = {first};\n    {long}\n    r += one;")
        }
        _ => format!("{first}; r += {second};"),
    };
    let outcomes: Vec<&str> = chosen.iter().map(|it| it.outcome).collect();
    let text = format!(
        "{}\nstatic u64 f#(int d, u64 k{})\n{{\n    u64 r = k;\n    {}\n    if (d == 0) {{\n    {}\n    return r; }}\n    {calls}\n    {}\n    return r;\n}}\n\
         static void run#(void) {{ {} u64 r = f#(4, #{}); printf(\"%lu %lu\\n\", r, (u64)0 + {}); }}\n",
        all(&|it| it.global),
        all(&|it| it.parameters),
        all(&|it| it.before),
        all(&|it| it.leaf),
        after,
        all(&|it| it.setup),
        all(&|it| it.arguments[2]),
        outcomes.join(" + "),
    );
    resolve(&text.replace('#', &number.to_string()), (number % 2 == 1).then_some(rng))
}

/// A function with no recursion, whose loop goes over the children of a node or along a list.
fn loop_over_children(rng: &mut Rng, number: usize) -> String {
    let work = [
        "knead(f->kid[«i|i / 2|0»]«|->up», n);",
        "struct fan *c = f->kid[i]; for (int j = 0; j < n; j++) stir(&c->v, f->v«|++| + f->kid[0]->v»);",
        "knead(f->kid[i]->kid[i], n); knead(f->kid[«i|(i + 1) % 4»], n);",
    ];
    let along_list = [
        "knead(«c|c->up», n);",
        "for (struct fan *o = f; o; o = o->kid[1]) for (int j = 0; j < n; j++) stir(&c->v, «!o->kid[0]|o->v»);",
        "knead(c, n); «|if (c->kid[1] && c->kid[1]->kid[1]) c->kid[1] = c->kid[1]->kid[1];|c->up->v++;»",
    ];
    let (header, work) = match number % 4 < 2 {
        true => ("int i = 0; i < 4; i++", work),
        false => ("struct fan *c = f->kid[1]; c; c = c->kid[1]", along_list),
    };
    let text = format!(
        "static void each#(struct fan *f, int n) {{ for ({header}) {{ {} }} }}
         static void run#(void) {{ struct fan *f = spread(4, 0); each#(f, #);
         printf(\"%lu\\n\", f->v + f->kid[0]->v * 3 + f->kid[1]->v + f->kid[1]->kid[1]->v * 5); }}\n",
        work[rng.usize(..work.len())]
    );
    resolve(&text.replace('#', &number.to_string()), (number % 2 == 1).then_some(rng))
}

pub fn program(seed: u64) -> String {
    let mut rng = Rng::with_seed(seed);
    let functions: String = (0..FUNCTIONS).map(|number| function(&mut rng, number)).collect();
    let loops: String =
        (FUNCTIONS..FUNCTIONS + LOOPS).map(|number| loop_over_children(&mut rng, number)).collect();
    let runs: String = (0..FUNCTIONS + LOOPS).map(|number| format!("run{number}(); ")).collect();
    // The second round ends at the first failure path.
    format!(
        "{PRELUDE}{functions}{loops}int main(void) {{ for (; failing < 2; failing++) {{ {runs}}} return 0; }}\n"
    )
}

#[test]
fn mixed_recursions_keep_their_behaviour() {
    let (seeds, parallel) = (seeds(0..4), Mutex::new([0; 2]));
    for_each(&seeds, |&seed| {
        let folder = Folder::with("input.c", program(seed));
        for verdict in folder.verdicts(&["input.c"]).iter().filter(|it| it["verdict"] == "parallel") {
            let number = verdict["function"]
                .as_str()
                .unwrap()
                .strip_prefix('f')
                .and_then(|it| it.parse::<usize>().ok());
            number.into_iter().for_each(|number| parallel.lock().unwrap()[number % 2] += 1);
        }
        folder.keeps_the_promise_or_is_kept(&format!("mixed-{seed}.c"));
    });
    let ([plain, mutated], half) = (parallel.into_inner().unwrap(), seeds.len() * FUNCTIONS / 2);
    eprintln!("parallel: {plain} of {half} plain functions, and {mutated} of {half} mutated ones");
    // Over many seeds more than half of the plain ones are parallel. Four seeds stray from that by a tenth.
    assert!(3 * plain > half && mutated < plain);
}
