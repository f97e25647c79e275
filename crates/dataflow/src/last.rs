//! The writes whose values may be left in an array when the nest ends.

use forkwise_presburger::{Result, Set};

use crate::flow::Flow;
use crate::{AccessId, ArrayId, Notation};

impl Notation<'_> {
    /// For each write to the array under this name: the instances of its statement that may be the last to a cell.
    pub fn last_writes(&self, array: ArrayId) -> Result<Vec<(AccessId, Set)>> {
        let as_reader = |name: &str| name.strip_prefix('y').map(|position| format!("r{position}"));
        let last = Flow::alone(self.nest, array).body(&[])?.last;
        last.into_iter()
            .map(|(write, set)| Ok((write, self.instances(&set.renamed(as_reader)?, write)?)))
            .collect()
    }
}
