//! Faults that the model of a function proves: subscripts out of bounds, reads of what nothing wrote, dead stores.
//!
//! A fault happens for a set of values of the parameters. Many such sets only spell out a function's precondition, as
//! `n > 100` does for a loop over `a[100]`. A fault is *certain* if it is no such thing:
//!
//! - it happens whenever its access runs at all;
//! - or the array grows with the parameters, and it happens for all sizes but the very smallest;
//! - or the code itself limits the parameters, and lets through some that are too large.

mod bounds;
mod dead;
mod samples;
mod uninitialized;

pub use bounds::{EntryTest, entry_tests};
use forkwise_memory::{Memory, Object};
use forkwise_presburger::{Result, Set};
use forkwise_program::{FuncId, Span};

use crate::build::{Extras, Purpose};
use crate::nest::{AccessId, Nest};
use crate::sets::{atoms_of, twin};
use crate::{Atom, Formula, LoopAllowance, Meaning, Notation};

/// From this size on, an array that grows with the parameters is not among the very smallest.
const SMALL: i128 = 4;

/// The kinds of fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rule {
    /// A subscript lies outside its array.
    OutOfBounds,
    /// A read comes before any write.
    Uninitialized,
    /// Nothing reads what a statement stores.
    DeadStore,
}

/// One fault.
#[derive(Clone, Debug)]
pub struct Finding {
    /// Its kind.
    pub rule: Rule,
    /// The reference.
    pub span: Span,
    /// The function under whose call it happens.
    pub function: FuncId,
    /// The calls that lead from there to the reference, outermost first.
    pub calls: Vec<Span>,
    /// What is wrong, as a clause.
    pub message: String,
    /// The condition on the parameters, unless it always happens.
    pub condition: Option<String>,
    /// Values of the counters, and where needed of the parameters, for which it happens.
    pub instance: Option<String>,
    /// False if the condition may be one that the function's callers never meet.
    pub certain: bool,
    /// Whether the condition is only one of those for which it happens.
    is_sampled: bool,
}

/// The faults of some functions, in the order of the text. Of those at one place, the most direct is kept.
/// Unless `all` is set, they are only the certain ones.
pub fn findings(memory: &Memory, functions: &[FuncId], all: bool) -> Vec<Finding> {
    let (mut found, allowance) = (Vec::new(), LoopAllowance::for_many_proofs(memory.program.size()));
    for &function in functions {
        with_model(memory, function, &allowance, |nest, excesses| {
            let (lint, fuel) = (Lint { nest, notation: Notation::of(nest), all }, nest.context.fuel());
            found.extend(
                excesses.iter().filter_map(|it| fuel.sparingly(|| lint.out_of_bounds(it)).ok().flatten()),
            );
            found.extend(lint.uninitialized_reads());
            found.extend(lint.dead_stores());
            found.extend(lint.at_sample_sizes());
        });
    }
    found.retain(|it| (all || it.certain) && !memory.program.source().in_system_header(it.span));
    found.sort_by_key(|it| (it.span, !it.certain, it.is_sampled, it.rule, it.calls.len()));
    found.dedup_by_key(|it| it.span);
    found
}

/// Does a task with the model of a function, if it has one, and the ways in which its accesses may leave their arrays.
fn with_model<T>(
    memory: &Memory,
    function: FuncId,
    allowance: &LoopAllowance,
    task: impl FnOnce(&Nest, Vec<bounds::Excess>) -> T,
) -> Option<T> {
    let lines = memory.program.lines_in(memory.program[function].definition.as_ref()?.span);
    allowance.start(lines).grant(|fuel| {
        let mut nest = Nest::of_body(memory, function, Purpose::Faults, Extras::new(fuel)).ok()?;
        let excesses = bounds::excesses(&mut nest);
        Some(task(&nest, excesses))
    })
}

struct Lint<'n> {
    nest: &'n Nest<'n>,
    notation: Notation<'n>,
    /// Whether faults that are not certain are wanted.
    all: bool,
}

/// Whether an instance must be reached whatever the data, or only for some.
#[derive(Clone, Copy)]
enum Reached {
    Surely,
    Perhaps,
}

/// The instances of an access in which something is wrong.
struct Fault {
    rule: Rule,
    access: AccessId,
    message: String,
    /// What holds in those instances, besides the access's guard.
    wrong: Set,
    /// The atoms that the array grows with.
    sizes: Vec<Atom>,
    /// Whether the code's own tests keep it from happening for large parameters.
    is_limited: bool,
}

impl Lint<'_> {
    fn finding(&self, rule: Rule, access: AccessId, message: String) -> Finding {
        let (program, access) = (self.nest.memory.program, &self.nest[access]);
        Finding {
            rule,
            span: program[access.reference].span,
            function: self.nest.function,
            calls: access.calls.iter().map(|&call| program[call].span).collect(),
            message,
            condition: None,
            instance: None,
            certain: true,
            is_sampled: false,
        }
    }

    fn judge(&self, fault: Fault) -> Result<Option<Finding>> {
        let (nest, access) = (self.nest, &self.nest[fault.access]);
        let guard = nest.set(access.guard.iter(), &[])?;
        let runs = self.until_loops_end(&guard, fault.access, Reached::Perhaps)?;
        let wrong = self.until_loops_end(&guard.intersect(&fault.wrong)?, fault.access, Reached::Perhaps)?;

        // A fault must not depend on data that varies, nor on what a callee's own tests make of data.
        let callers = access.guard.iter().take(access.inherited).flat_map(Formula::atoms);
        let callers = nest.atoms.unfold(callers.chain(fault.sizes.iter().copied()));
        let is_data = |atom: Atom| match nest[atom].meaning {
            Meaning::Counter | Meaning::Inner => false,
            _ => {
                nest[atom].depth > 0
                    || !access.calls.is_empty()
                        && !self.notation.is_parameter(atom)
                        && !callers.contains(&atom)
            }
        };
        let is_always_wrong = access.calls.is_empty() && runs.is_subset(&wrong)?;
        let surely = if is_always_wrong {
            wrong
        } else {
            let reached = self.until_loops_end(&wrong, fault.access, Reached::Surely)?;
            nest.for_all(&reached, &nest.set([], &[])?, is_data)?
        };
        let on_parameters = |set: &Set| {
            nest.with_ranges(&nest.for_some(set, |atom| nest[atom].depth > 0 || is_data(atom))?, true, |_| {
                true
            })
        };
        let failing = on_parameters(&surely)?;
        if failing.is_empty()? {
            return Ok(None);
        }
        let safe = nest.with_ranges(&on_parameters(&runs)?.subtract(&failing)?, true, |_| true)?;
        let grown: Vec<Formula> = fault.sizes.iter().map(|&size| Formula::at_most(SMALL, size)).collect();
        let grown = nest.set(&grown, &[])?;
        let takes_anything = nest.memory.program[nest.function].name == "main"
            || nest.memory.points_to.has_escaped(Object::Function(nest.function));
        let is_named =
            |set: &Set| atoms_of(set).all(|atom| nest[atom].depth > 0 || self.notation.is_parameter(atom));
        let is_plain = is_named(&fault.wrong.without_unused_parameters()?)
            && access.loops.iter().all(|&it| nest[it].trips.is_some());
        // A length may depend on the outcome of a test, which is an atom too, and no size.
        let grows =
            !fault.sizes.is_empty() && fault.sizes.iter().all(|&it| nest[it].range != crate::atom::ANY);
        let certain = safe.is_empty()?
            || grows && safe.intersect(&grown)?.is_empty()? && !failing.intersect(&grown)?.is_empty()?
            || fault.is_limited && takes_anything && is_plain;
        if !(certain || self.all && is_plain) {
            return Ok(None);
        }
        let (condition, instance) = self.describe(fault.access, &surely)?;
        Ok(Some(Finding {
            condition,
            instance,
            certain,
            ..self.finding(fault.rule, fault.access, fault.message)
        }))
    }

    /// The instances of an access that no earlier iteration of a loop around it cuts off, by ending that loop.
    fn until_loops_end(&self, instances: &Set, access: AccessId, reached: Reached) -> Result<Set> {
        let (nest, mut instances) = (self.nest, instances.clone());
        for it in nest[access].loops.iter().map(|&it| &nest[it]) {
            let Some((last, goes_on)) = &it.ending else { continue };
            let is_data = |atom: Atom| atom != it.counter && nest[atom].depth >= nest[it.counter].depth;
            let ends = match reached {
                Reached::Surely => nest.for_some(&nest.set([&goes_on.not()], &[])?, is_data)?,
                Reached::Perhaps => nest.for_some(&nest.set([goes_on], &[])?, is_data)?.complement()?,
            };
            let (now, before) = (it.counter.to_string(), twin(it.counter));
            let earlier =
                nest.parse(&[now.clone(), before.clone()], "", &format!("0 <= {before} < {now}"))?;
            let ended = ends.renamed(|name| (name == now).then(|| before.clone()))?.intersect(&earlier)?;
            let ended = ended.for_some(|name| name == before)?;
            instances = nest.for_some(&instances, |atom| atom == *last)?.subtract(&ended)?;
        }
        nest.tidy(instances)
    }

    /// The condition on the parameters under which a set of instances has a member, and a small member.
    fn describe(&self, access: AccessId, instances: &Set) -> Result<(Option<String>, Option<String>)> {
        let (nest, loops) = (self.nest, &self.nest[access].loops);
        let coordinates = crate::sets::numbered("r", loops.iter().map(|&it| nest[it].coordinate.clone()));
        let (names, shown) = (crate::sets::names("r", loops.len()), self.notation.counters(loops, ""));
        let placed =
            nest.with_ranges(&instances.intersect(&nest.set([], &coordinates)?)?, false, |_| true)?;
        let points = self.notation.with_tuple(&placed, &format!("[{}]", shown.join(", ")), &names, &shown)?;
        let condition = points.condition()?.coalesce()?.without_redundancies()?;
        let text = Some(condition.constraints()?)
            .filter(|text| text != "true")
            .map(|text| text.replace(" > 0", " >= 1"));

        // isl does not know what a product such as `n*n` is, so a point of its choice need not be a real instance.
        if atoms_of(instances).any(|atom| matches!(nest[atom].meaning, Meaning::Product(_))) {
            return Ok((text, None));
        }
        let parameters = points.parameters();
        let first = points.lexmin().and_then(|first| first.pieces()).unwrap_or_default();
        let is_fixed = matches!(&first[..], [(_, value)] if !value.contains(char::is_alphabetic));
        for size in [0, 1, 2, 4, 16, 256, 1 << 16, 1 << 40] {
            let small =
                Set::of_ranges(&nest.context, parameters.iter().map(|name| (name.clone(), (-size, size))))?;
            let Some(values) = condition.intersect(&small)?.witness()? else { continue };
            let only =
                Set::of_ranges(&nest.context, values.iter().map(|(name, it)| (name.clone(), (*it, *it))))?;
            let there = points.provided(&only)?.for_some(|_| true)?;
            let values = values.iter().map(|(name, value)| format!("{name} = {value}"));
            let point = there.lexmin().and_then(|first| first.pieces()).unwrap_or_default();
            let point =
                point.first().map_or(String::new(), |(_, value)| value.replace(['[', ']', '(', ')'], ""));
            let counters = shown
                .iter()
                .zip(point.split(", "))
                .filter(|it| !it.1.is_empty())
                .map(|(name, value)| format!("{name} = {value}"));
            let all: Vec<String> = counters.chain(values.filter(|_| !is_fixed)).collect();
            return Ok((text, Some(all.join(", ")).filter(|it| !it.is_empty())));
        }
        Ok((text, None))
    }
}
