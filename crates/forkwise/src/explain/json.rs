//! A verdict for programs.

use forkwise_parallelize::Verdict;
use forkwise_program::{Source, Span};
use serde_json::{Value, json};

use super::ranking::Ranked;
use crate::sarif::Finding;

/// Some code and where it stands, as JSON.
pub fn place(source: &Source, span: Span) -> Value {
    let location = source.location(span);
    json!({ "file": location.path, "line": location.line, "column": location.column, "text": source.quote(span) })
}

pub fn as_json(source: &Source, Ranked { verdict, share, .. }: &Ranked) -> Value {
    let place = |span: Span| place(source, span);
    let exhibits: Vec<Value> = verdict
        .exhibits
        .iter()
        .map(|found| json!({ "at": place(found.span), "label": found.label, "calls": found.calls.iter().copied().map(place).collect::<Vec<_>>() }))
        .collect();
    let mut entry = json!({
        "function": verdict.function,
        "at": place(verdict.span),
        "verdict": if verdict.parallel { "parallel" } else { "serial" },
        "reason": verdict.reason,
        "exhibits": exhibits,
        "provers": verdict.provers,
        "notes": verdict.notes,
        "guards": verdict.guards,
        "facts": verdict.facts,
        "remedy": verdict.remedy,
    });
    if let Some(share) = share {
        entry["share"] = json!(share);
    }
    entry
}

pub fn as_sarif(source: &Source, verdict: &Verdict) -> Value {
    let (rule, level) = if verdict.parallel { ("parallel", "note") } else { ("serial", "warning") };
    let sentences = [format!("{}: {}", super::text::subject(source, verdict), verdict.reason)].into_iter();
    let sentences: Vec<String> =
        sentences.chain(super::text::notes(source, verdict)).chain(verdict.remedy.clone()).collect();
    let related = verdict.exhibits.iter().map(|it| (it.span, it.label.clone())).collect();
    Finding {
        rule,
        level,
        function: &verdict.function,
        message: sentences.join("\n"),
        at: verdict.span,
        related,
    }
    .result(source)
}
