//! Turns the steps of each access into affine subscripts, reading `i*n + j` as two.

use std::rc::Rc;

use forkwise_program::{ExprKind, TypeKind};
use forkwise_symbolic::Monomial;

use super::Builder;
use crate::atom::{ANY, Atom, Formula, Meaning, Poly, index_of};
use crate::nest::{AccessId, ArrayBase, ArrayId, Assumption, Step};

impl Builder<'_> {
    pub(super) fn split_subscripts(&mut self) {
        for array in self.nest.touched() {
            let accesses: Vec<AccessId> = self.nest.accesses_to(array).collect();
            self.choose_strides(array, &accesses);
            for access in accesses {
                self.nest.accesses[access].subscripts = self.subscripts(access);
            }
        }
    }

    /// The rows that a subscript has passed, and how far it is into the next: `n*i + n - 1 - j` is in row `i`.
    pub(super) fn divide_by_stride(&self, poly: &Poly, stride: &Poly) -> (Poly, Poly) {
        let (rows, rest) = poly.divide(stride);
        let is_backward =
            self.nest.atoms.range(&rest).1 < 0 && rest.atoms().all(|atom| self.nest[atom].depth > 0);
        let runs_down = rest.terms().any(|(monomial, value)| !monomial.is_empty() && value < 0);
        let is_just_before = rest.as_constant().is_some();
        if is_backward && (runs_down || is_just_before) { (rows - 1, rest + stride) } else { (rows, rest) }
    }

    fn choose_strides(&mut self, array: ArrayId, accesses: &[AccessId]) {
        let trusted =
            accesses.iter().map(|&id| &self.nest[id]).filter(|access| self.trusts(access.reference));
        let mut indices: Vec<Poly> =
            trusted.filter_map(|access| index_of(access.steps.first()?).cloned()).collect();
        let mut strides = Vec::new();
        while let Some(stride) = indices
            .iter()
            .filter_map(|index| self.nest.atoms.stride(index))
            .min_by_key(crate::atom::simplicity)
            && strides.len() < 3
        {
            indices = indices.iter().map(|index| index.divide(&stride).0).collect();
            strides.insert(0, stride);
        }
        if let Some(stride) = strides.last() {
            self.nest.arrays[array].origin = self.origin(accesses, stride).unwrap_or_default();
        }
        self.nest.arrays[array].strides = strides;
    }

    /// The `start` in `a[start + i*n + j]`, if all accesses have it and count up from it.
    fn origin(&self, accesses: &[AccessId], stride: &Poly) -> Option<Poly> {
        let mut origins = accesses.iter().map(|&id| {
            let rest = index_of(self.nest[id].steps.first()?)?.divide(stride).1;
            let is_fixed =
                |term: &&(Monomial<Atom>, i128)| term.0.iter().all(|&atom| self.nest[atom].depth == 0);
            let origin = Poly::of(rest.varying().iter().filter(is_fixed).cloned());
            (origin.degree() == 1 && (rest - &origin).terms().all(|term| term.1 > 0)).then_some(origin)
        });
        let first = origins.next()??;
        origins.all(|other| other.as_ref() == Some(&first)).then_some(first)
    }

    fn subscripts(&mut self, id: AccessId) -> Vec<Poly> {
        let (program, access) = (self.program, self.nest[id].clone());
        let array = self.nest[access.array].clone();
        let counters =
            access.loops.iter().take(array.born.unwrap_or(0)).map(|&it| self.nest[it].counter.into());
        let mut subscripts: Vec<Poly> = counters.collect();
        for (position, step) in access.steps.iter().enumerate() {
            match step {
                Step::Field(field) => subscripts.push(i128::from(program[*field].location).into()),
                Step::Index((index, _)) if position == 0 => {
                    // An address that varies is an unknown part of the subscript.
                    let index = match array.base {
                        ArrayBase::Pointer(atom) if self.nest[atom].depth > 0 => index.clone() + atom,
                        _ => index.clone(),
                    };
                    subscripts.extend(self.split(id, index - array.origin.clone(), &array.strides));
                }
                Step::Index((index, _)) => subscripts.push(self.nest.atoms.affine(index)),
            }
        }
        // A whole struct is read field by field, so that the writes of all its fields cover it.
        if let (ExprKind::Load(place), true) = (&program[access.at].kind, access.certain)
            && let TypeKind::Record(record) = program[program[*place].ty].kind
            && let Some(last) = program[record].fields.iter().map(|&field| program[field].location).max()
        {
            let field = self.nest.atoms.fresh(Meaning::Inner, access.loops.len() + 1, ANY);
            let first = i128::from(program[program[record].fields[0]].location);
            let exists =
                Formula::all([Formula::at_most(first, field), Formula::at_most(field, i128::from(last))]);
            Rc::make_mut(&mut self.nest.accesses[id].guard).push(exists);
            subscripts.push(field.into());
        }
        subscripts
    }

    fn split(&mut self, id: AccessId, mut index: Poly, strides: &[Poly]) -> Vec<Poly> {
        let (at, mut parts) = (self.nest[id].reference, Vec::new());
        // Of an array that a loop only reads, no more than its extent is needed.
        let is_only_bounded =
            self.purpose == super::Purpose::Parallel && !self.nest.is_written(self.nest[id].array);
        for stride in strides.iter().rev() {
            let (rows, rest) = self.divide_by_stride(&index, stride);
            let (rest, end) = (self.nest.atoms.affine(&rest), self.nest.atoms.affine(stride));
            if is_only_bounded {
                parts.push(rest);
                index = rows;
            } else if self.trusts(at) && self.nest.atoms.is_regular(&rest) {
                let guard = self.nest[id].guard.clone();
                self.nest.assumptions.push(Assumption { at, guard, claim: Formula::below(&rest, &end) });
                parts.push(rest);
                index = rows;
            } else {
                let mut part = |name| self.function_atom(name, vec![index.clone(), stride.clone()], ANY);
                parts.push(part("column"));
                index = part("row");
            }
        }
        parts.push(self.nest.atoms.affine(&index));
        parts.reverse();
        parts
    }
}
