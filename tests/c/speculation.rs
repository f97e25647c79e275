//! Searches that stop early or prune. Past the place where each ends lies code that would crash, hang or be seen.

use std::sync::Mutex;

use fastrand::Rng;

use crate::campaign::resolve;
use crate::programs::{check, programs};
use crate::support::{Folder, for_each, seeds};

const FUNCTIONS: usize = 16;

const PRELUDE: &str = "#include <assert.h>\n#include <stdio.h>\n#include <stdlib.h>\n#include <string.h>
typedef unsigned long u64;
static int zero, *nowhere, canary[4];
static u64 mix(u64 x) { return (x ^ x >> 29) * 0x9e3779b97f4a7c15u + 1; }
static u64 digest(const int *a, int n) { u64 s = 0; while (n--) s = s * 7 + a[n]; return s; }
static void put(int *at, int value) { *at = value; }
static int sink(int n) { return zero ? 0 : sink(n + 1) * 3 + sink(n) % 5; }
";

/// How a search over the numbers from `lo` up to `hi` goes on and ends: a test on entry, what a leaf does, and its calls.
/// `CALL(a, b)` is a call on a part, `WON` says that the leaf holds the goal, and `MAKE` and `UNDO` stand around the calls.
const CONTROLS: [[&str; 3]; 7] = [
    [
        "if (where# > 1) return 0;",
        "if (WON) where# += 2; else if (k % 50 == 0) where# = 1; return 1;",
        "int n = 1; for (int i = 0; i < 3; i++) { MAKE n += CALL(PART(i), PART(i + 1)); UNDO } return n;",
    ],
    [
        "",
        "return WON;",
        "for (int i = 0; i < 3; i++) { MAKE if (CALL(PART(i), PART(i + 1))) return 1; UNDO } return 0;",
    ],
    [
        "",
        "return !WON;",
        "int i = 1; MAKE int all = CALL(lo, PART(i)) && CALL(PART(i), hi); UNDO return all;",
    ],
    [
        "",
        "return WON;",
        "int any = 0; for (int i = 0; i < 3 && !any; i++) { MAKE any = CALL(PART(i), PART(i + 1)); UNDO } return any;",
    ],
    [
        "if (bound# >= 90 + (int)(k % 9)) return 0;",
        "int worth = WON ? 99 : k % 89; if (worth > bound#) { bound# = worth; where# = lo; } return 1;",
        "int n = 1; for (int i = 0; i < 3; i++) { MAKE n += CALL(PART(i), PART(i + 1)); UNDO } return n;",
    ],
    [
        "",
        "return WON ? 99 : k % 89;",
        "int top = 0; for (int i = 0; i < 3; i++) { MAKE int v = CALL(PART(i), PART(i + 1)); UNDO if (v > top) top = v; if (top >= 99) break; } return top;",
    ],
    [
        "",
        "if (WON) where# = 1; return 0;",
        "for (int i = 0; i < 3; i++) { MAKE CALL(PART(i), PART(i + 1)); if (where#) return 0; UNDO } return 0;",
    ],
];

/// One use of memory, in the notation of the mixed campaign: a global, a parameter, its first and its later argument, what is
/// done on entry, before a call and after it, and what the driver declares and prints.
const STATES: [[&str; 9]; 17] = [
    [
        "static int *kept#;",
        "",
        "",
        "",
        "{ int *t = calloc(level + 1, sizeof *t); t[level] = lo; k += digest(t, level + 1); «free(t);|if (k % 8) free(t);|free(kept#); kept# = t;» }",
        "",
        "",
        "",
        "(kept# ? *kept# : 0)",
    ],
    [
        "",
        ", int *way",
        ", way",
        ", longer",
        "int longer[«level + 1|level + 1 + k % 2 * 2000»]; memcpy(longer, way, level * sizeof *way); k += digest(way, level);",
        "longer[level] = i;",
        "",
        "int way[1] = { 0 };",
        "way[0]",
    ],
    [
        "static int *heap#, *alias#;",
        "",
        "",
        "",
        "k += digest(heap#, level) «|+ alias#[2]|+ heap#[level]»;",
        "heap#[level] = i + 1; «||alias# = heap# + i;»",
        "",
        "heap# = calloc(16, sizeof(int)); alias# = heap# + 1;",
        "digest(heap#, 16) + (alias# - heap#)",
    ],
    [
        "",
        ", int **rows",
        ", rows",
        ", rows",
        "k += rows[level % 3][1] + rows[2][0];",
        "rows[i % 3][level % 2] += lo;",
        "«rows[i % 3][level % 2] -= lo;|{ int *row = rows[0]; rows[0] = rows[1]; rows[1] = row; }»",
        "int *rows[3] = { calloc(2, 4), calloc(4, 4) }; rows[2] = «rows[1] + 2|rows[1] + 1»;",
        "digest(rows[0], 2) + digest(rows[1], 2) + digest(rows[2], 2)",
    ],
    [
        "struct job# { int *marks; short steps; int depth; };",
        ", struct job# *job",
        ", job",
        ", job",
        "job->steps++; k += job->marks[lo % 4] + job->depth «|+ job->steps % 2|+ job[1].marks[0]»;",
        "job->marks[i] ^= 5; job->depth++;",
        "job->marks[i] ^= 5; job->depth--;",
        "struct job# job[«1|2|2»] = { { calloc(4, 4), 0, 0 } }; job[sizeof job / sizeof *job - 1].marks = job->marks;",
        "digest(job->marks, 4) + job->steps",
    ],
    [
        "static struct { long *log; int size; } book#;",
        "",
        "",
        "",
        "«|k += book#.log[3];»",
        "book#.log[k % book#.size] = lo + i;",
        "",
        "book#.log = calloc(book#.size = 7, sizeof(long));",
        "book#.log[1] + 3 * book#.log[3]",
    ],
    [
        "static int used#[8];",
        "",
        "",
        "",
        "k += digest(used#, 8);",
        "used#[(lo + i) % 8]++;",
        "«used#[(lo + i) % 8]--;|used#[lo % 8]--;»",
        "",
        "digest(used#, 8)",
    ],
    [
        "static int path#[16];",
        "",
        "",
        "",
        "k += digest(path#, level«| + 1»);",
        "path#[level] = i + 1;",
        "",
        "",
        "digest(path#, 16)",
    ],
    [
        "static int trail#[9];",
        "",
        "",
        "",
        "«|k += trail#[3];»",
        "trail#[k % 9] = lo + i;",
        "",
        "",
        "digest(trail#, 9)",
    ],
    ["static short nodes#;", "", "", "", "nodes#++; «|k += nodes# % 2;»", "", "", "", "nodes#"],
    [
        "static struct { int depth; long calls; } s#;",
        "",
        "",
        "",
        "s#.calls += 2; k += s#.depth«| + s#.calls»;",
        "s#.depth++;",
        "s#.depth--;",
        "",
        "s#.calls + s#.depth",
    ],
    [
        "",
        ", int *board",
        ", board + 1",
        ", board«| + 0»",
        "k += board[-1] + board[level];",
        "put(&board[level + 1], i + 1);",
        "«board[level + 1] = 0;|»",
        "int board[20] = { 3 };",
        "digest(board, 20)",
    ],
    [
        "",
        ", int *cells",
        ", cells",
        ", child",
        "int child[4]; k += digest(cells, 4); «|cells[1]++;»",
        "memcpy(child, cells, sizeof child); child[i] += level;",
        "",
        "int cells[4] = { 1, 2 };",
        "digest(cells, 4)",
    ],
    [
        "",
        ", long *out",
        ", &out",
        ", &got",
        "long got = 0; «*out = lo;|*out += lo;|if (k % 2) *out = lo;»",
        "",
        "*out ^= got;",
        "long out = 5;",
        "out",
    ],
    [
        "static int copy#[6];",
        "",
        "",
        "",
        "memset(copy#, 0, «sizeof copy#|8»); copy#[k % 6] = 1; k += digest(copy#, 6);",
        "",
        "",
        "",
        "digest(copy#, 6)",
    ],
    [
        "",
        "",
        "",
        "",
        "if (k % 41 == 0) «printf(\"at %d\\n\", lo)|k += printf(\"%d\\n\", lo)»;",
        "",
        "",
        "",
        "0",
    ],
    [
        "static int last#[5];",
        ", int *same",
        ", «other|last#»",
        ", same",
        "k += same[1] + last#[2];",
        "same[2]++; last#[1]++;",
        "same[2]--; last#[1]--;",
        "int other[5] = { 0 }; (void)other;",
        "digest(last#, 5)",
    ],
];

/// What the original never comes to.
const HAZARDS: [&str; 13] = [
    "int vast[(long)lo << 28]; put(vast + zero, 1); k += vast[0];",
    "int *one = malloc(4); put(one + lo, 7); put(one, 1); k += *one; free(one);",
    "free((void *)(lo * 8ul));",
    "k /= zero;",
    "k += *nowhere;",
    "while (!zero) k = mix(k);",
    "k += sink(lo);",
    "int few[2] = { 0, 0 }; for (int j = 0; j < lo; j++) few[j] = 1; k += few[lo % 2];",
    "int one[1] = { 0 }; put(one + lo, 7); k += one[0];",
    "int two[2]; memset(two, 0, lo + zero); k += two[1];",
    "puts(\"too far\");",
    "exit(0);",
    "assert(zero);",
];

fn function(rng: &mut Rng, number: usize) -> String {
    let [prune, leaf, calls] = CONTROLS[rng.usize(..CONTROLS.len())];
    let count = rng.usize(1..4);
    let chosen = rng.choose_multiple(STATES, count);
    let all = |part: usize| chosen.iter().map(|it| it[part]).collect::<Vec<_>>().join(" ");
    let (goal, hazard) = (rng.usize(20..150), HAZARDS[rng.usize(..HAZARDS.len())]);
    let calls = calls.replace("MAKE", &all(5)).replace("UNDO", &all(6));
    let outcomes: Vec<&str> = chosen.iter().map(|it| it[8]).collect();
    let text = format!(
        "{}\nstatic int bound#, where#;\n@undef CALL\n@define CALL(a, b) f#(a, b, level + 1{})\n\
         static int f#(int lo, int hi, int level{})\n{{\n    u64 k = mix(lo * 200 + hi);\n    (void)k;\n    {prune}\n    if (lo > {goal}) {{ {hazard} }}\n    {}\n    \
         if (hi - lo < 4) {{ {} }}\n    {calls}\n}}\n\
         static void run#(void) {{ {} int r = f#(0, 200, 0{}); printf(\"%d %d %d %lu\\n\", r, bound#, where#, (u64)0 + {}); }}\n",
        all(0),
        all(3),
        all(1),
        all(4),
        leaf.replace("WON", &format!("(lo <= {goal} && {goal} < hi)")),
        all(7),
        all(2),
        outcomes.join(" + "),
    );
    let text = text.replace('#', &number.to_string()).replace('@', "#");
    let can_mutate = number % 2 == 1 && text.contains('«');
    resolve(&text, can_mutate.then_some(rng))
}

/// How a loop over `lo` starts, and what stands after its body. `WON` ends it, and its body may have set `done`.
const LOOPS: [[&str; 2]; 6] = [
    ["for (lo = 0; lo < 200; lo++) {", "if (WON) break; }"],
    ["for (lo = -2;; lo += 2) { if (lo < 0) continue;", "if (WON) goto out; } out:"],
    ["for (lo = 0; lo < 200 && !done; lo = lo + 1) {", "if (WON) done = 1; }"],
    ["lo = -1; while (!done) { lo++;", "if (!(WON)) continue; done = lo + 1; }"],
    [
        "lo = 0; do {",
        "if (WON) { done = lo; break; } «|if (k % 7 == 0 && hi++ % 2) continue;» lo++; } while (lo < 999);",
    ],
    ["for (lo = 0; lo <= GOAL; lo++, hi -= 3) {", "if (k == 5) return -1; «|if (k % 9 == 0) lo++;» }"],
];

/// What an iteration does with its `k`, besides looking at it.
const DEEDS: [&str; 10] = [
    "tried# += k % 5;",
    "count -= (int)(k % 3);",
    "if (k % 11 == 0) { count = 0; count += 2; }",
    "last = k % 100; k += last;",
    "«last = 1;|» if (k % 4 == 0) last = k % 50; k += last;",
    "if (k % 64 > (u64)bound#) bound# = k % 64; k += bound#;",
    "if (k % 13 == 0) printf(\"%d %ld\\n\", lo, tried#);",
    "if (k % 6 == 0) put(&seen[lo % 4], lo); k += seen[1];",
    "{ int pair[2]; put(pair, lo); put(«pair|seen» + 1, 3); k += pair[0]; }",
    "k += visit#(k);",
];

fn looping_function(rng: &mut Rng, number: usize) -> String {
    let [opening, closing] = LOOPS[rng.usize(..LOOPS.len())];
    let (goal, hazard, count) = (rng.usize(20..150), HAZARDS[rng.usize(..HAZARDS.len())], rng.usize(1..4));
    let deeds = rng.choose_multiple(DEEDS, count).join("\n        ");
    let text = format!(
        "static long tried#, visits#; static int bound#;
static u64 visit#(u64 k) {{ visits#++; return k «|+ visits#»; }}
static int f#(void)\n{{
    int lo, hi = 0, done = 0, count = 0, last = 0, seen[4] = {{ 0 }};
    u64 k;
    {opening}
        k = lo;
        for (int turn = 0; turn <= lo % 5; turn++) k = mix(k);
        if (lo > GOAL + 9) {{ {hazard} }}
        {deeds}
    {closing}
    return lo + hi + done + count + last + (int)(digest(seen, 4) % 999);
}}
static void run#(void) {{ int r = f#(); printf(\"%d %ld %ld %d\\n\", r, tried#, visits#, bound#); (void)visit#; }}\n"
    );
    let text = text
        .replace("WON", "lo >= GOAL")
        .replace("GOAL", &goal.to_string())
        .replace('#', &number.to_string());
    let can_mutate = number % 2 == 1 && text.contains('«');
    resolve(&text, can_mutate.then_some(rng))
}

fn program(seed: u64) -> String {
    let mut rng = Rng::with_seed(seed);
    let functions: String = (0..FUNCTIONS)
        .map(|it| if it % 8 < 5 { function(&mut rng, it) } else { looping_function(&mut rng, it) })
        .collect();
    let runs: String = (0..FUNCTIONS).map(|number| format!("run{number}(); ")).collect();
    let unused = "(void)nowhere, (void)put, (void)sink, (void)digest;";
    format!(
        "{PRELUDE}#define PART(i) (lo + (hi - lo) * (i) / 3)\n{functions}int main(void) {{ {unused} {runs}return (int)digest(canary, 4); }}\n"
    )
}

#[test]
fn random_searches_keep_their_behaviour() {
    let (seeds, speculating) = (seeds(0..2), Mutex::new(0));
    for_each(&seeds, |&seed| {
        let folder = Folder::with("input.c", program(seed));
        let verdicts = folder.all_verdicts(&["input.c"]);
        *speculating.lock().unwrap() +=
            verdicts.iter().filter(|it| it["reason"].as_str().unwrap().contains("speculates")).count();
        folder.keeps_the_promise_or_is_kept(&format!("speculation-{seed}.c"));
    });
    let (speculating, all) = (speculating.into_inner().unwrap(), seeds.len() * FUNCTIONS);
    eprintln!("{speculating} of {all} functions speculate");
    assert!(2 * speculating > all);
}

#[test]
fn searches_get_their_verdicts_and_keep_the_promise() {
    for_each(&programs("tests/programs/speculation"), |path| assert!(check(path)));
}

#[test]
fn a_board_must_have_its_size_in_the_file_of_the_search() {
    let search = "int search(int d, unsigned h) {
            if (d == 6) return (h + a[2]) % 1021 == 7;
            for (int i = 0; i < 4; i++) { a[d] = i; if (search(d + 1, h * 31 + i)) return 1; a[d] = 0; }
            return 0;
        }";
    let main = "#include <stdio.h>
        unsigned a[8]; int search(int, unsigned);
        int main(void) { for (unsigned s = 0; s < 9; s++) { int r = search(0, s); printf(\"%d %u\\n\", r, a[3]); } }";
    for (size, speculates) in [("8", true), ("", false)] {
        let folder = Folder::with("main.c", main);
        folder.write("search.c", format!("extern unsigned a[{size}];\n{search}"));
        assert_eq!(folder.ok(&["explain", "main.c", "search.c"]).contains("it speculates"), speculates);
        folder.ok(&["parallelize", "main.c", "search.c", "--out-dir", "out"]);
        folder.build("gcc", "main.c search.c", "original");
        let main = if folder.path("out/main.c").exists() { "out/main.c" } else { "main.c" };
        let search = if speculates { "out/search.c" } else { "search.c" };
        folder.build("gcc", &format!("-fopenmp -DFORKWISE_STRESS {main} {search}"), "tasks");
        assert_eq!(folder.run("tasks", "", 4).stdout, folder.run("original", "", 1).stdout);
    }
}
