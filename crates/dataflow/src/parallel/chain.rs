//! The nodes of a loop along a chain. Two structs of one type are the same or disjoint, and no two iterations have the same.

use super::{Decision, Obstacle, Parallel};
use crate::atom::{Poly, index_of};
use crate::nest::{AccessId, ArrayId, Step};

impl Parallel<'_> {
    /// Whether an array is the node of the current iteration, and no access leaves that.
    pub(super) fn is_own_node(&self, array: ArrayId) -> bool {
        let nest = &self.nest;
        nest.chain.as_ref().is_some_and(|it| it.nodes == array)
            && !nest[array].has_long_tail
            && nest.accesses_to(array).all(|it| self.stays_in_first(it))
    }

    fn stays_in_first(&self, access: AccessId) -> bool {
        self.nest[access].steps.first().and_then(index_of).is_some_and(Poly::is_zero)
    }

    /// Makes sure that no iteration changes the link of its own node.
    pub(super) fn check_link(&self) -> Decision {
        let (nest, Some(chain)) = (&self.nest, &self.nest.chain) else { return Ok(()) };
        let is_other_member = |write: AccessId| {
            let parting = nest[write].steps.iter().zip(&chain.link).skip(1).find(|(step, link)| step != link);
            matches!(parting, Some((Step::Field(_), Step::Field(_)))) && !nest[chain.nodes].has_long_tail
        };
        match nest.writes_to(chain.nodes).all(is_other_member) {
            true => Ok(()),
            false => Err(Obstacle::Form("it may change the link that it follows")),
        }
    }
}
