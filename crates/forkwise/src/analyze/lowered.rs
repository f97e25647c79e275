//! `--show ir`.

use serde_json::json;

use super::{Report, Request};
use crate::failure::Failure;

pub fn report(request: &Request) -> Result<Report, Failure> {
    request.refuse_pictures()?;
    let (memory, mut report) = (request.memory, Report::default());
    for &function in &request.functions {
        let (name, text) = (&memory.program[function].name, memory.body(function).text(memory.program));
        report.text += &format!("{name}:\n");
        report.text.extend(text.lines().map(|line| format!("  {line}\n")));
        report.entries.push(json!({ "function": name, "lines": text.lines().collect::<Vec<_>>() }));
    }
    Ok(report)
}
