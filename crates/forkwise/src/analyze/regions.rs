//! `--show regions`, `--show preconditions` and `--show transformers`.

use forkwise_regions::{Kind, Scope, Survey};
use serde_json::json;

use super::{Report, Request, Results};

pub fn regions(request: &Request, survey: &Survey, scope: &Scope) -> Results {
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
        let line =
            format!("{verb} {bounds}, {} {}", if region.exact { "exactly" } else { "at most" }, region.set);
        (line, json!({ "array": region.array, "kind": kind, "exact": region.exact, "set": region.set }))
    });
    entries.collect()
}

pub fn precondition(_: &Request, survey: &Survey, scope: &Scope) -> Results {
    lone_set(survey.precondition(scope))
}

pub fn transformer(_: &Request, survey: &Survey, scope: &Scope) -> Results {
    survey.transformer(scope).map(lone_set).unwrap_or_default()
}

fn lone_set(set: String) -> Results {
    vec![(set.clone(), json!({ "set": set }))]
}

/// Lists what `results` says of each function and statement, as a line of text and as the fields of an entry.
pub fn each_scope(request: &Request, results: fn(&Request, &Survey, &Scope) -> Results) -> Report {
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
            let results = results(request, &survey, &scope);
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
    report
}
