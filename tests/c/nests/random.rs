//! Random nests. Their sources are held against a run that logs every address, and their parallel versions against them.

use std::collections::{BTreeMap, HashMap};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use fastrand::Rng;
use forkwise_dataflow::{Nest, Notation};
use forkwise_presburger::{Relations, Set};

use super::with_memory;
use crate::support::{Folder, for_each, seeds, text};

const NESTS_IN_A_FILE: u64 = 20;
const PARAMETERS: [(i32, i32); 3] = [(0, 2), (3, 1), (4, 4)];

/// With `TRACE`, a read prints its statement, its text and its address, and a write its statement and its address.
const PRELUDE: &str = r#"#include <stdio.h>
#include <stdlib.h>
#pragma GCC diagnostic ignored "-Wunused-label"
#pragma GCC diagnostic ignored "-Wunused-parameter"
static unsigned a[400], b[300][300], x, y, d[16] = { 3, 0, 7, 2, 9, 4, 4, 1, 8, 6, 5, 0, 2, 7, 1, 6 };
static int failing;
static void put(unsigned *p, unsigned value) { *p = value; }
#ifdef TRACE
#define AT(...) printf(__VA_ARGS__),
#define READ(place) (printf("read %p %s\n", (void *)&place, #place), place)
#define WRITE(place, value) ({ unsigned v = value; printf("write %p\n", (void *)&place); place = v; })
#define CALL(place, value) WRITE(place, value)
#else
#define AT(...)
#define READ(place) place
#define WRITE(place, value) place = value
#define CALL(place, value) put(&place, value)
#endif
static void show(void)
{
    unsigned sum = x * 3 + y;
    for (int i = 0; i < 400; i++)
        sum = sum * 31 + a[i];
    for (int i = 100; i < 200; i++)
        for (int j = 100; j < 200; j++)
            sum = sum * 31 + b[i][j];
    printf("sum %u\n", sum);
}
"#;

struct Generator {
    rng: Rng,
    counters: Vec<String>,
    statements: usize,
    /// Whether tests, bounds and subscripts may depend on data.
    fuzzy: bool,
    /// Whether some statements print or fail.
    is_ordered: bool,
    /// Whether the innermost loop steps its counter at the end of its body.
    in_while: bool,
}

impl Generator {
    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.rng.usize(..choices.len())]
    }

    fn affine(&mut self) -> String {
        let mut sum = self.rng.i32(-1..2).to_string();
        for counter in self.counters.clone() {
            let factor = self.pick(&["", "", "+", "+", "+", "-", "+ 2 *"]);
            sum += &if factor.is_empty() { String::new() } else { format!(" {factor} {counter}") };
        }
        sum + self.pick(&["", "", "", "", "", " + m"])
    }

    fn data(&mut self) -> String {
        match self.rng.usize(..4) {
            0 => "x % 4".into(),
            _ => format!("d[({}) & 15]", self.affine()),
        }
    }

    fn subscript(&mut self) -> String {
        match self.rng.usize(..14) {
            0 | 1 if self.fuzzy => format!("150 + {}", self.data()),
            2 => format!("150 + ({}) / 2", self.affine()),
            _ => format!("150 + {}", self.affine()),
        }
    }

    fn place(&mut self) -> String {
        match self.rng.usize(..7) {
            0 => "x".into(),
            1 => "y".into(),
            2 | 3 => format!("b[{}][{}]", self.subscript(), self.subscript()),
            _ => format!("a[{}]", self.subscript()),
        }
    }

    fn test(&mut self) -> String {
        match self.fuzzy && self.rng.usize(..3) > 0 {
            true => format!("{} {}", self.data(), self.pick(&["> 2", "<= 2", "== 1"])),
            false => format!("{} {}", self.affine(), self.pick(&["< n", ">= 2", "== m", "!= 1"])),
        }
    }

    fn assignment(&mut self) -> String {
        self.statements += 1;
        let (name, holes) = (format!("S{}", self.statements), vec!["%d"; self.counters.len()].join(","));
        let counters: String = self.counters.iter().map(|counter| format!(", {counter}")).collect();
        let reads: String =
            (0..self.rng.usize(..3)).map(|_| format!(" + 3 * READ({})", self.place())).collect();
        let (store, place) = (self.pick(&["WRITE", "WRITE", "WRITE", "CALL"]), self.place());
        let assignment = format!(
            "{name}: AT(\"at {name}[{holes}]\\n\"{counters}) {store}({place}, {}{reads});\n",
            self.affine()
        );
        if !self.is_ordered {
            return assignment;
        }
        let (test, print) = (self.test(), format!("printf(\"{name} {holes} %u\\n\"{counters}, {place})"));
        match self.rng.usize(..8) {
            0..4 => format!("{assignment}if ({test}) {print};\n"),
            4 => format!("{assignment}if ({print} < 0) puts(\"lost\");\n"),
            5 | 6 if self.fuzzy => {
                format!("{assignment}if (failing && {test}) {print}, exit({place} % 99);\n")
            }
            _ => assignment,
        }
    }

    fn repetition(&mut self) -> String {
        let outer = self.counters.last().cloned().unwrap_or("1".into());
        let (low, high) =
            (self.pick(&["0", "0", "1", &outer]).to_owned(), self.pick(&["n", "n", "m", &outer]).to_owned());
        let (counter, kind) =
            (["i", "j", "k"][self.counters.len()], self.rng.usize(..if self.fuzzy { 7 } else { 5 }));
        let bound = self.data();
        self.counters.push(counter.into());
        let (test, was_in_while) = (self.test(), std::mem::replace(&mut self.in_while, kind == 6));
        let body = self.block();
        self.counters.pop();
        self.in_while = was_in_while;
        match kind {
            0 => format!("for (int {counter} = {high}; {counter} >= {low}; {counter}--) {body}"),
            1 => format!("for (int {counter} = {low}; {counter} <= {high}; {counter} += 2) {body}"),
            5 => format!("for (int {counter} = {low}; {counter} < (int)({bound}) / 2; {counter}++) {body}"),
            6 => format!(
                "{{ int {counter} = 0; while ({counter} < 4 && {test}) {{ {body} {counter}++; }} }}\n"
            ),
            _ => format!("for (int {counter} = {low}; {counter} < {high}; {counter}++) {body}"),
        }
    }

    fn statement(&mut self) -> String {
        let can_jump = self.fuzzy && !self.counters.is_empty();
        match self.rng.usize(..12) {
            _ if self.statements > 5 => self.assignment(),
            0..4 if self.counters.len() < 3 => self.repetition(),
            4 => format!("if ({}) {{ {} }}\n", self.test(), self.statement()),
            5 => format!("if ({}) {{ {} }} else {{ {} }}\n", self.test(), self.statement(), self.statement()),
            6 if can_jump => format!(
                "if ({}) {};\n",
                self.test(),
                if self.in_while { "break" } else { self.pick(&["break", "continue", "return"]) }
            ),
            _ => self.assignment(),
        }
    }

    fn block(&mut self) -> String {
        format!("{{\n{}}}\n", (0..self.rng.usize(1..3)).map(|_| self.statement()).collect::<String>())
    }
}

pub fn program(nests: &[u64]) -> String {
    let (mut functions, mut calls) = (String::new(), String::new());
    for &seed in nests {
        let mut it = Generator {
            rng: Rng::with_seed(seed),
            counters: Vec::new(),
            statements: 0,
            fuzzy: seed % 2 == 1,
            is_ordered: seed % 3 == 0,
            in_while: false,
        };
        functions += &format!(
            "static void f{seed}(int n, int m)\n{{\n{}{}{}}}\n",
            it.statement(),
            it.repetition(),
            it.assignment()
        );
        for (n, m) in PARAMETERS {
            calls += &format!(
                "    printf(\"call f{seed} {n} {m}\\n%u\\n\", x), f{seed}({n} * argc, {m} * argc), show();\n"
            );
        }
    }
    // The second round ends at the first failure path.
    let rounds = format!("for (; failing < 2; failing++) {{\n{calls}}}\n");
    format!("{PRELUDE}{functions}int main(int argc, char **argv)\n{{\n{rounds}    return !argv;\n}}\n")
}

/// For each statement and reference of one call: the instances that read, each with its last writer.
type Observed = BTreeMap<(String, String), Vec<(String, Option<String>)>>;

fn observe(log: &str) -> Observed {
    let (mut observed, mut writers, mut instance) = (Observed::new(), HashMap::new(), "");
    for line in log.lines() {
        match line.splitn(3, ' ').collect::<Vec<_>>()[..] {
            ["at", at] => instance = at,
            ["write", address] => _ = writers.insert(address, instance.to_owned()),
            ["read", address, reference] => {
                let key = (instance.split('[').next().unwrap().to_owned(), reference.replace(' ', ""));
                observed.entry(key).or_default().push((instance.to_owned(), writers.get(address).cloned()));
            }
            _ => {}
        }
    }
    observed
}

#[test]
fn sources_agree_with_the_last_writer_of_a_run() {
    let (all, [exact, fuzzy, unsolved]) = (seeds(0..40), [0; 3].map(AtomicUsize::new));
    for_each(&all.chunks(NESTS_IN_A_FILE as usize).collect::<Vec<_>>(), |nests| {
        let source = program(nests);
        let folder = Folder::with("input.c", &source);
        assert!(
            folder.command("gcc", &["-w", "-DTRACE", "input.c", "-o", "traced"]).status().unwrap().success()
        );
        let log = text(&folder.command("./traced", &[]).output().unwrap().stdout);
        with_memory(&source, |memory| {
            for &seed in *nests {
                let nest =
                    Nest::of_function(memory, memory.program.function_named(&format!("f{seed}")).unwrap())
                        .unwrap();
                let (notation, context) = (Notation::of(&nest), &nest.context);
                let sources = notation
                    .sources(|read| ["a", "b", "x", "y"].iter().any(|name| nest.is_called(read, name)))
                    .unwrap();
                // Static control must give exact sources, unless the budget ran out.
                unsolved.fetch_add(usize::from(seed % 2 == 0 && sources.iter().any(|it| !it.exact)), Relaxed);
                for (n, m) in PARAMETERS {
                    let call = log
                        .split_once(&format!("call f{seed} {n} {m}\n"))
                        .unwrap()
                        .1
                        .split("sum ")
                        .next()
                        .unwrap();
                    let x = call.lines().next().unwrap();
                    let parameters =
                        Set::parse(context, &format!("[n, m, x] -> {{ : n = {n} and m = {m} and x = {x} }}"))
                            .unwrap();
                    let relations = |pairs: Vec<String>| {
                        Relations::parse(context, &format!("{{ {} }}", pairs.join("; ")))
                            .unwrap()
                            .provided(&parameters)
                            .unwrap()
                    };
                    for (key, reads) in observe(call) {
                        let is_it = |it: &&forkwise_dataflow::Source| {
                            notation.statement(nest[it.read].statement) == key.0
                                && notation.reference(it.read).replace(' ', "") == key.1
                        };
                        let found = sources
                            .iter()
                            .find(is_it)
                            .unwrap_or_else(|| panic!("f{seed}: no source for {key:?}"));
                        let seen = relations(
                            reads
                                .iter()
                                .filter_map(|(read, writer)| Some(format!("{read} -> {}", writer.as_ref()?)))
                                .collect(),
                        );
                        let ran =
                            relations(reads.iter().map(|(read, _)| format!("{read} -> {read}")).collect());
                        let unwritten = relations(
                            reads
                                .iter()
                                .filter(|it| it.1.is_none())
                                .map(|(read, _)| format!("{read} -> {read}"))
                                .collect(),
                        );
                        let claimed = ran.then(&found.relation(context).unwrap()).unwrap();
                        let holds = seen.is_subset(&claimed).unwrap()
                            && (!found.exact || claimed.is_subset(&seen).unwrap())
                            && unwritten
                                .is_subset(&found.unwritten.identity().unwrap().widen().unwrap())
                                .unwrap();
                        assert!(
                            holds,
                            "{key:?}, n = {n}, m = {m}: {claimed:?} but {seen:?} in\n{}",
                            program(&[seed])
                        );
                        if found.exact { &exact } else { &fuzzy }.fetch_add(reads.len(), Relaxed);
                    }
                }
            }
        });
    });
    let [exact, fuzzy, unsolved] = [exact, fuzzy, unsolved].map(AtomicUsize::into_inner);
    eprintln!(
        "{} nests: {exact} reads with exact sources, {fuzzy} with fuzzy ones; {unsolved} static nests beyond the budget",
        all.len()
    );
    assert!(exact > fuzzy && fuzzy > 0 && unsolved * 20 <= all.len());
}

#[test]
fn random_nests_keep_their_behaviour() {
    let (all, parallel) = (seeds(0..20), AtomicUsize::new(0));
    for_each(&all.chunks(2 * NESTS_IN_A_FILE as usize).collect::<Vec<_>>(), |nests| {
        let source = program(nests);
        parallel
            .fetch_add(super::loops::verdicts(&source).iter().filter(|verdict| verdict.1).count(), Relaxed);
        Folder::with("input.c", source).keeps_the_promise_or_is_kept(&format!("nests-{}", nests[0]));
    });
    eprintln!("{} nests: {parallel:?} parallel loops", all.len());
    assert!(parallel.into_inner() * 4 > all.len());
}
