//! Findings as a SARIF 2.1.0 log.

use std::collections::BTreeSet;

use forkwise_program::{Source, Span};
use serde_json::{Value, json};

/// One result.
pub struct Finding<'a> {
    pub rule: &'a str,
    /// `note`, `warning` or `error`.
    pub level: &'a str,
    pub message: String,
    pub at: Span,
    /// Other code that it speaks of, each with a label.
    pub related: Vec<(Span, String)>,
}

/// A path as a URI reference.
fn uri(path: &str) -> String {
    let escaped = |byte: u8| match byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    let scheme = if path.starts_with('/') { "file://" } else { "" };
    scheme.to_owned() + &path.bytes().map(escaped).collect::<String>()
}

fn location(source: &Source, span: Span) -> Value {
    let at = source.location(span);
    let region = json!({ "startLine": at.line.max(1), "startColumn": at.column.max(1) });
    json!({ "physicalLocation": { "artifactLocation": { "uri": uri(&at.path) }, "region": region } })
}

/// In a message, brackets would make a link of C text.
fn message(text: &str) -> Value {
    json!({ "text": text.replace("](", "] (") })
}

impl Finding<'_> {
    /// The entry of the log.
    pub fn result(&self, source: &Source) -> Value {
        let related = self.related.iter().enumerate().map(|(id, (span, label))| {
            let mut related = location(source, *span);
            related["id"] = json!(id);
            related["message"] = message(if label.is_empty() { "here" } else { label });
            related
        });
        json!({
            "ruleId": self.rule,
            "level": self.level,
            "message": message(&self.message),
            "locations": [location(source, self.at)],
            "relatedLocations": Vec::from_iter(related),
        })
    }
}

/// The whole log of some entries.
pub fn log(results: Vec<Value>) -> String {
    let rules: BTreeSet<&str> = results.iter().filter_map(|it| it["ruleId"].as_str()).collect();
    let rules: Vec<Value> = rules.into_iter().map(|id| json!({ "id": id })).collect();
    let driver = json!({ "name": "forkwise", "semanticVersion": env!("CARGO_PKG_VERSION"), "rules": rules });
    let log = json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{ "tool": { "driver": driver }, "columnKind": "unicodeCodePoints", "results": results }],
    });
    format!("{log:#}\n")
}
