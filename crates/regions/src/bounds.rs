//! The search for bounds on a function's regions.
//!
//! Each side of a region starts with every bound of a simple form. A bound is loosened, and in the end dropped, when an
//! access of the body may pass it. The accesses of a recursive call are taken from the bounds as they stand. When nothing
//! changes any more, the bounds hold by induction on the depth of the recursion. So no guess here needs to be right.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_memory::shape::is_local;
use forkwise_program::TypeKind;
use forkwise_symbolic::{Goals, gcd};

use crate::Regions;
use crate::footprint::{Bounds, Footprint, Region, Side};
use crate::layout::{Layout, Shape, Usage, is_fixed};
use crate::run::{Target, Touch, Trace};
use crate::symbol::{Poly, Symbol, is_in_inputs};
use crate::trapezoid::{Slant, Trapezoid};
use crate::value::{Inputs, OffsetBase, Source};

/// A bound is a sum of inputs plus a constant that is at most this far from zero.
pub const SLACK: i128 = 2;
/// The ranges that are read, or written, in one array.
const MOST_RANGES: usize = 3;

/// Finds the footprint, and adds the accesses of the recursive calls to the trace. An array that its likeliest shape
/// leaves without a bound takes the first other shape that bounds it on all sides. Bounds are made of the `indices`.
pub fn find(
    regions: &Regions,
    inputs: &Inputs,
    indices: &BTreeSet<Symbol>,
    assumed: &BTreeSet<Poly>,
    trace: &mut Trace,
) -> Footprint {
    let (guesses, usages) = (Guesses::new(regions, inputs, indices, assumed, trace), usages(inputs, trace));
    let slant = trace.calls.iter().find_map(|call| Slant::of(inputs, call)).filter(|_| !regions.detailed);
    let mut untried: BTreeMap<OffsetBase, Vec<Shape>> =
        usages.iter().map(|(&base, usage)| (base, usage.shapes(&trace.calls, slant.as_ref()))).collect();
    let mut search = |shapes: &BTreeMap<OffsetBase, Shape>| {
        Search { regions, guesses: &guesses, usages: &usages, shapes, widened: BTreeMap::new() }.run(trace)
    };
    let mut shapes: BTreeMap<_, _> = untried.iter_mut().map(|(&base, all)| (base, all.remove(0))).collect();
    let mut best = search(&shapes);
    // A survey prints one box for each array.
    untried
        .values_mut()
        .for_each(|all| all.retain(|it| !regions.detailed || !matches!(it, Shape::Ranges(_))));
    regions.solver.sparingly(|| {
        loop {
            let open = untried.iter_mut().filter(|(base, all)| is_vague(&best.0, **base) && !all.is_empty());
            let mut others: BTreeMap<_, _> = open.map(|(&base, all)| (base, all.remove(0))).collect();
            if others.is_empty() {
                break;
            }
            while !others.is_empty() {
                let tried = shapes.clone().into_iter().chain(others.clone()).collect();
                let (found, count) = (search(&tried), others.len());
                others.retain(|&base, _| !is_vague(&found.0, base));
                if others.len() == count {
                    if found.0.open_sides() <= best.0.open_sides() {
                        (shapes, best) = (tried, found);
                    }
                    break;
                }
            }
        }
    });
    trace.touches.extend(best.1);
    best.0
}

/// Whether an array lacks a bound, or is only read and has a hull for its region.
fn is_vague(footprint: &Footprint, base: OffsetBase) -> bool {
    let read = footprint.only(base, false).filter(|_| footprint.only(base, true).is_none());
    footprint.is_open(base) || read.is_some_and(|it| it.trapezoid.is_none() && is_hull(&it.columns))
}

/// Whether a range goes from a constant up to a sum, as one around two others does when no index is negative.
fn is_hull(Bounds { lower, upper }: &Bounds) -> bool {
    lower.iter().all(|it| it.varying().is_empty()) && upper.iter().all(|it| it.varying().len() > 1)
}

fn usages(inputs: &Inputs, trace: &Trace) -> BTreeMap<OffsetBase, Usage> {
    let mut usages: BTreeMap<OffsetBase, Usage> = BTreeMap::new();
    for touch in &trace.touches {
        if let Target::Bytes { base, offset, width } = &touch.target {
            let usage = usages.entry(*base).or_default();
            usage.touched.push(offset.clone());
            usage.width = gcd(usage.width, *width);
        }
    }
    for (id, _) in inputs.iter() {
        for (base, offset) in trace.calls.iter().filter_map(|call| call.locate(OffsetBase::Input(id))) {
            usages.entry(base).or_default().passed.push(offset);
        }
    }
    usages
}

/// What bounds are made of.
struct Guesses {
    /// The integer inputs, and those of them that the recursion changes.
    symbols: Vec<Symbol>,
    varying: Vec<Symbol>,
    /// The inputs, and differences of two, that count something: they are taken not to be negative.
    lengths: BTreeSet<Poly>,
    /// The constants that the function compares with, which may be upper bounds.
    limits: BTreeSet<i128>,
    /// The size of the struct that each input points to, whose end may be one too.
    sizes: BTreeMap<OffsetBase, i128>,
}

impl Guesses {
    fn new(
        regions: &Regions,
        inputs: &Inputs,
        indices: &BTreeSet<Symbol>,
        assumed: &BTreeSet<Poly>,
        trace: &Trace,
    ) -> Self {
        let program = regions.memory.program;
        let offsets = trace.touches.iter().filter_map(|touch| match &touch.target {
            Target::Bytes { offset, .. } => Some(offset),
            Target::Anywhere(_) => None,
        });
        let used: BTreeSet<Symbol> = offsets.chain(&trace.compared).flat_map(Poly::atoms).collect();
        let numbers = inputs.iter().filter(|(id, input)| {
            let idle = matches!(input.source, Source::Cell(_)) && !used.contains(&Symbol::Input(*id));
            (program.integer(input.ty).is_some() || input.after.is_some()) && !idle
        });
        let symbols: Vec<Symbol> =
            numbers.map(|(id, _)| Symbol::Input(id)).filter(|it| indices.contains(it)).take(12).collect();
        let varies = |&symbol: &Symbol| trace.calls.is_empty() || !is_fixed(&trace.calls, symbol);
        let varying = symbols.iter().copied().filter(varies).collect();
        let lengths =
            assumed.iter().filter(|it| it.constant.abs() <= SLACK && it.atoms().all(|it| varies(&it)));
        let lengths = lengths.map(|it| it.shifted(-it.constant)).take(4).collect();
        let tests = trace.compared.iter().filter(|test| test.varying().len() == 1 && !is_in_inputs(test));
        let limits = tests.take(4).flat_map(|test| [test.constant.abs() - 1, test.constant.abs()]).collect();
        let sizes = inputs.iter().filter_map(|(id, input)| {
            let target =
                program.pointee(input.ty).filter(|&it| matches!(program[it].kind, TypeKind::Record(_)))?;
            Some((OffsetBase::Input(id), program.size_of(target)?.into()))
        });
        Guesses { symbols, varying, lengths, limits, sizes: sizes.collect() }
    }

    /// Zero and each input.
    fn simple(&self) -> Vec<Poly> {
        self.symbols.iter().map(|&symbol| symbol.into()).chain([Poly::default()]).collect()
    }

    /// The sums of two inputs, and what a shape calls for.
    fn compound(&self, shape: &Shape) -> Vec<Poly> {
        let fixed = || self.symbols.iter().filter(|it| !self.varying.contains(it));
        let mut all = Vec::new();
        for &a in &self.varying {
            let partners = self.symbols.iter().filter(|&&b| a <= b || !self.varying.contains(&b));
            all.extend(partners.map(|&b| Poly::from(a) + b));
            match shape {
                Shape::Box(_) | Shape::Trapezoid(..) => {}
                Shape::Scaled(_, scale) => {
                    all.extend([0, 1].into_iter().filter_map(|past| (Poly::from(a) + past).times(scale)));
                }
                Shape::Ranges(_) => all.extend(fixed().map(|&end| Poly::from(end) - a)),
            }
        }
        all
    }

    /// One length or two, counted from zero or from an input: where the output of a merge ends.
    fn totals(&self) -> Vec<Poly> {
        let pairs = self.lengths.iter().flat_map(|a| self.lengths.range(..a).map(move |b| a + b));
        let from_each_start = |total: Poly| {
            let is_apart = |start: &Poly| start.atoms().all(|it| total.atoms().all(|own| own != it));
            self.simple().into_iter().filter(is_apart).map(|start| start + &total).collect::<Vec<_>>()
        };
        self.lengths.iter().cloned().chain(pairs).flat_map(from_each_start).collect()
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Change {
    None,
    Loosened,
    /// There are new bounds, which no access has been held against.
    Guessed,
}

/// The search with one shape for each array.
struct Search<'a> {
    regions: &'a Regions<'a>,
    guesses: &'a Guesses,
    usages: &'a BTreeMap<OffsetBase, Usage>,
    shapes: &'a BTreeMap<OffsetBase, Shape>,
    /// How often each side has been given further guesses, by region, whether of rows, and end.
    widened: BTreeMap<((OffsetBase, bool), bool, Side), usize>,
}

impl Search<'_> {
    /// The footprint, and the accesses of the recursive calls that follow from it.
    fn run(mut self, trace: &mut Trace) -> (Footprint, Vec<Touch>) {
        let calls = trace.calls.clone();
        let mut footprint = Footprint::default();
        let mut unchecked = true;
        loop {
            let inner: Vec<Touch> =
                calls.iter().flat_map(|call| footprint.at_call(call, true, trace)).collect();
            self.regions.solver.spend(inner.iter().map(|touch| 10 + touch.site.facts.len()).sum());
            let own = if std::mem::take(&mut unchecked) { trace.touches.as_slice() } else { &[] };
            let mut change = Change::None;
            for touch in own.iter().chain(&inner) {
                change = change.max(self.admit(&mut footprint, touch));
                if change == Change::Guessed {
                    unchecked = true;
                    break;
                }
            }
            if change == Change::None {
                return (footprint, inner);
            }
        }
    }

    /// Makes the footprint hold an access.
    fn admit(&mut self, footprint: &mut Footprint, touch: &Touch) -> Change {
        let (base, offset, width) = match touch.target {
            Target::Anywhere(objects) if footprint.anywhere.contains(&(objects, touch.writes)) => {
                return Change::None;
            }
            Target::Anywhere(objects) => {
                footprint.anywhere.push((objects, touch.writes));
                return Change::Loosened;
            }
            Target::Bytes { base: OffsetBase::Fresh(..), .. } => return Change::None,
            Target::Bytes { base: OffsetBase::Variable(own), .. }
                if is_local(self.regions.memory.program, own) =>
            {
                return Change::None;
            }
            Target::Bytes { base, ref offset, width } => (base, offset, width),
        };
        let key = (base, touch.writes);
        let shape = self.shapes.get(&base).cloned();
        let shape = shape.unwrap_or_else(|| Shape::Box(Layout::of(&[offset], width, |_| false)));
        let all = footprint.regions.entry(key).or_default();
        let mut prover = self.regions.solver.goals(&touch.site.facts);
        if matches!(shape, Shape::Ranges(_)) {
            return self.admit_to_range(all, &shape, (offset, width), &mut prover);
        }
        let mut change = Change::None;
        if all.is_empty() {
            all.push(self.tightest_box(base, shape.layout()));
            change = Change::Loosened;
        }
        let region = &mut all[0];
        let (row, column) = offset.split(&region.layout.pitch);
        let unit = region.layout.unit;
        let mut coordinates = Vec::new();
        if let Shape::Trapezoid(_, slant) = &shape {
            region.columns = Bounds::default();
            let trapezoid =
                region.trapezoid.get_or_insert_with(|| Trapezoid::guess(slant, &row, &self.guesses.simple()));
            if trapezoid.cover(&row, (&column, width), unit, &mut prover) {
                change = Change::Loosened;
            }
        } else {
            coordinates.push((false, &mut region.columns, column, unit, width));
        }
        coordinates.extend(region.layout.has_rows().then_some((true, &mut region.rows, row, 1, 1)));
        for (of_rows, range, first, unit, width) in coordinates {
            if cover(range, (&first, width), unit, &mut prover) {
                change = change.max(Change::Loosened);
            }
            for (side, bounds) in [(Side::Lower, &mut range.lower), (Side::Upper, &mut range.upper)] {
                let follows =
                    bounds.iter().flat_map(Poly::atoms).any(|it| self.guesses.varying.contains(&it));
                let times = self.widened.entry((key, of_rows, side)).or_default();
                let more = match *times {
                    0 if !follows => self.guesses.compound(&shape),
                    1 if bounds.is_empty() && !self.guesses.lengths.is_empty() => self.guesses.totals(),
                    _ => continue,
                };
                *times += 1;
                bounds.extend(tightest(&more, side));
                change = Change::Guessed;
            }
        }
        change
    }

    fn tightest_box(&self, base: OffsetBase, layout: Layout) -> Region {
        let mut range = tightest_range(&self.guesses.simple());
        let length = layout.pitch.as_constant().map(|pitch| pitch / layout.unit - 1);
        let touched = self.usages.get(&base).into_iter().flat_map(|usage| &usage.touched);
        let last_row = touched.filter_map(|offset| offset.split(&layout.pitch).0.as_constant()).max();
        let end = self.guesses.sizes.get(&base).map(|size| size / layout.unit - 1);
        let limits: BTreeSet<i128> =
            self.guesses.limits.iter().copied().chain(length).chain(end).chain(last_row).collect();
        range.upper.extend(limits.into_iter().filter(|&limit| limit > SLACK).map(Poly::from));
        Region {
            rows: if layout.has_rows() { range.clone() } else { Bounds::default() },
            columns: range,
            trapezoid: None,
            layout,
        }
    }

    /// Puts an access in a range that holds it already, or else in the first that keeps a bound at each end, which may
    /// be a new one. If none does, one range with no bounds replaces them all.
    fn admit_to_range(
        &self,
        ranges: &mut Vec<Region>,
        shape: &Shape,
        access: (&Poly, i128),
        prover: &mut Goals<Symbol>,
    ) -> Change {
        let layout = shape.layout();
        let region =
            |columns| Region { layout: layout.clone(), rows: Bounds::default(), columns, trapezoid: None };
        let mut first_fit = None;
        for (index, range) in ranges.iter().enumerate() {
            let mut columns = range.columns.clone();
            if !cover(&mut columns, access, layout.unit, prover) {
                return Change::None;
            }
            first_fit =
                first_fit.or((columns.open_sides() == 0 && !is_hull(&columns)).then_some((index, columns)));
        }
        if let Some((index, columns)) = first_fit {
            ranges[index] = region(columns);
            return Change::Loosened;
        }
        let mut columns = tightest_range(&[self.guesses.simple(), self.guesses.compound(shape)].concat());
        cover(&mut columns, access, layout.unit, prover);
        if columns.open_sides() == 0 && ranges.len() < MOST_RANGES {
            ranges.push(region(columns));
        } else {
            *ranges = vec![region(Bounds::default())];
        }
        Change::Loosened
    }
}

fn tightest(sums: &[Poly], side: Side) -> Vec<Poly> {
    sums.iter().map(|sum| sum.shifted(if side == Side::Upper { -SLACK } else { SLACK })).collect()
}

/// The guesses near some sums, each as tight as any may be.
pub fn tightest_range(sums: &[Poly]) -> Bounds {
    Bounds { lower: tightest(sums, Side::Lower), upper: tightest(sums, Side::Upper) }
}

/// Makes a range of elements of the size `unit` hold some bytes. Returns whether any bound moved.
pub fn cover(
    range: &mut Bounds,
    (first, width): (&Poly, i128),
    unit: i128,
    prover: &mut Goals<Symbol>,
) -> bool {
    loosen(&mut range.lower, Side::Lower, first, unit, prover)
        | loosen(&mut range.upper, Side::Upper, &first.shifted(width - unit), unit, prover)
}

/// Moves each bound outward until the edge of an access, in bytes, is within it. Returns whether any moved.
fn loosen(bounds: &mut Vec<Poly>, side: Side, edge: &Poly, unit: i128, prover: &mut Goals<Symbol>) -> bool {
    let (outward, mut moved) = (if side == Side::Upper { 1 } else { -1 }, false);
    bounds.retain_mut(|bound| {
        let mut holds = |bound: &Poly| prover.proves(&(&bound.scaled(unit) - edge).scaled(outward));
        if holds(bound) {
            return true;
        }
        moved = true;
        let loosest = bound.clone() + (outward * SLACK - bound.constant);
        if *bound == loosest || bound.constant > SLACK || !holds(&loosest) {
            return false;
        }
        bound.constant += outward;
        while *bound != loosest && !holds(bound) {
            bound.constant += outward;
        }
        true
    });
    moved
}
