//! A trace's findings, as text and as JSON.

use std::process::ExitStatus;

use forkwise_memory::Memory;
use forkwise_parallelize::Plan;
use forkwise_program::FuncId;
use forkwise_trace::{Cost, Interference, Report, Sighting};
use serde_json::{Map, Value, json};

use crate::explain::place;

const CORES: [u32; 6] = [2, 4, 8, 16, 32, 64];

/// What the program did.
pub struct Outcome<'a> {
    pub memory: &'a Memory<'a>,
    pub plan: &'a Plan<'a>,
    pub report: Report,
}

/// A function that ran, and that is recursive or has parallel parts.
struct Row<'a> {
    function: FuncId,
    cost: Cost,
    is_parallel: bool,
    /// For a serial recursion: whether its calls interfered.
    interference: Option<Option<&'a Interference>>,
}

impl Outcome<'_> {
    fn name(&self, function: FuncId) -> &str {
        &self.memory.program[function].name
    }

    fn is_parallel(&self, function: FuncId) -> bool {
        let mut loops = self.plan.loop_verdicts().iter().filter(|it| it.function == self.name(function));
        self.plan.verdict(function).parallel
            || !self.memory.calls.is_recursive(function) && loops.any(|it| it.parallel)
    }

    fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.report.costs.iter().filter_map(|&(function, cost)| {
            let (is_parallel, is_recursive) =
                (self.is_parallel(function), self.memory.calls.is_recursive(function));
            let seen = self.report.interference.iter().find(|it| it.function == function);
            let interference = (is_recursive && !is_parallel).then_some(seen);
            (is_parallel || is_recursive).then_some(Row { function, cost, is_parallel, interference })
        })
    }

    fn lines(&self, head: &str, sighting: &Sighting) -> String {
        let source = self.memory.program.source();
        let line = |&span| format!("    {}: {}\n", source.location(span), source.quote(span));
        format!("{head}{}\n{}", sighting.what, sighting.places.iter().map(line).collect::<String>())
    }

    fn entry(&self, sighting: &Sighting) -> Value {
        let places: Vec<Value> =
            sighting.places.iter().map(|&it| place(self.memory.program.source(), it)).collect();
        json!({ "what": sighting.what, "at": places })
    }
}

fn prediction(cost: Cost) -> String {
    let figures = CORES.map(|cores| format!("{:.1}x on {cores}", cost.speed_up(cores)));
    format!("  work {}, span {}\n  predicted speed-up: {} cores\n", cost.work, cost.span, figures.join(", "))
}

pub fn text(outcome: &Outcome, status: ExitStatus) -> String {
    let mut text = format!("the program ended with {status}\n{}", prediction(outcome.report.total));
    for row in outcome.rows() {
        let name = outcome.name(row.function);
        text += &match row.is_parallel {
            true => format!("\n`{name}` runs in parallel\n{}", prediction(row.cost)),
            false => format!("\n`{name}` stays serial\n  work {}\n", row.cost.work),
        };
        match row.interference {
            Some(Some(it)) if it.carries_value => text += &outcome.lines("  a real conflict: ", &it.example),
            Some(Some(it)) => text += &outcome.lines("  a real conflict, over storage only: ", &it.example),
            Some(None) => {
                text += "  no conflict between its calls in this run, so a declared fact may help\n"
            }
            None => {}
        }
    }
    text.push('\n');
    for it in outcome.report.coverage.iter().filter(|it| it.claimed > 0) {
        let (name, share) = (outcome.name(it.function), 100 * it.seen / it.claimed);
        text += &format!(
            "{} of `{name}`: {} of {} seen ({share}%), {} instances checked in full\n",
            it.analysis, it.seen, it.claimed, it.checked
        );
    }
    let mut findings = String::new();
    findings.extend(outcome.report.contradictions.iter().map(|it| outcome.lines("contradiction: ", it)));
    findings.extend(outcome.report.faults.iter().map(|it| outcome.lines("fault: ", it)));
    if !outcome.report.faults.is_empty() {
        findings += "a fault comes from undefined behaviour, a false fact, or a bug in forkwise that you should report\n";
    }
    text + if findings.is_empty() { "no fault, and no declared fact contradicted\n" } else { &findings }
}

fn costs(cost: Cost) -> Value {
    let rounded = |cores: u32| json!((cost.speed_up(cores) * 100.0).round() / 100.0);
    let speed_ups: Map<String, Value> =
        CORES.iter().map(|&cores| (cores.to_string(), rounded(cores))).collect();
    json!({ "work": cost.work, "span": cost.span, "speed_up": speed_ups })
}

pub fn json(outcome: &Outcome, status: ExitStatus) -> Value {
    let mut functions = Vec::new();
    let program = outcome.memory.program;
    let file = |function: FuncId| program.source()[program.unit_of(function)].path().display().to_string();
    for row in outcome.rows() {
        let conflict = row.interference.flatten().map(|it| {
            let mut entry = outcome.entry(&it.example);
            entry["carries_value"] = json!(it.carries_value);
            entry
        });
        let verdict = if row.is_parallel { "parallel" } else { "serial" };
        let cost = costs(row.cost);
        functions.push(json!({ "function": outcome.name(row.function), "file": file(row.function), "verdict": verdict, "cost": cost, "conflict": conflict }));
    }
    let coverage = Vec::from_iter(outcome.report.coverage.iter().map(|it| {
        json!({
            "analysis": it.analysis, "function": outcome.name(it.function), "file": file(it.function),
            "claimed": it.claimed, "seen": it.seen, "checked": it.checked,
        })
    }));
    let faults = Vec::from_iter(outcome.report.faults.iter().map(|it| outcome.entry(it)));
    let contradictions = Vec::from_iter(outcome.report.contradictions.iter().map(|it| outcome.entry(it)));
    json!({
        "version": 1, "status": status.code(), "cost": costs(outcome.report.total), "functions": functions,
        "coverage": coverage, "faults": faults, "contradictions": contradictions,
    })
}
