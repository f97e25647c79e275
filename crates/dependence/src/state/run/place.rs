//! Loads and stores: to locals, to the parts under study, and to all other memory.

use forkwise_memory::shape::is_local;
use forkwise_memory::{Access, Mode, Object, Targets};
use forkwise_program::{ExprId, ExprKind, Length, Program, Storage, TypeKind, VarId};

use super::expression::Results;
use super::path::{Path, Side, point, shape};
use super::{Outcome, Refuted, Run, require};
use crate::state::LARGEST;
use crate::state::logic::Fact;
use crate::state::part::{Claim, Part};
use crate::state::term::{Address, Base, Kind, Step, Term, range_of, subscripts};

impl Run<'_> {
    /// The part that a place lies in, and the steps within it.
    pub(super) fn part_at(&self, address: &Address) -> Option<(usize, Vec<Step>)> {
        self.starts.iter().enumerate().find_map(|(part, start)| {
            let start = start.as_ref().filter(|start| start.base == address.base)?;
            Some((part, address.steps.strip_prefix(&start.steps[..])?.to_vec()))
        })
    }

    /// The objects that a place may lie in, if its base tells.
    fn objects_at(&self, address: &Address) -> Option<Targets> {
        match &address.base {
            &Base::Variable(variable) => Some(self.memory.points_to.variable(variable)),
            Base::Target(pointer) => self.targets.get(pointer).copied(),
        }
    }

    /// A place that lies in no part must be known to miss them all: by its base, or as another member of their struct.
    pub(super) fn check_misses_parts(&self, address: &Address, otherwise: Targets) -> Outcome {
        let objects = self.objects_at(address).unwrap_or(otherwise);
        for ((part, _), start) in self.claims.iter().zip(&self.starts) {
            let is_sibling = start.as_ref().is_some_and(|start| {
                let parting = start.steps.iter().zip(&address.steps).find(|(a, b)| a != b);
                start.base == address.base && matches!(parting, Some((Step::Field(_), Step::Field(_))))
            });
            require(is_sibling || !self.memory.points_to.overlap(objects, part.objects))?;
        }
        Ok(())
    }

    /// A pointer into a part must not be kept or looked at, since it would tell a copy from the original.
    pub(super) fn check_stays_inside(&self, value: &Term) -> Outcome {
        let address = value.unconverted().target();
        let is_part = self.starts.iter().flatten().any(|start| start.base == address.base);
        let objects = self.objects_at(&address).unwrap_or_default();
        require(
            !is_part
                && !self.claims.iter().any(|(part, _)| self.memory.points_to.overlap(objects, part.objects)),
        )
    }

    pub(super) fn local_at(&self, address: &Address) -> Option<VarId> {
        match address.base {
            Base::Variable(variable) if is_local(self.memory.program, variable) => Some(variable),
            _ => None,
        }
    }

    /// Whether the recursion never writes what this load reads, which lies in the `known` objects.
    pub(super) fn reads_constant(&self, at: ExprId, known: Option<Targets>) -> bool {
        let memory = self.memory;
        let disturbs = |load: &Access, store: &Access| {
            memory.points_to.overlap(known.unwrap_or(load.objects), store.objects)
                && !load.place.path.is_apart_from(&store.place.path, memory.program)
        };
        // Each call gives a parameter a new value, with no store.
        let is_rebound = |object: Object| {
            let Object::Variable(it) = object else { return false };
            matches!(memory.program[it].storage, Storage::Parameter(_))
                && memory.world.is_address_taken(it)
                && memory.program[it].owner.is_some_and(|owner| self.setting.reached.contains(&owner))
        };
        let effects = memory.effects(self.function(), at.into());
        effects.events.is_empty()
            && effects.accesses.iter().all(|load| {
                !self.setting.stores.iter().any(|store| disturbs(load, store))
                    && !memory.points_to.objects(known.unwrap_or(load.objects)).any(is_rebound)
            })
    }

    pub(super) fn load(&mut self, path: Path, pointer: &Term, place: ExprId, at: ExprId) -> Results {
        let program = self.memory.program;
        let (address, range) = (pointer.target(), range_of(program, program[place].ty));
        let claim = self.part_at(&address).map(|(part, _)| &self.claims[part].1);
        if !matches!(claim, Some(Claim::Scratch | Claim::Levelled(_))) {
            self.findings.elsewhere.insert(at);
        }
        let results = if self.local_at(&address).is_some() {
            vec![self.load_local(path, address, place)]
        } else if let Some((part, steps)) = self.part_at(&address) {
            let Some(path) = self.in_bounds(path, part, &steps) else { return Ok(Vec::new()) };
            require(is_subscripted(program, place) || self.stays_in_rows(&path, part, &point(&steps)))?;
            let is_blurred = self.swept.is_some() || path.is_swept(part) && !self.only_adds(at);
            match self.claims[part].1 {
                Claim::Reduced(_) => {
                    self.check_reduces(part, at).map(|()| vec![(path, self.unknown(range))])?
                }
                Claim::Restored(_) if is_blurred || self.is_aggregate(place) => {
                    vec![(path, self.unknown(range))]
                }
                Claim::Restored(_) => self.read_restored(path, part, &steps, range)?,
                _ => {
                    let value = self.read_written(&path, part, &steps, range, at)?;
                    let value =
                        value.filter(|_| !self.is_aggregate(place)).unwrap_or_else(|| self.unknown(range));
                    vec![(path, value)]
                }
            }
        } else {
            self.check_misses_parts(&address, self.memory.objects_of(place))?;
            self.note_read(&address);
            let value = Some(Term::atom(Kind::Initial(address.clone()), range)).filter(Term::is_tame);
            let value = value.filter(|_| self.reads_constant(at, self.objects_at(&address)));
            vec![(path, value.unwrap_or_else(|| self.unknown(range)))]
        };
        if program.pointee(program[place].ty).is_some() {
            for (_, value) in
                results.iter().filter(|(_, it)| it.kind().is_some_and(|it| !matches!(it, Kind::Pointer(_))))
            {
                self.targets.entry(value.clone()).or_insert(self.memory.points_to.targets(at));
            }
        }
        Ok(results)
    }

    fn is_aggregate(&self, place: ExprId) -> bool {
        let program = self.memory.program;
        matches!(
            program[program[place].ty].kind,
            TypeKind::Record(_) | TypeKind::Array { .. } | TypeKind::Other(_)
        )
    }

    fn load_local(&mut self, mut path: Path, address: Address, place: ExprId) -> (Path, Term) {
        let program = self.memory.program;
        let range = range_of(program, program[place].ty);
        if let Some(value) = path.locals.get(&address).cloned() {
            return (path, value);
        }
        let whole = path.locals.get(&Address { steps: Vec::new(), ..address.clone() });
        let value = match (whole, &address.steps[..]) {
            (Some(whole), &[Step::Field(field)]) => Term::atom(Kind::Member(whole.clone(), field), range),
            _ => self.unknown(range),
        };
        path.locals.insert(address, value.clone());
        (path, value)
    }

    pub(super) fn store(
        &mut self,
        mut path: Path,
        pointer: &Term,
        value: Term,
        place: ExprId,
        at: ExprId,
    ) -> Outcome<Vec<Path>> {
        let program = self.memory.program;
        let address = pointer.target();
        if let Some(local) = self.local_at(&address) {
            if !address.steps.is_empty() || self.memory.world.is_address_taken(local) {
                self.check_stays_inside(&value)?;
            }
            set_local(&mut path, address, value);
            return Ok(vec![path]);
        }
        self.check_stays_inside(&value)?;
        let Some((part, steps)) = self.part_at(&address) else {
            let objects = self.memory.objects_of(place);
            self.check_misses_parts(&address, objects)?;
            self.note_store(&address, value);
            // What was there before the invocation began is none of its locals.
            if matches!(&address.base, Base::Target(it) if !matches!(it.kind(), Some(Kind::Parameter(_) | Kind::Initial(_))))
            {
                self.forget_locals(&mut path, objects);
            }
            return Ok(vec![path]);
        };
        let Some(mut path) = self.in_bounds(path, part, &steps) else { return Ok(Vec::new()) };
        require(is_subscripted(program, place) || self.stays_in_rows(&path, part, &point(&steps)))?;
        if self.blur_if_saved(&mut path, part) {
            return Ok(vec![path]);
        }
        match self.claims[part].1 {
            Claim::Reduced(_) => self.check_reduces(part, at).map(|()| vec![path]),
            Claim::Restored(_) if self.is_aggregate(place) || path.is_swept(part) && !self.only_adds(at) => {
                Err(Refuted)
            }
            Claim::Restored(ref start) if self.swept.is_some() => {
                self.swept.iter_mut().for_each(|parts| _ = parts.insert(part));
                require(*start == super::Start::Any).map(|()| vec![path])
            }
            Claim::Restored(_) => {
                self.write_restored(path, part, &steps, value, range_of(program, program[place].ty))
            }
            _ => {
                self.write(&mut path, part, point(&steps), Some((value, self.trail(at)))).map(|()| vec![path])
            }
        }
    }

    fn check_reduces(&self, part: usize, at: ExprId) -> Outcome {
        let accesses = self.memory.effects(self.function(), at.into()).accesses;
        let is_it = |access: &Access| matches!((access.mode, &self.claims[part].1), (Mode::Reduce(a), &Claim::Reduced(b)) if a == b);
        require(accesses.iter().all(is_it))
    }

    pub(super) fn forget_locals(&self, path: &mut Path, written: Targets) {
        let points_to = &self.memory.points_to;
        path.locals.retain(|local, _| {
            !self.local_at(local).is_some_and(|it| points_to.overlap(points_to.variable(it), written))
        });
    }

    /// The part that a survey finds a place in, and the steps within it.
    fn surveyed(&self, address: &Address) -> Option<(Part, Vec<Step>)> {
        let part = Part::around(self.memory, self.member, address, &|it| self.targets.get(it).copied())?;
        let start = part.address(self.memory, self.member).filter(|start| start.base == address.base)?;
        Some((part, address.steps.strip_prefix(&start.steps[..])?.to_vec()))
    }

    pub(super) fn note_read(&mut self, address: &Address) {
        if let Some((part, mut steps)) = self.surveyed(address) {
            steps
                .iter_mut()
                .filter(|it| matches!(it, Step::Index(_)))
                .for_each(|it| *it = Step::Index(0.into()));
            self.findings.shapes.insert((part, steps));
        }
    }

    pub(super) fn note_store(&mut self, address: &Address, value: Term) {
        if let Some((part, steps)) = self.surveyed(address) {
            self.findings.stores.insert((part, self.member, steps, value));
        }
    }

    /// Whether a box that is reached by a pointer is not a flat view of several rows, as from `&board[0][0]`.
    pub(super) fn stays_in_rows(&self, path: &Path, part: usize, sides: &[Side]) -> bool {
        let all = self.all_cells(part, &shape(sides));
        matches!(self.claims[part].1, Claim::Reduced(_))
            || sides.windows(2).zip(all.iter().skip(1)).all(|pair| match pair {
                ([Side::Span(row, _), Side::Span(_, high)], Side::Span(_, last)) => {
                    row.as_constant().or(high.as_constant()).is_none()
                        || self.setting.prover.at_most(&path.facts, high, last)
                }
                _ => true,
            })
    }

    /// The path on which an access to a part stays inside it. A part is small, so adding to a subscript does not wrap.
    fn in_bounds(&self, path: Path, part: usize, steps: &[Step]) -> Option<Path> {
        let (program, part, largest) = (self.memory.program, self.claims[part].0, i128::from(LARGEST));
        let unsigned = subscripts(steps).filter(|index| index.range().is_some_and(|(low, _)| low == 0));
        let mut facts: Vec<Fact> = unsigned.map(|index| Fact::at_most(index, &largest.into())).collect();
        if let (
            Some(Step::Index(index)),
            TypeKind::Array { length: Length::Fixed(length @ 2..), .. },
            false,
        ) = (steps.first(), &program[part.ty].kind, part.is_block)
        {
            facts.push(Fact::at_most(index, &(i128::from(*length) - 1).into()));
        }
        self.assuming(path, facts)
    }
}

/// Whether a place is written as a subscript of an array, or as a member of such an element.
fn is_subscripted(program: &Program, place: ExprId) -> bool {
    match program[place].kind {
        ExprKind::Member(whole, _) => is_subscripted(program, whole),
        ExprKind::Deref(moved) => matches!(program[moved].kind, ExprKind::Offset { pointer, .. }
            if matches!(program[pointer].kind, ExprKind::Address(array)
                if matches!(program[program[array].ty].kind, TypeKind::Array { .. }))),
        _ => false,
    }
}

/// Gives a place in a local a value, and forgets the places that may overlap it.
pub fn set_local(path: &mut Path, address: Address, value: Term) {
    let differ = |(a, b): (&Step, &Step)| match (a, b) {
        (Step::Index(a), Step::Index(b)) => a.minus(b).as_constant().is_some_and(|it| it != 0),
        _ => a != b,
    };
    path.locals
        .retain(|other, _| other.base != address.base || other.steps.iter().zip(&address.steps).any(differ));
    path.locals.insert(address, value);
}
