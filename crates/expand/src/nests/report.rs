//! What an expansion costs and gains.

use forkwise_dataflow::LoopId;

use super::layout::Store;
use super::rewrite::Rewrite;
use super::space::Space;
use super::threads::{Overlap, Threads};

/// The memory, the φ functions, and the loops in which the array no longer ties the iterations.
pub fn on_array(rewrite: &Rewrite) -> String {
    let (array, space, phis) = (rewrite.array, rewrite.array.space, rewrite.phis);
    let shape = |store: &Store| {
        let factors = store.dimensions.iter().flat_map(|it| &it.formula).filter(|it| *it != "1");
        let factors = factors.map(|it| if it.contains(' ') { format!("({it})") } else { it.clone() });
        factors.reduce(|a, b| format!("{a} * {b}")).unwrap_or("1".into())
    };
    let memory: Vec<String> = rewrite.stores.iter().map(shape).collect();
    let is_freed = |&id: &LoopId| {
        space.nest[id].own
            && rewrite.ties.as_ref().is_some_and(|it| !space.carries(id, it))
            && array.touching().is_ok_and(|it| space.carries(id, &it))
    };
    let freed: Vec<LoopId> = space.nest.loops.keys().filter(is_freed).collect();
    let gain = if freed.is_empty() {
        String::new()
    } else {
        format!("; it no longer ties {}", loops(space, &freed))
    };
    let plural = if phis == 1 { "" } else { "s" };
    let cells = if memory == ["1"] { "cell" } else { "cells" };
    format!("takes {} {cells}, with {phis} φ function{plural}{gain}", memory.join(" + "))
}

/// The loops that no dependence through memory holds back any more.
pub fn on_loops(threads: &Threads) -> Vec<String> {
    let (space, mut free, mut sentences) = (threads.space, Vec::new(), Vec::new());
    for id in space.nest.loops.keys().filter(|&it| threads.rewrites_in(it).next().is_some()) {
        match threads.overlap(id, true).filter(|&it| threads.overlap(id, false) != Some(it)) {
            Some(Overlap::Freely) => free.push(id),
            Some(Overlap::ByFronts(inner)) => {
                sentences.push(format!("{} become a wavefront", loops(space, &[id, inner])))
            }
            None => {}
        }
    }
    let verb = if free.len() == 1 { "becomes" } else { "become" };
    sentences.extend((!free.is_empty()).then(|| format!("{} {verb} parallel", loops(space, &free))));
    sentences
}

fn loops(space: &Space, ids: &[LoopId]) -> String {
    let lines: Vec<String> = ids.iter().map(|&id| space.line(id)).collect();
    format!("the {} {}", if ids.len() == 1 { "loop at line" } else { "loops at lines" }, lines.join(", "))
}
