//! Skewing and tiling, for two nested loops of which neither is parallel.
//!
//! Iteration `j` of the inner loop in iteration `i` of the outer gets the *position* `j + skew*i`. If no dependence
//! leads to a lower position, rectangular tiles in `i` and position depend only on the tiles above and to the left of
//! them, and those on one antidiagonal can run together.

use std::collections::BTreeSet;

use forkwise_memory::EventKind;
use forkwise_memory::shape::jumps_out;
use forkwise_presburger::Set;
use forkwise_program::{StmtId, StmtKind};

use super::{Decision, Obstacle, Parallel, Traversal, Use};
use crate::Poly;
use crate::flow::Flow;
use crate::nest::{AccessId, ArrayId, LoopId};

/// The greatest skew that is tried.
const STEEPEST: i128 = 4;

/// How two nested loops are cut into tiles.
pub struct Wavefront {
    /// The inner loop, which ends the outer's body.
    pub inner: LoopId,
    /// By how many positions each outer iteration is shifted against the one before.
    pub skew: i128,
    /// The positions that are in use.
    pub positions: Set,
    /// The statements before the inner loop that only the tile with its first iteration runs. Every tile runs the
    /// others, which only set scalars.
    pub once: Vec<StmtId>,
}

const IMPERFECT: Obstacle = Obstacle::Form("its body is not an inner loop that can be cut into tiles");

impl Parallel<'_> {
    pub(super) fn make_wavefront(&mut self, arrays: &[ArrayId]) -> Decision {
        let (inner, before) = self.inner_loop().ok_or(IMPERFECT)?;
        if self.test_may_fail(inner) {
            return Err(Obstacle::Form(
                "tiles would skip the last test of its inner loop, which may end the program",
            ));
        }
        let once = self.sort_statements(inner, &before, arrays)?;
        self.check_scalars(inner)?;
        let mut conflicts = Vec::new();
        for &array in arrays {
            let is_inner = self.nest.writes_to(array).any(|it| self.nest[it].loops.contains(&inner));
            let depth = if self.nest[inner].steps(array) || !is_inner { 1 } else { 2 };
            let is_in_body = |it: AccessId| {
                self.nest[it].loops.contains(&inner) && self.nest[it].statement != self.nest[inner].statement
            };
            let is_reducible = self.is_scalar(array) && self.nest.accesses_to(array).all(is_in_body);
            if is_reducible && self.take_reduction(array) {
                continue;
            } else if self.is_scalar(array) {
                self.make_private(array, depth)?;
            } else if !is_inner
                || self.nest.accesses_to(array).any(|it| !self.nest[it].loops.contains(&inner))
                || self.make_private(array, 2).is_err()
            {
                conflicts.extend(self.conflicts(array)?);
            }
        }
        if self.own.iter().any(|own| matches!(own.used, Use::Scratch(_)) && (own.imported || own.exported)) {
            return Err(Obstacle::Form("a variable that its tiles would share is read after it"));
        }
        let (nest, counter) = (&self.nest, self.counter());
        for skew in 0..=STEEPEST {
            let shift = Poly::from(counter) * skew;
            let position = |access: AccessId, name: &str| {
                let within = if nest[access].loops.contains(&inner) {
                    nest[inner].counter.into()
                } else {
                    Poly::default()
                };
                nest.set([], &[(name.to_owned(), shift.clone() + within)])
            };
            let (first, second) = (counter.to_string(), crate::sets::twin(counter));
            let backward = format!("({first} < {second} and p > q) or ({first} > {second} and p < q)");
            let backward = nest.parse(&[first, second, "p".into(), "q".into()], "", &backward)?;
            let mut is_legal = true;
            for (a, b, meeting) in &conflicts {
                let placed = meeting
                    .intersect(&position(*a, "p")?)?
                    .intersect(&nest.second(&position(*b, "q")?, 0)?)?;
                is_legal = is_legal && placed.intersect(&backward)?.is_empty()?;
            }
            if is_legal {
                let (outer, trips) =
                    [self.root, inner].map(|it| nest[it].trips.clone().unwrap_or_default()).into();
                let bounds = [crate::Formula::below(&counter.into(), &outer)];
                let ends = self
                    .nest
                    .for_some(&nest.set(&bounds, &[("p".into(), shift + trips)])?, |atom| atom == counter)?;
                let positions = nest.values_of("p", &ends)?;
                self.order = Traversal::Wavefront(Wavefront { inner, skew, positions, once });
                return Ok(());
            }
        }
        Err(Obstacle::Conflict(conflicts[0].0, conflicts[0].1, None))
    }

    /// No tile runs the test that ends the inner loop. What that writes is dead, so only a failure in it could show.
    fn test_may_fail(&self, inner: LoopId) -> bool {
        let (nest, memory) = (&self.nest, self.nest.memory);
        let parts =
            nest.text(inner).condition.into_iter().flat_map(|test| memory.program.descendants(test.into()));
        let mut events = parts.flat_map(|part| memory.effects(nest.function, part).events);
        events.any(|it| !matches!(it.kind, EventKind::SetsErrno))
    }

    /// The counted loop that ends the body, and the statements before it.
    fn inner_loop(&self) -> Option<(LoopId, Vec<StmtId>)> {
        let (nest, program) = (&self.nest, self.nest.memory.program);
        let (mut last, mut before) = (nest.text(self.root).body, Vec::new());
        loop {
            last = match &program[last].kind {
                StmtKind::Block(all) => {
                    let (&last, others) = all.split_last()?;
                    before.extend(others);
                    last
                }
                &StmtKind::Labelled { body, .. } => body,
                _ => break,
            };
        }
        let (inner, found) =
            nest.loops.iter().find(|(_, it)| it.statement == last && it.parent == Some(self.root))?;
        let is_known = |poly: &Poly| {
            nest.atoms.free(poly.atoms()).all(|it| it == self.counter() || nest.is_testable(it))
        };
        let is_plain = |&stmt: &StmtId| jumps_out(program, stmt.into()).next().is_none();
        (found.trips.as_ref().is_some_and(is_known) && before.iter().all(is_plain)).then_some((inner, before))
    }

    /// Tells the statements that run once from those that every tile can repeat, as it does the headers.
    fn sort_statements(
        &self,
        inner: LoopId,
        before: &[StmtId],
        written: &[ArrayId],
    ) -> Decision<Vec<StmtId>> {
        let (nest, program) = (&self.nest, self.nest.memory.program);
        let is_under = |access: AccessId, stmt: StmtId| {
            program[stmt].span.contains(program[nest[access].statement].span)
        };
        let is_shared =
            |access: AccessId| !self.is_scalar(nest[access].array) && !nest.is_callees(nest[access].array);
        let is_changing = |access: AccessId| {
            is_shared(access) && (nest[access].writes || written.contains(&nest[access].array))
        };
        let mut once = Vec::new();
        for &stmt in before {
            let made: Vec<AccessId> = nest.accesses.keys().filter(|&it| is_under(it, stmt)).collect();
            if made.iter().any(|&it| is_changing(it)) {
                let is_lasting = |&it: &AccessId| {
                    let array = nest[it].array;
                    nest.is_callees(array)
                        || !nest[it].writes
                        || !self.is_scalar(array) && nest[array].born.is_none()
                };
                if !made.iter().all(is_lasting) || matches!(program[stmt].kind, StmtKind::Declare { .. }) {
                    return Err(IMPERFECT);
                }
                once.push(stmt);
            }
        }
        let is_repeated = |it: AccessId| {
            let is_header = [self.root, inner].iter().any(|&id| nest[it].statement == nest[id].statement);
            is_header && (!nest[it].loops.contains(&inner) || self.is_in_test(it, inner))
        };
        if nest.accesses.keys().any(|it| is_repeated(it) && is_changing(it)) {
            Err(IMPERFECT)
        } else {
            Ok(once)
        }
    }

    /// What the inner loop writes of the outer iteration's own variables must not pass from one tile to the next.
    fn check_scalars(&self, inner: LoopId) -> Decision {
        let nest = &self.nest;
        let writes = nest.accesses.values().filter(|it| it.writes && it.loops.contains(&inner));
        let written: BTreeSet<ArrayId> = writes.map(|it| it.array).collect();
        for array in written {
            let is_outer_induction = self.own.iter().any(|own| own.array == array);
            let is_seen_outside = |it: AccessId| {
                !nest[it].writes
                    && !nest[it].loops.contains(&inner)
                    && nest[it].statement == nest[self.root].statement
            };
            if is_outer_induction || nest.accesses_to(array).any(is_seen_outside) {
                return Err(IMPERFECT);
            }
            if nest[array].born == Some(1) && !nest[inner].steps(array) {
                let mut flow = Flow::alone(nest, array);
                for read in nest.reads_of(array).filter(|&it| nest[it].loops.contains(&inner)) {
                    if flow.exposed(read, 2)?.is_some() {
                        return Err(IMPERFECT);
                    }
                }
            }
        }
        Ok(())
    }
}
