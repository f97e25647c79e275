//! Statements that are the source of no read, and then those that only such statements read, and so on.
//!
//! The search starts from stores to array elements. A scalar is looked at once a dead statement reads it.

use std::collections::{BTreeMap, BTreeSet};

use cranelift_entity::EntityRef;
use forkwise_memory::shape::{assigned_place, called_model, expressions, is_local, is_volatile};
use forkwise_presburger::Result;
use forkwise_program::{Class, ExprKind, StmtId, StmtKind, Use};

use super::{Finding, Lint, Rule};
use crate::atom::index_of;
use crate::flow::Flow;
use crate::nest::{AccessId, ArrayBase, ArrayId};

/// For each write to an array that may be dead: the reads that may see it.
type Readers = BTreeMap<AccessId, Vec<AccessId>>;

impl Lint<'_> {
    pub(super) fn dead_stores(&self) -> Vec<Finding> {
        let nest = self.nest;
        let is_element = |write: AccessId| nest[write].steps.iter().any(|step| index_of(step).is_some());
        let stores = nest.accesses.keys().filter(|&it| self.is_plain_store(it) && is_element(it));
        let mut pending: BTreeSet<ArrayId> = stores.map(|it| nest[it].array).collect();
        let (mut seen, mut readers, mut dead, mut found) =
            (BTreeSet::new(), Readers::new(), BTreeSet::<StmtId>::new(), Vec::new());
        loop {
            for array in std::mem::take(&mut pending).into_iter().filter(|&array| seen.insert(array)) {
                readers.extend(nest.context.fuel().sparingly(|| self.readers(array)).unwrap_or_default());
            }
            let is_dead = |(&write, reads): (&AccessId, &Vec<AccessId>)| {
                let is_idle = |&read: &AccessId| {
                    dead.contains(&nest[read].statement)
                        || nest[read].statement == nest[write].statement && self.is_removable(write)
                };
                (reads.iter().all(is_idle) && (is_element(write) || !reads.is_empty())).then_some(write)
            };
            let Some(write) = readers.iter().find_map(is_dead) else { return found };
            let feeds_others = readers
                .remove(&write)
                .unwrap_or_default()
                .iter()
                .any(|&read| nest[read].statement != nest[write].statement);
            let name = if nest[write].at == nest[write].reference {
                nest[nest[write].array].name.clone()
            } else {
                self.notation.reference(write)
            };
            let who = if feeds_others { "only dead stores read" } else { "nothing reads" };
            found.push(self.finding(
                Rule::DeadStore,
                write,
                format!("{who} the value that is stored in `{name}`"),
            ));
            if self.is_removable(write) {
                dead.insert(nest[write].statement);
                let reads = nest
                    .accesses
                    .iter()
                    .filter(|(id, it)| it.statement == nest[write].statement && !nest.is_to_counter(*id));
                pending.extend(reads.map(|(_, it)| it.array));
            }
        }
    }

    /// Whether a read's statement could turn out to be dead.
    fn may_be_idle(&self, read: AccessId) -> bool {
        let (nest, access) = (self.nest, &self.nest[read]);
        let mut later =
            nest.accesses.iter().skip(read.index()).take_while(|(_, it)| it.statement == access.statement);
        access.calls.is_empty() && later.any(|(id, _)| self.is_plain_store(id))
    }

    fn is_plain_store(&self, access: AccessId) -> bool {
        let (program, access) = (self.nest.memory.program, &self.nest[access]);
        let is_store = assigned_place(program, access.at).is_some()
            || access.steps.is_empty() && access.at == access.reference;
        access.writes
            && access.certain
            && access.calls.is_empty()
            && is_store
            && !is_volatile(program, program[access.reference].ty)
    }

    /// Whether a write is all that its statement does.
    fn is_removable(&self, write: AccessId) -> bool {
        let (nest, program, stmt) = (self.nest, self.nest.memory.program, self.nest[write].statement);
        let is_pure = |expr: forkwise_program::ExprId| match program[expr].kind {
            ExprKind::Call { .. } => {
                let model = called_model(program, expr);
                model.is_some_and(|it| {
                    it.class == Class::Plain && it.arguments.iter().all(|&used| used == Use::Value)
                })
            }
            _ => true,
        };
        matches!(program[stmt].kind, StmtKind::Expr(_) | StmtKind::Declare { .. })
            && expressions(program, stmt.into()).all(is_pure)
            && nest.accesses.iter().all(|(id, it)| id == write || it.statement != stmt || !it.writes)
    }

    /// Whether an array is gone, or out of reach, when the function returns.
    fn is_temporary(&self, array: ArrayId) -> bool {
        let (nest, memory) = (self.nest, self.nest.memory);
        match nest[array].base {
            ArrayBase::Variable(variable, _) => is_local(memory.program, variable),
            ArrayBase::Fresh(_) => {
                nest[array].roots.iter().flatten().any(|&root| memory.flow(nest.function).accepts_copy(root))
            }
            _ => false,
        }
    }

    fn readers(&self, array: ArrayId) -> Result<Readers> {
        let nest = self.nest;
        // A program that walks across its rows may well clear them first.
        if nest.accesses_to(array).any(|it| nest[it].written.is_some()) {
            return Ok(Readers::new());
        }
        let aliases =
            nest.touched().into_iter().filter(|&other| other != array && nest.may_overlap(array, other));
        let mut readers: Readers = nest
            .accesses_to(array)
            .filter(|&it| self.is_plain_store(it))
            .map(|it| (it, Vec::new()))
            .collect();
        let may_follow = |write: AccessId, later: AccessId| {
            later > write || later != write && nest.common_loops(write, later) > 0
        };

        let foreign: Vec<AccessId> = aliases.flat_map(|other| nest.reads_of(other)).collect();

        let mut flow = Flow::alone(nest, array);
        if !self.is_temporary(array) {
            readers.retain(|&write, _| {
                flow.writes().iter().any(|&later| may_follow(write, later) && nest[later].certain)
            });
            if !readers.is_empty() {
                for (write, last) in flow.body(&[])?.last {
                    if !last.is_empty()? {
                        readers.remove(&write);
                    }
                }
            }
        }
        for read in nest.reads_of(array).chain(foreign) {
            if readers.iter().any(|(&write, reads)| {
                may_follow(write, read) && reads.iter().all(|&it| self.may_be_idle(it))
            }) {
                let cells = if nest[read].array == array {
                    flow.instances(read, &[])?
                } else {
                    nest.set(nest[read].guard.iter(), &[])?
                };
                for (write, _) in flow.origins(read, cells, 0)?.writes {
                    readers.get_mut(&write).into_iter().for_each(|reads| reads.push(read));
                }
            }
        }
        // A store that never runs is not reported.
        let mut running = Readers::new();
        for (write, reads) in readers {
            if !reads.is_empty() || !nest.set(nest[write].guard.iter(), &[])?.is_empty()? {
                running.insert(write, reads);
            }
        }
        Ok(running)
    }
}
