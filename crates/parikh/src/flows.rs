//! Finds how often an accepting path takes each transition, and then such a path.

use std::collections::BTreeSet;

use forkwise_automata::{CounterAction, CounterOp, Nfa, Test};
use forkwise_presburger::{Context, Error, Result};

/// No system has more unknowns than this, and no question takes more systems.
const MOST_EDGES: usize = 150;
const MOST_SYSTEMS: usize = 400;
/// The limits on the length of a witness that are tried in turn.
const LENGTHS: [i128; 4] = [16, 128, 2048, 1 << 15];
const QUOTA: u32 = 200_000;

/// A transition. One more state, the last, leads to the initial states and is led to by the final ones.
struct Edge<'a> {
    from: usize,
    action: Option<&'a CounterAction>,
    to: usize,
}

/// A constant and a factor for each edge's count, whose sum must not be negative.
type Row = Vec<i128>;

struct Search<'a> {
    edges: Vec<Edge<'a>>,
    hub: usize,
    start: &'a [i64],
    context: Context,
    systems: usize,
}

fn negated(row: &Row) -> Row {
    row.iter().map(|entry| -entry).collect()
}

fn less_one(mut row: Row) -> Row {
    row[0] -= 1;
    row
}

/// The actions of an accepting path, if there is one. Every test must see the final value of its counter.
pub fn accepting_path(actions: &Nfa<CounterAction>, start: &[i64]) -> Result<Option<Vec<CounterAction>>> {
    let hub = actions.state_count();
    let own = actions.states().flat_map(|from| {
        actions.transitions(from).map(move |(action, to)| Edge { from: from.index(), action, to: to.index() })
    });
    let entries = actions.initial_states().map(|to| Edge { from: hub, action: None, to: to.index() });
    let exits = actions.final_states().map(|from| Edge { from: from.index(), action: None, to: hub });
    let edges: Vec<Edge> = own.chain(entries).chain(exits).collect();
    if edges.len() > MOST_EDGES {
        return Err(Error::Quota);
    }
    let mut search = Search { edges, hub, start, context: Context::with_quota(QUOTA), systems: 0 };
    let mut rows: Vec<Row> = (0..search.edges.len()).map(|index| search.only(index)).collect();
    let once = less_one(search.count(|edge| i128::from(edge.from == hub)));
    let balances = (0..hub)
        .map(|state| search.count(|edge| i128::from(edge.to == state) - i128::from(edge.from == state)));
    rows.extend(balances.chain([once]).flat_map(|row| [negated(&row), row]));
    if search.solve(rows.clone())?.is_none() {
        return Ok(None);
    }
    // Any solution will do for isl, so a short path must be asked for.
    for longest in LENGTHS {
        let mut short = search.count(|_| -1);
        short[0] = longest;
        if let Some(counts) = search.solve([rows.clone(), vec![short]].concat())? {
            return Ok(Some(search.walk(counts)));
        }
    }
    Err(Error::Quota)
}

impl Search<'_> {
    fn count(&self, factor: impl Fn(&Edge) -> i128) -> Row {
        std::iter::once(0).chain(self.edges.iter().map(factor)).collect()
    }

    fn only(&self, index: usize) -> Row {
        (0..=self.edges.len()).map(|at| i128::from(at == index + 1)).collect()
    }

    /// The final value of a counter.
    fn value(&self, counter: u8) -> Row {
        let amount = |operation: &CounterOp| match *operation {
            CounterOp::Add(own, amount) if own == counter => i128::from(amount),
            _ => 0,
        };
        let mut row = self.count(|edge| edge.action.iter().flat_map(|it| it.operations()).map(amount).sum());
        row[0] = self.start[usize::from(counter)].into();
        row
    }

    fn solve(&mut self, rows: Vec<Row>) -> Result<Option<Vec<i128>>> {
        self.systems += 1;
        if self.systems > MOST_SYSTEMS {
            return Err(Error::Quota);
        }
        let Some(counts) = self.context.solve(self.edges.len(), &rows.concat())? else { return Ok(None) };
        let Some(cases) = self.failed_test(&counts).or_else(|| self.island(&counts)) else {
            return Ok(Some(counts));
        };
        for case in cases {
            if let Some(counts) = self.solve([rows.clone(), case].concat())? {
                return Ok(Some(counts));
            }
        }
        Ok(None)
    }

    /// If a test that is made fails: the cases in which it passes, and that in which it is not made.
    fn failed_test(&self, counts: &[i128]) -> Option<Vec<Vec<Row>>> {
        let used = self.edges.iter().zip(counts).filter(|it| *it.1 > 0).filter_map(|it| it.0.action);
        used.flat_map(|action| action.operations()).find_map(|operation| {
            let &CounterOp::Test(counter, test) = operation else { return None };
            let row = self.value(counter);
            let value = row[1..]
                .iter()
                .zip(counts)
                .fold(row[0], |sum, (a, b)| sum.saturating_add(a.saturating_mul(*b)));
            let mut cases = match test {
                _ if test.passes(value.cmp(&0)) => return None,
                Test::Zero => vec![vec![negated(&row), row]],
                Test::NonZero => vec![vec![less_one(negated(&row))], vec![less_one(row)]],
                Test::Positive => vec![vec![less_one(row)]],
                Test::Negative => vec![vec![less_one(negated(&row))]],
                Test::NonNegative => vec![vec![row]],
                Test::NonPositive => vec![vec![negated(&row)]],
            };
            let makes_it = |edge: &Edge| edge.action.is_some_and(|it| it.operations().contains(operation));
            cases.push(vec![self.count(|edge| -i128::from(makes_it(edge)))]);
            Some(cases)
        })
    }

    /// If some cycles are used and not reached: the case in which an edge leads to them, and that in which they are unused.
    fn island(&self, counts: &[i128]) -> Option<Vec<Vec<Row>>> {
        let used = || self.edges.iter().zip(counts).filter(|it| *it.1 > 0).map(|it| it.0);
        let reach = |start: usize| {
            let mut reached = BTreeSet::from([start]);
            while let Some(edge) = used().find(|it| reached.contains(&it.from) && !reached.contains(&it.to)) {
                reached.insert(edge.to);
            }
            reached
        };
        let mainland = reach(self.hub);
        let island = reach(used().find(|edge| !mainland.contains(&edge.from))?.from);
        let enters = self.count(|edge| i128::from(!island.contains(&edge.from) && island.contains(&edge.to)));
        Some(vec![vec![self.count(|edge| -i128::from(island.contains(&edge.from)))], vec![less_one(enters)]])
    }

    /// Orders the counted edges into one round trip from the hub, by Hierholzer's method.
    fn walk(&self, mut counts: Vec<i128>) -> Vec<CounterAction> {
        let (mut trail, mut backwards) = (vec![(self.hub, None)], Vec::new());
        while let Some(&(state, action)) = trail.last() {
            match self.edges.iter().zip(&mut counts).find(|(edge, count)| edge.from == state && **count > 0) {
                Some((edge, count)) => {
                    *count -= 1;
                    trail.push((edge.to, edge.action));
                }
                None => {
                    backwards.extend(action.cloned());
                    trail.pop();
                }
            }
        }
        backwards.into_iter().rev().collect()
    }
}
