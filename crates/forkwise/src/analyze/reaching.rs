//! `--show reaching`.

use std::collections::BTreeSet;

use forkwise_dependence::{Conflict, Instances, Kind, Reaching, Resolution, machine};

use serde_json::json;

use super::instances::{self, Section};
use super::{Format, Request};

/// The definitions of a read, as the flow dependences that no later write kills.
fn flows(read: &Reaching, request: &Request) -> Vec<Conflict> {
    let program = request.memory.program;
    let flow = |it: &forkwise_dependence::Definition| Conflict {
        kind: Kind::Flow,
        source: it.statement.clone(),
        sink: read.read.clone(),
        references: [program.quote(it.at), read.reference.clone()],
        data: read.data.clone(),
        exact: read.single,
        assumes: it.assumes.clone(),
        relation: it.relation.clone(),
        witness: None,
    };
    read.definitions.iter().map(flow).collect()
}

/// One entry for the references of a statement that are written alike.
fn by_reference(all: Vec<Reaching>) -> Vec<Reaching> {
    let mut merged: Vec<Reaching> = Vec::new();
    for read in all {
        match merged.iter_mut().rfind(|it| {
            (it.function, &it.read, &it.reference) == (read.function, &read.read, &read.reference)
        }) {
            Some(same) => {
                same.definitions.extend(read.definitions);
                same.from_outside |= read.from_outside;
                same.single &= read.single;
                same.resolution = same.resolution.max(read.resolution);
            }
            None => merged.push(read),
        }
    }
    merged
}

pub fn view(instances: &Instances, request: &Request) -> Section {
    let (all, mut section) = (by_reference(instances.reaching(request.data)), Section::default());
    if !matches!(request.format, Format::Text | Format::Json) {
        let flows: Vec<Conflict> = all.iter().flat_map(|it| flows(it, request)).collect();
        return instances::relations(flows, request);
    }
    let is_chosen = |read: &&Reaching| {
        let has = |source: &str| request.choice.has(Kind::Flow, source, &read.read);
        has("outside") && (read.from_outside || request.choice.from.is_none())
            || read.definitions.iter().any(|it| has(&it.statement))
    };
    for it in all.iter().filter(is_chosen) {
        let mut seen = BTreeSet::new();
        let writers: Vec<&str> =
            it.definitions.iter().map(|it| it.statement.as_str()).filter(|it| seen.insert(*it)).collect();
        let ancestors = !writers.is_empty() && it.resolution != Resolution::Anywhere;
        let sources: Vec<&str> =
            writers.iter().copied().chain(it.from_outside.then_some("outside")).collect();
        let marks: Vec<&str> = [(it.single, "single"), (ancestors, "from its own call or an ancestor")]
            .into_iter()
            .filter_map(|(holds, mark)| holds.then_some(mark))
            .collect();
        section.lines.push(format!(
            "{} reads {} <- {}{}",
            it.read,
            it.reference,
            if sources.is_empty() { "nothing: it never runs".to_owned() } else { sources.join(", ") },
            if marks.is_empty() { String::new() } else { format!(" ({})", marks.join(", ")) },
        ));
        if request.format == Format::Json {
            let assumes: BTreeSet<&String> = it.definitions.iter().flat_map(|it| &it.assumes).collect();
            section.entries.push(json!({
                "read": it.read, "reference": it.reference, "data": it.data, "writers": writers,
                "from_outside": it.from_outside, "single": it.single, "ancestors": ancestors, "assumes": assumes,
                "machine": instances::file(machine(&flows(it, request)).as_ref()),
            }));
        }
    }
    section
}
