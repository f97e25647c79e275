//! A program gets the same verdict however it is spelt.

use std::sync::Mutex;

use fastrand::Rng;
use serde_json::Value;

use crate::support::{Folder, for_each, seeds};

/// What stands for the plain form.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Spelling {
    SwitchForIf,
    GotoForBreak,
    PointerForIndex,
    WhileForFor,
    HelperForInline,
}

use Spelling::*;

const ALL: [Spelling; 5] = [SwitchForIf, GotoForBreak, PointerForIndex, WhileForFor, HelperForInline];

/// Its random choices do not depend on the spellings.
struct Writer<'a> {
    rng: Rng,
    spellings: &'a [Spelling],
    helpers: String,
    names: u32,
}

impl Writer<'_> {
    fn has(&self, spelling: Spelling) -> bool {
        self.spellings.contains(&spelling)
    }

    fn pick<'t>(&mut self, all: &[&'t str]) -> &'t str {
        all[self.rng.usize(..all.len())]
    }

    fn name(&mut self, stem: &str) -> String {
        self.names += 1;
        format!("{stem}{}", self.names)
    }

    /// Runs the arm whose number is the value, if there is one.
    fn select(&self, value: &str, arms: &[String]) -> String {
        let arms = arms.iter().enumerate();
        match self.has(SwitchForIf) {
            true => format!(
                "switch ({value}) {{ {}}}",
                arms.map(|(k, arm)| format!("case {k}: {{ {arm} }} break; ")).collect::<String>()
            ),
            false => arms
                .map(|(k, arm)| format!("if ({value} == {k}) {{ {arm} }}"))
                .collect::<Vec<_>>()
                .join(" else "),
        }
    }

    /// `target = target * 3 + value`, or the like.
    fn stir(&mut self, target: &str, value: &str) -> String {
        let form = self.pick(&["@ = @ * 3 + #;", "@ += #;", "@ = # ^ 5;", "if (@ < #) @ = #;"]);
        self.inline_or_helper(form, target, value)
    }

    fn inline_or_helper(&mut self, form: &str, target: &str, value: &str) -> String {
        let name = self.name("step");
        if !self.has(HelperForInline) {
            return form.replace('@', target).replace('#', &format!("(unsigned)({value})"));
        }
        self.helpers += &format!(
            "static void {name}(unsigned *x, unsigned y) {{ {} }}\n",
            form.replace('@', "*x").replace('#', "y")
        );
        format!("{name}(&{target}, {value});")
    }

    /// A loop over the elements of an array. The body gets the counter, and what names the element at a distance.
    fn over(
        &mut self,
        array: &str,
        [low, high]: [&str; 2],
        stop: Option<&str>,
        body: impl FnOnce(&mut Self, &str, &dyn Fn(i32) -> String) -> String,
    ) -> String {
        let (i, p, out) = (self.name("i"), self.name("p"), self.name("out"));
        let walks = self.has(PointerForIndex);
        let cell = |distance: i32| {
            if walks { format!("{p}[{distance}]") } else { format!("{array}[{i} + {distance}]") }
        };
        let leave = if self.has(GotoForBreak) { format!("goto {out};") } else { "break;".into() };
        let stop =
            stop.map_or(String::new(), |test| format!("if ({}) {leave} ", test.replace('@', &cell(0))));
        let label = if stop.contains("goto") { format!("{out}: ;") } else { String::new() };
        let body = stop + &body(self, &i, &cell);
        let (pointer, step) = match walks {
            true => (format!("unsigned *{p} = {array} + {low};"), format!("{i}++, {p}++")),
            false => (String::new(), format!("{i}++")),
        };
        match self.has(WhileForFor) {
            true => {
                format!("{{ {pointer} int {i} = {low};\nwhile ({i} < {high}) {{ {body} {step}; }} {label} }}")
            }
            false => {
                format!("{{ {pointer}\nfor (int {i} = {low}; {i} < {high}; {step}) {{ {body} }} {label} }}")
            }
        }
    }

    /// Work on one element, which now and then touches a neighbour.
    fn element(&mut self, i: &str, cell: &dyn Fn(i32) -> String) -> String {
        let distance = if self.rng.u8(..4) == 0 { self.rng.i32(-1..2) } else { 0 };
        let (first, second) = (self.stir(&cell(0), &cell(distance)), self.stir(&cell(0), i));
        match self.rng.u8(..3) {
            0 => first,
            1 => self.select(&format!("{i} % 3"), &[first, second]),
            _ => self.select(&format!("b[{i}] % 2"), &[first]) + &second,
        }
    }

    fn nest(&mut self) -> String {
        let stop = (self.rng.u8(..8) == 0).then_some("@ == 77");
        let nest = self.over("a", ["1", "n"], stop, |it, i, cell| {
            let inner = match it.rng.u8(..3) {
                0 => it.inline_or_helper("@ += #;", "total", &cell(0)),
                _ => {
                    let stop = it.rng.bool().then_some("@ > 900");
                    let sum = it.over("b", ["0", "40"], stop, |it, _, cell| it.stir("sum", &cell(0)));
                    format!("unsigned sum = 0; {sum} {}", it.stir(&cell(0), "sum"))
                }
            };
            inner + &it.element(i, cell)
        });
        format!("void subject(int n) {{ {nest} }}\nstatic void run(int n) {{ subject(n); }}")
    }

    fn halving(&mut self) -> String {
        let stop = self.rng.bool().then_some("@ == 77");
        let base = match self.rng.bool() {
            true => format!(
                "if (hi - lo < 8) {{ {} return; }}",
                self.over("a", ["lo", "hi"], stop, Self::element)
            ),
            false => {
                let one = self.element("lo", &|distance| format!("a[lo + {distance}]"));
                format!(
                    "if (hi < lo) return; {}",
                    self.select("hi - lo", &["return;".into(), one + " return;"])
                )
            }
        };
        let after =
            if self.rng.bool() { self.over("a", ["lo", "hi"], None, Self::element) } else { String::new() };
        let middle = self.pick(&["m", "m", "m", "m - (hi - lo > 8)"]);
        format!(
            "void subject(int lo, int hi) {{ {base}\nint m = lo + (hi - lo) / 2; subject(lo, m); subject({middle}, hi); {after} }}\nstatic void run(int n) {{ subject(1, n); }}"
        )
    }

    fn tree(&mut self) -> String {
        let stop = self.rng.bool().then_some("@ > 900");
        let target = self.pick(&["t->value", "t->value", "t->value", "a[t->value % 8]"]);
        let sum = self.over("b", ["0", "20"], stop, |it, _, cell| it.stir("t->value", &cell(0)));
        let arms = [self.stir(target, "1"), self.stir("t->value", "2")];
        let (work, second) =
            (self.select("t->value % 3", &arms), self.pick(&["right", "right", "right", "left"]));
        format!(
            "static struct node *grow(int depth) {{ if (!depth) return 0; struct node *t = malloc(sizeof *t); if (!t) abort();
t->value = depth; t->left = grow(depth - 1); t->right = grow(depth - 1); return t; }}
void subject(struct node *t) {{ if (!t) return; {sum} subject(t->left); subject(t->{second}); {work} }}
static void run(int n) {{ struct node *t = grow(n % 9 + 2); subject(t); total = t->left->value; }}"
        )
    }

    fn search(&mut self) -> String {
        let stop = self.rng.bool().then_some("@ > 5");
        let (amount, undone) =
            (self.pick(&["1", "2"]), self.pick(&["@ -= #;", "@ -= #;", "@ = 0;", "@ += #;"]));
        let moves = self.over("used", ["0", "6"], stop, |it, _, cell| {
            let (mark, undo) = (
                it.inline_or_helper("@ += #;", &cell(0), amount),
                it.inline_or_helper(undone, &cell(0), amount),
            );
            it.select(&cell(0), &[format!("{mark} found += subject(depth - 1); {undo}")])
        });
        let base = self.select("depth", &["return 1;".into()]);
        format!(
            "unsigned subject(int depth) {{ {base} unsigned found = 0; {moves} return found; }}\nstatic void run(int n) {{ total = subject(n % 3 + 4); }}"
        )
    }
}

fn program(seed: u64, spellings: &[Spelling]) -> String {
    let mut writer = Writer { rng: Rng::with_seed(seed), spellings, helpers: String::new(), names: 0 };
    let subject =
        [Writer::nest, Writer::halving, Writer::tree, Writer::search][seed as usize % 4](&mut writer);
    format!(
        "#include <stdio.h>\n#include <stdlib.h>
struct node {{ struct node *left, *right; unsigned value; }};
static unsigned a[100002], b[100002], used[6], total;
{}{subject}
int main(int argc, char **argv) {{ run(argc > 1 ? atoi(argv[1]) % 100000 : 9);
for (int i = 0; i < 100002; i++) total = total * 7 + a[i]; printf(\"%u\\n\", total + used[1] + b[1]); return 0; }}\n",
        writer.helpers
    )
}

/// Whether the recursion `subject` runs in parallel, or else its outermost loop.
fn is_parallel(source: &str) -> bool {
    let report: Value = serde_json::from_str(
        &Folder::with("input.c", source).ok(&["explain", "--format", "json", "input.c"]),
    )
    .unwrap();
    let outermost =
        source.lines().position(|line| line.starts_with("void subject(int n)")).map(|line| line + 2);
    let entries = report[if outermost.is_some() { "loops" } else { "functions" }].as_array().unwrap();
    let is_it =
        |it: &&Value| it["function"] == "subject" && outermost.is_none_or(|line| it["at"]["line"] == line);
    entries.iter().filter(is_it).any(|it| it["verdict"] == "parallel")
}

#[test]
fn respelling_keeps_the_verdict() {
    let cases = Mutex::new(Vec::new());
    for_each(&seeds(0..48), |&seed| {
        let plain = program(seed, &[]);
        let wanted = is_parallel(&plain);
        for spellings in ALL.chunks(1).chain([&ALL[..]]) {
            let respelt = program(seed, spellings);
            if respelt != plain {
                cases.lock().unwrap().push((seed, spellings, wanted, is_parallel(&respelt)));
            }
        }
    });
    let cases = cases.into_inner().unwrap();
    let changed: Vec<_> = cases.iter().filter(|it| it.2 != it.3).collect();
    let parallel = cases.iter().filter(|it| it.2).count();
    println!(
        "{} respellings, {parallel} of a parallel program, {} with another verdict",
        cases.len(),
        changed.len()
    );
    assert!(changed.len() * 50 <= cases.len(), "{changed:?}");
    assert!(parallel * 3 > cases.len() && parallel * 10 < cases.len() * 9, "{parallel} of {}", cases.len());
}

#[test]
fn respelt_programs_keep_their_behaviour() {
    for_each(&seeds(0..8), |&seed| {
        Folder::with("input.c", program(seed, &ALL)).keeps_the_promise(&[], &["301"])
    });
}
