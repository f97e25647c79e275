//! Holds the analyses and transformations of random searches against their runs. `FORKWISE_SEEDS=0..2000` runs more.

use std::collections::{BTreeMap, HashMap};
use std::sync::Mutex;

use forkwise_automata::Symbol;
use forkwise_dependence::{Instances, Reaching};
use forkwise_memory::{Facts, Memory};
use forkwise_program::{Preprocessor, Program};

use super::generator::{MORE_MACROS, case};
use crate::oracle::{MACROS, accepts};
use crate::support::{Folder, for_each, text};

const BATCH: usize = 5;
/// The instances of each reading statement that are held against the relation, in one search.
const SAMPLES: usize = 3;

type Word = Vec<Symbol>;
type Tally = Mutex<BTreeMap<&'static str, usize>>;

fn count(tally: &Tally, what: &'static str, number: usize) {
    *tally.lock().unwrap().entry(what).or_default() += number;
}

pub fn source(seeds: &[u64]) -> String {
    let (definitions, drivers): (String, String) =
        seeds.iter().map(|&seed| case(seed)).map(|it| (it.definitions, it.driver)).unzip();
    format!(
        "{MACROS}{MORE_MACROS}struct state {{ int b[8], m[3]; }};\n{definitions}int main(void) {{\n{drivers}return 0;\n}}\n"
    )
}

fn output(folder: &Folder, options: &str) -> String {
    let arguments: Vec<&str> = options.split(' ').chain(["-w", "-o", "built"]).collect();
    let built = folder.command("gcc", &arguments).output().unwrap();
    assert!(built.status.success(), "{options}: {}", text(&built.stderr));
    let run = folder.guarded("built").env("OMP_NUM_THREADS", "2").output().unwrap();
    assert!(run.status.success(), "{options}: {}", text(&run.stderr));
    text(&run.stdout)
}

fn relates(read: &Reaching, write: &Word, word: &Word, reaches: &[i64]) -> bool {
    let mut definitions =
        read.definitions.iter().filter(|it| it.statement == write[write.len() - 1].as_str());
    definitions.any(|it| {
        it.relation.as_ref().is_none_or(|it| reaches.iter().any(|&reach| accepts(it, write, word, reach)))
    })
}

/// Checks the reads of one search, given as the lines of its trace.
fn check_search(seed: u64, reads: &[Reaching], lines: &str, tally: &Tally) {
    let mut writes: HashMap<&str, Vec<Word>> = HashMap::new();
    let mut instances: Vec<(Word, Vec<Word>)> = Vec::new();
    for line in lines.lines().filter(|line| !line.starts_with('=')) {
        let parts: Vec<&str> = line.split(' ').collect();
        let (word, history) =
            (parts[2..].iter().map(|it| Symbol::new(it)).collect(), writes.entry(parts[1]).or_default());
        if parts[0] == "read" { instances.push((word, history.clone())) } else { history.push(word) }
    }
    for (name, all) in instances.iter().fold(BTreeMap::<_, Vec<_>>::new(), |mut all, it| {
        all.entry(it.0[it.0.len() - 1].as_str()).or_default().push(it);
        all
    }) {
        let read = reads
            .iter()
            .find(|it| it.read == name)
            .unwrap_or_else(|| panic!("seed {seed}: {name} has no entry"));
        for (index, (word, history)) in all.iter().enumerate() {
            let place = || format!("seed {seed}: {word:?} reads {:?}", history.last());
            let last = history.last().map(|it| it[it.len() - 1].as_str());
            let is_listed =
                last.map_or(read.from_outside, |last| read.definitions.iter().any(|it| it.statement == last));
            assert!(is_listed, "{}, which is not listed", place());
            count(tally, "reads", 1);
            if let Some((last, earlier)) =
                history.split_last().filter(|_| (all.len() - 1 - index) % all.len().div_ceil(SAMPLES) == 0)
            {
                assert!(relates(read, last, word, &[3, 30]), "{}, which the relation lacks", place());
                let rival =
                    earlier.iter().rev().take(8).find(|it| read.single && relates(read, it, word, &[8]));
                assert!(rival.is_none(), "{}, but a single definition is claimed beside {rival:?}", place());
                count(tally, if read.single { "pairs of single reads" } else { "other pairs" }, 1);
            }
        }
    }
}

fn check_reaching(folder: &Folder, tally: &Tally) {
    let program = Program::read(&folder.path("input.c"), &Preprocessor::default()).unwrap();
    let facts = Facts::default();
    let (memory, mut known) = (Memory::analyse(&program, &facts), HashMap::new());
    for search in output(folder, "-DTRACE input.c").split("begin ").skip(1) {
        let (seed, lines) = search.split_once('\n').unwrap();
        let reads = known.entry(seed.to_owned()).or_insert_with(|| {
            let instances = Instances::of(&memory, program.function_named(&format!("f{seed}")).unwrap()).unwrap();
            let is_local = |place: forkwise_program::ExprId| {
                matches!(program[place].kind, forkwise_program::ExprKind::Var(it) if program[it].owner.is_some())
            };
            instances.reaching_where(|place, _| !is_local(place))
        });
        check_search(seed.parse().unwrap(), reads, lines, tally);
    }
}

fn check_batch(seeds: &[u64], tally: &Tally) {
    let folder = Folder::with("input.c", source(seeds));
    let wanted = output(&folder, "input.c");
    for (what, command, options, sign) in [
        ("parallel", "parallelize", "-fopenmp -DFORKWISE_STRESS", "runs in parallel"),
        ("private parts", "expand --scheme private", "-fsanitize=address", "has its own"),
        ("expanded data", "expand --scheme single-assignment", "-fsanitize=address", "has a cell"),
    ] {
        let done = folder.forkwise(&command.split(' ').chain(["input.c", "-o", "out.c"]).collect::<Vec<_>>());
        assert!(done.status.success(), "{command}: {}", text(&done.stderr));
        assert_eq!(output(&folder, &format!("{options} out.c")), wanted, "{command}");
        count(tally, what, text(&done.stderr).matches(sign).count());
    }
    check_reaching(&folder, tally);
}

#[test]
fn random_searches_do_what_their_runs_do() {
    let range = std::env::var("FORKWISE_SEEDS").unwrap_or("0..10".into());
    let (from, to) = range.split_once("..").expect("FORKWISE_SEEDS is FROM..TO");
    let seeds: Vec<u64> = (from.parse().unwrap()..to.parse().unwrap()).collect();
    let tally = Tally::default();
    for_each(&seeds.chunks(BATCH).collect::<Vec<_>>(), |seeds| check_batch(seeds, &tally));
    let tally = tally.into_inner().unwrap();
    eprintln!("{} programs: {tally:?}", seeds.len());
    assert!(seeds.len() < 10 || tally.len() == 6 && tally.values().all(|&it| it > 0), "{tally:?}");
}
