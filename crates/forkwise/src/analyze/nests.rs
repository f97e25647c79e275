//! `--show sources`, `vectors`, `equations` and `schedule`.

use forkwise_dataflow::{AccessId, Nest, Notation};
use forkwise_presburger::Result as Solved;
use serde_json::{Value, json};

use super::{Report, Request};
use crate::failure::Failure;

/// Lines of text, each with its JSON entry.
type Results = Vec<(String, Value)>;

pub fn sources(request: &Request) -> Result<Report, Failure> {
    each_function(request, |nest, notation| {
        let mut results = Results::new();
        for source in notation.sources(|read| is_chosen(request, nest, read))? {
            let (read, reference) = (&nest[source.read], notation.reference(source.read));
            let (statement, quast) = (notation.statement(read.statement), source.quast(notation)?);
            let counters = notation.counters(nest.own_loops(source.read), "");
            let fuzzy = if source.exact { "" } else { " (fuzzy)" };
            let line =
                format!("{statement}[{}] reads `{reference}` from{fuzzy}: {quast}", counters.join(", "));
            let entry = json!({
                "read": statement,
                "reference": reference,
                "data": nest[read.array].name,
                "line": request.memory.program.source().location(request.memory.program[read.statement].span).line,
                "exact": source.exact,
                "relation": source.relation(&nest.context)?.text()?,
                "unwritten": source.unwritten.text()?,
                "quast": quast,
            });
            results.push((line, entry));
        }
        Ok(results)
    })
}

pub fn vectors(_: &Request) -> Result<Report, Failure> {
    Err(Failure::new("this result is not available"))
}

pub fn equations(_: &Request) -> Result<Report, Failure> {
    Err(Failure::new("this result is not available"))
}

pub fn schedule(_: &Request) -> Result<Report, Failure> {
    Err(Failure::new("this result is not available"))
}

/// The counters of the loops around a statement are its coordinates, and count as data only when they are asked for.
fn is_chosen(request: &Request, nest: &Nest, access: AccessId) -> bool {
    request.data.map_or(!nest.is_to_counter(access), |name| nest.is_called(access, name))
}

fn each_function(
    request: &Request,
    results: impl Fn(&Nest, &Notation) -> Solved<Results>,
) -> Result<Report, Failure> {
    request.refuse_pictures()?;
    let (program, mut report) = (request.memory.program, Report::default());
    for &function in &request.functions {
        let name = &program[function].name;
        let found = Nest::of_function(request.memory, function)
            .map_err(|why| format!("{} ({})", why.why, program.source().location(why.span)))
            .and_then(|nest| results(&nest, &Notation::of(&nest)).map_err(|error| error.to_string()));
        match found {
            Err(why) => crate::output::diagnose(&format!("forkwise: nothing is known of `{name}`: {why}")),
            Ok(results) if results.is_empty() => {}
            Ok(results) => {
                report.text += &format!("{name}:\n");
                for (line, mut entry) in results {
                    report.text += &format!("  {}\n", line.replace('\n', "\n  "));
                    entry["function"] = json!(name);
                    report.entries.push(entry);
                }
            }
        }
    }
    Ok(report)
}
