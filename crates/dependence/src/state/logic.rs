//! What follows from the tests on a path: linear arithmetic by isl, and identities of bit masks by truth tables.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use forkwise_budget::Work;
use forkwise_presburger::Context;
use hashbrown::HashMap;

use super::term::{Atom, Kind, Op, Range, Term};

/// One question may split into this many systems.
const MOST_CASES: u32 = 64;
/// The steps of isl for one system.
const QUOTA: u32 = 20_000;
/// A truth table has at most this many columns.
const MOST_MASKS: usize = 10;

/// Something that is known of a term.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Fact {
    Zero(Term),
    /// One of these at least is not negative.
    Any(Vec<Term>),
}

impl Fact {
    pub fn at_most(low: &Term, high: &Term) -> Fact {
        Fact::Any(vec![high.minus(low)])
    }

    pub fn not_zero(term: &Term) -> Fact {
        Fact::Any(vec![term.shifted(-1), term.complement()])
    }

    pub fn terms(&self) -> &[Term] {
        match self {
            Fact::Zero(term) => std::slice::from_ref(term),
            Fact::Any(terms) => terms,
        }
    }

    /// Whether it holds, if the ranges of its atoms tell.
    pub fn truth(&self) -> Option<bool> {
        let ranges = || self.terms().iter().map(Term::range);
        match self {
            Fact::Zero(term) => {
                term.range().filter(|&(low, high)| low == high || low > 0 || high < 0).map(|it| it == (0, 0))
            }
            Fact::Any(_) if ranges().flatten().any(|(low, _)| low >= 0) => Some(true),
            Fact::Any(_) => ranges().all(|range| range.is_some_and(|(_, high)| high < 0)).then_some(false),
        }
    }
}

/// The facts that hold when a value is true, or when it is false.
pub fn consequences(value: &Term, truth: bool, facts: &mut Vec<Fact>) {
    use Op::{BitAnd, BitOr, Equal, Less, ShiftRight};
    match (value.kind(), truth) {
        (Some(Kind::Operation(Less, a, b)), true) => return facts.push(Fact::at_most(&a.shifted(1), b)),
        (Some(Kind::Operation(Less, a, b)), false) => return facts.push(Fact::at_most(b, a)),
        (Some(Kind::Operation(Equal, a, b)), _) => {
            let difference = if a.as_constant() == Some(0) { b.clone() } else { a.minus(b) };
            return consequences(&difference, !truth, facts);
        }
        (Some(Kind::Operation(BitOr, a, b)), false) => {
            [a, b].iter().for_each(|it| consequences(it, false, facts))
        }
        (Some(Kind::Operation(BitAnd, a, b)), _) => {
            for (mask, bit) in [(a, b), (b, a)] {
                if truth {
                    consequences(mask, true, facts);
                }
                // The sign bit of `1 << i` is a single bit of a mask that is no wider.
                let fits = mask
                    .range()
                    .zip(bit.range())
                    .is_some_and(|(mask, bit)| bit.0 <= mask.0 && mask.1 <= bit.1);
                let bit = match bit.kind() {
                    Some(Kind::Wrapped(inner))
                        if fits && is_single_bit(inner) && inner.as_constant().is_none() =>
                    {
                        inner
                    }
                    _ => bit,
                };
                let tested = match mask.kind() {
                    Some(Kind::Operation(ShiftRight, mask, by)) if bit.as_constant() == Some(1) => {
                        (mask, single_bit(by))
                    }
                    _ if is_single_bit(bit) => (mask, bit.clone()),
                    _ => continue,
                };
                let clear = if truth { tested.0.complement() } else { tested.0.clone() };
                facts.push(Fact::Zero(Term::atom(Kind::Operation(BitAnd, clear, tested.1), None)));
            }
        }
        _ => {}
    }
    facts.push(if truth { Fact::not_zero(value) } else { Fact::Zero(value.clone()) });
}

/// `1 << position`.
pub fn single_bit(position: &Term) -> Term {
    match position.as_constant() {
        Some(position @ 0..64) => (1 << position).into(),
        _ => Term::atom(Kind::Operation(Op::ShiftLeft, 1.into(), position.clone()), Some((1, 1 << 63))),
    }
}

fn is_single_bit(term: &Term) -> bool {
    matches!(term.kind(), Some(Kind::Operation(Op::ShiftLeft, one, _)) if one.as_constant() == Some(1))
        || term.as_constant().is_some_and(|value| value > 0 && value.count_ones() == 1)
}

type Solution = forkwise_presburger::Result<Option<Vec<i128>>>;

/// Answers questions. Once its work is spent, it proves nothing.
pub struct Prover {
    context: Context,
    /// The systems so far. A loop is run several times, and so are the claims that were proved before.
    solved: RefCell<HashMap<(usize, Vec<i128>), Solution>>,
    pub work: Work,
}

impl Prover {
    pub fn new(work: Work) -> Prover {
        Prover { context: Context::with_quota(QUOTA), solved: RefCell::default(), work }
    }

    /// Whether the claims cannot all hold beside the facts.
    pub fn excludes(&self, facts: &[Fact], claims: &[Fact]) -> bool {
        if claims.iter().any(|claim| claim.truth() == Some(false)) {
            return true;
        }
        if !self.work.spend(10 + facts.len() * (4 + facts.len() / 2)) {
            return false;
        }
        let mut relevant: Vec<&Fact> = claims.iter().filter(|claim| claim.truth().is_none()).collect();
        let atoms_of =
            |fact: &Fact| fact.terms().iter().flat_map(|it| it.atoms.keys().cloned()).collect::<Vec<_>>();
        let mut atoms: BTreeSet<Rc<Atom>> = relevant.iter().flat_map(|fact| atoms_of(fact)).collect();
        let mut others: Vec<&Fact> = facts.iter().collect();
        while let Some(position) = others
            .iter()
            .position(|fact| fact.terms().iter().any(|it| it.atoms.keys().any(|it| atoms.contains(it))))
        {
            atoms.extend(atoms_of(others[position]));
            relevant.push(others.swap_remove(position));
        }
        let is_open = |it: &Fact| matches!(it, Fact::Any(_)) && it.truth().is_none();
        if relevant.is_empty() || matches!(relevant[..], [only] if is_open(only)) {
            return false;
        }
        let row = |term: &Term| -> Vec<i128> {
            [term.constant]
                .into_iter()
                .chain(atoms.iter().map(|it| term.atoms.get(it).copied().unwrap_or(0)))
                .collect()
        };
        let (mut rows, mut choices) = (Vec::new(), Vec::new());
        for atom in &atoms {
            if let Some((low, high)) = atom.range {
                let term = Term::from(atom.clone());
                rows.extend([row(&term.shifted(-low)), row(&Term::from(high).minus(&term))].concat());
            }
        }
        for fact in relevant {
            match fact {
                Fact::Zero(term) => rows.extend([row(term), row(&term.times(-1))].concat()),
                Fact::Any(terms) if terms.len() == 1 => rows.extend(row(&terms[0])),
                Fact::Any(terms) => choices.push(terms.iter().map(row).collect()),
            }
        }
        self.is_unsolvable(atoms.len(), &rows, &choices, &mut { MOST_CASES })
    }

    fn solve(&self, unknowns: usize, rows: &[i128]) -> Option<Solution> {
        let (mut solved, system) = (self.solved.borrow_mut(), (unknowns, rows.to_vec()));
        let cost = if solved.contains_key(&system) {
            10 + rows.len() / 4
        } else {
            forkwise_budget::system(rows.len())
        };
        self.work
            .spend(cost)
            .then(|| solved.entry(system).or_insert_with(|| self.context.solve(unknowns, rows)).clone())
    }

    /// Splits on a choice only when the solution at hand breaks it.
    fn is_unsolvable(
        &self,
        unknowns: usize,
        rows: &[i128],
        choices: &[Vec<Vec<i128>>],
        cases: &mut u32,
    ) -> bool {
        let Some(left) = cases.checked_sub(1) else { return false };
        *cases = left;
        let solution = match self.solve(unknowns, rows) {
            Some(Ok(Some(solution))) => solution,
            other => return matches!(other, Some(Ok(None))),
        };
        let holds = |row: &Vec<i128>| {
            row[1..]
                .iter()
                .zip(&solution)
                .fold(row[0], |sum, (a, x)| sum.saturating_add(a.saturating_mul(*x)))
                >= 0
        };
        choices.iter().find(|choice| !choice.iter().any(holds)).is_some_and(|broken| {
            broken.iter().all(|row| self.is_unsolvable(unknowns, &[rows, row].concat(), choices, cases))
        })
    }

    pub fn at_most(&self, facts: &[Fact], low: &Term, high: &Term) -> bool {
        self.excludes(facts, &[Fact::at_most(&high.shifted(1), low)])
    }

    pub fn is_within(&self, facts: &[Fact], term: &Term, (low, high): Range) -> bool {
        self.excludes(facts, &[Fact::Any(vec![Term::from(low - 1).minus(term), term.shifted(-high - 1)])])
    }

    /// Whether two values of a type with this range are the same.
    pub fn equal(&self, facts: &[Fact], a: &Term, b: &Term, range: Option<Range>) -> bool {
        let Some((low, high)) = range.filter(|_| a != b) else { return a == b };
        let modulus = high - low + 1;
        let (plain_a, plain_b) = (a.modulo(modulus), b.modulo(modulus));
        plain_a.minus(&plain_b).as_constant().is_some_and(|difference| difference % modulus == 0)
            || self.same_masks(facts, a, b, (low, high))
            || self.excludes(facts, &[Fact::not_zero(&a.minus(b))])
    }

    /// Bitwise operators treat each position alike, so it is enough to try each mask as all zeros and as all ones.
    pub fn same_masks(&self, facts: &[Fact], a: &Term, b: &Term, (low, high): Range) -> bool {
        let modulus = high - low + 1;
        let (a, b) = (&a.modulo(modulus), &b.modulo(modulus));
        let mut masks = Vec::new();
        bits(a, &mut masks, 0);
        bits(b, &mut masks, 0);
        let mut zeros = Vec::new();
        for fact in facts.iter().rev() {
            let Fact::Zero(term) = fact else { continue };
            let (term, mut own) = (term.modulo(modulus), Vec::new());
            bits(&term, &mut own, 0);
            if own.iter().any(|mask| masks.contains(mask)) {
                bits(&term, &mut masks, 0);
                zeros.push(term);
            }
        }
        masks.len() <= MOST_MASKS
            && self.work.spend(20 * facts.len() + ((10 + 10 * zeros.len()) << masks.len()))
            && (0..1 << masks.len()).all(|row| {
                let impossible = zeros.iter().fold(0, |all, zero| all | bits(zero, &mut masks, row));
                (bits(a, &mut masks, row) ^ bits(b, &mut masks, row)) & !impossible & (modulus - 1) == 0
            })
    }
}

/// The value of a term in one row of the truth table. Its masks are added to the columns.
fn bits(term: &Term, masks: &mut Vec<Term>, row: u32) -> i128 {
    let Some(&leading) = term.atoms.values().next() else { return term.constant };
    // Taking away some of a mask's own bits borrows nothing.
    for (part, _) in term.atoms.iter().filter(|(_, times)| **times == -1) {
        let whole = term.plus(1, &part.clone().into());
        if matches!(&part.kind, Kind::Operation(Op::BitAnd, a, b) if *a == whole || *b == whole) {
            return bits(&whole, masks, row) & !bits(&part.clone().into(), masks, row);
        }
    }
    match term.kind() {
        _ if leading < 0 => !bits(&term.complement(), masks, row),
        Some(Kind::Operation(Op::BitAnd, a, b)) => bits(a, masks, row) & bits(b, masks, row),
        Some(Kind::Operation(Op::BitOr, a, b)) => bits(a, masks, row) | bits(b, masks, row),
        Some(Kind::Operation(Op::BitXor, a, b)) => bits(a, masks, row) ^ bits(b, masks, row),
        _ => {
            let column = masks.iter().position(|mask| mask == term).unwrap_or_else(|| {
                masks.push(term.clone());
                masks.len() - 1
            });
            -i128::from(row.checked_shr(column as u32).unwrap_or(0) & 1)
        }
    }
}
