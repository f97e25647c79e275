//! Facts about symbols, and what follows from them.
//!
//! isl decides conjunctions of linear inequalities. A product of two symbols is one more unknown to it, tied to its
//! factors by a few lemmas. A disjunction is split only when a solution of the rest violates it. Only "no solution"
//! is ever trusted, so leaving facts out is always safe, and is how the systems stay small.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use forkwise_budget::Work;
use forkwise_presburger::Context;
use hashbrown::HashMap;

use crate::poly::{Monomial, Poly, Symbol};

/// The steps of isl for one system.
const QUOTA: u32 = 20_000;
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

/// A statement about symbols.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Fact {
    /// The polynomial is not negative.
    Holds(Rc<Poly>),
    /// All the facts of one of the two lists are true.
    Either(Rc<[Vec<Fact>; 2]>),
}

impl Fact {
    pub fn holds(poly: Poly) -> Fact {
        Fact::Holds(Rc::new(poly))
    }

    pub fn at_most(a: &Poly, b: &Poly) -> Fact {
        Fact::holds(b - a)
    }

    pub fn below(a: &Poly, b: &Poly) -> Fact {
        Fact::holds((b - a) + -1)
    }

    pub fn equal(a: &Poly, b: &Poly) -> [Fact; 2] {
        [Fact::at_most(a, b), Fact::at_most(b, a)]
    }

    pub fn either(a: Vec<Fact>, b: Vec<Fact>) -> Fact {
        Fact::Either(Rc::new([a, b]))
    }

    pub fn visit<'a>(&'a self, visitor: &mut impl FnMut(&'a Poly)) {
        match self {
            Fact::Holds(poly) => visitor(poly),
            Fact::Either(cases) => cases.iter().flatten().for_each(|fact| fact.visit(visitor)),
        }
    }

    pub fn renamed(&self, name: &impl Fn(Symbol) -> Symbol) -> Fact {
        let all = |facts: &[Fact]| facts.iter().map(|fact| fact.renamed(name)).collect();
        match self {
            Fact::Holds(poly) => Fact::holds(poly.renamed(name)),
            Fact::Either(cases) => Fact::either(all(&cases[0]), all(&cases[1])),
        }
    }

    pub fn is_type_limit(&self) -> bool {
        matches!(self, Fact::Holds(poly) if poly.constant >= HUGE)
    }

    fn is_true_in(&self, model: &Model) -> bool {
        match self {
            Fact::Holds(poly) => {
                poly.constant >= HUGE || value(poly, |monomial| model.get(monomial).or(Some(&0))) >= Some(0)
            }
            Fact::Either(cases) => cases.iter().any(|case| case.iter().all(|fact| fact.is_true_in(model))),
        }
    }
}

/// Values that satisfy some facts.
pub type Model = BTreeMap<Monomial, i128>;

pub fn value<'a>(poly: &Poly, of: impl Fn(&Monomial) -> Option<&'a i128>) -> Option<i128> {
    let mut terms = poly.terms().iter();
    terms.try_fold(poly.constant, |sum, (monomial, c)| {
        Some(sum.saturating_add(c.saturating_mul(*of(monomial)?)))
    })
}

/// Whether facts can be true together.
pub enum Outcome {
    Impossible,
    Possible(Model),
    Undecided,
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
    work: RefCell<Option<Rc<Work>>>,
}

impl Solver {
    /// Does a task at the cost of a budget.
    pub fn charged_to<T>(&self, work: Rc<Work>, task: impl FnOnce() -> T) -> T {
        let outer = self.work.replace(Some(work));
        let result = task();
        self.work.replace(outer);
        result
    }

    /// Counts work, and tells whether the proof may go on.
    pub fn spend(&self, units: usize) -> bool {
        self.work.borrow().as_ref().is_none_or(|work| work.spend(units))
    }

    /// Whether the facts imply that the goal is not negative.
    pub fn entails(&self, facts: &[Fact], goal: &Poly) -> bool {
        self.prover(facts).proves(goal)
    }

    /// For many goals under the same facts.
    pub fn prover<'a>(&'a self, facts: &'a [Fact]) -> Prover<'a> {
        Prover { solver: self, facts, models: Vec::new() }
    }

    pub fn excludes(&self, facts: &[Fact], claims: &[Fact]) -> bool {
        matches!(self.check(facts, claims), Outcome::Impossible)
    }

    /// Whether the claims can be true along with the facts that bear on them.
    pub fn check(&self, facts: &[Fact], claims: &[Fact]) -> Outcome {
        let mut size = 0;
        facts.iter().chain(claims).for_each(|fact| fact.visit(&mut |poly| size += 1 + poly.terms().len()));
        if !self.spend(size) {
            return Outcome::Undecided;
        }
        let (mut sizeable, mut symbols) = (false, BTreeSet::new());
        for claim in claims {
            claim.visit(&mut |poly| {
                sizeable |= poly.constant.abs() >= SIZEABLE;
                symbols.extend(poly.symbols());
            });
        }
        let wanted = facts.iter().filter(|fact| sizeable || !fact.is_type_limit());
        let (mut all, passes) = connected_in_passes(wanted, &mut symbols);
        all.extend(claims);
        let lemmas = product_lemmas(&all);
        self.spend(10 * lemmas.len() + passes * size / 4);
        all.extend(&lemmas);
        self.cases.set(0);
        self.search(&all, sizeable)
    }

    fn search(&self, facts: &[&Fact], sizeable: bool) -> Outcome {
        let model = match self.solve(facts) {
            Outcome::Possible(model) => model,
            other => return other,
        };
        let violated = facts.iter().enumerate().rev().find_map(|(index, fact)| match fact {
            Fact::Either(cases) if !fact.is_true_in(&model) => Some((index, cases)),
            _ => None,
        });
        let Some((index, cases)) = violated else { return Outcome::Possible(model) };
        for case in cases.iter() {
            let mut narrowed = facts.to_vec();
            narrowed.splice(index..=index, case.iter().filter(|fact| sizeable || !fact.is_type_limit()));
            match self.search(&narrowed, sizeable) {
                Outcome::Impossible => {}
                other => return other,
            }
        }
        Outcome::Impossible
    }

    /// Solves the facts that are no disjunctions.
    fn solve(&self, facts: &[&Fact]) -> Outcome {
        let mut solved = self.solved.borrow_mut();
        if self.cases.replace(self.cases.get() + 1) >= MOST_CASES {
            return Outcome::Undecided;
        }
        let polys =
            facts.iter().filter_map(|fact| if let Fact::Holds(poly) = fact { Some(poly) } else { None });
        let mut columns: Vec<Monomial> = polys.clone().flat_map(|p| p.terms()).map(|term| term.0).collect();
        columns.sort_unstable();
        columns.dedup();
        let size = polys.clone().count() * (1 + columns.len());
        if size > LARGEST_SYSTEM || !self.spend(size / 8 + 10) {
            return Outcome::Undecided;
        }
        if self.remembered.get() > MOST_REMEMBERED {
            solved.clear();
            self.remembered.set(0);
        }
        let mut rows = Vec::new();
        for poly in polys {
            let start = rows.len();
            rows.resize(start + 1 + columns.len(), 0);
            rows[start] = poly.constant;
            for &(monomial, c) in poly.terms() {
                rows[start + 1 + columns.partition_point(|&column| column < monomial)] = c;
            }
        }
        let context = self.context.get_or_init(|| Context::with_quota(QUOTA));
        let solve = |(unknowns, rows): &System| {
            self.spend(forkwise_budget::system(size));
            self.remembered.set(self.remembered.get() + size + 8);
            context.solve(*unknowns, rows)
        };
        match solved.entry((columns.len(), rows)).or_insert_with_key(solve) {
            Ok(None) => Outcome::Impossible,
            Ok(Some(point)) => Outcome::Possible(columns.into_iter().zip(point.iter().copied()).collect()),
            Err(_) => Outcome::Undecided,
        }
    }
}

/// Proves goals from fixed facts. The counterexample to one goal often refutes the next at no cost.
pub struct Prover<'a> {
    solver: &'a Solver,
    facts: &'a [Fact],
    models: Vec<Model>,
}

impl Prover<'_> {
    pub fn proves(&mut self, goal: &Poly) -> bool {
        if let Some(constant) = goal.as_constant() {
            return constant >= 0;
        }
        let goal = goal.reduced();
        let says_so = |fact: &Fact| matches!(fact, Fact::Holds(known) if known.constant <= goal.constant && known.terms() == goal.terms());
        if self.facts.iter().any(says_so) {
            return true;
        }
        if self.models.iter().any(|model| value(&goal, |monomial| model.get(monomial)).is_some_and(|v| v < 0))
        {
            return false;
        }
        match self.solver.check(self.facts, &[Fact::holds(-&goal + -1)]) {
            Outcome::Impossible => return true,
            Outcome::Possible(model) => self.models.push(model),
            Outcome::Undecided => {}
        }
        false
    }
}

/// The facts that a chain of shared symbols ties to `symbols`, which grows by theirs.
pub fn connected<'a>(facts: impl Iterator<Item = &'a Fact>, symbols: &mut BTreeSet<Symbol>) -> Vec<&'a Fact> {
    connected_in_passes(facts, symbols).0
}

/// The same, with the number of passes over the facts that it took.
fn connected_in_passes<'a>(
    facts: impl Iterator<Item = &'a Fact>,
    symbols: &mut BTreeSet<Symbol>,
) -> (Vec<&'a Fact>, usize) {
    let mut facts: Vec<(&Fact, bool)> = facts.map(|fact| (fact, false)).collect();
    let (mut grew, mut passes) = (true, 0);
    while std::mem::take(&mut grew) {
        passes += 1;
        for (fact, taken) in facts.iter_mut().rev().filter(|entry| !entry.1) {
            *taken = matches!(fact, Fact::Holds(poly) if poly.terms().is_empty());
            fact.visit(&mut |poly| *taken = *taken || poly.symbols().any(|symbol| symbols.contains(&symbol)));
            if *taken {
                fact.visit(&mut |poly| poly.symbols().for_each(|symbol| grew |= symbols.insert(symbol)));
            }
        }
    }
    (facts.into_iter().filter(|entry| entry.1).map(|entry| entry.0).collect(), passes)
}

/// Where several symbols are each multiplied by one factor, a fact about them alone may be multiplied by it too:
/// from `k <= 3`, that `k*n <= 3n` if `n >= 0`.
fn product_lemmas(facts: &[&Fact]) -> Vec<Fact> {
    let mut multiplied: BTreeMap<Poly, BTreeSet<Symbol>> = BTreeMap::new();
    for fact in facts {
        fact.visit(&mut |poly| {
            let products = poly.terms().iter().filter(|term| term.0.1.is_some());
            for symbol in products.flat_map(|term| term.0.symbols()) {
                let factor = poly.split(&symbol.into()).0;
                let factor = Poly::new(factor.terms().iter().copied(), 0);
                let unit = factor.content() * factor.terms()[0].1.signum();
                multiplied.entry(factor.split(&unit.into()).0).or_default().insert(symbol);
            }
        });
    }
    let mut lemmas = Vec::new();
    for (factor, symbols) in multiplied {
        for fact in facts.iter().filter(|fact| !fact.is_type_limit()) {
            if let Fact::Holds(poly) = fact
                && lemmas.len() < MOST_LEMMAS
                && poly.symbols().all(|symbol| symbols.contains(&symbol))
                && let Some(product) = poly.times(&factor)
            {
                let negative = vec![Fact::holds(-&factor + -1), Fact::holds(-&product)];
                lemmas.push(Fact::either(vec![Fact::holds(factor.clone()), Fact::holds(product)], negative));
            }
        }
    }
    lemmas
}
