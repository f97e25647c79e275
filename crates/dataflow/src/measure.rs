//! How much memory a loop touches, and how much work it does.

use forkwise_presburger::{Result, Set};
use forkwise_program::{Length, TypeId, TypeKind};

use crate::atom::index_of;
use crate::nest::{ArrayBase, ArrayId, Nest, Step};
use crate::{Atom, Meaning, Poly};

impl Nest<'_> {
    /// An atom in the user's words, as far as it has any.
    pub fn describe(&self, atom: Atom) -> String {
        let program = self.memory.program;
        let poly = |poly: &Poly| poly.text("*", |atom| Some(self.describe(atom))).unwrap_or_default();
        let read = |array, steps: &[Step]| {
            self.accesses_to(array).find(|&it| self[it].written_steps() == steps && !self[it].writes)
        };
        match (&self[atom].meaning, self[atom].variable) {
            (Meaning::Nodes, _) => "nodes".into(),
            (Meaning::Product(inner), _) => poly(inner),
            (_, Some(variable)) => program[variable].name.clone(),
            (Meaning::Content(array, steps, _), _) => {
                read(*array, steps).map_or("?".into(), |it| program.quote(self[it].reference))
            }
            (&Meaning::Distance(a, b), _) => format!("({} - {})", self[a].name, self[b].name),
            (Meaning::Wrapped(inner, _), _) => format!("({})", poly(inner)),
            _ => "?".into(),
        }
    }

    /// The first subscript of all the accesses to an array, as a tuple, in each of the parts that it is read as.
    pub fn first_subscripts(&self, array: ArrayId) -> Result<Option<Vec<Set>>> {
        let mut parts = Vec::new();
        for part in 0..=self[array].strides.len() {
            let mut all = self.parse(&[], "[x]", "false")?;
            let mut seen = Vec::new();
            for access in self.accesses_to(array).map(|it| &self[it]) {
                let Some(subscript) = access.subscripts.get(part) else { return Ok(None) };
                if !seen.contains(&(subscript, &access.guard)) {
                    seen.push((subscript, &access.guard));
                    let values = self.set(
                        self.relevant(&access.guard, subscript.atoms()),
                        &[("x".into(), subscript.clone())],
                    )?;
                    let values = self.for_some(&values, |atom| !self.is_testable(atom))?;
                    all = all.union(&self.values_of("x", &values)?)?;
                }
            }
            parts.push(self.tidy(all.without_divisions()?)?);
        }
        Ok(Some(parts))
    }

    /// Whether the stretch of memory that the accesses to an array stay in can be computed on entry.
    pub(crate) fn has_extent(&self, array: ArrayId) -> bool {
        let is_known = |poly: &Poly| poly.atoms().all(|atom| self.is_testable(atom));
        match self[array].base {
            ArrayBase::Variable(variable, _) => !self.is_open(self.memory.program[variable].ty),
            ArrayBase::Pointer(_) if !self[array].has_long_tail => {
                let is_bounded = |part: &Set| part.lexmin().and(part.lexmax()).is_ok();
                self[array].element_size.as_ref().is_some_and(is_known)
                    && self[array].strides.iter().chain([&self[array].origin]).all(is_known)
                    && matches!(self.first_subscripts(array), Ok(Some(parts)) if parts.iter().all(is_bounded))
            }
            _ => false,
        }
    }

    /// Whether a variable may be larger than its type says: that is incomplete, or ends in an array of no length.
    fn is_open(&self, ty: TypeId) -> bool {
        let program = self.memory.program;
        match program[ty].kind {
            TypeKind::Array { length: Length::Fixed(length), .. } => length == 0,
            TypeKind::Array { length, .. } => matches!(length, Length::Unknown),
            TypeKind::Record(record) => {
                let (fields, is_union) = (&program[record].fields, program[record].is_union);
                let mut last = fields.iter().rev().take(if is_union { fields.len() } else { 1 });
                program.size_of(ty).is_none() || last.any(|&field| self.is_open(program[field].ty))
            }
            _ => false,
        }
    }

    /// The type of an array's variable, or else that of its elements, for which the first subscript is spent.
    pub(crate) fn top_type(&self, array: ArrayId) -> Option<(TypeId, usize)> {
        let declared = || self.variable(array).map(|variable| (self.memory.program[variable].ty, 0));
        self[array].element.map(|ty| (ty, 1)).or_else(declared)
    }

    /// By how many bytes each subscript of an array moves, and last the size of a cell, if all its writes have the
    /// same subscripts and no fields.
    pub fn cell_sizes(&self, array: ArrayId) -> Option<Vec<Poly>> {
        let program = self.memory.program;
        let rank = self[self.writes_to(array).next()?].steps.len();
        let mut writes = self.writes_to(array).map(|it| &self[it]);
        if !writes.all(|it| it.steps.len() == rank && it.steps.iter().all(|step| index_of(step).is_some())) {
            return None;
        }
        let (mut ty, spent) = self.top_type(array)?;
        let constant = |ty: TypeId| Some(Poly::from(i128::from(program.size_of(ty)?)));
        if rank == 0 {
            return Some(vec![constant(ty).filter(|_| spent == 0)?]);
        }
        let mut sizes = vec![self[array].element_size.clone()?];
        for stride in self[array].strides.iter().rev() {
            sizes.insert(0, sizes[0].clone() * stride);
        }
        for position in spent..rank {
            ty = program.element(ty)?;
            if position > 0 {
                sizes.push(constant(ty)?);
            }
        }
        sizes.push(sizes.last()?.clone());
        Some(sizes)
    }

    /// Whether an estimate of its work has to guess.
    pub fn has_unknown_work(&self) -> bool {
        self.loops
            .values()
            .any(|it| it.cost.is_none() || !it.trips.as_ref().is_some_and(|trips| self.can_estimate(trips)))
    }

    /// Whether the size of a number of iterations can be told on entry.
    pub fn can_estimate(&self, poly: &Poly) -> bool {
        self.atoms
            .free(poly.atoms())
            .all(|atom| self.is_testable(atom) || self[atom].meaning == Meaning::Counter)
    }
}
