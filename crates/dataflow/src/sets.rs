//! Formulas as sets of isl. Each atom is a parameter, so that a set is a formula whose variables have names.
//!
//! | name | stands for |
//! | --- | --- |
//! | `v7` | atom 7 |
//! | `w7` | atom 7 in a second instance |
//! | `x0`, `x1` | the subscripts of a cell |
//! | `r0`, `y0` | the coordinates of a reading and of a writing instance |

use std::collections::BTreeSet;

use cranelift_entity::EntityRef;
use forkwise_presburger::{Error, Result, Set};
use forkwise_program::ExprId;
use forkwise_symbolic::Constraints;

use crate::atom::{ANY, Atom, Formula, Meaning, Poly};
use crate::nest::{AccessId, Assumption, Nest, Step};

/// The atom that a name stands for, in either instance.
pub fn atom_named(name: &str) -> Option<Atom> {
    name.strip_prefix(['v', 'w'])?.parse().ok().map(Atom::new)
}

/// The atoms among the parameters of a set.
pub(crate) fn atoms_of(set: &Set) -> impl Iterator<Item = Atom> + use<> {
    set.parameters().into_iter().filter_map(|name| atom_named(&name))
}

/// The name of an atom in the second instance.
pub(crate) fn twin(atom: Atom) -> String {
    format!("w{}", atom.index())
}

/// The names `x0`, `x1`, ...
pub fn names(prefix: &str, count: usize) -> Vec<String> {
    (0..count).map(|position| format!("{prefix}{position}")).collect()
}

/// The same with their values.
pub(crate) fn numbered(prefix: &str, values: impl IntoIterator<Item = Poly>) -> Vec<(String, Poly)> {
    values.into_iter().enumerate().map(|(position, value)| (format!("{prefix}{position}"), value)).collect()
}

type Test<'t> = (&'t dyn Fn(Atom) -> bool, &'t [i128]);

/// What is known of an assumption.
#[derive(Clone)]
pub(crate) enum Judgement {
    Holds,
    /// It holds for all but these parameters, and the loops can run long for the others.
    HoldsUnless(Set),
    MayFail,
}

impl Nest<'_> {
    /// Where all the formulas hold, and each name has its value.
    pub(crate) fn set<'f>(
        &self,
        formulas: impl IntoIterator<Item = &'f Formula>,
        values: &[(String, Poly)],
    ) -> Result<Set> {
        let formulas: Vec<&Formula> = formulas.into_iter().collect();
        let named =
            formulas.iter().flat_map(|it| it.atoms()).chain(values.iter().flat_map(|it| it.1.atoms()));
        let (defined, free): (Vec<Atom>, Vec<Atom>) =
            self.atoms.unfold(named).into_iter().partition(|&atom| self[atom].meaning.is_defined());
        let mut constraints = Constraints::default();
        formulas.into_iter().for_each(|it| constraints.assume(it));
        for &atom in &defined {
            match &self[atom].meaning {
                Meaning::Quotient(value, divisor) => constraints.quotient(atom, value, *divisor),
                Meaning::Choice(test, then, otherwise) => constraints.choice(atom, test, then, otherwise),
                _ => unreachable!("only quotients and choices are defined"),
            }
        }
        values.iter().for_each(|(name, value)| constraints.compare(name, "=", value));
        let names = free.iter().map(Atom::to_string).chain(values.iter().map(|value| value.0.clone()));
        self.parse(&Vec::from_iter(names), "", &constraints.for_some(&defined))
    }

    /// A set with these parameters, this tuple and this condition.
    pub fn parse(&self, names: &[String], tuple: &str, condition: &str) -> Result<Set> {
        self.check_size(Set::of(&self.context, names, tuple, condition)?)
    }

    fn check_size(&self, set: Set) -> Result<Set> {
        if set.pieces() > self.most_pieces {
            tracing::debug!(pieces = set.pieces(), "a set of a nest has too many pieces");
            return Err(Error::Quota);
        }
        Ok(set)
    }

    pub(crate) fn nothing(&self) -> Result<Set> {
        self.parse(&[], "", "false")
    }

    /// The values of one parameter of a set, as tuples that depend on the other parameters.
    pub(crate) fn values_of(&self, parameter: &str, set: &Set) -> Result<Set> {
        let tuple = self.parse(&[parameter.into()], &format!("[{parameter}]"), "")?;
        tuple.provided(set)?.for_some(|name| name == parameter)
    }

    /// The same set in few pieces, unless the budget is spent.
    pub(crate) fn tidy(&self, set: Set) -> Result<Set> {
        let set =
            if set.pieces() > 1 && set.pieces() <= 2 * self.most_pieces { set.coalesce()? } else { set };
        self.check_size(set)
    }

    /// Bounds on the atoms of a set. Unless `all` is set, only those that say more than "it is an `int`".
    pub(crate) fn with_ranges(&self, set: &Set, all: bool, chosen: impl Fn(&str) -> bool) -> Result<Set> {
        let (mut names, mut parts, mut set) = (Vec::new(), Vec::new(), set.clone());
        for name in set.parameters().into_iter().filter(|name| chosen(name)) {
            let Some(atom) = atom_named(&name) else { continue };
            let ((low, high), most) = (self[atom].range, if all { ANY.1 } else { i128::from(i32::MAX) });
            parts.extend((low > -most).then(|| format!("{name} >= {low}")));
            parts.extend((high < most).then(|| format!("{name} <= {high}")));
            if let Some(limit) = self.limit(atom) {
                set = set.intersect(
                    &self.set([&limit], &[])?.renamed(|it| (it == atom.to_string()).then(|| name.clone()))?,
                )?;
            }
            names.push(name);
        }
        if parts.is_empty() {
            Ok(set)
        } else {
            set.intersect(&self.parse(&names, "", &parts.join(" && "))?)
        }
    }

    /// What is declared of an atom, or what holds of `x % size` and `x & mask` where the second operand is a parameter.
    fn limit(&self, atom: Atom) -> Option<Formula> {
        use forkwise_program::BinaryOp::{BitAnd, Remainder};
        if let Some(declared) = self.declared.get(&atom) {
            return Some(Formula::all(declared.iter().cloned()));
        }
        let Meaning::Binary(op, ty, _, end) = &self[atom].meaning else { return None };
        self.memory.program.integer(*ty).filter(|it| {
            it.bits <= 64 && self[atom].depth > 0 && end.degree() == 1 && self.atoms.depth(end) == 0
        })?;
        let (low, high) = match op {
            Remainder => (-end + 1, end.clone() - 1),
            BitAnd => (0.into(), end.clone()),
            _ => return None,
        };
        let within = Formula::all([Formula::at_most(low, atom), Formula::at_most(atom, &high)]);
        Some(if self.limits.contains_key(&atom) {
            within
        } else {
            Formula::any([Formula::at_most(high, -1), within])
        })
    }

    /// Where the set holds for some values of the chosen atoms, in both instances.
    pub(crate) fn for_some(&self, set: &Set, chosen: impl Fn(Atom) -> bool) -> Result<Set> {
        let is_chosen = |name: &str| atom_named(name).is_some_and(&chosen);
        if !set.parameters().iter().any(|name| is_chosen(name)) {
            return Ok(set.clone());
        }
        let is_bounded = |name: &str| {
            is_chosen(name) && atom_named(name).is_some_and(|it| self[it].meaning != Meaning::Counter)
        };
        self.tidy(self.with_ranges(set, false, is_bounded)?.for_some(is_chosen)?)
    }

    /// Where the set holds for all the values of the chosen atoms that `known` allows.
    pub(crate) fn for_all(&self, set: &Set, known: &Set, chosen: impl Fn(Atom) -> bool) -> Result<Set> {
        if !atoms_of(set).any(&chosen) {
            return Ok(set.clone());
        }
        let sometimes = self.for_some(set, &chosen)?;
        let failing = self.tidy(sometimes.intersect(known)?.subtract(set)?)?;
        self.tidy(sometimes.subtract(&self.for_some(&failing, &chosen)?)?)
    }

    /// The set for a second instance, which shares the `depth` outermost counters with the first.
    pub(crate) fn second(&self, set: &Set, depth: usize) -> Result<Set> {
        let differs =
            |name: &str| atom_named(name).filter(|&atom| self[atom].depth > depth && name.starts_with('v'));
        set.renamed(|name| differs(name).map(twin))
    }

    /// That the first instance is in an earlier iteration of a loop than the second, by at least `gap`.
    pub(crate) fn earlier(&self, counter: Atom, gap: i128) -> Result<Set> {
        self.parse(
            &[counter.to_string(), twin(counter)],
            "",
            &format!("{counter} + {gap} <= {}", twin(counter)),
        )
    }

    /// That an access runs and touches the cell `x`, and that further names have their values.
    pub(crate) fn touches(&self, access: AccessId, more: &[(String, Poly)]) -> Result<Set> {
        let access = &self[access];
        self.set(access.guard.iter(), &[&numbered("x", access.subscripts.iter().cloned()), more].concat())
    }

    /// That the subscripts of an access lie within the lengths that were declared.
    pub(crate) fn within_bounds(&self, access: AccessId) -> Vec<Formula> {
        let bounded = self[access].steps.iter().filter_map(|step| match step {
            Step::Index((index, Some(length))) if index.degree() < 2 && length.degree() < 2 => {
                Some(Formula::below(index, length))
            }
            _ => None,
        });
        bounded.collect()
    }

    /// The parts of a guard that bear on some atoms, directly or through each other.
    pub(crate) fn relevant<'f>(
        &self,
        guard: &'f [Formula],
        atoms: impl IntoIterator<Item = Atom>,
    ) -> Vec<&'f Formula> {
        let mut atoms = self.atoms.unfold(atoms);
        let mut rest: Vec<(&Formula, BTreeSet<Atom>)> =
            guard.iter().map(|it| (it, self.atoms.unfold(it.atoms()))).collect();
        let mut kept = Vec::new();
        while let Some(position) = rest.iter().position(|part| !part.1.is_disjoint(&atoms)) {
            let (part, more) = rest.remove(position);
            atoms.extend(more);
            kept.push(part);
        }
        kept
    }

    /// The part of a set where the loops inside the `depth` outermost have run long, as far as they can.
    pub(crate) fn when_busy(&self, mut set: Set, depth: usize, lengths: &[i128]) -> Result<Set> {
        let atoms = atoms_of(&set);
        for counter in
            atoms.filter(|&atom| self[atom].meaning == Meaning::Counter && self[atom].depth > depth)
        {
            set = largest(set, lengths, |least| self.set([&Formula::at_most(least, counter)], &[]))?;
        }
        Ok(set)
    }

    /// Where an assumption is needed, and where it is needed and false.
    pub(crate) fn refutation(&self, assumption: &Assumption) -> Result<(Set, Set)> {
        let guard = self.relevant(&assumption.guard, assumption.claim.atoms());
        let needed = self.set(guard, &[])?;
        Ok((needed.clone(), needed.intersect(&self.set([&assumption.claim.not()], &[])?)?))
    }

    /// Whether an assumption holds, or else is worth a test. That can look at some atoms, and must let the loops
    /// reach one of some counts.
    pub(crate) fn judge(&self, assumption: &Assumption, test: Option<Test>) -> Judgement {
        let judge = || -> Result<Judgement> {
            let (needed, broken) = self.refutation(assumption)?;
            if self.with_ranges(&broken, true, |_| true)?.is_empty()? {
                return Ok(Judgement::Holds);
            }
            let Some((known, counts)) = test else { return Ok(Judgement::MayFail) };
            let failing = self.for_some(&broken, |atom| !known(atom))?;
            let busy = self.for_some(&self.when_busy(needed, 0, counts)?, |atom| !known(atom))?;
            Ok(if busy.is_subset(&failing)? { Judgement::MayFail } else { Judgement::HoldsUnless(failing) })
        };
        self.context.fuel().sparingly(judge).unwrap_or(Judgement::MayFail)
    }

    /// Drops the assumptions that are proved, and gives the places of those that must be given up. Where they will
    /// be `tested`, those that hold for some parameters stay.
    pub(crate) fn check_assumptions(&mut self, tested: bool) -> BTreeSet<ExprId> {
        let (mut refuted, mut judgements) = (BTreeSet::new(), hashbrown::HashMap::new());
        for assumption in std::mem::take(&mut self.assumptions) {
            let key = (assumption.guard.clone(), assumption.claim.clone());
            let is_new = !judgements.contains_key(&key);
            let is_testable = |atom: Atom| self.is_testable(atom);
            let judge = || self.judge(&assumption, tested.then_some((&is_testable, &[6, 2])));
            match judgements.entry(key).or_insert_with(judge) {
                Judgement::HoldsUnless(_) if is_new => self.assumptions.push(assumption),
                Judgement::Holds | Judgement::HoldsUnless(_) => {}
                Judgement::MayFail => drop(refuted.insert(assumption.at)),
            }
        }
        refuted
    }

    /// Whether C code can compute an atom just before the nest starts.
    pub fn is_testable(&self, atom: Atom) -> bool {
        use forkwise_program::BinaryOp::{Divide, Remainder, ShiftLeft, ShiftRight};
        let computable = match self[atom].meaning {
            Meaning::Counter | Meaning::Inner | Meaning::Unknown | Meaning::Function(..) => false,
            Meaning::Binary(op, ty, ..) => {
                matches!(op, Divide | Remainder | ShiftLeft | ShiftRight)
                    && self.memory.program.integer(ty).is_some_and(|it| it.bits <= 64)
            }
            Meaning::Content(array, _, mark) => {
                mark.is_none() && self[atom].range != ANY && self.is_named_on_entry(&self[array])
            }
            _ => true,
        };
        computable
            && self[atom].depth == 0
            && self[atom].meaning.operands().into_iter().all(|it| self.is_testable(it))
    }
}

/// The part of a set where something is at least the first of these sizes that it can reach.
pub(crate) fn largest(set: Set, sizes: &[i128], at_least: impl Fn(i128) -> Result<Set>) -> Result<Set> {
    for &size in sizes {
        let part = set.intersect(&at_least(size)?)?;
        if !part.is_empty()? {
            return Ok(part);
        }
    }
    Ok(set)
}
