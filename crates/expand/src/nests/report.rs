//! What an expansion costs and gains.

use forkwise_dataflow::LoopId;
use forkwise_presburger::{Relation, Result, Set};

use super::array::Array;
use super::mapping::Mapping;

/// The memory, the φ functions, and the loops in which the array no longer ties the iterations.
/// `kept` are the writes that also go to the user's array, and `lengths` the dimensions of each store.
pub fn report(
    array: &Array,
    mapping: &Mapping,
    kept: &Set,
    lengths: &[Vec<String>],
    phis: usize,
) -> Result<String> {
    let (nest, program) = (array.space.nest, array.space.nest.memory.program);
    let shape = |lengths: &Vec<String>| {
        let factors = lengths.iter().map(|it| if it.contains(' ') { format!("({it})") } else { it.clone() });
        let own = mapping.by_address.then(|| format!("|{}|", nest[array.id].name));
        factors.chain(own).reduce(|a, b| format!("{a} * {b}")).unwrap_or("1".into())
    };
    let memory: Vec<String> = lengths.iter().map(shape).collect();
    let line = |id: LoopId| program.source().location(program[nest[id].statement].span).line.to_string();
    let lines: Vec<String> = freed(array, mapping, kept)?.into_iter().map(line).collect();
    let gain = match lines.len() {
        0 => String::new(),
        1 => format!("; it no longer ties the loop at line {}", lines[0]),
        _ => format!("; it no longer ties the loops at lines {}", lines.join(", ")),
    };
    Ok(format!(
        "takes {} cells, with {phis} φ function{}{gain}",
        memory.join(" + "),
        if phis == 1 { "" } else { "s" }
    ))
}

/// The loops whose iterations shared cells of the array, and now share no storage of it.
fn freed(array: &Array, Mapping { keys, by_address }: &Mapping, kept: &Set) -> Result<Vec<LoopId>> {
    let (space, nest, bottom) = (array.space, array.space.nest, array.bottom()?);
    let at_home = keys.from(&array.written)?.to(&bottom)?.domain()?.union(kept)?;
    // One iteration might replace a value of the user's array that another has yet to read.
    if !at_home.is_empty()? && !array.definitions.then(keys)?.to(&bottom)?.is_empty()? {
        return Ok(Vec::new());
    }
    let (conflicts, all) = (array.conflicts()?, [&array.reads[..], &array.writes].concat());
    let mut shared = keys.then(&keys.inverse()?)?;
    if *by_address {
        shared = shared.intersect(&conflicts)?;
    }
    let shared = shared.union(&conflicts.from(&at_home)?.to(&at_home)?)?;
    let is_freed = |&id: &LoopId| {
        let carries = |relation: &Relation| {
            space.across(id, &all).and_then(|it| it.intersect(relation)?.is_empty()) != Ok(true)
        };
        nest[id].own && carries(&conflicts) && !carries(&shared) && !carries(&array.definitions)
    };
    Ok(nest.loops.keys().filter(is_freed).collect())
}
