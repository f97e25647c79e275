//! Subscripts out of bounds, and the test that rules them out.

use std::collections::BTreeMap;

use forkwise_memory::Memory;
use forkwise_presburger::{Fuel, Result, Set};
use forkwise_program::{FuncId, Span};

use super::{Fault, Finding, Lint, Rule};
use crate::build::{Extras, Purpose, is_direct, is_last_member};
use crate::nest::{AccessId, LoopId, Nest, Step};
use crate::sets::atom_named;
use crate::{Allowance, Formula, Meaning, Notation, Poly};

/// No test of a program's own is meant to let this through.
const UNLIMITED: i128 = 1 << 30;

/// One way in which an access may leave its array.
pub(super) struct Excess {
    access: AccessId,
    /// It does if this holds.
    condition: Formula,
    /// The length that it passes; nothing if it is below zero.
    length: Option<Poly>,
    /// Whether it does only if the condition holds, and the condition does not depend on data.
    is_exact: bool,
}

pub(super) fn excesses(nest: &mut Nest) -> Vec<Excess> {
    let mut found = Vec::new();
    for (access, it) in nest.accesses.iter() {
        let array = &nest.arrays[it.array];
        let is_rows = matches!(array.base, crate::Base::Rows(..));
        let allocated =
            array.bytes.as_ref().zip(array.element_size.as_ref()).map(|(bytes, size)| bytes.divide(size));
        let allocated = allocated.filter(|(_, rest)| {
            !is_rows && (rest.is_zero() || it.steps.len() == 1 && rest.as_constant().is_some_and(|it| it > 0))
        });
        let steps = it.written_steps();
        for (position, written) in steps.iter().enumerate() {
            // A pointer may walk on through the rows of a matrix. A subscript of one row is meant to stay in it.
            let is_direct = is_direct(nest.memory.program, it.reference, steps.len() - 1 - position);
            let Some(step) = (if is_direct { Some(written) } else { it.steps.get(position) }) else {
                continue;
            };
            let Step::Index(index, declared) = step else { continue };
            let length = declared.as_ref().or(allocated.as_ref().map(|it| &it.0).filter(|_| position == 0));
            let ends_struct = position > 0
                && matches!(steps[position - 1], Step::Field(field) if is_last_member(nest.memory.program, field));
            let may_be_longer = array.element.is_some() && ends_struct;
            let Some(length) = length.filter(|length| !may_be_longer && !length.is_zero()) else { continue };
            let is_exact = nest.atoms.is_regular(index) && nest.atoms.stride(index).is_none();
            for (beyond, length) in
                [(index.clone() - length.clone(), Some(length.clone())), (-index.clone() - 1, None)]
            {
                if nest.atoms.range(&beyond).1 >= 0 {
                    found.push(Excess {
                        access,
                        condition: nest.atoms.surely_not_negative(&beyond),
                        length,
                        is_exact,
                    });
                }
            }
        }
    }
    found
}

impl Lint<'_> {
    pub(super) fn out_of_bounds(&self, excess: &Excess) -> Result<Option<Finding>> {
        let (nest, access) = (self.nest, &self.nest[excess.access]);
        let guard = nest.relevant(&access.guard, excess.condition.atoms());
        let is_data = |atom: crate::Atom| nest[atom].depth > 0 && !nest[atom].regular;
        if guard.is_empty() && excess.condition != Formula::TRUE && !self.all
            || excess.condition.atoms().any(is_data)
        {
            return Ok(None);
        }
        let nearby = nest.set(guard.into_iter().chain([&excess.condition]), &[])?;
        if nearby.is_empty()? {
            return Ok(None);
        }
        let sizes: Vec<_> = nest
            .atoms
            .unfold(excess.length.iter().flat_map(Poly::atoms))
            .into_iter()
            .filter(|&it| !nest[it].meaning.is_defined())
            .collect();
        let parameters = nearby
            .parameters()
            .into_iter()
            .filter_map(|name| atom_named(&name))
            .filter(|&it| nest[it].depth == 0);
        let huge = Formula::any(parameters.map(|it| Formula::at_most(UNLIMITED, it)));
        let is_limited = sizes.is_empty()
            && excess.length.is_some()
            && nearby.intersect(&nest.set([&huge], &[])?)?.is_empty()?;
        // A subscript that cycles, as `t % 2 + 1` does, is not kept in bounds by any limit on the size of the problem.
        let index = nest.atoms.unfold(excess.condition.atoms());
        let cycles = index.iter().any(|&it| nest[it].meaning.is_defined())
            && index.iter().all(|&it| nest[it].meaning.is_defined() || nest[it].meaning == Meaning::Counter)
            && matches!(&excess.condition, Formula::Holds(beyond) if nearby.intersect(&nest.set([&Formula::at_most(UNLIMITED, beyond.clone())], &[])?)?.is_empty()?);
        let sizes = if cycles {
            nearby
                .parameters()
                .iter()
                .filter_map(|name| atom_named(name))
                .filter(|&it| nest[it].depth == 0)
                .collect()
        } else {
            sizes
        };
        let (reference, name) = (self.notation.reference(excess.access), &nest[access.array].name);
        let name = if name == "*" { reference.split('[').next().unwrap_or(name) } else { name };
        let does = match (
            access.subscripts.iter().flat_map(Poly::atoms).any(|it| nest[it].meaning == Meaning::Inner),
            access.writes,
        ) {
            (true, true) => format!("the call writes through `{reference}`"),
            (true, false) => format!("the call reads through `{reference}`"),
            (false, _) => format!("`{reference}` lies"),
        };
        let message = match &excess.length {
            Some(length) => format!(
                "{does} past the end of `{name}`, where the length is {}",
                length.text(|it| Some(nest.describe(it))).unwrap_or_default()
            ),
            None => format!("{does} before the start of `{name}`"),
        };
        let wrong = nest.set([&excess.condition], &[])?;
        self.judge(Fault {
            rule: Rule::OutOfBounds,
            access: excess.access,
            message,
            wrong,
            sizes,
            is_limited,
        })
    }
}

/// The one test that keeps the subscripts of a nest within the lengths that are known.
pub struct EntryTest {
    /// The outermost loop.
    pub span: Span,
    /// The condition, in C.
    pub test: String,
    /// The references that it does not cover: their subscripts depend on data, or are not affine.
    pub uncovered: Vec<Span>,
}

/// The tests of those nests of a function whose subscripts stay in bounds only for some values of its parameters.
pub fn entry_tests(memory: &Memory, function: FuncId) -> Vec<EntryTest> {
    let Some(definition) = &memory.program[function].definition else { return Vec::new() };
    Allowance::for_many_proofs(memory.program)
        .grant(definition.span, |fuel| tests_within(memory, function, fuel))
}

fn tests_within(memory: &Memory, function: FuncId, fuel: &Fuel) -> Vec<EntryTest> {
    let Ok(mut nest) = Nest::of_body(memory, function, Purpose::Faults, Extras::new(fuel)) else {
        return Vec::new();
    };
    let mut by_loop: BTreeMap<LoopId, Vec<Excess>> = BTreeMap::new();
    for excess in excesses(&mut nest) {
        if let Some(&outer) = nest.own_loops(excess.access).first() {
            by_loop.entry(outer).or_default().push(excess);
        }
    }
    let (notation, program) = (Notation::of(&nest), memory.program);
    let test = |(&outer, excesses): (&LoopId, &Vec<Excess>)| -> Result<Option<EntryTest>> {
        let (mut failing, mut uncovered) = (nest.nothing()?, Vec::new());
        for excess in excesses {
            let access = &nest[excess.access];
            let is_known = |atom: crate::Atom| {
                nest[atom].meaning.is_defined() || nest[atom].depth > 0 || notation.is_parameter(atom)
            };
            if excess.is_exact && nest.atoms.unfold(excess.condition.atoms()).into_iter().all(is_known) {
                let wrong: Set = nest.set(access.guard.iter().chain([&excess.condition]), &[])?;
                failing = failing.union(&notation.with_tuple(&wrong, "[]", &[], &[])?.condition()?)?;
            } else {
                uncovered.push(program[access.reference].span);
            }
        }
        uncovered.dedup();
        let before = excesses
            .iter()
            .take(1)
            .flat_map(|it| nest[it.access].guard.iter())
            .take_while(|it| it.atoms().all(|atom| nest[atom].depth == 0));
        let known = notation.with_tuple(&nest.set(before, &[])?, "[]", &[], &[])?.condition()?;
        let test = (!failing.is_empty()?)
            .then(|| known.subtract(&failing)?.gist(&known)?.coalesce()?.c_test())
            .transpose()?;
        Ok(test.map(|test| EntryTest { span: program[nest[outer].statement].span, test, uncovered }))
    };
    by_loop.iter().filter_map(|it| test(it).ok().flatten()).collect()
}
