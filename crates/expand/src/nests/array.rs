//! One array or scalar of a function, and whether its accesses can be sent elsewhere.

use forkwise_dataflow::{AccessId, ArrayId, Base, Nest, Parameter};
use forkwise_memory::shape::{is_local, is_volatile};
use forkwise_presburger::{Relation, Result, Set};
use forkwise_program::{ExprId, ExprKind, TypeKind};

use super::space::Space;

pub struct Array<'n> {
    pub space: &'n Space<'n>,
    pub id: ArrayId,
    /// The loads and stores that are rewritten.
    pub reads: Vec<AccessId>,
    pub writes: Vec<AccessId>,
    /// From each instance of a read to those that it may see.
    pub definitions: Relation,
    /// The instances of the writes.
    pub written: Set,
    /// Whether code that is not rewritten may read what they leave.
    pub is_live: bool,
    /// The parameters whose values are known whenever it is touched.
    pub parameters: Vec<&'n Parameter>,
}

/// The place of a load or store that can be rewritten: a scalar that has an address, in the function's own text.
pub fn place(nest: &Nest, access: AccessId) -> Option<ExprId> {
    let (program, it) = (nest.memory.program, &nest[access]);
    let (ExprKind::Load(place)
    | ExprKind::Assign { target: place, .. }
    | ExprKind::Update { target: place, .. }) = program[it.at].kind
    else {
        return None;
    };
    let (whole, span, ty) = (program[it.at].span, program[place].span, program[place].ty);
    let is_prefixed =
        matches!(program.source().token(whole.start), "++" | "--") && whole.start + 1 == span.start;
    let is_addressable = match program[place].kind {
        ExprKind::Member(_, field) => program[field].width.is_none(),
        ExprKind::Var(variable) => !program[variable].attributes.iter().any(|it| it == "register"),
        _ => true,
    };
    let is_plain = it.calls.is_empty()
        && it.reference == place
        && (whole.start == span.start || is_prefixed && whole.end == span.end)
        && matches!(program[ty].kind, TypeKind::Integer(_) | TypeKind::Float(_))
        && !is_volatile(program, ty)
        && !program[ty].qualifiers.constant;
    (is_plain && is_addressable && it.certain && program.source().can_edit(whole)).then_some(place)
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
        if !matches!(nest[id].base, Base::Variable(..) | Base::Pointer(_) | Base::Fresh(_)) {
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
        let is_known = |parameter: &&Parameter| super::write::can_capture(nest, parameter, own[0], &own);
        let parameters: Vec<&Parameter> = space.notation.parameters().filter(is_known).collect();
        let build = || -> Result<Self> {
            let (definitions, written) = (space.nothing()?, space.instances(&[])?);
            let mut array =
                Array { space, id, reads, writes, definitions, written, is_live: !is_dead, parameters };
            array.written = array.known(&space.instances(&array.writes)?)?;
            for &read in &array.reads {
                let source = space
                    .sources
                    .iter()
                    .find(|it| it.read == read)
                    .ok_or(forkwise_presburger::Error::Quota)?;
                let seen = space.definitions(source, |write| array.writes.contains(&write))?;
                array.definitions = array.definitions.union(&array.known(&seen.wrap()?)?.unwrap()?)?;
            }
            // A source that is beyond the budget names instances that do not exist.
            array.definitions = array.definitions.to(&array.written.union(&array.bottom()?)?)?.coalesce()?;
            Ok(array)
        };
        build().map(Some).map_err(|_| "its sources are beyond the budget")
    }

    /// A set for any values of the parameters that the code cannot name.
    pub fn known(&self, set: &Set) -> Result<Set> {
        set.for_some(|name| !self.parameters.iter().any(|it| it.name == name))?.coalesce()
    }

    pub fn bottom(&self) -> Result<Set> {
        self.space.set(&self.space.padded(-1, &[]))
    }

    /// Whether all its writes are to one cell.
    pub fn is_scalar(&self) -> bool {
        self.writes.iter().all(|&it| self.space.nest[it].steps.is_empty())
            && self.space.nest.variable(self.id).is_some()
    }

    /// The pairs of instances of writes that may touch one cell.
    pub fn conflicts(&self) -> Result<Relation> {
        let (space, mut all) = (self.space, self.space.nothing()?);
        let cells = |it: AccessId| space.embedding(it)?.inverse()?.then(&space.notation.cells(it)?);
        for (&a, &b) in self.writes.iter().flat_map(|a| self.writes.iter().map(move |b| (a, b))) {
            all = all.union(&cells(a)?.then(&cells(b)?.inverse()?)?)?;
        }
        self.known(&all.wrap()?)?.unwrap()
    }
}
