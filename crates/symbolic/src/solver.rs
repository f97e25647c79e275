//! What follows from some facts.
//!
//! isl decides conjunctions of linear inequalities. A product of two unknowns is one more unknown to it, tied to its
//! factors by a few lemmas. A disjunction is split only when a solution of the rest violates it. Only "no solution"
//! is ever trusted, so leaving facts out is always safe, and is how the systems stay small.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::{BTreeMap, BTreeSet};

use forkwise_budget::Fuel;
use forkwise_presburger::Context;
use hashbrown::HashMap;

use crate::isl::Matrix;
use crate::{Formula, Monomial, Poly, Range, Unknown};

/// The systems for one query.
const MOST_CASES: u32 = 100;
/// The numbers in one system.
const LARGEST_SYSTEM: usize = 10_000;
/// The numbers in all the systems that are remembered.
const MOST_REMEMBERED: usize = 1 << 21;
/// The lemmas about products for one query.
const MOST_LEMMAS: usize = 200;
/// A constant from here on is the limit of a type, which matters only to a goal with a sizeable constant.
const HUGE: i128 = 1 << 27;
const SIZEABLE: i128 = 1 << 12;

/// Values that satisfy some facts.
pub type Model<A> = BTreeMap<Monomial<A>, i128>;

/// Whether facts can be true together.
pub enum Outcome<A> {
    /// They cannot.
    Impossible,
    /// They can, as far as the solver has looked at them.
    Possible(Model<A>),
    /// The question is beyond the budget.
    Undecided,
}

impl<A: Unknown> Formula<A> {
    /// Whether it only says that something is within the limits of a wide type.
    pub fn is_type_limit(&self) -> bool {
        matches!(self, Formula::Holds(poly) if poly.constant >= HUGE)
    }

    /// An unknown that has no value counts as zero.
    fn is_true_in(&self, model: &Model<A>, sizeable: bool) -> bool {
        let value = |poly: &Poly<A>| poly.value(|monomial| model.get(monomial).copied().or(Some(0)));
        match self {
            Formula::Holds(poly) => !sizeable && self.is_type_limit() || value(poly) >= Some(0),
            Formula::Zero(poly) => value(poly) == Some(0),
            Formula::All(parts) => parts.iter().all(|part| part.is_true_in(model, sizeable)),
            Formula::Any(parts) => parts.iter().any(|part| part.is_true_in(model, sizeable)),
        }
    }

    /// Adds the parts of it that are no conjunctions to a list.
    fn add_to<'a>(&'a self, list: &mut Vec<&'a Self>, sizeable: bool) {
        match self {
            Formula::All(parts) => parts.iter().for_each(|part| part.add_to(list, sizeable)),
            _ => list.extend((sizeable || !self.is_type_limit()).then_some(self)),
        }
    }
}

type System = (usize, Vec<i128>);

/// Answers queries, and remembers the systems that it has solved.
#[derive(Default)]
pub struct Solver {
    context: OnceCell<Context>,
    solved: RefCell<HashMap<System, forkwise_presburger::Result<Option<Vec<i128>>>>>,
    remembered: Cell<usize>,
    cases: Cell<u32>,
    /// The budget of the proof under way. Once it is spent, every query is undecided.
    fuel: RefCell<Fuel>,
}

impl Solver {
    /// A solver that draws on this budget.
    pub fn new(fuel: Fuel) -> Solver {
        Solver { fuel: fuel.into(), ..Solver::default() }
    }

    /// Does a task at the cost of another budget.
    pub fn charged_to<T>(&self, fuel: Fuel, task: impl FnOnce() -> T) -> T {
        let outer = self.fuel.replace(fuel);
        let result = task();
        self.fuel.replace(outer);
        result
    }

    /// Does work that may well fail, and leaves some of the budget for what follows.
    pub fn sparingly<T>(&self, task: impl FnOnce() -> T) -> T {
        let fuel = self.fuel.borrow().clone();
        fuel.sparingly(task)
    }

    /// Counts work, and tells whether the proof may go on.
    pub fn spend(&self, units: usize) -> bool {
        self.fuel.borrow().spend(units)
    }

    /// Whether the facts imply that the goal is not negative.
    pub fn entails<A: Unknown>(&self, facts: &[Formula<A>], goal: &Poly<A>) -> bool {
        self.goals(facts).proves(goal)
    }

    /// For many goals under the same facts.
    pub fn goals<'a, A>(&'a self, facts: &'a [Formula<A>]) -> Goals<'a, A> {
        Goals { solver: self, facts, models: Vec::new() }
    }

    /// Whether the claims cannot all hold beside the facts.
    pub fn excludes<A: Unknown>(&self, facts: &[Formula<A>], claims: &[Formula<A>]) -> bool {
        let open: Vec<Formula<A>> = claims.iter().filter(|it| it.truth() != Some(true)).cloned().collect();
        let is_unrelated = |claim: &Formula<A>| {
            let atoms: Vec<A> = claim.atoms().collect();
            self.spend(facts.len()) && !facts.iter().any(|fact| mentions(fact, |atom| atoms.contains(atom)))
        };
        match &open[..] {
            all if all.iter().any(|claim| claim.truth() == Some(false)) => true,
            [] => false,
            [only @ (Formula::Holds(_) | Formula::Any(_))]
                if only.polys().len() < 3 && is_unrelated(only) =>
            {
                false
            }
            all => matches!(self.check(facts, all), Outcome::Impossible),
        }
    }

    /// Whether the facts prove `low <= high`.
    pub fn at_most<A: Unknown>(&self, facts: &[Formula<A>], low: &Poly<A>, high: &Poly<A>) -> bool {
        self.excludes(facts, &[Formula::less(high, low)])
    }

    /// Whether the facts prove that the value lies in the range.
    pub fn is_within<A: Unknown>(&self, facts: &[Formula<A>], value: &Poly<A>, (low, high): Range) -> bool {
        self.excludes(facts, &[Formula::one_holds([Poly::from(low - 1) - value, value.shifted(-high - 1)])])
    }

    /// Whether the claims can be true along with the facts that bear on them.
    pub fn check<A: Unknown>(&self, facts: &[Formula<A>], claims: &[Formula<A>]) -> Outcome<A> {
        let mut size = 0;
        facts.iter().chain(claims).for_each(|fact| fact.visit(&mut |poly| size += 1 + poly.varying().len()));
        if !self.spend(size) {
            return Outcome::Undecided;
        }
        let (mut sizeable, mut atoms) = (false, BTreeSet::new());
        for claim in claims {
            claim.visit(&mut |poly| {
                sizeable |= poly.constant.abs() >= SIZEABLE;
                atoms.extend(poly.atoms());
            });
        }
        let mut wanted = Vec::new();
        facts.iter().for_each(|fact| fact.add_to(&mut wanted, sizeable));
        let (mut all, passes) = connected_in_passes(wanted.into_iter(), &mut atoms);
        let known = all.len();
        claims.iter().for_each(|claim| claim.add_to(&mut all, true));
        let mut lemmas = product_lemmas(&all, all.len() - known);
        self.spend(10 * lemmas.len() + passes * size / 4);
        for (atom, (low, high)) in atoms.iter().filter_map(|atom| Some((atom, atom.range()?))) {
            lemmas.extend([Formula::at_most(low, atom.clone()), Formula::at_most(atom.clone(), high)]);
        }
        all.extend(&lemmas);
        self.cases.set(0);
        self.search(&all, sizeable)
    }

    fn search<A: Unknown>(&self, facts: &[&Formula<A>], sizeable: bool) -> Outcome<A> {
        let model = match self.solve(facts) {
            Outcome::Possible(model) => model,
            other => return other,
        };
        let violated = facts.iter().enumerate().rev().find_map(|(index, fact)| match fact {
            Formula::Any(cases) if !fact.is_true_in(&model, sizeable) => Some((index, cases)),
            _ => None,
        });
        let Some((index, cases)) = violated else { return Outcome::Possible(model) };
        for case in cases.iter() {
            let mut narrowed = facts[..index].to_vec();
            case.add_to(&mut narrowed, sizeable);
            narrowed.extend(&facts[index + 1..]);
            match self.search(&narrowed, sizeable) {
                Outcome::Impossible => {}
                other => return other,
            }
        }
        Outcome::Impossible
    }

    /// Solves the facts that are no disjunctions.
    fn solve<A: Unknown>(&self, facts: &[&Formula<A>]) -> Outcome<A> {
        let mut solved = self.solved.borrow_mut();
        if self.cases.replace(self.cases.get() + 1) >= MOST_CASES {
            return Outcome::Undecided;
        }
        let matrix = Matrix::of(facts);
        let size = matrix.size();
        if size > LARGEST_SYSTEM || !self.spend(size / 8 + 10) {
            return Outcome::Undecided;
        }
        if self.remembered.get() > MOST_REMEMBERED {
            solved.clear();
            self.remembered.set(0);
        }
        let context = self.context.get_or_init(|| Context::with_quota(forkwise_budget::STEPS_FOR_A_SYSTEM));
        let solve = |(unknowns, rows): &System| {
            self.spend(forkwise_budget::system(size));
            self.remembered.set(self.remembered.get() + size + 8);
            context.solve(*unknowns, rows)
        };
        match solved.entry((matrix.columns.len(), matrix.rows())).or_insert_with_key(solve) {
            Ok(None) => Outcome::Impossible,
            Ok(Some(point)) => {
                Outcome::Possible(matrix.columns.into_iter().cloned().zip(point.iter().copied()).collect())
            }
            Err(_) => Outcome::Undecided,
        }
    }
}

/// Proves goals from fixed facts. The counterexample to one goal often refutes the next at no cost.
pub struct Goals<'a, A> {
    solver: &'a Solver,
    facts: &'a [Formula<A>],
    models: Vec<Model<A>>,
}

impl<A: Unknown> Goals<'_, A> {
    /// Whether the goal is not negative.
    pub fn proves(&mut self, goal: &Poly<A>) -> bool {
        if let Some(constant) = goal.as_constant() {
            return constant >= 0;
        }
        let goal = goal.reduced();
        if self.facts.iter().any(|fact| says_so(fact, &goal)) {
            return true;
        }
        let refutes =
            |model: &Model<A>| goal.value(|monomial| model.get(monomial).copied()).is_some_and(|it| it < 0);
        if self.models.iter().any(refutes) {
            return false;
        }
        match self.solver.check(self.facts, &[Formula::holds(goal.complement())]) {
            Outcome::Impossible => return true,
            Outcome::Possible(model) => self.models.push(model),
            Outcome::Undecided => {}
        }
        false
    }
}

/// Whether a fact says in so many words that a goal is not negative.
fn says_so<A: Unknown>(fact: &Formula<A>, goal: &Poly<A>) -> bool {
    matches!(fact, Formula::Holds(known) if known.constant <= goal.constant && known.varying() == goal.varying())
}

fn mentions<A: Unknown>(fact: &Formula<A>, is_wanted: impl Fn(&A) -> bool) -> bool {
    let mut found = false;
    fact.visit(&mut |poly| found = found || poly.varying().iter().flat_map(|term| &term.0).any(&is_wanted));
    found
}

/// The facts that a chain of shared unknowns ties to `atoms`, which grows by theirs.
pub fn connected<'a, A: Unknown>(
    facts: impl Iterator<Item = &'a Formula<A>>,
    atoms: &mut BTreeSet<A>,
) -> Vec<&'a Formula<A>> {
    connected_in_passes(facts, atoms).0
}

/// The same, with the number of passes over the facts that it took.
fn connected_in_passes<'a, A: Unknown>(
    facts: impl Iterator<Item = &'a Formula<A>>,
    atoms: &mut BTreeSet<A>,
) -> (Vec<&'a Formula<A>>, usize) {
    let mut facts: Vec<(&Formula<A>, bool)> = facts.map(|fact| (fact, fact.is_false())).collect();
    let (mut grew, mut passes) = (true, 0);
    while std::mem::take(&mut grew) {
        passes += 1;
        for (fact, taken) in facts.iter_mut().rev().filter(|entry| !entry.1) {
            *taken = mentions(fact, |atom| atoms.contains(atom));
            if *taken {
                fact.visit(&mut |poly| poly.atoms().for_each(|atom| grew |= atoms.insert(atom)));
            }
        }
    }
    (facts.into_iter().filter(|entry| entry.1).map(|entry| entry.0).collect(), passes)
}

/// Where several unknowns are each multiplied by one factor, a fact about them alone may be multiplied by it too:
/// from `k <= 3`, that `k*n <= 3n` if `n >= 0`. So may whatever follows of the multiple of `n` in a claim, or in the sum of
/// a claim and a fact. The last so many `claims` of the facts are those.
fn product_lemmas<'a, A: Unknown>(facts: &[&'a Formula<A>], claims: usize) -> Vec<Formula<A>> {
    let mut multiplied: BTreeMap<Poly<A>, BTreeSet<A>> = BTreeMap::new();
    for fact in facts {
        fact.visit(&mut |poly| {
            for atom in poly.varying().iter().filter(|term| term.0.len() > 1).flat_map(|term| &term.0) {
                let mut factor = poly.coefficient(atom.clone());
                factor.constant = 0;
                let unit = factor.content() * factor.varying()[0].1.signum();
                multiplied.entry(factor.divide(&unit.into()).0).or_default().insert(atom.clone());
            }
        });
    }
    let mut lemmas = Vec::new();
    let has_products = |fact: &&'a Formula<A>| match *fact {
        Formula::Holds(poly) if !poly.is_linear() => Some(&**poly),
        _ => None,
    };
    for (factor, atoms) in multiplied {
        let is_positive = facts.iter().any(|fact| says_so(fact, &factor));
        for fact in facts.iter().filter(|fact| !fact.is_type_limit()) {
            if let Formula::Holds(poly) = fact
                && lemmas.len() < MOST_LEMMAS
                && poly.atoms().all(|atom| atoms.contains(&atom))
                && let Some(product) = poly.times(&factor)
            {
                let negative = vec![Formula::holds(factor.complement()), Formula::holds(-&product)];
                lemmas.push(match is_positive {
                    true => Formula::holds(product),
                    false => Formula::either(
                        vec![Formula::holds(factor.clone()), Formula::holds(product)],
                        negative,
                    ),
                });
            }
        }
        let Some(atom) = factor.as_atom().filter(|_| is_positive) else { continue };
        let (known, claimed) = facts.split_at(facts.len() - claims);
        for claim in claimed.iter().filter_map(has_products) {
            let sums = known.iter().filter_map(has_products).map(|fact| claim + fact);
            for multiple in sums.chain([claim.clone()]).map(|it| it.coefficient(atom.clone())) {
                for poly in [multiple.complement(), -multiple] {
                    if let Some(product) =
                        poly.times(&factor).filter(|it| !it.is_linear() && lemmas.len() < MOST_LEMMAS)
                    {
                        lemmas.push(Formula::one_holds([poly.complement(), product]));
                    }
                }
            }
        }
    }
    lemmas
}
