//! Pieces of C. Until they are written out, `fw_` and `FW_` in them stand for our prefix.

use forkwise_dataflow::{AccessId, CELL, LoopId};
use forkwise_emit::c;
use forkwise_presburger::{Error, Relation, Result, Set, with_prefix};

use super::space::Space;

/// What stands for `_` in a name of the user's, so that no part of it is taken for our prefix.
const UNDERSCORE: &str = "\u{1}";

/// Text of the user's, to be made a part of ours.
pub fn theirs(text: &str) -> String {
    text.replace('_', UNDERSCORE)
}

/// The text as it is written out.
pub fn finished(text: &str, prefix: &str) -> String {
    c::with_prefix(text, prefix).replace(UNDERSCORE, "_")
}

/// The variable that counts the iterations of a loop.
pub fn counter(id: LoopId) -> String {
    format!("fw_{id}")
}

/// The variable that keeps a parameter.
pub fn given(name: &str) -> String {
    format!("fw_given_{}", theirs(name))
}

pub fn mentions(text: &str, name: &str) -> bool {
    text.split(|c: char| c != '_' && !c.is_alphanumeric() && !UNDERSCORE.contains(c)).any(|it| it == name)
}

/// An expression of isl's. Fails if it could overflow with parameters below `FW_HUGE`.
pub fn from_isl(text: &str) -> Result<String> {
    let words: Vec<&str> = text.split([' ', '(', ')', ',', '-']).collect();
    let is_large = |(at, word): (usize, &&str)| {
        let bits = if words.get(at + 1) == Some(&"*") { 16 } else { 56 };
        word.starts_with(|c: char| c.is_ascii_digit())
            && word.parse::<i64>().ok().is_none_or(|it| it >> bits > 0)
    };
    if words.iter().enumerate().any(is_large) { Err(Error::Quota) } else { Ok(with_prefix(text, "fw_")) }
}

/// A set with the names of our variables for its parameters.
pub fn in_our_names(set: &Set) -> Result<Set> {
    set.renamed(|name| match name.strip_prefix(COUNTER) {
        Some(id) => Some(format!("fw_{id}")),
        None => Some(name.strip_prefix(CELL).map_or_else(|| given(name), |at| format!("fw_cell{at}"))),
    })
}

/// With a loop's id after it, the parameter for its counter.
const COUNTER: &str = "_Counter_";

/// The test that picks a condition out of those that are known.
pub fn test(condition: &Set, known: &Set) -> Result<String> {
    from_isl(&condition.gist(known)?.coalesce()?.c_test()?)
}

impl Space<'_> {
    /// The part of a relation that starts at the running instance of an access, under the names of our variables.
    pub fn image(&self, relation: &Relation, access: AccessId) -> Result<Set> {
        let counters: Vec<String> =
            self.nest[access].loops.iter().map(|it| format!("{COUNTER}{it}")).collect();
        let tuple = self.padded(cranelift_entity::EntityRef::index(access), &counters);
        in_our_names(&self.nest.parse(&counters, &tuple, "")?.apply(relation)?)
    }
}
