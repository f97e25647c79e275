//! Which verdicts matter: by their share of a run, or else by how deeply their code is nested.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::PathBuf;

use forkwise_memory::Memory;
use forkwise_memory::shape::{enclosing, statements};
use forkwise_parallelize::Verdict;
use forkwise_program::{FuncId, Node, Span, StmtId};

use super::profile::{Frame, Profile};
use super::text::subject;

/// A recursion counts as so many loops inside each other, and one more if it branches.
const RECURSION: usize = 2;
/// The table has at most this many rows, and none for a smaller share of the run.
const MOST_ROWS: usize = 6;
const LEAST_SHARE: f64 = 0.01;

/// A verdict, with its share of the run if one was sampled.
#[derive(Clone)]
pub struct Ranked {
    pub verdict: Verdict,
    pub share: Option<f64>,
    /// The file and the lines of its code.
    file: PathBuf,
    lines: Range<u32>,
}

impl Ranked {
    pub fn encloses(&self, other: &Ranked) -> bool {
        self.verdict.span.start < other.verdict.span.start
            && other.lines.end <= self.lines.end
            && self.verdict.function == other.verdict.function
    }

    /// Whether a frame lies in its code.
    pub fn holds(&self, frame: &Frame) -> bool {
        self.lines.contains(&frame.line)
            && frame.function == self.verdict.function
            && Some(&*frame.file) == self.file.file_name()
    }
}

/// Amdahl's bound on the speed-up, if a share of the run is spread over some cores.
pub fn most_gain(share: f64, cores: usize) -> f64 {
    1.0 / (1.0 - share + share / cores as f64)
}

/// The function of a verdict, and its loop or else its body.
fn code(memory: &Memory, verdict: &Verdict) -> Option<(FuncId, StmtId)> {
    let program = memory.program;
    let mut definitions = program.functions().filter_map(|(id, it)| Some((id, it.definition.as_ref()?)));
    let (function, definition) = definitions.find(|it| it.1.span.contains(verdict.span))?;
    let is_it = |&it: &StmtId| program.is_loop(it) && program[it].span.start == verdict.span.start;
    Some((function, statements(program, definition.body.into()).find(is_it).unwrap_or(definition.body)))
}

/// The verdicts, the weightiest first.
pub fn rank(memory: &Memory, verdicts: Vec<Verdict>, profile: Option<&Profile>) -> Vec<Ranked> {
    let (program, source, depths) = (memory.program, memory.program.source(), Depths::of(memory));
    let weigh = |verdict: Verdict| {
        let found = code(memory, &verdict);
        let end = found.map_or(verdict.span, |it| Span::of(program[it.1].span.end - 1));
        let [first, last] = [verdict.span, end].map(|it| source.location(it));
        let mut ranked =
            Ranked { verdict, share: None, file: first.path.into(), lines: first.line..last.line + 1 };
        ranked.share = profile.map(|it| it.share(|frame| ranked.holds(frame)));
        let depth = |(function, stmt): (FuncId, StmtId)| {
            depths.around[&function]
                + loops_around(memory, stmt.into())
                + depths.within(memory, function, stmt)
        };
        (found.map_or(0, depth), ranked)
    };
    let mut all = Vec::from_iter(verdicts.into_iter().map(weigh));
    all.sort_by(|(a_depth, a), (b_depth, b)| {
        b.share.unwrap_or(0.0).total_cmp(&a.share.unwrap_or(0.0)).then(b_depth.cmp(a_depth))
    });
    all.into_iter().map(|it| it.1).collect()
}

fn loops_around(memory: &Memory, node: Node) -> usize {
    enclosing(memory.program, node).filter(|&it| Node::from(it) != node && memory.program.is_loop(it)).count()
}

/// The most loops that may stand around a call of each function, and inside one.
#[derive(Default)]
struct Depths {
    around: BTreeMap<FuncId, usize>,
    inside: BTreeMap<FuncId, usize>,
}

impl Depths {
    fn of(memory: &Memory) -> Depths {
        let (calls, mut depths) = (&memory.calls, Depths::default());
        depths.around.extend(memory.program.functions().map(|it| (it.0, 0)));
        for &function in calls.components().iter().flatten() {
            let body = memory.program[function].definition.as_ref().map(|it| it.body);
            depths.inside.insert(function, body.map_or(0, |it| depths.within(memory, function, it)));
        }
        for &function in calls.components().iter().flatten().rev() {
            let outer =
                calls.calls_of(function).iter().filter(|it| !calls.component(function).contains(&it.1));
            let around = outer.map(|&(call, caller)| {
                depths.around[&caller] + recursion(memory, caller) + loops_around(memory, call.into())
            });
            depths.around.insert(function, around.max().unwrap_or(0));
        }
        depths
    }

    fn within(&self, memory: &Memory, function: FuncId, stmt: StmtId) -> usize {
        let (program, calls) = (memory.program, &memory.calls);
        let loops = statements(program, stmt.into())
            .filter(|&it| program.is_loop(it))
            .map(|it| loops_around(memory, it.into()) + 1);
        let made =
            calls.calls_in(function).iter().filter(|it| program[stmt].span.contains(program[it.0].span));
        let recurs = |it: FuncId| calls.component(function).contains(&it);
        let callee = |it: FuncId| if recurs(it) { 0 } else { self.inside.get(&it).copied().unwrap_or(0) };
        let levels = made.clone().find(|it| recurs(it.1)).map_or(0, |it| recursion(memory, it.1));
        let deepest =
            loops.chain(made.map(|&(call, it)| loops_around(memory, call.into()) + callee(it))).max();
        levels + deepest.unwrap_or(0).saturating_sub(loops_around(memory, stmt.into()))
    }
}

fn recursion(memory: &Memory, function: FuncId) -> usize {
    let calls = &memory.calls;
    match calls.calls_in(function).iter().filter(|it| calls.component(function).contains(&it.1)).count() {
        0 => 0,
        count => RECURSION + usize::from(count > 1),
    }
}

/// The first few verdicts, a line each. With a profile, each says what the whole program would gain if that place ran in parallel.
pub fn table(memory: &Memory, all: &[Ranked]) -> String {
    let (source, here) =
        (memory.program.source(), std::thread::available_parallelism().map_or(1, usize::from));
    let row = |Ranked { verdict, share, .. }: &Ranked| {
        let gain = |share: f64, cores: usize| format!("{:>7.1}x", most_gain(share, cores));
        let figures = share.map(|it| {
            format!("{:>4.0}% {}  ", 100.0 * it, [here, 8, 64].map(|cores| gain(it, cores)).join(" "))
        });
        let (word, at) =
            (if verdict.parallel { "parallel" } else { "serial" }, source.location(verdict.span));
        format!(
            "{}{word:8}  {} ({}:{})\n",
            figures.unwrap_or_default(),
            subject(source, verdict),
            at.path,
            at.line
        )
    };
    let heading = match all.first().and_then(|it| it.share) {
        Some(_) => format!("Where the run spent its time, and the most that the program gains if that place is parallel:\n time {:>8}  8 cores 64 cores\n", "here"),
        None => "Where the time may go, by an estimate from the text. Add `--run`, or the program's arguments after `--`, to measure it.\n".into(),
    };
    heading
        + &String::from_iter(
            all.iter().filter(|it| it.share.is_none_or(|it| it >= LEAST_SHARE)).take(MOST_ROWS).map(row),
        )
}
