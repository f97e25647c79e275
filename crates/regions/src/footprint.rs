//! The READ and WRITE regions of a whole function, as bounds in its inputs.

use std::collections::BTreeMap;

use forkwise_memory::Targets;

use crate::layout::Layout;
use crate::run::{Call, Site, Target, Touch, Trace};
use crate::symbol::{Fact, Poly};
use crate::trapezoid::Trapezoid;
use crate::value::OffsetBase;

/// The bounds, all of which hold, on one coordinate. Both kinds are inclusive.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Bounds {
    /// Those from below.
    pub lower: Vec<Poly>,
    /// Those from above.
    pub upper: Vec<Poly>,
}

impl Bounds {
    /// That a value keeps to those of them that can be translated.
    pub(crate) fn facts(&self, value: &Poly, translate: &impl Fn(&Poly) -> Option<Poly>) -> Vec<Fact> {
        let lower = self.lower.iter().filter_map(translate).map(|bound| Fact::at_most(bound, value));
        lower
            .chain(self.upper.iter().filter_map(translate).map(|bound| Fact::at_most(value, bound)))
            .collect()
    }

    /// The number of ends at which it has no bound.
    pub(crate) fn open_sides(&self) -> usize {
        usize::from(self.lower.is_empty()) + usize::from(self.upper.is_empty())
    }
}

/// An end of a range.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Side {
    Lower,
    Upper,
}

/// A box of elements.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Region {
    pub layout: Layout,
    pub rows: Bounds,
    pub columns: Bounds,
    /// The part of the box that is touched, if that is known. The box alone is right too.
    pub trapezoid: Option<Trapezoid>,
}

impl Region {
    fn open_sides(&self) -> usize {
        let across = self.trapezoid.as_ref().map_or(self.columns.open_sides(), Trapezoid::open_sides);
        across + if self.layout.has_rows() { self.rows.open_sides() } else { 0 }
    }

    /// Any element of the region, when it counts from `start`. Adds the bounds, as translated, to the site's facts.
    pub fn element(
        &self,
        base: OffsetBase,
        start: &Poly,
        translate: impl Fn(&Poly) -> Option<Poly>,
        site: &mut Site,
        trace: &mut Trace,
    ) -> Target {
        if let Some(trapezoid) = &self.trapezoid {
            let offset = trapezoid.element(&translate, &mut site.facts, trace).and_then(|(row, column)| {
                site.facts.extend(self.rows.facts(&row, &translate));
                Some(translate(&self.layout.pitch)?.times(&row)? + column.scaled(self.layout.unit) + start)
            });
            return Target::Bytes {
                base,
                offset: offset.unwrap_or_else(|| trace.fresh()),
                width: self.layout.unit,
            };
        }
        let mut index = |range: &Bounds| {
            let bounds: Option<Vec<Poly>> = range.lower.iter().chain(&range.upper).map(&translate).collect();
            let index = match bounds {
                Some(bounds) => trace.defined_by(bounds),
                None => trace.fresh(),
            };
            site.facts.extend(range.facts(&index, &translate));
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
#[derive(Default, PartialEq, Eq)]
pub struct Footprint {
    /// By base, and by whether it is written: the regions that together hold what is touched.
    pub regions: BTreeMap<(OffsetBase, bool), Vec<Region>>,
    /// The objects that it touches through pointers of which nothing is known.
    pub anywhere: Vec<(Targets, bool)>,
}

impl Footprint {
    /// Each region, with its base and whether it is written.
    pub fn iter(&self) -> impl Iterator<Item = (OffsetBase, bool, &Region)> {
        self.regions.iter().flat_map(|(&(base, writes), all)| all.iter().map(move |it| (base, writes, it)))
    }

    /// The region that holds all the writes to an array, or all the reads, if one does.
    pub fn only(&self, base: OffsetBase, writes: bool) -> Option<&Region> {
        self.regions.get(&(base, writes)).filter(|all| all.len() == 1)?.first()
    }

    /// The number of sides on which its regions have no bound, those of written ones counting most.
    pub fn open_sides(&self) -> usize {
        self.iter().map(|(_, writes, region)| region.open_sides() * if writes { 4 } else { 1 }).sum()
    }

    /// Whether a region of an array lacks a bound.
    pub fn is_open(&self, base: OffsetBase) -> bool {
        self.iter().any(|(own, _, region)| own == base && region.open_sides() > 0)
    }

    /// The accesses of a call, in the caller's terms. `applies` tells whether the summary's assumptions hold.
    pub fn at_call(&self, call: &Call, applies: bool, trace: &mut Trace) -> Vec<Touch> {
        let touch = |target, writes| Touch { site: call.site.clone(), target, writes, summarized: false };
        let mut touches: Vec<Touch> =
            self.anywhere.iter().map(|&(objects, writes)| touch(Target::Anywhere(objects), writes)).collect();
        let mut lost = [!applies; 2];
        for (base, writes, region) in self.iter().filter(|_| applies) {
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
