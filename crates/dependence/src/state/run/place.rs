//! Loads and stores: to locals, to the parts under study, and to all other memory.

use forkwise_memory::shape::is_local;
use forkwise_memory::{Access, Mode, Object, Targets};
use forkwise_program::{ExprId, Storage, TypeKind, VarId};

use super::bounds::{holder, is_wide};
use super::expression::Results;
use super::path::{Path, point, shape};
use super::{Outcome, Refuted, Run, require};
use crate::state::logic::Fact;
use crate::state::part::{Claim, Part};
use crate::state::term::{Address, Kind, Nested, Step, Term, TermBase, range_of};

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
            &TermBase::Variable(variable) => Some(self.memory.points_to.variable(variable)),
            TermBase::Target(pointer) => self.targets.get(pointer).copied(),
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

    /// Whether a place lies in a part, or in the object that holds one or the pointer to it.
    pub(super) fn is_beside_part(&self, address: &Address) -> bool {
        self.starts
            .iter()
            .flatten()
            .any(|start| start.base == address.base || holder(start) == Some(&address.base))
    }

    /// Whether a place is in a member beside a part, to which the survey saw no store. The run then allows none.
    pub(super) fn is_left_alone(&self, address: &Address) -> bool {
        let mut parts = self.claims.iter().zip(&self.starts).filter(|((part, _), _)| !part.is_block);
        parts.any(|(_, start)| start.as_ref().is_some_and(|start| start.base == address.base))
            && self
                .surveyed(address)
                .is_some_and(|(member, _)| self.survey.stores.iter().all(|it| it.0 != member))
    }

    /// A pointer into a part must not be kept or looked at, since it would tell a copy from the original.
    pub(super) fn check_stays_inside(&self, value: &Term) -> Outcome {
        let address = value.unconverted().target();
        let objects = self.objects_at(&address).unwrap_or_default();
        require(
            !self.starts.iter().flatten().any(|start| start.base == address.base)
                && !self.overlaps_parts(objects),
        )
    }

    pub(super) fn overlaps_parts(&self, objects: Targets) -> bool {
        self.claims.iter().any(|(part, _)| self.memory.points_to.overlap(objects, part.objects))
    }

    pub(super) fn local_at(&self, address: &Address) -> Option<VarId> {
        match address.base {
            TermBase::Variable(variable) if is_local(self.memory.program, variable) => Some(variable),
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
        if self.is_beside_part(&address) {
            self.check_members(&path, &address, &point(&address.steps))?;
        }
        let results = if self.local_at(&address).is_some() {
            vec![self.load_local(path, address, place)]
        } else if let Some((part, steps)) = self.part_at(&address) {
            let Some(path) = self.in_bounds(path, part, &steps) else { return Ok(Vec::new()) };
            let is_unknown = self.adding_to.is_some() || path.has_additions(part) && !self.only_adds(at);
            let has_level = |run: &Self| {
                let margins = run.level_margins(part, &point(&steps));
                margins.is_ok_and(|all| all.iter().all(|it| run.knows(&path, it)))
            };
            match self.claims[part].1 {
                Claim::Reduced(_) => {
                    self.check_reduces(part, at).map(|()| vec![(path, self.unknown(range))])?
                }
                Claim::Restored(_) if is_unknown || self.is_aggregate(place) || !has_level(self) => {
                    vec![(path, self.unknown(range))]
                }
                Claim::Restored(_) => self.read_restored(path, part, &steps, range)?,
                _ => {
                    self.check_level(&path, part, &point(&steps))?;
                    let value = self.read_written(&path, part, &steps, range, at)?;
                    let value =
                        value.filter(|_| !self.is_aggregate(place)).unwrap_or_else(|| self.unknown(range));
                    vec![(path, value)]
                }
            }
        } else {
            self.check_misses_parts(&address, self.memory.objects_of(place))?;
            self.note_read(&path, &address);
            let value = Some(Kind::Initial(address.clone()).within(range)).filter(Term::is_small);
            let value = value.filter(|_| {
                self.is_left_alone(&address) || self.reads_constant(at, self.objects_at(&address))
            });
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
        if !self.is_followed(&address) {
            return (path, self.unknown(range));
        }
        if let Some(value) = path.locals.get(&address).cloned() {
            return (path, value);
        }
        let whole = path.locals.get(&Address { steps: Vec::new(), ..address.clone() });
        let value = match (whole, &address.steps[..]) {
            (Some(whole), &[Step::Field(field)]) => Kind::Member(whole.clone(), field).within(range),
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
            match self.is_followed(&address) {
                true => set_local(&mut path, address, value),
                false => path.locals.retain(|other, _| other.base != address.base),
            }
            return Ok(vec![path]);
        }
        self.check_stays_inside(&value)?;
        if self.is_beside_part(&address) {
            self.check_members(&path, &address, &point(&address.steps))?;
        }
        let Some((part, steps)) = self.part_at(&address) else {
            let objects = self.memory.objects_of(place);
            self.check_misses_parts(&address, objects)?;
            require(!self.is_left_alone(&address))?;
            self.note_store(&address, value);
            // What was there before the invocation began is none of its locals.
            if matches!(&address.base, TermBase::Target(it) if !matches!(it.kind(), Some(Kind::Parameter(_) | Kind::Initial(_))))
            {
                self.forget_locals(&mut path, objects);
            }
            return Ok(vec![path]);
        };
        let Some(mut path) = self.in_bounds(path, part, &steps) else { return Ok(Vec::new()) };
        self.check_level(&path, part, &point(&steps))?;
        if self.havoc_if_saved(&mut path, part) {
            return Ok(vec![path]);
        }
        match self.claims[part].1 {
            Claim::Reduced(_) => self.check_reduces(part, at).map(|()| vec![path]),
            Claim::Restored(_)
                if self.is_aggregate(place) || path.has_additions(part) && !self.only_adds(at) =>
            {
                Err(Refuted)
            }
            Claim::Restored(ref start) if self.adding_to.is_some() => {
                self.adding_to.iter_mut().for_each(|parts| _ = parts.insert(part));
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

    pub(super) fn note_read(&mut self, path: &Path, address: &Address) {
        let Some((part, steps)) = self.surveyed(address) else { return };
        self.findings.shapes.insert((part, shape(&point(&steps))));
        for (step, index) in steps.iter().enumerate().filter_map(|(step, it)| Some((step, it.index()?))) {
            if step == 0 {
                self.findings.starts.insert((part, self.member, index.on_entry()));
                continue;
            }
            let margins =
                path.facts.iter().filter_map(|it| if let Fact::Holds(it) = it { Some(&**it) } else { None });
            let bounds = margins.filter(|_| !index.is_older_than(0)).map(|margin| index + margin);
            let ends = bounds.chain([index.clone()]).filter(|it| it.is_older_than(0));
            self.findings.ends.extend(ends.map(|end| (part, self.member, step, end)));
        }
    }

    pub(super) fn note_store(&mut self, address: &Address, value: Term) {
        if let Some((part, steps)) = self.surveyed(address) {
            self.findings.stores.insert((part, self.member, steps, value));
        }
    }

    /// Whether a place in a local is known to be no other member than it seems.
    fn is_followed(&self, address: &Address) -> bool {
        let margins = self.member_margins(address, &point(&address.steps));
        margins.is_some_and(|all| all.into_iter().all(|it| Fact::holds(it).truth() == Some(true)))
    }
}

/// Gives a place in a local a value, and forgets the places that may overlap it.
pub fn set_local(path: &mut Path, address: Address, value: Term) {
    let is_apart = |other: &Address| {
        let pairs = other.steps.iter().zip(&address.steps);
        let different: Vec<(&Step, &Step)> = pairs.filter(|(a, b)| a != b).collect();
        // A change in one subscript may make up for one in another.
        match different[..] {
            [(Step::Index(a), Step::Index(b))] => !is_wide(&(a - b)) && (a - b).as_constant().is_some(),
            _ => different.iter().any(|pair| matches!(pair, (Step::Field(_), Step::Field(_)))),
        }
    };
    path.locals.retain(|other, _| other.base != address.base || is_apart(other));
    path.locals.insert(address, value);
}
