//! Holds the dependences of a function against those of a run.
//!
//! The program instruments itself: built with `-DTRACE`, its macros print each access with its control word. Without,
//! they vanish, and forkwise reads the plain program. Nothing here shares any logic with the analysis.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use forkwise::{Analysis, Kind, Relation};
use forkwise_automata::{CounterOp, Counters, Symbol};
use forkwise_transducers::{AnyMachine, CounterTransducer};

use crate::support::{Folder, text};

/// `R` and `W` wrap a place, `CALL` a call, and `ENTER`, `NEXT` and `LEAVE` mark the course of a loop.
pub const MACROS: &str = r#"
#include <stdlib.h>
#ifdef TRACE
#include <stdio.h>
static const char *word[999];
static int length, loops[999], depth;
static void *seen(const char *mode, const char *name, void *place) {
    printf("%s %p", mode, place);
    for (int at = 0; at < length; at++) printf(" %s", word[at]);
    printf(" %s\n", name);
    return place;
}
#define R(s, x) (*(__typeof__(x) *)seen("read", #s, &(x)))
#define W(s, x) (*(__typeof__(x) *)seen("write", #s, &(x)))
#define CALL(s, call) { word[length++] = #s "()"; call; length--; }
#define ENTER(s) loops[depth++] = length, word[length++] = #s ".0";
#define NEXT(s) , word[length++] = #s ".+"
#define LEAVE length = loops[--depth];
#else
#define R(s, x) (x)
#define W(s, x) (x)
#define CALL(s, call) call
#define ENTER(s)
#define NEXT(s)
#define LEAVE
#endif
"#;

/// At most this many instances of a run are held against each other.
const MOST_INSTANCES: usize = 90;
/// How far from zero counters are followed: a short way first, and last further than any true pair needs.
const REACHES: [i64; 3] = [3, 10, 150];

#[derive(Default)]
struct Instance {
    word: Vec<Symbol>,
    reads: BTreeSet<String>,
    writes: BTreeSet<String>,
}

/// What a comparison has covered.
#[derive(Default, Debug)]
pub struct Tally {
    pub relations: usize,
    pub exact: usize,
    pub pairs_seen: usize,
}

fn trace(folder: &Folder) -> Vec<Instance> {
    let built = folder.command("gcc", &["-w", "-DTRACE", "input.c", "-o", "traced"]).output().unwrap();
    assert!(built.status.success(), "{}", text(&built.stderr));
    let run = folder.guarded("traced").output().unwrap();
    assert!(run.status.success(), "{run:?}");
    let mut instances: Vec<Instance> = Vec::new();
    for line in text(&run.stdout).lines() {
        let parts: Vec<&str> = line.split(' ').collect();
        let word: Vec<Symbol> = parts[2..].iter().map(|it| Symbol::new(it)).collect();
        if instances.last().is_none_or(|last| last.word != word) {
            instances.push(Instance { word, ..Instance::default() });
        }
        let last = instances.last_mut().unwrap();
        if parts[0] == "read" { &mut last.reads } else { &mut last.writes }.insert(parts[1].to_owned());
    }
    // Runs of neighbours, spread over the whole trace.
    let every = instances.len().div_ceil(MOST_INSTANCES).max(1);
    instances.into_iter().enumerate().filter(|(at, _)| at / 6 % every == 0).map(|(_, it)| it).collect()
}

/// Runs a machine on two words, by a search over its configurations.
pub fn accepts(
    machine: &CounterTransducer<Symbol, Symbol>,
    input: &[Symbol],
    output: &[Symbol],
    reach: i64,
) -> bool {
    let control = machine.machine().control();
    let mut pending: Vec<_> = control.initial_states().map(|state| (state, 0, 0, [0; 2])).collect();
    let mut seen = HashSet::new();
    while let Some((state, read, written, counters)) = pending.pop() {
        if control.is_final(state) && (read, written) == (input.len(), output.len()) {
            return true;
        }
        for (step, target) in control.transitions(state) {
            let pair = step.and_then(|it| it.letter());
            let (reads, writes) = (pair.and_then(|it| it.input()), pair.and_then(|it| it.output()));
            let mut fits = (reads.is_none() || reads == input.get(read))
                && (writes.is_none() || writes == output.get(written));
            let mut counters = counters;
            for operation in step.and_then(|it| it.action()).map_or(&[][..], |it| it.operations()) {
                match *operation {
                    CounterOp::Test(counter, _) => fits &= counters[usize::from(counter)] == 0,
                    CounterOp::Add(counter, by) => counters[usize::from(counter)] += by,
                }
            }
            let next = (
                target,
                read + usize::from(reads.is_some()),
                written + usize::from(writes.is_some()),
                counters,
            );
            if fits && counters.iter().all(|it: &i64| it.abs() <= reach) && seen.insert(next) {
                pending.push(next);
            }
        }
    }
    false
}

/// The relation's machine; `None` stands for every pair.
fn machine(relation: &Relation) -> Option<CounterTransducer<Symbol, Symbol>> {
    relation.machine().map(|machine| match machine {
        AnyMachine::CounterTransducer(machine) => machine,
        other => CounterTransducer::from_rational(&other.to_transducer().unwrap(), Counters::default()),
    })
}

/// Checks the relations on these data under `function`: they hold each pair of the run, and exact ones no other.
pub fn compare(source: &str, function: &str, data: &[&str]) -> Tally {
    let folder = Folder::with("input.c", format!("{MACROS}{source}"));
    let (instances, mut tally) = (trace(&folder), Tally::default());
    let analysis = Analysis::of(&folder.path("input.c"), function, &[]).unwrap();
    let mut machines: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for relation in
        analysis.dependences().iter().chain(analysis.conflicts()).filter(|it| data.contains(&it.data()))
    {
        let key = (relation.kind() as u8, relation.source(), relation.sink());
        machines.entry(key).or_default().push((relation.is_exact(), machine(relation)));
        tally.relations += 1;
        tally.exact += usize::from(relation.is_exact());
    }
    let (earlier, later) = (instances.iter().enumerate(), instances.iter().enumerate());
    for ((i, a), (j, b)) in earlier.flat_map(|a| later.clone().map(move |b| (a, b))) {
        let meet = |x: &BTreeSet<String>, y: &BTreeSet<String>| !x.is_disjoint(y);
        for (kind, happened) in [
            (Kind::Flow, i < j && meet(&a.writes, &b.reads)),
            (Kind::Anti, i < j && meet(&a.reads, &b.writes)),
            (Kind::Output, i < j && meet(&a.writes, &b.writes)),
            (Kind::Conflict, meet(&(&a.reads | &a.writes), &(&b.reads | &b.writes))),
        ] {
            let key = (kind as u8, a.word.last().unwrap().as_str(), b.word.last().unwrap().as_str());
            let reaches = if happened { &REACHES[..] } else { &REACHES[2..] };
            let relevant = machines.get(&key).into_iter().flatten().filter(|(exact, _)| happened || *exact);
            let claimed = relevant.into_iter().any(|(_, it)| {
                it.as_ref().is_none_or(|it| reaches.iter().any(|&reach| accepts(it, &a.word, &b.word, reach)))
            });
            let fault = if happened { "missed" } else { "spurious" };
            assert!(claimed == happened, "{fault} {kind:?}: {:?} -> {:?}\n{source}", a.word, b.word);
            tally.pairs_seen += usize::from(happened && kind != Kind::Conflict);
        }
    }
    tally
}
