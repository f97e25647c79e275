//! `--show sources`, `vectors`, `equations` and `schedule`.

use forkwise_dataflow::{AccessId, Dependence, Interval, LoopId, Nest, Notation};
use forkwise_presburger::Result as Solved;
use serde_json::{Value, json};

use super::{Report, Request, Results};

pub fn sources(request: &Request, nest: &Nest, notation: &Notation) -> Solved<Results> {
    let mut results = Results::new();
    for source in notation.sources(|read| is_chosen(request, nest, read))? {
        let (read, reference) = (&nest[source.read], notation.reference(source.read));
        let (statement, quast) = (notation.statement(read.statement), source.quast(notation)?);
        let counters = notation.counters(nest.own_loops(source.read), "");
        let fuzzy = if source.exact { "" } else { " (fuzzy)" };
        let line = format!("{statement}[{}] reads `{reference}` from{fuzzy}: {quast}", counters.join(", "));
        let entry = json!({
            "read": statement,
            "reference": reference,
            "data": nest[read.array].name,
            "line": nest.memory.program.line(read.statement),
            "exact": source.exact,
            "relation": source.relation(&nest.context)?.text()?,
            "unwritten": source.unwritten.text()?,
            "quast": quast,
        });
        results.push((line, entry));
    }
    Ok(results)
}

pub fn vectors(request: &Request, nest: &Nest, notation: &Notation) -> Solved<Results> {
    let outermost = nest.loops.iter().filter(|(_, it)| it.own && it.parent.is_none());
    outermost.map(|(outer, _)| vectors_of(request, nest, notation, outer)).collect()
}

fn vectors_of(request: &Request, nest: &Nest, notation: &Notation, outer: LoopId) -> Solved<(String, Value)> {
    let all = notation.dependences(outer, |_| true)?;
    let (mut lines, mut dependences, mut interchanges, mut copies) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for dependence in all.iter().filter(|it| is_chosen(request, nest, it.source)) {
        let (line, entry) = show_dependence(nest, notation, dependence)?;
        lines.push(line);
        dependences.push(entry);
    }
    let depth = all.iter().map(|it| it.distances.len()).min().unwrap_or(0);
    let cone = notation.cone(&all, depth)?;
    let rays: Vec<String> = cone.iter().map(|ray| tuple(ray.iter().map(i128::to_string))).collect();
    lines.extend((!rays.is_empty()).then(|| format!("cone: {}", rays.join(", "))));

    let is_inside = |&it: &LoopId| nest.loops_around(it)[0] == outer && nest[it].own;
    for (first, second) in
        nest.loops.keys().filter(is_inside).filter_map(|it| Some((it, notation.only_inner(it)?)))
    {
        let depth = nest[nest[first].counter].depth - 1;
        let obstacle = notation.forbids_interchange(first, &all);
        let order: Vec<usize> = (0..depth).chain([depth + 1, depth]).collect();
        let loops = if obstacle.is_none() { notation.reordered(second, &order)? } else { None };
        let names = notation.counters(&[first, second], "");
        let verdict =
            obstacle.map_or("legal".into(), |it| format!("forbidden by `{}`", notation.reference(it.sink)));
        lines.push(format!(
            "interchange of {} and {}: {verdict}{}",
            names[0],
            names[1],
            below(loops.as_deref())
        ));
        interchanges.push(
            json!({ "outer": names[0], "inner": names[1], "legal": obstacle.is_none(), "loops": loops }),
        );
    }
    for (array, writes) in nest
        .touched()
        .into_iter()
        .filter(|&it| !nest.is_callees(it) && nest[it].born.is_none_or(|depth| depth == 0))
        .flat_map(|it| [(it, false), (it, true)])
    {
        let is_wanted = |&it: &AccessId| {
            nest[it].writes == writes
                && nest[it].loops.first() == Some(&outer)
                && is_chosen(request, nest, it)
        };
        if let Some(loops) =
            notation.copy_loops(&nest.accesses_to(array).filter(is_wanted).collect::<Vec<_>>())?
        {
            lines.push(format!(
                "to copy what it {} of `{}`:{}",
                if writes { "writes" } else { "reads" },
                nest[array].name,
                below(Some(&loops))
            ));
            copies.push(json!({ "array": nest[array].name, "kind": if writes { "write" } else { "read" }, "loops": loops }));
        }
    }
    let line = nest.memory.program.line(nest[outer].statement);
    let cone: Vec<Vec<i64>> = cone.iter().map(|ray| ray.iter().map(|&it| it as i64).collect()).collect();
    let entry = json!({ "line": line, "dependences": dependences, "cone": cone, "interchanges": interchanges, "copies": copies });
    Ok((format!("the nest at line {line}:{}", below(Some(&lines.join("\n")))), entry))
}

fn show_dependence(nest: &Nest, notation: &Notation, it: &Dependence) -> Solved<(String, Value)> {
    let kind = it.kind.name();
    let distance = |interval: &Interval| match *interval {
        (Some(low), Some(high)) if low == high => low.to_string(),
        (None, None) => "*".into(),
        (low, high) => [low, high].map(|end| end.map_or(String::new(), |end| end.to_string())).join(".."),
    };
    let [source, sink] = [it.source, it.sink].map(|access| notation.statement(nest[access].statement));
    let (references, distances) = (
        [it.source, it.sink].map(|access| notation.reference(access)),
        tuple(it.distances.iter().map(distance)),
    );
    let may = if it.exact { "" } else { ", at most" };
    let line = format!(
        "{kind} from {source} `{}` to {sink} `{}` at depth {}{may}: {distances}",
        references[0], references[1], it.depth
    );
    let entry = json!({
        "kind": kind,
        "source": source,
        "sink": sink,
        "data": nest[nest[it.source].array].name,
        "references": references,
        "depth": it.depth,
        "exact": it.exact,
        "relation": it.relation.text()?,
        "direct": it.direct.text()?,
        "distances": distances,
        "vector": it.vector().map(|vector| Vec::from_iter(vector.into_iter().map(|it| it as i64))),
    });
    Ok((line, entry))
}

pub fn equations(request: &Request, nest: &Nest, notation: &Notation) -> Solved<Results> {
    let mut results = Results::new();
    for equation in notation.equations(|write| is_chosen(request, nest, write))? {
        let statement = notation.statement(nest[equation.write].statement);
        let counters = notation.counters(nest.own_loops(equation.write), "").join(", ");
        let line = format!("{statement}[{counters}] = {}\n  for {}", equation.value, equation.domain.text()?);
        let entry = json!({
            "statement": statement,
            "reference": notation.reference(equation.write),
            "domain": equation.domain.text()?,
            "value": equation.value,
            "exact": equation.exact,
        });
        results.push((line, entry));
    }
    Ok(results)
}

pub fn schedule(request: &Request, nest: &Nest, notation: &Notation) -> Solved<Results> {
    if !nest.loops.values().any(|it| it.own) {
        return Ok(Results::new());
    }
    let schedule = notation.schedule()?;
    let show = |(access, dates): &(AccessId, forkwise_presburger::Relations)| {
        let (statement, dates) = (nest[*access].statement, dates.text()?);
        let entry = json!({ "statement": notation.statement(statement), "line": nest.memory.program.line(statement), "dimensions": schedule.dimensions, "schedule": dates });
        Ok((dates, entry))
    };
    schedule.dates.iter().filter(|it| is_chosen(request, nest, it.0)).map(show).collect()
}

fn tuple(parts: impl Iterator<Item = String>) -> String {
    format!("({})", parts.collect::<Vec<_>>().join(", "))
}

/// Lines to follow a heading.
fn below(text: Option<&str>) -> String {
    text.into_iter().flat_map(str::lines).map(|line| format!("\n  {line}")).collect()
}

/// The counters of the loops around a statement are its coordinates, and count as data only when they are asked for.
fn is_chosen(request: &Request, nest: &Nest, access: AccessId) -> bool {
    request.data.map_or(!nest.is_to_counter(access), |name| nest.is_called(access, name))
}

pub fn each_function(
    request: &Request,
    results: fn(&Request, &Nest, &Notation) -> Solved<Results>,
) -> Report {
    let (program, mut report) = (request.memory.program, Report::default());
    for &function in &request.functions {
        let name = &program[function].name;
        let found = Nest::of_function(request.memory, function)
            .map_err(|why| format!("{} ({})", why.why, program.source().location(why.span)))
            .and_then(|nest| {
                results(request, &nest, &Notation::of(&nest)).map_err(|error| error.to_string())
            });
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
    report
}
