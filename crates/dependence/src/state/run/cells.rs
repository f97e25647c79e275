//! The cells of the parts: which have changed, and which may be read.

use forkwise_program::ExprId;

use super::expression::Results;
use super::path::{Change, Path, Side, Written, point, shape};
use super::{Outcome, Refuted, Run, require};
use crate::state::logic::{Fact, equal};
use crate::state::part::{Claim, Level, Start};
use crate::state::term::{Kind, Range, Step, Term};

/// A restored part has at most this many changed cells at a time.
const MOST_CHANGES: usize = 12;

impl Level {
    /// Not negative for the subscripts that a call owns, if `first` is the first of them.
    pub(super) fn owned(&self, index: &Term, first: &Term) -> Term {
        (index - first).scaled(self.sign)
    }
}

/// The terms of which one is not negative if the two boxes are apart. `None` if they are of different members.
fn apart(a: &[Side], b: &[Side]) -> Option<Vec<Term>> {
    let mut ways = Vec::new();
    for pair in a.iter().zip(b) {
        match pair {
            (Side::Index((a_low, a_high)), Side::Index((b_low, b_high))) => {
                ways.extend([a_low - b_high - 1, b_low - a_high - 1]);
            }
            (a, b) if a != b => return None,
            _ => {}
        }
    }
    Some(ways)
}

/// The facts that hold if two boxes meet.
fn meeting(ways_apart: &[Term]) -> Vec<Fact> {
    ways_apart.iter().map(|it| Fact::holds(it.complement())).collect()
}

impl<'a> Run<'a> {
    fn initial(&self, part: usize, steps: &[Step], range: Option<Range>) -> Outcome<Term> {
        let mut address = self.starts[part].clone().ok_or(Refuted)?;
        address.steps.extend_from_slice(steps);
        let range = if *self.start_of(part) == Start::Flags { range.map(|_| (0, 1)) } else { range };
        Ok(Kind::Initial(address).within(range))
    }

    /// What the invocation found in a cell of a restored part.
    fn found(&self, path: &Path, part: usize, steps: &[Step], range: Option<Range>) -> Outcome<Term> {
        match self.start_of(part) {
            Start::Blank(level, blank) if range.is_some() && self.owns(path, level, &point(steps)) => {
                Ok((*blank).into())
            }
            _ => self.initial(part, steps, range),
        }
    }

    pub(super) fn is_unchanged(&self, path: &Path, part: usize, change: &Change) -> bool {
        let found = self.found(path, part, &change.steps, change.range);
        found.is_ok_and(|found| equal(&self.setting.prover, &path.facts, &found, &change.value, change.range))
    }

    /// Splits a path by which of the changed cells this one is, if any.
    fn identify(&mut self, path: Path, part: usize, steps: &[Step]) -> Results<Option<usize>> {
        let changes = path.changes[part].clone();
        if let Some(position) = changes.iter().position(|it| it.steps == steps) {
            return Ok(vec![(path, Some(position))]);
        }
        if changes.is_empty() {
            return Ok(vec![(path, None)]);
        }
        let cell = self.flattened(&path.facts, part, &point(steps))?;
        let (mut cases, mut rest) = (Vec::new(), path);
        for (position, change) in changes.iter().enumerate() {
            self.spend(&rest)?;
            let changed = self.flattened(&rest.facts, part, &point(&change.steps))?;
            let Some(ways) = apart(&cell, &changed) else { continue };
            let Some(same) = self.assuming(rest.clone(), meeting(&ways)) else { continue };
            cases.push((same, Some(position)));
            match self.assuming(rest, vec![Fact::one_holds(ways)]) {
                Some(other) => rest = other,
                None => return Ok(cases),
            }
        }
        cases.push((rest, None));
        Ok(cases)
    }

    pub(super) fn read_restored(
        &mut self,
        path: Path,
        part: usize,
        steps: &[Step],
        range: Option<Range>,
    ) -> Results {
        let cases = self.identify(path, part, steps)?;
        let read = |(path, position): (Path, Option<usize>)| {
            let value = match position {
                Some(position) => path.changes[part][position].value.clone(),
                None => self.found(&path, part, steps, range)?,
            };
            Ok((path, value))
        };
        cases.into_iter().map(read).collect()
    }

    pub(super) fn write_restored(
        &mut self,
        path: Path,
        part: usize,
        steps: &[Step],
        value: Term,
        range: Option<Range>,
    ) -> Outcome<Vec<Path>> {
        if *self.start_of(part) == Start::Flags {
            require(range.is_some() && self.setting.prover.is_within(&path.facts, &value, (0, 1)))?;
        }
        self.findings.marked.insert(self.claims[part].0);
        self.change(path, part, Change { steps: steps.to_vec(), value, range })
    }

    pub(super) fn change(&mut self, path: Path, part: usize, change: Change) -> Outcome<Vec<Path>> {
        let mut paths = Vec::new();
        for (mut path, position) in self.identify(path, part, &change.steps)? {
            let steps = position.map_or(change.steps.clone(), |it| path.changes[part].remove(it).steps);
            let [as_named, as_listed] = [change.clone(), Change { steps, ..change.clone() }];
            if !self.is_unchanged(&path, part, &as_listed)
                && (as_named == as_listed || !self.is_unchanged(&path, part, &as_named))
            {
                path.changes[part].push(as_listed);
                path.changes[part].sort_by(|a, b| a.steps.cmp(&b.steps));
            }
            require(path.changes[part].len() <= MOST_CHANGES)?;
            paths.push(path);
        }
        Ok(paths)
    }

    /// Whether all of a box lies at the invocation's level or beyond.
    fn owns(&self, path: &Path, level: &Level, sides: &[Side]) -> bool {
        let (Some(Side::Index((low, high))), Some(first)) =
            (sides.get(level.step), level.first.get(&self.member))
        else {
            return false;
        };
        let nearest = if level.sign > 0 { low } else { high };
        self.setting.prover.at_most(&path.facts, &0.into(), &level.owned(nearest, first))
    }

    /// Whether all of a box lies before the level that starts at `first`.
    pub(super) fn is_before(&self, path: &Path, level: &Level, first: &Term, sides: &[Side]) -> bool {
        let Some(Side::Index((low, high))) = sides.get(level.step) else { return false };
        let farthest = if level.sign > 0 { high } else { low };
        self.setting.prover.at_most(&path.facts, &level.owned(farthest, first), &(-1).into())
    }

    fn level(&self, part: usize) -> Option<&'a Level> {
        if let Claim::Levelled(level) = &self.claims[part].1 { Some(level) } else { None }
    }

    fn may_meet(&self, facts: &[Fact], part: usize, a: &[Side], b: &[Side]) -> bool {
        let (Ok(a), Ok(b)) = (self.flattened(facts, part, a), self.flattened(facts, part, b)) else {
            return true;
        };
        apart(&a, &b).is_some_and(|ways| !self.setting.prover.excludes(facts, &meeting(&ways)))
    }

    /// Writes a box of a part that is scratch or levelled.
    pub(super) fn write(
        &mut self,
        path: &mut Path,
        part: usize,
        sides: Vec<Side>,
        last: Option<(Term, super::Trail)>,
    ) -> Outcome {
        require(self.guessing || self.level(part).is_none_or(|level| self.owns(path, level, &sides)))?;
        let Path { facts, written, .. } = path;
        written[part].retain(|it| it.sides != sides);
        for earlier in written[part].iter_mut().filter(|it| it.last.is_some()) {
            if self.may_meet(facts, part, &earlier.sides, &sides) {
                earlier.last = None;
            }
        }
        written[part].push(Written { sides, last });
        Ok(())
    }

    /// Any one cell of a box, and the facts that say so.
    pub(super) fn any_cell(&mut self, sides: &[Side]) -> (Vec<Side>, Vec<Fact>) {
        let (mut cell, mut facts) = (sides.to_vec(), Vec::new());
        for side in &mut cell {
            if let Side::Index((low, high)) = side
                && low != high
            {
                let index = self.unknown(None);
                facts.extend([Fact::at_most(&*low, &index), Fact::at_most(&index, &*high)]);
                *side = Side::Index((index.clone(), index));
            }
        }
        (cell, facts)
    }

    /// Whether a cell of which `given` holds is one that the invocation has written.
    pub(super) fn is_written(&self, path: &Path, part: usize, cell: &[Side], given: &[Fact]) -> bool {
        let boxes = path.written[part].iter().filter(|it| it.sides.len() <= cell.len());
        let outside = boxes.filter_map(|it| apart(&it.sides, cell)).map(Fact::one_holds);
        self.setting.prover.excludes(&path.facts, &given.iter().cloned().chain(outside).collect::<Vec<_>>())
    }

    /// Proves that an inherited cell is among those that the level says its callers provide.
    fn check_inherited(&self, facts: &[Fact], level: &Level, cell: &[Side]) -> Outcome {
        let lowest = level.lowest.iter().map(|bound| (level.step, bound, 1));
        for (step, bound, sign) in lowest.chain(level.highest.iter().map(|(step, bound)| (*step, bound, -1)))
        {
            let Some(Side::Index((index, _))) = cell.get(step) else { continue };
            let margin = (index - bound.get(&self.member).ok_or(Refuted)?).scaled(sign);
            require(self.setting.prover.at_most(facts, &0.into(), &margin))?;
        }
        Ok(())
    }

    /// Proves that no cell of a box holds what an earlier call left there. Records the stores that it may hold, for a
    /// read or a call at `at`, and returns the one that it surely holds.
    pub(super) fn check_readable(
        &mut self,
        path: &Path,
        part: usize,
        sides: &[Side],
        at: ExprId,
        is_call: bool,
    ) -> Outcome<Option<Term>> {
        if !is_call {
            self.check_within_wholes(path, part, sides)?;
        }
        let (cell, mut given) = self.any_cell(sides);
        let (prover, key) = (&self.setting.prover, (self.claims[part].0, self.trail(at)));
        let mut inherits = false;
        if let Some(level) = self.level(part) {
            let (Some(Side::Index((index, _))), Some(first)) =
                (cell.get(level.step), level.first.get(&self.member))
            else {
                return Err(Refuted);
            };
            let owned = level.owned(index, first);
            let inherited = [&given[..], &[Fact::holds(owned.complement())]].concat();
            inherits = !prover.excludes(&path.facts, &inherited);
            if inherits && !self.guessing {
                self.check_inherited(&[&path.facts[..], &inherited].concat(), level, &cell)?;
            }
            given.push(Fact::holds(owned));
            // Callers are only held to write the cells of the shapes that the survey saw.
            require(!inherits || self.survey.shapes.contains(&(key.0, shape(sides))))?;
        }
        require(self.guessing || self.is_written(path, part, &cell, &given))?;
        let facts = [&path.facts[..], &given].concat();
        let is_possible = !prover.excludes(&path.facts, &given);
        let may_hold = |it: &&Written| is_possible && self.may_meet(&facts, part, &it.sides, &cell);
        let seen: Vec<&Written> = path.written[part].iter().filter(may_hold).collect();
        if !self.guessing {
            let stores = seen.iter().map(|it| it.last.as_ref().map(|(_, trail)| trail.clone())).collect();
            let findings = &mut self.findings;
            let all = if is_call { &mut findings.handed_down } else { &mut findings.own };
            let known = all.entry(key.clone()).or_insert_with(|| Clone::clone(&stores));
            if *known != stores {
                known.extend(stores);
                findings.ambiguous.insert(key.clone());
            }
            findings.inherited.extend((inherits && !is_call).then_some(key));
        }
        let sure = seen.iter().find(|it| it.sides == sides).and_then(|it| it.last.as_ref());
        Ok(sure.map(|(value, _)| value.clone()))
    }

    /// Reads a cell of a part that is scratch or levelled. Its value may be unknown.
    pub(super) fn read_written(
        &mut self,
        path: &Path,
        part: usize,
        steps: &[Step],
        range: Option<Range>,
        at: ExprId,
    ) -> Outcome<Option<Term>> {
        let (cell, level) = (point(steps), self.level(part));
        let value = self.check_readable(path, part, &cell, at, false)?;
        match level.and_then(|level| Some((level, level.first.get(&self.member)?))) {
            Some((level, first)) if value.is_none() && self.is_before(path, level, first, &cell) => {
                self.initial(part, steps, range).map(Some)
            }
            _ => Ok(value),
        }
    }
}
