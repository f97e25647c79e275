//! The decision on one loop, in a programmer's words.

use std::collections::BTreeSet;

use forkwise_dataflow::{Refusal, Traversal, Use};
use forkwise_memory::Memory;
use forkwise_memory::shape::{expressions, parameters};
use forkwise_program::{ExprId, FuncId, Span, StmtId};

use super::{Chosen, Reason};
use crate::obstacle::Obstacle;
use crate::speculation::Ahead;
use crate::verdict::{Exhibit, Verdict, is_float_sum};

/// A loop's text up to its body.
fn header(memory: &Memory, stmt: StmtId) -> Span {
    let span = memory.program[stmt].span;
    let text = memory.program.as_loop(stmt).filter(|it| !it.body_first);
    text.map_or(span, |it| Span { end: memory.program[it.body].span.start, ..span })
}

pub(super) fn parallel(memory: &Memory, chosen: &Chosen) -> Verdict {
    let (proof, nest) = (&chosen.proof, &chosen.proof.nest);
    let reason = match &proof.order {
        Traversal::Any => "no iteration needs what another writes".into(),
        Traversal::Around(_) => "one iteration runs alone, and no other needs what another writes".into(),
        Traversal::Band => "its nest runs as a wavefront of tiles".into(),
        Traversal::Wavefront(tiles) => format!(
            "it and its inner loop run as a wavefront of tiles{}",
            if tiles.skew == 0 { String::new() } else { format!(", skewed by {}", tiles.skew) }
        ),
    };
    let note = |own: &forkwise_dataflow::Own| {
        let name = &nest[own.array].name;
        match &own.used {
            Use::Induction(_) if nest.variable(own.array) == nest[proof.root].variable => None,
            Use::Induction(_) if nest.chain.as_ref().is_some_and(|it| it.cursor == own.array) => {
                Some(format!("`{name}` goes along a list, which is walked once before the loop starts"))
            }
            Use::Induction(_) => Some(format!("`{name}` is an induction variable")),
            Use::Reduction(_) => Some(format!("`{name}` is a reduction")),
            Use::Scratch(_) if own.exported => {
                Some(format!("`{name}` is private, and its last value is copied out"))
            }
            Use::Scratch(_) => Some(format!("`{name}` is private")),
        }
    };
    let expansion = |&array: &forkwise_dataflow::ArrayId| {
        let name = &nest[array].name;
        format!(
            "`{name}` is expanded: each thread writes its own version, and one φ function joins them after the loop"
        )
    };
    let mut verdict = Verdict {
        span: header(memory, chosen.statement),
        parallel: true,
        reason,
        provers: vec!["dataflow".into()],
        notes: proof.own.iter().filter_map(note).chain(proof.expanded.iter().map(expansion)).collect(),
        guards: chosen.outline.guards.clone(),
        facts: chosen.facts.iter().map(|&fact| memory.facts[fact].text.clone()).collect(),
        ..Verdict::on(memory, chosen.function)
    };
    if let Some(order) = chosen.outline.reordered.as_ref().map(|it| &it.order) {
        let name = |it: forkwise_program::VarId| format!("`{}`", memory.program[it].name);
        let innermost =
            BTreeSet::from_iter(order.innermost.iter().filter_map(|&it| nest[it].variable).map(name));
        verdict.notes.push(format!(
            "its loops run in tiles, with {} innermost",
            Vec::from_iter(innermost).join(" or ")
        ));
        let carried = BTreeSet::from_iter(order.webs.iter().map(|it| name(it.variable)));
        verdict
            .notes
            .extend(carried.into_iter().map(|it| format!("{it} is kept for each iteration of a tile")));
    }
    verdict.tell_reasons(&chosen.reasons);
    let sinks = proof.deferral.sinks.iter().filter(|&&it| nest[it].born.is_none());
    let sinks = Vec::from_iter(sinks.map(|&it| format!("`{}`", nest[it].name))).join(", ");
    if !sinks.is_empty() {
        verdict.notes.push(format!(
            "the statements that touch {sinks} are put off until their turn, and run in the serial order"
        ));
    }
    verdict.tell_order(&chosen.order);
    verdict
}

pub(super) fn ahead(memory: &Memory, plan: &Ahead) -> Verdict {
    Verdict {
        span: header(memory, plan.statement),
        parallel: true,
        reason: "it speculates: later iterations start early, on the guess that no earlier one will end the loop or change anything".into(),
        provers: vec!["speculation".into()],
        notes: plan.counts.iter().map(|&it| format!("`{}` is a count", memory.program[it].name)).collect(),
        ..Verdict::on(memory, plan.function)
    }
}

pub(super) fn serial(memory: &Memory, function: FuncId, stmt: StmtId, reason: Reason) -> Option<Verdict> {
    let on = |obstacle: &Obstacle| Verdict::serial(memory, function, function, obstacle);
    let verdict = match reason {
        Reason::Trivial => return None,
        Reason::Obstacle(obstacle) | Reason::Short(obstacle) => on(&obstacle),
        Reason::Refusal(Refusal::Form(span, why)) => on(&Obstacle::form(span, why)),
        Reason::Refusal(Refusal::Conflict { data: [first, second], accesses, note }) => {
            let (program, [(_, write, _), (_, other, _)]) = (memory.program, &*accesses);
            let updates_it = |expr: ExprId| {
                program.children(expr.into()).next().is_some_and(|it| program.span(it) == *write)
            };
            let is_float_sum = write == other
                && expressions(program, stmt.into()).any(|it| is_float_sum(program, it) && updates_it(it));
            let written = program.source().quote(*write);
            let exhibit = |((calls, span, writes), who): ((Vec<Span>, Span, bool), &str)| Exhibit {
                span,
                label: format!("{who} {} here", if writes { "writes" } else { "reads" }),
                calls,
            };
            Verdict {
                reason: match first == second {
                    true if written == first => {
                        format!("one iteration may write `{first}`, which another touches")
                    }
                    true => format!(
                        "one iteration may write a part of `{first}` that another touches, by `{written}`"
                    ),
                    false => format!("`{first}`, which it writes, may overlap `{second}`"),
                },
                exhibits: (*accesses).into_iter().zip(["one iteration", "another"]).map(exhibit).collect(),
                notes: note.into_iter().map(String::from).collect(),
                remedy: match (first == second, is_float_sum) {
                    (true, true) => Some("`--reassociate` lets floating-point sums be regrouped".into()),
                    (false, _) => {
                        let is_parameter = |name: &String| {
                            parameters(program, function).iter().any(|&it| program[it].name == *name)
                        };
                        let fact =
                            format!("#pragma forkwise noalias {}({first}, {second})", program[function].name);
                        (is_parameter(&first) && is_parameter(&second)).then(|| {
                            format!("if they never overlap, make them `restrict` or declare `{fact}`")
                        })
                    }
                    _ => None,
                },
                ..Verdict::on(memory, function)
            }
        }
    };
    Some(Verdict { span: header(memory, stmt), ..verdict })
}
