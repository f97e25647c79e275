//! `--show regions`, `--show preconditions` and `--show transformers`.

use forkwise_regions::{Kind, Scope, Survey};
use serde_json::{Value, json};

use super::{Report, Request};
use crate::failure::Failure;

pub fn regions(request: &Request) -> Result<Report, Failure> {
    each_scope(request, |survey, scope| {
        let wanted =
            survey.regions(scope).into_iter().filter(|it| request.data.is_none_or(|name| name == it.array));
        let entries = wanted.map(|region| {
            let (kind, verb) = match region.kind {
                Kind::Read => ("read", "reads"),
                Kind::Write => ("write", "writes"),
                Kind::In => ("in", "imports"),
                Kind::Out => ("out", "exports"),
            };
            let bounds = region.bounds.as_ref().unwrap_or(&region.array);
            let line = format!(
                "{verb} {bounds}, {} {}",
                if region.exact { "exactly" } else { "at most" },
                region.set
            );
            (line, json!({ "array": region.array, "kind": kind, "exact": region.exact, "set": region.set }))
        });
        entries.collect()
    })
}

pub fn preconditions(request: &Request) -> Result<Report, Failure> {
    each_scope(request, |survey, scope| lone_set(survey.precondition(scope)))
}

pub fn transformers(request: &Request) -> Result<Report, Failure> {
    each_scope(request, |survey, scope| survey.transformer(scope).map(lone_set).unwrap_or_default())
}

fn lone_set(set: String) -> Vec<(String, Value)> {
    vec![(set.clone(), json!({ "set": set }))]
}

/// Lists what `results` says of each function and statement, as a line of text and as the fields of an entry.
fn each_scope(
    request: &Request,
    results: impl Fn(&Survey, &Scope) -> Vec<(String, Value)>,
) -> Result<Report, Failure> {
    request.refuse_pictures()?;
    let mut report = Report::default();
    for &function in &request.functions {
        let name = &request.memory.program[function].name;
        let Some(survey) = Survey::of(request.memory, function) else {
            eprintln!(
                "forkwise: nothing is known of `{name}`: it has a `goto`, calls unknown code, or is too large"
            );
            continue;
        };
        let assumes = survey.assumptions();
        let provided =
            if assumes.is_empty() { String::new() } else { format!(", if {}", assumes.join(" and ")) };
        report.text += &format!("{name}{provided}:\n");
        for scope in survey.scopes() {
            let results = results(&survey, &scope);
            let is_statement = scope.name != *name;
            if is_statement && !results.is_empty() {
                report.text += &format!("  {} (line {}):\n", scope.name, scope.line);
            }
            for (line, mut entry) in results {
                report.text += &format!("{}{line}\n", if is_statement { "    " } else { "  " });
                entry["scope"] = json!(scope.name);
                entry["function"] = json!(name);
                entry["line"] = json!(scope.line);
                entry["assumes"] = json!(assumes);
                report.entries.push(entry);
            }
        }
    }
    Ok(report)
}
