//! Random searches. Each is built from the usual idioms, of which some are spoiled by one slip.
//!
//! Every access to shared data is a labelled statement that `oracle::MACROS` can trace.

use fastrand::Rng;

/// `U` wraps a place that is read and then written.
pub const MORE_MACROS: &str = r#"
#include <stdio.h>
#ifdef TRACE
#define U(s, x) (*(__typeof__(x) *)seen("write", #s, seen("read", #s, &(x))))
#define BEGIN(seed) printf("begin %d\n", seed);
#else
#define U(s, x) (x)
#define BEGIN(seed)
#endif
"#;

/// One search: its definitions, and the statements of `main` that run it.
pub struct Case {
    pub definitions: String,
    pub driver: String,
}

struct Generator {
    rng: Rng,
    seed: u64,
    labels: usize,
    /// One in this many idioms has a slip.
    care: usize,
    /// What stands before the names of the board and the marks, and the argument that passes them.
    board: String,
    marks: String,
    passed: &'static str,
    calls_left: usize,
}

impl Generator {
    fn slips(&mut self) -> bool {
        self.rng.usize(..self.care) == 0
    }

    fn pick<'a>(&mut self, usual: &'a str, slips: &[&'a str]) -> &'a str {
        if self.slips() { slips[self.rng.usize(..slips.len())] } else { usual }
    }

    /// A labelled statement, in which `@` stands for the label.
    fn labelled(&mut self, text: &str) -> String {
        self.labels += 1;
        let label = format!("s{}", self.labels);
        let (head, text) = text.split_once('|').filter(|it| it.0.starts_with("ENTER")).unwrap_or(("", text));
        format!("{head} {label}: {text}\n").replace('@', &label)
    }

    fn read(&mut self, place: &str) -> String {
        self.labelled(&format!("r += (unsigned long)R(@, {place}) * (k + 3);"))
    }

    fn repeat(&mut self, clauses: &str, body: String) -> String {
        self.labelled(&format!("ENTER(@)|for ({clauses} NEXT(@)) {{\n{body}}} LEAVE"))
    }

    fn call(&mut self) -> String {
        self.calls_left = self.calls_left.saturating_sub(1);
        let (level, seed, passed) = (self.pick("k + 1", &["k + 2", "k + 1 + x % 2"]), self.seed, self.passed);
        self.labelled(&format!("CALL(@, r += f{seed}({level}, x + k{passed});)"))
    }

    /// Statements that make no recursive call.
    fn filler(&mut self) -> String {
        let (board, marks, seed) = (self.board.clone(), self.marks.clone(), self.seed);
        match self.rng.u8(..9) {
            0 | 1 => {
                let bound = self.pick("j < k", &["j <= k", "j < 6"]);
                let body = self.read(&format!("{board}[j]"));
                self.repeat(&format!("int j = 1; {bound}; j++"), body)
            }
            2 => {
                let index = self.pick("k - 1", &["k", "k + 1", "2"]);
                self.read(&format!("{board}[{index}]"))
            }
            3 => self.read(&format!("{marks}[x % 3]")),
            4 => self.read(&format!("sum{seed}")),
            5 => {
                let guard = self.pick("", &["if (x % 2)"]);
                let write = self.labelled(&format!("W(@, t{seed}) = x + k;"));
                format!("{guard} {{ {write} }} {}", self.read(&format!("t{seed}")))
            }
            6 => {
                let (length, write) = (
                    self.pick("3", &["2", "x % 4"]),
                    self.labelled(&format!("W(@, work{seed}[j]) = x * j + k;")),
                );
                self.repeat(&format!("int j = 0; j < {length}; j++"), write)
                    + &self.read(&format!("work{seed}[2]"))
            }
            7 => self.labelled(&format!("U(@, count{seed}[x % 2]) += k;")),
            _ if self.slips() => self.read(&format!("t{seed}")),
            _ => String::new(),
        }
    }

    /// Statements around a recursive call.
    fn branch(&mut self, depth: usize) -> String {
        let (board, marks, seed) = (self.board.clone(), self.marks.clone(), self.seed);
        if depth == 0 {
            let (index, guard) = (self.pick("k", &["k + 1", "k - 1"]), self.pick("", &["if (x % 3)"]));
            let write = match self.rng.u8(..4) {
                0 => self.labelled(&format!("CALL(@, put{seed}({board}, {index}, x);)")),
                1 => {
                    let [a, b] =
                        ["x", "7"].map(|value| self.labelled(&format!("W(@, {board}[{index}]) = {value};")));
                    format!("if (x % 2) {{ {a} }} else {{ {b} }}")
                }
                _ => self.labelled(&format!("W(@, {board}[{index}]) = x + 1;")),
            };
            return format!("{guard} {{ {write} }} {}", self.call());
        }
        let inner = self.branch(depth - 1);
        let inner = if self.rng.u8(..3) == 0 { inner + &self.filler() } else { inner };
        match self.rng.u8(..5) {
            0 => {
                let (cell, test) = (format!("{marks}[x % 3]"), self.pick("== 0", &["!= 1", ">= 0"]));
                let (mark, clear) =
                    (self.labelled(&format!("W(@, {cell}) = 1 + k % 2;")), self.pick("0", &["k % 2"]));
                let unmark = self.labelled(&format!("W(@, {cell}) = {clear};"));
                self.labelled(&format!("if (R(@, {cell}) {test}) {{ {mark} {inner} {unmark} }}"))
            }
            1 => {
                let (change, undo) = [("+=", "-="), ("^=", "^="), ("-=", "+=")][self.rng.usize(..3)];
                let amount = self.pick("x", &["k", "x / 2 * 2"]);
                let first = self.labelled(&format!("U(@, sum{seed}) {change} x;"));
                first + &inner + &self.labelled(&format!("U(@, sum{seed}) {undo} {amount};"))
            }
            2 => {
                let mut swap = |other: &str| {
                    let (a, b) = (format!("{marks}[k % 3]"), format!("{marks}[{other}]"));
                    let steps = [
                        format!("u = R(@, {a});"),
                        format!("v = R(@, {b});"),
                        format!("W(@, {a}) = v;"),
                        format!("W(@, {b}) = u;"),
                    ];
                    steps.map(|it| self.labelled(&it)).concat()
                };
                let (there, back, wrong) = (swap("x % 3"), swap("x % 3"), swap("x % 2"));
                there + &inner + if self.slips() { &wrong } else { &back }
            }
            3 => format!("if ((x + k) % 3) {{ {inner} }}"),
            _ => self.filler() + &inner,
        }
    }
}

pub fn case(seed: u64) -> Case {
    let mut rng = Rng::with_seed(seed);
    let (parameters, passed, board, marks, given) = match rng.u8(..4) {
        0 => (
            ", int *b, int *m",
            ", b, m",
            "b".to_owned(),
            "m".to_owned(),
            format!(", board{seed}, marks{seed}"),
        ),
        1 => (", struct state *s", ", s", "s->b".to_owned(), "s->m".to_owned(), format!(", &state{seed}")),
        _ => ("", "", format!("board{seed}"), format!("marks{seed}"), String::new()),
    };
    let care = [4, 12, 40][rng.usize(..3)];
    let mut it = Generator { rng, seed, labels: 0, care, board, marks, passed, calls_left: 2 };
    let leaf = it.filler() + &it.filler();
    let mut body = it.filler();
    while it.calls_left > 0 {
        let depth = it.rng.usize(..3);
        let branch = it.branch(depth);
        if it.calls_left == 1 && it.rng.bool() {
            let skip = if it.rng.bool() { "if (x % 5 == 0) continue;" } else { "" };
            body += &it.repeat("int i = 0; i < 3; i++", format!("x = start + i; {skip} {branch}"));
            break;
        }
        body += &(branch + "x++;\n");
    }
    body += &it.filler();
    let definitions = format!(
        "static int board{seed}[8], marks{seed}[3] = {{ 0, 5 }}, work{seed}[4], t{seed}, sum{seed}, count{seed}[2];\n\
         static struct state state{seed};\n\
         static void put{seed}(int *a, int at, int value) {{ p: W(p, a[at]) = value; }}\n\
         static unsigned long f{seed}(int k, int x{parameters}) {{\nunsigned long r = k; int u, v, start = x;\n\
         if (k >= 4) {{ {leaf} return r; }}\n{body}return r;\n}}\n"
    );
    let search =
        |level: &str| format!("BEGIN({seed}) printf(\"= %lu\\n\", f{seed}({level}, {}{given}));\n", seed % 7);
    let mut driver = search("1");
    if it.rng.u8(..4) == 0 {
        driver += &search(it.pick("1", &["2", "3"]));
    }
    let (board, marks) = match passed {
        ", s" => (format!("state{seed}.b"), format!("state{seed}.m")),
        _ => (format!("board{seed}"), format!("marks{seed}")),
    };
    let peek = if it.slips() {
        [format!("{board}[2]"), format!("t{seed}")][it.rng.usize(..2)].clone()
    } else {
        "0".into()
    };
    driver += &format!(
        "printf(\"= {seed} %d %d %d %d %d\\n\", {peek}, sum{seed}, count{seed}[1], {marks}[0], {marks}[1]);\n"
    );
    Case { definitions, driver }
}
