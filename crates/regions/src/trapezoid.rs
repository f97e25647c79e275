//! Regions whose columns move with the row, as when a stencil walks space and time in trapezoids.
//!
//! Step `s` touches row `first + s`, perhaps modulo a few planes that take turns, and there the columns between two
//! edges `start + slope * s`. An access is given a step for which its row is that one, as an identity of polynomials. The
//! bounds on the step and on the edges are then found like any others.

use forkwise_symbolic::Goals;

use crate::bounds::{cover, tightest_range};
use crate::footprint::{Bounds, Side};
use crate::layout::Layout;
use crate::run::{Call, Trace};
use crate::symbol::{Fact, Poly, Symbol};
use crate::value::Inputs;

/// What a recursion that cuts time tells of its trapezoids: one call moves `time` on by some steps, and each edge by as
/// many times its slope.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Slant {
    time: Symbol,
    /// The start and the slope of each edge.
    edges: Vec<(Symbol, Symbol)>,
}

impl Slant {
    pub fn of(inputs: &Inputs, call: &Call) -> Option<Slant> {
        let symbols = || inputs.iter().map(|(id, _)| Symbol::Input(id));
        let shift = |symbol: Symbol| Some(call.translate(&symbol.into())? - symbol);
        symbols().find_map(|time| {
            let steps = shift(time).filter(|it| it.as_constant().is_none())?;
            let slope =
                |start| shift(start)?.divided(&steps)?.as_atom().copied().filter(|it| it.input().is_some());
            let edges: Vec<_> = symbols().filter_map(|start| Some((start, slope(start)?))).collect();
            (!edges.is_empty()).then_some(Slant { time, edges })
        })
    }

    /// How to read an array that is touched at this offset, if its rows go with time.
    pub fn layout(&self, offset: &Poly, unit: i128) -> Option<Layout> {
        let pitch = offset.coefficient(self.time);
        let sign = pitch.terms().next()?.1.signum();
        Some(Layout { unit, pitch: pitch.scaled(sign) })
    }
}

/// The steps of a region, and the columns in each.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trapezoid {
    /// The row of step 0.
    pub first: Poly,
    /// The number of rows that take turns, if they do.
    pub period: Option<i128>,
    pub steps: Bounds,
    /// For each slope: the bounds on the column less so many times the step.
    pub edges: Vec<(Poly, Bounds)>,
}

impl Trapezoid {
    /// The tightest guess, for a first access in this row. `ends` are the guesses at the number of steps, or at their end.
    pub fn guess(slant: &Slant, row: &Poly, ends: &[Poly]) -> Trapezoid {
        let period = row.varying().iter().map(|term| term.1.abs()).max().filter(|&it| it > 1);
        let lengths: Vec<Poly> =
            ends.iter().flat_map(|end| [end.clone(), end.clone() - slant.time]).collect();
        let edge = |&(start, slope): &(Symbol, Symbol)| (slope.into(), tightest_range(&[start.into()]));
        Trapezoid {
            first: Poly::from(slant.time) + row.constant,
            period,
            steps: tightest_range(&lengths),
            edges: slant.edges.iter().map(edge).collect(),
        }
    }

    /// Makes it hold some bytes of a row. Returns whether any bound moved.
    pub fn cover(
        &mut self,
        row: &Poly,
        (column, width): (&Poly, i128),
        unit: i128,
        prover: &mut Goals<Symbol>,
    ) -> bool {
        let modulo = |poly: &Poly| match self.period {
            Some(period) => {
                Poly::of(poly.terms().map(|(factors, c)| (factors.iter().copied(), c.rem_euclid(period))))
            }
            None => poly.clone(),
        };
        let step = modulo(&(modulo(row) - modulo(&self.first)));
        let mut moved = cover(&mut self.steps, (&step, 1), 1, prover);
        for (slope, bounds) in &mut self.edges {
            moved |= match slope.times(&step) {
                Some(shift) => cover(bounds, (&column.plus(-unit, &shift), width), unit, prover),
                None => std::mem::take(bounds) != Bounds::default(),
            };
        }
        moved
    }

    /// The slope of its edge on one side, and the bounds on that edge's start.
    pub fn edge(&self, side: Side) -> Option<(&Poly, &[Poly])> {
        let mut edges = self
            .edges
            .iter()
            .map(|(slope, it)| (slope, &if side == Side::Lower { &it.lower } else { &it.upper }[..]));
        edges.find(|edge| !edge.1.is_empty())
    }

    pub fn open_sides(&self) -> usize {
        self.steps.open_sides()
            + [Side::Lower, Side::Upper].iter().filter(|&&it| self.edge(it).is_none()).count()
    }

    /// The row and the column of any of its elements, in a caller's terms. Adds what is known of them to the facts.
    pub fn element(
        &self,
        translate: &impl Fn(&Poly) -> Option<Poly>,
        facts: &mut Vec<Fact>,
        trace: &mut Trace,
    ) -> Option<(Poly, Poly)> {
        let (step, column) = (trace.fresh(), trace.fresh());
        let turns = self.period.map_or(Poly::default(), |period| trace.fresh().scaled(period));
        let row = translate(&self.first)? + &step - turns;
        facts.extend(self.steps.facts(&step, translate));
        for (slope, bounds) in &self.edges {
            let shift = translate(slope).and_then(|slope| slope.times(&step));
            facts.extend(shift.into_iter().flat_map(|shift| bounds.facts(&(&column - &shift), translate)));
        }
        Some((row, column))
    }
}
