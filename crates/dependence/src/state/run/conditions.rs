//! What a proof takes for granted when a search starts, such as `n <= 16` for a board with rows of 16.
//!
//! A condition bounds one parameter, global or member of a struct that the recursion leaves alone or restores. The
//! output tests it on the call from outside, and the proof shows that each recursive call meets it again.

use forkwise_memory::shape::{global_text, parameters};
use forkwise_symbolic::{Guard, Lvalue, Poly, Quantity};

use super::path::Path;
use super::{Launch, Outcome, Refuted, Run, require};
use crate::state::logic::{Fact, division_facts};
use crate::state::part::Holder;
use crate::state::term::{Kind, Nested, Step, Term, TermBase};

/// The most conditions for each member of a recursion.
const MOST_CONDITIONS: usize = 8;
/// A bound is looked for this far on either side of the constant in the goal.
const SLACK: i128 = 2;

impl Run<'_> {
    /// The facts of a path, the conditions so far, and what is known of the remainders and quotients in a goal.
    fn premises(&self, path: &Path, goal: &Term) -> Vec<Fact> {
        let own = self.conditions.keys().filter(|(member, _)| *member == self.member);
        let mut facts = path.facts.clone();
        facts.extend(own.map(|(_, term)| Fact::holds(term.clone())));
        facts.extend(goal.atoms().flat_map(|atom| division_facts(&atom)));
        facts
    }

    /// Whether a term is not negative on the path, under the conditions so far.
    pub(super) fn knows(&self, path: &Path, goal: &Term) -> bool {
        self.setting.prover.at_most(&self.premises(path, goal), &0.into(), goal)
    }

    /// Proves that a term is not negative on the path, with one more condition if need be.
    pub(super) fn ensure(&mut self, path: &Path, goal: &Term) -> Outcome {
        if self.guessing || self.knows(path, goal) { Ok(()) } else { self.add_condition(path, goal, true) }
    }

    fn add_condition(&mut self, path: &Path, goal: &Term, may_tighten: bool) -> Outcome {
        require(self.may_test && self.conditions.len() < MOST_CONDITIONS * self.setting.members.len())?;
        let (prover, facts) = (&self.setting.prover, self.premises(path, goal));
        let terms = facts.iter().flat_map(Fact::polys).chain([goal]);
        let atoms: std::collections::BTreeSet<_> = terms.flat_map(|term| term.atoms()).collect();
        let suffices = |condition: &Term| {
            prover.at_most(&[&facts[..], &[Fact::holds(condition.clone())]].concat(), &0.into(), goal)
        };
        // Values in memory come first: they change less often than parameters do.
        for (atom, sign) in atoms.into_iter().rev().flat_map(|atom| [(atom.clone(), -1), (atom, 1)]) {
            let (value, signed) = (Term::from(atom.clone()), Term::from(atom.clone()).scaled(sign));
            let is_bounded =
                self.conditions.keys().any(|it| it.0 == self.member && it.1.varying() == signed.varying());
            let Some((test, name)) = self.on_entry(&value).filter(|_| may_tighten || !is_bounded) else {
                continue;
            };
            let mut bounds = (-SLACK..=SLACK).map(|slack| signed.shifted(goal.constant + slack));
            let Some(weakest) = bounds.by_ref().take_while(suffices).last() else { continue };
            // A condition that rules the path out would rule out the search.
            if !prover.excludes(&facts, &[Fact::holds(weakest.clone())]) {
                let bound = Guard::holds(Poly::from(Quantity::Value(name)) * sign + weakest.constant);
                self.conditions.insert((self.member, weakest), Guard::all([test, bound]));
                return Ok(());
            }
        }
        Err(Refuted)
    }

    /// Proves that each recursive call meets the conditions of its callee, which may add some to its caller's.
    pub(super) fn check_conditions(&mut self, launches: &[Launch]) -> Outcome {
        let mut checked = 0;
        while checked < self.conditions.len() {
            checked = self.conditions.len();
            for Launch { caller, callee, arguments, path } in launches {
                self.select(*caller);
                let wanted: Vec<Term> =
                    self.conditions.keys().filter(|it| it.0 == *callee).map(|it| it.1.clone()).collect();
                for condition in wanted {
                    let goal = condition.rewrite(&mut |atom| self.at_call(path, *callee, arguments, atom));
                    let goal = goal.ok_or(Refuted)?;
                    if !self.knows(path, &goal) {
                        self.add_condition(path, &goal, false)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// How the member names an integer on entry, after the test that makes it safe to read.
    fn on_entry(&self, value: &Term) -> Option<(Guard, Lvalue)> {
        let program = self.memory.program;
        value.range()?;
        let address = match value.kind()? {
            &Kind::Parameter(parameter) => return Some((true.into(), Lvalue::of(parameter))),
            Kind::Initial(address) => address,
            _ => return None,
        };
        let (test, whole) = match (&address.base, &address.steps[..]) {
            (&TermBase::Variable(global), _) => {
                global_text(program, self.member, global).map(|_| (true.into(), global))?
            }
            (TermBase::Target(pointer), [Step::Index(index), steps @ ..])
                if index.as_constant() == Some(0) && !steps.is_empty() =>
            {
                // The search copies this struct, so it is there to be read.
                let holders = self.claims.iter().map(|it| it.0).filter(|part| !part.is_passed_block());
                let positions =
                    holders.filter_map(|part| Holder::position(part.holder, self.memory, self.member));
                let mut holders = positions.map(|position| parameters(program, self.member)[position]);
                let holder = holders.find(|&it| pointer.kind() == Some(&Kind::Parameter(it)))?;
                (Quantity::is_set(Lvalue::of(holder)), holder)
            }
            _ => return None,
        };
        let follows = |at: usize| (at == 0 && matches!(address.base, TermBase::Target(_))).then_some(());
        let steps = address.steps.iter().enumerate().map(|(at, step)| step.try_map(|_| follows(at)));
        Some((test, Lvalue { base: whole, steps: steps.collect::<Option<_>>()? }))
    }
}
