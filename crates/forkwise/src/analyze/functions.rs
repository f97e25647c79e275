//! `--show effects` and `--show ir`.

use std::collections::BTreeSet;

use forkwise_parallelize::describe;
use serde_json::json;

use super::{Report, Request};

pub fn effects(request: &Request) -> Report {
    let (memory, mut report) = (request.memory, Report::default());
    for &function in &request.functions {
        let (name, summary) = (&memory.program[function].name, memory.summary(function));
        let wanted = |data: &str| {
            request
                .data
                .is_none_or(|name| data.contains(&format!("`{}`", name.rsplit('.').next().unwrap_or(name))))
        };
        let accesses = summary
            .accesses
            .iter()
            .map(|access| (describe::verb(access.mode), describe::data(memory, function, access)));
        let mut lines: BTreeSet<String> =
            accesses.filter(|(_, data)| wanted(data)).map(|(verb, data)| format!("{verb} {data}")).collect();
        lines.extend(
            summary.events.iter().filter(|_| request.data.is_none()).map(|event| describe::event(event.kind)),
        );
        report.text += &format!("{name}:{}\n", if lines.is_empty() { " nothing" } else { "" });
        report.text.extend(lines.iter().map(|line| format!("  {line}\n")));
        report.entries.push(json!({ "function": name, "effects": lines }));
    }
    report
}

pub fn lowered(request: &Request) -> Report {
    let (memory, mut report) = (request.memory, Report::default());
    for &function in &request.functions {
        let (name, text) = (&memory.program[function].name, memory.body(function).text(memory.program));
        report.text += &format!("{name}:\n");
        report.text.extend(text.lines().map(|line| format!("  {line}\n")));
        report.entries.push(json!({ "function": name, "lines": text.lines().collect::<Vec<_>>() }));
    }
    report
}
