//! Findings as a SARIF 2.1.0 log.

use std::collections::HashMap;

use forkwise_program::{Location, Source, Span};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::failure::Failure;

const FINGERPRINT: &str = "forkwiseCode/v1";

/// The name of each rule, what it finds, and what to do about that.
const RULES: [[&str; 3]; 6] = [
    [
        "parallel",
        "A recursion or a loop runs in parallel",
        "There is nothing to do. `#pragma forkwise serial` before its function leaves it as it is.",
    ],
    [
        "serial",
        "A recursion or a loop stays serial",
        "The related locations are the code in the way. `forkwise explain --run` shows whether this place holds enough of the time to matter.",
    ],
    [
        "out-of-bounds",
        "An access lies outside its array",
        "The message gives the condition and one instance. Correct the subscript, the bounds of the loop or the size of the array.",
    ],
    [
        "uninitialized",
        "Memory is read before anything is stored there",
        "The message gives one instance. Store a value first, or correct the subscript.",
    ],
    [
        "dead-store",
        "A stored value is never read",
        "Remove the store, or look for the read that was meant to use it.",
    ],
    [
        "entry-test",
        "A nest stays within its arrays only under a condition",
        "Make sure that the callers keep to the condition, or test it before the nest.",
    ],
];

/// One result.
pub struct Finding<'a> {
    pub rule: &'a str,
    /// `note`, `warning` or `error`.
    pub level: &'a str,
    pub function: &'a str,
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

fn location(at: &Location) -> Value {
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
            let mut related = location(&source.location(*span));
            related["id"] = json!(id);
            related["message"] = message(if label.is_empty() { "here" } else { label });
            related
        });
        let at = source.location(self.at);
        let mut place = location(&at);
        place["logicalLocations"] = json!([{ "name": self.function, "kind": "function" }]);
        // It leaves out the line, so that it outlasts edits elsewhere.
        let code = Sha256::digest([&at.path, self.function, &source.quote(self.at)].join("\0"));
        json!({
            "partialFingerprints": { FINGERPRINT: format!("{code:.32x}") },
            "ruleId": self.rule,
            "level": self.level,
            "message": message(&self.message),
            "locations": [place],
            "relatedLocations": Vec::from_iter(related),
        })
    }
}

/// The whole log of some entries, with the faults of the files that could not be read.
pub fn log(mut results: Vec<Value>, failures: &[Failure]) -> String {
    let mut seen = HashMap::<String, usize>::new();
    for code in results.iter_mut().map(|it| &mut it["partialFingerprints"][FINGERPRINT]) {
        let text = code.as_str().unwrap_or_default().to_owned();
        let count = seen.entry(text.clone()).and_modify(|it| *it += 1).or_insert(1);
        *code = json!(format!("{text}:{count}"));
    }
    let rule = |[id, finds, help]: [&str; 3]| json!({ "id": id, "shortDescription": { "text": finds }, "help": { "text": help } });
    let rules = Vec::from_iter(
        RULES.into_iter().filter(|rule| results.iter().any(|it| it["ruleId"] == rule[0])).map(rule),
    );
    let notification = |it: &Failure| {
        let places = Vec::from_iter(it.location().map(location));
        json!({ "level": "error", "message": message(&it.to_string()), "locations": places })
    };
    let invocation = json!({
        "executionSuccessful": failures.is_empty(),
        "toolExecutionNotifications": Vec::from_iter(failures.iter().map(notification)),
    });
    let driver = json!({ "name": "forkwise", "semanticVersion": env!("CARGO_PKG_VERSION"), "rules": rules });
    let log = json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{
            "tool": { "driver": driver },
            "invocations": [invocation],
            "columnKind": "unicodeCodePoints",
            "results": results,
        }],
    });
    format!("{log:#}\n")
}
