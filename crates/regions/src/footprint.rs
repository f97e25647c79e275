//! The READ and WRITE regions of a whole function, as bounds in its inputs.
//!
//! Each array is read as rows of elements, and each of the four sides of a region starts with every bound of a
//! simple form. A bound is loosened, and in the end dropped, when an access of the body may pass it. The accesses
//! of a recursive call are taken from the bounds as they stand. When nothing changes any more, the bounds hold by
//! induction on the depth of the recursion.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_memory::Targets;
use forkwise_memory::shape::is_local;
use forkwise_program::TypeKind;
use forkwise_symbolic::{Goals, gcd};

use crate::Regions;
use crate::run::{Call, Site, Target, Touch, Trace};
use crate::symbol::{Fact, Poly, Symbol, is_in_inputs};
use crate::value::{Inputs, OffsetBase, Source};

/// A constant stride of this many elements is taken for the length of a row.
const SHORTEST_ROW: i128 = 8;

/// How offsets in bytes are read: as `pitch * row + unit * column`. Any reading is sound.
#[derive(Clone, Debug)]
pub struct Layout {
    pub unit: i128,
    /// Zero for an array of one dimension.
    pub pitch: Poly,
}

impl Layout {
    /// The reading that suits these offsets. A symbol can be the length of a row if `is_fixed` says so.
    pub fn of(offsets: &[&Poly], width: i128, is_fixed: impl Fn(Symbol) -> bool) -> Layout {
        let terms = || offsets.iter().flat_map(|offset| offset.varying());
        let strides = terms().map(|term| term.1.abs()).filter(|&stride| stride > 1 || width == 1);
        let unit = Some(strides.clone().fold(0, gcd)).filter(|&unit| unit > 0).unwrap_or(width.max(1));
        let products = || terms().filter(|term| term.0.len() > 1);
        let factors = products().flat_map(|term| term.0.iter().copied()).filter(|&symbol| is_fixed(symbol));
        let uses = |&symbol: &Symbol| {
            let alone = terms().filter(|term| term.0[..] == [symbol]).count();
            (
                products().filter(|term| term.0.iter().copied().any(|s| s == symbol)).count(),
                std::cmp::Reverse((alone, symbol)),
            )
        };
        let pitch = match factors.max_by_key(uses) {
            Some(symbol) => Poly::from(symbol).scaled(unit),
            None => strides.max().filter(|&longest| longest >= SHORTEST_ROW * unit).unwrap_or(0).into(),
        };
        Layout { unit, pitch }
    }

    pub fn has_rows(&self) -> bool {
        self.pitch != Poly::default()
    }
}

/// The bounds, all of which hold, on one coordinate. Both kinds are inclusive.
#[derive(Clone, Debug, Default)]
pub struct Bounds {
    /// Those from below.
    pub lower: Vec<Poly>,
    /// Those from above.
    pub upper: Vec<Poly>,
}

/// An end of a range.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Side {
    Lower,
    Upper,
}

/// A box of elements.
#[derive(Clone, Debug)]
pub struct Region {
    pub layout: Layout,
    pub rows: Bounds,
    pub columns: Bounds,
}

impl Region {
    /// Any element of the region, when it counts from `start`. Adds the bounds, as translated, to the site's facts.
    pub fn element(
        &self,
        base: OffsetBase,
        start: &Poly,
        translate: impl Fn(&Poly) -> Option<Poly>,
        site: &mut Site,
        trace: &mut Trace,
    ) -> Target {
        let mut index = |range: &Bounds| {
            let bounds = |all: &[Poly]| all.iter().filter_map(&translate).collect::<Vec<_>>();
            let (lower, upper) = (bounds(&range.lower), bounds(&range.upper));
            let complete = (lower.len(), upper.len()) == (range.lower.len(), range.upper.len());
            let index =
                if complete { trace.defined_by([&lower[..], &upper[..]].concat()) } else { trace.fresh() };
            site.facts.extend(lower.iter().map(|bound| Fact::at_most(bound, &index)));
            site.facts.extend(upper.iter().map(|bound| Fact::at_most(&index, bound)));
            index
        };
        let Layout { unit, ref pitch } = self.layout;
        let mut offset = Some(start + &index(&self.columns).scaled(unit));
        if self.layout.has_rows() {
            let down = translate(pitch).and_then(|pitch| pitch.times(&index(&self.rows)));
            offset = offset.zip(down).map(|(across, down)| &across + &down);
        }
        Target::Bytes { base, offset: offset.unwrap_or_else(|| trace.fresh()), width: unit }
    }
}

/// All that a call of a function touches outside its own variables and allocations.
#[derive(Default)]
pub struct Footprint {
    /// By base, and by whether it is written.
    pub regions: BTreeMap<(OffsetBase, bool), Region>,
    /// The objects that it touches through pointers of which nothing is known.
    pub anywhere: Vec<(Targets, bool)>,
}

impl Footprint {
    /// Finds the footprint, and adds the accesses of the recursive calls to the trace.
    pub fn of(regions: &Regions, inputs: &Inputs, trace: &mut Trace) -> Footprint {
        let calls = trace.calls.clone();
        let mut footprint = Footprint::default();
        let mut search = Search::new(regions, inputs, trace);
        let mut unchecked = true;
        loop {
            let inner: Vec<Touch> =
                calls.iter().flat_map(|call| footprint.at_call(call, true, trace)).collect();
            regions.solver.spend(inner.iter().map(|touch| 10 + touch.site.facts.len()).sum());
            let own = if std::mem::take(&mut unchecked) { trace.touches.as_slice() } else { &[] };
            let mut change = Change::None;
            for touch in own.iter().chain(&inner) {
                change = change.max(search.admit(&mut footprint, touch));
                if change == Change::Guessed {
                    unchecked = true;
                    break;
                }
            }
            if change == Change::None {
                trace.touches.extend(inner);
                return footprint;
            }
        }
    }

    /// The number of sides on which its regions have no bound, those of written ones counting most.
    pub fn open_sides(&self) -> usize {
        let open = |range: &Bounds| usize::from(range.lower.is_empty()) + usize::from(range.upper.is_empty());
        let sides = |region: &Region| {
            open(&region.columns) + if region.layout.has_rows() { open(&region.rows) } else { 0 }
        };
        self.regions.iter().map(|(&(_, writes), region)| sides(region) * if writes { 4 } else { 1 }).sum()
    }

    /// The accesses of a call, in the caller's terms. `applies` tells whether the summary's assumptions hold.
    pub fn at_call(&self, call: &Call, applies: bool, trace: &mut Trace) -> Vec<Touch> {
        let touch = |target, writes| Touch { site: call.site.clone(), target, writes, summarized: false };
        let mut touches: Vec<Touch> =
            self.anywhere.iter().map(|&(objects, writes)| touch(Target::Anywhere(objects), writes)).collect();
        let mut lost = [!applies; 2];
        for (&(base, writes), region) in self.regions.iter().filter(|_| applies) {
            let Some((base, start)) = call.locate(base) else {
                // A pointer that is lost costs precision only on the objects that it may point into.
                match if let OffsetBase::Input(id) = base { call.objects.get(id.0 as usize) } else { None } {
                    Some(&Some(objects)) => touches.push(touch(Target::Anywhere(objects), writes)),
                    _ => lost[usize::from(writes)] = true,
                }
                continue;
            };
            let mut site = call.site.clone();
            let target = region.element(base, &start, |poly| call.translate(poly), &mut site, trace);
            touches.push(Touch { site, target, writes, summarized: true });
        }
        let fallback = call.fallback.iter().filter(|(_, writes)| lost[usize::from(*writes)]);
        touches.extend(fallback.map(|(target, writes)| touch(target.clone(), *writes)));
        touches
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Change {
    None,
    Loosened,
    /// There are new bounds, which no access has been held against.
    Guessed,
}

/// The guesses at bounds.
struct Search<'a> {
    regions: &'a Regions<'a>,
    layouts: BTreeMap<OffsetBase, Layout>,
    /// The integer inputs, and those of them that the recursion changes.
    symbols: Vec<Symbol>,
    varying: Vec<Symbol>,
    /// The constants that the function compares with, which may be upper bounds.
    limits: BTreeSet<i128>,
    /// The size of the struct that each input points to, whose end may be one too.
    sizes: BTreeMap<OffsetBase, i128>,
    /// The sides that have been given the compound bounds: region, whether of rows, and end.
    widened: BTreeSet<((OffsetBase, bool), bool, Side)>,
}

/// A bound is a sum of inputs plus a constant that is at most this far from zero.
pub const SLACK: i128 = 2;

impl<'a> Search<'a> {
    fn new(regions: &'a Regions<'a>, inputs: &Inputs, trace: &Trace) -> Self {
        let program = regions.memory.program;
        let mut used = BTreeSet::new();
        let mut offsets: BTreeMap<OffsetBase, (Vec<Poly>, i128)> = BTreeMap::new();
        for touch in &trace.touches {
            if let Target::Bytes { base, offset, width } = &touch.target {
                let (all, narrowest) = offsets.entry(*base).or_default();
                all.push(offset.clone());
                *narrowest = gcd(*narrowest, *width);
                used.extend(offset.atoms());
            }
        }
        for (id, _) in inputs.iter() {
            for (base, offset) in trace.calls.iter().filter_map(|call| call.locate(OffsetBase::Input(id))) {
                offsets.entry(base).or_default().0.push(offset);
            }
        }
        used.extend(trace.compared.iter().flat_map(Poly::atoms));
        let numbers = inputs.iter().filter(|(id, input)| {
            let idle = matches!(input.source, Source::Cell(_)) && !used.contains(&Symbol::Input(*id));
            (program.integer(input.ty).is_some() || input.after.is_some()) && !idle
        });
        let is_fixed =
            |symbol| matches!(symbol, Symbol::Input(id) if trace.calls.iter().all(|call| call.passes_on(id)));
        let symbols: Vec<Symbol> = numbers.map(|(id, _)| Symbol::Input(id)).take(12).collect();
        let varying =
            symbols.iter().copied().filter(|&symbol| trace.calls.is_empty() || !is_fixed(symbol)).collect();
        // A stride that each call multiplies is the length of a row too: a call takes every other row.
        let is_stride = |&symbol: &Symbol| {
            let factor = |call: &Call| call.translate(&symbol.into())?.divided(&symbol.into())?.as_constant();
            matches!(symbol, Symbol::Input(_))
                && !is_fixed(symbol)
                && trace.calls.iter().all(|call| factor(call).is_some_and(|factor| factor > 0))
        };
        let layout = |(all, width): &(Vec<Poly>, i128)| {
            let plain = Layout::of(&all.iter().collect::<Vec<_>>(), *width, is_fixed);
            match all.iter().flat_map(Poly::atoms).find(is_stride) {
                Some(stride) if !plain.has_rows() => {
                    Layout { pitch: Poly::from(stride).scaled(plain.unit), ..plain }
                }
                _ => plain,
            }
        };
        let layouts = offsets.iter().map(|(&base, offsets)| (base, layout(offsets))).collect();
        let tests = trace.compared.iter().filter(|test| test.varying().len() == 1 && !is_in_inputs(test));
        let limits = tests.take(4).flat_map(|test| [test.constant.abs() - 1, test.constant.abs()]).collect();
        let sizes = inputs.iter().filter_map(|(id, input)| {
            let target =
                program.pointee(input.ty).filter(|&it| matches!(program[it].kind, TypeKind::Record(_)))?;
            Some((OffsetBase::Input(id), program.size_of(target)?.into()))
        });
        Search {
            regions,
            layouts,
            symbols,
            varying,
            limits,
            sizes: sizes.collect(),
            widened: BTreeSet::new(),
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
        let (key, mut change) = ((base, touch.writes), Change::None);
        let region = footprint.regions.entry(key).or_insert_with(|| {
            change = Change::Loosened;
            let layout =
                self.layouts.get(&base).cloned().unwrap_or_else(|| Layout::of(&[offset], width, |_| false));
            let simple = || self.symbols.iter().map(|&symbol| symbol.into()).chain([Poly::default()]);
            let mut range =
                Bounds { lower: tightest(simple(), Side::Lower), upper: tightest(simple(), Side::Upper) };
            let length = layout.pitch.as_constant().map(|pitch| pitch / layout.unit - 1);
            let end = self.sizes.get(&base).map(|size| size / layout.unit - 1);
            range.upper.extend(
                self.limits
                    .iter()
                    .copied()
                    .chain(length)
                    .chain(end)
                    .filter(|&limit| limit > SLACK)
                    .map(Poly::from),
            );
            Region {
                rows: if layout.has_rows() { range.clone() } else { Bounds::default() },
                columns: range,
                layout,
            }
        });
        let (row, column) = offset.split(&region.layout.pitch);
        let mut prover = self.regions.solver.goals(&touch.site.facts);
        let unit = region.layout.unit;
        let mut coordinates = vec![(false, &mut region.columns, column, unit, width)];
        coordinates.extend(region.layout.has_rows().then_some((true, &mut region.rows, row, 1, 1)));
        for (of_rows, range, first, unit, width) in coordinates {
            let last = first.clone() + (width - unit);
            for (side, bounds, edge) in
                [(Side::Lower, &mut range.lower, first), (Side::Upper, &mut range.upper, last)]
            {
                if loosen(bounds, side, &edge, unit, &mut prover) {
                    change = change.max(Change::Loosened);
                }
                let follows =
                    bounds.iter().flat_map(Poly::atoms).any(|symbol| self.varying.contains(&symbol));
                if !follows && self.widened.insert((key, of_rows, side)) {
                    let (symbols, varying) = (&self.symbols, &self.varying);
                    let sums = varying.iter().flat_map(|&a| {
                        let partners = symbols.iter().filter(move |&&b| a <= b || !varying.contains(&b));
                        partners.map(move |&b| Poly::from(a) + b)
                    });
                    bounds.extend(tightest(sums, side));
                    change = Change::Guessed;
                }
            }
        }
        change
    }
}

fn tightest(sums: impl Iterator<Item = Poly>, side: Side) -> Vec<Poly> {
    sums.map(|sum| sum + if side == Side::Upper { -SLACK } else { SLACK }).collect()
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
