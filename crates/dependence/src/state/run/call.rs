//! Calls: of the recursion, of helpers, and of the library.

use forkwise_memory::shape::{
    arguments, body_nodes, direct_callee, has_declared_types, parameters, without_casts,
};
use forkwise_memory::{Access, Mode};
use forkwise_program::{Class, ExprId, FuncId, Length, Model, Node, Returns, TypeKind, Use};

use super::bounds::is_wide;
use super::expression::Results;
use super::path::{Path, Side, point};
use super::{Launch, Outcome, Refuted, Run, require};
use crate::state::Purpose;
use crate::state::part::{Claim, Holder, Part, Start, Subscript};
use crate::state::term::{Address, Nested, Step, Term, TermBase, range_of};

const MOST_NESTED: usize = 8;

impl Run<'_> {
    pub(super) fn call(&mut self, mut path: Path, call: ExprId, given: &[Term]) -> Results {
        let (memory, program) = (self.memory, self.memory.program);
        let callee = direct_callee(program, call);
        let effects = memory.effects(self.function(), call.into());
        require(effects.is_complete() && self.setting.work.spend(40 * effects.accesses.len()))?;
        let analysed =
            callee.filter(|&it| memory.world.is_analysed(it) && parameters(program, it).len() == given.len());
        match (analysed, callee.and_then(|it| program.model(it))) {
            (Some(member), _) if self.setting.members.contains(&member) => {
                self.recurse(&mut path, call, member, given)?
            }
            (Some(helper), _) if self.only_reworks_floats(&path, helper, &effects.accesses) => {
                given.iter().try_for_each(|value| self.check_stays_inside(value))?;
                self.note_stores(&effects.accesses);
                for index in self.claims_on(&effects.accesses) {
                    path.written[index].iter_mut().for_each(|it| it.last = None);
                }
            }
            (Some(helper), _) if self.is_worth_running(helper, &effects.accesses) => {
                for (&parameter, (value, &argument)) in
                    parameters(program, helper).iter().zip(given.iter().zip(arguments(program, call)))
                {
                    let value =
                        self.converted(&path, value.clone(), program[argument].ty, program[parameter].ty);
                    if memory.world.is_address_taken(parameter) {
                        self.check_stays_inside(&value)?;
                    }
                    super::place::set_local(&mut path, Address::of(parameter), value);
                }
                self.helpers.push((call, helper));
                let results = self.body(helper, path);
                self.helpers.pop();
                return results;
            }
            (Some(other), _) if memory.calls.is_recursive(other) && self.setting.purpose == Purpose::Jobs => {
                given.iter().try_for_each(|value| self.check_stays_inside(value))?;
                self.lend_scratch(&mut path, other, &effects.accesses)?;
            }
            (_, Some(model)) if matches!(model.class, Class::Exit | Class::Abort) => return Ok(Vec::new()),
            (_, Some(_)) if self.save_or_put_back(&mut path, call, given).is_some() => {
                return Ok(vec![(path, self.unknown_like(call))]);
            }
            (_, Some(model)) => self.library(&mut path, call, model, given)?,
            _ => {
                let mut callees = memory.calls.calls_in(self.function()).iter().filter(|it| it.0 == call);
                require(!callees.any(|(_, callee)| self.setting.members.contains(callee)))?;
                given.iter().try_for_each(|value| self.check_stays_inside(value))?;
                require(!self.touches_parts(&effects.accesses))?;
            }
        }
        for store in effects.accesses.iter().filter(|it| it.mode != Mode::Read) {
            self.forget_locals(&mut path, store.objects);
        }
        Ok(vec![(path, self.unknown_like(call))])
    }

    /// Whether a helper with a loop need not be run: all that it changes are floating-point globals, of which nothing could be
    /// proved anyway, and those that are claimed are scratch and have been written.
    fn only_reworks_floats(&self, path: &Path, helper: FuncId, accesses: &[Access]) -> bool {
        let (memory, program) = (self.memory, self.memory.program);
        let is_float = |access: &Access| {
            let part = access.place.root.variable().and_then(|it| Part::of_variable(memory, it));
            part.is_some_and(|it| matches!(program[it.ty].kind, TypeKind::Float(_)))
        };
        let is_fixed = |access: &Access| {
            !self.setting.stores.iter().any(|it| memory.points_to.overlap(it.objects, access.objects))
        };
        let is_written = |index: usize| {
            let (part, claim) = &self.claims[index];
            *claim == Claim::Scratch && part.is_whole_variable() && self.is_written(path, index, &[], &[])
        };
        matches!(self.setting.purpose, Purpose::Jobs | Purpose::Verdict)
            && !memory.calls.leads_to_recursion(helper)
            && body_nodes(program, helper).any(|it| matches!(it, Node::Stmt(it) if program.is_loop(it)))
            && accesses.iter().any(is_float)
            && accesses.iter().all(|it| is_float(it) || it.mode == Mode::Read && is_fixed(it))
            && self.claims_on(accesses).into_iter().all(is_written)
    }

    /// The positions of the claims whose parts some accesses may touch.
    fn claims_on(&self, accesses: &[Access]) -> Vec<usize> {
        let touches =
            |part: &Part| accesses.iter().any(|it| self.memory.points_to.overlap(it.objects, part.objects));
        (0..self.claims.len()).filter(|&index| touches(&self.claims[index].0)).collect()
    }

    /// Tells the survey of the globals that a call writes, which is not run.
    fn note_stores(&mut self, accesses: &[Access]) {
        let written =
            accesses.iter().filter(|it| it.mode == Mode::Write).filter_map(|it| it.place.root.variable());
        for part in written.filter_map(|it| Part::of_variable(self.memory, it)) {
            self.findings.stores.insert((part, self.member, Vec::new(), Term::default()));
        }
    }

    /// Another recursion may touch a part only if that is scratch to both. It leaves nothing there that may be read.
    fn lend_scratch(&mut self, path: &mut Path, callee: FuncId, accesses: &[Access]) -> Outcome {
        self.note_stores(accesses);
        for index in self.claims_on(accesses) {
            let (part, claim) = &self.claims[index];
            require(*claim == Claim::Scratch && self.setting.afterwards.is_scratch_in(callee, part))?;
            path.written[index].clear();
        }
        Ok(())
    }

    fn touches_parts(&self, accesses: &[Access]) -> bool {
        accesses.iter().any(|access| self.overlaps_parts(access.objects))
    }

    /// A helper is run if it may touch something that changes, or is simple enough for its result to tell something.
    fn is_worth_running(&self, helper: FuncId, accesses: &[Access]) -> bool {
        let (memory, program) = (self.memory, self.memory.program);
        let body = body_nodes(program, helper);
        let is_simple = body
            .enumerate()
            .all(|(count, node)| count < 100 && !matches!(node, Node::Stmt(it) if program.is_loop(it)));
        let changes = |access: &Access| {
            self.setting.stores.iter().any(|it| memory.points_to.overlap(it.objects, access.objects))
        };
        !memory.calls.is_recursive(helper)
            && self.helpers.len() < MOST_NESTED
            && (is_simple || accesses.iter().any(changes))
    }

    /// A call of the recursion gets each part as its caller did, and keeps the claims.
    fn recurse(&mut self, path: &mut Path, call: ExprId, callee: FuncId, given: &[Term]) -> Outcome {
        let (memory, program) = (self.memory, self.memory.program);
        require(has_declared_types(program, call, callee))?;
        let (mut passed, mut moves) = (Vec::new(), vec![Term::default(); self.claims.len()]);
        for (index, (part, claim)) in self.claims.iter().enumerate() {
            let Holder::Parameter(_) = part.holder else { continue };
            let [ours, theirs] =
                [self.member, callee].map(|it| part.holder.position(memory, it).ok_or(Refuted));
            let (own, position) = (parameters(program, self.member)[ours?], theirs?);
            let Address { base: TermBase::Target(pointer), steps } = given[position].target() else {
                return Err(Refuted);
            };
            let [Step::Index(by)] = &steps[..] else { return Err(Refuted) };
            require(
                pointer.kind() == Some(&super::Kind::Parameter(own)) && (by.is_zero() || claim.slides()),
            )?;
            moves[index] = by.clone();
            passed.push(position);
        }
        for (_, value) in given.iter().enumerate().filter(|(position, _)| !passed.contains(position)) {
            self.check_stays_inside(value)?;
        }
        for (index, (part, claim)) in self.claims.iter().enumerate() {
            let (Claim::Levelled(level) | Claim::Restored(Start::Blank(level, _))) = claim else {
                path.written[index].clear();
                continue;
            };
            let (ours, theirs) = self.at_both(path, &level.first, callee, given)?;
            if let Some(lowest) = &level.lowest {
                // Each copy holds as many cells before its pointer as the first call has, and those up to its level.
                // They exist, since the pointer goes only forward, and the caller has written the last of them.
                let (our_lowest, their_lowest) = self.at_both(path, lowest, callee, given)?;
                require(!is_wide(&moves[index]) && self.survey.shapes.iter().any(|(of, _)| of == part))?;
                for margin in [&moves[index], &(&theirs - &ours), &(their_lowest - our_lowest)] {
                    self.ensure(path, margin)?;
                }
            }
            let theirs = &theirs + &moves[index];
            let deeper = claim.slides()
                || self.setting.prover.at_most(&path.facts, &0.into(), &level.owned(&theirs, &ours));
            let marks_above =
                path.changes[index].iter().all(|it| self.is_before(path, level, &theirs, &point(&it.steps)));
            let above_floor = level.floor.is_none_or(|floor| {
                self.setting.prover.at_most(&path.facts, &floor.deeper.into(), &theirs.scaled(level.sign))
            });
            require(self.guessing || deeper && marks_above && above_floor)?;
            if matches!(claim, Claim::Levelled(_)) {
                for (_, shape) in self.survey.shapes.iter().filter(|(of, _)| of == part) {
                    let mut sides = self.all_cells(index, shape);
                    let [near, far] = [ours.clone(), theirs.shifted(-level.sign)];
                    *sides.get_mut(level.step).ok_or(Refuted)? =
                        if level.sign > 0 { Side::Index((near, far)) } else { Side::Index((far, near)) };
                    if let Some((step, highest)) = &level.highest
                        && let Some(Side::Index((_, high))) = sides.get_mut(*step)
                    {
                        let (ours, theirs) = self.at_both(path, highest, callee, given)?;
                        self.ensure(path, &(&ours - &theirs))?;
                        *high = theirs;
                    }
                    self.check_readable(path, index, &sides, call, true)?;
                }
                let mut written = std::mem::take(&mut path.written[index]);
                written.retain(|it| self.is_before(path, level, &theirs, &it.sides));
                path.written[index] = written;
            }
        }
        self.findings.calls.insert((self.member, callee, given.to_vec()));
        let launch = Launch { caller: self.member, callee, arguments: given.to_vec(), path: path.clone() };
        self.launches.push(launch);
        Ok(())
    }

    /// What a subscript is for this invocation, and for a call that it makes.
    fn at_both(
        &self,
        path: &Path,
        subscript: &Subscript,
        callee: FuncId,
        given: &[Term],
    ) -> Outcome<(Term, Term)> {
        let theirs = subscript
            .get(&callee)
            .and_then(|it| it.rewrite(&mut |atom| self.at_call(path, callee, given, atom)));
        subscript.get(&self.member).cloned().zip(theirs).ok_or(Refuted)
    }

    /// The box of all the cells of a part that have these steps but for their subscripts.
    pub(super) fn all_cells(&self, part: usize, shape: &[Step]) -> Vec<Side> {
        let (program, part) = (self.memory.program, self.claims[part].0);
        let (mut ty, largest) = (part.ty, i128::from(crate::state::LARGEST));
        let side = |(position, step): (usize, &Step)| match (step, &program[ty].kind) {
            (&Step::Field(field), _) => {
                ty = program[field].ty;
                Side::Field(field)
            }
            (_, &TypeKind::Array { element, length }) if position > 0 || !part.is_block => {
                ty = element;
                let length = if let Length::Fixed(length) = length { length.into() } else { largest };
                Side::Index((0.into(), (length - 1).into()))
            }
            _ => Side::Index(((-largest).into(), largest.into())),
        };
        shape.iter().enumerate().map(side).collect()
    }

    fn library(&mut self, path: &mut Path, call: ExprId, model: &Model, given: &[Term]) -> Outcome {
        let program = self.memory.program;
        let mut pointers: Vec<(Use, (&Term, &ExprId))> =
            model.uses().zip(given.iter().zip(arguments(program, call))).collect();
        pointers.retain(|(_, (_, argument))| range_of(program, program[**argument].ty).is_none());
        pointers.sort_by_key(|(usage, _)| *usage != Use::Read);
        let keeps_result =
            matches!(model.returns, Returns::Into(_)) && !forkwise_memory::is_discarded(program, call);
        for (usage, (pointer, &argument)) in pointers {
            let address = pointer.unconverted().target();
            if usage == Use::Callback {
                require(!self.touches_parts(&self.memory.effects(self.function(), call.into()).accesses))?;
            }
            // A pointer that was converted elsewhere no longer tells the type of its cells.
            let conversions = std::iter::successors(Some(pointer), |it| match it.kind()? {
                super::Kind::Converted(inner, _) => Some(inner),
                _ => None,
            });
            let is_plain =
                conversions.count() == 1 + usize::from(without_casts(program, argument) != argument);
            let factors = model.extent.iter().map(|&it| &given[it]).collect();
            let touched = self.extent(&address.steps, argument, factors).filter(|_| is_plain);
            if self.is_beside_part(&address) {
                self.check_extent(path, &address, touched.as_deref(), model)?;
            }
            let Some((part, steps)) = self.part_at(&address) else {
                self.check_misses_parts(&address, self.memory.points_to.targets(argument))?;
                require(matches!(usage, Use::Read | Use::Format) || !self.is_left_alone(&address))?;
                match usage {
                    Use::Read => self.note_read(path, &address),
                    Use::Write => self.note_store(&address, 0.into()),
                    _ => {}
                }
                continue;
            };
            require(!keeps_result && model.stores.is_none() && model.class != Class::Concurrency)?;
            let touched = touched.map(|sides| sides[address.steps.len() - steps.len()..].to_vec());
            let is_string = is_plain && usage == Use::Read && reads_string(program, call, argument);
            let touched = touched.or_else(|| self.string(path, part, point(&steps)).filter(|_| is_string));
            if let (Some(sides), Claim::Levelled(_)) = (&touched, &self.claims[part].1) {
                self.check_level(path, part, sides)?;
            }
            match (&self.claims[part].1, usage) {
                (Claim::Restored(_), Use::Read) => {}
                (Claim::Scratch | Claim::Levelled(_), Use::Read) => {
                    _ = self.check_readable(path, part, &touched.ok_or(Refuted)?, call, false)?
                }
                // Only these write all of their extent.
                (Claim::Scratch | Claim::Levelled(_), Use::Write) if fills(program, call) => {
                    self.write(path, part, touched.ok_or(Refuted)?, None)?
                }
                _ => return Err(Refuted),
            }
        }
        Ok(())
    }

    /// The cells from one up to a later one in which the invocation has stored a zero.
    fn string(&self, path: &Path, part: usize, mut sides: Vec<Side>) -> Option<Vec<Side>> {
        let (Side::Index((first, last)), row) = sides.split_last_mut()? else { return None };
        let zeros = path.written[part]
            .iter()
            .filter(|it| it.last.as_ref().is_some_and(|it| it.0.as_constant() == Some(0)));
        let mut ends = zeros.filter_map(|it| match it.sides.split_last()? {
            (Side::Index((end, _)), same) if same == row => Some(end),
            _ => None,
        });
        *last = ends.find(|end| self.setting.prover.at_most(&path.facts, first, end))?.clone();
        Some(sides)
    }

    /// Proves that the library stays in the member that it is given.
    fn check_extent(
        &mut self,
        path: &Path,
        address: &Address,
        touched: Option<&[Side]>,
        model: &Model,
    ) -> Outcome {
        let part = self.part_at(address).map(|(part, _)| self.claims[part].0);
        let is_copied_whole = part
            .is_some_and(|it| it.is_block || it.field.is_none() && matches!(it.holder, Holder::Global(_)));
        match touched {
            Some(sides) => self.check_members(path, address, sides),
            // It may only read such a part, and any of it.
            None if is_copied_whole => Ok(()),
            // With no count it touches one value, or a string, which ends within its array.
            None if model.extent.is_empty() && !self.may_be_longer(&address.base) => {
                self.check_members(path, address, &point(&address.steps))
            }
            None => Err(Refuted),
        }
    }

    /// The box that a number of bytes covers, from where an argument points.
    fn extent(&self, steps: &[Step], argument: ExprId, factors: Vec<&Term>) -> Option<Vec<Side>> {
        let program = self.memory.program;
        let pointer = without_casts(program, argument);
        let element = program.pointee(program[pointer].ty)?;
        (!matches!(program[element].kind, TypeKind::Void)).then_some(())?;
        let size = i128::from(program.size_of(element).filter(|&size| size > 0)?);
        let [bytes] = factors[..] else { return None };
        let count = bytes.modulo(1 << 64).divided(&size.into())?;
        // Of two unsigned terms, one may stand for a negative number.
        let wide =
            count.varying().iter().filter(|(atom, times)| *times > 0 && is_wide(&atom[0].clone().into()));
        (wide.count() < 2 && count.constant < 1 << 32).then_some(())?;
        let mut sides = point(steps);
        match sides.last_mut() {
            Some(Side::Index((_, high))) => *high = high.plus(1, &count).shifted(-1),
            _ => (count.as_constant() == Some(1)).then_some(())?,
        }
        Some(sides)
    }
}

pub fn library_name(program: &forkwise_program::Program, call: ExprId) -> &str {
    direct_callee(program, call).map_or("", |it| program[it].name.trim_start_matches("__builtin_"))
}

/// Whether a call reads an array of characters no further than its first zero.
fn reads_string(program: &forkwise_program::Program, call: ExprId, argument: ExprId) -> bool {
    let (name, ty) = (library_name(program, call), program[without_casts(program, argument)].ty);
    program.pointee(ty).and_then(|it| program.integer(it)).is_some_and(|it| it.bits == 8)
        && (["str", "ato"].iter().any(|it| name.starts_with(it))
            || ["puts", "printf"].iter().any(|it| name.ends_with(it)))
        && name != "strftime"
}

fn fills(program: &forkwise_program::Program, call: ExprId) -> bool {
    matches!(library_name(program, call), "memset" | "memcpy" | "memmove")
}
