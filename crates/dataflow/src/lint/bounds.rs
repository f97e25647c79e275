//! Subscripts out of bounds, and the test that rules them out.

use std::collections::BTreeMap;

use forkwise_memory::Memory;
use forkwise_presburger::{Result, Set};
use forkwise_program::{FuncId, Span};

use super::{Fault, Finding, Lint, Rule};
use crate::build::{is_direct, is_last_member};
use crate::nest::{AccessId, ArrayBase, LoopId, Nest, Step};
use crate::sets::atoms_of;
use crate::{Formula, LoopAllowance, Meaning, Notation, Poly};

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
    /// What holds besides where it leaves the whole matrix, and not just its row. False if that cannot be told.
    at_edge: Formula,
}

pub(super) fn excesses(nest: &mut Nest) -> Vec<Excess> {
    let mut found = Vec::new();
    for access in nest.accesses.keys() {
        let (program, it) = (nest.memory.program, nest[access].clone());
        let written = it.written_steps();
        for position in 0..written.len() {
            // What a pointer reaches is judged by the cell where it ends up.
            let is_direct = is_direct(program, it.reference, written.len() - 1 - position);
            let steps = if is_direct { written } else { &it.steps };
            let (Some(Step::Index((index, _))), Some(length)) =
                (steps.get(position), length(nest, access, steps, position))
            else {
                continue;
            };
            let is_exact = nest.atoms.is_regular(index) && nest.atoms.stride(index).is_none();
            for (beyond, length) in [(index - &length, Some(length)), (index.complement(), None)] {
                if nest.atoms.range(&beyond).1 >= 0 {
                    let at_edge = at_edge(nest, access, &steps[..position], length.is_some());
                    let condition = nest.atoms.surely_not_negative(&beyond);
                    found.push(Excess { access, condition, length, is_exact, at_edge });
                }
            }
        }
    }
    found
}

/// The length that one of the subscripts of an access must stay below, if it is known.
fn length(nest: &Nest, access: AccessId, steps: &[Step], position: usize) -> Option<Poly> {
    let array = &nest[nest[access].array];
    let Step::Index((_, declared)) = steps.get(position)? else { return None };
    let allocated = || {
        let (count, rest) = array.bytes.as_ref()?.divide(array.element_size.as_ref()?);
        let is_whole = rest.is_zero() || nest[access].steps.len() == 1 && rest.as_constant() > Some(0);
        (position == 0 && is_whole && !matches!(array.base, ArrayBase::Rows(..))).then_some(count)
    };
    let ends_struct =
        matches!(steps[..position], [.., Step::Field(it)] if is_last_member(nest.memory.program, it));
    let may_be_longer = array.element.is_some() && ends_struct;
    declared.clone().or_else(allocated).filter(|length| !may_be_longer && !length.is_zero())
}

/// That the subscripts before one that leaves its row are those of the last row, or else of the first.
fn at_edge(nest: &mut Nest, access: AccessId, outer: &[Step], is_past_end: bool) -> Formula {
    let first = nest[nest[access].array].table_steps;
    let mut parts = Vec::new();
    for position in (first..outer.len()).rev() {
        let Step::Index((row, _)) = &outer[position] else { break };
        // A pointer of unknown origin may have rows before it too.
        let Some(rows) = length(nest, access, outer, position) else { return Formula::from(false) };
        let margin = if is_past_end { row.clone() + 1 - rows } else { -row.clone() };
        parts.push(nest.atoms.surely_not_negative(&margin));
    }
    Formula::all(parts)
}

impl Lint<'_> {
    /// Some programs mean a subscript to run on into the next row, so only one that leaves the matrix is certain.
    pub(super) fn out_of_bounds(&self, excess: &Excess) -> Result<Option<Finding>> {
        let outside = self.excess_where(excess, &excess.at_edge)?;
        if outside.is_some() || !self.all || excess.at_edge.is_true() {
            return Ok(outside);
        }
        Ok(self.excess_where(excess, &Formula::from(true))?.map(|it| Finding { certain: false, ..it }))
    }

    fn excess_where(&self, excess: &Excess, row: &Formula) -> Result<Option<Finding>> {
        let (nest, access) = (self.nest, &self.nest[excess.access]);
        let guard = nest.relevant(&access.guard, excess.condition.atoms());
        let is_data = |atom: crate::Atom| nest[atom].depth > 0 && !nest[atom].regular;
        if row.is_false()
            || guard.is_empty() && !excess.condition.is_true() && !self.all
            || excess.condition.atoms().any(is_data)
        {
            return Ok(None);
        }
        let nearby = nest.set(guard.into_iter().chain([&excess.condition]), &[])?;
        if nearby.is_empty()? {
            return Ok(None);
        }
        let sizes: Vec<_> = nest.atoms.free(excess.length.iter().flat_map(Poly::atoms)).collect();
        let parameters = || atoms_of(&nearby).filter(|&it| nest[it].depth == 0);
        let huge = Formula::any(parameters().map(|it| Formula::at_most(UNLIMITED, it)));
        let is_near = || match &excess.condition {
            Formula::Holds(beyond) => {
                nearby.intersect(&nest.set([&Formula::at_most(UNLIMITED, &**beyond)], &[])?)?.is_empty()
            }
            _ => Ok(true),
        };
        let is_limited = sizes.is_empty()
            && excess.length.is_some()
            && nearby.intersect(&nest.set([&huge], &[])?)?.is_empty()?
            && is_near()?;
        // A subscript that cycles, as `t % 2 + 1` does, is not kept in bounds by any limit on the size of the problem.
        let index = nest.atoms.unfold(excess.condition.atoms());
        let cycles = index.iter().any(|&it| nest[it].meaning.is_defined())
            && index.iter().all(|&it| nest[it].meaning.is_defined() || nest[it].meaning == Meaning::Counter)
            && matches!(excess.condition, Formula::Holds(_))
            && is_near()?;
        let sizes = if cycles { parameters().collect() } else { sizes };
        let (reference, name) = (self.notation.reference(excess.access), &nest[access.array].name);
        let name = if name == "*" { reference.split('[').next().unwrap_or(name) } else { name };
        let mut subscripts = access.subscripts.iter().flat_map(Poly::atoms);
        let does = match (subscripts.any(|it| nest[it].meaning == Meaning::Inner), access.writes) {
            (true, true) => format!("the call writes through `{reference}`"),
            (true, false) => format!("the call reads through `{reference}`"),
            (false, _) => format!("`{reference}` lies"),
        };
        let message = match &excess.length {
            Some(length) => format!(
                "{does} past the end of `{name}`, where the length is {}",
                length.text("*", |it| Some(nest.describe(it))).unwrap_or_default()
            ),
            None => format!("{does} before the start of `{name}`"),
        };
        let wrong = nest.set([&excess.condition, row], &[])?;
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
    let allowance = LoopAllowance::for_many_proofs(memory.program.size());
    super::with_model(memory, function, &allowance, tests_of).unwrap_or_default()
}

fn tests_of(nest: &Nest, excesses: Vec<Excess>) -> Vec<EntryTest> {
    let mut by_loop: BTreeMap<LoopId, Vec<Excess>> = BTreeMap::new();
    for excess in excesses {
        if let Some(&outer) = nest.own_loops(excess.access).first() {
            by_loop.entry(outer).or_default().push(excess);
        }
    }
    let (notation, program) = (Notation::of(nest), nest.memory.program);
    let test = |(&outer, excesses): (&LoopId, &Vec<Excess>)| -> Result<Option<EntryTest>> {
        let (mut failing, mut uncovered) = (nest.nothing()?, Vec::new());
        for excess in excesses {
            let access = &nest[excess.access];
            let is_known = |atom: crate::Atom| nest[atom].depth > 0 || notation.is_parameter(atom);
            if excess.is_exact && nest.atoms.free(excess.condition.atoms()).all(is_known) {
                let wrong: Set = nest.set(access.guard.iter().chain([&excess.condition]), &[])?;
                failing = failing.union(&notation.condition(&wrong)?)?;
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
        let known = notation.condition(&nest.set(before, &[])?)?;
        let test = (!failing.is_empty()?)
            .then(|| known.subtract(&failing)?.gist(&known)?.coalesce()?.c_test())
            .transpose()?;
        Ok(test.map(|test| EntryTest { span: program[nest[outer].statement].span, test, uncovered }))
    };
    by_loop.iter().filter_map(|it| test(it).ok().flatten()).collect()
}
