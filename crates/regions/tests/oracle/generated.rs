//! Seeded random recursions that log their own accesses. `FORKWISE_SEEDS=0..500` widens the seeds.
//!
//! Every logged access lies in its region, an exact region holds nothing else, and two calls that are proved apart
//! share no element whenever the proof's guards hold.

use std::collections::{BTreeMap, BTreeSet};
use std::process::Command;

use fastrand::Rng;
use forkwise_memory::shape::{direct_callee, expressions};
use forkwise_memory::{Memory, Mode};
use forkwise_presburger::{Context, Set};
use forkwise_program::FuncId;
use forkwise_regions::{Kind, Regions, Survey, Verdict};

use crate::with_function;

const PLAIN: &str = "#define READ(p) (*(p))\n#define WRITE(p, v) (*(p) = (v))\n#define PART(k, call) call\n";

/// Prints `lo hi`, whether the guards hold, and then each access with the call of the first level that makes it.
const LOGGING: &str = r#"
#include <stdio.h>
static int cells[4000], *const origin = cells + 2000, depth, part;
#define PART(k, call) (part = depth++ ? part : k, call, part = --depth ? part : 0)
static int *note(int *p, int writes) { printf(" %d:%d:%d", writes, (int)(p - origin), part); return p; }
static int get(int *p) { return *note(p, 0); }
static void put(int *p, int v) { *note(p, 1) = v % 5; }
#define READ(p) get(p)
#define WRITE(p, v) put(p, v)
"#;

const DRIVER: &str = r#"
int main(void) {
    for (int i = 0; i < 4000; i++) cells[i] = i * i % 7 % 3;
    for (index lo = LEAST; lo < 3; lo++)
        for (index hi = lo; hi < lo + 11; hi++) {
            int *a = origin;
            if (!(ASSUMED)) continue;
            printf("%d %d %d", (int)lo, (int)hi, GUARDS);
            f(a, lo, hi);
            puts("");
        }
}
"#;

struct Generator(Rng);

impl Generator {
    /// Mostly the first choice, which keeps a program within its bounds.
    fn usually(&mut self, choices: &[&'static str]) -> &'static str {
        if self.0.u8(..5) > 0 { choices[0] } else { self.any(choices) }
    }

    fn any(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.0.usize(..choices.len())]
    }

    fn access(&mut self) -> String {
        let mut place = || {
            self.usually(&[
                "a + i",
                "a + i + 1",
                "a + i - 1",
                "a + 2 * i",
                "a + i / 2",
                "a + (hi - 1 - i + lo)",
                "a + (unsigned char)i",
            ])
        };
        let (target, source) = (place(), place());
        let test = self.usually(&["", "if (i % 2 == 0) ", "if (READ(a + i)) ", "if (i > lo && i != 3) "]);
        match self.0.u8(..3) {
            0 => format!("{test}WRITE({target}, 1);"),
            1 => format!("{test}s += READ({source});"),
            _ => format!("{test}WRITE({target}, READ({source}) + 1);"),
        }
    }

    fn sweep(&mut self) -> String {
        let exit = self.usually(&[
            "",
            "if (READ(a + i) == 2) break;",
            "if (i == 4) continue;",
            "if (i == 5) return;",
        ]);
        let body = format!("{exit} {} {}", self.access(), self.access());
        let (test, step) = (self.usually(&["<", "<="]), self.usually(&["i++", "i += 2", "i += 1 + s % 2"]));
        match self.0.u8(..6) {
            0 => format!("for (index i = hi; i-- > lo;) {{ {body} }}"),
            1 => format!("{{ index i = lo; if (lo < hi) do {{ {body} }} while (++i {test} hi); }}"),
            2 => format!(
                "{{ index i = lo; while (i < hi && READ(a + i)) i++; if (i {test} hi) {} }}",
                self.access()
            ),
            _ => format!("for (index i = lo; i {test} hi; {step}) {{ {body} }}"),
        }
    }

    fn program(&mut self) -> String {
        let index = self.any(&["int", "long", "unsigned", "unsigned long"]);
        let least = if index.starts_with('u') { 1 } else { -4 };
        let middle = self.any(&[
            "lo + (hi - lo) / 2",
            "(lo + hi) / 2",
            "(lo + hi) >> 1",
            "lo + (hi - lo) / 3",
            "hi - 2",
        ]);
        let (end, start) = (self.usually(&["mid", "mid + 1", "mid - 1"]), self.usually(&["mid", "mid + 1"]));
        let second = self.usually(&["a", "a - 1", "a + 1"]);
        let (leaf, last) = (self.sweep(), if self.0.bool() { self.sweep() } else { String::new() });
        format!(
            "typedef {index} index;\n#define LEAST {least}
            void f(int *a, index lo, index hi) {{
                int s = 0;
                if (hi < lo + 5) {{ {leaf} return; }}
                index mid = {middle};
                PART(1, f(a, lo, {end}));
                PART(2, f({second}, {start}, hi));
                {last}
            }}\n"
        )
    }
}

/// The guards under which the two recursive calls are proved apart; `0` if they are not.
fn guards(memory: &Memory, function: FuncId) -> String {
    let (program, regions) = (memory.program, Regions::new(memory));
    let body = program[function].definition.as_ref().unwrap().body;
    let calls =
        expressions(program, body.into()).filter(|&expr| direct_callee(program, expr) == Some(function));
    let effects: Vec<_> = calls.map(|call| memory.effects(function, call.into()).accesses).collect();
    let mut guards = "1".to_owned();
    for (a, b) in effects[0].iter().flat_map(|a| effects[1].iter().map(move |b| (a, b))) {
        match regions.compare(function, a, b, None) {
            _ if a.mode == Mode::Read && b.mode == Mode::Read => {}
            Verdict::Apart(proof) => {
                let notation = forkwise_symbolic::Notation::new(
                    memory.program,
                    |it| memory.program[it].name.clone(),
                    ["(__int128)", "(__int128)(__UINTPTR_TYPE__)"],
                );
                guards.extend(proof.guards.iter().map(|it| format!(" && ({})", notation.guard(it))))
            }
            _ => return "0".to_owned(),
        }
    }
    guards
}

fn log(text: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("logging.c"), text).unwrap();
    let built = Command::new("cc").args(["-w", "logging.c", "-o", "logging"]).current_dir(&folder).status();
    assert!(built.unwrap().success(), "{text}");
    let output = Command::new(folder.path().join("logging")).output().unwrap();
    assert!(output.status.success(), "{text}");
    String::from_utf8(output.stdout).unwrap()
}

/// Returns how many runs held an exact region, and a proof of independence, to account.
fn check(seed: u64) -> [usize; 2] {
    let text = Generator(Rng::with_seed(seed)).program();
    let (regions, assumed, guards) = with_function(&format!("{PLAIN}{text}"), |memory, function| {
        let survey = Survey::of(memory, function).unwrap();
        let assumed: String = survey.assumptions().iter().map(|it| format!(" && {it}")).collect();
        (survey.regions(&survey.scopes()[0]), assumed, guards(memory, function))
    });
    let context = Context::new();
    let set = |text: &str| Set::parse(&context, text).unwrap();
    let claims = [Kind::Read, Kind::Write, Kind::In].map(|kind| {
        let region = regions.iter().find(|region| region.kind == kind);
        (kind, set(region.map_or("{ a[i] : false }", |it| &it.set)), region.is_some_and(|it| it.exact))
    });
    let mut counts = [0; 2];
    for line in
        log(&format!("{LOGGING}{text}#define ASSUMED 1{assumed}\n#define GUARDS {guards}\n{DRIVER}")).lines()
    {
        let numbers: Vec<i32> = line.split([' ', ':']).map(|number| number.parse().unwrap()).collect();
        let (&[lo, hi, guarded], accesses) = numbers.split_first_chunk().unwrap();
        let place = format!("seed {seed}, lo = {lo}, hi = {hi}:\n{text}");
        let (mut seen, mut parts) = (<[BTreeSet<i32>; 3]>::default(), BTreeMap::<i32, BTreeSet<_>>::new());
        for access in accesses.chunks(3) {
            let (writes, element, part) = (access[0], access[1], access[2]);
            if writes == 0 && !seen[1].contains(&element) {
                seen[2].insert(element);
            }
            seen[writes as usize].insert(element);
            parts.entry(element).or_default().insert((part, writes));
        }
        let run = set(&format!("[lo, hi] -> {{ a[i] : lo = {lo} and hi = {hi} }}"));
        for ((kind, region, exact), seen) in claims.iter().zip(seen) {
            let elements: String = seen.iter().map(|element| format!(" or i = {element}")).collect();
            let seen = set(&format!("{{ a[i] : false{elements} }}")).intersect(&run).unwrap();
            assert!(seen.is_subset(region).unwrap(), "{kind:?} {region:?} misses some of {seen:?}, {place}");
            if *exact {
                assert!(
                    region.intersect(&run).unwrap().is_subset(&seen).unwrap(),
                    "{kind:?} {region:?} is not {seen:?}, {place}"
                );
                counts[0] += 1;
            }
        }
        if guarded == 1 {
            let clashes = |by: &BTreeSet<_>| {
                [(0, 1), (1, 0), (1, 1)].iter().any(|&(a, b)| by.contains(&(1, a)) && by.contains(&(2, b)))
            };
            assert!(!parts.values().any(clashes), "the calls meet, {place}");
            counts[1] += 1;
        }
    }
    counts
}

#[test]
fn regions_hold_what_runs() {
    let range = std::env::var("FORKWISE_SEEDS").unwrap_or("0..25".into());
    let (first, end) = range.split_once("..").expect("FORKWISE_SEEDS is FIRST..END");
    let seeds = first.parse().unwrap()..end.parse().unwrap();
    let [exact, apart] =
        seeds.map(check).fold([0; 2], |sum, counts| [sum[0] + counts[0], sum[1] + counts[1]]);
    println!("{exact} exact regions and {apart} proofs were held against a run");
    assert!(exact > 0 && apart > 0);
}
