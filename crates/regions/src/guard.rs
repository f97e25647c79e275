//! What a proof assumes, as C expressions to test on entry. They compute in `__int128`, where nothing overflows.

use std::collections::BTreeSet;

use forkwise_memory::shape::{global_text, is_global_in};
use forkwise_program::{FuncId, Program};

use crate::Regions;
use crate::footprint::{Region, Side};
use crate::summary::Summary;
use crate::symbol::{InputId, Poly, Symbol};
use crate::text::{Names, inequality, sum};
use crate::value::{OffsetBase, Source};

/// A factor of a product must not be greater than this, which leaves room for the size of an element.
const GREATEST_FACTOR: i128 = 1 << 40;

/// Writes the guards of one function.
#[derive(Clone, Copy)]
pub struct Guards<'a> {
    pub regions: &'a Regions<'a>,
    pub program: &'a Program,
    pub function: FuncId,
    pub summary: &'a Summary,
}

impl Guards<'_> {
    fn names(&self) -> Names<'_> {
        Names::for_code(self.program, self.function, &self.summary.inputs)
    }

    /// What every use of the function's summary assumes, unless some of it cannot be tested.
    pub fn assumptions(&self) -> Option<BTreeSet<String>> {
        let mut guards = self
            .summary
            .assumed
            .iter()
            .map(|poly| self.not_negative(poly))
            .collect::<Option<BTreeSet<_>>>()?;
        for (id, input) in self.summary.inputs.iter() {
            if let Some((first, size)) = input.after.filter(|after| after.1 > 1) {
                self.prerequisites([Some(OffsetBase::Input(first))].into_iter())?;
                guards.insert(format!("{} % {size} == 0", self.distance(first, id)));
            }
        }
        Some(guards)
    }

    pub fn not_negative(&self, poly: &Poly) -> Option<String> {
        let tests = self.prerequisites(poly.atoms().map(|symbol| input(symbol).map(OffsetBase::Input)))?;
        let literal = i64::try_from(poly.constant).is_ok();
        literal.then(|| conjunction(tests, inequality(poly, |side| self.number(side))))
    }

    /// The value of a polynomial, or zero if the pointer to it is null. A second pointer on the way may be stale,
    /// and is not followed.
    pub fn value(&self, poly: &Poly) -> Option<String> {
        let tests = self.prerequisites(poly.atoms().map(|symbol| input(symbol).map(OffsetBase::Input)))?;
        (tests.len() < 2).then(|| format!("{} ? {} : 0", conjunction(tests, "1".into()), self.number(poly)))
    }

    /// The same for the address of a base.
    pub fn start(&self, base: OffsetBase) -> Option<String> {
        let tests = self.prerequisites([Some(base)].into_iter()).filter(|tests| tests.len() < 2)?;
        Some(format!("{} ? {} : 0", conjunction(tests, "1".into()), self.address(base)))
    }

    fn address(&self, base: OffsetBase) -> String {
        let operator = if matches!(base, OffsetBase::Variable(_)) { "&" } else { "" };
        address(&format!("{operator}{}", self.names().base(base)))
    }

    /// That two regions of the function's footprint lie in different stretches of memory.
    pub fn apart(&self, a: (OffsetBase, bool), b: (OffsetBase, bool)) -> Option<String> {
        let regions = [self.summary.footprint.regions.get(&a)?, self.summary.footprint.regions.get(&b)?];
        let (x, y) = (self.stretch(regions[0])?, self.stretch(regions[1])?);
        let symbols =
            x.iter().chain(&y).flat_map(Poly::atoms).map(|symbol| input(symbol).map(OffsetBase::Input));
        let mut tests = self.prerequisites(symbols.chain([Some(a.0), Some(b.0)]))?;
        let mut add = |test: String| tests.extend((!tests.contains(&test)).then_some(test));
        let products = x.iter().chain(&y).flat_map(Poly::terms).filter(|term| term.0.len() > 1);
        for factor in products.flat_map(|term| term.0.iter().copied()) {
            let (integer, text) =
                (self.program.integer(self.summary.inputs[input(factor)?].ty)?, self.number(&factor.into()));
            if integer.max() > GREATEST_FACTOR {
                add(format!("{text} <= {GREATEST_FACTOR}"));
            }
            if integer.min() < -GREATEST_FACTOR {
                add(format!("-{GREATEST_FACTOR} <= {text}"));
            }
        }
        for length in regions.iter().flat_map(|region| region.layout.pitch.atoms()) {
            add(format!("0 < {}", self.number(&length.into())));
        }
        let edge = |base: OffsetBase, offset: &Poly| {
            let start = self.address(base);
            if *offset == Poly::default() { start } else { format!("{start} + ({})", self.number(offset)) }
        };
        let before = format!("{} <= {}", edge(a.0, &x[1]), edge(b.0, &y[0]));
        let after = format!("{} <= {}", edge(b.0, &y[1]), edge(a.0, &x[0]));
        let either = format!("{before} || {after}");
        Some(if tests.is_empty() { either } else { conjunction(tests, format!("({either})")) })
    }

    /// The offset of a region's first byte, and of the one after its last, if the length of a row is positive.
    fn stretch(&self, region: &Region) -> Option<[Poly; 2]> {
        let (unit, pitch) = (region.layout.unit, &region.layout.pitch);
        let edge = |rows: &[Poly], columns: &[Poly], side: Side| {
            let past = i128::from(side == Side::Upper);
            let across = (self.summary.best(columns, side)?.clone() + past).scaled(unit);
            let down = if region.layout.has_rows() {
                self.summary.best(rows, side)?.times(pitch)?
            } else {
                Poly::default()
            };
            Some(&across + &down).filter(Poly::is_small)
        };
        Some([
            edge(&region.rows.lower, &region.columns.lower, Side::Lower)?,
            edge(&region.rows.upper, &region.columns.upper, Side::Upper)?,
        ])
    }

    fn number(&self, poly: &Poly) -> String {
        sum(poly, |symbol| match input(symbol).map(|id| (id, self.summary.inputs[id].after)) {
            Some((id, Some((first, size)))) => format!("({} / {size})", self.distance(first, id)),
            Some((id, None)) => format!("(__int128){}", self.names().input(id)),
            None => unreachable!("the prerequisites reject local symbols"),
        })
    }

    fn distance(&self, first: InputId, second: InputId) -> String {
        let [from, to] = [first, second].map(|id| address(&self.names().base(OffsetBase::Input(id))));
        format!("({to} - {from})")
    }

    /// The tests that must come before these inputs are read; none if one has no name on entry or may not be
    /// readable, or the target has no `__int128`.
    fn prerequisites(&self, bases: impl Iterator<Item = Option<OffsetBase>>) -> Option<Vec<String>> {
        self.program.source()[self.program.unit_of(self.function)].predefined("__SIZEOF_INT128__")?;
        let (mut conditions, mut tests) = (Vec::new(), Vec::new());
        for base in bases {
            let mut base = base.filter(|&base| self.summary.inputs.table(base).is_none())?;
            let position = tests.len();
            while let OffsetBase::Input(id) = base {
                let Source::Cell(cell) = &self.summary.inputs[id].source else { break };
                self.names().cell(id)?;
                let test = format!("{} != 0", self.names().base(cell.holder));
                if matches!(cell.holder, OffsetBase::Input(_)) && !tests.contains(&test) {
                    tests.insert(position, test);
                }
                // A survey's expressions go into a traced run, and never into the parallel program.
                if !self.regions.detailed {
                    for condition in self.regions.when_readable(self.summary, id)? {
                        i64::try_from(condition.constant).ok()?;
                        let test = inequality(&condition, |side| self.number(side));
                        conditions.extend((!conditions.contains(&test)).then_some(test));
                    }
                }
                base = Some(cell.holder).filter(|&holder| self.summary.inputs.table(holder).is_none())?;
            }
            match base {
                OffsetBase::Variable(variable) if is_global_in(self.program, self.function, variable) => {}
                OffsetBase::Variable(variable) if !self.regions.detailed => {
                    _ = global_text(self.program, self.function, variable)?
                }
                OffsetBase::Input(_) if !self.names().base(base).is_empty() => {}
                _ => return None,
            }
        }
        // That a read is sure to happen follows only under the summary's assumptions, so those on parameters come first.
        let is_parameter = |symbol: Symbol| {
            input(symbol).is_some_and(|id| matches!(self.summary.inputs[id].source, Source::Parameter(..)))
        };
        let assumed =
            self.summary.assumed.iter().filter(|it| !conditions.is_empty() && it.atoms().all(is_parameter));
        let assumed = assumed.map(|poly| self.not_negative(poly)).collect::<Option<Vec<_>>>()?;
        Some([assumed, conditions, tests].concat())
    }
}

fn input(symbol: Symbol) -> Option<InputId> {
    if let Symbol::Input(id) = symbol { Some(id) } else { None }
}

fn address(pointer: &str) -> String {
    format!("(__int128)(__UINTPTR_TYPE__){pointer}")
}

fn conjunction(mut tests: Vec<String>, last: String) -> String {
    tests.push(last);
    tests.join(" && ")
}
