//! One array or scalar of a function, and whether its accesses can be sent elsewhere.

use std::cell::OnceCell;

use forkwise_dataflow::{AccessId, ArrayBase, ArrayId, CELL, Meaning, Parameter, place};
use forkwise_memory::shape::{is_local, takes_literal_address};
use forkwise_presburger::{Error, Relation, Result, Set};
use forkwise_program::{StmtId, StmtKind, TypeId};

use super::origin::{self, Origin};
use super::space::Space;

pub struct Array<'n> {
    pub space: &'n Space<'n>,
    pub id: ArrayId,
    /// The type of its cells.
    pub ty: TypeId,
    /// The loads and stores that are rewritten.
    pub reads: Vec<AccessId>,
    pub writes: Vec<AccessId>,
    /// From each instance of a read to those that it may see.
    pub definitions: Relation,
    /// The instances of the writes.
    pub written: Set,
    /// Whether code that is not rewritten may read what they leave.
    pub is_live: bool,
    /// Whether it outlives the function, and no such code runs before that returns.
    pub waits_for_return: bool,
    /// The statement before which its storage is allocated, and the variable that tells there where it starts.
    pub site: StmtId,
    pub origin: Option<Origin>,
    /// The parameters whose values are known at the site.
    pub parameters: Vec<&'n Parameter>,
    /// Their values for which it may be expanded.
    pub valid: Set,
    conflicts: OnceCell<Result<Relation>>,
}

impl<'n> Array<'n> {
    /// Nothing if no loop of the function reuses or fills it. The error says why it must stay as it is.
    pub fn of(space: &'n Space<'n>, id: ArrayId) -> std::result::Result<Option<Self>, &'static str> {
        let (nest, program) = (space.nest, space.nest.memory.program);
        let is_written =
            |it: AccessId| nest[it].writes && nest[it].calls.is_empty() && !nest[it].loops.is_empty();
        let Some(first) = nest.accesses_to(id).find(|&it| is_written(it)) else { return Ok(None) };
        if Space::counts(nest, first) || nest[id].born.is_some_and(|depth| depth > 0) {
            return Ok(None);
        }
        let ty = place(nest, first)
            .map(|it| program[it].ty)
            .ok_or("it is not written by plain stores of numbers")?;
        let is_one_block = match nest[id].base {
            ArrayBase::Pointer(atom) => nest[atom].depth == 0,
            ArrayBase::Variable(..) | ArrayBase::Fresh(_) => true,
            _ => false,
        };
        if !is_one_block {
            return Err("it is not one block of memory");
        }
        let is_own = |&it: &AccessId| {
            nest[it].array == id && place(nest, it).is_some_and(|it| program.same_type(program[it].ty, ty))
        };
        let all =
            nest.accesses.keys().filter(|&it| nest[it].array == id || nest.may_overlap(id, nest[it].array));
        let (own, others): (Vec<AccessId>, Vec<AccessId>) = all.partition(is_own);
        let (writes, reads): (Vec<AccessId>, Vec<AccessId>) = own.iter().partition(|&&it| nest[it].writes);
        let precedes = |a: AccessId, b: AccessId| {
            a < b && nest.common_loops(a, b) == 0 && nest[a].statement != nest[b].statement
        };
        let later: Vec<AccessId> =
            others.into_iter().filter(|&it| !writes.iter().all(|&write| precedes(it, write))).collect();
        // What comes afterwards finds the last values in place, unless a sure write of its own hides which they are.
        if !later
            .iter()
            .all(|&it| own.iter().all(|&own| precedes(own, it)) && !(nest[it].writes && nest[it].certain))
        {
            return Err("a call, an initializer or another name touches it among its writes");
        }
        let is_dead = nest.variable(id).is_some_and(|it| is_local(program, it)) && later.is_empty();
        let is_callers = match nest[id].base {
            ArrayBase::Pointer(atom) => matches!(nest[atom].meaning, Meaning::Content(_, _, None)),
            _ => nest.variable(id).is_some_and(|it| !is_local(program, it)),
        };
        let site =
            origin::site(nest, &writes).ok_or("its storage would have to be allocated inside a macro")?;
        let is_bare = matches!(program[site].kind, StmtKind::Expr(_));
        let mut enclosed = own.iter().map(|&it| nest[it].at.into()).chain(is_bare.then_some(site.into()));
        if enclosed.any(|it| takes_literal_address(program, it)) {
            return Err("the block around one of its accesses would end the life of a compound literal");
        }
        let is_known = |parameter: &&Parameter| origin::can_capture(nest, parameter, site, &writes);
        let parameters: Vec<&Parameter> = space.notation.parameters().filter(is_known).collect();
        if !space.declared.parameters().iter().all(|name| parameters.iter().any(|it| it.name == *name)) {
            return Err("a variable of a declared range cannot be tested before its writes");
        }
        let valid = space.valid([id], |name| parameters.iter().any(|it| it.name == name));
        let valid =
            valid.ok().filter(|it| it.is_empty() == Ok(false)).ok_or("a subscript may leave its row")?;
        let origin = Origin::of(nest, id, site, &own);
        let build = || -> Result<Self> {
            let mut array = Array {
                definitions: space.nothing()?,
                written: space.instances(&writes)?,
                is_live: !is_dead,
                waits_for_return: is_callers && later.is_empty(),
                conflicts: OnceCell::new(),
                space,
                id,
                ty,
                reads,
                writes,
                site,
                origin,
                parameters,
                valid,
            };
            array.written = array.known(&array.written)?;
            for &read in &array.reads {
                let source = space.sources.iter().find(|it| it.read == read).ok_or(Error::Quota)?;
                array.definitions = array.definitions.union(&array.seen_by(source)?)?;
            }
            array.definitions = array.definitions.coalesce()?;
            Ok(array)
        };
        build().map(Some).map_err(|_| "its sources are beyond the budget")
    }

    fn seen_by(&self, source: &forkwise_dataflow::Source) -> Result<Relation> {
        let seen = self.space.definitions(source, |write| self.writes.contains(&write))?;
        // A source that is beyond the budget names instances that do not exist.
        self.known(&seen.wrap()?)?.unwrap()?.to(&self.written.union(&self.bottom()?)?)
    }

    /// The definitions of a read for each cell that it may touch, if the code can tell the subscripts of that cell.
    pub fn definitions_by_cell(&self, read: AccessId) -> Option<Relation> {
        let nest = self.space.nest;
        let is_regular = nest[read].subscripts.iter().all(|it| nest.atoms.is_regular(it));
        self.step_sizes().filter(|_| !is_regular)?;
        self.seen_by(&self.space.notation.source_by_cell(read).ok()?).ok()
    }

    /// The bytes by which each subscript moves, if they are constants.
    pub fn step_sizes(&self) -> Option<Vec<u64>> {
        let program = self.space.nest.memory.program;
        let sizes = std::iter::successors(Some(self.origin?.element), |&ty| program.element(ty))
            .map(|ty| program.size_of(ty));
        sizes.map(|size| size.filter(|&it| it > 0)).collect()
    }

    /// A set for any values of the parameters that the code cannot name, and only for the declared values of the others.
    pub fn known(&self, set: &Set) -> Result<Set> {
        let is_known =
            |name: &str| name.starts_with(CELL) || self.parameters.iter().any(|it| it.name == name);
        set.for_some(|name| !is_known(name))?.provided(&self.space.declared)?.coalesce()
    }

    pub fn bottom(&self) -> Result<Set> {
        self.space.set(&self.space.padded(-1, &[]))
    }

    pub fn accesses(&self) -> Vec<AccessId> {
        [&self.reads[..], &self.writes].concat()
    }

    /// Whether all its writes are to one cell.
    pub fn is_scalar(&self) -> bool {
        self.writes.iter().all(|&it| self.space.nest[it].steps.is_empty())
            && self.space.nest.variable(self.id).is_some()
    }

    /// From each instance of a write to those of writes and reads that may touch the same cell.
    pub fn touching(&self) -> Result<Relation> {
        let find = || self.known(&self.space.touching(&self.writes, &self.accesses())?.wrap()?)?.unwrap();
        self.conflicts.get_or_init(find).clone()
    }

    /// The pairs of instances of writes that may touch one cell.
    pub fn conflicts(&self) -> Result<Relation> {
        self.touching()?.to(&self.space.of_accesses(&self.writes)?)
    }
}
