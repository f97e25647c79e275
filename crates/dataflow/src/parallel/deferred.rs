//! Statements of a loop that are put off until their turn, and then run one at a time in the serial order.
//!
//! What they write, the *sinks*, needs no proof, as long as no other statement touches it. What else they read must be the same
//! when the turn comes. Other iterations do not write it, by the rest of the proof. So it is enough that their own iteration does
//! not either, or that it is a variable whose value is recorded.

use std::collections::BTreeSet;

use forkwise_program::{Span, VarId};

use super::{Decision, Obstacle, Parallel};
use crate::nest::{AccessId, ArrayId};

/// The statements of a loop that are put off, and what that takes.
#[derive(Default)]
pub struct Deferral {
    /// Their tokens.
    pub statements: Vec<Span>,
    /// The arrays that they write.
    pub sinks: BTreeSet<ArrayId>,
    /// The variables of an iteration or a thread that they read.
    pub recorded: BTreeSet<VarId>,
}

impl Parallel<'_> {
    fn position(&self, access: AccessId) -> Span {
        let access = &self.nest[access];
        self.nest.memory.program[*access.calls.first().unwrap_or(&access.at)].span
    }

    pub(super) fn is_deferred(&self, access: AccessId) -> bool {
        self.deferral.statements.iter().any(|it| it.contains(self.position(access)))
    }

    pub(super) fn find_sinks(&mut self) -> Decision {
        let nest = &self.nest;
        for (write, access) in nest.accesses.iter().filter(|(_, it)| it.writes && !nest.is_callees(it.array))
        {
            if !self.is_deferred(write) {
                continue;
            }
            if let Some(other) = nest.accesses_to(access.array).find(|&it| !self.is_deferred(it)) {
                return Err(Obstacle::Conflict(write, other, None));
            }
            self.deferral.sinks.insert(access.array);
        }
        Ok(())
    }

    /// Finds what must be recorded, once it is known what each thread has a copy of.
    pub(super) fn find_inputs(&mut self) -> Decision {
        let nest = &self.nest;
        for (read, access) in nest.accesses.iter().filter(|(_, it)| !nest.is_callees(it.array)) {
            if !self.is_deferred(read) || self.deferral.sinks.contains(&access.array) {
                continue;
            }
            let (array, is_own) = (access.array, self.own.iter().any(|it| it.array == access.array));
            let is_later = |&write: &AccessId| {
                self.position(write).end > self.position(read).start
                    || nest[write].loops.iter().skip(1).any(|it| access.loops.contains(it))
            };
            match nest.variable(array).filter(|_| is_own || nest[array].born.is_some()) {
                Some(variable) => _ = self.deferral.recorded.insert(variable),
                None if is_own || nest.writes_to(array).any(|it| is_later(&it)) => {
                    return Err(Obstacle::Form(
                        "what its deferred statements read would change before their turn",
                    ));
                }
                None => {}
            }
        }
        Ok(())
    }
}
