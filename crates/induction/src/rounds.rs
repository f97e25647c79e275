//! The counters of short loops, as one constant in each iteration.
//!
//! In `for (c = 1; c <= 4; c++) f(4 * i + c)` the call goes to one of four children, and the control word tells which: it
//! has one letter for each finished iteration. So a form with such a counter is split into a case for each *round*, and the
//! walk holds each case to the words that go round so often.
//!
//! A counter with a constant step is its first value plus so many steps, and a comparison then bounds the rounds. If the
//! step may wrap, the counter could come back into that range much later. So the comparison must then end the loop
//! while the counter is still small.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_control::{Letter, Scope};
use forkwise_program::StmtId;

use crate::body::Body;
use crate::known::{Bound, Known};
use crate::linear::{Linear, Symbol};

/// The most cases that one form is split into.
const MOST_CASES: usize = 16;
/// A counter up to this fits in any type.
const SMALL: i32 = 127;

/// For some loops, how many iterations have finished before this one.
pub type Rounds = BTreeMap<StmtId, i32>;

impl Body {
    /// The rounds in which a point may be reached, of those loops around it whose counters are among some symbols.
    pub fn rounds(&self, symbols: impl Iterator<Item = Symbol>, known: &Known) -> Vec<Rounds> {
        let loops: BTreeSet<StmtId> = symbols.filter_map(|it| Some(self.counter(it)?.0)).collect();
        let mut cases = vec![Rounds::new()];
        for stmt in loops {
            let last = known.bounds.iter().filter_map(|bound| self.last_round(stmt, bound)).min();
            if let Some(last) = last.filter(|&last| (last as usize + 1) * cases.len() <= MOST_CASES) {
                let split = |case: Rounds| {
                    (0..=last).map(move |round| case.clone().into_iter().chain([(stmt, round)]).collect())
                };
                cases = cases.into_iter().flat_map(split).collect();
            }
        }
        cases
    }

    /// The value of a symbol in some rounds.
    pub(crate) fn in_rounds(&self, symbol: Symbol, rounds: &Rounds) -> Option<Linear> {
        match self.counter(symbol).and_then(|it| Some((*rounds.get(&it.0)?, it))) {
            Some((round, (_, first, step))) if !self.may_wrap_by(symbol, round) => {
                first.plus(round, &step.into())
            }
            _ => Some(Linear::symbol(symbol)),
        }
    }

    /// The values that a form may have at a point. One that is missing may be anything.
    pub fn unrolled(&self, form: &Linear, known: &Known) -> Vec<Option<Linear>> {
        let cases = self.rounds(form.poly().atoms(), known);
        cases.iter().map(|rounds| form.substitute(|it| self.in_rounds(it, rounds))).collect()
    }

    fn value_at(&self, letter: Letter, symbol: Symbol) -> Option<Linear> {
        self.equations.get(&letter)?.values.get(&symbol)?.clone().integer()
    }

    /// The loop, the first value and the step of a symbol that moves by a constant.
    fn counter(&self, symbol: Symbol) -> Option<(StmtId, Linear, i32)> {
        let Symbol::Start(Scope::Loop(stmt), _) = symbol else { return None };
        let next = self.value_at(Letter::Next(stmt), symbol).filter(|it| it.single() == Some((symbol, 1)))?;
        Some((stmt, self.value_at(Letter::Enter(stmt), symbol)?, next.constant()))
    }

    /// Whether a step may have wrapped a counter by some round.
    fn may_wrap_by(&self, symbol: Symbol, round: i32) -> bool {
        let Some((_, first, step)) = self.counter(symbol) else { return true };
        let is_small = |round: i32| {
            let value = first.plus(round, &step.into()).and_then(|it| it.as_constant());
            value.is_some_and(|it| (0..=SMALL).contains(&it))
        };
        self.may_wrap(symbol) && !(is_small(0) && is_small(round))
    }

    /// Whether the step of a loop may wrap a symbol.
    fn may_wrap(&self, symbol: Symbol) -> bool {
        let Symbol::Start(Scope::Loop(stmt), _) = symbol else { return false };
        self.value_at(Letter::Next(stmt), symbol).is_some_and(|it| it.wraps_at.is_some())
    }

    /// The last round of a loop in which a comparison can hold.
    fn last_round(&self, stmt: StmtId, bound: &Bound) -> Option<i32> {
        let margin = bound.high.plus(-1, &bound.low)?.plus(-i32::from(bound.strict), &1.into())?;
        let in_round = |round: i32| {
            let rounds = Rounds::from([(stmt, round)]);
            margin.substitute(|it| self.in_rounds(it, &rounds)).filter(|it| !it.varies())
        };
        let (first, second) = (in_round(0)?, in_round(1)?);
        // The sides may start from wrapped values. Their difference is still at most what it seems, if that is not negative,
        // since no two values of their type are further apart. From there on it must fall exactly.
        let falls_exactly = |side: &Linear| {
            side.wraps_at.is_none() || side.poly().atoms().all(|it| self.counter(it).is_none())
        };
        if first.wraps_at.is_some_and(|bits| bits < bound.bits || first.constant() < 0)
            || !(falls_exactly(&bound.low) && falls_exactly(&bound.high))
        {
            return None;
        }
        let fall = first.constant().checked_sub(second.constant()).filter(|&it| it > 0)?;
        let last = first.constant().max(0) / fall;
        let ends_loop = self.equations.get(&Letter::Next(stmt))?.known.bounds.contains(bound);
        let never_wraps = !margin.poly().atoms().any(|symbol| self.may_wrap(symbol));
        (never_wraps || ends_loop && in_round(last.checked_add(1)?).is_some()).then_some(last)
    }
}
