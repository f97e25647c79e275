//! The machines of the benchmark, and the jobs on them. Labels are numbers, and 0 is ε.

use std::{collections::BTreeSet, fmt::Write, fs, path::Path};

use anyhow::{Context, Result, bail};

/// The states of the two random DFAs that are minimized.
pub const SMALL_DFA: usize = 20_000;
pub const LARGE_DFA: usize = 200_000;

#[derive(Clone, Copy, PartialEq)]
pub enum Operation {
    Minimize,
    Intersect,
    Compose,
    Subset,
    Determinize,
    Functional,
    Enumerate,
}

impl Operation {
    pub fn name(self) -> &'static str {
        match self {
            Self::Minimize => "minimize",
            Self::Intersect => "intersect",
            Self::Compose => "compose",
            Self::Subset => "subset",
            Self::Determinize => "determinize",
            Self::Functional => "functional",
            Self::Enumerate => "enumerate",
        }
    }

    pub fn is_question(self) -> bool {
        matches!(self, Self::Subset | Self::Functional)
    }
}

/// What a correct run gives.
pub enum Expected {
    /// States, or the letters that are listed.
    Count(usize),
    Answer(bool),
    /// As many states as the first peer to finish.
    Agreement,
    /// No more states than that.
    NoLarger,
}

pub struct Job {
    pub files: Vec<String>,
    pub expected: Expected,
}

/// A row of the table: jobs whose times add up.
pub struct Case {
    pub operation: Operation,
    pub title: String,
    pub jobs: Vec<Job>,
}

/// The text of some transitions, each a source, a target, an input and an output, and of the final states.
fn text(
    transitions: impl IntoIterator<Item = [usize; 4]>,
    finals: impl IntoIterator<Item = usize>,
) -> String {
    let mut text = String::new();
    for [source, target, input, output] in transitions {
        _ = writeln!(text, "{source}\t{target}\t{input}\t{output}");
    }
    finals.into_iter().for_each(|state| _ = writeln!(text, "{state}"));
    text
}

fn acceptor(
    transitions: impl IntoIterator<Item = [usize; 3]>,
    finals: impl IntoIterator<Item = usize>,
) -> String {
    text(transitions.into_iter().map(|[source, target, letter]| [source, target, letter, letter]), finals)
}

/// Transitions that guess, in state `start`, that the letter 1 is the `n`th from the end.
fn guess(start: usize, n: usize) -> impl Iterator<Item = [usize; 3]> {
    let steps = (start + 1..start + n).flat_map(|state| [1, 2].map(|letter| [state, state + 1, letter]));
    [[start, start + 1, 1]].into_iter().chain(steps)
}

/// The words whose `n`th letter from the end is 1. The minimal automaton has 2ⁿ states.
fn blow_up(n: usize) -> String {
    acceptor([[0, 0, 1], [0, 0, 2]].into_iter().chain(guess(0, n)), [n])
}

fn all_words(letters: usize) -> String {
    acceptor((1..=letters).map(|letter| [0, 0, letter]), [0])
}

/// All words: the first letter picks a mode that accepts anything. The last mode also starts a blow-up.
fn modes(count: usize, n: usize) -> String {
    let loops = (1..=count).flat_map(|mode| (1..=count).map(move |letter| [mode, mode, letter]));
    acceptor(
        (1..=count).map(|mode| [0, mode, mode]).chain(loops).chain(guess(count, n)),
        (0..=count).chain([count + n]),
    )
}

/// The words of at most `n` letters. A run may remember one letter, so no two words of a length reach comparable sets.
fn short_words(n: usize) -> String {
    let state = |read: usize, memory: usize| read * (2 * n + 1) + memory;
    let mut transitions = Vec::new();
    for (read, letter) in (0..n).flat_map(|read| [(read, 1), (read, 2)]) {
        transitions
            .extend((0..=2 * read).map(|memory| [state(read, memory), state(read + 1, memory), letter]));
        transitions.push([state(read, 0), state(read + 1, 2 * read + letter), letter]);
    }
    acceptor(transitions, (0..=n).flat_map(|read| (0..=2 * read).map(move |memory| state(read, memory))))
}

/// One path that repeats a pair. It accepts at its end, or everywhere.
fn chain(length: usize, [input, output]: [usize; 2], stops_anywhere: bool) -> String {
    text(
        (0..length).map(|state| [state, state + 1, input, output]),
        if stops_anywhere { 0 } else { length }..=length,
    )
}

/// One path for each of some random words. A letter's output depends on the letter, or is random.
fn word_list(count: usize, random_outputs: bool) -> String {
    let (mut rng, mut words) = (fastrand::Rng::with_seed(8), BTreeSet::new());
    while words.len() < count {
        words.insert(Vec::from_iter((0..rng.usize(4..=8)).map(|_| rng.usize(1..=26))));
    }
    let (mut transitions, mut finals) = (Vec::new(), Vec::new());
    for word in words {
        for (place, letter) in word.into_iter().enumerate() {
            let (last, output) =
                (transitions.len(), 26 + if random_outputs { rng.usize(1..=26) } else { letter });
            transitions.push([if place == 0 { 0 } else { last }, last + 1, letter, output]);
        }
        finals.push(transitions.len());
    }
    text(transitions, finals)
}

/// A machine with one transition for each state and input label, and `extra` more for each hundred of those.
fn random(seed: u64, states: usize, labels: usize, extra: usize, two_tapes: bool) -> String {
    let (mut rng, mut transitions) = (fastrand::Rng::with_seed(seed), Vec::new());
    for state in 0..states {
        for input in 1..=labels {
            for _ in 0..1 + usize::from(rng.usize(..100) < extra) {
                let output = if two_tapes { rng.usize(1..=labels) } else { input };
                transitions.push([state, rng.usize(..states), input, output]);
            }
        }
    }
    text(transitions, (0..states).filter(|_| rng.bool()))
}

/// Writes every input into `scratch`. `folder` holds the model-checking automata and their `answers.tsv`.
pub fn cases(folder: &Path, scratch: &Path) -> Result<Vec<Case>> {
    use {Expected::*, Operation::*};
    let answers = fs::read_to_string(folder.join("answers.tsv"))
        .with_context(|| format!("reading answers.tsv in {}", folder.display()))?;
    let (mut minimize, mut intersect, mut subset) = (Vec::new(), Vec::new(), Vec::new());
    for row in answers.lines().skip(1) {
        let [file, _, minimal, other, included, ..] = row.split('\t').collect::<Vec<_>>()[..] else {
            bail!("bad row: {row}")
        };
        fs::write(scratch.join(file), fs::read(folder.join(file))?)?;
        let both = || vec![file.to_owned(), other.to_owned()];
        minimize.push(Job { files: vec![file.into()], expected: Count(minimal.parse()?) });
        subset.push(Job { files: both(), expected: Answer(included == "yes") });
        intersect.extend((file < other).then(|| Job { files: both(), expected: Agreement }));
    }
    for (name, text) in [
        ("blow-up", blow_up(18)),
        ("nfa", random(1, 48, 2, 25, false)),
        ("small-dfa", random(2, SMALL_DFA, 4, 0, false)),
        ("large-dfa", random(2, LARGE_DFA, 4, 0, false)),
        ("dfa-a", random(3, 500, 4, 0, false)),
        ("dfa-b", random(4, 500, 4, 0, false)),
        ("small-fst", random(5, 40, 4, 10, true)),
        ("fst-a", random(6, 400, 4, 10, true)),
        ("fst-b", random(7, 400, 4, 10, true)),
        ("all-2", all_words(2)),
        ("all-64", all_words(64)),
        ("modes", modes(64, 24)),
        ("short", short_words(60)),
        ("erase", chain(3000, [1, 0], false)),
        ("insert", chain(3000, [0, 2], false)),
        ("insert-some", chain(3000, [0, 2], true)),
        ("spellings", word_list(10_000, false)),
        ("translations", word_list(10_000, true)),
        ("long-word", chain(20_000, [1, 1], false)),
    ] {
        fs::write(scratch.join(format!("{name}.att")), text)?;
    }
    let set = |operation, jobs: Vec<Job>| Case {
        operation,
        title: format!("model checking, {} runs", jobs.len()),
        jobs,
    };
    let one = |operation, title: &str, names: &[&str], expected| {
        let files = names.iter().map(|name| format!("{name}.att")).collect();
        Case { operation, title: title.into(), jobs: vec![Job { files, expected }] }
    };
    Ok(vec![
        set(Minimize, minimize),
        one(Minimize, "blow-up to 2^18 states", &["blow-up"], Count(1 << 18)),
        one(Minimize, "random NFA, 48 states", &["nfa"], Agreement),
        one(Minimize, "random DFA, 20,000 states", &["small-dfa"], Agreement),
        one(Minimize, "random DFA, 200,000 states", &["large-dfa"], Agreement),
        set(Intersect, intersect),
        one(Intersect, "random DFAs, 500 × 500 states", &["dfa-a", "dfa-b"], Agreement),
        one(Compose, "random, 40 × 400 states", &["small-fst", "fst-b"], Agreement),
        one(Compose, "random, 400 × 400 states", &["fst-a", "fst-b"], Agreement),
        one(Compose, "erase 3,000, insert 3,000", &["erase", "insert"], NoLarger),
        one(Compose, "erase 3,000, insert up to 3,000", &["erase", "insert-some"], NoLarger),
        set(Subset, subset),
        one(Subset, "blow-up in itself", &["blow-up", "blow-up"], Answer(true)),
        one(Subset, "random NFA in itself", &["nfa", "nfa"], Answer(true)),
        one(Subset, "all words in 64 modes", &["all-64", "modes"], Answer(true)),
        one(Subset, "counterexample of 61 letters", &["all-2", "short"], Answer(false)),
        one(Determinize, "10,000 words, respelled", &["spellings"], NoLarger),
        one(Determinize, "10,000 words, translated", &["translations"], NoLarger),
        one(Functional, "10,000 words, respelled", &["spellings"], Answer(true)),
        one(Enumerate, "one word of 20,000 letters", &["long-word"], Count(20_000)),
    ])
}
