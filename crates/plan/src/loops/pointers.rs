//! Puts to the provers the data that a loop reaches through pointers which change from iteration to iteration.
//!
//! The polyhedral model knows nothing of where such pointers lead. It takes two arrays to be apart if no access to one
//! ever meets an access to the other, and one array to be free of conflicts if no two iterations meet on it. Each of its
//! accesses stands for some of those that the effects list for the same load, store or call, and all of these are asked
//! about. Only unconditional proofs count, since the guards of a function say nothing of a loop inside it.

use std::collections::BTreeMap;

use forkwise_control::{Scope, scopes};
use forkwise_dataflow::{Access, ArrayId, Nest};
use forkwise_memory::shape::direct_callee;
use forkwise_memory::{Mode, Path};
use forkwise_program::{ExprKind, StmtId};

use super::Planner;
use crate::question::{Answer, Proof, Question, Touch};

impl Planner<'_, '_> {
    /// Proves two arrays of a loop apart, or the iterations apart on one.
    pub(super) fn separate(&self, stmt: StmtId, nest: &Nest, [a, b]: [ArrayId; 2]) -> Option<Proof> {
        let (program, function, mut proof) = (self.memory.program, self.function, Proof::default());
        let loops_around = |touch: &Touch| {
            let around = scopes(program, function, touch.access.origin.at.into()).into_iter();
            let loops = around.filter_map(|it| if let Scope::Loop(stmt) = it { Some(stmt) } else { None });
            Vec::from_iter(loops.filter(|&it| program[stmt].span.contains(program[it].span)))
        };
        let (these, those) = (self.touches(nest, a)?, self.touches(nest, b)?);
        // Such arrays are never copied, and the model has taken them to overlap. So within one call they may do that.
        let is_left_in_place = |array: ArrayId| {
            !nest.is_named_on_entry(&nest[array]) && nest.chain.as_ref().is_none_or(|it| it.nodes != array)
        };
        let pairs = these.iter().flat_map(|x| those.iter().flat_map(move |y| [(x, y), (y, x)]));
        for (first, second) in
            pairs.filter(|(x, y)| (x.access.mode, y.access.mode) != (Mode::Read, Mode::Read))
        {
            let shared = loops_around(first).into_iter().filter(|it| loops_around(second).contains(it));
            let iterations = if a == b { vec![Some(stmt)] } else { shared.map(Some).chain([None]).collect() };
            for across in iterations {
                // No prover of cells holds one run of a call against itself.
                let is_whole = across.is_none() && first.access.origin.at == second.access.origin.at;
                if is_whole && [a, b].into_iter().all(is_left_in_place) {
                    continue;
                }
                let first = &Touch { is_whole, ..first.clone() };
                match self.context.provers.ask(Question { function, first, second, across }, &[]) {
                    Answer::Independent(found) if found.is_unconditional() => proof.extend(found),
                    _ => return None,
                }
            }
        }
        Some(proof)
    }

    /// The effects that the accesses to an array may stand for. Effects leave out what a callee makes for itself.
    fn touches(&self, nest: &Nest, array: ArrayId) -> Option<Vec<Touch>> {
        let (memory, program, mut touches) = (self.memory, self.memory.program, Vec::new());
        let mut made_inside = nest.arrays.iter().filter(|&(id, it)| it.born.is_some() || nest.is_callees(id));
        if made_inside
            .any(|(id, it)| id == array || memory.points_to.overlap(it.objects, nest[array].objects))
        {
            return None;
        }
        let mut uses = BTreeMap::<_, Vec<&Access>>::new();
        for access in nest.accesses_to(array).map(|it| &nest[it]) {
            let is_load = matches!(program[access.at].kind, ExprKind::Load(_));
            uses.entry((*access.calls.first().unwrap_or(&access.at), access.writes, is_load))
                .or_default()
                .push(access);
        }
        for ((at, writes, is_load), accesses) in uses {
            let mut found = memory.effects(self.function, at.into()).accesses;
            found.retain(|it| !(writes && it.mode == Mode::Read || is_load && it.mode == Mode::Write));
            if let Some(own) =
                accesses.iter().map(|it| self.effects_in_callee(it)).collect::<Option<Vec<_>>>()
            {
                found
                    .retain(|it| own.iter().flatten().any(|own| !own.is_apart_from(&it.place.path, program)));
            }
            found.first()?;
            touches.extend(found.into_iter().map(|it| Touch { is_exclusive: false, ..Touch::in_place(it) }));
        }
        Some(touches)
    }

    /// The members that a load or a store of a callee touches. Not all that its call does is then of interest.
    fn effects_in_callee(&self, access: &Access) -> Option<Vec<Path>> {
        let (memory, program) = (self.memory, self.memory.program);
        let callee = direct_callee(program, *access.calls.last()?)?;
        let is_in_callee = program[callee].definition.as_ref()?.span.contains(program[access.at].span);
        program.accessed_place(access.at).filter(|_| is_in_callee)?;
        let found = memory.effects(callee, access.at.into()).accesses;
        let is_through_pointer =
            !found.is_empty() && found.iter().all(|it| it.place.root.variable().is_none());
        is_through_pointer.then(|| found.into_iter().map(|it| it.place.path).collect())
    }
}
