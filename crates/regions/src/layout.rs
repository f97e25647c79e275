//! The ways in which the offsets into an array can be read as subscripts. Each is sound, and some give better bounds.

use std::collections::BTreeSet;

use forkwise_symbolic::gcd;

use crate::run::Call;
use crate::symbol::{Poly, Symbol};
use crate::trapezoid::Slant;

/// A constant stride of this many elements is taken for the length of a row.
const SHORTEST_ROW: i128 = 8;
/// The constant strides that are tried as the size of an element.
const MOST_UNITS: usize = 2;

/// How offsets in bytes are read: as `pitch * row + unit * column`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout {
    pub unit: i128,
    /// Zero for an array of one dimension.
    pub pitch: Poly,
}

impl Layout {
    /// The reading that suits these offsets. A symbol can be the length of a row if `is_fixed` says so.
    pub fn of(offsets: &[&Poly], width: i128, is_fixed: impl Fn(Symbol) -> bool) -> Layout {
        let unit = strides(offsets).filter(|&stride| stride > 1 || width == 1).fold(0, gcd);
        Layout::with_unit(offsets, if unit > 0 { unit } else { width.max(1) }, is_fixed)
    }

    fn with_unit(offsets: &[&Poly], unit: i128, is_fixed: impl Fn(Symbol) -> bool) -> Layout {
        let terms = || offsets.iter().flat_map(|offset| offset.varying());
        let products = || terms().filter(|term| term.0.len() > 1);
        let factors = products().flat_map(|term| term.0.iter().copied()).filter(|&symbol| is_fixed(symbol));
        let uses = |&symbol: &Symbol| {
            let alone = terms().filter(|term| term.0[..] == [symbol]).count();
            (products().filter(|term| term.0.contains(&symbol)).count(), std::cmp::Reverse((alone, symbol)))
        };
        let pitch = match factors.max_by_key(uses) {
            // A pitch that is given in bytes is no multiple of the unit.
            Some(symbol) => Poly::from(symbol).scaled(
                products().filter(|term| term.0.contains(&symbol)).fold(unit, |all, term| gcd(all, term.1)),
            ),
            None => strides(offsets).max().filter(|&it| it >= SHORTEST_ROW * unit).unwrap_or(0).into(),
        };
        Layout { unit, pitch }
    }

    pub fn has_rows(&self) -> bool {
        !self.pitch.is_zero()
    }
}

fn strides<'a>(offsets: &'a [&Poly]) -> impl Iterator<Item = i128> + 'a {
    offsets.iter().flat_map(|offset| offset.varying()).map(|term| term.1.abs())
}

/// The form of the regions of one array.
#[derive(Clone, PartialEq, Eq)]
pub enum Shape {
    /// One box.
    Box(Layout),
    /// One range of elements of this size, whose ends may be multiples of a number that only the run tells.
    Scaled(i128, Poly),
    /// Several ranges of elements of this size, such as the two runs of a merge.
    Ranges(i128),
    /// Rows that go with time, and columns that move with them.
    Trapezoid(Layout, Slant),
}

impl Shape {
    pub fn layout(&self) -> Layout {
        match *self {
            Shape::Box(ref layout) | Shape::Trapezoid(ref layout, _) => layout.clone(),
            Shape::Scaled(unit, _) | Shape::Ranges(unit) => Layout { unit, pitch: Poly::default() },
        }
    }
}

/// How a function uses one array.
#[derive(Default)]
pub struct Usage {
    /// The offsets of its own accesses, and the greatest common divisor of their widths.
    pub touched: Vec<Poly>,
    pub width: i128,
    /// The offsets of the pointers that it passes to itself.
    pub passed: Vec<Poly>,
}

impl Usage {
    /// The shapes that are worth a try, the likeliest first. `calls` are those of the function itself.
    pub fn shapes(&self, calls: &[Call], slant: Option<&Slant>) -> Vec<Shape> {
        let offsets: Vec<&Poly> = self.touched.iter().chain(&self.passed).collect();
        let is_input = |symbol: Symbol| symbol.input().is_some();
        let is_fixed = |symbol: Symbol| is_fixed(calls, symbol);
        let plain = Layout::of(&offsets, self.width, is_fixed);
        if let Some(slant) = slant
            && let Some(layout) = self.touched.iter().find_map(|offset| slant.layout(offset, plain.unit))
        {
            return vec![Shape::Trapezoid(layout, slant.clone())];
        }
        let rows_of = |symbol: Symbol| Layout { pitch: Poly::from(symbol).scaled(plain.unit), ..plain };
        let atoms = || offsets.iter().flat_map(|offset| offset.atoms());
        let doubling = atoms().find(|&symbol| !plain.has_rows() && is_multiplied(calls, symbol));
        let mut layouts = vec![doubling.map_or(plain.clone(), rows_of)];
        if calls.is_empty() {
            return layouts.into_iter().map(Shape::Box).collect();
        }
        if let Some(gap) = self.gap(is_fixed).filter(|_| plain.pitch.as_constant().is_some()) {
            layouts.insert(0, rows_of(gap));
        }
        layouts.push(Layout::of(&offsets, self.width, is_input));
        // A struct or a tile is one element, whatever subscripts lead into it.
        let units: BTreeSet<i128> = strides(&offsets).filter(|&stride| stride > plain.unit).collect();
        let units = units.into_iter().rev().take(MOST_UNITS);
        layouts.extend(units.map(|unit| Layout::with_unit(&offsets, unit, is_fixed)));

        let mut shapes: Vec<Shape> = layouts.into_iter().map(Shape::Box).collect();
        shapes.push(match plain.pitch.divided(&plain.unit.into()).filter(|it| it.as_constant().is_none()) {
            Some(scale) => Shape::Scaled(plain.unit, scale),
            None => Shape::Box(Layout { pitch: Poly::default(), ..plain }),
        });
        let starts: BTreeSet<Symbol> =
            self.touched.iter().flat_map(Poly::atoms).filter(|&symbol| is_input(symbol)).collect();
        if starts.len() > 1 && offsets.iter().all(|offset| offset.is_linear()) {
            shapes.push(Shape::Ranges(plain.unit));
        }
        let is_new = |&(index, shape): &(usize, &Shape)| !shapes[..index].contains(shape);
        shapes.iter().enumerate().filter(is_new).map(|(_, shape)| shape.clone()).collect()
    }

    /// The one fixed input of which the accesses add different multiples, as `half` in `v[i]` and `v[i + half]`.
    fn gap(&self, is_fixed: impl Fn(Symbol) -> bool) -> Option<Symbol> {
        let varies = |&symbol: &Symbol| {
            let multiples = self.touched.iter().map(|offset| offset.coefficient(symbol));
            is_fixed(symbol) && multiples.collect::<BTreeSet<_>>().len() > 1
        };
        let symbols: BTreeSet<Symbol> = self.touched.iter().flat_map(Poly::atoms).collect();
        match symbols.into_iter().filter(varies).collect::<Vec<_>>()[..] {
            [only] => Some(only),
            _ => None,
        }
    }
}

/// Whether a symbol is an input that every call passes on as it is.
pub fn is_fixed(calls: &[Call], symbol: Symbol) -> bool {
    symbol.input().is_some_and(|id| calls.iter().all(|call| call.passes_on(id)))
}

/// A stride that each call multiplies is the length of a row too: a call takes every other row.
fn is_multiplied(calls: &[Call], symbol: Symbol) -> bool {
    let factor = |call: &Call| call.translate(&symbol.into())?.divided(&symbol.into())?.as_constant();
    symbol.input().is_some()
        && !is_fixed(calls, symbol)
        && calls.iter().all(|call| factor(call).is_some_and(|factor| factor > 0))
}
