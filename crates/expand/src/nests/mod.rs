//! The schemes for loop nests (5.1 to 5.4).
//!
//! Each scheme is a *storage mapping*: a function from the instances of an array's writes to keys. `array` gathers what
//! the dataflow analysis knows of one array, `mapping` and `fold` choose the function, and `write` makes each write store
//! under its key, and each read look under the key of its source. Where the sources have several keys, a φ function picks.

mod array;
mod fold;
mod mapping;
mod order;
mod report;
mod space;
mod write;

use forkwise_dataflow::{Nest, Notation};
use forkwise_memory::Memory;
use forkwise_program::FuncId;

use crate::{Draft, Scheme};
use array::Array;
use space::Space;

/// The loops around a write, which the keys of `runtime/phi.c` have room for.
const DEEPEST: usize = 6;

pub fn expand(memory: &Memory, scheme: Scheme, only: Option<FuncId>, draft: &mut Draft) {
    let (program, calls) = (memory.program, &memory.calls);
    let all = || {
        memory.world.analysed(program).filter(|it| program.source().in_main_file(it.1.span)).map(|it| it.0)
    };
    let recursive: Vec<FuncId> = all().filter(|&it| calls.is_recursive(it)).collect();
    // The scheme for recursions edits all that runs under one.
    let taken = calls.reachable(if scheme == Scheme::SingleAssignment { &recursive } else { &[] });
    let wanted = only.map(|it| calls.reachable(&[it]));
    let mut support = write::Support::default();
    for function in
        all().filter(|it| !taken.contains(it) && wanted.as_ref().is_none_or(|all| all.contains(it)))
    {
        if let Err(why) = expand_function(memory, function, scheme, draft, &mut support) {
            draft.remark(function, format!("left alone: {why}"));
        }
    }
    support.add_to(draft);
}

fn expand_function(
    memory: &Memory,
    function: FuncId,
    scheme: Scheme,
    draft: &mut Draft,
    support: &mut write::Support,
) -> Result<(), String> {
    let mut nest = Nest::of_function(memory, function).map_err(|it| it.why)?;
    if !nest.loops.values().any(|it| it.own) {
        return Ok(());
    }
    if let Some(why) = crate::recursive::obstacle(memory, &[function]) {
        return Err(why.into());
    }
    // Keys count iterations, so that they are dense and grow in the order of execution.
    nest.loops.values_mut().for_each(|it| it.coordinate = it.counter.into());
    let notation = Notation::of(&nest);
    let space = Space::of(&nest, &notation).map_err(|error| error.to_string())?;
    if space.depth > DEEPEST {
        return Err(format!("it has more than {DEEPEST} loops inside each other"));
    }
    let mut writer = write::Writer::new(&space, &draft.prefix);
    for id in nest.touched() {
        let name = &nest[id].name;
        let expanded = Array::of(&space, id).and_then(|array| {
            let Some(array) = array else { return Ok(None) };
            let mapping = mapping::choose(&array, scheme);
            mapping
                .and_then(|it| writer.add(&array, &it))
                .map(Some)
                .map_err(|_| "its storage mapping is beyond the budget")
        });
        match expanded {
            Ok(report) => {
                report.into_iter().for_each(|report| draft.remark(function, format!("`{name}` {report}")))
            }
            Err(why) => draft.remark(function, format!("`{name}` is left alone: {why}")),
        }
    }
    writer.finish(draft, support);
    Ok(())
}
